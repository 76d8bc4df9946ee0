"""The law of the estimate after h steps: Theorem 2 and Corollary 3 of Hautsch et al. (2014)."""

from typing import NamedTuple

import numpy as np

from skcopula._core.influence import covariance_of, invert_information
from skcopula._core.search import Evaluation
from skcopula._utils.arrays import Array, BoolArray, IntArray
from skcopula._utils.fitting import warn
from skcopula._utils.parallel import with_progress
from skcopula.exceptions import IdentificationWarning
from skcopula.joint import Likelihood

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


def measure(
    model: Likelihood, values: Array, support: BoolArray, free: BoolArray, progress: bool
) -> Curvatures | None:
    """Take the scores, and differences of both gradients, one-sided next to invalid values."""
    moves = _moves(model, values, support, free)
    moved, independent = np.flatnonzero(moves.any(axis=1)), Likelihood(model.margins)
    own, size = moved[moved < model.n_margin], moves.shape[1]

    def evaluate(trial: Array) -> tuple[Evaluation, Evaluation] | None:
        inside = (model.limits[0] <= trial).all() and (trial <= model.limits[1]).all()
        joint = model.evaluate(trial, moved) if inside else None
        alone = joint and independent.evaluate(trial, own)
        return (alone, joint) if alone and joint else None

    def both(alone: Array, joint: Array) -> Array:
        """Step 1 has the margins' derivatives under independence, and the copula's of the whole."""
        return np.array([np.concatenate([alone, joint[..., len(own) :]], axis=-1), joint])

    if (here := evaluate(values)) is None:
        return None
    scores = both(*(at.scores() for at in here)) @ moves[moved]
    sizes = np.sqrt(np.mean(scores[1] ** 2, axis=0))
    units = 1 / np.where(sizes > 0, sizes, 1.0)
    moves, slopes = moves * units, np.full((2, len(moved), size), np.nan)
    for k in with_progress(range(size), size, "Covariance" if progress else None):
        sides = [
            evaluate(values - _STEP * moves[:, k]),
            here,
            evaluate(values + _STEP * moves[:, k]),
        ]
        valid = [both(side[0].gradient, side[1].gradient) for side in sides if side is not None]
        if len(valid) > 1:
            slopes[:, :, k] = (valid[0] - valid[-1]) / (_STEP * (len(valid) - 1))
    first, full = moves[moved].T @ slopes
    first_scores, scores = (scores - scores.mean(axis=1, keepdims=True)) * units
    return Curvatures(np.flatnonzero(free), units, first_scores, scores, first, (full + full.T) / 2)


def _moves(model: Likelihood, values: Array, support: BoolArray, free: BoolArray) -> Array:
    """Return how all values (rows) move with each free one: one on a bound follows that bound."""
    moves, chosen = np.eye(len(values))[:, free], np.flatnonzero(support[: model.n_margin])
    box = model.coordinates(chosen)
    slopes = box.jacobian(box.encode(values[chosen]))[:, free[chosen]]
    moves[chosen, : slopes.shape[1]] = slopes @ np.linalg.inv(slopes[free[chosen]])
    return moves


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
    result.covariance[np.ix_(free, free)] = covariance_of(root * at.units)
    result.bias[free] = 0.0 - at.units * (of_first @ slope)
    return result._replace(spectral_radius=float(np.abs(np.linalg.eigvals(gamma)).max()))
