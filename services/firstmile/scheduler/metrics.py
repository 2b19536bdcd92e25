"""The service's metrics, as docs/metrics.md lists them. Those of the solver are in `planning`."""

import collections
import math
import statistics
import time
from collections.abc import Iterable, Sequence

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from firstmile.dispatch.reports import REFUSALS, Verdict
from firstmile.dispatch.ride import Direction, Reason, Ride, RideState
from firstmile.dispatch.vehicle import VehicleState
from firstmile.dispatch.zone import Zone
from firstmile.processes.monitoring import ERROR_BUCKETS, LATENCY_BUCKETS, RATIO_BUCKETS, TRIP_BUCKETS

_OPEN = [state for state in RideState if state.is_open]
_ENDED = [state for state in RideState if not state.is_open and state is not RideState.REFUSED]
_AWAY = (VehicleState.SILENT, VehicleState.OUT_OF_SERVICE, VehicleState.OFF_SHIFT, VehicleState.OFF_MAP)
_OUTCOMES = ("accepted", "refused")


class SchedulerMetrics:
    def __init__(self, registry: CollectorRegistry, zone: str, interval_s: float) -> None:
        make = self._make = _Series(registry, zone)
        self.gateway_seconds = make.histogram("gateway_to_scheduler_seconds", "From a gateway's receipt to applied.")
        self.snapshot_seconds = make.histogram("snapshot_build_seconds", "Building an interval's snapshot.")
        reasons = ("invalid_report", "too_many_vehicles", "unusable_fix")
        self.skipped = make.counters("messages_skipped", "Messages that were not used.", "reason", reasons)
        self.faults = make.counter("dispatch_faults", "Commands that raised an exception.")
        self._refused_events = make.counters("events_refused", "Drivers' events not believed.", "reason", REFUSALS)

        self._bookings = make.counters("bookings", "First answers.", "outcome", _OUTCOMES)
        self._directions = make.counters("accepted_rides", "Accepted bookings.", "direction", Direction)
        self._wheelchairs = make.counters("wheelchair_bookings", "Those with a wheelchair.", "outcome", _OUTCOMES)
        self._wheelchair_waits = make.histogram("wheelchair_wait_seconds", "The waits of those.", TRIP_BUCKETS)
        self._slips = make.histogram("arrival_slip_seconds", "Arrival after the one first told.", ERROR_BUCKETS)
        self._refusals = make.counters("refusals", "Refused bookings.", "reason", Reason)
        self._ended = make.counters("rides_ended", "Accepted rides that have ended.", "state", _ENDED)
        self._waits = make.histogram("wait_seconds", "From the wished time to pickup.", TRIP_BUCKETS)
        self._travels = make.histogram("travel_seconds", "From the wished time to drop-off.", TRIP_BUCKETS)
        self._detours = make.histogram("travel_to_direct_ratio", "Travel time over the direct drive.", RATIO_BUCKETS)
        self._eta_errors = make.histogram("eta_error_seconds", "Pickup against the first ETA.", ERROR_BUCKETS)
        self._late_pickups = make.counter("late_pickups", "Pickups after the end of the rider's window.")
        self._late_arrivals = make.counter("late_arrivals", "Arrivals after the travel limit.")
        self._connections = make.counters("connections", "Riders brought to a train.", "outcome", ("made", "missed"))
        self._platform = make.histogram("platform_seconds", "Time to spare at a train that was caught.", TRIP_BUCKETS)
        self._gains = make.counters("plan_gain_seconds", "Travel time that plans saved.", "stage", ("found", "kept"))

        self._rides = make.gauges("rides", "Open rides that are not far ahead.", "state", _OPEN)
        self._ahead = make.gauge("rides_ahead", "Open rides that are far ahead.")
        self._overdue = make.gauge("rides_overdue", "Riders still waiting after their window has closed.")
        self._unheard = make.gauge("silent_vehicles_with_riders", "Silent vehicles that have stops for riders.")
        self._dead_plugs = make.gauge("plugs_dead", "Plugs that gave a vehicle no charge.")
        self._vehicles = make.gauges("vehicles", "Vehicles.", "state", VehicleState)
        self._seats = make.gauge("seats", "Seats of the vehicles in service.")
        self._occupied = make.gauge("seats_occupied", "People on board the vehicles in service.")
        self._batteries = make.gauges("battery_ratio", "Range over full range.", "statistic", ("min", "mean", "max"))
        self._lowest_range = make.gauge("lowest_range_meters", "The least range of a vehicle that is not charging.")
        self._plugs = make.gauge("plugs", "Plugs at all chargers.")
        self._plugs_in_use = make.gauge("plugs_in_use", "Plugs held by a vehicle.")
        self._log_end = make.gauge("last_event_sequence", "The place of the newest entry in the event log.")

        self._planned_at: float | None = None
        make.gauge("plan_age_seconds", "Since the last interval ended.").set_function(self._plan_age_s)
        interval = make.gauge("plan_interval_seconds", "The interval's real length.")
        interval.set_function(lambda: 0 if self._planned_at is None else interval_s)
        self.stand_by()

    def count_ride(self, before: Ride | None, ride: Ride) -> None:
        """For each stored change of state."""
        if before is None:
            outcome = "refused" if ride.state is RideState.REFUSED else "accepted"
            self._bookings[outcome].inc()
            self._wheelchairs[outcome].inc(bool(ride.request.wheelchairs))
            (self._refusals[ride.reason] if ride.reason else self._directions[ride.direction]).inc()
            return
        if before.picked_up_at is None and ride.picked_up_at is not None:
            for waits in (self._waits, self._wheelchair_waits)[: 1 + bool(ride.request.wheelchairs)]:
                waits.observe(max(0, ride.picked_up_at - ride.since))
            self._eta_errors.observe(abs(ride.picked_up_at - (ride.first_pickup or ride.promised_pickup or 0)))
            self._late_pickups.inc(ride.late_pickup)
        if ride.state in self._ended:
            self._ended[ride.state].inc()
        if ride.state is RideState.COMPLETED and ride.ended_at is not None:
            self._travels.observe(travel_s := max(0, ride.ended_at - ride.since))
            self._slips.observe(ride.slip_s)
            if (spare_s := ride.platform_s) is not None:
                self._connections["missed" if ride.misses_train else "made"].inc()
                if not ride.misses_train:
                    self._platform.observe(spare_s)
            self._late_arrivals.inc(ride.late_arrival)
            if ride.direct_s:
                self._detours.observe(travel_s / ride.direct_s)

    def count_event(self, verdict: Verdict) -> None:
        if verdict in REFUSALS:
            self._refused_events[verdict].inc()

    def count_gain(self, found_s: float, kept_s: float) -> None:
        # A plan that seats more people may cost travel time, and a counter cannot fall.
        self._gains["found"].inc(max(0, found_s))
        self._gains["kept"].inc(max(0, kept_s))

    def note_interval(self) -> None:
        self._planned_at = time.monotonic()

    def measure(self, zone: Zone, log_end: int, now: float) -> None:
        """From the event loop, because a scrape's thread must not read a zone that is changing."""
        live = zone.live_rides(now)
        _set_counts(self._rides, (ride.state for ride in live))
        self._overdue.set(sum(ride.overdue for ride in live))
        silent = (vehicle for vehicle in zone.vehicles.values() if vehicle.state is VehicleState.SILENT)
        self._unheard.set(sum(any(stop.ride_ids for stop in vehicle.stops) for vehicle in silent))
        self._dead_plugs.set(sum(zone.plugs.dead(charger.id) for charger in zone.chargers))
        self._ahead.set(zone.count_ahead(now))
        _set_counts(self._vehicles, (vehicle.state for vehicle in zone.vehicles.values()))
        active = [vehicle for vehicle in zone.vehicles.values() if vehicle.state not in _AWAY]
        self._seats.set(sum(vehicle.seats for vehicle in active))
        self._occupied.set(sum(zone.load(vehicle.id) for vehicle in active))
        ratios = [vehicle.range_m / vehicle.full_range_m for vehicle in active] or [math.nan]
        for name, value in (("min", min(ratios)), ("mean", statistics.fmean(ratios)), ("max", max(ratios))):
            self._batteries[name].set(value)
        self._lowest_range.set(min((vehicle.range_m for vehicle in active if not vehicle.charging), default=math.nan))
        self._plugs.set(sum(charger.plugs for charger in zone.chargers))
        self._plugs_in_use.set(sum(vehicle.charger_id is not None for vehicle in zone.vehicles.values()))
        self._log_end.set(log_end)

    def stand_by(self) -> None:
        self._planned_at = None
        for gauge in self._make.all_gauges:
            gauge.set(0)
        for gauge in (self._lowest_range, *self._batteries.values()):
            gauge.set(math.nan)  # zero would read as a flat battery

    def _plan_age_s(self) -> float:
        planned_at = self._planned_at
        return 0 if planned_at is None else time.monotonic() - planned_at


