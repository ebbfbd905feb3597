"""The models of the USGS's 2018 map of the conterminous United States, as nshmp-haz has them.

They go by nshmp-haz's identifiers. Each class holds what the USGS changed in a published model.
"""

import math
from abc import abstractmethod
from bisect import bisect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from zonation.arrays import Floats
from zonation.errors import ZonationError
from zonation.gmm.abrahamson2014 import AbrahamsonEtAl2014
from zonation.gmm.abrahamson2015 import AbrahamsonEtAl2015SInter, AbrahamsonEtAl2015SSlab
from zonation.gmm.base import GMM, INTERFACE_KM, SHALLOWEST_SLAB_KM, Distributions, Regime, Validity
from zonation.gmm.boore2014 import BooreEtAl2014
from zonation.gmm.boore_atkinson2008 import site_term
from zonation.gmm.campbell_bozorgnia2014 import CampbellBozorgnia2014, f_sed
from zonation.gmm.chiou_youngs2014 import ChiouYoungs2014
from zonation.gmm.context import Context, Distance, Values, signed_rake
from zonation.gmm.imt import G_CM_S2, IMT, PGA, missing_imt_error, period_weights
from zonation.gmm.nga_east import Branch, nga_east_branches
from zonation.gmm.terms import (
    LN_10,
    Coefficients,
    coefficient_rows,
    coefficients,
    mean_z1_m,
    mean_z2p5_km,
    ramp,
)
from zonation.gmm.zhao2006 import ZhaoEtAl2006SInter, ZhaoEtAl2006SSlab

# A basin's term comes in between these depths, and between periods of 0.5 and 1 s.
_BASIN_Z1_M, _BASIN_Z2P5_KM = (300.0, 500.0), (1.0, 3.0)
_USGS_G_CM_S2 = 980.0

_Motions = dict[IMT, tuple[Values, Values]]


def _period_share(imt: IMT) -> float:
    return math.log2(min(max(imt.period_s, 0.5), 1.0) / 0.5)


def _depth_share(depth: Values, limits: tuple[float, float]) -> Floats:
    """The share of a basin's term that its depth earns; 0 where the depth is not known."""
    return ramp(np.fmax(depth, 0), *limits)


class _Crustal(GMM):
    """Mechanisms part at rakes of 45 degrees, and only deep basins have a basin term."""

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        rake = signed_rake(ctx.rake)
        pure_rake = np.sign(rake) * 90 * (abs(abs(rake) - 90) <= 45)
        return super().distributions(imts, replace(ctx, rake=pure_rake))  # type: ignore[safe-super]


def _z1_share(imt: IMT, ctx: Context) -> Floats:
    return _period_share(imt) * _depth_share(ctx.z1_m, _BASIN_Z1_M)


class Ask14(_Crustal, AbrahamsonEtAl2014):
    name = "ASK_14_BASIN"
    needs = AbrahamsonEtAl2014.needs - {"ry0_km"} | {"rjb_km"}

    def _coefficients(self, imt: IMT) -> Coefficients:
        return super()._coefficients(imt) | coefficients(self.name, "abrahamson2014_usgs", imt)

    def _t5(self, ctx: Context) -> Floats:
        """Equation 15b, for use without Ry0."""
        return np.where(ctx.rx_km >= 0, np.maximum(1 - ctx.rjb_km / 30, 0), 0)

    def _basin(self, c: Coefficients, imt: IMT, ctx: Context) -> Values:
        share = _z1_share(imt, ctx)
        return share * super()._basin(c, imt, ctx) if share.any() else 0.0


class Bssa14(_Crustal, BooreEtAl2014):
    name = "BSSA_14_BASIN"
    needs = BooreEtAl2014.needs | {"z1_m"}
    validity = replace(BooreEtAl2014.validity, z1_m=(0.0, 3000.0))

    def _coefficients(self, imt: IMT) -> Coefficients:
        return super()._coefficients(imt) | coefficients(self.name, "boore2014_usgs", imt)

    def _basin(self, c: Coefficients, imt: IMT, ctx: Context) -> Values:
        """Equations 9 to 11."""
        share = _z1_share(imt, ctx)
        if not share.any():
            return 0.0
        deeper_km = (np.fmax(ctx.z1_m, 0) - mean_z1_m(ctx.vs30)) / 1000
        return np.asarray(share * np.minimum(c["f6"] * deeper_km, c["f7"]))


class Cb14(_Crustal, CampbellBozorgnia2014):
    name = "CB_14_BASIN"

    def _is_at_least_pga(self, imt: IMT) -> bool:
        return 0 < imt.period_s <= 0.25

    def _basin(self, c: Coefficients, imt: IMT, ctx: Context) -> Values:
        usual = f_sed(c, mean_z2p5_km(ctx.vs30))
        share = _depth_share(ctx.z2p5_km, _BASIN_Z2P5_KM)
        if not (_period_share(imt) and share.any()):
            return usual
        blended = usual + (f_sed(c, ctx.z2p5_km) - usual) * share
        return np.where(share > 0, _period_share(imt) * blended, usual)


