"""Relocating earthquakes from their arrival times."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.special import chdtri, digamma, polygamma
from shapely.affinity import translate

from zonation.arrays import Bools, Floats, Ints
from zonation.catalogue.events import Catalogue
from zonation.catalogue.travel_times import NODES_DEG, P_PHASES, phase_named, travel_times_s
from zonation.errors import ZonationError, listed, plural, quoted
from zonation.geo.shapes import unbroken
from zonation.geo.sphere import KM_PER_DEGREE, TangentPlane, places_of, unit_vectors
from zonation.limits import MAX_DEPTH_KM
from zonation.notes import Kind, Note
from zonation.numerals import number

# An event's arrival times, and their residuals for a trial epicentre.
# Places are unit vectors at geocentric latitude, for which travel times are tabulated.

_AXIS_RATIO_SQUARED = (1 - 1 / 298.257223563) ** 2  # WGS 84
_SURFACE_KM_PER_S = {"P": 5.57, "S": 3.363}  # of the Jeffreys-Bullen model


def geocentric(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """The unit vectors of geographic coordinates."""
    return unit_vectors(lon, np.degrees(np.arctan(_AXIS_RATIO_SQUARED * np.tan(np.radians(lat)))))


def geographic(vectors: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude: the inverse of `geocentric`."""
    lon, lat = places_of(vectors)
    return lon, np.degrees(np.arctan(np.tan(np.radians(lat)) / _AXIS_RATIO_SQUARED))


def place_from(lon: float, lat: float, distance_deg: float, azimuth_deg: float) -> Floats:
    """The unit vector of a station at this distance and azimuth from an epicentre."""
    arc, azimuth = np.radians([distance_deg, azimuth_deg])
    local = np.sin(arc) * np.sin(azimuth), np.sin(arc) * np.cos(azimuth), np.cos(arc)
    return np.asarray(local @ TangentPlane.at(geocentric(lon, lat)).axes)


@dataclass(frozen=True)
class Readings:
    """One event. Each array has an entry for each reading."""

    start: Floats  # the bulletin's epicentre; NaN if it gives none
    depth_km: int
    phases: list[str]
    time_s: Floats  # since 1970
    stations: Floats  # n by 3
    elevation_km: Floats

    @cached_property
    def kind(self) -> Ints:
        """0 for P, and 1 for a later phase."""
        return np.array([phase not in P_PHASES for phase in self.phases], dtype=np.int64)

    @cached_property
    def _tables(self) -> tuple[Floats, Ints, Floats]:
        """The phases' tables end to end, and each reading's table and speed at the surface."""
        names, which = np.unique(self.phases, return_inverse=True)
        tables = np.concatenate([travel_times_s(str(name), self.depth_km) for name in names])
        speeds = [_SURFACE_KM_PER_S["P" if n.rfind("P") > n.rfind("S") else "S"] for n in names]
        return tables, which * NODES_DEG.size, np.array(speeds)[which]

    def origin_times(self, epicentres: Floats) -> tuple[Floats, Floats]:
        """The origin time that each reading implies, and its slowness in s/km.

        Both are NaN where the phase does not reach the station. `epicentres` is 3, or m by 3.
        """
        tables, offset, speed = self._tables
        distance = np.degrees(np.arccos(np.clip(epicentres @ self.stations.T, -1, 1)))
        node = np.minimum(np.sqrt(distance / NODES_DEG[1]).astype(int), NODES_DEG.size - 2)
        before, after = tables[offset + node], tables[offset + node + 1]
        slope = (after - before) / (NODES_DEG[node + 1] - NODES_DEG[node])
        slowness = slope / KM_PER_DEGREE
        climb = self.elevation_km * np.sqrt(np.maximum(speed**-2 - slowness**2, 0))
        return self.time_s - (before + slope * (distance - NODES_DEG[node]) + climb), slowness


# Confidence ellipses, and the zones whose edges they cross.

CONFIDENCE = 0.9


