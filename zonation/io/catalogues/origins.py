"""Reads each record's origin: its time in UTC, its epicentre and its depth."""

import datetime
import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from zonation.arrays import Bools, Floats, Ints
from zonation.catalogue.events import SECONDS_PER_DAY, day_number
from zonation.io.catalogues.dates import (
    CLOCK_PARTS,
    Moments,
    from_decimal_years,
    read_clocks,
    read_dates,
    with_century,
)
from zonation.io.catalogues.headings import (
    IMPERIAL,
    depth_unit_in,
    is_south_or_west,
    sides_of,
    words_of,
    zone_in,
)
from zonation.io.catalogues.options import ReadingLog, both_spellings, zone_named
from zonation.io.catalogues.vocabulary import MONTHS, UNSETTLED_ZONES, folded
from zonation.io.tables.table import UnsettledError
from zonation.limits import MAX_DEPTH_KM
from zonation.notes import Kind
from zonation.numerals import decimal_mark, number, tidy

# Dates and times of day, put together, checked and turned to UTC.

_DAYS_IN_MONTH = np.array([31, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# Until the last countries left the Julian calendar, every fourth year could have a 29 February.
_LAST_JULIAN_YEAR = 1923
_FURTHEST_YEAR = 99_999
_PERSIAN_YEARS = np.arange(1280, 1480)
_DATE_LOST = (
    "If these are minutes and seconds, a spreadsheet has dropped the dates and hours: "
    "go back to the original file."
)


@dataclass(frozen=True)
class Times:
    year: Ints  # 0, with month 0, if there is no date
    month: Ints
    day: Ints
    second_of_day: Floats
    is_timed: Bools  # known to the time of day; midnight on the dot is a filler


def read_times(found: ReadingLog, columns: dict[str, int]) -> Times:
    source = next(columns[name] for name in ("year", "date", "time") if name in columns)
    moments = _from_parts(found, columns) if "year" in columns else read_dates(found, source)
    clock_source = source
    if "hour" in columns:
        clock_source = columns["hour"]
        hour, minute, second = (_part(found, columns.get(n)) for n in CLOCK_PARTS)
        clocks = replace(moments, hour=hour, minute=minute, second=second)
        moments = moments.with_clock(clocks, ~np.isnan(hour))
    elif columns.get("time", source) != source:
        clock_source = columns["time"]
        clocks = read_clocks(found, clock_source)
        unread = found.unread(clock_source, np.isnan(clocks.hour))
        found.warn_of_cells(
            clock_source, unread, "has values that are not times of day, so those times are unknown"
        )
        moments = moments.with_clock(clocks, ~np.isnan(clocks.hour))

    year, month, day = _checked_date(found, source, moments)
    second_of_day = _checked_clock(found, clock_source, moments)
    is_exact = (day > 0) & ~np.isnan(second_of_day)
    is_timed = is_exact & (second_of_day != 0)
    midnight = (day_number(year, month) + day - 1) * SECONDS_PER_DAY
    offset_s = _offsets_s(
        found, {source, clock_source}, moments, midnight + second_of_day, is_exact
    )
    second_of_day -= offset_s
    moved = is_exact & ((second_of_day < 0) | (second_of_day >= SECONDS_PER_DAY))
    new = Moments.after_1970(midnight[moved] + np.floor(second_of_day[moved]))
    year[moved], month[moved], day[moved] = new.year, new.month, new.day
    found.warn_of_cells(
        source, year > datetime.date.today().year, "has dates that lie in the future"
    )
    if 2 * (is_timed & (second_of_day % 60 > 0) & np.isin(year, _PERSIAN_YEARS)).sum() > year.size:
        found.warn(
            "Most events are timed to the second in years near 1400. If the calendar is the "
            "Persian one, convert the dates: they were read as Gregorian."
        )
    return Times(year, month, day, (second_of_day % SECONDS_PER_DAY).round(6), is_timed)


def _part(found: ReadingLog, column: int | None) -> Floats:
    if column is None:
        return np.full(len(found.table), np.nan)
    values, unread = found.numbers(column)
    found.warn_of_cells(column, unread, "has values that are not numbers, so they count as unknown")
    # -1, -9, -99 and 99 stand for "unknown".
    return np.where((values < 0) | (values == 99), np.nan, values)


def _from_parts(found: ReadingLog, columns: dict[str, int]) -> Moments:
    table, at = found.table, columns["year"]
    year, _ = found.numbers(at)
    is_short = (year >= 0) & (year < 100)
    if is_short.sum() == np.isfinite(year).sum() and max(map(len, table.texts(at))) <= 2:
        year = with_century(found, at, year)
    is_decimal = bool((year % 1 > 0).any())
    if "month" not in columns:
        if "day" in columns and not is_decimal:
            found.warn(
                f"No column of months was found, so {table.name(columns['day'])} is not used, and "
                "only the years are known. Name the months with an option such as "
                f"{both_spellings('columns', 'month=HEADING')}."
            )
        return from_decimal_years(year)
    month = _months(found, columns["month"])
    if is_decimal:
        # Rounding can carry a decimal year over New Year.
        fraction = year % 1
        year = np.floor(year) - ((month == 12) & (fraction < 0.01))
        year += (month == 1) & (fraction > 0.99)
    day = _part(found, columns.get("day"))
    return replace(Moments.unknown(len(table)), year=year, month=month, day=day)


def _months(found: ReadingLog, column: int) -> Floats:
    cells = found.table.cells[column]
    names = {cell: MONTHS.get(folded(cell).strip(" .")) for cell in set(cells)}
    if not any(names.values()):
        return _part(found, column)
    named = np.array([names[cell] or np.nan for cell in cells])
    month = np.where(np.isnan(named), found.numbers(column)[0], named)
    found.warn_of_cells(
        column,
        found.unread(column, np.isnan(month)),
        "has values that are not months, so those months are unknown",
    )
    return month


def _checked_date(found: ReadingLog, column: int, moments: Moments) -> tuple[Ints, Ints, Ints]:
    """Year, month and day, with 0 for what is unknown or impossible."""
    has_year = np.abs(moments.year) <= _FURTHEST_YEAR
    year = np.where(has_year, moments.year, 0).astype(np.int64)
    month, day = (np.nan_to_num(part) for part in (moments.month, moments.day))
    is_leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0) | (year < _LAST_JULIAN_YEAR))
    last_day = _DAYS_IN_MONTH[np.clip(month, 0, 12).astype(int)] - ((month == 2) & ~is_leap)
    impossible = has_year & ((month > 12) | (day > last_day) | (month % 1 > 0) | (day % 1 > 0))
    unread = found.unread(column, ~has_year)
    is_good = has_year & ~impossible
    found.refuse_if_many(column, unread, has_year, "date", _DATE_LOST)
    cause = "The month or the day is impossible. Are month and day swapped?"
    found.refuse_if_many(column, impossible, is_good, "date", cause)
    found.warn_of_cells(column, unread, "has values that are not dates")
    found.warn_of_cells(column, impossible, "has dates with an impossible month or day")
    month = np.where(is_good, month, 0)
    found.exclude(unread | impossible, "unreadable date")
    found.exclude((year == 0) & (month == 0), "no date")
    return year, month.astype(np.int64), np.where(month > 0, day, 0).astype(np.int64)


