"""A bulletin as a catalogue, with the readings that can be used for each event."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from zonation.arrays import Floats
from zonation.catalogue.events import SECONDS_PER_DAY, Catalogue
from zonation.catalogue.relocation import Readings, geocentric, phase_named, place_from
from zonation.errors import ZonationError, blamed, input_error, listed, plural, quoted
from zonation.geo.sphere import EARTH_RADIUS_KM
from zonation.io.catalogues.bulletins import bulletin_in, isf_events, quakeml_events, text_at
from zonation.io.catalogues.headings import words_of
from zonation.io.catalogues.options import table_of
from zonation.io.catalogues.read import read_catalogue
from zonation.io.places import Sites
from zonation.io.tables.content import as_utf8, elements_of, load
from zonation.io.tables.delimited import read_delimited
from zonation.io.tables.read import Table, read_table
from zonation.limits import MAX_DEPTH_KM
from zonation.notes import Kind, Note
from zonation.numerals import number

# From a bulletin's picks to the readings that can be used for each event.

_NOMINAL_DEPTH_KM = 33
# A bulletin's azimuths are rounded, which moves a far station by up to half a degree.
_DISAGREEMENT_DEG = 1.0


@dataclass(frozen=True)
class Pick:
    station: str
    network: str
    phase: str
    time_s: float  # since 1970; NaN if it cannot be read
    is_rejected: bool = False


@dataclass
class EventPicks:
    picks: list[Pick] = field(default_factory=list)
    # By network and station: an origin's longitude and latitude, and the distance and azimuth of
    # the station from that origin, all in degrees.
    bearings: dict[tuple[str, str], tuple[float, ...]] = field(default_factory=dict)

    def add_bearing(self, pick: Pick, *cells: str) -> None:
        lon, lat, distance, azimuth = (number(cell, ".") for cell in cells)
        if abs(lon) <= 360 and abs(lat) <= 90 and 0 <= distance <= 180 and abs(azimuth) <= 360:
            self.bearings.setdefault((pick.network, pick.station), (lon, lat, distance, azimuth))


@dataclass(frozen=True)
class Station:
    place: Floats  # geocentric unit vector
    elevation_km: float = 0.0


@dataclass(frozen=True)
class Stations:
    path: Path
    by_code: dict[str, Station]  # in capitals, as STA and as NET.STA
    notes: tuple[Note, ...]

    def find(self, network: str, code: str) -> Station | None:
        return self.by_code.get(f"{network}.{code}".upper()) or self.by_code.get(code.upper())


def usable_readings(
    catalogue: Catalogue, picked: list[EventPicks], stations: Stations | None
) -> tuple[list[Readings], list[Note]]:
    """Return each event's readings, and notes on the picks that are left out."""
    held_km = np.nan_to_num(catalogue.depth_km, nan=_NOMINAL_DEPTH_KM).clip(0, MAX_DEPTH_KM)
    starts, sorter = geocentric(catalogue.longitude, catalogue.latitude).T, _Sorter(stations)
    events = [sorter.readings(*each) for each in zip(picked, starts, held_km, strict=True)]
    if not any(event.phases for event in events):
        raise ZonationError(" ".join(["no reading can be used.", *sorter.losses()]))
    notes = sorter.notes()
    if unknown := int(np.isnan(catalogue.depth_km).sum()):
        text = f"The depth is held at {_NOMINAL_DEPTH_KM} km for {plural(unknown, 'event')}"
        notes.append(Note(f"{text} without a depth."))
    return events, notes


