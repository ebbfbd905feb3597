"""A product's values and hazard curves at places. Each place reads the cell that holds it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zonation.arrays import Floats, Floats32, Ints
from zonation.errors import input_error
from zonation.geo.grid import Block
from zonation.geo.sphere import places
from zonation.hazard.history_fits import AmplitudeFit, ExtremeFit
from zonation.store.manifest import Method, RasterInfo, Scale
from zonation.store.product import Product, curve_file, raster_file

# Cells along a side of the blocks that are read: the COGs' own.
BLOCK = 256
# Milne & Davenport (1969) dash a contour that rests on fewer entries.
WELL_SUPPORTED = 10
# Indexed by the result of `cautions`.
CAUTIONS = (
    "",
    "far beyond the data",
    f"rests on fewer than {WELL_SUPPORTED} entries",
    f"far beyond the data; rests on fewer than {WELL_SUPPORTED} entries",
)
# Where the fitted lines are evaluated: ten levels a decade, from just above the felt limit.
FIT_LEVELS_G = 10 ** (np.arange(-27, 4) / 10)
DESIGN_LIFE_YEARS = 50
# The usual limits of a zonation's classes in g, and higher ones for the maps that reach them.
_ZONATION_BREAKS_G, _HIGHER_BREAKS_G = (0.01, 0.03, 0.06), (0.1, 0.2, 0.4, 0.8)

# (file, first row, first column) -> values by band, row and column
BlockReader = Callable[[str, int, int], Floats32]


@dataclass(frozen=True)
class Curve:
    """How often each level of shaking is exceeded at one place: the inverse of a return period."""

    method: Method
    measure: str
    units: str
    levels: tuple[float, ...]
    rates_per_year: tuple[float, ...]


def chance_percent(return_period: float) -> float:
    """Return the chance of at least one exceedance in a building's design life."""
    return -100 * math.expm1(-DESIGN_LIFE_YEARS / return_period)


def usual_breaks_g(values: Floats32) -> list[float]:
    """Return the limits of a zonation's classes, with as many higher ones as the values need."""
    higher = [level for level in _HIGHER_BREAKS_G if (values >= np.float32(level)).any()]
    return [*_ZONATION_BREAKS_G, *higher]


def read_block(product: Product, file: str, row: int, column: int) -> Floats32:
    rows, columns = product.grid.shape
    block = Block(slice(row, min(row + BLOCK, rows)), slice(column, min(column + BLOCK, columns)))
    return product.bands(file, block)


def sample(product: Product | str | Path, lon: ArrayLike, lat: ArrayLike) -> dict[str, Floats32]:
    """Every raster's value in the cell that holds each place, by raster name.

    `product` is a product folder. `lon` and `lat` are degrees, and broadcast against each other.
    A value is NaN outside the grid, and where the raster has no estimate.
    """
    opened = product if isinstance(product, Product) else Product.open(product)
    return values_at(opened, lon, lat, partial(read_block, opened))


def values_at(
    product: Product, lon: ArrayLike, lat: ArrayLike, read: BlockReader
) -> dict[str, Floats32]:
    """As `sample`, through a reader that may keep its blocks."""
    x, y = places(lon, lat)
    row, column, inside = product.grid.locate(x.ravel(), y.ravel())
    corners = row // BLOCK * BLOCK * product.grid.columns + column // BLOCK * BLOCK
    values = {info.name: np.full(x.size, np.nan, np.float32) for info in product.manifest.rasters}
    for corner in np.unique(corners[inside]).tolist():
        here = np.flatnonzero(inside & (corners == corner))
        for name, found in values.items():
            block = read(raster_file(name), *divmod(corner, product.grid.columns))
            found[here] = block[0, row[here] % BLOCK, column[here] % BLOCK]
    return {name: found.reshape(x.shape) for name, found in values.items()}


def cautions(info: RasterInfo, values: Mapping[str, Floats32]) -> NDArray[np.uint8]:
    """For each value of one raster, the index in `CAUTIONS` of what a read-out must add."""
    own = values[info.name]
    found = np.zeros(own.shape, np.uint8)
    if info.credible_up_to is not None:
        found += own > info.credible_up_to
    if info.support is not None and info.support in values:
        found += np.uint8(2) * ((values[info.support] < WELL_SUPPORTED) & ~np.isnan(own))
    return found


def caution_texts(product: Product, values: Mapping[str, Floats32]) -> list[str]:
    """For each of a list of places, what must be said of its values: the column `cautions`."""
    said: list[list[str]] = [[] for _ in next(iter(values.values()))]
    for info in product.manifest.rasters:
        found = cautions(info, values)
        for place in np.flatnonzero(found):
            said[place].append(f"{info.name}: {CAUTIONS[found[place]]}")
    return list(map(" | ".join, said))


def curves_at(product: Product, lon: float, lat: float, read: BlockReader) -> list[Curve]:
    """The hazard curves of one place: those of PSHA, then the lines that history fitted."""
    row, column, inside = product.grid.locate(lon, lat)
    if not inside:
        return []
    down, across = int(row) % BLOCK, int(column) % BLOCK
    curves = []
    for info in product.manifest.curves:
        block = read(curve_file(info.name), int(row) - down, int(column) - across)
        if len(block) != len(info.levels):
            cause = "does not hold the levels that the manifest lists; build the product again"
            raise input_error(product.folder / curve_file(info.name), cause)
        rates = tuple(block[:, down, across].tolist())
        curves.append(Curve("psha", info.measure, info.units, info.levels, rates))
    for method, fit in _fits(values_at(product, lon, lat, read)).items():
        levels = tuple(FIT_LEVELS_G.tolist())
        with np.errstate(divide="ignore"):
            rates = tuple(float(1 / fit.return_period(level)) for level in levels)
        curves.append(Curve(method, "PGA", "g", levels, rates))
    return [curve for curve in curves if np.isfinite(curve.rates_per_year).all()]


def curve_rows(
    product: Product, lon: ArrayLike, lat: ArrayLike, method: str
) -> list[tuple[float, float, str, float, float]]:
    """Return the points of one method's curves: longitude, latitude, IMT, level, annual rate."""
    methods = sorted({info.method for info in product.manifest.rasters})
    if method not in methods:
        choices = " or ".join(f'method="{each}"' for each in methods)
        raise input_error(product.folder, f"it has no '{method}' curves. Give {choices}.")
    read = lru_cache(2 * len(product.manifest.rasters))(partial(read_block, product))
    rows = []
    for x, y in np.column_stack([each.ravel() for each in places(lon, lat)]).tolist():
        if not product.grid.locate(x, y)[2]:
            bounds = ", ".join(f"{edge:g}" for edge in product.grid.bounds)
            cause = f"longitude {x:g}, latitude {y:g} is outside its grid, [{bounds}]"
            raise input_error(product.folder, cause)
        curves = curves_at(product, x, y, read)
        rows += [
            (x, y, curve.measure, level, rate)
            for curve in curves
            if curve.method == method
            for level, rate in zip(curve.levels, curve.rates_per_year, strict=True)
        ]
    return rows


def _fits(values: Mapping[str, Floats32]) -> dict[Method, AmplitudeFit | ExtremeFit]:
    """Milne and Davenport's two lines, from the rasters of their constants; NaN without those."""

    def constants(method: Method, *names: str) -> Iterator[Floats]:
        return (np.asarray(values.get(f"{method}_{name}", np.nan), float) for name in names)

    return {
        "amplitudes": AmplitudeFit(*constants("amplitudes", "ln_c", "alpha", "count")),
        "extremes": ExtremeFit(*constants("extremes", "u", "a", "count")),
    }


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
