"""The rows that a joint model sees, with all that is known about each."""

import dataclasses
from typing import Any, Self

import numpy as np

from skcopula._core.frames import foreign_table
from skcopula._core.tables import Table
from skcopula._utils.arrays import Array, Data


@dataclasses.dataclass(frozen=True)
class Sample(Table):
    """A table with its covariates. `exog` is as the user gave it: each margin reads its own."""

    exog: Data = None

    @classmethod
    def of(cls, table: Table, exog: Data = None) -> Self:
        """Join a table and its covariates."""
        return cls(table.values, table.columns, table.index, table.name, exog)

    def with_values(self, values: Array) -> Self:
        """Return the same rows with other values, such as a filter's residuals."""
        return dataclasses.replace(self, values=values)

    def take(self, rows: Any) -> Self:
        """Return the rows at these positions."""
        values, index, exog = (take_rows(v, rows) for v in (self.values, self.index, self.exog))
        return dataclasses.replace(self, values=values, index=index, exog=exog)


def take_rows(data: Data, rows: Any) -> Data:
    """Return the rows at some positions of an array, a list, an index or a frame."""
    if data is None:
        return None
    if hasattr(data, "iloc"):
        return data.iloc[rows]
    if (table := foreign_table(data)) is not None:
        return table[np.arange(len(table))[rows]].to_native()
    return (data if hasattr(data, "shape") else np.asarray(data))[rows]