class _Sorter:
    """Finds each reading's phase and station, and keeps count of what it cannot use."""

    def __init__(self, stations: Stations | None) -> None:
        self._stations = stations
        self._unused: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._named: set[str] = set()
        self._recovered: set[str] = set()
        self._disputed: set[str] = set()

    def readings(self, event: EventPicks, start: Floats, depth_km: float) -> Readings:
        codes = {(pick.network, pick.station) for pick in event.picks}
        placed = {key: self._station(event, *key) for key in codes}
        kept: dict[tuple[str, str, str], tuple[float, Station]] = {}
        for pick in event.picks:
            phase, station = phase_named(pick.phase), placed[pick.network, pick.station]
            if pick.is_rejected:
                self._unused["the bulletin rejects them, at"][pick.station] += 1
            elif phase is None:
                self._unused["no travel times are known for the phase names"][pick.phase] += 1
            elif np.isnan(pick.time_s):
                self._unused["the time is missing or cannot be read, at"][pick.station] += 1
            elif station is None:
                cause = "neither --stations nor a distance and azimuth gives the position of"
                self._unused[cause][pick.station] += 1
            elif (key := (pick.network, pick.station, phase)) in kept:
                self._unused["a phase is listed more than once, at"][pick.station] += 1
            else:
                kept[key] = pick.time_s, station
        return Readings(
            start,
            round(depth_km),
            [phase for *_, phase in kept],
            np.array([time_s for time_s, _ in kept.values()]),
            np.array([station.place for _, station in kept.values()]),
            np.array([station.elevation_km for _, station in kept.values()]),
        )

    def _station(self, event: EventPicks, network: str, code: str) -> Station | None:
        self._named.add(code.upper())
        given = self._stations.find(network, code) if self._stations else None
        if (bearing := event.bearings.get((network, code))) is None:
            return given
        place = place_from(*bearing)
        if not given:
            self._recovered.add(code)
        elif given.place @ place < np.cos(np.radians(_DISAGREEMENT_DEG)):
            self._disputed.add(code)
        return given or Station(place)

    def losses(self) -> list[str]:
        return [
            f"Left out {plural(names.total(), 'reading')}: {cause} "
            f"{listed(quoted(name) if name else '(blank)' for name, _ in names.most_common())}."
            for cause, names in self._unused.items()
        ]

    def notes(self) -> list[Note]:
        notes = [Note(text, Kind.WARNING) for text in self.losses()]
        how = "placed by the bulletin's own distances and azimuths"
        if not self._stations:
            return [*notes, Note(f"The stations are {how}.")]
        idle = {code for code in self._stations.by_code if "." not in code} - self._named
        for codes, remark in (
            (idle, "lists {} with no reading in the bulletin"),
            (self._recovered, f"lacks {{}}, now {how}"),
            (
                self._disputed,
                f"is followed for {{}}, but the bulletin's distances and azimuths disagree by over "
                f"{_DISAGREEMENT_DEG:g}°. Check these positions",
            ),
        ):
            if codes:
                text = f"{self._stations.path} {remark.format(plural(len(codes), 'station'))}"
                notes.append(Note(f"{text}: {listed(map(quoted, sorted(codes)))}.", Kind.WARNING))
        return notes


# The arrival times of an ISF or QuakeML bulletin, event by event.
# ObsPy would take about a millisecond for each reading, so the few fields needed are read here.

_CLOCK = re.compile(r" *(\d\d?):(\d\d):(\d\d(?:\.\d*)?) *")


def _isf_picks(text: str, origin_time_s: float) -> EventPicks:
    """From one event's text. Its phase blocks refer to the prime origin, or name another."""
    head, *blocks = re.split(r"(?im)^Sta +Dist.*", text)
    origins: dict[str, tuple[str, str]] = {}
    last, prime = ("", ""), None
    for line in head.split("\n"):
        if re.match(r"\d{4}/\d\d/\d\d ", line):
            last = origins["".join(line[128:].split()[:1])] = line[45:54], line[36:44]
        elif "#PRIME" in line.upper():
            prime = last
    event = EventPicks()
    for block in blocks:
        named = re.search(r"(?i)\(#OrigID +([^\s)]+)", block)
        origin = origins.get(named[1], ("", "")) if named else prime or last
        for line in re.split(r"(?im)^(?:STOP\s*$|DATA_TYPE|Net +Chan|<)", block)[0].split("\n"):
            if line.strip() and not line.lstrip().startswith("("):
                time_s = _time_near(line[27:40], origin_time_s)
                event.picks.append(Pick(line[:5].strip(), "", line[19:27].strip(), time_s))
                event.add_bearing(event.picks[-1], *origin, line[6:12], line[13:18])
    return event


def _time_near(clock: str, origin_time_s: float) -> float:
    """ISF gives a reading no date, and midnight may pass while the waves travel."""
    if not (parts := _CLOCK.fullmatch(clock)):
        return math.nan
    second = 3600 * int(parts[1]) + 60 * int(parts[2]) + float(parts[3])
    return origin_time_s + math.remainder(second - origin_time_s, SECONDS_PER_DAY)


def _quakeml_picks(element: Element) -> EventPicks:
    """An arrival's distance and azimuth refer to the origin that holds the arrival."""
    preferred = text_at(element, "preferredOriginID")
    arrivals = [(o, each) for o in element.findall("origin") for each in o.findall("arrival")]
    # The preferred origin's names come last, and so replace the others.
    ranked = sorted(arrivals, key=lambda pair: pair[0].get("publicID", "").strip() == preferred)
    phases = {text_at(each, "pickID"): text_at(each, "phase") for _, each in ranked}
    event, by_id = EventPicks(), {}
    for each in element.findall("pick"):
        identifier, stream = each.get("publicID", "").strip(), each.find("waveformID")
        codes = {} if stream is None else stream.attrib
        by_id[identifier] = Pick(
            codes.get("stationCode", "").strip(),
            codes.get("networkCode", "").strip(),
            phases.get(identifier) or text_at(each, "phaseHint"),
            _iso_seconds(text_at(each, "time/value")),
            text_at(each, "evaluationStatus").lower() == "rejected",
        )
        event.picks.append(by_id[identifier])
    for origin, each in arrivals:
        if pick := by_id.get(text_at(each, "pickID")):
            place = text_at(origin, "longitude/value"), text_at(origin, "latitude/value")
            event.add_bearing(pick, *place, text_at(each, "distance"), text_at(each, "azimuth"))
    return event


