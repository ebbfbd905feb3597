"""Features as sources: zones, faults and gridded seismicity."""

import itertools
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from zonation.arrays import Floats
from zonation.errors import ZonationError, blamed, quoted
from zonation.fitting.settings import Target
from zonation.geo.shapes import length_km, near_meridian
from zonation.geo.sphere import distance_km
from zonation.io.layers import values
from zonation.io.layers.branches import FaultPlane, branches_of, constraints_of, rate_table
from zonation.io.layers.features import Feature, Problem
from zonation.io.layers.values import number, rake
from zonation.io.layers.vocabulary import (
    RATE_ATTRIBUTES,
    SLOPE_PER_B,
    Attributes,
    Unreadable,
    check_limits,
    missing_remedy,
)
from zonation.notes import Kind
from zonation.sources.mfd import share_between_b_values
from zonation.sources.model import ANY_STRIKE, Depths, Fault, Gridded, NodalPlane, Node, Zone
from zonation.sources.scaling import ALIASES, SCALINGS, RuptureShape, scaling_named
from zonation.sources.surfaces import FaultSurface, MeshSurface

# The nodal planes of a zone or a grid, from its attributes.

PLANE_ATTRIBUTES = ("planes", "strike", "dip", "dip_dir", "rake")
_MOST_PLANES = 200
# A dip direction closer than this to the strike names neither side.
LEAST_ANGLE_TO_STRIKE = 15.0
_FORM = 'write strike/dip/rake:weight, such as "30/25/90:0.5; 210/65/90:0.5"'


def planes_of(attributes: Attributes) -> tuple[NodalPlane, ...]:
    """The planes, with the greatest weight first. Strikes, dips and rakes combine independently."""
    own_angles = attributes.given.keys() & {"strike", "dip", "dip_dir"}
    if "planes" in attributes.given or ("planes" in attributes and not own_angles):
        planes = attributes.parse("planes", _listed)
    else:
        strikes, rakes = _strikes(attributes), _alternatives(attributes, "rake", values.rake)
        dips: values.Pairs = ((90.0, 1.0),)
        # A vertical plane of any strike is the usual one, and not worth a word in the notes.
        if own_angles or strikes[0][0] is not None or attributes.defaults.get("dip", 90) != 90:
            dips = _alternatives(attributes, "dip", values.number)
        every = itertools.product(strikes, dips, rakes)
        planes = [NodalPlane(u * v * w, s, d, r) for (s, u), (d, v), (r, w) in every]
    if len(planes) > _MOST_PLANES:
        raise ZonationError(f"it has {len(planes):,} nodal planes, and the limit is {_MOST_PLANES}")
    return tuple(sorted(planes, key=lambda plane: -plane.weight))


def dip_azimuth(attributes: Attributes) -> float | None:
    return attributes.parse("dip_dir", values.azimuth) if "dip_dir" in attributes else None


def _alternatives(attributes: Attributes, name: str, angle: Callable[[Any], float]) -> values.Pairs:
    if values.has_alternatives(attributes.given.get(name, attributes.defaults.get(name))):
        return attributes.alternatives(name, angle)
    return ((attributes.parse(name, angle), 1.0),)


def _strikes(attributes: Attributes) -> list[tuple[float | None, float]]:
    """Strikes by the right-hand rule. A dip direction gives the strike, or else picks its side."""
    towards = dip_azimuth(attributes)
    if "strike" not in attributes:
        return [(None if towards is None else (towards - 90) % 360, 1.0)]
    strikes: list[tuple[float | None, float]] = []
    for strike, weight in _alternatives(attributes, "strike", values.number):
        to_the_right = 1.0 if towards is None else math.sin(math.radians(towards - strike))
        if abs(to_the_right) < math.sin(math.radians(LEAST_ANGLE_TO_STRIKE)):
            raise ZonationError(
                f"dip_dir {towards:g}° runs along the strike of {strike:g}°, so it names neither "
                f"side; give {(strike + 90) % 360:g} or {(strike + 270) % 360:g}"
            )
        strikes.append(((strike + 180 * (to_the_right < 0)) % 360, weight))
    return strikes


