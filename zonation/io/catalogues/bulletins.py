"""Bulletins, whose events have several origins and magnitudes."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from zonation.catalogue.magnitudes import scale_name
from zonation.errors import input_error, listed, printable
from zonation.io.catalogues.options import Opened, table_of
from zonation.io.catalogues.vocabulary import SCALES
from zonation.io.tables.content import closed_elements
from zonation.notes import Kind

# One record from an event that has several origins and magnitudes, as QuakeML describes it.

ORIGIN = ("time_utc", "latitude", "longitude", "depth_m", "stations", "rms", "gap", "status")
MAGNITUDE = ("magnitude", "magnitude_type", "magnitude_error")


@dataclass(frozen=True)
class Estimate:
    """An origin or a magnitude."""

    identifier: str
    cells: Sequence[str]  # under the headings of ORIGIN or MAGNITUDE
    is_rejected: bool = False


@dataclass(frozen=True)
class Event:
    identifier: str = ""
    type: str = ""
    region: str = ""
    origins: Sequence[Estimate] = ()
    magnitudes: Sequence[Estimate] = ()
    preferred_origin: str = ""
    preferred_magnitude: str = ""


def _opened_events(path: Path, kind: str, events: Iterable[Event]) -> Opened:
    doubts: Counter[str] = Counter()

    def records() -> Iterator[dict[str, str]]:
        for event in events:
            yield _record(event, doubts)

    table = table_of(path, records(), "event")
    for doubt, count in doubts.items():
        table = table.noting(f"In {count:,} of the events, {doubt}.", Kind.WARNING)
    return Opened(kind, table, is_standard=True)


def _record(event: Event, doubts: Counter[str]) -> dict[str, str]:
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
    kind: str, choices: Sequence[Estimate], wanted: str, doubts: Counter[str]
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
    elif len(choices) > 1:
        doubts[f"there are several {kind}s and none is preferred. {first}"] += 1
    return choices[0].cells if choices else None


# The formats that ObsPy reads for us: ISF, Nordic, SeisComP XML and CMTSOLUTION.
# ObsPy is given one event at a time, without its phase readings. That is far quicker, and a record
# that it cannot read is named by its line and costs no others.

# The number of its first line, and text that ObsPy reads as a whole file.
_Part = tuple[int, str]
_ISF_EVENT = r"^Event +\S*\d"
_NORDIC_ORIGIN = r" [ \d]{3}\d [ \d]\d[ \d]\d.[ \d]{4} [ \d]{2}[. ][ \d].[LRD]"
_NORDIC_PHASES = " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7"
# What ObsPy says when it drops an event or makes up a value. The rest is about phases and errors.
_LOSS = re.compile(r"event will be ignored|set to zero", re.IGNORECASE)


@dataclass(frozen=True)
class Bulletin:
    name: str
    obspy_name: str
    signature: str  # a pattern that the file's opening holds
    parts: Callable[[str], Iterator[_Part]]
    # The origin and the magnitude to take, of one of ObsPy's events.
    preferred: Callable[[Any], tuple[Any, Any]]
    note: str = ""


def _from_each(start: str, text: str) -> Iterator[_Part]:
    """The text from each line that matches `start` up to the next."""
    starts = [found.start() for found in re.finditer(start, text, re.MULTILINE | re.IGNORECASE)]
    line, last = 1, 0
    for first, end in zip(starts, [*starts[1:], len(text)], strict=False):
        line, last = line + text.count("\n", last, first), first
        yield line, text[first:end]


def isf_events(utf8: bytes) -> list[str]:
    """The whole text of each event, in the order of the catalogue's records."""
    return [part for _, part in _from_each(_ISF_EVENT, _unix_lines(utf8.decode()))]


def _isf_parts(text: str) -> Iterator[_Part]:
    for line, part in _from_each(_ISF_EVENT, text):
        event = re.split(r"(?im)^(?:Sta +Dist|STOP|DATA_TYPE|</pre>)", part)[0]
        # ObsPy takes only this heading, and the ISC's searches write others.
        yield line, f"DATA_TYPE BULLETIN IMS1.0:short\nBulletin\n{event}\nSTOP\n"


