"""Faults in work that comes again by itself: fixes, ticks and jobs.

Loading the zone afresh mends one that came from its state in memory. One that returns after that would keep the
scheduler loading for ever, so the work that raises it is skipped, and bookings go on.
"""

import logging
import math
import time

log = logging.getLogger(__name__)

_REMEMBERED_S = 600
_LOGGED_EVERY_S = 60


class RecurringFaults:
    def __init__(self) -> None:
        self._seen_at: dict[str, float] = {}
        self._logged_at = -math.inf

    def is_known(self, work: str) -> bool:
        """Call it while handling the exception."""
        now = time.monotonic()
        is_known, self._seen_at[work] = now - self._seen_at.get(work, -math.inf) < _REMEMBERED_S, now
        if is_known and now - self._logged_at >= _LOGGED_EVERY_S:
            self._logged_at = now
            log.exception("a fault in dispatch has come back, so such a %s is skipped; please report it", work)
        return is_known
