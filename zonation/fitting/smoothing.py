"""Smoothed seismicity: each event's rate spread by a Gaussian (AMEC Geomatrix 2011, 3.4.3).

The kernel is exp(-d² / 2h²) / 2 pi h² out to 4h, d being the chord. A bandwidth is this h, the
standard deviation; Frankel's (1995) correlation distance is h times the root of 2.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import shapely
from numpy.typing import ArrayLike

from zonation.arrays import Bools, Floats, Ints
from zonation.catalogue.events import Catalogue
from zonation.catalogue.neighbours import EventIndex, chord_squared, find_neighbours, index_events
from zonation.compiled import kernel
from zonation.errors import ZonationError, plural
from zonation.geo.grid import Grid
from zonation.geo.shapes import covers, near_meridian
from zonation.geo.sphere import (
    EARTH_RADIUS_KM,
    KM_PER_DEGREE,
    distance_km,
    longitude_span,
    unit_vectors,
    wrap_longitude,
)
from zonation.limits import MAX_CELLS
from zonation.notes import Kind, Note
from zonation.sources.model import Gridded, Source

# In bandwidths: where the kernel is cut off, how close events are merged, how finely it is sampled.
_CUTOFF = 4.0
_MERGE = 0.25
_SAMPLE = 0.5
_CHOICES_KM = np.geomspace(10, 200, 27)
# In choosing a bandwidth, at most so many events are predicted, from so many.
_PREDICTED = 1000
_PREDICTORS = 20_000
# An adaptive bandwidth stays within this factor of the one it starts from.
_ADAPTATION = 5.0
# Epicentres were assigned, and not located, if most lie at places that each hold so many and such
# a share of them. Fewer places than the last cannot choose a bandwidth.
_STACK_EVENTS, _STACK_SHARE, _FEWEST_PLACES = 5, 0.05, 10
_SPACINGS, _MOST_CELLS = (0.05, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0), 400_000
# Cells that hold less than this part of the rate, all together, are dropped.
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class _Groups:
    """Events merged into groups that keep their rate, centroid and spread."""

    member_of: Ints
    longitude: Floats
    latitude: Floats
    rate: Floats
    bandwidth_km: Floats


def smooth(
    grid: Grid,
    longitude: Floats,
    latitude: Floats,
    rates: Floats,
    bandwidth_km: ArrayLike,
    mask: Bools | Floats | None = None,
) -> Floats:
    """Spread each event's annual rate over the cells, with one bandwidth or one per event.

    `mask` marks the cells of a zone, or gives the part of each that lies in it. Every event's rate
    then stays whole in the zone, in the nearest cell if its kernel reaches none.
    """
    if mask is not None and not mask.any():
        raise ZonationError("the zone to smooth within covers no cell of the grid")
    some = rates > 0
    bandwidths = np.broadcast_to(np.asarray(bandwidth_km, float), rates.shape)[some]
    groups = _merged(grid.unwrap(longitude[some]), latitude[some], rates[some], bandwidths)
    cover = np.ones(grid.shape) if mask is None else np.ascontiguousarray(mask, dtype=float)
    cells = np.zeros(grid.shape)
    from_west = groups.longitude - grid.west
    events = np.column_stack([from_west, groups.latitude, groups.rate, groups.bandwidth_km])
    stranded = _spread(events, grid.north, float(grid.spacing), cover, mask is not None, cells)
    if mask is not None and stranded.any():
        from scipy.spatial import KDTree

        rows, columns = np.nonzero(cover)
        zone = KDTree(unit_vectors(grid.longitudes[columns], grid.latitudes[rows]).T)
        nearest = zone.query(unit_vectors(groups.longitude, groups.latitude).T[stranded])[1]
        np.add.at(cells, (rows[nearest], columns[nearest]), groups.rate[stranded])
    return cells


def smooth_events(
    grid: Grid,
    events: Catalogue,
    weights: Floats,
    bandwidth_km: float,
    mask: Bools | Floats | None,
    adaptive: bool = False,
) -> Floats:
    """Spread the records' weights as `smooth` does, and return the cells row by row."""
    some = weights > 0
    if not some.any():
        return np.zeros(grid.size)
    lon, lat = events.longitude[some], events.latitude[some]
    widths = adaptive_bandwidths_km(lon, lat, bandwidth_km) if adaptive else bandwidth_km
    mask = None if mask is None else mask.reshape(grid.shape)
    return smooth(grid, lon, lat, weights[some], widths, mask).ravel()


