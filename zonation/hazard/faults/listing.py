"""Ruptures one by one, each as seen from a site, with whatever values the models need."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from zonation.arrays import Floats, Floats32, Ints
from zonation.compiled import inlined, kernel
from zonation.geo.sphere import Cap
from zonation.hazard.tables import Tables

# The distances that are measured along the ground.
ON_GROUND = frozenset({"rjb_km", "repi_km", "rx_km"})
# A listing is cut into pieces of about this many entries.
MOST_ENTRIES = 400_000

# A rupture, in a plane with x east and y north. x, y and depth_km are its middle. Its top edge is
# one of the fault's edges from vertex `start` to vertex `end`, moved by the shift.
_LENGTHS = ("x", "y", "depth_km", "top_km", "width_km", "shift_x", "shift_y")
_OTHERS = ("dip", "strike", "strike_x", "strike_y", "start", "end")
RUPTURE = np.dtype([("edge", np.int32), *((name, np.float32) for name in _LENGTHS + _OTHERS)])
Ruptures = NDArray[Any]


class Listing(NamedTuple):
    """An entry for each rupture in range of each site."""

    site: Ints
    rupture: Ints  # its number among those of its size, whichever other sites there are
    row: Ints  # of the magnitude, among the fault's mean rates
    share: Floats32  # of that magnitude's earthquakes
    fields: dict[str, Floats32]  # rrup_km, and those asked for


class Geometry(ABC):
    """Where a fault's ruptures lie."""

    cap: Cap  # holds the surface, seen from above
    depth_km: float  # of its deepest point
    dip = 0.0  # if it has one

    @abstractmethod
    def listings(self, tables: Tables, vectors: Floats, names: set[str]) -> Iterator[Listing]:
        """For sites at these unit vectors (3 by n), with the fields of these names."""


def depth_step_km(names: set[str], depth_km: float) -> float:
    """How far apart in depth ruptures may be placed, however far away the site is."""
    return 3 + 0.15 * depth_km if names & {"depth_km", "top_km"} else math.inf


def described(
    ruptures: Ruptures, edges: Floats32, which: Ints, xy_km: Floats32, names: set[str]
) -> dict[str, Floats32]:
    """The fields that follow from the ruptures' shapes, for ruptures[which] seen from `xy_km`.

    `edges` is by edge, vertex, and x or y.
    """
    fields = {name: ruptures[name][which] for name in names & set(RUPTURE.names or ())}
    if names & {"repi_km", "rhypo_km", "azimuth"}:
        east, north = xy_km[0] - ruptures["x"][which], xy_km[1] - ruptures["y"][which]
        fields["repi_km"] = np.sqrt(east**2 + north**2)
        fields["rhypo_km"] = np.sqrt(east**2 + north**2 + ruptures["depth_km"][which] ** 2)
    if "azimuth" in names:
        fields["azimuth"] = (np.degrees(np.arctan2(east, north)) - ruptures["strike"][which]) % 360
    if names & {"rx_km", "ry0_km"}:
        fields["rx_km"], fields["ry0_km"] = _across_and_beyond(ruptures, edges, which, xy_km)
    return {name: fields[name] for name in names & fields.keys()}


def set_strike(ruptures: Ruptures, east: Floats, north: Floats) -> None:
    """From vectors along strike, of any length."""
    angle = np.arctan2(east, north)
    ruptures["strike"] = np.degrees(angle) % 360
    ruptures["strike_x"], ruptures["strike_y"] = np.sin(angle), np.cos(angle)


@kernel
def _across_and_beyond(
    ruptures: Ruptures, edges: Floats32, which: Ints, xy_km: Floats32
) -> Floats32:
    """Rx and Ry0, as OpenQuake measures them.

    Rx is to the nearest piece of the top edge, whose first and last pieces run on without end.
    Ry0 is to the nearer of two lines through the edge's ends, at right angles to the mean strike.
    """
    out = np.empty((2, which.size), np.float32)
    for i in range(which.size):
        rupture = ruptures[which[i]]
        edge, x, y = rupture.edge, xy_km[0, i] - rupture.shift_x, xy_km[1, i] - rupture.shift_y
        first = min(int(rupture.start), edges.shape[1] - 2)
        last = max(math.ceil(rupture.end) - 1, first)
        least, side = np.inf, 1.0
        for k in range(first, last + 1):
            east, north = x - edges[edge, k, 0], y - edges[edge, k, 1]
            dx, dy = (
                edges[edge, k + 1, 0] - edges[edge, k, 0],
                edges[edge, k + 1, 1] - edges[edge, k, 1],
            )
            t = (east * dx + north * dy) / (dx * dx + dy * dy + 1e-12)
            t = max(t, 0.0) if k > first else t
            t = min(t, 1.0) if k < last else t
            squared = (east - t * dx) ** 2 + (north - t * dy) ** 2
            if squared < least:
                least, side = squared, east * dy - north * dx
        ahead = x * rupture.strike_x + y * rupture.strike_y
        one = ahead - _ahead(edges, rupture, first, rupture.start)
        other = ahead - _ahead(edges, rupture, last, rupture.end)
        out[0, i] = math.copysign(math.sqrt(least), side)
        out[1, i] = min(abs(one), abs(other)) if one * other > 0 else 0.0
    return out


