"""What a product's figures, web map and QGIS project have in common, each part made once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely
from rasterio import features
from shapely import MultiPolygon

from zonation.geo import towns
from zonation.geo.shapes import polygons_of
from zonation.geo.sphere import Bounds, distance_km
from zonation.publish import basemap
from zonation.publish.basemap import Basemap, Projection, basemap_for, polar_cap
from zonation.publish.surface import Surface
from zonation.store.manifest import DatasetInfo, Manifest, RasterInfo
from zonation.store.product import CHECK_PAGE, Product, usable_events
from zonation.zoning.areas import Clip

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_WIDEST_MARGIN_DEGREES = 20
# A map is of one country if that has a town this near to this share of its middle.
_HOME_KM, _HOME_SHARE = 150, 0.6
# How far off its outline a fault still belongs to a place.
_OFFSHORE_DEGREES = 0.3
_WIDELY_FELT, _FELT_MARGIN_CELLS = 4.5, 10
_SOURCE_TITLES = {"zones": "Source zone", "faults": "Fault", "rupture": "Rupture, seen from above"}


@dataclass
class Content:
    product: Product
    # The layers that are in memory. Any other is read from the GeoPackage.
    frames: dict[str, GeoDataFrame] = field(default_factory=dict)
    # The product's files that another process is still writing.
    pending: set[str] = field(default_factory=set)
    place_clip: Clip | None = None  # if the maps end at the outline of a place
    _classes: dict[str, list[MultiPolygon]] = field(default_factory=dict)
    _blanks: dict[str, MultiPolygon] = field(default_factory=dict)

    def layer(self, name: str) -> GeoDataFrame:
        if name not in self.frames:
            self.frames[name] = self.product.layer(name)
        return self.frames[name]

    def has_file(self, name: str) -> bool:
        return name in self.pending or (self.product.folder / name).exists()

    def count(self, name: str) -> int:
        return len(self.frames[name]) if name in self.frames else self.product.count(name)

    def earthquakes(self, years: tuple[int, int] | None = None) -> GeoDataFrame:
        if "events" in self.frames:
            return usable_events(self.frames["events"], years)
        return self.product.earthquakes(years)

    def contours(self, raster: str) -> GeoDataFrame:
        layer = self.layer("contours")
        return layer[layer["raster"] == raster]

    @property
    def is_world_model(self) -> bool:
        """Whether its faults and interfaces are the world's, which `tectonics.py` sorts."""
        return bool(self.product.manifest.datasets)

    def source_title(self, name: str) -> str:
        """Return what a legend calls one feature of a layer of sources."""
        if name != "fault_surfaces":
            return _SOURCE_TITLES[name]
        surfaces = self.layer(name)
        given = set(self.layer("interfaces")["name"]) if self.count("interfaces") else set()
        # An OpenQuake model marks its interfaces only by their tectonic region.
        are_interfaces = [
            each["name"] in given or "interface" in str(each.get("region")).casefold()
            for each in surfaces.to_dict("records")
        ]
        if all(are_interfaces):
            return "Subduction interface, seen from above"
        kinds = "Subduction interface or fault" if any(are_interfaces) else "Fault"
        return f"{kinds} surface, seen from above"

    def shows_sources(self, info: RasterInfo) -> bool:
        """History maps owe nothing to zones and faults, and show them only if no other map can."""
        return not info.is_history or not self.product.manifest.has_psha

    def surface(self, info: RasterInfo) -> Surface:
        """Return a map's surface. A surface is too large to keep, so its classes are kept now."""
        surface = Surface.of(
            self.product.grid, self.product.raster(info.name), info.scale, self.clip
        )
        self._classes[info.name] = surface.areas()
        return surface

    def classes(self, info: RasterInfo) -> list[MultiPolygon]:
        """Return the area that each class of a map covers, between its contours."""
        if info.name not in self._classes:
            self.surface(info)
        return self._classes[info.name]

    def blank(self, info: RasterInfo) -> MultiPolygon:
        """Return the part of a map that has no values."""
        if info.name not in self._blanks:
            self._blanks[info.name] = self._blank(info)
        return self._blanks[info.name]

    def _blank(self, info: RasterInfo) -> MultiPolygon:
        grid, values = self.product.grid, self.product.raster(info.name)
        is_blank = np.isnan(self.clip.continued(values) if self.clip else values)
        if not is_blank.any():
            return MultiPolygon()
        found = features.shapes(is_blank.astype(np.uint8), is_blank)
        cells = MultiPolygon([shapely.geometry.shape(each) for each, _ in found])
        steps, corner = np.array([grid.spacing, -grid.spacing]), (grid.west, grid.north)
        blank = shapely.transform(cells, lambda xy: xy * steps + corner)
        return polygons_of(blank & self.clip.outline) if self.clip else blank

    def recedes(self, name: str, lat: float, country: str, is_capital: bool) -> bool:
        """Whether a town is foreign to a place, or a foreign capital on a map of one country."""
        if self.place_clip:
            return (name, lat) not in self._own_towns
        return is_capital and self._home_country not in (None, country)

    def names_an_area(self, town: str, region: str) -> bool:
        """Whether a town has the name of an area, even if its province is spelled another way."""
        name = towns.plain_name(town)
        if name in self._area_names or name != towns.plain_name(region):
            return name in self._area_names
        return bool(self.place_clip and get_close_matches(name, self._area_names, 1, 0.62))

    @cached_property
    def _area_names(self) -> set[str]:
        names = self.layer("areas")["name"].dropna() if self.count("areas") else ()
        return {towns.plain_name(str(name)) for name in names}

    @cached_property
    def _own_towns(self) -> set[tuple[str, float]]:
        listed = self.layer("towns")
        return set(zip(listed["name"], listed["latitude"], strict=True))

    @cached_property
    def _home_country(self) -> str | None:
        west, south, east, north = self.mapped_area.bounds
        if not (near := towns.towns_within((west, south, east, north))):
            return None
        x, y = np.reshape(np.meshgrid(*[np.linspace(0.25, 0.75, 7)] * 2), (2, -1, 1))
        lon, lat = np.array([(town.lon, town.lat) for town in near]).T
        km = distance_km(west + x * (east - west), south + y * (north - south), lon, lat)
        votes = [near[each.argmin()].country for each in km if each.min() < _HOME_KM]
        return next((each for each in votes if votes.count(each) >= _HOME_SHARE * len(km)), None)

    @cached_property
    def mapped_area(self) -> shapely.Geometry:
        """The grid, or else the outline at which the maps end, roughly and with its waters."""
        if not self.clip:
            return shapely.box(*self.product.grid.bounds)
        rough = shapely.simplify(shapely.get_parts(self.clip.outline), _OFFSHORE_DEGREES / 3)
        return shapely.union_all(shapely.buffer(rough, _OFFSHORE_DEGREES, quad_segs=1))

    @cached_property
    def outline(self) -> shapely.Geometry | None:
        """What is to fill a page: the outline at which the maps end, or a scenario's shaking."""
        whole = self.clip.outline if self.clip and not self.clip.outline.is_empty else None
        if not (shaken := self.shaken_area):
            return whole
        return (whole & shaken if whole else shaken) or whole

    @cached_property
    def shaken_area(self) -> shapely.Polygon | None:
        """The box in which a scenario is widely felt, if that is a small part of the grid."""
        info, grid = self.product.manifest.rasters[0], self.product.grid
        if (info.method, info.measure) != ("scenario", "MMI"):
            return None
        mmi = self.product.raster(info.name)
        rows, columns = np.nonzero(mmi >= min(_WIDELY_FELT, float(np.nanmax(mmi)) - 2))
        corners = shapely.multipoints(np.c_[grid.longitudes[columns], grid.latitudes[rows]])
        box = corners.envelope.buffer(_FELT_MARGIN_CELLS * grid.spacing).envelope
        box &= shapely.box(*grid.bounds)
        return box if box.area < grid.size * grid.spacing**2 / 2 else None

    @cached_property
    def clip(self) -> Clip | None:
        areas = self.product.manifest.areas
        if self.place_clip or not (areas and areas.clip):
            return self.place_clip
        return Clip.of(self.layer("areas").geometry.to_numpy(), self.product.grid)

    @cached_property
    def surroundings(self) -> Bounds:
        """The bounds of the grid with a wide margin."""
        west, south, east, north = self.product.grid.bounds
        margin = min(max(east - west, north - south), _WIDEST_MARGIN_DEGREES) + 1
        sideways = min(margin, 180 - (east - west) / 2)
        wider = west - sideways, max(south - margin, -90), east + sideways, min(north + margin, 90)
        is_polar = Projection.for_region(self.product.grid.bounds).is_polar
        return polar_cap(wider) if is_polar else wider

    @cached_property
    def basemap(self) -> Basemap:
        """The basemap of the surroundings, for maps that can be zoomed."""
        west, south, east, north = self.product.grid.bounds
        return basemap_for(self.surroundings, max(east - west, north - south, 12) / 6000)


