"""The USGS's versions of the models. The expected values and conventions are nshmp-haz's."""

import math
import pickle

import numpy as np
import pytest

from scripts.checks import motion, usgs_gmms
from tests.needs import shared
from zonation import ZonationError, ground_motion
from zonation.gmm.context import Context, Distance
from zonation.gmm.imt import IMT, PGA, PGV
from zonation.gmm.nga_east import MEASURES
from zonation.gmm.registry import AS_IN_OPENQUAKE, BUILT_IN
from zonation.gmm.usgs import USGS_IDS, usgs_branches, usgs_weight

CRUSTAL = ["ASK_14_BASIN", "BSSA_14_BASIN", "CB_14_BASIN", "CY_14_BASIN"]
NGA_EAST = ["NGA_EAST_USGS", "NGA_EAST_USGS_SEEDS"]


def ln_median(name, period_s, vs30=360.0, rake=None, **given):
    scenario = Context(np.array(7.0), np.array(60.0), vs30, rake, **given)
    return float(BUILT_IN[name].ln_median(IMT("SA", period_s), scenario))


def test_every_check_value_is_met_within_a_thousandth():
    shared(usgs_gmms.CHECKS)
    errors = usgs_gmms.errors()
    assert set(errors) == set(USGS_IDS)
    assert sum(each.values for each in errors.values()) == 9252
    assert {name for name, each in errors.items() if not np.max(each[1:]) < 1e-3} == set()


def test_bssa_meets_the_check_values_of_its_plain_form_outside_basins():
    shared("real/gmm/usgs_checks")
    cases = motion.usgs_cases("BSSA_14", "rjb", lambda record: record["z1p0"] == "NaN")
    assert motion.compare("BSSA_14_BASIN", "nshmp-haz", 0.1, cases)[3]


# Rows of nshmp-haz's NGA_inputs.csv, and the medians of ASK_14, CB_14 and CY_14 in
# nga-west2-results.csv. With no basin depths, those are the basin forms too.
@pytest.mark.parametrize(
    ("measure", "inputs", "medians"),
    [
        ("PGA", (6, 0, 2, 0, 45, 10, 2, 5.5, 90), (0.4107022, 0.4119357, 0.3910482)),
        ("PGA", (6, 0, 2, 5, 20, 8, 2, 5, 90), (0.6075589, 0.5722970, 0.4537363)),
        ("PGA", (7, 5, 5.1, -5, 45, 15, 1, 6.2, 90), (0.3753061, 0.4114860, 0.4275121)),
        ("PGA", (7, 19.5, 22.6, 30, 45, 15, 1, 6.2, 90), (0.1399456, 0.1586030, 0.1710402)),
        ("PGA", (7.5, 0, 0, 0, 45, 20, 0, 7, 90), (0.6066446, 0.6278579, 0.7641848)),
        ("PGA", (7, 10, 18.9, -10, 90, 12, 16, 22, 0), (0.3637121, 0.2621360, 0.2779367)),
        ("PGA", (6.5, 2, 2.8, -2, 90, 10, 2, 7, None), (0.4245990, 0.4720949, 0.4264965)),
        ("SA(0.02)", (8, 286, 286.3, 300, 45, 20, 0, 7, 90), (0.01020292, 0.00923556, 0.01478567)),
        ("SA(0.2)", (7.5, 1, 10.7, 15, 45, 20, 0, 7, -90), (1.1608535, 1.0942788, 0.9942261)),
        ("SA(0.2)", (8, 16, 21.3, 30, 45, 20, 0, 7, 90), (0.6169287, 0.4486285, 0.7521352)),
        ("SA(1.0)", (7, 4.5, 11.3, 15, 45, 15, 1, 6.2, 90), (0.2156136, 0.2298457, 0.2453596)),
    ],
)
def test_hanging_walls_and_mechanisms_without_basin_depths(measure, inputs, medians):
    keywords = ["magnitude", "rjb", "rrup", "rx", "dip", "width", "ztor", "hypo_depth", "rake"]
    given = dict(zip(keywords, inputs, strict=True))
    names = ["ASK_14_BASIN", "CB_14_BASIN", "CY_14_BASIN"]
    found = [ground_motion(name, measure, **given)["median"].item() for name in names]
    assert found == pytest.approx(medians, rel=1e-5)


