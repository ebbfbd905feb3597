"""Listed ruptures in a calculation.

Each section is measured once for a site. A rupture's Rrup and Rjb are the least of its sections',
and its Rx and Ry0 are the coordinates GC2 of Spudich & Chiou (2015), which are sums over them.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from zonation.arrays import Bools, Floats, Floats32, Ints
from zonation.compiled import inlined, kernel
from zonation.geo.sphere import EARTH_RADIUS_KM, Cap, unit_vectors
from zonation.hazard.accumulator import Accumulator, RuptureGeometry, branch_factors
from zonation.hazard.faults.geometry import Point, dot, lesser, projected
from zonation.hazard.occurrence import add_occurrences, rate_of, weights_by_level
from zonation.hazard.ruptures import (
    MOST_ENTRIES,
    ExceedanceRates,
    PreparedSource,
    Ruptures,
    by_requirements,
)
from zonation.hazard.settings import Settings
from zonation.hazard.sites import SiteGroup
from zonation.hazard.tables import Tables
from zonation.sources.logic_tree import GmmBranches
from zonation.sources.mfd import MFD
from zonation.sources.rupture_sets import RuptureList, RuptureSet
from zonation.sources.surfaces import MeshSurface, MultiSurface

_ZERO, _ONE, _TINY, _FAR = np.float32(0), np.float32(1), np.float32(1e-12), np.float32(1e30)
# What is measured of a section: two squared distances, and GC2's weight, alone and times T and U.
_RRUP, _RJB, _WEIGHT, _T, _U = range(5)
# The rows of a listing.
_DISTANCES = ("rrup_km", "rjb_km", "rx_km", "ry0_km")
# What a rupture takes from its sections. Strikes are averaged as directions.
_MEANS: dict[str, Callable[[Any], complex]] = {
    "dip": lambda section: section.strike_and_dip[1],
    "strike": lambda section: np.exp(1j * np.radians(section.strike_and_dip[0])),
    "top_km": lambda section: section.depth_range_km()[0],
    "width_km": lambda section: section.width_km,
}
# As in OpenQuake, a site this near to a top edge is on it, and on neither side.
_ON_EDGE_KM = 0.1
# Probabilities are worked out for this many ruptures at once, where each needs its own.
_ENTRIES_AT_ONCE = 4096


class PreparedRuptureSet(PreparedSource):
    poolable = True

    def __init__(self, source: RuptureSet, settings: Settings, geometry: "ListGeometry") -> None:
        self._list, self._mfd, self._geometry = source.ruptures, source.mean_mfd, geometry
        self.cap, self.farthest_km = self._geometry.bounds(settings.max_distance_km)
        self.is_poisson = bool(self._list.is_poisson.all())
        self._poisson = _Some(self._geometry, np.flatnonzero(self._list.is_poisson))
        self._others = _Some(self._geometry, np.flatnonzero(~self._list.is_poisson))

    def ruptures(self, tables: Tables, vectors: Floats, names: set[str]) -> Iterator[Ruptures]:
        return self._geometry.ruptures(tables, vectors, names)

    def exceedance(
        self, tables: Tables, sites: SiteGroup, others: Sequence[Self]
    ) -> ExceedanceRates:
        sets = self, *others
        accumulator = Accumulator(tables, sites, [(s._poisson, s._mfd) for s in sets], None)

        def rates(gmms: GmmBranches, mfds: Sequence[MFD] | None) -> Floats32:
            out = accumulator.rates(gmms, None)
            for each in (each for each in sets if not each.is_poisson):
                out += each._rates_one_by_one(tables, sites, gmms)
            # A branch has all the ruptures, or none.
            factors = branch_factors(mfds, self._mfd)
            return out if factors is None else out * factors[:, :1, None]

        return rates

    def _rates_one_by_one(self, tables: Tables, sites: SiteGroup, gmms: GmmBranches) -> Floats32:
        """The rates, by site and level, of the ruptures that are no Poisson process.

        They are not linear in the probability of exceedance, so each GMM branch is taken alone.
        """
        listed, shape = self._list, (sites.size, tables.levels.size)
        assert listed.probabilities is not None
        weights = np.empty(0) if listed.exclusive_weight is None else listed.exclusive_weight
        out = np.zeros(shape, np.float32)
        for needs, alike in by_requirements(gmms).items():
            names = {needs.leading, *needs.others}
            for site_params, which, share in sites.site_params:
                vectors = np.ascontiguousarray(sites.vectors[:, which])
                poes = np.zeros((len(alike), vectors.shape[1], shape[1]))
                for site, row, _, columns in self._others.ruptures(tables, vectors, names):
                    for start in range(0, site.size, _ENTRIES_AT_ONCE):
                        at = slice(start, start + _ENTRIES_AT_ONCE)
                        seen = (
                            self._mfd.magnitude[row[at]],
                            columns[needs.leading][at].astype(float),
                        )
                        fields = {x: columns[x][at].astype(float) for x in {"rake", *needs.others}}
                        counts = columns["rupture"][at], listed.probabilities, weights
                        for into, (gmm, _) in zip(poes, alike, strict=True):
                            alone = ((gmm.alone(), 1.0),)
                            each = tables.of_contexts(alone, site_params, *seen, **fields)
                            add_occurrences(into, site[at], each, *counts)
                for summed, branch in zip(poes, alike, strict=True):
                    out[which] += share * rate_of(summed) * weights_by_level(tables.levels, *branch)
        return out * np.float32(self._mfd.total_per_year / listed.mfd.total_per_year)


class _Sections(NamedTuple):
    """The sections' shapes. Section i has the rows of points from starts[i] to starts[i + 1]."""

    axes: Floats  # by section: those of its `TangentPlane`
    columns: Ints  # of its mesh; 0 for scattered points
    node_starts: Ints
    nodes_km: Floats32  # earth-centred, less the place on the ground above the section's middle
    rim_starts: Ints
    rims_km: Floats32  # in its plane. A mesh's rim begins with its top edge.

    @classmethod
    def of(cls, surface: MultiSurface, with_rims: bool) -> Self:
        sections = surface.sections
        nodes = [x.nodes_km.reshape(3, -1).T - EARTH_RADIUS_KM * x.cap.centre for x in sections]
        rims = [x.plane.project_km(x.rim).T if with_rims else np.empty((0, 2)) for x in sections]
        return cls(
            np.array([each.plane.axes for each in sections]),
            np.array([x.depth_km.shape[1] if isinstance(x, MeshSurface) else 0 for x in sections]),
            np.cumsum([0, *map(len, nodes)]),
            np.ascontiguousarray(np.vstack(nodes), np.float32),
            np.cumsum([0, *map(len, rims)]),
            np.ascontiguousarray(np.vstack(rims), np.float32),
        )


