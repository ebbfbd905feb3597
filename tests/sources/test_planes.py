"""Nodal planes, as a GIS user gives them."""

import geopandas
import pytest

import zonation
from scripts.checks.sites import source
from tests.studies import BOX, ZONE, built, rates, write_study
from zonation import ZonationError
from zonation.sources.model import attitude_words, planes_text

THRUSTS = ZONE | {"dip": 30, "rake": "thrust", "max_mag": 7.5, "min_mag": 7, "a": 5}


@pytest.mark.parametrize(
    ("attributes", "planes"),
    [
        ({}, "any/90/0:1"),
        ({"dip": 35, "rake": "reverse"}, "any/35/90:1"),
        ({"strike": -30, "dip": 35}, "330/35/0:1"),
        ({"dip_dir": "E", "dip": 35}, "0/35/0:1"),
        ({"strike": 10, "dip_dir": "W", "dip": 35}, "190/35/0:1"),
        (
            {"strike": "0:0.25; 90:0.75", "rake": "normal:0.6; 180:0.4"},
            "90/90/-90:0.45; 90/90/180:0.3; 0/90/-90:0.15; 0/90/180:0.1",
        ),
        ({"planes": "30/25/90:0,4; Any / 65 / normal : 0,6"}, "any/65/-90:0.6; 30/25/90:0.4"),
        ({"planes": "30/25/270"}, "30/25/-90:1"),
    ],
)
def test_the_attributes_give_these_planes(attributes, planes):
    assert planes_text(source(BOX, **ZONE, **attributes).nodal_planes) == planes
    assert planes_text(source(BOX, **ZONE, planes=planes).nodal_planes) == planes


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"strike": 999}, "strike: 999 is outside .* missing"),
        ({"dip": "30:0.5; 120:0.5"}, "dip: 120 is outside 1 to 90"),
        ({"strike": 10, "dip_dir": "N"}, "runs along the strike of 10°.* give 100 or 280"),
        ({"planes": "30/25"}, "planes: '30/25' is not a plane; write strike/dip/rake"),
        ({"planes": "30/25/90; 210/65/90"}, "the weights add up to 2"),
        ({"planes": "30/95/90"}, "its dip: 95 is outside"),
    ],
)
def test_bad_planes_are_refused(attributes, message):
    with pytest.raises(ZonationError, match=message):
        source(BOX, **ZONE, **attributes)


def test_thrusts_that_dip_east_mirror_those_that_dip_west(tmp_path):
    grid = {"bounds": [9.9, 45.4, 11.1, 45.6], "spacing": 0.2}
    hazard = {"models": {"ChiouYoungs2014": 1.0}, "accelerations": [1]}
    (east,), (west,) = (
        built(tmp_path / side, zone=THRUSTS | {"dip_dir": side}, grid=grid, hazard=hazard).raster(
            "psha_return_period_1g"
        )
        for side in "EW"
    )
    assert east == pytest.approx(west[::-1], rel=1e-3)
    assert east != pytest.approx(west, rel=0.1)


def test_the_geopackage_keeps_the_planes(tmp_path):
    strike = "20:0.5; 200:0.5"
    grid = {"bounds": [10, 45, 11, 46], "spacing": 0.5}
    study = write_study(tmp_path, zone=THRUSTS | {"strike": strike}, grid=grid)
    product = zonation.build(study, tmp_path / "out")
    (zone,) = geopandas.read_file(product.folder / "zonation.gpkg", layer="zones").itertuples()
    assert (zone.strike, zone.dip) == (strike, 30)


def test_alternatives_in_a_layer_are_planes_and_not_their_mean(tmp_path):
    mixed, thrust, normal = (
        rates(tmp_path / str(n), zone=ZONE | {"rake": rake})
        for n, rake in enumerate(["90:0.25; -90:0.75", 90, -90])
    )
    assert mixed == pytest.approx(0.25 * thrust + 0.75 * normal, rel=1e-4)


@pytest.mark.parametrize(
    ("planes", "words"),
    [
        ("any/90/0", ""),
        ("200/90/0", "strike 20°"),
        ("any/35/90", "dip 35°"),
        ("0/35/90:0.5; 180/35/90:0.5", "dip 35° E and W"),
        ("320/55/-90", "dip 55° NE"),
        ("30/25/90:0.5; 210/65/90:0.5", ""),
    ],
)
def test_a_map_says_how_a_zone_dips(planes, words):
    assert attitude_words(source(BOX, **ZONE, planes=planes).nodal_planes) == words