def source_spacing(
    area: Grid, asked: float | None, finest: float, most_cells: int = _MOST_CELLS
) -> float:
    """The width of the sources' cells in degrees: as asked, or a round one from `finest` up."""
    square_degrees = area.size * area.spacing**2
    least = max(finest, math.sqrt(square_degrees / most_cells))
    spacing = asked or next((step for step in _SPACINGS if step >= least), _SPACINGS[-1])
    if square_degrees / spacing**2 > MAX_CELLS:
        raise ZonationError(f"the sources' spacing, {spacing:g}, makes over {MAX_CELLS:,} cells")
    return spacing


def spacing_for(bandwidth_km: float) -> float:
    """The widest round spacing, in degrees, that is within half of the bandwidth."""
    half = bandwidth_km / 2 / KM_PER_DEGREE
    return max((step for step in _SPACINGS if step <= half), default=_SPACINGS[0])


def gridded(zone: Source, grid: Grid, share: Floats) -> Gridded:
    """Make a gridded source with the zone's properties. Each cell has a share of the rates."""
    of_cell = share.reshape(grid.size, -1).sum(axis=1)
    kept = of_cell > _NEGLIGIBLE * of_cell.mean()
    lon, lat = grid.centres()
    traits = {f.name: getattr(zone, f.name) for f in fields(zone) if f.name != "outline"}
    cell = grid.spacing, grid.spacing
    return Gridded(
        longitude=lon[kept], latitude=lat[kept], share=share[kept], cell_degrees=cell, **traits
    )


def part_covered(grid: Grid, outlines: Sequence[shapely.Geometry]) -> Floats:
    """How much of each cell the outlines cover, from 0 to 1, row by row."""
    whole = shapely.union_all([near_meridian(each, grid.centre_longitude) for each in outlines])
    lon, lat = grid.centres()
    part, half = covers(whole, lon, lat).astype(float), grid.spacing / 2
    outline = whole.boundary
    shapely.prepare(outline)
    boxes = shapely.box(lon - half, lat - half, lon + half, lat + half)
    cut = shapely.intersects(outline, boxes)
    part[cut] = shapely.area(shapely.intersection(boxes[cut], whole)) / grid.spacing**2
    return np.asarray(np.clip(part, 0, 1))


def adaptive_bandwidths_km(longitude: Floats, latitude: Floats, bandwidth_km: float) -> Floats:
    """A bandwidth per event: narrow where events are dense (Silverman 1986; Stock & Smith 2002).

    It is h (f/g)^-1/2, f being the density at the event under the fixed bandwidth h, and g the
    geometric mean of f. Pass only the events that count.
    """
    ones = np.ones(longitude.size)
    unwrapped = wrap_longitude(longitude, sum(longitude_span(longitude)) / 2)
    groups = _merged(unwrapped, latitude, ones, ones * bandwidth_km)
    # Places within a distance of each other are also within it along any one axis.
    axis_km = EARTH_RADIUS_KM * unit_vectors(groups.longitude, groups.latitude)[0]
    index = index_events(groups.longitude, groups.latitude, axis_km)
    density = np.empty(groups.rate.size)
    density[index.order] = _density(index, groups.rate[index.order], float(bandwidth_km))
    log_density = np.log(density)[groups.member_of]
    factor = np.exp((log_density.mean() - log_density) / 2)
    return np.asarray(bandwidth_km * np.clip(factor, 1 / _ADAPTATION, _ADAPTATION))


