"""A study made ready for the engines: read, settled, and turned into earthquakes and sources."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from zonation.arrays import Floats
from zonation.errors import ZonationError, blamed, joined
from zonation.fitting.settings import ShortRecordError
from zonation.geo.grid import Grid
from zonation.gmm.base import Regime
from zonation.hazard.settings import Settings
from zonation.log import Log
from zonation.notes import Kind, Note
from zonation.pipeline.joining import joined_sources
from zonation.sources.logic_tree import LogicTree
from zonation.sources.model import Source, Zone
from zonation.sources.ranges import outside_ranges
from zonation.sources.regimes import USUAL
from zonation.study.choices import SettledStudy, read_settled
from zonation.study.file import NamedStudy
from zonation.study.fit_plan import fitted_sections, plan_fit
from zonation.study.inputs import Inputs, input_files
from zonation.study.schema import HazardSection, Study
from zonation.study.sources import check_sources, layer_sources
from zonation.study.tree import logic_tree, settings_of, with_regions
from zonation.study.wording import worded, worded_errors, worded_notes
from zonation.zoning.codes import BuildingCode

if TYPE_CHECKING:
    from zonation.fitting.checks import ModelCheck
    from zonation.fitting.model import ModelFit
    from zonation.pipeline.history import HistoryModel
    from zonation.sources.scenario import Earthquake
    from zonation.study.job import WholeModel
    from zonation.world.model import WorldModel


@dataclass(frozen=True)
class HazardModel:
    section: HazardSection
    tree: LogicTree
    fitted: ModelFit | None  # if the catalogue gave rates
    job: WholeModel | None = None
    check: ModelCheck | None = None  # if there is a catalogue
    world: WorldModel | None = None
    # The same sources, with the measures and on the reference ground of the study's building code.
    for_design: HazardModel | None = None
    # Site values that replace those of the job.
    own_site_values: Mapping[str, float] = field(default_factory=dict)

    @property
    def settings(self) -> Settings:
        return settings_of(self.section, self.job)

    @property
    def has_own_ground(self) -> bool:
        """Whether the ground may differ from place to place."""
        return isinstance(self.section.vs30, str) or bool(self.job and self.job.maps_the_ground)

    def check_ranges(self, vs30: Floats, log: Log) -> None:
        settings = self.settings
        max_km = {key: settings.of_region(key).max_distance_km for key in self.tree.gmms}
        passed = list(outside_ranges(self.tree, max_km, (np.nanmin(vs30), np.nanmax(vs30))))
        names = {each.model.name for gmms in self.tree.gmms.values() for each, _ in gmms}
        if (self.world or (self.fitted and self.fitted.settings.by_regime)) and names <= USUAL:
            # The automatic model was scored with its models stretched this far.
            usual_km = {key: min(km, HazardSection().max_distance) for key, km in max_km.items()}
            routine = set(outside_ranges(self.tree, usual_km, (760.0, 760.0), with_nearest=False))
            if routine:
                log.note(
                    "Some ground-motion models are used a little beyond the magnitudes, "
                    "distances and depths that they were made for."
                )
            passed = [each for each in passed if each not in routine]
        log.warn(*passed)


@dataclass(frozen=True)
class BlankHazard:
    """Probabilistic maps that the catalogue cannot support."""

    section: HazardSection
    reason: str


@dataclass(frozen=True)
class ScenarioModel:
    earthquake: Earthquake
    regime: Regime
    model: HazardModel  # whose one source is the earthquake


@dataclass(frozen=True)
class Analysis:
    study: SettledStudy
    files: list[Path]  # all that were read
    inputs: Inputs
    grid: Grid
    history: HistoryModel | None
    hazard: HazardModel | None
    blank: BlankHazard | None = None  # in place of `hazard`
    scenario: ScenarioModel | None = None  # in place of all three

    @property
    def world(self) -> WorldModel | None:
        model = self.scenario.model if self.scenario else self.hazard
        return model.world if model else None

    @property
    def sources(self) -> Sequence[Source]:
        return self.hazard.tree.sources if self.hazard else ()

    @property
    def fitted(self) -> ModelFit | None:
        return self.hazard.fitted if self.hazard else None


def prepare(named: NamedStudy, log: Log) -> Analysis:
    if named.study.scenario:
        log.warn("[scenario] is not used. Only `zonation build` and `zonation scenario` use it.")
        named = replace(named, study=named.study.model_copy(update={"scenario": None}))
    study, inputs, grid = read_settled(named, log)
    history, hazard, blank = None, None, None
    if study.history:
        from zonation.pipeline.history import history_of

        history = history_of(study.history, inputs, log)
    if section := study.hazard:
        try:
            study, hazard = _hazard_model(study, section, inputs, grid, log)
        except ShortRecordError as error:
            blank = BlankHazard(section, f"The probabilistic maps are left blank: {error}.")
            log.add(Note(blank.reason, Kind.SERIOUS))
        except ZonationError as error:
            if _asks_for_hazard(named.study):
                raise
            # A catalogue too poor for rates still has its history.
            log.warn(f"There are no probabilistic maps: {str(error).removesuffix('.')}.")
            study = study.model_copy(update={"hazard": None})
    return Analysis(study, files_read(named, study, inputs), inputs, grid, history, hazard, blank)


def files_read(named: NamedStudy, study: Study, inputs: Inputs) -> list[Path]:
    of_job = inputs.job.files if inputs.job else ()
    return list(dict.fromkeys([*named.files, *input_files(study), *of_job]))


def _hazard_model(
    study: SettledStudy, hazard: HazardSection, inputs: Inputs, grid: Grid, log: Log
) -> tuple[SettledStudy, HazardModel]:
    """Make the sources and their logic tree. The study is returned with the fit's choices in it."""
    sources, catchments = layer_sources(inputs, hazard, log)
    fitted: ModelFit | None = None
    if inputs.catalogue and (settings := plan_fit(study, inputs, catchments, hazard, grid, log)):
        # The fitting is slow to load, so only a study that needs it loads it.
        from zonation.fitting.model import fit_model

        with worded_errors():
            fitted = fit_model(inputs.catalogue, grid, settings)
        fitted = replace(fitted, notes=worded_notes(fitted.notes))
        study = study.model_copy(update=fitted_sections(study, fitted.settings))
        log.add(*fitted.notes)
        if not settings.by_regime:
            sources = [*(each for each in sources if not isinstance(each, Zone)), *fitted.sources]
    check_sources(inputs, sources, log)
    sources, automatic, world = joined_sources(sources, fitted, inputs, hazard, grid, log)
    if inputs.job:
        sources += automatic
    else:
        hazard, sources = with_regions(hazard, sources, automatic, grid, log)
    study = study.model_copy(update={"hazard": hazard})
    tree, check = logic_tree(hazard, sources, inputs.job, log), None
    if events := inputs.earthquakes:
        from zonation.fitting.checks import check_model

        record = world.record if world and not inputs.catalogue else None
        check = check_model(events, tree, fitted, grid, record)
        check = replace(check, later=worded(check.later)) if isinstance(check.later, str) else check
        log.add(*check.notes)
    model = HazardModel(hazard, tree, fitted, inputs.job, check, world)
    if study.design:
        model = replace(model, for_design=_for_design(model, study.design.building_code, log))
    return study, model


