"""Placing labels on the map so that none touches another, or the frame."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from matplotlib.path import Path

from zonation.arrays import Floats, Ints
from zonation.geo.shapes import Shapes
from zonation.publish.figures.pen import Pen, text_width
from zonation.publish.figures.plots import FINE

# The least gaps in points: between any two labels, and between two with the same text.
_GAP = 9
_REPEAT_GAP = 135
_MAX_PLACES_PER_LINE = 60
_MAX_LINES = 250
_PAGE_POINTS = 800  # no page is longer


@dataclass(frozen=True)
class Label:
    text: str
    centre: Floats
    angle: float  # radians
    box: shapely.Polygon


@dataclass(frozen=True)
class Occupancy:
    """What is already drawn on the map, which labels must avoid."""

    obstacles: Shapes  # which a label must not cover
    # A label also prefers to avoid lines. This is a summed-area table of their vertices.
    vertices_before: Ints

    @classmethod
    def of(cls, obstacles: Iterable[shapely.Geometry], lines: Sequence[Path]) -> Self:
        vertices = np.concatenate([np.asarray(line.vertices) for line in lines])
        x, y = vertices.clip(0, _PAGE_POINTS - 1).astype(int).T
        counts = np.bincount(x * _PAGE_POINTS + y, minlength=_PAGE_POINTS**2)
        sums = counts.reshape(_PAGE_POINTS, -1).cumsum(axis=0).cumsum(axis=1)
        return cls(np.array(list(obstacles), object), sums)

    def clutter(self, boxes: Shapes) -> Floats:
        """Return a score for each box, which grows with the number of line vertices under it."""
        left, bottom, right, top = shapely.bounds(boxes).clip(0, _PAGE_POINTS - 1).astype(int).T
        sums = self.vertices_before
        under = sums[right, top] - sums[left, top] - sums[right, bottom] + sums[left, bottom]
        return np.asarray(np.log1p(under))


def contour_labels(
    lines: Shapes, texts: Sequence[str], frame: shapely.Polygon, ground: Occupancy
) -> list[Label]:
    """Place labels on the straightest, clearest stretches of lines that are in page points."""
    widths = np.array([text_width(text, FINE) + 3 for text in texts])
    lengths = shapely.length(lines)
    longest = np.argsort(-lengths, kind="stable")[:_MAX_LINES]
    chosen = [index for index in longest if lengths[index] > 2.5 * widths[index]]
    if not chosen:
        return []
    found = [_places(lines[index], widths[index]) for index in chosen]
    line = np.repeat(chosen, [len(places) for places in found])
    x, y, angle, bend = np.concatenate(found).T
    centres = np.column_stack([x, y])
    boxes = _boxes(centres, angle, widths[line])

    shapely.prepare(inner := frame.buffer(-2))
    free = shapely.contains(inner, boxes) & (bend < 0.12)
    free[shapely.STRtree(boxes).query(ground.obstacles, "intersects")[1]] = False
    # A label that lies over a line of another level could be read as that line's.
    other, box = shapely.STRtree(boxes).query(lines, "intersects")
    text = np.asarray(texts)
    crossings = np.bincount(box[text[other] != text[line[box]]], minlength=len(boxes))
    free &= crossings <= 1
    cost = 10 * bend + 2 * crossings + 0.4 * np.abs(np.sin(angle)) - 0.2 * np.log(lengths[line])
    cost += 0.4 * ground.clutter(boxes)

    labels = []
    text = text[line]
    while free.any():
        best = np.flatnonzero(free)[np.argmin(cost[free])]
        labels.append(Label(str(text[best]), centres[best], angle[best], boxes[best]))
        distance = np.hypot(*(centres - centres[best]).T)
        free &= distance > (widths[line] + widths[line[best]]) / 2 + _GAP
        same_level = np.where(line == line[best], _REPEAT_GAP, _REPEAT_GAP / 2)
        free &= (text != text[best]) | (distance > same_level)
    return labels


def area_labels(
    areas: Shapes, names: Sequence[str], lines: Shapes, obstacles: Shapes
) -> list[Label]:
    """Place a name inside each area that has room for it, as far from the lines as possible."""
    edges = shapely.geometrycollections([*shapely.boundary(areas), *lines])
    labels: list[Label] = []
    for area, name in zip(areas, names, strict=True):
        if not name or area.is_empty:
            continue
        left, bottom, right, top = area.bounds
        x, y = np.meshgrid(np.linspace(left, right, 15), np.linspace(bottom, top, 15))
        centres = np.column_stack([x.ravel(), y.ravel()])
        boxes = _boxes(centres, np.zeros(x.size), np.full(x.size, text_width(name, FINE) + 6))
        shapely.prepare(area)
        free = shapely.contains(area, boxes)
        taken = np.array([edges, *obstacles, *(label.box.buffer(3) for label in labels)], object)
        free[shapely.STRtree(boxes).query(taken, "intersects")[1]] = False
        if free.any():
            best = np.flatnonzero(free)[np.argmax(shapely.distance(boxes[free], edges))]
            labels.append(Label(name, centres[best], 0.0, boxes[best]))
    return labels


def draw_labels(pen: Pen, labels: Sequence[Label], colour: str) -> None:
    for label in labels:
        x, y = label.centre
        pen.text(x, y, label.text, FINE, colour, centred=True, angle=label.angle, halo=True)


def _places(line: shapely.LineString, width: float) -> Floats:
    """Return the possible places of a label, as rows of x, y, upright angle and bend.

    The bend is the share of the label's length that is lost to the curve of the line.
    """
    points = shapely.get_coordinates(line)
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    count = min(int(along[-1] / 5), _MAX_PLACES_PER_LINE)
    middle = np.linspace(0.7 * width, along[-1] - 0.7 * width, count)
    (x0, x, x1), (y0, y, y1) = (
        np.interp([middle - width / 2, middle, middle + width / 2], along, axis)
        for axis in points.T
    )
    angle = (np.arctan2(y1 - y0, x1 - x0) + np.pi / 2) % np.pi - np.pi / 2
    centre = (x0 + 2 * x + x1) / 4, (y0 + 2 * y + y1) / 4
    return np.column_stack([*centre, angle, 1 - np.hypot(x1 - x0, y1 - y0) / width])


def _boxes(centres: Floats, angles: Floats, widths: Floats) -> Shapes:
    along = np.column_stack([np.cos(angles), np.sin(angles)])
    across = along[:, ::-1] * (-1, 1) * 0.5 * FINE
    along = along * widths[:, None] / 2
    corners = np.stack([along + across, along - across, -along - across, across - along], axis=1)
    return np.asarray(shapely.polygons(centres[:, None] + corners))
