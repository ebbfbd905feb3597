"""The design-basis section: Basham's design earthquakes, picked from the study's sources."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import shapely

from zonation.arrays import Columns, Floats
from zonation.catalogue.events import Catalogue
from zonation.errors import listed
from zonation.geo.shapes import covers, distance_to_km
from zonation.geo.sphere import distance_km, unit_vectors
from zonation.gmm.context import Context
from zonation.gmm.imt import G_CM_S2, PGA, PGD, PGV
from zonation.gmm.registry import BUILT_IN
from zonation.hazard.settings import Settings
from zonation.notes import Kind, Note
from zonation.site.results import LeftOutError, Noted
from zonation.site.rock import Rock
from zonation.sources.mfd import MFD
from zonation.sources.model import Distributed, Fault, Gridded, Source, Zone
from zonation.sources.surfaces import FaultSurface

# Design earthquakes, their peak motions and the design spectrum, after Basham (1975).

# How long strong shaking lasts, in seconds, by the relations that Basham (1975) quotes.
# Each is NaN where its line gives no positive duration.


def bolt_s(magnitude: float) -> float:
    """Bolt (1974): an upper bound on the time from the first to the last peak above 0.05 g."""
    return 17.5 * math.tanh(magnitude - 6.5) + 19.0


def donovan_s(magnitude: float) -> float:
    """Donovan (1974): the time that holds 90% of the integral of squared acceleration."""
    return _positive(4 + 11 * (magnitude - 5))


def trifunac_brady_s(magnitude: float, epicentral_km: float) -> float:
    """Trifunac & Brady (1975): the time from 5% to 95% of that integral."""
    return _positive(-4.88 + 2.33 * magnitude + 0.149 * epicentral_km)


def _positive(seconds: float) -> float:
    return seconds if seconds > 0 else math.nan


Basis = Literal["rate", "ambient", "observed"]

AMBIENT_RADIUS_KM = 150.0
# Basham takes the first two. The others count where their circles lie within that radius.
AMBIENT_MAGNITUDES = np.array([5.0, 6.0, 7.0, 8.0])
# One standard deviation of the peaks.
DESIGN_FACTOR = 2.0
# For the Lg and surface waves that the relations' western records lack.
LONG_PERIOD_FACTOR = 1.3
# AMEC (2011), 3.4.4, gives a local source the earthquakes this near it.
FAULT_CORRIDOR_KM = 25.0
_CLEARLY_DENSER = 1.1
_MAGNITUDES = np.arange(400, 1001) / 100
_OUTLINE_STEP_DEGREES = 0.005


@dataclass(frozen=True)
class DesignEarthquake:
    name: str
    basis: Basis
    magnitude: float
    distance_km: float  # epicentral
    depth_km: float
    mean_pga_g: float
    mean_pgv_cm_s: float
    mean_pgd_cm: float
    design_pga_g: float
    design_pgv_cm_s: float
    design_pgd_cm: float
    bolt_s: float
    donovan_s: float
    trifunac_brady_s: float

    @classmethod
    def of(cls, name: str, basis: Basis, magnitude: float, km: float, depth_km: float) -> Self:
        """Make a design earthquake. Its mean peak motions come from Basham's equations 12 to 14."""
        scenario = Context(np.array([magnitude]), np.array([math.hypot(km, depth_km)]))
        mean = np.exp([BUILT_IN["Milne1975"].ln_median(m, scenario)[0] for m in (PGA, PGV, PGD)])
        seconds = bolt_s(magnitude), donovan_s(magnitude), trifunac_brady_s(magnitude, km)
        return cls(name, basis, magnitude, km, depth_km, *[*mean, *DESIGN_FACTOR * mean, *seconds])


@dataclass(frozen=True)
class DesignSpectrum:
    """The three flat levels of the ground-motion spectrum."""

    acceleration_g: float
    velocity_cm_s: float
    displacement_cm: float
    # Where displacement gives way to velocity, and velocity to acceleration.
    corners_hz: tuple[float, float]

    @classmethod
    def of(cls, earthquakes: Sequence[DesignEarthquake]) -> Self:
        """Take the largest design motions of the earthquakes.

        The acceleration leaves out the nearby M 5 earthquake, whose shaking is brief.
        """
        jolt = ("ambient", AMBIENT_MAGNITUDES[0])
        lasting = [each for each in earthquakes if (each.basis, each.magnitude) != jolt]
        return cls.at(
            max(each.design_pga_g for each in lasting or earthquakes),
            LONG_PERIOD_FACTOR * max(each.design_pgv_cm_s for each in earthquakes),
            LONG_PERIOD_FACTOR * max(each.design_pgd_cm for each in earthquakes),
        )

    @classmethod
    def at(cls, pga_g: float, pgv_cm_s: float, pgd_cm: float) -> Self:
        lower, upper = pgv_cm_s / pgd_cm, G_CM_S2 * pga_g / pgv_cm_s
        if lower > upper:
            lower = upper = math.sqrt(G_CM_S2 * pga_g / pgd_cm)
        return cls(pga_g, pgv_cm_s, pgd_cm, (lower / math.tau, upper / math.tau))

    def velocity_at(self, frequency_hz: Floats) -> Floats:
        omega = math.tau * frequency_hz
        sloping = np.minimum(self.displacement_cm * omega, G_CM_S2 * self.acceleration_g / omega)
        return np.asarray(np.minimum(sloping, self.velocity_cm_s))


