"""The trees of a regular vine, and the orders in which its variables can be drawn."""

import functools
from collections.abc import Collection, Sequence
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

from skcopula._core.labels import positions_of

# For each tree, the positions of the two variables that each edge joins.
Trees: TypeAlias = tuple[tuple[tuple[int, int], ...], ...]


class Edge(NamedTuple):
    """The place of one pair copula.

    A pass keeps a row of normal scores for each variable, and then two for each edge: each of its
    variables given the other and `given`. `inputs` and `outputs` number those rows, and `needed`
    says which outputs a later edge reads.
    """

    tree: int
    pair: tuple[int, int]
    given: tuple[int, ...]
    label: str
    inputs: tuple[int, int]
    outputs: tuple[int, int]
    needed: tuple[bool, bool] = (False, False)


class Step(NamedTuple):
    """A variable with its edges, from the first tree up, and its side (0 or 1) in each."""

    variable: int
    chain: list[tuple[int, int]]


def places(columns: Sequence[Any], labels: Sequence[str], argument: str) -> list[int]:
    """Return the positions of the columns that a vine's `structure` or `order` names.

    Integers are positions here, because a selected structure is stored so. Any that a user meant
    as labels were turned into text when the vine first saw the data.
    """
    if all(isinstance(k, int | Integral) and 0 <= int(k) < len(labels) for k in columns):
        return list(map(int, columns))
    return positions_of(columns, labels, f"{argument} names")


def ordered_trees(kind: str, order: Sequence[int]) -> Trees:
    """Return the C-vine with these roots, or the D-vine along this path."""
    dim = len(order)
    if kind == "C":
        return tuple(tuple((order[t], other) for other in order[t + 1 :]) for t in range(dim - 1))
    return tuple(tuple(zip(order, order[t:], strict=False)) for t in range(1, dim))


def listed_trees(structure: Any, labels: Sequence[str]) -> Trees:
    """Read a list of trees, each a list of pairs of columns."""
    found = iter(
        places([k for tree in structure for pair in tree for k in pair], labels, "structure")
    )
    return tuple(tuple((next(found), next(found)) for _ in tree) for tree in structure)


@functools.lru_cache(maxsize=16)
def connect(trees: Trees, labels: tuple[str, ...]) -> tuple[Edge, ...]:
    """Check that the trees form a regular vine, and find what each edge is conditioned on."""
    dim = len(labels)
    edges: list[Edge] = []
    # For each variable, the row that holds it given a set, and the node that made that row.
    offers: list[dict[tuple[int, ...], tuple[int, int]]] = [{(): (v, v)} for v in range(dim)]
    for tree, pairs in enumerate(trees, start=1):
        if not 0 < len(pairs) == dim - tree:
            raise ValueError(
                f"With {dim} variables, tree {tree} of structure must have {max(dim - tree, 0)} "
                f"edges; it has {len(pairs)}."
            )
        component, known, offers = list(range(dim - tree + 1)), offers, [{} for _ in range(dim)]
        for node, (a, b) in enumerate(pairs):
            shown = f"The edge ({labels[a]}, {labels[b]}) in tree {tree} of structure"
            shared = known[a].keys() & known[b].keys()
            if not shared:
                raise ValueError(
                    f"{shown} does not join two neighbouring edges of tree {tree - 1}: a regular "
                    "vine needs one for each variable, with all their other variables in common."
                )
            given = min(shared)
            (first, left), (second, right) = known[a][given], known[b][given]
            if component[left] == component[right]:
                raise ValueError(f"{shown} closes a cycle. Each tree must join all of its nodes.")
            component = [component[left] if c == component[right] else c for c in component]
            row, label = dim + 2 * len(edges), f"{labels[a]},{labels[b]}"
            if given:
                label += "|" + ",".join(labels[v] for v in given)
            edges.append(Edge(tree, (a, b), given, label, (first, second), (row, row + 1)))
            offers[a][tuple(sorted((*given, b)))] = (row, node)
            offers[b][tuple(sorted((*given, a)))] = (row + 1, node)
    if len(set(labels)) < dim or len({edge.label for edge in edges}) < len(edges):
        raise ValueError(
            f"columns must give each variable and edge its own name; got {list(labels)}."
        )
    read = {row for edge in edges for row in edge.inputs}
    return tuple(e._replace(needed=(e.outputs[0] in read, e.outputs[1] in read)) for e in edges)


def dimension(edges: Sequence[Edge]) -> int:
    """Return the number of variables, whose rows come before those of the first edge."""
    return edges[0].outputs[0]


def peel(edges: Sequence[Edge], keep: Collection[int] = ()) -> list[Step]:
    """Remove variables outside `keep` for as long as what is left is the vine of the others.

    A variable can go when no edge is conditioned on it and it is a leaf of every tree. Its edges
    are then its density given the rest, so the steps in reverse are an order for drawing. Removing
    one variable never blocks another, so if this stops short, every order does.
    """
    dim = dimension(edges)
    chains: list[list[tuple[int, int]]] = [[] for _ in range(dim)]
    blocks = [0] * dim
    for number, edge in enumerate(edges):
        for side, variable in enumerate(edge.pair):
            chains[variable].append((number, side))
        for variable in edge.given:
            blocks[variable] += 1

    def can_go(variable: int) -> bool:
        trees = {edges[number].tree for number, _ in chains[variable]}
        return not blocks[variable] and len(trees) == len(chains[variable])

    # This preference keeps the order of a vine that came from pyvinecopulib.
    listed = dict.fromkeys(edge.pair[side] for side in (0, 1) for edge in edges[: dim - 1])
    waiting, steps = [variable for variable in listed if variable not in keep], []
    while (leaf := next(filter(can_go, waiting), None)) is not None:
        waiting.remove(leaf)
        steps.append(Step(leaf, chains[leaf]))
        for number, side in chains[leaf]:
            chains[edges[number].pair[1 - side]].remove((number, 1 - side))
            for variable in edges[number].given:
                blocks[variable] -= 1
    return steps
