"""The ways in which a mutation takes a plan apart."""

from firstmile.solver.genetic.chance import below, uniform
from firstmile.solver.genetic.jit import kernel
from firstmile.solver.genetic.model import NEVER, NONE, Draft, Problem
from firstmile.solver.genetic.route import add_stop, is_touched, loosen, position_of, stops_of, tidy, touch


@kernel
def neighbour(problem: Problem, draft: Draft, seed: int) -> int:
    """A vehicle or rider near `seed`, on a route that the move has not touched; or NONE.

    It is the nearest in a random run of nodes, which needs no neighbour lists to be built first. To a random degree,
    those count as nearer who have `seed` on their way to the hub.
    """
    tally, time, hub = draft.tally[0], problem.time, problem.hub
    count, pull = 1 + below(tally, 2 + int(hub * problem.tuning.reach)), below(tally, 8)
    node, nearest, least = below(tally, hub), NONE, NEVER
    for _ in range(count):
        node = node + 1 if node + 1 < hub else 0
        gap = 16 * time[node, seed] - pull * time[node, hub]
        if gap < least and draft.owner[node] != NONE and not is_touched(draft, draft.owner[node]):
            nearest, least = node, gap
    return nearest


@kernel
def cut_string(problem: Problem, draft: Draft, node: int) -> None:
    """Loosen a string of stops around `node`."""
    tally, vehicle = draft.tally[0], draft.owner[node]
    first, end = problem.nodes[vehicle].locked + 1, draft.routes[vehicle].size
    if first < end:
        length = 1 + below(tally, min(end - first, problem.tuning.string))
        start = max(first, min(position_of(draft, node) - below(tally, length), end - length))
        for stop in stops_of(draft, vehicle)[start : start + length]:
            if stop.node != problem.hub:
                loosen(draft, stop.node)
    tidy(problem, draft, vehicle)


@kernel
def cut_strings(problem: Problem, draft: Draft, seed: int) -> None:
    """Loosen a string of stops from each of a few routes that pass near `seed`."""
    for turn in range(1 + below(draft.tally[0], problem.tuning.routes)):
        node = seed if turn == 0 and draft.owner[seed] != NONE else neighbour(problem, draft, seed)
        if node != NONE:
            cut_string(problem, draft, node)


@kernel
def move_hub_visit(problem: Problem, draft: Draft, seed: int) -> None:
    """Join two trips of the route of `seed`, or begin a trip with `seed`, or both."""
    tally, vehicle = draft.tally[0], draft.owner[seed]
    route, locked, most = draft.routes[vehicle], problem.nodes[vehicle].locked, problem.nodes[vehicle].trips
    trips, choice = stops_of(draft, vehicle)[route.size].trips, uniform(tally)
    touch(draft, vehicle)
    stops, joint = stops_of(draft, vehicle), NONE
    for position in range(locked + 1, route.size if trips == most or choice < 0.6 else 0):
        if stops[position].node == problem.hub and (joint == NONE or uniform(tally) < 0.5):
            joint = position
    if joint != NONE:
        for position in range(joint, route.size):
            stops[position].node = stops[position + 1].node
        route.size, trips = route.size - 1, trips - 1
    if trips < most and choice > 0.2 and position_of(draft, seed) > locked and route.size + 2 < len(stops):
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
        if route.size + 3 < draft.stops.shape[1] and uniform(tally) < 0.6:
            if route.size == locked or uniform(tally) < 0.2 * (problem.nodes[vehicle].trips > 1):
                add_stop(draft, vehicle, route.size, problem.hub)
            add_stop(draft, vehicle, locked + below(tally, route.size - locked), node)
    tidy(problem, draft, vehicle)