def _nordic_parts(text: str) -> Iterator[_Part]:
    # A compact file has a line for each event. Others end each event with a blank line.
    is_compact = all(line[79:80] == "1" for line in text.strip("\n ").split("\n")[1:])
    is_compact &= len(set(re.findall(r"(?m)^.{15}", text))) > 1
    for line, part in _from_each(r"^.*\S" if is_compact else r"(?:\A\s*^|^[ \t]*\n)(?=.*\S)", text):
        line += part[: len(part) - len(part.lstrip())].count("\n")
        lines = [each.ljust(80) for each in part.split("\n") if each.strip()]
        if re.match(_NORDIC_ORIGIN, lines[0]) and len(lines[0].rstrip()) > 44:
            lines[0] = lines[0][:79] + "1"  # the first line's type may be left out
        kept = [each for each in lines if each[79] in "1HM"]
        yield line, "\n".join([*kept, _NORDIC_PHASES, ""])


def _prime(event: Any) -> tuple[Any, Any]:
    """ISF marks one origin as prime, or else lists it last. It prefers no magnitude."""
    marked = [o for o in event.origins if any("#PRIME" in c.text.upper() for c in o.comments)]
    origin = (marked or event.origins)[-1]

    def rank(magnitude: Any) -> tuple[bool, bool, int]:
        scale = (magnitude.magnitude_type or "").lower()
        is_primes = magnitude.creation_info == origin.creation_info
        return scale[:2] != "mw", not is_primes, SCALES.index(scale) if scale in SCALES else 99

    return origin, min(event.magnitudes, key=rank, default=None)


def _as_stated(event: Any) -> tuple[Any, Any]:
    return event.preferred_origin(), event.preferred_magnitude()


def _hypocentre(event: Any) -> tuple[Any, Any]:
    (origin,) = (each for each in event.origins if each.origin_type == "hypocenter")
    return origin, event.preferred_magnitude()


_BULLETINS = (
    Bulletin(
        "SeisComP XML",
        "SCML",
        r"\A\s*(?:<[?!][^>]*>\s*)*<(?:\w+:)?seiscomp\b",
        lambda text: iter([(1, re.sub(r"\A\s*<\?xml[^>]*>", "", text))]),
        _as_stated,
    ),
    Bulletin(
        "ISF",
        "IMS10BULLETIN",
        r"(?i)^Event +\S*\d.*\n\s*Date +Time +(?:Err +)?RMS +Latitude",
        _isf_parts,
        _prime,
        "Time and place are the prime origin's. The magnitude is Mw, or else the prime author's.",
    ),
    Bulletin(
        "Nordic",
        "NORDIC",
        rf"^{_NORDIC_ORIGIN}(?:.{{57}}1 *$|.*\n.{{79}}[EI367]$)",
        _nordic_parts,
        _as_stated,
    ),
    Bulletin(
        "CMTSOLUTION",
        "CMTSOLUTION",
        r"^event name:.*\n\s*time shift:",
        lambda text: _from_each(r"^.*\S.*\n(?=event name:)", text),
        _hypocentre,
        "Time and place are the hypocentre's, not the centroid's. Mw is from the moment tensor.",
    ),
)


def bulletin_in(utf8: bytes) -> Bulletin | None:
    opening = _unix_lines(utf8[:20_000].decode(errors="replace"))
    return next((b for b in _BULLETINS if re.search(b.signature, opening, re.MULTILINE)), None)


def read_bulletin(path: Path, utf8: bytes, bulletin: Bulletin) -> Opened:
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        try:
            from obspy import read_events
        except ImportError:
            raise input_error(
                path,
                f"this is the {bulletin.name} format, which is read through ObsPy. Install the "
                'extra that has it: pip install "zonation[bulletins]".',
            ) from None
        lines, events, unread = _read_parts(path, _unix_lines(utf8.decode()), bulletin, read_events)
    opened = _opened_events(path, bulletin.name, events)
    table = opened.table
    if len(set(lines)) == len(events) > 1:
        table = replace(table, lines=np.array(lines), line_word="line")
    if bulletin.note:
        table = table.noting(bulletin.note)
    if unread:
        where = listed(map(str, unread))
        table = table.noting(f"ObsPy cannot read the events at these lines: {where}.", Kind.WARNING)
    for loss in dict.fromkeys(str(c.message) for c in complaints if _LOSS.search(str(c.message))):
        table = table.noting(f"ObsPy: {printable(loss[:200])}", Kind.WARNING)
    return replace(opened, table=table)


