"""The probabilistic section: curves, fractiles, spectra, disaggregation and variance."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from typing import TypeVar

import numpy as np

from zonation.arrays import Columns, Floats
from zonation.gmm.imt import IMT, MMI, PGA
from zonation.hazard.disaggregation import (
    DISTANCE_EDGES_KM,
    EPSILON_EDGES,
    MAGNITUDE_EDGES,
    Disaggregation,
)
from zonation.hazard.settings import Levels
from zonation.site.curves import Curves, SiteCurve, UniformSpectrum, uniform_spectra
from zonation.site.results import LeftOutError, Noted
from zonation.site.rock import Rock
from zonation.sources.logic_tree import LogicTree, Realisations, weighted_fractiles
from zonation.sources.model import (
    NodalPlane,
    Node,
    SurfaceSource,
    planes_text,
)
from zonation.sources.rupture_sets import RuptureSet, fault_name

# The sources in range of a site, and how they rupture.


@dataclass(frozen=True)
class NearbySource:
    source: str
    kind: str
    region: str
    nearest_km: float  # of its ruptures
    top_km: float  # of a fault, or of the hypocentres of any other source
    bottom_km: float
    planes: str  # strike/dip/rake:weight; nothing for a surface that bends down dip
    faulting: str  # the same in words


def nearby_sources(rock: Rock) -> list[NearbySource]:
    """List the sources, nearest first. Those that differ only in distance are listed once."""
    nearest: dict[tuple[str, str, str, tuple[float, float, str, str]], float] = {}
    for index in rock.surroundings.ruptures:
        source = rock.engine.tree.sources[index]
        planes = planes_text(source.nodal_planes), _faulting(source.nodal_planes)
        kind = source.kind + (f" of {source.group.words}" if source.group else "")
        key = source.name, kind, source.region, (*source.depth_range_km, *planes)
        nearest[key] = min(rock.surroundings.nearest_km(index), nearest.get(key, math.inf))
    ranked = sorted(nearest.items(), key=lambda item: item[1])
    return [
        NearbySource(name, kind, region, km, *rest) for (name, kind, region, rest), km in ranked
    ]


def _faulting(planes: Sequence[NodalPlane]) -> str:
    """Describe the planes, as in "reverse, dip 45°, any strike". Several give only their styles."""
    shares: dict[str, float] = defaultdict(float)
    for plane in planes:
        rake = (plane.rake + 180) % 360 - 180
        is_dip_slip = 45 < abs(rake) < 135
        shares[("reverse" if rake > 0 else "normal") if is_dip_slip else "strike-slip"] += (
            plane.weight
        )
    if len(shares) != 1:
        return ", ".join(f"{style} {share:.0%}" for style, share in shares.items())
    if len(planes) > 1:
        return f"{next(iter(shares))}, on {len(planes)} planes"
    strike = "any strike" if planes[0].strike is None else f"strike {planes[0].strike:.0f}°"
    return f"{next(iter(shares))}, dip {planes[0].dip:.0f}°, {strike}"


# Each logic-tree node's share of the variance of an annual rate (AMEC 2011, 5.2.2).
# A node's part is the variance of the mean rate as each of its branches in turn takes all the
# weight. The rate is a sum over sources, so this and the whole variance are exact, with no
# sampling.

_NODE_NAMES = {"rate": "rate and b-value", "max_mag": "largest magnitude", "active": "activity"}
# A standard deviation below this fraction of the mean is rounding.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class NodeShare:
    node: str
    of: str  # the source or tectonic region that it belongs to; "" for the whole tree
    share: float

    @property
    def label(self) -> str:
        return f"{self.of}: {self.node}" if self.of else self.node.capitalize()


@dataclass(frozen=True)
class Variance:
    """The variance of a rate, by node. Any share that is left comes from nodes acting together."""

    coefficient_of_variation: float
    nodes: Sequence[NodeShare]  # largest first


def variance_shares(tree: LogicTree, by_branch: Mapping[int, Floats]) -> Variance:
    """Share the variance among the nodes.

    `by_branch` has each source's rate by motion and branch.
    """
    effects: dict[tuple[Node, ...], Floats] = {}
    for index, rates in by_branch.items():
        source = tree.sources[index]
        nodes = [tree.model_node, tree.gmm_nodes[tree.region_of(source)], *source.nodes]
        table = np.multiply.outer(tree.held_by(source), rates)
        for among, effect in _effects(table.reshape([len(n.weights) for n in nodes]), nodes):
            order = np.argsort([id(node) for node in among])
            key = tuple(among[axis] for axis in order)
            effects[key] = effects.get(key, 0.0) + effect.transpose(order)
    mean = float(effects.pop((), 0.0))
    total = sum(_mean(effect**2, among) for among, effect in effects.items())
    if total <= (_NEGLIGIBLE * mean) ** 2:
        return Variance(0.0, [])
    summed: dict[tuple[str, str], float] = defaultdict(float)
    for (node, *others), effect in effects.items():
        for name, part in () if others else _parts(node, effect):
            summed[name, node.of] += part / total
    shares = [NodeShare(*key, share) for key, share in summed.items() if share > _NEGLIGIBLE**2]
    return Variance(total**0.5 / mean, sorted(shares, key=lambda node: -node.share))


def _effects(table: Floats, nodes: Sequence[Node]) -> list[tuple[tuple[Node, ...], Floats]]:
    """A table with an axis for each node, as uncorrelated terms (Hoeffding 1948).

    They are its mean, the effect of each node alone, of each pair, and so on.
    """
    terms: list[tuple[tuple[Node, ...], Floats]] = [((), table)]
    for node in nodes:
        split = []
        for among, term in terms:
            mean = np.tensordot(term, node.weights, (len(among), 0))
            split.append((among, mean))
            if len(node.weights) > 1:
                split.append(((*among, node), term - np.expand_dims(mean, len(among))))
        terms = split
    return terms


def _mean(table: Floats, nodes: Sequence[Node]) -> float:
    for node in reversed(nodes):
        table = table @ np.array(node.weights)
    return float(table)


def _parts(node: Node, effect: Floats) -> Iterator[tuple[str, float]]:
    """The variance of a node's effect that is due to each thing that the node settles."""
    weight = np.array(node.weights)
    choices = [each or {node.name: k} for k, each in enumerate(node.choices or [{}] * weight.size)]
    for name in dict.fromkeys(name for each in choices for name in each):
        # A branch that never reaches the choice, as an inactive one, is the same whatever it takes.
        reaches = np.array([name in each for each in choices])
        picks = [each[name] for each in choices if name in each]
        chance = weight[reaches].sum()
        if chance:
            part = _between(chance * effect[reaches], weight[reaches] / chance, picks)
            yield _NODE_NAMES.get(name, name.replace("_", " ")), part


