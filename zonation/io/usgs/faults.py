"""The faults, interfaces, clusters and fault systems of a USGS model."""

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from operator import itemgetter
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from zonation.arrays import Floats, Ints
from zonation.errors import ZonationError, blamed, input_error, quoted
from zonation.geo.sphere import TangentPlane, unit_vectors
from zonation.io.layers.features import Feature
from zonation.io.layers.values import pairs_text
from zonation.io.usgs.files import (
    ModelFiles,
    check_element,
    check_root,
    flag,
    numbers,
    only,
    places_in,
    value,
    weight_of,
    word,
)
from zonation.io.usgs.mfd import MFD_ATTRIBUTES, MagnitudeUncertainty, check_weights, with_defaults
from zonation.limits import MAX_LISTED_VALUES
from zonation.sources.mfd import MFD
from zonation.sources.model import Branch, Fault, Source, SourceGroup
from zonation.sources.rupture_sets import RuptureList, RuptureSet
from zonation.sources.scaling import NshmShape, RuptureShape
from zonation.sources.surfaces import FaultSurface, MeshSurface, MultiSurface

SECTIONS, RUPTURES = "fault_sections.xml", "fault_ruptures.xml"
# Magnitudes are shared between the two nearest centres of bins this wide, so that all crustal
# faults have the same few. That keeps each fault's rate and its mean magnitude.
_BIN_WIDTH = 0.1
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
    "SystemFaultSections": {
        "SystemFaultSections": ("name", "Section"),
        "Section": ("index name", "Geometry"),
        "Geometry": ("aseis depth dip dipDir lowerDepth", "Trace"),
        "Trace": ("", ""),
    },
    "SystemSourceSet": SETTINGS
    | {
        "SystemSourceSet": (SET_ATTRIBUTES, "Settings Source"),
        "Settings": ("", "DefaultMfds"),
        "Source": ("", "IncrementalMfd Geometry"),
        "Geometry": ("depth dip indices rake width", ""),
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
        self._systems: list[tuple[Source, list[Feature]]] = []

    def add_faults(self, file: SourceFile, tag: str) -> None:
        root = file.root(tag)
        with blamed(str(file.path)):
            uncertainty, weight = MagnitudeUncertainty.of(root), weight_of(root)
            sources = _some(root, "Source")
        for source in sources:
            with blamed(_origin(file, source)):
                own = (x.attrib for x in _some(source, "IncrementalMfd"))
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
            weight, clusters = weight_of(root), _some(root, "Cluster")
        for cluster in clusters:
            members, keys, rates = [], [], set()
            with blamed(_origin(file, cluster)):
                name, share = word(cluster.attrib, "name"), weight_of(cluster)
                sources = _some(cluster, "Source")
            for source in sources:
                with blamed(f"{_origin(file, cluster)}, source {quoted(source.get('name', ''))}"):
                    own = [
                        y
                        for x in _some(source, "IncrementalMfd")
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
                raise input_error(_origin(file, cluster), "its sources must all have one rate")
            self._cluster_rates[tuple(keys)] += weight * share * rates.pop()
            for each in self._clusters.setdefault(tuple(keys), (name, members))[1]:
                each.source_sets[word(root.attrib, "name")] = None

    def add_system(self, file: SourceFile) -> None:
        """`file` has the ruptures, and the sections lie beside it."""
        of_sections = file._replace(name=file.name.with_name(SECTIONS))
        root = of_sections.root("SystemFaultSections")
        with blamed(str(of_sections.path)):
            elements = _some(root, "Section")
        sections, names = [], []
        for index, element in enumerate(elements):
            with blamed(_origin(of_sections, element)):
                if value(element.attrib, "index") != index:
                    raise ZonationError(f"its index must be {index}, as sections count from 0")
                sections.append(_section(only(element, "Geometry")))
                names.append(word(element.attrib, "name").replace(" 2011 CFM", ""))
        name, listed = _ruptures(file, MultiSurface(tuple(sections)))
        listed = replace(listed.where(listed.mean_count > 0), section_names=tuple(names))
        if not listed.magnitude.size:
            return
        system = RuptureSet(
            name=name,
            branches=(Branch(1.0, listed.mfd),),
            shape=RuptureShape(rake=listed.usual_rake),
            region=file.region,
            origin=str(file.path),
            surface=listed.surface,
            ruptures=listed,
        )
        dips = {id(x): value(y[0].attrib, "dip") for x, y in zip(sections, elements, strict=True)}
        features = []
        for fault in system.faults:
            own = {"dip": dips[id(fault.surface)], "system": name}
            fields = _fields(fault) | own | {"participation_rate": fault.mean_mfd.total_per_year}
            features.append(Feature(file.path, "", fault.name, fields, fault.trace))
        self._systems.append((system, features))

    def sources(self) -> Iterator[tuple[Source, list[Feature]]]:
        yield from self._systems
        for versions in self._faults.values():
            yield from _finished(versions, 1.0)
        for key, (name, members) in self._clusters.items():
            rate = self._cluster_rates[key]
            group = SourceGroup(name, rate, is_cluster=True, is_once_each=True)
            for each in members:
                each.first = replace(each.first, name=f"{name}, {each.first.name}", group=group)
                yield from _finished(each, rate)


def _origin(file: SourceFile, element: Element) -> str:
    return f"{file.path}, {element.tag.lower()} {quoted(element.get('name', ''))}"


def _some(element: Element, tag: str) -> list[Element]:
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
    trace, rake = _trace(geometry, "Trace"), value(geometry.attrib, "rake")
    rule, is_interface = file.settings["model.ruptureFloating"], root.tag == "SubductionSourceSet"
    relations = ["NSHM_SUB_GEOMAT_LENGTH"] + ["NSHM_FAULT_WC94_LENGTH"] * (not is_interface)
    relation = word(only(root, "Settings/SourceProperties").attrib, "ruptureScaling", relations)
    surface: FaultSurface | MeshSurface
    if is_interface:
        if floats and rule == "NSHM":
            raise ZonationError("ruptureFloating NSHM is not supported on an interface")
        surface = MeshSurface.of_edges([trace, _trace(geometry, "LowerTrace")], _INTERFACE_MESH_KM)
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
        origin=_origin(file, source),
        surface=surface,
        floating=floats and rule != "OFF",
    )
    return _Versions(fault, Feature(file.path, "", name, {"dip": dip}, drawn))


def _trace(geometry: Element, tag: str) -> Floats:
    places = places_in(only(geometry, tag).text, tag)
    places = places[np.append(True, np.diff(places[:, :2], axis=0).any(axis=1))]
    if len(places) < 2:
        raise ZonationError(f"its <{tag}> needs two places or more")
    return np.asarray(places)


def _finished(versions: _Versions, factor: float) -> Iterator[tuple[Source, list[Feature]]]:
    mfd = MFD.mixture(versions.mfds).scaled(factor)
    if isinstance(versions.first.surface, FaultSurface):
        below, above = np.divmod(mfd.magnitude / _BIN_WIDTH - 0.5, 1)
        shares = np.outer([1, -1], above.round(6)) + np.array([[0], [1]])
        centres = _BIN_WIDTH * np.add.outer([1.5, 0.5], below)
        mfd = MFD.of(centres.ravel(), (shares * mfd.rate_per_year).ravel())
    if (kept := mfd.rate_per_year > 0).any():
        mfd = MFD(mfd.magnitude[kept], mfd.rate_per_year[kept])
        fault = replace(versions.first, branches=(Branch(1.0, mfd),))
        fields = _fields(fault) | dict(versions.feature.properties)
        fields |= {"floating": fault.floating, "source_sets": ", ".join(versions.source_sets)}
        fields["rates"] = pairs_text(zip(mfd.magnitude, mfd.rate_per_year, strict=True))
        fields["group"] = fault.group and fault.group.words
        yield fault, [replace(versions.feature, name=fault.name, properties=fields)]


def _fields(fault: Fault) -> dict[str, Any]:
    top_km, bottom_km = (round(each, 2) for each in fault.depth_range_km)
    return {"region": fault.region, "top": top_km, "bottom": bottom_km, "rake": fault.shape.rake}


def _section(geometry: Element) -> MeshSurface:
    """Its trace lies at `depth`. The share `aseis` of its width, at the top, does not break."""
    top_km, bottom_km, aseismic, dip, azimuth = (
        value(geometry.attrib, name) for name in ("depth", "lowerDepth", "aseis", "dip", "dipDir")
    )
    if bottom_km <= top_km:
        raise ZonationError("its lowerDepth must be greater than its depth")
    vectors = unit_vectors(*_trace(geometry, "Trace")[:, :2].T)
    plane, down_km = TangentPlane.at(vectors[:, 0]), (bottom_km - top_km) * np.array([aseismic, 1])
    direction = np.array([math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))])
    aside_km = np.outer(direction, down_km / math.tan(math.radians(dip)))
    xy_km = plane.project_km(vectors)[:, None] + aside_km[..., None]
    nodes = plane.vectors_of(xy_km.reshape(2, -1)).reshape(3, 2, -1)
    return MeshSurface(nodes, np.repeat(top_km + down_km[:, None], nodes.shape[2], axis=1))


