"""zonation.qgz: the product's layers, grouped and styled, by paths relative to the project."""

import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from zonation.publish.content import Content, layer_credits
from zonation.publish.layers import area_map_info
from zonation.publish.qgis import layer_styles
from zonation.publish.qgis.layer_styles import Style, product_style
from zonation.publish.qgis.layout import Key, MapView, PrintSheet, layer_system, layout
from zonation.publish.qgis.symbols import document, node
from zonation.publish.qgis.tables import (
    Entry,
    LayerTable,
    described,
    drawn_layers,
    group,
    raster,
    read_tables,
    store_styles,
    vector,
)
from zonation.publish.style import legend_heading, meaning_of_blank, others_title
from zonation.publish.tectonics import CROWD, left_out
from zonation.store.geopackage import describe_layers, write_layers
from zonation.store.manifest import RasterInfo
from zonation.store.product import GEOPACKAGE

PROJECT = "zonation.qgz"
BASEMAP = "basemap.gpkg"
# In the order drawn, top first.
_SOURCES = {
    "rupture": "Rupture, seen from above",
    "faults": "Faults",
    "trenches": "Subduction interfaces",
    "interfaces": "Interface depth",
    "fault_surfaces": "Fault or interface, seen from above",
    "zones": "Source zones",
}
# Any other layer is listed under Tables.
_PLACED = {*_SOURCES, "events", "towns", "areas", "contours", "zonation"}
_PLACED |= {"land", "water", "outlines", "classes", "blank"}
# More epicentres than this would hide the map, so the smaller ones start switched off.
_MAX_SHOWN_EVENTS = 120


@dataclass(frozen=True)
class _Map:
    """One of the maps, of which one is ticked at a time."""

    info: RasterInfo
    entries: list[Entry]
    keys: list[Key]
    with_sources: bool


class _Panel:
    """The project's layer panel, and which of its layers each printed map shows."""

    def __init__(self, content: Content, tables: Mapping[str, LayerTable]) -> None:
        self._content, self._manifest = content, content.product.manifest
        # An empty layer stays out of the panel.
        self._tables = {name: table for name, table in tables.items() if table.features}
        self._towns = self._layer("towns", "Towns")
        self._outlines = self._layer("outlines", "Coasts and borders")
        # The rows of that layer's legend: a shore needs none.
        borders = content.basemap.countries, content.basemap.states
        crossing = shapely.intersects(shapely.box(*content.product.grid.bounds), borders)
        self._borders = (1 + np.flatnonzero(crossing)).tolist()
        self._water_style = layer_styles.water_style(content)
        self._land = self._layer("land", "Land")
        is_crowded = "fault_surfaces" in tables and tables["fault_surfaces"].features > CROWD
        hidden = {"interfaces": "trenches" in tables, "fault_surfaces": is_crowded}
        self._sources = [
            entry
            for name, title in _SOURCES.items()
            for entry in self._layer(name, title, shown=not hidden.get(name))
        ]
        self._events = self._earthquakes()
        self.maps = [*self._area_map(), *map(self._raster_map, self._manifest.maps)]

    def root(self) -> Entry:
        maps = [
            group(each.info.title, each.entries, shown=not number, expanded=not number)
            for number, each in enumerate(self.maps)
        ]
        if (about := self._manifest.zonation) and (zonation := self._layer("zonation", "Zonation")):
            described(zonation, self._content.product.info(about.raster), self._manifest)
            layers = [*self._water("zonation"), *zonation]
            maps.append(group("Zonation classes", layers, shown=False, expanded=False))
        others = [
            entry
            for name in self._tables
            if name not in _PLACED
            for entry in self._layer(name, name.replace("_", " ").capitalize(), shown=False)
        ]
        fits = [
            self._raster(info, info.title) for info in self._manifest.rasters if not info.is_map
        ]
        entries = [
            *self._towns,
            group("Sources", [*(key.entry for key in self._events), *self._sources]),
            *self._layer("areas", "Edges of areas", layer_styles.area_edges_style(), shown=False),
            *self._outlines,
            group("Tables", others, expanded=False),
            group(others_title(self._manifest), fits, expanded=False),
            group("Maps", maps, one_at_a_time=True),
            *self._land,
        ]
        return group("", [entry for entry in entries if entry.layers])

    def sheet(self, shown: _Map) -> PrintSheet:
        events, sources = (self._events, self._sources) if shown.with_sources else ([], [])
        events = [key for key in events if key.entry.shown]
        own, sources = ([each for each in part if each.shown] for part in (shown.entries, sources))
        above = [*self._towns, *(key.entry for key in events), *sources, *self._outlines]
        keys = [
            *shown.keys,
            *(Key(entry, rows=self._borders) for entry in self._outlines if self._borders),
            *(Key(entry, rows=self._rows_of_source(entry)) for entry in sources),
            *(Key(entry, rows=self._kinds_of_town()) for entry in self._towns),
            *events,
        ]
        return PrintSheet(shown.info, [*above, *own, *self._land], keys)

    def _kinds_of_town(self) -> list[int]:
        """Return the rows of the towns' legend: the capitals that there are, and other towns."""
        towns = self._content.layer("towns").query("capital")
        facts = zip(towns["name"], towns["latitude"], towns["country"], strict=True)
        return sorted({1, *(2 * self._content.recedes(*each, True) for each in facts)})

    def _rows_of_source(self, entry: Entry) -> list[int]:
        """If the model leaves out all of its faults, return only the last row, which says so."""
        if entry.identifier == "vector_faults" and left_out(self._content.layer("faults")).all():
            return [max(Key(entry).labels)]
        return []

    def _raster(self, info: RasterInfo, title: str) -> Entry:
        described([entry := raster(info, title)], info, self._manifest)
        return entry

    def _raster_map(self, info: RasterInfo) -> _Map:
        subset, name = layer_styles.raster_filter(info), info.name
        style = layer_styles.contour_style(info)
        contours = self._layer("contours", "Contours", style, of=name, subset=subset)
        contours = [] if info.categories else contours
        style = layer_styles.class_style(info)
        classes = self._layer("classes", "Smooth classes", style, of=name, subset=subset)
        described([*contours, *classes], info, self._manifest)
        water, cells, blank = self._water(name), self._raster(info, "Cell by cell"), []
        if not self._content.blank(info).is_empty:
            blank = self._layer("blank", "No estimate", of=name, subset=subset)
        keys = [Key(entry, legend_heading(info)) for entry in classes]
        keys += [Key(entry, label=meaning_of_blank(info)) for entry in blank]
        keys += [Key(entry, label="Not mapped") for entry in self._land]
        keys += [Key(entry) for entry in [*water, *contours]]
        entries = [*contours, *blank, *water, cells, *classes]
        return _Map(info, entries, keys, self._content.shows_sources(info))

    def _area_map(self) -> list[_Map]:
        if not (info := area_map_info(self._content.product)):
            return []
        areas, water = self._layer("areas", "Areas", of="classes"), self._water("areas")
        described(areas, info, self._manifest)
        has_blank = self._content.layer("areas")["zone_class"].isna().any()
        rows = range(len(info.scale.labels) + int(has_blank))
        keys = [*(Key(entry, legend_heading(info), rows) for entry in areas), *map(Key, water)]
        return [_Map(info, [*water, *areas], keys, with_sources=False)]

    def _water(self, of: str) -> list[Entry]:
        """Make one map's own water layer, which lies over its colours and under its contours."""
        return self._layer("water", "Seas and lakes", self._water_style, of=of)

    def _earthquakes(self) -> list[Key]:
        if "events" not in self._tables:
            return []
        magnitudes = self._content.earthquakes()["magnitude"].to_numpy(float)
        style, rows = layer_styles.largest_events_style(magnitudes, _MAX_SHOWN_EVENTS)
        # Around a subduction zone, even the largest class would bury the faults.
        is_crowded = np.count_nonzero(magnitudes >= 7) > _MAX_SHOWN_EVENTS
        shown = not (self._content.is_world_model and is_crowded)
        entries = self._layer("events", "Earthquakes", style, shown=shown)
        return [Key(entry, "Earthquakes", rows) for entry in entries]

    def _layer(
        self,
        name: str,
        title: str,
        style: Style | None = None,
        *,
        shown: bool = True,
        of: str = "",
        subset: str = "",
    ) -> list[Entry]:
        """Return one entry, or none if the layer is missing. `of` tells its uses apart."""
        if name not in self._tables:
            return []
        table = self._tables[name]
        style = style or layer_styles.product_style(table, self._content)
        return [vector(table, of, title, style, shown, subset)]


