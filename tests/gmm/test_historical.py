import math
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest

from zonation.errors import ZonationError
from zonation.gmm.context import Context
from zonation.gmm.historical import HISTORICAL_MODELS
from zonation.gmm.imt import IMT, PGA, PGD, PGV
from zonation.gmm.registry import BUILT_IN
from zonation.io.gmms import is_table, load_model

e = math.exp


def median(name, measure, magnitude, distance_km):
    scenario = Context(np.asarray(magnitude, float), np.asarray(distance_km, float))
    return np.exp(BUILT_IN[name].ln_median(measure, scenario))


def intensity_as_g(intensity):
    return 10 ** (intensity / 3 - 1.5) / 100


@pytest.mark.parametrize(
    ("name", "measure", "expected"),
    [
        ("MilneDavenport1969West", PGA, 0.69 * e(1.64 * 6) / (1.1 * e(1.1 * 6) + 1600) / 100),
        ("HasegawaEtAl1981East", PGA, 3.4 * e(1.3 * 6) * 40**-1.1 / 980.665),
        ("HasegawaEtAl1981West", PGA, 10 * e(1.3 * 6) * 40**-1.5 / 980.665),
        ("HasegawaEtAl1981East", PGV, 0.00018 * e(2.3 * 6) / 40),
        ("HasegawaEtAl1981West", PGV, 0.00040 * e(2.3 * 6) * 40**-1.3),
        ("Milne1975", PGV, 0.43 * e(1.31 * 6) * 40**-1.36),
        ("Milne1975", PGD, 0.18 * e(1.11 * 6) / 40),
        ("EstevaRosenblueth1964", PGA, 2000 * e(0.8 * 6) / 2000 / 980.665),
        ("Lilwall1976Intensity", PGA, intensity_as_g(15 - 1.9 * math.log(2000**0.5))),
        ("EstevaRosenblueth1964Intensity", PGA, intensity_as_g(17 - 2.5 * math.log(2000**0.5))),
    ],
)
def test_magnitude_6_at_40_km_follows_the_printed_equation(name, measure, expected):
    assert median(name, measure, 6, 40) == pytest.approx(expected, rel=1e-12)


def test_bashams_two_distant_accelerations_are_not_from_equation_12():
    values = median("Milne1975", PGA, [6.7, 6.5], np.hypot([200, 110], 18))
    # The report's table has 0.027 and 0.038.
    assert values == pytest.approx([0.019, 0.036], abs=0.001)


@pytest.mark.parametrize(
    ("name", "years"), [("EstevaRosenblueth1964Intensity", 9000), ("Lilwall1976Intensity", 4000)]
)
def test_intensity_7_has_lilwalls_return_period_within_1000_years(name, years):
    # His areal source: log N = -5.63 - 0.44 Ms per km², up to Ms 7.5, 5 km deep.
    edges, radii_km = np.linspace(0, 7.5, 1501), np.arange(0.125, 400, 0.25)
    rates = -np.diff(10 ** (-5.63 - 0.44 * edges))
    magnitudes = (edges[:-1] + edges[1:])[:, None] / 2
    reached = median(name, PGA, magnitudes, np.hypot(radii_km, 5)) >= intensity_as_g(7)
    assert 1 / (rates @ reached @ (2 * np.pi * radii_km * 0.25)) == pytest.approx(years, abs=1000)


@pytest.mark.parametrize("model", BUILT_IN.values(), ids=BUILT_IN)
def test_models_pickle_broadcast_leave_inputs_alone_and_are_finite_at_0_km(model):
    model = pickle.loads(pickle.dumps(model))
    magnitudes = np.array([[-1.0, 5.0, 9.5]])
    for distances_km in (np.array([[0.0], [30.0]]), np.array([[0.0, 1, 2], [3, 4, 20_000]])):
        magnitudes.flags.writeable = distances_km.flags.writeable = False
        with warnings.catch_warnings(action="error"):
            values = model.ln_median(PGA, Context(magnitudes, distances_km, 400))
        assert values.shape == (2, 3)
        assert np.isfinite(values).all()


def test_power_laws_are_level_inside_1_km():
    assert len(set(median("HasegawaEtAl1981East", PGA, 5, [0, 0.5, 1]))) == 1


@pytest.mark.parametrize("model", HISTORICAL_MODELS, ids=lambda model: model.name)
def test_a_missing_sigma_or_measure_is_refused_with_advice(model):
    scenario = Context(np.array(6.0), np.array(10.0))
    with pytest.raises(ZonationError, match="Give the model a sigma"):
        model.sigma(PGA, scenario)
    with pytest.raises(ZonationError, match=r"does not give SA\(1.0\). It gives PGA"):
        model.ln_median(IMT("SA", 1.0), scenario)


@pytest.mark.parametrize("name", ["Milne1975", "Sadigh1997"])
def test_a_given_sigma_changes_nothing_else(name):
    plain, given = BUILT_IN[name], pickle.loads(pickle.dumps(load_model(name, Path(), 0.55)))
    scenario = Context(np.array(6.0), np.array(10.0), 400, 90)
    assert given.sigma(PGA, scenario) == 0.55
    assert given.ln_median(PGA, scenario) == plain.ln_median(PGA, scenario)
    for field in ("name", "distance", "validity", "needs", "regime", "vs30_steps"):
        assert getattr(given, field) == getattr(plain, field)


@pytest.mark.parametrize("sigma", [-0.1, 60, math.nan])
def test_an_absurd_sigma_is_refused(sigma):
    with pytest.raises(ZonationError, match="The sigma of Milne1975"):
        load_model("Milne1975", Path(), sigma)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("campbell2003", "Campbell2003"),
        ("Boore et al. 2014", "BooreEtAl2014"),
    ],
)
def test_a_mistyped_name_gets_a_suggestion(typed, meant):
    with pytest.raises(ZonationError, match=f"Did you mean '{meant}'"):
        load_model(typed, Path())


def test_paths_are_tables_and_names_are_not():
    assert all(map(is_table, ["east.csv", "EAST.XLSX", "tables/east"]))
    assert not any(map(is_table, BUILT_IN))
