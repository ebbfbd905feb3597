"""Sources as the engine takes them.

`Source` is all that the rest of the package asks of one. Only the engine tells the kinds apart.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from shapely import MultiLineString, MultiPolygon

from zonation.arrays import Floats, Ints
from zonation.geo.grid import Grid
from zonation.geo.shapes import area_km2, near_meridian
from zonation.sources.mfd import MFD
from zonation.sources.scaling import RuptureShape
from zonation.sources.surfaces import FaultSurface, Surface

ANY_STRIKE = "any"
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
# So many points along a trace, or across a zone, stand for it.
_LATTICE = 12


@dataclass(frozen=True)
class NodalPlane:
    """Angles are degrees. The plane dips to the right of its strike."""

    weight: float = 1.0
    strike: float | None = None  # clockwise from north; None: every strike is as likely
    dip: float = 90.0
    rake: float = 0.0


def planes_text(planes: Iterable[NodalPlane]) -> str:
    """Write nodal planes as the attribute `planes` has them: strike/dip/rake:weight."""
    return "; ".join(
        f"{ANY_STRIKE if each.strike is None else format(each.strike, 'g')}"
        f"/{each.dip:g}/{each.rake:g}:{each.weight:.7g}"
        for each in planes
    )


def attitude_words(planes: Sequence[NodalPlane]) -> str:
    """Describe the planes for a map, as in "dip 35° E and W". Return "" if they differ too much."""
    dip, *other_dips = {plane.dip for plane in planes}
    strikes = [plane.strike for plane in planes if plane.strike is not None]
    all_fixed = len(strikes) == len(planes)
    if other_dips:
        return ""
    if dip == 90:
        axes = {strike % 180 for strike in strikes}
        return f"strike {axes.pop():.0f}°" if all_fixed and len(axes) == 1 else ""
    sides = list(dict.fromkeys(_COMPASS[round(strike / 45 + 2) % 8] for strike in strikes))
    return f"dip {dip:.0f}°" + (f" {' and '.join(sides)}" if all_fixed and len(sides) < 3 else "")


# Depths in km, each with its probability.
Depths = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Branch:
    """One alternative for a source's earthquakes."""

    weight: float
    rates: MFD
    # The alternative taken at each of the source's nodes, such as {"max_mag": 2, "a-b": 0}.
    choices: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Node:
    """A choice in the logic tree. Sources that hold the same node take the same branch of it."""

    name: str  # what is uncertain, such as "source model"
    weights: tuple[float, ...]
    of: str = ""  # the source or tectonic region that it belongs to; "": the whole tree
    # Where a branch settles several things at once: its alternative for each, by name.
    choices: tuple[Mapping[str, float], ...] = ()

    @classmethod
    def among(cls, branches: Sequence[Branch], of: str) -> Self:
        """The choice among one source's branches."""
        weights, choices = zip(*((each.weight, each.choices) for each in branches), strict=True)
        return cls("rate", weights, of, choices)