def _iso_seconds(text: str) -> float:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        return math.nan
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


# Where the stations are: from a table, or from StationXML.

_CODES = ("station code", "sta code", "code", "sta", "stn", "station", "station id")
_NAMES = ("station name", "name", "id", "site")
_HEIGHTS = {"elevation", "elev", "altitude", "alt", "height"}
_KM_PER_UNIT = {"km": 1.0, "ft": 0.0003048, "feet": 0.0003048}
_SAME_PLACE_KM = 1.0


def read_stations(path: Path) -> Stations:
    table = _table(path)
    if not len(table):
        raise input_error(path, "it holds no stations.")
    column = table.find(*_CODES, *_NAMES)
    if column is None:
        raise table.missing_error("'station' or 'code'")
    network = table.find("network", "net", "network code")
    networks = [""] * len(table) if network is None else table.texts(network)
    sites, elevations_km = Sites.from_table(table), _elevations_km(table)
    places = geocentric(sites.lon, sites.lat).T
    by_code: dict[str, Station] = {}
    doubtful = set()
    for row, code in enumerate(table.texts(column)):
        if not code:
            raise table.blank_error(row, column)
        station = Station(places[row], float(elevations_km[row]))
        full = (code if "." in code else f"{networks[row]}.{code}").upper()
        for key in (full, full.split(".")[1]):
            apart = by_code.setdefault(key, station).place - station.place
            if np.linalg.norm(apart) * EARTH_RADIUS_KM > _SAME_PLACE_KM:
                doubtful.add(key)
    notes = table.notes
    if doubtful:
        codes = listed(quoted(key) for key in sorted(doubtful) if "." not in key)
        text = (
            f"These station codes stand for more than one place: {codes}. The file places such "
            "a station only if a network code settles which is meant. Keep one row for each."
        )
        notes += (Note(text, Kind.WARNING),)
    sure = {key: station for key, station in by_code.items() if key not in doubtful}
    return Stations(path, sure, tuple(note.about(str(path)) for note in notes))


def _table(path: Path) -> Table:
    data = load(path).data
    if b"FDSNStationXML" in data[:10_000].replace(b"\0", b""):
        return table_of(path, _xml_stations(path), "station")
    if data.startswith(b"#Network"):  # FDSN's text format, whose headings look like a comment
        return read_delimited(path, as_utf8(path, data[1:])[0])
    return read_table(path)


def _elevations_km(table: Table) -> Floats:
    """In metres unless the heading names another unit. A blank is sea level."""
    for column, heading in enumerate(table.headings):
        if _HEIGHTS & set(words := words_of(heading)):
            unit_km = next((_KM_PER_UNIT[word] for word in words if word in _KM_PER_UNIT), 0.001)
            heights = table.numbers_between(column, -11 / unit_km, 9 / unit_km, blanks=True)
            return np.asarray(np.nan_to_num(heights) * unit_km)
    return np.zeros(len(table))


def _xml_stations(path: Path) -> Iterator[dict[str, str]]:
    for element in elements_of(path):
        if re.search(r"(?:^|})Network$", element.tag):
            for station in element.findall("{*}Station"):
                yield {
                    "network": element.get("code", ""),
                    "station": station.get("code", ""),
                    **{
                        name: station.findtext("{*}" + name, "")
                        for name in ("Latitude", "Longitude", "Elevation")
                    },
                }
            element.clear()


# A bulletin with its readings.


@dataclass(frozen=True)
class PhaseBulletin:
    catalogue: Catalogue
    time_s: Floats  # each event's origin time, since 1970
    events: list[Readings]
    notes: list[Note]


def read_phase_bulletin(path: Path, stations: Stations | None) -> PhaseBulletin:
    utf8 = as_utf8(path, load(path).data)[0]
    kind = bulletin_in(utf8)
    if not (kind.name == "ISF" if kind else b"quakeml" in utf8[:100_000].lower()):
        cause = "this is not an ISF or QuakeML bulletin. Relocation needs one, with arrival times."
        raise input_error(path, cause)
    reading = read_catalogue(path)
    catalogue = reading.catalogue
    time_s = np.where(catalogue.month > 0, catalogue.days() * SECONDS_PER_DAY, np.nan)
    if reading.format == "ISF":
        picked = [_isf_picks(*each) for each in zip(isf_events(utf8), time_s, strict=True)]
    else:
        picked = list(map(_quakeml_picks, quakeml_events(path, utf8)))
    if not any(event.picks for event in picked):
        raise input_error(path, "it has no arrival times. Download it again with its phases.")
    with blamed(str(path)):
        events, said = usable_readings(catalogue, picked, stations)
    notes = [note for note in reading.notes if note.kind >= Kind.WARNING] + said
    return PhaseBulletin(catalogue, time_s, events, [note.about(str(path)) for note in notes])
