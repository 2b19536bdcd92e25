"""Mosquitto's password file and access list."""

import base64
import hashlib
import secrets
from collections.abc import Sequence
from pathlib import Path

from firstmile.access.credentials import write_private
from firstmile.mqtt.accounts import Account

_ROUNDS = 101  # Mosquitto's own; the passwords are random, so more would add nothing


def write_mosquitto_files(accounts: Sequence[Account], folder: Path) -> None:
    """Mosquitto reads them at its start and on SIGHUP, when it also drops the clients that are no longer listed."""
    write_private(folder / "mosquitto.acl", "".join(map(_rights, accounts)))
    write_private(folder / "mosquitto.passwd", "".join(f"{a.username}:{_hash(a.password)}\n" for a in accounts))


def _rights(account: Account) -> str:
    lines = [
        f"user {account.username}",
        *(f"topic write {topic}" for topic in account.writes),
        *(f"topic read {topic}" for topic in account.reads),
    ]
    return "\n".join(lines) + "\n\n"


def _hash(password: str) -> str:
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ROUNDS)
    return f"$7${_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"
