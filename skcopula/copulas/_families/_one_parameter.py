"""What the exchangeable families with one parameter share: validation, starts and measures."""

import functools
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy import optimize

from skcopula._core.coordinates import Parameter
from skcopula._core.parts import unchecked
from skcopula._utils.arguments import check_choice, check_number
from skcopula._utils.arrays import Array, IntArray
from skcopula.copulas._base import Copula, Measure, Simulator
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._families._correlation import mean_correlation, standard_scores
from skcopula.copulas._families._rotation import flip, rotated
from skcopula.copulas._pair_measures import kendall_from_conditionals, measure_from_cdf


class OneParameterCopula(Copula):
    """Base of the families with a single parameter `theta`.

    A family gives its limits, and writes the methods of `Copula` under `rotated`.
    """

    _pairs_only: ClassVar[bool] = False
    _negative_for_pairs_only: ClassVar[bool] = False
    # The valid values of theta, as `check_number` takes them, and the part that a search covers.
    _domain: tuple[float, float, str]
    _bounds: tuple[float, float]
    _start: float
    _unit, _scale = 1.0, "asinh"
    _independence: float
    _guess_from = "kendall"
    _limit_hint = "The dependence is as strong as this family's search allows."

    def __init__(
        self, theta: float | None = None, *, rotation: int = 0, dim: int | None = None
    ) -> None:
        self.theta = theta
        self.rotation = rotation
        self.dim = dim

    @rotated
    def from_uniforms(self, V: Array) -> Array:
        draws = V.copy()
        draws[:, 1] = unchecked(self.conditional_ppf)(np.asfortranarray(V), given=0)
        return draws

    @rotated
    def _simulator(self, V: Array) -> Simulator:
        V = np.asfortranarray(V)
        return lambda copula: np.stack([V[:, 0], unchecked(copula.conditional_ppf)(V, given=0)])

    def _closed_forms(self, theta: float) -> dict[Measure, float]:
        """Return the measures that need no quadrature. A tail that is left out is independent."""
        return {}

    def _parameters(self) -> list[Parameter]:
        check_choice("rotation", self.rotation, (0, 90, 180, 270))
        if self._dim > 2 and self._pairs_only:
            raise ValueError(f"{type(self).__name__} is for pairs only; got {self._dim} columns.")
        if self._dim > 2 and self.rotation in (90, 270):
            raise ValueError(
                f"rotation={self.rotation} is for pairs only; with {self._dim} columns it must be "
                "0 or 180."
            )
        theta = None if self.theta is None else self._theta
        bounds = self._bounds
        if self._dim > 2 and self._negative_for_pairs_only:
            bounds = (0.0, bounds[1])
            if theta is not None and theta < 0:
                raise ValueError(
                    f"A negative theta is for pairs only; with {self._dim} columns "
                    f"{type(self).__name__} needs at least 0. Got {theta!r}."
                )
        return [Parameter("theta", theta, self._start, bounds, self._unit, self._scale)]

    @property
    def _theta(self) -> float:
        return check_number("theta", self.theta, *self._domain)

    def _marginal_logpdf(self, pair: list[int], U: Array) -> Array:
        return self._replace(dim=2).logpdf(U)

    def _independence_values(self) -> dict[str, float]:
        return {"theta": self._independence}

    def _implied(self, measures: Sequence[Measure], pairs: IntArray) -> Array:
        pair = self._replace(dim=2)
        return np.tile([pair._pair_measure(measure) for measure in measures], (len(pairs), 1))

    def _pair_measure(self, measure: Measure) -> float:
        known, opposed = self._closed_forms(self._theta), self.rotation in (90, 270)
        if measure in ("lower_tail", "upper_tail"):
            lower = (measure == "lower_tail") == (self.rotation == 0)
            return 0.0 if opposed else known.get("lower_tail" if lower else "upper_tail", 0.0)
        if measure in known:
            return -known[measure] if opposed else known[measure]
        if measure == "kendall":
            conditional = unchecked(self.conditional_cdf)
            partials = (functools.partial(conditional, given=given) for given in (0, 1))
            return kendall_from_conditionals(*partials)
        return measure_from_cdf(measure, unchecked(self.cdf))

    def _guesses(self, U: Array) -> dict[str, float]:
        """Invert the rank correlation that a Gaussian copula would have on these data."""
        if not self.free_parameters()[0]:
            return {}
        corr = mean_correlation(standard_scores(flip(U, self.rotation)))
        angle = np.arcsin(corr) if self._guess_from == "kendall" else 3 * np.arcsin(corr / 2)
        box = self._search_coordinates(self._searched_parameters())

        def theta_at(point: float) -> float:
            return float(box.decode(np.array([point]))[0])

        def excess(point: float) -> float:
            pair = self._replace(theta=theta_at(point), rotation=0, dim=2)
            return pair._pair_measure(self._guess_from) - 2 / np.pi * angle

        lower, upper = box.lower[0], box.upper[0]
        if excess(lower) >= 0 or excess(upper) <= 0:
            return {"theta": theta_at(lower if excess(lower) >= 0 else upper)}
        return {"theta": theta_at(optimize.brentq(excess, lower, upper, xtol=1e-3))}

    def _boundary_hint(self, name: str, value: float) -> str:
        if abs(value - self._independence) > 1e-3:
            return self._limit_hint
        if self._dim > 2:
            return (
                "The family has only positive dependence, and a rotation reverses it only for "
                "pairs: negate the columns that move against the rest, or try GaussianCopula."
            )
        if self.rotation in (90, 270):
            return "If the dependence is positive, try rotation=0 or rotation=180."
        return "If the dependence is negative, try rotation=90 or rotation=270."


def theta_derivatives(
    logpdf: Array, score: Array, slopes: Array, names: Sequence[str]
) -> Derivatives:
    """Return the derivatives with a column of scores for each of `names`, which are all theta."""
    return Derivatives(logpdf, np.tile(score[:, None], len(names)), slopes)
