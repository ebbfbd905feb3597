"""Reads a user's ground-motion table: in the long or the matrix layout, or as OpenQuake's HDF5."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from zonation.arrays import Bools, Floats, Ints
from zonation.errors import ZonationError, blamed, input_error, listed
from zonation.gmm.base import GMM, LARGEST_SIGMA
from zonation.gmm.context import DISTANCE_KEYWORDS, Distance
from zonation.gmm.imt import G_CM_S2, IMT, LN_G_AT_INTENSITY_0, LN_G_PER_INTENSITY, PGA, PGD, PGV
from zonation.gmm.table import MotionGrid, OpenQuakeTable, TableModel
from zonation.io.tables.read import read_table
from zonation.io.tables.table import Table
from zonation.limits import MAX_MOTION_TABLE_ROWS
from zonation.numerals import is_either_way, number

T = TypeVar("T")

_NUMBER = r"\d+(?:[.,]\d*)?|[.,]\d+"
_MAGNITUDE = r"(?:moment)?magnitudes?(?:mw?|ms|ml|mn)?|mag|mw|ms|ml|mn|mb|m"
_IMT = rf"pga|pgv|pgd|p?sat?=?(?P<period>{_NUMBER})(?:sec|s(?!igma|td|d))?"
_SYNONYMS = {"acceleration": "pga", "velocity": "pgv", "displacement": "pgd", "mmi": "intensity"}
_SIGMA = r"sigma|stddev|std|sd"
_DISTANCES = {
    Distance.EPICENTRAL: r"|r?epi|epicentral",
    Distance.HYPOCENTRAL: r"r?hypo?|hypocentral|focal",
    Distance.JOYNER_BOORE: r"r?jb|joynerboore",
    Distance.RUPTURE: r"r?rup|rupture",
}
# By the measure's own units: the units that a table may be in, and the size of each.
_UNITS = {
    "g": {"g": 1.0, "%g": 0.01, "percentg": 0.01}
    | dict.fromkeys(("gal", "cms2", "cmss"), 1 / G_CM_S2)
    | dict.fromkeys(("ms2", "mss"), 100 / G_CM_S2),
    "cm/s": {"cms": 1.0, "ms": 100.0, "mms": 0.1},
    "cm": {"cm": 1.0, "m": 100.0, "mm": 0.1},
}
_UNITS_ADVICE = {"g": "g, %g, cm/s2 or m/s2", "cm/s": "cm/s, m/s or mm/s", "cm": "cm, m or mm"}
# The scales of a sigma, and the size of each in natural logs.
_SCALES = {"": 1, "ln": 1, "naturallog": 1, "log10": math.log(10), "intensity": LN_G_PER_INTENSITY}
_LAYOUTS = (
    "Use the columns magnitude, distance and PGA (or PGV, SA(0.2), intensity); or a matrix with "
    "'distance' over the first column and a magnitude over each of the others."
)


def read_model(path: Path, is_hdf5: bool) -> GMM:
    if not path.is_file():
        raise input_error(path, "there is no such ground-motion table.")
    if is_hdf5:
        with blamed(str(path)):
            return _read_hdf5(path)
    table = read_table(path)
    if len(table) > MAX_MOTION_TABLE_ROWS:
        cause = f"a ground-motion table may have up to {MAX_MOTION_TABLE_ROWS:,} rows."
        raise input_error(path, cause)
    if _units_in(f"{table.title} {table.skipped}") - _units_in(" ".join(table.headings)):
        cause = "units are read from the headings alone. Write them there, as in 'PGV (m/s)'."
        raise input_error(path, f"{cause} Distances must be in km.")
    motions, names = _columns(table, _median_of), table.headings
    is_long = any(map(_is_magnitude, names)) and (motions or any(map(_distance_of, names)))
    return _read_long(table if is_long else _as_long(table))


# What the headings say.


def _is_magnitude(heading: str) -> bool:
    return re.fullmatch(_MAGNITUDE, _key(heading)) is not None


def _distance_of(heading: str) -> Distance | None:
    """The distance that a heading names. Plain "distance" is epicentral."""
    key = _key(heading).removesuffix("km")
    kind = re.sub(r"distances?|dist", "", key)
    return next((d for d, name in _DISTANCES.items() if key and re.fullmatch(name, kind)), None)


def _median_of(heading: str) -> tuple[IMT, str] | None:
    """The measure of a column of medians, and its unit: "", "intensity" or a key in `_UNITS`."""
    key = re.sub(r"median|mean|peak(?:ground)?", "", _key(heading))
    if re.fullmatch(r"(?:mm)?(?:intensity)+", key):
        return PGA, "intensity"
    match = re.match(_IMT, key)
    if not match or re.search(_SIGMA, key):
        return None
    imt, unit = _imt(match), key[match.end() :].replace("sec", "s")
    if unit and unit not in _UNITS[imt.units]:
        advice = _UNITS_ADVICE[imt.units]
        raise ZonationError(f"the units in '{heading}' are not known. Use {advice}.")
    return imt, unit


def _sigma_of(heading: str) -> tuple[IMT | None, str] | None:
    """The measure of a column of sigmas, or None for every measure, and its key in `_SCALES`."""
    rest, found = re.subn(_SIGMA, " ", _key(heading).replace("total", ""), count=1)
    if not found:
        return None
    match, scale = re.search(_IMT, rest), re.sub(_IMT, "", rest).replace(" ", "")
    if scale not in _SCALES:
        raise ZonationError(
            f"'{heading}' is not clear. Write sigma or sigma_PGA for the standard deviation of "
            "the natural log, or sigma_log10 for that of the common log."
        )
    return PGA if scale == "intensity" else _imt(match) if match else None, scale


def _units_in(text: str) -> set[str]:
    """The units in a text that are not the default ones, nor those of damping or Vs30."""
    plain = re.sub(r"\d ?%|[Vv][Ss] ?30.*?m/s", "", unicodedata.normalize("NFKC", text))
    return set(re.findall(r"%|/s[2/^]|log ?10|\b(?:[Gg]al|mm?|mi|[Mm]iles)\b", plain))


def _imt(match: re.Match[str]) -> IMT:
    period = match["period"]
    return IMT.parse(f"SA({period.replace(',', '.')})" if period else match[0])


def _key(heading: str) -> str:
    """A heading without case, spacing or brackets: "PGA [cm/s²]" is "pgacms2"."""
    text = unicodedata.normalize("NFKC", heading).casefold()
    for word, meaning in _SYNONYMS.items():
        text = text.replace(word, meaning)
    # Points, commas and minus signs count only within numbers.
    return re.sub(r"[^\w%=.,-]|_|[.,](?!\d)|-(?!\d)|(?<=s)-", "", text)


def _columns(table: Table, meaning_of: Callable[[str], T | None]) -> dict[int, T]:
    """The columns whose headings have a meaning of some kind, with that meaning."""
    with blamed(str(table.path)):
        return {at: found for at, x in enumerate(table.headings) if (found := meaning_of(x))}


# The matrix layout is read by rewriting it in the long one.


def _as_long(table: Table) -> Table:
    headings = _columns(table, _long_headings).get(0)
    columns = [at for at, x in enumerate(table.headings) if at and (x or any(table.texts(at)))]
    if headings is None or not columns:
        found = ", ".join(f"'{heading}'" for heading in table.headings[:6])
        raise input_error(table.path, f"the headings ({found}) are not understood. {_LAYOUTS}")
    axis = "magnitude" if _is_magnitude(headings[1]) else "distance"
    before, after = (_MAGNITUDE, "") if axis == "magnitude" else ("r|d|distance", "km")
    across = []
    for heading in (table.headings[at] for at in columns):  # Such as 5, "M 5.5" or "20 km".
        match = re.fullmatch(
            rf"(?:{before})?=?((?:{_NUMBER})(?:e-?\d+)?)(?:{after})?", _key(heading)
        )
        if not match or ("," in match[1] and is_either_way(match[1])):
            raise input_error(table.path, f"the heading '{heading}' is not a {axis}. {_LAYOUTS}")
        across.append(number(match[1]))
    down = np.repeat(_filled(table, 0), len(columns))
    motions = np.column_stack([_filled(table, at) for at in columns]).ravel()
    cells = [list(map(str, each)) for each in (down, np.tile(across, len(table)), motions)]
    lines = np.repeat(table.lines, len(columns))
    return replace(table, headings=headings, lines=lines, cells=cells, decimal_mark=".")


def _long_headings(corner: str) -> list[str] | None:
    """What a matrix's rows, columns and values are, by its first heading.

    That heading names the rows first, as in "distance", "magnitude / rjb" or "rrup: PGV (cm/s)".
    """
    words = re.split(r"[\s_:;|\\/()\[\]]+", corner.strip())
    start = next((i for i in range(len(words)) if _median_of(" ".join(words[i:]))), len(words))
    for split in range(start, 0, -1):
        down, across = " ".join(words[:split]), " ".join(words[split:start])
        if not _key(across):
            across = "distance" if _is_magnitude(down) else "magnitude"
        if any(_is_magnitude(m) and _distance_of(r) for m, r in ((down, across), (across, down))):
            return [down, across, " ".join(words[start:]) or "PGA"]
    return None


# The long layout.


def _read_long(table: Table) -> TableModel:
    magnitude_at, _ = _only_column(table, _is_magnitude, "magnitude")
    distance_at, distance = _only_column(table, _distance_of, "distance")
    magnitudes, distances_km = _filled(table, magnitude_at), _filled(table, distance_at)
    if not (motions := _columns(table, _median_of)):
        raise input_error(table.path, f"no column holds ground motion. {_LAYOUTS}")
    ln_medians: dict[IMT, Floats] = {}
    is_far = (distances_km >= 30) & (magnitudes <= 7.5)
    for at, (imt, unit) in motions.items():
        if imt in ln_medians:
            raise input_error(table.path, f"two columns give {imt}. Keep one.")
        ln_medians[imt] = _ln_medians(table, _filled(table, at), imt, unit, is_far)
    sigmas = _sigmas(table, dict(motions.values()))
    axes, order = _grid_order(table, magnitudes, distances_km)
    medians, sigmas = ({imt: x[order] for imt, x in each.items()} for each in (ln_medians, sigmas))
    vs30, sites = None, _columns(table, lambda heading: _key(heading) in ("vs30", "vs30ms"))
    if sites:
        given = _filled(table, min(sites))
        _refuse(table, given != given[0], given, "Vs30 changes to {}. A table is for one Vs30.")
        vs30 = float(given[0])
    model = TableModel(table.path.name, distance, MotionGrid(*axes, medians, sigmas), vs30)
    used = {magnitude_at, distance_at, *motions, *sites, *_columns(table, _sigma_of)}
    if unused := [f"'{x}'" for at, x in enumerate(table.headings) if x and at not in used]:
        model.cautions = (f"These columns of {model.name} are not used: {listed(unused)}.",)
    return model


def _only_column(table: Table, meaning_of: Callable[[str], T | None], what: str) -> tuple[int, T]:
    if not (columns := _columns(table, meaning_of)):
        headings = "distance (epicentral), hypocentral_distance, rjb or rrup"
        advice = f"Give the distance in km, under the heading {headings}."
        raise input_error(table.path, f"the table names no {what}. {advice}")
    if len(columns) > 1:
        names = " and ".join(f"'{table.headings[column]}'" for column in columns)
        raise input_error(table.path, f"{names} each give the {what}. Keep one.")
    return columns.popitem()


def _refuse(table: Table, wrong: Bools, values: Floats, cause: str) -> None:
    """Stops at the first wrong row; `cause` has {} where its value goes."""
    for row in np.flatnonzero(wrong).tolist():
        raise input_error(table.path, cause.replace("{}", f"{values[row]:g}"), table.place(row))


def _filled(table: Table, column: int) -> Floats:
    values = table.numbers(column)
    cause = f"{table.name(column)} has no number. Every cell needs one."
    _refuse(table, ~np.isfinite(values), values, cause)
    return values


def _ln_medians(table: Table, values: Floats, imt: IMT, unit: str, is_far: Bools) -> Floats:
    """`is_far` marks the rows whose earthquakes cannot shake the ground by 2 g."""
    if unit == "intensity":
        # Relations run on past the scale's I to XII at the corners of a table.
        _refuse(table, np.abs(values) > 20, values, "{} is not a Modified Mercalli intensity.")
        return LN_G_AT_INTENSITY_0 + LN_G_PER_INTENSITY * values
    advice = "Give the motion itself, not its logarithm, and a small positive value in place of 0."
    _refuse(table, values <= 0, values, f"{imt} is {{}}. {advice}")
    if not unit and imt.units == "g":
        cause = (
            f"{imt} is {{}}, too large to be in g at that distance. Say what the values are in the "
            f"heading (in a matrix, the first): '{imt} (cm/s2)', '{imt} (%g)', '{imt} (g)' or "
            "'intensity'."
        )
        _refuse(table, (values > 2) & is_far, values, cause)
    return np.log(values * _UNITS[imt.units].get(unit, 1))


def _sigmas(table: Table, units: dict[IMT, str]) -> dict[IMT, Floats]:
    """For each measure in `units`, its own column of sigma, or else the one for all measures."""
    given: dict[IMT | None, Floats] = {}
    for column, (imt, scale) in _columns(table, _sigma_of).items():
        heading = table.headings[column]
        if imt in given:
            raise input_error(table.path, f"'{heading}' repeats another column of sigma. Keep one.")
        if imt and imt not in units:
            raise input_error(table.path, f"there is '{heading}', but no {imt}.")
        if not scale and "intensity" in units.values():
            raise input_error(
                table.path,
                f"the table holds intensities, so the unit of '{heading}' is not clear. Write "
                "sigma_intensity for units of intensity, or sigma_ln for the natural log of "
                "acceleration.",
            )
        sigmas = given[imt] = _filled(table, column) * _SCALES[scale]
        must = f"the standard deviation of the natural logarithm, from 0 to {LARGEST_SIGMA:g}"
        is_wrong = (sigmas < 0) | (sigmas > LARGEST_SIGMA)
        _refuse(table, is_wrong, sigmas, f"sigma is {{}}. It must be {must}.")
    return {
        imt: given[imt if imt in given else None] for imt in units if given.keys() & {imt, None}
    }


def _grid_order(
    table: Table, magnitudes: Floats, distances_km: Floats
) -> tuple[tuple[Floats, Floats], Ints]:
    """The distinct magnitudes and distances, and the table's row for each pair of them."""
    cause = "{} is not a magnitude. Check that magnitude and distance are the right way round."
    _refuse(table, (magnitudes < -5) | (magnitudes > 10.5), magnitudes, cause)
    cause = "{} is not a distance on the Earth in km."
    _refuse(table, (distances_km < 0) | (distances_km > 20_100), distances_km, cause)
    down, row = np.unique(magnitudes, return_inverse=True)
    across_km, column = np.unique(distances_km, return_inverse=True)
    if min(down.size, across_km.size) < 2:
        raise input_error(table.path, "a table needs at least two magnitudes and two distances.")
    cells, order = np.unique(row * across_km.size + column, return_index=True)
    cause = "magnitude {} is given twice at one distance. Keep one."
    _refuse(table, ~np.isin(np.arange(row.size), order), magnitudes, cause)
    if cells.size < down.size * across_km.size:
        i, j = divmod(np.count_nonzero(cells == np.arange(cells.size)), across_km.size)
        cause = f"there is no row for magnitude {down[i]:g} at {across_km[j]:g} km."
        raise input_error(table.path, f"{cause} Every magnitude needs the same distances.")
    return (down, across_km), order.reshape(down.size, -1)


