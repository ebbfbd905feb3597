"""The magnitude-frequency distributions (MFDs) of NRML sources, binned as OpenQuake bins them.

The centres of the bins are worked out by the same arithmetic, and are not rounded here. A centre
that lies on a limit, such as the least magnitude that counts, then falls on the same side of it.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self
from xml.etree.ElementTree import Element

import numpy as np

from zonation.arrays import Floats
from zonation.errors import ZonationError
from zonation.io.openquake.elements import checked, value, values
from zonation.sources.mfd import MFD, exponential_moment_nm, moment_nm

# log10 of the moment of magnitude 0, in N m, where OpenQuake turns a slip rate into an a-value.
SLIP_MOMENT_CONSTANT = 9.1
_LN10 = math.log(10)


@dataclass(frozen=True)
class Slip:
    mm_per_year: float
    rigidity_gpa: float
    moment_constant: float


@dataclass(frozen=True)
class GutenbergRichter:
    """The truncated exponential distribution, which a logic tree can change."""

    a: float
    b: float
    min_mag: float
    max_mag: float
    bin_width: float

    def rates(self) -> MFD:
        unit = _unit_exponential(self.b, self.min_mag, self.max_mag, self.bin_width)
        return unit.scaled(10**self.a)

    def changed(self, **changes: float) -> Self:
        changed = replace(self, **changes)
        for name, key in (("aValue", "a"), ("bValue", "b"), ("maxMag", "max_mag")):
            checked(name, getattr(changed, key))
        changed.rates()
        return changed

    def balanced(self, **changes: float) -> Self:
        """Changed, with the a-value that releases the same moment as before."""
        changed = self.changed(**changes)
        return replace(changed, a=changed.a + math.log10(self._moment_nm() / changed._moment_nm()))

    def slipping(self, slip: Slip, area_km2: float) -> Self:
        """With the a-value that releases a fault's slip (Youngs & Coppersmith 1985, eq. 9)."""
        if not (self.b < 1.5 and slip.mm_per_year * slip.rigidity_gpa > 0):
            raise ZonationError("a slip rate needs a rigidity, and a b-value below 1.5")
        stored_nm = slip.mm_per_year * 1e-3 * slip.rigidity_gpa * 1e9 * area_km2 * 1e6
        largest_nm = 10 ** (1.5 * self.max_mag + slip.moment_constant)
        rate = stored_nm / largest_nm * (1.5 / self.b - 1) * (10 ** (self.b * self.max_mag) - 1)
        return replace(self, a=math.log10(rate))

    def _moment_nm(self) -> float:
        low, high = (exponential_moment_nm(self.a, self.b, m) for m in (self.min_mag, self.max_mag))
        return high - low


Mfd = GutenbergRichter | MFD


def rates_of(mfd: Mfd) -> MFD:
    return mfd.rates() if isinstance(mfd, GutenbergRichter) else mfd


def slip_of(element: Element, constant: float = SLIP_MOMENT_CONSTANT) -> Slip | None:
    if "slipRate" not in element.attrib:
        return None
    if "constant_term" in element.attrib:
        constant = value(element, "constant_term")
    return Slip(value(element, "slipRate"), value(element, "rigidity"), constant)


def mfd_of(element: Element, bin_width: float) -> Mfd:
    """A Gutenberg-Richter MFD that has a slip rate comes back with an a-value of 0."""
    if element.tag == "incrementalMFD":
        rates = values(element, "occurRates")
        return _incremental(value(element, "minMag"), value(element, "binWidth"), rates)
    if element.tag == "arbitraryMFD":
        return _arbitrary(values(element, "magnitudes"), values(element, "occurRates"))
    if element.tag == "YoungsCoppersmithMFD":
        return _youngs_coppersmith(element)
    a = 0.0 if "slipRate" in element.attrib else value(element, "aValue")
    b, low, high = (value(element, name) for name in ("bValue", "minMag", "maxMag"))
    exponential = GutenbergRichter(a, b, low, high, bin_width)
    _unit_exponential(b, low, high, bin_width)
    if element.tag == "taperedGutenbergRichterMFD":
        return _tapered(exponential, value(element, "cornerMag"))
    return exponential


