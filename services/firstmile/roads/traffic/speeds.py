"""Learning how slow each road is at each time of day. A slowdown is time taken over time at the default speeds."""

from collections.abc import Iterable, Sequence
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from firstmile.roads.graph.roads import Roads
from firstmile.roads.graph.times import RoadTimes
from firstmile.roads.traffic.cells import RoadCells, districts, road_classes
from firstmile.roads.traffic.matching import MapMatcher, MatchedRun, TimedPoint
from firstmile.roads.traffic.totals import PERIOD_OF_HOUR, PERIODS, Pairs, SpeedTotals, hour_of

ByEdge = NDArray[np.float64]

# Each level corrects the wider one before it, and is believed by half once it has so many seconds of driving.
_ZONE_S, _PERIOD_S, _CLASS_S, _DISTRICT_S, _PLACE_S, _PLACE_IN_PERIOD_S = 600, 1500, 300, 100, 25, 50
_HOUR_S = 1500
_DETOURS_S = 1500
_SLOWDOWN_RANGE = (0.4, 5.0)
_LONGEST_DETOUR = 1.5  # more than this is an errand, not a driver's choice of way
_DETOUR_SAMPLE = 300


class SpeedModel:
    """Ties the speed totals, which know only places, to the edges of one map."""

    def __init__(self, roads: Roads, timezone: tzinfo) -> None:
        self._roads = roads
        self._timezone = timezone
        self._matcher = MapMatcher(roads)
        self._cells = RoadCells(roads)
        keys = self._cells.keys
        self._levels = [
            (np.unique(groups, return_inverse=True)[1], prior_s)
            for groups, prior_s in ((road_classes(keys), _CLASS_S), (districts(keys), _DISTRICT_S), (keys, _PLACE_S))
        ]

    def match(self, runs: Iterable[Sequence[TimedPoint]]) -> list[MatchedRun]:
        return [matched_run for run in runs for matched_run in self._matcher.match(run)]

    def learn(self, totals: SpeedTotals, matched_runs: list[MatchedRun]) -> SpeedTotals:
        """The totals with these runs added."""
        if not matched_runs:
            return totals
        by_hour = np.zeros_like(totals.by_hour)
        by_place = np.zeros((len(self._cells.keys), PERIODS, 2))
        edges, times, pairs = shares(matched_runs)
        moments, moment = np.unique(times // 900, return_inverse=True)  # every time zone is in quarter hours
        hours = np.array([hour_of(quarter * 900, self._timezone) for quarter in moments.tolist()])[moment]
        np.add.at(by_hour, hours, pairs)
        for period in np.unique(PERIOD_OF_HOUR[hours]):
            for side, seconds in enumerate(pairs.T * (PERIOD_OF_HOUR[hours] == period)):
                by_edge = np.bincount(edges, seconds, len(self._roads.network.street)).astype(float)
                by_place[:, period, side] = self._cells.spread(by_edge)
        seen = by_place.any(axis=(1, 2))
        totals = totals.then(SpeedTotals(self._cells.keys[seen], by_place[seen], by_hour))
        return totals.then(SpeedTotals(detours=self._detours(totals, matched_runs)))

    def slowdown(self, totals: SpeedTotals, time: float) -> ByEdge:
        """For a vehicle that keeps to the path."""
        pairs = totals.at(self._cells.keys)
        taken, expected = pairs[..., 0], pairs[..., 1]
        fitted = np.full_like(taken, ratio(taken.sum(), expected.sum(), _ZONE_S))
        fitted *= ratio(taken.sum(axis=0), (expected * fitted).sum(axis=0), _PERIOD_S)
        for groups, prior_s in self._levels:
            sums = (np.bincount(groups, seconds.sum(axis=1)).astype(float) for seconds in (taken, expected * fitted))
            fitted *= ratio(next(sums), next(sums), prior_s)[groups, None]
        fitted *= ratio(taken, expected * fitted, _PLACE_IN_PERIOD_S)
        hour = hour_of(time, self._timezone)
        by_edge = self._cells.average(fitted[:, PERIOD_OF_HOUR[hour]]) * _hour_in_period(totals.by_hour, hour)
        return np.clip(by_edge, *_SLOWDOWN_RANGE)

    def speeds(self, totals: SpeedTotals, time: float) -> ByEdge:
        """For `RoadTimes`. Drivers do not always take the way that we think quickest, and this allows for it."""
        return 1 / (self.slowdown(totals, time) * detour_factor(totals))

    def _detours(self, totals: SpeedTotals, matched_runs: list[MatchedRun]) -> Pairs:
        slowdown = self.slowdown(totals, matched_runs[len(matched_runs) // 2].steps[0].time)
        times = RoadTimes(self._roads, 1 / slowdown, cache_bytes=0)
        total = np.zeros(2)
        for matched_run in matched_runs[:: -(-len(matched_runs) // _DETOUR_SAMPLE)]:
            driven_s = sum(seconds * slowdown[edge] for step in matched_run.steps for edge, seconds in step.default_s)
            quickest_s = times.leg(matched_run.start, matched_run.end)[0]
            total += min(driven_s, _LONGEST_DETOUR * quickest_s), quickest_s
        return total


def shares(matched_runs: list[MatchedRun]) -> tuple[NDArray[np.int64], NDArray[np.float64], Pairs]:
    """The edge, the time, and the seconds taken and expected, for each part of each step."""
    parts = [
        (edge, step.time, step.seconds * default_s / whole_s, default_s)
        for matched_run in matched_runs
        for step in matched_run.steps
        if (whole_s := sum(seconds for _, seconds in step.default_s))
        for edge, default_s in step.default_s
    ]
    table = np.array(parts, float).reshape(-1, 4)
    return table[:, 0].astype(np.int64), table[:, 1], table[:, 2:]


def ratio(taken_s: Pairs | float, expected_s: Pairs | float, prior_s: Pairs | float) -> NDArray[np.float64]:
    """Drawn towards 1, as if `prior_s` more seconds had gone just as expected."""
    return np.asarray((taken_s + prior_s) / (expected_s + prior_s))


def detour_factor(totals: SpeedTotals) -> float:
    return float(ratio(totals.detours[0], totals.detours[1], _DETOURS_S))


def _hour_in_period(by_hour: Pairs, hour: int) -> float:
    period_taken, period_expected = by_hour[np.equal(PERIOD_OF_HOUR, PERIOD_OF_HOUR[hour])].sum(axis=0)
    taken, expected = by_hour[hour]
    return float(ratio(taken, expected * ratio(period_taken, period_expected, 1), _HOUR_S))
