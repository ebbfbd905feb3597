"""Catalogues whose events are points with attributes: GeoJSON, and what all layers share."""

import html
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from zonation.errors import input_error, listed
from zonation.io.catalogues.headings import meanings
from zonation.io.catalogues.options import Chosen, Opened, X, Y, Z, sample_of, table_of
from zonation.io.tables.table import Table
from zonation.notes import Kind
from zonation.numerals import number

_LONGITUDE_LATITUDE = re.compile(r".*(CRS84|EPSG:+4326|EPSG:+4979)")


def opened_points(kind: str, table: Table, crs: str | None, layer: str | None = None) -> Opened:
    """Opens a table that has its points' coordinates, in `crs`, under the headings X, Y and Z."""
    x, y, z = (table.find(name) for name in (X, Y, Z))
    if x is None or y is None or not sample_of(table, x):
        return Opened(kind, table, layer=layer)
    named = {
        meaning.quantity
        for at, meaning in enumerate(meanings(table.headings))
        if meaning.quantity in ("latitude", "longitude", "depth") and sample_of(table, at)
    }
    if crs and not _LONGITUDE_LATITUDE.fullmatch(crs):
        table = _in_degrees(table, x, y, crs)
    elif not crs and np.median([abs(number(cell)) for cell in sample_of(table, y)]) > 360:
        if {"latitude", "longitude"} <= named:
            note = (
                "The points are in an unstated projection, so the epicentres are taken from the "
                "attributes."
            )
            return Opened(kind, table.noting(note), layer=layer)
        cause = "the points are not in degrees, and the layer names no coordinate system. "
        raise input_error(
            table.path,
            cause
            + "Assign one to the layer. A shapefile keeps its coordinate system in a .prj file.",
        )
    fixed: Chosen = {"longitude": [x], "latitude": [y]}
    if z is not None and "depth" not in named and any(map(number, sample_of(table, z))):
        fixed["depth"] = [z]
    return Opened(kind, table, fixed, layer)


def _in_degrees(table: Table, x: int, y: int, crs: str) -> Table:
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        system = CRS(crs)
        transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
        degrees = transformer.transform(table.numbers(x), table.numbers(y))
    except ProjError:
        cause = f"its coordinate system cannot be converted to longitude and latitude: {crs[:80]}"
        raise input_error(table.path, cause) from None
    cells = list(table.cells)
    for at, values in zip((x, y), degrees, strict=True):
        texts = map(repr, np.round(values, 9).tolist())
        cells[at] = [text if cell else "" for text, cell in zip(texts, cells[at], strict=True)]
    note = f"The points were converted from {system.name} to longitude and latitude on WGS 84."
    return replace(table, cells=cells).noting(note)


# GeoJSON points, and the plain lists of records that some agencies' services return.

_DEEPEST_NESTING = 3


def is_json(utf8: bytes) -> bool:
    return bool(re.match(rb"\s*(\{\s*[\"}]|\[\s*[{\]]|[{\[]\s*$)", utf8[:1000]))


def read_json(path: Path, utf8: bytes) -> Opened:
    documents = _documents(path, utf8.decode())
    document = documents[0] if len(documents) == 1 else documents
    items = _items(document)
    if items is None:
        raise input_error(path, "the JSON holds neither features nor one list of records.")
    is_geojson = any(isinstance(item, dict) and "geometry" in item for item in items[:100])
    word = "feature" if is_geojson else "record"
    table = table_of(path, (_record(path, item, n) for n, item in enumerate(items, 1)), word)
    if isinstance(document, dict) and document.get("exceededTransferLimit"):
        table = table.noting(
            "The web service sent only some of the events that were asked for.", Kind.WARNING
        )
    return opened_points("GeoJSON" if is_geojson else "JSON", table, _crs(document))


