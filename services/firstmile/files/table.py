"""The one reader of tables: finds the header, and gives each row's cells by what they mean."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from firstmile.errors import InputError
from firstmile.files.sheets import Sheet, read_sheets
from firstmile.files.text import from_code_page, is_undecoded
from firstmile.files.values import parse_degrees
from firstmile.geo import Point

log = logging.getLogger(__name__)

_HEADER_WITHIN_ROWS = 50
_ABSENT = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}
_IDLE_UNIT = re.compile(r"[(\[](deg\w*|\xb0|\udcb0|wgs ?84|local|dd)[)\]]", re.IGNORECASE)  # one that changes nothing
_COUNTING = re.compile(r"^\s*(number of|no\.? of|num(ber)?|nr|total|anzahl|#)[\W_]+(of[\W_]+)?|[\W_]+(count|total)\s*$")

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Column:
    """`names` are the headers that mean this column: its own first, and an earlier one wins over a later."""

    names: tuple[str, ...]
    required: bool = True
    has_default: bool = True  # so that a header which is not understood would go unnoticed

    @classmethod
    def named(cls, names: str, required: bool = True) -> "Column":
        return cls(tuple(names.split()), required)


def point_columns(*prefixes: str, second: bool = False) -> tuple[Column, Column]:
    """A table's `second` point is optional, needs a prefix, and is named after the first of them."""

    def column(*words: str) -> Column:
        qualified = [name for p in prefixes for word in words for name in (f"{p}_{word}", f"{word}_{p}")]
        return Column(tuple(qualified), required=False) if second else Column((words[0], *qualified, *words[1:]))

    return column("lat", "latitude", "breite", "latitud", "y"), column(
        "lon", "longitude", "lng", "long", "länge", "longitud", "x"
    )


@dataclass(frozen=True, slots=True)
class Row:
    path: Path
    number: int  # as a spreadsheet or an editor shows it
    cells: Sequence[str]
    positions: Mapping[str, int]
    header: Sequence[str]

    def error(self, cause: str, column: str | None = None) -> InputError:
        where = f", column {self.header[self.positions[column]]!r}" if column else ""
        return InputError(f"{self.path}: row {self.number}{where}: {cause}")

    def cell(self, column: str) -> str:
        """Empty where the column or its value is absent."""
        position = self.positions.get(column, len(self.cells))
        return self.cells[position] if position < len(self.cells) else ""

    def has(self, column: str) -> bool:
        return self.cell(column).lower() not in _ABSENT

    def optional(self, column: str, parse: Callable[[str], T]) -> T | None:
        return self.value(column, parse) if self.has(column) else None

    def value(self, column: str, parse: Callable[[str], T]) -> T:
        if column not in self.positions:
            raise self.error(f"it needs a column {column!r} as well")
        text: str | None = self.cell(column)
        if text and is_undecoded(text) and (text := from_code_page(text)) is None:
            raise self.error("its code page cannot be told for sure; save the file as UTF-8 or .xlsx", column)
        if not text:
            raise self.error("the cell is empty", column)
        try:
            return parse(text)
        except ValueError as error:
            raise self.error(str(error), column) from None

    def point(self, prefix: str = "") -> Point:
        lat = self.value(f"{prefix}lat", lambda text: parse_degrees(text, "latitude"))
        return Point(lat, self.value(f"{prefix}lon", lambda text: parse_degrees(text, "longitude")))


def read_table(path: Path, columns: Sequence[Column]) -> list[Row]:
    """Every row below the header, but for empty ones and repeats of the header. Other columns are ignored."""
    headers = [header for sheet in read_sheets(path) if (header := _best_header(sheet, columns))]
    if not headers:
        raise InputError(f"{path}: the file is empty")
    complete = [header for header in headers if not header.missing(columns)]
    if not complete:
        raise _missing_column(path, max(headers, key=_Header.likeness), columns)
    if len(sheets := [header.sheet.name for header in complete if header.sheet.name]) > 1:
        raise InputError(f"{path}: the sheets {sheets[0]!r} and {sheets[1]!r} both hold such a table; keep one")
    header = max(complete, key=_Header.likeness)
    if not (rows := list(_rows_below(path, header))):
        raise InputError(f"{path}: there are no rows below the header")
    _tell_of_ignored(path, header, columns)
    return rows


