"""Chooses the cells and pairs that the test can use, and reports what makes it doubtful."""

import numpy as np

from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula._utils.fitting import warn
from skcopula.exceptions import (
    AccuracyWarning,
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    IdentificationWarning,
)
from skcopula.panel._effects import WITH_PERIODS
from skcopula.panel._pair_kernels import doubled_ranks
from skcopula.panel._panel import Labels, Panel
from skcopula.panel._persistence import Persistence
from skcopula.panel._structures import Joint, Pairwise
from skcopula.panel._wald import Hypothesis

FEWEST_PERIODS = 3
# In fewer periods two units often rank alike by chance, and such a pair swamps the sum.
_ENOUGH_PERIODS = 10
_MOST_UNITS = 5000
_BYTES_PER_PAIR = 250
_ROUNDING = 1e-10
# The chance that two residuals of a unit tie.
_HEAVY_TIES = 0.05
_NEARLY_PERFECT = 0.9999
# Serial correlation: the evidence that is worth a warning, and the most that shifts withstand.
_EVIDENT = 3.0
_TOO_PERSISTENT = 0.7
_FEW_SHIFTS = 100
# Each Wald statistic is too large by a multiple of 1 / T, and their sum has an error of sqrt(2 df).
_PERIODS_PER_ROOT_DF = 100


def check_panel(panel: Panel, effects: str) -> None:
    """Raise for too few or too many units, or for one whose outcome never changes."""
    needed = 3 if effects in WITH_PERIODS else 2
    if len(panel.units) < needed:
        raise ValueError(
            f"With effects={effects!r} the test needs at least {needed} units; X has "
            f"{len(panel.units)}."
        )
    if len(panel.units) > _MOST_UNITS:
        raise ValueError(
            f"The pairs of {len(panel.units)} units would take about "
            f"{_BYTES_PER_PAIR * len(panel.units) ** 2 / 2e9:.0f} GB, and the limit is "
            f"{_MOST_UNITS} units. Test a random sample of the units."
        )
    constant = _is_constant(panel.outcome, ~np.isnan(panel.outcome), 0)
    if constant.any():
        unit = constant.argmax()
        raise ValueError(
            f"Unit {_name(panel, unit)} is constant: its outcome is "
            f"{np.nanmax(panel.outcome[unit]):g} in every period. Drop the unit."
        )


def usable_cells(panel: Panel, effects: str) -> BoolArray:
    """Leave out units with too few periods, and residuals that a period's effect makes zero."""
    present, fewest_units = panel.present, 2 if effects in WITH_PERIODS else 1
    while True:
        kept = present & (present.sum(axis=1) >= FEWEST_PERIODS)[:, None]
        kept &= kept.sum(axis=0) >= fewest_units
        if (kept == present).all():
            return kept
        present = kept


def choose_pairs(
    panel: Panel, counts: IntArray, correlations: Array, min_periods: int | None, notes: list[str]
) -> IntArray:
    """Return the pairs of units that vary in enough common periods, a row each."""
    first, second = np.triu_indices(len(counts), 1)
    shared, longest = counts[first, second], counts[first, second].max()
    if min_periods is None:
        min_periods = max(FEWEST_PERIODS, min(_ENOUGH_PERIODS, int(np.median(shared))))
    kept = (shared >= min_periods) & ~np.isnan(correlations[first, second])
    if not kept.any():
        raise ValueError(
            f"No two units vary in {min_periods} common periods, which leaves the test no degrees "
            f"of freedom. Add periods{', or lower min_periods' * int(longest >= FEWEST_PERIODS)}."
        )
    if not kept.all():
        example = _pair(panel, first[kept.argmin()], second[kept.argmin()])
        message = (
            f"{np.sum(~kept)} of {len(kept)} pairs, such as {example}, are left out: they do not "
            f"vary in min_periods={min_periods} common periods."
        )
        warn(message, DataWarning, notes)
    if shared[kept].min() < _ENOUGH_PERIODS:
        message = (
            f"Some pairs have only {shared[kept].min()} periods. Below {_ENOUGH_PERIODS} their "
            "standard errors mean little, and the test has little power."
        )
        warn(message, DataWarning, notes)
    return np.column_stack([first[kept], second[kept]])


