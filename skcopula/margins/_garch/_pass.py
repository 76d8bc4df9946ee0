"""What a joint likelihood needs of a GARCH filter: derivatives, and the bound on gamma."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from skcopula._core.coordinates import Coordinates, Parameter
from skcopula._utils.arrays import Array
from skcopula.margins._garch._likelihood import GARCHLikelihood
from skcopula.margins._garch._recursions import variance_slopes


class GARCHPass:
    """One column's `Pass`. `gammas` holds the positions of the asymmetry terms in `values`."""

    def __init__(self, model: GARCHLikelihood, gammas: list[int], values: Array, x: Array) -> None:
        self._model, self._gammas, self._values = model, gammas, values
        self._point = _with_falls(values, gammas)
        self._shocks, self._variance = model.filter(self._point)
        self.output = self._shocks / np.sqrt(self._variance)
        self.log_jacobian = -0.5 * np.log(self._variance)

    def gradient(self, weights: Array) -> Array:
        return self.scores(weights).sum(axis=0)

    def scores(self, weights: Array) -> Array:
        regressors = self._model.regressors
        scores = self._slopes * (-0.5 * (weights * self.output + 1) / self._variance)
        scores[: len(regressors)] -= regressors * (weights / np.sqrt(self._variance))
        for k in self._gammas:
            # The reaction to a fall is alpha + gamma, or zero if that is negative.
            scores[k] *= self._values[k - 1] + self._values[k] >= 0
            scores[k - 1] += scores[k]
        return scores.T

    @cached_property
    def _slopes(self) -> Array:
        model = self._model
        _, _, reactions, beta, _ = model.split(self._point)
        filtered = self._shocks, self._variance
        return variance_slopes(
            model.regressors, model.drivers, *filtered, reactions, beta, model.state
        )


class FallCoordinates(Coordinates):
    """Moves the reaction to a fall, alpha + gamma, in place of gamma: its bound is then a face.

    `alpha_of` maps the name of each gamma to that of its alpha, which precedes it.
    """

    def __init__(self, parameters: Sequence[Parameter], alpha_of: Mapping[str, str]) -> None:
        moved, self._gammas = list(parameters), []
        for k, (alpha, gamma) in enumerate(pairwise(parameters), start=1):
            if alpha_of.get(gamma.name) == alpha.name and gamma.scale != "distance":
                moved[k] = gamma._replace(start=alpha.start + gamma.start, bounds=(0.0, np.inf))
                self._gammas.append(k)
        self._alphas = [k - 1 for k in self._gammas]
        super().__init__(moved)

    def encode(self, values: Array) -> Array:
        return super().encode(_with_falls(values, self._gammas))

    def decode(self, point: Array) -> Array:
        values = super().decode(point)
        values[self._gammas] -= values[self._alphas]
        return values

    def pull(self, derivatives: Array, point: Array) -> Array:
        moved = derivatives.copy()
        moved[..., self._alphas] -= derivatives[..., self._gammas]
        return super().pull(moved, point)

    def clip(self, values: Array) -> Array:
        """Raise any gamma below minus its alpha to that, which is how it acts."""
        values = values.copy()
        values[self._gammas] = np.maximum(values[self._gammas], 0.0 - values[self._alphas])
        return values


def _with_falls(values: Array, gammas: list[int]) -> Array:
    point = values.copy()
    for k in gammas:
        point[k] = max(values[k - 1] + values[k], 0.0)
    return point
