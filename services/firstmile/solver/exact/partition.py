"""Set partitioning in SCIP: one route for each vehicle, and each rider on one route or left out at a penalty."""

import time
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pyscipopt import SCIP_PARAMSETTING, quicksum

from firstmile.solver.exact.scip import new_model
from firstmile.solver.snapshot import Rider


class RouteColumn(NamedTuple):
    vehicle: int
    stops: tuple[int, ...]  # riders by their number, and any other stop by a number that has no penalty
    cost: int


@dataclass(frozen=True, slots=True)
class Partition:
    chosen: list[RouteColumn] | None  # the best choice found that costs at most the ceiling
    bound: float  # no choice from these columns costs less, penalties included


def penalties(riders: Mapping[int, Rider], travel_s: int) -> dict[int, int]:
    """Prices for leaving riders out, by which cost ranks plans as the checker does if none travels over `travel_s`."""
    person = travel_s + 1
    promise = person * (1 + sum(rider.party for rider in riders.values() if rider.promised_pickup_s is None))
    return {k: rider.party * (person if rider.promised_pickup_s is None else promise) for k, rider in riders.items()}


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
    for rider, price in penalty.items():
        left_out = [model.addVar(vtype="B", obj=price)] if price <= ceiling else []
        model.addCons(quicksum(carrying[rider] + left_out) == 1)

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
