"""The raw features of a file: by GDAL, except for GeoJSON and plain tables.

GDAL passes over a GeoJSON feature that it does not understand without a word, and takes text only
as UTF-8 and tables only with a plain header.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from zonation.errors import ZonationError, input_error, quoted
from zonation.io.archives import unpacked
from zonation.io.tables.content import check_size, load
from zonation.io.tables.encoding import as_utf8, guess_warning

WGS84 = "EPSG:4326"

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_SPATIAL = (".shp", ".gpkg", ".gdb", ".geojson", ".fgb", ".tab", ".mif", ".gml", ".kml", ".kmz")


@dataclass(frozen=True)
class Records:
    layer: str
    crs: str  # "" if the file states none
    fields: tuple[str, ...]
    # Properties, and a geometry: a GeoJSON mapping, WKT, a shapely one, or None.
    features: list[tuple[dict[str, Any], Any]]
    warnings: Sequence[str] = ()


def read_records(path: Path, layer: str | None, usual: str, families: tuple[str, ...]) -> Records:
    """Reads one layer.

    If the file has several, it takes `layer`, or else the layer named `usual`, or else the only
    layer whose geometry is of `families`.
    """
    if not path.exists():
        raise input_error(path, "no such file")
    check_size(path, path.stat().st_size)
    suffix, records = path.suffix.lower(), None
    if suffix == ".zip":
        return _from_zip(path, layer, usual, families)
    if suffix in _TABLES:
        records = _from_table(path, [layer, usual] if layer else [usual])
    elif suffix in (".geojson", ".json"):
        records = _from_geojson(path)
    if records is None:
        from zonation.io.layers import gdal

        read = gdal.from_kml if suffix in (".kml", ".kmz") else gdal.from_gdal
        return read(path, layer, usual, families)
    if layer and layer not in (path.stem, usual) and layer.lower() != records.layer.lower():
        how = "is read whole"
        if records.layer != path.stem:
            how = f"is read from its sheet {quoted(records.layer)}"
        unused = f'{path.name} {how}, so layer = "{layer}" is not used.'
        return replace(records, warnings=[*records.warnings, unused])
    return records


def _from_zip(path: Path, layer: str | None, usual: str, families: tuple[str, ...]) -> Records:
    """Reads a file in any folder of the archive. If there are several, `layer` may name one."""
    from zonation.io.layers.gdal import choose_layer, has_family

    with unpacked(path, _SPATIAL, (".json", *_TABLES)) as members:
        stems = [Path(name).stem for name in members]
        # Files in different folders, or of different formats, may share a name.
        names = (
            members
            if len(set(stems)) < len(stems)
            else dict(zip(stems, members.values(), strict=True))
        )
        if len(names) == 1:
            (name,) = names
        else:
            name = choose_layer(
                path, list(names), layer, usual, lambda n: has_family(names[n], families)
            )
        try:
            return read_records(names[name], None if layer == name else layer, usual, families)
        except ZonationError as error:
            inner = f"{path}, {names[name].name}"
            raise ZonationError(str(error).replace(str(names[name]), inner)) from None


def _from_table(path: Path, sheets: Sequence[str]) -> Records:
    from zonation.io.tables.coordinates import coordinate_column, coordinates
    from zonation.io.tables.read import read_table

    table = read_table(path, sheets)
    x, y = coordinate_column(table, "longitude"), coordinate_column(table, "latitude")
    if (wkt := table.find("wkt", "geometry", "geom")) is not None:
        shapes: Any = [text.strip() or None for text in table.texts(wkt)]
    elif x is not None and y is not None:
        lon, lat = coordinates(table, x, "longitude"), coordinates(table, y, "latitude")
        shapes = np.where(np.isnan(lon + lat), None, shapely.points(lon, lat))
    else:
        raise input_error(path, "it needs the columns longitude and latitude, or one named WKT")
    rows = zip(*map(table.texts, range(len(table.headings))), strict=True)
    properties = [dict(zip(table.headings, row, strict=True)) for row in rows]
    features = list(zip(properties, shapes, strict=True))
    warnings = [f"{path.name}: {warning}" for warning in table.warnings]
    if table.skipped and not table.units:
        warnings.append(
            f"{path.name}: rows that look like comments or totals are not read. The first is "
            f"{quoted(table.skipped)}."
        )
    return Records(table.sheet or path.stem, WGS84, tuple(table.headings), features, warnings)


def _from_geojson(path: Path) -> Records | None:
    """Reads GeoJSON. Returns None for JSON of another kind."""
    utf8, encoding, is_guess = as_utf8(path, load(path).data)
    try:
        content = json.loads(utf8)
    except json.JSONDecodeError as error:
        cause = f"the JSON is damaged or cut short ({error.msg})"
        raise input_error(path, cause, f"line {error.lineno}") from None
    except (ValueError, RecursionError):
        raise input_error(path, "the JSON is damaged") from None
    if not isinstance(content, dict) or content.get("type") not in ("FeatureCollection", "Feature"):
        return None
    try:
        members = content["features"] if content["type"] == "FeatureCollection" else [content]
        features = [(dict(each.get("properties") or {}), each.get("geometry")) for each in members]
        crs = str(content["crs"]["properties"]["name"]) if content.get("crs") else WGS84
    except (AttributeError, KeyError, TypeError, ValueError):
        raise input_error(path, "its features or its crs are not valid GeoJSON") from None
    fields = tuple(dict.fromkeys(name for properties, _ in features for name in properties))
    warnings = [f"{path.name}: {guess_warning(encoding)}"] if is_guess else []
    return Records(path.stem, crs, fields, features, warnings)
