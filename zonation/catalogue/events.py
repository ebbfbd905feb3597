"""A catalogue in memory."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from zonation.arrays import Bools, Floats, Ints, Texts
from zonation.errors import ZonationError, suggestion
from zonation.geo.grid import Grid

SECONDS_PER_DAY = 86_400
NO_MAGNITUDE = "no magnitude"  # a reason for which a record is excluded
_MID_YEAR_DAY = 182
DAYS_PER_YEAR = 365.25
# The spacing of events at either end of a catalogue is the mean of this many.
_END_EVENTS = 20
_SILENT_SHARE, _SILENT_CHANCE = 0.1, 1e-4
# A fixed depth holds this many events and this share, and this many times any depth near it.
_FIXED_EVENTS, _FIXED_SHARE, _FIXED_EXCESS = 5, 0.01, 4


def day_number(year: ArrayLike, month: ArrayLike = 1) -> Ints:
    """The days from 1970-01-01 to the start of a month."""
    months = np.asarray(np.subtract(year, 1970) * 12 + np.subtract(month, 1))
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


@dataclass(frozen=True)
class Catalogue:
    """Records as columns of equal length, in file order. Times are UTC.

    The date is kept in parts, on the proleptic Gregorian calendar with astronomical year numbers,
    so that ancient years and unknown months or days survive. Unknown numbers are NaN.
    """

    year: Ints
    month: Ints  # 0: unknown
    day: Ints  # 0: unknown
    second_of_day: Floats
    longitude: Floats  # -180..180
    latitude: Floats
    depth_km: Floats
    magnitude: Floats
    magnitude_type: Texts  # as the file spells it; "" if it does not say
    identifier: Texts
    record: Ints  # where the file has it: a line, row or feature number, from 1
    excluded: Texts  # why it stays out of the hazard; "" for a usable earthquake
    extra: Mapping[str, Texts] = field(default_factory=dict)  # the file's other columns, as text

    @classmethod
    def from_columns(cls, year: ArrayLike, **columns: ArrayLike) -> Self:
        """A catalogue from the columns named; the others are unknown. Scalars broadcast."""
        years = np.atleast_1d(np.asarray(year, dtype=np.int64))
        unknown: dict[str, tuple[Any, type]] = {
            **dict.fromkeys(("month", "day"), (0, np.int64)),
            **dict.fromkeys(
                ("second_of_day", "longitude", "latitude", "depth_km", "magnitude"), (np.nan, float)
            ),
            **dict.fromkeys(("magnitude_type", "identifier", "excluded"), ("", object)),
            "record": (np.arange(1, years.size + 1), np.int64),
        }
        full: dict[str, Any] = {
            name: np.full(years.size, columns.pop(name, default), dtype=dtype)
            for name, (default, dtype) in unknown.items()
        }
        if columns:
            raise TypeError(f"not catalogue columns: {', '.join(columns)}")
        return cls(year=years, **full)

    def __len__(self) -> int:
        return self.year.size

    def select(self, which: Bools | Ints) -> Self:
        """The records picked by a mask or by indices."""
        columns = {f.name: getattr(self, f.name)[which] for f in fields(self) if f.name != "extra"}
        return type(self)(**columns, extra={k: v[which] for k, v in self.extra.items()})

    @property
    def is_usable(self) -> Bools:
        """Which records enter the hazard. Each has a year, a place and a magnitude."""
        return np.asarray(self.excluded == "")

    def usable(self) -> Self:
        return self.select(self.is_usable)

    def excluding(self, which: Bools, reason: str) -> Self:
        """Return the catalogue with these records excluded. A record keeps its first reason."""
        return replace(self, excluded=np.where(which & self.is_usable, reason, self.excluded))

    def further(self, heading: str) -> Texts:
        """One of the file's other columns, which a user has named."""
        if heading not in self.extra:
            hint = suggestion(heading, self.extra) if self.extra else "It has no others."
            raise ZonationError(f"the catalogue has no further column '{heading}'. {hint}")
        return self.extra[heading]

    def days(self) -> Floats:
        """Days since 1970-01-01. An unknown part is put at the middle of its year, month or day."""
        start = day_number(self.year, np.maximum(self.month, 1))
        day = np.where(self.month == 0, _MID_YEAR_DAY, np.where(self.day == 0, 15, self.day) - 1)
        return np.asarray(
            start + day + np.nan_to_num(self.second_of_day / SECONDS_PER_DAY, nan=0.5)
        )

    def decimal_years(self) -> Floats:
        """The year, and the fraction of it that had passed."""
        start, end = day_number(self.year), day_number(self.year + 1)
        return np.asarray(self.year + (self.days() - start) / (end - start))

    def times_utc(self) -> list[str]:
        """ISO 8601 text, as far as each is known: -0464, 1663-02, 1925-03-01T02:19:20Z."""
        parts = (self.year, self.month, self.day, self.second_of_day)
        return [_iso(*each) for each in zip(*(part.tolist() for part in parts), strict=True)]


