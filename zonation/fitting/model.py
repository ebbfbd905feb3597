"""The fit from a catalogue to sources: first how often each has earthquakes, and then where."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from zonation.arrays import Bools, Floats, Floats32, Texts
from zonation.catalogue.completeness import sides_past_edge
from zonation.catalogue.completeness_search import SHORT_YEARS
from zonation.catalogue.events import Catalogue, duration_text
from zonation.catalogue.recurrence import BPrior, fit_weichert
from zonation.errors import ZonationError, blamed, joined, plural
from zonation.fitting.catalogue import (
    HALF_STEP,
    RateCatalogue,
    completeness_text,
    in_moment_magnitude,
    is_estimated,
    rate_catalogue,
    require_years,
)
from zonation.fitting.recurrence import SourceFit, fit_source
from zonation.fitting.regimes import RegimeFit, RegimeSmoother, fit_regime, with_bandwidths
from zonation.fitting.settings import MARGINS_KM, Catchment, FitSettings, RegimeSettings
from zonation.fitting.smoothing import (
    gridded,
    optimal_bandwidth_km,
    part_covered,
    smooth_events,
    source_spacing,
    spacing_for,
    stacked_epicentres,
)
from zonation.geo.grid import Grid
from zonation.geo.shapes import area_km2, covers, distance_to_km
from zonation.gmm.base import Regime
from zonation.notes import Kind, Note
from zonation.sources.model import Gridded, Source
from zonation.sources.regimes import regimes_of, with_likely_depths
from zonation.sources.seismogenic import NEAR_KM, share_events, with_activity

# The margin round the map widens until it holds this many earthquakes.
_ENOUGH_EVENTS = 200
# With fewer earthquakes than this from the least magnitude up, the rates are an extrapolation.
_FEW_LARGE_EVENTS = 5
# The finest cells that are chosen, in degrees, and the most that the zoneless method is given.
_REGIME_SPACING, _ZONELESS_SPACING, _MOST_ZONELESS_CELLS = 0.1, 0.25, 20_000


@dataclass(frozen=True)
class ModelFit:
    """The rates of a catalogue's sources and, once they are placed, the sources themselves."""

    records: Catalogue  # with their own magnitudes
    grid: Grid  # of the map
    settings: FitSettings  # with the choices that were made
    catalogue: RateCatalogue
    regime: Texts | None  # of each record, where the model has regimes
    parts: Mapping[Catchment, RateCatalogue]  # the faults, the zones, then the background
    regimes: Sequence[RegimeFit]
    fits: Sequence[SourceFit]  # of the catchments without rates, then of the regimes
    notes: Sequence[Note]
    sources: Sequence[Source] = ()

    def until(self, year: float) -> "ModelFit":
        """The rates of the earthquakes before a year, with the same completeness. No sources."""
        earlier = self.records.excluding(self.records.decimal_years() >= year, "later")
        return fit_rates(earlier, self.grid, self.settings.until(year))

    @property
    def area(self) -> Grid:
        """The map with its margin."""
        return _area(self.grid, self.settings)

    @property
    def background(self) -> list[Gridded]:
        """The sources that smooth the earthquakes which no zone or fault has taken."""
        settings = self.settings
        name = settings.background.source.name if settings.background else None
        grids = (each for each in self.sources if isinstance(each, Gridded))
        return [each for each in grids if settings.by_regime or each.name == name]

    def complete_years(self, magnitude: Floats) -> Floats:
        """For how many years the catalogue is complete at each magnitude."""
        model = self.catalogue.completeness[0]
        years = np.append(0, model.detection @ np.diff(model.years))
        return np.asarray(years[np.searchsorted(model.edges, magnitude)])

    def why_not_counted(self) -> Texts:
        """Return the reason why each record is not counted, or "" if it is counted."""
        if not self.regimes:
            uncounted = self.catalogue.counts().weight == 0
            return self.catalogue.events.excluding(uncounted, "below completeness").excluded
        uncounted = ~np.any([fit.counts.weight for fit in self.fits], axis=0)
        events = self.catalogue.with_dependent_events().events
        return events.excluding(uncounted, "below completeness or the fitted range").excluded

    def origin(self) -> str:
        """Say in a caption where the rates come from: a printed map lacks the warnings."""
        if not self.fits:
            return ""
        years = max(fit.counts.years.max() for fit in self.fits)
        if years >= SHORT_YEARS:
            return " The rates are fitted to the catalogue."
        return (
            f" The rates are fitted to only {years:.2g} years of earthquakes: do not rely on them."
        )


