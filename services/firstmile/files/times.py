"""Dates and times as people write them. A column is read as a whole, since one row can explain another."""

import logging
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import partial
from typing import NamedTuple

from firstmile.files.table import Column, Row

log = logging.getLogger(__name__)

UNDATED = date(2001, 1, 1)  # a Monday, for times of day that come without a date

_HOW = "write it as 2024-03-25 08:30:00"
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPELLS = {"daily": "mo-su", "all": "mo-su", "weekday": "mo-fr", "weekdays": "mo-fr", "m-f": "mo-fr"}
_SPELLS |= {"weekend": "sa-su", "weekends": "sa-su", "weds": "we"}
_OFFSET_HOURS = {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "cet": 1, "cest": 2}
_ISO = re.compile(r"\d{4}-?\d\d-?\d\d[T ]\d\d(:|\d\d)")
_CLOCK = re.compile(
    r"(?:^|t|[ ,_]+(?:at )?)(?P<hour>\d\d?)(?P<mark>[:.h])(?P<minute>\d\d)(?:(?P=mark)(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)? ?(?P<utc>z|utc|gmt)?"
    rf" ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)? ?(?P<zone>utc|{'|'.join(_OFFSET_HOURS)})?"
    r"(?: (?P<year>\d{4}))?(?: ?[(\[][^)\]]*[)\]])?$"
)


class _Reading(NamedTuple):
    """What a cell says if days come first, and if months do. None where that would be no date."""

    day_first: datetime | None
    month_first: datetime | None


def time_columns(*prefixes: str) -> tuple[Column, Column]:
    """The column "time", and the column "date" that a time of day may need."""
    words = ("time", "datetime", "timestamp", "at", "ts", "epoch", "time_ms", "timestamp_ms", "zeit", "hora", "heure")
    times = [f"{prefix}_{word}" for prefix in prefixes for word in words[:4]] + [w for w in words if w != "at"]
    times += [f"{name}_utc" for name in times]
    dates = [f"{prefix}_date" for prefix in prefixes] + ["date", "service_date", "datum", "fecha"]
    return Column(("time", *times, *dates)), Column(("date", *dates), required=False)


def read_times(rows: Sequence[Row], column: str, zone: tzinfo, dates_matter: bool = True) -> list[float]:
    """Epoch seconds. A time of day takes its date from the column "date". Without an offset it is local to `zone`.

    Where the dates do not matter, a table of one day is read even if 01/03 could be in January or March.
    """
    readings = [row.value(column, partial(_read, day=row.cell("date"))) for row in rows]
    moments = _in_one_order(rows, column, readings, dates_matter)
    _refuse_mixtures(rows, column, moments)
    if _says_utc(rows[0].header[rows[0].positions[column]]):
        zone = UTC
    times = []
    for row, moment in zip(rows, moments, strict=True):
        try:
            times.append(_epoch(moment, zone))
        except ValueError as error:
            raise row.error(str(error), column) from None
    return times


def parse_later_time(text: str, after: float, zone: tzinfo) -> float:
    """A time soon after `after`, which supplies a missing date and settles the order of day and month."""
    today = datetime.fromtimestamp(after, zone).date()
    moment = min(filter(None, _read(text, today.isoformat())), key=lambda moment: abs(moment.date() - today))
    if _time_of_day(text) and _epoch(moment, zone) < after - 12 * 3600:
        moment += timedelta(days=1)
    return _epoch(moment, zone)


def parse_time_of_day(text: str) -> timedelta:
    """Since midnight. It may pass 24:00, as in a timetable."""
    clock = re.sub(r"(?i)^(\d\d?)[.h]?(\d\d)$|^(\d\d?) ?([ap]\.?m\.?)$", _with_colon, text)
    moment = _read_or_none(clock, UNDATED.isoformat()) if _time_of_day(clock) else None
    if moment is None or moment[0] is None or moment[0].tzinfo:
        raise ValueError(f"{text!r} is not a local time of day; write it as 06:30")
    return moment[0] - datetime.combine(UNDATED, datetime.min.time())


