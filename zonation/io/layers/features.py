"""Features from any OGR format and CRS, validated and put in longitude and latitude."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from zonation.arrays import Floats
from zonation.errors import ZonationError, blamed, input_error, listed, printable
from zonation.geo.shapes import near_meridian, unbroken
from zonation.geo.sphere import distance_km
from zonation.io.layers.records import read_records
from zonation.io.layers.values import UNIT, is_blank
from zonation.io.layers.vocabulary import Kind
from zonation.limits import MAX_VERTICES

# A feature's geometry, checked in its own coordinates and brought to longitude and latitude.

ToDegrees = Callable[[Floats], Floats]

# A projected outline is cut into this many pieces, so that its edges keep their course.
_PIECES = 400
# No coordinate of any CRS is this large.
_FARTHEST = 1e10
_POLAR_LATITUDE = 45.0
_TURNS = (-360, 0, 360)


def _to_degrees(crs: str | None) -> ToDegrees | None:
    """The transformation of (x, y) rows to WGS 84, or None where there is nothing to do."""
    if crs in (None, "", "EPSG:4326"):
        return None
    import pyproj

    try:
        source = pyproj.CRS.from_user_input(crs)
        if source.equals("OGC:CRS84", ignore_axis_order=True):
            return None
        transformer = pyproj.Transformer.from_crs(source, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ZonationError(
            f"the CRS {str(crs)[:60]} cannot be turned into longitude and latitude; "
            f"give the right one, {_giving('EPSG:32617')}"
        ) from None

    def transform(xy: Floats) -> Floats:
        return np.column_stack(transformer.transform(*xy.T))

    return _Geographic(transform) if source.is_geographic else transform


class _Geographic:
    """A transformation that changes only the datum, so that edges need not be cut into pieces."""

    def __init__(self, transform: ToDegrees) -> None:
        self._transform = transform

    def __call__(self, xy: Floats) -> Floats:
        moved = self._transform(xy)
        moved[:, 0] += 360 * np.round((xy[:, 0] - moved[:, 0]) / 360)
        return moved


def _check_crs(shapes: Sequence[shapely.Geometry], transform: ToDegrees | None) -> None:
    """Refuse a layer whose coordinates cannot be those of its CRS."""
    xy = shapely.get_coordinates(shapes)
    like_degrees = (np.abs(xy) <= (360, 90)).all(axis=1)
    if transform is None or isinstance(transform, _Geographic):
        if xy.size and not like_degrees.any():
            raise ZonationError(_off_globe(*xy[0]))
    elif xy.size and like_degrees.all():
        # A CRS in km may truly have such coordinates.
        west, east = transform(np.array([[0.0, 0.0], [1.0, 0.0]]))
        if not distance_km(*west, *east) > 0.1:
            raise ZonationError(
                f"its CRS is projected, but its coordinates, such as ({xy[0, 0]:g}, {xy[0, 1]:g}), "
                f"look like degrees. If they are, give that CRS, {_giving('EPSG:4326')}"
            )


def prepared(
    parts: Sequence[shapely.Geometry], transform: ToDegrees | None, remarks: list[str]
) -> shapely.Geometry:
    """Parts of one family as a single geometry in degrees, unbroken at the antimeridian."""
    family, xy = parts[0].geom_type, shapely.get_coordinates(parts)
    if (is_wild := ~(np.abs(xy) < _FARTHEST).all(axis=1)).any():
        raise ZonationError(_off_globe(*xy[np.argmax(is_wild)]))
    if family == "Point":
        if len(parts) > 1:
            raise ZonationError("it has several points; give each a feature of its own")
        return shapely.Point(_degrees(parts[0], transform)[0])
    if family == "LineString":
        lines = shapely.MultiLineString([unbroken(_degrees(part, transform)) for part in parts])
        merged = shapely.get_parts(
            shapely.line_merge(_once(_gathered(lines), remarks), directed=True)
        )
        if not merged.size:
            raise ZonationError("its trace has no length")
        return shapely.MultiLineString(list(merged))
    pieces = [piece for part in parts for piece in _polygons(part, transform, remarks)]
    polygons = _gathered(shapely.MultiPolygon(pieces))
    # Parts that were cut apart at the antimeridian meet again.
    joined = polygons if polygons.is_valid else shapely.union_all(shapely.get_parts(polygons))
    return shapely.MultiPolygon(list(shapely.get_parts(joined)))


def _gathered(geometry: shapely.Geometry) -> shapely.Geometry:
    """Moves all the parts of a geometry to one side of the antimeridian."""
    first = near_meridian(shapely.get_geometry(geometry, 0), 0.0)
    return near_meridian(geometry, (first.bounds[0] + first.bounds[2]) / 2)


def _once(lines: shapely.MultiLineString, remarks: list[str]) -> shapely.Geometry:
    """Removes the stretches that are drawn twice, which would add to a fault's length."""
    if lines.is_simple or shapely.union_all(lines).length > lines.length * (1 - 1e-9):
        return lines
    remarks.append("a stretch of the trace is drawn twice, and counts once.")
    drawn = shapely.linestrings(
        [edge for line in lines.geoms for edge in pairwise(shapely.get_coordinates(line))]
    )
    tree = shapely.STRtree(drawn)
    kept = [
        edge.difference(shapely.union_all(drawn[[j for j in tree.query(edge) if j < i]]))
        for i, edge in enumerate(drawn)
    ]
    return shapely.MultiLineString([each for each in shapely.get_parts(kept) if each.length])


