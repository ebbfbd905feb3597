"""QGIS's symbols and renderers. Sizes are millimetres; colours are "#rrggbb"."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from xml.etree.ElementTree import Element, tostring

import numpy as np

from zonation.publish.style import FOREIGN_TOWN, TOWN
from zonation.store.manifest import RasterInfo
from zonation.store.product import Product, raster_file

QGIS_VERSION = "3.22.0"

# XML 1.0 cannot hold these at all, escaped or not.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def node(tag: str, /, *content: Element | str | float, **attributes: str | float) -> Element:
    """An element with these children, or this text. In attribute names `__` stands for `-`."""
    element = Element(tag, {k.replace("__", "-"): _text(v) for k, v in attributes.items()})
    for item in content:
        if isinstance(item, Element):
            element.append(item)
        else:
            element.text = _text(item)
    return element


def options(values: Mapping[str, object]) -> Element:
    rows = [node("Option", name=k, value=str(v), type="QString") for k, v in values.items()]
    return node("Option", *rows, type="Map")


def document(*content: Element, **attributes: str | float) -> str:
    """A whole style or project file."""
    root = node("qgis", *content, version=QGIS_VERSION, **attributes)
    return f"<!DOCTYPE qgis>\n{tostring(root, encoding='unicode')}\n"


def _text(value: str | float) -> str:
    return _FORBIDDEN.sub(" ", str(int(value) if isinstance(value, bool) else value))


@dataclass(frozen=True)
class LegendRule:
    """A row of the legend: features that pass the filter, and the rules that divide them."""

    label: str
    filter: str  # a QGIS expression
    symbol: Element | None = None
    rules: Sequence["LegendRule"] = ()
    shown: bool = True


def line(colour: str, width: float, style: str = "solid", opacity: float = 1) -> Element:
    stroke = {"line_color": _rgba(colour, opacity), "line_width": width, "line_style": style}
    return _symbol("line", "SimpleLine", {**stroke, "joinstyle": "round", "capstyle": "flat"})


def cased_line(colour: str, width: float, style: str = "solid") -> Element:
    """Make a line with a pale edge, which shows it on dark classes."""
    symbol = line("#ffffff", width + min(width, 0.28), opacity=0.55)
    symbol.extend(line(colour, width, style))
    return symbol


def toothed_line(colour: str, width: float) -> Element:
    """Make a line with triangles on its right."""
    symbol, size = line(colour, width), 4 * width
    tooth = {"name": "triangle", "size": size, "color": _rgba(colour), "outline_style": "no"}
    teeth = _symbol("marker", "SimpleMarker", {**tooth, "angle": 180})
    teeth.set("name", "@0@1")
    row = options(
        {"interval": 2.6 * size, "offset": size / 2, "placement": "interval", "rotate": 1}
    )
    symbol.append(node("layer", row, teeth, enabled=1, **{"class": "MarkerLine"}))
    return symbol


def fill(
    colour: str,
    opacity: float = 1,
    outline: str | None = None,
    width: float = 0.1,
    style: str = "solid",
) -> Element:
    settings = {
        "color": _rgba(colour, opacity),
        "outline_color": _rgba(outline or colour),
        "outline_style": style if outline else "no",
        "outline_width": width,
    }
    return _symbol("fill", "SimpleFill", settings)


def marker(shape: str, colour: str, size: float, filled: bool = False) -> Element:
    """Make a marker. Unless `filled`, it is translucent white inside, to show on dark classes."""
    inside = _rgba(colour) if filled else _rgba("#ffffff", 0.2)
    return _marker(shape, size, inside, _rgba(colour), 0.15)


def haloed_marker(shape: str, colour: str, size: float) -> Element:
    return _marker(shape, size, _rgba(colour), _rgba("#ffffff"), 0.2)


def single(symbol: Element) -> Element:
    return node("renderer-v2", _numbered([symbol]), type="singleSymbol")


def categorised(field: str, categories: Sequence[tuple[str | int, str, Element]]) -> Element:
    """Each category is a value, its label and its symbol."""
    rows = [
        node("category", value=value, label=label, symbol=number, render="true")
        for number, (value, label, _) in enumerate(categories)
    ]
    symbols = _numbered([symbol for *_, symbol in categories])
    return node(
        "renderer-v2", node("categories", *rows), symbols, type="categorizedSymbol", attr=field
    )


def ruled(rules: Sequence[LegendRule]) -> Element:
    symbols: list[Element] = []
    keys = map(_rule_key, count())

    def row(rule: LegendRule) -> Element:
        element = node(
            "rule", key=next(keys), label=rule.label, filter=rule.filter, checkstate=rule.shown
        )
        if rule.symbol is not None:
            element.set("symbol", str(len(symbols)))
            symbols.append(rule.symbol)
        element.extend([row(child) for child in rule.rules])
        return element

    root = node("rules", *map(row, rules), key=next(keys))
    return node("renderer-v2", root, _numbered(symbols), type="RuleRenderer")


def _rule_key(number: int) -> str:
    return f"{{00000000-0000-0000-0000-{number:012}}}"


def _marker(shape: str, size: float, inside: str, outline: str, width: float) -> Element:
    edge = {"outline_color": outline, "outline_width": width}
    return _symbol("marker", "SimpleMarker", {"name": shape, "size": size, "color": inside, **edge})


def _symbol(kind: str, layer_class: str, settings: Mapping[str, object]) -> Element:
    layer = node("layer", options(settings), enabled=1, **{"class": layer_class})
    # QGIS clips before it projects, and the cut edge of a wide polygon would then cross the map.
    return node("symbol", layer, type=kind, alpha=1, clip_to_extent=kind != "fill")


def _numbered(symbols: Sequence[Element]) -> Element:
    for number, symbol in enumerate(symbols):
        symbol.set("name", str(number))
    return node("symbols", *symbols)


def _rgba(colour: str, opacity: float = 1) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), round(255 * opacity)]))


# QGIS's labels. No two overlap: the one of lower priority moves, or is left out.

_PARALLEL, _LEVEL, _BESIDE_POINT = 2, 4, 6
_ON_LINE, _BESIDE_LINE = 9, 14
_OVERRUN_MM = 12  # how far a name may reach beyond each end of its line
# A label keeps off any obstacle whose weight, from 0 to 2, is more than a fifth of its priority.
_ALONG_LINES = {"minFeatureSize": 14, "obstacle": 1, "obstacleFactor": 0.6}
_AT_TOWNS = {"obstacle": 1, "obstacleFactor": 1.9}


def text_style(
    size: float, colour: str, *more: Element, bold: bool = False, **attributes: str | float
) -> Element:
    """Style text in QGIS's default font. Any other font would be missing on some systems."""
    font = {"fontSize": size, "fontWeight": 75 if bold else 50}
    return node("text-style", *more, textColor=_rgba(colour), textOpacity=1, **font, **attributes)


