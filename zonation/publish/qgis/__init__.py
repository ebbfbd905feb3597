"""QGIS styles and the project, written as XML that QGIS 3.22 and later read."""

from pathlib import Path
from typing import TYPE_CHECKING

from zonation.publish.qgis.symbols import write_raster_styles

if TYPE_CHECKING:
    from zonation.publish.content import Content

__all__ = ["style_layers", "write_project", "write_raster_styles"]


def write_project(content: "Content") -> None:
    """Write zonation.qgz and basemap.gpkg, and store default styles in zonation.gpkg."""
    from zonation.publish.qgis.project import write

    write(content)


def style_layers(gpkg_path: Path) -> None:
    """Store default styles in a GeoPackage of events, zones and faults."""
    from zonation.publish.qgis import layer_styles
    from zonation.publish.qgis.tables import read_tables, store_styles

    styles = {t.name: layer_styles.style_for(t) for t in read_tables(gpkg_path).values()}
    store_styles(gpkg_path, styles)
