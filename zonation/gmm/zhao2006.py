"""Zhao et al. (2006): crustal, interface and slab earthquakes in Japan.

Bull. Seismol. Soc. Am. 96(3), 898-913. Geometric mean of the horizontal components, with the
magnitude-squared correction of each kind of earthquake.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zonation.gmm.base import (
    CRUST_KM,
    GMM,
    INTERFACE_KM,
    SHALLOWEST_SLAB_KM,
    Distributions,
    Regime,
    Validity,
)
from zonation.gmm.context import Context, Distance, Values, dip_slip
from zonation.gmm.imt import IMT
from zonation.gmm.terms import Coefficients, coefficients, ln_unit

# The stiffest ground of site classes IV, III, II and I. Beyond the last lies hard rock.
_CLASS_LIMITS = (200.0, 300.0, 600.0, 1100.0)
_CLASS_TERMS = ("c4", "c3", "c2", "c1", "ch")
_SHALLOW_KM, _DEEPEST_KM = 15.0, 125.0


class ZhaoEtAl2006Asc(GMM):
    name = "ZhaoEtAl2006Asc"
    citation = "Zhao et al. (2006)"
    regime = Regime.ACTIVE
    distance = Distance.RUPTURE
    needs = frozenset({"depth_km", "rake", "vs30"})
    validity = Validity((5.0, 8.3), (0.0, 300.0), (150.0, math.inf), depth_km=CRUST_KM)
    vs30_steps = _CLASS_LIMITS
    _tau = "tau_c"

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        site_class = np.searchsorted(_CLASS_LIMITS, ctx.vs30)
        deeper_km = np.clip(ctx.depth_km, _SHALLOW_KM, _DEEPEST_KM) - _SHALLOW_KM
        for imt in imts:
            c = self._coefficients(imt)
            # Equations 1 and 2, in cm/s².
            r_km = ctx.distance_km + c["c"] * np.exp(c["d"] * ctx.magnitude)
            source = c["a"] * ctx.magnitude + c["e"] * deeper_km + self._kind(c, ctx)
            path = c["b"] * ctx.distance_km - np.log(r_km)
            site = np.array([c[name] for name in _CLASS_TERMS])[site_class]
            yield source + site - ln_unit(imt) + path, math.hypot(c["sigma"], c[self._tau])

    def _coefficients(self, imt: IMT) -> Coefficients:
        return coefficients(self.name, "zhao2006", imt)

    def _kind(self, c: Coefficients, ctx: Context) -> Values:
        """The terms for the kind of earthquake."""
        _, reverse = dip_slip(ctx.rake, beyond=45)
        return c["fr"] * reverse + c["qc"] * (ctx.magnitude - 6.3) ** 2 + c["wc"]


class ZhaoEtAl2006SInter(ZhaoEtAl2006Asc):
    name = "ZhaoEtAl2006SInter"
    regime = Regime.INTERFACE
    needs = frozenset({"depth_km", "vs30"})
    validity = replace(ZhaoEtAl2006Asc.validity, depth_km=INTERFACE_KM)
    _tau = "tau_i"

    def _kind(self, c: Coefficients, ctx: Context) -> Values:
        return c["si"] + c["qi"] * (ctx.magnitude - 6.3) ** 2 + c["wi"]


class ZhaoEtAl2006SSlab(ZhaoEtAl2006Asc):
    name = "ZhaoEtAl2006SSlab"
    regime = Regime.SLAB
    needs = frozenset({"depth_km", "vs30"})
    # Its own path term does not saturate, so the median grows without limit near the source.
    validity = replace(
        ZhaoEtAl2006Asc.validity,
        distance_km=(40.0, 300.0),
        depth_km=(SHALLOWEST_SLAB_KM, _DEEPEST_KM),
    )
    _tau = "tau_s"

    def _kind(self, c: Coefficients, ctx: Context) -> Values:
        excess = ctx.magnitude - 6.5
        # The logarithm has no value at 0 km, where no slab comes.
        path = c["ssl"] * np.log(np.maximum(ctx.distance_km, 0.1))
        return np.asarray(c["ss"] + c["ps"] * excess + c["qs"] * excess**2 + c["ws"] + path)
