"""The [history] section: both Milne-Davenport methods for every cell."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from zonation.catalogue.events import Catalogue
from zonation.catalogue.magnitudes import at_least
from zonation.errors import ZonationError, plural
from zonation.geo.grid import Grid
from zonation.gmm.base import Regime
from zonation.hazard.history import History, HistoryMaps, Models, cautions, recorded_years
from zonation.hazard.runner import Runner
from zonation.io.gmms import is_table
from zonation.log import Log
from zonation.notes import Kind, Note
from zonation.publish.rasters import Raster, described, stored
from zonation.sources.regimes import with_likely_depths
from zonation.store.manifest import HistoryInfo
from zonation.study.choices import SettledHistory
from zonation.study.inputs import model_named

_BLOCK_SIDE = 64


@dataclass(frozen=True)
class HistoryModel:
    section: SettledHistory
    engine: History
    events: Catalogue  # of any year, that are large enough
    blank: str  # why its maps are left blank; "" if they are not


def history_of(section: SettledHistory, catalogue: Catalogue, log: Log) -> HistoryModel:
    """Select the earthquakes and load the models that a settled [history] section asks for."""
    (first, last), events = section.years, catalogue.usable()
    models: Models
    if section.model:
        models = model_named(section.model)
    else:
        models = {Regime(key): model_named(name) for key, name in (section.regions or {}).items()}
        events = with_likely_depths(events)
    span = int(events.year.min()), int(events.year.max())
    if section.min_magnitude is not None:
        events = events.select(at_least(events.magnitude, section.min_magnitude))
    history = History.of(events, section.years, models, section.depth)
    if not history.year.size:
        raise ZonationError(
            f"[history]: no earthquake in the years {first} to {last}"
            + ("" if section.min_magnitude is None else f" reaches M {section.min_magnitude:g}")
            + f"; the catalogue runs from {span[0]} to {span[1]}"
        )
    years, blank = recorded_years(history, span), ""
    if years < (section.min_years or 0):
        blank = (
            f"The history maps are left blank: the catalogue covers only "
            f"{plural(years, 'calendar year')}, and long-term hazard needs at least "
            f"{section.min_years:g}. Download a longer period, or lower [history] min_years."
        )
        log.add(Note(blank, Kind.SERIOUS))
    else:
        log.warn(*cautions(history, events, span, max(section.return_periods, default=0)))
    return HistoryModel(section, history, events, blank)


def history_rasters(model: HistoryModel, grid: Grid, runner: Runner, log: Log) -> list[Raster]:
    section = model.section
    maps = HistoryMaps(model.engine, grid, section.return_periods, section.accelerations)
    values = np.full(maps.shape, np.nan, np.float32)
    if model.blank:
        return described(maps, values, model.blank)
    blocks = grid.blocks(_BLOCK_SIDE)
    results = runner.map(maps, blocks)
    for result, block in zip(log.progress("History", results, len(blocks)), blocks, strict=True):
        window = values[:, :, block.rows, block.columns]
        window[:] = stored(result).reshape(window.shape)
    if np.isnan(values[1, 0]).all():
        log.warn("The history maps are empty, because no cell felt three different earthquakes.")
    return described(maps, values)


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
