"""The clock that a zone's rules run on."""

import time
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Clock:
    """Reads `origin` at the real time `wall_origin`, and runs `speed` times as fast. The default is real time.

    Processes that share the three numbers agree on the time without talking to each other.
    """

    origin: float = 0.0
    wall_origin: float = 0.0
    speed: float = 1.0

    def now(self) -> float:
        """Epoch seconds."""
        return self.origin + (time.time() - self.wall_origin) * self.speed
