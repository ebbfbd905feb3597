"""Printed maps: the page, and a product's maps drawn one after another on it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import shapely
from geopandas import GeoDataFrame

from zonation.geo.shapes import Shapes, lines_of, polygons_of
from zonation.geo.towns import plain_name, towns_within
from zonation.publish.basemap import OPACITY
from zonation.publish.content import Content, credit_line
from zonation.publish.figures.backdrop import (
    Backdrop,
    Epicentres,
    Traces,
    draw_hatching,
    name_sources,
    source_traces,
)
from zonation.publish.figures.labels import (
    NAME_SIZE,
    Label,
    Lettering,
    Occupancy,
    contour_labels,
    draw_labels,
    label_text,
)
from zonation.publish.figures.legend import COLUMN_WIDTH, Legend, band_height, column_height
from zonation.publish.figures.pen import (
    PdfWriter,
    Pen,
    Stroke,
    leading,
    painted_png,
    path_of,
    rectangle,
    text_width,
    wrapped,
)
from zonation.publish.figures.plots import BODY, FINE, SUBTITLE, TITLE
from zonation.publish.figures.view import View
from zonation.publish.layers import area_map_info, area_names
from zonation.publish.style import (
    CONTOUR,
    MUTED_TEXT,
    TEXT,
    VERDICT_BAND,
    VERDICT_BAR,
    full_caption,
    ink_on,
    meaning_of_blank,
    meaning_of_dashes,
    number_text,
)
from zonation.store.manifest import PAPERS_MM, Manifest, RasterInfo

# In points. Upright or sideways, the usual sheet fits both A4 and Letter.
_USUAL_PAPER = 580.0, 780.0
_MARGIN = 18.0
# Around the map, for the graticule's labels: on its left, and above or below it.
_GUTTER_X, _GUTTER_Y, _BARE_GUTTER = 27.0, 17.0, 7.0
_NARROWEST_PAGE = 440.0
_KEYS = 215.0  # what a full legend needs besides its classes
_VERDICT, _VERDICT_PADDING = 9.0, 3.0
_MOST_NAMED_AREAS, _FEW_CAPITALS = 150, 15
# The sizes at which an area's name is tried, each with the share that may overhang each side.
_AREA_NAME_TRIALS = ((NAME_SIZE + 1, 0.0), (NAME_SIZE, 0.0), (FINE, 0.1), (FINE, 0.3))
_SOLID = Stroke(CONTOUR, 0.38, opacity=0.8)
_DASHED = Stroke(CONTOUR, 0.38, (7, 5), opacity=0.8)


@dataclass(frozen=True)
class _Words:
    """The lines of text above and below a map."""

    title: list[str]
    subtitle: list[str]
    is_one_line: bool  # the title and the subtitle together
    verdict: list[str]
    caption: list[str]
    credit: list[str]

    @classmethod
    def of(cls, manifest: Manifest, info: RasterInfo, view: View, page_width: float) -> Self:
        width = page_width - 2 * _MARGIN
        title = wrapped(info.title, width, TITLE, 2, bold=True)
        subtitle = wrapped(manifest.title, width, SUBTITLE, 2)
        together = text_width(" ".join(title), TITLE, True) + text_width(
            " ".join(subtitle), SUBTITLE
        )
        return cls(
            title,
            subtitle,
            together + TITLE < width and len(title) == len(subtitle) == 1,
            wrapped(manifest.verdict_line(info), width - 4 * _VERDICT_PADDING, _VERDICT, 10),
            wrapped(full_caption(info), width, BODY, 10),
            wrapped(credit_line(manifest, view.kind.name), width, FINE, 5),
        )

    @property
    def _titles(self) -> float:
        below = 0 if self.is_one_line else len(self.subtitle) * leading(SUBTITLE)
        return len(self.title) * leading(TITLE) + below + 2

    @property
    def head(self) -> float:
        return self._titles + len(self.verdict) * leading(_VERDICT) + 2 * _VERDICT_PADDING

    @property
    def foot(self) -> float:
        return len(self.caption) * leading(BODY) + 3 + len(self.credit) * leading(FINE)

    def write(self, pen: Pen, size: tuple[float, float], caption_top: float) -> None:
        top = size[1] - _MARGIN
        x, y = _MARGIN, pen.paragraph(_MARGIN, top, self.title, TITLE, bold=True)
        if self.is_one_line:
            x, y = x + text_width(self.title[0], TITLE, True) + TITLE, top - TITLE + SUBTITLE
        pen.paragraph(x, y, self.subtitle, SUBTITLE, MUTED_TEXT)
        for width, colour in (size[0] - 2 * _MARGIN, VERDICT_BAND), (2.5, VERDICT_BAR):
            pen.fill(rectangle(_MARGIN, top - self.head, width, self.head - self._titles), colour)
        x, y = _MARGIN + 3 * _VERDICT_PADDING, top - self._titles - _VERDICT_PADDING
        pen.paragraph(x, y, self.verdict, _VERDICT)
        y = pen.paragraph(_MARGIN, caption_top, self.caption, BODY)
        pen.paragraph(_MARGIN, y - 3, self.credit, FINE, MUTED_TEXT)


@dataclass(frozen=True)
class Page:
    size: tuple[float, float]  # width and height
    view: View
    legend_box: tuple[float, float, float, float]  # left, top, width and height
    caption_top: float

    @classmethod
    def of(
        cls, manifest: Manifest, maps: Sequence[RasterInfo], outline: shapely.Geometry | None = None
    ) -> Self:
        """Turn the paper and place the legend so that the map, or its outline, is largest.

        Unless the study sets the paper, the page is then trimmed to what it holds.
        """
        view = View.of(manifest.grid, outline)
        paper = PAPERS_MM.get(manifest.paper or "")
        short, long = (side * 72 / 25.4 for side in paper) if paper else _USUAL_PAPER
        trials = [(size, at) for at in (True, False) for size in ((long, short), (short, long))]
        pages = [cls._on(*each, manifest, maps, view) for each in trials]
        page = max(pages, key=lambda each: each.view.points_per_km)
        if paper:
            return page
        (width, height), is_beside = trials[[each is page for each in pages].index(True)]
        needed = page.view.size[0] + _beside_map(view, is_beside)
        width = min(max(needed, _NARROWEST_PAGE if is_beside else short), width)
        return cls._on((width, height), is_beside, manifest, maps, view, trim=True)

    @classmethod
    def _on(
        cls,
        size: tuple[float, float],
        is_beside: bool,
        manifest: Manifest,
        maps: Sequence[RasterInfo],
        view: View,
        trim: bool = False,
    ) -> Self:
        """Lay out a page with its legend beside the map, or below it."""
        width, height = size
        words = [_Words.of(manifest, info, view, width) for info in maps]
        head = _MARGIN + max(each.head for each in words)
        foot = _MARGIN + max(each.foot for each in words)
        room, beside = width - 2 * _MARGIN, _beside_map(view, is_beside)
        band = 0 if is_beside else max(band_height(info, _KEYS, room) for info in maps) + 4
        above = _GUTTER_Y if view.is_labelled_on_top or view.kind.is_polar else _BARE_GUTTER
        around = head + above + _GUTTER_Y + band + foot
        body = max(height - around, 50)
        fitted = view.fitted(width - beside, body)
        map_width, map_height = fitted.size
        used = map_height
        if is_beside:
            used = min(max(used, *(column_height(info, _KEYS + 20) for info in maps)), body)
        if trim:
            height, body = around + used, used
        top = height - head - above - (body - used) / 2
        spare = (width - beside - map_width) / 2
        left = _MARGIN + _GUTTER_X + spare
        box = _MARGIN, top - used - _GUTTER_Y, room, band - 4
        if is_beside:
            box_left = width - _MARGIN - COLUMN_WIDTH - spare + _BARE_GUTTER
            box = box_left, top, COLUMN_WIDTH, used + _GUTTER_Y - 4
        return cls((width, height), fitted.moved(left, top - map_height), box, foot)


def _beside_map(view: View, has_legend: bool) -> float:
    """Return the width of all that lies left and right of a map."""
    right = _GUTTER_X if view.kind.is_polar else 0 if view.window else _BARE_GUTTER
    return 2 * _MARGIN + _GUTTER_X + right + has_legend * (COLUMN_WIDTH + 4)


@dataclass(frozen=True)
class _Sources:
    """The sources shown on the maps of one family of methods."""

    traces: list[Traces]
    epicentres: Epicentres | None
    pen: Pen
    ground: Occupancy


class SingleMap:
    """One map on a page. Draw on `marks`, which lies over the water, and add to `legend`."""

    def __init__(
        self,
        manifest: Manifest,
        info: RasterInfo,
        shared: tuple[Page, Backdrop] | None = None,
        content: Content | None = None,
    ) -> None:
        """With a product's `content`, the towns are those of its own maps."""
        self._page = page = shared[0] if shared else Page.of(manifest, [info])
        self.view = page.view
        self.backdrop = (
            shared[1] if shared else Backdrop.of(page.view, (), content, opacity=OPACITY)
        )
        self._title = f"{manifest.title}: {info.title}"
        self._colours, self.marks, self.lettering = Pen(), Pen(), Pen()
        self.sources: _Sources | None = None
        _Words.of(manifest, info, page.view, page.size[0]).write(
            self.lettering, page.size, page.caption_top
        )
        self.legend = Legend(info, self.backdrop.water_opacity)

    def fill(self, shapes: Iterable[Shapes | shapely.Geometry], colours: Iterable[str]) -> None:
        """Fill areas under the water. A hairline closes the seam between neighbours."""
        for each, colour in zip(shapes, colours, strict=True):
            self._colours.fill(path := path_of(self.view.rings(each)), colour)
            self._colours.stroke(path, Stroke(colour, 0.25))

    def hatch(self, blank: shapely.Geometry, meaning: str) -> None:
        """Mark where the map has no value, which must not pass for low hazard."""
        if not blank.is_empty:
            on_page = self.view.project(shapely.get_parts(blank)).tolist()
            draw_hatching(self.marks, shapely.MultiPolygon(on_page).buffer(0))
            self.legend.blank(meaning, hatched=True)

    def png(self) -> bytes:
        return painted_png(self.pens, self._page.size)

    def write(self, folder: Path, name: str, writer: PdfWriter | None = None) -> bytes:
        """Write NAME.png and NAME.pdf, and return the PNG."""
        png, writer = self.png(), writer or PdfWriter(self._page.size)
        folder.mkdir(exist_ok=True)
        (folder / f"{name}.png").write_bytes(png)
        (folder / f"{name}.pdf").write_bytes(writer.pdf(self.pens, self._title))
        return png

    @cached_property
    def pens(self) -> list[Pen]:
        """Finish the legend, and return the pens from the lowest layer to the highest."""
        backdrop, sources = self.backdrop, self.sources
        self.legend.towns(backdrop.towns)
        if sources and sources.epicentres:
            self.legend.epicentres(sources.epicentres)
        self.legend.scale_bar(self.view)
        self.legend.draw(self.lettering, *self._page.legend_box)
        lower = [backdrop.under, self._colours, backdrop.over, self.marks]
        upper = [backdrop.margin, backdrop.towns.pen, self.lettering]
        return [*lower, *([sources.pen] if sources else []), *upper]


