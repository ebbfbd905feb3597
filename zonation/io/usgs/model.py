"""A USGS model as a whole: its settings, its ground-motion models, and its source sets."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from zonation.arrays import Floats
from zonation.errors import ZonationError, blamed, input_error, joined, listed
from zonation.gmm.base import EpistemicBranch
from zonation.gmm.imt import IMT
from zonation.gmm.usgs import USGS_IDS, usgs_branches, usgs_weight
from zonation.io.layers.features import Feature
from zonation.io.layers.vocabulary import Kind
from zonation.io.openquake.elements import number
from zonation.io.openquake.sources import SourceModel
from zonation.io.usgs.faults import Faults, SourceFile
from zonation.io.usgs.files import (
    CONFIG,
    GMMS,
    TYPES,
    ModelFiles,
    check_names,
    only,
    value,
    values,
    word,
)
from zonation.io.usgs.grids import TABLES, Grids
from zonation.io.usgs.mfd import check_weights
from zonation.io.usgs.systems import RUPTURES, SECTIONS, read_system
from zonation.limits import MAX_LEVELS
from zonation.sources.logic_tree import GmmBranch, GmmBranches
from zonation.sources.model import Source

# The two halves of the conterminous United States. Between 115°W and 100°W both count.
_HALVES = {"Western US", "Central & Eastern US"}
_SYSTEM_GRID = "grid_sources.xml"

# The settings of config.json.

# Each exceedance model's truncation, or NaN for `truncationLevel`; and whether it cuts both tails.
_EXCEEDANCE = {
    "TRUNCATION_3SIGMA_UPPER": (3.0, False),
    "TRUNCATION_UPPER_ONLY": (math.nan, False),
    "TRUNCATION_LOWER_UPPER": (math.nan, True),
    "TRUNCATION_OFF": (None, True),
    "NONE": (0.0, True),
}
# The values that are supported.
_CHOICES: dict[str, Sequence[object]] = {
    "model.ruptureFloating": ("NSHM", "STRIKE_ONLY", "OFF"),
    "model.ruptureVariability": (False,),
    "model.pointSourceType": ("FINITE",),
    "hazard.exceedanceModel": tuple(_EXCEEDANCE),
    "hazard.gmmDampingRatio": (5.0,),
    **dict.fromkeys(("hazard.gmmUncertainty", "performance.optimizeGrids"), (True, False)),
    "site.vsInferred": (True, False),
}
_RANGES = {
    "hazard.truncationLevel": (0.1, 10.0),
    "site.vs30": (150.0, 3000.0),
    "site.z1p0": (0.0, 5.0),
    "site.z2p5": (0.0, 15.0),
}
# Those of nshmp-haz.
_DEFAULTS: dict[str, Any] = {
    "hazard.exceedanceModel": "TRUNCATION_UPPER_ONLY",
    "hazard.truncationLevel": 3.0,
    "hazard.gmmUncertainty": False,
    "hazard.imts": ["PGA", "SA0P2", "SA1P0"],
    "hazard.defaultImls": None,
    "hazard.customImls": {},
    "performance.optimizeGrids": True,
    "site.vs30": 760.0,
    "site.vsInferred": True,
    "site.z1p0": None,
    "site.z2p5": None,
}
# Distances are to the surfaces themselves, and not to a mesh; and areas are refused.
_NOT_NEEDED = ("model.surfaceSpacing", "model.areaGridScaling")
# These say how nshmp-haz works, and what it writes.
_OF_THE_PROGRAM = re.compile(
    r"(output|deagg|rate)\..*|hazard\.valueFormat"
    r"|performance\.(collapseMfds|systemPartition|threadCount)"
)


def _settings(files: ModelFiles, folder: PurePosixPath, warnings: list[str]) -> dict[str, Any]:
    """Those that a folder's config.json gives, under names such as "model.name"."""
    path = files.path / folder / CONFIG
    try:
        given = json.loads(files.read(folder / CONFIG))
    except json.JSONDecodeError as error:
        cause = f"the JSON is damaged or cut short ({error.msg})."
        raise input_error(path, cause, f"line {error.lineno}") from None
    except RecursionError:
        given = None
    if not (isinstance(given, dict) and all(isinstance(x, dict) for x in given.values())):
        raise input_error(path, 'it must hold groups of settings, as in {"model": {"name": "A"}}')
    found = {f"{group}.{key}": x for group, own in given.items() for key, x in own.items()}
    if unused := list(filter(_OF_THE_PROGRAM.fullmatch, found)):
        warnings.append(
            f"{folder / CONFIG}: these settings do not bear on the hazard, and are not used: "
            f"{listed(unused)}."
        )
    found = {key: each for key, each in found.items() if key not in unused}
    with blamed(str(path)):
        check_names(found, ["model.name", *_NOT_NEEDED, *_CHOICES, *_DEFAULTS], "the setting {}")
        for key, each in found.items():
            if key in _CHOICES and each not in _CHOICES[key]:
                supported = joined(map(json.dumps, _CHOICES[key]), "or")
                raise ZonationError(
                    f"{key} {json.dumps(each)[:60]} is not supported. Use {supported}."
                )
            with blamed(key):
                if key in _RANGES and (each is not None or _DEFAULTS[key]):
                    found[key] = number(each, *_RANGES[key])
    return found


