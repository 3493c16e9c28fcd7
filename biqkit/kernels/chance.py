"""Random numbers for kernels. The state is an argument, so runs repeat and threads do not meet."""

import numpy as np

from biqkit.kernels.jit import jit


@jit(inner=True)
def scrambled(value: int) -> int:
    """A hash of an integer, below 2^63 (the finaliser of SplitMix64)."""
    z = np.uint64(value) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@jit(inner=True)
def draw(state: int, count: int) -> tuple[int, int]:
    """The next state, and a number from 0 to `count - 1`."""
    return state + 1, ((scrambled(state) >> 32) * count) >> 31


def seed_from(rng: np.random.Generator) -> int:
    return int(rng.bit_generator.random_raw()) >> 2
