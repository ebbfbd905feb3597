"""One regime's completeness, MFD and depths."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from zonation.arrays import Floats
from zonation.catalogue.completeness import Completeness
from zonation.catalogue.completeness_search import estimate_completeness
from zonation.catalogue.recurrence import MagnitudeCounts, fit_weichert
from zonation.errors import ZonationError
from zonation.fitting.automatic.recipe import TRAITS
from zonation.fitting.catalogue import HALF_STEP, RateCatalogue
from zonation.fitting.settings import MaxMagnitudes
from zonation.gmm.base import Regime
from zonation.sources.logic_tree import THREE_POINTS

# With fewer main shocks, a regime takes the completeness of the whole catalogue.
_OWN_COMPLETENESS_EVENTS = 200
# The larger earthquakes are so many main shocks, or all from this magnitude up if they are more.
_LARGER_EVENTS, _LARGER_FROM = 100, 6.0
# Smaller ones join the fit if they agree with those, down to the first of these magnitudes. The
# second is the least that does damage.
_JOIN_FROM, _DAMAGING = 4.0, 4.5
# Mmax lies this far above the largest earthquake, and its outer branches as far to each side.
_MMAX_MARGIN = 0.3
# A slab is cut into layers at these depths, each about half as deep again as the one above.
_SLAB_EDGES_KM = (70.0, 105.0, 160.0)


def own_completeness(main_shocks: RateCatalogue) -> list[tuple[float, float]] | None:
    """Estimate a regime's own completeness table, if it has enough earthquakes."""
    events = main_shocks.events.usable()
    if len(events) >= _OWN_COMPLETENESS_EVENTS:
        with suppress(ZonationError):
            table = estimate_completeness(events, main_shocks.period).completeness.table()
            return [(round(m, 4), round(year, 4)) for m, year in table]
    return None


def with_completeness(catalogue: RateCatalogue, table: list[tuple[float, float]]) -> RateCatalogue:
    model = Completeness.from_table(table, catalogue.events, catalogue.period[1])
    return replace(catalogue, completeness=[model], region=np.zeros_like(catalogue.region))


def larger_from(main_shocks: MagnitudeCounts) -> float:
    """The least magnitude of the larger earthquakes, on which the hazard depends most."""
    steps = (np.arange(round(_LARGER_FROM * 10), main_shocks.min_mag * 10 - 1, -1) / 10).tolist()
    enough = (m for m in steps if main_shocks.above(m - HALF_STEP).events >= _LARGER_EVENTS)
    return float(next(enough, steps[-1] if steps else _LARGER_FROM))


def fit_from(every: RateCatalogue, larger: float) -> float:
    """The least magnitude from which a fit agrees with the larger earthquakes' own fit.

    Both b and the rate of the larger ones must agree within one standard error.
    """
    counts = every.counts(None, every.counts().max_mag + _MMAX_MARGIN)
    with suppress(ZonationError):
        own = fit_weichert(counts.above(larger - HALF_STEP))
        for magnitude in (np.arange(_JOIN_FROM * 10, round(larger * 10)) / 10).tolist():
            wider = fit_weichert(counts.above(magnitude - HALF_STEP))
            ratio = wider.rate_above(own.min_mag) / own.rate_above(own.min_mag)
            if abs(wider.b - own.b) <= own.b_sigma and abs(ratio - 1) <= own.events**-0.5:
                return float(max(magnitude, round(counts.min_mag, 1)))
    return larger


def b_sigma(usual: float, fitted_from: float) -> float:
    """The prior on b tightens as the fit lies further below the magnitudes that do damage."""
    return usual / (1 + max(_DAMAGING - fitted_from, 0))


def max_mag(regime: Regime, largest: float) -> float:
    least, most = TRAITS[regime].max_mag_range
    return min(round(max(min(largest + _MMAX_MARGIN, most), least, largest + 0.05), 1), 9.7)


def max_mag_branches(centre: float, largest: float) -> MaxMagnitudes:
    """Return the branches of Mmax. None is below the largest earthquake, unless the centre is."""
    reach = min(_MMAX_MARGIN, np.floor((centre - largest) * 10 + 1e-6) / 10)
    if reach <= 0:
        return ((centre, 1.0),)
    return tuple((round(float(centre + np.sign(x) * reach), 2), w) for x, w in THREE_POINTS)


def typical_depths_km(regime: Regime, depths_km: Floats) -> list[float]:
    """Return typical depths: the middle of each third of the earthquakes.

    For a slab, return the mean depth of the earthquakes in each layer.
    """
    if regime is Regime.SLAB:
        layer = np.searchsorted(_SLAB_EDGES_KM, depths_km)
        return [float(depths_km[layer == each].mean().round()) for each in np.unique(layer)]
    top = TRAITS[regime].layer_km[0]
    thirds = np.quantile(depths_km, [1 / 6, 1 / 2, 5 / 6]).round()
    return [float(each) for each in thirds.clip(top + 2, None)]
