"""Every kind of fault, with models of several distances, against OpenQuake's curves."""

import json

import numpy as np

from scripts.checks import fault_cases as cases
from scripts.checks.common import Row
from zonation.gmm.imt import IMT
from zonation.gmm.registry import BUILT_IN
from zonation.hazard.engine import Engine
from zonation.hazard.settings import Levels, Settings
from zonation.hazard.sites import site_values
from zonation.sources.logic_tree import LogicTree, shifted_models
from zonation.sources.mfd import MFD
from zonation.sources.model import Branch, Fault
from zonation.sources.scaling import RuptureShape
from zonation.sources.surfaces import FaultSurface, MeshSurface, MultiSurface


def fault_of(case):
    def lines(key):
        return [np.array(list(map(cases.wrapped, line))) for line in case[key]]

    if "planes" in case:
        first, *others = planes = tuple(map(MeshSurface.of_plane, lines("planes")))
        surface = MultiSurface(planes) if others else first
    elif "edges" in case:
        surface = MeshSurface.of_edges(lines("edges"), case["mesh_km"])
    else:
        surface = FaultSurface.of([np.array(case["trace"])], case["dip"])
    return Fault(
        name="fault",
        branches=(Branch(1.0, MFD.of(case["magnitudes"], case["rates"])),),
        shape=RuptureShape(
            case["scaling"], case["rake"], case.get("top", 0), case.get("bottom", 20)
        ),
        surface=surface,
        floating="planes" not in case,
    )


def curves(case):
    """Annual rates by model, site, measure and level."""
    places, grounds = zip(*cases.sites_of(case), strict=True)
    vs30, *others = zip(*grounds, strict=True)
    names = "z1_m", "z2p5_km", "vs30_measured", "backarc"
    ground = site_values(vs30, **dict(zip(names, others, strict=True)))
    levels = Levels({IMT.parse(name): np.array(cases.LEVELS_G) for name in cases.MEASURES})
    settings, fault, rates = Settings(cases.TRUNCATION, case["max_distance_km"]), fault_of(case), []
    for name in case["models"]:
        tree = LogicTree((fault,), {"": shifted_models([(BUILT_IN[name], 1.0)])})
        rates.append(Engine(tree, levels, settings, ground).mean(*np.array(places).T, ground))
    return np.reshape(rates, (len(rates), len(places), len(cases.MEASURES), -1))


def differences(name):
    """In ground motion: the log ratio of the rates, over the curve's slope if that is above 1."""
    theirs = np.array(json.loads(cases.OPENQUAKE_RATES.read_text())[name])
    ln_ours, ln_theirs = np.log(np.maximum([curves(cases.CASES[name]), theirs], 1e-9))
    slope = np.maximum(-np.gradient(ln_theirs, np.log(cases.LEVELS_G), axis=-1), 1)
    return np.where(theirs > 1e-5, (ln_ours - ln_theirs) / slope, np.nan)


def row(name) -> Row:
    median, most = np.nanpercentile(np.abs(differences(name)), [50, 95])
    measured = f"median {median:.1%}; 95% within {most:.1%}"
    target = "median under 2%; 95% within 6%"
    return f"OpenQuake: {name}", target, measured, bool(median < 0.02 and most < 0.06)


def rows() -> list[Row]:
    return [row(name) for name in cases.CASES]