def _for_design(model: HazardModel, code: BuildingCode, log: Log) -> HazardModel:
    measures = list(map(str, code.imts))
    own = {"measures": measures, "vs30": code.vs30, "accelerations": [], "intensities": None}
    section = model.section.model_copy(update=own)
    with blamed(f"[design] {code.title} needs {joined(measures)}"):
        tree = logic_tree(section, model.tree.sources, model.job, log)
    log.note(
        f"The values of {code.title} come from {joined(measures)} on its reference ground, which "
        f"has a Vs30 of {code.vs30:g} m/s."
    )
    used = {tree.region_of(each) for each in tree.sources}
    models = {gmm.model for key, gmms in tree.every_gmm_node() if key in used for gmm, _ in gmms}
    if fixed := sorted({each.name for each in models if not each.uses_vs30}):
        log.warn(
            f"The values of {code.title} should be for a Vs30 of {code.vs30:g} m/s, but these "
            f"models take no Vs30, and keep the ground that they were made for: {joined(fixed)}."
        )
    if section.truncation == 0:
        log.warn(f"[hazard] truncation is 0, so the values of {code.title} are far too low.")
    # The depths to rock that go with a job's own ground do not go with other ground.
    basins = () if model.section.vs30 == code.vs30 else tree.needs & {"z1_m", "z2p5_km"}
    job = model.job and replace(model.job, gives_vs30=False)
    unknown = dict.fromkeys(basins, np.nan)
    return replace(model, section=section, tree=tree, job=job, own_site_values=unknown)


def _asks_for_hazard(study: Study) -> bool:
    sections = study.hazard, study.magnitudes, study.recurrence, study.smoothing, study.automatic
    return any(
        (*sections, *study.layers, *study.nrml, study.has_whole_model, study.world, study.design)
    )
