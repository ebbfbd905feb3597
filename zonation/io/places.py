"""Tables of places: a user's sites, and published values."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from zonation.arrays import Floats, Floats32
from zonation.errors import ZonationError, input_error, listed, quoted, suggestion
from zonation.geo.sphere import wrap_longitude
from zonation.geo.towns import Town
from zonation.gmm.imt import G_CM_S2, IMT
from zonation.io.catalogues.headings import Axis, coordinate_column, coordinates
from zonation.io.tables.read import read_table
from zonation.io.tables.table import Table
from zonation.notes import Kind, Note
from zonation.numerals import is_blank, number, tidy
from zonation.store.manifest import RasterInfo
from zonation.store.product import Product
from zonation.store.sample import caution_texts
from zonation.store.text import csv_text

# A user's list of sites, and the same list with a product's values added.


@dataclass(frozen=True)
class Sites:
    lon: Floats
    lat: Floats
    headings: list[str]
    columns: list[list[str]]  # all that the user gave, as text

    @classmethod
    def from_table(cls, table: Table) -> Self:
        table.refuse_misplaced()
        (x, lon), (y, lat) = _degrees(table, "longitude", 360), _degrees(table, "latitude", 90)
        columns = [table.texts(column) for column in range(len(table.headings))]
        # As they were understood, whatever decimal mark they had.
        columns[x], columns[y] = (list(map(str, degrees.tolist())) for degrees in (lon, lat))
        return cls(lon, lat, table.headings, columns)

    @classmethod
    def of_town(cls, town: Town) -> Self:
        lon, lat = round(float(wrap_longitude(town.lon)), 6), town.lat
        cells = town.name, town.region, town.country, str(lon), str(lat)
        headings = ["name", "region", "country", "longitude", "latitude"]
        return cls(np.array([lon]), np.array([lat]), headings, [[cell] for cell in cells])


def sites_csv(product: Product, sites: Sites, values: Mapping[str, Floats32]) -> str:
    """The user's columns, a column for each raster, and a column of cautions."""
    inside = product.grid.locate(sites.lon, sites.lat)[2]
    said = np.where(inside, caution_texts(product, values), "outside the grid").tolist()
    added = [*values, "cautions"]
    # A list that has been through once keeps its old values, under other headings.
    own = [f"{heading} (input)" if heading in added else heading for heading in sites.headings]
    rows = zip(*sites.columns, *values.values(), said, strict=True)
    return csv_text([*own, *added], rows)


def _degrees(table: Table, axis: Axis, limit: float) -> tuple[int, Floats]:
    """The column of this coordinate, and its values."""
    column = coordinate_column(table, axis)
    if column is None:
        raise table.missing_error(f"'{axis}' or '{axis[:3]}'")
    degrees = coordinates(table, column, axis)
    if np.isnan(degrees).any():
        raise table.blank_error(int(np.isnan(degrees).argmax()), column)
    for row in np.flatnonzero(np.abs(degrees) > limit).tolist():
        raise table.error(row, column, f"is not a {axis} in degrees, from -{limit} to {limit}.")
    return column, degrees


# A table of places and published values, each column paired with the raster that it matches.

