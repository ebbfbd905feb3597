"""Faults of every kind: against OpenQuake, against slow references, and under symmetries."""

import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.special import ndtr

from scripts.checks import fault_cases, faults
from tests.hazard import reference
from zonation.errors import ZonationError
from zonation.geo.sphere import KM_PER_DEGREE, unit_vectors
from zonation.gmm.context import Context
from zonation.gmm.imt import PGA
from zonation.gmm.registry import BUILT_IN
from zonation.hazard.engine import Engine
from zonation.hazard.ruptures import Requirements
from zonation.hazard.settings import Levels, Settings
from zonation.hazard.sites import site_values
from zonation.hazard.tables import add_exceedance
from zonation.io.gmms import load_model
from zonation.sources.logic_tree import LogicTree, shifted_models
from zonation.sources.mfd import MFD, exponential
from zonation.sources.model import Branch
from zonation.sources.scaling import RuptureShape, scaling_named
from zonation.sources.surfaces import FaultSurface, MeshSurface

LEVELS = np.array([0.02, 0.1, 0.3])
THRUST, _, LISTRIC, INTERFACE, PLANES = fault_cases.CASES.values()
NEAR = np.array(THRUST["places"]).T
ROCK = site_values(760)
CUT = Settings(3)


def engine_of(sources, model, settings=CUT, ground=ROCK):
    motions = shifted_models([(BUILT_IN.get(model, model), 1.0)])
    return Engine(LogicTree(tuple(sources), {"": motions}), Levels({PGA: LEVELS}), settings, ground)


def rates(fault, model, places=NEAR, settings=CUT):
    return engine_of([fault], model, settings).mean(*places, ROCK.repeat(places.shape[1]))


@pytest.mark.parametrize("case", fault_cases.CASES)
def test_openquake(case):
    assert faults.row(case)[3]
    differences = np.abs(faults.differences(case))
    if "planes" in fault_cases.CASES[case]:
        # OpenQuake measures Ry0 from the westernmost corner, which is not this rupture's end.
        differences[0, 9] = 0
    assert np.nanmax(differences) < 0.06


@pytest.mark.parametrize(
    "model", ["BooreEtAl2014", "Sadigh1997", "Milne1975", "HasegawaEtAl1981East"]
)
def test_a_flat_mesh_against_the_slow_reference(model):
    model = load_model(model, None, 0.6)
    plane = {"a": 3, "b": 1, "min_mag": 6, "max_mag": 6.3, "dip": 45, "rake": 90}
    edges = [[(z / KM_PER_DEGREE, lat, z) for lat in (-0.3, 0.3)] for z in (2, 22)]
    fault = replace(
        faults.fault_of(THRUST),
        surface=MeshSurface.of_edges(np.array(edges), 0.5),
        branches=(Branch(1, exponential(3, 1, 6, 6.3)),),
    )
    places = np.array([(0.1, 0.0), (-0.2, 0.2), (0.3, 0.5)])
    ask = {"model": model, "levels": LEVELS, "truncation": 3, "max_km": 300, "vs30": 760}
    plane |= {"top": 2, "bottom": 22}
    expected = [reference.fault_rates([(0, -0.3), (0, 0.3)], plane, at, **ask) for at in places]
    np.testing.assert_allclose(rates(fault, model, places.T), expected, rtol=0.05, atol=1e-7)


@pytest.mark.parametrize("case", [INTERFACE, PLANES, THRUST])
def test_a_characteristic_fault_is_as_far_as_its_nearest_point(case):
    fault = replace(faults.fault_of(case), floating=False)
    if case is THRUST:
        trace, east = np.array(case["trace"]), 1 / np.tan(np.radians(35)) / KM_PER_DEGREE
        along = (trace[-1] - trace[0]) * (np.cos(np.radians(40)), 1)
        down = east * np.array([along[1] / np.cos(np.radians(40)), -along[0]]) / np.hypot(*along)
        strips = [[np.column_stack([trace + z * down, [z] * 3]) for z in (1, 16)]]
    else:
        planes = np.array(case.get("planes", []))
        strips = [(p[:2], p[:1:-1]) for p in planes] or [list(map(np.array, case["edges"]))]
    points = np.vstack([filled(edges) for edges in strips])
    engine = engine_of([fault], "ChiouYoungs2014", Settings(3, 999))
    for place in case["places"]:
        (seen,) = engine.prepared[0].ruptures(
            engine.tables, unit_vectors(*np.c_[[place]].T), {"rjb_km", "rx_km"}
        )
        flat = reference.haversine(*place, *points[:, :2].T)
        slant = np.sqrt(flat**2 * (1 - points[:, 2] / reference.RADIUS) + points[:, 2] ** 2)
        slack = {"rel": 0.005, "abs": 1.0 if case is INTERFACE else 0.15}
        assert seen.share == pytest.approx(np.ones(fault.mean_mfd.magnitude.size))
        assert seen.columns["rrup_km"] == pytest.approx(slant.min(), **slack)
        assert seen.columns["rjb_km"] == pytest.approx(flat.min(), **slack)


