"""What vehicles tell us."""

from dataclasses import dataclass
from enum import StrEnum, auto

from firstmile.geo import Point

OLDEST_FIX_S = 120  # an older one does not show that a vehicle is there now

_LONGEST_BUFFER_S = 24 * 3600
_CLOCK_TOLERANCE_S = 60
_LONGEST_BLOCK_S = 120


@dataclass(frozen=True, slots=True)
class Fix:
    vehicle_id: str
    time: float  # by the vehicle's clock, which may be wrong
    point: Point
    heading_deg: float | None = None
    seats_free: int | None = None
    range_m: float | None = None
    battery_percent: float | None = None  # used where there is no range
    gateway: str = ""  # who heard it


class EventType(StrEnum):
    ARRIVED = auto()
    PICKED_UP = auto()
    NO_SHOW = auto()
    DROPPED_OFF = auto()
    CHARGING_STARTED = auto()
    CHARGING_ENDED = auto()
    OUT_OF_SERVICE = auto()
    IN_SERVICE = auto()


@dataclass(frozen=True, slots=True)
class DriverEvent:
    vehicle_id: str
    event_id: str
    time: float
    type: EventType
    ride_id: str | None = None


class Verdict(StrEnum):
    """On a driver's event. Only the first is true."""

    ACCEPTED = auto()
    NO_NEWS = auto()  # repeated, overtaken, or about a ride that has ended
    OTHERS_RIDE = auto()
    NOT_AT_STOP = auto()
    TOO_EARLY = auto()

    def __bool__(self) -> bool:
        return self is Verdict.ACCEPTED


REFUSALS = Verdict.OTHERS_RIDE, Verdict.NOT_AT_STOP, Verdict.TOO_EARLY


def supersedes(time: float, now: float, held_time: float, held_since: float) -> bool:
    """Whether a fix stamped `time` replaces the one stamped `held_time` that we took at `held_since`.

    An older stamp is a buffered fix, unless the signs are that the vehicle's clock was wrong or has been set back.
    """
    if time >= held_time:
        return True
    was_ahead = held_time > held_since + _CLOCK_TOLERANCE_S and abs(time - now) <= _CLOCK_TOLERANCE_S
    return was_ahead or held_time - time > _LONGEST_BUFFER_S or now - held_since > _LONGEST_BLOCK_S
