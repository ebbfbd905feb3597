"""Rings and sectors about an epicentre, in which ground motion is tabulated.

A rupture is the same to either side of its middle, so a sector ahead on the strike and its image
behind are one. Sectors are narrowest beside the strike, where distance changes fastest.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from zonation.arrays import Floats, Ints
from zonation.compiled import inlined
from zonation.hazard.settings import Settings

# Degrees, each with its weight.
Strikes = tuple[tuple[float, float], ...]

# The first sector is about this many times narrower than the last.
_WIDENING = 5.0
# The growth of the gap between rings; how many at least lie within the greatest distance; and the
# distance within which the gap stops narrowing.
_RINGS, _SECTOR_RINGS = (0.02, 150, 3.0), (0.05, 60, 8.0)
_STRIKES, _FEW_STRIKES = 32, 6


class Offsets(NamedTuple):
    """Places about an epicentre. The weighted sum over those of one cell stands for that cell."""

    cell: Ints  # rising
    along_km: Floats
    across_km: Floats
    weight: Floats
    gap_km: Floats  # the width of the cell, over which the greatest distance takes effect

    def weighted(self, by_cell: Floats) -> "Offsets":
        """Those in the cells that have a weight, which theirs are multiplied by."""
        weight = self.weight * np.append(by_cell, 0.0)[np.minimum(self.cell, by_cell.size)]
        return Offsets(*(column[weight > 0] for column in self._replace(weight=weight)))


@dataclass(frozen=True)
class Mesh:
    """Its cells are numbered ring by ring. It can be drawn out to any distance."""

    settings: Settings
    sides: int  # with sectors of their own: 0 for whole rings, 1 if both are alike, or 2
    sectors: int  # to a side

    @property
    def columns(self) -> int:
        return self.sides * self.sectors or 1

    def rings_km(self, max_km: float) -> Floats:
        """Up to the second beyond `reach_km`."""
        limit_km, refinement = self.settings.max_distance_km, self.settings.refinement
        far_km = 2 ** math.ceil(math.log2(max_km + limit_km))
        km = _rings_km(limit_km, refinement, bool(self.sides), far_km)
        return km[: np.searchsorted(km, max_km, side="right") + 2]

    def rays(self) -> tuple[Floats, Ints]:
        """The sectors' edges all round, from the strike towards the dip, and their columns."""
        if not self.sides:
            return np.empty(0), np.zeros(1, np.int64)
        quarter, own = self._edges(), np.arange(self.sectors)
        half, own = np.append(quarter[:-1], np.pi - quarter[::-1]), np.append(own, own[::-1])
        columns = [self.sectors + own, self.sectors - 1 - own] if self.sides == 2 else [own, own]
        return np.append(half[:-1], np.pi + half), np.concatenate(columns)

    def bare_offsets(self, km: Floats) -> Offsets:
        """For points, which are the same from every side."""
        return Offsets(np.arange(km.size), km, np.zeros(km.size), np.ones(km.size), np.gradient(km))

    def wall_offsets(self, km: Floats) -> Offsets:
        """For ruptures that differ only by their wall: just to either side of the strike."""
        ring, across_km = np.arange(km.size).repeat(2), np.tile([-1e-9, 1e-9], km.size)
        return Offsets(ring, km[ring], across_km, np.full(ring.size, 0.5), np.gradient(km)[ring])

    def offsets(self, km: Floats, detailed_km: float, symmetrical: bool) -> Offsets:
        """Within `detailed_km`, each cell is taken at more angles than beyond it.

        `symmetrical` says that the ruptures are the same to either side of the strike.
        """
        gap, split, parts = np.gradient(km), int(np.searchsorted(km, detailed_km)), []
        for rings, detailed in ((np.arange(split), True), (np.arange(split, km.size), False)):
            column, angle, weight = self._angles(detailed, symmetrical)
            ring = rings[:, None]
            along, across = km[ring] * np.cos(angle), km[ring] * np.sin(angle)
            cell = ring * self.columns + column
            parts.append(np.broadcast_arrays(cell, along, across, weight, gap[ring]))
        return Offsets(*(np.append(near, far) for near, far in zip(*parts, strict=True)))

    def _edges(self) -> Floats:
        """Of the sectors to one side, in radians from the strike: even in `sector_position`."""
        slant = (np.linspace(1, _WIDENING, self.sectors + 1) ** 2 - 1) / (_WIDENING**2 - 1)
        return np.asarray(np.arctan2(slant, 1 - slant))

    def _angles(self, detailed: bool, symmetrical: bool) -> tuple[Ints, Floats, Floats]:
        """Their columns, the angles from the strike, and their weights within their columns."""
        if self.sides:
            x, weight = np.polynomial.legendre.leggauss(2 if detailed else 1)
            edges = self._edges()[:, None]
            angle = (edges[:-1] + np.diff(edges, axis=0) * (x + 1) / 2).ravel()
            column, weight = (
                np.repeat(np.arange(self.sectors), x.size),
                np.tile(weight / 2, self.sectors),
            )
        elif detailed:
            edges = np.linspace(0, 1, _STRIKES + 1) ** 1.5
            angle, weight = np.pi / 4 * (edges[:-1] + edges[1:]), np.diff(edges)
            column = np.zeros(_STRIKES, np.int64)
        else:
            x, weight = np.polynomial.legendre.leggauss(_FEW_STRIKES)
            angle, weight, column = np.pi / 4 * (x + 1), weight / 2, np.zeros(x.size, np.int64)
        if self.sides == 2:
            columns = np.append(self.sectors - 1 - column[::-1], self.sectors + column)
            return columns, np.append(-angle[::-1], angle), np.append(weight[::-1], weight)
        if symmetrical:
            return column, angle, weight
        return np.repeat(column, 2), np.outer(angle, [-1, 1]).ravel(), np.repeat(weight / 2, 2)


@cache
def _rings_km(limit_km: float, refinement: float, sectors: bool, far_km: float) -> Floats:
    growth, least, near_km = _SECTOR_RINGS if sectors else _RINGS
    growth /= math.sqrt(refinement) if sectors else refinement
    widest_km = limit_km / least / min(refinement, 1)
    km = [0.0]
    while km[-1] < far_km:
        km.append(km[-1] + min(growth * (km[-1] + near_km), widest_km))
    return np.array(km)


def strike_arrays(strikes: Strikes) -> Floats:
    """Rows of radians and weights, for the kernels. Whole rings, which need none, are given one."""
    degrees, weight = np.array(strikes or [(0.0, 1.0)]).T
    return np.array([np.radians(degrees), weight])


@inlined
def sector_position(along: float, across: float) -> float:
    """From 0 on the strike to 1 across it. It needs no trigonometry."""
    slant = abs(across) / (abs(along) + abs(across) + 1e-12)
    return (math.sqrt(1 + (_WIDENING**2 - 1) * slant) - 1) / (_WIDENING - 1)