def _checked_clock(found: ReadingLog, column: int, moments: Moments) -> Floats:
    """Seconds since midnight. 24:00, and seconds from 60 to 99, run on into what follows."""
    hour = moments.hour
    minute, second = np.nan_to_num(moments.minute), np.nan_to_num(moments.second)
    impossible = (hour < 0) | (hour > 24) | (minute > 60) | (second >= 100)
    found.warn_of_cells(
        column, impossible, "has impossible times of day, so those times are unknown"
    )
    return np.where(impossible, np.nan, hour * 3600 + minute * 60 + second)


def _offsets_s(
    found: ReadingLog, columns: set[int], moments: Moments, local_s: Floats, is_exact: Bools
) -> Floats:
    """How far each time is ahead of UTC. A date with no time of day is left as it is."""
    stated = moments.offset_hours
    is_impossible = np.isfinite(stated) & (np.abs(stated) > 15)
    found.warn_of_cells(
        max(columns), is_impossible, "has times with an impossible time zone, which was ignored"
    )
    offsets = np.where(is_exact & (np.abs(stated) <= 15), stated * 3600, 0)
    if offsets.any():
        found.note("Times that state a time zone were converted to UTC.", Kind.DETAIL)
    unstated = is_exact & ~np.isfinite(stated)
    if not unstated.any():
        return offsets
    name = found.options.time_zone
    if name is None and np.isinf(stated).any():
        raise _shared_abbreviation(found, columns, int(np.isinf(stated).argmax()))
    name = name or _zone_of_headings(found, columns)
    found.settled["time_zone"] = name
    zone = zone_named(name)
    if (fixed := zone.utcoffset(None)) is not None:
        return np.where(unstated, fixed.total_seconds(), offsets)
    # Clocks change on the quarter hour. Python's dates begin in the year 1 and end in 9999.
    quarters, which = np.unique(np.clip(local_s[unstated], -6e10, 2e11) // 900, return_inverse=True)
    epoch = datetime.datetime(1970, 1, 1)
    shifts = [zone.utcoffset(epoch + datetime.timedelta(seconds=900 * q)) for q in quarters]
    offsets[unstated] = np.array([shift.total_seconds() if shift else 0 for shift in shifts])[which]
    return offsets


def _shared_abbreviation(found: ReadingLog, columns: set[int], row: int) -> UnsettledError:
    table = found.table
    text = folded(tidy(" ".join(table.cells[column][row] for column in columns)))
    name = next(name for name in UNSETTLED_ZONES if name in text)
    zones = UNSETTLED_ZONES[name]
    cause = f"the time zone {name.upper()} may be {' or '.join(zones)}."
    return UnsettledError(table.path, cause, "time_zone", zones[0].split()[0], table.place(row))


def _zone_of_headings(found: ReadingLog, columns: set[int]) -> str:
    zones = {zone_in(found.table.headings[column]) for column in columns}
    if named := sorted(zone for zone in zones if zone and zone != "local"):
        kind = Kind.DETAIL if named[0] == "UTC" else Kind.CHOICE
        found.note(f"The times are in {named[0]}, as the heading says.", kind)
        return named[0]
    if "local" in zones:
        found.warn(
            "The times are local, but their time zone is not known, so they were taken as UTC. "
            "Give the zone with an option such as "
            f"{both_spellings('time_zone', 'Europe/Rome')}."
        )
    else:
        found.note("Times that state no time zone are taken as UTC.", Kind.DETAIL)
    return "UTC"


# Epicentres and depths.

_HIGHEST_KM = 9  # of any ground
_NO_DEPTH = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, 999.9, 999.99, 9999, 99999)
_NO_ANGLE = (-999, -999.9, -999.99, -999.999, -9999, 999, 999.9, 999.99, 999.999, 9999)
_NUMBER = re.compile(r"\d+(?:[.,]\d*)?|[.,]\d+")
_ANGLE = re.compile(r"([+-]?)(#)(?:[°度:d ]+(#)(?:['′’分: ]+(#))?)?[°度'′’\"”分秒 ]*")
_WITH_UNIT = re.compile(
    r"(.*?\d\.?)\s*(kms?|kilom\w+|км|千米|公里|m|[fgd*])\.?(?: \([^()]*\))?", re.IGNORECASE
)
_DEPTH_FLAGS = {"f", "g", "d", "*"}  # say how a depth was found
_POINTS_LOST = (
    "Either a spreadsheet has dropped the decimal points (go back to the original file), "
    "or the coordinates are projected (save them as a layer with its coordinate system)."
)