def optimal_bandwidth_km(longitude: Floats, latitude: Floats) -> float:
    """The fixed bandwidth, from 10 to 200 km, that best predicts each event from the others.

    This is likelihood cross-validation (Silverman 1986). Events at the very same place, as old ones
    put at a town are, are taken once. If they are stacked at only a few places, those places
    predict them best, and the least bandwidth serves. Of a long catalogue a sample is taken.
    """
    places, counts = np.unique(longitude + 1j * latitude, return_counts=True)
    if places.size < _FEWEST_PLACES and _stacks(counts).size:
        return float(_CHOICES_KM[0])
    places = np.random.default_rng(0).permutation(places)
    if places.size < 2:
        return float(_CHOICES_KM[-1])
    vectors = unit_vectors(places.real, places.imag)[:, :_PREDICTORS]
    rings_km = np.arange(_CUTOFF * _CHOICES_KM[-1] + 1)
    kernels = np.exp(-((rings_km[:, None] / _CHOICES_KM) ** 2) / 2) / _CHOICES_KM**2
    kernels[-1] = 0
    # One more event, spread as widely as any, keeps a lone outlier from deciding.
    outlier = _CHOICES_KM[-1] ** -2
    likelihood = np.zeros(_CHOICES_KM.size)
    for vector in vectors.T[:_PREDICTED]:
        chords_km = EARTH_RADIUS_KM * np.sqrt(np.maximum(2 - 2 * vector @ vectors, 0))
        ring = np.minimum(chords_km + 0.5, rings_km[-1]).astype(np.int64)
        others = np.bincount(ring, minlength=rings_km.size)
        others[0] -= 1
        likelihood += np.log(others @ kernels + outlier)
    return round(float(_CHOICES_KM[likelihood.argmax()]), 1)


def stacked_epicentres(events: Catalogue) -> list[Note]:
    """Warn if most of the earthquakes share a few epicentres."""
    stacks = _stacks(np.unique(events.longitude + 1j * events.latitude, return_counts=True)[1])
    text = (
        f"{stacks.sum():,} of the {len(events):,} earthquakes that place the rate lie at just "
        f"{plural(stacks.size, 'point')}, so their epicentres were probably assigned or rounded. "
        "They cannot show how widely the earthquakes are spread, and the maps near those points "
        "depend on the bandwidth of the smoothing. Use located epicentres, or set a bandwidth."
    )
    return [Note(text, Kind.WARNING)] if stacks.size else []


def _stacks(counts: Ints) -> Ints:
    """The counts of the places that hold many events each, if they hold most of them; or none."""
    stacks = counts[counts >= max(_STACK_EVENTS, _STACK_SHARE * counts.sum())]
    return stacks if 2 * stacks.sum() > counts.sum() else stacks[:0]


def _merged(longitude: Floats, latitude: Floats, rates: Floats, bandwidth_km: Floats) -> _Groups:
    """Merge events of like bandwidth that are far closer than it. Longitudes must not wrap."""
    level = np.rint(4 * np.log2(bandwidth_km))
    side = _MERGE * 2 ** (level / 4) / KM_PER_DEGREE
    row = np.floor(latitude / side)
    east = (longitude - longitude.min(initial=np.inf)) * np.cos(np.radians((row + 0.5) * side))
    keys = (((level.astype(np.int64) << 26) + row.astype(np.int64)) << 26) + (east / side).astype(
        int
    )
    member_of = np.unique(keys, return_inverse=True)[1]
    total = np.bincount(member_of, rates).astype(float)

    def mean(values: Floats) -> Floats:
        return np.asarray(np.bincount(member_of, rates * values) / total)

    lon, lat = mean(longitude), mean(latitude)
    offset_km = distance_km(longitude, latitude, lon[member_of], lat[member_of])
    return _Groups(member_of, lon, lat, total, np.sqrt(mean(bandwidth_km**2 + offset_km**2 / 2)))


