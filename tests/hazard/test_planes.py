"""Zones, grids and points with nodal planes, against brute force, to 1% in ground motion."""

import numpy as np
import pytest
import shapely

from scripts.checks.sites import pga_rates
from tests.hazard import rectangles, reference
from zonation.gmm.registry import BUILT_IN
from zonation.hazard.distributed.gridded import Points
from zonation.hazard.settings import Settings
from zonation.sources.mfd import MFD, exponential, mfd_of_points
from zonation.sources.model import Branch, Gridded, NodalPlane, Zone
from zonation.sources.scaling import RuptureShape

LEVELS = np.geomspace(0.005, 1.5, 10)
RATES = {5.5: 0.05, 6.2: 0.01, 6.8: 0.003, 7.4: 0.001}
CRUST = {"depths": {6.0: 0.4, 15.0: 0.6}, "layer": (0, 20)}
SLAB = {"depths": {150.0: 1.0}, "layer": (120, 170)}
OUTLINE = shapely.Polygon([(0, 0), (0.6, 0), (0.35, 0.3), (0.6, 0.6), (0, 0.6)])
# Inside, on an edge, beside each flank, in the notch, off the end, and far away.
SITES = np.array(
    [(0.2, 0.3), (0, 0.2), (-0.12, 0.3), (0.75, 0.5), (0.55, 0.3), (0.1, 0.9), (1, -1)]
)
THRUST, VERTICAL = {(0, 35, 90): 1.0}, {(10, 90, 0): 1.0}
CONJUGATE = {(40, 50, -90): 0.3, (220, 50, -90): 0.3, (300, 70, 0): 0.4}
ANY_STRIKE = {(None, 30, 90): 1.0}


def described(planes, depths, layer, rates=RATES):
    return {
        "name": "",
        "branches": (Branch(1.0, MFD.of(list(rates), list(rates.values()))),),
        "shape": RuptureShape(top_km=layer[0], bottom_km=layer[1]),
        "depths": tuple(depths.items()),
        "planes": tuple(NodalPlane(weight, *plane) for plane, weight in planes.items()),
    }


def misfit(ours, expected):
    """In ground motion: that of the rates, over the slope of the curve where that passes 1."""
    ours, ln_expected = np.log(np.maximum(ours, 1e-9)), np.log(np.maximum(expected, 1e-9))
    slope = np.maximum(-np.gradient(ln_expected, np.log(LEVELS), axis=1), 1)
    return (np.abs(ours - ln_expected) / slope)[expected > 1e-5].max()


def check(sources, points, sites, model, planes, where, rates=RATES, within=0.01):
    ask = {"model": BUILT_IN[model], "levels": LEVELS, "max_km": 250}
    expected = [rectangles.rates(points, rates, planes, **where, site=at, **ask) for at in sites]
    ours = pga_rates(sources, model, Settings(3, 250), *sites.T, LEVELS)
    assert (np.array(expected) > 1e-4).any(axis=1).all()
    assert misfit(ours, np.array(expected)) < within


@pytest.mark.parametrize(
    ("model", "planes", "where", "origin", "step"),
    [
        ("BooreEtAl2014", VERTICAL, CRUST, (20, 0), 0.01),
        ("AbrahamsonEtAl2014", THRUST, CRUST, (179.7, -40), 0.01),
        ("ChiouYoungs2014", CONJUGATE, CRUST, (-120, 60), 0.01),
        ("CampbellBozorgnia2014", ANY_STRIKE, CRUST | {"depths": {12.0: 1.0}}, (0, 0), 0.015),
        ("ParkerEtAl2020SSlab", THRUST, SLAB, (179.7, -20), 0.02),
        ("AbrahamsonEtAl2015SSlab", CONJUGATE, SLAB, (0, 30), 0.02),
    ],
)
def test_zones(model, planes, where, origin, step):
    outline = shapely.transform(OUTLINE, lambda xy: xy + origin)
    zone = Zone(outline=shapely.MultiPolygon([outline]), **described(planes, **where))
    check([zone], reference.mesh(outline, step), SITES + origin, model, planes, where)


