"""Which part of the globe a figure shows, in what projection, and where on the page."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import Proj

from zonation.arrays import Floats
from zonation.geo.grid import Grid
from zonation.geo.shapes import Shapes, lines_of
from zonation.geo.sphere import EARTH_RADIUS_KM, Bounds
from zonation.publish.basemap import Projection, polar_cap

# A narrower grid is shown with some of its surroundings.
_MAX_ASPECT = 3.0
_DETAIL_POINTS = 0.06
_OUTLINE_MARGIN = 0.018  # as a share of the longer side
# A polar grid that is wider than this is shown within its whole cap, so that no wedge is missing.
_WIDEST_SECTOR_DEGREES = 180


@dataclass(frozen=True)
class View:
    bounds: Bounds
    projection: Proj  # of longitudes counted from the meridian, to km
    kind: Projection
    meridian: float
    # The frame in km, if it is a rectangle within the bounds. Otherwise it follows the bounds.
    window: Bounds | None = None
    points_per_km: float = 1.0
    origin: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def of(cls, grid: Grid, outline: shapely.Geometry | None = None) -> Self:
        """Show the grid, or only the rectangle that an outline on it fills."""
        bounds, chosen = grid.bounds, Projection.for_region(grid.bounds)
        if not chosen.is_polar:
            bounds = _widened(bounds)
        elif grid.east - grid.west > _WIDEST_SECTOR_DEGREES:
            bounds = polar_cap(bounds)
        projection = Proj({**chosen.parameters, "R": EARTH_RADIUS_KM, "over": True})
        view = cls(bounds, projection, chosen, grid.centre_longitude)
        if not (outline and chosen.is_regional):
            return view
        return replace(view, meridian=outline.envelope.centroid.x)._around(outline)

    def _around(self, outline: shapely.Geometry) -> Self:
        low, high = np.reshape(self.project(outline).bounds, (2, 2))
        size = high - low + 2 * _OUTLINE_MARGIN * max(high - low)
        half = np.maximum(size, size.max() / _MAX_ASPECT) / 2
        window = shapely.box(*((low + high) / 2 - half), *((low + high) / 2 + half))
        edge = shapely.get_coordinates(window.segmentize(half.min() / 20))
        lon, lat = self.projection(edge[:, 0], edge[:, 1], inverse=True)
        if not np.abs(lon).max() < 150:  # the rectangle reaches behind the pole
            return self
        bounds = lon.min() + self.meridian, lat.min(), lon.max() + self.meridian, lat.max()
        return replace(self, bounds=bounds, window=window.bounds)

    @property
    def is_conformal(self) -> bool:
        """Whether a scale bar means something."""
        return self.kind.is_conformal

    @property
    def is_cap(self) -> bool:
        return self.kind.is_polar and self.bounds[2] - self.bounds[0] > _WIDEST_SECTOR_DEGREES

    @property
    def is_labelled_on_top(self) -> bool:
        """Whether meridians are labelled along the north edge, since they crowd along the south."""
        west, south, east, north = self.bounds
        edges = shapely.linestrings([[(west, lat), (east, lat)] for lat in (south, north)])
        bottom, top = shapely.length(self.project(edges))
        return bool(self.is_conformal and not self.window and bottom < 0.6 * top)

    def fitted(self, width: float, height: float) -> Self:
        """Return the view, scaled to fit a box of this size."""
        factor = min(width / self.size[0], height / self.size[1])
        return replace(self, points_per_km=self.points_per_km * factor)

    def moved(self, left: float, bottom: float) -> Self:
        x, y, _, _ = self.frame.bounds
        return replace(self, origin=(self.origin[0] + left - x, self.origin[1] + bottom - y))

    @cached_property
    def frame(self) -> shapely.Polygon:
        """The outline of the map on the page."""
        if self.window:
            corners = np.reshape(self.window, (2, 2)) * self.points_per_km + self.origin
            return shapely.box(*corners.ravel())
        frame = self.project(shapely.box(*self.bounds))
        return frame.convex_hull if self.is_cap else frame

    @property
    def size(self) -> tuple[float, float]:
        left, bottom, right, top = self.frame.bounds
        return right - left, top - bottom

    @property
    def span_degrees(self) -> float:
        west, south, east, north = self.bounds
        return max(east - west, north - south)

    def page(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Return the positions of places on the page, as rows of x and y."""
        lon, lat = np.broadcast_arrays(np.atleast_1d(lon), lat)
        xy = self.projection(lon - self.meridian, np.clip(lat, -90, 90))
        return np.asarray(np.column_stack(xy) * self.points_per_km + self.origin)

    def project(self, shapes: Shapes | shapely.Geometry) -> Any:
        """Project shapes onto the page. Edges straight in longitude and latitude become curves."""
        dense = shapely.segmentize(shapes, self.span_degrees / 150)
        return shapely.transform(dense, lambda lon_lat: self.page(*lon_lat.T))

    def clipped(self, lines: Shapes | shapely.Geometry) -> shapely.MultiLineString:
        """Project the parts of lines that are in view onto the page."""
        inside = lines_of(shapely.clip_by_rect(lines, *self.bounds))
        on_page = self.lines(shapely.get_parts(inside))
        return lines_of(
            shapely.clip_by_rect(on_page, *self.frame.bounds) if self.window else on_page
        )

    def rings(self, areas: shapely.Geometry) -> Shapes:
        """Project polygons onto the page as closed lines."""
        rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(areas)))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        lines = shapely.linestrings(points, indices=ring) if ring.size else rings
        return self.lines(lines)

    def lines(self, lines: Shapes) -> Shapes:
        """Project lines onto the page, with no more vertices than can be seen."""
        return np.asarray(
            shapely.simplify(self.project(lines), _DETAIL_POINTS, preserve_topology=False)
        )


def _widened(bounds: Bounds) -> Bounds:
    west, south, east, north = bounds
    shrink = np.cos(np.radians((south + north) / 2))
    extra_lat = max((east - west) * shrink / _MAX_ASPECT - (north - south), 0) / 2
    extra_lon = max((north - south) / shrink / _MAX_ASPECT - (east - west), 0) / 2
    return (
        west - extra_lon,
        max(south - extra_lat, -90),
        east + extra_lon,
        min(north + extra_lat, 90),
    )
