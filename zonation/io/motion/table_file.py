"""Reads a user's ground-motion table, in the long or the matrix layout."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from zonation.arrays import Bools, Floats, Ints
from zonation.errors import ZonationError, input_error
from zonation.io.motion import table_headings as headings
from zonation.io.motion.table_headings import Motion
from zonation.io.tables.read import Table, read_table
from zonation.limits import MAX_MOTION_TABLE_ROWS
from zonation.motion.measure import LN_G_AT_INTENSITY_0, LN_G_PER_INTENSITY, Measure
from zonation.motion.model import LARGEST_SIGMA
from zonation.motion.table import MotionGrid, TableModel

T = TypeVar("T")

_LAYOUTS = (
    "Use the columns magnitude, distance and PGA (or PGV, SA(0.2), intensity); or a matrix with "
    "'distance' over the first column and a magnitude over each of the others."
)
_DISTANCE_HEADINGS = (
    "Give the distance in km, under the heading distance (epicentral), hypocentral_distance, rjb "
    "or rrup."
)


@dataclass(frozen=True)
class _Points:
    """The pairs of magnitude and distance that a file gives values for, and the row of each."""

    table: Table
    rows: Ints
    magnitudes: Floats
    distances_km: Floats

    def refuse(self, wrong: Bools, values: Floats, cause: str) -> None:
        """Stop at the first wrong value; `cause` has {} where the value goes."""
        if wrong.any():
            first = wrong.argmax()
            message = cause.format(f"{values[first]:g}")
            raise input_error(self.table.path, message, self.table.place(self.rows[first]))


def read_model(path: Path) -> TableModel:
    if not path.is_file():
        raise input_error(path, "there is no such ground-motion table.")
    table = read_table(path)
    if len(table) > MAX_MOTION_TABLE_ROWS:
        cause = f"a ground-motion table may have up to {MAX_MOTION_TABLE_ROWS:,} rows."
        raise input_error(path, cause)
    names = table.headings
    has_motion = bool(_columns(table, headings.motion_of))
    if any(map(headings.is_magnitude, names)) and (
        has_motion or any(map(headings.distance_of, names))
    ):
        return _read_long(table, path.name)
    return _read_matrix(table, path.name)


def _read_long(table: Table, name: str) -> TableModel:
    magnitude_column, _ = _only_column(table, headings.is_magnitude, "magnitude")
    distance_column, distance = _only_column(table, headings.distance_of, "distance")
    points = _Points(
        table,
        np.arange(len(table)),
        _filled(table, magnitude_column),
        _filled(table, distance_column),
    )
    motions = _columns(table, headings.motion_of)
    if not motions:
        raise input_error(table.path, f"no column holds ground motion. {_LAYOUTS}")
    ln_medians: dict[Measure, Floats] = {}
    for column, motion in motions.items():
        if motion.measure in ln_medians:
            raise input_error(table.path, f"two columns give {motion.measure}. Keep one.")
        ln_medians[motion.measure] = _ln_medians(points, motion, _filled(table, column))
    grid = _gridded(points, ln_medians, _sigmas(table, points, list(motions.values())))
    return TableModel(name, distance, grid, _vs30(table, points))


def _read_matrix(table: Table, name: str) -> TableModel:
    corner = _columns(table, headings.corner_of).get(0)
    columns = [
        i for i, heading in enumerate(table.headings) if i and (heading or any(table.texts(i)))
    ]
    if corner is None or not columns:
        found = ", ".join(f"'{heading}'" for heading in table.headings[:6])
        raise input_error(table.path, f"the headings ({found}) are not understood. {_LAYOUTS}")
    distance, distance_down, motion = corner
    across = []
    for heading in (table.headings[column] for column in columns):
        value = headings.axis_value(heading, is_distance=not distance_down)
        if value is None:
            axis = "magnitude" if distance_down else "distance"
            raise input_error(table.path, f"the heading '{heading}' is not a {axis}. {_LAYOUTS}")
        across.append(value)
    by_row = np.repeat(_filled(table, 0), len(across))
    by_column = np.tile(across, len(table))
    magnitudes, distances_km = (by_column, by_row) if distance_down else (by_row, by_column)
    rows = np.repeat(np.arange(len(table)), len(across))
    points = _Points(table, rows, magnitudes, distances_km)
    values = np.column_stack([_filled(table, column) for column in columns]).ravel()
    grid = _gridded(points, {motion.measure: _ln_medians(points, motion, values)}, {})
    return TableModel(name, distance, grid, None)


def _columns(table: Table, meaning_of: Callable[[str], T | None]) -> dict[int, T]:
    """The columns whose headings have a meaning of some kind, with that meaning."""
    try:
        meanings = [meaning_of(heading) for heading in table.headings]
    except ZonationError as error:
        raise input_error(table.path, str(error)) from None
    return {column: meaning for column, meaning in enumerate(meanings) if meaning}


def _only_column(table: Table, meaning_of: Callable[[str], T | None], what: str) -> tuple[int, T]:
    columns = _columns(table, meaning_of)
    if not columns:
        raise input_error(table.path, f"the table names no {what}. {_DISTANCE_HEADINGS}")
    if len(columns) > 1:
        names = " and ".join(f"'{table.headings[column]}'" for column in columns)
        raise input_error(table.path, f"{names} each give the {what}. Keep one.")
    return columns.popitem()


def _filled(table: Table, column: int) -> Floats:
    values = table.numbers(column)
    missing = ~np.isfinite(values)
    if missing.any():
        cause = f"{table.name(column)} has no number. Every cell needs one."
        raise input_error(table.path, cause, table.place(int(missing.argmax())))
    return values


def _ln_medians(points: _Points, motion: Motion, values: Floats) -> Floats:
    if motion.is_intensity:
        # Relations run on past the scale's I to XII at the corners of a table.
        points.refuse(np.abs(values) > 20, values, "{} is not a Modified Mercalli intensity.")
        return LN_G_AT_INTENSITY_0 + LN_G_PER_INTENSITY * values
    points.refuse(
        values <= 0,
        values,
        f"{motion.measure} is {{}}. Give the motion itself, not its logarithm, and a small "
        "positive value in place of 0.",
    )
    if motion.unit is None and re.search(r"%|/s|\b(gal|[cm]?m)\b", points.table.skipped):
        cause = "units are read from the headings alone. Write them there, as in 'PGV (m/s)'."
        raise input_error(points.table.path, cause)
    if motion.unit is None and motion.measure.units == "g":
        points.refuse(
            (values > 2) & (points.distances_km >= 30) & (points.magnitudes <= 7.5),
            values,
            f"{motion.measure} is {{}}, too large to be in g at that distance. Say what the "
            f"values are in the heading (in a matrix, the first): '{motion.measure} (cm/s2)', "
            f"'{motion.measure} (%g)', '{motion.measure} (g)' or 'intensity'.",
        )
    return np.log(values * (motion.unit or 1))


def _sigmas(table: Table, points: _Points, motions: list[Motion]) -> dict[Measure, Floats]:
    """Each measure's own column of sigma, or else the one for all measures."""
    measures = [motion.measure for motion in motions]
    given: dict[Measure | None, Floats] = {}
    for column, scatter in _columns(table, headings.scatter_of).items():
        heading = table.headings[column]
        if scatter.measure in given:
            raise input_error(table.path, f"'{heading}' repeats another column of sigma. Keep one.")
        if scatter.measure and scatter.measure not in measures:
            raise input_error(table.path, f"there is '{heading}', but no {scatter.measure}.")
        if scatter.unit is None and any(motion.is_intensity for motion in motions):
            raise input_error(
                table.path,
                f"the table holds intensities, so the unit of '{heading}' is not clear. Write "
                "sigma_intensity for units "
                "of intensity, or sigma_ln for the natural log of acceleration.",
            )
        sigmas = given[scatter.measure] = _filled(table, column) * (scatter.unit or 1)
        points.refuse(
            (sigmas < 0) | (sigmas > LARGEST_SIGMA),
            sigmas,
            f"sigma is {{}}. It must be the standard deviation of the natural logarithm, from 0 "
            f"to {LARGEST_SIGMA:g}.",
        )
    for_all = given.pop(None, None)
    chosen = {measure: given.get(measure, for_all) for measure in measures}
    return {measure: sigmas for measure, sigmas in chosen.items() if sigmas is not None}