@pytest.mark.parametrize("name", CRUSTAL)
def test_mechanisms_part_at_45_degrees(name):
    alike = [(0, 44, 136, -44, -136, 180), (90, 45, 135), (-90, -45, -135, 270)]
    fault = {"dip": 60.0, "top_km": 2.0, "depth_km": 8.0}
    groups = [{ln_median(name, 0.2, rake=rake, **fault) for rake in rakes} for rakes in alike]
    assert [len(group) for group in groups] == [1, 1, 1]
    assert groups[0] != groups[2]


@pytest.mark.parametrize("name", [name for name in USGS_IDS if name.endswith("_BASIN")])
def test_only_a_deep_basin_counts_and_only_above_half_a_second(name):
    for z1_m, z2p5_km in (-999, -999), (0, 0), (300, 1):
        assert ln_median(name, 3.0, z1_m=z1_m, z2p5_km=z2p5_km) == ln_median(name, 3.0)
    assert ln_median(name, 0.5, z1_m=900, z2p5_km=6) == ln_median(name, 0.5)
    assert ln_median(name, 3.0, z1_m=900, z2p5_km=6) > ln_median(name, 3.0) + 0.1
    mixed = {"z1_m": np.array([np.nan, -999, 900]), "z2p5_km": np.array([np.nan, -999, 6])}
    together = BUILT_IN[name].ln_median(
        IMT("SA", 3.0), Context(np.array(7.0), np.array(60.0), 360.0, **mixed)
    )
    apart = [ln_median(name, 3.0)] * 2 + [ln_median(name, 3.0, z1_m=900, z2p5_km=6)]
    assert together == pytest.approx(apart, abs=1e-12)


@pytest.mark.parametrize(("period_s", "z1_m", "share"), [(0.75, 900, 0.585), (2.0, 350, 0.25)])
def test_a_basin_term_comes_in_by_period_and_depth(period_s, z1_m, share):
    usgs, published = (
        ln_median(name, period_s, z1_m=z1_m) - ln_median(name, period_s)
        for name in ("CY_14_BASIN", "ChiouYoungs2014")
    )
    assert usgs == pytest.approx(share * published, rel=1e-3)


@pytest.mark.parametrize("name", ["ZHAO_06_INTERFACE", "ZHAO_06_SLAB"])
def test_zhao_at_the_edges_of_its_classes_and_between_its_periods(name):
    assert ln_median(name, 1.0, vs30=300) == ln_median(name, 1.0, vs30=599)
    assert ln_median(name, 1.0, vs30=600) == ln_median(name, 1.0, vs30=2000)
    ends = ln_median(name, 0.5) + ln_median(name, 1.0)
    assert ln_median(name, 0.75) == pytest.approx(ends / 2)


@pytest.mark.parametrize("identifier", USGS_IDS)
def test_every_branch_gives_every_measure_and_the_weights_add_up(identifier):
    branches, imts = usgs_branches(identifier), [*MEASURES, IMT("SA", 0.6), IMT("SA", 6.0)]
    assert len(MEASURES) == 22
    assert len(branches) == {"NGA_EAST_USGS": 34, "NGA_EAST_USGS_SEEDS": 28}.get(identifier, 1)
    assert usgs_branches(identifier) is branches
    assert identifier not in AS_IN_OPENQUAKE
    scenario = Context(np.array([[4.7], [7.0], [9.34]]), np.array([0.0, 30, 1000]), 260)
    for gmm, _ in branches:
        values = np.array(gmm.evaluate(imts, scenario))
        assert np.isfinite(values).all()
        pickled = pickle.dumps(gmm)
        assert len(pickled) < 1000
        np.testing.assert_array_equal(pickle.loads(pickled).evaluate(imts, scenario), values)
    for imt in [*imts, PGV]:
        assert sum(usgs_weight(weights, imt) for _, weights in branches) == pytest.approx(1)


