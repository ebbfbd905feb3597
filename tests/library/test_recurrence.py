"""decluster, completeness and fit_recurrence, against closed forms and known truths."""

import subprocess
import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import zonation
from tests.needs import ROOT
from zonation import ZonationError

# Gardner and Knopoff's window for M 6 is 53 km and 499 days. A degree of latitude is 111 km.
SEQUENCE = pd.DataFrame(
    [
        ("2000-01-01 10:00", 10.0, 45.0, 6.0),
        ("2000-02-01 10:00", 10.0, 45.4, 4.0),  # 44 km away
        ("2000-02-01 11:00", 10.0, 44.4, 4.0),  # 67 km away
        ("1999-12-01 10:00", 10.0, 45.0, 4.5),  # a foreshock
        ("2001-07-01 10:00", 10.0, 45.0, 4.0),  # 547 days later
    ],
    columns=["time", "longitude", "latitude", "magnitude"],
    index=list("edcba"),
)
TIMES = pd.to_datetime(SEQUENCE.time)


@pytest.mark.parametrize(
    "events",
    [
        SEQUENCE,
        SEQUENCE.assign(time=TIMES),
        SEQUENCE.assign(time=TIMES.dt.tz_localize("Asia/Tokyo"), depth="shallow"),
        SEQUENCE.drop(columns="time").set_index(TIMES),
        SEQUENCE.set_axis(["origin_time", "lon", "lat", "mag"], axis=1).convert_dtypes(),
        SEQUENCE.drop(columns="time").assign(year=TIMES.dt.year + TIMES.dt.day_of_year / 366),
        geopandas.GeoDataFrame(
            SEQUENCE[["time", "magnitude"]],
            geometry=geopandas.points_from_xy(SEQUENCE.longitude, SEQUENCE.latitude, crs=4326),
        ).to_crs(32632),
    ],
)
def test_a_users_own_frame_is_declustered(events):
    done = zonation.decluster(events)
    assert done.mainshock.tolist() == [True, False, True, False, True]
    assert done.cluster.tolist() == [1, 1, 0, 1, 0]
    pd.testing.assert_frame_equal(done[events.columns], events)
    assert "mainshock" not in events


def test_a_file_that_was_read_may_be_filtered_and_reordered(tmp_path):
    rows = SEQUENCE.assign(type=["earthquake"] * 4 + ["quarry blast"])
    rows.loc["z"] = ("-0464", 22.4, 37.1, 7.2, "earthquake")
    rows.to_csv(tmp_path / "events.csv", index=False)
    events = zonation.read_catalogue(tmp_path / "events.csv")
    assert zonation.decluster(events.iloc[::-1]).mainshock.sort_index().tolist() == [
        *(True, False, True, False, False, True)
    ]
    # Without the M 6, the window of the M 4.5 is 35 km.
    assert zonation.decluster(events[events.magnitude < 5]).mainshock.tolist() == [
        *(True, True, True, False)
    ]


def test_a_row_that_cannot_be_used_is_named(caplog):
    done = zonation.decluster(SEQUENCE.assign(magnitude=[6, 4, np.nan, 4.5, 4]))
    assert not done.mainshock["c"]
    assert "no magnitude (1)" in caplog.text


@pytest.fixture(scope="module")
def simulated():
    """a = 5 and b = 1 from 1900 to 2020, with those below M 4 recorded only from 1970."""
    random = np.random.default_rng(1)
    count = round(120 * 10 ** (5 - 2.95))
    magnitude = (2.95 + random.exponential(1 / np.log(10), count)).round(1)
    events = pd.DataFrame({"year": random.uniform(1900, 2020, count), "magnitude": magnitude})
    return events[(events.year >= 1970) | (events.magnitude >= 4)]


def test_completeness_and_the_fit_recover_the_truth(simulated):
    table = zonation.completeness(simulated)
    assert table.magnitude.tolist()[:2] == [3.0, 4.0]
    assert table.year.tolist()[:2] == approx([1970, 1900], abs=2)
    fit = zonation.fit_recurrence(simulated, table)
    assert fit.b == approx(1, abs=3 * fit.b_sigma)
    assert fit.a == approx(5, abs=3 * fit.a_sigma)
    assert zonation.fit_recurrence(simulated) == fit


def test_one_period_gives_the_closed_form_of_the_main_shocks(simulated):
    events = simulated.assign(mainshock=np.arange(len(simulated)) % 3 > 0)
    fit = zonation.fit_recurrence(events, completeness=[[3.0, 1975]], end=2020)
    magnitudes = events.magnitude[events.mainshock & (events.year >= 1975)]
    # Tinti & Mulargia (1987), for magnitudes in steps of 0.1; Aki (1965) for the error.
    b = np.log10(1 + 0.1 / (magnitudes.mean() - 3.0)) / 0.1
    assert fit.events == len(magnitudes)
    assert fit.b == approx(b, rel=1e-3)
    assert fit.b_sigma == approx(b / np.sqrt(len(magnitudes)), rel=0.01)
    assert fit.rate_above(2.95) == approx(len(magnitudes) / 45, rel=1e-3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: zonation.decluster("events.csv"), "must be a DataFrame"),
        (lambda: zonation.decluster(SEQUENCE[:0]), "no events"),
        (lambda: zonation.decluster(pd.DataFrame()), "no events"),
        (
            lambda: zonation.decluster(SEQUENCE.drop(columns="latitude")),
            "found to hold the latitude",
        ),
        (lambda: zonation.decluster(SEQUENCE.assign(magnitude="big")), "'big'"),
        (lambda: zonation.decluster(SEQUENCE.assign(magnitude=np.nan)), r"no magnitude \(5\)"),
        (lambda: zonation.decluster(SEQUENCE, "urhammer"), "Did you mean 'uhrhammer'"),
        (lambda: zonation.completeness(SEQUENCE), "too few"),
        (lambda: zonation.completeness(SEQUENCE.assign(mainshock=None)), "True or False"),
        (lambda: zonation.fit_recurrence(SEQUENCE, [3.0, 1975]), "rows of"),
        (lambda: zonation.fit_recurrence(SEQUENCE, [[1975, 3.0]]), "magnitude first"),
        (lambda: zonation.fit_recurrence(SEQUENCE, [[3.0, np.nan]]), "years"),
        (lambda: zonation.fit_recurrence(SEQUENCE, [[8.0, 1999]]), "too few"),
        (lambda: zonation.fit_recurrence(SEQUENCE, [[4, 1999]], max_magnitude=5), "exceeds"),
        (lambda: zonation.fit_recurrence(SEQUENCE, end="today"), "end must be"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ZonationError, match=words):
        call()


def test_reading_a_catalogue_does_not_load_numba():
    code = "import sys, zonation; zonation.read_catalogue(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", code, ROOT / "layers/atlantic/catalogue.csv"]
    modules = subprocess.check_output(command, text=True).split()
    assert "geopandas" in modules and "numba" not in modules
