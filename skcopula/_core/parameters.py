"""Named parameters: the base of copulas and distributions, and how optimisers see them."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from skcopula._utils.arrays import Array
from skcopula._utils.fitting import first_few
from skcopula._utils.pickles import Storable


class Parameter(NamedTuple):
    """One scalar parameter: its value, None if free, and where a search starts and stops.

    `unit` is its natural size, where that depends on the scale of some data.
    """

    name: str
    value: float | None
    start: float
    bounds: tuple[float, float]
    unit: float = 1.0


class FreeParameters(NamedTuple):
    """The parameters to estimate: their names, starting values and (lower, upper) bounds."""

    names: list[str]
    starts: list[float]
    bounds: list[tuple[float, float]]

    @classmethod
    def among(cls, parameters: Iterable[Parameter]) -> Self:
        """Collect those of `parameters` that have no value."""
        free = [parameter for parameter in parameters if parameter.value is None]
        return cls([p.name for p in free], [p.start for p in free], [p.bounds for p in free])


class Coordinates:
    """Maps free parameters to a box in which a step of 0.1 is moderate everywhere.

    The default is asinh: absolute steps near zero, relative steps far from it. A model whose
    parameters are jointly constrained, or degenerate at a bound, supplies its own.
    """

    def __init__(self, bounds: Sequence[tuple[float, float]], units: Array | float = 1.0) -> None:
        self.units = units
        self.lower, self.upper = np.arcsinh(np.reshape(bounds, (-1, 2)).T / units)

    def encode(self, values: Array) -> Array:
        """Return the point that stands for these parameter values."""
        return np.arcsinh(values / self.units)

    def decode(self, point: Array) -> Array:
        """Return the parameter values at a point of the box."""
        return np.sinh(point) * self.units

    def jacobian(self, point: Array) -> Array:
        """Return the derivatives of `decode`, with a row per value."""
        step = 1e-6
        moves = step * np.eye(len(point))
        slopes = [(self.decode(point + m) - self.decode(point - m)) / (2 * step) for m in moves]
        return np.reshape(slopes, moves.shape).T


class ParametricModel(Storable):
    """An object in which a parameter left None is estimated and a number is held fixed.

    It takes `get_params`, `set_params` and its repr from scikit-learn, and has no `fit`.
    """

    def free_parameters(self) -> FreeParameters:
        """Return the names, starting values and bounds of the parameters left None."""
        return FreeParameters.among(self._parameters())

    def with_parameters(self, values: Mapping[str, float]) -> Self:
        """Return a copy in which the named parameters have these values."""
        known = [parameter.name for parameter in self._parameters()]
        check_names(values, known or self.free_parameters()[0], type(self).__name__)
        return self._assign({name: float(value) for name, value in values.items()})

    def _parameters(self) -> list[Parameter]:
        """Validate the constructor's arguments, and list every scalar parameter."""
        return []

    def _assign(self, values: dict[str, float]) -> Self:
        """Return a copy with these values; by default each names a constructor argument."""
        return self._replace(**values)

    def _replace(self, **arguments: Any) -> Self:
        replaced = copy.copy(self)
        replaced.__dict__.update(arguments)
        return replaced

    def _coordinates(self) -> Coordinates:
        """Return the box in which to search for the free parameters."""
        free = [parameter for parameter in self._parameters() if parameter.value is None]
        return Coordinates([p.bounds for p in free], np.array([p.unit for p in free]))

    def _boundary_hint(self, name: str, value: float) -> str:
        """Return advice for an estimate that ended on a bound."""
        return ""

    def _check_specified(self) -> None:
        names = self.free_parameters()[0]
        if len(names):
            shown = first_few(list(names))
            raise ValueError(
                f"{type(self).__name__} has no value for {shown}. Give every parameter, or fit "
                "an estimator and use the fitted copy that it holds."
            )


def check_names(given: Iterable[str], known: Sequence[str], owner: str) -> None:
    """Raise if `given` has a parameter name that is not among the `known`."""
    unknown = set(given).difference(known)
    if unknown:
        raise ValueError(
            f"Unknown parameter {min(unknown, key=str)!r} for {owner}; "
            f"the names are {', '.join(known) or 'none'}."
        )


def read_init(init: Any) -> Mapping[str, float]:
    """Return an estimator's starting values by name, of which None has none."""
    if not isinstance(init, Mapping | None):
        raise ValueError(f"init must be a dict of starting values by name; got {init!r}.")
    return init or {}