def _vs30(table: Table, points: _Points) -> float | None:
    column = table.find("vs30", "vs30 (m/s)", "vs30 [m/s]", "vs30_m_s")
    if column is None:
        return None
    values = _filled(table, column)
    points.refuse(values != values[0], values, "Vs30 changes to {}. A table is for one Vs30.")
    return float(values[0])


def _gridded(
    points: _Points, ln_medians: dict[Measure, Floats], sigmas: dict[Measure, Floats]
) -> MotionGrid:
    points.refuse(
        (points.magnitudes < -5) | (points.magnitudes > 10.5),
        points.magnitudes,
        "{} is not a magnitude. Check that magnitude and distance are the right way round.",
    )
    points.refuse(
        (points.distances_km < 0) | (points.distances_km > 20_100),
        points.distances_km,
        "{} is not a distance on the Earth in km.",
    )
    magnitudes, row = np.unique(points.magnitudes, return_inverse=True)
    distances_km, column = np.unique(points.distances_km, return_inverse=True)
    shape = (len(magnitudes), len(distances_km))
    if min(shape) < 2:
        raise input_error(
            points.table.path, "a table needs at least two magnitudes and two distances."
        )
    cells, order = np.unique(row * shape[1] + column, return_index=True)
    repeated = np.ones(len(row), dtype=bool)
    repeated[order] = False
    points.refuse(
        repeated, points.magnitudes, "magnitude {} is given twice at one distance. Keep one."
    )
    if len(cells) < shape[0] * shape[1]:
        i, j = divmod(np.count_nonzero(cells == np.arange(len(cells))), shape[1])
        raise input_error(
            points.table.path,
            f"there is no row for magnitude {magnitudes[i]:g} at {distances_km[j]:g} km. "
            "Every magnitude needs the same distances.",
        )
    return MotionGrid(
        magnitudes,
        distances_km,
        {measure: values[order].reshape(shape) for measure, values in ln_medians.items()},
        {measure: values[order].reshape(shape) for measure, values in sigmas.items()},
    )
