"""Tables of places: a user's sites, and published values."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from zonation.arrays import Bools, Floats, Floats32
from zonation.errors import ZonationError, input_error, listed, quoted, suggestion
from zonation.geo.sphere import wrap_longitude
from zonation.geo.towns import Town
from zonation.gmm.imt import G_CM_S2, IMT
from zonation.io.coordinates import AXES, read_positions
from zonation.io.tables.table import Table
from zonation.io.vectors import read_points
from zonation.notes import Kind, Note
from zonation.numerals import is_blank, number, tidy
from zonation.store.manifest import RasterInfo
from zonation.store.product import Product, with_cautions
from zonation.store.sample import caution_texts
from zonation.store.text import csv_text

# A user's list of sites, and the same list with a product's values added.

NO_POSITION = "no position"


@dataclass(frozen=True)
class Sites:
    lon: Floats
    lat: Floats
    headings: list[str]
    columns: list[list[str]]  # all that the user gave, as text
    notes: tuple[Note, ...] = ()  # on how the coordinates were read

    @classmethod
    def from_table(cls, table: Table, blanks: bool = False) -> Self:
        """With `blanks`, a row may lack its position, which is then NaN."""
        table.refuse_misplaced()
        at = read_positions(table)
        columns = [table.texts(column) for column in range(len(table.headings))]
        blanks &= not np.isnan(at.lon + at.lat).all()
        for column, degrees, axis in zip(at.columns, (at.lon, at.lat), AXES, strict=True):
            if not blanks and np.isnan(degrees).any():
                raise table.blank_error(int(np.isnan(degrees).argmax()), column)
            limit = 90 if axis == "latitude" else 360
            for row in np.flatnonzero(np.abs(degrees) > limit).tolist():
                cause = f"is not a {axis} in degrees, from -{limit} to {limit}."
                raise table.error(row, column, cause)
            # As they were understood, whatever decimal mark they had.
            columns[column] = ["" if math.isnan(each) else str(each) for each in degrees.tolist()]
        return cls(at.lon, at.lat, table.headings, columns, tuple(at.notes))

    @property
    def unplaced(self) -> Bools:
        return np.asarray(np.isnan(self.lon + self.lat))

    @classmethod
    def of_town(cls, town: Town) -> Self:
        lon, lat = round(float(wrap_longitude(town.lon)), 6), town.lat
        cells = town.name, town.region, town.country, str(lon), str(lat)
        headings = ["name", "region", "country", "longitude", "latitude"]
        return cls(np.array([lon]), np.array([lat]), headings, [[cell] for cell in cells])


def sites_csv(product: Product, sites: Sites, values: Mapping[str, Floats32]) -> str:
    """The user's columns, a column for each raster, and a column of cautions."""
    inside = product.grid.locate(sites.lon, sites.lat)[2]
    why_not = np.where(sites.unplaced, NO_POSITION, "outside the grid")
    said = np.where(inside, caution_texts(product, values, sites.lon, sites.lat), why_not).tolist()
    added = with_cautions(product, values, said)
    # A list that has been through once keeps its old values, under other headings.
    own = [f"{heading} (input)" if heading in added else heading for heading in sites.headings]
    rows = zip(*sites.columns, *added.values(), strict=True)
    return csv_text([*own, *added], rows)


# A table of places and published values, each column paired with the raster that it matches.

