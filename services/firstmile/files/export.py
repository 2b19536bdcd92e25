"""CSV that a spreadsheet opens safely."""

import csv
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path

from firstmile.errors import InputError

# Also after a semicolon, tab or line break, where a spreadsheet in another locale begins a new cell.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-+=@\uff0b\uff0d\uff1d\uff20])")


def write_csv(path: Path | None, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Without a path it is printed. None is an empty cell.

    Pass numbers as numbers: text such as "-1" gains the apostrophe that keeps it text.
    """
    try:
        with path.open("w", encoding="utf-8", newline="") if path else nullcontext(sys.stdout) as file:
            writer = csv.writer(file)
            writer.writerow(map(_harmless, header))
            writer.writerows(map(_harmless, row) for row in rows)
    except OSError as error:
        raise InputError(f"{path or 'the output'}: cannot be written: {error.strerror}") from None


def _harmless(cell: object) -> object:
    return _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell
