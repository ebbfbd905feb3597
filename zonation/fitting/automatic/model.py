"""Makes the sources of every tectonic regime from a catalogue, with a least rate everywhere."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from zonation.arrays import Texts
from zonation.catalogue.completeness_search import FEWEST_EVENTS
from zonation.catalogue.coverage import sides_past_edge
from zonation.catalogue.declustering import is_declustered
from zonation.catalogue.events import Catalogue, duration_text, observed_years
from zonation.errors import ZonationError, blamed, joined
from zonation.fitting.automatic import rates
from zonation.fitting.automatic.places import Cells
from zonation.fitting.automatic.recipe import MARGINS_KM, Recipe, RegimeChoices, ShortRecordError
from zonation.fitting.automatic.regime import regime_model, regime_zone
from zonation.fitting.automatic.request import AutomaticRequest
from zonation.fitting.catalogue import HALF_STEP, in_moment_magnitude, rate_catalogue, records_until
from zonation.fitting.model import ModelFit
from zonation.fitting.request import rows_until
from zonation.fitting.source import SourceFit
from zonation.fitting.spreading import gridded
from zonation.geo.grid import Grid
from zonation.gmm.base import Regime
from zonation.limits import MAX_CELLS
from zonation.notes import Kind, Note
from zonation.sources.mfd import exponential
from zonation.sources.model import Branch, Gridded
from zonation.sources.regimes import lies_in, regimes_of, with_likely_depths

_ENOUGH_EVENTS = 200
_SPACINGS, _MOST_CELLS = (0.1, 0.2, 0.25, 0.5, 1.0), 400_000
# The stable cores of the continents (Fenton, Adams & Halchuk 2006): b, and Mmax.
_FLOOR_B, _FLOOR_MAX_MAG, _FLOOR_DEPTH_KM = 0.8, 7.0, 10.0
_FLOOR_MAGNITUDE, _FLOOR_AREA_KM2 = 6.0, 1e6
# With fewer earthquakes than this from the least magnitude up, the rates are an extrapolation.
_FEW_LARGE_EVENTS = 5
_DECLUSTERED = Note(
    "The catalogue has no more clusters than chance gives, so it is taken as declustered already "
    '([recurrence] decluster = "none"). If aftershocks were removed, the rates lack them, and '
    "the hazard is somewhat lower than the full catalogue would give.",
    Kind.WARNING,
)


@dataclass(frozen=True)
class AutomaticFit(ModelFit):
    recipe: Recipe  # with every choice made

    def why_not_counted(self) -> Texts:
        uncounted = ~np.any([fit.counts.weight for fit in self.fits], axis=0)
        events = self.catalogue.with_dependent_events().events
        return events.excluding(uncounted, "below completeness or the fitted range").excluded


def fit_automatic(records: Catalogue, request: AutomaticRequest) -> AutomaticFit:
    recipe = request.recipe
    if recipe.margin_km is None:
        recipe = replace(recipe, margin_km=_margin_km(records.usable(), request.grid))
    area = request.grid.widened(recipe.margin_km or 0)
    records = with_likely_depths(records)
    events, notes = in_moment_magnitude(records, request.magnitudes)
    # Great earthquakes are told by the catalogue's own magnitudes, as the history maps tell them.
    regime = regimes_of(records, recipe.limits)
    near = area.locate(events.longitude, events.latitude)[2]
    settings, nearby = request.catalogue, events.select(near & events.is_usable)
    if len(nearby) >= FEWEST_EVENTS:
        _require_years(float(np.ptp(observed_years(nearby))), recipe)
    if request.may_be_declustered and is_declustered(nearby):
        settings = replace(settings, decluster="none")
        notes.append(_DECLUSTERED)
    # Completeness that the study gives for the whole catalogue holds for every regime.
    first, *others = settings.regions
    estimated = not (first.table or first.detection or others)
    try:
        whole = rate_catalogue(events, near, settings, by_regime=True)
    except ZonationError as error:
        if estimated and len(nearby) >= FEWEST_EVENTS:
            raise ShortRecordError(str(error).removesuffix(".")) from None
        raise
    notes += [*whole.notes, _sorted(regime[whole.with_dependent_events().events.is_usable], recipe)]
    cells = Cells(Grid.around(area.bounds, _spacing(area, recipe.spacing)))
    models = []
    for each in Regime:
        own, given = whole.only(regime == each.value), recipe.regimes.get(each, RegimeChoices())
        if estimated and not given.completeness:
            given = replace(given, completeness=rates.own_completeness(own))
        with blamed(f"[automatic] {each.value}"):
            models.append(regime_model(each, own, given, cells, request))
    fits = tuple(model.fit for model in models if model.fit)
    if not fits:
        raise ZonationError("no earthquake lies in the magnitudes and years that are complete")
    _require_years(max(fit.counts.years.max() for fit in fits), recipe)
    sources = [source for model in models for source in model.sources]
    sources += _floor(sources, cells, request)
    notes += [note for model in models for note in model.notes] + _extrapolated(fits, recipe)
    choices = {model.regime: model.choices for model in models if model.choices != RegimeChoices()}
    recipe = replace(recipe, spacing=cells.grid.spacing, regimes=choices)
    settled = replace(request, catalogue=whole.settings, recipe=recipe, may_be_declustered=False)
    return AutomaticFit(
        catalogue=whole,
        regime=regime,
        smoother=None,
        fits=fits,
        sources=tuple(sources),
        notes=tuple(notes),
        until=partial(_until, records, settled),
        recipe=recipe,
    )


def _until(records: Catalogue, request: AutomaticRequest, year: float) -> ModelFit:
    regimes = {
        regime: RegimeChoices(rows_until(choices.completeness, year), depths=choices.depths)
        for regime, choices in request.recipe.regimes.items()
    }
    recipe = replace(request.recipe, regimes=regimes, min_years=0)
    earlier = replace(request, catalogue=request.catalogue.until(year), recipe=recipe)
    return fit_automatic(records_until(records, year), earlier)


def _require_years(years: float, recipe: Recipe) -> None:
    # The period's ends are estimates, so a download of just the years asked for must pass.
    if years < 0.95 * recipe.min_years:
        raise ShortRecordError(
            f"the catalogue covers only {duration_text(years)}, and long-term rates need at least "
            f"{recipe.min_years:g} years. Download a longer period, or lower [automatic] min_years"
        )


def _margin_km(events: Catalogue, grid: Grid) -> float:
    """Choose how far beyond the map to take earthquakes. A quiet place needs a wider margin."""
    if not sides_past_edge(events, grid):
        for margin_km in MARGINS_KM:
            near = grid.widened(margin_km).locate(events.longitude, events.latitude)[2]
            if near.sum() >= min(_ENOUGH_EVENTS, len(events)):
                return margin_km
    return MARGINS_KM[0]


def _spacing(area: Grid, asked: float | None) -> float:
    square_degrees = area.size * area.spacing**2
    spacing = asked or next(step for step in _SPACINGS if square_degrees / step**2 <= _MOST_CELLS)
    if square_degrees / spacing**2 > MAX_CELLS:
        raise ZonationError(f"[automatic] spacing {spacing:g} makes over {MAX_CELLS:,} cells")
    return spacing


def _floor(sources: Sequence[Gridded], cells: Cells, request: AutomaticRequest) -> list[Gridded]:
    """Sources that bring every cell's crust up to the rate of the quietest continents."""
    recipe, grid = request.recipe, cells.grid
    if not recipe.floor_rate or recipe.min_mag >= _FLOOR_MAX_MAG:
        return []
    lacking = recipe.floor_rate * cells.area_km2 / _FLOOR_AREA_KM2
    for source in sources:
        if source.region != Regime.SLAB.value:
            row, column, _ = grid.locate(source.longitude, source.latitude)
            rate = source.mean_mfd.rate_from(_FLOOR_MAGNITUDE)
            lacking[row * grid.columns + column] -= source.share_by_point * rate
    width = request.recurrence.bin_width
    mfd = exponential(_FLOOR_B * _FLOOR_MAGNITUDE, _FLOOR_B, recipe.min_mag, _FLOOR_MAX_MAG, width)
    floors = []
    active = lies_in("active", *grid.centres())
    for regime, within in ((Regime.ACTIVE, active), (Regime.STABLE, ~active)):
        share = np.maximum(lacking, 0) * within
        if total := share.sum():
            zone = regime_zone(regime, [_FLOOR_DEPTH_KM], cells, request.finite)
            branches = (Branch(1.0, mfd.scaled(total)),)
            zone = replace(zone, name=f"{zone.name}, floor", branches=branches)
            floors.append(gridded(zone, grid, share / total))
    return floors


def _sorted(regimes: Texts, recipe: Recipe) -> Note:
    counts = (f"{count:,} in {name}" for name, count in Counter(regimes.tolist()).most_common())
    return Note(
        f"The automatic source model uses the earthquakes within {recipe.margin_km:g} km of the "
        f"map. There are {joined(counts)}."
    )


def _extrapolated(fits: Sequence[SourceFit], recipe: Recipe) -> list[Note]:
    count = sum(fit.counts.above(recipe.min_mag - HALF_STEP).events for fit in fits)
    text = (
        f"Only {count:.0f} of the earthquakes in the complete years reach M {recipe.min_mag:g}. "
        "The rates of damaging earthquakes are extrapolated from small ones, and may be wrong by "
        "a factor of 3 or more."
    )
    return [Note(text, Kind.SERIOUS)] if count < _FEW_LARGE_EVENTS else []
