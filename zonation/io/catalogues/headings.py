"""What a heading says: the quantity, and any unit, scale, time zone or date order."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from zonation.arrays import Floats
from zonation.catalogue.magnitudes import scale_name
from zonation.io.catalogues.options import DateOrder, DepthUnit, sample_of
from zonation.io.catalogues.vocabulary import (
    ABOUT_A_QUANTITY,
    DOUBTS,
    FILLERS,
    HEADINGS,
    SCALES,
    STEMS,
    UNSETTLED_ZONES,
    ZONES,
    folded,
)
from zonation.io.tables.table import Table
from zonation.numerals import number

IMPERIAL = {"mi", "mile", "miles", "ft", "feet"}
_KNOWN = {
    word: (quantity, rank)
    for quantity, words in HEADINGS.items()
    for rank, word in enumerate(words)
}
_BRACKETS = re.compile(r"[(\[（].*?(?:[)\]）]|$)")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W_]+")
_ORDERS: dict[DateOrder, str] = {
    "ymd": r"[yaj]{2,4}\W?m{2,3}\W?[dt]{2}",
    "dmy": r"[djt]{2}\W?m{2,3}\W?[yaj]{2,4}",
    "mdy": r"m{2,3}\W?dd\W?y{2,4}",
}
_SCALE_WORDS = {"moment": "Mw", "momento": "Mw", "local": "ML", "duration": "Md"}
_DECORATED_SCALE = re.compile(
    rf"(?:pref|mag|new|final|eq|proxy)?({'|'.join(SCALES)})"
    r"(?:\d+|e|eq|equiv|g|h|hom\w*|uni\w*|proxy|final|pref|conv|est|calc|new|mag|star)?"
)
_PADDED_RANK = 100  # a heading that needs its other words ignored ranks below any that does not
_LETTER_RANK = 1000
# Short headings mean what their place in a row of time parts makes them mean.
_NEXT_PART = {
    "year": ("month", {"m", "mm"}),
    "month": ("day", {"d", "j"}),
    "day": ("hour", {"h"}),
    "hour": ("minute", {"m", "mm", "mn"}),
    "minute": ("second", {"s"}),
}
_LETTERS = {
    "x": "longitude",
    "y": "latitude",
    "z": "depth",
    "h": "depth",
    "m": "magnitude",
    "м": "magnitude",
}


@dataclass(frozen=True)
class Meaning:
    quantity: str  # "" if none is known; "scale" for a magnitude on a named scale
    rank: int = 0  # lower is surer


def words_of(heading: str) -> list[str]:
    return _WORD.findall(folded(_CAMEL.sub(" ", heading)))


def meanings(headings: list[str]) -> list[Meaning]:
    found = [_meaning(heading) for heading in headings]
    keys = ["".join(words_of(_BRACKETS.sub("", heading))) for heading in headings]
    for at, key in enumerate(keys):
        before = found[at - 1].quantity if at else ""
        after = keys[at + 1] if at + 1 < len(keys) else ""
        part, spellings = _NEXT_PART.get(before, ("", set()))
        if key in spellings:
            found[at] = Meaning(part)
        elif key == "y" and after in ("m", "mm", "mo"):
            found[at] = Meaning("year")
        elif key == "mm" and (before == "day" or after == "dd"):
            found[at] = Meaning("month")
        elif found[at].quantity == "time" and _meaning(after).quantity == "minute":
            found[at] = Meaning("hour")  # one word serves for both in many languages
    return found


def heading_score(cells: list[str]) -> int:
    """How many of a catalogue's quantities these cells name, if they name at least three."""
    named = {meaning.quantity for meaning in meanings(cells[:500])} - {"", "remark", "type"}
    return len(named) if len(named) >= 3 else 0


def opening_score(text: str) -> int:
    """How much a file's first lines look like a catalogue's headings, with any separator."""
    lines = (line for line in text.splitlines()[:100] if not line.isascii())
    return max((heading_score(re.split(r"[,;|\t]| {2,}", line)) for line in lines), default=0)


@lru_cache(maxsize=4096)
def _meaning(heading: str) -> Meaning:
    bracketed = " ".join(_BRACKETS.findall(heading))
    if len(heading) > 80 or DOUBTS.search(folded(bracketed)):
        return Meaning("")
    words = words_of(_BRACKETS.sub(" ", heading))
    whole = "".join(words)
    core = [word for word in words if word not in FILLERS]
    if scale := _scale_in(heading):
        return Meaning("scale", SCALES.index(scale.lower()) * 10 + min(len(core), 9))
    for key, padding in ((whole, 0), ("".join(core), _PADDED_RANK)):
        if key in _KNOWN:
            quantity, rank = _KNOWN[key]
            # "Event type" is whole; "depth, type" and "origin id" are about something else.
            if not padding or quantity not in ("type", "identifier", "remark"):
                return Meaning(quantity, rank + padding)
    if date_order_in(heading) and len(core) <= 7:
        return Meaning("date", _PADDED_RANK)
    if re.fullmatch(r"(time)?h[hr]m[mn](s+|sec)?|utc\d+", whole):
        return Meaning("time", _PADDED_RANK)
    if re.fullmatch(r"mag(nitude)?\d", whole):
        return Meaning("magnitude", _PADDED_RANK)
    if words and words[0] in _LETTERS and all(word in FILLERS for word in words[1:]):
        return Meaning(_LETTERS[words[0]], _LETTER_RANK + len(words))
    return Meaning("")


