"""The attributes that a source may have: a row for each."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar, get_args

from zonation.errors import ZonationError, blamed, suggestion
from zonation.gmm.base import Regime
from zonation.io.layers import values
from zonation.io.layers.values import Pairs, Quantity
from zonation.limits import MAX_DEPTH_KM
from zonation.notes import Kind as NoteKind
from zonation.notes import Note
from zonation.sources.seismogenic import Criteria

Kind = Literal["zones", "faults", "gridded", "interfaces"]

_ALL: tuple[Kind, ...] = get_args(Kind)
_AREAS: tuple[Kind, ...] = ("zones", "gridded")
_FAULTS: tuple[Kind, ...] = ("faults",)
_SURFACES: tuple[Kind, ...] = ("faults", "interfaces")


@dataclass(frozen=True)
class Attribute:
    name: str
    kinds: tuple[Kind, ...] = _ALL
    # A number outside these is a slip of the pen, in other units, or a code. None: it is text.
    limits: tuple[float, float] | None = None
    quantity: Quantity | None = None
    default: float | None = None
    weighted: bool = False  # whether it takes alternatives
    # What other layers call it, in lower case and without gaps, units or words such as "best".
    aliases: str = ""


CRITERIA = tuple(criterion.name for criterion in dataclasses.fields(Criteria))
# The two attributes that give the slope of the MFD, and what each is when b is 1.
SLOPE_PER_B = {"b": 1.0, "beta": math.log(10)}
# The attributes that can say how active a source is, in order of precedence.
RATE_ATTRIBUTES = ("rates", "a", "n0", "annual_rate", "slip_rate")
# The parts of a slip rate. They count only where the study maps them.
SLIP_PARTS = ("strike_slip_rate", "dip_slip_rate", "shortening_rate", "vertical_slip_rate")

_SLIP = (-300, 300)
_DEPTH = (0, MAX_DEPTH_KM)
_DEPTH_WORD = "(seis(mo(genic)?)?)?(depth?|dep|dpt|z)"

_ROWS = (
    Attribute("name"),
    Attribute("region", aliases="trt|tect(onic)?(reg(ion)?(type)?|regime|type|setting)?"),
    Attribute("source_model"),
    Attribute("p_active", _ALL, (0, 1), "share", aliases="weight|wt|p(rob(ability)?)?(of)?activ.*"),
    *(Attribute(name, _ALL, (0, 1), "share") for name in CRITERIA),
    Attribute("relative_likelihood", _ALL, (1e-6, 1e6)),
    Attribute("mmax_method"),
    Attribute("distribution", aliases="mfd(type)?"),
    Attribute("a", _ALL, (-20, 15), "rate", weighted=True, aliases="gra|agr"),
    Attribute("b", _ALL, (1e-6, 4), weighted=True, aliases="grb|bgr"),
    Attribute("n0", _ALL, (0, 1e15), "rate", weighted=True),
    Attribute("beta", _ALL, (1e-6, 9), weighted=True),
    Attribute("annual_rate", _ALL, (0, 1e7), "rate", weighted=True, aliases="activityrate|lambda"),
    Attribute("rates", quantity="rate"),
    Attribute(
        "min_mag", _ALL, (-2, 10), "magnitude", 5.0, aliases="m(w|ag)?min|min(imum)?m(w|ag.*)?"
    ),
    Attribute(
        "max_mag", _ALL, (0, 10), "magnitude", None, True, "m(w|ag)?max|max(imum)?m(w|ag.*)?|mx"
    ),
    Attribute(
        "rake",
        limits=(-180, 180),
        quantity="angle",
        default=0.0,
        aliases="rakeangle|slip(type|sense)|sense(of.*)?|kinematics?|mech(anism)?|style|type|ftype",
    ),
    Attribute(
        "top",
        limits=_DEPTH,
        quantity="length",
        default=0.0,
        aliases=f"(up(per)?|top|min){_DEPTH_WORD}|{_DEPTH_WORD}(up(per)?|top|min)|usd|ztor",
    ),
    Attribute(
        "bottom",
        limits=_DEPTH,
        quantity="length",
        default=20.0,
        aliases=f"(low(er)?|bot(tom)?|max|base|lock(ing)?){_DEPTH_WORD}"
        f"|{_DEPTH_WORD}(low(er)?|bot(tom)?|max)|lsd|base",
    ),
    Attribute("scaling", aliases="msr|magscalerel"),
    Attribute("aspect_ratio", _ALL, (0.1, 100), aliases="rupt?(ure)?aspectratio"),
    Attribute(
        "depth", (*_AREAS, "interfaces"), _DEPTH, "length", 10.0, True, "(hypo|focal)?dep(th)?"
    ),
    Attribute("strike", _AREAS, (-360, 360), "angle", None, True, "strike(angle|az.*)|azimuth"),
    Attribute("planes", _AREAS),
    Attribute("dip", (*_AREAS, *_FAULTS), (1, 90), "angle", 90.0, aliases="dipangle"),
    Attribute(
        "dip_dir", (*_AREAS, *_FAULTS), (-360, 360), "angle", aliases="dip(dir.*|az.*|quad.*)"
    ),
    Attribute(
        "slip_rate", _SURFACES, _SLIP, "speed", None, True, "(net|total)?(slip(rate?)?|sr|rate)"
    ),
    Attribute("strike_slip_rate", _FAULTS, _SLIP, "speed", aliases="(ss|lateral)(slip)?rate"),
    Attribute("dip_slip_rate", _FAULTS, _SLIP, "speed", aliases="dsrate"),
    Attribute("shortening_rate", _FAULTS, _SLIP, "speed", aliases="(extension|heave)rate"),
    Attribute(
        "vertical_slip_rate",
        _FAULTS,
        _SLIP,
        "speed",
        aliases="(vert(ical)?(slip)?|throw|uplift)rate",
    ),
    Attribute("area_sigma", _SURFACES, (0, 1)),
    Attribute("floating", _SURFACES),
)

VOCABULARY = {row.name: row for row in _ROWS}
ATTRIBUTES: dict[Kind, tuple[str, ...]] = {
    kind: tuple(row.name for row in _ROWS if kind in row.kinds) for kind in _ALL
}
DEFAULTS: dict[Kind, dict[str, Any]] = {
    kind: {row.name: row.default for row in _ROWS if kind in row.kinds and row.default is not None}
    for kind in _ALL
}


def row_of(name: str, kind: Kind) -> Attribute:
    """A zone or a grid may have several planes, where a fault has one dip and one rake."""
    several = kind in _AREAS and name in ("dip", "rake")
    return dataclasses.replace(VOCABULARY[name], weighted=True) if several else VOCABULARY[name]


# An interface has the depths of its contours.
DEFAULTS["interfaces"] = {
    "min_mag": DEFAULTS["faults"]["min_mag"],
    "rake": 90.0,
    "scaling": "StrasserInterface",
    "region": Regime.INTERFACE.value,
}


# One feature's attributes under our names, in our units.

T = TypeVar("T")

_OTHER_UNITS = {"length": "m", "speed": "m/Myr", "share": "%"}


@dataclass(frozen=True)
class Unreadable:
    """A value that is refused, but only if the source needs it."""

    raw: Any
    cause: str


@dataclass(frozen=True)
class Attributes:
    """A feature's attributes. Each is checked when it is asked for, and an error names it."""

    given: Mapping[str, Any]
    defaults: Mapping[str, Any] = field(default_factory=dict)
    # What has been asked for, as it was parsed. Whatever else the user gave is named as unused.
    asked: dict[str, Any] = field(default_factory=dict)
    # Remarks on the feature, each with the attribute that it concerns. A build prints each remark
    # once, and then names the features that it applies to.
    remarks: list[tuple[str, Note]] = field(default_factory=list)

    def __contains__(self, name: str) -> bool:
        return name in self.given or name in self.defaults

    def as_taken(self) -> dict[str, Any]:
        """What the feature gives, and the defaults that have been asked for."""
        taken = {name: self.defaults[name] for name in sorted(self.asked) if name in self.defaults}
        return taken | {k: v.raw if isinstance(v, Unreadable) else v for k, v in self.given.items()}

    def first_of(self, *names: str) -> str | None:
        """The first of `names` that the feature gives, or else the first that has a default."""
        return next((name for held in (self.given, self) for name in names if name in held), None)

    def remark(self, name: str, text: str, kind: NoteKind = NoteKind.WARNING) -> None:
        self.remarks.append((name, Note(text, kind)))

    def parse(self, name: str, parser: Callable[[Any], T]) -> T:
        if name not in self:
            raise ZonationError(
                f"it has no {name}. Fill it in, or give it in the study's `fields` or `defaults`"
            )
        raw = self.given.get(name, self.defaults.get(name))
        with blamed(name):
            if isinstance(raw, Unreadable):
                raise ZonationError(raw.cause)
            parsed = parser(raw)
            if isinstance(parsed, float):
                check_limits(name, parsed)
        self.asked[name] = parsed
        return parsed

    def number(self, name: str, otherwise: float | None = None) -> float:
        if otherwise is not None and name not in self:
            return otherwise
        return self.parse(name, values.number)

    def text(self, name: str) -> str:
        return self.parse(name, str).strip() if name in self else ""

    def word(self, name: str, choices: Sequence[T], otherwise: T) -> T:
        by_folded = {str(choice).casefold(): choice for choice in choices}
        text = self.text(name)
        if text and text.casefold() not in by_folded:
            raise ZonationError(
                f"{name}: '{text}' is not known. {suggestion(text, map(str, choices))}"
            )
        return by_folded.get(text.casefold(), otherwise)

    def alternatives(self, name: str, value_of: Callable[[Any], float] = values.number) -> Pairs:
        """Values with weights that add up to 1; a plain number is the only alternative."""

        def parser(raw: Any) -> Pairs:
            found, weights = zip(*values.pairs(raw, value_of), strict=True)
            for value in found:
                check_limits(name, value)
            return tuple(zip(found, values.normalised(list(weights)), strict=True))

        return self.parse(name, parser)


def check_limits(name: str, value: float) -> None:
    row = VOCABULARY[name]
    if not row.limits or row.limits[0] <= value <= row.limits[1]:
        return
    remedy = ""
    unit = "radians" if name == "dip" and value < 1 else _OTHER_UNITS.get(row.quantity or "")
    if value in (0, -1, -9, *values.MISSING_CODES):
        remedy = f". {missing_remedy(name, value)}"
    elif unit and value > 0:
        remedy = f'. If it is in another unit, name the unit, as in units = {{ {name} = "{unit}" }}'
    elif row.quantity == "length":
        remedy = ". Depths count downward: give them without the minus sign"
    raise ZonationError(f"{value:g} is outside {row.limits[0]:g} to {row.limits[1]:g}{remedy}")


def missing_remedy(name: str, code: float) -> str:
    return f"If {code:g} means that the value is not known, write missing = {{ {name} = {code:g} }}"
