"""The innermost integral of the density: one latent variable, for each row.

The integrand is a product of a law's density and one noise density per column. It is sharply
peaked when the columns are many, and has several peaks when they are few and far apart. So each
row gets its own Gauss-Legendre panels. They march outwards from the peak, as wide as the local
curvature allows, until a bound shows that nothing ahead can matter.
"""

import math

import numpy as np

from skcopula._utils.arrays import Array, kernel_ready
from skcopula._utils.jit import kernel
from skcopula.distributions import HansenLaw

_NODES, _WEIGHTS = (np.array(part) for part in np.polynomial.legendre.leggauss(8))
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
# A panel spans this many standard deviations of the narrowest peak that it could hold,
_PANEL_SPAN = 4.0
# and at most this share of the distance to a pole of the t densities in the complex plane.
_POLE_SHARE = 0.8
_NEGLIGIBLE = 18.0
_AT_PEAK = 1e-7
_MAX_PANELS = 100_000


def integrate_line(
    residuals: Array, loadings: Array, law: HansenLaw, noise: HansenLaw, with_slopes: bool
) -> tuple[Array, Array]:
    """Return, by row, log of the integral of law(f) prod_j noise(residual_j - loading_j f) over f.

    Second come the posterior means of s_j and of f s_j, where s_j is the slope of the log noise
    density: an array of shape (rows, columns, 2), or (rows, 0, 2) without `with_slopes`.
    """
    n_rows, n_columns = residuals.shape
    logs, means = np.empty(n_rows), np.zeros((n_rows, n_columns * with_slopes, 2))
    # The variable's own density enters as a last column, with a residual of zero.
    centred = np.column_stack([residuals - noise.mode, np.full(n_rows, -law.mode)])
    # A tiny inverse df stands in for the normal, to rounding, and saves a second code path.
    shapes = np.array([[1 / s.left, 1 / s.right, max(s.inv_df, 1e-15)] for s in (noise, law)])
    _integrate_rows(kernel_ready(centred), np.append(loadings, -1.0), shapes, logs, means)
    return logs + n_columns * noise.log_peak + law.log_peak, means


@kernel
def _integrate_rows(
    residuals: Array, loadings: Array, shapes: Array, logs: Array, means: Array
) -> None:
    heights, excess = np.empty(len(_NODES)), np.empty(len(_NODES))
    for row in range(len(residuals)):
        r, mean = residuals[row], means[row]
        start = _find_peak(r, loadings, shapes)
        level, total = -np.inf, 0.0  # The integral so far is total * exp(level).
        for direction in (1.0, -1.0):
            f = start
            for _ in range(_MAX_PANELS):
                width, bound = _survey(r, loadings, shapes, f, direction)
                if total > 0 and bound < level + math.log(total) - _NEGLIGIBLE:
                    break
                end = f + direction * width
                highest = _log_heights(r, loadings, shapes, f, end, heights, excess)
                if highest > level:
                    shrink, level = math.exp(level - highest), highest
                    total *= shrink
                    for j in range(len(mean)):
                        mean[j, 0] *= shrink
                        mean[j, 1] *= shrink
                for i in range(len(_NODES)):
                    heights[i] = math.exp(heights[i] - level) * _WEIGHTS[i] * abs(end - f)
                    total += heights[i]
                for j in range(len(mean)):
                    for i in range(len(_NODES)):
                        node = f + (end - f) * _NODES[i]
                        gap = r[j] - loadings[j] * node
                        slope = -heights[i] * gap * _precision(gap, shapes, 0)
                        mean[j, 0] += slope
                        mean[j, 1] += slope * node
                f = end
        logs[row] = level + math.log(total)
        for j in range(len(mean)):
            mean[j, 0] /= total
            mean[j, 1] /= total


@kernel
def _precision(gap: float, shapes: Array, law: int) -> float:
    square = shapes[law, 0] ** 2 if gap < 0 else shapes[law, 1] ** 2
    return (1 + shapes[law, 2]) * square / (1 + shapes[law, 2] * square * gap * gap)


@kernel
def _find_peak(r: Array, loadings: Array, shapes: Array) -> float:
    """Take a few steps of reweighted least squares. A poor start costs time, never accuracy."""
    f, last = 0.0, len(r) - 1
    for step in range(3):
        pull, weight = 0.0, 0.0
        for j in range(len(r)):
            gap = r[j] - loadings[j] * f if step else 0.0
            precision = _precision(gap, shapes, 1 if j == last else 0)
            pull += precision * loadings[j] * r[j]
            weight += precision * loadings[j] ** 2
        f = pull / weight
    return f


@kernel
def _survey(
    r: Array, loadings: Array, shapes: Array, f: float, direction: float
) -> tuple[float, float]:
    """Return the next panel's width, and a bound on the log of all that lies ahead of `f`."""
    curvature, nearness, bound, excess, width, last = 0.0, 0.0, 0.0, 0.0, np.inf, len(r) - 1
    for j in range(len(r)):
        law = 1 if j == last else 0
        gap, inv_df = r[j] - loadings[j] * f, shapes[law, 2]
        to_peak = direction * gap / loadings[j] if loadings[j] != 0 else -np.inf
        side = gap if abs(to_peak) > _AT_PEAK else -direction * loadings[j]
        inverse_scale = shapes[law, 0] if side < 0 else shapes[law, 1]
        # A skewed density has a kink at its peak, so a panel must end there.
        if to_peak > _AT_PEAK and shapes[law, 0] != shapes[law, 1]:
            width = min(width, to_peak)
        term = inv_df * (gap * inverse_scale) ** 2
        sharpness = (loadings[j] * inverse_scale) ** 2 / (1 + term)
        curvature += (1 + inv_df) * sharpness
        nearness = max(nearness, inv_df * sharpness)
        if law == 1 or excess > 1e200:
            bound -= (0.5 + 0.5 / shapes[0, 2]) * math.log1p(excess)
            excess = 0.0
        if to_peak < 0:  # A peak that lies ahead counts at its full height.
            excess += term + excess * term
    # The law's mass ahead is at most about its density times 1 + |f|.
    bound += math.log1p(abs(f)) + 1 - (0.5 + 0.5 / shapes[1, 2]) * math.log1p(excess)
    return min(width, _PANEL_SPAN / math.sqrt(curvature), _POLE_SHARE / math.sqrt(nearness)), bound


@kernel
def _log_heights(
    r: Array, loadings: Array, shapes: Array, start: float, end: float, out: Array, excess: Array
) -> float:
    """Fill `out` with the log integrand at a panel's nodes, and return the highest.

    The columns' terms are multiplied up as an excess over one, so that a single log serves many.
    """
    last = len(r) - 1
    for i in range(len(out)):
        out[i], excess[i] = 0.0, 0.0
    for j in range(len(r)):
        law = 1 if j == last else 0
        left, right, inv_df = shapes[law, 0], shapes[law, 1], shapes[law, 2]
        origin, run = r[j] - loadings[j] * start, loadings[j] * (end - start)
        largest = 0.0
        for i in range(len(_NODES)):
            gap = origin - run * _NODES[i]
            term = inv_df * (gap * (left if gap < 0 else right)) ** 2
            excess[i] += term + excess[i] * term
            largest += excess[i]
        if j >= last - 1 or largest > 1e200:
            for i in range(len(_NODES)):
                out[i] -= (0.5 + 0.5 / inv_df) * math.log1p(excess[i])
                excess[i] = 0.0
    highest = -np.inf
    for i in range(len(out)):
        highest = max(highest, out[i])
    return highest