def read_epicentres(found: ReadingLog, columns: dict[str, int]) -> tuple[Floats, Floats]:
    """Reads longitudes (-180 to 180) and latitudes. Corrects `columns` if the two are swapped."""
    longitude, latitude = (_angles(found, columns, name) for name in ("longitude", "latitude"))
    if _are_swapped(found, columns["latitude"], longitude, latitude):
        longitude, latitude = latitude, longitude
        columns["longitude"], columns["latitude"] = columns["latitude"], columns["longitude"]
    unread = np.zeros(latitude.size, dtype=bool)
    for name, values, limit in (("latitude", latitude, 90), ("longitude", longitude, 360)):
        is_good = np.abs(values) <= limit
        bad = found.unread(columns[name], ~is_good & ~np.isin(values, _NO_ANGLE))
        found.refuse_if_many(columns[name], bad, is_good, name, _POINTS_LOST)
        found.warn_of_cells(columns[name], bad, f"has values that are not {name}s")
        values[~is_good] = np.nan
        unread |= bad
    if (beyond := np.abs(longitude) > 180).any():
        found.note("Longitudes beyond 180° were converted to the range from -180° to 180°.")
        longitude[beyond] = (longitude[beyond] - 360 * np.sign(longitude[beyond])).round(10)
    found.exclude(unread, "unreadable position")
    found.exclude(np.isnan(longitude + latitude), "no position")
    # A lone event at 0, 0 is a filler. In a catalogue of that area it may be meant.
    at_zero = (longitude == 0) & (latitude == 0)
    if not at_zero.all() and not (np.hypot(longitude, latitude)[~at_zero] < 5).any():
        found.exclude(at_zero, "no position")
    return longitude, latitude


