from datetime import date, time, timedelta

import openpyxl
import pytest

from firstmile.errors import InputError
from firstmile.files.shifts import ShiftRow, read_shifts

WEEK, WORKDAYS = frozenset(range(7)), frozenset(range(5))


@pytest.fixture
def read(tmp_path):
    def reading(rows):
        (tmp_path / "shifts.csv").write_text("Bus;Start time;End time;Days;Date\n" + rows)
        return read_shifts(tmp_path / "shifts.csv")

    return reading


@pytest.mark.parametrize(
    ("row", "shift"),
    [
        ("a;06:00;14:30;;", (time(6), time(14, 30), WEEK, None)),
        ("a;6 am;2:30 PM;Monday to Friday;", (time(6), time(14, 30), WORKDAYS, None)),
        ("a;0600;24:00;Mon \u2013 Fri;", (time(6), time(0), WORKDAYS, None)),
        ("a;22.00;05:00:00;Sat, Sun;", (time(22), time(5), {5, 6}, None)),
        ("a;24:30;28:00;Fri-Mon;", (time(0, 30), time(4), {5, 6, 0, 1}, None)),
        ("a;06:00;07:00;;2027-01-15", (time(6), time(7), WEEK, date(2027, 1, 15))),
        ("a;06:00;07:00;Fri;15.01.2027", (time(6), time(7), {4}, date(2027, 1, 15))),
    ],
)
def test_a_shift_as_people_write_it(read, row, shift):
    assert read(row) == [ShiftRow("a", *shift)]


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ("a;06:00;14:00;;\nb;06:00;14:00;;\na;13:59;20:00;Sun;", "row 4: this shift of a overlaps the one in row 2"),
        ("a;22:00;02:00;Sun;\na;01:00;09:00;Mon;", "row 3: this shift of a overlaps"),
        ("a;01:00;09:00;;2027-01-16\na;22:00;02:00;Fri;", "row 3: this shift of a overlaps"),
        ("a;06:00;06:00;;", "row 2: a shift must last some time"),
        ("a;early;14:00;;", "row 2, column 'Start time': 'early' is not a local time of day"),
        ("a;06:00;14:00;Mondey;", "row 2, column 'Days': 'Mondey' is not a list of weekdays"),
        ("a;06:00;14:00;Mon;2027-01-15", "row 2: give either days or a date"),
        ("a;06:00;14:00;;01/02/2027", "row 2, column 'Date': in '01/02/2027' either the day or the month"),
    ],
)
def test_a_bad_shift_is_refused_with_its_row(read, rows, complaint):
    with pytest.raises(InputError, match=complaint):
        read(rows)


def test_one_shift_may_begin_as_another_ends(read):
    assert len(read("a;22:00;06:00;;\na;06:00;14:00;;")) == 2


def test_a_workbook_holds_hours_from_24_on_as_durations(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["vehicle", "start", "end", "overtime"])
    book.active.append(["a", timedelta(hours=16, minutes=5), timedelta(hours=24), None])
    book.active.append(["b", time(18), timedelta(hours=25, minutes=30), timedelta(hours=-1)])
    book.save(path := tmp_path / "shifts.xlsx")
    assert [shift[:3] for shift in read_shifts(path)] == [("a", time(16, 5), time(0)), ("b", time(18), time(1, 30))]
