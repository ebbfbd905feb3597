"""The product's recurrence folder: each fitted source's plots, and the table of the fits."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from zonation.errors import plural
from zonation.io.layers.values import pairs_text
from zonation.publish.style import SHORE
from zonation.store.product import Product
from zonation.store.text import csv_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from zonation.fitting.model import ModelFit
    from zonation.fitting.recurrence import SourceFit

_FOLDER = "recurrence"


def fit_row(fit: SourceFit) -> dict[str, Any]:
    """The fields that a fitted source has in the table and in the GeoPackage."""
    tops, a_per_km2 = fit.max_magnitudes, fit.a_per_km2
    figures = ("a", "b", "a_sigma", "b_sigma", "events")
    rates = ("fitted_rate", "fitted_rate_5", "fitted_rate_95")
    row = {
        "largest_observed": round(fit.catalogue.largest, 2),
        "mmax_method": fit.mmax_method,
        "gumbel_statistic": fit.gumbel_statistic,
        **{name: round(getattr(fit.recurrence, name), 4) for name in figures},
        "max_mag": pairs_text(tops) if tops[1:] else tops[0][0],
        "fitted_by": fit.estimator.method,
        **dict(zip(rates, fit.rate_per_year, strict=True)),
    }
    if a_per_km2 is not None:
        row["a_per_km2"] = round(a_per_km2, 4)
    else:
        row["p_active"] = fit.constraints.p_active
    return {name: value for name, value in row.items() if value is not None}


def plot_paths(product: Product, number: int, fit: SourceFit) -> dict[str, Path]:
    stem = f"{number:02d}_{re.sub(r'[^a-z0-9]+', '-', fit.name.lower()).strip('-')[:40]}"
    kinds = "recurrence", "completeness"
    return {kind: product.folder / _FOLDER / f"{stem}_{kind}.png" for kind in kinds}


def write_fits(model: ModelFit, product: Product) -> None:
    if not model.fits:
        return
    from zonation.publish.figures.pen import wrapped
    from zonation.publish.figures.plots import BODY, SUBTITLE, house_style, new_figure, png_of

    folder = product.folder / _FOLDER
    folder.mkdir()
    rows = [{"name": fit.name} | fit_row(fit) for fit in model.fits]
    columns = list(dict.fromkeys(name for row in rows for name in row))
    table = csv_text(columns, [[row.get(name) for name in columns] for row in rows])
    (folder / "sources.csv").write_text(table, encoding="utf-8")
    verdict = "\n".join(wrapped(product.manifest.verdict_line(), 0.94 * 6 * 72, BODY, 4))
    for number, fit in enumerate(model.fits, 1):
        with house_style():
            for kind, path in plot_paths(product, number, fit).items():
                figure = new_figure(6.0, 4.9)
                axes = figure.add_axes((0.11, 0.255, 0.86, 0.665))
                figure.text(0.03, 0.115, verdict, fontsize=BODY, va="top")
                (_draw_recurrence if kind == "recurrence" else _draw_completeness)(axes, fit)
                title = f"{fit.name[:60]}: {kind}"
                axes.set_title(title, loc="left", fontsize=SUBTITLE, fontweight="bold")
                path.write_bytes(png_of(figure))


# The two plots by which a seismologist judges a fitted source.


_LAW = "#b3261e"
_COUNTED, _PASSED_OVER = SHORE, "#b8bcc2"


def _draw_recurrence(axes: Axes, source: SourceFit) -> None:
    """Plot the observed annual rates and the fitted MFD, each with its 90% limits."""
    from zonation.publish.figures.plots import log_axes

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


def _draw_completeness(axes: Axes, source: SourceFit) -> None:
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
