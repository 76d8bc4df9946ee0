"""What each parameter belongs to, and the blocks that follow from that."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula.copulas._protocol import independence_values
from skcopula.inference._search_space import SearchSpace
from skcopula.iterative._scad import match_names
from skcopula.margins import GARCHFilter
from skcopula.margins._vector._base import VectorFilter


class Layout(NamedTuple):
    """For each parameter: its equation and kind, whether it links two series, its unit and target.

    The equations are the columns, then what several columns share, then the copula. A unit or a
    target is NaN where the model names none.
    """

    equation: IntArray
    kind: NDArray[np.str_]
    is_cross: BoolArray
    unit: Array
    target: Array

    @classmethod
    def of(cls, steps: list[Any], columns: list[str], space: SearchSpace | None = None) -> "Layout":
        """Describe the parameters of the fitted `steps`, and then those of a copula."""
        rows = [row for k, step in enumerate(steps) for row in _of_step(step, k, columns)]
        if space is not None:
            targets = independence_values(space.model, space.names)
            rows += [(len(columns) + 1, "", False, 1.0, target) for target in targets]
        types = (int, str, bool, float, float)
        return cls(*(np.array([row[k] for row in rows], kind) for k, kind in enumerate(types)))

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


def _of_step(step: Any, number: int, columns: list[str]) -> list[tuple[Any, ...]]:
    if isinstance(step, VectorFilter):
        described = zip(*step._parameter_layout(), strict=True)
        return [(j, f"{number}.{kind}", cross, unit, 0.0) for j, kind, cross, unit in described]
    rows = []
    for name in step.free_parameters()[0]:
        owners = [j for j, label in enumerate(columns) if name.endswith(f"[{label}]")]
        equation = max(owners, key=lambda j: len(columns[j]), default=len(columns))
        kind = name.partition("[")[0]
        if isinstance(step, GARCHFilter) and kind.rpartition(".")[2] == "gamma":
            # The bound on alpha + gamma would trap a search that moved them in turn.
            kind = kind.removesuffix("gamma") + "alpha"
        rows.append((equation, f"{number}.{kind}", False, np.nan, 0.0))
    return rows