def check_residuals(
    panel: Panel, residuals: Array, present: BoolArray, effects: str, notes: list[str]
) -> None:
    """Raise for residuals that are constant or sum to zero, and warn of heavy ties."""
    sizes = np.abs(np.where(present, panel.outcome, 0)).max(axis=1)
    constant = _is_constant(residuals, present, 1e-3 * _ROUNDING * sizes)
    if constant.any():
        raise ValueError(
            f"The residuals of unit {_name(panel, constant.argmax())} are constant, because the "
            "model fits it exactly. Drop the unit, or the regressors that single it out."
        )
    sums = np.abs(residuals.sum(axis=0))
    if effects not in WITH_PERIODS and sums.max() < 1e-5 * np.abs(residuals).sum(axis=0).max():
        raise ValueError(
            "The residuals sum to zero in every period, so period effects were removed, which "
            "makes the units dependent. Pass effects='two-way' or 'time' to allow for that, and "
            "leave any period dummies out of X."
        )
    ranks, lengths = doubled_ranks(residuals, present), present.sum(axis=1)
    sizes_by_unit = (np.bincount(row)[1:] for row in ranks)
    tied = np.array([sizes @ (sizes - 1) for sizes in sizes_by_unit])
    heavy = tied > np.maximum(_HEAVY_TIES * lengths * (lengths - 1), 2)
    if heavy.any():
        message = (
            f"Heavy ties in the residuals of {heavy.sum()} units, such as "
            f"{_name(panel, heavy.argmax())}. Copulas assume continuous margins, so the estimates "
            "and their standard errors may be biased."
        )
        warn(message, DataWarning, notes)


def check_twins(
    panel: Panel,
    residuals: Array,
    present: BoolArray,
    pairs: IntArray,
    correlations: Array,
    notes: list[str],
) -> None:
    """Raise for a repeated unit, and warn of two that are nearly perfectly dependent."""
    twins = pairs[np.abs(correlations[pairs[:, 0], pairs[:, 1]]) > _NEARLY_PERFECT]
    for first, second in twins:
        both = present[first] & present[second]
        differences = (residuals[first] - residuals[second])[both]
        if np.ptp(differences) <= _ROUNDING * np.ptp(residuals[first]):
            raise ValueError(
                f"Units {_pair(panel, first, second)} have identical residuals, so their copula "
                "has no density. Drop one of them."
            )
    if len(twins):
        message = f"Units {_pair(panel, *twins[0])} are almost perfectly dependent."
        warn(message, DataWarning, notes)


def check_joint(joint: Joint, present: BoolArray, effects: str, notes: list[str]) -> None:
    """Raise if the complete periods cannot carry the copula, and warn of what it misses."""
    n_params = len(joint.hypothesis.space.names)
    if joint.n_periods < max(FEWEST_PERIODS, n_params + 1):
        raise ValueError(
            f"structure='joint' has {joint.n_periods} periods with every unit for {n_params} "
            "parameters, which leaves too few degrees of freedom. Use structure='pairwise', a "
            "copula with fewer parameters, or only the units that are observed throughout."
        )
    if joint.n_periods < present.shape[1]:
        message = (
            f"The joint copula uses the {joint.n_periods} of {present.shape[1]} periods that have "
            "every unit. structure='pairwise' would use the others too."
        )
        warn(message, DataWarning, notes)
    if len(present) > joint.n_periods:
        message = (
            f"With {len(present)} units and {joint.n_periods} periods, the joint estimate is "
            "biased away from independence. Only a p-value from resampling allows for that."
        )
        warn(message, AccuracyWarning, notes)
    if effects in WITH_PERIODS and joint.df == 1:
        message = (
            "Time effects remove any dependence that is equal across units, and a joint copula "
            "with one parameter looks for no other. Use structure='pairwise'."
        )
        warn(message, DataWarning, notes)


