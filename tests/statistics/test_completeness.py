from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from scripts.checks.catalogue import synthetic_catalogue
from tests.needs import shared
from zonation.catalogue.completeness import Completeness, maximum_curvature, stepp
from zonation.catalogue.completeness_search import estimate_completeness
from zonation.catalogue.declustering import decluster_by_windows
from zonation.catalogue.events import Catalogue, observed_years
from zonation.catalogue.recurrence import count_events, fit_weichert
from zonation.errors import ZonationError
from zonation.io.catalogues.read import read_catalogue

TABLE = [(3.0, 1990.0), (4.0, 1950.0), (5.0, 1850.0)]


def synthetic(a, table=TABLE, step=0.1, seed=0):
    return synthetic_catalogue(np.random.default_rng(seed), a, 1.0, table, step)


def one_week(magnitudes, rng):
    seconds = rng.uniform(0, 7 * 86400, len(magnitudes))
    years = np.full(len(magnitudes), 2023)
    return Catalogue.from_columns(
        years, month=12, day=28, second_of_day=seconds, magnitude=magnitudes
    )


def automatic_fit(catalogue):
    estimate = estimate_completeness(catalogue)
    return estimate, fit_weichert(count_events(catalogue, estimate.completeness, 9.5))


def test_a_table_says_which_events_count_and_for_how_long():
    catalogue = Catalogue.from_columns(
        [1972, 1971, -464, 1663, 2000, 2000, 2011],
        magnitude=[4.3 - 1e-12, 4.3, 7, 6.9, 4.2, 5, 5],
        excluded=["", "", "", "", "", "blast", ""],
    )
    model = Completeness.from_table([(7, -500), (4.3, 1972)], catalogue, end=2010.5)
    assert model.counted(catalogue).tolist() == [True, False, True] + [False] * 4
    assert model.equivalent_years([4.2, 4.3, 6.9, 7, 9]).tolist() == [0, 38.5, 38.5, 2510.5, 2510.5]
    assert model.table() == [(4.3, 1972), (7, -500)]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([], "empty"),
        ([(1972, 3)], "magnitude first"),
        ([(3, 2030)], "after the catalogue ends"),
        ([(3, 1950), (4, 1970)], "later than a smaller"),
        ([(3, 1950), (3, 1950)], "none repeated"),
        ([(3, np.nan)], "years must rise"),
    ],
)
def test_bad_tables_are_refused(rows, cause):
    with pytest.raises(ZonationError, match=cause):
        Completeness.from_table(rows, synthetic(3))


@pytest.mark.parametrize("detection", [[[1, 1]], [[1], [1, 1]], [[1, 1], [1, 90]]])
def test_bad_probabilities_are_refused(detection):
    with pytest.raises(ZonationError, match="probabilities of detection"):
        Completeness.from_detection([3, 4], [1900, 1950, 2000], detection, synthetic(3))


def test_years_alone_cover_whole_years():
    assert observed_years(Catalogue.from_columns([1990, 1991] * 30)) == approx(
        (1990, 1992), abs=0.01
    )


def test_maximum_curvature_corrects_a_roll_off_but_not_a_cut():
    magnitudes = np.repeat([1.8, 1.9, 2.0, 2.1, 2.2, 2.3], [20, 90, 200, 160, 130, 100])
    assert maximum_curvature(magnitudes) == 2.2
    assert maximum_curvature(magnitudes[magnitudes >= 2.1]) == 2.1


def test_stepp_finds_the_years():
    model = stepp(synthetic(5.5), 3.0)
    assert 2020 - model.equivalent_years([3, 4, 5]) == approx([1990, 1950, 1850], abs=3)


@pytest.mark.parametrize("step", [0, 0.01, 0.1, 0.5])
def test_the_estimate_recovers_the_law_and_can_be_written_as_a_table(step):
    catalogue = synthetic(5.5, step=step)
    estimate, fit = automatic_fit(catalogue)
    assert fit.b == approx(1, abs=0.03)
    assert fit.rate_above(4) == approx(10**1.5, rel=0.06)
    assert estimate.warnings == ()
    again = Completeness.from_table(estimate.completeness.table(), catalogue)
    assert fit_weichert(count_events(catalogue, again, 9.5)) == fit


def test_fifty_events_in_a_week_over_new_year():
    rng = np.random.default_rng(4)
    weeks = [one_week((2.495 + rng.exponential(0.4343, 50)).round(2), rng) for _ in range(60)]
    results = [automatic_fit(week) for week in weeks]
    assert np.median([fit.b for _, fit in results]) == approx(1, abs=0.06)
    assert np.median([fit.rate_above(2.495) for _, fit in results]) == approx(
        50 * 365 / 7, rel=0.03
    )
    assert all(" days, so its rates" in estimate.warnings[0] for estimate, _ in results)


def test_local_networks_within_a_global_one_do_not_flatten_b():
    rng = np.random.default_rng(5)
    local, world = 2.5 + rng.exponential(0.43, 200), 3.5 + rng.exponential(0.43, 1200)
    world = world[world > rng.normal(4.3, 0.15, world.size)]
    estimate, fit = automatic_fit(one_week(np.append(local.round(2), world.round(1)), rng))
    assert 4.2 <= estimate.completeness.magnitudes[0] <= 4.8
    assert fit.b == approx(1, abs=0.2)
    assert "distant earthquakes" in estimate.warnings[0]


def test_what_cannot_be_fitted_is_refused():
    rng, steady = np.random.default_rng(6), synthetic(4.5, [(3.0, 1990.0)])
    with pytest.raises(ZonationError, match="5 independent earthquakes are too few"):
        estimate_completeness(one_week([3, 4, 5, 3, 3], rng))
    with pytest.raises(ZonationError, match=r"100 independent .* all have magnitude 3.0"):
        estimate_completeness(one_week([3.0] * 100, rng))
    with pytest.raises(ZonationError, match=r"commonest magnitude\. Only 0 of its 100"):
        estimate_completeness(one_week([3.0] * 10 + [3.1] * 20 + [3.2] * 70, rng))
    with pytest.raises(ZonationError, match="two or more times"):
        estimate_completeness(replace(one_week([3.0] * 20, rng), second_of_day=np.zeros(20)))
    with pytest.raises(ZonationError, match=r"no earthquakes .* from 199.* to 2019"):
        estimate_completeness(
            steady.select((steady.year < 2000) | (steady.decimal_years() > 2019.9))
        )


def test_a_gap_and_a_surplus_of_large_events_are_warned_of():
    steady = synthetic(4.5, [(3.0, 1990.0)])
    gapped = steady.select((steady.year < 2013) | (steady.year > 2016))
    assert "rates are too low" in estimate_completeness(gapped).warnings[0]
    heavy = replace(steady, magnitude=np.append(steady.magnitude[5:], [7.5] * 5))
    assert "understate" in estimate_completeness(heavy).warnings[0]


def test_four_centuries_of_sheef_predict_the_large_events_since_1964():
    full = read_catalogue(shared("real/catalogues/sheef2010_canada_full.csv")).catalogue
    events = decluster_by_windows(full).catalogue.usable()
    fit = automatic_fit(events)[1]
    for magnitude in (5, 6):
        counted = ((events.year >= 1964) & (events.magnitude >= magnitude)).sum() / 47
        assert fit.rate_above(magnitude - 0.05) == approx(counted, rel=0.2)
