"""The history section: Milne & Davenport's two plots."""

from matplotlib.figure import Figure

from zonation.errors import plural
from zonation.publish.figures.plots import log_axes
from zonation.publish.report.page import (
    SERIES,
    Caution,
    Column,
    Plot,
    ReportBlock,
    linked,
    new_sheet,
    table,
)
from zonation.publish.report.site_hazard import RETURN_PERIOD
from zonation.site.felt import SiteHistory

_PGA = Column("pga_g", "PGA, g", ".3g", is_answer=True)
_EVENTS = [
    Column("time_utc", "Time, UTC"),
    Column("longitude", "Longitude (°)", ".2f"),
    Column("latitude", "Latitude (°)", ".2f"),
    Column("magnitude", "Magnitude", ".1f"),
    Column("distance_km", "Distance, km", ".0f"),
    _PGA,
    Column("annual_rate", "Annual rate", ".3g"),
]
_MAXIMA = "year pga_g reduced_variate"
_FEW = 10


def history_blocks(history: SiteHistory, verdict_line: str) -> list[ReportBlock]:
    (first, last), amplitudes, extremes = history.years, history.amplitudes, history.extremes
    blocks: list[ReportBlock] = [
        f"From {first} to {last}, the site felt "
        f"{plural(int(amplitudes.count), 'earthquake')}, in {extremes.count} of those years. "
        f"Their median accelerations are estimated with {history.citation}. A line is fitted "
        "to these accelerations by each of the two methods of Milne & Davenport (1969). "
        "The fits use every earthquake of those years that was felt here, including foreshocks "
        "and aftershocks. Values far beyond the points are extrapolations."
    ]
    if verdict_line:
        blocks.append(Caution(verdict_line))
    if extremes.count < _FEW:
        blocks.append(
            Caution(
                f"A line that is fitted to fewer than {_FEW} points is unreliable. With fewer "
                "than 3 points, no line is fitted."
            )
        )
    caption = (
        "The left plot ranks the earthquakes by their acceleration at the site. The right plot "
        "ranks the largest acceleration of each year, and P is the annual probability that the "
        "acceleration is not exceeded. The lines are the fits."
    )
    if len(history.spans) > 1:
        caption += (
            " The earlier earthquakes are ranked over their own years. They are only a check, "
            "and are not fitted. They lie below the line if the early catalogue is incomplete."
        )
    blocks.append(Plot.of(_history_plots(history), caption))
    fits = [
        {"method": "Amplitudes", "intercept": amplitudes.ln_c, "slope": amplitudes.alpha},
        {"method": "Extremes", "intercept": extremes.u, "slope": extremes.a},
    ]
    constants = [
        Column("method", "Method"),
        Column("intercept", "ln C, or U, in ln g", ".3f", with_units="intercept_ln_g"),
        Column("slope", "α, or a", ".3f"),
    ]
    by_years = [Column(f"{m.lower()}_g", f"{m}, g", ".3g") for m in ("Amplitudes", "Extremes")]
    by_level = [
        Column(f"{m.lower()}_years", f"{m}, years", ",.4g") for m in ("Amplitudes", "Extremes")
    ]
    events = [vars(span.events) for span in history.spans]
    motions, periods = [vars(history.accelerations)], [vars(history.return_periods)]
    maxima = [vars(history.annual_maxima)]
    tables = [
        table(
            "history_fits", "The constants of the lines, for accelerations in g.", fits, constants
        ),
        table(
            "history_pga",
            "The PGA at each return period, by each method.",
            motions,
            [RETURN_PERIOD, *by_years],
        ),
        table(
            "history_return_periods",
            "The return period of each PGA, by each method.",
            periods,
            [Column("pga_g", "PGA, g", ".3g"), *by_level],
        ),
        table(
            "history_events",
            "The felt earthquakes, strongest shaking first.",
            events[:1],
            _EVENTS,
            10,
        ),
        linked("history_annual_maxima", "The largest acceleration of each year.", maxima, _MAXIMA),
        table(
            "history_earlier_events",
            "The felt earthquakes of earlier years.",
            events[1:],
            _EVENTS,
            5,
        ),
    ]
    return [*blocks, *(each for each in tables if each.rows)]


def _history_plots(history: SiteHistory) -> Figure:
    figure = new_sheet(3.3)
    left, right = figure.subplots(1, 2, sharey=True)
    for span, marker, colour in zip(history.spans, ".x", SERIES, strict=False):
        style = {"color": colour, "ms": 4, "mew": 0.7, "label": "{} to {}".format(*span.years)}
        left.plot(span.events.annual_rate, span.events.pga_g, marker, **style)
        right.plot(span.annual_maxima.reduced_variate, span.annual_maxima.pga_g, marker, **style)
    for axes, line in zip((left, right), history.lines(), strict=True):
        axes.plot(*line, color=SERIES[6])
    log_axes(left, "Annual rate of exceedance", "PGA, g")
    log_axes(right, None, None)
    left.set_title("Distribution of amplitudes")
    right.set(title="Annual extremes", xlabel="−ln(−ln P); 2.3 is 10 years, and 4.6 is 100")
    left.legend(loc="upper right")
    return figure
