"""Which tectonic regime places, earthquakes and users' sources belong to."""

import numpy as np
import pytest
import shapely

import zonation
from tests.sources.reading import read
from tests.studies import FAULT, ZONE, write_layer
from zonation.catalogue.completeness import early_shortfall, sides_past_edge
from zonation.catalogue.events import Catalogue
from zonation.geo.grid import Grid
from zonation.log import Log
from zonation.pipeline.model import prepare
from zonation.sources.regimes import DepthLimits, regimes_of, with_likely_depths
from zonation.study.file import find_study

ACTIVE, STABLE = "active crust", "stable crust"
INTERFACE, SLAB = "subduction interface", "subduction slab"
# Longitude, latitude, depth and magnitude of earthquakes whose regime is not in doubt.
KNOWN = {
    "Northridge 1994": (-118.54, 34.21, 18, 6.7, ACTIVE),
    "Kobe 1995": (135.02, 34.58, 16, 6.9, ACTIVE),
    "Gorkha 2015": (84.73, 28.23, 8, 7.8, ACTIVE),
    "Saguenay 1988": (-71.18, 48.12, 28, 5.9, STABLE),
    "Tennant Creek 1988": (133.9, -19.8, 5, 6.6, STABLE),
    "Latur 1993": (76.45, 18.07, 7, 6.2, STABLE),
    "Tohoku 2011": (142.37, 38.3, 29, 9.1, INTERFACE),
    "Illapel 2015": (-71.67, -31.57, 22, 8.3, INTERFACE),
    "Cascadia 1700": (-125.0, 48.5, np.nan, 9.0, INTERFACE),
    "Aleutians 1957, in longitudes past 180": (184.4, 51.5, 25, 8.6, INTERFACE),
    "Nisqually 2001": (-122.73, 47.15, 52, 6.8, SLAB),
    "Vrancea 1977": (26.76, 45.77, 94, 7.4, SLAB),
}


def catalogue(lon, lat, depth, magnitude, year=2000, **more):
    years = np.broadcast_to(year, np.shape(lon))
    columns = {"longitude": lon, "latitude": lat, "depth_km": depth, "magnitude": magnitude}
    return Catalogue.from_columns(years, **columns, **more)


@pytest.mark.parametrize("name", KNOWN)
def test_well_known_earthquakes(name):
    *values, regime = KNOWN[name]
    events = with_likely_depths(catalogue(*([each] for each in values)))
    assert list(regimes_of(events, DepthLimits())) == [regime]


@pytest.mark.parametrize(("measured", "regime"), [((3, 14), ACTIVE), ((24, 42), INTERFACE)])
@pytest.mark.parametrize("assigned", [20, 33, 0, np.nan])
def test_an_assigned_depth_gives_way_to_those_of_its_neighbours(measured, regime, assigned):
    random = np.random.default_rng(0)
    depths = np.concatenate(
        [np.full(50, assigned), random.uniform(*measured, 100), np.full(50, 120)]
    )
    lon, lat = random.uniform(141.5, 142.5, 200), random.uniform(38, 39, 200)
    found = regimes_of(with_likely_depths(catalogue(lon, lat, depths, 5)), DepthLimits())
    assert (set(found[:150]), set(found[150:])) == ({regime}, {SLAB})


def test_a_crust_put_at_10_km_stays_above_the_slab_beneath_it():
    random = np.random.default_rng(0)
    lon, lat = random.uniform(141.5, 142.5, 200), random.uniform(38, 39, 200)
    depths = np.append(np.full(100, 10), random.uniform(30, 65, 100))
    assert (with_likely_depths(catalogue(lon, lat, depths, 5)).depth_km == depths).all()


