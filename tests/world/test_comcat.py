"""The USGS catalogue arrives with no earthquake lost or repeated, and is the same for every map."""

import datetime as dt
import logging
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import numpy as np
import pytest

from scripts.world_serving import served
from tests.needs import shared
from tests.world.serving import DEAD_ADDRESS, cached_files, events_at, in_use, invented_events
from zonation.errors import ZonationError
from zonation.io.catalogues.read import read_catalogue
from zonation.log import Log
from zonation.paths import cache_folder
from zonation.world import comcat
from zonation.world.comcat import earthquakes, update

TODAY = dt.date(2024, 1, 10)
WORLD, ONE_TILE, TWO_TILES = (-180, -90, 180, 90), (60, 0, 90, 30), (60, 0, 120, 30)
EVENTS = invented_events(400, bounds=(61, 1, 119, 29))
EVENTS["time"] = np.append(EVENTS["time"][:-1], np.datetime64("2024-01-05"))


@pytest.fixture
def service(tmp_path, monkeypatch):
    monkeypatch.setattr(comcat, "_today", lambda: TODAY)
    with in_use({}, EVENTS, tmp_path, monkeypatch) as service:
        yield service


def names(bounds=TWO_TILES, date=None):
    return earthquakes(bounds, date, Log()).catalogue.identifier.tolist()


def days(count):
    return np.datetime64("2000-01-01") + np.arange(count)


def test_a_real_extract_is_read_as_its_file_is():
    extract = shared("real/world/comcat_iran.csv.gz")
    with served(extract):
        ours = earthquakes((40, 23, 69, 43), dt.date(2025, 10, 4), Log()).catalogue
    theirs = read_catalogue(extract).catalogue
    theirs = theirs.select(np.flatnonzero(theirs.magnitude >= 4.5)[::-1])
    assert len(ours) == 5220
    for column in {each.name for each in fields(ours)} - {"record", "extra"}:
        np.testing.assert_array_equal(getattr(ours, column), getattr(theirs, column), column)


def test_blanks_blasts_small_earthquakes_and_repeats(service):
    service.events = events_at(
        ["1904-04-04T10:02:34.5", *days(5), days(5)[-1], "1899-12-31"],
        70,
        10,
        depth=[np.nan, -1.5, 9, 9, 9, 9, 9, 9],
        mag=[7, 4.5, np.nan, 4.4, 6, 5, 5, 8],
        magType=["mw", "", "", "mb", "mb", "ms_20", "ms_20", "mw"],
        type=[*["earthquake"] * 4, "nuclear explosion", *["earthquake"] * 3],
    )
    found = earthquakes(ONE_TILE, None, Log()).catalogue
    assert found.times_utc()[0] == "1904-04-04T10:02:34.500Z"
    assert found.magnitude.tolist() == [7, 4.5, 5]
    assert found.magnitude_type.tolist() == ["mw", "", "ms_20"]
    np.testing.assert_array_equal(found.depth_km, [np.nan, -1.5, 9])


def test_an_earthquake_on_the_edge_of_tiles_counts_once(service):
    longitude, latitude = np.meshgrid([-180, -150, 0, 179.9995, 180], [-90, -30, 0, 60, 90])
    service.events = events_at(days(25), longitude.ravel(), latitude.ravel())
    every = service.events["id"].tolist()
    assert names(WORLD) == every
    assert names((0, -95, 400, 95)) == every
    assert sorted(names((-180, -90, 0, 90)) + names((0, -90, 180, 90))) == sorted(every)


@pytest.mark.parametrize("bounds", [(175, -20, 185, -15), (-185, -20, -175, -15)])
def test_bounds_may_cross_the_date_line(service, bounds):
    service.events = events_at(days(5), [174, 178, -178, -174, 178], [-17, -17, -17, -17, -21])
    assert earthquakes(bounds, None, Log()).catalogue.longitude.tolist() == [178, -178]


def test_maps_share_their_tiles_and_need_no_network_again(service, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "zonation.waiting")
    assert names() == EVENTS["id"].tolist()
    monkeypatch.setenv("ZONATION_MIRROR", DEAD_ADDRESS)
    monkeypatch.setattr(comcat, "_today", lambda: dt.date(2025, 1, 1))
    inside = (abs(EVENTS["longitude"] - 90) < 10) & (EVENTS["latitude"] >= 20)
    assert names((80, 20, 100, 30)) == EVENTS["id"][inside].tolist()
    assert caplog.messages == [
        "Fetching earthquakes of M 4.5 and more, from 1900 to 2024-01-10 (2 tiles of 30°) from "
        f"{service.address}/earthquake.usgs.gov/fdsnws/event/1/"
    ]


def test_a_tile_may_hold_more_than_the_service_gives_at_once(service):
    service.events = invented_events(20_500, bounds=(61, 1, 89, 29))
    assert names(ONE_TILE) == service.events["id"].tolist()


@pytest.mark.parametrize("rows", [4, 5, 6, 7, 29, 30, 31])
def test_pages_may_end_among_earthquakes_of_one_moment(service, monkeypatch, rows):
    monkeypatch.setattr(comcat, "PAGE_ROWS", rows)
    times = np.repeat(days(10), 3) + np.tile([0, 0, 500], 10).astype("timedelta64[ms]")
    service.events = events_at(times, 60 + np.arange(30) / 2, 10)
    assert names(ONE_TILE) == service.events["id"].tolist()


def test_pages_that_do_not_advance_are_refused(service, monkeypatch):
    monkeypatch.setattr(comcat, "PAGE_ROWS", 3)
    service.events = events_at(np.repeat(days(1), 4), [61, 62, 63, 64], 10)
    with pytest.raises(ZonationError, match="repeats one page"):
        names(ONE_TILE)


