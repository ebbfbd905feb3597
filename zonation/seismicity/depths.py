"""Focal depths, and how well each is known."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from zonation.arrays import Bools, Floats, Ints, Texts
from zonation.catalogue.events import Catalogue, fixed_depths
from zonation.errors import ZonationError
from zonation.geo.sphere import (
    EARTH_RADIUS_KM,
    Cap,
    TangentPlane,
    distance_km,
    places_of,
    unit_vectors,
)
from zonation.numerals import number
from zonation.seismicity.selection import TooWideError

_LETTERS = ("A", "B", "C", "D")
_LETTER_COLUMNS = ("quality", "locationquality", "qual", "q")
_ERROR_COLUMNS = ("deptherror", "deptherrorkm", "depthuncertainty", "erz")
# HYPO71's limits on the error in depth for its classes A and B (Lee & Lahr 1975).
_ERRORS_KM = (2.0, 5.0)
_ERROR_LABELS = ("Error to 2 km", "Error 2 to 5 km", "Error over 5 km")
# A median error above this is in metres.
_GREATEST_ERROR_KM = 100
_FEWEST_EVENTS = 5
_BINS_KM = [digit * 10.0**power for power in range(-3, 4) for digit in (1, 2, 5)]


@dataclass(frozen=True)
class Quality:
    """Classes of location quality, the best first. The last is of the events without a grade."""

    labels: tuple[str, ...]
    grade: Ints  # of each event
    good_label: str = ""  # for all classes but the worst and the ungraded
    column: str | None = None

    @classmethod
    def of(cls, events: Catalogue, column: str | None = None) -> Self:
        """Grade the events from a column of letters A to D, or of errors in depth.

        If no column is named, one with a usual heading is used.
        """
        names = {re.sub(r"[\W_]", "", name).casefold(): name for name in reversed([*events.extra])}
        for grader, usual in ((cls._lettered, _LETTER_COLUMNS), (cls._by_error, _ERROR_COLUMNS)):
            for name in [column] if column else [names[key] for key in usual if key in names]:
                if quality := grader(events.further(name), name):
                    return quality
        if column:
            raise ZonationError(
                f"the column '{column}' holds neither the letters A to D nor errors in km"
            )
        return cls(("Not graded",), np.zeros(len(events), np.int64))

    @classmethod
    def _lettered(cls, cells: Texts, column: str) -> Self | None:
        grades = {cell: (*_LETTERS, cell.upper()).index(cell.upper()) for cell in set(cells)}
        if min(grades.values()) == len(_LETTERS):
            return None
        labels = (*(f"Quality {letter}" for letter in _LETTERS), "Not graded")
        return cls(labels, np.array([grades[cell] for cell in cells]), "C or better", column)

    @classmethod
    def _by_error(cls, cells: Texts, column: str) -> Self | None:
        errors = numbers_in(cells)
        # Programs write an error of 0 for a depth that they did not solve for.
        stated = errors > 0
        if not stated.any() or np.median(errors[stated]) > _GREATEST_ERROR_KM:
            return None
        grade = np.where(stated, np.searchsorted(_ERRORS_KM, errors), len(_ERROR_LABELS))
        return cls((*_ERROR_LABELS, "Not graded"), grade, "Error to 5 km", column)

    @property
    def classes(self) -> dict[str, Bools]:
        """The members of each class that has any."""
        return {self.labels[at]: self.grade == at for at in np.unique(self.grade)}

    @property
    def is_good(self) -> Bools:
        return self.grade < len(self.labels) - 2


@dataclass(frozen=True)
class DepthStatistics:
    """Statistics of a sample of depths, in km."""

    events: int
    mean: float
    deviation: float  # NaN for one event
    median: float
    upper_5: float  # 5% of the events are shallower
    lower_95: float

    @classmethod
    def of(cls, depths_km: Floats) -> Self:
        deviation = float(depths_km.std(ddof=1)) if depths_km.size > 1 else np.nan
        percentiles = np.percentile(depths_km, [50, 5, 95]).tolist()
        return cls(depths_km.size, float(depths_km.mean()), deviation, *percentiles)


@dataclass(frozen=True)
class Foci:
    """The events whose depths were solved for."""

    events: Catalogue
    quality: Quality
    account: str  # of the others

    @classmethod
    def of(cls, events: Catalogue, quality: Quality) -> Self:
        fixed = fixed_depths(events.depth_km)
        is_known, is_fixed = np.isfinite(events.depth_km), np.isin(events.depth_km.round(3), fixed)
        solved = is_known & ~is_fixed
        account = f"{is_known.sum():,} of the {len(events):,} earthquakes have a depth"
        if fixed.size:
            account += (
                f", but {is_fixed.sum():,} of those are at exactly"
                f" {', '.join(f'{depth:g}' for depth in fixed)} km, which looks assigned rather"
                " than measured, and are not counted"
            )
        return cls(events.select(solved), replace(quality, grade=quality.grade[solved]), account)

    def require_enough(self) -> None:
        if len(self.events) < _FEWEST_EVENTS:
            raise ZonationError(f"it needs {_FEWEST_EVENTS} measured depths; {self.account}")


@dataclass(frozen=True)
class Depths:
    range_km: tuple[float, float] | None  # of the statistics, but not of the histogram
    by_class: dict[str, DepthStatistics]
    usual_floor_km: float
    bin_km: float
    bin_tops_km: Floats
    histogram: dict[str, Ints]  # by class

    @classmethod
    def of(cls, foci: Foci, range_km: tuple[float, float] | None) -> Self:
        foci.require_enough()
        depths, quality = foci.events.depth_km, foci.quality
        top, bottom = range_km or (-np.inf, np.inf)
        within = (depths >= top) & (depths <= bottom)
        if not within.any():
            raise ZonationError(
                f"no depths lie in the range that is given, {top:g} to {bottom:g} km"
            )
        graded = quality.classes | {quality.good_label: quality.is_good} if quality.column else {}
        samples = {label: at & within for label, at in graded.items()} | {"All": within}
        found = {label: DepthStatistics.of(depths[at]) for label, at in samples.items() if at.any()}

        top, floor = min(depths.min(), 0), usual_floor_km(depths)
        least_step = max(floor - top, 0.1) / int(np.clip(3 * np.sqrt(depths.size), 10, 50))
        step = next(s for s in _BINS_KM if s >= least_step and (s >= 1 or (depths % 1).any()))
        first = np.floor(top / step)
        bins = np.floor(depths / step + 1e-9 - first).astype(np.int64)
        tops = (first + np.arange(bins.max() + 1)) * step
        counts = {
            label: np.bincount(bins[at], minlength=tops.size)
            for label, at in quality.classes.items()
        }
        return cls(range_km, found, floor, step, tops, counts)


def usual_floor_km(depths: Floats) -> float:
    """The greatest depth, but for a few strays far below the rest."""
    usual = np.percentile(depths, 98)
    return float(min(depths.max(), usual + (usual - depths.min()) / 2))


def numbers_in(cells: Texts) -> Floats:
    """A catalogue's further column as numbers, with NaN for anything else."""
    values = {cell: number(cell) for cell in set(cells)}
    return np.array([values[cell] for cell in cells], dtype=float)


