"""Each type of source against a slow sum over its ruptures, on a flat earth."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import truncnorm

import zonation
from scripts.checks.jobs import with_misfits
from tests.needs import shared
from tests.usgs import files
from zonation.gmm.context import Context, Distance
from zonation.gmm.imt import IMT
from zonation.gmm.usgs import usgs_branches, usgs_weight
from zonation.io.usgs.model import read_model
from zonation.sources.scaling import NshmShape

KM = 111.195
LEVELS = np.array(files.CONFIG["hazard"]["defaultImls"])
MEASURES = ["PGA", "SA(1.0)"]
FIELDS = ["rate", "m", "rake", "dip", "top", "width", "rrup", "rjb", "rx"]


def by_branch(ruptures, weights, imt, uncertain):
    """Yield each GMM branch's weight, and its rates by level."""
    r = pd.DataFrame(ruptures, columns=FIELDS, dtype=float)
    r = {name: r[name].to_numpy() for name in FIELDS}
    offset = np.reshape(files.OFFSETS, (3, 3))[
        np.digitize(r["rjb"], [10, 30]), np.digitize(r["m"], [6, 7])
    ]
    given = {"rjb_km": r["rjb"], "rx_km": r["rx"], "dip": r["dip"], "top_km": r["top"]}
    given |= {"width_km": r["width"], "vs30_measured": False}
    given["depth_km"] = r["top"] + r["width"] * np.sin(np.radians(r["dip"])) / 2
    for name, share in weights.items():
        for gmm, own in usgs_branches(name):
            km = r["rjb" if gmm.distance is Distance.JOYNER_BOORE else "rrup"]
            (mean,), (sigma,) = gmm.evaluate([imt], Context(r["m"], km, 760.0, r["rake"], **given))
            for sign, weight in [(-1, 0.185), (0, 0.63), (1, 0.185)] if uncertain else [(0, 1)]:
                epsilon = (np.log(LEVELS)[:, None] - mean - sign * offset) / sigma
                poes = truncnorm.sf(epsilon, -np.inf, 3)
                yield share * usgs_weight(own, imt) * weight, poes @ r["rate"]


def summed(ruptures, weights=files.CRUSTAL, uncertain=True):
    return lambda imt: sum(w * x for w, x in by_branch(ruptures, weights, imt, uncertain))


def agrees(folder, sites, expected, within):
    """`expected` takes a site, and gives a function of the measure."""
    study = {"usgs": {"model": folder}, "hazard": {"measures": MEASURES}}
    rows = [
        (*site, measure, *point)
        for site in sites
        for rates in [expected(*site)]
        for measure in MEASURES
        for point in zip(LEVELS, rates(IMT.parse(measure)), strict=True)
    ]
    ours = zonation.hazard_curves(study, *np.transpose(sites))
    misfit = with_misfits(pd.DataFrame(rows, columns=ours.columns), ours).misfit
    assert len(misfit) > 5 * len(sites)
    assert misfit.abs().max() < within


def offset_km(lon, lat, origin):
    return KM * (lon - origin[0]) * np.cos(np.radians(lat)), KM * (lat - origin[1])


def to_plane(east, north, start, length, top, width, dip):
    """Rrup, Rjb and Rx of a plane that strikes north. `east` is from its top edge."""
    cosine, sine = np.cos(np.radians(dip)), np.sin(np.radians(dip))
    beyond = max(start - north, north - start - length, 0)
    down = np.linspace(0, width, 400)
    rrup = np.hypot(beyond, np.hypot(east - down * cosine, top + down * sine).min())
    return rrup, np.hypot(beyond, np.abs(east - down * cosine).min()), east


def test_ruptures_float_at_depths_that_depend_on_their_magnitude(tmp_path):
    def expected(lon, lat):
        (east, north), whole = offset_km(lon, lat, (-117, 39)), KM / 2
        ruptures = [(3e-4, 7.05, -90, 50, 0, 19.58, *to_plane(east, north, 0, whole, 0, 19.58, 50))]
        for m in (6.45, 6.55, 6.65, 6.75, 6.85, 6.95, 7.05):
            tops = [0, 2, 4, 6][: 1 if m > 7 else 2 if m > 6.75 else 3 if m > 6.5 else 4]
            length = 10 ** (0.69 * m - 3.22)
            for top, start in itertools.product(
                tops, (np.arange(30) + 0.5) / 30 * (whole - length)
            ):
                width = min(length, 19.58 - top / np.sin(np.radians(50)))
                aside = east - top / np.tan(np.radians(50))
                rate = 0.5 * 0.4 * 10 ** (2 - 0.8 * m) / 30 / len(tops)
                km = to_plane(aside, north, start, length, top, width, 50)
                ruptures.append((rate, m, -90, 50, top, width, *km))
        return summed(ruptures)

    sites = [(-116.92, 39.25), (-117.1, 39.1), (-116.95, 39.6), (-116.0, 39.0)]
    agrees(files.write_model(tmp_path, files.FAULT), sites, expected, 0.02)