class Atlas:
    """A product's maps. What they all share is drawn once."""

    def __init__(self, content: Content, page: Page) -> None:
        self._content, self._product, self._page = content, content.product, page
        self._view = view = page.view
        self._sources: dict[bool, _Sources] = {}
        self._backdrop = Backdrop.of(view, content=content)
        grid = self._product.grid
        if view.bounds != grid.bounds and not content.clip:
            edge = shapely.box(*grid.bounds).exterior
            if grid.east - grid.west >= 360:  # its east and west sides are no edges
                edge = shapely.MultiLineString(
                    [[(grid.west, y), (grid.east, y)] for y in grid.bounds[1::2]]
                )
            self._backdrop.over.stroke(path_of(view.project(edge)), Stroke(TEXT, 0.4))

    def sheet(self, info: RasterInfo) -> SingleMap:
        sheet = SingleMap(self._product.manifest, info, (self._page, self._backdrop))
        sheet.sources = sources = self._sources_for(info)
        contours = self._content.contours(info.name)
        # On a world map of one page, contours would lie so close that they hid the colours.
        if self._content.place_clip and not self._view.is_conformal:
            contours = contours.iloc[:0]
        sheet.fill(self._content.classes(info), info.scale.colours)
        sheet.hatch(self._content.blank(info), meaning_of_blank(info))
        labels = self._draw_contours(sheet.marks, contours, sources.ground)
        draw_labels(sheet.lettering, labels, CONTOUR)
        self._explain(sheet.legend, info, contours, sources)
        return sheet

    def _sources_for(self, info: RasterInfo) -> _Sources:
        """Return the sources to draw. A history map shows only the earthquakes of its years."""
        content, view, manifest = self._content, self._view, self._product.manifest
        is_history = info.is_history
        if is_history not in self._sources:
            years = manifest.history.years if is_history and manifest.history else None
            epicentres, pen = Epicentres.of(content, view, years), Pen()
            towns = shapely.buffer(self._backdrop.towns.boxes, 1, quad_segs=1)
            discs = epicentres.discs if epicentres else np.empty(0, object)
            traces = source_traces(content, view) if content.shows_sources(info) else []
            paths = [each.draw(pen) for each in traces]
            if epicentres:
                epicentres.draw(pen, epicentres.places, epicentres.magnitudes)
            names = name_sources(pen, content, view, traces, towns, discs)
            obstacles = [*towns, *discs, *(name.box for name in names)]
            ground = Occupancy.of(obstacles, [*self._backdrop.outlines, *paths])
            self._sources[is_history] = _Sources(traces, epicentres, pen, ground)
        return self._sources[is_history]

    def _draw_contours(self, pen: Pen, contours: GeoDataFrame, ground: Occupancy) -> list[Label]:
        """Draw the lines, broken where labels will go, and return the labels."""
        lines = self._view.lines(contours.geometry.to_numpy())
        labels = contour_labels(lines, list(contours["label"]), self._view.frame, ground)
        gaps = np.array([label.box for label in labels], object)
        for gap, line in shapely.STRtree(lines).query(gaps, "intersects").T:
            lines[line] = lines[line].difference(gaps[gap])
        dashed = contours["dashed"].to_numpy(bool)
        pen.stroke(path_of(lines_of(lines[~dashed])), _SOLID)
        pen.stroke(path_of(lines_of(lines[dashed])), _DASHED)
        return labels

    def _explain(
        self, key: Legend, info: RasterInfo, contours: GeoDataFrame, sources: _Sources
    ) -> None:
        values = self._product.raster(info.name)
        if info.credible_up_to is not None and (values > info.credible_up_to).any():
            limit = number_text(float(f"{info.credible_up_to:.2g}"))
            key.note(f"Values above {limit} {info.units} lie far beyond the data.")
        if not contours["dashed"].all():
            key.line(_SOLID, "Contour")
        if contours["dashed"].any():
            key.line(_DASHED, meaning_of_dashes(info))
        for traces in sources.traces:
            key.traces(traces)


