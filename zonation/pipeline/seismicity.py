"""From a study or a catalogue to its seismicity baseline report."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from zonation.catalogue.events import Catalogue
from zonation.errors import ZonationError, input_error
from zonation.geo.sphere import Bounds
from zonation.io import seismicity as readers
from zonation.io.layers.values import azimuth
from zonation.log import Log
from zonation.paths import expanded
from zonation.publish.figures.plots import house_style
from zonation.publish.report import seismicity_events as places
from zonation.publish.report import seismicity_rates as rates
from zonation.publish.report.page import (
    REPORTS,
    Report,
    ReportBlock,
    Section,
    report_folder,
    write_report,
)
from zonation.publish.report.seismicity_rates import opening_blocks
from zonation.seismicity.change import compare, periods_around
from zonation.seismicity.depths import Depths, Foci, Profile, Quality, cross_sections
from zonation.seismicity.network import PrincipalAxes, local_magnitudes
from zonation.seismicity.recurrence import RecurrenceCurve, ReruptureTimes, RunningB, energy_release
from zonation.seismicity.selection import Period, Selection, TooWideError, select, unrecorded
from zonation.store.text import plain_data
from zonation.study.choices import grid_of
from zonation.study.file import find_study
from zonation.study.inputs import Inputs, input_files, read_inputs
from zonation.study.schema import SeismicitySection, Study, first_day, period_of

T = TypeVar("T")

# By section, what to do where the earthquakes are too widespread for it.
_IF_TOO_WIDE = {
    "cross_sections": ". Give your own under [seismicity] sections",
    "rerupture": ". Narrow it with [seismicity] bounds",
}


@dataclass
class _Baseline:
    """The results by their names in the JSON, and the report's sections."""

    log: Log
    results: dict[str, Any]
    sections: list[Section]

    def add(
        self,
        name: str,
        title: str,
        compute: Callable[[], T],
        draw: Callable[[T], list[ReportBlock]],
    ) -> None:
        """Add a section to the report. If the data cannot support it, give the reason instead."""
        try:
            self.results[name] = result = compute()
        except ZonationError as error:
            reason = f"{error}{_IF_TOO_WIDE[name] if isinstance(error, TooWideError) else ''}"
            self.log.note(f"The section “{title}” is left out: {reason}.")
            self.results[name] = None
            self.sections.append(Section(title, [f"This section is left out: {reason}."]))
        else:
            self.sections.append(Section(title, draw(result)))


def seismicity_report(
    source: str | Path, out: str | Path | None = None, *, force: bool = False
) -> Path:
    """Write a catalogue's baseline report, and return the path of its index.html.

    `source` is a study file, its folder, an example's name, a catalogue or a place's name. `out`
    is reports/NAME-seismicity unless given. `force` discards your changes to the old report.
    """
    return run(source, out, force, Log())[1]


def run(source: str | Path, out: str | Path | None, force: bool, log: Log) -> tuple[Any, Path]:
    """Write the report. Return its results as plain data, and the path of its page."""
    found = find_study(source)
    if not (found.study.catalogue or found.study.world):
        raise input_error(found.origin, "a seismicity report needs a [catalogue], or a place")
    out = REPORTS / f"{found.name}-seismicity" if out is None else expanded(out)
    options = found.study.seismicity or SeismicitySection()
    study, inputs = read_inputs(found.study, log)
    catalogue = inputs.catalogue
    if not catalogue:
        catalogue, bounds = _of_the_world(study, inputs, log)
        options = options.model_copy(update={"bounds": options.bounds or bounds})
    baseline, period = _Baseline(log, {}, []), options.period and period_of(options.period)
    files = [*found.files, *input_files(study), *map(Path, options.files)]
    with report_folder(out, files, force) as folder, house_style():
        try:
            events = catalogue.usable()
            selection = select(events, options.area, period, options.min_magnitude)
            _explain(selection, options, log)
            faults = [feature.geometry for feature, _ in inputs.features("faults")]
            _add_statistics(baseline, selection, options, faults)
        except ZonationError as error:
            raise input_error(found.origin, f"[seismicity]: {error}") from None
        _add_measurements(baseline, selection, options)
        title, subtitle = f"Seismicity baseline: {study.title or found.name}", str(selection.period)
        chief = baseline.results["recurrence"], baseline.results["rate_change"]
        opening = list(opening_blocks(selection, *chief))
        report = Report(title, subtitle, baseline.sections, log.warnings, log.notes, opening)
        write_report(report, folder)
    said = {"notes": log.notes, "warnings": log.warnings}
    return plain_data({"selection": selection, **baseline.results, **said}), out / "index.html"