@pytest.mark.parametrize("planes", [THRUST, CONJUGATE])
def test_the_cells_of_a_grid(planes):
    box, sites = shapely.box(179.7, 50, 180.3, 50.6), SITES + np.array([179.7, 50])
    lon, lat, share = reference.mesh(box, 0.2)
    where = {"longitude": lon, "latitude": lat, "share": share, "cell_degrees": (0.2, 0.2)}
    grid = Gridded(**where, **described(planes, **CRUST))
    check([grid], reference.mesh(box, 0.0125), sites, "ChiouYoungs2014", planes, CRUST)


@pytest.mark.parametrize("model", ["Sadigh1997", "AbrahamsonEtAl2014"])
@pytest.mark.parametrize("planes", [THRUST, CONJUGATE])
def test_one_point(model, planes):
    points = np.array([[-179.9], [65.3], [1.0]])
    point = Gridded(
        longitude=points[0], latitude=points[1], share=points[2], **described(planes, **CRUST)
    )
    check([point], points, SITES + np.array([179.8, 65]), model, planes, CRUST, within=0.005)


@pytest.mark.parametrize("planes", [THRUST, ANY_STRIKE])
@pytest.mark.parametrize("shapes", [2, 200])
def test_points_that_each_have_their_own_rates(planes, shapes):
    random, magnitudes = np.random.default_rng(0), np.array(list(RATES))
    lon, lat, a = random.uniform(0, 0.6, (3, 200))
    b, largest = (np.resize(random.uniform(*span, shapes), 200) for span in ((0.7, 1.2), (6.3, 8)))
    rates = 10 ** (a + 2 - np.outer(magnitudes, b)) * (magnitudes[:, None] < largest)
    total, share = mfd_of_points([MFD.of(magnitudes[own > 0], own[own > 0]) for own in rates.T])
    summed = dict(zip(total.magnitude, total.rate_per_year, strict=True))
    merged = Gridded(
        longitude=lon, latitude=lat, share=share, **described(planes, **CRUST, rates=summed)
    )
    assert merged.share_by_point == pytest.approx(rates.sum(axis=0) / rates.sum())
    by_magnitude = dict(zip(RATES, rates, strict=True))
    check([merged], (lon, lat, 1), SITES, "BooreEtAl2014", planes, CRUST, by_magnitude)


def test_rates_that_differ_only_by_rounding_have_one_shape():
    shape = 10 ** -np.array([5.05, 5.15, 5.25])
    printed = [[float(f"{rate:.2e}") for rate in size * shape] for size in (1.234, 91.7, 0.0)]
    total, share = mfd_of_points([MFD.of([5.05, 5.15, 5.25], each) for each in printed])
    assert total.rate_per_year == pytest.approx(92.934 * shape, rel=5e-3)
    assert share == pytest.approx([1.234 / 92.934, 91.7 / 92.934, 0], rel=5e-3)


def test_strikes_all_round_are_the_same_as_any_strike():
    outline, around = (
        shapely.MultiPolygon([OUTLINE]),
        {(s, 30, 90): 1 / 36 for s in range(0, 360, 10)},
    )
    fixed, free = (
        pga_rates([zone], "ChiouYoungs2014", Settings(3), *SITES.T, LEVELS)
        for zone in (Zone(outline=outline, **described(p, **CRUST)) for p in (around, ANY_STRIKE))
    )
    assert misfit(fixed, free) < 0.01


def test_a_range_of_b_values_takes_few_tables():
    b, largest = np.linspace(0.7, 1.3, 500), np.resize([7.0, 7.5], 500)
    mfds = [exponential(3, *each) for each in zip(b, [4.5] * 500, largest, strict=True)]
    total, share = mfd_of_points(mfds)
    where = {"longitude": b, "latitude": np.zeros(500), "share": share, "depths": ((10, 1),)}
    points = Points.of(Gridded(name="", branches=(Branch(1, total),), **where))
    assert len(points.classes) <= 8
    rates = [each.at(total.magnitude) for each in mfds]
    np.testing.assert_allclose(points.share @ points.classes * total.rate_per_year, rates, 0.01)
