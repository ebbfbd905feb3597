"""The project's layer panel, and which of its layers each printed map shows."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from zonation.publish.areas import area_map_info
from zonation.publish.content import Content
from zonation.publish.qgis import layer_styles
from zonation.publish.qgis.entries import Entry, group, raster, vector
from zonation.publish.qgis.layer_styles import Style
from zonation.publish.qgis.layout import Key, Sheet
from zonation.publish.qgis.tables import Table
from zonation.publish.wording import legend_heading, meaning_of_blank
from zonation.store.manifest import RasterInfo

# In the order drawn, top first.
_SOURCES = {
    "faults": "Faults",
    "interfaces": "Interface depth",
    "fault_surfaces": "Fault or interface, seen from above",
    "zones": "Source zones",
}
# Any other layer is listed under Tables.
_PLACED = {*_SOURCES, "events", "towns", "areas", "contours", "zonation"}
_PLACED |= {"land", "water", "outlines", "classes"}
# More epicentres than this would hide the map, so the smaller ones start switched off.
_MAX_SHOWN_EVENTS = 120


@dataclass(frozen=True)
class _Map:
    """One of the maps, of which one is ticked at a time."""

    info: RasterInfo
    entries: list[Entry]
    keys: list[Key]
    with_sources: bool


class Panel:
    def __init__(self, content: Content, tables: Mapping[str, Table]) -> None:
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
        self._sources = [entry for each in _SOURCES.items() for entry in self._layer(*each)]
        self._events = self._earthquakes()
        infos = [info for info in self._manifest.rasters if info.is_map]
        self._maps = [*self._area_map(), *map(self._raster_map, infos)]

    def root(self) -> Entry:
        maps = [
            group(each.info.title, each.entries, shown=not number, expanded=not number)
            for number, each in enumerate(self._maps)
        ]
        if zonation := self._layer("zonation", "Zonation"):
            layers = [*self._water("zonation"), *zonation]
            maps.append(group("Zonation classes", layers, shown=False, expanded=False))
        others = [
            entry
            for name in self._tables
            if name not in _PLACED
            for entry in self._layer(name, name.replace("_", " ").capitalize(), shown=False)
        ]
        fits = [raster(info, info.title) for info in self._manifest.rasters if not info.is_map]
        entries = [
            *self._towns,
            group("Sources", [*(key.entry for key in self._events), *self._sources]),
            *self._layer("areas", "Edges of areas", layer_styles.area_edges_style(), shown=False),
            *self._outlines,
            group("Tables", others, expanded=False),
            group("Fit constants and counts", fits, expanded=False),
            group("Maps", maps, one_at_a_time=True),
            *self._land,
        ]
        return group("", [entry for entry in entries if entry.layers])

    def sheets(self) -> list[Sheet]:
        return [self._sheet(each) for each in self._maps]

    def _sheet(self, shown: _Map) -> Sheet:
        events, sources = (self._events, self._sources) if shown.with_sources else ([], [])
        own = [entry for entry in shown.entries if entry.shown]
        above = [*self._towns, *(key.entry for key in events), *sources, *self._outlines]
        keys = [
            *shown.keys,
            *(Key(entry, rows=self._borders) for entry in self._outlines if self._borders),
            *map(Key, sources),
            *(Key(entry, rows=self._kinds_of_town()) for entry in self._towns),
            *events,
        ]
        return Sheet(shown.info, [*above, *own, *self._land], keys)

    def _kinds_of_town(self) -> list[int]:
        """Return the rows of the towns' legend: capitals, if there are any, and other towns."""
        return [0, 1] if self._content.layer("towns")["capital"].any() else [1]

    def _raster_map(self, info: RasterInfo) -> _Map:
        subset, name = layer_styles.raster_filter(info), info.name
        style = layer_styles.contour_style(info)
        contours = self._layer("contours", "Contours", style, of=name, subset=subset)
        style = layer_styles.class_style(info)
        classes = self._layer("classes", "Smooth classes", style, of=name, subset=subset)
        water, cells = self._water(name), raster(info, "Cell by cell")
        keys = [Key(entry, legend_heading(info)) for entry in classes]
        blank = meaning_of_blank(info) if self._is_partly_blank(info) else "Not mapped"
        keys += [Key(entry, label=blank) for entry in self._land]
        keys += [Key(entry) for entry in [*water, *contours]]
        # History maps owe nothing to the zones and faults, nor to earthquakes of other years.
        methods = {each.method for each in self._manifest.rasters}
        with_sources = info.method == "psha" or "psha" not in methods
        return _Map(info, [*contours, *water, cells, *classes], keys, with_sources)

    def _is_partly_blank(self, info: RasterInfo) -> bool:
        grid, clip = self._content.product.grid, self._content.clip
        whole = clip.outline if clip else shapely.box(*grid.bounds)
        return bool(
            whole.area - shapely.area(self._content.classes(info)).sum() > grid.spacing**2 / 20
        )

    def _area_map(self) -> list[_Map]:
        if not (info := area_map_info(self._content.product)):
            return []
        areas, water = self._layer("areas", "Areas", of="classes"), self._water("areas")
        keys = [*(Key(entry, legend_heading(info)) for entry in areas), *map(Key, water)]
        return [_Map(info, [*water, *areas], keys, with_sources=False)]

    def _water(self, of: str) -> list[Entry]:
        """Make one map's own water layer, which lies over its colours and under its contours."""
        return self._layer("water", "Seas and lakes", self._water_style, of=of)

    def _earthquakes(self) -> list[Key]:
        if "events" not in self._tables:
            return []
        magnitudes = self._content.earthquakes()["magnitude"].to_numpy(float)
        style, rows = layer_styles.largest_events_style(magnitudes, _MAX_SHOWN_EVENTS)
        return [Key(e, "Earthquakes", rows) for e in self._layer("events", "Earthquakes", style)]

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
        """Return one entry, or none if the layer is missing.

        `of` tells apart the uses of a layer.
        """
        if name not in self._tables:
            return []
        table = self._tables[name]
        style = style or layer_styles.product_style(table, self._content)
        return [vector(table, f"vector_{name}_{of}".rstrip("_"), title, style, shown, subset)]