def _polygons(
    part: shapely.Polygon, transform: ToDegrees | None, remarks: list[str]
) -> list[shapely.Polygon]:
    if transform is None or isinstance(transform, _Geographic):
        return _valid(_in_degrees(part, transform, False, remarks))
    return [
        piece
        for each in _valid(part)
        for piece in _valid(
            _in_degrees(shapely.segmentize(each, each.length / _PIECES), transform, True, [])
        )
    ]


def _in_degrees(
    part: shapely.Polygon, transform: ToDegrees | None, projected: bool, remarks: list[str]
) -> shapely.Polygon:
    (shell, is_cap), *holes = (
        _ring(_degrees(ring, transform), projected) for ring in shapely.get_rings(part)
    )
    if is_cap:
        remarks.append("the outline runs round a pole, and is taken to contain that pole.")
    centre = (shell.bounds[0] + shell.bounds[2]) / 2
    if not is_cap:
        return shapely.Polygon(shell, [near_meridian(hole, centre) for hole, _ in holes])
    # A hole may lie across the meridian at which the cap is cut open.
    turns = [translate(shapely.Polygon(hole), turn) for hole, _ in holes for turn in _TURNS]
    return shapely.Polygon(shell).difference(shapely.union_all(turns))


def _ring(corners: Floats, projected: bool) -> tuple[shapely.LinearRing, bool]:
    """The ring, and whether it had to be closed over a pole."""
    whole = unbroken(corners)
    if not projected and _circles_a_pole(corners):
        whole[:, 0] = np.unwrap(corners[:, 0], period=360)
    elif abs(whole[-1, 0] - whole[0, 0]) < 180:
        return shapely.LinearRing(whole), False
    elif not projected:
        # Its long edges are meant: going the short way would not bring it back to its start.
        return shapely.LinearRing(corners), False
    pole = np.copysign(90, whole[:, 1].mean())
    return shapely.LinearRing([*whole, (whole[-1, 0], pole), (whole[0, 0], pole)]), True


def _circles_a_pole(corners: Floats) -> bool:
    """Whether a ring runs round a pole.

    A wide box has a long edge too, but the edges next to that edge run along meridians.
    """
    lon, lat = corners.T
    steps = np.diff(corners, axis=0)
    steps = steps[steps.any(axis=1), 0]
    is_long = np.abs(steps) > 180
    if abs(np.ptp(np.unwrap(lon, period=360)[[0, -1]])) < 180 or np.abs(lat).max() == 90:
        return False
    beside = steps[np.roll(is_long, 1) | np.roll(is_long, -1)]
    return bool(beside.any() and np.abs(lat.mean()) > _POLAR_LATITUDE)