_MEASURE = re.compile(r"(?<![a-z])(?:pg[avd]|p?sa[ _(]*(\d+(?:[.,p]\d+)?) ?s?\)?)(?![a-z])")
_CHANCE = re.compile(
    r"(?<![\d.,])(\d+(?:[.,p]\d+)?) ?(?:%|pc|pct)?[ _]*(?:(?:pe|poe|prob[a-z]*)[ _]*)?"
    r"(?:of exceedance )?(?:in|/)[ _]*(\d+)"
)
# SA03 and SA10 are 0.3 s and 1 s to some agencies, and "SA 5 Hz" is 0.2 s.
_UNCLEAR_PERIOD = re.compile(r"sa(?:[ _]*(?:0\d|[1-9]0(?![\d.,p]| ?s))|[ _(]*[\d.,p]+[ _]*hz)")
# A column that goes with the mean, and is not the mean.
_SPREAD = re.compile(r"(?<![a-z])(?:sigma|std|sd|err|unc|cov|ratio|upper|lower|ln|log)")
_GROUND = re.compile(r"(?:vs.?30\W*\d+|\b760) ?m/s(?![\w^/])")
_YEARS = re.compile(r"(?<![\d.,])[1-9]\d?(?:,\d{3}|\d+)(?![\d.])")
_PER_S = r"(?:[/_]s(?:ec)?|[ .·]?s\^?-1)"
_PER_S2 = r"[/_ .·]?s(?:ec)?(?:\^?-?2|/s(?:ec)?)"
# What a heading may say of its units: the units of the rasters, and the factor to them.
_UNITS = {
    r"(?:%|pct|percent)[ _]*(?:of )?g|(?<=[(\[])%(?=[)\]])": ("g", 0.01),
    r"mg|milli-?g": ("g", 0.001),
    rf"gals?|cm{_PER_S2}": ("g", 1 / G_CM_S2),
    rf"m{_PER_S2}": ("g", 100 / G_CM_S2),
    rf"ft{_PER_S2}": ("g", 30.48 / G_CM_S2),
    rf"m{_PER_S}": ("cm/s", 100.0),
    rf"mm{_PER_S}": ("cm/s", 0.1),
    rf"in{_PER_S}": ("cm/s", 2.54),
    r"m": ("cm", 100.0),
    r"mm": ("cm", 0.1),
}
# Codes write 475 and 2,475 years as chances that are rounded, and 2,475 as 2,500.
_SAME_PERIOD = 0.015
_NAMES = ("name", "location", "locality", "place", "city", "town", "site", "id")


@dataclass(frozen=True)
class PublishedColumn:
    heading: str
    raster: RasterInfo
    values: Floats  # in the raster's units


@dataclass(frozen=True)
class Published:
    names: list[str]
    lon: Floats
    lat: Floats
    columns: list[PublishedColumn]
    notes: tuple[Note, ...]


def read_published(path: Path, maps: Sequence[RasterInfo], asked: Mapping[str, str]) -> Published:
    """Reads the places and their published values.

    `asked` pairs headings with the names of rasters. If it is not empty, only those columns are
    read.
    """
    table = read_table(path)
    if not len(table):
        raise input_error(path, "it has no rows under its headings")
    sites = Sites.from_table(table)
    notes = [note.about(path.name) for note in table.notes]
    pairs = _asked(table, maps, asked) if asked else _found(table, maps, notes)
    columns = [_column(table, column, raster, notes) for column, raster in pairs.items()]
    named = table.find(*_NAMES)
    given = [""] * len(table) if named is None else table.texts(named)
    names = [name or table.place(row) for row, name in enumerate(given)]
    return Published(names, sites.lon, sites.lat, columns, tuple(notes))


def _asked(
    table: Table, maps: Sequence[RasterInfo], asked: Mapping[str, str]
) -> dict[int, RasterInfo]:
    by_name = {info.name: info for info in maps}
    pairs: dict[int, RasterInfo] = {}
    for heading, name in asked.items():
        if (column := table.find(heading)) is None:
            raise table.missing_error(quoted(heading))
        if name not in by_name:
            raise ZonationError(f"the product has no map '{name}'. {suggestion(name, by_name)}")
        if by_name[name] in pairs.values():
            raise ZonationError(f"--column gives {name} twice; compare one column at a time")
        pairs[column] = by_name[name]
    return pairs


