"""The Gutenberg-Richter relation of one source, by the estimator that was asked for."""

import math
from dataclasses import dataclass

import numpy as np

from zonation.catalogue.completeness import Completeness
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
    rate_between,
)
from zonation.errors import ZonationError
from zonation.fitting.catalogue import RateCatalogue
from zonation.fitting.settings import Estimator
from zonation.sources.logic_tree import THREE_POINTS


@dataclass(frozen=True)
class RecurrenceEstimator:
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
            joint = joint_distribution(counts, self.prior, points)
            return list(zip(joint.a, joint.b, joint.weights, strict=True))
        fit, centre = self.fit(counts), ((0.0, 1.0),)
        steps = THREE_POINTS if points > 1 else centre
        apart = math.sqrt(max(1 - fit.correlation**2, 0))
        return [
            (
                fit.a + fit.a_sigma * (fit.correlation * x + apart * y),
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
