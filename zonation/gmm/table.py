"""Models given as values on a grid of magnitudes and distances: a user's, and OpenQuake's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from zonation.arrays import Bools, Floats, Ints
from zonation.compiled import kernel
from zonation.errors import ZonationError
from zonation.gmm.base import GMM, Distributions, Validity
from zonation.gmm.context import Context, Distance
from zonation.gmm.imt import IMT, missing_imt_error, period_weights

# Even steps of log distance, each knowing its place in the table, stand in for a search.
_BUCKETS = 2048
# OpenQuake's tables are in single precision.
_ROUNDING = 1e-3


@dataclass(frozen=True)
class MotionGrid:
    """Both axes ascend and have two values or more. Each table is (magnitudes, distances)."""

    magnitudes: Floats
    distances_km: Floats  # OpenQuake's tables have a row of them for each magnitude
    ln_medians: Mapping[IMT, Floats]
    sigmas: Mapping[IMT, Floats]


class TableModel(GMM):
    """Log motion is linear in magnitude and in log distance (from 0 km, in distance itself).

    Past the first and last magnitudes the median goes on in a straight line and sigma stays level.
    Both stay level inside the first distance. Beyond the last distance there is no motion.
    """

    ends_at_range = True

    def __init__(self, name: str, distance: Distance, grid: MotionGrid, vs30: float | None) -> None:
        self.name = name
        self.citation = f"the table {name}"
        self.distance = distance
        self.validity = Validity(
            (float(grid.magnitudes[0]), float(grid.magnitudes[-1])),
            (float(grid.distances_km[0]), float(grid.distances_km[-1])),
            Validity().vs30 if vs30 is None else (vs30, vs30),
        )
        self._grid = grid
        # Where the logarithmic part of the distance axis starts. A node at 0 km takes its log too.
        self._start_km = float(grid.distances_km[grid.distances_km > 0][0])
        self._ln_nodes = np.log(np.maximum(grid.distances_km, self._start_km))
        starts = np.linspace(self._ln_nodes[0], self._ln_nodes[-1], _BUCKETS + 1)
        self._buckets = _intervals(self._ln_nodes, starts)

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        for imt in imts:
            ln_median = self._look_up(at_period(self.name, self._grid.ln_medians, imt), ctx)
            has_sigma = period_weights(imt, self._grid.sigmas)
            yield ln_median, partial(self._sigma, imt, ctx) if has_sigma else None

    def _sigma(self, imt: IMT, ctx: Context) -> Floats:
        within = Context(
            np.clip(ctx.magnitude, *self.validity.magnitude),
            np.clip(ctx.distance_km, *self.validity.distance_km),
        )
        return self._look_up(at_period(self.name, self._grid.sigmas, imt), within)

    def _look_up(self, values: Floats, ctx: Context) -> Floats:
        magnitudes, shape = self._grid.magnitudes, ctx.shape
        row = _intervals(magnitudes, ctx.magnitude)
        row_share = (ctx.magnitude - magnitudes[row]) / np.diff(magnitudes)[row]
        # NumPy's logarithm is vectorised, and several times faster than the kernel's.
        work = np.empty(shape)
        np.maximum(ctx.distance_km, self._start_km, out=work)
        np.log(work, out=work)
        plane = (math.prod(shape[:-1]), shape[-1] if shape else 1)
        _interpolate(
            values,
            self._grid.distances_km,
            self._ln_nodes,
            self._buckets,
            np.broadcast_to(row, shape).reshape(plane),
            np.broadcast_to(row_share, shape).reshape(plane),
            np.broadcast_to(ctx.distance_km, shape).reshape(plane),
            work.reshape(plane),
        )
        return work


def at_period(gmm_name: str, tables: Mapping[IMT, Floats], imt: IMT) -> Floats:
    """Return an IMT's table. Between two periods, it is linear in log period."""
    weights = period_weights(imt, tables)
    if not weights:
        raise missing_imt_error(gmm_name, imt, tables)
    return np.asarray(np.add.reduce([weight * tables[each] for each, weight in weights.items()]))


def _intervals(nodes: Floats, values: Floats) -> Ints:
    """The index of the node that starts each value's interval; the end intervals run on."""
    return np.asarray(np.searchsorted(nodes[1:-1], values, side="right"))


