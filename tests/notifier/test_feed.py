from firstmile.notifier.feed import ALL_RIDES, EventFeed
from firstmile.v1.event_log_service_pb2 import RideEvent
from firstmile.v1.ride_pb2 import Ride


def advance(feed, ride_id, state=Ride.ASSIGNED):
    cursor = (feed.cursor or 0) + 1
    feed.advance([RideEvent(cursor=cursor, ride=Ride(ride_id=ride_id, state=state))], cursor)


def test_an_unread_mailbox_stays_small_and_knows_where_its_gap_ends():
    feed = EventFeed()
    with feed.mailbox(ALL_RIDES) as every, feed.mailbox("a") as one:
        for _ in range(2510):
            advance(feed, "a")
        for mailbox, room in ((every, 1000), (one, 16)):
            held = [event.cursor for event in mailbox.take(0)]
            assert 0 < len(held) <= room
            assert held == list(range(mailbox.since + 1, 2511))


def test_a_change_wakes_only_those_who_watch_that_ride():
    feed = EventFeed()
    with feed.mailbox("a") as a, feed.mailbox("b") as b:
        advance(feed, "a")
        assert (a.news.is_set(), b.news.is_set()) == (True, False)


def test_an_ended_ride_is_forgotten():
    feed = EventFeed()
    advance(feed, "a")
    advance(feed, "b")
    advance(feed, "a", Ride.NO_SHOW)
    assert list(feed.open_rides) == ["b"]