class _Strands(NamedTuple):
    """The frame of GC2. The first two are by section of each rupture, as `RuptureList.sections`."""

    sense: Floats32  # 1 where the section runs with the rupture, and -1 where it runs against it
    origin_km: Floats32  # U at the first node of the section's top edge
    length_km: Floats32  # by rupture: U at its far end


class ListGeometry(RuptureGeometry):
    """The ruptures of a list, with the magnitudes of `mfd`."""

    def __init__(
        self, listed: RuptureList, mfd: MFD, settings: Settings, rakes: Mapping[float, float]
    ) -> None:
        """`rakes` gives, for each rake, one that the GMMs treat the same."""
        self._list, self._surface = listed, listed.surface
        caps = [each.cap for each in listed.surface.sections]
        self._centres = np.array([each.centre for each in caps]).T
        self._radii_km = np.array([each.radius_km for each in caps])
        centre = Cap.around(self._centres).centre
        self.cap = Cap(centre, float((Cap(centre, 0).gap_km(self._centres) + self._radii_km).max()))
        self.depth_km = listed.surface.depth_range_km()[1]
        self._row = np.searchsorted(mfd.magnitude, listed.magnitude - 1e-6)
        self._share = (listed.mean_count / listed.mfd.rate_per_year[listed.row]).astype(np.float32)
        self._limits_km = settings.limit_km(listed.magnitude)
        distinct, index = np.unique(listed.rake, return_inverse=True)
        self._rake = np.array([rakes[each] for each in distinct.tolist()], np.float32)[index]
        self._shapes: dict[bool, _Sections] = {}
        self._means: dict[str, Floats32] = {}

    def ruptures(
        self, tables: Tables, vectors: Floats, names: set[str], which: Ints | None = None
    ) -> Iterator[Ruptures]:
        """`which` picks some of the list. The columns include `rake`, and `rupture`: its index."""
        which = np.arange(self._row.size) if which is None else which
        if not which.size:
            return
        count = _U + 1 if names & {"rx_km", "ry0_km"} else _RJB + 1 if "rjb_km" in names else 1
        empty = np.empty(0, np.float32)
        strands = self._strands if count > _WEIGHT else _Strands(empty, empty, empty)
        sections = self._sections(count > _RJB)
        is_near = self._is_near(vectors)
        measures = np.empty((is_near.size, count, vectors.shape[1]), np.float32)
        measured = measures, np.full(is_near.size, np.nan, np.float32), is_near
        listed, done = (self._list.starts, self._list.sections, self._limits_km), 0
        while done < which.size:
            site, rupture, km, done = _in_range(
                sections, strands, *listed, which, done, vectors, *measured, MOST_ENTRIES
            )
            columns: dict[str, NDArray[Any]] = dict(zip(_DISTANCES, km, strict=False))
            columns |= {"rupture": rupture, "rake": self._rake[rupture]}
            for name in names & _MEANS.keys():
                columns[name] = self._mean(name)[rupture]
            if names & {"depth_km", "repi_km", "rhypo_km", "azimuth"}:
                columns |= self._from_hypocentres(rupture, vectors, site, names)
            if site.size:
                yield Ruptures(site, self._row[rupture], self._share[rupture], columns)

    def _is_near(self, vectors: Floats) -> Bools:
        """Which sections may be in range of any of the sites."""
        # A straight line to a deep point is a little shorter than the arc.
        limit_km = self._limits_km.max() * (1.01 + self.depth_km / EARTH_RADIUS_KM)
        return np.asarray(Cap.around(vectors).gap_km(self._centres) - self._radii_km < limit_km)

    def _sections(self, with_rims: bool) -> _Sections:
        if with_rims not in self._shapes:
            self._shapes[with_rims] = _Sections.of(self._surface, with_rims)
        return self._shapes[with_rims]

    @cached_property
    def _strands(self) -> _Strands:
        sections, listed = self._sections(True), self._list
        ends = np.array([each.vectors[:, 0, [0, -1]].T for each in self._surface.sections])
        tops = (
            sections.rims_km[first : first + count]
            for first, count in zip(sections.rim_starts, sections.columns, strict=False)
        )
        lengths_km = np.array([np.hypot(*np.diff(top, axis=0).T).sum() for top in tops], float)
        return _gc2_frames(listed.starts, listed.sections, EARTH_RADIUS_KM * ends, lengths_km)

    def _mean(self, name: str) -> Floats32:
        """By rupture: the mean of one of `_MEANS` over its sections, weighted by their areas."""
        if name not in self._means:
            sections, listed = self._surface.sections, self._list
            values = np.array(list(map(_MEANS[name], sections)))
            if listed.has_joins:
                area_km2, firsts = self._areas_km2, listed.starts[:-1]
                values = np.add.reduceat((area_km2 * values)[listed.sections], firsts)
                values /= np.add.reduceat(area_km2[listed.sections], firsts)
            else:
                values = values[listed.sections]
            values = np.angle(values, deg=True) % 360 if name == "strike" else values
            self._means[name] = values.astype(np.float32)
        return self._means[name]

    @cached_property
    def _areas_km2(self) -> Floats:
        return np.array([each.area_km2() for each in self._surface.sections])

    @cached_property
    def _hypocentres(self) -> tuple[Floats, Floats32]:
        """Unit vectors and depths. The default is the middle of a rupture's central section."""
        listed = self._list
        if listed.hypocentres is not None:
            lon, lat, depth_km = listed.hypocentres.T
            return unit_vectors(lon, lat), depth_km.astype(np.float32)
        middles = np.array([each.middle for each in self._surface.sections]).T
        extents = self._centres, self._radii_km / EARTH_RADIUS_KM
        central = _central_sections(listed.starts, listed.sections, *extents)
        return middles[:3, central], middles[3, central].astype(np.float32)

    def _from_hypocentres(
        self, rupture: Ints, vectors: Floats, site: Ints, names: set[str]
    ) -> dict[str, Floats32]:
        epicentres, depths_km = self._hypocentres
        found = {"depth_km": depths_km[rupture]}
        if names & {"repi_km", "rhypo_km", "azimuth"}:
            (x, y, z), gap = epicentres[:, rupture], vectors[:, site] - epicentres[:, rupture]
            half_chord = np.minimum(np.linalg.norm(gap, axis=0) / 2, 1)
            found["repi_km"] = 2 * EARTH_RADIUS_KM * np.arcsin(half_chord)
            found["rhypo_km"] = np.hypot(found["repi_km"], found["depth_km"])
            if "azimuth" in names:
                east = x * gap[1] - y * gap[0]
                north = (x**2 + y**2) * gap[2] - z * (x * gap[0] + y * gap[1])
                strike = self._mean("strike")[rupture]
                found["azimuth"] = (np.degrees(np.arctan2(east, north)) - strike) % 360
        return {name: found[name].astype(np.float32) for name in names & found.keys()}


