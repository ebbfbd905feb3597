"""The rupture of one earthquake: a part of a known fault, or a plane about a hypocentre."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from zonation.arrays import Floats
from zonation.errors import ZonationError
from zonation.geo.grid import Grid
from zonation.geo.sphere import EARTH_RADIUS_KM, TangentPlane, places_of, unit_vectors
from zonation.gmm.base import Regime
from zonation.sources.mfd import MFD
from zonation.sources.model import Branch, Fault, NodalPlane, Source
from zonation.sources.rupture_sets import RuptureList, RuptureSet
from zonation.sources.scaling import RuptureShape
from zonation.sources.surfaces import (
    FaultSurface,
    MeshSurface,
    MultiSurface,
    NodeSurface,
    cell_sides,
)

# The relation of magnitude to area, and the layer that holds a rupture unless its depth is outside.
SHAPES = {
    Regime.ACTIVE: RuptureShape("WC1994", bottom_km=20),
    Regime.STABLE: RuptureShape("Leonard2014_SCR", bottom_km=25),
    Regime.INTERFACE: RuptureShape("StrasserInterface", top_km=5, bottom_km=55),
    Regime.SLAB: RuptureShape("StrasserIntraslab", top_km=35, bottom_km=800),
}
# About the scatter of magnitude at a given area (Wells & Coppersmith 1994).
_MAGNITUDE_MARGIN = 0.3
# A rupture may jump this far between two pieces of one fault.
_WIDEST_GAP_KM = 10.0


@dataclass(frozen=True, eq=False)
class Earthquake:
    name: str  # of its fault, if it has one
    magnitude: float
    shape: RuptureShape
    surface: MultiSurface
    hypocentre: tuple[float, float, float]  # longitude, latitude and depth in km

    @classmethod
    def at(
        cls,
        hypocentre: tuple[float, float, float],
        magnitude: float,
        plane: NodalPlane,
        regime: Regime,
    ) -> Self:
        """A rectangle centred on the hypocentre, and slid along its dip into the regime's layer."""
        lon, lat, depth_km = hypocentre
        shape = replace(SHAPES[regime], rake=plane.rake)
        upper_km, lower_km = min(shape.top_km, depth_km), max(shape.bottom_km, depth_km + 5)
        dip, strike = math.radians(plane.dip), math.radians(plane.strike or 0.0)
        area_km2 = shape.area_km2(np.array(magnitude))
        sides_km = shape.sides_km(area_km2, math.inf, (lower_km - upper_km) / math.sin(dip))
        length_km, height_km = float(sides_km[0]), float(sides_km[1]) * math.sin(dip)
        top_km = min(max(depth_km - height_km / 2, upper_km), lower_km - height_km)
        depths_km = top_km + height_km * np.array([0, 0, 1, 1])
        along_km = length_km / 2 * np.array([-1, 1, 1, -1])
        across_km = (depths_km - depth_km) / math.tan(dip)
        turn = np.array([[np.sin(strike), np.cos(strike)], [np.cos(strike), -np.sin(strike)]])
        ground = TangentPlane.at(unit_vectors([lon], [lat])[:, 0])
        places = ground.places_of(ground.vectors_of(turn @ [along_km, across_km]))
        surface = MeshSurface.of_plane(np.column_stack([places, depths_km]))
        return cls("", magnitude, shape, MultiSurface((surface,)), hypocentre)

    @property
    def length_km(self) -> float:
        return self.surface.area_km2() / self.width_km

    @property
    def width_km(self) -> float:
        """The mean over its sections. Scattered points are taken as a square."""
        sections = self.surface.sections
        areas_km2 = [each.area_km2() + 1e-9 for each in sections]
        widths_km = [
            each.width_km if isinstance(each, MeshSurface) else math.sqrt(area_km2)
            for each, area_km2 in zip(sections, areas_km2, strict=True)
        ]
        return float(np.average(widths_km, weights=areas_km2))

    @property
    def strike_and_dip(self) -> tuple[float, float]:
        """The means over its sections, each taken in the direction of the largest."""
        sections = self.surface.sections
        areas_km2 = np.array([each.area_km2() + 1e-9 for each in sections])
        strikes, dips = np.transpose([each.strike_and_dip for each in sections])
        largest = strikes[areas_km2.argmax()]
        turn, dip = np.average([(strikes - largest + 90) % 180 - 90, dips], 1, areas_km2)
        return float(largest + turn) % 360, float(dip)

    def source(self, region: str) -> Fault:
        """As a source that has this one earthquake a year."""
        return Fault(
            name=self.name or "the scenario",
            branches=(Branch(1.0, MFD(np.array([self.magnitude]), np.ones(1))),),
            shape=self.shape,
            region=region,
            surface=self.surface,
            floating=False,
        )

    @property
    def ruptures(self) -> RuptureList:
        listed = RuptureList.of_whole(self.surface, self.source("").mean_mfd, self.shape.rake)
        return replace(listed, hypocentres=np.array([self.hypocentre]))