def filled(edges, count=400):
    """Points that cover the surface between edges, by straight lines in degrees."""

    def evenly(line, count):
        along = np.append(0, reference.haversine(*line[:-1, :2].T, *line[1:, :2].T).cumsum())
        return np.array([np.interp(np.linspace(0, along[-1], count), along, c) for c in line.T]).T

    lines = [evenly(np.array(edge), count) for edge in edges]
    return np.vstack([np.linspace(a, b, 150).reshape(-1, 3) for a, b in pairwise(lines)])


@pytest.mark.parametrize("case", [THRUST, LISTRIC, PLANES])
@pytest.mark.parametrize("model", ["AbrahamsonEtAl2014", "BooreEtAl2014"])
def test_values_depend_on_neither_the_meridian_nor_the_other_sites_nor_the_process(case, model):
    fault = faults.fault_of(case)
    here = rates(fault, model)
    key = next(key for key in ("trace", "edges", "planes") if key in case)
    moved = [np.subtract(each, [180, 0, 0][: np.shape(each)[-1]]) for each in case[key]]
    there = rates(faults.fault_of(case | {key: moved}), model, NEAR - [[180], [0]])
    np.testing.assert_allclose(there, here, rtol=2e-3)
    copy = pickle.loads(pickle.dumps(engine_of([fault], model)))
    np.testing.assert_allclose([copy.mean_by_source(*at, 760)[0] for at in NEAR.T], here, rtol=1e-4)


def test_edges_may_be_drawn_either_way():
    top, middle, bottom = LISTRIC["edges"]
    expected = rates(faults.fault_of(LISTRIC), "ChiouYoungs2014")
    for edges in ([top, middle[::-1], bottom], [top[::-1], middle[::-1], bottom[::-1]]):
        turned = faults.fault_of(LISTRIC | {"edges": edges})
        np.testing.assert_allclose(rates(turned, "ChiouYoungs2014"), expected, rtol=1e-3)


@pytest.mark.parametrize("case", [THRUST, LISTRIC])
@pytest.mark.parametrize("model", ["CampbellBozorgnia2014", "BooreEtAl2014"])
def test_each_path_has_the_rates_of_its_own_branch(case, model):
    mfds = MFD.of([6, 6.5], [0.01, 0.002]), MFD.of([6.5, 7], [0.003, 0.001])
    fault = replace(faults.fault_of(case), branches=tuple(map(Branch, (0.3, 0.7), mfds)))
    engine = engine_of([fault], model)
    paths = engine.tree.realisations(10)
    ((which, by_path),) = engine.along(paths, *NEAR, ROCK.repeat(NEAR.shape[1]))
    for found, branch in zip(by_path, paths.branch[0], strict=True):
        alone = replace(fault, branches=(Branch(1, mfds[branch]),))
        np.testing.assert_allclose(found, rates(alone, model)[which], rtol=1e-4)


@pytest.mark.parametrize("case", [THRUST, LISTRIC])
@pytest.mark.parametrize("model", ["ChiouYoungs2014", "BooreEtAl2014"])
def test_the_greatest_distance_may_depend_on_region_and_magnitude(case, model):
    fault = replace(faults.fault_of(case), region="crust")
    settings = Settings(3, 10, by_region={"crust": ((6.0, 20.0), (7.0, 70.0)), "": 5})
    expected = sum(
        rates(
            replace(fault, branches=(Branch(1, MFD.of([magnitude], [rate])),)),
            model,
            settings=Settings(3, km),
        )
        for magnitude, rate, km in ((6.2, 0.005, 30), (6.7, 0.002, 55))
    )
    assert not expected[7].any()
    np.testing.assert_allclose(
        rates(fault, model, settings=settings), expected, rtol=0.03, atol=1e-6
    )


