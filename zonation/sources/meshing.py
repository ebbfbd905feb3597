"""Makes the nodes of a `MeshSurface` from the lines that a model gives, and checks those lines.

A line is 4 by n: a unit vector and a depth at each point. A mesh is 4 by rows by columns.
"""

import math
from collections.abc import Sequence

import numpy as np

from zonation.arrays import Floats, Ints
from zonation.errors import ZonationError
from zonation.geo.sphere import EARTH_RADIUS_KM, unit_vectors

_COARSEST_KM = 5.0
# Where no spacing is asked for, a mesh has at least this many cells down dip.
_FEWEST_ROWS, _FEWEST_KITE_ROWS = 12, 20
_MOST_CELLS = 12_000
# The cells of a surface that breaks whole need only follow its twist and the curve of the earth.
WHOLE_CELL_KM = 12.5
_DEEPEST_KM = 1000.0
# Real profiles may cross a little at depth, under a bend. This share of the area is a mistake.
_MOST_FOLDED_KITE = 0.05


def mesh_of_edges(
    edges: Sequence[Floats], spacing_km: float | None, between_km: tuple[float, float] | None
) -> Floats:
    lines = _edges(edges)
    length_km, width_km = _size_km(lines)
    spacing_km = min(spacing_km or min(length_km, width_km) / _FEWEST_ROWS, _COARSEST_KM)
    spacing_km = max(spacing_km, math.sqrt(length_km * width_km / _MOST_CELLS))
    columns = _joined(lines, _nodes(length_km, spacing_km))
    if between_km:
        columns = _cut(columns, *between_km)
    return _mesh(columns, _nodes(_along_km(columns)[..., -1].mean(), spacing_km))


def mesh_of_plane(corners: Floats) -> Floats:
    lines = _edges([corners[:2], corners[:1:-1]])
    # The cells need only follow the curve of the earth. An odd count has a node in the middle.
    return _mesh(_joined(lines, 2 * _nodes(_size_km(lines)[0], 40.0) - 1), 5)


def mesh_of_profiles(profiles: Sequence[Floats], floating: bool) -> tuple[Floats, Ints]:
    """The mesh of a kite, and how many cells each of its columns reaches down."""
    lines = _profiles(profiles)
    lengths_km = np.array([_along_km(line)[-1] for line in lines])
    widths_km = np.minimum(lengths_km[:-1], lengths_km[1:])
    sides = [_strip(lines, k, np.linspace(0, km, 5)) for k, km in enumerate(widths_km)]
    gaps_km = _checked_gaps_km(np.array(sides), widths_km)
    if floating:
        length_km, width_km = gaps_km.sum(), widths_km.max()
        cell_km = min(min(length_km, width_km) / _FEWEST_KITE_ROWS, _COARSEST_KM)
        cell_km = max(cell_km, math.sqrt(length_km * width_km / _MOST_CELLS))
        steps_km = np.linspace(0, width_km, _nodes(width_km, cell_km))
        down_km = np.minimum(steps_km, widths_km[:, None])
        reached = np.rint(widths_km / steps_km[1]).astype(np.int64)
        along_km = np.linspace(0, length_km, _nodes(length_km, cell_km))
        at = np.interp(along_km, np.append(0, gaps_km.cumsum()), np.arange(len(lines)))
        strip = np.minimum(at.astype(np.int64), gaps_km.size - 1)
        shares = [at[strip == k] - k for k in range(gaps_km.size)]
    else:
        is_straight = all(line.shape[1] == 2 for line in lines)
        rows = _whole_cells(widths_km.max()) if is_straight else _FEWEST_ROWS
        down_km = np.linspace(0, widths_km, rows + 1).T
        reached = np.full(gaps_km.size, rows)
        shares = [np.linspace(0, 1, _whole_cells(km) + 1) for km in gaps_km]
    strips = [_strip(lines, k, down_km[k]) @ [1 - share, share] for k, share in enumerate(shares)]
    nodes = np.concatenate(strips, axis=2)
    nodes[:3] /= np.linalg.norm(nodes[:3], axis=0)
    return nodes, np.repeat(reached, [share.size for share in shares])


def _line(points: Floats) -> Floats:
    return np.vstack([unit_vectors(*points[:, :2].T), points[:, 2]])


def check_points(points: Floats, of: str) -> None:
    if not (points.size and np.isfinite(points).all()) or np.abs(points[:, 1]).max() > 90:
        raise ZonationError(f"each point of {of} must be a longitude, a latitude and a depth")
    if np.abs(points[:, 2]).max() > _DEEPEST_KM:
        raise ZonationError(
            f"a depth of {np.abs(points[:, 2]).max():g} is not in km: no fault is that deep"
        )


def _profiles(profiles: Sequence[Floats]) -> list[Floats]:
    """Check the profiles of a kite."""
    if len(profiles) < 2 or any(len(each) < 2 for each in profiles):
        raise ZonationError("a kite needs at least two profiles, each of at least two points")
    check_points(np.vstack(profiles), "a profile")
    for number, each in enumerate(profiles, 1):
        if each[-1, 2] <= each[0, 2]:
            raise ZonationError(f"profile {number} of its kite must run downward from its top")
    return list(map(_line, profiles))


