"""Recognises a file's format by its content, and reads it into a table."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from zonation.errors import input_error
from zonation.io.catalogues.bulletins import (
    bulletin_in,
    is_ndk,
    read_bulletin,
    read_ndk,
    read_quakeml,
    without_nul_in_comments,
)
from zonation.io.catalogues.columns import DATE_PARTS
from zonation.io.catalogues.dates import CLOCK_PARTS
from zonation.io.catalogues.options import Opened, ReadOptions, both_spellings, sample_of
from zonation.io.catalogues.vocabulary import heading_score, meanings, opening_score
from zonation.io.headings import words_of
from zonation.io.tables.content import FileContent, as_utf8, check_xml, guess_warning, unpacked
from zonation.io.tables.delimited import read_delimited
from zonation.io.tables.read import read_workbook
from zonation.io.tables.table import Table, count_filled, is_value
from zonation.notes import Kind
from zonation.numerals import number


def open_catalogue(path: Path, options: ReadOptions) -> tuple[Opened, str | None]:
    """The file as a table, and its text encoding if it has one."""
    encoding = options.encoding
    with unpacked(path, options.layer) as content:
        if content.layer_suffix:
            # Layers need shapely, which a catalogue in plain text can do without.
            from zonation.io.catalogues.points import read_layer

            opened = read_layer(content, encoding)
        elif kind := content.workbook_kind:
            opened = _opened_table(read_workbook(content, content.layer, heading_score), kind)
        else:
            opened, encoding = _decoded(content, encoding)
    layer = content.member if content.is_one_of_several else opened.layer or content.member
    return replace(opened, layer=layer), encoding


def _decoded(content: FileContent, encoding: str | None) -> tuple[Opened, str]:
    path = content.path
    if content.layer is not None:
        cause = f"there is no layer '{content.layer}' in it. Leave out the layer option."
        raise input_error(path, cause)
    data = without_nul_in_comments(content.data)
    utf8, encoding, is_guess = as_utf8(path, data, encoding, opening_score)
    opened = _open_text(path, utf8)
    if is_guess:
        option = both_spellings("encoding", encoding)
        advice = f"If they are, give the right encoding with an option such as {option}."
        table = opened.table.noting(f"{guess_warning(encoding)} {advice}", Kind.WARNING)
        opened = replace(opened, table=table)
    return opened, encoding


def _open_text(path: Path, utf8: bytes) -> Opened:
    if is_ndk(utf8):
        return read_ndk(path, utf8)
    if bulletin := bulletin_in(utf8):
        if "XML" in bulletin.name:
            check_xml(path, utf8)
        return read_bulletin(path, utf8, bulletin)
    is_markup = utf8[:1000].lstrip().startswith(b"<")
    # Some bulletins come as plain text inside a web page.
    if not is_markup or re.search(rb"<pre\b", utf8[:100_000], re.IGNORECASE):
        text = _without_page_foot(utf8) if is_markup else utf8
        table = read_delimited(path, text, heading_score, _with_time_headings)
        return _opened_table(table, "delimited text")
    if re.search(rb"<html|<!doctype html", utf8[:1000], re.IGNORECASE):
        advice = "If it shows a table, open it in a spreadsheet and save it as xlsx or CSV."
        raise input_error(path, f"this is a web page, not a catalogue. {advice}")
    if not re.search(rb"<(\w+:)?quakeml\b", utf8[:100_000], re.IGNORECASE):
        raise input_error(path, "this XML is not QuakeML, SeisComP XML, KML, GML or GPX.")
    return read_quakeml(path, utf8)


def _without_page_foot(page: bytes) -> bytes:
    last = page.lower().rfind(b"pre>")
    return page[: last - 2] + b"\n" if page[last - 2 : last] == b"</" else page


# Programs' output that has no headings, known by the number of its columns and their ranges.

# The range that most values of a column must lie in.
_RANGES = {
    "longitude": (-360, 360),
    "latitude": (-180, 180),
    "year": (-9999, 9999),
    "month": (0, 12),
    "day": (0, 31),
    "magnitude": (-9, 10),
    "depth": (-999, 999_999),
    "hour": (0, 24),
    "minute": (0, 60),
    "second": (0, 61),
}
_TIME = "year month day hour minute second"
_HYPODD = f"identifier latitude longitude depth x_m y_m z_m ex ey ez {_TIME} magnitude"
# The name, the least and the greatest number of columns, and the first headings. The first that
# fits is taken.
_LAYOUTS = (
    ("hypoDD", 24, 24, f"{_HYPODD} nccp nccs nctp ncts rcc rct cluster"),
    ("hypoDD", 18, 18, f"{_HYPODD} cluster"),
    ("GrowClust", 25, 25, f"{_TIME} identifier latitude longitude depth magnitude"),
    ("ZMAP", 9, np.inf, "longitude latitude year month day magnitude depth hour minute second"),
)


def _known_layout(table: Table) -> tuple[str, list[str]] | None:
    """The name of the table's layout and its headings, if it has one that is known."""
    width = len(table.headings)
    for name, least, most, spelled in _LAYOUTS:
        headings = [*spelled.split(), *[""] * width][:width]
        if (
            least <= width <= most
            and sample_of(table, headings.index("year"))
            and all(_fits(table, at, *_RANGES[h]) for at, h in enumerate(headings) if h in _RANGES)
        ):
            return name, headings
    return None


