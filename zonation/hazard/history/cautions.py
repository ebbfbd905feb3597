"""Where a record, or its model, is too poor for the maps that are asked of it."""

from collections.abc import Iterator

import numpy as np

from zonation.catalogue.coverage import early_shortfall
from zonation.catalogue.events import Catalogue
from zonation.hazard.history.engine import History
from zonation.motion.model import Model
from zonation.motion.ranges import outside_range

_SHALLOW_KM = 70
_BUSY_YEAR_EVENTS = 20
_FARTHEST_FELT_KM = 5000


def recorded_years(history: History, span: tuple[int, int]) -> int:
    """Its years within the catalogue's; if most are plainly missing, those with earthquakes."""
    years = min(history.years[1], span[1]) - max(history.years[0], span[0]) + 1
    busy = np.unique(history.year).size
    return busy if _are_mostly_missing(history, years, busy) else years


def _are_mostly_missing(history: History, years: int, busy: int) -> bool:
    """Whether most years have no earthquake, although the `busy` ones have many."""
    return 2 * busy < years and history.year.size > _BUSY_YEAR_EVENTS * busy


def cautions(
    history: History, events: Catalogue, span: tuple[int, int], longest_return_period: float
) -> Iterator[str]:
    """`events` are those large enough to count, and `span` is the whole catalogue's years."""
    first, last = history.years
    years = last - first + 1
    if max(span[0] - first, 0) + max(last - span[1], 0) > 0.1 * years:
        yield (
            f"[history] years are {first} to {last}, but the catalogue runs only from {span[0]} to "
            f"{span[1]}. The other years count as quiet, which lowers the hazard."
        )
    busy = np.unique(history.year).size
    if _are_mostly_missing(history, years, busy):
        yield (
            f"[history]: {years - busy} of its {years} years have no earthquake, though the others "
            "have many. If records are missing, the history maps are too low: narrow `years`."
        )
    elif lacking := early_shortfall(events, history.years):
        least, early, late = lacking
        yield (
            f"[history]: the early years of {first} to {last} are incomplete. The first third has "
            f"an earthquake of M {least:.1f} or more in {early} of its months, and the last "
            f"third in {late}. The history maps are therefore too low: start `years` later."
        )
    if longest_return_period > history.credible_years:
        yield (
            f"[history] has a {years}-year record, far too short for a return "
            f"period of {longest_return_period:g} years: do not rely on those maps."
        )
    deep = np.mean(events.depth_km > _SHALLOW_KM)
    if deep > 0.05 and isinstance(history.models, Model):
        yield (
            f"{deep:.0%} of the earthquakes are deeper than {_SHALLOW_KM} km. [history] takes all "
            "as shallow, which overstates the shaking above them. "
            "Remove `model` from [history] to give each earthquake its own depth."
        )
    for model, at in history.attenuation.groups(np.arange(history.year.size)):
        reach_km, magnitude = float(history.reach_km[at].max()), history.magnitude[at]
        if reach_km > _FARTHEST_FELT_KM:
            yield (
                f"By {model.name}, M {magnitude.max():.1f} is felt over {_FARTHEST_FELT_KM:,} km "
                "away. That is far beyond its data, and raises the history maps in quiet places."
            )
        # The models that the regimes bring are used as the method means them to be.
        if isinstance(history.models, Model):
            magnitudes = float(magnitude.min()), float(magnitude.max())
            yield from outside_range(model, magnitudes, reach_km, (760.0, 760.0))
