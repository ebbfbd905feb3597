"""Chooses what a study leaves open. Each choice is reported, and written into the study."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
import shapely
from pydantic import ValidationError

from zonation.arrays import Bools, Floats
from zonation.catalogue.completeness import sides_past_edge
from zonation.catalogue.events import Catalogue
from zonation.errors import ZonationError, joined, plural, suggestion
from zonation.fitting.settings import FitSettings
from zonation.geo.grid import Grid
from zonation.geo.shapes import near_meridian
from zonation.geo.sphere import Cap, extent_of, unit_vectors, wrap_longitude
from zonation.gmm.base import Regime
from zonation.gmm.imt import PGA
from zonation.log import Log
from zonation.publish.rasters import design_names, motion_name, raster_name
from zonation.sources.regimes import FOR_HISTORY
from zonation.study.file import NamedStudy
from zonation.study.inputs import Inputs, model_named, read_inputs
from zonation.study.schema import GridSection, HazardSection, HistorySection, Study
from zonation.study.types import StudySection

if TYPE_CHECKING:
    from zonation.world.comcat import Earthquakes

_SPACINGS = (0.005, 0.01, 0.02, 0.025, 0.05, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0)
_STRAY_KM = 300.0
_MOST_CELLS = 30_000
_LEAST_MARGIN_DEGREES = 0.25
# Earthquakes were recorded by instruments, and so with some regularity, from about this year.
_INSTRUMENTAL_YEAR = 1900
# The part of the world's catalogue that history maps use, whatever their bounds.
_WORLD_FIRST_YEAR, _WORLD_MIN_MAGNITUDE = 1904, 5.0
# By the usual models for the crust, earthquakes would be felt from beyond the box that is fetched.
_WORLD_MODELS = {Regime.ACTIVE.value: "BooreEtAl2014", Regime.STABLE.value: "Atkinson2008"}
# The depth that Hasegawa et al. (1981) and Basham (1975) use.
_USUAL_DEPTH_KM = 18.0
# A map needs an earthquake or a source within this distance.
_NEAR_KM = 300.0
_USUAL_ACCELERATION_G = 0.1

S = TypeVar("S", bound=StudySection)


class SettledGrid(GridSection):
    bounds: tuple[float, float, float, float]
    spacing: float


class SettledHistory(HistorySection):
    years: tuple[int, int]


class SettledStudy(Study):
    """A study with its choices made. A section is None only if its maps are not wanted."""

    title: str
    grid: SettledGrid
    history: SettledHistory | None = None


def _settled(kind: type[S], section: StudySection, **choices: Any) -> S:
    """The section as its settled `kind`, with the choices in place of what it left open."""
    return cast(S, kind.model_construct(**(dict(section) | choices)))


def read_settled(named: NamedStudy, log: Log) -> tuple[SettledStudy, Inputs, Grid]:
    """Read a study's inputs, with the world's earthquakes if it has [world], and settle it."""
    study, inputs = read_inputs(named.study, log)
    if study.world and not study.scenario:
        from zonation.study.world import world_earthquakes

        fetched = world_earthquakes(study, grid_of(study, inputs, log), log)
        inputs = replace(inputs, world=fetched)
        world = study.world.model_copy(update={"date": fetched.date})
        study = study.model_copy(update={"world": world})
    settled, grid = settle(study, named.name, inputs, log)
    return settled, inputs, grid


def grid_of(study: Study, inputs: Inputs, log: Log) -> Grid:
    section = _grid(study.grid, inputs, log)
    return Grid.from_bounds(section.bounds, section.spacing)


def settle(study: Study, name: str, inputs: Inputs, log: Log) -> tuple[SettledStudy, Grid]:
    """The study with its grid, years and models filled in."""
    events = inputs.catalogue.usable() if inputs.catalogue else None
    section = _grid(study.grid, inputs, log)
    grid = Grid.from_bounds(section.bounds, section.spacing)
    if not np.allclose(wrap_longitude(np.subtract(grid.bounds, section.bounds)), 0, atol=1e-7):
        log.warn(
            "The bounds are not a whole number of cells apart, so the grid has the bounds "
            f"{_bounds(grid.bounds)}."
        )
    history, hazard = study.history, study.hazard
    if not (hazard or (history and not study.design)):
        history = history or (HistorySection() if events or inputs.world else None)
        hazard = HazardSection(truncation=3, accelerations=[_USUAL_ACCELERATION_G])
    elif study.world and events and not hazard:
        log.warn(
            "The world's earthquakes, faults and slabs are not used, because history maps take "
            "only the study's own catalogue. Add a [hazard] section for probabilistic maps."
        )
    elif hazard and hazard.truncation is None and not (inputs.job or study.scenario):
        log.note(
            "[hazard] truncation is not set, so the scatter of the ground motion is not cut off. "
            "Many studies cut it off at 3 standard deviations, which lowers the rarest motions."
        )
    # Zones keep their own outlines, wherever the catalogue ends.
    smooths = not study.world and (study.smoothing or not inputs.features("zones"))
    if events and (history or smooths) and not study.scenario:
        # The world's earthquakes go on beyond the edge, but only in the probabilistic maps.
        too_low = "the history maps are" if study.world else "the hazard is"
        _say_where_the_catalogue_ends(events, grid, too_low, log)
    if history and inputs.world and not events:
        history = _with_world_defaults(history, inputs.world, log)
        events = inputs.world.catalogue
    usual = {regime.value: name for regime, name in FOR_HISTORY.items()}
    usual |= {} if inputs.catalogue else _WORLD_MODELS
    history = _history(history, events, usual, log) if history and events is not None else None
    choices = {"title": study.title or name, "grid": section, "history": history, "hazard": hazard}
    return _settled(SettledStudy, study, **choices), grid


def _grid(section: GridSection, inputs: Inputs, log: Log) -> SettledGrid:
    if section.bounds and section.spacing:
        return _settled(SettledGrid, section)
    own = inputs.place.grid(section.spacing) if inputs.place and not section.bounds else None
    west, south, east, north = (
        section.bounds
        or (own and own.bounds)
        or (inputs.job and inputs.job.extent)
        or extent_of(*_places(inputs, log), 0.03, _LEAST_MARGIN_DEGREES)
    )
    area = ((east - west) % 360 or 360) * (north - south)
    spacing = section.spacing or next(step for step in _SPACINGS if area / step**2 <= _MOST_CELLS)
    if own:
        spacing = own.spacing
    elif inputs.job and not section.spacing:
        spacing = inputs.job.spacing(spacing, _SPACINGS)
    bounds = section.bounds or Grid.around((west, south, east, north), spacing).bounds
    if not section.bounds:
        log.note(
            f"[grid] bounds is not set, so the map covers {_bounds(bounds)} (west, south, east, "
            "north)."
        )
    if not section.spacing:
        log.note(f"[grid] spacing is not set, so the cells are {spacing:g}° wide.")
    try:
        return SettledGrid(bounds=bounds, spacing=spacing)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise ZonationError(
            f"[grid]: spacing {spacing:g} does not suit the bounds {_bounds(bounds)}: {cause}"
        ) from None


def _places(inputs: Inputs, log: Log) -> tuple[Floats, Floats]:
    """Return the places that the map should cover.

    These are the corners of the areas or, without areas, the sources' corners and the epicentres.
    """
    if inputs.areas:
        x, y = shapely.get_coordinates(shapely.segmentize(inputs.areas.shapes, 10)).T
        return x, y
    lon, lat = shapely.get_coordinates(shapely.segmentize(inputs.shapes, 10)).T
    if inputs.catalogue:
        events = inputs.catalogue.usable()
        near = ~_is_stray(events)
        if not near.all():
            strays = plural(int(np.sum(~near)), "earthquake")
            log.note(f"The bounds of the map leave out {strays} far from all the others.")
        return np.append(lon, events.longitude[near]), np.append(lat, events.latitude[near])
    if not lon.size:
        raise ZonationError(
            "there is nothing to map: the layers are empty and there is no catalogue"
        )
    return lon, lat


def _is_stray(events: Catalogue) -> Bools:
    """Mark the earthquakes far from all the others, which national catalogues often list."""
    vectors = unit_vectors(events.longitude, events.latitude)
    middle = Cap.around(np.median(vectors, axis=1, keepdims=True)).centre
    km = Cap(middle, 0.0).gap_km(vectors)
    return np.asarray(km > 3 * np.quantile(km, 0.9, method="higher") + _STRAY_KM)


def world_years(world: "Earthquakes") -> tuple[int, int]:
    """Return the first and last year of the world's catalogue. A year counts once half is past."""
    return _WORLD_FIRST_YEAR, round(world.end_year) - 1