def _fits(table: Table, column: int, low: float, high: float) -> bool:
    values = np.array([number(cell) for cell in sample_of(table, column)])
    return bool(((values >= low) & (values <= high)).sum() >= 0.8 * values.size)


# Catalogues that are tables already: delimited text and workbooks, with or without headings.

_PARTED = {
    "date": (r"\d{4} (\d\d?|[^\W\d]{3,}) \d\d?", DATE_PARTS),
    "time": (r"\d\d? \d\d? \d\d?([.,]\d*)?", CLOCK_PARTS),
}
_WKT_POINT = re.compile(r"point\s*z?\s*\(\s*(\S+)\s+([^\s)]+)[^)]*\)", re.IGNORECASE)
_PAIR = re.compile(r"\(?(.*?[\d°NSEW])(?:\s*[/;]\s*|,\s+|\s+|,(?=.*\.))([-+]?\d.*?)\)?")


def _opened_table(table: Table, kind: str) -> Opened:
    if len(table) and not any(table.headings) and (layout := _known_layout(table)):
        return Opened(layout[0], replace(table, headings=layout[1]), layer=table.sheet)
    return Opened(kind, _with_pairs_split(_without_captions(table)), layer=table.sheet)


def _with_time_headings(headings: list[str], cells: list[str]) -> list[str]:
    """Adds headings where spaces split a date or a time that stands under one heading."""
    return _in_parts(headings, cells) or _with_clock(headings, cells)


def _in_parts(headings: list[str], cells: list[str]) -> list[str]:
    """Headings for cells such as "2021 JAN 1" under DATE and "00 38 24.3" under TIME.

    Returns an empty list unless every cell then has a heading.
    """
    parted: list[str] = []
    for heading, meaning in zip(headings, meanings(headings), strict=True):
        form, parts = _PARTED.get(meaning.quantity, ("", ()))
        is_parted = form and re.fullmatch(form, " ".join(cells[len(parted) :][:3]))
        parted += parts if is_parted else [heading]
    return parted if len(headings) < len(parted) == len(cells) else []


def _with_clock(headings: list[str], cells: list[str]) -> list[str]:
    """Adds a heading where a date and its time of day, parted by a space, stand under one."""
    named = [meaning.quantity for meaning in meanings(headings)] + [""]
    for at, (date, clock) in enumerate(pairwise(cells[: len(named)])):
        if re.fullmatch(r"\d+[-/.]\w+[-/.]\d+", date) and re.match(r"\d\d?:\d", clock):
            is_headed = named[at + 1] in ("time", "hour") or (
                not named[at + 1] and (named[at] != "time" or len(cells) <= len(headings))
            )
            if not is_headed:
                date_heading = f"date ({headings[at]})"
                return [*headings[:at], date_heading, f"time ({headings[at]})", *headings[at + 1 :]]
    return headings


def _without_captions(table: Table) -> Table:
    """Drops the first row if only its first cell has text, such as the terms of a search."""
    if len(table) < 2 or len(table.headings) < 4:
        return table
    first = [column[0] for column in table.cells]
    if count_filled(first[1:]) or is_value(first[0]):
        return table
    return replace(
        table,
        lines=table.lines[1:],
        cells=[column[1:] for column in table.cells],
        misplaced={row - 1: cause for row, cause in table.misplaced.items() if row},
    ).noting(f"Reading skipped a caption at {table.place(0)}.")


def _with_pairs_split(table: Table) -> Table:
    """Adds a latitude and a longitude column for one that holds both."""
    if not len(table) or {"latitude", "longitude"} <= {
        m.quantity for m in meanings(table.headings)
    }:
        return table
    for at, heading in enumerate(table.headings):
        named = [meaning.quantity for meaning in meanings([*words_of(heading)])]
        names = [name for name in named if name in ("latitude", "longitude")]
        if len(set(names)) == len(names) == 2:
            form = _PAIR
        elif any(_WKT_POINT.fullmatch(cell) for cell in sample_of(table, at)[:1]):
            form, names = _WKT_POINT, ["longitude", "latitude"]
        else:
            continue
        cells = table.texts(at)
        pairs = [form.fullmatch(cell[:100]) for cell in cells]
        halves = [
            [pair[half] if pair else cell for pair, cell in zip(pairs, cells, strict=True)]
            for half in (1, 2)
        ]
        note = f"The values of {table.name(at)} are read as {names[0]}, then {names[1]}."
        return replace(
            table.noting(note), headings=table.headings + names, cells=table.cells + halves
        )
    return table