def _degrees(geometry: shapely.Geometry, transform: ToDegrees | None) -> Floats:
    own = shapely.get_coordinates(geometry)
    corners: Floats = transform(own) if transform else own
    off_globe = ~(np.abs(corners) <= (360, 90)).all(axis=1)
    if off_globe.any():
        raise ZonationError(_off_globe(*own[np.argmax(off_globe)]))
    return corners


def _off_globe(x: float, y: float) -> str:
    return (
        f"({x:.10g}, {y:.10g}) is not a place on the globe. Are x and y swapped? "
        f"If the layer is projected, give its CRS, {_giving('EPSG:32617')}"
    )


def _giving(crs: str) -> str:
    return f'as crs = "{crs}" in the study, or as --crs {crs} to `zonation init`'


def _valid(polygon: shapely.Geometry) -> list[shapely.Polygon]:
    """The parts of a polygon, which is refused if it is not valid.

    A ring that only touches itself is accepted, because ArcGIS draws a hole in that way.
    """
    if polygon.is_valid:
        return list(shapely.get_parts(polygon))
    reason = shapely.is_valid_reason(polygon)
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(polygon)))
    parts = parts[shapely.area(parts) > 0]
    # A ring that crosses itself has lobes whose areas cancel.
    if parts.size and math.isclose(shapely.area(parts).sum(), polygon.area, rel_tol=1e-9):
        return list(parts)
    reason = re.sub(r"\[(\S+) (\S+)\]", r" at (\1, \2)", reason)
    raise ZonationError(
        f"the polygon is not valid: {reason.lower()}. Mend it with the Fix geometries tool of QGIS"
    )


# One refusal for all the bad features of a layer.

_MOST_CAUSES = 30
_MOST_NAMES = 30


@dataclass(frozen=True)
class Problem:
    number: int  # of the feature, from 1
    name: str  # "" if it has none
    cause: str  # its first sentence says what is wrong, and any others what to do

    @property
    def label(self) -> str:
        return f"{self.number} ({printable(self.name)})" if self.name else str(self.number)


@contextmanager
def collected(problems: list[Problem], number: int, name: str, prefix: str = "") -> Iterator[None]:
    """Adds an error to `problems` instead of raising it, without the `prefix` of its message."""
    try:
        yield
    except ZonationError as error:
        problems.append(Problem(number, name, str(error).removeprefix(prefix)))


def refusal(path: Path, layer: str, problems: Sequence[Problem], *advice: str) -> ZonationError:
    """One error for all the problems. Each cause has one line, and each remedy is said once."""
    by_cause: dict[str, list[Problem]] = defaultdict(list)
    remedies: dict[str, None] = {}
    for problem in sorted(problems, key=lambda each: each.number):
        cause, *remedy = re.split(r"(?<=[.?]) (?=[A-Z])", problem.cause, maxsplit=1)
        by_cause[_sentence(cause)].append(problem)
        remedies |= dict.fromkeys(map(_sentence, remedy))
    closing = [*list(remedies)[:_MOST_CAUSES], *advice]
    if len(problems) == 1:
        place = f"layer '{layer}', feature {problems[0].label}"
        return input_error(path, " ".join([*by_cause, *closing]), place)
    causes = list(by_cause.items())
    lines = [f"{_features(each)}: {cause}" for cause, each in causes[:_MOST_CAUSES]]
    if rest := [problem for _, each in causes[_MOST_CAUSES:] for problem in each]:
        lines.append(f"{_features(rest)}: they have other problems, which are not listed.")
    count = len({problem.number for problem in problems})
    heading = f"{count:,} features cannot be used." if count > 1 else "a feature cannot be used."
    return input_error(
        path, "\n".join(["\n  ".join([heading, *lines]), *closing]), f"layer '{layer}'"
    )


