"""The site-response section: rock hazard carried to the surface, to depth and to the vertical."""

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
from zonation.site.profile import SoilProfile
from zonation.site.results import LeftOutError, Noted
from zonation.site.rock import Rock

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
