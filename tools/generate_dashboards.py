"""Write the three Grafana dashboards under deploy/grafana/dashboards. Run it after changing a panel here."""

import json
import re
from pathlib import Path

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common as styles
from grafana_foundation_sdk.models import dashboard as schema

FOLDER = Path(__file__).parent.parent / "deploy" / "grafana" / "dashboards"
SOURCE = styles.DataSourceRef("prometheus", "${source}")
LATELY = "15m"  # tiles look this far back, so that a quiet minute does not blank them
LEADER = 'and on (instance) firstmile_ready{service="scheduler"} == 1'  # a standby reports zeros


# Queries. Metrics are written without the zone; `in_zone` adds it to every one.


def in_zone(expression):
    def select(match):
        return f'{match[1]}{{zone="$zone"{", " + match[2] if match[2] else ""}}}'

    return re.sub(r"\b(firstmile_\w+)(?:\{([^}]*)\})?", select, expression)


def quantile(q, histogram, window="$__rate_interval", by="", only=""):
    return f"histogram_quantile({q}, sum by (le{by and ', ' + by}) (rate({histogram}_bucket{only}[{window}])))"


def quantiles(histogram, window="$__rate_interval"):
    return {name: quantile(q, histogram, window) for name, q in (("median", 0.5), ("p90", 0.9), ("p99", 0.99))}


def count(counter, window=LATELY):
    return f"sum(increase({counter}[{window}]))"


def share(part, whole, window=LATELY):
    return f"{count(part, window)} / {count(whole, window)}"


def per_minute(counter, by=None):
    if by is None:
        return f"60 * sum(rate({counter}[$__rate_interval]))"
    return {f"{{{{{by}}}}}": f"60 * sum by ({by}) (rate({counter}[$__rate_interval]))"}


def each(label, gauge):
    return {f"{{{{{label}}}}}": f"max by ({label}) ({gauge})"}


# Panels


def over(amber, red):
    """Thresholds for a value that is bad when high."""
    return [(None, "green"), (amber, "orange"), (red, "red")]


def under(amber, red):
    return [(None, "red"), (red, "orange"), (amber, "green")]


NEUTRAL = [(None, "blue")]


def described(panel, title, help_line, unit, steps):
    thresholds = dashboard.ThresholdsConfig().mode(schema.ThresholdsMode.ABSOLUTE)
    thresholds.steps([schema.Threshold(value, colour) for value, colour in steps])
    return panel.title(title).description(help_line).unit(unit).thresholds(thresholds).datasource(SOURCE)


def tile(title, help_line, unit, expression, steps):
    """One number that is green when all is well."""
    nothing = schema.ValueMappingResult(text="none", color="transparent")
    blank = schema.DashboardSpecialValueMapOptions(schema.SpecialValueMatch.NULL_AND_NAN, nothing)
    return (
        described(stat.Panel(), title, help_line, unit, steps)
        .with_target(prometheus.Dataquery().ref_id("A").expr(in_zone(expression)).instant())
        .reduce_options(common.ReduceDataOptions().calcs(["last"]))
        .color_mode(styles.BigValueColorMode.BACKGROUND)
        .graph_mode(styles.BigValueGraphMode.NONE)
        .mappings([schema.SpecialValueMap(blank)])
        .decimals(0 if unit in ("none", "percentunit") else 1)
        .span(4)
        .height(4)
    )


def graph(title, help_line, unit, series, steps=NEUTRAL, stacked=False):
    panel = described(timeseries.Panel(), title, help_line, unit, steps).min(0).span(8).height(8)
    panel.legend(common.VizLegendOptions().show_legend(True).placement(styles.LegendPlacement.BOTTOM))
    panel.tooltip(common.VizTooltipOptions().mode(styles.TooltipDisplayMode.MULTI))
    for letter, (legend, expression) in zip("ABCDEF", series.items(), strict=False):
        panel.with_target(prometheus.Dataquery().ref_id(letter).expr(in_zone(expression)).legend_format(legend).range())
    if steps is not NEUTRAL:
        panel.thresholds_style(common.GraphThresholdsStyleConfig().mode(styles.GraphThresholdsStyleMode.DASHED))
    if stacked:
        panel.stacking(common.StackingConfig().mode(styles.StackingMode.NORMAL)).fill_opacity(60)
    return panel


def latency(title, help_line, histogram, steps):
    return graph(title, help_line, "s", quantiles(histogram), steps)


