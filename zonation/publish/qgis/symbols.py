"""QGIS's symbols and renderers. Sizes are millimetres; colours are "#rrggbb"."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from xml.etree.ElementTree import Element

from zonation.publish.qgis.markup import node, options


@dataclass(frozen=True)
class Rule:
    """A row of the legend: features that pass the filter, and the rules that divide them."""

    label: str
    filter: str  # a QGIS expression
    symbol: Element | None = None
    rules: Sequence["Rule"] = ()
    shown: bool = True


def line(colour: str, width: float, style: str = "solid", opacity: float = 1) -> Element:
    stroke = {"line_color": rgba(colour, opacity), "line_width": width, "line_style": style}
    return _symbol("line", "SimpleLine", {**stroke, "joinstyle": "round", "capstyle": "flat"})


def fill(
    colour: str,
    opacity: float = 1,
    outline: str | None = None,
    width: float = 0.1,
    style: str = "solid",
) -> Element:
    settings = {
        "color": rgba(colour, opacity),
        "outline_color": rgba(outline or colour),
        "outline_style": style if outline else "no",
        "outline_width": width,
    }
    return _symbol("fill", "SimpleFill", settings)


def marker(shape: str, colour: str, size: float, filled: bool = False) -> Element:
    """Make a marker. Unless `filled`, it is translucent white inside, to show on dark classes."""
    inside = rgba(colour) if filled else rgba("#ffffff", 0.2)
    return _marker(shape, size, inside, rgba(colour), 0.15)


def haloed_marker(shape: str, colour: str, size: float) -> Element:
    return _marker(shape, size, rgba(colour), rgba("#ffffff"), 0.2)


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


def ruled(rules: Sequence[Rule]) -> Element:
    symbols: list[Element] = []
    keys = map(rule_key, count())

    def row(rule: Rule) -> Element:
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


def rule_key(number: int) -> str:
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


def rgba(colour: str, opacity: float = 1) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), round(255 * opacity)]))