def rate_above(sources: Sequence[tuple[Source, float]], magnitudes: Floats) -> Floats:
    """The mean annual rate of earthquakes at least this large, in a share of each source."""
    rate = np.zeros(magnitudes.size)
    for source, share in sources:
        for branch in source.branches:
            rate += share * branch.weight * _rate_above(branch.rates, magnitudes)
    return rate


def design_magnitude(sources: Sequence[tuple[Source, float]], rate_per_year: float) -> float | None:
    """The magnitude reached this often, to 0.1; None where not even 4 is."""
    reached = _MAGNITUDES[rate_above(sources, _MAGNITUDES) >= rate_per_year * (1 - 1e-9)]
    return math.floor(10 * reached[-1] + 0.5 + 1e-6) / 10 if reached.size else None


def ambient_density(radii_km: Floats, rates_within: Floats, rate_per_year: float) -> float:
    """The mean rate per km² in the widest circle.

    That would dilute a small, active source at the site. So the least circle in which earthquakes
    come as often as asked is taken instead, where it is clearly the denser.
    """
    densities = rates_within / (math.pi * radii_km**2)
    local = densities[rates_within >= rate_per_year][:1].max(initial=0)
    return float(local if local > _CLEARLY_DENSER * densities[-1] else densities[-1])


def nearest_approach_km(lines: shapely.Geometry, lon: float, lat: float) -> float:
    """Return the distance from the site to a trace or an outline, of any size."""
    x, y = shapely.get_coordinates(shapely.segmentize(lines, _OUTLINE_STEP_DEGREES)).T
    return float(distance_km(lon, lat, x, y).min())


def _rate_above(rates: MFD, magnitudes: Floats) -> Floats:
    """Return the annual rate at or above each magnitude.

    An exponential MFD is read off its straight line, as in equation 6, up to its maximum magnitude.
    """
    centre, rate = rates.magnitude, rates.rate_per_year
    if centre.size > 2 and rate.min() > 0:
        # The last bin may be narrower than the others.
        width, ratio = np.diff(centre[:-1]), rate[1:-1] / rate[:-2]
        even = np.allclose(width, width[0], atol=1e-3) and np.allclose(ratio, ratio[0], rtol=1e-3)
        if even and ratio[0] < 1 and rate[-1] < 1.001 * ratio[0] * rate[-2]:
            lowest = centre[0] - width[0] / 2
            largest = 2 * centre[-1] - centre[-2] - width[0] / 2
            line = rate[0] / (1 - ratio[0]) * ratio[0] ** ((magnitudes - lowest) / width[0])
            return np.where(magnitudes <= largest + 1e-3, line, 0.0)
    return np.asarray((centre >= magnitudes[:, None] - 1e-6) @ rate)


# Basham puts the ambient earthquakes "somewhat less than r/2" away: 20 km for 50, 70 km for 160.
_PLACING, _PLACING_STEP_KM = 0.45, 5.0
# A source wholly below this depth is not in the crust, and its earthquakes keep their own depth.
_DEEP_KM = 35.0
# Sources, each with the share of its earthquakes that counts.
_Parts = list[tuple[Source, float]]


@dataclass(frozen=True)
class Ambient(Columns):
    """The circles about the site in which earthquakes of each size come at the design rate."""

    magnitude: Floats
    annual_rate_per_km2: Floats
    radius_km: Floats


@dataclass(frozen=True)
class DesignBasis(Noted):
    annual_rate: float
    host_zones: Sequence[str]
    ambient: Ambient
    earthquakes: Sequence[DesignEarthquake]  # by falling velocity
    spectrum: DesignSpectrum


