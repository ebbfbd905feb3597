"""The [seismicity] section: what the baseline report would otherwise choose for itself."""

import datetime as dt
import re
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from zonation.geo.sphere import distance_km
from zonation.seismicity.magnitudes import NEVADA_AMPLITUDE, NEVADA_CODA
from zonation.seismicity.selection import Period, day_of
from zonation.study.types import FilePath, Magnitude, Number, OneOrMore, StudySection

Moment = int | dt.date  # a year, a day or an instant
Span = tuple[Moment, Moment]

_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


def first_day(moment: Moment) -> float:
    """Return the start of a moment, in days since 1970. A time without a zone is in UTC."""
    if isinstance(moment, int):
        return day_of(moment)
    time = moment if isinstance(moment, dt.datetime) else dt.datetime.combine(moment, dt.time())
    return (time.replace(tzinfo=time.tzinfo or dt.UTC) - _EPOCH) / dt.timedelta(days=1)


def period_of(span: Span) -> Period:
    """Make the period of a span. If it ends with a year or a day, all of that is included."""
    start, end = span
    if isinstance(end, int):
        return Period(first_day(start), day_of(end + 1))
    return Period(first_day(start), first_day(end) + (not isinstance(end, dt.datetime)))


def _moment(value: Any) -> Moment:
    if isinstance(value, str) and re.match(r"\d{4}-\d\d-\d\d", value):
        return (dt.datetime if value[10:] else dt.date).fromisoformat(value)
    if isinstance(value, dt.date) or (type(value) is int and -20_000 <= value <= 3000):
        return value
    raise ValueError(f"{value!r} is not a year or a date. Write it as 1977 or as 1977-03-01")


def _span(value: Any) -> Span:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("give the first and the last year or date, such as [1970, 1981-06-30]")
    span = _moment(value[0]), _moment(value[1])
    if period_of(span).days <= 0:
        raise ValueError("a period must end after it starts")
    return span


def _comparison(value: Any) -> Moment | tuple[Span, Span]:
    if not isinstance(value, list | tuple):
        return _moment(value)
    if len(value) != 2 or not all(isinstance(each, list | tuple) for each in value):
        raise ValueError(
            "give the date of the change, or two periods such as [[2010, 2014], [2016, 2020]]"
        )
    before, after = map(_span, value)
    if period_of(before).end_day > period_of(after).start_day:
        raise ValueError(
            "the first period must end before the second starts; its last year or day is included"
        )
    return before, after


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("give the smaller number first")
    return pair


Years = Annotated[Any, PlainValidator(_span)]
Longitude = Annotated[Number, Field(ge=-360, le=360)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Terms = tuple[Number, Number, Number]


class RunningBSection(StudySection):
    events: Annotated[int, Field(strict=True, ge=20)] | None = None
    min_magnitude: Magnitude | None = None


class ProfileSection(StudySection):
    start: tuple[Longitude, Latitude]
    end: tuple[Longitude, Latitude]
    width: Annotated[Number, Field(gt=0, le=5000)]

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if not 0.01 <= distance_km(*self.start, *self.end) <= 15_000:
            raise ValueError("a section's start and end must lie 10 m to 15,000 km apart")
        return self


class StationMagnitudesSection(StudySection):
    readings: FilePath
    stations: FilePath | None = None
    coda: Terms = NEVADA_CODA
    amplitude: tuple[Terms, ...] = NEVADA_AMPLITUDE

    @model_validator(mode="after")
    def _covers_all_distances(self) -> Self:
        starts = [start for start, _, _ in self.amplitude]
        if starts[:1] != [0] or any(near >= far for near, far in pairwise(starts)):
            raise ValueError(
                "each row of amplitude is [distance from which it applies in km, constant, "
                "factor of the distance]. The distances must rise from 0 km"
            )
        return self


class SeismicitySection(StudySection):
    bounds: tuple[Longitude, Latitude, Longitude, Latitude] | None = None
    period: Years = None
    min_magnitude: Magnitude | None = None
    recurrence_period: Years = None
    running_b: RunningBSection = Field(default_factory=RunningBSection)
    compare: Annotated[Any, PlainValidator(_comparison)] = None
    quality: str | None = None
    depth_range: Annotated[tuple[Number, Number], AfterValidator(_rising)] | None = None
    sections: Annotated[OneOrMore[ProfileSection], Field(max_length=12)] = []
    mechanisms: FilePath | None = None
    magnitudes: StationMagnitudesSection | None = None

    @property
    def area(self) -> tuple[float, float, float, float] | None:
        """The bounds, with east beyond west even over 180 degrees."""
        if self.bounds is None:
            return None
        west, south, east, north = self.bounds
        return west, south, east + 360 * (east < west), north

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        if self.bounds and self.area:
            west, south, east, north = self.area
            is_swapped = east != self.bounds[2] and east - west > 270
            if south >= north or not 0 < east - west <= 360 or is_swapped:
                raise ValueError("bounds are [west, south, east, north], in that order")
        return self
