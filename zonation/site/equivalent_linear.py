"""Amplification factors by randomised equivalent-linear analysis (AMEC 2011, 5.3.2).

The waves and the random-vibration theory are pystrata's and pyrvt's. Rock motion enters as the
outcrop motion of the half-space.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyrvt.motions import CompatibleRvtMotion, SourceTheoryMotion
from pystrata import motion, propagation, site

from zonation.arrays import Floats
from zonation.gmm.base import HARD_ROCK_VS30
from zonation.gmm.imt import G_CM_S2
from zonation.site.curves import PGA_PERIOD_S, Factors, FactorTable, Spectrum
from zonation.site.response import SoilProfile, bounded_normal, varied_layers
from zonation.site.time_histories import DAMPING

VARIANTS = 30
LINEAR = "linear"
# AMEC's floor on the factors, below which the method has not been validated.
LEAST_FACTOR = 0.5
_GRAVITY = G_CM_S2 / 100
# EPRI's (1993) curves for cohesionless soil, by the depth in feet at which each ends.
_EPRI_FEET = (0, 20, 50, 120, 250, 500, 1000)
# The scatter of the curves, in ln, at a strain of 0.03%.
_MODULUS_SIGMA, _DAMPING_SIGMA, _REFERENCE_STRAIN = 0.15, 0.3, 3e-4
_FREQUENCIES_HZ = np.geomspace(0.05, 150, 400)
# Strain is followed in slices no thicker than a fifth of a wavelength at this frequency.
_SLICE_HZ, _MOST_SLICES = 15.0, 10
_PEAKS = "D64"


@dataclass(frozen=True)
class Control:
    """Rock motion at one level of hazard, and the earthquake that gives it its duration."""

    spectrum: Spectrum
    magnitude: float
    distance_km: float


@dataclass(frozen=True)
class SoilResponse:
    factors: Sequence[FactorTable]  # by depth
    strain: Floats  # by control: the median over the variants of the largest peak strain


def curve_names() -> list[str]:
    site.NonlinearProperty.from_published("EPRI (93), 0-20 ft", "damping")  # loads the list
    complete = (
        name for name, each in site.PUBLISHED_CURVES.items() if {"mod_reduc", "damping"} <= {*each}
    )
    return [LINEAR, *complete]


def respond(
    profile: SoilProfile, controls: Sequence[Control], depths_m: Sequence[float], seed: int
) -> SoilResponse:
    """Factors at the controls' periods: at the surface (depth 0), or within the layers."""
    periods = controls[0].spectrum.period_s
    motions = [_motion(control) for control in controls]
    # The tolerance is in per cent. A strain limit would lift smaller strains up to itself.
    calculator = propagation.EquivalentLinearCalculator(tolerance=1.0, strain_limit=None)
    ratios = np.empty((VARIANTS, len(motions), len(depths_m), periods.size))
    strains = np.empty((VARIANTS, len(motions)))
    on_rock = [_spectrum(each, periods, 1.0) for each in motions]
    for i, (column, stretch) in enumerate(_variants(profile, seed)):
        base = site.Location(len(column) - 1, column[-1], "outcrop")
        places = [column.location("within", depth=stretch * depth) for depth in depths_m]
        for j, each in enumerate(motions):
            calculator(each, column, base)
            for k, place in enumerate(places):
                transfer = calculator.calc_accel_tf(base, place)
                ratios[i, j, k] = _spectrum(each, periods, transfer) / on_rock[j]
            strains[i, j] = max(layer.strain_max for layer in column[:-1])
    ln_ratios = np.log(ratios)
    median = np.maximum(np.exp(ln_ratios.mean(axis=0)), LEAST_FACTOR)
    sigma = ln_ratios.std(axis=0, ddof=1)
    rock_g = np.array([control.spectrum.sa_g for control in controls])
    tables = [
        {
            period: Factors(rock_g[:, p], median[:, k, p], sigma[:, k, p])
            for p, period in enumerate(periods.tolist())
        }
        for k in range(len(depths_m))
    ]
    return SoilResponse(tables, np.median(strains, axis=0))


