"""Every setting of a zone. With none given, the generated town runs on loopback without credentials."""

from functools import partial
from pathlib import Path
from typing import Any, Self
from zoneinfo import ZoneInfo

from pydantic import Field, SecretStr, field_validator, model_validator

from firstmile.access.credentials import Credentials
from firstmile.access.links import BrokerSettings, TlsSettings, TokenSettings
from firstmile.dispatch.rules import Charger, NamedStop, Rules, ServiceHours, VehicleModel
from firstmile.files import fleet, places
from firstmile.geo import Point
from firstmile.ids import check_id
from firstmile.processes.address import Address
from firstmile.settings.sources import LayeredSettings, beside_the_file, to_toml
from firstmile.settings.trackers import TrackerSettings
from firstmile.settings.values import (
    FilePath,
    HostPort,
    HostPorts,
    Hours,
    Identifier,
    LatLon,
    Section,
    TimeZone,
)

_RULES = Rules()
_CHARGER = Charger("hub", Point(0, 0))


class ZoneSettings(Section):
    id: Identifier = "town"
    map: FilePath | None = None  # none: the generated town
    hub: LatLon | None = None
    area: FilePath | None = None  # a GeoJSON polygon, in place of the radius
    radius_m: float = Field(default=5000, ge=100, le=50_000)
    timezone: TimeZone = "UTC"
    hours: Hours | None = None

    @model_validator(mode="after")
    def _map_has_hub(self) -> Self:
        if self.map and not self.hub:
            raise ValueError('a map needs a hub, such as hub = "48.40894,15.60488"')
        return self


class RuleSettings(Section):
    interval_s: float = Field(default=_RULES.interval_s, gt=0, le=3600)
    qos_factor: float = Field(default=_RULES.qos_factor, ge=1, le=100)
    min_slack_s: int = Field(default=_RULES.min_slack_s, ge=0, le=86_400)
    eta_flex_s: int = Field(default=_RULES.eta_flex_s, ge=0, le=3600)
    dwell_s: int = Field(default=_RULES.dwell_s, ge=0, le=3600)
    commit_s: int = Field(default=_RULES.commit_s, ge=0, le=3600)
    stale_s: float = Field(default=_RULES.stale_s, gt=0, le=86_400)
    no_show_wait_s: int = Field(default=_RULES.no_show_wait_s, ge=0, le=86_400)
    switch_gain_s: int = Field(default=_RULES.switch_gain_s, ge=0, le=3600)
    eta_step_s: int = Field(default=_RULES.eta_step_s, ge=1, le=3600)
    max_trips: int = Field(default=_RULES.max_trips, ge=1, le=8)


class FleetSettings(Section):
    file: FilePath | None = None
    seats: int = Field(default=_RULES.default_vehicle.seats, ge=1, le=fleet.MAX_SEATS)
    range_km: float = Field(default=_RULES.default_vehicle.full_range_m / 1000, gt=0, le=fleet.MAX_RANGE_KM)


class ChargerSettings(Section):
    file: FilePath | None = None  # none: one charger, at the hub
    plugs: int = Field(default=_CHARGER.plugs, ge=1, le=1000)
    rate_km_per_h: float = Field(default=_CHARGER.rate_m_per_s * 3.6, gt=0)


class StopSettings(Section):
    file: FilePath | None = None  # none: door to door
    max_walk_m: float = Field(default=_RULES.max_walk_m, gt=0, le=10_000)


class SchedulerSettings(Section):
    listen: HostPort = "127.0.0.1:7410"
    addresses: HostPorts = ()  # where others find the leader and its standby; none: at `listen`
    metrics: HostPort = "127.0.0.1:9410"
    database: SecretStr | None = None  # a URL or a path; none: SQLite in the data folder
    solver_deadline_s: float = Field(default=2, gt=0, le=600)
    solver_threads: int = Field(default=2, ge=1, le=256)
    max_open_rides: int = Field(default=5000, ge=1, le=5000)
    keep_coordinates_h: float = Field(default=24, ge=0)
    keep_rides_h: float = Field(default=72, gt=0)

    @field_validator("database")
    @classmethod
    def _file_beside_the_settings(cls, database: SecretStr | None) -> SecretStr | None:
        text = database.get_secret_value() if database else ""
        return SecretStr(str(beside_the_file(Path(text)))) if text and "://" not in text else database


class GatewaySettings(Section):
    id: Identifier = "gateway"
    metrics: HostPort = "127.0.0.1:9411"
    vehicles: tuple[str, ...] = ()  # none: all of them
    infer_events: bool | tuple[str, ...] = False  # for every vehicle, or for those listed


class NotifierSettings(Section):
    listen: HostPort = "127.0.0.1:7412"
    addresses: HostPorts = ()  # where others find it; none: at `listen`
    metrics: HostPort = "127.0.0.1:9412"


