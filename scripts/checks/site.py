"""The site report, against Basham (1975), AMEC Geomatrix (2011), OpenQuake and closed forms."""

import csv
import math
import tempfile
from dataclasses import astuple, replace
from functools import cache
from pathlib import Path

import numpy as np
import rasterio
from scipy import linalg, signal

import zonation
from scripts.checks.common import ROOT, SHARED, Row, pin, records
from zonation.gmm.imt import IMT, PGA
from zonation.log import Log
from zonation.pipeline import site
from zonation.pipeline.model import prepare
from zonation.site.curves import Factors, Spectrum, amplified
from zonation.site.design_basis import DesignEarthquake
from zonation.site.response import SoilProfile, usual_damping, usual_density_kg_m3
from zonation.store.product import curve_file
from zonation.study.file import find_study

DARLINGTON, BRUCE = (-78.72, 43.87), (-81.58, 44.33)
OPENQUAKE = ROOT / "scripts/checks/openquake_basin_disaggregation.csv"
# Equation 14 gives 1.94 cm there. The table's 2.0 is what it gives if the depth is left out.
SLIP = "7, third row, which disagrees with his equation 14"
# AMEC's Table 6.1: PGA on hard rock in g, by return period.
TABLE_6_1 = {1000: 0.017, 2500: 0.027, 100_000: 0.187, 1_000_000: 0.606}
# AMEC's Table 5.8: horizontal motion in g at the repository, from 0.01 to 4 s.
REPOSITORY_G = (0.0211, 0.0350, 0.0402, 0.0454, 0.0453, 0.0330, 0.0199, 0.0130, 0.0071)


@cache
def prepared(source):
    return prepare(find_study(source), Log())


def rock_at(source, lon, lat):
    return site.rock_at(prepared(source).hazard, (lon, lat), Log())


@cache
def darlington():
    return site.assess(prepared("darlington"), DARLINGTON, Log())


def span(values, style=".2f"):
    return f"{np.min(values):{style}} to {np.max(values):{style}}"


def basham_example():
    basis = darlington().design_basis
    by_name = {each.name: each.magnitude for each in basis.earthquakes}
    measured = f"{by_name['Western Quebec']} and {by_name['Niagara']}"
    what = "Basham: magnitudes at 1e-3 a year, Western Quebec and Niagara"
    yield what, "6.7 and 5.9", measured, measured == "6.7 and 5.9"

    study = prepared("darlington")
    section = study.study.site.model_copy(update={"ambient": None})
    rock = rock_at("darlington", *DARLINGTON)
    from_zones = site.design_problem(study, section, rock, DARLINGTON).solve()
    for how, found, within in (("his equation 11", basis, 0.03), ("the zones", from_zones, 0.15)):
        radii = found.ambient.radius_km
        yield (
            f"Basham: ambient radii of magnitudes 5 and 6, from {how}",
            pin(f"50 and 160 km, within {within:.0%}"),
            f"{radii[0]:.0f} and {radii[1]:.0f} km",
            bool(np.allclose(radii, [50, 160], rtol=within)),
        )

    ours = [(each.magnitude, each.distance_km) for each in basis.earthquakes]
    theirs = [(6.7, 200), (6.5, 110), (6.0, 70), (5.0, 20)]
    matched = [next((m, km) for m, km in ours if m == magnitude) for magnitude, _ in theirs]
    yield (
        "Basham: Table 4, the design earthquakes",
        pin(", ".join(f"M {m} at {km:.0f} km" for m, km in theirs) + "; within 2%"),
        ", ".join(f"M {m} at {km:.0f} km" for m, km in matched),
        bool(np.allclose(matched, theirs, rtol=0.02)),
    )
    levels = astuple(basis.spectrum)[:3]
    yield (
        "Basham: the spectrum's levels",
        pin("0.08 g, 9.1 cm/s and 5.7 cm, within 5%"),
        "{:.3f} g, {:.1f} cm/s and {:.1f} cm".format(*levels),
        bool(np.allclose(levels, [0.08, 9.1, 5.7], rtol=0.05)),
    )