def write_figures(content: Content) -> None:
    """Write figures/NAME.png and .pdf for each map."""
    if maps := content.product.manifest.maps:
        page = Page.of(content.product.manifest, maps, content.outline)
        atlas, writer = Atlas(content, page), PdfWriter(page.size)
        for info in maps:
            atlas.sheet(info).write(content.product.folder / "figures", info.name, writer)


def write_area_map(content: Content) -> None:
    """Write the zonation map: each area in the colour of its class."""
    product = content.product
    if not (info := area_map_info(product)):
        return
    page, layer = Page.of(product.manifest, [info], content.outline), content.layer("areas")
    shapes, view = layer.geometry.to_numpy().copy(), shapely.box(*product.grid.bounds)
    cut = ~shapely.contains(view, shapes)
    shapes[cut] = [polygons_of(each) for each in shapely.intersection(shapes[cut], view)]
    shapes = shapely.simplify(shapes, page.view.span_degrees / 4000, preserve_topology=False)
    classes = layer["zone_class"].fillna(-1).to_numpy(int)
    colours, shown = info.scale.colours, ~shapely.is_empty(shapes)
    names = np.array([label_text(name) for name in area_names(layer)], object)[shown]
    labels = _area_labels(content, page.view, shapes[shown], names)
    boxes = [label.box.buffer(2) for label in labels.values()]
    sheet = SingleMap(
        product.manifest, info, (page, Backdrop.of(page.view, boxes, content, bool(labels)))
    )
    # Areas may overlap, and then the more dangerous lies on top.
    sheet.fill((shapes[classes == each] for each in range(len(colours))), colours)
    # The more areas there are, the finer their edges, which would otherwise hide the colours.
    edge = Stroke(TEXT, float(np.clip(4 / np.sqrt(shown.sum() + 1), 0.06, 0.5)), opacity=0.75)
    sheet.marks.stroke(path_of(sheet.view.rings(shapes)), edge)
    sheet.hatch(polygons_of(shapes[shown & (classes < 0)]), meaning_of_blank(info))
    sheet.legend.line(edge, "Edge of an area")
    if labels:
        sheet.legend.name("Name of an area")
    for number, label in labels.items():
        own = classes[shown][number]
        is_inside = sheet.view.project(shapes[shown][number]).intersects(label.box)
        ground = colours[own] if own >= 0 and is_inside else "#ffffff"
        draw_labels(sheet.marks, [label], ink_on(ground), ground)
    sheet.write(product.folder / "figures", "zonation_by_area")