def named_faults(sources: Iterable[Source], magnitude: float) -> Iterator[Fault]:
    """The surfaces that have names. Of a list of ruptures, it is the one nearest in magnitude."""
    for source in sources:
        if not isinstance(source, RuptureSet):
            yield from source.faults
        elif source.ruptures.section_names:
            yield from (replace(each, floating=True) for each in source.faults)
        else:
            listed = source.ruptures
            at = np.lexsort((-listed.mean_count, np.abs(listed.magnitude - magnitude)))[0]
            own = listed.sections[listed.starts[at] : listed.starts[at + 1]]
            yield replace(
                source.faults[0],
                branches=(Branch(1.0, MFD(listed.magnitude[[at]], np.ones(1))),),
                shape=replace(source.shape, rake=float(listed.rake[at])),
                surface=MultiSurface(tuple(listed.surface.sections[i] for i in own)),
            )


def sections_of(fault: Fault) -> Sequence[NodeSurface]:
    if isinstance(fault.surface, FaultSurface):
        return [MeshSurface.of_simple_fault(fault.surface, *fault.depth_range_km)]
    return fault.surface.sections if isinstance(fault.surface, MultiSurface) else [fault.surface]


def largest_modelled(faults: Iterable[Fault]) -> float:
    """The upper edge of the highest magnitude bin. It is -inf if none of the faults has rates."""
    tops = (each.mean_mfd.magnitude[-1] + 0.05 for each in faults if each.branches)
    return float(max(tops, default=-math.inf))