# What is kept of each rupture.
_OF_MFD, _OF_GEOMETRY = ("type", "m", "rate"), ("indices", "dip", "depth", "width", "rake")
_of_mfd, _of_geometry = itemgetter(*_OF_MFD), itemgetter(*_OF_GEOMETRY)


def _ruptures(file: SourceFile, surface: MultiSurface) -> tuple[str, RuptureList]:
    """The name of a system, and its ruptures with their weighted rates."""
    keys, head, cells = _OF_MFD + _OF_GEOMETRY, Element("head"), list[str]()
    # The file may be too large to hold as elements.
    for root in file.files.elements(file.name):
        if root.tag == "Source":
            if not (cells and (row := _plain_rupture(root))):
                with blamed(f"{file.path}, source {len(cells) // len(keys) + 1}"):
                    row = _checked_rupture(root, head)
            cells += row
            root.clear()
        elif root.tag == "Settings":
            head.append(root)
    with blamed(str(file.path)):
        root[:] = [each for each in root if each.tag != "Source"]
        check_root(root, "SystemSourceSet", _GRAMMARS["SystemSourceSet"])
        name, weight = word(root.attrib, "name"), weight_of(root)
        if not cells:
            raise ZonationError("it has no <Source>")

    def column(key: str) -> Floats:
        texts = cells[keys.index(key) :: len(keys)]
        try:
            return numbers(texts, key)
        except ZonationError:
            for number, text in enumerate(texts, 1):
                with blamed(f"{file.path}, source {number}"):
                    value({key: text}, key)
            raise

    starts, sections = _indices(file, cells[keys.index("indices") :: len(keys)], surface)
    magnitude = (_BIN_WIDTH * (np.floor(column("m") / _BIN_WIDTH + 1e-9) + 0.5)).round(4)
    planes = np.column_stack([column("dip"), column("depth"), column("width")]).astype(np.float32)
    rake, rate = column("rake"), weight * column("rate")
    return name, RuptureList(surface, starts, sections, magnitude, rake, rate, planes=planes)


