"""Cutting a vehicle's fixes into runs: spells of driving without a stop, a jump or a gap."""

from firstmile.geo import Point, metres_between
from firstmile.roads.traffic.matching import TimedPoint

_STANDING_M = 30  # fixes this close together are one place
_LONGEST_WAIT_S = 100  # at lights or in a queue; a vehicle that stands for longer has stopped
LONGEST_GAP_S = 90
_FASTEST_M_PER_S = 45
_SHORTEST_STEP_S = 8  # closer fixes only add noise
_LONGEST_RUN_S = 900  # so that what a run shows is still news


class RunCutter:
    """Keeps one fix for each place and step. The time spent waiting at a place counts towards the next step."""

    def __init__(self) -> None:
        self._run: list[TimedPoint] = []
        self._place: TimedPoint | None = None  # the first fix at the vehicle's present place
        self._last: TimedPoint | None = None

    def add(self, time: float, point: Point) -> list[TimedPoint] | None:
        """Returns the run that this fix ends, if it does."""
        last, place = self._last, self._place
        if last is not None and time == last.time:
            return None
        fix = TimedPoint(time, point)
        if last is None or place is None or _is_break(last, fix):
            ended = self.stop()
            self._last = self._place = fix
            return ended
        self._last = fix
        if metres_between(place.point, point) < _STANDING_M:
            return self._end_run() if time - place.time > _LONGEST_WAIT_S else None
        self._run = self._run or [last]  # a run begins with the last fix before the vehicle moved off
        if time - self._run[-1].time >= _SHORTEST_STEP_S:
            self._run.append(fix)
            self._place = fix
        if time - self._run[0].time < _LONGEST_RUN_S:
            return None
        ended, self._run = self._run, self._run[-1:]
        return ended

    def stop(self) -> list[TimedPoint] | None:
        """The vehicle is at a stop, or its trip is over. Returns the run that led there."""
        self._last = self._place = None
        return self._end_run()

    def _end_run(self) -> list[TimedPoint] | None:
        ended, self._run = self._run, []
        return ended if len(ended) > 1 else None


def _is_break(last: TimedPoint, fix: TimedPoint) -> bool:
    seconds = fix.time - last.time
    too_far = metres_between(last.point, fix.point) > _STANDING_M + _FASTEST_M_PER_S * seconds
    return too_far or not 0 < seconds <= LONGEST_GAP_S