_MEASURE = re.compile(r"(?<![a-z])(?:pg[avd]|p?sa[ _(]*(\d+(?:[.,p]\d+)?) ?s?\)?)(?![a-z])")
_CHANCE = re.compile(
    r"(?<![\d.,])(\d+(?:[.,p]\d+)?) ?(?:%|pc|pct)?[ _]*(?:(?:pe|poe|prob[a-z]*)[ _]*)?"
    r"(?:of exceedance )?(?:in|/)[ _]*(\d+)"
)
# SA03 and SA10 are 0.3 s and 1 s to some agencies, and "SA 5 Hz" is 0.2 s.
_UNCLEAR_PERIOD = re.compile(r"sa(?:[ _]*(?:0\d|[1-9]0(?![\d.,p]| ?s))|[ _(]*[\d.,p]+[ _]*hz)")
# A column that goes with the mean, and is not the mean.
_SPREAD = re.compile(
    r"(?<![a-z])(?:sigma|std|sd|err|unc|cov|ratio|upper|lower|ln|log|(?:percen|frac|quan)til)"
)
# OpenQuake heads a map PGA-0.1, and a spectrum 0.1~PGA, or 0.1-PGA in older versions.
_POE = r"(0\.\d+|\d(?:\.\d+)?e-\d+)"
_EXPORTED = re.compile(rf"(?:{_POE}[-~])?(pg[avd]|sa\([\d.]+\))(?:[-~]{_POE})?")
# In its comment line, and in the name of the file. Only there are some return periods stated.
_INVESTIGATION_TIME = re.compile(r"investigation_time *= *(\d+\.?\d*)")
_STATISTIC = re.compile(
    r"(?:kind='?|^# *|hazard_(?:map|uhs)-)(mean|max|std|rlz-\d+)|quantile(?:_map|_uhs)?-(0\.\d+)"
)
_YEARS_IN_NAME = re.compile(r"(?:hazard|quantile)_map-.*-(\d+)y(?![a-z])")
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
    rf"ft{_PER_S}": ("cm/s", 30.48),
    r"m": ("cm", 100.0),
    r"mm": ("cm", 0.1),
}
# Codes write 475 and 2,475 years as chances that are rounded, and 2,475 as 2,500.
_SAME_PERIOD = 0.015
_NAMES = ("name", "location", "locality", "place", "city", "town", "site", "id", "custom_site_id")


@dataclass(frozen=True)
class PublishedColumn:
    heading: str
    raster: RasterInfo
    values: Floats  # in the raster's units


@dataclass(frozen=True)
class Published:
    names: list[str]
    lon: Floats  # NaN where a row has no position
    lat: Floats
    columns: list[PublishedColumn]
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class _Meaning:
    """What the file states of a column's values."""

    measure: str
    years: float | None = None  # the return period; NaN if it, or the column, is unclear
    fractile: float | None = None

    def fits(self, info: RasterInfo) -> bool:
        period = info.return_period or 0
        is_same = math.isclose(self.years or period, period, rel_tol=_SAME_PERIOD)
        return is_same and (info.measure, info.fractile) == (self.measure, self.fractile)

    @property
    def is_clear(self) -> bool:
        return self.years is not None and not math.isnan(self.years)

    def __str__(self) -> str:
        fractile = "" if self.fractile is None else f"the {self.fractile:g} fractile of "
        return f"{fractile}{self.measure} at {self.years:,.0f} years"


def read_published(path: Path, maps: Sequence[RasterInfo], asked: Mapping[str, str]) -> Published:
    """Reads the places and their published values.

    `asked` pairs headings with the names of rasters. If it is not empty, only those columns are
    read.
    """
    table = read_points(path)
    if not len(table):
        raise input_error(path, "it has no rows under its headings")
    sites = Sites.from_table(table, blanks=True)
    notes = [*table.notes, *sites.notes]
    meanings = _meanings(table, bool(asked), notes)
    pairs = _asked(table, maps, asked) if asked else _found(table, maps, meanings, notes)
    for column, raster in pairs.items():
        if (meaning := meanings.get(column)) and meaning.is_clear and not meaning.fits(raster):
            text = f"{table.name(column)} is {meaning}, and {raster.name} is not."
            notes.append(Note(text, Kind.WARNING))
    columns = [_column(table, column, raster, notes) for column, raster in pairs.items()]
    named = table.find(*_NAMES)
    given = [""] * len(table) if named is None else table.texts(named)
    names = [name or table.place(row) for row, name in enumerate(given)]
    return Published(names, sites.lon, sites.lat, columns, tuple(n.about(path.name) for n in notes))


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