def _with_world_defaults(section: HistorySection, world: "Earthquakes", log: Log) -> HistorySection:
    """Make choices that are the same for every map, so that maps agree where they overlap."""
    years, least = section.years, section.min_magnitude
    if years is None:
        years = world_years(world)
        log.note(
            f"[history] years is not set, so the history maps use {years[0]} to {years[1]}. The "
            "years before 1964 lack many of the smaller earthquakes."
        )
    if least is None:
        least = _WORLD_MIN_MAGNITUDE
        log.note(f"[history] min_magnitude is not set, so the history maps start at M {least:g}.")
    return section.model_copy(update={"years": years, "min_magnitude": least})


def _history(
    section: HistorySection, events: Catalogue, usual: dict[str, str], log: Log
) -> SettledHistory:
    years, model, depth = section.years, section.model, section.depth
    if years is None:
        first, last = int(events.year.min()), int(events.year.max())
        recent = events.year[events.year >= _INSTRUMENTAL_YEAR]
        cut = first < _INSTRUMENTAL_YEAR <= last - 30 and 2 * recent.size > len(events)
        years = _INSTRUMENTAL_YEAR if cut else first, last
        why = f" The record from {first} until {years[0]} is too incomplete to use." if cut else ""
        log.note(f"[history] years is not set, so the history maps use {years[0]} to {last}.{why}")
    if model is None or section.regions:
        return _by_regime(_settled(SettledHistory, section, years=years), usual, log)
    if not model_named(model).uses_depth:
        if depth is not None:
            log.note(f"{model_named(model).name} takes no depth, so [history] depth is not used.")
    elif depth is None:
        depth = _USUAL_DEPTH_KM
        log.note(f"[history] depth is not set, so every earthquake is put at {depth:g} km.")
    return _settled(SettledHistory, section, years=years, model=model, depth=depth)