@inlined
def _ahead(edges: Floats32, rupture: Any, piece: int, vertex: float) -> float:
    """How far along the rupture's strike a point of its edge lies."""
    t, edge = vertex - piece, rupture.edge
    x = (1 - t) * edges[edge, piece, 0] + t * edges[edge, piece + 1, 0]
    y = (1 - t) * edges[edge, piece, 1] + t * edges[edge, piece + 1, 1]
    return x * rupture.strike_x + y * rupture.strike_y  # type: ignore[no-any-return]


# Rx and Ry0 of a rupture of several strands: the coordinates GC2 of Spudich & Chiou (2015).


def across_and_beyond(edges: Sequence[Floats32], xy_km: Floats32) -> tuple[Floats32, Floats32]:
    """From the strands' top edges, each n by (x east, y north), to sites (2 by n)."""
    lines = [edge[[0, -1]].astype(float) for edge in edges]
    chords = np.array([end - start for start, end in lines])
    longest = chords[np.hypot(*chords.T).argmax()]
    sense = np.where(chords @ longest < 0, -1, 1)
    # The strands that run against most of the length are turned round.
    sense *= 1 if sense @ np.hypot(*chords.T) >= 0 else -1
    strands = np.array([line[::turn] for line, turn in zip(lines, sense, strict=True)])
    strike = sense @ chords / np.hypot(*(sense @ chords))
    offsets_km = strands[:, 0] @ strike - (strands[:, 0] @ strike).min()
    across, along = _coordinates(strands, offsets_km, xy_km.T.astype(float))
    length_km = _coordinates(strands, offsets_km, strands.reshape(-1, 2))[1].max()
    beyond = np.maximum(np.maximum(-along, along - length_km), 0)
    return across.astype(np.float32), beyond.astype(np.float32)


def _coordinates(strands: Floats, offsets_km: Floats, places: Floats) -> tuple[Floats, Floats]:
    """T and U: each strand's own, weighted by the integral of 1 / distance² along it."""
    chord = strands[:, 1] - strands[:, 0]
    length = np.hypot(*chord.T)
    east, north = np.moveaxis(places[:, None] - strands[:, 0], 2, 0)
    x, y = chord.T / length
    t, u = east * y - north * x, east * x + north * y
    # A place on a strand's own line is moved off it by a millimetre.
    gap = np.maximum(np.abs(t), 1e-6)
    weight = np.arctan2(gap * length, gap**2 + u * (u - length)) / gap
    return np.average(t, 1, weight), np.average(u + offsets_km, 1, weight)


# The distance to a flat patch of a fault. Single precision doubles the speed of a vector loop.

Point = tuple[np.float32, np.float32, np.float32]

_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-12)


@inlined
def squared_distance(site: Point, u: Point, v: Point) -> np.float32:
    """To the parallelogram with a corner at the origin and the sides u and v, which may be 0."""
    uu, uv, vv = _dot(u, u) + _TINY, _dot(u, v), _dot(v, v) + _TINY
    along, down = _dot(site, u), _dot(site, v)
    # The nearest point is s u + t v. Each is kept within the patch, and the other found again.
    s = _within((vv * along - uv * down) * (_ONE / max(uu * vv - uv * uv, _TINY)))
    t = _within((down - uv * s) * (_ONE / vv))
    s = _within((along - uv * t) * (_ONE / uu))
    gap = (
        site[0] - s * u[0] - t * v[0],
        site[1] - s * u[1] - t * v[1],
        site[2] - s * u[2] - t * v[2],
    )
    return _dot(gap, gap)


@inlined
def lesser(a: np.float32, b: np.float32) -> np.float32:
    """As `min`, whose care for NaN would cost more than the comparison."""
    return a if a < b else b


@inlined
def _within(share: np.float32) -> np.float32:
    return lesser(share if share > _ZERO else _ZERO, _ONE)


@inlined
def _dot(a: Point, b: Point) -> np.float32:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
