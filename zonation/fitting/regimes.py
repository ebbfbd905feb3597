"""The rates and the sources of the tectonic regimes. docs/methods/automatic.md has the reasons."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from zonation.arrays import Bools, Floats, Ints
from zonation.catalogue.completeness_search import estimate_completeness
from zonation.catalogue.events import Catalogue
from zonation.catalogue.recurrence import BPrior, MagnitudeCounts, fit_weichert, poisson_limits
from zonation.errors import ZonationError, joined
from zonation.fitting.catalogue import HALF_STEP, RateCatalogue, completeness_text
from zonation.fitting.recurrence import SourceFit, fit_source
from zonation.fitting.settings import (
    Catchment,
    CompletenessTable,
    Constraints,
    FitSettings,
    MaxMagnitudes,
    RegimeSettings,
)
from zonation.fitting.smoothing import gridded, optimal_bandwidth_km, smooth, smooth_events
from zonation.geo.grid import Grid
from zonation.gmm.base import Regime
from zonation.notes import Kind, Note
from zonation.sources.logic_tree import THREE_POINTS
from zonation.sources.mfd import MFD, exponential
from zonation.sources.model import Branch, Gridded, NodalPlane, Node, Zone
from zonation.sources.regimes import FOREARC_MARGIN_DEGREES, lies_in
from zonation.sources.scaling import RuptureShape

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
# The rate of so many of the largest earthquakes is checked, from this magnitude up. The model must
# reach the lower Poisson limit of each count: that of its 90% interval.
_LARGEST_EVENTS, _LARGEST_FROM = 20, 6.0
# A magnitude is known to about this much, so each added rate is spread over that range.
_MAGNITUDE_STEPS = (-0.15, -0.05, 0.05, 0.15)
# Early epicentres are uncertain by about this much, so a large earthquake may recur as far off.
_LARGE_BANDWIDTH_KM = 50.0
# The fewest main shocks that can choose a bandwidth, and what serves where they are fewer.
_BANDWIDTH_EVENTS, _USUAL_BANDWIDTH_KM = 10, 75.0
# Small earthquakes are trusted for detail within this distance, and larger ones beyond it.
_REGIONAL_KM = 150.0
# The belief that small and larger earthquakes agree weighs as much as so many larger ones.
_PRIOR_EVENTS = 1.0
_COARSE_SPACING = 0.5
# The stable cores of the continents (Fenton, Adams & Halchuk 2006): b, and Mmax.
_FLOOR_B, _FLOOR_MAX_MAG, _FLOOR_DEPTH_KM = 0.8, 7.0, 10.0
_FLOOR_MAGNITUDE, _FLOOR_AREA_KM2 = 6.0, 1e6


@dataclass(frozen=True)
class _Traits:
    """The properties that are taken from the same tectonic regime worldwide."""

    max_mag_range: tuple[float, float]
    scaling: str
    dip: float
    rake: float
    layer_km: tuple[float, float]  # that holds the ruptures; a slab's lies about each depth


_TRAITS = {
    Regime.ACTIVE: _Traits((7.5, 8.5), "WC1994", 90, 0, (0, 20)),
    Regime.STABLE: _Traits((7.2, 8.0), "WC1994", 90, 0, (0, 20)),
    Regime.INTERFACE: _Traits((8.5, 9.3), "StrasserInterface", 12, 90, (5, 50)),
    Regime.SLAB: _Traits((7.5, 8.3), "StrasserIntraslab", 60, -90, (-15, 15)),
}


@dataclass(frozen=True)
class Shortfall:
    """The rate to add where a Gutenberg-Richter relation makes large earthquakes too rare."""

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


@dataclass(frozen=True)
class RegimeFit:
    """How often a regime has earthquakes, and at which depths."""

    regime: Regime
    main_shocks: Catalogue
    samples: tuple[MagnitudeCounts, MagnitudeCounts]  # all complete main shocks, and the larger
    chosen: RegimeSettings
    fit: SourceFit | None  # None if none of its earthquakes is complete
    shortfall: Shortfall | None

    def notes(self) -> list[Note]:
        name, fit = self.regime.value.capitalize(), self.fit
        notes = [_summary(self.chosen).about(name), *fit.doubts(), fit.summary()] if fit else []
        unused = [key for key in ("fit_from", "max_mag", "bandwidths") if vars(self.chosen)[key]]
        if unused and not fit:
            text = f"none of its earthquakes is complete, so its {joined(unused)} cannot be used."
            notes.append(Note(text, Kind.WARNING).about(name))
        if self.shortfall:
            notes.append(self.shortfall.note(self.main_shocks).about(name))
        return notes


def fit_regime(
    regime: Regime, main_shocks: RateCatalogue, cells: Grid, own_completeness: bool
) -> RegimeFit:
    """Fit a regime to its part of the catalogue. Foreshocks and aftershocks count in the rates."""
    settings = main_shocks.settings
    given = settings.regimes.get(regime, RegimeSettings())
    if own_completeness and not given.completeness:
        given = replace(given, completeness=_completeness(main_shocks))
    if given.completeness:
        main_shocks = main_shocks.with_completeness(given.completeness)
    every, small = main_shocks.with_dependent_events(), main_shocks.counts()
    larger_from = _larger_from(small)
    larger = small.above(larger_from - HALF_STEP)
    if not larger.events:
        # The regime may still be known from large earthquakes before the complete years.
        shortfall = _shortfall(every, None) if settings.keep_large else None
        return RegimeFit(regime, main_shocks.events, (small, larger), given, None, shortfall)
    least = _fit_from(every, larger_from) if given.fit_from is None else given.fit_from
    every = replace(every, min_mag=least)
    if not every.counts().events:
        raise ZonationError(f"no complete earthquake reaches fit_from, M {least:g}")
    max_mag = given.max_mag or _max_mag(regime, every.largest)
    depths = given.depths or _typical_depths_km(regime, every.events.depth_km[larger.weight > 0])
    known = Constraints(settings.min_mag, None, _max_mag_branches(max_mag, every.largest), 1.0)
    zone = _zone(regime, depths, cells, settings)
    # The prior on b tightens as the fit lies further below the magnitudes that do damage.
    b_sigma = settings.b_sigma / (1 + max(_DAMAGING - least, 0))
    prior = BPrior(settings.b, b_sigma) if settings.b else None
    fit = fit_source(every, Catchment(zone, zone.outline, regime.value, known), prior)
    # An Mmax that is given below the largest earthquakes leaves those to other sources.
    shortfall = _shortfall(every, fit) if settings.keep_large and max_mag >= every.largest else None
    fit = replace(fit, added=shortfall.mfd) if shortfall else fit
    chosen = replace(given, fit_from=least, max_mag=max_mag, depths=depths)
    return RegimeFit(regime, main_shocks.events, (small, larger), chosen, fit, shortfall)


def _completeness(main_shocks: RateCatalogue) -> CompletenessTable | None:
    """Estimate a regime's own completeness table, if it has enough earthquakes."""
    if main_shocks.events.is_usable.sum() >= _OWN_COMPLETENESS_EVENTS:
        with suppress(ZonationError):
            return estimate_completeness(main_shocks.events, main_shocks.period).table
    return None


