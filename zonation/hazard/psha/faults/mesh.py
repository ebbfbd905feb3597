"""The ruptures of a fault whose surface is a mesh: complex faults, and sets of planes."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from zonation.arrays import Floats, Floats32, Ints
from zonation.geo.sphere import EARTH_RADIUS_KM
from zonation.hazard.psha.faults.listing import (
    MOST_ENTRIES,
    ON_GROUND,
    RUPTURE,
    Geometry,
    Listing,
    Ruptures,
    depth_step_km,
    described,
    set_strike,
)
from zonation.hazard.psha.faults.nearest import list_clusters
from zonation.hazard.psha.faults.strands import across_and_beyond
from zonation.hazard.psha.faults.windows import Clusters, Windows, clustered, floated
from zonation.hazard.psha.settings import Settings
from zonation.hazard.psha.tables import Tables
from zonation.sources.mesh import MeshSurface, cell_normals, cell_sides
from zonation.sources.model import Fault

# Every so many nodes each way serve for a first test of which sites are in range.
_SAMPLED = 6


class _Trees(NamedTuple):
    """A tree of clusters for each size of rupture."""

    clusters: Clusters
    row: Ints  # by cluster
    number: Ints  # within its tree
    share: Floats32

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in (*self.clusters, self.row, self.number, self.share))


class MeshGeometry(Geometry):
    def __init__(self, fault: Fault, surface: MeshSurface, settings: Settings) -> None:
        self.cap, self.depth_km = surface.cap, float(surface.depth_km.max())
        self._fault, self._surface, self._settings = fault, surface, settings
        self._sizes = fault.rupture_sizes()
        self._limits_km = settings.limit_km(fault.mean_rates.magnitude[self._sizes[0]])

    def listings(self, tables: Tables, vectors: Floats, names: set[str]) -> Iterator[Listing]:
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
            if rest := names - fields.keys():
                fields |= self._described(trees, cluster, site, xy_km, rest)
            yield Listing(
                site, trees.number[cluster], trees.row[cluster], trees.share[cluster], fields
            )

    def _described(
        self, trees: _Trees, cluster: Ints, site: Ints, xy_km: Floats32, names: set[str]
    ) -> dict[str, Floats32]:
        parts, xy = self._surface.parts, xy_km.take(site, axis=1)
        if not parts[1:]:
            used = np.bincount(cluster) > 0
            ruptures = self._ruptures(trees.clusters.windows[np.flatnonzero(used)])
            return described(ruptures, self._edges, (used.cumsum() - 1)[cluster], xy, names)
        across = names & {"rx_km", "ry0_km"}
        fields = described(self._whole(), self._edges, np.zeros_like(site), xy, names - across)
        if across:
            rx_km, ry0_km = across_and_beyond([self._edges[0, part] for part in parts], xy_km)
            fields |= {"rx_km": rx_km[site], "ry0_km": ry0_km[site]}
        return fields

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
            # What would join two parts repeats its neighbour.
            for part in self._surface.parts[:-1]:
                cells[:, :, part.stop - 1] = cells[:, :, part.stop - 2]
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
            windows = whole
            if self._fault.floating:
                length_km = math.sqrt(area_km2 * self._fault.shape.aspect_ratio)
                windows = floated(*sums, float(area_km2), length_km)
            tree = clustered(
                windows if windows.size else whole, width.mean(), length.mean(), most_rows
            )
            trees.append(tree)
            rows.append(np.full(tree.members.size, row))
            shares.append((share * tree.members / tree.members[0]).astype(np.float32))
        clusters = Clusters(*map(np.concatenate, zip(*trees, strict=True)))
        numbers = np.concatenate([np.arange(each.size) for each in rows])
        return _Trees(clusters, np.concatenate(rows), numbers, np.concatenate(shares))

    @cached_property
    def _sums(self) -> Floats:
        """Running sums of what is averaged over a rupture, by quantity, row and column."""
        surface, (_, width, area) = self._surface, self._cells
        upward = np.abs((cell_normals(surface.nodes_km) * surface.vectors[:, :-1, :-1]).sum(axis=0))
        along, _ = cell_sides(self._edges.transpose(2, 0, 1).astype(float))
        strike = area * along / np.maximum(np.hypot(*along), 1e-9)
        sideways = np.sqrt(np.maximum(area**2 - upward**2, 0))
        return np.array([_corner_sums(each) for each in (width, upward, sideways, *strike)])

    def _ruptures(self, pairs: Windows) -> Ruptures:
        """The mean rupture of each pair of windows."""
        depth_km, sums = self._surface.depth_km, self._sums
        top, bottom, left, right = pairs.astype(np.int64).T
        corners = sums[:, bottom, right] - sums[:, top, right] - sums[:, bottom, left]
        width, upward, sideways, east, north = corners + sums[:, top, left]
        ruptures = np.zeros(len(pairs), RUPTURE)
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

    def _whole(self) -> Ruptures:
        """Several parts as one rupture. Its middle is that of the part nearest the centre."""
        parts, (_, _, cell_area), edges = self._surface.parts, self._cells, self._edges
        windows = [[[0, len(cell_area), part.start, part.stop - 1]] * 2 for part in parts]
        each = self._ruptures(np.array(windows, np.int16))
        area = np.array([cell_area[:, part.start : part.stop - 1].sum() for part in parts])
        centre = (edges.min(axis=(0, 1)) + edges.max(axis=(0, 1))) / 2
        squared = np.square(edges - centre).sum(axis=2) + self._surface.depth_km**2
        whole = each[[int(np.argmin([squared[:, part].min() for part in parts]))]]
        for name in ("dip", "width_km", "top_km"):
            whole[name] = np.average(each[name], weights=area)
        set_strike(whole, area @ each["strike_x"], area @ each["strike_y"])
        return np.asarray(whole)


def _corner_sums(values: Floats) -> Floats:
    """The sum over all cells above and to the left of each node."""
    return np.pad(values.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
