"""A study's inputs and results as layers for a GeoPackage."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from zonation.arrays import Bools
from zonation.catalogue.events import Catalogue, GriddedCatalogue
from zonation.geo.grid import Block, Grid
from zonation.geo.shapes import Shapes, each_near_meridian, near_meridian
from zonation.geo.sphere import wrap_longitude
from zonation.geo.towns import Town, towns_within
from zonation.io.areas import Areas
from zonation.io.layers.vocabulary import Kind
from zonation.publish.content import Content, layer_credit
from zonation.publish.style import full_caption, number_text
from zonation.publish.surface import Surface
from zonation.sources.model import Gridded, Source, planes_text
from zonation.sources.surfaces import FaultSurface, MultiSurface, NodeSurface
from zonation.store.manifest import AreaRule, RasterInfo, ZonationInfo
from zonation.store.product import Product, raster_file, with_cautions
from zonation.store.sample import SITE_STUDY, WELL_SUPPORTED, caution_texts, classify, sample
from zonation.store.text import category_names, csv_text, distinct_name
from zonation.zoning.areas import Coverage, area_classes

GEOMETRY_TYPES = {
    "zones": "MultiPolygon",
    "faults": "MultiLineString",
    "interfaces": "MultiLineString",
}
_STRIP_DEGREES = 0.001
# The fields that a layer always has, so that there is somewhere to type them in QGIS.
_FIELDS: dict[str, dict[str, type]] = {
    "zones": {"name": str}
    | dict.fromkeys(("a", "b", "min_mag", "max_mag", "depth", "top", "bottom"), float)
    | dict.fromkeys(("strike", "dip", "rake"), float),
    "faults": {"name": str, "dip": float, "dip_dir": str}
    | dict.fromkeys(("rake", "top", "bottom", "slip_rate", "a", "b", "min_mag", "max_mag"), float),
    "interfaces": {"name": str, "depth": float},
}


def frame(columns: Mapping[str, Any], shapes: Any, geometry_type: str) -> GeoDataFrame:
    made = GeoDataFrame(dict(columns), geometry=shapes, crs="EPSG:4326")
    made.attrs["geometry_type"] = geometry_type
    return made


def sources_frame(
    kind: Kind, features: Iterable[tuple[Mapping[str, Any], shapely.Geometry]]
) -> GeoDataFrame:
    """Make a layer of sources. Attribute names that differ only by case become one field."""
    spelling = {name: name for name in _FIELDS[kind]}
    rows, shapes = [], []
    for attributes, shape in features:
        named = [(spelling.setdefault(k.casefold(), k), v) for k, v in attributes.items()]
        rows.append({name: value for name, value in named if value is not None})
        shapes.append(shape)
    columns = {
        name if key != "geometry" else f"{name}_": column_of(
            [row.get(name) for row in rows], _FIELDS[kind].get(name, str)
        )
        for key, name in spelling.items()
    }
    return frame(columns, shapes, GEOMETRY_TYPES[kind])


def column_of(values: list[Any], if_empty: type) -> Any:
    """Make a column of whole numbers, of numbers, or else of text. Blanks stay null."""
    kinds = {type(value) for value in values if value is not None} or {if_empty}
    if any(type(value) is int and abs(value) >= 2**63 for value in values):
        kinds = {str}
    if kinds == {int} and if_empty is not float:
        return pd.array(values, dtype="Int64")
    if kinds <= {int, float}:
        return np.array(values, dtype=float)
    return pd.array([None if value is None else _text(value) for value in values], dtype="string")


def _text(value: Any) -> str:
    return json.dumps(value, default=str) if isinstance(value, list | tuple | dict) else str(value)


def fault_surfaces_frame(sources: Iterable[Source], grid: Grid) -> GeoDataFrame:
    """Outline each fault that is not simple, as seen from above. A vertical one is a strip."""
    rows, shapes = [], []
    for fault in (fault for source in sources for fault in source.faults):
        if not isinstance(fault.surface, FaultSurface):
            rates, (top, bottom) = fault.mean_mfd, fault.depth_range_km
            magnitudes = rates.magnitude[rates.rate_per_year > 0].tolist() or [np.nan]
            rows.append(
                {
                    "name": fault.name,
                    "region": fault.region,
                    "top": round(top, 2),
                    "bottom": round(bottom, 2),
                    "area_km2": round(fault.area_km2),
                    "rake": fault.shape.rake,
                    "floating": fault.floating,
                    "annual_rate": rates.total_per_year,
                    "lowest_bin": magnitudes[0],
                    "highest_bin": magnitudes[-1],
                }
            )
            shapes.append(near_meridian(surface_outline(fault.surface), grid.centre_longitude))
    return frame(pd.DataFrame(rows), shapes, "MultiPolygon")


def surface_outline(surface: NodeSurface | MultiSurface) -> shapely.MultiPolygon:
    """A surface as seen from above. A vertical one is a strip, and so is a vertical section."""
    outline = surface.outline or surface.trace.buffer(_STRIP_DEGREES)
    if isinstance(surface, MultiSurface) and surface.outline:
        beyond = surface.trace - outline.buffer(_STRIP_DEGREES)
        outline = outline | beyond.buffer(_STRIP_DEGREES) if beyond else outline
    return shapely.MultiPolygon(list(shapely.get_parts(outline)))


def gridded_catalogue_frame(events: Catalogue, grid: Grid) -> GeoDataFrame:
    cells = GriddedCatalogue.of(events, grid)
    columns = {name: getattr(cells, name) for name in ("count", "max_magnitude", "energy_j")}
    west, north = grid.west + cells.column * grid.spacing, grid.north - cells.row * grid.spacing
    boxes = shapely.box(west, north - grid.spacing, west + grid.spacing, north)
    return frame(columns, boxes, "Polygon")


def gridded_seismicity_frame(
    sources: Sequence[Gridded], grid: Grid, only_in: Bools | None = None
) -> GeoDataFrame:
    """Make a point for each cell of each source, with its mean annual rate of all magnitudes.

    With `only_in`, it has the points in those cells of the grid, added up by tectonic region.
    """
    parts, in_brief = [], only_in is not None
    for source in sources:
        rates = source.mean_mfd
        if rates.total_per_year:
            cells = {
                "source": source.region if in_brief else source.name,
                "x": grid.unwrap(source.longitude).round(7),
                "y": source.latitude.round(7),
                "annual_rate": source.share_by_point * rates.total_per_year,
                "lowest_bin": rates.magnitude[0],
                "highest_bin": rates.magnitude[-1],
                "spacing": max(source.cell_degrees),
                "planes": "" if in_brief else planes_text(source.nodal_planes),
            }
            part = pd.DataFrame(cells)
            row, column, inside = grid.locate(part["x"], part["y"])
            parts.append(part if only_in is None else part[inside & only_in[row, column]])
    how = {"annual_rate": "sum", "lowest_bin": "min", "highest_bin": "max", "spacing": "max"}
    table = pd.concat(parts).groupby(["source", "y", "x", "planes"], as_index=False).agg(how)
    shapes = shapely.points(table.pop("x"), table.pop("y"))
    return frame(table, shapes, "Point")


# The cells layer: every raster's value at every cell's centre.

# A part takes under 1 kB a cell. One part is written faster than several.
_CELLS_A_PART = 400_000


def cell_layer(product: Product, cells: Bools | None = None) -> Iterator[GeoDataFrame]:
    """Yield these cells, or all, in parts of whole rows, so that memory does not grow with them."""
    grid = product.grid
    step = max(_CELLS_A_PART // grid.columns, 1)
    for first in range(0, grid.rows, step):
        rows = slice(first, min(first + step, grid.rows))
        yield _part(product, rows, slice(None) if cells is None else cells[rows].ravel())


def _part(product: Product, rows: slice, kept: slice | Bools) -> GeoDataFrame:
    grid = product.grid
    block = Block(rows, slice(0, grid.columns))
    lon, lat = (each[kept].round(9) for each in grid.centres(block))
    names = (info.name for info in product.manifest.rasters)
    values = {name: product.bands(raster_file(name), block).ravel()[kept] for name in names}
    columns = {"longitude": lon, "latitude": lat, **values}
    return GeoDataFrame(columns, geometry=shapely.points(lon, lat), crs="EPSG:4326")


# The zonation layer: one feature for each class of acceleration that occurs.

_CLASS_FIELDS = {"zone_class": np.int32, "lower_g": float, "upper_g": float, "label": object}


def zonation_layer(content: Content) -> GeoDataFrame:
    """Class 0 has the weakest shaking. The highest class is open, so its `upper_g` is null."""
    product, rows = content.product, []
    if zonation := product.manifest.zonation:
        scale = zonation.scale
        areas = Surface.of(
            product.grid, product.raster(zonation.raster), scale, content.clip
        ).areas()
        edges = [0.0, *scale.breaks, np.nan]
        rows = [
            (number, edges[number], edges[number + 1], f"{scale.labels[number]} g", area)
            for number, area in enumerate(areas)
            if not area.is_empty
        ]
    frame = GeoDataFrame(rows, columns=[*_CLASS_FIELDS, "geometry"], crs="EPSG:4326").astype(
        _CLASS_FIELDS
    )
    if zonation and zonation.names:
        frame.insert(1, "zone_name", _class_names(zonation, frame["zone_class"]))
    frame.attrs["geometry_type"] = "MultiPolygon"
    return frame


def _class_names(zonation: ZonationInfo, classes: Iterable[int]) -> Any:
    """Make a column of the study's names for these classes. A negative class is a blank."""
    return pd.array([None if each < 0 else zonation.names[each] for each in classes], "string")


