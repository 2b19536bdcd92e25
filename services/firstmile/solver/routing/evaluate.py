"""The rules of a route, for all kernels. Each stop sums up what comes before and after it, for pricing moves."""

from firstmile.solver.jit import inlined, kernel
from firstmile.solver.routing.arrays import NEVER, NONE, Fleet, Record, Records, stops_of


@kernel
def evaluate(fleet: Fleet, vehicle: int) -> None:
    """Work out everything else from the nodes of the route."""
    route, stops = fleet.routes[vehicle], stops_of(fleet, vehicle)
    _drive(fleet, route, stops)
    _look_ahead(fleet, route, stops)
    if not route.fault and (route.metres > route.range or route.visits > route.most_visits):
        route.fault = route.size + 1
    route.broken = route.fault and not _only_delivers(fleet, route, stops)


@inlined
def _drive(fleet: Fleet, route: Record, stops: Records) -> None:
    """Times, metres and cost."""
    legs, nodes, state = fleet.legs, fleet.nodes, fleet.state
    here, clock = stops[0].place, stops[0].leave
    metres = travel = visits = switches = windows = last_run = 0
    for position in range(1, route.size + 2):
        stop = stops[position]
        node = nodes[stop.node]
        leg = legs[here, node.place]
        if node.place != here and position <= route.size:
            visits, last_run = visits + (node.place == route.limited), position
        here, clock, metres = node.place, clock + leg.seconds, metres + leg.metres
        stop.place, stop.earliest, stop.arrive, stop.metres = here, node.earliest, clock, metres
        clock = stop.start = max(clock, node.earliest)
        travel += node.alighting * (clock - node.since)
        switches += (node.home != NONE) & (node.home != route.label)
        windows |= node.earliest
        clock = stop.leave = clock + node.service
    route.metres, route.visits, route.windows, route.last_run = metres, visits, windows > 0, last_run
    route.cost = state.per_second * travel + state.per_metre * metres + state.per_switch * switches


@inlined
def _look_ahead(fleet: Fleet, route: Record, stops: Records) -> None:
    """Slack and loads. Counted from the end, a load leaves out anyone whose drop-off a move has taken away."""
    nodes, slack, seats, places = fleet.nodes, NEVER, route.seats, route.wheelchair_places
    alighting = fault = 0
    for position in range(route.size + 1, -1, -1):
        stop = stops[position]
        node = nodes[stop.node]
        slack = min(slack, node.latest - stop.start)
        slack = slack + stop.start - stop.arrive if slack >= 0 else -NEVER  # no wait before a late stop mends it
        alighting += node.alighting
        stop.slack, stop.alighting, stop.seats, stop.wheelchair_places = slack, alighting, seats, places
        stop.aboard = route.seats - seats + route.wheelchair_places - places
        if stop.start > node.latest and not (route.excused and _before_any_pickup(route, stops, position)):
            fault = position
        if ((seats | places) < 0 and node.seats + node.wheelchairs > 0) or node.needs & ~route.features:
            fault = position
        seats, places = seats + node.seats, places + node.wheelchairs
    route.fault = fault


@inlined
def _before_any_pickup(route: Record, stops: Records, position: int) -> bool:
    if position > route.size:
        return False
    while position and stops[position].node & 1:
        position -= 1
    return position == 0


@inlined
def _only_delivers(fleet: Fleet, route: Record, stops: Records) -> bool:
    """Whether it just drops off those on board, in their order, which is always allowed."""
    position = 1
    while position <= route.size and fleet.rides[stops[position].node >> 1].turn == position - 1:
        position += 1
    return bool(position > route.size)


@inlined
def delayed_seconds(route: Record, stops: Records, position: int, delay: int) -> int:
    """What reaching a stop so much later adds to people's travel times. Waits further on absorb the delay."""
    if not route.windows:
        return int(delay * stops[position].alighting)
    seconds = 0
    while delay and position <= route.size:
        stop = stops[position]
        delay = max(stop.arrive + delay, stop.earliest) - stop.start
        position += 1
        seconds += delay * (stop.alighting - stops[position].alighting)
    return seconds
