"""Hazard curves and spectra at a site, on rock and carried to its own ground."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from zonation.arrays import Floats
from zonation.gmm.context import Context
from zonation.gmm.imt import IMT, PGA
from zonation.hazard.settings import motion_at
from zonation.hazard.tables import exceedance
from zonation.sources.logic_tree import GmmBranches

# Hazard curves carried from rock to a site: "Approach 3" (AMEC 2011, equations 5.6 and 5.7).
# A V/H ratio is applied in the same way (5.1.3). PGA stands at a period of 0.01 s.

PGA_PERIOD_S = 0.01
# The rock curve is cut into steps of this size in ln level.
_STEP = 0.01


@dataclass(frozen=True)
class Factors:
    """A log-normal factor at one period, by the level that it multiplies."""

    level_g: Floats  # rising
    median: Floats
    sigma: Floats

    def at(self, ln_level: Floats) -> Floats:
        """The rows ln median and sigma: linear in ln level, and constant beyond the ends."""
        known = np.log(self.level_g)
        return np.array([np.interp(ln_level, known, y) for y in (np.log(self.median), self.sigma)])


# By period in seconds.
FactorTable = Mapping[float, Factors]


def factors_at(table: FactorTable, period_s: float) -> Factors | None:
    """Interpolate the factors, linearly in ln period. Return None outside the table's periods."""
    if period_s in table:
        return table[period_s]
    periods = sorted(table)
    if not periods[0] < period_s < periods[-1]:
        return None
    above = int(np.searchsorted(periods, period_s))
    short, long = periods[above - 1], periods[above]
    share = math.log(period_s / short) / math.log(long / short)
    level = np.union1d(table[short].level_g, table[long].level_g)
    ln_level = np.log(level)
    ln_median, sigma = (1 - share) * table[short].at(ln_level) + share * table[long].at(ln_level)
    return Factors(level, np.exp(ln_median), sigma)


def amplified(levels: Floats, rates: Floats, factors: Factors) -> Floats:
    """The annual rates at which the same levels are exceeded once the factor is applied."""
    ln_levels = np.log(levels)
    edges = np.append(np.arange(ln_levels[0], ln_levels[-1], _STEP), ln_levels[-1])
    with np.errstate(divide="ignore"):
        in_logs = np.exp(np.interp(edges, ln_levels, np.maximum(np.log(rates), -700)))
    # As the maps read it, a curve falls to zero in a straight line.
    last = ln_levels[max(int(np.count_nonzero(rates)) - 1, 0)]
    above = np.where(edges <= last, in_logs, np.interp(edges, ln_levels, rates)) * rates.any()
    occurring = -np.diff(above, append=0.0)
    middle = np.append((edges[:-1] + edges[1:]) / 2, edges[-1])
    ln_median, sigma = factors.at(middle)
    # A factor without scatter is blurred over half a step, so that the steps do not show.
    chance = exceedance(
        middle + ln_median, np.maximum(sigma, _STEP / 2), ln_levels, (math.inf, math.inf)
    )
    return np.asarray(occurring @ chance)


# Response spectra, and those of the scenarios that stand for the hazard (AMEC 2011, 5.3.4.2).

# A spectrum must reach this far each way to stand for a whole motion; the rest is extrapolated.
LEAST_SPAN_S = (0.05, 1.0)


def period_of(measure: IMT) -> float:
    return measure.period_s or PGA_PERIOD_S


@dataclass(frozen=True)
class Spectrum:
    """Pseudo-acceleration at 5% damping."""

    period_s: Floats  # rising
    sa_g: Floats

    @property
    def is_broad(self) -> bool:
        """Whether it spans LEAST_SPAN_S, and is above 0 throughout."""
        short, long = LEAST_SPAN_S
        spans = (self.period_s <= short).any() and (self.period_s >= long).any()
        return bool(spans and (self.sa_g > 0).all())

    def at(self, period_s: Floats) -> Floats:
        """Interpolate on log-log axes.

        Past the longest period, the last slope goes on, within -2..-1.
        """
        x, y, wanted = np.log(self.period_s), np.log(self.sa_g), np.log(period_s)
        slope = np.clip((y[-1] - y[-2]) / (x[-1] - x[-2]), -2, -1)
        return np.asarray(np.exp(np.interp(wanted, x, y) + slope * np.maximum(wanted - x[-1], 0)))

    def carried_g(self, before: "Spectrum", after: "Spectrum") -> Floats:
        """Return the spectrum at the periods of `after`, times `after` divided by `before`."""
        return self.at(after.period_s) * (after.sa_g / before.at(after.period_s))


@dataclass(frozen=True)
class TargetSpectrum(Spectrum):
    name: str  # "uniform", a scenario's name, or a file's
    depth_m: float | None = None  # None: on the study's rock


def scenario_spectrum(
    gmms: GmmBranches, context: Context, with_sigma: bool, uniform: Spectrum, anchor: int
) -> tuple[Spectrum, float]:
    """The models' mean spectrum, raised by the epsilon that meets `uniform` at its period `anchor`.

    It is nowhere let above `uniform`. Without scatter it is scaled instead, and epsilon is NaN.
    """
    ln_median, sigma = np.zeros((2, uniform.period_s.size))
    for k, period_s in enumerate(uniform.period_s.tolist()):
        measure = PGA if period_s == PGA_PERIOD_S else IMT("SA", period_s)
        for gmm, weight in gmms:
            if share := weight * gmm.factor(measure):
                ln_motion, sigmas = gmm.model.evaluate([measure], context, with_sigma)
                ln_median[k] += share * (ln_motion.item() + gmm.ln_shift)
                sigma[k] += share * (sigmas.item() if with_sigma else 1.0)
    epsilon = float(np.log(uniform.sa_g[anchor]) - ln_median[anchor]) / float(sigma[anchor])
    sa_g = np.minimum(np.exp(ln_median + epsilon * sigma), uniform.sa_g)
    return Spectrum(uniform.period_s, sa_g), epsilon if with_sigma else np.nan


# A site's hazard curves, and the uniform hazard spectra that are read off them.

# Spectra are given at these return periods, besides those asked for.
DECADES = tuple(10.0**n for n in range(2, 9))


@dataclass(frozen=True)
class SiteCurve:
    units: str
    levels: Floats
    mean: Floats  # annual rates of exceedance

    def level(self, return_period: float) -> float:
        return float(motion_at(self.levels, self.mean, return_period))


Curves = Mapping[IMT, SiteCurve]


@dataclass(frozen=True)
class UniformSpectrum(Spectrum):
    return_period: float


def spectral(curves: Curves) -> list[IMT]:
    """PGA and the spectral accelerations, by period. PGA stands for the very shortest."""
    return sorted((m for m in curves if m == PGA or m.period_s > PGA_PERIOD_S), key=period_of)


def uniform_spectrum(curves: Curves, return_period: float) -> UniformSpectrum:
    measures = spectral(curves)
    sa_g = [curves[measure].level(return_period) for measure in measures]
    return UniformSpectrum(np.array(list(map(period_of, measures))), np.array(sa_g), return_period)


def uniform_spectra(curves: Curves, return_periods: Sequence[float]) -> list[UniformSpectrum]:
    return [uniform_spectrum(curves, years) for years in sorted({*return_periods, *DECADES})]