class Cy14(_Crustal, ChiouYoungs2014):
    name = "CY_14_BASIN"

    def _is_at_least_pga(self, imt: IMT) -> bool:
        return False

    def _basin(self, c: Coefficients, imt: IMT, ctx: Context) -> Values:
        share = _z1_share(imt, ctx)
        return share * super()._basin(c, imt, ctx) if share.any() else 0.0


class _Subduction(GMM):
    """Between the periods of `_table`, the log median and sigma are linear in the period itself.

    The basin forms add the term of Campbell & Bozorgnia (2014) for deep basins.
    """

    distance = Distance.RUPTURE
    _family: str
    _table: str
    _stiffest_vs30 = 1000.0

    def __init__(self, *, slab: bool, basin: bool) -> None:
        self._slab, self._has_basin = slab, basin
        self.name = f"{self._family}_{'SLAB' if slab else 'INTERFACE'}{'_BASIN' * basin}"
        self.regime = Regime.SLAB if slab else Regime.INTERFACE
        self.needs = frozenset(["vs30", *["top_km"] * slab, *["z2p5_km"] * basin])
        self.validity = Validity(
            (5.0, 9.5),
            (0.0, 1000.0),
            (150.0, self._stiffest_vs30),
            depth_km=(SHALLOWEST_SLAB_KM, 125.0) if slab else INTERFACE_KM,
        )

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        parts = [self._parts(imt) for imt in imts]
        motions = self._motions({each for part in parts for each in part}, ctx)
        for part in parts:
            if len(part) == 1:
                yield motions[next(iter(part))]
            else:
                ln_median, sigma = (
                    sum(weight * motions[each][i] for each, weight in part.items()) for i in (0, 1)
                )
                yield ln_median, sigma

    def _measures(self) -> list[IMT]:
        return list(coefficient_rows(self._table))

    def _parts(self, imt: IMT) -> dict[IMT, float]:
        """The tabulated IMTs that make up this one, with their weights."""
        measures = self._measures()
        if imt in measures:
            return {imt: 1.0}
        if not period_weights(imt, measures):
            raise missing_imt_error(self.name, imt, measures)
        index = bisect(measures, imt.period_s, key=lambda each: each.period_s)
        below, above = measures[index - 1 : index + 1]
        share = (imt.period_s - below.period_s) / (above.period_s - below.period_s)
        return {below: 1 - share, above: share}

    def _motions(self, imts: set[IMT], ctx: Context) -> _Motions:
        motions = self._outside_basins(list(imts), ctx)
        share = _depth_share(ctx.z2p5_km, _BASIN_Z2P5_KM)
        if self._has_basin and share.any():
            for imt, (ln_median, sigma) in motions.items():
                c = coefficients(self.name, "campbell_bozorgnia2014", imt)
                basin = _period_share(imt) * share * f_sed(c, np.fmax(ctx.z2p5_km, 0))
                motions[imt] = ln_median + basin, sigma
        return motions

    @abstractmethod
    def _outside_basins(self, imts: list[IMT], ctx: Context) -> _Motions:
        """The log median and sigma of each of some tabulated IMTs."""


def _published(gmm: GMM, imts: list[IMT], ctx: Context, ln_shift: float = 0.0) -> _Motions:
    """A model with a constant sigma, which takes PGA for SA(0.01)."""
    own = [PGA if imt.period_s == 0.01 else imt for imt in imts]
    return {
        imt: (ln_median + ln_shift, np.asarray(sigma))
        for imt, (ln_median, sigma) in zip(imts, gmm.distributions(own, ctx), strict=True)
    }


class Am09(_Subduction):
    """Atkinson & Macias (2009), with the site term of Boore & Atkinson (2008).

    Bull. Seismol. Soc. Am. 99, 1552-1578. Geometric mean of the horizontal components.
    """

    citation = "Atkinson & Macias (2009)"
    _family, _table = "AM_09", "atkinson_macias2009"
    _stiffest_vs30 = 1500.0

    def _outside_basins(self, imts: list[IMT], ctx: Context) -> _Motions:
        m, rows = ctx.magnitude, coefficient_rows(self._table)
        r_km = np.sqrt(ctx.distance_km**2 + (m**2 - 3.1 * m - 14.55) ** 2)
        log_r = np.log10(r_km)

        def on_rock(c: Coefficients) -> Floats:
            source = c["c0"] + c["c3"] * (m - 8) + c["c4"] * (m - 8) ** 2
            log_cm_s2 = source + c["c1"] * log_r + c["c2"] * r_km
            return np.asarray(LN_10 * log_cm_s2 - math.log(_USGS_G_CM_S2))

        # nshmp-haz gives the site term the log of the PGA in place of the PGA, so the ground
        # responds as to weak motion up to about 1 g.
        ln_rock_pga = np.log(np.maximum(on_rock(rows[PGA]), 1e-3))
        return {
            imt: (
                on_rock(rows[imt]) + site_term(self.name, imt, ctx.vs30, ln_rock_pga),
                LN_10 * rows[imt]["sigma_log10"],
            )
            for imt in imts
        }


