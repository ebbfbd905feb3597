"""A feature's attributes as the branches of its magnitude distribution."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

from zonation.errors import ZonationError
from zonation.fitting.settings import Constraints, Distribution, MmaxMethod
from zonation.io.layers import values
from zonation.io.layers.values import Pairs
from zonation.io.layers.vocabulary import CRITERIA, RATE_ATTRIBUTES, SLOPE_PER_B, Attributes
from zonation.limits import MAX_SOURCE_BRANCHES
from zonation.notes import Kind
from zonation.sources import mfd as magnitudes
from zonation.sources.mfd import MFD
from zonation.sources.model import Branch
from zonation.sources.seismogenic import (
    Criteria,
    probability_seismogenic,
    updated_probability,
    with_activity,
)

# For a fault that gives a slip rate and no b.
USUAL_B = 1.0

_SHAPES = {
    "exponential": (magnitudes.exponential, magnitudes.exponential_moment_nm),
    "characteristic": (magnitudes.characteristic, magnitudes.characteristic_moment_nm),
}


@dataclass(frozen=True)
class FaultPlane:
    """What moment balance needs to know of a fault."""

    area_km2: float
    full_magnitude: float  # of a rupture that fills it


def branches_of(
    attributes: Attributes, bin_width: float, plane: FaultPlane | None = None
) -> tuple[Branch, ...]:
    """A branch for each combination of the feature's alternatives, or none if it has no rate."""
    basis = attributes.first_of(*RATE_ATTRIBUTES)
    if basis is None:
        return ()
    if basis == "rates":
        table = rate_table(attributes)
        active = [Branch(1.0, MFD.of(*zip(*table, strict=True)))]
    else:
        active = _Recipe(attributes, basis, bin_width, plane).branches()
    return with_activity(active, chance_of_activity(attributes))


def rate_table(attributes: Attributes) -> Pairs:
    """A feature's `rates`, cut to any min_mag and max_mag of its own. Defaults do not cut them."""
    table = attributes.parse("rates", values.rate_table)
    low = attributes.number("min_mag") if "min_mag" in attributes.given else -math.inf
    high = attributes.number("max_mag") if "max_mag" in attributes.given else math.inf
    kept = tuple((magnitude, rate) for magnitude, rate in table if low <= magnitude <= high)
    if not kept:
        raise ZonationError("none of the magnitudes in rates lies between min_mag and max_mag")
    if len(kept) < len(table):
        attributes.remark("rates", "the table of rates is cut at min_mag or max_mag.", Kind.CHOICE)
    usual = replace(attributes, asked={}).number("min_mag", -math.inf)
    if min(kept)[0] < usual:
        attributes.remark(
            "rates",
            f"the default min_mag of {usual:g} does not cut a table of rates, so smaller "
            "magnitudes count too. To leave them out, give min_mag in a field.",
        )
    return kept


def chance_of_activity(attributes: Attributes) -> float:
    """p_active, or else the chance that the five criteria give, updated by relative_likelihood."""
    chance = 1.0
    if "p_active" in attributes:
        chance = attributes.number("p_active")
    elif attributes.first_of(*CRITERIA):
        chance = probability_seismogenic(Criteria(*map(attributes.number, CRITERIA)))
    if "relative_likelihood" in attributes:
        likelihood = attributes.number("relative_likelihood")
        if chance == 1 and likelihood != 1:
            attributes.remark(
                "relative_likelihood",
                "relative_likelihood has no effect on a source that is certainly active. Give a "
                "p_active below 1.",
            )
        chance = updated_probability(chance, likelihood)
    return chance


def constraints_of(attributes: Attributes) -> Constraints:
    """What a feature without rates says of the MFD that is to be fitted."""
    slope = attributes.first_of(*SLOPE_PER_B)
    b = attributes.number(slope) / SLOPE_PER_B[slope] if slope else None
    max_mag: Pairs | MmaxMethod | None
    if "max_mag" in attributes and "mmax_method" not in attributes.given:
        max_mag = tuple(sorted(attributes.alternatives("max_mag")))
    else:
        max_mag = attributes.word("mmax_method", get_args(MmaxMethod), None)
    usual: Distribution = "exponential"
    distribution = attributes.word("distribution", get_args(Distribution), usual)
    chance = chance_of_activity(attributes)
    return Constraints(attributes.number("min_mag"), b, max_mag, chance, distribution)