def fit_model(records: Catalogue, grid: Grid, settings: FitSettings) -> ModelFit:
    """Make the sources for a map of this grid. Each earthquake counts once, shared among them."""
    model = fit_rates(records, grid, settings)
    model = _with_regime_sources(_with_catchment_sources(model))
    if model.settings.smoothing == "none":
        return model
    smoothed = model.catalogue.events.select(model.catalogue.counts().weight > 0)
    return replace(model, notes=(*model.notes, *stacked_epicentres(smoothed)))


def fit_rates(records: Catalogue, grid: Grid, settings: FitSettings) -> ModelFit:
    """Share the earthquakes among the catchments and the regimes, and fit the rates of each."""
    if settings.margin_km is None:
        settings = replace(settings, margin_km=_margin_km(records.usable(), grid))
    area, regime = _area(grid, settings), None
    if settings.by_regime:
        records = with_likely_depths(records)
        # Great earthquakes are told by the catalogue's own magnitudes, as in the history maps.
        regime = regimes_of(records, settings.depth_limits)
    events, notes = in_moment_magnitude(records, settings)
    shares, rest, near = _shares(events, area, settings)
    own_completeness = is_estimated(settings)
    catalogue, said = rate_catalogue(events, near, settings)
    parts = {catchment: catalogue.part(share) for catchment, share in shares.items()}
    fits, regimes = _fit_catchments(catalogue, parts), []
    if regime is not None:
        cells = _regime_cells(area, settings)
        for each in Regime:
            with blamed(f"<regimes> {each.value}"):
                own = catalogue.part(rest * (regime == each.value))
                regimes.append(fit_regime(each, own, cells, own_completeness))
        fits += [each.fit for each in regimes if each.fit]
        _require_complete_years(fits, catalogue, own_completeness)
    elif not settings.background and any(zone.constraints for zone in settings.zones):
        said += _left_out(events, grid, settings.zones)
    settings, notes = catalogue.settings, notes + said
    return ModelFit(records, grid, settings, catalogue, regime, parts, regimes, fits, notes)


def _margin_km(events: Catalogue, grid: Grid) -> float:
    """Choose how far beyond the map to take earthquakes. A quiet place needs a wider margin."""
    if not sides_past_edge(events, grid):
        for margin_km in MARGINS_KM:
            near = grid.widened(margin_km).locate(events.longitude, events.latitude)[2]
            if near.sum() >= min(_ENOUGH_EVENTS, len(events)):
                return margin_km
    return MARGINS_KM[0]


def _area(grid: Grid, settings: FitSettings) -> Grid:
    return grid.widened(settings.margin_km or 0)


def _regime_cells(area: Grid, settings: FitSettings) -> Grid:
    return Grid.around(area.bounds, source_spacing(area, settings.spacing, _REGIME_SPACING))


def _shares(
    events: Catalogue, area: Grid, settings: FitSettings
) -> tuple[dict[Catchment, Floats], Floats, Bools]:
    """Return each record's share in each catchment, its share in the rest, and if it is near.

    The rest is the area outside the faults and the zones, which a background takes.
    """
    faults, zones, background = settings.faults, settings.zones, settings.background
    lon, lat = events.longitude, events.latitude
    in_zone, in_none = _divide(zones, settings.source_models, lon, lat)
    distances = np.array([distance_to_km(each.geometry, lon, lat, NEAR_KM) for each in faults])
    distances = distances.reshape(-1, lon.size)
    chances = [each.constraints.p_active for each in faults if each.constraints]
    of_faults, off_faults = share_events(distances, np.array(chances))
    shares = dict(zip(faults, of_faults, strict=True))
    shares |= {zone: inside * off_faults for zone, inside in zip(zones, in_zone, strict=True)}
    in_area = area.locate(lon, lat)[2] & bool(settings.by_regime or background or not zones)
    rest = in_area * in_none * off_faults
    near = (in_none < 1 - 1e-6) | (distances <= NEAR_KM).any(axis=0) | in_area
    return shares | ({background: rest} if background else {}), rest, near


