"""The marginal law of a group's variables, tabulated so as to be accurate far into the tails."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import special
from scipy.interpolate import make_interp_spline

from skcopula._utils.arrays import Array
from skcopula.copulas._factor._model import FactorModel
from skcopula.copulas._factor._nodes import observed_rule
from skcopula.distributions import CubicTable, HansenLaw

# The first knots, as normal scores. They reach well past the clip of U at 1e-10, a score of 6.4.
_KNOT_SCORES = np.linspace(-7.4, 7.4, 61)
# A knot is added where the log density interpolates worse than this; that gains a factor of 64.
_TOLERANCE = 1e-5
_MAX_REFINEMENTS = 6
_TABLE_POINTS = 8193
_NEGLIGIBLE = -28.0
_PANEL_SCORES = np.linspace(-8.4, 8.4, 25)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class TabulatedLaw:
    """A law whose log density is a quintic spline in t = asinh((x - centre) / scale).

    Power tails are straight lines in t, so few knots cover many orders of magnitude.
    """

    def __init__(self, logpdf: Callable[[Array], Array], knots: Array) -> None:
        low, centre, high = np.interp([-1, 0, 1], _KNOT_SCORES, knots)
        self._centre, self._scale = centre, (high - low) / 2
        t = self._to_t(knots)
        values = logpdf(knots)
        doubtful = np.ones(len(t) - 1, dtype=bool)
        for _ in range(_MAX_REFINEMENTS):
            middle = (t[:-1] + t[1:])[doubtful] / 2
            exact = logpdf(self._to_x(middle))
            wrong = np.abs(make_interp_spline(t, values, 5)(middle) - exact) > _TOLERANCE
            wrong &= exact + np.log(self._scale * np.cosh(middle)) > _NEGLIGIBLE
            order = np.argsort(np.concatenate([t, middle]))
            flagged = np.concatenate([np.zeros(len(t), dtype=bool), wrong])[order]
            t, values = np.concatenate([t, middle])[order], np.concatenate([values, exact])[order]
            doubtful = flagged[:-1] | flagged[1:]
            if not doubtful.any():
                break
        self.knots = knots
        self._ends = t[[0, -1]]
        self._logpdf = make_interp_spline(t, values, 5)
        self._end_slopes = np.diff(values)[[0, -1]] / np.diff(t)[[0, -1]]
        scores = self._normal_scores(t)
        self._score_ends = scores[[0, -1]]
        self._t_of_score = make_interp_spline(scores, t, 5)
        self._score_of_t = make_interp_spline(t, scores, 5)

    def logpdf(self, x: Array) -> Array:
        t = self._to_t(x)
        inside = np.clip(t, *self._ends)
        return self._logpdf(inside) + (t - inside) * np.where(t < inside, *self._end_slopes)

    def logpdf_slope(self, x: Array) -> Array:
        t = np.clip(self._to_t(x), *self._ends)
        return self._logpdf(t, 1) / (self._scale * np.cosh(t))

    def cdf(self, x: Array) -> Array:
        return special.ndtr(self._score_table(self._to_t(x)))

    def from_scores(self, z: Array) -> Array:
        return self._to_x(self._t_of_score(np.clip(z, *self._score_ends)))

    @functools.cached_property
    def _score_table(self) -> CubicTable:
        """Sampling asks for millions of points, where the spline's search would dominate."""
        t = np.linspace(self._ends[0], self._ends[1], _TABLE_POINTS)
        return CubicTable(t, self._score_of_t(t), self._score_of_t(t, 1))

    def _to_t(self, x: Array) -> Array:
        return np.arcsinh((x - self._centre) / self._scale)

    def _to_x(self, t: Array) -> Array:
        return self._centre + self._scale * np.sinh(t)

    def _normal_scores(self, t: Array) -> Array:
        """Integrate the density from each end, so that both tails keep their relative accuracy."""
        nodes, weights = _panel_rule(t)
        cells = (np.exp(self._logpdf(nodes)) * np.cosh(nodes) * weights).sum(axis=-1)
        decay = np.maximum(np.abs(self._end_slopes) - 1, 1)
        beyond = np.exp(self._logpdf(self._ends)) * np.cosh(self._ends) / decay
        masses = np.concatenate([beyond[:1], cells, beyond[1:]])
        masses /= masses.sum()
        below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[-2::-1]
        scores = special.ndtri(np.minimum(below, above)) * np.where(below < above, 1, -1)
        # A gap in an observed factor's values can leave the distribution function flat.
        return np.maximum.accumulate(scores) + 1e-12 * np.arange(len(scores))


