"""A small file beside an SQLite database that says it was in use, so that its loss cannot pass for a new zone."""

import json
import time
from pathlib import Path
from typing import NamedTuple

from firstmile.access.credentials import write_private


class LastSeen(NamedTuple):
    at: float = 0
    log_end: int = 0
    route_version: int = 0  # the highest that was published


def witness_of(database: Path) -> Path:
    return database.with_name(f"{database.stem}-last-seen.json")


def last_seen(database: Path) -> LastSeen | None:
    try:
        return LastSeen(**json.loads(witness_of(database).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def note_use(database: Path, log_end: int, route_version: int) -> None:
    write_private(witness_of(database), json.dumps(LastSeen(time.time(), log_end, route_version)._asdict()) + "\n")
