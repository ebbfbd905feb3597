"""Where within an area its earthquakes happen: smoothed epicentres, or the zoneless fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import shapely

from zonation.arrays import Floats
from zonation.catalogue.recurrence import BPrior, rate_between
from zonation.errors import ZonationError
from zonation.fitting.catalogue import RateCatalogue, region_at
from zonation.fitting.request import RecurrenceSettings, Smoothing
from zonation.fitting.settings import SmoothingMethod
from zonation.fitting.smoothing import adaptive_bandwidths_km, optimal_bandwidth_km, smooth
from zonation.fitting.source import FIXED_B_SIGMA, SourceFit
from zonation.fitting.zoneless import fit_zoneless
from zonation.geo.grid import Grid
from zonation.geo.shapes import covers, near_meridian
from zonation.geo.sphere import KM_PER_DEGREE, longitude_span
from zonation.limits import MAX_CELLS
from zonation.notes import Note
from zonation.sources.mfd import exponential, share_between_b_values
from zonation.sources.model import Branch, Gridded, Node, Source
from zonation.sources.seismogenic import with_activity

_SPACINGS = (0.05, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0)
_MOST_CELLS = 400_000
_MOST_ZONELESS_CELLS = 20_000
_ZONELESS_SPACING = 0.25
# Cells that hold less than this part of the rate, all together, are dropped.
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Smoother:
    catalogue: RateCatalogue
    method: SmoothingMethod
    bandwidth_km: float | None  # the zoneless method has none
    spacing: float
    notes: tuple[Note, ...]

    @classmethod
    def settled(cls, catalogue: RateCatalogue, asked: Smoothing, area: Grid) -> Self:
        bandwidth, spacing, picked = asked.bandwidth_km, asked.spacing, []
        square_degrees = area.size * area.spacing**2
        if asked.method == "zoneless":
            finest = max(_ZONELESS_SPACING, math.sqrt(square_degrees / _MOST_ZONELESS_CELLS))
        else:
            if bandwidth is None:
                events = catalogue.events.select(catalogue.counts().weight > 0)
                bandwidth = round(optimal_bandwidth_km(events.longitude, events.latitude))
                picked.append(
                    f"[smoothing] bandwidth is not set, so the {asked.method} method smooths the "
                    f"epicentres over {bandwidth:g} km."
                )
            wanted = [step for step in _SPACINGS if step <= bandwidth / 2 / KM_PER_DEGREE]
            finest = max(*wanted, 0.05, math.sqrt(square_degrees / _MOST_CELLS))
        if spacing is None:
            spacing = next((step for step in _SPACINGS if step >= finest), _SPACINGS[-1])
            picked.append(
                f"[smoothing] spacing is not set, so the {asked.method} method uses cells of "
                f"{spacing:g}°."
            )
        if square_degrees / spacing**2 > MAX_CELLS:
            raise ZonationError(f"[smoothing] spacing {spacing:g} makes over {MAX_CELLS:,} cells")
        return cls(catalogue, asked.method, bandwidth, spacing, tuple(map(Note, picked)))

    def within(self, zone: Source, outline: shapely.Geometry, rates: Floats) -> Gridded:
        """A zone's whole rate, spread inside it. `rates` is each record's part."""
        grid = Grid.around(outline.bounds, self.spacing)
        return self._smoothed(zone, grid, _part_covered(grid, [outline]), rates)

    def outside(
        self, zone: Source, area: Grid, outlines: Sequence[shapely.Geometry], rates: Floats
    ) -> Gridded:
        """The rate of the earthquakes in no other zone, kept out of those zones."""
        grid = Grid.around(area.bounds, self.spacing)
        mask = 1 - _part_covered(grid, outlines) if outlines else None
        return self._smoothed(zone, grid, mask, rates)

    def zoneless(self, whole: SourceFit, settings: RecurrenceSettings) -> list[Gridded]:
        """An a and a b for each cell of the rectangle that holds the earthquakes."""
        catalogue, events = self.catalogue, self.catalogue.events.usable()
        west, east = longitude_span(events.longitude)
        extent = west, events.latitude.min() - 1e-6, east + 1e-6, events.latitude.max()
        grid = Grid.around(extent, self.spacing)
        regions = region_at(catalogue.settings.regions, *grid.centres()).reshape(grid.shape)
        least, top = whole.constraints.min_mag, whole.counts.max_mag
        prior = BPrior(settings.b, settings.b_sigma) if settings.b else None
        known, tight = whole.constraints, {}
        if known.distribution != "exponential":
            raise ZonationError("the zoneless method takes only the exponential distribution")
        if known.b:
            prior, tight = BPrior(known.b, FIXED_B_SIGMA), {"b_sigma": FIXED_B_SIGMA}
        fit = fit_zoneless(
            grid,
            catalogue.events,
            catalogue.completeness,
            top,
            cell_region=regions,
            prior=prior,
            **tight,
        )
        rate = rate_between(fit.a, fit.b, least, top).ravel()
        slopes, shares = share_between_b_values(fit.b.ravel())
        sources: list[Gridded] = []
        for b in np.unique(slopes[shares > 0]).tolist():
            a = -math.log10(rate_between(0, b, least, top))
            active = tuple(
                Branch(w, exponential(a, b, least, m, settings.bin_width), {"max_mag": j})
                for j, (m, w) in enumerate(whole.max_magnitudes)
            )
            branches = with_activity(active, known.p_active)
            nodes = sources[0].nodes if sources else (Node.among(branches, whole.name),)
            zone = replace(whole.target.source, branches=branches, shared_nodes=nodes)
            sources.append(gridded(zone, grid, rate * (shares * (slopes == b)).sum(axis=0)))
        return sources

    def _smoothed(self, zone: Source, grid: Grid, mask: Floats | None, rates: Floats) -> Gridded:
        assert self.bandwidth_km
        events = self.catalogue.events
        lon, lat = events.longitude[rates > 0], events.latitude[rates > 0]
        widths: Floats | float = self.bandwidth_km
        if self.method == "adaptive":
            widths = adaptive_bandwidths_km(lon, lat, self.bandwidth_km)
        spread = smooth(grid, lon, lat, rates[rates > 0] / rates.sum(), widths, mask)
        return gridded(zone, grid, spread.ravel())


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


def _part_covered(grid: Grid, outlines: Sequence[shapely.Geometry]) -> Floats:
    """How much of each cell the outlines cover, from 0 to 1."""
    whole = shapely.union_all([near_meridian(each, grid.centre_longitude) for each in outlines])
    lon, lat = grid.centres()
    part, half = covers(whole, lon, lat).astype(float), grid.spacing / 2
    outline = whole.boundary
    shapely.prepare(outline)
    boxes = shapely.box(lon - half, lat - half, lon + half, lat + half)
    cut = shapely.intersects(outline, boxes)
    part[cut] = shapely.area(shapely.intersection(boxes[cut], whole)) / grid.spacing**2
    return np.asarray(np.clip(part, 0, 1)).reshape(grid.shape)
