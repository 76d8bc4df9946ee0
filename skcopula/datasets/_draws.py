"""Draws from the copula that a user gives to a generator."""

from typing import Any

import numpy as np

from skcopula._core.labels import default_columns
from skcopula._core.tables import read_table, unit_values
from skcopula._utils.arrays import Array
from skcopula._utils.seeds import Seed, generator
from skcopula.copulas import as_copula, draw, require


def draw_columns(
    copula: Any, n_rows: int, n_columns: int, seed: Seed, argument: str = "n_features"
) -> Array:
    """Return draws inside (0, 1), with as many columns as the generator's `argument` asks for."""
    require(copula, [], "")  # Refuses a class.
    copula = as_copula(copula)._for_columns(default_columns(n_columns))._original
    U = unit_values(read_table(draw(copula, n_rows, generator(seed)), "The copula's sample"))
    if U.shape[1] != n_columns:
        raise ValueError(
            f"The copula has {U.shape[1]} variables, but {argument} is {n_columns}. "
            f"Pass {argument}={U.shape[1]}."
        )
    return U


def draw_joint(copula: Any, laws: list[Any], n_rows: int, seed: Seed) -> Array:
    """Return draws whose columns have the distributions `laws`, joined by the copula."""
    U = draw_columns(copula, n_rows, len(laws), seed)
    return np.column_stack([law.ppf(u) for law, u in zip(laws, U.T, strict=True)])