# OpenQuake's HDF5 layout (its GMPETable).

_MOST_VALUES = 20_000_000
# Stands for a motion or a sigma of 0, which has no logarithm.
_NEGLIGIBLE = 1e-30


def _read_hdf5(path: Path) -> OpenQuakeTable:
    try:
        with h5py.File(path, "r", locking=False) as file:
            grid, is_amplified = _tables(file), "Amplification" in file
            metric = np.asarray(file["Distances"].attrs.get("metric", "")).astype(str).item()
        distances = {keyword: distance for distance, keyword in DISTANCE_KEYWORDS.items()}
        if metric not in distances:
            known = ", ".join(distances)
            raise ZonationError(
                f"the metric of Distances is '{metric}'. It must be one of {known}."
            )
        model = OpenQuakeTable(path.name, distances[metric], grid)
    # h5py has no one exception for a damaged file.
    except (OSError, RuntimeError, KeyError, TypeError, ValueError) as error:
        raise ZonationError(f"it is damaged, or is not an HDF5 file ({error}).") from None
    if is_amplified:
        model.cautions = (f"The Amplification group of {path.name} is not used, as in OpenQuake.",)
    return model


def _tables(file: Any) -> MotionGrid:
    magnitudes, distances_km = _numbers(file, "Mw"), _numbers(file, "Distances")
    if magnitudes.ndim != 1 or magnitudes.size < 2 or (np.diff(magnitudes) <= 0).any():
        raise ZonationError("Mw must be a list of two or more magnitudes, in rising order.")
    if distances_km.shape[1:] != (1, magnitudes.size) or len(distances_km) < 2:
        raise ZonationError(
            f"Distances has the shape {distances_km.shape}. It must be (distances, 1, "
            f"{magnitudes.size}), with two distances or more."
        )
    if (np.diff(distances_km, axis=0) < 0).any() or distances_km.min() < 0:
        raise ZonationError("Distances must be in km, and in rising order.")
    medians, sigmas = (_group(file, group, distances_km.shape) for group in ("IMLs", "Total"))
    if max(each.max() for each in sigmas.values()) > LARGEST_SIGMA:
        raise ZonationError(
            f"Total has a sigma above {LARGEST_SIGMA:g}. Sigma must be the standard deviation of "
            "the natural logarithm."
        )
    ln_medians = {imt: np.log(each) for imt, each in medians.items()}
    return MotionGrid(magnitudes, distances_km[:, 0].T, ln_medians, sigmas)


