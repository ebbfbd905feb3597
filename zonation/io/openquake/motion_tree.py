"""A ground-motion logic tree: weighted models for each tectonic region."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree.ElementTree import Element

from zonation.errors import ZonationError, blamed
from zonation.io.layers.values import normalised
from zonation.io.motion.loading import job_models
from zonation.io.openquake.elements import checked, child, number
from zonation.io.openquake.source_tree import branch_sets
from zonation.motion.measure import Measure
from zonation.sources.tree import Motion, Motions

_NAMED_FILE = re.compile(r"""_(?:table|file)\s*=\s*["']([^"']+)["']""")


@dataclass(frozen=True)
class MotionBranch:
    text: str  # the model's name, or its name and arguments as TOML
    attributes: Mapping[str, str] = field(default_factory=dict)  # arguments, as old files have them
    weight: float = 1.0
    by_measure: Mapping[Measure, float] = field(default_factory=dict)  # where the weight differs


@dataclass(frozen=True)
class MotionTree:
    """Models are loaded only when a region asks for them, since some need OpenQuake."""

    path: Path
    branches: Mapping[str, Sequence[MotionBranch]]  # by tectonic region; "" serves them all
    geometric_mean: bool

    @property
    def files(self) -> list[Path]:
        """The tree, and the tables that its models name."""
        every = [branch for branches in self.branches.values() for branch in branches]
        names = [name for each in every for name in _NAMED_FILE.findall(each.text)]
        names += [v for each in every for k, v in each.attributes.items() if k.endswith("_table")]
        return [self.path, *((self.path.parent / name).resolve() for name in names)]

    @property
    def weighs_by_measure(self) -> bool:
        return any(branch.by_measure for each in self.branches.values() for branch in each)

    def with_usual_weights(self) -> "MotionTree":
        """Every measure takes the weights that name no measure."""
        plain = {k: [replace(each, by_measure={}) for each in v] for k, v in self.branches.items()}
        return replace(self, branches=plain)

    def motions(self, region: str, measures: Sequence[Measure], scatter: bool) -> Motions:
        """Where weights differ by measure, a model has their mean, and a factor for each."""
        branches, found = self.branches[region], []
        with blamed(f"{self.path}, region '{region}'" if region else str(self.path)):
            columns: dict[Measure | None, list[float]] = {
                None: normalised([each.weight for each in branches])
            }
            for measure in dict.fromkeys(m for each in branches for m in each.by_measure):
                given = [each.by_measure.get(measure, each.weight) for each in branches]
                columns[measure] = normalised(given, f"weights for {measure}")
            varies = any(column != columns[None] for column in columns.values())
            for k, branch in enumerate(branches):
                if not (mean := sum(column[k] for column in columns.values()) / len(columns)):
                    continue
                factors = tuple((m, column[k] / mean) for m, column in columns.items() if varies)
                folder = self.path.parent
                parts = job_models(branch.text, folder, branch.attributes, self.geometric_mean)
                found += [(Motion(model, factors=factors), mean * share) for model, share in parts]
            for motion, _ in found:
                if used := [measure for measure in measures if motion.factor(measure)]:
                    motion.model.check(used, scatter)
        return tuple(found)


def read_motion_tree(path: Path, geometric_mean: bool) -> MotionTree:
    found: dict[str, list[MotionBranch]] = {}
    for element in branch_sets(path):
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
    return MotionTree(path, found, geometric_mean)


def _branch(branch: Element) -> MotionBranch:
    child(branch, "uncertaintyWeight")
    usual, by_measure = 0.0, {}
    for each in branch.findall("uncertaintyWeight"):
        weight = checked("uncertaintyWeight", number(each.text or "", "uncertaintyWeight"))
        if "imt" not in each.attrib:
            usual = weight
        elif each.attrib["imt"].strip().upper().startswith(("PG", "SA(")):
            by_measure[Measure.parse(each.attrib["imt"])] = weight
    model = child(branch, "uncertaintyModel")
    return MotionBranch((model.text or "").strip(), model.attrib, usual, by_measure)
