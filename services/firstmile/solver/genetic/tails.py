"""Exchanging the tails of two routes. A route costs its load times its length, so single riders never find this."""

from firstmile.solver.genetic.chance import below, uniform
from firstmile.solver.genetic.jit import inlined, kernel
from firstmile.solver.genetic.model import IMPOSSIBLE, NONE, Draft, Problem, Records
from firstmile.solver.genetic.route import position_of, stops_of, tidy, touch
from firstmile.solver.genetic.ruin import neighbour


@kernel
def joined_cost(problem: Problem, draft: Draft, vehicle: int, cut: int, other: int, other_cut: int) -> int:
    """The cost of the vehicle's route up to `cut`, then the other's after `other_cut`, without new switches."""
    bus, theirs, size = problem.nodes[vehicle], stops_of(draft, other), draft.routes[other].size
    head, left, tail, last = stops_of(draft, vehicle)[cut], theirs[other_cut], theirs[other_cut + 1], theirs[size]
    delay = head.leave + problem.time[head.node, tail.node] - tail.arrive
    end = tail.trip_end + delay
    straight = cut == 0 and tail.node == problem.hub
    if not (straight and other_cut + 1 == size) and (
        delay > tail.slack
        or (not straight and (end > head.limit or head.aboard + tail.boarding > bus.seats))
        or head.trips + last.trips - left.trips > bus.trips
        or head.metres + problem.distance[head.node, tail.node] + last.metres - tail.metres > bus.range
        or cut + size - other_cut + 1 >= len(theirs)
    ):
        return IMPOSSIBLE
    tail_cost = last.cost - left.cost - left.aboard * tail.trip_end
    return int(head.cost + head.aboard * end + tail_cost + tail.waiting * delay)


@kernel
def swap_tails(problem: Problem, draft: Draft, seed: int) -> bool:
    """Cut the route of `seed` beside them, or before its first stop, and exchange tails with a neighbour."""
    tally, vehicle, near = draft.tally[0], draft.owner[seed], neighbour(problem, draft, seed)
    cut = position_of(draft, seed) - below(tally, 2) if uniform(tally) < 0.7 else 0
    cut = max(cut, problem.nodes[vehicle].locked)
    if near == NONE or draft.owner[near] == vehicle or cut >= draft.routes[vehicle].size:
        return False
    return _swap_best(problem, draft, vehicle, cut, draft.owner[near])


@inlined
def _swap_best(problem: Problem, draft: Draft, vehicle: int, cut: int, other: int) -> bool:
    """Exchange what follows `cut` for the tail of the other route that suits best, if any keeps the rules."""
    size, other_size = draft.routes[vehicle].size, draft.routes[other].size
    best, other_cut = IMPOSSIBLE, NONE
    for place in range(problem.nodes[other].locked, other_size - (cut + 1 == size)):
        cost = joined_cost(problem, draft, vehicle, cut, other, place)
        if cost < best:
            cost += joined_cost(problem, draft, other, place, vehicle, cut)
            if cost < best:
                best, other_cut = cost, place
    if other_cut == NONE:
        return False
    tail, other_tail = (
        stops_of(draft, vehicle)[cut + 1 : size + 1],
        stops_of(draft, other)[other_cut + 1 : other_size + 1],
    )
    _attach(draft, vehicle, cut, other_tail)
    _attach(draft, other, other_cut, tail)
    tidy(problem, draft, vehicle)
    tidy(problem, draft, other)
    return True


@inlined
def _attach(draft: Draft, vehicle: int, cut: int, tail: Records) -> None:
    touch(draft, vehicle)
    stops = stops_of(draft, vehicle)
    for index in range(len(tail)):
        stops[cut + 1 + index].node = tail[index].node
        draft.owner[tail[index].node] = vehicle
    draft.routes[vehicle].size = cut + len(tail)
