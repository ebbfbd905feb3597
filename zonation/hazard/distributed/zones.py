"""A zone's outline, and its share in each cell of a mesh about a place."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from zonation.arrays import Floats, Floats32, Ints, Texts
from zonation.compiled import inlined, kernel
from zonation.geo.shapes import area_km2
from zonation.geo.sphere import EARTH_RADIUS_KM, Cap, chord_km, unit_vectors
from zonation.hazard.distributed.mesh import Mesh, Strikes, strike_arrays
from zonation.sources.model import Zone

# How a zone's area is spread in distance from a place: exactly, from its outline alone.
# About each place the sphere is mapped by Lambert's azimuthal projection, which keeps areas and
# puts a point at its chord distance r. The integral W(t) of max(t - r², 0) over a polygon is a sum
# over the triangles that its edges make with the place, each in closed form, and the second
# differences of W are the zone's area shared between the distance bins. There is no mesh, so a zone
# of any size keeps its rate and its centroid. For sectors, the triangles are cut up.

# Seen from outside, an outline sweeps no angle but for rounding: less than this, in radians.
_NO_ANGLE = 1e-9
# Below this, the series of the tangent and its inverse are right to 1e-11, and far quicker.
_SMALL_ANGLE = 0.21
_ARCTANGENT = (1 / 13, -1 / 11, 1 / 9, -1 / 7, 1 / 5, -1 / 3, 1.0)
_TANGENT = (21844 / 6081075, 1382 / 155925, 62 / 2835, 17 / 315, 2 / 15, 1 / 3, 1.0)


@kernel
def area_by_cell(
    places: Floats,
    corners: Floats,
    ring: Ints,
    t: Floats,
    rays: Floats,
    columns: Ints,
    strikes: Floats,
    weights: Floats,
) -> Floats32:
    """By place, bin and column. `t` is each bin's squared chord; see `Mesh.rays` for the rest."""
    bins, count = t.size, 0
    for column in columns:
        count = max(count, column + 1)
    out = np.zeros((places.shape[1], bins - 1, count), np.float32)
    x, y = np.empty(ring.size), np.empty(ring.size)
    terms, span = np.zeros((count, 4, bins + 1)), np.empty((count, 2), np.int64)
    heading, sectors = np.zeros(strikes.size), np.zeros(strikes.size, np.int64)
    for i in range(places.shape[1]):
        _project(places[0, i], places[1, i], places[2, i], corners, x, y)
        for column in range(count):
            span[column, 0], span[column, 1] = bins, 0
        lost, near = True, 0
        for j in range(ring.size - 1):
            dx, dy = x[j + 1] - x[j], y[j + 1] - y[j]
            length = math.sqrt(dx * dx + dy * dy)
            # The edge runs from s1 to s2 along a line that passes the place at signed distance p.
            p = (x[j] * y[j + 1] - x[j + 1] * y[j]) / length
            if ring[j] != ring[j + 1] or length == 0 or abs(p) < 1e-7:
                lost = True
                continue
            s1, s2 = (x[j] * dx + y[j] * dy) / length, (x[j + 1] * dx + y[j + 1] * dy) / length
            whole = _angle(p * length, p * p + s1 * s2)
            if lost and rays.size:
                _find_sectors(x[j], y[j], rays, strikes, heading, sectors)
            lost = False
            for k in range(strikes.size):
                at, sector, start, left = heading[k], sectors[k], s1, whole
                while True:
                    crosses = rays.size > 0 and abs(rays[sector + (p > 0)] - at) < abs(left)
                    angle, end = left, s2
                    if crosses:
                        angle = rays[sector + (p > 0)] - at
                        tangent = _tangent(angle)
                        end = min(max(p * (start + p * tangent) / (p - start * tangent), start), s2)
                    near = _bins_below(t, p * p + min(max(0.0, start), end) ** 2, near)
                    _add(terms, span, columns[sector], weights[k], t, near, p, start, end, angle)
                    if not crosses:
                        break
                    sector += 1 if p > 0 else -1
                    sector = 0 if sector == columns.size else sector + columns.size * (sector < 0)
                    start, left, at = end, left - angle, rays[sector + (p < 0)]
                heading[k], sectors[k] = at + left, sector
        for column in range(count):
            _finish(out, i, terms, span, column, t, _NO_ANGLE * weights[0])
    return out


