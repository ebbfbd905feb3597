"""The untidy layers of tests/cases/layers. Right values are from a brute-force sum, good to 1%."""

import tomllib
from pathlib import Path

import geopandas
import numpy as np
import pytest

import zonation
from tests.studies import command

CASES = Path(__file__).parents[1] / "cases/layers"


def build(case, out, only="rasters", **changes):
    """With `changes` to the keys of its sections."""
    source = CASES / case
    if changes:
        source = tomllib.loads((source / "study.toml").read_text(encoding="utf-8"))
        for name, keys in changes.items():
            source[name] |= {"path": CASES / case / source[name]["path"]} | keys
    return zonation.build(source, out / "map", only=only, workers=1)


def pga(product):
    return product.raster(product.manifest.rasters[0].name)


def warnings_of(product):
    return [
        each for each in product.manifest.warnings if not each.startswith("Sadigh1997 is for d")
    ]


@pytest.mark.parametrize(
    ("case", "right", "warning"),
    [
        ("mapped-field-loses", 0.1245, r"a (the field A) are given. Only annual_rate counts"),
        ("zero-a-hides-slip-rate", 0.5497, "Only slip_rate counts"),
        ("shapefile-cut-distribution", 0.4068, None),
        ("comma-decimal-with-range", 0.5316, None),
        ("slip-missing-code", 0.5484, "-99 is taken to mean that the rate is not known"),
        ("field-case-differs", 0.5484, None),
        ("trace-part-twice", 0.5484, "drawn twice, and counts once. This applies to Tarn"),
        ("ring-round-pole", 0.0555, "runs round a pole"),
        ("rates-ignore-min-mag", 0.0760, None),
        ("a-per-km2-beside-zone", 0.0121, "too quiet to matter: Orrin"),
        ("slip-other-units", 1.3385, "faster than a plate boundary: Tarn"),
        ("kml-refused", 0.5484, None),
        ("vs30-no-crs", 0.1245, "states no CRS"),
        ("zip-with-folder", 0.5484, None),
        ("measured-trace", 0.5484, None),
        ("slip-with-unit", 0.5484, None),
        ("self-touching-ring", 0.1248, None),
    ],
)
def test_a_case_gives_its_right_value_or_a_warning(tmp_path, case, right, warning):
    product = build(case, tmp_path)
    assert pga(product).item() == pytest.approx(right, rel=0.01)
    said = warnings_of(product)
    assert any(warning in each for each in said) if warning else not said


@pytest.mark.parametrize(
    ("case", "keys", "right"),
    [
        ("slip-other-units", {"units": {"slip_rate": "m/Myr"}}, 0.3076),
        ("zero-for-missing", {"missing": {"bottom": 0}}, 0.5484),
        ("zero-for-missing", {"missing": [0, -99]}, 0.5484),
        ("all-faults-skipped", {"fields": {"slip_rate": "SR_PREF"}}, 0.5484),
    ],
)
def test_the_remedy_gives_the_right_value(tmp_path, case, keys, right):
    product = build(case, tmp_path, faults=keys)
    assert pga(product).item() == pytest.approx(right, rel=0.01)
    assert not warnings_of(product)
    again = zonation.build(product.folder / "study.toml", tmp_path / "again", only="rasters")
    assert pga(again) == pga(product)


def test_a_rate_may_be_per_square_km(tmp_path):
    zones = geopandas.read_file(CASES / "a-per-km2-beside-zone/zones.geojson")
    for i in (0, 1):
        zones.iloc[[i]].to_file(tmp_path / f"{i}.gpkg")
    study = tomllib.loads((CASES / "a-per-km2-beside-zone/study.toml").read_text(encoding="utf-8"))
    study["zones"] = [
        {"path": tmp_path / "0.gpkg"},
        {"path": tmp_path / "1.gpkg", "units": {"a": "per km2"}},
    ]
    product = zonation.build(study, tmp_path / "map", only="rasters")
    assert pga(product).item() == pytest.approx(0.1266, rel=0.01)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("degrees-under-projected-crs", "look like degrees"),
        ("vs30-colour-picture", "8-bit colour picture"),
        ("zero-for-missing", r"write missing = \{ bottom = 0 \}"),
        ("all-faults-skipped", 'no fault has a rate.*are name, .*slip_rate = "SR_PREF"'),
        ("return-period-as-chance", "10% in 50 years is a return period of 475"),
        ("backslash-n-path", r"line 7 .*with / or in 'single quotes'"),
    ],
)
def test_a_case_is_refused_with_its_remedy(tmp_path, case, message):
    with pytest.raises(zonation.ZonationError, match=message):
        build(case, tmp_path)


def test_the_edges_of_a_qgis_grid_are_not_depths(tmp_path):
    ignored = build("qgis-grid-top-bottom", tmp_path, gridded={"fields": {"top": [], "bottom": []}})
    expected = pga(ignored)
    assert pga(build("qgis-grid-top-bottom", tmp_path)) == expected


def test_a_bad_pixel_of_vs30_blanks_its_cell(tmp_path):
    product = build("vs30-coast-pixel", tmp_path)
    pixels = np.loadtxt(CASES / "vs30-coast-pixel/vs30.asc", skiprows=6)
    np.testing.assert_array_equal(np.isnan(pga(product)), pixels < 50)
    assert any("a Vs30 of 12 at (20.375, 40.875)" in each for each in warnings_of(product))


def test_a_grid_far_beyond_a_projected_vs30_is_blank_there(tmp_path):
    product = build("vs30-projected-wide-grid", tmp_path)
    known = np.isfinite(pga(product)).ravel()
    lon, lat = product.grid.centres()
    assert known.any()
    assert np.hypot(lon[known] - 20.5, lat[known] - 40.5).max() < 4


def test_a_huge_integer_is_kept_as_text_in_a_folder_with_a_bang(tmp_path):
    product = build("huge-integer-field", tmp_path / "final!", only=None)
    assert product.layer("zones")["row_hash"].tolist() == ["12345678901234567890"]


def test_the_advice_of_init_on_a_crs_can_be_followed(tmp_path):
    faults = CASES / "init-needs-crs/faults.csv"
    with pytest.raises(zonation.ZonationError, match="--crs EPSG:"):
        zonation.init(tmp_path / "new", faults=faults)
    made = command("init", "new", "--faults", faults, "--crs", "faults=EPSG:32634", cwd=tmp_path)
    assert made.returncode == 0, made.stderr
    product = build(
        "init-needs-crs", tmp_path, faults={"path": tmp_path / "new/layers.gpkg", "crs": None}
    )
    assert pga(product).item() == pytest.approx(0.5484, rel=0.01)
