"""Rates from a catalogue, on synthetic ones whose law is known."""

import numpy as np
import pytest
import shapely

import zonation
from tests.studies import BOX, ZONE, built, rates, write_catalogue, write_layer, write_study
from zonation import ZonationError
from zonation.log import Log
from zonation.notes import warnings_in
from zonation.pipeline.model import prepare
from zonation.study.file import find_study

# 4,000 earthquakes from magnitude 3 in 100 years: 0.4 a year from magnitude 5.
A = np.log10(40) + 3
KNOWN = {"completeness": [[3, 1900]], "decluster": "none", "end": 2000}
HAZARD = {"models": "BooreEtAl2014", "return_periods": [475], "accelerations": [0.1]}


def events(count=4000, seed=0, bounds=BOX.bounds):
    random = np.random.default_rng(seed)
    west, south, east, north = bounds
    return {
        "year": random.integers(1900, 2000, count),
        "month": random.integers(1, 13, count),
        "day": random.integers(1, 29, count),
        "hour": random.integers(0, 24, count),
        "minute": random.integers(0, 60, count),
        "longitude": random.uniform(west, east, count).round(4),
        "latitude": random.uniform(south, north, count).round(4),
        "magnitude": (3 - np.log10(random.uniform(1e-4, 1, count))).round(3),
    }


def joined(*parts):
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def sections(folder, columns=None, recurrence=(), **others):
    catalogue = {"path": write_catalogue(folder / "c.csv", **(columns or events()))}
    return {
        "catalogue": catalogue,
        "recurrence": KNOWN | dict(recurrence),
        "hazard": HAZARD,
    } | others


def prepared(folder, **study):
    return prepare(find_study(write_study(folder, **sections(folder, **study))), Log())


def total(sources):
    return sum(np.sum(getattr(each, "share", 1)) * each.mean_mfd.total_per_year for each in sources)


@pytest.mark.parametrize("method", ["weichert", "aki-utsu", "fixed-slope", "corrected-counts"])
def test_a_zone_without_rates_gets_the_true_ones(tmp_path, method):
    done = prepared(tmp_path, zone={"max_mag": 7}, recurrence={"method": method})
    (fit,) = done.fitted.fits
    assert fit.recurrence.b == pytest.approx(1, abs=0.04)
    # The fixed-slope fit weighs the sparse large classes as much as the full small ones.
    assert total(done.sources) == pytest.approx(0.396, rel=0.4 if method == "fixed-slope" else 0.15)
    assert fit.rate_per_year[1] < total(done.sources) < fit.rate_per_year[2]
    assert sum(branch.weight for branch in fit.branches) == pytest.approx(1)


def test_the_fit_reaches_the_map_the_layers_and_the_plots(tmp_path):
    study = write_study(tmp_path, **sections(tmp_path, zone={"name": "Z/1", "max_mag": 7, "b": 1}))
    product = zonation.build(study, tmp_path / "out")
    truth = rates(tmp_path / "truth", zone=ZONE | {"a": A})
    np.testing.assert_allclose(1 / product.raster("psha_return_period_0.1g"), truth, rtol=0.01)
    zone = product.layer("zones").iloc[0]
    assert (zone.a, zone.b, zone.events) == pytest.approx((A, 1, 4000), abs=0.005)
    assert set(product.layer("events").rate_excluded) == {""}
    plots = {f"recurrence/01_z-1_{kind}.png" for kind in ("recurrence", "completeness")}
    assert plots <= product.manifest.files.keys()


@pytest.mark.parametrize("method", ["fixed", "adaptive", "zoneless"])
def test_smoothing_keeps_the_rate_and_puts_it_where_the_earthquakes_are(tmp_path, method):
    columns = joined(
        events(3000, 1, (10.1, 45.1, 10.3, 45.3)), events(1000, 2, (11.6, 45.6, 11.8, 45.8))
    )
    smoothing = {"method": method, "spacing": 0.05, "defaults": {"max_mag": 7}}
    grids = prepared(
        tmp_path, columns=columns, smoothing=smoothing, recurrence={"b": 1, "b_sigma": 0.001}
    ).sources
    west = sum(
        each.share[each.longitude < 11].sum() * each.mean_mfd.total_per_year for each in grids
    )
    assert total(grids) == pytest.approx(0.396, rel=0.1 if method == "zoneless" else 0.01)
    assert west / total(grids) == pytest.approx(0.75, abs=0.06 if method == "zoneless" else 0.005)


