"""From a study and a place to the site report."""

from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from zonation.errors import ZonationError, suggestion
from zonation.geo.grid import Grid
from zonation.geo.sphere import wrap_longitude
from zonation.geo.towns import find_town
from zonation.hazard.runner import Runner
from zonation.io.site_tables import (
    read_accelerogram,
    read_factors,
    read_profile,
    read_ratios,
    read_target,
)
from zonation.log import Log
from zonation.notes import Note
from zonation.paths import expanded
from zonation.pipeline.build import datasets_of
from zonation.pipeline.design import code_values, design_rasters
from zonation.pipeline.history import history_rasters
from zonation.pipeline.model import Analysis, HazardModel, prepare
from zonation.pipeline.psha import psha_rasters, realisations_of, site_values_at
from zonation.pipeline.verdict import catalogue_edge, verdict_of
from zonation.publish.rasters import Raster
from zonation.publish.report.page import REPORTS, report_folder, write_report
from zonation.publish.report.site_report import report_of
from zonation.site.curves import uniform_spectrum
from zonation.site.design_basis import DesignProblem
from zonation.site.felt import SiteHistory, site_history
from zonation.site.hazard import SiteHazard, site_hazard
from zonation.site.response import NoGroundError, SiteConditions, site_response
from zonation.site.results import CodeValues, LeftOutError, Noted, with_distinct_names
from zonation.site.rock import Rock
from zonation.site.summary import TITLES, SiteResults, SiteVerdict, rate_fits
from zonation.site.time_histories import NoTargetError, time_histories
from zonation.sources.logic_tree import SITE_LABEL
from zonation.store.sample import BEYOND_REACH, EDGE_KM
from zonation.store.text import plain_data
from zonation.study.file import find_study
from zonation.study.schema import HazardSection, SiteSection
from zonation.study.tree import settings_of
from zonation.study.wording import worded, worded_notes

Result = TypeVar("Result", bound=Noted)
Place = tuple[float, float]

# A model with no source nearer than this has left out the site's own earthquakes.
_LOCAL_KM = 60
_ADVICE: dict[type, str] = {
    NoGroundError: " Under [site], give a velocity profile, a table of amplification factors, or "
    "V/H ratios.",
    NoTargetError: " To give your own, set [site] target to the path of a table.",
}


def site_report(
    source: str | Path,
    lon: float,
    lat: float,
    out: str | Path | None = None,
    *,
    force: bool = False,
) -> dict[str, Any]:
    """Write the report on one place, and return its results as `zonation site --json` prints them.

    `source` is a study file, its folder, an example's name, a catalogue or a place's name. `out`
    is reports/NAME-site unless given. `force` discards changes made to the old report.
    """
    return dict(plain_data(run(source, (lon, lat), out, force, Log())[0]))


def run(
    source: str | Path, place: Place | str, out: str | Path | None, force: bool, log: Log
) -> tuple[SiteResults, Path]:
    """Write the site report. `place` is a longitude and a latitude, or the name of a town."""
    if not isinstance(place, str) and not (abs(place[0]) <= 360 and abs(place[1]) <= 90):
        raise ZonationError(
            f"longitude {place[0]:g}, latitude {place[1]:g} is not on the earth."
            " Longitude comes first."
        )
    named = find_study(source)
    out = REPORTS / f"{named.name}-site" if out is None else expanded(out)
    analysis = prepare(named, log)
    if isinstance(place, str):
        town = find_town(place, analysis.grid)
        log.note(f"The site is the centre of {town}.")
        place = town.lon, town.lat
    lon, lat = round(float(wrap_longitude(place[0])), 10), float(place[1])
    read = [*analysis.files, *map(Path, (analysis.study.site or SiteSection()).files)]
    with report_folder(out, read, force) as folder:
        results = assess(analysis, (lon, lat), log)
        design = analysis.study.design
        write_report(report_of(results, design.building_code if design else None), folder)
    log.note(
        *(
            f"The section “{TITLES[key]}” is left out. {why}"
            for key, why in results.left_out.items()
        )
    )
    return replace(results, notes=log.notes), out


