"""The sheet that a product's figures share: its size, and where each part goes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from matplotlib.path import Path

from zonation.arrays import Floats
from zonation.publish.content import credit_line
from zonation.publish.figures.backdrop import (
    Epicentres,
    NamedTowns,
    draw_scale_bar,
    draw_town_symbols,
)
from zonation.publish.figures.pen import Pen, Stroke, circles, leading, path_of, rectangle, wrapped
from zonation.publish.figures.plots import BODY, FINE, SMALL, SUBTITLE, TITLE
from zonation.publish.figures.view import View
from zonation.publish.scales import number_text
from zonation.publish.style import LAND, MUTED_TEXT, TEXT, WATER, full_caption, legend_heading
from zonation.store.manifest import Manifest, RasterInfo

# The column beside the map that says what its colours and symbols mean.

WIDTH = 134.0
# Points that the fullest legend needs, with the scale bar.
HEIGHT = 385.0

_SWATCH_WIDTH, _SWATCH_HEIGHT = 20.0, 12.0
_STRIP = 6.0
_INDENT = _SWATCH_WIDTH + 6
_EDGE = Stroke(TEXT, 0.4)


class Legend:
    """A legend that is written downward from its top left corner, one entry at a time."""

    def __init__(self, pen: Pen, left: float, top: float, water_opacity: float) -> None:
        self._pen, self._left, self._water_opacity = pen, left, water_opacity
        self.foot = top

    def classes(self, info: RasterInfo) -> None:
        """Add the classes, with the most hazardous on top."""
        heading = wrapped(legend_heading(info), WIDTH, BODY, 2, bold=True)
        top = self._pen.paragraph(self._left, self.foot, heading, BODY, bold=True) - 4
        rows = list(zip(info.scale.colours, info.scale.labels, strict=True))
        self.foot = top
        for colour, label in rows[::-1] if info.kind == "motion" else rows:
            self.foot -= _SWATCH_HEIGHT
            self._pen.fill(self._swatch(self.foot), colour)
            self._pen.text(self._left + _INDENT, self.foot + 3.5, label, SMALL)
        height = top - self.foot
        self._water(self.foot, height)
        self._pen.stroke(rectangle(self._left, self.foot, _SWATCH_WIDTH, height), _EDGE)
        self.foot -= 3
        self.note(
            "The narrow strip shows each colour where it lies on water."
            if self._water_opacity
            else ""
        )

    def blank(self, meaning: str) -> None:
        """Add the colours of bare land and water, which show where the map has no value."""
        bottom = self.foot - _SWATCH_HEIGHT
        self._pen.fill(self._swatch(bottom), LAND)
        self._water(bottom, _SWATCH_HEIGHT)
        self._pen.stroke(self._swatch(bottom), _EDGE)
        self._explain(meaning)
        self.foot -= 3

    def note(self, text: str) -> None:
        lines = wrapped(text, WIDTH, FINE, 4)
        foot = self._pen.paragraph(self._left, self.foot, lines, FINE, MUTED_TEXT)
        self.foot = foot - 5

    def line(self, stroke: Stroke, meaning: str) -> None:
        y = self.foot - _SWATCH_HEIGHT / 2
        sample = shapely.LineString([(self._left, y), (self._left + _SWATCH_WIDTH, y)])
        self._pen.stroke(path_of(sample), stroke)
        self._explain(meaning)

    def circle(self, stroke: Stroke, meaning: str) -> None:
        self._pen.stroke(circles(self._symbol_place(), np.array([3.0])), stroke)
        self._explain(meaning)

    def towns(self, towns: NamedTowns) -> None:
        for is_capital in sorted({town.is_capital for town in towns.shown}, reverse=True):
            draw_town_symbols(self._pen, self._symbol_place(), np.array([is_capital]))
            self._explain("Capital" if is_capital else "Town")

    def epicentres(self, epicentres: Epicentres) -> None:
        heading = wrapped(epicentres.title, WIDTH, SMALL, 2)
        y = self._pen.paragraph(self._left, self.foot - 6, heading, SMALL) - 10
        examples = epicentres.examples
        x = self._left + 8 + 22 * np.arange(examples.size)
        epicentres.draw(self._pen, np.column_stack([x, np.full(x.size, y)]), examples)
        for place, magnitude in zip(x, examples, strict=True):
            self._pen.text(place, y - 13, number_text(magnitude), FINE, centred=True)
        self.foot = y - 18

    def scale_bar(self, view: View) -> None:
        if view.is_conformal:
            draw_scale_bar(self._pen, view, self._left + 2, self.foot - 26, WIDTH - 26)

    def _symbol_place(self) -> Floats:
        return np.array([[self._left + _SWATCH_WIDTH / 2, self.foot - _SWATCH_HEIGHT / 2]])

    def _water(self, bottom: float, height: float) -> None:
        strip = rectangle(self._left + _SWATCH_WIDTH - _STRIP, bottom, _STRIP, height)
        self._pen.fill(strip, WATER, self._water_opacity)

    def _swatch(self, bottom: float) -> Path:
        return rectangle(self._left, bottom, _SWATCH_WIDTH, _SWATCH_HEIGHT)

    def _explain(self, meaning: str) -> None:
        lines = wrapped(meaning, WIDTH - _INDENT, SMALL, 3)
        self.foot = self._pen.paragraph(self._left + _INDENT, self.foot - 1.5, lines, SMALL) - 1.5


# In points. Upright or sideways, the sheet fits both A4 and Letter.
_SHORT_SIDE, _LONG_SIDE = 580.0, 780.0
_MARGIN = 22.0
# Around the map, for the graticule's labels.
_GUTTER_X, _GUTTER_Y = 30.0, 20.0
_BESIDE_MAP = 2 * _MARGIN + 2 * _GUTTER_X + WIDTH
_NARROWEST_MAP = 260.0


@dataclass(frozen=True)
class Page:
    width: float
    height: float
    view: View
    legend_corner: tuple[float, float]  # top left
    caption_top: float

    @classmethod
    def of(cls, manifest: Manifest, maps: Sequence[RasterInfo]) -> Self:
        """Choose portrait or landscape, whichever gives the larger map, and trim the page to it."""
        view = View.of(manifest.grid)
        room = _NARROWEST_MAP + _BESIDE_MAP
        # Text is given the room it needs on the narrowest sheet, and then on this one.
        for _ in range(2):
            texts = [_texts(manifest, info, view, room) for info in maps]
            head = max(_height(text[:2]) for text in texts) + _MARGIN
            foot = max(_height(text[2:]) for text in texts) + _MARGIN
            fits = [
                view.fitted(width - _BESIDE_MAP, height - head - foot - 2 * _GUTTER_Y)
                for width, height in ((_LONG_SIDE, _SHORT_SIDE), (_SHORT_SIDE, _LONG_SIDE))
            ]
            fitted = max(fits, key=lambda fit: fit.points_per_km)
            room = max(fitted.size[0], _NARROWEST_MAP) + _BESIDE_MAP
        map_width, map_height = fitted.size
        body = max(map_height, HEIGHT)
        top = foot + _GUTTER_Y + body
        left = _MARGIN + _GUTTER_X + max(_NARROWEST_MAP - map_width, 0) / 2
        return cls(
            width=room,
            height=top + _GUTTER_Y + head,
            view=fitted.moved(left, top - (body + map_height) / 2),
            legend_corner=(room - _MARGIN - WIDTH, top + 2),
            caption_top=foot,
        )

    def write(self, pen: Pen, manifest: Manifest, info: RasterInfo) -> None:
        """Write the title and subtitle above the map, and the caption and credit below it."""
        title, subtitle, caption, credit = _texts(manifest, info, self.view, self.width)
        y = pen.paragraph(_MARGIN, self.height - _MARGIN, *title, bold=True)
        pen.paragraph(_MARGIN, y, *subtitle, MUTED_TEXT)
        y = pen.paragraph(_MARGIN, self.caption_top, *caption)
        pen.paragraph(_MARGIN, y - 3, *credit, MUTED_TEXT)


def _texts(
    manifest: Manifest, info: RasterInfo, view: View, page_width: float
) -> list[tuple[list[str], float]]:
    """Return the lines and type size of the title, subtitle, caption and credit."""
    width = page_width - 2 * _MARGIN
    credit = credit_line(manifest, view.projection_name)
    return [
        (wrapped(info.title, width, TITLE, 2, bold=True), TITLE),
        (wrapped(manifest.title, width, SUBTITLE, 2), SUBTITLE),
        (wrapped(full_caption(info), width, BODY, 10), BODY),
        (wrapped(credit, width, FINE, 3), FINE),
    ]


def _height(texts: Sequence[tuple[list[str], float]]) -> float:
    return sum(len(lines) * leading(size) for lines, size in texts)
