"""Who holds which plug now. A planned charge comes first; beyond those, idle vehicles charge as they need to."""

import math

from firstmile.dispatch.fleet.duty import Duty, Errand
from firstmile.dispatch.fleet.fleet import ENOUGH, LOW, ZoneFleet
from firstmile.dispatch.routes.itinerary import CHARGED
from firstmile.dispatch.routes.schedule import Schedule
from firstmile.dispatch.vehicle import StopKind
from firstmile.geo import metres_between

AT_CHARGER_M = 60

_TOP_UP = math.inf, 0.5  # charge if idle and the fleet can spare it
_FULL = math.inf, CHARGED

_SPARED = 4  # one vehicle in so many may be away for a top-up
_REST_S = 1800  # between a charge and a top-up, so that a driver who unplugs is not sent straight back
_WORTHWHILE_S = 300  # at a plug, between two rides
_DEAD_AFTER_S = 480  # a slow charger takes about as long to move a gauge by one percent
_SLOWEST_M = 4000  # what a charger should have given before it is judged
_GAINED_M = 500
_TAPERING = 0.8  # of a full battery, from where a charge may slow or stop


class Charging:
    def __init__(self, fleet: ZoneFleet, schedule: Schedule) -> None:
        self._fleet, self._schedule, self._chargers = fleet, schedule, schedule.places.chargers

    def plan(self, now: float) -> None:
        fleet = self._fleet
        heard = [duty for duty in fleet.duties.values() if fleet.in_touch(duty, now)]
        for duty in heard:
            if planned := self._planned(duty, now):
                self._keep_appointment(duty, planned, now)
            elif _is_bound_for_plug(duty) and fleet.has(duty, _FULL):
                self.call_off_errand(duty)
        spare = max(1, len(heard) // _SPARED) - sum(map(_is_bound_for_plug, heard))
        idle = [duty for duty in heard if not (duty.is_serving or duty.vehicle.charger_id or _is_going_home(duty))]
        for duty in sorted(
            (duty for duty in idle if not fleet.has(duty, _FULL)), key=lambda duty: duty.vehicle.range_m
        ):
            if self._is_low(duty):
                if not self._send_to_plug(duty, now):
                    self.call_off_errand(duty)  # it queues where it stands, which costs no range
                    self._make_room(duty, heard, now)
            elif duty.vehicle.off_shift or (
                spare > 0 and not fleet.has(duty, _TOP_UP) and now - duty.vehicle.charging_event_at > _REST_S
            ):
                self._send_to_plug(duty, now)
            spare -= _is_bound_for_plug(duty)

    def watch_plug(self, duty: Duty, range_m: float, now: float) -> None:
        """After a range that the vehicle itself has reported."""
        vehicle, name, plugs = duty.vehicle, duty.vehicle.charger_id, self._schedule.plugs
        is_charging = name and _is_bound_for_plug(duty) and self.metres_to(duty, name) <= AT_CHARGER_M
        if not (name and is_charging) or range_m > _TAPERING * vehicle.full_range_m:
            duty.plugged_with, duty.is_gaining = None, False
            return
        since, before_m = duty.plugged_with = duty.plugged_with or (now, range_m)
        if range_m > before_m + _GAINED_M:
            duty.plugged_with, duty.is_gaining = (now, range_m), True
            if plugs.dead(name):
                plugs.note_charge(name, sum(holder.is_gaining for holder in self._holders(name)))
                self._schedule.update_reserve()
        elif now - since > max(_DEAD_AFTER_S, _SLOWEST_M / self._chargers[name][0].rate_m_per_s):
            plugs.mark_dead(name, now)
            self._schedule.update_reserve()
            self.release_plug(duty)

    def call_off_errand(self, duty: Duty) -> None:
        """A vehicle that is plugged in keeps its plug until it has left."""
        if duty.errand:
            duty.errand = None
            if not duty.vehicle.charging:
                duty.vehicle.charger_id = None
            self._fleet.touch(duty)

    def release_plug(self, duty: Duty) -> None:
        if duty.vehicle.charger_id or duty.vehicle.charging:
            duty.vehicle.charger_id, duty.vehicle.charging = None, False
            duty.plugged_with, duty.is_gaining = None, False
            if _is_bound_for_plug(duty):
                duty.errand = None
            self._fleet.touch(duty)

    def plug_in(self, duty: Duty) -> bool:
        """The driver says so, invited or not. A vehicle that is only on its way there gives up its plug."""
        vehicle = duty.vehicle
        if vehicle.charger_id is None:
            beside = [name for name in self._chargers if self.metres_to(duty, name) <= AT_CHARGER_M]
            if not beside:
                return False
            if len(self._holders(beside[0])) >= self._chargers[beside[0]][0].plugs:
                coming = [other for other in self._holders(beside[0]) if not other.vehicle.charging]
                if not coming:
                    return False
                self.release_plug(coming[0])
            vehicle.charger_id = beside[0]
            if not duty.is_serving:
                duty.errand = Errand(StopKind.CHARGER, self._chargers[beside[0]][1])
        vehicle.charging = True
        return True

    def metres_to(self, duty: Duty, charger_id: str) -> float:
        point = duty.vehicle.point
        return metres_between(point, self._chargers[charger_id][1].point) if point else math.inf

    def _is_low(self, duty: Duty) -> bool:
        """Now, or after the rides that it has."""
        low_m = self._fleet.level_m(duty, LOW)
        return not self._fleet.has(duty, LOW) or bool(duty.run and duty.run.stops and duty.run.spare_m < low_m)

    def _planned(self, duty: Duty, now: float) -> str | None:
        """The charger at which it is due."""
        runs, charge = duty.itinerary.runs, None
        if runs and runs[0].charge and now < runs[0].start:
            charge = runs[0].charge
        elif len(runs) > 1 and not runs[0].stops and now >= duty.next_due_at:
            charge = runs[1].charge
        return charge.charger_id if charge and self._schedule.plugs.working(charge.charger_id) else None

    def _keep_appointment(self, duty: Duty, name: str, now: float) -> None:
        if duty.is_serving or (duty.vehicle.charger_id == name and _is_bound_for_plug(duty)):
            return
        if duty.vehicle.charger_id != name:
            self.release_plug(duty)
            guests = [other for other in self._holders(name) if not (other.run and other.run.charge)]
            if not self._free_plugs(name, now) and guests:
                self.release_plug(max(guests, key=lambda guest: guest.vehicle.range_m))
            if not self._free_plugs(name, now):
                return  # the charge before this one is nearly over
        self._give_plug(duty, name)

    def _holders(self, charger_id: str) -> list[Duty]:
        return [duty for duty in self._fleet.duties.values() if duty.vehicle.charger_id == charger_id]

    def _free_plugs(self, charger_id: str, now: float) -> int:
        return max(0, self._schedule.plugs.worth_trying(charger_id, now) - len(self._holders(charger_id)))

    def _reachable(self, duty: Duty, now: float) -> list[str]:
        """Chargers within the vehicle's range and its free time: the nearest first, but those with a dead plug last.

        Off shift, nobody is there to drive.
        """
        reachable = []
        for name, (_, spot) in self._chargers.items():
            drive_s, drive_m = self._schedule.times.leg(duty.spot or spot, spot)
            if self.metres_to(duty, name) <= AT_CHARGER_M:
                drive_s = drive_m = 0
            elif duty.vehicle.off_shift:
                continue
            if drive_m <= duty.vehicle.range_m and now + 2 * drive_s + _WORTHWHILE_S < duty.next_due_at:
                reachable.append((self._schedule.plugs.dead(name) > 0, drive_s, name))
        return [name for *_, name in sorted(reachable)]

    def _send_to_plug(self, duty: Duty, now: float) -> bool:
        for name in self._reachable(duty, now):
            if self._free_plugs(name, now):
                self._give_plug(duty, name)
                return True
        return False

    def _give_plug(self, duty: Duty, name: str) -> None:
        duty.vehicle.charger_id, duty.errand = name, Errand(StopKind.CHARGER, self._chargers[name][1])
        self._fleet.touch(duty)

    def _make_room(self, flat: Duty, heard: list[Duty], now: float) -> None:
        reachable = self._reachable(flat, now)
        holders = [duty for duty in heard if duty.vehicle.charger_id in reachable]
        if all(map(_is_bound_for_plug, holders)):  # otherwise one is leaving already
            unplanned = (duty for duty in holders if not self._planned(duty, now))
            fullest = max(unplanned, key=lambda duty: duty.vehicle.range_m, default=None)
            if fullest and self._fleet.has(fullest, ENOUGH) and not self._is_low(fullest):
                self.call_off_errand(fullest)


def _is_bound_for_plug(duty: Duty) -> bool:
    return duty.errand is not None and duty.errand.kind is StopKind.CHARGER


def _is_going_home(duty: Duty) -> bool:
    return duty.errand is not None and duty.errand.kind is StopKind.DEPOT