def _listed(raw: Any) -> list[NodalPlane]:
    """Parses planes as `planes_text` writes them. A single plane needs no weight."""
    angles, weights = [], []
    for part in filter(str.strip, re.split(r"[;|]", str(raw))):
        triple, _, weight = part.partition(":")
        if triple.count("/") != 2:
            raise ZonationError(f"{quoted(part.strip())} is not a plane; {_FORM}")
        angles.append(_angles(*triple.split("/")))
        weights.append(values.number(weight) if weight else 1.0)
    if not angles:
        raise ZonationError(_FORM)
    shares = values.normalised(weights)
    return [NodalPlane(share, *each) for share, each in zip(shares, angles, strict=True)]


def _angles(strike: str, dip: str, rake: str) -> tuple[float | None, float, float]:
    is_free = strike.strip().casefold() == ANY_STRIKE
    found = 0.0 if is_free else values.number(strike), values.number(dip), values.rake(rake)
    for name, value in zip(("strike", "dip", "rake"), found, strict=True):
        with blamed(f"its {name}"):
            check_limits(name, value)
    return None if is_free else found[0] % 360, found[1], found[2]


# A grid with more distinct b-values than this is served by a few (`share_between_slopes`).
_MOST_B_VALUES = 40
# The magnitude of the largest known earthquake. A fault's size alone never gives a larger one.
_LARGEST_MAGNITUDE = 9.5
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "1.0"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "0.0"), False
)
_MOST_OVERLAP = 1.3


@dataclass(frozen=True)
class Rules:
    """What the study says of all sources."""

    bin_width: float = 0.1
    finite: bool = True  # the ruptures of zones and grids


def is_rated(attributes: Attributes) -> bool:
    return attributes.first_of(*RATE_ATTRIBUTES) is not None


def zone_of(feature: Feature, attributes: Attributes, rules: Rules) -> Zone:
    with feature.blamed():
        return Zone(
            name=feature.name,
            outline=feature.geometry,
            branches=branches_of(attributes, rules.bin_width),
            **epicentral_traits(attributes, rules),
        )


def fault_of(feature: Feature, attributes: Attributes, rules: Rules) -> Fault:
    with feature.blamed():
        shape = _shape(attributes, attributes.parse("rake", values.rake))
        shape = replace(shape, area_sigma=attributes.number("area_sigma", 0.0))
        parts = [shapely.get_coordinates(part) for part in feature.geometry.geoms]
        surface = FaultSurface.of(parts, attributes.number("dip"), dip_azimuth(attributes))
        _remark_on_trace(surface, attributes)
        return fault_on(feature.name, surface, shape, attributes, rules)


def fault_on(
    name: str,
    surface: FaultSurface | MeshSurface,
    shape: RuptureShape,
    attributes: Attributes,
    rules: Rules,
) -> Fault:
    area_km2 = surface.area_km2(shape)
    plane = FaultPlane(area_km2, min(shape.magnitude_of(area_km2), _LARGEST_MAGNITUDE))
    return Fault(
        name=name,
        branches=branches_of(attributes, rules.bin_width, plane),
        shape=shape,
        surface=surface,
        floating=attributes.parse("floating", _yes_or_no) if "floating" in attributes else True,
        **_membership(attributes),
    )


def _yes_or_no(raw: Any) -> bool:
    text = str(raw).strip().casefold()
    if text not in _ANSWERS:
        raise ZonationError(f"'{raw}' is neither yes nor no")
    return _ANSWERS[text]


def _remark_on_trace(surface: FaultSurface, attributes: Attributes) -> None:
    along, _ = surface.strike_and_dip_km(surface.trace_km)
    # Its stretches, and not the gaps between its parts, as far as each goes along strike.
    covered_km = np.abs(np.diff(along))[np.diff(surface.along_km) > 0].sum()
    if covered_km > _MOST_OVERLAP * np.ptp(along):
        attributes.remark(
            "dip",
            "parts of the trace lie side by side, and their lengths are added up. "
            "Give each strand a feature of its own.",
        )
    if surface.dip == 90:
        return
    if (azimuth := dip_azimuth(attributes)) is None:
        text = (
            "a fault without dip_dir is taken to dip to the right of its trace, as seen from the "
            "start of the trace."
        )
        attributes.remark("dip", text, Kind.CHOICE)
        return
    towards = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    if abs(surface.dip_direction @ towards) < np.sin(np.radians(LEAST_ANGLE_TO_STRIKE)):
        text = (
            f"dip_dir lies within {LEAST_ANGLE_TO_STRIKE:g}° of the strike, and may pick the "
            "wrong side."
        )
        attributes.remark("dip_dir", text)