def _motion(control: Control) -> Any:
    """A stationary motion whose response spectrum is the control's."""
    duration_s = SourceTheoryMotion(control.magnitude, control.distance_km, "wna").duration
    frequency_hz = np.geomspace(0.1, 100, 46)
    target = control.spectrum.at(1 / frequency_hz)
    fitted = CompatibleRvtMotion(frequency_hz, target, duration_s, peak_calculator=_PEAKS)
    ln_amplitude = np.interp(
        np.log(_FREQUENCIES_HZ), np.log(fitted.freqs), np.log(fitted.fourier_amps)
    )
    return motion.RvtMotion(_FREQUENCIES_HZ, np.exp(ln_amplitude), duration_s, _PEAKS)


def _spectrum(shaking: Any, period_s: Floats, transfer: Any) -> Floats:
    """PGA, then the oscillators' peaks."""
    oscillators = period_s > PGA_PERIOD_S
    out = np.full(period_s.size, shaking.calc_peak(transfer))
    out[oscillators] = shaking.calc_osc_accels(1 / period_s[oscillators], DAMPING, transfer)
    return out


def _variants(profile: SoilProfile, seed: int) -> Iterator[tuple[Any, float]]:
    """Yield each random profile as pystrata takes it, and the factor that stretches its depths.

    pystrata's own variations draw on the global random state, so they cannot be seeded apart.
    """
    random = np.random.default_rng(seed)
    factors = varied_layers(profile, VARIANTS, random)
    for (stretch, quicker), deviates in zip(
        factors, bounded_normal(random, VARIANTS, 2), strict=True
    ):
        layers = []
        for n, (thickness, vs) in enumerate(zip(profile.thickness_m, profile.vs_m_s, strict=True)):
            linear = _curves(profile, n, profile.top_m[n]) == LINEAR
            slices = 1 if linear else min(math.ceil(5 * _SLICE_HZ * thickness / vs), _MOST_SLICES)
            for part in range(slices):
                middle_m = profile.top_m[n] + thickness * (part + 0.5) / slices
                soil = _soil(profile, n, _curves(profile, n, middle_m), deviates)
                layers.append(site.Layer(soil, stretch[n] * thickness / slices, quicker[n] * vs))
        yield site.Profile(layers), float(stretch[0])


def _curves(profile: SoilProfile, layer: int, depth_m: float) -> str:
    """Return the name of a layer's curves of modulus and damping.

    Unless the layer names its curves, they are EPRI's for the depth. Hard rock, and ground deeper
    than EPRI's curves reach, is linear.
    """
    if not profile.thickness_m[layer]:
        return LINEAR
    if profile.curves[layer]:
        return profile.curves[layer]
    band = int(np.searchsorted(_EPRI_FEET, depth_m / 0.3048, side="right"))
    if profile.vs_m_s[layer] >= HARD_ROCK_VS30 or band == len(_EPRI_FEET):
        return LINEAR
    return f"EPRI (93), {_EPRI_FEET[band - 1]}-{_EPRI_FEET[band]} ft"


def _soil(profile: SoilProfile, layer: int, curves: str, deviates: Floats) -> Any:
    weight_kn_m3 = _GRAVITY * profile.density_kg_m3[layer] / 1000
    more_damping = math.exp(_DAMPING_SIGMA * deviates[1])
    if curves == LINEAR:
        # pystrata divides by the damping.
        damping = max(more_damping * profile.damping[layer], 1e-6)
        return site.SoilType(curves, weight_kn_m3, None, damping)
    soil = site.SoilType.from_published(curves, weight_kn_m3, curves)
    # Scaling the odds G / (Gmax - G) keeps the curve's shape, and keeps it below 1.
    modulus, reference = soil.mod_reduc.values, float(soil.mod_reduc(_REFERENCE_STRAIN))
    odds = math.exp(_MODULUS_SIGMA * deviates[0] / max(1 - reference, 0.25))
    soil.mod_reduc.values = odds * modulus / (1 - modulus + odds * modulus)
    soil.damping.values = np.minimum(more_damping * soil.damping.values, 0.3)
    return soil
