"""Where a regime's earthquakes happen."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zonation.arrays import Bools, Floats
from zonation.catalogue.events import Catalogue
from zonation.fitting.smoothing import adaptive_bandwidths_km, smooth
from zonation.geo.grid import Grid
from zonation.gmm.base import Regime
from zonation.sources.regimes import FOREARC_MARGIN_DEGREES, lies_in

# Small earthquakes are trusted for detail within this distance, and larger ones beyond it.
_REGIONAL_KM = 150.0
# The belief that small and larger earthquakes agree weighs as much as so many larger ones.
_PRIOR_EVENTS = 1.0
_COARSE_SPACING = 0.5


@dataclass(frozen=True)
class Cells:
    """The grid of the sources."""

    grid: Grid

    @cached_property
    def area_km2(self) -> Floats:
        return np.repeat(self.grid.cell_km2, self.grid.columns)

    @cached_property
    def forearc(self) -> Bools:
        return lies_in("forearc", *self.grid.centres(), FOREARC_MARGIN_DEGREES)

    @cached_property
    def continent(self) -> Bools:
        return lies_in("continent", *self.grid.centres())

    def smoothed(
        self, events: Catalogue, weights: Floats, bandwidth_km: Floats | float, within: Bools | None
    ) -> Floats:
        """Spread the weights over the cells.

        All the weight stays `within` some cells, or on the grid.
        """
        some = weights > 0
        if not some.any():
            return np.zeros(self.grid.size)
        mask = within if within is not None and within.any() else np.ones(self.grid.size, bool)
        places = events.longitude[some], events.latitude[some], weights[some]
        return smooth(self.grid, *places, bandwidth_km, mask.reshape(self.grid.shape)).ravel()

    def narrow(
        self, events: Catalogue, weights: Floats, bandwidth_km: float, regime: Regime
    ) -> Floats:
        """Smooth with adaptive kernels, which are narrowest where the earthquakes are dense."""
        some = weights > 0
        widths = adaptive_bandwidths_km(events.longitude[some], events.latitude[some], bandwidth_km)
        within = self.forearc if regime is Regime.INTERFACE else None
        return self.smoothed(events, weights, widths, within)

    def wide(
        self, events: Catalogue, weights: Floats, bandwidth_km: float, regime: Regime
    ) -> Floats:
        """Smooth with one wide kernel, keeping the earthquakes of the ocean off the continent."""
        if regime is Regime.INTERFACE:
            return self.smoothed(events, weights, bandwidth_km, self.forearc)
        inland = lies_in("continent", events.longitude, events.latitude)
        ocean = self.smoothed(events, weights * ~inland, bandwidth_km, ~self.continent)
        return ocean + self.smoothed(events, weights * inland, bandwidth_km, self.continent)


def evened(events: Catalogue, small: Floats, larger: Floats, area: Grid) -> Floats:
    """The weights of the small earthquakes, scaled to the larger ones of their neighbourhood.

    Networks record small earthquakes far better on land and near towns. Unscaled, they would draw
    the rate of a whole regime there. Both sets of weights add up to 1, and so does the result.
    """
    grid = Grid.around(area.bounds, _COARSE_SPACING)
    row, column, _ = grid.locate(events.longitude, events.latitude)
    # Smoothed counts, as the number of larger earthquakes under one kernel.
    under_kernel = np.count_nonzero(larger) * 2 * np.pi * _REGIONAL_KM**2 / grid.cell_km2[row]
    seen, expected = (
        smooth(grid, events.longitude, events.latitude, weights, _REGIONAL_KM)[row, column]
        * under_kernel
        for weights in (larger, small)
    )
    scaled = small * (seen + _PRIOR_EVENTS) / (expected + _PRIOR_EVENTS)
    return np.asarray(scaled / scaled.sum())
