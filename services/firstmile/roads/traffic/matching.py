"""Map matching: which roads a series of fixes was driven along."""

import heapq
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from firstmile.geo import Point, metres_between
from firstmile.roads.graph.roads import Roads
from firstmile.roads.graph.spot import Spot

_GPS_SIGMA_M = 12
_FARTHEST_M = 40  # from any road
_DETOUR_PER_DOUBT_M = 20  # this much more road is as unlikely as a fix that is off by 1.4 sigma
_METRES_PER_TURN_S = 1.5
_CANDIDATES = 8


class TimedPoint(NamedTuple):
    time: float
    point: Point


class MatchedStep(NamedTuple):
    """The drive from one fix to the next."""

    time: float
    seconds: float
    default_s: list[tuple[int, float]]  # each edge on the way, and what its part takes at the default speeds


class MatchedRun(NamedTuple):
    """Steps that follow one another without a break."""

    start: Spot
    end: Spot
    steps: list[MatchedStep]


class _Guess(NamedTuple):
    """The likeliest way to have come to one candidate place."""

    doubt: float  # minus the log of its likelihood
    edge: int
    offset_mm: int
    time: float
    turns: tuple[int, ...]  # since the fix before
    before: "_Guess | None"


class MapMatcher:
    """A hidden Markov model. Doubt grows with the length of a path, so one search serves every candidate."""

    def __init__(self, roads: Roads) -> None:
        network = roads.network
        self._roads = roads
        self._length_mm: list[int] = network.length_mm.tolist()
        self._drive_s: list[float] = network.drive_s.tolist()
        self._first_turn: list[int] = network.first_turn().tolist()
        self._turn_to: list[int] = network.turn_to.tolist()
        self._turn_s: list[float] = network.turn_s.tolist()

    def match(self, run: Sequence[TimedPoint]) -> Iterator[MatchedRun]:
        """Where no path joins two fixes, that step is left out and matching starts afresh."""
        guesses: list[_Guess] = []
        last = run[0]
        for fix in run:
            options = self._roads.options(fix.point, None, _FARTHEST_M, _FARTHEST_M)[:_CANDIDATES]
            fresh = [_Guess((m / _GPS_SIGMA_M) ** 2 / 2, edge, mm, fix.time, (), None) for m, edge, mm in options]
            longest_m = 2 * metres_between(last.point, fix.point) + 150
            joined = self._join(guesses, fresh, longest_m) if guesses and fresh else []
            if not joined:
                yield from self._best_run(guesses)
            guesses, last = joined or fresh, fix
        yield from self._best_run(guesses)

    def _join(self, guesses: list[_Guess], fresh: list[_Guess], longest_m: float) -> list[_Guess]:
        """Dijkstra's algorithm from all the last guesses at once. Costs are in metres, to the start of an edge."""
        ends = {end.edge: end for end in fresh}
        best: dict[int, tuple[float, int, tuple[int, ...]]] = {}
        queue: list[tuple[float, int, int, tuple[int, ...]]] = []
        least = min(guess.doubt for guess in guesses)
        for source, guess in enumerate(guesses):
            cost_m = (guess.doubt - least) * _DETOUR_PER_DOUBT_M - guess.offset_mm / 1000
            heapq.heappush(queue, (cost_m, guess.edge, source, ()))
        entered: set[int] = set()
        while queue and queue[0][0] <= longest_m:
            cost_m, edge, source, turns = heapq.heappop(queue)
            if turns and edge in entered:
                continue
            if turns:
                entered.add(edge)
            if edge in ends and edge not in best and (turns or guesses[source].offset_mm <= ends[edge].offset_mm):
                best[edge] = (cost_m + ends[edge].offset_mm / 1000, source, turns)
                longest_m = min(longest_m, max(best[edge][0], 0) + (ends[edge].doubt + 5) * _DETOUR_PER_DOUBT_M)
            cost_m += self._length_mm[edge] / 1000
            for turn in range(self._first_turn[edge], self._first_turn[edge + 1]):
                onward_m = cost_m + self._turn_s[turn] * _METRES_PER_TURN_S
                if onward_m <= longest_m and self._turn_to[turn] not in entered:
                    heapq.heappush(queue, (onward_m, self._turn_to[turn], source, (*turns, turn)))
        return [
            ends[edge]._replace(
                doubt=ends[edge].doubt + cost_m / _DETOUR_PER_DOUBT_M, turns=turns, before=guesses[source]
            )
            for edge, (cost_m, source, turns) in best.items()
        ]

    def _best_run(self, guesses: list[_Guess]) -> Iterator[MatchedRun]:
        chain: list[_Guess] = []
        guess = min(guesses, key=lambda guess: guess.doubt, default=None)
        while guess is not None:
            chain.insert(0, guess)
            guess = guess.before
        if len(chain) > 1:
            start, end = (self._roads.place(guess.edge, guess.offset_mm)[0] for guess in (chain[0], chain[-1]))
            yield MatchedRun(start, end, [self._step(*pair) for pair in pairwise(chain)])

    def _step(self, start: _Guess, end: _Guess) -> MatchedStep:
        parts, edge, offset_mm = [], start.edge, start.offset_mm
        for turn in end.turns:
            parts.append((edge, self._default_s(edge, offset_mm, self._length_mm[edge], self._turn_s[turn])))
            edge, offset_mm = self._turn_to[turn], 0
        parts.append((edge, self._default_s(edge, offset_mm, end.offset_mm, 0)))
        return MatchedStep(start.time, end.time - start.time, parts)

    def _default_s(self, edge: int, start_mm: int, end_mm: int, turn_s: float) -> float:
        return self._drive_s[edge] * (end_mm - start_mm) / self._length_mm[edge] + turn_s