def regions_of(folder, hazard):
    zones = {
        "Vancouver": (shapely.box(-124, 49, -122, 50), {}),
        "Beneath it": (shapely.box(-124, 49, -122, 50), {"depth": 55, "top": 45, "bottom": 65}),
        "Montreal": (shapely.box(-75, 45, -73, 46), {}),
        "Beaufort Sea": (shapely.box(-141, 71, -136, 72), {}),
        "Chukotka": (shapely.box(-179, 66, -176, 68), {}),
        "Perth": (shapely.box(115, -33, 117, -31), {}),
        "Named": (shapely.box(115, -33, 117, -31), {"region": "Subduction IntraSlab"}),
    }
    thrust = FAULT | {"name": "Thrust", "dip": 12, "top": 5, "bottom": 35}
    write_layer(folder / "z.json", *((s, ZONE | {"name": n} | x) for n, (s, x) in zones.items()))
    write_layer(folder / "f.json", (shapely.LineString([(-125.2, 44), (-125.8, 47.5)]), thrust))
    layers = {"zones": {"path": folder / "z.json"}, "faults": {"path": folder / "f.json"}}
    done = prepare(find_study(layers | {"hazard": hazard}), Log())
    return {each.name: each.region for each in done.sources}, done.study.hazard.regions


def test_sources_without_a_region_get_one_and_its_models(tmp_path):
    regions, models = regions_of(tmp_path, {})
    assert regions == {
        "Vancouver": ACTIVE,
        "Beneath it": SLAB,
        "Montreal": "stable crust of North America",
        "Beaufort Sea": "stable crust of North America",
        "Chukotka": STABLE,
        "Perth": STABLE,
        "Named": "Subduction IntraSlab",
        "Thrust": INTERFACE,
    }
    assert models["Subduction IntraSlab"] == models[SLAB]
    assert "AtkinsonBoore2006" in models[regions["Montreal"]]


def test_a_study_that_names_its_models_keeps_them_for_every_source(tmp_path):
    regions, models = regions_of(tmp_path, {"models": "BooreEtAl2014"})
    assert (set(regions.values()), models) == ({"", "Subduction IntraSlab"}, {})


def test_the_distance_for_stable_crust_holds_in_north_america(tmp_path):
    write_layer(tmp_path / "z.json", (shapely.box(-80, 43, -78, 45), ZONE))

    def rates_480_km_away(**hazard):
        study = {"zones": {"path": tmp_path / "z.json"}, "hazard": hazard}
        return zonation.hazard_curves(study, -72, 44).annual_rate

    rates = rates_480_km_away(max_distances={STABLE: 1000})
    assert rates.any()
    np.testing.assert_allclose(rates, rates_480_km_away(max_distance=1000), rtol=1e-3)


@pytest.mark.parametrize("region", ["", "Craton", STABLE])
@pytest.mark.parametrize(("key", "value"), [("regions", "Atkinson2008"), ("max_distances", 600)])
def test_a_setting_for_a_regime_names_the_sources_that_it_misses(tmp_path, region, key, value):
    perth = ZONE | {"geometry": shapely.box(115, -33, 117, -31), "region": region}
    grid = {"bounds": [115, -33, 117, -31], "spacing": 1}
    _, log = read(tmp_path, zone=perth, grid=grid, hazard={key: {STABLE: value}})
    said = [each for each in log.warnings if f"{key} has a setting for 'stable crust'" in each]
    assert len(said) == (region != STABLE)


@pytest.mark.parametrize("west", [10, 175])
def test_the_edge_of_a_download_is_told_from_the_end_of_the_seismicity(west):
    random = np.random.default_rng(0)
    lon, lat = (random.uniform(west, west + 10, 2000) + 180) % 360 - 180, random.normal(45, 1, 2000)
    events = catalogue(lon, lat, 10, 4)
    wider = Grid.from_bounds((west + 1, lat.min() - 0.5, west + 10.5, lat.max() + 0.5), 0.1)
    assert [side for side, _ in sides_past_edge(events, wider)] == ["east"]
    assert not sides_past_edge(events, Grid.from_bounds((west, 44, west + 10, 46), 0.1))


def test_early_years_are_incomplete_only_if_they_lack_earthquakes():
    random = np.random.default_rng(0)
    year, size = random.integers(1900, 2000, 3000), 3 + random.exponential(0.43, 3000)
    events = catalogue(np.zeros(3000), 0, 10, size, year, month=random.integers(1, 13, 3000))
    assert early_shortfall(events, (1900, 1999)) is None
    assert early_shortfall(events.select((year > 1950) | (size > 5.5)), (1900, 1999))
