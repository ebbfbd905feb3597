"""A print layout for each map: title, verdict, map, legend, scale bar and caption, in mm."""

import math
import re
import textwrap
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Self
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from pyproj import CRS, Proj

from zonation.geo.sphere import Bounds
from zonation.publish.basemap import Projection
from zonation.publish.content import credit_line
from zonation.publish.qgis.symbols import fill, line, node, options, text_style
from zonation.publish.qgis.tables import Entry
from zonation.publish.style import MUTED_TEXT, TEXT, VERDICT_BAND, full_caption
from zonation.store.manifest import PAPERS_MM, Manifest, RasterInfo

# The coordinate systems of a project: the one it is drawn in, and the one its layers are in.

_EQUATOR_RADIUS_M = 6378137.0
_VIEW_MARGIN = 0.018
_MAX_ASPECT = 3.0  # a narrower region is shown with some of its surroundings


@dataclass(frozen=True)
class MapView:
    """A region in the projection that suits it."""

    bounds: Bounds
    projection: Projection
    crs: Element
    extent: Bounds  # in metres, with a margin

    @classmethod
    def of(cls, bounds: Bounds, outline: shapely.Geometry | None = None) -> Self:
        """Show the bounds, or only the rectangle that an outline within them fills."""
        west, south, east, north = bounds
        projection = Projection.for_region(bounds)
        given = {**projection.parameters, "datum": "WGS84"}
        if given["proj"] == "lcc":
            given["lat_0"] = (south + north) / 2
        shown = outline if outline and projection.is_conformal else shapely.box(*bounds)
        middle = shown.envelope.centroid.x if projection.is_regional else (west + east) / 2
        edge = shapely.segmentize(shown, max(east - west, north - south) / 100)
        lon, lat = shapely.get_coordinates(edge).T
        x, y = Proj(given)(lon - middle, lat.clip(-90, 90))
        size = np.array([np.ptp(x), np.ptp(y)])
        pad_x, pad_y = np.maximum(_VIEW_MARGIN * size.max(), (size.max() / _MAX_ASPECT - size) / 2)
        extent = (
            float(x.min() - pad_x),
            float(y.min() - pad_y),
            float(x.max() + pad_x),
            float(y.max() + pad_y),
        )
        crs = _custom(projection.name, {**given, "lon_0": math.remainder(middle, 360)})
        return cls(bounds, projection, crs, extent)

    @property
    def aspect(self) -> float:
        """Width over height."""
        x_min, y_min, x_max, y_max = self.extent
        return (x_max - x_min) / (y_max - y_min)

    @property
    def corners(self) -> dict[str, float]:
        return dict(zip(("xmin", "ymin", "xmax", "ymax"), self.extent, strict=True))


@cache
def _wgs84() -> Element:
    return _system("WGS 84", CRS.from_epsg(4326).to_wkt("WKT1_GDAL"), "EPSG:4326")


def layer_system(surroundings: Bounds) -> Element:
    """How QGIS is to read a product's longitudes and latitudes.

    When it projects a layer in EPSG:4326, QGIS finds nothing beyond 180 degrees. So where layers
    reach that far they are declared as plate carrée with the degree as its unit: the numbers are
    the same, and the seam is on the far side of the globe.
    """
    west, _, east, _ = surroundings
    if west >= -180 and east <= 180:
        return _wgs84()
    # A hair short, or rounding would throw the edges of a whole globe to its other side.
    middle, degree_m = (west + east) / 2, math.radians(_EQUATOR_RADIUS_M) * (1 - 1e-10)
    origin = {"lon_0": math.remainder(middle, 360), "x_0": middle * degree_m}
    size = {"R": _EQUATOR_RADIUS_M, "to_meter": degree_m}
    return _custom("Longitude and latitude, across 180 degrees", {"proj": "eqc", **origin, **size})


def _custom(name: str, parameters: dict[str, str | float]) -> Element:
    named = CRS.from_json_dict({**CRS(parameters).to_json_dict(), "name": name})
    return _system(name, named.to_wkt())


def _system(name: str, wkt: str, authority: str = "") -> Element:
    parts = {"wkt": wkt, "authid": authority, "description": name}
    return node("spatialrefsys", *(node(tag, text) for tag, text in parts.items()))


# The meridians and parallels of a printed map.

_STEPS_DEGREES = (*(k * 10.0**e for e in range(-4, 1) for k in (1, 2, 5)), 10, 15, 30)
_MOST_LINES = 7
_LATITUDES, _LONGITUDES, _NOTHING = 1, 2, 3


