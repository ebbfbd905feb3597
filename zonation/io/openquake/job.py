"""An OpenQuake job: its job.ini, and the logic trees and source models that it names."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from zonation.arrays import Floats
from zonation.errors import ZonationError, blamed, input_error, listed
from zonation.gmm.imt import IMT
from zonation.io.gmms import job_models
from zonation.io.layers.sources import Rules
from zonation.io.layers.values import normalised
from zonation.io.openquake.definitions import (
    Definition,
    ModelFile,
    Options,
    counted,
    read_definitions,
)
from zonation.io.openquake.elements import checked, child, nrml_elements, number
from zonation.io.openquake.ini import (
    Ini,
    between,
    boolean,
    by_region,
    checked_keys,
    literal,
    read_ini,
)
from zonation.io.openquake.ruptures import read_sections, sidecar_of
from zonation.io.openquake.sites import JobSites, read_sites
from zonation.io.openquake.source_tree import SourceTree, branch_sets, read_source_tree
from zonation.io.openquake.sources import SourceModel, SourceOptions, source_model
from zonation.limits import MAX_LEVELS
from zonation.notes import Kind, Note
from zonation.sources.logic_tree import SITE_LABEL, GmmBranch, GmmBranches

# A ground-motion logic tree: weighted models for each tectonic region.

_NAMED_FILE = re.compile(r"""_(?:table|file)\s*=\s*["']([^"']+)["']""")


@dataclass(frozen=True)
class NamedGmmBranch:
    text: str  # the model's name, or its name and arguments as TOML
    attributes: Mapping[str, str] = field(default_factory=dict)  # arguments, as old files have them
    weight: float = 1.0
    by_imt: Mapping[IMT, float] = field(default_factory=dict)  # where the weight differs


@dataclass(frozen=True)
class GmmTree:
    """Models are loaded only when a region asks for them, since some need OpenQuake."""

    path: Path
    branches: Mapping[str, Sequence[NamedGmmBranch]]  # by tectonic region; "" serves them all
    geometric_mean: bool

    @property
    def files(self) -> list[Path]:
        """The tree, and the tables that its models name."""
        every = [branch for branches in self.branches.values() for branch in branches]
        names = [name for each in every for name in _NAMED_FILE.findall(each.text)]
        names += [v for each in every for k, v in each.attributes.items() if k.endswith("_table")]
        return [self.path, *((self.path.parent / name).resolve() for name in names)]

    @property
    def weighs_by_imt(self) -> bool:
        return any(branch.by_imt for each in self.branches.values() for branch in each)

    def with_usual_weights(self) -> "GmmTree":
        """Every measure takes the weights that name no measure."""
        plain = {k: [replace(each, by_imt={}) for each in v] for k, v in self.branches.items()}
        return replace(self, branches=plain)

    def gmms(self, region: str, imts: Sequence[IMT], with_sigma: bool) -> GmmBranches:
        """Where weights differ by measure, a model has their mean, and a factor for each."""
        branches, found = self.branches[region], []
        with blamed(f"{self.path}, region '{region}'" if region else str(self.path)):
            columns: dict[IMT | None, list[float]] = {
                None: normalised([each.weight for each in branches])
            }
            for imt in dict.fromkeys(m for each in branches for m in each.by_imt):
                given = [each.by_imt.get(imt, each.weight) for each in branches]
                columns[imt] = normalised(given, f"weights for {imt}")
            varies = any(column != columns[None] for column in columns.values())
            for k, branch in enumerate(branches):
                if not (mean := sum(column[k] for column in columns.values()) / len(columns)):
                    continue
                factors = tuple((m, column[k] / mean) for m, column in columns.items() if varies)
                folder = self.path.parent
                parts = job_models(branch.text, folder, branch.attributes, self.geometric_mean)
                found += [
                    (GmmBranch(model, factors=factors), mean * share) for model, share in parts
                ]
            for gmm, _ in found:
                if used := [imt for imt in imts if gmm.factor(imt)]:
                    gmm.model.check(used, with_sigma)
        return tuple(found)


def read_gmm_tree(path: Path, geometric_mean: bool, tree: Element | None = None) -> GmmTree:
    """The first tree of the file, unless another of its elements is given."""
    found: dict[str, list[NamedGmmBranch]] = {}
    for element in branch_sets(path, tree):
        region = element.get("applyToTectonicRegionType", "").strip().strip("*")
        with blamed(f"{path}, branch set '{element.get('branchSetID', '')}'"):
            if element.get("uncertaintyType") != "gmpeModel":
                raise ZonationError("a ground-motion logic tree holds only the type gmpeModel")
            for name in ("applyToSources", "applyToBranches", "applyToSourceType"):
                if name in element.attrib:
                    raise ZonationError(f"{name} is not supported for ground-motion models")
            if region in found:
                raise ZonationError(f"the region '{region}' has a branch set already")
            found[region] = [_branch(each) for each in element.findall("logicTreeBranch")]
    return GmmTree(path, found, geometric_mean)


def _branch(branch: Element) -> NamedGmmBranch:
    child(branch, "uncertaintyWeight")
    usual, by_imt = 0.0, {}
    for each in branch.findall("uncertaintyWeight"):
        weight = checked("uncertaintyWeight", number(each.text or "", "uncertaintyWeight"))
        if "imt" not in each.attrib:
            usual = weight
        elif each.attrib["imt"].strip().upper().startswith(("PG", "SA(")):
            by_imt[IMT.parse(each.attrib["imt"])] = weight
    model = child(branch, "uncertaintyModel")
    return NamedGmmBranch((model.text or "").strip(), model.attrib, usual, by_imt)


# The greatest distance in km: one, or pairs of magnitude and distance.
MaxDistance = float | tuple[tuple[float, float], ...]

_FURTHEST_KM = 2000.0
# The least and the greatest that OpenQuake counts, where maximum_distance names none.
_MAGNITUDES = (2.5, 10.2)
# What OpenQuake means by maximum_distance = magdist.
_MAGDIST = "[(3, 0), (6, 150), (10, 600)]"


@dataclass(frozen=True)
class Job:
    ini: Ini
    sites: JobSites
    source_tree: SourceTree
    gmm_tree: GmmTree
    gmm_trees_by_label: Mapping[int, GmmTree]  # for the sites that have each label
    max_distances: Mapping[str, MaxDistance]  # by tectonic region; "" serves the regions not named
    notes: list[Note]

    @property
    def files(self) -> list[Path]:
        sites = [*self.ini.files("sites_csv"), *self.ini.files("site_model_file")]
        gmms = [
            x for tree in (self.gmm_tree, *self.gmm_trees_by_label.values()) for x in tree.files
        ]
        sources = self.source_tree.files
        sources += filter(Path.exists, list(map(sidecar_of, sources)))
        return [self.ini.path, self.source_tree.path, *gmms, *sources, *sites]

    @property
    def max_distance_km(self) -> float:
        return max(map(_furthest_km, self.max_distances.values()))

    @property
    def min_distance_km(self) -> float:
        return self.ini.get("minimum_distance", between(0, 1000), 0.0)

    def levels_by_imt(self) -> dict[IMT, Floats]:
        """For those of its measures that are supported, and have levels."""
        found: dict[IMT, Floats] = {}
        for name, levels in self._levels().items():
            with suppress(ZonationError):
                found |= {IMT.parse(name): levels} if levels.size else {}
        return found

    def _levels(self) -> dict[str, Floats]:
        """By the name of each measure, as the job writes it. A measure may have no levels."""
        if "intensity_measure_types_and_levels" in self.ini:
            return self.ini.parse("intensity_measure_types_and_levels", _levels)
        names = self.ini.values.get("intensity_measure_types", "").replace(",", " ").split()
        return dict.fromkeys(names, np.empty(0))

    def imts(self) -> list[IMT]:
        found = []
        for name in self._levels():
            try:
                found.append(IMT.parse(name))
            except ZonationError:
                raise self.ini.error(
                    "intensity_measure_types_and_levels",
                    f"the measure {name} is not supported. PGA, PGV, PGD and SA are.",
                ) from None
        return found

    def return_periods(self) -> list[float]:
        """Those of its probabilities of exceedance, rounded: 10% in 50 years is 475 years."""
        if not (poes := self.ini.fractions("poes")):
            return []
        years = self.ini.parse("investigation_time", between(1e-6))
        exact = [-years / math.log1p(-each) for each in poes]
        return [float(round(each) if each > 100 else f"{each:.3g}") for each in exact]

    def read_sources(self, rules: Rules) -> tuple[SourceModel, list[Definition]]:
        ini, tree = self.ini, self.source_tree
        spacing_km = ini.get("complex_fault_mesh_spacing", between(0.01), None)
        options = Options(
            rules.bin_width,
            spacing_km,
            apart=tree.named_sources,
            sections=read_sections(tree.files),
            investigation_years=ini.get("investigation_time", between(1e-6), None),
            infer_rates=ini.get("infer_occur_rates", boolean, False),
        )
        if prefixes := tuple(ini.values.get("source_id", "").replace(",", " ").split()):
            options = replace(options, only=prefixes)
        files = [_model_file(path, options) for path in tree.files]
        definitions = [each for file in files for each in file.definitions]
        warnings = [each for file in files for each in file.warnings]
        if options.infer_rates and options.sections and options.investigation_years != 1:
            warnings.append(
                f"{ini.path.name}: as in OpenQuake 3.26, infer_occur_rates takes the probabilities "
                "of multi-fault ruptures as those of one year, and not of the investigation_time."
            )
        if not prefixes:
            tree.check_filters({d.id for d in definitions}, {d.region for d in definitions})
        discarded = [name.strip() for name in ini.values.get("discard_trts", "").split(",")]
        definitions = [each for each in definitions if each.region not in filter(None, discarded)]
        holed = [each for each in definitions if each.geometry.kind == "area"]
        holed = [each for each in holed if each.geometry.parts[1:]]
        definitions = [_filled(each) if each in holed else each for each in definitions]
        least = ini.get("minimum_magnitude", by_region(between(0, 10)), {"": 0.0})

        def magnitudes(region: str) -> tuple[float, float]:
            limit = self.max_distances.get(region, self.max_distances[""])
            low, high = _MAGNITUDES if isinstance(limit, float) else (limit[0][0], limit[-1][0])
            return max(low, least.get(region, least.get("", min(least.values())))), high

        treatment = SourceOptions(magnitudes, rules.finite, ini.get("shift_hypo", boolean, False))
        model = source_model(definitions, tree, treatment)
        if not model.sources:
            raise input_error(ini.path, "its source models hold no earthquakes that count")
        if holed:
            warnings.append(
                f"{ini.path.name}: as in OpenQuake, the holes (gml:interior) of these area sources "
                f"are ignored: {listed(each.name for each in holed)}."
            )
        model = replace(model, warnings=(*model.warnings, *warnings))
        return model, [each for each in definitions if each.unused]


def read_job(path: Path) -> Job:
    """All but the source models and the ground-motion models, which take longer."""
    ini = read_ini(path)
    notes = [*(Note(each, Kind.WARNING) for each in ini.warnings), *checked_keys(ini)]
    if "source_model_file" in ini and "source_model_logic_tree_file" not in ini:
        if len(files := ini.files("source_model_file")) > 1:
            cause = "OpenQuake reads only the first file. To use all, name them in a logic tree."
            raise ini.error("source_model_file", cause)
        sources = SourceTree.of_files(files)
    else:
        sources = read_source_tree(ini.file("source_model_logic_tree_file"))
    geometric_mean = ini.get("horiz_comp_to_geom_mean", boolean, False)
    if "gsim" in ini and "gsim_logic_tree_file" not in ini:
        gmms = GmmTree(path, {"": [NamedGmmBranch(ini.values["gsim"])]}, geometric_mean)
    else:
        gmms = read_gmm_tree(ini.file("gsim_logic_tree_file"), geometric_mean)
    sites = read_sites(ini)
    labelled = _labelled_trees(ini, gmms, sites)
    by_imt = any(each.weighs_by_imt for each in (gmms, *labelled.values()))
    if by_imt and ini.get("number_of_logic_tree_samples", between(0), 0.0):
        gmms = gmms.with_usual_weights()
        labelled = {label: each.with_usual_weights() for label, each in labelled.items()}
        text = (
            "as in OpenQuake 3.26, its weights by measure are not used, since the job samples the "
            "logic tree. To use them, write number_of_logic_tree_samples = 0."
        )
        notes.append(Note(text, Kind.WARNING).about(gmms.path.name))
    max_distances = ini.parse(
        "maximum_distance", lambda text: by_region(_max_distance)(text.replace("magdist", _MAGDIST))
    )
    max_distances.setdefault("", max(max_distances.values(), key=_furthest_km))
    return Job(ini, sites, sources, gmms, labelled, max_distances, [*notes, *sites.notes])


def _labelled_trees(ini: Ini, default: GmmTree, sites: JobSites) -> dict[int, GmmTree]:
    """The GMM logic tree of each of the site_labels. They follow the default one in its file."""
    labels: Any = ini.get("site_labels", literal, {})
    if not (isinstance(labels, dict) and all(type(x) is int and x > 0 for x in labels.values())):
        raise ini.error("site_labels", 'write it as {"Cascadia": 1, "Los Angeles": 2}')
    if not labels:
        return {}
    elements = nrml_elements(ini.file("gsim_logic_tree_file"))
    trees = {each.get("logicTreeID"): each for each in elements if each.tag == "logicTree"}
    for name in (name for name in labels if name not in trees):
        raise ini.error("site_labels", f"{default.path.name} has no logicTreeID {name!r}")
    if not (sites.model and sites.model.gives(SITE_LABEL)):
        raise ini.error("site_labels", f"it needs a site model with a column {SITE_LABEL}")
    for label in set(sites.model.values([SITE_LABEL])[SITE_LABEL].tolist()) - {0, *labels.values()}:
        raise ini.error("site_labels", f"it lacks the {SITE_LABEL} {label:g} of the site model")
    geometric_mean = default.geometric_mean
    return {
        x: read_gmm_tree(default.path, geometric_mean, trees[name]) for name, x in labels.items()
    }


def _model_file(path: Path, options: Options) -> ModelFile:
    file = read_definitions(path, options)
    if file.unsupported:
        raise input_error(path, f"these sources are not supported: {counted(file.unsupported)}")
    for each in file.definitions:
        if "tom" in each.unused:
            with each.blamed():
                raise ZonationError("its tom is not supported: earthquakes are a Poisson process")
    return file


def _filled(area: Definition) -> Definition:
    return replace(area, geometry=replace(area.geometry, parts=area.geometry.parts[:1]))


def _max_distance(given: Any) -> MaxDistance:
    km = between(0, _FURTHEST_KM)
    if not isinstance(given, list | tuple):
        return km(given)
    if len(given) < 2 or not all(isinstance(x, list | tuple) and len(x) == 2 for x in given):
        raise ZonationError("write a distance, or pairs of magnitude and distance")
    pairs = tuple((between(0, 11)(magnitude), km(distance)) for magnitude, distance in given)
    if any(np.diff([magnitude for magnitude, _ in pairs]) <= 0):
        raise ZonationError("its magnitudes must rise")
    return pairs


def _furthest_km(limit: MaxDistance) -> float:
    return limit if isinstance(limit, float) else max(km for _, km in limit)


def _levels(text: str) -> dict[str, Floats]:
    given = literal(text)
    if not (isinstance(given, dict) and all(isinstance(x, list | tuple) for x in given.values())):
        raise ZonationError('write it as {"PGA": [0.1, 0.2], "SA(1.0)": logscale(0.005, 2, 20)}')
    if any(len(levels) > MAX_LEVELS for levels in given.values()):
        raise ZonationError(f"a measure has over {MAX_LEVELS} levels")
    return {str(name): np.unique(list(map(between(1e-12), each))) for name, each in given.items()}
