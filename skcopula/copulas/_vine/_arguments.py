"""How a vine reads its arguments: its size, its labels, its edges and their copulas."""

from collections.abc import Sequence
from typing import Any, Self

from skcopula._core.labels import are_names, default_columns
from skcopula._core.search import check_size
from skcopula._utils.arguments import check_choice, check_count, check_dim
from skcopula._utils.arrays import Array
from skcopula.copulas._base import Copula
from skcopula.copulas._vine import _pyvinecopulib as peer
from skcopula.copulas._vine._pairs import by_tree, is_list, spread_pairs
from skcopula.copulas._vine._structure import (
    Edge,
    Trees,
    connect,
    listed_trees,
    ordered_trees,
    places,
)

# A vine's first tree is chosen among all pairs of variables, and every edge is an object.
_MOST_VARIABLES = 2000
_MOST_EDGES = 50_000


class VineArguments(Copula):
    """The part of `VineCopula` that turns its arguments, and perhaps data, into edges and pairs."""

    structure: Any
    pairs: Any
    order: Sequence[Any] | None
    truncation: int | None
    families: Any
    criterion: str
    columns: Sequence[str] | None

    @property
    def _sizes(self) -> dict[str, int]:
        """The number of variables, according to each argument that tells it."""
        sizes = {} if self.dim is None else {"dim": check_dim(self.dim)}
        for name in ("columns", "order"):
            listed = getattr(self, name)
            if listed is not None:
                if isinstance(listed, str) or not hasattr(listed, "__len__") or len(listed) < 2:
                    raise ValueError(f"{name} must list two or more columns; got {listed!r}.")
                sizes[name] = len(listed)
        if self._has_trees:
            sizes["structure"] = len(self.structure[0]) + 1
        if is_list(self.pairs) and len(self.pairs) and is_list(self.pairs[0]):
            sizes["pairs"] = len(self.pairs[0]) + 1
        if len(set(sizes.values())) > 1:
            shown = " and ".join(f"{name} gives {size}" for name, size in sizes.items())
            raise ValueError(f"The number of variables is ambiguous: {shown}.")
        return sizes

    @property
    def _dim(self) -> int:
        return max(self._sizes.values(), default=2)

    @property
    def _labels(self) -> list[str]:
        return default_columns(self._dim) if self.columns is None else list(map(str, self.columns))

    @property
    def _has_trees(self) -> bool:
        """Validate the form of `structure`, and tell whether it lists the trees."""
        trees = self.structure
        if trees is None or (isinstance(trees, str) and trees in ("C", "D")):
            return False
        if is_list(trees) and len(trees) and all(map(_is_tree, trees)):
            return True
        raise ValueError(
            "structure must be None, 'C', 'D' or a list of trees, each a list of pairs of "
            f"columns, such as [[(0, 1), (1, 2)], [(0, 2)]]; got {trees!r}."
        )

    @property
    def _most_trees(self) -> int:
        most = self._dim - 1
        if self.truncation is None:
            return most
        return min(check_count("truncation", self.truncation), most)

    def _n_edges(self, dim: int) -> int:
        """Count the edges for `dim` variables, and refuse a vine too large to list them."""
        trees = len(self.structure) if self._has_trees else dim - 1
        if self.truncation is not None:
            trees = min(trees, check_count("truncation", self.truncation))
        edges = trees * dim - trees * (trees + 1) // 2
        if dim > _MOST_VARIABLES or edges > _MOST_EDGES:
            raise ValueError(
                f"The vine has {dim:,} variables and {edges:,} edges, and the limits are "
                f"{_MOST_VARIABLES:,} and {_MOST_EDGES:,}. Set truncation, or use a factor copula."
            )
        return edges

    def _check_fit_size(self, n_columns: int) -> None:
        edges = self._n_edges(n_columns)
        if isinstance(self.pairs, Copula):
            check_size(edges * len(self.pairs.free_parameters()[0]))

    def _check_settings(self) -> None:
        self._n_edges(self._dim)
        check_choice("criterion", self.criterion, ("aic", "bic"))
        peer.read_families(self.families)
        if self.order is not None and not isinstance(self.structure, str):
            raise ValueError("order is for structure='C' or 'D'. Set one of those, or drop order.")
        if self.pairs is not None and self.families is not None:
            raise ValueError("Give either pairs, or the families to select them from, not both.")
        if self.structure is None and is_list(self.pairs) and any(map(is_list, self.pairs)):
            raise ValueError("pairs lists a copula for each edge, so structure must be given too.")

    def _trees(self) -> Trees:
        labels = self._labels
        if self._has_trees:
            return listed_trees(self.structure, labels)
        order = list(range(len(labels)))
        if self.order is not None:
            order = places(self.order, labels, "order")
            if len(set(order)) < len(order):
                raise ValueError(f"order must name each column once; got {self.order!r}.")
        return ordered_trees(self.structure, order)

    def _edges(self) -> tuple[Edge, ...]:
        self._check_settings()
        if self.structure is None:
            raise unselected("structure")
        trees = self._trees()
        kept = trees if self.truncation is None else trees[: self._most_trees]
        return connect(kept, tuple(self._labels))

    def _parts(self) -> tuple[tuple[Edge, ...], list[Any]]:
        """Return the edges, tree by tree, and the copula of each."""
        edges = self._edges()
        if self.pairs is None:
            raise unselected("pairs")
        n_listed = len(self.structure) if self._has_trees else self._dim - 1
        return edges, spread_pairs(self.pairs, edges, n_listed)

    def _for_columns(self, columns: Sequence[str]) -> Self:
        if self._sizes and self._dim != len(columns):
            raise ValueError(
                f"VineCopula has {self._dim} variables, but the data have {len(columns)} columns."
            )
        sized = self._replace(dim=len(columns))
        if not are_names(columns):
            return sized
        if not are_names(sized._labels):
            sized = sized._by_labels(columns)
            # A vine that is already given keeps the names of its parameters.
            return sized if sized._is_given() else sized._replace(columns=list(columns))
        if sized._labels != list(columns):
            raise ValueError(
                f"VineCopula is for the columns {sized._labels}, but the data have "
                f"{list(columns)}. Select them in that order, or pass an array."
            )
        return sized

    def _by_labels(self, labels: Sequence[str]) -> Self:
        """Name by text the columns in `order` and `structure`, if they are all among `labels`."""
        if self.order is not None and {str(k) for k in self.order} <= set(labels):
            return self._replace(order=list(map(str, self.order)))
        if self._has_trees and {str(k) for pair in self.structure[0] for k in pair} <= set(labels):
            trees = [[(str(a), str(b)) for a, b in tree] for tree in self.structure]
            return self._replace(structure=trees)
        return self

    def _is_given(self) -> bool:
        """Tell whether nothing is left to select, to estimate or to look up by label."""
        named = [] if self.order is None else list(self.order)
        if self._has_trees:
            named += [column for pair in self.structure[0] for column in pair]
        if self._awaits_selection or any(isinstance(c, str) for c in named):
            return False
        return not self.free_parameters()[0]

    @property
    def _awaits_selection(self) -> bool:
        return self.structure is None or self.pairs is None

    def _for_data(self, U: Array) -> Self:
        self._check_settings()
        if not self._awaits_selection:
            return self
        families = peer.read_families(self.families)
        if self.structure is None:
            if self.pairs is not None:
                # The later trees depend on the pairs of the earlier ones, so use the nearest.
                given = self.pairs if is_list(self.pairs) else [self.pairs]
                families = sorted({peer.NAMES.get(type(pair), "gaussian") for pair in given})
            structure, pairs = peer.select(U, None, families, self._most_trees, self.criterion)
            pairs = pairs if self.pairs is None else self.pairs
            return self._replace(structure=structure, pairs=pairs, families=None)
        if len(families) == 1 and families[0] not in peer.ROTATED:
            return self._replace(pairs=peer.FAMILIES[families[0]](), families=None)
        edges, chosen = self._edges(), {}
        selected = peer.select(U, edges, families, edges[-1].tree, self.criterion)
        for tree, copulas in zip(*selected, strict=True):
            for (a, b), pair in zip(tree, copulas, strict=True):
                chosen[a, b], chosen[b, a] = pair, peer.transposed(pair)
        return self._replace(pairs=by_tree([chosen[e.pair] for e in edges], edges), families=None)


def _is_tree(tree: Any) -> bool:
    return is_list(tree) and len(tree) > 0 and all(is_list(e) and len(e) == 2 for e in tree)


def unselected(name: str) -> ValueError:
    """Return the error for using a vine before its structure or pairs have been selected."""
    return ValueError(
        f"VineCopula has {name}=None, which is selected from data. Give {name}, or fit an "
        "estimator and use the fitted copy that it holds."
    )
