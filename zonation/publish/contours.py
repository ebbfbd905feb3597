"""The contours layer: lines at the class breaks of every map."""

from collections.abc import Iterator

import numpy as np
import shapely
from geopandas import GeoDataFrame

from zonation.arrays import Bools
from zonation.geo.grid import Grid
from zonation.publish.content import Content
from zonation.publish.scales import number_text
from zonation.publish.shapes import Shapes
from zonation.store.manifest import RasterInfo
from zonation.store.sample import WELL_SUPPORTED

TOLERANCE_CELLS = 0.005

_FIELDS = {"raster": object, "level": float, "label": object, "dashed": bool}


def contour_layer(content: Content) -> GeoDataFrame:
    maps = [info for info in content.product.manifest.rasters if info.is_map]
    rows = [row for info in maps for row in _rows(content, info)]
    frame = GeoDataFrame(rows, columns=[*_FIELDS, "geometry"], crs="EPSG:4326").astype(_FIELDS)
    frame.attrs["geometry_type"] = "LineString"
    return frame


def _rows(
    content: Content, info: RasterInfo
) -> Iterator[tuple[str, float, str, bool, shapely.LineString]]:
    product, grid, surface = content.product, content.product.grid, content.surface(info)
    weak = np.zeros(grid.shape, bool)
    if info.support:
        weak = ~(product.raster(info.support) >= WELL_SUPPORTED)
    for index, level in enumerate(info.scale.breaks):
        pieces, dashed = _split(surface.lines(index), grid, weak)
        pieces = shapely.simplify(pieces, TOLERANCE_CELLS * grid.spacing, preserve_topology=False)
        drawn = shapely.length(pieces) > 0
        label = number_text(level)
        for piece, is_dashed in zip(pieces[drawn], dashed[drawn], strict=True):
            yield info.name, level, label, bool(is_dashed), piece


def _split(lines: Shapes, grid: Grid, weak: Bools) -> tuple[Shapes, Bools]:
    """Cut the lines where they enter or leave the weak cells, and say which pieces are inside."""
    if lines.size == 0 or not weak.any():
        return lines, np.zeros(lines.size, bool)
    points, line = shapely.get_coordinates(lines, return_index=True)
    first = np.flatnonzero(line[:-1] == line[1:])  # of each segment's two points
    row, column, _ = grid.locate(*((points[first] + points[first + 1]) / 2).T)
    dashed = weak[row, column]
    last = np.r_[(np.diff(first) > 1) | (dashed[:-1] != dashed[1:]), True]  # segment of a piece
    piece = np.cumsum(last) - last
    # A piece is its segments' first points, and then the second point of its last segment.
    ends = np.flatnonzero(last) + 1
    vertices = np.insert(first, ends, first[last] + 1)
    pieces = shapely.linestrings(points[vertices], indices=np.insert(piece, ends, piece[last]))
    return pieces, dashed[last]
