"""NGA-East for the USGS: stable crust in central and eastern North America.

Goulet et al. (2017), PEER Report 2017/03, as the USGS's nshmp-haz has it. RotD50 component. Each
branch is one median model with one sigma model. The medians are for a Vs30 of 3000 m/s, and take
the linear site term of Stewart et al. (2017) and the nonlinear one of Hashash et al. (2017).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache, partial
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from zonation.arrays import Floats
from zonation.gmm.base import CRUST_KM, GMM, Distributions, Regime, Validity
from zonation.gmm.context import Context, Distance, Values
from zonation.gmm.imt import IMT, PGA
from zonation.gmm.table import at_period, locate
from zonation.gmm.terms import LN_10, coefficients, log_ramp, ramp

# The axes of coefficients/nga_east.npz, and the unit of its log medians.
# fmt: off
MEASURES = (PGA, *(IMT("SA", period_s) for period_s in (
    0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75,
    1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 7.5, 10.0,
)))
_MAGNITUDES = np.array([4, 4.5, 5, 5.5, 6, 6.5, 7, 7.5, 7.8, 8, 8.2])
_DISTANCES_KM = np.array([
    1e-5, 1, 5, 10, 15, 20, 25, 30, *range(40, 151, 10), 175, *range(200, 501, 50),
    600, 700, 800, 1000, 1200, 1500,
])
# fmt: on
_LN_DISTANCES = np.log(_DISTANCES_KM)
LN_STEP = 1e-4

_SOFTEST_VS30, _REFERENCE_VS30, _HARD_VS30, _ROCK_VS30 = 150.0, 760.0, 2000.0, 3000.0
# The weight of the site term at one standard deviation above its median, and also at one below.
_OUTER_WEIGHT = 0.185

Branch = tuple[GMM, Mapping[IMT | None, float]]


class NgaEast(GMM):
    """A tabulated median, whose log is linear in magnitude and log distance, and level beyond."""

    citation = "Goulet et al. (2017)"
    regime = Regime.STABLE
    distance = Distance.RUPTURE
    needs = frozenset({"vs30"})
    validity = Validity((4.0, 8.2), (0.0, 1500.0), (200.0, _ROCK_VS30), depth_km=CRUST_KM)
    holds_last_magnitude = True

    def __init__(self, identifier: str, median: str, sigma: str) -> None:
        self.name = f"{identifier} {median}, {sigma} sigma"
        self.family, self._median, self._sigma = identifier, median, sigma

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        with_pga = tuple(dict.fromkeys((PGA, *imts)))
        ln_rock = dict(zip(with_pga, self._on_rock(with_pga, ctx), strict=True))
        rock_pga_g = np.exp(ln_rock[PGA])
        vs30 = np.asarray(ctx.vs30, float)
        sigma, _ = _SIGMAS[self._sigma]
        for imt in imts:
            site = _one_site(imt, vs30.item()) if vs30.size == 1 else _site(imt, vs30)
            yield ln_rock[imt] + _amplification(site, rock_pga_g), partial(sigma, imt, ctx)

    def _on_rock(self, imts: tuple[IMT, ...], ctx: Context) -> Iterator[Floats]:
        ln_distance = np.log(np.maximum(ctx.distance_km, _DISTANCES_KM[0]))
        row, up = locate(_MAGNITUDES, ctx.magnitude)
        tables = _stacked(self.family, self._median, imts)
        if row.size == 1:
            below, above = tables[:, row.item()], tables[:, row.item() + 1]
            for curve in below + (above - below) * up.item():
                yield np.interp(ln_distance, _LN_DISTANCES, curve)
            return
        column, out = locate(_LN_DISTANCES, ln_distance)
        for table in tables:
            near, far = (
                table[row, i] * (1 - up) + table[row + 1, i] * up for i in (column, column + 1)
            )
            yield near + (far - near) * out


class ShahjoueiPezeshk2016(NgaEast):
    """The one seed that is an equation, and is written in the Joyner-Boore distance.

    Bull. Seismol. Soc. Am. 106(2), 734-754.
    """

    distance = Distance.JOYNER_BOORE
    holds_last_magnitude = False

    def _on_rock(self, imts: tuple[IMT, ...], ctx: Context) -> Iterator[Floats]:
        m, first, second = ctx.magnitude, math.log10(60), math.log10(120)
        for imt in imts:
            c = coefficients(self.family, "shahjouei_pezeshk2016", imt)
            r_km = np.hypot(ctx.distance_km, c["c11"])
            log_r = np.log10(r_km)
            spreading = (
                (c["c4"] + c["c5"] * m) * np.minimum(log_r, first)
                + (c["c6"] + c["c7"] * m) * (np.clip(log_r, first, second) - first)
                + (c["c8"] + c["c9"] * m) * np.maximum(log_r - second, 0)
            )
            yield LN_10 * (c["c1"] + c["c2"] * m + c["c3"] * m**2 + spreading + c["c10"] * r_km)


def nga_east_branches(identifier: str, seeds: bool) -> tuple[Branch, ...]:
    """The 17 models, or else the seeds that they were drawn from, each with both sigma models."""
    medians: dict[str, dict[IMT | None, float]] = {}
    if seeds:
        for name, weight in zip(_stored("seeds"), _stored("seed_weights").tolist(), strict=True):
            medians[str(name)] = {None: weight}
    else:
        for number, weights in enumerate(_stored("weights").tolist(), start=1):
            medians[str(number)] = {None: weights[0], **dict(zip(MEASURES, weights, strict=True))}
    return tuple(
        (
            (ShahjoueiPezeshk2016 if median == "SP16" else NgaEast)(identifier, median, sigma),
            {imt: weight * share for imt, weight in weights.items()},
        )
        for median, weights in medians.items()
        for sigma, (_, share) in _SIGMAS.items()
    )


def _stored(name: str) -> Floats:
    path = files(__package__) / "coefficients/nga_east.npz"
    with path.open("rb") as file, np.load(file) as arrays:
        return np.asarray(arrays[name])


@cache
def _ln_medians(median: str) -> dict[IMT, Floats]:
    """A model's tables. The file holds their differences along all three axes."""
    tables = LN_STEP * _stored(median).cumsum(0).cumsum(1).cumsum(2)
    return dict(zip(MEASURES, tables, strict=True))


