"""The two maps: their frames, and the data that maps.js draws. Places are whole metres from the first hub."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any
from xml.etree.ElementTree import Element

from firstmile.dispatch.ride import Ride, RideState
from firstmile.geo import Point
from firstmile.roads.graph.roads import Roads
from firstmile.simulation.record import RunRecord, VehicleLog, wait_s
from firstmile.simulation.report.figures import Figures, home_of
from firstmile.simulation.report.markup import figure, legend, tag
from firstmile.simulation.report.words import AMBER, BLUE, GREY, RED, REFUSALS, SKY, Activity, minutes

_WAIT_BANDS = ((300, SKY, "Waited under 5 min"), (600, BLUE, "5 to 10 min"), (float("inf"), "#0b2c52", "Longer"))
_ACTIVITIES = list(Activity)


def map_frames(fleets: Sequence[Figures]) -> Element:
    speeds = (tag("option", f"{speed}\N{MULTIPLICATION SIGN}", value=speed) for speed in (30, 120, 600))
    controls = tag(
        "div.controls",
        tag("button", "Play", id="play", type="button"),
        tag("input", id="time", type="range", min=0, aria_label="Time of day"),
        tag("output", id="clock"),
        tag("select", *speeds, id="speed", aria_label="Speed"),
    )
    on_replay = [*(activity.value[::-1] for activity in Activity), (AMBER, "Waiting rider"), (RED, "Just refused")]
    reasons = [REFUSALS[reason] for reason in REFUSALS if any(fleet.reasons[reason] for fleet in fleets)]
    on_places = [*(band[1:] for band in _WAIT_BANDS), *((it.colour, f"Refused: {it.label.lower()}") for it in reasons)]
    on_places.append((GREY, "Cancelled or not carried"))
    only_refused = tag("label.controls", tag("input", id="only-refused", type="checkbox"), "Show only refusals")
    return tag(
        "div.figures",
        figure(
            "Replay", "A bus shows how many are on board.", tag("div.map", id="replay"), controls, legend(on_replay)
        ),
        figure(
            "Where riders wait, and where they are refused",
            "Every request of the run, and one from a hub where it was going. A green square is a charger.",
            tag("div.map", id="places"),
            only_refused,
            legend(on_places),
        ),
    )


def map_data(records: Sequence[RunRecord], roads: Roads) -> dict[str, Any]:
    streets = defaultdict(list)
    for road_class, points, _ in roads.streets():
        streets[road_class].append([_place(roads, point) for point in points])
    return {
        "streets": streets,
        "hubs": [{"name": name, "at": _place(roads, point)} for name, point in records[0].hubs.items()],
        "chargers": [{"name": charger.id, "at": _place(roads, charger.point)} for charger in records[0].chargers],
        "activities": [activity.value for activity in _ACTIVITIES],
        "colours": {"waiting": AMBER, "refused": RED},
        "fleets": [_fleet(record, roads) for record in records],
    }


def _fleet(record: RunRecord, roads: Roads) -> dict[str, Any]:
    """Times are seconds since the start."""
    times = sorted({sample.time for track in record.tracks for sample in track.samples})
    return {
        "times": [round(time - record.start) for time in times],
        "clocks": [f"{datetime.fromtimestamp(time, record.timezone):%H:%M}" for time in times],
        "buses": [_bus(track, roads) for track in record.tracks if track.samples],
        "rides": [_ride(ride, record, roads) for ride in record.rides],
    }


def _bus(track: VehicleLog, roads: Roads) -> dict[str, Any]:
    """A bus that reported late lacks the first samples."""
    samples = [
        (
            *_place(roads, sample.point),
            sample.load,
            round(sample.range_m / 1000),
            _ACTIVITIES.index(Activity.of(sample)),
        )
        for sample in track.samples
    ]
    return {"name": track.id, "seats": track.seats, "samples": samples}


def _ride(ride: Ride, record: RunRecord, roads: Roads) -> dict[str, Any]:
    refused = ride.state is RideState.REFUSED
    if refused and ride.reason:
        outcome, colour, _ = REFUSALS[ride.reason]
    elif ride.state is RideState.COMPLETED:
        outcome = f"Waited {minutes(wait_s(ride))}"
        colour = next(colour for under_s, colour, _ in _WAIT_BANDS if wait_s(ride) < under_s)
    else:
        outcome, colour = ride.state.replace("_", " ").capitalize(), GREY
    return {
        "at": _place(roads, ride.pickup or home_of(ride)),
        "home": _place(roads, home_of(ride)),
        "from": round(ride.since - record.start),
        "until": round((ride.picked_up_at or ride.ended_at or record.end) - record.start),
        "refused": refused,
        "colour": colour,
        "text": f"{datetime.fromtimestamp(ride.since, record.timezone):%H:%M} {outcome}",
    }


def _place(roads: Roads, point: Point) -> tuple[int, int]:
    """North, then east, as Leaflet wants them."""
    east, north = roads.projection.xy(*point)
    return round(north), round(east)