@inlined
def _add(
    terms: Floats,
    span: Ints,
    column: int,
    weight: float,
    t: Floats,
    k: int,
    p: float,
    s1: float,
    s2: float,
    angle: float,
) -> None:
    """Add one triangle to a column's terms of W: whole ones, and those in t², t and 1.

    A circle inside the edge cuts a sector from the triangle; a circle that crosses it cuts a
    narrower triangle and up to two sectors; a circle beyond it holds it whole. `k` is the first
    circle that is not inside it.
    """
    farthest_t = p * p + max(s1 * s1, s2 * s2)
    span[column, 0] = min(span[column, 0], k)
    terms[column, 1, k] += weight * angle
    while k < t.size and t[k] < farthest_t:
        half = math.sqrt(max(t[k] - p * p, 0.0))
        a, b = max(s1, -half), min(s2, half)
        outside = angle - _angle(p * (b - a), p * p + a * b)
        whole = t[k] * (t[k] * outside / 4 + p * (b - a) / 2) - _moment(p, a, b)
        terms[column, 0, k] += weight * whole
        k += 1
    terms[column, 2, k] += weight * p * (s2 - s1) / 2
    terms[column, 3, k] += weight * _moment(p, s1, s2)
    span[column, 1] = max(span[column, 1], k)


@inlined
def _finish(
    out: Floats32, i: int, terms: Floats, span: Ints, column: int, t: Floats, no_angle: float
) -> None:
    """Turn a column's terms into its areas by bin, and clear them."""
    nearest, furthest = span[column, 0], span[column, 1]
    if nearest > furthest:
        return
    angle = 0.0
    for k in range(nearest, furthest + 1):
        angle += terms[column, 1, k]
    # Bins short of the zone, or beyond it, would hold rounding errors in place of true zeros.
    start = 0 if angle > no_angle else max(nearest - 1, 0)
    area = moment = inner = before = 0.0
    for k in range(start, min(furthest + 2, t.size)):
        angle -= terms[column, 1, k]
        area += terms[column, 2, k]
        moment += terms[column, 3, k]
        w = terms[column, 0, k] + t[k] * (t[k] * angle / 4 + area) - moment
        if k > start:
            outer = (w - before) / (t[k] - t[k - 1])
            out[i, k - 1, column] = max(outer - inner, 0.0)
            inner = outer
        before = w
    for term in range(4):
        for k in range(nearest, furthest + 1):
            terms[column, term, k] = 0


@inlined
def _find_sectors(
    x: float, y: float, rays: Floats, strikes: Floats, heading: Floats, sectors: Ints
) -> None:
    """For each strike: the angle from it at which an epicentre at x, y sees the place."""
    for k in range(strikes.size):
        heading[k] = (math.atan2(y, x) - math.pi / 2 + strikes[k]) % math.tau
        sectors[k] = min(max(_bins_below(rays, heading[k], 0) - 1, 0), rays.size - 2)


@inlined
def _bins_below(rising: Floats, value: float, guess: int) -> int:
    count = guess
    while count > 0 and rising[count - 1] >= value:
        count -= 1
    while count < rising.size and rising[count] < value:
        count += 1
    return count


@inlined
def _angle(y: float, x: float) -> float:
    return _series(_ARCTANGENT, y / x) if abs(y) < _SMALL_ANGLE * x else math.atan2(y, x)


@inlined
def _tangent(angle: float) -> float:
    return _series(_TANGENT, angle) if abs(angle) < _SMALL_ANGLE else math.tan(angle)


@inlined
def _series(coefficients: tuple[float, ...], x: float) -> float:
    """In the odd powers of x, the highest first."""
    total = 0.0
    for k in range(len(coefficients)):
        total = total * (x * x) + coefficients[k]
    return total * x


