"""Reads a catalogue file of any format, and says how."""

import re
from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from zonation.arrays import Texts
from zonation.catalogue.events import NO_MAGNITUDE, Catalogue
from zonation.catalogue.magnitudes import size_in
from zonation.errors import ZonationError, input_error, listed, plural
from zonation.io.catalogues.columns import (
    DATE_PARTS,
    DATES,
    choose_columns,
    exclude_marked,
    exclude_other_types,
    repeats,
    spelled_out,
)
from zonation.io.catalogues.dates import split_stamps
from zonation.io.catalogues.formats import open_catalogue
from zonation.io.catalogues.magnitudes import LARGEST_MAGNITUDE, read_magnitudes, type_columns
from zonation.io.catalogues.options import (
    Chosen,
    Opened,
    ReadingLog,
    ReadOptions,
    X,
    Y,
    Z,
    both_spellings,
)
from zonation.io.catalogues.origins import read_depths_km, read_epicentres, read_times
from zonation.io.catalogues.vocabulary import (
    LETTER,
    SHORT_PARTS,
    could_hold,
    meanings,
    numbers_records,
    scale_in,
)
from zonation.io.headings import length_unit_in, name_words, named
from zonation.io.tables.table import MISPLACED_ADVICE, Table, UnsettledError
from zonation.notes import Kind, Note, warnings_in
from zonation.store.text import distinct_name

# Warns of what a reading may have lost: a column that went unused, or the largest earthquakes.

_FLAWS = ("no date", "no position", "unreadable date", "unreadable position")
# The largest earthquakes are a twentieth of them, but no more than this many.
_LARGEST_COUNT = 5
# Fewer records than this share without a magnitude are worth a warning only if they are large.
_MANY = 0.05
_DAMAGING_INTENSITY = 8
_SAMPLE = 200
_DEPTH_HINT = re.compile(r"km|^[dhz](\W|_|$)|elev|alt|height|foc", re.IGNORECASE)
_MAGNITUDE_HINT = re.compile(r"(?<![^\W_])[mм][^\W_]{0,5}(?![^\W_])|mag", re.IGNORECASE)


