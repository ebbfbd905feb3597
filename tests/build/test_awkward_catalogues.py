"""Invented and real catalogues that mislead a fit: each gives the right map, or says why not."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import zonation
from tests.needs import shared
from tests.studies import BOX, write_layer
from zonation import ZonationError
from zonation.log import Log
from zonation.notes import Kind, texts
from zonation.pipeline.model import prepare
from zonation.study.file import find_study

CASES = Path(__file__).parent / "fits"
HAZARD = {"return_periods": [475], "truncation": 3}


def study(path, **sections):
    return {"catalogue": {"path": CASES / path}, "hazard": HAZARD} | sections


def analysed(path, **sections):
    log = Log()
    return prepare(find_study(study(path, **sections)), log), log


def peak_g(folder, path, **sections):
    product = zonation.build(study(path, **sections), folder / "out", only="rasters")
    return product.raster("psha_pga_475yr").max()


def said(log, words, *kinds):
    return any(words in each for each in texts(log.entries, *kinds or (Kind.WARNING, Kind.SERIOUS)))


def changed(folder, case, **columns):
    pd.read_csv(CASES / case).assign(**columns).to_csv(folder / "changed.csv", index=False)
    return folder / "changed.csv"


def test_a_small_area_full_of_aftershocks_is_declustered():
    done, log = analysed("aftershocks.csv")
    assert done.study.recurrence.decluster == "gardner-knopoff"
    assert done.study.recurrence.completeness[0][1] == pytest.approx(1970, abs=0.5)
    assert done.fitted.fits[0].rate_per_year[0] == pytest.approx(0.385, abs=0.0005)
    assert said(log, "one sequence makes the rates", Kind.WARNING)


def test_one_large_sequence_does_not_raise_the_map(tmp_path):
    path = shared("cases/0.2.0/fits/aftershocks-large.csv")
    assert peak_g(tmp_path, path) == pytest.approx(0.44, abs=0.01)


@pytest.mark.parametrize(
    ("lon", "lat"), [(-121.88, 37.04), (-118.55, 34.3), (-114.05, 44.2)], ids=["LP", "NR", "BP"]
)
def test_the_ground_of_a_real_sequence_is_declustered(tmp_path, lon, lat):
    """Loma Prieta, Northridge and Borah Peak."""
    events = pd.read_csv(shared("real/catalogues/usgs2008_wus_full.csv"))
    near = (abs(events.longitude - lon) <= 0.25) & (abs(events.latitude - lat) <= 0.25)
    events[near].to_csv(tmp_path / "near.csv", index=False)
    done, _ = analysed(tmp_path / "near.csv")
    assert done.study.recurrence.decluster == "gardner-knopoff"


def test_a_study_that_takes_aftershocks_for_main_shocks_is_warned():
    _, log = analysed("aftershocks.csv", recurrence={"decluster": "none"})
    assert said(log, 'decluster is "none", but 80%', Kind.SERIOUS)


@pytest.mark.parametrize("sections", [{}, {"smoothing": {}, "recurrence": {"decluster": "none"}}])
def test_rates_from_one_sequence_are_a_serious_warning(sections):
    _, log = analysed("sequence-only.csv", **sections)
    assert said(log, "one sequence makes the rates. The M 6.8 earthquake of 2009", Kind.SERIOUS)
    assert not said(log, "too low")


def test_earthquakes_at_one_place_give_a_peak_there(tmp_path):
    grid = {"bounds": [13.35, 42.3, 13.45, 42.4], "spacing": 0.02}
    assert peak_g(tmp_path, "one-place.csv", grid=grid) == pytest.approx(0.69, rel=0.02)


@pytest.mark.parametrize("sections", [{}, {"smoothing": {}}])
def test_epicentres_put_at_a_few_towns_are_named(tmp_path, sections):
    path = changed(tmp_path, "one-place.csv", longitude=np.resize([12.4, 13.4, 14.4], 200))
    done, log = analysed(path, **sections)
    assert said(log, "lie at just 3 points")
    source = done.sources[0]
    at_a_town = (abs((source.longitude + 0.1) % 1 - 0.5) < 0.3) & (
        abs(source.latitude - 42.35) < 0.3
    )
    assert source.share[at_a_town].sum() > 0.75


@pytest.mark.parametrize("shallow", [0, 5])
def test_too_few_shallow_earthquakes_name_the_limit_on_depth(tmp_path, shallow):
    path = changed(tmp_path, "only-deep.csv", depth=np.where(np.arange(400) < shallow, 10, 500))
    assert f"{400 - shallow} earthquakes deeper than 300 km" in analysed(path)[0].blank.reason


def test_a_zone_of_deep_earthquakes_names_the_limit_on_depth(tmp_path):
    deep = np.arange(200) % 4 == 0
    places = {"longitude": np.where(deep, 10.5, 13.4), "latitude": np.where(deep, 45.5, 42.35)}
    path = changed(tmp_path, "one-place.csv", depth=np.where(deep, 90, 10), **places)
    zones = tmp_path / write_layer(tmp_path / "z.geojson", (BOX, {}), (BOX.buffer(5), {}))
    with pytest.raises(ZonationError, match=r"feature 1.* 50 earthquakes deeper than 70 km"):
        analysed(path, zones={"path": zones})


def test_a_late_rise_in_activity_names_the_completeness():
    path = shared("cases/0.2.0/fits/induced.csv")
    reason = analysed(path)[0].blank.reason
    assert "covers 45.5 years, but is taken as complete for only 7.8" in reason
    assert analysed(path, recurrence={"completeness": [[3, 1975]]})[0].hazard


def test_earthquakes_of_one_size_are_refused_for_that_cause():
    reason = analysed("one-magnitude.csv")[0].blank.reason
    assert "60 independent earthquakes of the complete years all have magnitude 6.0" in reason
    assert "give a completeness table from M 5.9" in reason
    _, log = analysed("one-magnitude.csv", recurrence={"completeness": [[5.9, 1700]]})
    assert said(log, "all have M 6.0. So few sizes cannot show a b-value")
