"""Putting one vehicle's readings together into fixes, and keeping only the newest."""

from dataclasses import replace

from firstmile.dispatch.reports import Fix, supersedes
from firstmile.gateway.reading import Reading
from firstmile.gateway.skipped import Skipped, SkipReason
from firstmile.geo import Point

_FRESH_S = 30  # how long a position may be vouched for without hearing it again
_PAIRING_S = 1  # how long a latitude waits for its longitude, before that is taken to be unchanged


class FixAssembler:
    def __init__(self, vehicle_id: str) -> None:
        self._vehicle_id = vehicle_id
        self._fix: Fix | None = None
        self._fix_since = 0.0
        self._parts = Reading()  # what has come since that fix
        self._seats_come_alone = False  # then they are published on change, and hold until the next
        self._half: tuple[str, float] | None = None  # the coordinate that came alone, and when

    def take(self, reading: Reading, now: float, retained: bool = False) -> Fix | None:
        """A fix, or None if the reading is kept for the next one. `retained` marks a message of unknown age."""
        parts = self._parts
        is_whole = reading.lat is not None and reading.lon is not None
        if is_whole and reading.time is not None:
            self._check_order(reading.time, now)
        self._keep_measures(reading)
        if reading.no_fix:
            raise Skipped(SkipReason.NO_FIX, reading.no_fix)
        if reading.lat is None and reading.lon is None:
            if reading == Reading(time=reading.time) and not retained:
                parts.time = reading.time
            return self._restate(now)
        parts.lat = parts.lat if reading.lat is None else reading.lat
        parts.lon = parts.lon if reading.lon is None else reading.lon
        if retained and (reading.time is None or abs(now - reading.time) > _FRESH_S):
            raise Skipped(SkipReason.OLD, "the broker kept this position from some time ago")
        parts.time = parts.time if reading.time is None else reading.time
        axis = "lon" if reading.lat is None else "lat"
        if is_whole or (self._half and self._half[0] != axis):
            return self._complete(now)
        self._half = self._half or (axis, now)
        return self.flush(now)

    def flush(self, now: float) -> Fix | None:
        """Some trackers publish a coordinate only when it changes."""
        return self._complete(now) if self._half and now - self._half[1] >= _PAIRING_S else None

    def _keep_measures(self, reading: Reading) -> None:
        for name in ("heading_deg", "seats_free", "range_m", "battery_percent"):
            if (value := getattr(reading, name)) is not None:
                setattr(self._parts, name, value)
        if reading.seats_free is not None:
            self._seats_come_alone = reading.lat is None and not reading.no_fix

    def _check_order(self, time: float, now: float) -> None:
        if self._fix and not supersedes(time, now, self._fix.time, self._fix_since):
            raise Skipped(SkipReason.OLD, f"it is {self._fix.time - time:.0f} s older than the newest fix")

    def _complete(self, now: float) -> Fix | None:
        parts, self._half = self._parts, None
        if parts.lat is None or parts.lon is None:
            return None
        if abs(parts.lat) < 1e-6 and abs(parts.lon) < 1e-6:
            parts.lat = parts.lon = parts.time = None
            raise Skipped(SkipReason.NO_FIX, "the position is 0,0")
        time = now if parts.time is None else parts.time
        self._fix = Fix(
            self._vehicle_id,
            time,
            Point(parts.lat, parts.lon),
            parts.heading_deg,
            parts.seats_free,
            parts.range_m,
            parts.battery_percent,
        )
        self._fix_since = now
        self._parts = Reading(
            lat=parts.lat, lon=parts.lon, seats_free=parts.seats_free if self._seats_come_alone else None
        )
        return self._fix

    def _restate(self, now: float) -> Fix | None:
        """New seats or charge at a position just heard. Once that is old, a battery must not keep a bus in service."""
        parts = self._parts
        if self._fix is None or now - self._fix_since > _FRESH_S:
            return None
        if parts.range_m is None and parts.battery_percent is None and parts.seats_free in (None, self._fix.seats_free):
            return None
        self._fix = replace(
            self._fix, seats_free=parts.seats_free, range_m=parts.range_m, battery_percent=parts.battery_percent
        )
        parts.range_m = parts.battery_percent = None
        return self._fix
