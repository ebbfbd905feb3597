"""The faults and subduction interfaces of a world model, sorted as a tectonic map draws them.

The faster faults get the bolder lines, and only the chief ones are named. An interface has teeth
on its upper edge, which point down the dip, and a dashed lower edge.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from zonation.arrays import Bools, Floats, Ints
from zonation.geo.shapes import Shapes
from zonation.sources.rupture_sets import fault_name

UPPER_EDGE, LOWER_EDGE = "Subduction interface", "Interface's lower edge"
INTERFACE_WORDS = "subduction zone"  # which follow an interface's name on a map
# A map names all of a few faults, and only the chief ones of more.
_FEW_FAULTS, _CHIEF_FAULTS = 30, 8
# A layer of more sources than this would bury a map, unless it is drawn very lightly.
CROWD = 1000
_UNMEASURED_MM_PER_YEAR = 0.1
# About how far a section of a fault system slips in each of its earthquakes.
_SLIP_MM = 1000
# The field that says why the model leaves a source out. A layer has it only if one is left out.
NOT_IN_MODEL, LEFT_OUT_FAULT = "not_in_model", "Fault left out of the model"


@dataclass(frozen=True)
class SlipClass:
    least_mm_per_year: float
    title: str
    width_points: float


SLIP_CLASSES = (
    SlipClass(0, "Fault, slow or not measured", 0.55),
    SlipClass(1, "Fault, 1 to 5 mm a year", 0.9),
    SlipClass(5, "Fault, 5 mm a year or more", 1.4),
)


def left_out(sources: GeoDataFrame) -> Bools:
    """Return whether each feature of a layer of sources adds nothing to the hazard."""
    if NOT_IN_MODEL not in sources:
        return np.zeros(len(sources), bool)
    return np.asarray(sources[NOT_IN_MODEL].notna())


def slip_rates(faults: GeoDataFrame) -> Floats:
    """Return each fault's slip rate in mm a year, or NaN. A user's field may hold text."""
    return np.asarray(pd.to_numeric(faults["slip_rate"], errors="coerce").astype(float))


def slip_classes(faults: GeoDataFrame) -> Ints:
    """Return each fault's index in `SLIP_CLASSES`."""
    limits = [each.least_mm_per_year for each in SLIP_CLASSES[1:]]
    return np.digitize(np.nan_to_num(slip_rates(faults)), limits)


def chief_faults(faults: GeoDataFrame, area: shapely.Geometry, is_world: bool) -> dict[str, Ints]:
    """Return the rows of each fault to name, by its length in the area times its slip rate.

    Where the world's data give a code such as "AZ15s1" for a name, the fault is not named.
    """
    names = np.array(
        [fault_name(each) if isinstance(each, str) else "" for each in faults["name"]], object
    )
    is_named = np.array(
        [bool(re.search(r"[a-z]{2}" if is_world else r"\S", x)) for x in names], bool
    )
    inside = shapely.clip_by_rect(faults.geometry.to_numpy(), *area.bounds)
    if is_world:
        shapely.prepare(area)
        is_named[is_named] = shapely.intersects(area, inside[is_named])
    rates = slip_rates(faults) if "slip_rate" in faults else 0
    if "participation_rate" in faults:
        rates = np.fmax(
            rates, _SLIP_MM * pd.to_numeric(faults["participation_rate"], errors="coerce")
        )
    weights = shapely.length(inside) * np.fmax(rates, _UNMEASURED_MM_PER_YEAR)
    kept = is_named & (weights > 0)
    totals = pd.Series(weights[kept]).groupby(names[kept]).sum()
    most = _FEW_FAULTS if len(totals) <= _FEW_FAULTS and not is_world else _CHIEF_FAULTS
    return {name: np.flatnonzero(kept & (names == name)) for name in totals.nlargest(most).index}


def interface_edges(contours: GeoDataFrame) -> tuple[list[str], Shapes, Shapes]:
    """Return each interface's name, and its upper and lower edge. It dips to the upper's right."""
    depth = pd.to_numeric(contours["depth"], errors="coerce")
    names, uppers, lowers = [], [], []
    for name, own in contours.assign(depth=depth).dropna(subset="depth").groupby("name"):
        lines = own.sort_values("depth").geometry.to_numpy()
        parts = [
            part if _has_on_right(part, lines[-1]) else part.reverse() for part in _parts(lines[0])
        ]
        names.append(str(name))
        uppers.append(shapely.MultiLineString(parts))
        lowers.append(shapely.MultiLineString(_parts(lines[-1])))
    return names, np.array(uppers, object), np.array(lowers, object)


def _parts(lines: shapely.Geometry) -> list[shapely.LineString]:
    return list(shapely.get_parts(lines))


def _has_on_right(line: shapely.LineString, other: shapely.Geometry) -> bool:
    points = shapely.get_coordinates(line)
    links = shapely.shortest_line(shapely.points(points[:-1]), other)
    along, across = np.diff(points, axis=0), shapely.get_coordinates(links)[1::2] - points[:-1]
    return bool(np.sum(along[:, 0] * across[:, 1] - along[:, 1] * across[:, 0]) <= 0)