def group_margins(model: FactorModel) -> list[HansenLaw | TabulatedLaw]:
    """Return the law of X in each group."""
    margins = []
    for group in range(len(model.loadings)):
        parts = tuple((law, loading) for _, law, loading in model.latent_parts(group))
        margin, loadings = _latent_sum(model.noise, parts), model.loadings[group, model.n_latent :]
        if loadings.any():
            width = model.noise.scale / (3 * np.abs(loadings).max())
            atoms, weights = observed_rule(model.observed[:, loadings != 0], width)
            margin = _add_atoms(margin, atoms @ loadings[loadings != 0], weights)
        margins.append(margin)
    return margins


@functools.lru_cache(maxsize=256)
def _latent_sum(
    noise: HansenLaw, parts: tuple[tuple[HansenLaw, float], ...]
) -> HansenLaw | TabulatedLaw:
    """Convolve one term after another.

    With heavy tails the integrand has a peak for each term. Panels between the quantiles of both
    resolve the two peaks however far apart they are.
    """
    if not parts:
        return noise
    rest = _latent_sum(noise, parts[:-1])
    law, loading = parts[-1]
    own_edges, rest_edges = _panel_edges(law), _panel_edges(rest)

    def logpdf(x: Array) -> Array:
        moved = np.clip((x[:, None] - rest_edges) / loading, own_edges[0], own_edges[-1])
        edges = np.sort(np.hstack([moved, np.tile(own_edges, (len(x), 1))]), axis=1)
        nodes, weights = _panel_rule(edges)
        terms = law.logpdf(nodes) + rest.logpdf(x[:, None, None] - loading * nodes)
        return np.log(np.maximum((np.exp(terms) * weights).sum(axis=(1, 2)), 1e-300))

    knots = _first_knots(rest) + loading * law.from_scores(np.sign(loading) * _KNOT_SCORES)
    return TabulatedLaw(logpdf, knots)


def _add_atoms(rest: HansenLaw | TabulatedLaw, shifts: Array, weights: Array) -> TabulatedLaw:
    def logpdf(x: Array) -> Array:
        return special.logsumexp(rest.logpdf(x[:, None] - shifts), b=weights, axis=1)

    # Evenly spread rather than by quantile, so that an outlier's bump cannot fall between knots.
    spread = np.interp(_KNOT_SCORES, [-4, 0, 4], np.quantile(shifts, [0, 0.5, 1]))
    return TabulatedLaw(logpdf, _first_knots(rest) + spread)


def _first_knots(law: HansenLaw | TabulatedLaw) -> Array:
    return law.knots if isinstance(law, TabulatedLaw) else law.from_scores(_KNOT_SCORES)


def _panel_edges(law: HansenLaw | TabulatedLaw) -> Array:
    if isinstance(law, TabulatedLaw):
        return law.from_scores(_PANEL_SCORES)
    symmetric = HansenLaw(law.inv_df)
    distances = symmetric.from_scores(_PANEL_SCORES) / symmetric.scale
    return law.mode + distances * np.where(distances < 0, law.left, law.right)


def _panel_rule(edges: Array) -> tuple[Array, Array]:
    """Return Gauss-Legendre nodes and weights between the edges along the last axis."""
    half = np.diff(edges)[..., None] / 2
    return edges[..., :-1, None] + half * (1 + _NODES), half * _WEIGHTS
