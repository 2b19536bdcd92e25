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
    assert [(event.type, event.time) for event in bus.unhandled] == [("picked_up", 70), ("dropped_off", 170)]
    assert bus.track.metres == 1500


def test_a_bus_that_runs_flat_is_stranded_and_says_so():
    bus = bus_sent_for_a_rider(range_m=300)
    bus.advance(3600)
    assert (bus.track.stranded, [event.type for event in bus.unhandled]) == (True, ["out_of_service"])
