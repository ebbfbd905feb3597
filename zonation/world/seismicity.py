"""The world's smoothed seismicity: the crust, the interfaces and the slabs.

Every rate depends only on the earthquakes within some hundred kilometres, and on constants that
hold for the whole world. So a place has the same rates in every map.
"""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from zonation.arrays import Bools, Floats, Ints, Texts
from zonation.catalogue.declustering import decluster
from zonation.catalogue.events import Catalogue
from zonation.catalogue.recurrence import LN10
from zonation.fitting.checks import CompleteRecord
from zonation.fitting.faults import Merging, band_name
from zonation.fitting.fields import (
    blurred,
    cell_of,
    cells_under_kernel,
    field_of,
    on_cells,
    ratio,
    spread_within,
)
from zonation.fitting.settings import DAMAGING_DEPTH_KM
from zonation.fitting.smoothing import smooth
from zonation.geo.grid import Grid
from zonation.geo.sphere import EARTH_RADIUS_KM, distance_km, places_of, unit_vectors
from zonation.gmm.base import Regime
from zonation.sources.mfd import exponential, exponential_moment_nm, moment_rate_nm
from zonation.sources.model import Branch, Gridded, NodalPlane
from zonation.sources.regimes import lies_in
from zonation.sources.scaling import RuptureShape
from zonation.world.settings import WorldSettings
from zonation.world.slabs import INTERFACE_KM, Slab, layer_weights
from zonation.world.traces import Files, Steps

# From each magnitude up: the year from which a complete record would hold as many earthquakes as
# the catalogue does. ISC-GEM, which gives the earlier years, has more small ones on land.
ON_LAND = ((4.95, 1964.0), (5.45, 1942.0), (5.65, 1922.0), (5.95, 1910.0), (6.45, 1904.0))
AT_SEA = ((4.95, 2013.0), (5.55, 1964.0), (6.45, 1910.0), (6.95, 1904.0))
# From these magnitudes and years, the catalogue has missed next to nothing anywhere.
_COMPLETE = [(5.0, 2013.0), (6.0, 1964.0), (6.5, 1918.0), (7.0, 1904.0)]
_BINS = np.arange(4.95, 8.0, 0.1)
# A field holds the annual rate of the earthquakes from this magnitude up.
PIVOT = 6.0
_MIN_MAG = 4.5
_MAX_MAG = {Regime.ACTIVE: 7.7, Regime.STABLE: 7.2, Regime.INTERFACE: 8.0, Regime.SLAB: 7.9}
_CRUST_EDGES = (6.0, 6.5, 7.0)
_CRUST_DEPTHS = ((7.0, 0.5), (15.0, 0.5))
_INTERFACE_DIP, _SLAB_DIP, _HALF_SLAB_KM = 15.0, 60.0, 15.0
_SLAB_LAYERS_KM = (50.0, 70.0, 100.0, 140.0, 190.0, 260.0)
# An earthquake is on the interface if its depth is within these limits of it.
_ABOVE_KM, _BELOW_KM = 15.0, 20.0
# Without a slab beneath, a depth between these two is more often an error than a slab.
_SLAB_KM, _LONE_SLAB_KM = 45.0, 60.0
_ASSIGNED_DEPTHS_KM, _GREAT_MAGNITUDE = (33.0, 35.0), 7.5
# A b-value is fitted over about this distance, and differs from the world's by about this much.
_B_KM, _B_SIGMA = 200.0, 0.1
# An earthquake's bandwidth is the distance to this neighbour. The wide kernel of the crust ends at
# a distance, so that nothing beyond a map's margin can change the map.
_NEIGHBOUR, _WIDE_REACH_KM, _DEEP_WIDE_KM = 3, 750.0, 75.0

Completeness = Sequence[tuple[float, float]]


def complete_years(table: Completeness, end_year: float, magnitude: Floats) -> Floats:
    """For how many years a table counts the earthquakes of each magnitude."""
    least, since = np.transpose(table)
    return np.append(0, np.maximum(end_year - since, 0))[np.searchsorted(least, magnitude + 1e-6)]


def declustered(records: Catalogue, end_year: float) -> tuple[CompleteRecord, Catalogue]:
    """Return the earthquakes that the model should reproduce, and the main shocks among them."""
    used = records.is_usable & (records.magnitude >= _BINS[0])
    events = records.select(used & ~(records.depth_km > DAMAGING_DEPTH_KM))
    done = decluster(events, "gardner-knopoff" if len(events) else "none")
    return CompleteRecord(events, done.cluster, [_COMPLETE], end_year), done.catalogue.usable()


