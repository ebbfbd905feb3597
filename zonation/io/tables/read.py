"""Reads a user's table: delimited text or a workbook, as people and programs save them."""

from collections.abc import Sequence
from pathlib import Path

from zonation.io.tables.content import load
from zonation.io.tables.delimited import read_delimited
from zonation.io.tables.encoding import as_utf8, guess_warning
from zonation.io.tables.table import Table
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
        from zonation.io.tables.workbook import read_workbook

        table = read_workbook(content, None, None, sheets)
    else:
        utf8, encoding, is_guess = as_utf8(path, content.data)
        table = read_delimited(path, utf8)
        if is_guess:
            table = table.noting(guess_warning(encoding), Kind.WARNING)
    table.refuse_misplaced()
    return table
