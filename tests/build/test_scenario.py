"""`zonation scenario`: its shaking, its rupture, its tables and its refusals."""

import csv

import numpy as np
import pytest
import shapely
from typer.testing import CliRunner

import zonation
from scripts.checks import design as checks
from tests.studies import FAULT, ZONE, built, write_layer, write_study
from zonation.cli.app import app
from zonation.sources.scaling import RuptureShape
from zonation.sources.scenario import Earthquake
from zonation.sources.surfaces import MeshSurface, MultiSurface

NAMED = FAULT | {"name": "Garda Thrust Fault"}
NO_MAPS = {"return_periods": [100, 475, 2475], "accelerations": []}  # the defaults
UNRATED = {"name": "Garda", "dip": 20, "rake": 90, "bottom": 25}


def run(study, *options):
    out = study.with_name("scenario")
    return CliRunner().invoke(app, ["scenario", str(study), *options, "--out", str(out)]), out


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenario")
    halves = [
        (shapely.box(x, 45, x + 0.5, 46), {"name": name}) for x, name in ((10, "W"), (10.5, "E"))
    ]
    areas = {"path": write_layer(folder / "areas.geojson", *halves)}
    return write_study(folder, zone=ZONE, fault=NAMED, areas=areas, hazard={"vs30": 400})


@pytest.fixture(scope="module")
def product(study):
    done, out = run(study, "--magnitude", "6.5", "--fault", "garda")
    assert done.exit_code == 0, done.output
    return zonation.Product.open(out)


def test_the_shaking_is_openquakes():
    rows = list(checks.scenarios())
    assert len(rows) == 6
    assert [row for row in rows if not row[3]] == []


def test_the_rupture_lies_on_the_fault_and_has_the_area_of_its_magnitude(product):
    (rupture,) = product.layer("rupture").itertuples()
    assert (rupture.name, rupture.rake) == (NAMED["name"], 90)
    assert rupture.dip == pytest.approx(50, abs=2)
    # Wells & Coppersmith (1994), for reverse faults.
    area_km2 = 10 ** (-3.99 + 0.98 * 6.5)
    assert rupture.length_km * rupture.width_km == pytest.approx(area_km2, rel=0.05)


def test_above_the_rupture_the_shaking_is_the_models_on_the_studys_ground(product):
    above = product.layer("rupture").geometry[0].centroid
    model = zonation.ground_motion("BooreEtAl2014", "PGA", magnitude=6.5, rjb=0, rake=90, vs30=400)
    median, sigma = (np.asarray(model[name]).item() for name in ("median", "sigma"))
    values = zonation.sample(product, above.x, above.y)
    assert values["scenario_pga_median"] == pytest.approx(median, rel=0.02)
    assert values["scenario_pga_p84"] == pytest.approx(median * np.exp(sigma), rel=0.02)
    expected = zonation.intensity("PGA", product.raster("scenario_pga_median"))
    np.testing.assert_allclose(product.raster("scenario_mmi_median"), expected, atol=1e-4)


def test_towns_and_areas_are_listed_by_intensity_with_their_people(product):
    towns, areas = product.layer("towns"), product.layer("areas")
    assert towns["scenario_mmi_median"].is_monotonic_decreasing
    with (product.folder / "intensity.csv").open(encoding="utf-8-sig") as file:
        rows = {x["intensity"]: int(x["town_population"]) for x in csv.DictReader(file)}
    people = towns.groupby("intensity")["population"].sum().to_dict()
    assert len(people) > 1
    assert {degree: count for degree, count in rows.items() if count} == people
    assert areas["town_population"].sum() == towns["population"].sum()


def test_the_products_study_builds_the_same_maps(product, tmp_path):
    again = zonation.build(product.folder / "study.toml", tmp_path / "again", only="rasters")
    for info in product.manifest.rasters:
        np.testing.assert_array_equal(again.raster(info.name), product.raster(info.name))


def test_a_fault_under_the_epicentre_lends_its_plane_though_it_has_no_rate(tmp_path):
    fault = UNRATED | {"geometry": shapely.LineString([(10.05, 45.1), (10.05, 45.9)])}
    scenario = {"magnitude": 6.5, "at": [10.85, 45.5]}
    product = built(tmp_path, fault=fault, hazard=NO_MAPS, scenario=scenario)
    assert not product.manifest.warnings
    assert "a dip of 20° and a rake of 90°" in " ".join(product.manifest.notes)


def test_a_rupture_that_nothing_orients_gets_a_warning(tmp_path):
    product = built(
        tmp_path, zone=ZONE, hazard=NO_MAPS, scenario={"magnitude": 6.5, "at": "Brescia"}
    )
    (warning,) = product.manifest.warnings
    assert "give its strike, dip and rake" in warning


def test_what_a_scenario_does_not_use_is_named(tmp_path):
    zones = {"raster": "psha_pga_475yr", "breaks": [0.2]}
    scenario = {"magnitude": 6.5, "fault": "garda"}
    product = built(tmp_path, fault=NAMED, zonation=zones, scenario=scenario)
    assert product.manifest.warnings == (
        "A scenario does not use [zonation], [hazard] return_periods and [hazard] accelerations.",
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--magnitude 6 --fault Gerda", "Did you mean 'Garda Thrust Fault'?"),
        ("--magnitude 6 --fault xyz", "Choose from: 'Garda Thrust Fault'"),
        ("--magnitude 8.5 --fault garda", "Give a magnitude of 7.4 or less"),
        ("--magnitude 6 --fault garda --depth 40", "Give a depth from 0 to 15 km"),
        ("--magnitude 6 --fault garda --dip 40", "has that fault's strike and dip"),
        ("--magnitude 6 --at 45.5,10.5", "did you mean 10.5,45.5?"),
        ("--magnitude 6 --at Tokyo", "Its largest towns include"),
        ("--magnitude 6", "give a place"),
        ("--magnitude 12 --at Brescia", "--magnitude: it should be less than or equal to 9.7"),
    ],
)
def test_bad_input_gets_one_message_with_the_choices(tmp_path, options, message):
    done, out = run(write_study(tmp_path, fault=NAMED), *options.split())
    assert message in str(done.exception) + done.output
    assert not out.exists()


def test_the_strike_of_a_rupture_is_the_mean_over_its_sections():
    # Three quarters strike north. The rest strikes 60°, and is drawn from its far end.
    ends = [((0, 0), (0, 0.3)), ((0.0866, 0.35), (0, 0.3))]
    planes = [np.array([[*a, 0], [*b, 0], [*b, 10], [*a, 10]], float) for a, b in ends]
    surface = MultiSurface(tuple(map(MeshSurface.of_plane, planes)))
    quake = Earthquake("", 7, RuptureShape(), surface, (0, 0, 5))
    assert quake.strike_and_dip == pytest.approx((60 / 4, 90), abs=0.1)
