import numpy as np
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose

from skcopula.datasets import make_varma_series
from skcopula.diagnostics import ConnectednessResult, connectedness
from skcopula.margins import VARMAFilter
from skcopula.plotting import ConnectednessDisplay


def test_the_picture_shows_the_table():
    fit = VARMAFilter().fit(make_varma_series(random_state=0).data)
    ax, result = plt.subplots()[1], connectedness(fit, 3)
    display = ConnectednessDisplay.from_estimator(fit, 3, ax=ax)
    assert display.ax_ is ax
    shown = display.image_.get_array()
    assert_allclose(shown.data, 100 * result.table)
    assert np.array_equal(shown.mask, np.eye(5))
    frame = result.to_frame()
    assert len(display.text_) == frame.count().sum()
    for (row, column), text in display.text_.items():
        assert text.get_position() == (column, row)
        assert abs(float(text.get_text()) - 100 * frame.iloc[row, column]) <= 0.05
    assert [label.get_text() for label in ax.get_yticklabels()] == list(frame.index)


def test_a_large_table_writes_only_its_sums_and_takes_any_label():
    result = ConnectednessResult(np.eye(17), [f"$^{k}^$" for k in range(17)], 10)
    display = ConnectednessDisplay(result).plot()
    display.figure_.canvas.draw()
    assert len(display.text_) == 3 * 17 + 1