def _plain_rupture(source: Element) -> tuple[str, ...] | None:
    """A quick reading of one that holds what is kept, and nothing else."""
    try:
        mfd, geometry = source
        row: tuple[str, ...] = _of_mfd(mfd.attrib) + _of_geometry(geometry.attrib)
    except (ValueError, KeyError):
        return None
    count = len(source.keys()) + len(mfd.attrib) + len(geometry.attrib) + len(mfd) + len(geometry)
    is_plain = (mfd.tag, geometry.tag, row[0]) == ("IncrementalMfd", "Geometry", "SINGLE")
    return row if is_plain and count == len(row) else None


def _checked_rupture(source: Element, head: Element) -> tuple[str, ...]:
    check_element(source, _GRAMMARS["SystemSourceSet"])
    own, geometry = only(source, "IncrementalMfd").attrib, only(source, "Geometry").attrib
    word(own, "type", ["SINGLE"])
    mfd, *others = with_defaults(own, head)
    if others or flag(mfd, "floats") or value(mfd, "weight") != 1:
        raise ZonationError("a rupture that floats, or has a weight or branches, is not supported")
    return *(word(mfd, key) for key in _OF_MFD), *(word(geometry, key) for key in _OF_GEOMETRY)


_RANGES = re.compile(rb"\d{1,9}+(?::\d{1,9}+)?+(?:,\d{1,9}+(?::\d{1,9}+)?+)*+")


def _indices(file: SourceFile, texts: list[str], surface: MultiSurface) -> tuple[Ints, Ints]:
    """The `starts` and `sections` of a rupture list, from lists such as "[[0:3],7,[12:10]]"."""
    count, whole = len(surface.sections), "\0".join([*texts, ""]).encode().translate(None, b"[] ")

    def refuse(faulty: Any, cause: str) -> None:
        for at in np.flatnonzero(faulty)[:1]:
            raise input_error(
                file.path, f"its indices {quoted(texts[at])} {cause}", f"source {at + 1}"
            )

    refuse([not _RANGES.fullmatch(x) for x in whole.split(b"\0")[:-1]], 'must be as in "0:3,7"')
    marks = np.frombuffer(whole.translate(None, b"0123456789"), np.uint8)
    values = np.fromstring(whole.translate(bytes.maketrans(b":,\0", b"   ")), np.int64, sep=" ")
    # Each range ends at a comma or with its list, and begins after the one before.
    ends = np.flatnonzero(marks != ord(":"))
    first, last = values[np.append(0, ends[:-1] + 1)], values[ends]
    lengths, leading = (
        np.abs(last - first) + 1,
        np.append(0, np.flatnonzero(marks[ends] == 0) + 1),
    )
    greatest = np.maximum.reduceat(np.maximum(first, last), leading[:-1])
    refuse(greatest >= count, f"go beyond the {count:,} sections of {SECTIONS}")
    offsets = np.append(0, lengths.cumsum())
    refuse(np.diff(offsets[leading]) > count, "repeat a section")
    if offsets[-1] > MAX_LISTED_VALUES:
        raise input_error(
            file.path, f"its ruptures list over {MAX_LISTED_VALUES:,} sections in all"
        )
    steps = np.repeat(np.sign(last - first).astype(np.int32), lengths)
    steps[offsets[:-1]] = first - np.append(0, last[:-1])
    return offsets[leading], steps.cumsum(dtype=np.int32).astype(np.min_scalar_type(count))
