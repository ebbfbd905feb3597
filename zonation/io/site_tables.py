"""The tables that [site] names: factors, a velocity profile and a target spectrum."""

import re
from pathlib import Path

import numpy as np

from zonation.arrays import Floats
from zonation.errors import input_error, suggestion
from zonation.io.headings import Term
from zonation.io.tables.content import as_utf8, load
from zonation.io.tables.delimited import read_delimited
from zonation.io.tables.read import Columns
from zonation.limits import (
    MAX_FACTOR_ROWS,
    MAX_PROFILE_LAYERS,
    MAX_RECORD_BYTES,
    MAX_RECORD_SECONDS,
)
from zonation.log import Log
from zonation.numerals import number
from zonation.site.curves import LEAST_SPAN_S, PGA_PERIOD_S, Factors, FactorTable, TargetSpectrum
from zonation.site.response import SoilProfile, usual_damping, usual_density_kg_m3
from zonation.site.time_histories import Accelerogram

_PGA = f"(PGA counts as {PGA_PERIOD_S:g} s)"


def read_factors(path: Path, log: Log) -> dict[float, FactorTable]:
    """Reads amplification factors, and returns a table for each depth in metres."""
    columns = Columns(path, MAX_FACTOR_ROWS)
    period = _periods(columns)
    median = columns.numbers("factor median amplification ratio", 0.01, 100)
    sigma = columns.numbers("sigma sigma_ln", 0, 2, default=0)
    level = columns.numbers("rock_g level_g", 1e-7, 100, default=1)
    depth = columns.numbers("depth_m depth", 0, 10_000, default=0)
    columns.refuse_repeats(f"period, rock_g and depth_m {_PGA}", depth, period, level)
    columns.warn_of_unread(log.warn)
    tables: dict[float, dict[float, Factors]] = {}
    for depth_m, period_s in np.unique(np.column_stack([depth, period]), axis=0).tolist():
        rows = np.flatnonzero((depth == depth_m) & (period == period_s))
        rows = rows[np.argsort(level[rows])]
        tables.setdefault(depth_m, {})[period_s] = Factors(level[rows], median[rows], sigma[rows])
    return dict(tables)


def read_ratios(given: float | str, log: Log) -> FactorTable:
    """Ratios of vertical to horizontal motion, from one number or from the path of a table."""
    if not isinstance(given, str):
        return dict.fromkeys((1e-3, 1e3), Factors(np.ones(1), np.array([given]), np.zeros(1)))
    table, *others = read_factors(Path(given), log).values()
    if others:
        raise input_error(
            given, "one set of V/H ratios serves every depth; remove the column depth_m"
        )
    return table


def read_target(path: Path, log: Log) -> TargetSpectrum:
    if not path.exists():
        cause = (
            "no such file. [site] target must be uniform, high, middle, low or the path of a table"
        )
        raise input_error(path, cause)
    columns = Columns(path, MAX_FACTOR_ROWS)
    period, sa_g = _periods(columns), columns.numbers("sa_g sa psa_g psa", 1e-8, 30)
    columns.refuse_repeats(f"period {_PGA}", period)
    columns.warn_of_unread(log.warn)
    target = TargetSpectrum(np.sort(period), sa_g[np.argsort(period)], path.name)
    if not target.is_broad:
        raise input_error(
            path,
            f"its periods run from {period.min():g} to {period.max():g} s, and a target must "
            f"span at least {LEAST_SPAN_S[0]:g} to {LEAST_SPAN_S[1]:g} s",
        )
    return target


def read_profile(path: Path, curve_names: list[str], log: Log) -> SoilProfile:
    columns = Columns(path, MAX_PROFILE_LAYERS)
    table = columns.table
    thickness = np.nan_to_num(columns.numbers("thickness_m thickness", 0, 10_000, blanks=True))
    vs = columns.numbers("vs_m_s vs", 30, 5000)
    density = columns.numbers("density_kg_m3 density", 900, 3500, np.nan, blanks=True)
    damping = columns.numbers("damping_percent", 0, 30, np.nan, blanks=True) / 100
    if not thickness[:-1].all():
        place = table.place(int(np.argmin(thickness[:-1])))
        raise input_error(path, "only the last row, the half-space, may have no thickness", place)
    if thickness[-1] or len(table) < 2:
        cause = "give the layers from the top down, then the half-space with a thickness of 0"
        raise input_error(path, cause, table.place(len(table) - 1))
    curves = [""] * len(table)
    if (column := columns.find("curves")) is not None:
        known = {name.casefold(): name for name in ("", *curve_names)}
        for row, text in enumerate(table.texts(column)):
            if text.casefold() not in known:
                raise table.error(row, column, f"is not known. {suggestion(text, curve_names)}")
            curves[row] = known[text.casefold()]
    columns.warn_of_unread(log.warn)
    if np.isnan(density).any():
        log.note(f"{path.name}: where a layer has no density, it is estimated from Vs.")
    return SoilProfile(
        thickness,
        vs,
        np.where(np.isnan(density), usual_density_kg_m3(vs), density),
        np.where(np.isnan(damping), usual_damping(vs), damping),
        tuple(curves),
    )