def _iso(year: int, month: int, day: int, second_of_day: float) -> str:
    text = f"{year:05d}" if year < 0 else f"{year:04d}"
    if not month:
        return text
    if not day:
        return f"{text}-{month:02d}"
    text = f"{text}-{month:02d}-{day:02d}"
    if second_of_day != second_of_day:
        return text
    seconds, millis = divmod(min(round(second_of_day * 1000), SECONDS_PER_DAY * 1000 - 1), 1000)
    fraction = f".{millis:03d}" if millis else ""
    return f"{text}T{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}{fraction}Z"


def date_slack_days(catalogue: Catalogue) -> Floats:
    """How far each true date may lie from `Catalogue.days`: 0 where the day is known."""
    return np.where(catalogue.month == 0, 183.0, np.where(catalogue.day == 0, 16.5, 0.0))


def observed_years(catalogue: Catalogue) -> tuple[float, float]:
    """When recording began and ended, in decimal years, judged from the usable events.

    The first and last events lie inside the period, on average by one spacing between events,
    so that much is added at each end. Without it, n events overstate the rate by 2/n.
    """
    usable = catalogue.is_usable
    years = catalogue.decimal_years()[usable]
    slack = date_slack_days(catalogue)[usable] / DAYS_PER_YEAR
    if years.size < 2 or np.ptp(years) + slack.max() == 0:
        raise ZonationError(
            "the catalogue needs earthquakes at two or more times to show what period it covers"
        )
    ordered = np.sort(years)
    start = min(ordered[0] - np.diff(ordered[:_END_EVENTS]).mean(), (years - slack).min())
    end = max(ordered[-1] + np.diff(ordered[-_END_EVENTS:]).mean(), (years + slack).max())
    # Outward to half a minute, so that the figures survive being written in a study file.
    return float(np.floor(start * 1e6) / 1e6), float(np.ceil(end * 1e6) / 1e6)


def duration_text(years: float) -> str:
    return f"{years:.1f} years" if years >= 1 else f"{years * DAYS_PER_YEAR:.1f} days"


def unlikely_silence(
    times: Floats, start: float, end: float, slack: float = 0.0
) -> tuple[float, float] | None:
    """The longest stretch without events, if it is a tenth of the period and far beyond chance.

    All are in one unit. `slack` is how much of a stretch may be due to vague dates.
    """
    within = np.sort(times[(times >= start) & (times <= end)])
    edges = np.concatenate([[start], within, [end]])
    at = int(np.diff(edges).argmax())
    share = (edges[at + 1] - edges[at] - slack) / (end - start)
    if share < _SILENT_SHARE or (within.size + 1) * (1 - share) ** within.size > _SILENT_CHANCE:
        return None
    return float(edges[at]), float(edges[at + 1])


def fixed_depths(depths_km: Floats) -> Floats:
    """The whole-kilometre depths that a network assigns, such as 10 and 33: spikes in the count."""
    values, counts = np.unique(depths_km[np.isfinite(depths_km)].round(3), return_counts=True)
    common = (counts >= max(_FIXED_EVENTS, _FIXED_SHARE * counts.sum())) & (values % 1 == 0)
    fixed = []
    for at in np.flatnonzero(common):
        near = (np.abs(values - values[at]) <= 1) & (values != values[at])
        # Among many depths near it, one may be fixed too, as 0 and 1 often are.
        rivals = np.sort(counts[near])[: -1 if near.sum() > 2 else None]
        if counts[at] > _FIXED_EXCESS * rivals.max(initial=0):
            fixed.append(values[at])
    return np.array(fixed)


def energy_j(magnitude: Floats) -> Floats:
    """Radiated energy (Gutenberg & Richter 1956): log10 E = 4.8 + 1.5 M."""
    return np.asarray(10 ** (4.8 + 1.5 * magnitude))


@dataclass(frozen=True)
class GriddedCatalogue:
    """The cells that hold an epicentre."""

    row: Ints
    column: Ints
    count: Ints
    max_magnitude: Floats
    energy_j: Floats

    @classmethod
    def of(cls, events: Catalogue, grid: Grid) -> Self:
        row, column, inside = grid.locate(events.longitude, events.latitude)
        cells, index = np.unique((row * grid.columns + column)[inside], return_inverse=True)
        magnitude = events.magnitude[inside]
        largest = np.full(cells.size, -np.inf)
        np.maximum.at(largest, index, magnitude)
        energy = np.bincount(index, energy_j(magnitude)).astype(float)
        return cls(cells // grid.columns, cells % grid.columns, np.bincount(index), largest, energy)
