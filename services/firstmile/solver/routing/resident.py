"""A fleet's routes as they stay in memory between plans: their times, and the cheapest seat in any of them.

A matrix of legs between all their stops would grow with the square of the fleet. So each route keeps only the legs that
it drives, and is laid out in turn as a problem of one vehicle, for the kernels that the searches use.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from firstmile.solver.jit import entry, inlined, kernel, load_kernels
from firstmile.solver.routing.arrays import (
    IMPOSSIBLE,
    LEG,
    NEVER,
    NODE,
    NONE,
    RIDE,
    ROUTE,
    STATE,
    STOP,
    Fleet,
    Record,
    Records,
    record,
)
from firstmile.solver.routing.evaluate import evaluate
from firstmile.solver.routing.insert import cheapest_in_route, seat

# A route is a KEPT_ROUTE, a KEPT_STOP for its start, each stop and its end, and a KEPT_LEG into each of those.
KEPT_ROUTE = record("size", "ready", "seats", "wheelchair_places", "range", "most_visits", "may_lock")
KEPT_STOP = record("edge", "offset", "earliest", "latest", "service", "seats", "wheelchairs", "since")
KEPT_LEG = record("seconds", "metres")
TIMED = record("arrive", "start", "leave", "metres", "slack", "aboard", "over_seats", "late")
OFFER = record("price", "route", "pickup_after", "dropoff_after", "pickup", "dropoff")
SETTING = record(
    "now",
    "dwell",
    "commit",  # stops that start within so many seconds are locked
    "far",  # the time from which legs are padded,
    "padding",  # by so many hundredths
    "per_second",
    "per_metre",
    "limited_edge",  # the place that `most_visits` is about
    "limited_offset",
)

# The places of the problem. A stop at none of these has a place of its own, or that of the stop before it.
_START, _END, _PICKUP, _DROPOFF, _LIMITED, _OWN = range(6)


class Workbench:
    """The memory in which one route at a time is laid out. For one thread."""

    def __init__(self) -> None:
        self.setting, self._room = np.zeros(1, SETTING), -1
        self._make_room(64)

    def _make_room(self, stops: int) -> None:
        if stops > self._room:
            self._room = stops = stops * 3 // 2
            self._parts = (
                np.zeros((stops + _OWN, stops + _OWN), LEG),
                np.zeros(2 * stops + 8, NODE),
                np.zeros(stops + 4, RIDE),
                np.zeros(2, ROUTE),
                np.zeros((2, stops + 4), STOP),
                np.zeros((3, 2), np.int64),
                np.zeros(1, STATE),
            )

    def times(self, route: bytes, stops: bytes, legs: bytes) -> Records:
        """A TIMED for each KEPT_STOP."""
        kept = np.frombuffer(stops, KEPT_STOP)
        self._make_room(len(kept))
        timed = np.empty(len(kept), TIMED)
        _time(*self._parts, self.setting, np.frombuffer(route, KEPT_ROUTE), kept, np.frombuffer(legs, KEPT_LEG), timed)
        return timed

    def cheapest(self, routes: Records, stops: Records, legs: Records, ride: bytes, stars: NDArray[np.int32]) -> Record:
        """An OFFER, whose route is NONE if there is no seat.

        `ride` is its two KEPT_STOPs, and `stars` has for each of them rows of seconds and metres: from every stop to
        it, and then from it to every stop. These have one more column, for the pickup itself.
        """
        self._make_room(int(routes["size"].max(initial=0)) + 2)
        offer = np.empty(1, OFFER)
        _cheapest(*self._parts, self.setting, routes, stops, legs, np.frombuffer(ride, KEPT_STOP), stars, offer)
        return offer[0]


@functools.cache
def load_resident() -> None:
    def call_each() -> None:
        route, stops, legs = bytes(KEPT_ROUTE.itemsize), bytes(2 * KEPT_STOP.itemsize), bytes(2 * KEPT_LEG.itemsize)
        Workbench().times(route, stops, legs)
        kept = np.frombuffer(route, KEPT_ROUTE), np.frombuffer(stops, KEPT_STOP), np.frombuffer(legs, KEPT_LEG)
        Workbench().cheapest(*kept, stops, np.zeros((2, 4, 3), np.int32))

    load_kernels(call_each, __file__)


@entry
def _time(
    matrix: Records,
    nodes: Records,
    rides: Records,
    pair: Records,
    rows: Records,
    lists: NDArray[np.int64],
    states: Records,
    settings: Records,
    routes: Records,
    stops: Records,
    legs: Records,
    timed: Records,
) -> None:
    fleet = Fleet(matrix, nodes, rides, pair, rows, lists, states[0])
    _lay_out(fleet, settings[0], routes[0], stops, legs, stops[:0])
    for position in range(len(stops)):
        stop, each = rows[0, position], timed[position]
        each.arrive, each.start, each.leave, each.metres = stop.arrive, stop.start, stop.leave, stop.metres
        each.slack, each.aboard, each.late = stop.slack, stop.aboard, max(0, stop.start - stops[position].latest)
        each.over_seats = (stop.seats | stop.wheelchair_places) < 0


@entry
def _cheapest(
    matrix: Records,
    nodes: Records,
    rides: Records,
    pair: Records,
    rows: Records,
    lists: NDArray[np.int64],
    states: Records,
    settings: Records,
    routes: Records,
    stops: Records,
    legs: Records,
    ride: Records,
    stars: NDArray[np.int32],
    offers: Records,
) -> None:
    fleet, setting, best = Fleet(matrix, nodes, rides, pair, rows, lists, states[0]), settings[0], offers[0]
    best.price, best.route, end = IMPOSSIBLE, NONE, 0
    for number, kept in enumerate(routes):
        first, end = end, end + kept.size + 2
        if max(kept.ready, setting.now) + stars[0, 0, first] > min(ride[0].latest, ride[1].latest):
            continue
        _lay_out(fleet, setting, kept, stops[first:end], legs[first:end], ride)
        _add_ride(fleet, setting, kept, ride, stars, first)
        price, pickup_after, dropoff_after = cheapest_in_route(fleet, 0, 0, best.price)
        if pickup_after != NONE:
            best.price, best.route, best.pickup_after, best.dropoff_after = price, number, pickup_after, dropoff_after
            seat(fleet, 0, 0, pickup_after, dropoff_after)
            seated = rows[pair[0].row]
            best.pickup, best.dropoff = seated[pickup_after + 1].start, seated[dropoff_after + 2].start


@kernel
def _lay_out(fleet: Fleet, setting: Record, kept: Record, stops: Records, legs: Records, ride: Records) -> None:
    """Evaluate the route. A limit that is lost already is relaxed to what the route achieves.

    So a late rider is never dropped, is not delayed further, and blocks nobody. Ride 0 is left for a newcomer.
    """
    route, row, state = fleet.routes[0], fleet.stops[0], fleet.state
    state.per_second, state.per_metre, state.longest, state.touched = setting.per_second, setting.per_metre, NEVER, 0
    route.row, route.size, route.range, route.limited = 0, kept.size, kept.range, _LIMITED
    route.seats, route.wheelchair_places, route.most_visits = kept.seats, kept.wheelchair_places, kept.most_visits
    here = _START
    for position in range(kept.size + 2):
        stop, number = stops[position], 2 * position + 2 + (stops[position].seats + stops[position].wheelchairs <= 0)
        there = (
            _START if position == 0 else _END if position > kept.size else _place(setting, stops, position, ride, here)
        )
        row[position].node, fleet.rides[number >> 1].turn = number, NONE
        _copy_node(fleet.nodes[number], stop, there)
        if position:
            drives = position == 1 or not _is_at(stop, stops[position - 1].edge, stops[position - 1].offset)
            is_far = max(stop.earliest, stop.since, kept.ready) >= setting.far
            _set_leg(fleet, setting, here, there, legs[position].seconds, legs[position].metres, drives, is_far)
        here = there
    for start in (row[0], fleet.stops[1, 0]):
        start.node, start.place, start.metres = row[0].node, _START, 0
        start.arrive = start.start = start.leave = max(kept.ready, setting.now)
    evaluate(fleet, 0)
    if route.fault:
        route.range, route.most_visits = max(route.range, route.metres), max(route.most_visits, route.visits)
        for stop in row[: route.size + 2]:
            fleet.nodes[stop.node].latest = max(fleet.nodes[stop.node].latest, stop.start)
        evaluate(fleet, 0)
    route.locked = 0
    while kept.may_lock and route.locked < route.size and row[route.locked + 1].start < setting.now + setting.commit:
        route.locked += 1
    fleet.routes[1] = route


@inlined
def _is_at(stop: Record, edge: int, offset: int) -> bool:
    return bool(stop.edge == edge and stop.offset == offset)


@inlined
def _place(setting: Record, stops: Records, position: int, ride: Records, before: int) -> int:
    stop = stops[position]
    if _is_at(stop, setting.limited_edge, setting.limited_offset):
        return _LIMITED
    for end in range(len(ride)):
        if _is_at(stop, ride[end].edge, ride[end].offset):
            return _PICKUP + end
    if position > 1 and _is_at(stop, stops[position - 1].edge, stops[position - 1].offset):
        return before
    return _OWN + position - 1


@inlined
def _copy_node(node: Record, stop: Record, place: int) -> None:
    node.place, node.earliest, node.latest, node.service = place, stop.earliest, stop.latest, stop.service
    node.seats, node.wheelchairs, node.since, node.home = stop.seats, stop.wheelchairs, stop.since, NONE
    node.alighting = max(0, -stop.seats - stop.wheelchairs)


@inlined
def _set_leg(
    fleet: Fleet, setting: Record, here: int, there: int, seconds: int, metres: int, drives: bool, is_far: bool
) -> None:
    leg, share = fleet.legs[here, there], 100 + setting.padding * is_far
    leg.seconds = (seconds * share // 100 + setting.dwell * (here != _START)) * drives
    leg.metres = metres * drives


@inlined
def _add_ride(fleet: Fleet, setting: Record, kept: Record, ride: Records, stars: NDArray[np.int32], first: int) -> None:
    """Ride 0, and the legs between its ends and the route's stops. Those that the route drives stay as they are."""
    row, is_far = fleet.stops[0], max(ride[0].earliest, kept.ready) >= setting.far
    fleet.rides[0].bound = fleet.rides[0].turn = NONE
    for end in range(2):
        _copy_node(fleet.nodes[end], ride[end], _place(setting, ride, end, ride, NONE))
    pickup, dropoff = int(fleet.nodes[0].place), int(fleet.nodes[1].place)
    _set_leg(fleet, setting, pickup, dropoff, stars[1, 0, -1], stars[1, 1, -1], pickup != dropoff, is_far)
    for end in range(2):
        new, star = int(fleet.nodes[end].place), stars[end]
        for position in range(kept.size + 2):
            place, column = int(row[position].place), first + position
            if position <= kept.size and row[position + 1].place != new:
                _set_leg(fleet, setting, place, new, star[0, column], star[1, column], place != new, is_far)
            if position and row[position - 1].place != new:
                drives = place != new and (position <= kept.size or star[3, column] > 0)
                _set_leg(fleet, setting, new, place, star[2, column], star[3, column], drives, is_far)
