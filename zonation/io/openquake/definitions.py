"""A source model file (NRML 0.4 or 0.5), as the definitions of its sources.

A definition is what a logic tree changes. `sources.py` makes sources of the changed definitions.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from zonation.arrays import Floats
from zonation.errors import ZonationError, blamed, input_error, listed
from zonation.geo.shapes import along_great_circles, near_meridian, unbroken
from zonation.io.layers.values import normalised
from zonation.io.openquake.elements import (
    HYPOCENTRE_LISTS,
    SOURCE_KINDS,
    check_vocabulary,
    child,
    nrml_elements,
    text,
    value,
    values,
)
from zonation.io.openquake.mfd import (
    SLIP_MOMENT_CONSTANT,
    GutenbergRichter,
    Mfd,
    Slip,
    mfd_of,
    mfds_of,
    slip_of,
)
from zonation.sources.model import Depths, Fault, NodalPlane
from zonation.sources.scaling import RuptureShape, scaling_named
from zonation.sources.surfaces import FaultSurface, MeshSurface

# Where an NRML source lies. The edges of its polygons are great circles.

_CORNERS = ("topLeft", "topRight", "bottomRight", "bottomLeft")
# Mending a polygon may change its area by this share. More means that its outline crosses itself.
_MENDING_SLACK = 0.01


@dataclass(frozen=True, eq=False)
class SourceGeometry:
    """`parts` have a row for each position: longitude, latitude, and depth for edges and planes.

    They are an area's outline and holes; the points; a trace; edges, top first; or quadrilaterals.
    """

    kind: Literal["area", "points", "trace", "edges", "planes"]
    parts: tuple[Floats, ...]
    top_km: float = 0.0
    bottom_km: float = 20.0
    dip: float = 90.0
    spacing_km: float | None = None  # of a mesh

    @cached_property
    def key(self) -> tuple[object, ...]:
        """Equal for equal geometries."""
        parts = (part.tobytes() for part in self.parts)
        return self.kind, self.top_km, self.bottom_km, self.dip, self.spacing_km, *parts

    @cached_property
    def surface(self) -> FaultSurface | MeshSurface:
        if self.kind == "edges":
            return MeshSurface.of_edges(self.parts, spacing_km=self.spacing_km)
        if self.kind == "planes":
            return MeshSurface.of_planes(self.parts)
        return FaultSurface.of(self.parts, self.dip)

    @cached_property
    def outline(self) -> shapely.MultiPolygon:
        outer, *holes = map(_polygon, self.parts)
        for hole in holes:
            outer -= near_meridian(hole, (outer.bounds[0] + outer.bounds[2]) / 2)
        if not outer.area:
            raise ZonationError("its polygon has no area")
        return shapely.MultiPolygon(list(shapely.get_parts(outer)))


def geometry_of(source: Element, spacing_km: float | None) -> SourceGeometry:
    """Of a source, or of a branch of the logic tree. `spacing_km` is for complex faults."""
    if planes := list(source.iter("planarSurface")):
        corners = [[child(plane, name) for name in _CORNERS] for plane in planes]
        rows = [[[value(c, x) for x in ("lon", "lat", "depth")] for c in each] for each in corners]
        return SourceGeometry("planes", tuple(map(np.array, rows)))
    found = [each for each in source.iter() if each.tag.endswith("Geometry")]
    if len(found) != 1:
        raise ZonationError(f"it must have one geometry, and has {len(found)}")
    (element,) = found
    if element.tag == "complexFaultGeometry":
        edges = tuple(positions(edge, 2, columns=3) for edge in element)
        if len(edges) < 2:
            raise ZonationError("it needs a top edge and a bottom edge")
        own = value(element, "spacing") if "spacing" in element.attrib else None
        is_branch = source.tag == "uncertaintyModel"
        return SourceGeometry("edges", edges, spacing_km=own if own and is_branch else spacing_km)
    depths = value(element, "upperSeismoDepth"), value(element, "lowerSeismoDepth")
    if element.tag == "simpleFaultGeometry":
        return SourceGeometry("trace", (positions(element, 2),), *depths, value(element, "dip"))
    if element.tag == "areaGeometry":
        rings = [child(element, "exterior"), *element.iter("interior")]
        return SourceGeometry("area", tuple(positions(ring, 3) for ring in rings), *depths)
    name = "pos" if element.tag == "pointGeometry" else "posList"
    return SourceGeometry("points", (positions(element, 1, name=name),), *depths)


def positions(element: Element, fewest: int, columns: int = 2, name: str = "posList") -> Floats:
    found = values(element, name)
    if found.size % columns or found.size < columns * fewest:
        each = "a longitude and a latitude" + ", and a depth" * (columns == 3)
        raise ZonationError(f"its <{name}> must hold {fewest} or more positions, each {each}")
    rows = found.reshape(-1, columns)
    for x, y in rows[(np.abs(rows[:, :2]) > (360, 90)).any(axis=1), :2]:
        raise ZonationError(f"({x:g}, {y:g}) is not a place on the globe. Longitude comes first.")
    return rows


def _polygon(ring: Floats) -> shapely.Geometry:
    """A ring that goes round a pole holds that pole. One that touches itself is mended."""
    line = unbroken(along_great_circles(np.vstack([ring, ring[:1]])))
    if abs(line[-1, 0] - line[0, 0]) > 180:
        pole = np.copysign(90, line[:, 1].mean())
        line = np.vstack([line, (line[-1, 0], pole), (line[0, 0], pole)])
    polygon = shapely.Polygon(line)
    if polygon.is_valid:
        return polygon
    mended = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    if abs(mended.area - polygon.area) > _MENDING_SLACK * mended.area:
        place = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()
        x, y = (f"{float(each):.6g}" for each in place)
        raise ZonationError(f"its outline crosses itself at ({x}, {y})")
    return mended


# More point sources than this, alike but for place and rates, become one source.
_MOST_POINTS_APART = 20
_GROUP_LABELS = ("id", "name", "tectonicRegion", "srcs_weights")
# What a sourceGroup says of sources that occur independently of each other, as patterns.
_INDEPENDENT = {
    "src_interdep": "indep",
    "rup_interdep": "indep",
    "cluster": "[Ff]alse",
    "tom": "PoissonTOM",
    "grp_probability": r"1(\.0*)?",
}


@dataclass(frozen=True, eq=False)
class Definition:
    path: Path
    tag: str  # its kind, such as "areaSource"
    id: str
    name: str
    region: str
    geometry: SourceGeometry
    mfds: tuple[Mfd, ...]  # one, or one for each point
    scaling: str = "WC1994"
    aspect_ratio: float = 1.0
    rake: float = 0.0
    planes: tuple[NodalPlane, ...] = ()
    depths: Depths = ()
    unused: tuple[str, ...] = ()  # the names of what it states and the hazard leaves out

    @property
    def shape(self) -> RuptureShape:
        top_km, bottom_km = self.geometry.top_km, self.geometry.bottom_km
        if bottom_km < top_km or (bottom_km == top_km and self.scaling != "point"):
            raise ZonationError("its lowerSeismoDepth must lie below its upperSeismoDepth")
        return RuptureShape(self.scaling, self.rake, top_km, bottom_km, self.aspect_ratio)

    def blamed(self) -> AbstractContextManager[None]:
        return blamed(f"{self.path}, {self.tag} '{self.id}' ({self.name})")

    def slipping(self, slip: Slip) -> "Definition":
        """With the a-value that balances the slip on its fault."""
        (mfd, *_) = self.mfds
        if self.depths or not isinstance(mfd, GutenbergRichter):
            raise ZonationError("a slip rate needs a fault with a truncGutenbergRichterMFD")
        fault = Fault(name="", branches=(), shape=self.shape, surface=self.geometry.surface)
        return replace(self, mfds=(mfd.slipping(slip, fault.area_km2),))


@dataclass(frozen=True)
class Options:
    """What the job or the study says of how sources are read."""

    bin_width: float
    mesh_spacing_km: float | None = None
    moment_constant: float = SLIP_MOMENT_CONSTANT
    skip: Collection[str] = ()  # kinds and ids
    only: tuple[str, ...] = ("",)  # how the ids of the sources that are wanted begin
    apart: Collection[str] = ()  # the ids of point sources that must not be joined to others


@dataclass(frozen=True)
class ModelFile:
    definitions: list[Definition] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)  # kind and name
    unsupported: list[tuple[str, str]] = field(default_factory=list)
    skipped_by: set[str] = field(default_factory=set)  # the kinds and ids of those skipped


@dataclass(frozen=True)
class _Points:
    """Point sources that are the same as the first, but for these."""

    first: Definition
    labels: list[tuple[str, str]] = field(default_factory=list)  # id and name
    places: list[Floats] = field(default_factory=list)
    mfds: list[Mfd] = field(default_factory=list)

    def definitions(self) -> list[Definition]:
        def at(places: list[Floats]) -> SourceGeometry:
            return replace(self.first.geometry, parts=(np.vstack(places),))

        if len(self.places) > _MOST_POINTS_APART:
            name, geometry = self.first.path.stem, at(self.places)
            return [replace(self.first, name=name, geometry=geometry, mfds=tuple(self.mfds))]
        return [
            replace(self.first, id=label, name=name, geometry=at([place]), mfds=(mfd,))
            for (label, name), place, mfd in zip(self.labels, self.places, self.mfds, strict=True)
        ]


def read_definitions(path: Path, options: Options) -> ModelFile:
    """Each source is read and dropped as its end tag comes, so that a large file is never held."""
    found, is_model = ModelFile(), False
    pending: list[Definition] = []
    points: dict[Hashable, _Points] = {}
    for element in nrml_elements(path):
        if element.tag.endswith("Source"):
            label, name = _labels(element)
            is_wanted = label.startswith(options.only)
            if element.tag in options.skip or label in options.skip or not is_wanted:
                found.skipped.append((element.tag, name))
                found.skipped_by.update((element.tag, label))
            elif element.tag not in SOURCE_KINDS:
                found.unsupported.append((element.tag, name))
            else:
                with blamed(f"{path}, {element.tag} '{label}' ({name})"):
                    if element.tag == "pointSource" and label not in options.apart:
                        _add_point(points, path, element, options)
                    else:
                        pending.append(_definition(path, element, options))
            element.clear()
        elif element.tag in ("sourceGroup", "sourceModel", "geometryModel"):
            pending += [each for alike in points.values() for each in alike.definitions()]
            region = _checked_group(path, element)
            found.definitions.extend(replace(d, region=d.region or region) for d in pending)
            pending, points, is_model = [], {}, True
    if not is_model:
        raise input_error(path, "not an OpenQuake source model: it has no <sourceModel>")
    return replace(found, definitions=_told_apart(found.definitions))


def counted(sources: list[tuple[str, str]]) -> str:
    """Such as "2 areaSource and 1 pointSource (A, B, C)"."""
    counts = Counter(kind for kind, _ in sources)
    kinds = " and ".join(f"{count} {kind}" for kind, count in counts.items())
    return f"{kinds} ({listed((name for _, name in sources), 15)})"


def _told_apart(sources: list[Definition]) -> list[Definition]:
    """Where several have one name, each gets its id too. Joined points have no id of their own."""
    single = [each for each in sources if each.tag != "pointSource" or len(each.mfds) == 1]
    counts = Counter(each.name for each in single)
    alike = {each for each in single if counts[each.name] > 1 and each.id != each.name}
    return [replace(s, name=f"{s.name} {s.id}") if s in alike else s for s in sources]


def _labels(source: Element) -> tuple[str, str]:
    label = source.get("id", "").strip()
    return label, source.get("name", "").strip() or label or source.tag


def _checked_group(path: Path, group: Element) -> str:
    """The region of a group of independent sources. Other groups are refused."""
    if group.tag == "geometryModel":
        return ""
    for each in group:
        if not each.tag.endswith(("Source", "sourceGroup")):
            raise input_error(path, f"<{each.tag}> is not supported")
    for name, given in group.attrib.items() if group.tag == "sourceGroup" else ():
        if name not in _GROUP_LABELS and not re.fullmatch(_INDEPENDENT.get(name, ""), given):
            cause = (
                f'{name}="{given}" is not supported. Sources must occur independently: '
                "mutually exclusive and clustered sources cannot be read."
            )
            raise input_error(path, cause, f"sourceGroup '{group.get('name', '')}'")
    return group.get("tectonicRegion", "").strip()


def _add_point(
    points: dict[Hashable, _Points], path: Path, source: Element, options: Options
) -> None:
    mfd = _mfd_element(source)
    own = {source, child(source, "pos"), *mfd.iter()}
    likeness = (
        source.get("tectonicRegion"),
        source.get("tom"),
        *(
            (each.tag, *each.attrib) if each in own else (each.tag, each.text, *each.items())
            for each in source.iter()
        ),
    )
    if likeness not in points:
        points[likeness] = _Points(_definition(path, source, options))
    alike = points[likeness]
    alike.labels.append(_labels(source))
    alike.places.append(positions(source, 1, name="pos")[:1])
    alike.mfds.append(mfd_of(mfd, options.bin_width))


def _mfd_element(source: Element) -> Element:
    found = [each for each in source if each.tag.endswith("MFD")]
    if len(found) != 1:
        raise ZonationError(f"it must have one magnitude distribution, and has {len(found)}")
    return found[0]


def _definition(path: Path, source: Element, options: Options) -> Definition:
    check_vocabulary(source)
    geometry, mfd = geometry_of(source, options.mesh_spacing_km), _mfd_element(source)
    if source.tag == "multiPointSource":
        mfds = mfds_of(child(source, "multiMFD"), len(geometry.parts[0]), options.bin_width)
    else:
        mfds = [mfd_of(mfd, options.bin_width)]
    region = source.get("tectonicRegion", "").strip()
    found = Definition(path, source.tag, *_labels(source), region, geometry, tuple(mfds))
    if source.tag != "characteristicFaultSource":
        scaling = scaling_named(text(source, "magScaleRel"))
        found = replace(found, scaling=scaling, aspect_ratio=value(source, "ruptAspectRatio"))
    unused = [] if source.get("tom", "PoissonTOM") == "PoissonTOM" else ["tom"]
    if geometry.kind in ("area", "points"):
        planes = _planes(source)
        rake = max(planes, key=lambda plane: plane.weight).rake
        depths = tuple((z, weight) for (z,), weight in _weighted(source, "hypoDepth", "depth"))
        found = replace(found, rake=rake, planes=planes, depths=depths)
    else:
        unused += [tag for tag in HYPOCENTRE_LISTS if source.find(tag) is not None]
        found = replace(found, rake=value(source, "rake"))
    found = replace(found, unused=tuple(unused))
    return found.slipping(slip) if (slip := slip_of(mfd, options.moment_constant)) else found


def _planes(source: Element) -> tuple[NodalPlane, ...]:
    planes = _weighted(source, "nodalPlane", "strike", "dip", "rake")
    return tuple(NodalPlane(weight, *angles) for angles, weight in planes)


def _weighted(source: Element, tag: str, *names: str) -> list[tuple[tuple[float, ...], float]]:
    """The distinct values of the elements with a tag, each with its probability."""
    child(source, tag)
    shares: dict[tuple[float, ...], float] = defaultdict(float)
    for each in source.iter(tag):
        shares[tuple(value(each, name) for name in names)] += value(each, "probability")
    weights = normalised(list(shares.values()), f"probabilities of its <{tag}>")
    return [(key, weight) for key, weight in zip(shares, weights, strict=True) if weight]
