"""What a leader does by the clock: let time pass in the zone, save what changes quietly, and forget what is old."""

import asyncio
import time
from pathlib import Path
from typing import NoReturn

from firstmile.dispatch.experience import Experience
from firstmile.scheduler.pace import paced
from firstmile.scheduler.store.reader import Reader
from firstmile.scheduler.store.records import Form
from firstmile.scheduler.store.retention import Retention
from firstmile.scheduler.term import Term

_EXPERIENCE = Form(Experience)
_SAVE_S = 5.0
_FORGET_S = 10.0


async def tick(term: Term) -> NoReturn:
    period_s = min(1, max(0.1, 5 / term.clock.speed))
    while True:
        with term.changing() as now:
            term.zone.tick(now, term.listening_gateways())
        term.metrics.measure(term.zone, term.bulletin.log_end)
        await asyncio.sleep(period_s)


async def save_regularly(term: Term) -> NoReturn:
    """Positions, ranges and experience are worth keeping, but not a write for each fix."""
    while True:
        await asyncio.sleep(_SAVE_S)
        async for vehicle in paced(list(term.zone.vehicles.values())):
            term.journal.draft().batch.add(vehicles=[vehicle])
        term.journal.draft().batch.notes["experience"] = _EXPERIENCE.dump(term.zone.experience).encode()


def saved_experience(reader: Reader) -> Experience | None:
    note = reader.note("experience")
    return None if note is None else _EXPERIENCE.load(note)


async def forget(term: Term, keep: Retention, rejected_folder: Path) -> NoReturn:
    while True:
        term.bulletin.forget_before(term.clock.now() - keep.coordinates_s)
        while await term.store.call(lambda store: store.forget_some(term.clock.now(), keep)):
            await asyncio.sleep(0.05)
        _delete_files(rejected_folder, older_than=time.time() - keep.coordinates_s)
        await asyncio.sleep(max(0.5, _FORGET_S / term.clock.speed))


def _delete_files(folder: Path, older_than: float) -> None:
    """Rejected snapshots hold coordinates too."""
    for file in folder.glob("*.json*"):
        try:
            if file.stat().st_mtime < older_than:
                file.unlink()
        except OSError:
            continue  # the planner prunes the same folder