def test_the_least_distance_holds_the_shaking_level_near_a_fault():
    fault, model = faults.fault_of(PLANES), BUILT_IN["BooreEtAl2014"]
    found = rates(fault, model, NEAR[:, 3:4], Settings(None, 300, 25))
    scenario = Context(np.array([[6.8], [7.1]]), np.array([25.0]), rake=90)
    chance = ndtr((model.ln_median(PGA, scenario) - np.log(LEVELS)) / model.sigma(PGA, scenario))
    np.testing.assert_allclose(found[0], PLANES["rates"] @ chance, rtol=1e-4)


@pytest.mark.parametrize("model", ["AbrahamsonEtAl2014", "CampbellBozorgnia2014"])
def test_many_kinds_of_ground_are_interpolated_to_each_sites_own_values(model):
    random, count = np.random.default_rng(1), 300
    z1_m = np.where(np.arange(count) % 5, random.uniform(0, 900, count), np.nan)
    ground = site_values(
        random.uniform(200, 900, count), z1_m=z1_m, z2p5_km=z1_m / 150, vs30_measured=z1_m > 400
    )
    fault, place = faults.fault_of(PLANES), NEAR[:, 4]
    many = engine_of([fault], model, Settings(), ground).mean(*np.tile(place, (count, 1)).T, ground)
    for i in range(12):
        own = ground[i : i + 1]
        alone = engine_of([fault], model, Settings(), own).mean_by_source(*place, own)
        np.testing.assert_allclose(many[i], alone[0], rtol=0.01)


@pytest.mark.parametrize("sigmas", [1.0, 3.0, 8.5])
def test_the_polynomial_is_the_normal_tail(sigmas):
    epsilon = np.linspace(-9, 9, 1441).astype(np.float32)
    out = np.zeros((3, epsilon.size), np.float32)
    add_exceedance(
        out, 0, 1.0, np.array([0, -np.inf, np.nan]), np.ones(3), epsilon, (sigmas, sigmas)
    )
    tail = ndtr(-sigmas)
    expected = np.clip((ndtr(-epsilon.astype(float)) - tail) / (1 - 2 * tail), 0, 1)
    np.testing.assert_allclose(out[0], expected, rtol=3e-5, atol=1e-4 * tail)
    assert not out[1].any()
    assert np.isnan(out[2]).all()


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([[(0, 0, 5), (0, 1, 5)]], "at least two edges"),
        ([[(0, 0, 5), (0, 1, 5)], [(1, 0, 9)]], "at least two points"),
        ([[(0, 0, 5), (0, 1, 5)]] * 2, "on top of each other"),
        ([[(0, 0, 30), (0, 1, 30)], [(1, 0, 5), (1, 1, 5)]], "the top one first"),
        ([[(0, 0, 5), (0, 1, 5)], [(1, 0, 30e3), (1, 1, 30e3)]], "30000 is not in km"),
        ([[(0, 0, 5), (0, 120, 5)], [(1, 0, 9), (1, 1, 9)]], "a longitude, a latitude"),
        ([[(0, 0, 5), (100, 0, 5)], [(0, 1, 9), (100, 1, 9)]], "Divide it"),
    ],
)
def test_bad_edges_are_refused(edges, message):
    with pytest.raises(ZonationError, match=message):
        MeshSurface.of_edges([np.array(edge, float) for edge in edges])