def _levels(settings: Mapping[str, Any]) -> dict[IMT, Floats]:
    """The model's measures, each with its levels if it has any."""
    names, custom, found = settings["hazard.imts"], settings["hazard.customImls"], {}
    if not (names and isinstance(names, list) and isinstance(custom, dict)):
        raise ZonationError("hazard.imts must be a list of measures, and hazard.customImls a table")
    for name in map(str, names):
        with blamed(f"hazard.imts, {name[:20]}"):
            imt = IMT.parse(re.sub(r"^SA(\d+)P(\d+)$", r"SA(\1.\2)", name))
            levels = custom.get(name, settings["hazard.defaultImls"]) or []
            if not isinstance(levels, list) or len(levels) > MAX_LEVELS:
                raise ZonationError(f"its levels must be a list of at most {MAX_LEVELS:,} numbers")
            found[imt] = np.unique([number(each, 1e-12) for each in levels])
    return found


# The ground-motion models of gmm.xml.

_GMM_GRAMMAR = {
    "GroundMotionModels": ("", "Uncertainty ModelSet"),
    "Uncertainty": ("values weights", ""),
    "ModelSet": ("maxDistance", "Model"),
    "Model": ("id weight", ""),
}


class GmmSet(NamedTuple):
    weights: tuple[tuple[str, float], ...]  # by nshmp-haz's identifier
    max_distance_km: float
    # The offsets of an `EpistemicBranch`; and the weights of the lower, the central and the upper.
    ln_offsets: tuple[float, ...] = ()
    offset_weights: tuple[float, ...] = ()

    def branches(self, imts: Sequence[IMT]) -> GmmBranches:
        """Where weights differ by measure, a branch has their mean, and a factor for each."""
        found = []
        for identifier, share in self.weights:
            for model, weights in usgs_branches(identifier):
                own = {imt: usgs_weight(weights, imt) for imt in imts}
                mean, models = sum(own.values()) / len(own), [model]
                varies = len(set(own.values())) > 1
                factors = tuple((imt, each / mean) for imt, each in own.items() if varies)
                if self.ln_offsets:
                    offsets = np.resize(self.ln_offsets, (3, 3))
                    models = [
                        EpistemicBranch(model, -offsets),
                        model,
                        EpistemicBranch(model, offsets),
                    ]
                for each, weight in zip(models, self.offset_weights or [1.0], strict=True):
                    found.append((GmmBranch(each, factors=factors), share * mean * weight))
        return tuple(each for each in found if each[1])


def _gmm_set(files: ModelFiles, name: PurePosixPath) -> GmmSet:
    root = files.root(name, "GroundMotionModels", _GMM_GRAMMAR)
    with blamed(str(files.path / name)):
        models = only(root, "ModelSet")
        weights = {word(x.attrib, "id", USGS_IDS): value(x.attrib, "weight") for x in models}
        check_weights(np.array(list(weights.values())), len(models), "its models")
        found = GmmSet(tuple(sorted(weights.items())), value(models.attrib, "maxDistance"))
        if root.find("Uncertainty") is None:
            return found
        offsets, shares = (
            values(only(root, "Uncertainty").attrib, x) for x in ("values", "weights")
        )
        check_weights(shares, 3, "<Uncertainty>")
        if offsets.size not in (1, 9):
            raise ZonationError("its <Uncertainty> must have one value, or nine")
        return found._replace(ln_offsets=tuple(offsets), offset_weights=tuple(shares))