@dataclass(frozen=True)
class _Graticule:
    across: float  # degrees between meridians
    up: float
    labels: dict[str, int]  # by side of the frame

    @classmethod
    def of(cls, view: MapView) -> Self:
        west, south, east, north = view.bounds
        across, up = (
            next((step for step in _STEPS_DEGREES if step >= span / _MOST_LINES), 30)
            for span in (east - west, north - south)
        )
        # QGIS labels a line where it ends, which on a whole globe or at a pole is inside the map.
        if not view.projection.is_regional:
            return cls(across, up, {})
        # Meridians are labelled on the side where they stand further apart.
        return cls(
            across, up, {"left": _LATITUDES, "top" if north <= -45 else "bottom": _LONGITUDES}
        )

    @property
    def note(self) -> str:
        """A sentence for the credit line that gives the spacing, if the lines have no labels."""
        spacing = f"Meridians are {self.across:g}° apart, and parallels {self.up:g}°."
        return "" if self.labels else spacing

    def grid(self, identifier: str) -> Element:
        sides = "left", "right", "top", "bottom"
        return node(
            "ComposerMapGrid",
            node("lineStyle", line(TEXT, 0.08, opacity=0.35)),
            _wgs84(),
            text_style(7, MUTED_TEXT),
            name="Graticule",
            uuid=identifier,
            show=1,
            intervalX=self.across,
            intervalY=self.up,
            showAnnotation=1,
            annotationFormat=3,  # 75°W
            annotationPrecision=max(0, -math.floor(math.log10(min(self.across, self.up)))),
            frameAnnotationDistance=1,
            **{f"{side}AnnotationDisplay": self.labels.get(side, _NOTHING) for side in sides},
            **{f"{side}AnnotationPosition": 1 for side in sides},  # outside
        )


# The page.

Box = tuple[float, float, float, float]  # left, top, width, height

_PAGE, _MAP, _LABEL, _LEGEND, _SCALE_BAR = 65638, 65639, 65641, 65642, 65646
_MARGIN = 10.0
# The legend is one column beside the map, or several below it. Its last part is the scale bar.
_COLUMN_WIDTH, _LEGEND_LETTERS = 52.0, 27
_ROW_HEIGHT, _LINE_HEIGHT, _HEADING_HEIGHT = 4.2, 3.4, 7.5
_BAR_WIDTH, _BAR_HEIGHT = 42.0, 9.0
# Around the map, for the graticule's labels.
_GUTTER_X, _GUTTER_Y = 9.0, 5.0
_MM_PER_POINT = 25.4 / 72
_WIDE_LETTER = re.compile("[\u2e80-\uffff]")


@dataclass(frozen=True)
class Key:
    """A layer in a legend."""

    entry: Entry
    heading: str = ""
    rows: Sequence[int] = ()  # of the layer's own legend; all if none
    label: str = ""  # for a layer of one symbol, in place of its title

    @property
    def labels(self) -> dict[int, str]:
        """The words of each row that is shown, by its number in the layer's legend."""
        renderer = self.entry.layers[0].find("renderer-v2")
        assert renderer is not None
        own = [each.attrib["label"] for each in renderer.iter() if "label" in each.attrib]
        own = own or [self.label or self.entry.row.attrib["name"]]
        return {row: own[row] for row in self.rows or range(len(own))}

    @property
    def heights(self) -> list[float]:
        """The height of each row."""
        lines = (len(_wrapped(label)) for label in self.labels.values())
        rows = [max(_ROW_HEIGHT, count * _LINE_HEIGHT + 0.6) for count in lines]
        return [rows[0] + _HEADING_HEIGHT * bool(self.heading), *rows[1:]]


def _wrapped(label: str) -> list[str]:
    """Break a row of the legend, and keep a named class's range in one piece."""
    name, colon, limits = label.rpartition(": ")
    if len(label) > _LEGEND_LETTERS and colon and len(limits) <= _LEGEND_LETTERS:
        return [*textwrap.wrap(f"{name}:", _LEGEND_LETTERS), limits]
    return textwrap.wrap(label, _LEGEND_LETTERS)


@dataclass(frozen=True)
class PrintSheet:
    info: RasterInfo
    layers: Sequence[Entry]  # the first is on top
    keys: Sequence[Key]


@dataclass(frozen=True)
class _Text:
    name: str
    words: str
    points: float
    colour: str = TEXT
    bold: bool = False
    band: str = ""  # the colour behind it

    @property
    def length(self) -> float:
        """An overestimate of its length on one line, since the font is not known."""
        wide = 0 if self.words.isascii() else len(_WIDE_LETTER.findall(self.words))
        return (0.7 if self.bold else 0.57) * (len(self.words) + wide) * self.points * _MM_PER_POINT

    def height(self, width: float) -> float:
        lines = math.ceil(self.length / width)
        return lines * 1.25 * self.points * _MM_PER_POINT + (2.5 if self.band else 1)


