"""The commands that work on a catalogue: catalogue, relocate and seismicity."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from zonation.cli.maps import ForceReport, ReportAsJson, Source
from zonation.errors import ZonationError, listed, plural, printable
from zonation.notes import Kind, texts
from zonation.paths import expanded

if TYPE_CHECKING:
    from zonation.io.catalogues.read import Reading

_MOST_LISTED = 8


def catalogue(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="An earthquake catalogue, in any supported format."),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    to: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write every record to this .csv or .gpkg file."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="QUANTITY=HEADING",
            help="Say which column holds a quantity, by its heading or its number, as in "
            "magnitude=Mw. You can give this option several times.",
        ),
    ] = None,
    layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The layer, sheet or archive member to read.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The text encoding, such as cp1252.")
    ] = None,
    date_order: Annotated[
        str | None,
        typer.Option(
            metavar="dmy|mdy|ymd",
            help="The order of day, month and year in a date such as 01/02/2003.",
        ),
    ] = None,
    time_zone: Annotated[
        str | None,
        typer.Option(
            metavar="ZONE",
            help="The time zone of times that do not state one, such as +09:00 or Europe/Rome.",
        ),
    ] = None,
    depth_unit: Annotated[
        str | None, typer.Option(metavar="km|m", help="The unit of the depths.")
    ] = None,
) -> None:
    """Show how a catalogue file is read, or convert it."""
    from zonation.io.catalogues.options import checked_options
    from zonation.io.catalogues.read import read_catalogue
    from zonation.io.catalogues.write import check_target, write_catalogue

    given = {"columns": _mapping(column or []), "layer": layer, "encoding": encoding}
    given |= {"date_order": date_order, "time_zone": time_zone, "depth_unit": depth_unit}
    options = checked_options(given, _flag)
    file, to = expanded(file), to and expanded(to)
    if to:
        check_target(file, to)
    reading = read_catalogue(file, options)
    if to:
        write_catalogue(reading.catalogue, to)
    report = _report(reading)
    text = json.dumps(report, indent=2) if as_json else "\n".join(_lines(report, reading))
    # A terminal must not obey the file's control codes.
    print(*map(printable, text.split("\n")), sep="\n")
    for warning in reading.warnings:
        print(f"zonation: warning: {warning}", file=sys.stderr)


def _mapping(pairs: list[str]) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for pair in pairs:
        quantity, equals, heading = pair.partition("=")
        if not equals:
            raise ZonationError(
                f"--column takes QUANTITY=HEADING, as in magnitude=Mw, not '{pair}'."
            )
        columns.setdefault(quantity.strip(), []).append(heading.strip())
    return columns


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-").replace("columns", "column")


def _report(reading: "Reading") -> dict[str, Any]:
    from zonation.io.catalogues.write import summary

    left_out = reading.catalogue.excluded != ""
    records = reading.catalogue.record[left_out].tolist()
    by_reason: dict[str, list[int]] = {}
    for reason, record in zip(reading.catalogue.excluded[left_out], records, strict=True):
        by_reason.setdefault(reason, []).append(record)
    return {
        "format": reading.format,
        **summary(reading.catalogue),
        "excluded_records": by_reason,
        "options": reading.options.model_dump(exclude_none=True),
        "notes": texts(reading.notes, Kind.DETAIL, Kind.CHOICE),
        "warnings": reading.warnings,
    }


def _lines(report: dict[str, Any], reading: "Reading") -> Iterator[str]:
    def span(name: str) -> str:
        low, high = report[f"min_{name}"], report[f"max_{name}"]
        return "unknown" if low is None else f"{low:g} to {high:g}"

    types = listed((f"{name} {n:,}" for name, n in report["magnitude_types"].items()), _MOST_LISTED)
    yield f"Format      {report['format']}"
    usable = "is a usable earthquake" if report["usable"] == 1 else "are usable earthquakes"
    yield f"Records     {report['records']:,}, of which {report['usable']:,} {usable}"
    yield f"Time (UTC)  {report['first_time_utc'] or '?'} to {report['last_time_utc'] or '?'}"
    yield f"Magnitude   {span('magnitude')}" + (f" ({types})" if types else "")
    yield f"Latitude    {span('latitude')}"
    yield f"Longitude   {span('longitude')}"
    yield f"Depth (km)  {span('depth_km')}"
    if report["excluded"]:
        yield "\nRecords that are left out of the hazard"
    for reason, count in report["excluded"].items():
        records = listed(map(str, report["excluded_records"][reason]), _MOST_LISTED)
        yield f"  {reason}: {plural(count, reading.record_word)} ({records})"
    yield "\nColumns"
    for quantity, columns in reading.options.columns.items():
        names = columns if isinstance(columns, list) else [columns]
        shown = (f"column {name}" if isinstance(name, int) else name or "none" for name in names)
        yield f"  {quantity:<16}{', '.join(shown)}"
    if report["notes"]:
        yield "\nHow it was read"
    yield from (f"  {note}" for note in report["notes"])


def relocate(
    bulletin: Annotated[
        Path, Argument(metavar="BULLETIN", help="An ISF or QuakeML bulletin with arrival times.")
    ],
    stations: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A table of station codes, latitudes and longitudes, or StationXML. "
            "By default, stations are placed by the bulletin's distances and azimuths.",
        ),
    ] = None,
    zones: Annotated[
        Path | None,
        Option(metavar="FILE", help="Polygons. Marks each ellipse that crosses a zone's edge."),
    ] = None,
) -> None:
    """Relocate a bulletin's epicentres, and print them with 90% ellipses as CSV."""
    try:
        import obspy  # noqa: F401
    except ImportError:
        raise ZonationError(
            "relocation takes its travel times from ObsPy. Install the extra that has it: "
            'pip install "zonation[bulletins]".'
        ) from None
    from zonation.catalogue import relocation as solutions
    from zonation.cli.terminal import TerminalLog
    from zonation.io.arrivals import read_phase_bulletin, read_stations
    from zonation.io.catalogues.write import catalogue_csv
    from zonation.io.layers.features import read_layer
    from zonation.paths import expanded
    from zonation.pipeline.relocation import relocated_catalogue, summary_notes

    with TerminalLog() as log:
        listed = read_stations(expanded(stations)) if stations else None
        layer = read_layer(expanded(zones), "zones") if zones else None
        read = read_phase_bulletin(expanded(bulletin), listed)
        log.add(*(listed.notes if listed else ()), *read.notes)
        log.warn(*(layer.warnings if layer else ()))
        solved = solutions.relocate(read.events)
        log.add(*summary_notes(solved))
        text = catalogue_csv(relocated_catalogue(read, solved, layer))
    sys.stdout.buffer.write(text.encode())


def seismicity(
    source: Source,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The folder to write. The default is reports/NAME-seismicity."),
    ] = None,
    as_json: ReportAsJson = False,
    force: ForceReport = False,
) -> None:
    """Report on the earthquakes of a catalogue.

    The report covers their rates, b-values and depths, and how the rates changed.
    """
    from zonation.cli.terminal import TerminalLog
    from zonation.pipeline.seismicity import run

    with TerminalLog() as log:
        results, page = run(source, out, force, log)
    print(json.dumps(results, allow_nan=False) if as_json else page)