def _area_labels(content: Content, view: View, shapes: Shapes, names: Shapes) -> dict[int, Label]:
    """Name each area once, by its number. One that shares its capital's name leaves it to that."""
    if not 1 < len(shapes) <= _MOST_NAMED_AREAS:
        return {}
    capitals = [
        town
        for town in towns_within(view.bounds)
        if town.is_capital and not content.recedes(town.name, town.lat, town.country, True)
    ][:_FEW_CAPITALS]
    done = {plain_name(town.name) for town in capitals}
    places = view.page([town.lon for town in capitals], [town.lat for town in capitals])
    # Each capital keeps room for its star, and for its name on the right.
    right = np.array([text_width(town.name, BODY, bold=True) for town in capitals]) + 5
    x, y = places.T
    stars = shapely.box(x - 7, y - 7, x + right, y + 7)
    lettering, unnamed = Lettering(view.frame, stars, []), []
    areas, labels = shapely.make_valid(view.project(shapes)), {}
    for number in np.argsort(shapely.area(areas), kind="stable").tolist():
        if names[number] and plain_name(names[number]) not in done:
            area = polygons_of(areas[number])
            trials = (lettering.inside(area, names[number], *each) for each in _AREA_NAME_TRIALS)
            if label := next(filter(None, trials), None):
                labels[number] = label
            else:
                unnamed.append(number)
    # At a coast or a border, a name may stand outside.
    around = Lettering(view.frame, [*areas, *stars, *(x.box for x in labels.values())], [])
    outside = {number: around.outside(areas[number], names[number], FINE) for number in unnamed}
    return labels | {number: label for number, label in outside.items() if label}
