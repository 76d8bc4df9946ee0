"""The steps after the first, each of which maximises over one block after another."""

from collections.abc import Iterator

from skcopula._utils.arrays import Array, IntArray
from skcopula.iterative._climb import BlockSearch, Top
from skcopula.iterative._layout import Layout
from skcopula.joint import Likelihood

# A block stops within 1% of the way that it has come: the square root of this.
_SHARE = 1e-4
_FINEST = 1e-7


def sweeps(
    model: Likelihood, layout: Layout, blocks: list[IntArray], start: Top, tol: float | None
) -> Iterator[Top]:
    """Yield the end of each sweep, and stop after one that rises by less than `tol`.

    A result is `converged` if every block found its maximum.
    """
    searches = [BlockSearch(model, layout, positions) for positions in blocks]
    block_tol = _FINEST if tol is None else tol / (10 * max(len(blocks), 1))
    top = start
    while True:
        before = top.loglik
        top = _sweep(searches, top.values, before, block_tol)
        if tol is not None and top.loglik - before < tol:
            # Updates can overstate a curvature, so only fresh ones may end the search.
            for search in searches:
                search.curvature = None
            top = _sweep(searches, top.values, top.loglik, block_tol)
        yield top
        if tol is not None and top.loglik - before < tol:
            return


def _sweep(searches: list[BlockSearch], values: Array, loglik: float, tol: float) -> Top:
    converged = True
    for search in searches:
        top = search.climb(values, tol, _SHARE)
        converged &= top.converged
        if top.loglik > loglik:
            values, loglik = top.values, top.loglik
    return Top(values, loglik, converged)