def _larger_from(counts: MagnitudeCounts) -> float:
    """The least magnitude of the larger main shocks, on which the hazard depends most."""
    steps = (np.arange(round(_LARGER_FROM * 10), counts.min_mag * 10 - 1, -1) / 10).tolist()
    enough = (m for m in steps if counts.above(m - HALF_STEP).events >= _LARGER_EVENTS)
    return float(next(enough, steps[-1] if steps else _LARGER_FROM))


def _fit_from(every: RateCatalogue, larger: float) -> float:
    """The least magnitude from which a fit agrees with the larger earthquakes' own fit.

    Both b and the rate of the larger ones must agree within one standard error.
    """
    counts = every.counts(every.counts().max_mag + _MMAX_MARGIN)
    with suppress(ZonationError):
        own = fit_weichert(counts.above(larger - HALF_STEP))
        for magnitude in (np.arange(_JOIN_FROM * 10, round(larger * 10)) / 10).tolist():
            wider = fit_weichert(counts.above(magnitude - HALF_STEP))
            ratio = wider.rate_above(own.min_mag) / own.rate_above(own.min_mag)
            if abs(wider.b - own.b) <= own.b_sigma and abs(ratio - 1) <= own.events**-0.5:
                return float(max(magnitude, round(counts.min_mag, 1)))
    return larger