@dataclass(frozen=True)
class _Plan:
    """Where the parts of a page lie."""

    page: tuple[float, float]
    frame: Box
    legend: Box
    columns: int
    bar: Box
    foot_top: float


def layout(sheet: PrintSheet, manifest: Manifest, view: MapView) -> Element:
    """Lay out one map. The paper is turned, and the legend placed, so that the map is largest."""
    info, graticule = sheet.info, _Graticule.of(view)
    credit = f"{credit_line(manifest, view.projection.name)} {graticule.note}".strip()
    head = [
        _Text("Title", info.title, 15, bold=True),
        _Text("Subtitle", " ".join(manifest.title.split())[:300], 11, MUTED_TEXT),
        _Text("Verdict", manifest.verdict_line(info), 9, band=VERDICT_BAND),
    ]
    foot = [_Text("Caption", full_caption(info), 8), _Text("Credits", credit, 6.5, MUTED_TEXT)]
    short, long = PAPERS_MM[manifest.paper or "A4"]
    rows = [height for key in sheet.keys for height in key.heights]
    above = _GUTTER_Y if "top" in graticule.labels else 2.0
    plans = [
        _plan(page, view.aspect, _height(head, page[0]) + above, _height(foot, page[0]), rows, at)
        for at in (True, False)
        for page in ((long, short), (short, long))
    ]
    plan = max(plans, key=lambda each: (each.bar[1] + _BAR_HEIGHT <= each.foot_top, each.frame[2]))
    items = [
        _map(sheet, view, graticule, plan.frame),
        _legend(sheet.keys, plan.legend, plan.columns),
        *_labels(head, _MARGIN, plan.page[0]),
        *_labels(foot, plan.foot_top, plan.page[0]),
    ]
    if view.projection.is_conformal:
        items.append(_scale_bar(plan.bar, (view.extent[2] - view.extent[0]) / plan.frame[2]))
    for depth, item in enumerate(items, 1):
        item.set("zValue", str(depth))
    paper = fill("#ffffff")
    pages_node = node("PageCollection", paper, _item(_PAGE, "Page", (0, 0, *plan.page), paper))
    return node("Layout", pages_node, *items, name=info.title, units="mm", printResolution=300)


def _plan(
    page: tuple[float, float],
    aspect: float,
    head: float,
    foot: float,
    rows: Sequence[float],
    is_beside: bool,
) -> _Plan:
    """Place a map of this aspect, and a legend whose rows have these heights."""
    left, top, foot_top = _MARGIN + _GUTTER_X, _MARGIN + head, page[1] - _MARGIN - foot
    widest, tallest = page[0] - left - _MARGIN, foot_top - top - _GUTTER_Y - 1
    columns, legend_height = 1, sum(rows)
    if is_beside:
        widest -= 4 + _COLUMN_WIDTH
    else:
        columns = int((page[0] - 2 * _MARGIN - _BAR_WIDTH) / (_COLUMN_WIDTH - 6))
        # QGIS fills the columns only about evenly.
        legend_height = sum(rows) / columns + max(rows)
        tallest -= legend_height
    width = max(min(widest, tallest * aspect), 1)
    frame = left + (widest - width) / 2, top, width, width / aspect
    if is_beside:
        x, y = frame[0] + width + 4, top
        bar = x, y + legend_height + 3, _BAR_WIDTH, _BAR_HEIGHT
    else:
        x, y = _MARGIN, top + frame[3] + _GUTTER_Y
        bar = page[0] - _MARGIN - _BAR_WIDTH, y + 2, _BAR_WIDTH, _BAR_HEIGHT
    legend = x, y, columns * _COLUMN_WIDTH, legend_height
    return _Plan(page, frame, legend, columns, bar, foot_top)


def _boxes(texts: Sequence[_Text], top: float, page_width: float) -> list[Box]:
    """Stack the texts. One that follows a bold title shares its line, if there is room."""
    boxes: list[Box] = []
    width = page_width - 2 * _MARGIN
    for before, text in zip([None, *texts], texts, strict=False):
        if before and before.bold and (taken := before.length + 4) + 1.4 * text.length < width:
            _, y, _, height = boxes.pop()
            boxes.append((_MARGIN, y, taken, height))
            boxes.append((_MARGIN + taken, y + 1.3, width - taken, height - 1.3))
        else:
            boxes.append((_MARGIN, top, width, text.height(width)))
            top += text.height(width)
    return boxes


def _height(texts: Sequence[_Text], page_width: float) -> float:
    _, top, _, height = _boxes(texts, 0, page_width)[-1]
    return top + height


