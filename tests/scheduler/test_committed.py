from firstmile.scheduler.leadership import committed
from firstmile.scheduler.leadership.committed import CommittedState, RideChange
from tests.scheduler.store.samples import ride


def test_only_the_latest_entries_are_served_from_memory(monkeypatch):
    monkeypatch.setattr(committed, "_RECENT_ENTRIES", 3)
    state = CommittedState([], [], log_end=10)
    state.apply([RideChange(ride(ride_id)) for ride_id in "abcd"], {}, log_end=14)

    def after(place):
        return "".join(change.ride.id for change in state.changes_after(place, limit=2))

    assert state.changes_after(10, limit=2) is None
    assert [after(place) for place in range(11, 15)] == ["bc", "cd", "d", ""]