def test_an_earthquake_withdrawn_between_pages_costs_no_other(service, monkeypatch):
    def withdraw_the_first():
        service.events = {name: column[1:] for name, column in EVENTS.items()}

    monkeypatch.setattr(comcat, "PAGE_ROWS", 50)
    service.misbehave(lambda: None, times=1, on="time-asc")
    service.misbehave(withdraw_the_first, times=1, on="time-asc")
    assert set(names()) >= set(EVENTS["id"][1:])


def test_the_record_ends_with_the_last_earthquake_anywhere(service):
    service.events = events_at(["2001-01-01", "2010-07-02T12", "2024-01-05"], [70, -70, -70], 10)
    early = earthquakes(ONE_TILE, dt.date(2020, 1, 1), Log())
    assert (early.end_year, early.date, early.dataset.date) == (
        2010.5,
        dt.date(2020, 1, 1),
        "2020-01-01",
    )
    assert update(ONE_TILE, Log()).end_year == pytest.approx(2024 + 4 / 366, abs=1e-9)


def test_a_date_gives_the_same_earthquakes_on_another_machine(service):
    before = EVENTS["id"][EVENTS["time"] <= np.datetime64("2000-06-01")].tolist()
    assert names(date=dt.date(2000, 6, 1)) == before
    shutil.rmtree(cache_folder())
    assert names() != before
    assert names(date=dt.date(2000, 6, 1)) == before


def test_an_update_leaves_older_editions_in_use(service, monkeypatch):
    old = dt.date(2000, 6, 1)
    before = names(date=old)
    assert earthquakes((0, 0, 30, 30), None, Log()).date == old
    assert update(ONE_TILE, Log()).date == TODAY
    monkeypatch.setenv("ZONATION_MIRROR", DEAD_ADDRESS)
    assert earthquakes(ONE_TILE, None, Log()).date == TODAY
    assert names(TWO_TILES) == before


def test_a_failed_update_leaves_the_last_edition_as_the_usual_one(service):
    before = names(date=dt.date(2000, 6, 1))
    service.misbehave(503, on="minlongitude=90")
    with pytest.raises(ZonationError, match="503"):
        update(TWO_TILES, Log())
    assert names() == before


@pytest.mark.parametrize(
    ("date", "cause"),
    [
        (dt.date(2024, 1, 11), "no later than today, which is 2024-01-10"),
        (dt.date(1, 1, 1), "after 1900-01-01"),
        (dt.date(1900, 1, 2), "has no earthquakes before 1900-01-02"),
    ],
)
def test_a_date_without_a_catalogue_is_refused(service, date, cause):
    with pytest.raises(ZonationError, match=cause):
        names(date=date)
    assert not cached_files()


FAULTS = [429, 503, "cut", "cut unmarked", "cut at a line", "empty", "page", "text", "reset"]


@pytest.mark.parametrize("on", ["orderby=time&", "time-asc", "count?"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_failure_loses_nothing(service, fault, on):
    service.misbehave(fault, times=1, on=on)
    assert names() == EVENTS["id"].tolist()
    assert len(service.waits_s) == 1


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_failure_keeps_only_the_whole_tiles(service, fault):
    service.misbehave(fault, on="minlongitude=90")
    with pytest.raises(ZonationError, match=f"cannot fetch {service.address}/earthquake.usgs.gov/"):
        names()
    assert {path.name for path in cached_files()} == {"latest.npz", "+060+00.npz"}
    service.behave()
    service.misbehave(404, on="minlongitude=60")
    assert names() == EVENTS["id"].tolist()


def test_a_table_that_is_always_cut_at_a_line_is_refused(service):
    service.misbehave("cut at a line", on="time-asc")
    with pytest.raises(ZonationError, match=r"only \d+ of \d+ earthquakes came"):
        names()


def test_an_interruption_leaves_no_part_of_a_tile(service, monkeypatch):
    def interrupt(path, **_):
        path.write_bytes(b"PK")
        raise KeyboardInterrupt

    monkeypatch.setattr(np, "savez_compressed", interrupt)
    with pytest.raises(KeyboardInterrupt):
        names()
    assert not cached_files()


@pytest.mark.parametrize("name", ["latest.npz", "+060+00.npz"])
def test_damage_anywhere_in_a_cached_file_changes_nothing(service, name):
    good = earthquakes(ONE_TILE, None, Log())
    (path,) = cache_folder().rglob(name)
    whole = path.read_bytes()
    places = np.linspace(0, len(whole) - 1, 12).astype(int)
    flipped = [whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :] for at in places]
    for content in [b"", b"text", whole[:-30], *flipped]:
        path.write_bytes(content)
        again = earthquakes(ONE_TILE, None, Log())
        np.testing.assert_equal(vars(again.catalogue), vars(good.catalogue))
        assert again.end_year == good.end_year


def test_strays_in_the_cache_are_ignored(service):
    (cache_folder() / "world/comcat/copy of 2020").mkdir(parents=True)
    (cache_folder() / "world/comcat/copy of 2020/latest.npz").touch()
    assert earthquakes(ONE_TILE, None, Log()).date == TODAY


def test_a_cache_that_cannot_be_written_is_named_before_any_download(service):
    cache_folder().touch()
    with pytest.raises(ZonationError, match="Set ZONATION_CACHE"):
        names()
    assert not service.requests


def test_two_builds_can_fetch_one_tile_at_once(service):
    service.misbehave(threading.Barrier(2, timeout=60).wait, times=2, on="time-asc")
    with ThreadPoolExecutor() as pool:
        both = [pool.submit(names) for _ in range(2)]
    assert both[0].result() == both[1].result() == names() == EVENTS["id"].tolist()
    assert len(cached_files()) == 3
