"""Catalogues that are point layers in GDAL's formats: GeoPackage, shapefile, KML and more."""

import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely

from zonation.errors import input_error
from zonation.io.catalogues.headings import heading_score
from zonation.io.catalogues.options import Opened, X, Y, Z, table_of
from zonation.io.catalogues.points import opened_points, with_described
from zonation.io.tables.content import FileContent, damage_reported
from zonation.io.tables.table import Table, check_extent, choose
from zonation.notes import Kind
from zonation.paths import gdal_options, gdal_reading

_FORMAT_NAMES = {"GPKG": "GeoPackage", "ESRI Shapefile": "shapefile", "LIBKML": "KML"}


def read_layer(
    content: FileContent, suffix: str, layer: str | None, encoding: str | None
) -> Opened:
    """Reads points. `suffix` is the one that GDAL expects of the content, whatever its name."""
    path, data = content.path, content.data
    if suffix == ".shp" and 2 * int.from_bytes(data[24:28]) > len(data):
        raise input_error(path, "the shapefile is cut short. Download or save it again.")
    if not content.packed and path.suffix.lower() == suffix:
        return _read(path, path, layer, encoding)
    with tempfile.TemporaryDirectory() as folder:
        for ending, part in (content.companions | {suffix: data}).items():
            Path(folder, f"events{ending}").write_bytes(part)
        opened = _read(path, Path(folder, f"events{suffix}"), layer, encoding)
    return replace(opened, layer=None) if opened.layer == "events" else opened


def _read(path: Path, file: Path, layer: str | None, encoding: str | None) -> Opened:
    is_kml = file.suffix.lower() == ".kml"
    with (
        damage_reported(path, "layer"),
        warnings.catch_warnings(record=True) as complaints,
        gdal_reading(file.resolve()) as opened,
    ):
        warnings.simplefilter("always")
        # GDAL makes a layer of each of a KML file's folders, which feeds sort by age or magnitude.
        folders = _folders_of_points(opened) if is_kml and layer is None else []
        if len(folders) > 1:
            name, parts = None, [_table(path, opened, each, encoding) for each in folders]
            info = parts[0][1]
            rows = (_records(part) for part, _ in parts)
            table = table_of(path, chain.from_iterable(rows), "feature")
            table = table.noting(
                f"The points of {len(folders)} folders were read as one catalogue."
            )
        else:
            is_gml = file.suffix.lower() == ".gml"
            name = None if is_gml else _choose(path, opened, layer, folders)
            table, info = _table(path, opened, name, encoding)
    if name and name != opened.stem:
        table = table.noting(f"The layer '{name}' was read.", Kind.DETAIL)
    said = dict.fromkeys(str(c.message) for c in complaints if c.category is RuntimeWarning)
    for complaint in list(said)[:3]:
        table = table.noting(f"GDAL reports: {complaint}", Kind.WARNING)
    kind = _FORMAT_NAMES.get(info["driver"], info["driver"])
    return opened_points(kind, with_described(table), info["crs"], name)


def _table(
    path: Path, opened: Path, layer: str | int | None, encoding: str | None
) -> tuple[Table, dict[str, Any]]:
    """A layer's attributes and coordinates, and what GDAL knows of it."""
    options = gdal_options(opened)
    info = pyogrio.read_info(opened, layer=layer, encoding=encoding, **options)
    check_extent(path, info["features"], len(info["fields"]))
    meta, _, geometry, fields = pyogrio.raw.read(
        opened, layer=layer, encoding=encoding, datetime_as_string=True, **options
    )
    if not len(fields):
        advice = "A shapefile keeps them in its .dbf file."
        raise input_error(path, f"the layer has no attributes. {advice}")
    count = len(fields[0])
    if count < info["features"]:
        raise ValueError(f"{count:,} of {info['features']:,} features can be read")
    places = coordinates(path, shapely.from_wkb(geometry)) if geometry is not None else {}
    headings, cells = [*meta["fields"].tolist(), *places], [*map(_texts, fields), *places.values()]
    return Table(path, headings, np.arange(1, count + 1), cells, "feature"), info


def _records(table: Table) -> Iterator[dict[str, str]]:
    return (dict(zip(table.headings, row, strict=True)) for row in zip(*table.cells, strict=True))


def _folders_of_points(opened: Path) -> list[int]:
    """The KML folders that hold points. They are numbered, since folders may share a name."""
    count = len(pyogrio.list_layers(opened))
    shapes = (shapely.from_wkb(pyogrio.raw.read(opened, layer=at)[2]) for at in range(count))
    return [at for at, each in enumerate(shapes) if (shapely.get_num_coordinates(each) == 1).any()]


def _choose(path: Path, opened: Path, wanted: str | None, likely: list[int]) -> str:
    layers: list[tuple[str, str | None]] = pyogrio.list_layers(opened).tolist()
    if likely:
        return layers[likely[0]][0]
    kinds = dict(layers)
    names = [name for name, kind in kinds.items() if kind and "Point" in kind] or list(kinds)
    if len(names) > 1 and wanted is None:
        fields = {name: pyogrio.read_info(opened, layer=name)["fields"].tolist() for name in names}
        names = [name for name in names if heading_score([*fields[name], "x", "y"]) > 3] or names
    return choose(path, "layer", list(kinds), names, wanted)


def coordinates(path: Path, shapes: Any) -> dict[str, list[str]]:
    points, owners = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    if (several := np.flatnonzero(np.bincount(owners) > 1)).size:
        cause = f"a catalogue holds points, and this is a {shapes[several[0]].geom_type}."
        raise input_error(path, cause, f"feature {several[0] + 1}")
    xyz = np.full((len(shapes), 3), np.nan)
    xyz[owners] = points
    names = (X, Y) if np.isnan(xyz[:, 2]).all() else (X, Y, Z)
    return dict(zip(names, map(_texts, xyz.T), strict=False))


def _texts(values: Any) -> list[str]:
    if values.dtype.kind != "f":
        return ["" if value is None else str(value) for value in values.tolist()]
    # Whole numbers arrive as floats where some are null.
    texts: list[str] = values.astype(str).tolist()
    return ["" if text == "nan" else text.removesuffix(".0") for text in texts]