def on_fault(
    faults: Sequence[Fault], magnitude: float, near: Floats | Grid, depth_km: float | None = None
) -> Earthquake:
    """The part that breaks, of faults that are the pieces of one.

    It is centred as near as can be to a place, which is a unit vector (3 by 1), or else to the
    middle of the stretch that lies on a grid. A fault that only ever breaks whole does so.
    """
    pieces = [(fault, section) for fault in faults for section in sections_of(fault)]
    fault, first = min(pieces, key=lambda piece: _remoteness(piece[1], near))
    shape = replace(fault.shape, scaling=fault.shape.scaling.replace("point", "WC1994"))
    is_whole = bool(fault.branches) and not fault.floating
    is_whole = is_whole and magnitude > fault.mean_mfd.magnitude[0] - _MAGNITUDE_MARGIN
    if is_whole or not isinstance(first, MeshSurface):
        surface = MultiSurface(tuple(sections_of(fault)))
        _check_magnitude(faults, magnitude, shape.magnitude_of(surface.area_km2() + 1e-9))
        middle = surface.sections[len(surface.sections) // 2].middle
        hypocentre = _hypocentre(middle, _checked_depth(fault.name, surface, depth_km))
        return Earthquake(fault.name, magnitude, shape, surface, hypocentre)
    chain = _chain(first, [each for _, each in pieces if isinstance(each, MeshSurface)])
    _check_magnitude(faults, magnitude, shape.magnitude_of(sum(x.mesh.area_km2() for x in chain)))
    starts_km = np.cumsum([0, *(each.along_km[-1] for each in chain)])
    total_km, area_km2 = starts_km[-1], shape.area_km2(np.array(magnitude))
    widest_km = sum(each.along_km[-1] * each.down_km[-1] for each in chain) / total_km
    length_km, width_km = map(float, shape.sides_km(area_km2, total_km, widest_km))
    centre_km = _centre_km(chain, starts_km, near)
    start_km = min(max(centre_km - length_km / 2, 0), total_km - length_km)
    _checked_depth(fault.name, first, depth_km)
    share = width_km / widest_km
    parts = [
        each.part(start_km - at_km, start_km + length_km - at_km, share, near, depth_km)
        for each, at_km in zip(chain, starts_km, strict=False)
        if at_km < start_km + length_km - 0.01 and at_km + each.along_km[-1] > start_km + 0.01
    ]
    halfway_km = start_km + length_km / 2
    at = min(int(np.searchsorted(starts_km, halfway_km, "right")), len(chain)) - 1
    here_km = halfway_km - starts_km[at]
    strip = chain[at].part(here_km - 0.01, here_km + 0.01, share, near, depth_km)
    nodes = np.vstack([strip.vectors[..., 0], strip.depth_km[None, :, 0]])
    depth_km = float(nodes[3, [0, -1]].mean()) if depth_km is None else depth_km
    node = np.array([np.interp(depth_km, nodes[3], each) for each in nodes])
    return Earthquake(fault.name, magnitude, shape, MultiSurface(tuple(parts)), _hypocentre(node))


def _hypocentre(node: Floats, depth_km: float | None = None) -> tuple[float, float, float]:
    lon, lat = places_of(node[:3, None] / np.linalg.norm(node[:3]))
    return float(lon[0]), float(lat[0]), float(node[3]) if depth_km is None else depth_km


def _checked_depth(
    name: str, surface: NodeSurface | MultiSurface, depth_km: float | None
) -> float | None:
    top_km, bottom_km = surface.depth_range_km()
    if depth_km is not None and not top_km - 0.05 <= depth_km <= bottom_km + 0.05:
        raise ZonationError(
            f"{name} does not reach a depth of {depth_km:g} km. Give a depth from {top_km:.3g} to "
            f"{bottom_km:.3g} km, or leave it out."
        )
    return depth_km


def _check_magnitude(faults: Sequence[Fault], magnitude: float, of_area: float) -> None:
    largest = math.floor(10 * max(of_area + _MAGNITUDE_MARGIN, largest_modelled(faults)) + 1e-6)
    if magnitude > largest / 10 + 1e-9:
        raise ZonationError(
            f"{faults[0].name} is too small for an earthquake of magnitude {magnitude:g}. Give a "
            f"magnitude of {largest / 10:g} or less, or choose a larger fault."
        )


def _remoteness(section: NodeSurface, near: Floats | Grid) -> float:
    """Least for the piece that is nearest to a place, or that has most area on a grid."""
    if not isinstance(near, Grid):
        return section.trace_distance_km(near)
    on_grid = near.locate(*places_of(section.vectors.reshape(3, -1)))[2]
    return float(-section.area_km2() * (on_grid.mean() + 1e-6))


class _Link(NamedTuple):
    """A piece of a fault, in the direction of its chain."""

    mesh: MeshSurface
    is_reversed: bool

    @property
    def columns(self) -> slice:
        return slice(None, None, -1 if self.is_reversed else 1)

    @property
    def ends_km(self) -> Floats:
        """The earth-centred start and end of its top edge."""
        return self.mesh.nodes_km[:, 0, self.columns][:, [0, -1]].T

    @property
    def along_km(self) -> Floats:
        """Of each column of nodes."""
        sides_km = np.linalg.norm(cell_sides(self.mesh.nodes_km)[0], axis=0).mean(axis=0)
        return np.append(0, sides_km[self.columns].cumsum())

    @property
    def down_km(self) -> Floats:
        """Of each row of nodes."""
        sides_km = np.linalg.norm(cell_sides(self.mesh.nodes_km)[1], axis=0).mean(axis=1)
        return np.append(0, sides_km.cumsum())

    def part(
        self, start_km: float, end_km: float, share: float, near: Floats | Grid, depth: float | None
    ) -> MeshSurface:
        """A stretch of it, with this share of its width: about a depth, a place or its middle."""
        nodes = np.vstack([self.mesh.vectors, self.mesh.depth_km[None]])[..., self.columns]
        nodes = _between(nodes, self.along_km, start_km, end_km)
        down_km, profile = self.down_km, nodes[..., nodes.shape[2] // 2]
        middle_km, width_km = down_km[-1] / 2, share * down_km[-1]
        if depth is not None:
            middle_km = np.interp(depth, nodes[3].mean(axis=1), down_km)
        elif not isinstance(near, Grid) and self.mesh.strike_and_dip[1] < 45:
            run = profile[:3, -1] - profile[:3, 0]
            middle_km = down_km[-1] * ((near[:, 0] - profile[:3, 0]) @ run) / (run @ run)
        top_km = min(max(middle_km - width_km / 2, 0), down_km[-1] - width_km)
        nodes = _between(nodes.swapaxes(1, 2), down_km, top_km, top_km + width_km).swapaxes(1, 2)
        nodes = np.ascontiguousarray(nodes[..., self.columns])
        return MeshSurface(nodes[:3] / np.linalg.norm(nodes[:3], axis=0), nodes[3])


def _between(nodes: Floats, km: Floats, start_km: float, end_km: float) -> Floats:
    """Along the last axis: the nodes within a range, and new ones at its ends."""
    inner = km[(km > start_km + 0.005) & (km < end_km - 0.005)]
    at = np.asarray(np.interp(np.r_[start_km, inner, end_km], km, range(km.size)))
    at = at[np.append(True, np.diff(at) > 0)]
    below = np.minimum(at.astype(np.int64), km.size - 2)
    return np.asarray(nodes[..., below] * (1 + below - at) + nodes[..., below + 1] * (at - below))


def _chain(first: MeshSurface, pieces: Sequence[MeshSurface]) -> list[_Link]:
    """The first piece, and those that carry on from its two ends."""
    chain = [_Link(first, False)]
    free = [(x, x.ends_km) for each in pieces for x in (_Link(each, False), _Link(each, True))]
    for _ in range(2):
        while True:
            used, (before, tip) = {each.mesh for each in chain}, chain[-1].ends_km
            heading = (tip - before) / np.linalg.norm(tip - before)
            ahead = [
                (float(np.linalg.norm(start - tip)), link)
                for link, (start, end) in free
                if link.mesh not in used and (end - tip) @ heading > np.linalg.norm(end - start) / 2
            ]
            gap_km, link = min(ahead, key=lambda each: each[0], default=(math.inf, chain[-1]))
            if gap_km > _WIDEST_GAP_KM:
                break
            chain.append(link)
        chain = [each._replace(is_reversed=not each.is_reversed) for each in chain[::-1]]
    return chain


def _centre_km(chain: Sequence[_Link], starts_km: Floats, near: Floats | Grid) -> float:
    """Along the chain: the point nearest to a place, or the middle of what lies on a grid."""
    km = np.concatenate([x.along_km + at for x, at in zip(chain, starts_km, strict=False)])
    middles = np.hstack([each.mesh.vectors.mean(axis=1)[:, each.columns] for each in chain])
    fine_km = np.linspace(0, km[-1], 1001)
    vectors = np.array([np.interp(fine_km, km, each) for each in middles])
    vectors /= np.linalg.norm(vectors, axis=0)
    if not isinstance(near, Grid):
        return float(fine_km[np.linalg.norm(EARTH_RADIUS_KM * (vectors - near), axis=0).argmin()])
    on_grid = fine_km[near.locate(*places_of(vectors))[2]]
    return float(np.median(on_grid if on_grid.size else fine_km))