def test_every_earthquake_counts_once_among_faults_zones_and_the_background(tmp_path):
    inner, outer = shapely.box(10.2, 45.2, 10.4, 45.4), shapely.box(10, 45, 11, 46)
    zones = write_layer(
        tmp_path / "z.geojson", (outer, {"name": "Outer"}), (inner, {"name": "Inner"})
    )
    trace = shapely.LineString([(10.3, 45.25), (10.3, 45.35)])
    columns = joined(
        events(1000, 1, inner.bounds),
        events(500, 2, (10.8, 45.8, 11, 46)),
        events(300, 3, (11.2, 45, 11.5, 46)),
    )
    done = prepared(
        tmp_path,
        columns=columns,
        zones={"path": zones},
        fault={"geometry": trace, "p_active": 0.3},
        faults={"unrated": "fit"},
        smoothing={"outside": True},
        recurrence={"b": 1, "b_sigma": 0.001},
    )
    counts = {fit.name: fit.recurrence.events for fit in done.fitted.fits}
    assert counts == pytest.approx(
        {"Fault 1": 300, "Inner": 700, "Outer": 500, "Smoothed seismicity": 300}
    )
    assert total(done.sources) == pytest.approx(0.18, rel=0.02)
    fault, _, within, beyond = done.sources
    assert fault.branches[-1].weight == pytest.approx(0.7)
    assert shapely.contains_xy(inner, within.longitude, within.latitude).all()
    assert not shapely.contains_xy(outer, beyond.longitude, beyond.latitude).any()


def test_aftershocks_blasts_and_deep_earthquakes_do_not_count(tmp_path):
    main = events(300, bounds=(5, 40, 15, 50)) | {
        "depth": np.full(300, 10),
        "type": np.full(300, "earthquake"),
    }
    after = main | {"magnitude": main["magnitude"] - 0.001, "minute": (main["minute"] + 1) % 60}
    others = [
        main | events(300, seed, (5, 40, 15, 50)) | change
        for seed, change in (
            (5, {"type": np.full(300, "quarry blast")}),
            (6, {"depth": np.full(300, 300)}),
        )
    ]
    study = {
        "zone": {"geometry": shapely.box(5, 40, 15, 50)},
        "recurrence": {"decluster": "gardner-knopoff"},
    }
    clean, mixed = (
        prepared(tmp_path, columns=each, **study).fitted.fits[0]
        for each in (main, joined(main, after, *others))
    )
    assert 290 <= mixed.recurrence.events == clean.recurrence.events


def test_regions_of_different_completeness(tmp_path):
    columns = events()
    kept = (columns["longitude"] < 10.5) | (columns["year"] >= 1980)
    columns = {name: values[kept] for name, values in columns.items()}
    late = {
        "bounds": [10.5, 45, 11, 46],
        "detection": {"magnitudes": [3], "years": [1900, 1980, 2000], "probabilities": [[0, 1]]},
    }
    done = prepared(
        tmp_path, columns=columns, zone={"b": 1, "max_mag": 7}, recurrence={"regions": [late]}
    )
    assert total(done.sources) == pytest.approx(0.396, rel=0.06)


def test_merging_and_converting(tmp_path):
    own, theirs = events(2000, 1), events(2000, 2)
    other = joined(own, theirs)
    other |= {"magnitude": (other["magnitude"] + 0.5).round(3), "magtype": np.full(4000, "ML")}
    study = sections(tmp_path, own, zone={"b": 1, "max_mag": 7})
    study["catalogue"]["merge"] = [{"path": write_catalogue(tmp_path / "other.csv", **other)}]
    rule = {"scale": "ML", "coefficients": [-0.5, 1], "sigma": 0.2}
    found = find_study(write_study(tmp_path, magnitudes={"rules": [rule]}, **study))
    done = prepare(found, Log())
    assert (len(done.inputs.catalogue), len(done.inputs.catalogue.usable())) == (6000, 4000)
    record = done.fitted.catalogue.events
    np.testing.assert_array_equal(record.magnitude[:2000], own["magnitude"])
    # M* adds beta sigma² / 2 to what was converted.
    np.testing.assert_allclose(
        record.magnitude[4000:], theirs["magnitude"] + np.log(10) * 0.02, atol=1e-6
    )
    assert done.fitted.fits[0].recurrence.events == 4000


