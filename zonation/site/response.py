"""The site-response section: a layered site, and rock hazard carried through it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from zonation.arrays import Columns, Floats
from zonation.errors import listed
from zonation.notes import Kind, Note
from zonation.site.curves import (
    DECADES,
    Curves,
    FactorTable,
    UniformSpectrum,
    amplified,
    factors_at,
    period_of,
    spectral,
    uniform_spectra,
    uniform_spectrum,
)
from zonation.site.results import LeftOutError, Noted
from zonation.site.rock import Rock

# A layered site, and random variants of it (AMEC 2011, 5.3.2.1).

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


# The site-response section: rock hazard carried to the surface, to depth and to the vertical.

# The half-space should be the study's rock to within this factor in Vs.
_SAME_ROCK = 1.25
_CREDIBLE_STRAIN = 0.01


class NoGroundError(LeftOutError):
    """There is no profile, no table of factors and no V/H ratio."""


@dataclass(frozen=True)
class SiteConditions:
    """What is known of the ground at the site: factors, or a profile to find them from."""

    amplification: Mapping[float, FactorTable]  # by depth in metres
    profile: SoilProfile | None
    depths_m: Sequence[float]  # within the profile
    vertical: FactorTable | None


@dataclass(frozen=True)
class Horizon:
    depth_m: float | None  # None: the study's rock itself
    component: str
    curves: Curves
    spectra: Sequence[UniformSpectrum]

    def spectrum(self, return_period: float) -> UniformSpectrum:
        return uniform_spectrum(self.curves, return_period)


@dataclass(frozen=True)
class Strata(Columns):
    top_m: Floats
    vs_m_s: Floats
    density_kg_m3: Floats


@dataclass(frozen=True)
class Strains(Columns):
    return_period: Sequence[float]
    peak_strain: Floats


@dataclass(frozen=True)
class FactorRows(Columns):
    depth_m: Floats
    period_s: Floats
    rock_g: Floats
    factor: Floats
    sigma: Floats


@dataclass(frozen=True)
class SiteResponse(Noted):
    profile: Strata | None
    strains: Strains | None
    factors: FactorRows
    horizons: Sequence[Horizon]


def site_response(
    rock: Rock | None, ground: SiteConditions, return_periods: Sequence[float], seed: int
) -> SiteResponse:
    if not (ground.profile or ground.amplification or ground.vertical):
        raise NoGroundError("Nothing is said of the ground at the site.")
    if not (rock and rock.by_source.any()):
        raise LeftOutError("There are no hazard curves to amplify.")
    tables, strata, strains, notes = ground.amplification, None, None, list[Note]()
    if profile := ground.profile:
        tables, strains = _analysed(rock, profile, [0.0, *sorted(ground.depths_m)], seed)
        strata = Strata(profile.top_m, profile.vs_m_s, profile.density_kg_m3)
        notes = _doubts(profile, max(tables), rock.vs30, strains, max(return_periods))
    carried: dict[tuple[float | None, str], Curves] = {
        (depth, "horizontal"): _carried(rock.curves, table, "amplification factors", notes)
        for depth, table in tables.items()
    }
    if ground.vertical:
        for (depth, _), curves in (carried.copy() or {(None, ""): rock.curves}).items():
            carried[depth, "vertical"] = _carried(curves, ground.vertical, "V/H ratios", notes)
    horizons = [
        Horizon(*where, curves, uniform_spectra(curves, return_periods))
        for where, curves in carried.items()
    ]
    rows = [
        (depth, period, *row)
        for depth, table in tables.items()
        for period, each in table.items()
        for row in zip(each.level_g, each.median, each.sigma, strict=True)
    ]
    factors = FactorRows(*np.reshape(rows, (-1, 5)).T)
    return SiteResponse(strata, strains, factors, horizons, notes=notes)


def _carried(curves: Curves, table: FactorTable, what: str, notes: list[Note]) -> Curves:
    found = {measure: factors_at(table, period_of(measure)) for measure in spectral(curves)}
    if beyond := [str(measure) for measure, factors in found.items() if factors is None]:
        span = f"The table of {what} runs from {min(table):g} to {max(table):g} s"
        if len(beyond) == len(found):
            raise LeftOutError(f"{span}, and holds none of the hazard's periods.")
        notes.append(Note(f"{span}, so its results lack {listed(beyond, 20)}.", Kind.WARNING))
    return {
        m: replace(curves[m], mean=amplified(curves[m].levels, curves[m].mean, factors))
        for m, factors in found.items()
        if factors
    }


def _analysed(
    rock: Rock, profile: SoilProfile, depths_m: list[float], seed: int
) -> tuple[Mapping[float, FactorTable], Strains]:
    from zonation.site.equivalent_linear import Control, respond

    spectra = {years: uniform_spectrum(rock.curves, years) for years in DECADES}
    if not spectra[DECADES[-1]].is_broad:
        raise LeftOutError(
            "A velocity profile needs whole response spectra as its input, and the "
            "ground-motion models do not give them."
        )
    controls = {
        years: Control(spectra[years], each.mean_magnitude, each.mean_distance_km)
        for years, each in rock.disaggregate(spectral(rock.curves)[0], DECADES).items()
        if spectra[years].is_broad
    }
    response = respond(profile, list(controls.values()), depths_m, seed)
    tables = dict(zip(depths_m, response.factors, strict=True))
    return tables, Strains(list(controls), response.strain)


def _doubts(
    profile: SoilProfile, deepest_m: float, vs30: float, strains: Strains, longest_years: float
) -> list[Note]:
    notes, base_vs = [], profile.vs_m_s[-1]
    if not 1 / _SAME_ROCK < base_vs / vs30 < _SAME_ROCK:
        text = (
            f"The profile's half-space has a Vs of {base_vs:g} m/s, but the hazard is for a Vs30 "
            f"of {vs30:g} m/s. They should be the same rock; otherwise the amplification "
            f"between them is {'counted twice' if base_vs > vs30 else 'missed'}."
        )
        notes.append(Note(text, Kind.WARNING))
    if deepest_m > profile.top_m[-1]:
        text = f"The depths asked for reach into the half-space, below {profile.top_m[-1]:g} m."
        notes.append(Note(text, Kind.WARNING))
    for years in np.compress(strains.peak_strain > _CREDIBLE_STRAIN, strains.return_period)[:1]:
        text = (
            f"At {years:,.0f} years and beyond, the soil strains by over "
            f"{_CREDIBLE_STRAIN:.0%}: too much for equivalent-linear analysis to be relied on."
        )
        notes.append(Note(text, Kind.WARNING if years < 10 * longest_years else Kind.CHOICE))
    return notes
