"""Random streams that never touch NumPy's global state."""

from numbers import Integral
from typing import TypeAlias

import numpy as np

from skcopula._utils.arguments import check_cells
from skcopula._utils.arrays import Array

Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None


def seed_sequence(random_state: Seed) -> np.random.SeedSequence:
    """Return a root from which to spawn one seed per task. A generator passed in advances."""
    if isinstance(random_state, np.random.SeedSequence):
        # A copy, since spawning changes a sequence and the caller's seed must stay repeatable.
        return np.random.SeedSequence(random_state.entropy, spawn_key=random_state.spawn_key)
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return np.random.SeedSequence(int.from_bytes(random_state.bytes(16), "little"))
    if random_state is None:
        return np.random.SeedSequence()
    if isinstance(random_state, Integral) and random_state >= 0:
        return np.random.SeedSequence(int(random_state))
    raise ValueError(
        "random_state must be None, a non-negative integer, a numpy Generator or a RandomState; "
        f"got {random_state!r}."
    )


def generator(random_state: Seed) -> np.random.Generator:
    """Return the generator that `random_state` stands for."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(seed_sequence(random_state))


def open_uniforms(random_state: Seed, shape: tuple[int, ...]) -> Array:
    """Draw uniforms strictly inside (0, 1), so that every quantile function is finite on them."""
    check_cells("Draws", shape, "Ask for fewer, and call repeatedly.")
    draws = generator(random_state).random(shape)
    return np.maximum(draws, 2.0**-54, out=draws)
