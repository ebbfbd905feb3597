"""Hazard curves at any sites: the mean of a logic tree, and each path through it."""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from zonation.arrays import Floats, Floats32, Ints
from zonation.geo.grid import Block, Grid
from zonation.geo.sphere import Cap, compact_groups, unit_vectors
from zonation.gmm.context import DISTANCE_FIELDS, RUPTURE_FIELDS, SITE_FIELDS, Context
from zonation.gmm.imt import IMT, PGA
from zonation.hazard.distributed.source import PreparedDistributed, prepared_points
from zonation.hazard.prepared import ExceedanceRates, PreparedSource
from zonation.hazard.settings import Levels, Settings, kept_levels, motion_at, return_period_of
from zonation.hazard.sites import SiteGroup, SiteNodes, SiteValues, records_of
from zonation.hazard.tables import Tables
from zonation.sources.logic_tree import LogicTree, Realisations, weighted_fractiles
from zonation.sources.model import Fault, Gridded, Source, Zone


def _prepared_fault(fault: Fault, settings: Settings, rake: float) -> PreparedSource:
    """A study without faults does not load their code."""
    from zonation.hazard.faults.source import PreparedFault

    return PreparedFault(fault, settings, rake)


_KINDS: dict[type[Source], Callable[[Any, Settings, float], PreparedSource]] = {
    Zone: lambda zone, settings, _: PreparedDistributed(zone, settings),
    Gridded: lambda grid, settings, _: prepared_points(grid, settings),
    Fault: _prepared_fault,
}
# Sites are taken in groups no larger than this, in number and in radius.
_GROUP_SITES = 256
_GROUP_RADIUS_KM = 1000.0
_GROUP_VALUES = 8_000_000


