"""The names, titles and captions of the probabilistic maps and curves."""

from collections.abc import Collection, Sequence

import numpy as np

from zonation.arrays import Floats32
from zonation.errors import listed
from zonation.hazard.psha.levels import kept_levels
from zonation.hazard.psha.maps import HazardMaps
from zonation.motion.measure import Measure
from zonation.motion.model import Model
from zonation.publish.rasters import Describer, Raster
from zonation.publish.wording import ground_sentence, scatter_sentence
from zonation.store.manifest import CurveInfo

_MOST_CITED, _MOST_TABLES = 12, 3


def curve_info(measure: Measure) -> CurveInfo:
    name, levels = f"psha_{measure.slug}", tuple(kept_levels(measure))
    return CurveInfo(name=name, measure=str(measure), units=measure.units, levels=levels)


def described_maps(
    maps: HazardMaps, values: Floats32, vs30: float | str, origin: str
) -> list[Raster]:
    """Name and describe the probabilistic maps.

    `vs30` is in m/s, or is the path of a raster. `origin` says where the rates came from.
    """
    branches, truncation = maps.engine.tree.motions.values(), maps.engine.settings.truncation
    models = {each.model.name: each.model for motions in branches for each, _ in motions}
    ground = ground_sentence(vs30, any(model.uses_vs30 for model in models.values()))
    cited = f"Ground motion follows {_cited(models.values())}."
    basis = f"{cited} {ground} {scatter_sentence(truncation)}{origin}"
    asked = maps.measures, maps.return_periods, maps.accelerations_g, maps.fractiles
    return _described(values, basis, *asked)


def _cited(models: Collection[Model]) -> str:
    """Cite the models. Many tables are only counted, or their names would fill the caption."""
    tables = [each for each in models if _is_table(each)]
    citations = [each.citation for each in models]
    if len(tables) > _MOST_TABLES:
        citations = [each.citation for each in models if not _is_table(each)]
        citations.append(f"{len(tables)} tables")
    return listed(dict.fromkeys(citations), _MOST_CITED)


def _is_table(model: Model) -> bool:
    return model.citation == f"the table {model.name}"


def blank_maps(
    shape: tuple[int, int],
    reason: str,
    measures: Sequence[Measure],
    return_periods: Sequence[float],
    accelerations_g: Sequence[float],
    fractiles: Sequence[float],
) -> list[Raster]:
    """Return the maps that were asked for, with no values and the reason in their captions."""
    count = len(measures) * len(return_periods) + len(accelerations_g)
    values = np.full((1 + len(fractiles), count, *shape), np.nan, np.float32)
    return _described(values, reason, measures, return_periods, accelerations_g, fractiles)


def _described(
    values: Floats32,
    basis: str,
    measures: Sequence[Measure],
    return_periods: Sequence[float],
    accelerations_g: Sequence[float],
    fractiles: Sequence[float],
) -> list[Raster]:
    rasters = []
    for fractile, stack in zip([None, *fractiles], values, strict=True):
        statistic = "mean" if fractile is None else f"{fractile:g} fractile"
        method = "a probabilistic seismic hazard analysis (PSHA; Cornell 1968)"
        caption = f"The values are the {statistic} hazard from {method}. {basis}"
        label = "PSHA" if fractile is None else f"PSHA, {fractile:g} fractile"
        say = Describer("psha", label, caption, None, fractile)
        layers = iter(stack)
        for measure in measures:
            rasters += [say.motion(next(layers), measure, years) for years in return_periods]
        rasters += [say.return_period(next(layers), level) for level in accelerations_g]
    return rasters
