"""Cells as text, from delimited files and from workbooks."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path

from firstmile.errors import InputError
from firstmile.files.text import decode, read_bytes

MAX_BYTES = 256 * 2**20
MAX_ROWS = 2_000_000

_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060]")

NumberedRow = tuple[int, list[str]]


@dataclass(frozen=True, slots=True)
class Sheet:
    """A sheet of a workbook, or one way to split a text file into cells."""

    path: Path
    name: str | None
    source: Callable[[], Iterable[NumberedRow]]

    def rows(self) -> Iterator[NumberedRow]:
        """The rows that are not empty, with their cells trimmed."""
        for number, raw in self.source():
            if number > MAX_ROWS:
                raise InputError(f"{self.path}: more rows than the limit of {MAX_ROWS:,}")
            if any(cells := [_trimmed(cell) for cell in raw]):
                yield number, cells

    def first_rows(self, count: int) -> Iterator[NumberedRow]:
        try:
            yield from itertools.islice(self.rows(), count)
        except InputError:
            return  # the wrong delimiter, or else `rows` will say so again


def _trimmed(cell: str) -> str:
    cell = (cell if cell.isascii() else _INVISIBLE.sub("", cell)).strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell  # an export's way to keep text as text


def read_sheets(path: Path) -> list[Sheet]:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old .xls workbook, or one with a password; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(path, data)
    text = decode(data, path)
    return [Sheet(path, None, partial(_split, path, text, delimiter)) for delimiter in ",;\t|"]


def _split(path: Path, text: str, delimiter: str) -> Iterator[NumberedRow]:
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        yield from (line[0] for line in re.finditer(r".*\n|.+", text))
        ended = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if ended:  # the reader ran off the end inside a cell, which has swallowed the rows below
                raise csv.Error
            if reader.line_num > number and _holds_a_row(cells, delimiter):
                raise InputError(f"{path}: row {number}: a stray quote joins several rows")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}: row {number}: a quote is never closed, or a cell is far too long") from None


def _holds_a_row(cells: list[str], delimiter: str) -> bool:
    further_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(delimiter) == len(cells) - 1 > 1 for line in further_lines)


def _read_workbook(path: Path, data: bytes) -> list[Sheet]:
    import openpyxl  # a tenth of a second, which most runs do not need

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_BYTES // 2**20} MiB")
        sheets = []
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not read
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs record too small a size, and the rest would be lost
                values = itertools.islice(sheet.iter_rows(values_only=True), MAX_ROWS + 1)
                rows = [(number, [*map(_as_text, row)]) for number, row in enumerate(values, 1)]
                if sheet.sheet_state == "visible":
                    sheets.append(Sheet(path, sheet.title, rows.copy))
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path}: a damaged workbook, or an archive of another kind; save it as .xlsx or CSV"
        ) from None
    return sheets


def _as_text(value: object) -> str:
    if isinstance(value, timedelta) and value >= timedelta():  # how a spreadsheet keeps 24:00 and later
        hours, rest = divmod(value, timedelta(hours=1))
        return f"{hours:02}{(datetime.min + rest).time().isoformat()[2:]}"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        # The 15 digits that a spreadsheet shows. A fourth decimal tells 1.234 from a thousands separator.
        return str(int(value)) if value.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", f"{value:.15g}")
    return "" if value is None else str(value)
