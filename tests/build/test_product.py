"""Whole products, through the command line."""

import hashlib
import json
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely

import zonation
from tests.needs import ROOT
from tests.studies import (
    BOX,
    FAULT,
    TRACE,
    ZONE,
    built,
    command,
    write_catalogue,
    write_layer,
    write_study,
)
from zonation import sample
from zonation.store.staging import fingerprints

EXAMPLE = ROOT / "layers/darlington"


@pytest.fixture(scope="module")
def darlington(tmp_path_factory):
    folder = tmp_path_factory.mktemp("anywhere")
    done = command("build", "darlington", cwd=folder)
    assert (done.returncode, done.stdout) == (0, "maps/darlington/index.html\n"), done.stderr
    return zonation.Product.open(folder / "maps/darlington")


def test_it_has_every_file_and_layer(darlington):
    files = darlington.manifest.files.keys()
    assert {"index.html", "zonation.gpkg", "zonation.qgz", "study.toml", "stac.json"} <= files
    for name in ("extremes_pga_100yr", "amplitudes_return_period_0.1g", "psha_sa0.2_475yr"):
        assert {f"rasters/{name}.tif", f"rasters/{name}.qml"} <= files
        assert {f"figures/{name}.png", f"figures/{name}.pdf"} <= files
    assert not list(darlington.folder.glob("*-wal"))
    sizes = {name: len(darlington.layer(name)) for name in darlington.manifest.layers}
    assert {"events": 800, "zones": 3, "faults": 1, "cells": 11_500}.items() <= sizes.items()
    assert min(sizes[name] for name in ("gridded_catalogue", "contours", "zonation")) > 0
    digest = hashlib.sha256((EXAMPLE / "catalogue.csv").read_bytes()).hexdigest()
    assert darlington.manifest.inputs["catalogue.csv"] == digest


def test_each_file_credits_its_data(darlington):
    def credit(file, layer):
        about = pyogrio.read_info(darlington.folder / file, layer=layer)["layer_metadata"]
        return (about or {}).get("DESCRIPTION", "")

    assert "GeoNames. Licence: CC BY 4.0" in credit("zonation.gpkg", "towns")
    assert "GeoNames" in credit("basemap.gpkg", "towns")
    assert "Wessel & Smith. Licence: LGPL" in credit("basemap.gpkg", "water")
    assert "Natural Earth" in credit("basemap.gpkg", "outlines")
    assert not credit("zonation.gpkg", "zones")
    item = json.loads((darlington.folder / "stac.json").read_text(encoding="utf-8"))
    providers = {each["name"] for each in item["properties"]["providers"]}
    assert providers == {"Wessel & Smith", "Natural Earth", "GeoNames"}


def test_rasters_are_cogs_with_their_units(darlington):
    with rasterio.open(darlington.folder / "rasters/extremes_pga_100yr.tif") as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (raster.dtypes, raster.crs.to_epsg()) == (("float32",), 4326)
        assert np.isnan(raster.nodata)
        assert raster.bounds == pytest.approx((-84, 40, -72.5, 50))
        assert raster.tags()["units"] == "g"
        assert "1899–1963" in raster.tags()["description"]


def test_the_kept_curves_agree_with_the_maps(darlington):
    with rasterio.open(darlington.folder / "curves/psha_pga.tif") as raster:
        rate = raster.read(raster.descriptions.index("0.1 g") + 1)
    np.testing.assert_allclose(
        1 / rate[rate > 0], darlington.raster("psha_return_period_0.1g")[rate > 0], rtol=1e-6
    )
    assert (rate > 0).mean() > 0.5


def test_the_gridded_catalogue_adds_up(darlington):
    cells, events = darlington.layer("gridded_catalogue"), darlington.layer("events")
    magnitude = events.magnitude[events.excluded == ""]
    assert cells["count"].sum() == len(magnitude) == 791
    assert cells.max_magnitude.max() == magnitude.max()
    assert cells.energy_j.sum() == pytest.approx((10 ** (4.8 + 1.5 * magnitude)).sum())


