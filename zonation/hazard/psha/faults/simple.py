"""A simple fault's ruptures: they float evenly along strike and down dip."""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from zonation.arrays import Floats, Floats32, Ints
from zonation.compiled import kernel
from zonation.geo.sphere import EARTH_RADIUS_KM
from zonation.hazard.psha.faults import floating
from zonation.hazard.psha.faults.floating import ALONG, LIMIT, WIDTH, Plane, View
from zonation.hazard.psha.faults.histogram import Histogram
from zonation.hazard.psha.faults.listing import (
    MOST_ENTRIES,
    ON_GROUND,
    RUPTURE,
    Geometry,
    Listing,
    Ruptures,
    depth_step_km,
    described,
    set_strike,
)
from zonation.hazard.psha.settings import Settings
from zonation.hazard.psha.tables import Tables
from zonation.motion.model import Distance
from zonation.motion.scenario import FIELD_OF
from zonation.sources.model import Fault
from zonation.sources.surface import FaultSurface


class _Band(NamedTuple):
    """The ruptures that serve the sites of one band, in runs that are each listed as one."""

    trace: Floats
    windows: Floats
    limit_km: Floats32
    runs: Ints  # where each begins, and the last ends
    # By run: its magnitude, its number, the share of each of its ruptures, and its middle one.
    row: Ints
    number: Ints
    share: Floats32
    ruptures: Ruptures

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self)


class PlaneGeometry(Geometry):
    """The surface of a simple fault, and the sizes of its ruptures."""

    def __init__(self, fault: Fault, surface: FaultSurface, settings: Settings) -> None:
        shape, magnitudes, dip = fault.shape, fault.mean_rates.magnitude, math.radians(surface.dip)
        self.cap, self.depth_km = surface.cap(shape.bottom_km), shape.bottom_km
        self.dip, self._surface = surface.dip, surface
        top, bottom = surface.down_dip_km(shape.top_km), surface.down_dip_km(shape.bottom_km)
        down = (*(surface.dip_direction * math.cos(dip)), math.sin(dip))
        sampling = settings.max_distance_km, settings.near_km, settings.refinement
        self._plane = Plane(*map(float, (*down, top, bottom, *sampling)))
        along = surface.along_km
        self._trace = np.vstack([surface.trace_km, along, _bends(surface.trace_km, along)])
        self._row, self._share, area_km2 = fault.rupture_sizes()
        sides = shape.sides_km(area_km2, surface.length_km, bottom - top)
        self._sizes = np.array([*sides, settings.limit_km(magnitudes[self._row])])

    def _ruptures(
        self, trace: Floats, start: Floats, length: Floats, upper: Floats, width: Floats
    ) -> Ruptures:
        def at(along: Floats) -> Floats:
            return np.array([np.interp(along, trace[ALONG], each) for each in trace[:2]])

        plane, ruptures = self._plane, np.zeros(start.size, RUPTURE)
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
        ruptures["dip"] = np.degrees(np.arctan2(plane.down_z, np.hypot(*down) * square_on))
        return ruptures

    def _xy_km(self, vectors: Floats) -> Floats32:
        return _projected(self._surface.plane.axes, vectors)


class SimpleGeometry(PlaneGeometry):
    def add_rates(
        self,
        histogram: Histogram,
        rows: Ints,
        rate_per_year: Floats,
        tables: Tables,
        vectors: Floats,
        metric: Distance,
    ) -> None:
        """Into the `rows` of a histogram. They and the rates are by magnitude of this fault."""
        view = View(metric in (Distance.HYPOCENTRAL, Distance.EPICENTRAL), not metric.uses_depth)
        floating.add_rates(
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

    def listings(self, tables: Tables, vectors: Floats, names: set[str]) -> Iterator[Listing]:
        plane, all_xy = self._plane, self._xy_km(vectors)
        # Each costs far more where it is pooled, so fewer ruptures are listed close to the fault.
        pooled = not names <= {*FIELD_OF.values()}
        plane = (
            plane._replace(near_km=2 * plane.near_km)
            if pooled and tables.settings.scatter
            else plane
        )
        top_km = plane.top * plane.down_z
        floor_km = 0.0 if names & ON_GROUND else top_km
        bands = floating.bands_of(self._trace, plane, self._sizes, all_xy, floor_km)
        for number in np.unique(bands[bands >= 0]).tolist():
            recipe = plane, number, depth_step_km(names, top_km), pooled
            band = tables.cache.remember((self, recipe), partial(self._band, *recipe))
            members = np.flatnonzero(bands == number)
            most = max(MOST_ENTRIES // max(len(band.windows), 1), 1)
            for start in range(0, members.size, most):
                yield self._listing(band, members[start : start + most], all_xy, names)

    def _listing(self, band: _Band, sites: Ints, all_xy: Floats32, names: set[str]) -> Listing:
        seen = band.trace, self._plane, band.windows, np.ascontiguousarray(all_xy[:, sites])
        km = [floating.distances_km(*seen, False)]
        km.append(floating.distances_km(*seen, True) if "rjb_km" in names else km[0])
        (run, at), (number, rupture_km, flat_km) = _in_range(km[0], km[1], band.limit_km, band.runs)
        site, edges = sites[at], np.ascontiguousarray(band.trace[:2].T[None], np.float32)
        fields = described(band.ruptures, edges, run, all_xy.take(site, axis=1), names)
        fields |= {"rrup_km": rupture_km} | ({"rjb_km": flat_km} if "rjb_km" in names else {})
        return Listing(site, band.number[run], band.row[run], number * band.share[run], fields)

    def _band(self, plane: Plane, number: int, depth_step_km: float, merge: bool) -> _Band:
        """With `merge`, neighbours along strike that only find the edge of the range make a run."""
        sizes = self._sizes
        plain, vertices, counts = floating.lattice(self._trace, plane, sizes, number, False)
        free_depth_km = (plane.bottom - plane.top - sizes[WIDTH]) * plane.down_z
        counts[1] = np.maximum(counts[1], np.ceil(free_depth_km / depth_step_km))
        count, windows = (
            counts[0] * counts[1],
            floating.windows_of(self._trace, plane, sizes, counts),
        )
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
            within[begins],
            (self._share[size] / count[size]).astype(np.float32),
            self._ruptures(trace, *middles.T),
        )


@kernel
def _projected(axes: Floats, vectors: Floats) -> Floats32:
    """As `TangentPlane.project_km`, to a metre within 5,000 km. It is called very often."""
    out = np.empty((2, vectors.shape[1]), np.float32)
    for i in range(vectors.shape[1]):
        x, y, z = vectors[0, i], vectors[1, i], vectors[2, i]
        east = axes[0, 0] * x + axes[0, 1] * y + axes[0, 2] * z
        north = axes[1, 0] * x + axes[1, 1] * y + axes[1, 2] * z
        half = 1 / max(1 + axes[2, 0] * x + axes[2, 1] * y + axes[2, 2] * z, 1e-3)
        # The series of arctan(t) / t, where t is the tangent of half the angle from the centre.
        squared, series = (east**2 + north**2) * half**2, 0.0
        for term in range(17, 0, -2):
            series = 1 / term - squared * series
        scale_km = 2 * EARTH_RADIUS_KM * half * series
        out[0, i], out[1, i] = (east * scale_km, north * scale_km) if half < 1 else (1e5, 0.0)
    return out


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
