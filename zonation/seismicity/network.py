"""What a network reads of its earthquakes: local magnitudes, and the axes of fault planes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from zonation.arrays import Floats, Ints, Texts

# Local magnitudes from coda durations and trace amplitudes (Ryall & Vetter 1982, pages 27-29).

# The Nevada network's equation 2: the constant, and the factors of log10 seconds and of km.
NEVADA_CODA = (-1.2, 2.65, 0.0013)
# Equation 1's C1: from this many km on, the constant and the factor of km.
NEVADA_AMPLITUDE = ((0, 1.268, 0.027), (50, 2.492, 0.005), (400, 3.613, 0.002))


Terms = tuple[float, float, float]


@dataclass(frozen=True)
class StationReadings:
    """One station's measurements of one event to a row. What was not measured is NaN."""

    event: Texts
    station: Texts
    distance_km: Floats
    duration_s: Floats
    amplitude_mm: Floats
    known_magnitude: Floats  # of the events that calibrate the stations


@dataclass(frozen=True)
class Correction:
    """What is added to a station's magnitudes."""

    value: float  # NaN: its readings cannot be used
    origin: str  # "given", "calibrated" or "none"
    deviation: float = np.nan  # of the calibrating readings
    readings: int | None = None


@dataclass(frozen=True)
class LocalMagnitudes:
    """The local magnitudes of one kind: from coda durations, or from amplitudes."""

    is_nevada: bool  # by the relation of that network
    corrections: dict[str, Correction]  # by station
    events: list[str]
    readings: Ints  # this and the next two: an entry for each event
    magnitude: Floats
    deviation: Floats
    by_reading: Floats = field(repr=False)
    residuals: Floats = field(repr=False)  # each reading less its event's mean


def local_magnitudes(
    readings: StationReadings,
    given: Mapping[str, Mapping[str, float]],
    coda: Terms,
    amplitude: tuple[Terms, ...],
) -> dict[str, LocalMagnitudes]:
    """Compute the "coda" and "amplitude" magnitudes. `given` has the stations' corrections."""
    found, (events, which) = {}, _groups(readings.event)
    for kind, raw, is_nevada in (
        ("coda", _coda_magnitudes(readings, coda), coda == NEVADA_CODA),
        ("amplitude", _amplitude_magnitudes(readings, amplitude), amplitude == NEVADA_AMPLITUDE),
    ):
        # Nevada's amplitude corrections hold the gain of the recorder, and are near -2.5, not 0.
        otherwise = np.nan if is_nevada and kind == "amplitude" else 0.0
        corrections = _station_corrections(readings, raw, given.get(kind, {}), otherwise)
        each = raw + [corrections[s].value if s in corrections else 0 for s in readings.station]
        counts, means, deviations = _group_means(which, each, len(events))
        residuals = np.where(counts[which] > 1, each - means[which], np.nan)
        found[kind] = LocalMagnitudes(
            is_nevada, corrections, events, counts, means, deviations, each, residuals
        )
    return found


def _coda_magnitudes(readings: StationReadings, terms: Terms) -> Floats:
    """Return each reading's coda magnitude, before the station's correction."""
    constant, per_log_s, per_km = terms
    return constant + per_log_s * np.log10(readings.duration_s) + per_km * readings.distance_km


def _amplitude_magnitudes(readings: StationReadings, pieces: Sequence[Terms]) -> Floats:
    """Return each reading's amplitude magnitude, before the station's correction."""
    starts, constants, per_km = np.array(pieces).T
    at = np.searchsorted(starts, readings.distance_km, side="right") - 1
    distance_term = constants[at] + per_km[at] * readings.distance_km
    return np.asarray(np.log10(readings.amplitude_mm) + distance_term)


def _station_corrections(
    readings: StationReadings, uncorrected: Floats, given: Mapping[str, float], otherwise: float
) -> dict[str, Correction]:
    """Return each station's correction: as given, or else its mean shortfall on known events."""
    measured = np.isfinite(uncorrected)
    stations, which = _groups(readings.station[measured])
    shortfall = (readings.known_magnitude - uncorrected)[measured]
    counts, means, deviations = _group_means(which, shortfall, len(stations))
    corrections = {}
    for name, count, mean, deviation in zip(stations, counts, means, deviations, strict=True):
        if name in given:
            corrections[name] = Correction(given[name], "given")
        elif count:
            corrections[name] = Correction(mean, "calibrated", deviation, int(count))
        else:
            corrections[name] = Correction(otherwise, "none")
    return corrections


