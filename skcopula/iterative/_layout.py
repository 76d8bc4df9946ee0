"""What each parameter belongs to, and the blocks that follow from that."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skcopula._core.coordinates import Coordinates, Parameter
from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula.iterative._centring import CentredCoordinates, Level, measure_levels
from skcopula.iterative._scad import match_names
from skcopula.joint import Likelihood, hook


class Layout(NamedTuple):
    """For each parameter: its equation and kind, whether it links two series, its unit and target.

    The equations are the columns, then what several columns share, then the copula. Penalties
    measure in the units. A target is NaN where the model names none. `levels` describes the
    coefficients whose regressors shift a constant.
    """

    equation: IntArray
    kind: NDArray[np.str_]
    is_cross: BoolArray
    unit: Array
    target: Array
    levels: dict[int, Level]

    @classmethod
    def of(cls, likelihood: Likelihood) -> "Layout":
        """Describe the parameters of each step of the margins, and then those of the copula."""
        margins, columns, rows = likelihood.margins, likelihood.margins.sample.columns, []
        for number, step in enumerate(margins.chain.steps):
            described = zip(*hook(step, "_parameter_layout")(columns), strict=True)
            rows += [
                (j, f"{number}.{kind}", cross, unit, 0.0) for j, kind, cross, unit in described
            ]
        if space := likelihood.space:
            targets = space.model._independence_values()
            rows += [(len(columns) + 1, "", False, 1.0, targets.get(name)) for name in space.names]
        types = (int, str, bool, float, float)
        table: list[Any] = [np.array([row[k] for row in rows], t) for k, t in enumerate(types)]
        equation, kind, is_cross, unit, target = table
        own = slice(likelihood.n_margin)
        levels = measure_levels(margins, equation[own], kind[own])
        # Where the model names no unit, it is what moves a row's log density by 1.
        sizes, unknown = margins.score_sizes.copy(), np.flatnonzero(np.isnan(unit))
        sizes[list(levels)] = [level.size for level in levels.values()]
        unit[unknown] = 1 / np.where(sizes > 0, sizes, 1.0)[unknown]
        return cls(equation, kind, is_cross, unit, target, levels)

    def coordinates(
        self, likelihood: Likelihood, positions: IntArray, penalised: Mapping[int, Parameter]
    ) -> Coordinates:
        """Return the box in which the parameters at `positions` are searched."""
        coefficients = {
            k: likelihood.parameters[k]._replace(unit=self.unit[k], scale="linear")
            for k in self.levels.keys() & positions.tolist()
        }
        replaced = {**coefficients, **penalised}
        box = likelihood.coordinates(positions, replaced)
        return CentredCoordinates(box, positions, self.levels, replaced) if coefficients else box

    def blocks(self, blocks: Any, names: list[str]) -> list[IntArray]:
        """Validate an estimator's `blocks`, and return the positions in each, in their turn."""
        if isinstance(blocks, str) and blocks == "column":
            return [np.flatnonzero(self.equation == each) for each in np.unique(self.equation)]
        if isinstance(blocks, str) and blocks == "kind":
            return [np.flatnonzero(self.kind == each) for each in dict.fromkeys(self.kind)]
        if not isinstance(blocks, list | tuple):
            raise ValueError(
                "blocks must be 'column', 'kind' or a list with the names in each block; got "
                f"{blocks!r}."
            )
        masks, taken = [], np.zeros(len(names), dtype=bool)
        for patterns in blocks:
            masks.append(match_names(patterns, names, "blocks"))
            if (twice := np.flatnonzero(masks[-1] & taken)).size:
                raise ValueError(f"blocks names {names[twice[0]]} twice. Keep it in one block.")
            taken |= masks[-1]
        return [np.flatnonzero(mask) for mask in [*masks, ~taken] if mask.any()]
