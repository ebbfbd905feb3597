"""The rectangles that rupture about an epicentre, and their distances from a site.

A site is given by its offset from the epicentre: along the strike, and across it towards the dip.
"""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from zonation.arrays import Floats, Floats32, Ints
from zonation.compiled import kernel
from zonation.geo.sphere import EARTH_RADIUS_KM, Cap
from zonation.gmm.context import DISTANCE_FIELDS, FIELD_OF, Distance
from zonation.hazard.distributed.mesh import Offsets, Strikes
from zonation.hazard.ruptures import Ruptures
from zonation.hazard.settings import Settings
from zonation.hazard.sites import SiteParameters
from zonation.hazard.tables import Tables, locate
from zonation.sources.logic_tree import GmmBranches
from zonation.sources.model import Depths, Distributed, NodalPlane
from zonation.sources.scaling import NshmShape, RuptureShape

# Above this depth the earth is taken as flat, which lengthens a distance by under 0.3%.
_FLAT_ABOVE_KM = 35.0
# Models divide by the width, so a point has this one.
_LEAST_WIDTH_KM = 0.01
# The name of the distance that the maximum distance limits, where that is not Rrup.
_RANGE = "range_km"


@dataclass(frozen=True)
class Placement:
    """All that settles the ruptures of a magnitude but their strikes. Sources may share one."""

    shape: RuptureShape
    depths: Depths
    planes: tuple[NodalPlane, ...]
    centred_hypocentres: bool

    @property
    def is_vertical(self) -> bool:
        return all(plane.dip == 90 for plane in self.planes)


@dataclass(frozen=True)
class Rectangles:
    """Ruptures: an entry for each magnitude, plane and depth."""

    magnitude: Floats
    weight: Floats
    rake: Floats
    dip: Floats
    length_km: Floats
    width_km: Floats
    top_km: Floats
    top_across_km: Floats  # the offset of the top edge from the epicentre
    depth_km: Floats  # of the hypocentre
    hypocentre_across_km: Floats

    @classmethod
    def of(cls, placement: Placement, magnitudes: ArrayLike) -> "Rectangles":
        """Centred on the hypocentre, and then slid along the dip until they are in the layer."""
        shape, planes, magnitudes = placement.shape, placement.planes, np.atleast_1d(magnitudes)
        area = np.array([replace(shape, rake=p.rake).area_km2(magnitudes) for p in planes])[:, None]
        of_planes = np.array([(p.weight, p.rake, p.dip) for p in planes], float).T[..., None, None]
        of_depths = np.array(placement.depths, float).T[..., None]
        every = np.broadcast_arrays(magnitudes, area, *of_planes, *of_depths)
        magnitude, area, weight, rake, dip, depth, chance = (each.flatten() for each in every)
        sine, cosine, none = np.sin(np.radians(dip)), np.cos(np.radians(dip)), np.zeros(dip.size)
        first = magnitude, weight * chance, rake, dip
        if isinstance(shape, NshmShape):
            length, width = shape.sides_of(magnitude, (shape.bottom_km - depth) / sine)
            middle = depth + width * sine / 2, width * cosine / 2
            return _NshmRectangles(*first, length, width, depth, none, *middle, shape)
        if shape.scaling == "point":
            return cls(*first, none, none, depth, none, depth, none)
        length, width = shape.sides_km(area, np.inf, (shape.bottom_km - shape.top_km) / sine)
        height = width * sine
        top = np.minimum(np.maximum(depth - height / 2, shape.top_km), shape.bottom_km - height)
        across = (top - np.clip(depth, top, top + height)) * cosine / sine
        middle = top + height / 2, across + width * cosine / 2
        hypocentre = middle if placement.centred_hypocentres else (depth, none)
        return cls(*first, length, width, top, across, *hypocentre)

    @property
    def extent_km(self) -> float:
        """How far from the epicentre any of them reaches, seen from above."""
        foot_km = self.top_across_km + self.width_km * np.cos(np.radians(self.dip))
        return float(np.hypot(self.length_km / 2, np.maximum(-self.top_across_km, foot_km)).max())

    def values(self, names: Container[str]) -> dict[str, Floats]:
        """Those that are named, as `Context` names them."""
        every = {
            "rake": self.rake,
            "dip": self.dip,
            "top_km": self.top_km,
            "depth_km": self.depth_km,
            "width_km": np.maximum(self.width_km, _LEAST_WIDTH_KM),
        }
        return {name: each for name, each in every.items() if name in names}

    def distances(
        self, along_km: Floats, across_km: Floats, names: Container[str]
    ) -> dict[str, Floats]:
        """By site and rupture: the rupture distance, and the others that are named."""
        along, across, dip = along_km[:, None], across_km[:, None], np.radians(self.dip)
        cosine, sine = np.cos(dip), np.sin(dip)
        rx, ry0 = across - self.top_across_km, np.maximum(np.abs(along) - self.length_km / 2, 0)
        # At depth, places a given arc apart are closer together than they are at the surface.
        deep = self.top_km + self.width_km * sine / 2 > _FLAT_ABOVE_KM
        down = np.clip(rx * cosine - self.top_km * sine, 0, self.width_km)
        depth = self.top_km + down * sine
        aside = (ry0**2 + (rx - down * cosine) ** 2) * (1 - depth * (deep / EARTH_RADIUS_KM))
        found = {"rrup_km": np.sqrt(aside + depth**2), "rx_km": rx, "ry0_km": ry0}
        if "rjb_km" in names:
            found["rjb_km"] = np.sqrt(ry0**2 + (rx - np.clip(rx, 0, self.width_km * cosine)) ** 2)
        beside = across - self.hypocentre_across_km
        if "repi_km" in names:
            found["repi_km"] = np.sqrt(along**2 + beside**2)
        if "rhypo_km" in names:
            found["rhypo_km"] = np.sqrt(along**2 + beside**2 + self.depth_km**2)
        if "azimuth" in names:
            found["azimuth"] = np.degrees(np.arctan2(beside, along)) % 360
        return found


