"""The [design] section: the hazard on a code's reference ground, and the code's values from it."""

from collections.abc import Mapping

import numpy as np

from zonation.arrays import Bools, Floats
from zonation.geo.grid import Grid
from zonation.gmm.imt import PGA
from zonation.hazard.controlling import MAGNITUDE, MapDisaggregation
from zonation.hazard.engine import Engine
from zonation.hazard.maps import HazardMaps, map_specs
from zonation.hazard.runner import Runner
from zonation.hazard.settings import Levels, kept_levels
from zonation.log import Log
from zonation.pipeline.model import HazardModel
from zonation.pipeline.psha import by_block, grid_site_values, origin_of
from zonation.publish.rasters import Raster, basis_of, design_rasters_of
from zonation.site.curves import UniformSpectrum
from zonation.site.results import CodeValues
from zonation.study.design import DesignSection
from zonation.zoning.codes import BuildingCode, RockHazard

_PERIODS_S = np.union1d(np.geomspace(0.01, 4, 120).round(3), np.arange(5, 401, 5) / 100)


def design_rasters(
    model: HazardModel,
    section: DesignSection,
    grid: Grid,
    runner: Runner,
    log: Log,
    cells: Bools | None = None,
) -> list[Raster]:
    """`model` is the study's on the code's reference ground."""
    code = section.building_code
    site_params, distinct = grid_site_values(model, grid, cells, log)
    model.check_ranges(distinct["vs30"], log)
    levels = Levels.for_maps(code.imts, (), model.settings.with_sigma)
    engine = Engine(model.tree, levels, model.settings, distinct)
    controlling = MapDisaggregation(engine, [PGA], distinct) if code.needs_magnitude else None
    specs = map_specs(code.imts, [code.return_period])
    job = HazardMaps(engine, grid, specs, code.imts, disaggregation=controlling)
    rock = {name: np.full(grid.shape, np.nan) for name in code.mapped}
    for block, found in by_block(job, grid, site_params, runner, log, code.title):
        curves = zip(code.imts, found.curves, strict=True)
        hazard = RockHazard(
            dict(zip(code.imts, found.maps[0], strict=True)),
            {imt: (kept_levels(imt), rates.astype(float)) for imt, rates in curves},
            found.controlling[0, MAGNITUDE].astype(float) if controlling else np.array(np.nan),
        )
        for name, values in code.on_rock(hazard).items():
            window = rock[name][block.rows, block.columns]
            window[:] = values.reshape(window.shape)
    # The values by class then follow from exactly those that the rasters hold.
    rock = {name: each.astype(np.float32).astype(float) for name, each in rock.items()}
    by_class = {each: code.on_ground(rock, each) for each in section.classes}
    basis = basis_of(model.tree, PGA, model.settings.truncation, code.vs30) + origin_of(model)
    return design_rasters_of(code, rock, by_class, basis)


def code_values(
    section: DesignSection, values: Mapping[str, float], uniform: UniformSpectrum
) -> CodeValues:
    """A site's values in every class, from what the rasters would hold there."""
    code = section.building_code
    rock: dict[str, Floats] = {name: np.array(values[f"design_{name}"]) for name in code.mapped}
    by_class = {each: code.on_ground(rock, each) for each in code.classes}
    drawn = dict.fromkeys([code.reference_class, *section.classes])
    return CodeValues(
        code.title,
        code.caveat,
        code.choices,
        _plain(code, rock),
        {name: _plain(code, each) for name, each in by_class.items()},
        _PERIODS_S,
        {each: code.spectrum_g(by_class[each], _PERIODS_S) for each in drawn},
        uniform,
    )


def _plain(code: BuildingCode, values: Mapping[str, Floats]) -> dict[str, float | str]:
    return {name: code.worded(name, each).item() for name, each in values.items()}
