"""The world's earthquakes, from the USGS event service (ComCat).

An *edition* is the catalogue up to 00:00 UTC on a date. It is fetched and cached in fixed tiles of
the globe, so that all maps share their downloads and see the same earthquakes.
"""

import csv
import datetime as dt
import io
import json
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlencode

import numpy as np
from numpy.typing import NDArray

from zonation.catalogue.events import Catalogue
from zonation.errors import ZonationError, plural
from zonation.geo.sphere import Bounds
from zonation.log import Log
from zonation.paths import cache_folder
from zonation.world.downloads import Dataset
from zonation.world.transfer import TransferError, announce, cached_whole, download

SERVICE = "https://earthquake.usgs.gov/fdsnws/event/1/"
FIRST_YEAR, MIN_MAGNITUDE = 1900, 4.5
TILE_DEGREES = 30
PAGE_ROWS = 20_000  # the most that the service gives at once
_START = f"{FIRST_YEAR}-01-01T00:00:00"
_LATEST = "latest.npz"  # an edition's last earthquake, anywhere in the world
_EVENT = np.dtype(
    [
        ("time", "datetime64[ms]"),
        *((name, float) for name in ("longitude", "latitude", "depth", "mag")),
        ("magType", "S16"),
        ("id", "S40"),
    ]
)
_ORIGIN = ["time", "longitude", "latitude", "mag"]  # Two rows that share these are one earthquake.

Events = NDArray[np.void]  # of type _EVENT
Query = dict[str, str | float]


@dataclass(frozen=True)
class Earthquakes:
    catalogue: Catalogue  # in order of time
    date: dt.date  # the edition
    end_year: float  # the decimal year of the edition's last earthquake, anywhere in the world
    dataset: Dataset


class _Tile(NamedTuple):
    west: int
    south: int

    @property
    def name(self) -> str:
        return f"{self.west:+04d}{self.south:+03d}.npz"


def earthquakes(bounds: Bounds, date: dt.date | None, log: Log) -> Earthquakes:
    """The earthquakes within the bounds, of which the east and north edges are left out.

    Without a date, the edition is the newest in the cache that covers the bounds, or else the
    newest in the cache, or else today's. Tiles that are missing or damaged are downloaded.
    """
    tiles = _tiles(bounds)
    date = date or _usual_edition(tiles)
    folder = _folder() / date.isoformat()
    sources: dict[str, Callable[[], Events]] = {_LATEST: partial(_latest_event, date)}
    sources |= {tile.name: partial(_tile_events, tile, date) for tile in tiles}
    found = {name: each for name in sources if (each := _cached(folder / name)) is not None}
    if missing := [name for name in sources if name not in found]:
        if not dt.date(FIRST_YEAR, 1, 1) < date <= _today():
            raise ZonationError(
                f"there is no catalogue up to {date}. Give a date after {FIRST_YEAR}-01-01, and "
                f"no later than today, which is {_today()} in UTC."
            )
        count = plural(len(set(missing) - {_LATEST}), "tile")
        what = f"earthquakes of M {MIN_MAGNITUDE} and more, from {FIRST_YEAR} to {date}"
        announce(f"{what} ({count} of {TILE_DEGREES}°)", SERVICE)
        for name in log.progress("Catalogue", missing, len(missing)):
            with cached_whole(folder / name, SERVICE) as part:
                found[name] = sources[name]()
                np.savez_compressed(part, events=found[name])
    events = np.concatenate([_within(found[tile.name], bounds) for tile in tiles])
    dataset = Dataset(
        key="comcat",
        title="ANSS Comprehensive Earthquake Catalog (ComCat)",
        version=f"M {MIN_MAGNITUDE} and more, from {FIRST_YEAR} to {date}",
        date=date.isoformat(),
        credit="U.S. Geological Survey, with the ISC-GEM catalogue of the International "
        "Seismological Centre",
        licence="US public domain; ISC-GEM's earthquakes CC BY-SA 3.0",
        address=SERVICE,
    )
    end_year = float(_catalogue(found[_LATEST]).decimal_years()[0])
    return Earthquakes(_catalogue(events), date, end_year, dataset)


def update(bounds: Bounds, log: Log) -> Earthquakes:
    """Today's edition. It is fetched whole, since the service also revises old earthquakes."""
    return earthquakes(bounds, _today(), log)


def _today() -> dt.date:
    return dt.datetime.now(dt.UTC).date()


def _tiles(bounds: Bounds) -> list[_Tile]:
    def edges(low: float, high: float) -> range:
        return range(math.floor(low / TILE_DEGREES) * TILE_DEGREES, math.ceil(high), TILE_DEGREES)

    west, south, east, north = bounds
    wests = sorted({(edge + 180) % 360 - 180 for edge in edges(west, east)})
    return [_Tile(x, y) for x in wests for y in edges(max(south, -90), min(north, 90))]


def _within(events: Events, bounds: Bounds) -> Events:
    west, south, east, north = bounds
    # An earthquake at 180° belongs to the tile on its west, and one at the pole to that below.
    longitude, latitude = np.minimum(events["longitude"], 179.999), events["latitude"]
    inside = (latitude >= south) & ((latitude < north) | (north >= 90))
    return np.compress(inside & ((longitude - west) % 360 < east - west), events)