# The contours layer: lines at the class breaks of every map.

TOLERANCE_CELLS = 0.005

_CONTOUR_FIELDS = {"raster": object, "level": float, "label": object, "dashed": bool}


def contour_layer(content: Content) -> GeoDataFrame:
    maps = [
        info for info in content.product.manifest.rasters if info.is_map and not info.categories
    ]
    rows = [row for info in maps for row in _rows(content, info)]
    frame = GeoDataFrame(rows, columns=[*_CONTOUR_FIELDS, "geometry"], crs="EPSG:4326").astype(
        _CONTOUR_FIELDS
    )
    frame.attrs["geometry_type"] = "LineString"
    return frame


def _rows(
    content: Content, info: RasterInfo
) -> Iterator[tuple[str, float, str, bool, shapely.LineString]]:
    product, grid, surface = content.product, content.product.grid, content.surface(info)
    weak = np.zeros(grid.shape, bool)
    if info.support:
        weak = ~(product.raster(info.support) >= WELL_SUPPORTED)
    for index, level in enumerate(info.scale.breaks):
        pieces, dashed = _split(surface.lines(index), grid, weak)
        pieces = shapely.simplify(pieces, TOLERANCE_CELLS * grid.spacing, preserve_topology=False)
        drawn = shapely.length(pieces) > 0
        label = number_text(level)
        for piece, is_dashed in zip(pieces[drawn], dashed[drawn], strict=True):
            yield info.name, level, label, bool(is_dashed), piece