class _BcHydroInterface(AbrahamsonEtAl2015SInter):
    _delta_c1_table = "abrahamson2015_usgs"


class BcHydro12(_Subduction):
    """Every site is in the fore-arc. A slab takes Rrup for Rhypo, and its top for its depth."""

    citation = AbrahamsonEtAl2015SInter.citation
    _family, _table = "BCHYDRO_12", "abrahamson2015_usgs"

    def _outside_basins(self, imts: list[IMT], ctx: Context) -> _Motions:
        gmm = AbrahamsonEtAl2015SSlab() if self._slab else _BcHydroInterface()
        return _published(gmm, imts, replace(ctx, depth_km=ctx.top_km, backarc=False))


class _ZhaoInterface(ZhaoEtAl2006SInter):
    def _coefficients(self, imt: IMT) -> Coefficients:
        return super()._coefficients(imt) | coefficients(self.name, "zhao2006_usgs", imt)


class Zhao06(_Subduction):
    """An interface is 20 km deep, a slab is as deep as its top, and there are three site classes.

    Beyond 5 s, the log median and sigma each keep their ratio to those of the other models.
    """

    citation = ZhaoEtAl2006SInter.citation
    vs30_steps = (300.0, 600.0)
    _family, _table = "ZHAO_06", "zhao2006_usgs"
    _last, _beyond = IMT("SA", 5.0), (IMT("SA", 7.5), IMT("SA", 10.0))

    def _measures(self) -> list[IMT]:
        return [*super()._measures(), *self._beyond]

    def _motions(self, imts: set[IMT], ctx: Context) -> _Motions:
        beyond = imts.intersection(self._beyond)
        if not beyond:
            return super()._motions(imts, ctx)
        motions = super()._motions(imts - beyond | {self._last}, ctx)
        others = [
            kind(slab=self._slab, basin=self._has_basin)._motions(beyond | {self._last}, ctx)
            for kind in ((BcHydro12,) if self._slab else (BcHydro12, Am09))
        ]
        for imt in beyond:
            ln_median, sigma = (
                own * sum(x[imt][i] for x in others) / sum(x[self._last][i] for x in others)
                for i, own in enumerate(motions[self._last])
            )
            motions[imt] = ln_median, sigma
        return motions

    def _outside_basins(self, imts: list[IMT], ctx: Context) -> _Motions:
        site_class = np.searchsorted(self.vs30_steps, ctx.vs30, side="right")
        as_published = Context(
            ctx.magnitude,
            np.maximum(ctx.distance_km, 1.0),
            np.array([250.0, 450.0, 760.0])[site_class],
            depth_km=ctx.top_km if self._slab else 20.0,
        )
        gmm = ZhaoEtAl2006SSlab() if self._slab else _ZhaoInterface()
        return _published(gmm, imts, as_published, math.log(G_CM_S2 / _USGS_G_CM_S2))


# The models that are one branch each.
USGS_MODELS: tuple[GMM, ...] = (
    Ask14(),
    Bssa14(),
    Cb14(),
    Cy14(),
    *(
        kind(slab=slab, basin=basin)
        for slab, kinds in ((False, (Am09, BcHydro12, Zhao06)), (True, (BcHydro12, Zhao06)))
        for kind in kinds
        for basin in (True, False)
    ),
)
_NGA_EAST, _NGA_EAST_SEEDS = "NGA_EAST_USGS", "NGA_EAST_USGS_SEEDS"
USGS_IDS: tuple[str, ...] = (*(gmm.name for gmm in USGS_MODELS), _NGA_EAST, _NGA_EAST_SEEDS)


@cache
def usgs_branches(identifier: str) -> tuple[Branch, ...]:
    """Return a model's branches, each with its weight by IMT. None stands for any other IMT."""
    if identifier not in USGS_IDS:
        raise ZonationError(
            f"The USGS's ground-motion model '{identifier}' is not built in. "
            f"Use one of {', '.join(USGS_IDS)}."
        )
    if identifier in (_NGA_EAST, _NGA_EAST_SEEDS):
        return nga_east_branches(identifier, seeds=identifier == _NGA_EAST_SEEDS)
    return tuple((gmm, {None: 1.0}) for gmm in USGS_MODELS if gmm.name == identifier)


def usgs_weight(weights: Mapping[IMT | None, float], imt: IMT) -> float:
    """Return a branch's weight at an IMT. Between two periods, it is linear in log period."""
    shares = period_weights(imt, [each for each in weights if each])
    return sum(share * weights[each] for each, share in shares.items()) if shares else weights[None]
