from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from scripts.checks.catalogue import synthetic_catalogue
from zonation.catalogue.completeness import Completeness
from zonation.catalogue.merging import merge
from zonation.catalogue.recurrence import count_events, fit_weichert, rate_between
from zonation.errors import ZonationError
from zonation.fitting.zoneless import fit_zoneless
from zonation.geo.grid import Grid
from zonation.geo.sphere import wrap_longitude

TABLE = [(3.0, 1980.0), (4.0, 1920.0)]
GRID = Grid.from_bounds((176, 60, -176, 64), 1)


def halves(*laws):
    """Events uniform over the two sides of the antimeridian, each with its a, b and table."""
    rng, parts = np.random.default_rng(0), {}
    for west, law in zip((176, 180), laws, strict=True):
        part = synthetic_catalogue(rng, *law, 0.1)
        sines = rng.uniform(*np.sin(np.radians([60, 64])), len(part))
        lon = wrap_longitude(rng.uniform(west, west + 4, len(part)))
        parts[str(west)] = replace(part, longitude=lon, latitude=np.degrees(np.arcsin(sines)))
    joined = merge(parts).catalogue
    return replace(joined, excluded=np.full(len(joined), "", dtype=object))


def rates(fit, magnitude=3):
    return rate_between(fit.a, fit.b, magnitude, 8)


def test_two_laws_are_told_apart():
    catalogue = halves((5.0, 0.8, TABLE), (5.7, 1.2, TABLE))
    model = Completeness.from_table(TABLE, catalogue, 2020)
    fit = fit_zoneless(GRID, catalogue, model, 8, b_sigma=0.2)
    assert (fit.b[:, :3].mean(), fit.b[:, 5:].mean()) == approx((0.8, 1.2), abs=0.04)
    assert (rates(fit)[:, :4].sum(), rates(fit)[:, 4:].sum()) == approx(
        (10**2.6, 10**2.1), rel=0.04
    )
    expected = 40 * rates(fit, 2.95).sum() + 60 * rates(fit, 3.95).sum()
    assert expected == approx(len(catalogue), rel=1e-4)


def test_strong_smoothing_gives_the_regional_law_uniform_per_km2():
    catalogue = halves((4, 1, TABLE), (4.5, 1, TABLE))
    model = Completeness.from_table(TABLE, catalogue, 2020)
    fit = fit_zoneless(GRID, catalogue, model, 8, a_sigma=1e-4, b_sigma=1e-4)
    area = np.cos(np.radians(GRID.latitudes))[:, None] * np.ones(GRID.shape)
    regional = fit_weichert(count_events(catalogue, model, 8))
    assert fit.b == approx(regional.b, abs=0.001)
    assert rates(fit) == approx(regional.rate_above(3) * area / area.sum(), rel=0.005)


def test_regions_of_unequal_completeness_give_equal_rates():
    late = [(4.0, 1990.0)]
    catalogue = halves((6, 1, TABLE), (6, 1, late))
    models = [Completeness.from_table(table, catalogue, 2020) for table in (TABLE, late)]
    region = np.tile(np.repeat([0, 1], 4), (4, 1))
    region[0, 0] = region[0, 7] = -1
    fit = fit_zoneless(GRID, catalogue, models, 8, cell_region=region)
    assert (np.isnan(fit.a) == (region < 0)).all()
    assert np.nansum(rates(fit, 4)[:, 4:]) == approx(np.nansum(rates(fit, 4)[:, :4]), rel=0.06)


def test_a_nearly_empty_globe_and_grids_that_cannot_be_fitted():
    catalogue = halves((5, 1, TABLE), (5, 1, TABLE))
    model = Completeness.from_table(TABLE, catalogue, 2020)
    fit = fit_zoneless(Grid.from_bounds((0, -80, 360, 80), 10), catalogue, model, 8)
    assert rates(fit).sum() == approx(200, rel=0.03)
    with pytest.raises(ZonationError, match="no earthquakes"):
        fit_zoneless(Grid.from_bounds((0, 0, 1, 1), 1), catalogue, model, 8)
    with pytest.raises(ZonationError, match="wider spacing"):
        fit_zoneless(Grid.from_bounds((0, 0, 10, 10), 0.01), catalogue, model, 8)