# Whose data each map, file and layer of a product holds, and under which licence.


GSHHG = DatasetInfo(
    title="GSHHG's coasts and lakes",
    version="2.3.6, simplified",
    date="2016",
    credit="Wessel & Smith",
    licence="LGPL 3.0 or later",
    address="https://www.soest.hawaii.edu/pwessel/gshhg",
)
NATURAL_EARTH = DatasetInfo(
    title="Borders and provinces",
    version="4.1, simplified",
    date="2018",
    credit="Natural Earth",
    licence="Public domain",
    address="https://www.naturalearthdata.com/",
)
GEONAMES = DatasetInfo(
    title="Towns",
    version="a selection of March 2023",
    date="2023-03",
    credit="GeoNames",
    licence="CC BY 4.0",
    address="https://www.geonames.org/",
)
CREDIT = f"{basemap.CREDIT}. {towns.CREDIT}"
_BASEMAP_LAYERS = {"land": [], "water": [GSHHG], "outlines": [GSHHG, NATURAL_EARTH]}


def datasets_of_product(manifest: Manifest) -> list[DatasetInfo]:
    return [*manifest.datasets, GSHHG, NATURAL_EARTH, GEONAMES]


def layer_credit(manifest: Manifest, layer: str) -> str:
    """Return the credits and licences of a layer of either GeoPackage, or "" if it needs none."""
    gazetteer = [GEONAMES] if layer == "towns" else []
    outline = [NATURAL_EARTH] if manifest.areas and manifest.areas.place else []
    datasets = _BASEMAP_LAYERS.get(layer, [*gazetteer, *outline, *manifest.datasets])
    notices = " ".join(f"{each.notice} <{each.address}>" for each in datasets)
    return notices and f"Made from: {notices}"


def layer_credits(manifest: Manifest, layers: Iterable[str]) -> dict[str, str]:
    return {layer: layer_credit(manifest, layer) for layer in layers}


def _data_credit(manifest: Manifest) -> str:
    """Return a sentence that credits the world's data in brief, or else nothing."""
    if not manifest.datasets:
        return ""
    authors = dict.fromkeys(each.credit.partition(",")[0] for each in manifest.datasets)
    shared = "Some are CC BY-SA. " * any("BY-SA" in each.licence for each in manifest.datasets)
    return f"Data: {'; '.join(authors).rstrip('.')}. {shared}index.html lists their licences. "


def credit_line(manifest: Manifest, projection_name: str) -> str:
    """Return the small print under a map."""
    credit = (
        f"{projection_name} projection. Cells of {manifest.grid.spacing:g}°. {CREDIT}. "
        f"{_data_credit(manifest)}Made with zonation {manifest.software_version}."
    )
    if not manifest.warnings:
        return credit
    return f"{credit} The build gave warnings: read them on the check page, {CHECK_PAGE}."
