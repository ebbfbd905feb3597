"""One source's MFD, fitted to its share of the catalogue."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zonation.arrays import Floats
from zonation.catalogue.completeness import Completeness
from zonation.catalogue.completeness_search import FEWEST_EVENTS
from zonation.catalogue.declustering import decluster
from zonation.catalogue.recurrence import (
    BPrior,
    CorrectedRate,
    MagnitudeCounts,
    Recurrence,
    class_rates,
    corrected_rate,
    fit_aki_utsu,
    fit_fixed_b,
    fit_weichert,
    joint_distribution,
    poisson_limits,
    rate_between,
)
from zonation.errors import ZonationError, joined, plural
from zonation.fitting.catalogue import RateCatalogue, too_deep_text
from zonation.fitting.mmax import bayesian_branches, gumbel_branch
from zonation.fitting.settings import Catchment, Constraints, Estimator, MaxMagnitudes
from zonation.geo.shapes import area_km2
from zonation.notes import Kind, Note
from zonation.sources.logic_tree import THREE_POINTS
from zonation.sources.mfd import MFD, NO_EARTHQUAKES, characteristic, exponential
from zonation.sources.model import Branch

_FIXED_B_SIGMA = 0.001
# A fit to fewer different magnitudes than this draws a warning.
_FEWEST_SIZES = 4
# A sequence of this many earthquakes and this share of a fit draws a warning. The warning is
# serious if they are counted over fewer years than the third: few places repeat one so soon.
_SEQUENCE_EVENTS, _SEQUENCE_SHARE, _SEQUENCE_YEARS = 10, 0.5, 30


@dataclass(frozen=True)
class RecurrenceEstimator:
    """Fits a Gutenberg-Richter relation by the method that the settings name."""

    catalogue: RateCatalogue
    method: Estimator
    prior: BPrior | None
    b_is_given: bool

    def fit(self, counts: MagnitudeCounts) -> Recurrence:
        b = self.prior.b if self.prior else 1.0
        if self.method == "weichert":
            return fit_weichert(counts, self.prior)
        if self.method == "fixed-slope":
            return fit_fixed_b(*class_rates(counts), b=b)
        if self.method == "aki-utsu":
            return self._aki_utsu(counts)
        rate = self._corrected(counts)
        return _with_given_b(b, rate.rate, counts.events, (counts.min_mag, counts.max_mag))

    def rate_limits(self, counts: MagnitudeCounts, magnitude: float) -> tuple[float, float]:
        """The 90% interval of the annual rate from this magnitude up."""
        fit = self.fit(counts)
        if self.method != "corrected-counts":
            low, high = fit.rate_limits(magnitude)
            return float(low), float(high)
        rate = self._corrected(counts)
        scale = float(fit.rate_above(magnitude)) / rate.rate
        return rate.lower * scale, rate.upper * scale

    def alternatives(
        self, counts: MagnitudeCounts, points: int
    ) -> list[tuple[float, float, float]]:
        """Values of a and b, with their weights."""
        if self.method == "weichert" and points > 1:
            return joint_distribution(counts, self.prior, points)
        fit, centre = self.fit(counts), ((0.0, 1.0),)
        steps = THREE_POINTS if points > 1 else centre
        independent = math.sqrt(max(1 - fit.correlation**2, 0))
        return [
            (
                fit.a + fit.a_sigma * (fit.correlation * x + independent * y),
                fit.b + fit.b_sigma * x,
                v * w,
            )
            for x, v in (steps if fit.b_sigma else centre)
            for y, w in steps
        ]

    def _only_region(self, counts: MagnitudeCounts) -> Completeness:
        counted = counts.weight > 0
        regions = np.unique(self.catalogue.region[counted])
        if regions.size > 1 or (counts.weight[counted] < 1).any():
            raise ZonationError(
                f"{self.method} cannot fit earthquakes that are shared with a fault or "
                'lie in several completeness regions; use method = "weichert"'
            )
        return self.catalogue.completeness[int(regions[0])]

    def _aki_utsu(self, counts: MagnitudeCounts) -> Recurrence:
        """Fit by Aki and Utsu's method, in the years when the smallest magnitude is complete."""
        model, events = self._only_region(counts), self.catalogue.events
        if not np.isin(model.detection, (0, 1)).all():
            raise ZonationError('aki-utsu takes no probabilities of detection; use "weichert"')
        magnitude, start = model.table()[0]
        recent = events.magnitude[(counts.weight > 0) & (events.decimal_years() >= start)]
        years = model.years[-1] - start
        if not (self.prior and self.b_is_given):
            return fit_aki_utsu(recent, magnitude, years, model.rounding)
        if not recent.size:
            raise ZonationError(f"it has no earthquake since {start:g}, for aki-utsu to count")
        edge = float(model.rounding.lower_edge(magnitude))
        return _with_given_b(self.prior.b, recent.size / years, recent.size, (edge, math.inf))

    def _corrected(self, counts: MagnitudeCounts) -> CorrectedRate:
        span = float(np.ptp(self._only_region(counts).years))
        return corrected_rate(counts.years[counts.event_bin[counts.weight > 0]] / span, span)


