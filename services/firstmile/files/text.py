"""Bytes, text and JSON from a file, whatever its packing and encoding."""

import bz2
import codecs
import gzip
import io
import json
import re
import zlib
from pathlib import Path
from typing import Any

from firstmile.errors import InputError

MAX_BYTES = 512 * 2**20
MAX_NESTING = 64

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ACCENTED = "\xc0-\xd6\xd8-\xf6\xf8-\xff\u0152\u0153\u0160\u0161\u017d\u017e"
_SIGNS = "\xa0\xa7\xa9\xaa\xab\xb0\xb7\xba\xbb\u2013\u2014\u2018\u2019\u201c\u201d\u201e\u2026\u20ac"
_NOT_WESTERN = re.compile(
    rf"[^\0-\x7f{_ACCENTED}{_SIGNS}]|[^\0-\x7f]{{4}}|\b[{_ACCENTED}]{{3}}\b|[{_ACCENTED}][\xa7-\xaa\xb0-\xba]"
)


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """The file's contents, unpacked if they are gzip or bzip2. The limit holds before and after unpacking."""
    try:
        with path.open("rb") as file:
            data = _read_limited(file, max_bytes)
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None
    try:
        if len(data) <= max_bytes and data.startswith(b"\x1f\x8b"):
            data = _read_limited(gzip.GzipFile(fileobj=io.BytesIO(data)), max_bytes)
        elif len(data) <= max_bytes and re.match(rb"BZh\d1AY&SY", data):
            data = _read_limited(bz2.BZ2File(io.BytesIO(data)), max_bytes)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: the compressed file is truncated or damaged") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB")
    return data


def _read_limited(file: io.BufferedIOBase, max_bytes: int) -> bytes:
    """At most a little more than the limit. One large `read` would set aside that much memory for any file."""
    data = bytearray()
    while len(data) <= max_bytes and (chunk := file.read(2**20)):
        data += chunk
    return bytes(data)


def decode(data: bytes, path: Path) -> str:
    """Text with Unix line ends. Bytes that are not UTF-8 stay as lone surrogates, for `is_undecoded` to find."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_encoding(data)
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        raise InputError(f"{path}: not a text file, or truncated {encoding.upper()}") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def _unmarked_encoding(data: bytes) -> str:
    """In UTF-16, every other byte of digits and punctuation is zero."""
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else "utf-8"


def is_undecoded(text: str) -> bool:
    return not text.isascii() and re.search("[\udc80-\udcff]", text) is not None


def from_code_page(text: str) -> str | None:
    """Undecoded text as Windows-1252, or None where it does not look Western European.

    A file does not say which code page it is in. Western words have an accent here and there; Cyrillic, Greek or
    Asian ones read this way come out as runs of accents and symbols.
    """
    try:
        western = text.encode("utf-8", "surrogateescape").decode("cp1252")
    except UnicodeError:
        return None
    return None if _NOT_WESTERN.search(western) else western


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    text = decode(read_bytes(path, max_bytes), path)
    if not is_undecoded(text):
        return text
    if (western := from_code_page(text)) is None:
        line = next(number for number, line in enumerate(text.split("\n"), 1) if is_undecoded(line))
        raise InputError(f"{path}: line {line} is in a code page that cannot be told for sure; save the file as UTF-8")
    return western


def read_json(path: Path, max_bytes: int = MAX_BYTES) -> Any:
    """Strict JSON: NaN, and a key with two values, are errors."""
    text = read_text(path, max_bytes)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    try:
        value = json.loads(text, parse_constant=_refuse_constant, object_pairs_hook=_without_repeats)
        _check_nesting(value)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: nested deeper than the limit of {MAX_NESTING}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return value


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number that JSON allows")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if members.setdefault(key, value) != value:
            raise ValueError(f"the key {key!r} is given twice")
    return members


def _check_nesting(value: Any) -> None:
    level = [value]
    for _ in range(MAX_NESTING + 1):
        groups = [item.values() if type(item) is dict else item for item in level if type(item) in (dict, list)]
        if not groups:
            return
        # The rows of a large matrix are passed over at C speed.
        level = [item for group in groups if not {dict, list}.isdisjoint(map(type, group)) for item in group]
    raise RecursionError
