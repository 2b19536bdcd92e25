# What riders would feel. docs/runbook.md has an entry for each alert, and alerts.test.yml a test.
groups:
  - name: firstmile
    rules:
      - alert: ServiceDown
        # A dead process exports nothing, so the last day tells which services a zone should have.
        expr: |
          group by (zone, service) (last_over_time(firstmile_ready[1d]))
          unless on (zone, service) firstmile_ready == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No {{ $labels.service }} is ready in {{ $labels.zone }}"
          runbook: docs/runbook.md#servicedown

      - alert: ProcessDown
        # A standby scheduler is not ready, and that is well.
        expr: up{job="firstmile"} == 0 or firstmile_ready{service!="scheduler"} == 0
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is dead or cut off"
          runbook: docs/runbook.md#processdown

      - alert: CallsFailing
        expr: |
          sum by (zone) (
            increase(firstmile_rpc_errors_total{code=~"UNAVAILABLE|INTERNAL|UNKNOWN"}[2m])
            and on (instance) firstmile_ready == 1
          ) > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "API calls keep failing in {{ $labels.zone }}"
          runbook: docs/runbook.md#callsfailing

      - alert: NoFreshPlan
        expr: max by (zone) (firstmile_plan_age_seconds) > 3 * max by (zone) (firstmile_plan_interval_seconds)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.zone }} has not been planned for three intervals"
          runbook: docs/runbook.md#nofreshplan

      - alert: FallbackInUse
        expr: sum by (zone) (increase(firstmile_plans_total{source!="ga"}[10m])) > 2
        labels: {severity: warning}
        annotations:
          summary: "The GA keeps failing in {{ $labels.zone }}"
          runbook: docs/runbook.md#fallbackinuse

      - alert: FleetSilent
        # Silence matters only while somebody wants a bus.
        expr: |
          sum by (zone) (rate(firstmile_messages_received_total{kind="telemetry"}[1m])) == 0
          and on (zone) (
            sum by (zone) (firstmile_rides) > 0
            or sum by (zone) (increase(firstmile_refusals_total{reason="no_vehicle"}[10m])) > 0
          )
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No vehicle is heard in {{ $labels.zone }}, and riders need one"
          runbook: docs/runbook.md#fleetsilent

      - alert: NotifierStuck
        expr: |
          max by (zone) (firstmile_last_event_sequence offset 1m)
          > min by (zone) (firstmile_notified_event_sequence)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Riders in {{ $labels.zone }} see ETAs that are over a minute old"
          runbook: docs/runbook.md#notifierstuck

      - alert: RefusalsRising
        # Requests from outside the area or the hours say nothing about the service.
        expr: |
          (sum by (zone) (
            increase(firstmile_refusals_total{reason=~"no_vehicle|no_seat|no_range|no_wheelchair_place|too_late"}[15m])
          ) >= 5)
          / sum by (zone) (increase(firstmile_bookings_total[15m])) > 0.2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Over a fifth of requests in {{ $labels.zone }} find no bus"
          runbook: docs/runbook.md#refusalsrising

      - alert: LatenessRising
        expr: |
          (sum by (zone) (increase(firstmile_late_pickups_total[15m])) >= 3)
          / sum by (zone) (increase(firstmile_wait_seconds_count[15m])) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Over a tenth of pickups in {{ $labels.zone }} miss their window"
          runbook: docs/runbook.md#latenessrising

      - alert: RidesFailed
        expr: sum by (zone) (increase(firstmile_rides_ended_total{state="failed"}[10m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "Accepted riders in {{ $labels.zone }} were left without a bus"
          runbook: docs/runbook.md#ridesfailed

      - alert: BusRunningFlat
        expr: |
          min by (zone) (firstmile_lowest_range_meters and on (instance) firstmile_ready{service="scheduler"} == 1)
          < 3000
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "A bus in {{ $labels.zone }} has under 3 km left and is not charging"
          runbook: docs/runbook.md#busrunningflat

      - alert: VehicleStalled
        expr: max by (zone) (firstmile_vehicles{state="stalled"}) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "A bus in {{ $labels.zone }} stands still where it should drive"
          runbook: docs/runbook.md#vehiclestalled

      - alert: VehicleOffMap
        expr: max by (zone) (firstmile_vehicles{state="off_map"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A bus in {{ $labels.zone }} reports from off the map"
          runbook: docs/runbook.md#vehicleoffmap

      - alert: VehicleSilent
        expr: max by (zone) (firstmile_silent_vehicles_with_riders) > 0
        for: 3m
        labels: {severity: warning}
        annotations:
          summary: "A bus in {{ $labels.zone }} has riders and is not heard"
          runbook: docs/runbook.md#vehiclesilent

      - alert: RidersOverdue
        expr: max by (zone) (firstmile_rides_overdue) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Riders in {{ $labels.zone }} still wait after their window has closed"
          runbook: docs/runbook.md#ridersoverdue

      - alert: PlugDead
        expr: max by (zone) (firstmile_plugs_dead) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "A plug in {{ $labels.zone }} gives no charge"
          runbook: docs/runbook.md#plugdead

      - alert: DispatchFaults
        expr: sum by (zone) (increase(firstmile_dispatch_faults_total[10m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "Dispatch has raised an exception in {{ $labels.zone }}"
          runbook: docs/runbook.md#dispatchfaults

      - alert: CertificateExpiring
        expr: min by (zone) (firstmile_certificate_expiry_timestamp_seconds) - time() < 30 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The certificate of {{ $labels.zone }} expires within 30 days"
          runbook: docs/runbook.md#certificateexpiring

      - alert: TimetableExpiring
        expr: min by (zone) (firstmile_timetable_expiry_timestamp_seconds) - time() < 7 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The timetable of {{ $labels.zone }} runs out within a week"
          runbook: docs/runbook.md#timetableexpiring

      - alert: TripUpdatesStale
        expr: max by (zone) (firstmile_trip_updates_age_seconds) > 300
        labels: {severity: warning}
        annotations:
          summary: "Late trains are not followed in {{ $labels.zone }}"
          runbook: docs/runbook.md#tripupdatesstale
