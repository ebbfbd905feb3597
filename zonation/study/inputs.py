"""Reading everything that a study names. A reader is loaded only if the study needs it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar, cast, get_args

import shapely

from zonation.catalogue.events import Catalogue
from zonation.errors import ZonationError, input_error, plural, tallied
from zonation.fitting.settings import Catchment
from zonation.gmm.base import GMM
from zonation.io.gmms import load_model
from zonation.io.layers.features import Feature, Layer, Problem, read_layer, refusal
from zonation.io.layers.mapping import Mapper, field_list, names_in
from zonation.io.layers.review import Described, proposal, repeated
from zonation.io.layers.sources import (
    Rules,
    catchment_of,
    completed,
    fault_of,
    grids_of,
    interfaces_of,
    is_rated,
    zone_of,
)
from zonation.io.layers.vocabulary import Attributes, Kind
from zonation.log import Log
from zonation.sources.model import Source
from zonation.store.staging import frame_files
from zonation.study.file import in_rows, inline_toml
from zonation.study.fitting import MatchSection
from zonation.study.schema import (
    CatalogueFile,
    CatalogueSection,
    FaultsSection,
    GriddedSection,
    HazardSection,
    LayerSection,
    Study,
)

if TYPE_CHECKING:
    from zonation.io.areas import Areas
    from zonation.io.openquake.sources import SourceModel
    from zonation.study.job import WholeModel
    from zonation.world.comcat import Earthquakes
    from zonation.world.places import Place

# One of a study's layers: read as its section says, and turned into sources.

MAPPING = "If your fields have other names, map them under `fields`."
_NO_RATE = {
    "faults": 'Give slip_rate, or a and b. Or, under [faults], write unrated = "skip" to leave '
    'out such faults, or unrated = "fit" to fit their rates to a [catalogue].',
    "zones": "Give a and b, or a [catalogue] to fit them to.",
    "gridded": "Give a and b.",
    "interfaces": "Give slip_rate, or a and b, on any one of its contours or under `defaults`.",
}


@dataclass(frozen=True)
class SourceLayer:
    layer: Layer
    mapper: Mapper
    section: LayerSection

    @classmethod
    def read(cls, section: LayerSection, rules: Rules) -> Self:
        problems: list[Problem] = []
        names = list(names_in(section.fields["name"])) if "name" in section.fields else None
        path = Path(section.path)
        layer = read_layer(path, section.kind, section.layer, section.crs, names, problems)
        made = cls.of(layer, section)
        if problems:
            # So that one refusal lists the bad geometries and the bad attributes.
            made._build(rules, problems)
            raise made.refusal(problems)
        return made

    @classmethod
    def of(cls, layer: Layer, section: LayerSection) -> Self:
        spacing = section.spacing if isinstance(section, GriddedSection) else 0.0
        missing = section.missing_by_attribute
        mapper = Mapper.of(layer, section.fields, section.defaults, section.units, missing, spacing)
        return cls(layer, mapper, section)

    @cached_property
    def described(self) -> list[tuple[Feature, Attributes]]:
        described = [(feature, self.mapper(feature)) for feature in self.layer.features]
        return completed(described) if self.layer.kind == "interfaces" else described

    @cached_property
    def dropped(self) -> list[Feature]:
        return repeated(self.described) if self.section.repeats == "drop" else []

    @cached_property
    def skipped(self) -> list[Feature]:
        is_skipping = self._if_unrated == "skip"
        return [feature for feature, each in self.described if is_skipping and not is_rated(each)]

    @cached_property
    def used(self) -> Described:
        """The features that become sources."""
        left_out = {feature.number for feature in (*self.dropped, *self.skipped)}
        return [each for each in self.described if each[0].number not in left_out]

    def sources(self, rules: Rules, has_catalogue: bool) -> tuple[list[Source], list[Catchment]]:
        """Return the sources that have rates, and the zones and faults that share in a fit."""
        problems: list[Problem] = []
        can_fit = has_catalogue and (self.layer.kind == "zones" or self._if_unrated == "fit")
        unrated = [feature for feature, each in self.used if not (can_fit or is_rated(each))]
        for feature in unrated:
            with feature.collected(problems):
                raise ZonationError(f"it has no rate. {_NO_RATE[self.layer.kind]} {MAPPING}")
        built = self._build(rules, problems)
        if problems:
            raise self.refusal(problems)
        return built

    def refusal(self, problems: list[Problem]) -> ZonationError:
        return refusal(self.layer.path, self.layer.name, problems, self.advice_on_fields())

    def advice_on_fields(self) -> str:
        proposed = proposal(self.layer, self.mapper)
        mapping = f"fields = {inline_toml(self.section.fields | proposed)}"
        advice = f"Their names suggest this line under [{self.layer.kind}]: {mapping}"
        return f"{field_list(self.layer)} {advice}" if proposed else field_list(self.layer)

    @property
    def _if_unrated(self) -> str | None:
        return self.section.unrated if isinstance(self.section, FaultsSection) else None

    def _build(self, rules: Rules, problems: list[Problem]) -> tuple[list[Source], list[Catchment]]:
        if self.layer.kind == "gridded":
            rated = [each for each in self.used if is_rated(each[1])]
            return [
                *grids_of(self.layer.path.stem, rated, rules, self.mapper.spacing, problems)
            ], []
        if self.layer.kind == "interfaces":
            return [*interfaces_of(self.used, rules, problems)], []
        source_of, made = zone_of if self.layer.kind == "zones" else fault_of, []
        for feature, attributes in self.used:
            with feature.collected(problems):
                made.append(
                    catchment_of(feature, attributes, source_of(feature, attributes, rules))
                )
        return (
            [each.source for each in made if not each.constraints],
            [each for each in made if each.constraints or self.layer.kind == "zones"],
        )


File = TypeVar("File", bound=CatalogueFile)

_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


@dataclass(frozen=True)
class Inputs:
    catalogue: Catalogue | None  # the user's own: every record, the excluded ones too
    layers: tuple[SourceLayer, ...]
    models: tuple[SourceModel, ...] = ()  # from OpenQuake's files, or the USGS's
    job: WholeModel | None = None
    areas: Areas | None = None
    place: Place | None = None
    world: Earthquakes | None = None  # fetched once the grid is known

    @property
    def earthquakes(self) -> Catalogue | None:
        """The catalogue of the history maps and the reports: the user's, or else the world's."""
        return self.catalogue or (self.world.catalogue if self.world else None)

    @property
    def shapes(self) -> list[shapely.Geometry]:
        return [feature.geometry for kind in get_args(Kind) for feature, _ in self.features(kind)]

    def features(self, kind: Kind) -> list[tuple[Feature, Attributes]]:
        own = [each for held in self.layers if held.layer.kind == kind for each in held.described]
        return own + [(each, Attributes({})) for m in self.models for each in m.features[kind]]


def read_inputs(study: Study, log: Log) -> tuple[Study, Inputs]:
    """Read the inputs. The study is returned with the options that its catalogue was read with."""
    catalogue, job = None, cast("WholeModel | None", None)
    if study.openquake:
        from zonation.study.job import with_job

        study, job = with_job(study, Path(study.openquake.job), log)
    elif study.usgs:
        from zonation.study.usgs import with_usgs_model

        study, job = with_usgs_model(study, Path(study.usgs.model), log)
    if study.catalogue:
        catalogue, section = _read_merged(study.catalogue, log)
        study = study.model_copy(update={"catalogue": section})
    rules = (study.hazard or HazardSection()).rules
    layers = tuple(SourceLayer.read(section, rules) for section in study.layers)
    models: tuple[SourceModel, ...] = ()
    if study.nrml:
        from zonation.io.openquake.ruptures import read_sections
        from zonation.io.openquake.sources import read_nrml

        sections = read_sections(Path(each.path) for each in study.nrml) if study.nrml[1:] else {}
        for each in study.nrml:
            name = each.source_model or ""
            models += (read_nrml(Path(each.path), rules, each.skip, name, sections),)
    models += (job.model,) if job else ()
    log.warn(*(sentence for each in layers for sentence in each.layer.warnings))
    log.warn(*(sentence for each in models for sentence in each.warnings))
    areas, place = None, None
    if study.world and study.world.place:
        from zonation.study.world import areas_of, with_place
        from zonation.world.places import find_place

        place = find_place(study.world.place)
        study, areas = with_place(study, place, log), areas_of(place)
    elif study.usgs and study.areas and not study.areas.path:
        from zonation.study.world import areas_of
        from zonation.world.places import find_place

        areas = areas_of(place := find_place("United States"))
    if (given := study.areas) and given.path:
        from zonation.io.areas import read_areas

        areas = read_areas(Path(given.path), given.layer, given.crs, given.name)
        log.add(*areas.notes)
    return study, Inputs(catalogue, layers, models, job, areas, place)


def model_named(name: str, sigma: float | None = None) -> GMM:
    """Load a ground-motion model.

    A study holds the whole path of a table, so no folder is needed.
    """
    return load_model(name, Path(), sigma)


def input_files(study: Study) -> list[Path]:
    """Every file that the study's maps read."""
    paths = list(map(Path, study.model_copy(update={"site": None, "seismicity": None}).files))
    shapefiles = [path for path in paths if path.suffix.lower() == ".shp"]
    parts = [path.with_suffix(suffix) for path in shapefiles for suffix in _SHAPEFILE_PARTS]
    parts += [Path(each.path).with_suffix(".hdf5") for each in study.nrml]
    return list(dict.fromkeys([*paths, *filter(Path.exists, parts)]))