@dataclass(frozen=True)
class DesignProblem:
    """A site, what is known around it, and the rules by which earthquakes are picked."""

    place: tuple[float, float]
    rock: Rock | None
    outlines: Sequence[tuple[str, shapely.Geometry]]  # of the zones as drawn, with their names
    traces: Sequence[tuple[str, shapely.Geometry]]  # of every fault, with a rate or not
    faults: Sequence[Fault]  # those that have a rate, under the names of their traces
    events: Catalogue | None
    largest_observed: Mapping[str, float]  # by fault, in place of the catalogue's
    ambient_a_b: tuple[float, float] | None  # a year and km², in place of the sources' rate
    rate_per_year: float
    depth_km: float
    settings: Settings  # for the greatest distance of each tectonic region

    def solve(self) -> DesignBasis:
        notes: list[Note] = []
        ambient = self._ambient(notes)
        ambient_earthquakes = _ambient_earthquakes("Ambient", ambient, self.depth_km)
        earthquakes = [
            *self._by_rate(),
            *self._by_observation(notes),
            *(
                each
                for each in (*ambient_earthquakes, *self._deep_ambient())
                if each.distance_km <= self.settings.max_distance_km
            ),
        ]
        if not earthquakes:
            raise LeftOutError(
                f"Within {self.settings.max_distance_km:g} km there is no source that reaches "
                f"magnitude 4 at {self.rate_per_year:g} a year, and no fault with an observed "
                "earthquake."
            )
        earthquakes.sort(key=lambda each: -each.mean_pgv_cm_s)
        hosts = list({parts[0][0].name: 0 for outline, parts in self._zones() if self._in(outline)})
        spectrum = DesignSpectrum.of(earthquakes)
        return DesignBasis(self.rate_per_year, hosts, ambient, earthquakes, spectrum, notes=notes)

    def _by_rate(self) -> Iterator[DesignEarthquake]:
        """Yield the earthquake that has the design rate, for each fault and each zone.

        Zones that hold the site are left to the ambient earthquakes.
        """
        placed = [
            (nearest_approach_km(outline.boundary, *self.place), self._depth(parts), parts)
            for outline, parts in self._zones()
            if not self._in(outline)
        ]
        for fault in (fault for source in self._sources for fault in source.faults):
            placed.append((*self._on_fault(fault), _where_present(fault)))
        for km, depth_km, parts in placed:
            source = parts[0][0]
            if km > self._max_distance_km(source.region):
                continue
            if size := design_magnitude(parts, self.rate_per_year):
                name = source.name + (f" ({source.source_model})" if source.source_model else "")
                yield DesignEarthquake.of(name, "rate", size, km, depth_km)

    def _max_distance_km(self, region: str) -> float:
        return self.settings.of_region(region).max_distance_km

    def _depth(self, parts: _Parts) -> float:
        return _deep_km(parts[0][0]) or self.depth_km

    def _top_depth(self, fault: Fault) -> float:
        top_km = fault.depth_range_km[0]
        return max(top_km, self.depth_km) if top_km > _DEEP_KM else self.depth_km

    def _on_fault(self, fault: Fault) -> tuple[float, float]:
        """The distance and the depth. An interface may lie deeper than the design depth."""
        km = fault.surface.trace_distance_km(self._vector)
        if isinstance(fault.surface, FaultSurface):
            return km, self._top_depth(fault)
        nearest_km = fault.surface.rupture_distance_km(self._vector)
        # Far away, a small error in either distance is a large one in the depth.
        depth_km = min(math.sqrt(max(nearest_km**2 - km**2, 0)), fault.depth_range_km[1])
        return km, max(round(depth_km), self.depth_km)

    def _by_observation(self, notes: list[Note]) -> Iterator[DesignEarthquake]:
        """Yield for each fault an earthquake one magnitude unit above the largest known near it.

        The magnitude is limited by the fault's own maximum magnitude, if it has one.
        """
        ceilings: dict[str, float] = {}
        regions = {fault.name: fault.region for fault in self.faults}
        depths = {fault.name: self._top_depth(fault) for fault in self.faults}
        for fault in self.faults:
            # The largest magnitude that has any rate.
            if top := design_magnitude([(fault, 1.0)], 1e-30):
                ceilings[fault.name] = max(top, ceilings.get(fault.name, top))
        events, corridor_km, quiet = self.events, FAULT_CORRIDOR_KM, []
        for name, trace in self.traces:
            distance_km = nearest_approach_km(trace, *self.place)
            if distance_km > self._max_distance_km(regions.get(name, "")):
                continue
            largest = self.largest_observed.get(name)
            if largest is None and events:
                away_km = distance_to_km(trace, events.longitude, events.latitude, corridor_km)
                largest = max(events.magnitude[away_km <= corridor_km].tolist(), default=None)
            if largest is None:
                quiet.append(name)
                continue
            magnitude = max(largest, min(largest + 1, ceilings.get(name, math.inf)))
            where = distance_km, depths.get(name, self.depth_km)
            yield DesignEarthquake.of(name, "observed", round(magnitude, 2), *where)
        if quiet:
            text = (
                f"No earthquake is known within {corridor_km:g} km of these faults, so they have "
                f"no design earthquake that is based on an observed one: {listed(quiet)}."
            )
            notes.append(Note(text))

    def _ambient(self, notes: list[Note]) -> Ambient:
        density = self._density(self.rock, deep=False)[0] if self.rock else np.empty(0)
        if self.ambient_a_b:
            given = 10 ** (self.ambient_a_b[0] - self.ambient_a_b[1] * AMBIENT_MAGNITUDES)
            text = "The ambient rate of earthquakes comes from <ambient>, and not from the sources."
            notes.append(Note(text))
            if density[:1].any() and not 0.5 < (ratio := density[0] / given[0]) < 2:
                text = (
                    f"The sources around this place are {ratio:.2g} times as active as "
                    "<ambient> says. The design basis uses <ambient>: is it for another place?"
                )
                notes.append(Note(text, Kind.WARNING))
            density = given
        return self._circles(density)

    def _deep_ambient(self) -> Iterator[DesignEarthquake]:
        """Yield the ambient earthquakes of a slab, at its mean depth near the site."""
        if self.rock:
            density, depth_km = self._density(self.rock, deep=True)
            yield from _ambient_earthquakes(
                "Ambient, deep", self._circles(density), round(depth_km)
            )

    def _circles(self, density: Floats) -> Ambient:
        with np.errstate(divide="ignore"):
            radii_km = np.sqrt(self.rate_per_year / (math.pi * density))
        near = radii_km <= AMBIENT_RADIUS_KM
        kept = np.flatnonzero(near | (np.arange(density.size) < 2))
        return Ambient(AMBIENT_MAGNITUDES[kept], density[kept], radii_km[kept])

    def _density(self, rock: Rock, deep: bool) -> tuple[Floats, float]:
        """The rates per km² of the zones and grids in circles about the site, and their depth."""
        engine = rock.engine
        widest_km = min(AMBIENT_RADIUS_KM, self.settings.max_distance_km)
        radii_km = widest_km * np.geomspace(1 / 150, 1, 400)
        within, moment = np.zeros((AMBIENT_MAGNITUDES.size, radii_km.size)), 0.0
        for i in rock.surroundings.ruptures:
            source = engine.tree.sources[i]
            if bool(_deep_km(source)) == deep:
                parts = [(source, engine.tree.weight_of(source))]
                shares = engine.prepared[i].share_within(self._vector, radii_km)
                rates = np.outer(rate_above(parts, AMBIENT_MAGNITUDES), shares)
                within += rates
                moment += rates[0, -1] * _deep_km(source)
        density = [ambient_density(radii_km, each, self.rate_per_year) for each in within]
        return np.array(density), moment / (within[0, -1] or 1)

    def _zones(self) -> list[tuple[shapely.Geometry, _Parts]]:
        """Return each zone's outline with its sources. The sources of a smoothed zone are grids."""
        drawn: dict[str, list[shapely.Geometry]] = defaultdict(list)
        for name, outline in self.outlines:
            drawn[name].append(outline)
        smoothed: dict[tuple[str, str], _Parts] = defaultdict(list)
        zones: list[tuple[shapely.Geometry, _Parts]] = []
        for source in self._sources:
            if isinstance(source, Zone):
                zones.append((source.outline, _where_present(source)))
            elif isinstance(source, Gridded) and source.name in drawn:
                smoothed[source.name, source.source_model].append(
                    (source, source.share_by_point.sum())
                )
        # Smoothed zones that share a name count as one zone.
        whole = [(shapely.union_all(drawn[name]), parts) for (name, _), parts in smoothed.items()]
        return [*zones, *whole]

    def _in(self, outline: shapely.Geometry) -> bool:
        return bool(covers(outline, *np.array(self.place)[:, None])[0])

    @property
    def _sources(self) -> Sequence[Source]:
        return self.rock.engine.tree.sources if self.rock else ()

    @property
    def _vector(self) -> Floats:
        return unit_vectors(*np.array(self.place)[:, None])


def _ambient_earthquakes(name: str, ambient: Ambient, depth_km: float) -> list[DesignEarthquake]:
    placed_km = _PLACING_STEP_KM * np.floor(_PLACING * ambient.radius_km / _PLACING_STEP_KM)
    return [
        DesignEarthquake.of(name, "ambient", magnitude, km, depth_km)
        for magnitude, km in zip(ambient.magnitude, placed_km, strict=True)
        if math.isfinite(km)
    ]


def _deep_km(source: Source) -> float:
    """The mean depth of a zone or a grid below the crust; otherwise 0."""
    if isinstance(source, Distributed) and source.depth_range_km[0] > _DEEP_KM:
        return source.mean_depth_km
    return 0.0


def _where_present(source: Source) -> _Parts:
    """Count a job's source at its whole rate, whatever the weight of the models that hold it."""
    present = sum(each.weight for each in source.branches if each.rates.total_per_year)
    return [(source, 1 / present if source.shared_nodes and present else 1.0)]
