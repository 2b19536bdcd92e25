from datetime import UTC

import pytest

from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.traffic import live
from firstmile.roads.traffic.history import runs_of, write_history
from firstmile.roads.traffic.live import LiveTravelTimes
from firstmile.roads.traffic.speeds import SpeedModel
from firstmile.roads.traffic.totals import SpeedTotals
from tests.roads.streets import at, grid
from tests.roads.traffic.fixes import HOUR, MONDAY, traces_of
from tests.support import logged

NOON = MONDAY + 12 * HOUR


@pytest.fixture(scope="module")
def roads():
    return grid()


@pytest.fixture(scope="module")
def ends(roads):
    """180 s apart at the default speed."""
    return roads.locate(at(-200, 0), 90), roads.locate(at(1600, 0), 90)


def report(traffic, traces, dwell_s=0):
    for trace in traces:
        for time, point in zip(trace.times, trace.points, strict=True):
            late_s = dwell_s * (time > trace.times[len(trace.times) // 2])
            traffic.observe(trace.trip, time + late_s, point, True)
            if time in (trace.times[len(trace.times) // 2], trace.times[-1]):
                traffic.observe(trace.trip, time, point, False)


def driven(roads, ends, speed, start=NOON, count=30):
    return traces_of(roads, RoadTimes(roads, speed).drive(*ends), start, count)


def test_a_fleet_on_time_changes_nothing_however_long_it_dwells(roads, ends):
    traffic = LiveTravelTimes(roads, UTC, NOON)
    assert traffic.refresh(NOON, ends) is None
    report(traffic, driven(roads, ends, 1.0), dwell_s=60)
    assert traffic.refresh(NOON + 60, ends) is None


def test_a_slow_fleet_gives_slower_times_that_last_over_a_restart(roads, ends):
    traffic = LiveTravelTimes(roads, UTC, NOON)
    report(traffic, driven(roads, ends, 0.5))
    assert traffic.refresh(NOON + 60, ends).leg(*ends)[0] == pytest.approx(360, rel=0.05)
    restarted = LiveTravelTimes(roads, UTC, NOON + 24 * HOUR, saved=traffic.dump())
    assert restarted.times.leg(*ends)[0] == pytest.approx(360, rel=0.05)


def test_the_time_of_day_is_ours_whatever_a_vehicles_clock_says(roads, ends):
    traffic = LiveTravelTimes(roads, UTC, NOON)
    for now, speed in ((NOON - 4 * HOUR, 0.5), (NOON, 1.0)):
        report(traffic, driven(roads, ends, speed, start=0))
        traffic.refresh(now + 1200, ends)
    next_morning = LiveTravelTimes(roads, UTC, NOON + 20 * HOUR, saved=traffic.dump())
    assert next_morning.times.leg(*ends)[0] == pytest.approx(360, rel=0.08)


def history_of(roads, ends, speed, path):
    model = SpeedModel(roads, UTC)
    write_history(path, model.learn(SpeedTotals(), model.match(runs_of(driven(roads, ends, speed))) * 10))
    return path


def test_a_jam_shows_at_once_and_fades(roads, ends, tmp_path):
    traffic = LiveTravelTimes(roads, UTC, NOON, history=history_of(roads, ends, 1.0, tmp_path / "speeds.npz"))
    report(traffic, driven(roads, ends, 0.5, count=10))
    assert traffic.refresh(NOON + 60, ends).leg(*ends)[0] > 320
    assert traffic.refresh(NOON + HOUR - 60, ends).leg(*ends)[0] < 215


def test_past_traces_are_taken_up_while_running_and_a_damaged_file_is_ignored(roads, ends, tmp_path, caplog):
    path = tmp_path / "speeds.npz"
    path.write_text("damaged")
    traffic = LiveTravelTimes(roads, UTC, NOON, saved=b"damaged", history=path)
    assert traffic.times.leg(*ends)[0] == 180
    assert len(logged(caplog, live)) == 2
    history_of(roads, ends, 0.5, path)
    assert traffic.refresh(NOON + 60, ends).leg(*ends)[0] == pytest.approx(360, rel=0.05)


def test_the_run_of_a_vehicle_that_fell_silent_is_not_lost(roads, ends):
    traffic = LiveTravelTimes(roads, UTC, NOON)
    for trace in driven(roads, ends, 0.5):
        for time, point in zip(trace.times, trace.points, strict=True):
            traffic.observe(trace.trip, time, point, True)
    assert traffic.refresh(NOON + 60, ends) is None
    assert traffic.refresh(NOON + 200, ends).leg(*ends)[0] == pytest.approx(360, rel=0.05)


def test_a_tracker_that_reports_less_often_than_we_refresh_still_teaches(roads, ends):
    traffic, drive = LiveTravelTimes(roads, UTC, NOON), RoadTimes(roads, 0.5).drive(*ends)
    for elapsed in range(0, 600, 40):
        for bus in range(30 if elapsed % 80 == 0 and elapsed < drive.time_s else 0):
            traffic.observe(f"bus-{bus}", elapsed, drive.at(elapsed)[0].point, True)
        traffic.refresh(NOON + elapsed, ends)
    assert traffic.times.leg(*ends)[0] == pytest.approx(360, rel=0.05)
