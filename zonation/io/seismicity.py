"""Reads the tables of a seismicity report: station readings, corrections and fault planes."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from zonation.arrays import Texts
from zonation.catalogue.events import Catalogue
from zonation.errors import ZonationError, input_error, plural
from zonation.io.headings import named
from zonation.io.tables.read import Columns
from zonation.limits import MAX_BASELINE_TABLE_ROWS
from zonation.numerals import tidy
from zonation.seismicity.depths import numbers_in
from zonation.seismicity.network import Mechanisms, StationReadings
from zonation.sources.geology import right_hand_strike

Warn = Callable[[str], None]

_EVENT = "event event_id identifier id name"
_STATION = "station station_code code sta"
_DURATION = "duration_s duration coda_s coda"
_AMPLITUDE = "amplitude_mm amplitude"
_CORRECTIONS = {"coda": "duration_correction coda_correction", "amplitude": "amplitude_correction"}
# Each angle's least and greatest value.
_ANGLES = {"strike": (-360, 360), "dip": (0, 90), "rake": (-360, 360)}


def read_readings(path: Path, warn: Warn) -> StationReadings:
    columns = Columns(path, MAX_BASELINE_TABLE_ROWS)
    table = columns.table
    readings = StationReadings(
        _names(columns, _EVENT),
        _stations(columns),
        columns.numbers("distance_km distance", 0, 20_000),
        columns.numbers(_DURATION, 1e-3, 1e5, np.nan, blanks=True),
        columns.numbers(_AMPLITUDE, 1e-9, 1e9, np.nan, blanks=True),
        columns.numbers("magnitude known_magnitude", -5, 10, np.nan, blanks=True),
    )
    columns.require(_DURATION, _AMPLITUDE)
    columns.warn_of_unread(warn)
    empty = np.isnan(readings.duration_s) & np.isnan(readings.amplitude_mm)
    if empty.all():
        raise input_error(path, "no row has a duration or an amplitude")
    if empty.any():
        warn(
            f"{path.name}: there is neither a duration nor an amplitude in"
            f" {plural(int(empty.sum()), 'row')}, the first at {table.place(int(empty.argmax()))}."
        )
    # An event's known magnitude need be written on only one of its rows.
    known: dict[str, float] = {}
    for row in np.flatnonzero(np.isfinite(readings.known_magnitude)):
        event, magnitude = readings.event[row], readings.known_magnitude[row]
        if known.setdefault(event, magnitude) != magnitude:
            cause = (
                f"event '{event}' already has the magnitude {known[event]:g}; give each event "
                "only one magnitude"
            )
            raise input_error(path, cause, table.place(int(row)))
    readings.known_magnitude[:] = [known.get(event, np.nan) for event in readings.event]
    return readings


def read_corrections(path: Path, warn: Warn) -> dict[str, dict[str, float]]:
    """Reads each station's correction, under the keys "coda" and "amplitude"."""
    columns = Columns(path, MAX_BASELINE_TABLE_ROWS)
    columns.require(*_CORRECTIONS.values())
    stations, corrections = _stations(columns), {}
    columns.refuse_repeats("station", stations)
    for kind, names in _CORRECTIONS.items():
        values = columns.numbers(names, -10, 10, np.nan, blanks=True)
        given = ~np.isnan(values)
        corrections[kind] = dict(zip(stations[given], values[given].tolist(), strict=True))
    columns.warn_of_unread(warn)
    return corrections


def read_mechanisms(path: Path, azimuth: Callable[[str], float | None], warn: Warn) -> Mechanisms:
    """Reads fault planes.

    `azimuth` parses a dip direction. If a plane dips to the left of its strike, the strike is
    reversed.
    """
    columns = Columns(path, MAX_BASELINE_TABLE_ROWS)
    table, column = columns.table, columns.find("dip_direction dip_dir dip_direction_deg")
    strike, dip, rake = (columns.numbers(_spellings(a), *limits) for a, limits in _ANGLES.items())
    if column is not None:
        for row, cell in enumerate(table.texts(column)):
            try:
                direction = azimuth(cell) if cell else None
            except ZonationError:
                raise table.error(row, column, "is not an azimuth or a compass point.") from None
            if direction is not None:
                if (turned := right_hand_strike(strike[row], direction)) is None:
                    raise table.error(row, column, "lies along the strike, not across it.")
                strike[row] = turned
    event = columns.find(_EVENT)
    names = map(table.place, range(len(table))) if event is None else table.texts(event)
    columns.warn_of_unread(warn)
    return Mechanisms(np.array(list(names), object), strike % 360, dip, rake)


def catalogue_mechanisms(events: Catalogue) -> Mechanisms | None:
    """The mechanisms of the events that have a strike, a dip and a rake in the catalogue."""
    headings, angles = list(events.extra), []
    for angle, (least, greatest) in _ANGLES.items():
        if not (found := named(headings, *_spellings(angle).split())):
            return None
        values = numbers_in(events.extra[headings[found[0]]])
        angles.append(np.where((values >= least) & (values <= greatest), values, np.nan))
    # Three zeros stand for no solution.
    known = np.isfinite(angles).all(axis=0) & np.any(angles, axis=0)
    names = np.array(events.select(known).times_utc(), object)
    return Mechanisms(names, *(each[known] for each in angles)) if known.any() else None


def _spellings(angle: str) -> str:
    return f"{angle} {angle}1 np1{angle} {angle}deg"


def _names(columns: Columns, headings: str) -> Texts:
    column = columns.require(headings)
    names = list(map(tidy, columns.table.texts(column)))
    if "" in names:
        raise columns.table.blank_error(names.index(""), column)
    return np.array(names, object)


def _stations(columns: Columns) -> Texts:
    return np.array([name.upper() for name in _names(columns, _STATION)], object)
