"""Which earthquakes make the hazard, and which nodes of the logic tree make its uncertainty."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.transforms import IdentityTransform

from zonation.publish.report.parts import SERIES, Block, Caution, Column, Plot, new_plot, new_sheet
from zonation.publish.report.site.common import (
    RETURN_PERIOD,
    linked,
    shades,
    shortened,
    table,
    years_label,
)
from zonation.site.disaggregation import EPSILON_EDGES
from zonation.site.hazard import Causes, SiteHazard
from zonation.site.ruptures import DISTANCE_EDGES_KM

_WHICH = "measure return_period"
_SUMMARY = [
    Column("measure", "Measure"),
    RETURN_PERIOD,
    Column("level", "Level", ".3g"),
    Column("units", "Units"),
    Column("annual_rate", "Annual rate", ".2e"),
    Column("mean_magnitude", "Mean magnitude", ".2f"),
    Column("mean_distance_km", "Mean distance, km", ".1f"),
    Column("mean_epsilon", "Mean epsilon", ".2f"),
    Column("coefficient_of_variation", "Coefficient of variation of the rate", ".2f"),
]
_REGIONS = [
    *_SUMMARY[:2],
    Column("region", "Region"),
    Column("share", "Share", ".0%"),
    *_SUMMARY[5:7],
]
_BINS = "magnitude_from magnitude_to distance_from_km distance_to_km epsilon_from epsilon_to"
_EPSILONS = ("ε below −1", "−1 to 0", "0 to 1", "1 to 2", "above 2")
_MOST_MEASURES, _MOST_NODES = 3, 10


def disaggregation_blocks(hazard: SiteHazard) -> list[Block]:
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
    blocks: list[Block] = []
    if len(longest[0].sources) > 1:
        shares = {each.measure: {s.source: s.share for s in each.sources} for each in longest}
        bars = _bars(shares, "Share of the rate of exceedance")
        blocks.append(Plot.of(bars, f"Each source's share of the hazard at {at}."))
    keys = f"{_WHICH} source share"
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
            "The mean earthquake behind the ground motion of each return period.",
            map(vars, every),
            _SUMMARY,
        ),
        linked(
            "disaggregation_bins",
            "The annual rate of exceedance from each bin.",
            by_bin,
            f"{_WHICH} {_BINS} annual_rate",
        ),
        linked("source_shares", "Each source's share of the rate of exceedance.", by_source, keys),
    ]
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
                f"{_WHICH} node of share",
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


def _bars(by_measure: Mapping[str, Mapping[str, float]], label: str) -> Figure:
    """Plot the largest shares, with a bar for each intensity measure."""
    shares = by_measure.values()
    peak = {name: max(each.get(name, 0) for each in shares) for each in shares for name in each}
    names = sorted((name for name in peak if peak[name] >= 1e-3), key=lambda name: -peak[name])
    names = names[:_MOST_NODES]
    figure, axes = new_plot(0.9 + 0.3 * len(names))
    height = 0.8 / len(shares)
    for k, (measure, share) in enumerate(by_measure.items()):
        y = np.arange(len(names)) - 0.4 + (k + 0.5) * height
        percent = [100 * share.get(name, 0) for name in names]
        axes.barh(y, percent, height, color=SERIES[k], label=measure)
    axes.set_yticks(range(len(names)), [shortened(name, 60) for name in names])
    axes.set_xlabel(f"{label}, %")
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    figure.legend(loc="outside right upper")
    return figure
