"""Reads a user's table: delimited text or a workbook, as people and programs save them."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, tee
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from zonation.arrays import Floats
from zonation.errors import input_error, listed
from zonation.io.headings import is_about_a_quantity, named, words_of
from zonation.io.tables.content import (
    ZIP_SIGNATURE,
    FileContent,
    as_utf8,
    check_size,
    closed_elements,
    damage_reported,
    guess_warning,
    load,
)
from zonation.io.tables.delimited import read_delimited
from zonation.io.tables.table import (
    OPENING_ROWS,
    HeadingScore,
    Row,
    Table,
    check_extent,
    choose,
    find_layout,
    gather,
)
from zonation.notes import Kind
from zonation.paths import expanded

_EXCEL_ROWS = 1_048_576
_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"


def read_table(path: Path) -> Table:
    return table_in(load(expanded(path)))


def table_in(content: FileContent, *sheets: str) -> Table:
    """The table under the file's headings. A row whose cells are out of place is refused.

    A workbook gives the first of `sheets` that it has, or else its first table.
    """
    if content.workbook_kind:
        table = read_workbook(content, None, None, sheets)
    else:
        utf8, encoding, is_guess = as_utf8(content.path, content.data)
        table = read_delimited(content.path, utf8)
        if is_guess:
            table = table.noting(guess_warning(encoding), Kind.WARNING)
    table.refuse_misplaced()
    return table


def read_workbook(
    content: FileContent,
    sheet: str | None,
    score: HeadingScore | None,
    preferred: Sequence[str] = (),
) -> Table:
    """The sheet named, a preferred one, or the only one that holds a table of the kind sought."""
    path = content.path
    with damage_reported(path, "workbook"), warnings.catch_warnings(action="ignore"):
        sheets = {each.name: each for each in _sheets_of(content)}
        named = (name for each in preferred for name in sheets if name.lower() == each.lower())
        if (sheet := next(named, sheet)) is not None:
            choose(path, "sheet", sheets, sheet)
        rows = {
            name: _filled(each.rows)
            for name, each in sheets.items()
            if name == sheet or (each.is_visible and sheet is None)
        }
        openings = {name: list(islice(each, OPENING_ROWS)) for name, each in rows.items()}
        layouts = {name: find_layout(each, score) for name, each in openings.items() if each}
        tables = {name: each for name, each in layouts.items() if len(each.headings) > 1} or layouts
        first = None if score else next(iter(tables), None)
        name = choose(path, "sheet", tables, first, lambda each: score and score(each.headings))
        layout = tables[name]
        body: Iterator[Row] = chain(openings[name], rows[name])
        if not any(layout.headings):
            body, again = tee(body)
            layout = replace(layout, headings=[""] * max(len(cells) for _, cells in again))
        full = ((n, cells + [""] * (len(layout.headings) - len(cells))) for n, cells in body)
        table = gather(path, full, layout, "row")
    return replace(table, sheet=name).noting(f"The sheet '{name}' was read.")


def _filled(rows: Iterable[Sequence[object]]) -> Iterator[Row]:
    """The rows that are not blank, without the blank cells at their ends."""
    for number, values in enumerate(islice(rows, _EXCEL_ROWS), 1):
        cells = [_text(value) for value in values]
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield number, cells


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        value = (datetime.datetime.min + value).time()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float) and len(repr(value).partition(".")[2]) == 3:
        return f"{value}0"  # or, beside text with decimal commas, 1.234 would pass for thousands
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


# The sheets of a workbook as rows of values, whichever program saved it.


class _Sheet(NamedTuple):
    name: str
    is_visible: bool
    rows: Iterable[Sequence[object]]  # from the first, with the blank ones; read only if asked for


def _sheets_of(content: FileContent) -> Iterator[_Sheet]:
    path, data = content.path, content.data
    if data.startswith(ZIP_SIGNATURE):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(path, sum(entry.file_size for entry in archive.infolist()))
    readers = {"xlsx": _of_openpyxl, "Excel XML": _of_xml}
    return readers.get(str(content.workbook_kind), _of_calamine)(path, data)


def _of_openpyxl(path: Path, data: bytes) -> Iterator[_Sheet]:
    """Unlike calamine, it keeps dates before 1900 and errors such as #DIV/0!."""
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception:  # it refuses styles that break the standard, and Excel does not
        yield from _of_calamine(path, data)
        return
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
        yield _Sheet(sheet.title, sheet.sheet_state == "visible", sheet.iter_rows(values_only=True))


def _of_calamine(path: Path, data: bytes) -> Iterator[_Sheet]:
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    except calamine.PasswordError:
        raise input_error(path, "the workbook has a password. Save it without one.") from None

    def rows(name: str) -> Iterator[Sequence[object]]:
        yield from book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    for each in book.sheets_metadata:
        if each.typ == calamine.SheetTypeEnum.WorkSheet:
            is_visible = each.visible == calamine.SheetVisibleEnum.Visible
            yield _Sheet(each.name, is_visible, rows(each.name))


