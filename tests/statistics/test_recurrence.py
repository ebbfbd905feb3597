from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from scripts.checks.catalogue import synthetic_catalogue
from zonation.catalogue.completeness import Completeness
from zonation.catalogue.events import Catalogue
from zonation.catalogue.magnitudes import Rounding
from zonation.catalogue.merging import merge
from zonation.catalogue.recurrence import (
    BPrior,
    class_rates,
    corrected_rate,
    count_events,
    fit_aki_utsu,
    fit_fixed_b,
    fit_weichert,
    joint_distribution,
)
from zonation.errors import ZonationError
from zonation.fitting.mmax import annual_maxima, fit_extremes

TABLE = [(3.0, 1972.0), (3.5, 1972.0), (4.0, 1942.0)]


def sample(a, step=0.1, table=TABLE, seed=0):
    catalogue = synthetic_catalogue(np.random.default_rng(seed), a, 1.0, table, step)
    return catalogue, Completeness.from_table(table, catalogue, 2020)


@pytest.mark.parametrize("step", [0, 0.1, 0.5])
def test_b_and_a_come_back_at_any_rounding_with_rows_that_share_a_year(step):
    catalogue, model = sample(6, step)
    counts = count_events(catalogue, model, 8)
    fit = fit_weichert(counts)
    assert (fit.b, fit.rate_above(3)) == approx((1, 1000), rel=0.015)
    magnitudes, rates, events = counts.observed_rates()
    assert rates[:3] == approx(10 ** (6 - magnitudes[:3]), rel=0.04)
    assert events[0] == fit.events
    assert fit_fixed_b(*class_rates(counts.above(3.7))).a == approx(6, abs=0.1)


def test_weichert_solves_his_equation_with_his_variance():
    catalogue, model = sample(5.5)
    m = np.arange(30, 80) / 10
    years = np.where(m < 4, 48, 78)

    def moment(beta, power):
        return np.average(m**power, weights=years * np.exp(-beta * m))

    beta = optimize.brentq(lambda beta: moment(beta, 1) - catalogue.magnitude.mean(), 1, 4)
    sigma = (len(catalogue) * (moment(beta, 2) - moment(beta, 1) ** 2)) ** -0.5
    fit = fit_weichert(count_events(catalogue, model, 7.95))
    assert (fit.b, fit.b_sigma) == approx(np.array([beta, sigma]) / np.log(10), rel=2e-4)


def test_aki_without_the_half_bin_correction():
    magnitudes = np.array([2.0, 2.1, 2.3, 2.6, 3.0])
    assert fit_aki_utsu(magnitudes, 2, 1, Rounding()).b == approx(0.8 * np.log10(np.e) / 0.4)
    with pytest.raises(ZonationError, match="not all of that size"):
        fit_aki_utsu(np.full(9, 2.0), 2, 1)


def test_probabilities_of_detection_restore_the_rate():
    catalogue, _ = sample(5.5, table=[(3.0, 1900.0)])
    chance = np.where((catalogue.year < 1980) & (catalogue.magnitude < 3.95), 0.3, 1)
    seen = catalogue.select(np.random.default_rng(1).random(len(catalogue)) < chance)
    model = Completeness.from_detection([3, 4], [1900, 1980, 2020], [[0.3, 1], [1, 1]], seen)
    fit = fit_weichert(count_events(seen, model, 8))
    assert (fit.b, fit.rate_above(3)) == approx((1, 10**2.5), rel=0.02)


def test_a_zone_over_two_regions_has_the_sum_of_their_rates():
    (east, old), (west, new) = sample(5.5), sample(6, 0.01, [(4.0, 2000.0)], seed=1)
    both = merge({"east": east, "west": replace(west, latitude=west.latitude + 9)}).catalogue
    region = np.repeat([0, 1], [len(east), len(west)])
    counts = count_events(both, [old, new], 8, region=region)
    fit = fit_weichert(counts)
    rates = counts.event_rates(fit.b, 4)
    assert np.bincount(region, rates) == approx([10**1.5, 100], rel=0.05)
    assert rates.sum() == approx(fit.rate_above(4))


