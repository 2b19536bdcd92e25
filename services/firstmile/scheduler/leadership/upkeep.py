"""What a leader does by the clock: let time pass in the zone, save what changes quietly, and forget what is old."""

import asyncio
import time
from dataclasses import asdict
from pathlib import Path
from typing import NoReturn

from firstmile.dispatch.experience import Experience
from firstmile.scheduler.leadership.leader import Leader
from firstmile.scheduler.pace import paced
from firstmile.scheduler.store.reader import StoreReader
from firstmile.scheduler.store.records import RecordCodec
from firstmile.scheduler.store.retention import Retention

_EXPERIENCE = RecordCodec(Experience)
_HEAD_START_S = 0.002  # for the commit of the booking that left the work, which so holds nobody else's ETAs
_SAVE_S = 5.0
_FORGET_S = 10.0
_CHECKPOINT_S = 0.5


async def tick(leader: Leader) -> NoReturn:
    period_s = min(1, max(0.1, 5 / leader.clock.speed))
    while True:
        with leader.changing(recurring="tick") as now:
            leader.zone.tick(now, leader.listening_gateways())
        leader.metrics.measure(leader.zone, leader.committed.log_end, now)
        await asyncio.sleep(period_s)


async def work(leader: Leader) -> NoReturn:
    while True:
        await leader.work_is_due.wait()
        await asyncio.sleep(_HEAD_START_S)
        await leader.finish_work()
        leader.work_is_due.clear()


async def save_regularly(leader: Leader) -> NoReturn:
    """Positions, ranges, mileage and experience are worth keeping, but not a write for each fix."""
    while True:
        await asyncio.sleep(_SAVE_S)
        async for vehicle in paced(list(leader.zone.vehicles.values())):
            leader.committer.pending().batch.add(vehicles=[vehicle])
            if leader.committer.is_filling:
                await leader.committer.commit()
        leader.committer.pending().batch.notes["experience"] = _EXPERIENCE.dump(leader.zone.experience).encode()
        leader.count(asdict(leader.zone.drain_mileage()))


async def checkpoint(leader: Leader) -> NoReturn:
    while True:
        await asyncio.sleep(_CHECKPOINT_S)
        await leader.reader.call(StoreReader.checkpoint)


def saved_experience(reader: StoreReader) -> Experience | None:
    note = reader.note("experience")
    return None if note is None else _EXPERIENCE.load(note)


async def forget(leader: Leader, keep: Retention, rejected_folder: Path) -> NoReturn:
    while True:
        leader.committed.forget_before(leader.clock.now() - keep.coordinates_s)
        while await leader.store.call(lambda store: store.forget_some(leader.clock.now(), keep)):
            await asyncio.sleep(0.05)
        _delete_files(rejected_folder, older_than=time.time() - keep.coordinates_s)
        await asyncio.sleep(max(0.5, _FORGET_S / leader.clock.speed))


def _delete_files(folder: Path, older_than: float) -> None:
    """Rejected snapshots hold coordinates too."""
    for file in folder.glob("*.json*"):
        try:
            if file.stat().st_mtime < older_than:
                file.unlink()
        except OSError:
            continue  # the planner prunes the same folder