def _tell_of_ignored(path: Path, header: "_Header", columns: Sequence[Column]) -> None:
    """One of them may be an optional column under a name that we do not know."""
    read = {position for positions in header.matches.values() for position in positions}
    ignored = [repr(cell[:40]) for position, cell in enumerate(header.cells) if cell and position not in read]
    absent = [column.names[0] for column in columns if column.has_default and column.names[0] not in header.matches]
    if ignored and absent:
        more = f" and {len(ignored) - 20} more" * (len(ignored) > 20)
        log.warning("%s: ignored %s%s; found no column for %s", path, ", ".join(ignored[:20]), more, ", ".join(absent))


@dataclass(frozen=True, slots=True)
class _Header:
    sheet: Sheet
    number: int
    cells: Sequence[str]
    matches: Mapping[str, Sequence[int]]  # the positions of each column that was found

    def missing(self, columns: Sequence[Column]) -> list[Column]:
        return [column for column in columns if column.required and column.names[0] not in self.matches]

    def likeness(self) -> tuple[int, int]:
        return len(self.matches), len(self.cells)


def _key(header: str) -> str:
    """Makes one name of "Pickup Lat.", "pickupLat" and "pickup_lat"."""
    return re.sub(r"[\W_]", "", ((is_undecoded(header) and from_code_page(header)) or header).casefold())


def _best_header(sheet: Sheet, columns: Sequence[Column]) -> _Header | None:
    meanings = defaultdict(list)
    for column in columns:
        for rank, name in enumerate(column.names):
            meanings[_key(name)].append((column.names[0], rank))
    candidates = [
        _Header(sheet, number, cells, _matches(cells, meanings))
        for number, cells in sheet.first_rows(_HEADER_WITHIN_ROWS)
    ]
    # A title such as "Vehicle" may pass for a header, but the real one below it names more columns.
    return max(candidates, key=lambda header: (not header.missing(columns), len(header.matches)), default=None)


def _matches(cells: Sequence[str], meanings: Mapping[str, list[tuple[str, int]]]) -> dict[str, list[int]]:
    by_rank: dict[str, dict[int, list[int]]] = defaultdict(dict)
    for position, cell in enumerate(cells):
        name = _IDLE_UNIT.sub("", cell)
        counted = _COUNTING.sub("", name.casefold().replace("_", " "))  # "Number of passengers"
        for column, rank in meanings.get(_key(name)) or [(c, r + 100) for c, r in meanings.get(_key(counted), ())]:
            by_rank[column].setdefault(rank, []).append(position)
    return {column: positions[min(positions)] for column, positions in by_rank.items()}


def _missing_column(path: Path, header: _Header, columns: Sequence[Column]) -> InputError:
    name, *synonyms = header.missing(columns)[0].names
    seen = ", ".join(repr(cell[:30]) for cell in header.cells[:12])
    return InputError(f"{path}: no column {name!r} (or {', '.join(synonyms[:3])}); row {header.number} has {seen}")


def _rows_below(path: Path, header: _Header) -> Iterator[Row]:
    for name, found in header.matches.items():
        if len(found) > 1:
            raise InputError(
                f"{path}: row {header.number}: columns {found[0] + 1} and {found[1] + 1} are both {name!r}"
            )
    positions = {name: found[0] for name, found in header.matches.items()}
    for number, cells in header.sheet.rows():
        row = Row(path, number, cells, positions, header.cells)
        if number < header.number and sum(row.cell(name).lstrip("-")[:1].isdigit() for name in positions) > 1:
            raise row.error(f"this looks like data, but the header is below it, in row {header.number}")
        if number <= header.number or cells == header.cells:
            continue
        # In a workbook a note beside the table is harmless; in text, an extra cell has shifted the others.
        if not header.sheet.name and any(cells[len(header.cells) :]):
            raise row.error(f"it has {len(cells)} cells and the header {len(header.cells)}; is a comma unquoted?")
        yield row


def refuse_repeats(rows: Sequence[Row], column: str, values: Sequence[str]) -> None:
    first_rows: dict[str, int] = {}
    for row, value in zip(rows, values, strict=True):
        if (first := first_rows.setdefault(value, row.number)) != row.number:
            raise row.error(f"{row.cell(column)!r} is in row {first} already", column)