@dataclass(frozen=True)
class Ellipse:
    centre: Floats  # geocentric unit vector
    semi_major_km: float
    semi_minor_km: float
    azimuth_deg: float  # of the major axis, clockwise from north, 0 to 180

    @classmethod
    def of(cls, centre: Floats, covariance_km2: Floats, freedom: float) -> Self:
        # Twice the quantile of F with 2 and `freedom` degrees of freedom.
        factor = freedom * ((1 - CONFIDENCE) ** (-2 / freedom) - 1)
        variances, axes = np.linalg.eigh(covariance_km2)
        minor, major = np.sqrt(factor * np.abs(variances))
        return cls(centre, major, minor, np.degrees(np.arctan2(*axes[:, 1])) % 180)

    def outline(self) -> shapely.Polygon:
        """In longitude and latitude. Longitudes may pass 180."""
        angle = np.linspace(0, 2 * np.pi, 181)
        north_east = self.semi_major_km * np.cos(angle) + 1j * self.semi_minor_km * np.sin(angle)
        north_east *= np.exp(1j * np.radians(self.azimuth_deg))
        plane = TangentPlane.at(self.centre)
        places = geographic(plane.vectors_of(np.array([north_east.imag, north_east.real])))
        ring = unbroken(np.column_stack(places))
        if abs(ring[-1, 0] - ring[0, 0]) < 180:
            return shapely.Polygon(ring[:-1])
        pole = np.copysign(90, self.centre[2])
        return shapely.Polygon([*ring, (ring[-1, 0], pole), (ring[0, 0], pole)])

    def crosses(self, zones: Sequence[shapely.Geometry]) -> Bools:
        """Which zones hold a part of the ellipse, but not all. A cut along 180° is not an edge."""
        outline = shapely.make_valid(self.outline())
        turns = [translate(outline, 360 * turn) for turn in range(-2, 3)]
        turn, zone = shapely.STRtree(zones).query(turns, "intersects")
        parts = shapely.intersection(np.array(turns)[turn], np.array(zones)[zone])
        share = np.bincount(zone, shapely.area(parts), len(zones)) / outline.area
        return np.asarray((share > 1e-9) & (share < 1 - 1e-9))


# One epicentre by iterated, weighted least squares (Lilwall 1982, appendix 3).

SIGMA_S = np.array([3.0, 9.0])  # Lilwall's standard deviations of P and of later phases
_MU = 0.02
# With fewer degrees of freedom than this, Lilwall's standard deviations make up the rest.
_LEAST_FREEDOM = 6.0
_LEAST_SIGMA_S = 0.1  # the tables are no more exact
_MOST_STEPS, _LONGEST_STEP_KM = 60, 1000.0
_SEARCH_KM = np.outer(np.geomspace(10, 16_000, 16), np.exp(2j * np.pi * np.arange(12) / 12)).ravel()


def uniform_reduction(z: Floats) -> Floats:
    """The bracket of equation 14, for residuals `z` in standard deviations. 0 for NaN."""
    return np.asarray(1 / (1 + _MU * np.exp(np.fmin(z**2 / 2, 700))))


def _normal_factors() -> tuple[float, float]:
    """The weights trim good readings too. For normal errors: the share of the variance that the
    weighted residuals show, and the epicentre's true variance over that of plain least squares.
    """
    z = np.linspace(-8, 8, 321)
    weight, density = uniform_reduction(z), np.exp(-(z**2) / 2)
    mean, trimmed, squared = np.average([weight, weight * z**2, (weight * z) ** 2], 1, density)
    return trimmed / mean, mean * squared / trimmed**2


_VARIANCE_SEEN, _VARIANCE_COST = _normal_factors()


@dataclass(frozen=True)
class ReadingErrors:
    """Evidence about reading errors. Each array holds P, then later phases."""

    squares_s2: Floats
    freedom: Floats

    def __add__(self, other: "ReadingErrors") -> "ReadingErrors":
        return ReadingErrors(self.squares_s2 + other.squares_s2, self.freedom + other.freedom)

    def settled(self) -> tuple[Floats, Floats]:
        """The standard deviations in seconds, and their degrees of freedom."""
        lacking = np.maximum(_LEAST_FREEDOM - self.freedom, 0)
        variance = (self.squares_s2 + lacking * SIGMA_S**2) / (self.freedom + lacking)
        return np.maximum(np.sqrt(variance), _LEAST_SIGMA_S), self.freedom + lacking


