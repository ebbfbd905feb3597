"""The example with an interface, a slab and models by region."""

import json

import numpy as np
import pytest
from pyproj import Geod
from scipy import stats

import zonation
from zonation.study.file import example, find_study

TOFINO = (-125.88, 49.12)
INTERFACES = example("cascadia").with_name("interfaces.geojson")


def nearest_km(name, lon, lat):
    """To a dense net of points, stretched between an interface's contours."""
    features = json.loads(INTERFACES.read_text(encoding="utf-8"))["features"]
    net = np.array(
        [
            [(*point, each["properties"]["depth"]) for point in each["geometry"]["coordinates"]]
            for each in features
            if each["properties"]["name"] == name
        ]
    )
    for _ in ("down dip", "along strike"):
        net = np.concatenate(np.linspace(net[:-1], net[1:], 60)).swapaxes(0, 1)
    x, y, depth = net.reshape(-1, 3).T
    metres = Geod(ellps="sphere").inv(np.full(x.size, lon), np.full(x.size, lat), x, y)[2]
    return np.hypot(metres / 1000, depth).min()


def test_the_interface_at_tofino_is_a_sum_over_its_three_great_earthquakes():
    # The USGS's three magnitudes share a rate of 0.0019 a year, and break the whole interface.
    rrup, level, expected = nearest_km("Cascadia, whole length", *TOFINO), 1.0, 0.0
    for model in ("AbrahamsonEtAl2015SInter", "ParkerEtAl2020SInter"):
        motion = zonation.ground_motion(
            model, "SA(1.0)", magnitude=[8.7, 8.8, 9.1], rrup=rrup, vs30=450
        )
        chance = stats.truncnorm.sf(np.log(level / motion["median"]) / motion["sigma"], -3, 3)
        expected += 0.5 * 0.0019 * chance.mean()
    study = find_study("cascadia").study.model_dump(exclude_unset=True)
    del study["zones"], study["faults"]
    curve = zonation.hazard_curves(study, *TOFINO).query("measure == 'SA(1.0)' and annual_rate > 0")
    found = np.exp(np.interp(np.log(level), np.log(curve.level), np.log(curve.annual_rate)))
    assert found == pytest.approx(expected, rel=0.02)


def test_a_copy_of_the_example_has_all_its_layers_in_one_file(tmp_path):
    study = zonation.init(tmp_path / "mine", example="cascadia")
    assert {path.name for path in study.parent.iterdir()} == {"study.toml", "layers.gpkg"}
    victoria = (-123.37, 48.43)
    copy, original = (zonation.hazard_curves(each, *victoria) for each in (study, "cascadia"))
    np.testing.assert_allclose(copy.annual_rate, original.annual_rate, rtol=1e-6)
    # The building code of 2015 has 0.58 g there, once in 2,475 years.
    pga = copy.query("measure == 'PGA' and annual_rate > 1 / 2475").level.max()
    assert 0.58 / 1.5 < pga < 0.58 * 1.5