def on_lines(expression: str, colour: str) -> Element:
    """Put the labels on the lines, as contours are labelled."""
    placement = {"placement": _PARALLEL, "placementFlags": _ON_LINE, "repeatDistance": 130}
    return _simple(_settings(expression, 7, colour, 6, placement, _ALONG_LINES))


def above_lines(expression: str, colour: str, shortest_mm: float = 0) -> Element:
    """Name the lines from this length up, even those that are shorter than their names."""
    placement = {"placement": _PARALLEL, "placementFlags": _BESIDE_LINE, "dist": 0.8}
    placement |= {"overrunDistance": _OVERRUN_MM}
    along = {**_ALONG_LINES, "minFeatureSize": shortest_mm}
    return _simple(_settings(expression, 7, colour, 8, placement, along, italic=True))


def within_polygons(colour: str, must_fit: bool = True) -> Element:
    """Name each polygon once. With `must_fit`, only where its whole name fits inside."""
    placement = {"placement": _LEVEL, "fitInPolygonOnly": must_fit}
    return _simple(_settings('"name"', 7, colour, 9, placement, {"obstacle": 0}, italic=True))


def area_names(inks: Mapping[str, tuple[str, str]]) -> Element:
    """Name each area once. For the areas that pass each filter, give the ink and the ground."""
    placement, rendering = {"placement": _LEVEL}, {"obstacle": 0}
    return _ruled_labels(
        {
            test: _settings('"name"', 7, ink, 9, placement, rendering, italic=True, ground=ground)
            for test, (ink, ground) in inks.items()
        }
    )


