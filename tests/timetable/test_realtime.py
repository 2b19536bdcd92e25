import pytest

from firstmile.errors import InputError
from firstmile.timetable.realtime import apply_updates, parse_updates
from tests.timetable.feeds import HALF_HOURLY, cancelled, late, moment, timetable, updates

EIGHT = moment("2027-01-15T08:00")


def expected(found, *trip_updates):
    calls = apply_updates(found, updates(*trip_updates), EIGHT).between(EIGHT, EIGHT + 3600)
    return [(call.arrival - EIGHT, call.departure - EIGHT, call.cancelled) for call in calls]


@pytest.mark.parametrize(
    ("stops", "times"),
    [
        ([{"stop_sequence": 1, "departure": {"delay": 300}}], (900, 960, False)),
        ([{"stop_id": "A", "departure": {"time": int(EIGHT) + 120, "delay": 999}}], (720, 780, False)),
        (
            [{"stop_id": "H1", "stop_sequence": 1, "arrival": {"delay": 60}, "departure": {"delay": 0}}],
            (660, 660, False),
        ),
        ([{"stop_sequence": 3, "arrival": {"delay": 300}}], (600, 660, False)),
        (
            [{"stop_sequence": 1, "arrival": {"delay": 300}}, {"stop_sequence": 2, "schedule_relationship": "NO_DATA"}],
            (600, 660, False),
        ),
        ([{"stop_sequence": 2, "schedule_relationship": "SKIPPED"}], (600, 660, True)),
    ],
)
def test_what_an_update_means_at_the_hub(tmp_path, stops, times):
    unknown = {"trip": {"trip_id": "extra"}, "delay": 60}
    assert expected(timetable(tmp_path), unknown, {"trip": {"trip_id": "t"}, "stop_time_update": stops}) == [times]


def test_repeats_of_a_trip_are_told_apart_by_their_start(tmp_path):
    found = timetable(tmp_path, frequencies=HALF_HOURLY)
    assert expected(found, late("07:30:00", 1500), cancelled("08:30:00")) == [
        (300, 360, False),
        (600, 660, False),
        (2400, 2460, True),
    ]


def test_a_stop_that_is_passed_keeps_its_delay(tmp_path):
    delayed = apply_updates(timetable(tmp_path), updates(late("", 300)), EIGHT)
    onward = {"trip": {"trip_id": "t"}, "stop_time_update": [{"stop_sequence": 3, "arrival": {"delay": 280}}]}
    assert expected(delayed, onward) == [(900, 960, False)]


@pytest.mark.parametrize("data", [b"", b"<html>Service unavailable</html>", b"\x0a\xff"])
def test_garbled_updates_are_refused(data):
    with pytest.raises(InputError, match="not a GTFS-Realtime message"):
        parse_updates(data)
