"""How well speeds learned from GPS traces predict other trips, beside the best single speed factor.

    python -m tools.benchmarks.travel_times datasets/porto.osm.pbf datasets/porto-taxis.csv \
        --hub 41.1487,-8.5853 --radius 12000 --timezone Europe/Lisbon

Each third of the trips is held out in turn. A held-out trip is predicted from its two ends and its start time.
"""

import argparse
import time
from collections import defaultdict
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from firstmile.files.traces import read_traces
from firstmile.files.values import parse_point
from firstmile.geo import metres_between
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.load import load_roads
from firstmile.roads.traffic.history import runs_of
from firstmile.roads.traffic.speeds import SpeedModel, detour_factor
from firstmile.roads.traffic.totals import SpeedTotals, hour_of


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("map", type=Path)
    parser.add_argument("traces", type=Path)
    parser.add_argument("--hub", type=parse_point, required=True)
    parser.add_argument("--radius", type=float, default=5000, help="metres")
    parser.add_argument("--timezone", type=ZoneInfo, default=ZoneInfo("UTC"))
    options = parser.parse_args()

    roads = load_roads(options.map, options.hub, radius_m=options.radius)
    trips = read_traces(options.traces, options.timezone)
    model = SpeedModel(roads, options.timezone)
    began = time.process_time()
    matched_runs = [model.match(runs_of([trip])) for trip in trips]
    print(f"Matched {sum(len(trip.times) for trip in trips):,} fixes in {time.process_time() - began:.0f} s of CPU.")

    in_range = [i for i, trip in enumerate(trips) if 800 <= metres_between(trip.points[0], trip.points[-1]) <= 6000]
    ends = {i: (roads.snap(trips[i].points[0]), roads.snap(trips[i].points[-1])) for i in in_range}
    ends = {i: pair for i, pair in ends.items() if None not in pair}
    print(
        f"Of {len(trips):,} trips, {len(in_range)} have ends 0.8 to 6 km apart, and {len(ends)} of those in the zone."
    )
    actual = {i: trips[i].times[-1] - trips[i].times[0] for i in ends}
    default_times = RoadTimes(roads, cache_bytes=0)
    default = {i: default_times.leg(*pair)[0] for i, pair in ends.items()}

    print("\nMedian error:\n")
    print("| Third held out | Trips | Default speeds | Best single factor | Learned | Less error by | Detours |")
    print("|---|---|---|---|---|---|---|")
    for third in range(3):
        held_out, others = [i for i in ends if i % 3 == third], [i for i in ends if i % 3 != third]
        factor = min(np.arange(0.5, 3, 0.01), key=lambda factor: median_error(default, actual, others, factor))
        seen = [matched_run for i, found in enumerate(matched_runs) if i % 3 != third for matched_run in found]
        totals = SpeedTotals.load(model.learn(SpeedTotals(), seen).dump())
        predicted = predict(roads, model, totals, {i: (trips[i].times[0], ends[i]) for i in held_out}, options.timezone)
        single, learned = median_error(default, actual, held_out, factor), median_error(predicted, actual, held_out)
        print(
            f"| {third + 1} | {len(held_out)} | {median_error(default, actual, held_out):.1%} "
            f"| {single:.1%} (at {factor:.2f}) | {learned:.1%} | {1 - learned / single:.0%} "
            f"| {detour_factor(totals):.2f} |",
            flush=True,
        )


def predict(roads, model, totals, questions, timezone):
    by_hour = defaultdict(list)
    for trip, (start, _) in questions.items():
        by_hour[hour_of(start, timezone)].append(trip)
    predicted = {}
    for trips in by_hour.values():
        times = RoadTimes(roads, model.speeds(totals, questions[trips[0]][0]), cache_bytes=0)
        predicted |= {trip: times.leg(*questions[trip][1])[0] for trip in trips}
    return predicted


def median_error(predicted, actual, trips, factor=1.0):
    return np.median([abs(factor * predicted[trip] / actual[trip] - 1) for trip in trips])


if __name__ == "__main__":
    main()
