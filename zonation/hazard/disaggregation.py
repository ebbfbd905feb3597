"""Which earthquakes exceed a level: by magnitude, rupture distance and epsilon (AMEC 2011, 5.2.1).

Epsilon is the number of sigmas by which the level lies above a rupture's median.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from zonation.arrays import Floats, Floats32, Ints
from zonation.gmm.base import GMM
from zonation.gmm.imt import IMT
from zonation.hazard.engine import Engine
from zonation.hazard.pooling import Cells, Pool
from zonation.hazard.ruptures import Requirements, Ruptures, by_requirements
from zonation.hazard.settings import Levels
from zonation.hazard.sites import SiteParameters, SiteValues
from zonation.hazard.tables import exceedance
from zonation.sources.rupture_sets import RuptureSet

MAGNITUDE_EDGES = np.arange(-2, 11, 0.5)
DISTANCE_EDGES_KM = np.array([0.0, 10, 20, 30, 50, 75, 100, 150, 200, 300, 500, 1000, 2000])
EPSILON_EDGES = np.array([-math.inf, -1, 0, 1, 2, math.inf])
_BINS = (MAGNITUDE_EDGES.size - 1, EPSILON_EDGES.size - 1, DISTANCE_EDGES_KM.size - 1)
# The values of a rupture, besides its magnitude and distance, that a mean earthquake has.
_AVERAGED = frozenset({"depth_km", "top_km", "dip", "width_km", "azimuth"})


@dataclass(frozen=True)
class MeanEarthquake:
    """The mean earthquake of one tectonic region. A mean over crust and slab would be neither."""

    source: int  # the one that adds most
    rate_per_year: float
    magnitude: float
    distance_km: float
    fields: Mapping[str, float]  # what else the region's models need, as `Context` names it


@dataclass(frozen=True)
class Disaggregation:
    """The disaggregation of the mean annual rate of exceeding one level.

    The means are not binned.
    """

    rates: Floats  # by bin of magnitude, epsilon and distance
    mean_magnitude: float
    mean_distance_km: float
    mean_epsilon: float  # NaN without scatter
    by_source: Mapping[int, float]
    # Each source's rate by GMM branch and source branch, whatever the weight of its source model.
    by_branch: Mapping[int, Floats]
    by_region: Mapping[str, MeanEarthquake]  # of those that add anything, the largest first

    @property
    def rate_per_year(self) -> float:
        return float(self.rates.sum())


@dataclass(frozen=True)
class _Sums:
    """Running sums for each level: the binned rates, and the moments by region and quantity."""

    rates: Floats
    moments: dict[str, dict[str, Floats]]

    def add(self, region: str, name: str, rates: Floats, values: Floats) -> None:
        """Add to the moments of one quantity. `rates` are by level and cell."""
        sums = np.array([rates.sum(axis=1), (rates * values).sum(axis=1)])
        self.moments[region][name] = self.moments[region].get(name, 0.0) + sums

    def mean(self, name: str, regions: Iterable[str], level: int) -> float:
        rate, moment = sum((self.moments[each][name][:, level] for each in regions), np.zeros(2))
        return float(moment / rate) if rate else math.nan


@dataclass(frozen=True)
class Surroundings:
    """The sources in range of a site, ready to be disaggregated at any level."""

    engine: Engine
    vector: Floats  # the site's, 3 by 1
    site: SiteValues | float
    ruptures: Mapping[int, Mapping[Requirements, Ruptures]]  # by source, as `_pooled` gives them

    @classmethod
    def of(
        cls, engine: Engine, sources: Iterable[int], vector: Floats, site: SiteValues | float
    ) -> Self:
        tree, ruptures = engine.tree, {}
        for i in sources:
            every = by_requirements(tree.gmms[tree.region_of(tree.sources[i])])
            ruptures[i] = {needs: _pooled(engine, i, vector, needs) for needs in every}
        return cls(engine, vector, site, ruptures)

    @property
    def site_params(self) -> SiteParameters:
        return SiteParameters.at(self.site)

    def nearest_km(self, source: int) -> float:
        """The least rupture distance of a source."""
        distances_km = (each.columns["rrup_km"] for each in self.ruptures[source].values())
        return float(min(each.min(initial=math.inf) for each in distances_km))

    def disaggregate(self, imt: IMT, levels: Floats) -> list[Disaggregation]:
        """Disaggregate the hazard at each of the levels, which must rise."""
        tree, sums = self.engine.tree, _Sums(np.zeros((levels.size, *_BINS)), defaultdict(dict))
        by_source, by_branch, dependent = {}, {}, self._dependent(imt, levels)
        for index in self.ruptures:
            source = tree.sources[index]
            by_branch[index] = self._add_source(sums, index, imt, levels, dependent.get(index))
            weights = np.array([weight for _, weight in tree.gmms[tree.region_of(source)]])
            means = by_branch[index] @ np.array([each.weight for each in source.branches])
            by_source[index] = tree.weight_of(source) * (means @ weights)
        found = []
        for k, rates in enumerate(sums.rates):
            magnitude, distance_km, epsilon = (
                sums.mean(name, sums.moments, k) for name in ("magnitude", "rupture_km", "epsilon")
            )
            of_sources = {index: float(each[k]) for index, each in by_source.items()}
            found.append(
                Disaggregation(
                    rates,
                    magnitude,
                    distance_km,
                    epsilon if self.engine.settings.with_sigma else math.nan,
                    of_sources,
                    {index: each[k] for index, each in by_branch.items()},
                    self._by_region(sums, of_sources, k),
                )
            )
        return found

    def section_shares(self, index: int, imt: IMT, level: float) -> Floats:
        """Each section's share of the rate at which a fault system exceeds a level.

        A rupture counts wholly for the one of its sections that is nearest to the site.
        """
        engine, source = self.engine, self.engine.tree.sources[index]
        assert isinstance(source, RuptureSet)
        mfd = source.mean_mfd
        sums = np.zeros(len(source.ruptures.section_names))
        gmms = engine.tree.gmms[engine.tree.region_of(source)]
        names = set[str]().union(*(each.columns for each in by_requirements(gmms)))
        for _, row, share, own in engine.prepared[index].ruptures(
            engine.tables, self.vector, {"section", *names}
        ):
            nearest = (
                own["section"]
                if "section" in own
                else self._nearest_sections[index][own["rupture"]]
            )
            for gmm, weight in (each for each in gmms if each[0].factor(imt)):
                needs = Requirements.of(gmm.model)
                columns = {name: own[name].astype(float) for name in {"rake", *needs.others}}
                columns["distance_km"] = own[needs.leading].astype(float)
                ln_median, sigma = self._evaluate(gmm.model, imt, mfd.magnitude[row], columns)
                (poes,), _ = self._exceedance(ln_median + gmm.ln_shift, sigma, np.array([level]))
                rates = weight * gmm.factor(imt) * mfd.rate_per_year[row] * share * poes
                sums += np.bincount(nearest, rates, sums.size)
        return sums / (sums.sum() or 1)

    @cached_property
    def _nearest_sections(self) -> dict[int, Ints]:
        """By fault system: each rupture's section that is nearest to the site."""
        found = {}
        for index in self.ruptures:
            source = self.engine.tree.sources[index]
            if isinstance(source, RuptureSet) and (listed := source.ruptures).section_names:
                km = [each.rupture_distance_km(self.vector) for each in listed.surface.sections]
                order = np.argsort(km)
                ranks = np.minimum.reduceat(order.argsort()[listed.sections], listed.starts[:-1])
                found[index] = order[ranks]
        return found

    def _dependent(self, imt: IMT, levels: Floats) -> dict[int, Floats32]:
        """The engine's rates for the sources whose hazard is not the sum over their ruptures."""
        tree, prepared = self.engine.tree, self.engine.prepared
        sources = {i for i in self.ruptures if tree.sources[i].group or not prepared[i].is_poisson}
        if not (sources and levels.size):
            return {}
        return self.engine.at(Levels({imt: levels})).by_branch(self.vector, self.site, sources)

    def _add_source(
        self, sums: _Sums, index: int, imt: IMT, levels: Floats, known: Floats32 | None
    ) -> Floats:
        """Returns the source's rates by level, GMM branch and source branch.

        If those are `known`, as `Engine.by_branch` gives them, its ruptures share them in
        proportion to their own mean rates of exceedance.
        """
        tree, source = self.engine.tree, self.engine.tree.sources[index]
        region, mfd = tree.region_of(source), source.mean_mfd
        by_magnitude = np.array([each.rates.at(mfd.magnitude) for each in source.branches])
        found = np.zeros((levels.size, len(tree.gmms[region]), len(source.branches)))
        evaluated: dict[int, tuple[Floats, Floats]] = {}
        for pick, (gmm, weight) in enumerate(tree.gmms[region]):
            column, row, share, columns = self.ruptures[index][Requirements.of(gmm.model)]
            if not (row.size and gmm.factor(imt)):
                continue
            magnitude = mfd.magnitude[row]
            if id(gmm.model) not in evaluated:
                evaluated[id(gmm.model)] = self._evaluate(gmm.model, imt, magnitude, columns)
            ln_median, sigma = evaluated[id(gmm.model)]
            poes, epsilon = self._exceedance(ln_median + gmm.ln_shift, sigma, levels)
            poes *= share * gmm.factor(imt)
            for k, each in enumerate(poes):
                found[k, pick] = by_magnitude @ np.bincount(row, each, mfd.magnitude.size)
            if known is not None:
                summed, weights = found[:, pick].copy(), [each.weight for each in source.branches]
                found[:, pick] = gmm.factor(imt) * known[pick].T * (summed > 0)
                poes *= (found[:, pick] @ weights / np.maximum(summed @ weights, 1e-300))[:, None]
            rates = tree.weight_of(source) * weight * mfd.rate_per_year[row] * poes
            for k, into in enumerate(sums.rates):
                at = _bin(MAGNITUDE_EDGES, magnitude), _bin(EPSILON_EDGES, epsilon[k]), column
                np.add.at(into, at, rates[k])
            values = {name: columns[name] for name in _AVERAGED & columns.keys()}
            values |= {"magnitude": magnitude, "rupture_km": columns["rrup_km"], "epsilon": epsilon}
            for name, each in values.items():
                sums.add(region, name, rates, each)
        return found

    def _evaluate(
        self, model: GMM, imt: IMT, magnitude: Floats, columns: Mapping[str, Floats]
    ) -> tuple[Floats, Floats]:
        with_sigma = self.engine.settings.with_sigma
        fields = {name: each for name, each in columns.items() if name != "rrup_km"}
        context = self.engine.tables.context(self.site_params, magnitude, **fields)
        (ln_median,), (sigma,) = model.evaluate([imt], context, with_sigma)
        return ln_median, np.array(sigma) if with_sigma else np.ones(magnitude.size)

    def _exceedance(
        self, ln_median: Floats, sigma: Floats, levels: Floats
    ) -> tuple[Floats, Floats]:
        """Return the probability of exceedance, and epsilon, by level and rupture."""
        settings, ln_levels = self.engine.settings, np.log(levels)
        poes = exceedance(ln_median, sigma, ln_levels, settings.sigmas).T.astype(float)
        counts = (poes > 0) & settings.with_sigma
        return poes, np.where(counts, (ln_levels[:, None] - ln_median) / sigma, 0.0)

    def _by_region(
        self, sums: _Sums, by_source: Mapping[int, float], level: int
    ) -> dict[str, MeanEarthquake]:
        tree, found = self.engine.tree, {}
        rates = {region: each["magnitude"][0, level] for region, each in sums.moments.items()}
        for region in sorted(filter(rates.__getitem__, rates), key=lambda name: -rates[name]):
            own = (i for i in by_source if tree.region_of(tree.sources[i]) == region)
            mean = {name: sums.mean(name, [region], level) for name in sums.moments[region]}
            fields = {name: mean[name] for name in _AVERAGED & mean.keys()}
            source = max(own, key=by_source.__getitem__)
            found[region] = MeanEarthquake(
                source, rates[region], mean["magnitude"], mean["rupture_km"], fields
            )
        return found


