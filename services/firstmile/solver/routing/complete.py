"""Cheapest insertion, never revisited: `--method insertion`, and the start of every search."""

import functools

import numpy as np

from firstmile.geo import Point
from firstmile.model.plan import Plan
from firstmile.model.snapshot import RideEnd, Snapshot, SnapshotRide, SnapshotVehicle
from firstmile.solver.jit import entry, kernel, load_kernels
from firstmile.solver.routing.arrays import (
    IMPOSSIBLE,
    NEVER,
    NONE,
    Fleet,
    Genes,
    Rank,
    stops_of,
    vehicle_count,
)
from firstmile.solver.routing.edit import keep, load, mend, rank_of, retry, save, touch
from firstmile.solver.routing.encoding import Encoding, Problem
from firstmile.solver.routing.evaluate import evaluate
from firstmile.solver.routing.insert import insert_cheapest


def insert(snapshot: Snapshot, start: Plan | None = None) -> Plan:
    """Give each ride that is on no route of `start` the cheapest feasible place.

    Stops already planned keep their order, and a route that breaks a rule gets no one.
    """
    encoding = Encoding(snapshot)
    genes = encoding.encode(start)
    complete(encoding.problem, genes, mending=False)
    return encoding.decode(genes)


def complete(problem: Problem, genes: Genes, mending: bool = True) -> Rank:
    """Seat the rides that `genes` lack: accepted ones first, the most pressing first, and then the others as listed.

    With `mending`, broken routes first give up the rides that break them.
    """
    latest = np.where(problem.rides["accepted"], problem.nodes["latest"][: 2 * len(problem.rides) : 2], NEVER + 1)
    return seat_missing(problem.new_fleet(), genes, np.argsort(latest, kind="stable"), mending)


@entry
def rank(fleet: Fleet, genes: Genes) -> Rank:
    load(fleet, genes)
    return rank_of(fleet)


@entry
def seat_missing(fleet: Fleet, genes: Genes, order: Genes, mending: bool) -> Rank:
    load(fleet, genes)
    for vehicle in range(vehicle_count(fleet) * mending):
        mend(fleet, vehicle)
        if fleet.routes[vehicle].broken:
            _restore_order(fleet, vehicle)
    while fleet.state.left_out:
        retry(fleet, fleet.state.left_out - 1)
    for ride in order:
        if fleet.rides[ride].vehicle == NONE:
            insert_cheapest(fleet, ride, IMPOSSIBLE, True)
    keep(fleet)
    save(fleet, genes)
    return rank_of(fleet)


@kernel
def _restore_order(fleet: Fleet, vehicle: int) -> None:
    """Let those on board alight in their listed order, which is always allowed if they are all that is left."""
    touch(fleet, vehicle)
    stops, route = stops_of(fleet, vehicle), fleet.routes[vehicle]
    for done in range(route.locked + 2, route.size + 1):
        node, position = stops[done].node, done
        turn = fleet.rides[node >> 1].turn
        while position > route.locked + 1 and fleet.rides[stops[position - 1].node >> 1].turn > turn != NONE:
            stops[position].node, position = stops[position - 1].node, position - 1
        stops[position].node = node
    evaluate(fleet, vehicle)


def least_snapshot() -> Snapshot:
    """For calling each kernel once."""
    legs, ride = np.zeros((1, 1), np.int32), SnapshotRide("r", 1, RideEnd(0), RideEnd(0))
    return Snapshot((Point(0, 0),), (SnapshotVehicle("v", 0, 1),), (ride,), legs, legs)


@functools.cache
def load_insertion() -> None:
    def call_each() -> None:
        encoding = Encoding(least_snapshot())
        complete(encoding.problem, genes := encoding.encode(None))
        rank(encoding.problem.new_fleet(), genes)

    load_kernels(call_each, __file__)
