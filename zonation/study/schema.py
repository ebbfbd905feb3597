"""The sections of a study. A key that is None is chosen from the data, and then written out."""

import datetime as dt
import re
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from zonation.errors import ZonationError, printable, quoted
from zonation.geo.grid import Grid
from zonation.geo.sphere import distance_km
from zonation.gmm.base import Regime
from zonation.gmm.imt import IMT, MMI, PGA
from zonation.io.catalogues.options import ReadOptions
from zonation.io.layers.sources import Rules
from zonation.io.layers.values import declared_unit
from zonation.io.layers.vocabulary import ATTRIBUTES, DEFAULTS, VOCABULARY, Kind
from zonation.limits import MAX_BRANCH_SAMPLES, MAX_CELLS
from zonation.seismicity.network import NEVADA_AMPLITUDE, NEVADA_CODA
from zonation.seismicity.selection import Period, day_of
from zonation.store.manifest import PAPERS_MM, AreaRule
from zonation.study.design import DesignSection
from zonation.study.fitting import (
    AutomaticSection,
    MagnitudesSection,
    MatchSection,
    RecurrenceSection,
    SmoothingSection,
)
from zonation.study.types import (
    Accelerations,
    Bounds,
    Choices,
    FilePath,
    Intensities,
    Magnitude,
    MeasureName,
    ModelName,
    Number,
    OneOrMore,
    PlaceName,
    ReturnPeriods,
    StudySection,
    WeightedModels,
    Weights,
    Year,
    check_names,
    one_of,
)

# The [seismicity] section: what the baseline report would otherwise choose for itself.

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


# The [site] section: what `zonation site` takes beyond the maps' own settings.

SCENARIO_TARGETS = ("high", "middle", "low")


class AmbientRate(StudySection):
    """10^(a - b M) earthquakes of magnitude M or more, a year and km²."""

    a: Annotated[Number, Field(ge=-15, le=5)]
    b: Annotated[Number, Field(gt=0, le=4)]


class SiteSection(StudySection):
    return_periods: Annotated[ReturnPeriods, Field(min_length=1)] | None = None
    design_rate: Annotated[Number, Field(ge=1e-8, le=0.1)] = 1e-3
    design_depth: Annotated[Number, Field(ge=1, le=800)] = 18.0
    ambient: AmbientRate | None = None
    largest_observed: dict[str, Magnitude] = {}
    amplification: FilePath | None = None
    profile: FilePath | None = None
    depths: Choices[Annotated[Number, Field(gt=0, le=10_000)]] = []
    vertical: Annotated[Number, Field(gt=0, le=5)] | FilePath | None = None
    record: FilePath | None = None
    target: Annotated[
        Literal["uniform", "high", "middle", "low"] | FilePath, Field(union_mode="left_to_right")
    ] = "uniform"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.amplification and self.profile:
            raise ValueError("give amplification or profile, not both")
        if self.depths and not self.profile:
            raise ValueError("depths need a profile; a table of factors has its own depth_m column")
        return self

    @property
    def target_file(self) -> str | None:
        return None if self.target in ("uniform", *SCENARIO_TARGETS) else self.target


# The sections of the maps, and the study as a whole.

Sigma = Annotated[Number, Field(gt=0, le=2)]
NO_WORLD_IN_A_JOB = (
    "an OpenQuake job is a whole model, as a USGS model is, so the world's sources cannot be added "
    "to it"
)


def _edition(value: Any) -> dt.date:
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return dt.date.fromisoformat(value)
    if type(value) is not dt.date:
        raise ValueError(f"{value!s:.60} is not a day. Write it as 2024-01-31")
    return value