def assess(analysis: Analysis, place: Place, log: Log) -> SiteResults:
    study, left_out = analysis.study, dict[str, str]()
    site, section = study.site or SiteSection(), study.hazard or HazardSection()
    years = sorted(site.return_periods or section.return_periods or HazardSection().return_periods)
    # Files are read, and names are checked, before any long work begins.
    _check(analysis, site, place, log)
    ground = _conditions(site, log)
    start = read_accelerogram(Path(site.record)) if site.record else None
    target = read_target(Path(site.target_file), log) if site.target_file else site.target

    def attempt(name: str, work: Callable[[], Result]) -> Result | None:
        try:
            found = work()
        except LeftOutError as reason:
            left_out[name] = worded(str(reason)) + _ADVICE.get(type(reason), "")
            return None
        found = replace(found, notes=worded_notes(found.notes))
        log.add(*found.notes)
        return found

    # The matrix products here are small, and threads only slow them.
    with threadpool_limits(limits=1, user_api="blas"):
        rock = rock_at(analysis.hazard, place, log) if analysis.hazard else None
        history = attempt("history", lambda: _history(analysis, place))
        hazard = attempt("hazard", lambda: _hazard(rock, section, years, log))
        if analysis.blank:
            left_out["hazard"] = analysis.blank.reason
        basis = attempt("design_basis", design_problem(analysis, site, rock, place).solve)
        response = attempt(
            "site_response", lambda: site_response(rock, ground, years, section.seed)
        )
        horizons = response.horizons if response else ()
        records = attempt(
            "time_histories",
            lambda: time_histories(rock, horizons, years[-1], target, start, section.seed),
        )
        values = {each.info.name: each.values.item() for each in _one_cell(analysis, place)}
        code = _code_values(analysis, rock, place, values, log) if hazard else None
    verdict = _verdict(analysis, place, rock, hazard, log)
    return SiteResults(
        study.title,
        *place,
        values,
        history,
        hazard,
        basis,
        response,
        records,
        left_out,
        log.warnings,
        log.notes,
        verdict,
        rate_fits(analysis.fitted),
        code,
    )


def _code_values(
    analysis: Analysis, rock: Rock | None, place: Place, values: dict[str, float], log: Log
) -> CodeValues | None:
    design, model = analysis.study.design, analysis.hazard and analysis.hazard.for_design
    if not (design and model and rock):
        return None
    code = design.building_code
    if rock.vs30 != code.vs30 or not rock.curves.keys() >= set(code.imts):
        rock = rock_at(model, place, log)
    return code_values(design, values, uniform_spectrum(rock.curves, code.return_period))


def _verdict(
    analysis: Analysis, place: Place, rock: Rock | None, hazard: SiteHazard | None, log: Log
) -> SiteVerdict:
    cautions, is_beyond = [], bool(rock and rock.is_beyond_reach)
    if is_beyond:
        cautions.append(
            f"The site is {BEYOND_REACH} of the study, so its hazard is not estimated. That does "
            "not mean that the place is safe."
        )
    elif hazard and (km := min(each.nearest_km for each in hazard.sources)) > _LOCAL_KM:
        cautions.append(
            f"The model has no source within {km:.0f} km of the site. If earthquakes can happen "
            "nearer than that, the hazard is too low."
        )
    lon, lat = analysis.grid.unwrap(np.array(place[:1])), np.array(place[1:])
    if (edge := catalogue_edge(analysis)) and edge.is_near(lon, lat, EDGE_KM).item():
        results = "results" if "psha" in edge.methods else "results from the site's history"
        cautions.append(
            f"The site is within {EDGE_KM:g} km of the catalogue's edge, or beyond it. The "
            f"{results} may be too low, since they lack the earthquakes outside."
        )
    log.warn(*cautions)
    own = verdict_of(analysis, log)
    check = analysis.hazard.check if analysis.hazard else None
    evidence = [each.evidence for each in check.failures] if check else []
    said = [*cautions, *(text for text in log.warnings if any(x in text for x in evidence))]
    return SiteVerdict(
        own.standing, own.line, own.history_line, own.failed_tests, cautions, is_beyond, said
    )


def rock_at(model: HazardModel, place: Place, log: Log) -> Rock:
    section, (lon, lat) = model.section, np.array(place)[:, None]
    site_params = site_values_at(model, lon, lat, log)
    model.check_ranges(site_params["vs30"], log)
    tree = replace(model.tree, sources=with_distinct_names(model.tree.sources))
    tree = tree.for_label(int(site_params[SITE_LABEL][0])) if tree.gmms_by_label else tree
    return Rock.of(tree, model.settings, section.imts, section.accelerations, place, site_params)


