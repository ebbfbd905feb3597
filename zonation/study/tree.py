"""The [hazard] section's sources and models as a logic tree, checked against each other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from zonation.errors import ZonationError, joined, listed, suggestion
from zonation.geo.grid import Grid
from zonation.gmm.base import GMM, Regime
from zonation.gmm.imt import IMT
from zonation.hazard.settings import Settings
from zonation.log import Log
from zonation.sources.logic_tree import (
    SITE_LABEL,
    GmmBranches,
    LogicTree,
    shared_by_imt,
    shifted_models,
)
from zonation.sources.model import Source, SurfaceSource
from zonation.sources.regimes import (
    NORTH_AMERICA,
    NORTH_AMERICA_WEIGHTS,
    WEIGHTS,
    DepthLimits,
    lies_in,
    regime_named,
    regime_of,
    with_north_america,
    with_regime,
)
from zonation.sources.review import unsuited
from zonation.study.inputs import model_named
from zonation.study.schema import HazardSection
from zonation.study.wording import worded

if TYPE_CHECKING:
    from zonation.study.job import WholeModel

# A study may give models for any of these, whether or not a source falls in it.
_REGIMES = {*(each.value for each in Regime), NORTH_AMERICA}


def settings_of(hazard: HazardSection, job: WholeModel | None) -> Settings:
    own = job.settings if job else Settings()
    limits = {**own.by_region, **hazard.max_distances}
    return replace(
        own, truncation=hazard.truncation, max_distance_km=hazard.max_distance, by_region=limits
    )


def logic_tree(
    hazard: HazardSection, sources: Sequence[Source], job: WholeModel | None, log: Log
) -> LogicTree:
    """Make the logic tree. A job's ground-motion models serve the regions that the study omits."""
    if not any(source.mean_mfd.total_per_year for source in sources):
        remedy = "every rate is 0" if sources else "give zones, faults or a catalogue"
        raise ZonationError(f"[hazard] has no source with earthquakes: {remedy}")
    by_region = ({"": hazard.models} if hazard.models else {}) | hazard.regions
    models = _models(hazard, by_region)
    gmms = {
        region: _branches(region, weights, models, hazard, log)
        for region, weights in by_region.items()
    }
    by_label = {}
    if job and not hazard.models:
        left = [source for source in sources if source.region not in gmms]
        gmms |= job.gmms(left, hazard.needed_measures, hazard)
        for label in job.labels:
            by_label[label] = job.gmms(left, hazard.needed_measures, hazard, label)
    if by_label:
        log.note(
            f"Each place takes the ground-motion models of its {SITE_LABEL} in the site model. "
            "Captions name those of the places that have no label."
        )
    tree = LogicTree(tuple(sources), gmms, hazard.source_models or {}, by_label)
    _check_surfaces(tree)
    _check_regions(tree, hazard, log)
    _check_source_models(tree)
    log.warn(*map(worded, unsuited(tree)))
    return tree


def _models(hazard: HazardSection, by_region: Mapping[str, Mapping[str, float]]) -> dict[str, GMM]:
    """Load each model, with any sigma that the study gives it."""
    names = list(dict.fromkeys(name for weights in by_region.values() for name in weights))
    sigmas = hazard.sigma if isinstance(hazard.sigma, dict) else dict.fromkeys(names, hazard.sigma)
    for name in sigmas.keys() - names:
        raise ZonationError(f"[hazard] sigma names {name}, which is not among the models")
    return {name: model_named(name, sigmas.get(name)) for name in names}