def applies_to(names: Sequence[str], feature_count: int) -> str:
    """The sentence that follows a remark, and names the features that the remark is about."""
    is_all = 3 < len(names) == feature_count
    return f"This applies to {f'all {feature_count:,} features' if is_all else listed(names)}."


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def _features(problems: Sequence[Problem]) -> str:
    """Lists the features for a message: the first few with their names, and the rest by number."""
    labels = [each.label for each in problems[:_MOST_NAMES]]
    runs: list[list[int]] = []
    for number in sorted(each.number for each in problems[_MOST_NAMES:]):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    labels += [f"{first}-{last}" if last > first else str(first) for first, last in runs]
    return f"feature{'s' * (len(problems) > 1)} {listed(labels, 10 * _MOST_NAMES)}"


# A layer and its features.

SHAPEFILE_LETTERS = 10

_FAMILIES = {
    "zones": ("Polygon",),
    "faults": ("LineString",),
    "interfaces": ("LineString",),
    "gridded": ("Point", "Polygon"),
}
_NAME_HINTS = ("name", "title", "nom", "label")


@dataclass(frozen=True)
class Feature:
    path: Path
    place: str  # "layer 'zones', feature 3 (Niagara)"
    name: str
    properties: Mapping[str, Any]
    geometry: shapely.Geometry
    number: int = 0  # in its layer, from 1
    z_range: tuple[float, float] | None = None  # of a contour that has Z coordinates

    @property
    def is_named(self) -> bool:
        """Whether the feature's name comes from a field, and not from its number."""
        return self.place.endswith(")")

    def blamed(self) -> AbstractContextManager[None]:
        return blamed(f"{self.path}, {self.place}")

    def collected(self, problems: list[Problem]) -> AbstractContextManager[None]:
        """An error within is added to `problems`, and the work goes on."""
        name = self.name if self.is_named else ""
        return collected(problems, self.number, name, f"{self.path}, {self.place}: ")


@dataclass(frozen=True)
class Layer:
    kind: Kind
    path: Path
    name: str
    fields: tuple[str, ...]
    features: tuple[Feature, ...]
    warnings: tuple[str, ...] = ()

    @cached_property
    def filled_fields(self) -> list[str]:
        return [
            field
            for field in self.fields
            if not all(is_blank(each.properties.get(field)) for each in self.features)
        ]


def read_layer(
    path: Path,
    kind: Kind,
    layer: str | None = None,
    crs: str | None = None,
    naming_fields: Sequence[str] | None = None,
    problems: list[Problem] | None = None,
) -> Layer:
    """Zones become MultiPolygons and faults MultiLineStrings. `crs` replaces the file's own.

    Bad features are refused, all at once; or left out and added to `problems`, if that is given.
    """
    records = read_records(path, layer, kind, _FAMILIES[kind])
    found: list[Problem] = [] if problems is None else problems
    warnings = list(records.warnings)
    naming = name_fields(records.fields, naming_fields)
    shapes = []
    for number, (properties, geometry) in enumerate(records.features, 1):
        name = name_in(properties, naming)
        with collected(found, number, name):
            shapes.append((number, name, properties, shape_of(geometry)))
    transform = layer_transform(path, [shape for *_, shape in shapes], crs or records.crs, warnings)
    features = []
    mended: dict[str, list[str]] = {}
    for number, given, properties, shape in shapes:
        place = f"layer '{records.layer}', feature {number}" + (f" ({given})" if given else "")
        name = given or f"{kind.removesuffix('s').capitalize()} {number}"
        remarks: list[str] = []
        with collected(found, number, given):
            geometry = checked(shape, kind, transform, remarks)
            z_range = _z_range(shape) if kind == "interfaces" else None
            features.append(Feature(path, place, name, properties, geometry, number, z_range))
        for remark in dict.fromkeys(remarks):
            mended.setdefault(remark, []).append(name)
    if found and problems is None:
        raise refusal(path, records.layer, found)
    warnings += [
        f"{path.name}: {remark} {applies_to(names, len(features))}"
        for remark, names in mended.items()
    ]
    return Layer(kind, path, records.layer, records.fields, tuple(features), tuple(warnings))


