"""A move: editing some routes, and then keeping or undoing all of that."""

from firstmile.solver.jit import inlined, kernel
from firstmile.solver.routing.arrays import (
    LEFT_OUT,
    LOOSE,
    NONE,
    TOUCHED,
    Fleet,
    Genes,
    Rank,
    stops_of,
    vehicle_count,
)
from firstmile.solver.routing.evaluate import evaluate


@inlined
def rank_of(fleet: Fleet) -> Rank:
    state = fleet.state
    return state.broken, state.dropped, state.unserved, state.cost


@inlined
def position_of(fleet: Fleet, vehicle: int, node: int) -> int:
    """0 if the node is not on that route."""
    stops, position = stops_of(fleet, vehicle), fleet.routes[vehicle].size
    while position and stops[position].node != node:
        position -= 1
    return int(position)


@inlined
def has_room(fleet: Fleet, vehicle: int, more: int) -> bool:
    """Whether its route may have so many more stops. Its row also has room for drop-offs that are bound to it."""
    return bool(fleet.routes[vehicle].size + more <= fleet.state.longest)


@inlined
def is_touched(fleet: Fleet, vehicle: int) -> bool:
    return bool(fleet.routes[vehicle].row != fleet.routes[vehicle_count(fleet) + vehicle].row)


@inlined
def touch(fleet: Fleet, vehicle: int) -> None:
    """Set the route aside as it was, before editing it. It must be evaluated afterwards."""
    if not is_touched(fleet, vehicle):
        route, state = fleet.routes[vehicle], fleet.state
        before, after = fleet.stops[route.row], fleet.stops[route.row ^ 1]
        for position in range(1, route.size + 2):
            after[position].node = before[position].node
        route.row ^= 1
        fleet.lists[TOUCHED, state.touched] = vehicle
        state.touched += 1


@inlined
def add_stop(fleet: Fleet, vehicle: int, after: int, node: int) -> None:
    touch(fleet, vehicle)
    stops, route = stops_of(fleet, vehicle), fleet.routes[vehicle]
    route.size += 1
    for position in range(route.size, after, -1):
        stops[position + 1].node = stops[position].node
    stops[after + 1].node = node
    fleet.rides[node >> 1].vehicle = vehicle


@inlined
def loosen(fleet: Fleet, ride: int) -> None:
    """Add a ride to those that the move is placing, unless it is there or wholly locked. Its route must be tidied."""
    if fleet.rides[ride].vehicle != NONE and not fleet.rides[ride].fixed:
        fleet.rides[ride].vehicle = NONE
        fleet.lists[LOOSE, fleet.state.loose] = ride
        fleet.state.loose += 1


@kernel
def tidy(fleet: Fleet, vehicle: int) -> None:
    """Close the gaps of rides that now belong elsewhere, and evaluate. Locked stops stay."""
    touch(fleet, vehicle)
    stops, route, rides = stops_of(fleet, vehicle), fleet.routes[vehicle], fleet.rides
    size = route.locked
    for position in range(size + 1, route.size + 1):
        node = stops[size + 1].node = stops[position].node
        size += rides[node >> 1].vehicle == vehicle
    route.size, stops[size + 1].node = size, stops[0].node + vehicle_count(fleet)
    evaluate(fleet, vehicle)


@kernel
def mend(fleet: Fleet, vehicle: int) -> None:
    """Loosen rides at or before the route's first fault until it has none, or only bound rides are left."""
    route = fleet.routes[vehicle]
    while route.broken:
        stops, culprit = stops_of(fleet, vehicle), NONE
        for position in range(1, route.size + 1):
            ride = stops[position].node >> 1
            if fleet.rides[ride].bound == NONE and (position <= route.fault or culprit == NONE):
                culprit = ride
        if culprit == NONE:
            return
        loosen(fleet, culprit)
        tidy(fleet, vehicle)


@inlined
def added(fleet: Fleet) -> tuple[int, int]:
    """The broken routes and the cost that the move has added so far."""
    broken = cost = 0
    for index in range(fleet.state.touched):
        vehicle = fleet.lists[TOUCHED, index]
        route, before = fleet.routes[vehicle], fleet.routes[vehicle_count(fleet) + vehicle]
        broken, cost = broken + route.broken - before.broken, cost + route.cost - before.cost
    return broken, cost