def read_dates(rows: Sequence[Row], column: str) -> list[date]:
    """Where the day or the month could come first, another row must settle it."""

    def reading(text: str) -> _Reading:
        found = _read_or_none(text, "") if re.fullmatch(r"\d{5}", text) else _read_or_none("00:00", text)
        if found is None:
            raise ValueError(f"{text!r} is not a date; write it as 2024-03-25")
        return found

    readings = [row.value(column, reading) for row in rows]
    return [moment.date() for moment in _in_one_order(rows, column, readings, dates_matter=True)] if rows else []


def parse_weekdays(text: str) -> frozenset[int]:
    """Such as "Mon-Fri" or "Sat Sun". Monday is 0."""
    days: set[int] = set()
    words = re.sub(r"\s*(?:[-\u2013\u2014]|\bto\b|\bthrough\b)\s*", "-", text.lower().replace("every day", "daily"))
    for part in filter(None, re.split(r"[\s,;/&+|]+|\band\b", words.replace(".", ""))):
        ends = [_weekday(word, text) for word in _SPELLS.get(part, part).split("-", 1)]
        days |= {(ends[0] + later) % 7 for later in range((ends[-1] - ends[0]) % 7 + 1)}
    if not days:
        raise ValueError('name some days, as in "Mon-Fri" or "Sat Sun"')
    return frozenset(days)


def _weekday(word: str, text: str) -> int:
    for number, name in enumerate(_WEEKDAYS):
        if len(word) >= 2 and f"{name}s".startswith(word):
            return number
    raise ValueError(f'{text!r} is not a list of weekdays; write it as "Mon-Fri" or "Sat Sun"')


def _with_colon(clock: re.Match[str]) -> str:
    return f"{clock[1]}:{clock[2]}" if clock[1] else f"{clock[3]}:00 {clock[4]}"


def _says_utc(header: str) -> bool:
    return re.search(r"utc\W*$", header, re.IGNORECASE) is not None


def _time_of_day(text: str) -> bool:
    return _CLOCK.match(text.lower()) is not None


def _read(text: str, day: str) -> _Reading:
    if (reading := _read_or_none(text, day)) is None:
        raise ValueError(f"{f'{day} {text}'.strip() if _time_of_day(text) else text!r} is not a date and time; {_HOW}")
    return reading


def _read_or_none(text: str, day: str) -> _Reading | None:
    try:
        reading = _from_iso(text) or _from_number(text) or _from_words(text, day)
    except (ValueError, OverflowError):
        return None
    moment = reading and (reading[0] or reading[1])
    return reading if moment and 1980 <= moment.year < 2200 else None


def _from_iso(text: str) -> _Reading | None:
    if not _ISO.match(text):
        return None
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return _Reading(moment, moment)


def _from_number(text: str) -> _Reading | None:
    if not re.fullmatch(r"\d{5,19}([.,]\d+)?", text):
        return None
    number = float(text.replace(",", "."))
    if re.fullmatch(r"(19|20)(\d{10}|\d{12})", text):
        moment = datetime.fromisoformat(f"{text[:8]}T{text[8:]}")
    elif number < 80_000:  # a spreadsheet's count of days
        moment = datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400))
    else:
        while number > 1e11:  # milliseconds, and finer
            number /= 1000
        moment = datetime.fromtimestamp(round(number, 3), UTC)
    return _Reading(moment, moment)


def _from_words(text: str, day: str) -> _Reading | None:
    text = " ".join(text.lower().removeprefix("'").split())
    clock = _CLOCK.search(text)
    if not clock or (clock["mark"] == "." and not clock.start() and not day):  # alone, 01.03.24 could be a date
        return None
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (clock["half"] == "p")
    minutes, seconds = int(clock["minute"]), float((clock["second"] or "0").replace(",", "."))
    if hour >= 48 or minutes >= 60 or seconds >= 61:  # timetables write 25:10 for a service day's small hours
        return None
    since_midnight = timedelta(hours=hour, minutes=minutes, seconds=seconds)
    written = f"{text[: clock.start()]} {clock['year'] or ''}".strip() or day.lower() or UNDATED.isoformat()
    midnights = _midnights(re.sub(r"[t ]00:00(:00)?$", "", written), _offset(clock))
    return _Reading(*(midnight and midnight + since_midnight for midnight in midnights))