def test_the_trace_of_a_buried_fault_is_its_top_edge(tmp_path):
    mfd = '<IncrementalMfd m="7.05" rate="0.002" type="SINGLE"/>'
    buried = files.fault_set(mfd, geometry='depth="10" dip="40" rake="90" width="15"')

    def expected(lon, lat):
        km = to_plane(*offset_km(lon, lat, (-117, 39)), 0, KM / 2, 10, 15, 40)
        return summed([(1e-3, 7.05, 90, 40, 10, 15, *km)])

    folder = files.write_model(tmp_path, files.FAULT | {"Fault/geologic.xml": buried})
    agrees(folder, [(-116.9, 39.2), (-117.1, 39.2)], expected, 0.02)


def points(lon, lat, nodes, strike=None, is_binned=True):
    ruptures, angles = [], np.radians(np.arange(0.05, 90, 0.1))
    for *node, a, largest in nodes:
        east, north = offset_km(lon, lat, node)
        km = np.floor(np.hypot(east, north)) + 0.5 if is_binned else np.hypot(east, north)
        for m in np.arange(5.05, largest + 0.01, 0.1):
            top, length = 5 if m < 6.5 else 1, 10 ** (0.69 * m - 3.22)
            beyond = np.maximum(np.floor(km) * np.cos(angles) - length / 2, 0)
            rjb = np.hypot(beyond, np.floor(km) * np.sin(angles)).mean() if m > 6 else km
            for share, dip, rake, side in (0.4, 90, 0, -1), (0.3, 50, 90, -1), (0.3, 50, 90, 1):
                angle = np.radians(dip)
                width = min(length / 1.5, (14 - top) / np.sin(angle))
                flat, foot = width * np.cos(angle), top + width * np.sin(angle)
                seen = np.hypot(rjb, top), rjb, -rjb
                if strike == 0:
                    seen = to_plane(side * east, north, -length / 2, length, top, width, dip)
                elif side > 0:
                    ends = min(np.hypot(flat, top), foot * np.cos(angle)), foot / np.cos(angle)
                    rrup = np.interp(
                        rjb, [0, foot * np.tan(angle)], ends, right=np.hypot(rjb, foot)
                    )
                    seen = rrup, rjb, rjb + flat
                ruptures.append(
                    (0.8 * share * a * 10 ** (-0.8 * m), m, rake, dip, top, width, *seen)
                )
    return summed(ruptures)


NODES = [(-117.2, 39.2, 20, 7.05), (-116.8, 39.3, 30, 6.45)]
SITES = [(-117.2, 39.2), (-117.25, 39.24), (-116.6, 39.31)]


@pytest.mark.parametrize("is_binned", [True, False])
def test_points_of_unknown_strike_take_mean_distances(tmp_path, is_binned):
    config = json.dumps(files.CONFIG | {"performance": {"optimizeGrids": is_binned}})
    folder = files.write_model(tmp_path, files.GRID | {"config.json": config})
    agrees(folder, SITES, lambda *site: points(*site, NODES, None, is_binned), 0.02)


def test_points_of_known_strike_dip_to_either_side_of_their_node(tmp_path):
    fixed = files.grid_set('<Nodes path="background.csv"/>', strike="0")
    folder = files.write_model(tmp_path, files.GRID | {"Grid/background.xml": fixed})
    agrees(folder, SITES[1:], lambda *site: points(*site, NODES, 0), 0.02)


@pytest.mark.parametrize(
    ("table", "relation"),
    [
        ("wc94length", "NSHM_POINT_WC94_LENGTH"),
        ("geomatrix", "NSHM_SUB_GEOMAT_LENGTH"),
        ("somerville", "NSHM_SOMERVILLE"),
    ],
)
def test_mean_distances_are_those_of_the_usgs_tables(table, relation):
    theirs = np.loadtxt(shared(f"real/usgs/gmm/point-distance/rjb_{table}.dat"))[:, 1]
    magnitude, km = 6.05 + np.arange(26)[:, None] / 10, np.arange(1001) + 0.7
    ours = NshmShape(relation=relation).mean_rjb_km(magnitude, km)
    # The tables have two decimals. At M 8.35, the entry at half the rupture's length is out of line
    # with its neighbours in two of them.
    rows, columns = np.nonzero(np.abs(ours - theirs.reshape(26, -1)) > 0.01)
    odd = {"wc94length": [(23, 174)], "geomatrix": [(23, 142)]}.get(table, [])
    assert list(zip(rows, columns, strict=True)) == odd


def test_a_system_measures_each_rupture_from_its_nearest_section(tmp_path):
    def expected(lon, lat):
        (east, north), sections = offset_km(lon, lat, (-118, 38.6)), []
        for i in range(12):
            dip = 90 if i < 8 else 40
            aside, width = east - 1.2 / np.tan(np.radians(dip)), 10.8 / np.sin(np.radians(dip))
            sections.append(to_plane(aside, north, i * KM / 10, KM / 10, 1.2, width, dip))
        ruptures = []
        for a, b, m, rate, dip, rake in files.RUPTURES:
            own = sections[a : b + 1]
            rrup, _, rx = min(own)
            ruptures.append((rate / 2, m, rake, dip, 1.2, 11, rrup, min(x[1] for x in own), rx))
        return summed(ruptures)

    sites = [(-117.9, 39.55), (-118.1, 39.45), (-117.95, 38.83), (-117.0, 39.5), (-118.3, 40.5)]
    agrees(files.write_model(tmp_path, files.SYSTEMS), sites, expected, 0.02)


