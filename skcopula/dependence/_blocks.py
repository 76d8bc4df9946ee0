"""The sets of pairs over which dependence measures are averaged."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from skcopula._utils.arrays import Array, IntArray

PAIRINGS = ("all", "within", "between", "within_between", "each")


@dataclass(frozen=True)
class Blocks:
    """Block b holds the pairs with one variable in group `first[b]` and one in `second[b]`."""

    groups: IntArray
    labels: Sequence[str]
    first: IntArray
    second: IntArray

    @classmethod
    def of(cls, pairs: str, columns: Sequence[str], groups: Sequence[str] | None = None) -> Self:
        """Build the blocks of one of the PAIRINGS, from a group label per column."""
        if pairs == "each":
            groups = columns
        elif pairs == "all":
            groups = [""] * len(columns)
        elif groups is None:
            raise ValueError(f"pairs={pairs!r} needs a copula with groups; use 'all' or 'each'.")
        numbers = {label: number for number, label in enumerate(dict.fromkeys(groups))}
        members = np.array([numbers[label] for label in groups], dtype=np.intp)
        first, second = np.triu_indices(len(numbers), 1)
        if pairs in ("all", "within"):
            first, second = first[:0], second[:0]
        if pairs != "between":
            inner = np.flatnonzero(np.bincount(members) > 1)
            first, second = np.concatenate([inner, first]), np.concatenate([inner, second])
        if not first.size:
            raise ValueError(f"pairs={pairs!r} selects no pair of columns; use 'all' or 'each'.")
        return cls(members, list(numbers), first, second)

    def __len__(self) -> int:
        return len(self.first)

    @property
    def suffixes(self) -> list[str]:
        """How each block shows in the name of a moment."""
        names = [
            self.labels[g] if g == h else f"{self.labels[g]},{self.labels[h]}"
            for g, h in zip(self.first, self.second, strict=True)
        ]
        return [f"[{name}]" if name else "" for name in names]

    @cached_property
    def within(self) -> IntArray:
        """The positions of the blocks whose pairs lie inside one group."""
        return np.flatnonzero(self.first == self.second)

    @cached_property
    def sizes(self) -> Array:
        """The number of pairs in each block."""
        counts = np.bincount(self.groups).astype(float)
        first, second = counts[self.first], counts[self.second]
        return np.where(self.first == self.second, first * (first - 1) / 2, first * second)

    @cached_property
    def pairs(self) -> tuple[IntArray, IntArray]:
        """Every pair of variables that lies in a block, and the position of that block."""
        block_of = np.full((len(self.labels),) * 2, -1)
        block_of[self.first, self.second] = block_of[self.second, self.first] = range(len(self))
        pairs = np.column_stack(np.triu_indices(len(self.groups), 1))
        blocks = block_of[self.groups[pairs[:, 0]], self.groups[pairs[:, 1]]]
        return pairs[blocks >= 0], blocks[blocks >= 0]

    def average_pairs(self, values: Array) -> Array:
        """Average one value for each of `pairs` by block."""
        return np.bincount(self.pairs[1], values, len(self)) / self.sizes

    def average_products(self, products: Array, squares: Array) -> Array:
        """Average s_i s_j over each block's pairs, in time linear in the number of variables.

        `products` has, by block, the product of the two groups' sums of s, and `squares` has, by
        group, the sum of s squared. Both may have a further axis.
        """
        totals = products.copy()
        totals[self.within] = (products[self.within] - squares[self.first[self.within]]) / 2
        return (totals.T / self.sizes).T
