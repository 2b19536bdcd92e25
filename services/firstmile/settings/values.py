"""The kinds of value that settings hold, and how each may be written."""

import re
from datetime import date, time
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, PlainValidator

from firstmile.dispatch.calendar import Period
from firstmile.errors import did_you_mean
from firstmile.files.times import parse_weekdays
from firstmile.files.values import parse_point
from firstmile.geo import Point
from firstmile.processes.address import Address
from firstmile.settings.sources import beside_the_file

_HOW_HOURS = 'write them as "05:30-23:00", or by weekday as { "Mon-Fri" = "05:30-23:00", "Sat Sun" = "08:00-20:00" }'


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, hide_input_in_errors=True
    )


def _address(text: str) -> str:
    return str(Address.parse(text.strip()))


def _listed(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


def _point(value: Any) -> Point:
    if isinstance(value, dict) and set(value) == {"lat", "lon"}:
        value = value["lat"], value["lon"]
    return parse_point(",".join(map(str, value)) if isinstance(value, list | tuple) else str(value))


def _identifier(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,62}", name):
        raise ValueError("use up to 63 letters, digits, '-' and '_', starting with a letter or digit")
    return name


def _timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = did_you_mean(name, sorted(available_timezones())) or '; use a name such as "Europe/Vienna"'
        raise ValueError(f"unknown time zone {name!r}{hint}") from None
    return name


def periods_of(hours: str | dict[str, str]) -> tuple[Period, ...]:
    """Of "05:30-23:00", of "06:00-09:00, 16:00-19:00", or of a table from weekdays to such text."""
    by_days = {"daily": hours} if isinstance(hours, str) else hours
    return tuple(
        Period(*_span(part), parse_weekdays(days)) for days, spans in by_days.items() for part in spans.split(",")
    )


def _span(text: str) -> tuple[time, time]:
    clock = r"([01]?\d|2[0-3]|24(?=[:.]00))[:.]([0-5]\d)"
    if not (found := re.fullmatch(rf"{clock}\s*[-\u2013]\s*{clock}", text.strip())):
        raise ValueError(_HOW_HOURS)
    return time(int(found[1]) % 24, int(found[2])), time(int(found[3]) % 24, int(found[4]))


def _hours(value: Any) -> str | dict[str, str]:
    def text(spans: Any) -> str:
        return ",".join(map(str, spans)) if isinstance(spans, list) else str(spans)

    hours = {days: text(spans) for days, spans in value.items()} if isinstance(value, dict) else text(value)
    if not periods_of(hours):
        raise ValueError(_HOW_HOURS)
    return hours


HostPort = Annotated[str, AfterValidator(_address)]
HostPorts = Annotated[tuple[HostPort, ...], BeforeValidator(_listed)]
LatLon = Annotated[Point, BeforeValidator(_point)]
FilePath = Annotated[Path, AfterValidator(beside_the_file)]
FilePaths = Annotated[
    tuple[FilePath, ...], BeforeValidator(lambda value: [value] if isinstance(value, str | Path) else value)
]
Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Identifier = Annotated[str, AfterValidator(_identifier)]
TimeZone = Annotated[str, AfterValidator(_timezone)]
Hours = Annotated[str | dict[str, str], PlainValidator(_hours)]
Dates = Annotated[tuple[date, ...], BeforeValidator(_listed)]
