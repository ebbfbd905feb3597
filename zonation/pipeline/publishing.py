"""All that a product has besides its rasters: the GeoPackage, figures, web map and QGIS project."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from geopandas import GeoDataFrame

from zonation.catalogue.events import Catalogue
from zonation.errors import ZonationError
from zonation.geo.shapes import near_meridian
from zonation.io.catalogues.write import events_frame
from zonation.io.layers.vocabulary import Kind
from zonation.log import Log
from zonation.pipeline.areas import Zoning
from zonation.pipeline.model import Analysis, HazardModel
from zonation.publish.beside import beside
from zonation.publish.content import Content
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
from zonation.publish.webmap.page import write_page
from zonation.sources.model import Gridded
from zonation.store.geopackage import write_layers
from zonation.store.product import CHECK_PAGE, GEOPACKAGE, Product
from zonation.store.text import distinct_name
from zonation.study.wording import worded


def publish(
    product: Product, analysis: Analysis, zoning: Zoning | None, workers: int | None, log: Log
) -> Product:
    content = Content(product, {"areas": zoning.layer(product, log)} if zoning else {})
    makers: dict[str, Callable[[], GeoDataFrame]] = {
        "events": lambda: _events(analysis),
        "gridded_catalogue": lambda: gridded_catalogue_frame(
            _records(analysis).usable(), product.grid
        ),
        "zones": lambda: _sources(analysis, "zones"),
        "faults": lambda: _sources(analysis, "faults"),
        "contours": lambda: contour_layer(content),
        "zonation": lambda: zonation_layer(content),
        "towns": lambda: town_layer(product),
    }
    if analysis.inputs.features("interfaces"):
        makers["interfaces"] = lambda: _sources(analysis, "interfaces")
    if not (surfaces := fault_surfaces_frame(analysis.sources, product.grid)).empty:
        makers["fault_surfaces"] = lambda: surfaces
    if grids := [each for each in analysis.sources if isinstance(each, Gridded)]:
        makers["gridded_seismicity"] = lambda: gridded_seismicity_frame(grids, product.grid)
    for name in log.progress("Layers", makers, len(makers)):
        content.frames[name] = makers[name]()
    layers = {**content.frames, "cells": cell_layer(product)}
    manifest = product.manifest.model_copy(
        update={"layers": tuple(layers), "warnings": tuple(log.warnings)}
    )
    content.product = product = replace(product, manifest=manifest)
    writers: list[Callable[[Content], None]] = [
        lambda _: write_layers(product.folder / GEOPACKAGE, layers),
        write_town_table,
        write_project,
        write_page,
    ]
    if zoning:
        writers.append(write_area_table)
    if analysis.hazard or analysis.blank:
        content.pending.add(CHECK_PAGE)
    with beside(lambda: _draw(content, analysis, log), workers):
        for write in log.progress("Publishing", writers, len(writers)):
            write(content)
    write_item(product)
    return product


def _draw(content: Content, analysis: Analysis, log: Log) -> None:
    """Draw everything that needs matplotlib, so that only the other core loads it."""
    from zonation.publish.figures.maps import write_area_map, write_figures

    write_figures(content)
    write_area_map(content)
    if analysis.fitted:
        write_fits(analysis.fitted, content.product)
    if CHECK_PAGE in content.pending:
        _write_check(content, analysis.hazard, log)


def _write_check(content: Content, hazard: HazardModel | None, log: Log) -> None:
    from zonation.fitting.checks import Forecast, forecast
    from zonation.publish.report.check import write_check

    tree, fitted, check = (hazard.tree, hazard.fitted, hazard.check) if hazard else (None,) * 3
    later: Forecast | str = ""
    try:
        later = forecast(fitted) if fitted and fitted.fits else later
    except ZonationError as error:
        later = worded(str(error))
    write_check(content, log.entries, tree, fitted, check, later)


def _records(analysis: Analysis) -> Catalogue:
    return analysis.inputs.catalogue or Catalogue.from_columns([])


def _events(analysis: Analysis) -> GeoDataFrame:
    records = _records(analysis)
    frame = events_frame(replace(records, longitude=analysis.grid.unwrap(records.longitude)))
    if analysis.fitted:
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


def _sources(analysis: Analysis, kind: Kind) -> GeoDataFrame:
    """The user's own fields, overlaid with the attributes as the build took them."""
    fits = analysis.fitted.fits if analysis.fitted else []
    fitted = {id(fit.catchment.geometry): fit_row(fit) for fit in fits}
    rows: list[tuple[dict[str, Any], Any]] = [
        (
            {
                **feature.properties,
                **attributes.as_taken(),
                **fitted.get(id(feature.geometry), {}),
                "name": feature.name,
            },
            near_meridian(feature.geometry, analysis.grid.centre_longitude),
        )
        for feature, attributes in analysis.inputs.features(kind)
    ]
    return sources_frame(kind, rows)
