from concurrent.futures import ThreadPoolExecutor

import pytest

from firstmile.scheduler import limits
from firstmile.v1 import ride_service_pb2 as api
from firstmile.v1.ride_pb2 import Ride
from tests.scheduler.harness import InThread, event, failure, home, settings_in
from tests.support import wait_for


def test_a_ride_from_booking_to_the_hub_and_a_restart_at_each_step(tmp_path, location):
    settings = settings_in(tmp_path, location)
    with InThread(settings) as scheduler:
        gateway = scheduler.gateway()
        booked = scheduler.book("r1", party=2)
        assert (booked.name, booked.state, booked.vehicle_id, booked.version) == ("rides/r1", Ride.ASSIGNED, "bus-1", 1)
        assert booked.create_time.seconds <= booked.promised_pickup_time.seconds < booked.latest_pickup_time.seconds
        pickup, hub = wait_for(lambda: gateway.route("bus-1").stops)
        assert (pickup.ride_ids, pickup.people, pickup.lat, hub.kind) == (["r1"], 2, booked.pickup.lat, hub.HUB)

    for kind, state in (
        ("ARRIVED", Ride.VEHICLE_ARRIVED),
        ("PICKED_UP", Ride.ON_BOARD),
        ("DROPPED_OFF", Ride.COMPLETED),
    ):
        version = gateway.route("bus-1").version
        with InThread(settings) as scheduler:
            gateway = scheduler.gateway()
            assert gateway.route("bus-1").version >= version
            gateway.report(event("bus-1", kind, kind, "r1"))
            assert scheduler.ride("r1").state == state
            wait_for(lambda: kind in gateway.route("bus-1").handled_event_ids)  # noqa: B023
            assert scheduler.book("r1", party=2) == booked


def test_a_refusal_is_an_answer_that_is_kept(scheduler):
    refused = scheduler.book("early")
    assert (refused.state, refused.reason) == (Ride.REFUSED, Ride.NO_VEHICLE)
    scheduler.gateway()
    assert scheduler.book("early") == refused == scheduler.ride("early")
    assert scheduler.book("far", {"lat": 10, "lon": 10}).reason == Ride.OUTSIDE_AREA
    assert scheduler.book("near").state == Ride.ASSIGNED
    assert scheduler.metric("bookings_total", outcome="refused") == 2
    assert scheduler.metric("refusals_total", reason="outside_area") == 1


@pytest.mark.parametrize("other", [{"origin": {"lat": 1, "lon": 1}}, {"party": 2}, {"arrive_by": {"seconds": 2**32}}])
def test_an_id_with_other_contents_exists_already(scheduler, other):
    first = scheduler.book("r1")
    assert failure(scheduler.book, "r1", **other)[0] == "ALREADY_EXISTS"
    assert scheduler.book("r1", party=1) == first


def test_simultaneous_creates_of_one_id_book_once(scheduler):
    scheduler.gateway()
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(scheduler.book, [f"r{number // 8}" for number in range(32)]))
    assert len({answer.SerializeToString() for answer in answers}) == 4
    assert scheduler.metric("bookings_total", outcome="accepted") == 4
    assert [stop.people for stop in scheduler.vehicle("bus-1").route.stops] == [1, 1, 1, 1, 4]


def test_a_full_fleet_refuses_after_a_search(tmp_path):
    with InThread(settings_in(tmp_path, rules={"max_trips": 1})) as scheduler:
        scheduler.gateway()
        assert scheduler.book("r1", party=10).state == Ride.ASSIGNED
        with ThreadPoolExecutor(8) as pool:  # more than can wait for their turn to search
            answers = list(pool.map(scheduler.book, "abcdefgh"))
        assert {(answer.state, answer.reason) for answer in answers} == {(Ride.REFUSED, Ride.NO_SEAT)}


def test_a_quote_holds_nothing(scheduler):
    scheduler.gateway()
    quote = scheduler.rides.QuoteRide(api.QuoteRideRequest(ride={"origin": home(1)}))
    assert (quote.name, quote.state, quote.HasField("promised_pickup_time")) == ("", Ride.ASSIGNED, True)
    assert scheduler.ride_ids() == []
    assert not scheduler.vehicle("bus-1").route.stops


