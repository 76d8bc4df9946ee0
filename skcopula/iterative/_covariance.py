"""The law of the estimate after h steps: Theorem 2 and Corollary 3 of Hautsch et al. (2014)."""

from typing import NamedTuple

import numpy as np

from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.fitting import warn
from skcopula._utils.parallel import with_progress
from skcopula.exceptions import IdentificationWarning
from skcopula.inference._covariance import invert_information
from skcopula.iterative._model import Model

# Differences move a typical row's log density by this much.
_STEP = 1e-4


class Curvatures(NamedTuple):
    """The scores of the rows and minus their sum's Jacobian, for step 1 and the full likelihood.

    They are in `units` in which a typical row's score is 1, for the parameters at `positions`.
    """

    positions: IntArray
    units: Array
    first_scores: Array
    scores: Array
    first_information: Array
    information: Array


class Inference(NamedTuple):
    """The covariance and bias of all parameters, and the rate at which sweeps converge."""

    covariance: Array
    bias: Array
    spectral_radius: float

    @classmethod
    def unknown(cls, size: int) -> "Inference":
        return cls(np.full((size, size), np.nan), np.full(size, np.nan), np.nan)


def measure(model: Model, values: Array, positions: IntArray, progress: bool) -> Curvatures | None:
    """Take the scores, and differences of both gradients, one-sided next to invalid values."""
    own, values = positions[positions < model.n_margin], model.off_kinks(values)

    def gradients(moved: Array) -> Array | None:
        inside = (model.limits[0] <= moved).all() and (moved <= model.limits[1]).all()
        joint = model.joint.evaluate(moved, positions) if inside else None
        alone = model.independent.evaluate(moved, own) if joint is not None else None
        if joint is None or alone is None:
            return None
        return np.array([np.append(alone.gradient, joint.gradient[len(own) :]), joint.gradient])

    joint, alone = model.joint.evaluate(values, positions), model.independent.evaluate(values, own)
    if joint is None or alone is None:
        return None
    scores = joint.scores()
    first_scores = np.hstack([alone.scores(), scores[:, len(own) :]])
    sizes = np.sqrt(np.mean(scores**2, axis=0))
    units = 1 / np.where(sizes > 0, sizes, 1.0)
    here, slopes = gradients(values), np.full((2, len(positions), len(positions)), np.nan)
    for k in with_progress(
        range(len(positions)), len(positions), "Covariance" if progress else None
    ):
        move = _STEP * units[k] * (np.arange(len(values)) == positions[k])
        sides = [gradients(values - move), here, gradients(values + move)]
        valid = [side for side in sides if side is not None]
        if len(valid) > 1:
            slopes[:, :, k] = (valid[0] - valid[-1]) * units / (_STEP * (len(valid) - 1))
    first, full = slopes
    first_scores, scores = ((rows - rows.mean(axis=0)) * units for rows in (first_scores, scores))
    return Curvatures(positions, units, first_scores, scores, first, (full + full.T) / 2)


def step_inference(
    at: Curvatures,
    names: list[str],
    blocks: list[IntArray],
    penalty: Array,
    n_steps: int,
    robust: bool,
    notes: list[str],
) -> Inference:
    """Return the law after `n_steps`. `penalty` holds its slopes and curvatures in step 1.

    The error is G K s1 + (I - G) J^-1 s, where s1 and s are the scores of step 1 and of the full
    likelihood, K and J^-1 their inverse informations, and G = Gamma^(n_steps - 1).
    """
    result, free, J = Inference.unknown(len(names)), at.positions, at.information
    slope, bend = penalty[:, free] * [at.units, at.units**2]
    own = [names[k] for k in free]
    # The sandwich of step 1 holds even where the full likelihood is not concave.
    needs_inverse = n_steps > 1 or not robust or not np.isfinite(J).all()
    inverse = invert_information(J, own, notes) if needs_inverse else np.zeros(J.shape)
    if np.isnan(inverse).any():
        return result

    turn = np.empty(len(names), dtype=int)
    for k, block in enumerate(blocks):
        turn[block] = k
    lower = np.where(turn[free][:, None] >= turn[free], J, 0.0)
    first = at.first_information + np.diag(bend)
    if max(np.linalg.cond(first, 1), np.linalg.cond(lower, 1)) > 1e10:
        message = (
            "Step 1 does not identify every parameter, so the standard errors are NaN. Hold one "
            "fixed, or choose a simpler model."
        )
        warn(message, IdentificationWarning, notes)
        return result
    gamma = np.linalg.solve(lower, lower - J)
    memory = np.linalg.matrix_power(gamma, n_steps - 1)
    of_first, of_full = memory @ np.linalg.inv(first), inverse - memory @ inverse
    if robust:
        root = at.first_scores @ of_first.T + at.scores @ of_full.T
    else:
        # If the model is right, Var s = J, and s1 is a known multiple of s plus an orthogonal rest.
        multiple = at.first_information @ inverse
        rest = (at.first_scores - at.scores @ multiple.T) @ of_first.T
        root = np.vstack([rest, ((of_first @ multiple + of_full) @ np.linalg.cholesky(J)).T])
    root = root * at.units
    result.covariance[np.ix_(free, free)] = root.T @ root
    result.bias[free] = 0.0 - at.units * (of_first @ slope)
    return result._replace(spectral_radius=float(np.abs(np.linalg.eigvals(gamma)).max()))
