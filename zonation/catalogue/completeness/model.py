"""The chance that an earthquake was recorded, by magnitude and period."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from zonation.arrays import Bools, Floats, Ints
from zonation.catalogue.dates import observed_years
from zonation.catalogue.events import Catalogue
from zonation.catalogue.magnitudes.rounding import EQUAL_MAGNITUDES, Rounding, at_least
from zonation.errors import ZonationError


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
