"""What the fleet has shown about the roads, in a form that belongs to no one map. This is what is stored."""

import io
import zipfile
import zlib
from dataclasses import dataclass, field
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from firstmile.roads.traffic.cells import Keys

Pairs = NDArray[np.float64]  # the last axis is (seconds taken, seconds expected)

# The period of each hour of a working day and then of a weekend day: night, morning peak, midday, evening peak,
# evening, weekend.
PERIOD_OF_HOUR = np.array([0] * 7 + [1] * 3 + [2] * 6 + [3] * 4 + [4] * 3 + [0] + [0] * 9 + [5] * 12 + [4] * 3)
PERIODS = 6

_FORMAT = 1
# Beyond so many expected seconds the oldest evidence fades, so that a road that has changed is learned anew.
_MEMORY_S = {"by_place": 600.0, "by_hour": 100_000.0, "detours": 100_000.0}


def hour_of(time: float, timezone: tzinfo) -> int:
    local = datetime.fromtimestamp(time, timezone)
    return local.hour + 24 * (local.weekday() >= 5)


@dataclass(frozen=True)
class SpeedTotals:
    keys: Keys = field(default_factory=lambda: np.zeros(0, np.int64))  # of places, in rising order
    by_place: Pairs = field(default_factory=lambda: np.zeros((0, PERIODS, 2)))  # against the default speeds
    by_hour: Pairs = field(default_factory=lambda: np.zeros((len(PERIOD_OF_HOUR), 2)))  # likewise
    detours: Pairs = field(default_factory=lambda: np.zeros(2))  # the paths driven against the quickest ones

    def at(self, keys: Keys) -> Pairs:
        """`by_place` for these places, with zeros for those never seen."""
        pairs = np.zeros((len(keys), PERIODS, 2))
        _, asked, known = np.intersect1d(keys, self.keys, assume_unique=True, return_indices=True)
        pairs[asked] = self.by_place[known]
        return pairs

    def then(self, newer: "SpeedTotals") -> "SpeedTotals":
        """Both together. Where that is more than is remembered, this one gives way."""
        keys = np.union1d(self.keys, newer.keys)
        return SpeedTotals(
            keys,
            _together(self.at(keys), newer.at(keys), _MEMORY_S["by_place"]),
            _together(self.by_hour, newer.by_hour, _MEMORY_S["by_hour"]),
            _together(self.detours, newer.detours, _MEMORY_S["detours"]),
        )

    def dump(self) -> bytes:
        buffer = io.BytesIO()
        by_place = self.by_place.astype(np.float32)
        np.savez_compressed(
            buffer, format=_FORMAT, keys=self.keys, by_place=by_place, by_hour=self.by_hour, detours=self.detours
        )
        return buffer.getvalue()

    @classmethod
    def load(cls, data: bytes) -> "SpeedTotals":
        """Raises ValueError, with the cause."""
        try:
            with np.lib.npyio.NpzFile(io.BytesIO(data)) as saved:
                if saved["format"] != _FORMAT:
                    raise ValueError("it was written by a newer release")
                keys, tables = saved["keys"], [saved[name].astype(float) for name in _MEMORY_S]
        except (OSError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError("it is damaged, or holds no learned speeds") from error
        shapes = [(len(keys), PERIODS, 2), (len(PERIOD_OF_HOUR), 2), (2,)]
        if [table.shape for table in tables] != shapes or not all(np.isfinite(table).all() for table in tables):
            raise ValueError("it is damaged")
        return cls(keys, *tables)


def _together(older: Pairs, newer: Pairs, memory_s: float) -> Pairs:
    newer = newer * _share(memory_s, newer)
    return newer + older * _share(memory_s - newer[..., 1:], older)


def _share(room_s: float | Pairs, pairs: Pairs) -> Pairs:
    return np.clip(room_s / np.maximum(pairs[..., 1:], 1e-9), 0, 1)