def _groups(names: Texts) -> tuple[list[str], Ints]:
    """The distinct names in order of appearance, and the place of each among them."""
    places = {name: at for at, name in enumerate(dict.fromkeys(names))}
    return list(places), np.array([places[name] for name in names], dtype=np.int64)


def _group_means(which: Ints, values: Floats, size: int) -> tuple[Ints, Floats, Floats]:
    """The count, mean and standard deviation of each group's values, passing over NaN."""
    known = np.isfinite(values)
    which, values = which[known], values[known]
    counts = np.bincount(which, minlength=size)
    means = np.bincount(which, values, size) / np.where(counts > 0, counts, np.nan)
    squares = np.bincount(which, (values - means[which]) ** 2, size)
    return counts, means, np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan))


# Pressure and tension axes from fault planes (Aki & Richards 1980). Angles are degrees.


@dataclass(frozen=True)
class Lineations:
    """Lines without a sense: unit vectors north, east and down, 3 by n."""

    vectors: Floats

    @property
    def plunge(self) -> Floats:
        return np.asarray(np.degrees(np.arcsin(np.minimum(np.abs(self.vectors[2]), 1))).round(6))

    @property
    def trend(self) -> Floats:
        """The direction of the downward end, clockwise from north."""
        north, east, _ = self.vectors * np.where(self.vectors[2] < -1e-12, -1, 1)
        return np.asarray(np.degrees(np.arctan2(east, north)).round(6) % 360)

    def mean(self) -> "Lineations":
        """The line nearest to them all. Averaging trends would fail across north."""
        return Lineations(np.linalg.eigh(self.vectors @ self.vectors.T)[1][:, -1:])

    def angles_to(self, other: "Lineations") -> Floats:
        cosines = np.abs((self.vectors * other.vectors).sum(axis=0))
        return np.asarray(np.degrees(np.arccos(np.minimum(cosines, 1))))


@dataclass(frozen=True)
class Mechanisms:
    """A plane dips to the right of its strike. Either nodal plane gives the same axes."""

    names: Texts
    strike: Floats
    dip: Floats
    rake: Floats

    def axes(self) -> tuple[Lineations, Lineations, Lineations]:
        """P, T and the null axis."""
        strike, dip, rake = np.radians([self.strike, self.dip, self.rake])
        along = np.stack([np.cos(strike), np.sin(strike), np.zeros_like(strike)])
        right = np.stack([-np.sin(strike), np.cos(strike), np.zeros_like(strike)])
        down = np.array([[0.0], [0.0], [1.0]])
        normal = np.sin(dip) * right - np.cos(dip) * down
        slip = np.cos(rake) * along - np.sin(rake) * (np.cos(dip) * right + np.sin(dip) * down)
        pressure, tension = (normal - slip) / np.sqrt(2), (normal + slip) / np.sqrt(2)
        return Lineations(pressure), Lineations(tension), Lineations(np.cross(normal, slip, axis=0))

    def styles(self) -> list[str]:
        """Name each style of faulting, by which of the three axes is steepest."""
        steepest = np.argmax([each.plunge for each in self.axes()], axis=0)
        return [("normal", "reverse", "strike-slip")[at] for at in steepest]


@dataclass(frozen=True)
class AxisSet:
    """One kind of axis of every fault plane, and their mean."""

    trend: Floats
    plunge: Floats
    mean_trend: float
    mean_plunge: float
    median_scatter: float  # the angle from the mean

    @classmethod
    def of(cls, axes: Lineations) -> Self:
        mean = axes.mean()
        scatter = float(np.median(axes.angles_to(mean)))
        return cls(axes.trend, axes.plunge, mean.trend[0], mean.plunge[0], scatter)


@dataclass(frozen=True)
class PrincipalAxes:
    planes: Mechanisms
    styles: list[str]
    pressure: AxisSet
    tension: AxisSet
    null: AxisSet

    @property
    def style_counts(self) -> dict[str, int]:
        return dict(sorted(Counter(self.styles).items()))

    @classmethod
    def of(cls, planes: Mechanisms) -> Self:
        return cls(planes, planes.styles(), *map(AxisSet.of, planes.axes()))