def test_an_intensity_gives_a_magnitude_to_a_record_without_one(tmp_path):
    columns = events(100) | {"intensity": np.array(["IX", *[""] * 99])}
    columns["magnitude"] = np.array(["", *columns["magnitude"][1:]])
    magnitudes = {
        "relations": "GutenbergRichter",
        "columns": {"intensity": "I0"},
        "correct_rates": False,
    }
    done = prepared(tmp_path, columns=columns, zone={}, magnitudes=magnitudes)
    assert done.fitted.fits[0].catalogue.largest == 7


@pytest.mark.parametrize("method", ["extended", "non-extended", "active", "gumbel"])
def test_no_largest_magnitude_lies_below_an_observed_one(tmp_path, method):
    columns = events(40_000)
    columns = {name: values[columns["magnitude"] < 5.6] for name, values in columns.items()}
    fit = prepared(tmp_path, columns=columns, zone={"mmax_method": method}).fitted.fits[0]
    tops = [top for top, _ in fit.max_magnitudes]
    assert columns["magnitude"].max() <= min(tops) <= 5.7


@pytest.mark.parametrize(
    ("method", "mean"), [("non-extended", 6.3), ("extended", 6.4), ("active", 7)]
)
def test_small_earthquakes_leave_the_prior_on_the_largest_as_it_is(tmp_path, method, mean):
    columns = {name: values[events()["magnitude"] < 4.4] for name, values in events().items()}
    fit = prepared(tmp_path, columns=columns, zone={"mmax_method": method}).fitted.fits[0]
    # Cutting the prior off below 5 and 6 raises its mean a little.
    assert mean - 0.05 < sum(top * weight for top, weight in fit.max_magnitudes) < mean + 0.35


def test_a_zone_without_complete_earthquakes_is_named(tmp_path):
    zones = write_layer(
        tmp_path / "z.geojson", (BOX, {}), (shapely.box(0, 0, 1, 1), {"name": "Empty"})
    )
    with pytest.raises(
        ZonationError, match=r"feature 2 \(Empty\): no rate can be fitted. The source has 0"
    ):
        prepared(tmp_path, zones={"path": zones})


def test_a_catalogue_too_poor_for_rates_still_gives_its_history(tmp_path):
    catalogue = {"path": write_catalogue(tmp_path / "c.csv", **events(6))}
    product = built(tmp_path, catalogue=catalogue)
    assert {info.method for info in product.manifest.rasters} == {"amplitudes", "extremes"}
    assert any("no probabilistic maps" in each for each in product.manifest.warnings)
    with pytest.raises(ZonationError, match="too few"):
        built(tmp_path, catalogue=catalogue, hazard={})


def test_a_zone_of_every_source_model_leaves_each_model_its_own_earthquakes(tmp_path):
    wide = shapely.box(10, 45, 11, 46)
    zones = write_layer(
        tmp_path / "z.geojson",
        (wide, {}),
        (shapely.box(10.2, 45.2, 10.5, 45.8), {"source_model": "H"}),
        (shapely.box(10.2, 45.2, 10.8, 45.5), {"source_model": "R"}),
    )
    hazard = HAZARD | {"source_models": {"H": 0.7, "R": 0.3}}
    fits = prepared(tmp_path, zones={"path": zones}, hazard=hazard).fitted.fits
    assert np.dot([fit.recurrence.events for fit in fits], [1, 0.7, 0.3]) == pytest.approx(4000)


def test_a_map_from_a_short_catalogue_says_so_in_its_caption(tmp_path):
    study = sections(tmp_path, zone={}, recurrence={"completeness": [[3, 1996]]})
    assert "only 4 years" in built(tmp_path, **study).info("psha_pga_475yr").caption


