"""A study's one verdict: what its model holds and lacks, and how far to trust its maps.

The measured errors are those of docs/verification.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from zonation.catalogue.completeness import extent_of_events
from zonation.errors import joined, plural
from zonation.geo.shapes import near_meridian
from zonation.log import Log
from zonation.notes import Kind, texts
from zonation.pipeline.model import Analysis, HazardModel, ScenarioModel
from zonation.publish.rasters import earthquake_sentence
from zonation.sources.model import Gridded, SurfaceSource, Zone
from zonation.store.manifest import NOT_FOR_DESIGN, CatalogueEdge, Method, RasterInfo, Verdict
from zonation.store.sample import BEYOND_REACH, EDGE_KM

_COVERED = 0.9
_BY_CODE = f"{NOT_FOR_DESIGN} For a building, use its building code or a site study."
_NO_FAULTS = "too low near fast-slipping faults, by 2 times or more"


@dataclass(frozen=True)
class _KindOfMap:
    name: str  # opens the verdict's line
    use: str  # completes "Use these maps"
    fit_for: str
    error: str
    brief_error: str


_WORLD = _KindOfMap(
    "A world model with known faults",
    "to compare provinces and towns, and not to judge one site",
    "Regional screening, a first zonation, and teaching.",
    "In 34 countries, such maps are within a factor of 1.5 of GEM's map at 74% of places, and "
    "within a factor of 2 at 92% (cross-validated, with a stand-in for the USGS's catalogue).",
    "within a factor of 2 of reference maps at 9 places in 10",
)
_WITH_WORLD = _KindOfMap(
    "The study's data with the world's faults",
    _WORLD.use,
    _WORLD.fit_for,
    "In ten regions, a catalogue with the world's faults is within a factor of 1.5 of the official "
    "map at 71% of places, and within a factor of 2 at 91%.",
    _WORLD.brief_error,
)
_CATALOGUE = _KindOfMap(
    "A first look from a catalogue",
    "only for a first look",
    "A first look at a region, and teaching.",
    "In ten regions, the automatic model of a catalogue is within a factor of 1.5 of the official "
    "map at 68% of places, and within a factor of 2 at 89%. Where the hazard is highest it gives "
    "about three quarters of the official value, and along fast faults half of it or less.",
    "",
)
_OWN = _KindOfMap(
    "The study's own sources",
    "as far as you trust the study's sources",
    "Regional screening, and comparing source models.",
    "Not measured, since it depends on the study's sources and ground-motion models. The "
    "calculation itself agrees with OpenQuake's within 2% at the median.",
    "their error is not measured",
)
_PUBLISHED = _KindOfMap(
    "An OpenQuake model, computed again",
    "as far as you trust the model's authors",
    "What the model's authors made it for, and checking another program.",
    "That of the model is not measured here. The calculation agrees with OpenQuake's within 2% at "
    "the median, and with Canada's building code within 1%.",
    "as good as that model",
)
_USGS = _KindOfMap(
    "A USGS model, computed again",
    "only in the region that the model was made for, and as far as you trust its authors",
    _PUBLISHED.fit_for,
    "That of the model is not measured here. With the 2018 model, the calculation agrees with the "
    "USGS's published curves at nine cities within 2% at 95% of their points.",
    _PUBLISHED.brief_error,
)
_HISTORY = _KindOfMap(
    "From past earthquakes alone, without faults or soil",
    "only to see where the ground has shaken in the catalogue's years",
    "Seeing where the ground has shaken, and teaching.",
    "Not measured. The maps are too low wherever a fault was quiet in the catalogue's years, or "
    "the catalogue missed earthquakes.",
    "",
)


def verdict_of(analysis: Analysis, log: Log, rasters: Sequence[RasterInfo] = ()) -> Verdict:
    """`log` holds the warnings so far. `rasters` are the maps, if the study has made any."""
    if analysis.scenario:
        return _of_scenario(analysis.scenario, log)
    hazard, history, design = analysis.hazard, analysis.history, analysis.study.design
    kind, faults = _kind_of(analysis), _faults_of(hazard) if hazard else ""
    failures = hazard.check.failures if hazard and hazard.check else []
    sides = " and ".join(
        sorted({"too low" if each.is_too_low else "too high" for each in failures})
    )
    tests = plural(len({each.test for each in failures}), "test")
    blank_history = history.blank if history else ""
    # Blank history maps do not spoil the probabilistic ones.
    serious = [x for x in texts(log.entries, Kind.SERIOUS) if not (hazard and x == blank_history)]

    where = [f"Use these maps {kind.use}."]
    line = [f"{kind.name}: {kind.brief_error}." if kind.brief_error else f"{kind.name}."]
    if hazard and not faults:
        where.append(f"Do not use them near active faults: they hold none, and are {_NO_FAULTS}.")
        line = [f"{kind.name}, without faults: {_NO_FAULTS}."]
    if _has_gaps(analysis):
        where.append("Outside the source zones they lack the local earthquakes, and are too low.")
    if any(BEYOND_REACH in info.blank for info in rasters):
        where.append(
            "Blank places are beyond the reach of every source, and are not known to be safe."
        )
    if _reaches_edge(analysis):
        where.append(f"They may be too low within {EDGE_KM:g} km of the catalogue's edge.")
    if failures:
        how = "too high for some, and too low for others" if "and" in sides else sides
        where.append(f"The model fails {tests} against past earthquakes: it is {how}.")
        line.append(f"It fails {tests} ({sides}).")
    if serious:
        where, line = (
            ["Do not rely on these maps.", serious[0]],
            ["Do not rely on this map.", *line],
        )
    of_history = f"{_HISTORY.name}, and not tested. {NOT_FOR_DESIGN}"
    return Verdict(
        standing="unreliable" if serious else "usable" if faults and not failures else "limited",
        summary=" ".join([*where, NOT_FOR_DESIGN]),
        line=" ".join([*line, NOT_FOR_DESIGN]),
        history_line=of_history if history and hazard else "",
        design_caveat=design.building_code.caveat if design and hazard else "",
        contains=_contents(analysis, faults),
        lacks=_lacks(analysis, faults),
        fit_for="Nothing, until the problems in the warnings are solved."
        if serious
        else f"{kind.fit_for} {_BY_CODE}",
        error=kind.error,
        failed_tests=tuple(map(str, failures)),
        untested=_untested(analysis),
    )


def _of_scenario(scenario: ScenarioModel, log: Log) -> Verdict:
    serious, model = texts(log.entries, Kind.SERIOUS), scenario.model
    line = (
        "One possible earthquake, and no forecast: real shaking is often half or twice the median."
    )
    use = (
        "Use these maps to plan for an earthquake of this kind, and to compare towns. They do not "
        f"say how likely it is. {NOT_FOR_DESIGN}"
    )
    has_soil = model.has_own_ground
    described = earthquake_sentence(scenario.earthquake)
    return Verdict(
        standing="unreliable" if serious else "limited",
        summary=f"Do not rely on these maps. {serious[0]}" if serious else use,
        line=f"{'Do not rely on this map. ' * bool(serious)}{line} {NOT_FOR_DESIGN}",
        contains=f"{described} Its tectonic regime is {scenario.regime.value}.",
        lacks="It has no directivity, and no pattern of slip."
        + " The ground is the same everywhere, and soft soil can shake far more." * (not has_soil)
        + " Landslides, liquefaction and tsunamis are left out.",
        fit_for=f"Exercises, emergency planning and teaching. {_BY_CODE}",
        error="The scatter is that of the ground-motion models: at one place in six, the shaking "
        "would be above the 84th percentile. The calculation agrees with OpenQuake's within 1%.",
        untested="A scenario is not tested against past earthquakes.",
    )


def _kind_of(analysis: Analysis) -> _KindOfMap:
    hazard, inputs = analysis.hazard, analysis.inputs
    if not hazard:
        return _CATALOGUE if analysis.blank else _HISTORY
    if analysis.study.usgs:
        return _USGS
    if hazard.job or analysis.study.nrml:
        return _PUBLISHED
    if hazard.world:
        return _WITH_WORLD if inputs.catalogue or inputs.shapes else _WORLD
    return _OWN if inputs.shapes else _CATALOGUE


def _faults_of(hazard: HazardModel) -> str:
    """The faults and interfaces that add to the hazard, in words; "" if none does."""
    of_world = hazard.world.sources if hazard.world else []
    own = [
        each
        for each in set(hazard.tree.sources) - set(of_world)
        if isinstance(each, SurfaceSource) and each.mean_mfd.total_per_year
    ]
    parts = [plural(len({each.name for each in own}), "fault source")] if own else []
    if world := hazard.world:
        rated = sum(bool(attributes["slip_rate"]) for attributes, _ in world.faults)
        segments = len({attributes["name"] for attributes, _ in world.interfaces})
        mapped = f"{plural(len(world.faults), 'active fault')} ({rated:,} with a slip rate)"
        parts += [mapped] * bool(world.faults) + [plural(segments, "subduction segment")] * bool(
            segments
        )
    return joined(parts) if parts else ""


def _has_gaps(analysis: Analysis) -> bool:
    """Whether zones hold the background seismicity, and leave much of the map without any."""
    sources, grid = analysis.sources, analysis.grid
    zones = [
        near_meridian(s.outline, grid.centre_longitude) for s in sources if isinstance(s, Zone)
    ]
    if not zones or analysis.study.areas or any(isinstance(s, Gridded) for s in sources):
        return False
    lon, lat = (each[:: 1 + grid.size // 2000] for each in grid.centres())
    covered = shapely.STRtree(zones).query(shapely.points(lon, lat), "intersects")[0]
    return np.unique(covered).size < _COVERED * lon.size


def _contents(analysis: Analysis, faults: str) -> str:
    sources, events = analysis.sources, analysis.inputs.earthquakes
    zones = {each.name for each in sources if isinstance(each, Zone)}
    parts = [faults] * bool(faults) + [plural(len(zones), "source zone")] * bool(zones)
    parts += ["smoothed or gridded seismicity"] * any(isinstance(s, Gridded) for s in sources)
    said = [f"The model has {', '.join(parts)}."] if parts else []
    if events and (years := events.usable().year).size:
        whose = "study's" if analysis.inputs.catalogue else "world's"
        said.append(
            f"The {whose} catalogue gives {plural(years.size, 'earthquake')}, from {years.min()} "
            f"to {years.max()}."
        )
    return " ".join(said)


def _lacks(analysis: Analysis, faults: str) -> str:
    hazard = analysis.hazard
    if not faults:
        said = "It has no faults, so it cannot see where the largest earthquakes will break."
        said += " Add the world's with --world." * (not analysis.study.world)
    elif hazard and hazard.world:
        said = "Faults that nobody has mapped appear only as smoothed seismicity."
    elif analysis.study.usgs:
        said = "It lacks the USGS's maps of the depths of basins, which raise the long periods."
    else:
        said = "It has only the faults that the study gives a rate."
    has_soil = hazard and hazard.has_own_ground
    soil = (
        "" if has_soil else " The ground is the same everywhere, and soft soil can shake far more."
    )
    return f"{said}{soil} Landslides, liquefaction and tsunamis are left out."


def _untested(analysis: Analysis) -> str:
    check = analysis.hazard.check if analysis.hazard else None
    said = ["The history maps are not tested."] * bool(analysis.history)
    if check and (check.whole or check.record or check.complete):
        said.append(
            "The tests of the probabilistic maps count earthquakes. They test neither where the "
            "earthquakes lie nor the shaking."
        )
    elif analysis.hazard or analysis.blank:
        why = "its catalogue is too small" if analysis.inputs.earthquakes else "it has no catalogue"
        said.append(f"The study's probabilistic maps are not tested, because {why}.")
    return " ".join(said)


def catalogue_edge(analysis: Analysis) -> CatalogueEdge | None:
    """Where the study's own catalogue ends, if any map knows of no earthquakes beyond it."""
    catalogue, hazard = analysis.inputs.catalogue, analysis.hazard
    methods: list[Method] = ["amplitudes", "extremes"] if analysis.history else []
    # Zones keep their own outlines, and the world's earthquakes go on beyond the edge.
    if hazard and hazard.fitted and hazard.fitted.background and not hazard.world:
        methods += ["psha", "design"] if hazard.for_design else ["psha"]
    if not (methods and catalogue and len(events := catalogue.usable())):
        return None
    return CatalogueEdge(bounds=extent_of_events(events, analysis.grid), methods=tuple(methods))


def _reaches_edge(analysis: Analysis) -> bool:
    """Whether the maps that are shown first come near the catalogue's edge."""
    edge, (west, south, east, north) = catalogue_edge(analysis), analysis.grid.bounds
    if not edge or (analysis.hazard and "psha" not in edge.methods):
        return False
    corners = np.array([west, east, west, east]), np.array([south, south, north, north])
    return bool(edge.is_near(*corners, EDGE_KM).any())
