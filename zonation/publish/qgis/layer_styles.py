"""How each vector layer looks in QGIS. A style is a renderer, and perhaps labels."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from zonation.arrays import Floats
from zonation.geo.sphere import Bounds
from zonation.geo.towns import plain_name
from zonation.publish.basemap import CONTINENT_DEGREES, water_opacity
from zonation.publish.content import Content
from zonation.publish.layers import area_map_info
from zonation.publish.qgis.symbols import (
    LegendRule,
    above_lines,
    area_names,
    cased_line,
    categorised,
    fill,
    haloed_marker,
    line,
    marker,
    node,
    on_lines,
    ruled,
    single,
    toothed_line,
    town_names,
    within_polygons,
)
from zonation.publish.qgis.tables import FOREIGN, NAMED_FROM, NAMES_AN_AREA, LayerTable
from zonation.publish.style import (
    BORDER,
    CONTOUR,
    EPICENTRE,
    FAULT,
    FOREIGN_CAPITAL,
    FOREIGN_TOWN,
    HATCHING,
    LAND,
    MUTED_TEXT,
    RUPTURE,
    SHORE,
    TEXT,
    TOWN,
    WATER,
    WORLD_FAULT,
    ZONE,
    ink_on,
)
from zonation.publish.tectonics import (
    CROWD,
    LEFT_OUT_FAULT,
    LOWER_EDGE,
    NOT_IN_MODEL,
    SLIP_CLASSES,
    UPPER_EDGE,
    chief_faults,
)
from zonation.store.manifest import RasterInfo, Scale
from zonation.store.sample import WELL_SUPPORTED

Style = list[Element]

_MAGNITUDE_EDGES = (3, 4, 5, 6, 7)
_EPICENTRE_SIZES_MM = (0.6, 0.9, 1.3, 1.8, 2.6, 3.6)
_COUNT_EDGES = (2, 5, 20, 100)
_RATE_EDGES = (1e-6, 1e-5, 1e-4, 1e-3)
_COUNT_COLOURS = ("#cfeabb", "#93d1b7", "#56b0bd", "#3786b4", "#2a3270")
# With more features than this, names and bold lines would bury the map.
_MAX_BOLD_FEATURES = 30
_MM_PER_POINT = 0.35
# True while a map shows the areas with their classes and names.
_SHOWS_AREAS = "coalesce(array_contains(@map_layer_ids, 'vector_areas_classes'), FALSE)"


def product_style(table: LayerTable, content: Content) -> Style:
    """Return the style for a whole layer of a product."""
    manifest, bounds = content.product.manifest, content.product.grid.bounds
    match table.name:
        case "contours":
            return _all_contours(manifest.maps)
        case "zonation" if manifest.zonation:
            classes = _classes(manifest.zonation.scale, "g", lambda c: fill(c, outline=CONTOUR))
            return [categorised("zone_class", classes)]
        case "areas":
            return _areas(table, content)
        case "towns":
            return _towns(table)
        case "faults" if table.features:
            return _faults(table, content)
        case "blank":
            # Not hatched as on the figures, since QGIS would export the hatching as a bitmap.
            return [single(fill(HATCHING, 0.45))]
        case "trenches":
            scale = _line_scale(bounds)
            edges = toothed_line(WORLD_FAULT, 0.4 * scale), line(WORLD_FAULT, 0.2 * scale, "dash")
            titles = UPPER_EDGE, LOWER_EDGE
            kinds = list(zip(("upper", "lower"), titles, edges, strict=True))
            return [categorised("edge", kinds), above_lines('"label"', WORLD_FAULT, 20)]
        case "land":
            return [single(fill(LAND))]
        case "outlines":
            return _outlines(bounds[2] - bounds[0] >= CONTINENT_DEGREES)
    return style_for(table)


def style_for(table: LayerTable) -> Style:
    """Return the style for a layer whose look does not depend on the rasters."""
    if table.name == "events" and "magnitude" in table.fields:
        return [ruled(_by_use(_magnitudes()) if "excluded" in table.fields else _magnitudes())]
    if table.name == "gridded_catalogue":
        return [ruled(_ranges("count", _COUNT_EDGES, [*map(fill, _COUNT_COLOURS)]))]
    if table.name == "gridded_seismicity":
        dots = [marker("square", colour, 1.2, filled=True) for colour in _COUNT_COLOURS]
        return [ruled(_ranges("annual_rate", _RATE_EDGES, dots))]
    if table.shape == "Point":
        return [single(marker("cross", BORDER, 0.8))]
    few = table.features <= _MAX_BOLD_FEATURES
    if table.name == "interfaces":
        depths = on_lines("round(\"depth\", 1) || ' km'", FAULT)
        return [single(line(FAULT, 0.3 if few else 0.15, "dot")), depths]
    if table.shape == "Line":
        width_mm = 0.45 if few else 0.15 if table.features <= CROWD else 0.05
        return _named(table, line(FAULT, width_mm), FAULT)
    if table.name == "rupture":
        return [single(fill(RUPTURE, 0, RUPTURE, 0.7))]
    if table.name == "fault_surfaces":
        return _named(table, fill(FAULT, 0, FAULT, 0.3 if few else 0.15, "dash"), FAULT)
    # Not filled, so that the colours beneath stay true.
    return _named(table, fill(ZONE, 0, outline=ZONE, width=0.3 if few else 0.15), ZONE)


def class_style(info: RasterInfo) -> Style:
    """Return the style for the classes of one raster, which the layer's filter selects."""
    # An edge of the same colour closes the seam between neighbours.
    classes = _classes(info.scale, info.label_units, lambda c: fill(c, outline=c, width=0.08))
    return [categorised("class", classes)]


