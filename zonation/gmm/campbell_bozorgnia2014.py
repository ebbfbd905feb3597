"""Campbell & Bozorgnia (2014): shallow earthquakes in active crust (NGA-West2).

Earthquake Spectra 30(3), 1087-1115. RotD50 component. This is the Californian and global model.
The terms have the names that the paper gives them.
"""

import math
from collections.abc import Sequence

import numpy as np

from zonation.arrays import Floats
from zonation.gmm.base import GMM, Distributions, Regime, Validity
from zonation.gmm.context import Context, Distance, Values, dip_slip
from zonation.gmm.imt import IMT, PGA
from zonation.gmm.terms import (
    Coefficients,
    basin_depth,
    coefficients,
    mean_z2p5_km,
    ramp,
    walling_site,
)

_C, _N = 1.88, 1.18
_ROCK_VS30 = 1100.0


class CampbellBozorgnia2014(GMM):
    name = "CampbellBozorgnia2014"
    citation = "Campbell & Bozorgnia (2014)"
    regime = Regime.ACTIVE
    distance = Distance.RUPTURE
    needs = frozenset(
        {"rjb_km", "rx_km", "rake", "dip", "top_km", "width_km", "depth_km", "vs30", "z2p5_km"}
    )
    validity = Validity(
        (3.3, 8.5),
        (0.0, 300.0),
        (150.0, 1500.0),
        max_normal_magnitude=7.5,
        max_reverse_magnitude=8.0,
        depth_km=(0.0, 20.0),
        top_km=(0.0, 20.0),
        dip=(15.0, 90.0),
        z2p5_km=(0.0, 10.0),
    )

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        wall = _HangingWall(ctx)
        pga = coefficients(self.name, "campbell_bozorgnia2014", PGA)
        pga_without_site = _without_site(pga, ctx, wall)
        rock_site = (pga["c11"] + pga["k2"] * _N) * math.log(_ROCK_VS30 / pga["k1"])
        ln_a1100 = pga_without_site + (rock_site + f_sed(pga, mean_z2p5_km(_ROCK_VS30)))

        def on_site(c: Coefficients, imt: IMT, without_site: Floats) -> tuple[Values, Values]:
            ratio = ctx.vs30 / c["k1"]
            nonlinear, alpha = walling_site(ln_a1100, ratio, ratio < 1, c["k2"], _C, _N)
            f_site = c["c11"] * np.log(ratio) + nonlinear
            return without_site + (f_site + self._basin(c, imt, ctx)), alpha

        ln_pga, pga_alpha = on_site(pga, PGA, pga_without_site)
        for imt in imts:
            c = coefficients(self.name, "campbell_bozorgnia2014", imt)
            if imt == PGA:
                ln_median, alpha = ln_pga, pga_alpha
            else:
                ln_median, alpha = on_site(c, imt, _without_site(c, ctx, wall))
            if self._is_at_least_pga(imt):
                ln_median = np.maximum(ln_median, ln_pga)
            yield ln_median, _sigma(c, pga, ctx.magnitude, alpha)

    def _is_at_least_pga(self, imt: IMT) -> bool:
        return 0 < imt.period_s < 0.25

    def _basin(self, c: Coefficients, imt: IMT, ctx: Context) -> Values:
        return f_sed(c, basin_depth(ctx.z2p5_km, mean_z2p5_km(ctx.vs30)))


class _HangingWall:
    """The hanging-wall term, with the parts that are the same for every IMT."""

    def __init__(self, ctx: Context) -> None:
        r1_km = np.maximum(ctx.width_km * np.cos(np.radians(ctx.dip)), 1e-9)
        span_km = 62 * ctx.magnitude - 350 - r1_km
        self._across = ctx.rx_km / r1_km
        self._beyond = (ctx.rx_km - r1_km) / np.where(span_km == 0, 1e-9, span_km)
        self._excess = ctx.magnitude - 6.5
        f_rrup = 1 - ctx.rjb_km / np.maximum(ctx.distance_km, 1e-9)
        f_top = np.where(ctx.top_km <= 16.66, 1 - 0.06 * ctx.top_km, 0)
        f_dip = (90 - ctx.dip) / 45
        tapers = ramp(ctx.magnitude, 5.5, 6.5) * f_top * f_dip * f_rrup
        self._tapers = np.where(ctx.rx_km >= 0, tapers, 0)

    def f_hng(self, c: Coefficients) -> Values:
        if not self._tapers.any():
            return 0.0
        f1 = c["h1"] + (c["h2"] + c["h3"] * self._across) * self._across
        f2 = 1 + (c["h5"] + c["h6"] * self._beyond) * self._beyond
        f_rx = np.where(self._across < 1, f1, np.maximum(f2, 0))
        return np.asarray(c["c10"] * (1 + c["a2"] * self._excess) * f_rx * self._tapers)


def _without_site(c: Coefficients, ctx: Context, wall: _HangingWall) -> Floats:
    m, r_km = ctx.magnitude, ctx.distance_km
    f_mag = (
        c["c0"]
        + c["c1"] * m
        + c["c2"] * np.maximum(m - 4.5, 0)
        + c["c3"] * np.maximum(m - 5.5, 0)
        + c["c4"] * np.maximum(m - 6.5, 0)
    )
    f_dis = (c["c5"] + c["c6"] * m) / 2 * np.log(r_km**2 + c["c7"] ** 2)
    normal, reverse = dip_slip(ctx.rake)
    f_flt = (c["c8"] * reverse + c["c9"] * normal) * ramp(m, 4.5, 5.5)
    f_hyp = np.clip(ctx.depth_km - 7, 0, 13) * (
        c["c17"] + (c["c18"] - c["c17"]) * ramp(m, 5.5, 6.5)
    )
    f_dip = c["c19"] * ctx.dip * (1 - ramp(m, 4.5, 5.5))
    f_atn = c["c20"] * np.maximum(r_km - 80, 0)
    return np.asarray(f_mag + f_flt + f_hyp + f_dip + f_dis + f_atn + wall.f_hng(c))


def f_sed(c: Coefficients, z2p5_km: Values) -> Floats:
    shallow = c["c14"] * np.minimum(z2p5_km - 1, 0)
    deep = c["c16"] * c["k3"] * math.exp(-0.75) * (1 - np.exp(-0.25 * np.maximum(z2p5_km - 3, 0)))
    return np.asarray(shallow + deep)


def _sigma(c: Coefficients, pga: Coefficients, magnitude: Floats, alpha: Values) -> Floats:
    """Return sigma. `alpha` is the derivative of the site term by the log of the PGA on rock."""
    tau, phi = _tau_and_phi(c, magnitude)
    pga_tau, pga_phi = _tau_and_phi(pga, magnitude)
    own = tau**2 + phi**2 + c["phi_af"] ** 2
    shared = 2 * c["rho"] * (tau * pga_tau + phi * pga_phi)
    return np.asarray(np.sqrt(own + alpha * shared + alpha**2 * (pga_tau**2 + pga_phi**2)))


def _tau_and_phi(c: Coefficients, magnitude: Floats) -> tuple[Floats, Floats]:
    """Tau and phi, without the sigma of the amplification."""
    large = ramp(magnitude, 4.5, 5.5)
    phi = c["phi1"] + (c["phi2"] - c["phi1"]) * large
    return c["tau1"] + (c["tau2"] - c["tau1"]) * large, np.sqrt(phi**2 - c["phi_af"] ** 2)