def _of_xml(path: Path, data: bytes) -> Iterator[_Sheet]:
    """Excel 2003's XML, which web services send under the name .xls."""

    def placed(parent: Element, tag: str) -> Iterator[Element]:
        """The rows or the cells, with an empty one for each that the file leaves out."""
        count, empty = 0, Element(tag)
        for element in parent.iter(_SS + tag):
            gap = max(int(element.get(f"{_SS}Index", 0)) - 1 - count, 0)
            merged = int(element.get(f"{_SS}MergeAcross", 0))
            count += gap + 1 + merged
            check_extent(path, count, 1)
            yield from (*[empty] * gap, element, *[empty] * merged)

    def value(cell: Element) -> str:
        texts = (text for held in cell.findall(f"{_SS}Data") for text in held.itertext())
        return "".join(texts).removesuffix("T00:00:00.000")

    for sheet in closed_elements(path, as_utf8(path, data)[0]):
        if sheet.tag == f"{_SS}Worksheet":
            rows = (list(map(value, placed(row, "Cell"))) for row in placed(sheet, "Row"))
            yield _Sheet(sheet.get(f"{_SS}Name", ""), True, rows)


# Small tables of named columns, in which every column is used or else named in a warning.


# The spellings of the units that the columns' names have.
_UNITS = {"%": " percent ", r"\bsec(onds?)?\b": "s", r"\bdegrees\b": "deg", r"\bmet(re|er)s\b": "m"}


class Columns:
    """A column has several names, parted by spaces. The first is the one that messages give."""

    def __init__(self, path: Path, most_rows: int) -> None:
        table = read_table(path)
        if not 0 < len(table) <= most_rows:
            raise input_error(path, f"it has {len(table):,} rows, and must have 1 to {most_rows:,}")
        self.table, self._read = table, set[int]()
        self._headings = [_with_unit(table, at) for at in range(len(table.headings))]

    def find(self, names: str) -> int | None:
        """The unit may be in brackets or in a row of units: "Vs (m/s)" is vs_m_s."""
        self._read.update(named(self._headings, *names.split()))
        return replace(self.table, headings=self._headings).find(*names.split())

    def require(self, *alternatives: str) -> int:
        """The first of the columns that is present."""
        for names in alternatives:
            if (column := self.find(names)) is not None:
                return column
        raise self.table.missing_error(" or ".join(names.split()[0] for names in alternatives))

    def numbers(
        self,
        names: str,
        low: float,
        high: float,
        default: float | None = None,
        blanks: bool = False,
    ) -> Floats:
        """A column's values, or the `default` if it is missing. With `blanks`, a blank is NaN."""
        if self.find(names) is None:
            self._refuse_alike(names.split())
            if default is not None:
                return np.full(len(self.table), float(default))
        return self.table.numbers_between(self.require(names), low, high, blanks)

    def _refuse_alike(self, names: list[str]) -> None:
        """Refuses a column that may hold the quantity in another unit, as amplitude_nm does."""
        stems = tuple(name.partition("_")[0] for name in names)
        for at, heading in enumerate(self._headings):
            is_alike = "".join(words_of(heading)).startswith(stems) and at not in self._read
            if is_alike and is_about_a_quantity(heading) <= is_about_a_quantity(names[0]):
                cause = (
                    f"the column '{self.table.heading_with_unit(at)}' is not known. Give it as "
                    f"{names[0]}, in that unit, or rename it if it holds something else."
                )
                raise input_error(self.table.path, cause)

    def refuse_repeats(self, what: str, *keys: Iterable[Hashable]) -> None:
        seen: dict[Hashable, int] = {}
        for row, key in enumerate(zip(*keys, strict=True)):
            if seen.setdefault(key, row) != row:
                cause = f"an earlier row has the same {what}"
                raise input_error(self.table.path, cause, self.table.place(row))

    def warn_of_unread(self, warn: Callable[[str], None]) -> None:
        name = self.table.path.name
        for warning in self.table.warnings:
            warn(f"{name}: {warning}")
        if unread := [h for i, h in enumerate(self.table.headings) if h and i not in self._read]:
            warn(f"{name}: these columns are not used: {listed(unread)}.")


def _with_unit(table: Table, column: int) -> str:
    own, whole = table.headings[column], table.heading_with_unit(column)
    for spelling, unit in _UNITS.items():
        own, whole = (re.sub(spelling, unit, each, flags=re.I) for each in (own, whole))
    return own if set(words_of(whole)) == set(words_of(own)) else whole