def _max_mag(regime: Regime, largest: float) -> float:
    least, most = _TRAITS[regime].max_mag_range
    return min(round(max(min(largest + _MMAX_MARGIN, most), least, largest + 0.05), 1), 9.7)


def _max_mag_branches(centre: float, largest: float) -> MaxMagnitudes:
    """Return the branches of Mmax. None is below the largest earthquake, unless the centre is."""
    step = min(_MMAX_MARGIN, np.floor((centre - largest) * 10 + 1e-6) / 10)
    if step <= 0:
        return ((centre, 1.0),)
    return tuple((round(float(centre + np.sign(x) * step), 2), w) for x, w in THREE_POINTS)


def _typical_depths_km(regime: Regime, depths_km: Floats) -> list[float]:
    """Return typical depths: the middle of each third of the earthquakes.

    For a slab, return the mean depth of the earthquakes in each layer.
    """
    if regime is Regime.SLAB:
        layer = np.searchsorted(_SLAB_EDGES_KM, depths_km)
        return [float(depths_km[layer == each].mean().round()) for each in np.unique(layer)]
    top = _TRAITS[regime].layer_km[0]
    thirds = np.quantile(depths_km, [1 / 6, 1 / 2, 5 / 6]).round()
    return [float(each) for each in thirds.clip(top + 2, None)]


def _shortfall(catalogue: RateCatalogue, fit: SourceFit | None) -> Shortfall | None:
    """What must be added for the model to allow the largest earthquakes of the whole record.

    Going down from the largest, the k-th shows k earthquakes of its size or more. An earthquake
    from before the complete years counts too, over the years since it happened.
    """
    events, end = catalogue.events, catalogue.period[1]
    years = events.decimal_years()
    large = np.flatnonzero(events.is_usable & (events.magnitude >= _LARGEST_FROM) & (years <= end))
    large = large[np.argsort(-events.magnitude[large], kind="stable")][:_LARGEST_EVENTS]
    if not large.size:
        return None
    magnitude, counts = events.magnitude[large], catalogue.counts()
    in_bin = np.array([np.abs(counts.lower - each).argmin() for each in magnitude])
    span = np.maximum(counts.years[in_bin], np.maximum.accumulate(end - years[large]))
    needed = poisson_limits(np.arange(1, large.size + 1))[0] / span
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


def _summary(chosen: RegimeSettings) -> Note:
    complete = "the completeness is that of the whole catalogue"
    if chosen.completeness:
        complete = f"the catalogue is complete for {completeness_text(chosen.completeness)}"
    depths, bandwidths = (
        joined(dict.fromkeys(f"{km:g}" for km in each or ()))
        for each in (chosen.depths, chosen.bandwidths)
    )
    return Note(
        f"{complete}. The rates are fitted from M {chosen.fit_from:g} up. The sources lie "
        f"{depths} km deep, and the epicentres are smoothed over {bandwidths} km."
    )


