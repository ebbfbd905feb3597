"""A catalogue for other programs: as a summary, as CSV text and as a layer of points."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from zonation.arrays import Bools, Floats, Texts
from zonation.catalogue.events import Catalogue
from zonation.errors import input_error
from zonation.io.catalogues.columns import STANDARD_HEADINGS
from zonation.store.text import csv_text, distinct_name

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def summary(catalogue: Catalogue) -> dict[str, Any]:
    """Counts and ranges, as plain values. Ranges cover every record, usable or not."""
    dated = np.flatnonzero(_is_dated(catalogue))
    first = last = None
    if dated.size:
        days = catalogue.days()[dated]
        ends = catalogue.select(dated[[days.argmin(), days.argmax()]])
        first, last = (t if "." in t else t.replace("Z", ".000Z") for t in ends.times_utc())
    reasons = Counter(catalogue.excluded)
    return {
        "records": len(catalogue),
        "usable": reasons.pop("", 0),
        "excluded": dict(reasons.most_common()),
        "first_time_utc": first,
        "last_time_utc": last,
        **_range("magnitude", catalogue.magnitude),
        **_range("latitude", catalogue.latitude),
        **_range("longitude", catalogue.longitude),
        **_range("depth_km", catalogue.depth_km),
        "magnitude_types": dict(Counter(filter(None, catalogue.magnitude_type)).most_common()),
    }


def catalogue_csv(catalogue: Catalogue) -> str:
    """Every record in order, with the file's other columns after the standard ones."""
    minutes, second = np.divmod(catalogue.second_of_day, 60)
    is_timed = ~np.isnan(second)
    hour, minute = np.divmod(np.nan_to_num(minutes).astype(np.int64), 60)
    # On their own, years below 100 would be read back as two-digit years.
    is_ancient = bool((catalogue.year < 100).all())
    year = np.array([f"{y:04d}" for y in catalogue.year]) if is_ancient else catalogue.year
    standard = (
        _or_none(year, _is_dated(catalogue)),
        _or_none(catalogue.month, catalogue.month > 0),
        _or_none(catalogue.day, catalogue.day > 0),
        _or_none(hour, is_timed),
        _or_none(minute, is_timed),
        second.round(6),
        catalogue.latitude,
        catalogue.longitude,
        catalogue.depth_km,
        catalogue.magnitude,
        catalogue.magnitude_type,
        catalogue.identifier,
        catalogue.excluded,
    )
    columns = _with_extra(dict(zip(STANDARD_HEADINGS, standard, strict=True)), catalogue)
    return csv_text(columns, zip(*(column.tolist() for column in columns.values()), strict=True))


def events_frame(catalogue: Catalogue) -> "GeoDataFrame":
    """Every record as a point. One without a place has no geometry; unknowns are null."""
    import shapely
    from geopandas import GeoDataFrame
    from pandas.arrays import IntegerArray

    is_dated = _is_dated(catalogue)
    columns = {
        "time_utc": _or_none(np.array(catalogue.times_utc(), dtype=object), is_dated),
        "year": IntegerArray(catalogue.year, ~is_dated),
        "month": IntegerArray(catalogue.month, catalogue.month == 0),
        "day": IntegerArray(catalogue.day, catalogue.day == 0),
        **{
            name: getattr(catalogue, name)
            for name in ("depth_km", "magnitude", "magnitude_type", "identifier", "record")
        },
        "excluded": catalogue.excluded,
        "geometry": _or_none(
            shapely.points(catalogue.longitude, catalogue.latitude),
            ~np.isnan(catalogue.longitude + catalogue.latitude),
        ),
    }
    frame = GeoDataFrame(_with_extra(columns, catalogue), crs="EPSG:4326")
    frame.attrs["geometry_type"] = "Point"
    return frame


def _is_dated(catalogue: Catalogue) -> Bools:
    """Which records have a date. Readers give a record without one the year 0 and the month 0."""
    return np.asarray((catalogue.year != 0) | (catalogue.month != 0))


def _range(name: str, values: Floats) -> dict[str, float | None]:
    known = values[~np.isnan(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (None, None)
    return {f"min_{name}": low, f"max_{name}": high}


def _or_none(values: Any, known: Bools) -> Texts:
    objects: Texts = values.astype(object)
    objects[~known] = None
    return objects


def _with_extra(columns: dict[str, Any], catalogue: Catalogue) -> dict[str, Any]:
    for name, values in catalogue.extra.items():
        columns[distinct_name(name, columns)] = values
    return columns


def check_target(file: Path, to: Path) -> None:
    if to.suffix.lower() not in (".csv", ".gpkg"):
        raise input_error(to, "--to writes .csv and .gpkg files.")
    if to.exists() and file.exists() and to.samefile(file):
        raise input_error(to, "this is the file being read. Give --to another name.")
    if to.is_dir():
        raise input_error(to, "this is a folder. Give --to another name.")
    if not to.parent.is_dir():
        raise input_error(to, f"there is no folder '{to.parent}'.")


def write_catalogue(events: Catalogue, to: Path) -> None:
    if to.suffix.lower() == ".gpkg":
        from zonation.store.geopackage import write_layers

        write_layers(to, {"events": events_frame(events)})
        return
    # A CSV file that a full disk cut short would look whole.
    partial = to.with_name(f".{to.name}.partial")
    try:
        partial.write_bytes(catalogue_csv(events).encode())
        partial.replace(to)
    except OSError as error:
        raise input_error(to, f"the file cannot be written: {error.strerror}.") from None
    finally:
        partial.unlink(missing_ok=True)
