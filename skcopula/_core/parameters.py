"""Named parameters: the base of copulas and distributions, and the starts of a search."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from skcopula._core.coordinates import Parameter
from skcopula._core.parts import Part, with_checks
from skcopula._utils.arguments import check_number
from skcopula._utils.arrays import Array
from skcopula._utils.fitting import first_few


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


def _known_names(formula: Any, model: Any, values: Mapping[str, float]) -> Any:
    known = [parameter.name for parameter in model._parameters()]
    # A parameter that has a value is no longer free, but it is still an attribute.
    known = known or [*model.free_parameters()[0], *(vars(model).keys() & set(values))]
    check_names(values, known, type(model).__name__)
    return formula(model, values)


class ParametricModel(Part):
    """An object in which a parameter left None is estimated and a number is held fixed.

    It takes `get_params`, `set_params` and its repr from scikit-learn, and has no `fit`.
    """

    def free_parameters(self) -> FreeParameters:
        """Return the names, starting values and bounds of the parameters left None."""
        return FreeParameters.among(self._parameters())

    @with_checks(_known_names)
    def with_parameters(self, values: Mapping[str, float]) -> Self:
        """Return a copy in which the named parameters have these values."""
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

    def _searched_parameters(self) -> list[Parameter]:
        """List what `free_parameters` names, on the scales that `_parameters` gives them."""
        known = {parameter.name: parameter for parameter in self._parameters()}
        return [
            p._replace(unit=own.unit, scale=own.scale) if (own := known.get(p.name)) else p
            for p in free_parameters_of(self)
        ]

    def _boundary_hint(self, name: str, value: float) -> str:
        """Return advice for an estimate that ended on a bound."""
        return ""

    def _check_specified(self) -> None:
        names = [n for n in self.free_parameters()[0] if not isinstance(vars(self).get(n), Real)]
        if names:
            shown = first_few(names)
            raise ValueError(
                f"{type(self).__name__} has no value for {shown}. Give every parameter, or fit "
                "an estimator and use the fitted copy that it holds."
            )


def free_parameters_of(model: Any) -> list[Parameter]:
    """Read the `free_parameters` of any part, in which a missing bound may be None."""
    return [
        Parameter(name, None, start, (_bound(low, -np.inf), _bound(high, np.inf)))
        for name, start, (low, high) in zip(*model.free_parameters(), strict=True)
    ]


def limits_of(parameters: Sequence[Parameter]) -> Array:
    """Return a row of lower and a row of upper bounds."""
    return np.array([parameter.bounds for parameter in parameters], dtype=float).reshape(-1, 2).T


def starting_values(names: list[str], usual: Array, limits: Array, init: Any) -> Array:
    """Return the `usual` starts, with those that the user's `init` names validated and put in."""
    check_names(init := read_init(init), names, "init")
    values = usual.copy()
    for k, (name, low, high) in enumerate(zip(names, *limits, strict=True)):
        if name in init:
            values[k] = check_number(f"init[{name!r}]", init[name], low, high, "[]")
    return values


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


def _bound(given: float | None, missing: float) -> float:
    return missing if given is None else float(given)
