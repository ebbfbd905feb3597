"""The sources as they were built, beside all the large earthquakes that the map's area has had.

This counts the years that are not complete too, and the earthquakes that no source was fitted to.
Since some earthquakes went unrecorded, it can only show that a model is too low.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from zonation.catalogue.dates import observed_years
from zonation.catalogue.declustering.methods import decluster
from zonation.catalogue.events import Catalogue
from zonation.catalogue.magnitudes.rounding import at_least
from zonation.errors import ZonationError, plural
from zonation.geo.grid import Grid
from zonation.geo.shapes import area_km2, near_meridian
from zonation.notes import Kind, Note
from zonation.sources.checking.counts import TAIL, Count, thresholds
from zonation.sources.fitting.settings import DAMAGING_DEPTH_KM
from zonation.sources.magnitudes import MagnitudeRates
from zonation.sources.mesh import MeshSurface
from zonation.sources.model import Fault, Gridded, Source, Zone
from zonation.sources.review import whole_rates
from zonation.sources.tree import LogicTree

_LEAST, _LARGE = 5.0, 6.0
# A shortfall by less than this factor changes a map little, however sure it is.
_MATTERS = 1.5
_SURE = 0.005
# A magnitude is known to about this much, so a model that ends so little below it allows it.
_MAGNITUDE_ERROR = 0.2


@dataclass(frozen=True)
class RecordCount:
    """A count of the earthquakes of one size, from the first of them to the catalogue's end."""

    count: Count
    since: int
    is_possible: bool  # whether the model has earthquakes of about this size at all

    @property
    def chance(self) -> float:
        """The chance that the model gives so many earthquakes.

        The first earthquake only starts the count, and is no evidence of a rate.
        """
        later = replace(self.count, observed=self.count.observed - 1)
        return later.chance_of_so_many if self.is_possible else 0.0


def record_counts(records: Catalogue, tree: LogicTree, grid: Grid) -> list[RecordCount]:
    is_large = at_least(records.magnitude, _LEAST) & ~(records.depth_km > DAMAGING_DEPTH_KM)
    events = records.select(records.is_usable & is_large)
    if not len(events):
        return []
    try:
        end = observed_years(records)[1]
    except ZonationError:  # one earthquake covers no period
        return []
    events = decluster(events, "gardner-knopoff").catalogue.usable()
    events = events.select(grid.locate(events.longitude, events.latitude)[2])
    rates = MagnitudeRates.mixture((tree.weight_of(s), _on_map(s, grid)) for s in tree.sources)
    if not rates.total_per_year:
        return []
    least, most = rates.magnitude[rates.rate_per_year > 0][[0, -1]]
    found = []
    for magnitude in thresholds(max(_LEAST, least - 0.1), events.magnitude.max(initial=0)):
        years = events.decimal_years()[at_least(events.magnitude, magnitude)]
        # Bins of 0.1 start on the threshold, and rounded magnitudes half a step below it.
        rate = float(np.mean(rates.rate_from([magnitude - 0.1, magnitude])))
        count = Count(magnitude, years.size, rate * (end - years.min()))
        is_possible = most + 0.05 + _MAGNITUDE_ERROR >= magnitude
        if rate or not is_possible:
            found.append(RecordCount(count, int(np.floor(years.min())), bool(is_possible)))
    return found


def missed_earthquakes(record: Sequence[RecordCount], complete: Sequence[Count]) -> list[Note]:
    """Warn if the model has too few large earthquakes. Only the most certain case is named."""
    cases = [
        (each.chance, each.count, f"Since {each.since}, the map's area has had") for each in record
    ]
    cases += [(each.chance_of_so_many, each, "The complete years have") for each in complete]
    short = [
        (chance, count, lead)
        for chance, count, lead in cases
        if count.magnitude >= _LARGE
        and chance < TAIL
        and count.observed > _MATTERS * count.modelled
    ]
    if not short:
        return []
    chance, count, lead = min(short, key=lambda each: each[0])
    modelled = f"{count.modelled:,.0f}" if count.modelled >= 10 else f"{count.modelled:.2g}"
    text = (
        f"The source model misses large earthquakes. {lead} "
        f"{plural(round(count.observed), 'earthquake')} of M {count.magnitude:g} or more, against "
        f"{modelled} in the model. The probabilistic maps may be too low: check the rates and "
        "max_mag of the sources where these earthquakes happened."
    )
    return [Note(text, Kind.SERIOUS if chance < _SURE else Kind.WARNING)]


def _on_map(source: Source, grid: Grid) -> MagnitudeRates:
    if isinstance(source, Gridded):
        inside = grid.locate(source.longitude, source.latitude)[2]
        return whole_rates(replace(source, share=(source.share.T * inside).T))
    frame, centre = shapely.box(*grid.bounds), grid.centre_longitude
    if isinstance(source, Zone):
        part = shapely.get_parts(near_meridian(source.outline, centre) & frame)
        share = sum(map(area_km2, part[shapely.area(part) > 0])) / area_km2(source.outline)
    else:
        assert isinstance(source, Fault)
        ground = source.surface.outline if isinstance(source.surface, MeshSurface) else None
        shape = near_meridian(ground or source.trace, centre)
        size = shapely.area if ground else shapely.length
        share = size(shape & frame) / size(shape)
    return source.mean_rates.scaled(share)
