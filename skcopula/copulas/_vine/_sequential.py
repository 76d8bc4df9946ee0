"""Estimates of one pair at a time, tree by tree (Aas, Czado, Frigessi and Bakken, 2009)."""

from collections.abc import Sequence

import numpy as np

from skcopula._core.labels import default_columns
from skcopula._core.search import Evaluation, quasi_newton
from skcopula._core.search_space import SearchSpace
from skcopula._utils.arrays import Array
from skcopula.copulas._vine._evaluator import pass_through, score_rows
from skcopula.copulas._vine._links import N_LOCAL, Link, to_levels
from skcopula.copulas._vine._structure import Edge


def sequential_estimates(
    edges: Sequence[Edge], links: Sequence[Link], U: Array
) -> dict[str, float]:
    """Maximise each edge's own likelihood, on the conditionals that the earlier edges give."""
    z = score_rows(edges, U)
    estimates: dict[str, float] = {}
    for edge, link in zip(edges, links, strict=True):
        found = _fit_pair(link, z[edge.inputs[0]], z[edge.inputs[1]])
        estimates |= {f"{name}[{edge.label}]": value for name, value in found.items()}
        pass_through(edge, link, z, np.empty((1, len(U))))
    return estimates


def _fit_pair(link: Link, first: Array, second: Array) -> dict[str, float]:
    """Give the link's free parameters their estimates, and return those."""
    if None not in link.values.values():
        return {}
    guesses = link.pair._for_columns(default_columns(2))._guesses(to_levels(first, second))
    space, n_rows = SearchSpace(link.pair, guesses), len(first)
    free = [list(link.values).index(name) for name in space.names]
    outputs, local = np.empty((2, n_rows)), np.empty((N_LOCAL, n_rows))
    effects = np.empty((len(link.values), 3, n_rows))

    def move_to(point: Array) -> dict[str, float]:
        values = dict(zip(space.names, space.box.decode(point).tolist(), strict=True))
        link.assign(values)
        return values

    def evaluate(point: Array) -> Evaluation | None:
        move_to(point)
        link.forward(first, second, (False, False), outputs, local, effects)
        loglik, scores = local[0].sum(), space.box.pull(effects[free, 0].T, point)
        is_finite = np.isfinite(loglik + scores.sum())
        return Evaluation(loglik, scores.sum(axis=0), lambda: scores, n_rows) if is_finite else None

    # These are only starts: the search that follows reports on convergence and on bounds.
    with np.errstate(all="ignore"):
        return move_to(quasi_newton(evaluate, space.start, space.box, 100, 1e-3).point)
