"""The sources of one regime."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import shapely

from zonation.arrays import Floats
from zonation.catalogue.events import Catalogue
from zonation.catalogue.recurrence import MagnitudeCounts
from zonation.errors import ZonationError, joined
from zonation.fitting.automatic import rates
from zonation.fitting.automatic.large import Shortfall, shortfall
from zonation.fitting.automatic.places import Cells, evened
from zonation.fitting.automatic.recipe import TRAITS, RegimeChoices
from zonation.fitting.automatic.request import AutomaticRequest
from zonation.fitting.catalogue import HALF_STEP, RateCatalogue, completeness_text
from zonation.fitting.settings import Constraints, Target
from zonation.fitting.smoothing import optimal_bandwidth_km
from zonation.fitting.source import SourceFit, fit_source
from zonation.fitting.spreading import gridded
from zonation.gmm.base import Regime
from zonation.notes import Note
from zonation.sources.model import Branch, Gridded, NodalPlane, Node, Zone
from zonation.sources.scaling import RuptureShape

# Early epicentres are uncertain by about this much, so a large earthquake may recur as far off.
_LARGE_BANDWIDTH_KM = 50.0
# The fewest main shocks that can choose a bandwidth, and what serves where they are fewer.
_BANDWIDTH_EVENTS, _USUAL_BANDWIDTH_KM = 10, 75.0


@dataclass(frozen=True)
class RegimeModel:
    regime: Regime
    choices: RegimeChoices  # as they were made
    fit: SourceFit | None  # None if none of its earthquakes is complete
    sources: tuple[Gridded, ...]
    notes: tuple[Note, ...]


def regime_zone(regime: Regime, depths_km: list[float], cells: Cells, finite: bool) -> Zone:
    """Make a source of this regime, as yet without rates or their places."""
    traits, shallowest, deepest = TRAITS[regime], min(depths_km), max(depths_km)
    top, bottom = traits.layer_km
    if regime is Regime.SLAB:
        top, bottom = max(shallowest + top, 0), deepest + bottom
    scaling = traits.scaling if finite else "point"
    return Zone(
        name=regime.value.capitalize(),
        branches=(),
        region=regime.value,
        outline=shapely.MultiPolygon([shapely.box(*cells.grid.bounds)]),
        depths=tuple((z, n / len(depths_km)) for z, n in Counter(depths_km).items()),
        shape=RuptureShape(scaling, traits.rake, min(top, shallowest), max(bottom, deepest)),
        planes=() if traits.dip == 90 else (NodalPlane(1.0, None, traits.dip, traits.rake),),
    )


def regime_model(
    regime: Regime,
    main_shocks: RateCatalogue,
    given: RegimeChoices,
    cells: Cells,
    request: AutomaticRequest,
) -> RegimeModel:
    """Model one regime. All its earthquakes give the rates, and its main shocks give the places."""
    if given.completeness:
        main_shocks = rates.with_completeness(main_shocks, given.completeness)
    events, small = main_shocks.events, main_shocks.counts()
    larger_from, every = rates.larger_from(small), main_shocks.with_dependent_events()
    larger = small.above(larger_from - HALF_STEP)
    if not larger.events:
        return _without_a_fit(regime, every, given, cells, request)
    least = rates.fit_from(every, larger_from) if given.fit_from is None else given.fit_from
    every = replace(every, min_mag=least)
    if not every.counts().events:
        raise ZonationError(f"no complete earthquake reaches fit_from, M {least:g}")
    largest = float(events.magnitude[every.events.is_usable].max())
    max_mag = given.max_mag or rates.max_mag(regime, largest)
    depths = given.depths or rates.typical_depths_km(regime, events.depth_km[larger.weight > 0])
    bandwidths = given.bandwidths or (_bandwidth_km(events, small), _bandwidth_km(events, larger))
    choices = RegimeChoices(given.completeness, least, max_mag, depths, bandwidths)

    zone = regime_zone(regime, depths, cells, request.finite)
    known = Constraints(request.recipe.min_mag, None, rates.max_mag_branches(max_mag, largest), 1.0)
    settings = replace(request.recurrence, b_sigma=rates.b_sigma(request.recurrence.b_sigma, least))
    target = Target(zone, zone.outline, regime.value, known)
    fit = fit_source(every, target, known, np.ones(len(events)), settings)
    parts = [each.event_rates(fit.recurrence.b, each.min_mag) for each in (small, larger)]
    of_small, of_larger = (each / each.sum() for each in parts)
    samples = evened(events, of_small, of_larger, cells.grid), of_larger
    sources = _smoothed(
        regime, fit, depths, list(zip(samples, bandwidths, strict=True)), cells, request
    )
    notes = [_summary(choices).about(zone.name), *fit.doubts(), fit.summary()]
    # A study that sets Mmax below the largest earthquakes leaves those to sources of its own.
    if request.recipe.keep_large and max_mag >= largest and (missing := shortfall(every, fit)):
        sources.append(_large_earthquakes(regime, events, missing, depths, cells, request.finite))
        notes.append(missing.note(events).about(zone.name))
        fit = replace(fit, added=missing.mfd)
    return RegimeModel(regime, choices, fit, tuple(sources), tuple(notes))


def _without_a_fit(
    regime: Regime,
    catalogue: RateCatalogue,
    given: RegimeChoices,
    cells: Cells,
    request: AutomaticRequest,
) -> RegimeModel:
    """Model a regime that is known only from large earthquakes before the complete years."""
    missing = shortfall(catalogue, None) if request.recipe.keep_large else None
    if not missing:
        return RegimeModel(regime, given, None, (), ())
    events = catalogue.events
    depths = given.depths or rates.typical_depths_km(regime, events.depth_km[missing.records])
    source = _large_earthquakes(regime, events, missing, depths, cells, request.finite)
    note = missing.note(events).about(regime.value.capitalize())
    return RegimeModel(regime, given, None, (source,), (note,))


def _smoothed(
    regime: Regime,
    fit: SourceFit,
    depths_km: list[float],
    samples: list[tuple[Floats, float]],
    cells: Cells,
    request: AutomaticRequest,
) -> list[Gridded]:
    """One source, or one for each layer of a slab.

    Each sample has the weights of its earthquakes and its bandwidth, and places an equal share of
    the rate. The last is of the larger earthquakes.
    """
    events, recipe, branches = fit.catalogue.events, request.recipe, tuple(fit.branches)
    nodes = (Node.among(branches, fit.name),)
    layers = [[each] for each in depths_km] if regime is Regime.SLAB else [depths_km]
    nearest = np.abs(np.subtract.outer(events.depth_km, [each[0] for each in layers])).argmin(1)
    sources = []
    for number, depths in enumerate(layers):
        share = np.zeros(cells.grid.size)
        for weights, bandwidth_km in samples:
            if (own := weights * (nearest == number) / len(samples)).any():
                share += cells.narrow(events, own, bandwidth_km, regime)
        # A slab is a thin sheet, and its earthquakes do not stray from it.
        if recipe.wide_share and regime is not Regime.SLAB:
            wide = cells.wide(events, samples[-1][0], recipe.wide_bandwidth_km, regime)
            share = (1 - recipe.wide_share) * share + recipe.wide_share * wide
        if share.any():
            name = f"{fit.name} at {depths[0]:g} km" if layers[1:] else fit.name
            zone = regime_zone(regime, depths, cells, request.finite)
            zone = replace(zone, name=name, branches=branches, shared_nodes=nodes)
            sources.append(gridded(zone, cells.grid, share))
    return sources


def _large_earthquakes(
    regime: Regime,
    records: Catalogue,
    missing: Shortfall,
    depths_km: list[float],
    cells: Cells,
    finite: bool,
) -> Gridded:
    """Make the source of the added rate.

    Each magnitude lies around the earthquakes of that size.
    """
    events = records.select(missing.records)
    within = cells.forearc if regime is Regime.INTERFACE else None
    around = [
        cells.smoothed(events, one, _LARGE_BANDWIDTH_KM, within) for one in np.eye(len(events))
    ]
    if regime is Regime.SLAB:
        depths_km = [float(np.median(events.depth_km).round())]
    zone = regime_zone(regime, depths_km, cells, finite)
    zone = replace(
        zone, name=f"{zone.name}, large earthquakes", branches=(Branch(1.0, missing.mfd),)
    )
    return gridded(zone, cells.grid, np.transpose(around) @ missing.share)


def _bandwidth_km(events: Catalogue, counts: MagnitudeCounts) -> float:
    which = counts.weight > 0
    if which.sum() < _BANDWIDTH_EVENTS:
        return _USUAL_BANDWIDTH_KM
    return float(round(optimal_bandwidth_km(events.longitude[which], events.latitude[which])))


def _summary(choices: RegimeChoices) -> Note:
    complete = "the completeness is that of the whole catalogue"
    if choices.completeness:
        complete = f"the catalogue is complete for {completeness_text(choices.completeness)}"
    depths, bandwidths = (
        joined(dict.fromkeys(f"{km:g}" for km in each or ()))
        for each in (choices.depths, choices.bandwidths)
    )
    return Note(
        f"{complete}. The rates are fitted from M {choices.fit_from:g} up. The sources lie "
        f"{depths} km deep, and the epicentres are smoothed over {bandwidths} km."
    )