def test_a_bare_catalogue_says_what_it_picked_and_its_study_builds_the_same(tmp_path):
    shutil.copy(EXAMPLE / "catalogue.csv", tmp_path / "séismes 1.csv")
    done = command("build", "séismes 1.csv", "--only", "rasters", "--verbose", cwd=tmp_path)
    for key in ("bounds", "spacing", "years", "completeness", "[hazard] regions"):
        assert f"{key} is not set" in done.stderr
    assert "the epicentres are smoothed over" in done.stderr
    first = zonation.Product.open(tmp_path / "maps/séismes 1")
    assert {"extremes_pga_100yr", "psha_pga_475yr"} <= {
        info.name for info in first.manifest.rasters
    }
    shutil.copy(first.folder / "study.toml", tmp_path / "again.toml")
    again = zonation.build(tmp_path / "again.toml", tmp_path / "again", only="rasters")
    assert again.manifest.files == first.manifest.files
    assert not any("is not set" in note for note in again.manifest.notes)


def test_a_study_moved_to_180_gives_the_same_product(tmp_path):
    random = np.random.default_rng(0)
    lon, lat = random.uniform(10, 11, 300).round(2), random.uniform(45, 46, 300).round(2)
    events = {
        "year": random.integers(1900, 2000, 300),
        "magnitude": (3.9 + random.exponential(0.4, 300)).round(1),
    }
    products = []
    for name, shift, east in (("home", 0, 11), ("far", 169.5, -179.5)):

        def moved(shape, shift=shift):
            return shapely.transform(
                shape, lambda xy: (xy + np.array([shift, 0]) + 180) % 360 - 180
            )

        (tmp_path / name).mkdir()
        x = ((lon + shift + 180) % 360 - 180).round(2)
        study = write_study(
            tmp_path / name,
            zone={"geometry": moved(BOX), "max_mag": 7},
            fault=FAULT | {"geometry": moved(TRACE)},
            grid={"bounds": [10 + shift, 45, east, 46], "spacing": 0.1},
            catalogue={
                "path": write_catalogue(
                    tmp_path / name / "c.csv", longitude=x, latitude=lat, **events
                )
            },
            recurrence={"completeness": [[4, 1900]], "decluster": "none"},
            smoothing={"outside": True, "bandwidth": 15, "spacing": 0.05},
            # Without these, the models would follow the tectonics of each place.
            history={"model": "MilneDavenport1969West"},
            hazard={"models": "BooreEtAl2014", "return_periods": [475]},
        )
        products.append(zonation.build(study, tmp_path / name / "out"))
    home, far = products
    for info in home.manifest.rasters:
        np.testing.assert_allclose(
            far.raster(info.name), home.raster(info.name), rtol=1e-3, err_msg=info.name
        )
    for name in set(home.manifest.layers) - {"towns"}:
        assert len(far.layer(name)) == len(home.layer(name)), name
        np.testing.assert_allclose(
            far.layer(name).total_bounds - (169.5, 0, 169.5, 0),
            home.layer(name).total_bounds,
            atol=1e-3,
        )
    here, there = sample(home, [10.75], [45.35]), sample(far, [-179.75], [45.35])
    assert there["psha_pga_475yr"] == pytest.approx(here["psha_pga_475yr"], rel=1e-3)


