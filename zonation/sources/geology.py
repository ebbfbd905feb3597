"""What follows from geologists' data: a fault's attitude, slip, largest magnitude and surface.

Angles are degrees.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely

from zonation.arrays import Floats
from zonation.errors import ZonationError
from zonation.geo.shapes import length_km, near_meridian
from zonation.geo.sphere import distance_km
from zonation.sources.scaling import RuptureShape
from zonation.sources.surfaces import FaultSurface, MeshSurface

# A dip direction closer than this to the strike names neither side.
LEAST_ANGLE_TO_STRIKE = 15.0
# Slip on a plane steeper than this takes up next to no shortening.
_STEEPEST_SHORTENING = 75.0
# Interfaces seldom make earthquakes below this depth, but maps of slabs go far deeper.
LOCKED_KM = 70.0
_HALF_LAYER_KM = 10.0
# The magnitude of the largest known earthquake. A fault's size alone never gives a larger one.
_LARGEST_MAGNITUDE = 9.5
# A trace may cover its extent along strike this many times.
_MOST_OVERLAP = 1.3
# The gaps between the pieces of a contour may add this much to its length.
_MOST_GAP = 0.25
# Joined pieces whose ends are closer than this share of their length lie side by side.
_HAIRPIN = 0.4
_MOST_FOLDED = 0.02


def right_hand_strike(strike: float, dip_azimuth: float) -> float | None:
    """Return the strike, turned if the plane dips to its left; None if it dips to neither side."""
    to_the_right = math.sin(math.radians(dip_azimuth - strike))
    if abs(to_the_right) < math.sin(math.radians(LEAST_ANGLE_TO_STRIKE)):
        return None
    return (strike + 180 * (to_the_right < 0)) % 360


def is_along_strike(surface: FaultSurface, dip_azimuth: float) -> bool:
    """Whether a dip direction is too near the fault's strike to name a side."""
    towards = np.sin(np.radians(dip_azimuth)), np.cos(np.radians(dip_azimuth))
    return bool(abs(surface.dip_direction @ towards) < np.sin(np.radians(LEAST_ANGLE_TO_STRIKE)))


def has_parallel_strands(surface: FaultSurface) -> bool:
    along, _ = surface.strike_and_dip_km(surface.trace_km)
    # Its stretches, and not the gaps between its parts, as far as each goes along strike.
    covered_km = np.abs(np.diff(along))[np.diff(surface.along_km) > 0].sum()
    return bool(covered_km > _MOST_OVERLAP * np.ptp(along))


def usual_dip(rake: float) -> float:
    """Return Anderson's (1951) dip of a reverse, a normal or a strike-slip fault."""
    dip_slip = math.sin(math.radians(rake))
    return 90.0 if abs(dip_slip) < math.sqrt(0.5) - 1e-9 else 30.0 if dip_slip > 0 else 60.0


def layer_around_km(depths_km: Sequence[float]) -> tuple[float, float]:
    """Return the top and the bottom of a seismogenic layer that holds deep hypocentres."""
    return max(min(depths_km) - _HALF_LAYER_KM, 0.0), max(depths_km) + _HALF_LAYER_KM


def net_slip_rate(
    strike_slip: float, dip_slip: float, shortening: float, vertical: float, dip: float
) -> tuple[float, str]:
    """Return the slip on the plane in the units of its components, and a warning or "".

    The components are not negative, and one that is not known is 0.
    """
    if dip_slip or (shortening and vertical):
        return math.hypot(strike_slip, dip_slip or math.hypot(shortening, vertical)), ""
    if shortening and dip > _STEEPEST_SHORTENING:
        return math.hypot(strike_slip, shortening), (
            f"a fault steeper than {_STEEPEST_SHORTENING:g}° cannot take up a shortening_rate, "
            "so that rate is taken as slip without correction for the dip. Check the dip."
        )
    dip_slip = shortening / math.cos(math.radians(dip)) + vertical / math.sin(math.radians(dip))
    return math.hypot(strike_slip, dip_slip), ""


def whole_fault_magnitude(shape: RuptureShape, area_km2: float) -> float:
    """Return the magnitude, to 0.1, of a rupture that fills a fault."""
    return round(min(shape.magnitude_of(area_km2), _LARGEST_MAGNITUDE), 1)


def contour_edges(lines: Sequence[shapely.Geometry], depths_km: Sequence[float]) -> list[Floats]:
    """Return one edge for each distinct depth, from the top down: n by (lon, lat, depth)."""
    by_depth: dict[float, list[shapely.Geometry]] = defaultdict(list)
    for line, depth_km in zip(lines, depths_km, strict=True):
        by_depth[depth_km].append(near_meridian(line, lines[0].centroid.x))
    return [_edge(by_depth[depth_km], depth_km) for depth_km in sorted(by_depth)]


def contoured_surface(edges: list[Floats], top_km: float, bottom_km: float) -> MeshSurface:
    """Return the surface through the edges, as far as it lies between two depths."""
    if bottom_km <= top_km:
        raise ZonationError(f"bottom ({bottom_km:g} km) must lie below top ({top_km:g} km)")
    surface = MeshSurface.of_edges(edges, between_km=(top_km, bottom_km))
    if surface.folded_share > _MOST_FOLDED:
        raise ZonationError(
            "its surface folds back on itself. Check that the contours do not cross, that their "
            "depths are in order, and that they begin and end beside each other"
        )
    return surface


def _edge(lines: list[shapely.Geometry], depth_km: float) -> Floats:
    """The pieces of one contour, joined by their nearest ends: n by (lon, lat, depth)."""
    merged = shapely.line_merge(shapely.union_all(lines))
    pieces = [shapely.get_coordinates(each) for each in shapely.get_parts(merged)]
    if any((piece[0] == piece[-1]).all() for piece in pieces):
        raise ZonationError(
            f"its contour at {depth_km:g} km is a closed ring. Cut it, and keep the part that runs "
            "along the interface"
        )
    drawn_km, in_pieces = length_km(merged), len(pieces) > 1
    line = pieces.pop()
    while pieces:
        joins = [
            (float(distance_km(*head[-1], *tail[0])), i, head, tail)
            for i, piece in enumerate(pieces)
            for head in (line, line[::-1])
            for tail in (piece, piece[::-1])
        ]
        _, i, head, tail = min(joins, key=lambda join: join[0])
        line = np.vstack([head, tail])
        del pieces[i]
    hairpin = in_pieces and distance_km(*line[0], *line[-1]) < _HAIRPIN * drawn_km
    if hairpin or length_km(shapely.LineString(line)) > (1 + _MOST_GAP) * drawn_km:
        raise ZonationError(
            f"the pieces of its contour at {depth_km:g} km do not follow on from each other. If "
            "they belong to different interfaces, give each interface a name of its own"
        )
    return np.column_stack([line, np.full(len(line), depth_km)])
