"""Definitions of sources, under a logic tree, as the sources that the engine takes."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from zonation.arrays import Floats
from zonation.errors import ZonationError, input_error, listed
from zonation.io.layers.features import Feature, Kind
from zonation.io.layers.sources import Rules
from zonation.io.layers.values import pairs_text
from zonation.io.openquake.definitions import (
    Definition,
    Options,
    SourceGeometry,
    counted,
    read_definitions,
)
from zonation.io.openquake.mfd import GutenbergRichter, Mfd, rates_of
from zonation.io.openquake.source_tree import Outcomes, SourceTree
from zonation.sources.mfd import MFD, NO_EARTHQUAKES, mfd_of_points, moment_nm
from zonation.sources.model import Branch, Fault, Gridded, Source, Zone, planes_text


@dataclass(frozen=True)
class SourceModel:
    sources: tuple[Source, ...]
    features: Mapping[Kind, list[Feature]]  # the same sources, for the maps and the GeoPackage
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class SourceOptions:
    """What the job or the study says of all sources."""

    # The least and the greatest magnitude that count, by tectonic region.
    magnitudes: Callable[[str], tuple[float, float]] = lambda _: (-np.inf, np.inf)
    finite: bool = True  # the ruptures of areas and points
    centred_hypocentres: bool = False
    source_model: str = ""


@dataclass
class _Gathered:
    """The versions of a source that differ only in their rates, from any files and branches."""

    first: Definition
    outcomes: Outcomes
    share: Floats
    by_branch: dict[int, list[MFD]] = field(default_factory=lambda: defaultdict(list))
    mfds: list[Mfd] = field(default_factory=list)
    branch_ids: dict[str, None] = field(default_factory=dict)

    def branches(self) -> tuple[Branch, ...]:
        return tuple(
            Branch(weight, _summed(self.by_branch[k]))
            for k, weight in enumerate(self.outcomes.weights)
        )


def source_model(
    definitions: Iterable[Definition], tree: SourceTree, treatment: SourceOptions
) -> SourceModel:
    gathered: dict[Hashable, _Gathered] = {}
    silent = []
    for each in definitions:
        with each.blamed():
            if not _gather(gathered, each, tree, treatment):
                silent.append(f"{each.name} (id {each.id})")
    sources, features = [], defaultdict[Kind, list[Feature]](list)
    # A geometry works out its surface or its outline once, for all the sources that have it.
    geometries: dict[Hashable, SourceGeometry] = {}
    for found in gathered.values():
        geometry = geometries.setdefault(found.first.geometry.key, found.first.geometry)
        with found.first.blamed():
            sources.append(_source(found, geometry, treatment))
        kind, feature = _feature(found, sources[-1])
        features[kind].append(feature)
    warnings = list(dict.fromkeys(tree.warnings))
    if silent := list(dict.fromkeys(silent)):
        warnings.append(
            f"{tree.path.name}: these sources have no earthquakes of the magnitudes that count, "
            f"and are left out: {listed(silent)}."
        )
    return SourceModel(tuple(sources), features, tuple(warnings))


def _gather(
    gathered: dict[Hashable, _Gathered],
    source: Definition,
    tree: SourceTree,
    treatment: SourceOptions,
) -> bool:
    """Add each version of a source. Returns whether any has earthquakes."""
    outcomes, is_active = tree.outcomes(source), False
    branch_ids = [each.branch_ids[k] for each, k in tree.holders(source.path)]
    for steps, branches in outcomes.holding.items():
        version = source
        for branch_set, pick in steps:
            try:
                version = branch_set.changes[pick](version)
            except ZonationError as error:
                place = f"on the branch '{branch_set.branch_ids[pick]}' of {tree.path.name}"
                raise ZonationError(f"{place}, {error}") from None
        rates, share = _rates(version, *treatment.magnitudes(source.region))
        if not rates.magnitude.size:
            continue
        key = (
            *(version.tag, version.name, version.region, version.geometry.key, version.shape),
            *(version.planes, version.depths, outcomes.nodes, _pattern(rates, share)),
        )
        found = gathered.setdefault(key, _Gathered(version, outcomes, share))
        for branch in branches:
            found.by_branch[branch].append(rates)
        found.mfds.append(version.mfds[0])
        found.branch_ids |= dict.fromkeys(branch_ids)
        is_active = True
    return is_active


def _rates(source: Definition, least: float, greatest: float) -> tuple[MFD, Floats]:
    """Of the magnitudes that count and that have earthquakes; and each point's share of them."""
    parts = [rates_of(mfd) for mfd in source.mfds]
    magnitude = np.concatenate([part.magnitude for part in parts])
    rate = np.concatenate([part.rate_per_year for part in parts])
    kept = (rate > 0) & (magnitude >= least) & (magnitude <= greatest)
    if len(parts) == 1 or not kept.any():
        return MFD.of(magnitude[kept], rate[kept]), np.ones(1)
    ends = np.cumsum(kept)[np.cumsum([part.magnitude.size for part in parts]) - 1][:-1]
    counted = map(MFD, np.split(magnitude[kept], ends), np.split(rate[kept], ends))
    return mfd_of_points(list(counted))


