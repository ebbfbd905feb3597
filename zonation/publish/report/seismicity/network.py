"""The sections on what the network read: magnitudes and focal mechanisms."""

from collections.abc import Mapping, Sequence

import numpy as np

from zonation.arrays import Floats
from zonation.errors import listed
from zonation.publish.report.page import (
    SERIES,
    Block,
    Caution,
    Column,
    Plot,
    ReportTable,
    new_plot,
    new_sheet,
)
from zonation.publish.style import TEXT
from zonation.seismicity.magnitudes import Correction, LocalMagnitudes, StationReadings, Terms
from zonation.seismicity.mechanisms import AxisSet, PrincipalAxes

# Coda and amplitude magnitudes, and the stations' corrections.

_EVENT_COLUMNS = (
    Column("event", "Event"),
    Column("coda_readings", "Coda readings", ","),
    Column("coda_magnitude", "Coda magnitude", ".2f"),
    Column("coda_deviation", "Standard deviation", ".2f"),
    Column("amplitude_readings", "Amplitude readings", ","),
    Column("amplitude_magnitude", "Amplitude magnitude", ".2f"),
    Column("amplitude_deviation", "Standard deviation", ".2f"),
)
_STATION_COLUMNS = (
    Column("station", "Station"),
    Column("kind", "Magnitude"),
    Column("correction", "Correction", "+.2f"),
    Column("origin", "Origin"),
    Column("standard_deviation", "Standard deviation", ".2f"),
    Column("calibrating_readings", "Calibrating readings", ","),
)
_READING_COLUMNS = (
    Column("event", "Event"),
    Column("station", "Station"),
    Column("distance_km", "Distance, km"),
    Column("coda_magnitude", "Coda"),
    Column("amplitude_magnitude", "Amplitude"),
)


def magnitude_blocks(
    found: Mapping[str, LocalMagnitudes],
    readings: StationReadings,
    coda: Terms,
    amplitude: Sequence[Terms],
) -> list[Block]:
    pieces = "; ".join(f"{c:g} {k:+g} D from {start:g} km" for start, c, k in amplitude)
    magnitude_blocks: list[Block] = [
        f"The coda magnitude is {coda[0]:g} {coda[1]:+g} log T {coda[2]:+g} D. The amplitude "
        f"magnitude is log A plus {pieces}. T is the coda's duration in seconds, A is the "
        "amplitude in mm, and D is the distance in km. The station's correction is added to "
        "each reading, and an event's magnitude is the mean of its readings. The other "
        "sections of this report keep the catalogue's own magnitudes."
    ]
    if borrowed := [kind for kind, each in found.items() if each.is_nevada and each.corrections]:
        magnitude_blocks.append(
            Caution(
                f"The relation for {' and for '.join(borrowed)} magnitudes is that of the "
                "Nevada network of 1980 (Ryall & Vetter 1982). For another network, give "
                "your own relation in [seismicity.magnitudes]."
            )
        )
    for kind, each in found.items():
        magnitude_blocks += _uncorrected(kind, each.corrections)
    residuals = {kind: each.residuals for kind, each in found.items()}
    if np.isfinite(list(residuals.values())).any():
        magnitude_blocks.append(_residuals(readings, residuals))
    means = [column for m in found.values() for column in (m.readings, m.magnitude, m.deviation)]
    event_rows = list(zip(found["coda"].events, *means, strict=True))
    station_rows = [
        (name, kind, each.value, each.origin, each.deviation, each.readings)
        for kind, magnitudes in found.items()
        for name, each in sorted(magnitudes.corrections.items())
    ]
    cells = readings.event, readings.station, readings.distance_km
    reading_rows = list(zip(*cells, *(each.by_reading for each in found.values()), strict=True))
    return [
        *magnitude_blocks,
        ReportTable("event_magnitudes", "The events' magnitudes.", _EVENT_COLUMNS, event_rows, 20),
        ReportTable(
            "station_corrections", "The correction of each station.", _STATION_COLUMNS, station_rows
        ),
        ReportTable(
            "station_magnitudes",
            "The corrected magnitude of each reading.",
            _READING_COLUMNS,
            reading_rows,
            0,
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

_COLUMNS = (
    Column("event", "Event"),
    Column("strike", "Strike", ".0f"),
    Column("dip", "Dip", ".0f"),
    Column("rake", "Rake", ".0f"),
    Column("p_trend", "P trend", ".0f"),
    Column("p_plunge", "P plunge", ".0f"),
    Column("t_trend", "T trend", ".0f"),
    Column("t_plunge", "T plunge", ".0f"),
    Column("null_trend", "Null trend", ".0f"),
    Column("null_plunge", "Null plunge", ".0f"),
    Column("style", "Style"),
)
_MEAN_COLUMNS = (
    Column("axis", "Axis"),
    Column("trend", "Trend", ".0f"),
    Column("plunge", "Plunge", ".0f"),
    Column("median_scatter", "Median angle from the mean", ".0f"),
)


def mechanism_blocks(found: PrincipalAxes, origin: str) -> list[Block]:
    named, styles = {"P": found.pressure, "T": found.tension}, found.styles
    angles = [a for axes in (*named.values(), found.null) for a in (axes.trend, axes.plunge)]
    rows = list(zip(*vars(found.planes).values(), *angles, styles, strict=True))
    means = [(name, a.mean_trend, a.mean_plunge, a.median_scatter) for name, a in named.items()]
    counts = ", ".join(f"{styles.count(style):,} {style}" for style in sorted(set(styles)))
    return [
        f"The fault planes are read from {origin}. The steepest axis of each plane gives its "
        f"style of faulting ({counts}). The pressure (P) and tension (T) axes lie at 45° to "
        "the plane and to the slip, and only approximate the principal stresses. Angles are "
        "in degrees, and a plane dips to the right of its strike.",
        _net(named),
        ReportTable("mean_axes", "The mean axes.", _MEAN_COLUMNS, means),
        ReportTable("mechanisms", "Each fault plane and its axes.", _COLUMNS, rows, shown_rows=20),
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
