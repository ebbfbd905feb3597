"""stac.json: a STAC item that describes the product's files."""

import json
from pathlib import PurePath
from typing import Any
from urllib.parse import quote

import shapely

from zonation.geo.grid import Grid
from zonation.geo.shapes import within_180, wrapped_bounds
from zonation.publish.content import datasets_of_product
from zonation.store.manifest import MANIFEST, Manifest
from zonation.store.product import GEOPACKAGE, Product, curve_file, raster_file

ITEM = "stac.json"

_MEDIA_TYPES = {
    ".csv": "text/csv",
    ".gpkg": "application/geopackage+sqlite3",
    ".html": "text/html",
    ".json": "application/json",
    ".pdf": "application/pdf",
    ".png": "image/png",
    ".qgz": "application/zip",
    ".qml": "application/xml",
    ".tif": "image/tiff; application=geotiff; profile=cloud-optimized",
    ".toml": "application/toml",
}
_ROLES = {".tif": "data", ".gpkg": "data", ".png": "overview", ".pdf": "overview"}


def media_type(path: str) -> str:
    return _MEDIA_TYPES.get(PurePath(path).suffix.lower(), "application/octet-stream")


def write_item(product: Product) -> None:
    """Describe the files that the product holds now. Addresses are relative, so it can be moved."""
    manifest, grid = product.manifest, product.grid
    paths = {
        path.relative_to(product.folder).as_posix()
        for path in product.folder.rglob("*")
        if path.is_file()
    }
    listed = sorted(path for path in {*paths, MANIFEST} - {ITEM} if "/." not in f"/{path}")
    described = _descriptions(product)
    item = {
        "type": "Feature",
        "stac_version": "1.1.0",
        "stac_extensions": ["https://stac-extensions.github.io/projection/v2.0.0/schema.json"],
        "id": "-".join("".join(c if c.isalnum() else " " for c in manifest.title.lower()).split())
        or "zonation",
        "bbox": wrapped_bounds(grid),
        "geometry": json.loads(shapely.to_geojson(within_180([shapely.box(*grid.bounds)])[0])),
        "properties": {
            "title": manifest.title,
            "datetime": manifest.created_utc,
            "created": manifest.created_utc,
            **_provenance(manifest),
        },
        "links": [],
        "assets": {
            path: {
                "href": f"./{quote(path)}",
                "type": media_type(path),
                "roles": [_ROLES.get(PurePath(path).suffix, "metadata")],
                **described.get(path, {}),
            }
            for path in listed
        },
    }
    (product.folder / ITEM).write_text(json.dumps(item, indent=1) + "\n", encoding="utf-8")


def _provenance(manifest: Manifest) -> dict[str, Any]:
    providers = [
        {
            "name": each.credit,
            "description": each.notice,
            "roles": ["licensor"],
            "url": each.address,
        }
        for each in datasets_of_product(manifest)
    ]
    return {"license": "other", "providers": providers}


def _descriptions(product: Product) -> dict[str, dict[str, Any]]:
    manifest = product.manifest
    described: dict[str, dict[str, Any]] = {
        GEOPACKAGE: {"title": "Vector layers", "description": ", ".join(manifest.layers) or "None"}
    }
    for info in manifest.rasters:
        described[raster_file(info.name)] = {
            "title": info.title,
            "description": info.caption,
            **_raster_fields(product.grid, [info.name], info.units),
        }
    for curve in manifest.curves:
        bands = [f"{level:.6g} {curve.units}" for level in curve.levels]
        described[curve_file(curve.name)] = {
            "title": f"Annual rate of exceeding each level of {curve.measure}",
            "type": "image/tiff; application=geotiff",  # tiled, but without overviews
            **_raster_fields(product.grid, bands, "1/year"),
        }
    return described


def _raster_fields(grid: Grid, bands: list[str], units: str) -> dict[str, Any]:
    return {
        "data_type": "float32",
        "nodata": "nan",
        **({"unit": units} if units else {}),
        "bands": [{"name": name} for name in bands],
        "proj:code": "EPSG:4326",
        "proj:shape": grid.shape,
        "proj:transform": [grid.spacing, 0, grid.west, 0, -grid.spacing, grid.north],
    }
