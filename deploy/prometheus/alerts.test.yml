# Run with: promtool test rules alerts.test.yml
# Each alert is first quiet, then fires for the north only: the other series are the false alarm it must not raise.
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - name: A scheduler vanishes and its standby never leads; in the south the standby takes over
    interval: 1m
    input_series:
      - {series: 'firstmile_ready{zone="north", service="scheduler", instance="a"}', values: 1x5 stale}
      - {series: 'firstmile_ready{zone="north", service="scheduler", instance="b"}', values: 0x20}
      - {series: 'firstmile_ready{zone="south", service="scheduler", instance="c"}', values: 1x5 stale}
      - {series: 'firstmile_ready{zone="south", service="scheduler", instance="d"}', values: 0x6 1x13}
    alert_rule_test:
      - {alertname: ServiceDown, eval_time: 5m, exp_alerts: []}
      - alertname: ServiceDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: {zone: north, service: scheduler, severity: critical}
            exp_annotations:
              summary: No scheduler is ready in north
              runbook: docs/runbook.md#servicedown

  - name: One gateway of two is cut off; a standby is no fault
    interval: 1m
    input_series:
      - {series: 'firstmile_ready{zone="north", service="gateway", instance="a"}', values: 1x5 0x14}
      - {series: 'firstmile_ready{zone="north", service="gateway", instance="b"}', values: 1x20}
      - {series: 'firstmile_ready{zone="north", service="scheduler", instance="c"}', values: 0x20}
    alert_rule_test:
      - {alertname: ProcessDown, eval_time: 7m, exp_alerts: []}
      - alertname: ProcessDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {zone: north, service: gateway, instance: a, severity: warning}
            exp_annotations:
              summary: a is dead or cut off
              runbook: docs/runbook.md#processdown

  - name: The leader loses its database; a standby turns callers away by design
    interval: 1m
    input_series:
      - {series: 'firstmile_rpc_errors_total{zone="north", code="UNAVAILABLE", instance="a"}', values: 0x5 10+10x14}
      - {series: 'firstmile_ready{zone="north", service="scheduler", instance="a"}', values: 1x20}
      - {series: 'firstmile_rpc_errors_total{zone="south", code="UNAVAILABLE", instance="b"}', values: 0+10x20}
      - {series: 'firstmile_ready{zone="south", service="scheduler", instance="b"}', values: 0x20}
    alert_rule_test:
      - {alertname: CallsFailing, eval_time: 7m, exp_alerts: []}
      - alertname: CallsFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: {zone: north, severity: critical}
            exp_annotations:
              summary: API calls keep failing in north
              runbook: docs/runbook.md#callsfailing

  - name: Planning stops; the same age is well in a zone with long intervals
    interval: 1m
    input_series:
      - {series: 'firstmile_plan_age_seconds{zone="north"}', values: 20x5 80+60x14}
      - {series: 'firstmile_plan_interval_seconds{zone="north"}', values: 30x20}
      - {series: 'firstmile_plan_age_seconds{zone="south"}', values: 280x20}
      - {series: 'firstmile_plan_interval_seconds{zone="south"}', values: 300x20}
    alert_rule_test:
      - {alertname: NoFreshPlan, eval_time: 6m, exp_alerts: []}
      - alertname: NoFreshPlan
        eval_time: 9m
        exp_alerts:
          - exp_labels: {zone: north, severity: critical}
            exp_annotations:
              summary: north has not been planned for three intervals
              runbook: docs/runbook.md#nofreshplan

  - name: The GA fails again and again; in the south it fails once
    interval: 1m
    input_series:
      - {series: 'firstmile_plans_total{zone="north", source="fallback"}', values: 0x10 2+2x9}
      - {series: 'firstmile_plans_total{zone="south", source="fallback"}', values: 0x10 1x9}
      - {series: 'firstmile_plans_total{zone="south", source="ga"}', values: 0+2x20}
    alert_rule_test:
      - {alertname: FallbackInUse, eval_time: 10m, exp_alerts: []}
      - alertname: FallbackInUse
        eval_time: 13m
        exp_alerts:
          - exp_labels: {zone: north, severity: warning}
            exp_annotations:
              summary: The GA keeps failing in north
              runbook: docs/runbook.md#fallbackinuse

  - name: Fixes stop while riders wait; the south is closed for the night
    interval: 1m
    input_series:
      - {series: 'firstmile_messages_received_total{zone="north", kind="telemetry"}', values: 0+600x5 3000x14}
      - {series: 'firstmile_rides{zone="north", state="assigned"}', values: 4x20}
      - {series: 'firstmile_messages_received_total{zone="south", kind="telemetry"}', values: 3000x20}
      - {series: 'firstmile_rides{zone="south", state="assigned"}', values: 0x20}
    alert_rule_test:
      - {alertname: FleetSilent, eval_time: 5m, exp_alerts: []}
      - alertname: FleetSilent
        eval_time: 8m
        exp_alerts:
          - exp_labels: {zone: north, severity: critical}
            exp_annotations:
              summary: No vehicle is heard in north, and riders need one
              runbook: docs/runbook.md#fleetsilent

  - name: The cursor stops; in the south it only trails
    interval: 1m
    input_series:
      - {series: 'firstmile_last_event_sequence{zone="north"}', values: 0+100x20}
      - {series: 'firstmile_notified_event_sequence{zone="north"}', values: 0+100x5 500x14}
      - {series: 'firstmile_last_event_sequence{zone="south"}', values: 10+100x20}
      - {series: 'firstmile_notified_event_sequence{zone="south"}', values: 0+100x20}
    alert_rule_test:
      - {alertname: NotifierStuck, eval_time: 6m, exp_alerts: []}
      - alertname: NotifierStuck
        eval_time: 9m
        exp_alerts:
          - exp_labels: {zone: north, severity: critical}
            exp_annotations:
              summary: Riders in north see ETAs that are over a minute old
              runbook: docs/runbook.md#notifierstuck

  - name: Half find no seat; in the south half ask from outside the area
    interval: 1m
    input_series:
      - {series: 'firstmile_bookings_total{zone="north"}', values: 0+10x40}
      - {series: 'firstmile_refusals_total{zone="north", reason="no_seat"}', values: 0x15 5+5x24}
      - {series: 'firstmile_bookings_total{zone="south"}', values: 0+10x40}
      - {series: 'firstmile_refusals_total{zone="south", reason="outside_area"}', values: 0+5x40}
    alert_rule_test:
      - {alertname: RefusalsRising, eval_time: 20m, exp_alerts: []}
      - alertname: RefusalsRising
        eval_time: 30m
        exp_alerts:
          - exp_labels: {zone: north, severity: warning}
            exp_annotations:
              summary: Over a fifth of requests in north find no bus
              runbook: docs/runbook.md#refusalsrising

  - name: A third are late; in the south one pickup of only two is
    interval: 1m
    input_series:
      - {series: 'firstmile_wait_seconds_count{zone="north"}', values: 0+9x40}
      - {series: 'firstmile_late_pickups_total{zone="north"}', values: 0x15 3+3x24}
      - {series: 'firstmile_wait_seconds_count{zone="south"}', values: 0x20 2x19}
      - {series: 'firstmile_late_pickups_total{zone="south"}', values: 0x20 1x19}
    alert_rule_test:
      - {alertname: LatenessRising, eval_time: 18m, exp_alerts: []}
      - alertname: LatenessRising
        eval_time: 30m
        exp_alerts:
          - exp_labels: {zone: north, severity: warning}
            exp_annotations:
              summary: Over a tenth of pickups in north miss their window
              runbook: docs/runbook.md#latenessrising

  - name: One ride fails; cancellations are no fault
    interval: 1m
    input_series:
      - {series: 'firstmile_rides_ended_total{zone="north", state="failed"}', values: 0x5 1x14}
      - {series: 'firstmile_rides_ended_total{zone="south", state="cancelled"}', values: 0+1x20}
    alert_rule_test:
      - {alertname: RidesFailed, eval_time: 5m, exp_alerts: []}
      - alertname: RidesFailed
        eval_time: 7m
        exp_alerts:
          - exp_labels: {zone: north, severity: critical}
            exp_annotations:
              summary: Accepted riders in north were left without a bus
              runbook: docs/runbook.md#ridesfailed

  - name: A battery drains; a standby's zero is not a bus
    interval: 1m
    input_series:
      - {series: 'firstmile_lowest_range_meters{zone="north", instance="a"}', values: 6000-500x11}
      - {series: 'firstmile_ready{zone="north", service="scheduler", instance="a"}', values: 1x20}
      - {series: 'firstmile_lowest_range_meters{zone="south", instance="b"}', values: 0x20}
      - {series: 'firstmile_ready{zone="south", service="scheduler", instance="b"}', values: 0x20}
    alert_rule_test:
      - {alertname: BusRunningFlat, eval_time: 7m, exp_alerts: []}
      - alertname: BusRunningFlat
        eval_time: 10m
        exp_alerts:
          - exp_labels: {zone: north, severity: critical}
            exp_annotations:
              summary: A bus in north has under 3 km left and is not charging
              runbook: docs/runbook.md#busrunningflat

  - name: A bus in the north stands still where it should drive
    interval: 1m
    input_series:
      - {series: 'firstmile_vehicles{zone="north", state="stalled"}', values: 0x5 1x15}
      - {series: 'firstmile_vehicles{zone="south", state="stalled"}', values: 0x5 1 0x14}
    alert_rule_test:
      - {alertname: VehicleStalled, eval_time: 4m, exp_alerts: []}
      - alertname: VehicleStalled
        eval_time: 12m
        exp_alerts:
          - exp_labels: {zone: north, severity: critical}
            exp_annotations:
              summary: A bus in north stands still where it should drive
              runbook: docs/runbook.md#vehiclestalled

  - name: A bus in the north reports from off the map
    interval: 1m
    input_series:
      - {series: 'firstmile_vehicles{zone="north", state="off_map"}', values: 0x5 1x15}
      - {series: 'firstmile_vehicles{zone="south", state="off_map"}', values: 0x5 1 0x14}
    alert_rule_test:
      - {alertname: VehicleOffMap, eval_time: 4m, exp_alerts: []}
      - alertname: VehicleOffMap
        eval_time: 12m
        exp_alerts:
          - exp_labels: {zone: north, severity: warning}
            exp_annotations:
              summary: A bus in north reports from off the map
              runbook: docs/runbook.md#vehicleoffmap

  - name: A bus in the north has riders and is not heard
    interval: 1m
    input_series:
      - {series: 'firstmile_silent_vehicles_with_riders{zone="north"}', values: 0x5 1x15}
      - {series: 'firstmile_silent_vehicles_with_riders{zone="south"}', values: 0x5 1 0x14}
    alert_rule_test:
      - {alertname: VehicleSilent, eval_time: 4m, exp_alerts: []}
      - alertname: VehicleSilent
        eval_time: 12m
        exp_alerts:
          - exp_labels: {zone: north, severity: warning}
            exp_annotations:
              summary: A bus in north has riders and is not heard
              runbook: docs/runbook.md#vehiclesilent

  - name: Riders in the north still wait after their window has closed
    interval: 1m
    input_series:
      - {series: 'firstmile_rides_overdue{zone="north"}', values: 0x5 1x15}
      - {series: 'firstmile_rides_overdue{zone="south"}', values: 0x5 1 0x14}
    alert_rule_test:
      - {alertname: RidersOverdue, eval_time: 4m, exp_alerts: []}
      - alertname: RidersOverdue
        eval_time: 12m
        exp_alerts:
          - exp_labels: {zone: north, severity: warning}
            exp_annotations:
              summary: Riders in north still wait after their window has closed
              runbook: docs/runbook.md#ridersoverdue

  - name: A plug in the north gives no charge
    interval: 1m
    input_series:
      - {series: 'firstmile_plugs_dead{zone="north"}', values: 0x5 1x15}
      - {series: 'firstmile_plugs_dead{zone="south"}', values: 0x5 1 0x14}
    alert_rule_test:
      - {alertname: PlugDead, eval_time: 4m, exp_alerts: []}
      - alertname: PlugDead
        eval_time: 12m
        exp_alerts:
          - exp_labels: {zone: north, severity: warning}
            exp_annotations:
              summary: A plug in north gives no charge
              runbook: docs/runbook.md#plugdead

  - name: Dispatch has raised an exception in the north
    interval: 1m
    input_series:
      - {series: 'firstmile_dispatch_faults_total{zone="north"}', values: 0x5 1x15}
      - {series: 'firstmile_dispatch_faults_total{zone="south"}', values: 3x20}
    alert_rule_test:
      - {alertname: DispatchFaults, eval_time: 4m, exp_alerts: []}
      - alertname: DispatchFaults
        eval_time: 12m
        exp_alerts:
          - exp_labels: {zone: north, severity: critical}
            exp_annotations:
              summary: Dispatch has raised an exception in north
              runbook: docs/runbook.md#dispatchfaults

  - name: The certificate of the north expires within 30 days
    interval: 1m
    input_series:
      - {series: 'firstmile_certificate_expiry_timestamp_seconds{zone="north"}', values: 2592300x20}
      - {series: 'firstmile_certificate_expiry_timestamp_seconds{zone="south"}', values: 9000000x20}
    alert_rule_test:
      - {alertname: CertificateExpiring, eval_time: 4m, exp_alerts: []}
      - alertname: CertificateExpiring
        eval_time: 12m
        exp_alerts:
          - exp_labels: {zone: north, severity: warning}
            exp_annotations:
              summary: The certificate of north expires within 30 days
              runbook: docs/runbook.md#certificateexpiring

  - name: The timetable of the north runs out within a week
    interval: 1m
    input_series:
      - {series: 'firstmile_timetable_expiry_timestamp_seconds{zone="north"}', values: 605100x20}
      - {series: 'firstmile_timetable_expiry_timestamp_seconds{zone="south"}', values: 9000000x20}
    alert_rule_test:
      - {alertname: TimetableExpiring, eval_time: 4m, exp_alerts: []}
      - alertname: TimetableExpiring
        eval_time: 12m
        exp_alerts:
          - exp_labels: {zone: north, severity: warning}
            exp_annotations:
              summary: The timetable of north runs out within a week
              runbook: docs/runbook.md#timetableexpiring

  - name: Late trains are not followed in the north
    interval: 1m
    input_series:
      - {series: 'firstmile_trip_updates_age_seconds{zone="north"}', values: 0+60x20}
      - {series: 'firstmile_trip_updates_age_seconds{zone="south"}', values: 20x20}
    alert_rule_test:
      - {alertname: TripUpdatesStale, eval_time: 4m, exp_alerts: []}
      - alertname: TripUpdatesStale
        eval_time: 12m
        exp_alerts:
          - exp_labels: {zone: north, severity: warning}
            exp_annotations:
              summary: Late trains are not followed in north
              runbook: docs/runbook.md#tripupdatesstale
