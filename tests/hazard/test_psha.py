"""The engine against brute force. Rates agree within 2%, which is about 0.6% in ground motion."""

from pathlib import Path

import numpy as np
import pytest
import shapely

from scripts.checks.sites import pga_rates, source
from tests.hazard import reference
from zonation.gmm.registry import BUILT_IN
from zonation.hazard.settings import Settings, motion_at
from zonation.io.gmms import load_model
from zonation.sources.mfd import exponential
from zonation.sources.model import Branch, Gridded
from zonation.sources.scaling import RuptureShape

LEVELS = np.geomspace(0.002, 2, 13)
ZONE = {"a": 3.5, "b": 0.9, "min_mag": 5.0, "max_mag": 7.5, "depth": [(5, 0.3), (14, 0.7)]}
# Concave, with a hole, and with a second part.
OUTLINE = shapely.MultiPolygon(
    [
        shapely.Polygon(
            [(0, 0), (1.5, 0.2), (0.8, 0.7), (1.4, 1.5), (0.1, 1.2)],
            [shapely.box(0.3, 0.4, 0.6, 0.9).exterior],
        ),
        shapely.box(1.8, 0.5, 2.0, 1.0),
    ]
)
# Inside, in the hole, on a corner, on an edge, outside, and where the greatest distance cuts it.
AROUND_ZONE = np.array([(0.2, 0.3), (0.45, 0.6), (0, 0), (0.3, 0.6), (1.6, 0.75), (-0.2, -1.3)])
TRACE = [(0, 0), (0.05, 0.2), (0.25, 0.35), (0.3, 0.55)]
AROUND_FAULT = [(0.05, 0.2), (0.2, 0.2), (-0.1, 0.3), (0, -0.06), (0.33, 0.6), (1, 0), (0, -1.3)]


def check(ours, expected):
    assert (np.array(expected) > 1e-6).any(axis=1).all()
    np.testing.assert_allclose(np.maximum(ours, 1e-6), np.maximum(expected, 1e-6), rtol=0.02)


def ask(model, truncation):
    return {
        "model": BUILT_IN[model],
        "levels": LEVELS,
        "truncation": truncation,
        "max_km": 200,
        "vs30": 500,
    }


def ours(sources, model, truncation, sites):
    return pga_rates(sources, model, Settings(truncation, 200), *np.transpose(sites), LEVELS, 500)


@pytest.mark.parametrize(
    ("model", "finite", "truncation", "origin"),
    [
        ("Campbell2003", False, 3, (-80, 45)),
        ("BooreEtAl2014", True, 3, (179, -30)),
        ("Sadigh1997", True, None, (20, 70)),
        ("AtkinsonBoore2006", True, 2, (0, 0)),
    ],
)
def test_zones(model, finite, truncation, origin):
    outline, sites = shapely.transform(OUTLINE, lambda xy: xy + origin), AROUND_ZONE + origin
    zone = source(outline, **ZONE, scaling="WC1994" if finite else "point")
    mesh = reference.mesh(outline, 0.0025)
    expected = [
        reference.point_rates(mesh, ZONE, at, finite, **ask(model, truncation)) for at in sites
    ]
    check(ours([zone], model, truncation, sites), expected)


def test_a_zone_around_the_pole():
    cap, sites = shapely.box(-180, 89, 180, 90), [(0, 90), (179.9, 89.5), (-60, 88.7)]
    mesh = reference.mesh(shapely.box(-180, 8900, 180, 9000), 0.5)
    weight = np.cos(np.radians(mesh[1] / 100))
    mesh = mesh[0], mesh[1] / 100, weight / weight.sum()
    expected = [
        reference.point_rates(mesh, ZONE, at, False, **ask("Sadigh1997", 3)) for at in sites
    ]
    check(ours([source(cap, **ZONE, scaling="point")], "Sadigh1997", 3, sites), expected)