def mfds_of(element: Element, count: int, bin_width: float) -> list[Mfd]:
    """Those of a <multiMFD>, one for each of `count` points."""

    def column(name: str) -> list[float]:
        if name == "bin_width" and element.find(name) is None:
            return [bin_width] * count
        found = values(element, name)
        if found.size not in (1, count):
            raise ZonationError(f"its <{name}> has {found.size} values, for {count} points")
        return list(np.broadcast_to(found, count).tolist())

    def rows(name: str) -> list[Floats]:
        found, ends = values(element, name), np.cumsum(column("lengths")).astype(int)
        if found.size != ends[-1]:
            raise ZonationError(f"its <{name}> has {found.size} values, and <lengths> {ends[-1]}")
        return np.split(found, ends[:-1])

    kind = element.get("kind")
    if kind == "incrementalMFD":
        return list(map(_incremental, column("min_mag"), column("bin_width"), rows("occurRates")))
    if kind == "arbitraryMFD":
        return list(map(_arbitrary, rows("magnitudes"), rows("occurRates")))
    if kind == "truncGutenbergRichterMFD":
        names = "a_val", "b_val", "min_mag", "max_mag", "bin_width"
        return list(map(GutenbergRichter, *map(column, names)))
    raise ZonationError(f"a multiMFD of the kind {kind} is not supported")


def _incremental(min_mag: float, bin_width: float, rates: Floats) -> MFD:
    return MFD(_centres(min_mag, bin_width, rates.size), rates)


@lru_cache(maxsize=1024)
def _centres(first: float, bin_width: float, count: int) -> Floats:
    checked("maxMag", round(first + bin_width * (count - 1), 4))
    return first + bin_width * np.arange(count)


def _arbitrary(magnitudes: Floats, rates: Floats) -> MFD:
    if magnitudes.size != rates.size:
        raise ZonationError("its arbitraryMFD must have as many magnitudes as rates")
    return MFD.of(magnitudes, rates)


def _bins(min_mag: float, max_mag: float, bin_width: float) -> Floats:
    """The centres of whole bins. Each end moves to the nearest multiple of the bin width."""
    if max_mag <= min_mag:
        raise ZonationError(f"maxMag {max_mag:g} is not above minMag {min_mag:g}")
    first, last = (math.floor(each / bin_width + 0.5) for each in (min_mag, max_mag))
    if first == last:
        return np.array([first * bin_width])
    return np.cumsum([first * bin_width + bin_width / 2, *[bin_width] * (last - first - 1)])


@lru_cache(maxsize=4096)
def _unit_exponential(b: float, min_mag: float, max_mag: float, bin_width: float) -> MFD:
    centres = _bins(min_mag, max_mag, bin_width)
    rates = 10 ** (-b * (centres - bin_width / 2)) - 10 ** (-b * (centres + bin_width / 2))
    return MFD(centres, rates)


def _tapered(exponential: GutenbergRichter, corner_mag: float) -> MFD:
    """Kagan's (2002) taper, as the USGS applies it: relative to a corner at magnitude 9.05."""
    rates, half = exponential.rates(), exponential.bin_width / 2
    edges_nm = moment_nm(0) * 10 ** (1.5 * np.add.outer([-half, half], rates.magnitude))

    def in_bins(corner: float) -> Floats:
        taper = np.exp((moment_nm(4) - edges_nm) / moment_nm(corner))
        lower, upper = (moment_nm(4) / edges_nm) ** (exponential.b / 1.5) * taper
        return np.asarray(lower - upper)

    return replace(rates, rate_per_year=rates.rate_per_year * in_bins(corner_mag) / in_bins(9.05))


def _youngs_coppersmith(element: Element) -> MFD:
    """Youngs & Coppersmith (1985). A bin is wholly in or out of the characteristic half unit."""
    names = "minMag", "characteristicMag", "bValue", "binWidth"
    min_mag, middle, b, bin_width = (value(element, name) for name in names)
    corner, top = middle - 0.25, middle + 0.25
    if corner <= min_mag:
        raise ZonationError("its characteristicMag must be over 0.25 above its minMag")
    # The density in the characteristic part is that of the exponential part one unit below it.
    density = b * _LN10 * 10 ** (-b * (corner - 1))
    if "totalMomentRate" in element.attrib:
        # Their equation 17, for an a-value of 0.
        factor = b * 10**-0.75 / (1.5 - b) + b * 10**b * (1 - 10**-0.75) / 1.5 if b < 1.5 else 0
        if not factor:
            raise ZonationError("a totalMomentRate needs a b-value below 1.5")
        scale = value(element, "totalMomentRate") / (10 ** (-b * corner) * moment_nm(top) * factor)
    else:
        scale = value(element, "characteristicRate") / (0.5 * density)
    unit = _unit_exponential(b, min_mag, top, bin_width)
    in_box = unit.magnitude >= corner
    rates = np.where(in_box, density * bin_width, unit.rate_per_year)
    return MFD(unit.magnitude, scale * rates)
