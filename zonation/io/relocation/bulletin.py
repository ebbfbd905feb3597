"""A bulletin as a catalogue, with the readings that can be used for each event."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from zonation.arrays import Floats
from zonation.catalogue.events import SECONDS_PER_DAY, Catalogue
from zonation.catalogue.relocation.readings import Readings, geocentric, place_from
from zonation.catalogue.relocation.travel_times import phase_named
from zonation.errors import input_error, listed, plural, quoted
from zonation.io.catalogues.bulletins import bulletin_in, isf_events
from zonation.io.catalogues.read import read_catalogue
from zonation.io.relocation.picks import EventPicks, isf_picks, quakeml_picks
from zonation.io.relocation.stations import Station, Stations
from zonation.io.tables.content import load
from zonation.io.tables.encoding import as_utf8
from zonation.limits import MAX_DEPTH_KM
from zonation.notes import Kind, Note

_NOMINAL_DEPTH_KM = 33
# A bulletin's azimuths are rounded, which moves a far station by up to half a degree.
_DISAGREEMENT_DEG = 1.0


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
        picked = [isf_picks(*each) for each in zip(isf_events(utf8), time_s, strict=True)]
    else:
        picked = list(quakeml_picks(path, utf8))
    if not any(event.picks for event in picked):
        raise input_error(path, "it has no arrival times. Download it again with its phases.")
    held_km = np.nan_to_num(catalogue.depth_km, nan=_NOMINAL_DEPTH_KM).clip(0, MAX_DEPTH_KM)
    starts, sorter = geocentric(catalogue.longitude, catalogue.latitude).T, _Sorter(stations)
    events = [sorter.readings(*each) for each in zip(picked, starts, held_km, strict=True)]
    notes = [note for note in reading.notes if note.kind >= Kind.WARNING] + sorter.notes()
    if not any(event.phases for event in events):
        raise input_error(path, " ".join(["no reading can be used.", *sorter.losses()]))
    if unknown := int(np.isnan(catalogue.depth_km).sum()):
        text = f"The depth is held at {_NOMINAL_DEPTH_KM} km for {plural(unknown, 'event')}"
        notes.append(Note(f"{text} without a depth."))
    return PhaseBulletin(catalogue, time_s, events, [note.about(str(path)) for note in notes])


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
