"""Accelerograms, their matching to a spectrum, and the time-histories section."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from zonation.arrays import Floats, Ints
from zonation.compiled import kernel
from zonation.gmm.imt import G_CM_S2
from zonation.notes import Kind, Note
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

# Accelerograms: their integrals, their response spectra, and synthetic ones.

DAMPING = 0.05
# Ten samples a cycle at 50 Hz, so that every routine finds nearly the same spectrum there.
STEP_S = 0.002


@dataclass(frozen=True)
class Accelerogram:
    step_s: float
    acceleration_g: Floats
    file: str | None = None  # the name of the one that it was read from

    @classmethod
    def synthetic(cls, duration_s: float, seed: int) -> Self:
        """Noise in Saragoni & Hart's window, with about this duration from 5% to 95%."""
        # The window peaks at 0.2 and has fallen to 0.05 at 1; its 5% to 95% span is 0.47.
        time = np.arange(0, 1.25, STEP_S * 0.47 / duration_s)
        window = (5 * time * np.exp(1 - 5 * time)) ** 1.253
        return cls(STEP_S, window * np.random.default_rng(seed).standard_normal(time.size))

    @property
    def time_s(self) -> Floats:
        return self.step_s * np.arange(self.acceleration_g.size, dtype=float)

    @property
    def velocity_cm_s(self) -> Floats:
        return integral(G_CM_S2 * self.acceleration_g, self.step_s)

    @property
    def displacement_cm(self) -> Floats:
        return integral(self.velocity_cm_s, self.step_s)

    @property
    def significant_duration_s(self) -> float:
        """The time from 5% to 95% of the integral of the squared acceleration."""
        energy = np.cumsum(self.acceleration_g**2)
        start, end = np.searchsorted(energy, energy[-1] * np.array([0.05, 0.95]))
        return float(self.step_s * (end - start))

    def peaks(self, frequency_hz: Floats) -> tuple[Floats, Ints]:
        """Each oscillator's largest pseudo-acceleration, with its sign, and at which sample."""
        return _peaks(self.acceleration_g, math.tau * frequency_hz * self.step_s)


def integral(values: Floats, step: float) -> Floats:
    """Return the running integral along the last axis, from 0, by the trapezium rule."""
    return np.asarray(step * (np.cumsum(values, axis=-1) - (values + values[..., :1]) / 2))


@kernel
def _peaks(acceleration: Floats, angle: Floats) -> tuple[Floats, Ints]:
    """Exact for ground motion that is straight between samples. `angle` is ω times the step.

    With time in radians, y'' + 2 ζ y' + y = a. Its particular solution is a - 2 ζ a'.
    """
    damped = math.sqrt(1 - DAMPING**2)
    decay = np.exp(-DAMPING * angle)
    cosine, sine = decay * np.cos(damped * angle), decay * np.sin(damped * angle) / damped
    keep_y, keep_v, per_angle = cosine + DAMPING * sine, cosine - DAMPING * sine, 1 / angle
    y, v, peak = np.zeros(angle.size), np.zeros(angle.size), np.zeros(angle.size)
    when = np.zeros(angle.size, np.int64)
    for n in range(1, acceleration.size):
        before, now = acceleration[n - 1], acceleration[n]
        for k in range(angle.size):
            slope = (now - before) * per_angle[k]
            free_y, free_v = y[k] - before + 2 * DAMPING * slope, v[k] - slope
            y[k] = keep_y[k] * free_y + sine[k] * free_v + now - 2 * DAMPING * slope
            v[k] = keep_v[k] * free_v - sine[k] * free_y + slope
            if abs(y[k]) > abs(peak[k]):
                peak[k], when[k] = y[k], n
    return peak, when


# Matching a record to a target spectrum from 0.2 to 50 Hz (AMEC 2011, 5.3.4).
# Its Fourier amplitudes are scaled, which leaves its phases alone. Where peaks of the response
# still stray, small wavelets are added at their times. Drift is taken out after every step.

