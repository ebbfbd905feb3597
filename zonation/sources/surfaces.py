"""The surfaces of faults."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely

from zonation.arrays import Floats
from zonation.errors import ZonationError
from zonation.geo.sphere import EARTH_RADIUS_KM, Cap, TangentPlane, unit_vectors
from zonation.sources.scaling import RuptureShape

# A fault's surface: its trace, carried down dip in one direction.

# A dip direction closer than this to the strike does not say which side the fault dips to.
_LEAST_ANGLE_TO_STRIKE = 3.0


@dataclass(frozen=True, eq=False)
class FaultSurface:
    """A fault's surface, in a plane tangent at its middle, with x east and y north.

    The trace is where the surface would meet the ground. It runs so that the fault dips to its
    right, at a right angle to the mean strike.
    """

    plane: TangentPlane
    trace_km: Floats  # 2 by n
    along_km: Floats  # distance along the trace; it stands still over a gap between two parts
    dip_direction: Floats  # unit vector
    dip: float

    @classmethod
    def of(cls, parts: Sequence[Floats], dip: float, dip_azimuth: float | None = None) -> Self:
        """Make a surface from the trace's parts, each n by (lon, lat), joined along strike.

        `dip_azimuth` picks the side; without it the fault dips to the right of its longest part.
        """
        vectors = [unit_vectors(*part.T) for part in parts]
        plane = TangentPlane.at(Cap.around(np.hstack(vectors)).centre)
        lines = [plane.project_km(part) for part in vectors]
        chords = [line[:, -1] - line[:, 0] for line in lines]
        longest = max(chords, key=lambda chord: float(chord @ chord))
        if not np.hypot(*longest) > 1e-3:
            raise ZonationError("the trace ends where it begins, so it has no strike")
        strike = np.sum([chord if chord @ longest >= 0 else -chord for chord in chords], axis=0)
        right = np.array([strike[1], -strike[0]]) / np.hypot(*strike)
        if dip < 90 and dip_azimuth is not None and _dips_left(right, dip_azimuth):
            strike, right = -strike, -right
        lines = [ln if (ln[:, -1] - ln[:, 0]) @ strike >= 0 else ln[:, ::-1] for ln in lines]
        lines.sort(key=lambda line: float(line.mean(axis=1) @ strike))
        steps = [np.hypot(*np.diff(line, prepend=line[:, :1])) for line in lines]
        trace = np.ascontiguousarray(np.hstack(lines))
        return cls(plane, trace, np.cumsum(np.concatenate(steps)), right, dip)

    @property
    def length_km(self) -> float:
        return float(self.along_km[-1])

    @property
    def trace(self) -> shapely.MultiLineString:
        places = self.plane.places_of(self.plane.vectors_of(self.trace_km))
        parts = np.split(places, np.flatnonzero(np.diff(self.along_km) == 0) + 1)
        return shapely.MultiLineString([part for part in parts if len(part) > 1])

    def depth_range_km(self, shape: RuptureShape) -> tuple[float, float]:
        return shape.top_km, shape.bottom_km

    def area_km2(self, shape: RuptureShape) -> float:
        return self.length_km * self.down_dip_km(shape.bottom_km - shape.top_km)

    def strike_and_dip_km(self, xy_km: Floats) -> Floats:
        """Places in the plane (2 by n) as distances along the mean strike and the dip direction."""
        x, y = self.dip_direction
        return np.asarray(np.array([[-y, x], [x, y]]) @ xy_km)

    def trace_distance_km(self, vector: Floats) -> float:
        """Return the distance from a place (a 3 by 1 unit vector) to the trace, less its gaps."""
        place = shapely.Point(self.plane.project_km(vector)[:, 0])
        stretches = np.stack([self.trace_km.T[:-1], self.trace_km.T[1:]], axis=1)
        return float(
            shapely.multilinestrings(stretches[np.diff(self.along_km) > 0]).distance(place)
        )

    def down_dip_km(self, depth_km: float) -> float:
        """The distance within the surface from the trace down to a depth."""
        return depth_km / math.sin(math.radians(self.dip))

    def cap(self, bottom_km: float) -> Cap:
        """A circle that holds the surface, seen from above."""
        offset = self.down_dip_km(bottom_km) * math.cos(math.radians(self.dip))
        return Cap(self.plane.centre, float(np.hypot(*self.trace_km).max()) + offset)


def _dips_left(right: Floats, dip_azimuth: float) -> bool:
    azimuth = math.radians(dip_azimuth)
    agreement = float(right @ (math.sin(azimuth), math.cos(azimuth)))
    if abs(agreement) < math.sin(math.radians(_LEAST_ANGLE_TO_STRIKE)):
        across = math.degrees(math.atan2(*right)) % 180
        raise ZonationError(
            f"dip_dir {dip_azimuth:g}° runs along the trace, so it names neither side; "
            f"give {across:.0f} or {across + 180:.0f}"
        )
    return agreement < 0


# A fault's surface as a mesh: a subduction interface, or any fault that bends down dip.

_COARSEST_KM = 5.0
# Where no spacing is asked for, the mesh has at least this many cells down dip.
_FEWEST_ROWS = 12
_MOST_CELLS = 12_000
_DEEPEST_KM = 1000.0
_LARGEST_RADIUS_KM = 4000.0


@dataclass(frozen=True, eq=False)
class MeshSurface:
    """Nodes by row (downward) and column (along strike). The fault dips to the right of a row.

    A surface of several parts has them side by side, and no cell joins one to the next.
    """

    vectors: Floats  # 3 by rows by columns: unit vectors to the places above the nodes
    depth_km: Floats
    parts: tuple[slice, ...]  # of the columns

    @classmethod
    def of_edges(
        cls,
        edges: Sequence[Floats],
        spacing_km: float | None = None,
        between_km: tuple[float, float] | None = None,
    ) -> Self:
        """Make a mesh from lines along strike, the top one first, each n by (lon, lat, depth).

        Points that lie equally far along each edge, as a share of its length, are joined down dip.
        `between_km` keeps only the part between two depths.
        """
        lines = _edges(edges)
        length_km, width_km = _size_km(lines)
        spacing_km = min(spacing_km or min(length_km, width_km) / _FEWEST_ROWS, _COARSEST_KM)
        spacing_km = max(spacing_km, math.sqrt(length_km * width_km / _MOST_CELLS))
        columns = _joined(lines, _nodes(length_km, spacing_km))
        if between_km:
            columns = _cut(columns, *between_km)
        return cls._of([_mesh(columns, _nodes(_along_km(columns)[..., -1].mean(), spacing_km))])

    @classmethod
    def of_planes(cls, planes: Sequence[Floats]) -> Self:
        """Make a mesh from planes.

        Each has its top left, top right, bottom right and bottom left corners, as (lon, lat,
        depth).
        """
        pairs = [_edges([plane[:2], plane[:1:-1]]) for plane in planes]
        sizes = [_size_km(lines) for lines in pairs]
        # The cells need only follow the curve of the earth. An odd count has a node in the middle.
        return cls._of(
            [
                _mesh(_joined(lines, 2 * _nodes(length_km, 40.0) - 1), 5)
                for lines, (length_km, _) in zip(pairs, sizes, strict=True)
            ]
        )

    @classmethod
    def _of(cls, meshes: Sequence[Floats]) -> Self:
        ends = np.cumsum([mesh.shape[2] for mesh in meshes]).tolist()
        nodes = np.concatenate(meshes, axis=2)
        surface = cls(nodes[:3], nodes[3], tuple(map(slice, [0, *ends], ends)))
        if surface.cap.radius_km > _LARGEST_RADIUS_KM:
            raise ZonationError(
                f"the surface reaches {surface.cap.radius_km:,.0f} km from its middle, and the "
                f"limit is {_LARGEST_RADIUS_KM:,.0f} km. Divide it into several faults"
            )
        return surface

    @cached_property
    def cap(self) -> Cap:
        """A circle that holds the surface, seen from above."""
        return Cap.around(self.vectors.reshape(3, -1))

    @cached_property
    def plane(self) -> TangentPlane:
        return TangentPlane.at(self.cap.centre)

    @property
    def nodes_km(self) -> Floats:
        """Earth-centred, 3 by rows by columns."""
        return np.asarray(self.vectors * (EARTH_RADIUS_KM - self.depth_km))

    def depth_range_km(self, _: RuptureShape) -> tuple[float, float]:
        return float(self.depth_km.min()), float(self.depth_km.max())

    def area_km2(self, _: RuptureShape) -> float:
        normals = [cell_normals(self.nodes_km[:, :, part]) for part in self.parts]
        return float(sum(np.linalg.norm(each, axis=0).sum() for each in normals))

    @property
    def folded_share(self) -> float:
        """The share of the area that leans over backward, by more than a few degrees."""
        normals = cell_normals(self.nodes_km)
        area = np.linalg.norm(normals, axis=0)
        return float(
            area[(normals * self.vectors[:, :-1, :-1]).sum(axis=0) < -0.1 * area].sum() / area.sum()
        )

    @property
    def trace(self) -> shapely.MultiLineString:
        """The top edge, seen from above."""
        tops = [self.plane.places_of(self.vectors[:, 0, part]) for part in self.parts]
        return shapely.MultiLineString([shapely.LineString(top).simplify(1e-4) for top in tops])

    @property
    def outline(self) -> shapely.MultiPolygon:
        """The surface seen from above; empty if it is vertical."""
        polygons = []
        for part in self.parts:
            nodes = self.vectors[:, :, part]
            ring = np.hstack([nodes[:, 0], nodes[:, :, -1], nodes[:, -1, ::-1], nodes[:, ::-1, 0]])
            polygon = shapely.Polygon(self.plane.places_of(ring)).simplify(1e-4)
            polygons.append(shapely.make_valid(polygon, method="structure", keep_collapsed=False))
        pieces = shapely.get_parts(shapely.union_all(polygons))
        return shapely.MultiPolygon([each for each in pieces if each.area > 1e-3 * each.length])

    def trace_distance_km(self, vector: Floats) -> float:
        """Return the distance from a place (a 3 by 1 unit vector) to the ground above the fault."""
        flat = shapely.transform(
            shapely.GeometryCollection([self.trace, self.outline]),
            lambda places: self.plane.project_km(unit_vectors(*places.T)).T,
        )
        return float(flat.distance(shapely.Point(self.plane.project_km(vector)[:, 0])))


def cell_sides(nodes: Floats) -> tuple[Floats, Floats]:
    """Each cell's mean side along strike, and down dip."""
    along, down = np.diff(nodes, axis=2), np.diff(nodes, axis=1)
    return (along[:, :-1] + along[:, 1:]) / 2, (down[:, :, :-1] + down[:, :, 1:]) / 2