class Engine:
    """Ready to give curves anywhere. It can be shared between threads, and pickled."""

    def __init__(
        self, tree: LogicTree, levels: Levels, settings: Settings, site_params: SiteValues
    ) -> None:
        """`ground` holds the distinct site values that curves will be asked for."""
        self.tree = tree
        self.levels = levels
        self.settings = settings
        self._nodes = {
            region: SiteNodes.of(records_of(site_params), [gmm.model for gmm, _ in gmms])
            for region, gmms in tree.gmms.items()
        }
        rakes = {region: self._equivalent_rakes(region) for region in tree.gmm_nodes}
        self._rakes = [rakes[tree.region_of(each)][each.shape.rake] for each in tree.sources]
        # By their place in the tree; a source without earthquakes is left out.
        self.prepared = {
            i: _KINDS[type(source)](source, settings.of_region(source.region), self._rakes[i])
            for i, source in enumerate(tree.sources)
            if source.mean_mfd.total_per_year
        }
        prepared = self.prepared.values()
        self._active = np.array(list(self.prepared), int)
        self._centres = np.array([each.cap.centre for each in prepared]).reshape(-1, 3).T
        self._radii_km = np.array([each.cap.radius_km for each in prepared])
        self._reach_km = max((each.reach_km for each in prepared), default=0.0)
        self.tables = Tables(levels, settings, self._reach_km, max(np.size(site_params), 1))

    def at(self, levels: Levels) -> Self:
        """For one site and some of its measures, with the same sources and tables of its own."""
        other = copy.copy(self)
        other.levels, other.tables = levels, Tables(levels, self.settings, self._reach_km, 1)
        return other

    def mean(self, lon: Floats, lat: Floats, site_params: SiteValues) -> Floats32:
        """The weighted mean of the annual rates of exceedance, by site and level."""
        out = np.zeros((lon.size, self.levels.size), np.float32)
        for which, sites in self._groups(lon, lat, site_params, _GROUP_SITES):
            for i, rates in self._terms(sites, lambda _: True):
                out[which] += self._mean_of(i, rates)
        return out

    def mean_by_source(self, lon: float, lat: float, site_params: SiteValues | float) -> Floats32:
        """What each source adds to the mean at one site, by source and level."""
        out = np.zeros((len(self.tree.sources), self.levels.size), np.float32)
        for _, sites in self._groups(np.array([lon]), np.array([lat]), records_of(site_params), 1):
            for i, rates in self._terms(sites, lambda _: False):
                out[i] = self._mean_of(i, rates)[0]
        return out

    def along(
        self, realisations: Realisations, lon: Floats, lat: Floats, site_params: SiteValues
    ) -> Iterator[tuple[Ints, Floats32]]:
        """For a few sites at a time: which they are, and the rates by path, site and level."""
        count = realisations.weight.size
        most = min(_GROUP_SITES, max(1, _GROUP_VALUES // (count * self.levels.size)))
        for which, sites in self._groups(lon, lat, site_params, most):
            out = np.zeros((count, which.size, self.levels.size), np.float32)
            for i, rates in self._terms(sites, lambda source: len(source.branches) == 1):
                self._add_realisations(out, realisations, i, rates)
            yield which, out

    def _mean_of(self, index: int, rates: ExceedanceRates) -> Floats32:
        source = self.tree.sources[index]
        gmms = self.tree.gmms[self.tree.region_of(source)]
        return np.asarray(self.tree.weight_of(source) * rates(gmms, None)[0])

    def _add_realisations(
        self, out: Floats32, realisations: Realisations, index: int, rates: ExceedanceRates
    ) -> None:
        source, branch = self.tree.sources[index], realisations.branch[index]
        region = self.tree.region_of(source)
        for pick, (gmm, _) in enumerate(self.tree.gmms[region]):
            takers = np.flatnonzero((realisations.gmm[region] == pick) & (branch >= 0))
            if not takers.size:
                continue
            taken, position = np.unique(branch[takers], return_inverse=True)
            mfds = [source.branches[k].rates for k in taken] if source.branches[1:] else None
            by_branch = rates(((gmm.alone(), 1.0),), mfds)
            for path, k in zip(takers, position, strict=True):
                out[path] += by_branch[k]

    def _terms(
        self, sites: Mapping[str, SiteGroup], may_pool: Callable[[Source], bool]
    ) -> Iterator[tuple[int, ExceedanceRates]]:
        """The sources in range. Of those that are pooled, the first stands for all."""
        pools: dict[object, list[int]] = defaultdict(list)
        cap = next(iter(sites.values())).cap
        for i in self._active[cap.gap_km(self._centres) < self._radii_km].tolist():
            source = self.tree.sources[i]
            alike = (type(source), self.tree.region_of(source), source.source_model, self._rakes[i])
            pools[alike if self.prepared[i].poolable and may_pool(source) else i].append(i)
        for first, *rest in pools.values():
            others = [self.prepared[i] for i in rest]
            here = sites[self.tree.region_of(self.tree.sources[first])]
            yield first, self.prepared[first].distribution(self.tables, here, others)

    def _groups(
        self, lon: Floats, lat: Floats, site_params: SiteValues, most: int
    ) -> Iterator[tuple[Ints, dict[str, SiteGroup]]]:
        """The same sites for each region, whose models need values of their own."""
        vectors, records = unit_vectors(lon, lat), records_of(site_params)
        for which in compact_groups(vectors, most, _GROUP_RADIUS_KM):
            here = np.ascontiguousarray(vectors[:, which])
            cap, values = Cap.around(here), records[which]
            kinds = {region: list(nodes.shares(values)) for region, nodes in self._nodes.items()}
            yield which, {region: SiteGroup(here, cap, each) for region, each in kinds.items()}

    def _equivalent_rakes(self, region: str) -> dict[float, float]:
        """For each rake, one that stands for all those that a region's models treat the same."""
        served = [each for each in self.tree.sources if self.tree.region_of(each) == region]
        rakes = sorted({source.shape.rake for source in served})
        sizes, near = np.array([[5.0], [7.0]]), np.array([10.0])
        signatures = [np.zeros((1, len(rakes)))]
        for gmm, _ in self.tree.gmms[region] if rakes[1:] else ():
            imts = [each for each in self.levels.by_imt if gmm.factor(each)]
            if imts and gmm.model.uses_rake:
                # A model that needs more than this cannot be probed: its rakes are kept apart.
                if gmm.model.needs - DISTANCE_FIELDS - RUPTURE_FIELDS - SITE_FIELDS:
                    return {rake: rake for rake in rakes}
                probe = Context(sizes, near, rake=np.array(rakes))
                values = gmm.model.evaluate(imts, probe, self.settings.scatter)
                signatures.append(np.reshape(values, (-1, len(rakes))))
        first: dict[bytes, float] = {}
        return {
            rake: first.setdefault(signature.tobytes(), rake)
            for rake, signature in zip(rakes, np.vstack(signatures).T, strict=True)
        }


# The values of hazard maps, read off the curves of a block of cells at a time.


@dataclass(frozen=True)
class HazardMaps:
    """The maps are each measure at each return period, then each acceleration's return period."""

    engine: Engine
    grid: Grid
    measures: list[IMT]
    return_periods: list[float]
    accelerations_g: list[float]
    paths: Realisations | None  # for the fractiles
    fractiles: list[float]

    @property
    def motions(self) -> int:
        """How many of the maps are of a measure at a return period."""
        return len(self.measures) * len(self.return_periods)

    @property
    def shape(self) -> tuple[int, ...]:
        """Statistics (the mean, then the fractiles), maps, rows and columns."""
        return 1 + len(self.fractiles), self.motions + len(self.accelerations_g), *self.grid.shape

    def __call__(self, task: tuple[Block, SiteValues]) -> tuple[Floats, list[Floats32]]:
        """From a block and its ground: values by statistic, map and cell; each measure's curves."""
        block, ground = task[0], task[1].ravel()
        known = np.flatnonzero(np.isfinite(ground["vs30"]))
        places = (*(each[known] for each in self.grid.centres(block)), ground[known])
        levels = self.engine.levels
        mean = np.full((ground.size, levels.size), np.nan, np.float32)
        mean[known] = self.engine.mean(*places)
        maps = np.full((*self.shape[:2], ground.size), np.nan)
        maps[0][:, known] = self._read(mean[known])
        if self.paths:
            by_map = [each for each in self.measures for _ in self.return_periods]
            by_map += [PGA] * len(self.accelerations_g)
            weights = [self.engine.tree.weights_of(self.paths, each) for each in by_map]
            # A fractile of the paths' map values is the map value of that fractile of their curves.
            for which, rates in self.engine.along(self.paths, *places):
                by_path = np.moveaxis(self._read(rates), 1, -1)
                for row, weight in enumerate(weights):
                    found = weighted_fractiles(by_path[row], weight, self.fractiles)
                    maps[1:, row, known[which]] = found
        maps[:, self.motions :] = return_period_of(maps[:, self.motions :])
        return maps, [mean[:, levels.columns_of(m, kept_levels(m))] for m in self.measures]

    def _read(self, rates: Floats32) -> Floats:
        """Each measure at each return period, then the rate of each acceleration."""
        levels = self.engine.levels
        maps = [
            motion_at(levels.by_imt[measure], rates[..., levels.columns[measure]], years)
            for measure in self.measures
            for years in self.return_periods
        ]
        if self.accelerations_g:
            columns = levels.columns_of(PGA, self.accelerations_g)
            maps += [rates[..., column].astype(float) for column in columns]
        return np.array(maps)
