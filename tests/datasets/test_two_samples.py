import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skcopula.datasets import make_two_samples


def test_each_sample_lacks_one_variable_and_a_seed_repeats():
    data, again = (make_two_samples((30, 50), random_state=0) for _ in range(2))
    assert_array_equal(np.isnan(data.X[:, 0]), np.arange(80) < 30)
    assert_array_equal(np.isnan(data.y), np.arange(80) >= 30)
    assert_array_equal(data.X, again.X)
    assert_allclose(data.coef([0, 2]), [[0.5, 2], [2.5, 3 + np.exp(0.2)]])


@pytest.mark.parametrize("design", ["continuous", "multinomial"])
def test_the_noise_matches_the_signal_and_is_tied_to_x_alone(design):
    data = make_two_samples(100_000, design=design, complete=True, random_state=0)
    x, z1, z2 = data.X.T
    coef = data.coef(z1)
    signal = coef[:, -1] * x + (coef[:, 0] if design == "continuous" else 0)
    noise = data.y - signal
    assert noise.std() == pytest.approx(signal.std(), rel=0.02)
    correlations = np.corrcoef([noise, x, z2])[0, 1:]
    assert_allclose(correlations, [0.32 / np.hypot(1, 0.32), 0], atol=0.015)


def test_the_second_multinomial_can_be_more_spread():
    options = {"design": "multinomial", "n_categories": 6, "same_distribution": False}
    z1 = make_two_samples(20_000, **options, random_state=0).X[:, 1]
    assert_array_equal(np.unique(z1), [6, 8, 10, 12, 14, 16])
    assert z1[20_000:].std() > z1[:20_000].std() + 0.2


@pytest.mark.parametrize(
    "options",
    [{"n_samples": 0}, {"n_samples": (1, 2, 3)}, {"design": "a"}, {"same_distribution": False}],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        make_two_samples(**options)
