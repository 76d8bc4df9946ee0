"""The training rows, arranged for local fits, and the checks that they can identify the model."""

from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from skcopula._core.frames import Frame
from skcopula._core.suspect_cells import warn_of_suspect_cells
from skcopula._core.tables import Table
from skcopula._utils.arrays import Array, BoolArray
from skcopula._utils.fitting import warn
from skcopula.exceptions import DataWarning
from skcopula.npgmm._roles import Roles, Variables

# The share of a standardised column's length that the earlier columns must leave unexplained.
_COLLINEAR = 1e-5
_SAMPLE_NAMES = ("the rows with y", "the rows with endog")


class Samples(NamedTuple):
    """Both samples, a column per observation, in the order of the first smoothing variable.

    `shares` has each observation's weight in the sample with y and in that with endog: zero if
    it is not there, when its missing values are zero too. Regressors and instruments are
    standardised, and multiplying by their `_units` matrix restores the user's values.
    """

    smooth: Array
    regressors: Array
    instruments: Array
    y: Array
    shares: Array
    spread: Array
    regressor_units: Array
    instrument_units: Array

    @classmethod
    def of(cls, variables: Variables, y: Array, intercept: bool) -> Self:
        """Sort and standardise the training rows."""
        members = _members(variables, y)
        order = np.argsort(variables.smooth[0], kind="stable")
        regressor_units = _units(variables.regressors[:, variables.has_x], intercept)
        instrument_units = _units(variables.instruments, intercept)
        return cls(
            smooth=variables.smooth.take(order, axis=1),
            regressors=standardised(variables.regressors, regressor_units).take(order, axis=1),
            instruments=standardised(variables.instruments, instrument_units).take(order, axis=1),
            y=np.nan_to_num(y[order]),
            shares=members.take(order, axis=1) / members.sum(axis=1, keepdims=True),
            spread=variables.smooth.std(axis=1),
            regressor_units=regressor_units,
            instrument_units=instrument_units,
        )

    def sizes(self) -> Array:
        """Return the number of rows with y, and with endog."""
        return np.count_nonzero(self.shares, axis=1)

    def blind_loss(self, y: Array) -> Array:
        """Return the mean squared error of guessing each `y` by a training value at random."""
        mean = self.shares[0] @ self.y
        return (y - mean) ** 2 + self.shares[0] @ (self.y - mean) ** 2


def standardised(values: Array, units: Array) -> Array:
    """Return variables on the scale of `Samples`, with zero for those that are missing."""
    centres = np.tril(units, -1)[:, :1]
    return np.nan_to_num((values - centres) / np.diag(units)[:, None])


def screen(variables: Variables, y: Array, roles: Roles, table: Frame, notes: list[str]) -> None:
    """Raise if no bandwidth could identify the model, and warn of labels that one sample lacks."""
    members = _members(variables, y)
    n_regressors, n_instruments = len(variables.regressors), len(variables.instruments)
    if not n_regressors:
        raise ValueError("The model has no regressor. Give endog or controls, or fit an intercept.")
    if n_instruments < n_regressors:
        n_endog = len(roles.endog)
        raise ValueError(
            f"endog has {n_endog} column(s) and instruments only "
            f"{n_instruments - n_regressors + n_endog}, out of X's {len(table.names)} feature(s). "
            "Add instruments, or move exogenous regressors to controls."
        )
    neither = np.isnan(y) & ~variables.has_x
    if neither.any():
        raise ValueError(f"Row {table.row(neither)} has NaN in both y and endog. Drop such rows.")
    needed = n_instruments * (1 + len(roles.smooth)) + 2
    for name, rows in zip(_SAMPLE_NAMES, members, strict=True):
        if rows.sum() < needed:
            raise ValueError(
                f"Too few of {name}: {rows.sum()} sample(s), where a local fit needs {needed}. "
                "Stack both samples in X and y, and split them with TwoSampleKFold."
            )
    if np.ptp(y[members[0]]) == 0:
        raise ValueError(f"y is constant: every value is {y[members[0]][0]:g}.")

    smooth_names = [table.names[j] for j in roles.smooth]
    for name, rows in zip(_SAMPLE_NAMES, members, strict=True):
        smooth = np.vstack([np.ones(rows.sum()), variables.smooth[:, rows]])
        _check_rank(smooth, ["intercept", *smooth_names], True, name)
    # The intercept's local slope is a term in smooth, which no other column may repeat.
    extra = slice(None if roles.intercept else 0)
    for values, names, rows, where in (
        (variables.regressors, roles.regressor_names, members[1], _SAMPLE_NAMES[1]),
        (variables.instruments, roles.instrument_names, members.any(axis=0), "all rows"),
    ):
        columns = np.vstack([values, variables.smooth[extra]])[:, rows]
        _check_rank(columns, names(table.names) + smooth_names[extra], roles.intercept, where)
    _warn_of_unshared(variables, members, roles, table, notes)
    used = roles.endog + roles.smooth + roles.controls + roles.instruments
    numeric = [j for j in used if j not in roles.levels]
    values = np.column_stack([y, *map(table.numbers, numeric)])
    labels = ["y", *(table.names[j] for j in numeric)]
    warn_of_suspect_cells(Table(values, labels, table.index, "The table"), notes)


def _members(variables: Variables, y: Array) -> BoolArray:
    return np.array([~np.isnan(y), variables.has_x])


def _units(values: Array, intercept: bool) -> Array:
    centres = values.mean(axis=1) * intercept
    centres[0] = 0
    scales = np.sqrt(((values - centres[:, None]) ** 2).mean(axis=1))
    units = np.diag(np.where(scales > 0, scales, 1))
    units[:, 0] += centres
    return units


def _check_rank(values: Array, names: list[str], intercept: bool, where: str) -> None:
    for name, row in list(zip(names, values, strict=True))[intercept:]:
        if np.ptp(row) == 0 and (intercept or row[0] == 0):
            raise ValueError(
                f"Column {name!r} of X is constant in {where}: it is {row[0]:g}. Drop the column."
            )
    scaled = standardised(values, _units(values, intercept)) / np.sqrt(values.shape[1])
    triangle = np.asarray(np.linalg.qr(scaled.T, mode="r"))
    for k in np.flatnonzero(np.abs(np.diag(triangle)) < _COLLINEAR):
        weights = linalg.solve_triangular(triangle[:k, :k], triangle[:k, k])
        others = ", ".join(repr(names[j]) for j in np.flatnonzero(np.abs(weights) > 1e-3))
        raise ValueError(
            f"Column {names[k]!r} of X is a linear function of {others} in {where}. Drop one."
        )


def _warn_of_unshared(
    variables: Variables, members: BoolArray, roles: Roles, table: Frame, notes: list[str]
) -> None:
    found = []
    for position, levels in roles.levels.items():
        labels = table.categories(position)
        shared = np.intersect1d(labels[members[0]], labels[members[1]])
        found += [f"{table.names[position]}={level}" for level in levels if level not in shared]
    if not found:
        names = roles.instrument_names(table.names)
        varies = np.array([np.ptp(variables.instruments[:, rows], axis=1) > 0 for rows in members])
        found = [names[k] for k in np.flatnonzero(varies[0] != varies[1])]
    if found:
        message = (
            f"Only one sample has {', '.join(found[:5])}{' and more' * (len(found) > 5)}, or "
            "variation in it, so it cannot link the two. Check that both are coded alike."
        )
        warn(message, DataWarning, notes)