def _labels(texts: Sequence[_Text], top: float, page_width: float) -> list[Element]:
    items = []
    for text, box in zip(texts, _boxes(texts, top, page_width), strict=True):
        parts = [_font("LabelFont", text.points, text.bold), _colour("FontColor", text.colour)]
        place: dict[str, str | float] = {"halign": 1, "valign": 32, "marginX": 0, "marginY": 0}
        if text.band:
            parts.append(_colour("BackgroundColor", text.band))
            place |= {"valign": 128, "marginX": 1.5, "background": "true"}  # centred in height
        items.append(_item(_LABEL, text.name, box, *parts, labelText=_literal(text.words), **place))
    return items


def _literal(words: str) -> str:
    """QGIS would evaluate [% ... %] and $CURRENT_DATE in a user's text."""
    return re.sub(r"\[(?=%)|\$(?=CURRENT_DATE)", lambda sign: f"[% char({ord(sign[0])}) %]", words)


def _map(sheet: PrintSheet, view: MapView, graticule: _Graticule, box: Box) -> Element:
    """Make the map item. Its layers are locked, so ticking another map does not change it."""
    return _item(
        _MAP,
        "Map",
        box,
        node("Extent", **view.corners),
        node("crs", view.crs),
        node("LayerSet", *(node("Layer", entry.identifier) for entry in sheet.layers)),
        graticule.grid(_uuid("Graticule")),
        _colour("FrameColor", TEXT),
        keepLayerSet="true",
        frame="true",
        outlineWidthM="0.25,mm",
        labelMargin="0.8,mm",
        mapFlags=0,  # No label is cut by the frame.
    )


def _legend(keys: Sequence[Key], box: Box, columns: int) -> Element:
    styles = [
        node(
            "style",
            _font("styleFont", 8.5, bold=True),
            name="subgroup",
            marginTop=3,
            marginBottom=1,
        ),
        node("style", _font("styleFont", 8), name="symbol", marginTop=0.6),
        node("style", _font("styleFont", 8), name="symbolLabel", marginLeft=2),
    ]
    return _item(
        _LEGEND,
        "Legend",
        box,
        node("styles", *styles),
        node("layer-tree-group", *map(_legend_layer, keys)),
        map_uuid=_uuid("Map"),
        columnCount=columns,
        splitLayer=1,
        columnSpace=4,
        symbolWidth=7,
        symbolHeight=3.6,
        boxSpace=0,
        lineSpacing=0.3,
        wrapChar="\n",
        fontColor=TEXT,
        resizeToContents=1,
    )


def _legend_layer(key: Key) -> Element:
    settings = {"legend/title-style": "subgroup" if key.heading else "hidden"}
    if title := key.heading or key.label:
        settings["legend/title-label"] = "\n".join(_wrapped(title))
    for number, label in key.labels.items():
        if not key.label and (own := _literal("\n".join(_wrapped(label)))) != label:
            settings[f"legend/label-{number}"] = own
    if key.rows:
        settings["legend/node-order"] = ",".join(map(str, key.rows))
    row = key.entry.row
    return node(row.tag, node("customproperties", options(settings)), **row.attrib)


def _scale_bar(box: Box, metres_per_mm: float) -> Element:
    most = metres_per_mm * (_BAR_WIDTH - 9) / 2
    decade = 10.0 ** math.floor(math.log10(most))
    return _item(
        _SCALE_BAR,
        "Scale bar",
        box,
        text_style(7, TEXT),
        mapUuid=_uuid("Map"),
        style="Single Box",
        # In the projection's own metres. Given a unit, QGIS measures along the map's lowest edge.
        unitType="<unknown>",
        numMapUnitsPerScaleBarUnit=1000,
        unitLabel="km",
        numUnitsPerSegment=max(k * decade for k in (1, 2, 2.5, 5) if k * decade <= most),
        numSegments=2,
        numSegmentsLeft=0,
        height=1.3,
        labelBarSpace=1,
        boxContentSpace=0.5,
        outlineWidth=0.2,
    )


def _item(kind: int, name: str, box: Box, /, *content: Element, **more: str | float) -> Element:
    place = {"position": f"{box[0]:.3f},{box[1]:.3f},mm", "size": f"{box[2]:.3f},{box[3]:.3f},mm"}
    return node("LayoutItem", *content, type=kind, id=name, uuid=_uuid(name), **place, **more)


def _uuid(name: str) -> str:
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, name)}}}"


def _font(tag: str, points: float, bold: bool = False) -> Element:
    return node(tag, description=f"Sans Serif,{points},-1,5,{75 if bold else 50},0,0,0,0,0")


def _colour(tag: str, colour: str) -> Element:
    red, green, blue = bytes.fromhex(colour[1:])
    return node(tag, red=red, green=green, blue=blue, alpha=255)
