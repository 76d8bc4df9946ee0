import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcopula.copulas import ClaytonCopula, GaussianCopula
from skcopula.datasets import make_varma_series, make_vmem_series


def test_the_varma_design():
    design = make_varma_series(10_000, random_state=0)
    X, errors, A, B = design.data, design.errors, design.A, design.B
    assert_allclose(X[1:], X[:-1] @ A.T + errors[1:] + errors[:-1] @ B.T, atol=1e-12)
    radii = [np.abs(np.linalg.eigvals(matrix)).max() for matrix in (A, B)]
    assert np.round(radii, 2).tolist() == [0.57, 0.78]
    assert design.ar_mask.sum() + design.ma_mask.sum() == 9
    scores = stats.norm.ppf(stats.t.cdf(errors, [9, 14, 6, 7, 14]))
    assert_allclose(np.cov(scores.T), design.corr, atol=0.05)


@pytest.mark.parametrize(("size", "n_links"), [(2, 1), (15, 30), (30, 60)])
def test_the_vmem_design(size, n_links):
    design = make_vmem_series(4000, size, random_state=0)
    X, A, B = design.data, design.A, design.B
    means = X / design.errors
    assert_allclose(means[1:], 0.05 + X[:-1] @ A.T + means[:-1] @ B)
    links = A[~np.eye(size, dtype=bool) & (A != 0)]
    assert len(links) == n_links
    assert 0.08 < links.min() <= links.max() < 0.2
    assert B.diagonal().min() > 0
    assert_allclose((A + B).sum(axis=1), 0.95)
    assert_allclose(design.errors.mean(axis=0), 1, atol=0.07)
    tau = stats.kendalltau(*design.errors.T[:2]).statistic
    assert tau == pytest.approx(1 / 3, abs=0.04)


def test_seeds():
    first, again, other = (make_vmem_series(20, design_state=1, random_state=s) for s in (0, 0, 1))
    assert_array_equal(first.data, again.data)
    assert_array_equal(first.A, other.A)
    assert not np.array_equal(first.data, other.data)
    assert_array_equal(*(make_varma_series(random_state=3).data for _ in range(2)))


def test_another_copula():
    errors = make_vmem_series(2000, 3, copula=ClaytonCopula(6.0), random_state=0).errors
    assert stats.kendalltau(*errors.T[:2]).statistic == pytest.approx(0.75, abs=0.03)
    with pytest.raises(ValueError, match="3"):
        make_vmem_series(copula=GaussianCopula(0.5, dim=3))
    with pytest.raises(ValueError, match="no value for theta"):
        make_vmem_series(copula=ClaytonCopula())