def target_of(feature: Feature, attributes: Attributes, source: Zone | Fault) -> Target:
    with feature.blamed():
        constraints = None if source.branches else constraints_of(attributes)
    return Target(source, feature.geometry, f"{feature.path}, {feature.place}", constraints)


def epicentral_traits(attributes: Attributes, rules: Rules) -> dict[str, Any]:
    """All that a zone or a grid has besides its place and its rates."""
    depths: Depths = attributes.alternatives("depth")
    planes = planes_of(attributes)
    if rules.finite and _scaling(attributes) != "point":
        shape = _shape(attributes, planes[0].rake)
    else:
        shape = RuptureShape("point", planes[0].rake)
        if any(plane.strike is not None for plane in planes):
            attributes.remark("", "the ruptures are points, so the strike has little effect.")
    if planes == (NodalPlane(rake=shape.rake),):
        planes = ()
    return {"depths": depths, "shape": shape, "planes": planes, **_membership(attributes)}


def grids_of(
    name: str,
    rated: Sequence[tuple[Feature, Attributes]],
    rules: Rules,
    spacing: float,
    problems: list[Problem],
) -> list[Gridded]:
    """One source for each set of features that differ only in place and in how active they are.

    A point stands for a cell `spacing` degrees wide, and a polygon for its bounding box.
    """
    slopes = {repr([each.given.get(key) for key in SLOPE_PER_B]) for _, each in rated}
    alike: dict[str, list[tuple[Feature, Attributes, float]]] = defaultdict(list)
    units: list[tuple[Attributes, Attributes]] = []
    for feature, attributes in rated:
        with feature.collected(problems):
            for unit, share in _in_units(attributes, rules, len(slopes) > _MOST_B_VALUES):
                key = repr((sorted(unit.given.items()), _cell(feature, spacing)))
                alike[key].append((feature, unit, share))
                units.append((attributes, alike[key][0][1]))
    sources = []
    nodes: dict[tuple[float, ...], Node] = {}
    for members in alike.values():
        first, unit, _ = members[0]
        corners = shapely.bounds([feature.geometry for feature, _, _ in members])
        failed: list[Problem] = []
        with first.collected(failed):
            branches = branches_of(unit, rules.bin_width)
            weights = tuple(round(branch.weight, 6) for branch in branches)
            sources.append(
                Gridded(
                    name=name,
                    longitude=corners[:, [0, 2]].mean(axis=1),
                    latitude=corners[:, [1, 3]].mean(axis=1),
                    share=np.array([share for _, _, share in members]),
                    cell_degrees=_cell(first, spacing),
                    branches=branches,
                    shared_nodes=(nodes.setdefault(weights, Node.among(branches, name)),),
                    **epicentral_traits(unit, rules),
                )
            )
        problems += [replace(p, number=f.number, name="") for p in failed for f, _, _ in members]
    for attributes, unit in units:
        for key in filter(attributes.__contains__, unit.asked):
            attributes.asked.setdefault(key, unit.asked[key])
    return sources


def _in_units(attributes: Attributes, rules: Rules, snap: bool) -> list[tuple[Attributes, float]]:
    """The attributes as multiples of those of a source of unit activity."""
    basis = attributes.first_of(*RATE_ATTRIBUTES)
    assert basis is not None
    given = {k: v for k, v in attributes.given.items() if k not in (*RATE_ATTRIBUTES, "name")}

    def like(**changes: Any) -> Attributes:
        return Attributes(given | changes, attributes.defaults)

    if basis == "rates":
        table = rate_table(attributes)
        total = sum(rate for _, rate in table) or 1.0
        return [(like(rates=[(m, float(f"{rate / total:.4g}")) for m, rate in table]), total)]
    (amount, _), *others = attributes.alternatives(basis)
    if others:
        return [(like(**{basis: attributes.alternatives(basis)}), 1.0)]
    slope = attributes.first_of(*SLOPE_PER_B)
    if not (snap and slope and len(attributes.alternatives(slope)) == 1):
        return [(like(a=0.0), 10**amount) if basis == "a" else (like(**{basis: 1.0}), amount)]
    whole = branches_of(like(**{basis: amount}, p_active=1), rules.bin_width)
    rate = sum(branch.weight * branch.rates.total_per_year for branch in whole)
    given.pop("beta", None)
    b = attributes.number(slope) / SLOPE_PER_B[slope]
    return [
        (like(annual_rate=1.0, b=float(each)), rate * share)
        for each, share in zip(*share_between_b_values(np.array(b)), strict=True)
    ]