def design_problem(
    analysis: Analysis, site: SiteSection, rock: Rock | None, place: Place
) -> DesignProblem:
    inputs, hazard = analysis.inputs, analysis.hazard
    return DesignProblem(
        place,
        rock,
        [(each.name, each.geometry) for each, _ in inputs.features("zones")],
        [(each.name, each.geometry) for each, _ in inputs.features("faults")],
        [fault for source in analysis.sources for fault in source.faults],
        inputs.earthquakes.usable() if inputs.earthquakes else None,
        site.largest_observed,
        (site.ambient.a, site.ambient.b) if site.ambient else None,
        site.design_rate,
        site.design_depth,
        hazard.settings if hazard else settings_of(analysis.study.hazard or HazardSection(), None),
    )


def _history(analysis: Analysis, place: Place) -> SiteHistory:
    if not analysis.history:
        raise LeftOutError("The study has no [history] section, which needs a [catalogue].")
    if analysis.history.blank:
        raise LeftOutError(analysis.history.blank)
    section, events = analysis.history.section, analysis.history.events
    asked = section.return_periods, section.accelerations
    return site_history(analysis.history.engine, events, section.years, place, *asked)


def _hazard(rock: Rock | None, section: HazardSection, years: list[float], log: Log) -> SiteHazard:
    if not rock:
        raise LeftOutError("The study has no [hazard] section.")
    realisations = realisations_of(section, rock.engine.tree, log)
    return site_hazard(rock, realisations, section.imts, section.fractiles, years)


class _SilentLog(Log):
    def add(self, *notes: Note) -> None:
        """Drop the notes, since they are about a whole map and not about one cell."""


def _one_cell(analysis: Analysis, place: Place) -> list[Raster]:
    """Compute each raster in a single cell that is centred on the site."""
    cell, rasters = Grid(place[0] - 0.5, place[1] + 0.5, 1.0, 1, 1), []
    if analysis.history:
        rasters += history_rasters(analysis.history, cell, Runner(1), _SilentLog())
    if analysis.hazard:
        rasters += psha_rasters(analysis.hazard, cell, None, Runner(1), _SilentLog()).rasters
    if (design := analysis.study.design) and analysis.hazard and analysis.hazard.for_design:
        rasters += design_rasters(analysis.hazard.for_design, design, cell, Runner(1), _SilentLog())
    return rasters


def _conditions(site: SiteSection, log: Log) -> SiteConditions:
    profile = None
    if site.profile:
        if not (find_spec("pystrata") and find_spec("pyrvt")):
            raise ZonationError(
                "[site] profile needs pystrata and pyrvt: pip install 'zonation[site]'. "
                "A table of factors, under `amplification`, needs neither."
            )
        from zonation.site.equivalent_linear import curve_names

        profile = read_profile(Path(site.profile), curve_names(), log)
    factors = read_factors(Path(site.amplification), log) if site.amplification else {}
    vertical = read_ratios(site.vertical, log) if site.vertical else None
    return SiteConditions(factors, profile, site.depths, vertical)


def _check(analysis: Analysis, site: SiteSection, place: Place, log: Log) -> None:
    names = [feature.name for feature, _ in analysis.inputs.features("faults")]
    for name in site.largest_observed.keys() - names:
        hint = suggestion(name, names) if names else "The study has no [faults]."
        raise ZonationError(f"[site] largest_observed: there is no fault '{name}'. {hint}")
    grid, (lon, lat) = analysis.grid, place
    if analysis.study.world:
        from zonation.study.world import check_sites

        check_sites(analysis.study, grid, lon, lat)
        log.note(f"The world's data: {' '.join(each.notice for each in datasets_of(analysis))}")
    elif not grid.locate(lon, lat)[2]:
        swapped = abs(lon) <= 90 and grid.locate(lat, lon)[2]
        log.warn(
            f"The site lies outside the study's grid (longitudes {grid.west:g} to {grid.east:g}, "
            f"latitudes {grid.south:g} to {grid.north:g}). The study may lack the earthquakes "
            "near it, which would understate the hazard."
            + (" Longitude comes first: are the two swapped?" if swapped else "")
        )