def _scale_in(heading: str) -> str:
    """The scale of a magnitude heading, as spelled: "Mw", "Magnitude (ML)", "ms_from_mb"."""
    for text in (heading, _CAMEL.sub(" ", heading)):
        spelled: list[str] = _WORD.findall(re.split(r"(?i)[ _-]from[ _-]", text)[0])
        core = [
            word
            for word in spelled
            if folded(word) not in FILLERS and folded(word) not in HEADINGS["magnitude"]
        ]
        if len(core) == 1 and core[0].lower() in SCALES:
            return core[0]
    joined = "".join(_WORD.findall(heading))
    return joined if joined.lower() in SCALES else ""


def loose_scale_in(heading: str) -> str:
    """Like `_scale_in`, but also reads "PREFMW", "Ms1", "Mweq", "mb_ISC" and "Moment magnitude"."""
    if scale := _scale_in(heading):
        return scale
    words = words_of(heading)
    # "Mw_from_ML" and "ML2Mw" are both Mw.
    made = re.split(r"2(?= ?m)|\bto\b|\bfrom\b.*", " ".join(words))
    for word in (made[-1] or made[0]).split():
        if word in _SCALE_WORDS and any(each.startswith("mag") for each in words):
            return _SCALE_WORDS[word]
        if form := _DECORATED_SCALE.fullmatch(word):
            return scale_name(form[1])
    return ""


def date_order_in(heading: str) -> DateOrder | None:
    text = folded(heading)
    return next((order for order, form in _ORDERS.items() if re.search(form, text)), None)


def depth_unit_in(heading: str) -> DepthUnit | None:
    words = set(words_of(heading))
    if words & {"km", "kms", "depthkm", "kilometres", "kilometers", "км", "χμ", "千米", "公里"}:
        return "km"
    return "m" if words & {"m", "metres", "meters", "м", "米"} else None


def zone_in(heading: str) -> str | None:
    """The time zone of a heading, as an option spells it; "local" if it says no more than that."""
    text = folded(heading)
    if offset := re.search(r"(?:utc|gmt) ?([+-])([01]?\d)(?::?([0-5]\d))?", text):
        return f"{offset[1]}{int(offset[2]):02d}:{offset[3] or '00'}"
    if re.search(r"北京时间|philippine|time[ _]pht?$", text):
        return "+08:00"
    words = words_of(heading)
    for word in words:
        if word in ZONES and word != "z":
            return f"{int(ZONES[word]):+03d}:00" if ZONES[word] else "UTC"
    is_local = {"local", "lokal", "locale", "ortszeit", *UNSETTLED_ZONES} & set(words)
    return "local" if is_local else None


# The letters and words that put a coordinate north, south, east or west.

_SIDES = {
    "latitude": {
        **dict.fromkeys(("n", "north", "lu", "с", "сш", "北緯", "北纬"), 1),
        **dict.fromkeys(("s", "south", "ls", "ю", "юш", "南緯", "南纬"), -1),
    },
    "longitude": {
        **dict.fromkeys(("e", "east", "l", "bt", "в", "вд", "東経", "东经", "東經"), 1),
        **dict.fromkeys(("w", "west", "o", "bb", "з", "зд", "西経", "西经", "西經"), -1),
    },
}
# A heading's first letter is a hemisphere in "W. Long", but only a prefix in "s_lat".
_LEADING_LETTER = re.compile(r"\W*[NSEW][. ]", re.IGNORECASE)


def sides_of(axis: str, heading: str, cells: Iterable[str] = ()) -> dict[str, int]:
    """The sign that each word gives to a latitude or longitude in this column."""
    sides = dict(_SIDES[axis])
    # O is west in the Romance languages, and east in German and Dutch.
    is_germanic = any(word.startswith(("lange", "laenge", "lengte")) for word in words_of(heading))
    if "o" in sides and (is_germanic or any("w" in cell.lower() for cell in cells)):
        sides["o"] = 1
    return sides


def is_south_or_west(heading: str, sides: dict[str, int]) -> bool:
    """Whether a heading says that its degrees count to the south or the west."""
    words = words_of(heading)
    if words and len(words[0]) == 1 and not _LEADING_LETTER.match(heading):
        del words[0]
    return {sides[word] for word in words if word in sides} == {-1}


# Columns under headings that are not in the vocabulary, known by their name and values together.
# Neither is enough alone: "DepthErr" holds small numbers too, and "MdpN" begins like Md.