def _found(table: Table, maps: Sequence[RasterInfo], notes: list[Note]) -> dict[int, RasterInfo]:
    """Pairs columns with rasters by a raster's name, or else by measure and return period."""
    by_name = {info.name.casefold(): info for info in maps}
    pairs = {
        column: by_name[heading.strip().casefold()]
        for column, heading in enumerate(table.headings)
        if heading.strip().casefold() in by_name
    }
    unpaired, in_rows = [], _measure_in_rows(table)
    for column, heading in enumerate(table.headings):
        measure, years = _meaning(heading, in_rows)
        if measure is None or column in pairs:
            continue
        fitting = [each for each in _fitting(maps, measure, years) if each not in pairs.values()]
        if len(fitting) != 1:
            unpaired.append(column)
            continue
        pairs[column] = fitting[0]
        said = f"{table.path.name}: {table.name(column)} is compared with {fitting[0].name}."
        if years is None:
            notes.append(Note(f"{said} Check that its return period is the same.", Kind.WARNING))
        else:
            notes.append(Note(said))
    example = quoted(f"{table.headings[unpaired[0]] if unpaired else 'HEADING'}={maps[0].name}")
    remedy = f"Pair a column with a map yourself, as in --column {example}."
    if not pairs:
        raise input_error(
            table.path,
            f"no heading matches exactly one of the product's maps. {remedy} Its headings are "
            f"{listed(map(quoted, table.headings), 12)}, and the maps are {listed(by_name, 12)}.",
        )
    if unpaired:
        names = listed((quoted(table.headings[column]) for column in unpaired), 12)
        said = f"{table.path.name}: no single map matches {names}. {remedy}"
        notes.append(Note(said, Kind.WARNING))
    return pairs


def _measure_in_rows(table: Table) -> str | None:
    """The measure that a column states in every row, for headings that are only probabilities."""
    for cells in table.cells:
        if cells and _MEASURE.fullmatch(cells[0].strip().casefold()) and len(set(cells)) == 1:
            return _meaning(cells[0], None)[0]
    return None


def _meaning(heading: str, in_rows: str | None) -> tuple[str | None, float | None]:
    """The measure and the return period that a heading names. The period is NaN if unclear."""
    text = tidy(heading).casefold()
    if in_rows and (value := number(text)) > 0:
        return in_rows, -1 / math.log1p(-value) if value < 1 else value
    if not (found := _MEASURE.search(text)):
        return None, None
    try:
        measure = str(IMT.parse(f"SA({_decimal(found[1])})" if found[1] else found[0]))
    except ZonationError:
        return None, None
    if _UNCLEAR_PERIOD.search(text) or _SPREAD.search(text):
        return measure, math.nan
    rest = re.sub("|".join(map(_alone, _UNITS)), " ", text.replace(found[0], " ", 1))
    if (chance := _CHANCE.search(rest)) and 0 < (percent := _decimal(chance[1])) < 100:
        return measure, -float(chance[2]) / math.log1p(-percent / 100)
    if len(years := _YEARS.findall(rest)) == 1 and len(re.findall(r"\d[\d.,]*", rest)) == 1:
        return measure, float(years[0].replace(",", ""))
    return measure, math.nan if re.search(r"\d", rest) else None


def _decimal(digits: str) -> float:
    return float(re.sub("[p,]", ".", digits))


def _alone(unit: str) -> str:
    """A pattern for the unit where it is no part of a word."""
    return rf"(?<![a-z])(?:{unit})(?![a-z/])"


def _fitting(maps: Sequence[RasterInfo], measure: str, years: float | None) -> list[RasterInfo]:
    """The maps that a column may be compared with.

    Published maps are probabilistic means, so the maps of other methods are used only if the
    product has no such mean.
    """
    means = [each for each in maps if each.return_period and each.fractile is None]
    return [
        each
        for each in [each for each in means if each.method == "psha"] or means
        if each.measure == measure
        and (years is None or math.isclose(years, each.return_period or 0, rel_tol=_SAME_PERIOD))
    ]


def _column(table: Table, column: int, raster: RasterInfo, notes: list[Note]) -> PublishedColumn:
    """The column's values, converted from the unit in its heading or in the row below that."""
    heading = table.headings[column]
    below = "".join(table.units[column : column + 1]).strip()
    said = _GROUND.sub(" ", tidy(f"{heading} ({below})").casefold())
    factor = 1.0
    for pattern, (units, size) in _UNITS.items():
        if units == raster.units and (unit := re.search(_alone(pattern), said)):
            factor = size
            text = f"{table.name(column)} is converted from {unit[0]} to {units}."
            notes.append(Note(text).about(table.path.name))
            break
    cells = list(table.cells)
    cells[column] = ["" if is_blank(cell) else cell for cell in cells[column]]
    values = replace(table, cells=cells).numbers(column)
    for row in np.flatnonzero(values < 0).tolist():
        raise table.error(row, column, "is negative. Leave a value blank if it is not known.")
    return PublishedColumn(heading, raster, values * factor)
