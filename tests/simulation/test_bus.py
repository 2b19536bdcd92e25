from datetime import time

from firstmile.dispatch.calendar import Period, Shift
from firstmile.dispatch.rules import Rules, VehicleModel
from firstmile.dispatch.vehicle import Stop, StopKind
from firstmile.roads.graph.times import RoadTimes
from firstmile.simulation.bus import SimulatedBus
from firstmile.simulation.scenario import BusStart
from firstmile.simulation.world import World
from tests.roads.streets import at, grid

ROADS = grid()
PICKUP = ROADS.snap(at(1000, 0)).point
HUB = Stop(StopKind.HUB, ROADS.hub.point, 0, ("r",), 1)


def bus_sent_for_a_rider(range_m=30_000):
    bus = SimulatedBus(
        BusStart("a", VehicleModel(), range_m, ROADS.snap(at(1500, 0)), 0), World(ROADS, RoadTimes(ROADS), Rules()), 0
    )
    bus.follow(1, [Stop(StopKind.PICKUP, PICKUP, 0, ("r",), 1), HUB], [])
    return bus


def test_a_route_that_comes_at_a_stop_and_is_the_last_for_long_is_driven_once():
    bus = bus_sent_for_a_rider()
    bus.advance(55)
    bus.follow(2, [Stop(StopKind.PICKUP, PICKUP, 0, ("r",), 1, wait_until=170), HUB], [bus.unhandled[0].event_id])
    bus.advance(3600)
    assert [(event.type, event.time) for event in bus.unhandled] == [("picked_up", 50), ("dropped_off", 170)]
    assert bus.track.metres == 1500


def test_a_bus_that_runs_flat_is_stranded_and_says_so():
    bus = bus_sent_for_a_rider(range_m=300)
    bus.advance(3600)
    assert (bus.track.stranded, [event.type for event in bus.unhandled]) == (True, ["out_of_service"])


def test_a_rider_comes_only_when_the_window_opens():
    bus = bus_sent_for_a_rider()
    bus.follow(2, [Stop(StopKind.PICKUP, PICKUP, 0, ("r",), 1, not_before=300, wheelchairs=1), HUB], [])
    bus.advance(3600)
    assert [(event.type, event.time) for event in bus.unhandled] == [
        ("arrived", 50),
        ("picked_up", 420),
        ("dropped_off", 540),
    ]


def test_a_bus_notes_a_shift_that_ends_away_from_the_depot():
    world = World(ROADS, RoadTimes(ROADS), Rules(shifts=(Shift("a", Period(time(0), time(1))),)))
    buses = [
        SimulatedBus(BusStart("a", VehicleModel(), 9000, spot, 0), world, 0) for spot in (ROADS.hub, ROADS.snap(PICKUP))
    ]
    for bus in buses:
        bus.advance(7200)
    assert [bus.track.late_at_depot for bus in buses] == [0, 1]
