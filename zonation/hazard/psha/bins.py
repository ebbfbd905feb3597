"""The distances at which ground motion is tabulated."""

from typing import NamedTuple, Self

import numpy as np

from zonation.arrays import Floats, Ints
from zonation.compiled import inlined

# Within about this distance ground motion levels off, and the bins stop getting narrower.
_NEAR_FIELD_KM = 3.0


class DistanceBins(NamedTuple):
    """Bins about rising distances from 0. An earthquake is shared linearly by the two nearest."""

    km: Floats
    # The bin at or below each multiple of km[1], the narrowest gap.
    lookup: Ints

    @classmethod
    def of(cls, reach_km: float, growth: float) -> Self:
        """Gaps of `growth` times the distance, till two bins are past reach."""
        km = [0.0, growth * _NEAR_FIELD_KM]
        while km[-2] <= reach_km:
            km.append(km[-1] + growth * (km[-1] + _NEAR_FIELD_KM))
        return cls.at(np.array(km))

    @classmethod
    def at(cls, km: Floats) -> Self:
        return cls(km, np.searchsorted(km, km[1] * np.arange(km[-1] // km[1] + 2), "right") - 1)


@inlined
def locate(km: Floats, lookup: Ints, distance_km: float) -> tuple[int, float]:
    """The bin below a distance, and the share of the one above. It must be below the last bin."""
    lower = min(lookup[int(distance_km / km[1])], km.size - 2)
    lower += distance_km > km[lower + 1]
    return lower, (distance_km - km[lower]) / (km[lower + 1] - km[lower])


@inlined
def position(distance_km: np.float32, growth: float) -> np.float32:
    """As `locate`, in one number, for the bins of `DistanceBins.of`. This vectorises."""
    one = np.float32(1)
    root = np.sqrt(np.sqrt(np.sqrt(np.sqrt(one + distance_km * np.float32(1 / _NEAR_FIELD_KM)))))
    # The series of ln(root) / 2, and of ln(1 + growth).
    z = (root - one) / (root + one)
    half = z + z * z * z * (
        np.float32(1 / 3) + z * z * (np.float32(0.2) + z * z * np.float32(1 / 7))
    )
    return half * np.float32(32 / (growth - growth**2 / 2 + growth**3 / 3 - growth**4 / 4))  # type: ignore[no-any-return]