def board(uid, title, rows):
    zone = dashboard.QueryVariable("zone").label("Zone").datasource(SOURCE).query("label_values(firstmile_ready, zone)")
    zone.refresh(schema.VariableRefresh.ON_TIME_RANGE_CHANGED).sort(schema.VariableSort.ALPHABETICAL_ASC)
    others = dashboard.DashboardLink("firstmile").type(schema.DashboardLinkType.DASHBOARDS).tags(["firstmile"])
    built = dashboard.Dashboard(f"firstmile: {title}").uid(f"firstmile-{uid}").tags(["firstmile"]).readonly()
    built.refresh("10s").time("now-1h", "now").tooltip(schema.DashboardCursorSync.CROSSHAIR)
    built.with_variable(dashboard.DatasourceVariable("source").label("Data source").type("prometheus"))
    built.with_variable(zone).link(others.include_vars(True).keep_time(True))
    ids = iter(range(1, 1000))
    for heading, panels in rows.items():
        built.with_row(dashboard.Row(heading).id(next(ids)))
        for panel in panels:
            built.with_panel(panel.id(next(ids)))
    model = json.loads(json.dumps(built.build(), cls=JSONEncoder))
    for link in model["links"]:
        link.pop("placement", None)  # the builder puts links in a menu that Grafana 12.3 does not always show
    return json.dumps(model, indent=2, sort_keys=True) + "\n"


# The dashboards, laid out as they read on the screen.
# fmt: off

WANT_OF_A_BUS = 'firstmile_refusals_total{reason=~"no_vehicle|no_seat|no_range|no_wheelchair_place|too_late"}'
# A process that is down has no zone, only the job that scrapes it.
OUR_ALERTS = 'ALERTS{alertstate="firing", zone="$zone"} or ALERTS{alertstate="firing", zone="", job="firstmile"}'
PLAN_AGE = "max(firstmile_plan_age_seconds)"


def service():
    return {
        "Is it well?": [
            tile("Alerts firing", "Each alert has an entry in the runbook.", "none",
                 f"count({OUR_ALERTS}) or 0 * max(firstmile_ready)", [(None, "green"), (1, "red")]),
            tile("Services ready", "Gateway, scheduler and notifier: all three must be.", "none",
                 "sum(max by (service) (firstmile_ready))", [(None, "red"), (3, "green")]),
            tile("Refused", "Share of the last 15 minutes' requests turned away for want of a bus.", "percentunit",
                 share(WANT_OF_A_BUS, "firstmile_bookings_total"), over(0.1, 0.2)),
            tile("Mean wait", "From the wished time to pickup, in the last 15 minutes.", "s",
                 share("firstmile_wait_seconds_sum", "firstmile_wait_seconds_count"), over(420, 600)),
            tile("Late pickups", "Share of the last 15 minutes' pickups that missed the rider's window.", "percentunit",
                 share("firstmile_late_pickups_total", "firstmile_wait_seconds_count"), over(0.05, 0.1)),
            tile("Rides failed", "Accepted in good faith, then dropped, in the last 15 minutes.", "none",
                 count('firstmile_rides_ended_total{state="failed"}'), [(None, "green"), (0.5, "red")]),
        ],
        "Demand": [
            graph("Bookings", "First answers to requests, a minute.", "opm",
                  per_minute("firstmile_bookings_total", "outcome"), stacked=True),
            graph("Refusals by reason", "no_seat and too_late ask for more buses, no_range for more plugs.", "opm",
                  per_minute("firstmile_refusals_total", "reason"), stacked=True),
            graph("Open rides", "Waiting, being picked up, and on board. Those far ahead are left out.", "none",
                  each("state", "firstmile_rides"), stacked=True),
            graph("Where riders go", "Accepted bookings, a minute.", "opm",
                  per_minute("firstmile_accepted_rides_total", "direction"), stacked=True),
            graph("Booked ahead", "Open rides that are more than 40 minutes away.", "none",
                  {"rides": "max(firstmile_rides_ahead)"}),
            graph("Wheelchair bookings", "First answers to requests with a wheelchair, a minute.", "opm",
                  per_minute("firstmile_wheelchair_bookings_total", "outcome"), stacked=True),
        ],
        "What riders get": [
            graph("Wait", "From the wished time to pickup.", "s",
                  quantiles("firstmile_wait_seconds", "5m"), over(600, 900)),
            graph("Travel time", "From the wished time to drop-off.", "s",
                  quantiles("firstmile_travel_seconds", "5m")),
            graph("Travel time over the direct drive", "The default limit is 4, with a floor for short rides.", "none",
                  quantiles("firstmile_travel_to_direct_ratio", "5m"), over(4, 6)),
            graph("ETA error", "How far pickups were from the first ETA. Plans may move it by 2 minutes.", "s",
                  quantiles("firstmile_eta_error_seconds", "5m"), over(120, 300)),
            graph("Lateness", "Pickups after the window, and arrivals after the travel limit.", "percentunit",
                  {"pickups": share("firstmile_late_pickups_total", "firstmile_wait_seconds_count", LATELY),
                   "arrivals": share("firstmile_late_arrivals_total", "firstmile_travel_seconds_count", LATELY)},
                  over(0.05, 0.1)),
            graph("Arrival after the one first told", "Plans may move it by 4 minutes; the rest is traffic.", "s",
                  quantiles("firstmile_arrival_slip_seconds", "5m"), over(300, 600)),
            graph("Wait with a wheelchair", "From the wished time to pickup, over the last hour.", "s",
                  quantiles("firstmile_wheelchair_wait_seconds", "1h"), over(600, 900)),
            graph("How rides ended", "Accepted rides that ended, a minute.", "opm",
                  per_minute("firstmile_rides_ended_total", "state"), stacked=True),
        ],
        "Trains": [
            graph("Connections made", "Of the last hour's riders who named a train to catch.", "percentunit",
                  {"made": share('firstmile_connections_total{outcome="made"}', "firstmile_connections_total", "1h")},
                  under(0.98, 0.9)),
            graph("Time on the platform", "To spare, of those who caught their train in the last hour.", "s",
                  quantiles("firstmile_platform_seconds", "1h")),
            graph("Age of trip updates", "Beyond five minutes, the timetable is in force.", "s",
                  {"age": "max(firstmile_trip_updates_age_seconds)"}, over(120, 300)),
        ],
    }