def _found(
    table: Table, maps: Sequence[RasterInfo], meanings: dict[int, _Meaning], notes: list[Note]
) -> dict[int, RasterInfo]:
    """Pairs columns with rasters by a raster's name, or else by measure and return period."""
    pairs = {at: info for info in maps if (at := table.find(info.name)) is not None}
    # Published maps are probabilistic, so other methods serve only if the product has no such map.
    motions = [each for each in maps if each.return_period]
    motions = [each for each in motions if each.method == "psha"] or motions
    fitting = {
        at: [each for each in motions if meaning.fits(each) and each not in pairs.values()]
        for at, meaning in sorted(meanings.items(), key=lambda item: not item[1].is_clear)
        if at not in pairs
    }
    unpaired = []
    for at, found in fitting.items():
        meaning = meanings[at]
        rival = next((column for column in pairs if [pairs[column]] == found), None)
        if rival is not None and meanings[rival].is_clear == meaning.is_clear:
            option = quoted(f"{table.headings[rival]}={found[0].name}")
            cause = f"both {table.name(rival)} and {table.name(at)} match {found[0].name}."
            raise input_error(table.path, f"{cause} Choose one, as in --column {option}.")
        if len(found) != 1 or rival is not None:
            unpaired.append(
                quoted(table.headings[at]) + (f" ({meaning})" if meaning.is_clear else "")
            )
            continue
        pairs[at] = found[0]
        said = f"{table.name(at)} is compared with {found[0].name}."
        check = f"{said} Check that its return period is the same."
        notes.append(Note(said) if meaning.is_clear else Note(check, Kind.WARNING))
    remedy = (
        "Build a map of the same measure and return period, or pair a column with a map yourself: "
        f"--column 'HEADING=MAP'. The maps are {listed((each.name for each in maps), 12)}."
    )
    if not (pairs or _INVESTIGATION_TIME.search(table.title)) and any(
        re.search(rf"[-~]{_POE}$|^{_POE}[-~]", heading) for heading in table.headings
    ):
        remedy += (
            " A probability needs its time, in a first line such as '# investigation_time=50'."
        )
    if not pairs:
        headings = listed(unpaired or map(quoted, table.headings), 12)
        cause = f"no heading matches exactly one of the product's maps. It has {headings}."
        raise input_error(table.path, f"{cause} {remedy}")
    if unpaired:
        notes.append(Note(f"no single map matches {listed(unpaired, 12)}. {remedy}", Kind.WARNING))
    return dict(sorted(pairs.items()))


def _meanings(table: Table, is_asked: bool, notes: list[Note]) -> dict[int, _Meaning]:
    """The meaning of each column whose heading names a measure."""
    time, years = _INVESTIGATION_TIME.search(table.title), _YEARS_IN_NAME.search(table.path.name)
    about = f"{table.title if time else ''}\n{table.path.name}"
    kind, quantile = found.groups() if (found := _STATISTIC.search(about)) else ("mean", None)
    if time and any(heading.startswith("poe-") for heading in table.headings):
        cause = "it holds hazard curves. Give OpenQuake's hazard_map or hazard_uhs file."
        raise input_error(table.path, cause)
    if kind in ("max", "std") and not is_asked:
        raise input_error(table.path, f"it holds OpenQuake's {kind}. Give its mean or a quantile.")
    if kind not in ("mean", None):
        notes.append(Note(f"it holds OpenQuake's {kind}, which is not the mean.", Kind.WARNING))
    meanings, in_rows = {}, _measure_in_rows(table)
    for at, heading in enumerate(table.headings):
        measure, period = _meaning(heading, in_rows)
        if measure is None:
            continue
        if exported := _EXPORTED.fullmatch(heading.casefold()):
            poe = float(exported[1] or exported[3] or 0)
            if 0 < poe < 1:
                period = -float(time[1]) / math.log1p(-poe) if time else math.nan
            elif years:
                period = float(years[1])
        meanings[at] = _Meaning(measure, period, float(quantile) if quantile else None)
    return meanings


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


def _column(table: Table, column: int, raster: RasterInfo, notes: list[Note]) -> PublishedColumn:
    """The column's values, converted from the unit in its heading or in the row below that."""
    said = _GROUND.sub(" ", tidy(table.heading_with_unit(column)).casefold())
    factor = 1.0
    for pattern, (units, size) in _UNITS.items():
        if units == raster.units and (unit := re.search(_alone(pattern), said)):
            factor = size
            text = f"{table.name(column)} is converted from {unit[0]} to {units}."
            notes.append(Note(text))
            break
    values = table.rewritten(column, lambda cell: "" if is_blank(cell) else cell).numbers(column)
    for row in np.flatnonzero(values < 0).tolist():
        raise table.error(row, column, "is negative. Leave a value blank if it is not known.")
    return PublishedColumn(table.headings[column], raster, values * factor)
