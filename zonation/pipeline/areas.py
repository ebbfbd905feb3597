"""The [areas] section: where the areas lie on the grid, and maps clipped to them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import shapely

from zonation.errors import input_error, listed, plural
from zonation.geo.grid import Grid
from zonation.io.areas import Areas
from zonation.log import Log
from zonation.publish.rasters import Raster
from zonation.store.product import Product
from zonation.study.schema import AreasSection
from zonation.zoning.areas import Coverage

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# Less than this is not the rounding of an edge.
_WHOLE = 0.999


@dataclass(frozen=True)
class Zoning:
    section: AreasSection
    areas: Areas
    coverage: Coverage

    @classmethod
    def of(cls, section: AreasSection, areas: Areas, grid: Grid, log: Log) -> Self:
        return cls(section, areas, _coverage(areas, grid, log))

    def published(self, rasters: list[Raster]) -> list[Raster]:
        """Clipped rasters are blank in the cells that no area reaches."""
        return (
            [each.only_in(self.coverage.cells) for each in rasters]
            if self.section.clip
            else rasters
        )

    def layer(self, product: Product, log: Log) -> GeoDataFrame:
        from zonation.publish.layers import area_layer

        coverage = self.coverage
        if zonation := product.manifest.zonation:
            known = coverage.share_with_values(product.raster(zonation.raster))
            lacking = np.flatnonzero(known < _WHOLE * coverage.share_on_grid)
            if names := [self.areas.names[i] for i in lacking]:
                log.warn(
                    f"{zonation.raster} has blank cells in {plural(len(names), 'area')}. Values "
                    f"and classes there come from the other cells only: {listed(names)}."
                )
        return area_layer(product, self.section.rule, self.areas, coverage)


def _coverage(areas: Areas, grid: Grid, log: Log) -> Coverage:
    coverage = Coverage.of(areas.shapes, grid)
    share = np.where(shapely.is_empty(areas.shapes), np.nan, coverage.share_on_grid)
    if not (share > 0).any():
        extent = ", ".join(f"{edge:.4g}" for edge in shapely.total_bounds(areas.shapes))
        cause = (
            f"no area lies on the grid. The areas lie within [{extent}]. Check [grid] bounds and "
            "the CRS of this file."
        )
        raise input_error(areas.path, cause)
    log.note(f"{areas.path.name} has {plural(len(areas.names), 'area')}.")
    if partly := np.flatnonzero((share > 0) & (share < _WHOLE)).tolist():
        names = listed(f"{areas.names[i]} ({_percent(share[i])} on it)" for i in partly)
        log.warn(
            f"The edge of the grid cuts {plural(len(partly), 'area')}. Values and classes come "
            f"only from the part on the grid: {names}."
        )
    if off := [areas.names[i] for i in np.flatnonzero(share == 0)]:
        log.warn(
            f"There are no values for {plural(len(off), 'area')} outside the grid: {listed(off)}."
        )
    return coverage


def _percent(share: float) -> str:
    return f"{share:.0%}" if 0.01 <= share <= 0.99 else f"{share:.1%}"