def _split(lines: Shapes, grid: Grid, weak: Bools) -> tuple[Shapes, Bools]:
    """Cut the lines where they enter or leave the weak cells, and say which pieces are inside."""
    if lines.size == 0 or not weak.any():
        return lines, np.zeros(lines.size, bool)
    points, line = shapely.get_coordinates(lines, return_index=True)
    first = np.flatnonzero(line[:-1] == line[1:])  # of each segment's two points
    row, column, _ = grid.locate(*((points[first] + points[first + 1]) / 2).T)
    dashed = weak[row, column]
    last = np.r_[(np.diff(first) > 1) | (dashed[:-1] != dashed[1:]), True]  # segment of a piece
    piece = np.cumsum(last) - last
    # A piece is its segments' first points, and then the second point of its last segment.
    ends = np.flatnonzero(last) + 1
    vertices = np.insert(first, ends, first[last] + 1)
    pieces = shapely.linestrings(points[vertices], indices=np.insert(piece, ends, piece[last]))
    return pieces, dashed[last]


# A layer's fields as a CSV file.


def write_table(content: Content, layer: str, file: str) -> None:
    """Write the table with a byte-order mark, without which Excel garbles accents.

    CSV has no place for a note, so the first row of a last column credits the data.
    """
    table, path = content.layer(layer).drop(columns="geometry"), content.product.folder / file
    if credit := layer_credit(content.product.manifest, layer):
        table[distinct_name("credit", table)] = ["" if row else credit for row in range(len(table))]
    # A float32 stays a NumPy number, so that it prints no more digits than it holds.
    columns = [
        each.to_numpy() if each.dtype.kind == "f" else each.to_numpy(object, na_value=None)
        for _, each in table.items()
    ]
    path.write_bytes(csv_text(table.columns, zip(*columns, strict=True)).encode("utf-8-sig"))


# The towns layer and towns.csv: the table of localities, with every raster's value at each.

TABLE = "towns.csv"


