"""A product quadrature rule over the factors that link different groups."""

import math

import numpy as np

from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.fitting import warn
from skcopula.copulas._factor._model import FactorModel
from skcopula.copulas._factor._nodes import compress, observed_rule, sinh_rule, t_quantile
from skcopula.exceptions import AccuracyWarning

_MAX_NODES = 2**19
# Beyond this coarsening of the wanted steps, errors can exceed 1e-4.
_TOLERATED_COARSENING = 2.5
_WIDEST_STEP = 0.15
_ROW_SHIFTS = 64


class QuadratureTooLarge(ValueError):
    """Exact dependence would need more points than the limit."""


def shared_rule(
    model: FactorModel, linked: IntArray, rarest: float, differenced: bool
) -> tuple[Array, Array]:
    """Return what the `linked` and observed factors add to each group (rows), and the weights.

    The rule resolves quantiles down to the level `rarest`. If `differenced`, it is for the
    difference of two independent draws of the factors.
    """
    coarsening = 0.5 if len(linked) == 1 else 1.0
    while True:
        rules = [_latent_rule(model, k, rarest, differenced, coarsening) for k in linked]
        if model.has_observed:
            rules.append(_observed_rule(model, differenced, coarsening))
        size = math.prod(len(weights) for _, weights in rules)
        if size <= _MAX_NODES:
            break
        coarsening *= 1.2
        if coarsening > 8:
            raise QuadratureTooLarge(
                f"Exact dependence between groups needs over {_MAX_NODES} nodes for "
                f"{len(rules)} common factors at these loadings. Simulate instead: measure the "
                "draws of sample(), or in SMM give n_simulations a number."
            )
    if coarsening > _TOLERATED_COARSENING:
        message = "With this many common factors, dependence between groups may be off by 0.001."
        warn(message, AccuracyWarning)

    locations, weights = np.zeros((len(model.loadings), 1)), np.ones(1)
    for shifts, masses in rules:
        locations = (locations[:, :, None] + shifts[:, None, :]).reshape(len(locations), -1)
        weights = np.outer(weights, masses).ravel()
    return locations, weights


def _latent_rule(
    model: FactorModel, k: int, rarest: float, differenced: bool, coarsening: float
) -> tuple[Array, Array]:
    law, loadings = model.laws[k], model.loadings[:, k]
    # Out to the rarest quantile, neighbouring nodes must lie closer than the noise's scale.
    reach = np.abs(loadings).max() * max(law.left, law.right) * t_quantile(law.inv_df, rarest)
    step = coarsening * min(_WIDEST_STEP, 0.6 * _resolution(model) / reach)
    nodes, weights = sinh_rule(law, step, rarest * 1e-4)
    if differenced:
        gaps = np.subtract.outer(nodes, nodes).ravel()
        bins = np.arcsinh(gaps / law.scale) / (2 * step)
        nodes, weights = compress(gaps, np.outer(weights, weights).ravel(), bins)
    return np.outer(loadings, nodes), weights


def _observed_rule(model: FactorModel, differenced: bool, coarsening: float) -> tuple[Array, Array]:
    loadings = model.loadings[:, model.n_latent :]
    width = coarsening * _resolution(model) / max(np.abs(loadings).max(), 1e-100)
    rows, weights = observed_rule(model.observed, width)
    if differenced and rows.shape[1] == 1:
        gaps = np.subtract.outer(rows, rows).ravel()
        nodes, weights = compress(gaps, np.outer(weights, weights).ravel(), gaps / width)
        rows = nodes[:, None]
    elif differenced:
        # All pairs of periods would be too many, so each meets a few others, evenly spaced.
        count = min(len(rows), math.ceil(_ROW_SHIFTS / coarsening**2))
        shifts = np.linspace(0, len(rows), count + 2)[1:-1].astype(int)
        rows = np.concatenate([rows - np.roll(rows, shift, axis=0) for shift in shifts])
        weights = np.full(len(rows), 1 / len(rows))
    return loadings @ rows.T, weights


def _resolution(model: FactorModel) -> float:
    return max(min(model.noise.left, model.noise.right), model.noise.scale / 4)
