import math

import numpy as np
import pytest
from scipy import stats

from scripts.checks import seismicity as checks
from tests.needs import shared
from zonation.catalogue.events import Catalogue
from zonation.catalogue.magnitudes import Rounding
from zonation.seismicity.change import rate_change
from zonation.seismicity.depths import Profile, Quality, fixed_depths, principal_profiles
from zonation.seismicity.network import Mechanisms
from zonation.seismicity.recurrence import b_value_of, energy_release, running_b
from zonation.seismicity.selection import Period, complete_throughout

KM_PER_DEGREE = 6371 * math.pi / 180


def magnitudes(random, count, b=1.0, step=0.1, least=2.0):
    true = least - step / 2 + random.exponential(1 / (b * math.log(10)), count)
    return np.round(true / step) * step if step else true


def test_the_checks_against_the_report_are_met():
    shared("reports/tables/ryall1982-mechanisms.csv")
    assert [row for row in checks.rows() if not row[3]] == []


@pytest.mark.parametrize(("first", "second"), [(0, 9), (7, 0), (3, 12), (40, 41), (900, 300)])
def test_the_rate_test_is_the_conditional_binomial(first, second):
    before, after = Period(0, 300), Period(400, 500)
    days = np.r_[np.linspace(0, 299, first), np.linspace(400, 499, second), 350, 500]
    found = rate_change(days, before, after)
    tails = [stats.binomtest(second, first + second, 0.25, side) for side in ("less", "greater")]
    limits = stats.binomtest(second, first + second).proportion_ci()
    assert found.counts == (first, second)
    assert found.p == pytest.approx(min(1, 2 * min(each.pvalue for each in tails)))
    assert found.lower == pytest.approx(3 * limits.low / (1 - limits.low))
    assert found.upper == pytest.approx(3 * limits.high / (1 - limits.high) if first else math.inf)


def test_one_burst_is_no_change_in_rate():
    days = np.r_[np.linspace(0, 199, 100), np.full(80, 150.0)]
    found = rate_change(days, *Period(0, 200).split(2))
    assert found.p < 1e-6
    assert found.is_clustered
    assert not found.is_significant


@pytest.mark.parametrize("step", [0, 0.1, 0.5])
def test_the_limits_on_b_hold_it_19_times_in_20(step):
    random = np.random.default_rng(1)
    fits = [b_value_of(magnitudes(random, 100, step=step), 2, Rounding(step)) for _ in range(1500)]
    assert np.mean([fit.b for fit in fits]) == pytest.approx(1, abs=0.015)
    assert np.mean([fit.lower < 1 < fit.upper for fit in fits]) == pytest.approx(0.95, abs=0.025)


def test_the_uncorrected_b_is_akis_formula():
    found = b_value_of(np.array([2.0, 2.1, 2.5, 3.4, 1.9]), 2, Rounding(0.1))
    assert found.uncorrected == pytest.approx(math.log10(math.e) / 0.5)


def test_running_b_follows_a_step_whatever_the_order_of_the_file():
    random = np.random.default_rng(2)
    sizes = np.r_[magnitudes(random, 3000, 1.4), magnitudes(random, 3000, 0.7)]
    order = random.permutation(6000)
    first, *_, last = running_b(order.astype(float), sizes[order], 2, Rounding(0.1), 1000)
    assert (first.first_day, last.last_day) == (0, 5999)
    for window, sample in ((first, sizes[:1000]), (last, sizes[-1000:])):
        utsu = math.log10(math.e) / (sample.mean() - 1.95)
        assert window.slope.b == pytest.approx(utsu, rel=0.015)
    assert first.slope.lower > 1 > last.slope.upper


def test_the_threshold_is_that_of_the_poorer_network():
    random = np.random.default_rng(3)
    days, sizes = random.uniform(0, 900, 30_000), magnitudes(random, 30_000, least=1)
    heard = (days > 300) | (sizes > 1.95)
    assert complete_throughout(days[heard], sizes[heard], Period(0, 900)) == 2.0
    assert complete_throughout(days[heard], sizes[heard], Period(300, 900)) == 1.0


def test_smoothing_keeps_the_energy_even_at_the_corners():
    events = np.repeat([[0.0, 99], [39, 40], [2, 4]], 5, axis=1)
    release = energy_release(*events, Period(0, 100))
    assert release.energy_j.sum() == pytest.approx(5 * (10**14.8 + 10**17.8) * 1e-7)
    assert np.nansum(10**release.log_equivalents) == pytest.approx(5 * 1001)
    assert release.energy_j.argmax() == release.energy_j.size - 1


def test_assigned_depths_are_told_from_rounded_ones():
    depths = np.random.default_rng(4).gamma(4, 3, 2000)
    assert fixed_depths(depths.round()).size == 0
    assert fixed_depths(np.r_[depths.round(2), [10] * 200, [33] * 50, np.nan]).tolist() == [10, 33]


def test_stated_errors_grade_depths():
    events = Catalogue.from_columns([2000] * 5)
    events.extra["depthError"] = np.array(["2.0", "2.1", "31.6", "0", ""], object)
    quality = Quality.of(events)
    assert quality.grade.tolist() == [0, 1, 2, 3, 3]
    assert quality.is_good.tolist() == [True, True, False, False, False]


def test_a_section_measures_along_and_across_180():
    profile = Profile((179.0, 0.0), (-179.0, 0.0), 40)
    along, inside = profile.project(np.array([-179.5, -179.5, 178.9]), np.array([0.17, 0.19, 0]))
    assert along[0] == pytest.approx(1.5 * KM_PER_DEGREE)
    assert inside.tolist() == [True, False, False]


def test_automatic_sections_follow_the_trend_and_hold_every_event():
    random = np.random.default_rng(5)
    lon, lat = random.uniform(-0.05, 0.05, 500) % 360 - 180, random.uniform(-21, -19, 500)
    along, across = principal_profiles(lon, lat)
    assert along.length_km == pytest.approx(2 * KM_PER_DEGREE, rel=0.06)
    assert across.length_km < 25
    assert all(each.project(lon, lat)[1].all() for each in (along, across))


@pytest.mark.parametrize(
    ("plane", "pressure", "tension", "style"),
    [
        ((0, 60, -90), (270, 75), (90, 15), "normal"),
        ((0, 30, 90), (270, 15), (90, 75), "reverse"),
        ((180, 60, 90), (270, 15), (90, 75), "reverse"),  # the other nodal plane
    ],
)
def test_axes_of_dip_slip(plane, pressure, tension, style):
    mechanisms = Mechanisms(np.array([""], object), *np.array(plane, float)[:, None])
    found = [(each.trend[0], each.plunge[0]) for each in mechanisms.axes()[:2]]
    assert np.allclose(found, [pressure, tension])
    assert mechanisms.styles() == [style]


def test_the_mean_axis_of_strike_slip_across_north():
    """Right-lateral slip on planes striking north-west means pressure from north and south."""
    planes = Mechanisms(np.array(["", ""], object), *np.array([[310.0, 320], [90, 90], [180, 180]]))
    mean = planes.axes()[0].mean()
    assert np.allclose(np.abs(mean.vectors.ravel()), [1, 0, 0])