def _offset(clock: re.Match[str]) -> timezone | None:
    if clock["sign"]:
        size = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        return timezone(-size if clock["sign"] == "-" else size)
    return timezone(timedelta(hours=_OFFSET_HOURS.get(clock["zone"], 0))) if clock["zone"] or clock["utc"] else None


def _midnights(text: str, offset: timezone | None) -> _Reading:
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b", "", text)
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    first, second, third = parts
    if len(first) == 4 and first.isdecimal():
        orders = [(first, second, third)] * 2
    elif first.isalpha():
        orders = [(third, first, second)] * 2
    elif second.isalpha() or "." in text:  # nobody who writes dots puts the month first
        orders = [(third, second, first)] * 2
    else:
        orders = [(third, second, first), (third, first, second)]
    return _Reading(*(_midnight(year, month, day, offset) for year, month, day in orders))


def _midnight(year: str, month: str, day: str, offset: timezone | None) -> datetime | None:
    named = [number for number, name in enumerate(_MONTHS, 1) if len(month) >= 3 and name.startswith(month)]
    try:
        return datetime(int(year) + 2000 * (len(year) == 2), named[0] if named else int(month), int(day), tzinfo=offset)
    except ValueError:
        return None


def _in_one_order(rows: Sequence[Row], column: str, readings: list[_Reading], dates_matter: bool) -> list[datetime]:
    day_first, month_first = ([moment for moment in order if moment] for order in zip(*readings, strict=True))
    if possible := [order for order in (day_first, month_first) if len(order) == len(rows)]:
        if possible[0] == possible[-1]:
            return possible[0]
    else:
        one, other = (rows[[reading[order] for reading in readings].index(None)] for order in (0, 1))
        raise one.error(f"the month comes first here, and the day in row {other.number}; {_HOW}", column)
    row = next(row for row, reading in zip(rows, readings, strict=True) if reading[0] != reading[1])
    written = " ".join(row.cell(name) for name in dict.fromkeys(("date", column))).strip()
    if dates_matter or len({moment.date() for moment in day_first}) > 1:
        raise row.error(f"in {written!r} either the day or the month could come first; {_HOW}", column)
    looks_american = re.search(r"(?i)[ap]\.?m\b|^\d/|/\d/", written)
    chosen = month_first if looks_american else day_first
    log.warning("%s: row %d: taking %r to be in %s", row.path, row.number, written, f"{chosen[0]:%B}")
    return chosen


def _refuse_mixtures(rows: Sequence[Row], column: str, moments: Sequence[datetime]) -> None:
    """Rows that count time in different ways would be hours or years apart by mistake."""
    first = moments[0]
    for row, moment in zip(rows, moments, strict=True):
        if (moment.tzinfo is None) != (first.tzinfo is None):
            raise row.error(f"of this row and row {rows[0].number}, only one has a UTC offset", column)
        if abs((moment - first).days) > 2 and UNDATED in (moment.date(), first.date()):
            raise row.error(f"of this row and row {rows[0].number}, only one has a date", column)
    if re.fullmatch(r"\d{5}([.,]\d+)?", rows[0].cell(column)):
        all_at_midnight = {moment.time() for moment in moments} == {datetime.min.time()}
        if all_at_midnight or (max(moments) - min(moments)).days > 366:
            raise rows[0].error(f"{rows[0].cell(column)!r} could count days or seconds; {_HOW}", column)


def _epoch(moment: datetime, zone: tzinfo) -> float:
    if moment.tzinfo:
        return moment.timestamp()
    local = moment.replace(tzinfo=zone)
    if local.utcoffset() != local.replace(fold=1).utcoffset():
        raise ValueError(f"the clocks of {zone} change around {moment}; add the UTC offset")
    return local.timestamp()
