"""Lines and polygons whose edges are straight in longitude and latitude."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import GeometryType, MultiLineString, MultiPolygon
from shapely.affinity import translate

from zonation.arrays import Bools, Floats, Ints
from zonation.geo.grid import Grid
from zonation.geo.sphere import (
    EARTH_RADIUS_KM,
    Bounds,
    Cap,
    TangentPlane,
    distance_km,
    places_of,
    unit_vectors,
    wrap_longitude,
)


def area_km2(polygons: shapely.Geometry) -> float:
    """The area on the sphere: the integral of sin(latitude) along the outline."""
    parts = shapely.orient_polygons(shapely.get_parts(polygons))
    corners, ring = shapely.get_coordinates(shapely.get_rings(parts), return_index=True)
    lon, lat = np.radians(corners.T)
    mean_sine = np.sin((lat[:-1] + lat[1:]) / 2) * np.sinc(np.diff(lat) / (2 * np.pi))
    return float(-(EARTH_RADIUS_KM**2) * (np.diff(lon) * mean_sine)[np.diff(ring) == 0].sum())


def length_km(lines: shapely.Geometry) -> float:
    """The length of all the parts, along great circles between their corners."""
    parts = map(shapely.get_coordinates, shapely.get_parts(lines))
    return float(sum(distance_km(*each[:-1].T, *each[1:].T).sum() for each in parts))


def unbroken(line: Floats) -> Floats:
    """A line (n by lon, lat) with its jumps over the antimeridian taken out.

    An edge is taken to go the short way round, unless it spans exactly 360 degrees, as the edge of
    a band around the globe does.
    """
    step = np.diff(line[:, 0], prepend=line[0, 0])
    jumps = (np.abs(step) > 180) & (np.abs(np.abs(step) - 360) > 1e-9)
    turns = np.cumsum(np.where(jumps, np.round(step / 360), 0))
    return np.column_stack([line[:, 0] - 360 * turns, line[:, 1]])


def subdivided(line: Floats, pieces: Ints) -> Floats:
    """A line (n by lon, lat) with each edge cut into equal pieces along its great circle."""
    vectors = unit_vectors(*line.T)
    edge = np.repeat(np.arange(pieces.size), pieces)
    share = (np.arange(edge.size) - (np.cumsum(pieces) - pieces)[edge]) / pieces[edge]
    turn = (distance_km(*line[:-1].T, *line[1:].T) / EARTH_RADIUS_KM / np.pi)[edge]
    start, end = (part * np.sinc(part * turn) for part in (1 - share, share))
    between = np.column_stack(places_of(start * vectors[:, edge] + end * vectors[:, edge + 1]))
    between[:, 0] = wrap_longitude(between[:, 0] - line[edge, 0]) + line[edge, 0]
    return np.vstack([np.where(share[:, None] > 0, between, line[edge]), line[-1:]])


def along_great_circles(line: Floats) -> Floats:
    """A line with enough corners for its straight edges to follow great circles, to about 50 m."""
    km = distance_km(*line[:-1].T, *line[1:].T)
    middle = places_of(unit_vectors(*line[:-1].T) + unit_vectors(*line[1:].T))[1]
    furthest = np.abs([line[:-1, 1], middle, line[1:, 1]]).max(axis=0)
    # A chord of length L lies L² tan(latitude) / 8 R from its great circle.
    bend = np.clip(np.tan(np.radians(furthest)), 0.2, 100)
    return subdivided(line, (km * np.sqrt(bend / (8 * EARTH_RADIUS_KM * 0.05))).astype(int) + 1)


def near_meridian(geometry: shapely.Geometry, centre: float) -> shapely.Geometry:
    """Move each part by multiples of 360 degrees, to lie near the longitude `centre`."""
    shift = _shift_towards(shapely.get_parts(geometry), centre)
    return shapely.transform(geometry, lambda points: points + shift) if shift.any() else geometry


def each_near_meridian(shapes: NDArray[np.object_], centre: float) -> NDArray[np.object_]:
    """Do as `near_meridian` does for many shapes, moving each as a whole with all its parts."""
    shift = _shift_towards(shapes, centre)
    return np.asarray(shapely.transform(shapes, lambda points: points + shift))


def _shift_towards(shapes: NDArray[np.object_], centre: float) -> Floats:
    """What to add to the shapes' corners (n by lon, lat): whole turns, the same within a shape."""
    middle = shapely.bounds(shapes)[:, [0, 2]].mean(axis=1)
    turns = np.round((wrap_longitude(middle, centre) - middle) / 360)
    return np.outer(np.repeat(turns, shapely.get_num_coordinates(shapes)), [360.0, 0.0])


