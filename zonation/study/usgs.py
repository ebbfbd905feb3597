"""A USGS model inside a study."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zonation.arrays import Floats
from zonation.errors import ZonationError, blamed, joined, listed
from zonation.gmm.imt import IMT
from zonation.hazard.settings import Settings, kept_levels
from zonation.io.usgs.model import UsgsModel, read_model
from zonation.log import Log
from zonation.sources.logic_tree import GmmBranches, with_shifts
from zonation.sources.model import Source
from zonation.study.job import WholeModel, with_hazard
from zonation.study.schema import AreasSection, HazardSection, Study

# A model has some twenty measures. These are the ones that the USGS prints.
_MAPPED = ("PGA", "SA(0.2)", "SA(1.0)")
# In degrees. A scenario is quick, and its shaking changes fast near the rupture.
_NATIONAL_SPACING, _SCENARIO_SPACING = 0.2, 0.05


@dataclass(frozen=True)
class StudyUsgs(WholeModel):
    usgs: UsgsModel
    own_imts: Sequence[IMT]  # those of its curves, if the study names none

    def curve_levels(self, imts: Sequence[IMT]) -> dict[IMT, Floats]:
        own = {imt: each for imt, each in self.usgs.levels.items() if each.size}
        return {each: own.get(each, kept_levels(each)) for each in self.own_imts or imts}

    def gmms(
        self,
        sources: Sequence[Source],
        measures: Sequence[IMT],
        hazard: HazardSection,
        label: int = 0,
    ) -> dict[str, GmmBranches]:
        found, imts = {}, list(dict.fromkeys([*measures, *self.own_imts]))
        for region in dict.fromkeys(source.region for source in sources):
            if region not in self.usgs.gmms:
                names = listed(each.name for each in sources if each.region == region)
                raise ZonationError(
                    f"the USGS model has no ground-motion models for the region '{region}' of "
                    f"{names}. Its regions are {joined(map(repr, self.usgs.gmms))}."
                )
            with blamed(f"the USGS model, in {region}"):
                found[region] = with_shifts(
                    self.usgs.gmms[region].branches(imts), hazard.median_sigma
                )
                for gmm, _ in found[region]:
                    gmm.model.check(imts)
        return found

    def site_values(
        self, lon: Floats, lat: Floats, needs: Collection[str], log: Log
    ) -> dict[str, Any]:
        names = set(needs) - {"vs30"} | ({"vs30"} if self.gives_vs30 else set())
        return {name: each for name, each in self.usgs.site_values.items() if name in names}


def with_usgs_model(study: Study, path: Path, log: Log) -> tuple[Study, StudyUsgs]:
    """The study with its title, its [hazard] and what it maps filled in from the model."""
    given = study.hazard or HazardSection()
    own = {key: getattr(given, key) for key in given.model_fields_set}
    if given.sigma is not None and not (given.models or given.regions):
        raise ZonationError("[hazard] sigma does not apply to the models of a USGS model")
    if given.ruptures == "point" or given.bin_width != HazardSection().bin_width:
        log.warn("[hazard] ruptures and bin_width do not apply to the sources of a USGS model.")
    if given.fractiles:
        log.warn(
            "A USGS model holds only the mean of its source models, so the fractiles show the "
            "uncertainty of the ground motion alone, and lie too close together."
        )
    model = read_model(path)
    limits_km = {region: each.max_distance_km for region, each in model.gmms.items()}
    measures = list(map(str, model.levels))
    if "measures" not in own and len(measures) > len(_MAPPED):
        measures = [each for each in _MAPPED if each in measures] or measures[: len(_MAPPED)]
        log.note(
            f"The model has {len(model.levels)} measures. [hazard] measures is not set, so the "
            f"maps have {joined(measures)}."
        )
    taken = {"measures": measures, "truncation": model.truncation}
    taken |= {"vs30": model.site_values["vs30"], "max_distance": max(limits_km.values())}
    hazard = HazardSection.model_validate(taken).model_copy(update=own)
    if "max_distance" in own:
        if set(limits_km.values()) != {hazard.max_distance}:
            log.warn(
                f"[hazard] max_distance replaces the distances that {path.name} gives by type of "
                "source. Delete it to use those."
            )
        limits_km = {"": hazard.max_distance}
    if hazard.truncation and not model.cuts_lower_tail:
        log.note("As the model asks, only the upper tail of the scatter is cut off.")
    settings = Settings(by_region=limits_km, cuts_lower_tail=model.cuts_lower_tail)
    own_imts = [] if "measures" in own else list(model.levels)
    whole = StudyUsgs(
        model.sources, model.files, settings, hazard.vs30 == taken["vs30"], model, own_imts
    )
    return with_hazard(_with_states(study, model), hazard, model.title), whole


def _with_states(study: Study, model: UsgsModel) -> Study:
    """The national model is mapped within the country, since it lacks the sources beyond."""
    areas, grid = study.areas, study.grid
    if not model.is_conterminous and areas and not areas.path:
        raise ZonationError("[areas] needs the path of a file of polygons")
    if not model.is_conterminous or (areas.path if areas else grid.bounds):
        return study
    usual = {"clip": True, "rule": "mean"}
    areas = AreasSection.model_validate(
        usual | (areas.model_dump(exclude_unset=True) if areas else {})
    )
    if not (grid.bounds or grid.spacing):
        spacing = _SCENARIO_SPACING if study.scenario else _NATIONAL_SPACING
        grid = grid.model_copy(update={"spacing": spacing})
    return study.model_copy(update={"areas": areas, "grid": grid})