def cell_normals(nodes: Floats) -> Floats:
    """Return each cell's normal vector, whose length is the cell's area.

    The normals point upward where the fault dips to the right.
    """
    along, down = cell_sides(nodes)
    return np.asarray(np.cross(down, along, axis=0))


# Below, a line is 4 by n: a unit vector and a depth at each point.


def _edges(edges: Sequence[Floats]) -> list[Floats]:
    """Check the edges of a surface, and turn them so that they all run the same way."""
    if len(edges) < 2 or any(len(edge) < 2 for edge in edges):
        raise ZonationError("a surface needs at least two edges, each of at least two points")
    points = np.vstack(edges)
    if not np.isfinite(points).all() or np.abs(points[:, 1]).max() > 90:
        raise ZonationError("each point of an edge must be a longitude, a latitude and a depth")
    if np.abs(points[:, 2]).max() > _DEEPEST_KM:
        raise ZonationError(
            f"a depth of {np.abs(points[:, 2]).max():g} is not in km: no fault is that deep"
        )
    if np.any(np.diff([edge[:, 2].mean() for edge in edges]) < 0):
        raise ZonationError("the edges must be given in order of depth, the top one first")
    lines = [np.vstack([unit_vectors(*edge[:, :2].T), edge[:, 2]]) for edge in edges]
    for i in range(1, len(lines)):
        above, below = (line[:3, -1] - line[:3, 0] for line in lines[i - 1 : i + 1])
        lines[i] = lines[i] if above @ below >= 0 else lines[i][:, ::-1]
    if min(_size_km(lines)) < 1e-3:
        raise ZonationError("the edges have no length, or lie on top of each other")
    return lines


