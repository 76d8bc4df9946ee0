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

# Limits the move of a bounded parameter that the data say little about, such as a large df.
_LONGEST_MOVE = 0.5
# Keeps a move finite in a direction that the data say nothing about.
_FLATTEST = 1e-10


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
    margins, size, box = profile.margins, len(fit.point), profile.margins.box
    moves, widths, bends = np.zeros((3, size, size))
    is_bounded = np.isfinite(box.lower) | np.isfinite(box.upper)
    moves[np.ix_(free, free)] = _standard_moves(fit.scores[:, free], is_bounded[free])
    rises = np.zeros((size, len(fit.logpdf)))
    for k in np.flatnonzero(free):
        ends = np.clip([fit.point + moves[k], fit.point - moves[k]], box.lower, box.upper)
        high, low = (profile.at(fit.order, None, end, fit.weights) or fit for end in ends)
        widths[k], rises[k] = high.point - low.point, high.logpdf - low.logpdf
        bends[k] = (high.scores - low.scores).sum(axis=0)
    # A move with no room on either side leaves the Hessian singular, and its inverse warns.
    per_width = np.linalg.pinv(widths)
    scores, hessian = (per_width @ rises).T, per_width @ bends
    scores -= scores.mean(axis=0)
    jacobian = box.jacobian(fit.point)
    return estimate_covariance(scores, -hessian, jacobian, margins.names, notes, free)


def _standard_moves(scores: Array, is_bounded: BoolArray) -> Array:
    """Return moves (rows) of about one standard error, along which the scores are uncorrelated.

    Moving one parameter at a time would not do. Where estimates correlate, as an intercept and
    slopes do, the curvature along their ridge would be a small difference of noisy numbers.
    """
    information = scores.T @ scores
    least = np.where(is_bounded, _LONGEST_MOVE**-2, _FLATTEST)
    np.fill_diagonal(information, np.maximum(information.diagonal(), least))
    sizes = np.sqrt(information.diagonal())
    eigenvalues, axes = np.linalg.eigh(information / np.outer(sizes, sizes))
    return axes / np.sqrt(np.maximum(eigenvalues, _FLATTEST)) @ axes.T / sizes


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