def warn_of_calibration(
    calibration: str,
    structure: Pairwise | Joint,
    effects: str,
    persistence: Persistence,
    lengths: IntArray,
    notes: list[str],
) -> None:
    """Warn wherever the p-value of this calibration cannot be trusted."""
    phi, serial = persistence.autocorrelation, abs(persistence.z) > _EVIDENT
    if calibration == "asymptotic":
        needed = round(_PERIODS_PER_ROOT_DF * np.sqrt(structure.df))
        faults = {
            "time effects make the residuals dependent": effects in WITH_PERIODS,
            "independence is on the family's boundary": structure.hypothesis.is_on_boundary,
            f"the residuals have an autocorrelation of {phi:.2f}": serial,
            f"it needs about {needed} periods, not {structure.n_periods}": structure.n_periods
            < needed,
        }
        reasons = "; ".join(reason for reason, applies in faults.items() if applies)
        if reasons:
            message = f"The chi-squared p-value is not valid: {reasons}. Use calibration='shift'."
            warn(message, AccuracyWarning, notes)
    elif serial and (calibration == "permutation" or abs(phi) > _TOO_PERSISTENT):
        remedy = "Use calibration='shift'" if abs(phi) <= _TOO_PERSISTENT else "Take differences"
        message = (
            f"The residuals have an autocorrelation of {phi:.2f}, at which calibration="
            f"{calibration!r} rejects too often. {remedy}, or add lags."
        )
        warn(message, AccuracyWarning, notes)
    # Shifting all units alike changes nothing, so the longest does not count.
    shifts = np.exp(min(np.log(2 * np.sort(lengths[lengths > 0])[:-1]).sum(), 20))
    if calibration == "shift" and round(shifts) < _FEW_SHIFTS:
        message = (
            f"The panel has only {shifts:.0f} distinct shifts, so the p-value cannot fall much "
            f"below 1/{shifts:.0f}. Use calibration='permutation'."
        )
        warn(message, AccuracyWarning, notes)


def warn_of_fits(
    hypothesis: Hypothesis,
    estimates: Array,
    statistics: Array,
    converged: BoolArray,
    pairs: Labels | None,
    notes: list[str],
) -> None:
    """Warn of trouble in the fits to the data: one for each of the `pairs`, or a joint one."""

    def which(flags: BoolArray) -> str:
        if pairs is None:
            return "the joint copula"
        first, second = map(str, pairs[flags.argmax()])
        return f"{flags.sum()} of {len(flags)} pairs, such as {first!r} and {second!r}"

    space = hypothesis.space
    bounded = np.any(np.isclose(estimates[..., None], space.limits.T, 1e-7, 1e-9), axis=2)
    if pairs is None:
        space.warn_of_bounds(space.box.encode(estimates[0]), notes)
    else:
        # Under the null, half of all pairs end at independence if that is a bound.
        bounded[:, hypothesis.tested] &= ~np.isclose(
            estimates[:, hypothesis.tested], hypothesis.centre
        )
        if bounded.any():
            message = (
                f"The estimate is on a bound for {which(np.any(bounded, axis=1))}, so their "
                "standard errors are not valid. A p-value from resampling still is."
            )
            warn(message, BoundaryWarning, notes)
    if not converged.all():
        message = f"The search stopped short of a maximum for {which(~converged)}."
        warn(message, ConvergenceWarning, notes)
    if np.isnan(statistics).any():
        message = (
            f"The parameters are not identified for {which(np.isnan(statistics))}, so the "
            "statistic is NaN. Hold some of them fixed, or choose a simpler copula."
        )
        warn(message, IdentificationWarning, notes)


def warn_of_order(panel: Panel, notes: list[str]) -> None:
    """Warn if the periods may not be in the order of time."""
    if panel.guessed_order:
        shown = ", ".join(map(str, panel.periods[:3]))
        message = (
            f"The periods are text, and are taken in alphabetical order: {shown}, ... Shifts and "
            "lags need the order of time: pass numbers, dates or an ordered categorical."
        )
        warn(message, DataWarning, notes)


def _is_constant(values: Array, present: BoolArray, tolerance: Array | float) -> BoolArray:
    highest = values.max(axis=1, where=present, initial=-np.inf)
    lowest = values.min(axis=1, where=present, initial=np.inf)
    return (present.sum(axis=1) >= FEWEST_PERIODS) & (highest - lowest <= tolerance)


def _name(panel: Panel, unit: int | np.integer) -> str:
    return repr(str(panel.units[unit]))


def _pair(panel: Panel, first: int, second: int) -> str:
    return f"{_name(panel, first)} and {_name(panel, second)}"