class _Some(RuptureGeometry):
    """Some of the ruptures of a list."""

    def __init__(self, whole: ListGeometry, which: Ints) -> None:
        self._whole, self._which = whole, which

    def ruptures(self, tables: Tables, vectors: Floats, names: set[str]) -> Iterator[Ruptures]:
        return self._whole.ruptures(tables, vectors, names, self._which)


@kernel
def _in_range(
    shapes: _Sections,
    strands: _Strands,
    starts: Ints,
    sections: Ints,
    limits_km: Floats,
    which: Ints,
    first: int,
    vectors: Floats,
    measures: Floats32,
    nearest: Floats32,
    is_near: Bools,
    most: int,
) -> tuple[Ints, Ints, Floats32, int]:
    """List the ruptures which[first:] at the sites in range, until there are about `most` entries.

    A section is measured when it is first needed: into `measures`, and its least squared Rrup into
    `nearest`. Returns each entry's site, rupture and `_DISTANCES`; and where to go on from.
    """
    kinds, sites = measures.shape[1], vectors.shape[1]
    room, count, done = min(most, which.size * sites) + sites, 0, first
    site, rupture = np.empty(room, np.int64), np.empty(room, np.int64)
    km, sums = np.empty((min(kinds, 4), room), np.float32), np.empty((kinds, sites), np.float32)
    while done < which.size and count < most:
        at, done = which[done], done + 1
        limit, least = np.float32(limits_km[at] ** 2), _FAR
        for section in sections[starts[at] : starts[at + 1]]:
            if is_near[section]:
                if math.isnan(nearest[section]):
                    nearest[section] = _measure(measures[section], shapes, section, vectors)
                least = min(least, nearest[section])
        if least > limit or not limit:
            continue
        sums[: _RJB + 1], sums[_WEIGHT:] = _FAR, 0
        for k in range(starts[at], starts[at + 1]):
            section = sections[k]
            # A distant section is never the nearest, but it has its weight in GC2.
            if kinds > _WEIGHT and math.isnan(nearest[section]):
                nearest[section] = _measure(measures[section], shapes, section, vectors)
            if not math.isnan(nearest[section]):
                _join(sums, measures[section], strands, k)
        for i in range(sites):
            if sums[_RRUP, i] <= limit:
                site[count], rupture[count] = i, at
                for kind in range(min(kinds, _RJB + 1)):
                    km[kind, count] = np.sqrt(sums[kind, i])
                if kinds > _WEIGHT:
                    along = sums[_U, i] / sums[_WEIGHT, i]
                    km[2, count] = sums[_T, i] / sums[_WEIGHT, i]
                    km[3, count] = max(-along, along - strands.length_km[at], _ZERO)
                count += 1
    return site[:count], rupture[:count], km[:, :count], done


