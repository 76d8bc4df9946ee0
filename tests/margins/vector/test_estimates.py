"""The vector filters against plain loops, statsmodels and the truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.tsa.api import ARIMA, VAR

from skcopula.datasets import make_varma_series, make_vmem_series
from skcopula.exceptions import BoundaryWarning, DataWarning, IdentificationWarning
from skcopula.margins import VARMAFilter, VMEMFilter

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")

VARMA = make_varma_series(500, random_state=0)
VMEM = make_vmem_series(500, 3, random_state=0)
MASKS = {"ar_mask": VARMA.ar_mask, "ma_mask": VARMA.ma_mask}


def plain_means(X, omega, A, B):
    last = mean = X.mean(axis=0)
    means = []
    for row in X:
        mean, last = omega + A @ last + B @ mean, row
        means.append(mean)
    return np.array(means)


def test_a_var_is_that_of_statsmodels():
    X = VARMA.data + 3
    ours, theirs = VARMAFilter(3, standardize=False).fit(X), VAR(X).fit(3)
    assert_allclose(ours.A_, theirs.coefs, atol=1e-10)
    assert_allclose(ours.intercept_, theirs.intercept)
    assert_allclose(ours.transform(X)[3:], theirs.resid, atol=1e-9)
    assert_allclose(ours.error_covariance_, theirs.sigma_u_mle)
    assert ours.spectral_radius_ == pytest.approx(1 / np.abs(theirs.roots).min())
    assert ours.params_["A2[x1,x3]"] == pytest.approx(theirs.coefs[1, 1, 3])
    paths = ours._starting("continue")._inverse_paths(np.zeros((1, 5, 5)))
    assert_allclose(paths[0], theirs.forecast(X[-3:], 5))


def test_errors_of_a_var_are_whites():
    X = VARMA.data + 3
    design = np.column_stack([np.ones(len(X) - 1), X[:-1]])
    inverse = np.linalg.pinv(design)
    expected = np.linalg.norm(inverse * (X[1:, 0] - design @ inverse @ X[1:, 0]), axis=1)
    assert_allclose(list(VARMAFilter().fit(X).std_errors_.values())[:6], expected)


def test_one_column_is_the_arma_of_statsmodels():
    x = make_varma_series(2000, random_state=0).data[:, 4:]
    ours, theirs = VARMAFilter(1, 1).fit(x), ARIMA(x, order=(1, 0, 1)).fit()
    # Theirs is the exact likelihood, which differs from the conditional one by O(1 / n).
    estimates = [ours.A_.item(), ours.B_.item(), ours.scale_.item() ** 2]
    assert_allclose(estimates, theirs.params[1:], atol=5e-3)


def test_varma_residuals_are_a_plain_loop():
    X = VARMA.data + 1
    fit = VARMAFilter(2, 2, **MASKS).fit(X)
    rows, shocks = [X.mean(axis=0)] * 2, [np.zeros(5)] * 2
    for row in X:
        past = [fit.A_[k] @ rows[-1 - k] + fit.B_[k] @ shocks[-1 - k] for k in range(2)]
        rows.append(row)
        shocks.append(row - fit.intercept_ - sum(past))
    assert_allclose(fit.transform(X), np.array(shocks[2:]) / fit.scale_, atol=1e-10)
    assert not fit.A_[:, ~VARMA.ar_mask].any()
    assert not fit.B_[:, ~VARMA.ma_mask].any()


@pytest.mark.parametrize("allow_negative", [False, True])
def test_a_vmem_maximises_a_plain_likelihood(allow_negative):
    X = VMEM.data[:200].copy()
    X[1:, 0] /= np.sqrt(X[:-1, 2])  # A negative link.
    fit = VMEMFilter(allow_negative=allow_negative).fit(X)
    assert_allclose(fit.conditional_mean(X), plain_means(X, fit.omega_, fit.A_, fit.B_))
    assert (fit.A_.min() < 0) == allow_negative

    def losses(table):
        means = plain_means(X, table[:, 0], table[:, 1:4], np.diag(table[:, 4]))
        return np.sum(np.log(means) + X / means) if means.min() > 0 else 1e9

    bounds = fit.free_parameters().bounds
    start = np.array(fit.free_parameters().starts)
    assert losses(start.reshape(3, 5)) == pytest.approx(-fit.loglik_)
    found = optimize.minimize(lambda x: losses(x.reshape(3, 5)), start, bounds=bounds)
    assert found.fun > -fit.loglik_ - 1e-6


def covered(fit, truth):
    estimates, errors = (np.array(list(each.values())) for each in (fit.params_, fit.std_errors_))
    return np.abs(estimates - truth) < 1.96 * errors


def test_varma_intervals_cover():
    truth = np.hstack([VARMA.A, VARMA.B])
    margin = VARMAFilter(1, 1, fit_intercept=False, standardize=False, **MASKS)
    samples = (make_varma_series(500, random_state=seed).data for seed in range(80))
    assert 0.92 < np.mean([covered(margin.fit(X), truth[truth != 0]) for X in samples]) < 0.98


def test_vmem_intervals_cover():
    shares = []
    for seed in range(50):  # Each seed has its own A, B and shapes.
        design = make_vmem_series(3000, 3, random_state=seed)
        truth = np.column_stack([design.omega, design.A, design.B.diagonal()])
        shares.append(covered(VMEMFilter(mask=design.A > 0).fit(design.data), truth[truth > 0]))
    assert 0.91 < np.mean(shares) < 0.98


@pytest.mark.parametrize(
    ("margin", "X"), [(VARMAFilter(1, 1, **MASKS), VARMA.data), (VMEMFilter(), VMEM.data)]
)
def test_scales_change_only_the_units(margin, X):
    factors = np.array([1e-8, 100.0, 1e-4, 1e6, 1.0])[: X.shape[1]]
    residuals, A, radius = margin.fit_transform(X), margin.A_, margin.spectral_radius_
    errors = np.array(list(margin.std_errors_.values())) / margin._parameter_layout().unit
    assert_allclose(margin.fit_transform(X * factors), residuals, atol=1e-7)
    assert_allclose(margin.A_ / factors[:, None] * factors, A, atol=1e-8)
    assert margin.spectral_radius_ == pytest.approx(radius)
    assert_allclose(list(margin.std_errors_.values()), errors * margin._parameter_layout().unit)


def test_a_far_level_changes_only_the_intercept():
    margin = VARMAFilter(1, 1, **MASKS)
    assert_allclose(
        margin.fit_transform(VARMA.data + 1e6), margin.fit_transform(VARMA.data), atol=1e-6
    )


def test_oxford_man_variances_need_only_their_gaps_and_zeros_dropped(read_data):
    variances = read_data("oxford_man_medrv_21.csv")
    with pytest.raises(ValueError, match=r"NaN in column .* Drop"):
        VMEMFilter().fit(variances)
    variances = variances[(variances > 0).all(axis=1)]
    fit = VMEMFilter().set_output(transform="pandas").fit(variances)
    assert fit.converged_
    assert fit.spectral_radius_ < 1
    # One Nifty variance is 990 times the median, which inflates that column's presample mean.
    assert_allclose(fit.transform(variances).drop(columns="S.P.CNX.Nifty").mean(), 1, atol=0.02)
    assert_allclose(VMEMFilter().fit(1e4 * variances).A_, fit.A_, atol=1e-7)


def test_zeros_of_a_are_reported_and_held():
    with pytest.warns(BoundaryWarning, match=r"A\[x.,x.\] = 0"):
        fit = VMEMFilter().fit(VMEM.data)
    zero = np.array(list(fit.params_.values())) == 0
    assert np.array_equal(np.isnan(list(fit.std_errors_.values())), zero)
    assert not fit._influence(VMEM.data)[:, zero].any()


def test_growth_is_reported():
    X = VMEM.data * np.exp(0.02 * np.arange(500))[:, None]
    with pytest.warns(DataWarning) as caught:
        fits = [VMEMFilter().fit(X[:, :1]), VARMAFilter().fit(np.cumsum(X[:, :1], axis=0))]
    assert sum("is not stationary" in str(each.message) for each in caught) == 2
    assert all(fit.spectral_radius_ > 1 for fit in fits)


def test_prices_are_reported():
    with pytest.warns(DataWarning, match="looks non-stationary"):
        VARMAFilter().fit(100 + np.cumsum(VARMA.errors, axis=0))


def test_a_unit_root_in_the_moving_average_is_reported():
    overdifferenced = np.diff(VARMA.errors[:, :1], axis=0, prepend=0)
    with pytest.warns(BoundaryWarning, match="edge of invertibility"):
        fit = VARMAFilter(0, 1).fit(overdifferenced)
    assert fit.ma_spectral_radius_ < 1
    with pytest.raises(ValueError, match="not invertible"):
        fit.with_parameters({"B[x0,x0]": -1.5}).transform(overdifferenced)


def test_collinear_columns_are_reported():
    X = np.column_stack([VARMA.data[:, :2], VARMA.data[:, :2].sum(axis=1)])
    with pytest.warns(IdentificationWarning, match="collinear"):
        fit = VARMAFilter().fit(X)
    assert np.isnan(fit.std_errors_["A[x0,x0]"])
    assert_allclose(fit.transform(X)[:, :2], VARMAFilter().fit_transform(X[:, :2]), atol=1e-6)
