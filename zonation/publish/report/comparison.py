"""The page, rasters and figures of a comparison."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import FuncFormatter, LogLocator

from zonation.arrays import Floats
from zonation.geo.grid import Grid
from zonation.geo.shapes import polygons_of
from zonation.publish.figures.maps import SingleMap
from zonation.publish.figures.pen import Stroke, circles, path_of
from zonation.publish.figures.plots import house_style
from zonation.publish.layers import RULES
from zonation.publish.qgis.symbols import write_raster_styles
from zonation.publish.rasters import Raster
from zonation.publish.report.page import (
    SERIES,
    Column,
    Plot,
    Report,
    ReportBlock,
    ReportTable,
    Section,
    new_plot,
    write_report,
)
from zonation.publish.style import MUTED_TEXT, TEXT, labelled_scale
from zonation.publish.surface import Surface
from zonation.store.manifest import Manifest, Scale
from zonation.store.product import Product
from zonation.store.sample import classify
from zonation.zoning.comparison import AreaChanges, ClassChanges, Classes, Comparison, Pair

# The breaks above 1, for maps that nearly agree and for others. Those below 1 are their inverses.
_FINE, _COARSE = (1.01, 1.02, 1.05, 1.1, 1.2), (1.1, 1.25, 1.5, 2.0, 4.0)
_CHANGED = Stroke(TEXT, 0.7)
_MOST_DOTS = 20_000


def _ratio_raster(comparison: Comparison, pair: Pair, grid: Grid) -> Raster:
    ours, theirs, is_period = comparison.our_name, comparison.their_name, pair.info.units == "years"
    more = "a shorter return period" if is_period else "stronger shaking"
    words = {
        "name": f"{pair.info.name}_ratio",
        "title": f"{pair.info.title}: ratio",
        "caption": f"The map shows the value in {ours} divided by the value in {theirs}. Orange "
        f"means {more} in {ours}.",
        "kind": "motion",
        "measure": "Ratio",
        "units": "",
        "scale": _diverging(pair.ratios, is_period),
    }
    unset = dict.fromkeys(("return_period", "acceleration", "support", "credible_up_to"))
    return Raster(pair.info.model_copy(update=words | unset), pair.raster(grid).astype(np.float32))


def _write_ratio_map(
    manifest: Manifest, pair: Pair, raster: Raster, areas: AreaChanges | None, folder: Path
) -> bytes:
    """Writes the map as PNG and PDF, and returns the PNG."""
    grid, scale = manifest.grid, raster.info.scale
    sheet = SingleMap(manifest, raster.info)
    if places := pair.places:
        centres = sheet.view.page(grid.unwrap(places.lon), places.lat)
        classes = classify(scale, pair.ratios)
        radius = float(np.clip(70 / np.sqrt(classes.size), 1.0, 4.0))
        # The largest differences lie on top.
        for each in sorted(range(len(scale.colours)), key=lambda i: abs(i - len(_FINE))):
            dots = circles(centres[classes == each], np.full(np.sum(classes == each), radius))
            sheet.marks.fill(dots, scale.colours[each])
            sheet.marks.stroke(dots, Stroke(TEXT, radius / 12))
    else:
        sheet.fill(Surface.of(grid, raster.values, scale).areas(), scale.colours)
        if np.isnan(raster.values).any():
            sheet.legend.blank("Blank on either map, or 0 on both")
    if areas and areas.classes.changed.size:
        inside = shapely.intersection(
            areas.shapes[areas.classes.changed], shapely.box(*grid.bounds)
        )
        sheet.marks.stroke(path_of(sheet.view.rings(polygons_of(inside))), _CHANGED)
        sheet.legend.line(_CHANGED, "Area that changes class")
    return sheet.write(folder, raster.info.name)


def _diverging(ratios: Floats, is_period: bool) -> Scale:
    """Return a scale on which orange is more hazardous and purple less. Blue is kept for water."""
    known = ratios[~np.isnan(ratios)]
    is_close = np.sum((known > _FINE[-1]) | (known < 1 / _FINE[-1])) <= 0.05 * known.size
    above = _FINE if is_close else _COARSE
    breaks = [*(1 / each for each in above[::-1]), *above]
    colours = list(map(to_hex, colormaps["PuOr_r"](np.linspace(0.05, 0.95, len(breaks) + 1))))
    printed = [round(each, 2) for each in breaks]
    return labelled_scale(breaks, printed, colours[::-1] if is_period else colours)


def write_comparison(
    comparison: Comparison,
    product: Product,
    warnings: Sequence[str],
    notes: Sequence[str],
    folder: Path,
) -> None:
    title = f"{comparison.our_name} beside {comparison.their_name}"
    pairs = [each for each in comparison.pairs if each.agreement.compared]
    rasters = [_ratio_raster(comparison, each, product.grid) for each in pairs]
    infos = tuple(each.info for each in rasters)
    manifest = product.manifest.model_copy(
        update={"title": title, "rasters": infos, "warnings": ()}
    )
    sections, changes = [Section("Summary", list(_summary(comparison)))], comparison.changes
    if changes:
        sections.append(Section("Changes of class", list(_changes(comparison, changes, product))))
    with house_style():
        for pair, raster in zip(pairs, rasters, strict=True):
            raster.write(folder, product.grid)
            areas = changes.areas if changes and changes.pair is pair else None
            png = _write_ratio_map(manifest, pair, raster, areas, folder / "figures")
            blocks: list[ReportBlock] = [
                Plot.of_png(png, raster.info.caption),
                _scatter(comparison, pair),
            ]
            sections.append(Section(pair.info.title, [*blocks, *_places(comparison, pair)]))
    write_raster_styles(Product(folder, manifest))
    write_report(Report(title, product.manifest.title, sections, warnings, notes), folder)


def _summary(comparison: Comparison) -> Iterator[ReportBlock]:
    ours, theirs = comparison.our_name, comparison.their_name
    where = "places" if comparison.pairs[0].places else "cells"
    yield (
        f"Each ratio is the value in {ours} divided by the value in {theirs}. The statistics "
        f"cover the {where} where both maps have a value, and leave out the {where} where "
        "both are 0. The folders “rasters” and “figures” beside this page hold the maps of "
        "the ratios."
    )
    columns = [
        Column("raster", "Map"),
        Column("compared", where.capitalize(), ","),
        Column("median_ratio", "Median ratio", ".3g"),
        Column("ratio_5_percent", "5th percentile", ".3g"),
        Column("ratio_95_percent", "95th percentile", ".3g"),
        Column("share_within_1.5", "Within a factor of 1.5", ".0%"),
        Column("share_within_2", "Within a factor of 2", ".0%"),
        Column("rank_correlation", "Rank correlation", ".2f"),
    ]
    rows = [
        (
            *(pair.info.name, fit.compared, fit.median, fit.low, fit.high),
            *(fit.within_1_5, fit.within_2, fit.rank_correlation),
        )
        for pair in comparison.pairs
        for fit in [pair.agreement]
    ]
    yield ReportTable(
        "summary",
        "The agreement between the maps. A ratio of 1 means equal values.",
        columns,
        rows,
        len(rows),
    )
    blanks = [
        (pair.info.name, pair.agreement.only_theirs, pair.agreement.only_ours)
        for pair in comparison.pairs
    ]
    if any(first or second for _, first, second in blanks):
        counts = [
            Column("blank_in_product", f"Blank in {ours}", ","),
            Column("blank_in_other", f"Blank in {theirs}", ","),
        ]
        caption = f"The {where} that are left out because only one map has a value there."
        yield ReportTable("blanks", caption, [columns[0], *counts], blanks)


def _changes(
    comparison: Comparison, changes: ClassChanges, product: Product
) -> Iterator[ReportBlock]:
    ours, theirs, pair = comparison.our_name, comparison.their_name, changes.pair
    labels = [f"{label} g" for label in changes.scale.labels]
    in_both = [Column("other_class", f"Class in {theirs}"), Column("class", f"Class in {ours}")]
    values = [Column("other_g", f"{theirs} (g)", ".3g"), Column("value_g", f"{ours} (g)", ".3g")]
    yield f"The classes are those of the map “{pair.info.title}”."
    if areas := changes.areas:
        yield f"Each area has {RULES[areas.rule]}. {_how_many(areas.classes, 'areas', ours)}"
        named = "areas", areas.names, areas.classes, areas.their_values, areas.our_values
    elif pair.places:
        yield _how_many(changes.classes, "places", ours)
        named = "places", pair.places.names, changes.classes, pair.theirs, pair.ours
    if areas or pair.places:
        noun, names, classes, before, after = named
        rows = [
            (names[i], labels[classes.theirs[i]], labels[classes.ours[i]], before[i], after[i])
            for i in classes.changed
        ]
        if rows:
            caption = f"The {noun} that change class, with the greatest rise first."
            columns = [Column("name", "Name"), *in_both, *values]
            yield ReportTable(f"{noun}_changed", caption, columns, rows, 15)
    if not pair.places:
        moves, moved = changes.classes.transitions(product.grid)
        yield (
            f"Counted cell by cell, {moved:.1%} of the mapped area changes class. That "
            "area includes seas and lakes."
        )
        sizes = [Column("ground_km2", "Area (km²)", ",.0f"), Column("share", "Share", ".1%")]
        ground_rows = [(labels[old], labels[new], *ground) for old, new, *ground in moves]
        caption = "The area that lies in each pair of classes."
        yield ReportTable("ground_by_class", caption, [*in_both, *sizes], ground_rows)


def _how_many(classes: Classes, noun: str, ours: str) -> str:
    rises = classes.rises
    return (
        f"Of the {noun} that have a class on both maps ({classes.known:,}), {ours} puts "
        f"{rises:,} in a higher class and {classes.changed.size - rises:,} in a lower class."
    )


def _scatter(comparison: Comparison, pair: Pair) -> Plot:
    figure, axes = new_plot(4.2)
    shown = np.flatnonzero((pair.ours > 0) & (pair.theirs > 0))
    shown = shown[:: 1 + shown.size // _MOST_DOTS]
    x, y = pair.theirs[shown], pair.ours[shown]
    ends = np.quantile(np.r_[x, y], [0.001, 0.999]) * [0.7, 1.4] if shown.size else np.r_[0.01, 1]
    size = float(np.clip(4000 / (shown.size + 1), 1.5, 16))
    axes.scatter(x, y, size, SERIES[0], alpha=0.6 if shown.size < 2000 else 0.25, linewidths=0)
    axes.plot(ends, ends, color=TEXT, linewidth=0.8, label="Equal")
    for factor, dashes in ((1.5, "--"), (2, ":")):
        for by, label in ((factor, f"A factor of {factor:g}"), (1 / factor, None)):
            axes.plot(ends, ends * by, dashes, color=MUTED_TEXT, linewidth=0.7, label=label)
    names = [f"{each} ({pair.info.units})" for each in (comparison.their_name, comparison.our_name)]
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
    axes.set(xlabel=names[0], ylabel=names[1])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ends[1] < 300 * ends[0] else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.6g}"))
    axes.legend(loc="upper left")
    each = "place" if pair.places else "cell"
    return Plot.of(figure, f"Each dot is a {each}. Values of 0 cannot be drawn on these axes.")


def _places(comparison: Comparison, pair: Pair) -> Iterator[ReportTable]:
    if places := pair.places:
        units = pair.info.units
        columns = [
            Column("name", "Place"),
            Column("longitude", "Longitude", ".3f"),
            Column("latitude", "Latitude", ".3f"),
            Column("other", f"{comparison.their_name} ({units})", ".3g"),
            Column("value", f"{comparison.our_name} ({units})", ".3g"),
            Column("ratio", "Ratio", ".2f"),
        ]
        order = pair.by_difference
        rows = [
            (places.names[i], places.lon[i], places.lat[i], pair.theirs[i], pair.ours[i], ratio)
            for i, ratio in zip(order, pair.ratios[order], strict=True)
        ]
        caption = "The places, with the largest difference first."
        yield ReportTable(f"{pair.info.name}_places", caption, columns, rows, 10)