def covers(polygons: shapely.Geometry, lon: Floats, lat: Floats) -> Bools:
    """Which places lie in the polygons or on their outline, however longitudes are written."""
    west, _, east, _ = polygons.bounds
    shapely.prepare(polygons)
    return np.asarray(shapely.intersects_xy(polygons, wrap_longitude(lon, (west + east) / 2), lat))


def distance_to_km(lines: shapely.Geometry, lon: Floats, lat: Floats, within_km: float) -> Floats:
    """Return the distance from each place to the lines. Beyond `within_km`, it may be infinity."""
    corners, places = unit_vectors(*shapely.get_coordinates(lines).T), unit_vectors(lon, lat)
    cap = Cap.around(corners)
    plane, near = TangentPlane.at(cap.centre), cap.gap_km(places) <= within_km
    flat = shapely.transform(lines, lambda _: plane.project_km(corners).T)
    distance = np.full(lon.size, np.inf)
    distance[near] = shapely.distance(flat, shapely.points(plane.project_km(places[:, near]).T))
    return distance


# Shapes that are drawn twice.

# A copy may have been simplified or snapped, by this share of its size.
_SLACK = 0.02


def repeats(shapes: Sequence[shapely.Geometry], keys: Sequence[Hashable]) -> dict[int, int]:
    """Map each shape that nearly equals an earlier one with the same key to the first such one."""
    if len(shapes) < 2:
        return {}
    west, south, east, north = shapely.bounds(shapes).T
    slack, centres = _SLACK * np.hypot(east - west, north - south), shapely.centroid(shapes)
    near = shapely.STRtree(centres).query(centres, "dwithin", slack + 1e-9)
    found: dict[int, int] = {}
    for i, j in sorted(near[:, near[0] > near[1]].T.tolist()):
        if i not in found and keys[i] == keys[j] and _is_copy(shapes[i], shapes[j], slack[i]):
            found[i] = j
    return found


def _is_copy(one: shapely.Geometry, other: shapely.Geometry, slack: float) -> bool:
    if one.area:
        return bool(one.symmetric_difference(other).area <= _SLACK * one.area)
    # Neighbouring strands of a fault may lie close together, too.
    return bool(one.hausdorff_distance(other) <= slack / 10 + 1e-9)


# Tidying what contouring, simplifying and clipping return.

# Shapely geometries in an array of dtype object.
Shapes = NDArray[np.object_]


def polygons_of(shapes: Shapes | shapely.Geometry) -> MultiPolygon:
    parts = _parts(shapes, GeometryType.POLYGON)
    return shapely.multipolygons(parts) if parts.size else MultiPolygon()


def lines_of(shapes: Shapes | shapely.Geometry) -> MultiLineString:
    parts = _parts(shapes, GeometryType.LINESTRING)
    return shapely.multilinestrings(parts) if parts.size else MultiLineString()


def mended(polygons: Shapes) -> Shapes:
    """Return the polygons, with those that cross themselves made valid."""
    broken = ~shapely.is_valid(polygons)
    valid = polygons.copy()
    valid[broken] = shapely.make_valid(polygons[broken], method="structure")
    return valid


def _parts(shapes: Shapes | shapely.Geometry, kind: GeometryType) -> Shapes:
    # Twice, since a collection may hold multi-part members.
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return np.asarray(parts[(shapely.get_type_id(parts) == kind) & (shapely.length(parts) > 0)])


# Converts a product's longitudes, which may pass 180, to those of GeoJSON, which may not.


def wrapped_bounds(grid: Grid) -> Bounds:
    """Return W, S, E, N within -180..180. Across the antimeridian, west is greater than east."""
    if grid.east - grid.west >= 360:
        return -180, grid.south, 180, grid.north
    return grid.west, grid.south, grid.east - 360 if grid.east > 180 else grid.east, grid.north


def within_180(shapes: Any) -> Shapes:
    """Move shapes into -180..180, cut them at the antimeridian, and orient them for GeoJSON."""
    moved = np.array(shapes, dtype=object)
    west, _, east, _ = shapely.bounds(moved).reshape(-1, 4).T
    for index in np.flatnonzero((west < -180) | (east > 180)):
        moved[index] = _cut(moved[index])
    return np.asarray(shapely.orient_polygons(moved))


def _cut(shape: shapely.Geometry) -> shapely.Geometry:
    west, _, east, _ = shape.bounds
    first = int((west + 180) // 360)
    if east <= 360 * first + 180:
        return translate(shape, -360 * first)
    world, valid = shapely.box(-180, -90, 180, 90), shapely.make_valid(shape)
    turns = range(first, int((east + 180) // 360) + 1)
    pieces = np.array([translate(valid, -360 * turn) & world for turn in turns], object)
    return polygons_of(pieces) if shapely.get_dimensions(shape) == 2 else lines_of(pieces)
