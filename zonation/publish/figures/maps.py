"""A product's maps, drawn one after another on the same sheet."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame

from zonation.geo.shapes import Shapes, lines_of, polygons_of
from zonation.publish.content import Content
from zonation.publish.figures.backdrop import (
    Backdrop,
    Epicentres,
    Traces,
    source_traces,
    zone_labels,
)
from zonation.publish.figures.labels import (
    Label,
    Occupancy,
    area_labels,
    contour_labels,
    draw_labels,
)
from zonation.publish.figures.output import PdfWriter, painted_png
from zonation.publish.figures.page import Legend, Page
from zonation.publish.figures.pen import Pen, Stroke, path_of
from zonation.publish.layers import area_map_info, area_names
from zonation.publish.scales import number_text
from zonation.publish.style import CONTOUR, TEXT, ZONE, meaning_of_blank, meaning_of_dashes
from zonation.store.manifest import Manifest, RasterInfo

_SOLID = Stroke(CONTOUR, 0.38, opacity=0.8)
_DASHED = Stroke(CONTOUR, 0.38, (7, 5), opacity=0.8)


def write_figures(content: Content) -> None:
    """Write figures/NAME.png and .pdf for each map."""
    manifest, folder = content.product.manifest, content.product.folder / "figures"
    maps = [info for info in manifest.rasters if info.is_map]
    if not maps:
        return
    folder.mkdir(exist_ok=True)
    page = Page.of(manifest, maps)
    sheet, size = Sheet(content, page), (page.width, page.height)
    writer = PdfWriter(size)
    for info in maps:
        pens, title = sheet.pens(info), f"{manifest.title}: {info.title}"
        (folder / f"{info.name}.png").write_bytes(painted_png(pens, size))
        (folder / f"{info.name}.pdf").write_bytes(writer.pdf(pens, title))


@dataclass(frozen=True)
class _Sources:
    """The sources shown on the maps of one family of methods."""

    traces: list[Traces]
    epicentres: Epicentres | None
    pen: Pen
    ground: Occupancy


class Sheet:
    """What all the maps share, drawn once."""

    def __init__(self, content: Content, page: Page) -> None:
        self._content, self._product, self._page = content, content.product, page
        self._view = view = page.view
        self._sources: dict[bool, _Sources] = {}
        self._backdrop = Backdrop.of(view, product=content.product)
        if view.bounds != self._product.grid.bounds:
            grid_edge = view.project(shapely.box(*self._product.grid.bounds).exterior)
            self._backdrop.over.stroke(path_of(grid_edge), Stroke(TEXT, 0.4))

    def pens(self, info: RasterInfo) -> list[Pen]:
        """Return everything on one map's page, from the lowest layer to the highest."""
        backdrop, sources = self._backdrop, self._sources_for(info)
        classes, lines, lettering = Pen(), Pen(), Pen()
        contours = self._content.contours(info.name)
        self._draw_classes(classes, info)
        draw_labels(lettering, self._draw_contours(lines, contours, sources.ground), CONTOUR)
        self._draw_legend(lettering, info, contours, sources)
        self._page.write(lettering, self._product.manifest, info)
        towns = backdrop.towns.pen
        return [backdrop.under, classes, backdrop.over, lines, sources.pen, towns, lettering]

    def _sources_for(self, info: RasterInfo) -> _Sources:
        """Return the sources to draw on a map.

        A history map shows only the earthquakes of its own years. It shows zones and faults only if
        the product has no PSHA map.
        """
        content, view, manifest = self._content, self._view, self._product.manifest
        is_history = info.method != "psha"
        if is_history not in self._sources:
            years = manifest.history.years if is_history and manifest.history else None
            epicentres, pen = Epicentres.of(content, view, years), Pen()
            taken = np.append(
                shapely.buffer(self._backdrop.towns.boxes, 2, quad_segs=1),
                epicentres.discs if epicentres else [],
            )
            traces, names = [], []
            if not (is_history and any(r.method == "psha" for r in manifest.rasters)):
                traces = source_traces(content, view)
                names = zone_labels(content, view, traces, taken)
            paths = [path_of(each.lines) for each in traces]
            for path, each in zip(paths, traces, strict=True):
                pen.stroke(path, each.stroke)
            if epicentres:
                epicentres.draw(pen, epicentres.places, epicentres.magnitudes)
            draw_labels(pen, names, ZONE)
            obstacles = [*taken, *(name.box for name in names)]
            ground = Occupancy.of(obstacles, [*self._backdrop.outlines, *paths])
            self._sources[is_history] = _Sources(traces, epicentres, pen, ground)
        return self._sources[is_history]

    def _draw_classes(self, pen: Pen, info: RasterInfo) -> None:
        for area, colour in zip(self._content.classes(info), info.scale.colours, strict=True):
            pen.fill_seamless(path_of(self._view.rings(area)), colour)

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

    def _draw_legend(
        self, pen: Pen, info: RasterInfo, contours: GeoDataFrame, sources: _Sources
    ) -> None:
        (left, top), values = self._page.legend_corner, self._product.raster(info.name)
        key = Legend(pen, left, top, self._backdrop.water_opacity)
        key.classes(info)
        clip = self._content.clip
        if np.isnan(clip.continued(values) if clip else values).any():
            key.blank(meaning_of_blank(info))
        if info.credible_up_to is not None and (values > info.credible_up_to).any():
            limit = number_text(float(f"{info.credible_up_to:.2g}"))
            key.note(f"Values above {limit} {info.units} lie far beyond the data.")
        if not contours["dashed"].all():
            key.line(_SOLID, "Contour")
        if contours["dashed"].any():
            key.line(_DASHED, meaning_of_dashes(info))
        for traces in sources.traces:
            key.line(traces.stroke, traces.title)
        key.towns(self._backdrop.towns)
        if sources.epicentres:
            key.epicentres(sources.epicentres)
        key.scale_bar(self._view)


