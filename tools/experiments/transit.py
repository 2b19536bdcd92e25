"""The other ways to the hub, for the paper's Fig. 7: on foot, and by the fixed buses of a GTFS feed."""

from collections import defaultdict

from firstmile.geo import Point, metres_between
from firstmile.timetable.feed import Feed
from firstmile.timetable.load import load_timetable, require_service
from firstmile.timetable.trips import HubStops

WALK_M_PER_S = 5 / 3.6
WINDING = 1.25  # of a walk through the streets, over the straight line
ALIGHT_WITHIN_M = 800  # of the hub
HORIZON_S = 2 * 3600


def walk_s(here, there):
    return WINDING * metres_between(here, there) / WALK_M_PER_S


class FixedBuses:
    """A rider knows the timetable, and takes the best single bus from any stop, or walks. Buses run on time."""

    def __init__(self, gtfs, hub, start):
        """`start` is a datetime in the feed's time zone, without one."""
        with Feed(gtfs) as feed:
            stops = feed.rows("stops.txt", ("stop_id", "stop_lat", "stop_lon"))
            places = {name: Point(float(lat), float(lon)) for _, (name, lat, lon) in stops}
        near = tuple(name for name, point in places.items() if metres_between(point, hub) <= ALIGHT_WITHIN_M)
        timetable = load_timetable([gtfs], [HubStops("hub", hub, near)])
        require_service(timetable, day := start.date())
        (extract,), self._hub, self._departures = timetable.extracts, hub, defaultdict(list)
        zero_s = start.hour * 3600 + start.minute * 60
        for trip in (trip for trip in extract.trips if extract.services[trip.service].runs_on(day)):
            for began_s in (each - zero_s for each in trip.starts_s if abs(each - zero_s) < HORIZON_S):
                at_hub_s = float("inf")
                for stop in reversed(extract.patterns[trip.pattern]):
                    if stop.can_board:
                        self._departures[places[stop.stop_id]].append((began_s + stop.departure_s, at_hub_s))
                    if stop.can_alight:
                        at_hub_s = min(at_hub_s, began_s + stop.arrival_s + walk_s(places[stop.stop_id], hub))

    def travel_s(self, home):
        best_s = walk_s(home, self._hub)
        for stop, departures in self._departures.items():
            if (there_s := walk_s(home, stop)) < best_s:
                best_s = min([best_s, *(at_hub_s for leaves_s, at_hub_s in departures if leaves_s >= there_s)])
        return best_s
