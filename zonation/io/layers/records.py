"""The raw features of a file: by GDAL, except for GeoJSON and plain tables.

GDAL passes over a GeoJSON feature that it does not understand without a word, and takes text only
as UTF-8 and tables only with a plain header.
"""

import json
import logging
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from zonation.errors import ZonationError, input_error, listed, quoted, suggestion
from zonation.io.tables.content import (
    as_utf8,
    check_size,
    damage_reported,
    guess_warning,
    load,
    unpacked,
)
from zonation.paths import gdal_options, gdal_reading, plain_name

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
        read = _from_kml if suffix in (".kml", ".kmz") else _from_gdal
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
            name = _choose_layer(
                path, list(names), layer, usual, lambda n: _has_family(names[n], families)
            )
        try:
            return read_records(names[name], None if layer == name else layer, usual, families)
        except ZonationError as error:
            inner = f"{path}, {names[name].name}"
            raise ZonationError(str(error).replace(str(names[name]), inner)) from None


def _from_table(path: Path, sheets: Sequence[str]) -> Records:
    from zonation.io.catalogues.headings import coordinate_column, coordinates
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


# Layers that GDAL reads: through fiona, and KML through pyogrio, whose driver keeps its fields.

_OTHER_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)
# What the KML driver adds to every placemark.
_KML_FIELDS = {"id", "timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude"}
_KML_FIELDS |= {"visibility", "drawOrder", "icon", "snippet"}


def _from_gdal(path: Path, layer: str | None, usual: str, families: tuple[str, ...]) -> Records:
    import fiona

    try:
        with _complaints() as problems, gdal_reading(path) as source:
            names = [
                name
                for name in fiona.listlayers(source, **gdal_options(path))
                if name != "layer_styles"
            ]
            # A shapefile's layer has the name of its file, or of that file's stand-in.
            layer = source.stem if layer == path.stem and layer not in names else layer
            layer = _choose_layer(
                path, names, layer, usual, lambda n: _has_family(source, families, n)
            )
            with fiona.open(
                source, layer=layer, allow_unsupported_drivers=True, **gdal_options(path)
            ) as collection:
                features = [(dict(each.properties), each.geometry) for each in collection]
                if problems or len(features) < _stated_count(collection):
                    raise ValueError(problems[0] if problems else "features are missing")
                # Naming the usual case spares loading a projection library.
                crs = WGS84 if collection.crs == WGS84 else collection.crs_wkt
                name = path.stem if layer == source.stem else layer
                fields = tuple(collection.schema["properties"])
                is_shapefile = collection.driver == "ESRI Shapefile"
                if is_shapefile:
                    fields = tuple(map(_recoded, fields))
                    features = [
                        (dict(zip(fields, map(_recoded, own.values()), strict=True)), shape)
                        for own, shape in features
                    ]
                is_bare = is_shapefile and not fields
                bare = f"{path.name} has no attributes. Is its .dbf file missing?"
                return Records(name, crs, fields, features, [bare] if is_bare else [])
    except _failures() as error:
        detail = str(error.__cause__ or error)
        cause = f"the file is damaged, or is not a vector layer that GDAL can read ({detail})"
        if "locked" in detail:
            cause = (
                "the file is locked by another program, such as QGIS. Save and close it there first"
            )
        elif path.suffix.lower() == ".xml":
            cause = (
                "this is not a vector layer. An OpenQuake source model goes in the [nrml] section"
            )
        elif ".shx" in detail:
            cause = (
                "its .shx file is missing. Keep a shapefile's .shp, .shx, .dbf and .prj together"
            )
        raise input_error(path, cause) from error


def _recoded(value: Any) -> Any:
    """Mends UTF-8 text that was read as Latin-1, as it is from a shapefile without a .cpg file."""
    if isinstance(value, str) and not value.isascii():
        with suppress(UnicodeError):
            return value.encode("latin-1").decode()
    return value


