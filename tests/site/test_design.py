import math

import numpy as np
import pytest
import shapely

from scripts.checks.sites import source
from tests.studies import BOX, FAULT, HAZARD, ZONE, write_catalogue
from zonation import ZonationError
from zonation.site.design_basis import DesignSpectrum, design_magnitude

MEDIAN = {"models": "Milne1975", "truncation": 0}


@pytest.mark.parametrize(
    ("rate", "magnitude"), [(1e-2, 4.9), (1e-3, 5.9), (1e-4, 6.9), (1e-6, 7.3), (1, None)]
)
def test_niagara_gives_bashams_magnitudes_up_to_its_largest(rate, magnitude):
    zone = source(BOX, a=math.log10(820), b=2.3 / math.log(10), min_mag=5, max_mag=7.27)
    assert design_magnitude([(zone, 1.0)], rate) == magnitude


def test_a_table_of_rates_is_read_as_it_stands():
    zone = source(BOX, rates="6.0:0.01; 6.5:0.0006; 7.2:0.0005")
    assert [design_magnitude([(zone, 1.0)], rate) for rate in (1e-2, 1e-3, 1e-4)] == [6, 6.5, 7.2]


def test_the_host_zone_counts_through_its_density(assessed):
    wide = shapely.box(0, 40, 20, 50)
    area = 6371**2 * math.radians(20) * (math.sin(math.radians(50)) - math.sin(math.radians(40)))
    basis = assessed(zone=ZONE | {"geometry": wide, "a": 5.5, "max_mag": 7.5}, hazard=MEDIAN)[
        "design_basis"
    ]
    radii = [math.sqrt(1e-3 * area / (math.pi * 10 ** (5.5 - m))) for m in (5, 6, 7)]
    assert [each["radius_km"] for each in basis["ambient"]] == pytest.approx(radii, rel=2e-3)
    assert basis["host_zones"] == ["Z"]
    assert {(e["basis"], e["magnitude"]) for e in basis["earthquakes"]} == {
        ("ambient", m) for m in (5, 6, 7)
    }


def test_a_small_host_zone_is_not_diluted_by_the_quiet_around_it(assessed):
    small = shapely.box(10.15, 45.15, 10.95, 45.75)
    sines = math.sin(math.radians(45.75)) - math.sin(math.radians(45.15))
    area = 6371**2 * math.radians(0.8) * sines
    zone = ZONE | {"geometry": small, "a": 3.5, "max_mag": 7.5}
    ambient = assessed(zone=zone, hazard=MEDIAN)["design_basis"]["ambient"]
    radii = [math.sqrt(1e-3 * area / (math.pi * 10 ** (3.5 - m))) for m in (5, 6)]
    assert [each["radius_km"] for each in ambient[:2]] == pytest.approx(radii, rel=0.03)


@pytest.mark.parametrize(("rated", "magnitude"), [(False, 7.3), (True, 7.0)])
def test_a_fault_takes_its_largest_neighbour_plus_one(assessed, tmp_path, rated, magnitude):
    events = {"longitude": [10.5, 10.6, 11.2], "latitude": 45.5, "magnitude": [5, 6.3, 7.5]}
    trace = shapely.LineString([(10.5, 45.3), (10.5, 45.7)])
    basis = assessed(
        10.5,
        45.0,
        catalogue={
            "path": write_catalogue(tmp_path / "events.csv", year=[1950, 1960, 1970], **events)
        },
        fault=(FAULT if rated else {"name": "F"}) | {"geometry": trace},
        zone=ZONE,
        faults={"unrated": "skip"},
        hazard=HAZARD | MEDIAN,
    )["design_basis"]
    (found,) = (each for each in basis["earthquakes"] if each["basis"] == "observed")
    assert (found["magnitude"], found["distance_km"]) == (magnitude, pytest.approx(33.36, abs=0.01))


def test_a_mistyped_fault_is_refused(assessed):
    with pytest.raises(ZonationError, match=r"no fault 'Falt'\. Did you mean 'Fault'"):
        assessed(fault=FAULT | {"name": "Fault"}, site={"largest_observed": {"Falt": 5}})


def test_an_ambient_rate_unlike_the_sources_is_warned_of(assessed):
    results = assessed(zone=ZONE, hazard=MEDIAN, site={"ambient": {"a": -4, "b": 1}})
    assert any("another place" in warning for warning in results["warnings"])


def test_the_spectrum_has_three_flat_parts():
    spectrum = DesignSpectrum.at(0.08, 9.1, 5.7)
    frequency = np.array([0.05, 1, 20])
    omega = 2 * np.pi * frequency
    assert spectrum.velocity_at(frequency) * [1 / omega[0], 1, omega[2] / 980.665] == pytest.approx(
        [5.7, 9.1, 0.08]
    )
    assert spectrum.corners_hz == pytest.approx((0.254, 1.372), abs=1e-3)


def test_a_site_in_the_gap_of_a_trace_has_one_distance_from_that_fault(assessed):
    trace = shapely.MultiLineString([[(10.5, 44.8), (10.5, 45.2)], [(10.5, 45.8), (10.5, 46.2)]])
    fault, site = FAULT | {"geometry": trace, "dip": 90}, {"largest_observed": {"F": 6}}
    basis = assessed(10.5, 45.5, fault=fault, hazard=MEDIAN, site=site)["design_basis"]
    found = {each["basis"]: each["distance_km"] for each in basis["earthquakes"]}
    assert found == pytest.approx({"rate": 33.36, "observed": 33.36}, abs=0.01)


def test_a_slab_keeps_its_depth_and_stays_out_of_the_ambient_rate(assessed):
    slab = ZONE | {"a": 4, "depth": 100, "top": 80, "bottom": 120}
    above, beside = (assessed(lon, zone=slab, hazard=MEDIAN)["design_basis"] for lon in (10.5, 11))
    assert not any(row["annual_rate_per_km2"] for row in above["ambient"])
    assert {(e["name"], e["depth_km"]) for e in above["earthquakes"]} == {("Ambient, deep", 100)}
    assert ("Z", 7, 100) in {
        (e["name"], e["magnitude"], e["depth_km"]) for e in beside["earthquakes"]
    }


@pytest.mark.parametrize(("max_mag", "bin_width", "cap"), [(7.0, 0.5, 7.0), (7.23, 0.1, 7.2)])
def test_an_observed_earthquake_keeps_to_its_faults_mmax_and_depth(
    assessed, max_mag, bin_width, cap
):
    results = assessed(
        fault=FAULT | {"min_mag": 5, "max_mag": max_mag, "top": 50, "bottom": 80},
        hazard=MEDIAN | {"bin_width": bin_width},
        site={"largest_observed": {"F": 6.5}, "ambient": {"a": -4, "b": 1}},
    )
    (found,) = (e for e in results["design_basis"]["earthquakes"] if e["basis"] == "observed")
    assert (found["magnitude"], found["depth_km"]) == (cap, 50)
    assert not any("another place" in warning for warning in results["warnings"])
