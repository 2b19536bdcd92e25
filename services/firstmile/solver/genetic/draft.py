"""A draft as a whole: from genes and back, and keeping or undoing a move."""

from firstmile.solver.genetic.jit import inlined, kernel
from firstmile.solver.genetic.model import BROKEN, NEVER, NONE, Draft, Genes, Problem, Rank
from firstmile.solver.genetic.route import stops_of, tidy, touch


@inlined
def rank_of(draft: Draft) -> Rank:
    tally = draft.tally[0]
    return tally.broken, tally.dropped, tally.unserved, tally.cost


@kernel
def load(problem: Problem, draft: Draft, genes: Genes) -> None:
    tally = draft.tally[0]
    tally.broken = tally.dropped = tally.unserved = tally.cost = tally.left_out = tally.touched = tally.loose = 0
    for node in range(problem.vehicles, problem.hub):
        draft.owner[node] = NONE
        draft.loose[tally.loose] = node
        tally.loose += 1
        tally.cost += problem.nodes[node].party * problem.nodes[node].elapsed
    for vehicle in range(problem.vehicles):
        for route in (draft.routes[vehicle], draft.routes[problem.vehicles + vehicle]):
            route.row, route.size, route.cost, route.broken = 2 * vehicle, 0, 0, 0
        draft.stops[2 * vehicle, 0].node = vehicle
        draft.owner[vehicle] = vehicle
        copy_route(problem, draft, vehicle, genes)
    keep(problem, draft)


@kernel
def copy_route(problem: Problem, draft: Draft, vehicle: int, genes: Genes) -> None:
    """Give the vehicle its route in `genes`. Other routes that held those riders must be tidied."""
    touch(draft, vehicle)
    stops, size = stops_of(draft, vehicle), 1
    for node in genes[vehicle]:
        if node == NONE:
            break
        stops[size].node, draft.owner[node] = node, vehicle
        size += 1
    stops[size].node, draft.routes[vehicle].size = problem.hub, size
    tidy(problem, draft, vehicle)


@kernel
def save(draft: Draft, genes: Genes) -> None:
    for vehicle in range(len(genes)):
        stops, size, row = stops_of(draft, vehicle), draft.routes[vehicle].size, genes[vehicle]
        for position in range(size - 1):
            row[position] = stops[position + 1].node
        for position in range(size - 1, len(row)):
            if row[position] == NONE:
                break
            row[position] = NONE


@inlined
def added_cost(draft: Draft) -> float:
    """What the move so far has added to the routes."""
    cost = broken = 0
    for vehicle in draft.touched[: draft.tally[0].touched]:
        route, before = draft.routes[vehicle], draft.routes[len(draft.touched) + vehicle]
        cost, broken = cost + route.cost - before.cost, broken + route.broken - before.broken
    return cost + float(BROKEN) * broken


@kernel
def keep(problem: Problem, draft: Draft) -> None:
    """Make the move final."""
    tally = draft.tally[0]
    for vehicle in draft.touched[: tally.touched]:
        route, before = draft.routes[vehicle], draft.routes[problem.vehicles + vehicle]
        tally.cost += route.cost - before.cost
        tally.broken += route.broken - before.broken
        draft.routes[problem.vehicles + vehicle] = route
    for node in draft.loose[: tally.loose]:
        if draft.owner[node] == NONE:
            _count_out(problem, draft, node, 1)
            draft.left_out[tally.left_out] = node
            tally.left_out += 1
    tally.touched = tally.loose = 0


@inlined
def retry(problem: Problem, draft: Draft, index: int) -> int:
    """Move an unserved rider to the loose ones."""
    tally, node = draft.tally[0], draft.left_out[index]
    tally.left_out -= 1
    draft.left_out[index] = draft.left_out[tally.left_out]
    _count_out(problem, draft, node, -1)
    draft.loose[tally.loose] = node
    tally.loose += 1
    return int(node)


@inlined
def _count_out(problem: Problem, draft: Draft, node: int, sign: int) -> None:
    tally, rider = draft.tally[0], problem.nodes[node]
    tally.unserved += sign * rider.party
    tally.dropped += sign * rider.party * (rider.latest_pickup != NEVER)
    tally.cost -= sign * rider.party * rider.elapsed


@kernel
def undo(problem: Problem, draft: Draft) -> None:
    tally = draft.tally[0]
    for node in draft.loose[: tally.loose]:
        draft.owner[node] = NONE
    for vehicle in draft.touched[: tally.touched]:
        draft.routes[vehicle] = draft.routes[problem.vehicles + vehicle]
        for stop in stops_of(draft, vehicle)[1 : draft.routes[vehicle].size]:
            draft.owner[stop.node] = vehicle
    tally.touched = 0
    keep(problem, draft)
