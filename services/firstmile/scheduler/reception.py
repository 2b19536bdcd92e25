"""Handing what gateways report to the zone. A bad report is counted and skipped, and never stops the next."""

import time
from collections import deque

from firstmile.dispatch.vehicle import Vehicle
from firstmile.errors import InputError
from firstmile.scheduler.limits import MOST_VEHICLES
from firstmile.scheduler.messages import seconds
from firstmile.scheduler.requests import event_of, fix_of
from firstmile.scheduler.speeds import Speeds
from firstmile.scheduler.term import DispatchError, Term
from firstmile.v1.gateway_service_pb2 import EventReport, FixReport


class Reception:
    def __init__(self, speeds: Speeds) -> None:
        self._speeds = speeds
        # Events come again until they are acknowledged, so one that broke dispatch would break it for ever.
        self._harmful: deque[tuple[str, str]] = deque(maxlen=100)

    def take_fix(self, term: Term, report: FixReport, gateway_id: str) -> float:
        """Returns the wall time at which the gateway received it."""
        received_at = seconds(report.receive_time) if report.HasField("receive_time") else time.time()
        try:
            fix = fix_of(report, gateway_id, term.clock.now())
        except InputError:
            term.metrics.skipped["invalid_report"].inc()
            return received_at
        if _has_room_for(term, fix.vehicle_id):
            with term.changing(received_at) as now:
                if term.zone.report_fix(fix, now):
                    vehicle = term.zone.vehicles[fix.vehicle_id]
                    self._speeds.observe(vehicle, _is_driving(vehicle))
                else:
                    term.metrics.skipped["unusable_fix"].inc()
        return received_at

    def take_event(self, term: Term, report: EventReport) -> None:
        key = (report.vehicle_id, report.event.event_id)
        try:
            event = None if key in self._harmful else event_of(report, term.clock.now())
        except InputError:
            event = None
        if event is None:
            term.metrics.skipped["invalid_report"].inc()
        elif _has_room_for(term, event.vehicle_id):
            try:
                with term.changing() as now:
                    term.zone.report_event(event, now)
            except DispatchError:
                self._harmful.append(key)
                raise
            # An event means a halt, which sparse fixes would pass off as slow traffic.
            self._speeds.observe(term.zone.vehicles[event.vehicle_id], driving=False)

    def take_offline(self, term: Term, vehicle_id: str, gateway_id: str) -> None:
        vehicle = term.zone.vehicles.get(vehicle_id)
        if vehicle is not None and vehicle.gateway == gateway_id:  # not the last will left at a broker it has left
            with term.changing() as now:
                term.zone.report_offline(vehicle_id, now)


def _is_driving(vehicle: Vehicle) -> bool:
    return bool(vehicle.stops) and vehicle.stops[0].wait_until is None and not vehicle.charging


def _has_room_for(term: Term, vehicle_id: str) -> bool:
    if vehicle_id in term.zone.vehicles or len(term.zone.vehicles) < MOST_VEHICLES:
        return True
    term.metrics.skipped["too_many_vehicles"].inc()
    return False
