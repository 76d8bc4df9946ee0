"""How a margin describes its parameters and their derivatives to a joint likelihood."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from skcopula._utils.arrays import Array, BoolArray, IntArray


class Pass(Protocol):
    """Some columns under a margin at trial values. Its arrays are vectors for a single column.

    The likelihood depends on the margin through sum(log_jacobian + weights * output), where the
    `weights` are the derivatives of all that comes after the margin.
    """

    output: Array
    log_jacobian: Array

    def gradient(self, weights: Array) -> Array:
        """Differentiate that sum in the parameters."""

    def scores(self, weights: Array) -> Array:
        """Differentiate each row's part of it, rows by parameters.

        A pass over several columns also takes flags for those whose `log_jacobian` counts.
        """


class Piece(NamedTuple):
    """The `columns` that a margin maps as one, by its free parameters at `positions`.

    `run(values, x)` returns a `Pass`, or None for invalid values. `x` is the input, which a filter
    may ignore, having been given it before. `reach` flags the columns that each parameter moves.
    """

    columns: list[int]
    positions: IntArray
    run: Callable[[Array, Array], Any]
    reach: BoolArray | bool = True


class ParameterLayout(NamedTuple):
    """For each free parameter: its equation, its kind, whether it links two series, its unit.

    A parameter that columns share belongs to the equation after the last. An unknown unit is NaN.
    """

    equation: IntArray
    kind: NDArray[np.str_]
    cross: BoolArray
    unit: Array

    @classmethod
    def from_names(cls, names: Sequence[str], columns: Sequence[str]) -> "ParameterLayout":
        """Read names such as "scale[BAC]"."""
        equations = []
        for name in names:
            owners = [j for j, label in enumerate(columns) if name.endswith(f"[{label}]")]
            equations.append(max(owners, key=lambda j: len(columns[j]), default=len(columns)))
        kinds = np.array([name.partition("[")[0] for name in names], dtype=str)
        size = len(names)
        return cls(np.array(equations, int), kinds, np.zeros(size, bool), np.full(size, np.nan))
