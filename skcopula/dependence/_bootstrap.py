"""The iid bootstrap of rows, as counts of how often each row is drawn."""

from collections.abc import Callable

import numpy as np

from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.parallel import run_tasks
from skcopula._utils.seeds import Seed, seed_sequence

# Resamples per task. Each task has its own seed, so changing this changes seeded results.
_BATCH = 128


def bootstrap(
    statistic: Callable[[IntArray], Array],
    n_rows: int,
    n_bootstrap: int,
    seed: Seed,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Array:
    """Return a row of `statistic` per resample. It takes counts of shape (resamples, n_rows)."""

    def run(task: tuple[int, np.random.SeedSequence]) -> Array:
        size, task_seed = task
        draws = np.random.default_rng(task_seed).integers(n_rows, size=(size, n_rows))
        draws += n_rows * np.arange(size)[:, None]
        return statistic(np.bincount(draws.ravel(), minlength=draws.size).reshape(draws.shape))

    sizes = [min(_BATCH, n_bootstrap - done) for done in range(0, n_bootstrap, _BATCH)]
    # A SeedSequence is copied and does not advance, so a second call repeats the resamples.
    tasks = list(zip(sizes, seed_sequence(seed).spawn(len(sizes)), strict=True))
    return np.concatenate(run_tasks(run, tasks, n_jobs, "Bootstrap" if verbose else None))