@dataclass(frozen=True)
class MainShocks:
    """The main shocks that set the rates."""

    events: Catalogue
    regime: Texts  # the crust is all active here
    on_land: Ints  # 1 where `ON_LAND` holds, and 0 where `AT_SEA` does
    end_year: float

    @classmethod
    def of(cls, events: Catalogue, end_year: float, slabs: Sequence[Slab]) -> Self:
        regime, (lon, lat) = _regimes(events, slabs), (events.longitude, events.latitude)
        on_land = lies_in("continent", lon, lat) & ~lies_in("forearc", lon, lat)
        on_land &= regime == Regime.ACTIVE.value
        age = end_year - events.decimal_years()
        counted = on_land | (age <= complete_years(AT_SEA, end_year, events.magnitude))
        return cls(events, regime, on_land.astype(np.int64), end_year).where(counted)

    def where(self, kept: Bools) -> Self:
        columns = self.events.select(kept), self.regime[kept], self.on_land[kept]
        return type(self)(*columns, self.end_year)

    def of_regime(self, regime: Regime) -> Self:
        return self.where(self.regime == regime.value)

    def exposure(self, b: float) -> tuple[Floats, Floats, Floats]:
        """Return what the catalogue holds of a source with one earthquake a year from `PIVOT` up.

        These are the count, and the mean and the variance of the magnitudes: at sea and on land.
        """
        rates, sizes = -np.diff(10 ** (-b * (_BINS - PIVOT)), append=0), _BINS + 0.05
        counts = rates * [complete_years(each, self.end_year, _BINS) for each in (AT_SEA, ON_LAND)]
        total = counts.sum(axis=1)
        mean = ratio(counts @ sizes, total)
        return total, mean, ratio(counts @ sizes**2, total) - mean**2

    def field(
        self, cells: Grid, b: float, settings: WorldSettings, shares: Floats | float = 1.0
    ) -> Floats:
        """Smooth the earthquakes, more tightly where they lie closer together."""
        from scipy.spatial import KDTree

        lon, lat = self.events.longitude, self.events.latitude
        rates = shares / self.exposure(b)[0][self.on_land]
        if not rates.any():
            return np.zeros(cells.size)
        points = EARTH_RADIUS_KM * unit_vectors(lon, lat).T
        gaps_km = KDTree(points).query(points, [_NEIGHBOUR + 1])[0][:, 0]
        return smooth(
            cells, lon, lat, rates, gaps_km.clip(settings.narrowest_km, settings.widest_km)
        ).ravel()


def _regimes(events: Catalogue, slabs: Sequence[Slab]) -> Texts:
    """Tell the earthquakes of the crust, the interfaces and the slabs apart."""
    lon, lat, size = events.longitude, events.latitude, events.magnitude
    depth_km = np.nan_to_num(events.depth_km, nan=_ASSIGNED_DEPTHS_KM[0])
    vague = np.isin(depth_km, _ASSIGNED_DEPTHS_KM)
    vague |= (size >= _GREAT_MAGNITUDE) & (depth_km <= _LONE_SLAB_KM)
    in_slab, on_interface = depth_km > _LONE_SLAB_KM, np.zeros(len(events), bool)
    for slab in slabs:
        top_km = slab.depth_at(lon, lat)
        in_slab |= np.isfinite(top_km) & (depth_km > _SLAB_KM)
        near = (depth_km >= top_km - _ABOVE_KM) & (depth_km <= top_km + _BELOW_KM)
        on_interface |= (top_km <= INTERFACE_KM) & (near | vague) & slab.has_interface
    names = np.where(in_slab, Regime.SLAB.value, Regime.ACTIVE.value).astype(object)
    names[on_interface] = Regime.INTERFACE.value
    return names


def crust_rates(
    cells: Grid, shocks: MainShocks, ridges: Floats, settings: WorldSettings
) -> tuple[Floats, Floats]:
    """Return the catalogue's rate in each cell of the crust, and its b-value.

    `ridges` is 1 in the cells of a spreading ridge, and falls to 0 away from it.
    """
    shocks = shocks.of_regime(Regime.ACTIVE)
    b, events = settings.crust_b, shocks.events
    _, mean, variance = shocks.exposure(b)

    def near(amounts: Floats) -> Floats:
        sums = field_of(cells, events.longitude, events.latitude, amounts)
        return blurred(cells, sums, _B_KM) * cells_under_kernel(cells, _B_KM)

    # One step of Newton's method from the world's b-value, under a normal prior.
    slope = LN10 * (near(mean[shocks.on_land]) - near(events.magnitude))
    change = slope / (LN10**2 * near(variance[shocks.on_land]) + _B_SIGMA**-2)
    on_ridge = ridges[cell_of(cells, events.longitude, events.latitude)]
    shares = settings.aftershocks * (1 - on_ridge * (1 - settings.ridge_share))
    field = shocks.field(cells, b, settings, shares)
    field += settings.wide_share * (spread_within(cells, field, _WIDE_REACH_KM) - field)
    # The count is kept, so the rate turns about the mean magnitude.
    return field * 10 ** (change * (mean[1] - PIVOT)), b + change


