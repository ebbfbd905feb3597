"""The annual rates of ruptures by magnitude, distance bin and site."""

import math
from queue import Empty, SimpleQueue
from typing import NamedTuple, Self

import numpy as np

from zonation.arrays import Floats, Floats32, Ints
from zonation.compiled import kernel
from zonation.hazard.faults.listing import Listing
from zonation.hazard.tables import DistanceBins, locate

# Blocks of zeros, for use again. Few of a histogram's bins are filled, and clearing those is much
# quicker than being given fresh memory.
_SPARE: SimpleQueue[Floats32] = SimpleQueue()
_SPARE_VALUES = 2**24


class Histogram(NamedTuple):
    block: Floats32
    rate_per_year: Floats32  # the start of the block
    spans: Ints  # the first and last bin in use, for each magnitude

    @classmethod
    def empty(cls, shape: tuple[int, int, int]) -> Self:
        size = math.prod(shape)
        try:
            block = _SPARE.get_nowait() if size <= _SPARE_VALUES else np.zeros(size, np.float32)
        except Empty:
            block = np.zeros(_SPARE_VALUES, np.float32)
        return cls(block, block[:size].reshape(shape), np.tile([shape[1], 0], (shape[0], 1)))

    def add(
        self, listing: Listing, name: str, rows: Ints, rate_per_year: Floats, bins: DistanceBins
    ) -> None:
        """By the distance of this name. `rows` and the rates are by the fault's magnitudes."""
        site, _, row, share, fields = listing
        rate = share * rate_per_year[row]
        _add_entries(self.rate_per_year, self.spans, rows[row], site, rate, fields[name], *bins)

    def packed(self) -> tuple[Floats32, dict[int, slice]]:
        """The rates by bin in use and site; and each magnitude's bins, in their order.

        This ends its use.
        """
        used = {
            i: slice(first, last + 1) for i, (first, last) in enumerate(self.spans) if first < last
        }
        rates = [self.rate_per_year[row, bins] for row, bins in used.items()]
        packed = np.vstack([self.rate_per_year[0, :0], *rates])
        if self.block.size == _SPARE_VALUES:
            for each in rates:
                each.fill(0)
            _SPARE.put(self.block)
        return packed, used


@kernel
def _add_entries(
    out: Floats32,
    spans: Ints,
    row: Ints,
    site: Ints,
    rate: Floats,
    distance_km: Floats32,
    km: Floats,
    lookup: Ints,
) -> None:
    for i in range(site.size):
        at, above = locate(km, lookup, min(distance_km[i], km[-1]))
        out[row[i], at, site[i]] += rate[i] * (1 - above)
        out[row[i], at + 1, site[i]] += rate[i] * above
        spans[row[i], 0], spans[row[i], 1] = (
            min(spans[row[i], 0], at),
            max(spans[row[i], 1], at + 1),
        )