def _between(values: Floats, weight: Floats, labels: Sequence[float]) -> float:
    """The variance of the means of the groups that share a label."""
    _, group = np.unique(labels, return_inverse=True)
    chance, total = np.bincount(group, weight).astype(float), np.bincount(group, weight * values)
    return _variance(total[chance > 0] / chance[chance > 0], chance[chance > 0])


def _variance(values: Floats, weight: Floats) -> float:
    return float(weight @ (values - weight @ values) ** 2)


Rate = TypeVar("Rate", float, Floats)

# Those of AMEC (2011), section 5.2.
_FRACTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
USUAL_MEASURES = (PGA, IMT("SA", 0.2), IMT("SA", 1.0))


@dataclass(frozen=True)
class FullCurve(SiteCurve):
    fractiles: Mapping[str, Floats]  # by their decimals, such as "0.84"
    sources: Mapping[str, Floats]


@dataclass(frozen=True)
class DisaggregationBins(Columns):
    magnitude_from: Floats
    magnitude_to: Floats
    distance_from_km: Floats
    distance_to_km: Floats
    epsilon_from: Floats  # NaN without scatter
    epsilon_to: Floats
    annual_rate: Floats


@dataclass(frozen=True)
class SourceShare:
    source: str
    share: float


@dataclass(frozen=True)
class RegionShare:
    region: str  # tectonic; "" for the sources that take the study's usual models
    share: float
    mean_magnitude: float
    mean_distance_km: float


