"""A layered site, and random variants of it (AMEC 2011, 5.3.2.1)."""

from dataclasses import dataclass

import numpy as np

from zonation.arrays import Floats

# Sigma of ln Vs: at the surface, and from 15 m down.
_SIGMA_DEPTHS_M, _SIGMAS = (0.0, 15.0), (0.25, 0.15)
# Toro's correlation between neighbouring layers, for a Vs30 of 180 to 360 m/s, as pystrata has it.
_RHO_0, _DELTA_M, _RHO_200, _POWER = 0.99, 3.9, 0.98, 0.344
_THICKNESS_SIGMA = 0.1
_MOST_SIGMAS = 2.0
# Where a layer gives no density: kg/m³ at these values of Vs, and straight between them.
_DENSITY_VS, _DENSITIES = (300.0, 600.0, 1100.0, 2000.0, 2800.0), (1840, 1920, 2100, 2200, 2520)


@dataclass(frozen=True)
class SoilProfile:
    """Layers of ground from the surface down. The last is the half-space, whose thickness is 0."""

    thickness_m: Floats
    vs_m_s: Floats
    density_kg_m3: Floats
    damping: Floats  # a fraction of critical; for linear layers
    curves: tuple[str, ...]  # of modulus and damping against strain; "" leaves the choice open

    @property
    def top_m(self) -> Floats:
        return np.asarray(np.cumsum(self.thickness_m) - self.thickness_m)


def usual_density_kg_m3(vs_m_s: Floats) -> Floats:
    return np.asarray(np.interp(vs_m_s, _DENSITY_VS, _DENSITIES))


def usual_damping(vs_m_s: Floats) -> Floats:
    """Return the damping that goes with a quality factor of Q = Vs / 10."""
    return 5 / vs_m_s


def bounded_normal(random: np.random.Generator, count: int, size: int) -> Floats:
    """Normal deviates within two sigmas, in opposite pairs so that a few have no bias."""
    half = random.standard_normal(((count + 1) // 2, size))
    return np.clip(np.vstack([half, -half])[:count], -_MOST_SIGMAS, _MOST_SIGMAS)


def varied_layers(profile: SoilProfile, count: int, random: np.random.Generator) -> Floats:
    """Factors by variant, on thickness and on Vs, by layer. The half-space stays as it is."""
    middle = profile.top_m + profile.thickness_m / 2
    by_depth = _RHO_200 * (np.minimum(profile.top_m[1:], 200) / 200) ** _POWER
    correlation = by_depth + (1 - by_depth) * _RHO_0 * np.exp(-np.diff(middle) / _DELTA_M)
    deviate = bounded_normal(random, count, middle.size)
    for layer, rho in enumerate(correlation, 1):
        deviate[:, layer] = rho * deviate[:, layer - 1] + np.sqrt(1 - rho**2) * deviate[:, layer]
    deviate = np.clip(deviate, -_MOST_SIGMAS, _MOST_SIGMAS)
    velocity = np.exp(np.interp(middle, _SIGMA_DEPTHS_M, _SIGMAS) * deviate)
    velocity[:, -1] = 1
    stretch = np.exp(_THICKNESS_SIGMA * bounded_normal(random, count, 1))
    return np.stack([np.broadcast_to(stretch, velocity.shape), velocity], axis=1)