def contour_style(info: RasterInfo) -> Style:
    """Return the style for the contours of one raster, which the layer's filter selects."""
    return [ruled(_contour_rules(info)), on_lines('"label"', CONTOUR)]


def raster_filter(info: RasterInfo) -> str:
    return f'"raster" = {_quoted(info.name)}'


def water_style(content: Content) -> Style:
    opacity = water_opacity(content.product, content.basemap.land)
    return [single(fill(WATER, opacity))]


def area_edges_style() -> Style:
    return [single(fill(TEXT, 0, TEXT, 0.15))]


def largest_events_style(magnitudes: Floats, most: int) -> tuple[Style, list[int]]:
    """Tick the magnitude classes from the largest down, until `most` earthquakes are shown.

    Also gives the rows of the layer's legend that are ticked and have earthquakes.
    """
    classes = np.digitize(magnitudes[~np.isnan(magnitudes)], _MAGNITUDE_EDGES)
    counts = np.bincount(classes, minlength=len(_MAGNITUDE_EDGES) + 1)
    from_top = counts[::-1].cumsum()[::-1]
    ticked = np.append((from_top <= most) | (from_top == counts), False)
    rules = [replace(rule, shown=bool(on)) for rule, on in zip(_magnitudes(), ticked, strict=True)]
    # The first row is the heading of the usable earthquakes.
    rows = [1 + row for row in np.flatnonzero(ticked[:-1] & (counts > 0)).tolist()]
    return [ruled(_by_use(rules, show_excluded=False))], rows[::-1]


def _all_contours(maps: Sequence[RasterInfo]) -> Style:
    """Give each raster's contours a tick box, and tick the first."""
    rules = [
        LegendRule(info.title, raster_filter(info), rules=_contour_rules(info), shown=number == 0)
        for number, info in enumerate(maps)
    ]
    return [ruled(rules), on_lines('"label"', CONTOUR)]


def _classes(
    scale: Scale, units: str, symbol: Callable[[str], Element]
) -> list[tuple[str | int, str, Element]]:
    """List the classes, with the most hazardous first."""
    classes: list[tuple[str | int, str, Element]] = [
        (number, f"{label} {units}".strip(), symbol(colour))
        for number, (label, colour) in enumerate(zip(scale.labels, scale.colours, strict=True))
    ]
    return classes if units == "years" else classes[::-1]


