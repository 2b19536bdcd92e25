from collections import Counter
from dataclasses import replace
from datetime import time
from itertools import combinations

import pytest

from firstmile.dispatch.calendar import Period, Shift
from firstmile.dispatch.ride import RideState
from firstmile.dispatch.rules import Charger, Rules, VehicleModel
from firstmile.dispatch.vehicle import StopKind
from firstmile.roads.graph.times import RoadTimes
from firstmile.simulation.day import DaySimulation
from firstmile.simulation.record import summarise
from firstmile.simulation.scenario import Mix, draw_demand, draw_fleet
from firstmile.simulation.world import TrafficConditions, World
from tests.roads.streets import at, grid

ROADS = grid(blocks=6)
TIMES = RoadTimes(ROADS)
MIXED = Mix(from_hub=0.4, between=0.2, ahead=0.5, just_in_time=0.3, wheelchairs=0.05)


def day(vehicles=3, minutes=30, rate=60, range_m=None, rules=None, traffic=None, seed=1, mix=None, **options):
    world = World(ROADS, TIMES, rules or Rules(), traffic or TrafficConditions())
    fleet = [replace(bus, range_m=range_m or bus.range_m) for bus in draw_fleet(ROADS, world.rules, vehicles, seed)]
    return DaySimulation(
        world, fleet, draw_demand(ROADS, 1_800_000_000, minutes, rate, seed, mix), seed=seed, **options
    )


@pytest.mark.parametrize("policy", ["ga", "insertion", "paper"])
def test_with_exact_times_every_accepted_ride_is_completed_in_time(policy):
    record = day(policy=policy).run()
    summary = summarise(record.rides, record.tracks)
    assert summary["completed"] == summary["accepted"] > summary["requested"] / 3
    assert (summary["late_pickups"], summary["late_arrivals"], summary["stranded_vehicles"]) == (0, 0, 0)


@pytest.mark.parametrize("policy", ["ga", "insertion"])
def test_a_day_of_every_kind_of_ride_keeps_its_promises_shifts_and_batteries(policy):
    fleet = {name: VehicleModel(6, 25_000, wheelchair_places=int(name == "a")) for name in "abc"}
    periods = Period(time(8), time(9)), Period(time(9, 20), time(11))
    rules = Rules(fleet=fleet, depot=at(1500, 500), shifts=tuple(Shift(n, period) for n in fleet for period in periods))
    record = day(minutes=150, rate=30, rules=rules, mix=MIXED, policy=policy).run()
    summary = summarise(record.rides, record.tracks)
    assert summary["completed"] == summary["accepted"] > summary["requested"] / 3
    faults = ("late_pickups", "late_arrivals", "slipped_arrivals", "stranded_vehicles", "late_at_depot")
    assert [summary[fault] for fault in faults] == [0] * 5
    done = [ride for ride in record.rides if ride.state is RideState.COMPLETED]
    assert all(ride.picked_up_at >= ride.promised_pickup for ride in done)
    assert {ride.direction for ride in done} == {"to_hub", "from_hub", "other"}
    assert all(track.charges for track in record.tracks)


def test_with_exact_times_every_stop_happens_when_the_last_route_said():
    run, pickups, arrivals = day(), {}, {}
    while run.now < 1_800_000_000 + 1800 or run.zone.rides:
        run.step()
        for stop in (stop for vehicle in run.zone.vehicles.values() for stop in vehicle.stops):
            if stop.wait_until is None:
                (pickups if stop.kind is StopKind.PICKUP else arrivals).update(dict.fromkeys(stop.ride_ids, stop.eta))
    done = [ride for ride in run.rides.values() if ride.state is RideState.COMPLETED]
    assert len(done) > 15
    for ride in done:
        assert (ride.met_at, ride.ended_at) == pytest.approx((pickups[ride.id], arrivals[ride.id]), abs=2, rel=0)


def test_a_seed_decides_the_whole_run():
    runs = [day(minutes=15, traffic=TrafficConditions(0.2), incidents=True, seed=seed).run() for seed in (1, 1, 2)]
    assert runs[0] == runs[1]
    assert runs[0].rides != runs[2].rides


def test_three_flat_buses_share_one_plug_and_none_is_stranded():
    record = day(minutes=60, rate=30, range_m=7000, rules=Rules(chargers=(Charger("hub", at(0, 0), plugs=1),))).run()
    assert all(track.charges and not track.stranded for track in record.tracks)
    charges = [charge for track in record.tracks for charge in track.charges]
    assert all(a.end <= b.start or b.end <= a.start for a, b in combinations(charges, 2))


def test_with_traffic_and_incidents_every_ride_comes_to_an_end():
    record = day(
        vehicles=6, minutes=150, mix=MIXED, seed=2, traffic=TrafficConditions(0.2), incidents=True, policy="insertion"
    ).run()
    states = Counter(ride.state for ride in record.rides)
    assert not any(state.is_open for state in states)
    assert min(states[RideState.NO_SHOW], states[RideState.CANCELLED]) > 0
    assert states[RideState.COMPLETED] > 0.8 * (len(record.rides) - states[RideState.REFUSED])


def test_noisy_sensors_fail_no_ride_and_with_incidents_every_ride_ends():
    for incidents in (False, True):
        world = World(ROADS, TIMES, Rules(), has_noisy_sensors=True)
        demand = draw_demand(ROADS, 1_800_000_000, 120, 40, 1, MIXED)
        record = DaySimulation(world, draw_fleet(ROADS, world.rules, 4, 1), demand, "insertion", 1, incidents).run()
        summary = summarise(record.rides, record.tracks)
        assert not any(ride.state.is_open for ride in record.rides)
        assert (summary["stranded_vehicles"], summary["completed"] > 30) == (0, True)
        assert incidents or summary["completed"] == summary["accepted"]
