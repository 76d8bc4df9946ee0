"""Rémillard's (2010) multiplier test of a change in the copula at an unknown date."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skcopula._core.screening import check_not_constant
from skcopula._core.tables import read_table, unit_values
from skcopula._core.time_order import check_oldest_first
from skcopula._utils.arguments import check_repeats
from skcopula._utils.arrays import Array, Data, IntArray
from skcopula._utils.fitting import warn
from skcopula._utils.jit import kernel
from skcopula._utils.parallel import run_tasks, short_runs
from skcopula._utils.seeds import Seed, generator, seed_sequence
from skcopula.dependence import rank_rows
from skcopula.exceptions import DataWarning
from skcopula.inference import TestResult

Singles = NDArray[np.float32]

# Replicates that one task advances together. Changing it changes seeded results.
_LANES = 128
_SHORT_SAMPLE = 30


@dataclass(frozen=True)
class ChangeTestResult(TestResult):
    """A `TestResult` that also locates the change. It means little unless the test rejects.

    Attributes
    ----------
    change_point : int
        The position of the first row after the change, so that `U[:change_point]` precedes it.
    change_label : object
        That row's label in a pandas index, such as its date; otherwise its position again.
    """

    change_point: int
    change_label: Any

    def __str__(self) -> str:
        return f"{super().__str__()} Likeliest change: before row {self.change_label}."


def copula_change_test(
    U: Data,
    *,
    n_multipliers: int = 1000,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> ChangeTestResult:
    """Test whether all rows have the same copula, against a change at an unknown row.

    The statistic is the largest ``|sum_{t <= k} (1{U_t <= u} - C_n(u))| / sqrt(n)`` over all rows k
    and all observed points u, where C_n is the empirical copula. Normal multipliers give the
    p-value.

    Parameters
    ----------
    U : array-like of shape (n_samples, n_columns)
        Independent rows in [0, 1], oldest first, such as the ranks of a filter's residuals. A
        change in a margin also makes the test reject.
    n_multipliers : int, default=1000
        The number of replicates. The smallest possible p-value is 1 / (n_multipliers + 1).
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        The number of joblib workers. It never changes the result.
    verbose : int, default=0
        Whether to show a progress bar.

    Returns
    -------
    ChangeTestResult
    """
    n_multipliers = check_repeats("n_multipliers", n_multipliers)
    data = read_table(U, "U", min_rows=2, min_columns=2)
    unit_values(data)  # Raw returns would reject for their changing volatility.
    check_not_constant(data)
    check_oldest_first(data)
    n_rows = len(data.values)
    if n_rows < _SHORT_SAMPLE:
        warn(f"{n_rows} rows are too few for a reliable p-value.", DataWarning)

    ranks = rank_rows(data.values.T).ranks
    path = np.zeros(n_rows)
    for start, stop in short_runs(n_rows, ranks.size):
        _raise_cusum_path(ranks, start, stop, path)
    seeds = seed_sequence(random_state).spawn(-(-n_multipliers // _LANES))
    batches = run_tasks(
        partial(_replicates, ranks), seeds, n_jobs, "Multipliers" if verbose else None
    )
    null = np.concatenate(batches)[:n_multipliers]
    change = int(np.argmax(path[:-1])) + 1
    return ChangeTestResult(
        name="Copula change test",
        statistic=float(path.max() / np.sqrt(n_rows)),
        pvalue=float((1 + np.sum(null >= path.max())) / (1 + n_multipliers)),
        df=None,
        null="the copula is the same in every row",
        distribution=f"{n_multipliers} multiplier replicates",
        change_point=change,
        change_label=change if data.index is None else data.index[change],
    )


def _replicates(ranks: IntArray, seed: np.random.SeedSequence) -> Singles:
    # Single precision doubles the speed, and its error is far below that of the simulation.
    multipliers = generator(seed).standard_normal((ranks.shape[1], _LANES), np.float32)
    return _bridge_peaks(ranks, multipliers)


def _bridge_peaks(ranks: IntArray, multipliers: Singles) -> Singles:
    peaks = np.zeros(_LANES, np.float32)
    for start, stop in short_runs(ranks.shape[1], ranks.size + multipliers.size):
        _raise_bridge_peaks(ranks, multipliers, start, stop, peaks)
    return peaks


@kernel
def _centred_indicators(ranks: IntArray, point: int, out: Array) -> None:
    """Write 1{U_t <= u} - C_n(u) for each row t, where u is the row `point`."""
    out[:] = 1.0
    for j in range(len(ranks)):
        limit = ranks[j, point]
        for t in range(len(out)):
            out[t] *= ranks[j, t] <= limit
    share = out.sum() / len(out)
    for t in range(len(out)):
        out[t] -= share


@kernel
def _raise_cusum_path(ranks: IntArray, start: int, stop: int, path: Array) -> None:
    """Raise each row's `path` to the largest absolute partial sum through it, at these points."""
    n = ranks.shape[1]
    terms = np.empty(n)
    for point in range(start, stop):
        _centred_indicators(ranks, point, terms)
        total = 0.0
        for t in range(n):
            total += terms[t]
            path[t] = max(path[t], abs(total))


@kernel
def _raise_bridge_peaks(
    ranks: IntArray, multipliers: Singles, start: int, stop: int, highest: Singles
) -> None:
    """Raise each column's `highest` to the peak of its weighted sums, tied down at the end."""
    n = ranks.shape[1]
    # The loop over lanes vectorises only on an array that can overlap no other.
    terms, peaks = np.empty(n), highest.copy()
    for point in range(start, stop):
        _centred_indicators(ranks, point, terms)
        drifts, sums = np.zeros(_LANES, np.float32), np.zeros(_LANES, np.float32)
        for t in range(n):
            term = np.float32(terms[t] / n)
            for lane in range(_LANES):
                drifts[lane] += term * multipliers[t, lane]
        for t in range(n):
            term = np.float32(terms[t])
            for lane in range(_LANES):
                total = sums[lane] + (term * multipliers[t, lane] - drifts[lane])
                sums[lane] = total
                peaks[lane] = abs(total) if abs(total) > peaks[lane] else peaks[lane]
    highest[:] = peaks
