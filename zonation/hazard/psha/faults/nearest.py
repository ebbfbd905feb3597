"""The compiled loop for ruptures on a mesh.

A site's distance to each cell is found once. A rupture's is the least over its window, which a few
squares of cells cover. Clusters of ruptures are opened only as far as their distance calls for.
"""

import math

import numpy as np

from zonation.arrays import Floats, Floats32, Ints
from zonation.compiled import inlined, kernel
from zonation.geo.sphere import EARTH_RADIUS_KM
from zonation.hazard.psha.faults.floating import EDGE_STEP
from zonation.hazard.psha.faults.patches import lesser, squared_distance
from zonation.hazard.psha.faults.windows import BOTTOM, LEFT, RIGHT, TOP, Clusters, Windows

# A cluster is opened if it is wider than (distance + near_km) / _STEPS.
_STEPS = 8.0


@kernel
def list_clusters(
    patches: Floats32,
    columns: int,
    clusters: Clusters,
    limits_km: Floats,
    sites_km: Floats32,
    first_site: int,
    near_km: float,
    refinement: float,
    most: int,
) -> tuple[Ints, Floats32, int]:
    """For sites from `first_site` on, until there are about `most` entries.

    `patches` is by view (the surface, and if need be its shadow on the ground), then a corner and
    two sides, then cell. `limits_km` is by tree. Returns the rows site and cluster, a row of
    distances for each view, and the next site.
    """
    views, size = patches.shape[0], clusters.members.size
    powers = int(math.log2(min(columns, patches.shape[2] // columns))) + 1
    squares = np.empty((views, powers, patches.shape[2]), np.float32)
    index, km = np.empty((2, most + size), np.int64), np.empty((views, most + size), np.float32)
    count, site = 0, first_site
    while site < sites_km.shape[1] and count < most:
        for view in range(views):
            _fill(squares[view], patches[view], columns, sites_km, site)
        node = 0
        for limit_km in limits_km:
            end = node + 2 * clusters.members[node] - 1
            while node < end:
                extent_km = clusters.extent_km[node]
                for view in range(views):
                    km[view, count] = _mean_km(squares[view], columns, clusters.windows[node])
                most_km = widest_km(
                    extent_km, km[0, count], km[views - 1, count], limit_km, near_km
                )
                wide = extent_km > most_km / refinement or clusters.mixed[node]
                if wide and km[0, count] - 1.5 * extent_km < limit_km:
                    node += 1
                    continue
                if km[0, count] <= limit_km and limit_km > 0:
                    index[0, count], index[1, count] = site, node
                    count += 1
                node += 2 * clusters.members[node] - 1
        site += 1
    return index[:, :count], km[:, :count], site


@inlined
def widest_km(
    extent_km: float, rupture_km: float, least_km: float, limit_km: float, near_km: float
) -> float:
    """How wide a cluster may be, by its rupture distance and the least that a model is given."""
    most_km = (least_km + near_km) / _STEPS
    return min(most_km, limit_km * EDGE_STEP) if abs(rupture_km - limit_km) < extent_km else most_km


@inlined
def _fill(squares: Floats32, p: Floats32, columns: int, sites_km: Floats32, site: int) -> None:
    """Row k gets the least squared distance in the 2^k by 2^k cells that start at each cell."""
    x, y, z, cells = sites_km[0, site], sites_km[1, site], sites_km[2, site], squares[0]
    for i in range(cells.size):
        u, v = (p[3, i], p[4, i], p[5, i]), (p[6, i], p[7, i], p[8, i])
        cells[i] = squared_distance((x - p[0, i], y - p[1, i], z - p[2, i]), u, v)
    for power in range(1, squares.shape[0]):
        half, smaller, larger = 1 << (power - 1), squares[power - 1], squares[power]
        right, below = smaller[half:], smaller[half * columns :]
        across = below[half:]
        for i in range(across.size):
            larger[i] = lesser(lesser(smaller[i], right[i]), lesser(below[i], across[i]))


@inlined
def _mean_km(squares: Floats32, columns: int, windows: Windows) -> float:
    total = 0.0
    for which in range(2):
        top, bottom = int(windows[which, TOP]), int(windows[which, BOTTOM])
        left, right = int(windows[which, LEFT]), int(windows[which, RIGHT])
        power, least = 0, np.float32(EARTH_RADIUS_KM**3)
        while 2 << power <= min(bottom - top, right - left):
            power += 1
        side, row = 1 << power, top
        while row < bottom:
            start, column = min(row, bottom - side) * columns, left
            while column < right:
                least = lesser(squares[power, start + min(column, right - side)], least)
                column += side
            row += side
        total += math.sqrt(least)
    return total / 2
