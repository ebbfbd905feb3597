"""From a study or a catalogue to its seismicity baseline report."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from zonation.errors import ZonationError, input_error
from zonation.io import seismicity as readers
from zonation.io.layers.values import azimuth
from zonation.log import Log
from zonation.paths import expanded
from zonation.publish.figures.plots import house_style
from zonation.publish.report.page import (
    REPORTS,
    Block,
    Report,
    Section,
    report_folder,
    write_report,
)
from zonation.publish.report.seismicity import history as change
from zonation.publish.report.seismicity import network as mechanisms
from zonation.publish.report.seismicity import network as stations
from zonation.publish.report.seismicity import places as depths
from zonation.publish.report.seismicity import places as epicentres
from zonation.publish.report.seismicity.history import (
    curve,
    energy,
    magnitude_time,
    rerupture,
    running_slope,
)
from zonation.seismicity.change import compare, periods_around
from zonation.seismicity.depths import Depths, Foci, Profile, Quality, cross_sections
from zonation.seismicity.magnitudes import local_magnitudes
from zonation.seismicity.mechanisms import PrincipalAxes
from zonation.seismicity.recurrence import RecurrenceCurve, ReruptureTimes, RunningB, energy_release
from zonation.seismicity.selection import Period, Selection, select, unrecorded
from zonation.store.text import plain_data
from zonation.study.file import find_study
from zonation.study.inputs import input_files, read_inputs
from zonation.study.seismicity import SeismicitySection, first_day, period_of

T = TypeVar("T")


@dataclass
class _Baseline:
    """The results by their names in the JSON, and the report's sections."""

    log: Log
    results: dict[str, object]
    sections: list[Section]

    def add(
        self, name: str, title: str, compute: Callable[[], T], draw: Callable[[T], list[Block]]
    ) -> None:
        """Add a section to the report. If the data cannot support it, give the reason instead."""
        try:
            self.results[name] = result = compute()
        except ZonationError as error:
            self.log.note(f"The section “{title}” is left out: {error}.")
            self.results[name] = None
            self.sections.append(Section(title, [f"This section is left out: {error}."]))
        else:
            self.sections.append(Section(title, draw(result)))


def seismicity_report(
    source: str | Path, out: str | Path | None = None, *, force: bool = False
) -> Path:
    """Write a catalogue's baseline report, and return the path of its index.html.

    `source` is a study file, its folder, an example's name or a catalogue. `out` is
    reports/NAME-seismicity unless given. `force` discards your changes to the old report.
    """
    return run(source, out, force, Log())[1]


def run(source: str | Path, out: str | Path | None, force: bool, log: Log) -> tuple[Any, Path]:
    """Write the report. Return its results as plain data, and the path of its page."""
    found = find_study(source)
    if not found.study.catalogue:
        raise input_error(found.origin, "a seismicity report needs a [catalogue]")
    out = REPORTS / f"{found.name}-seismicity" if out is None else expanded(out)
    options = found.study.seismicity or SeismicitySection()
    study, inputs = read_inputs(found.study, log)
    assert inputs.catalogue
    baseline, period = _Baseline(log, {}, []), options.period and period_of(options.period)
    files = [*found.files, *input_files(study), *map(Path, options.files)]
    with report_folder(out, files, force) as folder, house_style():
        try:
            events = inputs.catalogue.usable()
            selection, notes = select(events, options.area, period, options.min_magnitude)
            log.add(*notes)
            faults = [feature.geometry for feature, _ in inputs.features("faults")]
            _add_statistics(baseline, selection, options, faults)
        except ZonationError as error:
            raise input_error(found.origin, f"[seismicity]: {error}") from None
        _add_measurements(baseline, selection, options)
        title, subtitle = study.title or found.name, f"Seismicity baseline, {selection.period}"
        write_report(Report(title, subtitle, baseline.sections, log.warnings, log.notes), folder)
    said = {"notes": log.notes, "warnings": log.warnings}
    return plain_data({"selection": selection, **baseline.results, **said}), out / "index.html"


def _compared(selection: Selection, options: SeismicitySection) -> list[Period]:
    if isinstance(options.compare, tuple):
        return [period_of(span) for span in options.compare]
    return [] if options.compare is None else periods_around(first_day(options.compare), selection)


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
        Section("Epicentres", epicentres.epicentre_blocks(selection, faults, profiles)),
        Section("Magnitude against time", magnitude_time(selection)),
    ]
    add = baseline.add
    add("recurrence", "Recurrence", lambda: RecurrenceCurve.of(selection, fitted), curve)
    add(
        "running_b",
        "Running b-value",
        lambda: RunningB.of(selection, running.events, running.min_magnitude),
        lambda found: running_slope(found, selection),
    )
    sizes = events.days(), events.latitude, events.magnitude
    add("energy", "Energy release", lambda: energy_release(*sizes, selection.period), energy)
    add(
        "depths",
        "Depths",
        lambda: Depths.of(foci, options.depth_range),
        lambda found: depths.distribution(found, foci),
    )
    add(
        "cross_sections",
        "Cross-sections",
        lambda: cross_sections(foci, profiles),
        lambda found: depths.cross_sections(found, foci, bool(given)),
    )
    add(
        "rerupture",
        "Re-rupture times",
        lambda: ReruptureTimes.of(selection, fitted),
        rerupture,
    )
    add(
        "rate_change",
        "Change in rate",
        lambda: compare(selection, compared),
        lambda found: change.change_blocks(found, selection),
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
        baseline.sections.append(Section("P and T axes", mechanisms.mechanism_blocks(axes, origin)))
    if section := options.magnitudes:
        readings = readers.read_readings(Path(section.readings), warn)
        given = readers.read_corrections(Path(section.stations), warn) if section.stations else {}
        terms = section.coda, section.amplitude
        baseline.results["magnitudes"] = found = local_magnitudes(readings, given, *terms)
        blocks = stations.magnitude_blocks(found, readings, *terms)
        baseline.sections.append(Section("Coda and amplitude magnitudes", blocks))
