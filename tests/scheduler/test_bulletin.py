from firstmile.scheduler import bulletin
from firstmile.scheduler.bulletin import Bulletin, News
from tests.scheduler.store.samples import ride


def test_only_the_latest_entries_are_served_from_memory(monkeypatch):
    monkeypatch.setattr(bulletin, "_RECENT_ENTRIES", 3)
    board = Bulletin([], [], log_end=10)
    board.post([News(ride(ride_id)) for ride_id in "abcd"], {}, log_end=14)

    def after(place):
        return "".join(news.ride.id for news in board.news_after(place, limit=2))

    assert board.news_after(10, limit=2) is None
    assert [after(place) for place in range(11, 15)] == ["bc", "cd", "d", ""]
