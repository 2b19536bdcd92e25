"""What a map calls its streets and places, packed as lines of JSON: the streets first, then each place."""

import json
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from firstmile.geo import Point

_LONGEST = 255  # characters, as OpenStreetMap allows


class Place(NamedTuple):
    name: str
    street: str
    house_number: str
    point: Point


def pack_names(streets: Sequence[str], places: Iterable[Place]) -> bytes:
    lines = [
        [name[:_LONGEST] for name in streets],
        *([*(text[:_LONGEST] for text in each[:3]), *each.point] for each in places),
    ]
    return "\n".join(map(json.dumps, lines)).encode()


def street_names_in(packed: bytes) -> list[str]:
    return list(json.loads(packed.partition(b"\n")[0]))


def places_in(packed: bytes) -> list[Place]:
    """A line at a time, so that other threads get their turn."""
    rows = map(json.loads, packed.splitlines()[1:])
    return [Place(name, street, number, Point(lat, lon)) for name, street, number, lat, lon in rows]