# A map on a sheet of its own, with the backdrop, lettering and legend of a product's maps.


class SingleMap:
    """Draw on `colours`, which lies under the water, and on `marks`, which lies over it."""

    def __init__(self, manifest: Manifest, info: RasterInfo) -> None:
        self._page, self._title = Page.of(manifest, [info]), f"{manifest.title}: {info.title}"
        self.view = self._page.view
        self.backdrop = Backdrop.of(self.view)
        self.colours, self.marks, self._lettering = Pen(), Pen(), Pen()
        self._page.write(self._lettering, manifest, info)
        corner = self._page.legend_corner
        self.legend = Legend(self._lettering, *corner, self.backdrop.water_opacity)
        self.legend.classes(info)

    def fill(self, shapes: Iterable[Shapes | shapely.Geometry], colours: Iterable[str]) -> None:
        for each, colour in zip(shapes, colours, strict=True):
            self.colours.fill_seamless(path_of(self.view.rings(each)), colour)

    def png(self) -> bytes:
        return painted_png(self._finished, (self._page.width, self._page.height))

    def write(self, folder: Path, name: str) -> bytes:
        """Write NAME.png and NAME.pdf. Returns the PNG."""
        png, writer = self.png(), PdfWriter((self._page.width, self._page.height))
        folder.mkdir(exist_ok=True)
        (folder / f"{name}.png").write_bytes(png)
        (folder / f"{name}.pdf").write_bytes(writer.pdf(self._finished, self._title))
        return png

    @cached_property
    def _finished(self) -> list[Pen]:
        """Finish the legend, and return the pens from the lowest layer to the highest."""
        backdrop = self.backdrop
        self.legend.towns(backdrop.towns)
        self.legend.scale_bar(self.view)
        lower = [backdrop.under, self.colours, backdrop.over]
        return [*lower, self.marks, backdrop.towns.pen, self._lettering]


# The zonation map: each area in the colour of its class.

NAME = "zonation_by_area"
_MOST_NAMED = 100
_LONGEST_NAME = 40


def write_area_map(content: Content) -> None:
    product = content.product
    if not (info := area_map_info(product)):
        return
    sheet, layer = SingleMap(product.manifest, info), content.layer("areas")
    shapes, view = layer.geometry.to_numpy().copy(), shapely.box(*product.grid.bounds)
    cut = ~shapely.contains(view, shapes)
    shapes[cut] = [polygons_of(each) for each in shapely.intersection(shapes[cut], view)]
    shapes = shapely.simplify(shapes, sheet.view.span_degrees / 4000, preserve_topology=False)
    classes = layer["zone_class"].fillna(-1).to_numpy(int)
    colours = info.scale.colours
    # Areas may overlap, and then the more dangerous lies on top.
    sheet.fill((shapes[classes == each] for each in range(len(colours))), colours)
    shown = ~shapely.is_empty(shapes)
    # The more areas there are, the finer their edges, which would otherwise hide the colours.
    edge = Stroke(TEXT, float(np.clip(4 / np.sqrt(shown.sum() + 1), 0.06, 0.5)), opacity=0.75)
    sheet.marks.stroke(path_of(sheet.view.rings(shapes)), edge)
    if (classes[shown] < 0).any():
        sheet.legend.blank("No estimate")
    sheet.legend.line(edge, "Edge of an area")
    if 1 < shown.sum() <= _MOST_NAMED:
        towns = {town.name for town in sheet.backdrop.towns.shown}
        names = [
            name if len(name) <= _LONGEST_NAME and name.isprintable() and name not in towns else ""
            for name in np.array(area_names(layer))[shown].tolist()
        ]
        on_page, nothing = sheet.view.project(shapes[shown]), np.empty(0, object)
        labels = area_labels(on_page, names, nothing, sheet.backdrop.towns.boxes)
        draw_labels(sheet.marks, labels, TEXT)
    sheet.write(product.folder / "figures", NAME)