def fleet():
    occupancy = "max(firstmile_seats_occupied) / max(firstmile_seats)"
    lowest_range = f"min(firstmile_lowest_range_meters {LEADER})"
    return {
        "Is it well?": [
            tile("In service", "Vehicles that can take riders now.", "none",
                 'sum(max by (state) (firstmile_vehicles{state=~"idle|serving|repositioning"}))', under(2, 1)),
            tile("In trouble", "Vehicles that are silent, stalled or off the map. They get no riders.", "none",
                 'sum(max by (state) (firstmile_vehicles{state=~"silent|stalled|off_map"}))', over(1, 5)),
            tile("Age of fixes", "Nine fixes in ten are younger when they arrive.", "s",
                 quantile(0.9, "firstmile_telemetry_age_seconds", "5m"), over(5, 10)),
            tile("Occupancy", "Share of the working fleet's seats that are taken.", "percentunit",
                 occupancy, over(0.7, 0.9)),
            tile("Lowest range", "Of any working vehicle that is not charging.", "lengthm",
                 lowest_range, under(10_000, 3_000)),
            tile("Plugs in use", "When all are taken, vehicles queue to charge.", "percentunit",
                 "max(firstmile_plugs_in_use) / max(firstmile_plugs)", [(None, "green"), (1, "orange")]),
        ],
        "Vehicles": [
            graph("Vehicles by state", "What the fleet is doing.", "none",
                  each("state", "firstmile_vehicles"), stacked=True),
            graph("Occupancy", "Share of the working fleet's seats that are taken.", "percentunit",
                  {"taken": occupancy}, over(0.7, 0.9)),
            graph("Plugs", "Plugs held by a vehicle, those that gave no charge, and all there are.", "none",
                  {"in use": "max(firstmile_plugs_in_use)", "dead": "max(firstmile_plugs_dead)",
                   "installed": "max(firstmile_plugs)"}),
        ],
        "Batteries and messages": [
            graph("Batteries", "Charge of the emptiest, the mean and the fullest working vehicle.", "percentunit",
                  each("statistic", "firstmile_battery_ratio"), under(0.2, 0.1)),
            graph("Messages from vehicles", "What the gateways receive, a minute.", "opm",
                  per_minute("firstmile_messages_received_total", "kind")),
            graph("Messages skipped", "A steady rate usually means one misconfigured tracker.", "opm",
                  per_minute("firstmile_messages_skipped_total", "reason"), stacked=True),
        ],
    }


