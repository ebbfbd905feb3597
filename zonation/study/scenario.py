"""The [scenario] section: from a magnitude and a place or a fault's name, to one earthquake."""

import difflib
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import shapely

from zonation.errors import ZonationError, joined, listed, quoted
from zonation.geo.grid import Grid
from zonation.geo.shapes import near_meridian
from zonation.geo.sphere import unit_vectors, wrap_longitude
from zonation.geo.towns import find_town, plain_name
from zonation.gmm.base import Regime
from zonation.log import Log
from zonation.site.results import with_distinct_names
from zonation.sources.model import Fault, NodalPlane, Source
from zonation.sources.regimes import (
    FOREARC_MARGIN_DEGREES,
    DepthLimits,
    lies_in,
    regime_named,
    regime_of,
    regimes_at,
)
from zonation.sources.rupture_sets import fault_name
from zonation.sources.scenario import (
    Earthquake,
    largest_modelled,
    named_faults,
    on_fault,
    sections_of,
)
from zonation.study.inputs import model_named
from zonation.study.schema import HazardSection, ScenarioSection
from zonation.world.faults import UNNAMED

_USUAL_DEPTHS_KM = {Regime.INTERFACE: 25.0, Regime.SLAB: 70.0}
_CRUSTAL_DEPTH_KM = 10.0
_USUAL_PLANES = {Regime.INTERFACE: NodalPlane(dip=18, rake=90), Regime.SLAB: NodalPlane(rake=-90)}
# From this magnitude, a shallow earthquake in a forearc is taken to be on the interface.
_GREAT_MAGNITUDE, _STEEPEST_INTERFACE = 7.5, 35.0
# A fault this near lends an earthquake its plane. An epicentre may lie this far off the map.
_NEAR_FAULT_KM, _OFF_MAP_KM = 50.0, 200.0
_WIDEST_FAULT_KM = 250.0
_MOST_OFFERED = 8
# Words that people add to a fault's name, or leave out of it.
_GENERIC = re.compile(r"\b(the|faults?|zone|system|subduction|interface|(mega)?thrust)\b")


def earthquake_of(
    section: ScenarioSection, sources: Sequence[Source], hazard: HazardSection, grid: Grid, log: Log
) -> tuple[Earthquake, str, Regime]:
    """Return the earthquake, the tectonic region of the sources that it is like, and its regime."""
    faults = list(named_faults(sources, section.magnitude))
    if not section.fault:
        assert section.at
        place = _place(section.at, grid)
        return _at_place(section, place, faults, sources, _regime_of_models(hazard), log)
    own = _faults_called(section.fault, faults, grid)
    near = unit_vectors(*np.array([_place(section.near, grid)]).T) if section.near else grid
    quake = on_fault(own, section.magnitude, near, section.depth)
    if section.magnitude > (largest := largest_modelled(own)) + 1e-6 > 0:
        log.warn(
            f"The model's largest earthquake on {quake.name} has a magnitude of {largest:.1f}."
        )
    if not grid.widened(_OFF_MAP_KM).locate(*quake.source("").places())[2].any():
        log.warn(f"The rupture on {quake.name} lies more than {_OFF_MAP_KM:g} km off the map.")
    if section.rake is not None:
        quake = replace(quake, shape=replace(quake.shape, rake=section.rake))
    return quake, own[0].region, _regime(own[0])


def _place(given: str | tuple[float, float], grid: Grid) -> tuple[float, float]:
    if isinstance(given, str):
        town = find_town(given, grid)
        return float(wrap_longitude(town.lon)), town.lat
    (lon, lat), around = given, grid.widened(_OFF_MAP_KM)
    if not around.locate(lon, lat)[2]:
        swapped = abs(lon) <= 90 and around.locate(lat, lon)[2]
        raise ZonationError(
            f"longitude {lon:g}, latitude {lat:g} is off the map, which spans longitudes "
            f"{grid.west:g} to {grid.east:g} and latitudes {grid.south:g} to {grid.north:g}. Give "
            f"a place on it, or within {_OFF_MAP_KM:g} km of it."
            + f" Longitude comes first: did you mean {lat:g},{lon:g}?"
            * bool(swapped)
        )
    return float(wrap_longitude(lon)), lat


def _faults_called(name: str, faults: Sequence[Fault], grid: Grid) -> list[Fault]:
    """All the pieces of a fault; or one piece, by the name that reports and panels give it."""
    if not faults:
        raise ZonationError(
            f"the model has no faults, so it has none called {quoted(name)}. Give a place with "
            "--at, or add the world's faults with --world."
        )
    by_name: dict[str, list[Fault]] = defaultdict(list)
    for fault in faults:
        by_name[fault.name if fault.name == name else fault_name(fault.name)].append(fault)
    # "San Andreas" stands for all its parts, such as "San Andreas (Mojave S)".
    parts = [x for x in by_name if _core(name) and _core(x.partition(" (")[0]) == _core(name)]
    if parts[1:] and name not in by_name:
        by_name[name] = [fault for each in parts for fault in by_name[each]]
    by_name = {
        key: [replace(x, name=key) if x.name != key else x for x in own]
        for key, own in by_name.items()
    }
    if "(near " in name:
        pairs = zip(faults, with_distinct_names(faults), strict=True)
        if found := [fault for fault, distinct in pairs if distinct.name == name]:
            return found
    if name in by_name:
        return by_name[name]
    cores = {each: _core(each) for each in by_name}
    same = [each for each, core in cores.items() if core and core == _core(name)]
    if len(same) == 1:
        return by_name[same[0]]
    close = difflib.get_close_matches(_core(name), set(cores.values()), _MOST_OFFERED, 0.7)
    offered = same or [x for x, core in cores.items() if _core(name) and _core(name) in core]
    offered = offered or [x for core in close for x in cores if cores[x] == core]
    if offered:
        choices = joined(map(quoted, offered[:_MOST_OFFERED]), "or")
        raise ZonationError(
            f"the model has no fault called {quoted(name)}. Did you mean {choices}?"
        )

    def area_on_map(each: str) -> float:
        return sum(x.area_km2 * grid.locate(*x.places())[2].mean() for x in by_name[each])

    largest = listed(
        map(quoted, sorted(by_name.keys() - {UNNAMED} or by_name, key=area_on_map, reverse=True)),
        _MOST_OFFERED,
    )
    raise ZonationError(f"the model has no fault called {quoted(name)}. Choose from: {largest}.")


