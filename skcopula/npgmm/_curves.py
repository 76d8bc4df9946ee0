"""The coefficients or their derivatives at chosen points, with errors and what is doubtful."""

from typing import NamedTuple

import numpy as np

from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.parallel import run_tasks
from skcopula.exceptions import DataWarning, IdentificationWarning
from skcopula.npgmm._local_fit import LocalFit, Smoother, first_stage_f

# The rule of thumb of Staiger and Stock (1997).
WEAK_F = 10
# With fewer effective rows to spare, the sandwich is noisy and too small.
_FEW_ROWS = 20
# How far a point may lie beyond a sample's values without a warning, in standard deviations.
_BEYOND = 0.25
_BLOCK_CELLS = 2_000_000

Trouble = tuple[str, type[Warning]]


class Curves(NamedTuple):
    """Results with a row per point. Column j estimates `combinations[:, j]` @ beta."""

    smoother: Smoother
    points: Array
    combinations: Array
    fits: list[LocalFit | None]
    values: Array
    errors: Array
    strength: Array

    def covariance(self, across_curves: bool) -> Array:
        """Return that of `values.T.ravel()`, or else a matrix for each curve, across the points."""
        smoother, (n_points, n_curves) = self.smoother, self.values.shape
        n_rows, step = len(smoother.samples.y), max(_BLOCK_CELLS // self.values.size, 1000)
        groups = 1 if across_curves else n_curves
        total = np.zeros((groups, self.values.size // groups, self.values.size // groups))
        for start in range(0, n_rows, step):
            block = range(start, min(start + step, n_rows))
            parts = np.zeros((n_curves, n_points, len(block)))
            for k, (point, fit) in enumerate(zip(self.points, self.fits, strict=True)):
                if fit is not None:
                    window = smoother.window(point, block)
                    parts[:, k] = smoother.influence(fit, window, self.combinations, block)
            parts[np.isnan(self.values.T)] = np.nan
            grouped = parts.reshape(groups, -1, len(block))
            total += grouped @ grouped.transpose(0, 2, 1)
        return total[0] if across_curves else total

    def uniform_reach(self, level: float, n_draws: int, rng: np.random.Generator) -> Array:
        """Return each curve's quantile of the largest absolute t statistic over the points.

        Under normal multipliers the bootstrap's sums are exactly normal with the estimated
        covariance, so they are drawn from it, at a cost that does not grow with the samples.
        """
        reach = np.zeros(self.values.shape[1])
        for j, covariance in enumerate(self.covariance(across_curves=False)):
            errors = np.sqrt(np.diag(covariance))
            used = errors > 0
            if used.any():
                correlation = covariance[np.ix_(used, used)] / np.outer(errors[used], errors[used])
                values, vectors = np.linalg.eigh(correlation)
                root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
                draws = rng.standard_normal((n_draws, len(root))) @ root
                reach[j] = np.quantile(np.abs(draws).max(axis=1), level)
        return reach

    def troubles(self, names: list[str]) -> list[Trouble]:
        """Return a warning for each kind of doubt. `names` are those of the smoothing variables."""
        samples = self.smoother.samples
        spare = np.array([np.nan if fit is None else fit.spare_rows for fit in self.fits])
        empty, beyond = np.isnan(spare), np.zeros(len(spare), dtype=bool)
        for shares in samples.shares:
            seen, margin = samples.smooth[:, shares > 0], _BEYOND * samples.spread
            inside = self.points.clip(seen.min(axis=1) - margin, seen.max(axis=1) + margin)
            beyond |= (inside != self.points).any(axis=1)
        undetermined = np.isnan(self.values).any(axis=1) & ~empty
        weak = np.asarray((self.strength < WEAK_F).any(axis=1) & ~np.isnan(self.values).all(axis=1))
        fit = "local fit" if self.smoother.degree == 1 else "bias correction"

        def near(mask: BoolArray) -> str:
            more = f" and {mask.sum() - 1} more point(s)" if mask.sum() > 1 else ""
            return f"near {label(self.points[np.argmax(mask)], names)}{more}"

        kinds: list[tuple[BoolArray, type[Warning], str]] = [
            (
                empty,
                DataWarning,
                f"A sample has too few rows {near(empty)}, so the {fit} is NaN there. Widen the "
                "bandwidth, or stay where both samples have data.",
            ),
            (
                undetermined,
                IdentificationWarning,
                f"Some results of the {fit} are NaN {near(undetermined)}, where smooth, a "
                "regressor or the instruments take too few values. Widen the bandwidth.",
            ),
            (
                weak,
                IdentificationWarning,
                f"The instruments are weak for the {fit} {near(weak)}: first-stage F is below "
                f"{WEAK_F}, so estimates and standard errors are unreliable. Widen the bandwidth, "
                "or find stronger instruments.",
            ),
            (
                spare < _FEW_ROWS,
                DataWarning,
                f"A sample leaves the {fit} fewer than {_FEW_ROWS} rows to spare "
                f"{near(spare < _FEW_ROWS)}, so standard errors may be too small. Widen the "
                "bandwidth.",
            ),
            (
                beyond & ~empty,
                DataWarning,
                f"A sample has no data {near(beyond & ~empty)}: the results are extrapolated.",
            ),
        ]
        return [(message, category) for mask, category, message in kinds if mask.any()]


def estimate_curves(
    smoother: Smoother,
    points: Array,
    endog: range,
    *,
    derivative: bool = False,
    errors: bool = True,
    n_jobs: int | None = None,
) -> Curves:
    """Fit at each row of `points`. `endog` says which regressors need instruments."""
    samples = smoother.samples
    terms = np.eye(len(smoother.basis(points[:1].T)))
    picked = terms[:, 1 : 1 + len(samples.spread)] / samples.spread if derivative else terms[:, :1]
    combinations = np.kron(picked, np.linalg.inv(samples.regressor_units))
    unknown = np.full(combinations.shape[1], np.nan)

    def estimate(point: Array) -> tuple[LocalFit | None, Array, Array, list[float]]:
        window = smoother.window(point)
        fit = smoother.solve(window)
        if fit is None:
            return None, unknown, unknown, [np.nan] * len(endog)
        known = fit.identifies(combinations)
        deviations = unknown
        if errors:
            parts = smoother.influence(fit, window, combinations, range(len(samples.y)))
            deviations = np.where(known, np.linalg.norm(parts, axis=1), np.nan)
        strength = [first_stage_f(fit, window, position) for position in endog]
        return fit, np.where(known, fit.beta @ combinations, np.nan), deviations, strength

    distinct, inverse = np.unique(points, axis=0, return_inverse=True)
    results = run_tasks(estimate, list(distinct), n_jobs)
    fits, *columns = zip(*(results[k] for k in inverse.ravel()), strict=True)
    return Curves(smoother, points, combinations, list(fits), *map(np.array, columns))


def label(point: Array, names: list[str], digits: int = 4) -> str:
    """Name a point, as in "age=30, year=1990"."""
    return ", ".join(f"{name}={value:.{digits}g}" for name, value in zip(names, point, strict=True))