@dataclass(frozen=True)
class _NshmRectangles(Rectangles):
    """As nshmp-haz has them. The top edge is centred under the epicentre, which decides the range.

    Where the strike is not known, the sign of the offset across it only picks the wall.
    """

    shape: NshmShape

    @property
    def extent_km(self) -> float:
        return 0.0 if self.shape.is_averaged else super().extent_km

    def distances(
        self, along_km: Floats, across_km: Floats, names: Container[str]
    ) -> dict[str, Floats]:
        found = super().distances(along_km, across_km, names)
        epicentral_km = np.hypot(along_km, across_km)[:, None]
        found[_RANGE] = np.broadcast_to(epicentral_km, found["rx_km"].shape)
        if not self.shape.is_averaged:
            return found
        rjb_km, dip = self.shape.mean_rjb_km(self.magnitude, epicentral_km), np.radians(self.dip)
        flat_km, foot_km = self.width_km * np.cos(dip), self.top_km + self.width_km * np.sin(dip)
        # From above the lower edge to where that edge is nearest, Rrup is taken as linear in Rjb.
        above_km = np.minimum(np.hypot(flat_km, self.top_km), foot_km * np.cos(dip))
        share = rjb_km / (foot_km * np.tan(dip))
        near_km = above_km + share * (foot_km / np.cos(dip) - above_km)
        hanging_km = np.where(share > 1, np.hypot(rjb_km, foot_km), near_km)
        is_hanging = (across_km[:, None] > 0) & (self.dip < 90)
        return found | {
            "rjb_km": rjb_km,
            "rrup_km": np.where(is_hanging, hanging_km, np.hypot(rjb_km, self.top_km)),
            "rx_km": np.where(is_hanging, rjb_km + flat_km, -rjb_km),
            "ry0_km": np.zeros(rjb_km.shape),
        }


# A source's nodal planes, in groups that can share one table.


@dataclass(frozen=True)
class Orientation:
    """Each of the placement's planes takes each of the strikes."""

    placement: Placement
    strikes: Strikes  # none: any strike
    mirrored: bool  # whether each strike stands for its opposite too, with half its weight


