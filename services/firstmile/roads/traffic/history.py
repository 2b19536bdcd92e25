"""Speeds learned from files of past traces, kept in a file that the scheduler reads."""

from collections.abc import Iterable
from pathlib import Path

from firstmile.errors import InputError
from firstmile.files.cache import draft_of
from firstmile.files.traces import Trace
from firstmile.roads.traffic.matching import TimedPoint
from firstmile.roads.traffic.runs import RunCutter
from firstmile.roads.traffic.totals import SpeedTotals

HISTORY_FILE = "speeds.npz"  # in the zone's data folder


def runs_of(traces: Iterable[Trace]) -> list[list[TimedPoint]]:
    runs = []
    for trace in traces:
        cutter = RunCutter()
        runs += [run for run in (*map(cutter.add, trace.times, trace.points), cutter.stop()) if run]
    return runs


def read_history(path: Path) -> SpeedTotals:
    """Empty where there is no file yet."""
    try:
        return SpeedTotals.load(path.read_bytes())
    except FileNotFoundError:
        return SpeedTotals()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}; move it away to start afresh") from None


def write_history(path: Path, totals: SpeedTotals) -> None:
    """In one step, so that a running scheduler never reads half of it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft_of(path) as draft:
            draft.write_bytes(totals.dump())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