def _from_kml(path: Path, layer: str | None, usual: str, families: tuple[str, ...]) -> Records:
    """The placemarks with a suitable geometry, from every folder or from the folder `layer`."""
    import pyogrio

    features, others = [], []
    with damage_reported(path, "KML file"), _in_utf8(path) as file, gdal_reading(file) as source:
        names = [str(name) for name, _ in pyogrio.list_layers(source)]
        if layer is not None and layer not in names:
            raise input_error(path, f"there is no folder '{layer}'. {suggestion(layer, names)}")
        for number in (i for i, name in enumerate(names) if layer in (None, name)):
            with warnings.catch_warnings(action="ignore"):
                about, _, shapes, columns = pyogrio.raw.read(source, layer=number)
            by_name = dict(zip(about["fields"], (each.tolist() for each in columns), strict=True))
            for i, shape in enumerate(shapely.from_wkb(shapes)):
                properties = {k: v[i] for k, v in by_name.items() if k not in _KML_FIELDS}
                # A line or a polygon often comes with a point that holds its label.
                parts = [p for p in shapely.get_parts(shape) if p.geom_type.endswith(families)]
                if parts:
                    features.append((properties, shapely.GeometryCollection(parts)))
                else:
                    others.append(str(properties.get("Name") or "one without a name"))
    needed = " or ".join(f"{family}s" for family in families)
    if others and not features:
        raise input_error(path, f"{usual} must be {needed}, and none of its placemarks is one")
    left_out = f"{path.name}: placemarks that are not {needed} are left out: {listed(others)}."
    fields = tuple(dict.fromkeys(name for properties, _ in features for name in properties))
    return Records(layer or path.stem, WGS84, fields, features, [left_out] if others else [])


@contextmanager
def _in_utf8(path: Path) -> Iterator[Path]:
    """Yields the file, or a copy in UTF-8, because the KML driver knows no Windows code page."""
    with path.open("rb") as file:
        is_declared = _OTHER_ENCODING.match(file.read(200))
    if not is_declared:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="zonation-") as folder:
        text = path.read_bytes().decode(is_declared[1].decode())
        copy = Path(folder, plain_name(path.name))
        copy.write_text(text.partition("?>")[2].lstrip(), encoding="utf-8")
        yield copy


def _choose_layer(
    path: Path, names: list[str], asked: str | None, usual: str, suits: Callable[[str], bool]
) -> str:
    if asked is not None and asked not in names:
        raise input_error(path, f"there is no layer '{asked}'. {suggestion(asked, names)}")
    if asked is not None or len(names) == 1:
        return asked or names[0]
    if usual in names:
        return usual
    if not names:
        raise input_error(path, "it holds no layer")
    suitable = list(filter(suits, names))
    if len(suitable) != 1:
        example = (suitable or names)[0]
        raise input_error(
            path,
            f"it has the layers {', '.join(names)}. Name the layer of the {usual}, as "
            f'layer = "{example}" in the study, or as --layer "{example}" to `zonation init`',
        )
    return suitable[0]


def _has_family(path: Path, families: tuple[str, ...], layer: str | None = None) -> bool:
    import fiona

    try:
        with fiona.open(path, layer=layer, **gdal_options(path)) as collection:
            return str(collection.schema["geometry"]).endswith(families)
    except _failures():
        return False


def _failures() -> tuple[type[Exception], ...]:
    import fiona

    return fiona.errors.FionaError, fiona._err.CPLE_BaseError, ValueError, RuntimeError


def _stated_count(collection: Any) -> int:
    try:
        return len(collection)
    except TypeError:  # The format does not say.
        return 0


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """Collect the errors that GDAL only logs, as it does for a file that is cut short."""
    found: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            found.append(record.getMessage())

    logger, collector = logging.getLogger("fiona"), Collector(logging.ERROR)
    logger.addHandler(collector)
    try:
        yield found
    finally:
        logger.removeHandler(collector)