def town_layer(product: Product, towns: Sequence[Town] | None = None) -> GeoDataFrame:
    """List these towns, or else all on the grid, with the values of their cells."""
    towns = towns_within(product.grid.bounds) if towns is None else towns
    lon, lat = np.array([(town.lon, town.lat) for town in towns]).reshape(-1, 2).T
    values, named = sample(product, lon, lat), {}
    if (zonation := product.manifest.zonation) and zonation.names:
        classes = classify(zonation.scale, values[zonation.raster])
        named["zone_name"] = _class_names(zonation, classes)
    columns = {
        **{
            field: pd.array([getattr(town, field) for town in towns], dtype="string")
            for field in ("name", "region", "country")
        },
        "population": np.array([town.population for town in towns], np.int64),
        "capital": np.array([town.is_capital for town in towns], bool),
        "longitude": wrap_longitude(lon).round(6),
        "latitude": lat,
        **named,
        **with_cautions(
            product, values, pd.array(caution_texts(product, values, lon, lat), dtype="string")
        ),
    }
    return frame(columns, shapely.points(lon, lat), "Point")


def write_town_table(content: Content) -> None:
    write_table(content, "towns", TABLE)


# The areas layer and areas.csv: the user's polygons, with every raster's values and a class.

AREA_TABLE = "areas.csv"
# How an area gets its class, as captions say it.
RULES = {
    "max": "the class of its largest value",
    "mean": "the class of its mean value",
    "majority": "the class that covers most of it",
}


def area_layer(product: Product, rule: AreaRule, areas: Areas, coverage: Coverage) -> GeoDataFrame:
    added = {"name": pd.array(areas.names, dtype="string")}
    if zonation := product.manifest.zonation:
        added |= _classes(product, zonation, rule, coverage)
    added["share_on_grid"] = np.nan_to_num(coverage.share_on_grid).round(4)
    for info in product.manifest.rasters:
        values = product.raster(info.name)
        found = {"mean": coverage.mean(values), "max": coverage.largest(values)}
        if info.categories:
            found = {"min": -coverage.largest(-values), "max": found["max"]}
        # The cells that need a site study have the strongest shaking, so the rest would mislead.
        has_gap = np.zeros(coverage.polygons, bool)
        if info.blank == SITE_STUDY:
            on_rock = product.raster(
                next(x.name for x in product.manifest.maps if x.method == "design")
            )
            has_gap = coverage.largest(np.isnan(values) * (on_rock >= 0)) > 0
        for name, each in found.items():
            each = np.where(has_gap, np.nan, each).astype(np.float32)
            added[f"{info.name}_{name}"] = category_names(each, info.categories)
    if (verdict := product.manifest.verdict) and verdict.design_caveat:
        added["design_caveat"] = pd.array([verdict.design_caveat] * coverage.polygons, "string")
    own = {}
    if (areas.name_field or "").casefold() == "name":
        del added["name"]
    for field in areas.fields:
        # Names clash when the areas layer of an earlier product is given as the input.
        is_taken = field.casefold() in (*added, "geometry", "geom")
        name = distinct_name(f"{field}_input", areas.fields) if is_taken else field
        own[name] = column_of([each.get(field) for each in areas.properties], str)
    if "name" not in added:
        own = {"name" if name == areas.name_field else name: each for name, each in own.items()}
    shapes = each_near_meridian(areas.shapes, product.grid.centre_longitude)
    return frame(own | added, shapes, "MultiPolygon")


def write_area_table(content: Content) -> None:
    write_table(content, "areas", AREA_TABLE)


def area_map_info(product: Product) -> RasterInfo | None:
    """Describe the map of the areas. Return None if the areas have no classes."""
    zonation, about = product.manifest.zonation, product.manifest.areas
    if not (zonation and about):
        return None
    mapped = product.info(zonation.raster)
    words = {
        "title": f"Zonation by area: {mapped.title}",
        "caption": f"Each area has {RULES[about.rule]}. {full_caption(mapped)}",
    }
    return mapped.model_copy(update={**words, "scale": zonation.scale, "return_period": None})


def area_names(layer: GeoDataFrame) -> list[str]:
    return [
        f"Area {number}" if pd.isna(name) else str(name)
        for number, name in enumerate(layer["name"], 1)
    ]


def _classes(
    product: Product, zonation: ZonationInfo, rule: AreaRule, coverage: Coverage
) -> dict[str, pd.api.extensions.ExtensionArray]:
    values, scale = product.raster(zonation.raster), zonation.scale
    classes = area_classes(coverage, values, partial(classify, scale), rule).tolist()
    return {
        "zone_class": pd.array([None if each < 0 else each for each in classes], dtype="Int32"),
        **({"zone_name": _class_names(zonation, classes)} if zonation.names else {}),
        "zone_label": pd.array(
            [None if each < 0 else f"{scale.labels[each]} g" for each in classes], dtype="string"
        ),
    }
