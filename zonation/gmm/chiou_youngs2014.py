"""Chiou & Youngs (2014): shallow earthquakes in active crust (NGA-West2).

Earthquake Spectra 30(3), 1117-1153. RotD50 component. This is the Californian model, with average
directivity. An unknown mechanism counts as strike-slip.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from zonation.arrays import Floats
from zonation.gmm.base import CRUST_KM, GMM, Distributions, Regime, Validity
from zonation.gmm.context import Context, Distance, Values, signed_rake
from zonation.gmm.imt import IMT, PGA
from zonation.gmm.terms import Coefficients, coefficients, mean_top_km, mean_z1_m, ramp

_C2, _C4, _C4A, _CRB_KM = 1.06, -2.1, -0.5, 50.0
_PHI6_M = 300.0
_ROCK_VS30 = 1130.0


class ChiouYoungs2014(GMM):
    name = "ChiouYoungs2014"
    citation = "Chiou & Youngs (2014)"
    regime = Regime.ACTIVE
    distance = Distance.RUPTURE
    needs = frozenset({"rjb_km", "rx_km", "rake", "dip", "top_km", "vs30", "vs30_measured", "z1_m"})
    validity = Validity(
        (3.5, 8.5),
        (0.0, 300.0),
        (180.0, 1500.0),
        max_normal_magnitude=8.0,
        max_reverse_magnitude=8.0,
        depth_km=CRUST_KM,
        top_km=(0.0, 20.0),
        z1_m=(0.0, 3000.0),
    )

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        far_spreading = (_C4A - _C4) / 2 * np.log(ctx.distance_km**2 + _CRB_KM**2)
        nearness = 1 - np.sqrt(ctx.rjb_km**2 + ctx.top_km**2) / (ctx.distance_km + 1)
        wall = np.where(ctx.rx_km >= 0, np.cos(np.radians(ctx.dip)) * nearness, 0)
        source = _source(ctx)

        @cache
        def distribution(imt: IMT) -> tuple[Floats, Floats]:
            c = coefficients(self.name, "chiou_youngs2014", imt)
            hanging = c["c9"] * wall * (c["c9a"] + (1 - c["c9a"]) * np.tanh(ctx.rx_km / c["c9b"]))
            ln_rock = source(c) + _path(c, ctx) + far_spreading + hanging
            site, slope = _site(c, ctx.vs30, np.exp(ln_rock))
            return ln_rock + site + self._basin(c, imt, ctx), _sigma(c, ctx, slope)

        for imt in imts:
            ln_median, sigma = distribution(imt)
            if self._is_at_least_pga(imt):
                ln_median = np.maximum(ln_median, distribution(PGA)[0])
            yield ln_median, sigma

    def _is_at_least_pga(self, imt: IMT) -> bool:
        return 0 < imt.period_s <= 0.3

    def _basin(self, c: Coefficients, imt: IMT, ctx: Context) -> Values:
        # A depth of 0 is not known, as in OpenQuake.
        deeper_m = np.where(ctx.z1_m > 0, ctx.z1_m - mean_z1_m(ctx.vs30), 0)
        return np.asarray(c["phi5"] * (1 - np.exp(-deeper_m / _PHI6_M)))


def _source(ctx: Context) -> Callable[[Coefficients], Floats]:
    """The terms of magnitude, mechanism, depth and dip, as a function of an IMT's coefficients."""
    m, rake = ctx.magnitude, signed_rake(ctx.rake)
    small = 1 / np.cosh(2 * np.maximum(m - 4.5, 0))
    is_reverse, is_normal = abs(rake - 90) <= 60, abs(rake + 90) <= 30
    deeper_km, cos_dip = ctx.top_km - mean_top_km(m, rake), np.cos(np.radians(ctx.dip))

    def terms(c: Coefficients) -> Floats:
        reverse = (c["c1a"] + c["c1c"] * small) * is_reverse
        normal = (c["c1b"] + c["c1d"] * small) * is_normal
        top = (c["c7"] + c["c7b"] * small) * deeper_km
        dip = c["c11b"] * small * cos_dip**2
        bend = (_C2 - c["c3"]) / c["cn"] * np.log(1 + np.exp(c["cn"] * (c["cm"] - m)))
        return np.asarray(c["c1"] + reverse + normal + top + dip + _C2 * (m - 6) + bend)

    return terms


def _path(c: Coefficients, ctx: Context) -> Floats:
    """The spreading near the rupture, and the anelastic attenuation."""
    saturation_km = c["c5"] * np.cosh(c["c6"] * np.maximum(ctx.magnitude - c["chm"], 0))
    gamma = c["cg1"] + c["cg2"] / np.cosh(np.maximum(ctx.magnitude - c["cg3"], 0))
    return np.asarray(_C4 * np.log(ctx.distance_km + saturation_km) + gamma * ctx.distance_km)


def _site(c: Coefficients, vs30: Values, rock: Floats) -> tuple[Floats, Floats]:
    """The log amplification, and NL0: its derivative by the log of the motion on rock."""
    vs30 = np.minimum(vs30, _ROCK_VS30)
    b = c["phi2"] * (np.exp(c["phi3"] * (vs30 - 360)) - math.exp(c["phi3"] * (_ROCK_VS30 - 360)))
    linear = c["phi1"] * np.log(vs30 / _ROCK_VS30)
    return linear + b * np.log(1 + rock / c["phi4"]), b * rock / (rock + c["phi4"])


def _sigma(c: Coefficients, ctx: Context, slope: Floats) -> Floats:
    large = ramp(ctx.magnitude, 5, 6.5)
    tau = c["tau1"] + (c["tau2"] - c["tau1"]) * large
    phi = c["sigma1"] + (c["sigma2"] - c["sigma1"]) * large
    of_vs30 = np.where(ctx.vs30_measured, 0.7, c["sigma3"])
    return np.asarray(np.sqrt((tau**2 + phi**2) * (1 + slope) ** 2 + phi**2 * of_vs30))
