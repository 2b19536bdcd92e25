"""Who charges, where, and for how long."""

import math

from firstmile.dispatch.duty import Duty, Errand
from firstmile.dispatch.ledger import Ledger
from firstmile.dispatch.vehicle import StopKind
from firstmile.geo import metres_between

AT_CHARGER_M = 60

# Range above the reserve, in metres or as a share of a full battery's, whichever is less.
_LOW = 10_000, 0.2  # charge now, whoever else does
_ENOUGH = 20_000, 0.4  # may leave the plug for riders, or for a vehicle that needs it more
_TOP_UP = math.inf, 0.5  # charge if idle and the fleet can spare it
_FULL = math.inf, 0.9  # the last tenth is slow

_SPARED = 4  # one vehicle in so many may be away for a top-up
_REST_S = 1800  # between a charge and a top-up, so that a driver who unplugs is not sent straight back


def has_enough(ledger: Ledger, duty: Duty) -> bool:
    return _has(ledger, duty, _ENOUGH)


def can_leave_charger(ledger: Ledger, duty: Duty) -> bool:
    return not _is_bound_for_plug(duty) or _has(ledger, duty, _ENOUGH if duty.vehicle.charging else _LOW)


def plan_charging(ledger: Ledger, now: float) -> None:
    fleet = [duty for duty in ledger.duties.values() if ledger.in_touch(duty, now)]
    for duty in fleet:
        if _is_bound_for_plug(duty) and _has(ledger, duty, _FULL):
            call_off_errand(ledger, duty)
    idle = [duty for duty in fleet if not duty.has_riders and not duty.vehicle.charger_id]
    for duty in sorted(idle, key=lambda duty: duty.vehicle.range_m):
        if not _has(ledger, duty, _LOW):
            if not _send_to_plug(ledger, duty):
                call_off_errand(ledger, duty)  # it queues where it stands, which costs no range
                _make_room(ledger, duty, fleet)
        elif not _has(ledger, duty, _TOP_UP) and now - duty.vehicle.charging_event_at > _REST_S:
            away = sum(map(_is_bound_for_plug, fleet))
            if away < max(1, len(fleet) // _SPARED):
                _send_to_plug(ledger, duty)


def call_off_errand(ledger: Ledger, duty: Duty) -> None:
    """A vehicle that is plugged in keeps its plug until it has left."""
    if duty.errand:
        duty.errand = None
        if not duty.vehicle.charging:
            duty.vehicle.charger_id = None
        ledger.touch(duty)


def release_plug(ledger: Ledger, duty: Duty) -> None:
    if duty.vehicle.charger_id or duty.vehicle.charging:
        duty.vehicle.charger_id, duty.vehicle.charging = None, False
        if _is_bound_for_plug(duty):
            duty.errand = None
        ledger.touch(duty)


def plug_in(ledger: Ledger, duty: Duty) -> bool:
    """The driver says so, invited or not. A vehicle that is only on its way there gives up its plug."""
    vehicle = duty.vehicle
    if vehicle.charger_id is None:
        beside = [name for name in ledger.chargers if metres_to_charger(ledger, duty, name) <= AT_CHARGER_M]
        if not beside:
            return False
        if not _free_plugs(ledger, beside[0]):
            coming = [other for other in _holders(ledger, beside[0]) if not other.vehicle.charging]
            if not coming:
                return False
            release_plug(ledger, coming[0])
        vehicle.charger_id = beside[0]
        if not duty.has_riders:
            duty.errand = Errand(StopKind.CHARGER, ledger.chargers[beside[0]][1])
    vehicle.charging = True
    return True


def metres_to_charger(ledger: Ledger, duty: Duty, charger_id: str) -> float:
    point = duty.vehicle.point
    return metres_between(point, ledger.chargers[charger_id][1].point) if point else math.inf


def _has(ledger: Ledger, duty: Duty, level: tuple[float, float]) -> bool:
    metres, share = level
    return duty.vehicle.range_m - ledger.reserve_m >= min(
        metres, share * (duty.vehicle.full_range_m - ledger.reserve_m)
    )


def _is_bound_for_plug(duty: Duty) -> bool:
    return duty.errand is not None and duty.errand.kind is StopKind.CHARGER


def _holders(ledger: Ledger, charger_id: str) -> list[Duty]:
    return [duty for duty in ledger.duties.values() if duty.vehicle.charger_id == charger_id]


def _free_plugs(ledger: Ledger, charger_id: str) -> int:
    return max(0, ledger.chargers[charger_id][0].plugs - len(_holders(ledger, charger_id)))


def _reachable(ledger: Ledger, duty: Duty) -> list[str]:
    """Chargers within the vehicle's range, nearest first."""
    reachable = []
    for name, (_, spot) in ledger.chargers.items():
        drive_s, drive_m = ledger.times.leg(duty.spot or spot, spot)
        if drive_m <= duty.vehicle.range_m or metres_to_charger(ledger, duty, name) <= AT_CHARGER_M:
            reachable.append((drive_s, name))
    return [name for _, name in sorted(reachable)]


def _send_to_plug(ledger: Ledger, duty: Duty) -> bool:
    for name in _reachable(ledger, duty):
        if _free_plugs(ledger, name):
            duty.vehicle.charger_id, duty.errand = name, Errand(StopKind.CHARGER, ledger.chargers[name][1])
            ledger.touch(duty)
            return True
    return False


def _make_room(ledger: Ledger, flat: Duty, fleet: list[Duty]) -> None:
    reachable = _reachable(ledger, flat)
    holders = [duty for duty in fleet if duty.vehicle.charger_id in reachable]
    if all(map(_is_bound_for_plug, holders)):  # otherwise one is leaving already
        fullest = max(holders, key=lambda duty: duty.vehicle.range_m, default=None)
        if fullest and has_enough(ledger, fullest):
            call_off_errand(ledger, fullest)
