"""gRPC channels, and staying connected to whichever scheduler leads."""

import asyncio
import itertools
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from pathlib import Path
from time import monotonic
from typing import Any, NoReturn

import grpc

from firstmile.access.checks import client_context
from firstmile.processes.lifecycle import Backoff

log = logging.getLogger(__name__)

# For both ends. A frozen or unreachable peer is given up within 8 s, in time to find the standby.
KEEPALIVE = (
    ("grpc.keepalive_time_ms", 3000),
    ("grpc.keepalive_timeout_ms", 5000),
    ("grpc.http2.ping_timeout_ms", 5000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.max_pings_without_data", 0),
)
_OPTIONS = (
    *KEEPALIVE,
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.min_reconnect_backoff_ms", 3000),  # despite its name, how long one attempt to connect may take
    ("grpc.use_local_subchannel_pool", 1),  # a new channel does not inherit an old one's backoff
    ("grpc.max_receive_message_length", 64 * 1024 * 1024),
    ("grpc.enable_http_proxy", 0),
)
_SETTLED_S = 2
_SILENCE_S = 5  # the scheduler's streams beat once a second


def open_channel(address: str, ca: Path | None = None) -> grpc.aio.Channel:
    if ca is None:
        return grpc.aio.insecure_channel(address, _OPTIONS)
    return grpc.aio.secure_channel(address, _trust(ca), _OPTIONS)


def open_sync_channel(address: str, ca: Path | None = None) -> grpc.Channel:
    if ca is None:
        return grpc.insecure_channel(address, _OPTIONS)
    return grpc.secure_channel(address, _trust(ca), _OPTIONS)


def bearer(token: str | None) -> tuple[tuple[str, str], ...]:
    """The metadata that a call carries."""
    return (("authorization", f"Bearer {token}"),) if token else ()


async def follow_leader(
    addresses: Sequence[str], ca: Path | None, session: Callable[[grpc.aio.Channel], Awaitable[None]]
) -> NoReturn:
    """Run `session` against each address in turn, for ever. A standby ends it at once with UNAVAILABLE."""
    backoff = Backoff(longest_s=1 / len(addresses))
    complaints: dict[str, str] = {}
    for address in itertools.cycle(addresses):
        started = monotonic()
        try:
            async with open_channel(address, ca) as channel:
                await session(channel)
            complaint = "it ended the stream"
        except grpc.aio.AioRpcError as error:
            complaint = f"{error.code().name}: {error.details()}"
        except TimeoutError:
            complaint = "it has fallen silent"
        if complaints.get(address) != complaint or monotonic() - started > _SETTLED_S:
            log.warning("no link to the scheduler at %s: %s", address, complaint)
            complaints[address] = complaint
        if monotonic() - started > _SETTLED_S:
            backoff.reset()
        await backoff.wait()
    raise AssertionError("there is at least one address")


async def read_until_silent(call: Any) -> AsyncIterator[Any]:
    """A stream's messages. Raises TimeoutError if they stop: a stuck process may still answer gRPC's own pings."""
    while True:
        async with asyncio.timeout(_SILENCE_S):
            message = await call.read()
        if message is grpc.aio.EOF:
            return
        yield message


def _trust(ca: Path) -> grpc.ChannelCredentials:
    client_context(ca)  # grpc would take a bad file, and fail every call
    return grpc.ssl_channel_credentials(ca.read_bytes())
