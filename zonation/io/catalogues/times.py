"""Puts each record's date and time of day together, checks them, and turns them to UTC."""

import datetime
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
from zonation.io.catalogues.headings import zone_in
from zonation.io.catalogues.options import ReadingLog, both_spellings, zone_named
from zonation.io.catalogues.vocabulary import MONTHS, UNSETTLED_ZONES, folded
from zonation.io.tables.table import UnsettledError
from zonation.notes import Kind
from zonation.numerals import tidy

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
    hour, minute, second = np.where(impossible, np.nan, [hour, minute, second])
    return np.asarray(hour * 3600 + minute * 60 + second)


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
