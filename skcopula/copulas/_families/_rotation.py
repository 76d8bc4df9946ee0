"""Rotations, which replace some variables of a copula by one minus themselves."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from skcopula._core.parts import Method
from skcopula._utils.arrays import Array
from skcopula.copulas._checks import Formula, checked
from skcopula.copulas._derivatives import Derivatives
from skcopula.copulas._families._blocks import in_blocks

# The survival form's distribution function is an alternating sum over 2**dim corners.
_MAX_SURVIVAL_DIM = 20
_CORNERS_PER_BLOCK = 2**14


def rotated(formula: Method) -> Method:
    """Do as `checked` for a formula of the unrotated family, and apply the copula's `rotation`."""
    turn = _TURNS[formula.__name__]

    @functools.wraps(formula)
    def method(self: Any, *args: Any, **kwargs: Any) -> Any:
        plain = self._replace(rotation=0) if self.rotation else self
        return turn(functools.partial(formula, plain), self.rotation, *args, **kwargs)

    return cast(Method, method if turn is _simulator else checked(method))


def _flipped_columns(rotation: int, dim: int) -> list[int]:
    """Return the variables that a rotation reverses."""
    return {0: [], 90: [0], 180: list(range(dim)), 270: [1]}[rotation]


def flip(U: Array, rotation: int) -> Array:
    """Return `U` with those variables reversed."""
    if rotation in (0, 180):
        return 1 - U if rotation else U
    flipped, column = U.copy(), int(rotation == 270)
    flipped[:, column] = 1 - U[:, column]
    return flipped


def _logpdf(plain: Formula, rotation: int, U: Array) -> Array:
    return in_blocks(lambda rows: plain(flip(rows, rotation)), U, (len(U),))


def _derivatives(plain: Formula, rotation: int, U: Array, names: Sequence[str]) -> Derivatives:
    derivatives = plain(flip(U, rotation), names)
    derivatives.slopes[:, _flipped_columns(rotation, U.shape[1])] *= -1
    return derivatives


def _cdf(plain: Formula, rotation: int, U: Array) -> Array:
    """The formula must take ones, which the corners of the survival form hold."""
    if not rotation:
        return plain(U)
    if U.shape[1] > 2:
        values = _survival(plain, 1 - U)
    elif rotation == 180:
        values = U[:, 0] + U[:, 1] - 1 + plain(1 - U)
    else:
        values = U[:, int(rotation == 90)] - plain(flip(U, rotation))
    return np.maximum(values, 0)


def _survival(cdf: Formula, U: Array) -> Array:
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
        total += (-1.0) ** chosen.sum(axis=1) @ cdf(corners).reshape(len(numbers), -1)
    return total


def _conditional(plain: Formula, rotation: int, U: Array, *, given: int) -> Array:
    values = plain(flip(U, rotation), given=given)
    return 1 - values if 1 - given in _flipped_columns(rotation, 2) else values


def _draws(plain: Formula, rotation: int, V: Array) -> Array:
    def draw(rows: Array) -> Array:
        return flip(plain(rows), rotation)

    # Beyond pairs a family may build a table, which every block would repeat.
    return in_blocks(draw, V, V.shape) if V.shape[1] == 2 else draw(V)


def _simulator(plain: Formula, rotation: int, V: Array) -> Formula:
    """The formula's simulator must return a new array each time."""
    unrotated = plain(V)

    def simulate(copula: Any) -> Array:
        draws = unrotated(copula._replace(rotation=0))
        for row in _flipped_columns(rotation, len(draws)):
            np.negative(draws[row], out=draws[row])
        return draws

    return simulate


_TURNS: dict[str, Callable[..., Any]] = {
    "logpdf": _logpdf,
    "cdf": _cdf,
    "logpdf_derivatives": _derivatives,
    "conditional_cdf": _conditional,
    "conditional_ppf": _conditional,
    "from_uniforms": _draws,
    "_simulator": _simulator,
}