def _cell(feature: Feature, spacing: float) -> tuple[float, float]:
    if feature.geometry.geom_type == "Point":
        return spacing, spacing
    west, south, east, north = feature.geometry.bounds
    if feature.geometry.area < 0.9 * (east - west) * (north - south):
        raise ZonationError("it is not a rectangle of longitude and latitude; put it in [zones]")
    return float(f"{east - west:.3g}"), float(f"{north - south:.3g}")


def _shape(attributes: Attributes, rake: float) -> RuptureShape:
    top, bottom = attributes.number("top"), attributes.number("bottom")
    if bottom <= top:
        remedy = "If a field only happens to have that name, write bottom = [] in `fields`"
        raise ZonationError(
            f"bottom ({bottom:g} km) must lie below top ({top:g} km). "
            + (remedy if bottom else missing_remedy("bottom", 0))
        )
    return rupture_shape(attributes, rake, (top, bottom))


def rupture_shape(
    attributes: Attributes, rake: float, layer_km: tuple[float, float]
) -> RuptureShape:
    aspect_ratio = attributes.number("aspect_ratio", RuptureShape.aspect_ratio)
    return RuptureShape(_scaling(attributes), rake, *layer_km, aspect_ratio)


def _scaling(attributes: Attributes) -> str:
    return scaling_named(attributes.word("scaling", (*SCALINGS, *ALIASES), "WC1994"))


def _membership(attributes: Attributes) -> dict[str, Any]:
    return {name: attributes.text(name) for name in ("region", "source_model")}


# Depth contours as the surfaces of subduction interfaces, or of other faults that bend.

Contours = Sequence[tuple[Feature, Attributes]]

# Interfaces seldom make earthquakes below this depth, but maps of slabs go far deeper.
_LOCKED_KM = 70.0
# The gaps between the pieces of a contour may add this much to its length.
_MOST_GAP = 0.25
_HAIRPIN = 0.4
_MOST_FOLDED = 0.02
_NAMING = (
    "Lines with the same name make one interface. If the names only label the contours, write "
    "name = [] in `fields`"
)


def completed(contours: Contours) -> list[tuple[Feature, Attributes]]:
    """Gives each contour the attributes, other than depth, of all the contours of its interface.

    Lines without a name make one interface, which is named after their file.
    """
    spellings: dict[str, str] = {}
    named = []
    for feature, attributes in contours:
        own = feature.name if feature.is_named else feature.path.stem
        # Names that look the same must not cut an interface in two.
        key = " ".join(unicodedata.normalize("NFKC", own).split())
        named.append((replace(feature, name=spellings.setdefault(key, own)), attributes))
    shared: dict[str, dict[str, Any]] = defaultdict(dict)
    for feature, attributes in named:
        given = shared[feature.name]
        for name, raw in attributes.given.items():
            first = given.setdefault(name, raw) if name != "depth" else raw
            if first != raw and not isinstance(first, Unreadable):
                cause = f"the contours give both {first} and {raw}. Give the interface one value"
                given[name] = Unreadable(raw, cause)
    return [(f, replace(each, given={**each.given, **shared[f.name]})) for f, each in named]


def interfaces_of(contours: Contours, rules: Rules, problems: list[Problem]) -> list[Fault]:
    """One fault for each name among the `completed` contours."""
    by_name: dict[str, list[tuple[Feature, Attributes]]] = defaultdict(list)
    for each in contours:
        by_name[each[0].name].append(each)
    faults = []
    for members in by_name.values():
        depths = []
        for feature, attributes in members:
            with feature.collected(problems):
                depths.append(_depth_km(attributes))
        if len(depths) == len(members):
            with members[0][0].collected(problems):
                faults.append(_interface(members, depths, rules))
    return faults


