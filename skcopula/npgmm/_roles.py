"""The part that each column plays, and the matrices that follow from it."""

from typing import Any, NamedTuple, Self

import numpy as np

from skcopula._core.frames import Frame
from skcopula._core.labels import positions_of
from skcopula._utils.arrays import Array, BoolArray
from skcopula.npgmm._outcome import read_numbers


class Variables(NamedTuple):
    """The model's variables in the user's units, a row for each and a column per observation.

    `regressors` are the intercept, endog and controls, with NaN where endog is missing.
    `instruments` are the intercept, controls and excluded instruments. `known` is false for an
    observation with a label that the fit did not see.
    """

    smooth: Array
    regressors: Array
    instruments: Array
    has_x: BoolArray
    known: BoolArray


class Roles(NamedTuple):
    """Positions of columns, with each categorical one's labels and those that have a dummy."""

    endog: list[int]
    smooth: list[int]
    controls: list[int]
    instruments: list[int]
    intercept: bool
    levels: dict[int, list[str]]
    dummies: dict[int, list[str]]

    @classmethod
    def assign(cls, table: Frame, settings: dict[str, Any]) -> Self:
        """Find the columns that an estimator's `settings` name."""
        arguments = ("endog", "smooth", "controls", "instruments")
        parts = {name: _positions(table, name, settings[name]) for name in arguments}
        taken: dict[int, str] = {}
        for name, positions in parts.items():
            for position in positions:
                if position in taken:
                    raise ValueError(
                        f"Column {table.names[position]!r} is in {taken[position]} and again in "
                        f"{name}. Name it once: controls are their own instruments, and the "
                        "intercept already varies freely with smooth."
                    )
                taken[position] = name
        if not parts["smooth"]:
            raise ValueError("smooth must name a column: the coefficients are functions of it.")
        if settings["instruments"] is None and parts["endog"]:
            parts["instruments"] = [j for j in range(len(table.names)) if j not in taken]

        exogenous = parts["controls"] + parts["instruments"]
        declared = _positions(table, "categorical", settings["categorical"])
        for position in set(declared) - set(exogenous):
            raise ValueError(
                f"categorical names {table.names[position]!r}, which is not an instrument or a "
                "control. Columns of endog and smooth are numbers, though they may be discrete."
            )
        levels, dummies = {}, {}
        has_constant = intercept = bool(settings["fit_intercept"])
        for position in exogenous:
            if position in declared or table.holds_labels(position):
                levels[position] = table.levels(position)
                dummies[position], has_constant = levels[position][has_constant:], True
        return cls(**parts, intercept=intercept, levels=levels, dummies=dummies)

    def regressor_names(self, columns: list[str]) -> list[str]:
        """Name the rows of `Variables.regressors`."""
        return self._names(self.endog + self.controls, columns)

    def instrument_names(self, columns: list[str]) -> list[str]:
        """Name the rows of `Variables.instruments`."""
        return self._names(self.controls + self.instruments, columns)

    def read(self, table: Frame) -> Variables:
        """Return the variables of training rows or of new ones."""
        n_rows = len(table)
        known, blocks = np.ones(n_rows, dtype=bool), {}
        for position in self.endog + self.smooth + self.controls + self.instruments:
            if position in self.levels:
                labels = table.categories(position)
                known &= np.isin(labels, self.levels[position])
                blocks[position] = labels == np.array(self.dummies[position])[:, None]
            else:
                blocks[position] = read_numbers(table, position, gaps=position in self.endog)[None]

        def stacked(positions: list[int], constant: bool = False) -> Array:
            return np.vstack([np.ones((int(constant), n_rows)), *(blocks[j] for j in positions)])

        missing = np.isnan(stacked(self.endog))
        for position, gaps in zip(self.endog, missing & ~missing.all(axis=0), strict=True):
            if gaps.any():
                raise ValueError(
                    f"X contains NaN in {table.locate(position, gaps)}, which has other columns of "
                    "endog. A row must have all of them or none: drop it, or blank the others."
                )
        return Variables(
            smooth=stacked(self.smooth),
            regressors=stacked(self.endog + self.controls, self.intercept),
            instruments=stacked(self.controls + self.instruments, self.intercept),
            has_x=missing.sum(axis=0) == 0,
            known=known,
        )

    def _names(self, positions: list[int], columns: list[str]) -> list[str]:
        names = ["intercept"] * self.intercept
        for j in positions:
            dummies = [f"{columns[j]}={level}" for level in self.dummies.get(j, [])]
            names += dummies or [columns[j]]
        return names


def _positions(table: Frame, argument: str, chosen: Any) -> list[int]:
    says = f"{argument} names the column"
    return [] if chosen is None else positions_of(chosen, table.names, says, from_end=True)
