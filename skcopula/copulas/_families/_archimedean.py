"""What follows from a generator: the cdf C(u) = psi(sum(phi(u_i))), and draws in any dimension.

The frailties of the Frank, Joe and AMH families are integers, so draws through them jump as theta
moves. Instead, the vector phi(U) is drawn as a radius R times an independent uniform point of the
simplex (McNeil and Neslehova, 2009). R has the density r**(d-1) |psi^(d)(r)| / (d-1)!, so its
quantiles are continuous in theta, and the point does not depend on theta at all.
"""

from collections.abc import Callable
from typing import Self

import numpy as np
from scipy import interpolate, special

from skcopula._core.parts import unchecked
from skcopula._utils.arrays import Array
from skcopula.copulas._base import Simulator
from skcopula.copulas._families._log_space import log_sum_exp
from skcopula.copulas._families._one_parameter import OneParameterCopula
from skcopula.copulas._families._rotation import rotated

# The radius is tabulated at dim * phi(u) for these u, which come within 1e-14 of 1 and of 0.
_KNOTS = special.expit(np.sinh(np.linspace(4.17, -4.17, 1025)))
_NODES, _WEIGHTS = special.roots_sh_legendre(2)
# Newton's method doubles the digits, so the error after a step this small is rounding error.
_LAST_STEP = 1e-8
_MAX_STEPS = 100


class ArchimedeanCopula(OneParameterCopula):
    """Base of the Archimedean families whose later variables have no closed conditional quantile.

    Arguments t of psi are passed as logarithms: under strong dependence they underflow.
    """

    def _log_phi(self, theta: float, u: Array) -> Array:
        raise NotImplementedError

    def _psi(self, theta: float, log_t: Array) -> Array:
        raise NotImplementedError

    def _log_psi_derivative(self, theta: float, log_t: Array, order: int) -> Array:
        """Return the logarithm of the size of a derivative of psi, of order 2 or more."""
        raise NotImplementedError

    @rotated
    def cdf(self, U: Array) -> Array:
        theta = self._theta
        with np.errstate(divide="ignore"):  # phi(1) is 0.
            return self._psi(theta, log_sum_exp(self._log_phi(theta, np.ascontiguousarray(U.T))))

    @rotated
    def from_uniforms(self, V: Array) -> Array:
        if V.shape[1] == 2:
            return unchecked(super().from_uniforms)(V)
        log_t = -ArchimedeanCopula._simulator(self, V)(self)
        return np.ascontiguousarray(self._psi(self._theta, log_t).T)

    @rotated
    def _simulator(self, V: Array) -> Simulator:
        if V.shape[1] == 2:
            return super()._simulator(V)
        # A table is read several times faster at sorted levels.
        order = np.argsort(-V[:, 0])
        logits, directions = -special.logit(V[order, 0]), -_log_simplex(V[:, 1:])

        def simulate(copula: Self) -> Array:
            log_radii = np.empty(len(order))
            log_radii[order] = self._log_radii(copula._theta, len(directions), logits)
            return directions - log_radii

        return simulate

    def _log_radii(self, theta: float, dim: int, logits: Array) -> Array:
        """Return the quantiles of log R at the levels that have these logits."""
        knots = np.log(dim) + self._log_phi(theta, _KNOTS)
        widths = np.diff(knots)
        nodes = (knots[:-1, None] + widths[:, None] * _NODES).ravel()
        log_density = dim * nodes + self._log_psi_derivative(theta, nodes, dim)
        masses = widths * (np.exp(log_density - log_density.max()).reshape(-1, 2) @ _WEIGHTS)
        below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[-2::-1]
        inside = np.minimum(below, above) > 1e-100
        levels, first = np.unique(np.log(below[inside] / above[inside]), return_index=True)
        quantile = interpolate.PchipInterpolator(levels, knots[1:-1][inside][first])
        return quantile(np.clip(logits, levels[0], levels[-1]))


def newton_from_above(step_at: Callable[[Array], Array], start: Array) -> Array:
    """Return the roots of convex increasing functions, given their Newton steps.

    From a start above the root every step stays above it, so no safeguard is needed.
    """
    for _ in range(_MAX_STEPS):
        step = step_at(start)
        start -= step
        if step.max() < _LAST_STEP:
            break
    return start


def _log_simplex(V: Array) -> Array:
    """Break a stick at each column of uniforms, and return the logs of the pieces, a row each."""
    kept = np.log(V.T, order="C") / np.arange(V.shape[1], 0, -1)[:, None]
    pieces = np.zeros((len(kept) + 1, len(V)))
    np.cumsum(kept, axis=0, out=pieces[1:])
    pieces[:-1] += np.log(-np.expm1(kept))
    return pieces
