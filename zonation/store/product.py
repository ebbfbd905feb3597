"""Reading a product folder."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import rasterio
from rasterio.windows import Window

from zonation.arrays import Floats, Floats32
from zonation.errors import ZonationError, input_error, suggestion
from zonation.geo.grid import Block, Grid
from zonation.geo.sphere import places
from zonation.hazard.history_fits import AmplitudeFit, ExtremeFit
from zonation.paths import expanded, gdal_reading
from zonation.store.manifest import FORMAT_VERSION, MANIFEST, Manifest, Method, RasterInfo
from zonation.store.text import category_names

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from numpy.typing import ArrayLike
    from pandas import DataFrame

GEOPACKAGE = "zonation.gpkg"
CHECK_PAGE = "check/index.html"
_EARTHQUAKE_FIELDS = ["time_utc", "year", "depth_km", "magnitude", "excluded"]
# Cells along a side of the blocks that are read: the COGs' own.
BLOCK = 256
# Where the fitted lines are evaluated: ten levels a decade, from just above the felt limit.
FIT_LEVELS_G = 10 ** (np.arange(-27, 4) / 10)

# (file, first row, first column) -> values by band, row and column
BlockReader = Callable[[str, int, int], Floats32]


@dataclass(frozen=True)
class Curve:
    """How often each level of shaking is exceeded at one place: the inverse of a return period."""

    method: Method
    measure: str
    units: str
    levels: tuple[float, ...]
    rates_per_year: tuple[float, ...]


def raster_file(name: str) -> str:
    return f"rasters/{name}.tif"


def curve_file(name: str) -> str:
    return f"curves/{name}.tif"


def sources_file(name: str) -> str:
    return f"sources/{name}.tif"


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

        columns = ["longitude", "latitude", "measure", "level", "annual_rate"]
        return DataFrame(_curve_rows(self, lon, lat, method), columns=columns)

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


# Values and hazard curves at places. Each place reads the cell that holds it.


def read_block(product: Product, file: str, row: int, column: int) -> Floats32:
    rows, columns = product.grid.shape
    block = Block(slice(row, min(row + BLOCK, rows)), slice(column, min(column + BLOCK, columns)))
    return product.bands(file, block)


def values_at(
    product: Product, lon: ArrayLike, lat: ArrayLike, read: BlockReader
) -> dict[str, Floats32]:
    """Every raster's value at each place, through a reader that may keep its blocks."""
    x, y = places(lon, lat)
    row, column, inside = product.grid.locate(x.ravel(), y.ravel())
    corners = row // BLOCK * BLOCK * product.grid.columns + column // BLOCK * BLOCK
    values = {info.name: np.full(x.size, np.nan, np.float32) for info in product.manifest.rasters}
    for corner in np.unique(corners[inside]).tolist():
        here = np.flatnonzero(inside & (corners == corner))
        for name, found in values.items():
            block = read(raster_file(name), *divmod(corner, product.grid.columns))
            found[here] = block[0, row[here] % BLOCK, column[here] % BLOCK]
    return {name: found.reshape(x.shape) for name, found in values.items()}


def with_cautions(product: Product, values: Mapping[str, Floats32], said: Any) -> dict[str, Any]:
    """The columns of a table of places: every raster, and then the cautions.

    Programs may read the cautions as the last column, as the QGIS plugin of release 0.2.0 does.
    """
    rasters = product.manifest.rasters
    columns = {info.name: category_names(values[info.name], info.categories) for info in rasters}
    return {**columns, "cautions": said}


def leading_sources_at(
    product: Product, lon: float, lat: float, read: BlockReader
) -> dict[str, list[dict[str, Any]]]:
    """By disaggregated map, the sources that add most at a place: each one's name and share."""
    row, column, inside = product.grid.locate(lon, lat)
    down, across, found = int(row) % BLOCK, int(column) % BLOCK, {}
    about = product.manifest.disaggregation
    for name in about.rasters if about and inside else ():
        block = read(sources_file(name), int(row) - down, int(column) - across)
        found[name] = [
            {"name": about.sources[int(number)], "share": round(share, 3)}
            for number, share in block[:, down, across].reshape(2, -1).T.tolist()
            if about and share > 0
        ]
    return found


def curves_at(product: Product, lon: float, lat: float, read: BlockReader) -> list[Curve]:
    """The hazard curves of one place: those of PSHA, then the lines that history fitted."""
    row, column, inside = product.grid.locate(lon, lat)
    if not inside:
        return []
    down, across = int(row) % BLOCK, int(column) % BLOCK
    curves = []
    for info in product.manifest.curves:
        block = read(curve_file(info.name), int(row) - down, int(column) - across)
        if len(block) != len(info.levels):
            cause = "does not hold the levels that the manifest lists; build the product again"
            raise input_error(product.folder / curve_file(info.name), cause)
        rates = tuple(block[:, down, across].tolist())
        curves.append(Curve("psha", info.measure, info.units, info.levels, rates))
    for method, fit in _fits(values_at(product, lon, lat, read)).items():
        levels = tuple(FIT_LEVELS_G.tolist())
        with np.errstate(divide="ignore"):
            rates = tuple(float(1 / fit.return_period(level)) for level in levels)
        curves.append(Curve(method, "PGA", "g", levels, rates))
    return [curve for curve in curves if np.isfinite(curve.rates_per_year).all()]


def _curve_rows(
    product: Product, lon: ArrayLike, lat: ArrayLike, method: str
) -> list[tuple[float, float, str, float, float]]:
    """Return the points of one method's curves: longitude, latitude, IMT, level, annual rate."""
    methods = sorted(
        {x.method for x in product.manifest.rasters if x.is_history or x.method == "psha"}
    )
    if method not in methods:
        choices = " or ".join(f'method="{each}"' for each in methods)
        advice = f"Give {choices}." if methods else "A scenario has no curves."
        raise input_error(product.folder, f"it has no '{method}' curves. {advice}")
    read = lru_cache(2 * len(product.manifest.rasters))(partial(read_block, product))
    rows = []
    for x, y in np.column_stack([each.ravel() for each in places(lon, lat)]).tolist():
        if not product.grid.locate(x, y)[2]:
            bounds = ", ".join(f"{edge:g}" for edge in product.grid.bounds)
            cause = f"longitude {x:g}, latitude {y:g} is outside its grid, [{bounds}]"
            raise input_error(product.folder, cause)
        curves = curves_at(product, x, y, read)
        rows += [
            (x, y, curve.measure, level, rate)
            for curve in curves
            if curve.method == method
            for level, rate in zip(curve.levels, curve.rates_per_year, strict=True)
        ]
    return rows


def _fits(values: Mapping[str, Floats32]) -> dict[Method, AmplitudeFit | ExtremeFit]:
    """Milne and Davenport's two lines, from the rasters of their constants; NaN without those."""

    def constants(method: Method, *names: str) -> Iterator[Floats]:
        return (np.asarray(values.get(f"{method}_{name}", np.nan), float) for name in names)

    return {
        "amplitudes": AmplitudeFit(*constants("amplitudes", "ln_c", "alpha", "count")),
        "extremes": ExtremeFit(*constants("extremes", "u", "a", "count")),
    }
