"""The density of two of a copula's variables, with the others integrated out."""

from typing import Any

import numpy as np
from scipy import special, stats

from skcopula._core.tables import CLIP
from skcopula._utils.arrays import Array
from skcopula._utils.seeds import Seed
from skcopula.copulas import as_copula
from skcopula.joint import checked_draws

_DRAWS = 400_000
# The draws are binned in normal scores, far more finely than the kernel is wide.
_EDGES = np.linspace(-5, 5, 401)
_BANDWIDTH = 0.15


def pair_density(
    copula: Any, n_columns: int, pair: list[int], u: Array, v: Array, seed: Seed
) -> tuple[Array, bool]:
    """Return the density with a row per `v` and a column per `u`, and whether it is exact."""
    U = np.clip(np.stack(np.meshgrid(u, v), axis=-1).reshape(-1, 2), CLIP, 1 - CLIP)
    logpdf = _exact_logpdf(copula, n_columns, pair, U)
    if logpdf is None:
        return _smoothed_draws(checked_draws(copula, _DRAWS, seed, n_columns)[:, pair], u, v), False
    return np.exp(logpdf).reshape(len(v), len(u)), True


def _exact_logpdf(copula: Any, n_columns: int, pair: list[int], U: Array) -> Array | None:
    if n_columns == 2 and hasattr(copula, "logpdf"):
        try:
            return np.asarray(copula.logpdf(U[:, pair]))
        except NotImplementedError:
            return None
    return as_copula(copula)._marginal_logpdf(pair, U)


def _smoothed_draws(draws: Array, u: Array, v: Array) -> Array:
    """Return a kernel estimate in normal scores, shrunk so that the margins stay uniform."""
    scores = special.ndtri(stats.rankdata(draws, axis=0) / (len(draws) + 1))
    shares = np.histogram2d(scores[:, 0], scores[:, 1], _EDGES)[0] / len(draws)
    centres = np.sqrt(1 - _BANDWIDTH**2) * (_EDGES[1:] + _EDGES[:-1]) / 2
    across, up = (
        stats.norm.pdf(z, centres, _BANDWIDTH) / stats.norm.pdf(z)
        for z in (special.ndtri(np.clip(levels, CLIP, 1 - CLIP))[:, None] for levels in (u, v))
    )
    return np.asarray(up @ shares.T @ across.T)
