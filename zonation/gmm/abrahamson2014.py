"""Abrahamson, Silva & Kamai (2014): shallow earthquakes in active crust (NGA-West2).

Earthquake Spectra 30(3), 1025-1055. RotD50 component. This is the Californian model, for main
shocks. The terms have the names that the paper gives them.
"""

import math
from collections.abc import Sequence

import numpy as np

from zonation.arrays import Floats
from zonation.gmm.base import CRUST_KM, GMM, Distributions, Regime, Validity
from zonation.gmm.context import Context, Distance, Values, dip_slip
from zonation.gmm.imt import IMT
from zonation.gmm.terms import Coefficients, basin_depth, coefficients, ramp, walling_site

_M2, _N = 5.0, 1.5
_ROCK_VS30 = 1180.0
_PHI_AMP = 0.4
# The soil-depth slope is given for four bins of Vs30. It is interpolated between their middles.
_DEPTH_BINS_VS30 = (150.0, 250.0, 400.0, 700.0)


class AbrahamsonEtAl2014(GMM):
    name = "AbrahamsonEtAl2014"
    citation = "Abrahamson et al. (2014)"
    regime = Regime.ACTIVE
    distance = Distance.RUPTURE
    needs = frozenset(
        {"rx_km", "ry0_km", "rake", "dip", "top_km", "width_km", "vs30", "vs30_measured", "z1_m"}
    )
    validity = Validity(
        (3.0, 8.5),
        (0.0, 300.0),
        (180.0, 1000.0),
        depth_km=CRUST_KM,
        top_km=CRUST_KM,
        z1_m=(0.0, 3000.0),
    )

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        normal, reverse = dip_slip(ctx.rake)
        tapers = _hanging_wall_tapers(ctx) * self._t5(ctx)
        for imt in imts:
            c = self._coefficients(imt)
            f7_f8 = (c["a11"] * reverse + c["a12"] * normal) * ramp(ctx.magnitude, 4, 5)
            f4 = c["a13"] * tapers
            f6 = c["a15"] * np.minimum(ctx.top_km / 20, 1)
            without_site = f7_f8 + f6 + _f1(c, ctx) + f4
            f5, slope = _f5(c, imt, ctx.vs30, without_site)
            yield without_site + (f5 + self._basin(c, imt, ctx)), _sigma(c, ctx, slope)

    def _coefficients(self, imt: IMT) -> Coefficients:
        return coefficients(self.name, "abrahamson2014", imt)

    def _t5(self, ctx: Context) -> Floats:
        """The hanging wall's taper beyond the ends of the rupture; 0 on the footwall."""
        t5 = 1 - ramp(ctx.ry0_km - ctx.rx_km * math.tan(math.radians(20)), 0, 5)
        return np.where(ctx.rx_km > 0, t5, 0)

    def _basin(self, c: Coefficients, imt: IMT, ctx: Context) -> Values:
        """f10."""
        slopes = c["a43"], c["a44"], c["a45"], c["a46"]
        return np.interp(ctx.vs30, _DEPTH_BINS_VS30, slopes) * _ln_depth_ratio(ctx)


def _f1(c: Coefficients, ctx: Context) -> Floats:
    """Magnitude and distance."""
    from_m2, below_m2 = np.maximum(ctx.magnitude, _M2), np.minimum(ctx.magnitude - _M2, 0)
    excess = from_m2 - c["m1"]
    size = np.where(excess >= 0, c["a5"], c["a4"]) * excess + c["a8"] * (8.5 - from_m2) ** 2
    small = c["a6"] * below_m2 + c["a7"] * below_m2**2
    c4m = 1 + (c["c4"] - 1) * ramp(ctx.magnitude, 4, 5)
    spreading = (c["a2"] + c["a3"] * excess) / 2 * np.log(ctx.distance_km**2 + c4m**2)
    return np.asarray(c["a1"] + size + small + spreading + c["a17"] * ctx.distance_km)


def _hanging_wall_tapers(ctx: Context) -> Floats:
    """T1 to T4, multiplied."""
    t1 = (90 - np.maximum(ctx.dip, 30)) / 45
    excess = ctx.magnitude - 6.5
    t2 = np.where(ctx.magnitude > 5.5, 1 + 0.2 * excess - 0.8 * np.minimum(excess, 0) ** 2, 0)
    across = ctx.rx_km / np.maximum(ctx.width_km * np.cos(np.radians(ctx.dip)), 1e-9)
    t3 = np.where(across < 1, 0.25 + 1.5 * across - 0.75 * across**2, 1 - ramp(across, 1, 3))
    t4 = np.maximum(1 - ctx.top_km**2 / 100, 0)
    return np.asarray(t1 * t2 * t4 * t3)


def _f5(c: Coefficients, imt: IMT, vs30: Values, without_site: Floats) -> tuple[Values, Values]:
    """The site response, and its derivative by the log of the motion on rock."""
    period_s = imt.period_s
    v1 = 800.0 if period_s >= 3 else 1500 * (max(period_s, 0.5) / 0.5) ** -0.35
    rock_site = (c["a10"] + c["b"] * _N) * math.log(min(_ROCK_VS30, v1) / c["vlin"])
    ratio = np.minimum(vs30, v1) / c["vlin"]
    nonlinear, slope = walling_site(
        without_site + rock_site, ratio, vs30 < c["vlin"], c["b"], c["c"], _N
    )
    return c["a10"] * np.log(ratio) + nonlinear, slope


def _ln_depth_ratio(ctx: Context) -> Floats:
    """Z1.0 against its mean for the Vs30."""
    mean_m = ((ctx.vs30**4 + 610.0**4) / (1360.0**4 + 610.0**4)) ** (-7.67 / 4)
    return np.asarray(np.log((basin_depth(ctx.z1_m, mean_m) + 10) / (mean_m + 10)))


def _sigma(c: Coefficients, ctx: Context, slope: Values) -> Floats:
    s1 = np.where(ctx.vs30_measured, c["s1m"], c["s1e"])
    s2 = np.where(ctx.vs30_measured, c["s2m"], c["s2e"])
    phi_linear = s1 + (s2 - s1) * ramp(ctx.magnitude, 4, 6)
    tau_linear = c["s3"] + (c["s4"] - c["s3"]) * ramp(ctx.magnitude, 5, 7)
    # At long periods and small magnitudes, the sigma of the amplification would pass the whole.
    phi_amp = np.where(phi_linear < _PHI_AMP, 0.99 * phi_linear, _PHI_AMP)
    on_rock = phi_linear**2 - phi_amp**2 + tau_linear**2
    return np.asarray(np.sqrt(on_rock * (1 + slope) ** 2 + phi_amp**2))