@dataclass(frozen=True)
class Causes:
    """What lies behind the motion of one return period."""

    measure: str
    return_period: float
    level: float
    units: str
    annual_rate: float
    mean_magnitude: float
    mean_distance_km: float
    mean_epsilon: float  # NaN without scatter
    bins: DisaggregationBins
    sources: Sequence[SourceShare]  # largest first
    faults: Sequence[SourceShare]  # likewise, with each fault of a fault system on its own
    regions: Sequence[RegionShare]  # largest first
    coefficient_of_variation: float
    variance: Sequence[NodeShare]


@dataclass(frozen=True)
class SiteHazard(Noted):
    vs30: float
    models: Sequence[str]
    truncation: float | None
    return_periods: Sequence[float]
    curves: Curves
    spectra: Sequence[UniformSpectrum]
    disaggregation: Sequence[Causes]
    sources: Sequence[NearbySource]
    citations: Sequence[str] = field(repr=False)  # of the models
    uses_vs30: bool = field(repr=False)  # whether any of the models does


def site_hazard(
    rock: Rock,
    realisations: Realisations,
    measures: Iterable[IMT],
    fractiles: Iterable[float],
    return_periods: Sequence[float],
) -> SiteHazard:
    """Compute the hazard section. It has the usual measures and fractiles, besides those given."""
    tree, settings = rock.engine.tree, rock.engine.settings
    full = sorted({*measures, *USUAL_MEASURES} & rock.curves.keys(), key=astuple)
    if rock.is_beyond_reach:
        reach = f"{settings.max_distance_km:g} km, <max distance>"
        if settings.by_region:
            reach = "the greatest distance of its tectonic region"
        raise LeftOutError(
            f"No source comes within {reach}, so there is no estimate of the hazard here. That "
            "does not mean that the place is safe, only that the study does not cover it."
        )
    fractiles = sorted({*_FRACTILES, *fractiles}) if realisations.weight.size > 1 else []
    regions = {tree.region_of(tree.sources[i]) for i in rock.surroundings.ruptures}
    models = [m.model for key, each in tree.gmms.items() if key in regions for m, _ in each]
    return SiteHazard(
        rock.vs30,
        list(dict.fromkeys(model.name for model in models)),
        settings.truncation,
        return_periods,
        {**rock.curves, **_full_curves(rock, realisations, full, fractiles)},
        uniform_spectra(rock.curves, return_periods),
        [
            _causes(rock, measure, years, found)
            for measure in full
            if measure != MMI
            for years, found in rock.disaggregate(measure, return_periods).items()
        ],
        nearby_sources(rock),
        list(dict.fromkeys(model.citation for model in models)),
        any(model.uses_vs30 for model in models),
    )


def leading_sources(
    curves: Sequence[FullCurve], most: int, least_rate: float
) -> list[dict[str, Floats]]:
    """The rates of the sources that at some level have the largest share, and of the others."""
    peak: dict[str, float] = {}
    for curve in curves:
        seen = curve.mean >= min(least_rate, curve.mean[0])
        for name, rates in curve.sources.items():
            peak[name] = max(peak.get(name, 0), (rates[seen] / curve.mean[seen]).max())
    ranked = sorted(peak, key=lambda name: -peak[name])
    groups = {name: [name] for name in ranked[:most]}
    if others := ranked[most:]:
        groups[f"{len(others)} more"] = others
    return [
        {key: np.sum([curve.sources[x] for x in names], axis=0) for key, names in groups.items()}
        for curve in curves
    ]


