"""All that a product has besides its rasters: the GeoPackage, figures, web map and QGIS project."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from zonation.catalogue.events import Catalogue
from zonation.geo.shapes import each_near_meridian, near_meridian, within_180
from zonation.io.catalogues.write import events_frame
from zonation.io.layers.vocabulary import Kind
from zonation.log import Log
from zonation.pipeline.areas import Zoning
from zonation.pipeline.model import Analysis
from zonation.publish.beside import beside
from zonation.publish.content import Content, layer_credits
from zonation.publish.exposure import add_intensities, rupture_frame, write_intensity_table
from zonation.publish.layers import (
    cell_layer,
    contour_layer,
    fault_surfaces_frame,
    gridded_catalogue_frame,
    gridded_seismicity_frame,
    sources_frame,
    town_layer,
    write_area_table,
    write_town_table,
    zonation_layer,
)
from zonation.publish.qgis.project import write_project
from zonation.publish.recurrence import fit_row, write_fits
from zonation.publish.stac import write_item
from zonation.publish.tectonics import NOT_IN_MODEL
from zonation.publish.webmap.page import write_page
from zonation.sources.model import Gridded
from zonation.store.geopackage import describe_layers, write_layers
from zonation.store.product import CHECK_PAGE, GEOPACKAGE, Product
from zonation.store.text import distinct_name

Row = tuple[Mapping[str, Any], Any]  # a feature's attributes and its geometry
# Of the world's earthquakes, the events layer has those this near the grid, or of this magnitude.
_NEAR_KM, _FELT_FROM_AFAR = 300, 5.0


def publish(
    product: Product, analysis: Analysis, zoning: Zoning | None, workers: int | None, log: Log
) -> Product:
    content = Content(product, {"areas": zoning.layer(product, log)} if zoning else {})
    content.place_clip = zoning.place_clip() if zoning else None
    records, grid, cells = _records(analysis), product.grid, zoning.place_cells if zoning else None
    world, scenario = analysis.world, analysis.scenario
    faults, interfaces = (world.faults, world.interfaces) if world else ((), ())
    makers: dict[str, Callable[[], GeoDataFrame]] = {
        "events": lambda: _events(analysis, records),
        "gridded_catalogue": lambda: gridded_catalogue_frame(records.usable(), grid),
        "zones": lambda: _sources(analysis, "zones"),
        "faults": lambda: _sources(analysis, "faults", faults),
        "contours": lambda: contour_layer(content),
        "zonation": lambda: zonation_layer(content),
        "towns": lambda: town_layer(product, zoning.towns if zoning else None),
    }
    if interfaces or analysis.inputs.features("interfaces"):
        makers["interfaces"] = lambda: _sources(analysis, "interfaces", interfaces)
    drawn = {source.name for source in world.sources} if world else set()
    others = [source for source in analysis.sources if source.name not in drawn]
    if not (surfaces := fault_surfaces_frame(others, grid)).empty:
        makers["fault_surfaces"] = lambda: surfaces
    if grids := [each for each in analysis.sources if isinstance(each, Gridded)]:
        # Around a continent, the seas would hold most of the points.
        is_large = zoning and zoning.clipped_place and zoning.clipped_place.is_by_country
        brief = (cells if is_large else np.broadcast_to(True, grid.shape)) if world else None
        makers["gridded_seismicity"] = lambda: gridded_seismicity_frame(grids, grid, brief)
    if scenario:
        region = scenario.model.tree.sources[0].region
        makers["rupture"] = lambda: rupture_frame(scenario.earthquake, region, grid)
    for name in log.progress("Layers", makers, len(makers)):
        content.frames[name] = makers[name]()
    if scenario:
        add_intensities(content)
    layers = {**content.frames, "cells": cell_layer(product, cells)}
    manifest = product.manifest.model_copy(
        update={"layers": tuple(layers), "warnings": tuple(log.warnings)}
    )
    content.product = product = replace(product, manifest=manifest)
    writers: list[Callable[[Content], None]] = [
        lambda _: _write_geopackage(product, layers),
        write_town_table,
        write_project,
        write_page,
    ]
    if zoning:
        writers.append(write_area_table)
    if scenario:
        writers.append(write_intensity_table)
    content.pending.add(CHECK_PAGE)
    with beside(lambda: _draw(content, analysis, log), workers):
        for write in log.progress("Publishing", writers, len(writers)):
            write(content)
    write_item(product)
    return product


def _write_geopackage(product: Product, layers: Mapping[str, Any]) -> None:
    """Write the layers. Each carries the credits and licences of its data."""
    write_layers(path := product.folder / GEOPACKAGE, layers)
    describe_layers(path, layer_credits(product.manifest, layers))


def _draw(content: Content, analysis: Analysis, log: Log) -> None:
    """Draw everything that needs matplotlib, so that only the other core loads it."""
    from zonation.publish.figures.maps import write_area_map, write_figures
    from zonation.publish.report.check import write_check

    write_figures(content)
    write_area_map(content)
    if analysis.fitted:
        write_fits(analysis.fitted, content.product)
    hazard = analysis.hazard
    tree, fitted, check = (hazard.tree, hazard.fitted, hazard.check) if hazard else (None,) * 3
    write_check(content, log.entries, tree, fitted, check)


def _records(analysis: Analysis) -> Catalogue:
    """Return the user's records, or else the world's earthquakes that bear on the maps."""
    inputs = analysis.inputs
    if analysis.scenario:
        return Catalogue.from_columns([])
    if inputs.catalogue or not inputs.world:
        return inputs.catalogue or Catalogue.from_columns([])
    events = inputs.world.catalogue
    near = analysis.grid.widened(_NEAR_KM).locate(events.longitude, events.latitude)[2]
    return events.select(near | (events.magnitude >= _FELT_FROM_AFAR))


def _events(analysis: Analysis, records: Catalogue) -> GeoDataFrame:
    frame = events_frame(replace(records, longitude=analysis.grid.unwrap(records.longitude)))
    if analysis.fitted and analysis.inputs.catalogue:
        record = analysis.fitted.catalogue
        used = {
            "rate_magnitude": record.events.magnitude,
            "rate_cluster": record.cluster,
            "rate_excluded": analysis.fitted.why_not_counted(),
        }
        if analysis.fitted.regime is not None:
            used["rate_regime"] = analysis.fitted.regime
        for name, values in used.items():
            frame[distinct_name(name, frame.columns)] = values
    return frame


def _sources(analysis: Analysis, kind: Kind, of_world: Sequence[Row] = ()) -> GeoDataFrame:
    """The user's fields, overlaid with the attributes as the build took them; then the world's."""
    fits = analysis.fitted.fits if analysis.fitted else []
    fitted = {id(fit.catchment.geometry): fit_row(fit) for fit in fits}
    why_left_out = {
        id(feature): why
        for layer in (() if analysis.scenario else analysis.inputs.layers)
        for features, why in ((layer.skipped, "it has no rate"), (layer.dropped, "it is a repeat"))
        for feature in features
    }
    rows: list[Row] = [
        (
            {
                # The layer of an earlier product may be the input, with that product's marks.
                **{k: v for k, v in feature.properties.items() if k.casefold() != NOT_IN_MODEL},
                **({NOT_IN_MODEL: why} if (why := why_left_out.get(id(feature))) else {}),
                **attributes.as_taken(),
                **fitted.get(id(feature.geometry), {}),
                "name": feature.name,
            },
            near_meridian(feature.geometry, analysis.grid.centre_longitude),
        )
        for feature, attributes in analysis.inputs.features(kind)
    ]
    shapes = np.array([shape for _, shape in of_world], object)
    shapes = each_near_meridian(shapes, analysis.grid.centre_longitude) if of_world else shapes
    if analysis.grid.bounds[::2] == (-180, 180):
        shapes = within_180(shapes)
    rows += [(_credited(row[0]), shape) for row, shape in zip(of_world, shapes, strict=True)]
    return sources_frame(kind, rows)


def _credited(attributes: Mapping[str, Any]) -> Mapping[str, Any]:
    from zonation.world.downloads import DATASETS

    if about := DATASETS.get(attributes.get("dataset", "")):
        credit = {"dataset": about.title, "credit": about.credit, "licence": about.licence}
        return {**attributes, **credit}
    return attributes
