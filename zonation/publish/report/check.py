"""The page that a reviewer reads first: the verdict, the warnings, the sources and their tests."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely

from zonation.errors import listed
from zonation.fitting.checks import (
    INTERVAL_MAGNITUDES,
    TOO_HIGH,
    TOO_LOW,
    Activity,
    Count,
    Forecast,
    ModelCheck,
    activity_by_region,
    activity_by_source,
)
from zonation.geo.shapes import polygons_of
from zonation.gmm.base import Regime
from zonation.notes import Kind, Note, texts
from zonation.publish.content import Content
from zonation.publish.exposure import HEADINGS, by_intensity
from zonation.publish.figures.backdrop import name_sources, source_traces
from zonation.publish.figures.maps import SingleMap
from zonation.publish.figures.pen import Stroke, circles
from zonation.publish.figures.plots import house_style, log_axes
from zonation.publish.recurrence import plot_paths
from zonation.publish.report.page import (
    SERIES,
    Caution,
    Column,
    Facts,
    Failed,
    Items,
    Lead,
    Plot,
    Report,
    ReportBlock,
    ReportTable,
    Section,
    new_plot,
    write_report,
)
from zonation.publish.style import EPICENTRE
from zonation.sources.logic_tree import LogicTree
from zonation.sources.model import Source
from zonation.sources.regimes import CREDIT, outline
from zonation.store.manifest import FRACTILE_CAVEAT, Scale
from zonation.store.product import CHECK_PAGE, Product
from zonation.store.sample import result_of

if TYPE_CHECKING:
    from zonation.fitting.model import ModelFit

_MAGNITUDE = Column("from_magnitude", "Magnitude at least", ".1f")
_COUNTS = [Column("observed", "Observed", ",.0f"), Column("modelled", "Modelled", ",.1f")]
_SINCE = Column("since", "Since", "d", with_units="since_year")
_VERDICT = Column("verdict", "Verdict", is_answer=True)
_LIMITS = [Column("lower_limit", "Lower limit", ","), Column("upper_limit", "Upper limit", ",")]
# Where a count of 0 is drawn on a logarithmic axis.
_NONE = 0.1
_SETTINGS = Scale(
    breaks=(1, 2),
    colours=("#e4ecd9", "#fbe3b8", "#e9b9a8"),
    labels=("Stable crust", "Active crust", "Above a subduction interface"),
)
_REGIME_COLOURS = ("#d55e00", "#007a5a", "#0b3fa8", "#a3298f")
_MOST_EPICENTRES, _MOST_FITS = 1500, 6
_RATES = [
    *(
        Column(f"years_between_m{each}", f"M\N{NO-BREAK SPACE}{each}, years", ",.12g", each == 6)
        for each in INTERVAL_MAGNITUDES
    ),
    Column("largest_bin", "Centre of the highest magnitude bin", ".2f"),
]
_INTERVALS = (
    "The columns M 5 to M 8 give the mean number of years between earthquakes of that magnitude "
    "or more."
)


_HEADINGS = {
    "usable": "Verdict: fit for regional screening",
    "limited": "Verdict: use with care",
    "unreliable": "Verdict: do not rely on these maps",
}
_READING = (
    "A count agrees if it lies within the limits, and within a factor of 1.5 of the model. It "
    "fails if it is both unlikely and farther off than that. Where the limits are too wide to "
    "judge so large a difference, the test cannot tell."
)


def _opening(product: Product) -> Iterator[ReportBlock]:
    manifest = product.manifest
    if not (verdict := manifest.verdict):
        return
    yield Lead(_HEADINGS[verdict.standing], verdict.summary, verdict.standing)
    has_fractiles = any(info.fractile is not None for info in manifest.rasters)
    failed = " ".join(verdict.failed_tests)
    facts: dict[str, str | Failed] = {
        "Result": result_of(product),
        "Contains": verdict.contains,
        "Lacks": verdict.lacks,
        "Fit for": verdict.fit_for,
        "Error": verdict.error,
        "Failed tests": failed and Failed(failed),
        "Not tested": verdict.untested,
        "Fractiles": FRACTILE_CAVEAT * has_fractiles,
        "Code values": verdict.design_caveat,
    }
    yield Facts([pair for pair in facts.items() if pair[1]])


def _marked(verdict: str) -> str | Failed:
    return Failed(verdict) if verdict in (TOO_LOW, TOO_HIGH) else verdict


def _observed(check: ModelCheck | None) -> Iterator[ReportBlock]:
    if not check:
        yield (
            "The study has no catalogue, so its sources cannot be compared with past earthquakes."
        )
        return
    yield _READING
    if check.whole:
        yield (
            "The first test compares the whole model, with all its faults, with the earthquakes "
            "in the mapped area. Each magnitude is counted from the year since which the "
            "catalogue is complete for it. If the model is right, the observed count lies within "
            "the limits nine times in ten. The limits allow for aftershocks, where they are "
            "counted, and for an error of 0.1 in the magnitudes."
        )
        counts = [count for _, count in check.whole]
        yield _plot(counts, "The observed earthquakes on the map, and those of the whole model.")
        rows: list[tuple[object, ...]] = [
            (c.magnitude, y, c.observed, c.modelled, *c.limits, _marked(c.verdict))
            for y, c in check.whole
        ]
        columns = [_MAGNITUDE, _SINCE, *_COUNTS, *_LIMITS, _VERDICT]
        yield ReportTable("whole_model", "The counts of the whole model.", columns, rows)
    if check.complete:
        yield (
            "This test counts the earthquakes that the rates were fitted to, including those "
            "beyond the map, in the years in which the catalogue is complete at each magnitude. "
            "Each source is counted from the magnitude at which it starts, even where its fit "
            "starts higher. If the fit is right, the observed count lies within the limits nine "
            "times in ten."
        )
        yield _plot(
            check.complete,
            "The observed and modelled numbers of earthquakes in the complete years.",
        )
        yield _table("complete_years", "The counts of the complete years.", check.complete)
        rows = [
            (name, c.magnitude, c.observed, c.modelled, *c.limits, _marked(c.verdict))
            for name, c in check.by_source
        ]
        columns = [Column("name", "Source"), _MAGNITUDE, *_COUNTS, *_LIMITS, _VERDICT]
        caption = "The same counts for each source, from the magnitude at which it starts."
        yield ReportTable("each_source", caption, columns, rows)
    if not check.record:
        yield "The mapped area has had no earthquake that is large enough to test the sources."
        return
    yield (
        "This test counts the main shocks in the mapped "
        "area, from the year of the first one of each magnitude to the end of the catalogue. It "
        "compares each count with the number that all the sources predict for that area and "
        "those years. Early earthquakes may be missing from the catalogue, so this test can "
        "show that the model's rates are too low, but not that they are too high."
    )
    columns = [_MAGNITUDE, _SINCE, *_COUNTS, _VERDICT]
    seen = [
        (
            each.count.magnitude,
            each.since,
            each.count.observed,
            each.count.modelled,
            _marked(each.verdict),
        )
        for each in check.record
    ]
    caption = "The observed and modelled numbers of main shocks in the whole catalogue."
    yield ReportTable("whole_record", caption, columns, seen)


def _later(forecast: Forecast | str) -> Iterator[ReportBlock]:
    if isinstance(forecast, str):
        yield f"This test cannot be made: {forecast.removesuffix('.')}."
        return
    years = f"{forecast.year} to {int(np.ceil(forecast.end)) - 1}"
    yield (
        f"The rates were fitted again, using only the earthquakes before {forecast.year}. This "
        f"test compares what that fit predicts with the earthquakes of {years}. The limits allow "
        "for the uncertainty of the fit."
    )
    if failed := [each for each in forecast.counts if each.verdict in (TOO_LOW, TOO_HIGH)]:
        yield Caution(
            f"The earlier years predict {failed[0].modelled:,.1f} earthquakes of M "
            f"{failed[0].magnitude:g} or more, and the later years had {failed[0].observed:,.0f}. "
            "The earlier years may be incomplete, the magnitude scale may have changed, or the "
            "activity may vary. The long-term rates are less certain than the fit suggests."
        )
    yield _plot(forecast.counts, f"The earthquakes of {years}, and what the earlier years predict.")
    yield _table("later_years", f"The counts of {years}.", forecast.counts)


def _table(name: str, caption: str, counts: Sequence[Count]) -> ReportTable:
    rows = [(c.magnitude, c.observed, c.modelled, *c.limits, _marked(c.verdict)) for c in counts]
    return ReportTable(name, caption, [_MAGNITUDE, *_COUNTS, *_LIMITS, _VERDICT], rows)


def _plot(counts: Sequence[Count], caption: str) -> Plot:
    figure, axes = new_plot(2.8)
    rows = np.array([(c.magnitude, c.observed, c.modelled, *c.limits) for c in counts])
    x, (seen, modelled, low, high) = rows[:, 0], np.maximum(rows[:, 1:], _NONE).T
    axes.vlines(x, low, high, SERIES[1], linewidth=7, alpha=0.25, label="90% limits")
    axes.plot(x, modelled, "_-", color=SERIES[1], label="Modelled")
    axes.plot(x, seen, "o", color=SERIES[0], markersize=4, clip_on=False, label="Observed")
    axes.set(xlabel="Magnitude", xticks=x, ylim=(_NONE, 2 * max(high.max(), seen.max())))
    log_axes(axes, None, "Earthquakes of this magnitude or more")
    axes.legend(loc="upper right")
    return Plot.of(
        figure, caption + " A count of 0 lies on the lower edge." * bool(0 in rows[:, 1])
    )


def _source_map(content: Content, fitted: ModelFit | None) -> Plot:
    manifest = content.product.manifest.model_copy(update={"paper": None})
    words = {"title": "Regimes and sources", "caption": f"{CREDIT}.", "scale": _SETTINGS}
    plain = {
        "kind": "motion",
        "measure": "Tectonic setting",
        "units": "",
        "return_period": None,
        "quantity": "",
    }
    sheet = SingleMap(
        manifest, manifest.rasters[0].model_copy(update=words | plain), content=content
    )
    frame = shapely.box(*sheet.view.bounds)
    shapes = [_within(outline(each), sheet.view.bounds) for each in ("active", "forearc")]
    sheet.fill([frame, *shapes], _SETTINGS.colours)
    for each in (traces := source_traces(content, sheet.view)):
        each.draw(sheet.marks)
        sheet.legend.traces(each)
    name_sources(sheet.lettering, content, sheet.view, traces, sheet.backdrop.towns.boxes)
    caption = "The sources, drawn over the built-in world map of tectonic settings."
    if fitted and fitted.fits:
        caption += f" The circles are {_draw_epicentres(sheet, fitted, content.product)}."
    return Plot.of_png(sheet.png(), caption)


def _source_tables(tree: LogicTree) -> Iterator[ReportBlock]:
    rows = [
        (region or "Not named", len(own), *_rates(activity), _models(tree, own[0]))
        for region, own, activity in activity_by_region(tree)
    ]
    region = Column("region", "Tectonic region")
    columns = [
        region,
        Column("sources", "Sources", ","),
        *_RATES,
        Column("models", "Ground-motion models (weight)"),
    ]
    caption = "The sources of each tectonic region, including those beyond the map."
    yield ReportTable("regions", f"{caption} {_INTERVALS}", columns, rows)
    weight = [Column("weight", "Weight", ".3g")] if tree.source_models else []
    listing = [
        (each.name, each.region, *[tree.weight_of(each)] * len(weight), *_rates(activity))
        for each, activity in activity_by_source(tree)
    ]
    caption = f"The sources, with the most active first. {_INTERVALS}"
    yield ReportTable(
        "sources", caption, [Column("name", "Source"), region, *weight, *_RATES], listing, 15
    )


def _fits(fitted: ModelFit, product: Product) -> Iterator[ReportBlock]:
    counted = "main shocks of its own area"
    if fitted.regimes:
        counted = (
            f"earthquakes of its own tectonic regime within {fitted.settings.margin_km:g} km of "
            "the map, with their foreshocks and aftershocks"
        )
    yield (
        f"Each source is fitted to the {counted}, in moment magnitude, in the complete years and "
        "from the magnitude in the table. A seismicity report fits other earthquakes, so its "
        "b-value and its completeness may differ."
    )
    columns = [
        Column("name", "Source"),
        Column("events", "Earthquakes", ",.0f"),
        Column("a", "a-value", ".2f"),
        Column("b", "b-value", ".2f", is_answer=True),
        Column("b_sigma", "Sigma of b", ".2f"),
        Column("largest_observed", "Largest observed magnitude", ".1f"),
        Column("complete", "Complete from"),
        Column("fitted_from_magnitude", "Fitted from magnitude", ".1f"),
    ]
    rows = []
    for fit in fitted.fits:
        found, tables = fit.recurrence, [each.table() for each in fit.completeness]
        complete = "; ".join(", ".join(f"M {m:.3g}: {y:.0f}" for m, y in each) for each in tables)
        figures = found.events, found.a, found.b, found.b_sigma, fit.catalogue.largest
        rows.append((fit.name, *figures, complete, round(fit.counts.min_mag + 0.01, 1)))
    caption = (
        "The Gutenberg-Richter fit of each source. “Complete from” gives the year from which "
        "the catalogue is taken as complete at each magnitude."
    )
    yield ReportTable("fits", caption, columns, rows)
    numbered = sorted(enumerate(fitted.fits, 1), key=lambda each: -each[1].counts.events)
    for number, fit in numbered[:_MOST_FITS]:
        paths = plot_paths(product, number, fit)
        captions = {
            "completeness": f"{fit.name}: the catalogue is taken as complete above the line. The "
            "fit uses the earthquakes above the line that have M "
            f"{fit.counts.min_mag + 0.01:.1f} or more.",
            "recurrence": f"{fit.name}: the observed annual rates, and the fitted "
            "magnitude-frequency distribution (MFD).",
        }
        yield from (Plot.of_png(paths[kind].read_bytes(), each) for kind, each in captions.items())
    if numbered[_MOST_FITS:]:
        yield "The plots of the other sources are in the product's “recurrence” folder."


def _within(shape: shapely.Geometry, bounds: tuple[float, ...]) -> shapely.Geometry:
    """Clip a world outline, which is cut at 180 degrees, to bounds that may run past 180."""
    west, south, east, north = bounds
    return polygons_of(
        np.array(
            [
                shapely.transform(
                    shape & shapely.box(west - turn, south, east - turn, north),
                    lambda xy, by=(turn, 0): xy + by,
                )
                for turn in (-360, 0, 360)
            ]
        )
    )


def _draw_epicentres(sheet: SingleMap, fitted: ModelFit, product: Product) -> str:
    """Draw the main shocks, and return the words that describe them in the caption."""
    events, grid = fitted.catalogue.events, product.grid
    shown = np.flatnonzero(events.is_usable & grid.locate(events.longitude, events.latitude)[2])
    is_all = shown.size <= _MOST_EPICENTRES
    shown = shown[np.argsort(-events.magnitude[shown], kind="stable")][:_MOST_EPICENTRES]
    places = sheet.view.page(grid.unwrap(events.longitude[shown]), events.latitude[shown])
    magnitudes = events.magnitude[shown]
    radii = np.clip(1.6 ** (magnitudes - magnitudes.max(initial=0)) * 5, 0.6, None)
    regimes = np.full(shown.size, "Main shock") if fitted.regime is None else fitted.regime[shown]
    colours = (EPICENTRE,) if fitted.regime is None else _REGIME_COLOURS
    order = ["Main shock"] if fitted.regime is None else [each.value for each in Regime]
    for name, colour in zip(order, colours, strict=True):
        if (own := regimes == name).any():
            sheet.marks.stroke(circles(places[own], radii[own]), Stroke(colour, 0.45))
            sheet.legend.circle(Stroke(colour, 0.7), name.capitalize())
    which = "the main shocks" if is_all else f"the {_MOST_EPICENTRES:,} largest main shocks"
    return f"{which}, sized by magnitude" + " and coloured by regime" * (fitted.regime is not None)


def _rates(activity: Activity) -> list[float | None]:
    """Return the cells of _RATES, with the years to two figures."""
    years = [each and float(f"{each:.2g}") for each in activity.years_between]
    return [*years, activity.largest_bin]


def _models(tree: LogicTree, source: Source) -> str:
    weights: dict[str, float] = {}
    for branch, weight in tree.gmms[tree.region_of(source)]:
        name = branch.model.family or branch.model.name
        weights[name] = weights.get(name, 0) + weight
    return listed((f"{name} ({weight:.2g})" for name, weight in weights.items()), 12)


def write_check(
    content: Content,
    notes: Sequence[Note],
    tree: LogicTree | None,
    fitted: ModelFit | None,
    check: ModelCheck | None,
) -> None:
    """Write the check page. `tree` is None if there are no probabilistic maps."""
    product, manifest = content.product, content.product.manifest
    sections = [Section("Warnings", list(_warnings(notes)))]
    if manifest.description:
        sections.append(Section("About this study", [manifest.description]))
    if content.count("rupture"):
        sections.append(Section("Towns and areas by intensity", list(_exposure(content))))
    with house_style():
        if tree:
            blocks = [_source_map(content, fitted), *_source_tables(tree)]
            sections += [
                Section("Regimes and sources", blocks),
                Section("Observed and modelled earthquakes", list(_observed(check))),
            ]
        if fitted and fitted.fits and check:
            sections += [
                Section("Earlier years against later years", list(_later(check.later))),
                Section("Completeness and fits", list(_fits(fitted, product))),
            ]
    report = Report(
        f"Check of the model: {manifest.title}",
        "How far to trust the maps, and why.",
        sections,
        notes=texts(notes, Kind.CHOICE),
        opening=list(_opening(product)),
        links=[("Open the map", "../index.html")],
    )
    write_report(report, (product.folder / CHECK_PAGE).parent)


def _exposure(content: Content) -> Iterator[ReportBlock]:
    yield (
        "The populations are those of the listed towns, from GeoNames. They leave out villages and "
        "the countryside, and may count a city's districts twice. Each town has the median "
        "intensity of the cell at its centre."
    )
    labels = "Intensity", "Effects", "Towns", "Their population", "Mapped area, km²"
    columns = [
        Column(*each, ",", each[0] == "town_population")
        for each in zip(HEADINGS, labels, strict=True)
    ]
    yield ReportTable("by_intensity", "Each degree of intensity.", columns, by_intensity(content))
    shown = {
        "towns": {
            "name": "Town",
            "region": "Region",
            "population": "Population",
            "intensity": "Intensity",
        },
        "areas": {
            "name": "Area",
            "town_population": "People in its towns",
            "town_population_from_vii": "Of them, at VII or more",
            "intensity_max": "Highest intensity",
        },
    }
    for layer in filter(content.count, shown):
        rows = content.layer(layer)[list(shown[layer])].to_numpy(object, na_value=None).tolist()
        columns = [Column(*each, ",") for each in shown[layer].items()]
        yield ReportTable(layer, f"The {layer}, with the worst shaken first.", columns, rows, 15)


def _warnings(notes: Sequence[Note]) -> Iterator[ReportBlock]:
    serious, others = texts(notes, Kind.SERIOUS), texts(notes, Kind.WARNING)
    if serious:
        yield "Do not rely on the maps until these problems are solved:"
        yield from map(Caution, serious)
    if others:
        yield (
            "These warnings are less serious:"
            if serious
            else "Check these warnings before you use the maps:"
        )
        yield Items(others)
    if not (serious or others):
        yield "The build gave no warning."
