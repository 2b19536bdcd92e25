"""A zone's MQTT topics, and the ids that may stand in them."""

import re
from dataclasses import dataclass

from firstmile.errors import InputError

LONGEST_ID = 128
# Besides MQTT's own / + #, the embedded broker gives meaning to spaces, * and >.
_ID = re.compile(rf"[\w-][\w.:@~=-]{{0,{LONGEST_ID - 1}}}")


def is_id(text: str) -> bool:
    return _ID.fullmatch(text) is not None


def check_id(text: str, what: str) -> str:
    """Return `text` if it can be the id of a zone, vehicle or ride. `what` names the field for the message."""
    if not is_id(text):
        raise InputError(
            f"{what} must be 1 to {LONGEST_ID} letters, digits or _ . : @ ~ = - "
            f"and start with none of . : @ ~ =, not {text[:LONGEST_ID]!r}"
        )
    return text


@dataclass(frozen=True, slots=True)
class Topics:
    """Without an id, each method gives the filter for all of them."""

    zone: str

    def telemetry(self, vehicle_id: str | None = None) -> str:
        return self._topic("vehicles", vehicle_id, "telemetry")

    def events(self, vehicle_id: str | None = None) -> str:
        return self._topic("vehicles", vehicle_id, "events")

    def status(self, vehicle_id: str | None = None) -> str:
        return self._topic("vehicles", vehicle_id, "status")

    def route(self, vehicle_id: str | None = None) -> str:
        return self._topic("vehicles", vehicle_id, "route")

    def eta(self, ride_id: str | None = None) -> str:
        return self._topic("rides", ride_id, "eta")

    def _topic(self, kind: str, id: str | None, leaf: str) -> str:
        return f"firstmile/v1/{self.zone}/{kind}/{'+' if id is None else check_id(id, 'an id')}/{leaf}"
