from firstmile.scheduler.api import event_log
from firstmile.v1 import event_log_service_pb2 as api
from firstmile.v1.ride_pb2 import Ride
from tests.scheduler.harness import InThread, failure, settings_in
from tests.support import wait_for


def read_to(stream, end):
    entries = []
    for page in stream:
        entries += [(entry.cursor, entry.ride.ride_id) for entry in page.events]
        if page.cursor >= end:
            stream.cancel()
            return entries
    raise AssertionError("the stream ended")


def test_a_reader_resumes_across_a_restart_and_misses_nothing(tmp_path, location, monkeypatch):
    monkeypatch.setattr(event_log, "_PAGE", 2)
    settings = settings_in(tmp_path, location)
    with InThread(settings) as scheduler:
        assert failure(scheduler.log.GetBookmark, api.GetBookmarkRequest())[0] == "NOT_FOUND"
        for ride_id in "abcdef":
            scheduler.book(ride_id)
        assert read_to(scheduler.follow(cursor=1), 6) == list(enumerate("bcdef", 2))
        scheduler.log.UpdateBookmark(api.UpdateBookmarkRequest(bookmark={"cursor": 1}))
    with InThread(settings) as scheduler:
        scheduler.book("g")
        stream = scheduler.follow(cursor=scheduler.log.GetBookmark(api.GetBookmarkRequest()).cursor)
        scheduler.book("h")
        assert read_to(stream, 8) == list(enumerate("bcdefgh", 2))
        assert read_to(scheduler.follow(cursor=0, ride_id="c"), 8) == [(3, "c")]
        assert read_to(scheduler.follow(cursor=0, ride_id="g"), 8) == [(7, "g")]


def test_without_a_cursor_the_open_rides_come_first(scheduler):
    scheduler.book("refused")
    scheduler.gateway()
    scheduler.book("open")
    stream = scheduler.follow()
    first = next(stream)
    assert ([entry.ride.ride_id for entry in first.events], first.cursor, first.latest_cursor) == (["open"], 2, 2)
    scheduler.book("later", {"lat": 1, "lon": 1})
    assert read_to(stream, 3) == [(3, "later")]
    assert next(scheduler.follow(ride_id="refused")).events[0].ride.state == Ride.REFUSED
    assert failure(scheduler.follow, ride_id="nobody")[0] == "NOT_FOUND"


def test_a_quiet_log_still_beats(scheduler):
    stream = scheduler.follow(cursor=0)
    assert next(stream) == next(stream) == api.FollowEventsResponse()


def test_a_cursor_outside_the_log_is_told_how_to_catch_up(scheduler):
    for cursor in (-1, 1):
        code, message = failure(scheduler.follow, cursor=cursor)
        assert code == "OUT_OF_RANGE" and "without a cursor" in message


def test_streams_are_limited_and_a_closed_one_frees_its_place(scheduler, monkeypatch):
    monkeypatch.setattr(event_log, "MOST_FOLLOWERS", 1)
    stream = scheduler.follow()
    next(stream)
    assert failure(scheduler.follow)[0] == "RESOURCE_EXHAUSTED"
    stream.cancel()
    wait_for(lambda: not scheduler.guard.leader.committed.log_listeners)
    assert next(scheduler.follow()).cursor == 0