def basham_tables():
    """He doubles the mean once it is rounded, so a design peak can be a last digit out."""
    rows = records("reports/tables/basham1975-design-earthquakes.csv")
    for k, table, name, digits, used in (
        (0, "5, last two rows", "pga_g", 3, rows[2:]),
        (1, "6", "pgv_cm_s", 1, rows),
        (2, "7, but for its third row", "pgd_cm", 1, [*rows[:2], rows[3]]),
        (2, SLIP, "pgd_cm", 1, rows[2:3]),
    ):
        keys = ("magnitude", "distance_km", "depth_km")
        quakes = [DesignEarthquake.of("", "rate", *(float(row[x]) for x in keys)) for row in used]
        peaks = np.array([getattr(each, f"mean_{name}") for each in quakes])
        means = ", ".join(f"{peak:.{digits}f}" for peak in peaks)
        expected = ", ".join(row[f"mean_{name}"] for row in used)
        yield f"Basham: Table {table}, mean {name}", expected, means, means == expected
        design, last = [row[f"design_{name}"] for row in used], 0.01 if k == 0 else 0.1
        yield (
            f"Basham: Table {table}, design {name}",
            pin(f"{', '.join(design)}, within {last:g}"),
            ", ".join(f"{2 * peak:.{3 if k == 0 else 2}f}" for peak in peaks),
            bool(np.allclose(2 * peaks, np.array(design, float), rtol=0, atol=last)),
        )


def against_the_map():
    with tempfile.TemporaryDirectory() as scratch:
        product = zonation.build(SHARED / "studies/basin", Path(scratch, "map"), only="rasters")
        row, column, _ = product.grid.locate(-117.975, 39.725)
        rock = rock_at(SHARED / "studies/basin", -117.975, 39.725)
        errors = []
        for info in product.manifest.curves:
            with rasterio.open(product.folder / curve_file(info.name)) as file:
                mapped = file.read()[:, row, column]
            curve = rock.curves[IMT.parse(info.measure)]
            at = np.searchsorted(curve.levels, np.array(info.levels) * (1 - 1e-6))
            errors += list(curve.mean[at][mapped > 1e-8] / mapped[mapped > 1e-8] - 1)
    worst = np.abs(errors).max()
    yield (
        "A site's curves against the map's, at a cell centre of `basin`",
        "equal, to 0.1%",
        f"within {worst:.4%} at {len(errors)} levels",
        bool(worst < 1e-3),
    )


def against_openquake():
    with OPENQUAKE.open() as file:
        theirs = list(csv.DictReader(line for line in file if not line.startswith("#")))
    rock = cache(lambda lon, lat: rock_at(SHARED / "studies/basin", float(lon), float(lat)))
    errors = []
    for row in theirs:
        years, here = float(row["return_period"]), rock(row["longitude"], row["latitude"])
        ours = here.disaggregate(IMT.parse(row["measure"]), [years])[years]
        errors.append(
            [
                ours.rate_per_year * years - 1,
                ours.mean_magnitude - float(row["mean_magnitude"]),
                ours.mean_distance_km / float(row["mean_distance_km"]) - 1,
            ]
        )
    rate, magnitude, distance = np.abs(errors).max(axis=0)
    what = f"Disaggregation of `basin`, {len(errors)} cases"
    yield (
        f"{what}: its sum against 1 / return period",
        "within 1%",
        f"{rate:.2%}",
        bool(rate < 0.01),
    )
    yield (
        f"{what}: mean magnitude and distance, against OpenQuake 3.26",
        "within 0.1 and 10%",
        f"{magnitude:.3f} and {distance:.1%}",
        bool(magnitude < 0.1 and distance < 0.1),
    )


def approach_3():
    """For rock rates x^-k and a median factor c x^d (Bazzurro & Cornell's closed form)."""
    levels, errors = np.geomspace(1e-7, 1e3, 81), []
    wanted = (levels > 1e-3) & (levels < 3)
    for k, c, d, sigma in (
        (2, 2, 0, 0),
        (3, 1.5, 0, 0.4),
        (1.5, 0.6, 0, 0.2),
        (2.5, 1.2, -0.3, 0.3),
    ):
        factors = Factors(levels, c * levels**d, np.full(levels.size, sigma))
        exact = (levels / c) ** (-k / (1 + d)) * math.exp((k * sigma / (1 + d)) ** 2 / 2)
        errors.append(np.abs(amplified(levels, levels**-k, factors) / exact - 1)[wanted].max())
    worst = max(errors)
    yield "Approach 3 against the closed form", "within 0.1%", f"{worst:.3%}", bool(worst < 1e-3)


