"""Set partitioning in SCIP: one route for each vehicle, and each ride on one route or left out at a penalty."""

import time
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pyscipopt import SCIP_PARAMSETTING, quicksum

from firstmile.solver.exact.scip import new_model


class RouteColumn(NamedTuple):
    vehicle: int
    stops: tuple[int, ...]  # each ride once by its number, and any other stop by a number that has no penalty
    cost: int


@dataclass(frozen=True, slots=True)
class Partition:
    chosen: list[RouteColumn] | None  # the best choice found that costs at most the ceiling
    bound: float  # no choice from these columns costs less, penalties included


def penalties(rides: Mapping[int, tuple[int, bool]], spread: int) -> dict[int, int]:
    """Prices for leaving rides out, each given by its party and whether it is accepted.

    With them, cost alone ranks plans as the checker does, provided that no two differ by more than `spread` otherwise.
    """
    person = spread + 1
    promise = person * (1 + sum(party for party, accepted in rides.values() if not accepted))
    return {ride: party * (promise if accepted else person) for ride, (party, accepted) in rides.items()}


def choose(
    columns: Sequence[RouteColumn], vehicles: Collection[int], penalty: Mapping[int, int], ceiling: int, until: float
) -> Partition:
    """The cheapest choice of columns, as far as SCIP gets until that time on the monotonic clock."""
    model = new_model()
    driving: dict[int, list[Any]] = defaultdict(list)
    carrying: dict[int, list[Any]] = defaultdict(list)
    picks = [model.addVar(vtype="B", obj=column.cost) for column in columns]
    for column, pick in zip(columns, picks, strict=True):
        driving[column.vehicle].append(pick)
        for stop in column.stops:
            carrying[stop].append(pick)
    for vehicle in vehicles:
        model.addCons(quicksum(driving[vehicle]) == 1)
    for ride, price in penalty.items():
        left_out = [model.addVar(vtype="B", obj=price)] if price <= ceiling else []
        model.addCons(quicksum(carrying[ride] + left_out) == 1)

    # With many columns and few rows, all but one family of cuts costs more than the branching that it saves.
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParams({"separating/zerohalf/freq": 0, "conflict/enable": False, "misc/usesymmetry": 0})
    model.setObjlimit(ceiling + 0.5)
    model.setParam("limits/time", max(0.0, until - time.monotonic()))
    model.optimizeNogil()

    bound = ceiling + 1 if model.getStatus() == "infeasible" else min(model.getDualbound(), ceiling + 1)
    if not model.getNSols() or model.getSolObjVal(best := model.getBestSol()) > ceiling + 0.5:
        return Partition(None, bound)
    return Partition([column for column, pick in zip(columns, picks, strict=True) if best[pick] > 0.5], bound)