def _warn_of_losses(found: ReadingLog, chosen: Chosen, catalogue: Catalogue) -> None:
    table = found.table
    taken = {at for columns in chosen.values() for at in columns}
    headed = meanings(table.headings)
    meant = {at: m.quantity for at, m in enumerate(headed) if at not in taken}
    if (
        np.isnan(catalogue.depth_km).all()
        and not {"depth", "height"} & found.options.columns.keys()
    ):
        _of_depths(found, [at for at in meant if meant[at] in ("", "depth")])
    _of_times(found, chosen, meant, catalogue)
    # A catalogue is whole without these, so that a column H or M may be something else.
    is_optional = {
        "depth": True,
        "hour": "minute" not in chosen,
        "magnitude": len(chosen.get("magnitude", [])) > 1 or "scale" in meant.values(),
    }
    for name in (n for n in chosen if is_optional.get(n) and n not in found.options.columns):
        for at in (at for at in chosen[name] if headed[at].rank[0] == LETTER):
            if length_unit_in(table.headings[at]) != "km":
                found.warn(
                    f"The {name}s are taken from {table.name(at)}, whose heading says little. To "
                    f"confirm that, give {found.option(name, at)}."
                )
    magnitudes = np.sort(catalogue.magnitude[catalogue.is_usable])
    count = min(1 + magnitudes.size // 20, _LARGEST_COUNT)
    large = float(magnitudes[-count]) if magnitudes.size else np.inf
    _of_flawed_records(found, catalogue, large)
    if (catalogue.excluded == NO_MAGNITUDE).any():
        for at, quantity in meant.items():
            if quantity == "intensity":
                _of_intensities(found, at)
            elif (
                quantity in ("magnitude", "scale")
                or (not quantity and _MAGNITUDE_HINT.search(table.headings[at]))
            ) and could_hold(table, at, "magnitude"):
                _of_magnitudes(found, at, large)


def _of_depths(found: ReadingLog, unused: list[int]) -> None:
    table = found.table
    likely = [
        at for at in unused if could_hold(table, at, "depth") and not numbers_records(table, at)
    ]
    # A heading in another language gives no hint, and then only the values suggest a depth.
    if likely := [at for at in likely if _DEPTH_HINT.search(table.headings[at])] or likely:
        found.warn(
            f"No depths were read, so deep earthquakes count as shallow ones. If "
            f"{' or '.join(map(table.name, likely[:3]))} holds the depths, say so with "
            f"{both_spellings('columns', f'depth={likely[0] + 1}')}."
        )


def _of_times(
    found: ReadingLog, chosen: Chosen, unused: dict[int, str], catalogue: Catalogue
) -> None:
    """Warns of unused columns that may hold a part of the time, or that give other years."""
    table, years = found.table, catalogue.year[:_SAMPLE]
    keys = ["".join(name_words(heading)) for heading in table.headings]
    open_parts = {
        part: short
        for before, (part, short) in SHORT_PARTS.items()
        if before in chosen and (part not in chosen or keys[chosen[part][0]] in short)
    }
    # Any large numbers pass for seconds since 1970, so that dates under any heading rival them.
    is_counted = any(table.cells[at][0].strip().isdigit() for at in chosen.get("date", []))
    for at, quantity in unused.items():
        names = [part for part, short in open_parts.items() if keys[at] in short]
        if quantity in ("date", "time", "year") or (is_counted and not quantity):
            cells = [cell.strip() for cell in table.cells[at][:_SAMPLE]]
            is_date = [quantity == "year" or bool(re.fullmatch(DATES, cell)) for cell in cells]
            own = split_stamps(cells).year
            is_known = (own > 0) & (years != 0) & is_date
            if 2 * (own != years)[is_known].sum() > len(cells):
                names.append(quantity or "date")
        for name in (name for name in names if name not in found.options.columns):
            found.warn(
                f"The times are not taken from {table.name(at)}. If it holds the earthquakes' "
                f"{name}s, give {found.option(name, at)}."
            )


def _of_flawed_records(found: ReadingLog, catalogue: Catalogue, large: float) -> None:
    rows = np.flatnonzero(catalogue.magnitude >= large).tolist()
    if lost := [row for row in rows if catalogue.excluded[row] in _FLAWS]:
        lost.sort(key=lambda row: -catalogue.magnitude[row])
        each = (
            f"M {catalogue.magnitude[row]:g} at {found.table.place(row)} ({found.excluded[row]})"
            for row in lost
        )
        found.warn(
            f"Some of the catalogue's largest earthquakes are left out, which lowers the hazard: "
            f"{listed(each)}. Complete these records."
        )


def _of_magnitudes(found: ReadingLog, column: int, large: float) -> None:
    values = found.numbers(column)[0]
    lost = values[(found.excluded == NO_MAGNITUDE) & (values > 0) & (values <= LARGEST_MAGNITUDE)]
    if lost.size and (lost.max() >= large or lost.size >= _MANY * values.size):
        found.note(
            f"The hazard leaves out {plural(lost.size, 'record')} with no magnitude, but with "
            f"values up to {lost.max():g} in {found.table.name(column)}. If those values are "
            "magnitudes, "
            "add that column with --column magnitude=HEADING, or in [magnitudes] columns.",
            Kind.SERIOUS if lost.max() >= large else Kind.WARNING,
        )


def _of_intensities(found: ReadingLog, column: int) -> None:
    cells = np.array(found.table.texts(column), dtype=object)[found.excluded == NO_MAGNITUDE]
    sizes = {cell: size_in(cell) for cell in set(cells)}
    if count := sum(_DAMAGING_INTENSITY <= sizes[cell] <= 12 for cell in cells):
        found.warn(
            f"There is no magnitude in {plural(count, 'record')} with an intensity of VIII or more "
            f"in {found.table.name(column)}. Such records count towards rates only if "
            "[magnitudes] columns converts that intensity."
        )


# The reading itself.

_NO_OPTIONS = ReadOptions.model_construct()


@dataclass(frozen=True)
class Reading:
    catalogue: Catalogue  # every record, in file order
    format: str
    options: ReadOptions  # with every choice spelled out
    notes: tuple[Note, ...]
    record_word: str  # what `catalogue.record` counts: "line", "row", "feature" or "event"

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warnings_in(self.notes))


def read_catalogue(path: Path, options: ReadOptions = _NO_OPTIONS) -> Reading:
    """Reads every record. A record that is unfit for the hazard has the reason in `excluded`."""
    try:
        opened, encoding = open_catalogue(path, options)
        return read_opened(opened, options.model_copy(update={"encoding": encoding}))
    except UnsettledError as error:
        option = both_spellings(error.option, error.example)
        raise ZonationError(f"{error} {error.lead} {option}.") from None


