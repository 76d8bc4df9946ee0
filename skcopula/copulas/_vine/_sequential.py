"""Estimates of one pair at a time, tree by tree (Aas, Czado, Frigessi and Bakken, 2009)."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize

from skcopula._utils.arrays import Array
from skcopula.copulas._vine._evaluator import pass_through, score_rows
from skcopula.copulas._vine._links import N_LOCAL, Link, to_levels
from skcopula.copulas._vine._pairs import coordinates_of, guesses_of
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
    starts = guesses_of(link.pair, to_levels(first, second))
    if not starts:
        return {}
    box, n_rows = coordinates_of(link.pair), len(first)
    free = [list(link.values).index(name) for name in starts]
    limits = np.transpose([link.parameters[k].bounds for k in free])
    outputs, local = np.empty((2, n_rows)), np.empty((N_LOCAL, n_rows))
    effects = np.empty((len(link.values), 3, n_rows))

    def move_to(point: Array) -> dict[str, float]:
        values = dict(zip(starts, np.clip(box.decode(point), *limits).tolist(), strict=True))
        link.assign(values)
        return values

    def loss(point: Array) -> tuple[float, Array]:
        move_to(point)
        link.forward(first, second, (False, False), outputs, local, effects)
        return -local[0].mean(), -effects[free, 0].mean(axis=1) @ box.jacobian(point)

    start = box.encode(np.clip(list(starts.values()), *limits))
    bounds = optimize.Bounds(box.lower, box.upper)
    # These are only starts: the search that follows reports on convergence and on bounds.
    with np.errstate(all="ignore"):
        found = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds)
    return move_to(found.x)
