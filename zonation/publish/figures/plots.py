"""The house style of plots: fonts, sizes and saving.

    with house_style():
        figure = new_figure(7, 4)
        figure.subplots().plot(x, y)
        path.write_bytes(png_of(figure))

Text is taken literally: a $ does not start a formula.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
from matplotlib import colormaps, dates
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator
from numpy.typing import ArrayLike

from zonation.arrays import Floats, Ints
from zonation.publish.figures.pen import DPI, font_families
from zonation.publish.png import rgb_png
from zonation.publish.style import TEXT
from zonation.seismicity.selection import Period, day_of

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Type sizes, in points.
TITLE, SUBTITLE, BODY, SMALL, FINE = 14.0, 10.0, 8.0, 7.0, 6.0


@contextmanager
def house_style() -> Iterator[None]:
    """Within this, figures look the same whatever the user's matplotlibrc says."""
    with matplotlib.rc_context(_settings()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from", UserWarning)
        yield


def new_figure(width_inches: float, height_inches: float) -> Figure:
    from matplotlib.figure import Figure  # slow to load, and maps do without it

    return Figure(figsize=(width_inches, height_inches), dpi=DPI)


def png_of(figure: Figure) -> bytes:
    """Return the PNG. The same figure always gives the same bytes."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return rgb_png(np.asarray(canvas.buffer_rgba()), DPI)  # type: ignore[no-untyped-call]


@cache
def _settings() -> dict[Any, Any]:
    return {
        **{key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"},
        "font.family": font_families(),
        "font.size": BODY,
        "text.color": TEXT,
        "text.parse_math": False,
        "axes.titlesize": SUBTITLE,
        "axes.titlelocation": "left",
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "grid.color": "#d9dce0",
        "grid.linewidth": 0.4,
        "xtick.labelsize": SMALL,
        "ytick.labelsize": SMALL,
        "legend.fontsize": SMALL,
        "legend.frameon": False,
        "lines.linewidth": 1.2,
    }


# Logarithmic axes with plain labels. The house style prints no mathematical text.

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def log_axes(axes: Axes, x: str | None, y: str | None) -> None:
    """Make the labelled axes logarithmic, and grid them. Call it once the limits are settled."""
    for axis, label in ((axes.xaxis, x), (axes.yaxis, y)):
        if label is not None:
            is_x = axis is axes.xaxis
            (axes.set_xscale if is_x else axes.set_yscale)("log")
            axis.set_label_text(label)
            _ticks(axis, *(axes.get_xlim() if is_x else axes.get_ylim()))
    axes.set_axisbelow(True)
    axes.grid(True)


def _ticks(axis: Axis, low: float, high: float) -> None:
    decades = np.log10(high / low)
    subs = (1,) if decades > 2.7 else (1, 2, 5) if decades > 0.7 else (1, 1.5, 2, 3, 4, 5, 7)
    axis.set_major_locator(LogLocator(subs=subs, numticks=20))
    axis.set_minor_locator(LogLocator(subs="auto", numticks=20) if decades < 4 else NullLocator())
    axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(FuncFormatter(_power if decades > 5.5 else _decimal))


def _decimal(value: float, _: object) -> str:
    return np.format_float_positional(float(f"{value:.3g}"), trim="-")


def _power(value: float, _: object) -> str:
    return "10" + str(round(np.log10(value))).translate(_SUPERSCRIPTS)


# What the plots of the seismicity report share.

# More symbols than this only hide each other.
MOST_SYMBOLS = 20_000
# Light to dark, without the palest end, which would not show on paper.
RAMP = ListedColormap(colormaps["magma_r"](np.linspace(0.06, 0.95, 200)))
_GREGORIAN_YEAR_DAYS = 365.2425
_DATES_UP_TO_YEARS = 6


def largest_first(magnitudes: Floats) -> Ints:
    """Return the indices of the events to draw, in an order that leaves the small ones on top."""
    return np.argsort(-magnitudes, kind="stable")[:MOST_SYMBOLS]


def thinned_text(events: int) -> str:
    return f" Only the largest {MOST_SYMBOLS:,} are drawn." if events > MOST_SYMBOLS else ""


def symbol_areas(magnitudes: ArrayLike, drawn: Floats) -> Floats:
    """Return the areas of the symbols, in square points.

    The smallest magnitude of `drawn` is a dot. Each unit of magnitude above it makes a symbol at
    most 1.7 times as wide.
    """
    least = float(np.clip(60 / np.sqrt(drawn.size), 1.1, 4))
    growth = min(1.7, (14 / least) ** (1 / max(float(np.ptp(drawn)), 1)))
    return np.asarray((least * growth ** np.subtract(magnitudes, drawn.min())) ** 2)


def time_axis(axes: Axes, period: Period) -> None:
    """Label an x axis that is in days since 1970.

    Long periods are labelled here, since matplotlib's dates do not reach before the year 1.
    """
    axes.set_xlim(period.start_day, period.end_day)
    if period.years < _DATES_UP_TO_YEARS and period.start_day > day_of(2):
        locator = dates.AutoDateLocator(minticks=4, maxticks=9)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        axes.set_xlabel("Time, UTC")
        return
    first, last = (1970 + day / _GREGORIAN_YEAR_DAYS for day in axes.get_xlim())
    years = MaxNLocator(12, steps=[1, 2, 5, 10], integer=True).tick_values(first, last)
    days = [day_of(year) for year in years]
    axes.set_xticks([day for day in days if period.start_day <= day <= period.end_day])
    label = FuncFormatter(lambda day, _: str(round(1970 + day / _GREGORIAN_YEAR_DAYS)))
    axes.xaxis.set_major_formatter(label)
    axes.set_xlabel("Year")


def three_figures(value: float) -> str:
    """Write a number to three significant figures, with no exponent for thousands."""
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
