import numpy as np
import pytest
import shapely

from scripts.checks.common import records
from scripts.checks.peer import CASES
from scripts.checks.sites import source
from tests.needs import shared
from tests.studies import BOX
from zonation import ZonationError
from zonation.sources import mfd

FAULT_1 = shapely.LineString([(-122, 38.2248), (-122, 38.0)])


def rates(geometry=BOX, **attributes):
    return source(geometry, **attributes).mean_mfd


def test_bins_start_at_min_mag_and_the_last_ends_at_max_mag():
    found = rates(a=3, b=1, min_mag=4.8, max_mag=5.05)
    assert found.magnitude.tolist() == [4.85, 4.95, 5.025]
    np.testing.assert_allclose(
        found.rate_per_year, -np.diff(10 ** (3 - np.array([4.8, 4.9, 5, 5.05])))
    )


def test_n0_and_beta_are_a_and_b():
    total = rates(n0=628.69, beta=1.9177, min_mag=4.8, max_mag=7.3).total_per_year
    assert total == pytest.approx(628.69 * (np.exp(-1.9177 * 4.8) - np.exp(-1.9177 * 7.3)))


@pytest.mark.parametrize("case", ["Set1-Case1", "Set1-Case2", "Set1-Case5", "Set1-Case7"])
def test_moment_balance_gives_peers_rates(case):
    shared("real/peer")
    table = records(f"real/peer/{case}/mfd.csv")
    found = rates(FAULT_1, bin_width=0.01, bottom=12, **CASES[case])
    np.testing.assert_allclose(found.magnitude, [float(row["magnitude"]) for row in table])
    np.testing.assert_allclose(
        found.rate_per_year, [float(row["annual_rate"]) for row in table], rtol=0.02
    )


def test_a_fault_without_max_mag_can_break_whole():
    # Wells & Coppersmith, strike-slip: (log10(25 * 12) + 3.42) / 0.9 = 6.55.
    assert rates(FAULT_1, slip_rate=2, bottom=12).magnitude[-1] == 6.55


@pytest.mark.parametrize(
    "written",
    [
        "7.0:0.25; 7.5:0.75",
        "7,0:0,25; 7,5:0,75",
        "7:0.25 7.5:0.75",
        "7:.25, 7.5:.75",
        "[[7, 0.25], [7.5, 0.75]]",
        [{"id": 1, "Mw": 7, "weight": 0.25}, {"id": 2, "Mw": 7.5, "weight": 0.75}],
    ],
)
def test_ways_to_write_alternatives(written):
    expected = 10**-2 - 0.25 * 10**-4 - 0.75 * 10**-4.5
    assert rates(a=3, b=1, max_mag=written).total_per_year == pytest.approx(expected)


def test_a_and_b_go_in_pairs_and_activity_scales_them():
    zone = source(BOX, a="3:0.4; 4:0.6", b="0.9:0.4; 1.1:0.6", max_mag=10, p_active=0.5)
    assert [each.weight for each in zone.branches] == [0.2, 0.3, 0.5]
    assert zone.mean_mfd.total_per_year == pytest.approx(0.5 * 10**-1.5, rel=1e-4)


def test_the_five_criteria_and_their_update_give_the_chance_of_activity():
    # AMEC Geomatrix (2011), Table 3.1: 0.88 for these answers.
    answers = {
        "large_earthquakes": 1,
        "small_earthquakes": 0,
        "reactivation": 1,
        "brittle_slip": 0,
        "crustal_extent": 0,
    }
    zone = source(BOX, a=3, b=1, max_mag=7, relative_likelihood=0.5, **answers)
    assert zone.branches[0].weight == pytest.approx(0.44 / (0.44 + 0.12))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"max_mag": 4.5}, "max_mag 4.5 is not above min_mag 5"),
        ({"b": -1}, "b: -1 is outside"),
        ({"depth": -999}, "depth: -999 is outside 0 to 800"),
        ({"a": "high"}, "a: 'high' is not a number"),
        ({"max_mag": "7:0.5; 7.5:0.4"}, "weights add up to 0.9"),
        ({"a": "3:0.5; 4:0.5", "b": "1:0.3; 0.9:0.7"}, "go in pairs"),
        ({"distribution": "charactristic"}, "Did you mean 'characteristic'"),
        ({"top": 20, "bottom": 5}, "must lie below top"),
        ({"reactivation": 0.5}, "it has no large_earthquakes"),
        ({"rates": "0.01"}, "magnitude:annual rate"),
    ],
)
def test_bad_attributes_are_named(change, cause):
    with pytest.raises(ZonationError, match=cause):
        rates(**{"a": 3, "b": 1, "max_mag": 7} | change)


def test_the_two_rules_for_bins_agree_where_the_edges_are_multiples_of_the_width():
    whole = mfd.youngs_coppersmith(0.9, 5, 6.75, 0.1, 0.002, is_moment=False)
    exact = mfd.characteristic(0, 0.9, 5, 7)
    np.testing.assert_allclose(whole.magnitude, exact.magnitude)
    np.testing.assert_allclose(
        whole.rate_per_year, exact.rate_per_year * 0.002 / exact.rate_from(6.5)
    )


def test_a_characteristic_mfd_releases_the_moment_that_it_is_given():
    found = mfd.youngs_coppersmith(0.9, 0, 6.75, 0.01, 1e17, is_moment=True)
    moments_nm = 10 ** (1.5 * found.magnitude + 9.05)
    assert found.rate_per_year @ moments_nm == pytest.approx(1e17, rel=1e-4)
