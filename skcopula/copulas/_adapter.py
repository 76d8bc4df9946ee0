"""Copulas that have no base class, only the methods that an estimator needs."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from skcopula._core.parts import is_outdated
from skcopula._utils.arrays import Array
from skcopula._utils.seeds import Seed, open_uniforms
from skcopula.copulas._base import Copula

_METHODS = ("free_parameters", "with_parameters", "logpdf", "cdf", "from_uniforms")
_FROM_THE_DENSITY = ("logpdf_derivatives", "conditional_cdf", "conditional_ppf")


class _Adapter(Copula):
    """Has the methods of `copula`, and the defaults of `Copula` for those that it lacks."""

    def __init__(self, copula: Any) -> None:
        self.copula = copula
        current = [m for m in _FROM_THE_DENSITY if not is_outdated(type(copula), m, ["logpdf"])]
        for name in (*_METHODS, *current):
            if hasattr(copula, name):
                setattr(self, name, getattr(copula, name))

    @property
    def n_uniforms(self) -> int:
        return self.copula.n_uniforms

    @property
    def _dim(self) -> int:
        return getattr(self.copula, "dim", None) or 2

    @property
    def _original(self) -> Any:
        return self.copula

    def _for_columns(self, columns: Sequence[str]) -> Self:
        return self


def as_copula(copula: Any) -> Copula:
    """Return a `Copula` for any object that follows the protocol. `_original` is the way back."""
    return copula if isinstance(copula, Copula) else _Adapter(copula)


def require(copula: Any, attributes: Sequence[str], purpose: str) -> None:
    """Raise unless `copula` is an object with these attributes."""
    if isinstance(copula, type):
        raise ValueError(f"copula must be an instance: write {copula.__name__}().")
    missing = [name for name in attributes if name not in dir(copula)]
    if missing:
        raise ValueError(f"{purpose} needs a copula with {' and '.join(missing)}; got {copula!r}.")


def draw(copula: Any, n_samples: int, random_state: Seed, n_columns: int | None = None) -> Array:
    """Return draws of a fully specified copula, which must have `n_columns` if that is given."""
    draws = _draws(copula, n_samples, random_state)
    if n_columns not in (None, draws.shape[1]):
        raise ValueError(
            f"{type(copula).__name__} draws {draws.shape[1]} variables, but the data have "
            f"{n_columns} columns. Make its n_uniforms and from_uniforms follow the dimension."
        )
    return draws


def _draws(copula: Any, n_samples: int, random_state: Seed) -> Array:
    if hasattr(copula, "sample"):
        return np.asarray(copula.sample(n_samples, random_state))
    require(copula, ["n_uniforms", "from_uniforms"], "Sampling")
    V = open_uniforms(random_state, (n_samples, copula.n_uniforms))
    return np.asarray(copula.from_uniforms(V))
