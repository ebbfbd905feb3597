"""A print layout for each map, on A4: title, map, legend, scale bar and caption. In millimetres."""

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
from zonation.publish.basemap import Projection, is_polar
from zonation.publish.content import credit_line
from zonation.publish.qgis.symbols import fill, line, node, options, text_style
from zonation.publish.qgis.tables import Entry
from zonation.publish.style import MUTED_TEXT, TEXT, full_caption
from zonation.store.manifest import Manifest, RasterInfo

# The coordinate systems of a project: the one it is drawn in, and the one its layers are in.

_EQUATOR_RADIUS_M = 6378137.0
_VIEW_MARGIN = 0.025
# A cone would leave a gap in a polar region that is wider than this, or nearer to the pole.
_WIDEST_CONE_DEGREES, _HIGHEST_CONE_LATITUDE = 150, 85


@dataclass(frozen=True)
class MapView:
    """A region in the projection that suits it."""

    bounds: Bounds
    projection: Projection
    crs: Element
    extent: Bounds  # in metres, with a margin

    @classmethod
    def of(cls, bounds: Bounds) -> Self:
        west, south, east, north = bounds
        projection = _polar(bounds) or Projection.for_region(bounds)
        middle = (west + east) / 2
        given = {**projection.parameters, "datum": "WGS84"}
        if given["proj"] == "lcc":
            given["lat_0"] = (south + north) / 2
        outline = shapely.segmentize(shapely.box(*bounds), max(east - west, north - south) / 100)
        lon, lat = shapely.get_coordinates(outline).T
        x, y = Proj(given)(lon - middle, lat.clip(-90, 90))
        pad = _VIEW_MARGIN * max(np.ptp(x), np.ptp(y))
        extent = (
            float(x.min() - pad),
            float(y.min() - pad),
            float(x.max() + pad),
            float(y.max() + pad),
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


def _polar(bounds: Bounds) -> Projection | None:
    west, south, east, north = bounds
    is_cap = east - west > _WIDEST_CONE_DEGREES or max(north, -south) > _HIGHEST_CONE_LATITUDE
    if not (is_polar(bounds) and is_cap):
        return None
    latitudes = {"lat_0": math.copysign(90, north), "lat_ts": (south + north) / 2}
    return Projection("Polar stereographic", {"proj": "stere", **latitudes})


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
        if view.projection.parameters["proj"] not in ("lcc", "merc"):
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
_SHORT_SIDE, _LONG_SIDE = 210.0, 297.0
_MARGIN = 12.0
# The legend is one column beside the map, or several below it.
_LEGEND_WIDTH, _LEGEND_HEIGHT, _LEGEND_COLUMNS = 46.0, 56.0, 4
_LONGEST_COLUMN, _LEGEND_LETTERS = 132.0, 22
# Around the map, for the graticule's labels. The scale bar comes under those.
_GUTTER_X, _GUTTER_Y, _BAR_HEIGHT = 9.0, 5.0, 9.0
_MM_PER_POINT = 25.4 / 72
_WIDE_LETTER = re.compile("[\u2e80-\uffff]")


@dataclass(frozen=True)
class Key:
    """A layer in a legend."""

    entry: Entry
    heading: str = ""
    rows: Sequence[int] = ()  # of the layer's own legend; all if none
    label: str = ""  # for a layer of one symbol, in place of its title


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

    def height(self, width: float) -> float:
        """Overestimate the height, since the font is not known."""
        em = self.points * _MM_PER_POINT
        wide = 0 if self.words.isascii() else len(_WIDE_LETTER.findall(self.words))
        ems = (0.7 if self.bold else 0.57) * (len(self.words) + wide)
        return math.ceil(ems * em / width) * 1.25 * em + 1


def layout(sheet: PrintSheet, manifest: Manifest, view: MapView) -> Element:
    """Lay out one map in portrait or landscape, whichever gives the larger map."""
    info, graticule = sheet.info, _Graticule.of(view)
    credit = f"{credit_line(manifest, view.projection.name)} {graticule.note}".strip()
    head = [
        _Text("Title", info.title, 15, bold=True),
        _Text("Subtitle", " ".join(manifest.title.split())[:300], 11, MUTED_TEXT),
    ]
    foot = [_Text("Caption", full_caption(info), 8), _Text("Credits", credit, 6.5, MUTED_TEXT)]
    pages = [(_LONG_SIDE, _SHORT_SIDE), (_SHORT_SIDE, _LONG_SIDE)]
    frames = {page: _map_box(page, view, head, foot) for page in pages}
    page = max(pages, key=lambda page: frames[page][2])
    left, top, width, height = frames[page]
    below = top + height + _GUTTER_Y
    foot_top = page[1] - _MARGIN - _height(foot, page[0])
    if page[0] > page[1]:
        legend = _legend(sheet.keys, left + width + _GUTTER_Y, top, 1)
        foot_top = min(foot_top, max(below + _BAR_HEIGHT + 2, top + _LONGEST_COLUMN))
    else:
        legend = _legend(sheet.keys, _MARGIN + _GUTTER_X, below + _BAR_HEIGHT, _LEGEND_COLUMNS)
    items = [
        _map(sheet, view, graticule, frames[page]),
        legend,
        *_labels(head, _MARGIN, page[0]),
        *_labels(foot, foot_top, page[0]),
    ]
    if view.projection.is_conformal:
        items.append(_scale_bar((left, below, 60, _BAR_HEIGHT)))
    for depth, item in enumerate(items, 1):
        item.set("zValue", str(depth))
    paper = fill("#ffffff")
    pages_node = node("PageCollection", paper, _item(_PAGE, "Page", (0, 0, *page), paper))
    return node("Layout", pages_node, *items, name=info.title, units="mm", printResolution=300)


def _map_box(
    page: tuple[float, float], view: MapView, head: Sequence[_Text], foot: Sequence[_Text]
) -> Box:
    left, top = _MARGIN + _GUTTER_X, _MARGIN + _height(head, page[0]) + _GUTTER_Y - 1
    widest = page[0] - left - _MARGIN
    tallest = page[1] - top - _GUTTER_Y - _BAR_HEIGHT - _height(foot, page[0]) - _MARGIN
    if page[0] > page[1]:
        widest -= _GUTTER_Y + _LEGEND_WIDTH
    else:
        tallest -= _LEGEND_HEIGHT
    width = min(widest, tallest * view.aspect)
    return left + (widest - width) / 2, top, width, width / view.aspect


def _height(texts: Sequence[_Text], page_width: float) -> float:
    return sum(text.height(page_width - 2 * _MARGIN) for text in texts)


def _labels(texts: Sequence[_Text], top: float, page_width: float) -> list[Element]:
    items, width = [], page_width - 2 * _MARGIN
    place = {"halign": 1, "valign": 32, "marginX": 0, "marginY": 0}  # at the top left
    for text in texts:
        # QGIS would evaluate [% ... %] and $CURRENT_DATE in a user's title.
        plain = re.sub(r"\[(?=%)|\$", lambda sign: f"[% char({ord(sign[0])}) %]", text.words)
        box = _MARGIN, top, width, text.height(width)
        font = _font("LabelFont", text.points, text.bold), _colour("FontColor", text.colour)
        items.append(_item(_LABEL, text.name, box, *font, labelText=plain, **place))
        top += box[3]
    return items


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


def _legend(keys: Sequence[Key], left: float, top: float, columns: int) -> Element:
    styles = [
        node(
            "style",
            _font("styleFont", 8.5, bold=True),
            name="subgroup",
            marginTop=3,
            marginBottom=1,
        ),
        node("style", _font("styleFont", 7.5), name="symbol", marginTop=0.6),
        node("style", _font("styleFont", 7.5), name="symbolLabel", marginLeft=2),
    ]
    return _item(
        _LEGEND,
        "Legend",
        (left, top, columns * _LEGEND_WIDTH, _LEGEND_HEIGHT),
        node("styles", *styles),
        node("layer-tree-group", *map(_legend_layer, keys)),
        map_uuid=_uuid("Map"),
        columnCount=columns,
        columnSpace=6,
        symbolWidth=7,
        symbolHeight=3.6,
        boxSpace=0,
        lineSpacing=0.3,
        wrapChar="|",
        fontColor=TEXT,
        resizeToContents=1,
    )


def _legend_layer(key: Key) -> Element:
    settings = {"legend/title-style": "subgroup" if key.heading else "hidden"}
    if title := key.heading or key.label:
        settings["legend/title-label"] = "|".join(textwrap.wrap(title, _LEGEND_LETTERS))
    if key.rows:
        settings["legend/node-order"] = ",".join(map(str, key.rows))
    row = key.entry.row
    return node(row.tag, node("customproperties", options(settings)), **row.attrib)


def _scale_bar(box: Box) -> Element:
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
        segmentSizeMode=1,  # a round length between the two widths
        minBarWidth=25,
        maxBarWidth=60,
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
