"""Step 1 of iterative GLS: least squares under SCAD, equation by equation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula.iterative._scad import SCAD, solve_scad

# Multiples of the strength that puts every coefficient on its target.
_PATH = np.geomspace(1, 0.003, 30)
_HELD_OUT = 0.2
_MOST_DOUBLINGS = 30


class Equation(NamedTuple):
    """A regression on standardised data. `owner` numbers each coefficient's penalty, or is -1."""

    y: Array
    Z: Array
    owner: IntArray
    target: Array

    def rows(self, chosen: slice) -> "Equation":
        return self._replace(y=self.y[chosen], Z=self.Z[chosen])

    def refit(self, kept: BoolArray) -> Array:
        """Return the least-squares coefficients, with all but the `kept` on their targets."""
        values = np.where(kept, 0.0, self.target)
        values[kept] = np.linalg.lstsq(self.Z[:, kept], self.y - self.Z @ values)[0]
        return values

    def loss(self, values: Array) -> float:
        return float(np.mean((self.y - self.Z @ values) ** 2))


class _Path:
    """The supports that SCAD reaches from least squares, for any strengths."""

    def __init__(self, equation: Equation, penalties: Sequence[SCAD]) -> None:
        self.equation = equation
        self._start = equation.refit(np.ones(len(equation.owner), dtype=bool))
        self.variance = equation.loss(self._start)
        self._curvature = equation.Z.T @ equation.Z / (len(equation.y) * self.variance)
        self._a = np.array([*(penalty.a for penalty in penalties), 3.7])[equation.owner]
        self.converged = True

    def strongest(self, alphas: Array, number: int) -> float:
        """Return a strength that puts all of one penalty's coefficients on their targets."""
        own = self.equation.owner == number
        distance = np.where(own, self._start - self.equation.target, 0)
        alpha = float(np.abs([distance, self._curvature @ distance]).max())
        # That can fall short, as the other coefficients move too.
        for _ in range(_MOST_DOUBLINGS):
            if not self.kept(_with(alphas, number, alpha))[own].any():
                break
            alpha *= 2
        return alpha

    def kept(self, alphas: Array) -> BoolArray:
        alpha, target = np.append(alphas, 0.0)[self.equation.owner], self.equation.target
        flat = np.zeros(len(alpha))
        values, converged = solve_scad(
            self._curvature, flat, self._start, alpha, self._a, target=target, tol=1e-7
        )
        self.converged &= converged
        return (alpha == 0) | (values != target)

    def bic(self, alphas: Array) -> float:
        kept, n = self.kept(alphas), len(self.equation.y)
        return float(
            n * np.log(self.equation.loss(self.equation.refit(kept))) + np.log(n) * kept.sum()
        )


def select(
    equations: Sequence[Equation], penalties: Sequence[SCAD]
) -> tuple[list[BoolArray], Array, bool]:
    """Return the coefficients kept, the strengths by penalty and equation, and convergence.

    Penalties are tuned in their order, each with the later untuned ones switched off.
    """
    paths = [_Path(equation, penalties) for equation in equations]
    given = [0.0 if isinstance(penalty.alpha, str) else penalty.alpha for penalty in penalties]
    alphas = np.tile(np.array(given, dtype=float), (len(paths), 1))
    for number, penalty in enumerate(penalties):
        if penalty.alpha == "holdout":
            alphas[:, number] = _by_holdout(equations, penalties, alphas, number)
        elif penalty.alpha == "bic":
            for path, own in zip(paths, alphas, strict=True):
                grid = path.strongest(own, number) * _PATH
                own[number] = min(grid, key=lambda alpha: path.bic(_with(own, number, alpha)))
    kept = [path.kept(own) for path, own in zip(paths, alphas, strict=True)]
    return kept, alphas.T, all(path.converged for path in paths)


def _by_holdout(
    equations: Sequence[Equation], penalties: Sequence[SCAD], alphas: Array, number: int
) -> float:
    split = round(len(equations[0].y) * (1 - _HELD_OUT))
    paths = [_Path(equation.rows(slice(split)), penalties) for equation in equations]

    def loss(alpha: float) -> float:
        total = 0.0
        for path, equation, own in zip(paths, equations, alphas, strict=True):
            values = path.equation.refit(path.kept(_with(own, number, alpha)))
            total += equation.rows(slice(split, None)).loss(values) / path.variance
        return total

    strongest = max(path.strongest(own, number) for path, own in zip(paths, alphas, strict=True))
    return min(strongest * _PATH, key=loss)


def _with(alphas: Array, number: int, alpha: float) -> Array:
    return np.where(np.arange(len(alphas)) == number, alpha, alphas)