def _of_the_world(study: Study, inputs: Inputs, log: Log) -> tuple[Catalogue, Bounds]:
    """Return the world's earthquakes, and the bounds of the study's maps."""
    from zonation.world.comcat import earthquakes

    assert study.world
    bounds = (study.seismicity and study.seismicity.area) or grid_of(study, inputs, Log()).bounds
    fetched = earthquakes(bounds, study.world.date, log)
    edges, about = ", ".join(f"{edge:g}" for edge in bounds), fetched.dataset
    if not fetched.catalogue:
        raise ZonationError(
            f"the world's catalogue ({about.version}) has no earthquakes within [{edges}]. Give a "
            "larger place, or a catalogue of your own that has the small earthquakes"
        )
    log.note(
        f"The earthquakes are those within [{edges}] (west, south, east, north) in the "
        f"{about.title}: {about.version}. Credit: {about.credit}. Licence: {about.licence}."
    )
    return fetched.catalogue, bounds


def _explain(selection: Selection, options: SeismicitySection, log: Log) -> None:
    """Say what was chosen of the period and its completeness, and warn of a gap in the record."""
    threshold, complete = selection.min_magnitude, selection.complete_period
    if threshold is not None and (options.min_magnitude is None or complete != selection.period):
        log.note(
            f"The catalogue is taken as complete for magnitude {threshold:g} or more, from "
            f"{complete}. To change that, set [seismicity] min_magnitude and period."
        )
    if not options.period:
        log.note(
            f"[seismicity] period is not set, so the report covers {selection.period}. That "
            "reaches past the first and the last earthquake by about the usual time between two "
            "earthquakes."
        )
    if gap := selection.silence:
        log.warn(
            f"There are no earthquakes from {gap}. If records are missing, the rates are too low "
            "and a change in rate may be false."
        )


def _compared(selection: Selection, options: SeismicitySection) -> list[Period]:
    if isinstance(options.compare, tuple):
        return [period_of(span) for span in options.compare]
    if options.compare is None:
        return []
    day, whole = first_day(options.compare), selection.period
    if not whole.start_day < day < whole.end_day:
        raise ZonationError(f"the date under `compare` is not within the period, {whole}")
    return periods_around(day, selection)


def _add_statistics(
    baseline: _Baseline, selection: Selection, options: SeismicitySection, faults: list[Any]
) -> None:
    events, running, compared = selection.events, options.running_b, _compared(selection, options)
    fitted = selection.complete_period
    if options.recurrence_period:
        fitted = period_of(options.recurrence_period)
    baseline.log.warn(*unrecorded([selection.period, fitted, *compared], selection.catalogue))
    foci = Foci.of(events, Quality.of(events, options.quality))
    profiles = given = [Profile(each.start, each.end, each.width) for each in options.sections]
    with suppress(ZonationError):
        profiles = [each.profile for each in cross_sections(foci, given)]
    baseline.sections += [
        Section("Epicentres", places.epicentre_blocks(selection, faults, profiles)),
        Section("Magnitude against time", rates.magnitude_time_blocks(selection)),
    ]
    add = baseline.add
    add(
        "recurrence",
        "Recurrence",
        lambda: RecurrenceCurve.of(selection, fitted),
        rates.recurrence_blocks,
    )
    add(
        "running_b",
        "Running b-value",
        lambda: RunningB.of(selection, running.events, running.min_magnitude),
        lambda found: rates.running_b_blocks(found, selection),
    )
    sizes = events.days(), events.latitude, events.magnitude
    add(
        "energy",
        "Energy release",
        lambda: energy_release(*sizes, selection.period),
        rates.energy_blocks,
    )
    add(
        "depths",
        "Depths",
        lambda: Depths.of(foci, options.depth_range),
        lambda found: places.depth_blocks(found, foci),
    )
    add(
        "cross_sections",
        "Cross-sections",
        lambda: cross_sections(foci, profiles),
        lambda found: places.section_blocks(found, foci, bool(given)),
    )
    add(
        "rerupture",
        "Re-rupture times",
        lambda: ReruptureTimes.of(selection, fitted),
        rates.rerupture_blocks,
    )
    add(
        "rate_change",
        "Change in rate",
        lambda: compare(selection, compared),
        lambda found: rates.change_blocks(found, selection),
    )


def _add_measurements(
    baseline: _Baseline, selection: Selection, options: SeismicitySection
) -> None:
    """Add the sections that come from fault planes and from the stations' readings."""
    warn, origin = baseline.log.warn, "the catalogue's own columns"
    planes = readers.catalogue_mechanisms(selection.events)
    if options.mechanisms:
        path = Path(options.mechanisms)
        planes, origin = readers.read_mechanisms(path, azimuth, warn), path.name
    if planes:
        baseline.results["axes"] = axes = PrincipalAxes.of(planes)
        baseline.sections.append(Section("P and T axes", places.mechanism_blocks(axes, origin)))
    if section := options.magnitudes:
        readings = readers.read_readings(Path(section.readings), warn)
        given = readers.read_corrections(Path(section.stations), warn) if section.stations else {}
        terms = section.coda, section.amplitude
        baseline.results["magnitudes"] = found = local_magnitudes(readings, given, *terms)
        blocks = places.magnitude_blocks(found, readings, *terms)
        baseline.sections.append(Section("Coda and amplitude magnitudes", blocks))
