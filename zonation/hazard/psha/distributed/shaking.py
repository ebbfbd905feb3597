"""The chance that one earthquake exceeds each level, at places about its epicentre."""

from collections import defaultdict

import numpy as np

from zonation.arrays import Floats, Floats32, Ints
from zonation.compiled import kernel
from zonation.geo.sphere import Cap
from zonation.hazard.psha.bins import locate
from zonation.hazard.psha.distributed.mesh import Offsets
from zonation.hazard.psha.distributed.ruptures import Placement, Rectangles
from zonation.hazard.psha.prepared import SiteRuptures
from zonation.hazard.psha.settings import Settings
from zonation.hazard.psha.sites import Ground
from zonation.hazard.psha.tables import Tables, by_distance
from zonation.motion.model import DISTANCE_FIELDS, Distance, Model
from zonation.motion.scenario import FIELD_OF
from zonation.sources.model import Distributed
from zonation.sources.tree import Motions

# However long a zone's ruptures, their epicentres are followed no further than this.
_FURTHEST_EPICENTRE_KM = 5000.0
# Probabilities worked out at once for models of several distances.
_VALUES_AT_ONCE = 4_000_000


def all_needs(motions: Motions) -> frozenset[str]:
    return frozenset().union(*(motion.model.needs for motion, _ in motions))


def epicentral_reach_km(limit_km: float, extent_km: float) -> float:
    return min(1.02 * limit_km + extent_km, _FURTHEST_EPICENTRE_KM)


def reach_of(source: Distributed, settings: Settings, around: Cap) -> tuple[float, float, Cap]:
    """Bounds on the distance to an epicentre in range, on any other, and on the sites in range."""
    placement = Placement(source.shape, source.depths, source.nodal_planes, False)
    extent_km = Rectangles.of(placement, source.mean_rates.magnitude[-1]).extent_km
    epicentral_km = epicentral_reach_km(settings.max_distance_km, extent_km)
    cap = Cap(around.centre, around.radius_km + epicentral_km + 0.04 * settings.max_distance_km)
    return epicentral_km, 1.05 * epicentral_km + source.depth_range_km[1], cap


def share_in_range(rupture_km: Floats, gap_km: Floats, limit_km: float | Floats) -> Floats:
    """1 within `limit_km` and 0 beyond; a cell that straddles it counts in proportion."""
    return np.clip((limit_km - rupture_km) / gap_km + 0.5, 0, 1)


def _seen(
    offsets: Offsets, ruptures: Rectangles, settings: Settings, names: frozenset[str]
) -> tuple[Floats, dict[str, Floats]]:
    """By offset and rupture: the weight that is in range, and the distances."""
    km = ruptures.distances(offsets.along_km, offsets.across_km, names)
    limit_km = settings.limit_km(ruptures.magnitude)
    in_range = share_in_range(km["rrup_km"], offsets.gap_km[:, None], limit_km)
    return offsets.weight[:, None] * (ruptures.weight * (limit_km > 0)) * in_range, km


def _fields(
    ruptures: Rectangles,
    km: dict[str, Floats],
    metric: Distance,
    needs: frozenset[str],
    at: tuple[Ints, ...],
) -> dict[str, Floats]:
    """What models need of some pairs of an offset and a rupture, as `Scenario` names it."""
    fields = {name: km[name][at] for name in needs & DISTANCE_FIELDS}
    fields |= {name: each[at[1]] for name, each in ruptures.values(needs).items()}
    return fields | {"distance_km": km[FIELD_OF[metric]][at]}


def listed(
    row: int, ruptures: Rectangles, offsets: Offsets, settings: Settings, model: Model
) -> SiteRuptures:
    """The ruptures that `chance_by_cell` sums, one by one."""
    weight, km = _seen(offsets, ruptures, settings, model.needs | {FIELD_OF[model.distance]})
    at = np.nonzero(weight)
    fields = _fields(ruptures, km, model.distance, model.needs, at)
    return SiteRuptures(row, weight[at], km["rrup_km"][at], fields)


def chance_by_cell(
    tables: Tables,
    motions: Motions,
    ground: Ground,
    ruptures: Rectangles,
    offsets: Offsets,
    cells: int,
    settings: Settings,
) -> Floats32:
    """By cell and level, summed over the ruptures and the models with their weights."""
    out = np.zeros((cells, tables.levels.size), np.float32)
    leading = {FIELD_OF[motion.model.distance] for motion, _ in motions}
    weight, km = _seen(offsets, ruptures, settings, all_needs(motions) | leading)
    if not weight.any():
        return out
    several = tuple(each for each in motions if each[0].model.needs & DISTANCE_FIELDS)
    single = tuple(each for each in motions if not each[0].model.needs & DISTANCE_FIELDS)
    for metric, alike in by_distance(single).items():
        for values, which in _alike(ruptures, all_needs(alike)):
            table = tables.of_rupture(alike, ground=ground, cache=tables.parts, **values)
            own = km[FIELD_OF[metric]]
            _blend(out, table, *tables.bins, offsets.cell, own, weight, which)
    pairs, most = np.nonzero(weight), max(_VALUES_AT_ONCE // tables.levels.size, 1)
    for metric, alike in by_distance(several).items():
        for start in range(0, pairs[0].size, most):
            at = tuple(each[start : start + most] for each in pairs)
            fields = _fields(ruptures, km, metric, all_needs(alike), at)
            chance = tables.of_scenarios(alike, ground, ruptures.magnitude[at[1]], **fields)
            _add_rows(out, chance, offsets.cell[at[0]], weight[at])
    return out


def _alike(ruptures: Rectangles, needs: frozenset[str]) -> list[tuple[dict[str, float], Ints]]:
    """The ruptures in groups that models with these needs cannot tell apart."""
    values, groups = ruptures.values(needs) | {"magnitude": ruptures.magnitude}, defaultdict(list)
    for i, key in enumerate(zip(*(each.tolist() for each in values.values()), strict=True)):
        groups[key].append(i)
    return [
        ({"rake": 0.0} | dict(zip(values, key, strict=True)), np.array(which))
        for key, which in groups.items()
    ]


@kernel
def _blend(
    out: Floats32,
    table: Floats32,
    km: Floats,
    lookup: Ints,
    cell: Ints,
    distance_km: Floats,
    weight: Floats,
    ruptures: Ints,
) -> None:
    """Add to each cell the table's rows at its offsets' distances from some of the ruptures."""
    shares = np.zeros(km.size, np.float32)
    first, last = km.size, 0
    for i in range(cell.size):
        for j in ruptures:
            if weight[i, j] > 0 and distance_km[i, j] < km[-1]:
                lower, above = locate(km, lookup, distance_km[i, j])
                shares[lower] += weight[i, j] * (1 - above)
                shares[lower + 1] += weight[i, j] * above
                first, last = min(first, lower), max(last, lower + 1)
        if i + 1 < cell.size and cell[i + 1] == cell[i]:
            continue
        row = out[cell[i]]
        for lower in range(first, last + 1):
            share, shares[lower] = shares[lower], 0
            if share:
                for level in range(row.size):
                    row[level] += share * table[lower, level]
        first, last = km.size, 0


@kernel
def _add_rows(out: Floats32, rows: Floats32, cell: Ints, weight: Floats) -> None:
    for i in range(cell.size):
        row, share = out[cell[i]], np.float32(weight[i])
        for level in range(row.size):
            row[level] += share * rows[i, level]
