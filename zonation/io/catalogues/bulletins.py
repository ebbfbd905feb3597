"""Bulletins, whose events have several origins and magnitudes: QuakeML, ISF, Nordic and others."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from zonation.catalogue.magnitudes import scale_name
from zonation.errors import input_error
from zonation.io.catalogues.options import Opened, table_of
from zonation.io.catalogues.vocabulary import SCALES
from zonation.io.tables.content import closed_elements
from zonation.notes import Kind
from zonation.numerals import number

# One record from an event that has several origins and magnitudes, as QuakeML describes it.

ORIGIN = ("time_utc", "latitude", "longitude", "depth_m", "stations", "rms", "gap", "status")
MAGNITUDE = ("magnitude", "magnitude_type", "magnitude_error")
_CUT_SHORT = "the file ends in the middle of an event: it is cut short. Download or save it again."


@dataclass(frozen=True)
class Estimate:
    """An origin or a magnitude."""

    cells: Sequence[str]  # under the headings of ORIGIN or MAGNITUDE
    identifier: str = ""
    is_rejected: bool = False


@dataclass(frozen=True)
class Event:
    identifier: str = ""
    type: str = ""
    region: str = ""
    origins: Sequence[Estimate] = ()
    magnitudes: Sequence[Estimate] = ()
    # None where the format has no such ID, and its reader puts the best estimate first.
    preferred_origin: str | None = None
    preferred_magnitude: str | None = None
    line: int = 0
    doubt: str = ""


def _opened_events(path: Path, kind: str, events: Iterable[Event]) -> Opened:
    doubts: Counter[str] = Counter()
    lines: list[int] = []

    def records() -> Iterator[dict[str, str]]:
        for event in events:
            lines.append(event.line)
            yield _record(event, doubts)

    table = table_of(path, records(), "event")
    if any(lines):
        table = replace(table, lines=np.array(lines), line_word="line")
    for doubt, count in doubts.items():
        table = table.noting(f"In {count:,} of the events, {doubt}.", Kind.WARNING)
    return Opened(kind, table, is_standard=True)


def _record(event: Event, doubts: Counter[str]) -> dict[str, str]:
    if event.doubt:
        doubts[event.doubt] += 1
    magnitudes = [each for each in event.magnitudes if not each.is_rejected]
    magnitudes.sort(key=lambda each: scale_name(each.cells[1]) != "Mw")
    # An event whose every origin is rejected keeps one, whose status leaves the event out.
    origins = [each for each in event.origins if not each.is_rejected] or event.origins
    origin = _chosen("origin", origins, event.preferred_origin, doubts)
    magnitude = _chosen("magnitude", magnitudes, event.preferred_magnitude, doubts)
    record = {"identifier": event.identifier, "event_type": event.type}
    record |= zip(ORIGIN, origin or [""] * len(ORIGIN), strict=True)
    record |= zip(MAGNITUDE, magnitude or [""] * len(MAGNITUDE), strict=True)
    record["region"] = event.region
    if len(magnitudes) > 1:
        for value, scale, _ in (each.cells for each in magnitudes):
            if scale.lower() in SCALES:
                record.setdefault(scale, value)
    return record


def _chosen(
    kind: str, choices: Sequence[Estimate], wanted: str | None, doubts: Counter[str]
) -> Sequence[str] | None:
    for each in choices:
        if wanted and each.identifier == wanted:
            return each.cells
    first = (
        "The first origin was used"
        if kind == "origin"
        else "Mw was used, or else the first magnitude"
    )
    if wanted and choices:
        doubts[f"the preferred {kind} is rejected, or its ID matches no {kind}. {first}"] += 1
    elif wanted is not None and len(choices) > 1:
        doubts[f"there are several {kind}s and none is preferred. {first}"] += 1
    return choices[0].cells if choices else None


# What the formats of fixed columns share. A field that is no number is passed on as it stands,
# and the reader of catalogues names it.


def _text(utf8: bytes) -> str:
    return re.sub(r"\r+\n?", "\n", utf8.decode(errors="replace")).replace("\u00a0", " ")


def _from_each(start: str, text: str) -> Iterator[tuple[int, str]]:
    """The text from each line that matches `start` up to the next, and the number of that line."""
    starts = [found.start() for found in re.finditer(start, text, re.MULTILINE | re.IGNORECASE)]
    line, last = 1, 0
    for first, end in zip(starts, [*starts[1:], len(text)], strict=False):
        line, last = line + text.count("\n", last, first), first
        yield line, text[first:end]


def _number(field: str, factor: float = 1) -> str:
    try:
        return str(round(float(field) * factor, 7))
    except ValueError:
        return field.strip()


def _time(*fields: str) -> str:
    """ISO 8601 from the year to the second, as far as it is known. A month or day of 0 is not."""
    try:
        year, month, day, hour, minute = (int(each.strip() or 0) for each in fields[:5])
        second = float(fields[5].strip() or 0)
    except ValueError:
        return "?" + " ".join(fields)
    text = f"{year:0{4 + (year < 0)}d}" + f"-{month:02d}" * bool(month)
    if not (month and day):
        return text
    clock = f"T{hour:02d}:{minute:02d}:{second:09.6f}Z"
    return f"{text}-{day:02d}{clock if fields[3].strip() else ''}"


def _magnitudes(fields: Iterable[tuple[str, str]]) -> list[Estimate]:
    """From values and their scales. A 0 beside other magnitudes is a filler."""
    given = [Estimate((_number(v), scale.strip(), "")) for v, scale in fields if v.strip()]
    return [each for each in given if number(each.cells[0])] or given


# The IASPEI Seismic Format, which extends IMS1.0. Identifiers have outgrown their eight columns.

_ISF_EVENT = r"^ *Event(?: *\S*\d| +\S.*\n\s*Date +Time)"
_ISF_BLOCK = r"(?im)^ *(?=Date +Time|Magnitude +Err|Sta +Dist|Year +Vol|Effects|STOP|DATA_TYPE|<)"
# The second letter of a type. The first says whether it is known or suspected.
_ISF_TYPES = {
    "e": "earthquake",
    "r": "rock burst",
    "i": "induced or triggered event",
    "m": "mining explosion",
    "h": "chemical explosion",
    "x": "experimental explosion",
    "n": "nuclear explosion",
    "s": "landslide",
}


def isf_events(utf8: bytes) -> list[str]:
    """The whole text of each event, in the order of the catalogue's records."""
    return [part for _, part in _from_each(_ISF_EVENT, _text(utf8))]