@inlined
def _join(sums: Floats32, own: Floats32, strands: _Strands, k: int) -> None:
    """Take one section's measures into those of a rupture."""
    for kind in range(min(len(sums), _RJB + 1)):
        least, theirs = sums[kind], own[kind]
        for i in range(least.size):
            least[i] = lesser(least[i], theirs[i])
    if len(sums) > _WEIGHT:
        sense, origin_km = strands.sense[k], strands.origin_km[k]
        for i in range(sums.shape[1]):
            sums[_WEIGHT, i] += own[_WEIGHT, i]
        for i in range(sums.shape[1]):
            sums[_T, i] += sense * own[_T, i]
        for i in range(sums.shape[1]):
            sums[_U, i] += sense * own[_U, i] + origin_km * own[_WEIGHT, i]


@kernel
def section_distances(shapes: _Sections, which: Ints, vectors: Floats) -> Floats32:
    """By site and each of these sections: Rrup, Rjb and Rx in km."""
    out = np.empty((vectors.shape[1], which.size, 3), np.float32)
    own = np.empty((_U + 1, vectors.shape[1]), np.float32)
    for k, section in enumerate(which):
        _measure(own, shapes, section, vectors)
        for i in range(vectors.shape[1]):
            out[i, k, 0], out[i, k, 1] = np.sqrt(own[_RRUP, i]), np.sqrt(own[_RJB, i])
            out[i, k, 2] = own[_T, i] / own[_WEIGHT, i]
    return out


