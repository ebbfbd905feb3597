import numpy as np
import pytest

from tests.studies import ZONE
from zonation import ZonationError
from zonation.site import equivalent_linear
from zonation.site.curves import Spectrum
from zonation.site.equivalent_linear import Control, respond
from zonation.site.response import SoilProfile, varied_layers

PERIODS = np.array([0.01, 0.05, 0.1, 0.2, 0.4, 0.6, 1, 2, 4])
SHAPE = np.array([1, 1.5, 2.1, 2.3, 1.7, 1.2, 0.7, 0.3, 0.1])


def layer(curves):
    """30 m at 200 m/s, which resonates at 0.6 s."""
    arrays = np.array([[30, 0], [200, 1000], [1800, 2200], [0.03, 0]], float)
    return SoilProfile(*arrays, (curves, ""))


def spectrum(results, years=475, **horizon):
    holders = [results["hazard"]]
    if horizon:
        holders = [h for h in results["site_response"]["horizons"] if horizon.items() <= h.items()]
    (found,) = (each for each in holders[0]["spectra"] if each["return_period"] == years)
    return dict(zip(found["period_s"], found["sa_g"], strict=True))


def test_a_linear_layer_gives_the_factors_of_its_transfer_function(monkeypatch):
    monkeypatch.setattr(equivalent_linear, "VARIANTS", 2)
    monkeypatch.setattr(equivalent_linear, "LEAST_FACTOR", 0)
    monkeypatch.setattr(equivalent_linear, "varied_layers", lambda *_: np.ones((2, 2, 2)))
    monkeypatch.setattr(equivalent_linear, "bounded_normal", lambda *_: np.zeros((2, 2)))
    control = Control(Spectrum(PERIODS, 0.1 * SHAPE), 7.0, 50.0)
    tables = respond(layer("linear"), [control], [0, 20], 0).factors
    motion = equivalent_linear._motion(control)
    velocity = 200 * np.sqrt(1 + 0.06j)
    k = 2 * np.pi * motion.freqs / velocity
    surface = 1 / (np.cos(30 * k) + 1j * (1800 * velocity) / (2200 * 1000) * np.sin(30 * k))
    rock = motion.calc_osc_accels(1 / PERIODS[1:])
    assert rock == pytest.approx(0.1 * SHAPE[1:], rel=0.05)
    for table, transfer in zip(tables, (surface, surface * np.cos(20 * k)), strict=True):
        expected = motion.calc_osc_accels(1 / PERIODS[1:], 0.05, transfer) / rock
        assert [table[each].median[0] for each in PERIODS[1:]] == pytest.approx(expected, rel=0.01)


def test_strong_shaking_softens_the_soil(monkeypatch):
    monkeypatch.setattr(equivalent_linear, "VARIANTS", 4)
    controls = [Control(Spectrum(PERIODS, pga * SHAPE), 6.5, 20.0) for pga in (0.005, 0.5)]
    response = respond(layer(""), controls, [0], 0)
    weak, strong = np.array([each.median for each in response.factors[0].values()]).T
    assert PERIODS[weak.argmax()] == 0.6 < PERIODS[strong.argmax()]
    assert strong[0] < 0.6 * weak[0]
    assert response.strain[1] > 100 * response.strain[0]


def test_variants_scatter_about_the_profile_and_keep_its_half_space():
    factors = varied_layers(layer(""), 4000, np.random.default_rng(1))
    assert np.log(factors[:, 1, 0]).mean() == pytest.approx(0, abs=1e-12)
    assert np.log(factors[:, 1, 0]).std() == pytest.approx(0.15 * 0.96, rel=0.03)  # cut at 2 sigma
    assert (factors[:, 1, 1] == 1).all()


def test_factors_and_ratios_carry_the_spectrum(assessed, tmp_path):
    (tmp_path / "factors.csv").write_text("period_s,factor\nPGA,2\n0.1,2\n1,8\n")
    results = assessed(zone=ZONE, site={"amplification": "factors.csv", "vertical": 0.5})
    rock, surface = spectrum(results), spectrum(results, component="horizontal")
    assert [surface[t] / rock[t] for t in (0.01, 0.3, 1)] == pytest.approx(
        [2, 2 * 4 ** np.log10(3), 8], rel=5e-3
    )
    vertical = spectrum(results, component="vertical")
    assert vertical == pytest.approx({t: sa / 2 for t, sa in surface.items()}, rel=5e-3)
    assert max(surface) == 1
    assert any("lack SA(1.5)" in warning for warning in results["warnings"])
    record = results["time_histories"]["record"]
    assert record["depth_m"] == 0
    assert np.interp(1, record["frequency_hz"], record["target_g"]) == pytest.approx(
        surface[1], rel=0.01
    )


def test_a_profile_on_other_rock_is_warned_of(assessed, tmp_path, monkeypatch):
    monkeypatch.setattr(equivalent_linear, "VARIANTS", 2)
    (tmp_path / "profile.csv").write_text("thickness_m,vs_m_s\n10,300\n,2500\n")
    results = assessed(zone=ZONE, site={"profile": "profile.csv", "depths": [10]})
    assert any("counted twice" in warning for warning in results["warnings"])
    assert (
        spectrum(results, depth_m=0)[0.2]
        > spectrum(results)[0.2]
        > spectrum(results, depth_m=10)[0.2]
    )


def test_a_profile_without_the_extra_says_what_to_install(assessed, monkeypatch):
    monkeypatch.setattr("zonation.pipeline.site.find_spec", lambda _: None)
    with pytest.raises(ZonationError, match=r"pip install 'zonation\[site\]'"):
        assessed(zone=ZONE, site={"profile": "profile.csv"})
