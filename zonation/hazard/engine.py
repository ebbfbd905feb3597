"""Hazard curves by Cornell's (1968) method: a logic tree's mean and its realisations."""

import copy
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from typing import Self

import numpy as np

from zonation.arrays import Floats, Floats32, Ints
from zonation.geo.sphere import Cap, compact_groups, unit_vectors
from zonation.gmm.context import DISTANCE_FIELDS, RUPTURE_FIELDS, SITE_FIELDS, Context
from zonation.hazard.distributed.source import PreparedDistributed, prepared_points
from zonation.hazard.occurrence import group_rates
from zonation.hazard.ruptures import ExceedanceRates, PreparedSource, by_requirements
from zonation.hazard.settings import Levels, Settings
from zonation.hazard.sites import SiteGroup, SiteNodes, SiteValues, records_of
from zonation.hazard.tables import Tables
from zonation.sources.logic_tree import (
    SITE_LABEL,
    GmmBranches,
    LogicTree,
    Realisations,
)
from zonation.sources.model import Distributed, Fault, Gridded, Source, Zone
from zonation.sources.rupture_sets import RuptureSet

# Sites are taken in groups no larger than this, in number and in radius.
_GROUP_SITES = 256
_GROUP_RADIUS_KM = 1000.0
_GROUP_VALUES = 8_000_000
_MANY_GMMS = 12

# A source's annual rates of exceedance by site and level: for each of its branches that is asked
# for, or else for their mean alone.
_Term = Callable[[GmmBranches, tuple[int, ...] | None], Floats32]


def _prepared(source: Source, settings: Settings, rakes: Mapping[float, float]) -> PreparedSource:
    """The code for a kind of source is loaded only if it is needed."""
    if isinstance(source, Zone):
        return PreparedDistributed(source, settings)
    if isinstance(source, Gridded):
        return prepared_points(source, settings)
    if isinstance(source, Fault):
        from zonation.hazard.faults.source import PreparedFault

        return PreparedFault(source, settings, rakes[source.shape.rake])
    from zonation.hazard.fault_systems import SystemGeometry
    from zonation.hazard.rupture_sets import ListGeometry, PreparedRuptureSet

    assert isinstance(source, RuptureSet)
    kind = ListGeometry if source.ruptures.planes is None else SystemGeometry
    return PreparedRuptureSet(
        source, settings, kind(source.ruptures, source.mean_mfd, settings, rakes)
    )


