"""The iid bootstrap of rows, as counts of how often each row is drawn."""

from collections.abc import Callable

import numpy as np

from skcopula._utils.arrays import Array, IntArray
from skcopula._utils.parallel import run_tasks

# Resamples per task. Each task has its own seed, so changing this changes seeded results.
_BATCH = 128


def bootstrap(
    statistic: Callable[[IntArray], Array],
    n_rows: int,
    n_bootstrap: int,
    seed: np.random.SeedSequence,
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
    # Derived without `spawn`, which would advance `seed`: a second call repeats the resamples.
    tasks = [
        (size, np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, number)))
        for number, size in enumerate(sizes)
    ]
    return np.concatenate(run_tasks(run, tasks, n_jobs, "Bootstrap" if verbose else None))
