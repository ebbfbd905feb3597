"""A table of text, whatever file it came from."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from zonation.arrays import Floats, Ints
from zonation.errors import ZonationError, input_error, listed, quoted, suggestion
from zonation.notes import Kind, Note, warnings_in
from zonation.numerals import decimal_mark, is_either_way, number, plain_numbers
from zonation.store.text import unguarded

MISPLACED_ADVICE = "Give every column a heading, and quote cells that hold the separator."


@dataclass(frozen=True)
class Table:
    """Cells of text under headings. Columns are numbered from 0."""

    path: Path
    headings: list[str]
    lines: Ints  # where the file has each row, from 1
    cells: list[list[str]] = field(repr=False)  # by column, untrimmed
    line_word: str = "line"  # what `lines` count: "row" in a workbook
    decimal_mark: str | None = "."  # None: nothing in the table tells
    sheet: str | None = None
    misplaced: dict[int, str] = field(default_factory=dict)  # rows whose cells have shifted
    skipped: str = ""  # the first row of units or comments below the headings
    units: list[str] = field(default_factory=list)  # by column, if a row of units is there
    notes: tuple[Note, ...] = ()

    def __len__(self) -> int:
        return self.lines.size

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warnings_in(self.notes))

    def noting(self, text: str, kind: Kind = Kind.CHOICE) -> Self:
        return replace(self, notes=(*self.notes, Note(text, kind)))

    def refuse_misplaced(self) -> None:
        for row, cause in self.misplaced.items():
            raise input_error(self.path, f"{cause}. {MISPLACED_ADVICE}", self.place(row))

    def find(self, *names: str) -> int | None:
        """The column with the first of these headings that is present, in any case and spacing."""
        keys = [_key(heading) for heading in self.headings]
        return next((keys.index(key) for key in map(_key, names) if key in keys), None)

    def texts(self, column: int) -> list[str]:
        texts = list(map(str.strip, self.cells[column]))
        return list(map(unguarded, texts)) if "'" in "".join(texts) else texts

    def numbers(self, column: int) -> Floats:
        """A column's values, with NaN for blanks. Any other cell that is no number is refused."""
        cells = self.cells[column]
        if self.decimal_mark != "," and (plain := plain_numbers(cells)) is not None:
            return plain
        distinct = dict.fromkeys(cells)
        mark = decimal_mark(distinct) or self.decimal_mark
        values = {cell: number(cell, mark or ".") for cell in distinct}
        for cell, value in values.items():
            if math.isnan(value) and cell.strip():
                raise self.error(cells.index(cell), column, "is not a number.")
            if not mark and "," in cell and is_either_way(cell):
                cause = "may have a decimal or a thousands comma. Write it without the comma."
                raise self.error(cells.index(cell), column, cause)
        return np.array([values[cell] for cell in cells], dtype=float)

    def numbers_between(self, column: int, low: float, high: float, blanks: bool) -> Floats:
        """Like `numbers`, but refuses a value out of range, and a blank unless `blanks` is true."""
        values = self.numbers(column)
        if not blanks and np.isnan(values).any():
            raise self.blank_error(int(np.isnan(values).argmax()), column)
        if (outside := (values < low) | (values > high)).any():
            advice = "Check its units" + ", or leave it blank if it is not known" * blanks
            cause = f"is not between {low:g} and {high:g}. {advice}."
            raise self.error(int(outside.argmax()), column, cause)
        return values

    def place(self, row: int) -> str:
        return f"{self.line_word} {self.lines[row]}"

    def cite(self, row: int, column: int) -> str:
        """A cell and its place for a message, such as "'4,5x' at line 12"."""
        return f"{quoted(self.cells[column][row].strip())} at {self.place(row)}"

    def name(self, column: int) -> str:
        """How a message refers to a column."""
        heading = self.headings[column]
        return f"column {quoted(heading) if heading else column + 1}"

    def error(self, row: int, column: int, cause: str) -> ZonationError:
        """An error that names the place, the value and the column, and goes on with `cause`."""
        value = quoted(self.cells[column][row].strip())
        return input_error(self.path, f"{value} in {self.name(column)} {cause}", self.place(row))

    def blank_error(self, row: int, column: int) -> ZonationError:
        cause = f"{self.name(column)} is empty. Fill in the blank, or delete the row."
        return input_error(self.path, cause, self.place(row))

    def missing_error(self, wanted: str) -> ZonationError:
        headings = listed(map(quoted, self.headings), 12)
        return input_error(self.path, f"it has no column {wanted}; its headings are {headings}")


def _key(heading: str) -> str:
    return "".join(heading.casefold().replace("_", " ").split())


# The refusal of a file that can be read in more than one way.


class UnsettledError(ZonationError):
    """A file can be read in several ways. The error names the option that would settle it."""

    def __init__(
        self,
        path: Path,
        cause: str,
        option: str,
        example: str,
        place: str | None = None,
        lead: str = "Say which is right with an option such as",
    ) -> None:
        super().__init__(str(input_error(path, cause, place)))
        self.option = option
        self.example = example
        self.lead = lead


def choose(path: Path, kind: str, names: list[str], likely: list[str], wanted: str | None) -> str:
    """One of a file's layers, sheets or members: the one `wanted`, or else the only likely one."""
    if wanted is not None and wanted not in names:
        raise input_error(path, f"there is no {kind} '{wanted}'. {suggestion(wanted, names)}")
    found = likely if wanted is None else [wanted]
    if not found:
        raise input_error(path, f"it holds no {kind} with data.")
    if len(found) > 1:
        cause = f"several {kind}s may hold the data: {listed(map(quoted, found), 12)}."
        raise UnsettledError(path, cause, "layer", found[0])
    return found[0]