def _isf_lines(event: str, heading: str) -> list[str]:
    """The lines of an event's blocks that have this heading."""
    blocks = [each for each in re.split(_ISF_BLOCK, event) if each.lower().startswith(heading)]
    return [line for each in blocks for line in each.split("\n")[1:] if line.strip()]


def isf_origins(event: str) -> list[str]:
    """An event's lines of origins. The last is the prime one, as it is where none is marked."""
    origins: list[str] = []
    prime: list[str] = []
    for line in _isf_lines(event, "date"):
        if "#PRIME" in line.upper():
            prime = origins[-1:]
        elif re.match(r"[ \d-]{3}\d", line):
            origins.append(line.ljust(127))
    return origins + prime


def _isf(path: Path, utf8: bytes) -> Iterator[Event]:
    for line, text in _from_each(_ISF_EVENT, _text(utf8)):
        identifier, region = re.findall(r"(\S+)(.*)", text.lstrip()[5:].partition("\n")[0])[0]
        if re.search(r"\n(?:\d{4}/.{0,72}|[Mm]\w* +\d?\.?)\Z", text):
            raise input_error(path, _CUT_SHORT, f"line {line}")
        if not (origins := isf_origins(text)):
            yield Event(identifier, line=line, doubt="there is no line of an origin")
            continue
        o = origins[-1]
        time = _time(o[:4], o[5:7], o[8:10], o[11:13], o[14:16], o[17:22])
        place = _number(o[35:45]), _number(o[44:54]), _number(o[70:76], 1000)
        quality = o[88:92].strip(), _number(o[30:35]), _number(o[93:96])
        origin = Estimate((time, *place, *quality, ""))
        # The prime origin's type, or else the one on which the others agree.
        codes = [each[115:117].strip().lower().removeprefix("uk") for each in origins]
        kinds = {_ISF_TYPES.get(code[1:], code) for code in codes[-1:] if code}
        kinds = kinds or {_ISF_TYPES.get(code[1:], code) for code in codes if code}
        kind = kinds.pop() if len(kinds) == 1 else ""
        magnitudes, doubt = _isf_magnitudes(text, o[118:127].strip())
        if len(re.findall(r"(?im)^ *Date +Time", text)) > 1:
            doubt = "there are several blocks of origins. Check that each event has its Event line"
        yield Event(identifier, kind, region.strip(), [origin], magnitudes, line=line, doubt=doubt)


