"""The world model: the sources that a map needs, of those that cover the whole world."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import shapely

from zonation.arrays import Floats
from zonation.fitting.checks import CompleteRecord
from zonation.fitting.faults import CompleteYears, Merging, draw, merge
from zonation.fitting.fields import rate_field
from zonation.geo.grid import Grid
from zonation.geo.sphere import Bounds, unit_vectors
from zonation.gmm.base import Regime
from zonation.log import Log
from zonation.sources.model import Fault, Gridded, Source
from zonation.sources.surfaces import MeshSurface
from zonation.world import seismicity
from zonation.world.comcat import Earthquakes
from zonation.world.downloads import DATASETS, Dataset, fetch, files_of
from zonation.world.faults import faults_of, quickest
from zonation.world.interfaces import Interface, interfaces_of
from zonation.world.overlap import OwnSources
from zonation.world.seismicity import AT_SEA, ON_LAND, PIVOT, MainShocks, complete_years
from zonation.world.settings import WorldSettings
from zonation.world.slabs import Slab, SlabCells, read_slabs
from zonation.world.traces import Files, Steps, Trace, read_traces

# The sources lie on cells of this many degrees, with edges at its multiples.
_SPACING = 0.2
# Beyond a map's greatest distance: how far sources are kept, and how far their evidence lies.
_SOURCE_MARGIN_KM, _FAULT_MARGIN_KM, _EVIDENCE_MARGIN_KM = 100.0, 200.0, 600.0
# A trench of the plate model belongs to an interface whose upper edge lies this near.
_TRENCH_KM = 120.0
# A scenario has the same faults as a map with the usual greatest distance.
_SCENARIO_KM = 300.0

Feature = tuple[dict[str, Any], shapely.Geometry]


@dataclass(frozen=True)
class WorldModel:
    sources: list[Source]  # with what is left of the study's own smoothed seismicity
    own_faults: list[Fault]  # the study's, as merged, in their order
    datasets: list[Dataset]  # that bear on this map
    faults: list[Feature]  # their traces
    interfaces: list[Feature]  # their upper and lower edges
    record: CompleteRecord | None  # to test it against; None if it has only the faults


def _cells(grid: Grid, margin_km: float) -> Grid:
    return Grid.around(grid.bounds, _SPACING).widened(margin_km)


def catalogue_bounds(grid: Grid, max_distance_km: float) -> Bounds:
    """The box whose earthquakes bear on a map."""
    return _cells(grid, max_distance_km + _EVIDENCE_MARGIN_KM).bounds


def fetch_files(log: Log) -> dict[str, Files]:
    """Return the files of each data set, after downloading those that the cache lacks."""
    names = {key: files_of(key) for key in DATASETS}
    paths = fetch([name for each in names.values() for name in each], log)
    return {key: {name: paths[name] for name in each} for key, each in names.items()}


def _structures(
    cells: Grid, faulted: Grid, files: Mapping[str, Files], own: OwnSources
) -> tuple[list[Slab], Steps, list[Interface], list[Trace]]:
    """The slabs, plate boundaries and interfaces of some cells, and the faults of an area."""
    # SciPy is slow to load, and `fetch` needs none of it.
    from zonation.world.network import LONGEST_KM, lies_near, network, points_along

    slabs, steps = read_slabs(files["slab2"], cells), Steps.read(files["plate_boundaries"])
    interfaces = [each for slab in slabs for each in interfaces_of(slab, steps)]
    edges = points_along([edge for each in interfaces for edge in each.trench])[0]
    trenches = steps.points("SUB")
    edges = np.hstack([edges, trenches[:, lies_near(trenches, edges, _TRENCH_KM)]])
    ridges = np.hstack([trenches, steps.points("OSR", "OTF")])
    datasets = read_traces(files, faulted.widened(LONGEST_KM))
    traces = network(datasets, faulted, points_along(own.traces)[0], edges, ridges)
    return slabs, steps, interfaces, traces


def world_faults(grid: Grid, files: Mapping[str, Files], own: OwnSources) -> WorldModel:
    """The faults and the segments of interfaces near a map, for a scenario.

    They are not merged with the catalogue, so their rates are not the model's.
    """
    margins_km = _EVIDENCE_MARGIN_KM, _SOURCE_MARGIN_KM, _FAULT_MARGIN_KM
    cells, kept, faulted = (_cells(grid, _SCENARIO_KM + km) for km in margins_km)
    settings, (_, _, interfaces, traces) = WorldSettings(), _structures(cells, faulted, files, own)
    traced = [each for each in faults_of(traces, settings).items() if kept.overlaps(each[1].bounds)]
    sources: list[Source] = [fault for fault, _ in traced]
    edges: list[Feature] = []
    for each in interfaces:
        columns = each.columns(settings)
        for run in ([i for i in whole if each.convergence[i]] for whole in each.runs()):
            if not run:
                continue
            lon, lat, depth_km = each.nodes[..., run[0] : run[-1] + 2]
            surface = MeshSurface(unit_vectors(lon, lat), np.ascontiguousarray(depth_km))
            segment = replace(first := columns[run[0]], surface=surface)
            segment = replace(segment, name=f"{first.name} subduction zone")
            if kept.locate(lon, lat)[2].any() and not own.replaces(segment):
                sources.append(segment)
                edges += _edges(each, run)
    keys = {"plate_boundaries", *(trace.dataset for _, trace in traced), *["slab2"] * bool(edges)}
    datasets = [each for key, each in DATASETS.items() if key in keys]
    return WorldModel(sources, [], datasets, [_trace(*each) for each in traced], edges, None)


@dataclass(frozen=True)
class WorldData:
    """What the data sets hold of the area round a map, less what a study's own sources replace."""

    cells: Grid
    kept: Grid  # where sources are needed
    own: OwnSources
    record: CompleteRecord
    shocks: MainShocks
    slabs: SlabCells
    interfaces: list[Interface]
    traces: list[Trace]
    steps: Steps
    history: Floats

    @classmethod
    def of(
        cls,
        grid: Grid,
        max_distance_km: float,
        earthquakes: Earthquakes,
        files: Mapping[str, Files],
        own: OwnSources,
    ) -> Self:
        margins_km = _EVIDENCE_MARGIN_KM, _SOURCE_MARGIN_KM, _FAULT_MARGIN_KM
        cells, kept, faulted = (_cells(grid, max_distance_km + km) for km in margins_km)
        slabs, steps, interfaces, traces = _structures(cells, faulted, files, own)
        record, main_shocks = seismicity.declustered(earthquakes.catalogue, earthquakes.end_year)
        shocks = MainShocks.of(own.not_in_catalogue(main_shocks), earthquakes.end_year, slabs)
        history = seismicity.historical_events(files["historical_earthquakes"])
        nodes = SlabCells.of(cells, slabs)
        return cls(cells, kept, own, record, shocks, nodes, interfaces, traces, steps, history)

    def years(self, table: seismicity.Completeness) -> CompleteYears:
        return self.own.years or partial(complete_years, table, self.shocks.end_year)

    def crust(
        self, settings: WorldSettings
    ) -> tuple[list[Gridded], list[Fault], list[tuple[Fault, Trace]]]:
        """Return the crust's smoothed seismicity, the study's own faults, and the world's."""
        cells, own, rule = self.cells, self.own, Merging(source_models=self.own.source_models)
        made = faults_of(self.traces, settings)
        made = {fault: trace for fault, trace in made.items() if not own.replaces(fault)}
        smoothed, given = own.of_regime(Regime.ACTIVE)
        ridges = seismicity.near_ridges(cells, self.steps)
        rates, b = seismicity.crust_rates(cells, self.shocks, ridges, settings)
        fitted = rate_field(cells, smoothed, PIVOT, np.inf)
        years = self.shocks.exposure(settings.crust_b)[0][1]
        added = seismicity.added_rates(
            cells, rates + fitted, years, self.steps, self.history, settings
        )
        # The study's own fit has the floor that the study chose.
        added += settings.floor * np.repeat(cells.cell_km2, cells.columns) / 1e6 * (fitted == 0)
        fields = (rates, b), (added, settings.crust_b)
        smoothed += own.outside_zones(seismicity.crust_sources(cells, fields, settings))
        smoothed, merged = merge(cells, smoothed, [*given, *made], self.years(ON_LAND), rule)
        traced = list(zip(merged[len(given) :], made.values(), strict=True))
        rated, unrated = ([x for x in traced if bool(x[1].slip_rate) == y] for y in (True, False))
        smoothed, drawn = draw(cells, smoothed, [fault for fault, _ in unrated], rule)
        rated += [(fault, trace) for fault, (_, trace) in zip(drawn, unrated, strict=True)]
        return smoothed, merged[: len(given)], rated

    def subduction(
        self, settings: WorldSettings
    ) -> tuple[list[Gridded], list[Fault], list[tuple[Source, list[Feature]]]]:
        """Return the interfaces' smoothed seismicity, the study's interfaces, and the world's."""
        cells, own = self.cells, self.own
        smoothed, given = own.of_regime(Regime.INTERFACE)
        smoothed += own.outside_zones(seismicity.interface_source(cells, self.shocks, settings))
        smoothed = [x for each in smoothed for x in _moved(each, self.slabs.on_interface)]
        columns = {
            (each, number): column
            for each in self.interfaces
            for number, column in enumerate(each.columns(settings))
            if each.convergence[number] and not own.replaces(column)
        }
        rule = Merging(source_models=own.source_models)
        faults = [*given, *columns.values()]
        smoothed, merged = merge(cells, smoothed, faults, self.years(AT_SEA), rule)
        mfds = {key: x.mean_mfd for key, x in zip(columns, merged[len(given) :], strict=True)}
        great: list[tuple[Source, list[Feature]]] = []
        for each in self.interfaces:
            for run in each.runs():
                rates = {i: mfds[each, i] for i in run if (each, i) in mfds}
                like = columns[each, min(rates)] if rates else None
                if like and (source := each.source(like, rates, self.kept)):
                    great.append((source, list(_edges(each, list(rates)))))
        return smoothed, merged[: len(given)], great

    def slab(self, settings: WorldSettings) -> list[Gridded]:
        """Return the slabs' smoothed seismicity."""
        smoothed = self.own.of_regime(Regime.SLAB)[0]
        smoothed += self.own.outside_zones(
            seismicity.slab_sources(self.cells, self.shocks, settings)
        )
        return [x for each in smoothed for x in _moved(each, self.slabs.in_slab)]

    def model(self, settings: WorldSettings) -> WorldModel:
        crust, faults, traced = self.crust(settings)
        interface, interfaces, great = self.subduction(settings)
        smoothed = [
            x
            for each in (*crust, *interface, *self.slab(settings))
            for x in _within(each, self.kept)
        ]
        traced = [(fault, trace) for fault, trace in traced if self.kept.overlaps(trace.bounds)]
        given = [
            x for each in (Regime.ACTIVE, Regime.INTERFACE) for x in self.own.of_regime(each)[1]
        ]
        merged = dict(zip(given, faults + interfaces, strict=True))
        keys = {"plate_boundaries", "historical_earthquakes", *(x.dataset for _, x in traced)}
        keys |= {"slab2"} if self.slabs.cell.size else set()
        return WorldModel(
            [
                *smoothed,
                *filter(None, (quickest(fault, self.kept) for fault, _ in traced)),
                *(source for source, _ in great),
            ],
            [merged.get(each, each) for each in self.own.faults],
            [each for key, each in DATASETS.items() if key in keys],
            [_trace(*each) for each in traced],
            [edge for _, edges in great for edge in edges],
            self.record,
        )