@dataclass(frozen=True)
class UsgsModel:
    title: str
    sources: SourceModel
    gmms: Mapping[str, GmmSet]  # by tectonic region
    levels: Mapping[IMT, Floats]
    truncation: float | None
    cuts_lower_tail: bool
    site_values: Mapping[str, Any]  # under the names of `Context`
    files: Sequence[Path]
    is_conterminous: bool  # whether it is both halves of the conterminous United States


def read_model(path: Path) -> UsgsModel:
    files = ModelFiles.of(path)
    if not (parts := files.parts) or files.is_json_model:
        what = "a USGS model in the newer JSON form" if files.is_json_model else "no USGS model"
        raise input_error(
            path,
            f"it holds {what}. Zonation reads the XML form of nshmp-haz, as in the model "
            f"nshm-cous-2018: a {CONFIG} beside folders such as Fault, each with a {GMMS}.",
        )
    # A part that has lost all its sources is still known by its settings.
    configured = (x.parent for x in files.names if x.name == CONFIG and x.parent.name in _HALVES)
    parts = sorted({*parts, *configured})
    if len({each.parent for each in parts}) > 1 or (parts[1:] and not parts[0].name):
        raise input_error(path, f"it holds several models: {listed(map(str, parts))}. Name one.")
    reader = _Reader(files)
    settings = [reader.read_part(part) for part in parts]
    first, names = settings[0], [(path.resolve() / each).name for each in parts]
    for part, own in zip(parts, settings, strict=True):
        for key in sorted(
            _DEFAULTS.keys() - {"hazard.gmmUncertainty", "performance.optimizeGrids"}
        ):
            if own[key] != first[key]:
                cause = (
                    f"its {key} differs from that of {parts[0]}, whose hazard is added to its own"
                )
                raise input_error(path / part / CONFIG, cause)
    if set(names) < _HALVES:
        reader.warnings.append(
            f"{path.name} lacks the folder {(_HALVES - set(names)).pop()}. Without it the hazard "
            "is too low between 115°W and 100°W, and has no meaning on the far side of that belt."
        )
    elif names[1:] and set(names) != _HALVES:
        reader.warnings.append(f"{path.name}: the hazard is the sum of {joined(names)}.")
    truncation, both = _EXCEEDANCE[first["hazard.exceedanceModel"]]
    if truncation is not None and math.isnan(truncation):
        truncation = first["hazard.truncationLevel"]
    site = {"vs30": first["site.vs30"], "vs30_measured": not first["site.vsInferred"]}
    for name, key, factor in ("z1_m", "site.z1p0", 1000), ("z2p5_km", "site.z2p5", 1):
        site[name] = math.nan if first[key] is None else factor * first[key]
    with blamed(str(path / parts[0] / CONFIG)):
        levels = _levels(first)
    titles = [str(each.get("model.name") or path.name) for each in settings]
    year = re.search(r"\d{4}$", titles[0])
    is_conterminous = set(names) == _HALVES
    return UsgsModel(
        f"USGS {year[0]} model, conterminous US" if is_conterminous and year else joined(titles),
        reader.source_model(),
        {region: each for each, region in reader.regions.items()},
        levels,
        truncation,
        both,
        site,
        [path / each for each in files.names] if path.is_dir() else [path],
        is_conterminous,
    )


