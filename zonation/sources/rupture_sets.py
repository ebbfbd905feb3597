"""Sources whose ruptures are listed one by one: inversions, non-parametric sources and clusters."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from zonation.arrays import Bools, Floats, Floats32, Ints
from zonation.compiled import kernel
from zonation.errors import ZonationError
from zonation.geo.grid import Grid
from zonation.geo.sphere import places_of
from zonation.sources.mfd import MFD
from zonation.sources.model import Branch, Fault, SurfaceSource
from zonation.sources.surfaces import MultiSurface, NodeSurface

# With more distinct magnitudes than this, they are rounded to 0.01.
_MOST_MAGNITUDES = 100
# A rupture counts as a Poisson process where that changes no rate by more than this share.
_POISSON_ERROR = 1e-3
_SECTION = re.compile(r" \(section [^)]*\)$|, Subsection \d+$")


def fault_name(section_name: str) -> str:
    """A section's name, less what tells it from the other sections of its fault."""
    return _SECTION.sub("", section_name)


@dataclass(frozen=True, eq=False)
class RuptureList:
    """Columns, with an entry for each rupture. A trial is the time that its numbers hold for."""

    surface: MultiSurface
    # Rupture i breaks the sections numbered sections[starts[i]:starts[i + 1]].
    starts: Ints
    sections: Ints
    magnitude: Floats
    rake: Floats
    mean_count: Floats  # of its occurrences in a trial
    probabilities: Floats | None = None  # of 0, 1, 2 ... occurrences; None: a Poisson process
    # If only one rupture can occur in a trial: the probability that it is this one.
    exclusive_weight: Floats | None = None
    hypocentres: Floats | None = None  # n by (lon, lat, depth); None: the middle of the rupture
    section_names: tuple[str, ...] = ()  # if the sections are faults in their own right
    # n by (dip, top in km, width in km). Ruptures that state these take their Rx from their nearest
    # section, as in nshmp-haz.
    planes: Floats32 | None = None

    @classmethod
    def of(
        cls,
        surface: MultiSurface,
        starts: Ints,
        sections: Ints,
        magnitude: Floats,
        rake: Floats,
        probabilities: Floats,
    ) -> Self:
        """Independent ruptures, from their probabilities."""
        if np.unique(magnitude).size > _MOST_MAGNITUDES:
            magnitude = magnitude.round(2)
        mean_count = probabilities @ np.arange(probabilities.shape[1])
        return cls(surface, starts, sections, magnitude.round(4), rake, mean_count, probabilities)

    @classmethod
    def of_whole(cls, surface: NodeSurface | MultiSurface, mfd: MFD, rake: float) -> Self:
        """A rupture of the whole surface for each magnitude that has a rate. A trial is a year."""
        whole = surface if isinstance(surface, MultiSurface) else MultiSurface((surface,))
        rows, size = np.flatnonzero(mfd.rate_per_year), len(whole.sections)
        layout = size * np.arange(rows.size + 1), np.tile(np.arange(size), rows.size)
        rakes = np.full(rows.size, rake)
        return cls(whole, *layout, mfd.magnitude[rows], rakes, mfd.rate_per_year[rows])

    def exclusive(self, weights: Floats) -> Self:
        return replace(self, mean_count=self.mean_count * weights, exclusive_weight=weights)

    def certain(self) -> Self:
        """Each rupture occurs once in every trial."""
        once = np.ones(self.magnitude.size)
        return replace(self, mean_count=once, probabilities=np.column_stack([0 * once, once]))

    def as_poisson(self) -> Self:
        """Each rupture as the Poisson process that has its probability of not occurring."""
        assert self.probabilities is not None
        if not self.probabilities[:, 0].all():
            raise ZonationError("a rupture that is certain to occur has no Poisson rate")
        return replace(self, mean_count=-np.log(self.probabilities[:, 0]), probabilities=None)

    def where(self, kept: Bools) -> Self:
        """Some of the ruptures, on the same sections."""
        if kept.all():
            return self
        counts = np.diff(self.starts)
        names = (
            "magnitude",
            "rake",
            "mean_count",
            "probabilities",
            "exclusive_weight",
            "hypocentres",
            "planes",
        )
        columns = {x: getattr(self, x)[kept] for x in names if getattr(self, x) is not None}
        sections = self.sections[np.repeat(kept, counts)]
        return replace(
            self, starts=np.append(0, counts[kept].cumsum()), sections=sections, **columns
        )

    @cached_property
    def mfd(self) -> MFD:
        """The mean number of earthquakes of each magnitude in a trial."""
        return MFD.of(self.magnitude, self.mean_count)

    @property
    def row(self) -> Ints:
        """Each rupture's magnitude, as an index into `mfd`."""
        return np.searchsorted(self.mfd.magnitude, self.magnitude - 1e-6)

    @property
    def usual_rake(self) -> float:
        """The rake of most of its earthquakes."""
        rakes, index = np.unique(self.rake, return_inverse=True)
        return float(rakes[np.bincount(index, self.mean_count).argmax()])

    @property
    def has_joins(self) -> bool:
        """Whether any rupture breaks more than one section."""
        return self.sections.size > self.magnitude.size

    @cached_property
    def is_poisson(self) -> Bools:
        """Which ruptures add their mean rates to the hazard, whatever the others do."""
        if self.probabilities is None or self.exclusive_weight is not None:
            return np.full(self.magnitude.size, self.probabilities is None)
        none = np.maximum(self.probabilities[:, 0], 1e-300)
        error = np.abs(np.log(none) + self.mean_count)
        return np.asarray(error <= _POISSON_ERROR * self.mean_count + 1e-15)

    def by_section(self, weight: Floats) -> Floats:
        """Add each rupture's weight to every section that it breaks: by section and magnitude."""
        sums = np.zeros((len(self.surface.sections), self.mfd.magnitude.size))
        _add_by_section(sums, self.starts, self.sections, self.row, np.asarray(weight, float))
        return sums


