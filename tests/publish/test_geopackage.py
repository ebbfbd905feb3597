import sqlite3
import subprocess
import sys
from contextlib import closing

import fiona
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from geopandas import GeoDataFrame

from tests.products import GREAT_LAKES, PGA, hill, layered_product
from zonation.errors import ZonationError
from zonation.publish import layers as cells
from zonation.store.geopackage import write_layers
from zonation.store.product import GEOPACKAGE


def points(**columns):
    return GeoDataFrame(columns, geometry=[shapely.Point(181, 2), None], crs=4326)


def query(path, sql):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(sql).fetchall()


def test_layers_are_added_to_a_version_1_3_file(tmp_path):
    path = tmp_path / "é b.gpkg"
    write_layers(path, {"first": points(year=[-464, 1663]), "second": points(a=[1, 2])})
    write_layers(path, {"second": points(month=pd.array([None, 2], "Int32"))})
    assert query(path, "PRAGMA user_version") == [(10300,)]
    assert query(path, "PRAGMA journal_mode") == [("delete",)]
    assert query(path, "SELECT DISTINCT column_name FROM gpkg_geometry_columns") == [("geom",)]
    assert query(path, "SELECT year FROM first") == [(-464,), (1663,)]
    assert query(path, "SELECT month FROM second") == [(None,), (2,)]
    assert list(pyogrio.read_dataframe(path, layer="first").geometry) == list(points().geometry)
    assert list(tmp_path.iterdir()) == [path]


def test_an_empty_layer_keeps_its_types(tmp_path):
    types = {"name": object, "text": "str", "a": float, "count": "int64", "dashed": bool}
    frame = GeoDataFrame({k: pd.Series(dtype=t) for k, t in types.items()}, geometry=[], crs=4326)
    frame.attrs["geometry_type"] = "MultiPolygon"
    write_layers(tmp_path / "a.gpkg", {"zones": frame})
    with fiona.open(tmp_path / "a.gpkg") as layer:
        assert layer.schema["geometry"] == "MultiPolygon"
        assert list(layer.schema["properties"].values()) == ["str", "str", "float", "int", "bool"]


def test_single_parts_are_promoted_to_the_declared_type(tmp_path):
    frame = GeoDataFrame(geometry=[shapely.box(0, 0, 1, 1)], crs=4326)
    frame.attrs["geometry_type"] = "MultiPolygon"
    write_layers(tmp_path / "a.gpkg", {"zones": frame})
    assert list(pyogrio.read_dataframe(tmp_path / "a.gpkg").geom_type) == ["MultiPolygon"]


def test_awkward_attribute_names_lose_nothing(tmp_path):
    names = ["fid", "FID", "Name", "name", "geom", 'it\'s "x"; --', ""]
    frame = points(**{name: [f"v{number}"] * 2 for number, name in enumerate(names)})
    write_layers(tmp_path / "a.gpkg", {"zones": frame})
    read = pyogrio.read_dataframe(tmp_path / "a.gpkg", read_geometry=False)
    assert list(read) == ["fid", "FID_2", "Name", "name_2", "geom_2", names[5], "field"]
    assert list(read.iloc[1]) == [f"v{number}" for number in range(len(names))]


def test_a_held_lock_is_named_and_the_file_kept(tmp_path):
    path = tmp_path / "a.gpkg"
    write_layers(path, {"first": points()})
    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(ZonationError, match="locked by another program"):
            write_layers(path, {"second": points()})
    assert fiona.listlayers(path) == ["first"]


def test_another_kind_of_file_is_not_replaced(tmp_path):
    path = tmp_path / "a.gpkg"
    path.write_text("notes " * 100)
    with pytest.raises(ZonationError, match="not a GeoPackage"):
        write_layers(path, {"first": points()})
    assert path.read_text() == "notes " * 100


def test_a_missing_folder_is_an_error(tmp_path):
    with pytest.raises(ZonationError, match="cannot be written"):
        write_layers(tmp_path / "absent" / "a.gpkg", {"first": points()})


FILL_THE_DISK = """
import resource, sys, pathlib, numpy, shapely, geopandas
from tests.products import GREAT_LAKES, PGA, hill, layered_product
from zonation.errors import ZonationError
from zonation.publish import layers as cells
from zonation.store.geopackage import write_layers
from zonation.store.product import GEOPACKAGE

xy = numpy.random.default_rng(0).random((5000, 2))
layers = {"cells": geopandas.GeoDataFrame({"x": xy[:, 0]}, geometry=shapely.points(xy), crs=4326)}
folder = pathlib.Path(sys.argv[1])
write_layers(folder / "whole.gpkg", layers)
for room in numpy.linspace(0, (folder / "whole.gpkg").stat().st_size - 1, 25, dtype=int):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    try:
        write_layers(folder / f"{room}.gpkg", layers)
    except ZonationError as error:
        print(error)
"""


def test_a_full_disk_is_an_error_at_whatever_stage(tmp_path):
    pytest.importorskip("resource")
    command = [sys.executable, "-c", FILL_THE_DISK, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.stderr == ""
    assert done.stdout.count("disk is not full") == 25


def test_the_cells_layer_is_whole_and_indexed_when_written_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "_CELLS_A_PART", 7 * GREAT_LAKES.columns)
    product = layered_product(tmp_path)
    layer = product.layer("cells")
    np.testing.assert_array_equal(layer[PGA], hill(GREAT_LAKES).ravel())
    assert list(layer.geometry.y[:: GREAT_LAKES.columns]) == [49.875 - n / 4 for n in range(40)]
    last = pyogrio.read_dataframe(tmp_path / GEOPACKAGE, "cells", bbox=(-72.2, 40, -72, 40.2))
    assert last[["longitude", "latitude"]].to_numpy().tolist() == [[-72.125, 40.125]]