class ConsoleSettings(Section):
    listen: HostPort = "127.0.0.1:8080"
    booking: bool = False  # a click on the map books a ride


class GoogleSettings(Section):
    api_key: SecretStr | None = None
    daily_elements: int = Field(default=10_000, ge=0)
    optimal: bool = False  # TRAFFIC_AWARE_OPTIMAL: slower, and at most 100 elements a call
    url: str = Field(default="https://routes.googleapis.com/distanceMatrix/v2:computeRouteMatrix", pattern="^https?://")


class ClockSettings(Section):
    """The zone's clock read `origin` at the real time `wall_origin`, both in seconds since the epoch."""

    origin: float = 0
    wall_origin: float = 0
    speed: float = Field(default=1, gt=0, le=10_000)


class Settings(LayeredSettings):
    credentials: FilePath | None = None  # the folder that `firstmile init` writes
    data: FilePath = Field(default=Path("data"), validate_default=True)  # the folder for whatever the services store
    zone: ZoneSettings = ZoneSettings()
    rules: RuleSettings = RuleSettings()
    fleet: FleetSettings = FleetSettings()
    chargers: ChargerSettings = ChargerSettings()
    stops: StopSettings = StopSettings()
    broker: BrokerSettings = BrokerSettings()
    scheduler: SchedulerSettings = SchedulerSettings()
    gateway: GatewaySettings = GatewaySettings()
    trackers: tuple[TrackerSettings, ...] = ()
    notifier: NotifierSettings = NotifierSettings()
    console: ConsoleSettings = ConsoleSettings()
    tls: TlsSettings = TlsSettings()
    tokens: TokenSettings = TokenSettings()
    google: GoogleSettings = GoogleSettings()
    clock: ClockSettings = ClockSettings()

    @field_validator("tls")
    @classmethod
    def _tls_beside_the_file(cls, tls: TlsSettings) -> TlsSettings:
        return tls.model_copy(update={name: beside_the_file(path) for name, path in tls if path})

    @property
    def scheduler_addresses(self) -> list[str]:
        return list(self.scheduler.addresses or [dialled(self.scheduler.listen)])

    @property
    def notifier_addresses(self) -> list[str]:
        return list(self.notifier.addresses or [dialled(self.notifier.listen)])

    def changed(self, **changes: Any) -> "Settings":
        """A checked copy with some keys replaced, as in `changed(data=folder, clock={"speed": 20})`."""
        return self.merge(changes, self._given())

    def as_toml(self) -> str:
        """A file that gives these settings wherever it is put. It holds the secrets."""
        return to_toml(self._given())

    def _given(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True, exclude_none=True, by_alias=True) | {"data": self.data}

    def build_rules(self, hub: Point | None = None) -> Rules:
        """Reads the files of the fleet, chargers and stops. `hub` places the charger of a town that was generated."""
        hours = self.zone.hours
        stops = places.read_stops(self.stops.file) if self.stops.file else []
        vehicles = fleet.read_fleet(self.fleet.file, partial(check_id, what="an id")) if self.fleet.file else []
        return Rules(
            **self.rules.model_dump(),
            max_walk_m=self.stops.max_walk_m,
            hours=ServiceHours(*hours, ZoneInfo(self.zone.timezone)) if hours else None,
            chargers=self._chargers(hub or self.zone.hub),
            stops=tuple(NamedStop(stop.name, stop.point) for stop in stops),
            fleet={row.id: self._vehicle(row.seats, row.range_km) for row in vehicles},
            default_vehicle=self._vehicle(None, None),
        )

    def _vehicle(self, seats: int | None, range_km: float | None) -> VehicleModel:
        return VehicleModel(seats or self.fleet.seats, 1000 * (range_km or self.fleet.range_km))

    def _chargers(self, hub: Point | None) -> tuple[Charger, ...]:
        usual = self.chargers
        at_hub = [places.ChargerRow("hub", hub, None, None)] if hub else []
        return tuple(
            Charger(row.id, row.point, row.plugs or usual.plugs, (row.rate_km_per_h or usual.rate_km_per_h) / 3.6)
            for row in (places.read_chargers(usual.file) if usual.file else at_hub)
        )


def dialled(listen: str) -> str:
    """Where a client on this machine reaches a server that listens on `listen`."""
    host, port = Address.parse(listen)
    return str(Address({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port))


def load_settings(path: Path | None) -> Settings:
    """What `Settings.read` gives, with the tokens and certificates that it leaves unset taken from the credentials."""
    settings = Settings.read(path)
    if settings.credentials is None:
        return settings
    held = Credentials(settings.credentials)
    return settings.model_copy(update={"tokens": held.tokens(settings.tokens), "tls": held.tls(settings.tls)})
