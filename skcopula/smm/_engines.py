"""The two ways to get a copula's moments: from fixed draws, or exactly."""

from typing import Any

import numpy as np
from scipy import sparse

from skcopula._utils.arrays import Array
from skcopula._utils.parallel import run_tasks
from skcopula._utils.seeds import open_uniforms
from skcopula.copulas import Copula, as_copula, distinct_pairs
from skcopula.dependence import Ranked, RankMoments, rank_rows

# A fit holds about three arrays of this many doubles: the draws' scores, values and ranks.
_MAX_UNIFORMS = 400_000_000
_BYTES_PER_UNIFORM = 24
# Uniforms per task: a smaller one costs less than handing it to a worker.
# Each task has its own seed, so changing this changes seeded results.
_TASK_UNIFORMS = 2**20


def check_uniforms(n_draws: int, n_uniforms: int) -> None:
    """Refuse draws that cannot fit in memory."""
    if n_draws * n_uniforms > _MAX_UNIFORMS:
        needed, limit = (
            n * _BYTES_PER_UNIFORM / 1e9 for n in (n_draws * n_uniforms, _MAX_UNIFORMS)
        )
        raise ValueError(
            f"{n_draws:,} draws of {n_uniforms} uniforms need about {needed:,.0f} GB, and the "
            f"limit is {limit:.1f} GB. Lower n_simulations, which multiplies the number of rows, "
            "or set it to 'exact'."
        )


def draw_uniforms(
    n_draws: int, n_uniforms: int, seed: np.random.SeedSequence, n_jobs: int | None
) -> Array:
    """Draw the uniforms that a fit holds fixed, or refuse if they cannot fit in memory."""
    check_uniforms(n_draws, n_uniforms)
    rows = max(1, _TASK_UNIFORMS // n_uniforms)
    sizes = [min(rows, n_draws - done) for done in range(0, n_draws, rows)]
    tasks = list(zip(seed.spawn(len(sizes)), sizes, strict=True))
    blocks = run_tasks(lambda task: open_uniforms(task[0], (task[1], n_uniforms)), tasks, n_jobs)
    return np.concatenate(blocks)


class SimulatedMoments:
    """The moments of the draws that each copula makes of the same uniforms `V`."""

    def __init__(self, copula: Any, moments: RankMoments, V: Array) -> None:
        self._moments = moments
        self._shape = (len(moments.blocks.groups), len(V))
        self.is_large = V.size >= _TASK_UNIFORMS
        self._simulate = copula._simulator(V)

    def __call__(self, copula: Any) -> Array:
        return self._moments.of(self.ranked(copula).ranks)

    def ranked(self, copula: Any) -> Ranked:
        draws = self._simulate(copula)
        if draws.shape != self._shape:
            raise ValueError(
                f"from_uniforms must return the shape {self._shape[::-1]}, a row per draw and a "
                f"column per column of X; got {draws.shape[::-1]}."
            )
        return rank_rows(draws)


class ExactMoments:
    """The population moments, computed once for each kind of pair that the copula has."""

    is_large = False

    def __init__(self, copula: Any, moments: RankMoments) -> None:
        if any(map(callable, moments.measures)):
            raise ValueError(
                "n_simulations='exact' cannot evaluate a function in moments. Give a number."
            )
        if not has_exact_moments(copula):
            raise ValueError(
                f"n_simulations='exact' needs a copula with known dependence measures, which "
                f"{type(copula._original).__name__} lacks. Give a number."
            )
        representatives, kind_of_pair = distinct_pairs(copula._column_classes())
        pairs, blocks = moments.blocks.pairs
        used, kinds = np.unique(kind_of_pair[pairs[:, 0], pairs[:, 1]], return_inverse=True)
        self._measures: list[Any] = moments.measures
        self._pairs = representatives[used]
        self._averages = sparse.csr_array((1 / moments.blocks.sizes[blocks], (blocks, kinds)))

    def __call__(self, copula: Any) -> Array:
        return (self._averages @ copula._implied(self._measures, self._pairs)).ravel()


def has_exact_moments(copula: Any) -> bool:
    """Whether a copula knows its population dependence measures."""
    return type(as_copula(copula))._implied is not Copula._implied
