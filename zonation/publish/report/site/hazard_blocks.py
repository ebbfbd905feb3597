"""The probabilistic section: curves, spectra and each source's part."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from zonation.motion.measure import Measure
from zonation.publish.figures.axes import log_axes
from zonation.publish.report.parts import SERIES, Block, Column, Plot, Table, new_plot, new_sheet
from zonation.publish.report.site.common import (
    PERIOD,
    SA,
    linked,
    positive,
    shades,
    shortened,
    table,
    years_label,
)
from zonation.publish.report.site.disaggregation_blocks import disaggregation_blocks
from zonation.publish.wording import ground_sentence, scatter_sentence
from zonation.site.curves import Curve
from zonation.site.hazard import FullCurve, SiteHazard, leading_sources

LEAST_RATE = 1e-8
_MOST_PANELS, _MOST_SOURCES = 6, 6
_NEARBY = [
    Column("source", "Source"),
    Column("kind", "Kind"),
    Column("region", "Region"),
    Column("nearest_km", "Nearest rupture, km", ".0f"),
    Column("top_km", "From depth, km", ".0f"),
    Column("bottom_km", "To depth, km", ".0f"),
    Column("planes", "Strike/dip/rake:weight"),
]
_FullCurves = Mapping[Measure, FullCurve]


def hazard_blocks(hazard: SiteHazard) -> list[Block]:
    full = {name: curve for name, curve in hazard.curves.items() if isinstance(curve, FullCurve)}
    fractiles = list(next(iter(full.values())).fractiles)
    spread = ", with fractiles of the logic tree" if fractiles else ""
    blocks: list[Block] = [
        "This section is a probabilistic seismic hazard analysis (PSHA; Cornell 1968). "
        f"Ground motion follows {', '.join(hazard.citations)}. "
        f"{scatter_sentence(hazard.truncation)} "
        f"{ground_sentence(hazard.vs30, hazard.uses_vs30)} The later sections call this ground "
        "“rock”."
        + ("" if fractiles else " The logic tree has one path, so there are no fractiles."),
        Plot.of(
            _curves(full),
            f"The mean hazard curves{spread}. A curve shows how often each level of ground "
            "motion is exceeded.",
        ),
        _curve_table(hazard, fractiles),
        *_spectra_blocks(hazard),
    ]
    if len(next(iter(full.values())).sources) > 1:
        blocks.append(Plot.of(_sources(full), "What each source adds to the mean hazard."))
    rows = [
        curve_row(measure, curve) | {"source": source, "mean": rates}
        for measure, curve in full.items()
        for source, rates in curve.sources.items()
    ]
    keys = "measure units source level mean"
    blocks.append(linked("source_curves", "The hazard curve of each source.", rows, keys))
    caption = (
        "The sources in range of the site. The depths are the top and bottom of a fault, or the "
        "range of the hypocentres of any other source."
    )
    blocks.append(table("sources", caption, map(vars, hazard.sources), _NEARBY, 12))
    return [*blocks, *disaggregation_blocks(hazard)]


def curve_row(measure: Measure, curve: Curve) -> dict[str, object]:
    return vars(curve) | {"measure": str(measure), "level": curve.levels}


def frame_curves(axes: Axes, name: Measure, curves: Sequence[Curve]) -> None:
    """Set logarithmic axes that run from where the rates begin to fall, down to 1e-8 a year."""
    levels = curves[0].levels
    rates = np.max([curve.mean for curve in curves], axis=0)
    least = min(LEAST_RATE, rates[0] / 1000)
    top = levels[min(int((rates >= least).sum()), levels.size - 1)] * 1.5
    falling = levels[max(int((rates >= 0.5 * rates[0]).sum()) - 1, 0)]
    axes.set(xlim=(np.clip(falling, top / 1e4, top / 100), top))
    axes.set(ylim=(least, 10 ** math.ceil(math.log10(rates[0]))))
    log_axes(axes, f"{name}, {curves[0].units}", "Annual rate of exceedance")


def _panels(curves: _FullCurves) -> tuple[Figure, list[tuple[Axes, FullCurve]]]:
    shown = [item for item in curves.items() if item[1].mean[0]][:_MOST_PANELS]
    across = 2 if len(shown) == 4 else min(len(shown), 3)
    down = math.ceil(len(shown) / across)
    figure = new_sheet(0.7 + 2.7 * down)
    panels = []
    for number, (name, curve) in enumerate(shown):
        axes = figure.add_subplot(down, across, number + 1)
        frame_curves(axes, name, [curve])
        if number % across:
            axes.set_ylabel("")
        panels.append((axes, curve))
    return figure, panels


def _curves(curves: _FullCurves) -> Figure:
    figure, panels = _panels(curves)
    for axes, curve in panels:
        levels, spread = curve.levels, curve.fractiles
        if spread:
            for low, high, alpha in (("0.05", "0.95", 0.18), ("0.16", "0.84", 0.35)):
                band = np.maximum([spread[low], spread[high]], 1e-30)
                label = f"{float(low):.0%} to {float(high):.0%}"
                axes.fill_between(levels, *band, color=SERIES[0], alpha=alpha, lw=0, label=label)
            axes.plot(
                levels,
                np.maximum(spread["0.5"], 1e-30),
                "--",
                color=SERIES[0],
                lw=0.9,
                label="Median",
            )
        axes.plot(levels, np.maximum(curve.mean, 1e-30), color=SERIES[6], label="Mean")
    figure.legend(*panels[0][0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _sources(curves: _FullCurves) -> Figure:
    figure, panels = _panels(curves)
    leading = leading_sources([curve for _, curve in panels], _MOST_SOURCES, LEAST_RATE)
    for (axes, curve), parts in zip(panels, leading, strict=True):
        axes.plot(curve.levels, np.maximum(curve.mean, 1e-30), color=SERIES[6], lw=2)
        for rates, colour in zip(parts.values(), (*SERIES[:6], "#8c939c"), strict=False):
            axes.plot(curve.levels, np.maximum(rates, 1e-30), color=colour, lw=1)
    labels = ["All", *(shortened(name, 40) for name in leading[0])]
    figure.legend(panels[0][0].lines, labels, loc="outside lower center", ncols=3)
    return figure


def _curve_table(hazard: SiteHazard, fractiles: list[str]) -> Table:
    keys = "measure units level mean" + "".join(f" q{each}" for each in fractiles)
    rows = [
        curve_row(measure, curve)
        | {f"q{q}": curve.fractiles[q] if isinstance(curve, FullCurve) else None for q in fractiles}
        for measure, curve in hazard.curves.items()
    ]
    return linked("hazard_curves", "The points of the hazard curves.", rows, keys)


def _spectra_blocks(hazard: SiteHazard) -> list[Block]:
    spectra = hazard.spectra
    periods, blocks = spectra[0].period_s, list[Block]()
    drawn = [each for each in spectra if any(each.sa_g)]
    if len(periods) > 1 and drawn:
        figure, axes = new_plot(3.8)
        for each, colour in zip(drawn, shades(len(drawn)), strict=True):
            asked = each.return_period in hazard.return_periods
            style, label = ".-" if asked else "--", years_label(each.return_period)
            axes.plot(
                periods,
                positive(each.sa_g),
                style,
                color=colour,
                lw=0.7 + 0.6 * asked,
                ms=4,
                label=label,
            )
        log_axes(axes, "Period, s", SA.label)
        figure.legend(loc="outside right upper", reverse=True)
        blocks.append(
            Plot.of(
                figure,
                "The uniform hazard spectra at 5% damping. Every point of one spectrum has the "
                "same return period. PGA is drawn at 0.01 s.",
            )
        )
    listed = [each for each in spectra if each.return_period in hazard.return_periods]
    columns = [
        Column(f"sa_g_{each.return_period:.10g}yr", years_label(each.return_period), "#.3g")
        for each in listed
    ]
    row = {column.name: each.sa_g for column, each in zip(columns, listed, strict=True)}
    caption = "The uniform hazard spectra, in g. The period 0.01 s stands for PGA."
    every, again = map(vars, spectra), "The spectra for return periods of 100 to 10⁸ years."
    tables = [
        table("spectra", caption, [row | {"period_s": periods}], [PERIOD, *columns]),
        linked("all_spectra", again, every, "return_period period_s sa_g"),
    ]
    return [*blocks, *tables] if periods.size else []
