from contextlib import closing

from firstmile.geo import Point
from firstmile.roads.graph.times import RoadTimes
from firstmile.scheduler import travel_times
from firstmile.scheduler.store.database import Database
from firstmile.scheduler.store.reader import StoreReader
from firstmile.v1.ride_service_pb2 import QuoteRideRequest
from tests.scheduler.harness import InThread, fix, home, settings_in, town
from tests.support import wait_for


def direct_s(scheduler):
    return scheduler.rides.QuoteRide(QuoteRideRequest(ride={"origin": home(1)})).direct_s


def test_a_crawling_bus_slows_the_travel_times_and_a_restart_remembers(tmp_path, monkeypatch):
    monkeypatch.setattr(travel_times, "_REFRESH_S", 0)
    monkeypatch.setattr(travel_times, "_LEAST_REFRESH_S", 0.3)
    settings = settings_in(tmp_path, rules={"min_slack_s": 3600})
    drive = RoadTimes(town()).drive(town().hub, town().snap(Point(**home(1))))
    with InThread(settings) as scheduler, closing(StoreReader(Database.of(settings).connect(), "town")) as reader:
        gateway, usual_s = scheduler.gateway(), direct_s(scheduler)
        start = scheduler.book("r1").create_time.seconds + 10
        for elapsed_s in range(0, drive.time_s, 10):
            spot, heading_deg, _ = drive.at(elapsed_s)
            stamp = {"seconds": start + 3 * elapsed_s}  # slow enough to fill a whole run, which is then learned from
            gateway.send(fixes=[fix("bus-1", spot.point._asdict(), heading_deg=heading_deg, time=stamp)])
            gateway.report({})  # so that the next fix does not replace this one
        wait_for(lambda: direct_s(scheduler) > 1.03 * usual_s)
        wait_for(lambda: reader.note("speeds") == scheduler.scheduler._travel_times._traffic.dump())
    with InThread(settings) as scheduler:
        assert direct_s(scheduler) > 1.03 * usual_s
