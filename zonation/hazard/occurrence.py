"""Earthquakes that are no Poisson process, and sources that depend on each other.

Their hazard is given as the Poisson rate that has the same probability of exceedance in one trial.
That is not linear in the ground motion's distribution, so it is found for each GMM branch, and the
branches are averaged afterwards.
"""

from collections.abc import Sequence

import numpy as np

from zonation.arrays import Floats, Floats32, Ints
from zonation.compiled import kernel
from zonation.hazard.ruptures import ExceedanceRates
from zonation.hazard.settings import Levels
from zonation.sources.logic_tree import GmmBranch, GmmBranches
from zonation.sources.model import Source, SourceGroup

# An exceedance that is certain would have an infinite rate.
_NEARLY_CERTAIN = 1 - 1e-15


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
    members: Sequence[tuple[Source, ExceedanceRates]],
    levels: Levels,
    gmms: GmmBranches,
    branches: Sequence[int] | None,
) -> Floats32:
    """A group's annual rates by member, branch, site and level. For None, the mean of the branches.

    Each member is credited in proportion to the rate that it would have alone.
    """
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
