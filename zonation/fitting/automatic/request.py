"""All that the automatic model is asked to do."""

from dataclasses import dataclass

from zonation.fitting.automatic.recipe import Recipe
from zonation.fitting.request import CatalogueSettings, MagnitudeSettings, RecurrenceSettings
from zonation.geo.grid import Grid


@dataclass(frozen=True)
class AutomaticRequest:
    grid: Grid  # of the map
    magnitudes: MagnitudeSettings
    catalogue: CatalogueSettings
    recurrence: RecurrenceSettings
    recipe: Recipe
    finite: bool  # whether ruptures have a size
    may_be_declustered: bool  # if it proves to be, it is not declustered again
