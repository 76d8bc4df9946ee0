"""Any continuous law of scipy.stats."""

import copy
import functools
import itertools
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from scipy import stats

from skcopula._core.coordinates import Parameter
from skcopula._core.parameters import check_names
from skcopula._utils.arrays import Array
from skcopula._utils.recording import all_warnings
from skcopula.distributions._base import slope_within
from skcopula.distributions._location_scale import POSITIVE, REAL, LocationScale, Shape
from skcopula.distributions._student_tables import student_ppf

# scipy's own fit is derivative-free, so it sees only this many order statistics.
_ROUGH_SAMPLE = 300
_TRIAL_SHAPES = (3.0, 0.5, 1.0, 5.0)


class ScipyDistribution(LocationScale):
    """A continuous law of `scipy.stats`, with scipy's names for its parameters.

    Parameters
    ----------
    distribution : scipy.stats.rv_continuous or str
        The family, not frozen: `scipy.stats.fisk`, or "fisk".
    shapes : dict, optional
        The shapes to hold fixed, such as `{"c": 2}`. The others are estimated.
    loc, scale : float, optional
        None is estimated. A law of positive values usually needs `loc=0`.
    """

    _has_location = True

    def __init__(
        self,
        distribution: Any,
        *,
        shapes: Mapping[str, float | None] | None = None,
        loc: float | None = None,
        scale: float | None = None,
    ) -> None:
        self.distribution = distribution
        self.shapes = shapes
        self.loc = loc
        self.scale = scale

    def __sklearn_clone__(self) -> Self:
        return copy.deepcopy(self)

    def __getstate__(self) -> dict[str, Any]:
        """Store one of scipy's own families by name, without its internals and random state."""
        state = dict(super().__getstate__())
        name = getattr(self.distribution, "name", None)
        if isinstance(name, str) and getattr(stats, name, None) is self.distribution:
            state["distribution"] = {"scipy.stats": name}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if isinstance(stored := state["distribution"], dict):
            state = state | {"distribution": getattr(stats, stored["scipy.stats"])}
        super().__setstate__(state)

    @property
    def _family(self) -> Any:
        given = self.distribution
        family = getattr(stats, given, None) if isinstance(given, str) else given
        if not isinstance(family, stats.rv_continuous):
            raise ValueError(
                "distribution must be a continuous family of scipy.stats that is not frozen, as in "
                f"ScipyDistribution(scipy.stats.gamma, shapes={{'a': 2}}, loc=0); got {given!r}."
            )
        return family

    @property
    def _arguments(self) -> list[Any]:
        return [self._value(name) for name in self._shape_table()]

    def _shape_table(self) -> dict[str, Shape]:
        return _probe_shapes(self._family)

    def _value(self, name: str) -> float | None:
        return getattr(self, name) if name in ("loc", "scale") else (self.shapes or {}).get(name)

    def _parameters(self) -> list[Parameter]:
        if not isinstance(self.shapes, Mapping | None):
            raise ValueError(f"shapes must be a dict of values by name; got {self.shapes!r}.")
        check_names(self.shapes or {}, list(self._shape_table()), f"shapes of {self._family.name}")
        parameters = super()._parameters()
        if None not in self._arguments and np.isnan(self._plain_support()).any():
            raise ValueError(f"shapes={self.shapes} are not valid for {self._family.name}.")
        return parameters

    def _assign(self, values: dict[str, float]) -> Self:
        own = {name: values[name] for name in ("loc", "scale") if name in values}
        shapes = {name: value for name, value in values.items() if name not in own}
        return self._replace(**own, shapes={**(self.shapes or {}), **shapes} or self.shapes)

    def _plain_logpdf(self, z: Array) -> Array:
        return self._family.logpdf(z, *self._arguments)

    def _plain_slope(self, z: Array) -> Array:
        first, median, third = self._plain_ppf(np.array([0.25, 0.5, 0.75]))
        return slope_within(self._plain_logpdf, z, self._plain_support(), median, third - first)

    def _plain_cdf(self, z: Array) -> Array:
        return self._family.cdf(z, *self._arguments)

    def _plain_ppf(self, q: Array) -> Array:
        if self._family is stats.t:  # scipy's own has the wrong sign far in the lower tail.
            return student_ppf(self._arguments[0], q)
        return self._family.ppf(q, *self._arguments)

    def _plain_moments(self) -> tuple[float, float]:
        mean, variance = self._family.stats(*self._arguments)
        return float(mean), float(np.sqrt(variance))

    def _plain_support(self) -> tuple[float, float]:
        return self._family.support(*self._arguments)

    def _rough_fit(self, x: Array) -> dict[str, float]:
        """Let scipy fit standardised data, since its starts and tolerances assume a size near 1."""
        centre = float(np.median(x)) if self.loc is None else self.loc
        spread = self.scale or float(np.abs(x - centre).mean())
        if self.loc is not None and np.any(x != centre):
            # A value on the law's end would pull the shapes to where its density is just finite.
            x = x[x != centre]
        ranks = np.linspace(0, len(x) - 1, min(len(x), _ROUGH_SAMPLE)).round().astype(int)
        z = (np.sort(x)[ranks] - centre) / spread
        held = {f"f{k}": value for k, value in enumerate(self._arguments) if value is not None}
        held |= {} if self.loc is None else {"floc": 0.0}
        held |= {} if self.scale is None else {"fscale": 1.0}
        try:
            with all_warnings():  # This is only a start, so its warnings mean nothing.
                *shapes, loc, scale = self._family.fit(z, **held)
        except (ValueError, RuntimeError):
            # Values outside the support: the caller names them.
            return {"loc": centre, "scale": spread}
        if np.isfinite(self._family.support(*shapes)).any() and self.loc is None:
            # scipy may put an end on the outermost value, and rounding would then exclude it.
            loc, scale = loc - 1e-9 * scale, scale * (1 + 2e-9)
        named = dict(zip(self._shape_table(), shapes, strict=True))
        return named | {"loc": centre + spread * loc, "scale": spread * scale}


@functools.lru_cache(maxsize=256)
def _probe_shapes(family: Any) -> dict[str, Shape]:
    """Find valid starts, and which shapes must be positive: scipy has no public list of either."""
    names = (family.shapes or "").replace(",", " ").split()

    def is_valid(shapes: Any) -> bool:
        with np.errstate(all="ignore"):
            return not np.isnan(family.support(*shapes)).any()

    trials = itertools.product(_TRIAL_SHAPES, repeat=len(names))
    starts = next(filter(is_valid, trials), (1.0,) * len(names))
    table = {}
    for k, name in enumerate(names):
        signed = any(is_valid((*starts[:k], value, *starts[k + 1 :])) for value in (-0.25, -9, 0))
        table[name] = Shape(starts[k], REAL, REAL) if signed else Shape(starts[k], POSITIVE)
    return table
