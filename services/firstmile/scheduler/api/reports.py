"""Handing what gateways report to the zone. A bad report is counted and skipped, and never stops the next."""

import time
from collections import deque

from firstmile.errors import InputError
from firstmile.scheduler.api.requests import event_of, fix_of
from firstmile.scheduler.leadership.leader import DispatchError, Leader
from firstmile.scheduler.limits import MOST_VEHICLES
from firstmile.scheduler.messages import seconds
from firstmile.scheduler.travel_times import TravelTimeUpdater
from firstmile.v1.gateway_service_pb2 import EventReport, FixReport


class ReportHandler:
    def __init__(self, travel_times: TravelTimeUpdater) -> None:
        self._travel_times = travel_times
        # Events come again until they are acknowledged, so one that broke dispatch would break it for ever.
        self._harmful: deque[tuple[str, str]] = deque(maxlen=100)

    def take_fix(self, leader: Leader, report: FixReport, gateway_id: str) -> float:
        """Returns the wall time at which the gateway received it."""
        received_at = seconds(report.receive_time) if report.HasField("receive_time") else time.time()
        try:
            fix = fix_of(report, gateway_id, leader.clock.now())
        except InputError:
            leader.metrics.skipped["invalid_report"].inc()
            return received_at
        if _has_room_for(leader, fix.vehicle_id):
            with leader.changing(received_at, recurring="fix") as now:
                if leader.zone.report_fix(fix, now):
                    vehicle = leader.zone.vehicles[fix.vehicle_id]
                    self._travel_times.observe(vehicle, leader.zone.is_driving(vehicle.id, now))
                else:
                    leader.metrics.skipped["unusable_fix"].inc()
        return received_at

    def take_event(self, leader: Leader, report: EventReport) -> None:
        key = (report.vehicle_id, report.event.event_id)
        try:
            event = None if key in self._harmful else event_of(report, leader.clock.now())
        except InputError:
            event = None
        if event is None:
            leader.metrics.skipped["invalid_report"].inc()
        elif _has_room_for(leader, event.vehicle_id):
            try:
                with leader.changing() as now:
                    leader.metrics.count_event(leader.zone.report_event(event, now))
            except DispatchError:
                self._harmful.append(key)
                raise
            # An event means a halt, which sparse fixes would pass off as slow traffic.
            self._travel_times.observe(leader.zone.vehicles[event.vehicle_id], driving=False)

    def take_offline(self, leader: Leader, vehicle_id: str, gateway_id: str) -> None:
        vehicle = leader.zone.vehicles.get(vehicle_id)
        if vehicle is not None and vehicle.gateway == gateway_id:  # not the last will left at a broker it has left
            with leader.changing() as now:
                leader.zone.report_offline(vehicle_id, now)


def _has_room_for(leader: Leader, vehicle_id: str) -> bool:
    if vehicle_id in leader.zone.vehicles or len(leader.zone.vehicles) < MOST_VEHICLES:
        return True
    leader.metrics.skipped["too_many_vehicles"].inc()
    return False
