"""Dividing the catalogue among faults, zones and the background, and giving each its rates."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from zonation.arrays import Bools, Floats, Floats32, Texts
from zonation.catalogue.completeness_search import SHORT_YEARS
from zonation.catalogue.events import Catalogue
from zonation.catalogue.recurrence import fit_weichert
from zonation.errors import ZonationError, blamed, plural
from zonation.fitting.catalogue import (
    RateCatalogue,
    in_moment_magnitude,
    rate_catalogue,
    records_until,
)
from zonation.fitting.request import FitRequest, RecurrenceSettings
from zonation.fitting.settings import Target
from zonation.fitting.source import SourceFit, fit_source
from zonation.fitting.spreading import Smoother
from zonation.geo.grid import Grid
from zonation.geo.shapes import area_km2, covers, distance_to_km
from zonation.notes import Kind, Note
from zonation.sources.model import Gridded, Source
from zonation.sources.seismogenic import NEAR_KM, share_events, with_activity


@dataclass(frozen=True)
class ModelFit:
    catalogue: RateCatalogue
    regime: Texts | None  # of each record, where the model has regimes
    smoother: Smoother | None
    fits: tuple[SourceFit, ...]
    sources: tuple[Source, ...]  # the faults, the zones, then the background
    notes: tuple[Note, ...]
    # The same fit to the earthquakes before a year, with the same completeness.
    until: Callable[[float], "ModelFit"]

    def why_not_counted(self) -> Texts:
        return self.catalogue.why_not_counted()

    def origin(self) -> str:
        """Say where the rates come from, for captions.

        A printed map is read without the warnings.
        """
        if not self.fits:
            return ""
        years = max(fit.counts.years.max() for fit in self.fits)
        if years >= SHORT_YEARS:
            return " The rates are fitted to the catalogue."
        return (
            f" The rates are fitted to only {years:.2g} years of earthquakes: do not rely on them."
        )


def fit_model(records: Catalogue, request: FitRequest) -> ModelFit:
    """Fit every source's rates. Each earthquake counts once, shared among the sources."""
    events, notes = in_moment_magnitude(records, request.magnitudes)
    faults, zones, background = request.faults, request.zones, request.background
    lon, lat, area = events.longitude, events.latitude, request.area
    in_zone, in_none = _divide(zones, request.source_models, lon, lat)
    in_any, in_area = in_none < 1 - 1e-6, area.locate(lon, lat)[2]
    distances = np.array([distance_to_km(each.geometry, lon, lat, NEAR_KM) for each in faults])
    distances = distances.reshape(-1, lon.size)
    near = in_any | (distances <= NEAR_KM).any(axis=0) | (in_area & bool(background or not zones))
    catalogue = rate_catalogue(events, near, request.catalogue)
    smoother = Smoother.settled(catalogue, request.smoothing, area) if request.smoothing else None
    chances = [each.constraints.p_active for each in faults if each.constraints]
    of_features, of_zone = share_events(distances, np.array(chances))
    weights = dict(zip(faults, of_features, strict=True))
    weights |= {zone: inside * of_zone for zone, inside in zip(zones, in_zone, strict=True)}
    weights |= {background: in_area * in_none * of_zone} if background else {}
    fits = _fits(catalogue, weights, request.recurrence)

    sources: list[Source] = []
    for target, share in weights.items():
        fit = fits.get(target)
        source = _rated(fit, target in faults) if fit else target.source
        counts = fit.counts if fit else catalogue.counts(share)
        if target in faults or not (smoother and counts.events):
            sources.append(source)
            continue
        rates = counts.event_rates(fit.recurrence.b if fit else 1.0, counts.min_mag)
        with blamed(target.place):
            if fit and smoother.method == "zoneless":
                sources += smoother.zoneless(fit, request.recurrence)
            elif target is background:
                sources.append(smoother.outside(source, area, [z.geometry for z in zones], rates))
            else:
                sources.append(smoother.within(source, target.geometry, rates))
    notes += [*catalogue.notes, *(smoother.notes if smoother else ())]
    if background and smoother and smoother.method == "zoneless":
        notes += [*fits[background].doubts(), _zoneless_summary(fits[background], sources)]
    else:
        notes += [note for fit in fits.values() for note in (*fit.doubts(), fit.summary())]
    if not background and any(zone.constraints for zone in zones):
        notes += _left_out(events, request.grid, in_any)
    until = partial(_until, records, replace(request, catalogue=catalogue.settings))
    return ModelFit(catalogue, None, smoother, (*fits.values(),), (*sources,), (*notes,), until)


def _until(records: Catalogue, request: FitRequest, year: float) -> ModelFit:
    earlier = replace(request, catalogue=request.catalogue.until(year))
    return fit_model(records_until(records, year), earlier)


def _fits(
    catalogue: RateCatalogue, weights: Mapping[Target, Floats], settings: RecurrenceSettings
) -> dict[Target, SourceFit]:
    """Fit each source that needs rates.

    If a source has only some of the earthquakes, its prior on b is the b-value of the whole
    catalogue.
    """
    regional, fits = settings, {}
    with suppress(ZonationError):
        whole = catalogue.counts(None, catalogue.counts().max_mag + 1)
        regional = replace(settings, b=settings.b or fit_weichert(whole).b)
    for target, share in weights.items():
        if target.constraints:
            own = settings if (share[catalogue.events.is_usable] == 1).all() else regional
            with blamed(target.place):
                fits[target] = fit_source(catalogue, target, target.constraints, share, own)
    return fits


def _rated(fit: SourceFit, is_fault: bool) -> Source:
    """Give a source its fitted branches.

    A fault's share of the earthquakes already allows for the chance that it is inactive, so the
    rates of its active branches are raised to match.
    """
    chance = fit.constraints.p_active
    factor = 1 / chance if is_fault else 1.0
    active = [replace(each, rates=each.rates.scaled(factor)) for each in fit.branches]
    return replace(fit.target.source, branches=with_activity(active, chance))


def _divide(
    zones: Sequence[Target], models: Mapping[str, float], lon: Floats, lat: Floats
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


def _zoneless_summary(whole: SourceFit, sources: Sequence[Source]) -> Note:
    grids = [each for each in sources if isinstance(each, Gridded)]
    rate = sum(each.share.sum() * each.mean_mfd.total_per_year for each in grids)
    return Note(
        f"{whole.name}: a and b are fitted for each cell, from {whole.counts.events:,.0f} "
        f"earthquakes. Together the cells give {rate:.3g} earthquakes a year of M "
        f"{whole.constraints.min_mag:g} or more."
    )


def _left_out(events: Catalogue, grid: Grid, in_a_zone: Bools) -> list[Note]:
    on_map = grid.locate(events.longitude, events.latitude)[2]
    magnitudes = events.magnitude[on_map & ~in_a_zone & events.is_usable]
    text = (
        f"The hazard leaves out {plural(magnitudes.size, 'earthquake')} on the map, up to M "
        f"{magnitudes.max(initial=0):.1f}, because no zone covers them. Draw a zone around them, "
        "or write outside = true under [smoothing]."
    )
    return [Note(text, Kind.WARNING)] if magnitudes.size else []
