"""A whole model inside a study, such as an OpenQuake job. It gives whatever the study does not."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import ValidationError

from zonation.arrays import Floats
from zonation.errors import ZonationError, blamed, input_error, listed
from zonation.geo.sphere import KM_PER_DEGREE, extent_of
from zonation.gmm.context import DISTANCE_FIELDS, RUPTURE_FIELDS, Distance
from zonation.gmm.imt import IMT
from zonation.hazard.settings import Settings, kept_levels
from zonation.io.openquake.definitions import Definition
from zonation.io.openquake.ini import between
from zonation.io.openquake.job import Job, read_job
from zonation.io.openquake.sites import SiteModel
from zonation.io.openquake.sources import SourceModel
from zonation.limits import MAX_CHOICES
from zonation.log import Log
from zonation.sources.logic_tree import GmmBranches, with_shifts
from zonation.sources.model import Source
from zonation.study.schema import HazardSection, HistorySection, Study

# The key of the job that each key of [hazard] comes from.
_KEYS = {
    "measures": "intensity_measure_types_and_levels",
    "return_periods": "poes",
    "fractiles": "quantiles",
    "vs30": "reference_vs30_value",
    "truncation": "truncation_level",
    "max_distance": "maximum_distance",
    "bin_width": "width_of_mfd_bin",
}
_USUAL_FRACTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
_NEAREST_REACH_KM = 10.0
_MARGIN_DEGREES = 0.25
_FINEST_DEGREES = 0.02
_FROM_HYPOCENTRE = (Distance.HYPOCENTRAL, Distance.EPICENTRAL)
_OF_HYPOCENTRE = {"depth_km", "rhypo_km", "repi_km"}


@dataclass(frozen=True)
class WholeModel(ABC):
    """Sources that come with their own ground-motion models, ground and settings."""

    model: SourceModel
    files: Sequence[Path]
    # Its greatest distances by region, unless the study has a max_distance, and its other limits.
    settings: Settings
    gives_vs30: bool
    maps_the_ground: ClassVar[bool] = False

    @property
    def extent(self) -> tuple[float, float, float, float] | None:
        """What the map covers, if the model says."""
        return None

    @property
    def labels(self) -> Collection[int]:
        """Those of the sites that have ground-motion models of their own."""
        return ()

    def sites(self) -> SiteModel | None:
        return None

    def stored(self, study: Study) -> Study:
        """The study for a product to keep. Its max_distance would replace distances that vary."""
        if not (hazard := study.hazard):
            return study
        is_plain = set(self.settings.by_region.values()) == {hazard.max_distance}
        limits = {"max_distances": hazard.max_distances or None}
        hazard = hazard.model_copy(update=limits | ({} if is_plain else {"max_distance": None}))
        return study.model_copy(update={"hazard": hazard})

    def spacing(self, usual: float, round_ones: Sequence[float]) -> float:
        """Choose the map's spacing in degrees."""
        return max(usual, _FINEST_DEGREES)

    @abstractmethod
    def curve_levels(self, imts: Sequence[IMT]) -> dict[IMT, Floats]:
        """The measures and the levels of its curves, where the study's maps have these measures."""

    @abstractmethod
    def gmms(
        self,
        sources: Sequence[Source],
        measures: Sequence[IMT],
        hazard: HazardSection,
        label: int = 0,
    ) -> dict[str, GmmBranches]:
        """Load its GMMs for the sites of one label, and the regions of these sources only."""

    @abstractmethod
    def site_values(
        self, lon: Floats, lat: Floats, needs: Collection[str], log: Log
    ) -> dict[str, Any]:
        """Return the site values that the models need, with Vs30 unless the study has its own."""


@dataclass(frozen=True)
class StudyJob(WholeModel):
    job: Job
    with_unused: Sequence[Definition]
    maps_the_ground = True

    @property
    def extent(self) -> tuple[float, float, float, float] | None:
        """The job's region, or its sites and a margin."""
        sites = self.job.sites
        if not (places := sites.covered):
            return None
        is_region = sites.region is not None
        return extent_of(*places, 0, 0) if is_region else extent_of(*places, 0.03, _MARGIN_DEGREES)

    @property
    def labels(self) -> Collection[int]:
        return self.job.gmm_trees_by_label

    def sites(self) -> SiteModel | None:
        return self.job.sites.own()

    def curve_levels(self, imts: Sequence[IMT]) -> dict[IMT, Floats]:
        own = self.job.levels_by_imt()
        return {each: own.get(each, kept_levels(each)) for each in imts}

    def spacing(self, usual: float, round_ones: Sequence[float]) -> float:
        """The round value nearest to the job's, if it has one."""
        if km := self.job.sites.spacing_km:
            return min(round_ones, key=lambda step: abs(np.log(step * KM_PER_DEGREE / km)))
        return super().spacing(usual, round_ones)

    def gmms(
        self,
        sources: Sequence[Source],
        measures: Sequence[IMT],
        hazard: HazardSection,
        label: int = 0,
    ) -> dict[str, GmmBranches]:
        tree = self.job.gmm_trees_by_label.get(label, self.job.gmm_tree)
        found: dict[str, GmmBranches] = {}
        for region in dict.fromkeys(source.region for source in sources):
            key = region if region in tree.branches else ""
            if key not in tree.branches:
                names = listed(each.name for each in sources if each.region == region)
                known = listed(map(repr, tree.branches), 20)
                cause = f"it has no models for the region '{region}' of {names}. It has {known}."
                raise input_error(tree.path, cause)
            if key not in found:
                found[key] = tree.gmms(key, measures, with_sigma=hazard.truncation != 0)
        self._check_hypocentres(found)
        for model in (gmm.model for each in found.values() for gmm, _ in each):
            # OpenQuake raises Rx to the minimum too, which puts every site on the hanging wall.
            if self.job.min_distance_km and model.needs & {"rx_km", "ry0_km"}:
                cause = f"it is not supported with {model.name}, which depends on Rx or Ry0"
                raise self.job.ini.error("minimum_distance", cause)
        return {key: with_shifts(each, hazard.median_sigma) for key, each in found.items()}

    def site_values(
        self, lon: Floats, lat: Floats, needs: Collection[str], log: Log
    ) -> dict[str, Any]:
        names = set(needs) - DISTANCE_FIELDS - RUPTURE_FIELDS - {"vs30"}
        if self.gives_vs30:
            names.add("vs30")
        values, notes = self.job.sites.values_at(lon, lat, names)
        log.add(*notes)
        return values

    def _check_hypocentres(self, gmms: Mapping[str, GmmBranches]) -> None:
        for source in self.with_unused:
            for gmm, _ in gmms.get(source.region, gmms.get("", ())):
                model, placed = gmm.model, set(source.unused) & {"hypoList", "hypoDepthDist"}
                if placed and (model.needs & _OF_HYPOCENTRE or model.distance in _FROM_HYPOCENTRE):
                    with blamed(source.origin):
                        raise ZonationError(
                            f"its {placed.pop()} is not supported, and {model.name} depends on "
                            "where the hypocentre is"
                        )


