"""What a map shows besides its values: land, water, borders, the graticule, towns and sources."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import shapely
from matplotlib.path import Path

from zonation.arrays import Bools, Floats
from zonation.errors import ZonationError
from zonation.geo.shapes import Shapes, lines_of, polygons_of
from zonation.geo.sphere import KM_PER_DEGREE, wrap_longitude
from zonation.geo.towns import Town, towns_within
from zonation.io.layers.sources import PLANE_ATTRIBUTES, planes_of
from zonation.io.layers.values import is_blank
from zonation.io.layers.vocabulary import DEFAULTS, Attributes
from zonation.publish import basemap
from zonation.publish.basemap import OPACITY, water_opacity
from zonation.publish.content import Content
from zonation.publish.figures.labels import Label, Lettering, Occupancy, draw_labels, label_text
from zonation.publish.figures.pen import DPI, Pen, Stroke, circles, path_of, rectangle, text_width
from zonation.publish.figures.plots import SMALL
from zonation.publish.figures.view import View
from zonation.publish.style import (
    BORDER,
    EPICENTRE,
    FAULT,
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
    number_text,
)
from zonation.publish.tectonics import (
    CROWD,
    INTERFACE_WORDS,
    LEFT_OUT_FAULT,
    LOWER_EDGE,
    SLIP_CLASSES,
    UPPER_EDGE,
    chief_faults,
    interface_edges,
    left_out,
    slip_classes,
)
from zonation.sources.model import attitude_words

# Meridians and parallels with their labels, the frame, and the scale bar.

_STEPS_DEGREES = (*(k * 10.0**e for e in range(-5, 1) for k in (1, 2, 5)), 10, 20, 30, 60, 90)
_LEAST_GAP_POINTS = 52
_TICK_POINTS, _HATCH_POINTS = 3, 5
_CAP_LABELS_DEGREES = 7  # from the middle meridian, where the parallels of a cap are labelled


def draw_graticule(pen: Pen, margin: Pen, view: View) -> None:
    """Draw the lines with `pen`, and the frame and the labels with `margin`."""
    west, south, east, north = view.bounds
    is_on_top = view.is_labelled_on_top
    ends = (north, south) if is_on_top else (south, north)
    edges = [(west, ends[0]), (east, ends[0])], [(west, south), (west, north)]
    length, side = shapely.length(view.project(shapely.linestrings(edges)))
    meridians = _multiples(west, east, length / 2 if view.is_cap else length)
    if not view.is_conformal:
        meridians = _multiples(west, east, 1.3 * length)
    elif east - west >= 360:
        meridians = meridians[meridians < west + 360]
    parallels = _multiples(south, north, side)
    parallels = parallels[np.abs(parallels) < 90]
    # Each line starts at the end that is labelled.
    lines = {shapely.LineString([(lon, ends[0]), (lon, ends[1])]): (lon, "EW") for lon in meridians}
    lines |= {shapely.LineString([(west, lat), (east, lat)]): (lat, "NS") for lat in parallels}
    drawn = view.project(np.array(list(lines), object))
    pen.stroke(path_of(drawn), Stroke(TEXT, 0.25, opacity=0.3))
    margin.stroke(path_of(view.frame.exterior), Stroke(TEXT, 0.7))
    left, foot, _, _ = view.frame.bounds
    for line, (value, sides_of) in zip(drawn, lines.values(), strict=True):
        is_meridian = sides_of == "EW"
        name = _degrees(float(wrap_longitude(value)), sides_of)
        if view.window:
            line = shapely.clip_by_rect(line, *view.frame.bounds)
        if len(points := shapely.get_coordinates(line)) < 2:
            continue
        place, outward = points[0], points[0] - points[1]
        if view.is_cap and not is_meridian:
            if value not in (south, north):
                x, y = view.page(view.meridian + _CAP_LABELS_DEGREES, value)[0]
                margin.text(x, y, name, SMALL, MUTED_TEXT, centred=True, halo=True)
            continue
        if view.window or (is_meridian and not view.is_conformal):
            outward = np.array([0, -1] if is_meridian else [-1, 0])
        edge = foot if is_meridian else left
        if not view.window or abs(place[int(is_meridian)] - edge) < 0.01:
            _tick(margin, place, outward / np.hypot(*outward), name)


def draw_hatching(pen: Pen, area: shapely.Geometry) -> None:
    """Rule an area of the page with slanting lines."""
    left, bottom, right, top = area.bounds
    starts = np.arange(left - (top - bottom), right, _HATCH_POINTS)
    lines = shapely.linestrings([[(x, bottom), (x + top - bottom, top)] for x in starts])
    pen.stroke(path_of(lines_of(shapely.multilinestrings(lines) & area)), Stroke(HATCHING, 0.3))


def draw_scale_bar(pen: Pen, view: View, x: float, y: float, widest: float) -> None:
    """Draw a bar of alternate black and white parts, from x, y to the right."""
    most_km = widest / view.points_per_km
    decade = 10.0 ** math.floor(math.log10(most_km))
    leading_digit = max(k for k in (1, 2, 3, 4, 5) if k * decade <= most_km)
    length_km, parts = leading_digit * decade, {1: 2, 2: 4}.get(leading_digit, leading_digit)
    length = length_km * view.points_per_km
    for part in range(0, parts, 2):
        pen.fill(rectangle(x + part * length / parts, y, length / parts, 3), TEXT)
    pen.stroke(rectangle(x, y, length, 3), Stroke(TEXT, 0.5))
    pen.text(x - text_width("0", SMALL) / 2, y + 6, "0", SMALL)
    end = number_text(length_km)
    pen.text(x + length - text_width(end, SMALL) / 2, y + 6, f"{end} km", SMALL)


def _multiples(low: float, high: float, length_points: float) -> Floats:
    least = (high - low) * _LEAST_GAP_POINTS / length_points
    step = next((step for step in _STEPS_DEGREES if step >= least), _STEPS_DEGREES[-1])
    return step * np.arange(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1.0)


def _degrees(value: float, hemispheres: str) -> str:
    size = round(abs(value), 6)
    return f"{size:.9g}°{'' if size in (0, 180) else hemispheres[int(value < 0)]}"


def _tick(pen: Pen, place: Floats, outward: Floats, name: str) -> None:
    """Draw a tick on the frame, with its label beyond it."""
    tick = shapely.LineString([place, place + _TICK_POINTS * outward])
    pen.stroke(path_of(tick), Stroke(TEXT, 0.5))
    half_size = np.array([text_width(name, SMALL) / 2, 0.4 * SMALL])
    x, y = place + outward * (_TICK_POINTS + 2 + np.abs(outward) @ half_size)
    pen.text(x, y, name, SMALL, MUTED_TEXT, centred=True)


# The main towns of a map: as many as its scale has room for, each with its name beside it.

_TOWN_SIZE, _CAPITAL_SIZE = 6.3, SMALL
# In points: the radius of a symbol, and the least distance from a town that is named already.
_DOT, _STAR, _FOREIGN_STAR = 1.45, 3.9, 2.7
_CAPITAL_GAP, _TOWN_GAP = 12, 30
# A town larger than the main ones may stand closer, and a smaller one must stand further off.
_MAIN_TOWNS, _GAP_FACTORS = 12, (0.7, 2.3)
# The largest cities of a map give way only to a town so near that they may be its suburb.
_MOST_CITIES, _CITY_PEOPLE, _SUBURB_KM = 20, 500_000, 100
_GREAT_CITY = 3_000_000
_TOWNS_OVER_AREAS = 40
# A few capitals come before all else. Among more, each counts as a town this many times its size.
_FEW_CAPITALS, _CAPITAL_WEIGHT = 15, 5
# Where a name may go, from the best place to the worst: right or left, and up or down.
_SIDES = np.array([(1, 1), (1, 0), (1, -1), (-1, 1), (-1, 0), (-1, -1), (0, 1), (0, -1)])
_IS_CORNER = np.abs(_SIDES).min(axis=1, keepdims=True)


@dataclass(frozen=True)
class NamedTowns:
    shown: list[Town]
    are_foreign: list[bool]
    boxes: Shapes  # of their symbols and names, on the page
    pen: Pen

    @classmethod
    def of(
        cls, view: View, ground: Occupancy, towns: list[Town], foreign: Sequence[Town] = ()
    ) -> Self:
        """Name the towns in order of importance, wherever a name fits. Foreign ones come last."""
        towns, gaps = _ranked(towns, view.points_per_km)
        is_foreign = np.repeat([False, True], [len(towns), len(foreign)])
        gaps = np.r_[gaps, [_CAPITAL_GAP if each.is_capital else _TOWN_GAP for each in foreign]]
        towns = [*towns, *foreign]
        places = view.page([town.lon for town in towns], [town.lat for town in towns])
        is_capital = np.array([town.is_capital for town in towns], bool)
        radii = np.where(is_capital, np.where(is_foreign, _FOREIGN_STAR, _STAR), _DOT)
        shapely.prepare(frame := view.frame.buffer(-1))
        free = shapely.contains_xy(frame, *places.T)
        # The symbols of the towns that seem next in line, which a name should leave room for.
        likely = shapely.points(places[_thinned(places, gaps, free.copy())]).tolist()
        chosen, boxes, pen = [], list(ground.obstacles), Pen()
        while free.any():
            at = int(free.argmax())
            free[at] = False
            town, symbol = towns[at], shapely.Point(places[at]).buffer(radii[at] + 0.6, 2)
            bold = town.is_capital and not is_foreign[at]
            size, ink = (
                _CAPITAL_SIZE if bold else _TOWN_SIZE,
                FOREIGN_TOWN if is_foreign[at] else TOWN,
            )
            half = np.array([text_width(town.name, size, bold), size]) / 2 + (1, 0.6)
            reach = radii[at] * np.where(_IS_CORNER, 0.7, 1) + 0.7
            centres = places[at] + _SIDES * (half + reach - _IS_CORNER * (0, 1.2))
            names = shapely.box(*(centres - half).T, *(centres + half).T)
            taken = np.array(boxes, object)[:, None]
            fits = shapely.contains(frame, names) & ~shapely.intersects(taken, names).any(axis=0)
            if not fits.any() or shapely.intersects(taken, symbol).any():
                continue
            cost = 0.1 * np.arange(len(names)) + 0.25 * ground.clutter(names)
            cost += 5 * shapely.dwithin(np.array(likely, object)[:, None], names, 0.5).sum(axis=0)
            best = np.flatnonzero(fits)[cost[fits].argmin()]
            x, y = centres[best]
            pen.text(x, y, town.name, size, ink, bold=bold, centred=True, halo=True)
            chosen.append(at)
            boxes += [symbol, names[best]]
            free &= np.hypot(*(places - places[at]).T) > gaps
        for recede in False, True:
            own = [at for at in chosen if is_foreign[at] == recede]
            draw_town_symbols(pen, places[own], is_capital[own], recede)
        shown = [towns[at] for at in chosen]
        return cls(shown, is_foreign[chosen].tolist(), np.array(boxes, object), pen)


def _towns(view: View, content: Content | None, over_areas: bool) -> tuple[list[Town], list[Town]]:
    """Return the towns that may be named, and the foreign capitals and great cities."""
    if content and content.place_clip and not view.is_conformal:
        return [], []  # On a world map of one page, each name would hide a country.
    own, foreign = [], []
    for town in towns_within(view.bounds):
        if not (content and content.recedes(town.name, town.lat, town.country, town.is_capital)):
            own.append(town)
        elif town.is_capital or town.population >= _GREAT_CITY:
            foreign.append(town)
    if content and over_areas:
        # Only the main towns, less those that would repeat an area's name, and their suburbs.
        own, gaps = _ranked(own[:_TOWNS_OVER_AREAS], view.points_per_km)
        places = view.page([town.lon for town in own], [town.lat for town in own])
        own = [own[at] for at in _thinned(places, gaps, np.ones(len(own), bool))]
        own = [x for x in own if x.is_capital or not content.names_an_area(x.name, x.region)]
    return own, foreign


def draw_town_symbols(pen: Pen, places: Floats, is_capital: Bools, recede: bool = False) -> None:
    """Draw a star for a capital, and a dot for any other town."""
    star, radius = Path.unit_regular_star(5, 0.45), _FOREIGN_STAR if recede else _STAR
    stars = (
        Path(place + radius * np.asarray(star.vertices), star.codes) for place in places[is_capital]
    )
    dots = circles(places[~is_capital], np.full((~is_capital).sum(), _DOT))
    path = Path.make_compound_path(dots, *stars)
    pen.stroke(path, Stroke("#ffffff", 1.1))
    pen.fill(path, FOREIGN_TOWN if recede else TOWN)


def _ranked(towns: list[Town], points_per_km: float) -> tuple[list[Town], Floats]:
    """Sort the towns by importance, each with the gap that it keeps from those before it."""
    is_capital = np.array([town.is_capital for town in towns], bool)
    people = np.array([max(town.population, 1) for town in towns], float)
    main = np.sort(people)[-_MAIN_TOWNS:].min(initial=1e8)
    weights = people * np.where(is_capital, _CAPITAL_WEIGHT, 1)
    gaps = _TOWN_GAP * np.clip((main / weights) ** 0.25, *_GAP_FACTORS)
    is_city = people >= max(np.sort(people)[-_MOST_CITIES:].min(initial=1e8), _CITY_PEOPLE)
    gaps[is_city] = np.minimum(gaps[is_city], _SUBURB_KM * points_per_km)
    if is_capital.sum() <= _FEW_CAPITALS:
        return towns, np.where(is_capital, _CAPITAL_GAP, gaps)
    order = np.argsort(-weights, kind="stable")
    return [towns[at] for at in order], gaps[order]


def _thinned(places: Floats, gaps: Floats, free: Bools) -> list[int]:
    chosen = []
    while free.any():
        chosen.append(at := int(free.argmax()))
        free &= np.hypot(*(places - places[at]).T) > gaps
    return chosen


_STATES_UP_TO_DEGREES = 100
_FAR = 2000  # points, beyond the edge of any page


@dataclass(frozen=True)
class Backdrop:
    under: Pen  # the land, which shows where the map is blank
    over: Pen  # the water and the lines, which go over the map's colours
    margin: Pen  # the frame of a view that has a window, which hides all that lies beyond it
    towns: NamedTowns  # which go over all else
    outlines: list[Path]  # shores and borders
    water_opacity: float  # 0 where there is no water

    @classmethod
    def of(
        cls,
        view: View,
        obstacles: Iterable[shapely.Geometry] = (),
        content: Content | None = None,
        over_areas: bool = False,
        opacity: float | None = None,
    ) -> Self:
        """Draw the backdrop. The towns' names avoid the obstacles.

        If a product's content is given, the towns and the water's `opacity` are chosen for it.
        `over_areas` is for a map that names its areas.
        """
        degrees_per_pixel = (view.bounds[3] - view.bounds[1]) / view.size[1] * 72 / DPI
        degrees_per_pixel *= 2 if view.is_cap else 1
        is_continent = view.span_degrees >= basemap.CONTINENT_DEGREES
        parts = basemap.basemap_for(view.bounds, (1.6 if is_continent else 0.8) * degrees_per_pixel)
        water, under, over = parts.water(view.bounds), Pen(), Pen()
        under.fill(path_of(view.frame.exterior), LAND)
        opacity = opacity or (water_opacity(content.product, parts.land) if content else OPACITY)
        over.fill(path_of(view.rings(water)), WATER, opacity)

        lines = parts.shores, parts.states, parts.countries
        shores, states, countries = (path_of(view.project(line)) for line in lines)
        if view.span_degrees < _STATES_UP_TO_DEGREES:
            over.stroke(states, Stroke(BORDER, 0.3, opacity=0.8))
        border = Stroke(BORDER, 0.65, (5, 1.5, 1, 1.5), casing=True)
        is_world_map = content and content.place_clip and not view.is_conformal
        over.stroke(countries, Stroke(BORDER, 0.22) if is_world_map else border)
        over.stroke(shores, Stroke(SHORE, 0.22 if is_continent else 0.35))
        margin = Pen()
        if view.window:
            beyond = shapely.box(-_FAR, -_FAR, _FAR, _FAR).difference(view.frame)
            margin.fill(path_of(shapely.get_rings(shapely.orient_polygons(beyond))), "#ffffff")
        draw_graticule(over, margin if view.window else over, view)
        outlines = [shores, states, countries]
        towns = NamedTowns.of(
            view, Occupancy.of(obstacles, outlines), *_towns(view, content, over_areas)
        )
        return cls(under, over, margin, towns, outlines, 0 if water.is_empty else opacity)


# The sources that are drawn over the classes: zones, faults and the larger epicentres.

# Beyond these numbers a page is too crowded to read.
_MAX_EPICENTRES = 90
_MAX_BOLD_TRACES = 30
_NARROWEST_POINTS = 4.0

# By layer: the line for a few features, and the line for many.
_TRACES = {
    "zones": (Stroke(ZONE, 0.8, casing=True), Stroke(ZONE, 0.3, opacity=0.6)),
    "fault_surfaces": (
        Stroke(FAULT, 0.8, dashes=(5, 3), casing=True),
        Stroke(FAULT, 0.3, dashes=(10, 6), opacity=0.7),
    ),
    "faults": (Stroke(FAULT, 1.3, casing=True), Stroke(FAULT, 0.3, opacity=0.7)),
    "rupture": (Stroke(RUPTURE, 1.8, casing=True),) * 2,
}
_LEFT_OUT = Stroke(MUTED_TEXT, 1.2, (1, 1.2), casing=True)


@dataclass(frozen=True)
class Traces:
    """The lines of a layer of sources, on the page."""

    layer: str
    title: str
    lines: shapely.MultiLineString
    stroke: Stroke
    has_teeth: bool = False  # on the right of each line

    def draw(self, pen: Pen) -> Path:
        """Draw the lines, and return their path."""
        pen.stroke(path := path_of(self.lines), self.stroke)
        if self.has_teeth:
            pen.fill(path_of(_teeth(self.lines, 3.6 * self.stroke.width)), self.stroke.colour)
        return path


def _teeth(lines: shapely.MultiLineString, width: float) -> Shapes:
    """Return the outlines of triangles that stand on the right of lines on the page."""
    teeth = []
    for line in shapely.get_parts(lines):
        starts = np.arange(width, line.length - width, 2.6 * width)
        first, last = (
            shapely.get_coordinates(shapely.line_interpolate_point(line, starts + along))
            for along in (0, width)
        )
        tip = (first + last) / 2 + 0.9 * (last - first)[:, ::-1] * (1, -1)
        teeth += list(np.stack([first, last, tip, first], axis=1))
    return np.asarray(shapely.linestrings(np.reshape(teeth, (-1, 4, 2))))


def source_traces(content: Content, view: View) -> list[Traces]:
    """Return the sources that are in view. Many features, or a wider map, get finer lines."""
    traces, scale = [], float(np.clip((view.points_per_km / 0.25) ** 0.4, 0.35, 1))

    def add(layer: str, title: str, lines: Shapes, stroke: Stroke, teeth: bool = False) -> None:
        if not (on_page := view.clipped(lines)).is_empty:
            traces.append(Traces(layer, title, on_page, stroke, teeth))

    for name, (bold, fine) in _TRACES.items():
        if not content.count(name):
            continue
        layer = content.layer(name)
        shapes, is_few = layer.geometry.to_numpy(), len(layer) <= _MAX_BOLD_TRACES
        if name == "fault_surfaces" and len(layer) > CROWD:
            # The narrow ones would only thicken their traces.
            width_km = 2 * KM_PER_DEGREE * shapely.area(shapes) / shapely.length(shapes)
            shapes = shapes[width_km * view.points_per_km > _NARROWEST_POINTS]
        if name != "faults":
            add(
                name, content.source_title(name), shapely.boundary(shapes), bold if is_few else fine
            )
            continue
        used = ~left_out(layer)
        if content.is_world_model:
            classes = np.where(used, slip_classes(layer), -1)
            for number, each in enumerate(SLIP_CLASSES):
                stroke = Stroke(WORLD_FAULT, scale * each.width_points, casing=scale > 0.5)
                add(name, each.title, shapes[classes == number], stroke)
        else:
            add(name, content.source_title(name), shapes[used], bold if is_few else fine)
        add(
            name,
            LEFT_OUT_FAULT,
            shapes[~used],
            _LEFT_OUT if is_few else replace(_LEFT_OUT, width=0.6),
        )
    if content.is_world_model and content.count("interfaces"):
        _, upper, lower = interface_edges(content.layer("interfaces"))
        add("interfaces", UPPER_EDGE, upper, Stroke(WORLD_FAULT, 1.1 * scale), teeth=True)
        add("interfaces", LOWER_EDGE, lower, Stroke(WORLD_FAULT, 0.6 * scale, (5, 4), opacity=0.8))
    return traces


@dataclass(frozen=True)
class Epicentres:
    """The usable earthquakes in view that reach the magnitude `least`, largest first."""

    title: str
    least: float
    places: Floats  # on the page
    magnitudes: Floats

    @classmethod
    def of(cls, content: Content, view: View, years: tuple[int, int] | None) -> Self | None:
        if not content.count("events"):
            return None
        events = content.earthquakes(years)
        events = events[events.intersects(shapely.box(*view.bounds))]
        if view.window:
            on_page = view.page(*shapely.get_coordinates(events.geometry).T)
            events = events[shapely.contains_xy(view.frame, *on_page.T)]
        events = events.sort_values("magnitude", ascending=False, kind="stable")
        magnitudes = events["magnitude"].to_numpy(float).round(6)
        least = _least_shown(magnitudes)
        shown = magnitudes >= least
        if not shown.any():
            return None
        span = f", {years[0]}–{years[1]}" if years else ""
        title = f"Earthquakes, M ≥ {least:g}{span}".replace("-", "−")
        places = view.page(*shapely.get_coordinates(events.geometry[shown]).T)
        return cls(title, least, places, magnitudes[shown])

    @property
    def examples(self) -> Floats:
        """The magnitudes that the legend shows."""
        whole = np.arange(np.floor(self.least) + 1, self.magnitudes[0] + 0.5)
        return np.append(self.least, whole[:4])

    @property
    def discs(self) -> Shapes:
        radii = self.radii(self.magnitudes)
        return np.asarray(shapely.buffer(shapely.points(self.places), radii, quad_segs=2))

    def radii(self, magnitudes: Floats) -> Floats:
        """Return the radius of each symbol, in points."""
        return np.asarray(np.clip(1.7 * 1.6 ** (magnitudes - self.least), 0, 8))

    def draw(self, pen: Pen, places: Floats, magnitudes: Floats) -> None:
        """Draw the symbols of earthquakes, on the map or in the legend."""
        path = circles(places, self.radii(magnitudes))
        # Not filled: the largest earthquakes lie on the very spots that must keep their colour.
        pen.stroke(path, Stroke("#ffffff", 1.4, opacity=0.75))
        pen.stroke(path, Stroke(EPICENTRE, 0.6))


def _least_shown(descending: Floats) -> float:
    """Return the lowest round magnitude that selects no more than _MAX_EPICENTRES earthquakes."""
    if descending.size <= _MAX_EPICENTRES:
        return float(np.floor(2 * descending.min(initial=99)) / 2)
    first_left_out = descending[_MAX_EPICENTRES]
    half, tenth = (float(np.floor(n * first_left_out + 1e-6) + 1) / n for n in (2, 10))
    return half if (descending >= half).sum() >= _MAX_EPICENTRES / 4 else tenth


# The names of the sources: zones, faults and subduction interfaces.


# Of more areas than the first number, only those that have room inside are named, and of more
# than the second, only the largest.
_FEW_AREAS, _MOST_AREAS = 30, 60
_STRAY_POINTS = 8
_SMALL_AREA = 60.0**2  # in square points


def name_sources(
    pen: Pen,
    content: Content,
    view: View,
    traces: Sequence[Traces],
    obstacles: Shapes,
    symbols: Shapes | None = None,
) -> list[Label]:
    """Draw the names clear of the obstacles and, where there is room, of the symbols."""
    lines = shapely.get_parts([each.lines for each in traces]) if traces else []
    lettering = Lettering(view.frame, obstacles, [*lines, *([] if symbols is None else symbols)])
    shown, is_world = {each.layer for each in traces}, content.is_world_model
    only_along = is_world or content.count("faults") > CROWD

    def beside(name: str, line: shapely.Geometry, colour: str) -> None:
        if label := lettering.beside(line, label_text(name), only_along=only_along):
            draw_labels(pen, [label], colour)

    if "faults" in shown:
        faults = content.layer("faults")
        unused, shapes = left_out(faults), faults.geometry.to_numpy()
        for name, rows in chief_faults(faults, content.mapped_area, is_world).items():
            ink = MUTED_TEXT if unused[rows].all() else WORLD_FAULT if is_world else FAULT
            beside(name, _spine(view.clipped(shapes[rows])), ink)
    if "interfaces" in shown:
        for name, upper, lower in zip(*interface_edges(content.layer("interfaces")), strict=True):
            edge = view.clipped(upper) or view.clipped(lower)
            beside(f"{name} {INTERFACE_WORDS}", edge, WORLD_FAULT)
    for layer, colour in ("zones", ZONE), ("fault_surfaces", FAULT):
        if layer in shown and (layer == "zones" or content.count(layer) <= CROWD):
            draw_labels(pen, _area_names(content, layer, view, lettering), colour)
    return lettering.labels


def _spine(lines: shapely.MultiLineString) -> shapely.Geometry:
    """Return one line along a fault whose pieces lie in a row, or else the pieces."""
    if len(lines.geoms) < 2:
        return lines
    points = shapely.get_coordinates(lines.segmentize(2))
    axes = np.linalg.eigh(np.cov(points.T)).eigenvectors
    row = points[np.argsort(points @ axes[:, 1])]
    spine = shapely.LineString([row[0], *(x.mean(axis=0) for x in np.array_split(row, 4)), row[-1]])
    return spine if spine.hausdorff_distance(lines) < _STRAY_POINTS else lines


def _area_names(content: Content, layer: str, view: View, lettering: Lettering) -> list[Label]:
    """Name the smallest first. A name lies in its area, or beside one that is too small for it."""
    frame = content.layer(layer)
    frame = frame[frame.intersects(box := shapely.box(*view.bounds))]
    frame = frame.iloc[np.argsort(shapely.area(frame.geometry.to_numpy()), kind="stable")]
    frame = frame.iloc[-_MOST_AREAS:]
    inside = shapely.intersection(frame.geometry.make_valid().to_numpy(), box)
    areas = shapely.make_valid([view.project(polygons_of(area)) for area in inside])
    areas, labels = shapely.intersection(areas, view.frame), []
    for number, row in enumerate(frame.to_dict("records")):
        name, area = label_text(row.get("name")), areas[number]
        if not name or area.is_empty:
            continue
        # Within a smaller area, the name would pass for that one's.
        own = (
            area.difference(shapely.union_all(areas[:number])) if len(frame) <= _FEW_AREAS else area
        )
        note = _attitude(row) if layer == "zones" else ""
        texts = [f"{name}, {note}", name] if note else [name]
        places = ((shape, text) for shape in (own, area) for text in texts)
        label = next(filter(None, (lettering.inside(*each) for each in places)), None)
        if not label and len(frame) <= _FEW_AREAS:
            edge = view.clipped(row["geometry"].boundary)
            label = (
                lettering.beside(edge, name, within=area)
                or lettering.inside(area, name, overhang=0.25)
                or lettering.inside(area, name, overhang=0.45)
                or (lettering.beside(edge, name) if area.area < _SMALL_AREA else None)
            )
        labels += [label] if label else []
    return labels


def _attitude(zone: Mapping[Any, Any]) -> str:
    given = {k: zone[k] for k in PLANE_ATTRIBUTES if k in zone and not is_blank(str(zone[k]))}
    try:
        return attitude_words(planes_of(Attributes(given, DEFAULTS["zones"])))
    except ZonationError:  # in an older product, such fields may mean something else
        return ""