@dataclass(frozen=True)
class Fit:
    epicentre: Floats
    time_s: float
    residual_s: Floats  # NaN where the phase does not reach the station
    reduction: Floats  # each reading's bracket of equation 14
    covariance_km2: Floats  # east and north
    freedom: float  # of the covariance
    scatter: ReadingErrors  # of this event's own residuals
    misfit: float  # the negative log-likelihood that equation 14 minimises
    has_converged: bool


def search(readings: Readings) -> Floats:
    """A start that owes nothing to the bulletin: the best on rings round the first station."""
    plane = TangentPlane.at(readings.stations[readings.time_s.argmin()])
    places = plane.vectors_of(np.array([_SEARCH_KM.real, _SEARCH_KM.imag])).T
    times = np.nan_to_num(readings.origin_times(places)[0] - readings.time_s.min(), nan=1e4)
    z = (times - np.median(times, axis=1, keepdims=True)) / SIGMA_S[readings.kind]
    return np.asarray(places[np.log1p(np.abs(z)).sum(axis=1).argmin()])


def approach(readings: Readings, start: Floats) -> Fit:
    """From a start that may be far off, to the solution for Lilwall's standard deviations."""
    times = readings.origin_times(start)[0]
    time_s = np.median(np.where(np.isnan(times), readings.time_s, times))
    near = _iterate(readings, start, float(time_s), SIGMA_S, is_far=True)
    return _iterate(readings, near.epicentre, near.time_s, SIGMA_S)


def revise(readings: Readings, fit: Fit, borrowed: ReadingErrors) -> Fit:
    """The solution with standard deviations from the residuals and from `borrowed` evidence."""
    sigma_s = (fit.scatter + borrowed).settled()[0]
    return _iterate(readings, fit.epicentre, fit.time_s, sigma_s, borrowed)


def _iterate(
    readings: Readings,
    epicentre: Floats,
    time_s: float,
    sigma_s: Floats,
    borrowed: ReadingErrors | None = None,
    is_far: bool = False,
) -> Fit:
    kind, freedom = readings.kind, np.full(2, _LEAST_FREEDOM)
    gain, last_step = 1.0, np.zeros(3)
    for _ in range(_MOST_STEPS):
        plane = TangentPlane.at(epicentre)
        times, slowness = readings.origin_times(epicentre)
        arrives, sigma = ~np.isnan(times), sigma_s[kind]
        residual = np.where(arrives, times - time_s, 0)
        z = np.where(arrives, residual / sigma, 1e3)
        # Far from the solution every residual is large, and equation 14 would leave no reading.
        spread = max(1.5 * float(np.median(np.abs(z))), 1) if is_far else 1
        reduction = arrives * (1 / (1 + (z / spread) ** 2) if is_far else uniform_reduction(z))
        weight = reduction / sigma**2  # equation 14, over the variance of P

        # The equations of condition, for a step east and north in km and in origin time.
        towards = plane.axes[:2] @ readings.stations.T
        towards *= np.where(arrives, slowness, 0) / np.maximum(np.hypot(*towards), 1e-12)
        design = np.vstack([-towards, np.ones(kind.size)])
        normal = (design * weight) @ design.T
        inverse = np.linalg.inv(normal + 1e-10 * np.eye(3))
        step = inverse @ (design @ (weight * residual))

        leverage = weight * (design * (inverse @ design)).sum(axis=0)
        scatter = ReadingErrors(
            np.bincount(kind, reduction * residual**2, 2) / _VARIANCE_SEEN,
            np.bincount(kind, reduction * (1 - leverage), 2).astype(float),
        )
        last_sigma_s = sigma_s
        if borrowed:
            sigma_s, freedom = (scatter + borrowed).settled()
        # A step that turns back has crossed a kink in a travel-time curve.
        gain = gain / 2 if step @ normal @ last_step < 0 else min(gain * 1.2, 1)
        last_step = step = step * min(gain, _LONGEST_STEP_KM / (np.hypot(*step[:2]) + 1e-9))
        has_converged = step @ normal @ step < (0.05 if is_far else 1e-3)
        if has_converged and np.abs(sigma_s / last_sigma_s - 1).max() < 0.01:
            break
        epicentre, time_s = plane.vectors_of(step[:2, None])[:, 0], time_s + step[2]
    # Satterthwaite's degrees of freedom, by the share that each kind has in the solution.
    share = np.bincount(kind, leverage, 2) / 3
    return Fit(
        epicentre,
        time_s,
        np.where(arrives, residual, np.nan),
        reduction,
        _VARIANCE_COST * inverse[:2, :2],
        1 / max(float((share**2 / freedom).sum()), 1e-6),
        scatter,
        float(-np.log(np.exp(-(z**2) / 2) + _MU).sum()),
        bool(has_converged),
    )


