"""What the dispatcher's desk reads."""

import math
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from aiohttp import web

from firstmile.client import Ride
from firstmile.console.bodies import send_packed
from firstmile.console.calls import ConsoleClient, Json, SharedRead, as_json, only
from firstmile.console.gazetteer import Entry, Kind
from firstmile.console.live_view import LiveView
from firstmile.console.town_map import TownMap
from firstmile.files.values import parse_point
from firstmile.geo import Point, metres_between
from firstmile.settings.schema import Settings
from firstmile.v1.mqtt_pb2 import Stop

_MOST_FOUND = 30
_MOST_PAST_RIDES = 1000  # on today's timeline
_LONGEST_SEARCH = 200
_TRAINS_SHOWN = timedelta(hours=4)
_FOUND_FIELDS = "ride_id", "label", "phone", "state", "vehicle_id", "create_time", "promised_pickup_time"
_BAR_FIELDS = "ride_id", "label", "vehicle_id", "pickup_time", "estimated_arrival_time", "end_time"


class DeskReads:
    def __init__(self, client: ConsoleClient, town: SharedRead[TownMap], settings: Settings) -> None:
        self._client, self._town, self._live = client, town, LiveView(client, town, settings)
        self._timezone = ZoneInfo(settings.zone.timezone)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/streets", self._streets),
            web.get("/state", self._state),
            web.get("/places", self._places),
            web.get("/trains", self._trains),
            web.get("/vehicles/{id}", self._vehicle),
            web.get("/rides", self._search),
            web.get("/rides/{id}", self._ride),
            web.get("/shifts", self._shifts),
            web.get("/totals", self._totals),
        ]

    async def _streets(self, request: web.Request) -> web.Response:
        return send_packed(request, (await self._town.get()).drawing)

    async def _state(self, request: web.Request) -> web.Response:
        return send_packed(request, await self._live.state.get())

    async def _places(self, request: web.Request) -> web.Response:
        text, gazetteer = request.query.get("text", "")[:_LONGEST_SEARCH], (await self._town.get()).gazetteer
        entries, is_whole = gazetteer.find(text)
        with suppress(ValueError):
            entries, is_whole = [Entry(Kind.PLACE, text, parse_point(text))], True
        return web.json_response([_entry(entry, gazetteer.centre) | {"is_guess": not is_whole} for entry in entries])

    async def _trains(self, request: web.Request) -> web.Response:
        start = self._moment(request, "from")
        calls = await self._client.trains(request.query.get("hub", ""), start=start, end=start + _TRAINS_SHOWN)
        return web.json_response([as_json(call) for call in calls])

    async def _vehicle(self, request: web.Request) -> web.Response:
        vehicle, town = await self._client.vehicle(request.match_info["id"]), await self._town.get()
        return web.json_response(as_json(vehicle) | {"stops": [named_stop(stop, town) for stop in vehicle.route.stops]})

    async def _search(self, request: web.Request) -> web.Response:
        rides = await self._client.newest_rides(_MOST_FOUND, search=request.query.get("text", ""))
        town = await self._town.get()
        return web.json_response([only(ride, *_FOUND_FIELDS) | town.ends_of(ride) for ride in rides])

    async def _ride(self, request: web.Request) -> web.Response:
        ride_id, town = request.match_info["id"], await self._town.get()
        versions = [ride async for ride in self._client.history(ride_id)] or [await self._client.ride(ride_id)]
        for ride in versions:
            ride.ClearField("link")  # it can cancel the ride, which a viewer may not
        return web.json_response({"versions": [as_json(ride) for ride in versions]} | town.ends_of(versions[-1]))

    async def _shifts(self, request: web.Request) -> web.Response:
        start, town = self._moment(request, "day"), await self._town.get()
        end = datetime.combine(start.date() + timedelta(days=1), time(), self._timezone)
        shifts = [shift async for shift in self._client.shifts(start, end)]
        due = [ride async for ride in self._client.rides(open_only=True, due_by=end + timedelta(days=1))]
        phones = {ride.ride_id: ride.phone for ride in due}

        def stop_json(stop: Stop) -> Json:
            return named_stop(stop, town) | {"phone": phones.get(stop.ride_ids[0], "") if stop.ride_ids else ""}

        begun = [ride for ride in due if ride.state == Ride.ON_BOARD] + [
            ride
            for ride in await self._client.newest_rides(_MOST_PAST_RIDES)
            if ride.state == Ride.COMPLETED and start <= ride.end_time.ToDatetime(UTC) < end
        ]
        planned = [
            only(shift, "vehicle_id", "start_time", "end_time") | {"stops": list(map(stop_json, shift.stops))}
            for shift in shifts
        ]
        day = {"start": start.isoformat(), "end": end.isoformat()}
        response = web.json_response(day | {"shifts": planned, "begun": [only(ride, *_BAR_FIELDS) for ride in begun]})
        response.enable_compression()
        return response

    async def _totals(self, request: web.Request) -> web.Response:
        first = self._moment(request, "from").date()
        last = date(first.year + first.month // 12, first.month % 12 + 1, 1) - timedelta(days=1)
        return web.json_response([as_json(day) async for day in self._client.totals(first, last)])

    def _moment(self, request: web.Request, name: str) -> datetime:
        """The page speaks in the zone's time, wherever its browser is."""
        with suppress(ValueError):
            if 1970 < (moment := datetime.fromisoformat(request.query.get(name, ""))).year < 9000:
                return moment.replace(tzinfo=self._timezone)
        raise web.HTTPBadRequest(text=f"{name} must be a date or a time, such as 2027-01-31T08:00.")


def named_stop(stop: Stop, town: TownMap) -> Json:
    return as_json(stop) | {"where": town.where(stop, stop.name)}


def _entry(entry: Entry, centre: Point) -> Json:
    east, north = (entry.point.lon - centre.lon) * math.cos(math.radians(centre.lat)), entry.point.lat - centre.lat
    return {
        **entry.point._asdict(),
        "kind": entry.kind.name,
        "name": entry.name,
        "address": entry.address,
        "hub_id": entry.hub_id,
        "metres": round(metres_between(centre, entry.point)),
        "bearing_deg": round(math.degrees(math.atan2(east, north))) % 360,
    }
