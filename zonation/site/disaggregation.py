"""Which earthquakes exceed a level: by magnitude, rupture distance and epsilon (AMEC 2011, 5.2.1).

Epsilon is the number of sigmas by which the level lies above a rupture's median.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from zonation.arrays import Floats, Ints
from zonation.gmm.base import GMM
from zonation.gmm.imt import IMT
from zonation.hazard.engine import Engine
from zonation.hazard.sites import SiteParameters, SiteValues
from zonation.hazard.tables import exceedance
from zonation.site.ruptures import DISTANCE_EDGES_KM, PooledRuptures, pooled_ruptures, view_of

MAGNITUDE_EDGES = np.arange(-2, 11, 0.5)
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
    # Each source's rate by motion and branch, whatever the weight of its source model.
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
    ground: SiteParameters
    ruptures: Mapping[int, Mapping[Hashable, PooledRuptures]]  # by source, and `view_of` a model

    @classmethod
    def of(
        cls, engine: Engine, sources: Iterable[int], vector: Floats, site: SiteValues | float
    ) -> Self:
        tree, ruptures = engine.tree, {}
        for i in sources:
            motions = tree.gmms[tree.region_of(tree.sources[i])]
            models = {view_of(motion.model): motion.model for motion, _ in motions}
            ruptures[i] = {key: pooled_ruptures(engine, i, vector, m) for key, m in models.items()}
        return cls(engine, SiteParameters.at(site), ruptures)

    def disaggregate(self, measure: IMT, levels: Floats) -> list[Disaggregation]:
        """Disaggregate the hazard at each of the levels, which must rise."""
        tree, sums = self.engine.tree, _Sums(np.zeros((levels.size, *_BINS)), defaultdict(dict))
        by_source, by_branch = {}, {}
        for index in self.ruptures:
            source, chance = tree.sources[index], self._add_source(sums, index, measure, levels)
            magnitudes, mean = source.mean_mfd.magnitude, source.mean_mfd.rate_per_year
            weights = np.array([weight for _, weight in tree.gmms[tree.region_of(source)]])
            by_source[index] = tree.weight_of(source) * (chance @ mean @ weights)
            by_branch[index] = (
                chance @ np.array([b.rates.at(magnitudes) for b in source.branches]).T
            )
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
                    epsilon if self.engine.settings.scatter else math.nan,
                    of_sources,
                    {index: each[k] for index, each in by_branch.items()},
                    self._by_region(sums, of_sources, k),
                )
            )
        return found

    def _add_source(self, sums: _Sums, index: int, measure: IMT, levels: Floats) -> Floats:
        """Returns the chance that one earthquake exceeds, by level, motion and magnitude."""
        tree, source = self.engine.tree, self.engine.tree.sources[index]
        region, mfd = tree.region_of(source), source.mean_mfd
        chance = np.zeros((levels.size, len(tree.gmms[region]), mfd.magnitude.size))
        evaluated: dict[int, tuple[Floats, Floats]] = {}
        for pick, (motion, weight) in enumerate(tree.gmms[region]):
            model, cells = motion.model, self.ruptures[index][view_of(motion.model)]
            if not (cells.row.size and motion.factor(measure)):
                continue
            share, magnitude = cells.share.sum(axis=1), mfd.magnitude[cells.row]
            if id(model) not in evaluated:
                evaluated[id(model)] = self._evaluate(model, measure, magnitude, cells.fields)
            ln_median, sigma = evaluated[id(model)]
            exceeds, epsilon = self._exceedance(ln_median + motion.ln_shift, sigma, levels)
            exceeds *= motion.factor(measure)
            rates = tree.weight_of(source) * weight * mfd.rate_per_year[cells.row] * exceeds
            for k in range(levels.size):
                chance[k, pick] = np.bincount(cells.row, exceeds[k] * share, mfd.magnitude.size)
                at = _bin(MAGNITUDE_EDGES, magnitude), _bin(EPSILON_EDGES, epsilon[k])
                np.add.at(sums.rates[k], at, rates[k, :, None] * cells.share)
            values = {name: cells.fields[name] for name in _AVERAGED & cells.fields.keys()}
            values |= {"magnitude": magnitude, "rupture_km": cells.moment_km / share}
            for name, each in (values | {"epsilon": epsilon}).items():
                sums.add(region, name, rates * share, each)
        return chance

    def _evaluate(
        self, model: GMM, measure: IMT, magnitude: Floats, fields: Mapping[str, Floats]
    ) -> tuple[Floats, Floats]:
        scatter = self.engine.settings.scatter
        scenario = self.engine.tables.context(self.ground, magnitude, **fields)
        (ln_median,), (sigma,) = model.evaluate([measure], scenario, scatter)
        return ln_median, np.array(sigma) if scatter else np.ones(magnitude.size)

    def _exceedance(
        self, ln_median: Floats, sigma: Floats, levels: Floats
    ) -> tuple[Floats, Floats]:
        """Return the chance of exceedance, and epsilon, by level and cell."""
        settings, ln_levels = self.engine.settings, np.log(levels)
        sigmas = math.inf if settings.truncation is None else settings.truncation
        exceeds = exceedance(ln_median, sigma, ln_levels, sigmas).T.astype(float)
        counts = (exceeds > 0) & settings.scatter
        return exceeds, np.where(counts, (ln_levels[:, None] - ln_median) / sigma, 0.0)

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


def _bin(edges: Floats, values: Floats) -> Ints:
    return np.searchsorted(edges[1:-1], values + 1e-9)