def _pooled(engine: Engine, index: int, vector: Floats, needs: Requirements) -> Ruptures:
    """A source's ruptures at one site, moved to the corners of their cells.

    In place of its site, each has its bin of rupture distance. Its rrup_km is the mean of those
    that it stands for, and its other columns are keywords of `Context`. The corners lie at the
    distances of the engine's tables, so that the sums are those of the maps.
    """
    settings = engine.settings.of_region(engine.tree.sources[index].region)
    # A rupture at the edge of the maximum distance must not open a bin beyond it.
    inner_km = DISTANCE_EDGES_KM[settings.max_distance_km > DISTANCE_EDGES_KM][1 : _BINS[2]]
    binned = [
        each._replace(site=np.searchsorted(inner_km, each.columns["rrup_km"], side="right"))
        for each in engine.prepared[index].ruptures(engine.tables, vector, needs.columns)
    ]

    def cells(power: int) -> Iterator[Cells]:
        """With each share times this power of the rupture distance as its rate."""
        pool = Pool(needs, _BINS[2], engine.tables.growth, settings.refinement)
        for each in binned:
            yield from pool.add(each, each.share * each.columns["rrup_km"] ** power)
        yield from pool.emptied()

    none = np.empty(0, np.int64)
    parts = [Ruptures(none, none, np.empty(0, np.float32), {"rrup_km": np.empty(0)})]
    for shares, moments in zip(cells(0), cells(1), strict=True):
        share, moment_km = shares.by_corner(), moments.by_corner()
        column, cell, corner = at = np.nonzero(share)
        columns = {name: each[cell, corner] for name, each in shares.corners.items()}
        columns["rrup_km"] = moment_km[at] / share[at]
        parts.append(Ruptures(column, shares.row[cell], share[at].astype(np.float32), columns))
    return Ruptures.joined(parts[1:] or parts)


def _bin(edges: Floats, values: Floats) -> Ints:
    return np.searchsorted(edges[1:-1], values + 1e-9)
