"""From a study with a [scenario] to the maps of one earthquake."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from zonation.arrays import Bools
from zonation.errors import ZonationError, joined
from zonation.geo.grid import Grid
from zonation.gmm.base import NoSigmaError
from zonation.gmm.imt import MMI, PGA
from zonation.hazard.runner import Runner
from zonation.hazard.scenario import ScenarioMaps
from zonation.log import Log
from zonation.pipeline.model import Analysis, HazardModel, ScenarioModel, files_read
from zonation.pipeline.psha import by_block, grid_site_values, ground_rasters
from zonation.publish.rasters import Raster, scenario_rasters_of, stored
from zonation.sources.model import Fault, Source
from zonation.sources.ranges import outside_ranges
from zonation.study.choices import read_settled
from zonation.study.file import NamedStudy
from zonation.study.inputs import Inputs
from zonation.study.scenario import earthquake_of
from zonation.study.schema import FaultsSection, HazardSection, Study, ZonationSection
from zonation.study.tree import logic_tree, with_regions

if TYPE_CHECKING:
    from zonation.study.job import WholeModel
    from zonation.world.model import WorldModel

# Unless the study sets its own, so that a country's map is not left half blank.
_MAX_DISTANCE_KM = 1000.0
_BLOCK_SIDE = 128
# The sections that say nothing of one earthquake's shaking.
_NOT_USED = ("history", "design", "magnitudes", "recurrence", "smoothing", "automatic")
_KEYS_NOT_USED = (
    "return_periods",
    "accelerations",
    "intensities",
    "disaggregate",
    "fractiles",
    "truncation",
    "source_models",
)


def prepare_scenario(named: NamedStudy, log: Log) -> Analysis:
    given = named.study
    assert given.scenario
    if unused := _unused(given):
        log.warn(f"A scenario does not use {joined(unused)}.")
    hazard = (given.hazard or HazardSection()).model_copy(update={"disaggregate": None})
    changes = dict.fromkeys(_NOT_USED) | {"hazard": hazard, "zonation": ZonationSection()}
    study, inputs, grid = read_settled(replace(named, study=given.model_copy(update=changes)), log)
    assert study.hazard
    hazard = study.hazard
    sources, world = _sources(inputs, hazard, grid, bool(study.world), log)
    quake, region, regime = earthquake_of(given.scenario, sources, hazard, grid, log)
    measures = list(dict.fromkeys([str(MMI), str(PGA), *hazard.measures]))
    hazard = hazard.model_copy(update={"measures": measures})
    if "max_distance" not in hazard.model_fields_set:
        hazard = hazard.model_copy(update={"max_distance": _MAX_DISTANCE_KM})
    source: Source = quake.source(region or regime.value)
    job = inputs.job if region else None
    if not job:
        if inputs.job:
            log.warn(f"The job has no source in {regime.value}, so none of its models is used.")
        own, made = ([source], []) if region or hazard.models else ([], [source])
        hazard, (source,) = with_regions(hazard, own, made, grid, log)
    model = replace(_model(hazard, source, job, log), job=inputs.job, world=world)
    study = study.model_copy(update={"hazard": hazard})
    scenario = ScenarioModel(quake, regime, model)
    return Analysis(
        study, files_read(named, study, inputs), inputs, grid, None, None, None, scenario
    )


def _unused(given: Study) -> list[str]:
    """The sections, and the keys of [hazard], that ask for something which a scenario lacks."""
    usual = HazardSection()
    own = given.hazard or usual
    keys = [x for x in _KEYS_NOT_USED if getattr(own, x) != getattr(usual, x)]
    sections = [name for name in _NOT_USED if getattr(given, name)]
    sections += ["zonation"] * (given.zonation != ZonationSection())
    return [*(f"[{name}]" for name in sections), *(f"[hazard] {key}" for key in keys)]


def _sources(
    inputs: Inputs, hazard: HazardSection, grid: Grid, has_world: bool, log: Log
) -> tuple[list[Source], WorldModel | None]:
    """The sources as they are drawn. Their rates do not matter, and a fault may have none."""
    sources = [source for model in inputs.models for source in model.sources]
    for layer in inputs.layers:
        if isinstance(layer.section, FaultsSection):
            layer = replace(layer, section=layer.section.model_copy(update={"unrated": "fit"}))
        rated, others = layer.sources(hazard.rules, has_catalogue=True)
        sources += [*rated, *(each.source for each in others if each.constraints)]
    if not has_world:
        return sources, None
    from zonation.world.model import fetch_files, world_faults
    from zonation.world.overlap import OwnSources

    own = OwnSources(faults=[each for each in sources if isinstance(each, Fault)])
    world = world_faults(grid, fetch_files(log), own)
    return [*sources, *world.sources], world


def _model(hazard: HazardSection, source: Source, job: WholeModel | None, log: Log) -> HazardModel:
    """The study's settings for the earthquake's own region. Its scatter is never cut off."""
    regions = {key: each for key, each in hazard.regions.items() if key == source.region}
    names = {name for each in regions.values() or [hazard.models or {}] for name in each}
    sigma = hazard.sigma
    own = {
        "models": None if regions else hazard.models,
        "regions": regions,
        "sigma": {k: v for k, v in sigma.items() if k in names}
        if isinstance(sigma, dict)
        else sigma,
        "max_distances": {k: v for k, v in hazard.max_distances.items() if k == source.region},
        "source_models": None,
    }
    section = hazard.model_copy(update=own | {"truncation": None})
    try:
        return HazardModel(section, logic_tree(section, [source], job, log), None)
    except NoSigmaError:
        log.warn(
            "The ground-motion models give no scatter, so there are no maps of the 84th "
            "percentile. To have them, set [hazard] sigma."
        )
    section = section.model_copy(update={"truncation": 0})
    return HazardModel(section, logic_tree(section, [source], job, log), None)


def scenario_rasters(
    scenario: ScenarioModel, grid: Grid, runner: Runner, log: Log, cells: Bools | None = None
) -> list[Raster]:
    model, quake = scenario.model, scenario.earthquake
    site_params, distinct = grid_site_values(model, grid, cells, log)
    # The captions say how far the models reach.
    ground = float(distinct["vs30"].min()), float(distinct["vs30"].max())
    log.warn(*outside_ranges(model.tree, dict.fromkeys(model.tree.gmms, 0.0), ground, False))
    settings = model.settings.of_region(model.tree.sources[0].region)
    imts = model.section.imts
    job = ScenarioMaps(model.tree, quake.ruptures, replace(settings, by_magnitude=()), imts, grid)
    values = np.full((2, len(imts), *grid.shape), np.nan, np.float32)
    for block, found in by_block(job, grid, site_params, runner, log, "Shaking", _BLOCK_SIDE):
        window = values[:, :, block.rows, block.columns]
        window[:] = stored(found).reshape(window.shape)
    if np.isnan(values).all():
        raise ZonationError(
            f"the rupture lies more than {settings.max_distance_km:g} km from every cell of the "
            "map. Choose a nearer earthquake, or raise [hazard] max_distance."
        )
    wanted = np.broadcast_to(True, grid.shape) if cells is None else cells
    known = np.isfinite(site_params["vs30"])
    reasons = {
        "too far from the rupture": known & np.isnan(values[0]).any(axis=0),
        "without a Vs30": wanted & ~known,
    }
    blank = ", or ".join(reason for reason, where in reasons.items() if where.any())
    rasters = scenario_rasters_of(job, quake, values, model.section.vs30, blank)
    return rasters + ground_rasters(model, site_params, "scenario")