def _depth_km(attributes: Attributes) -> float:
    """A contour's depth with its sign, since maps of slabs use either sign."""
    size = attributes.parse("depth", lambda raw: abs(number(raw)))
    return math.copysign(size, number(attributes.as_taken()["depth"]))


def _interface(members: Contours, depths: list[float], rules: Rules) -> Fault:
    if min(depths) < 0 < max(depths):
        raise ZonationError("some of its depths are negative and some positive; use one sign")
    by_depth: dict[float, list[shapely.Geometry]] = defaultdict(list)
    centre = members[0][0].geometry.centroid.x
    for (feature, _), depth in zip(members, depths, strict=True):
        by_depth[abs(depth)].append(near_meridian(feature.geometry, centre))
    if len(by_depth) < 2:
        raise ZonationError(f"it has contours at one depth only, and needs two or more. {_NAMING}")
    feature, shared = members[0]
    surface = _surface([_edge(by_depth[depth], depth) for depth in sorted(by_depth)], shared)
    layer_km = float(surface.depth_km.min()), float(surface.depth_km.max())
    shape = rupture_shape(shared, shared.parse("rake", rake), layer_km)
    fault = fault_on(feature.name, surface, shape, shared, rules)
    for _, attributes in members[1:]:
        attributes.asked.update(shared.asked | attributes.asked)
    return fault


def _surface(edges: list[Floats], shared: Attributes) -> MeshSurface:
    first_km, last_km = float(edges[0][0, 2]), float(edges[-1][0, 2])
    top_km, bottom_km = shared.number("top", first_km), shared.number("bottom", last_km)
    if bottom_km <= top_km:
        raise ZonationError(f"bottom ({bottom_km:g} km) must lie below top ({top_km:g} km)")
    if top_km < first_km or bottom_km > last_km:
        text = "top or bottom lies beyond the contours. The surface ends at the last contour."
        shared.remark("", text)
    if "bottom" not in shared and last_km > _LOCKED_KM:
        shared.remark(
            "",
            f"the contours go below {_LOCKED_KM:g} km, where interfaces seldom make earthquakes, "
            "and all of the surface is used. Give bottom, the depth at which the locked part ends.",
        )
    surface = MeshSurface.of_edges(edges, between_km=(top_km, bottom_km))
    if surface.folded_share > _MOST_FOLDED:
        raise ZonationError(
            "its surface folds back on itself. Check that the contours do not cross, that their "
            "depths are in order, and that they begin and end beside each other"
        )
    return surface


def _edge(lines: list[shapely.Geometry], depth_km: float) -> Floats:
    """The pieces of one contour, joined by their nearest ends: n by (lon, lat, depth)."""
    merged = shapely.line_merge(shapely.union_all(lines))
    pieces = [shapely.get_coordinates(each) for each in shapely.get_parts(merged)]
    if any((piece[0] == piece[-1]).all() for piece in pieces):
        raise ZonationError(
            f"its contour at {depth_km:g} km is a closed ring. Cut it, and keep the part that runs "
            "along the interface"
        )
    drawn_km, in_pieces = length_km(merged), len(pieces) > 1
    line = pieces.pop()
    while pieces:
        joins = [
            (float(distance_km(*head[-1], *tail[0])), i, head, tail)
            for i, piece in enumerate(pieces)
            for head in (line, line[::-1])
            for tail in (piece, piece[::-1])
        ]
        _, i, head, tail = min(joins, key=lambda join: join[0])
        line = np.vstack([head, tail])
        del pieces[i]
    # Pieces that lie side by side would be joined into a hairpin.
    hairpin = in_pieces and distance_km(*line[0], *line[-1]) < _HAIRPIN * drawn_km
    if hairpin or length_km(shapely.LineString(line)) > (1 + _MOST_GAP) * drawn_km:
        raise ZonationError(
            f"the pieces of its contour at {depth_km:g} km do not follow on from each other. If "
            "they belong to different interfaces, give each interface a name of its own"
        )
    return np.column_stack([line, np.full(len(line), depth_km)])
