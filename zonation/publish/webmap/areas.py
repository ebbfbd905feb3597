"""The user's areas for the page: their outlines, classes and values."""

from typing import Any

import numpy as np
import shapely

from zonation.publish.areas import RULES, area_map_info, area_names
from zonation.publish.content import Content
from zonation.publish.webmap.paths import paths_of

# An outline is kept true to this share of its area's width, or of a cell if that is less.
_DETAIL = 0.01
# Beyond this many numbers, the page has the values of the zonation's map only.
_MOST_VALUES = 400_000


def area_settings(content: Content) -> dict[str, Any] | None:
    manifest = content.product.manifest
    if not (manifest.areas and content.count("areas")):
        return None
    if not (info := area_map_info(content.product)):
        return {}
    return {
        "title": info.title,
        "rule": RULES[manifest.areas.rule],
        "colours": info.scale.colours,
        "labels": info.scale.labels,
    }


def packed_areas(content: Content) -> dict[str, Any]:
    layer, product = content.layer("areas"), content.product
    shapes = layer.geometry.to_numpy()
    detail = _DETAIL * np.minimum(np.sqrt(shapely.area(shapes)), product.grid.spacing)
    # An edge that is straight in longitude and latitude curves in Web Mercator.
    simple = shapely.segmentize(shapely.simplify(shapes, detail, preserve_topology=False), 0.5)
    parts, owner = shapely.get_parts(simple, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    paths: list[list[list[int]]] = [[] for _ in shapes]
    for i, path in zip(owner[part].tolist(), paths_of(rings), strict=True):
        paths[i].append(path)
    # The first is the map of the zonation.
    maps = [info.name for info in product.manifest.rasters if info.is_map]
    maps = maps if 2 * len(maps) * len(layer) <= _MOST_VALUES else maps[:1]
    classes = layer["zone_class"].fillna(-1) if product.manifest.zonation else [-1] * len(layer)
    return {
        "names": area_names(layer),
        "classes": list(map(int, classes)),
        "paths": paths,
        "values": {
            name: [_rounded(layer[f"{name}_{each}"].tolist()) for each in ("mean", "max")]
            for name in maps
        },
    }


def _rounded(values: list[float]) -> list[float | None]:
    return [float(f"{each:.3g}") if each == each else None for each in values]
