"""A simple fault's ruptures: they float evenly along strike and down dip."""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from zonation.arrays import Floats, Floats32, Ints
from zonation.compiled import inlined, kernel
from zonation.gmm.context import FIELD_OF, Distance
from zonation.hazard.accumulator import Histogram, RuptureGeometry
from zonation.hazard.faults.geometry import (
    ON_GROUND,
    SHAPE,
    Shapes,
    depth_step_km,
    described,
    lesser,
    projected,
    set_strike,
    squared_distance,
)
from zonation.hazard.ruptures import MOST_ENTRIES, Ruptures
from zonation.hazard.settings import Settings
from zonation.hazard.tables import Tables, position
from zonation.sources.model import Fault
from zonation.sources.scaling import NshmShape
from zonation.sources.surfaces import FaultSurface

# The compiled loops for ruptures that float on a simple fault.
# The surface is a row of parallelograms, one under each segment of the trace. Sites are sorted into
# bands by their distance from it. Those of a band share one set of ruptures, spaced to suit that
# distance, so the innermost loop runs over sites and vectorises.

# A band holds the sites whose (distance + near_km) lies between its span and 1 / _BAND of that.
_BAND = math.sqrt(2)
# Ruptures are placed span / _STEPS apart, and bends under _DETAIL times the span are passed over.
_STEPS = 12.0
_DETAIL = 0.00197
# Where only some ruptures are in range, they lie at most this part of the greatest distance apart.
EDGE_STEP = 1 / 60
# Down to this part of the greatest distance, depth has little say in what is in range.
_SHALLOW = 0.2
_LANES = 16
# In a band of a greater span, the ruptures that are listed lie twice as far apart in depth.
_FAR_SPAN_KM = 100.0
_ZERO, _TINY, _FAR = np.float32(0), np.float32(1e-30), np.float32(1e30)


class Plane(NamedTuple):
    """How a fault runs down from its trace, and how finely it is sampled. Widths are down dip."""

    down_x: float  # a unit vector down dip: east, north and down
    down_y: float
    down_z: float
    top: float
    bottom: float
    max_distance_km: float
    near_km: float
    refinement: float


class Metric(NamedTuple):
    """The part of a rupture that a distance is measured to."""

    middle: bool  # and not the nearest point
    from_above: bool


# The rows of a trace: x, y, the distance along it, and how far it would move without the vertex.
X, Y, ALONG, BEND = range(4)
# The rows of the sizes of rupture. Its top lies from UPPER to UPPER + ROOM down the dip.
LENGTH, WIDTH, LIMIT, UPPER, ROOM = range(5)


@kernel
def bands_of(trace: Floats, plane: Plane, sizes: Floats, xy: Floats32, floor_km: float) -> Ints:
    """Each site's band, or -1 out of range. The odd ones may have some ruptures out of range.

    `floor_km` is a depth that no distance is less than.
    """
    nearest, furthest = np.empty(xy.shape[1], np.float32), np.zeros(xy.shape[1], np.float32)
    whole = 0.0, trace[ALONG, -1], plane.top, plane.bottom - plane.top
    _nearest(nearest, nearest.size, xy, trace, trace.shape[1], plane, whole, Metric(False, True))
    for k in range(trace.shape[1]):
        for down in (plane.top, plane.bottom):
            x = np.float32(trace[X, k] + down * plane.down_x)
            y = np.float32(trace[Y, k] + down * plane.down_y)
            for i in range(furthest.size):
                east, north = xy[0, i] - x, xy[1, i] - y
                furthest[i] = -lesser(-furthest[i], -(east * east + north * north))
    least_km = plane.max_distance_km
    for size in range(sizes.shape[1]):
        least_km = min(least_km, sizes[LIMIT, size])
    bands = np.empty(xy.shape[1], np.int64)
    for i in range(bands.size):
        span_km = math.sqrt(nearest[i] + floor_km**2) + plane.near_km
        steps = math.log((plane.max_distance_km + plane.near_km) / span_km) / math.log(_BAND)
        straddles = furthest[i] + (plane.bottom * plane.down_z) ** 2 > least_km**2
        bands[i] = 2 * int(steps) + straddles if steps >= 0 else -1
    return bands


