"""What is true on the streets, whatever the dispatcher believes."""

import math
import random
from dataclasses import dataclass, field

from firstmile.dispatch.rules import Rules
from firstmile.geo import Point
from firstmile.roads.graph.roads import Roads
from firstmile.roads.graph.spot import Spot
from firstmile.roads.graph.times import RoadTimes
from firstmile.timetable.calls import Timetable


@dataclass(frozen=True, slots=True)
class TrafficConditions:
    noise: float = 0.0  # the standard deviation of each drive's duration, as a share of it
    jam: tuple[float, float] = (0.0, 0.0)  # from when to when all traffic is slower by a third

    @classmethod
    def between(cls, start: float, end: float) -> "TrafficConditions":
        """Drives vary by a fifth, and a third of the way through there is a jam of up to half an hour."""
        third_s = (end - start) / 3
        return cls(0.2, (start + third_s, start + third_s + min(third_s, 1800)))

    def pace(self, rng: random.Random) -> float:
        """Real seconds for each second that the map expects of one drive; 1 on average."""
        return math.exp(rng.gauss(-(self.noise**2) / 2, self.noise)) if self.noise else 1.0

    def slowdown(self, time: float) -> float:
        return 1.5 if self.jam[0] <= time < self.jam[1] else 1.0


@dataclass(slots=True)
class World:
    roads: Roads
    times: RoadTimes
    rules: Rules
    traffic: TrafficConditions = field(default_factory=TrafficConditions)
    absent: set[str] = field(default_factory=set)  # rides whose riders are not in the street: aboard, gone or no-shows
    timetable: Timetable = field(default_factory=Timetable)
    on_trains: dict[str, float] = field(default_factory=dict)  # when each of those riders reaches the kerb
    has_noisy_sensors: bool = False
    dead_chargers: set[str] = field(default_factory=set)
    has_papers_fleet: bool = True  # for the vehicles that no table lists, unless the settings describe them

    def wrong_turn_from(self, spot: Spot, rng: random.Random) -> Point:
        """A stop in a street nearby."""
        x, y = self.roads.projection.xy(*spot.point)
        near = self.roads.projection.point(x + rng.uniform(-150, 150), y + rng.uniform(-150, 150))
        return (self.roads.snap(near) or spot).point