def _pattern(rates: MFD, share: Floats) -> Hashable:
    """Equal for versions that spread their earthquakes over the points alike."""
    return share.astype(np.float32).tobytes(), rates.magnitude.tobytes() * (share.ndim - 1)


def _summed(parts: list[MFD]) -> MFD:
    if len(parts) > 1:
        return MFD.mixture((1.0, part) for part in parts)
    return parts[0] if parts else NO_EARTHQUAKES


def _source(found: _Gathered, geometry: SourceGeometry, treatment: SourceOptions) -> Source:
    first = found.first
    common: dict[str, Any] = {
        "name": first.name,
        "region": first.region,
        "source_model": treatment.source_model,
        "branches": found.branches(),
        "shared_nodes": found.outcomes.nodes,
        "shape": first.shape,
    }
    if not first.depths:
        floating = first.tag != "characteristicFaultSource"
        return Fault(surface=geometry.surface, floating=floating, **common)
    common |= {"depths": first.depths, "planes": first.planes}
    common["centred_hypocentres"] = treatment.centred_hypocentres
    if not treatment.finite:
        common["shape"] = replace(first.shape, scaling="point")
    if geometry.kind == "area":
        return Zone(outline=geometry.outline, **common)
    lon, lat = geometry.parts[0].T.copy()
    return Gridded(longitude=lon, latitude=lat, share=found.share, **common)


def _feature(found: _Gathered, source: Source) -> tuple[Kind, Feature]:
    """With the attributes of a layer of sources. The rates are the mean over the logic tree."""
    first, shape, rates = found.first, source.shape, source.mean_mfd
    fields: dict[str, Any] = {"name": source.name, "source_id": first.id, "nrml_kind": first.tag}
    fields |= {"region": source.region, "source_model": source.source_model or None}
    if len(source.branches) > 1:
        fields["branches"] = ", ".join(found.branch_ids)
    if len(source.branches) == len(found.mfds) == 1 and isinstance(found.mfds[0], GutenbergRichter):
        fields |= {key: getattr(found.mfds[0], key) for key in ("a", "b", "min_mag", "max_mag")}
    else:
        fields["rates"] = pairs_text(zip(rates.magnitude, rates.rate_per_year, strict=True))
    fields |= {"top": shape.top_km, "bottom": shape.bottom_km}
    if first.tag != "characteristicFaultSource":
        fields |= {"scaling": shape.scaling, "aspect_ratio": shape.aspect_ratio}
    kind: Kind
    if isinstance(source, Fault):
        kind, drawn = "faults", source.trace
        fields |= dict(zip(("top", "bottom"), source.depth_range_km, strict=True))
        fields["rake"] = shape.rake
        fields["dip"] = first.geometry.dip if first.geometry.kind == "trace" else None
    elif isinstance(source, Zone):
        kind, drawn = "zones", source.outline
        fields["depth"] = pairs_text(source.depths) if source.depths[1:] else source.depths[0][0]
        fields["planes"] = planes_text(source.nodal_planes)
    else:
        kind, drawn = "gridded", shapely.multipoints(first.geometry.parts[0])
    place = f"{first.tag} '{first.id}' ({first.name})"
    return kind, Feature(first.path, place, source.name, fields, drawn)


# One OpenQuake source model, named in a study's [nrml] section.

_INSTEAD = {
    "tom": "Their earthquakes are taken as a Poisson process",
    "hypoList": "Each hypocentre is taken at the middle of its rupture",
    "hypoDepthDist": "Each hypocentre is taken at the middle of its rupture",
    "slipList": "No model that can be used has directivity",
}


def read_nrml(path: Path, rules: Rules, skip: Collection[str] = (), name: str = "") -> SourceModel:
    """Sources of other kinds are refused, unless `skip` names their kind or their id."""
    # A slip rate is balanced as it is for the study's other faults.
    options = Options(rules.bin_width, moment_constant=math.log10(moment_nm(0)), skip=skip)
    file = read_definitions(path, options)
    if file.unsupported:
        kinds = ", ".join(f'"{kind}"' for kind in dict(file.unsupported))
        raise input_error(
            path,
            f"these sources are not supported: {counted(file.unsupported)}. "
            f"To build without them, write skip = [{kinds}] under [nrml].",
        )
    if not file.definitions:
        raise input_error(path, "it holds no sources that can be used")
    treatment = SourceOptions(finite=rules.finite, source_model=name)
    model = source_model(file.definitions, SourceTree.of_files([path]), treatment)
    warnings = [*model.warnings, *unused_warnings(file.definitions)]
    if file.skipped:
        warnings.append(f"{path.name}: left out, as asked: {counted(file.skipped)}.")
    if idle := [each for each in skip if each not in file.skipped_by]:
        warnings.append(f"{path.name}: these entries of skip match no source: {listed(idle)}.")
    return replace(model, warnings=tuple(warnings))


def unused_warnings(definitions: Iterable[Definition]) -> list[str]:
    names = defaultdict(list)
    for each in definitions:
        for unused in each.unused:
            names[each.path.name, unused].append(each.name)
    return [
        f"{file}: the {unused} of these sources is not used: {listed(found)}. {_INSTEAD[unused]}."
        for (file, unused), found in names.items()
    ]
