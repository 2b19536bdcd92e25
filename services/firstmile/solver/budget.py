"""What a search may still spend, and the threads that it spends it on."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")

UNLIMITED = 2**60  # steps
SPARE_S = 0.0005  # not worth starting anything for


@dataclass(slots=True)
class Budget:
    """Steps of mutation for each thread, and a deadline.

    Without a deadline no decision depends on the clock, so a search can be repeated. Without a limit on steps, work is
    handed out by time, so threads finish together.
    """

    steps: int
    deadline: float
    step_s: float = 8e-6  # a guess, until it has been measured

    @property
    def is_spent(self) -> bool:
        return self.steps <= 0 or time.monotonic() + SPARE_S >= self.deadline

    @property
    def steps_left(self) -> float:
        return min(self.steps, (self.deadline - time.monotonic()) / self.step_s)

    def take(self, steps: float) -> "Budget":
        """A part of about so many steps, from now on. It includes any rest that would be too little to use."""
        part = Budget(self.steps, self.deadline, self.step_s)
        if self.steps_left < 1.5 * steps:
            self.steps = 0
        elif self.steps == UNLIMITED:
            part.deadline = time.monotonic() + steps * self.step_s
        else:
            part.steps = math.ceil(steps)
            self.steps -= part.steps
        return part

    def note(self, steps: int, seconds: float) -> None:
        """Learn from a walk how long a step takes. One that the system held up must not count for much."""
        if steps:
            self.step_s = math.sqrt(self.step_s * min(seconds / steps, 4 * self.step_s))


def side_by_side(executor: Executor, jobs: Sequence[Callable[[], T]]) -> list[T]:
    others = [executor.submit(job) for job in jobs[1:]]
    return [jobs[0](), *(other.result() for other in others)]
