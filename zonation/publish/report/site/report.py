"""The site report's sections, in order."""

import numpy as np
import shapely

from zonation.geo.grid import Grid
from zonation.geo.sphere import KM_PER_DEGREE
from zonation.geo.towns import nearest_town
from zonation.gmm.imt import IMT
from zonation.publish.content import CREDIT
from zonation.publish.figures.backdrop import Backdrop, draw_scale_bar
from zonation.publish.figures.output import painted_png
from zonation.publish.figures.pen import Pen, Stroke, circles, text_width
from zonation.publish.figures.plots import BODY, house_style
from zonation.publish.figures.view import View
from zonation.publish.report.page import (
    WIDTH_INCHES,
    Block,
    Column,
    Plot,
    Report,
    ReportTable,
    Section,
)
from zonation.publish.report.site.design import design_blocks, history_blocks
from zonation.publish.report.site.hazard import hazard_blocks
from zonation.publish.report.site.response import record_blocks, response_blocks
from zonation.publish.style import DESIGN_LIFE_YEARS, chance_percent
from zonation.site.felt import SiteHistory
from zonation.site.hazard import Causes, SiteHazard
from zonation.site.response import SiteResponse
from zonation.site.summary import TITLES, SiteResults

# What a site report opens with: where the site is, and the few numbers that it is read for.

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


def summary_blocks(found: SiteResults) -> list[Block]:
    whereabouts, name = _whereabouts(found.longitude, found.latitude)
    blocks: list[Block] = [whereabouts]
    if found.hazard:
        blocks += _hazard(found.hazard, found.site_response)
    if found.history and found.history.events.pga_g.size:
        blocks.append(_history(found.history))
    return [*blocks, _locator(found.longitude, found.latitude, name)]


def _whereabouts(lon: float, lat: float) -> tuple[str, str]:
    """Return a sentence that locates the site, and the site's label on the map.

    The label names the nearest town if the site's symbol would hide that town's symbol.
    """
    if not (near := nearest_town(lon, lat)):
        return "The site lies far from any town.", "Site"
    town, distance_km, azimuth = near
    where = f"{distance_km:.0f} km {_COMPASS[round(azimuth / 45) % 8]} of"
    if distance_km < _IN_TOWN_KM:
        return f"The site lies in {town}.", f"Site, in {town.name}"
    name = f"Site, near {town.name}" if distance_km < _HIDDEN_KM else "Site"
    return f"The site lies {where} {town}.", name


def _hazard(hazard: SiteHazard, response: SiteResponse | None) -> list[Block]:
    periods = list(hazard.return_periods)
    measures = list(dict.fromkeys(IMT.parse(each.measure) for each in hazard.disaggregation))
    rock = f"Vs30 {hazard.vs30:g} m/s" if hazard.uses_vs30 else "As the models assume"
    grounds = {rock: hazard.curves}
    for horizon in response.horizons if response else ():
        if (horizon.depth_m, horizon.component) == (0, "horizontal"):
            grounds["The site's surface"] = horizon.curves
    columns = [
        Column("ground", "Ground"),
        Column("return_period_years", "Return period, years", ",.10g"),
        Column("chance_percent", f"Chance in {DESIGN_LIFE_YEARS} years, %", ".2g"),
        *(Column(each.slug, f"{each}, {each.units}", "#.3g") for each in measures),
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
    blocks: list[Block] = [ReportTable("summary", caption, columns, rows)]
    first = [each for each in hazard.disaggregation if each.measure == str(measures[0])]
    if first and (causes := first[-1]).sources:
        blocks.append(
            f"At {causes.return_period:,.10g} years, {causes.measure} comes on average from"
            f" earthquakes of {_mean_earthquakes(causes)}. The source that adds most is"
            f" {causes.sources[0].source}, with {causes.sources[0].share:.0%} of the hazard."
        )
    return blocks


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


def _history(history: SiteHistory) -> str:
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


def report_of(found: SiteResults) -> Report:
    """Lay out the report. A section that is left out keeps its place, and says why."""
    hazard, response = found.hazard, found.site_response
    with house_style():
        blocks = [
            history_blocks(found.history) if found.history else None,
            hazard_blocks(hazard) if hazard else None,
            design_blocks(found.design_basis) if found.design_basis else None,
            response_blocks(response, hazard) if response and hazard else None,
            record_blocks(found.time_histories) if found.time_histories else None,
        ]
    sections = [Section("Summary", summary_blocks(found))] + [
        Section(title, each or [f"This section is left out. {found.left_out[key]}"])
        for (key, title), each in zip(TITLES.items(), blocks, strict=True)
    ]
    lon, lat = found.longitude, found.latitude
    place = f"{abs(lat):.7g}° {'SN'[lat >= 0]}, {abs(lon):.7g}° {'WE'[lon >= 0]}"
    return Report(found.title, f"Site report for {place}", sections, found.warnings, found.notes)