def _zone(regime: Regime, depths_km: list[float], cells: Grid, settings: FitSettings) -> Zone:
    """Make a source of this regime, as yet without rates or their places."""
    traits, shallowest, deepest = _TRAITS[regime], min(depths_km), max(depths_km)
    top, bottom = traits.layer_km
    if regime is Regime.SLAB:
        top, bottom = max(shallowest + top, 0), deepest + bottom
    scaling = traits.scaling if settings.finite_ruptures else "point"
    return Zone(
        name=regime.value.capitalize(),
        branches=(),
        region=regime.value,
        outline=shapely.MultiPolygon([shapely.box(*cells.bounds)]),
        depths=tuple((z, n / len(depths_km)) for z, n in Counter(depths_km).items()),
        shape=RuptureShape(scaling, traits.rake, min(top, shallowest), max(bottom, deepest)),
        planes=() if traits.dip == 90 else (NodalPlane(1.0, None, traits.dip, traits.rake),),
    )


def with_bandwidths(rates: RegimeFit, given: float | None) -> RegimeFit:
    """Choose the bandwidths of a regime's main shocks and of its larger ones, unless given."""
    if rates.chosen.bandwidths or not rates.fit:
        return rates
    events = rates.main_shocks

    def bandwidth_km(counts: MagnitudeCounts) -> float:
        which = counts.weight > 0
        if given or which.sum() < _BANDWIDTH_EVENTS:
            return given or _USUAL_BANDWIDTH_KM
        return float(round(optimal_bandwidth_km(events.longitude[which], events.latitude[which])))

    both = bandwidth_km(rates.samples[0]), bandwidth_km(rates.samples[1])
    return replace(rates, chosen=replace(rates.chosen, bandwidths=both))


