"""Reading a tracker's own messages, as its settings describe them."""

from collections.abc import Sequence
from typing import Any

from firstmile.gateway.reading import Reading, read_quantities
from firstmile.gateway.skipped import Skipped, SkipReason
from firstmile.gateway.values import decode
from firstmile.settings.trackers import FIELD, VEHICLE, TrackerSettings

_ABSENT: Any = object()
_MARKS = ("+", VEHICLE, FIELD)


class TrackerParser:
    def __init__(self, settings: TrackerSettings) -> None:
        self._settings = settings
        self._pattern = settings.topic.split("/")
        self._paths = settings.paths
        self._takes_text = FIELD in self._pattern or "." in self._paths.values()

    def matches(self, levels: Sequence[str]) -> bool:
        return len(levels) == len(self._pattern) and all(
            wanted == level or wanted in _MARKS for wanted, level in zip(self._pattern, levels, strict=True)
        )

    def vehicle_id(self, levels: Sequence[str], payload: bytes) -> str:
        """The topic's word comes first: that is what the broker has checked against the sender's login."""
        if VEHICLE in self._pattern:
            name = levels[self._pattern.index(VEHICLE)]
        else:
            name = _follow(self._document(levels, payload), self._settings.vehicle or "")
            if type(name) not in (str, int):
                raise Skipped(SkipReason.BAD_ID, f"there is no id at {self._settings.vehicle}")
        return self._settings.names.get(str(name), str(name))

    def read(self, levels: Sequence[str], payload: bytes) -> Reading:
        document = self._document(levels, payload)
        for path, wanted in self._settings.only.items():
            if str(_follow(document, path)).lower() != str(wanted).lower():
                raise Skipped(SkipReason.UNMAPPED, f"{path} is not {wanted}")
        found = {name: value for name, path in self._paths.items() if (value := _follow(document, path)) is not _ABSENT}
        if not found:
            raise Skipped(SkipReason.UNMAPPED, f"it has none of {', '.join(self._paths.values())}")
        reading = read_quantities(found)
        if FIELD not in self._pattern and "lat" in self._paths and "lon" in self._paths:
            # Here the position comes whole or not at all, and a time alone says nothing about the next one.
            whole = reading.lat is not None and reading.lon is not None
            if not whole and (found.keys() & {"lat", "lon"} or found.keys() <= {"time", "relay_time", "accuracy_m"}):
                reading.no_fix = reading.no_fix or f"it lacks {self._paths['lat']} or {self._paths['lon']}"
        return reading

    def _document(self, levels: Sequence[str], payload: bytes) -> Any:
        document = decode(payload, or_text=self._takes_text)
        return {levels[self._pattern.index(FIELD)]: document} if FIELD in self._pattern else document


def _follow(document: Any, path: str) -> Any:
    """A key may itself hold dots. Below a null, everything is null."""
    if path == "." or document is None:
        return document
    if isinstance(document, dict) and path in document:
        return document[path]
    for at in (index for index, character in enumerate(path + ".") if character == "."):
        step, rest = path[:at], path[at + 1 :] or "."
        if isinstance(document, dict) and step in document:
            return _follow(document[step], rest)
        if isinstance(document, list) and step.isdecimal() and int(step) < len(document):
            return _follow(document[int(step)], rest)
    return _ABSENT
