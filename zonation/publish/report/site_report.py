"""The site report: its opening, its summary, and the order of its sections."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from zonation.errors import joined
from zonation.geo.grid import Grid
from zonation.geo.sphere import KM_PER_DEGREE
from zonation.geo.towns import nearest_town
from zonation.gmm.imt import IMT, MMI, PGA
from zonation.publish.content import CREDIT
from zonation.publish.figures.backdrop import Backdrop, draw_scale_bar
from zonation.publish.figures.pen import Pen, Stroke, circles, painted_png, text_width
from zonation.publish.figures.plots import BODY, house_style
from zonation.publish.figures.view import View
from zonation.publish.report.page import (
    WIDTH_INCHES,
    Caution,
    Column,
    Facts,
    Failed,
    Lead,
    Plot,
    Report,
    ReportBlock,
    ReportTable,
    Section,
    degrees_text,
)
from zonation.publish.report.site_code import code_blocks
from zonation.publish.report.site_design_basis import BY_BASHAM, design_blocks
from zonation.publish.report.site_hazard import TOO_RARE, fit_blocks, hazard_blocks, years_label
from zonation.publish.report.site_history import history_blocks
from zonation.publish.report.site_response import record_blocks, response_blocks
from zonation.publish.style import ground_sentence
from zonation.site.curves import Curves
from zonation.site.felt import SiteHistory
from zonation.site.hazard import Causes, SiteHazard
from zonation.site.response import SiteResponse
from zonation.site.summary import TITLES, SiteResults
from zonation.store.sample import BEYOND_REACH, DESIGN_LIFE_YEARS, chance_percent
from zonation.zoning.codes import BuildingCode

_SITE_COLOUR = "#c4161c"
# The locator map reaches this far from the site: north and south, and east and west.
_HALF_HEIGHT_KM, _HALF_WIDTH_KM = 140, 260
# In points: around the map, for the graticule's labels, and the map's greatest height.
_GUTTER, _TALLEST = 34, 230
_NOTABLE_SHARE = 0.1
_IN_TOWN_KM, _HIDDEN_KM = 2, 10
_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)


_USUAL_YEARS = 475


def _opening(found: SiteResults) -> Iterator[ReportBlock]:
    verdict = found.verdict
    standing = "unreliable" if verdict.beyond_reach else verdict.standing
    yield Lead(
        *_result(found), "limited" if verdict.cautions and standing == "usable" else standing
    )
    # The result has said that the site is beyond reach.
    yield from map(Caution, verdict.cautions[verdict.beyond_reach :])
    is_history = found.history and not (found.hazard or verdict.beyond_reach)
    line = (is_history and verdict.history_line) or verdict.line
    facts: list[tuple[str, str | Failed]] = [("How far to trust it", line)]
    if verdict.failed_tests:
        facts.append(("Failed tests", Failed(" ".join(verdict.failed_tests))))
    yield Facts(facts)


def _result(found: SiteResults) -> tuple[str, str]:
    """Return the chief result as a heading, and the sentences that explain it."""
    if found.verdict.beyond_reach:
        return (
            f"No estimate: the site is {BEYOND_REACH}",
            "The study's model does not cover this place. That does not mean that it is safe.",
        )
    if found.hazard:
        return _hazard_result(found.hazard, found.site_response)
    if history := found.history:
        heading = "Strongest shaking of {} to {}: about {:.2g} g"
        return heading.format(*history.years, history.events.pga_g[0]), (
            "That is the peak ground acceleration (PGA), as estimated from past earthquakes. "
            f"There is no probabilistic estimate. {found.left_out['hazard']}"
        )
    return "No estimate of the hazard", f"{found.left_out['hazard']} {found.left_out['history']}"


def _hazard_result(hazard: SiteHazard, response: SiteResponse | None) -> tuple[str, str]:
    measure = PGA if PGA in hazard.curves else next(iter(hazard.curves))
    levels = {years: hazard.curves[measure].level(years) for years in hazard.return_periods}
    known = {years: f"{x:#.2g} {measure.units}" for years, x in levels.items() if x > 0}
    if not known:
        heading = f"No estimate at {years_label(hazard.return_periods[-1])}"
        if 0 in levels.values():
            return heading, f"Here {TOO_RARE}"
        return heading, "The ground motion is above the highest level of the hazard curve."
    years = min(known, key=lambda each: abs(math.log(each / _USUAL_YEARS)))
    name = "peak ground acceleration (PGA)" if measure == PGA else str(measure)
    text = (
        f"That {name} is exceeded on average once in {years_label(years)}, which is a chance of "
        f"{chance_percent(years):.2g}% in {DESIGN_LIFE_YEARS} years."
    )
    if others := [f"{x} at {years_label(each)}" for each, x in known.items() if each != years]:
        text += f" It is {joined(others)}."
    text += f" {ground_sentence(hazard.vs30, hazard.uses_vs30)}"
    if (surface := _surface(response).get(measure)) and surface.level(years) > 0:
        text += (
            f" At the site's own surface, the value at {years_label(years)} is "
            f"{surface.level(years):#.2g} {measure.units}."
        )
    return f"{measure} of {known[years]} at {years_label(years)}", text


def _surface(response: SiteResponse | None) -> Curves:
    """The curves of horizontal motion at the site's own surface, if its ground is described."""
    horizons = response.horizons if response else ()
    return next((x.curves for x in horizons if (x.depth_m, x.component) == (0, "horizontal")), {})


