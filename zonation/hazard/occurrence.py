"""Earthquakes that are no Poisson process, and sources that depend on each other.

Their hazard is given as the Poisson rate that has the same probability of exceedance in one trial.
That is not linear in the ground motion's distribution, so it is found for each GMM branch, and the
branches are averaged afterwards.
"""

from collections.abc import Callable, Sequence

import numpy as np

from zonation.arrays import Floats, Floats32, Ints
from zonation.compiled import kernel
from zonation.hazard.ruptures import ExceedanceRates, PreparedSource, by_requirements
from zonation.hazard.settings import Levels
from zonation.hazard.sites import SiteGroup, SiteParameters
from zonation.hazard.tables import Tables, key_of
from zonation.sources.logic_tree import GmmBranch, GmmBranches
from zonation.sources.model import Source, SourceGroup

# An exceedance that is certain would have an infinite rate.
_NEARLY_CERTAIN = 1 - 1e-15
# A table with every GMM branch is large. So it has only one in every few distances, and only the
# blocks of those that its sites need.
_BINS_A_NODE, _NODE_BLOCK = 2, 24


def rate_of(probability: Floats) -> Floats:
    """The mean count of the Poisson process that has this probability of at least one."""
    return np.asarray(-np.log1p(-np.minimum(probability, _NEARLY_CERTAIN)))


def weights_by_level(levels: Levels, gmm: GmmBranch, weight: float) -> Floats:
    """A branch's weight in each column of the levels."""
    factors = [gmm.factor(imt) for imt in levels.by_imt]
    return np.repeat(weight * np.array(factors), [each.size for each in levels.by_imt.values()])


@kernel
def add_occurrences(
    out: Floats,
    site: Ints,
    poes: Floats32,
    rupture: Ints,
    probabilities: Floats,
    exclusive_weight: Floats,
) -> None:
    """Take more ruptures into the probabilities of exceedance in a trial, by site and level.

    `poes` are those of one occurrence, by entry and level. The last two are as in `RuptureList`;
    without weights, the ruptures are independent.
    """
    exceeded, by_any = np.empty(out.shape[1]), np.empty(out.shape[1])
    for i in range(site.size):
        exceeded[:] = by_any[:] = 0
        for probability in probabilities[rupture[i], 1:]:
            for j in range(exceeded.size):
                by_any[j] += (1 - by_any[j]) * poes[i, j]
                exceeded[j] += probability * by_any[j]
        into = out[site[i]]
        for j in range(into.size):
            weight = exclusive_weight[rupture[i]] if exclusive_weight.size else 1 - into[j]
            into[j] += weight * exceeded[j]


def group_rates(
    members: Sequence[tuple[Source, PreparedSource]], tables: Tables, sites: SiteGroup
) -> Callable[[GmmBranches, Sequence[int] | None], Floats32]:
    """A group's annual rates by member, branch, site and level. For None, the mean of the branches.

    Each member is credited in proportion to the rate that it would have alone.
    """
    alone = [(source, each.exceedance(tables, sites, ())) for source, each in members]
    group = members[0][0].group

    def rates(gmms: GmmBranches, branches: Sequence[int] | None) -> Floats32:
        if group and group.is_once_each and not any(x.others for x in by_requirements(gmms)):
            return _once_each_rates(members, tables, sites, gmms)
        return _by_branch(alone, tables.levels, gmms, branches)

    return rates


def _by_branch(
    members: Sequence[tuple[Source, ExceedanceRates]],
    levels: Levels,
    gmms: GmmBranches,
    branches: Sequence[int] | None,
) -> Floats32:
    first = members[0][0]
    assert first.group
    taken = range(len(first.branches)) if branches is None else branches
    weights = np.array([source.weight_in_group for source, _ in members]).reshape(-1, 1, 1, 1)
    out: Floats | float = 0.0
    for gmm, weight in gmms:
        alone = np.array(
            [
                rates(((gmm.alone(), 1.0),), [source.branches[k].rates for k in taken])[
                    ..., : levels.size
                ]
                for source, rates in members
            ],
            float,
        )
        out += _combined(first.group, alone, weights) * weights_by_level(levels, gmm, weight)
    if branches is None:
        out = np.average(out, 1, [each.weight for each in first.branches], keepdims=True)
    return np.asarray(out, np.float32)