def _areas(table: LayerTable, content: Content) -> Style:
    """An area that shares the name of a capital leaves it to that."""
    info = area_map_info(content.product)
    if not info:
        return [*area_edges_style(), within_polygons(TEXT)]
    # The more areas there are, the finer their edges, which would otherwise hide the colours.
    width = float(np.clip(1.4 / np.sqrt(table.features + 1), 0.03, 0.18))

    def edged(colour: str) -> Element:
        return fill(colour, outline=ink_on(colour), width=width)

    towns = content.layer("towns").query("capital")["name"] if content.count("towns") else ()
    taken = set(map(plain_name, towns))
    names = content.layer("areas")["name"].dropna()
    capitals = [name for name in map(str, names) if plain_name(name) in taken]
    blank = "", "No estimate", edged(LAND)
    renderer = categorised("zone_class", [*_classes(info.scale, info.units, edged), blank])
    # Areas may overlap, and then the more dangerous lies on top.
    renderer.set("enableorderby", "1")
    renderer.append(node("orderby", node("orderByClause", '"zone_class"', asc=1, nullsFirst=1)))
    own = f"NOT array_contains(array({', '.join(map(_quoted, capitals))}), coalesce(\"name\", ''))"
    inks = {
        f'coalesce("zone_class", -1) = {number} AND {own}': (ink_on(ground), ground)
        for number, ground in enumerate([LAND, *info.scale.colours], -1)
    }
    return [renderer, area_names(inks)]


def _quoted(text: str) -> str:
    return "'{}'".format(text.replace("\\", "\\\\").replace("'", "''"))


def _line_scale(bounds: Bounds) -> float:
    return 0.55 if bounds[2] - bounds[0] >= CONTINENT_DEGREES else 1


def _faults(table: LayerTable, content: Content) -> Style:
    """Name the chief faults, each on its longest part, and others as the map is zoomed in."""
    faults, is_world = content.layer("faults"), content.is_world_model
    rate = 'coalesce(try(to_real("slip_rate")), 0)' if "slip_rate" in table.fields else "0"
    is_few, scale = table.features <= _MAX_BOLD_FEATURES, _line_scale(content.product.grid.bounds)
    used = f'"{NOT_IN_MODEL}" IS NULL' if NOT_IN_MODEL in table.fields else "TRUE"
    rules = [LegendRule("Fault", used, cased_line(FAULT, 0.45) if is_few else line(FAULT, 0.15))]
    if is_world:
        limits = pairwise([*(each.least_mm_per_year for each in SLIP_CLASSES), 1e9])
        drawn = cased_line if scale == 1 else line
        rules = [
            LegendRule(
                each.title,
                f"{rate} >= {least:g} AND {rate} < {most:g} AND {used}",
                drawn(WORLD_FAULT, scale * _MM_PER_POINT * each.width_points),
            )
            for each, (least, most) in zip(SLIP_CLASSES, limits, strict=True)
        ][::-1]
    if NOT_IN_MODEL in table.fields:
        dotted = cased_line(MUTED_TEXT, 0.45 if is_few else 0.2, "dot")
        rules.append(LegendRule(LEFT_OUT_FAULT, f"NOT {used}", dotted))
    if is_few and not is_world:
        return [ruled(rules), above_lines('"name"', FAULT)]
    lengths = shapely.length(faults.geometry.to_numpy())
    chief = chief_faults(faults, content.mapped_area, is_world).values()
    numbers = ", ".join(["0", *(str(1 + rows[lengths[rows].argmax()]) for rows in chief)])
    is_named = f"$id IN ({numbers}) OR @map_scale < 500000 * max({rate}, 1) ^ 0.5"
    names = above_lines(f'if({is_named}, "name", NULL)', WORLD_FAULT if is_world else FAULT, 4)
    return [ruled(rules), names]