def _summary_blocks(found: SiteResults, whereabouts: str, name: str) -> list[ReportBlock]:
    blocks: list[ReportBlock] = [f"The site lies {whereabouts or 'far from any town'}."]
    if found.hazard:
        blocks += _hazard_summary(found.hazard, found.site_response)
    if found.history and found.history.events.pga_g.size:
        blocks.append(_history_summary(found.history))
    return [*blocks, _locator(found.longitude, found.latitude, name)]


def _whereabouts(lon: float, lat: float) -> tuple[str, str]:
    """Return the site's place in words ("" if all towns are far), and its label on the map.

    The label names the nearest town if the site's symbol would hide that town's symbol.
    """
    if not (near := nearest_town(lon, lat)):
        return "", "Site"
    town, distance_km, azimuth = near
    where = f"{distance_km:.0f} km {_COMPASS[round(azimuth / 45) % 8]} of"
    if distance_km < _IN_TOWN_KM:
        return f"in {town}", f"Site, in {town.name}"
    name = f"Site, near {town.name}" if distance_km < _HIDDEN_KM else "Site"
    return f"{where} {town}", name


def _hazard_summary(hazard: SiteHazard, response: SiteResponse | None) -> list[ReportBlock]:
    periods = list(hazard.return_periods)
    measures = list(dict.fromkeys(IMT.parse(each.measure) for each in hazard.disaggregation))
    measures += [MMI] * bool(measures and MMI in hazard.curves)
    rock = f"Vs30 {hazard.vs30:g} m/s" if hazard.uses_vs30 else "As the models assume"
    grounds = {rock: hazard.curves}
    if surface := _surface(response):
        grounds["The site's surface"] = surface
    columns = [
        Column("ground", "Ground"),
        Column("return_period_years", "Return period, years", ",.10g"),
        Column("chance_percent", f"Chance in {DESIGN_LIFE_YEARS} years, %", ".2g"),
        *(
            Column(
                each.slug,
                "Intensity, MMI" if each == MMI else f"{each}, {each.units}",
                "#.3g",
                each == measures[0],
                f"{each.slug}_{each.units.replace('/', '_')}",
            )
            for each in measures
        ),
    ]
    rows = [
        (
            ground,
            years,
            chance_percent(years),
            *(curves[each].level(years) if each in curves else None for each in measures),
        )
        for ground, curves in grounds.items()
        for years in periods
    ]
    caption = "The ground motion that is exceeded on average once in each return period."
    if any(0 in row[3:] for row in rows):
        caption += f" Where it is 0, {TOO_RARE}"
    blocks: list[ReportBlock] = [
        ReportTable("summary", caption, columns, rows, len(rows) if measures else 0)
    ]
    first = [each for each in hazard.disaggregation if each.measure == str(measures[0])]
    if first and (causes := first[-1]).sources:
        blocks.append(
            f"At {causes.return_period:,.10g} years, {causes.measure} comes on average from"
            f" earthquakes of {_mean_earthquakes(causes)}. The source that adds most is"
            f" {causes.sources[0].source}, with {causes.sources[0].share:.0%} of the hazard."
            + _leading_faults(causes)
        )
    return blocks


def _leading_faults(causes: Causes) -> str:
    faults = [each for each in causes.faults[:3] if each.share >= 0.02]
    if [each.source for each in faults] in ([], [causes.sources[0].source]):
        return ""
    named = joined(f"{each.source} with {each.share:.0%}" for each in faults)
    return f" The leading {'faults are' if faults[1:] else 'fault is'} {named}."