def _strip(profiles: Sequence[Floats], first: int, down_km: Floats) -> Floats:
    """Points at these distances down a profile and the next: 4 by distances by 2."""
    return np.stack([_resampled(each, down_km) for each in profiles[first : first + 2]], axis=2)


def _checked_gaps_km(strips: Floats, widths_km: Floats) -> Floats:
    """The mean distance between each two profiles. `strips` holds the `_strip` of each pair."""
    steps_km = np.diff(strips[:, :3] * (EARTH_RADIUS_KM - strips[:, 3:]), axis=3)[..., 0]
    gaps_km = np.linalg.norm(steps_km, axis=1)
    if gaps_km.mean(axis=1).sum() < 1e-3:
        raise ZonationError("the profiles of its kite lie on top of each other")
    tops, whole = steps_km[..., 0], steps_km[..., 0].sum(axis=0)
    is_crossed = (steps_km * tops[..., None]).sum(axis=1) < 0
    is_back = tops @ whole < -0.5 * gaps_km[:, 0] * np.linalg.norm(whole)
    folded_km2 = (gaps_km * (is_crossed | is_back[:, None])).sum(axis=1) * widths_km
    if folded_km2.sum() > _MOST_FOLDED_KITE * gaps_km.sum(axis=1) @ widths_km:
        first = int(folded_km2.argmax()) + 1
        raise ZonationError(
            f"its kite folds over between profiles {first} and {first + 1}. The profiles must "
            "come in order along the strike, and must not cross"
        )
    return np.asarray(gaps_km.mean(axis=1))


def _whole_cells(length_km: float) -> int:
    """An even number, so that there is a node in the middle."""
    return 2 * math.ceil(length_km / (2 * WHOLE_CELL_KM) + 1e-9)


def _edges(edges: Sequence[Floats]) -> list[Floats]:
    """Check the edges of a surface, and turn them so that they all run the same way."""
    if len(edges) < 2 or any(len(edge) < 2 for edge in edges):
        raise ZonationError("a surface needs at least two edges, each of at least two points")
    check_points(np.vstack(edges), "an edge")
    if np.any(np.diff([edge[:, 2].mean() for edge in edges]) < 0):
        raise ZonationError("the edges must be given in order of depth, the top one first")
    lines = list(map(_line, edges))
    for i in range(1, len(lines)):
        above, below = (line[:3, -1] - line[:3, 0] for line in lines[i - 1 : i + 1])
        lines[i] = lines[i] if above @ below >= 0 else lines[i][:, ::-1]
    if min(_size_km(lines)) < 1e-3:
        raise ZonationError("the edges have no length, or lie on top of each other")
    return lines


def _size_km(lines: Sequence[Floats]) -> tuple[float, float]:
    """The mean length and width."""
    length_km = np.mean([_along_km(line)[-1] for line in lines])
    return float(length_km), float(_along_km(_joined(lines, 50))[:, -1].mean())


def _nodes(length_km: float, spacing_km: float) -> int:
    return max(round(length_km / spacing_km), 1) + 1


def _along_km(lines: Floats) -> Floats:
    """The distance from each line's start."""
    step = np.diff(lines, prepend=lines[..., :1])
    across_km = 2 * EARTH_RADIUS_KM * np.arcsin(np.linalg.norm(step[:3], axis=0) / 2)
    return np.asarray(np.hypot(across_km, step[3]).cumsum(axis=-1))


def _resampled(line: Floats, at_km: Floats) -> Floats:
    along_km = _along_km(line)
    points = np.array([np.interp(at_km, along_km, each) for each in line])
    points[:3] /= np.linalg.norm(points[:3], axis=0)
    return points


def _evenly(line: Floats, count: int) -> Floats:
    return _resampled(line, np.linspace(0, _along_km(line)[-1], count))


def _joined(lines: Sequence[Floats], count: int) -> Floats:
    """Lines down dip through all the edges: 4 by `count` by edges."""
    return np.stack([_evenly(line, count) for line in lines], axis=2)


def _cut(columns: Floats, top_km: float, bottom_km: float) -> Floats:
    """The lines down dip, with the points above or below two depths moved to those depths."""
    cut = np.empty_like(columns)
    for i, along_km in enumerate(_along_km(columns)):
        ends_km = np.interp([top_km, bottom_km], columns[3, i], along_km)
        cut[:, i] = _resampled(columns[:, i], np.clip(along_km, *ends_km))
    if _along_km(cut)[:, -1].max() < 1e-3:
        raise ZonationError(f"no part of the surface lies between {top_km:g} and {bottom_km:g} km")
    return cut


def _mesh(columns: Floats, rows: int) -> Floats:
    """Nodes evenly down each line: 4 by rows by columns."""
    return np.stack([_evenly(column, rows) for column in columns.swapaxes(0, 1)], axis=2)
