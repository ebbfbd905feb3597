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
from zonation.geo.shapes import Shapes
from zonation.geo.sphere import EARTH_RADIUS_KM, Bounds
from zonation.publish.basemap import Projection

# A narrower grid is shown with some of its surroundings.
_MAX_ASPECT = 3.0
_DETAIL_POINTS = 0.06


@dataclass(frozen=True)
class View:
    bounds: Bounds
    projection: Proj  # of longitudes counted from the middle of the bounds, to km
    projection_name: str
    is_conformal: bool  # so that a scale bar means something
    points_per_km: float = 1.0
    origin: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def of(cls, grid: Grid) -> Self:
        bounds = _widened(grid.bounds)
        chosen = Projection.for_region(bounds)
        projection = Proj({**chosen.parameters, "R": EARTH_RADIUS_KM, "over": True})
        return cls(bounds, projection, chosen.name, chosen.is_conformal)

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
        return self.project(shapely.box(*self.bounds))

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
        from_middle = lon - (self.bounds[0] + self.bounds[2]) / 2
        xy = self.projection(from_middle, np.clip(lat, -90, 90))
        return np.asarray(np.column_stack(xy) * self.points_per_km + self.origin)

    def project(self, shapes: Shapes | shapely.Geometry) -> Any:
        """Project shapes onto the page. Edges straight in longitude and latitude become curves."""
        dense = shapely.segmentize(shapes, self.span_degrees / 150)
        return shapely.transform(dense, lambda lon_lat: self.page(*lon_lat.T))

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
