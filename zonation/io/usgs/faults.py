"""The faults, interfaces and clusters of a USGS model."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from zonation.arrays import Floats
from zonation.errors import ZonationError, blamed, input_error, quoted
from zonation.io.layers.features import Feature
from zonation.io.layers.values import pairs_text
from zonation.io.usgs.files import (
    ModelFiles,
    flag,
    only,
    places_in,
    value,
    weight_of,
    word,
)
from zonation.io.usgs.mfd import MFD_ATTRIBUTES, MagnitudeUncertainty, check_weights, with_defaults
from zonation.sources.mfd import MFD
from zonation.sources.model import Branch, Fault, Source, SourceGroup
from zonation.sources.scaling import NshmShape
from zonation.sources.surfaces import FaultSurface, MeshSurface

# Magnitudes are shared between the two nearest centres of bins this wide, so that all crustal
# faults have the same few. That keeps each fault's rate and its mean magnitude.
BIN_WIDTH = 0.1
_INTERFACE_MESH_KM = 5.0

SET_ATTRIBUTES = "id name weight"
SETTINGS = {"DefaultMfds": ("", "IncrementalMfd"), "IncrementalMfd": (MFD_ATTRIBUTES, "")}
_PLAIN = SETTINGS | {
    "Settings": ("", "DefaultMfds SourceProperties"),
    "SourceProperties": ("ruptureScaling", ""),
    "Source": ("id name", "IncrementalMfd Geometry"),
    "Geometry": ("depth dip rake width", "Trace"),
    "Trace": ("", ""),
}
_GRAMMARS = {
    "FaultSourceSet": _PLAIN
    | {
        "FaultSourceSet": (SET_ATTRIBUTES, "Settings Source"),
        "Settings": ("", "DefaultMfds MagUncertainty SourceProperties"),
        "MagUncertainty": ("", "Epistemic Aleatory"),
        "Epistemic": ("cutoff deltas weights", ""),
        # nshmp-haz reads this cutoff, but uses that of <Epistemic> for both.
        "Aleatory": ("count cutoff moBalance sigma", ""),
    },
    "SubductionSourceSet": _PLAIN
    | {
        "SubductionSourceSet": (SET_ATTRIBUTES, "Settings Source"),
        "Geometry": ("rake", "Trace LowerTrace"),
        "LowerTrace": ("", ""),
    },
    "ClusterSourceSet": _PLAIN
    | {
        "ClusterSourceSet": (SET_ATTRIBUTES, "Settings Cluster"),
        "Cluster": (SET_ATTRIBUTES, "Source"),
    },
}


class SourceFile(NamedTuple):
    """A file of sources, and what the folders around it say."""

    files: ModelFiles
    name: PurePosixPath
    region: str
    settings: Mapping[str, Any]  # of config.json, as in "model.name"

    @property
    def path(self) -> Path:
        return self.files.path / self.name

    def root(self, tag: str) -> Element:
        return self.files.root(self.name, tag, _GRAMMARS[tag])


@dataclass
class _Versions:
    """The branches of one fault that have the same ruptures, from any source sets."""

    first: Fault
    feature: Feature
    mfds: list[tuple[float, MFD]] = field(default_factory=list)
    source_sets: dict[str, None] = field(default_factory=dict)


class Faults:
    """Gathers source sets. The mean hazard is linear in the rates, so like ruptures are added."""

    def __init__(self) -> None:
        self._faults: dict[Hashable, _Versions] = {}
        self._clusters: dict[Hashable, tuple[str, list[_Versions]]] = {}
        self._cluster_rates: dict[Hashable, float] = defaultdict(float)

    def add_faults(self, file: SourceFile, tag: str) -> None:
        root = file.root(tag)
        with blamed(str(file.path)):
            uncertainty, weight = MagnitudeUncertainty.of(root), weight_of(root)
            sources = some(root, "Source")
        for source in sources:
            with blamed(origin_of(file, source)):
                own = (x.attrib for x in some(source, "IncrementalMfd"))
                for stated in (y for x in own for y in with_defaults(x, root)):
                    for floats, mfd in uncertainty.of_fault(stated):
                        key = _key(file, root, source, floats)
                        if key not in self._faults:
                            self._faults[key] = _versions(file, root, source, floats)
                        self._faults[key].mfds.append((weight, mfd))
                        self._faults[key].source_sets[word(root.attrib, "name")] = None

    def add_clusters(self, file: SourceFile) -> None:
        """The weights of a member's magnitudes are their probabilities, and its rate is theirs."""
        root = file.root("ClusterSourceSet")
        with blamed(str(file.path)):
            weight, clusters = weight_of(root), some(root, "Cluster")
        for cluster in clusters:
            members, keys, rates = [], [], set()
            with blamed(origin_of(file, cluster)):
                name, share = word(cluster.attrib, "name"), weight_of(cluster)
                sources = some(cluster, "Source")
            for source in sources:
                with blamed(f"{origin_of(file, cluster)}, source {quoted(source.get('name', ''))}"):
                    own = [
                        y
                        for x in some(source, "IncrementalMfd")
                        for y in with_defaults(x.attrib, root)
                    ]
                    if any(word(x, "type", ["SINGLE"]) and flag(x, "floats") for x in own):
                        raise ZonationError('floats="true" is not supported in a cluster')
                    rates |= {value(each, "rate") for each in own}
                    mfd = MFD.of(*([value(x, key) for x in own] for key in ("m", "weight")))
                    check_weights(mfd.rate_per_year, mfd.magnitude.size, "its magnitudes")
                    members.append(_versions(file, root, source, False))
                    members[-1].mfds.append((1.0, mfd))
                    keys.append((_key(file, root, source, False), *map(tuple, vars(mfd).values())))
            if len(rates) > 1:
                raise input_error(origin_of(file, cluster), "its sources must all have one rate")
            self._cluster_rates[tuple(keys)] += weight * share * rates.pop()
            for each in self._clusters.setdefault(tuple(keys), (name, members))[1]:
                each.source_sets[word(root.attrib, "name")] = None

    def sources(self) -> Iterator[tuple[Source, list[Feature]]]:
        for versions in self._faults.values():
            yield from _finished(versions, 1.0)
        for key, (name, members) in self._clusters.items():
            rate = self._cluster_rates[key]
            group = SourceGroup(name, rate, is_cluster=True, is_once_each=True)
            for each in members:
                each.first = replace(each.first, name=f"{name}, {each.first.name}", group=group)
                yield from _finished(each, rate)


