"""basemap.gpkg: the layers that exist only to be drawn by the project."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from zonation.arrays import Floats
from zonation.geo.sphere import EARTH_RADIUS_KM, unit_vectors
from zonation.publish.content import Content
from zonation.publish.contours import TOLERANCE_CELLS
from zonation.publish.frames import frame
from zonation.publish.shapes import Shapes

# The field of a town that holds the smallest scale at which it is named: 250000 for 1:250,000.
NAMED_FROM = "named_from_scale"

# QGIS projects only the vertices. An edge this long strays from its true curve by 30 m at most.
_LONGEST_EDGE_DEGREES = 0.5
# On the map, the least distance from a town to any that is more important.
_CAPITAL_GAP_MM, _TOWN_GAP_MM = 5.5, 11
# A town larger than the main ones may stand closer, and a smaller one must stand further off.
_MAIN_TOWNS, _GAP_FACTORS = 12, (0.65, 1.8)
_TOWNS_AT_ONCE = 64


def drawn_layers(content: Content) -> dict[str, GeoDataFrame]:
    """Make the layers. A layer with the name of a product's layer is drawn in its place."""
    basemap, around = content.basemap, content.surroundings
    lines = {"shore": basemap.shores, "country": basemap.countries, "state": basemap.states}
    layers = {
        "land": frame({}, _curved([shapely.box(*around)]), "Polygon"),
        "water": frame({}, _curved(shapely.get_parts(basemap.water(around))), "Polygon"),
        "outlines": frame({"kind": [*lines]}, _curved([*lines.values()]), "MultiLineString"),
        "classes": _classes(content),
    }
    present = content.product.manifest.layers
    if "towns" in present and content.count("towns"):
        layers["towns"] = _towns(content.layer("towns"))
    for name in "zones", "areas":
        if name in present:
            shapes = content.layer(name).geometry.to_numpy()
            curved = _curved(shapes)
            if (shapely.get_num_coordinates(curved) > shapely.get_num_coordinates(shapes)).any():
                fields = content.layer(name).drop(columns="geometry")
                layers[name] = frame(fields, curved, "MultiPolygon")
    return layers


def _classes(content: Content) -> GeoDataFrame:
    """Make a layer of the areas between the contours of each map."""
    rows = [
        (info.name, number, f"{info.scale.labels[number]} {info.units}", area)
        for info in content.product.manifest.rasters
        if info.is_map
        for number, area in enumerate(content.classes(info))
        if not area.is_empty
    ]
    raster, number, label, areas = np.array(rows, object).reshape(-1, 4).T
    tolerance = TOLERANCE_CELLS * content.product.grid.spacing
    shapes = _curved(shapely.simplify(areas, tolerance, preserve_topology=False))
    fields = {"raster": raster, "class": number.astype(np.int32), "label": label}
    return frame(fields, shapes, "MultiPolygon")


def _towns(towns: GeoDataFrame) -> GeoDataFrame:
    people = towns["population"].to_numpy().clip(1)
    main = np.sort(people)[-_MAIN_TOWNS:].min()
    gap_mm = np.where(towns["capital"], _CAPITAL_GAP_MM, _TOWN_GAP_MM)
    gap_mm *= np.clip((main / people) ** 0.25, *_GAP_FACTORS)
    scale = 1e6 * _nearest_earlier_km(towns.geometry.to_numpy()) / gap_mm
    return towns.assign(**{NAMED_FROM: scale.round()})


def _nearest_earlier_km(points: Shapes) -> Floats:
    """Return each point's distance to the nearest earlier point, or half the globe if none."""
    vectors = unit_vectors(*shapely.get_coordinates(points).T)
    nearest = np.empty(len(points))
    for start in range(0, len(points), _TOWNS_AT_ONCE):
        end = start + _TOWNS_AT_ONCE
        # Not `@`, whose threads cost more than they save here.
        cosines = np.einsum("ki,kj->ij", vectors[:, start:end], vectors[:, :end])
        cosines[:, start:][np.triu_indices(len(cosines))] = -1
        nearest[start:end] = cosines.max(axis=1)
    return np.asarray(EARTH_RADIUS_KM * np.arccos(nearest.clip(-1, 1)))


def _curved(shapes: Shapes | list[shapely.Geometry]) -> Shapes:
    """Add enough vertices for an edge along a parallel to follow it in any projection."""
    return np.asarray(shapely.segmentize(np.array(shapes, object), _LONGEST_EDGE_DEGREES))
