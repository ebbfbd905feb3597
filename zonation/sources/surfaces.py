"""The surfaces of faults: a trace carried down dip, a mesh, scattered points, or several of these.

Each gives its depths, area, trace and outline, and its distance from a place.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from zonation.arrays import Floats, Ints
from zonation.errors import ZonationError
from zonation.geo.shapes import area_km2, each_near_meridian, lines_of, polygons_of
from zonation.geo.sphere import EARTH_RADIUS_KM, Cap, TangentPlane, unit_vectors
from zonation.sources.meshing import (
    WHOLE_CELL_KM,
    check_points,
    mesh_of_edges,
    mesh_of_plane,
    mesh_of_profiles,
)
from zonation.sources.scaling import RuptureShape

# A dip direction closer than this to the strike does not say which side the fault dips to.
_LEAST_ANGLE_TO_STRIKE = 3.0
_LARGEST_RADIUS_KM = 4000.0
# The outline of scattered points lies between the tightest (0) and the convex hull (1).
_HULL_RATIO = 0.1
# With more sections than this, a surface is drawn as the outline of them all.
_MOST_DRAWN_SECTIONS = 200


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
    has_top_edge = True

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

    @property
    def outline(self) -> shapely.MultiPolygon:
        """Empty: a simple fault is known by its trace."""
        return shapely.MultiPolygon()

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

    def vectors_at(self, along_km: Floats, depth_km: Floats) -> Floats:
        """Unit vectors above the surface: 3 by these depths by these distances along the trace."""
        trace_km = np.array([np.interp(along_km, self.along_km, each) for each in self.trace_km])
        aside = self.dip_direction[:, None, None] / math.tan(math.radians(self.dip))
        xy_km = trace_km[:, None] + aside * depth_km[:, None]
        return self.plane.vectors_of(xy_km.reshape(2, -1)).reshape(3, depth_km.size, -1)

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


@dataclass(frozen=True, eq=False)
class NodeSurface(ABC):
    """A surface that is known by its nodes."""

    vectors: Floats  # unit vectors to the places above the nodes, along the first axis
    depth_km: Floats
    has_top_edge = True

    def __post_init__(self) -> None:
        if self.cap.radius_km > _LARGEST_RADIUS_KM:
            raise ZonationError(
                f"the surface reaches {self.cap.radius_km:,.0f} km from its middle, and the "
                f"limit is {_LARGEST_RADIUS_KM:,.0f} km. Divide it into several faults"
            )

    @cached_property
    def cap(self) -> Cap:
        """A circle that holds the surface, seen from above."""
        return Cap.around(self.vectors.reshape(3, -1))

    @cached_property
    def plane(self) -> TangentPlane:
        return TangentPlane.at(self.cap.centre)

    @property
    def nodes_km(self) -> Floats:
        """Earth-centred, in the shape of `vectors`."""
        return np.asarray(self.vectors * (EARTH_RADIUS_KM - self.depth_km))

    def depth_range_km(self, _: object = None) -> tuple[float, float]:
        return float(self.depth_km.min()), float(self.depth_km.max())

    @abstractmethod
    def area_km2(self, _: object = None) -> float: ...

    @property
    @abstractmethod
    def rim(self) -> Floats:
        """Unit vectors (3 by n) once round the surface, seen from above."""

    @property
    @abstractmethod
    def trace(self) -> shapely.MultiLineString: ...

    @property
    @abstractmethod
    def strike_and_dip(self) -> tuple[float, float]:
        """The means over the surface, in degrees."""

    @property
    def middle(self) -> Floats:
        """The unit vector and the depth of the node that is nearest to the mean of them all."""
        nodes_km = self.nodes_km.reshape(3, -1)
        at = np.square(nodes_km - nodes_km.mean(axis=1, keepdims=True)).sum(axis=0).argmin()
        return np.append(self.vectors.reshape(3, -1)[:, at], self.depth_km.flat[at])

    @cached_property
    def outline(self) -> shapely.MultiPolygon:
        """The surface seen from above; empty if it is vertical."""
        polygon = shapely.Polygon(self.plane.places_of(self.rim)).simplify(1e-4)
        valid = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
        pieces = shapely.get_parts(valid)
        return shapely.MultiPolygon([each for each in pieces if each.area > 1e-3 * each.length])

    def trace_distance_km(self, vector: Floats) -> float:
        """Return the distance from a place (a 3 by 1 unit vector) to the ground above the fault."""
        flat = shapely.transform(
            shapely.GeometryCollection([self.trace, self.outline]),
            lambda places: self.plane.project_km(unit_vectors(*places.T)).T,
        )
        return float(flat.distance(shapely.Point(self.plane.project_km(vector)[:, 0])))

    def rupture_distance_km(self, vector: Floats) -> float:
        """Return the distance from a place (a 3 by 1 unit vector) to the nearest node."""
        gap_km = self._close_nodes_km().reshape(3, -1) - EARTH_RADIUS_KM * vector
        return float(np.linalg.norm(gap_km, axis=0).min())

    def _close_nodes_km(self) -> Floats:
        return self.nodes_km


@dataclass(frozen=True, eq=False)
class MeshSurface(NodeSurface):
    """A subduction interface, or any fault that bends down dip.

    Its nodes are by row (downward) and column (along strike). It dips to the right of a row.
    """

    # Of a kite: how many cells each column of nodes reaches down. Its other nodes lie on its end.
    kite_rows: Ints | None = None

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
        return cls._of(mesh_of_edges(edges, spacing_km, between_km))

    @classmethod
    def of_plane(cls, corners: Floats) -> Self:
        """From the top left, top right, bottom right and bottom left, as (lon, lat, depth)."""
        return cls._of(mesh_of_plane(corners))

    @classmethod
    def of_simple_fault(cls, fault: FaultSurface, top_km: float, bottom_km: float) -> Self:
        """The part of a simple fault between two depths, with a column at each of its bends."""
        depth_km = np.linspace(top_km, bottom_km, 3)
        along_km = np.union1d(fault.along_km, np.arange(0, fault.length_km, WHOLE_CELL_KM))
        vectors = fault.vectors_at(along_km, depth_km)
        return cls(vectors, np.repeat(depth_km[:, None], along_km.size, axis=1))

    @classmethod
    def of_profiles(cls, profiles: Sequence[Floats], floating: bool = False) -> Self:
        """Make a kite from lines down dip, in order along strike, each n by (lon, lat, depth).

        Points that lie equally far down each profile are joined along strike. So between two
        profiles the surface is as wide as the shorter one. Ruptures that are `floating` need an
        even mesh, and a surface that breaks whole keeps a column at each profile.
        """
        return cls._of(*mesh_of_profiles(profiles, floating))

    @classmethod
    def _of(cls, nodes: Floats, kite_rows: Ints | None = None) -> Self:
        """From 4 by rows by columns, turned so that the fault dips to the right of a row."""
        normals = cell_normals(nodes[:3] * (EARTH_RADIUS_KM - nodes[3]))
        upward = (normals * nodes[:3, :-1, :-1]).sum() / np.linalg.norm(normals, axis=0).sum()
        step = -1 if upward < -0.01 else 1
        nodes = np.ascontiguousarray(nodes[:, :, ::step])
        return cls(nodes[:3], nodes[3], None if kite_rows is None else kite_rows[::step])

    def area_km2(self, _: object = None) -> float:
        return float(np.linalg.norm(cell_normals(self.nodes_km), axis=0).sum())

    @property
    def width_km(self) -> float:
        """The mean length of its columns."""
        along, down = (np.linalg.norm(each, axis=0) for each in cell_sides(self.nodes_km))
        return float(np.average(down.sum(axis=0), weights=along.mean(axis=0)))

    @property
    def strike_and_dip(self) -> tuple[float, float]:
        """A kite's dip is measured down its profiles, as OpenQuake measures it."""
        (along, down), up = cell_sides(self.nodes_km), self.vectors[:, :-1, :-1]
        normals = cell_normals(self.nodes_km)
        area_km2, (east, north, _) = np.linalg.norm(normals, axis=0), self.plane.axes @ along[:, 0]
        if self.kite_rows is None:
            dips = np.arccos(np.minimum(np.abs((normals * up).sum(axis=0)) / (area_km2 + 1e-12), 1))
        else:
            deeper_km = np.diff(self.depth_km[:, 1:] + self.depth_km[:, :-1], axis=0) / 2
            dips = np.arcsin(np.minimum(deeper_km / (np.linalg.norm(down, axis=0) + 1e-12), 1))
        strike = math.degrees(math.atan2(east.sum(), north.sum())) % 360
        return strike, math.degrees(np.average(dips, weights=area_km2))

    @property
    def folded_share(self) -> float:
        """The share of the area that leans over backward, by more than a few degrees."""
        normals = cell_normals(self.nodes_km)
        area = np.linalg.norm(normals, axis=0)
        return float(
            area[(normals * self.vectors[:, :-1, :-1]).sum(axis=0) < -0.1 * area].sum() / area.sum()
        )

    @property
    def rim(self) -> Floats:
        nodes = self.vectors
        return np.hstack([nodes[:, 0], nodes[:, :, -1], nodes[:, -1, ::-1], nodes[:, ::-1, 0]])

    @property
    def trace(self) -> shapely.MultiLineString:
        """The top edge, seen from above."""
        top = shapely.LineString(self.plane.places_of(self.vectors[:, 0]))
        return shapely.MultiLineString([top.simplify(1e-4)])

    def kite_windows(self, length_km: float, width_km: float) -> NDArray[np.int16]:
        """Every place where a rupture lies wholly on a kite; none if it is too large for it.

        Each is its first row of cells, the row after its last, and the same for its columns.
        """
        assert self.kite_rows is not None
        along, down = (np.linalg.norm(each, axis=0) for each in cell_sides(self.nodes_km))
        rows = max(round(width_km / down.max(axis=1).mean()), 1)
        columns = max(round(length_km / along[down > down.max() / 2].mean()), 1)
        if columns >= self.kite_rows.size:
            return np.empty((0, 4), np.int16)
        deepest = sliding_window_view(self.kite_rows, columns + 1).min(axis=1)
        top, left = np.nonzero(np.arange(len(down))[:, None] + rows <= deepest)
        return np.column_stack([top, top + rows, left, left + columns]).astype(np.int16)

    def _close_nodes_km(self) -> Floats:
        """Its nodes, and three more between each two."""
        nodes = self.nodes_km
        for axis in (1, 2, 1, 2):
            index = np.arange(2 * nodes.shape[axis] - 1)
            nodes = (nodes.take(index // 2, axis) + nodes.take((index + 1) // 2, axis)) / 2
        return nodes


class GriddedSurface(NodeSurface):
    """Points in no order. Distances are to the points, and the surface has no top edge."""

    has_top_edge = False

    @classmethod
    def of(cls, points: Floats) -> Self:
        """From n by (lon, lat, depth)."""
        check_points(points, "a gridded surface")
        return cls(unit_vectors(*points[:, :2].T), points[:, 2].astype(float))

    def area_km2(self, _: object = None) -> float:
        """Seen from above."""
        return area_km2(self.outline) if self.outline else 0.0

    @property
    def strike_and_dip(self) -> tuple[float, float]:
        """Of the plane that best fits the points."""
        points_km = np.vstack([self.plane.project_km(self.vectors), -self.depth_km])
        _, axes = np.linalg.eigh(np.cov(points_km, ddof=0))
        east, north, up = axes[:, 0] * math.copysign(1, axes[2, 0])
        return math.degrees(math.atan2(-north, east)) % 360, math.degrees(math.acos(min(up, 1)))

    @cached_property
    def rim(self) -> Floats:
        points = shapely.multipoints(self.plane.project_km(self.vectors).T)
        corners = shapely.get_coordinates(shapely.concave_hull(points, _HULL_RATIO))
        # Points in a line have no polygon for a hull. A ring is closed, and has four corners.
        return self.plane.vectors_of(np.vstack([corners, corners[[0, 0, 0]]]).T)

    @property
    def trace(self) -> shapely.MultiLineString:
        """Its rim, for want of a top edge."""
        return shapely.MultiLineString([self.plane.places_of(self.rim)])


@dataclass(frozen=True, eq=False)
class MultiSurface:
    """Sections that need not touch."""

    sections: tuple[NodeSurface, ...]

    @property
    def has_top_edge(self) -> bool:
        return all(each.has_top_edge for each in self.sections)

    def depth_range_km(self, _: object = None) -> tuple[float, float]:
        tops, bottoms = zip(*(each.depth_range_km() for each in self.sections), strict=True)
        return min(tops), max(bottoms)

    def area_km2(self, _: object = None) -> float:
        return sum(each.area_km2() for each in self.sections)

    @cached_property
    def trace(self) -> shapely.MultiLineString:
        return lines_of(self._side_by_side([each.trace for each in self._drawn]))

    @cached_property
    def outline(self) -> shapely.MultiPolygon:
        outlines = [each.outline for each in self._drawn if each.outline]
        return polygons_of(shapely.union_all(self._side_by_side(outlines) if outlines else []))

    def trace_distance_km(self, vector: Floats) -> float:
        gaps_km = np.array([each.cap.gap_km(vector)[0] for each in self.sections])
        bound_km = self.sections[gaps_km.argmin()].trace_distance_km(vector)
        near = np.flatnonzero(gaps_km <= bound_km + 1)
        return min(self.sections[i].trace_distance_km(vector) for i in near)

    def rupture_distance_km(self, vector: Floats) -> float:
        return min(each.rupture_distance_km(vector) for each in self.sections)

    @cached_property
    def _drawn(self) -> tuple[NodeSurface, ...]:
        if len(self.sections) <= _MOST_DRAWN_SECTIONS:
            return self.sections
        vectors = np.hstack([each.vectors.reshape(3, -1) for each in self.sections])
        # One point is kept in about every 6 km.
        thinned = vectors[:, np.unique(vectors.round(3), axis=1, return_index=True)[1]]
        return (GriddedSurface(thinned, np.zeros(thinned.shape[1])),)

    def _side_by_side(self, shapes: list[shapely.Geometry]) -> NDArray[np.object_]:
        """With longitudes that do not jump from one shape to the next."""
        return each_near_meridian(np.array(shapes), shapes[0].bounds[0])


Surface = FaultSurface | NodeSurface | MultiSurface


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