def with_job(study: Study, path: Path, log: Log) -> tuple[Study, StudyJob]:
    """The study with its title and its [hazard] filled in from the job."""
    job = read_job(path)
    given = study.hazard or HazardSection()
    own = {key: getattr(given, key) for key in given.model_fields_set}
    # Release 0.2.0 stored an empty max_distances, and the job's greatest distance as a mere record.
    if own.get("max_distances") == {} and own.get("max_distance") == job.max_distance_km:
        del own["max_distance"]
    taken = _section_of(job, own)
    try:
        hazard = HazardSection(**taken).model_copy(update=own)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].replace("Input", "it").replace("List", "it")
        raise job.ini.error(_KEYS[str(problem["loc"][0])], cause) from None
    if "max_distance" in own:
        if set(job.max_distances.values()) != {job.max_distance_km}:
            log.warn(
                f"[hazard] max_distance replaces the distances that {path.name} gives by region "
                "or magnitude. Delete it to use those."
            )
        job = replace(job, max_distances={"": hazard.max_distance})
    if hazard.sigma is not None and not (hazard.models or hazard.regions):
        raise ZonationError("[hazard] sigma does not apply to the models of an OpenQuake job")
    model, with_unused = job.read_sources(hazard.rules)
    log.add(*job.ini.notes)
    defaults = {
        "vs30": f"Vs30, so {HazardSection().vs30:g} m/s is taken.",
        "truncation": "truncation_level, which OpenQuake requires, so the scatter is not cut off.",
        "bin_width": f"width_of_mfd_bin, so {hazard.bin_width:g} is taken where one is needed.",
    }
    log.warn(*(f"{path.name} gives no {v}" for k, v in defaults.items() if k not in own | taken))
    gives_vs30 = hazard.vs30 == taken.get("vs30")
    settings = Settings(min_distance_km=job.min_distance_km, by_region=job.max_distances)
    whole = StudyJob(model, job.files, settings, gives_vs30, job, with_unused)
    return with_hazard(study, hazard, job.ini.values.get("description", "")), whole


def with_hazard(study: Study, hazard: HazardSection, title: str) -> Study:
    """The study with the [hazard] of a whole model, and with its title if it has none."""
    update: dict[str, Any] = {"hazard": hazard, "title": study.title or " ".join(title.split())}
    if study.catalogue and not (study.hazard or study.history):
        update["history"] = HistorySection()
    return study.model_copy(update=update)


def _section_of(job: Job, own: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of [hazard] that the job gives. What the study replaces need not be supported."""
    ini = job.ini
    found: dict[str, Any] = {"max_distance": max(job.max_distance_km, _NEAREST_REACH_KM)}
    if "measures" not in own and (measures := job.imts()):
        found["measures"] = list(map(str, measures))
    if "return_periods" not in own and (years := [x for x in job.return_periods() if x > 1]):
        found["return_periods"] = years
    found["fractiles"] = quantiles = [] if "fractiles" in own else ini.fractions("quantiles")
    if len(quantiles) > MAX_CHOICES:
        nearest = (min(quantiles, key=lambda q: abs(q - usual)) for usual in _USUAL_FRACTILES)
        found["fractiles"] = kept = sorted(set(nearest))
        ini.warn(
            f"of its {len(quantiles)} quantiles, maps and reports have only "
            f"{listed(map(str, kept))}. To choose others, set [hazard] fractiles in a study."
        )
    for key in ("truncation", "bin_width"):
        if _KEYS[key] in ini:
            found[key] = ini.parse(_KEYS[key], between(0))
    vs30 = job.sites.vs30
    if isinstance(vs30, str) or not np.isnan(vs30):
        found["vs30"] = vs30
    return found
