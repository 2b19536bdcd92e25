"""Finding a station in a map by its name."""

import difflib
import re
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import osmium

from firstmile.errors import InputError
from firstmile.geo import Point, metres_between
from firstmile.roads.osm.reader import LocatedWays, open_map
from firstmile.words import plain_words, spellings_of

# What may be meant, the likeliest first.
_KINDS = (
    ("railway", "station"),
    ("railway", "halt"),
    ("public_transport", "station"),
    ("amenity", "bus_station"),
    ("amenity", "ferry_terminal"),
    ("building", "train_station"),
    ("railway", "tram_stop"),
)
_NAME_KEY = re.compile(r"((alt|short|official|loc|int|uic)_)?name(:[a-z]{2,3}(-\w+)?)?")
# People add these words to a name, or leave them out.
_FILLERS = {"station", "railway", "train", "bahnhof", "bf", "gare", "estacao", "estacion", "stazione", "de", "the"}
_ONE_STATION_M = 300
_LISTED = 6


class Station(NamedTuple):
    kind: int  # an index into _KINDS
    name: str
    point: Point
    other_names: tuple[str, ...]

    def __str__(self) -> str:
        return f'"{self.name}" ({self.point.lat:.5f},{self.point.lon:.5f})'


def find_station(map: Path, name: str) -> Point:
    """Case, accents and punctuation do not matter, and a part of the name will do if it fits only one station."""
    stations = sorted(_stations(map))
    if not stations:
        raise InputError(f"{map}: the map names no station; give the hub as LAT,LON")
    fits = [_fit(name, station) for station in stations]
    if not any(fits):
        raise InputError(f'{map}: no station is called "{name}"; {_suggestions(name, stations)}')
    best = max(fits)
    found = _distinct([station for station, fit in zip(stations, fits, strict=True) if fit == best])
    found = [station for station in found if max(station.kind, 1) == max(found[0].kind, 1)]  # rail before bus
    if len(found) > 1:
        raise InputError(f'{map}: "{name}" fits several stations; give a fuller name or LAT,LON: {_listed(found)}')
    # "Krems" is more like the name of the bus stop in front than that of the railway station, which is meant.
    return next(
        station.point
        for station, fit in zip(stations, fits, strict=True)
        if fit and metres_between(station.point, found[0].point) <= _ONE_STATION_M
    )


def _stations(path: Path) -> list[Station]:
    with open_map(path) as file:
        nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(osmium.filter.TagFilter(*_KINDS))
        places = [(dict(node.tags), [Point(node.lat, node.lon)]) for node in nodes if node.location.valid()]
        ways = LocatedWays(file, osmium.filter.TagFilter(*_KINDS))
        places += [(dict(way.tags), [point for _, point in ways.nodes_of(way) if point]) for way in ways]
    stations = []
    for tags, points in places:
        names = [name for key in sorted(tags, key=len) if _NAME_KEY.fullmatch(key) for name in tags[key].split(";")]
        if names and points:
            kind = next(index for index, (key, value) in enumerate(_KINDS) if tags.get(key) == value)
            middle = Point(*(round(fmean(axis), 7) for axis in zip(*points, strict=True)))
            stations.append(Station(kind, names[0], middle, tuple(names[1:])))
    return stations


def _spellings(station: Station) -> list[list[str]]:
    return [words for name in (station.name, *station.other_names) for words in spellings_of(name)]


def _fit(name: str, station: Station) -> int:
    """3 for its very name, 2 but for words such as "station", 1 for a part of it, or 0."""
    asked = plain_words(name)
    core = [word for word in asked if word not in _FILLERS]
    spellings = _spellings(station)
    if asked and any("".join(asked) == "".join(words) for words in spellings):
        return 3
    if core and any(set(core) == set(words) - _FILLERS for words in spellings):
        return 2
    return int(bool(core) and any(_abridges(core, words) for words in spellings))


def _abridges(asked: list[str], words: list[str]) -> bool:
    """Every word is there, in full or by its initial: "Krems an der Donau" fits "Krems a.d. Donau"."""
    initials = {word for word in words if len(word) == 1 and word.isalpha()}
    return not set(asked).isdisjoint(set(words) - initials) and all(
        word in words or word[0] in initials for word in asked
    )


def _distinct(stations: list[Station]) -> list[Station]:
    """A station is often in the map several times: as a point, a building, and the bus stop in front."""
    kept: list[Station] = []
    for station in stations:
        if all(metres_between(station.point, other.point) > _ONE_STATION_M for other in kept):
            kept.append(station)
    return kept


def _suggestions(name: str, stations: list[Station]) -> str:
    asked = " ".join(plain_words(name))[:200]

    def likeness(station: Station) -> float:
        texts = [text for words in _spellings(station) for text in (" ".join(words), *words)]
        return max((difflib.SequenceMatcher(None, asked, text).ratio() for text in texts), default=0)

    close = sorted((station for station in stations if likeness(station) >= 0.7), key=likeness, reverse=True)
    return f"did you mean {_listed(_distinct(close))}?" if close else f"the map has {_listed(_distinct(stations))}"


def _listed(stations: list[Station]) -> str:
    more = f" and {len(stations) - _LISTED} more" if len(stations) > _LISTED else ""
    return ", ".join(str(station) for station in stations[:_LISTED]) + more