def _with_given_b(
    b: float, rate_per_year: float, events: float, magnitudes: tuple[float, float]
) -> Recurrence:
    """Make a relation from b, the rate between two magnitudes, and the count behind that rate."""
    a = math.log10(rate_per_year / float(rate_between(0, b, *magnitudes)))
    return Recurrence.about_pivot(
        a,
        b,
        0.0,
        pivot_mag=magnitudes[0],
        rate_error=events**-0.5,
        magnitudes=magnitudes,
        events=events,
    )


@dataclass(frozen=True)
class SourceFit:
    """A source's Gutenberg-Richter relation, its Mmax, and the branches made of them."""

    catchment: Catchment
    constraints: Constraints
    estimator: RecurrenceEstimator
    counts: MagnitudeCounts
    recurrence: Recurrence
    max_magnitudes: MaxMagnitudes
    mmax_method: str | None  # None if they were given
    gumbel_statistic: float | None  # of the ratio test, if the yearly maxima gave Mmax
    branches: Sequence[Branch]
    added: MFD = NO_EARTHQUAKES  # for large earthquakes that the relation falls short of

    @property
    def catalogue(self) -> RateCatalogue:
        """The source's own share of the catalogue."""
        return self.estimator.catalogue

    @property
    def completeness(self) -> list[Completeness]:
        """The completeness of each region in which the source has earthquakes."""
        regions = np.unique(self.catalogue.region[self.catalogue.events.is_usable])
        return [self.catalogue.completeness[each] for each in regions]

    @property
    def a_per_km2(self) -> float | None:
        """The a-value of one km² of a zone. A fault has None."""
        outline = self.catchment.geometry
        return self.recurrence.a_per_km2(area_km2(outline)) if outline.area else None

    def modelled_rate(self, magnitudes: Floats) -> Floats:
        """The mean annual rate at or above each magnitude, with all that was added."""
        a, b = self.recurrence.a, self.recurrence.b
        fitted = sum(w * rate_between(a, b, magnitudes, top) for top, w in self.max_magnitudes)
        if self.constraints.distribution == "characteristic":
            mean = MFD.mixture((each.weight, each.rates) for each in self.branches)
            fitted = np.maximum(fitted, mean.rate_from(magnitudes))
        return np.asarray(fitted + self.added.rate_from(magnitudes))

    def observed_rates(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Magnitudes, the observed annual rates at or above them, and their two 90% limits."""
        magnitudes, rates, events = self.counts.observed_rates()
        low, high = (rates * limit / events for limit in poisson_limits(events))
        return magnitudes, rates, low, high

    def modelled_counts(self) -> Floats:
        """Return the number of earthquakes that the model expects in each bin of `counts`.

        Completeness regions share the rate in the same proportion as they share the earthquakes.
        """
        counts = self.counts
        expected = counts.expected(self.recurrence.b)
        by_region = (counts.counts @ counts.in_region) / (expected @ counts.in_region)
        rate = self.modelled_rate(counts.lower) - self.modelled_rate(counts.upper)
        return np.asarray(rate * counts.years * (counts.in_region @ by_region) / by_region.sum())

    @property
    def name(self) -> str:
        return self.catchment.source.name

    @property
    def rate_per_year(self) -> tuple[float, float, float]:
        """The annual rate from the least magnitude up, and the two ends of its 90% interval."""
        least = self.constraints.min_mag
        rate = float(self.recurrence.rate_above(least))
        return rate, *self.estimator.rate_limits(self.counts, least)

    def doubts(self) -> list[Note]:
        lowest, largest = self.max_magnitudes[0][0], self.catalogue.largest
        text = f"max_mag {lowest:g} is below the source's largest earthquake, of M {largest:.1f}."
        notes = [Note(text, Kind.WARNING)] if lowest < largest - 0.05 else []
        notes += self._few_magnitudes() + self._one_sequence()
        return [note.about(self.name) for note in notes]

    def _few_magnitudes(self) -> list[Note]:
        magnitudes = self.catalogue.events.magnitude[self.counts.weight > 0]
        sizes = np.unique(magnitudes.round(1))
        if magnitudes.size < FEWEST_EVENTS or sizes.size >= _FEWEST_SIZES:
            return []
        text = (
            f"the {magnitudes.size:,} earthquakes that are fitted all have M "
            f"{joined((f'{each:.1f}' for each in sizes), 'or')}. So few sizes cannot show a "
            "b-value, and the rates of other sizes may be far out. Check the magnitudes."
        )
        return [Note(text, Kind.WARNING)]

    def _one_sequence(self) -> list[Note]:
        """Warn if one main shock and its dependants are most of the counted earthquakes."""
        counted = self.counts.weight > 0
        events, cluster = self.catalogue.events.select(counted), self.catalogue.cluster[counted]
        if self.catalogue.settings.decluster == "none":
            cluster = decluster(events, "gardner-knopoff").cluster
        sizes = np.bincount(cluster[cluster > 0], minlength=1)
        if sizes.max() < _SEQUENCE_EVENTS or sizes.max() <= _SEQUENCE_SHARE * len(events):
            return []
        main = np.where(cluster == sizes.argmax(), events.magnitude, -np.inf).argmax()
        years = float(self.counts.years[self.counts.event_bin[counted]].mean())
        text = (
            f"one sequence makes the rates. The M {events.magnitude[main]:.1f} earthquake of "
            f"{events.year[main]}, with its foreshocks and aftershocks, is {sizes.max():,} of the "
            f"{len(events):,} earthquakes that are fitted. If such a sequence comes less often "
            f"than once in {years:.0f} years, the maps are too high. Use a longer period or a "
            "wider area."
        )
        return [Note(text, Kind.SERIOUS if years < _SEQUENCE_YEARS else Kind.WARNING)]

    def summary(self) -> Note:
        fit, chance = self.recurrence, self.constraints.p_active
        tops = joined((f"{top:g}" for top, _ in self.max_magnitudes), "or")
        events = plural(round(fit.events), "earthquake")
        active = f" The source is active with probability {chance:.2g}." if chance < 1 else ""
        rate, low, high = (
            np.format_float_positional(each, 3, fractional=False, trim="-")
            for each in self.rate_per_year
        )
        return Note(
            f"{self.name}: the Gutenberg-Richter fit to {events} has a = {fit.a:.2f}, b = "
            f"{fit.b:.2f} ± {fit.b_sigma:.2f}. That gives {rate} earthquakes a year of M "
            f"{self.constraints.min_mag:g} or more (90% interval: {low} to {high}). The maximum "
            f"magnitude is {tops}.{active}"
        )


def fit_source(catalogue: RateCatalogue, catchment: Catchment, prior: BPrior | None) -> SourceFit:
    """Fit a catchment to its own part of the catalogue. Its own b, if it has one, is held fixed."""
    known, settings = catchment.constraints, catalogue.settings
    assert known
    prior = BPrior(known.b, _FIXED_B_SIGMA) if known.b else prior
    estimator = RecurrenceEstimator(catalogue, settings.estimator, prior, known.b is not None)
    counts = catalogue.counts()
    if not counts.events:
        lowest = min(each.table()[0][0] for each in catalogue.completeness)
        raise ZonationError(
            "no rate can be fitted. The source has "
            f"{plural(int(catalogue.events.is_usable.sum()), 'independent earthquake')}, and none "
            f"lies in the magnitudes and years that are complete (M {lowest:.3g} or more, at "
            "best). Give the source a and b, make it larger, or change <completeness>. "
            f"{too_deep_text(catalogue.events, catalogue.share > 0, settings)}".rstrip()
        )
    tops, statistic = known.max_mag or settings.mmax_method, None
    method = tops if isinstance(tops, str) else None
    if tops == "gumbel":
        tops, statistic = gumbel_branch(catalogue)
    elif isinstance(tops, str):
        rough_b = estimator.fit(catalogue.counts(counts.max_mag + 1)).b
        tops = bayesian_branches(catalogue, rough_b, tops)
    if tops[-1][0] <= known.min_mag:
        raise ZonationError(f"max_mag {tops[-1][0]:g} is not above min_mag {known.min_mag:g}")
    branches = []
    distribution = characteristic if known.distribution == "characteristic" else exponential
    for j, (top, share) in enumerate(tops):
        pairs = estimator.alternatives(catalogue.counts(top), settings.points)
        for i, (a, b, weight) in enumerate(pairs):
            mfd = distribution(a, b, known.min_mag, top, settings.bin_width)
            branches.append(Branch(share * weight, mfd, {"rate": i, "max_mag": j}))
    counts = catalogue.counts(sum(top * share for top, share in tops))
    fit = estimator.fit(counts)
    return SourceFit(catchment, known, estimator, counts, fit, tops, method, statistic, branches)