def origin_of(file: SourceFile, element: Element) -> str:
    return f"{file.path}, {element.tag.lower()} {quoted(element.get('name', ''))}"


def some(element: Element, tag: str) -> list[Element]:
    return element.findall(tag) or [only(element, tag)]


def _key(file: SourceFile, root: Element, source: Element, floats: bool) -> Hashable:
    """What settles a source's ruptures."""
    geometry = only(source, "Geometry")
    scaling = only(root, "Settings/SourceProperties").get("ruptureScaling")
    floating = floats and (file.settings["model.ruptureFloating"], scaling)
    stated = tuple(sorted(geometry.items())), *(each.text for each in geometry)
    return file.region, source.get("name"), floating, stated


def _versions(file: SourceFile, root: Element, source: Element, floats: bool) -> _Versions:
    geometry, name = only(source, "Geometry"), word(source.attrib, "name")
    trace, rake = trace_of(geometry, "Trace"), value(geometry.attrib, "rake")
    rule, is_interface = file.settings["model.ruptureFloating"], root.tag == "SubductionSourceSet"
    relations = ["NSHM_SUB_GEOMAT_LENGTH"] + ["NSHM_FAULT_WC94_LENGTH"] * (not is_interface)
    relation = word(only(root, "Settings/SourceProperties").attrib, "ruptureScaling", relations)
    surface: FaultSurface | MeshSurface
    if is_interface:
        if floats and rule == "NSHM":
            raise ZonationError("ruptureFloating NSHM is not supported on an interface")
        surface = MeshSurface.of_edges(
            [trace, trace_of(geometry, "LowerTrace")], _INTERFACE_MESH_KM
        )
        (top_km, bottom_km), dip, scaling = surface.depth_range_km(), None, "StrasserInterface"
        drawn = surface.trace
    else:
        top_km, dip, scaling = (
            value(geometry.attrib, "depth"),
            value(geometry.attrib, "dip"),
            "WC1994",
        )
        bottom_km = top_km + value(geometry.attrib, "width") * math.sin(math.radians(dip))
        # The trace is the top edge. That of a `FaultSurface` is where it would meet the ground.
        surface = FaultSurface.of([trace[:, :2]], dip)
        drawn, up_km = surface.trace, top_km / math.tan(math.radians(dip)) * surface.dip_direction
        surface = replace(surface, trace_km=surface.trace_km - up_km[:, None])
        # The branches of a fault's dip are named for it.
        name = name.removesuffix(f" {dip:g}")
    shape = NshmShape(
        scaling, rake, top_km, bottom_km, relation=relation, steps_down=rule == "NSHM"
    )
    fault = Fault(
        name=name,
        branches=(),
        shape=shape,
        region=file.region,
        origin=origin_of(file, source),
        surface=surface,
        floating=floats and rule != "OFF",
    )
    return _Versions(fault, Feature(file.path, "", name, {"dip": dip}, drawn))


def trace_of(geometry: Element, tag: str) -> Floats:
    places = places_in(only(geometry, tag).text, tag)
    places = places[np.append(True, np.diff(places[:, :2], axis=0).any(axis=1))]
    if len(places) < 2:
        raise ZonationError(f"its <{tag}> needs two places or more")
    return np.asarray(places)


def _finished(versions: _Versions, factor: float) -> Iterator[tuple[Source, list[Feature]]]:
    mfd = MFD.mixture(versions.mfds).scaled(factor)
    if isinstance(versions.first.surface, FaultSurface):
        below, above = np.divmod(mfd.magnitude / BIN_WIDTH - 0.5, 1)
        shares = np.outer([1, -1], above.round(6)) + np.array([[0], [1]])
        centres = BIN_WIDTH * np.add.outer([1.5, 0.5], below)
        mfd = MFD.of(centres.ravel(), (shares * mfd.rate_per_year).ravel())
    if (kept := mfd.rate_per_year > 0).any():
        mfd = MFD(mfd.magnitude[kept], mfd.rate_per_year[kept])
        fault = replace(versions.first, branches=(Branch(1.0, mfd),))
        fields = fields_of(fault) | dict(versions.feature.properties)
        fields |= {"floating": fault.floating, "source_sets": ", ".join(versions.source_sets)}
        fields["rates"] = pairs_text(zip(mfd.magnitude, mfd.rate_per_year, strict=True))
        fields["group"] = fault.group and fault.group.words
        yield fault, [replace(versions.feature, name=fault.name, properties=fields)]


def fields_of(fault: Fault) -> dict[str, Any]:
    top_km, bottom_km = (round(each, 2) for each in fault.depth_range_km)
    return {"region": fault.region, "top": top_km, "bottom": bottom_km, "rake": fault.shape.rake}
