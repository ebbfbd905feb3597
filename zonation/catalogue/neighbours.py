"""Finding the events near an event, in place and in one further quantity such as time."""

from typing import NamedTuple

import numpy as np

from zonation.arrays import Floats, Ints
from zonation.compiled import kernel
from zonation.geo.sphere import EARTH_RADIUS_KM, KM_PER_DEGREE, unit_vectors

_BAND_DEGREES = 0.25
_BANDS = 721


class EventIndex(NamedTuple):
    """Events sorted into bands of latitude, and by key within each band."""

    order: Ints  # each event's position in the arrays that the index was built from
    band_starts: Ints
    key: Floats
    latitude: Floats
    vectors: Floats  # unit vectors, a row per event


def index_events(longitude: Floats, latitude: Floats, key: Floats) -> EventIndex:
    """The index of events whose places and keys are all known."""
    band = ((latitude + 90) / _BAND_DEGREES).astype(np.int64)
    order = np.lexsort((key, band))
    starts = np.searchsorted(band[order], np.arange(_BANDS + 1))
    vectors = np.ascontiguousarray(unit_vectors(longitude[order], latitude[order]).T)
    return EventIndex(order, starts, key[order], latitude[order], vectors)


@kernel
def _first_from(low: float, keys: Floats, start: int, stop: int) -> int:
    """Do what np.searchsorted does. Its compiled form takes a quarter of a second to load."""
    while start < stop:
        middle = (start + stop) // 2
        if keys[middle] < low:
            start = middle + 1
        else:
            stop = middle
    return start


@kernel
def chord_squared(vectors: Floats, i: int, j: int) -> float:
    """The squared straight-line distance between two events, in Earth radii."""
    x = vectors[i, 0] - vectors[j, 0]
    y = vectors[i, 1] - vectors[j, 1]
    z = vectors[i, 2] - vectors[j, 2]
    return float(x * x + y * y + z * z)


@kernel
def find_neighbours(
    index: EventIndex, event: int, radius_km: float, key_within: float, found: Ints
) -> int:
    """Put in `found` the other events within both limits of `event`, and return how many.

    Events are numbered as the index sorts them.
    """
    limit = (2 * np.sin(min(radius_km / EARTH_RADIUS_KM, np.pi) / 2)) ** 2
    from_pole, degrees = index.latitude[event] + 90, radius_km / KM_PER_DEGREE
    first = int(max(from_pole - degrees, 0.0) / _BAND_DEGREES)
    last = int(min(from_pole + degrees, 180.0) / _BAND_DEGREES)
    keys, vectors = index.key, index.vectors
    low, high = keys[event] - key_within, keys[event] + key_within
    count = 0
    for band in range(first, last + 1):
        start, stop = index.band_starts[band], index.band_starts[band + 1]
        for other in range(_first_from(low, keys, start, stop), stop):
            if keys[other] > high:
                break
            if other != event and chord_squared(vectors, event, other) <= limit:
                found[count] = other
                count += 1
    return count
