"""The relocated catalogue, and what there is to say about it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from zonation.arrays import Floats
from zonation.catalogue.events import SECONDS_PER_DAY, Catalogue
from zonation.catalogue.relocation import Solution, Unstable, geographic
from zonation.errors import plural
from zonation.geo.sphere import TangentPlane
from zonation.io.arrivals import PhaseBulletin
from zonation.io.layers.features import Layer
from zonation.notes import Kind, Note

_COLUMNS = (
    *("solution", "unstable_reason", "semi_major_km", "semi_minor_km", "major_azimuth_deg"),
    *("shift_km", "shift_azimuth_deg", "readings_used", "readings_wild", "gap_deg", "rms_s"),
)
_ZONE_COLUMNS = ("crosses_zone_edge", "zones_crossed")
_OF_THE_OLD_ORIGIN = ("stations", "rms", "gap")


def relocated_catalogue(
    bulletin: PhaseBulletin, solutions: Sequence[Solution | Unstable], zones: Layer | None
) -> Catalogue:
    """Every event. One without a stable solution keeps the bulletin's time and place."""
    old = bulletin.catalogue
    new = old.select(np.arange(len(old)))
    headings = _COLUMNS + _ZONE_COLUMNS * bool(zones)
    cells = np.full((len(old), len(headings)), None, dtype=object)
    for at, solution in enumerate(solutions):
        if isinstance(solution, Unstable):
            cells[at, :2] = "unstable", solution.reason
            continue
        start = bulletin.events[at].start
        cells[at] = "stable", "", *_measures(solution, start), *_crossings(solution, zones)
        new.longitude[at], new.latitude[at] = np.round(geographic(solution.ellipse.centre), 4)
        days, new.second_of_day[at] = divmod(round(solution.time_s, 2), SECONDS_PER_DAY)
        date = np.datetime64(int(days), "D").item()
        new.year[at], new.month[at], new.day[at] = date.year, date.month, date.day
        if np.isnan(start).any():
            new.excluded[at] = ""  # it has a place now; a reader will find any other reason again
    kept = {name: column for name, column in old.extra.items() if name not in _OF_THE_OLD_ORIGIN}
    return replace(new, extra=dict(zip(headings, cells.T, strict=True)) | kept)


def _measures(solution: Solution, start: Floats) -> tuple[float, ...]:
    ellipse = solution.ellipse
    east, north = TangentPlane.at(start).project_km(ellipse.centre[:, None])[:, 0]
    return (
        round(ellipse.semi_major_km, 2),
        round(ellipse.semi_minor_km, 2),
        round(ellipse.azimuth_deg, 1),
        round(np.hypot(east, north), 2),
        round(np.degrees(np.arctan2(east, north)) % 360, 1),
        solution.used,
        solution.wild,
        round(solution.gap_deg),
        round(solution.rms_s, 2),
    )


def _crossings(solution: Solution, zones: Layer | None) -> tuple[str, ...]:
    if not zones:
        return ()
    crossed = solution.ellipse.crosses([zone.geometry for zone in zones.features])
    names = [zones.features[at].name for at in np.flatnonzero(crossed)]
    return "yes" if names else "no", "; ".join(names)


def summary_notes(solutions: Sequence[Solution | Unstable]) -> Iterator[Note]:
    stable = [each for each in solutions if isinstance(each, Solution)]
    yield Note(
        f"Relocated {len(stable):,} of {plural(len(solutions), 'event')} from "
        f"{plural(sum(each.used for each in stable), 'reading')}, with Jeffreys-Bullen travel "
        "times. Depths are held at the bulletin's values. Ellipses are for 90% confidence."
    )
    if wild := sum(each.wild for each in stable):
        text = f"Gave little or no weight to {plural(wild, 'reading')} with a large residual."
        yield Note(text, Kind.WARNING)
    if beyond := sum(each.out_of_range for each in stable):
        text = f"Left out {plural(beyond, 'reading')}: the phase does not arrive at that distance."
        yield Note(text, Kind.WARNING)
    for reason, count in Counter(e.reason for e in solutions if isinstance(e, Unstable)).items():
        text = f"Kept the bulletin's epicentre for {plural(count, 'unstable event')}: {reason}."
        yield Note(text, Kind.WARNING)