# OpenQuake 3.26.2's areas in km², at M 6, 7.5 and 9 with rakes of 0, 90 and -90.
AREAS = {
    "AllenHayesInterfaceBilinear": (50.119, 3388.4, 104710.0),
    "AllenHayesInterfaceLinear": (134.9, 3715.4, 102330.0),
    "AllenHayesIntraslab": (74.131, 2041.7, 56234.0),
    "BCHydroNVAMSR": (108.53, 2513.7, 58221.0),
    "CEUS2011": (43.053, 1361.4, 43053.0),
    "GSCCascadia": (129690.0, 130140.0, 130590.0),
    "GSCEISB": (4430.6, 4446.0, 4461.4),
    "GSCEISI": (5994.4, 6015.1, 6035.9),
    "GSCEISO": (2866.9, 2876.8, 2886.8),
    "GSCOffshoreThrustsHGT": (591.3, 6127.8, 63505.0),
    "GSCOffshoreThrustsWIN": (152.45, 1579.9, 16373.0),
    "GermanyMSR": (12.589, 96.605, 741.31),
    "Leonard2010_SCR": (64.565, 2041.7, 64565.0),
    "Leonard2010_SCR_M0": (60.256, 1905.5, 60256.0),
    "Leonard2010_SCR_MX": (100.0, 3162.3, 100000.0),
    "Leonard2014_Interplate": (102.33, 3162.3, 100000.0),
    "Leonard2014_SCR": (66.069, 2041.7, 64565.0),
    "PeerMSR": (100.0, 3162.3, 100000.0),
    "StrasserInterface": (172.19, 4613.2, 123590.0),
    "StrasserIntraslab": (130.32, 2818.4, 60954.0),
    "ThingbaijamInterface": (252.35, 6691.1, 177420.0),
    "ThingbaijamNormalFault": (198.15, 3228.5, 52602.0),
    "ThingbaijamReverseFault": (85.507, 3202.6, 119950.0),
    "ThingbaijamStrikeSlip": (146.55, 3793.1, 98175.0),
    "WC1994": (95.499, 2290.9, 32359.0),
    "WC1994_QCSS": (199.53, 2404.5, 20466.0),
}


@pytest.mark.parametrize("name", AREAS)
def test_scaling_relations(name):
    for magnitude, rake, area in zip((6, 7.5, 9), (0, 90, -90), AREAS[name], strict=True):
        shape = RuptureShape(scaling_named(name), rake)
        assert shape.area_km2(np.array([magnitude])) == pytest.approx([area], rel=5e-4)
        assert shape.magnitude_of(shape.area_km2(np.array([magnitude]))[0]) == pytest.approx(
            magnitude
        )


def test_an_unknown_scaling_relation_is_refused_by_name():
    with pytest.raises(ZonationError, match=r"'StraserInterface'.*StrasserInterface"):
        scaling_named("StraserInterface")


@pytest.mark.parametrize("case", [THRUST, THRUST | {"dip": 75.0, "top": 0.0}, LISTRIC])
@pytest.mark.parametrize("model", THRUST["models"][:3])
def test_pooling_keeps_the_sum_over_the_ruptures_one_by_one(case, model):
    fault, model = faults.fault_of(case), BUILT_IN[model]
    engine, mfd = engine_of([fault], model, Settings()), fault.mean_mfd
    for place in np.random.default_rng(2).normal((180, -40), 0.25, (12, 2)):
        expected = 0
        vector, names = unit_vectors(*place[:, None]), Requirements.of(model).columns
        for seen in engine.prepared[0].ruptures(engine.tables, vector, names):
            scenario = Context(mfd.magnitude[seen.row], seen.columns.pop("rrup_km"), **seen.columns)
            (ln_median,), (sigma,) = model.evaluate([PGA], scenario)
            chance = ndtr((ln_median - np.log(LEVELS)[:, None]) / sigma)
            expected += chance @ (mfd.rate_per_year[seen.row] * seen.share)
        np.testing.assert_allclose(engine.mean_by_source(*place, 760)[0], expected, rtol=0.02)


@pytest.mark.parametrize("model", ["ZhaoEtAl2006SInter", "BooreEtAl2014", "AbrahamsonEtAl2014"])
def test_a_large_simple_fault_has_the_values_of_an_even_spacing(model, monkeypatch):
    parts = [
        np.array([(179, -42), (179.3, -41), (179.2, -40.2)]),
        np.array([(179.3, -40), (179.8, -39)]),
    ]
    fault = replace(
        faults.fault_of(THRUST),
        surface=FaultSurface.of(parts, 20),
        shape=RuptureShape(rake=90, bottom_km=30),
    )
    places, settings = np.hstack([NEAR, [[179.1, 181.5], [-41.5, -42]]]), Settings(3, 150)
    found = rates(fault, model, places, settings)
    monkeypatch.setattr("zonation.hazard.faults.source.LEAST_AREA_KM2", np.inf)
    np.testing.assert_allclose(found, rates(fault, model, places, settings), rtol=0.04, atol=2e-6)
