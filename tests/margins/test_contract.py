"""What holds for every transformer."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula.margins import EmpiricalMargins, GARCHFilter, LogAbs, Margin
from tests.checks import in_every_container
from tests.margins.simulation import gjr_returns

RETURNS = gjr_returns()
every_margin = pytest.mark.parametrize("kind", [EmpiricalMargins, GARCHFilter])
every_transformer = pytest.mark.parametrize("kind", [EmpiricalMargins, GARCHFilter, LogAbs])


def order_dependent_checks(estimator):
    checks = ["check_methods_sample_order_invariance", "check_methods_subset_invariance"]
    is_filter = isinstance(estimator, GARCHFilter)
    return dict.fromkeys(checks if is_filter else [], "a row depends on those before it")


# The checks' samples are tiny, tied and without dynamics.
@pytest.mark.filterwarnings(
    "ignore::skcopula.exceptions.DataWarning",
    "ignore::skcopula.exceptions.BoundaryWarning",
    "ignore::skcopula.exceptions.IdentificationWarning",
)
@parametrize_with_checks(
    [EmpiricalMargins(), GARCHFilter(), LogAbs()], expected_failed_checks=order_dependent_checks
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@every_transformer
def test_containers_and_types_give_the_same_result(kind):
    whole = np.ceil(1e4 * RETURNS.to_numpy()) * 2 + 1
    expected = kind().fit_transform(whole)
    for X in in_every_container(whole):
        assert_array_equal(kind().fit_transform(X), expected)


@every_transformer
def test_labels_survive_output_and_pickling(kind):
    stored = pickle.dumps(kind().set_output(transform="pandas").fit(RETURNS))
    assert b"skcopula.margins._" not in stored
    for result in (
        pickle.loads(stored).transform(RETURNS),
        pickle.loads(stored).fit_transform(RETURNS),
    ):
        assert result.index.equals(RETURNS.index)
        assert list(result.columns) == ["A", "B"]


@every_margin
@pytest.mark.parametrize(
    ("X", "message"),
    [
        (RETURNS.assign(B=1.0), "'B' of X is constant"),
        (RETURNS.pct_change(), "NaN in column 'A', row 2001-01-01"),
        (RETURNS.replace(RETURNS.iloc[2, 1], np.inf), "infinity in column 'B', row 2001-01-03"),
        (RETURNS.reset_index(names="day"), "'day' of X is not numeric"),
        (RETURNS.assign(B="1,5"), "'B' of X is not numeric"),
    ],
)
def test_bad_data_leave_the_fit_as_it_was(kind, X, message):
    margin = kind()
    expected, original = margin.fit_transform(RETURNS), X.copy()
    with pytest.raises(ValueError, match=message):
        margin.fit(X)
    assert_array_equal(margin.transform(RETURNS), expected)
    pd.testing.assert_frame_equal(X, original)


@every_margin
def test_protocol(kind):
    with pytest.raises(NotFittedError):
        kind().free_parameters()
    margin = kind().fit(RETURNS)
    names, starts, _ = margin.free_parameters()
    transformed = margin.with_parameters(dict(zip(names, starts, strict=True))).transform(RETURNS)
    assert_allclose(margin.inverse_transform(transformed), RETURNS, atol=1e-12)
    assert margin.log_jacobian(RETURNS).shape == RETURNS.shape
    paths = transformed.reshape(4, -1, 2)
    assert_allclose(margin._inverse_paths(paths), Margin._inverse_paths(margin, paths))
    with pytest.raises(ValueError, match="Unknown parameter 'nu'"):
        margin.with_parameters({"nu": 1})
    with pytest.raises(ValueError, match="expecting 2 features"):
        margin.inverse_transform(transformed[:, :1])
    with pytest.raises(ValueError, match="feature names"):
        margin.inverse_transform(pd.DataFrame(transformed, columns=["B", "A"]))