def _full_curves(
    rock: Rock, realisations: Realisations, measures: Sequence[IMT], fractiles: Sequence[float]
) -> dict[IMT, FullCurve]:
    tree, levels = rock.engine.tree, Levels({each: rock.curves[each].levels for each in measures})
    engine = rock.engine.at(levels)
    ((_, by_realisation),) = engine.along(
        realisations, np.array(rock.place[:1]), np.array(rock.place[1:]), rock.site_params
    )
    curves = {}
    for measure, columns in levels.columns.items():
        rates = by_realisation[:, 0, columns].T.astype(float)
        weight = tree.weights_of(realisations, measure)
        spread = {f"{q:.15g}": weighted_fractiles(rates, weight, [q])[0] for q in fractiles}
        by_source = rock.by_source[:, rock.engine.levels.columns[measure]]
        sources = _by_name(tree, {i: by_source[i] for i in rock.surroundings.ruptures})
        curves[measure] = FullCurve(**vars(rock.curves[measure]), fractiles=spread, sources=sources)
    return curves


def _causes(rock: Rock, measure: IMT, years: float, found: Disaggregation) -> Causes:
    tree, total = rock.engine.tree, found.rate_per_year
    magnitude, epsilon, distance = np.nonzero(found.rates)
    epsilon_edges = EPSILON_EDGES if np.isfinite(found.mean_epsilon) else EPSILON_EDGES * np.nan
    axes = (MAGNITUDE_EDGES, magnitude), (DISTANCE_EDGES_KM, distance), (epsilon_edges, epsilon)
    edges = [edges[at + side] for edges, at in axes for side in (0, 1)]
    sources = sorted(_by_name(tree, found.by_source).items(), key=lambda item: -item[1])
    variance = variance_shares(tree.at(measure), _unweighted(tree, measure, found.by_branch))
    return Causes(
        str(measure),
        years,
        rock.curves[measure].level(years),
        measure.units,
        total,
        found.mean_magnitude,
        found.mean_distance_km,
        found.mean_epsilon,
        DisaggregationBins(*[*edges, found.rates[magnitude, epsilon, distance]]),
        [SourceShare(name, rate / total) for name, rate in sources],
        _fault_shares(rock, measure, years, found),
        [
            RegionShare(region, each.rate_per_year / total, each.magnitude, each.distance_km)
            for region, each in found.by_region.items()
        ],
        variance.coefficient_of_variation,
        variance.nodes,
    )


def _fault_shares(
    rock: Rock, measure: IMT, years: float, found: Disaggregation
) -> list[SourceShare]:
    rates: dict[str, float] = defaultdict(float)
    for index, rate in found.by_source.items():
        source = rock.engine.tree.sources[index]
        if rate and isinstance(source, RuptureSet) and source.ruptures.section_names:
            level = rock.curves[measure].level(years)
            shares = rock.surroundings.section_shares(index, measure, level)
            for name, share in zip(source.ruptures.section_names, shares.tolist(), strict=True):
                rates[fault_name(name)] += rate * share
        elif isinstance(source, SurfaceSource):
            rates[source.name] += rate
    ranked = sorted(filter(rates.__getitem__, rates), key=lambda name: -rates[name])
    return [SourceShare(name, rates[name] / found.rate_per_year) for name in ranked]


def _unweighted(
    tree: LogicTree, measure: IMT, by_branch: Mapping[int, Floats]
) -> dict[int, Floats]:
    """Rates by motion and branch, without the factor on each motion's weight."""
    found = {}
    for index, rates in by_branch.items():
        gmms = tree.gmms[tree.region_of(tree.sources[index])]
        found[index] = rates / [[gmm.factor(measure) or 1] for gmm, _ in gmms]
    return found


def _by_name(tree: LogicTree, rates: Mapping[int, Rate]) -> dict[str, Rate]:
    """Add up rates by source name, as for the parts of a grid or the versions of one source."""
    summed: dict[str, Rate] = {}
    for index, rate in rates.items():
        name = tree.sources[index].name
        summed[name] = rate + summed.get(name, 0.0)
    return summed
