"""What a dispatcher asks of the API: finding and moving rides, the shifts ahead, and the days' totals."""

import time

import pytest

from firstmile.client import ApiError, Client
from firstmile.v1.fleet_service_pb2 import ListShiftsRequest
from tests.scheduler.harness import InThread, event, home, settings_in

HOME = tuple(home(1).values())


def test_a_ride_is_found_by_any_spelling_of_its_name_its_number_or_its_id(tmp_path, location):
    with InThread(settings_in(tmp_path, location)) as scheduler, Client.from_config(scheduler.settings) as client:
        scheduler.gateway()
        client.book("app-17", HOME, label="Jürgen Weiß", phone="+43 660 1234567")
        client.book("app-18", HOME, label="100% Ann O'Brien-Mueller")
        for text in "jurgen", "JUERGEN weiss", "Weiß Jü", "0660 123 45 67", "4567", "app-17":
            assert [ride.ride_id for ride in client.rides(search=text)] == ["app-17"], text
        for text in "obrien", "Müller":
            assert [ride.ride_id for ride in client.rides(search=text)] == ["app-18"], text
        assert [len(list(client.rides(search=text))) for text in ("app", "%", "_", "' OR 1=1 --")] == [2, 0, 0, 0]


def test_a_move_says_what_stands_in_its_way(scheduler):
    link = scheduler.gateway(buses=("bus-1", "bus-2"))
    with Client.from_config(scheduler.settings) as client:
        (other,) = {"bus-1", "bus-2"} - {first := client.book("r", HOME).vehicle_id}
        moved = client.move("r", other)
        assert (moved.vehicle_id, moved.pinned) == (other, True)
        client.withdraw(first)
        for bus, complaint in (first, f"{first} is not in service"), ("bus-9", "there is no vehicles/bus-9"):
            with pytest.raises(ApiError, match=complaint):
                client.move("r", bus)
        assert client.ride("r").version == moved.version
        link.report(event(other, "e1", "PICKED_UP", "r"))
        with pytest.raises(ApiError, match="ON_BOARD"):
            client.move("r", None)


def test_shifts_come_in_pages_with_the_stops_that_no_driver_has_yet(scheduler):
    scheduler.gateway(buses=("bus-1", "bus-2"))
    bus = scheduler.book("r", depart_at={"seconds": int(time.time()) + 7200}).vehicle_id
    first = scheduler.fleet.ListShifts(ListShiftsRequest(page_size=1))
    rest = scheduler.fleet.ListShifts(ListShiftsRequest(page_token=first.next_page_token))
    assert [{shift.vehicle_id for shift in page.shifts} for page in (first, rest)] == [{"bus-1"}, {"bus-2"}]
    stops = [(shift.vehicle_id, *stop.ride_ids) for shift in (*first.shifts, *rest.shifts) for stop in shift.stops]
    assert (stops, rest.next_page_token) == ([(bus, "r")] * 2, "")


def test_totals_count_each_request_once_and_add_up_over_a_restart(tmp_path, location):
    settings = settings_in(tmp_path, location, fleet={"wheelchair_places": 1})
    for run in "ab":
        with InThread(settings) as scheduler, Client.from_config(settings) as client:
            link = scheduler.gateway()
            client.quote(HOME)
            for _ in range(2):  # a repeated call
                client.book(f"{run}-done", HOME, party=3, wheelchairs=1)
                client.book(f"{run}-far", (10.0, 10.0))
                client.cancel(client.book(f"{run}-off", HOME).ride_id)
            link.report(event("bus-1", run, "DROPPED_OFF", f"{run}-done"))
            days = list(client.totals())
    names = "requests", "refused", "cancelled", "completed", "people", "wheelchair_rides"
    assert [sum(getattr(day, name) for day in days) for name in names] == [6, 2, 2, 2, 6, 2]
    assert sum(day.refusals["OUTSIDE_AREA"] for day in days) == 2