def test_a_weight_between_two_periods_is_linear_in_log_period():
    weights = {None: 0.9, PGA: 0.5, IMT("SA", 1.0): 0.2, IMT("SA", 4.0): 0.4}
    imts = PGA, IMT("SA", 2.0), IMT("SA", 5.0), PGV
    assert [usgs_weight(weights, imt) for imt in imts] == pytest.approx([0.5, 0.3, 0.9, 0.9])


def test_nga_east_has_the_check_value_of_its_first_scenario():
    scenario, means = Context(np.array(4.2), np.array(0.5), 150.0), np.zeros(2)
    for gmm, weights in usgs_branches("NGA_EAST_USGS"):
        [ln], [sigma] = gmm.evaluate([PGA], scenario)
        means += usgs_weight(weights, PGA) * np.array([math.exp(ln), sigma])
    assert means == pytest.approx([0.3400232, 0.7851298], rel=1e-4)


def test_nga_east_on_hard_rock_is_its_table_and_is_level_beyond_it():
    gmm, _ = usgs_branches("NGA_EAST_USGS")[0]
    assert gmm.name == "NGA_EAST_USGS 1, EPRI sigma"
    scenario = Context(np.array([3, 4, 6, 8.2, 9]), np.array([0.0, 0, 10, 25, 25]), 3000)
    expected = [0.32059, 0.32059, 0.33861, 0.61932, 0.61932]
    assert np.exp(gmm.ln_median(PGA, scenario)) == pytest.approx(expected, rel=1e-4)
    last, beyond = gmm.ln_median(PGA, Context(np.array(7.0), np.array([1500.0, 3000])))
    assert last == beyond


@pytest.mark.parametrize("identifier", NGA_EAST)
def test_nga_east_gives_one_magnitude_at_one_site_what_it_gives_arrays(identifier):
    magnitudes, speeds = np.array([3.5, 5.3, 7.9, 8.5]), np.array([180.0, 760, 1300, 2500])
    distances_km, imts = np.array([0.0, 0.3, 77, 2000]), [IMT("SA", 0.2), IMT("SA", 3.0)]
    for gmm, _ in usgs_branches(identifier):
        together = gmm.evaluate(imts, Context(magnitudes[:, None], distances_km, speeds[:, None]))
        for i, (magnitude, vs30) in enumerate(zip(magnitudes, speeds, strict=True)):
            alone = gmm.evaluate(imts, Context(np.array(magnitude), distances_km, vs30))
            np.testing.assert_allclose(alone, np.array(together)[:, :, i], atol=1e-12)
        assert gmm.distance is (Distance.JOYNER_BOORE if "SP16" in gmm.name else Distance.RUPTURE)


@pytest.mark.parametrize("identifier", ["AM_09_INTERFACE", "ZHAO_06_SLAB_BASIN", *NGA_EAST])
@pytest.mark.parametrize("imt", [PGV, IMT("SA", 0.005), IMT("SA", 11.0)])
def test_a_measure_that_a_model_lacks_is_refused(identifier, imt):
    for gmm, _ in usgs_branches(identifier):
        with pytest.raises(ZonationError, match=rf"{identifier} .* PGA, SA from 0.01 to 10 s\."):
            gmm.check([imt])


def test_an_unknown_identifier_is_refused_with_those_that_are_known():
    with pytest.raises(ZonationError, match=r"'IDRISS_14' is not built in.* ASK_14_BASIN"):
        usgs_branches("IDRISS_14")