FREQUENCIES_HZ = np.geomspace(0.2, 50, 241)
# The record's spectrum must lie between these multiples of the target.
LIMITS = (0.9, 1.3)
# Aimed at, and accepted: well inside the limits, which must hold between the frequencies too.
_AIM, _CLOSE_ENOUGH = 1.06, (0.97, 1.17)
_SCALINGS, _ADJUSTMENTS, _MOST_WAVELETS = 14, 60, 40
# Quiet is added before and after, for the long waves to start and end in.
_PAD_S, _SHORTEST_S = 3.0, 24.0
_HIGH_PASS_HZ, _LOW_PASS_HZ = 0.12, 70.0


@dataclass(frozen=True)
class Match:
    """A matched accelerogram, its peaks, and its spectrum beside the target."""

    accelerogram: Accelerogram = field(repr=False)
    step_s: float
    pga_g: float
    pgv_cm_s: float
    pgd_cm: float
    significant_duration_s: float
    least_ratio: float
    greatest_ratio: float
    frequency_hz: Floats
    target_g: Floats
    matched_g: Floats
    initial_g: Floats  # of the record as it came, scaled to the target's mean level

    @property
    def ratio(self) -> Floats:
        return self.matched_g / self.target_g


def match(record: Accelerogram, target: Spectrum) -> Match:
    target_g = target.at(1 / FREQUENCIES_HZ)
    motion = _padded(record)
    initial_g = _spectrum(motion)
    scale = np.exp(np.log(target_g / initial_g).mean())
    frame = _Frame(motion.size)
    motion = frame.filtered(scale * motion, frame.band)
    for _ in range(_SCALINGS):
        gain = np.clip(_AIM * target_g / _spectrum(motion), 0.2, 5)
        motion = frame.filtered(motion, np.interp(frame.frequency_hz, FREQUENCIES_HZ, gain))
    motion = _adjusted(motion, target_g, frame)
    matched, matched_g = Accelerogram(STEP_S, motion), _spectrum(motion)
    return Match(
        matched,
        STEP_S,
        np.abs(motion).max(),
        np.abs(matched.velocity_cm_s).max(),
        np.abs(matched.displacement_cm).max(),
        matched.significant_duration_s,
        (matched_g / target_g).min(),
        (matched_g / target_g).max(),
        FREQUENCIES_HZ,
        target_g,
        matched_g,
        scale * initial_g,
    )


class _Frame:
    """Filters for records of one length, which leave them at rest at both ends."""

    def __init__(self, size: int) -> None:
        self.time_s = STEP_S * np.arange(size, dtype=float)
        self._size = 2 ** math.ceil(math.log2(1.5 * size))
        self.frequency_hz = np.fft.rfftfreq(self._size, STEP_S)
        low, high = (
            (self.frequency_hz / _HIGH_PASS_HZ) ** 8,
            (self.frequency_hz / _LOW_PASS_HZ) ** 8,
        )
        self.band = low / (1 + low) / (1 + high)
        from_end = np.minimum(self.time_s, self.time_s[::-1])
        self._taper = np.sin(np.pi / 2 * np.minimum(from_end / _PAD_S, 1)) ** 2
        phase = np.pi * self.time_s / self.time_s[-1]
        # Slow shapes, all well below 0.2 Hz, and the displacement that each gives.
        self._shapes = np.array([np.sin(k * phase) for k in range(1, 6)])
        velocity = integral(self._shapes, STEP_S)
        self._shifts = integral(velocity, STEP_S)
        ends = np.array([velocity[:, -1], self._shifts[:, -1]])
        self._system = np.block(
            [[self._shifts @ self._shifts.T / size, ends.T], [ends, np.zeros((2, 2))]]
        )

    def filtered(self, motion: Floats, gain: Floats) -> Floats:
        spectrum = np.fft.rfft(motion, self._size) * gain
        return self.at_rest(self.tapered(np.fft.irfft(spectrum, self._size)[: motion.size]))

    def tapered(self, motion: Floats) -> Floats:
        return np.asarray(motion * self._taper)

    def at_rest(self, motion: Floats) -> Floats:
        """Remove drift: the displacement is least, and the ground ends at rest where it began."""
        velocity = integral(motion, STEP_S)
        shift = integral(velocity, STEP_S)
        wanted = [*(self._shifts @ shift / shift.size), velocity[-1], shift[-1]]
        return np.asarray(motion - np.linalg.solve(self._system, wanted)[:-2] @ self._shapes)