def _unix_lines(text: str) -> str:
    return re.sub(r"\r+\n?", "\n", text)


def _read_parts(
    path: Path, text: str, bulletin: Bulletin, read_events: Callable[..., Any]
) -> tuple[list[int], list[Event], list[int]]:
    """Each event's line, the events, and the lines of those that cannot be read."""
    lines, events, failures = [], [], {}
    # Nordic's columns are counted in bytes, one to a letter.
    encoding = "latin-1" if bulletin.obspy_name == "NORDIC" else "utf-8"
    for line, part in bulletin.parts(text):
        try:
            found = read_events(io.BytesIO(part.encode(encoding, "replace")), bulletin.obspy_name)
            read = [_event(each, *bulletin.preferred(each)) for each in found]
        except Exception as error:  # ObsPy meets a flaw with an exception of any type
            read, failures[line] = [Event()], printable(str(error)[:200])
        lines += [line] * len(read)
        events += read
    if failures and (lines[-1] in failures or len(failures) > len(events) / 5):
        line = max(failures)
        cause = f"ObsPy cannot read this as {bulletin.name}: it may be damaged or cut short."
        raise input_error(path, f"{cause} ObsPy says: {failures[line]}", f"line {line}")
    return lines, events, list(failures)


def _event(event: Any, origin: Any, magnitude: Any) -> Event:
    def estimate(each: Any, preferred: Any, *values: Any) -> Estimate:
        cells = ["" if value is None else str(value) for value in values]
        name = "preferred" if each is preferred else ""
        return Estimate(name, cells, each.evaluation_status == "rejected")

    origins = []
    for each in event.origins:
        quality = each.quality or {}
        counts = map(quality.get, ("used_station_count", "standard_error", "azimuthal_gap"))
        depth_m = each.depth and round(each.depth, 3)
        place = each.time, each.latitude, each.longitude, depth_m
        origins.append(estimate(each, origin, *place, *counts, each.evaluation_status))
    magnitudes = [
        estimate(m, magnitude, m.mag, m.magnitude_type, (m.mag_errors or {}).get("uncertainty"))
        for m in event.magnitudes
        if m.mag or m is magnitude  # a 0 beside other magnitudes is a filler
    ]
    # ObsPy makes up a random part of an identifier, or all of it.
    made_up = r"smi:local/(?:[-\da-f]{36}|cmtsolution)(?:/event)?/?|/event$"
    return Event(
        re.sub(made_up, "", str(event.resource_id)),
        event.event_type or "",
        next((each.text or "" for each in event.event_descriptions), ""),
        origins,
        magnitudes,
        "preferred" if origin else "",
        "preferred" if magnitude else "",
    )


# QuakeML 1.0 to 1.2.

# Where the cells of an `Estimate` are.
_ORIGIN = (
    *("time/value", "latitude/value", "longitude/value", "depth/value"),
    *("quality/usedStationCount", "quality/standardError", "quality/azimuthalGap"),
    "evaluationStatus",
)
_MAGNITUDE = ("mag/value", "type", "mag/uncertainty")


def read_quakeml(path: Path, utf8: bytes) -> Opened:
    return _opened_events(path, "QuakeML", map(_quakeml_event, quakeml_events(path, utf8)))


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


def _quakeml_event(element: Element) -> Event:
    return Event(
        element.get("publicID", ""),
        text_at(element, "type"),
        text_at(element, "description/text"),
        [_estimate(each, _ORIGIN) for each in element.findall("origin")],
        [_estimate(each, _MAGNITUDE) for each in element.findall("magnitude")],
        text_at(element, "preferredOriginID"),
        text_at(element, "preferredMagnitudeID"),
    )


def _estimate(element: Element, fields: tuple[str, ...]) -> Estimate:
    return Estimate(
        element.get("publicID", "").strip(),
        [text_at(element, where) for where in fields],
        text_at(element, "evaluationStatus").lower() == "rejected",
    )


def text_at(element: Element, where: str) -> str:
    return (element.findtext(where) or "").strip()
