"""Three estimates of the covariance of a sieve's marginal parameters."""

from collections.abc import Callable

import numpy as np

from skcopula._core.influence import estimate_covariance
from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import warn
from skcopula._utils.parallel import run_tasks
from skcopula._utils.seeds import Seed, seed_sequence
from skcopula.exceptions import ConvergenceWarning
from skcopula.sieve._profile import Profile, SieveFit
from skcopula.sieve._weights import WeightProblem


def outer_product_covariance(
    profile: Profile, fit: SieveFit, free: BoolArray, notes: list[str]
) -> Array:
    """Invert the outer product of the scores, less their projection on the non-zero weights'."""
    margins = profile.margins
    U = margins.cells(margins.box.decode(fit.point)).U
    nuisance = WeightProblem(U, fit.order).support_scores(fit.weights)
    efficient = fit.scores - nuisance @ np.linalg.lstsq(nuisance, fit.scores)[0]
    jacobian = margins.box.jacobian(fit.point)
    return estimate_covariance(None, efficient.T @ efficient, jacobian, margins.names, notes, free)


def sandwich_covariance(
    profile: Profile, fit: SieveFit, free: BoolArray, notes: list[str]
) -> Array:
    """Difference the profile likelihood, whose weights and support follow the parameters.

    Its curvature jumps wherever the support changes, so the step is about one standard error.
    """
    margins, size = profile.margins, len(fit.point)
    steps = np.minimum(1 / np.maximum(np.linalg.norm(fit.scores, axis=0), 1e-300), 0.5)
    scores, hessian = np.zeros(fit.scores.shape), np.zeros((size, size))
    for k, move in zip(np.flatnonzero(free), np.diag(steps)[free], strict=True):
        ends = np.clip([fit.point + move, fit.point - move], margins.box.lower, margins.box.upper)
        high, low = (profile.at(fit.order, None, end, fit.weights) or fit for end in ends)
        with np.errstate(invalid="ignore"):  # With no room on either side, the inverse warns.
            scores[:, k] = (high.logpdf - low.logpdf) / (high.point - low.point)[k]
            hessian[k] = (high.scores - low.scores).sum(axis=0) / (high.point - low.point)[k]
    scores -= scores.mean(axis=0)
    jacobian = margins.box.jacobian(fit.point)
    return estimate_covariance(scores, -hessian, jacobian, margins.names, notes, free)


def bootstrap_covariance(
    refit: Callable[[Profile], SieveFit],
    profile: Profile,
    n_rows: int,
    n_bootstrap: int,
    random_state: Seed,
    n_jobs: int | None,
    verbose: int,
    notes: list[str],
) -> Array:
    """Resample the rows, and `refit` the margins and the weights on each resample."""
    term = profile.margins.margins
    if any(term.chain.from_the_beginning().looks_back(term.sample)):
        raise ValueError(
            "A bootstrap of rows needs independent rows, but these margins depend on earlier "
            "ones. Choose another covariance, or filter the data first and fit the residuals."
        )

    def run(seed: np.random.SeedSequence) -> Array | None:
        rows = np.random.default_rng(seed).integers(n_rows, size=n_rows)
        resampled = profile._replace(margins=profile.margins.on_rows(rows))
        fit = refit(resampled)
        return resampled.margins.box.decode(fit.point) if fit.converged else None

    seeds = seed_sequence(random_state).spawn(n_bootstrap)
    results = run_tasks(run, seeds, n_jobs, "Bootstrap" if verbose else None)
    estimates = [values for values in results if values is not None]
    if len(estimates) < n_bootstrap:
        message = (
            f"{n_bootstrap - len(estimates)} of {n_bootstrap} resamples did not converge, and are "
            "left out of the standard errors."
        )
        warn(message, ConvergenceWarning, notes)
    if len(estimates) < 2:
        return np.full((len(profile.margins.names),) * 2, np.nan)
    return np.atleast_2d(np.cov(estimates, rowvar=False))
