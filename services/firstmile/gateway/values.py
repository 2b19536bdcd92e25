"""Values as vehicles send them. What cannot be read raises `Skipped`."""

import codecs
import math
import re
from datetime import UTC, datetime
from typing import Any

from pydantic_core import from_json

from firstmile.gateway.skipped import Skipped, SkipReason

LARGEST_PAYLOAD_BYTES = 64 * 1024
_YEAR_5138 = 1e11  # in seconds; as milliseconds it is 1973
_NOTHING = ("", "null", "none", "unknown", "unavailable", "n/a")
_DECIMAL = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)


def decode(payload: bytes, or_text: bool = False) -> Any:
    """JSON, which the parser refuses beyond 200 levels deep. With `or_text`, anything else comes back as text."""
    if len(payload) > LARGEST_PAYLOAD_BYTES:
        raise Skipped(SkipReason.TOO_LARGE, f"{len(payload)} bytes is over the limit of {LARGEST_PAYLOAD_BYTES}")
    if payload.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # a file from PowerShell, sent as it is
        payload = payload.decode("utf-16", errors="replace").encode()
    payload = payload.removeprefix(codecs.BOM_UTF8).rstrip(b"\0")  # C programs often send their terminator
    try:
        return from_json(payload, cache_strings="keys")
    except ValueError as error:
        if or_text:
            return payload.decode(errors="replace").strip()
        raise Skipped(SkipReason.NOT_JSON, f"not JSON: {error}") from None


def decode_object(payload: bytes) -> dict[str, Any]:
    document = decode(payload)
    if not isinstance(document, dict):
        raise Skipped(SkipReason.NOT_JSON, "not a JSON object")
    return document


def number(value: Any, name: str) -> float | None:
    """None where the sender says that it does not know."""
    if type(value) is float:
        if math.isfinite(value):
            return value
    elif type(value) is int:
        if abs(value) < 1e300:
            return float(value)
    elif is_nothing(value):
        return None
    elif isinstance(value, str) and _DECIMAL.fullmatch(text := value.strip().removesuffix("%").rstrip()):
        return number(float(text.replace(",", ".")), name)
    raise bad_field(name, value, "a number")


def amount(value: Any, name: str, most: float) -> float | None:
    """From zero to `most`. Devices write -1 for what they do not know."""
    found = number(value, name)
    if found is None or found == -1:
        return None
    if not 0 <= found <= most:
        raise bad_field(name, value, f"between 0 and {most:.0f}")
    return found


def moment(value: Any, name: str) -> float | None:
    """Epoch seconds, from ISO 8601 (UTC unless it says otherwise) or an epoch time in seconds or a finer unit."""
    try:
        if isinstance(value, str) and ":" in value:
            stamp = datetime.fromisoformat(value.strip().upper())
            seconds: float | None = (stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)).timestamp()
        elif (seconds := number(value, name)) is not None and seconds >= _YEAR_5138:
            seconds = next((seconds / unit for unit in (1e3, 1e6, 1e9) if seconds < _YEAR_5138 * unit), math.inf)
    except (ValueError, OverflowError, Skipped):
        raise bad_field(name, value, "a time") from None
    return seconds if seconds is None else min(max(seconds, 0), _YEAR_5138)  # a wrong clock is no reason to skip


def is_nothing(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.strip().lower() in _NOTHING)


def bad_field(name: str, value: Any, wanted: str) -> Skipped:
    shown = "a list or an object" if isinstance(value, list | dict) else f"{value!r:.60}"
    return Skipped(SkipReason.BAD_FIELD, f"{name} is not {wanted}: {shown}")