def amec_surface():
    from zonation.hazard.settings import motion_at
    from zonation.site.equivalent_linear import Control, respond

    uhs = np.array(
        [list(row.values()) for row in records("reports/tables/amec2011-uhs.csv")], float
    )
    period, rate = 1 / uhs[::8, 0], uhs[:8, 1]
    rock_g = uhs[:, 2].reshape(period.size, rate.size)
    # The duration is that of the middle scenario of Table 5.11.
    controls = [Control(Spectrum(period, rock_g[:, k]), 6.5, 100.0) for k in (0, 1, 3, 4, 5)]
    layers = records("reports/tables/amec2011-velocity-profile.csv")[:16]
    vs = np.array([row["vs_m_s"] for row in layers], float)
    thickness = np.array([*(row["thickness_m"] for row in layers[:-1]), 0], float)
    whole = SoilProfile(thickness, vs, usual_density_kg_m3(vs), usual_damping(vs), ("",) * vs.size)
    levels = np.geomspace(1e-5, 30, 100)

    def at_2500_years(table):
        found = []
        for each, level_g in zip(period, rock_g, strict=True):
            # The curve goes on straight below the table, and ends above it.
            x, y = np.log(level_g), np.log(rate)
            below = (y[1] - y[0]) / (x[1] - x[0]) * np.minimum(np.log(levels) - x[0], 0)
            rates = np.exp(np.interp(np.log(levels), x, y, right=-np.inf) + below)
            found.append(motion_at(levels, amplified(levels, rates, table[each]), 2500))
        return np.array(found)

    def row(what, ratio):
        return (
            what,
            "within a factor of 1.5",
            span(ratio),
            bool(np.abs(np.log(ratio)).max() < math.log(1.5)),
        )

    published = records("reports/tables/amec2011-surface-uhs.csv")
    for name, removed in (("P1", 0), ("P2", 2), ("P3", 3)):
        profile = replace(whole, **{key: value[removed:] for key, value in vars(whole).items()})
        surface, *deep = respond(profile, controls, [0, 680] if name == "P1" else [0], 0).factors
        theirs = [
            float(r["sa_g"])
            for r in published
            if (r["component"], r["profile"]) == ("horizontal", name)
        ]
        yield row(f"AMEC: Table 5.12, surface spectrum of {name}", at_2500_years(surface) / theirs)
        for table in deep:
            yield row("AMEC: Table 5.8, the spectrum at 680 m", at_2500_years(table) / REPOSITORY_G)


def bruce_rock():
    curves = rock_at("bruce", *BRUCE).curves
    ours = ", ".join(f"{curves[PGA].level(years):.3f}" for years in TABLE_6_1)
    yield (
        "`bruce`, with stand-in zones, beside AMEC's Table 6.1: PGA at 1,000 to 1,000,000 years",
        "",
        f"{ours} g; the report has {', '.join(map(str, TABLE_6_1.values()))} g",
        True,
    )


def independent_spectrum(step_s, acceleration, frequency_hz):
    """Pseudo-acceleration at 5% damping, by scipy.signal.lsim."""
    peaks = []
    for some in np.array_split(2 * np.pi * frequency_hz, frequency_hz.size // 40 + 1):
        a = linalg.block_diag(*([[0, w], [-w, -0.1 * w]] for w in some))
        b = np.column_stack([0 * some, some]).reshape(-1, 1)
        system = a, b, np.eye(2 * some.size)[::2], np.zeros((some.size, 1))
        response = signal.lsim(system, acceleration, step_s * np.arange(acceleration.size))[1]
        peaks.append(np.abs(response).max(axis=0))
    return np.concatenate(peaks)


def matched_record():
    histories = darlington().time_histories
    record, target = histories.record.accelerogram, histories.spectra[0]
    # These lie between the frequencies at which it was matched.
    frequency_hz = np.geomspace(0.2, 50, 198)
    target_g = target.at(1 / frequency_hz)
    ratio = independent_spectrum(record.step_s, record.acceleration_g, frequency_hz) / target_g
    yield (
        "Darlington's matched record over its target, 0.2 to 50 Hz, by scipy.signal.lsim",
        "0.9 to 1.3",
        span(ratio),
        bool(ratio.min() >= 0.9 and ratio.max() <= 1.3),
    )


SELF_CONTAINED = (basham_example, approach_3, matched_record)
AGAINST_SHARED = (basham_tables, against_the_map, against_openquake, amec_surface)


def rows() -> list[Row]:
    return [row for check in (*SELF_CONTAINED, *AGAINST_SHARED, bruce_rock) for row in check()]
