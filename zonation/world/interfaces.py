"""Subduction interfaces as sources: Slab2's surfaces, loaded by convergence and coupling.

An interface is cut into columns along the trench. Each has its own moment rate, and its ruptures
spread into the columns on both sides, so that the ends of segments leave no seam.
"""

import csv
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from zonation.arrays import Floats
from zonation.geo.sphere import EARTH_RADIUS_KM, KM_PER_DEGREE, distance_km, unit_vectors
from zonation.gmm.base import Regime
from zonation.sources.mfd import exponential, exponential_moment_nm, moment_rate_nm
from zonation.sources.model import Branch, Fault
from zonation.sources.scaling import RuptureShape
from zonation.world.faults import ROWS, Mesh
from zonation.world.settings import WorldSettings
from zonation.world.slabs import INTERFACE_KM, Slab
from zonation.world.traces import Steps

# Smaller earthquakes are smoothed seismicity on the same surface.
GREAT_MAGNITUDE = 7.5
_COLUMN_KM = 50.0
# The columns are laid out along this contour, and across it.
_GUIDE_KM = 25.0
# Above this depth an interface lies in soft sediment, and radiates little.
_TOP_KM = 10.0
# Great ruptures run on this far below the locked part.
_BELOW_LOCKED_KM = 10.0
_PROFILE_KM = np.arange(-300, 301, 2.0)
_FEWEST_COLUMNS = 3
# A step of a plate boundary gives the convergence of the columns this near to it.
_STEP_WITHIN_KM = 200.0
# Slab2 runs on past the end of some interfaces. This far past it, nothing is loaded.
_PAST_END_KM = 100.0
_SHAPE = RuptureShape("StrasserInterface", 90.0, 0.0, 70.0)


@dataclass(frozen=True)
class Segment:
    name: str
    locked_km: float  # the depth to which it is coupled
    coupling: float
    max_mag: float
    ends: tuple[float, ...]  # longitude and latitude of each; none if it is the whole slab


@cache
def _segments() -> dict[str, list[Segment]]:
    lines = files(__package__).joinpath("segments.csv").read_text("utf-8").splitlines()
    found: dict[str, list[Segment]] = {}
    for slab, name, *numbers in list(csv.reader(x for x in lines if not x.startswith("#")))[1:]:
        locked_km, coupling, max_mag, *ends = (float(each) for each in numbers if each)
        found.setdefault(slab, []).append(Segment(name, locked_km, coupling, max_mag, tuple(ends)))
    return found


@dataclass(frozen=True, eq=False)
class Interface(Mesh):
    segments: list[Segment]  # of each column, which lies between two profiles
    convergence: Floats  # of each column, in mm a year

    @property
    def trench(self) -> list[Floats]:
        """The top edge of each column that converges, 2 by (lon, lat)."""
        return [self.nodes[:2, 0, i : i + 2].T for i in np.flatnonzero(self.convergence)]

    def columns(self, settings: WorldSettings) -> list[Fault]:
        """Each column as a fault, with the rates of the earthquakes that are centred on it."""
        faults = []
        for i, segment in enumerate(self.segments):
            surface = self.surface(slice(None), i)
            depths_km = surface.depth_km.mean(axis=1)
            locked = np.interp(segment.locked_km, depths_km, np.linspace(0, 1, depths_km.size))
            slip = segment.coupling * self.convergence[i]
            b, max_mag = settings.great_b, max(segment.max_mag, GREAT_MAGNITUDE + 0.2)
            moment_nm = moment_rate_nm(surface.area_km2() * locked, slip)
            mfd = exponential(0, b, GREAT_MAGNITUDE, max_mag)
            branches = (Branch(1.0, mfd.scaled(moment_nm / exponential_moment_nm(b, max_mag))),)
            column = Fault(
                name=segment.name,
                branches=branches,
                shape=_SHAPE,
                region=Regime.INTERFACE.value,
                surface=surface,
                headroom=0.0,
            )
            faults.append(column)
        return faults

    def runs(self) -> Iterator[range]:
        """The columns of each segment."""
        names = [each.name for each in self.segments]
        starts = [i for i, name in enumerate(names) if not i or name != names[i - 1]]
        for start, stop in zip(starts, [*starts[1:], len(names)], strict=True):
            yield range(start, stop)


def interfaces_of(slab: Slab, steps: Steps) -> Iterator[Interface]:
    """The stretches of a slab's interface."""
    import contourpy

    segments = _segments().get(slab.code, [])
    contours = contourpy.contour_generator(slab.longitudes, slab.latitudes, slab.depth_km)
    for line in contours.lines(_GUIDE_KM) if segments else ():
        nodes = _mesh(slab, np.asarray(line), segments)
        if nodes.shape[2] > _FEWEST_COLUMNS:
            corners = unit_vectors(*nodes[:2])
            middles = corners[..., 1:] + corners[..., :-1]
            middles /= np.linalg.norm(middles, axis=0)
            own, beyond_km = _nearest(segments, middles[:, ROWS - 1])
            yield Interface(nodes, own, _convergence(middles, steps) * (beyond_km <= _PAST_END_KM))


