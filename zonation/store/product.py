"""Reading a product folder."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
import rasterio
from rasterio.windows import Window

from zonation.arrays import Floats32
from zonation.errors import ZonationError, input_error, suggestion
from zonation.geo.grid import Block, Grid
from zonation.paths import expanded, gdal_reading
from zonation.store.manifest import FORMAT_VERSION, MANIFEST, Manifest, RasterInfo

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from numpy.typing import ArrayLike
    from pandas import DataFrame

GEOPACKAGE = "zonation.gpkg"
CHECK_PAGE = "check/index.html"
_EARTHQUAKE_FIELDS = ["time_utc", "year", "depth_km", "magnitude", "excluded"]


def raster_file(name: str) -> str:
    return f"rasters/{name}.tif"


def curve_file(name: str) -> str:
    return f"curves/{name}.tif"


def damaged(path: Path) -> ZonationError:
    return input_error(path, "missing or damaged; build the product again")


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        content = json.loads(path.read_bytes())
        version = content["format_version"]
        if version > FORMAT_VERSION:
            raise input_error(path, f"format version {version} needs a newer release of zonation")
        return Manifest.model_validate(content)
    except FileNotFoundError:
        raise input_error(folder, f"not a product: it has no {MANIFEST}") from None
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise input_error(path, "damaged, or not written by zonation; build it again") from error


def usable_events(events: GeoDataFrame, years: tuple[int, int] | None) -> GeoDataFrame:
    usable = events["excluded"].fillna("") == ""
    chosen = usable & events["year"].between(*years) if years else usable
    return events.loc[chosen, [*_EARTHQUAKE_FIELDS, events.geometry.name]]


@dataclass(frozen=True)
class Product:
    """A built product: its folder, and the manifest that describes it."""

    folder: Path
    manifest: Manifest

    @classmethod
    def open(cls, folder: str | Path) -> Self:
        return cls(path := expanded(folder), read_manifest(path))

    @property
    def grid(self) -> Grid:
        return self.manifest.grid

    def info(self, name: str) -> RasterInfo:
        by_name = {raster.name: raster for raster in self.manifest.rasters}
        if name not in by_name:
            raise input_error(self.folder, f"no raster '{name}'. {suggestion(name, by_name)}")
        return by_name[name]

    def raster(self, name: str) -> Floats32:
        """A raster's values, by row (north first) and column."""
        return np.asarray(self.bands(raster_file(self.info(name).name))[0])

    def curves(self, lon: ArrayLike, lat: ArrayLike, *, method: str = "psha") -> DataFrame:
        """The hazard curves of the cells that hold some places, in the columns of `hazard_curves`.

        `method` is "psha", or "extremes" or "amplitudes" for the lines fitted to the history.
        A blank cell gives no rows, and a place outside the grid is an error.

        >>> import zonation
        >>> product = zonation.build("atlantic", only="rasters")
        >>> list(product.curves(lon=-20.0, lat=45.0).columns)
        ['longitude', 'latitude', 'measure', 'level', 'annual_rate']
        """
        from pandas import DataFrame

        from zonation.store.sample import curve_rows

        columns = ["longitude", "latitude", "measure", "level", "annual_rate"]
        return DataFrame(curve_rows(self, lon, lat, method), columns=columns)

    def bands(self, file: str, block: Block | None = None) -> Floats32:
        """A file of rasters/ or curves/, or one block of it, by band, row and column."""
        path = self.folder / file
        window = Window.from_slices(block.rows, block.columns) if block else None
        try:
            with rasterio.open(path.absolute(), driver="GTiff") as raster:
                if raster.shape != self.grid.shape:
                    raise input_error(path, "not on the product's grid; build the product again")
                return np.asarray(raster.read(window=window), dtype=np.float32)
        except rasterio.errors.RasterioError as error:
            raise damaged(path) from error

    def layer(self, name: str) -> GeoDataFrame:
        """A layer of the GeoPackage; `manifest.layers` lists them."""
        import pyogrio

        with self.reading(name) as path:
            return pyogrio.read_dataframe(path, layer=name)

    def count(self, name: str) -> int:
        """How many features a layer holds; 0 if there is no such layer."""
        import pyogrio

        if name not in self.manifest.layers:
            return 0
        with self.reading(name) as path:
            return int(pyogrio.read_info(path, layer=name)["features"])

    def earthquakes(self, years: tuple[int, int] | None = None) -> GeoDataFrame:
        """The events that enter the hazard, perhaps of some years only. Each has a place."""
        import pyogrio

        with self.reading("events") as path:
            events = pyogrio.read_dataframe(path, layer="events", columns=_EARTHQUAKE_FIELDS)
        return usable_events(events, years)

    @contextmanager
    def reading(self, layer: str) -> Iterator[Path]:
        """The GeoPackage that holds a layer. A failure to read it is reported as damage."""
        from pyogrio.errors import DataLayerError, DataSourceError

        path, layers = self.folder / GEOPACKAGE, self.manifest.layers
        if layer not in layers:
            raise input_error(path, f"no layer '{layer}'. {suggestion(layer, layers)}")
        try:
            with gdal_reading(path) as name:
                yield name
        except (DataSourceError, DataLayerError) as error:
            raise damaged(path) from error