@dataclass(frozen=True, eq=False)
class SourceGroup:
    """Sources that depend on each other. They all hold the same nodes of the logic tree.

    What is known of them holds for one trial: a stretch of years, or one occurrence of a cluster.
    """

    name: str
    trials_per_year: float
    is_cluster: bool = False  # trials come as a Poisson process, and not one after another
    is_exclusive: bool = False  # only one of its sources is active in a trial
    probability: float = 1.0  # that any of them is
    # Each source is a fault of one branch that breaks whole, exactly once in a trial. Its MFD gives
    # the chance of each magnitude.
    is_once_each: bool = False

    @property
    def words(self) -> str:
        """Such as "the cluster New Madrid"."""
        exclusive = "mutually exclusive " * self.is_exclusive
        return f"the {exclusive}{'cluster' if self.is_cluster else 'group'} {self.name}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Source(ABC):
    name: str
    # The weights add up to 1. The rates are long-term means, whatever the source's group.
    branches: tuple[Branch, ...]
    shape: RuptureShape = field(default_factory=RuptureShape)
    region: str = ""  # tectonic; it picks the ground-motion models
    source_model: str = ""  # the alternative model that it belongs to; "": all of them
    shared_nodes: tuple[Node, ...] = ()  # none: its branches are a node of its own
    origin: str = ""  # the file and the place in it, for messages
    group: SourceGroup | None = None  # None: it is independent
    weight_in_group: float = 1.0  # the probability that it is the active one, if they are exclusive

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """The logic-tree nodes that the rates depend on. There is a branch for each combination."""
        return self.shared_nodes or (Node.among(self.branches, self.name),)

    @cached_property
    def mean_mfd(self) -> MFD:
        if len(self.branches) == 1:
            return self.branches[0].rates
        return MFD.mixture((branch.weight, branch.rates) for branch in self.branches)

    @property
    @abstractmethod
    def kind(self) -> str:
        """What a report calls it."""

    @property
    @abstractmethod
    def depth_range_km(self) -> tuple[float, float]:
        """The least and the greatest depth of its surface, or else of its hypocentres."""

    @property
    def mean_depth_km(self) -> float:
        return sum(self.depth_range_km) / 2

    @property
    @abstractmethod
    def drawn(self) -> shapely.Geometry:
        """Its outline, its points or its trace, in longitude and latitude."""

    @property
    @abstractmethod
    def nodal_planes(self) -> tuple[NodalPlane, ...]:
        """The planes of its ruptures. There are none if they follow a surface that bends."""

    @property
    def rakes(self) -> list[float]:
        return [self.shape.rake]

    @property
    def faults(self) -> Sequence["Fault"]:
        """The named surfaces that it breaks, each with the rates of the ruptures that reach it."""
        return ()

    @abstractmethod
    def places(self) -> tuple[Floats, Floats]:
        """The longitudes and latitudes of some places that stand for it."""

    def total_mfd(self, mfd: MFD | None = None) -> MFD:
        """The rates of the whole source, from its mean MFD or from that of a branch."""
        return mfd or self.mean_mfd

    @abstractmethod
    def mfd_within(self, grid: Grid) -> MFD:
        """The mean rates of the part that lies on a map."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Distributed(Source):
    """Earthquakes whose ruptures are placed about their hypocentres."""

    depths: Depths
    planes: tuple[NodalPlane, ...] = ()  # none: vertical, of any strike, with the shape's rake
    # Whether a hypocentre follows the middle of a rupture that is slid to fit the layer.
    centred_hypocentres: bool = False

    @property
    def nodal_planes(self) -> tuple[NodalPlane, ...]:
        return self.planes or (NodalPlane(rake=self.shape.rake),)

    @property
    def depth_range_km(self) -> tuple[float, float]:
        return min(self.depths)[0], max(self.depths)[0]

    @property
    def mean_depth_km(self) -> float:
        return sum(depth * weight for depth, weight in self.depths)


@dataclass(frozen=True, eq=False, kw_only=True)
class Zone(Distributed):
    """Earthquakes spread evenly over an area whose edges are straight in longitude and latitude."""

    outline: MultiPolygon

    @property
    def kind(self) -> str:
        return "zone"

    @property
    def drawn(self) -> shapely.Geometry:
        return self.outline

    def places(self) -> tuple[Floats, Floats]:
        west, south, east, north = self.outline.bounds
        x, y = np.meshgrid(np.linspace(west, east, _LATTICE), np.linspace(south, north, _LATTICE))
        inside, point = shapely.contains_xy(self.outline, x, y), self.outline.point_on_surface()
        return np.append(x[inside], point.x), np.append(y[inside], point.y)

    def mfd_within(self, grid: Grid) -> MFD:
        parts = shapely.get_parts(_clipped(self.outline, grid))
        inside_km2 = sum(map(area_km2, parts[shapely.area(parts) > 0]))
        return self.mean_mfd.scaled(inside_km2 / area_km2(self.outline))


@dataclass(frozen=True, eq=False, kw_only=True)
class Gridded(Distributed):
    """Earthquakes at points, or spread over cells. Point i has the rates times share[i]."""

    longitude: Floats
    latitude: Floats
    share: Floats  # by point; or by point and magnitude of the mean rates
    cell_degrees: tuple[float, float] = (0.0, 0.0)  # width and height; 0: true points

    @property
    def kind(self) -> str:
        return "grid" if any(self.cell_degrees) else "points"

    @property
    def drawn(self) -> shapely.Geometry:
        return shapely.multipoints(np.column_stack(self.places()))

    @property
    def share_by_point(self) -> Floats:
        """Each point's share of the earthquakes of all magnitudes."""
        if self.share.ndim == 1:
            return self.share
        return self.share @ self.mean_mfd.rate_per_year / (self.mean_mfd.total_per_year or 1)

    def places(self) -> tuple[Floats, Floats]:
        return self.longitude, self.latitude

    def total_mfd(self, mfd: MFD | None = None) -> MFD:
        return self._summed(mfd or self.mean_mfd, self.share)

    def mfd_within(self, grid: Grid) -> MFD:
        return self._summed(self.mean_mfd, self.share[grid.locate(*self.places())[2]])

    def _summed(self, mfd: MFD, share: Floats) -> MFD:
        if share.ndim == 1:
            return mfd.scaled(float(share.sum()))
        magnitudes = self.mean_mfd.magnitude
        return MFD(magnitudes, mfd.at(magnitudes) * share.sum(axis=0))