# Relocates the events of a bulletin, and judges which solutions are stable.

_LEAST_READINGS, _LEAST_STATIONS = 5, 3
_WIDEST_GAP_DEG, _LONGEST_AXIS_KM = 270, 200
# From this many events, the bulletin's scatter counts for up to this many degrees of freedom.
_LEAST_EVENTS, _MOST_BORROWED = 5, 20.0
_REVISIONS = 3
# Two solutions whose log-likelihoods differ by less than this fit about equally well.
_CLEARLY_BETTER = 2.0


@dataclass(frozen=True)
class Solution:
    ellipse: Ellipse
    time_s: float
    used: int  # readings that keep at least half of their weight
    wild: int
    out_of_range: int  # readings of a phase that does not reach the station
    gap_deg: float
    rms_s: float


@dataclass(frozen=True)
class Unstable:
    reason: str


_TOO_FEW = Unstable(f"fewer than {_LEAST_READINGS} usable readings or {_LEAST_STATIONS} stations")


def relocate(events: Sequence[Readings]) -> list[Solution | Unstable]:
    found = {at: _from_two_starts(e) for at, e in enumerate(events) if _are_enough(e.stations)}
    fits = {at: best for at, (best, _) in found.items()}
    for _ in range(_REVISIONS if fits else 0):
        squares_s2 = np.array([fit.scatter.squares_s2 for fit in fits.values()]).T
        freedom = np.array([fit.scatter.freedom for fit in fits.values()]).T
        variance, worth = np.array(list(map(_typical_scatter, squares_s2, freedom))).T
        borrowed = ReadingErrors(worth * variance, worth)
        fits = {at: revise(events[at], fit, borrowed) for at, fit in fits.items()}
    return [
        _judged(event, fits[at], found[at][1]) if at in fits else _TOO_FEW
        for at, event in enumerate(events)
    ]


def _are_enough(stations: Floats) -> bool:
    return len(stations) >= _LEAST_READINGS and len(np.unique(stations, axis=0)) >= _LEAST_STATIONS


def _from_two_starts(readings: Readings) -> tuple[Fit, Fit | None]:
    """The better solution, and the other if it fits about as well."""
    starts = [start for start in (readings.start, search(readings)) if not np.isnan(start).any()]
    best, *others = sorted((approach(readings, start) for start in starts), key=lambda f: f.misfit)
    rivals = (
        fit
        for fit in others
        if fit.misfit < best.misfit + _CLEARLY_BETTER and _are_apart(best, fit)
    )
    return best, next(rivals, None)


def _are_apart(fit: Fit, other: Fit) -> bool:
    """Whether the other epicentre lies over three standard errors away."""
    offset = TangentPlane.at(fit.epicentre).project_km(other.epicentre[:, None])[:, 0]
    return bool(offset @ np.linalg.pinv(fit.covariance_km2) @ offset > 9)


