"""The cheapest place for a ride: the answer to a booking, and the repair of every operator.

Places are ruled out early, on the assumption that one more stop is never a short cut. Where it would be, a cheaper
place may be missed, but the place that is found always keeps the rules.
"""

from firstmile.solver.jit import inlined, kernel
from firstmile.solver.routing.arrays import (
    NEVER,
    NONE,
    TOUCHED,
    Fleet,
    Record,
    Records,
    stops_of,
    vehicle_count,
)
from firstmile.solver.routing.edit import add_stop, has_room, is_touched
from firstmile.solver.routing.evaluate import delayed_seconds, evaluate

Offer = tuple[int, int, int]
"""A price, and the positions that the pickup and the drop-off would follow. The first is NONE if there is no offer."""


@kernel
def insert_cheapest(fleet: Fleet, ride: int, ceiling: int, anywhere: bool) -> bool:
    """Seat a loose ride for less than `ceiling`, on a route that the move has touched or, if `anywhere`, on any."""
    touched, bound = fleet.state.touched, fleet.rides[ride].bound
    best, chosen = (ceiling, NONE, NONE), NONE
    for turn in range(1 if bound != NONE else touched + vehicle_count(fleet) * anywhere):
        vehicle = bound if bound != NONE else fleet.lists[TOUCHED, turn] if turn < touched else turn - touched
        if turn < touched or bound != NONE or not is_touched(fleet, vehicle):
            offer = cheapest_in_route(fleet, ride, vehicle, best[0])
            if offer[1] != NONE:
                best, chosen = offer, vehicle
    if chosen != NONE:
        seat(fleet, ride, chosen, best[1], best[2])
    return chosen != NONE


@kernel
def seat(fleet: Fleet, ride: int, vehicle: int, pickup_after: int, dropoff_after: int) -> None:
    add_stop(fleet, vehicle, dropoff_after, 2 * ride + 1)
    if fleet.rides[ride].bound == NONE:
        add_stop(fleet, vehicle, pickup_after, 2 * ride)
    evaluate(fleet, vehicle)


@inlined
def cheapest_in_route(fleet: Fleet, ride: int, vehicle: int, ceiling: int) -> Offer:
    route, stops = fleet.routes[vehicle], stops_of(fleet, vehicle)
    pickup, dropoff, bound = fleet.nodes[2 * ride], fleet.nodes[2 * ride + 1], fleet.rides[ride].bound != NONE
    if not bound and (route.fault or pickup.needs & ~route.features or not has_room(fleet, vehicle, 2)):
        return ceiling, NONE, NONE
    state = fleet.state
    fixed = -state.per_second * dropoff.alighting * dropoff.since
    if not bound and pickup.home != NONE and pickup.home != route.label:
        fixed += state.per_switch
    if (
        dropoff.place == route.limited != pickup.place
        and route.visits == route.most_visits
        and not (bound or route.windows or dropoff.service or dropoff.earliest)
    ):
        price, first, second = _joining_a_visit(fleet, route, stops, pickup, dropoff, ceiling - fixed)
    else:
        price, first, second = _anywhere(fleet, route, stops, pickup, dropoff, bound, ceiling - fixed)
    return price + fixed, first, second