def _size_km(lines: Sequence[Floats]) -> tuple[float, float]:
    """The mean length and width."""
    length_km = np.mean([_along_km(line)[-1] for line in lines])
    return float(length_km), float(_along_km(_joined(lines, 50))[:, -1].mean())


def _nodes(length_km: float, spacing_km: float) -> int:
    return max(round(length_km / spacing_km), 1) + 1


def _along_km(lines: Floats) -> Floats:
    """The distance from each line's start."""
    step = np.diff(lines, prepend=lines[..., :1])
    across_km = 2 * EARTH_RADIUS_KM * np.arcsin(np.linalg.norm(step[:3], axis=0) / 2)
    return np.asarray(np.hypot(across_km, step[3]).cumsum(axis=-1))


def _resampled(line: Floats, at_km: Floats) -> Floats:
    along_km = _along_km(line)
    points = np.array([np.interp(at_km, along_km, each) for each in line])
    points[:3] /= np.linalg.norm(points[:3], axis=0)
    return points


def _evenly(line: Floats, count: int) -> Floats:
    return _resampled(line, np.linspace(0, _along_km(line)[-1], count))


def _joined(lines: Sequence[Floats], count: int) -> Floats:
    """Lines down dip through all the edges: 4 by `count` by edges."""
    return np.stack([_evenly(line, count) for line in lines], axis=2)


def _cut(columns: Floats, top_km: float, bottom_km: float) -> Floats:
    """The lines down dip, with the points above or below two depths moved to those depths."""
    cut = np.empty_like(columns)
    for i, along_km in enumerate(_along_km(columns)):
        ends_km = np.interp([top_km, bottom_km], columns[3, i], along_km)
        cut[:, i] = _resampled(columns[:, i], np.clip(along_km, *ends_km))
    if _along_km(cut)[:, -1].max() < 1e-3:
        raise ZonationError(f"no part of the surface lies between {top_km:g} and {bottom_km:g} km")
    return cut


def _mesh(columns: Floats, rows: int) -> Floats:
    """Make the mesh, 4 by rows by columns, turned so that the fault dips to the right of a row."""
    mesh = np.stack([_evenly(column, rows) for column in columns.swapaxes(0, 1)], axis=2)
    normals = cell_normals(mesh[:3] * (EARTH_RADIUS_KM - mesh[3]))
    upward = (normals * mesh[:3, :-1, :-1]).sum() / np.linalg.norm(normals, axis=0).sum()
    return mesh[:, :, ::-1] if upward < -0.01 else mesh