def read_opened(opened: Opened, options: ReadOptions) -> Reading:
    if not len(opened.table):
        raise input_error(opened.table.path, "it holds no events.")
    found = ReadingLog(_without_shifted_cells(opened.table), options)
    chosen = choose_columns(found, opened)
    catalogue = _catalogue(found, chosen, opened.is_standard)
    _warn_of_losses(found, chosen, catalogue)
    if not found.usable.any():
        found.warn("No record is usable as it stands.")
    settled = {name: getattr(options, name) for name in ReadOptions.model_fields} | found.settled
    settled |= {"layer": opened.layer, "columns": spelled_out(found, chosen)}
    return Reading(
        catalogue,
        opened.format,
        ReadOptions.model_construct(**settled),
        tuple(found.notes),
        opened.table.line_word,
    )


def _without_shifted_cells(table: Table) -> Table:
    """Blanks the rows whose cells are out of place, so that no value of theirs is believed."""
    if not table.misplaced:
        return table
    if 2 * len(table.misplaced) > len(table):
        table.refuse_misplaced()
    for column in table.cells:
        for row in table.misplaced:
            column[row] = ""
    first, cause = next(iter(table.misplaced.items()))
    rows = plural(len(table.misplaced), "row")
    warning = f"{rows} cannot be read. At {table.place(first)}, {cause}."
    return table.noting(f"{warning} {MISPLACED_ADVICE}", Kind.WARNING)


def _catalogue(found: ReadingLog, chosen: Chosen, is_standard: bool) -> Catalogue:
    """Reads each quantity, and leaves in `chosen` the columns that were used in the end."""
    table = found.table
    column = {name: columns[0] for name, columns in chosen.items()}
    found.exclude(np.isin(np.arange(len(table)), list(table.misplaced)), "cells out of place")
    if "excluded" in column:
        exclude_marked(found, column["excluded"])
    for at in chosen.get("event_type", []):
        is_remark = meanings([table.headings[at]])[0].quantity == "remark"
        exclude_other_types(found, at, is_remark)

    # Places come first: what damages a file shows most clearly in them.
    longitude, latitude = read_epicentres(found, column)
    chosen |= {name: [at] for name, at in column.items() if name not in chosen}
    times = read_times(found, column)
    depth_km = read_depths_km(found, column, is_standard)
    offered = chosen.get("magnitude", [])
    magnitude, magnitude_type, used = read_magnitudes(found, offered, column.get("magnitude_type"))
    if used:
        chosen["magnitude"] = used
    typed = type_columns(table, offered, column.get("magnitude_type"))
    if typed and typed.keys().isdisjoint(used):
        del chosen["magnitude_type"], column["magnitude_type"]
    # Magnitudes on named scales and event types stay, for the steps that follow and for export.
    consumed = {at for name, at in column.items() if name not in ("magnitude", "event_type")}
    consumed |= {at for at in used[:1] if not scale_in(table.headings[at])}
    for part in DATE_PARTS:
        # Beside a full date, they say nothing new.
        for again in named(table.headings, part):
            values = np.nan_to_num(found.numbers(again)[0])
            consumed |= {again} if np.array_equal(values, getattr(times, part)) else set()
    catalogue = Catalogue(
        times.year,
        times.month,
        times.day,
        times.second_of_day,
        longitude,
        latitude,
        depth_km,
        magnitude,
        magnitude_type,
        _texts(table, column.get("identifier")),
        table.lines,
        found.excluded,
        _extra(table, consumed),
    )
    found.exclude(repeats(catalogue, times.is_timed & found.usable), "duplicate")
    found.exclude(np.isnan(magnitude), NO_MAGNITUDE)
    return catalogue


def _texts(table: Table, column: int | None) -> Texts:
    return np.array([""] * len(table) if column is None else table.texts(column), dtype=object)


def _extra(table: Table, consumed: Container[int]) -> dict[str, Texts]:
    extra: dict[str, Texts] = {}
    for at, heading in enumerate(table.headings):
        is_void = not heading and not "".join(table.cells[at]).strip()
        if at not in consumed and heading not in (X, Y, Z) and not is_void:
            extra[distinct_name(heading or f"column {at + 1}", extra)] = _texts(table, at)
    return extra
