"""One table of requests, saved in each of the ways that people save it."""

import codecs
import gzip
import io
from datetime import UTC, datetime, timedelta, timezone

import openpyxl

HEADER = ["time", "lat", "lon", "party"]
START = datetime(2024, 3, 25, 12, 58, 7)


def requests_at(points):
    return [
        [START + timedelta(seconds=41 * n), round(lat, 6), round(lon, 6), 1 + n % 2]
        for n, (lat, lon) in enumerate(points)
    ]


def text(rows, header=HEADER, delimiter=",", time=str, number=str, end="\n"):
    lines = [header, *([time(row[0]), number(row[1]), number(row[2]), *map(str, row[3:])] for row in rows)]
    return "".join(delimiter.join(line) + end for line in lines)


def workbook(rows, above=(), first_sheet=None):
    book = openpyxl.Workbook()
    if first_sheet:
        book.active.append(first_sheet)
    sheet = book.create_sheet("Requests") if first_sheet else book.active
    for row in [*above, HEADER, *rows]:
        sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def spelt(pattern):
    return lambda rows: text(rows, time=lambda moment: f'"{moment:{pattern}}"')


def with_notes(rows):
    return text([[*row, "Straße am Café"] for row in rows], [*HEADER, "Bemerkung"])


def comma(number):
    return str(number).replace(".", ",")


def epoch(moment):
    return moment.replace(tzinfo=UTC).timestamp()


def in_india(moment):
    return moment.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=5, minutes=30))).isoformat()


def serial(moment):
    return f"{(moment - datetime(1899, 12, 30)) / timedelta(days=1):.8f}"


FORMS = {
    "clean.csv": text,
    "bom.csv": lambda rows: text(rows).encode("utf-8-sig"),
    "utf16.txt": lambda rows: text(rows, delimiter="\t", end="\r\n").encode("utf-16"),
    "utf16-big-endian.csv": lambda rows: codecs.BOM_UTF16_BE + text(rows).encode("utf-16-be"),
    "utf16-unmarked.csv": lambda rows: text(rows).encode("utf-16-le"),
    "western.csv": lambda rows: with_notes(rows).encode("cp1252"),
    "cyrillic.csv": lambda rows: ("Заявки за март\n" + text(rows)).encode("cp1251"),
    "old-mac.csv": lambda rows: text(rows, end="\r"),
    "semicolons.csv": lambda rows: "sep=;\n" + text(rows, delimiter=";"),
    "decimal-commas.csv": lambda rows: text(rows, delimiter=";", number=comma),
    "quoted-decimal-commas.csv": lambda rows: text(rows, number=lambda number: f'"{comma(number)}"'),
    "padded.csv": lambda rows: text(rows, delimiter=" , "),
    "title.csv": lambda rows: "Requests, by time\nExported on 1 April,,,\n\n" + text(rows),
    "empty-rows.csv": lambda rows: text(rows, end="\n\n,,,\n"),
    "joined.csv": lambda rows: text(rows[:2]) + "\ufeff" + text(rows[2:]),
    "upper-case.csv": lambda rows: text(rows, ["TIME", "LAT", "LON", "PARTY"]),
    "synonyms.csv": lambda rows: text(rows, ["Pickup Time", "Latitude (deg)", "lng", "passenger_count"]),
    "stop-columns.csv": lambda rows: text(rows, ["requestedAt", "stop_lat", "stop_lon", "people"]),
    "unsorted.csv": lambda rows: text(rows[::-1]),
    "packed.csv.gz": lambda rows: gzip.compress(text(rows).encode()),
    "iso.csv": spelt("%Y-%m-%dT%H:%M:%S.000Z"),
    "slashes.csv": spelt("%Y/%m/%d %H:%M:%S"),
    "german.csv": spelt("%d.%m.%Y %H:%M:%S"),
    "british.csv": spelt("%d/%m/%Y %H:%M:%S"),
    "american.csv": spelt("%-m/%d/%y %-I:%M:%S %p"),
    "month-name.csv": spelt("%B %d, %Y at %I:%M:%S%p"),
    "mail.csv": spelt("%a, %d %b %Y %H:%M:%S GMT"),
    "unix-date.csv": spelt("%a %b %d %H:%M:%S UTC %Y"),
    "compact.csv": spelt("%Y%m%d%H%M%S"),
    "two-columns.csv": lambda rows: text(rows, ["Date", *HEADER], time=lambda moment: f"{moment:%d.%m.%Y,%H:%M:%S}"),
    "offset.csv": lambda rows: text(rows, time=in_india),
    "epoch.csv": lambda rows: text(rows, time=lambda moment: f"{epoch(moment):.0f}"),
    "epoch-ms.csv": lambda rows: text(rows, time=lambda moment: f"{epoch(moment) * 1000:.0f}"),
    "serial-days.csv": lambda rows: text(rows, time=serial),
    "workbook.xlsx": workbook,
    "titled.xlsx": lambda rows: workbook(rows, above=[["Requests"], []], first_sheet=["Read me"]),
    "text-cells.xlsx": lambda rows: workbook([[str(row[0]), comma(row[1]), comma(row[2]), row[3]] for row in rows]),
}


def save(name, rows, folder):
    content = FORMS[name](rows)
    (path := folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return path
