"""Numbers and places as people write them. What cannot be read raises `ValueError` with the cause."""

import re
import unicodedata

from firstmile.geo import Point

_DECIMAL = re.compile(r"[-+]?(?:\d{1,20}(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,2})?")
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_YES = {"yes", "y", "true", "t", "1", "1.0", "x", "on", "ja", "wahr", "oui", "vrai", "si", "sí", "sim", "\u2713"}
_NO = {"no", "n", "false", "f", "0", "0.0", "off", "nein", "falsch", "non", "faux", "não"}


def _plain(text: str) -> str:
    """Without typographic signs, full-width digits, or the apostrophe that marks text in a spreadsheet."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("\xba", "\xb0").replace("\u2033", '"'))
        text = text.translate({0x2212: "-", 0x2013: "-", 0x2032: "'", 0x2019: "'", 0x201D: '"'})
    return text.strip().removeprefix("'")


def parse_name(text: str) -> str:
    """On one line, and equal to another that looks the same."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def parse_number(text: str, unit: str = "") -> float:
    """With a decimal point or comma. "1,200" is refused, since it is 1.2 in half the world."""
    plain = re.sub(r"(?<=\d)[ '](?=\d{3}\b)", "", _plain(text).lower().removesuffix(unit).strip())
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", plain):
        raise ValueError(f"{text!r} could be a fraction or thousands; write it without a separator or with 2 decimals")
    if not _DECIMAL.fullmatch(plain):
        raise ValueError(f"{text!r} is not a number")
    return float(plain.replace(",", "."))


def parse_count(text: str, least: int = 1) -> int:
    number = parse_number(text)
    if number < least or not number.is_integer():
        raise ValueError(f"{text!r} is not a whole number of at least {least}")
    return int(number)


def parse_truth(text: str) -> bool:
    if (word := _plain(text).lower()) not in _YES | _NO:
        raise ValueError(f"{text!r} is neither yes nor no")
    return word in _YES


def parse_how_many(text: str) -> int:
    """Zero or more, in a column that people also fill with yes and no."""
    return int(parse_truth(text)) if _plain(text).lower() in _YES | _NO else parse_count(text, least=0)


def parse_degrees(text: str, axis: str) -> float:
    """A "latitude" or "longitude": signed, or with a hemisphere, in degrees or with minutes and seconds."""
    plain = _plain(text)
    degrees = float(plain.replace(",", ".")) if _DECIMAL.fullmatch(plain) else _sexagesimal(plain.upper(), axis)
    if degrees is None:
        raise ValueError(f"{text!r} is not a {axis}")
    if abs(degrees) > (limit := 90 if axis == "latitude" else 180):
        swapped = "; are latitude and longitude swapped?" if abs(degrees) <= 180 else ""
        raise ValueError(f"{text!r} is not a {axis} between -{limit} and {limit}{swapped}")
    return degrees


def _sexagesimal(text: str, axis: str) -> float | None:
    side, part = f"[{_HEMISPHERES[axis]}]", r"(\d+(?:[.,]\d+)?)"
    found = re.fullmatch(rf"(-|{side})? ?{part} ?(?:\xb0 ?(?:{part} ?' ?(?:{part} ?(?:\"|''))?)?)? ?({side})?", text)
    if not found or (found[1] and found[5]):
        return None
    degrees, minutes, seconds = (float((found[group] or "0").replace(",", ".")) for group in (2, 3, 4))
    if max(minutes, seconds) >= 60:
        return None
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if (found[1] or found[5]) in ("-", "S", "W") else 1)


def parse_point(text: str) -> Point:
    """LAT,LON as copied from a web map."""
    plain = _plain(text).strip("()[] ")
    for separator in (";", r",\s+", ",", r"\s+"):
        if len(parts := re.split(separator, plain)) == 2:
            return Point(parse_degrees(parts[0], "latitude"), parse_degrees(parts[1], "longitude"))
    raise ValueError(f"{text!r} is not a place; write LAT,LON such as 48.40894,15.60488")
