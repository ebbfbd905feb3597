"""Reads the tables of a seismicity report: station readings, corrections and fault planes."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from zonation.arrays import Floats, Texts
from zonation.catalogue.events import Catalogue
from zonation.errors import ZonationError, input_error, plural
from zonation.io.tables.read import Table, read_table
from zonation.limits import MAX_BASELINE_TABLE_ROWS
from zonation.numerals import tidy
from zonation.seismicity.depths import numbers_in
from zonation.seismicity.network import Mechanisms, StationReadings
from zonation.sources.geology import right_hand_strike

Warn = Callable[[str], None]

_EVENT = ("event", "event_id", "identifier", "id", "name")
_STATION = ("station", "station_code", "code", "sta")
_DURATION = ("duration_s", "duration (s)", "duration", "coda_s", "coda (s)", "coda")
_AMPLITUDE = ("amplitude_mm", "amplitude (mm)", "amplitude")
_DISTANCE = ("distance_km", "distance (km)", "distance")
_CORRECTIONS = {
    "coda": ("duration_correction", "coda_correction"),
    "amplitude": ("amplitude_correction",),
}
# Each angle's least and greatest value.
_ANGLES = {"strike": (-360, 360), "dip": (0, 90), "rake": (-360, 360)}


def read_readings(path: Path, warn: Warn) -> StationReadings:
    table = _read(path, warn)
    if table.find(*_DURATION, *_AMPLITUDE) is None:
        raise table.missing_error("duration_s or amplitude_mm")
    readings = StationReadings(
        _names(table, _EVENT),
        _stations(table),
        _numbers(table, _DISTANCE, 0, 20_000, required=True),
        _numbers(table, _DURATION, 1e-3, 1e5),
        _numbers(table, _AMPLITUDE, 1e-9, 1e9),
        _numbers(table, ("magnitude", "known_magnitude"), -5, 10),
    )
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
    table = _read(path, warn)
    if all(table.find(*names) is None for names in _CORRECTIONS.values()):
        raise table.missing_error("duration_correction or amplitude_correction")
    stations, seen = _stations(table), set()
    for row, station in enumerate(stations):
        if station in seen:
            raise input_error(path, f"station {station} is listed twice", table.place(row))
        seen.add(station)
    columns = {kind: _numbers(table, names, -10, 10) for kind, names in _CORRECTIONS.items()}
    return {
        kind: {
            name: value
            for name, value in zip(stations, values.tolist(), strict=True)
            if not np.isnan(value)
        }
        for kind, values in columns.items()
    }


def read_mechanisms(path: Path, azimuth: Callable[[str], float | None], warn: Warn) -> Mechanisms:
    """Reads fault planes.

    `azimuth` parses a dip direction. If a plane dips to the left of its strike, the strike is
    reversed.
    """
    table = _read(path, warn)
    strike, dip, rake = (
        _numbers(table, _spellings(angle), *limits, required=True)
        for angle, limits in _ANGLES.items()
    )
    if (column := table.find("dip_direction", "dip_dir")) is not None:
        for row, cell in enumerate(table.texts(column)):
            try:
                direction = azimuth(cell) if cell else None
            except ZonationError:
                raise table.error(row, column, "is not an azimuth or a compass point.") from None
            if direction is not None:
                if (turned := right_hand_strike(strike[row], direction)) is None:
                    raise table.error(row, column, "lies along the strike, not across it.")
                strike[row] = turned
    named = table.find(*_EVENT)
    names = map(table.place, range(len(table))) if named is None else table.texts(named)
    return Mechanisms(np.array(list(names), object), strike % 360, dip, rake)


def catalogue_mechanisms(events: Catalogue) -> Mechanisms | None:
    """The mechanisms of the events that have a strike, a dip and a rake in the catalogue."""
    columns = {name.casefold().replace("_", ""): cells for name, cells in events.extra.items()}
    angles = []
    for angle, (least, greatest) in _ANGLES.items():
        name = next((name for name in _spellings(angle) if name in columns), None)
        if name is None:
            return None
        values = numbers_in(columns[name])
        angles.append(np.where((values >= least) & (values <= greatest), values, np.nan))
    # Three zeros stand for no solution.
    known = np.isfinite(angles).all(axis=0) & np.any(angles, axis=0)
    names = np.array(events.select(known).times_utc(), object)
    return Mechanisms(names, *(each[known] for each in angles)) if known.any() else None


def _spellings(angle: str) -> tuple[str, ...]:
    return angle, f"{angle}1", f"np1{angle}", f"{angle}deg"


def _read(path: Path, warn: Warn) -> Table:
    table = read_table(path)
    if not len(table):
        raise input_error(path, "it has no rows under its headings")
    if len(table) > MAX_BASELINE_TABLE_ROWS:
        raise input_error(path, f"it has over {MAX_BASELINE_TABLE_ROWS:,} rows, which is the limit")
    for warning in table.warnings:
        warn(f"{path.name}: {warning}")
    return table


def _names(table: Table, headings: tuple[str, ...]) -> Texts:
    column = table.find(*headings)
    if column is None:
        raise table.missing_error(headings[0])
    names = list(map(tidy, table.texts(column)))
    if "" in names:
        raise table.blank_error(names.index(""), column)
    return np.array(names, object)


def _stations(table: Table) -> Texts:
    return np.array([name.upper() for name in _names(table, _STATION)], object)


def _numbers(
    table: Table, headings: tuple[str, ...], least: float, greatest: float, required: bool = False
) -> Floats:
    column = table.find(*headings)
    if column is None:
        if required:
            raise table.missing_error(headings[0])
        # A column in other units, such as amplitude_nm, must not be passed over in silence.
        for heading in table.headings:
            if headings in (_DURATION, _AMPLITUDE) and heading.casefold().startswith(headings[2]):
                raise input_error(
                    table.path, f"the column '{heading}' is not known. Give it as {headings[0]}."
                )
        return np.full(len(table), np.nan)
    return table.numbers_between(column, least, greatest, blanks=not required)