@pytest.mark.parametrize("weights", [{"NGA_EAST_USGS_SEEDS": 1.0}, files.CRUSTAL])
def test_a_cluster_exceeds_once_if_any_of_its_faults_does(tmp_path, weights):
    def expected(lon, lat):
        def rates(imt):
            members = []
            for start in (0, 0.3 * KM):
                km = to_plane(*offset_km(lon, lat, (-116, 39)), start, 0.3 * KM, 10, 15, 90)
                own = [(p, m, 0, 90, 10, 15, *km) for p, m in ((0.4, 6.95), (0.6, 7.45))]
                members.append(by_branch(own, weights, imt, False))
            pairs = zip(*members, strict=True)
            return 0.002 * 0.5 * 0.8 * sum(w * (1 - (1 - p) * (1 - q)) for (w, p), (_, q) in pairs)

        return rates

    folder = files.write_model(tmp_path, files.CLUSTERS | {"Cluster/gmm.xml": files.gmms(weights)})
    agrees(folder, [(-116.1, 39.3), (-115.5, 38.8)], expected, 0.01)


def test_an_interface_floats_along_its_strike_with_its_whole_width(tmp_path):
    def expected(lon, lat):
        (east, north), ruptures = offset_km(lon, lat, (-120, 38)), []
        flat = KM * np.cos(np.radians(lat))
        width, dip = np.hypot(flat, 25), np.degrees(np.arctan2(25, flat))
        for m in (8.0, 8.1):
            length = 10 ** ((m - 4.94) / 1.39)
            for start in (np.arange(100) + 0.5) / 100 * (4 * KM - length):
                km = to_plane(east, north, start, length, 5, width, dip)
                ruptures.append((10**-3.5 / 100, m, 90, dip, 5, width, *km))
        return summed(ruptures, {"BCHYDRO_12_INTERFACE_BASIN": 1.0}, False)

    folder = files.write_model(tmp_path, files.INTERFACES)
    agrees(folder, [(-118.5, 40.0), (-119.3, 39.0)], expected, 0.03)


UNCERTAINTY = """<MagUncertainty>
<Epistemic cutoff="6.5" deltas="[-0.2, 0.0, 0.2]" weights="[0.2, 0.6, 0.2]"/>
<Aleatory count="11" cutoff="6.5" moBalance="{}" sigma="0.12"/></MagUncertainty>"""


def mfd_of(tmp_path, mfd, keeps_moment="true"):
    text = files.fault_set(mfd, UNCERTAINTY.format(keeps_moment))
    folder = files.write_model(tmp_path, files.FAULT | {"Fault/geologic.xml": text})
    (fault,) = read_model(folder).sources.sources
    return fault.mean_mfd.magnitude, fault.mean_mfd.rate_per_year / 0.5


def moment(magnitude):
    return 10 ** (1.5 * np.asarray(magnitude))


def test_uncertain_magnitudes_keep_the_moment_rate_or_else_the_rate(tmp_path):
    single = '<IncrementalMfd m="7.0" rate="0.001" type="SINGLE"/>'
    magnitude, rate = mfd_of(tmp_path, single)
    # Sharing a rate between two bins adds up to 1.5% to its moment.
    assert 1 < rate @ moment(magnitude) / (0.001 * moment(7.0)) < 1.015
    assert magnitude[[0, -1]] == pytest.approx([6.55, 7.45])
    magnitude, rate = mfd_of(tmp_path, single, "false")
    assert rate.sum() == pytest.approx(0.001)
    assert rate @ magnitude == pytest.approx(0.007)


def test_a_branch_of_mmax_keeps_the_moment_rate(tmp_path):
    magnitude, rate = mfd_of(tmp_path, '<IncrementalMfd a="2" mMax="6.85" type="GR"/>')
    stated = np.array([6.45, 6.55, 6.65, 6.75, 6.85])
    assert magnitude[-1] == pytest.approx(7.05)
    assert rate @ moment(magnitude) == pytest.approx(10 ** (2 - 0.8 * stated) @ moment(stated))


@pytest.mark.parametrize(
    ("mfd", "magnitudes"),
    [
        ('a="2" mMax="6.65" type="GR"', [6.45, 6.55, 6.65]),
        ('m="6.55" rate="0.001" floats="true" type="SINGLE"', [6.55]),
    ],
)
def test_small_floating_ruptures_have_no_uncertainty(tmp_path, mfd, magnitudes):
    assert mfd_of(tmp_path, f"<IncrementalMfd {mfd}/>")[0] == pytest.approx(magnitudes)
