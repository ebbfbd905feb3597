"""The world's active faults and plate boundaries, read from the pinned files."""

import json
import math
import re
import statistics
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress
from pathlib import Path
from typing import Any, Self

import numpy as np

from zonation.arrays import Floats, Texts
from zonation.errors import ZonationError
from zonation.geo.grid import Grid
from zonation.geo.sphere import Bounds, unit_vectors
from zonation.io.layers import values
from zonation.paths import gdal_reading
from zonation.sources import geology

# The files of each data set, by their names.
Files = Mapping[str, Path]

_NUMBER = re.compile(r"-?\d+\.?\d*")
# In mm a year: no fault on land slips faster than the first.
_FASTEST, _SLOWEST_TRANSFORM = 40.0, 6.0
_WHOLE_WORLD = (-180.0, -90.0, 180.0, 90.0)


@dataclass(frozen=True, eq=False)
class Trace:
    """A fault as a data set gives it. What it does not give is None."""

    line: Floats  # n by (lon, lat)
    name: str = ""
    slip_rate: float | None = None  # mm a year
    rake: float | None = None
    dip: float | None = None
    dip_azimuth: float | None = None
    bottom_km: float | None = None
    dataset: str = ""

    @property
    def bounds(self) -> Bounds:
        (west, south), (east, north) = self.line.min(axis=0), self.line.max(axis=0)
        return west, south, east, north


def _features(path: Path, area: Grid) -> list[tuple[dict[str, Any], Floats]]:
    """The attributes and the corners of the lines that start in an area, from a GeoJSON file."""
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            text = archive.read(archive.namelist()[0])
    else:
        text = path.read_bytes()
    lines = list(_lines(json.loads(text)["features"]))
    inside = area.locate(*np.reshape([corners[0][:2] for _, corners in lines], (-1, 2)).T)[2]
    return [(given, _array(corners)) for given, corners in compress(lines, inside)]


def _lines(features: Any) -> Iterator[tuple[dict[str, Any], Any]]:
    for each in (each for each in features if each["geometry"]):
        geometry = each["geometry"]
        parts = geometry["coordinates"]
        for part in [parts] if geometry["type"] == "LineString" else parts:
            if len(part) > 1:
                yield each["properties"], part


def _array(corners: Any) -> Floats:
    return np.array(corners, float)[:, :2]


def _shapefile(files: Files, bounds: Bounds | None = None) -> list[tuple[dict[str, Any], Floats]]:
    import fiona

    with gdal_reading(_file_ending(files, ".shp")) as path, fiona.open(path) as layer:
        return [(given, _array(corners)) for given, corners in _lines(layer.filter(bbox=bounds))]


def _file_ending(files: Files, ending: str) -> Path:
    return next(path for name, path in files.items() if name.endswith(ending))


@cache
def _middle(raw: Any) -> float | None:
    """The median of the sizes in a text such as "(5,3,8)", whose order varies."""
    sizes = [abs(float(each)) for each in _NUMBER.findall(str(raw))]
    return statistics.median(sizes) if sizes else None


@cache
def _parsed(parse: Callable[[Any], float | None], raw: Any) -> float | None:
    if not values.is_blank(raw):
        with suppress(ZonationError):
            return parse(raw)
    return None


def _gem_form(files: Files, area: Grid) -> Iterator[Trace]:
    for raw, line in (each for path in files.values() for each in _features(path, area)):
        given = {key.removeprefix("ns_"): each for key, each in raw.items() if each}
        kind = str(given.get("slip_type", ""))
        rake = _parsed(values.rake, kind)
        if rake is None and (stated := _NUMBER.search(str(given.get("average_rake")))):
            rake = values.rake(stated.group())
        dip = _middle(given.get("average_dip"))
        parts = [
            _middle(given.get(f"{key}_rate")) or 0.0
            for key in ("strike_slip", "dip_slip", "shortening", "vert_slip")
        ]
        slip = _middle(given.get("net_slip_rate"))
        if not slip and any(parts):
            slope = dip or geology.usual_dip(rake or 0.0)
            slip = geology.net_slip_rate(parts[0], parts[1], parts[2], parts[3], slope)[0]
        # Of GEM's first catalogue, the fast faults with no dated movement are oceanic transforms.
        is_undated = (
            given.get("catalog_name") == "GEM Active Faults" and "last_movement" not in given
        )
        if "cline" not in kind and (slip or 0) <= (_SLOWEST_TRANSFORM if is_undated else _FASTEST):
            name = str(given.get("fz_name") or given.get("name") or "")
            towards = _parsed(values.azimuth, given.get("dip_dir"))
            yield Trace(line, name, slip or None, rake, dip, towards)


