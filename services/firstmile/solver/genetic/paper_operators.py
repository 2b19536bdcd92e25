"""The operators of the paper's section IV-B. Each edits the draft of a parent, and may leave it invalid."""

from firstmile.solver.genetic.chance import below, uniform
from firstmile.solver.genetic.draft import added_cost, retry, undo
from firstmile.solver.genetic.jit import kernel
from firstmile.solver.genetic.model import IMPOSSIBLE, NEVER, NONE, Draft, Genes, Problem
from firstmile.solver.genetic.recreate import cheapest_in_route, insert_cheapest, seat
from firstmile.solver.genetic.route import add_stop, evaluate, loosen, position_of, stops_of, tidy, touch

ANY, PROMISED, SLOWEST = range(3)


@kernel
def pick_gene(problem: Problem, draft: Draft, kind: int) -> int:
    """Any rider, a promised one, or the one with the longest travel time. NONE if all are locked."""
    tally = draft.tally[0]
    start, chosen, highest = below(tally, problem.hub - problem.vehicles), NONE, -1
    for turn in range(problem.hub - problem.vehicles):
        node = problem.vehicles + (start + turn) % (problem.hub - problem.vehicles)
        rider, vehicle, travel = problem.nodes[node], draft.owner[node], NEVER
        if vehicle != NONE:
            if _is_locked(problem, draft, node):
                continue
            travel = rider.elapsed + stops_of(draft, vehicle)[position_of(draft, node)].trip_end
        if kind == ANY or (kind == PROMISED and rider.latest_pickup != NEVER):
            return node
        if chosen == NONE or (kind == SLOWEST and travel > highest):
            chosen, highest = node, travel
    return chosen


@kernel
def _is_locked(problem: Problem, draft: Draft, node: int) -> bool:
    return bool(position_of(draft, node) <= problem.nodes[draft.owner[node]].locked)


@kernel
def _take_out(problem: Problem, draft: Draft, node: int) -> None:
    vehicle = draft.owner[node]
    if vehicle != NONE:
        loosen(draft, node)
        tidy(problem, draft, vehicle)
        return
    index = 0
    while draft.left_out[index] != node:
        index += 1
    retry(problem, draft, index)


@kernel
def insertion_mutation(problem: Problem, draft: Draft, node: int, for_eta: bool) -> None:
    """Move the rider to where the total travel time is least, or to the free seat that fetches them soonest."""
    _take_out(problem, draft, node)
    if not for_eta:
        insert_cheapest(problem, draft, node, IMPOSSIBLE, False, True)
        return
    soonest, chosen, after = NEVER, NONE, NONE
    for vehicle in range(problem.vehicles):
        stops, bus = stops_of(draft, vehicle), problem.nodes[vehicle]
        for position in range(bus.locked, draft.routes[vehicle].size):
            head, tail = stops[position], stops[position + 1]
            pickup = head.leave + problem.time[head.node, node]
            if pickup < soonest and head.aboard + tail.boarding < bus.seats and uniform(draft.tally[0]) < 0.8:
                soonest, chosen, after = pickup, vehicle, position
    if chosen != NONE:
        add_stop(draft, chosen, after, node)
        evaluate(problem, draft, chosen)


@kernel
def exchange_mutation(problem: Problem, draft: Draft, node: int, for_eta: bool) -> None:
    """Exchange the rider for one of a random vehicle's: the best for total travel time, or for the rider's ETA."""
    if draft.owner[node] == NONE:
        return
    vehicle = below(draft.tally[0], problem.vehicles)
    best, partner = float(IMPOSSIBLE), NONE
    for position in range(problem.nodes[vehicle].locked + 1, draft.routes[vehicle].size):
        other = stops_of(draft, vehicle)[position].node
        if other != problem.hub and other != node:
            _exchange(problem, draft, node, other)
            measure = float(stops_of(draft, vehicle)[position].arrive) if for_eta else added_cost(draft)
            if measure < best and added_cost(draft) < NEVER:
                best, partner = measure, other
            undo(problem, draft)
    if partner != NONE:
        _exchange(problem, draft, node, partner)


@kernel
def _exchange(problem: Problem, draft: Draft, one: int, other: int) -> None:
    first, second = draft.owner[one], draft.owner[other]
    here, there = position_of(draft, one), position_of(draft, other)
    touch(draft, first)
    touch(draft, second)
    stops_of(draft, first)[here].node, draft.owner[other] = other, first
    stops_of(draft, second)[there].node, draft.owner[one] = one, second
    evaluate(problem, draft, first)
    evaluate(problem, draft, second)


@kernel
def heuristic_crossover(problem: Problem, draft: Draft, node: int, mate: Genes) -> None:
    """Swap the rider for the one whom the mate has at the same place, who gives the rider their own place in turn."""
    if draft.owner[node] != NONE:
        other = mate[draft.owner[node], position_of(draft, node) - 1]
        if other != NONE and other != problem.hub and draft.owner[other] != NONE:
            _exchange(problem, draft, node, other)


@kernel
def reinsertion_crossover(problem: Problem, draft: Draft, node: int, mate: Genes) -> None:
    """Move the rider to the cheapest place on the vehicle that carries them in the mate."""
    for vehicle in range(problem.vehicles):
        for gene in mate[vehicle]:
            if gene == node:
                _take_out(problem, draft, node)
                _, after, alone = cheapest_in_route(problem, draft, node, vehicle, IMPOSSIBLE, False)
                if after != NONE:
                    seat(problem, draft, node, vehicle, after, alone)
                return