def _isf_magnitudes(event: str, prime_author: str) -> tuple[list[Estimate], str]:
    """The magnitudes with the best first, and any doubt about them. ISF itself prefers none."""

    def rank(line: str) -> tuple[bool, int]:
        scale = line[:5].strip().lower()
        return line[20:29].strip() != prime_author, SCALES.index(scale) if scale in SCALES else 99

    lines = [each for each in _isf_lines(event, "magnitude") if not re.search(r"^ *\(|\)$", each)]
    exact = [each for each in lines if each[5:6] not in ("<", ">")]
    magnitudes = _magnitudes((m[6:11], m[:5]) for m in sorted(exact or lines, key=rank))
    is_bound = lines and not exact
    return magnitudes, "the magnitude is only a bound (< or >), and was used" if is_bound else ""


# SEISAN's Nordic format. A line's type is in its 80th column, and type 1 is an origin.

_NORDIC_TIME = r" [ \d-]{3}\d [ \d]{4}.[ \d]{4} [ \d.]{4}"
_NORDIC_SCALES = {"b": "mb", "B": "mB", "C": "Mc", "G": "MbLg", " ": ""}
_NORDIC_TYPES = {
    **dict.fromkeys(" QV*", "earthquake"),
    **dict.fromkeys("EP", "explosion"),
    **dict.fromkeys("LX", "landslide"),
    **dict.fromkeys("CG", "ice quake"),
    "S": "sonic boom",
    "I": "induced or triggered event",
    "O": "other event",
}


def _nordic(path: Path, utf8: bytes) -> Iterator[Event]:
    text = _text(utf8)
    lines = [each.ljust(80) for each in text.split("\n")]
    if re.match(_NORDIC_TIME, lines[-1]) and lines[-1][79] == " ":
        raise input_error(path, _CUT_SHORT, f"line {len(lines)}")
    # A compact file has only lines of type 1. Others end each event with a blank line.
    body = text.strip("\n ").split("\n")[1:]
    is_compact = all(each[79:80] == "1" for each in body)
    is_compact &= len({each[:15] for each in lines if each.strip()}) > 1
    first, event = 0, list[str]()
    for at, line in enumerate([*lines, ""], 1):
        if event and (not line.strip() or (is_compact and not _continues(line, event[0]))):
            yield _nordic_event(first, event)
            event = []
        if line.strip():
            first = first if event else at
            event.append(line)


def _continues(line: str, origin: str) -> bool:
    """Whether a line of a compact file only adds magnitudes to the origin above it."""
    if not line[23:38].strip():
        return origin.startswith(line[:20].rstrip())
    return line[:38] == origin[:38] and bool(line[11:20].strip())


def _nordic_event(line: int, lines: list[str]) -> Event:
    # The first line's type may be left out.
    origins = [
        each
        for each in lines
        if (each[79] == "1" or (each is lines[0] and each[79] == " "))
        and re.match(r".[ \d-]{4} ", each)
    ]
    if not origins:
        return Event(line=line, doubt="there is no line of an origin")
    o = origins[0]
    second, lat, lon, depth, rms = o[16:20], o[23:30], o[30:38], o[38:43], o[51:55]
    for h in lines:  # type H repeats an origin with more digits
        is_same = h[79] == "H" and abs(number(h[23:32], ".") - number(lat, ".")) < 0.001
        if is_same and h[:15] == o[:15]:
            second, lat, lon, depth, rms = h[16:22], h[23:32], h[33:43], h[44:52], h[53:59]
    time = _time(o[1:5], o[6:8], o[8:10], o[11:13], o[13:15], second)
    place = _number(lat), _number(lon), _number(depth, 1000)
    origin = Estimate((time, *place, o[48:51].strip(), _number(rms), "", ""))
    fields = [each[at : at + 5] for each in origins for at in (55, 63, 71)]
    fields += [each[55:60] for each in lines if each[79] == "M" and each[1:3] != "MT"]
    magnitudes = _magnitudes((f[:4], _NORDIC_SCALES.get(f[4], f"M{f[4]}")) for f in fields)
    dates = {each[1:10].replace(" ", "0") for each in origins if each[23:38].strip()}
    doubt = (
        "the origins have different dates, and the first was used. If they are different "
        "earthquakes, put a blank line between them"
    ) * (len(dates) > 1)
    kind = _NORDIC_TYPES.get(o[22], o[22])
    return Event("", kind, o[21:23], [origin], magnitudes, line=line, doubt=doubt)


# The Global CMT project's NDK format: five lines to an event, in fixed columns.


_NDK_LINES = 5


def is_ndk(utf8: bytes) -> bool:
    return bool(re.search(rb"[\r\n]CENTROID:", utf8[:2000]))