class GridSection(StudySection):
    bounds: Bounds | None = None
    spacing: Annotated[Number, Field(ge=1e-5, le=30)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bounds and self.spacing:
            size = Grid.from_bounds(self.bounds, self.spacing).size
            if size == 0:
                raise ValueError("the bounds are smaller than one cell; use a finer spacing")
            if size > MAX_CELLS:
                raise ValueError(f"{size:,} cells are over the limit of {MAX_CELLS:,}")
        return self


class CatalogueFile(ReadOptions):
    path: FilePath

    def options(self) -> ReadOptions:
        return ReadOptions(**{name: getattr(self, name) for name in ReadOptions.model_fields})


class CatalogueSection(CatalogueFile):
    merge: OneOrMore[CatalogueFile] = []  # further catalogues, each of lower priority
    match: MatchSection | None = None


class HistorySection(StudySection):
    years: tuple[Year, Year] | None = None
    model: ModelName | None = None
    regions: dict[Annotated[str, one_of([each.value for each in Regime])], ModelName] | None = None
    min_years: Annotated[Number, Field(ge=0)] | None = None
    depth: Annotated[Number, Field(ge=0, le=800)] | None = None
    min_magnitude: Magnitude | None = None
    return_periods: ReturnPeriods = [100.0]
    accelerations: Accelerations = [0.1]

    @field_validator("years")
    @classmethod
    def _in_order(cls, years: tuple[int, int] | None) -> tuple[int, int] | None:
        if years and years[0] > years[1]:
            raise ValueError("the first year is after the last")
        return years


class LayerSection(StudySection):
    kind: ClassVar[Kind]

    path: FilePath
    layer: str | None = None
    crs: str | None = None
    fields: dict[str, str | list[str] | dict[str, float]] = {}
    defaults: dict[str, Any] = Field(default={}, validate_default=True)
    units: dict[str, str] = {}
    # The values that mean "not known": of every attribute, or by attribute.
    missing: dict[str, OneOrMore[Number | str]] | OneOrMore[Number | str] = []
    repeats: Literal["add", "drop"] = "add"

    @property
    def missing_by_attribute(self) -> dict[str, list[float | str]]:
        given = self.missing
        return given if isinstance(given, dict) else dict.fromkeys(ATTRIBUTES[self.kind], given)

    @field_validator("fields", "defaults", "units", "missing")
    @classmethod
    def _known(cls, given: dict[str, Any]) -> dict[str, Any]:
        check_names(given if isinstance(given, dict) else (), ATTRIBUTES[cls.kind], cls.kind)
        return given

    @field_validator("units")
    @classmethod
    def _known_units(cls, units: dict[str, str]) -> dict[str, str]:
        for name, text in units.items():
            try:
                declared_unit(text, VOCABULARY[name].quantity)
            except ZonationError as error:
                raise ValueError(f"{name}: {error}") from None
        return units

    @field_validator("defaults")
    @classmethod
    def _spelled_out(cls, given: dict[str, Any]) -> dict[str, Any]:
        return DEFAULTS[cls.kind] | given


class ZonesSection(LayerSection):
    kind = "zones"


class FaultsSection(LayerSection):
    kind = "faults"

    unrated: Literal["refuse", "skip", "fit"] = "refuse"


class InterfacesSection(LayerSection):
    kind = "interfaces"


class GriddedSection(LayerSection):
    kind = "gridded"

    spacing: Annotated[Number, Field(ge=0, le=5)] = 0.0


class NrmlSection(StudySection):
    path: FilePath
    skip: OneOrMore[str] = []
    source_model: str | None = None


class OpenQuakeSection(StudySection):
    job: FilePath


class UsgsSection(StudySection):
    model: FilePath


class HazardSection(StudySection):
    models: WeightedModels | None = None
    regions: dict[str, WeightedModels] = {}
    sigma: Sigma | dict[ModelName, Sigma] | None = None
    median_sigma: Annotated[Number, Field(ge=0, le=2)] = 0.0
    source_models: Weights | None = None
    measures: Annotated[Choices[MeasureName], Field(min_length=1)] = ["PGA"]
    return_periods: ReturnPeriods = [100.0, 475.0, 2475.0]
    accelerations: Accelerations = []
    intensities: Intensities | None = None
    disaggregate: Annotated[bool, Field(strict=True)] | None = None
    fractiles: Choices[Annotated[Number, Field(gt=0, lt=1)]] = []
    samples: Annotated[int, Field(strict=True, ge=2, le=MAX_BRANCH_SAMPLES)] = 200
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    ruptures: Literal["finite", "point"] = "finite"
    vs30: Annotated[Number, Field(ge=100, le=5000)] | FilePath = 760.0
    vs30_crs: str | None = None
    vs30_units: Literal["m/s", "km/s", "ft/s"] | None = None
    vs30_band: Annotated[int, Field(strict=True, ge=1)] | None = None
    vs30_missing: OneOrMore[Number] | None = None
    truncation: Annotated[Number, Field(ge=0)] | None = None
    max_distance: Annotated[Number, Field(ge=10, le=2000)] = 300.0
    max_distances: dict[str, Annotated[Number, Field(ge=10, le=2000)]] = {}  # by region
    bin_width: Annotated[Number, Field(ge=0.001, le=2)] = 0.1

    @property
    def greatest_distance(self) -> float:
        """The distance, in km, beyond which no earthquake of any tectonic region counts."""
        return max([self.max_distance, *self.max_distances.values()])

    @property
    def needed_measures(self) -> list[IMT]:
        """The measures that every model must give. Intensity and return periods need PGA."""
        own = [PGA if each == MMI else each for each in self.imts]
        return list(dict.fromkeys(own + [PGA] * bool(self.accelerations or self.intensities)))

    @property
    def imts(self) -> list[IMT]:
        return list(map(IMT.of_map, self.measures))

    @property
    def rules(self) -> Rules:
        return Rules(self.bin_width, self.ruptures == "finite")

    @model_validator(mode="after")
    def _vs30_is_a_raster(self) -> Self:
        for key in ("vs30_crs", "vs30_units", "vs30_band", "vs30_missing"):
            if getattr(self, key) and not isinstance(self.vs30, str):
                raise ValueError(
                    f"{key} applies only if vs30 is the path of a raster, but vs30 is a number, "
                    "in m/s"
                )
        return self


Place = Annotated[
    Annotated[str, Field(min_length=1)] | tuple[Longitude, Latitude],
    Field(union_mode="left_to_right"),
]


class ScenarioSection(StudySection):
    magnitude: Annotated[Number, Field(ge=4, le=9.7)]
    at: Place | None = None
    fault: Annotated[str, Field(min_length=1)] | None = None
    near: Place | None = None
    depth: Annotated[Number, Field(ge=0, le=700)] | None = None
    strike: Annotated[Number, Field(ge=0, le=360)] | None = None
    dip: Annotated[Number, Field(ge=1, le=90)] | None = None
    rake: Annotated[Number, Field(ge=-180, le=180)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.at and self.fault:
            raise ValueError(
                "give `at` or `fault`, and not both. To choose the part of a fault, use `near`"
            )
        if not (self.at or self.fault):
            raise ValueError("give a place with `at`, or the name of a fault with `fault`")
        if self.near and not self.fault:
            raise ValueError("`near` chooses the part of a fault, so it needs `fault`")
        if self.fault and (self.strike, self.dip) != (None, None):
            raise ValueError("a rupture on a fault has that fault's strike and dip. Leave them out")
        return self


class WorldSection(StudySection):
    place: PlaceName | None = None
    date: Annotated[Any, PlainValidator(_edition)] = None  # a dt.date: the catalogue's edition


class AreasSection(StudySection):
    path: FilePath | None = None  # without it, the areas are the provinces of [world] place
    layer: str | None = None
    crs: str | None = None
    name: str | None = None  # the field that holds it
    rule: AreaRule = "max"
    clip: bool = False


_LONGEST_CLASS_NAME = 60


class ZonationSection(StudySection):
    raster: str | None = None
    breaks: (
        Annotated[list[Annotated[Number, Field(gt=0)]], Field(min_length=1, max_length=20)] | None
    ) = None
    names: Annotated[list[str], Field(min_length=2, max_length=21)] | None = None

    @field_validator("breaks")
    @classmethod
    def _rising(cls, breaks: list[float] | None) -> list[float] | None:
        if any(lower >= upper for lower, upper in pairwise(breaks or ())):
            raise ValueError("each break must be larger than the one before")
        return breaks

    @field_validator("names")
    @classmethod
    def _one_for_each_class(cls, given: list[str] | None, info: ValidationInfo) -> list[str] | None:
        if given is None:
            return None
        names = [" ".join(printable(name).split()) for name in given]
        if not all(0 < len(name) <= _LONGEST_CLASS_NAME for name in names):
            raise ValueError(f"each name must have 1 to {_LONGEST_CLASS_NAME} characters")
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{quoted(repeated[0])} names more than one class")
        if (breaks := info.data.get("breaks")) and len(names) != len(breaks) + 1:
            raise ValueError(
                f"there are {len(names)} names, but {len(breaks) + 1} classes: one more than "
                "there are breaks. Give a name for each class, from the least hazard up"
            )
        return names


class FiguresSection(StudySection):
    paper: str | None = None

    @field_validator("paper")
    @classmethod
    def _known(cls, paper: str | None) -> str | None:
        if paper is not None and paper.capitalize() not in PAPERS_MM:
            raise ValueError(f"{quoted(paper)} is not one of the sizes {', '.join(PAPERS_MM)}")
        return paper and paper.capitalize()


class Study(StudySection):
    title: str | None = None
    description: str | None = None
    world: WorldSection | None = None
    grid: GridSection = Field(default_factory=GridSection)
    catalogue: CatalogueSection | None = None
    history: HistorySection | None = None
    magnitudes: MagnitudesSection | None = None
    recurrence: RecurrenceSection | None = None
    smoothing: SmoothingSection | None = None
    automatic: AutomaticSection | None = None
    zones: OneOrMore[ZonesSection] = []
    faults: OneOrMore[FaultsSection] = []
    interfaces: OneOrMore[InterfacesSection] = []
    gridded: OneOrMore[GriddedSection] = []
    nrml: OneOrMore[NrmlSection] = []
    openquake: OpenQuakeSection | None = None
    usgs: UsgsSection | None = None
    hazard: HazardSection | None = None
    design: DesignSection | None = None
    scenario: ScenarioSection | None = None
    zonation: ZonationSection = Field(default_factory=ZonationSection)
    areas: AreasSection | None = None
    figures: FiguresSection | None = None
    site: SiteSection | None = None
    seismicity: SeismicitySection | None = None

    @property
    def layers(self) -> list[LayerSection]:
        return [*self.zones, *self.faults, *self.interfaces, *self.gridded]

    @property
    def has_whole_model(self) -> bool:
        return bool(self.openquake or self.usgs)

    @model_validator(mode="after")
    def _has_inputs(self) -> Self:
        for name in ("history", "magnitudes", "recurrence", "smoothing", "automatic"):
            if getattr(self, name) and not (self.catalogue or (self.world and name == "history")):
                raise ValueError(f"[{name}] needs a [catalogue]")
            if (
                getattr(self, name)
                and name != "history"
                and self.history
                and not (self.hazard or self.design)
            ):
                raise ValueError(
                    f"[{name}] applies only to the probabilistic maps, and the study has no "
                    "[hazard] section"
                )
        has_own = self.catalogue or self.layers or self.nrml or self.has_whole_model
        if not (has_own or self.world or (self.scenario and (self.grid.bounds or self.areas))):
            raise ValueError(
                "there is nothing to map: give a [catalogue], [zones] or [faults], or a place "
                "under [world]"
            )
        place, areas = self.world and self.world.place, self.areas
        if (
            areas
            and not areas.path
            and (not (place or self.usgs) or areas.layer or areas.crs or areas.name)
        ):
            raise ValueError("[areas] needs the path of a file of polygons")
        if not (has_own or place or areas or self.grid.bounds):
            raise ValueError('[world] needs a place, as in place = "Nepal", or else [grid] bounds')
        if self.openquake and self.usgs:
            raise ValueError("give [openquake] or [usgs], and not both: each is a whole model")
        if self.world and self.has_whole_model:
            raise ValueError(NO_WORLD_IN_A_JOB)
        for section in (self.history, self.hazard):
            levels = section and (section.accelerations or getattr(section, "intensities", None))
            if section and not (section.return_periods or levels):
                raise ValueError("there is nothing to map: give return_periods or accelerations")
        return self
