import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr

from zonation.errors import ZonationError
from zonation.fitting.smoothing import adaptive_bandwidths_km, optimal_bandwidth_km, smooth
from zonation.geo.grid import Grid
from zonation.geo.sphere import KM_PER_DEGREE, distance_km, wrap_longitude


def cloud(lon, lat, count=300, spread=0.3):
    rng = np.random.default_rng(0)
    x, y = rng.normal(lon, spread, count), rng.normal(lat, spread, count)
    return wrap_longitude(x), y, rng.uniform(0.5, 2, count)


@pytest.mark.parametrize(("lon", "lat"), [(0, 0), (180, 75)])
@pytest.mark.parametrize("adaptive", [False, True])
def test_rates_match_a_sum_over_every_event_and_cell(lon, lat, adaptive):
    grid = Grid.from_bounds((lon - 2, lat - 1, lon + 2, lat + 2), 0.04)
    x, y, rates = cloud(lon, lat)
    h = adaptive_bandwidths_km(x, y, 30) if adaptive else 30
    apart = distance_km(grid.longitudes[:, None], grid.latitudes[:, None, None], x, y)
    area = (0.04 * KM_PER_DEGREE) ** 2 * np.cos(np.radians(grid.latitudes))[:, None]
    expected = area * (np.exp(-((apart / h) ** 2) / 2) / (2 * np.pi * h**2) @ rates)
    result = smooth(grid, x, y, rates, h)
    assert result == approx(expected, rel=0.01, abs=2e-4 * expected.max())
    assert result.sum() == approx(expected.sum(), abs=5e-4 * rates.sum())


@pytest.mark.parametrize("spacing", [0.05, 0.5, 2.5])
@pytest.mark.parametrize("bandwidth_km", [0.1, 5, 40])
def test_rate_and_centroid_are_conserved_at_any_spacing(spacing, bandwidth_km):
    grid = Grid.from_bounds((165, 70, -165, 80), spacing)
    x, y, rates = cloud(180, 75)
    cells = smooth(grid, x, y, rates, bandwidth_km)
    assert cells.sum() == approx(rates.sum(), rel=1e-12)
    ours = cells.sum(axis=0) @ grid.longitudes, cells.sum(axis=1) @ grid.latitudes
    # On a sphere, more of a round kernel lies on the equator's side of its centre.
    y = y - np.radians((bandwidth_km / KM_PER_DEGREE) ** 2) * np.tan(np.radians(y)) / 2
    assert ours == approx((rates @ grid.unwrap(x), rates @ y), abs=0.05 * spacing * rates.sum())


def test_a_kernel_smaller_than_a_cell_is_divided_at_the_edge():
    place = np.array([1 - 2 / KM_PER_DEGREE]), np.array([0.5])
    cells = smooth(Grid.from_bounds((0, 0, 2, 1), 1), *place, np.ones(1), 2)
    assert cells[0] == approx([ndtr(1), ndtr(-1)], abs=0.003)


def test_a_study_shifted_to_the_antimeridian_is_the_same():
    def run(lon):
        x, y, rates = cloud(lon, 40)
        grid = Grid.from_bounds((lon - 1, 39, lon + 1, 41), 0.1)
        return smooth(grid, x, y, rates, adaptive_bandwidths_km(x, y, 20))

    assert run(180) == approx(run(0), rel=1e-6)


def test_a_global_grid_wraps_and_covers_the_pole():
    grid = Grid.from_bounds((-180, -90, 180, 90), 1)
    cells = smooth(grid, np.array([180.0, 20]), np.array([0, 89.9]), np.ones(2), 200)
    assert cells[90, 0] == approx(cells[90, -1])
    assert (cells[:45].sum(), cells[45:].sum()) == approx((1, 1), rel=0.01)


def test_a_zone_keeps_all_of_its_rate():
    grid = Grid.from_bounds((0, 0, 4, 4), 0.1)
    mask = np.zeros(grid.shape, dtype=bool)
    mask[:10, :20] = True
    cells = smooth(grid, np.array([0.1, 3.9]), np.array([3.9, 0.1]), np.array([1, 2.0]), 20, mask)
    assert (cells[mask].sum(), cells[~mask].sum(), cells[9, 19]) == approx((3, 0, 2))


def test_no_events_and_bad_input():
    grid, none, one = Grid.from_bounds((0, 0, 1, 1), 0.5), np.empty(0), np.ones(1)
    assert not smooth(grid, none, none, none, 20).any()
    assert not smooth(grid, one * np.nan, one * np.nan, one * 0, 20).any()
    with pytest.raises(ZonationError, match="covers no cell"):
        smooth(grid, one, one, one, 20, np.zeros(grid.shape))


def test_adaptive_bandwidths_follow_silverman():
    x, y, _ = cloud(180, 60, spread=1)
    density = np.exp(-((distance_km(x, y, x[:, None], y[:, None]) / 25) ** 2) / 2).sum(axis=1)
    expected = 25 * (density / np.exp(np.log(density).mean())) ** -0.5
    assert adaptive_bandwidths_km(x, y, 25) == approx(expected, rel=0.06)


def test_the_optimal_bandwidth_of_a_normal_cloud_is_near_the_rule_of_thumb():
    x, y, _ = cloud(180, 0, 1000, spread=1)
    assert optimal_bandwidth_km(x, y) == approx(KM_PER_DEGREE * 1000 ** (-1 / 6), rel=0.25)