def style_layers(path: Path) -> None:
    """Store default styles in a GeoPackage of events, zones and faults."""
    store_styles(path, {t.name: layer_styles.style_for(t) for t in read_tables(path).values()})


def write_project(content: Content) -> None:
    """Write zonation.qgz and basemap.gpkg, and store default styles in zonation.gpkg."""
    folder, manifest = content.product.folder, content.product.manifest
    write_layers(folder / BASEMAP, drawn := drawn_layers(content))
    describe_layers(folder / BASEMAP, layer_credits(manifest, drawn))
    tables = read_tables(folder / GEOPACKAGE) if manifest.layers else {}
    if tables:
        styles = {name: product_style(table, content) for name, table in tables.items()}
        store_styles(folder / GEOPACKAGE, styles)
    tables |= read_tables(folder / BASEMAP)
    panel, view = _Panel(content, tables), MapView.of(manifest.grid.bounds, content.outline)
    root, system = panel.root(), node("srs", layer_system(content.surroundings))
    for layer in root.layers:
        layer.append(system)
    xml = document(
        node("title", manifest.title),
        node("projectCrs", view.crs),
        root.row,
        *_first_view(view),
        node("projectlayers", *root.layers),
        _properties(),
        node("Layouts", *(layout(panel.sheet(each), manifest, view) for each in panel.maps)),
        projectname=manifest.title,
    )
    _save(folder / PROJECT, xml)


def _save(path: Path, xml: str) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        member = zipfile.ZipInfo("zonation.qgs")
        member.external_attr = 0o644 << 16
        archive.writestr(member, xml, zipfile.ZIP_DEFLATED)


def _first_view(view: MapView) -> list[Element]:
    """Set the opening view, both for the desktop's canvas and for other readers of the project."""
    canvas = node(
        "mapcanvas",
        node("units", "meters"),
        node("extent", *(node(side, value) for side, value in view.corners.items())),
        node("rotation", 0),
        node("destinationsrs", view.crs),
        name="theMapCanvas",
    )
    default = node("DefaultViewExtent", view.crs, **view.corners)
    return [canvas, node("ProjectViewSettings", default)]


def _properties() -> Element:
    return node(
        "properties",
        node("SpatialRefSys", node("ProjectionsEnabled", 1, type="int")),
        node("Paths", node("Absolute", "false", type="bool")),
        node("Measure", node("Ellipsoid", "EPSG:7030", type="QString")),
        node("Measurement", node("DistanceUnits", "km", type="QString")),
        node(
            "PAL",
            # In this version a label never covers an obstacle that outweighs it.
            node("PlacementEngineVersion", 1, type="int"),
            node("ShowingPartialsLabels", "false", type="bool"),
        ),
    )
