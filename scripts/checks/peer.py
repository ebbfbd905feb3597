"""The PEER verification cases (Hale et al. 2018), against the USGS's results for them."""

import json
import math
from dataclasses import replace

import numpy as np
import shapely

from scripts.checks.common import SHARED, Row, records
from scripts.checks.sites import pga_rates, source
from zonation.geo.sphere import KM_PER_DEGREE
from zonation.gmm.abrahamson2014 import AbrahamsonEtAl2014
from zonation.hazard.settings import Settings
from zonation.io.gmms import load_model
from zonation.sources.model import Branch

SINGLE = {"distribution": "single", "slip_rate": 2, "max_mag": 6.0}
EXPONENTIAL = {"slip_rate": 2, "b": 0.9, "max_mag": 6.5}
AREA = {"annual_rate": 0.0395, "b": 0.9, "max_mag": 6.5}
# The rates come from each case's definition, by our own moment balance. Case 6 has a normal
# distribution, which is given as a table.
CASES = {
    "Set1-Case1": SINGLE | {"max_mag": 6.5},
    "Set1-Case2": SINGLE,
    "Set1-Case3": SINGLE | {"area_sigma": 0.25},
    "Set1-Case4": SINGLE,
    "Set1-Case5": EXPONENTIAL,
    "Set1-Case6": None,
    "Set1-Case7": EXPONENTIAL | {"distribution": "characteristic", "max_mag": 6.45},
    "Set1-Case8a": SINGLE,
    "Set1-Case8b": SINGLE,
    "Set1-Case8c": SINGLE,
    "Set1-Case10": AREA,
    "Set1-Case11": AREA,
    **{f"Set2-Case2{letter}": EXPONENTIAL | {"max_mag": 7.0} for letter in "abcd"},
    **{f"Set2-Case3{letter}": SINGLE | {"max_mag": 7.0} for letter in "abcd"},
    **{f"Set2-Case{case}": SINGLE for case in ("4a", "4b", "5a", "5b")},
}
MODELS = {
    "SADIGH_97": "Sadigh1997",
    "ASK_14": "AbrahamsonEtAl2014",
    "BSSA_14": "BooreEtAl2014",
    "CB_14": "CampbellBozorgnia2014",
    "CY_14": "ChiouYoungs2014",
}
# Case 5 fixes sigma; 5b is an equal mixture of two.
SIGMAS = {"PEER_MIXTURE_REFERENCE": [0.65], "PEER_MIXTURE_MODEL": [0.8 * 0.65, 1.2 * 0.65]}
BASIN = {"z1_m": 48.0, "z2p5_km": 0.607}


def source_of(name, given):
    rates = CASES[name]
    if rates is None:
        table = records(f"real/peer/{name}/mfd.csv")
        rates = {"rates": [(row["magnitude"], row["annual_rate"]) for row in table]}
    common = {"bin_width": 0.01, "min_mag": 5.0, "rake": given["rake"], **rates}
    if given["kind"] == "area":
        outline = shapely.Polygon(given["border_lon_lat"])
        return source(outline, depth=given["depth_km_weight"], scaling="point", **common)
    dip, top = math.radians(given["dip"]), given["top_depth_km"]
    # PEER's trace lies above the top edge, and ours where the plane meets the ground: to the east.
    trace = np.array(given["trace_lon_lat"])
    trace[:, 0] += top / math.tan(dip) / (KM_PER_DEGREE * np.cos(np.radians(trace[:, 1])))
    bottom = top + given["down_dip_width_km"] * math.sin(dip)
    plane = {"dip": given["dip"], "top": top, "bottom": bottom}
    return source(shapely.LineString(trace), scaling="PEER", aspect_ratio=2, **plane, **common)


def by_triangular_depth(fault, strips=100):
    """Case 4b: the fault as overlapping strips, weighted by the depth of their hypocentres."""
    width = math.sqrt(fault.shape.area_km2(fault.mean_mfd.magnitude)[0] / 2)
    tops = np.linspace(0, 30 - width, strips + 1)
    weights = np.interp((tops[:-1] + tops[1:] + width) / 2, [0, 10, 30], [0, 1, 0])
    return [
        replace(
            fault,
            shape=replace(fault.shape, top_km=upper, bottom_km=lower + width),
            branches=(Branch(1.0, fault.mean_mfd.scaled(weight / weights.sum())),),
        )
        for upper, lower, weight in zip(tops, tops[1:], weights, strict=False)
    ]


class TaperedByRjb(AbrahamsonEtAl2014):
    """With the paper's other taper of the hanging wall, 1 - Rjb / 30, which the USGS uses."""

    needs = AbrahamsonEtAl2014.needs - {"ry0_km"} | {"rjb_km"}

    def evaluate(self, measures, scenario, scatter=True):
        ry0_km = scenario.rx_km * math.tan(math.radians(20)) + 5 * scenario.rjb_km / 30
        return super().evaluate(measures, replace(scenario, ry0_km=ry0_km), scatter)


def curves(name, results="expected.csv", model=None):
    """Annual probabilities by site and level: ours, theirs, and which are to be compared."""
    case = json.loads((SHARED / f"real/peer/{name}/case.json").read_text())
    table = np.array([list(row.values())[1:] for row in records(f"real/peer/{name}/{results}")])
    (lon, lat), theirs = table[:, :2].astype(float).T, table[:, 2:].astype(float)
    truncation = {"NONE": 0, "TRUNCATION_OFF": None}.get(
        case["exceedance_model"], case["truncation_level"]
    )
    sources = [source_of(name, given) for given in case["sources"]]
    if case["usgs_settings"]["ruptureFloating"] == "TRIANGULAR":
        sources = by_triangular_depth(*sources)
    models = [
        model or load_model(MODELS[case["ground_motion_model"]], None, sigma)
        for sigma in SIGMAS.get(case["exceedance_model"], [None])
    ]
    asked = Settings(truncation, 500), lon, lat, case["pga_levels_g"]
    rates = np.mean([pga_rates(sources, model, *asked, **BASIN) for model in models], axis=0)
    compared = theirs > 1e-5
    if truncation == 0:
        # The last step: the last level above zero, where a curve has left its plateau.
        last = (theirs > 0) & (np.roll(theirs, -1, axis=1) == 0)
        compared &= ~(last & (theirs < theirs[:, :1]))
    return -np.expm1(-rates), theirs, compared


def row(name, model=None) -> Row:
    ours, theirs, compared = curves(name, model=model)
    error = np.abs(ours[compared] / theirs[compared] - 1)
    measured = f"at most {error.max():.1%} in {error.size} values"
    if misses := np.count_nonzero(error > 0.05):
        measured += f"; {misses} over 5%"
    what = f"PEER {name.replace('-', ' ')}" + (", tapered by Rjb" if model else "")
    return what, "within 5% above 1e-5", measured, not misses


def rows() -> list[Row]:
    return [*map(row, CASES), row("Set2-Case3a", TaperedByRjb())]