def read_ndk(path: Path, utf8: bytes) -> Opened:
    lines = [(n, line.decode()) for n, line in enumerate(utf8.splitlines(), 1) if line.strip()]
    blocks = [lines[at : at + _NDK_LINES] for at in range(0, len(lines), _NDK_LINES)]
    records = []
    for block in blocks:
        try:
            records.append(_ndk_record([line for _, line in block]))
        except (ValueError, IndexError):
            cause = "this event's five NDK lines are damaged or cut short."
            raise input_error(path, cause, f"line {block[0][0]}") from None
    note = (
        "The time and the place are those of the hypocentre, not of the centroid. Mw is worked "
        "out from the scalar moment."
    )
    table = table_of(path, records, "line")
    starts = np.array([block[0][0] for block in blocks])
    return Opened("NDK", replace(table, lines=starts).noting(note))


def _moment_magnitude(moment_dyne_cm: float) -> str:
    """Hanks & Kanamori (1979), in the form that IASPEI recommends."""
    return f"{2 / 3 * (math.log10(moment_dyne_cm) - 16.1):.2f}"


def _ndk_record(lines: list[str]) -> dict[str, str]:
    hypocentre, names, centroid, tensor, axes = lines
    is_aligned = re.match(r".{5}\d{4}/", hypocentre) and centroid.startswith("CENTROID:")
    if not is_aligned or len(axes.rstrip()) < 80:
        raise ValueError
    moment_dyne_cm = float(axes[49:56]) * 10 ** int(tensor[:2])
    mb, ms = (text if float(text) else "" for text in (hypocentre[48:51], hypocentre[52:55]))
    return {
        "time_utc": hypocentre[5:26],
        "latitude": hypocentre[27:33],
        "longitude": hypocentre[34:41],
        "depth_km": hypocentre[42:47],
        "magnitude": _moment_magnitude(moment_dyne_cm),
        "magnitude_type": "Mw",
        "identifier": names[:16],
        "mb": mb,
        "Ms": ms,
        "region": hypocentre[56:],
        "centroid_depth_km": centroid[47:53],
        **dict(zip(("strike", "dip", "rake"), axes[56:].split(), strict=False)),
    }


# CMTSOLUTION: a line for the hypocentre, then the centroid and the moment tensor in dyne cm.

_HYPOCENTRE = re.compile(r"(\d{4})" + r" +([\d.]+)" * 5 + r" *(-?\d+\.\d*)" * 5 + "(.*)")


def _cmtsolution(path: Path, utf8: bytes) -> Iterator[Event]:
    for line, text in _from_each(r"^.*\S.*\n(?=event name:)", _text(utf8)):
        found = _HYPOCENTRE.search(text.partition("\n")[0])
        tensor = dict(re.findall(r"(?im)^M([rtp]{2}): *([-+]?[\d.]+(?:E[-+]?\d\d)?) *$", text))
        squares = sum(len(set(axes)) * number(value, ".") ** 2 for axes, value in tensor.items())
        if not (found and len(tensor) == 6 and squares > 0):
            raise input_error(path, "this event's lines are damaged or cut short.", f"line {line}")
        *time, lat, lon, depth, mb, ms, region = found.groups()
        origin = _time(*time), _number(lat), _number(lon), _number(depth, 1000), "", "", "", ""
        sizes = (_moment_magnitude((squares / 2) ** 0.5), "Mw"), (mb, "mb"), (ms, "Ms")
        name = text.split("\n")[1].partition(":")[2].strip()
        yield Event(name, "", region.strip(), [Estimate(origin)], _magnitudes(sizes), line=line)


# QuakeML 1.0 to 1.2, and SeisComP XML, which has the same names in another arrangement.

# Where the cells of an `Estimate` are.
_ORIGIN = (
    *("time/value", "latitude/value", "longitude/value", "depth/value"),
    *("quality/usedStationCount", "quality/standardError", "quality/azimuthalGap"),
    "evaluationStatus",
)
_MAGNITUDE = ("mag/value", "type", "mag/uncertainty")
_SEISCOMP_MAGNITUDE = ("magnitude/value", "type", "magnitude/uncertainty")


def read_quakeml(path: Path, utf8: bytes) -> Opened:
    events = (
        _xml_event(
            element,
            [_estimate(each, _ORIGIN) for each in element.findall("origin")],
            [_estimate(each, _MAGNITUDE) for each in element.findall("magnitude")],
        )
        for element in quakeml_events(path, utf8)
    )
    return _opened_events(path, "QuakeML", events)


