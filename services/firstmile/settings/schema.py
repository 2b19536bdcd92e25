"""Every setting of a zone. With none given, the generated town runs on loopback without credentials."""

import re
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from firstmile.access.credentials import Credentials
from firstmile.access.links import BrokerSettings, TlsSettings, TokenSettings
from firstmile.dispatch.rules import FIRST_HUB, Charger, Rules
from firstmile.files import fleet
from firstmile.geo import Point
from firstmile.processes.address import Address
from firstmile.roads.size import MINIBUS
from firstmile.settings.sources import LayeredSettings, beside_the_file, to_toml
from firstmile.settings.trackers import TrackerSettings
from firstmile.settings.values import (
    Dates,
    FilePath,
    FilePaths,
    HostPort,
    HostPorts,
    Hours,
    Identifier,
    LatLon,
    Names,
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
    closed: Dates = ()
    rides: Literal["anywhere", "hub"] = "anywhere"
    drives_on: Literal["right", "left"] | None = None  # none: as the map shows


class HubSettings(Section):
    id: Identifier
    name: str = Field(default="", max_length=100)
    point: LatLon | None = None  # only `zone.hub` may do without, as the hub "hub"
    stop_ids: Names = ()  # in the timetable; none: the stops near its point
    transfer_s: int = Field(default=120, ge=0, le=3600)


class TimetableSettings(Section):
    gtfs: FilePaths = Field(default=(), max_length=50)
    realtime_url: SecretStr | None = None  # it may hold a key
    realtime_header: SecretStr | None = None  # "Name: value"
    poll_s: float = Field(default=20, ge=0.1, le=300)

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.realtime_url and not (
            self.gtfs and self.realtime_url.get_secret_value().startswith(("http://", "https://"))
        ):
            raise ValueError("realtime_url must begin with http:// or https://, and needs gtfs beside it")
        if self.realtime_header and not re.fullmatch(r"[\w-]+: *[!-~][ -~]*", self.realtime_header.get_secret_value()):
            raise ValueError('write realtime_header as "Name: value"')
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
    eta_early_s: int = Field(default=_RULES.eta_early_s, ge=0, le=3600)
    max_wait_s: int = Field(default=_RULES.max_wait_s, ge=0, le=86_400)
    max_arrival_slip_s: int = Field(default=_RULES.max_arrival_slip_s, ge=0, le=86_400)
    km_cost_s: int = Field(default=_RULES.km_cost_s, ge=0, le=10_000)
    wheelchair_boarding_s: int = Field(default=_RULES.wheelchair_boarding_s, ge=0, le=3600)
    wheelchair_hold: float = Field(default=_RULES.wheelchair_hold, ge=0, le=1)
    min_ride_m: float = Field(default=_RULES.min_ride_m, ge=0, le=50_000)


class FleetSettings(Section):
    file: FilePath | None = None
    seats: int = Field(default=_RULES.default_vehicle.seats, ge=1, le=fleet.MAX_SEATS)
    range_km: float = Field(default=_RULES.default_vehicle.full_range_m / 1000, gt=0, le=fleet.MAX_RANGE_KM)
    wheelchair_places: int = Field(default=_RULES.default_vehicle.wheelchair_places, ge=0, le=fleet.MAX_SEATS)
    depot: LatLon | None = None  # none: the first hub
    listed_only: bool = False
    height_m: float = Field(default=MINIBUS.height_m, ge=1, le=5)  # these three are the largest vehicle's
    width_m: float = Field(default=MINIBUS.width_m, ge=1, le=3)
    weight_t: float = Field(default=MINIBUS.weight_t, ge=0.3, le=40)


class ShiftSettings(Section):
    file: FilePath | None = None  # none: vehicles serve whenever they report


class ChargerSettings(Section):
    file: FilePath | None = None  # none: one charger, at the first hub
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
    url: str | None = None  # what drivers' and riders' links begin with; none: the address of `listen`

    @field_validator("url")
    @classmethod
    def _is_a_base(cls, url: str | None) -> str | None:
        if url is not None and not re.fullmatch(r"https?://[^\s/?#@]+(/[^\s?#]*)?", url):
            raise ValueError('write it as "https://buses.example.org:8080", without ? or #')
        return url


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
    hubs: tuple[HubSettings, ...] = Field(default=(), max_length=100)
    rules: RuleSettings = RuleSettings()
    fleet: FleetSettings = FleetSettings()
    shifts: ShiftSettings = ShiftSettings()
    chargers: ChargerSettings = ChargerSettings()
    stops: StopSettings = StopSettings()
    timetable: TimetableSettings = TimetableSettings()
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

    @model_validator(mode="after")
    def _hubs_are_clear(self) -> Self:
        if self.zone.map and not (self.zone.hub or self.hubs):
            raise ValueError('zone: a map needs a hub, such as hub = "48.40894,15.60488"')
        for number, hub in enumerate(self.hubs, 1):
            is_the_zones = hub.id == FIRST_HUB and (self.zone.hub is not None or self.zone.map is None)
            if any(hub.id == other.id for other in self.hubs[: number - 1]):
                raise ValueError(f"hubs.{number}.id: {hub.id!r} is there twice")
            if is_the_zones and self.zone.hub and hub.point not in (None, self.zone.hub):
                raise ValueError(f"hubs.{number}.point: the hub {FIRST_HUB!r} is zone.hub, so leave its point out")
            if hub.point is None and not is_the_zones:
                raise ValueError(f"hubs.{number}.point: is missing")
        return self

    @property
    def all_hubs(self) -> list[HubSettings]:
        """The first hub first. That of the generated town has no point until it is drawn."""
        if self.zone.map and not self.zone.hub:
            return list(self.hubs)
        first = next((hub for hub in self.hubs if hub.id == FIRST_HUB), HubSettings(id=FIRST_HUB))
        first = first.model_copy(update={"point": first.point or self.zone.hub})
        return [first, *(hub for hub in self.hubs if hub.id != FIRST_HUB)]

    @property
    def scheduler_addresses(self) -> list[str]:
        return list(self.scheduler.addresses or [dialled(self.scheduler.listen)])

    @property
    def notifier_addresses(self) -> list[str]:
        return list(self.notifier.addresses or [dialled(self.notifier.listen)])

    @property
    def own_console_url(self) -> str:
        """As seen from the console's machine."""
        is_secure = self.tls.cert and not Address.parse(self.console.listen).is_loopback
        return f"{'https' if is_secure else 'http'}://{dialled(self.console.listen)}/"

    @property
    def console_url(self) -> str:
        return self.console.url.rstrip("/") + "/" if self.console.url else self.own_console_url

    def changed(self, **changes: Any) -> "Settings":
        """A checked copy with some keys replaced, as in `changed(data=folder, clock={"speed": 20})`."""
        return self.merge(changes, self._given())

    def as_toml(self) -> str:
        """A file that gives these settings wherever it is put. It holds the secrets."""
        return to_toml(self._given())

    def _given(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True, exclude_none=True, by_alias=True) | {"data": self.data}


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