@kernel
def _density(index: EventIndex, counts: Floats, bandwidth_km: float) -> Floats:
    density = counts.copy()
    found = np.empty(counts.size, np.int64)
    cutoff_km, decay = _CUTOFF * bandwidth_km, (EARTH_RADIUS_KM / bandwidth_km) ** 2 / 2
    for i in range(counts.size):
        for j in found[: find_neighbours(index, i, cutoff_km, cutoff_km, found)]:
            density[i] += counts[j] * np.exp(-decay * chord_squared(index.vectors, i, j))
    return density


@kernel
def _samples(
    centre: float, cutoff: float, spacing: float, cells: int, longest: float, turns: int
) -> tuple[Ints, Floats, float]:
    """Points along one axis, within `cutoff` of `centre`, that divide the cells evenly.

    Returns each point's cell, its offset from the centre in radians, and their step in degrees.
    """
    parts = int(np.ceil(spacing / longest))
    step = spacing / parts
    cell = np.empty(min(int(2 * cutoff / step) + 4, cells * parts + 4), np.int64)
    offset = np.empty(cell.size)
    count = 0
    for turn in range(-turns, turns + 1):
        middle = centre + 360 * turn
        first, stop = (
            np.ceil((middle - cutoff) / step - 0.5),
            np.ceil((middle + cutoff) / step - 0.5),
        )
        for point in range(max(int(first), 0), min(int(stop), cells * parts)):
            cell[count], offset[count] = point // parts, np.radians((point + 0.5) * step - middle)
            count += 1
    return cell[:count], offset[:count], step


@kernel
def _spread(
    events: Floats, north: float, spacing: float, cover: Floats, confined: bool, cells: Floats
) -> Bools:
    """Add the kernels to `cells`, and return which events reached none.

    A row of `events` holds degrees east of the grid's edge, latitude, rate and bandwidth.
    """
    height, width = cells.shape
    areas = np.zeros_like(cells)  # under the present kernel, in square degrees
    stranded = np.zeros(len(events), np.bool_)
    for i in range(len(events)):
        east, latitude, rate = events[i, 0], events[i, 1], events[i, 2]
        sigma = events[i, 3] / KM_PER_DEGREE
        cutoff, phi = _CUTOFF * sigma, np.radians(latitude)
        across = 180.0
        if abs(latitude) + cutoff < 90:
            across = np.degrees(np.arcsin(np.sin(np.radians(cutoff)) / np.cos(phi)))
        widest = np.cos(np.radians(max(abs(latitude) - cutoff, 0.0)))
        rows, south, dy = _samples(north - latitude, cutoff, spacing, height, _SAMPLE * sigma, 0)
        columns, turned, dx = _samples(east, across, spacing, width, _SAMPLE * sigma / widest, 1)
        decay = 2 / np.radians(sigma) ** 2
        along = decay * np.cos(phi) * np.sin(turned / 2) ** 2
        total = 0.0
        for r in range(rows.size):
            base, shrink = decay * np.sin(south[r] / 2) ** 2, np.cos(phi - south[r])
            row_areas, row_cover = areas[rows[r]], cover[rows[r]]
            for c in range(columns.size):
                exponent = base + shrink * along[c]
                if exponent < _CUTOFF**2 / 2:
                    area = np.exp(-exponent) * shrink * dx * dy * row_cover[columns[c]]
                    row_areas[columns[c]] += area
                    total += area
        if total == 0:
            stranded[i] = True
            continue
        # A kernel that the grid's edge cuts loses that part, unless it is confined.
        whole = 2 * np.pi * sigma**2 * (1 - np.exp(-(_CUTOFF**2) / 2))
        scale = rate / (total if confined or total > 0.9995 * whole else whole)
        for row in range(rows[0], rows[-1] + 1):
            for column in columns:
                cells[row, column] += scale * areas[row, column]
                areas[row, column] = 0
    return stranded