def _periods(columns: Columns) -> Floats:
    """PGA may be written as such, or as a period of 0."""
    column = columns.require("period_s period", "frequency_hz frequency")
    if columns.find("period_s period") is None:
        return np.round(1 / columns.table.numbers_between(column, 0.01, 1000, blanks=False), 9)
    table = columns.table.rewritten(column, lambda c: "0" if c.strip().upper() == "PGA" else c)
    period = table.numbers_between(column, 0, 100, blanks=False)
    return np.where(period == 0, PGA_PERIOD_S, period)


# A user's accelerogram: PEER's AT2 format, or two columns of time and acceleration.

# Fortran lets a minus sign follow the number before it with no space.
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[ED][-+]?\d+)?"
_COUNT_AND_STEP = re.compile(
    rf"NPTS\s*=\s*(\d+)\W+DT\s*=\s*({_NUMBER})|^\s*(\d+)\s+({_NUMBER})\s+NPTS"
)
_RECORD = Term("time t", stem="^time"), Term("acceleration acc", stem="^acc")
_HEADER_LINES = 12
_STEPS_S = (1e-4, 0.05)
_SHORTEST_S = 1.0


def read_accelerogram(path: Path) -> Accelerogram:
    """Reads a record. Its units do not matter, because spectral matching scales the record."""
    data = load(path).data
    if len(data) > MAX_RECORD_BYTES:
        limit = f"{MAX_RECORD_BYTES // 2**20} MiB"
        raise input_error(path, f"the file is over the limit of {limit} for a record")
    utf8 = as_utf8(path, data)[0]
    record = _at2(path, utf8.decode().upper().splitlines()) or _two_columns(path, utf8)
    length_s = record.step_s * record.acceleration_g.size
    if not _STEPS_S[0] <= round(record.step_s, 7) <= _STEPS_S[1]:
        limits = f"{_STEPS_S[0]:g} to {_STEPS_S[1]:g} s"
        raise input_error(path, f"its time step is {record.step_s:g} s, and must be {limits}")
    if not _SHORTEST_S <= length_s <= MAX_RECORD_SECONDS:
        cause = f"it lasts {length_s:g} s, and must last {_SHORTEST_S:g} to {MAX_RECORD_SECONDS} s"
        raise input_error(path, cause)
    if not 0 < np.ptp(record.acceleration_g) < 1e30:
        raise input_error(path, "its accelerations are all the same, or impossibly large")
    return record


def _at2(path: Path, lines: list[str]) -> Accelerogram | None:
    """None if it is no AT2 file. A table may state NPTS and DT too, in a comment."""
    matches = enumerate(map(_COUNT_AND_STEP.search, lines[:_HEADER_LINES]))
    header, found = next(((at, match) for at, match in matches if match), (0, None))
    if not found or any(re.match(r"\W*TIME|#", line) for line in lines[header : header + 2]):
        return None
    if kind := re.search(r"^\s*(VELOCITY|DISPLACEMENT)", "\n".join(lines[:header]), re.M):
        cause = f"it holds {kind[1].lower()}. Give the AT2 file, which holds acceleration"
        raise input_error(path, cause)
    count, step = (each for each in found.groups() if each)
    values = []
    for row, line in enumerate(lines[header + 1 :], header + 2):
        if rest := re.sub(_NUMBER, "", line).strip(" \t\x1a"):
            raise input_error(path, f"'{rest[:20]}' is not a number", f"line {row}")
        values += re.findall(_NUMBER, line.replace("D", "E"))
    acceleration = np.array(values, float)
    # Some writers fill the last line with zeros.
    if acceleration.size < int(count) or acceleration[int(count) :].any():
        raise input_error(path, f"its header says {count} values, and it has {len(values)}")
    return Accelerogram(number(step), acceleration[: int(count)], path.name)


def _two_columns(path: Path, utf8: bytes) -> Accelerogram:
    table = read_delimited(path, utf8, lambda _: 0)
    table.refuse_misplaced()
    filled = [i for i, cells in enumerate(table.cells) if any(map(str.strip, cells))]
    named = [[i for i in filled if term.match(table.headings[i])] for term in _RECORD]
    if all(len(each) == 1 for each in named):
        filled = [each[0] for each in named]
    if len(filled) != 2 or len(table) < 2:
        columns = "two columns: time in seconds, and acceleration"
        raise input_error(path, f"a record must be a PEER AT2 file, or have {columns}")
    if re.match("vel|dis", table.headings[filled[1]], re.IGNORECASE):
        raise input_error(path, f"{table.name(filled[1])} is no acceleration. Give that instead.")
    time_s, acceleration = (table.numbers_between(at, -np.inf, np.inf, False) for at in filled)
    step_s = (time_s[-1] - time_s[0]) / (time_s.size - 1)
    # Printed times may be rounded; a missing or repeated sample is a whole step out.
    uneven = np.abs(np.diff(time_s) - step_s) > 0.4 * step_s
    drifts = np.abs(time_s[1:] - time_s[0] - step_s * np.arange(1, time_s.size)) > step_s
    for wrong in (uneven, drifts):
        if wrong.any():
            cause = (
                "breaks the even steps of time. The first column must be evenly sampled time, "
                "and the second acceleration."
            )
            raise table.error(int(np.argmax(wrong)) + 1, filled[0], cause)
    return Accelerogram(float(step_s), acceleration, path.name)
