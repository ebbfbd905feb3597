"""Small made-up products for the tests of whatever reads one. No engine runs."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from zonation.geo.grid import Grid
from zonation.publish.content import Content
from zonation.publish.layers import cell_layer, contour_layer, zonation_layer
from zonation.publish.rasters import stored
from zonation.publish.style import scale_for, zonation_scale
from zonation.store.geopackage import write_layers
from zonation.store.manifest import MANIFEST, HistoryInfo, Manifest, RasterInfo, ZonationInfo
from zonation.store.product import GEOPACKAGE, Product, raster_file
from zonation.store.rasters import write_cog

GREAT_LAKES = Grid.from_bounds((-84, 40, -72, 50), 0.25)
ACROSS_180 = Grid.from_bounds((172, -24, 188, -12), 0.25)

PGA = "extremes_pga_100yr"
RETURN_PERIOD = "extremes_return_period_0.1g"
COUNT = "extremes_count"


def hill(grid):
    """0.5 g east of the middle, falling away; NaN in the north-west corner, 0 in the south-west."""
    x, y = np.meshgrid(
        (np.arange(grid.columns) + 0.5) / grid.columns, (np.arange(grid.rows) + 0.5) / grid.rows
    )
    pga = 0.5 * np.exp(-7 * np.hypot(x - 0.65, y - 0.45))
    pga[np.hypot(x, y) < 0.25] = np.nan
    pga[np.hypot(x, y - 1) < 0.2] = 0
    return pga.astype(np.float32)


def raster_product(folder, grid=GREAT_LAKES, pga=None, *, count=None, title="Test product"):
    """What `--only rasters` leaves: PGA, RETURN_PERIOD and COUNT, made from `pga` or a hill."""
    pga = hill(grid) if pga is None else np.asarray(pga, dtype=np.float32)
    with np.errstate(divide="ignore", over="ignore"):
        years = np.where(pga > 0, 100 * (0.1 / pga) ** 2, np.nan)
    count = np.floor(np.nan_to_num(pga).clip(0, 1) * 600) if count is None else count
    fitted = {"measure": "PGA", "support": COUNT}
    rasters = [
        (PGA, "100-year PGA, extremes", "g", "motion", pga, {**fitted, "return_period": 100}),
        (
            RETURN_PERIOD,
            "Return period of 0.1 g, extremes",
            "years",
            "return_period",
            years,
            {**fitted, "acceleration": 0.1, "credible_up_to": 10_000},
        ),
        (COUNT, "Years with felt shaking", "", "count", count, {}),
    ]
    folder.mkdir(parents=True, exist_ok=True)
    infos = []
    for name, heading, units, kind, values, more in rasters:
        cells = stored(np.asarray(values))
        write_cog(folder / raster_file(name), grid, cells, units=units, bands=[heading], tags={})
        infos.append(
            RasterInfo(
                name=name,
                title=heading,
                caption="Made-up values in the form of the extreme-value method, 1899-1963.",
                units=units,
                kind=kind,
                method="extremes",
                scale=scale_for(kind, units, cells),
                **more,
            )
        )
    manifest = Manifest(
        created_utc="2020-01-01T00:00:00Z",
        title=title,
        grid=grid,
        rasters=tuple(infos),
        history=HistoryInfo(years=(1899, 1963), model="HasegawaEtAl1981East", depth_km=18),
        zonation=ZonationInfo(raster=PGA, scale=zonation_scale(pga, None)),
    )
    return _saved(folder, manifest)


def layered_product(folder, grid=GREAT_LAKES, pga=None, *, title="Test product", **layers):
    """`raster_product` with every layer of the GeoPackage; a keyword replaces that layer."""
    product = raster_product(folder, grid, pga, title=title)
    layers = {
        "events": events(grid),
        "gridded_catalogue": _gridded_catalogue(grid),
        "zones": _named(grid, "Zone A", shapely.MultiPolygon([shapely.box(0.4, 0.3, 0.9, 0.8)])),
        "faults": _named(grid, "Fault B", shapely.MultiLineString([[(0.3, 0.1), (0.5, 0.25)]])),
        "cells": cell_layer(product),
        "contours": contour_layer(Content(product)),
        "zonation": zonation_layer(Content(product)),
        **layers,
    }
    write_layers(folder / GEOPACKAGE, layers)
    return _saved(folder, product.manifest.model_copy(update={"layers": tuple(layers)}))


def events(grid, count=200):
    """Seeded epicentres around the hill. The last has no place and is excluded."""
    random = np.random.default_rng(1)
    points = _placed(grid, shapely.points(random.normal((0.65, 0.55), 0.12, (count, 2))))
    points[-1] = None
    year = random.integers(1899, 1964, count)
    columns = {
        "time_utc": [f"{y}-06-15" for y in year],
        "year": year,
        "month": 6,
        "day": 15,
        "depth_km": 10.0,
        "magnitude": np.round(3 + random.exponential(0.6, count), 1),
        "magnitude_type": "Mw",
        "identifier": [f"e{number}" for number in range(count)],
        "record": np.arange(count) + 1,
        "excluded": [""] * (count - 1) + ["no place"],
    }
    return GeoDataFrame(columns, geometry=points, crs=4326)


def _placed(grid, shapes):
    """From the unit square to the grid."""
    size = np.array([grid.east - grid.west, grid.north - grid.south])
    return shapely.transform(shapes, lambda xy: xy * size + (grid.west, grid.south))


def _named(grid, name, shape):
    return GeoDataFrame({"name": [name]}, geometry=[_placed(grid, shape)], crs=4326)


def _gridded_catalogue(grid):
    cell = shapely.box(grid.west, grid.south, grid.west + grid.spacing, grid.south + grid.spacing)
    columns = {"count": [2], "max_magnitude": [5.0], "energy_j": [2e12]}
    return GeoDataFrame(columns, geometry=[cell], crs=4326)


def _saved(folder, manifest):
    (folder / MANIFEST).write_text(manifest.model_dump_json(), encoding="utf-8")
    return Product.open(folder)
