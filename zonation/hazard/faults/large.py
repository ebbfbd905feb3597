"""A simple fault so large that no one spacing of its ruptures would suit a site near it.

The room that a rupture has to float in is halved, again and again, for each site: far parts of it
stay whole, and only the near ones are divided finely.
"""

import math
from collections.abc import Iterator

import numpy as np

from zonation.arrays import Floats, Floats32, Ints
from zonation.compiled import inlined, kernel
from zonation.hazard.faults.geometry import (
    ON_GROUND,
    depth_step_km,
    described,
    squared_distance,
)
from zonation.hazard.faults.mesh import widest_km
from zonation.hazard.faults.simple import (
    ALONG,
    BEND,
    LENGTH,
    LIMIT,
    WIDTH,
    Plane,
    PlaneGeometry,
    X,
    Y,
)
from zonation.hazard.ruptures import MOST_ENTRIES, Ruptures
from zonation.hazard.tables import Tables

# From this area on it is quicker than `SimpleGeometry`.
LEAST_AREA_KM2 = 10_000.0
_DETAIL_KM = 0.02
# The rows of an entry.
_SHARE, _RUPTURE_KM, _FLAT_KM, _START, _UPPER = range(5)


class LargeGeometry(PlaneGeometry):
    def ruptures(self, tables: Tables, vectors: Floats, names: set[str]) -> Iterator[Ruptures]:
        plane, sizes, xy_km = self._plane, self._sizes, self._xy_km(vectors)
        trace = np.ascontiguousarray(
            self._trace[:, self._trace[BEND] > _DETAIL_KM / plane.refinement]
        )
        edges = np.ascontiguousarray(trace[:2].T[None], np.float32)
        flat = bool(names & ON_GROUND)
        by_middle = bool(names & {"rhypo_km", "repi_km", "azimuth"})
        down_km = depth_step_km(names, plane.top * plane.down_z) / plane.down_z
        # The segment at each whole km along the trace.
        by_km = np.searchsorted(trace[ALONG, 1:-1], np.arange(trace[ALONG, -1] + 1), "right")
        done, room = 0, MOST_ENTRIES
        while done < xy_km.shape[1]:
            (site, size), rows, reached = _divided(
                trace, by_km, plane, sizes, xy_km, done, flat, by_middle, down_km, room
            )
            # A single site may need more room than is usual.
            done, room = reached, room if reached > done else 2 * room
            fields = {"rrup_km": rows[_RUPTURE_KM]} | (
                {"rjb_km": rows[_FLAT_KM]} if "rjb_km" in names else {}
            )
            if rest := names - fields.keys():
                start, upper = rows[[_START, _UPPER]].astype(float)
                ruptures = self._shapes(
                    trace, start, sizes[LENGTH, size], upper, sizes[WIDTH, size]
                )
                fields |= described(
                    ruptures, edges, np.arange(site.size), xy_km.take(site, axis=1), rest
                )
            share = rows[_SHARE] * self._share.astype(np.float32)[size]
            yield Ruptures(site, self._row[size], share, fields)