def _branches(
    region: str,
    weights: Mapping[str, float],
    models: Mapping[str, GMM],
    hazard: HazardSection,
    log: Log,
) -> GmmBranches:
    """Try each model, so that a missing measure or sigma is refused at the start.

    In a default set, a model is left out instead, for the measure that it lacks and for no other.
    The set is known by its weights, so that a product's study.toml builds the same maps.
    """
    lacking: dict[IMT, list[GMM]] = defaultdict(list)
    for imt in dict.fromkeys(hazard.needed_measures):
        for name in weights:
            try:
                models[name].check([imt], hazard.truncation != 0)
            except ZonationError:
                lacking[imt].append(models[name])
                if not _is_default(weights) or len(lacking[imt]) == len(weights):
                    raise
    for imt, left_out in lacking.items():
        log.note(
            f"For {imt} in {region or 'every region'}, these ground-motion models give no value, "
            f"and the others share their weight: {joined(each.name for each in left_out)}."
        )
    gmms = shifted_models([(models[name], w) for name, w in weights.items()], hazard.median_sigma)
    return shared_by_imt(gmms, lacking)


def _is_default(weights: Mapping[str, float]) -> bool:
    rounded = {name: round(weight, 6) for name, weight in weights.items()}
    return rounded in (*WEIGHTS.values(), NORTH_AMERICA_WEIGHTS)


def _check_regions(tree: LogicTree, hazard: HazardSection, log: Log) -> None:
    regions = dict.fromkeys(source.region for source in tree.sources)
    for region in (*tree.gmms, *hazard.max_distances):
        if region and region not in regions and region not in _REGIMES:
            known = [each for each in regions if each]
            hint = suggestion(region, known) if known else "No source gives a region."
            key = "regions" if region in tree.gmms else "max_distances"
            raise ZonationError(f"[hazard] {key}: no source is in '{region}'. {hint}")
    others = [region for region in regions if region not in tree.gmms]
    if others and "" not in tree.gmms:
        names = listed(each.name for each in tree.sources if each.region == others[0])
        raise ZonationError(f"[hazard] has no models for the region '{others[0]}' of {names}")
    if len(named := [region for region in others if region]) > 1 or (named and len(tree.gmms) > 1):
        log.warn(
            "These tectonic regions have no models of their own under [hazard] regions, so they "
            f"all use [hazard] models: {listed(named, 10)}."
        )


def _check_surfaces(tree: LogicTree) -> None:
    for source in tree.sources:
        if isinstance(source, SurfaceSource) and not source.surface.has_top_edge:
            own = (gmms for key, gmms in tree.every_gmm_node() if key == tree.region_of(source))
            for model in (gmm.model for gmms in own for gmm, _ in gmms):
                if model.needs & {"rx_km", "ry0_km", "width_km"}:
                    raise ZonationError(
                        f"{source.origin or source.name}: a gridded surface has no top edge, and "
                        f"{model.name} measures Rx, Ry0 or the width from one"
                    )


def _check_source_models(tree: LogicTree) -> None:
    used = {source.source_model: source.name for source in tree.sources if source.source_model}
    for model in used.keys() - tree.source_models.keys():
        raise ZonationError(
            f"{used[model]} belongs to the source model '{model}', "
            "which has no weight in [hazard] source_models"
        )
    for model in tree.source_models.keys() - used.keys():
        raise ZonationError(f"[hazard] source_models: no source has the source_model '{model}'")


# Chooses a tectonic region and ground-motion models for the sources that have none.

_SUBDUCTION = (Regime.INTERFACE, Regime.SLAB)
# With more of a map in active crust, the models for stable crust matter little.
_MOSTLY_ACTIVE = 0.7


