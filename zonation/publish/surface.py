"""A raster as a smooth surface, from which contour lines and class polygons are both cut."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
import shapely
from contourpy import ContourGenerator, contour_generator
from numpy.typing import NDArray
from shapely import GeometryType, MultiPolygon

from zonation.arrays import Bools, Floats, Floats32
from zonation.compiled import inlined, kernel
from zonation.geo.grid import Grid
from zonation.geo.shapes import Shapes, lines_of, mended, polygons_of
from zonation.store.manifest import Scale
from zonation.store.sample import NO_CLASS, classify
from zonation.zoning.areas import Clip

# A raster between its cell centres: the one interpolation behind contours and smooth tiles.
# The field passes through every cell centre and is interpolated in the logarithm by monotone
# cubics, which add no peak or hollow of their own. Zero and NaN have no logarithm: the field runs
# on beneath such cells and is trimmed to the others, so no contours pile up along their edge.

# In ln units: how far values are kept from a break, and how far the open classes are followed.
_CLEARANCE = 1e-4
_OPEN_CLASS_WIDTH = 3.0
# Rings of blank cells under which the field is continued: as far as a cubic looks.
_MARGIN_CELLS = 3
_OUTLINE_PASSES = 3
_STRIP = 256
# No cell further than this from a place has a say in its class.
REACH_CELLS = 2 + max(_MARGIN_CELLS, _OUTLINE_PASSES)

_Field = NDArray[np.floating]


def _log_field(values: Floats32, scale: Scale) -> Floats:
    """Kept off the breaks: a centre on a contour would be in two classes, or in the wrong one."""
    levels, classes = np.log(scale.breaks), classify(scale, values)
    lowest = np.append(levels[0] - _OPEN_CLASS_WIDTH, levels) + _CLEARANCE
    highest = np.append(levels, levels[-1] + _OPEN_CLASS_WIDTH) - _CLEARANCE
    logs = np.log(np.where(values > 0, values, np.nan), dtype=float)
    return _continued(logs.clip(lowest[classes], highest[classes], out=logs))


def _side_field(inside: Bools) -> Floats:
    """A smooth field that is positive at the centres of these cells, and negative at all others."""
    side = np.where(inside, 1.0, -1.0)
    field = side
    for _ in range(_OUTLINE_PASSES):
        field = side * np.maximum(side * _blurred(field), 0.1)
    return field


def _resampled(field: _Field, rows: Floats, columns: Floats, periodic: bool = False) -> _Field:
    """The field at fractional row and column numbers. If `periodic`, its columns go round."""
    return _along_rows(_along_rows(field.T, columns, periodic).T, rows, periodic=False)


def with_logs(values: Floats32, scale: Scale) -> Floats32:
    """A raster and its `_log_field`, one upon the other. Strips keep the temporaries small."""
    both = np.empty((2, *values.shape), np.float32)
    both[0] = values
    for first in range(0, len(values), _STRIP):
        above = min(first, _MARGIN_CELLS)
        logs = _log_field(values[first - above : first + _STRIP + _MARGIN_CELLS], scale)
        both[1, first : first + _STRIP] = logs[above : above + _STRIP]
    return both


def smooth_classes(
    window: Floats32, scale: Scale, rows: Floats, columns: Floats
) -> NDArray[np.uint8]:
    """The class plus 1, or 0 for no value, at rising fractional row and column numbers.

    The window is a part of what `with_logs` gives.
    """
    values = window[0]

    def between(field: _Field) -> _Field:
        return _resampled(field.astype(np.float32, copy=False), rows, columns)

    near = _either_side(rows, len(values)), _either_side(columns, values.shape[1])
    positive = values > 0
    is_whole = positive[near].all()
    extremes = values[near] if is_whole else values
    ends = np.fmin.reduce(extremes, None), np.fmax.reduce(extremes, None)
    lowest, highest = classify(scale, ends).tolist()
    found = np.full((rows.size, columns.size), lowest - NO_CLASS, np.uint8)
    if highest > lowest:
        logs = between(window[1])
        for level in np.log(scale.breaks[lowest:highest]).tolist():
            found += (logs >= level).view(np.uint8)
    if not is_whole:
        if (values <= 0).any():
            found[between(_side_field(positive)) <= 0] = 1
        if np.isnan(values).any():
            found[between(_side_field(~np.isnan(values))) <= 0] = 0
    return found


def _either_side(positions: Floats, count: int) -> slice:
    """The cells between whose values the field stays: all, if it runs beyond the last centre."""
    is_within = positions[0] >= 0 and positions[-1] <= count - 1
    return slice(int(positions[0]), int(positions[-1]) + 2) if is_within else slice(None)


def _blurred(field: Floats) -> Floats:
    padded = np.pad(field, 1, mode="edge")
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return (rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 16


def _continued(field: Floats) -> Floats:
    """With NaN cells near the others given the mean of their neighbours."""
    for _ in range(_MARGIN_CELLS):
        known = ~np.isnan(field)
        if known.all():
            break
        with np.errstate(invalid="ignore"):
            mean = _blurred(np.where(known, field, 0)) / _blurred(known.astype(float))
        field = np.where(known, field, mean)
    return field


def _along_rows(field: _Field, positions: Floats, periodic: bool) -> _Field:
    result = np.empty((positions.size, field.shape[1]), field.dtype)
    _cubics(np.ascontiguousarray(field), positions, periodic, result)
    # The trend goes on to the grid's edge, but never to a value that the raster does not have.
    beyond = (positions < 0) | (positions > len(field) - 1)
    if beyond.any():
        result[beyond] = result[beyond].clip(
            np.fmin.reduce(field, None), np.fmax.reduce(field, None)
        )
    return result


@kernel
def _cubics(field: _Field, positions: Floats, periodic: bool, out: _Field) -> None:
    """Hermite cubics between the rows, with harmonic-mean slopes."""
    width = field.shape[1]
    # The four rows around a position; and the cubic's coefficients, from the constant up.
    near, terms = np.empty((4, width), field.dtype), np.empty((4, width), field.dtype)
    prepared = -len(field) - 2
    for i in range(len(positions)):
        row = math.floor(positions[i])
        if row != prepared:
            prepared = row
            for k in range(4):
                _copy_row(field, row - 1 + k, periodic, near[k])
            for j in range(width):
                step = near[2, j] - near[1, j]
                start = _slope(near[1, j] - near[0, j], step)
                end = _slope(step, near[3, j] - near[2, j])
                terms[0, j], terms[1, j] = near[1, j], start
                terms[2, j], terms[3, j] = 3 * step - 2 * start - end, start + end - 2 * step
        t = field.dtype.type(positions[i] - row)
        for j in range(width):
            out[i, j] = terms[0, j] + t * (terms[1, j] + t * (terms[2, j] + t * terms[3, j]))


@inlined
def _copy_row(field: _Field, row: int, periodic: bool, out: _Field) -> None:
    """Past its ends the field goes round, or is mirrored through its first or last row."""
    last = len(field) - 1
    edge = row % len(field) if periodic else min(max(row, 0), last)
    inner = edge if periodic else min(max(2 * edge - row, 0), last)
    for j in range(len(out)):
        out[j] = field[edge, j] + (field[edge, j] - field[inner, j])


@inlined
def _slope(before: float, after: float) -> float:
    return 2 * before * after / (before + after) if before * after > 0 else 0.0


_MAX_NODES = 1_500_000


@dataclass(frozen=True)
class Surface:
    grid: Grid
    values: Floats32
    levels: Floats  # ln of the breaks
    contourer: ContourGenerator
    positive: MultiPolygon | None  # where the surface holds; None if everywhere
    clip: Clip | None

    @classmethod
    def of(cls, grid: Grid, values: Floats32, scale: Scale, clip: Clip | None = None) -> Self:
        levels, values = np.log(scale.breaks), clip.continued(values) if clip else values
        positive = values > 0
        outline = None if positive.all() else _outline(grid, positive)
        if clip:
            outline = polygons_of(clip.outline if outline is None else outline & clip.outline)
        return cls(grid, values, levels, _contourer(grid, _log_field(values, scale)), outline, clip)

    def lines(self, index: int) -> Shapes:
        """Return the contour lines of the break with this index."""
        lines = _shapes(GeometryType.LINESTRING, self.contourer.lines(self.levels[index]))
        return np.asarray(shapely.get_parts(lines_of(self._trimmed(lines))))

    def areas(self) -> list[MultiPolygon]:
        """Return the polygons of each class, lowest first. They cover all but the NaN cells."""
        edges = [-np.inf, *self.levels, np.inf]
        areas = [
            polygons_of(self._trimmed(_filled(self.contourer, lower, upper)))
            for lower, upper in pairwise(edges)
        ]
        if (self.values <= 0).any():
            zero = _outline(self.grid, ~np.isnan(self.values)).difference(self.positive)
            zero = polygons_of(zero) & self.clip.outline if self.clip else zero
            areas[0] = polygons_of(areas[0].union(polygons_of(zero)))
        return areas

    def _trimmed(self, shapes: Shapes) -> Shapes:
        if self.positive is None:
            return shapes
        shapely.prepare(self.positive)
        shapes = shapes[shapely.intersects(self.positive, shapes)]
        cut = ~shapely.contains(self.positive, shapes)
        # One overlay for all: the outline is long, and each overlay walks the whole of it.
        whole = shapely.geometrycollections(shapes[cut])
        together = polygons_of(whole) or lines_of(whole)
        return np.append(shapes[~cut], together.intersection(self.positive))


def _filled(contourer: ContourGenerator, lower: float, upper: float) -> Shapes:
    return mended(_shapes(GeometryType.POLYGON, contourer.filled(lower, upper)))


def _shapes(kind: GeometryType, chunks: Iterable[Any]) -> Shapes:
    """Make shapes from contourpy's single chunk, whose points are None if it is empty."""
    points, *offsets = (chunk[0] for chunk in chunks)
    if points is None:
        return np.empty(0, object)
    return np.asarray(shapely.from_ragged_array(kind, points, [o.astype(int) for o in offsets]))


def _outline(grid: Grid, inside: Bools) -> MultiPolygon:
    """Return a smooth outline that encloses the centres of these cells and of no others."""
    return polygons_of(_filled(_contourer(grid, _side_field(inside)), 1e-9, np.inf))


def _contourer(grid: Grid, field: Floats) -> ContourGenerator:
    """Return a contour generator for the field, on a finer mesh that reaches the grid's edges."""
    fineness = 8 if grid.size <= 2500 else 4
    while fineness > 1 and grid.size * fineness**2 > _MAX_NODES:
        fineness //= 2
    rows, columns = (
        np.unique(np.r_[-0.5, np.arange((count - 1) * fineness + 1) / fineness, count - 0.5])
        for count in grid.shape
    )
    fine = _resampled(field, rows, columns, periodic=grid.east - grid.west >= 360)
    lon = np.r_[grid.west, grid.west + grid.spacing * (columns[1:-1] + 0.5), grid.east]
    lat = np.r_[grid.north, grid.north - grid.spacing * (rows[1:-1] + 0.5), grid.south]
    return contour_generator(
        lon,
        lat[::-1],
        fine[::-1],
        line_type="ChunkCombinedOffset",
        fill_type="ChunkCombinedOffsetOffset",
    )
