"""What may be assumed of a copula that could be a user's own, or a subclass of ours."""

from collections.abc import Sequence
from typing import Any

from skcopula.copulas._base import Copula
from skcopula.copulas._families._elliptical import EllipticalCopula


def is_ours(copula: Any) -> bool:
    """Tell a family of this package, whose private formulas are the ones in force."""
    return type(copula).__module__ == "skcopula.copulas"


def has_formula(copula: Any, *methods: str) -> bool:
    """Tell whether it defines one of `methods`, and no subclass has since replaced the density."""
    for ancestor in type(copula).__mro__:
        if vars(ancestor).keys() & set(methods):
            return ancestor is not Copula
        if vars(ancestor).keys() & {"logpdf", "_logpdf"}:
            return False
    return False


def has_derivatives(copula: Any) -> bool:
    """Tell whether `logpdf_derivatives` is a formula for the density in force."""
    return has_formula(copula, "logpdf_derivatives", "_derivatives")


def independence_values(copula: Any, names: Sequence[str]) -> list[float | None]:
    """Return the value at which each parameter adds no dependence, or None if it has none.

    For a Student copula that is a correlation of zero, though its tails stay dependent.
    """
    if hasattr(copula, "_independence_by_name"):
        by_name = copula._independence_by_name()
        return [by_name[name] for name in names]
    if isinstance(copula, EllipticalCopula):
        return [0.0 if name.partition("[")[0] == "corr" else None for name in names]
    return [getattr(copula, "_independence", None)] * len(names)