def _mean_earthquakes(causes: Causes) -> str:
    """Describe the mean earthquake, or one for each tectonic region if several regions matter.

    The mean over several regions would resemble no real earthquake.
    """
    regions = [each for each in causes.regions if each.share >= _NOTABLE_SHARE]
    if len(regions) < 2:
        return f"magnitude {causes.mean_magnitude:.1f} at {causes.mean_distance_km:.0f} km"
    return " and ".join(
        f"magnitude {each.mean_magnitude:.1f} at {each.mean_distance_km:.0f} km"
        f" ({each.region + ', ' if each.region else ''}{each.share:.0%})"
        for each in regions
    )


def _history_summary(history: SiteHistory) -> str:
    shocks, (first, last) = history.events, history.years
    return (
        f"The strongest shaking of {first} to {last} is estimated at {shocks.pga_g[0]:.2g} g."
        f" It came from the earthquake of {shocks.time_utc[0].partition('T')[0]}, of magnitude"
        f" {shocks.magnitude[0]:.1f}, {shocks.distance_km[0]:.0f} km away."
    )


def _locator(lon: float, lat: float, name: str) -> Plot:
    tall = _HALF_HEIGHT_KM / KM_PER_DEGREE
    wide = min(_HALF_WIDTH_KM / KM_PER_DEGREE / np.cos(np.radians(lat)), 60)
    grid = Grid.from_bounds(
        (lon - wide, max(lat - tall, -90), lon + wide, min(lat + tall, 90)), 0.01
    )
    width = WIDTH_INCHES * 72
    view = View.of(grid).fitted(width - 2 * _GUTTER, _TALLEST)
    view = view.moved((width - view.size[0]) / 2, _GUTTER)
    size = width, view.size[1] + _GUTTER + 8
    place, pen = view.page(grid.unwrap(lon), lat), Pen()
    pen.stroke(circles(place, np.array([4.0])), Stroke(_SITE_COLOUR, 1.6, casing=True))
    pen.fill(circles(place, np.array([1.2])), _SITE_COLOUR)
    x, y = place[0]
    pen.text(x, y - 11, name, BODY, _SITE_COLOUR, bold=True, centred=True, halo=True)
    draw_scale_bar(pen, view, view.frame.bounds[0] + 4, 3, 110)
    half = text_width(name, BODY, bold=True) / 2 + 1
    taken = shapely.box(x - 5, y - 6, x + 5, y + 5), shapely.box(x - half, y - 16, x + half, y - 6)
    backdrop = Backdrop.of(view, taken)
    png = painted_png([backdrop.under, backdrop.over, backdrop.towns.pen, pen], size)
    return Plot.of_png(png, f"The site and its surroundings. {CREDIT}.")


def report_of(found: SiteResults, code: BuildingCode | None = None) -> Report:
    """Lay out the report. A section that is left out keeps its place, and says why."""
    hazard, response = found.hazard, found.site_response
    with house_style():
        blocks = [
            history_blocks(found.history, found.verdict.history_line) if found.history else None,
            [*hazard_blocks(hazard), *fit_blocks(found.fits)] if hazard else None,
            design_blocks(found.design_basis, hazard) if found.design_basis else None,
            response_blocks(response, hazard) if response and hazard else None,
            record_blocks(found.time_histories) if found.time_histories else None,
        ]
        of_code = (
            list(code_blocks(code, found.building_code)) if code and found.building_code else []
        )
    lon, lat = found.longitude, found.latitude
    whereabouts, label = _whereabouts(lon, lat)
    sections = [Section("Summary", _summary_blocks(found, whereabouts, label))] + [
        Section(
            title + BY_BASHAM * (key == "design_basis"),
            each or [f"This section is left out. {found.left_out[key]}"],
        )
        for (key, title), each in zip(TITLES.items(), blocks, strict=True)
    ]
    if code and of_code:
        sections.insert(3, Section(f"Values in the form of {code.title}", of_code))
    place = f"{degrees_text(lat, 'SN')}, {degrees_text(lon, 'WE')}"
    return Report(
        f"Site report: {whereabouts.removeprefix('in ') or place}",
        f"{place}, from the study “{found.title}”",
        sections,
        [each for each in found.warnings if each not in found.verdict.warnings],
        found.notes,
        list(_opening(found)),
    )