def orientations(source: Distributed, with_strikes: bool) -> list[Orientation]:
    by_plane: dict[tuple[float, float, bool], dict[float, float]] = defaultdict(dict)
    for plane in (each for each in source.nodal_planes if each.weight):
        strike = plane.strike if with_strikes else None
        weights = by_plane[plane.dip, plane.rake, strike is None]
        # A vertical plane is its own opposite.
        degrees = round((strike or 0.0) % (180 if plane.dip == 90 else 360), 6)
        weights[degrees] = weights.get(degrees, 0.0) + plane.weight
    groups: dict[tuple[Strikes, bool], list[NodalPlane]] = defaultdict(list)
    for (dip, rake, any_strike), weights in sorted(by_plane.items()):
        total = sum(weights.values())
        shares = {strike: round(weight / total, 9) for strike, weight in weights.items()}
        key = ((), True) if any_strike else _folded(shares, dip == 90)
        groups[key].append(NodalPlane(round(total, 9), None, dip, rake))
    shape, depths, centred = source.shape, source.depths, source.centred_hypocentres
    return [
        Orientation(Placement(shape, depths, tuple(planes), centred), *key)
        for key, planes in groups.items()
    ]


def _folded(shares: dict[float, float], vertical: bool) -> tuple[Strikes, bool]:
    strikes = tuple(sorted(shares.items()))
    if vertical:
        return strikes, True
    if all(shares.get(round((strike + 180) % 360, 6)) == share for strike, share in strikes):
        return tuple((strike, 2 * share) for strike, share in strikes if strike < 180), True
    return strikes, False


# The chance that one earthquake exceeds each level, at places about its epicentre.

# However long a zone's ruptures, their epicentres are followed no further than this.
_FURTHEST_EPICENTRE_KM = 5000.0
# Probabilities worked out at once for models of several distances.
_VALUES_AT_ONCE = 4_000_000


def all_needs(gmms: GmmBranches) -> frozenset[str]:
    return frozenset().union(*(gmm.model.needs for gmm, _ in gmms))


def max_epicentral_km(limit_km: float, extent_km: float) -> float:
    return min(1.02 * limit_km + extent_km, _FURTHEST_EPICENTRE_KM)


def bounds_of(source: Distributed, settings: Settings, around: Cap) -> tuple[float, float, Cap]:
    """Bounds on the distance to an epicentre in range, on any other, and on the sites in range."""
    placement = Placement(source.shape, source.depths, source.nodal_planes, False)
    extent_km = Rectangles.of(placement, source.mean_mfd.magnitude[-1]).extent_km
    epicentral_km = max_epicentral_km(settings.max_distance_km, extent_km)
    cap = Cap(around.centre, around.radius_km + epicentral_km + 0.04 * settings.max_distance_km)
    return epicentral_km, 1.05 * epicentral_km + source.depth_range_km[1], cap


def share_in_range(rupture_km: Floats, gap_km: Floats, limit_km: float | Floats) -> Floats:
    """1 within `limit_km` and 0 beyond; a cell that straddles it counts in proportion."""
    return np.clip((limit_km - rupture_km) / gap_km + 0.5, 0, 1)


def _seen(
    offsets: Offsets, ruptures: Rectangles, settings: Settings, names: frozenset[str]
) -> tuple[Floats, dict[str, Floats]]:
    """By offset and rupture: the weight that is in range, and the distances."""
    km = ruptures.distances(offsets.along_km, offsets.across_km, names)
    limit_km = settings.limit_km(ruptures.magnitude)
    in_range = share_in_range(km.get(_RANGE, km["rrup_km"]), offsets.gap_km[:, None], limit_km)
    return offsets.weight[:, None] * (ruptures.weight * (limit_km > 0)) * in_range, km


def _fields(
    ruptures: Rectangles,
    km: dict[str, Floats],
    metric: Distance,
    needs: frozenset[str],
    at: tuple[Ints, ...],
) -> dict[str, Floats]:
    """What models need of some pairs of an offset and a rupture, as `Context` names it."""
    fields = {name: km[name][at] for name in needs & DISTANCE_FIELDS}
    fields |= {name: each[at[1]] for name, each in ruptures.values(needs).items()}
    return fields | {"distance_km": km[FIELD_OF[metric]][at]}


def listed(
    site: int,
    row: int,
    rectangles: Rectangles,
    offsets: Offsets,
    settings: Settings,
    names: set[str],
) -> Ruptures:
    """The ruptures of one magnitude that `poes_by_cell` sums, as one site sees them."""
    weight, km = _seen(offsets, rectangles, settings, frozenset(names))
    at = np.nonzero(weight)
    columns = {name: km[name][at] for name in km.keys() & {"rrup_km", *names}}
    columns |= {name: each[at[1]] for name, each in rectangles.values({"rake", *names}).items()}
    columns = {name: each.astype(np.float32) for name, each in columns.items()}
    share = weight[at].astype(np.float32)
    return Ruptures(np.full(share.size, site), np.full(share.size, row), share, columns)


