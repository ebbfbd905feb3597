"""The return periods of Lilwall (1982), Table 2: points 5 km deep, and no scatter."""

import math

import numpy as np
import shapely

from scripts.checks.common import Row, records
from scripts.checks.sites import pga_rates, source
from zonation.geo.sphere import EARTH_RADIUS_KM, KM_PER_DEGREE
from zonation.hazard.settings import Settings

# Equation 7, per year and km².
A_PER_KM2, B = -5.63, 0.44
# Sources reach this far from the site, beyond the 0.1 g radius of a magnitude 9 (164 km).
HALF_DEGREES = 2.0
# No smaller earthquake reaches 0.1 g, so this stands for "no lower magnitude".
COMMON = {"b": B, "min_mag": 3.0, "scaling": "point", "bin_width": 0.02}


def sources(record):
    top = float(record["ms_max"])
    if record["source_type"] == "areal":
        side = math.radians(HALF_DEGREES)
        area_km2 = 4 * EARTH_RADIUS_KM**2 * side * math.sin(side)
        box = shapely.box(-HALF_DEGREES, -HALF_DEGREES, HALF_DEGREES, HALF_DEGREES)
        return [source(box, a=A_PER_KM2 + math.log10(area_km2), max_mag=top, depth=5, **COMMON)]
    spacing_km = float(record["fault_spacing_km"])
    a = A_PER_KM2 + math.log10(spacing_km * 2 * HALF_DEGREES * KM_PER_DEGREE)
    offsets_km = spacing_km * (np.arange(-2, 3) + 0.5 * (record["site"] == "between_faults"))
    traces = [[(x, -HALF_DEGREES), (x, HALF_DEGREES)] for x in offsets_km / KM_PER_DEGREE]
    return [
        source(shapely.LineString(trace), a=a, max_mag=top, top=4.99, bottom=5.01, **COMMON)
        for trace in traces
    ]


def return_periods():
    """Each row of the table, with the printed return period and ours."""
    for record in records("reports/tables/lilwall1982-return-periods.csv"):
        levels = [float(record["pga_g"])]
        rate = pga_rates(sources(record), "EstevaRosenblueth1964", Settings(0, 200), 0, 0, levels)
        ours = 1 / rate.item() if rate.item() else math.inf
        yield record, float(record["return_period_years"]), ours


def agrees(printed, ours):
    """Within 3%, or within the table's rounding to 1,000 years."""
    if math.isinf(printed):
        return math.isinf(ours)
    return abs(ours - printed) <= max(0.03 * printed, 500)


def described(record):
    source = "in a zone"
    if record["source_type"] != "areal":
        place = "midway between" if record["site"] == "between_faults" else "on one of several"
        source = f"{place} faults {record['fault_spacing_km']} km apart"
    return f"for {record['pga_g']} g {source}, with an Mmax of {record['ms_max']}"


def rows() -> list[Row]:
    results = list(return_periods())
    misses = [
        f"{described(record)}, we give {ours:,.0f} years and Lilwall {printed:,.0f}"
        for record, printed, ours in results
        if not agrees(printed, ours)
    ]
    measured = "; ".join([f"{len(results) - len(misses)} of {len(results)}", *misses])
    what = "Return periods of Lilwall's Table 2"
    return [(what, "all 33 within 3%, or the table's rounding", measured, not misses)]
