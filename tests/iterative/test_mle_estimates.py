"""IterativeMLE's gradients, steps and covariances, against formulas written out plainly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from sklearn.pipeline import make_pipeline

from skcopula import SCAD, FullMLE, IterativeMLE
from skcopula._core.sample import Sample
from skcopula._core.tables import read_table
from skcopula.copulas import (
    ClaytonCopula,
    GaussianCopula,
    GumbelCopula,
    StudentCopula,
    VineCopula,
)
from skcopula.datasets import make_copula_returns, make_varma_series, make_vmem_series
from skcopula.distributions import Gamma, Normal, SkewT, StudentT, Weibull
from skcopula.exceptions import BoundaryWarning
from skcopula.iterative._layout import Layout
from skcopula.joint import Likelihood, fit_steps
from skcopula.margins import GARCHFilter, ParametricMargins, VARMAFilter, VMEMFilter

VMEM = make_pipeline(VMEMFilter(), ParametricMargins(Weibull()))
POSITIVE = make_vmem_series(300, 3, random_state=0).data
RETURNS = make_copula_returns(300, 3, random_state=0)
EXOG = np.random.default_rng(0).normal(size=(300, 1))


def estimates(fit):
    return np.array(list(fit.params_.values()))


def errors(fit):
    return np.array(list(fit.std_errors_.values()))


def after(step, law):
    return make_pipeline(step, ParametricMargins(law))


@pytest.mark.filterwarnings("ignore::skcopula.exceptions.BoundaryWarning")  # Of the starts.
@pytest.mark.filterwarnings("ignore:GARCHFilter lags exog")
@pytest.mark.parametrize(
    ("margins", "copula", "X", "exog"),
    [
        (VMEM, VineCopula("D", [StudentCopula(), ClaytonCopula()]), POSITIVE, None),
        (ParametricMargins(Gamma(), shared=True), GumbelCopula(), POSITIVE, EXOG),
        (after(VARMAFilter(1, 1, ar_mask=np.eye(3) > 0), SkewT()), GaussianCopula(), RETURNS, None),
        (
            after(GARCHFilter(asymmetric=True, exog_in_variance=True), StudentT()),
            StudentCopula(),
            RETURNS,
            EXOG,
        ),
    ],
)
def test_likelihood_and_scores_are_those_of_the_public_parts(margins, copula, X, exog):
    term = fit_steps(margins, Sample.of(read_table(X), exog))
    model = Likelihood.joining(term, copula, term.start, "The test")
    every = np.arange(len(model.names))
    start = model.with_copula_start(term.start, None)
    units = 1 / np.abs(model.evaluate(start, every).scores()).max(axis=0).clip(1e-3)
    units = np.minimum(units, 1)
    # Step inwards, away from bounds and from the kink at alpha + gamma = 0.
    values = start + 0.02 * units * np.where(model.limits[1] - start < units, -1, 1)

    def rows(values):
        fit = IterativeMLE()
        fit._read_training(X, None, exog, [])
        fit.margins_, fit.copula_ = model.parts_at(values)
        return fit.score_samples(X, exog)

    at = model.evaluate(values, every)
    assert_allclose([at.loglik, model.loglik(values)], rows(values).sum(), 1e-10)
    assert_allclose(at.gradient * units, at.scores().sum(axis=0) * units, atol=1e-9)
    for move in 1e-5 * units * np.random.default_rng(0).normal(size=(3, len(every))):
        change = (rows(values + move) - rows(values - move)) / 2
        assert_allclose(at.scores() @ move, change, atol=1e-4 * np.abs(change).max())
    for block in Layout.of(model).blocks("column", model.names):
        assert_allclose(model.evaluate(values, block).gradient, at.gradient[block], 1e-8)


def plain_loglik(values, X):
    """Of Weibull VMEM margins with a diagonal A, under a bivariate Gaussian copula."""
    (omega, a, b), shape, corr = values[:6].reshape(2, 3).T, values[6:8], values[8]
    lag = mean = X.mean(axis=0)
    means = np.empty(X.shape)
    for t, row in enumerate(X):
        means[t] = mean = omega + a * lag + b * mean
        lag = row
    scale = means / stats.weibull_min.mean(shape)
    z = stats.norm.ppf(stats.weibull_min.cdf(X, shape, scale=scale))
    spread = np.sqrt(1 - corr**2)
    copula = stats.norm.logpdf(z[:, 0], corr * z[:, 1], spread) - stats.norm.logpdf(z[:, 0])
    return stats.weibull_min.logpdf(X, shape, scale=scale).sum() + copula.sum()


@pytest.fixture(scope="module")
def small():
    X = make_vmem_series(300, 2, copula=GaussianCopula(0.7), random_state=1).data
    margins = after(VMEMFilter(mask=np.eye(2, dtype=bool)), Weibull())
    start = estimates(IterativeMLE(margins, max_iter=1, tol=None, covariance=None).fit(X))
    bounds = [(1e-4, 0.999)] * 6 + [(0.5, 20)] * 2 + [(-0.95, 0.95)]
    with np.errstate(all="ignore"):
        direct = optimize.minimize(
            lambda values: np.nan_to_num(-plain_loglik(values, X) / 300, nan=99, posinf=99),
            start,
            method="SLSQP",
            bounds=bounds,
            tol=1e-12,
        )
    return X, margins, direct.x


@pytest.mark.parametrize("blocks", ["column", ["shape", "corr"], [["corr", "shape[x1]"], "*[x0*"]])
def test_likelihood_never_falls_and_ends_at_the_joint_maximum(small, blocks):
    X, margins, direct = small
    fit = IterativeMLE(margins, blocks=blocks, tol=1e-7).fit(X)
    shown = fit.params_path_[:12]
    path = [plain_loglik(values, X) for values in shown]
    assert_allclose(fit.loglik_path_[: len(shown)], path, 1e-9)
    assert np.diff(fit.loglik_path_).min() >= 0
    assert fit.loglik_ > fit.loglik_path_[0] + 0.1
    assert_allclose(fit.loglik_, plain_loglik(direct, X), atol=1e-4)
    assert_allclose((estimates(fit) - direct) / errors(fit), 0, atol=0.02)


@pytest.mark.parametrize("covariance", ["sandwich", "hessian"])
def test_the_limit_has_the_covariance_of_full_mle(covariance):
    margins, X = ParametricMargins(Gamma()), Gamma(3.0, 2.0).ppf(ClaytonCopula(2.0).sample(300, 0))
    fit = IterativeMLE(margins, ClaytonCopula(), covariance=covariance, tol=None, max_iter=60)
    full = FullMLE(margins, ClaytonCopula(), covariance=covariance).fit(X)
    assert_allclose(estimates(fit.fit(X)), estimates(full), 1e-3)
    assert_allclose(fit.covariance_, full.covariance_, 5e-3, 1e-6)


class SeeminglyUnrelated:
    """Two AR(1) series with known normal shocks, for which every step is linear in the data."""

    corr, truth = 0.9, np.array([0.8, 0.3])
    margins = after(
        VARMAFilter(ar_mask=np.eye(2, dtype=bool), fit_intercept=False, standardize=False),
        Normal(0.0, 1.0),
    )

    def __init__(self, n_rows, seed):
        self.sigma = np.array([[1, self.corr], [self.corr, 1]])
        X = np.random.default_rng(seed).multivariate_normal([0, 0], self.sigma, n_rows)
        for t in range(1, n_rows):
            X[t] += self.truth * X[t - 1]
        self.X, self.lags = X, np.vstack([X.mean(axis=0), X[:-1]])
        self.precision, self.products = linalg.inv(self.sigma), self.lags.T @ self.lags
        self.information = self.precision * self.products
        self.gamma = -linalg.solve(np.tril(self.information), np.triu(self.information, 1))
        self.ols = (self.lags * X).sum(axis=0) / self.products.diagonal()
        self.gls = linalg.solve(self.information, (self.lags * (X @ self.precision)).sum(axis=0))

    def fit(self, steps, **options):
        copula = GaussianCopula(self.corr)
        return IterativeMLE(self.margins, copula, max_iter=steps, tol=None, **options).fit(self.X)


@pytest.mark.parametrize("steps", [1, 2, 10])
def test_each_step_and_its_covariance_are_those_of_gauss_seidel(steps):
    case = SeeminglyUnrelated(4000, 0)
    memory = np.linalg.matrix_power(case.gamma, steps - 1)
    squares, efficient = case.products.diagonal(), linalg.inv(case.information)
    of_ols = case.sigma * case.products / np.outer(squares, squares)
    # An efficient estimate is uncorrelated with its distance from any other.
    expected = efficient + memory @ (of_ols - efficient) @ memory.T
    for covariance in ("sandwich", "hessian"):
        fit = case.fit(steps, covariance=covariance)
        assert_allclose(estimates(fit), case.gls + memory @ (case.ols - case.gls), atol=2e-4)
        assert_allclose(fit.covariance_, expected, 0.1)
        assert_allclose(fit.spectral_radius_, np.abs(linalg.eigvals(case.gamma)).max(), 1e-3)


@pytest.mark.parametrize("steps", [1, 2, 4])
def test_bias_is_what_the_penalty_changes(steps):
    case = SeeminglyUnrelated(1000, 0)
    # The second coefficient lies where the penalty is linear, and the first where it is flat.
    penalty = SCAD(0.05, params="A", target={"A[x1,x1]": case.ols[1] - 0.07})
    fit = case.fit(steps, penalty=penalty)
    change = estimates(fit) - estimates(case.fit(steps))
    assert fit.support_.all()
    assert change[1] < -0.001
    assert_allclose(list(fit.bias_.values()), change, 0.03, 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("covariance", ["sandwich", "hessian"])
def test_errors_match_the_spread_at_each_step(covariance):
    cases = [SeeminglyUnrelated(500, seed) for seed in range(300)]
    for steps in (1, 2, 10):
        fits = [case.fit(steps, covariance=covariance) for case in cases]
        spread = np.std([estimates(fit) for fit in fits], axis=0)
        assert_allclose(np.mean([errors(fit) for fit in fits], axis=0), spread, 0.13)


def test_sweeps_gain_on_the_first_step_in_the_papers_varma():
    design = make_varma_series(1000, random_state=0)
    masks = {"ar_mask": design.ar_mask, "ma_mask": design.ma_mask}
    step = VARMAFilter(1, 1, **masks, fit_intercept=False, standardize=False)
    fit = IterativeMLE(after(step, StudentT(loc=0, scale=1)), blocks="kind").fit(design.data)
    assert [len(block) for block in fit.blocks_] == [4, 5, 5, 10]
    truth = np.hstack([design.A, design.B])
    first, last = np.abs(fit.params_path_[[0, -1], :9] - truth[truth != 0])
    assert last.sum() < first.sum()
    assert (last < 3.5 * errors(fit)[:9]).all()


def test_garch_without_a_reaction_to_falls_moves_along_that_bound():
    """With the signs turned, the same bound is alpha = 0, which needs no special care."""
    rng, X, variance = np.random.default_rng(0), np.empty((1500, 2)), np.ones(2)
    for t, shock in enumerate(rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], len(X))):
        X[t] = np.sqrt(variance) * shock
        variance = 0.1 + variance * (0.75 + 0.3 * (shock > 0) * shock**2 - 0.1 * (shock < -1))
    model = IterativeMLE(after(GARCHFilter(0, asymmetric=True), Normal()), tol=1e-6)
    with pytest.warns(BoundaryWarning, match=r"alpha\[x0\] = 0"):
        turned = model.fit(-X).params_, model.std_errors_, model.loglik_
    with pytest.warns(BoundaryWarning, match=r"gamma\[x0\] = -0\.\d+"):
        model.fit(X)
    assert_allclose(model.loglik_, turned[2], atol=1e-4)
    for ours, theirs in zip((model.params_, model.std_errors_), turned[:2], strict=True):
        assert_allclose(ours["alpha[x0]"], theirs["gamma[x0]"], 2e-3)
        assert_allclose(ours["beta[x1]"], theirs["beta[x1]"], 2e-3)
