"""The seismicity report's sections on places, depths, station magnitudes and fault planes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from string import ascii_uppercase

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from zonation.arrays import Bools, Floats
from zonation.catalogue.events import Catalogue
from zonation.errors import listed, plural
from zonation.geo.grid import Grid
from zonation.geo.shapes import lines_of, near_meridian, unbroken
from zonation.geo.sphere import Bounds, extent_of
from zonation.publish.content import CREDIT
from zonation.publish.figures.backdrop import Backdrop, draw_scale_bar
from zonation.publish.figures.pen import Pen, Stroke, add_painting, path_of
from zonation.publish.figures.plots import (
    BODY,
    RAMP,
    SMALL,
    largest_first,
    new_figure,
    symbol_areas,
    thinned_text,
    three_figures,
)
from zonation.publish.figures.view import View
from zonation.publish.report.page import (
    SERIES,
    WIDTH_INCHES,
    Caution,
    Column,
    Plot,
    ReportBlock,
    ReportTable,
    new_plot,
    new_sheet,
)
from zonation.publish.style import EPICENTRE, FAULT, TEXT
from zonation.seismicity.depths import CrossSection, Depths, Foci, Profile, Quality, usual_floor_km
from zonation.seismicity.network import (
    AxisSet,
    Correction,
    LocalMagnitudes,
    PrincipalAxes,
    StationReadings,
    Terms,
)
from zonation.seismicity.selection import Selection, magnitude_types

# The depth histogram and the cross-sections, by location quality.

_FEWEST_GOOD = 10
# From the best class to the worst, dark to light.
_GRADE_COLOURS = {
    4: ("#08306b", "#2171b5", "#6baed6", "#e69f00"),
    3: ("#08306b", "#4a98d0", "#e69f00"),
}
_UNGRADED_COLOUR, _ONLY_COLOUR = "#b4b9c0", "#2171b5"
_EXAGGERATIONS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500)
# Of a section's axes: the least and the greatest height for its width.
_FLATTEST, _TALLEST = 0.17, 0.9
_STATISTICS = (
    Column("class", "Location quality"),
    Column("events", "Events", ","),
    Column("mean_km", "Mean, km", ".1f", is_answer=True),
    Column("standard_deviation_km", "Standard deviation, km", ".2f"),
    Column("median_km", "Median, km", ".1f"),
    Column("percentile_5_km", "5th percentile, km", ".1f"),
    Column("percentile_95_km", "95th percentile, km", ".1f"),
)


def _classes(quality: Quality) -> list[tuple[str, str, Bools]]:
    """Return the label, the colour and the members of each quality class that has earthquakes."""
    graded = _GRADE_COLOURS.get(len(quality.labels) - 1)
    colours = (*graded, _UNGRADED_COLOUR) if graded else (_ONLY_COLOUR,)
    colour_of = dict(zip(quality.labels, colours, strict=True))
    return [(label, colour_of[label], members) for label, members in quality.classes.items()]


def depth_blocks(depths: Depths, foci: Foci) -> list[ReportBlock]:
    found, quality = depths.by_class, foci.quality
    good = found.get(quality.good_label)
    best = quality.good_label if good and good.events >= _FEWEST_GOOD else "All"
    between = " between {:g} and {:g} km".format(*depths.range_km) if depths.range_km else ""
    graded = "The catalogue does not grade the quality of the locations."
    if quality.column:
        graded = f"The quality of each location is read from the column '{quality.column}'."
    summary = (
        f"{foci.account}. {graded}"
        f" The {found[best].events:,} events{between}{f' ({best})' * (best != 'All')} have a mean"
        f" depth of {found[best].mean:.1f} km, and nine in ten lie between"
        f" {found[best].upper_5:.1f} and {found[best].lower_95:.1f} km."
    )
    rows = [(label, *astuple(each)) for label, each in found.items()]
    plot, bins = _histogram(depths, quality)
    return [
        summary,
        plot,
        ReportTable("depths", f"The statistics of the depths{between}.", _STATISTICS, rows),
        bins,
    ]


def _histogram(depths: Depths, quality: Quality) -> list[ReportBlock]:
    classes, tops, step = _classes(quality), depths.bin_tops_km, depths.bin_km
    counts, shown = np.array(list(depths.histogram.values())), tops <= depths.usual_floor_km

    figure, axes = new_plot(3.4)
    for (label, colour, _), count, left in zip(
        classes, counts, counts.cumsum(0) - counts, strict=True
    ):
        style = {"color": colour, "label": label, "edgecolor": "white", "linewidth": 0.3}
        axes.barh(tops[shown], count[shown], step, left[shown], align="edge", **style)  # type: ignore[arg-type]
    axes.set(xlabel="Earthquakes", ylabel="Depth, km", ylim=(tops[shown][-1] + step, tops[0]))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if quality.column:
        figure.legend(loc="outside upper center", ncols=len(classes))
    deeper = int(counts[:, ~shown].sum())
    caption = f"The depths of the earthquakes, in bins of {step:g} km.{_deeper_text(deeper)}"
    headings = "top_km", "bottom_km", *(label.lower().replace(" ", "_") for label, _, _ in classes)
    rows = [(top, top + step, *row) for top, row in zip(tops, counts.T, strict=True) if row.any()]
    bins = ReportTable.linked(
        "depth_histogram", "The number of earthquakes in each depth bin.", headings, rows
    )
    return [Plot.of(figure, caption), bins]


def section_blocks(
    sections: Sequence[CrossSection], foci: Foci, are_given: bool
) -> list[ReportBlock]:
    blocks: list[ReportBlock] = []
    if not are_given:
        blocks.append(
            "The cross-sections run along and across the trend of the epicentres, and are as "
            "wide as the cloud of epicentres. To place your own, set `sections` in [seismicity]."
        )
    rows = []
    for number, section in enumerate(sections):
        letter, profile = ascii_uppercase[number], section.profile
        ends = *profile.start, *profile.end
        rows.append((letter, *ends, profile.length_km, profile.width_km, section.earthquakes))
        if section.earthquakes:
            blocks.append(_section(foci, section, letter))
        else:
            blocks.append(f"Section {letter}–{letter}′ holds no earthquake with a measured depth.")
    columns = (
        Column("section", "Section"),
        Column("start_longitude", "From longitude (°)", ".3f"),
        Column("start_latitude", "Latitude (°)", ".3f"),
        Column("end_longitude", "To longitude (°)", ".3f"),
        Column("end_latitude", "Latitude (°)", ".3f"),
        Column("length_km", "Length, km", ",.1f"),
        Column("width_km", "Width, km", ",g"),
        Column("events", "Events", ","),
    )
    return [
        *blocks,
        ReportTable("sections", "The ends and sizes of the cross-sections.", columns, rows),
    ]


def _section(foci: Foci, section: CrossSection, letter: str) -> Plot:
    depths, profile = foci.events.depth_km, section.profile
    along_km, inside = section.along_km, section.inside
    top = min(depths[inside].min(), 0)
    floor = top + 1.06 * max(usual_floor_km(depths[inside]) - top, 0.1)
    shape = (floor - top) / profile.length_km
    suitable = [each for each in _EXAGGERATIONS if _FLATTEST <= each * shape <= _TALLEST]
    exaggeration = min(suitable or _EXAGGERATIONS, key=lambda each: abs(np.log(each)))
    drawn = np.zeros_like(inside)
    drawn[np.flatnonzero(inside)[largest_first(foci.events.magnitude[inside])]] = True

    height = float(np.clip(exaggeration * shape, _FLATTEST, _TALLEST)) * (WIDTH_INCHES - 0.6)
    figure, axes = new_plot(height + 0.95)
    size = float(np.clip(300 / np.sqrt(drawn.sum()), 1.5, 14))
    for rank, (label, colour, members) in enumerate(_classes(foci.quality)):
        if (at := members & drawn).any():
            axes.scatter(along_km[at], depths[at], size, colour, lw=0, label=label, zorder=9 - rank)
    axes.set(xlim=(0, profile.length_km), ylim=(floor, top), aspect=exaggeration)
    axes.set(xlabel="Distance along the section, km", ylabel="Depth, km")
    axes.set_title(letter, loc="left", weight="bold")
    axes.set_title(f"{letter}′", loc="right", weight="bold")
    if foci.quality.column:
        figure.legend(loc="outside upper center", ncols=5, markerscale=(14 / size) ** 0.5)
    scale = "at true scale"
    if exaggeration != 1:
        scale = f"with a vertical exaggeration of {exaggeration:g}"
    deeper = int((depths[inside] > floor).sum())
    caption = (
        f"Section {letter}–{letter}′ shows {plural(int(inside.sum()), 'earthquake')} within "
        f"{three_figures(profile.width_km / 2)} km of the line, "
        f"{scale}.{thinned_text(int(inside.sum()))}"
    )
    return Plot.of(figure, caption + _deeper_text(deeper))


def _deeper_text(count: int) -> str:
    return f" The plot leaves out {plural(count, 'deeper earthquake')}." if count else ""


# The epicentre map, and the largest earthquakes.

# In points.
_WIDTH, _TALLEST_MAP, _LEAST_HEIGHT = WIDTH_INCHES * 72, 400, 215
_GUTTER_X, _GUTTER_Y, _KEY_WIDTH = 40, 20, 84
_FAULT = Stroke(FAULT, 0.8, casing=True)
_PROFILE = Stroke(SERIES[0], 0.9, (5, 2), casing=True)
_LISTED = 10
_LEAST_MARGIN_DEGREES = 0.005
# A magnitude type that this share of the events has is named as mixed in.
_MIXED_SHARE = 0.05
_LARGEST_COLUMNS = (
    Column("time_utc", "Time, UTC"),
    Column("longitude", "Longitude (°)", ".3f"),
    Column("latitude", "Latitude (°)", ".3f"),
    Column("depth_km", "Depth, km", ".1f"),
    Column("magnitude", "Magnitude", ".1f"),
)


def epicentre_blocks(
    selection: Selection, faults: Sequence[shapely.Geometry], profiles: Sequence[Profile]
) -> list[ReportBlock]:
    events = selection.events
    drawn = events.select(largest_first(events.magnitude))
    view = View.of(grid := _grid(selection.bounds or _extent(events)))
    figure = _map(view, grid, drawn, faults, profiles)
    caption = (
        f"The epicentres of {selection.period}.{thinned_text(len(events))}"
        f"{' Dashed lines are the cross-sections.' if profiles else ''}"
        f" The projection is {view.kind.name}. {CREDIT}."
    )
    top = drawn.select(np.arange(min(_LISTED, len(drawn))))
    columns = (top.times_utc(), top.longitude, top.latitude, top.depth_km, top.magnitude)
    others = len(selection.catalogue) - len(events)
    summary = (
        f"The report describes {plural(len(events), 'earthquake')} of magnitude"
        f" {events.magnitude.min():.1f} to {events.magnitude.max():.1f}."
        + (f" It leaves out {others:,} more outside its bounds or period." if others else "")
    )
    return [
        summary,
        *_mixed_scales(events),
        Plot.of(figure, caption),
        ReportTable(
            "largest",
            "The largest earthquakes.",
            _LARGEST_COLUMNS,
            list(zip(*columns, strict=True)),
        ),
    ]


def _mixed_scales(events: Catalogue) -> list[Caution]:
    shares = magnitude_types(events)
    common = [f"{name} ({share:.0%})" for name, share in shares.items() if share >= _MIXED_SHARE]
    if len(common) < 2:
        return []
    return [
        Caution(
            "The magnitudes are of several types, and are used without conversion: "
            f"{', '.join(common)}. Differences between the scales can bend the recurrence "
            "curve."
        )
    ]


def _extent(events: Catalogue) -> Bounds:
    least = _LEAST_MARGIN_DEGREES if len(events) > 1 else 1.0
    return extent_of(events.longitude, events.latitude, 0.06, least)


def _grid(bounds: Bounds) -> Grid:
    spacing = 10.0 ** math.floor(math.log10(min(np.subtract(bounds[2:], bounds[:2])) / 200))
    return Grid.from_bounds(bounds, spacing)


def _map(
    view: View,
    grid: Grid,
    drawn: Catalogue,
    faults: Sequence[shapely.Geometry],
    profiles: Sequence[Profile],
) -> Figure:
    view = view.fitted(_WIDTH - _GUTTER_X - _KEY_WIDTH - 16, _TALLEST_MAP)
    height = max(view.size[1], _LEAST_HEIGHT) + 2 * _GUTTER_Y
    left = (_WIDTH - _KEY_WIDTH - 16 + _GUTTER_X - view.size[0]) / 2
    view = view.moved(left, (height - view.size[1]) / 2)
    figure = new_figure(WIDTH_INCHES, height / 72)
    lines, above = Pen(), Pen()
    page = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(0, height), zorder=2)
    page.set_axis_off()
    key_x, key_top = left + view.size[0] + 22, height - _GUTTER_Y

    def in_view(shapes: Sequence[shapely.Geometry]) -> shapely.Geometry:
        near = [near_meridian(shape, grid.centre_longitude) for shape in shapes]
        return view.project(lines_of(shapely.clip_by_rect(np.array(near, object), *view.bounds)))

    if faults and not (traces := in_view(faults)).is_empty:
        lines.stroke(path_of(traces), _FAULT)
        y = key_top - 184
        lines.stroke(path_of(shapely.LineString([(key_x, y), (key_x + 14, y)])), _FAULT)
        lines.text(key_x + 20, y - 2.5, "Fault", SMALL)
    letters = []
    for number, profile in enumerate(profiles):
        trace = in_view([shapely.LineString(unbroken(profile.trace()))])
        if not trace.is_empty:
            above.stroke(path_of(trace), _PROFILE)
            letters += _name_ends(above, shapely.get_coordinates(trace), ascii_uppercase[number])
    places = view.page(grid.unwrap(drawn.longitude), drawn.latitude)
    _draw_events(figure, page, places, drawn, key_x, key_top)
    _draw_sizes(page, drawn.magnitude, key_x, key_top)
    if view.is_conformal:
        draw_scale_bar(lines, view, key_x + 2, key_top - 210, _KEY_WIDTH - 34)
    backdrop = Backdrop.of(view, letters)
    add_painting(figure, [backdrop.under, backdrop.over, lines], zorder=0)
    add_painting(figure, [backdrop.towns.pen, above], zorder=3)
    return figure


def _name_ends(pen: Pen, line: Floats, letter: str) -> list[shapely.Polygon]:
    """Letter the two ends of a section, and return the space that the letters take."""
    inward = (line[-1] - line[0]) / max(np.linalg.norm(line[-1] - line[0]), 1e-9) * 7
    ends = np.array([line[0] + inward, line[-1] - inward])
    for (x, y), name in zip(ends, (letter, f"{letter}′"), strict=True):
        pen.text(x, y, name, BODY, _PROFILE.colour, bold=True, centred=True, halo=True)
    return list(shapely.buffer(shapely.points(ends), BODY * 0.7))


def _draw_events(
    figure: Figure, page: Axes, places: Floats, drawn: Catalogue, x: float, top: float
) -> None:
    """Draw the epicentres, coloured by depth if the catalogue has depths."""
    areas, known = symbol_areas(drawn.magnitude, drawn.magnitude), np.isfinite(drawn.depth_km)
    east, north = places.T
    edge = {"edgecolors": EPICENTRE, "linewidths": 0.3 if len(drawn) < 3000 else 0.1}
    if not known.any() or not np.ptp(drawn.depth_km[known]):
        page.scatter(east, north, areas, color=SERIES[1], alpha=0.6, **edge)  # type: ignore[arg-type]
        return
    low, high = np.percentile(drawn.depth_km[known], [1, 98], method="nearest")
    ticks = MaxNLocator(4).tick_values(low, max(high, low + 1))
    ramp = RAMP.with_extremes(bad="#ffffff")
    dots = page.scatter(
        east,
        north,
        areas,
        c=drawn.depth_km,
        cmap=ramp,
        norm=Normalize(max(ticks[0], min(low, 0)), ticks[-1]),
        plotnonfinite=True,
        alpha=0.85,
        **edge,  # type: ignore[arg-type]
    )
    is_deeper = np.nanmax(drawn.depth_km) > ticks[-1]
    place = page.inset_axes((x + 3, top - 160, 8, 62), transform=page.transData)
    bar = figure.colorbar(dots, place, extend="max" if is_deeper else "neither")
    bar.ax.invert_yaxis()
    page.text(x, top - 90, "Depth, km", fontsize=SMALL, weight="bold")
    if not known.all():
        page.scatter([x + 7], [top - 171], s=20, color="white", edgecolors=EPICENTRE, lw=0.4)
        page.text(x + 20, top - 173.5, "No depth", fontsize=SMALL)


def _draw_sizes(page: Axes, magnitudes: Floats, x: float, top: float) -> None:
    low, high = magnitudes.min(), magnitudes.max()
    ticks = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, max(high, low + 0.4)))
    examples = ticks[(ticks > low - 0.11) & (ticks < high + 0.11)][-4:]
    rows = top - 19 - 15.5 * np.arange(examples.size)
    page.text(x, top - 6, "Magnitude", fontsize=SMALL, weight="bold")
    areas = symbol_areas(examples, magnitudes)
    page.scatter(rows * 0 + x + 7, rows, s=areas, color="none", edgecolors=EPICENTRE, lw=0.4)
    for y, magnitude in zip(rows, examples, strict=True):
        page.text(x + 20, y - 2.5, f"{magnitude:g}", fontsize=SMALL)


# Coda and amplitude magnitudes, and the stations' corrections.

_EVENT_COLUMNS = (
    Column("event", "Event"),
    Column("coda_readings", "Coda readings", ","),
    Column("coda_magnitude", "Coda magnitude", ".2f", is_answer=True),
    Column("coda_deviation", "Standard deviation", ".2f"),
    Column("amplitude_readings", "Amplitude readings", ","),
    Column("amplitude_magnitude", "Amplitude magnitude", ".2f"),
    Column("amplitude_deviation", "Standard deviation", ".2f"),
)
_STATION_COLUMNS = (
    Column("station", "Station"),
    Column("kind", "Magnitude"),
    Column("correction", "Correction, in magnitude", "+.2f", is_answer=True),
    Column("origin", "Origin"),
    Column("standard_deviation", "Standard deviation", ".2f"),
    Column("calibrating_readings", "Calibrating readings", ","),
)
_READING_HEADINGS = ("event", "station", "distance_km", "coda_magnitude", "amplitude_magnitude")


def magnitude_blocks(
    found: Mapping[str, LocalMagnitudes],
    readings: StationReadings,
    coda: Terms,
    amplitude: Sequence[Terms],
) -> list[ReportBlock]:
    pieces = "; ".join(f"{c:g} {k:+g} D from {start:g} km" for start, c, k in amplitude)
    blocks: list[ReportBlock] = [
        f"The coda magnitude is {coda[0]:g} {coda[1]:+g} log T {coda[2]:+g} D. The amplitude "
        f"magnitude is log A plus {pieces}. T is the coda's duration in seconds, A is the "
        "amplitude in mm, and D is the distance in km. The station's correction is added to "
        "each reading, and an event's magnitude is the mean of its readings. The other "
        "sections of this report keep the catalogue's own magnitudes."
    ]
    if borrowed := [kind for kind, each in found.items() if each.is_nevada and each.corrections]:
        blocks.append(
            Caution(
                f"The relation for {' and for '.join(borrowed)} magnitudes is that of the "
                "Nevada network of 1980 (Ryall & Vetter 1982). For another network, give "
                "your own relation in [seismicity.magnitudes]."
            )
        )
    for kind, each in found.items():
        blocks += _uncorrected(kind, each.corrections)
    residuals = {kind: each.residuals for kind, each in found.items()}
    if np.isfinite(list(residuals.values())).any():
        blocks.append(_residuals(readings, residuals))
    means = [column for m in found.values() for column in (m.readings, m.magnitude, m.deviation)]
    event_rows = list(zip(found["coda"].events, *means, strict=True))
    station_rows = [
        (name, kind, each.value, each.origin, each.deviation, each.readings)
        for kind, magnitudes in found.items()
        for name, each in sorted(magnitudes.corrections.items())
    ]
    cells = readings.event, readings.station, readings.distance_km
    rows = zip(*cells, *(each.by_reading for each in found.values()), strict=True)
    return [
        *blocks,
        ReportTable("event_magnitudes", "The events' magnitudes.", _EVENT_COLUMNS, event_rows, 20),
        ReportTable(
            "station_corrections", "The correction of each station.", _STATION_COLUMNS, station_rows
        ),
        ReportTable.linked(
            "station_magnitudes",
            "The corrected magnitude of each reading.",
            _READING_HEADINGS,
            rows,
        ),
    ]


def _uncorrected(kind: str, corrections: Mapping[str, Correction]) -> list[Caution]:
    lacking = [name for name, each in corrections.items() if each.origin == "none"]
    if not lacking:
        return []
    fate = "left out" if np.isnan(corrections[lacking[0]].value) else "used uncorrected"
    names = listed(lacking, 10)
    return [Caution(f"No {kind} correction is known for {names}: those readings are {fate}.")]


def _residuals(readings: StationReadings, residuals: Mapping[str, Floats]) -> Plot:
    figure, axes = new_plot(2.8)
    size = float(np.clip(300 / np.sqrt(readings.event.size), 1, 14))
    for (kind, each), colour, marker in zip(residuals.items(), SERIES, "o^", strict=False):
        if np.isfinite(each).any():
            label = kind.capitalize()
            axes.scatter(readings.distance_km, each, size, colour, marker=marker, lw=0, label=label)
    axes.axhline(0, color=TEXT, lw=0.6)
    axes.set(xlabel="Distance, km", ylabel="Residual magnitude")
    figure.legend(loc="outside upper center", ncols=2)
    return Plot.of(
        figure,
        "Each reading's magnitude minus its event's mean. A trend with distance shows that "
        "the distance term does not suit the region.",
    )


# The pressure (P) and tension (T) axes of focal mechanisms, on an equal-area net.


def _angle(name: str, label: str, is_answer: bool = False) -> Column:
    return Column(name, f"{label} (°)", ".0f", is_answer, f"{name}_deg")


_PLANE_COLUMNS = (
    Column("event", "Event"),
    *(_angle(name, name.capitalize()) for name in ("strike", "dip", "rake")),
    *(
        _angle(f"{axis.lower()}_{name}", f"{axis} {name}")
        for axis in ("P", "T", "Null")
        for name in ("trend", "plunge")
    ),
    Column("style", "Style"),
)
_MEAN_COLUMNS = (
    Column("axis", "Axis"),
    _angle("trend", "Trend", is_answer=True),
    _angle("plunge", "Plunge"),
    _angle("median_scatter", "Median angle from the mean"),
)


def mechanism_blocks(found: PrincipalAxes, origin: str) -> list[ReportBlock]:
    named, styles = {"P": found.pressure, "T": found.tension}, found.styles
    angles = [a for axes in (*named.values(), found.null) for a in (axes.trend, axes.plunge)]
    rows = list(zip(*vars(found.planes).values(), *angles, styles, strict=True))
    means = [(name, a.mean_trend, a.mean_plunge, a.median_scatter) for name, a in named.items()]
    counts = ", ".join(f"{count:,} {style}" for style, count in found.style_counts.items())
    return [
        f"The fault planes are read from {origin}. The steepest axis of each plane gives its "
        f"style of faulting ({counts}). The pressure (P) and tension (T) axes lie at 45° to "
        "the plane and to the slip, and only approximate the principal stresses. Angles are "
        "in degrees, and a plane dips to the right of its strike.",
        _net(named),
        ReportTable("mean_axes", "The mean axes.", _MEAN_COLUMNS, means),
        ReportTable(
            "mechanisms", "Each fault plane and its axes.", _PLANE_COLUMNS, rows, shown_rows=20
        ),
    ]


def _net(named: dict[str, AxisSet]) -> Plot:
    figure = new_sheet(3.6)
    net = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    for (name, axes), colour, marker in zip(named.items(), SERIES, "o^", strict=False):
        size = float(np.clip(200 / np.sqrt(axes.plunge.size), 2, 26))
        for trend, plunge, area, edge, label in (
            (axes.trend, axes.plunge, size, "none", f"{name} axis"),
            (axes.mean_trend, axes.mean_plunge, 110, TEXT, f"Mean {name}"),
        ):
            radii = np.sqrt(1 - np.sin(np.radians(plunge)))
            style = {"marker": marker, "edgecolors": edge, "label": label, "clip_on": False}
            net.scatter(np.radians(trend), radii, area, colour, alpha=0.8, zorder=3, **style)  # type: ignore[arg-type]
    net.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
    net.set_yticks(np.sqrt(1 - np.sin(np.radians([30, 60]))), ["", ""])
    net.set_ylim(0, 1)
    net.legend(loc="upper left", bbox_to_anchor=(1.08, 1), labelspacing=1.2)
    caption = (
        "The P and T axes, on an equal-area net of the lower hemisphere. The rings are at "
        "plunges of 30° and 60°."
    )
    return Plot.of(figure, caption)
