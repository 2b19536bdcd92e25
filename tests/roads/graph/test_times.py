import heapq
import random
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest

from firstmile.geo import metres_between
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.load import load_roads
from tests.roads.streets import at, grid, one_way_loop


@pytest.fixture(scope="module")
def town():
    return load_roads(None, None)


def stops(roads, count, seed=0):
    rng = random.Random(seed)
    return [roads.snap(roads.random_point(rng)) for _ in range(count)]


def plain_seconds(network, speeds, a, b):
    """The slow twin of the kernels: forward, with a heap, on times rounded to quarter seconds as theirs are."""
    drive_s = np.maximum(0.25, np.rint(4 * network.drive_s / speeds) / 4)
    turn_s = np.rint(4 * network.turn_s / speeds[network.turn_from]) / 4
    first_turn = network.first_turn()
    start_s, end_s = (drive_s[spot.edge] * spot.offset_mm / network.length_mm[spot.edge] for spot in (a, b))
    queue, done = [(-start_s, a.edge)], set()
    while True:
        seconds, edge = heapq.heappop(queue)
        if edge == b.edge and seconds + end_s >= 0:
            return seconds + end_s
        if edge not in done:
            done.add(edge)
            for turn in range(first_turn[edge], first_turn[edge + 1]):
                heapq.heappush(queue, (seconds + drive_s[edge] + turn_s[turn], network.turn_to[turn]))


def test_ahead_behind_and_the_same_spot_on_one_edge():
    roads = one_way_loop()
    times, here, ahead = RoadTimes(roads), roads.snap(at(100, 0)), roads.snap(at(130, 0))
    expected = {(here, here): (0, 0), (here, ahead): (3, 30), (ahead, here): (397 + 4 * 6, 3970)}
    for (a, b), leg in expected.items():
        drive = times.drive(a, b)
        assert times.leg(a, b) == (drive.time_s, drive.distance_m) == leg
        assert tuple(matrix.item() for matrix in times.matrix([a], [b])) == leg
        assert (drive.at(0)[0], drive.at(drive.time_s + 5)[0]) == (a, b)


def test_turning_round_costs_a_minute_even_just_before_the_junction():
    roads = grid()
    times = RoadTimes(roads)
    eastbound, westbound = roads.locate(at(740, 0), 90), roads.locate(at(740, 0), 270)
    assert times.leg(eastbound, westbound) == (62, 20)


def test_speeds_scale_driving_and_turning():
    roads = one_way_loop()
    assert RoadTimes(roads, 0.5).leg(roads.snap(at(500, 500)), roads.hub) == (2 * (300 + 3 * 6), 3000)


def test_times_are_the_shortest(town):
    speeds = np.random.default_rng(0).uniform(0.3, 2, len(town.network.street))
    times = RoadTimes(town, speeds)
    for a, b in pairwise(stops(town, 25)):
        assert times.leg(a, b)[0] == pytest.approx(plain_seconds(town.network, speeds, a, b), abs=0.501)


def test_no_stop_is_a_short_cut(town):
    spots = stops(town, 120)
    seconds, _ = RoadTimes(town).matrix(spots, spots)
    assert (seconds[:, None, :] <= seconds[:, :, None] + seconds[None, :, :] + 1).all()


def test_the_matrix_agrees_with_legs_however_small_the_cache(town):
    times, targets = RoadTimes(town), stops(town, 40)
    drive = times.drive(*targets[:2])
    origins = targets + [drive.at(elapsed)[0] for elapsed in range(0, drive.time_s, 3)]
    legs = np.array([[times.leg(a, b) for b in targets] for a in origins])
    for cache_bytes in (0, 100_000, 10**8):
        matrices = RoadTimes(town, cache_bytes=cache_bytes).matrix(origins, targets)
        assert all(matrix.dtype == np.int32 and matrix.flags.c_contiguous for matrix in matrices)
        assert np.array_equal(np.stack(matrices, axis=2), legs)
    assert times.matrix([], targets)[0].shape == (0, 40)
    assert times.matrix(targets, [])[0].shape == (40, 0)


def test_threads_that_evict_each_others_columns_get_the_right_times(town):
    shared, alone = RoadTimes(town, cache_bytes=300_000), RoadTimes(town)
    batches = [stops(town, 20, seed) for seed in range(24)]
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda spots: shared.matrix(spots, spots), batches))
    for spots, answer in zip(batches, answers, strict=True):
        assert np.array_equal(answer, alone.matrix(spots, spots))


def test_all_along_a_drive_a_fix_tells_the_time_that_is_left(town):
    times = RoadTimes(town)
    for a, b in pairwise(stops(town, 12, seed=5)):
        drive, located = times.drive(a, b), a
        for elapsed in [*range(0, drive.time_s, 2), drive.time_s]:
            spot, heading_deg, driven_m = drive.at(elapsed)
            located = town.locate(spot.point, heading_deg, located)
            left_s, left_m = times.leg(located, b)
            assert left_s == pytest.approx(drive.time_s - elapsed, abs=1)
            assert left_m == pytest.approx(drive.distance_m - driven_m, abs=4)
        assert located[:2] == b[:2]


def test_a_drives_points_follow_the_streets(town):
    a, b = stops(town, 2)
    drive = RoadTimes(town).drive(a, b)
    assert (drive.points[0], drive.points[-1]) == (a.point, b.point)
    assert sum(metres_between(*step) for step in pairwise(drive.points)) == pytest.approx(drive.distance_m, rel=0.003)


def test_a_drive_too_long_to_count_still_finds_its_way():
    roads = grid()
    drive = RoadTimes(roads, 0.001).drive(roads.snap(at(1500, 2000)), roads.hub)
    assert drive.time_s > 4.5 * 3600
    assert drive.points[-1] == roads.hub.point
