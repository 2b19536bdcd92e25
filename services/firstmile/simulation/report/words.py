"""The report's names, colours and ways of writing numbers."""

from enum import Enum
from typing import NamedTuple

from firstmile.dispatch.ride import Reason
from firstmile.dispatch.vehicle import VehicleState
from firstmile.simulation.record import VehicleSample

# Told apart with any kind of colour vision.
BLUE, SKY, GREEN, AMBER, RED, PINK = "#1769aa", "#7dbbe6", "#009e73", "#e69f00", "#d1410c", "#c45c9b"
GREY, SLATE, INK = "#c5ccd3", "#6b7785", "#1d2733"


class RefusalStyle(NamedTuple):
    label: str
    colour: str
    remedy: str


REFUSALS = {
    Reason.NO_SEAT: RefusalStyle("Fully booked", RED, "more buses, or a longer travel limit"),
    Reason.TOO_LATE: RefusalStyle("No bus near enough", AMBER, "more buses, or a longer travel limit"),
    Reason.NO_RANGE: RefusalStyle("Too little charge", PINK, "more plugs, faster chargers or larger batteries"),
    Reason.NO_VEHICLE: RefusalStyle("No bus in service", INK, "spare buses"),
    Reason.VEHICLE_LOST: RefusalStyle("The bus failed", INK, "spare buses"),
    Reason.OUTSIDE_AREA: RefusalStyle("Outside the area", SLATE, "a larger service area"),
    Reason.OUTSIDE_HOURS: RefusalStyle("Outside service hours", "#8c6d31", "longer service hours"),
    Reason.NO_ROAD_NEARBY: RefusalStyle("No road nearby", GREEN, "a map that joins those streets to the hub"),
    Reason.NO_STOP_NEARBY: RefusalStyle("No stop nearby", "#7a5cc4", "more stops, or a longer walk"),
    Reason.TOO_SHORT: RefusalStyle("Too short for a bus", GREY, "a lower rules.min_ride_m"),
    Reason.NO_WHEELCHAIR_PLACE: RefusalStyle("No wheelchair place", "#5b2a86", "more buses with wheelchair places"),
    Reason.NO_SUCH_TRAIN: RefusalStyle("No such train", "#3d6b6b", "the timetable that the requests were made for"),
    Reason.TRAIN_GONE: RefusalStyle("The train had left", "#6b9b9b", "earlier bookings"),
    Reason.TRAIN_CANCELLED: RefusalStyle("The train was cancelled", "#9bc4c4", "another train"),
}
# No fleet could have carried these.
OUT_OF_REACH = {
    Reason.OUTSIDE_AREA,
    Reason.OUTSIDE_HOURS,
    Reason.NO_ROAD_NEARBY,
    Reason.NO_STOP_NEARBY,
    Reason.TOO_SHORT,
    Reason.NO_SUCH_TRAIN,
    Reason.TRAIN_GONE,
    Reason.TRAIN_CANCELLED,
}


class Activity(Enum):
    """What a bus is doing, with its label and colour."""

    CARRYING = ("Carrying riders", BLUE)
    FETCHING = ("Empty, on the way to a rider", SKY)
    CHARGING = ("Charging, or going to", GREEN)
    FREE = ("Free", GREY)
    AWAY = ("Off shift or out of service", INK)

    @classmethod
    def of(cls, sample: VehicleSample) -> "Activity":
        if sample.load and sample.state is not VehicleState.OUT_OF_SERVICE:
            return cls.CARRYING
        return _ACTIVITY_WHEN_EMPTY.get(sample.state, cls.AWAY)


_ACTIVITY_WHEN_EMPTY = {
    VehicleState.SERVING: Activity.FETCHING,
    VehicleState.TO_CHARGER: Activity.CHARGING,
    VehicleState.CHARGING: Activity.CHARGING,
    VehicleState.IDLE: Activity.FREE,
    VehicleState.REPOSITIONING: Activity.FREE,
}

NOTHING = "\N{EN DASH}"


def minutes(seconds: float | None) -> str:
    return NOTHING if seconds is None else f"{seconds / 60:.1f} min"


def percent(share: float | None) -> str:
    """Never rounded to none or all."""
    if share is None:
        return NOTHING
    return f"{min(max(share, 0.001), 0.999):.1%}" if 0 < share < 0.01 or 0.99 < share < 1 else f"{share:.0%}"


def decimal(value: float | None, unit: str = "") -> str:
    return NOTHING if value is None else f"{value:,.1f}{unit}"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def buses(count: int) -> str:
    return counted(count, "bus", "buses")