@kernel
def _measure(out: Floats32, shapes: _Sections, section: int, vectors: Floats) -> np.float32:
    """Fill as many of a section's measures as `out` has rows. Returns the least squared Rrup."""
    axes, columns = shapes.axes[section], shapes.columns[section]
    sites_km = np.empty(vectors.shape, np.float32)
    for k in range(3):
        for i in range(vectors.shape[1]):
            sites_km[k, i] = EARTH_RADIUS_KM * (vectors[k, i] - axes[2, k])
    nodes = shapes.nodes_km[shapes.node_starts[section] : shapes.node_starts[section + 1]]
    _to_surface(out[_RRUP], sites_km, nodes, columns)
    if len(out) > _RJB:
        rim = shapes.rims_km[shapes.rim_starts[section] : shapes.rim_starts[section + 1]]
        xy_km = projected(axes, vectors)
        _to_polygon(out[_RJB], xy_km, rim, np.zeros(vectors.shape[1], np.int32))
        if len(out) > _WEIGHT:
            _gc2_sums(out, xy_km, rim[:columns])
    least = _FAR
    for each in out[_RRUP]:
        least = lesser(least, each)
    return least


@inlined
def _to_surface(out: Floats32, sites_km: Floats32, nodes: Floats32, columns: int) -> None:
    """The squared distances to a mesh, as two triangles to a cell; or to scattered points."""
    for i in range(out.size):
        out[i] = _FAR
    for k in range(len(nodes) - columns):
        x, y, z = nodes[k, 0], nodes[k, 1], nodes[k, 2]
        if not columns:
            for i in range(out.size):
                gap = sites_km[0, i] - x, sites_km[1, i] - y, sites_km[2, i] - z
                out[i] = lesser(out[i], dot(gap, gap))
        elif (k + 1) % columns:
            far = k + columns + 1
            v = nodes[far, 0] - x, nodes[far, 1] - y, nodes[far, 2] - z
            for side in (k + 1, k + columns):
                u = nodes[side, 0] - x, nodes[side, 1] - y, nodes[side, 2] - z
                for i in range(out.size):
                    gap = sites_km[0, i] - x, sites_km[1, i] - y, sites_km[2, i] - z
                    out[i] = lesser(out[i], _to_triangle(gap, u, v))


@inlined
def _to_triangle(site: Point, u: Point, v: Point) -> np.float32:
    """The squared distance to the triangle with corners at the origin, u and v. It may be flat."""
    sides = lesser(_to_segment(site, u), _to_segment(site, v))
    sides = lesser(sides, _to_segment(_less(site, u, _ONE), _less(v, u, _ONE)))
    uu, uv, vv, along_u, along_v = dot(u, u), dot(u, v), dot(v, v), dot(site, u), dot(site, v)
    area = uu * vv - uv * uv
    s = (vv * along_u - uv * along_v) * (_ONE / max(area, _TINY))
    t = (uu * along_v - uv * along_u) * (_ONE / max(area, _TINY))
    gap = _less(_less(site, u, s), v, t)
    is_over = (s >= _ZERO) & (t >= _ZERO) & (s + t <= _ONE)
    return lesser(sides, dot(gap, gap) if is_over else _FAR)


@inlined
def _to_segment(site: Point, side: Point) -> np.float32:
    share = dot(site, side) * (_ONE / (dot(side, side) + _TINY))
    gap = _less(site, side, lesser(share if share > _ZERO else _ZERO, _ONE))
    return dot(gap, gap)


@inlined
def _less(a: Point, b: Point, times: np.float32) -> Point:
    return a[0] - times * b[0], a[1] - times * b[1], a[2] - times * b[2]


@inlined
def _to_polygon(
    out: Floats32, xy_km: Floats32, rim: Floats32, crossings: NDArray[np.int32]
) -> None:
    """The squared distances to a closed ring; 0 inside it. `crossings` comes as zeros."""
    for i in range(out.size):
        out[i] = _FAR
    for k in range(len(rim) - 1):
        x, y, next_y = rim[k, 0], rim[k, 1], rim[k + 1, 1]
        side = rim[k + 1, 0] - x, next_y - y, _ZERO
        for i in range(out.size):
            gap = xy_km[0, i] - x, xy_km[1, i] - y, _ZERO
            out[i] = lesser(out[i], _to_segment(gap, side))
            spans = (y > xy_km[1, i]) != (next_y > xy_km[1, i])
            crossings[i] += spans & ((gap[0] * side[1] < gap[1] * side[0]) == (next_y > y))
    for i in range(out.size):
        out[i] = _ZERO if crossings[i] % 2 else out[i]