def solver():
    rpc = "firstmile_rpc_duration_seconds"
    return {
        "Is it well?": [
            tile("Age of the plan", "In intervals. It should never be much above 1.", "none",
                 f"{PLAN_AGE} / max(firstmile_plan_interval_seconds)", over(2, 3)).decimals(1),
            tile("Plans without the GA", "Intervals of the last 15 minutes that fell back.", "none",
                 count('firstmile_plans_total{source!="ga"}'), over(0.5, 3)),
            tile("Deadline misses", "Runs of the GA that overran or died in the last 15 minutes.", "none",
                 count("firstmile_ga_deadline_misses_total"), over(0.5, 3)),
            tile("Booking, p99", "Any answer should take under 250 ms.", "s",
                 quantile(0.99, rpc, LATELY, only='{method="CreateRide"}'), over(0.1, 0.25)),
            tile("Fix to ETA, p99", "From a fix until the ETA that it changed is pushed.", "s",
                 quantile(0.99, "firstmile_telemetry_to_eta_seconds", LATELY), over(0.25, 1)),
            tile("Changes not yet pushed", "Entries of the event log that the notifier has yet to reach.", "none",
                 "clamp_min(max(firstmile_last_event_sequence) - min(firstmile_notified_event_sequence), 0)",
                 over(500, 2000)),
        ],
        "Solver": [
            graph("Plans by source", "present means that both solvers failed, and the plan in force stayed.", "opm",
                  per_minute("firstmile_plans_total", "source"), stacked=True),
            graph("Travel time saved", "Riders' time saved each minute: as the solver found it, and as adopted.", "s",
                  per_minute("firstmile_plan_gain_seconds_total", "stage")),
            graph("Generations a run", "A fall at the same demand means that the solver is short of CPU.", "short",
                  {"mean": share("firstmile_ga_generations_total", "firstmile_ga_duration_seconds_count", "5m")}),
            graph("Solver faults", "A rejected plan's snapshot is saved, for firstmile solve to replay.", "opm",
                  {"deadline missed": per_minute("firstmile_ga_deadline_misses_total"),
                   "plan rejected": per_minute("firstmile_plan_rejections_total"),
                   "verifier timed out": per_minute("firstmile_verification_timeouts_total"),
                   "verifier failed": per_minute("firstmile_verification_errors_total")}),
            latency("GA", "One run. The default deadline is 2 s.", "firstmile_ga_duration_seconds", over(2.5, 5)),
            latency("Verification", "The checker and SCIP, on one plan.", "firstmile_verification_seconds",
                    over(0.25, 1)),
        ],
        "From a fix to the rider": [
            latency("Age of fixes on arrival", "The vehicle's network and clock, and the broker.",
                    "firstmile_telemetry_age_seconds", over(5, 10)),
            latency("Gateway to scheduler", "From a fix's arrival until the scheduler has applied it.",
                    "firstmile_gateway_to_scheduler_seconds", over(0.1, 0.25)),
            latency("Fix to ETA pushed", "From a fix's arrival until the notifier has pushed the new ETA.",
                    "firstmile_telemetry_to_eta_seconds", over(0.25, 1)),
            latency("Building the snapshot", "Once an interval, beside the bookings.",
                    "firstmile_snapshot_build_seconds", over(0.1, 0.25)),
            latency("Plan to route published", "From a change of route until the broker has it.",
                    "firstmile_route_publish_seconds", over(0.25, 1)),
            graph("Watch streams", "Passenger backends that follow rides.", "none",
                  {"open": "sum(firstmile_watchers)"}),
        ],
        "API": [
            graph("Calls", "Unary calls served, a minute.", "opm", per_minute(f"{rpc}_count", "method")),
            graph("Calls, p99", "Time inside the service.", "s",
                  {"{{method}}": quantile(0.99, rpc, by="method")}, over(0.1, 0.25)),
            graph("Errors", "A standby answers UNAVAILABLE by design; the leader should not.", "opm",
                  per_minute("firstmile_rpc_errors_total", "code"), stacked=True),
        ],
    }

# fmt: on


def dashboards():
    """Each file's name and text."""
    return {
        "service.json": board("service", "service", service()),
        "fleet.json": board("fleet", "fleet", fleet()),
        "solver.json": board("solver", "solver and latency", solver()),
    }


if __name__ == "__main__":
    for name, text in dashboards().items():
        (FOLDER / name).write_text(text)