def quakeml_events(path: Path, utf8: bytes) -> Iterator[Element]:
    """Yields each <event>, with no namespace on its tags. It is emptied before the next is read."""
    for element in closed_elements(path, utf8):
        # An agency's own elements keep their namespace, and so match nothing.
        namespace, _, name = element.tag.rpartition("}")
        if "quakeml.org/" in namespace:
            element.tag = name
        if element.tag == "event":
            yield element
            element.clear()


def _seiscomp(path: Path, utf8: bytes) -> Iterator[Event]:
    """Origins stand beside the events. They hold the magnitudes, and their depths are in km."""
    origins, events = {}, []
    sizes: dict[str, Estimate] = {}
    for element in closed_elements(path, utf8):
        element.tag = element.tag.rpartition("}")[2]
        if element.tag == "event":
            events.append(element)
        elif element.tag == "origin":
            for depth in element.findall("depth/value"):
                depth.text = _number(depth.text or "", 1000)
            origin = _estimate(element, _ORIGIN)
            held = [_estimate(each, _SEISCOMP_MAGNITUDE) for each in element.findall("magnitude")]
            origins[origin.identifier] = origin, held
            sizes |= {each.identifier: each for each in held}
        if element.tag in ("origin", "pick", "amplitude"):
            element.clear()
    for event in events:
        names = [text_at(event, "preferredOriginID")]
        names += [(each.text or "").strip() for each in event.findall("originReference")]
        own = [origins[name] for name in dict.fromkeys(names) if name in origins]
        magnitudes = [each for _, held in own for each in held]
        # That of a moment tensor belongs to an origin which the event need not list.
        if (best := sizes.get(text_at(event, "preferredMagnitudeID"))) and best not in magnitudes:
            magnitudes.append(best)
        yield _xml_event(event, [origin for origin, _ in own], magnitudes)


def _xml_event(element: Element, origins: list[Estimate], magnitudes: list[Estimate]) -> Event:
    return Event(
        element.get("publicID", ""),
        re.sub("^other$", "other event", text_at(element, "type")),
        text_at(element, "description/text"),
        origins,
        magnitudes,
        text_at(element, "preferredOriginID"),
        text_at(element, "preferredMagnitudeID"),
    )


def _estimate(element: Element, fields: tuple[str, ...]) -> Estimate:
    return Estimate(
        [text_at(element, where) for where in fields],
        element.get("publicID", "").strip(),
        text_at(element, "evaluationStatus").lower() == "rejected",
    )


def text_at(element: Element, where: str) -> str:
    return (element.findtext(where) or "").strip()


# Tells the formats apart.


@dataclass(frozen=True)
class Bulletin:
    name: str
    signature: str  # a pattern that the file's opening holds
    events: Callable[[Path, bytes], Iterator[Event]]
    note: str = ""
    comment: bytes = b""  # a pattern for the lines that hold no origin and no magnitude


_BULLETINS = (
    Bulletin("SeisComP XML", r"\A\s*(?:<[?!][^>]*>\s*)*<(?:\w+:)?seiscomp\b", _seiscomp),
    Bulletin(
        "ISF",
        r"(?i)^Event.*\n\s*Date +Time +(?:Err +)?RMS +Latitude",
        _isf,
        "Time and place are the prime origin's. The magnitude is Mw, or else the prime author's.",
        rb"(?im)^(?: *\(|Event +\w+ ).{0,200}$",
    ),
    Bulletin(
        "Nordic",
        rf"^{_NORDIC_TIME}.[LRD](?:.{{57}}1 *$|.*\n.{{79}}[EI367]$)",
        _nordic,
        comment=rb"(?m)^(?!.{79}[1HM]).{1,80} *\r?$",
    ),
    Bulletin(
        "CMTSOLUTION",
        r"^event name:.*\n\s*time shift:",
        _cmtsolution,
        "Time and place are the hypocentre's, not the centroid's. Mw is from the moment tensor.",
    ),
)


def bulletin_in(utf8: bytes) -> Bulletin | None:
    opening = _text(utf8[:20_000]).removeprefix("\ufeff")
    return next((b for b in _BULLETINS if re.search(b.signature, opening, re.MULTILINE)), None)


def without_nul_in_comments(data: bytes) -> bytes:
    """Fortran programs leave NUL bytes in a bulletin's text. Anywhere else, they are damage."""
    if b"\0" in data and (bulletin := bulletin_in(data)) and bulletin.comment:
        return re.sub(bulletin.comment, lambda line: line[0].replace(b"\0", b" "), data)
    return data


def read_bulletin(path: Path, utf8: bytes, bulletin: Bulletin) -> Opened:
    opened = _opened_events(path, bulletin.name, bulletin.events(path, utf8))
    return replace(opened, table=opened.table.noting(bulletin.note)) if bulletin.note else opened