@dataclass(frozen=True)
class RegimeSmoother:
    """Spreads the regimes' rates over the cells of the sources. Only main shocks place them."""

    cells: Grid
    settings: FitSettings

    def sources(self, regimes: Sequence[RegimeFit]) -> list[Gridded]:
        """The sources of each regime in turn, then those of the floor."""
        sources = []
        for each in regimes:
            sources += self._smoothed(each, each.fit) if each.fit else []
            sources += [self._large_earthquakes(each, each.shortfall)] if each.shortfall else []
        return sources + self._floor(sources)

    @cached_property
    def _forearc(self) -> Bools:
        return lies_in("forearc", *self.cells.centres(), FOREARC_MARGIN_DEGREES)

    @cached_property
    def _continent(self) -> Bools:
        return lies_in("continent", *self.cells.centres())

    def _spread(
        self,
        events: Catalogue,
        weights: Floats,
        bandwidth_km: float,
        within: Bools | None,
        adaptive: bool = False,
    ) -> Floats:
        """Return each cell's weight. All of it stays `within` some cells, or on the grid."""
        mask = within if within is not None and within.any() else np.ones(self.cells.size, bool)
        return smooth_events(self.cells, events, weights, bandwidth_km, mask, adaptive)

    def _smoothed(self, rates: RegimeFit, fit: SourceFit) -> list[Gridded]:
        """One source, or one for each layer of a slab.

        All the complete main shocks place half of the rate, and the larger ones the other half.
        """
        regime, events, settings = rates.regime, rates.main_shocks, self.settings
        depths_km, bandwidths_km = rates.chosen.depths, rates.chosen.bandwidths
        assert depths_km and bandwidths_km
        parts = [each.event_rates(fit.recurrence.b, each.min_mag) for each in rates.samples]
        small, larger = (each / each.sum() for each in parts)
        halves = _scaled_to_larger(events, small, larger, self.cells) / 2, larger / 2
        within = self._forearc if regime is Regime.INTERFACE else None
        branches, adaptive = tuple(fit.branches), settings.smoothing == "adaptive"
        nodes = (Node.among(branches, fit.name),)
        layers = [[each] for each in depths_km] if regime is Regime.SLAB else [depths_km]
        nearest = np.abs(np.subtract.outer(events.depth_km, [each[0] for each in layers])).argmin(1)
        sources = []
        for number, depths in enumerate(layers):
            share = np.zeros(self.cells.size)
            for weights, km in zip(halves, bandwidths_km, strict=True):
                share += self._spread(events, weights * (nearest == number), km, within, adaptive)
            # A slab is a thin sheet, and its earthquakes do not stray from it.
            if settings.wide_share and regime is not Regime.SLAB:
                wide = self._wide(events, larger, regime)
                share = (1 - settings.wide_share) * share + settings.wide_share * wide
            if share.any():
                name = f"{fit.name} at {depths[0]:g} km" if layers[1:] else fit.name
                zone = _zone(regime, depths, self.cells, settings)
                zone = replace(zone, name=name, branches=branches, shared_nodes=nodes)
                sources.append(gridded(zone, self.cells, share))
        return sources

    def _wide(self, events: Catalogue, weights: Floats, regime: Regime) -> Floats:
        """Smooth with one wide kernel, keeping the earthquakes of the ocean off the continent."""
        km = self.settings.wide_bandwidth_km
        if regime is Regime.INTERFACE:
            return self._spread(events, weights, km, self._forearc)
        inland = lies_in("continent", events.longitude, events.latitude)
        ocean = self._spread(events, weights * ~inland, km, ~self._continent)
        return ocean + self._spread(events, weights * inland, km, self._continent)

    def _large_earthquakes(self, rates: RegimeFit, shortfall: Shortfall) -> Gridded:
        """The source of the added rate. Each magnitude lies around the earthquakes of that size."""
        regime, events = rates.regime, rates.main_shocks.select(shortfall.records)
        within = self._forearc if regime is Regime.INTERFACE else None
        around = [
            self._spread(events, one, _LARGE_BANDWIDTH_KM, within) for one in np.eye(len(events))
        ]
        depths_km = rates.chosen.depths or _typical_depths_km(regime, events.depth_km)
        if regime is Regime.SLAB:
            depths_km = [float(np.median(events.depth_km).round())]
        zone = _zone(regime, depths_km, self.cells, self.settings)
        branches = (Branch(1.0, shortfall.mfd),)
        zone = replace(zone, name=f"{zone.name}, large earthquakes", branches=branches)
        return gridded(zone, self.cells, np.transpose(around) @ shortfall.share)

    def _floor(self, sources: Sequence[Gridded]) -> list[Gridded]:
        """Sources that bring every cell's crust up to the rate of the quietest continents."""
        settings, grid = self.settings, self.cells
        if not settings.floor_rate or settings.min_mag >= _FLOOR_MAX_MAG:
            return []
        lacking = settings.floor_rate * np.repeat(grid.cell_km2, grid.columns) / _FLOOR_AREA_KM2
        for source in sources:
            if source.region != Regime.SLAB.value:
                row, column, _ = grid.locate(source.longitude, source.latitude)
                rate = source.mean_mfd.rate_from(_FLOOR_MAGNITUDE)
                lacking[row * grid.columns + column] -= source.share_by_point * rate
        a = _FLOOR_B * _FLOOR_MAGNITUDE
        mfd = exponential(a, _FLOOR_B, settings.min_mag, _FLOOR_MAX_MAG, settings.bin_width)
        floors = []
        active = lies_in("active", *grid.centres())
        for regime, within in ((Regime.ACTIVE, active), (Regime.STABLE, ~active)):
            share = np.maximum(lacking, 0) * within
            if total := share.sum():
                zone = _zone(regime, [_FLOOR_DEPTH_KM], grid, settings)
                branches = (Branch(1.0, mfd.scaled(total)),)
                zone = replace(zone, name=f"{zone.name}, floor", branches=branches)
                floors.append(gridded(zone, grid, share / total))
        return floors


def _scaled_to_larger(events: Catalogue, small: Floats, larger: Floats, area: Grid) -> Floats:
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
