"""Reads a sheet of a workbook."""

import datetime
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from zonation.io.tables.choices import choose
from zonation.io.tables.content import Content, damage_reported
from zonation.io.tables.layout import OPENING_ROWS, HeadingScore, Layout, Row, find_layout
from zonation.io.tables.rows import gather
from zonation.io.tables.sheets import Sheet, sheets_of
from zonation.io.tables.table import Table


def read_workbook(
    content: Content, sheet: str | None, score: HeadingScore | None, preferred: Sequence[str] = ()
) -> Table:
    """The sheet named, a preferred one, or the only one that holds a table of the kind sought."""
    path = content.path
    with damage_reported(path, "workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
        sheets = sheets_of(content)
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


def _rows(sheet: Sheet, width: int = 0) -> Iterator[Row]:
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
