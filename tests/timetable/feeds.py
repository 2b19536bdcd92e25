"""Small GTFS feeds, and trip updates for them."""

import threading
import zipfile
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from google.transit import gtfs_realtime_pb2 as gtfs

from firstmile.timetable.load import load_timetable
from firstmile.timetable.trips import HubStops
from tests.roads.streets import HUB

DAILY = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
FILES = {
    "agency": "agency_name,agency_timezone\nRail,UTC",
    "stops": "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station\n"
    "A,Aston,48.1,11,0,\nH,Town,48.001,11,1,\nH1,Town 1,48.004,11,0,H\nZ,Zell,47.7,11,0,",
    "routes": "route_id,route_short_name,route_long_name\nr,S1,",
    "calendar": DAILY + "daily,1,1,1,1,1,1,1,20260101,20271231",
    "trips": "route_id,service_id,trip_id,trip_headsign\nr,daily,t,Zell",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "t,08:00:00,08:00:00,A,1\nt,08:10:00,08:11:00,H1,2\nt,08:40:00,08:40:00,Z,3",
}
HALF_HOURLY = "trip_id,start_time,end_time,headway_secs\nt,06:00:00,12:00:00,1800"  # at the hub at :10 and :40


def write_feed(path, inside="", **changes):
    """A file that is None is left out."""
    with zipfile.ZipFile(path, "w") as feed:
        for name, text in (FILES | changes).items():
            if text is not None:
                feed.writestr(f"{inside}{name}.txt", text)
    return path


def timetable(folder, hub=None, **changes):
    return load_timetable([write_feed(folder / "feed.zip", **changes)], [hub or HubStops("hub", HUB)])


def moment(text):
    return (at if (at := datetime.fromisoformat(text)).tzinfo else at.replace(tzinfo=UTC)).timestamp()


def updates(*trip_updates, sent=0):
    entities = [{"id": str(number), "trip_update": each} for number, each in enumerate(trip_updates)]
    return gtfs.FeedMessage(header={"gtfs_realtime_version": "2.0", "timestamp": int(sent)}, entity=entities)


def late(start_time, delay_s):
    first = {"stop_sequence": 1, "departure": {"delay": delay_s}}
    return {"trip": {"trip_id": "t", "start_time": start_time}, "stop_time_update": [first]}


def cancelled(start_time):
    return {"trip": {"trip_id": "t", "start_time": start_time, "schedule_relationship": "CANCELED"}}


@contextmanager
def feed_server(key):
    """It serves its `body` to callers that send the key."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.headers["x-api-key"] == key and server.body is not None else 403)
            self.end_headers()
            self.wfile.write(server.body or b"")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.url = updates().SerializeToString(), f"http://127.0.0.1:{server.server_port}/trips.pb"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
