"""Bringing a plan up to date: the zone has moved on while the solver worked."""

from collections.abc import Mapping
from dataclasses import dataclass

from firstmile.dispatch.duty import tidy
from firstmile.model.plan import Plan, Route
from firstmile.solver.paper.insertion import insert
from firstmile.solver.paper.model import HUB, PaperSnapshot

_ATTEMPTS = 4


@dataclass(frozen=True, slots=True)
class Adoption:
    adopted: bool
    found_s: int  # travel time that the plan saved on its own snapshot
    kept_s: int  # and what it saves now


def bring_up_to_date(then: PaperSnapshot, plan: Plan, now: PaperSnapshot) -> Plan | None:
    """A feasible plan for `now` with as much of `plan` as still works, which drops nobody who has a seat."""
    present = _routes(now.present)
    changes = {
        vehicle.id: plan.routes.get(vehicle.id, ())
        for vehicle in then.vehicles
        if vehicle.id in present and plan.routes.get(vehicle.id, ()) != _routes(then.present).get(vehicle.id, ())
    }
    seated_on = _vehicles_by_rider(present)
    for _ in range(_ATTEMPTS):
        if not changes:
            break
        candidate = insert(now, _without_violations(now, _merge(now, changes)))
        spoilt = {seated_on[rider_id] for rider_id in candidate.unserved if rider_id in seated_on}
        spoilt |= {violation.vehicle_id or "" for violation in now.check(candidate).violations}
        if not spoilt:
            return candidate
        # Vehicles that exchange riders stand or fall together; the other changes may still be good.
        undone = _entangled(spoilt, changes, seated_on)
        if undone.isdisjoint(changes):
            break
        changes = {vehicle_id: route for vehicle_id, route in changes.items() if vehicle_id not in undone}
    return None


def _routes(plan: Plan | None) -> Mapping[str, Route]:
    return plan.routes if plan else {}


def _vehicles_by_rider(routes: Mapping[str, Route]) -> dict[str, str]:
    return {stop: vehicle_id for vehicle_id, route in routes.items() for stop in route if stop != HUB}


def _merge(now: PaperSnapshot, changes: Mapping[str, Route]) -> dict[str, Route]:
    """Locked stops first, then the changed routes, then the present ones, with each waiting rider at most once."""
    free = {rider.id for rider in now.riders} - {stop for vehicle in now.vehicles for stop in vehicle.locked}
    owner = _vehicles_by_rider(changes)
    routes = {}
    for vehicle in now.vehicles:
        wanted = changes.get(vehicle.id, _routes(now.present).get(vehicle.id, ()))
        rest = [stop for stop in wanted if stop == HUB or (stop in free and owner.get(stop, vehicle.id) == vehicle.id)]
        routes[vehicle.id] = tidy((*vehicle.locked, *rest), bool(vehicle.onboard))
    return routes


def _without_violations(now: PaperSnapshot, routes: dict[str, Route]) -> Plan:
    """Take riders off each route that breaks a rule, the one concerned or else the last, until it breaks none."""
    vehicles = {vehicle.id: vehicle for vehicle in now.vehicles}
    while True:
        seated = _vehicles_by_rider(routes)
        plan = Plan(dict(routes), tuple(rider.id for rider in now.riders if rider.id not in seated))
        culprits = {violation.vehicle_id: violation.ride_id for violation in now.check(plan).violations}
        for vehicle in (vehicles[vehicle_id] for vehicle_id in culprits if vehicle_id in vehicles):
            movable = [stop for stop in routes[vehicle.id][len(vehicle.locked) :] if stop != HUB]
            if movable:
                leaver = culprits[vehicle.id] if culprits[vehicle.id] in movable else movable[-1]
                routes[vehicle.id] = tidy(
                    (stop for stop in routes[vehicle.id] if stop != leaver), bool(vehicle.onboard)
                )
        if routes == plan.routes:
            return plan


def _entangled(vehicle_ids: set[str], changes: Mapping[str, Route], seated_on: Mapping[str, str]) -> set[str]:
    moves = [{to, seated_on[rider_id]} for rider_id, to in _vehicles_by_rider(changes).items() if rider_id in seated_on]
    group = set(vehicle_ids)
    while joining := [move for move in moves if move & group and not move <= group]:
        group.update(*joining)
    return group
