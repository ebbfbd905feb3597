"""A product's hazard curves at places, as a table."""

from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from zonation.errors import input_error
from zonation.geo.sphere import places
from zonation.store.product import Product
from zonation.store.sample import curves_at, read_block

_COLUMNS = ["longitude", "latitude", "measure", "level", "annual_rate"]


def curve_table(product: Product, lon: ArrayLike, lat: ArrayLike, method: str) -> pd.DataFrame:
    methods = sorted({info.method for info in product.manifest.rasters})
    if method not in methods:
        choices = " or ".join(f'method="{each}"' for each in methods)
        raise input_error(product.folder, f"it has no '{method}' curves. Give {choices}.")

    @lru_cache(maxsize=2 * len(product.manifest.rasters))
    def block(file: str, row: int, column: int) -> np.ndarray:
        return read_block(product, file, row, column)

    rows: list[tuple[float, float, str, float, float]] = []
    for x, y in np.column_stack([each.ravel() for each in places(lon, lat)]).tolist():
        if not product.grid.locate(x, y)[2]:
            bounds = ", ".join(f"{edge:g}" for edge in product.grid.bounds)
            cause = f"longitude {x:g}, latitude {y:g} is outside its grid, [{bounds}]"
            raise input_error(product.folder, cause)
        curves = curves_at(product, x, y, lambda _, *where: block(*where))
        rows += [
            (x, y, curve.measure, level, rate)
            for curve in curves
            if curve.method == method
            for level, rate in zip(curve.levels, curve.rates_per_year, strict=True)
        ]
    return pd.DataFrame(rows, columns=_COLUMNS)
