from firstmile.scheduler.leadership import committed
from firstmile.scheduler.leadership.committed import CommittedState, RideChange
from tests.scheduler.store.samples import ride


def test_only_the_latest_entries_are_served_from_memory(monkeypatch):
    monkeypatch.setattr(committed, "_RECENT_ENTRIES", 3)
    board = CommittedState([], [], log_end=10)
    board.post([RideChange(ride(ride_id)) for ride_id in "abcd"], {}, log_end=14)

    def after(place):
        return "".join(news.ride.id for news in board.news_after(place, limit=2))

    assert board.news_after(10, limit=2) is None
    assert [after(place) for place in range(11, 15)] == ["bc", "cd", "d", ""]