def test_ancient_and_partial_dates_and_awkward_text_survive(tmp_path):
    (tmp_path / "c.csv").write_text(
        "year,month,day,latitude,longitude,magnitude\n"
        "-464,,,45.5,10.5,7.2\n856,12,,45.4,10.2,6.5\n1663,2,5,45.1,10.9,7\n1900,0,0,45.6,10.6,6"
    )
    text = "<script>'\"&; DROP TABLE zones; $x$"
    zone = {"name": text, "fid": "a", "geom": 1, "Notes": [1, 2], "a": 3, "B": 1, "max_mag": 7}
    study = write_study(
        tmp_path,
        zone=zone,
        title=text,
        catalogue={"path": "c.csv"},
        history={"years": [-464, 1900]},
        hazard={},
    )
    product = zonation.build(study, tmp_path / "out")
    assert product.layer("events").time_utc.tolist() == ["-0464", "0856-12", "1663-02-05", "1900"]
    assert product.raster("extremes_count").max() == 4
    assert product.layer("zones").name.tolist() == [text]
    assert product.layer("zones").b.tolist() == [1]
    assert text not in (product.folder / "index.html").read_text()


def test_init_from_an_example_builds_its_maps_and_leaves_its_inputs_alone(tmp_path, darlington):
    assert command("init", tmp_path / "mine", "--example", "darlington").returncode == 0
    before = fingerprints(tmp_path / "mine")
    assert before.keys() == {"study.toml", "layers.gpkg", "districts.geojson"}
    product = zonation.build(tmp_path / "mine", tmp_path / "out", only="rasters")
    for info in darlington.manifest.rasters:
        np.testing.assert_allclose(
            product.raster(info.name), darlington.raster(info.name), rtol=1e-5
        )
    assert fingerprints(tmp_path / "mine") == before
    refused = command("init", tmp_path / "mine")
    assert (refused.returncode, fingerprints(tmp_path / "mine")) == (2, before)


@pytest.mark.parametrize("given", [[], ["catalogue"], ["zones"], ["catalogue", "zones", "faults"]])
def test_init_from_ones_own_files(tmp_path, given):
    write_layer(tmp_path / "z.geojson", (shapely.box(-77, 44, -73, 47), ZONE))
    files = {
        "catalogue": EXAMPLE / "catalogue.csv",
        "zones": tmp_path / "z.geojson",
        "faults": EXAMPLE / "faults.geojson",
    }
    study = zonation.init(tmp_path / "mine", **{name: files[name] for name in given})
    assert tomllib.loads(study.read_text())["title"] == "mine"
    zones = pyogrio.read_info(study.with_name("layers.gpkg"), "zones")
    assert (zones["geometry_type"], zones["features"]) == ("MultiPolygon", "zones" in given)
    assert {"name", "a", "b", "min_mag", "max_mag", "depth"} <= set(zones["fields"])
    if given:
        product = zonation.build(study, tmp_path / "out", only="rasters")
        assert np.nanmax(product.raster("psha_pga_475yr")) > 0.01
    else:
        with pytest.raises(zonation.ZonationError, match="the layers are empty"):
            zonation.build(study, tmp_path / "out")


@pytest.mark.parametrize(
    "arguments",
    [
        ["build", "absent.csv"],
        ["build", "~$absent.xlsx"],
        ["build", "darlington", "--only", "all"],
        ["build", "."],
        ["init", "x", "--example", "nowhere"],
    ],
)
def test_bad_input_is_one_message_and_status_2(tmp_path, arguments):
    done = command(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert not list(tmp_path.iterdir())


def test_help_loads_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "zonation", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "build" in done.stdout
    assert "numpy" not in done.stderr


def test_two_history_tables_of_one_name_are_both_kept(tmp_path):
    regions = {"stable crust": "east/gmm.csv", "active crust": "west/gmm.csv"}
    for pga, name in enumerate(regions.values(), 1):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(f"distance,3,8\n1,0.{pga},1\n1000,0.001,0.01\n")
    catalogue = {"path": str(ROOT / "layers/darlington/catalogue.csv")}
    product = built(tmp_path, catalogue=catalogue, history={"regions": regions})
    for regime, name in regions.items():
        kept = product.folder / product.manifest.history.regions[regime]
        assert kept.read_text() == (tmp_path / name).read_text()
