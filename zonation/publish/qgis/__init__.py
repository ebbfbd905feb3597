"""QGIS styles and the project, written as XML that QGIS 3.22 and later read."""
