"""The branches of a source's MFD, from weighted alternatives of its rate, b-value and Mmax."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from zonation.errors import ZonationError
from zonation.limits import MAX_SOURCE_BRANCHES
from zonation.sources.mfd import (
    MFD,
    characteristic,
    characteristic_moment_nm,
    exponential,
    exponential_moment_nm,
    moment_nm,
    moment_rate_nm,
)
from zonation.sources.model import Branch

# Values, each with its weight.
_Pairs = Sequence[tuple[float, float]]

_SHAPES = {
    "exponential": (exponential, exponential_moment_nm),
    "characteristic": (characteristic, characteristic_moment_nm),
}
DISTRIBUTIONS = (*_SHAPES, "single")


@dataclass(frozen=True)
class MfdRule:
    """What a source's branches have in common."""

    distribution: str  # one of DISTRIBUTIONS; a "single" magnitude has no b-value or `min_mag`
    basis: str  # what its activity is given as: "a", "n0", "annual_rate", or "slip_rate" in mm/yr
    min_mag: float
    bin_width: float
    area_km2: float  # of the fault that slips

    def branches(self, activities: _Pairs, b_values: _Pairs, max_mags: _Pairs) -> list[Branch]:
        """Return a branch for each combination of the alternatives."""
        rates = self._paired(activities, b_values)
        if len(rates) * len(max_mags) > MAX_SOURCE_BRANCHES:
            raise ZonationError(f"its alternatives make over {MAX_SOURCE_BRANCHES:,} branches")
        return [
            Branch(weight * share, self._mfd(activity, b, max_mag), {"rate": i, "max_mag": j})
            for i, (activity, b, weight) in enumerate(rates)
            for j, (max_mag, share) in enumerate(max_mags)
        ]

    def _paired(self, activities: _Pairs, b_values: _Pairs) -> list[tuple[float, float, float]]:
        """Return each activity with a b-value, and the weight of the two together.

        An a-value is paired with its own b-value. A slip rate is independent of b, so it is
        combined with every b-value.
        """
        if self.basis == "slip_rate" or 1 in (len(activities), len(b_values)):
            return [(x, b, v * w) for (x, v), (b, w) in itertools.product(activities, b_values)]
        if [round(w, 4) for _, w in activities] != [round(w, 4) for _, w in b_values]:
            raise ZonationError(
                f"the alternatives of {self.basis} and b go in pairs: "
                "give as many of each, with the same weights in the same order"
            )
        return [(x, b, weight) for (x, weight), (b, _) in zip(activities, b_values, strict=True)]

    def _mfd(self, activity: float, b: float, max_mag: float) -> MFD:
        """Return one branch's rates. Those of a slip rate release the moment that it stores."""
        if self.distribution == "single":
            unit, released_nm = MFD.of([max_mag], [1.0]), moment_nm(max_mag)
        elif max_mag > self.min_mag:
            rates, moment = _SHAPES[self.distribution]
            unit = rates(0.0, b, self.min_mag, max_mag, self.bin_width)
            released_nm = moment(b, max_mag)
        else:
            raise ZonationError(f"max_mag {max_mag:g} is not above min_mag {self.min_mag:g}")
        if self.basis == "slip_rate":
            # A slip rate's sign gives only the sense of slip.
            return unit.scaled(moment_rate_nm(self.area_km2, abs(activity)) / released_nm)
        if self.basis == "annual_rate":
            return unit.scaled(activity / unit.total_per_year)
        return unit.scaled(10**activity if self.basis == "a" else activity)