@inlined
def retry(fleet: Fleet, index: int) -> int:
    """Move a ride from those left out to the loose ones."""
    state, lists = fleet.state, fleet.lists
    ride = lists[LOOSE, state.loose] = lists[LEFT_OUT, index]
    state.left_out, state.loose = state.left_out - 1, state.loose + 1
    lists[LEFT_OUT, index] = lists[LEFT_OUT, state.left_out]
    state.unserved -= fleet.rides[ride].party
    state.dropped -= fleet.rides[ride].party * fleet.rides[ride].accepted
    return int(ride)


@kernel
def keep(fleet: Fleet) -> None:
    """Make the move final. No bound ride may still be loose."""
    state, lists = fleet.state, fleet.lists
    broken, cost = added(fleet)
    state.broken, state.cost = state.broken + broken, state.cost + cost
    for index in range(state.touched):
        fleet.routes[vehicle_count(fleet) + lists[TOUCHED, index]] = fleet.routes[lists[TOUCHED, index]]
    for index in range(state.loose):
        ride = fleet.rides[lists[LOOSE, index]]
        if ride.vehicle == NONE:
            lists[LEFT_OUT, state.left_out] = lists[LOOSE, index]
            state.left_out += 1
            state.unserved, state.dropped = state.unserved + ride.party, state.dropped + ride.party * ride.accepted
    state.touched = state.loose = 0


@kernel
def undo(fleet: Fleet) -> None:
    state, lists = fleet.state, fleet.lists
    for index in range(state.loose):
        fleet.rides[lists[LOOSE, index]].vehicle = NONE
    for index in range(state.touched):
        vehicle = lists[TOUCHED, index]
        fleet.routes[vehicle] = fleet.routes[vehicle_count(fleet) + vehicle]
        stops = stops_of(fleet, vehicle)
        for position in range(1, fleet.routes[vehicle].size + 1):
            fleet.rides[stops[position].node >> 1].vehicle = vehicle
    state.touched = 0
    keep(fleet)


@kernel
def copy_route(fleet: Fleet, vehicle: int, genes: Genes) -> None:
    """Give the vehicle its route in `genes`. Other routes that held those rides must be tidied."""
    touch(fleet, vehicle)
    stops, size = stops_of(fleet, vehicle), 0
    node = genes[stops[0].node].next
    while node != NONE:
        size += 1
        stops[size].node, fleet.rides[node >> 1].vehicle = node, vehicle
        node = genes[node].next
    fleet.routes[vehicle].size = size
    tidy(fleet, vehicle)


@kernel
def load(fleet: Fleet, genes: Genes) -> None:
    state, vehicles = fleet.state, vehicle_count(fleet)
    state.broken = state.dropped = state.unserved = state.cost = state.left_out = state.touched = 0
    state.loose = len(fleet.rides)
    for ride in range(len(fleet.rides)):
        fleet.rides[ride].vehicle, fleet.lists[LOOSE, ride] = NONE, ride
    for vehicle in range(vehicles):
        route, node = fleet.routes[vehicle], 2 * len(fleet.rides) + vehicle
        route.row, route.size, route.cost, route.broken = 2 * vehicle, 0, 0, 0
        fleet.routes[vehicles + vehicle] = route
        for row in range(2 * vehicle, 2 * vehicle + 2):
            start = fleet.stops[row, 0]
            start.node, start.place, start.metres = node, fleet.nodes[node].place, 0
            start.arrive = start.start = start.leave = fleet.nodes[node].earliest
        copy_route(fleet, vehicle, genes)
    keep(fleet)


@kernel
def save(fleet: Fleet, genes: Genes) -> None:
    for index in range(fleet.state.left_out):
        for node in range(2 * fleet.lists[LEFT_OUT, index], 2 * fleet.lists[LEFT_OUT, index] + 2):
            genes[node].next = genes[node].vehicle = NONE
    for vehicle in range(vehicle_count(fleet)):
        stops, following = stops_of(fleet, vehicle), NONE
        for position in range(fleet.routes[vehicle].size, -1, -1):
            gene = genes[stops[position].node]
            gene.next, gene.vehicle, following = following, vehicle, stops[position].node
