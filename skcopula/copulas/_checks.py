"""The checks that stand between a caller's data and a family's formulas."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from skcopula._core.parameters import check_names
from skcopula._core.parts import Method, with_checks
from skcopula._core.tables import CLIP, read_table, unit_values
from skcopula._utils.arguments import check_choice
from skcopula._utils.arrays import Array, Data

Formula = Callable[..., Any]


def checked(formula: Method) -> Method:
    """Let a method of the copula protocol take any table, and refuse what is invalid.

    The formula may then assume that every parameter has a valid value, and that its array is
    float64 strictly inside (0, 1), with the right columns. That may be the caller's own array, so
    the formula neither writes to it nor returns a view of it.
    """
    return with_checks(_CHECKS[formula.__name__])(formula)


def _rows(formula: Formula, copula: Any, U: Data, *args: Any, **kwargs: Any) -> Any:
    """Evaluate the copula in the dimension of `U`, on the clipped rows."""
    if np.ndim(U) == 1:
        U = np.reshape(np.asarray(U), (1, -1))
    table = read_table(U, "U", min_columns=2)
    sized = copula._for_columns(table.columns)
    sized._check_specified()
    return formula(sized, unit_values(table, copy=False), *args, **kwargs)


def _derivatives(formula: Formula, copula: Any, U: Data, names: Sequence[str] = ()) -> Any:
    def named(sized: Any, values: Array) -> Any:
        known = [parameter.name for parameter in sized._parameters()]
        check_names(names, known or names, type(copula).__name__)
        return formula(sized, values, names)

    return _rows(named, copula, U)


def _conditional(formula: Formula, copula: Any, U: Data, *, given: int = 0) -> Array:
    def of_pair(sized: Any, values: Array) -> Array:
        if values.shape[1] != 2:
            raise ValueError(f"Conditioning is for pairs, but U has {values.shape[1]} columns.")
        return formula(sized, values, given=int(given))

    check_choice("given", given, (0, 1))
    return _rows(of_pair, copula, U)


def _quantiles(formula: Formula, copula: Any, U: Data, *, given: int = 0) -> Array:
    return np.clip(_conditional(formula, copula, U, given=given), CLIP, 1 - CLIP)


def _draws(formula: Formula, copula: Any, V: Data) -> Array:
    copula._check_specified()
    table = read_table(V, "V")
    if table.values.shape[1] != copula.n_uniforms:
        raise ValueError(
            f"V needs n_uniforms = {copula.n_uniforms} columns; it has {table.values.shape[1]}."
        )
    return np.clip(formula(copula, unit_values(table)), CLIP, 1 - CLIP)


_CHECKS: dict[str, Formula] = {
    "logpdf": _rows,
    "cdf": _rows,
    "logpdf_derivatives": _derivatives,
    "conditional_cdf": _conditional,
    "conditional_ppf": _quantiles,
    "from_uniforms": _draws,
}