def _group(file: Any, group: str, shape: tuple[int, ...]) -> dict[IMT, Floats]:
    """Return a group's values, all above 0, as (magnitudes, distances) for each IMT."""
    datasets = {str(peak): [peak] for peak in (PGA, PGV, PGD) if f"{group}/{peak}" in file}
    if f"{group}/SA" in file:
        periods_s = _numbers(file, f"{group}/T").ravel()
        if (periods_s <= 0).any() or np.unique(periods_s).size < periods_s.size:
            raise ZonationError(f"the periods in {group}/T must be above 0, and all differ.")
        datasets["SA"] = [IMT("SA", float(f"{period:.7g}")) for period in periods_s]
    if not datasets:
        raise ZonationError(f"it has no {group}/PGA, {group}/PGV or {group}/SA.")
    tables: dict[IMT, Floats] = {}
    for name, imts in datasets.items():
        values = _numbers(file, f"{group}/{name}")
        expected = (shape[0], len(imts), shape[2])
        if values.shape != expected:
            raise ZonationError(
                f"{group}/{name} has the shape {values.shape}. Its distances, periods and "
                f"magnitudes make {expected}."
            )
        if (values < 0).any():
            raise ZonationError(f"{group}/{name} has negative values. Do not give logarithms.")
        by_imt = np.maximum(values, _NEGLIGIBLE).transpose(1, 2, 0)
        tables.update(zip(imts, by_imt, strict=True))
    return tables


def _numbers(file: Any, name: str) -> Floats:
    dataset = file.get(name)
    if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in "fiu":
        raise ZonationError(f"it has no dataset {name}, so it is not a table for OpenQuake.")
    if dataset.size > _MOST_VALUES:
        raise ZonationError(f"{name} has more than the limit of {_MOST_VALUES:,} values.")
    values = np.asarray(dataset, dtype=float)
    if not np.isfinite(values).all():
        raise ZonationError(f"{name} has values that are not numbers.")
    return values