def _padded(record: Accelerogram) -> Floats:
    """Resample and pad a record. Straight lines between coarse samples add high frequencies."""
    length_s = record.time_s[-1]
    time_s = np.arange(-_PAD_S, max(length_s + _PAD_S, _SHORTEST_S), STEP_S)
    centred = record.acceleration_g - record.acceleration_g.mean()
    return np.asarray(np.interp(time_s, record.time_s, centred, 0, 0))


def _spectrum(motion: Floats) -> Floats:
    return np.abs(Accelerogram(STEP_S, motion).peaks(FREQUENCIES_HZ)[0])


def _adjusted(motion: Floats, target_g: Floats, frame: _Frame) -> Floats:
    """The best of some rounds of wavelets, after Lilhanand & Tseng."""
    best, least = motion, math.inf
    for _ in range(_ADJUSTMENTS):
        peak, when = Accelerogram(STEP_S, motion).peaks(FREQUENCIES_HZ)
        ratio = np.abs(peak) / target_g
        stray = np.maximum(_CLOSE_ENOUGH[0] / ratio, ratio / _CLOSE_ENOUGH[1])
        if stray.max() < least:
            best, least = motion, stray.max()
        if least <= 1:
            break
        worst = np.argsort(-stray)[:_MOST_WAVELETS]
        worst = worst[stray[worst] > 0.98]
        responses = _responses(FREQUENCIES_HZ[worst], when[worst], frame.time_s)
        responses /= (np.sign(peak) * target_g)[worst, None]
        wavelets = frame.tapered(_wavelets(FREQUENCIES_HZ[worst], when[worst], frame.time_s))
        # Each wavelet is sized to move its own oscillator by the whole target.
        effect = responses @ wavelets.T
        own = np.diag(effect)
        effect = effect / own
        normal = effect.T @ effect + 0.1 * np.eye(worst.size)
        amounts = np.linalg.solve(normal, effect.T @ (_AIM - ratio[worst]))
        motion = frame.at_rest(motion + 0.7 * (amounts / own) @ wavelets)
    return best


def _responses(frequency_hz: Floats, when: Ints, time_s: Floats) -> Floats:
    """What each sample of ground motion adds to each oscillator at its own time `when`."""
    out = np.zeros((when.size, time_s.size))
    damped = math.sqrt(1 - DAMPING**2)
    for row, omega, at in zip(out, math.tau * frequency_hz, when, strict=True):
        start = max(at - int(8 / (DAMPING * omega * STEP_S)), 0)
        angle = omega * (time_s[at] - time_s[start:at])
        row[start:at] = omega * STEP_S / damped * np.exp(-DAMPING * angle) * np.sin(damped * angle)
    return out


def _wavelets(frequency_hz: Floats, when: Ints, time_s: Floats) -> Floats:
    """Cosines in Gaussian windows, which carry no drift, cresting a quarter cycle before `when`."""
    out = np.zeros((when.size, time_s.size))
    for row, frequency, at in zip(out, frequency_hz, when, strict=True):
        cycles = frequency * (time_s - time_s[at]) + 0.25
        near = slice(*np.searchsorted(cycles, [-6, 6]))
        row[near] = np.cos(math.tau * cycles[near]) * np.exp(-((cycles[near] / 1.5) ** 2))
    return out


# The time-histories section: scenario spectra, and one accelerogram matched to a target.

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
    gmms, with_sigma = tree.gmms[region], rock.engine.settings.with_sigma
    spectrum, epsilon = scenario_spectrum(gmms, earthquake, with_sigma, uniform, anchor)
    return ScenarioEarthquake(name, uniform.period_s[anchor], magnitude, km, epsilon), spectrum


def _synthetic(scenario: ScenarioEarthquake | None, seed: int) -> Accelerogram:
    duration_s = _USUAL_DURATION_S
    if scenario:
        duration_s = trifunac_brady_s(scenario.magnitude, scenario.distance_km)
    shortest, longest = _DURATIONS_S
    return Accelerogram.synthetic(
        shortest if math.isnan(duration_s) else min(max(duration_s, shortest), longest), seed
    )
