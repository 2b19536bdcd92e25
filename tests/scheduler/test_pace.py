"""Paced work lets a booking go first, and is not starved by bookings."""

import asyncio
from types import SimpleNamespace

import pytest

from firstmile.scheduler import pace


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(pace, "time", clock)
    monkeypatch.setattr(pace, "right_of_way", pace._RightOfWay())
    return clock


def test_work_stands_still_until_the_booking_is_answered(clock):
    async def run():
        with pace.right_of_way():
            work = asyncio.create_task(anext(pace.paced(["fix"])))
            assert (await asyncio.wait([work], timeout=0.01))[0] == set()
        clock.now += 0.002
        assert await work == "fix"

    asyncio.run(run())


def test_a_booking_that_hangs_and_a_flood_of_others_leave_work_half_the_time(clock):
    taken = []
    with pace.right_of_way():
        for _ in range(6000):
            clock.now += 0.0001
            with pace.right_of_way():
                taken.append(pace.right_of_way.is_taken)
    assert sum(taken) == pytest.approx(3000, rel=0.02)