def poes_by_cell(
    tables: Tables,
    gmms: GmmBranches,
    site_params: SiteParameters,
    ruptures: Rectangles,
    offsets: Offsets,
    cells: int,
    settings: Settings,
) -> Floats32:
    """Probabilities of exceedance by cell and level, summed over the weighted ruptures and GMMs."""
    out = np.zeros((tables.width // tables.levels.size, cells, tables.levels.size), np.float32)
    leading = {FIELD_OF[gmm.model.distance] for gmm, _ in gmms}
    weight, km = _seen(offsets, ruptures, settings, all_needs(gmms) | leading)
    if not weight.any():
        return np.hstack(list(out))
    moments = (ruptures.magnitude, km["rrup_km"]) if tables.settings.for_moments else ()
    sums = list(zip(out, [weight, *(weight * each for each in moments)], strict=True))
    several = tuple(each for each in gmms if each[0].model.needs & DISTANCE_FIELDS)
    single = tuple(each for each in gmms if not each[0].model.needs & DISTANCE_FIELDS)
    for metric, alike in _by_distance(single).items():
        for values, which in _alike(ruptures, all_needs(alike)):
            table = tables.of_rupture(alike, site_params=site_params, cache=tables.parts, **values)
            for into, each in sums:
                _blend(into, table, *tables.bins, offsets.cell, km[FIELD_OF[metric]], each, which)
    pairs, most = np.nonzero(weight), max(_VALUES_AT_ONCE // tables.levels.size, 1)
    for metric, alike in _by_distance(several).items():
        for start in range(0, pairs[0].size, most):
            at = tuple(each[start : start + most] for each in pairs)
            fields = _fields(ruptures, km, metric, all_needs(alike), at)
            chance = tables.of_contexts(alike, site_params, ruptures.magnitude[at[1]], **fields)
            for into, weights in sums:
                _add_rows(into, chance, offsets.cell[at[0]], weights[at])
    return np.hstack(list(out)) if moments else np.asarray(out[0])


def _by_distance(gmms: GmmBranches) -> dict[Distance, GmmBranches]:
    """The GMMs sorted by the distance that they lead with."""
    return {
        metric: tuple(each for each in gmms if each[0].model.distance is metric)
        for metric in dict.fromkeys(gmm.model.distance for gmm, _ in gmms)
    }


def _alike(ruptures: Rectangles, needs: frozenset[str]) -> list[tuple[dict[str, float], Ints]]:
    """The ruptures in groups that models with these needs cannot tell apart."""
    values, groups = ruptures.values(needs) | {"magnitude": ruptures.magnitude}, defaultdict(list)
    for i, key in enumerate(zip(*(each.tolist() for each in values.values()), strict=True)):
        groups[key].append(i)
    return [
        ({"rake": 0.0} | dict(zip(values, key, strict=True)), np.array(which))
        for key, which in groups.items()
    ]


@kernel
def _blend(
    out: Floats32,
    table: Floats32,
    km: Floats,
    lookup: Ints,
    cell: Ints,
    distance_km: Floats,
    weight: Floats,
    ruptures: Ints,
) -> None:
    """Add to each cell the table's rows at its offsets' distances from some of the ruptures."""
    shares = np.zeros(km.size, np.float32)
    first, last = km.size, 0
    for i in range(cell.size):
        for j in ruptures:
            if weight[i, j] > 0 and distance_km[i, j] < km[-1]:
                lower, above = locate(km, lookup, distance_km[i, j])
                shares[lower] += weight[i, j] * (1 - above)
                shares[lower + 1] += weight[i, j] * above
                first, last = min(first, lower), max(last, lower + 1)
        if i + 1 < cell.size and cell[i + 1] == cell[i]:
            continue
        row = out[cell[i]]
        for lower in range(first, last + 1):
            share, shares[lower] = shares[lower], 0
            if share:
                for level in range(row.size):
                    row[level] += share * table[lower, level]
        first, last = km.size, 0


@kernel
def _add_rows(out: Floats32, rows: Floats32, cell: Ints, weight: Floats) -> None:
    for i in range(cell.size):
        row, share = out[cell[i]], np.float32(weight[i])
        for level in range(row.size):
            row[level] += share * rows[i, level]
