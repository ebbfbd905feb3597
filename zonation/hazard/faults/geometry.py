"""What all kinds of fault share in measuring their ruptures."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zonation.arrays import Floats, Floats32, Ints
from zonation.compiled import inlined, kernel
from zonation.geo.sphere import EARTH_RADIUS_KM

# The distances that are measured along the ground.
ON_GROUND = frozenset({"rjb_km", "repi_km", "rx_km"})

# A rupture, in a plane with x east and y north. x, y and depth_km are its middle. Its top edge is
# one of the fault's edges from vertex `start` to vertex `end`, moved by the shift.
_LENGTHS = ("x", "y", "depth_km", "top_km", "width_km", "shift_x", "shift_y")
_OTHERS = ("dip", "strike", "strike_x", "strike_y", "start", "end")
SHAPE = np.dtype([("edge", np.int32), *((name, np.float32) for name in _LENGTHS + _OTHERS)])
Shapes = NDArray[Any]


def depth_step_km(names: set[str], depth_km: float) -> float:
    """How far apart in depth ruptures may be placed, however far away the site is."""
    return 3 + 0.15 * depth_km if names & {"depth_km", "top_km"} else math.inf


def described(
    ruptures: Shapes, edges: Floats32, which: Ints, xy_km: Floats32, names: set[str]
) -> dict[str, Floats32]:
    """The fields that follow from the ruptures' shapes, for ruptures[which] seen from `xy_km`.

    `edges` is by edge, vertex, and x or y.
    """
    fields = {name: ruptures[name][which] for name in names & set(SHAPE.names or ())}
    if names & {"repi_km", "rhypo_km", "azimuth"}:
        east, north = xy_km[0] - ruptures["x"][which], xy_km[1] - ruptures["y"][which]
        fields["repi_km"] = np.sqrt(east**2 + north**2)
        fields["rhypo_km"] = np.sqrt(east**2 + north**2 + ruptures["depth_km"][which] ** 2)
    if "azimuth" in names:
        fields["azimuth"] = (np.degrees(np.arctan2(east, north)) - ruptures["strike"][which]) % 360
    if names & {"rx_km", "ry0_km"}:
        fields["rx_km"], fields["ry0_km"] = _rx_and_ry0(ruptures, edges, which, xy_km)
    return {name: fields[name] for name in names & fields.keys()}


def set_strike(ruptures: Shapes, east: Floats, north: Floats) -> None:
    """From vectors along strike, of any length."""
    angle = np.arctan2(east, north)
    ruptures["strike"] = np.degrees(angle) % 360
    ruptures["strike_x"], ruptures["strike_y"] = np.sin(angle), np.cos(angle)


@kernel
def _rx_and_ry0(ruptures: Shapes, edges: Floats32, which: Ints, xy_km: Floats32) -> Floats32:
    """Rx and Ry0, as OpenQuake measures them.

    Rx is to the nearest piece of the top edge, whose first and last pieces run on without end.
    Ry0 is to the nearer of two lines through the edge's ends, at right angles to the mean strike.
    """
    out = np.empty((2, which.size), np.float32)
    zero, one, at = np.float32(0), np.float32(1), -1
    for i in range(which.size):
        if which[i] != at:
            at, rupture = which[i], ruptures[which[i]]
            edge, first = rupture.edge, min(int(rupture.start), edges.shape[1] - 2)
            last = max(math.ceil(rupture.end) - 1, first)
            start_km = _ahead(edges, rupture, first, rupture.start)
            end_km = _ahead(edges, rupture, last, rupture.end)
            behind_km, beyond_km = min(start_km, end_km), max(start_km, end_km)
        x, y = xy_km[0, i] - rupture.shift_x, xy_km[1, i] - rupture.shift_y
        least, side = np.float32(np.inf), one
        for k in range(first, last + 1):
            east, north = x - edges[edge, k, 0], y - edges[edge, k, 1]
            dx = edges[edge, k + 1, 0] - edges[edge, k, 0]
            dy = edges[edge, k + 1, 1] - edges[edge, k, 1]
            t = (east * dx + north * dy) / (dx * dx + dy * dy + np.float32(1e-12))
            t = max(t, zero) if k > first else t
            t = min(t, one) if k < last else t
            squared = (east - t * dx) * (east - t * dx) + (north - t * dy) * (north - t * dy)
            if squared < least:
                least, side = squared, east * dy - north * dx
        ahead = x * rupture.strike_x + y * rupture.strike_y
        out[0, i] = math.copysign(math.sqrt(least), side)
        out[1, i] = max(behind_km - ahead, ahead - beyond_km, 0.0)
    return out


@inlined
def _ahead(edges: Floats32, rupture: Any, piece: int, vertex: float) -> float:
    """How far along the rupture's strike a point of its edge lies."""
    t, edge = vertex - piece, rupture.edge
    x = (1 - t) * edges[edge, piece, 0] + t * edges[edge, piece + 1, 0]
    y = (1 - t) * edges[edge, piece, 1] + t * edges[edge, piece + 1, 1]
    return x * rupture.strike_x + y * rupture.strike_y  # type: ignore[no-any-return]


@kernel
def projected(axes: Floats, vectors: Floats) -> Floats32:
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


# The distance to a flat patch of a fault. Single precision doubles the speed of a vector loop.

Point = tuple[np.float32, np.float32, np.float32]

_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-12)


@inlined
def squared_distance(site: Point, u: Point, v: Point) -> np.float32:
    """To the parallelogram with a corner at the origin and the sides u and v, which may be 0."""
    uu, uv, vv = dot(u, u) + _TINY, dot(u, v), dot(v, v) + _TINY
    along, down = dot(site, u), dot(site, v)
    # The nearest point is s u + t v. Each is kept within the patch, and the other found again.
    s = _within((vv * along - uv * down) * (_ONE / max(uu * vv - uv * uv, _TINY)))
    t = _within((down - uv * s) * (_ONE / vv))
    s = _within((along - uv * t) * (_ONE / uu))
    gap = (
        site[0] - s * u[0] - t * v[0],
        site[1] - s * u[1] - t * v[1],
        site[2] - s * u[2] - t * v[2],
    )
    return dot(gap, gap)


@inlined
def lesser(a: np.float32, b: np.float32) -> np.float32:
    """As `min`, whose care for NaN would cost more than the comparison."""
    return a if a < b else b


@inlined
def _within(share: np.float32) -> np.float32:
    return lesser(share if share > _ZERO else _ZERO, _ONE)


@inlined
def dot(a: Point, b: Point) -> np.float32:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
