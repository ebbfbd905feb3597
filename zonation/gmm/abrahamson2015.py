"""Abrahamson, Gregor & Addo (2016): subduction earthquakes (the BC Hydro model).

Earthquake Spectra 32(1), 23-44, first published in 2015. Geometric mean of the horizontal
components. These are the central branches of the magnitude scaling, with the ergodic sigma.
"""

import math
from collections.abc import Sequence

import numpy as np

from zonation.arrays import Floats
from zonation.gmm.base import GMM, INTERFACE_KM, SHALLOWEST_SLAB_KM, Distributions, Regime, Validity
from zonation.gmm.context import Context, Distance, Values
from zonation.gmm.imt import IMT, PGA
from zonation.gmm.terms import Coefficients, coefficients, either, walling_site

_C1, _C4_KM = 7.8, 10.0
_THETA3, _THETA4, _THETA9 = 0.1, 0.9, 0.4
_C, _N = 1.88, 1.18
_ROCK_VS30 = 1000.0
_SLAB_DELTA_C1 = -0.3
_DEEPEST_KM = 120.0
_VS30 = (150.0, 1500.0)


class AbrahamsonEtAl2015SInter(GMM):
    name = "AbrahamsonEtAl2015SInter"
    citation = "Abrahamson et al. (2016)"
    regime = Regime.INTERFACE
    distance = Distance.RUPTURE
    needs = frozenset({"vs30", "backarc"})
    validity = Validity((5.0, 9.5), (0.0, 300.0), _VS30, depth_km=INTERFACE_KM)
    _delta_c1_table = "abrahamson2015_interface"

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        ln_r = np.log(ctx.distance_km + _C4_KM * np.exp(_THETA9 * (ctx.magnitude - 6)))
        pga = coefficients(self.name, "abrahamson2015", PGA)
        rock_site = (pga["theta12"] + pga["b"] * _N) * math.log(_ROCK_VS30 / pga["vlin"])
        ln_rock_pga = self._source_and_path(pga, PGA, ctx, ln_r) + rock_site
        for imt in imts:
            c = coefficients(self.name, "abrahamson2015", imt)
            ratio = np.minimum(ctx.vs30, _ROCK_VS30) / c["vlin"]
            nonlinear, _ = walling_site(ln_rock_pga, ratio, ctx.vs30 < c["vlin"], c["b"], _C, _N)
            f_site = c["theta12"] * np.log(ratio) + nonlinear
            yield self._source_and_path(c, imt, ctx, ln_r) + f_site, c["sigma"]

    def _source_and_path(self, c: Coefficients, imt: IMT, ctx: Context, ln_r: Floats) -> Values:
        delta_c1 = coefficients(self.name, self._delta_c1_table, imt)["delta_c1"]
        f_faba = _backarc(ctx, c["theta15"], c["theta16"], nearest_km=100)
        return _common(c, ctx, ln_r, delta_c1) + f_faba


class AbrahamsonEtAl2015SSlab(AbrahamsonEtAl2015SInter):
    name = "AbrahamsonEtAl2015SSlab"
    regime = Regime.SLAB
    distance = Distance.HYPOCENTRAL
    needs = frozenset({"depth_km", "vs30", "backarc"})
    validity = Validity(
        (5.0, 8.0), (SHALLOWEST_SLAB_KM, 300.0), _VS30, depth_km=(SHALLOWEST_SLAB_KM, _DEEPEST_KM)
    )

    def _source_and_path(self, c: Coefficients, imt: IMT, ctx: Context, ln_r: Floats) -> Values:
        slab = c["theta10"] + c["theta14"] * ln_r
        f_depth = c["theta11"] * (np.minimum(ctx.depth_km, _DEEPEST_KM) - 60)
        f_faba = _backarc(ctx, c["theta7"], c["theta8"], nearest_km=85)
        return np.asarray(_common(c, ctx, ln_r, _SLAB_DELTA_C1) + slab + f_depth + f_faba)


def _common(c: Coefficients, ctx: Context, ln_r: Floats, delta_c1: float) -> Floats:
    """The magnitude and path terms of both kinds. Above the break the slope, theta5, is 0."""
    below_break = np.minimum(ctx.magnitude - (_C1 + delta_c1), 0)
    f_mag = _THETA4 * below_break + c["theta13"] * (10 - ctx.magnitude) ** 2
    path = (c["theta2"] + _THETA3 * (ctx.magnitude - _C1)) * ln_r + c["theta6"] * ctx.distance_km
    return np.asarray(c["theta1"] + _THETA4 * delta_c1 + f_mag + path)


def _backarc(ctx: Context, constant: float, slope: float, nearest_km: float) -> Values:
    return either(
        ctx.backarc,
        lambda: constant + slope * np.log(np.maximum(ctx.distance_km, nearest_km) / 40),
        lambda: 0.0,
    )