def test_a_given_b_holds_with_aki_utsu(tmp_path):
    done = prepared(tmp_path, zone={"b": 0.7, "max_mag": 7}, recurrence={"method": "aki-utsu"})
    assert done.fitted.fits[0].recurrence.b == 0.7
    assert total(done.sources) == pytest.approx(40 * (10**-1.4 - 10**-2.8), rel=0.01)


def test_the_zoneless_model_takes_b_and_p_active_and_reports_what_it_built(tmp_path):
    smoothing = {"method": "zoneless", "defaults": {"b": 0.8, "p_active": 0.5, "max_mag": 7}}
    done = prepared(tmp_path, smoothing=smoothing)
    assert total(done.sources) == pytest.approx(0.5 * 40 * (10**-1.6 - 10**-3.2), rel=0.02)
    assert any(
        f"{total(done.sources):.3g} earthquakes a year" in note.text for note in done.fitted.notes
    )


def test_a_refit_sees_only_the_earlier_years(tmp_path):
    columns = events()
    fitted = prepared(tmp_path, columns=columns, zone={"b": 1, "max_mag": 7}).fitted
    (whole,), (earlier,) = fitted.fits, fitted.until(1950).fits
    count = np.sum(columns["year"] < 1950)
    assert earlier.counts.events == count
    assert earlier.modelled_rate(np.array([3.0])) == pytest.approx(count / 50, rel=0.01)
    assert whole.modelled_counts().sum() == pytest.approx(4000, rel=0.001)


@pytest.mark.parametrize(("scale", "warned"), [("ML", True), ("Mw", False)])
def test_local_magnitudes_taken_as_mw_draw_a_warning(tmp_path, scale, warned):
    columns = events(300) | {"magtype": np.full(300, scale)}
    notes = prepared(tmp_path, columns=columns, zone={}).fitted.notes
    assert any("local magnitudes (ML)" in each for each in warnings_in(notes)) == warned


def test_a_fitted_fault_takes_its_distribution_or_refuses_it(tmp_path):
    def largest_bin(distribution):
        fault = {"distribution": distribution, "max_mag": 7, "b": 1}
        study = {"faults": {"unrated": "fit"}, "smoothing": {"method": "none"}}
        return prepared(tmp_path, fault=fault, **study).sources[0].mean_mfd.rate_per_year[-1]

    # The box has the density that the exponential part has at M 5.5.
    assert largest_bin("characteristic") / largest_bin("exponential") == pytest.approx(
        10**1.45, 0.01
    )
    with pytest.raises(ZonationError, match="'nonsense' is not known"):
        largest_bin("nonsense")


@pytest.mark.parametrize(("by_region", "count"), [({}, 300), ({"active crust": 600}, 500)])
def test_a_regions_own_max_distance_widens_the_area_of_the_fit(tmp_path, by_region, count):
    # 200 of the earthquakes lie about 500 km north of the map.
    columns = joined(events(300), events(200, 1, (10.2, 50.3, 10.8, 50.6)))
    hazard = HAZARD | {"max_distances": by_region}
    done = prepared(tmp_path, columns=columns, smoothing={"bandwidth": 30}, hazard=hazard)
    assert done.fitted.fits[0].counts.events == count


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ({"recurrence": {"method": "aki-utsu", "b": 1.5}}, "[recurrence] b is not used"),
        ({"smoothing": {"method": "none", "outside": True}}, "outside = true is not used"),
        ({"smoothing": {"method": "none", "bandwidth": 20}}, "bandwidth is not used"),
        ({"smoothing": {"defaults": {"max_mag": 7}}}, "defaults is not used"),
    ],
)
def test_a_setting_that_the_method_cannot_use_is_named(tmp_path, study, words):
    path = write_study(tmp_path, **sections(tmp_path, zone={"name": "Z"}, **study))
    prepare(find_study(path), log := Log())
    assert any(words in each for each in log.warnings)


def test_the_automatic_model_takes_a_zone_as_a_region_of_completeness(tmp_path):
    def rate(**place):
        regions = [{"completeness": [[3, 1800]], **place}]
        done = prepared(tmp_path, zone=ZONE, automatic={}, recurrence={"regions": regions})
        return sum(each.mean_mfd.total_per_year for each in done.sources)

    assert rate(zones="Z") == pytest.approx(rate(bounds=list(BOX.bounds)))
