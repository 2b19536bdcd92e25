"""What an agency decides about a zone."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo

from firstmile.dispatch.calendar import ServiceHours, Shift
from firstmile.geo import Point

FIRST_HUB = "hub"  # the id of `zone.hub`
FURTHEST_AHEAD_S = 14 * 86_400


@dataclass(frozen=True, slots=True)
class Charger:
    id: str
    point: Point
    plugs: int = 2
    rate_m_per_s: float = 40.0  # range gained; about 50 kW for a minibus


@dataclass(frozen=True, slots=True)
class NamedStop:
    name: str
    point: Point


@dataclass(frozen=True, slots=True)
class VehicleModel:
    seats: int = 10
    full_range_m: float = 120_000.0
    wheelchair_places: int = 0
    hub_only: bool = False  # its screen knows no drop-off but the first hub


@dataclass(frozen=True, slots=True)
class Hub:
    id: str
    point: Point
    name: str = ""


@dataclass(frozen=True, slots=True)
class Rules:
    interval_s: float = 30
    qos_factor: float = 4
    min_slack_s: int = 600
    eta_flex_s: int = 120
    dwell_s: int = 20
    commit_s: int = 60
    stale_s: float = 30
    no_show_wait_s: int = 120
    switch_gain_s: int = 30  # travel time that moving a rider to another vehicle must save
    eta_step_s: int = 15  # an ETA is announced again once it has moved this far
    max_trips: int = 3
    eta_early_s: int = 120  # how long before the first ETA a rider's window opens
    max_wait_s: int = 900  # the longest that we offer; 0 for no limit
    max_arrival_slip_s: int = 240  # how much later than first told a plan may deliver a rider; 0 for no limit
    km_cost_s: int = 300  # the price of a kilometre, in seconds of one person's time
    wheelchair_boarding_s: int = 120  # for each, and as long again to alight
    wheelchair_hold: float = 0.5  # the share of vehicles with such places that are kept from filling up with others
    min_ride_m: float = 0
    max_walk_m: float = 400  # to a named stop
    timezone: tzinfo = UTC
    hubs: tuple[Hub, ...] = ()  # none: the roads' hub, as FIRST_HUB
    hub_rides_only: bool = False  # one end of each ride must be at a hub
    depot: Point | None = None  # none: the first hub
    shifts: tuple[Shift, ...] = ()  # none: vehicles serve whenever they report
    listed_only: bool = False  # no other vehicle gets riders
    hours: ServiceHours | None = None  # none: always open
    chargers: tuple[Charger, ...] = ()  # none: one at the hub
    stops: tuple[NamedStop, ...] = ()  # none: door to door
    fleet: Mapping[str, VehicleModel] = field(default_factory=dict)  # any other vehicle tells its seats by telemetry
    default_vehicle: VehicleModel = field(default_factory=VehicleModel)

    def of_only(self, vehicle_ids: Container[str]) -> "Rules":
        shifts = tuple(shift for shift in self.shifts if shift.vehicle_id in vehicle_ids)
        return replace(
            self, shifts=shifts, fleet={name: self.fleet[name] for name in self.fleet if name in vehicle_ids}
        )

    @property
    def listed(self) -> list[str]:
        """The vehicles that the tables of the fleet and the shifts name."""
        return list(dict.fromkeys([*self.fleet, *(shift.vehicle_id for shift in self.shifts)]))
