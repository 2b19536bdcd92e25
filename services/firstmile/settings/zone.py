"""A zone's roads and rules, from its settings and the tables that they name."""

import functools
import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from firstmile.dispatch.calendar import Period, ServiceHours, Shift
from firstmile.dispatch.rules import Charger, Hub, NamedStop, Rules, VehicleModel
from firstmile.errors import did_you_mean
from firstmile.files import places
from firstmile.files.fleet import read_fleet
from firstmile.files.shifts import read_shifts
from firstmile.geo import TOWN_HUB, Point
from firstmile.ids import check_id
from firstmile.roads.size import VehicleSize
from firstmile.settings.schema import ChargerSettings, FleetSettings, Settings
from firstmile.settings.values import periods_of
from firstmile.timetable.calls import Timetable
from firstmile.timetable.load import load_timetable
from firstmile.timetable.trips import HubStops

if TYPE_CHECKING:
    from firstmile.roads.graph.roads import Roads

log = logging.getLogger(__name__)


def zone_roads(settings: Settings, progress: Callable[[str], None] | None = None) -> "Roads":
    from firstmile.roads.load import load_roads  # which brings numba, and `up` checks the tables without

    zone, (first, *others) = settings.zone, settings.all_hubs
    size = VehicleSize(settings.fleet.height_m, settings.fleet.width_m, settings.fleet.weight_t)
    hubs, keeps_left = [hub.point for hub in others if hub.point], zone.drives_on == "left" if zone.drives_on else None
    return load_roads(zone.map, first.point, zone.area, zone.radius_m, progress, hubs, size, keeps_left)


def zone_timetable(settings: Settings) -> Timetable:
    return load_timetable(settings.timetable.gtfs, hub_stops(settings))


def hub_stops(settings: Settings) -> list[HubStops]:
    return [HubStops(hub.id, hub.point or TOWN_HUB, hub.stop_ids, hub.transfer_s) for hub in settings.all_hubs]


def zone_rules(settings: Settings, hub: Point | None = None) -> Rules:
    """`hub` is the first hub on the street, once the roads are known."""
    zone, timezone, fleet = settings.zone, ZoneInfo(settings.zone.timezone), _fleet(settings.fleet)
    stops = places.read_stops(settings.stops.file) if settings.stops.file else []
    hours = ServiceHours(periods_of(zone.hours or "00:00-24:00"), timezone, frozenset(zone.closed))
    return Rules(
        **settings.rules.model_dump(),
        max_walk_m=settings.stops.max_walk_m,
        timezone=timezone,
        hubs=tuple(Hub(each.id, point, each.name) for each in settings.all_hubs if (point := each.point or hub)),
        hub_rides_only=zone.rides == "hub",
        depot=settings.fleet.depot,
        shifts=_shifts(settings, fleet),
        listed_only=settings.fleet.listed_only,
        hours=hours if zone.hours or zone.closed else None,
        chargers=_chargers(settings.chargers, hub or settings.all_hubs[0].point),
        stops=tuple(NamedStop(stop.name, stop.point) for stop in stops),
        fleet=fleet,
        default_vehicle=_usual_vehicle(settings.fleet),
    )


def _usual_vehicle(fleet: FleetSettings) -> VehicleModel:
    return VehicleModel(fleet.seats, 1000 * fleet.range_km, fleet.wheelchair_places)


def _fleet(fleet: FleetSettings) -> dict[str, VehicleModel]:
    usual = _usual_vehicle(fleet)
    return {
        row.id: replace(
            usual,
            seats=row.seats or usual.seats,
            full_range_m=1000 * (row.range_km or fleet.range_km),
            wheelchair_places=usual.wheelchair_places if row.wheelchair_places is None else row.wheelchair_places,
            hub_only=row.hub_only,
        )
        for row in (read_fleet(fleet.file, _vehicle_id) if fleet.file else ())
    }


@functools.cache  # so that it is said once
def _vehicle_id(name: str) -> str:
    if (vehicle_id := check_id(_without_spaces(name), "an id")) != name:
        log.warning("the vehicle %r has the id %s, since an MQTT topic cannot hold a space", name, vehicle_id)
    return vehicle_id


def _without_spaces(name: str) -> str:
    return "-".join(name.split())


def _shifts(settings: Settings, fleet: Mapping[str, VehicleModel]) -> tuple[Shift, ...]:
    """Without a table of the fleet, that of the shifts says which vehicles there are."""

    def known(name: str) -> str:
        if fleet and _without_spaces(name) not in fleet:
            raise ValueError(f"the fleet's table has no vehicle {name!r}{did_you_mean(name, list(fleet))}")
        return _without_spaces(name) if fleet else _vehicle_id(name)

    rows = read_shifts(settings.shifts.file, known) if settings.shifts.file else ()
    return tuple(Shift(row.vehicle, Period(row.start, row.end, row.weekdays, row.on)) for row in rows)


def _chargers(usual: ChargerSettings, hub: Point | None) -> tuple[Charger, ...]:
    at_hub = [places.ChargerRow("hub", hub, None, None)] if hub else []
    return tuple(
        Charger(row.id, row.point, row.plugs or usual.plugs, (row.rate_km_per_h or usual.rate_km_per_h) / 3.6)
        for row in (places.read_chargers(usual.file) if usual.file else at_hub)
    )
