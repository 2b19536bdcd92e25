import pytest

from firstmile.dispatch.reports import DriverEvent, EventType, Fix
from firstmile.gateway.intake import MOST_VEHICLES, PresenceReport
from firstmile.gateway.outbox import MOST_EVENTS_A_VEHICLE, Outbox
from firstmile.gateway.skipped import Skipped
from firstmile.geo import Point


def event(event_id, vehicle_id="a"):
    return DriverEvent(vehicle_id, event_id, 0, EventType.ARRIVED)


def fix(vehicle_id="a", lat=1, **more):
    return Fix(vehicle_id, 0, Point(lat, 1), **more)


def sent_events(outbox):
    return [report.event.event_id for report in outbox.take().events]


def test_the_broker_is_acknowledged_in_order_and_only_for_what_is_stored():
    acknowledged = []
    outbox = Outbox(acknowledged.append)
    outbox.add_event(event("e1"), packet_id=1)
    outbox.release(2)  # a message that was skipped
    outbox.add_event(event("e2"), packet_id=3)
    outbox.add_event(event("e1"), packet_id=4)  # the vehicle repeats it
    outbox.add_event(event("e1"), packet_id=1)  # the broker repeats it
    outbox.release(1)
    assert (sent_events(outbox), acknowledged) == (["e1", "e2"], [])
    outbox.confirm(1)
    assert acknowledged == [1, 2]
    outbox.confirm(2)
    assert acknowledged == [1, 2, 3, 4]


def test_a_new_link_gets_again_what_the_old_one_did_not_confirm():
    outbox = Outbox(lambda _: None)
    for name in ("e1", "e2"):
        outbox.add_event(event(name))
    outbox.take()
    outbox.confirm(1)
    outbox.add_event(event("e3"))
    outbox.link_opened()
    assert sent_events(outbox) == ["e2", "e3"]
    outbox.confirm(1)
    outbox.link_opened()
    assert sent_events(outbox) == ["e3"]


def test_a_packet_id_of_a_lost_connection_is_never_acknowledged():
    acknowledged = []
    outbox = Outbox(acknowledged.append)
    outbox.add_event(event("e1"), packet_id=1)
    outbox.broker_lost()
    outbox.add_event(event("e2"), packet_id=1)
    assert sent_events(outbox) == ["e1", "e2"]
    outbox.confirm(1)
    assert acknowledged == []


def test_one_vehicle_cannot_take_the_room_of_the_others():
    outbox = Outbox(lambda _: None)
    for number in range(MOST_EVENTS_A_VEHICLE):
        outbox.add_event(event(f"e{number}"))
    with pytest.raises(Skipped, match="too many events"):
        outbox.add_event(event("one more"))
    outbox.add_event(event("other", "b"))
    assert sent_events(outbox)[-1] == "other"


def test_fixes_are_bounded_and_leave_in_messages_that_the_scheduler_takes():
    outbox = Outbox(lambda _: None)
    for number in range(MOST_VEHICLES + 10):
        outbox.add_fix(fix(f"v{number}"), 0)
    sizes = []
    while outbox.news.is_set():
        sizes.append(len(outbox.take().fixes))
    assert sum(sizes) == MOST_VEHICLES
    assert max(sizes) <= 2000


def test_a_superseded_fix_leaves_its_charge_to_the_next():
    outbox = Outbox(lambda _: None)
    outbox.add_fix(fix(lat=1, battery_percent=40), 0)
    outbox.add_fix(fix(lat=2), 0)
    [report] = outbox.take().fixes
    assert (report.telemetry.lat, report.telemetry.battery_percent) == (2, 40)


def test_a_fix_overtakes_an_earlier_last_will():
    outbox = Outbox(lambda _: None)
    outbox.add_status(PresenceReport("a", online=False))
    outbox.add_fix(fix(), 0)
    assert not outbox.take().statuses
