"""Adds rate where a Gutenberg-Richter relation makes the largest earthquakes too rare."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from zonation.arrays import Floats, Ints
from zonation.catalogue.events import Catalogue
from zonation.fitting.catalogue import RateCatalogue
from zonation.fitting.source import SourceFit
from zonation.notes import Note
from zonation.sources.mfd import MFD

# The counts are checked from this magnitude up, for at most so many of the largest earthquakes.
_FROM_MAGNITUDE, _MOST_EVENTS = 6.0, 20
# The model must reach the lower Poisson limit of each count: that of its 90% interval.
_LOWER_LIMIT = 0.05
# A magnitude is known to about this much, so each added rate is spread over that range.
_MAGNITUDE_STEPS = (-0.15, -0.05, 0.05, 0.15)


@dataclass(frozen=True)
class Shortfall:
    records: Ints  # the large earthquakes concerned, the largest first
    mfd: MFD  # all that is added
    share: Floats  # of each of them in each of its magnitudes

    def note(self, events: Catalogue) -> Note:
        count, least = self.records.size, events.magnitude[self.records].min()
        which = f"the largest earthquake (M {least:.1f})"
        if count > 1:
            which = f"the {count} largest earthquakes (M {least:.1f} or more)"
        return Note(
            f"the fitted rates make {which} too rare. The model adds one such earthquake every "
            f"{1 / self.mfd.total_per_year:,.0f} years, in the same area."
        )


def shortfall(catalogue: RateCatalogue, fit: SourceFit | None) -> Shortfall | None:
    """What must be added for the model to allow the largest earthquakes of the whole record.

    Going down from the largest, the k-th shows k earthquakes of its size or more. An earthquake
    from before the complete years counts too, over the years since it happened.
    """
    events, end = catalogue.events, catalogue.period[1]
    years = events.decimal_years()
    large = np.flatnonzero(
        events.is_usable & (events.magnitude >= _FROM_MAGNITUDE) & (years <= end)
    )
    large = large[np.argsort(-events.magnitude[large], kind="stable")][:_MOST_EVENTS]
    if not large.size:
        return None
    magnitude, counts = events.magnitude[large], catalogue.counts()
    in_bin = np.array([np.abs(counts.lower - each).argmin() for each in magnitude])
    span = np.maximum(counts.years[in_bin], np.maximum.accumulate(end - years[large]))
    needed = gammaincinv(np.arange(1, large.size + 1), _LOWER_LIMIT) / span
    modelled = fit.modelled_rate(magnitude + _MAGNITUDE_STEPS[0]) if fit else 0.0
    missing = np.maximum(needed - modelled, 0)
    added = np.diff(np.maximum.accumulate(missing), prepend=0)
    if not added.any():
        return None
    # Those larger than the last that needed more rate have a part in the shortfall too.
    concerned = np.arange(large.size) <= np.flatnonzero(added)[-1]
    by_event = np.cumsum((added / np.arange(1, large.size + 1))[::-1])[::-1][concerned]
    sizes = np.add.outer(magnitude[concerned].round(1), _MAGNITUDE_STEPS).round(4)
    bins = np.unique(sizes)
    rates = (sizes[..., None] == bins).mean(axis=1) * by_event[:, None]
    return Shortfall(large[concerned], MFD(bins, rates.sum(0)), rates / rates.sum(0))
