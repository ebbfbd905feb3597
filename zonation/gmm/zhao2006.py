"""Zhao et al. (2006): crustal, interface and slab earthquakes in Japan.

Bull. Seismol. Soc. Am. 96(3), 898-913. Geometric mean of the horizontal components, with the
magnitude-squared correction of each kind of earthquake.
"""

import math
from collections.abc import Sequence

import numpy as np

from zonation.gmm.base import Distributions, JointModel, Regime, Validity
from zonation.gmm.coefficients import Coefficients, coefficients
from zonation.gmm.context import Context, Distance, Values, dip_slip
from zonation.gmm.imt import IMT
from zonation.gmm.terms import ln_unit

# The stiffest ground of site classes IV, III, II and I. Beyond the last lies hard rock.
_CLASS_LIMITS = (200.0, 300.0, 600.0, 1100.0)
_CLASS_TERMS = ("c4", "c3", "c2", "c1", "ch")
_SHALLOW_KM, _DEEPEST_KM = 15.0, 125.0


class ZhaoEtAl2006Asc(JointModel):
    name = "ZhaoEtAl2006Asc"
    citation = "Zhao et al. (2006)"
    regime = Regime.ACTIVE
    distance = Distance.RUPTURE
    needs = frozenset({"depth_km", "rake", "vs30"})
    validity = Validity((5.0, 8.3), (0.0, 300.0))
    vs30_steps = _CLASS_LIMITS
    _tau = "tau_c"

    def distributions(self, measures: Sequence[IMT], s: Context) -> Distributions:
        site_class = np.searchsorted(_CLASS_LIMITS, s.vs30)
        deeper_km = np.clip(s.depth_km, _SHALLOW_KM, _DEEPEST_KM) - _SHALLOW_KM
        for measure in measures:
            c = coefficients(self.name, "zhao2006", measure)
            # Equations 1 and 2, in cm/s².
            r_km = s.distance_km + c["c"] * np.exp(c["d"] * s.magnitude)
            source = c["a"] * s.magnitude + c["e"] * deeper_km + self._kind(c, s)
            path = c["b"] * s.distance_km - np.log(r_km)
            site = np.array([c[name] for name in _CLASS_TERMS])[site_class]
            yield source + site - ln_unit(measure) + path, math.hypot(c["sigma"], c[self._tau])

    def _kind(self, c: Coefficients, s: Context) -> Values:
        """The terms for the kind of earthquake."""
        _, reverse = dip_slip(s.rake, beyond=45)
        return c["fr"] * reverse + c["qc"] * (s.magnitude - 6.3) ** 2 + c["wc"]


class ZhaoEtAl2006SInter(ZhaoEtAl2006Asc):
    name = "ZhaoEtAl2006SInter"
    regime = Regime.INTERFACE
    needs = frozenset({"depth_km", "vs30"})
    _tau = "tau_i"

    def _kind(self, c: Coefficients, s: Context) -> Values:
        return c["si"] + c["qi"] * (s.magnitude - 6.3) ** 2 + c["wi"]


class ZhaoEtAl2006SSlab(ZhaoEtAl2006Asc):
    name = "ZhaoEtAl2006SSlab"
    regime = Regime.SLAB
    needs = frozenset({"depth_km", "vs30"})
    _tau = "tau_s"

    def _kind(self, c: Coefficients, s: Context) -> Values:
        excess = s.magnitude - 6.5
        # The logarithm has no value at 0 km, where no slab comes.
        path = c["ssl"] * np.log(np.maximum(s.distance_km, 0.1))
        return np.asarray(c["ss"] + c["ps"] * excess + c["qs"] * excess**2 + c["ws"] + path)
