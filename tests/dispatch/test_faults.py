import pytest

from firstmile.dispatch import driver_events, recovery
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.reports import EventType
from firstmile.scheduler.store.store import WriteBatch
from tools.faults.messages.invariants import Broken
from tools.faults.messages.run import Run, Town


@pytest.fixture(scope="module")
def town():
    return Town()


def test_dispatch_and_the_store_weather_a_storm(town):
    for seed in range(40):
        Run(town, seed).play()


def test_a_seed_replays_exactly(town):
    assert Run(town, 1).play() == Run(town, 1).play() != Run(town, 2).play()


def forget_vehicles(monkeypatch):
    add = WriteBatch.add
    monkeypatch.setattr(WriteBatch, "add", lambda batch, rides, vehicles: add(batch, rides, vehicles[:1]))


def ignore_drop_offs(monkeypatch):
    monkeypatch.setitem(driver_events._RIDE_EVENTS, EventType.DROPPED_OFF, lambda *_: False)


def never_shed_riders(monkeypatch):
    monkeypatch.setattr(recovery, "_one_too_many", lambda *_: None)


def lose_moved_riders(monkeypatch):
    monkeypatch.setattr(recovery, "take_route", lambda *_: None)


def keep_quiet_about_routes(monkeypatch):
    touch = Ledger.touch
    monkeypatch.setattr(Ledger, "touch", lambda ledger, duty: duty.route and touch(ledger, duty))


@pytest.mark.parametrize(
    "plant", [forget_vehicles, ignore_drop_offs, never_shed_riders, lose_moved_riders, keep_quiet_about_routes]
)
def test_a_planted_fault_is_caught(town, monkeypatch, plant):
    plant(monkeypatch)
    with pytest.raises(Broken):
        for seed in range(200):
            Run(town, seed).play()