def with_regions(
    hazard: HazardSection,
    given: Sequence[Source],
    automatic: Sequence[Source],
    grid: Grid,
    log: Log,
) -> tuple[HazardSection, list[Source]]:
    """Give every source a tectonic region, and every region its ground-motion models.

    If the study names `models`, its own sources use those. Otherwise each source gets the default
    models of its tectonic regime.
    """
    limits, regions = DepthLimits(), dict(hazard.regions)
    # Models that the study gives for stable crust hold for all of it.
    apart = NORTH_AMERICA in regions or not (hazard.models or Regime.STABLE.value in regions)

    def placed(source: Source) -> list[Source]:
        parts = [source] if source.region else with_regime(source, limits)
        is_stable = [apart and part.region == Regime.STABLE.value for part in parts]
        cut = [with_north_america(p) if s else [p] for p, s in zip(parts, is_stable, strict=True)]
        return [each for group in cut for each in group]

    own = list(given)
    if not hazard.models:
        pairs = [(before, after) for before in given for after in placed(before)]
        _say_regions([after for before, after in pairs if not before.region], log)
        own = [after for _, after in pairs]
    made = [part for source in automatic for part in placed(source)]
    for source in [*(() if hazard.models else own), *made]:
        if source.region in regions:
            continue
        regime = regime_named(source.region) or regime_of(source, limits)
        if hazard.models and _suit(hazard.models, regime):
            regions[source.region] = hazard.models
        else:
            regions[source.region] = _usual_models(regime, source.region, log)
    if regions.get(Regime.STABLE.value) == WEIGHTS[Regime.STABLE]:
        _warn_of_stable_crust(grid, log)
    limits_km = dict(hazard.max_distances)
    if Regime.STABLE.value in limits_km and NORTH_AMERICA in regions:
        limits_km.setdefault(NORTH_AMERICA, limits_km[Regime.STABLE.value])
    settled = hazard.model_copy(update={"regions": regions, "max_distances": limits_km})
    _warn_of_missed_sources("regions", hazard.regions, regions, hazard.models, own, log)
    _warn_of_missed_sources("max_distances", limits_km, limits_km, hazard.max_distance, own, log)
    return settled, [*own, *made]


def _warn_of_missed_sources(
    key: str,
    given: Mapping[str, object],
    used: Mapping[str, object],
    usual: object,
    sources: Sequence[Source],
    log: Log,
) -> None:
    """A setting for a regime does not reach the regime's sources that have another `region`."""
    if not any(regime.value in given for regime in Regime):
        return
    missed = defaultdict(list)
    for source in (each for each in sources if each.region not in given):
        regime = (regime_named(source.region) or regime_of(source, DepthLimits())).value
        if regime in given and given[regime] != used.get(source.region, usual):
            missed[regime].append(source.name)
    for regime, names in missed.items():
        log.warn(
            f"[hazard] {key} has a setting for '{regime}'. It is not used for these sources, "
            f"because their `region` is empty or has another name: {listed(dict.fromkeys(names))}. "
            f'To use it, give them region = "{regime}".'
        )


def _suit(models: dict[str, float], regime: Regime) -> bool:
    """Whether the models suit the regime.

    A crustal model would take slab earthquakes as shallow.
    """
    return regime not in _SUBDUCTION or all(model_named(m).regime in _SUBDUCTION for m in models)


def _usual_models(regime: Regime, region: str, log: Log) -> dict[str, float]:
    weights = NORTH_AMERICA_WEIGHTS if region == NORTH_AMERICA else WEIGHTS[regime]
    said = joined(f"{name} (weight {weight:.2g})" for name, weight in weights.items())
    log.note(
        f"[hazard] regions is not set for {region}, so the probabilistic maps use these "
        f"ground-motion models there: {said}."
    )
    return dict(weights)


def _warn_of_stable_crust(grid: Grid, log: Log) -> None:
    west, south, east, north = grid.bounds
    lon, lat = np.meshgrid(np.linspace(west, east, 30), np.linspace(south, north, 30))
    if lies_in("active", lon, lat).mean() < _MOSTLY_ACTIVE:
        log.warn(
            "Stable continents differ in how far shaking carries, so the default ground-motion "
            "models for stable crust are a mixture. Other models can halve or double the hazard "
            "there. If the region has its own models, name them under [hazard] regions."
        )


def _say_regions(sources: Sequence[Source], log: Log) -> None:
    names = defaultdict(list)
    for source in sources:
        names[source.region].append(source.name)
    for region, each in names.items():
        log.note(
            "These sources give no tectonic region, and their place and depth put them in "
            f"{region}: {listed(dict.fromkeys(each))}."
        )
