"""The ways in which a mutation takes a plan apart."""

from firstmile.solver.genetic.tuning import Moves
from firstmile.solver.jit import inlined, kernel
from firstmile.solver.routing.arrays import LOOSE, NEVER, NONE, Fleet, below, stops_of, uniform, vehicle_count
from firstmile.solver.routing.edit import add_stop, has_room, is_touched, loosen, position_of, tidy


@inlined
def vehicle_at(fleet: Fleet, node: int) -> int:
    """Of a stop, or of a start."""
    return int(fleet.rides[node >> 1].vehicle if node < 2 * len(fleet.rides) else node - 2 * len(fleet.rides))


@kernel
def neighbour(fleet: Fleet, moves: Moves, seed: int) -> int:
    """A stop or a start near the stop `seed` in place and time, on a route that the move has not touched; or NONE.

    It is the nearest in a random run of rides and vehicles, which needs no lists of neighbours to be built first. To a
    random degree, the other ends of the two rides count too.
    """
    state, legs, nodes, rides = fleet.state, fleet.legs, fleet.nodes, fleet.rides
    total, end = len(rides) + vehicle_count(fleet), seed & 1
    this, that = nodes[seed], nodes[seed ^ 1]
    far, soon = below(state, 9), below(state, 9)  # in eighths
    index, nearest, least = below(state, total), NONE, NEVER
    for _ in range(1 + below(state, 2 + int(total * moves.reach))):
        index = index + 1 if index + 1 < total else 0
        node = 2 * index + end if index < len(rides) else len(rides) + index
        gap = 8 * int(legs[nodes[node].place, this.place].seconds) + soon * abs(nodes[node].usual - this.usual)
        if gap < least:
            gap += far * int(legs[nodes[node ^ 1 if index < len(rides) else node].place, that.place].seconds)
            if gap < least and vehicle_at(fleet, node) != NONE and not is_touched(fleet, vehicle_at(fleet, node)):
                nearest, least = node, gap
    return nearest


@kernel
def cut_string(fleet: Fleet, moves: Moves, node: int) -> None:
    """Loosen the rides of a string of stops around `node`."""
    state, vehicle = fleet.state, vehicle_at(fleet, node)
    route, stops = fleet.routes[vehicle], stops_of(fleet, vehicle)
    first, end = route.locked + 1, route.size + 1
    # Where all alight at one place, drop-offs side by side belong to rides that have nothing to do with each other.
    pickups = stops[route.size].place == route.limited and uniform(state) < 0.95
    if pickups:
        end = route.last_run  # nobody boards from there on
    if first < end:
        length = 1 + below(state, min(end - first, moves.string))
        start = max(first, min(position_of(fleet, vehicle, node) - below(state, length), end - length))
        for position in range(start, start + length):
            if not (pickups and stops[position].node & 1):
                loosen(fleet, stops[position].node >> 1)
    tidy(fleet, vehicle)


@kernel
def cut_strings(fleet: Fleet, moves: Moves, seed: int) -> None:
    """Cut a string from each of a few routes that pass near `seed`."""
    for turn in range(1 + below(fleet.state, moves.routes)):
        node = seed if turn == 0 and vehicle_at(fleet, seed) != NONE else neighbour(fleet, moves, seed)
        if node != NONE:
            cut_string(fleet, moves, node)


@kernel
def force_loose(fleet: Fleet) -> None:
    """Put some loose rides anywhere on one route, allowed or not.

    Without the triangle inequality a route may keep the rules although none of its parts does.
    """
    state = fleet.state
    vehicle = below(state, vehicle_count(fleet))
    route = fleet.routes[vehicle]
    for index in range(state.loose):
        ride = fleet.lists[LOOSE, index]
        bound = fleet.rides[ride].bound
        if bound == vehicle or (bound == NONE and has_room(fleet, vehicle, 2) and uniform(state) < 0.6):
            after = route.locked + below(state, route.size - route.locked + 1)
            add_stop(fleet, vehicle, after, 2 * ride + 1)
            if bound == NONE:
                add_stop(fleet, vehicle, route.locked + below(state, after - route.locked + 1), 2 * ride)
    tidy(fleet, vehicle)
