from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from zonation.catalogue.events import Catalogue
from zonation.catalogue.magnitudes import RELATIONS, Rounding, Rule, scale_name, to_moment_magnitude
from zonation.catalogue.merging import SOURCE_COLUMN, merge
from zonation.catalogue.recurrence import fit_aki_utsu
from zonation.errors import ZonationError

BETA = np.log(10)


def records(seconds, **columns):
    usual = {"month": 3, "day": 1, "longitude": 179.9, "latitude": 50, "magnitude": 5}
    return Catalogue.from_columns([1925] * len(seconds), second_of_day=seconds, **usual | columns)


def sized(magnitudes, types, year=2000, **extra):
    years = np.broadcast_to(year, len(magnitudes))
    catalogue = Catalogue.from_columns(years, magnitude=magnitudes, magnitude_type=types)
    return replace(catalogue, extra={k: np.array(v, dtype=object) for k, v in extra.items()})


def test_merging_keeps_every_record_and_marks_the_lower_priority():
    first = replace(records([100]), extra={"felt": np.array(["yes"], dtype=object)})
    second = records(
        [110, 5000, 100, 100], longitude=[-179.9, 179.9, 170, 179.9], magnitude=[5.2, 5, 5, 3]
    )
    merged = merge({"GSC": first, "USGS": second})
    assert merged.duplicate_of.tolist() == [-1, 0, -1, -1, -1]
    assert merged.duplicates == {"GSC": 0, "USGS": 1}
    assert merged.catalogue.excluded.tolist() == ["", "duplicate of an event in GSC", "", "", ""]
    assert merged.catalogue.extra["felt"].tolist() == ["yes", "", "", "", ""]
    assert merged.catalogue.extra[SOURCE_COLUMN].tolist() == ["GSC"] + ["USGS"] * 4


def test_a_doublet_stays_two_events_across_three_catalogues():
    merged = merge({"a": records([100]), "b": records([130, 102]), "c": records([101, 131])})
    assert merged.duplicate_of.tolist() == [-1, -1, 0, 0, 1]


def test_a_partial_date_matches_the_times_it_holds():
    timed = records([80_000, 100], day=[1, 20])
    vague = records([np.nan] * 3, month=[3, 3, 3], day=[1, 2, 0])
    assert merge({"a": timed, "b": vague}).duplicate_of.tolist() == [-1, -1, 0, -1, 1]


def test_an_unusable_record_displaces_nothing():
    merged = merge(
        {"a": records([1], excluded="no magnitude"), "b": records([1]), "c": records([])}
    )
    assert merged.catalogue.excluded.tolist() == ["no magnitude", ""]


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("Mw", "Mww mwr MW Mwc Mw(mB)"),
        ("mbLg", "mb_lg mbLg MbLg mlg Lg"),
        ("MN", "MN Mn"),
        ("mb", "mb MB mbISC"),
        ("mB", "mB mB_BB"),
        ("Ms", "Ms_20 MS ms_vx"),
        ("ML", "ML ml MLv MWA"),
        ("Md", "Md MD"),
        ("I0", "Io MMI MSK-64 MCS"),
    ],
)
def test_spellings_of_a_scale(name, spellings):
    assert {scale_name(each) for each in spellings.split()} == {name}


def test_rules_go_by_scale_and_period_and_everything_is_counted():
    catalogue = sized([5.0] * 6, ["MN", "Mn", "md", "Mww", "ML", ""], [1997, 1998] + [2005] * 4)
    result = to_moment_magnitude(catalogue, RELATIONS["AMEC2011"], for_rates=False)
    assert result.catalogue.magnitude == approx([4.59, 4.43, 4.59, 5, 5, 5])
    assert result.catalogue.magnitude_type.tolist() == ["Mw"] * 4 + ["ML", ""]
    assert list(result.converted.values()) == [1] * 4
    assert result.without_rule == {"ML": 1, "": 1}


@pytest.mark.parametrize(
    ("name", "scale", "value", "expected"),
    [
        ("Johnston1996", "mb_lg", 5, 1.14 + 1.2 + 2.3325),
        ("GutenbergRichter", "MMI", 9, 7),
        ("Lilwall1982", "mb", 5, 0.67 * (2.27 * 5 - 7.18) + 2.07),
        ("Lilwall1982", "mb", 6, 0.99 * (2.27 * 6 - 7.18) + 0.08),
        ("Scordilis2006", "Ms_20", 6.2 - 1e-12, 0.99 * 6.2 + 0.08),
        ("Scordilis2006", "mb", 2, 2),
    ],
)
def test_built_in_relations(name, scale, value, expected):
    result = to_moment_magnitude(sized([value], [scale]), RELATIONS[name], for_rates=False)
    assert result.catalogue.magnitude == approx([expected])


def test_estimates_combine_unless_one_is_measured():
    rules = [Rule("ml", "ML", (0, 1), 0.2), Rule("i", "I0", (0, 1), 0.4)]
    catalogue = sized([5.0] * 3, "ML", io=["V-VII", "0", "VI"], mw=["", "-", "5,5"], ml=["5"] * 3)
    result = to_moment_magnitude(catalogue, rules, {"io": "I0", "mw": "Mw", "ml": "ML"})
    both = 5.2 + 1.5 * BETA * 0.032
    assert result.catalogue.magnitude == approx([both, 5 + BETA * 0.02, 5.5 - BETA * 0.005])


def test_m_star_gives_back_the_true_rate():
    rng = np.random.default_rng(1)
    true = 2 + rng.exponential(1 / BETA, 200_000)
    # Seen through an error, the regression of the truth on the measure has this intercept.
    rule = Rule("noisy", "ML", (-BETA * 0.3**2, 1), 0.3)
    result = to_moment_magnitude(sized(true + rng.normal(0, 0.3, true.size), "ML"), [rule])
    assert (result.catalogue.magnitude > 3.2).sum() == approx((true > 3.2).sum(), rel=0.02)


def test_bad_columns_are_named():
    with pytest.raises(ZonationError, match="Did you mean 'mb'"):
        to_moment_magnitude(sized([5], "ML", mb=["5"]), [], {"mbb": "mb"})
    with pytest.raises(ZonationError, match="record 2, column 'mb': 'big'"):
        to_moment_magnitude(sized([5, 5], "ML", mb=["5", "big"]), [], {"mb": "mb"})


@pytest.mark.parametrize(("step", "offset"), [(0.5, 0), (0.1, 0), (0.1, 0.027), (0.01, 0)])
def test_rounding_is_detected_and_allowed_for(step, offset):
    true = 2 + np.random.default_rng(2).exponential(1 / BETA, 200_000)
    reported = (np.round((true - offset) / step) * step + offset).astype(np.float32).astype(float)
    assert Rounding.detect(reported) == Rounding(step, offset)
    fit = fit_aki_utsu(reported, 2.5, 1)
    assert (fit.b, fit.rate_above(3)) == approx((1, 20_000), rel=0.02)