def _divide(
    zones: Sequence[Catchment], models: Mapping[str, float], lon: Floats, lat: Floats
) -> tuple[list[Floats32], Floats32]:
    """Each record's share in each zone, and in none.

    Overlapping zones add, so only the smallest takes what they share. Zones of different source
    models do not compete; what belongs to all the models has its mean share over them.
    """
    left = {model: np.ones(lon.size, np.float32) for model in models or [""]}

    def mean_left() -> Floats32:
        return np.asarray(sum(models.get(model, 1.0) * each for model, each in left.items()))

    shares = {}
    for i in np.argsort([area_km2(zone.geometry) for zone in zones], kind="stable"):
        model, inside = zones[i].source.source_model, covers(zones[i].geometry, lon, lat)
        shares[i] = inside * (left[model] if model in left else mean_left())
        for each in [model] if model in left else left:
            left[each] = left[each] * ~inside
    return [shares[i] for i in range(len(zones))], mean_left()


def _fit_catchments(
    catalogue: RateCatalogue, parts: Mapping[Catchment, RateCatalogue]
) -> list[SourceFit]:
    """Fit each catchment that needs rates.

    If it has only some of the earthquakes, its prior on b is the b-value of the whole catalogue.
    """
    settings, regional_b, fits = catalogue.settings, catalogue.settings.b, []
    if parts and not regional_b:
        with suppress(ZonationError):
            regional_b = fit_weichert(catalogue.counts(catalogue.counts().max_mag + 1)).b
    usable = catalogue.events.is_usable
    for catchment, part in parts.items():
        if catchment.constraints:
            b = settings.b if (part.share[usable] == 1).all() else regional_b
            with blamed(catchment.place):
                fits.append(fit_source(part, catchment, BPrior(b, settings.b_sigma) if b else None))
    return fits


def _require_complete_years(
    fits: Sequence[SourceFit], catalogue: RateCatalogue, is_estimate: bool
) -> None:
    if not fits:
        raise ZonationError(
            "no earthquake lies in the magnitudes and years that are complete "
            f"({completeness_text(catalogue.completeness[0].table())}). As converted for the "
            f"rates, the largest has M {catalogue.largest:.2f}"
        )
    longest = max(fits, key=lambda fit: fit.counts.years.max())
    years, (start, end) = longest.counts.years.max(), catalogue.period
    cause = (
        f"the catalogue covers {duration_text(end - start)}, but is taken as complete for only "
        f"{duration_text(years)} ({completeness_text(longest.completeness[0].table())})"
    )
    remedy = "Give an earlier completeness"
    if is_estimate:
        remedy = (
            "The estimate takes a rise in activity, such as induced seismicity, for better "
            "recording. If earlier years are complete, give them as <completeness>"
        )
    require_years(years, catalogue.settings, cause, remedy)


def _left_out(events: Catalogue, grid: Grid, zones: Sequence[Catchment]) -> list[Note]:
    events = events.select(events.is_usable & grid.locate(events.longitude, events.latitude)[2])
    in_zone = [covers(each.geometry, events.longitude, events.latitude) for each in zones]
    magnitudes = events.magnitude[~np.any(in_zone, axis=0)]
    text = (
        f"The hazard leaves out {plural(magnitudes.size, 'earthquake')} on the map, up to M "
        f"{magnitudes.max(initial=0):.1f}, because no zone covers them. Draw a zone around them, "
        "or write <smoothing outside>."
    )
    return [Note(text, Kind.WARNING)] if magnitudes.size else []


def _with_catchment_sources(model: ModelFit) -> ModelFit:
    """Add the sources of the faults, of the zones and of the background."""
    if not model.parts:
        return model
    settings, notes = _with_smoothing(model.catalogue, model.area)
    fits = {fit.catchment: fit for fit in model.fits}
    sources: list[Source] = []
    for catchment, part in model.parts.items():
        fit, is_fault = fits.get(catchment), catchment in settings.faults
        source = _rated(fit, is_fault) if fit else catchment.source
        counts = fit.counts if fit else part.counts()
        said = [*fit.doubts(), fit.summary()] if fit else []
        with blamed(catchment.place):
            if is_fault or settings.smoothing == "none" or not counts.events:
                sources.append(source)
            elif fit and settings.smoothing == "zoneless":
                cells, said[-1] = _zoneless(fit, settings)
                sources += cells
            else:
                rates = counts.event_rates(fit.recurrence.b if fit else 1.0, counts.min_mag)
                sources.append(_smoothed(source, catchment, part.events, rates, settings))
        notes += said
    return replace(model, settings=settings, sources=sources, notes=(*model.notes, *notes))


