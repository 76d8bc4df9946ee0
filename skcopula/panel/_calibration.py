"""P-values, by resampling or from the chi-squared limit, and the classical tests beside them."""

import functools

import numpy as np
from scipy import special

from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import warn
from skcopula._utils.parallel import run_tasks
from skcopula._utils.seeds import Seed, seed_sequence
from skcopula.exceptions import ConvergenceWarning, IdentificationWarning
from skcopula.inference import TestResult
from skcopula.panel._resampling import Resampler
from skcopula.panel._structures import Joint, Pairwise, Statistics

# A task holds at most this many resamples, and about this many residuals and statistics.
_RESAMPLES_PER_TASK = 100
_VALUES_PER_TASK = 2**17
# A resample that repeats the data may differ from them by rounding.
_TIE = 1e-7


def resample(
    structure: Pairwise | Joint,
    resampler: Resampler,
    method: str,
    count: int,
    random_state: Seed,
    n_jobs: int | None,
    verbose: bool,
    notes: list[str],
) -> Statistics:
    """Return the statistics of `count` resamples, with NaN where there is none."""
    size = _VALUES_PER_TASK // (resampler.observed.size + structure.df)
    size = min(max(size, 1), _RESAMPLES_PER_TASK)
    sizes = np.diff([*range(0, count, size), count]).tolist()
    tasks = list(zip(sizes, seed_sequence(random_state).spawn(len(sizes)), strict=True))
    work = functools.partial(_run, structure, resampler, method)
    results = run_tasks(work, tasks, n_jobs, "Resampling" if verbose else None)
    total, largest, converged = map(np.concatenate, zip(*results, strict=True))
    if np.isnan(total).any():
        message = (
            f"{np.isnan(total).sum()} of {count} resamples do not identify the copula. They count "
            "as more extreme than the data, so the p-value is too large. Use a simpler copula."
        )
        warn(message, IdentificationWarning, notes)
    if not converged.all():
        message = (
            f"In {np.sum(~converged)} of {count} resamples a search stopped short of a maximum, "
            "which may cost power. Use a simpler copula."
        )
        warn(message, ConvergenceWarning, notes)
    return Statistics(total, largest, converged)


def _run(
    structure: Pairwise | Joint,
    resampler: Resampler,
    method: str,
    task: tuple[int, np.random.SeedSequence],
) -> Statistics:
    return structure.statistics(resampler.draw(method, task[0], np.random.default_rng(task[1])))


def resampled_pvalues(
    total: float, parts: Array, null: Statistics, is_two_tailed: bool
) -> tuple[float, Array]:
    """Return the p-value of a statistic, and those of its parts against the largest null ones."""
    pvalue = float(_upper_tail(np.array(total), null.total))
    if is_two_tailed:
        lower_tail = _upper_tail(np.array(-total), -null.total)
        pvalue = float(np.min([2 * pvalue, 2 * lower_tail, 1]))
    return pvalue, np.array([pvalue]) if len(parts) == 1 else _upper_tail(parts, null.largest)


def chi_squared_pvalues(total: float, parts: Array, df: int) -> tuple[float, Array]:
    """Return the p-value of a statistic, and those of its parts with Bonferroni's correction."""
    pvalues = np.minimum(len(parts) * special.chdtrc(df // len(parts), parts), 1)
    return float(special.chdtrc(df, total)), pvalues


def _upper_tail(statistics: Array, null: Array) -> Array:
    """Return the share of the `null` draws and the data that reach each statistic, as NaN does."""
    below = np.searchsorted(np.sort(null), statistics * (1 - _TIE * np.sign(statistics)))
    return np.where(np.isnan(statistics), np.nan, (1 + len(null) - below) / (1 + len(null)))


def pair_correlations(residuals: Array, present: BoolArray) -> Array:
    """Return Pearson's correlation of each pair in its common periods, or NaN without one."""
    mask = present.astype(float)
    means = (residuals * mask).sum(axis=1) / np.maximum(mask.sum(axis=1), 1)
    values, counts = (residuals - means[:, None]) * mask, mask @ mask.T
    sums, squares = values @ mask.T, values**2 @ mask.T
    with np.errstate(divide="ignore", invalid="ignore"):
        spreads = squares - sums**2 / counts
        spreads[spreads <= 1e-12 * squares] = np.nan
        covariances = values @ values.T - sums * sums.T / counts
        return np.clip(covariances / np.sqrt(spreads) / np.sqrt(spreads.T), -1, 1)


def classical_tests(correlations: Array, counts: Array) -> tuple[TestResult, TestResult]:
    """Return Pesaran's (2004) CD and scaled LM tests, from a correlation and a length per pair."""
    cd = float(np.sum(np.sqrt(counts) * correlations) / np.sqrt(len(counts)))
    lm = float(np.sum(counts * correlations**2 - 1) / np.sqrt(2 * len(counts)))
    null = "the units' errors are uncorrelated"
    return (
        TestResult("Pesaran's CD", cd, float(2 * special.ndtr(-abs(cd))), None, null, "normal"),
        TestResult("Scaled LM", lm, float(special.ndtr(-lm)), None, null, "normal, upper tail"),
    )