def _moved(source: Gridded, move: Callable[[Gridded], list[Gridded]]) -> list[Gridded]:
    """A source whose places differ by magnitude stands for single earthquakes, and stays put."""
    return move(source) if source.share.ndim == 1 else [source]


def _within(source: Gridded, area: Grid) -> list[Gridded]:
    inside = area.locate(*source.places())[2]
    lon, lat, share = source.longitude[inside], source.latitude[inside], source.share[inside]
    return [replace(source, longitude=lon, latitude=lat, share=share)] if share.any() else []


def _trace(fault: Fault, trace: Trace) -> Feature:
    attributes = {
        "name": trace.name,
        "slip_rate": trace.slip_rate and round(trace.slip_rate, 2),
        "rake": trace.rake,
        "dip": fault.nodal_planes[0].dip,
        "max_mag": round(float(fault.mean_mfd.magnitude[-1]) + 0.05, 1),
        "dataset": trace.dataset,
    }
    return attributes, fault.trace


def _edges(interface: Interface, columns: Sequence[int]) -> Iterator[Feature]:
    """The upper and the lower edge of some columns of one segment."""
    segment = interface.segments[columns[0]]
    slip = float(interface.convergence[columns].mean() * segment.coupling)
    for edge in interface.nodes[:, [0, -1], columns[0] : columns[-1] + 2].swapaxes(0, 1):
        attributes = {
            "name": segment.name,
            "depth": round(float(edge[2].mean())),
            "slip_rate": round(slip, 1),
            "max_mag": segment.max_mag,
            "dataset": "slab2",
        }
        yield attributes, shapely.LineString(edge[:2].T)