def _core(name: str) -> str:
    return plain_name(_GENERIC.sub("", name.casefold().replace("_", " ")))


def _regime(source: Source) -> Regime:
    return regime_named(source.region) or regime_of(source, DepthLimits())


def _regime_of_models(hazard: HazardSection) -> Regime | None:
    """The subduction regime that all of a study's models are for, if there is one."""
    regimes = {model_named(each).regime for each in hazard.models or ()}
    return regimes.pop() if len(regimes) == 1 and regimes <= _USUAL_DEPTHS_KM.keys() else None


def _regime_at(section: ScenarioSection, lon: float, lat: float, is_over_interface: bool) -> Regime:
    x, y, limits = np.array([lon]), np.array([lat]), DepthLimits()
    depth_km = _CRUSTAL_DEPTH_KM if section.depth is None else section.depth
    is_thrust = 45 < (90 if section.rake is None else section.rake) < 135
    is_gentle = is_thrust and (section.dip or 0) <= _STEEPEST_INTERFACE
    is_forearc = is_over_interface or lies_in("forearc", x, y, FOREARC_MARGIN_DEGREES)[0]
    if is_forearc and is_gentle and depth_km < 60 and section.magnitude >= _GREAT_MAGNITUDE:
        return Regime.INTERFACE
    if is_over_interface and is_gentle and limits.interface_km <= depth_km <= limits.slab_km:
        return Regime.INTERFACE
    limits = limits if is_gentle else replace(limits, interface_km=np.inf)
    return Regime(regimes_at(x, y, np.array([depth_km]), limits)[0])


def _at_place(
    section: ScenarioSection,
    place: tuple[float, float],
    faults: Sequence[Fault],
    sources: Sequence[Source],
    regime: Regime | None,
    log: Log,
) -> tuple[Earthquake, str, Regime]:
    vector, point = unit_vectors(*np.array([place]).T), shapely.Point(place)

    @cache
    def degrees(source: Source) -> float:
        return float(near_meridian(source.drawn, place[0]).distance(point))

    def gap_km(fault: Fault) -> float:
        """To the ground above it. Of the faults that lie under a place, the nearest comes first."""
        to_trace_km = fault.surface.trace_distance_km(vector)
        if to_trace_km > _WIDEST_FAULT_KM:
            return to_trace_km
        return min(x.trace_distance_km(vector) for x in sections_of(fault)) + 0.01 * to_trace_km

    gaps_km = {each: gap_km(each) for each in faults if degrees(each) < 10}
    near = sorted((x for x, km in gaps_km.items() if km < _NEAR_FAULT_KM), key=gaps_km.__getitem__)
    interfaces = [each for each in near if _regime(each) is Regime.INTERFACE]
    regime = regime or _regime_at(section, *place, bool(interfaces))
    near = interfaces if regime is Regime.INTERFACE else [x for x in near if x not in interfaces]
    alike = [each for each in sources if _regime(each) is regime]
    region = min(alike, key=degrees).region if alike else ""
    given = {x: y for x in ("strike", "dip", "rake") if (y := getattr(section, x)) is not None}
    plane, like = _USUAL_PLANES.get(regime, NodalPlane()), None
    if near and regime is not Regime.SLAB and len(given) < 3:
        like = _like(near, section.magnitude, vector)
        if regime is Regime.INTERFACE and not given and like.magnitude == section.magnitude:
            own = [each for each in near if each.name == like.name]
            return on_fault(own, section.magnitude, vector, section.depth), region, regime
        plane = NodalPlane(1, *like.strike_and_dip, like.shape.rake)
    plane = replace(plane, **given)
    if missing := [name for name in ("strike", "dip", "rake") if name not in given]:
        taken = joined(f"a {x} of {getattr(plane, x) or 0:.0f}°" for x in missing)
        if like:
            log.note(
                f"The rupture takes {taken} from the nearest fault that suits it: {like.name}."
            )
        else:
            log.warn(
                f"No fault of the model shows how the rupture would lie, so it takes {taken}. "
                f"The shaking near it depends on that choice: give its {joined(missing)}."
            )
    depth_km = section.depth
    if depth_km is None:
        depth_km = _USUAL_DEPTHS_KM.get(regime, _CRUSTAL_DEPTH_KM)
        log.note(f"No depth is given, so the hypocentre lies at {depth_km:g} km.")
    return Earthquake.at((*place, depth_km), section.magnitude, plane, regime), region, regime


def _like(near: Sequence[Fault], magnitude: float, vector: np.ndarray) -> Earthquake:
    """On the nearest fault that can hold the magnitude; or else a small one on the nearest."""
    for fault in near:
        try:
            return on_fault([each for each in near if each.name == fault.name], magnitude, vector)
        except ZonationError:
            continue
    return on_fault(near[:1], 4.0, vector)