@kernel
def _divided(
    trace: Floats,
    by_km: Ints,
    plane: Plane,
    sizes: Floats,
    xy: Floats32,
    first: int,
    flat: bool,
    by_middle: bool,
    most_down_km: float,
    room: int,
) -> tuple[Ints, Floats32, int]:
    """The ruptures of the sites from `first` on, as far as there is room for all of a site's.

    `flat` and `by_middle` say whether a model measures on the ground, or to a rupture's middle.
    Returns the rows site and size; the rows of the entries; and the next site.
    """
    index, out, count = np.empty((2, room), np.int64), np.empty((5, room), np.float32), 0
    # The least squared distance to any rupture under each segment, and to the ground above that.
    floors, flat_floors = np.empty(trace.shape[1] - 1), np.empty(trace.shape[1] - 1)
    # Parts of the room yet to be looked at: the middle and the extent of each, along and down.
    pending = np.empty((128, 4))
    for site in range(first, xy.shape[1]):
        x, y, before, nearest = xy[0, site], xy[1, site], count, 0
        for k in range(floors.size):
            whole = trace[ALONG, k], trace[ALONG, k + 1], plane.top, plane.bottom - plane.top
            floors[k] = _to_piece(x, y, trace, k, plane, whole, plane.down_z)
            flat_floors[k] = _to_piece(x, y, trace, k, plane, whole, 0.0)
            nearest = k if floors[k] < floors[nearest] else nearest
        for size in range(sizes.shape[1]):
            length, width, limit_km = sizes[LENGTH, size], sizes[WIDTH, size], sizes[LIMIT, size]
            free_along, free_down = trace[ALONG, -1] - length, plane.bottom - plane.top - width
            pending[0, 0], pending[0, 1], pending[0, 2], pending[0, 3] = 0.5, 1.0, 0.5, 1.0
            left = int(floors[nearest] < limit_km**2)
            while left:
                left -= 1
                along, down = pending[left, 1] * free_along, pending[left, 3] * free_down
                start, upper = (
                    pending[left, 0] * free_along,
                    plane.top + pending[left, 2] * free_down,
                )
                window = start, start + length, upper, width
                one, other = _piece_at(trace, by_km, start), _piece_at(trace, by_km, start + length)
                pieces = one, other, min(max(nearest, one), other)
                rupture_km, slack = _to_rupture(
                    x, y, trace, floors, pieces, plane, window, plane.down_z
                )
                if rupture_km - (along + down) / 2 > limit_km:
                    continue
                flat_km, flat_slack = rupture_km, slack
                if flat:
                    flat_km, flat_slack = _to_rupture(
                        x, y, trace, flat_floors, pieces, plane, window, 0.0
                    )
                # Wherever they begin, these ruptures all pass the site and are as near.
                if not by_middle and min(slack, flat_slack) > along / 2:
                    along = 0.0
                most_km = (
                    widest_km(max(along, down), rupture_km, flat_km, limit_km, plane.near_km)
                    / plane.refinement
                )
                if along > most_km or down > min(most_km, most_down_km):
                    middle = 0 if along > max(down, most_km) else 2
                    pending[left, middle + 1] /= 2
                    for column in range(4):
                        pending[left + 1, column] = pending[left, column]
                    pending[left, middle] += pending[left, middle + 1] / 2
                    pending[left + 1, middle] -= pending[left, middle + 1] / 2
                    left += 2
                elif rupture_km <= limit_km:
                    if count == room:
                        return index[:, :before], out[:, :before], site
                    index[0, count], index[1, count] = site, size
                    out[_SHARE, count] = pending[left, 1] * pending[left, 3]
                    out[_RUPTURE_KM, count], out[_FLAT_KM, count] = rupture_km, flat_km
                    out[_START, count], out[_UPPER, count] = start, upper
                    count += 1
    return index[:, :count], out[:, :count], xy.shape[1]


@inlined
def _to_rupture(
    x: float,
    y: float,
    trace: Floats,
    floors: Floats,
    pieces: tuple[int, int, int],
    plane: Plane,
    window: tuple[float, float, float, float],
    down_z: float,
) -> tuple[float, float]:
    """The distance; and how far the rupture could slide along strike and still hold that point.

    `pieces` are the segments where it begins and ends, and the likeliest to be nearest.
    """
    first, last, likely = pieces
    least, at = _to_piece(x, y, trace, likely, plane, window, down_z), likely
    for k in range(first, last + 1):
        if floors[k] < least and k != likely:
            squared = _to_piece(x, y, trace, k, plane, window, down_z)
            least, at = (squared, k) if squared < least else (least, at)
    return math.sqrt(least), min(trace[ALONG, at] - window[0], window[1] - trace[ALONG, at + 1])


@inlined
def _piece_at(trace: Floats, by_km: Ints, along: float) -> int:
    k = int(by_km[int(along)])
    while k < trace.shape[1] - 2 and trace[ALONG, k + 1] <= along:
        k += 1
    return k


@inlined
def _to_piece(
    x: float,
    y: float,
    trace: Floats,
    k: int,
    plane: Plane,
    window: tuple[float, float, float, float],
    down_z: float,
) -> float:
    """The squared distance to the part of a window (start, end, top, width) under one segment."""
    start, end, upper, width = window
    begin, length = trace[ALONG, k], trace[ALONG, k + 1] - trace[ALONG, k]
    # A segment without length is a gap between two parts of the trace.
    if not length:
        return math.inf
    dx, dy = trace[X, k + 1] - trace[X, k], trace[Y, k + 1] - trace[Y, k]
    before = max(start - begin, 0.0) / length
    part = min(end - begin, length) / length - before
    x -= trace[X, k] + before * dx + upper * plane.down_x
    y -= trace[Y, k] + before * dy + upper * plane.down_y
    site = np.float32(x), np.float32(y), np.float32(-upper * down_z)
    u = np.float32(part * dx), np.float32(part * dy), np.float32(0)
    v = (
        np.float32(width * plane.down_x),
        np.float32(width * plane.down_y),
        np.float32(width * down_z),
    )
    return float(squared_distance(site, u, v))
