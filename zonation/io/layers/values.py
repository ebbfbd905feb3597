"""What one attribute may hold: a number, a word, or weighted alternatives."""

import json
import math
import re
from collections.abc import Callable, Collection, Iterable
from typing import Any

from zonation import numerals
from zonation.errors import ZonationError, quoted
from zonation.io.layers.measures import measured

# Values, each with its weight.
Pairs = tuple[tuple[float, float], ...]

# What layers commonly write for a number that is not known.
MISSING_CODES = (-99, -999, -9999, -99999, 999, 9999, 99999)
# A default that is worked out for each feature.
AUTOMATIC = "auto"

_BLANK = re.compile(
    r"<null>|un(specified|defined|determined)|not (known|reported|determined|available)|n\.[ad]\.?"
    r"|(no|insufficient) ?data|\( *,( *,)? *\)|\( *,([^,]*, *| *,[^,]*)\)|\( *\)"
)
_WEIGHT_SLACK = 0.011  # weights are typed to a few digits
_COMPASS = [
    *("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE"),
    *("S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"),
]
_VERTICAL = ("V", "VERTICAL")
# Aki & Richards' convention.
_RAKES = {
    "normal": -90.0,
    "spreading": -90.0,
    **dict.fromkeys(("reverse", "thrust", "subduction", "anticline", "syncline"), 90.0),
    "sinistral": 0.0,
    "left lateral": 0.0,
    "strike slip": 0.0,
    "transform": 0.0,
    "dextral": 180.0,
    "right lateral": 180.0,
}
_RAKE_CODES = {"n": -90.0, "nf": -90.0, "r": 90.0, "rf": 90.0, "t": 90.0, "tf": 90.0}
_RAKE_CODES |= {"ss": 0.0, "ll": 0.0, "llss": 0.0, "rl": 180.0, "rlss": 180.0}


def is_blank(raw: Any) -> bool:
    if isinstance(raw, str):
        return numerals.is_blank(raw) or bool(_BLANK.fullmatch(raw.strip().casefold()))
    return raw is None or raw != raw


def is_among(raw: Any, codes: Collection[float | str]) -> bool:
    """Whether a value is one of the codes, as a number or as text in any case."""
    if not codes or isinstance(raw, int | float):
        return raw in codes if isinstance(raw, int | float) else False
    if str(raw).strip().casefold() in (str(code).casefold() for code in codes):
        return True
    try:
        return measured(raw).value in codes
    except ZonationError:
        return False


def number(raw: Any) -> float:
    """Parses a number, or text with either decimal mark."""
    value = raw if type(raw) is float else numerals.number(str(raw))
    if not math.isfinite(value):
        raise ZonationError(f"{quoted(str(raw))} is not a number")
    return value


def has_alternatives(raw: Any) -> bool:
    if isinstance(raw, str):
        return ":" in raw or raw.lstrip().startswith("[")
    return isinstance(raw, list | tuple)


def is_plain(raw: Any) -> bool:
    """Whether alternatives hold nothing but numbers."""
    try:
        return bool(pairs(raw))
    except ZonationError:
        return False


def is_word(name: str, raw: Any) -> bool:
    """Whether a value is one of the words that a rake or a direction may be."""
    if name == "rake":
        return _named_rake(raw) is not None
    return name == "dip_dir" and _compass_point(raw) in (*_COMPASS, *_VERTICAL)


def pairs(raw: Any, value_of: Callable[[Any], float] = number) -> Pairs:
    """Parses "7.0:0.3; 7.5:0.7", [[7.0, 0.3], ...] or [{"Mw": 7.0, "weight": 0.3}, ...].

    A plain number is one pair with the weight 1.
    """
    if isinstance(raw, str) and raw.lstrip().startswith("["):
        try:
            raw = json.loads(raw)
        except ValueError:
            raise ZonationError(f"{raw!r} is not a list of [value, weight] pairs") from None
    elif isinstance(raw, str) and ":" in raw:
        parts = re.split(r"[;|]|,\s|(?<=\d)\s+(?=[-+\d])", raw)
        raw = [part.split(":") for part in parts if part.strip()]
    if not isinstance(raw, list | tuple):
        return ((value_of(raw), 1.0),)
    items = [_of_record(item) if isinstance(item, dict) else item for item in raw]
    if not items or not all(isinstance(item, list | tuple) and len(item) == 2 for item in items):
        raise ZonationError('write alternatives as value:weight, such as "7.0:0.3; 7.5:0.7"')
    return tuple((value_of(value), number(weight)) for value, weight in items)


def rate_table(raw: Any) -> Pairs:
    """Magnitudes, each with its annual rate, written as `pairs` are."""
    table = pairs(raw)
    if not (has_alternatives(raw) and all(-2 <= m <= 10 and rate >= 0 for m, rate in table)):
        raise ZonationError('write magnitude:annual rate pairs, such as "6.0:0.01; 6.5:0.002"')
    return table


def pairs_text(items: Iterable[tuple[float, float]]) -> str:
    """Writes values with their weights, in the form that `pairs` reads."""
    return "; ".join(f"{value:.7g}:{weight:.7g}" for value, weight in items)


def normalised(weights: list[float], what: str = "weights") -> list[float]:
    """Scales weights to add up to exactly 1. Refuses them if they miss 1 by more than rounding."""
    total = sum(weights)
    if min(weights) < 0:
        raise ZonationError("a weight is negative")
    if not abs(total - 1) <= _WEIGHT_SLACK:
        raise ZonationError(f"the {what} add up to {total:.4g}, and must add up to 1")
    return weights if math.isclose(total, 1) else [weight / total for weight in weights]


def azimuth(raw: Any) -> float | None:
    """Degrees east of north, from a number or a compass point; None for "vertical"."""
    if (word := _compass_point(raw)) in _COMPASS:
        return _COMPASS.index(word) * 22.5
    return None if word in _VERTICAL else number(raw)


def rake(raw: Any) -> float:
    """Degrees from -180 to 180, from a number or a word.

    In "Sinistral-Normal", the first counts.
    """
    if (value := _named_rake(raw)) is None:
        value = number(raw)
    return value - 360 if 180 < value <= 360 else value


def _compass_point(raw: Any) -> str:
    word = re.sub(r"[\s_?-]", "", str(raw)).upper()
    for long in ("NORTH", "SOUTH", "EAST", "WEST"):
        word = word.replace(long, long[0])
    return word


def _named_rake(raw: Any) -> float | None:
    words = re.sub(r"[\s_-]+", " ", str(raw)).casefold().strip()
    named = [(words.index(word), value) for word, value in _RAKES.items() if word in words]
    return min(named)[1] if named else _RAKE_CODES.get(words)


def _of_record(record: dict[str, Any]) -> list[Any]:
    others = [value for key, value in record.items() if key.casefold() not in ("id", "weight")]
    return [*others, record.get("weight")]
