"""Tectonic regimes: of places, earthquakes and sources, and the ground-motion models of each."""

import json
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np
import shapely

from zonation.arrays import Bools, Floats, Texts
from zonation.catalogue.events import Catalogue, fixed_depths
from zonation.geo.shapes import covers, length_km
from zonation.geo.sphere import EARTH_RADIUS_KM, unit_vectors, wrap_longitude
from zonation.gmm.base import Regime
from zonation.sources.model import Gridded, Source, SurfaceSource

# The world map of regimes, which scripts/derive_regimes.py makes.

CREDIT = "Tectonic regimes: USGS STREC, after Garcia et al. (2012) and Hayes et al. (2018)"

# All that is not active is stable. A forearc lies between a trench and its volcanoes. A
# continent includes its shelf.
Region = Literal["active", "forearc", "continent"]
# The interface reaches a little beyond the mapped forearc, and epicentres are not exact.
FOREARC_MARGIN_DEGREES = 0.5


@cache
def outline(region: Region, margin_degrees: float = 0.0) -> shapely.Geometry:
    shapes = json.loads(files(__package__).joinpath("regimes.json").read_text("utf-8"))
    shape = shapely.from_wkt(shapes[region])
    shape = shape.buffer(margin_degrees) if margin_degrees else shape
    shapely.prepare(shape)
    return shape


def lies_in(region: Region, lon: Floats, lat: Floats, margin_degrees: float = 0.0) -> Bools:
    # The outlines are cut at 180 degrees, and rounding may leave them just short of it.
    within = wrap_longitude(lon).clip(-179.9, 179.9)
    found: Bools = shapely.intersects_xy(outline(region, margin_degrees), within, lat)
    return found


# The regime of each earthquake, by its place and depth.

# Agencies put a shallow earthquake whose depth they cannot solve for at a round value, often 33 or
# 35 km. Such a value from 20 km down would pass for the interface. A smaller one, such as 10 km,
# means that the agency took it for crustal, and is kept. "Shallow" means above 70 km.
_ASSIGNED_KM, _NORMAL_DEPTHS_KM, _SHALLOW_KM = (20.0, 35.0), (33.0, 35.0), 70.0
_USUAL_DEPTH_KM = 10.0
# Such an earthquake takes the median depth of its nearest neighbours above the slab. Small ones
# are left out, since only a network on land locates them, in the crust beneath it.
_NEIGHBOURS, _NEIGHBOURS_WITHIN_KM, _NEIGHBOURS_FROM_MAGNITUDE = 5, 100.0, 4.0
# A shallow earthquake this large in or beside a forearc is nearly always on the interface.
_GREAT_MAGNITUDE = 7.5


@dataclass(frozen=True)
class DepthLimits:
    """The depths that separate the tectonic regimes.

    In a forearc, the subduction interface lies between the two depths. Everywhere, an earthquake
    below the second depth is in a slab.
    """

    interface_km: float = 20.0
    slab_km: float = 45.0


def with_likely_depths(catalogue: Catalogue) -> Catalogue:
    """Replace each depth that is missing, or that an agency assigned, with a likely depth."""
    from scipy.spatial import KDTree

    usable, depth = catalogue.is_usable, catalogue.depth_km
    spikes = fixed_depths(depth[usable])
    spikes = spikes[spikes <= _ASSIGNED_KM[1]]
    measured = (depth > 0) & ~np.isin(depth.round(3), [*spikes, *_NORMAL_DEPTHS_KM])
    donors = usable & measured & (depth <= DepthLimits.slab_km)
    donors &= catalogue.magnitude >= _NEIGHBOURS_FROM_MAGNITUDE
    # Without neighbours, a depth that an agency chose is better than none.
    chosen = (depth > 0) & ~np.isin(depth, _NORMAL_DEPTHS_KM)
    likely = np.where(chosen, depth, _USUAL_DEPTH_KM)
    wanted = np.flatnonzero(usable & ~measured & ~(chosen & (depth < _ASSIGNED_KM[0])))
    if wanted.size and donors.sum() >= _NEIGHBOURS:
        points = EARTH_RADIUS_KM * unit_vectors(catalogue.longitude, catalogue.latitude).T
        km, nearest = KDTree(points[donors]).query(points[wanted], _NEIGHBOURS)
        close = km[:, -1] <= _NEIGHBOURS_WITHIN_KM
        likely[wanted[close]] = np.median(depth[donors][nearest[close]], axis=1)
    return replace(catalogue, depth_km=likely)


def regimes_at(lon: Floats, lat: Floats, depth_km: Floats, limits: DepthLimits) -> Texts:
    """The name of the regime at each point."""
    names = np.full(lon.shape, Regime.STABLE.value, object)
    names[lies_in("active", lon, lat)] = Regime.ACTIVE.value
    names[(depth_km >= limits.interface_km) & lies_in("forearc", lon, lat)] = Regime.INTERFACE.value
    names[depth_km > limits.slab_km] = Regime.SLAB.value
    return names


def regimes_of(events: Catalogue, limits: DepthLimits) -> Texts:
    """Return the tectonic regime of each earthquake, or "" for a record without a place.

    The earthquakes should come from `with_likely_depths`.
    """
    lon, lat = events.longitude, events.latitude
    names = regimes_at(lon, lat, events.depth_km, limits)
    great = (events.magnitude >= _GREAT_MAGNITUDE) & (events.depth_km < _SHALLOW_KM)
    great[great] = lies_in("forearc", lon[great], lat[great], FOREARC_MARGIN_DEGREES)
    names[great] = Regime.INTERFACE.value
    names[np.isnan(lon + lat)] = ""
    return names