# The range that nine in ten of a quantity's values lie in. Depths may be metres, or heights.
_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "depth": (-800_000, 800_000),
    "magnitude": (-3, 10),
}
_MISSPELLED = 0.8  # difflib's ratio for one slip in five letters
_DEPTH_HINT = re.compile(r"[hzd]?km|[hz]|elev(ation)?|alt(itude)?|height|focus")
_LEADING_NUMBER = re.compile(r"[-+−]?[\d.,]*\d(?= ?[^\d]{0,6}$)")


def resembling(table: Table, columns: list[int], quantity: str) -> list[int]:
    """Those of the columns whose heading and values both suggest the quantity."""
    return [
        at
        for at in columns
        if _is_named_like(table.headings[at], quantity) and has_values_like(table, at, quantity)
    ]


def may_be(table: Table, column: int, quantity: str) -> bool:
    """Whether a column is worth a warning: it has the values, and its heading is a hint."""
    heading = table.headings[column]
    words = words_of(heading)
    if not words or _is_about_it(heading):
        return False
    if quantity == "depth":
        is_hint = words[0] == "d" or any(
            _DEPTH_HINT.fullmatch(word) or STEMS["depth"].search(word) for word in words
        )
    else:
        is_hint = any(word.startswith(("m", "м")) and len(word) <= 6 for word in words)
    # Under a name that fits, even whole numbers may be magnitudes.
    is_named = _is_named_like(heading, quantity)
    return (is_hint or is_named) and has_values_like(table, column, quantity, may_be_whole=is_named)


def could_hold_depths(table: Table, column: int) -> bool:
    """Whether a column has the values of depths, and its heading does not say otherwise."""
    values = _sample(table, column)
    if values.size >= 10 and (np.diff(values) > 0).all():  # It numbers the records.
        return False
    return not _is_about_it(table.headings[column]) and has_values_like(table, column, "depth")


def has_values_like(table: Table, column: int, quantity: str, may_be_whole: bool = False) -> bool:
    values = _sample(table, column)
    if quantity == "magnitude":
        values = values[(values != 0) & ~(values <= -9) & ~np.isin(values, (99, 99.9, 999))]
        # Counts and codes are whole numbers; errors are small.
        if not (may_be_whole or (values % 1 > 0).any()) or 2 * (values >= 1).sum() < values.size:
            return False
    low, high = _RANGES[quantity]
    # Flags and codes are 0 or 1.
    is_varied = (np.abs(values) > 1).any()
    return bool(is_varied and ((values >= low) & (values <= high)).mean() >= 0.9)


def _sample(table: Table, column: int) -> Floats:
    cells = sample_of(table, column)
    found = [_LEADING_NUMBER.match(cell) for cell in cells]
    return np.array([number(each[0]) if each else np.nan for each in found])


def _is_about_it(heading: str) -> bool:
    words = words_of(heading)
    # "source_depth" is a depth, and "depth_source" is who measured it.
    return any(map(ABOUT_A_QUANTITY.search, words)) or "±" in heading or words[-1:] == ["source"]


def _is_named_like(heading: str, quantity: str) -> bool:
    # Brackets hold remarks, as in "Depth of hypocentre (km, relative to the ground)".
    name = re.split(r"[(\[]", heading)[0] or heading
    if len(heading) > 80 or _is_about_it(name) or IMPERIAL & set(words_of(heading)):
        return False
    if re.search(r"[(\[].*(err|unc|sigma|std|±)", heading, re.IGNORECASE):
        return False
    if quantity == "magnitude" and loose_scale_in(heading):
        return True
    spellings = [word for word in HEADINGS[quantity] if len(word) >= 5]
    return any(
        STEMS[quantity].search(word)
        or (len(word) >= 5 and difflib.get_close_matches(word, spellings, 1, _MISSPELLED))
        for word in words_of(name)
    )


# Which columns of a table of places hold its coordinates.

Axis = Literal["longitude", "latitude"]

# What GIS tools call the coordinates that they add to a table.
_ADDED = {"longitude": ("point_x", "xcoord"), "latitude": ("point_y", "ycoord")}
# Beside a source, lambda is a rate and phi an angle. Metres are not degrees.
_OTHER = {"lambda", "λ", "phi", "φ", "m", "km", "metres", "meters"}


def coordinate_column(table: Table, axis: Axis) -> int | None:
    """Finds a coordinate under any heading that a catalogue may use. X and Y come last."""
    ranked = [
        (meaning.rank, at)
        for at, meaning in enumerate(meanings(table.headings))
        if meaning.quantity == axis and not _OTHER & set(words_of(table.headings[at]))
    ]
    return min(ranked)[1] if ranked else table.find(*_ADDED[axis])


def coordinates(table: Table, column: int, axis: Axis) -> Floats:
    """A column's degrees, positive to the east and north even under "Longitude (°W)"."""
    values, heading = table.numbers(column), table.headings[column]
    is_reversed = is_south_or_west(heading, sides_of(axis, heading)) and not np.any(values < 0)
    return 0 - values if is_reversed else values
