"""A product's values at places, with their cautions and classes, and its result in words."""

import math
from collections.abc import Mapping
from functools import partial
from typing import SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zonation.arrays import Bools, Floats32, Ints
from zonation.errors import joined
from zonation.geo.towns import towns_within
from zonation.gmm.intensity import numeral
from zonation.store.manifest import Manifest, RasterInfo, Scale
from zonation.store.product import Product, read_block, values_at

# Milne & Davenport (1969) dash a contour that rests on fewer entries.
WELL_SUPPORTED = 10
# Earthquakes farther away than this add little to a place's hazard.
EDGE_KM = 200.0
NEAR_EDGE = f"within {EDGE_KM:g} km of the catalogue's edge, so perhaps too low"
BEYOND_REACH = "beyond the reach of every source"
SITE_STUDY = "the code asks for a site study"
_FLAGS = (
    "far beyond the data",
    f"rests on fewer than {WELL_SUPPORTED} entries",
    NEAR_EDGE,
    "0 only because the model has no source that is near and active enough",
)
# Indexed by the result of `cautions`, which has a bit for each flag.
CAUTIONS = tuple(
    "; ".join(text for bit, text in enumerate(_FLAGS) if code >> bit & 1) for code in range(16)
)
_MAPS = {"psha": "probabilistic maps", "design": "the code's maps", "scenario": "scenario maps"}
DESIGN_LIFE_YEARS = 50
# The usual limits of a zonation's classes in g, and higher ones for the maps that reach them.
_ZONATION_BREAKS_G, _HIGHER_BREAKS_G = (0.01, 0.03, 0.06), (0.1, 0.2, 0.4, 0.8)


def chance_percent(return_period: float) -> float:
    """Return the chance of at least one exceedance in a building's design life."""
    return -100 * math.expm1(-DESIGN_LIFE_YEARS / return_period)


def usual_breaks_g(values: Floats32) -> list[float]:
    """Return the limits of a zonation's classes, with as many higher ones as the values need."""
    higher = [level for level in _HIGHER_BREAKS_G if (values >= np.float32(level)).any()]
    return [*_ZONATION_BREAKS_G, *higher]


def sample(product: Product, lon: ArrayLike, lat: ArrayLike) -> dict[str, Floats32]:
    """Every raster's value in the cell that holds each place, by raster name.

    `lon` and `lat` are degrees, and broadcast against each other. A value is NaN outside the grid,
    and where the raster has no estimate.
    """
    return values_at(product, lon, lat, partial(read_block, product))


def near_edge(manifest: Manifest, info: RasterInfo, lon: ArrayLike, lat: ArrayLike) -> Bools:
    """Whether each place lies near or beyond the edge of the catalogue that a map depends on."""
    x, y = np.broadcast_arrays(manifest.grid.unwrap(np.asarray(lon, float)), lat)
    edge = manifest.catalogue_edge
    if not (edge and info.is_map and info.method in edge.methods):
        return np.zeros(x.shape, bool)
    return edge.is_near(x, y, EDGE_KM)


def cautions(
    info: RasterInfo, values: Mapping[str, Floats32], is_near_edge: ArrayLike = False
) -> NDArray[np.uint8]:
    """For each value of one raster, the index in `CAUTIONS` of what a read-out must add."""
    own = values[info.name]
    found = np.uint8(4) * (np.asarray(is_near_edge) & ~np.isnan(own))
    if info.credible_up_to is not None:
        found += own > info.credible_up_to
    if info.support is not None and info.support in values:
        found += np.uint8(2) * ((values[info.support] < WELL_SUPPORTED) & ~np.isnan(own))
    if info.method in ("psha", "design") and info.kind == "motion" and info.fractile is None:
        found += np.uint8(8) * (own == 0)
    return np.asarray(found, np.uint8)


def caution_texts(
    product: Product, values: Mapping[str, Floats32], lon: ArrayLike, lat: ArrayLike
) -> list[str]:
    """For each of a list of places, what must be said of its values: the column `cautions`."""
    manifest = product.manifest
    said: list[dict[str, None]] = [{} for _ in next(iter(values.values()))]
    for info in manifest.rasters:
        has_value, found = ~np.isnan(values[info.name]), cautions(info, values)
        maps = _MAPS.get(info.method, "history maps")
        if info.method == "design" and manifest.verdict:
            for place in np.flatnonzero(~np.isnan(values[info.name])):
                said[place][manifest.verdict.design_caveat] = None
        if info.blank == SITE_STUDY:
            first = next(each for each in manifest.rasters if each.method == "design")
            for place in np.flatnonzero(~has_value & ~np.isnan(values[first.name])):
                said[place][f"blank for class {info.site_class}: {SITE_STUDY}"] = None
        for place in np.flatnonzero(~has_value) if info.kind == "motion" and info.blank else ():
            said[place][f"{maps} blank: {info.blank}"] = None
        for place in np.flatnonzero(near_edge(manifest, info, lon, lat) & has_value):
            said[place][NEAR_EDGE] = None
        for place in np.flatnonzero(found):
            said[place][f"{info.name}: {CAUTIONS[found[place]]}"] = None
    return list(map(" | ".join, said))


NO_CLASS = -1


def classify(scale: Scale, values: ArrayLike) -> Ints:
    """Return the index of each value's colour and label, or NO_CLASS for NaN.

    Both sides are compared as float32, as rasters are stored: a cell that holds 0.03 is
    0.029999999 in float64, and still belongs above the break 0.03.
    """
    stored = as_float32(values)
    classes = np.searchsorted(as_float32(scale.breaks), stored, side="right")
    return np.where(np.isnan(stored), NO_CLASS, classes).astype(np.int64, copy=False)


def as_float32(values: ArrayLike) -> Floats32:
    with np.errstate(over="ignore"):
        return np.asarray(values, dtype=np.float32)


# A product's result in two sentences, for the console and the check page.


_CHIEF_TOWNS = 5


def result_of(product: Product) -> str:
    """The range of the first map, and its values in the largest towns."""
    if not (maps := product.manifest.maps):
        return "The product has no maps."
    info, areas = maps[0], product.manifest.areas
    values = product.raster(info.name)
    if np.isnan(values).all():
        return f"The map “{info.title}” is blank."
    is_intensity = info.units == "MMI"
    text, units = (numeral, "") if is_intensity else (_figures, f" {info.units}")
    span = f"{text(float(np.nanmin(values)))} to {text(float(np.nanmax(values)))}{units}"
    towns = sorted(towns_within(product.grid.bounds), key=lambda town: -town.population)
    # The cells along a border reach into the neighbouring country.
    towns = [t for t in towns if areas and areas.place in (t.country, t.region)] or towns
    found = sample(product, [town.lon for town in towns], [town.lat for town in towns])[info.name]
    known, which = np.flatnonzero(~np.isnan(found)), "Largest towns"
    if info.method == "scenario":
        known, which = (
            known[np.argsort(-np.floor(found[known] + 0.5), kind="stable")],
            "Worst shaken",
        )
    chief = [f"{towns[at].name} {text(float(found[at]))}{units}" for at in known[:_CHIEF_TOWNS]]
    return f"{info.title}: {span}." + (f" {which}: {joined(chief)}." if chief else "")


def _figures(value: SupportsFloat) -> str:
    """Two significant figures, and no more than four decimals."""
    return f"{round(float(f'{float(value):.2g}'), 4):,.10g}"
