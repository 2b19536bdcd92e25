"""What the commands share: finding the zone, calling it, and printing its answers."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from zoneinfo import ZoneInfo

import typer

from firstmile.errors import InputError, RunError

if TYPE_CHECKING:
    from google.protobuf.message import Message
    from google.protobuf.timestamp_pb2 import Timestamp

    from firstmile.client import Client
    from firstmile.settings.schema import Settings

Config = Annotated[
    Path | None, typer.Option("--config", help="The zone's settings. Default: firstmile.toml here, or else the demo's.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

USUAL_CONFIG = Path("firstmile.toml")
_TIMEOUT_S = 5  # someone is waiting at a terminal


def usual_settings(config: Path | None) -> "Settings":
    """Without `config`, those of firstmile.toml here, or else the defaults."""
    from firstmile.settings.schema import load_settings

    return load_settings(config or (USUAL_CONFIG if USUAL_CONFIG.exists() else None))


@contextmanager
def connected(config: Path | None) -> Iterator["Client"]:
    from grpc import StatusCode

    from firstmile.client import ApiError, Client

    try:
        with Client.from_config(usual_settings(config), timeout_s=_TIMEOUT_S) as client:
            yield client
    except ApiError as error:
        if error.code in (StatusCode.UNAVAILABLE, StatusCode.DEADLINE_EXCEEDED):
            raise RunError(f"the zone does not answer; is `firstmile up` running? ({error.details})") from None
        if error.code in (StatusCode.UNAUTHENTICATED, StatusCode.PERMISSION_DENIED):
            raise InputError(f"{error.details}; give the running zone's settings with --config") from None
        ours = (StatusCode.INTERNAL, StatusCode.UNKNOWN, StatusCode.RESOURCE_EXHAUSTED, StatusCode.CANCELLED)
        raise (RunError if error.code in ours else InputError)(error.details) from None


def print_json(answer: "Message | dict[str, Iterable[Message]]") -> None:
    from google.protobuf.json_format import MessageToDict

    def plain(message: "Message") -> dict[str, Any]:
        return MessageToDict(message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)

    value = (
        {name: [*map(plain, items)] for name, items in answer.items()} if isinstance(answer, dict) else plain(answer)
    )
    print(json.dumps(value), flush=True)


def print_table(rows: Sequence[Sequence[object]]) -> None:
    from firstmile.processes.logs import printable

    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip(), flush=True)


def time_of_day(stamp: "Timestamp", zone: ZoneInfo) -> str:
    return f"{stamp.ToDatetime(UTC).astimezone(zone):%H:%M:%S}"


def in_words(enum_name: str) -> str:
    return enum_name.lower().replace("_", " ")
