"""A snapshot that the release exported, with a locked stop, a next trip and a present plan."""

from tests.release import snapshots
from tests.release.recordings import differences


def test_it_gives_the_released_plan(recording):
    assert differences(recording.json("plan.json"), snapshots.best_plan(recording.folder / "snapshot.json")) == []


def test_every_field_is_still_read(recording, tmp_path):
    read = snapshots.fields_read(recording.json("snapshot.json"), tmp_path)
    assert recording.lacking("snapshot_fields.txt", read) == []