def _towns(table: LayerTable) -> Style:
    """Thin the towns by map scale: by their NAMED_FROM field if any, or else by population.

    Over the areas, no town but a capital repeats the name of an area.
    """
    has_room, foreign = '("capital" OR "population" >= (@map_scale / 10000) ^ 2 / 2)', "FALSE"
    is_new = "TRUE"
    if NAMED_FROM in table.fields:
        has_room, foreign = f'@map_scale <= "{NAMED_FROM}"', f'"{FOREIGN}"'
        is_new = f'NOT ("{NAMES_AN_AREA}" AND {_SHOWS_AREAS})'
    rules = [
        ("Capital", f'"capital" AND NOT {foreign}', haloed_marker("star", TOWN, 4)),
        ("Town", f'NOT "capital" AND {is_new}', haloed_marker("circle", TOWN, 1.4)),
        (FOREIGN_CAPITAL, foreign, haloed_marker("star", FOREIGN_TOWN, 2.8)),
    ]
    kinds = [LegendRule(title, f"{test} AND {has_room}", symbol) for title, test, symbol in rules]
    return [ruled(kinds if FOREIGN in table.fields else kinds[:2]), town_names(foreign)]


def _outlines(is_continent: bool) -> Style:
    kinds = [
        ("shore", "Shore", line(SHORE, 0.08 if is_continent else 0.13)),
        ("country", "Country", line(BORDER, 0.3, "dash dot")),
        ("state", "State or province", line(BORDER, 0.1)),
    ]
    return [categorised("kind", kinds)]


def _contour_rules(info: RasterInfo) -> list[LegendRule]:
    solid = LegendRule(
        f"Contour, {info.units}".removesuffix(", "), 'NOT "dashed"', line(CONTOUR, 0.14)
    )
    # Shorter than on the figures, since QGIS does not wrap a row of a printed legend.
    entries = "felt earthquakes" if info.method == "amplitudes" else "years of shaking"
    dashed = LegendRule(
        f"Under {WELL_SUPPORTED} {entries}", '"dashed"', line(CONTOUR, 0.14, "dash")
    )
    return [solid, dashed] if info.support else [solid]


def _named(table: LayerTable, symbol: Element, colour: str) -> Style:
    style = [single(symbol)]
    if "name" in table.fields and table.features <= _MAX_BOLD_FEATURES:
        is_line = table.shape == "Line"
        style.append(above_lines('"name"', colour) if is_line else within_polygons(colour, False))
    elif "name" in table.fields and table.shape == "Polygon":
        style.append(within_polygons(colour))
    return style


def _magnitudes() -> list[LegendRule]:
    circles = [marker("circle", EPICENTRE, size) for size in _EPICENTRE_SIZES_MM]
    unknown = LegendRule("No magnitude", '"magnitude" IS NULL', marker("cross", EPICENTRE, 1.5))
    return [*_ranges("magnitude", _MAGNITUDE_EDGES, circles, prefix="M "), unknown]


def _by_use(usable: Sequence[LegendRule], show_excluded: bool = True) -> list[LegendRule]:
    cross = marker("cross2", BORDER, 1.2)
    return [
        LegendRule("Usable", "coalesce(\"excluded\", '') = ''", rules=usable),
        LegendRule("Excluded", "\"excluded\" <> ''", cross, shown=show_excluded),
    ]


def _ranges(
    field: str, edges: Sequence[float], marks: Sequence[Element], prefix: str = ""
) -> list[LegendRule]:
    """Make rules for classes that include their lower edges. The two end classes are open."""
    classes = [
        (f"< {edges[0]}", f'"{field}" < {edges[0]}'),
        *((f"{a} – {b}", f'"{field}" >= {a} AND "{field}" < {b}') for a, b in pairwise(edges)),
        (f"≥ {edges[-1]}", f'"{field}" >= {edges[-1]}'),
    ]
    return [
        LegendRule(prefix + label, test, m) for (label, test), m in zip(classes, marks, strict=True)
    ]