def test_shared_events_count_in_part():
    catalogue, model = sample(5)
    whole, part = (fit_weichert(count_events(catalogue, model, 8, weights=w)) for w in (1, 0.25))
    assert part.rate_above(3) == approx(whole.rate_above(3) / 4, rel=1e-3)


def test_a_prior_weighs_against_the_data_by_precision():
    catalogue, model = sample(4)
    counts = count_events(catalogue, model, 8)
    free = fit_weichert(counts)
    held = fit_weichert(counts, BPrior(free.b - 0.1, free.b_sigma))
    assert (held.b, held.b_sigma) == approx((free.b - 0.05, free.b_sigma / 2**0.5), abs=0.003)
    lone = count_events(catalogue.select(np.array([0])), model, 8)
    assert fit_weichert(lone, BPrior(0.9, 0.05)).b == approx(0.9, abs=0.02)
    with pytest.raises(ZonationError, match="Give a prior"):
        fit_weichert(lone)


def test_impossible_fits_say_why():
    catalogue, model = sample(4)
    with pytest.raises(ZonationError, match="no earthquakes lie in the complete periods"):
        fit_weichert(count_events(catalogue, model, 8, weights=0), BPrior(1, 0.1))
    with pytest.raises(ZonationError, match="exceeds the maximum magnitude, 4"):
        count_events(catalogue, model, 4)
    with pytest.raises(ZonationError, match="not above the magnitude"):
        count_events(catalogue, model, 2, weights=0)


@pytest.mark.parametrize("points", [2, 3, 5])
def test_the_joint_distribution_has_the_moments_of_the_closed_form(points):
    """For one period and no bound, b and the rate are independent gamma variables."""
    catalogue, model = sample(3, 0, [(3.0, 1980.0)])
    n, mean_b = len(catalogue), np.log10(np.e) / (catalogue.magnitude.mean() - 3)
    a, b, weights = np.transpose(
        joint_distribution(count_events(catalogue, model, 12), None, points)
    )
    assert (weights.size, weights.sum()) == approx((points**2, 1))
    for values, mean in ((b, mean_b), (10 ** (a - 3 * b), n / 40)):
        assert weights @ values == approx(mean, rel=0.02)
        assert np.cov(values, aweights=weights, ddof=0) == approx(mean**2 / n, rel=0.05)


def test_the_limits_of_no_events():
    assert corrected_rate(np.empty(0), 10).upper == approx(-np.log(0.05) / 10)


def test_gumbel_matches_scipy_with_and_without_empty_years():
    maxima = stats.genextreme.rvs(0.3, 5, 0.8, size=200, random_state=1)
    fit = fit_extremes(maxima)
    three = fit.type_three
    assert (three.k, three.u, three.alpha) == approx(stats.genextreme.fit(maxima, 0.3), abs=0.003)
    seen = maxima[maxima > 4.5]
    censored = stats.CensoredData(seen, left=np.full(200 - seen.size, seen.min()))
    one = fit_extremes(np.where(maxima > 4.5, maxima, np.nan)).type_one
    assert (one.u, one.alpha) == approx(stats.gumbel_r.fit(censored), abs=0.001)


def test_a_heavy_tail_has_no_bound():
    fit = fit_extremes(stats.genextreme.rvs(-0.3, 4, 0.3, size=100, random_state=1))
    assert (fit.type_three.upper_bound, fit.statistic) == (np.inf, 0)


def test_annual_maxima():
    catalogue = Catalogue.from_columns(
        [-2, -1, -1, 1, 1], magnitude=[9, 4, 5, 6, 7], excluded=[""] * 4 + ["blast"]
    )
    maxima = annual_maxima(catalogue, -1, 1)
    assert maxima == approx([5, np.nan, 6], nan_ok=True)
    with pytest.raises(ZonationError, match="there are 2 years"):
        fit_extremes(maxima)