@kernel
def _add_by_section(out: Floats, starts: Ints, sections: Ints, row: Ints, weight: Floats) -> None:
    for i in range(row.size):
        for section in sections[starts[i] : starts[i + 1]]:
            out[section, row[i]] += weight[i]


@dataclass(frozen=True, eq=False, kw_only=True)
class RuptureSet(SurfaceSource):
    """Listed ruptures. Each branch's MFD is theirs, times its number of trials in a year."""

    ruptures: RuptureList

    @property
    def kind(self) -> str:
        return "fault system" if self.ruptures.section_names else "listed ruptures"

    @property
    def rakes(self) -> list[float]:
        return list(np.unique(self.ruptures.rake).tolist())

    @cached_property
    def faults(self) -> Sequence[Fault]:
        """Each named section with its participation rates, or else the whole as one fault."""
        ruptures, whole = self.ruptures, self._fault(self.name, self.branches)
        if not ruptures.section_names:
            return (whole,)
        counts = ruptures.by_section(ruptures.mean_count)
        turns = np.exp(1j * np.radians(ruptures.rake)) * ruptures.mean_count
        east, north = (ruptures.by_section(each).sum(axis=1) for each in (turns.real, turns.imag))
        rakes = np.degrees(np.arctan2(north, east)).round(1)
        trials = [each.rates.total_per_year / ruptures.mfd.total_per_year for each in self.branches]
        faults = []
        for i in np.flatnonzero(counts.any(axis=1)).tolist():
            mfd = MFD(ruptures.mfd.magnitude[counts[i] > 0], counts[i, counts[i] > 0])
            branches = (
                replace(branch, rates=mfd.scaled(times))
                for branch, times in zip(self.branches, trials, strict=True)
            )
            faults.append(
                replace(
                    self._fault(ruptures.section_names[i], tuple(branches)),
                    surface=ruptures.surface.sections[i],
                    shape=replace(self.shape, rake=float(rakes[i])),
                )
            )
        return faults

    def mfd_within(self, grid: Grid) -> MFD:
        """A rupture counts by the share of its sections whose middles lie on the map."""
        ruptures = self.ruptures
        middles = np.array([each.cap.centre for each in ruptures.surface.sections]).T
        shares = ruptures.by_section(ruptures.mean_count / np.diff(ruptures.starts))
        counts = shares[grid.locate(*places_of(middles))[2]].sum(axis=0)
        trials = self.mean_mfd.total_per_year / ruptures.mfd.total_per_year
        return MFD(ruptures.mfd.magnitude, trials * counts)

    def _fault(self, name: str, branches: tuple[Branch, ...]) -> Fault:
        return Fault(
            name=name,
            branches=branches,
            shape=self.shape,
            region=self.region,
            source_model=self.source_model,
            shared_nodes=self.shared_nodes,
            surface=self.surface,
            floating=False,
        )