def _typical_scatter(squares_s2: Floats, freedom: Floats) -> tuple[float, float]:
    """The median event's variance, and how many degrees of freedom it is worth to another event.

    The more the events' variances differ, beyond what chance explains, the less it is worth.
    """
    tells = (freedom > 1) & (squares_s2 > 0)
    if tells.sum() < _LEAST_EVENTS:
        return 0, 0
    squares_s2, freedom = squares_s2[tells], freedom[tells]
    # The logarithm of chi-squared with n degrees of freedom has a variance near 2 / (n - 1).
    logs = np.log(squares_s2) - digamma(freedom / 2)
    excess = logs.var(ddof=1) - polygamma(1, freedom / 2).mean()
    worth = min(1 + 2 / max(excess, 1e-9), _MOST_BORROWED, freedom.sum() / 2)
    return float(np.median(squares_s2 / chdtri(freedom, 0.5))), float(worth)


def _judged(readings: Readings, fit: Fit, rival: Fit | None) -> Solution | Unstable:
    is_used, arrives = fit.reduction >= 0.5, ~np.isnan(fit.residual_s)
    used, wild = int(is_used.sum()), int((arrives & ~is_used).sum())
    if wild >= used:
        return Unstable("half or more of the readings fit no solution")
    if not _are_enough(readings.stations[is_used]):
        return _TOO_FEW
    east, north = TangentPlane.at(fit.epicentre).axes[:2] @ readings.stations[is_used].T
    azimuths = np.sort(np.degrees(np.arctan2(east, north)))
    gap_deg = float(np.diff(azimuths, append=azimuths[0] + 360).max())
    ellipse = Ellipse.of(fit.epicentre, fit.covariance_km2, fit.freedom)
    if gap_deg > _WIDEST_GAP_DEG:
        return Unstable(f"the stations lie to one side (azimuthal gap over {_WIDEST_GAP_DEG}°)")
    if not fit.has_converged:
        return Unstable("the iteration does not converge")
    if rival:
        return Unstable("two separate epicentres fit the readings")
    if ellipse.semi_major_km > _LONGEST_AXIS_KM:
        return Unstable(f"the semi-major axis is over {_LONGEST_AXIS_KM} km")
    rms_s = float(np.sqrt(np.mean(fit.residual_s[is_used] ** 2)))
    return Solution(ellipse, fit.time_s, used, wild, int((~arrives).sum()), gap_deg, rms_s)


# From a bulletin's picks to the readings that can be used for each event.

_NOMINAL_DEPTH_KM = 33
# A bulletin's azimuths are rounded, which moves a far station by up to half a degree.
_DISAGREEMENT_DEG = 1.0


@dataclass(frozen=True)
class Pick:
    station: str
    network: str
    phase: str
    time_s: float  # since 1970; NaN if it cannot be read
    is_rejected: bool = False


@dataclass
class EventPicks:
    picks: list[Pick] = field(default_factory=list)
    # By network and station: an origin's longitude and latitude, and the distance and azimuth of
    # the station from that origin, all in degrees.
    bearings: dict[tuple[str, str], tuple[float, ...]] = field(default_factory=dict)

    def add_bearing(self, pick: Pick, *cells: str) -> None:
        lon, lat, distance, azimuth = (number(cell, ".") for cell in cells)
        if abs(lon) <= 360 and abs(lat) <= 90 and 0 <= distance <= 180 and abs(azimuth) <= 360:
            self.bearings.setdefault((pick.network, pick.station), (lon, lat, distance, azimuth))


@dataclass(frozen=True)
class Station:
    place: Floats  # geocentric unit vector
    elevation_km: float = 0.0


@dataclass(frozen=True)
class Stations:
    path: Path
    by_code: dict[str, Station]  # in capitals, as STA and as NET.STA
    notes: tuple[Note, ...]

    def find(self, network: str, code: str) -> Station | None:
        return self.by_code.get(f"{network}.{code}".upper()) or self.by_code.get(code.upper())