@lru_cache(maxsize=256)
def _stacked(identifier: str, median: str, imts: tuple[IMT, ...]) -> Floats:
    """Log medians in g, of shape (IMTs, magnitudes, distances)."""
    return np.array([at_period(identifier, _ln_medians(median), imt) for imt in imts])


class _Site(NamedTuple):
    """The parts of the site term that do not depend on the earthquake."""

    linear: Values
    linear_variance: Values
    f2: Values
    sigma_f2: Values
    f3_g: float


def _site(imt: IMT, vs30: Values) -> _Site:
    c = coefficients("NGA-East", "nga_east_site", imt)
    vs30 = np.maximum(vs30, _SOFTEST_VS30)
    # From 3000 m/s to 760 m/s, between profiles with a sharp impedance and with a gradient.
    impedance = 0.1 + (0.767 - 0.1) * log_ramp(vs30, 400, 600)
    f760 = c["f760g"] + (c["f760i"] - c["f760g"]) * impedance
    sigma_760 = c["sigma_760g"] + (c["sigma_760i"] - c["sigma_760g"]) * impedance
    # From 760 m/s to the site. The whole linear term fades out from 2000 to 3000 m/s.
    fv = c["c"] * np.log(np.clip(vs30, c["v1"], c["v2"]) / _REFERENCE_VS30)
    soft = np.maximum(c["vf"] - vs30, 0) / (c["vf"] - 200)
    stiff = ramp(vs30, c["v2"], _HARD_VS30)
    sigma_v = c["sigma_vc"] + (c["sigma_l"] - c["sigma_vc"]) * soft**2
    sigma_v += (c["sigma_u"] - c["sigma_vc"]) * stiff**2
    fade = 1 - log_ramp(vs30, _HARD_VS30, _ROCK_VS30)
    variance = ((sigma_v * fade) ** 2 + sigma_760**2) * (vs30 < _ROCK_VS30)
    linear_vs30 = _REFERENCE_VS30 if imt.period_s < 0.4 else _ROCK_VS30
    on_site = np.exp(c["f5"] * (np.minimum(vs30, linear_vs30) - 360))
    f2 = c["f4"] * (on_site - np.exp(c["f5"] * (linear_vs30 - 360))) * (vs30 < c["vc"])
    sigma_f2 = c["sigma_c"] * (1 - log_ramp(vs30, 300, 1000))
    return _Site((f760 + fv) * fade, variance, f2, sigma_f2, c["f3"])


_one_site = lru_cache(maxsize=1024)(_site)


def _amplification(site: _Site, rock_pga_g: Floats) -> Values:
    """The log of the mean amplification over the three branches of its own uncertainty."""
    is_linear = isinstance(site.f2, float) and site.f2 == site.sigma_f2 == 0
    strength = 0.0 if is_linear else np.log1p(rock_pga_g / site.f3_g)
    sigma = np.sqrt(site.linear_variance + (site.sigma_f2 * strength) ** 2)
    mean_over_median = 1 - 2 * _OUTER_WEIGHT + 2 * _OUTER_WEIGHT * np.cosh(sigma)
    return np.asarray(site.linear + site.f2 * strength + np.log(mean_over_median))


def _epri_sigma(imt: IMT, ctx: Context) -> Values:
    c = coefficients("NGA-East", "nga_east_sigma_epri", imt)
    tau = np.interp(ctx.magnitude, (5.0, 6.0, 7.0), (c["tau5"], c["tau6"], c["tau7"]))
    phi = np.interp(ctx.magnitude, (5.0, 6.0, 7.0), (c["phi5"], c["phi6"], c["phi7"]))
    return np.asarray(np.hypot(tau, phi))


def _panel_sigma(imt: IMT, ctx: Context) -> Values:
    c = coefficients("NGA-East", "nga_east_sigma_panel", imt)
    taus = c["tau1"], c["tau2"], c["tau3"], c["tau4"]
    tau = np.interp(ctx.magnitude, (4.5, 5.0, 5.5, 6.5), taus)
    phi_ss = np.interp(ctx.magnitude, (5.0, 6.5), (c["phi_a"], c["phi_b"]))
    phi_s2s = np.interp(ctx.vs30, (1200.0, 1500.0), (c["s2s1"], c["s2s2"]))
    return np.asarray(np.hypot(np.hypot(tau, phi_ss), phi_s2s))


# Each sigma model, and its weight.
_SIGMAS = {"EPRI": (_epri_sigma, 0.8), "panel": (_panel_sigma, 0.2)}