@dataclass(frozen=True, eq=False, kw_only=True)
class SurfaceSource(Source):
    """Ruptures on a known surface. A simple fault takes the depths of `shape`."""

    surface: Surface

    @property
    def depth_range_km(self) -> tuple[float, float]:
        return self.surface.depth_range_km(self.shape)

    @property
    def area_km2(self) -> float:
        return self.surface.area_km2(self.shape)

    @property
    def trace(self) -> MultiLineString:
        return self.surface.trace

    @property
    def drawn(self) -> shapely.Geometry:
        return self.trace

    @property
    def nodal_planes(self) -> tuple[NodalPlane, ...]:
        if not isinstance(self.surface, FaultSurface):
            return ()
        strike = round(math.degrees(math.atan2(*self.surface.dip_direction)) - 90) % 360
        return (NodalPlane(1, strike, self.surface.dip, self.shape.rake),)

    def places(self) -> tuple[Floats, Floats]:
        along = np.linspace(0, 1, _LATTICE)
        points = shapely.line_interpolate_point(self.trace, along, normalized=True)
        return shapely.get_x(points), shapely.get_y(points)

    def mfd_within(self, grid: Grid) -> MFD:
        shape = self.surface.outline or self.trace
        size = shapely.area if self.surface.outline else shapely.length
        return self.mean_mfd.scaled(size(_clipped(shape, grid)) / (size(shape) or 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Fault(SurfaceSource):
    """Ruptures whose size follows from their magnitude."""

    floating: bool = True  # otherwise each earthquake breaks the whole surface
    # If only its moment rate is known, a catalogue may move moment to its largest earthquakes, and
    # raise its Mmax by this much. None: its MFD is given.
    headroom: float | None = None

    @property
    def kind(self) -> str:
        return "fault"

    @property
    def faults(self) -> Sequence["Fault"]:
        return (self,)

    def rupture_sizes(self) -> tuple[Ints, Floats, Floats]:
        """Return each rupture size's row of `mean_mfd`, its share of that row, and its area."""
        rows = np.flatnonzero(self.mean_mfd.rate_per_year)
        if not self.floating:
            return rows, np.ones(rows.size), np.full(rows.size, 2 * self.area_km2)
        factor, share = self.shape.area_factors()
        area_km2 = np.outer(self.shape.area_km2(self.mean_mfd.magnitude[rows]), factor)
        return np.repeat(rows, factor.size), np.tile(share, rows.size), area_km2.ravel()


def _clipped(shape: shapely.Geometry, grid: Grid) -> shapely.Geometry:
    return near_meridian(shape, grid.centre_longitude) & shapely.box(*grid.bounds)