def _set_counts(gauges: dict[str, Gauge], states: Iterable[str]) -> None:
    counts = collections.Counter(states)
    for state, gauge in gauges.items():
        gauge.set(counts[state])


class _Series:
    """Makes a zone's series, so that each exists from the start."""

    def __init__(self, registry: CollectorRegistry, zone: str) -> None:
        self._registry, self._zone = registry, zone
        self.all_gauges: list[Gauge] = []

    def histogram(self, name: str, meaning: str, buckets: Sequence[float] = LATENCY_BUCKETS) -> Histogram:
        family = Histogram(f"firstmile_{name}", meaning, ["zone"], registry=self._registry, buckets=buckets)
        return family.labels(self._zone)

    def counter(self, name: str, meaning: str) -> Counter:
        return Counter(f"firstmile_{name}", meaning, ["zone"], registry=self._registry).labels(self._zone)

    def counters(self, name: str, meaning: str, label: str, values: Iterable[str]) -> dict[str, Counter]:
        family = Counter(f"firstmile_{name}", meaning, ["zone", label], registry=self._registry)
        return {value: family.labels(self._zone, value) for value in values}

    def gauge(self, name: str, meaning: str) -> Gauge:
        gauge = Gauge(f"firstmile_{name}", meaning, ["zone"], registry=self._registry).labels(self._zone)
        self.all_gauges.append(gauge)
        return gauge

    def gauges(self, name: str, meaning: str, label: str, values: Iterable[str]) -> dict[str, Gauge]:
        family = Gauge(f"firstmile_{name}", meaning, ["zone", label], registry=self._registry)
        gauges = {value: family.labels(self._zone, value) for value in values}
        self.all_gauges.extend(gauges.values())
        return gauges
