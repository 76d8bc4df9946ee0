"""What the exchangeable families with one parameter share: validation, rotation and measures."""

import functools
from collections.abc import Callable, Sequence
from typing import ClassVar, Self

import numpy as np
from scipy import optimize

from skcopula._core.parameters import Parameter
from skcopula._utils.arguments import check_choice, check_number
from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula.copulas._base import Copula, Measure, Simulator
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._families._blocks import in_blocks
from skcopula.copulas._families._correlation import mean_correlation, standard_scores
from skcopula.copulas._pair_measures import kendall_from_conditionals, measure_from_cdf

# The survival form's distribution function is an alternating sum over 2**dim corners.
_MAX_SURVIVAL_DIM = 20
_CORNERS_PER_BLOCK = 2**14


class OneParameterCopula(Copula):
    """Base of the families with a single parameter `theta`.

    A family gives its limits and the `_plain_*` formulas, which know nothing of rotation.
    """

    _pairs_only: ClassVar[bool] = False
    _negative_for_pairs_only: ClassVar[bool] = False
    # The valid values of theta, as `check_number` takes them, and the part that a search covers.
    _domain: tuple[float, float, str]
    _bounds: tuple[float, float]
    _start: float
    _unit = 1.0
    _independence: float
    _guess_from = "kendall"
    _limit_hint = "The dependence is as strong as this family's search allows."

    def __init__(
        self, theta: float | None = None, *, rotation: int = 0, dim: int | None = None
    ) -> None:
        self.theta = theta
        self.rotation = rotation
        self.dim = dim

    def _plain_logpdf(self, theta: float, U: Array) -> Array:
        raise NotImplementedError

    def _plain_derivatives(self, theta: float, U: Array) -> Derivatives:
        raise NotImplementedError

    def _plain_cdf(self, theta: float, U: Array) -> Array:
        """Return the distribution function. `U` may hold ones."""
        raise NotImplementedError

    def _plain_conditional_cdf(self, theta: float, given: Array, other: Array) -> Array:
        raise NotImplementedError

    def _plain_conditional_ppf(self, theta: float, given: Array, level: Array) -> Array:
        raise NotImplementedError

    def _plain_draws(self, theta: float, V: Array) -> Array:
        """Turn uniforms into draws. The default serves pairs."""
        draws = V.copy()
        draws[:, 1] = self._plain_conditional_ppf(theta, *np.ascontiguousarray(V.T))
        return draws

    def _plain_simulator(self, V: Array) -> Callable[[float], Array]:
        """Return a map from theta to a new array of draws, as `_simulator` lays them out."""
        first, levels = np.ascontiguousarray(V.T)
        return lambda theta: np.stack([first, self._plain_conditional_ppf(theta, first, levels)])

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
        return [Parameter("theta", theta, self._start, bounds, self._unit)]

    @property
    def _theta(self) -> float:
        return check_number("theta", self.theta, *self._domain)

    @property
    def _flipped(self) -> BoolArray:
        """Flag the variables that the rotation replaces by one minus themselves."""
        if self.rotation in (90, 270):
            return np.array([self.rotation == 90, self.rotation == 270])
        return np.full(self._dim, self.rotation == 180)

    def _flip(self, U: Array) -> Array:
        if self.rotation in (0, 180):
            return 1 - U if self.rotation else U
        flipped, column = U.copy(), int(self.rotation == 270)
        flipped[:, column] = 1 - U[:, column]
        return flipped

    def _logpdf(self, U: Array) -> Array:
        theta = self._theta
        return in_blocks(lambda rows: self._plain_logpdf(theta, self._flip(rows)), U, (len(U),))

    def _derivatives(self, U: Array, names: Sequence[str]) -> Derivatives:
        logpdf, scores, slopes = self._plain_derivatives(self._theta, self._flip(U))
        slopes[:, self._flipped] *= -1
        return Derivatives(logpdf, scores[:, [0] * len(names)], slopes)

    def _cdf(self, U: Array) -> Array:
        if not self.rotation:
            return self._plain_cdf(self._theta, U)
        if U.shape[1] > 2:
            values = self._survival(1 - U)
        else:
            plain = self._plain_cdf(self._theta, self._flip(U))
            if self.rotation == 180:
                values = U[:, 0] + U[:, 1] - 1 + plain
            else:
                values = U[:, int(self.rotation == 90)] - plain
        return np.maximum(values, 0)

    def _survival(self, U: Array) -> Array:
        """Return the chance that every unrotated variable exceeds its value in a row of `U`."""
        dim = U.shape[1]
        if dim > _MAX_SURVIVAL_DIM:
            raise ValueError(
                f"With rotation=180 the cdf sums 2**{dim} terms a row, and the limit is "
                f"2**{_MAX_SURVIVAL_DIM}. Estimate it from sample() instead."
            )
        total, block = np.zeros(len(U)), max(1, _CORNERS_PER_BLOCK // len(U))
        for first in range(0, 2**dim, block):
            numbers = np.arange(first, min(first + block, 2**dim))
            chosen = (numbers[:, None] >> np.arange(dim)) & 1
            corners = np.where(chosen[:, None, :], U, 1.0).reshape(-1, dim)
            values = self._plain_cdf(self._theta, corners).reshape(len(numbers), -1)
            total += (-1.0) ** chosen.sum(axis=1) @ values
        return total

    def _conditional_cdf(self, U: Array, given: int) -> Array:
        return self._rotated_conditional(self._plain_conditional_cdf, U, given)

    def _conditional_ppf(self, U: Array, given: int) -> Array:
        return self._rotated_conditional(self._plain_conditional_ppf, U, given)

    def _rotated_conditional(
        self, plain: Callable[[float, Array, Array], Array], U: Array, given: int
    ) -> Array:
        flipped = self._flip(U)
        values = plain(self._theta, flipped[:, given], flipped[:, 1 - given])
        return 1 - values if self._flipped[1 - given] else values

    def _from_uniforms(self, V: Array) -> Array:
        theta = self._theta

        def draw(rows: Array) -> Array:
            return self._flip(self._plain_draws(theta, rows))

        # Beyond pairs a family may build a table, which every block would repeat.
        return in_blocks(draw, V, V.shape) if V.shape[1] == 2 else draw(V)

    def _simulator(self, V: Array) -> Simulator:
        plain, flipped = self._plain_simulator(V), np.flatnonzero(self._flipped)

        def simulate(copula: Self) -> Array:
            draws = plain(copula._theta)
            for row in flipped:
                np.negative(draws[row], out=draws[row])
            return draws

        return simulate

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
            partials = (functools.partial(self._conditional_cdf, given=given) for given in (0, 1))
            return kendall_from_conditionals(*partials)
        return measure_from_cdf(measure, self._cdf)

    def _guesses(self, U: Array) -> dict[str, float]:
        """Invert the rank correlation that a Gaussian copula would have on these data."""
        if not self.free_parameters().names:
            return {}
        corr = mean_correlation(standard_scores(self._flip(U)))
        angle = np.arcsin(corr) if self._guess_from == "kendall" else 3 * np.arcsin(corr / 2)
        box = self._coordinates()

        def theta_at(point: float) -> float:
            return float(np.clip(box.decode(np.array([point]))[0], *self._bounds))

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