@kernel
def _interpolate(
    values: Floats,
    nodes_km: Floats,
    ln_nodes: Floats,
    buckets: Ints,
    rows: Ints,
    row_shares: Floats,
    distances_km: Floats,
    work: Floats,
) -> None:
    """Replace the log distances in `work` by the values there."""
    last = len(nodes_km) - 1
    per_ln = 1 / np.diff(ln_nodes)
    buckets_per_ln = _BUCKETS / max(ln_nodes[last] - ln_nodes[0], 1e-9)
    linear_to_km = nodes_km[1] if nodes_km[0] == 0 else -np.inf
    for i in range(work.shape[0]):
        for j in range(work.shape[1]):
            distance_km, ln_distance = distances_km[i, j], work[i, j]
            if not distance_km <= nodes_km[last]:
                work[i, j] = -np.inf if distance_km > 0 else np.nan
                continue
            if distance_km <= linear_to_km:
                column, share = 0, distance_km / linear_to_km
            else:
                column = buckets[int((ln_distance - ln_nodes[0]) * buckets_per_ln)]
                while column < last - 1 and ln_distance > ln_nodes[column + 1]:
                    column += 1
                share = (ln_distance - ln_nodes[column]) * per_ln[column]
            row = rows[i, j]
            below = values[row, column] * (1 - share) + values[row, column + 1] * share
            above = values[row + 1, column] * (1 - share) + values[row + 1, column + 1] * share
            work[i, j] = below + (above - below) * row_shares[i, j]


class OpenQuakeTable(GMM):
    """Logs are linear in magnitude and log period; median and sigma themselves, in distance.

    Both stay level above the last magnitude and inside the first distance. Beyond the last
    distance there is no motion.
    """

    ends_at_range = True
    holds_last_magnitude = True

    def __init__(self, name: str, distance: Distance, grid: MotionGrid) -> None:
        self.name = name
        self.citation = f"the table {name}"
        self.distance = distance
        first, last = grid.magnitudes[[0, -1]].round(4).tolist()
        self.validity = Validity(
            (first, last), (0.0, round(float(grid.distances_km[:, -1].min()), 3))
        )
        self._grid = grid
        self._ln_sigmas = {imt: np.log(each) for imt, each in grid.sigmas.items()}
        # Nearly every table has the same distances at all magnitudes.
        self._axes_km, self._axis_of_row = np.unique(grid.distances_km, axis=0, return_inverse=True)

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        magnitudes, inverse = np.unique(np.round(ctx.magnitude, 2), return_inverse=True)
        first = self.validity.magnitude[0]
        if magnitudes.size and magnitudes[0] < first - _ROUNDING:
            raise ZonationError(
                f"{self.name} starts at magnitude {first:g}, and has no value for "
                f"{magnitudes[0]:g}. Leave out the smaller earthquakes, or use another model."
            )
        row, row_share = locate(self._grid.magnitudes, magnitudes)
        inverse = inverse.reshape(np.shape(ctx.magnitude))
        axis = self._axis_of_row[row + (row_share == 1)][inverse]
        column, share, beyond = self._columns(axis, ctx.distance_km)
        cell = inverse * self._axes_km.shape[1] + column

        def look_up(logs: Mapping[IMT, Floats], imt: IMT) -> Floats:
            table = at_period(self.name, logs, imt)
            values = np.exp(table[row] + (table[row + 1] - table[row]) * row_share[:, None]).ravel()
            return np.asarray(values[cell] * (1 - share) + values[cell + 1] * share)

        for imt in imts:
            ln_median = np.log(look_up(self._grid.ln_medians, imt))
            yield np.where(beyond, -np.inf, ln_median), look_up(self._ln_sigmas, imt)

    def _columns(self, axis: Ints, distance_km: Floats) -> tuple[Ints, Floats, Bools]:
        """Where each distance lies on its magnitude's axis, and whether that is past the end."""
        column, share = locate(self._axes_km[0], distance_km)
        for i, axis_km in enumerate(self._axes_km[1:], start=1):
            column_here, share_here = locate(axis_km, distance_km)
            column = np.where(axis == i, column_here, column)
            share = np.where(axis == i, share_here, share)
        return column, share, distance_km > self._axes_km[axis, -1] + _ROUNDING


def locate(nodes: Floats, values: Floats) -> tuple[Ints, Floats]:
    """The interval of each value, and how far along it is. Values past the ends are at the ends."""
    position = np.interp(values, nodes, np.arange(nodes.size))
    interval = np.minimum(position.astype(np.int64), nodes.size - 2)
    return interval, position - interval
