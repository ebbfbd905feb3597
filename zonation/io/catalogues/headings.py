"""What a heading says: the quantity, and any unit, scale, time zone or date order."""

import re
from dataclasses import dataclass
from functools import lru_cache

from zonation.catalogue.magnitudes.scales import scale_name
from zonation.io.catalogues.options import DateOrder, DepthUnit
from zonation.io.catalogues.vocabulary import (
    DOUBTS,
    FILLERS,
    HEADINGS,
    SCALES,
    UNSETTLED_ZONES,
    ZONES,
    folded,
)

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
    if scale := scale_in(heading):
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


def scale_in(heading: str) -> str:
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
    """Like `scale_in`, but also reads "PREFMW", "Ms1", "Mweq", "mb_ISC" and "Moment magnitude"."""
    if scale := scale_in(heading):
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
