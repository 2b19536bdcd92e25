"""Cheapest insertion: the repair of every operator, and the answer to a booking."""

from firstmile.solver.genetic.chance import uniform
from firstmile.solver.genetic.draft import added_cost, keep, load, rank_of, retry, save
from firstmile.solver.genetic.jit import entry, inlined, kernel
from firstmile.solver.genetic.model import BROKEN, IMPOSSIBLE, NEVER, NONE, Draft, Genes, Problem, Rank
from firstmile.solver.genetic.reference import refer
from firstmile.solver.genetic.route import add_stop, evaluate, is_touched, loosen, stops_of, switch_cost, tidy

AS_BOOKED, PROMISES_FIRST, TIGHTEST, HEAVIEST, RANDOM = range(5)


@inlined
def cheapest_in_route(
    problem: Problem, draft: Draft, node: int, vehicle: int, best: int, searching: bool
) -> tuple[int, int, bool]:
    """The price, the stop to follow, and whether on a trip of its own. The stop is NONE if nothing beats `best`.

    A search overlooks a place now and then, and prices a detour as if more people were going to board.
    """
    rider, bus, route = problem.nodes[node], problem.nodes[vehicle], draft.routes[vehicle]
    stops, time, distance, hub = stops_of(draft, vehicle), problem.time, problem.distance, problem.hub
    last = stops[route.size]
    fixed = switch_cost(problem.switch_penalty, rider, bus) - BROKEN * route.broken
    blink, extra = problem.tuning.blink * searching, problem.tuning.foresight * searching
    after, alone = NONE, False
    for position in range(bus.locked, route.size + 1):
        head = stops[position]
        pickup = head.leave + time[head.node, node]
        if pickup > rider.latest_pickup:
            continue
        if position < route.size:
            tail = stops[position + 1]
            delay = pickup + problem.dwell + time[node, tail.node] - tail.arrive
            end = tail.trip_end + delay
            price = fixed + rider.party * end + delay * (head.aboard + tail.waiting + extra)
            if (
                price < best
                and head.aboard + rider.party + tail.boarding <= bus.seats
                and delay <= tail.slack
                and end <= min(head.limit, rider.latest_hub)
                and last.metres + head.metres - tail.metres + distance[head.node, node] + distance[node, tail.node]
                <= bus.range
                and uniform(draft.tally[0]) >= blink
            ):
                best, after, alone = price, position, False
        if head.node == hub and last.trips < bus.trips and (position > 1 or bus.party + bus.locked > 0):
            end = pickup + problem.dwell + time[node, hub]
            delay = end - head.arrive
            price = fixed + rider.party * end + delay * head.waiting
            if (
                price < best
                and delay <= head.slack
                and end <= min(head.limit, rider.latest_hub)
                and last.metres + distance[hub, node] + distance[node, hub] <= bus.range
                and uniform(draft.tally[0]) >= blink
            ):
                best, after, alone = price, position, True
    return best, after, alone


@kernel
def seat(problem: Problem, draft: Draft, node: int, vehicle: int, after: int, alone: bool) -> None:
    if alone:
        add_stop(draft, vehicle, after, problem.hub)
    add_stop(draft, vehicle, after, node)
    evaluate(problem, draft, vehicle)


@kernel
def insert_cheapest(problem: Problem, draft: Draft, node: int, ceiling: int, searching: bool, wide: bool) -> bool:
    """Seat the rider for less than `ceiling`, on a route that the move has touched or, if `wide`, on any.

    A search passes over routes that would be too dear without any detour, as if a detour were never a short cut.
    """
    party, touched = problem.nodes[node].party, draft.tally[0].touched
    best, chosen, after, alone = ceiling, NONE, NONE, False
    for turn in range(touched + problem.vehicles * wide):
        vehicle = draft.touched[turn] if turn < touched else turn - touched
        route = draft.routes[vehicle]
        if route.room < party or (searching and party * route.soonest >= best and not route.broken):
            continue
        if turn < touched or not is_touched(draft, vehicle):
            price, position, own_trip = cheapest_in_route(problem, draft, node, vehicle, best, searching)
            if position != NONE:
                best, chosen, after, alone = price, vehicle, position, own_trip
    if chosen != NONE:
        seat(problem, draft, node, chosen, after, alone)
    return chosen != NONE