def _with_smoothing(catalogue: RateCatalogue, area: Grid) -> tuple[FitSettings, list[Note]]:
    """Choose the bandwidth and the spacing of the catchments' cells."""
    settings, picked = catalogue.settings, []
    method, bandwidth_km = settings.smoothing, settings.bandwidth_km
    if method == "none":
        return settings, []
    if method == "zoneless":
        spacing = source_spacing(area, settings.spacing, _ZONELESS_SPACING, _MOST_ZONELESS_CELLS)
    else:
        if bandwidth_km is None:
            events = catalogue.events.select(catalogue.counts().weight > 0)
            bandwidth_km = round(optimal_bandwidth_km(events.longitude, events.latitude))
            picked.append(
                f"<bandwidth> is not set, so the {method} method smooths the "
                f"epicentres over {bandwidth_km:g} km."
            )
        spacing = source_spacing(area, settings.spacing, spacing_for(bandwidth_km))
    if settings.spacing is None:
        picked.append(f"<spacing> is not set, so the {method} method uses cells of {spacing:g}°.")
    return replace(settings, bandwidth_km=bandwidth_km, spacing=spacing), [*map(Note, picked)]


def _rated(fit: SourceFit, is_fault: bool) -> Source:
    """Give a source its fitted branches.

    A fault's share of the earthquakes already allows for the chance that it is inactive, so the
    rates of its active branches are raised to match.
    """
    chance = fit.constraints.p_active
    factor = 1 / chance if is_fault else 1.0
    active = [replace(each, rates=each.rates.scaled(factor)) for each in fit.branches]
    return replace(fit.catchment.source, branches=with_activity(active, chance))


def _smoothed(
    source: Source, catchment: Catchment, events: Catalogue, rates: Floats, settings: FitSettings
) -> Source:
    """Spread a source's rate by each record's part in it.

    A zone's rate stays inside it, and the background's stays out of the zones.
    """
    assert settings.bandwidth_km and settings.spacing
    cells = Grid.around(catchment.geometry.bounds, settings.spacing)
    zones, adaptive = [each.geometry for each in settings.zones], settings.smoothing == "adaptive"
    if catchment is settings.background:
        mask = 1 - part_covered(cells, zones) if zones else None
    else:
        mask = part_covered(cells, [catchment.geometry])
    share = smooth_events(cells, events, rates / rates.sum(), settings.bandwidth_km, mask, adaptive)
    return gridded(source, cells, share)


def _zoneless(whole: SourceFit, settings: FitSettings) -> tuple[Sequence[Source], Note]:
    # SciPy's sparse solvers are slow to load.
    from zonation.fitting.zoneless import zoneless_sources

    assert settings.spacing
    sources = zoneless_sources(whole, settings.spacing)
    rate = sum(each.share.sum() * each.mean_mfd.total_per_year for each in sources)
    return sources, Note(
        f"{whole.name}: a and b are fitted for each cell, from {whole.counts.events:,.0f} "
        f"earthquakes. Together the cells give {rate:.3g} earthquakes a year of M "
        f"{whole.constraints.min_mag:g} or more."
    )


def _with_regime_sources(model: ModelFit) -> ModelFit:
    """Add the sources of the tectonic regimes, and those of the floor."""
    if model.regime is None:
        return model
    settings = model.settings
    regimes = [with_bandwidths(each, settings.bandwidth_km) for each in model.regimes]
    cells = _regime_cells(model.area, settings)
    sources = *model.sources, *RegimeSmoother(cells, settings).sources(regimes)
    used = Counter(model.regime[model.catalogue.with_dependent_events().events.is_usable].tolist())
    sorting = Note(
        f"The automatic source model uses the earthquakes within {settings.margin_km:g} km of the "
        f"map. There are {joined(f'{count:,} in {name}' for name, count in used.most_common())}."
    )
    said = [note for each in regimes for note in each.notes()]
    notes = *model.notes, sorting, *said, *_extrapolated(model.fits, settings.min_mag)
    chosen = {each.regime: each.chosen for each in regimes if each.chosen != RegimeSettings()}
    settings = replace(settings, spacing=cells.spacing, regimes=chosen)
    return replace(model, settings=settings, regimes=regimes, sources=sources, notes=notes)


def _extrapolated(fits: Sequence[SourceFit], min_mag: float) -> list[Note]:
    count = sum(fit.counts.above(min_mag - HALF_STEP).events for fit in fits)
    text = (
        f"Only {count:.0f} of the earthquakes in the complete years reach M {min_mag:g}. "
        "The rates of damaging earthquakes are extrapolated from small ones, and may be wrong by "
        "a factor of 3 or more."
    )
    return [Note(text, Kind.SERIOUS)] if count < _FEW_LARGE_EVENTS else []
