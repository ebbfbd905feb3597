"""The [history] section: both Milne-Davenport methods for every cell."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from zonation.arrays import Bools
from zonation.catalogue.completeness import early_shortfall
from zonation.catalogue.events import Catalogue
from zonation.catalogue.magnitudes import at_least
from zonation.errors import ZonationError, plural
from zonation.geo.grid import Grid
from zonation.gmm.base import GMM, Regime
from zonation.gmm.context import Context
from zonation.gmm.ranges import outside_range
from zonation.hazard.history import History, HistoryMaps, Models
from zonation.hazard.runner import Runner
from zonation.io.gmms import is_table
from zonation.log import Log
from zonation.notes import Kind, Note
from zonation.publish.rasters import Raster, described, stored, with_blank
from zonation.sources.regimes import with_likely_depths
from zonation.store.manifest import HistoryInfo
from zonation.study.choices import SettledHistory, world_years
from zonation.study.inputs import Inputs, model_named

_BLOCK_SIDE = 64
_SHALLOW_KM = 70
_BUSY_YEAR_EVENTS = 20
_FARTHEST_FELT_KM = 5000
_NO_EARTHQUAKES = "The history maps are left blank: no earthquake that they count is near the map."


@dataclass(frozen=True)
class HistoryModel:
    section: SettledHistory
    engine: History
    events: Catalogue  # of any year, that are large enough
    blank: str  # why its maps are left blank; "" if they are not


def history_of(section: SettledHistory, inputs: Inputs, log: Log) -> HistoryModel:
    """Select the earthquakes and load the models that a settled [history] section asks for."""
    assert inputs.earthquakes is not None
    (first, last), events = section.years, inputs.earthquakes.usable()
    world = None if inputs.catalogue else inputs.world
    models: Models
    if section.model:
        models = model_named(section.model)
    else:
        models = {Regime(key): model_named(name) for key, name in (section.regions or {}).items()}
        events = with_likely_depths(events)
    span = world_years(world) if world else (int(events.year.min()), int(events.year.max()))
    if section.min_magnitude is not None:
        events = events.select(at_least(events.magnitude, section.min_magnitude))
    history = History.of(events, section.years, models, section.depth)
    longest = max(section.return_periods, default=0)
    if world:
        # Few earthquakes in the box around a map mean that it is quiet, and not that it lacks any.
        blank = "" if history.year.size else _NO_EARTHQUAKES
        log.warn(*([blank] if blank else _period_cautions(history, span, longest)))
        log.warn(*_model_cautions(history, events))
        return HistoryModel(section, history, events, blank)
    if not history.year.size:
        raise ZonationError(
            f"[history]: no earthquake in the years {first} to {last}"
            + ("" if section.min_magnitude is None else f" reaches M {section.min_magnitude:g}")
            + f"; the catalogue runs from {span[0]} to {span[1]}"
        )
    years, blank = _recorded_years(history, span), ""
    if years < (section.min_years or 0):
        blank = (
            f"The history maps are left blank: the catalogue covers only "
            f"{plural(years, 'calendar year')}, and long-term hazard needs at least "
            f"{section.min_years:g}. Download a longer period, or lower [history] min_years."
        )
        log.add(Note(blank, Kind.SERIOUS))
    else:
        log.warn(*_period_cautions(history, span, longest), *_gap_cautions(history, events))
        log.warn(*_model_cautions(history, events))
    return HistoryModel(section, history, events, blank)


def history_rasters(
    model: HistoryModel, grid: Grid, runner: Runner, log: Log, cells: Bools | None = None
) -> list[Raster]:
    """Compute the maps, in these `cells` only if any are given."""
    section = model.section
    maps = HistoryMaps(model.engine, grid, section.return_periods, section.accelerations)
    values = np.full(maps.shape, np.nan, np.float32)
    if model.blank:
        return with_blank(described(maps, values, model.blank), "without enough earthquakes")
    cells = np.broadcast_to(True, grid.shape) if cells is None else cells
    tasks = [(block, cells[block.rows, block.columns]) for block in grid.blocks(_BLOCK_SIDE)]
    tasks = [(block, wanted) for block, wanted in tasks if wanted.any()]
    results = log.progress("History", runner.map(maps, tasks), len(tasks))
    for result, (block, wanted) in zip(results, tasks, strict=True):
        values[:, :, block.rows, block.columns][:, :, wanted] = stored(result)
    if np.isnan(values[1, 0]).all():
        log.warn("The history maps are empty, because no cell felt three different earthquakes.")
    is_any_blank = np.isnan(values[:, 0][:, cells]).any()
    return with_blank(described(maps, values), "shaken too seldom for a fit" * bool(is_any_blank))


def keep_history(section: SettledHistory, folder: Path) -> HistoryInfo:
    """Copy the user's ground-motion tables into the product, so that it can list past shaking."""
    names: dict[str, str] = {}

    def kept(model: str) -> str:
        if not is_table(model):
            return model
        if model not in names:
            name = Path(model).name
            # Tables in different folders may have the same name.
            names[model] = f"{len(names) + 1}_{name}" if name in names.values() else name
            (folder / "models").mkdir(exist_ok=True)
            shutil.copyfile(model, folder / "models" / names[model])
        return f"models/{names[model]}"

    regions = {regime: kept(model) for regime, model in (section.regions or {}).items()}
    return HistoryInfo(
        years=section.years,
        model=kept(section.model) if section.model else regions[Regime.ACTIVE.value],
        depth_km=section.depth,
        min_magnitude=section.min_magnitude,
        regions=regions or None,
    )


