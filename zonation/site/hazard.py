"""The probabilistic section: curves, fractiles, spectra, disaggregation and variance."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from typing import TypeVar

import numpy as np

from zonation.arrays import Columns, Floats
from zonation.hazard.psha.levels import Levels
from zonation.motion.measure import PGA, Measure
from zonation.site.curves import Curve, Curves, UniformSpectrum, uniform_spectra
from zonation.site.disaggregation import EPSILON_EDGES, MAGNITUDE_EDGES, Disaggregation
from zonation.site.nearby import NearbySource, nearby_sources
from zonation.site.results import LeftOutError, Noted
from zonation.site.rock import Rock
from zonation.site.ruptures import DISTANCE_EDGES_KM
from zonation.site.variance import NodeShare, variance_shares
from zonation.sources.tree import LogicTree, Paths, weighted_fractiles

Rate = TypeVar("Rate", float, Floats)

# Those of AMEC (2011), section 5.2.
_FRACTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
USUAL_MEASURES = (PGA, Measure("SA", 0.2), Measure("SA", 1.0))


@dataclass(frozen=True)
class FullCurve(Curve):
    fractiles: Mapping[str, Floats]  # by their decimals, such as "0.84"
    sources: Mapping[str, Floats]


@dataclass(frozen=True)
class Bins(Columns):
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
    bins: Bins
    sources: Sequence[SourceShare]  # largest first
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
    paths: Paths,
    measures: Iterable[Measure],
    fractiles: Iterable[float],
    return_periods: Sequence[float],
) -> SiteHazard:
    """Compute the hazard section. It has the usual measures and fractiles, besides those given."""
    tree, settings = rock.engine.tree, rock.engine.settings
    full = sorted({*measures, *USUAL_MEASURES} & rock.curves.keys(), key=astuple)
    if not any(rock.curves[measure].mean.any() for measure in full):
        reach = f"{settings.max_distance_km:g} km, the study's max_distance"
        if settings.by_region:
            reach = "the greatest distance of its tectonic region"
        raise LeftOutError(
            f"No source comes within {reach}, so the computed hazard here is 0. That does not "
            "mean that the place is safe, only that the study does not cover it."
        )
    fractiles = sorted({*_FRACTILES, *fractiles}) if paths.weight.size > 1 else []
    regions = {tree.region_of(tree.sources[i]) for i in rock.surroundings.ruptures}
    models = [m.model for key, each in tree.motions.items() if key in regions for m, _ in each]
    return SiteHazard(
        rock.vs30,
        list(dict.fromkeys(model.name for model in models)),
        settings.truncation,
        return_periods,
        {**rock.curves, **_full_curves(rock, paths, full, fractiles)},
        uniform_spectra(rock.curves, return_periods),
        [
            _causes(rock, measure, years, found)
            for measure in full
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
    rock: Rock, paths: Paths, measures: Sequence[Measure], fractiles: Sequence[float]
) -> dict[Measure, FullCurve]:
    tree, levels = rock.engine.tree, Levels({each: rock.curves[each].levels for each in measures})
    engine = rock.engine.at(levels)
    ((_, by_path),) = engine.along(
        paths, np.array(rock.place[:1]), np.array(rock.place[1:]), rock.ground
    )
    curves = {}
    for measure, columns in levels.columns.items():
        rates = by_path[:, 0, columns].T.astype(float)
        weight = tree.weights_of(paths, measure)
        spread = {f"{q:.15g}": weighted_fractiles(rates, weight, [q])[0] for q in fractiles}
        by_source = rock.by_source[:, rock.engine.levels.columns[measure]]
        sources = _by_name(tree, {i: by_source[i] for i in rock.surroundings.ruptures})
        curves[measure] = FullCurve(**vars(rock.curves[measure]), fractiles=spread, sources=sources)
    return curves


def _causes(rock: Rock, measure: Measure, years: float, found: Disaggregation) -> Causes:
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
        Bins(*[*edges, found.rates[magnitude, epsilon, distance]]),
        [SourceShare(name, rate / total) for name, rate in sources],
        [
            RegionShare(region, each.rate_per_year / total, each.magnitude, each.distance_km)
            for region, each in found.by_region.items()
        ],
        variance.coefficient_of_variation,
        variance.nodes,
    )


def _unweighted(
    tree: LogicTree, measure: Measure, by_branch: Mapping[int, Floats]
) -> dict[int, Floats]:
    """Rates by motion and branch, without the factor on each motion's weight."""
    found = {}
    for index, rates in by_branch.items():
        motions = tree.motions[tree.region_of(tree.sources[index])]
        found[index] = rates / [[motion.factor(measure) or 1] for motion, _ in motions]
    return found


def _by_name(tree: LogicTree, rates: Mapping[int, Rate]) -> dict[str, Rate]:
    """Add up rates by source name, as for the parts of a grid or the versions of one source."""
    summed: dict[str, Rate] = {}
    for index, rate in rates.items():
        name = tree.sources[index].name
        summed[name] = rate + summed.get(name, 0.0)
    return summed
