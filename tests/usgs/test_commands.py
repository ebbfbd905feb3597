"""A USGS model in each command, and inside a study."""

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from rasterio.transform import from_origin

import zonation
from tests.usgs.files import CLUSTERS, CONFIG, FAULT, write_model

GRID = {"bounds": [-118.4, 38.8, -115.8, 39.8], "spacing": 0.2}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return write_model(tmp_path_factory.mktemp("usgs") / "invented")


def test_curves_have_all_the_models_measures_and_levels(model):
    curves = zonation.hazard_curves(model, -117, 39.2)
    assert list(curves.measure.unique()) == ["PGA", "SA(0.2)", "SA(1.0)", "SA(3.0)"]
    assert list(curves.level.unique()) == CONFIG["hazard"]["defaultImls"]


def test_a_product_has_the_sections_and_builds_again_from_its_study(model, tmp_path):
    study = {"usgs": {"model": model}, "grid": GRID, "hazard": {"return_periods": [2475]}}
    product = zonation.build(study, tmp_path / "a")
    assert product.manifest.title == "Invented 2018"
    assert "USGS" in product.manifest.verdict.line
    faults = geopandas.read_file(product.folder / "zonation.gpkg", layer="faults")
    sections = faults[faults.system == "Inversion"].set_index("name")
    assert len(sections) == 12
    # Eleven ruptures, of 2 to 12 sections, begin at the first.
    rate = 0.5e-4 * sum(1 / n for n in range(1, 12))
    assert sections.participation_rate["Ridge, Subsection 0"] == pytest.approx(rate)
    assert {"Long Valley", "Trench", "Twins, North"} <= set(faults.name)
    again = zonation.build(product.folder / "study.toml", tmp_path / "b", only="rasters")
    for name in ("psha_pga_2475yr", "psha_sa0.2_2475yr", "psha_sa1.0_2475yr"):
        assert np.array_equal(product.raster(name), again.raster(name))


def test_a_study_brings_its_own_areas_ground_and_code(model, tmp_path):
    area = geopandas.GeoDataFrame(geometry=[shapely.box(-117.2, 39.1, -116.8, 39.4)], crs=4326)
    study = {"usgs": {"model": model}, "areas": {"path": area}, "grid": {"spacing": 0.2}}
    hazard = {"measures": ["SA(1.0)"], "return_periods": [2475], "disaggregate": True}
    rock, soil = (
        zonation.build(
            study | {"hazard": hazard | own, "design": {"code": "asce7-16"}},
            tmp_path / str(i),
            only="rasters",
        )
        for i, own in enumerate(({}, {"vs30": 260}))
    )
    assert rock.grid.bounds == pytest.approx((-117.6, 38.8, -116.4, 39.8))
    assert (soil.raster("psha_sa1.0_2475yr") > 1.4 * rock.raster("psha_sa1.0_2475yr")).all()
    assert np.array_equal(soil.raster("design_s1"), rock.raster("design_s1"))
    magnitude = rock.raster("psha_sa1.0_2475yr_magnitude")
    assert ((magnitude > 6.5) & (magnitude < 7.7)).all()


def test_each_cell_of_a_vs30_raster_has_the_hazard_of_its_own_ground(tmp_path):
    vs30 = np.geomspace(300, 400, 20).astype("f4").reshape(4, 5)
    place = {"crs": 4326, "transform": from_origin(-116.5, 39.6, 0.2, 0.2), "dtype": "float32"}
    with rasterio.open(tmp_path / "vs30.tif", "w", "GTiff", 5, 4, 1, **place) as file:
        file.write(vs30, 1)

    def mapped(ground):
        study = {"usgs": {"model": write_model(tmp_path / "model", CLUSTERS | FAULT)}}
        study["grid"] = {"bounds": [-116.5, 38.8, -115.5, 39.6], "spacing": 0.2}
        study["hazard"] = {"measures": ["SA(1.0)"], "return_periods": [2475], "vs30": ground}
        product = zonation.build(study, tmp_path / "out", only="rasters", force=True)
        return product.raster("psha_sa1.0_2475yr")

    varied = mapped(tmp_path / "vs30.tif")
    for cell in (0, 7, 19):
        alone = mapped(float(vs30.flat[cell]))
        assert varied.flat[cell] == pytest.approx(alone.flat[cell], rel=2e-3)


def test_a_site_report_names_the_fault_under_the_site(model, tmp_path):
    report = zonation.site_report(model, -117.93, 39.6, tmp_path / "report")
    rarest = report["hazard"]["disaggregation"][2]
    assert (rarest["measure"], rarest["return_period"]) == ("PGA", 2475)
    assert rarest["faults"][0]["source"] == "Thrust"


@pytest.mark.parametrize("fault", ["Long Valley", "Ridge"])
def test_a_scenario_shakes_most_beside_its_fault(model, tmp_path, fault):
    study = {"usgs": {"model": model}, "grid": GRID, "scenario": {"magnitude": 7, "fault": fault}}
    product = zonation.build(study, tmp_path / "out", only="rasters")
    lon, _ = product.grid.centres()
    strongest = lon[np.argmax(product.raster("scenario_pga_median"))]
    assert strongest == pytest.approx(-117 if fault == "Long Valley" else -118, abs=0.15)


def test_fractiles_are_said_to_be_too_narrow(tmp_path):
    study = {"usgs": {"model": write_model(tmp_path / "model", FAULT)}, "grid": GRID}
    study["hazard"] = {"measures": ["PGA"], "return_periods": [2475], "fractiles": [0.05, 0.95]}
    product = zonation.build(study, tmp_path / "out", only="rasters")
    low, mean, high = (product.raster(f"psha_pga_2475yr{x}") for x in ("_q0.05", "", "_q0.95"))
    assert ((low < mean) & (mean < high)).all()
    assert any("ground motion alone" in each for each in product.manifest.warnings)


def test_a_model_is_neither_exported_nor_joined_to_the_world(model, tmp_path):
    from zonation.log import Log
    from zonation.pipeline.export import run

    with pytest.raises(zonation.ZonationError, match="cannot be exported"):
        run(model, tmp_path / "job", False, Log())
    with pytest.raises(zonation.ZonationError, match="whole model"):
        zonation.build({"usgs": {"model": model}, "world": {"place": "Nepal"}}, tmp_path / "out")
