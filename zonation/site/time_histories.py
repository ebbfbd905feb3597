"""The time-histories section: scenario spectra, and one accelerogram matched to a target."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from zonation.notes import Kind, Note
from zonation.site.accelerograms import FREQUENCIES_HZ, LIMITS, Accelerogram, Match, match
from zonation.site.curves import (
    Spectrum,
    TargetSpectrum,
    UniformSpectrum,
    scenario_spectrum,
    spectral,
    uniform_spectrum,
)
from zonation.site.design_basis import trifunac_brady_s
from zonation.site.response import Horizon
from zonation.site.results import LeftOutError, Noted
from zonation.site.rock import Rock

# The period at which each scenario is disaggregated, within AMEC's three bands (Table 5.11).
_ANCHORS_S = {"high": 0.05, "middle": 0.3, "low": 2.0}
# Of a synthetic record, from 5% to 95%: its bounds, and its length where there is no scenario.
_DURATIONS_S, _USUAL_DURATION_S = (8.0, 60.0), 20.0


class NoTargetError(LeftOutError):
    """No target spectrum is given, and the hazard has none."""


@dataclass(frozen=True)
class ScenarioEarthquake:
    name: str
    period_s: float
    magnitude: float
    distance_km: float
    epsilon: float


@dataclass(frozen=True)
class MatchedRecord(Match):
    file: str | None  # None: it is synthetic
    target: str
    depth_m: float | None


@dataclass(frozen=True)
class TimeHistories(Noted):
    return_period: float | None
    scenarios: Sequence[ScenarioEarthquake]
    spectra: Sequence[TargetSpectrum]  # first those on rock: the uniform one, and each scenario's
    record: MatchedRecord


def time_histories(
    rock: Rock | None,
    horizons: Sequence[Horizon],
    years: float,
    target: TargetSpectrum | str,
    start: Accelerogram | None,
    seed: int,
) -> TimeHistories:
    """Compute the section. A named target is taken at the surface, if there is a site response."""
    scenarios: dict[str, ScenarioEarthquake] = {}
    spectra: list[TargetSpectrum] = []
    if rock and (uniform := uniform_spectrum(rock.curves, years)).is_broad:
        on_rock: dict[str, Spectrum] = {"uniform": uniform}
        for name in _ANCHORS_S:
            scenarios[name], on_rock[name] = _scenario(rock, uniform, name)
        spectra = [TargetSpectrum(each.period_s, each.sa_g, name) for name, each in on_rock.items()]
        for horizon in horizons:
            there = horizon.spectrum(years)
            if horizon.component == "horizontal" and there.is_broad:
                spectra += [
                    TargetSpectrum(
                        there.period_s, each.carried_g(uniform, there), name, horizon.depth_m
                    )
                    for name, each in on_rock.items()
                ]
    notes = []
    if isinstance(target, str):
        if not spectra:
            why = "There is no probabilistic hazard here"
            if rock and rock.by_source.any():
                why = f"The hazard gives no whole response spectrum at {years:,.10g} years"
            raise NoTargetError(f"{why}, so there is no target spectrum to match a record to.")
        target = [each for each in spectra if each.name == target and not each.depth_m][-1]
        if target.depth_m is None and any(each.component == "horizontal" for each in horizons):
            text = (
                "The record is matched to the motion on rock, without amplification. For a record "
                "at the surface, the amplification factors must cover 0.05 to 1 s at a depth of 0."
            )
            notes.append(Note(text, Kind.WARNING))
    start = start or _synthetic(scenarios.get(target.name, scenarios.get("middle")), seed)
    record = MatchedRecord(
        **vars(match(start, target)), file=start.file, target=target.name, depth_m=target.depth_m
    )
    notes += _doubts(start, target, record)
    return TimeHistories(
        years if spectra else None, list(scenarios.values()), spectra, record, notes=notes
    )


def _doubts(start: Accelerogram, target: Spectrum, matched: Match) -> Iterator[Note]:
    if target.period_s[-1] < 1 / FREQUENCIES_HZ[0]:
        yield Note(
            f"The target spectrum of the record is extrapolated beyond {target.period_s[-1]:g} s."
        )
    if start.step_s > 0.5 / FREQUENCIES_HZ[-1] + 1e-9:
        yield Note(
            f"The record holds nothing above {0.5 / start.step_s:g} Hz, so the higher frequencies "
            "of the matched record are artificial.",
            Kind.WARNING,
        )
    low, high = matched.least_ratio, matched.greatest_ratio
    if not LIMITS[0] <= low <= high <= LIMITS[1]:
        yield Note(
            f"The matched record lies between {low:.2f} and {high:.2f} times its target, outside "
            f"{LIMITS[0]:g} to {LIMITS[1]:g}. Try a longer record, or a smoother target.",
            Kind.WARNING,
        )


def _scenario(
    rock: Rock, uniform: UniformSpectrum, name: str
) -> tuple[ScenarioEarthquake, Spectrum]:
    """The mean earthquake at the nearest period, in the tectonic region that adds most."""
    anchor = int(np.argmin(np.abs(np.log(uniform.period_s / _ANCHORS_S[name]))))
    (found,) = rock.disaggregate(spectral(rock.curves)[anchor], [uniform.return_period]).values()
    (region, mean), *_ = found.by_region.items()
    tree, magnitude, km = rock.engine.tree, mean.magnitude, mean.distance_km
    rake, ground = tree.sources[mean.source].shape.rake, rock.surroundings.site_params
    earthquake = rock.engine.tables.context(
        ground, magnitude, np.array([km]), rake=rake, **mean.fields
    )
    motions, scatter = tree.gmms[region], rock.engine.settings.scatter
    spectrum, epsilon = scenario_spectrum(motions, earthquake, scatter, uniform, anchor)
    return ScenarioEarthquake(name, uniform.period_s[anchor], magnitude, km, epsilon), spectrum


def _synthetic(scenario: ScenarioEarthquake | None, seed: int) -> Accelerogram:
    duration_s = _USUAL_DURATION_S
    if scenario:
        duration_s = trifunac_brady_s(scenario.magnitude, scenario.distance_km)
    shortest, longest = _DURATIONS_S
    return Accelerogram.synthetic(
        shortest if math.isnan(duration_s) else min(max(duration_s, shortest), longest), seed
    )
