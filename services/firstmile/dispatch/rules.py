"""What an agency decides about a zone."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, tzinfo

from firstmile.geo import Point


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


@dataclass(frozen=True, slots=True)
class ServiceHours:
    """When bookings are taken. Hours that close before they open run past midnight."""

    opens: time
    closes: time
    timezone: tzinfo = UTC

    def include(self, now: float) -> bool:
        local = datetime.fromtimestamp(now, self.timezone).time()
        if self.opens < self.closes:
            return self.opens <= local < self.closes
        return local >= self.opens or local < self.closes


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
    max_walk_m: float = 400  # to a named stop
    hours: ServiceHours | None = None  # none: always open
    chargers: tuple[Charger, ...] = ()  # none: one at the hub
    stops: tuple[NamedStop, ...] = ()  # none: door to door
    fleet: Mapping[str, VehicleModel] = field(default_factory=dict)  # any other vehicle tells its seats by telemetry
    default_vehicle: VehicleModel = field(default_factory=VehicleModel)
