"""A vine's log density by a pass up its trees, and all its derivatives by one pass back."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from skcopula._core.coordinates import Parameter
from skcopula._core.parameters import check_names
from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.jit import kernel
from skcopula.copulas._derivatives import Derivatives, in_parameters
from skcopula.copulas._vine._links import N_LOCAL, NO_EFFECTS, Link, normal_density
from skcopula.copulas._vine._structure import Edge, dimension

_ROWS_PER_BLOCK = 4096
_HESSIAN_STEP = 5e-5


def blocks(U: Array) -> list[Array]:
    """Split the rows, to bound the memory of a pass."""
    return np.split(U, range(_ROWS_PER_BLOCK, len(U), _ROWS_PER_BLOCK))


def log_density(edges: Sequence[Edge], links: Sequence[Link], U: Array) -> Array:
    """Return the log density of each row, without any derivative."""
    z, total, term = score_rows(edges, U), np.zeros(len(U)), np.empty((1, len(U)))
    for edge, link in zip(edges, links, strict=True):
        pass_through(edge, link, z, term)
        total += term[0]
    return total


def score_rows(edges: Sequence[Edge], U: Array) -> Array:
    """Return the rows that `Edge` describes, with those of the variables filled in."""
    z = np.empty((edges[-1].outputs[1] + 1, len(U)))
    z[: U.shape[1]] = special.ndtri(U.T)
    return z


def pass_through(
    edge: Edge, link: Link, z: Array, local: Array, effects: Array = NO_EFFECTS
) -> None:
    """Evaluate an edge on its rows of `z`."""
    (first, second), row = edge.inputs, edge.outputs[0]
    link.forward(z[first], z[second], edge.needed, z[row : row + 2], local, effects)


class Evaluator:
    """Evaluates a vine again and again, recomputing only the edges that a change reaches.

    It keeps each edge's outputs and local derivatives, about 100 bytes an edge and row. It has
    its own copy of the parameters, and is not for use by two threads at once.
    """

    def __init__(self, edges: Sequence[Edge], links: Sequence[Link]) -> None:
        self._edges, self._links = edges, links
        self._inputs = np.array([edge.inputs for edge in edges])
        # For each parameter: its edge, its name in the pair, and its row among all parameters.
        self._places: dict[str, tuple[int, str, int]] = {}
        self._spans = []
        for number, (edge, link) in enumerate(zip(edges, links, strict=True)):
            first = len(self._places)
            for row, name in enumerate(link.values, start=first):
                self._places[f"{name}[{edge.label}]"] = (number, name, row)
            self._spans.append(slice(first, len(self._places)))
        self._missing = {
            name for name, (e, own, _) in self._places.items() if links[e].values[own] is None
        }
        self._resize(0)

    def derivatives(
        self, U: Array, values: Mapping[str, float] | None = None, names: Sequence[str] = ()
    ) -> Derivatives:
        """Return what `Copula.logpdf_derivatives` does, for `U` strictly inside (0, 1).

        `values` holds the parameters that changed since the last call. Others in it cost nothing.
        The results are new arrays, and `U` is copied, so the caller may write to either.
        """
        self._update(U, values or {}, names)
        places = [self._places[name] for name in names]
        logpdf, dim = np.zeros(len(U)), U.shape[1]
        _reverse(self._inputs, self._local, self._adjoints, logpdf)
        scores = np.empty((len(places), len(U)))
        if places:
            chosen = np.array([(row, dim + 2 * number) for number, _, row in places])
            _scores(chosen, self._effects, self._adjoints, scores)
        slopes = self._adjoints[:dim] / normal_density(self._z[:dim])
        return Derivatives(logpdf, scores.T, np.ascontiguousarray(slopes.T))

    def logpdf(self, U: Array, values: Mapping[str, float] | None = None) -> Array:
        """Return the log density alone. A call of `derivatives` at that point then costs little."""
        self._update(U, values or {}, ())
        return self._local[:, 0].sum(axis=0)

    def _update(self, U: Array, values: Mapping[str, float], names: Sequence[str]) -> None:
        if not self._places.keys() >= {*names, *values}:
            check_names([*names, *values], list(self._places), "VineCopula")
        self._assign(values)
        self._read(U)
        self._forward({self._places[name][0] for name in names})

    def _resize(self, n_rows: int) -> None:
        n_edges, dim = len(self._edges), dimension(self._edges)
        self._U = np.full((n_rows, dim), np.nan)
        self._z, self._adjoints = np.zeros((2, dim + 2 * n_edges, n_rows))
        self._local = np.zeros((n_edges, N_LOCAL, n_rows))
        # Pages of zeros take no memory until a score is asked for.
        self._effects = np.zeros((len(self._places), 3, n_rows))
        self._stale, self._has_effects = [True] * n_edges, [False] * n_edges

    def _assign(self, values: Mapping[str, float]) -> None:
        changes: dict[int, dict[str, float]] = {}
        for name, value in values.items():
            number, own, _ = self._places[name]
            if value != self._links[number].values[own]:
                changes.setdefault(number, {})[own] = float(value)
        for number, change in changes.items():
            self._links[number].assign(change)
            self._stale[number] = True
        self._missing.difference_update(values)
        if self._missing:
            raise ValueError(f"VineCopula has no value for {min(self._missing)}.")

    def _read(self, U: Array) -> None:
        """Take in the columns that changed, and mark every edge that is now out of date."""
        if U.shape[1] != self._U.shape[1]:
            raise ValueError(f"U needs {self._U.shape[1]} columns; it has {U.shape[1]}.")
        if len(U) != len(self._U):
            self._resize(len(U))
        changed = (self._U != U).any(axis=0)
        columns = np.flatnonzero(changed)
        self._z[columns] = special.ndtri(U.T[columns])
        moved, stale = changed.tolist(), self._stale
        for number, edge in enumerate(self._edges):
            stale[number] = stale[number] or moved[edge.inputs[0]] or moved[edge.inputs[1]]
            moved += [stale[number]] * 2
        self._U[:] = U

    def _forward(self, scored: set[int]) -> None:
        for number, stale in enumerate(self._stale):
            wanted = number in scored
            if stale or (wanted and not self._has_effects[number]):
                effects = self._effects[self._spans[number]] if wanted else NO_EFFECTS
                edge, link = self._edges[number], self._links[number]
                pass_through(edge, link, self._z, self._local[number], effects)
                self._stale[number], self._has_effects[number] = False, wanted


def hessian(evaluator: Evaluator, U: Array, parameters: Sequence[Parameter]) -> Array:
    """Difference the log-likelihood's gradient, which each move changes on a few edges only."""
    names = [parameter.name for parameter in parameters]

    def gradient(values: dict[str, float]) -> Array:
        return evaluator.derivatives(U, values, names).scores.sum(axis=0)

    second = in_parameters(gradient, parameters, _HESSIAN_STEP)
    return (second + second.T) / 2


