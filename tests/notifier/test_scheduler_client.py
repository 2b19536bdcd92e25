import asyncio
import socket

import pytest

from firstmile.notifier.scheduler_client import SchedulerClient
from firstmile.rpc.client import open_channel


def test_giving_up_a_frozen_scheduler_fails_a_waiting_page_and_does_not_cancel_its_watcher():
    async def scenario(port):
        async with open_channel(f"127.0.0.1:{port}") as channel:
            page = asyncio.create_task(SchedulerClient(channel, None).page(0))
            connection, _ = await asyncio.to_thread(frozen.accept)
        with connection, pytest.raises(TimeoutError):
            await page

    with socket.create_server(("127.0.0.1", 0)) as frozen:
        asyncio.run(scenario(frozen.getsockname()[1]))
