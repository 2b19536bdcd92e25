"""Cheapest insertion: the repair of every operator, and the answer to a booking."""

from firstmile.solver.genetic.chance import uniform
from firstmile.solver.genetic.draft import added_cost, keep, load, retry, save
from firstmile.solver.genetic.jit import entry, inlined, kernel
from firstmile.solver.genetic.model import BROKEN, IMPOSSIBLE, NONE, Draft, Genes, Problem, Record
from firstmile.solver.genetic.route import add_stop, evaluate, loosen, stops_of, switch_cost, tidy


@inlined
def cheapest_in_route(
    problem: Problem, draft: Draft, node: int, vehicle: int, best: int, blink: float
) -> tuple[int, int, bool]:
    """The price, the stop to follow, and whether on a trip of its own. The stop is NONE if nothing beats `best`.

    Each place is overlooked with the probability `blink`.
    """
    rider, bus, route = problem.nodes[node], problem.nodes[vehicle], draft.routes[vehicle]
    stops, time, distance, hub = stops_of(draft, vehicle), problem.time, problem.distance, problem.hub
    last = stops[route.size]
    fixed = switch_cost(problem.switch_penalty, rider, bus) - BROKEN * route.broken
    after, alone, extra = NONE, False, int(draft.tune[5])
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
        if head.node == hub and last.trips < problem.max_trips and (position > 1 or bus.party + bus.locked > 0):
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


@inlined
def insert_cheapest(problem: Problem, draft: Draft, node: int, ceiling: int, blink: float) -> int:
    """Seat the rider for less than `ceiling`, and return the price; or else IMPOSSIBLE.

    A search (`blink` > 0) passes over routes that would be too dear even without a detour, as if no detour were ever
    a short cut.
    """
    rider, touched = problem.nodes[node], draft.tally[0].touched
    best, chosen, after, alone = ceiling, NONE, NONE, False
    for turn in range(touched + problem.vehicles):
        # The routes that the move has opened are the likeliest, and a good price early rules out most others.
        vehicle = draft.touched[turn] if turn < touched else turn - touched
        route = draft.routes[vehicle]
        if route.room < rider.party or (blink > 0 and rider.party * route.soonest >= best and not route.broken):
            continue
        if turn >= touched and route.row != draft.routes[problem.vehicles + vehicle].row:
            continue
        price, position, own_trip = cheapest_in_route(problem, draft, node, vehicle, best, blink)
        if position != NONE:
            best, chosen, after, alone = price, vehicle, position, own_trip
    if chosen == NONE:
        return IMPOSSIBLE
    if alone:
        add_stop(draft, chosen, after, problem.hub)
    add_stop(draft, chosen, after, node)
    evaluate(problem, draft, chosen)
    return best


@kernel
def recreate(problem: Problem, draft: Draft, allowance: float, blink: float) -> bool:
    """Seat the loose riders in turn. Give up, with False, once the move must cost more than `allowance`.

    A rider is left out, at the price of their urgency, if every seat is dearer than that.
    """
    loose, floor, out = draft.loose[: draft.tally[0].loose], 0.0, 0.0
    for node in loose:
        floor += _least_price(problem, draft, node)
    for node in loose:
        floor -= _least_price(problem, draft, node)
        if draft.owner[node] == NONE:
            spare = allowance - out - floor - added_cost(draft)
            ceiling = min(draft.urgency[node], spare + draft.tune[5] * 100)
            if insert_cheapest(problem, draft, node, int(max(ceiling, -BROKEN)), blink) == IMPOSSIBLE:
                if draft.urgency[node] > spare:
                    return False
                out += draft.urgency[node]
    return added_cost(draft) + out <= allowance


@inlined
def _least_price(problem: Problem, draft: Draft, node: int) -> float:
    if draft.owner[node] != NONE:
        return 0.0
    return float(problem.nodes[node].party * problem.time[node, problem.hub] * draft.tune[6])


@kernel
def sort_loose(problem: Problem, draft: Draft, style: int) -> None:
    """Put the loose riders in one of several orders, most of them some kind of hardest first."""
    tally: Record = draft.tally[0]
    for index in range(tally.loose):
        node = draft.loose[index]
        rider = problem.nodes[node]
        if style == 0:  # the order for bookings: promises by their time, then as listed
            key = float(rider.latest_pickup + node)
        elif style == 1:
            key = -problem.time[node, problem.hub] * (1 + uniform(tally) / 2)
        elif style == 2:
            key = min(rider.latest_pickup, rider.latest_hub) * (1 + uniform(tally) / 2)
        elif style == 3:
            key = -draft.urgency[node] * (1 + uniform(tally) / 2)
        else:
            key = uniform(tally)
        place = index
        while place > 0 and draft.keys[place - 1] > key:
            draft.keys[place], draft.loose[place] = draft.keys[place - 1], draft.loose[place - 1]
            place -= 1
        draft.keys[place], draft.loose[place] = key, node


@kernel
def seat_everyone(problem: Problem, draft: Draft, style: int, blink: float) -> None:
    """Finish a move by offering each loose or unserved rider the cheapest seat, whatever its price."""
    tally = draft.tally[0]
    while tally.left_out:
        retry(problem, draft, tally.left_out - 1)
    sort_loose(problem, draft, style)
    for node in draft.loose[: tally.loose]:
        if draft.owner[node] == NONE:
            insert_cheapest(problem, draft, node, IMPOSSIBLE, blink)
    keep(problem, draft)


@kernel
def mend(problem: Problem, draft: Draft) -> None:
    """Loosen riders from the end of each broken route until it keeps the rules, or only locked stops are left."""
    for vehicle in range(problem.vehicles):
        route = draft.routes[vehicle]
        while route.broken and route.size - 1 > problem.nodes[vehicle].locked:
            loosen(draft, stops_of(draft, vehicle)[route.size - 1].node)
            tidy(problem, draft, vehicle)


@entry
def complete(problem: Problem, draft: Draft, genes: Genes, mending: bool, style: int) -> None:
    """Insert every rider who is missing from `genes`, and with `mending` those on broken routes too."""
    load(problem, draft, genes)
    if mending:
        mend(problem, draft)
    seat_everyone(problem, draft, style, 0.0)
    save(draft, genes)