@kernel
def lattice(
    trace: Floats, plane: Plane, sizes: Floats, band: int, from_above: bool
) -> tuple[Floats, int, Ints]:
    """For a band: the trace less its small bends, the number of its vertices, and rows by size.

    The rows are the number of ruptures along strike, the number down dip, and how many neighbours
    either way may be taken as one. The last is 0 where all ruptures are in range.
    """
    span_km = (plane.max_distance_km + plane.near_km) / _BAND ** float(band // 2)
    plain, vertices = np.empty(trace.shape), 0
    for k in range(trace.shape[1]):
        if trace[BEND, k] > _DETAIL * span_km / plane.refinement:
            for row in range(trace.shape[0]):
                plain[row, vertices] = trace[row, k]
            vertices += 1
    counts = np.zeros((3, sizes.shape[1]), np.int64)
    for size in range(sizes.shape[1]):
        step_km, limit_km = span_km / _STEPS, sizes[LIMIT, size]
        if limit_km <= max(span_km / _BAND - plane.near_km, 0.0):
            continue
        flat = from_above
        if band % 2 and limit_km < span_km + trace[ALONG, -1] + plane.bottom:
            shallow = plane.bottom * plane.down_z < _SHALLOW * limit_km
            counts[2, size] = max(int(step_km / (limit_km * EDGE_STEP)), 1) if shallow else 1
            step_km, flat = min(step_km, limit_km * EDGE_STEP), from_above and shallow
        free_down = sizes[ROOM, size]
        if flat:
            free_down *= math.sqrt(plane.down_x**2 + plane.down_y**2)
        for row, free in enumerate((trace[ALONG, -1] - sizes[LENGTH, size], free_down)):
            counts[row, size] = max(math.ceil(free * plane.refinement / step_km - 1e-9), 1)
    return plain, vertices, counts


@kernel
def add_rates(
    out: Floats32,
    spans: Ints,
    rows: Ints,
    rate_per_year: Floats,
    trace: Floats,
    plane: Plane,
    sizes: Floats,
    all_xy: Floats32,
    view: Metric,
    growth: float,
) -> None:
    """Add each size's annual rate to out[rows[size], distance bin, site], and keep up `spans`.

    `growth` is that of the bins.
    """
    floor_km = 0.0 if view.from_above else plane.top * plane.down_z
    bands = bands_of(trace, plane, sizes, all_xy, floor_km)
    room = bands.size + _LANES
    site, xy = np.empty(room, np.int64), np.zeros((2, room), np.float32)
    seen, rupture = np.empty(room, np.float32), np.empty(room, np.float32)
    # Of the neighbouring ruptures in range: their number, and the sum of their distances.
    number, total = np.zeros(room, np.float32), np.zeros(room, np.float32)
    for first in range(bands.size):
        band, count = bands[first], 0
        for i in range(first, bands.size if band >= 0 else 0):
            if bands[i] == band:
                site[count], xy[0, count], xy[1, count] = i, all_xy[0, i], all_xy[1, i]
                bands[i], count = -1, count + 1
        if not count:
            continue
        lanes = -(-count // _LANES) * _LANES
        plain, vertices, counts = lattice(trace, plane, sizes, band, view.from_above)
        for size in range(rows.size):
            along, down, merged = counts[0, size], counts[1, size], max(counts[2, size], 1)
            length, width = sizes[LENGTH, size], sizes[WIDTH, size]
            smooth = counts[2, size] == 0
            limit = _FAR if smooth else np.float32(sizes[LIMIT, size] ** 2)
            apart = not smooth and (view.middle or view.from_above)
            tested = rupture if apart else seen
            free_along, free_down = trace[ALONG, -1] - length, sizes[ROOM, size]
            rate, row = rate_per_year[size] / (along * down), rows[size]
            for j0 in range(0, along, merged):
                for k0 in range(0, down, merged):
                    for j in range(j0, min(j0 + merged, along)):
                        for k in range(k0, min(k0 + merged, down)):
                            upper = sizes[UPPER, size] + placed(k, down, smooth) * free_down
                            window = placed(j, along, smooth) * free_along, length, upper, width
                            for turn in range(1 + apart):
                                to = Metric(view.middle and not turn, view.from_above and not turn)
                                into = rupture if turn else seen
                                _nearest(into, lanes, xy, plain, vertices, plane, window, to)
                            for i in range(lanes):
                                counted = np.float32(tested[i] <= limit)
                                number[i] += counted
                                total[i] += counted * np.sqrt(seen[i])
                    _deposit(out[row], spans[row], site, count, lanes, rate, number, total, growth)


@kernel
def windows_of(trace: Floats, sizes: Floats, counts: Ints) -> Floats:
    """A row for each rupture of a lattice, by size and depth: its start, length, top and width."""
    total = 0
    for size in range(sizes.shape[1]):
        total += counts[0, size] * counts[1, size]
    out, row = np.empty((total, 4)), 0
    for size in range(sizes.shape[1]):
        along, down, smooth = counts[0, size], counts[1, size], counts[2, size] == 0
        length, width = sizes[LENGTH, size], sizes[WIDTH, size]
        free_along, free_down = trace[ALONG, -1] - length, sizes[ROOM, size]
        for k in range(down):
            for j in range(along):
                out[row, 0] = placed(j, along, smooth) * free_along
                out[row, 2] = sizes[UPPER, size] + placed(k, down, smooth) * free_down
                out[row, 1], out[row, 3], row = length, width, row + 1
    return out


@kernel
def distances_km(
    trace: Floats, plane: Plane, windows: Floats, xy: Floats32, from_above: bool
) -> Floats32:
    """By rupture and site."""
    out = np.empty((windows.shape[0], xy.shape[1]), np.float32)
    for j in range(windows.shape[0]):
        row, window = out[j], (windows[j, 0], windows[j, 1], windows[j, 2], windows[j, 3])
        _nearest(row, row.size, xy, trace, trace.shape[1], plane, window, Metric(False, from_above))
        for i in range(row.size):
            row[i] = np.sqrt(row[i])
    return out


@inlined
def placed(index: int, count: int, smooth: bool) -> float:
    """Where one of `count` ruptures lies in the room that it has, from 0 to 1.

    Moving the first and last outward cancels the midpoint rule's error, if the integrand is smooth.
    """
    return (index + 0.5 + smooth * (int(index == count - 1) - int(index == 0)) / 24) / count


@inlined
def _deposit(
    out: Floats32,
    span: Ints,
    site: Ints,
    count: int,
    lanes: int,
    rate: float,
    number: Floats32,
    total: Floats32,
    growth: float,
) -> None:
    """Add each site's ruptures at their mean distance, and clear the two sums."""
    top, each = np.float32(out.shape[0] - 1.001), np.float32(rate)
    for i in range(lanes):
        total[i] = lesser(position(total[i] / (number[i] + _TINY), growth), top)
    first, last = span[0], span[1]
    for i in range(count):
        if number[i]:
            lower, column, whole = np.uint32(total[i]), np.uint32(site[i]), number[i] * each
            above = whole * (total[i] - np.float32(lower))
            out[lower, column] += whole - above
            out[np.uint32(lower + 1), column] += above
            first, last = min(first, lower), max(last, lower + 1)
    span[0], span[1] = first, last
    for i in range(lanes):
        number[i] = total[i] = 0


@inlined
def _nearest(
    out: Floats32,
    count: int,
    xy: Floats32,
    trace: Floats,
    vertices: int,
    plane: Plane,
    window: tuple[float, float, float, float],
    view: Metric,
) -> None:
    """Into `out`, the squared distances from the first `count` sites to one rupture."""
    start, length, upper, width = window
    if view.middle:
        start, length, upper, width = start + length / 2, 0.0, upper + width / 2, 0.0
    down_z = 0.0 if view.from_above else plane.down_z
    v = (
        np.float32(width * plane.down_x),
        np.float32(width * plane.down_y),
        np.float32(width * down_z),
    )
    for i in range(count):
        out[i] = _FAR
    for k in range(vertices - 1):
        begin, end = trace[ALONG, k], trace[ALONG, k + 1]
        if begin > start + length:
            break
        # A segment without length is a gap between two parts of the trace.
        if end < start or end == begin:
            continue
        dx, dy = trace[X, k + 1] - trace[X, k], trace[Y, k + 1] - trace[Y, k]
        before = (max(start, begin) - begin) / (end - begin)
        part = (min(start + length, end) - begin) / (end - begin) - before
        x = np.float32(trace[X, k] + before * dx + upper * plane.down_x)
        y = np.float32(trace[Y, k] + before * dy + upper * plane.down_y)
        z, u = np.float32(upper * down_z), (np.float32(part * dx), np.float32(part * dy), _ZERO)
        for i in range(count):
            out[i] = lesser(squared_distance((xy[0, i] - x, xy[1, i] - y, -z), u, v), out[i])


class _Band(NamedTuple):
    """The ruptures that serve the sites of one band, in runs that are each listed as one."""

    trace: Floats
    windows: Floats
    limit_km: Floats32
    runs: Ints  # where each begins, and the last ends
    # By run: its magnitude, the share of each of its ruptures, and its middle one.
    row: Ints
    share: Floats32
    shapes: Shapes

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self)


class PlaneGeometry(RuptureGeometry):
    """The surface of a simple fault, and the sizes of its ruptures."""

    def __init__(self, fault: Fault, surface: FaultSurface, settings: Settings) -> None:
        shape, magnitudes, dip = fault.shape, fault.mean_mfd.magnitude, math.radians(surface.dip)
        self.cap, self.depth_km = surface.cap(shape.bottom_km), shape.bottom_km
        self.dip, self._surface = surface.dip, surface
        top, bottom = surface.down_dip_km(shape.top_km), surface.down_dip_km(shape.bottom_km)
        down = (*(surface.dip_direction * math.cos(dip)), math.sin(dip))
        sampling = settings.max_distance_km, settings.near_km, settings.refinement
        self._plane = Plane(*map(float, (*down, top, bottom, *sampling)))
        along = surface.along_km
        self._trace = np.vstack([surface.trace_km, along, _bends(surface.trace_km, along)])
        self._row, self._share, area_km2 = fault.rupture_sizes()
        length, width = shape.sides_km(area_km2, surface.length_km, bottom - top)
        upper, room = np.full(width.size, top), bottom - top - width
        self._keeps_dip = isinstance(shape, NshmShape)
        if isinstance(shape, NshmShape) and fault.floating:
            which, tops_km = shape.tops_km(magnitudes[self._row])
            self._row, self._share = self._row[which], 1 / np.bincount(which)[which]
            upper, room = tops_km / math.sin(dip), np.zeros(which.size)
            length, width = shape.sides_of(magnitudes[self._row], bottom - upper)
            length = np.minimum(length, surface.length_km)
            width = width if shape.steps_down else bottom - upper
        limit_km = settings.limit_km(magnitudes[self._row])
        self._sizes = np.array([length, width, limit_km, upper, room])

    def _shapes(
        self, trace: Floats, start: Floats, length: Floats, upper: Floats, width: Floats
    ) -> Shapes:
        def at(along: Floats) -> Floats:
            return np.array([np.interp(along, trace[ALONG], each) for each in trace[:2]])

        plane, ruptures = self._plane, np.zeros(start.size, SHAPE)
        down, middle = np.array([[plane.down_x], [plane.down_y]]), upper + width / 2
        ruptures["x"], ruptures["y"] = at(start + length / 2) + down * middle
        ruptures["shift_x"], ruptures["shift_y"] = down * upper
        ruptures["depth_km"], ruptures["top_km"] = middle * plane.down_z, upper * plane.down_z
        ruptures["width_km"] = width
        for name, along in (("start", start), ("end", start + length)):
            ruptures[name] = np.interp(along, trace[ALONG], np.arange(trace.shape[1]))
        # A point takes the strike of the metre around it.
        chord = at(start + length + 5e-4) - at(start - 5e-4)
        set_strike(ruptures, *chord)
        # A part that is oblique to the mean strike is steeper than the fault as a whole.
        x, y = self._surface.dip_direction
        square_on = np.minimum(np.abs(chord[0] * y - chord[1] * x) / (length + 1e-3), 1)
        steeper = np.degrees(np.arctan2(plane.down_z, np.hypot(*down) * square_on))
        ruptures["dip"] = self.dip if self._keeps_dip else steeper
        return ruptures

    def _xy_km(self, vectors: Floats) -> Floats32:
        return projected(self._surface.plane.axes, vectors)


class SimpleGeometry(PlaneGeometry):
    def add_rates(
        self,
        histogram: Histogram,
        rows: Ints,
        rate_per_year: Floats,
        tables: Tables,
        vectors: Floats,
        distance: Distance,
    ) -> bool:
        view = Metric(
            distance in (Distance.HYPOCENTRAL, Distance.EPICENTRAL), not distance.uses_depth
        )
        add_rates(
            histogram.rate_per_year,
            histogram.spans,
            rows[self._row],
            rate_per_year[self._row] * self._share,
            self._trace,
            self._plane,
            self._sizes,
            self._xy_km(vectors),
            view,
            tables.growth,
        )
        return True

    def ruptures(self, tables: Tables, vectors: Floats, names: set[str]) -> Iterator[Ruptures]:
        plane, all_xy = self._plane, self._xy_km(vectors)
        # Each costs far more where it is pooled, so fewer ruptures are listed close to the fault.
        pooled = not names <= {*FIELD_OF.values()}
        plane = (
            plane._replace(near_km=2 * plane.near_km)
            if pooled and tables.settings.with_sigma
            else plane
        )
        top_km = plane.top * plane.down_z
        floor_km = 0.0 if names & ON_GROUND else top_km
        bands = bands_of(self._trace, plane, self._sizes, all_xy, floor_km)
        if tables.settings.for_moments:
            # Listings are short, so every other band that is wholly in range joins the next one in.
            bands[bands % 4 == 0] += 2
        for number in np.unique(bands[bands >= 0]).tolist():
            is_far = (plane.max_distance_km + plane.near_km) / _BAND ** (number // 2) > _FAR_SPAN_KM
            sampling = plane, number, depth_step_km(names, top_km) * (1 + is_far), pooled
            band = tables.cache.remember((self, sampling), partial(self._band, *sampling))
            members = np.flatnonzero(bands == number)
            most = max(MOST_ENTRIES // max(len(band.windows), 1), 1)
            for start in range(0, members.size, most):
                yield self._listing(band, members[start : start + most], all_xy, names)

    def _listing(self, band: _Band, sites: Ints, all_xy: Floats32, names: set[str]) -> Ruptures:
        seen = band.trace, self._plane, band.windows, np.ascontiguousarray(all_xy[:, sites])
        km = [distances_km(*seen, False)]
        km.append(distances_km(*seen, True) if "rjb_km" in names else km[0])
        (run, at), (number, rupture_km, flat_km) = _in_range(km[0], km[1], band.limit_km, band.runs)
        site, edges = sites[at], np.ascontiguousarray(band.trace[:2].T[None], np.float32)
        fields = described(band.shapes, edges, run, all_xy.take(site, axis=1), names)
        fields |= {"rrup_km": rupture_km} | ({"rjb_km": flat_km} if "rjb_km" in names else {})
        return Ruptures(site, band.row[run], number * band.share[run], fields)

    def _band(self, plane: Plane, number: int, depth_step_km: float, merge: bool) -> _Band:
        """With `merge`, neighbours along strike that only find the edge of the range make a run."""
        sizes = self._sizes
        plain, vertices, counts = lattice(self._trace, plane, sizes, number, False)
        counts[1] = np.maximum(counts[1], np.ceil(sizes[ROOM] * plane.down_z / depth_step_km))
        count, windows = counts[0] * counts[1], windows_of(self._trace, sizes, counts)
        size = np.repeat(np.arange(count.size), count)
        within = np.arange(size.size) - (count.cumsum() - count)[size]
        along = within % counts[0, size]
        begins = np.flatnonzero(along % np.maximum(counts[2] * merge, 1)[size] == 0)
        runs, size = np.append(begins, size.size), size[begins]
        trace = np.ascontiguousarray(plain[:, :vertices])
        middles = (windows[begins] + windows[runs[1:] - 1]) / 2
        return _Band(
            trace,
            windows,
            sizes[LIMIT, size].astype(np.float32),
            runs,
            self._row[size],
            (self._share[size] / count[size]).astype(np.float32),
            self._shapes(trace, *middles.T),
        )


@kernel
def _in_range(
    rupture_km: Floats32, flat_km: Floats32, limit_km: Floats32, runs: Ints
) -> tuple[Ints, Floats32]:
    """For each run and site with ruptures in range: which they are; how many, and how far."""
    most, count = limit_km.size * rupture_km.shape[1], 0
    index, means = np.empty((2, most), np.int64), np.empty((3, most), np.float32)
    for run in range(limit_km.size):
        for site in range(rupture_km.shape[1]):
            number = rupture = flat = 0.0
            for j in range(runs[run], runs[run + 1]):
                if rupture_km[j, site] <= limit_km[run]:
                    number += 1
                    rupture += rupture_km[j, site]
                    flat += flat_km[j, site]
            if number:
                index[0, count], index[1, count], means[0, count] = run, site, number
                means[1, count], means[2, count] = rupture / number, flat / number
                count += 1
    return index[:, :count], means[:, :count]


def _bends(trace: Floats, along: Floats) -> Floats:
    """The tolerance at which Douglas & Peucker's simplification drops each vertex."""
    bend = np.full(along.size, np.inf)
    gaps = np.flatnonzero(np.diff(along) == 0)
    pending = list(zip([0, *(gaps + 1)], [*gaps, along.size - 1], itertools.repeat(np.inf)))
    while pending:
        first, last, ceiling = pending.pop()
        if last - first > 1:
            share = (along[first + 1 : last] - along[first]) / (along[last] - along[first])
            chord = trace[:, [first]] + share * (trace[:, [last]] - trace[:, [first]])
            error = np.hypot(*(trace[:, first + 1 : last] - chord))
            worst = first + 1 + int(error.argmax())
            bend[worst] = min(error.max(), ceiling)
            pending += [(first, worst, bend[worst]), (worst, last, bend[worst])]
    return bend
