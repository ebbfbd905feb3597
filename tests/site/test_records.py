import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from scripts.checks.site import independent_spectrum
from tests.studies import ZONE
from zonation.site.curves import Spectrum
from zonation.site.time_histories import Accelerogram, match

PERIODS = np.array([0.01, 0.03, 0.1, 0.3, 1, 4])
TARGETS = {
    "hard rock": [0.6, 1.5, 1.05, 0.5, 0.2, 0.06],
    "soft soil": [0.2, 0.21, 0.3, 0.55, 0.4, 0.07],
}


def recorded(step_s):
    """Like a poor real record: short, narrow in frequency, off its baseline and in cm/s²."""
    time = np.arange(0, 12, step_s)
    noise = np.convolve(np.random.default_rng(3).standard_normal(time.size), np.hanning(9), "same")
    return Accelerogram(step_s, 40 * noise * time * np.exp(-time / 2) + 3 + 0.2 * time)


def test_the_response_spectrum_is_that_of_an_independent_routine():
    record, frequency = recorded(0.005), np.geomspace(0.2, 50, 12)
    expected = independent_spectrum(0.005, record.acceleration_g, frequency)
    assert np.abs(record.peaks(frequency)[0]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("target", "step_s"), [("hard rock", 0.02), ("soft soil", 0.005)])
def test_a_users_record_is_matched_without_drift(target, step_s):
    spectrum, frequency = Spectrum(PERIODS, np.array(TARGETS[target])), np.geomspace(0.2, 50, 111)
    record = match(recorded(step_s), spectrum).accelerogram
    ratio = independent_spectrum(record.step_s, record.acceleration_g, frequency) / spectrum.at(
        1 / frequency
    )
    assert 0.9 < ratio.min() < ratio.max() < 1.3
    velocity = cumulative_trapezoid(record.acceleration_g, dx=record.step_s, initial=0)
    shift = cumulative_trapezoid(velocity, dx=record.step_s)
    assert abs(velocity[-1]) < 1e-6 * abs(velocity).max()
    assert abs(shift[-1]) < 1e-6 * abs(shift).max()
    assert abs(shift).max() < 1.5 * spectrum.at(np.array([5.0]))[0] / (2 * np.pi / 5) ** 2


def test_a_synthetic_record_follows_its_seed_and_duration():
    one, same, other = (Accelerogram.synthetic(20, seed) for seed in (1, 1, 2))
    assert (one.acceleration_g == same.acceleration_g).all()
    assert (one.acceleration_g != other.acceleration_g).any()
    assert one.significant_duration_s == pytest.approx(20, rel=0.05)


def test_scenarios_touch_the_uniform_spectrum_and_grow_with_period(assessed):
    histories = assessed(zone=ZONE, site={"target": "low"})["time_histories"]
    uniform, *spectra = histories["spectra"]
    for scenario, spectrum in zip(histories["scenarios"], spectra, strict=True):
        ratio = np.divide(spectrum["sa_g"], uniform["sa_g"])
        assert ratio.max() <= 1
        assert ratio[uniform["period_s"].index(scenario["period_s"])] == pytest.approx(1)
    high, middle, low = (each["magnitude"] for each in histories["scenarios"])
    assert high < middle < low
    assert histories["record"]["target_g"][0] == pytest.approx(spectra[2]["sa_g"][-1])


def test_a_record_is_matched_to_a_table_where_the_models_give_no_spectrum(assessed, tmp_path):
    record = recorded(0.02)
    np.savetxt(tmp_path / "record.txt", np.column_stack([record.time_s, record.acceleration_g]))
    (tmp_path / "target.csv").write_text("frequency_hz,sa_g\n0.2,0.02\n3,0.5\n50,0.25\n")
    results = assessed(
        zone=ZONE,
        hazard={"models": "Milne1975", "truncation": 0},
        site={"record": "record.txt", "target": "target.csv"},
    )
    matched = results["time_histories"]["record"]
    assert matched["target_g"][::240] == pytest.approx([0.02, 0.25])
    assert 0.9 < matched["least_ratio"] < matched["greatest_ratio"] < 1.3
    assert any("nothing above 25 Hz" in warning for warning in results["warnings"])


def test_a_record_that_stays_on_rock_despite_amplification_is_warned_of(assessed, tmp_path):
    (tmp_path / "factors.csv").write_text("period_s,factor\n0.1,2\n0.5,2\n5,2\n")
    results = assessed(zone=ZONE, site={"amplification": "factors.csv"})
    assert results["time_histories"]["record"]["depth_m"] is None
    assert any("without amplification" in each for each in results["warnings"])