# The ground-motion models that serve each regime where a study names none.

# Each set joins models from different data: worldwide, Europe and the Middle East, and Japan.
WEIGHTS = {
    Regime.ACTIVE: {"BooreEtAl2014": 0.5, "AkkarEtAlRjb2014": 0.25, "CauzziEtAl2014": 0.25},
    # Most stable continents have no models of their own. Some are like North America, where shaking
    # carries very far, and some like active crust.
    Regime.STABLE: {"Atkinson2008": 0.2, "BooreEtAl2014": 0.4, "AkkarEtAlRjb2014": 0.4},
    Regime.INTERFACE: {
        "AbrahamsonEtAl2015SInter": 0.4,
        "ParkerEtAl2020SInter": 0.4,
        "ZhaoEtAl2006SInter": 0.2,
    },
    Regime.SLAB: {
        "AbrahamsonEtAl2015SSlab": 0.4,
        "ParkerEtAl2020SSlab": 0.4,
        "ZhaoEtAl2006SSlab": 0.2,
    },
}
# The stable crust that the models of eastern North America were made for.
NORTH_AMERICA = "stable crust of North America"
# West, south, east and north: most of the continent, and then its Arctic coast to Bering Strait.
NORTH_AMERICA_BOXES = ((-135.0, 24.0, -45.0, 85.0), (-169.0, 66.0, -135.0, 85.0))
NORTH_AMERICA_WEIGHTS = {"AtkinsonBoore2006": 0.5, "Atkinson2008": 0.5}
USUAL = {name for each in (*WEIGHTS.values(), NORTH_AMERICA_WEIGHTS) for name in each}
# The history methods take one median for each earthquake.
FOR_HISTORY = {
    Regime.ACTIVE: "MilneDavenport1969West",
    Regime.STABLE: "HasegawaEtAl1981East",
    Regime.INTERFACE: "ZhaoEtAl2006SInter",
    Regime.SLAB: "ZhaoEtAl2006SSlab",
}


# The regime of a source that states none.

# Tried in order: "intraplate" alone means stable crust, but not after "subduction".
_WORDS = {
    Regime.SLAB: r"slab|deep|benioff|subduction.*intra",
    Regime.INTERFACE: r"interface|megathrust|subduction",
    Regime.STABLE: r"stable|craton|shield|intraplate|\bscr\b",
    Regime.ACTIVE: r"active|volcanic|\bas?cr?\b",
}
# A fault in a forearc is the interface if it is a thrust that dips no more steeply than this.
_STEEPEST_INTERFACE = 35.0


def regime_named(region: str) -> Regime | None:
    """The regime that a region's name speaks of, such as "Subduction IntraSlab"."""
    folded = region.casefold()
    return next((regime for regime, words in _WORDS.items() if re.search(words, folded)), None)


def regime_of(source: Source, limits: DepthLimits) -> Regime:
    """Return the tectonic regime of most of a source, by its place and depth."""
    return Regime(Counter(_regimes(source, limits).tolist()).most_common(1)[0][0])


def with_regime(source: Source, limits: DepthLimits) -> list[Source]:
    """The source with its regime as its region. A grid that spans several is cut among them."""
    return _divided(source, _regimes(source, limits))


def with_north_america(source: Source) -> list[Source]:
    """A source of stable crust, with a region of its own for the part in North America."""
    lon, lat = source.places()
    inside = np.any([covers(shapely.box(*box), lon, lat) for box in NORTH_AMERICA_BOXES], axis=0)
    return _divided(source, np.where(inside, NORTH_AMERICA, source.region).astype(object))


def _divided(source: Source, regions: Texts) -> list[Source]:
    """Divide a grid among the `regions` of its points. Any other source takes the commonest one."""
    names = [name for name, _ in Counter(regions.tolist()).most_common()]
    if not (isinstance(source, Gridded) and names[1:]):
        return [replace(source, region=names[0])]
    return [
        replace(
            source,
            region=name,
            shared_nodes=source.nodes,
            longitude=source.longitude[regions == name],
            latitude=source.latitude[regions == name],
            share=source.share[regions == name],
        )
        for name in names
    ]


def _regimes(source: Source, limits: DepthLimits) -> Texts:
    """Return the tectonic regime at each of the points that stand for the source."""
    if isinstance(source, SurfaceSource):
        return _fault_regimes(source, limits)
    lon, lat = source.places()
    return regimes_at(lon, lat, np.full(lon.size, source.mean_depth_km), limits)


def _fault_regimes(fault: SurfaceSource, limits: DepthLimits) -> Texts:
    lon, lat = fault.places()
    top, bottom = fault.depth_range_km
    crustal = replace(limits, interface_km=np.inf)
    names = regimes_at(lon, lat, np.full(lon.size, (top + bottom) / 2), crustal)
    width_km = fault.area_km2 / length_km(fault.trace)
    gentle = bottom - top <= width_km * np.sin(np.radians(_STEEPEST_INTERFACE))
    if (
        gentle
        and 45 < fault.shape.rake < 135
        and top < limits.slab_km
        and bottom > limits.interface_km
    ):
        # Its trace lies along the trench, at the forearc's very edge.
        names[lies_in("forearc", lon, lat, FOREARC_MARGIN_DEGREES)] = Regime.INTERFACE.value
    return names
