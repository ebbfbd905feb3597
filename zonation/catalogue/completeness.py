"""Completeness: which earthquakes a catalogue holds all of, by magnitude and period."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from zonation.arrays import Bools, Floats, Ints
from zonation.catalogue.events import Catalogue, observed_years
from zonation.catalogue.magnitudes import EQUAL_MAGNITUDES, Rounding, at_least
from zonation.errors import ZonationError
from zonation.geo.grid import Grid
from zonation.geo.sphere import KM_PER_DEGREE, Bounds, longitude_span, wrap_longitude

# The fullest bin lies below completeness by about this much (Woessner & Wiemer 2005).
_CORRECTION = 0.2
_BAND_WIDTH = 0.5
# A further band is begun only if this many events are that large.
_BAND_EVENTS = 15
# No period is cut shorter than this: a rise any later may be a passing burst.
_SHORTEST_YEARS = 5
# An earlier rate above this share of the later one is ordinary variation.
_LOWER_RATE = 0.85
# The log-likelihood ratio that shows a change; once a change is known, less shows another.
_FIRST_EVIDENCE = 4.5
_FURTHER_EVIDENCE = 2.0


def early_start_warning(start: float, first: float, end: float) -> str:
    """Say so if completeness starts well before the `first` earthquake. All are in years."""
    if first - start <= 0.2 * (end - first):
        return ""
    return (
        f"completeness starts well before the first earthquake, which is in {first:.0f}. The "
        "years between count as years without earthquakes, which lowers the rates."
    )


@dataclass(frozen=True)
class Completeness:
    """Probabilities of detection in one region. A table of start years has only 0 and 1."""

    magnitudes: Floats  # where each band starts, as the catalogue reports them; the last is open
    years: Floats  # the edges of the periods, in decimal years: 1975.0 is the start of 1975
    detection: Floats  # a row per band, a column per period; events where it is 0 are not counted
    rounding: Rounding

    def __post_init__(self) -> None:
        for name, values in (("magnitudes", self.magnitudes), ("years", self.years)):
            if not (np.isfinite(values).all() and (np.diff(values) > 0).all()):
                raise ZonationError(f"the completeness {name} must rise, with none repeated")
        if not ((self.detection >= 0) & (self.detection <= 1)).all() or not self.detection.any():
            raise ZonationError("probabilities of detection must lie in 0..1, and not all be 0")

    @classmethod
    def from_table(
        cls, rows: Iterable[tuple[float, float]], catalogue: Catalogue, end: float | None = None
    ) -> Self:
        """Read rows of (magnitude, year): all events that large are recorded from that year on.

        The catalogue shows how magnitudes are rounded and, unless `end` is given, when recording
        ended. Pass the whole of it, not one zone's events.
        """
        table = np.array(sorted(rows), dtype=float).reshape(-1, 2)
        if not table.size:
            raise ZonationError("the completeness table is empty: give rows of [magnitude, year]")
        magnitudes, starts = table.T
        end = observed_years(catalogue)[1] if end is None else end
        for (magnitude, start), before in zip(table, [np.inf, *starts], strict=False):
            row = f"completeness row [{magnitude:g}, {start:g}]"
            if not -5 < magnitude < 10:
                raise ZonationError(f"{row}: give the magnitude first, then the year")
            if start >= end:
                raise ZonationError(f"{row} starts after the catalogue ends, in {end:.2f}")
            if start > before:
                raise ZonationError(
                    f"{row} starts later than a smaller magnitude does ({before:g}). Larger"
                    " earthquakes must be complete for at least as long."
                )
        years = np.append(np.unique(starts), end)
        return cls.from_detection(magnitudes, years, years[:-1] >= starts[:, None], catalogue)

    @classmethod
    def from_detection(
        cls, magnitudes: ArrayLike, years: ArrayLike, detection: ArrayLike, catalogue: Catalogue
    ) -> Self:
        """Read probabilities of detection, as in AMEC Geomatrix (2011), Table 2.2."""
        bands, edges = np.asarray(magnitudes, dtype=float), np.asarray(years, dtype=float)
        try:
            chances = np.asarray(detection, dtype=float)
        except ValueError:
            chances = np.empty(0)
        if chances.shape != (bands.size, edges.size - 1) or not chances.size:
            raise ZonationError(
                f"probabilities of detection need a row for each of the {bands.size} magnitudes,"
                f" with a value for each of the {edges.size - 1} periods between the years"
            )
        large = catalogue.is_usable & at_least(catalogue.magnitude, bands[0])
        return cls(bands, edges, chances, Rounding.detect(catalogue.magnitude[large]))

    @property
    def edges(self) -> Floats:
        """The true magnitude at which each band starts: 2.95 for 3.0 in steps of 0.1."""
        return self.rounding.lower_edge(self.magnitudes)

    def table(self) -> list[tuple[float, float]]:
        """Rows of (magnitude, the year from which any such event counts), as `from_table` takes."""
        return [
            (float(magnitude), float(self.years[np.argmax(chances > 0)]))
            for magnitude, chances in zip(self.magnitudes, self.detection, strict=True)
            if chances.any()
        ]

    def equivalent_years(self, magnitudes: ArrayLike) -> Floats:
        """The sum over periods of length times probability (AMEC's equation 3.4), or 0."""
        band = self._band(magnitudes)
        return np.where(band >= 0, (self.detection @ np.diff(self.years))[band], 0.0)

    def counted(self, catalogue: Catalogue) -> Bools:
        """Which records count towards rates: the usable ones of a band and period in use."""
        band, years = self._band(catalogue.magnitude), catalogue.decimal_years()
        period = np.searchsorted(self.years[1:-1], years, side="right")
        inside = (band >= 0) & (years >= self.years[0]) & (years <= self.years[-1])
        return np.asarray(catalogue.is_usable & inside & (self.detection[band, period] > 0))

    def _band(self, magnitudes: ArrayLike) -> Ints:
        return np.asarray(np.searchsorted(self.edges, np.add(magnitudes, EQUAL_MAGNITUDES)) - 1)


def maximum_curvature(magnitudes: Floats) -> float:
    """The magnitude of the fullest bin, plus 0.2 (Wiemer & Wyss 2000). There must be a magnitude.

    A catalogue that was cut at a magnitude has no roll-off to correct for: where the lowest bin is
    as full as any, within chance, the result is that bin's magnitude.
    """
    rounding = Rounding.detect(magnitudes)
    width = rounding.bin_width
    if rounding.step == width:
        lowest = np.floor((magnitudes.min() + EQUAL_MAGNITUDES) / width) * width
    else:
        # The smallest of n events lies about 0.43/n above a cut. A part-filled bin is passed over.
        lowest = np.ceil((magnitudes.min() - min(2 / magnitudes.size, width / 2)) / width) * width
    above = magnitudes - rounding.lower_edge(lowest) + EQUAL_MAGNITUDES
    counts = np.bincount((above[above >= 0] / width).astype(np.int64), minlength=1)
    fullest = int(counts.argmax())
    if counts[fullest] - counts[0] > 1.5 * np.sqrt(counts[fullest] + counts[0]):
        lowest += width * (fullest + round(_CORRECTION / width))
    return round(float(lowest), 2)


def stepp(
    catalogue: Catalogue, min_mag: float, period: tuple[float, float] | None = None
) -> Completeness:
    """Start years for bands half a unit wide from `min_mag`, each no later than the one below.

    Stepp (1972) lengthens a period back from the present, and ends it where the mean rate starts to
    fall. He finds that place on a plot; here a test of the two rates, before and after, finds it.
    `period` is when the catalogue begins and ends, in decimal years, if that is known.
    """
    start, end = period or observed_years(catalogue)
    usable = catalogue.is_usable
    magnitudes = catalogue.magnitude[usable] + EQUAL_MAGNITUDES
    years = catalogue.decimal_years()[usable]
    edges = np.concatenate([[start], np.arange(np.floor(start) + 1, end), [end]])
    latest = end - _SHORTEST_YEARS
    rows: list[tuple[float, float]] = []
    low = min_mag
    while low < np.inf:
        high = round(low + _BAND_WIDTH, 6)
        if (magnitudes >= high).sum() < _BAND_EVENTS:
            high = np.inf
        counts = np.histogram(years[(magnitudes >= low) & (magnitudes < high)], edges)[0]
        evidence = _FURTHER_EVIDENCE if rows else _FIRST_EVIDENCE
        latest = _steady_since(counts.astype(float), edges, latest, evidence)
        if not rows or latest < rows[-1][1]:
            rows.append((low, latest))
        low = high
    return Completeness.from_table(rows, catalogue, end)


def _steady_since(counts: Floats, edges: Floats, latest: float, evidence: float) -> float:
    """Cut off the past at the likeliest rise in rate, again and again until none is left."""
    while (edges[1:-1] <= latest).any():
        total, span = counts.sum(), edges[-1] - edges[0]
        before, years_before = counts.cumsum()[:-1], edges[1:-1] - edges[0]
        after, years_after = total - before, span - years_before
        gain = _fit(before, years_before) + _fit(after, years_after) - _fit(total, span)
        rises = before / years_before < _LOWER_RATE * after / years_after
        gain[~rises | (edges[1:-1] > latest)] = 0
        cut = int(gain.argmax()) + 1
        if gain[cut - 1] <= evidence * _dispersion(counts[cut:]):
            break
        counts, edges, evidence = counts[cut:], edges[cut:], _FURTHER_EVIDENCE
    return float(edges[0])


def _fit(count: Floats | float, years: Floats | float) -> Floats:
    """The Poisson log-likelihood of a steady rate, less the terms that cancel."""
    return np.asarray(count * np.log(np.maximum(count, 1) / years))


def _dispersion(counts: Floats) -> float:
    """How many times more than a Poisson process the yearly counts vary, as swarms make them."""
    whole = counts[:-1]
    if whole.size < 3 or not whole.any():
        return 1.0
    return max(1.0, float(np.mean(np.diff(whole) ** 2) / (2 * whole.mean())))


# Whether a catalogue covers the ground and the years that are asked of it.


# A download was cut at a side if its outermost strip, this share of its width, has earthquakes in
# so many different places. Seismicity that ends by itself thins out sooner.
_STRIP, _STRIP_PLACES, _PLACES_ALONG = 0.02, 5, 50
# An edge that is not sharp counts only if the map reaches this far past it.
_FAR_KM, _FAR_SHARE = 100.0, 0.2
# The years are judged by the earthquakes of which the last third of them has this many months.
_JUDGED_MONTHS, _SHORTFALL, _CHANCE = 100, 0.5, 1e-3


def _longitudes(events: Catalogue, grid: Grid) -> Floats:
    """Longitudes that run on without a break, near those of the grid."""
    middle = sum(longitude_span(events.longitude)) / 2
    return np.asarray(wrap_longitude(events.longitude, middle) + grid.unwrap(middle) - middle)


def extent_of_events(events: Catalogue, grid: Grid) -> Bounds:
    x, y = _longitudes(events, grid), events.latitude
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def sides_past_edge(events: Catalogue, grid: Grid) -> list[tuple[str, float]]:
    """Return each side on which the grid passes the catalogue's edge, and that edge in degrees."""
    x, y = _longitudes(events, grid), events.latitude
    shrink = np.cos(np.radians(np.median(y)))
    sides = {
        "west": (-x, y, -grid.west, shrink),
        "east": (x, y, grid.east, shrink),
        "south": (-y, x, -grid.south, 1.0),
        "north": (y, x, grid.north, 1.0),
    }
    found = []
    for name, (outward, along, map_edge, scale) in sides.items():
        edge, width = outward.max(), np.ptp(outward)
        if map_edge <= edge + grid.spacing / 2 or not np.ptp(along) or width > 300:
            continue
        places = np.floor(along[outward >= edge - _STRIP * width] / np.ptp(along) * _PLACES_ALONG)
        far = map_edge - edge > max(_FAR_KM / KM_PER_DEGREE / scale, _FAR_SHARE * width)
        if far or np.unique(places).size >= _STRIP_PLACES:
            value = edge if name in ("east", "north") else -edge
            found.append((name, float(wrap_longitude(value))))
    return found


def early_shortfall(events: Catalogue, years: tuple[int, int]) -> tuple[float, int, int] | None:
    """Test whether the first third of the years lacks earthquakes that the last third has.

    Returns a magnitude, and the months with such an earthquake in the first third and in the last.
    Months are counted, and not earthquakes, so that aftershocks do not decide.
    """
    start, end = years[0], years[1] + 1
    third = (end - start) / 3
    times = events.decimal_years()

    def monthly_maxima(first: float) -> np.ndarray:
        within = (times >= first) & (times < first + third)
        order = np.argsort(-events.magnitude[within], kind="stable")
        firsts = np.unique(np.floor(times[within][order] * 12), return_index=True)[1]
        return np.sort(events.magnitude[within][order][firsts])

    early, late = monthly_maxima(start), monthly_maxima(end - third)
    if not late.size:
        return None
    magnitude = float(late[-_JUDGED_MONTHS:][0])
    before, after = int((early >= magnitude).sum()), int((late >= magnitude).sum())
    plain = before < _SHORTFALL * after and _chance_of_so_few(before, before + after) < _CHANCE
    return (magnitude, before, after) if plain else None


def _chance_of_so_few(heads: int, tosses: int) -> float:
    return float(sum(math.comb(tosses, each) for each in range(heads + 1)) / 2**tosses)