def _angles(found: ReadingLog, columns: dict[str, int], name: str) -> Floats:
    table, column = found.table, columns[name]
    values, unread = found.numbers(column)
    cells = table.cells[column]
    spelled = {cells[row] for row in np.flatnonzero(unread)}
    sides = sides_of(name, table.headings[column], spelled)
    if spelled:
        by_cell = {cell: _angle(cell, sides) for cell in spelled}
        values[unread] = [by_cell[cells[row]] for row in np.flatnonzero(unread)]
    values = _with_neighbours(found, column, values, sides, columns.values())
    has_letters = any(_letters(folded(tidy(cell))) in sides for cell in spelled)
    if is_south_or_west(table.headings[column], sides) and not (has_letters or (values < 0).any()):
        side = "south" if name == "latitude" else "west"
        found.note(f"The values of {table.name(column)} are read as degrees {side}.")
        return -values
    return values


def _letters(angle: str) -> str:
    """The letters of an angle, other than those that mark degrees, minutes and seconds."""
    return "".join(re.findall(r"[^\W\d度分秒d]", angle))


def _angle(cell: str, sides: dict[str, int]) -> float:
    """Parses an angle such as 35.2 S, W118.5, 35°41.2′N or 35 41 12."""
    text = folded(tidy(cell)).replace("#", "?")
    letters = _letters(text)
    text = re.sub(r"(?:[^\W\d度分秒d]\.?)+", " ", text).strip()
    form = _ANGLE.fullmatch(_NUMBER.sub("#", text))
    if (
        not form
        or (letters and letters not in sides)
        or (sides.get(letters) == 1 and form[1] == "-")
    ):
        return math.nan
    parts = [number(part) for part in _NUMBER.findall(text)]
    if any(part > 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return math.nan
    sign = -1 if form[1] == "-" else sides.get(letters, 1)
    return sign * round(sum(part / 60**place for place, part in enumerate(parts)), 10)


def _with_neighbours(
    found: ReadingLog, column: int, values: Floats, sides: dict[str, int], taken: Collection[int]
) -> Floats:
    """Takes in minutes, seconds and hemisphere letters from the columns that follow.

    The columns in `taken` hold other quantities: a magnitude type "w" does not mean west.
    """
    table, is_whole = found.table, not (values % 1 > 0).any()
    for at in range(column + 1, min(column + 4, len(table.headings))):
        words = set(words_of(table.headings[at]))
        per_degree = 60 if words & {"min", "minutes"} else 3600 if words & {"sec", "seconds"} else 0
        if per_degree and len(words) > 1 and is_whole:
            values = values + np.copysign(np.nan_to_num(found.numbers(at)[0]) / per_degree, values)
        elif at not in taken and (signs := _signs(table.cells[at], sides)):
            values = np.where(np.array(signs) < 0, -np.abs(values), values)
        else:
            break
        found.note(
            f"The values of {table.name(column)} are combined with those of {table.name(at)}."
        )
    return values


def _signs(cells: list[str], sides: dict[str, int]) -> list[int]:
    """The signs that a column of hemisphere letters gives; none if it holds anything else."""
    if cells[0].strip() and cells[0].strip().lower() not in sides:
        return []
    signs = {cell: sides.get(cell.strip().lower()) for cell in set(cells) if cell.strip()}
    return [signs.get(cell) or 1 for cell in cells] if signs and all(signs.values()) else []


def _are_swapped(found: ReadingLog, column: int, longitude: Floats, latitude: Floats) -> bool:
    too_large = (np.abs(latitude) > 90) & (np.abs(latitude) <= 360)
    is_mapped = {"latitude", "longitude"} & set(found.options.columns)
    is_true_longitude = (np.abs(longitude) > 90) & (np.abs(longitude) <= 360)
    if is_mapped or not too_large.any() or is_true_longitude.any():
        return False
    table, first = found.table, int(too_large.argmax())
    count, share = too_large.sum(), too_large.sum() / np.isfinite(latitude).sum()
    evidence = f"{table.name(column)} holds {table.cite(first, column)}"
    if share > 0.5 or (share > 0.2 and count >= 5):
        found.warn(
            f"Latitude and longitude are swapped in the file, since {evidence}. They were swapped "
            "back."
        )
        return True
    if share > 0.01 and count >= 3:
        cause = f"{evidence}, so latitude and longitude may be swapped."
        example = "latitude=HEADING longitude=HEADING"
        raise UnsettledError(table.path, cause, "columns", example)
    return False


def read_depths_km(found: ReadingLog, column: int | None, is_downward: bool) -> Floats:
    """Reads depths. `is_downward` says that the format defines them as positive downward."""
    table = found.table
    if column is None:
        found.note("No column of depths was found, so the depths are unknown.")
        return np.full(len(table), np.nan)
    depth, unit_in_cells = _depths(found, column)
    unread = found.unread(column, np.isnan(depth))
    found.refuse_unreadable(column, unread, ~np.isnan(depth), "depth")
    depth[np.isin(depth, _NO_DEPTH)] = np.nan
    unit = unit_in_cells or found.options.depth_unit or _settle_unit(found, column, depth)
    found.settled["depth_unit"] = found.options.depth_unit or unit
    if IMPERIAL & set(words_of(table.headings[column])):
        found.warn(
            f"The depths in {table.name(column)} seem to be in miles or feet, but are read as "
            f"{unit}. Convert them in the file."
        )
    if unit == "m":
        depth /= 1000
    below, above = (depth > 0).sum(), (depth < 0).sum()
    if not is_downward and above > 9 * below and (depth < -_HIGHEST_KM / 3).any():
        found.note(
            f"The values of {table.name(column)} are read as heights, so that negative values lie "
            "below ground."
        )
        depth = 0 - depth
    impossible: Bools = (depth > MAX_DEPTH_KM) | (depth < -_HIGHEST_KM)
    found.warn_of_cells(
        column, unread | impossible, "has values that are not depths, so those depths are unknown"
    )
    return np.where(impossible, np.nan, depth)


def _depths(found: ReadingLog, column: int) -> tuple[Floats, str | None]:
    """The numbers, converted to km if cells state their unit. Metres may have a thousands mark."""
    cells = found.table.cells[column]
    depth, unread = found.numbers(column)
    if not unread.any() and "," not in "".join(cells):
        return depth, None
    forms = {cell: _WITH_UNIT.fullmatch(tidy(cell)) for cell in set(cells)}
    texts = {cell: form[1] if form else cell for cell, form in forms.items()}
    suffixes = {cell: form[2].lower() for cell, form in forms.items() if form}
    units = {cell: each for cell, each in suffixes.items() if each not in _DEPTH_FLAGS}
    marks = decimal_mark(texts.values()) or found.table.decimal_mark or ".,"
    bare = found.options.depth_unit if units else None
    values = {
        cell: number(text, marks + ".") / (1000 if units.get(cell, bare) == "m" else 1)
        for cell, text in texts.items()
    }
    return np.array([values[cell] for cell in cells]), "km" if units else None


def _settle_unit(found: ReadingLog, column: int, depth: Floats) -> str:
    table = found.table
    stated = depth_unit_in(table.headings[column])
    size = np.abs(depth[(np.abs(depth) > 0) & (depth != 999)])
    too_deep = int((size > MAX_DEPTH_KM).sum())
    if stated == "m":
        found.note("The depths are in metres, and were converted to km.")
    elif too_deep > size.size / 2:
        found.note(
            f"The depths reach {size.max():,.0f}, so they can only be metres. They were converted "
            "to km.",
            Kind.WARNING if stated else Kind.CHOICE,
        )
        return "m"
    elif not stated and too_deep > max(2, 0.02 * size.size):
        cause = f"{too_deep:,} of the depths in {table.name(column)} are too great to be km."
        raise UnsettledError(table.path, cause, "depth_unit", "m")
    return stated or "km"
