import numpy as np
import pytest
from pytest import approx

from tests.needs import shared
from zonation.catalogue.declustering import (
    WINDOWS,
    decluster_by_local_rate,
    decluster_by_windows,
    is_declustered,
)
from zonation.catalogue.events import Catalogue
from zonation.geo.sphere import distance_km, wrap_longitude
from zonation.io.catalogues.read import read_catalogue

METHODS = [decluster_by_windows, decluster_by_local_rate]


def on_days(days, **columns):
    """Events so many days after the start of 2000."""
    return Catalogue.from_columns(
        np.full(len(days), 2000), month=1, day=1, second_of_day=np.multiply(days, 86400), **columns
    )


@pytest.mark.parametrize(
    ("name", "km", "days"),
    [
        # At M 5 and M 7, from OpenQuake's toolkit.
        ("gardner-knopoff", [39.994, 70.729], [143.714, 918.121]),
        ("uhrhammer", [20.005, 99.883], [27.249, 322.144]),
        ("gruenthal", [56.628, 85.541], [219.020, 928.966]),
    ],
)
def test_windows_are_in_km_and_days(name, km, days):
    assert np.array(WINDOWS[name](np.array([5.0, 7.0]))) == approx(np.array([km, days]), rel=1e-4)
    assert (np.array(WINDOWS[name](np.array([-1.0]))) > 0).all()


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize(("lon", "lat", "width"), [(0, 0, 2), (180, 75, 6), (0, 88, 180)])
def test_windows_match_a_plain_loop(window, lon, lat, width):
    rng = np.random.default_rng(0)
    days, m = rng.uniform(0, 2000, 800), 3 + rng.exponential(0.6, 800)
    x, y = wrap_longitude(lon + rng.uniform(-width, width, 800)), lat + rng.uniform(-2, 2, 800)
    km, duration = WINDOWS[window](m)
    removed = np.zeros(800, dtype=bool)
    for i in np.argsort(-m):
        if not removed[i]:
            near = distance_km(x, y, x[i], y[i]) <= km[i]
            removed |= near & (abs(days - days[i]) <= duration[i]) & (m < m[i])
    result = decluster_by_windows(on_days(days, longitude=x, latitude=y, magnitude=m), window)
    assert 20 < removed.sum() < 780
    assert (result.removed == removed).all()
    assert result.kept.sum() + result.removed.sum() == 800
    assert len(result.catalogue.usable()) == result.kept.sum()


def test_clusters_are_labelled_and_excluded_records_take_no_part():
    catalogue = on_days(
        [0, 1, 2, 900, 901],
        longitude=0,
        latitude=[0, 0, 0, 0, np.nan],
        magnitude=[4, 5, 5, 3, 7],
        excluded=["", "", "", "", "no place"],
    )
    result = decluster_by_windows(catalogue)
    assert result.catalogue.excluded.tolist() == ["foreshock", "", "aftershock", "", "no place"]
    assert result.cluster.tolist() == [1, 1, 1, 0, 0]


@pytest.mark.parametrize("year", [-464, 856, 1663])
def test_unknown_dates_cluster_only_if_they_must(year):
    def removed(magnitudes, month):
        pair = Catalogue.from_columns(
            [year, year], month=month, longitude=0, latitude=0, magnitude=magnitudes
        )
        return decluster_by_windows(pair).removed.sum()

    assert (removed([5, 4], 0), removed([7, 4], 0)) == (0, 1)
    assert (removed([3, 2], 6), removed([5, 4], 6)) == (0, 1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [0, 1])
def test_nothing_to_decluster(method, count):
    result = method(on_days([0] * count, longitude=0, latitude=0, magnitude=-1))
    assert result.kept.tolist() == [True] * count


def test_the_rate_test_removes_a_sequence_and_keeps_the_background():
    rng = np.random.default_rng(3)
    background, sequence = rng.uniform(0, 20_000, 2000), 10_000 + np.geomspace(0.01, 300, 500)
    days = np.concatenate([background, sequence, [10_000]])
    columns = {
        "longitude": rng.normal(0, 0.05, days.size),
        "latitude": rng.normal(0, 0.05, days.size),
        "magnitude": np.append(3 + rng.exponential(0.43, 2500).clip(max=3), 6.5),
    }
    catalogue = on_days(days, **columns)
    result = decluster_by_local_rate(catalogue)
    assert result.kept[-1]
    assert result.kept.sum() == approx(2000, rel=0.03)
    assert decluster_by_windows(catalogue).kept.sum() < 1000
    assert decluster_by_local_rate(catalogue.select(np.arange(2000))).kept.mean() > 0.98


@pytest.mark.parametrize(
    ("background", "aftershocks", "expected"), [(150, 0, True), (150, 15, False), (2000, 0, False)]
)
def test_a_small_area_is_declustered_only_without_bursts_or_full_windows(
    background, aftershocks, expected
):
    """At one place, shuffling the epicentres changes nothing."""
    rng = np.random.default_rng(0)
    days = np.r_[rng.uniform(0, 36_500, background), 9000 + np.geomspace(0.01, 9, aftershocks)]
    magnitudes = 3 + rng.exponential(0.43, days.size).clip(max=1.5)
    assert is_declustered(on_days(days, longitude=0, latitude=0, magnitude=magnitudes)) == expected


@pytest.mark.parametrize("name", ["usgs2008_wus", "usgs2014_ceus"])
@pytest.mark.parametrize("kind", ["full", "declustered"])
def test_an_agencys_declustered_catalogue_is_told_from_its_full_one(name, kind):
    events = read_catalogue(shared(f"real/catalogues/{name}_{kind}.csv")).catalogue.usable()
    assert is_declustered(events) == (kind == "declustered")