def usable_readings(
    catalogue: Catalogue, picked: list[EventPicks], stations: Stations | None
) -> tuple[list[Readings], list[Note]]:
    """Return each event's readings, and notes on the picks that are left out."""
    held_km = np.nan_to_num(catalogue.depth_km, nan=_NOMINAL_DEPTH_KM).clip(0, MAX_DEPTH_KM)
    starts, sorter = geocentric(catalogue.longitude, catalogue.latitude).T, _Sorter(stations)
    events = [sorter.readings(*each) for each in zip(picked, starts, held_km, strict=True)]
    if not any(event.phases for event in events):
        raise ZonationError(" ".join(["no reading can be used.", *sorter.losses()]))
    notes = sorter.notes()
    if unknown := int(np.isnan(catalogue.depth_km).sum()):
        text = f"The depth is held at {_NOMINAL_DEPTH_KM} km for {plural(unknown, 'event')}"
        notes.append(Note(f"{text} without a depth."))
    return events, notes


class _Sorter:
    """Finds each reading's phase and station, and keeps count of what it cannot use."""

    def __init__(self, stations: Stations | None) -> None:
        self._stations = stations
        self._unused: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._named: set[str] = set()
        self._recovered: set[str] = set()
        self._disputed: set[str] = set()

    def readings(self, event: EventPicks, start: Floats, depth_km: float) -> Readings:
        codes = {(pick.network, pick.station) for pick in event.picks}
        placed = {key: self._station(event, *key) for key in codes}
        kept: dict[tuple[str, str, str], tuple[float, Station]] = {}
        for pick in event.picks:
            phase, station = phase_named(pick.phase), placed[pick.network, pick.station]
            if pick.is_rejected:
                self._unused["the bulletin rejects them, at"][pick.station] += 1
            elif phase is None:
                self._unused["no travel times are known for the phase names"][pick.phase] += 1
            elif np.isnan(pick.time_s):
                self._unused["the time is missing or cannot be read, at"][pick.station] += 1
            elif station is None:
                cause = "neither --stations nor a distance and azimuth gives the position of"
                self._unused[cause][pick.station] += 1
            elif (key := (pick.network, pick.station, phase)) in kept:
                self._unused["a phase is listed more than once, at"][pick.station] += 1
            else:
                kept[key] = pick.time_s, station
        return Readings(
            start,
            round(depth_km),
            [phase for *_, phase in kept],
            np.array([time_s for time_s, _ in kept.values()]),
            np.array([station.place for _, station in kept.values()]),
            np.array([station.elevation_km for _, station in kept.values()]),
        )

    def _station(self, event: EventPicks, network: str, code: str) -> Station | None:
        self._named.add(code.upper())
        given = self._stations.find(network, code) if self._stations else None
        if (bearing := event.bearings.get((network, code))) is None:
            return given
        place = place_from(*bearing)
        if not given:
            self._recovered.add(code)
        elif given.place @ place < np.cos(np.radians(_DISAGREEMENT_DEG)):
            self._disputed.add(code)
        return given or Station(place)

    def losses(self) -> list[str]:
        return [
            f"Left out {plural(names.total(), 'reading')}: {cause} "
            f"{listed(quoted(name) if name else '(blank)' for name, _ in names.most_common())}."
            for cause, names in self._unused.items()
        ]

    def notes(self) -> list[Note]:
        notes = [Note(text, Kind.WARNING) for text in self.losses()]
        how = "placed by the bulletin's own distances and azimuths"
        if not self._stations:
            return [*notes, Note(f"The stations are {how}.")]
        idle = {code for code in self._stations.by_code if "." not in code} - self._named
        for codes, remark in (
            (idle, "lists {} with no reading in the bulletin"),
            (self._recovered, f"lacks {{}}, now {how}"),
            (
                self._disputed,
                f"is followed for {{}}, but the bulletin's distances and azimuths disagree by over "
                f"{_DISAGREEMENT_DEG:g}°. Check these positions",
            ),
        ):
            if codes:
                text = f"{self._stations.path} {remark.format(plural(len(codes), 'station'))}"
                notes.append(Note(f"{text}: {listed(map(quoted, sorted(codes)))}.", Kind.WARNING))
        return notes
