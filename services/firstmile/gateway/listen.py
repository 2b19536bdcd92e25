"""Showing what the gateway makes of each message, beside a running gateway or without one."""

import asyncio
import json
import secrets
from collections.abc import Callable
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from firstmile.access.links import Role
from firstmile.dispatch.reports import DriverEvent, Fix
from firstmile.gateway.intake import MessageIntake, Report
from firstmile.gateway.skipped import Skipped
from firstmile.mqtt.accounts import service_login
from firstmile.mqtt.link import Message, MqttLink
from firstmile.processes.clock import Clock
from firstmile.processes.lifecycle import run_together
from firstmile.processes.logs import printable
from firstmile.settings.schema import Settings

_SHOWN_BYTES = 300


async def listen(settings: Settings, count: int | None, show: Callable[[str], None]) -> None:
    """Call `show` with a line for each of `count` messages. It has a session of its own, and takes nothing away."""
    intake, clock = MessageIntake(settings), Clock(**dict(settings.clock))
    enough = asyncio.Event()
    shown = 0

    def receive(message: Message) -> None:
        nonlocal shown
        if not enough.is_set():
            show(explain(intake, message.topic, message.payload, message.retained, clock.now()))
            shown += 1
        if shown == count:
            enough.set()

    topics = dict.fromkeys(intake.subscriptions(), 0)
    link = MqttLink(service_login(settings, Role.GATEWAY), f"firstmile-{secrets.token_hex(6)}", topics, receive)
    await run_together(link.run(), enough.wait())


def explain(intake: MessageIntake, topic: str, payload: bytes, retained: bool, now: float) -> str:
    sample = payload[:_SHOWN_BYTES].decode(errors="replace")
    try:
        report = intake.read(topic, payload, retained, now)
    except Skipped as skipped:
        return printable(f"{topic}  skipped ({skipped.reason}): {skipped}  <- {sample}")
    if report is None:
        return printable(f"{topic}  nothing yet: part of a fix, an old status, or another gateway's  <- {sample}")
    return printable(f"{topic}  {_describe(report)}")


def _describe(report: Report) -> str:
    fields: dict[str, Any] = {}
    for name, value in asdict(report).items():
        if name == "point":
            fields |= value._asdict()
        elif name == "time":
            fields[name] = datetime.fromtimestamp(value, UTC).isoformat(timespec="seconds").replace("+00:00", "Z")
        elif value is not None and value != "":
            fields[name] = value.name if name == "type" else value
    kind = "fix" if isinstance(report, Fix) else "event" if isinstance(report, DriverEvent) else "status"
    return f"{kind} {json.dumps(fields, ensure_ascii=False)}"