def _once_each_rates(
    members: Sequence[tuple[Source, PreparedSource]],
    tables: Tables,
    sites: SiteGroup,
    gmms: GmmBranches,
) -> Floats32:
    """For GMMs of one distance. With dozens of branches, it is far quicker than `_by_branch`."""
    first, levels = members[0][0], tables.levels
    assert first.group
    out = np.zeros((len(members), 1, sites.size, levels.size), np.float32)
    nodes_km = tables.bins.km[::_BINS_A_NODE]
    for needs, alike in by_requirements(gmms).items():
        at = np.full((len(members), sites.size), np.nan)
        for own, (_, prepared) in zip(at, members, strict=True):
            for site, _, _, km in prepared.ruptures(tables, sites.vectors, {needs.leading}):
                own[site] = np.interp(km[needs.leading], nodes_km, np.arange(nodes_km.size))
        if np.isnan(at).all():
            continue
        low, high = (_NODE_BLOCK * int(each(at) // _NODE_BLOCK) for each in (np.nanmin, np.nanmax))
        used_km = nodes_km.take(np.arange(low, high + _NODE_BLOCK + 1), mode="clip")
        weights = np.array([weights_by_level(levels, *each) for each in alike], np.float32)
        for site_params, which, share in sites.site_params:
            poes = tuple(_poes(tables, alike, x, site_params, used_km) for x, _ in members)
            seen = np.ascontiguousarray(at[:, which] - low)
            out[:, 0, which] += share * _once_each(poes, weights, seen)
    return out * np.float32(first.group.trials_per_year)


def _poes(
    tables: Tables, gmms: GmmBranches, source: Source, site_params: SiteParameters, km: Floats
) -> Floats32:
    """The probabilities that a source's one earthquake exceeds: by distance, branch and level."""
    mfd, rake = source.mean_mfd, source.shape.rake
    shares = (mfd.rate_per_year / mfd.total_per_year).round(7).astype(np.float32)

    def make() -> Floats32:
        seen = site_params, np.repeat(mfd.magnitude, km.size), np.tile(km, shares.size)
        each = (tables.of_contexts(((x.alone(), 1.0),), *seen, rake=rake) for x, _ in gmms)
        return np.stack([np.tensordot(shares, np.split(x, shares.size), 1) for x in each], 1)

    arrays = (each.tobytes() for each in (mfd.magnitude, shares, km))
    return tables.parts.remember((key_of(gmms), rake, site_params, *arrays), make)


@kernel
def _once_each(poes: Sequence[Floats32], weights: Floats32, at: Floats) -> Floats32:
    """Each member's share of the probability that any exceeds: by member, site and level.

    `at` says where each member's distance from each site lies in its `poes`; NaN is out of range.
    """
    (members, sites), levels = at.shape, weights.shape[1]
    out = np.zeros((members, sites, levels), np.float32)
    own = np.empty((members, weights.size), np.float32)
    sums = np.empty((2, weights.size), np.float32)
    by_any, summed, weight = sums[0], sums[1], weights.ravel()
    for site in range(sites):
        sums[:] = 0
        for k in range(members):
            is_near = not np.isnan(at[k, site])
            lower, above = (int(at[k, site]), at[k, site] % 1) if is_near else (0, 0.0)
            far, near = np.float32(above), np.float32((1 - above) * is_near)
            nearer, farther, poe = poes[k][lower].ravel(), poes[k][lower + 1].ravel(), own[k]
            for j in range(weight.size):
                poe[j] = near * nearer[j] + far * farther[j]
                by_any[j] += poe[j] * (np.float32(1) - by_any[j])
                summed[j] += poe[j]
        for j in range(weight.size):
            by_any[j] = weight[j] * (by_any[j] / (summed[j] + np.float32(1e-30)))
        for k in range(members):
            for start in range(0, weight.size, levels):
                into, poe, scale = out[k, site], own[k, start:], by_any[start:]
                for j in range(levels):
                    into[j] += poe[j] * scale[j]
    return out


def _combined(group: SourceGroup, rates: Floats, weights: Floats) -> Floats:
    """The members' shares of the group's rate, from their own rates along the first axis."""
    # The mean number of exceedances in a trial in which the member is active.
    counts = rates / (group.trials_per_year * group.probability * weights)
    if group.is_exclusive:
        parts = -weights * np.expm1(-counts)
        probability = parts.sum(axis=0)
    elif group.is_once_each:
        parts, probability = counts, -np.expm1(-rate_of(counts).sum(axis=0))
    else:
        parts, probability = counts, -np.expm1(-counts.sum(axis=0))
    probability *= group.probability
    total = group.trials_per_year * (probability if group.is_cluster else rate_of(probability))
    return np.asarray(parts * (total / np.maximum(parts.sum(axis=0), 1e-300)))
