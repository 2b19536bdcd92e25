from firstmile.files.traces import Trace
from firstmile.roads.traffic.history import runs_of
from tests.roads.streets import at


def spans(*easts, every_s=10, times=None):
    """The first and last time of each run of a vehicle that is seen so many metres east."""
    times = times or [every_s * i for i in range(len(easts))]
    return [(run[0].time, run[-1].time) for run in runs_of([Trace("", "", times, [at(x, 0) for x in easts])])]


def test_standing_before_and_after_a_drive_is_left_out():
    assert spans(0, 3, -2, 100, 200, 300, 302, 299) == [(20, 50)]


def test_a_wait_at_the_lights_counts():
    assert spans(0, 100, *[200] * 6, 300) == [(0, 80)]


def test_a_long_stop_does_not():
    assert spans(0, 100, *[200] * 15, 300, 400) == [(0, 20), (160, 180)]


def test_a_jump_and_the_way_back_are_left_out():
    assert spans(0, 100, 200, 5000, 400, 500) == [(0, 20), (40, 50)]


def test_a_gap_a_repeat_and_a_clock_set_back():
    assert spans(0, 100, 200, 300, times=[0, 10, 500, 510]) == [(0, 10), (500, 510)]
    assert spans(0, 100, 100, 200, times=[0, 10, 10, 20]) == [(0, 20)]
    assert spans(0, 100, 200, 300, times=[500, 510, 0, 10]) == [(500, 510), (0, 10)]


def test_a_long_run_is_handed_over_in_pieces_that_join():
    assert spans(*range(0, 10_001, 100)) == [(0, 900), (900, 1000)]


def test_a_slow_crawl_is_still_driving():
    assert spans(*range(0, 400, 2), every_s=1) == [(14, 192)]