@inlined
def _moment(p: float, a: float, b: float) -> float:
    """The integral of r² over the triangle between the place and the edge from a to b."""
    return p * (b - a) * (p * p + (a * a + a * b + b * b) / 3) / 4


@inlined
def _project(cx: float, cy: float, cz: float, corners: Floats, x: Floats, y: Floats) -> None:
    """Lambert's azimuthal equal-area projection about the unit vector c, into x and y in km."""
    lon = math.atan2(cy, cx)
    ex, ey = -math.sin(lon), math.cos(lon)
    nx, ny, nz = -cz * ey, cz * ex, cx * ey - cy * ex
    for j in range(x.size):
        vx, vy, vz = corners[0, j], corners[1, j], corners[2, j]
        stretch = EARTH_RADIUS_KM * math.sqrt(2 / (1 + cx * vx + cy * vy + cz * vz))
        x[j] = stretch * (ex * vx + ey * vy)
        y[j] = stretch * (nx * vx + ny * vy + nz * vz)


# Edges are cut this short, so that they are straight in the projection too, to about 10 m.
_EDGE_DEGREES = 0.2
# Detail finer than this fraction of an outline's thickness, and finer than 50 m, is dropped.
_DETAIL = 1e-3
_DETAIL_DEGREES = 0.0005
# An outline with more corners than this is first cut down to the part that is in range.
_FEW_CORNERS = 120
# Area over perimeter: a strip about 10 km wide has this much.
_NARROW_DEGREES = 0.05


@dataclass(frozen=True)
class Outline:
    """A zone's outline, ready for the kernel."""

    polygons: shapely.Geometry
    area_km2: float
    whole: tuple[Floats, Ints]  # as `_corners` gives them
    classes: Floats  # as of `Points`: here one, with the zone's own rates
    is_sharp: bool  # whether it is narrow beside a sector

    @classmethod
    def of(cls, zone: Zone) -> Self:
        thickness = zone.outline.area / zone.outline.length
        simple = zone.outline.simplify(min(_DETAIL * thickness, _DETAIL_DEGREES))
        polygons = shapely.segmentize(simple, _EDGE_DEGREES)
        classes = np.ones((1, zone.mean_mfd.magnitude.size))
        whole = _corners(shapely.get_parts(polygons))
        return cls(polygons, area_km2(simple), whole, classes, thickness < _NARROW_DEGREES)

    def cap(self) -> Cap:
        """A circle that holds the zone; the whole sphere for one as wide as a hemisphere."""
        cap = Cap.around(self.whole[0])
        return Cap(cap.centre, cap.radius_km + 1 if cap.radius_km < 5000 else math.inf)

    def shares(
        self, places: Floats, around: Cap, km: Floats, mesh: Mesh, strikes: Strikes
    ) -> Floats32:
        """Its share by place (3 by n, within `around`), cell and class, but for the last ring."""
        corners, ring = self.whole if self.whole[1].size <= _FEW_CORNERS else self._near(around, km)
        if not ring.size:
            return np.zeros((places.shape[1], 0, 1), np.float32)
        rays, columns = mesh.rays()
        angles, weights = strike_arrays(strikes)
        t, weights = chord_km(km) ** 2, weights / self.area_km2
        shares = area_by_cell(places, corners, ring, t, rays, columns, angles, weights)
        return shares.reshape(len(shares), -1, 1)

    def _near(self, around: Cap, km: Floats) -> tuple[Floats, Ints]:
        west, south, east, north = around.bounds(margin_km=1.01 * km[-1] + 1)
        boxes = [shapely.box(west + turn, south, east + turn, north) for turn in (-360, 0, 360)]
        parts = shapely.get_parts(shapely.intersection(self.polygons, boxes))
        # The cut makes long new edges; the outline's own are already short, and stay as they are.
        return _corners(shapely.segmentize(parts, 1.01 * _EDGE_DEGREES))


def _corners(polygons: Texts) -> tuple[Floats, Ints]:
    """Unit vectors in closed rings, with the zone on their left; and the ring of each."""
    rings = shapely.get_rings(shapely.orient_polygons(polygons))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    return unit_vectors(*corners.T), ring
