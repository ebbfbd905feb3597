"""The world's fault traces as sources."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import shapely

from zonation.arrays import Floats
from zonation.errors import ZonationError
from zonation.geo.grid import Grid
from zonation.geo.sphere import distance_km, unit_vectors
from zonation.gmm.base import Regime
from zonation.sources import geology
from zonation.sources.mfd import MFD, exponential, exponential_moment_nm, moment_rate_nm
from zonation.sources.model import Branch, Fault, Source
from zonation.sources.regimes import lies_in
from zonation.sources.rupture_sets import RuptureList, RuptureSet
from zonation.sources.scaling import RuptureShape
from zonation.sources.surfaces import FaultSurface, MeshSurface, MultiSurface
from zonation.world.settings import WorldSettings
from zonation.world.traces import Trace

UNNAMED = "Unnamed fault"
# A shorter trace cannot hold an earthquake that the smoothed seismicity lacks.
_SHORTEST_KM = 10.0
_GENTLEST_DIP, _BOTTOM_KM, _DEPTHS_KM = 7.0, 15.0, (5.0, 25.0)
# Bends of less than about a kilometre change no distance that matters.
_TOLERANCE_DEGREES = 0.01
# The scatter of magnitude at a given area, and the largest earthquake known on land.
_MMAX_MARGIN, _LARGEST = 0.2, 8.6
# Mmax grows with a fault up to this length. That gives M 7.9 on a strike-slip fault, as the
# longest ruptures have had.
_LONGEST_KM = 200.0
# Smaller earthquakes seldom break the surface. A short trace is often part of a longer fault.
_MIN_MAG, _LEAST_MAX_MAG = 6.0, 6.8
# A rupture that is narrower than this share of its fault is left to the smoothed seismicity.
_LEAST_OF_WIDTH = 0.4
# From this width on, a fault's ruptures are listed on columns of this length.
_WIDE_KM, _COLUMN_KM = 50.0, 20.0
# Short faults that slip too fast for their own earthquakes break together, up to this magnitude.
_JOINT_MAX_MAG = 7.3


def faults_of(traces: Sequence[Trace], settings: WorldSettings) -> dict[Fault, Trace]:
    """Make a source of each trace that is long enough. Its rates release its seismic moment."""
    if not traces:
        return {}
    index = np.repeat(np.arange(len(traces)), [len(each.line) for each in traces])
    lines = shapely.linestrings(np.vstack([each.line for each in traces]), indices=index)
    lines = shapely.simplify(lines, _TOLERANCE_DEGREES, preserve_topology=False)
    active = lies_in("active", *shapely.get_coordinates(shapely.centroid(lines)).T)
    faults = {}
    for trace, line, is_active in zip(traces, lines, active, strict=True):
        # A ring has no strike.
        with suppress(ZonationError):
            surface = _surface(trace, line)
            if surface.length_km >= _SHORTEST_KM:
                regime = Regime.ACTIVE if is_active else Regime.STABLE
                faults[_fault(trace, surface, regime, settings)] = trace
    return faults


def _surface(trace: Trace, line: shapely.LineString) -> FaultSurface:
    """A fault whose side of dip is not known lies straight below its trace."""
    parts, towards = [shapely.get_coordinates(line)], trace.dip_azimuth
    dip = min(max(trace.dip or geology.usual_dip(trace.rake or 0.0), _GENTLEST_DIP), 90.0)
    if towards is not None and dip < 90:
        with suppress(ZonationError):
            return FaultSurface.of(parts, dip, towards)
    return FaultSurface.of(parts, 90.0)


def _fault(trace: Trace, surface: FaultSurface, regime: Regime, settings: WorldSettings) -> Fault:
    bottom_km = min(max(trace.bottom_km or _BOTTOM_KM, _DEPTHS_KM[0]), _DEPTHS_KM[1])
    shape = RuptureShape(rake=float(trace.rake or 0), bottom_km=bottom_km)
    area_km2 = surface.area_km2(shape)
    if surface.dip == 90 and trace.dip:
        # It is set upright for want of a side, but stores the moment of its true area.
        area_km2 /= np.sin(np.radians(min(max(trace.dip, 30), 90)))
    broken_km2 = area_km2 * min(_LONGEST_KM / surface.length_km, 1)
    max_mag = geology.whole_fault_magnitude(shape, broken_km2) + _MMAX_MARGIN
    max_mag = round(min(max(max_mag, _LEAST_MAX_MAG), _LARGEST), 1)
    usual = settings.stable_slip if regime is Regime.STABLE else settings.unknown_slip
    slip = settings.seismic_share * (trace.slip_rate or usual)
    b = settings.fault_b
    times = moment_rate_nm(area_km2, slip) / exponential_moment_nm(b, max_mag)
    width_km = surface.down_dip_km(bottom_km) * _LEAST_OF_WIDTH
    least = min(shape.magnitude_of(shape.aspect_ratio * width_km**2), max_mag - 0.5)
    mfd = exponential(0, b, max(math.floor(2 * least) / 2, _MIN_MAG), max_mag).scaled(times)
    return Fault(
        name=trace.name or UNNAMED,
        branches=(Branch(1.0, mfd),),
        shape=shape,
        region=regime.value,
        surface=surface,
        headroom=max(_JOINT_MAX_MAG - max_mag, 0.0),
    )


def quickest(fault: Fault, area: Grid) -> Source | None:
    """A fault as it is; or, if it is very wide, as a list of its ruptures that reach an area."""
    surface, bottom_km = fault.surface, fault.shape.bottom_km
    assert isinstance(surface, FaultSurface)
    if surface.down_dip_km(bottom_km) < _WIDE_KM:
        return fault
    count = math.ceil(surface.length_km / _COLUMN_KM)
    depth_km = np.linspace(0, bottom_km, ROWS + 1)
    vectors = surface.vectors_at(np.linspace(0, surface.length_km, count + 1), depth_km)
    places = surface.plane.places_of(vectors.reshape(3, -1)).T
    nodes = np.vstack([places, np.repeat(depth_km, count + 1)]).reshape(3, ROWS + 1, count + 1)
    mfds = dict.fromkeys(range(count), fault.mean_mfd.scaled(1 / count))
    return Mesh(nodes).source(fault, mfds, area)


# Ruptures listed on a coarse mesh. That is far quicker than floating them on a very wide fault.


# The number of cells down dip.
ROWS = 3


@dataclass(frozen=True, eq=False)
class Mesh:
    """A surface in columns along strike. It dips to the right of a row."""

    nodes: Floats  # longitude, latitude and depth, by row and by profile down dip

    def surface(self, rows: slice, column: int) -> MeshSurface:
        """Some rows of nodes of one column."""
        lon, lat, depth_km = self.nodes[:, rows, column : column + 2]
        return MeshSurface(unit_vectors(lon, lat), np.ascontiguousarray(depth_km))

    def source(self, like: Source, mfds: Mapping[int, MFD], area: Grid) -> RuptureSet | None:
        """The ruptures that are centred on some columns, given the rates of each.

        They take the name, shape and region of `like`. Those that miss the area are left out.
        """
        rates = self._rates(like, mfds, area)
        if not rates:
            return None
        broken = [
            [ROWS * i + j for i in range(first, first + columns) for j in range(top, top + rows)]
            for _, first, columns, top, rows in rates
        ]
        used, sections = np.unique(np.concatenate(broken), return_inverse=True)
        cells = (divmod(each, ROWS) for each in used.tolist())
        surface = MultiSurface(tuple(self.surface(slice(j, j + 2), i) for i, j in cells))
        listed = RuptureList(
            surface,
            np.cumsum([0, *map(len, broken)]),
            sections,
            magnitude=np.array([key[0] for key in rates]),
            rake=np.full(len(rates), like.shape.rake),
            mean_count=np.array(list(rates.values())),
        )
        return RuptureSet(
            name=like.name,
            branches=(Branch(1.0, listed.mfd),),
            shape=like.shape,
            region=like.region,
            surface=surface,
            ruptures=listed,
        )

    def _rates(
        self, like: Source, mfds: Mapping[int, MFD], area: Grid
    ) -> dict[tuple[float, int, int, int, int], float]:
        """The rate of each rupture: by magnitude, first column, columns, first row and rows."""
        upper, lower, count = self.nodes[:, 0], self.nodes[:, -1], self.nodes.shape[2] - 1
        reached = np.append(0, area.locate(*self.nodes[:2])[2].any(axis=0).cumsum()).tolist()
        length_km = np.mean(distance_km(*self.nodes[:2, 1, :-1], *self.nodes[:2, 1, 1:]))
        widths_km = np.hypot(distance_km(*upper[:2], *lower[:2]), lower[2] - upper[2])
        rates: dict[tuple[float, int, int, int, int], float] = defaultdict(float)
        for column, mfd in mfds.items():
            row_km, areas_km2 = (
                widths_km[column : column + 2].mean() / ROWS,
                like.shape.area_km2(mfd.magnitude),
            )
            wide_km = like.shape.sides_km(areas_km2, math.inf, ROWS * row_km)[1]
            high = np.rint(wide_km / row_km).clip(1, ROWS).astype(int)
            long = np.rint(areas_km2 / (high * row_km * length_km)).clip(1, count).astype(int)
            sizes = (each.tolist() for each in (mfd.magnitude, mfd.rate_per_year, long, high))
            for magnitude, rate, columns, rows in zip(*sizes, strict=True):
                # An even number of columns lies to either side in turn.
                for wanted in column - columns // 2, column - (columns - 1) // 2:
                    first = min(max(wanted, 0), count - columns)
                    is_used = rate and reached[first + columns + 1] > reached[first]
                    for top in range(ROWS - rows + 1) if is_used else ():
                        rates[magnitude, first, columns, top, rows] += rate / 2 / (ROWS - rows + 1)
        return rates
