"""Draws of a factor model from fixed uniforms."""

import functools

import numpy as np
from scipy import special

from skcopula._utils.arrays import Array
from skcopula.copulas._factor._margins import group_margins
from skcopula.copulas._factor._model import FactorModel
from skcopula.distributions import CubicTable, HansenLaw, score_grid

# Quantiles are then right to about 1e-6, far below any simulation error.
_SCORES = score_grid(nodes_per_unit=16)


class FixedDraws:
    """Holds the normal scores of the uniforms `V`, from which any law's draws are a table look-up.

    The columns of `V` drive the latent variables, then the noise; with `picks_rows` the last one
    picks a row of the observed factors.
    """

    def __init__(self, V: Array, picks_rows: bool) -> None:
        self._picks = V[:, -1].copy() if picks_rows else None
        self._scores = np.ascontiguousarray(V[:, : V.shape[1] - picks_rows].T)
        self._scores = special.ndtri(self._scores)

    def of(self, model: FactorModel) -> Array:
        """Return the model's X, a row per variable."""
        variables = [_quantiles(law)(self._scores[k]) for k, law in enumerate(model.laws)]
        if self._picks is not None:
            variables += list(model.observed[(self._picks * len(model.observed)).astype(np.intp)].T)
        X = _quantiles(model.noise)(self._scores[model.n_latent :])
        for group, loadings in enumerate(model.loadings):
            common = sum(loadings[k] * variables[k] for k in np.flatnonzero(loadings))
            for column in np.flatnonzero(model.groups == group):
                X[column] += common
        return X


def copula_draws(model: FactorModel, V: Array) -> Array:
    """Return draws with uniform margins, a row each."""
    X = FixedDraws(V, model.has_observed).of(model)
    margins = group_margins(model)
    return np.column_stack([margins[g].cdf(x) for g, x in zip(model.groups, X, strict=True)])


@functools.lru_cache(maxsize=16)
def _quantiles(law: HansenLaw) -> CubicTable:
    values = law.from_scores(_SCORES)
    slopes = np.exp(-(_SCORES**2) / 2 - law.logpdf(values)) / np.sqrt(2 * np.pi)
    return CubicTable(_SCORES, values, slopes)
