"""The files of a GTFS feed, in a zip or a folder, read a row at a time."""

import csv
import io
import itertools
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from firstmile.errors import InputError

LARGEST_BYTES = 4 * 2**30  # unpacked; a whole country's feed is about half of this
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")  # calendar.txt's columns
_LONGEST_LINE = 65_536
_NEEDED = ("agency.txt", "stops.txt", "routes.txt", "trips.txt", "stop_times.txt")
_READ = (*_NEEDED, "calendar.txt", "calendar_dates.txt", "frequencies.txt")


class Feed:
    """Use it in a `with`."""

    def __init__(self, path: Path) -> None:
        self.path, self._zip = path, None
        try:
            if path.is_dir():
                sizes = {each.relative_to(path).as_posix(): each.stat().st_size for each in files_in(path)}
            else:
                self._zip = zipfile.ZipFile(path)
                sizes = {each.filename: each.file_size for each in self._zip.infolist()}
        except zipfile.BadZipFile:
            raise InputError(f"{path}: not a GTFS feed: it is no zip file, or a truncated one") from None
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        try:
            self._members = self._choose(sizes)
        except InputError:
            self.__exit__()
            raise

    def __enter__(self) -> "Feed":
        return self

    def __exit__(self, *_: object) -> None:
        if self._zip:
            self._zip.close()

    def has(self, name: str) -> bool:
        return name in self._members

    def error(self, name: str, number: int, cause: str) -> InputError:
        return InputError(f"{self.path}: {name}, row {number}: {cause}")

    def rows(self, name: str, needed: Sequence[str], optional: Sequence[str] = ()) -> Iterator[tuple[int, list[str]]]:
        """Each row's number, and its cells in these columns. Those that are absent are empty."""
        lines = enumerate(self._lines(name), 1) if self.has(name) else iter(())
        if (first := next(((n, line) for n, line in lines if line.strip()), None)) is None:
            if name in _NEEDED:
                raise InputError(f"{self.path}: {name} is empty")
            return
        header = [cell.strip().lower() for cell in _cells(first[1])]
        if missing := [column for column in needed if column not in header]:
            raise InputError(f"{self.path}: {name} has no column {missing[0]}")
        positions = [header.index(column) if column in header else -1 for column in (*needed, *optional)]
        padding = [""] * (len(header) + 1)
        for number, line in lines:
            if not line.isspace():
                cells = _cells(line) + padding
                yield number, [cells[position].strip() for position in positions]

    def _choose(self, sizes: dict[str, int]) -> dict[str, str]:
        stops = sorted((name for name in sizes if name.rpartition("/")[2] == "stop_times.txt"), key=len)
        if len(stops) > 1 and "/" in stops[0]:
            raise InputError(f"{self.path}: it holds several feeds ({stops[0]}, {stops[1]}); give each on its own")
        any_file = stops or sorted((name for name in sizes if name.rpartition("/")[2] in _NEEDED), key=len)
        folder = "".join(any_file[0].rpartition("/")[:2]) if any_file else ""
        members = {name: folder + name for name in _READ if folder + name in sizes}
        if missing := [name for name in _NEEDED if name not in members]:
            raise InputError(f"{self.path}: not a whole GTFS feed: it has no {missing[0]}")
        if members.keys().isdisjoint({"calendar.txt", "calendar_dates.txt"}):
            raise InputError(f"{self.path}: not a whole GTFS feed: it has no calendar.txt or calendar_dates.txt")
        if sum(sizes[member] for member in members.values()) > LARGEST_BYTES:
            raise InputError(f"{self.path}: unpacked, it is over the limit of {LARGEST_BYTES // 2**30} GiB")
        return members

    def _lines(self, name: str) -> Iterator[str]:
        member = self._members[name]
        try:
            raw = self._zip.open(member) if self._zip else (self.path / member).open("rb")
            with io.TextIOWrapper(raw, encoding="utf-8-sig", errors="replace") as text:
                for number in itertools.count(1):
                    if not (line := text.readline(_LONGEST_LINE)):
                        return
                    if len(line) == _LONGEST_LINE:
                        raise self.error(name, number, f"it is longer than the limit of {_LONGEST_LINE:,} characters")
                    yield line
        except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{self.path}: {name} cannot be read: {error}") from None


def files_in(folder: Path) -> list[Path]:
    """Those that may belong to an unpacked feed."""
    return sorted([*folder.glob("*.txt"), *folder.glob("*/*.txt")])


def _cells(line: str) -> list[str]:
    """GTFS allows no line break in a cell, so a stray quote spoils only its own row."""
    return next(csv.reader([line], skipinitialspace=True)) if '"' in line else line.split(",")
