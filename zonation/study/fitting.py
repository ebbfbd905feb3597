"""The sections that say how a catalogue becomes sources."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from zonation.catalogue.magnitudes import RELATIONS
from zonation.fitting.settings import Estimator, FitSettings, MmaxMethod, SmoothingMethod
from zonation.io.layers.vocabulary import ATTRIBUTES, DEFAULTS, RATE_ATTRIBUTES
from zonation.sources.regimes import DepthLimits
from zonation.study.types import (
    Bounds,
    Magnitude,
    Number,
    OneOrMore,
    StudySection,
    check_names,
    one_of,
)

Positive = Annotated[Number, Field(gt=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Depth = Annotated[Number, Field(ge=0, le=800)]
Bandwidth = Annotated[Number, Field(ge=1, le=1000)]
Spacing = Annotated[Number, Field(ge=0.005, le=5)]
DeclusteringMethod = Literal["gardner-knopoff", "uhrhammer", "gruenthal", "local-rate", "none"]


class MatchSection(StudySection):
    """How far two agencies' records of one earthquake may differ."""

    seconds: Positive = 60.0
    km: Positive = 100.0
    magnitude: Positive = 1.0


class RuleSection(StudySection):
    scale: str
    coefficients: Annotated[list[Number], Field(min_length=2, max_length=5)]
    sigma: Positive
    years: tuple[Number, Number] | None = None
    values: tuple[Number, Number] | None = None


class MagnitudesSection(StudySection):
    relations: OneOrMore[Annotated[str, one_of(RELATIONS)]] | None = None
    rules: OneOrMore[RuleSection] = []
    columns: dict[str, str] = {}
    scale: str | None = None  # of the magnitudes that state none
    correct_rates: bool = True


class DetectionSection(StudySection):
    magnitudes: list[Magnitude]
    years: list[Number]
    probabilities: list[list[Probability]]


class CompleteSection(StudySection):
    """Completeness, as rows of [magnitude, year] or as probabilities of detection.

    With neither, the completeness is estimated from the catalogue.
    """

    completeness: list[tuple[Number, Number]] | None = None
    detection: DetectionSection | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.completeness is not None and self.detection:
            raise ValueError("give completeness or detection, not both")
        return self


class RegionSection(CompleteSection):
    zones: OneOrMore[str] = []
    bounds: Bounds | None = None

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        if bool(self.zones) == bool(self.bounds):
            raise ValueError("say where the region is, with either zones or bounds")
        return self


class RecurrenceSection(CompleteSection):
    """What is None has one default in the automatic model, and another in a fit without regimes."""

    decluster: DeclusteringMethod | None = None
    max_depth: Positive | None = None
    end: Number | None = None
    regions: OneOrMore[RegionSection] = []
    method: Estimator = "weichert"
    b: Annotated[Number, Field(ge=0.1, le=3.5)] | None = None
    b_sigma: Annotated[Number, Field(ge=0.001, le=1)] | None = None
    points: Annotated[int, Field(strict=True, ge=1, le=5)] = 3
    mmax_method: MmaxMethod | None = None


class SmoothingSection(StudySection):
    method: SmoothingMethod = "adaptive"
    bandwidth: Bandwidth | None = None
    spacing: Spacing | None = None
    outside: bool | None = None  # whether the earthquakes outside every zone are a source too
    defaults: dict[str, Any] = Field(default={}, validate_default=True)

    @field_validator("defaults")
    @classmethod
    def _spelled_out(cls, given: dict[str, Any]) -> dict[str, Any]:
        known = [name for name in ATTRIBUTES["zones"] if name not in (*RATE_ATTRIBUTES, "name")]
        check_names(given, known, "smoothed seismicity")
        return DEFAULTS["gridded"] | given

    @property
    def has_defaults(self) -> bool:
        """Whether `defaults` differs from what it is when the study leaves it out."""
        return self.defaults != DEFAULTS["gridded"]


class RegimeSection(StudySection):
    completeness: Annotated[list[tuple[Number, Number]], Field(min_length=1)] | None = None
    fit_from: Magnitude | None = None
    max_mag: Annotated[Number, Field(ge=5, le=9.7)] | None = None
    depths: Annotated[OneOrMore[Depth], Field(min_length=1, max_length=20)] | None = None
    bandwidths: tuple[Bandwidth, Bandwidth] | None = None


class AutomaticSection(StudySection):
    margin: Annotated[Number, Field(ge=0, le=3000)] | None = None
    min_years: Annotated[Number, Field(ge=0)] = FitSettings.min_years
    interface_depth: Depth = DepthLimits.interface_km
    slab_depth: Depth = DepthLimits.slab_km
    min_mag: Annotated[Number, Field(ge=3, le=6.5)] = FitSettings.min_mag
    wide_share: Probability = FitSettings.wide_share
    wide_bandwidth: Bandwidth = FitSettings.wide_bandwidth_km
    floor: Annotated[Number, Field(ge=0, le=10)] = FitSettings.floor_rate
    keep_large: bool = FitSettings.keep_large
    spacing: Spacing | None = None
    active: RegimeSection | None = None
    stable: RegimeSection | None = None
    interface: RegimeSection | None = None
    slab: RegimeSection | None = None
