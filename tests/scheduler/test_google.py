import threading

from firstmile.roads.graph.times import RoadTimes
from firstmile.scheduler import travel_times
from tests.roads.traffic.google_mock import KEY, GoogleMock
from tests.scheduler.harness import InThread, settings_in, town
from tests.scheduler.test_travel_times import direct_s
from tests.support import wait_for


def test_bookings_do_not_wait_for_google_and_its_answer_reaches_the_quotes(tmp_path, monkeypatch):
    monkeypatch.setattr(travel_times, "_REFRESH_S", 0)
    monkeypatch.setattr(travel_times, "_LEAST_REFRESH_S", 0.3)
    jammed, may_answer = RoadTimes(town(), 0.5), threading.Event()

    def route(a, b):
        may_answer.wait(60)
        seconds, metres = jammed.leg(town().snap(a), town().snap(b))
        return {"condition": "ROUTE_EXISTS", "duration": f"{seconds}s", "distanceMeters": metres}

    with GoogleMock(route) as mock:
        settings = settings_in(tmp_path, rules={"min_slack_s": 3600}, google={"api_key": KEY, "url": mock.url})
        with InThread(settings) as scheduler:
            scheduler.gateway()
            usual_s = direct_s(scheduler)
            scheduler.book("r1")
            wait_for(lambda: mock.calls)
            assert scheduler.book("r2").vehicle_id
            assert direct_s(scheduler) == usual_s
            may_answer.set()
            wait_for(lambda: direct_s(scheduler) > 1.5 * usual_s)
