"""Published layers give a right map after `zonation init` and the edit that it proposes.

Each is also read here by other means, into a layer that has nothing but annual rates.
"""

import math
import re
import tomllib

import geopandas
import numpy as np
from pyproj import Geod

import zonation
from tests.needs import shared
from tests.studies import write_layer

HAZARD = {"models": "BooreEtAl2014", "return_periods": [2475], "max_distance": 150}


def after_init(folder, kind, path):
    study = zonation.init(folder / "mine", **{kind: path})
    text, edits = re.subn(r"(?m)^# (fields = )", r"\1", study.read_text(encoding="utf-8"))
    assert edits == 1
    return tomllib.loads(text)[kind] | {"path": study.with_name("layers.gpkg")}


def compare(folder, kind, section, features, bounds):
    plain = {"path": folder / write_layer(folder / "plain.geojson", *features)}
    grid = {"bounds": bounds, "spacing": (bounds[2] - bounds[0]) / 3}
    ours, expected = (
        zonation.build(
            {"grid": grid, kind: each, "hazard": HAZARD}, folder / "map", only="rasters"
        ).raster("psha_pga_2475yr")
        for each in (section, plain)
    )
    assert expected.max() > 0.04
    np.testing.assert_allclose(ours, expected, rtol=0.01)


def balanced(trace, slip_mm, dip, rake, top, bottom):
    """By moment balance with b = 1, up to the magnitude whose area (Wells & Coppersmith) it has."""
    width_km = (bottom - top) / math.sin(math.radians(dip))
    km2 = Geod(a=6371e3, b=6371e3).geometry_length(trace) / 1000 * width_km
    is_strike_slip = abs(rake) <= 45 or abs(rake) >= 135
    c, d = (-3.42, 0.90) if is_strike_slip else (-3.99, 0.98) if rake > 0 else (-2.87, 0.82)
    top_mag = max(round((math.log10(km2) - c) / d, 1), 5.1)
    n0 = 3e10 * km2 * 1e3 * slip_mm * 0.5 / 10 ** (0.5 * top_mag + 9.05)
    rate = n0 * (1e-5 - 10**-top_mag)
    shape = {"dip": dip, "rake": rake, "top": top, "bottom": bottom}
    return {"annual_rate": rate, "b": 1, "max_mag": top_mag} | shape


def test_the_western_us_faults(tmp_path):
    path = shared("real/faults/usgs_nshm23_western_us_faults.geojson")
    features = [
        (
            row.geometry,
            balanced(row.geometry, row.PrefRate, row.DipDeg, row.Rake, row.UpDepth, row.LowDepth)
            | {"dip_dir": row.DipDir},
        )
        for row in geopandas.read_file(path).cx[-121:-114, 31:38].itertuples()
    ]
    section = after_init(tmp_path, "faults", path)
    compare(tmp_path, "faults", section, features, [-118.5, 33.5, -117, 35])


def test_gems_faults_of_central_america(tmp_path):
    def preferred(text):
        found = isinstance(text, str) and re.match(r"\(?(-?\d+\.?\d*)", text)
        return float(found[1]) if found else None

    path, features = shared("real/faults/gem_central_america_faults.gpkg"), []
    rakes = {"Norm": -90, "Spre": -90, "Sini": 0, "Dext": 180}
    for row in geopandas.read_file(path).cx[-96:-86, 11:19].itertuples():
        net, along, across, up = map(
            preferred,
            (row.net_slip_rate, row.strike_slip_rate, row.shortening_rate, row.vert_slip_rate),
        )
        if (net, along, across, up) == (None,) * 4:
            continue
        rake = preferred(row.average_rake)
        rake = rakes.get(row.slip_type[:4], 90) if rake is None else rake
        dip = preferred(row.average_dip) or {-90: 60, 90: 30}.get(rake, 90)
        down = (across or 0) / (math.cos(math.radians(dip)) if dip <= 75 else 1)
        down = down or (up or 0) / math.sin(math.radians(dip))
        slip = math.hypot(along or 0, down) if net is None else net
        side = {"dip_dir": row.dip_dir} if isinstance(row.dip_dir, str) else {}
        features.append((row.geometry, balanced(row.geometry, slip, dip, rake, 0, 20) | side))
    compare(tmp_path, "faults", after_init(tmp_path, "faults", path), features, [-93, 14, -90, 17])


def test_canadas_zones_count_once(tmp_path):
    path = shared("real/faults/canada2015_zones/2015_H_merged_clean.shp")
    zones = geopandas.read_file(path).drop_duplicates(["CODE", "N0_BEST"])
    features = [
        (
            row.geometry,
            {
                "annual_rate": row.SRC_WEIGHT
                * row.N0_BEST
                * -np.diff(np.exp(-row.BETA_BEST * np.array([row.MIN_MAG, row.MMAX_BEST]))).item(),
                "b": row.BETA_BEST / math.log(10),
                "min_mag": row.MIN_MAG,
                "max_mag": row.MMAX_BEST,
                "depth": row.DEP_BEST,
            },
        )
        for row in zones.itertuples()
    ]
    section = after_init(tmp_path, "zones", path)
    assert section["defaults"] == {"top": "auto", "bottom": "auto"}
    compare(tmp_path, "zones", section, features, [-88, 50, -64, 74])
