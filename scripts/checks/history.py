"""The Milne-Davenport engine at seven sites, against values worked out cell by cell in NumPy."""

from functools import cache

import numpy as np

from scripts.checks.common import ROOT, SHARED, Row
from zonation.gmm.registry import BUILT_IN
from zonation.hazard.history import History
from zonation.io.catalogues.read import read_catalogue

SHEEF = SHARED / "real/catalogues/sheef2010_canada_full.csv"
USGS = SHARED / "real/catalogues/usgs2008_wus_full.csv"
DARLINGTON = ROOT / "layers/darlington/catalogue.csv"
WEST = ("MilneDavenport1969West", None, (1899, 1960))
EAST = ("HasegawaEtAl1981East", 18.0, (1899, 1963))

# Place, catalogue, least magnitude, model; then felt events, the return period of 0.1 g by
# amplitudes, and the 100-year PGA by extremes.
SITES = {
    "Victoria": ((-123.37, 48.43), SHEEF, 0, WEST, "41, 81 yr, 0.128 g"),
    "Vancouver": ((-123.12, 49.28), SHEEF, 0, WEST, "24, 249 yr, 0.047 g"),
    "Imperial Valley": ((-115.55, 32.80), USGS, 4, WEST, "271, 6 yr, 1.212 g"),
    "Fresno": ((-119.80, 36.75), USGS, 4, WEST, "92, 145 yr, 0.095 g"),
    "Olympia": ((-122.90, 47.04), USGS, 4, WEST, "29, 33 yr, 0.342 g"),
    "Quebec City": ((-71.21, 46.81), SHEEF, 0, EAST, "148, 221 yr, 0.056 g"),
    "Montreal": ((-73.57, 45.50), DARLINGTON, 0, EAST, "115, 294 yr, 0.045 g"),
}


@cache
def earthquakes(path):
    return read_catalogue(path).catalogue.usable()


def rows() -> list[Row]:
    found = []
    for name, ((lon, lat), path, least, (model, depth, years), expected) in SITES.items():
        events = earthquakes(path).select(earthquakes(path).magnitude >= least)
        history = History.of(events, years, BUILT_IN[model], depth)
        amplitudes, extremes = history.fit(np.array([lon]), np.array([lat]))
        measured = (
            f"{amplitudes.count[0]:.0f}, {amplitudes.return_period(0.1)[0]:.0f} yr, "
            f"{extremes.acceleration_g(100)[0]:.3f} g"
        )
        what = f"{name}: felt events, return period of 0.1 g, 100-year PGA"
        found.append((what, expected, measured, measured == expected))
    return found
