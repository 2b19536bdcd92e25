"""The operators of the paper's section IV-B. Each edits a parent's plan, and may leave it invalid.

The paper's gene is a rider, whose place in a route is that of the pickup.
"""

from firstmile.solver.jit import inlined, kernel
from firstmile.solver.routing.arrays import (
    IMPOSSIBLE,
    LEFT_OUT,
    NEVER,
    NONE,
    Fleet,
    Genes,
    below,
    stops_of,
    uniform,
    vehicle_count,
)
from firstmile.solver.routing.edit import added, has_room, loosen, position_of, retry, tidy, touch, undo
from firstmile.solver.routing.evaluate import evaluate
from firstmile.solver.routing.insert import cheapest_in_route, insert_cheapest, seat

ANY, PROMISED, SLOWEST = range(3)


@kernel
def pick_gene(fleet: Fleet, kind: int) -> int:
    """Any rider, a promised one, or the one with the longest travel time. NONE if all are locked."""
    start, chosen, highest = below(fleet.state, len(fleet.rides)), NONE, -1
    for turn in range(len(fleet.rides)):
        number = (start + turn) % len(fleet.rides)
        ride, travel = fleet.rides[number], NEVER
        if ride.bound != NONE:
            continue
        if kind == ANY or (kind == PROMISED and ride.accepted):
            return number
        if ride.vehicle != NONE:
            dropoff = stops_of(fleet, ride.vehicle)[position_of(fleet, ride.vehicle, 2 * number + 1)]
            travel = dropoff.start - fleet.nodes[dropoff.node].since
        if chosen == NONE or (kind == SLOWEST and travel > highest):
            chosen, highest = number, travel
    return chosen


@kernel
def _take_out(fleet: Fleet, ride: int) -> None:
    vehicle = fleet.rides[ride].vehicle
    if vehicle != NONE:
        loosen(fleet, ride)
        tidy(fleet, vehicle)
        return
    index = 0
    while fleet.lists[LEFT_OUT, index] != ride:
        index += 1
    retry(fleet, index)


@kernel
def seat_on(fleet: Fleet, ride: int, vehicle: int) -> None:
    """At the cheapest place, if there is one."""
    _, pickup_after, dropoff_after = cheapest_in_route(fleet, ride, vehicle, IMPOSSIBLE)
    if pickup_after != NONE:
        seat(fleet, ride, vehicle, pickup_after, dropoff_after)


@kernel
def insertion_mutation(fleet: Fleet, ride: int, for_eta: bool) -> None:
    """Move the rider to where the total travel time is least, or to the free seat that fetches them soonest."""
    _take_out(fleet, ride)
    if not for_eta:
        insert_cheapest(fleet, ride, IMPOSSIBLE, True)
        return
    soonest, chosen, pickup_after, dropoff_after = NEVER, NONE, NONE, NONE
    for vehicle in range(vehicle_count(fleet)):
        route, stops = fleet.routes[vehicle], stops_of(fleet, vehicle)
        last = max(route.last_run - 1, 0)  # the last pickup of the trip
        for position in range(last * has_room(fleet, vehicle, 2), route.locked - 1, -1):
            head = stops[position]
            if position < route.size and stops[position + 1].node & 1:
                last = position
            pickup = head.leave + fleet.legs[head.place, fleet.nodes[2 * ride].place].seconds
            if pickup < soonest and stops[last].seats > 0 and uniform(fleet.state) < 0.8:
                soonest, chosen, pickup_after, dropoff_after = pickup, vehicle, position, last
    if chosen != NONE:
        seat(fleet, ride, chosen, pickup_after, dropoff_after)


@kernel
def exchange_mutation(fleet: Fleet, ride: int, for_eta: bool) -> None:
    """Exchange the rider for one of a random vehicle's: the best for total travel time, or for the rider's ETA."""
    if fleet.rides[ride].vehicle == NONE:
        return
    vehicle = below(fleet.state, vehicle_count(fleet))
    best, partner = IMPOSSIBLE, NONE
    for position in range(fleet.routes[vehicle].locked + 1, fleet.routes[vehicle].size):
        node = stops_of(fleet, vehicle)[position].node
        if node & 1 == 0 and node >> 1 != ride:
            _exchange(fleet, ride, node >> 1)
            broken, cost = added(fleet)
            measure = stops_of(fleet, vehicle)[position].arrive if for_eta else cost
            if measure < best and broken <= 0:
                best, partner = measure, node >> 1
            undo(fleet)
    if partner != NONE:
        _exchange(fleet, ride, partner)


@kernel
def _exchange(fleet: Fleet, one: int, other: int) -> None:
    first, second = fleet.rides[one].vehicle, fleet.rides[other].vehicle
    touch(fleet, first)
    touch(fleet, second)
    for end in range(2):
        here, there = position_of(fleet, first, 2 * one + end), position_of(fleet, second, 2 * other + end)
        stops_of(fleet, first)[here].node, stops_of(fleet, second)[there].node = 2 * other + end, 2 * one + end
    fleet.rides[other].vehicle, fleet.rides[one].vehicle = first, second
    evaluate(fleet, first)
    evaluate(fleet, second)


@kernel
def heuristic_crossover(fleet: Fleet, ride: int, mate: Genes) -> None:
    """Swap the rider for the one whom the mate has at the same place, who gives the rider their own place in turn."""
    vehicle = fleet.rides[ride].vehicle
    if vehicle != NONE:
        node = _node_at(mate, 2 * len(fleet.rides) + vehicle, position_of(fleet, vehicle, 2 * ride))
        if node != NONE and node & 1 == 0 and fleet.rides[node >> 1].vehicle != NONE:
            _exchange(fleet, ride, node >> 1)


@inlined
def _node_at(genes: Genes, node: int, position: int) -> int:
    while position and node != NONE:
        node, position = genes[node].next, position - 1
    return node


@kernel
def reinsertion_crossover(fleet: Fleet, ride: int, mate: Genes) -> None:
    """Move the rider to the cheapest place on the vehicle that carries them in the mate."""
    if mate[2 * ride].vehicle != NONE:
        _take_out(fleet, ride)
        seat_on(fleet, ride, mate[2 * ride].vehicle)