def crust_sources(
    cells: Grid, fields: Sequence[tuple[Floats, Floats | float]], settings: WorldSettings
) -> list[Gridded]:
    """Make a source for each regime and band of magnitude, from fields with their b-values."""
    sources, b, active = [], settings.crust_b, lies_in("active", *cells.centres())
    for regime, own in (
        (Regime.ACTIVE, active * 1.0),
        (Regime.STABLE, ~active * settings.stable_share),
    ):
        for low, high in pairwise((_MIN_MAG, *_CRUST_EDGES, _MAX_MAG[regime])):
            # A band has the world's b-value within it, and the local rate where it matters most.
            middle = max((low + high) / 2, high - 0.6) - PIVOT
            field = own * sum(each * 10 ** ((b - slope) * middle) for each, slope in fields)
            unit = _unit_source(regime, b, low, high)
            sources += on_cells(replace(unit, name=band_name(unit.name, low, high)), cells, field)
    return sources


def interface_source(cells: Grid, shocks: MainShocks, settings: WorldSettings) -> list[Gridded]:
    """The smoothed earthquakes of the interfaces, as yet at one depth."""
    b, regime = settings.interface_b, Regime.INTERFACE
    field = settings.aftershocks * _deep_field(cells, shocks.of_regime(regime), b, settings)
    source = replace(
        _unit_source(regime, b, _MIN_MAG, _MAX_MAG[regime]),
        shape=RuptureShape("StrasserInterface", 90),
        planes=(NodalPlane(1.0, None, _INTERFACE_DIP, 90),),
    )
    return on_cells(source, cells, field)


def slab_sources(cells: Grid, shocks: MainShocks, settings: WorldSettings) -> list[Gridded]:
    """The smoothed earthquakes of the slabs, as a source for each layer of depth."""
    b, shocks, sources = settings.slab_b, shocks.of_regime(Regime.SLAB), []
    unit = _unit_source(Regime.SLAB, b, _MIN_MAG, _MAX_MAG[Regime.SLAB])
    layers = layer_weights(shocks.events.depth_km, _SLAB_LAYERS_KM)
    for km, shares in zip(_SLAB_LAYERS_KM, layers, strict=True):
        layer = replace(
            unit,
            name=f"{unit.name} at {km:g} km",
            depths=((km, 1.0),),
            shape=RuptureShape("StrasserIntraslab", -90, km - _HALF_SLAB_KM, km + _HALF_SLAB_KM),
            planes=(NodalPlane(1.0, None, _SLAB_DIP, -90),),
        )
        field = _deep_field(cells, shocks, b, settings, shares)
        sources += on_cells(layer, cells, field)
    return sources


def _deep_field(
    cells: Grid, shocks: MainShocks, b: float, settings: WorldSettings, shares: Floats | float = 1.0
) -> Floats:
    field = shocks.field(cells, b, settings, shares)
    return field + settings.deep_wide_share * (blurred(cells, field, _DEEP_WIDE_KM) - field)


def _unit_source(regime: Regime, b: float, min_mag: float, max_mag: float) -> Gridded:
    """A source without cells, whose shares will be the rates of a field."""
    none, mfd = np.empty(0), exponential(b * PIVOT, b, min_mag, max_mag)
    return Gridded(
        name=regime.value.capitalize(),
        branches=(Branch(1.0, mfd),),
        region=regime.value,
        depths=_CRUST_DEPTHS,
        longitude=none,
        latitude=none,
        share=none,
    )


# What raises the rates of the crust where a century of earthquakes shows too little.
# Plate motion and earlier earthquakes each give a field of rates. Each only makes up what the
# catalogue lacks, so that no earthquake counts twice.


# An earthquake before the instruments counts from this magnitude up. One of the second counts once.
_HISTORY_UNTIL, _HISTORY_FROM, _HISTORY_MAGNITUDE = 1904, 5.0, 6.5
# In a forearc, earthquakes this large lay on the interface, which has rates of its own.
_INTERFACE_MAGNITUDE = 7.5
# Bird & Kagan (2004), for each kind of step: coupled thickness in km, dip, and corner magnitude.
_COUPLED = {
    "CRB": (3.0, 55.0, 7.64),
    "CTF": (8.6, 73.0, 8.01),
    "CCB": (18.0, 20.0, 8.46),
    "OCB": (3.8, 20.0, 8.04),
}
# An MFD that is cut off this far above a corner magnitude releases the moment of the tapered one.
_ABOVE_CORNER = 0.2
_BOUNDARY_KM, _RIDGE_KM = 30.0, 75.0


