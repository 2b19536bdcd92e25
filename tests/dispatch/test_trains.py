"""Trains reach the hub at 08:10, 08:40 and so on, and leave a minute later. It is 08:00."""

import pytest

from firstmile.dispatch.ride import Reason, RideState
from firstmile.timetable.realtime import apply_updates
from tests.dispatch.depot import HOUR, START, WEST, Depot
from tests.timetable.feeds import FILES, HALF_HOURLY, cancelled, late, timetable, updates


class Station(Depot):
    def __init__(self, folder):
        super().__init__()
        self.timetable = timetable(folder, frequencies=HALF_HOURLY)
        self.zone.switch_timetable(self.timetable)
        self.trains = [call.id for call in self.timetable.between(START - HOUR, START + 5 * HOUR)][2:]
        self.fix("a", 0, 0)

    def hear(self, *trip_updates):
        self._settled(self.zone.switch_timetable(apply_updates(self.timetable, updates(*trip_updates), self.now)))

    def meet(self, ride_id, train):
        return self.book(ride_id, 0, 0, to=(1000, 1000), meet_train=self.trains[train])


@pytest.fixture
def station(tmp_path):
    return Station(tmp_path)


def test_a_rider_is_brought_in_time_for_their_train_and_little_sooner(station):
    ride = station.book("r", 1000, 1000, catch_train=station.trains[1])
    assert (ride.dropoff_hub, ride.latest_arrival) == ("hub", START + 2460 - 120)
    assert 90 < ride.platform_s < 420


def test_trains_that_cannot_be_taken(station):
    gone = station.timetable.between(START - HOUR, START)[0].id
    station.hear(cancelled("09:00:00"))
    asked = [
        {"catch_train": "8:12"},
        {"catch_train": gone},
        {"catch_train": station.trains[2]},
        {"catch_train": station.trains[1], "to": (1500, 1500)},
    ]
    reasons = [station.book(f"r{number}", 1000, 0, **each).reason for number, each in enumerate(asked)]
    assert reasons == [Reason.NO_SUCH_TRAIN, Reason.TRAIN_GONE, Reason.TRAIN_CANCELLED, Reason.NO_SUCH_TRAIN]


def test_a_late_train_moves_its_riders_pickup_though_the_bus_is_there(station):
    assert station.meet("r", 0).promised_pickup == START + 720
    station.wait(660)
    station.event("a", "ARRIVED", "r")
    station.hear(late("08:00:00", 600))
    assert (station.ride("r").state, station.ride("r").promised_pickup) == (RideState.ASSIGNED, START + 1320)
    station.wait(600)
    assert not station.event("a", "NO_SHOW", "r")
    assert station.ride("r").state.is_open


def test_a_train_that_makes_up_time_is_met_sooner_but_lost_updates_move_nobody(station):
    station.meet("r", 1)
    station.hear(late("08:30:00", 900))
    station.hear()
    assert station.ride("r").promised_pickup == START + 2520 + 900
    station.hear(late("08:30:00", 60))
    assert station.ride("r").promised_pickup == START + 2520 + 60


def test_a_cancelled_train_moves_its_riders_to_the_next(station):
    station.meet("home", 1)
    before = station.book("out", 1000, 1000, catch_train=station.trains[1])
    station.hear(cancelled("08:30:00"))
    assert {station.ride(name).train.id for name in ("home", "out")} == {station.trains[2]}
    assert station.ride("home").promised_pickup == START + 2520 + 1800
    assert station.ride("out").promised_pickup > before.promised_pickup + 1200
    assert station.ride("out").request == before.request


def test_the_rider_of_the_last_train_hears_that_it_is_cancelled(station):
    station.meet("r", -1)
    station.hear(cancelled("11:30:00"))
    assert (station.ride("r").state, station.ride("r").reason) == (RideState.FAILED, Reason.TRAIN_CANCELLED)


def test_a_late_departure_fetches_nobody_later(station):
    before = station.book("r", 1000, 1000, catch_train=station.trains[1])
    station.hear(late("08:30:00", 600))
    after = station.ride("r")
    assert (after.promised_pickup, after.latest_pickup) == (before.promised_pickup, before.latest_pickup)
    assert (after.train.departure, after.latest_arrival) == (before.train.departure + 600, before.latest_arrival)


def test_a_connection_that_will_be_missed_is_told_with_the_next_train(station):
    station.fix("a", 1000, 0, WEST)
    station.book("r", 1000, 0, catch_train=station.trains[0])
    station.event("a", "PICKED_UP", "r")
    station.wait(500)
    first = next(ride for ride in station.versions("r") if ride.estimated_arrival > START + 540)
    assert (first.misses_train, first.next_train.id) == (True, station.trains[1])
    assert not any(ride.misses_train for ride in station.versions("r") if ride.version < first.version)


def test_a_ride_finds_its_train_in_a_new_feed_with_other_ids_and_times(station, tmp_path):
    station.meet("r", 1)
    files = {name: FILES[name].replace(",t,", ",new,").replace("\nt,", "\nnew,") for name in ("trips", "stop_times")}
    new = timetable(tmp_path, frequencies=HALF_HOURLY.replace("t,06:00", "new,06:04"), **files)
    station.zone.switch_timetable(new, is_new_feed=True)
    assert (station.ride("r").train.trip_id, station.ride("r").promised_pickup) == ("new", START + 2520 + 240)