@kernel
def _reverse(inputs: IntArray, local: Array, adjoints: Array, logpdf: Array) -> None:
    """Sum the log densities, and find the derivative of the sum in every row of scores."""
    dim = len(adjoints) - 2 * len(inputs)
    for row in range(len(adjoints)):
        for i in range(len(logpdf)):
            adjoints[row, i] = 0.0
    for edge in range(len(inputs) - 1, -1, -1):
        first, second, own = adjoints[dim + 2 * edge], adjoints[dim + 2 * edge + 1], local[edge]
        for i in range(len(logpdf)):
            logpdf[i] += own[0, i]
        for side in range(2):
            target = adjoints[inputs[edge, side]]
            direct, by_first, by_second = own[1 + side], own[3 + side], own[5 + side]
            for i in range(len(logpdf)):
                target[i] += direct[i] + first[i] * by_first[i] + second[i] * by_second[i]


@kernel
def _scores(chosen: IntArray, effects: Array, adjoints: Array, scores: Array) -> None:
    """Add to a parameter's effect on its own edge what its two outputs pass on to later ones."""
    for k in range(len(chosen)):
        own, first, second = (
            effects[chosen[k, 0]],
            adjoints[chosen[k, 1]],
            adjoints[chosen[k, 1] + 1],
        )
        for i in range(len(first)):
            scores[k, i] = own[0, i] + first[i] * own[1, i] + second[i] * own[2, i]
