"""Coordinates in which the level of a regressor does not matter.

Far from zero, a regressor is nearly collinear with its equation's constant. A penalty that moves
one coefficient at a time then sees every move as costly, and a search stops early on the ridge. So
the constant follows each coefficient, as it would if the regressor had been centred.
"""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skcopula._core.coordinates import Coordinates, Parameter
from skcopula._utils.arrays import Array, IntArray
from skcopula.joint import MarginTerm

# For each kind of constant, the kinds of coefficient whose regressors shift it.
_COEFFICIENTS = {"intercept": r"A|ar\d+|.+\.coef", "loc": r".+\.loc", "scale": r".+\.scale"}


class Level(NamedTuple):
    """The `constants` that a coefficient shifts, and its score's `size` once they follow it.

    `means` holds how far a coefficient of 1 shifts each of them, in its search coordinate.
    """

    constants: IntArray
    means: Array
    size: float


def measure_levels(
    margins: MarginTerm, equation: IntArray, kind: NDArray[np.str_]
) -> dict[int, Level]:
    """Regress the score of each coefficient on those of its constants.

    That gives the regressor's mean, with the weights that the likelihood gives the rows.
    """
    constants_of = _constants(margins, equation, kind)
    if not constants_of or (cells := margins.at(margins.start)) is None:
        return {}
    scores = cells.derivatives(np.arange(len(margins.start)), None, by_row=True)
    box = Coordinates(margins.parameters)
    in_coordinates, levels = box.pull(scores, box.encode(margins.start)), {}
    for k, constants in constants_of.items():
        own = in_coordinates[:, constants]
        if np.isfinite(own.sum() + scores[:, k].sum()):
            means: Any = np.linalg.lstsq(own, scores[:, k])[0]
            size = float(np.sqrt(np.mean((scores[:, k] - own @ means) ** 2)))
            levels[k] = Level(constants, means, size)
    return levels


def _constants(
    margins: MarginTerm, equation: IntArray, kind: NDArray[np.str_]
) -> dict[int, IntArray]:
    """Pair each coefficient with its constants. A `kind` begins with the number of its step."""
    is_shared = equation == len(margins.sample.columns)
    # A constant that can reach a lower bound, as in a VMEM, cannot absorb every shift.
    is_free = np.array([p.scale == "log" or np.isinf(p.bounds).all() for p in margins.parameters])
    found = {}
    for k, parameter in enumerate(margins.parameters):
        step, _, own = kind[k].partition(".")
        for constant, pattern in _COEFFICIENTS.items():
            if re.fullmatch(pattern, own) and np.isinf(parameter.bounds).all():
                meets = (equation == equation[k]) | is_shared | is_shared[k]
                found[k] = np.flatnonzero((kind == f"{step}.{constant}") & meets & is_free)
    return {k: constants for k, constants in found.items() if constants.size}


class CentredCoordinates(Coordinates):
    """The `box` of the parameters at `positions`, with constants that follow the coefficients.

    `replaced` holds each coefficient as the box has it, and any penalised constant. The latter
    stays as it is, since its penalty is on its own value.
    """

    def __init__(
        self,
        box: Coordinates,
        positions: IntArray,
        levels: dict[int, Level],
        replaced: dict[int, Parameter],
    ) -> None:
        self._box, self.lower, self.upper = box, box.lower, box.upper
        place = {k: here for here, k in enumerate(positions.tolist())}
        shifts: dict[int, Array] = {}
        for k in place.keys() & levels.keys():
            for constant, mean in zip(levels[k].constants.tolist(), levels[k].means, strict=True):
                if constant in place and constant not in replaced:
                    row = shifts.setdefault(place[constant], np.zeros(len(place)))
                    row[place[k]] = mean * replaced[k].unit
        self._constants = np.array(list(shifts), dtype=int)
        self._shifts = np.reshape(list(shifts.values()), (len(shifts), len(place)))

    def encode(self, values: Array) -> Array:
        return self._shifted(self._box.encode(values), 1)

    def decode(self, point: Array) -> Array:
        return self._box.decode(self._shifted(point, -1))

    def pull(self, derivatives: Array, point: Array) -> Array:
        pulled = self._box.pull(derivatives, self._shifted(point, -1))
        return pulled - pulled[..., self._constants] @ self._shifts

    def clip(self, values: Array) -> Array:
        return self._box.clip(values)

    def _shifted(self, point: Array, sign: int) -> Array:
        shifted = point.copy()
        shifted[self._constants] += sign * self._shifts @ point
        return shifted
