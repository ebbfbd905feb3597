"""Tables of the probability of exceeding each level, by distance. Each is made on demand."""

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from zonation.arrays import Floats, Floats32, Ints
from zonation.cache import Cache
from zonation.compiled import inlined, kernel
from zonation.gmm.base import GMM
from zonation.gmm.context import Context
from zonation.gmm.imt import IMT
from zonation.hazard.settings import Levels, Settings
from zonation.hazard.sites import SiteParameters
from zonation.sources.logic_tree import GmmBranches

# The distances at which ground motion is tabulated.

# Within about this distance ground motion levels off, and the bins stop getting narrower.
_NEAR_FIELD_KM = 3.0


class DistanceBins(NamedTuple):
    """Bins about rising distances from 0. An earthquake is shared linearly by the two nearest."""

    km: Floats
    # The bin at or below each multiple of km[1], the narrowest gap.
    lookup: Ints

    @classmethod
    def of(cls, farthest_km: float, growth: float) -> Self:
        """Gaps of `growth` times the distance, till two bins lie beyond `farthest_km`."""
        km = [0.0, growth * _NEAR_FIELD_KM]
        while km[-2] <= farthest_km:
            km.append(km[-1] + growth * (km[-1] + _NEAR_FIELD_KM))
        return cls.at(np.array(km))

    @classmethod
    def at(cls, km: Floats) -> Self:
        return cls(km, np.searchsorted(km, km[1] * np.arange(km[-1] // km[1] + 2), "right") - 1)


def distance_at(bins: Ints, growth: float) -> Floats:
    """The distances in km of these bins of `DistanceBins.of`."""
    return np.asarray(_NEAR_FIELD_KM * ((1 + growth) ** bins - 1))


@inlined
def locate(km: Floats, lookup: Ints, distance_km: float) -> tuple[int, float]:
    """The bin below a distance, and the share of the one above. It must be below the last bin."""
    lower = min(lookup[int(distance_km / km[1])], km.size - 2)
    lower += distance_km > km[lower + 1]
    return lower, (distance_km - km[lower]) / (km[lower + 1] - km[lower])


@inlined
def position(distance_km: np.float32, growth: float) -> np.float32:
    """As `locate`, in one number, for the bins of `DistanceBins.of`. This vectorises."""
    one = np.float32(1)
    root = np.sqrt(np.sqrt(np.sqrt(np.sqrt(one + distance_km * np.float32(1 / _NEAR_FIELD_KM)))))
    # The series of ln(root) / 2, and of ln(1 + growth).
    z = (root - one) / (root + one)
    half = z + z * z * z * (
        np.float32(1 / 3) + z * z * (np.float32(0.2) + z * z * np.float32(1 / 7))
    )
    return half * np.float32(32 / (growth - growth**2 / 2 + growth**3 / 3 - growth**4 / 4))  # type: ignore[no-any-return]


# The chance that log-normal ground motion exceeds each of many levels.

# An uncut normal distribution is followed this far, to a probability of 1e-17.
FURTHEST_SIGMAS = 8.5
# Up to there, (2 Q(x))^(-1/16) is this polynomial, highest power first. The upper tail Q is then
# right to 1 part in 100,000, and the loop over levels vectorises, as one that calls erfc does not.
_ROOT = tuple(
    np.float32(coefficient)
    for coefficient in (
        *(6.15268134e-10, -1.97381637e-08, 2.98990581e-07, -2.53889998e-06, 1.42654927e-05),
        *(-4.88939964e-05, 1.81837143e-04, -1.58891583e-04, 3.44039513e-03, 2.10759326e-02),
        *(4.9876233e-02, 1.0),
    )
)
_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)


def exceedance(
    ln_median: Floats, sigma: Floats, ln_levels: Floats, sigmas: tuple[float, float]
) -> Floats32:
    """P(motion > level), by rupture and level. `sigmas` are as in `Settings`."""
    out = np.zeros((ln_median.size, ln_levels.size), np.float32)
    add_exceedance(out, 0, 1.0, ln_median, sigma, ln_levels.astype(np.float32), sigmas)
    return out


@kernel
def add_exceedance(
    out: Floats32,
    first: int,
    weight: float,
    ln_median: Floats,
    sigma: Floats,
    ln_levels: Floats32,
    sigmas: tuple[float, float],
) -> None:
    """Add weight times P(motion > level) to out[rupture, first + level].

    The normal distribution is cut at `sigmas` and renormalised; at 0 the median alone counts.
    """
    below, above = (
        np.float32(min(sigmas[0], FURTHEST_SIGMAS)),
        np.float32(min(sigmas[1], FURTHEST_SIGMAS)),
    )
    lower, upper, whole = _upper_tail(below), _upper_tail(above), np.float32(weight)
    scale = whole / (_ONE - lower - upper)
    for i in range(ln_median.size):
        row, middle = out[i, first:], np.float32(ln_median[i])
        if math.isnan(ln_median[i] + sigma[i]):
            for j in range(ln_levels.size):
                row[j] = np.nan
        elif above == 0 or sigma[i] == 0:
            for j in range(ln_levels.size):
                row[j] += whole if ln_levels[j] < middle else _ZERO
        else:
            per_sigma = np.float32(1 / sigma[i])
            for j in range(ln_levels.size):
                epsilon = (ln_levels[j] - middle) * per_sigma
                cut, tail = above if epsilon > 0 else below, upper if epsilon > 0 else lower
                beyond = max(_upper_tail(min(abs(epsilon), cut)) - tail, _ZERO) * scale
                beyond = beyond if abs(epsilon) < cut else _ZERO
                row[j] += beyond if epsilon > 0 else whole - beyond


@inlined
def _upper_tail(x: np.float32) -> np.float32:
    root = _ZERO
    for k in range(len(_ROOT)):
        root = root * x + _ROOT[k]
    for _ in range(4):
        root *= root
    return _HALF / root


_GROWTH = 0.02
# GMMs are evaluated for this many ruptures at a time, which stay in the processor's cache.
_CONTEXTS_AT_ONCE = 16_384
# The branches of one GMM: what each adds to the log median, and its weight.
Shifts = tuple[tuple[float, float], ...]
# Each kind of ground needs tables of its own, so the cache grows with them, up to the most.
_CACHE_BYTES, _MOST_BYTES, _PARTS_BYTES = 400 * 2**20, 1000 * 2**20, 300 * 2**20


class Tables:
    """Rows are distance bins and columns are levels. Safe to share between threads."""

    def __init__(
        self, levels: Levels, settings: Settings, farthest_km: float, site_kinds: int
    ) -> None:
        """`farthest_km` bounds any distance in range. `site_kinds` counts sets of parameters."""
        self.levels = levels
        self.settings = settings
        self.width = levels.size * (3 if settings.for_moments else 1)  # of a zone's or grid's rates
        self.growth = _GROWTH / settings.refinement
        self.bins = DistanceBins.of(farthest_km, self.growth)
        self.cache = Cache(min(site_kinds * _CACHE_BYTES, _MOST_BYTES))
        # For the tables that others are summed from, which are many and must not push those out.
        self.parts = Cache(_PARTS_BYTES)
        self._ln_levels = {m: np.log(at).astype(np.float32) for m, at in levels.by_imt.items()}

    def of_rupture(
        self,
        gmms: GmmBranches,
        magnitude: float,
        rake: float,
        site_params: SiteParameters,
        cache: Cache | None = None,
        **fields: float,
    ) -> Floats32:
        """For one rupture, by the one distance that these models share; their weights are in it.

        `fields` are the rupture's other values, under the names of `Context`.
        """

        def make() -> Floats32:
            return self.of_contexts(gmms, site_params, magnitude, self.bins.km, rake=rake, **fields)

        return (cache or self.cache).remember(
            (key_of(gmms), magnitude, rake, site_params, *fields.items()), make
        )

    def of_contexts(
        self,
        gmms: GmmBranches,
        site_params: SiteParameters,
        magnitude: float | Floats,
        distance_km: Floats,
        **fields: Any,
    ) -> Floats32:
        """A row for each of the distances, which all these models must lead with.

        The other arguments are those of `Context`: a number, or an entry for each row.
        """
        columns = {"magnitude": magnitude, "distance_km": distance_km, **fields}
        sigmas = self.settings.sigmas
        table = np.zeros((distance_km.size, self.levels.size), np.float32)
        for imt, shifts, ln_median, sigma in self.distributions(gmms, site_params, columns):
            first, ln_levels = self.levels.columns[imt].start, self._ln_levels[imt]
            for shift, weight in shifts:
                add_exceedance(table, first, weight, ln_median + shift, sigma, ln_levels, sigmas)
        return table

    def distributions(
        self, gmms: GmmBranches, site_params: SiteParameters, columns: Mapping[str, Any]
    ) -> Iterator[tuple[IMT, Shifts, Floats, Floats]]:
        """For each GMM and IMT: its branches, and a log median and a sigma for each distance.

        `columns` are the arguments of `context`. Branches that differ only by a shift of the
        median share one evaluation.
        """
        shifts: dict[GMM, dict[GMM, dict[IMT, Shifts]]] = {}
        for (gmm, weight), imt in itertools.product(gmms, self._ln_levels):
            if factor := gmm.factor(imt):
                own = shifts.setdefault(gmm.model.central, {}).setdefault(gmm.model, {})
                own[imt] = (*own.get(imt, ()), (gmm.ln_shift, float(weight * factor)))
        size = columns["distance_km"].size
        contexts = [
            self.context(site_params, **{k: _part(x, start, size) for k, x in columns.items()})
            for start in range(0, size, _CONTEXTS_AT_ONCE)
        ]
        for central, models in shifts.items():
            imts = list(dict.fromkeys(itertools.chain(*models.values())))
            parts = [central.evaluate(imts, each, self.settings.with_sigma) for each in contexts]
            ln_medians, sigmas = (np.hstack(each) for each in zip(*parts, strict=True))
            for model, by_imt in models.items():
                moved = ln_medians
                if model is not central:
                    moved = moved + np.concatenate(list(map(model.ln_offset, contexts)))
                for imt, branches in by_imt.items():
                    yield imt, branches, moved[imts.index(imt)], sigmas[imts.index(imt)]

    def context(
        self,
        site_params: SiteParameters,
        magnitude: float | Floats,
        distance_km: Floats,
        **fields: Any,
    ) -> Context:
        """As the models are to see it: no distance to the rupture is below the least allowed."""
        if least_km := self.settings.min_distance_km:
            distance_km = np.maximum(distance_km, least_km)
            for name in fields.keys() & {"rjb_km", "rhypo_km", "repi_km"}:
                fields[name] = np.maximum(fields[name], least_km)
        return Context(np.atleast_1d(magnitude), distance_km, **fields, **site_params.fields)


def _part(values: Any, start: int, size: int) -> Any:
    return values[start : start + _CONTEXTS_AT_ONCE] if np.shape(values) == (size,) else values


def key_of(gmms: GmmBranches) -> Hashable:
    return tuple((id(m.model), m.ln_shift, m.factors, weight) for m, weight in gmms)