def _by_regime(section: SettledHistory, usual: dict[str, str], log: Log) -> SettledHistory:
    """Give each tectonic regime a model: its own, or else the study's `model`, or the default."""
    given = section.regions or {}
    picked = {regime: section.model or name for regime, name in usual.items()}
    if said := [f"{name} for {regime}" for regime, name in picked.items() if regime not in given]:
        unset = "is not set for every tectonic regime" if given else "is not set"
        log.note(
            f"[history] regions {unset}, so the history maps use these ground-motion models: "
            f"{joined(said)}."
        )
    if section.depth is None:
        log.note(
            "[history] depth is not set, so the history maps put shallow earthquakes at "
            f"{_USUAL_DEPTH_KM:g} km. Deeper earthquakes keep their own depths."
        )
    depth = _USUAL_DEPTH_KM if section.depth is None else section.depth
    least = FitSettings.min_years if section.min_years is None else section.min_years
    choices = {"model": None, "regions": picked | given, "depth": depth, "min_years": least}
    return section.model_copy(update=choices)


def _say_where_the_catalogue_ends(events: Catalogue, grid: Grid, too_low: str, log: Log) -> None:
    if sides := sides_past_edge(events, grid):
        edges = joined((f"{side} of {degrees:.2f}°" for side, degrees in sides), "or")
        log.warn(
            "The map reaches past the catalogue's edge: the catalogue has no earthquakes "
            f"{edges}. If the download stops there, {too_low} too low beyond that edge and "
            "for about 200 km inside it. Download a wider area than the map."
        )


def _bounds(bounds: tuple[float, ...]) -> str:
    return f"[{', '.join(f'{edge:.10g}' for edge in bounds)}]"


def check_maps(study: Study, inputs: Inputs, grid: Grid, log: Log) -> None:
    """Find mistakes in a study before its maps are computed."""
    if (asked := study.zonation.raster) and asked not in (names := _accelerations(study)):
        hint = suggestion(asked, names)
        raise ZonationError(
            f"[zonation] raster: the study makes no map of acceleration named '{asked}'. {hint}"
        )
    if not study.hazard and inputs.shapes:
        log.warn(
            "The sources are drawn on the maps, but add no hazard, because the study has no "
            "[hazard] section."
        )
    if not study.world and not _holds_an_input(grid.widened(_NEAR_KM), inputs):
        log.warn(
            f"No earthquake or source lies within {_NEAR_KM:g} km of [grid] bounds. The order of "
            "the bounds is west, south, east, north, and longitudes west of Greenwich are "
            "negative."
        )


def _accelerations(study: Study) -> list[str]:
    names = [
        raster_name(method, motion_name(PGA, years))
        for method in ("extremes", "amplitudes")
        for years in (study.history.return_periods if study.history else ())
    ]
    if hazard := study.hazard:
        names += [
            raster_name("psha", motion_name(measure, years), fractile)
            for fractile in (None, *hazard.fractiles)
            for measure in hazard.imts
            for years in hazard.return_periods
            if measure.units == "g"
        ]
    return names + (design_names(study.design.building_code) if study.design else [])


def _holds_an_input(grid: Grid, inputs: Inputs) -> bool:
    if (events := inputs.catalogue) and grid.locate(events.longitude, events.latitude)[2].any():
        return True
    area, centre = shapely.box(*grid.bounds), grid.centre_longitude
    return any(near_meridian(each, centre).intersects(area) for each in inputs.shapes)
