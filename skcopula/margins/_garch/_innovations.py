"""The log density of standardised residuals, with the derivatives that Newton's method needs."""

from typing import NamedTuple

import numpy as np

from skcopula._utils.arrays import Array
from skcopula.distributions import HansenLaw

_STEP = 2e-5


class LawDerivatives(NamedTuple):
    """Derivatives in the residual z and the shape s, per row except for the summed `ss`."""

    z: Array
    zz: Array
    s: Array
    zs: Array
    ss: Array


def law_loglik(z: Array, shape: Array) -> float:
    """Return the summed log density; `shape` is (), (inv_df,) or (inv_df, skew)."""
    if not len(shape):
        return -0.5 * float(z @ z + len(z) * np.log(2 * np.pi))
    return float(HansenLaw(*shape.tolist()).logpdf(z).sum())


def law_derivatives(z: Array, shape: Array) -> LawDerivatives:
    """Differentiate log_peak + g(r, inv_df), where r is linear in z on each side of the mode."""
    if not len(shape):
        none = np.empty((0, len(z)))
        return LawDerivatives(-z, np.full(len(z), -1.0), none, none, np.empty((0, 0)))
    level, slope, curve = _differentiated_constants(shape)
    left = (level[1] * z + level[3] < 0).astype(float)
    right = 1 - left
    basis = np.array([left * z, right * z, left, right])
    r, r_s = level[1:] @ basis, slope[:, 1:] @ basis
    r_z, r_zs = level[1:3] @ basis[2:], slope[:, 1:3] @ basis[2:]

    q, squared = shape[0], r * r
    log, damping = np.log1p(q * squared), 1 / (1 + q * squared)
    share = squared * damping
    g_r = -(1 + q) * r * damping
    g_rr = -(1 + q) * damping * (2 * damping - 1)
    g_q = log / (2 * q * q) - (1 + q) / (2 * q) * share
    g_rq = r * damping * (share - damping)
    g_qq = -log.sum() / q**3 + share.sum() / q**2 + (1 + q) / (2 * q) * (share @ share)

    s = slope[:, :1] + g_r * r_s
    s[0] += g_q
    bent = g_rr * r_s
    zs = bent * r_z + g_r * r_zs
    zs[0] += g_rq * r_z
    ss = bent @ r_s.T + len(z) * curve[..., 0] + curve[..., 1:] @ (basis @ g_r)
    mixed = r_s @ g_rq
    ss[0] += mixed
    ss[:, 0] += mixed
    ss[0, 0] += g_qq
    return LawDerivatives(g_r * r_z, g_rr * r_z * r_z, s, zs, ss)


def _constants(shape: Array) -> Array:
    """Return the log peak, then r's slopes and intercepts on the left and on the right."""
    law = HansenLaw(*shape.tolist())
    left, right, mode = law.left, law.right, law.mode
    return np.array([law.log_peak, 1 / left, 1 / right, -mode / left, -mode / right])


def _differentiated_constants(shape: Array) -> tuple[Array, Array, Array]:
    """Return `_constants` with two orders of derivatives, by differences since no row enters."""
    moves = _STEP * np.eye(len(shape))
    level = _constants(shape)
    above = np.array([_constants(shape + move) for move in moves])
    below = np.array([_constants(shape - move) for move in moves])
    bends = above + below - 2 * level
    curve = np.eye(len(shape))[..., None] * bends
    if len(shape) == 2:
        diagonal = _constants(shape + _STEP) + _constants(shape - _STEP) - 2 * level
        curve[0, 1] = curve[1, 0] = (diagonal - bends.sum(axis=0)) / 2
    return level, (above - below) / (2 * _STEP), curve / _STEP**2
