"""Random numbers by SplitMix64. The state is the draft's own, so that threads do not disturb each other."""

import numpy as np

from firstmile.solver.genetic.jit import inlined
from firstmile.solver.genetic.model import Record


@inlined
def scramble(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(tally: Record) -> float:
    """From 0 up to, but not, 1."""
    tally.random += np.uint64(0x9E3779B97F4A7C15)
    return int(np.int64(scramble(tally.random) >> np.uint64(12))) * 2.0**-52


@inlined
def below(tally: Record, count: int) -> int:
    return int(uniform(tally) * count)