class Engine:
    """Ready to give curves anywhere. It can be shared between threads, and pickled."""

    def __init__(
        self, tree: LogicTree, levels: Levels, settings: Settings, site_params: SiteValues
    ) -> None:
        """`site_params` holds the distinct site values that curves will be asked for."""
        self.tree = tree
        self.levels = levels
        self.settings = settings
        self._nodes = {
            region: SiteNodes.of(records_of(site_params), [gmm.model for gmm, _ in gmms])
            for region, gmms in tree.gmms.items()
        }
        self._rakes = {region: self._equivalent_rakes(region) for region in tree.gmm_nodes}
        # By their place in the tree; a source without earthquakes is left out.
        self.prepared = {
            i: _prepared(each, settings.of_region(each.region), self._rakes[tree.region_of(each)])
            for i, each in enumerate(tree.sources)
            if each.mean_mfd.total_per_year
        }
        prepared = self.prepared.values()
        self._active = np.array(list(self.prepared), int)
        self._centres = np.array([each.cap.centre for each in prepared]).reshape(-1, 3).T
        self._radii_km = np.array([each.cap.radius_km for each in prepared])
        self._farthest_km = max((each.farthest_km for each in prepared), default=0.0)
        kinds = max(np.size(site_params), 1)
        self.tables = Tables(levels.of_gmms, settings, self._farthest_km, kinds)
        self._labelled = {
            label: Engine(tree.for_label(label), levels, settings, site_params)
            for label in tree.gmms_by_label
            if label in site_params[SITE_LABEL]
        }

    def at(self, levels: Levels) -> Self:
        """For one site and some of its IMTs, with the same sources and tables of its own."""
        other = copy.copy(self)
        other.levels = levels
        other.tables = Tables(levels.of_gmms, self.settings, self._farthest_km, 1)
        return other

    def by_label(self, site_params: SiteValues) -> Iterator[tuple[int, "Engine", Ints]]:
        """Each label of these sites, the engine that has its GMMs, and which sites have it."""
        labels = site_params[SITE_LABEL] if self._labelled else np.zeros(np.size(site_params))
        for label in map(int, np.unique(labels)):
            yield label, self._labelled.get(label, self), np.flatnonzero(labels == label)

    def mean(self, lon: Floats, lat: Floats, site_params: SiteValues) -> Floats32:
        """The weighted mean of the annual rates of exceedance, by site and level."""
        out, vectors = np.zeros((lon.size, self.tables.width), np.float32), unit_vectors(lon, lat)
        for _, engine, own in self.by_label(site_params):
            for which, share, sites, sources in engine._passes(vectors[:, own], site_params[own]):
                near = [i for i in engine.in_range(sites) if i in sources]
                for i, term in engine._terms(sites, lambda _: True, near):
                    out[own[which]] += share * engine._mean_of(i, term)
        return self.levels.converted(out)

    def mean_by_source(self, lon: float, lat: float, site_params: SiteValues | float) -> Floats32:
        """What each source adds to the mean at one site, by source and level."""
        out = np.zeros((len(self.tree.sources), self.tables.width), np.float32)
        for i, term in self._terms_at(unit_vectors([lon], [lat]), site_params, self.prepared):
            out[i] = self._mean_of(i, term)[0]
        return self.levels.converted(out)

    def dependent_means(self, sites: Mapping[str, SiteGroup]) -> Iterator[tuple[int, Floats32]]:
        """The sources whose hazard is not the sum over their ruptures; and what each one adds."""
        sources, near = self.tree.sources, self.in_range(sites)
        near = [i for i in near if sources[i].group or not self.prepared[i].is_poisson]
        for i, term in self._terms(sites, lambda _: False, near):
            yield i, self._mean_of(i, term)

    def by_branch(
        self, vector: Floats, site_params: SiteValues | float, sources: Container[int]
    ) -> dict[int, Floats32]:
        """At one site: the rates of some sources by GMM branch, source branch and level."""
        found = {}
        for i, term in self._terms_at(vector, site_params, sources):
            source = self.tree.sources[i]
            gmms, every = self.tree.gmms[self.tree.region_of(source)], range(len(source.branches))
            found[i] = np.array([term(((g.alone(), 1.0),), tuple(every))[:, 0] for g, _ in gmms])
        return found

    def along(
        self, realisations: Realisations, lon: Floats, lat: Floats, site_params: SiteValues
    ) -> Iterator[tuple[Ints, Floats32]]:
        """For a few sites at a time: which they are; the rates by realisation, site and level."""
        count = realisations.weight.size
        most = min(_GROUP_SITES, max(1, _GROUP_VALUES // (count * self.tables.width)))
        for which, sites in self.groups(unit_vectors(lon, lat), site_params, most):
            out = np.zeros((count, which.size, self.tables.width), np.float32)
            for i, term in self._terms(sites, lambda x: bool(x.group) or len(x.branches) == 1):
                self._add_realisations(out, realisations, i, term)
            yield which, self.levels.converted(out)

    def in_range(self, sites: Mapping[str, SiteGroup]) -> list[int]:
        """The sources that may reach any of the sites."""
        cap = next(iter(sites.values())).cap
        return list(self._active[cap.gap_km(self._centres) < self._radii_km].tolist())

    def _mean_of(self, index: int, term: _Term) -> Floats32:
        source = self.tree.sources[index]
        gmms = self.tree.gmms[self.tree.region_of(source)]
        return np.asarray(self.tree.weight_of(source) * term(gmms, None)[0])

    def _add_realisations(
        self, out: Floats32, realisations: Realisations, index: int, term: _Term
    ) -> None:
        source, branch = self.tree.sources[index], realisations.branch[index]
        region = self.tree.region_of(source)
        for pick, (gmm, _) in enumerate(self.tree.gmms[region]):
            takers = np.flatnonzero((realisations.gmm[region] == pick) & (branch >= 0))
            if not takers.size:
                continue
            taken, position = np.unique(branch[takers], return_inverse=True)
            by_branch = term(((gmm.alone(), 1.0),), tuple(taken) if source.branches[1:] else None)
            for realisation, k in zip(takers, position, strict=True):
                out[realisation] += by_branch[k]

    def _terms_at(
        self, vector: Floats, site_params: SiteValues | float, sources: Container[int]
    ) -> Iterator[tuple[int, _Term]]:
        ((_, sites),) = self.groups(vector, records_of(site_params), 1)
        return ((i, term) for i, term in self._terms(sites, lambda _: False) if i in sources)

    def _terms(
        self,
        sites: Mapping[str, SiteGroup],
        may_join: Callable[[Source], bool],
        sources: Sequence[int] | None = None,
    ) -> Iterator[tuple[int, _Term]]:
        """These sources, or all in range. Of those that make one term, the first stands for all."""
        together: dict[object, list[int]] = defaultdict(list)
        for i in self.in_range(sites) if sources is None else sources:
            source, region = self.tree.sources[i], self.tree.region_of(self.tree.sources[i])
            rake = self._rakes[region][source.shape.rake] if isinstance(source, Fault) else None
            is_pooled = self.prepared[i].poolable and may_join(source)
            pool = (region, source.source_model, rake) if is_pooled else i
            together[source.group or pool].append(i)
        for first, *rest in together.values():
            source = self.tree.sources[first]
            here = sites[self.tree.region_of(source)]
            if source.group:
                yield from self._group_terms([first, *rest], here, may_join(source))
                continue
            others = [self.prepared[i] for i in rest]
            rates = self.prepared[first].exceedance(self.tables, here, others)
            yield first, partial(_of_branches, source, rates)

    def _group_terms(
        self, indices: Sequence[int], sites: SiteGroup, join: bool
    ) -> Iterator[tuple[int, _Term]]:
        """One term for a group of dependent sources, or else each member's share of it."""
        members = [(self.tree.sources[i], self.prepared[i]) for i in indices]
        by_member = cache(group_rates(members, self.tables, sites))
        if join:
            yield indices[0], lambda *branches: by_member.__wrapped__(*branches).sum(axis=0)
        for k, i in enumerate(() if join else indices):
            yield i, partial(lambda k, *branches: by_member(*branches)[k], k)

    def groups(
        self, vectors: Floats, site_params: SiteValues, most: int
    ) -> Iterator[tuple[Ints, dict[str, SiteGroup]]]:
        """The same sites for each region, whose GMMs need values of their own."""
        records = records_of(site_params)
        for which in compact_groups(vectors, most, _GROUP_RADIUS_KM):
            here = np.ascontiguousarray(vectors[:, which])
            cap, values = Cap.around(here), records[which]
            kinds = {region: list(nodes.shares(values)) for region, nodes in self._nodes.items()}
            yield which, {region: SiteGroup(here, cap, each) for region, each in kinds.items()}

    def _passes(
        self, vectors: Floats, site_params: SiteValues
    ) -> Iterator[tuple[Ints, Floats32 | float, dict[str, SiteGroup], Container[int]]]:
        """As `groups`, with each site's share in the pass, and the sources that it is for.

        The tables of many GMMs are slow to make, and too large to keep for every kind of ground.
        So the sources that rest on such tables alone take one kind at a time.
        """
        others = set(self.prepared).difference(*self._by_ground.values())
        for which, sites in self.groups(vectors, site_params, _GROUP_SITES) if others else ():
            yield which, 1.0, sites, others
        for region, sources in self._by_ground.items():
            for values, drawing, share in self._nodes[region].shares(records_of(site_params)):
                own = np.arange(vectors.shape[1])[drawing]
                ground = [(values, slice(None), np.ones((1, 1), np.float32))]
                for which in compact_groups(vectors[:, own], _GROUP_SITES, _GROUP_RADIUS_KM):
                    here = np.ascontiguousarray(vectors[:, own[which]])
                    sites = {region: SiteGroup(here, Cap.around(here), ground)}
                    yield own[which], np.broadcast_to(share, (own.size, 1))[which], sites, sources

    @cached_property
    def _by_ground(self) -> dict[str, set[int]]:
        """By region: the sources that take one kind of ground at a time."""
        found = {}
        for region, gmms in self.tree.gmms.items():
            if len({gmm.model for gmm, _ in gmms}) >= _MANY_GMMS:
                are_tabulated = not any(needs.others for needs in by_requirements(gmms))
                found[region] = {
                    i
                    for i, source in enumerate(self.tree.sources)
                    if self.tree.region_of(source) == region
                    and (are_tabulated or (isinstance(source, Distributed) and not source.group))
                }
        return found

    def _equivalent_rakes(self, region: str) -> dict[float, float]:
        """For each rake, one that stands for all those that a region's models treat the same."""
        served = [each for each in self.tree.sources if self.tree.region_of(each) == region]
        rakes = sorted({rake for source in served for rake in source.rakes})
        sizes, near = np.array([[5.0], [7.0]]), np.array([10.0])
        signatures = [np.zeros((1, len(rakes)))]
        for gmm, _ in self.tree.gmms[region] if rakes[1:] else ():
            imts = [each for each in self.levels.of_gmms.by_imt if gmm.factor(each)]
            if imts and gmm.model.uses_rake:
                # A model that needs more than this cannot be probed: its rakes are kept apart.
                if gmm.model.needs - DISTANCE_FIELDS - RUPTURE_FIELDS - SITE_FIELDS:
                    return {rake: rake for rake in rakes}
                probe = Context(sizes, near, rake=np.array(rakes))
                values = gmm.model.evaluate(imts, probe, self.settings.with_sigma)
                signatures.append(np.reshape(values, (-1, len(rakes))))
        first: dict[bytes, float] = {}
        return {
            rake: first.setdefault(signature.tobytes(), rake)
            for rake, signature in zip(rakes, np.vstack(signatures).T, strict=True)
        }


def _of_branches(
    source: Source, rates: ExceedanceRates, gmms: GmmBranches, branches: Sequence[int] | None
) -> Floats32:
    return rates(gmms, [source.branches[k].rates for k in branches] if branches else None)
