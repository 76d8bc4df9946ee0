"""Time a vine of Student pairs against pyvinecopulib, on one thread.

The ratio is pyvinecopulib's time for the density, or for the draws, over ours for the task named.
A task "after" a change uses the evaluator that IterativeMLE keeps, and is averaged over changes.
"""

import itertools
from functools import partial

import numpy as np
import pyvinecopulib as pv
from _timing import best_time, one_thread

from skcopula.copulas import VineCopula

N_ROWS = 500


def random_vine(dim, rng):
    """Return a regular vine whose dependence fades up the trees, with a df for every edge."""
    structure = pv.RVineStructure.sample(dim, seeds=[1])
    pairs = [
        [
            pv.Bicop(pv.BicopFamily.student, 0, np.array([[corr], [rng.uniform(3, 15)]]))
            for corr in rng.uniform(-0.3, 0.8, dim - tree) / tree
        ]
        for tree in range(1, dim)
    ]
    return pv.Vinecop.from_structure(structure=structure, pair_copulas=pairs)


def compare(dim):
    rng = np.random.default_rng(0)
    peer = random_vine(dim, rng)
    vine = VineCopula.from_pyvinecopulib(peer)
    V = rng.random((N_ROWS, dim))
    U = vine.from_uniforms(V)
    names, evaluator, moved = [p.name for p in vine._parameters()], vine._evaluator(), U.copy()

    def move_each_column():
        for column in range(dim):
            moved[:, column] **= 1.0001
            evaluator.derivatives(moved, {}, ())

    nudges, chosen = itertools.count(), names[::10]

    def move_some_edges():
        for name in chosen:
            evaluator.derivatives(moved, {name: 0.1 + 1e-6 * next(nudges)}, [name])

    gap = np.abs(vine.logpdf_derivatives(U).logpdf - np.log(peer.pdf(U))).max()
    density = best_time(partial(peer.pdf, U), 3)
    draws = best_time(partial(peer.inverse_rosenblatt, V), 3)
    print(f"\n{dim} variables, {N_ROWS} rows. The log densities differ by at most {gap:.1e}.")
    print(f"pyvinecopulib: density {1e3 * density:.0f} ms, draws {1e3 * draws:.0f} ms")
    print(f"{'':44}{'ms':>8}{'ratio':>8}")
    tasks = {
        "density": (partial(vine.logpdf, U), 1),
        "density and gradient in u": (partial(vine.logpdf_derivatives, U), 1),
        f"and in all {len(names)} parameters": (partial(vine.logpdf_derivatives, U, names), 1),
        "density and gradient after one column": (move_each_column, dim),
        "density, gradient and score after one edge": (move_some_edges, len(chosen)),
        "draws": (partial(vine.from_uniforms, V), 1),
    }
    for task, (function, calls) in tasks.items():
        seconds = best_time(function, 5 if calls == 1 else 2) / calls
        ratio = (draws if task == "draws" else density) / seconds
        print(f"{task:44}{1e3 * seconds:8.1f}{ratio:8.1f}")


if __name__ == "__main__":
    with one_thread():
        for dim in (15, 30):
            compare(dim)
