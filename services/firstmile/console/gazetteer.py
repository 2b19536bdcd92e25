"""Finding a place by what a caller says: the beginnings of its words, in any order, and with a slip or two."""

import difflib
import heapq
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum, auto
from typing import NamedTuple

from firstmile.geo import Point, metres_between
from firstmile.words import plain_words, spellings_of

_MOST_FOUND = 8
_MOST_WORDS = 12
_ALIKE = 0.75
_SHORT_FORM = 3  # letters: "w", "st" and "ave" stand for longer words, so matching one exactly is no merit
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)$")


class Kind(IntEnum):
    """Of equally good matches, the first is likelier to be meant."""

    HUB = auto()
    STOP = auto()
    STREET = auto()
    ADDRESS = auto()
    PLACE = auto()
    CORNER = auto()


class Entry(NamedTuple):
    kind: Kind
    name: str
    point: Point
    address: str = ""
    hub_id: str = ""


class Gazetteer:
    def __init__(self, entries: Sequence[Entry], centre: Point) -> None:
        self._entries, self.centre = entries, centre
        self._with_word: dict[str, set[int]] = defaultdict(set)
        self._lengths = []
        for number, entry in enumerate(entries):
            spellings = spellings_of(f"{entry.name} {entry.address}")
            self._lengths.append(len(spellings[0]))
            for word in (word for words in spellings for word in words):
                self._with_word[word].add(number)
                self._with_word[_ORDINAL.sub("", word)].add(number)
        self._words = sorted(self._with_word)

    def find(self, text: str) -> tuple[list[Entry], bool]:
        """The best matches, and whether they hold all that was asked for."""
        asked = plain_words(text)[:_MOST_WORDS]
        if found := self._matching(asked):
            return found, True
        mended = [word if self._beginning(word) else self._likest(word) for word in asked]
        joined = [[*asked[:n], asked[n] + asked[n + 1], *asked[n + 2 :]] for n in range(len(asked) - 1)]
        without_numbers = [word for word in mended if not word[0].isdigit()]  # many maps lack house numbers
        without_the_first = mended[1:] if mended and mended[0][0].isdigit() else []
        tries = (*joined, mended, without_the_first, without_numbers)
        return next(filter(None, map(self._matching, tries)), []), False

    def _matching(self, asked: list[str]) -> list[Entry]:
        if not asked:
            return []
        whole = [self._with_word.get(word, set()) for word in asked if word[0].isdigit() or len(word) > _SHORT_FORM]

        def rank(number: int) -> tuple[int, bool, int, int, float]:
            entry, exact = self._entries[number], sum(number in each for each in whole)
            distance_m = metres_between(self.centre, entry.point)
            return -exact, entry.kind > Kind.STOP, self._lengths[number], entry.kind, distance_m

        numbers = set.intersection(*map(self._beginning, asked))
        return [self._entries[number] for number in heapq.nsmallest(_MOST_FOUND, numbers, key=rank)]

    def _beginning(self, start: str) -> set[int]:
        words = self._words[bisect_left(self._words, start) : bisect_left(self._words, start + "\U0010ffff")]
        return set().union(*(self._with_word[word] for word in words))

    def _likest(self, word: str) -> str:
        close = [] if word[0].isdigit() else difflib.get_close_matches(word, self._words, 1, _ALIKE)
        return close[0] if close else word
