"""The two plots by which a seismologist judges a fitted source."""

import numpy as np
from matplotlib.axes import Axes

from zonation.errors import plural
from zonation.fitting.recurrence import SourceFit
from zonation.publish.figures.plots import log_axes
from zonation.publish.style import SHORE

_LAW = "#b3261e"
_COUNTED, _PASSED_OVER = SHORE, "#b8bcc2"


def draw_recurrence(axes: Axes, source: SourceFit) -> None:
    """Plot the observed annual rates and the fitted MFD, each with its 90% limits."""
    fit, (magnitudes, rates, low, high) = source.recurrence, source.observed_rates()
    line = np.linspace(fit.min_mag, min(fit.max_mag, source.counts.max_mag) - 0.02, 100)
    axes.fill_between(
        line, *fit.rate_limits(line), color=_LAW, alpha=0.15, lw=0, label="90% interval"
    )
    label = f"a = {fit.a:.2f}, b = {fit.b:.2f} ± {fit.b_sigma:.2f}"
    axes.plot(line, fit.rate_above(line), color=_LAW, label=label)
    axes.errorbar(
        magnitudes,
        rates,
        np.abs([rates - low, high - rates]),
        fmt="o",
        markersize=3,
        elinewidth=0.6,
        color=_COUNTED,
        label=f"Observed: {plural(round(fit.events), 'earthquake')}",
    )
    axes.set(xlabel="Magnitude", ylim=(min(low.min(), rates.min() / 10) / 2, 2 * high.max()))
    log_axes(axes, None, "Annual rate of this magnitude or more")
    axes.legend(loc="lower left")


def draw_completeness(axes: Axes, source: SourceFit) -> None:
    """Plot magnitude against time, with the line above which earthquakes are counted."""
    own = source.catalogue.events.is_usable
    events, counted = source.catalogue.events.select(own), source.counts.weight[own] > 0
    years = events.decimal_years()
    size = 8 if len(events) < 2000 else 2
    for which, colour, label in (
        (~counted, _PASSED_OVER, "Not counted"),
        (counted, _COUNTED, "Counted"),
    ):
        axes.scatter(
            years[which],
            events.magnitude[which],
            size,
            colour,
            lw=0,
            label=f"{label}: {which.sum():,}",
            rasterized=True,
        )
    top = events.magnitude.max() + 0.3
    for number, model in enumerate(source.completeness):
        starts = [year for _, year in model.table()]
        edges = model.edges[model.detection.any(axis=1)]
        x, y = [model.years[-1], *starts], [*edges, max(top, edges[-1])]
        axes.plot(
            x, y, drawstyle="steps-post", color=_LAW, label=None if number else "Completeness limit"
        )
    axes.set(xlabel="Year", ylabel="Magnitude")
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.grid(linewidth=0.3)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3, frameon=False)