def added_rates(
    cells: Grid, known: Floats, years: float, steps: Steps, events: Floats, settings: WorldSettings
) -> Floats:
    """Return the rate that each cell lacks. The `known` rates rest on so many `years`."""
    motion, earlier = _boundaries(cells, steps, settings), _history(cells, events, settings)
    added = _lacking(cells, known, motion, years / settings.boundary_events)
    # A quiet century is no evidence against earthquakes that did happen.
    return added + _lacking(cells, known + added, earlier, 0.0)


def _lacking(cells: Grid, known: Floats, evidence: Floats, years: float) -> Floats:
    """Return the rate to add where some evidence gives more than is `known`.

    A Poisson count of so many years can speak against the evidence, which weighs one earthquake.
    """
    km = Merging.bandwidth_km
    seen, expected = (blurred(cells, each, km) for each in (known, evidence))
    counts = years * cells_under_kernel(cells, km)
    believed = (1 + counts * seen) / (1 + counts * expected)
    return np.asarray(evidence * np.maximum(believed - ratio(seen, expected), 0))


def historical_events(files: Files) -> Floats:
    """The year, longitude, latitude and magnitude of each of NOAA's earthquakes."""
    rows, names = [], ("Year", "Longitude", "Latitude", "Mag")
    for path in files.values():
        header, *lines = csv.reader(path.read_text("utf-8").splitlines(), delimiter="\t")
        columns = [header.index(name) for name in names]
        rows += [[each[i] or "nan" for i in columns] for each in lines]
    events = np.array(rows, float).reshape(-1, 4)
    return np.asarray(events[np.isfinite(events).all(axis=1)].T)


def _history(cells: Grid, events: Floats, settings: WorldSettings) -> Floats:
    """The rates that the damaging earthquakes before the instruments show."""
    year, lon, lat, size = events
    used = (year < _HISTORY_UNTIL) & (size >= _HISTORY_FROM)
    used &= ~lies_in("forearc", lon, lat) | (size < _INTERFACE_MAGNITUDE)
    weights = used * 10 ** (settings.history_slope * (size - _HISTORY_MAGNITUDE))
    field = field_of(cells, lon, lat, weights / settings.history_years)
    return blurred(cells, field, settings.history_km)


def _along(cells: Grid, steps: Steps, amounts: Floats, bandwidth_km: float) -> Floats:
    """Spread an amount of each step along it, and blur it."""
    start, end = unit_vectors(*steps.ends[:, :2].T), unit_vectors(*steps.ends[:, 2:].T)
    points = np.hstack([start + (end - start) * each for each in (0.125, 0.375, 0.625, 0.875)])
    lon, lat = places_of(points)
    return blurred(cells, field_of(cells, lon, lat, np.tile(amounts / 4, 4)), bandwidth_km)


def _boundaries(cells: Grid, steps: Steps, settings: WorldSettings) -> Floats:
    """The rates that would release the motion of the plate boundaries outside the orogens."""
    b, rates = settings.crust_b, np.zeros(steps.kind.size)
    for kind, (thickness_km, dip, corner) in _COUPLED.items():
        across = steps.divergence / (1 if kind == "CTF" else np.cos(np.radians(dip)))
        moment_nm = moment_rate_nm(thickness_km / np.sin(np.radians(dip)), 1.0)
        each = moment_nm / exponential_moment_nm(b, corner + _ABOVE_CORNER) * 10 ** (-b * PIVOT)
        rates += (steps.kind == kind) * each * np.hypot(steps.lateral, across)
    rates *= settings.boundary_share * distance_km(*steps.ends.T)
    return _along(cells, steps, rates, _BOUNDARY_KM)


def near_ridges(cells: Grid, steps: Steps) -> Floats:
    """By cell: 1 on a spreading ridge, falling to 0 away from it."""
    length_km = distance_km(*steps.ends.T) * np.isin(steps.kind, ["OSR", "OSR*"])
    per_km = _along(cells, steps, length_km, _RIDGE_KM) / np.repeat(cells.cell_km2, cells.columns)
    # Transforms take up about half of a ridge's length.
    return np.asarray(np.minimum(2 * per_km * np.sqrt(2 * np.pi) * _RIDGE_KM, 1))