def _mesh(slab: Slab, contour: Floats, segments: Sequence[Segment]) -> Floats:
    """Profiles at right angles to a contour, in such an order that the slab dips to their right."""
    along_km = np.append(0, distance_km(*contour[:-1].T, *contour[1:].T).cumsum())
    at_km = np.linspace(0, along_km[-1], round(along_km[-1] / _COLUMN_KM) + 1)
    # The ends lie on the slab's edge, where a profile would soon leave it.
    at_km = at_km.clip(_COLUMN_KM / 4, max(along_km[-1] - _COLUMN_KM / 4, 0))

    def place(km: Floats) -> Floats:
        return np.array([np.interp(km, along_km, each) for each in contour.T])

    (lon, lat), shrink = place(at_km), np.cos(np.radians(place(at_km)[1]))
    east, north = place(at_km + 2 * _COLUMN_KM) - place(at_km - 2 * _COLUMN_KM)
    size = np.hypot(east * shrink, north) * KM_PER_DEGREE + 1e-9
    lon = lon[:, None] + np.outer(north / size / shrink, _PROFILE_KM)
    lat = lat[:, None] - np.outer(east * shrink / size, _PROFILE_KM)
    depth_km, middle = slab.depth_at(lon, lat), _PROFILE_KM.size // 2
    if np.nansum(depth_km[:, middle + 3] - depth_km[:, middle - 3]) < 0:
        lon, lat, depth_km = (each[::-1, ::-1] for each in (lon, lat, depth_km))
    nearest = _nearest(segments, unit_vectors(lon[:, middle], lat[:, middle]))[0]
    locked_km = np.pad([each.locked_km for each in nearest], 1, "edge")
    # The depth changes over three profiles where two segments meet.
    bottoms_km = np.convolve(locked_km, np.ones(3) / 3, "valid") + _BELOW_LOCKED_KM
    bottoms_km = bottoms_km.clip(_GUIDE_KM + 5, INTERFACE_KM)
    profiles = []
    for line, bottom_km in zip(np.stack([lon, lat, depth_km], 1), bottoms_km, strict=True):
        # The profile ends where it leaves the slab or the range of depth.
        outside = np.flatnonzero(~((line[2] >= _TOP_KM) & (line[2] <= bottom_km)))
        first = outside[outside < middle].max(initial=-1) + 1
        last = outside[outside >= middle].min(initial=_PROFILE_KM.size) - 1
        if last > max(first + 4, middle - 1):
            profiles.append(line[:, np.linspace(first, last, ROWS + 1).round().astype(int)])
    return np.stack(profiles, axis=2) if profiles else np.empty((3, ROWS + 1, 0))


def _nearest(segments: Sequence[Segment], vectors: Floats) -> tuple[list[Segment], Floats]:
    """The segment that each place belongs to, and how many km it lies beyond that segment's end."""
    gaps_km, beyond_km = np.zeros((2, len(segments), vectors.shape[1]))
    for i, segment in ((i, each) for i, each in enumerate(segments) if each.ends):
        start, end = EARTH_RADIUS_KM * unit_vectors(segment.ends[::2], segment.ends[1::2]).T
        length_km, offset_km = np.linalg.norm(end - start), EARTH_RADIUS_KM * vectors.T - start
        along_km = offset_km @ (end - start) / length_km
        within_km = along_km.clip(0, length_km)
        gaps_km[i] = np.linalg.norm(
            offset_km - np.outer(within_km / length_km, end - start), axis=1
        )
        beyond_km[i] = np.abs(along_km - within_km)
    nearest = gaps_km.argmin(axis=0)
    return [segments[i] for i in nearest], beyond_km[nearest, np.arange(nearest.size)]


def _convergence(vectors: Floats, steps: Steps) -> Floats:
    """That of the convergent step nearest to each column, in mm a year; 0 if none is near.

    `vectors` is by axis, row and column. A trench comes before any other kind of boundary.
    """
    found, converges = np.zeros(vectors.shape[2]), steps.divergence < 0
    for own in converges, converges & np.isin(steps.kind, ["SUB", "SUB*"]):
        if own.any():
            cosines = np.tensordot(vectors, steps.middles[:, own], (0, 0)).max(axis=0)
            is_near = cosines.max(axis=1) > math.cos(_STEP_WITHIN_KM / EARTH_RADIUS_KM)
            found[is_near] = -steps.divergence[own][cosines.argmax(axis=1)][is_near]
    return found
