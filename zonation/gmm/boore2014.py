"""Boore, Stewart, Seyhan & Atkinson (2014): shallow earthquakes in active crust (NGA-West2).

Earthquake Spectra 30(3), 1057-1085. RotD50 component. This is the global and Californian
attenuation, without the basin term.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from zonation.arrays import Floats
from zonation.gmm.base import CRUST_KM, GMM, Distributions, Regime, Validity
from zonation.gmm.context import Context, Distance, Values, by_mechanism
from zonation.gmm.imt import IMT, PGA
from zonation.gmm.terms import Coefficients, coefficients, log_ramp

_REFERENCE_VS30 = 760.0


class BooreEtAl2014(GMM):
    name = "BooreEtAl2014"
    citation = "Boore et al. (2014)"
    regime = Regime.ACTIVE
    distance = Distance.JOYNER_BOORE
    needs = frozenset({"rake", "vs30"})
    validity = Validity(
        (3.0, 8.5), (0.0, 400.0), (150.0, 1500.0), max_normal_magnitude=7.0, depth_km=CRUST_KM
    )

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        is_nonlinear = np.any(ctx.vs30 < _REFERENCE_VS30)
        if is_nonlinear:
            rock_pga_g = np.exp(_on_rock(self._coefficients(PGA), ctx))
        for imt in imts:
            c = self._coefficients(imt)
            # Equation 6.
            site: Floats = c["c"] * np.log(np.minimum(ctx.vs30, c["vc"]) / _REFERENCE_VS30)
            if is_nonlinear:
                site = site + _nonlinear_site(c, ctx.vs30, rock_pga_g)
            yield _on_rock(c, ctx) + (site + self._basin(c, imt, ctx)), partial(self._sigma, c, ctx)

    def _coefficients(self, imt: IMT) -> Coefficients:
        return coefficients(self.name, "boore2014", imt)

    def _basin(self, c: Coefficients, imt: IMT, ctx: Context) -> Values:
        return 0.0

    def _sigma(self, c: Coefficients, ctx: Context) -> Floats:
        """Equations 13-17."""
        large = np.clip(ctx.magnitude - 4.5, 0, 1)
        far = log_ramp(ctx.distance_km, c["r1"], c["r2"])
        soft = self._softness(ctx.vs30)
        tau = c["tau1"] + (c["tau2"] - c["tau1"]) * large
        phi = c["phi1"] + (c["phi2"] - c["phi1"]) * large + c["dphi_r"] * far - c["dphi_v"] * soft
        return np.asarray(np.hypot(tau, phi))

    def _softness(self, vs30: Values) -> Floats:
        return 1 - log_ramp(vs30, 225, 300)


class OpenQuakeBooreEtAl2014(BooreEtAl2014):
    """As OpenQuake has it: at a Vs30 of exactly 225 m/s, the reduction of sigma is taken twice."""

    def _softness(self, vs30: Values) -> Floats:
        return np.where(vs30 == 225, 2, super()._softness(vs30))


def _on_rock(c: Coefficients, ctx: Context) -> Floats:
    # Equation 2.
    excess = ctx.magnitude - c["mh"]
    size = np.where(excess <= 0, c["e4"] * excess + c["e5"] * excess**2, c["e6"] * excess)
    # Equations 3 and 4.
    r_km = np.hypot(ctx.distance_km, c["h"])
    path = (c["c1"] + c["c2"] * (ctx.magnitude - 4.5)) * np.log(r_km) + c["c3"] * (r_km - 1)
    style = by_mechanism(
        ctx.rake, unknown=c["e0"], strike_slip=c["e1"], normal=c["e2"], reverse=c["e3"]
    )
    return np.asarray(style + size + path)


def _nonlinear_site(c: Coefficients, vs30: Values, rock_pga_g: Floats) -> Floats:
    """Equations 7 and 8."""
    on_site = np.exp(c["f5"] * (np.minimum(vs30, _REFERENCE_VS30) - 360))
    f2 = c["f4"] * (on_site - math.exp(c["f5"] * (_REFERENCE_VS30 - 360)))
    return np.asarray(f2 * np.log1p(rock_pga_g / 0.1))
