"""The fault systems of a USGS model, such as UCERF3: sections, and the ruptures that join them."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from zonation.arrays import Floats, Ints
from zonation.errors import ZonationError, blamed, input_error, quoted
from zonation.geo.sphere import TangentPlane, unit_vectors
from zonation.io.layers.features import Feature
from zonation.io.tables.content import closed_elements
from zonation.io.usgs.faults import (
    BIN_WIDTH,
    SET_ATTRIBUTES,
    SETTINGS,
    SourceFile,
    fields_of,
    origin_of,
    some,
    trace_of,
)
from zonation.io.usgs.files import (
    check_element,
    check_root,
    flag,
    numbers,
    only,
    value,
    weight_of,
    word,
)
from zonation.io.usgs.mfd import with_defaults
from zonation.limits import MAX_LISTED_VALUES
from zonation.sources.model import Branch, Source
from zonation.sources.rupture_sets import RuptureList, RuptureSet
from zonation.sources.scaling import RuptureShape
from zonation.sources.surfaces import MeshSurface, MultiSurface

SECTIONS, RUPTURES = "fault_sections.xml", "fault_ruptures.xml"
_SECTIONS_GRAMMAR = {
    "SystemFaultSections": ("name", "Section"),
    "Section": ("index name", "Geometry"),
    "Geometry": ("aseis depth dip dipDir lowerDepth", "Trace"),
    "Trace": ("", ""),
}
_GRAMMAR = SETTINGS | {
    "SystemSourceSet": (SET_ATTRIBUTES, "Settings Source"),
    "Settings": ("", "DefaultMfds"),
    "Source": ("", "IncrementalMfd Geometry"),
    "Geometry": ("depth dip indices rake width", ""),
}
# What is kept of each rupture.
_KEYS = ("m", "rate", "indices", "dip", "depth", "width", "rake")
_KEPT = re.compile(rf'\b({"|".join(_KEYS)})="[^"]*"')


def read_system(file: SourceFile) -> Iterator[tuple[Source, list[Feature]]]:
    """`file` has the ruptures, and the sections lie beside it. Each section is a feature."""
    of_sections = file._replace(name=file.name.with_name(SECTIONS))
    root = file.files.root(of_sections.name, "SystemFaultSections", _SECTIONS_GRAMMAR)
    with blamed(str(of_sections.path)):
        elements = some(root, "Section")
    sections, names = [], []
    for index, element in enumerate(elements):
        with blamed(origin_of(of_sections, element)):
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
        fields = fields_of(fault) | own | {"participation_rate": fault.mean_mfd.total_per_year}
        features.append(Feature(file.path, "", fault.name, fields, fault.trace))
    yield system, features


def _section(geometry: Element) -> MeshSurface:
    """Its trace lies at `depth`. The share `aseis` of its width, at the top, does not break."""
    top_km, bottom_km, aseismic, dip, azimuth = (
        value(geometry.attrib, name) for name in ("depth", "lowerDepth", "aseis", "dip", "dipDir")
    )
    if bottom_km <= top_km:
        raise ZonationError("its lowerDepth must be greater than its depth")
    vectors = unit_vectors(*trace_of(geometry, "Trace")[:, :2].T)
    plane, down_km = TangentPlane.at(vectors[:, 0]), (bottom_km - top_km) * np.array([aseismic, 1])
    direction = np.array([math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))])
    aside_km = np.outer(direction, down_km / math.tan(math.radians(dip)))
    xy_km = plane.project_km(vectors)[:, None] + aside_km[..., None]
    nodes = plane.vectors_of(xy_km.reshape(2, -1)).reshape(3, 2, -1)
    return MeshSurface(nodes, np.repeat(top_km + down_km[:, None], nodes.shape[2], axis=1))


def _ruptures(file: SourceFile, surface: MultiSurface) -> tuple[str, RuptureList]:
    """The name of a system, and its ruptures with their weighted rates."""
    text, others = _without_repeats(file.files.read(file.name).decode())
    *_, root = closed_elements(file.path, text.encode())
    with blamed(str(file.path)):
        sources = some(root, "Source")
        root[:] = [each for each in root if each.tag != "Source"]
        check_root(root, "SystemSourceSet", _GRAMMAR)
        name, weight = word(root.attrib, "name"), weight_of(root)
    rows = []
    for number, source in enumerate(sources, 1):
        with blamed(f"{file.path}, source {number}"):
            rows.append(_rupture(source, root))
    texts = {key: [*own, *others.pop(key, ())] for key, *own in zip(_KEYS, *rows, strict=True)}

    def column(key: str) -> Floats:
        try:
            return numbers(texts[key], key)
        except ZonationError:
            for number, each in enumerate(texts[key], 1):
                with blamed(f"{file.path}, source {number}"):
                    value({key: each}, key)
            raise

    starts, sections = _indices(file, texts["indices"], surface)
    magnitude = (BIN_WIDTH * (np.floor(column("m") / BIN_WIDTH + 1e-9) + 0.5)).round(4)
    planes = np.column_stack([column("dip"), column("depth"), column("width")]).astype(np.float32)
    rake, rate = column("rake"), weight * column("rate")
    return name, RuptureList(surface, starts, sections, magnitude, rake, rate, planes=planes)


def _without_repeats(text: str) -> tuple[str, dict[str, list[str]]]:
    """If all the ruptures are written as the first is: the XML of that one, and the others' values.

    A program writes them so, and they are then read in a quarter of the time. Any other text is
    returned whole, for the XML parser.
    """
    start, end = text.find("<Source>"), text.find("</Source>") + len("</Source>")
    pieces = _KEPT.split(text[start:end]) if 0 < start < end else []
    is_plain = "<!" not in text[start:] and text.count("<!--", 0, start) == text.count(
        "-->", 0, start
    )
    if not is_plain or sorted(keys := pieces[1::2]) != sorted(_KEYS):
        return text, {}
    pattern = "".join(f'{x}="([^"<&]*)"' if i % 2 else re.escape(x) for i, x in enumerate(pieces))
    found = re.split(pattern, text[end:])
    *gaps, rest = found[:: len(keys) + 1]
    if (
        "".join(gaps).strip()
        or "<Source" in rest
        or not rest.rstrip().endswith("</SystemSourceSet>")
    ):
        return text, {}
    return text[:end] + rest, {key: found[i :: len(keys) + 1] for i, key in enumerate(keys, 1)}


def _rupture(source: Element, root: Element) -> list[str]:
    check_element(source, _GRAMMAR)
    own = only(source, "IncrementalMfd").attrib
    word(own, "type", ["SINGLE"])
    mfd, *others = with_defaults(own, root)
    if others or flag(mfd, "floats") or value(mfd, "weight") != 1:
        raise ZonationError("a rupture that floats, or has a weight or branches, is not supported")
    stated = mfd | only(source, "Geometry").attrib
    return [word(stated, key) for key in _KEYS]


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
