"""Exchanging the tails of two routes. That changes the outline of a plan, which moving single rides seldom does."""

from firstmile.solver.genetic.ruin import neighbour, vehicle_at
from firstmile.solver.genetic.tuning import Moves
from firstmile.solver.jit import inlined, kernel
from firstmile.solver.routing.arrays import IMPOSSIBLE, NONE, Fleet, Record, Records, below, stops_of, uniform
from firstmile.solver.routing.edit import loosen, mend, position_of, tidy, touch


@kernel
def swap_tails(fleet: Fleet, moves: Moves, seed: int) -> bool:
    """Cut the route of `seed` beside it, or at its start, and exchange what follows for a neighbour's best tail."""
    state, vehicle, near = fleet.state, vehicle_at(fleet, seed), neighbour(fleet, moves, seed)
    if near == NONE or vehicle_at(fleet, near) == vehicle:
        return False
    other = vehicle_at(fleet, near)
    ours, theirs = fleet.routes[vehicle], fleet.routes[other]
    our_stops, their_stops = stops_of(fleet, vehicle), stops_of(fleet, other)
    if ours.size + theirs.size > state.longest:
        return False
    shared = ours.limited == theirs.limited and _is_one_trip(ours, our_stops) and _is_one_trip(theirs, their_stops)
    cut = position_of(fleet, vehicle, seed & ~1 if shared else seed) - below(state, 2) if uniform(state) < 0.8 else 0
    cut = max(cut, ours.locked)
    our_end = max(ours.last_run - 1, 0) if shared else ours.size
    their_end = max(theirs.last_run - 1, 0) if shared else theirs.size
    best, other_cut = IMPOSSIBLE, NONE
    for place in range(theirs.locked, their_end + (cut < our_end)):
        price = _joined_price(fleet, ours, our_stops, cut, theirs, their_stops, place, shared)
        if price < IMPOSSIBLE:
            back = _joined_price(fleet, theirs, their_stops, place, ours, our_stops, cut, shared)
            if back < IMPOSSIBLE and price + back < best:
                best, other_cut = price + back, place
    if other_cut == NONE:
        return False
    our_tail, their_tail = our_stops[cut + 1 : ours.size + 1], their_stops[other_cut + 1 : theirs.size + 1]
    _hand_over(fleet, our_tail, other)
    _hand_over(fleet, their_tail, vehicle)
    _attach(fleet, vehicle, cut, our_tail, their_tail)
    _attach(fleet, other, other_cut, their_tail, our_tail)
    return True


@inlined
def _is_one_trip(route: Record, stops: Records) -> bool:
    """Whether all its people alight at its end, at one place."""
    return bool(route.limited != NONE and stops[route.last_run].alighting == stops[0].alighting)


@inlined
def _joined_price(
    fleet: Fleet, route: Record, stops: Records, cut: int, other: Record, others: Records, other_cut: int, shared: bool
) -> int:
    """Roughly what it adds to follow the first route up to its cut, and then the other from its own."""
    head, left, tail, state = stops[cut], others[other_cut], others[other_cut + 1], fleet.state
    leg, people = fleet.legs[head.place, tail.place], tail.alighting - left.aboard
    delay = head.leave + leg.seconds - tail.arrive
    if people and (delay > tail.slack or (shared and people > head.seats + head.wheelchair_places)):
        return IMPOSSIBLE
    seconds = people * delay
    if shared:
        arrive = others[other.last_run].arrive + delay
        if not people:
            arrive = head.leave + fleet.legs[head.place, stops[route.size].place].seconds
        seconds += head.aboard * (arrive - stops[route.last_run].arrive)
    elif other.windows:  # which soon absorb a delay
        seconds = 0
    return int(state.per_second * seconds + state.per_metre * (leg.metres + left.metres - tail.metres))


@inlined
def _hand_over(fleet: Fleet, tail: Records, vehicle: int) -> None:
    for stop in tail:
        if stop.node & 1 == 0:
            fleet.rides[stop.node >> 1].vehicle = vehicle


@kernel
def _attach(fleet: Fleet, vehicle: int, cut: int, old: Records, new: Records) -> None:
    """Put the `new` tail after the cut. Those on board alight where it passes their place, or come loose."""
    touch(fleet, vehicle)
    stops, rides, size = stops_of(fleet, vehicle), fleet.rides, cut
    for stop in new:
        if rides[stop.node >> 1].vehicle == vehicle:
            size += 1
            stops[size].node, stops[size].place = stop.node, stop.place
    joined = size
    for stop in old:
        if rides[stop.node >> 1].vehicle == vehicle:
            position = cut + 1
            while position <= size and (stops[position].place != stop.place or joined == cut):
                position += 1
            if position > size and joined > cut:
                loosen(fleet, stop.node >> 1)
                continue
            size += 1
            for later in range(size, position, -1):
                stops[later].node, stops[later].place = stops[later - 1].node, stops[later - 1].place
            stops[position].node, stops[position].place = stop.node, stop.place
    fleet.routes[vehicle].size = size
    tidy(fleet, vehicle)
    mend(fleet, vehicle)
