"""The inks and the words that all maps share."""

from pathlib import Path

from zonation.gmm.imt import IMT
from zonation.publish.scales import number_text
from zonation.store.manifest import RasterInfo
from zonation.store.sample import DESIGN_LIFE_YEARS, WELL_SUPPORTED, chance_percent

# The colours of everything on a map but the data, the same on paper and in QGIS.

TEXT = "#1f2328"
MUTED_TEXT = "#59616b"
LAND = "#e8e6e1"
WATER = "#aee0fd"
SHORE = "#1d4f7c"
BORDER = "#555a63"
CONTOUR = "#4a2511"
ZONE = "#06664f"
FAULT = "#06142e"
EPICENTRE = "#1f2328"
TOWN = "#111418"


# What a map shows, in words for a reader who has nothing but the map.

_SHAKING = {
    "PGA": "peak ground acceleration (PGA)",
    "PGV": "peak ground velocity (PGV)",
    "PGD": "peak ground displacement (PGD)",
    "SA": "spectral acceleration (SA) at {:g} s and 5% damping",
}


def full_caption(info: RasterInfo) -> str:
    """Say what the values are, and add the raster's own caption with its method and models."""
    if info.kind == "return_period" and info.acceleration:
        level = number_text(info.acceleration)
        return (
            "The map shows the average number of years between peak ground accelerations "
            f"above {level} g. {info.caption}"
        )
    if info.kind == "motion" and info.measure and info.return_period:
        measure = IMT.parse(info.measure)
        shaking = _SHAKING[measure.kind].format(measure.period_s)
        often = _how_often(info.return_period)
        return f"The map shows the {shaking} that is exceeded {often}. {info.caption}"
    return info.caption


def legend_heading(info: RasterInfo) -> str:
    quantity = "Return period" if info.kind == "return_period" else info.measure or "Shaking"
    return f"{quantity} ({info.units})" if info.units else quantity


def meaning_of_blank(info: RasterInfo) -> str:
    if info.method != "psha":
        return "Too few felt earthquakes, or too few years"
    return (
        "Never reached, or no estimate" if info.kind == "return_period" else "Cannot be estimated"
    )


def meaning_of_dashes(info: RasterInfo) -> str:
    entries = "felt earthquakes" if info.method == "amplitudes" else "years with felt shaking"
    return f"Contour based on fewer than {WELL_SUPPORTED} {entries}"


def scatter_sentence(truncation: float | None) -> str:
    if truncation is None:
        return "The ground-motion scatter is not truncated."
    if truncation == 0:
        return "The ground-motion scatter is left out."
    return f"The ground-motion scatter is truncated at {truncation:g} sigma."


def ground_sentence(vs30: float | str, is_used: bool) -> str:
    """`vs30` is in m/s, or is the path of a raster. `is_used` if any model has a site term."""
    if not is_used:
        return "The site conditions are those that each model assumes."
    if isinstance(vs30, str):
        return f"Each cell takes its Vs30 from {Path(vs30).name}."
    return f"The ground has a Vs30 of {vs30:g} m/s."


def _how_often(years: float) -> str:
    often = f"on average once in {number_text(years)} years"
    percent = chance_percent(years)
    if percent > 95:
        return often
    return f"{often} (a chance of {percent:.2g}% in {DESIGN_LIFE_YEARS} years)"