@inlined
def _gc2_sums(out: Floats32, xy_km: Floats32, edge: Floats32) -> None:
    """T and U of each piece of a top edge, weighted by the integral of 1 / distance² along it."""
    for i in range(xy_km.shape[1]):
        total = across = along = before_km = 0.0
        is_on_edge = False
        for k in range(len(edge) - 1):
            dx, dy = float(edge[k + 1, 0] - edge[k, 0]), float(edge[k + 1, 1] - edge[k, 1])
            length = math.sqrt(dx * dx + dy * dy)
            if length > 1e-3:
                east, north = xy_km[0, i] - edge[k, 0], xy_km[1, i] - edge[k, 1]
                t, u = (east * dy - north * dx) / length, (east * dx + north * dy) / length
                is_on_edge |= abs(t) < _ON_EDGE_KM and 0 <= u <= length
                # A place on the piece's own line is moved off it by a millimetre.
                gap = max(abs(t), 1e-6)
                weight = math.atan2(gap * length, gap * gap + u * (u - length)) / gap
                total, across = total + weight, across + weight * t
                along, before_km = along + weight * (u + before_km), before_km + length
        out[_WEIGHT, i], out[_T, i], out[_U, i] = total, 0.0 if is_on_edge else across, along


@kernel
def _gc2_frames(starts: Ints, sections: Ints, ends_km: Floats, lengths_km: Floats) -> _Strands:
    """`ends_km` is by section: the earth-centred start and end of its top edge."""
    sense, origin_km = np.empty(sections.size, np.float32), np.empty(sections.size, np.float32)
    length_km, strike = np.zeros(starts.size - 1, np.float32), np.empty(3)
    chords = ends_km[:, 1] - ends_km[:, 0]
    for at in range(starts.size - 1):
        own = range(starts[at], starts[at + 1])
        longest, agreeing_km = sections[starts[at]], 0.0
        for k in own:
            longest = sections[k] if lengths_km[sections[k]] > lengths_km[longest] else longest
        for k in own:
            sense[k] = 1 if _product(chords[sections[k]], chords[longest]) >= 0 else -1
            agreeing_km += sense[k] * lengths_km[sections[k]]
        # The sections that run against most of the length are turned round.
        strike[:] = 0
        for k in own:
            sense[k] *= 1 if agreeing_km >= 0 else -1
            for axis in range(3):
                strike[axis] += sense[k] * chords[sections[k], axis]
        strike /= math.sqrt(_product(strike, strike)) + 1e-12
        least_km = math.inf
        for k in own:
            least_km = min(least_km, _product(ends_km[sections[k], int(sense[k] < 0)], strike))
        for k in own:
            begins_km = _product(ends_km[sections[k], int(sense[k] < 0)], strike) - least_km
            origin_km[k] = begins_km + (sense[k] < 0) * lengths_km[sections[k]]
            length_km[at] = max(length_km[at], begins_km + lengths_km[sections[k]])
    return _Strands(sense, origin_km, length_km)


@inlined
def _product(a: Floats, b: Floats) -> float:
    return float(a[0] * b[0] + a[1] * b[1] + a[2] * b[2])


@kernel
def _central_sections(starts: Ints, sections: Ints, centres: Floats, radii: Floats) -> Ints:
    """For each rupture, the section nearest to the middle of its extent. `radii` are radians."""
    central, middle = np.empty(starts.size - 1, np.int64), np.empty(3)
    for at in range(central.size):
        own, least = sections[starts[at] : starts[at + 1]], math.inf
        for axis in range(3):
            low, high = math.inf, -math.inf
            for section in own:
                low = min(low, centres[axis, section] - radii[section])
                high = max(high, centres[axis, section] + radii[section])
            middle[axis] = (low + high) / 2
        for section in own:
            squared = 0.0
            for axis in range(3):
                squared += (centres[axis, section] - middle[axis]) ** 2
            if math.sqrt(squared) - radii[section] < least:
                least, central[at] = math.sqrt(squared) - radii[section], section
    return central
