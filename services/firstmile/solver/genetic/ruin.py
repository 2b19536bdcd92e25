"""The ways in which a mutation takes a plan apart."""

from firstmile.solver.genetic.chance import below, uniform
from firstmile.solver.genetic.jit import inlined, kernel
from firstmile.solver.genetic.model import NONE, Draft, Problem
from firstmile.solver.genetic.route import add_stop, is_touched, loosen, stops_of, tidy, touch


@kernel
def neighbour(problem: Problem, draft: Draft, seed: int) -> int:
    """The vehicle or rider nearest to `seed` in a random run of nodes, on a route that the move has not touched."""
    tally, hub = draft.tally[0], problem.hub
    count = 1 + below(tally, 2 + int(hub * draft.tune[4]))
    node, nearest, least = below(tally, hub), NONE, 2**40
    for _ in range(count):
        node = node + 1 if node + 1 < hub else 0
        gap = problem.time[node, seed]
        if gap < least and draft.owner[node] != NONE and not is_touched(draft, draft.owner[node]):
            nearest, least = node, gap
    return nearest


@inlined
def position_of(draft: Draft, node: int) -> int:
    stops, position = stops_of(draft, draft.owner[node]), 0
    while stops[position].node != node:
        position += 1
    return position


@kernel
def cut_string(problem: Problem, draft: Draft, node: int) -> None:
    """Loosen a string of stops around `node`."""
    tally, vehicle = draft.tally[0], draft.owner[node]
    first, end = problem.nodes[vehicle].locked + 1, draft.routes[vehicle].size
    if first >= end:
        return
    length = 1 + below(tally, min(end - first, int(draft.tune[1])))
    start = max(first, min(position_of(draft, node) - below(tally, length), end - length))
    for stop in stops_of(draft, vehicle)[start : start + length]:
        if stop.node != problem.hub:
            loosen(draft, stop.node)
    tidy(problem, draft, vehicle)


@kernel
def cut_strings(problem: Problem, draft: Draft, seed: int) -> None:
    """Loosen a string of stops from each of a few routes that pass near `seed`."""
    routes = 1 + below(draft.tally[0], int(draft.tune[0]))
    for turn in range(routes):
        node = seed if turn == 0 and draft.owner[seed] != NONE else neighbour(problem, draft, seed)
        if node != NONE:
            cut_string(problem, draft, node)


@kernel
def move_hub_visit(problem: Problem, draft: Draft, seed: int) -> None:
    """Split the trip of `seed` just before them, or join it to the trip before, or both."""
    vehicle, position = draft.owner[seed], position_of(draft, seed)
    route, locked = draft.routes[vehicle], problem.nodes[vehicle].locked
    if position <= locked:
        return
    trips = stops_of(draft, vehicle)[route.size].trips
    touch(draft, vehicle)
    stops = stops_of(draft, vehicle)
    choice = uniform(draft.tally[0])
    if trips == problem.max_trips or choice < 0.6:
        chosen = NONE
        for place in range(locked + 1, route.size):
            if stops[place].node == problem.hub and (chosen == NONE or uniform(draft.tally[0]) < 0.5):
                chosen = place
        if chosen != NONE:
            for place in range(chosen, route.size):
                stops[place].node = stops[place + 1].node
            route.size, trips = route.size - 1, trips - 1
    if trips < problem.max_trips and choice > 0.2 and route.size + 1 < len(stops):
        add_stop(draft, vehicle, position_of(draft, seed) - 1, problem.hub)
    tidy(problem, draft, vehicle)


@kernel
def force_loose(problem: Problem, draft: Draft) -> None:
    """Put some loose riders anywhere on one route, allowed or not.

    Without the triangle inequality a route may keep the rules although none of its parts does.
    """
    tally = draft.tally[0]
    vehicle = below(tally, problem.vehicles)
    route, locked = draft.routes[vehicle], problem.nodes[vehicle].locked
    for node in draft.loose[: tally.loose]:
        if route.size + 2 < draft.stops.shape[1] and uniform(tally) < 0.6:
            if route.size == locked or uniform(tally) < 0.2 * (problem.max_trips > 1):
                add_stop(draft, vehicle, route.size, problem.hub)
            add_stop(draft, vehicle, locked + below(tally, route.size - locked), node)
    tidy(problem, draft, vehicle)
