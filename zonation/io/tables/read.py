"""Reads a user's table: delimited text or a workbook, as people and programs save them."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from zonation.errors import input_error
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
    Layout,
    Row,
    Table,
    check_extent,
    choose,
    find_layout,
    gather,
)
from zonation.notes import Kind
from zonation.paths import expanded

__all__ = ["Table", "read_table"]


def read_table(path: Path, sheets: Sequence[str] = ()) -> Table:
    """The table under the file's headings. A row whose cells are out of place is refused.

    A workbook gives the first of `sheets` that it has, or else its first table.
    """
    path = expanded(path)
    content = load(path)
    if content.workbook_kind:
        table = read_workbook(content, None, None, sheets)
    else:
        utf8, encoding, is_guess = as_utf8(path, content.data)
        table = read_delimited(path, utf8)
        if is_guess:
            table = table.noting(guess_warning(encoding), Kind.WARNING)
    table.refuse_misplaced()
    return table


# The sheets of a workbook as rows of values, whichever program saved it.

_EXCEL_ROWS = 1_048_576
_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"


@dataclass(frozen=True)
class Worksheet:
    is_visible: bool
    rows: Callable[[], Iterable[Sequence[object]]]  # from the first, with the blank ones


def _sheets_of(content: FileContent) -> dict[str, Worksheet]:
    """The sheets by name.

    An xlsx file goes to openpyxl first, which keeps dates before 1900 and errors such as #DIV/0!.
    """
    path, data = content.path, content.data
    if content.workbook_kind == "Excel XML":
        return _of_xml(path, data)
    if data.startswith(ZIP_SIGNATURE):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(path, sum(entry.file_size for entry in archive.infolist()))
    if content.workbook_kind != "xlsx":
        return _of_calamine(path, data)

    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception:  # it refuses styles that break the standard, and Excel does not
        return _of_calamine(path, data)

    def rows(sheet: Any) -> Iterable[Sequence[object]]:
        sheet.reset_dimensions()  # some programs state them wrongly
        return islice(sheet.iter_rows(values_only=True), _EXCEL_ROWS)

    return {
        s.title: Worksheet(s.sheet_state == "visible", partial(rows, s)) for s in book.worksheets
    }


def _of_calamine(path: Path, data: bytes) -> dict[str, Worksheet]:
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    except calamine.PasswordError:
        raise input_error(path, "the workbook has a password. Save it without one.") from None

    def rows(name: str) -> Iterable[Sequence[object]]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return {
        each.name: Worksheet(
            each.visible == calamine.SheetVisibleEnum.Visible, partial(rows, each.name)
        )
        for each in book.sheets_metadata
        if each.typ == calamine.SheetTypeEnum.WorkSheet
    }


def _of_xml(path: Path, data: bytes) -> dict[str, Worksheet]:
    """Excel 2003's XML, which web services send under the name .xls."""

    def placed(elements: Iterable[Any]) -> Iterator[Any]:
        """Yields the elements, with None for each row or cell that the file leaves out."""
        count = 0
        for element in elements:
            gap = max(int(element.get(f"{_SS}Index", 0)) - 1 - count, 0)
            merged = int(element.get(f"{_SS}MergeAcross", 0))
            count += gap + 1 + merged
            check_extent(path, count, 1)
            yield from (*[None] * gap, element, *[None] * merged)

    def value(cell: Any) -> str:
        held = None if cell is None else cell.find(f"{_SS}Data")
        text = "" if held is None else "".join(held.itertext())
        return text.removesuffix("T00:00:00.000")

    def rows(sheet: Any) -> Iterator[Sequence[object]]:
        for row in placed(sheet.iter(f"{_SS}Row")):
            yield [] if row is None else [value(cell) for cell in placed(row.iter(f"{_SS}Cell"))]

    elements = closed_elements(path, as_utf8(path, data)[0])
    sheets = [each for each in elements if each.tag == f"{_SS}Worksheet"]
    return {each.get(f"{_SS}Name", ""): Worksheet(True, partial(rows, each)) for each in sheets}


# Reads a sheet of a workbook.


def read_workbook(
    content: FileContent,
    sheet: str | None,
    score: HeadingScore | None,
    preferred: Sequence[str] = (),
) -> Table:
    """The sheet named, a preferred one, or the only one that holds a table of the kind sought."""
    path = content.path
    with damage_reported(path, "workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
        sheets = _sheets_of(content)
        named = (name for each in preferred for name in sheets if name.lower() == each.lower())
        sheet = next(named, sheet)
        visible = [name for name, each in sheets.items() if each.is_visible]
        layouts = {
            name: find_layout(opening, score)
            for name in (
                visible if sheet is None else [choose(path, "sheet", [*sheets], [], sheet)]
            )
            if (opening := list(islice(_rows(sheets[name]), OPENING_ROWS)))
        }
        name = _choose(path, layouts, score)
        layout = layouts[name]
        if not any(layout.headings):
            widest = max(len(cells) for _, cells in _rows(sheets[name]))
            layout = replace(layout, headings=[""] * widest)
        table = gather(path, _rows(sheets[name], len(layout.headings)), layout, "row", ended=True)
    return replace(table, sheet=name).noting(f"The sheet '{name}' was read.")


def _choose(path: Path, layouts: dict[str, Layout], score: HeadingScore | None) -> str:
    tables = [name for name, layout in layouts.items() if len(layout.headings) > 1] or [*layouts]
    scored = [name for name in tables if score(layouts[name].headings)] if score else tables[:1]
    return choose(path, "sheet", tables, scored or tables, None)


def _rows(sheet: Worksheet, width: int = 0) -> Iterator[Row]:
    """The rows that are not blank, filled out to `width`."""
    for number, values in enumerate(sheet.rows(), 1):
        cells = [_text(value) for value in values]
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield number, cells + [""] * (width - len(cells))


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
