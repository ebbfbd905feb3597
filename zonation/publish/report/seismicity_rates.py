"""The seismicity report on rates: in brief, by magnitude, through time, and in two periods."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from zonation.catalogue.magnitudes import scale_name
from zonation.catalogue.recurrence import FEW_EVENTS, USUAL_B
from zonation.errors import plural
from zonation.geo.sphere import KM_PER_DEGREE, extent_of
from zonation.publish.figures.plots import (
    MOST_SYMBOLS,
    RAMP,
    log_axes,
    symbol_areas,
    three_figures,
    time_axis,
)
from zonation.publish.report.page import (
    SERIES,
    Caution,
    Column,
    Facts,
    Lead,
    Plot,
    ReportBlock,
    ReportTable,
    bounds_text,
    new_plot,
)
from zonation.publish.style import MUTED_TEXT, TEXT
from zonation.seismicity.change import MOST_EVENTS, PeriodComparison, RateChange
from zonation.seismicity.recurrence import (
    BValue,
    EnergyRelease,
    RecurrenceCurve,
    ReruptureTimes,
    RunningB,
)
from zonation.seismicity.selection import Period, Selection, magnitude_types, time_text
from zonation.store.manifest import NOT_FOR_DESIGN

# What the report opens with: its result, what it is, and which earthquakes it fitted.


_WHAT_IT_IS = (
    "This report describes the earthquakes that were recorded. It is no estimate of hazard, and "
    f"says nothing of faults that were quiet in those years. {NOT_FOR_DESIGN}"
)
_OTHER_FITS = (
    "The check page of a hazard map, and a site report, fit other earthquakes, so their b-values "
    "and completeness may differ from these. They fit each tectonic regime or source by itself, "
    "in moment magnitude, often from a higher magnitude, and over earlier years for the larger "
    "earthquakes. Fits to zones and faults usually leave out the aftershocks."
)


def opening_blocks(
    selection: Selection, curve: RecurrenceCurve | None, change: PeriodComparison | None
) -> Iterator[ReportBlock]:
    events = selection.events
    at = int(events.magnitude.argmax())
    day = events.select(np.array([at])).times_utc()[0].partition("T")[0]
    count = plural(len(events), "earthquake")
    text = (
        f"The report covers {count}, from {selection.period}. The largest, of {day}, had "
        f"magnitude {events.magnitude[at]:.1f}."
    )
    if (ever := selection.catalogue.magnitude[selection.in_area].max()) > events.magnitude[at]:
        text += f" Outside that period the area has had magnitude {ever:.1f}."
    if change:
        test = change.tests[0].change
        text += (
            f" {_change_words(test)} from the earlier period ({change.before.period}) to the later "
            f"one ({change.after.period})."
        )
        text += " A change in recording can look the same." * bool(test.is_significant)
    facts = [("How far to trust it", _WHAT_IT_IS)]
    heading = f"{count}, which give no b-value"
    if curve:
        slope = curve.slopes[0]
        heading = (
            f"{three_figures(curve.rate_per_year)} earthquakes a year of magnitude "
            f"{slope.min_magnitude:g} or more, with a b-value of {slope.b:.2f}"
        )
        facts += [("Earthquakes fitted", _fitted(selection, curve)), ("Other fits", _OTHER_FITS)]
    yield Lead(heading, text)
    yield Facts(facts)


def _fitted(selection: Selection, curve: RecurrenceCurve) -> str:
    slope = curve.slopes[0]
    events = selection.catalogue.select(selection.during(curve.period, slope.min_magnitude))
    area = bounds_text(selection.bounds or extent_of(events.longitude, events.latitude, 0, 0))
    shares = {scale_name(name): share for name, share in magnitude_types(events).items()}
    shares["scale not stated"] = 1 - sum(shares.values())
    types = ", ".join(f"{name}: {share:.0%}" for name, share in shares.items() if share >= 0.01)
    return (
        f"The b-value is fitted to {slope.events:,} earthquakes of magnitude "
        f"{slope.min_magnitude:g} or more, from {curve.period}, when the catalogue is taken as "
        f"complete. Their area is {'' if selection.bounds else 'that of the whole catalogue, '}"
        f"{area}. All depths and tectonic regimes are fitted together. The report does not "
        "decluster them, so foreshocks and aftershocks count. The magnitudes are the catalogue's "
        f"own ({types}), without conversion."
    )


# The recurrence curve, and the re-rupture times that it implies.

_SLOPE_COLUMNS = (
    Column("events", "Events", ","),
    Column("b", "b-value", ".2f", is_answer=True),
    Column("b_lower_95", "Lower limit", ".2f"),
    Column("b_upper_95", "Upper limit", ".2f"),
    Column("b_uncorrected", "b-value, uncorrected", ".2f"),
)


def _slope_cells(slope: BValue) -> tuple[float, ...]:
    return slope.events, slope.b, slope.lower, slope.upper, slope.uncorrected


def recurrence_blocks(found: RecurrenceCurve) -> list[ReportBlock]:
    period, rounding, slope, a = found.period, found.rounding, found.slopes[0], found.a_values[0]
    step = f"rounded to steps of {rounding.step:g}" if rounding.step else "not rounded"
    blocks: list[ReportBlock] = [
        f"From {period}, {slope.events:,} earthquakes reached magnitude "
        f"{slope.min_magnitude:g}. That is {three_figures(found.rate_per_year)} a year, "
        f"including aftershocks. Their b-value by maximum likelihood is {slope.b:.2f} (95% "
        f"limits: {slope.lower:.2f} to {slope.upper:.2f}). The annual number N of magnitude "
        f"M or more follows log N = {a:.2f} − {slope.b:.2f} M. The magnitudes are {step}. "
        "Older reports use Aki's formula without the half-bin correction for rounding, "
        f"which gives a b-value of {slope.uncorrected:.2f}."
    ]
    if slope.events < FEW_EVENTS:
        blocks.append(
            Caution(f"With only {slope.events} earthquakes, the b-value is poorly known.")
        )
    elif not USUAL_B[0] <= slope.b <= USUAL_B[1]:
        blocks.append(
            Caution(
                "This b-value is unusual. Look for missing earthquakes, for mixed magnitude "
                "scales, or for distant earthquakes in a local network's catalogue. To leave "
                "out distant earthquakes, set `bounds` in [seismicity]."
            )
        )
    columns = (
        Column("min_magnitude", "Magnitude at least", "g"),
        *_SLOPE_COLUMNS,
        Column("a_per_year", "Annual a-value", ".2f"),
    )
    caption = (
        "The b-value from each threshold magnitude, with 95% limits. A b-value that climbs with "
        "the threshold suggests that small earthquakes are missing."
    )
    fits = [
        (each.min_magnitude, *_slope_cells(each), a_value)
        for each, a_value in zip(found.slopes, found.a_values, strict=True)
    ]
    points = vars(found.observed)
    headings = [
        Column(key, "", with_units=f"{key}_per_year" * key.endswith("_90")) for key in points
    ]
    rows = zip(*points.values(), strict=True)
    return [
        *blocks,
        _recurrence_plot(found),
        ReportTable("b_values", caption, columns, fits),
        ReportTable.linked("recurrence", "The points of the recurrence curve.", headings, rows),
    ]


def _recurrence_plot(found: RecurrenceCurve) -> Plot:
    observed, period = found.observed, found.period
    shown, within, rates = observed.magnitude, found.bin_rates_per_year, observed.rate_per_year
    fitted = observed.fitted_rate_per_year
    complete, filled = np.isfinite(fitted), within > 0
    figure, axes = new_plot(3.8)
    label = f"Incremental, in bins of {found.rounding.bin_width:g}"
    axes.plot(shown[filled], within[filled], "s", ms=2, c="#9aa1a9", label=label)
    if (below := filled & ~complete).any():
        axes.plot(shown[below], rates[below], "o", ms=3, c=SERIES[0], mfc="w", label="Incomplete")
    at = filled & complete
    bars = (rates - observed.rate_lower_90)[at], (observed.rate_upper_90 - rates)[at]
    label = "Cumulative, with 90% limits"
    axes.errorbar(shown[at], rates[at], bars, fmt="o", ms=3, c=SERIES[0], lw=0.6, label=label)
    axes.plot(shown, fitted, c=SERIES[1], label=f"Fit, b = {found.slopes[0].b:.2f}")
    axes.axvline(shown[complete][0], color=MUTED_TEXT, lw=0.6, ls=":")
    axes.set(yscale="log", xlabel="Magnitude")
    axes.set_ylim(bottom=0.04 / period.years)
    log_axes(axes, None, "Earthquakes a year")
    axes.legend(loc="upper right")
    return Plot.of(
        figure, f"The magnitude-frequency distribution (MFD), or recurrence curve, of {period}."
    )


def rerupture_blocks(times: ReruptureTimes) -> list[ReportBlock]:
    columns = (
        Column("magnitude", "Magnitude", ".1f"),
        Column("rupture_area_km2", "Rupture area, km²", ",.10g"),
        Column("regional_return_period_years", "Years, anywhere in the region", ",.10g"),
        Column("rerupture_years", "Years, in one rupture zone", ",.10g", is_answer=True),
        Column("rerupture_lower_90", "Lower limit, years", ",.10g", with_units="lower_90_years"),
        Column("rerupture_upper_90", "Upper limit, years", ",.10g", with_units="upper_90_years"),
    )
    figures = [[float(f"{v:.3g}") for v in getattr(times, each.name)] for each in columns[1:]]
    rows = list(zip(times.magnitude, *figures, strict=True))
    blocks: list[ReportBlock] = [
        f"The region is the {three_figures(times.region_km2)} km² {times.region}. Suppose that "
        "rupture zones cover the region and share its earthquakes equally. The time between "
        "ruptures of one zone is then the region's return period times the number of zones. "
        "The rupture areas are those of Wells & Coppersmith (1994) for strike-slip faults.",
        ReportTable(
            "rerupture",
            "The mean years between ruptures of each magnitude or more, with 90% limits.",
            columns,
            rows,
        ),
    ]
    if times.magnitude[-1] > times.largest_observed:
        blocks.append(
            Caution(
                f"Above magnitude {times.largest_observed:.1f}, these times are extrapolated "
                f"from {three_figures(times.period.years)} years of smaller earthquakes. The "
                "limits cover only the uncertainty of the fit, so compare the times with "
                "geological evidence."
            )
        )
    return blocks


# Magnitude, b-value and energy through time.

# The complete period gets a plot of its own if it is less than this share of the whole.
_ENLARGED_BELOW = 0.5
_SPOTS, _SPOT_MAGNITUDES = 900, 0.02
# Energy further below the peak than this many powers of ten has the palest colour.
_ENERGY_DECADES = 6


def magnitude_time_blocks(selection: Selection) -> list[ReportBlock]:
    days, period = selection.days[selection.in_area], selection.period
    whole = Period(min(days.min(), period.start_day), max(days.max(), period.end_day))
    complete = selection.complete_period
    is_enlarged = complete.days < _ENLARGED_BELOW * whole.days
    blocks: list[ReportBlock] = []
    for each in (whole, complete) if is_enlarged else (whole,):
        margin = each.days / 100
        figure, axes = new_plot(2.6)
        _draw_magnitudes(axes, selection, Period(each.start_day, each.end_day + 1e-6))
        time_axis(axes, Period(each.start_day - margin, each.end_day + margin))
        caption = f"The magnitudes of the earthquakes from {each}."
        if selection.min_magnitude is not None:
            ends = complete.start_day, complete.end_day
            axes.plot(ends, [selection.min_magnitude] * 2, color=SERIES[1])
            caption += (
                " The line marks the part of the catalogue that is taken as complete: "
                f"magnitude {selection.min_magnitude:g} or more, from {complete}."
            )
        blocks.append(Plot.of(figure, caption))
    return blocks


def _draw_magnitudes(axes: Axes, selection: Selection, period: Period) -> None:
    shown = selection.during(period)
    days, magnitudes = selection.days[shown], selection.catalogue.magnitude[shown]
    if days.size > MOST_SYMBOLS:
        # Of the events that would fall on one spot of the plot, one is drawn.
        column = np.rint((days - period.start_day) / period.days * _SPOTS)
        row = np.rint(magnitudes / _SPOT_MAGNITUDES)
        drawn = np.unique(row * (_SPOTS + 1) + column, return_index=True)[1]
        days, magnitudes = days[drawn], magnitudes[drawn]
    if days.size:
        areas = symbol_areas(magnitudes, magnitudes) / 2 + 0.5
        axes.scatter(days, magnitudes, areas, SERIES[0], alpha=0.55, linewidths=0)
    axes.set_ylabel("Magnitude")


def running_b_blocks(running: RunningB, selection: Selection) -> list[ReportBlock]:
    windows, least = running.windows, running.overall.min_magnitude
    middles = [each.middle_day for each in windows]
    slopes = [each.slope for each in windows]

    figure, axes = new_plot(3)
    lower, upper = [each.lower for each in slopes], [each.upper for each in slopes]
    axes.fill_between(middles, lower, upper, color=SERIES[0], alpha=0.2, lw=0, label="95% limits")
    axes.plot(middles, [each.b for each in slopes], color=SERIES[0], label="b")
    if running.rounding.step >= 0.1:
        uncorrected = [each.uncorrected for each in slopes]
        axes.plot(middles, uncorrected, color=SERIES[1], lw=0.7, label="Uncorrected for rounding")
    axes.axhline(running.overall.b, color=TEXT, lw=0.6, ls="--", label="b of the whole period")
    axes.set_ylabel("b-value")
    time_axis(axes, selection.complete_period)
    figure.legend(loc="outside upper center", ncols=4)

    first, last, (lowest, highest) = slopes[0], slopes[-1], running.b_range
    blocks: list[ReportBlock] = [
        f"The b-value is fitted in moving windows of {first.events:,} earthquakes of "
        f"magnitude {least:g} or more, from {selection.complete_period}, including "
        f"aftershocks. It is {first.b:.2f} in the first window and "
        f"{last.b:.2f} in the last ({first.uncorrected:.2f} and {last.uncorrected:.2f} "
        f"without the correction for rounding), and ranges from {lowest:.2f} to "
        f"{highest:.2f}. The windows overlap. Even a steady b-value lies outside the "
        "limits of one window in twenty. Small earthquakes that are missed after a large "
        "one lower the b-value for a while."
    ]
    if selection.min_magnitude is not None and least < selection.min_magnitude:
        blocks.append(
            Caution(
                "The catalogue is taken as complete only from magnitude "
                f"{selection.threshold:g}. Below that magnitude, a change in the seismic "
                "network can look like a change in the b-value."
            )
        )
    headings = ["first_time_utc", "last_time_utc", "middle_time_utc"]
    headings += [column.name for column in _SLOPE_COLUMNS]
    rows = [
        (
            *map(time_text, (each.first_day, each.last_day, each.middle_day)),
            *_slope_cells(each.slope),
        )
        for each in windows
    ]
    return [
        *blocks,
        Plot.of(figure, "The b-value of each window, drawn at the window's middle time."),
        ReportTable.linked("running_b", "The b-value of each window.", headings, rows),
    ]


def energy_blocks(release: EnergyRelease) -> list[ReportBlock]:
    levels = release.log_equivalents
    top = np.nanmax(levels)
    bottom = max(np.nanpercentile(levels, 10), top - _ENERGY_DECADES)

    figure, axes = new_plot(3.8)
    axes.grid(False)
    mesh = axes.pcolormesh(release.days, release.latitudes, levels, cmap=RAMP, vmin=bottom)
    label = "log10 of the energy, in M 2 earthquakes"
    figure.colorbar(mesh, label=label, extend="min" if bottom > np.nanmin(levels) else "neither")
    axes.set_ylabel("Latitude, degrees north")
    axes.ticklabel_format(axis="y", useOffset=False)
    time_axis(axes, Period(release.days[0], release.days[-1]))

    height_km, days = np.diff(release.latitudes)[0] * KM_PER_DEGREE, np.diff(release.days)[0]
    caption = (
        f"The energy released in cells of {three_figures(height_km)} km by "
        f"{three_figures(days)} days, smoothed by a triangular filter that is five cells "
        "wide and tall. The energy E in joules follows log E = 4.8 + 1.5 M. White cells "
        "released no energy."
    )
    latitudes = (release.latitudes[1:] + release.latitudes[:-1]) / 2
    times = [time_text(day + days / 2) for day in release.days[:-1]]
    rows = [
        (times[column], latitudes[row], release.energy_j[row, column], levels[row, column])
        for column, row in np.argwhere(np.isfinite(levels.T))
    ]
    headings = "middle_time_utc", "latitude", "energy_j", "log_magnitude_2_events"
    return [
        f"The earthquakes radiated {release.total_j:.2g} J. The largest earthquake radiated "
        f"{release.largest_share:.0%} of that energy.",
        Plot.of(figure, caption),
        ReportTable.linked("energy_release", "The energy released in each cell.", headings, rows),
    ]


# The test of a change in rate between two periods.

_TEST_COLUMNS = (
    Column("events", "Events"),
    Column("min_magnitude", "Magnitude at least", "g"),
    Column("count_before", "Number before", ","),
    Column("count_after", "Number after", ","),
    Column("rate_ratio", "Ratio of rates", ".2f", is_answer=True),
    Column("ratio_lower_95", "Lower limit", ".2f"),
    Column("ratio_upper_95", "Upper limit", ".2f"),
    Column("p_exact", "Exact p-value", ".2g"),
    Column("dispersion", "Dispersion", ".1f"),
    Column("p_allowing_for_clusters", "p-value, allowing for dispersion", ".2g"),
)
_PERIOD_COLUMNS = (
    Column("period", "Period"),
    Column("dates", "Dates"),
    Column("years", "Years", ".3g"),
    Column("complete_from_magnitude", "Seems complete from magnitude", "g"),
    Column("rate_per_year", "Annual rate, all", ",.1f"),
    Column("declustered_rate_per_year", "Annual rate, declustered", ",.1f"),
)


def change_blocks(found: PeriodComparison, selection: Selection) -> list[ReportBlock]:
    main, raw, least = found.tests[0].change, found.tests[1].change, found.least
    rows = [
        (*key, *t.counts, t.ratio, t.lower, t.upper, t.p, t.dispersion, t.p_clustered)
        for *key, t in ((test.events, test.min_magnitude, test.change) for test in found.tests)
    ]
    period_rows = [
        (name, str(p.period), p.period.years, *(getattr(p, c.name) for c in _PERIOD_COLUMNS[3:]))
        for name, p in (("Before", found.before), ("After", found.after))
    ]
    periods = f"The two periods, with their rates of magnitude {least:g} or more."
    caption = (
        "The later rate divided by the earlier rate, with 95% limits. The verdict comes from "
        "the first row. Aftershocks make the exact p-value of all events too small, but "
        "declustering also removes part of a sudden rise. The dispersion is the variance of the "
        "counts divided by their mean, which is 1 for a Poisson process."
    )
    return [
        _verdict(main, raw, least),
        _choices(found, selection.threshold),
        *map(Caution, _cautions(found, main)),
        _change_plot(found, main, selection),
        ReportTable("rate_change", caption, _TEST_COLUMNS, rows),
        ReportTable("rate_periods", periods, _PERIOD_COLUMNS, period_rows),
    ]


def _p_text(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"


def _change_words(change: RateChange) -> str:
    if change.is_significant:
        return f"The rate {'rose' if change.ratio > 1 else 'fell'} significantly"
    return "No change in rate is established"


def _verdict(main: RateChange, raw: RateChange, least: float) -> str:
    verdict = (
        f"{_change_words(main)} ({_p_text(main.p_clustered)}). With clusters removed, the "
        f"earthquakes of magnitude {least:g} or more number {main.counts[0]:,} in the earlier "
        f"period and {main.counts[1]:,} in the later period"
    )
    if main.counts[0]:
        verdict += (
            f". The later rate is {three_figures(main.ratio)} times the earlier rate (95% "
            f"limits: {three_figures(main.lower)} to {three_figures(main.upper)}), or "
            f"{three_figures(raw.ratio)} times if every event is counted"
        )
    if main.is_significant_if_poisson and not main.is_significant:
        verdict += (
            ". For strictly Poisson counts that change would be significant "
            f"({_p_text(main.p)}), but within each period the counts vary "
            f"{main.dispersion:.1f} times as much as Poisson counts"
        )
    elif raw.is_significant_if_poisson and not main.is_significant:
        verdict += (
            f". All events together do show a {'rise' if raw.ratio > 1 else 'fall'} "
            f"({raw.counts[0]:,} before and {raw.counts[1]:,} after), but clusters could "
            "account for it. A swarm that fluid injection set off is also a cluster, so "
            "look at the plot"
        )
    return f"{verdict}."


def _choices(found: PeriodComparison, threshold: float) -> str:
    text = (
        f"The earlier period is {found.before.period}, and the later period is "
        f"{found.after.period}."
    )
    if found.are_halves:
        text += (
            " These periods are only the halves of the complete period. To choose the dividing "
            "date, such as the start of fluid injection, set `compare` in [seismicity]."
        )
    if found.least > threshold:
        reason = "from which both periods seem complete"
        if found.least > found.both_complete:
            reason = f"which leaves fewer than {MOST_EVENTS:,} events"
        text += f" The threshold is raised from {threshold:g} to {found.least:g}, {reason}."
    return (
        f"{text} The test is two-sided, and is exact for Poisson counts. The p-value of the "
        "verdict also allows for the dispersion of the counts. The test holds only for "
        "periods that were chosen before the data were seen, and it says nothing about the "
        "cause of a change."
    )


def _cautions(found: PeriodComparison, main: RateChange) -> list[str]:
    cautions = []
    if main.is_clustered:
        cautions.append(
            "Even after declustering, the counts within each period vary "
            f"{main.dispersion:.1f} times as much as those of a steady Poisson process. The "
            "verdict allows for that dispersion. The limits and the exact p-value "
            f"({_p_text(main.p)}) do not."
        )
    if not found.shows_completeness:
        cautions.append(
            "One period has too few earthquakes to show that it is complete from magnitude "
            f"{found.least:g}. If the seismic network changed, set `min_magnitude` to a "
            "magnitude that is fully recorded in both periods."
        )
    if shift := found.type_shift:
        name, before, after = shift
        cautions.append(
            f"Magnitudes of type {name} are {before:.0%} of the earlier period's and {after:.0%} "
            "of the later period's. A shift of 0.1 between magnitude scales changes a rate by "
            "about a quarter."
        )
    return cautions


def _change_plot(found: PeriodComparison, main: RateChange, selection: Selection) -> Plot:
    before, after = found.before.period, found.after.period
    whole = Period(before.start_day, after.end_day)
    times = np.linspace(whole.start_day, whole.end_day, 1200)
    figure, axes = new_plot(3.2)
    for (name, sample), colour in zip(found.samples.items(), (SERIES[0], "#9aa1a9"), strict=True):
        counts = selection.counts_until(times, sample)
        axes.plot(times, counts, color=colour, label=name, zorder=3 - (name == "All") / 2)
    expected = main.counts[0], found.expected_at_end
    label = "Declustered, at the earlier rate"
    axes.plot([after.start_day, after.end_day], expected, "--", color=SERIES[1], label=label)
    axes.axvspan(after.start_day, after.end_day, color=SERIES[4], alpha=0.1, lw=0, label="After")
    axes.set_ylabel("Cumulative number of earthquakes")
    axes.set_ylim(bottom=0)
    axes.locator_params(axis="y", integer=True)
    time_axis(axes, whole)
    figure.legend(loc="outside upper center", ncols=4)
    return Plot.of(
        figure, f"The cumulative number of earthquakes of magnitude {found.least:g} or more."
    )
