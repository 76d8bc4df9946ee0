"""The table of a variance decomposition, and the measures that sum it up."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skcopula._utils.arrays import Array


@dataclass(frozen=True, eq=False)
class ConnectednessResult:
    """Who explains whose forecast error variance. Every measure is a share, not a percentage.

    Attributes
    ----------
    table : ndarray of shape (n_features, n_features)
        `table[i, k]` is the share of series i that is due to shocks to series k. Rows sum to 1.
    columns : list of str
    horizon : int
    """

    table: Array
    columns: list[str]
    horizon: int

    @property
    def from_others(self) -> Array:
        """Each row's sum off the diagonal."""
        return self.table.sum(axis=1) - self.table.diagonal()

    @property
    def to_others(self) -> Array:
        """Each column's sum off the diagonal, which can exceed 1."""
        return self.table.sum(axis=0) - self.table.diagonal()

    @property
    def net(self) -> Array:
        """What each series gives to the others, less what it takes from them."""
        return self.to_others - self.from_others

    @property
    def pairwise_net(self) -> Array:
        """At [i, k], what i gives to k less what it takes from k. Rows sum to `net`."""
        return self.table.T - self.table

    @property
    def total(self) -> float:
        """The mean of `from_others`, between 0 and 1."""
        return float(self.from_others.mean())

    def to_frame(self) -> Any:
        """Return a pandas DataFrame of the table with its sums, and `total` in their corner."""
        import pandas as pd

        cells, rows, columns = self._bordered()
        return pd.DataFrame(cells, index=rows, columns=columns)

    def __str__(self) -> str:
        cells, rows, columns = self._bordered()
        side, width = max(map(len, rows)), max(7, *map(len, self.columns)) + 1
        lines = [
            f"Connectedness at horizon {self.horizon}, in percent: total {100 * self.total:.2f}",
            " " * side + "".join(f" {label}".rjust(width) for label in columns),
        ]
        for label, row in zip(rows, 100 * cells, strict=True):
            numbers = "".join(f"{cell:{width}.2f}" for cell in row if not np.isnan(cell))
            lines.append(label.ljust(side) + numbers)
        return "\n".join(lines)

    def _bordered(self) -> tuple[Array, list[str], list[str]]:
        """Return the table with its sums along two sides, and the labels of rows and columns."""
        cells = np.column_stack(
            [
                np.vstack([self.table, self.to_others, self.net]),
                np.r_[self.from_others, self.total, np.nan],
            ]
        )
        return cells, [*self.columns, "To", "Net"], [*self.columns, "From"]
