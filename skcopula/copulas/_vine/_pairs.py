"""The pair copulas of a vine, and their parameters."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from skcopula._core.coordinates import Parameter
from skcopula.copulas._adapter import as_copula
from skcopula.copulas._base import Copula
from skcopula.copulas._vine._structure import Edge, dimension

_PLAIN = frozenset([type(None), int, float])


def is_list(value: Any) -> bool:
    """Tell a list, a tuple or an array from a single thing."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def spread_pairs(pairs: Any, edges: Sequence[Edge], n_listed: int) -> list[Any]:
    """Return a copula per edge. `pairs` may go on beyond a truncation, to `n_listed` trees."""
    n_trees, dim = edges[-1].tree, dimension(edges)
    trees = pairs if is_list(pairs) else [pairs] * n_trees
    if not n_trees <= len(trees) <= n_listed:
        raise ValueError(
            f"pairs must have an entry for each of the {n_trees} trees; it has {len(trees)}. "
            "An entry is one copula, or a list with one for each edge. For fewer trees, set "
            "truncation."
        )
    spread = []
    for tree, entry in enumerate(trees[:n_trees], start=1):
        listed = list(entry) if is_list(entry) else [entry] * (dim - tree)
        if len(listed) != dim - tree:
            raise ValueError(f"Tree {tree} has {dim - tree} edges, but pairs lists {len(listed)}.")
        spread.extend(listed)
    for pair, edge in {id(p): (p, e) for p, e in zip(spread, edges, strict=True)}.values():
        _check_pair(pair, edge)
    return spread


def by_tree(values: Sequence[Any], edges: Sequence[Edge]) -> list[list[Any]]:
    """Split one value per edge into a list per tree."""
    trees: list[list[Any]] = [[] for _ in range(edges[-1].tree)]
    for value, edge in zip(values, edges, strict=True):
        trees[edge.tree - 1].append(value)
    return trees


def parameters_of(pair: Any) -> list[Parameter]:
    """List all of a pair's parameters, or its free ones if it tells of no others."""
    return listed_parameters(pair) or as_copula(pair)._searched_parameters()


def listed_parameters(pair: Any) -> list[Parameter]:
    """Return a pair's `_parameters`."""
    if isinstance(pair, Copula) and _PLAIN.issuperset(map(type, vars(pair).values())):
        family: Any = type(pair)
        return _family_parameters(family, tuple(vars(pair).items()))
    return as_copula(pair)._parameters()


# One step of a search reads each pair several times, which would take longer than its density.
@functools.lru_cache(maxsize=4096)
def _family_parameters(family: Any, attributes: tuple[tuple[str, Any], ...]) -> list[Parameter]:
    return object.__new__(family)._replace(**dict(attributes))._parameters()


def _check_pair(pair: Any, edge: Edge) -> None:
    methods = ("logpdf", "free_parameters", "with_parameters")
    if isinstance(pair, type) or not all(hasattr(pair, method) for method in methods):
        raise ValueError(
            f"pairs must hold copulas, such as StudentCopula(), but has {pair!r} for the edge "
            f"{edge.label}. To select among families by name, use families=[...]."
        )
    if (dim := as_copula(pair)._dim) != 2:
        raise ValueError(f"The copula for the edge {edge.label} has {dim} variables; it needs 2.")