# Vertical cross-sections along great circles.

# Automatic sections are laid out for the events within twice the radius that holds this share.
_CORE_PERCENT = 90
_GREATEST_RADIUS_KM = 1500
_LEAST_LENGTH_KM = 1.0


@dataclass(frozen=True)
class Profile:
    start: tuple[float, float]  # longitude, latitude
    end: tuple[float, float]
    width_km: float  # in all: half of it on each side

    @property
    def length_km(self) -> float:
        return float(distance_km(*self.start, *self.end))

    def project(self, lon: Floats, lat: Floats) -> tuple[Floats, Bools]:
        """Each place's distance along the section in km, and whether it lies in its strip."""
        up, ahead, aside = self._axes() @ unit_vectors(lon, lat)
        along_km = EARTH_RADIUS_KM * np.arctan2(ahead, up)
        is_near = EARTH_RADIUS_KM * np.arcsin(np.minimum(np.abs(aside), 1)) <= self.width_km / 2
        return along_km, is_near & (along_km >= 0) & (along_km <= self.length_km)

    def trace(self) -> Floats:
        """Rows of longitude and latitude along it."""
        angles = np.linspace(0, self.length_km / EARTH_RADIUS_KM, 30)
        vectors = self._axes()[:2].T @ np.stack([np.cos(angles), np.sin(angles)])
        return np.column_stack(places_of(vectors))

    def _axes(self) -> Floats:
        start = unit_vectors(*self.start)
        pole = np.cross(start, unit_vectors(*self.end))
        pole /= np.linalg.norm(pole)
        return np.stack([start, np.cross(pole, start), pole])


@dataclass(frozen=True)
class CrossSection:
    profile: Profile
    earthquakes: int
    along_km: Floats = field(repr=False)  # of each focus
    inside: Bools = field(repr=False)


def cross_sections(foci: Foci, given: Sequence[Profile]) -> list[CrossSection]:
    foci.require_enough()
    sections, lon, lat = [], foci.events.longitude, foci.events.latitude
    for profile in given or principal_profiles(lon, lat):
        along_km, inside = profile.project(lon, lat)
        sections.append(CrossSection(profile, int(inside.sum()), along_km, inside))
    return sections


def principal_profiles(lon: Floats, lat: Floats) -> list[Profile]:
    """One section along the trend of the epicentres and one across it, each taking them all in."""
    vectors = unit_vectors(lon, lat)
    from_middle = Cap(Cap.around(vectors).centre, 0.0).gap_km(vectors)
    radius_km = float(np.percentile(from_middle, _CORE_PERCENT))
    if radius_km > _GREATEST_RADIUS_KM:
        raise TooWideError("the epicentres are too widespread for automatic cross-sections")
    core = vectors[:, from_middle <= 2 * radius_km]
    plane = TangentPlane.at(Cap.around(core).centre)
    xy = plane.project_km(core)
    directions = np.linalg.eigh(xy @ xy.T)[1].T[::-1]
    # Each runs eastward, or northward if that is nearer its direction.
    directions *= np.sign(directions[[0, 1], np.abs(directions).argmax(axis=1)])[:, None]
    offsets = directions @ xy
    margin = 0.02 * np.ptp(offsets) + _LEAST_LENGTH_KM / 2
    profiles = []
    for direction, along, across in zip(directions, offsets, offsets[::-1], strict=True):
        angles = np.array([along.min() - margin, along.max() + margin]) / EARTH_RADIUS_KM
        ends = np.outer(plane.centre, np.cos(angles))
        ends += np.outer(direction @ plane.axes[:2], np.sin(angles))
        start, end = map(tuple, np.column_stack(places_of(ends)).tolist())
        profiles.append(Profile(start, end, float(np.ceil(2 * np.abs(across).max() + margin))))
    return profiles