@inlined
def _anywhere(
    fleet: Fleet, route: Record, stops: Records, pickup: Record, dropoff: Record, bound: bool, best: int
) -> Offer:
    """For each place of the pickup, walk on with its delay, and try the drop-off after each stop.

    A bound ride has boarded by the end of the locked stops, so only its drop-off is placed.
    """
    legs, state, spare = fleet.legs, fleet.state, route.range - route.metres
    per_second, per_metre, party = state.per_second, state.per_metre, dropoff.alighting
    direct = 0 if bound else pickup.service + legs[pickup.place, dropoff.place].seconds
    latest = min(NEVER if bound else pickup.latest, dropoff.latest - direct)
    first = second = NONE
    for before in range(route.locked, route.locked + 1 if bound else route.size + 1):
        head, tail = stops[before], stops[before + 1]
        if head.leave > latest or per_second * party * (head.leave + direct) >= best:
            break
        here, clock, metres, visits = head.place, head.leave, head.metres, route.visits
        passed = least = 0  # the seconds added for those who alight meanwhile; the price of the pickup's detour
        delay, detour, last = 0, 0, route.size
        if not bound:
            if tail.arrive + tail.slack < pickup.earliest:
                continue
            there, back = legs[here, pickup.place], legs[pickup.place, tail.place]
            start = max(clock + there.seconds, pickup.earliest)
            here, clock, metres = pickup.place, start + pickup.service, metres + there.metres
            delay, detour = clock + back.seconds - tail.arrive, metres + back.metres - tail.metres
            least, soonest = per_metre * detour, per_second * party * (start + direct)
            if (start > latest) | (delay > tail.slack) | (least + soonest >= best) | (not _fits(pickup, head)):
                continue
            if per_second:
                least += per_second * delayed_seconds(route, stops, before + 1, delay)
                if least + soonest >= best:
                    continue
            visits += _new_visits(route, head.place, here, tail.place)
            if tail.place == here and tail.leave <= start:
                last = before  # to ride on past that stop, it is as good to board after it

        for after in range(before, last + 1):
            tail = stops[after + 1]
            there = legs[here, dropoff.place]
            alight = max(clock + there.seconds, dropoff.earliest)
            if alight <= dropoff.latest:
                back = legs[dropoff.place, tail.place]
                later = alight + dropoff.service + back.seconds - tail.arrive
                farther = metres + there.metres + back.metres - tail.metres
                price = per_second * (passed + party * alight) + per_metre * farther
                if (later <= tail.slack) & (farther <= spare) & (price < best):
                    if per_second:
                        price += per_second * delayed_seconds(route, stops, after + 1, later)
                    if (
                        price < best
                        and visits + _new_visits(route, here, dropoff.place, tail.place) <= route.most_visits
                    ):
                        best, first, second = price, before, after

            if after == last or (not _fits(pickup, tail) and tail.node & 1 == 0):
                break
            delay = max(tail.arrive + delay, tail.earliest) - tail.start
            here, clock, metres = tail.place, tail.leave + delay, tail.metres + detour
            if clock > dropoff.latest or least + per_second * party * clock >= best:
                break
            passed += delay * (tail.alighting - stops[after + 2].alighting)
    return best, first, second


@inlined
def _joining_a_visit(fleet: Fleet, route: Record, stops: Records, pickup: Record, dropoff: Record, best: int) -> Offer:
    """The paper's case: the ride must alight at a visit that the route makes anyway, and the vehicle never waits.

    So the drop-off adds nothing, and each place of the pickup is priced in constant time.
    """
    legs, state, spare = fleet.legs, fleet.state, route.range - route.metres
    first = second = visit = NONE
    full = False
    for before in range(route.last_run - 1, route.locked - 1, -1):
        head, tail = stops[before], stops[before + 1]
        if tail.place == dropoff.place:
            visit, full = before + 1, False
        full |= not _fits(pickup, head)
        if full or visit == NONE or head.place == tail.place == dropoff.place:
            continue
        there, back = legs[head.place, pickup.place], legs[pickup.place, tail.place]
        start = max(head.leave + there.seconds, pickup.earliest)
        delay = start + pickup.service + back.seconds - tail.arrive
        alight, detour = stops[visit].arrive + delay, head.metres + there.metres + back.metres - tail.metres
        price = state.per_second * (dropoff.alighting * alight + delay * tail.alighting) + state.per_metre * detour
        if (
            price < best
            and start <= pickup.latest
            and alight <= dropoff.latest
            and delay <= tail.slack
            and detour <= spare
        ):
            best, first, second = price, before, visit - 1
    return best, first, second


@inlined
def _fits(pickup: Record, stop: Record) -> bool:
    return bool((pickup.seats <= stop.seats) & (pickup.wheelchairs <= stop.wheelchair_places))


@inlined
def _new_visits(route: Record, before: int, place: int, after: int) -> int:
    """What a stop at `place`, between two others, adds to the visits that are limited."""
    if place == route.limited:
        return int(before != place and after != place)
    return int(before == after == route.limited)
