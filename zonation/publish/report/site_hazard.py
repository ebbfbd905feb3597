"""The probabilistic section: curves, spectra, disaggregation and each source's part."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.transforms import IdentityTransform

from zonation.arrays import Floats
from zonation.gmm.imt import IMT, MMI
from zonation.gmm.intensity import NUMERALS
from zonation.hazard.disaggregation import DISTANCE_EDGES_KM, EPSILON_EDGES
from zonation.publish.figures.plots import log_axes
from zonation.publish.report.page import (
    SERIES,
    Caution,
    Column,
    Plot,
    ReportBlock,
    ReportTable,
    linked,
    new_plot,
    new_sheet,
    table,
)
from zonation.publish.style import ground_sentence, scatter_sentence
from zonation.site.curves import SiteCurve
from zonation.site.hazard import Causes, FullCurve, SiteHazard, leading_sources
from zonation.site.summary import RateFit
from zonation.store.manifest import FRACTILE_CAVEAT

RETURN_PERIOD = Column(
    "return_period", "Return period, years", ",.10g", with_units="return_period_years"
)
PERIOD = Column("period_s", "Period, s", "g")
TOO_RARE = (
    "the model's earthquakes within reach are rarer than the return period. That does not mean "
    "that the place is safe."
)
SA = Column("sa_g", "Spectral acceleration, g", ".3g")


def positive(values: Floats) -> Floats:
    """Replace with NaN the values that a logarithmic axis cannot show."""
    return np.where(values > 0, values, np.nan)


def shortened(name: str, most: int) -> str:
    """Cut a long name in the middle, since similar sources differ at the ends of their names."""
    return name if len(name) <= most else f"{name[: most - 16]}…{name[-15:]}"


def years_label(years: float) -> str:
    return f"{years:,.10g} years"


def place_name(depth_m: float | None) -> str:
    return "rock" if depth_m is None else f"{depth_m:g} m deep" if depth_m else "surface"


def shades(count: int) -> Floats:
    """Return colours for an ordered series, from light to dark."""
    return np.asarray(colormaps["viridis"](np.linspace(0.85, 0, count) if count > 1 else [0.3]))


# Which earthquakes make the hazard, and which nodes of the logic tree make its uncertainty.

_WHICH = "measure", RETURN_PERIOD
_SUMMARY = [
    Column("measure", "Measure"),
    RETURN_PERIOD,
    Column("level", "Level", ".3g"),
    Column("units", "Units"),
    Column("annual_rate", "Annual rate", ".2e"),
    Column("mean_magnitude", "Mean magnitude", ".2f", is_answer=True),
    Column("mean_distance_km", "Mean distance, km", ".1f"),
    Column("mean_epsilon", "Mean epsilon", ".2f"),
    Column("coefficient_of_variation", "Coefficient of variation of the rate", ".2f"),
]
_REGIONS = [
    *_SUMMARY[:2],
    Column("region", "Region"),
    Column("share", "Share", ".0%", is_answer=True),
    *_SUMMARY[5:7],
]
_BINS = "magnitude_from magnitude_to distance_from_km distance_to_km epsilon_from epsilon_to"
_EPSILONS = ("ε below −1", "−1 to 0", "0 to 1", "1 to 2", "above 2")
_MOST_MEASURES, _MOST_NODES, _MOST_FAULTS = 3, 10, 5


def _disaggregation_blocks(hazard: SiteHazard) -> list[ReportBlock]:
    every = hazard.disaggregation
    if not every:
        return [
            Caution(
                "There is nothing to disaggregate, because the earthquakes in range are rarer "
                "than the return periods."
            )
        ]
    measures = list(dict.fromkeys(each.measure for each in every))[:_MOST_MEASURES]
    periods = sorted({each.return_period for each in every})
    shown = [each for each in every if each.measure in measures]
    ends = [each for each in shown if each.return_period in (periods[0], periods[-1])]
    longest = [each for each in shown if each.return_period == periods[-1]]
    at, sectors = years_label(periods[-1]), ""
    if hazard.truncation != 0:
        sectors = (
            " The sectors show epsilon (ε): the number of standard deviations by which the "
            "ground motion lies above the model's median."
        )
    blocks: list[ReportBlock] = []
    if len(longest[0].sources) > 1:
        shares = {each.measure: {s.source: s.share for s in each.sources} for each in longest}
        bars = _bars(shares, "Share of the rate of exceedance")
        blocks.append(Plot.of(bars, f"Each source's share of the hazard at {at}."))
    by_bin = [vars(each) | vars(each.bins) for each in every]
    by_source = [vars(each) | vars(source) for each in every for source in each.sources]
    blocks += [
        Plot.of(
            _bubbles(ends),
            "The disaggregation of the hazard by magnitude and rupture distance. A circle's "
            f"area shows that bin's share of the rate of exceedance.{sectors}",
        ),
        table(
            "disaggregation",
            "The mean earthquake behind the ground motion of each return period. The coefficient "
            "of variation covers only the branches of the logic tree.",
            map(vars, every),
            _SUMMARY,
        ),
        linked(
            "disaggregation_bins",
            "The annual rate of exceedance from each bin.",
            by_bin,
            *_WHICH,
            _BINS,
            "annual_rate",
        ),
        linked(
            "source_shares",
            "Each source's share of the rate of exceedance.",
            by_source,
            *_WHICH,
            "source share",
        ),
    ]
    if any(each.faults for each in every):
        rows = [
            vars(each) | {"fault": fault.source, "share": fault.share}
            for each in sorted(every, key=lambda each: -each.return_period)
            for fault in each.faults[:_MOST_FAULTS]
            if fault.share >= 0.005
        ]
        caption = (
            "The faults that contribute most, with their shares of the whole hazard. A rupture "
            "that breaks several faults counts for the one that is nearest to the site."
        )
        columns = [*_SUMMARY[:2], Column("fault", "Fault"), _REGIONS[3]]
        blocks += [table("fault_shares", caption, rows, columns, 15)] if rows else []
    if any(each.regions[1:] for each in every):
        caption = (
            "The mean earthquake of each tectonic region. A blank region stands for the sources "
            "that use the study's default ground-motion models."
        )
        rows = [vars(each) | vars(region) for each in every for region in each.regions]
        blocks.append(table("region_shares", caption, rows, _REGIONS, 12))
    if any(each.variance for each in longest):
        caption = (
            "Each logic-tree node's share of the variance of the rate of exceedance at "
            f"{at}. If the shares add up to less than 100%, the rest comes from interactions "
            "between nodes."
        )
        shares = {each.measure: {n.label: n.share for n in each.variance} for each in longest}
        by_node = [vars(each) | vars(node) for each in every for node in each.variance]
        blocks += [
            Plot.of(_bars(shares, "Share of the variance"), caption),
            linked(
                "variance_shares",
                "Every node's share of the variance.",
                by_node,
                *_WHICH,
                "node of share",
            ),
        ]
    return blocks


def _bubbles(found: Sequence[Causes]) -> Figure:
    measures = list(dict.fromkeys(each.measure for each in found))
    periods = sorted({each.return_period for each in found})
    figure = new_sheet(0.7 + 1.8 * len(measures))
    grid = figure.subplots(len(measures), len(periods), sharex=True, sharey=True, squeeze=False)
    seen = np.concatenate([each.bins.annual_rate > 1e-4 * each.annual_rate for each in found])
    far_km = np.concatenate([each.bins.distance_to_km for each in found])[seen].max()
    lower = np.concatenate([each.bins.magnitude_from for each in found])[seen]
    edges = DISTANCE_EDGES_KM[far_km >= DISTANCE_EDGES_KM]
    low, high = lower.min(), lower.max() + 0.5
    # The largest circle about fills its cell.
    radius_points = min(10, 24 / (high - low + 0.4))
    for each in found:
        axes = grid[measures.index(each.measure), periods.index(each.return_period)]
        _pies(axes, each, radius_points)
        axes.set_title(f"{each.measure}, {years_label(each.return_period)}", fontsize=8)
    for axes in grid.flat:
        axes.set(xlim=(-0.2, edges.size - 0.8), ylim=(low - 0.2, high + 0.2), axisbelow=True)
        axes.set_xticks(range(edges.size), [f"{edge:g}" for edge in edges])
        axes.set_yticks(np.arange(low, high + 0.1, 0.5))
        axes.set(xlabel="Rupture distance, km", ylabel="Magnitude")
        axes.grid()
        axes.label_outer()
    if np.isfinite(found[0].mean_epsilon):
        patches = [Patch(color=colour) for colour in shades(len(_EPSILONS))]
        figure.legend(patches, _EPSILONS, loc="outside lower center", ncols=len(_EPSILONS))
    return figure


def _pies(axes: Axes, found: Causes, radius_points: float) -> None:
    cells: dict[tuple[float, float], list[float]] = defaultdict(lambda: [0.0] * len(_EPSILONS))
    bins = found.bins
    x, y = np.searchsorted(DISTANCE_EDGES_KM, bins.distance_from_km) + 0.5, bins.magnitude_from
    # Without scatter there is one colour, and a dark one.
    lowest = np.where(np.isnan(bins.epsilon_from), 1, bins.epsilon_from)
    for row, k in enumerate(np.searchsorted(EPSILON_EDGES, lowest).tolist()):
        cells[x[row], y[row] + 0.25][k] += bins.annual_rate[row] / found.annual_rate
    largest = max(map(sum, cells.values()))
    sectors, places, sizes, colours = [], [], [], []
    for place, shares in cells.items():
        if sum(shares) < 1e-3:
            continue
        angles = 2 * np.pi * np.cumsum([0, *shares]) / sum(shares)
        for k, colour in enumerate(shades(len(_EPSILONS))):
            arc = np.linspace(angles[k], angles[k + 1], 24)
            sectors.append(np.vstack([[0, 0], np.column_stack([np.sin(arc), np.cos(arc)])]))
            places.append(place)
            sizes.append(radius_points**2 * sum(shares) / largest)
            colours.append(colour)
    axes.add_collection(
        PolyCollection(
            sectors,
            sizes,
            offsets=places,
            offset_transform=axes.transData,
            transform=IdentityTransform(),
            facecolors=colours,
            linewidths=0,
        ),
        autolim=False,
    )


def _bars(by_imt: Mapping[str, Mapping[str, float]], label: str) -> Figure:
    """Plot the largest shares, with a bar for each intensity measure."""
    shares = by_imt.values()
    peak = {name: max(each.get(name, 0) for each in shares) for each in shares for name in each}
    names = sorted((name for name in peak if peak[name] >= 1e-3), key=lambda name: -peak[name])
    names = names[:_MOST_NODES]
    figure, axes = new_plot(0.9 + 0.3 * len(names))
    height = 0.8 / len(shares)
    for k, (measure, share) in enumerate(by_imt.items()):
        y = np.arange(len(names)) - 0.4 + (k + 0.5) * height
        percent = [100 * share.get(name, 0) for name in names]
        axes.barh(y, percent, height, color=SERIES[k], label=measure)
    axes.set_yticks(range(len(names)), [shortened(name, 60) for name in names])
    axes.set_xlabel(f"{label}, %")
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    figure.legend(loc="outside right upper")
    return figure


# The hazard curves and the uniform hazard spectra.

_LEAST_RATE = 1e-8
_MOST_PANELS, _MOST_SOURCES = 6, 6
_NEARBY = [
    Column("source", "Source"),
    Column("kind", "Kind"),
    Column("region", "Region"),
    Column("nearest_km", "Nearest rupture, km", ".0f", is_answer=True),
    Column("top_km", "From depth, km", ".0f"),
    Column("bottom_km", "To depth, km", ".0f"),
    Column("planes", ""),
    Column("faulting", "Faulting"),
]
MEAN_RATE = Column("mean", "", with_units="annual_rate_mean")
_FITS = [
    Column("source", "Source"),
    Column("earthquakes", "Earthquakes fitted", ",.0f"),
    Column("min_magnitude", "From Mw", ".1f"),
    Column("first_year", "First year", "d"),
    Column("last_year", "Last year", "d"),
    Column("area", "Area"),
    Column("aftershocks", "Aftershocks"),
    Column("b", "b-value", ".2f"),
]
_FullCurves = Mapping[IMT, FullCurve]


def hazard_blocks(hazard: SiteHazard) -> list[ReportBlock]:
    full = {name: curve for name, curve in hazard.curves.items() if isinstance(curve, FullCurve)}
    fractiles = list(next(iter(full.values())).fractiles)
    spread = ", with fractiles of the logic tree" if fractiles else ""
    blocks: list[ReportBlock] = [
        "This section is a probabilistic seismic hazard analysis (PSHA; Cornell 1968). "
        f"Ground motion follows {', '.join(hazard.citations)}. "
        f"{scatter_sentence(hazard.truncation)} "
        f"{ground_sentence(hazard.vs30, hazard.uses_vs30)} The later sections call this ground "
        "“rock”."
        + ("" if fractiles else " The logic tree has one path, so there are no fractiles."),
        Plot.of(
            _curves(full),
            f"The mean hazard curves{spread}. A curve shows how often each level of ground "
            "motion is exceeded." + f" {FRACTILE_CAVEAT}" * bool(fractiles),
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
    keys = "measure units source level", MEAN_RATE
    blocks.append(linked("source_curves", "The hazard curve of each source.", rows, *keys))
    caption = (
        "The sources in range of the site. The depths are the top and bottom of a fault, or the "
        "range of the hypocentres of any other source."
    )
    blocks.append(table("sources", caption, map(vars, hazard.sources), _NEARBY, 12))
    return [*blocks, *_disaggregation_blocks(hazard)]


def fit_blocks(fits: Sequence[RateFit]) -> list[ReportBlock]:
    rows = [vars(x) | {"aftershocks": "Removed" if x.declustered else "Counted"} for x in fits]
    caption = (
        "The earthquakes to which the sources' rates were fitted. Magnitudes are moment magnitudes "
        "(Mw), or are taken as such, and each counts only in the years in which the catalogue is "
        "complete for it. The check page of the study's maps shows these same fits. A seismicity "
        "report makes one fit to other earthquakes, so its b-value and completeness may differ."
    )
    return [table("fits", caption, rows, _FITS, 12)] if fits else []


def curve_row(measure: IMT, curve: SiteCurve) -> dict[str, object]:
    return vars(curve) | {"measure": str(measure), "level": curve.levels}


def frame_curves(axes: Axes, name: IMT, curves: Sequence[SiteCurve]) -> None:
    """Set logarithmic axes that run from where the rates begin to fall, down to 1e-8 a year."""
    levels = curves[0].levels
    rates = np.max([curve.mean for curve in curves], axis=0)
    least = min(_LEAST_RATE, rates[0] / 1000)
    top = levels[min(int((rates >= least).sum()), levels.size - 1)] * 1.5
    falling = levels[max(int((rates >= 0.5 * rates[0]).sum()) - 1, 0)]
    axes.set(xlim=(np.clip(falling, top / 1e4, top / 100), top))
    axes.set(ylim=(least, 10 ** math.ceil(math.log10(rates[0]))))
    log_axes(axes, f"{name}, {curves[0].units}", "Annual rate of exceedance")
    if name == MMI:
        axes.set(xscale="linear", xlim=(3, 11), xlabel="Intensity, MMI")
        axes.set_xticks(range(4, 11, 2), NUMERALS[3::2])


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
    leading = leading_sources([curve for _, curve in panels], _MOST_SOURCES, _LEAST_RATE)
    for (axes, curve), parts in zip(panels, leading, strict=True):
        axes.plot(curve.levels, np.maximum(curve.mean, 1e-30), color=SERIES[6], lw=2)
        for rates, colour in zip(parts.values(), (*SERIES[:6], "#8c939c"), strict=False):
            axes.plot(curve.levels, np.maximum(rates, 1e-30), color=colour, lw=1)
    labels = ["All", *(shortened(name, 40) for name in leading[0])]
    figure.legend(panels[0][0].lines, labels, loc="outside lower center", ncols=3)
    return figure


def _curve_table(hazard: SiteHazard, fractiles: list[str]) -> ReportTable:
    spread = [Column(f"q{each}", "", with_units=f"annual_rate_q{each}") for each in fractiles]
    rows = [
        curve_row(measure, curve)
        | {f"q{q}": curve.fractiles[q] if isinstance(curve, FullCurve) else None for q in fractiles}
        for measure, curve in hazard.curves.items()
    ]
    caption = "The points of the hazard curves, as annual rates of exceedance."
    caption += f" {FRACTILE_CAVEAT}" * bool(fractiles)
    return linked("hazard_curves", caption, rows, "measure units level", MEAN_RATE, *spread)


def _spectra_blocks(hazard: SiteHazard) -> list[ReportBlock]:
    spectra = hazard.spectra
    periods, blocks = spectra[0].period_s, list[ReportBlock]()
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
        Column(f"sa_g_{each.return_period:.10g}yr", f"{years_label(each.return_period)}, g", "#.3g")
        for each in listed
    ]
    row = {column.name: each.sa_g for column, each in zip(columns, listed, strict=True)}
    caption = "The uniform hazard spectra, in g. The period 0.01 s stands for PGA."
    if not all(each.sa_g.all() for each in listed):
        caption += f" Where a value is 0, {TOO_RARE}"
    every, again = map(vars, spectra), "The spectra for return periods of 100 to 10⁸ years."
    tables = [
        table("spectra", caption, [row | {"period_s": periods}], [PERIOD, *columns]),
        linked("all_spectra", again, every, RETURN_PERIOD, "period_s sa_g"),
    ]
    return [*blocks, *tables] if periods.size else []