def _catalogue(events: Events) -> Catalogue:
    events = events[np.argsort(events["time"], kind="stable")]
    time = events["time"]
    years, months, days = (time.astype(f"datetime64[{unit}]") for unit in "YMD")
    return Catalogue.from_columns(
        years.astype(int) + 1970,
        month=(months - years).astype(int) + 1,
        day=(days - months).astype(int) + 1,
        second_of_day=(time - days).astype(int) / 1000,
        longitude=events["longitude"],
        latitude=events["latitude"],
        depth_km=events["depth"],
        magnitude=events["mag"],
        magnitude_type=events["magType"].astype(str),
        identifier=events["id"].astype(str),
    )


# The cache.


def _folder() -> Path:
    return cache_folder() / "world" / "comcat"


def _usual_edition(tiles: list[_Tile]) -> dt.date:
    held: dict[dt.date, set[str]] = {}
    with suppress(OSError):
        for path in _folder().glob("*/*.npz"):
            with suppress(ValueError):
                held.setdefault(dt.date.fromisoformat(path.parent.name), set()).add(path.name)
    needed = {tile.name for tile in tiles}
    return max(held, key=lambda date: (needed <= held[date], date), default=_today())


def _cached(path: Path) -> Events | None:
    """None if the file is missing or damaged. The zip format's checksum shows any damage."""
    try:
        with path.open("rb") as file:
            events: Events = np.load(file)["events"]
    except Exception:  # Damage to a zip file raises errors of many types.
        return None
    return events if events.dtype == _EVENT else None


# The service.


def _query(start: str, date: dt.date) -> Query:
    return {
        "starttime": start,
        "endtime": f"{date}T00:00:00",
        "minmagnitude": MIN_MAGNITUDE,
        "eventtype": "earthquake",
    }


def _latest_event(date: dt.date) -> Events:
    # The service is slow to search all its years, and the last month nearly always has one.
    for start in (f"{date - dt.timedelta(days=30)}T00:00:00", _START):
        if (events := _page(_query(start, date), "time", 1)).size:
            return events
    raise ZonationError(
        f"{SERVICE} has no earthquakes before {date}. Give a later date, or check ZONATION_MIRROR."
    )


def _tile_events(tile: _Tile, date: dt.date) -> Events:
    """Each page starts at the last second of the page before.

    Pages that were counted by rows would lose or repeat one if the service changed between them.
    """
    east, north = tile.west + TILE_DEGREES, tile.south + TILE_DEGREES
    box: Query = {"minlongitude": tile.west, "maxlongitude": east}
    box |= {"minlatitude": tile.south, "maxlatitude": north}
    pages, start = [], _START
    while len(page := _page(_query(start, date) | box, "time-asc", PAGE_ROWS)) >= PAGE_ROWS:
        last = page["time"][-1].astype("datetime64[s]")
        if str(last) <= start:
            raise ZonationError(
                f"{SERVICE} repeats one page of earthquakes. Check ZONATION_MIRROR."
            )
        pages.append(page[page["time"] < last])
        start = str(last)
    events = np.concatenate([*pages, page])
    events = events[np.unique(events[_ORIGIN], return_index=True)[1]]
    # The service includes every edge, and an earthquake belongs to one tile.
    return _within(events[np.isfinite(events["mag"])], (tile.west, tile.south, east, north))


def _page(query: Query, order: str, limit: int) -> Events:
    """The first earthquakes that match. A short page is believed only if the count agrees."""

    def whole(reply: bytes) -> Events:
        events = _parsed(reply)
        if len(events) < limit:
            count = download(_address("count", query | {"format": "geojson"}), _count)
            if len(events) < count:
                raise TransferError(f"only {len(events):,} of {count:,} earthquakes came")
        return events

    paged: Query = query | {"format": "csv", "orderby": order, "limit": limit}
    return download(_address("query", paged), whole)


def _address(method: str, query: Query) -> str:
    return f"{SERVICE}{method}?{urlencode(query, safe=':')}"


def _count(reply: bytes) -> int:
    """The count is asked for as JSON, since a bare number that is cut short is still a number."""
    try:
        return int(json.loads(reply)["count"])
    except (KeyError, TypeError, ValueError):
        raise TransferError("the reply is not a count of earthquakes") from None


def _parsed(reply: bytes) -> Events:
    if reply and not reply.endswith(b"\n"):
        raise TransferError("the reply was cut short")
    rows = csv.DictReader(io.StringIO(reply.decode("utf-8-sig", "replace")), strict=True)
    try:
        return np.array([_event(row) for row in rows], _EVENT)
    except (csv.Error, AttributeError, KeyError, TypeError, ValueError):
        raise TransferError(f"line {rows.line_num} of the reply is not an earthquake") from None


def _event(row: dict[str, str]) -> tuple[Any, ...]:
    return (
        np.datetime64(row["time"].removesuffix("Z") or "no time", "ms"),
        float(row["longitude"]),
        float(row["latitude"]),
        float(row["depth"] or "nan"),
        float(row["mag"] or "nan"),
        row["magType"].encode("ascii", "replace"),
        row["id"].encode("ascii", "replace"),
    )
