"""The ruptures of a fault whose surface is a mesh: a complex fault, a kite or a plane."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from zonation.arrays import Bools, Floats, Floats32, Ints
from zonation.compiled import inlined, kernel
from zonation.geo.sphere import EARTH_RADIUS_KM
from zonation.hazard.accumulator import RuptureGeometry
from zonation.hazard.faults.geometry import (
    ON_GROUND,
    SHAPE,
    Shapes,
    depth_step_km,
    described,
    lesser,
    set_strike,
    squared_distance,
)
from zonation.hazard.faults.simple import EDGE_STEP
from zonation.hazard.ruptures import MOST_ENTRIES, Ruptures
from zonation.hazard.settings import Settings
from zonation.hazard.tables import Tables
from zonation.sources.model import Fault
from zonation.sources.scaling import NshmShape
from zonation.sources.surfaces import MeshSurface, cell_normals, cell_sides

# Ruptures as windows of a mesh, and clusters of windows that a distant site may take as one.
# A window is its first row of cells, the row after its last, and the same for its columns.

Windows = NDArray[np.int16]
TOP, BOTTOM, LEFT, RIGHT = range(4)


class Clusters(NamedTuple):
    """Binary trees, in the order of a walk from each root down."""

    # By cluster, two windows and their sides. The mean of the two is the cluster's mean window.
    windows: Windows
    members: Ints  # how many ruptures; the cluster's subtree has twice as many entries, less one
    extent_km: Floats32  # over which their sides are spread
    mixed: Bools  # whether they differ too much in depth to be taken as one


@kernel
def floated(length_sums: Floats, area_sums: Floats, area_km2: float, length_km: float) -> Windows:
    """The windows that a rupture of this size takes, by OpenQuake's rule; all are equally likely.

    One starts at each cell, with the columns that best give its length and then the rows that best
    give its area. `length_sums` runs along each row, and `area_sums` from the top left corner.
    """
    rows, columns = area_sums.shape[0] - 1, area_sums.shape[1] - 1
    out, count = np.empty((rows * columns, 4), np.int16), 0
    # Columns where a rupture has already run into the bottom edge.
    closed = np.zeros(columns, np.bool_)
    for top in range(rows if area_km2 < area_sums[-1, -1] else 0):
        for left in range(columns):
            if closed[left]:
                continue
            right, short = _nearest(length_sums[top], length_sums[top], 0.0, left, length_km)
            if short and left:
                break
            bottom, short = _nearest(area_sums[:, right], area_sums[:, left], 1.0, top, area_km2)
            if short and top:
                closed[left] = True
            elif short:
                # It has the whole width, and makes up its area in length.
                right, short = _nearest(area_sums[-1], area_sums[-1], 0.0, left, area_km2)
                if short:
                    return out[:count]
            out[count, TOP], out[count, BOTTOM] = top, bottom
            out[count, LEFT], out[count, RIGHT] = left, right
            count += 1
    return out[:count]


@inlined
def _nearest(
    sums: Floats, others: Floats, less: float, start: int, wanted: float
) -> tuple[int, bool]:
    """The end, after `start`, at which (sums - less × others) has grown by nearest to `wanted`.

    Also whether even the last falls short.
    """
    goal = sums[start] - less * others[start] + wanted
    end = start + 1
    while end < sums.size - 1 and sums[end] - less * others[end] < goal:
        end += 1
    excess = sums[end] - less * others[end] - goal
    if end > start + 1 and goal - (sums[end - 1] - less * others[end - 1]) <= excess:
        return end - 1, False
    return end, excess < 0


@kernel
def clustered(windows: Windows, row_km: float, column_km: float, most_rows: float) -> Clusters:
    """Halve the windows again and again, by the side that is most spread. They are reordered.

    Those whose tops or bottoms are spread over more than `most_rows` are first halved by those.
    """
    size = 2 * windows.shape[0] - 1
    means, extent_km = np.empty((size, 2, 4), np.int16), np.zeros(size, np.float32)
    first, members = np.zeros(size, np.int64), np.empty(size, np.int64)
    mixed = np.zeros(size, np.bool_)
    members[0] = windows.shape[0]
    for node in range(size):
        start, count, widest, middle = first[node], members[node], 0, 0.0
        for side in range(4):
            least, most, total = np.inf, 0.0, 0.0
            for i in range(start, start + count):
                at = float(windows[i, side])
                least, most, total = min(least, at), max(most, at), total + at
            means[node, 0, side] = int(total / count + 0.25)
            means[node, 1, side] = int(total / count + 0.75)
            spread_km = (most - least + 1) * (row_km if side < LEFT else column_km)
            if most > least and spread_km > extent_km[node]:
                extent_km[node] = spread_km
                if side < LEFT or not mixed[node]:
                    widest, middle = side, (least + most) / 2
                    mixed[node] = side < LEFT and most - least + 1 > most_rows
        if count > 1:
            lower = 0
            for i in range(start, start + count):
                if windows[i, widest] <= middle:
                    for side in range(4):
                        other = windows[start + lower, side]
                        windows[start + lower, side], windows[i, side] = windows[i, side], other
                    lower += 1
            first[node + 1], members[node + 1] = start, lower
            first[node + 2 * lower], members[node + 2 * lower] = start + lower, count - lower
    return Clusters(means, members, extent_km, mixed)


# The compiled loop for ruptures on a mesh.
# A site's distance to each cell is found once. A rupture's is the least over its window, which a
# few squares of cells cover. Clusters of ruptures are opened only as far as their distance calls
# for.

# A cluster is opened if it is wider than (distance + near_km) / _STEPS.
_STEPS = 8.0


@kernel
def list_clusters(
    patches: Floats32,
    columns: int,
    clusters: Clusters,
    limits_km: Floats,
    sites_km: Floats32,
    first_site: int,
    near_km: float,
    refinement: float,
    most: int,
) -> tuple[Ints, Floats32, int]:
    """For sites from `first_site` on, until there are about `most` entries.

    `patches` is by view (the surface, and if need be its shadow on the ground), then a corner and
    two sides, then cell. `limits_km` is by tree. Returns the rows site and cluster, a row of
    distances for each view, and the next site.
    """
    views, size = patches.shape[0], clusters.members.size
    powers = int(math.log2(min(columns, patches.shape[2] // columns))) + 1
    squares = np.empty((views, powers, patches.shape[2]), np.float32)
    index, km = np.empty((2, most + size), np.int64), np.empty((views, most + size), np.float32)
    count, site = 0, first_site
    while site < sites_km.shape[1] and count < most:
        for view in range(views):
            _fill(squares[view], patches[view], columns, sites_km, site)
        node = 0
        for limit_km in limits_km:
            end = node + 2 * clusters.members[node] - 1
            while node < end:
                extent_km = clusters.extent_km[node]
                for view in range(views):
                    km[view, count] = _mean_km(squares[view], columns, clusters.windows[node])
                most_km = widest_km(
                    extent_km, km[0, count], km[views - 1, count], limit_km, near_km
                )
                wide = extent_km > most_km / refinement or clusters.mixed[node]
                if wide and km[0, count] - 1.5 * extent_km < limit_km:
                    node += 1
                    continue
                if km[0, count] <= limit_km and limit_km > 0:
                    index[0, count], index[1, count] = site, node
                    count += 1
                node += 2 * clusters.members[node] - 1
        site += 1
    return index[:, :count], km[:, :count], site


@inlined
def widest_km(
    extent_km: float, rupture_km: float, least_km: float, limit_km: float, near_km: float
) -> float:
    """How wide a cluster may be, by its rupture distance and the least that a model is given."""
    most_km = (least_km + near_km) / _STEPS
    return min(most_km, limit_km * EDGE_STEP) if abs(rupture_km - limit_km) < extent_km else most_km


@inlined
def _fill(squares: Floats32, p: Floats32, columns: int, sites_km: Floats32, site: int) -> None:
    """Row k gets the least squared distance in the 2^k by 2^k cells that start at each cell."""
    x, y, z, cells = sites_km[0, site], sites_km[1, site], sites_km[2, site], squares[0]
    for i in range(cells.size):
        u, v = (p[3, i], p[4, i], p[5, i]), (p[6, i], p[7, i], p[8, i])
        cells[i] = squared_distance((x - p[0, i], y - p[1, i], z - p[2, i]), u, v)
    for power in range(1, squares.shape[0]):
        half, smaller, larger = 1 << (power - 1), squares[power - 1], squares[power]
        right, below = smaller[half:], smaller[half * columns :]
        across = below[half:]
        for i in range(across.size):
            larger[i] = lesser(lesser(smaller[i], right[i]), lesser(below[i], across[i]))


@inlined
def _mean_km(squares: Floats32, columns: int, windows: Windows) -> float:
    total = 0.0
    for which in range(2):
        top, bottom = int(windows[which, TOP]), int(windows[which, BOTTOM])
        left, right = int(windows[which, LEFT]), int(windows[which, RIGHT])
        power, least = 0, np.float32(EARTH_RADIUS_KM**3)
        while 2 << power <= min(bottom - top, right - left):
            power += 1
        side, row = 1 << power, top
        while row < bottom:
            start, column = min(row, bottom - side) * columns, left
            while column < right:
                least = lesser(squares[power, start + min(column, right - side)], least)
                column += side
            row += side
        total += math.sqrt(least)
    return total / 2


# Every so many nodes each way serve for a first test of which sites are in range.
_SAMPLED = 6


class _Trees(NamedTuple):
    """A tree of clusters for each size of rupture."""

    clusters: Clusters
    row: Ints  # by cluster
    share: Floats32

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in (*self.clusters, self.row, self.share))


class MeshGeometry(RuptureGeometry):
    def __init__(self, fault: Fault, surface: MeshSurface, settings: Settings) -> None:
        self.cap, self.depth_km = surface.cap, float(surface.depth_km.max())
        self._fault, self._surface, self._settings = fault, surface, settings
        self._sizes = fault.rupture_sizes()
        self._limits_km = settings.limit_km(fault.mean_mfd.magnitude[self._sizes[0]])

    def ruptures(self, tables: Tables, vectors: Floats, names: set[str]) -> Iterator[Ruptures]:
        sites = self._in_range(vectors)
        if not sites.size:
            return
        rows, done = self._most_rows(names), 0
        trees = tables.cache.remember((self, rows), lambda: self._trees(rows))
        patches = self._patches[: 2 if names & ON_GROUND else 1]
        sites_km = np.ascontiguousarray(self._centred(EARTH_RADIUS_KM * vectors[:, sites]))
        xy_km = self._surface.plane.project_km(vectors).astype(np.float32)
        mesh = patches, self._surface.depth_km.shape[1] - 1, trees.clusters, self._limits_km
        while done < sites.size:
            (at, cluster), km, done = list_clusters(
                *mesh,
                sites_km,
                done,
                self._settings.near_km,
                self._settings.refinement,
                MOST_ENTRIES,
            )
            site = sites[at]
            fields = {"rrup_km": km[0]} | ({"rjb_km": km[1]} if "rjb_km" in names else {})
            if not site.size:
                continue
            if rest := names - fields.keys():
                fields |= self._described(trees, cluster, xy_km.take(site, axis=1), rest)
            yield Ruptures(site, trees.row[cluster], trees.share[cluster], fields)

    def _described(
        self, trees: _Trees, cluster: Ints, xy_km: Floats32, names: set[str]
    ) -> dict[str, Floats32]:
        used = np.bincount(cluster) > 0
        shapes = self._shapes(trees.clusters.windows[np.flatnonzero(used)])
        return described(shapes, self._edges, (used.cumsum() - 1)[cluster], xy_km, names)

    def _in_range(self, vectors: Floats) -> Ints:
        """The sites that may be."""
        sample = self._surface.vectors[:, ::_SAMPLED, ::_SAMPLED].reshape(3, -1)
        arc_km = EARTH_RADIUS_KM * np.arccos(np.minimum((vectors.T @ sample).max(axis=1), 1))
        # A straight line to a deep point is a little shorter than the arc.
        return np.flatnonzero(arc_km < 1.1 * self._settings.max_distance_km + self._margin_km)

    @cached_property
    def _margin_km(self) -> float:
        """No point of the surface is further from a sampled node."""
        steps = (np.diff(self._surface.nodes_km, axis=axis) for axis in (1, 2))
        return float(_SAMPLED * sum(np.linalg.norm(step, axis=0).max() for step in steps))

    def _most_rows(self, names: set[str]) -> float:
        """Of cells, over which the ruptures of one cluster may be spread."""
        depth_km = self._surface.depth_km
        row_km = max(np.abs(np.diff(depth_km, axis=0)).mean(), 1e-3)
        return float(depth_step_km(names, float(depth_km.mean())) / row_km)

    def _centred(self, points_km: Floats) -> Floats32:
        """About the fault's middle, where single precision is good to a few centimetres."""
        return np.asarray((points_km.T - EARTH_RADIUS_KM * self.cap.centre).T, np.float32)

    @cached_property
    def _cells(self) -> tuple[Floats, Floats, Floats]:
        """Each cell's length, width and area."""
        nodes = self._surface.nodes_km
        length, width, area = np.linalg.norm([*cell_sides(nodes), cell_normals(nodes)], axis=1)
        return length, width, area

    @cached_property
    def _patches(self) -> Floats32:
        """Each cell as a parallelogram, and its shadow on the ground, for `list_clusters`."""
        views = []
        for nodes in (self._surface.nodes_km, EARTH_RADIUS_KM * self._surface.vectors):
            along, down = cell_sides(nodes)
            middle = (
                nodes[:, :-1, :-1] + nodes[:, 1:, :-1] + nodes[:, :-1, 1:] + nodes[:, 1:, 1:]
            ) / 4
            cells = np.concatenate([self._centred(middle - (along + down) / 2), along, down])
            views.append(cells.reshape(9, -1))
        return np.array(views, np.float32)

    @cached_property
    def _edges(self) -> Floats32:
        """The rows of nodes in the fault's plane: by row, column, and x or y."""
        xy_km = self._surface.plane.project_km(self._surface.vectors.reshape(3, -1))
        return np.ascontiguousarray(xy_km.T, np.float32).reshape(*self._surface.depth_km.shape, 2)

    def _trees(self, most_rows: float) -> _Trees:
        length, width, area = self._cells
        sums = np.pad(length.cumsum(axis=1), ((0, 0), (1, 0))), _corner_sums(area)
        whole = np.array([[0, area.shape[0], 0, area.shape[1]]], np.int16)
        trees, rows, shares = [], [], []
        for row, share, area_km2 in zip(*self._sizes, strict=True):
            windows, shape = whole, self._fault.shape
            if self._fault.floating and isinstance(shape, NshmShape):
                # It has the whole width, and floats along the strike.
                long_km, _ = shape.sides_of(self._fault.mean_mfd.magnitude[row], math.inf)
                columns = min(max(round(float(long_km) / length.mean()), 1), area.shape[1])
                starts = np.outer(np.arange(area.shape[1] - columns + 1), [0, 0, 1, 1])
                windows = np.add(starts, [0, area.shape[0], 0, columns]).astype(np.int16)
            elif self._fault.floating:
                aspect_ratio = shape.aspect_ratio
                length_km = math.sqrt(area_km2 * aspect_ratio)
                if self._surface.kite_rows is None:
                    windows = floated(*sums, float(area_km2), length_km)
                else:
                    windows = self._surface.kite_windows(length_km, length_km / aspect_ratio)
            tree = clustered(
                windows if windows.size else whole, width.mean(), length.mean(), most_rows
            )
            trees.append(tree)
            rows.append(np.full(tree.members.size, row))
            shares.append((share * tree.members / tree.members[0]).astype(np.float32))
        clusters = Clusters(*map(np.concatenate, zip(*trees, strict=True)))
        return _Trees(clusters, np.concatenate(rows), np.concatenate(shares))

    @cached_property
    def _sums(self) -> Floats:
        """Running sums of what is averaged over a rupture, by quantity, row and column."""
        surface, (_, width, area) = self._surface, self._cells
        upward = np.abs((cell_normals(surface.nodes_km) * surface.vectors[:, :-1, :-1]).sum(axis=0))
        along, _ = cell_sides(self._edges.transpose(2, 0, 1).astype(float))
        strike = area * along / np.maximum(np.hypot(*along), 1e-9)
        sideways = np.sqrt(np.maximum(area**2 - upward**2, 0))
        return np.array([_corner_sums(each) for each in (width, upward, sideways, *strike)])

    def _shapes(self, pairs: Windows) -> Shapes:
        """The mean rupture of each pair of windows."""
        depth_km, sums = self._surface.depth_km, self._sums
        top, bottom, left, right = pairs.astype(np.int64).T
        corners = sums[:, bottom, right] - sums[:, top, right] - sums[:, bottom, left]
        width, upward, sideways, east, north = corners + sums[:, top, left]
        ruptures = np.zeros(len(pairs), SHAPE)
        ruptures["width_km"] = (width / (right - left)).mean(axis=0)
        ruptures["dip"] = np.degrees(np.arctan2(sideways.sum(axis=0), upward.sum(axis=0)))
        set_strike(ruptures, east.sum(axis=0), north.sum(axis=0))
        ends = np.stack([left, right + 1], axis=-1) + depth_km.shape[1] * top[..., None]
        least_km = np.minimum.reduceat(depth_km.ravel(), ends.ravel())[::2]
        ruptures["top_km"] = least_km.reshape(top.shape).mean(axis=0)
        # The middle is a node, or lies between two or four.
        rows = np.array([top + bottom, top + bottom + 1])[:, None] // 2
        columns = np.array([left + right, left + right + 1])[None] // 2
        ruptures["depth_km"] = depth_km[rows, columns].mean(axis=(0, 1, 2))
        ruptures["x"], ruptures["y"] = self._edges[rows, columns].mean(axis=(0, 1, 2)).T
        ruptures["edge"], ruptures["start"], ruptures["end"] = top[0], left[0], right[1]
        shift = (self._edges[top[1], left[0]] - self._edges[top[0], left[0]]) / 2
        ruptures["shift_x"], ruptures["shift_y"] = shift.T
        return ruptures


def _corner_sums(values: Floats) -> Floats:
    """The sum over all cells above and to the left of each node."""
    return np.pad(values.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
