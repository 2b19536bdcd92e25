"""Seeded misfortune, for riders, vehicles, drivers and a charger."""

import random
from collections.abc import Iterable

from firstmile.dispatch.ride import Request
from firstmile.simulation.bus import SimulatedBus
from firstmile.simulation.world import World

_NO_SHOWS = 0.03
_CANCELLATIONS = 0.03
_WALK_ON_EVERY_S = 2 * 3600  # each of these for one vehicle, on average
_SILENCE_EVERY_S = 3 * 3600
_BREAKDOWN_EVERY_S = 10 * 3600
_STALL_EVERY_S = 6 * 3600
_WRONG_TURN_EVERY_S = 3600
_REPAIR_S = 1800
_FORGOTTEN_TAPS = 0.05
_DEAD_CHARGER_S = 3600, 3 * 3600  # from when to when, after the start


class Incidents:
    def __init__(self, world: World, seed: int, start: float) -> None:
        self._world, self._start = world, start
        # Apart, so that the same riders cancel whatever the size of the fleet.
        self._riders, self._fleet = random.Random(f"rider incidents {seed}"), random.Random(f"fleet incidents {seed}")
        self._cancels_at: dict[str, float] = {}
        self._repaired_at: dict[str, float] = {}
        self._silent_until: dict[str, float] = {}

    def befall_rider(self, request: Request, now: float) -> None:
        fate, delay_s = self._riders.random(), self._riders.uniform(10, 300)
        if fate < _NO_SHOWS:
            self._world.absent.add(request.id)
        elif fate < _NO_SHOWS + _CANCELLATIONS:
            self._cancels_at[request.id] = max(now, (request.wished_for or now) - 900) + delay_s

    def cancellations(self, now: float) -> list[str]:
        due = [ride_id for ride_id, at in self._cancels_at.items() if at <= now]
        for ride_id in due:
            del self._cancels_at[ride_id]
        return due

    def befall_fleet(self, buses: Iterable[SimulatedBus], now: float, step_s: float) -> None:
        def happens(every_s: float) -> bool:
            return self._fleet.random() < step_s / every_s

        is_dead = _DEAD_CHARGER_S[0] <= now - self._start < _DEAD_CHARGER_S[1]
        self._world.dead_chargers = (
            {charger.id for charger in self._world.rules.chargers[:1]} or {"hub"} if is_dead else set()
        )
        for bus in buses:
            bus.taps.forgetfulness = _FORGOTTEN_TAPS
            if bus.broken:
                if self._repaired_at.get(bus.id, now + 1) <= now:
                    del self._repaired_at[bus.id]
                    bus.repair()
            elif happens(_BREAKDOWN_EVERY_S):
                bus.break_down()
                self._repaired_at[bus.id] = now + _REPAIR_S
            elif happens(_SILENCE_EVERY_S):
                self._silent_until[bus.id] = now + self._fleet.uniform(45, 300)
            elif happens(_STALL_EVERY_S):
                bus.stuck_until = now + self._fleet.uniform(240, 1200)
            elif happens(_WRONG_TURN_EVERY_S):
                bus.take_wrong_turn()
            elif happens(_WALK_ON_EVERY_S) and bus.aboard and bus.load + 4 <= bus.seats:
                bus.walk_ons += 1

    def is_silent(self, bus: SimulatedBus, now: float) -> bool:
        return now < self._silent_until.get(bus.id, now)