def layer_transform(
    path: Path, shapes: Sequence[shapely.Geometry], crs: str, warnings: list[str]
) -> ToDegrees | None:
    """Checks a layer's size and CRS, and returns the transformation of its shapes to degrees."""
    if shapely.get_num_coordinates(shapes).sum() > MAX_VERTICES:
        raise input_error(path, f"the layer has over {MAX_VERTICES:,} vertices. Simplify it")
    if shapes and not crs:
        warnings.append(f"{path.name} states no CRS; it is read as longitude and latitude.")
    with blamed(str(path)):
        transform = _to_degrees(crs)
        _check_crs(shapes, transform)
    return transform


def _z_range(shape: shapely.Geometry) -> tuple[float, float] | None:
    z = shapely.get_coordinates(shape, include_z=True)[:, 2]
    return (float(z.min()), float(z.max())) if np.isfinite(z).all() else None


def checked(
    shape: shapely.Geometry,
    kind: Kind,
    transform: ToDegrees | None = None,
    remarks: list[str] | None = None,
) -> shapely.Geometry:
    """A geometry of the right family for its kind of source, valid and in degrees.

    `remarks` gains what was assumed or mended.
    """
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(shape)))
    parts = parts[~shapely.is_empty(parts)]
    found = {part.geom_type for part in parts}
    if not found:
        raise ZonationError("it has no geometry; draw one, or delete the feature")
    if len(found) > 1 or not found <= set(_FAMILIES[kind]):
        needed = " or ".join(f"{family}s" for family in _FAMILIES[kind])
        raise ZonationError(f"it is a {shape.geom_type}, and {kind} must be {needed}")
    return prepared(list(parts), transform, [] if remarks is None else remarks)


def shape_of(geometry: Any) -> shapely.Geometry:
    if geometry is None:
        return shapely.GeometryCollection()
    if isinstance(geometry, shapely.Geometry):
        return geometry
    try:
        if isinstance(geometry, str):
            return shapely.from_wkt(geometry)
        with suppress(ValueError):
            return shapely.geometry.shape(geometry)
        # Shapely takes neither a fourth ordinate nor a mix of two and three.
        return shapely.geometry.shape({**geometry, "coordinates": _xyz(geometry["coordinates"])})
    except NotImplementedError:
        raise ZonationError(
            "it has curves. Straighten them with the Segmentize tool of QGIS"
        ) from None
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        RecursionError,
        shapely.errors.ShapelyError,
    ) as error:
        raise ZonationError(f"its geometry is damaged: {str(error).strip()}") from None


def _xyz(coordinates: Any) -> Any:
    if isinstance(coordinates[0], list | tuple):
        return [_xyz(each) for each in coordinates]
    x, y, z = [*coordinates, None][:3]
    return [x, y, np.nan if z is None else z]


def name_in(properties: Mapping[str, Any], fields: Sequence[str]) -> str:
    """The text of the first of `fields` that is filled, or "" if none is."""
    texts = (str(properties[each]).strip() for each in fields if properties.get(each) is not None)
    return next(filter(None, texts), "")


def name_fields(fields: tuple[str, ...], asked: Sequence[str] | None) -> list[str]:
    """The fields that may hold a feature's name, with the best first."""
    if asked is None:
        named = [field for field in fields if field.strip().casefold() == "name"]
        hinted = [field for hint in _NAME_HINTS for field in fields if hint in field.casefold()]
        return named or hinted[:1]
    return [field for name in asked for field in spellings(name, fields)]


def spellings(name: str, fields: Sequence[str]) -> list[str]:
    """The fields that match a name.

    An exact match comes first, then matches in another case or spacing. If there is none, the name
    is tried as a shapefile cuts it.
    """
    for wanted in (_folded(name), _folded(name.strip()[:SHAPEFILE_LETTERS])):
        if found := [each for each in fields if _folded(each) == wanted]:
            return sorted(found, key=lambda each: each != name)
    return []


def _folded(field: str) -> str:
    """A field's name in a plain form, so that "Slip rate (mm/yr)" becomes slip_rate."""
    folded = field.strip().casefold()
    if (bracketed := re.search(r"[(\[](.*)[)\]]$", folded)) and UNIT.fullmatch(bracketed[1]):
        folded = folded[: bracketed.start()].strip()
    return re.sub(r"[\s-]+", "_", folded)