def _recorded_years(history: History, span: tuple[int, int]) -> int:
    """Count the years within the catalogue's; if most are missing, those with earthquakes."""
    years = min(history.years[1], span[1]) - max(history.years[0], span[0]) + 1
    busy = np.unique(history.year).size
    return busy if _are_mostly_missing(history, years, busy) else years


def _are_mostly_missing(history: History, years: int, busy: int) -> bool:
    """Whether most years have no earthquake, although the `busy` ones have many."""
    return 2 * busy < years and history.year.size > _BUSY_YEAR_EVENTS * busy


def _period_cautions(
    history: History, span: tuple[int, int], longest_return_period: float
) -> Iterator[str]:
    """Warn if the years do not suit the catalogue's `span`, or are too few for the maps."""
    first, last = history.years
    years = last - first + 1
    if max(span[0] - first, 0) + max(last - span[1], 0) > 0.1 * years:
        yield (
            f"[history] years are {first} to {last}, but the catalogue runs only from {span[0]} to "
            f"{span[1]}. The other years count as quiet, which lowers the hazard."
        )
    if longest_return_period > history.credible_years:
        yield (
            f"[history] has a {years}-year record, far too short for a return "
            f"period of {longest_return_period:g} years: do not rely on those maps."
        )


def _gap_cautions(history: History, events: Catalogue) -> Iterator[str]:
    """Warn if some years lack their earthquakes. `events` are those large enough to count."""
    first, last = history.years
    years, busy = last - first + 1, np.unique(history.year).size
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


def _model_cautions(history: History, events: Catalogue) -> Iterator[str]:
    """Warn if a ground-motion model does not suit the earthquakes."""
    deep = np.count_nonzero(events.depth_km > _SHALLOW_KM) / max(len(events), 1)
    if deep > 0.05 and isinstance(history.models, GMM):
        yield (
            f"{deep:.0%} of the earthquakes are deeper than {_SHALLOW_KM} km. [history] takes all "
            "as shallow, which overstates the shaking above them. "
            "Remove `model` from [history] to give each earthquake its own depth."
        )
    for model, at in history.attenuation.groups(np.arange(history.year.size)):
        felt_km, magnitude = float(history.felt_km[at].max()), history.magnitude[at]
        if felt_km > _FARTHEST_FELT_KM:
            yield (
                f"By {model.name}, M {magnitude.max():.1f} is felt over {_FARTHEST_FELT_KM:,} km "
                "away. That is far beyond its data, and raises the history maps in quiet places."
            )
        # The models that the regimes bring are used as the method means them to be.
        if isinstance(history.models, GMM):
            depth_km = history.attenuation.depth_km[at]
            points = Context(magnitude, depth_km * model.distance.uses_depth, depth_km=depth_km)
            yield from outside_range(model, points, felt_km, (760.0, 760.0))
