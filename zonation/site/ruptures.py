"""A source's ruptures as seen from one site, pooled into cells that a model takes as one rupture.

A model of one distance has it in the engine's own bins, so that the sums are the maps'. Each cell
also keeps its spread in rupture distance, by which the hazard is disaggregated.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np

from zonation.arrays import Floats, Ints
from zonation.gmm.base import GMM
from zonation.gmm.context import DISTANCE_FIELDS, RUPTURE_FIELDS
from zonation.hazard.engine import Engine
from zonation.hazard.prepared import SiteRuptures
from zonation.hazard.settings import Settings

DISTANCE_EDGES_KM = np.array([0.0, 10, 20, 30, 50, 75, 100, 150, 200, 300, 500, 1000, 2000])
# Ruptures are alike within this step of ln(length + _NEAR_KM), and within these degrees.
_LEADING_STEP, _STEP, _NEAR_KM = 0.04, 0.12, 4.0
_DEGREES = {"rake": 0.01, "dip": 2.0, "azimuth": 5.0, "strike": 5.0}
_COLUMNS = DISTANCE_EDGES_KM.size - 1
_HASH_PRIME = 1_000_003


@dataclass(frozen=True)
class PooledRuptures:
    """Where one earthquake of each magnitude falls."""

    row: Ints  # of each cell's magnitude, among the source's mean rates
    fields: Mapping[str, Floats]  # as `Context` names them: the means of each cell
    share: Floats  # by cell and bin of rupture distance
    moment_km: Floats  # the sum of share times rupture distance

    @property
    def nearest_km(self) -> float:
        return float((self.moment_km / self.share.sum(axis=1)).min())


def view_of(model: GMM) -> Hashable:
    """Models with the same view can share their ruptures."""
    return model.distance, model.needs & (DISTANCE_FIELDS | RUPTURE_FIELDS)


def pooled_ruptures(engine: Engine, index: int, vector: Floats, model: GMM) -> PooledRuptures:
    """Pool the ruptures of one source. `vector` is the site's unit vector, 3 by 1."""
    settings = engine.settings.of_region(engine.tree.sources[index].region)
    parts = [PooledRuptures(np.empty(0, np.int64), {}, np.empty((0, _COLUMNS)), np.empty(0))]
    for each in engine.prepared[index].ruptures(engine.tables, vector, model):
        if model.needs & DISTANCE_FIELDS:
            code = _steps(
                np.asarray(each.fields["distance_km"]), _LEADING_STEP / settings.refinement
            )
        else:
            each, code = _in_bins(each, engine.tables.bins.km)
        parts.append(_pooled(each, code, settings))
    return PooledRuptures(
        np.concatenate([part.row for part in parts]),
        {k: np.concatenate([part.fields[k] for part in parts[1:]]) for k in parts[-1].fields},
        np.concatenate([part.share for part in parts]),
        np.concatenate([part.moment_km for part in parts]),
    )


def _in_bins(each: SiteRuptures, km: Floats) -> tuple[SiteRuptures, Ints]:
    """Split each rupture between the two distance bins around it. Return those bins too."""
    position = np.interp(each.fields["distance_km"], km, np.arange(km.size))
    lower = np.minimum(position.astype(np.int64), km.size - 2)
    bins, above = np.append(lower, lower + 1), position - lower
    fields = {name: np.resize(values, bins.size) for name, values in each.fields.items()}
    share = np.append(each.share * (1 - above), each.share * above)
    rupture_km = np.tile(each.rupture_km, 2)
    return SiteRuptures(each.row, share, rupture_km, fields | {"distance_km": km[bins]}), bins


def _pooled(each: SiteRuptures, code: Ints, settings: Settings) -> PooledRuptures:
    """Pool the ruptures that are alike. `code` tells apart those at different distances."""
    kept = each.share > 0
    fields = {name: np.broadcast_to(x, kept.shape)[kept] for name, x in each.fields.items()}
    share, rupture_km, code = each.share[kept], each.rupture_km[kept], code[kept]
    for name in fields.keys() - {"distance_km"}:
        if name in _DEGREES:
            steps = np.rint(fields[name] / _DEGREES[name]).astype(np.int64)
        else:
            steps = _steps(fields[name], _STEP / settings.refinement)
        code = code * _HASH_PRIME + steps
    cells, cell = np.unique(code, return_inverse=True)
    total = np.bincount(cell, share, cells.size)
    # A distance bin that straddles the greatest distance must not open a column beyond it.
    inner_km = DISTANCE_EDGES_KM[settings.max_distance_km > DISTANCE_EDGES_KM][1:_COLUMNS]
    column = np.searchsorted(inner_km, rupture_km, side="right")
    by_column = np.bincount(cell * _COLUMNS + column, share, cells.size * _COLUMNS)
    return PooledRuptures(
        np.full(cells.size, each.row),
        {name: np.bincount(cell, share * x, cells.size) / total for name, x in fields.items()},
        by_column.reshape(-1, _COLUMNS).astype(float),
        np.bincount(cell, share * rupture_km, cells.size).astype(float),
    )


def _steps(km: Floats, step: float) -> Ints:
    """Return each distance's step. Its sign keeps the hanging wall apart from the footwall."""
    return np.asarray(np.floor(np.sign(km) * np.log1p(np.abs(km) / _NEAR_KM) / step), np.int64)
