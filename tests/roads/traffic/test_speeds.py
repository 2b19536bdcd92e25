from datetime import UTC
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.traffic.history import runs_of
from firstmile.roads.traffic.speeds import SpeedModel, detour_factor
from firstmile.roads.traffic.totals import SpeedTotals
from tests.roads.streets import at, draw, grid
from tests.roads.traffic.fixes import HOUR, MONDAY, trace_of, traces_of

NOON, RUSH = MONDAY + 12 * HOUR, MONDAY + 8 * HOUR


@pytest.fixture(scope="module")
def roads():
    return grid()


def along(roads, speeds, north=0, eastbound=True):
    """A drive of 1.8 km, or 180 s at the default speed, along one street."""
    ends = [roads.locate(at(east, north), 90 if eastbound else 270) for east in (-200, 1600)]
    return RoadTimes(roads, speeds).drive(*(ends if eastbound else ends[::-1]))


def learn(roads, traces, timezone=UTC):
    model = SpeedModel(roads, timezone)
    return model.learn(SpeedTotals(), model.match(runs_of(traces)))


def speeds(roads, totals, time, timezone=UTC):
    return SpeedModel(roads, timezone).speeds(totals, time)


def test_noisy_fixes_are_matched_to_the_roads_driven(roads):
    drive = RoadTimes(roads).drive(roads.snap(at(1600, 1500)), roads.hub)
    (matched_run,) = SpeedModel(roads, UTC).match(runs_of([trace_of(roads, drive, NOON, every_s=20, noise_m=10)]))
    matched = [edge for edge, _ in groupby(edge for step in matched_run.steps for edge, _ in step.default_s)]
    assert matched == [edge for edge, _ in groupby(stretch.edge for stretch in drive.stretches)]


def test_with_nothing_learned_the_defaults_hold(roads):
    assert np.array_equal(speeds(roads, SpeedTotals(), NOON), np.ones(len(roads.network.street)))


def test_each_road_and_direction_has_its_own_speed(roads):
    truth = {(0, True): 0.8, (0, False): 1.3, (1500, True): 1.3}
    traces = [trace for road, speed in truth.items() for trace in traces_of(roads, along(roads, speed, *road), NOON)]
    learned = speeds(roads, learn(roads, traces), NOON)
    for road, speed in truth.items():
        assert along(roads, learned, *road).time_s == pytest.approx(180 / speed, rel=0.05)


def test_a_road_never_driven_takes_after_the_others(roads):
    learned = speeds(roads, learn(roads, traces_of(roads, along(roads, 0.5), NOON)), NOON)
    assert along(roads, learned, north=2000).time_s == pytest.approx(360, rel=0.05)


def test_the_rush_hour_is_slower_by_the_local_clock_and_on_working_days_only(roads):
    tokyo, shift = ZoneInfo("Asia/Tokyo"), -9 * HOUR
    saturday = RUSH + 5 * 24 * HOUR + 2 * HOUR
    truth = {RUSH: 0.5, NOON: 1.0, saturday: 1.0}
    traces = [trace for time, speed in truth.items() for trace in traces_of(roads, along(roads, speed), time + shift)]
    totals = learn(roads, traces, timezone=tokyo)
    for time, speed in truth.items():
        a_week_later = speeds(roads, totals, time + shift + 7 * 24 * HOUR, tokyo)
        assert along(roads, a_week_later).time_s == pytest.approx(180 / speed, rel=0.07)


def test_speeds_outlive_a_newer_map_with_other_ways_and_junctions(roads):
    traces = traces_of(roads, along(roads, 0.5), NOON) + traces_of(roads, along(roads, 1.0, eastbound=False), NOON)
    totals = SpeedTotals.load(learn(roads, traces).dump())
    easts = range(1750, -251, -125)
    newer = draw([[(x, 0) for x in easts], *([(x, 0), (x, -80)] for x in easts)])
    learned = speeds(newer, totals, NOON)
    assert along(newer, learned).time_s == pytest.approx(360, rel=0.07)
    assert along(newer, learned, eastbound=False).time_s == pytest.approx(180, rel=0.07)


def test_a_road_that_has_changed_is_learned_anew(roads):
    model = SpeedModel(roads, UTC)
    slow, quick = (model.match(runs_of(traces_of(roads, along(roads, speed), NOON, 10))) for speed in (0.8, 1.2))
    elsewhere = model.match(runs_of(traces_of(roads, along(roads, 1.0, north=1500), NOON, 10)))
    totals = SpeedTotals()
    for matched_runs in (slow * 60, quick * 15):
        totals = model.learn(totals, matched_runs + elsewhere * 5)
    assert along(roads, model.speeds(totals, NOON)).time_s == pytest.approx(150, rel=0.07)


def test_drivers_who_go_the_long_way_round_lengthen_every_estimate(roads):
    assert detour_factor(learn(roads, traces_of(roads, along(roads, 1.0), NOON))) == pytest.approx(1, abs=0.01)
    shunned = np.ones(len(roads.network.street))
    shunned[roads.locate(at(500, 0), 90).edge] = 0.01
    way_round = along(roads, shunned)
    assert way_round.distance_m == 2800
    totals = learn(roads, traces_of(roads, way_round, NOON))
    assert along(roads, speeds(roads, totals, NOON), north=2000).time_s == pytest.approx(180 * 1.4, rel=0.05)


@pytest.mark.parametrize("data", [b"", b"not a zip", SpeedTotals().dump()[:-30]])
def test_damaged_state_is_an_error(data):
    with pytest.raises(ValueError, match="damaged"):
        SpeedTotals.load(data)