def _bare(files: Files, area: Grid) -> Iterator[Trace]:
    bounds = area.bounds if area.east <= 180 else (-180, area.south, 180, area.north)
    return (Trace(line) for _, line in _shapefile(files, bounds))


def _china(files: Files, area: Grid) -> Iterator[Trace]:
    for given, line in _features(_file_ending(files, ".geojson"), area):
        rake = math.degrees(math.atan2(-given["extension_rate"], -given["dextral_rate"]))
        towards = _parsed(values.azimuth, given["dip_dir"])
        attitude = round(rake), given["dip"], towards, given["lsd"]
        yield Trace(line, given["name"] or "", given["net_slip_rate"], *attitude)


def _united_states(files: Files, area: Grid) -> Iterator[Trace]:
    rated = _features(_file_ending(files, "Model.geojson"), area)
    slip = {given["FaultID"]: given["PrefRate"] for given, _ in rated}
    for given, line in _features(_file_ending(files, "v3.geojson"), area):
        towards = _parsed(values.azimuth, given["DipDir"])
        attitude = given["Rake"], given["DipDeg"], towards, given["LowDepth"]
        yield Trace(line, given["FaultName"], slip.get(given["FaultID"]) or None, *attitude)


def _new_zealand(files: Files, _: Grid) -> Iterator[Trace]:
    from pyproj import Transformer

    to_degrees = Transformer.from_crs(2193, 4326, always_xy=True)
    for given, line in _shapefile(files):
        # The trenches have no depth, and a fault that is not proven active has no rate.
        if given["Depth_D90"] and (given["SR_pref"] or given["Fault_stat"].startswith("A")):
            lon, lat = to_degrees.transform(*line.T)
            towards = _parsed(values.azimuth, given["Dip_dir"])
            attitude = values.rake(given["Rake_pref"]), given["Dip_pref"], towards
            corners = np.column_stack([lon % 360, lat])
            yield Trace(corners, given["Name"], given["SR_pref"] or None, *attitude)


# The best first, each with its reader and its extent. The regional ones are newer than GEM's.
FAULT_DATASETS: dict[str, tuple[Callable[[Files, Grid], Iterator[Trace]], Bounds]] = {
    "us_faults": (_united_states, (-127, 28, -102, 51)),
    "new_zealand_faults": (_new_zealand, (160, -52, 185, -32)),
    "china_faults": (_china, (66, 18, 139, 54)),
    "central_america_faults": (_gem_form, (-106, 5, -58, 25)),
    "north_africa_faults": (_gem_form, (-13, 26, 36, 39)),
    "gem_faults_2017": (_gem_form, _WHOLE_WORLD),
    "gem_faults_2021": (_bare, _WHOLE_WORLD),
}


def read_traces(files: Mapping[str, Files], area: Grid) -> Iterator[list[Trace]]:
    """The traces of an area, for each data set that reaches into it, the best data set first."""
    for key, (reader, bounds) in FAULT_DATASETS.items():
        if files.get(key) and area.overlaps(bounds):
            yield [replace(each, dataset=key) for each in reader(files[key], area)]


# The boundaries of the plates, with their relative motion.


@dataclass(frozen=True)
class Steps:
    """The short, straight steps of plate boundaries (Bird 2003), as columns."""

    ends: Floats  # by step: longitude and latitude of its start, then of its end
    divergence: Floats  # mm a year; negative where the plates converge
    lateral: Floats
    kind: Texts  # such as "CTF" for a continental transform fault; "*" follows it in an orogen

    @classmethod
    def read(cls, files: Files) -> Self:
        text = _file_ending(files, "steps.dat.txt").read_text("latin-1") if files else ""
        rows = text.splitlines()
        numbers = np.array([[*x[12:45].split(), x[66:72], x[73:79]] for x in rows], float)
        numbers, kinds = numbers.reshape(-1, 6), np.array([x[92:96].strip() for x in rows], object)
        return cls(numbers[:, :4], numbers[:, 4], numbers[:, 5], kinds)

    @property
    def middles(self) -> Floats:
        """Unit vectors, 3 by n."""
        both = unit_vectors(*self.ends[:, :2].T) + unit_vectors(*self.ends[:, 2:].T)
        return np.asarray(both / np.linalg.norm(both, axis=0))

    def points(self, *kinds: str) -> Floats:
        """Unit vectors (3 by n) close together along the steps of some kinds, in orogens too."""
        ends = self.ends[np.isin(self.kind, [*kinds, *(f"{each}*" for each in kinds)])]
        start, end = unit_vectors(*ends[:, :2].T), unit_vectors(*ends[:, 2:].T)
        points = np.hstack([start + (end - start) * each for each in np.linspace(0, 1, 9)])
        return np.asarray(points / np.linalg.norm(points, axis=0))