def _documents(path: Path, text: str) -> list[Any]:
    """Parses one JSON document, or one on each line. Numbers are kept as text."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
    documents, at, space = [], 0, re.compile(r"\S")
    try:
        while start := space.search(text, at):
            document, at = decoder.raw_decode(text, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        cause = f"the JSON is damaged or cut short ({error.msg}, column {error.colno})."
        raise input_error(path, cause, f"line {error.lineno}") from None
    except RecursionError:
        raise input_error(path, "the JSON is nested too deeply.") from None
    return documents


def _items(document: Any, depth: int = 0) -> list[Any] | None:
    if isinstance(document, list):
        # Several collections in one file are read as one.
        if document and all(isinstance(d, dict) and "features" in d for d in document):
            return [item for each in document for item in _items(each) or []]
        return document
    if not isinstance(document, dict) or depth > _DEEPEST_NESTING:
        return None
    if isinstance(features := document.get("features"), list):
        return features
    if document.get("type") == "Feature":
        return [document]
    inner = (_items(value, depth + 1) for value in document.values())
    lists = [items for items in inner if items and isinstance(items[0], dict)]
    return lists[0] if len(lists) == 1 else None


def _record(path: Path, item: Any, number: int) -> dict[str, str]:
    if not isinstance(item, dict):
        raise input_error(path, "this is not a JSON object.", f"record {number}")
    if "geometry" not in item and "properties" not in item:
        return dict(_flattened(item))
    properties = item.get("properties", item.get("attributes"))
    record = dict(_flattened(properties)) if isinstance(properties, dict) else {}
    if isinstance(item.get("id"), str):
        record.setdefault("id", _text(item["id"]))
    geometry = item.get("geometry")
    if not isinstance(geometry, dict):
        return record
    point = geometry.get("coordinates", [geometry.get("x"), geometry.get("y")])
    if geometry.get("type") == "MultiPoint" and isinstance(point, list) and len(point) == 1:
        point = point[0]
    if not isinstance(point, list) or any(isinstance(part, list) for part in point):
        cause = f"a catalogue holds points, and this is a {geometry.get('type')}."
        raise input_error(path, cause, f"feature {number}")
    return record | dict(zip((X, Y, Z), map(_text, point), strict=False))


def _flattened(record: dict[str, Any], depth: int = 0) -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST_NESTING:
            for inner, text in _flattened(value, depth + 1):
                yield f"{_text(key)} {inner}", text
        else:
            yield _text(key).strip(), _text(value)


def _text(value: Any) -> str:
    if isinstance(value, str):
        # JSON can spell half a letter, which no file can hold.
        return value if value.isascii() else value.encode(errors="replace").decode()
    return "" if value is None else json.dumps(value)


def _crs(document: Any) -> str | None:
    """The coordinate system that older GeoJSON and ArcGIS services name."""
    match document:
        case {"crs": {"properties": {"name": str(name)}}}:
            return name
        case {"crs": {"properties": {"code": str(code)}}}:
            return f"EPSG:{code}"
        case {"spatialReference": {"latestWkid": str(code)} | {"wkid": str(code)}}:
            return f"EPSG:{code}"
    return None


# Reads quantities that a layer gives only in text, as KML does in names and descriptions.

_SOUGHT = ("date", "time", "depth", "magnitude", "scale", "magnitude_type", "event_type")
_BREAK = re.compile(r"<[^<>]*>|\n")
_LABEL = re.compile(r"([^\d:=]{1,40}?)\s*[:=]\s*(.+)")
_MAGNITUDE = re.compile(r"\bM[a-zA-Z_]{0,4} ?[=:]? ?-?\d[.,]\d+")


def with_described(table: Table) -> Table:
    """Adds a column for each quantity that the descriptions give and no attribute does."""
    named = {m.quantity for at, m in enumerate(meanings(table.headings)) if sample_of(table, at)}
    columns = [at for name in ("description", "name") if (at := table.find(name)) is not None]
    if not columns or (named & {"magnitude", "scale"} and named & {"date", "time", "year"}):
        return table
    texts = zip(*(table.cells[at] for at in columns), strict=True)
    described = table_of(table.path, (_labelled("\n".join(each)) for each in texts), "feature")
    new = [at for at, m in enumerate(meanings(described.headings)) if m.quantity not in named]
    if not new:
        return table
    headings = [described.headings[at] for at in new]
    cells = table.cells + [described.cells[at] for at in new]
    note = (
        f"These values were read from the features' names and descriptions: {listed(headings, 9)}."
    )
    return replace(table, headings=table.headings + headings, cells=cells).noting(note)


def _labelled(text: str) -> dict[str, str]:
    """The values by their labels. A value follows a colon, or is in the next cell of a table."""
    pieces = [piece for each in _BREAK.split(text) if (piece := html.unescape(each).strip())]
    found: dict[str, str] = {}
    for piece, following in pairwise([*pieces, ""]):
        pair = _LABEL.fullmatch(piece)
        label, value = pair.groups() if pair else (piece.rstrip(" :"), following.lstrip(" :"))
        if len(label) <= 40 and meanings([label])[0].quantity in _SOUGHT:
            found.setdefault(label, value)
    has_size = any(m.quantity in ("magnitude", "scale") for m in meanings(list(found)))
    if not has_size and (size := _MAGNITUDE.search("\n".join(pieces[::-1]))):
        found["magnitude"] = size[0]
    return found
