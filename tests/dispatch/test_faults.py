import pytest

from firstmile.dispatch.fleet.driver_events import DriverEvents
from firstmile.dispatch.fleet.relief import Relief
from firstmile.dispatch.fleet.riders import Riders
from firstmile.dispatch.fleet.visits import Visits
from firstmile.dispatch.routes import run
from firstmile.scheduler.store.store import WriteBatch
from tools.faults.messages.invariants import Broken
from tools.faults.messages.run import Run, Town


@pytest.fixture(scope="module")
def town():
    return Town()


def test_dispatch_and_the_store_weather_a_storm(town):
    # Forgotten drop-offs, near the stop and after the shift; a planned charge at a dead plug; a stall over two shifts.
    for seed in (*range(40), 77, 123, 1323, 1471):
        Run(town, seed).play()


def test_a_seed_replays_exactly(town):
    assert Run(town, 1).play() == Run(town, 1).play() != Run(town, 2).play()


def forget_vehicles(monkeypatch):
    add = WriteBatch.add
    monkeypatch.setattr(WriteBatch, "add", lambda batch, rides, vehicles: add(batch, rides, vehicles[:1]))


def forget_runs(monkeypatch):
    monkeypatch.setattr(run.Run, "stored", lambda _: None)


def ignore_drop_offs(monkeypatch):
    monkeypatch.setattr(DriverEvents, "_dropped_off", lambda *_: False)
    monkeypatch.setattr(Visits, "watch", lambda *_: None)


def never_shed_riders(monkeypatch):
    monkeypatch.setattr(Relief, "_one_too_many", lambda *_: None)


def keep_quiet_about_moves(monkeypatch):
    monkeypatch.setattr(Riders, "assign", lambda *_: None)


@pytest.mark.parametrize(
    "plant", [forget_vehicles, forget_runs, ignore_drop_offs, never_shed_riders, keep_quiet_about_moves]
)
def test_a_planted_fault_is_caught(town, monkeypatch, plant):
    plant(monkeypatch)
    with pytest.raises(Broken):
        for seed in range(200):
            Run(town, seed).play()