class _Reader:
    def __init__(self, files: ModelFiles) -> None:
        self._files, self._faults, self._grids = files, Faults(), Grids()
        self._systems: list[tuple[Source, list[Feature]]] = []
        self.regions: dict[GmmSet, str] = {}
        self.warnings: list[str] = []

    def read_part(self, part: PurePosixPath) -> dict[str, Any]:
        """Gather the sources of one part. Returns its settings."""
        files, by_folder = self._files, defaultdict(list)
        settings = _DEFAULTS | _settings(files, part, self.warnings)
        for key in {"model.ruptureFloating", "model.pointSourceType"} - settings.keys():
            raise input_error(files.path / part / CONFIG, f"it has no {key}")
        within = [x.relative_to(part) for x in files.names if x.is_relative_to(part)]
        unread = [x for x in within if x.suffix.lower() in (".xml", ".csv") and x.name != GMMS]
        for name in unread:
            is_skipped = any(each.startswith("~") or each == TABLES for each in name.parts)
            is_placed = name.parts[0] in TYPES and len(name.parts) in (2, 3) and not is_skipped
            if is_placed and name.suffix.lower() == ".xml":
                by_folder[name.parent].append(part / name)
        held = {each.parts[0] for each in by_folder}
        for kind in sorted({x.parts[0] for x in within if x.name == GMMS} & set(TYPES) - held):
            raise input_error(files.path / part / kind, f"it has a {GMMS}, but no files of sources")
        if not by_folder:
            raise input_error(files.path / part, f"it has a {CONFIG}, but no files of sources")
        for folder in sorted(by_folder, key=lambda each: (TYPES.index(each.parts[0]), each)):
            self._read_folder(part, folder, by_folder[folder], settings)
        read = {x for names in by_folder.values() for x in names} | self._grids.tables
        if unused := [str(part / each) for each in unread if part / each not in read]:
            self.warnings.append(
                f"{files.path.name}: as in nshmp-haz, these files are not read, because of where "
                f"they lie or because no grid names them: {listed(unused)}."
            )
        return settings

    def _read_folder(
        self,
        part: PurePosixPath,
        folder: PurePosixPath,
        names: list[PurePosixPath],
        settings: dict[str, Any],
    ) -> None:
        """A folder takes the settings and the ground-motion models of the one around it."""
        files, kind = self._files, folder.parts[0]
        around = list(dict.fromkeys([part / kind, part / folder]))
        if kind == "Area":
            raise input_error(files.path / names[0], "area sources are not supported")
        for each in (each for each in around if each / CONFIG in files.names):
            own = _settings(files, each, self.warnings)
            for key in (key for key in own if not key.startswith("model.")):
                raise input_error(
                    files.path / each / CONFIG, f"{key} belongs in the {CONFIG} above"
                )
            settings = settings | own
        gmm_file = next(
            (x / GMMS for x in around[::-1] if x / GMMS in files.names), around[0] / GMMS
        )
        gmms = _gmm_set(files, gmm_file)
        if gmms.ln_offsets and (kind == "Cluster" or not settings["hazard.gmmUncertainty"]):
            why = "it is for clusters" if kind == "Cluster" else "hazard.gmmUncertainty is not true"
            self.warnings.append(
                f"{gmm_file}: as in nshmp-haz, its <Uncertainty> is not used, because {why}."
            )
            gmms = GmmSet(*gmms[:2])
        region = self._region(gmms, kind)
        if kind == "System" and {SECTIONS, RUPTURES} & {each.name for each in names}:
            self._systems += read_system(
                SourceFile(files, part / folder / RUPTURES, region, settings)
            )
        for file in (SourceFile(files, name, region, settings) for name in names):
            if kind in ("Grid", "Slab") or (kind, file.name.name) == ("System", _SYSTEM_GRID):
                self._grids.add(file, part, gmms.max_distance_km)
            elif kind == "Cluster":
                self._faults.add_clusters(file)
            elif kind != "System":
                self._faults.add_faults(
                    file, "FaultSourceSet" if kind == "Fault" else "SubductionSourceSet"
                )
            elif file.name.name not in (SECTIONS, RUPTURES):
                cause = f"a fault system has only {SECTIONS}, {RUPTURES} and {_SYSTEM_GRID}"
                raise input_error(file.path, cause)

    def _region(self, gmms: GmmSet, kind: str) -> str:
        """The name of the tectonic region of the sources that have these models."""
        if gmms not in self.regions:
            regime = usgs_branches(gmms.weights[0][0])[0][0].regime
            assert regime
            names = regime.value, f"{regime.value} ({kind.lower()})"
            taken = self.regions.values()
            self.regions[gmms] = next(
                (x for x in names if x not in taken), f"{names[1]} {len(taken)}"
            )
        return self.regions[gmms]

    def source_model(self) -> SourceModel:
        features, sources = defaultdict[Kind, list[Feature]](list), []
        for source, own in (*self._systems, *self._faults.sources(), *self._grids.sources()):
            sources.append(source)
            features["faults" if source.kind in ("fault", "fault system") else "gridded"] += own
        if not sources:
            raise input_error(self._files.path, "its sources have no earthquakes")
        warnings = dict.fromkeys([*self.warnings, *self._grids.warnings])
        return SourceModel(tuple(sources), features, tuple(warnings))
