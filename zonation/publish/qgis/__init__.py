"""QGIS styles and the project, written as XML that QGIS 3.22 and later read."""

from typing import TYPE_CHECKING

from zonation.publish.qgis.symbols import write_raster_styles

if TYPE_CHECKING:
    from zonation.publish.content import Content

__all__ = ["write_project", "write_raster_styles"]


def write_project(content: "Content") -> None:
    """Write zonation.qgz and basemap.gpkg, and store default styles in zonation.gpkg."""
    from zonation.publish.qgis.project import write

    write(content)