@pytest.mark.parametrize("side", [1e-4, 0.003, 0.05])
def test_a_zone_smaller_than_a_cell_keeps_its_rate_and_its_place(side):
    box = shapely.box(5 - side, 40 - side, 5 + side, 40 + side)
    sites = [(5.01, 40), (5.2, 40.1), (6.5, 40)]
    zone, mesh = source(box, **ZONE, scaling="point"), reference.mesh(box, side / 20)
    expected = [
        reference.point_rates(mesh, ZONE, at, False, **ask("Sadigh1997", 3)) for at in sites
    ]
    check(ours([zone], "Sadigh1997", 3, sites), expected)
    everything = pga_rates([zone], "Sadigh1997", Settings(), *np.transpose(sites), [1e-9])
    np.testing.assert_allclose(everything, 10 ** (3.5 - 4.5) - 10 ** (3.5 - 6.75), rtol=1e-5)


@pytest.mark.parametrize("spacing", [0.0, 0.05, 0.5])
def test_gridded_seismicity_at_any_spacing(spacing):
    box, sites = shapely.box(179.5, 60, 180.5, 61), [(180, 60.5), (-179.75, 60.25), (178.6, 60.1)]
    lon, lat, share = reference.mesh(box, spacing or 0.25)
    grid = Gridded(
        name="grid",
        branches=(Branch(1.0, exponential(3.5, 0.9, 5.0, 7.5)),),
        shape=RuptureShape("point"),
        depths=tuple(ZONE["depth"]),
        longitude=lon,
        latitude=lat,
        share=share,
        cell_degrees=(spacing, spacing),
    )
    mesh = reference.mesh(box, 0.002) if spacing else (lon, lat, share)
    expected = [
        reference.point_rates(mesh, ZONE, at, False, **ask("Campbell2003", 3)) for at in sites
    ]
    check(ours([grid], "Campbell2003", 3, sites), expected)


@pytest.mark.parametrize(
    ("model", "dip", "rake", "top", "origin"),
    [
        ("BooreEtAl2014", 50, -90, 0, (-118, 39)),
        ("Sadigh1997", 30, 90, 2, (179.8, -20)),
        ("Campbell2003", 90, 0, 0, (0, 0)),
    ],
)
def test_bent_dipping_faults(model, dip, rake, top, origin):
    trace, sites = np.add(TRACE, origin), np.add(AROUND_FAULT, origin)
    p = {"a": 3, "b": 0.8, "min_mag": 5.5, "max_mag": 7.4, "dip": dip, "rake": rake}
    p |= {"top": top, "bottom": 15}
    expected = [reference.fault_rates(trace, p, at, **ask(model, 3)) for at in sites]
    check(ours([source(shapely.LineString(trace), **p)], model, 3, sites), expected)


def test_a_place_has_the_same_curve_in_any_company():
    sources = [source(OUTLINE, **ZONE), source(shapely.LineString(TRACE), slip_rate=1, dip=60)]
    sites = np.random.default_rng(1).uniform(-2, 4, (600, 2))
    together = ours(sources, "BooreEtAl2014", 3, sites)
    apart = [ours(sources, "BooreEtAl2014", 3, [site])[0] for site in sites[:12]]
    np.testing.assert_allclose(together[:12], apart, rtol=1e-5)


def test_reading_a_curve():
    levels = np.geomspace(1e-3, 10, 9)
    rates = 1e-4 * levels**-2.5
    assert motion_at(levels, rates, 475) == pytest.approx((475e-4) ** (1 / 2.5))
    assert motion_at(levels, np.full(9, 1e-3), 475) == 0
    assert np.isnan(motion_at(levels, rates, 1e9))


@pytest.mark.parametrize("model", ["HasegawaEtAl1981West", "MilneDavenport1969West"])
def test_models_of_a_point_measure_to_the_middle_of_a_fault_rupture(model):
    p = {
        "a": 3,
        "b": 0.8,
        "min_mag": 6,
        "max_mag": 7,
        "dip": 50,
        "rake": 90,
        "top": 0,
        "bottom": 15,
    }
    scattered, sites = load_model(model, Path(), 0.7), AROUND_FAULT[2:6]
    asked = ask(model, None) | {"model": scattered}
    expected = [reference.fault_rates(TRACE, p, at, step=0.05, **asked) for at in sites]
    check(ours([source(shapely.LineString(TRACE), **p)], scattered, None, sites), expected)