@kernel
def recreate(problem: Problem, draft: Draft, allowance: float, wide: float) -> bool:
    """Seat the loose riders in turn. Give up, with False, once the move looks set to cost more than `allowance`.

    A rider is left out, at the price of their urgency, if every seat is dearer than that. Each is offered all routes
    with the probability `wide`.
    """
    loose, to_come = draft.loose[: draft.tally[0].loose], 0.0
    for node in loose:
        to_come += _least_price(problem, draft, node)
    for node in loose:
        to_come -= _least_price(problem, draft, node)
        if draft.owner[node] == NONE:
            spare = allowance - to_come - added_cost(draft)
            ceiling = int(max(min(draft.urgency[node], spare + problem.unit / 4), -BROKEN))
            if not insert_cheapest(problem, draft, node, ceiling, True, uniform(draft.tally[0]) < wide):
                if draft.urgency[node] > spare:
                    return False
                allowance -= draft.urgency[node]
    return added_cost(draft) <= allowance


@inlined
def _least_price(problem: Problem, draft: Draft, node: int) -> float:
    direct = problem.nodes[node].party * problem.time[node, problem.hub]
    return float(min(direct, draft.urgency[node])) if draft.owner[node] == NONE else 0.0


@kernel
def sort_loose(problem: Problem, draft: Draft, order: int) -> None:
    """By insertion, since there are few."""
    for index in range(draft.tally[0].loose):
        node, place = draft.loose[index], index
        key = _sort_key(problem, draft, node, order)
        while place > 0 and draft.keys[place - 1] > key:
            draft.keys[place], draft.loose[place] = draft.keys[place - 1], draft.loose[place - 1]
            place -= 1
        draft.keys[place], draft.loose[place] = key, node


@inlined
def _sort_key(problem: Problem, draft: Draft, node: int, order: int) -> float:
    rider, noise = problem.nodes[node], uniform(draft.tally[0])
    if order == AS_BOOKED:  # promises by their time, and then as listed
        return float(rider.latest_pickup + node / problem.hub if rider.latest_pickup != NEVER else NEVER + node)
    if order == PROMISES_FIRST:
        return float(rider.latest_pickup + noise * problem.unit)
    if order == TIGHTEST:
        leeway = min(rider.latest_pickup, rider.latest_hub) - problem.time[node, problem.hub]
        return float(leeway + 2 * noise * problem.unit)
    return float(-draft.urgency[node] * (2 + noise)) if order == HEAVIEST else noise


@kernel
def mend(problem: Problem, draft: Draft) -> None:
    """Loosen riders from the end of each broken route until it keeps the rules, or only locked stops are left."""
    for vehicle in range(problem.vehicles):
        route = draft.routes[vehicle]
        while route.broken and route.size - 1 > problem.nodes[vehicle].locked:
            loosen(draft, stops_of(draft, vehicle)[route.size - 1].node)
            tidy(problem, draft, vehicle)


@entry
def complete(problem: Problem, draft: Draft, genes: Genes, mending: bool) -> Rank:
    """Give the cheapest seat to each rider missing from `genes`, and with `mending` to those on broken routes."""
    problem, draft = refer(problem), refer(draft)
    tally = draft.tally[0]
    load(problem, draft, genes)
    if mending:
        mend(problem, draft)
    while tally.left_out:
        retry(problem, draft, tally.left_out - 1)
    sort_loose(problem, draft, AS_BOOKED)
    for node in draft.loose[: tally.loose]:
        insert_cheapest(problem, draft, node, IMPOSSIBLE, False, True)
    keep(problem, draft)
    save(draft, genes)
    return rank_of(draft)
