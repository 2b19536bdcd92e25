import math

from firstmile.dispatch.replanning.sectors import SECTOR_STOPS, sectors
from firstmile.dispatch.vehicle import Stop, StopKind, Vehicle
from firstmile.geo import Point

HUB = Point(48, 11)


def ring(count, riders):
    """Vehicles at the hub, each with its riders in a direction of its own."""
    places = [Point(48 + math.sin(math.tau * n / count), 11 + math.cos(math.tau * n / count)) for n in range(count)]
    stops = [[Stop(StopKind.PICKUP, place, 0)] * riders for place in places]
    return [Vehicle(str(number), 10, 1, 1, HUB, stops=route) for number, route in enumerate(stops)]


def test_a_small_fleet_is_planned_whole():
    assert sectors([], HUB, 3) == [set()]
    assert sectors([*ring(2, 100), Vehicle("unheard", 10, 1, 1)], HUB, 3) == [{"0", "1", "unheard"}]


def test_a_large_fleet_is_cut_into_equal_wedges_whose_borders_move():
    fleet, borders = ring(200, 8), []
    for interval in range(2):
        groups = sectors(fleet, HUB, interval)
        assert sorted(int(name) for group in groups for name in group) == list(range(200))
        assert all(SECTOR_STOPS - 9 <= 9 * len(group) <= SECTOR_STOPS + 9 for group in groups)
        borders.append({name for group in groups for name in group if str((int(name) + 1) % 200) not in group})
        assert len(borders[-1]) == len(groups) == 6
    assert borders[0].isdisjoint(borders[1])