def test_cancelling(scheduler):
    scheduler.book("refused")
    gateway = scheduler.gateway()
    scheduler.book("r1")
    wait_for(lambda: gateway.route("bus-1").stops)
    cancelled = scheduler.cancel("r1")
    assert cancelled.state == Ride.CANCELLED
    assert scheduler.cancel("r1") == cancelled
    wait_for(lambda: not any(stop.ride_ids for stop in gateway.route("bus-1").stops))
    assert failure(scheduler.cancel, "refused") == ("FAILED_PRECONDITION", "rides/refused is REFUSED")
    assert failure(scheduler.cancel, "nobody")[0] == failure(scheduler.ride, "nobody")[0] == "NOT_FOUND"


def pages(call, request):
    while True:
        page = call(request)
        yield page.rides
        if not (token := page.next_page_token):
            return
        request.page_token = token


def test_lists_come_in_pages(tmp_path, location):
    with InThread(settings_in(tmp_path, location)) as scheduler:
        scheduler.gateway()
        for ride_id in "edcba":
            scheduler.book(ride_id)
        scheduler.cancel("c")

        def listed(**fields):
            found = pages(scheduler.rides.ListRides, api.ListRidesRequest(page_size=2, **fields))
            return ["".join(ride.ride_id for ride in page) for page in found]

        assert listed() == ["ab", "cd", "e"]
        assert listed(open_only=True) == ["ab", "de"]
        history = pages(scheduler.rides.ListRideVersions, api.ListRideVersionsRequest(name="rides/c", page_size=1))
        versions = [ride for (ride,) in history]
        assert [ride.version for ride in versions] == list(range(1, len(versions) + 1))
        assert versions[-1] == scheduler.ride("c")


def test_past_the_limit_on_open_rides_nothing_is_stored_and_a_repeat_still_works(tmp_path):
    with InThread(settings_in(tmp_path, scheduler={"max_open_rides": 1})) as scheduler:
        scheduler.gateway()
        first = scheduler.book("r1")
        code, message = failure(scheduler.book, "r2")
        assert code == "RESOURCE_EXHAUSTED" and "scheduler.max_open_rides" in message
        assert scheduler.book("r1") == first
        scheduler.cancel("r1")
        assert scheduler.book("r2").state == Ride.ASSIGNED


def test_a_flood_of_quotes_is_refused_and_bookings_go_on(tmp_path, monkeypatch):
    monkeypatch.setattr(limits.RateLimit.__init__, "__defaults__", (0.001, 3))
    with InThread(settings_in(tmp_path)) as scheduler:
        scheduler.gateway()
        request = api.QuoteRideRequest(ride={"origin": home(1)})
        for _ in range(3):
            scheduler.rides.QuoteRide(request)
        assert failure(scheduler.rides.QuoteRide, request)[0] == "RESOURCE_EXHAUSTED"
        assert [scheduler.book(ride_id).state for ride_id in "abc"] == [Ride.ASSIGNED] * 3
        assert failure(scheduler.book, "d")[0] == "RESOURCE_EXHAUSTED"


def test_a_finished_ride_loses_its_coordinates_and_keeps_its_id(tmp_path):
    fast = {"clock": {"speed": 100}, "scheduler": {"keep_coordinates_h": 1 / 3600}}
    with InThread(settings_in(tmp_path, **fast)) as scheduler:
        scheduler.gateway()
        scheduler.book("open")
        scheduler.book("ended")
        assert scheduler.cancel("ended").HasField("pickup")
        wait_for(lambda: not scheduler.ride("ended").HasField("origin"))
        repeated = scheduler.book("ended")
        assert (repeated.version, repeated.HasField("origin"), repeated.HasField("pickup")) == (1, False, False)
        assert scheduler.ride("open").HasField("origin")
        wait_for(lambda: scheduler.guard.leader.committed.changes_after(0, 1) is None)
        assert failure(scheduler.follow, cursor=0)[0] == "OUT_OF_RANGE"