def town_names(foreign: str) -> Element:
    """`foreign` is the expression that is true of a capital that recedes."""
    placement = {"placement": _BESIDE_POINT, "offsetType": 1, "dist": 0.2}
    return _ruled_labels(
        {
            f'"capital" AND NOT {foreign}': _settings(
                '"name"', 8, TOWN, 10, placement, _AT_TOWNS, bold=True
            ),
            'NOT "capital"': _settings('"name"', 7.5, TOWN, 8, placement, _AT_TOWNS),
            foreign: _settings('"name"', 7, FOREIGN_TOWN, 6, placement, _AT_TOWNS),
        }
    )


def _ruled_labels(by_filter: Mapping[str, Element]) -> Element:
    rules = [
        node("rule", settings, filter=test, key=_rule_key(number))
        for number, (test, settings) in enumerate(by_filter.items(), 1)
    ]
    return node("labeling", node("rules", *rules, key=_rule_key(0)), type="rule-based")


def _simple(settings: Element) -> Element:
    return node("labeling", settings, type="simple")


def _settings(
    expression: str,
    size: float,
    colour: str,
    priority: int,
    placement: Mapping[str, float],
    rendering: Mapping[str, float],
    *,
    bold: bool = False,
    italic: bool = False,
    ground: str = "#ffffff",
) -> Element:
    halo = node(
        "text-buffer", bufferDraw=1, bufferSize=0.6, bufferColor=_rgba(ground), bufferOpacity=1
    )
    halo.set("bufferJoinStyle", "128")  # round
    text = text_style(
        size, colour, halo, bold=bold, fontItalic=italic, fieldName=expression, isExpression=1
    )
    return node(
        "settings",
        text,
        node("placement", priority=priority, repeatDistanceUnits="MM", **placement),
        node("rendering", drawLabels=1, mergeLines=0, **rendering),
    )


# Rasters drawn in the classes of their scales.


def write_raster_styles(product: Product) -> None:
    """Write rasters/NAME.qml, which QGIS applies when NAME.tif is opened alone."""
    for info in product.manifest.rasters:
        path = (product.folder / raster_file(info.name)).with_suffix(".qml")
        path.write_text(document(raster_pipe(info)), encoding="utf-8")


def raster_pipe(info: RasterInfo) -> Element:
    scale = info.scale
    # QGIS puts a value equal to a limit in the class below, and we put it in the class above:
    # so each limit is the last float32 before the break.
    limits = np.nextafter(np.array(scale.breaks, np.float32), np.float32(-np.inf)).tolist()
    items = [
        node(
            "item",
            value=limit,
            color=colour,
            alpha=255,
            label=f"{label} {info.label_units}".strip(),
        )
        for limit, colour, label in zip([*limits, "inf"], scale.colours, scale.labels, strict=True)
    ]
    shader = node("colorrampshader", *items, colorRampType="DISCRETE", classificationMode=2, clip=0)
    renderer = node(
        "rasterrenderer",
        node("rastershader", shader),
        type="singlebandpseudocolor",
        band=1,
        opacity=1,
        alphaBand=-1,
        classificationMin=scale.breaks[0],
        classificationMax=scale.breaks[-1],
    )
    return node("pipe", renderer)
