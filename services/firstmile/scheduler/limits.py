"""What one scheduler takes. Past a limit comes a quick refusal; docs/guarantees.md lists them."""

import time

LARGEST_PARTY = 50
LONGEST_LABEL = 100
LONGEST_NOTE = 500
LONGEST_PHONE = 40
LONGEST_SEARCH = 200
MOST_RIDES_AHEAD = 30_000
MOST_VEHICLES = 2000
MOST_GATEWAYS = 256
MOST_FOLLOWERS = 256  # streams of the event log
MOST_REPORTS = 2000  # in one message from a gateway
BOOKINGS_PER_S = 200  # and as many quotes
BURST = 1000


class LimitError(Exception):
    """The caller should try again later."""


class RateLimit:
    """A token bucket."""

    def __init__(self, what: str, per_s: float = BOOKINGS_PER_S, burst: int = BURST) -> None:
        self._what, self._per_s, self._burst = what, per_s, burst
        self._tokens, self._counted_at = float(burst), time.monotonic()

    def take(self) -> None:
        now = time.monotonic()
        self._tokens = min(self._burst, self._tokens + (now - self._counted_at) * self._per_s)
        self._counted_at = now
        if self._tokens < 1:
            raise LimitError(f"more than {self._per_s:g} {self._what} a second")
        self._tokens -= 1