@dataclass(frozen=True)
class _Recipe:
    attributes: Attributes
    basis: str  # the attribute that says how active the source is
    bin_width: float
    plane: FaultPlane | None

    def branches(self) -> list[Branch]:
        shape = self.attributes.word("distribution", [*_SHAPES, "single"], "exponential")
        if shape == "single" and self.basis in ("a", "n0"):
            raise ZonationError("a single magnitude needs annual_rate or slip_rate, not an a-value")
        amounts = self.attributes.alternatives(self.basis)
        slopes = ((math.nan, 1.0),) if shape == "single" else self._slopes()
        laws, tops = self._paired(amounts, slopes), self._max_magnitudes()
        if len(laws) * len(tops) > MAX_SOURCE_BRANCHES:
            raise ZonationError(f"its alternatives make over {MAX_SOURCE_BRANCHES:,} branches")
        return [
            Branch(weight * share, self._rates(shape, amount, b, top), {"rate": i, "max_mag": j})
            for i, (amount, b, weight) in enumerate(laws)
            for j, (top, share) in enumerate(tops)
        ]

    def _slopes(self) -> Pairs:
        name = self.attributes.first_of(*SLOPE_PER_B) or "b"
        if name not in self.attributes and self.basis == "slip_rate":
            self.attributes.asked["b"] = ((USUAL_B, 1.0),)
            return ((USUAL_B, 1.0),)
        return tuple((x / SLOPE_PER_B[name], w) for x, w in self.attributes.alternatives(name))

    def _paired(self, amounts: Pairs, slopes: Pairs) -> Sequence[tuple[float, float, float]]:
        """Combines rates with b-values.

        An a-value is paired with its own b-value. A slip rate is independent of b, so it is
        combined with every b-value.
        """
        if self.basis == "slip_rate" or 1 in (len(amounts), len(slopes)):
            return [(x, b, v * w) for (x, v), (b, w) in itertools.product(amounts, slopes)]
        if [round(w, 4) for _, w in amounts] != [round(w, 4) for _, w in slopes]:
            raise ZonationError(
                f"the alternatives of {self.basis} and b go in pairs: "
                "give as many of each, with the same weights in the same order"
            )
        return [(x, b, weight) for (x, weight), (b, _) in zip(amounts, slopes, strict=True)]

    def _max_magnitudes(self) -> Pairs:
        if self.plane is None or "max_mag" in self.attributes:
            return self.attributes.alternatives("max_mag")
        lowest = self.attributes.number("min_mag") + self.bin_width
        whole = ((max(round(self.plane.full_magnitude, 1), lowest), 1.0),)
        self.attributes.asked["max_mag"] = whole
        return whole

    def _rates(self, shape: str, amount: float, b: float, max_mag: float) -> MFD:
        stored_nm = 0.0
        if self.basis == "slip_rate":
            assert self.plane is not None
            # A slip rate's sign gives only the sense of slip.
            stored_nm = magnitudes.moment_rate_nm(self.plane.area_km2, abs(amount))
        if shape == "single":
            balanced = stored_nm / magnitudes.moment_nm(max_mag)
            return MFD.of([max_mag], [balanced if self.basis == "slip_rate" else amount])
        min_mag = self.attributes.number("min_mag")
        if max_mag <= min_mag:
            raise ZonationError(f"max_mag {max_mag:g} is not above min_mag {min_mag:g}")
        distribution, moment_nm = _SHAPES[shape]
        at_zero = distribution(0.0, b, min_mag, max_mag, self.bin_width)
        if self.basis == "slip_rate":
            return at_zero.scaled(stored_nm / moment_nm(0.0, b, max_mag))
        if self.basis == "annual_rate":
            return at_zero.scaled(amount / at_zero.total_per_year)
        return at_zero.scaled(10**amount if self.basis == "a" else amount)
