"""Which plugs work. One that gave a vehicle no charge is marked dead until its charger shows otherwise."""

from collections.abc import Mapping

from firstmile.dispatch.rules import Charger
from firstmile.roads.graph.spot import Spot

RETRY_S = 3600  # the fault may have been the vehicle's, or been mended


class Plugs:
    def __init__(self, chargers: Mapping[str, tuple[Charger, Spot]], marks: dict[str, list[float]]) -> None:
        """`marks` holds, by charger, when each dead plug was last tried. It is changed in place, to be stored."""
        self._chargers, self._marks = chargers, marks

    def dead(self, charger_id: str) -> int:
        return min(len(self._marks.get(charger_id, ())), self._chargers[charger_id][0].plugs)

    def working(self, charger_id: str) -> int:
        return self._chargers[charger_id][0].plugs - self.dead(charger_id)

    def worth_trying(self, charger_id: str, now: float) -> int:
        fresh = sum(abs(now - at) < RETRY_S for at in self._marks.get(charger_id, ()))
        return max(0, self._chargers[charger_id][0].plugs - fresh)

    def mark_dead(self, charger_id: str, now: float) -> None:
        marks = self._marks.setdefault(charger_id, [])
        if marks and (abs(now - marks[0]) >= RETRY_S or not self.working(charger_id)):
            del marks[0]  # that one was tried again
        marks.append(now)

    def note_charge(self, charger_id: str, plugs_giving: int) -> None:
        """So many of its plugs are seen to work."""
        del self._marks.get(charger_id, [])[: max(0, plugs_giving - self.working(charger_id))]