def _read_merged(section: CatalogueSection, log: Log) -> tuple[Catalogue, CatalogueSection]:
    catalogue, section = _read_catalogue(section, log)
    if not section.merge:
        return catalogue, section
    from zonation.catalogue.merging import Tolerance, merge

    others, files = zip(*(_read_catalogue(each, log) for each in section.merge), strict=True)
    names = [f"{i}: {Path(each.path).name}" for i, each in enumerate((section, *files), 1)]
    match = section.match or MatchSection()
    merged = merge(
        dict(zip(names, (catalogue, *others), strict=True)),
        Tolerance(match.seconds, match.km, match.magnitude),
    )
    if repeats := {name: count for name, count in merged.duplicates.items() if count}:
        log.note(
            "The catalogues are merged. Records that repeat an earthquake of an earlier "
            f"catalogue are left out, from these catalogues: {tallied(repeats)}."
        )
    else:
        log.note("The catalogues are merged. No record repeats one of an earlier catalogue.")
    return merged.catalogue, section.model_copy(update={"merge": list(files), "match": match})


def _read_catalogue(section: File, log: Log) -> tuple[Catalogue, File]:
    from zonation.io.catalogues.read import read_catalogue

    path = Path(section.path)
    reading = read_catalogue(path, section.options())
    catalogue = reading.catalogue
    reasons = Counter(catalogue.excluded.tolist())
    usable = reasons.pop("", 0)
    left_out = plural(reasons.total(), "record")
    why = f"Zonation leaves out {left_out}, for these reasons: {tallied(reasons)}."
    if not usable:
        cause = f"it has no usable earthquakes. {why if reasons else 'It has no records.'}"
        raise input_error(path, cause)
    log.note(f"{path.name} has {plural(usable, 'earthquake')} to use." + f" {why}" * bool(reasons))
    for note in reading.notes:
        log.add(replace(note, text=in_rows(note.text, path)) if frame_files([path]) else note)
    return catalogue, section.model_copy(update=dict(reading.options))
