"""Editing and evaluating one route. Each stop sums up its head and its tail, so moves are priced in constant time."""

from firstmile.solver.genetic.jit import inlined, kernel, view
from firstmile.solver.genetic.model import NEVER, NONE, Draft, Problem, Record, Records


@view
def stops_of(draft: Draft, vehicle: int) -> Records:
    """Position 0 is where the vehicle stands, and position `size` its last arrival at the hub."""
    stops: Records = draft.stops[draft.routes[vehicle].row]
    return stops


@inlined
def position_of(draft: Draft, node: int) -> int:
    stops, position = stops_of(draft, draft.owner[node]), 0
    while stops[position].node != node:
        position += 1
    return position


@inlined
def switch_cost(switch_penalty: int, rider: Record, bus: Record) -> int:
    return switch_penalty if rider.home != NONE and rider.home != bus.home else 0


@kernel
def evaluate(problem: Problem, draft: Draft, vehicle: int) -> None:
    """Work out everything else from the nodes of the route: the paper's Eq. 3 and Eq. 15 to 22."""
    time, distance, nodes, dwell = problem.time, problem.distance, problem.nodes, problem.dwell
    stops, route, switch_penalty = (stops_of(draft, vehicle), draft.routes[vehicle], problem.switch_penalty)
    hub, here = len(nodes) - 1, stops[0].node
    bus = nodes[here]
    clock, aboard, limit = bus.ready, bus.party, bus.latest_hub
    metres = trips = cost = room = 0
    on_time = seated = True
    for position in range(route.size + 1):
        stop = stops[position]
        if position > 0:
            clock += time[here, stop.node]
            metres += distance[here, stop.node]
            here, stop.arrive = stop.node, clock
            if here == hub:
                if position > 1:  # a vehicle may always go straight to the hub
                    on_time &= clock <= limit
                    seated &= aboard <= bus.seats
                cost, room, trips = cost + aboard * clock, max(room, bus.seats - aboard), trips + 1
                aboard, limit = 0, NEVER
            else:
                rider = nodes[here]
                on_time &= clock <= rider.latest_pickup
                aboard, limit = aboard + rider.party, min(limit, rider.latest_hub)
                cost += switch_cost(switch_penalty, rider, bus)
            clock += dwell
        stop.leave, stop.aboard, stop.limit = clock, aboard, limit if on_time else -1
        stop.metres, stop.trips, stop.cost = metres, trips, cost
    route.cost = cost
    route.broken = route.size > 1 and not (on_time and seated and metres <= bus.range and trips <= bus.trips)
    route.room = 0 if not seated or trips > bus.trips else bus.seats if trips < bus.trips else room
    _sum_up_tails(nodes, stops, route)


@inlined
def _sum_up_tails(nodes: Records, stops: Records, route: Record) -> None:
    trip_end = boarding = waiting = 0
    slack = NEVER
    for stop in stops[route.size : 0 : -1]:
        if stop.node == len(nodes) - 1:
            trip_end, boarding = stop.arrive, 0
        else:
            rider = nodes[stop.node]
            boarding, waiting = boarding + rider.party, waiting + rider.party
            slack = min(slack, rider.latest_pickup - stop.arrive, rider.latest_hub - trip_end)
        stop.trip_end, stop.boarding, stop.waiting, stop.slack = trip_end, boarding, waiting, slack
    route.soonest = trip_end


@inlined
def is_touched(draft: Draft, vehicle: int) -> bool:
    return bool(draft.routes[vehicle].row != draft.routes[len(draft.touched) + vehicle].row)


@inlined
def touch(draft: Draft, vehicle: int) -> None:
    """Set the route aside as it was, before editing it. It must be evaluated afterwards."""
    if not is_touched(draft, vehicle):
        route, tally = draft.routes[vehicle], draft.tally[0]
        before, after = draft.stops[route.row], draft.stops[route.row ^ 1]
        for position in range(route.size + 1):
            after[position].node = before[position].node
        route.row ^= 1
        draft.touched[tally.touched] = vehicle
        tally.touched += 1


@inlined
def add_stop(draft: Draft, vehicle: int, after: int, node: int) -> None:
    touch(draft, vehicle)
    stops, route = stops_of(draft, vehicle), draft.routes[vehicle]
    for position in range(route.size, after, -1):
        stops[position + 1].node = stops[position].node
    stops[after + 1].node = node
    route.size += 1
    draft.owner[node] = vehicle


@inlined
def loosen(draft: Draft, rider: int) -> None:
    """Add a rider to those whom the move is placing. A route that they were on must be tidied."""
    tally = draft.tally[0]
    draft.loose[tally.loose] = rider
    tally.loose += 1
    draft.owner[rider] = NONE


@kernel
def tidy(problem: Problem, draft: Draft, vehicle: int) -> None:
    """Close the gaps of riders who now belong elsewhere, drop the trips that this leaves empty, and evaluate."""
    touch(draft, vehicle)
    stops, route, bus = stops_of(draft, vehicle), draft.routes[vehicle], problem.nodes[vehicle]
    size = 0
    for stop in stops[1 : route.size + 1]:
        if stop.node != problem.hub:
            kept = draft.owner[stop.node] == vehicle
        else:
            kept = stops[size].node != problem.hub and size + bus.party + bus.locked > 0
        if kept:
            size += 1
            stops[size].node = stop.node
    route.size = max(size, 1)
    stops[route.size].node = problem.hub
    evaluate(problem, draft, vehicle)
