"""A zone's roads and rules, from its settings and the tables that they name."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from firstmile.dispatch.calendar import Period, ServiceHours, Shift
from firstmile.dispatch.rules import Charger, Hub, NamedStop, Rules, VehicleModel
from firstmile.errors import did_you_mean
from firstmile.files import places
from firstmile.files.fleet import read_fleet
from firstmile.files.shifts import read_shifts
from firstmile.geo import Point
from firstmile.ids import check_id
from firstmile.settings.schema import ChargerSettings, FleetSettings, Settings
from firstmile.settings.values import periods_of

if TYPE_CHECKING:
    from firstmile.roads.graph.roads import Roads


def zone_roads(settings: Settings, progress: Callable[[str], None] | None = None) -> "Roads":
    from firstmile.roads.load import load_roads  # which brings numba, and `up` checks the tables without

    zone, (first, *others) = settings.zone, settings.all_hubs
    return load_roads(zone.map, first.point, zone.area, zone.radius_m, progress, [h.point for h in others if h.point])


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
        for row in (read_fleet(fleet.file, partial(check_id, what="an id")) if fleet.file else ())
    }


def _shifts(settings: Settings, fleet: Mapping[str, VehicleModel]) -> tuple[Shift, ...]:
    """Without a table of the fleet, that of the shifts says which vehicles there are."""

    def known(name: str) -> str:
        if fleet and name not in fleet:
            raise ValueError(f"the fleet's table has no vehicle {name!r}{did_you_mean(name, list(fleet))}")
        return check_id(name, "an id")

    rows = read_shifts(settings.shifts.file, known) if settings.shifts.file else ()
    return tuple(Shift(row.vehicle, Period(row.start, row.end, row.weekdays, row.on)) for row in rows)


def _chargers(usual: ChargerSettings, hub: Point | None) -> tuple[Charger, ...]:
    at_hub = [places.ChargerRow("hub", hub, None, None)] if hub else []
    return tuple(
        Charger(row.id, row.point, row.plugs or usual.plugs, (row.rate_km_per_h or usual.rate_km_per_h) / 3.6)
        for row in (places.read_chargers(usual.file) if usual.file else at_hub)
    )
