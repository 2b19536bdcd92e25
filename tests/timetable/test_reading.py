import zipfile
from datetime import date

import pytest

from firstmile.errors import InputError
from firstmile.geo import Point
from firstmile.timetable import feed
from firstmile.timetable.load import load_timetable
from firstmile.timetable.trips import HubStops
from tests.roads.streets import HUB
from tests.timetable.feeds import FILES, HALF_HOURLY, moment, timetable, write_feed

HEADER = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type\n"
DAY = moment("2027-01-15")


def departures(found, start=DAY, hours=24):
    return [call.departure - start for call in found.between(start, start + 3600 * hours)]


def test_a_zip_a_zip_with_a_subfolder_and_a_folder_are_read_alike(tmp_path):
    zipfile.ZipFile(write_feed(tmp_path / "plain.zip")).extractall(tmp_path / "folder")
    feeds = [tmp_path / "plain.zip", write_feed(tmp_path / "nested.zip", inside="gtfs/"), tmp_path / "folder"]
    calls = load_timetable(feeds, [HubStops("hub", HUB)]).between(DAY, DAY + 86_400)
    assert {(call.stop_id, call.line, call.headsign, call.arrival - DAY) for call in calls} == {
        ("H1", "S1", "Zell", 29_400)
    }
    assert len({call.id for call in calls}) == 3


def test_each_day_and_each_repeat_has_its_own_id(tmp_path):
    found = timetable(tmp_path, frequencies=HALF_HOURLY)
    calls = found.between(DAY, DAY + 2 * 86_400)
    assert [found.call(call.id) for call in calls] == calls
    assert (len({call.id for call in calls}), departures(found)[:2]) == (24, [6 * 3600 + 660, 6 * 3600 + 2460])


@pytest.mark.parametrize("after_midnight", ["24:10:00", "00:10:00"])
def test_a_trip_past_midnight_belongs_to_the_day_before(tmp_path, after_midnight):
    times = HEADER + f"t,23:50:00,23:50:00,A,1\nt,{after_midnight},{after_midnight},H1,2"
    found = timetable(
        tmp_path, stop_times=times, calendar=None, calendar_dates="service_id,date,exception_type\ndaily,20270114,1"
    )
    assert (departures(found), departures(found, DAY - 86_400)) == ([600], [])


def test_times_count_from_noon_minus_twelve_hours(tmp_path):
    times = HEADER + "t,01:30:00,01:30:00,H1,1\nt,08:00:00,08:00:00,H1,2"
    found = timetable(tmp_path, agency="agency_timezone\nEurope/Vienna", stop_times=times)
    night = moment("2027-03-28T00:00+01:00")
    assert [night + s for s in departures(found, night, 12)] == [
        moment("2027-03-28T00:30+01:00"),
        moment("2027-03-28T08:00+02:00"),
    ]


def test_blank_times_are_spread_by_distance(tmp_path):
    found = timetable(tmp_path, stop_times=HEADER + "t,08:00:00,08:00:00,A,1\nt,,,H1,2\nt,08:40:00,08:40:00,Z,3")
    assert departures(found) == [8 * 3600 + round(2400 * 0.096 / 0.4)]


def test_ends_of_trips_and_set_down_stops_cannot_be_boarded(tmp_path):
    times = HEADER + "t,08:00:00,08:00:00,H1,1,0\nt,08:10:00,08:10:00,H1,2,1\nt,08:20:00,08:20:00,H1,3,0"
    calls = timetable(tmp_path, stop_times=times).between(DAY, DAY + 86_400)
    assert [(call.can_board, call.can_alight) for call in calls] == [(True, False), (False, True), (False, True)]


def test_faults_elsewhere_do_not_spoil_the_feed(tmp_path):
    times = FILES["stop_times"].replace("\n", '\nx,"soon,,A\ny\nx,25:99,,Z,first\n', 1)
    found = timetable(tmp_path, stop_times="\ufeff" + times, calendar=FILES["calendar"] + "\nodd,1,1,1,1,1,1,1,never,")
    assert departures(found) == [8 * 3600 + 660]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"trips": None}, "it has no trips.txt"),
        ({"calendar": None}, "no calendar.txt or calendar_dates.txt"),
        ({"stop_times": "trip_id,stop_id\nt,H1"}, "stop_times.txt has no column stop_sequence"),
        ({"stop_times": HEADER + "t,8h10,,H1,1"}, "stop_times.txt, row 2: '8h10' is not a time"),
        ({"agency": "agency_timezone\nMars"}, "'Mars' is no time zone"),
        (
            {"hub": HubStops("hub", Point(48.09, 11))},
            r"nothing calls at the hub.*nearest stations are Aston \(A\) at 1.1 km",
        ),
        ({"hub": HubStops("hub", HUB, ("Q",))}, r"no train calls at the stop 'Q'; the nearest stations are Town \(H\)"),
    ],
)
def test_a_bad_feed_is_refused_with_its_cause(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        timetable(tmp_path, **changes)


def test_a_feed_that_is_too_large_once_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(feed, "LARGEST_BYTES", 100)
    with pytest.raises(InputError, match="unpacked, it is over the limit"):
        timetable(tmp_path)


def test_a_service_may_begin_and_end_with_weeks_of_removed_days(tmp_path):
    removed = [f"daily,{month}{day:02},2" for month in ("202601", "202712") for day in range(1, 32)]
    found = timetable(tmp_path, calendar_dates="\n".join(["service_id,date,exception_type", *removed]))
    assert (found.span, departures(found)) == ((date(2026, 2, 1), date(2027, 11, 30)), [8 * 3600 + 660])
