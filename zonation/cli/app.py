"""The commands, in the order of the help text."""

import json
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, BadParameter, Option

from zonation.cli.terminal import TerminalLog, print_result, reading_lines, reading_report
from zonation.errors import ZonationError, blamed, listed, printable
from zonation.notes import Note
from zonation.paths import expanded
from zonation.version import __version__

StudyArgument = Annotated[
    str,
    Argument(
        metavar="SOURCE",
        help='What to work from: a place, such as Nepal or "Sichuan, China"; a study.toml or its '
        "folder; the name of an example; an earthquake catalogue; an OpenQuake job.ini; or the "
        "folder or zip of a USGS model.",
    ),
]
Workers = Annotated[
    int | None,
    Option(
        min=1,
        max=1024,
        metavar="N",
        help="The number of threads. The default is one for each core.",
    ),
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Compute on the Dask cluster at this address.")
]
Verbose = Annotated[bool, Option("--verbose", help="Print every choice that is made.")]
ReportAsJson = Annotated[
    bool, Option("--json", help="Print the results as JSON, in place of the report's path.")
]
Only = Annotated[
    str | None,
    Option(
        metavar="rasters",
        help="Write only the rasters, without the figures, web map and QGIS project.",
    ),
]
World = Annotated[
    bool, Option("--world", help="Add the world's faults and slabs to your catalogue or study.")
]
ForceProduct = Annotated[
    bool, Option("--force", help="Replace the old product even if you added or edited files in it.")
]
ForceReport = Annotated[
    bool, Option("--force", help="Replace the old report even if you added or edited files in it.")
]

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """From an earthquake catalogue to published, served seismic-zonation maps."""


@app.command()
def build(
    source: StudyArgument,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder to write. The default is maps/NAME.")
    ] = None,
    only: Only = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: ForceProduct = False,
    world: World = False,
    verbose: Verbose = False,
) -> None:
    """Compute hazard maps, and write them to a folder."""
    from zonation.hazard.runner import Runner
    from zonation.pipeline.build import run

    with TerminalLog(verbose, writes_page=True) as log:
        product = run(source, out, only, Runner(workers, scheduler), force, log, world)
    print_result(product)
    print(product.folder / (only or "index.html"))


@app.command()
def scenario(
    source: StudyArgument,
    magnitude: Annotated[float, Option(metavar="M", help="The moment magnitude.")],
    at: Annotated[
        str | None,
        Option(metavar="PLACE", help="The epicentre: a town, or a longitude and a latitude."),
    ] = None,
    fault: Annotated[
        str | None, Option(metavar="NAME", help="A fault or an interface of the model.")
    ] = None,
    near: Annotated[
        str | None,
        Option(metavar="PLACE", help="Break the part of the fault that is nearest to this place."),
    ] = None,
    depth: Annotated[float | None, Option(metavar="KM", help="The hypocentre's depth.")] = None,
    strike: Annotated[float | None, Option(metavar="DEGREES", help="Clockwise from north.")] = None,
    dip: Annotated[
        float | None, Option(metavar="DEGREES", help="Down to the right of the strike.")
    ] = None,
    rake: Annotated[
        float | None, Option(metavar="DEGREES", help="0 is strike-slip, 90 reverse, -90 normal.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The folder to write. The default is maps/NAME-scenario."),
    ] = None,
    only: Only = None,
    workers: Workers = None,
    force: ForceProduct = False,
    world: World = False,
    verbose: Verbose = False,
) -> None:
    """Map the shaking of one earthquake, at a place or on a fault."""
    from zonation.hazard.runner import Runner
    from zonation.pipeline.build import build_named
    from zonation.study.file import find_study, section_of

    keys = {"magnitude": magnitude, "fault": fault, "depth": depth}
    places = {"at": at and _place(at), "near": near and _place(near, "--near")}
    section = section_of(
        "scenario", keys | places | {"strike": strike, "dip": dip, "rake": rake}, "--"
    )
    with TerminalLog(verbose, writes_page=True) as log:
        named = find_study(source, world)
        study = named.study.model_copy(update={"scenario": section})
        named = replace(named, study=study, name=f"{named.name.removesuffix('-scenario')}-scenario")
        product = build_named(named, out, only, Runner(workers), force, log)
    print_result(product)
    print(product.folder / (only or "index.html"))


@app.command()
def fetch(
    place: Annotated[
        str,
        Argument(
            metavar="PLACE",
            help="A country, a province, a continent or World. Or a study or a catalogue, to "
            "fetch what it needs with --world.",
        ),
    ],
    update: Annotated[
        bool, Option("--update", help="Fetch the catalogue up to today, even if one is cached.")
    ] = False,
) -> None:
    """Download a place's data, for work without a network."""
    from zonation.pipeline.fetch import run

    with TerminalLog() as log:
        folder = run(place, update, log)
    print(folder)


@app.command()
def export(
    source: StudyArgument,
    to: Annotated[Path, Option(metavar="DIR", help="The folder to write the job into.")],
    force: Annotated[bool, Option("--force", help="Replace an earlier export.")] = False,
    verbose: Verbose = False,
) -> None:
    """Write a study's model as an OpenQuake job."""
    from zonation.pipeline.export import run

    with TerminalLog(verbose) as log:
        job = run(source, to, force, log)
    print(job)


@app.command()
def init(
    folder: Annotated[
        str,
        Argument(
            metavar="DIR",
            help="The folder for the new study. A country's name, given alone, is its place too.",
        ),
    ],
    place: Annotated[
        str | None,
        Option("--place", metavar="PLACE", help="Map this place, with the world's data."),
    ] = None,
    example: Annotated[
        str | None, Option(metavar="NAME", help="Start from a copy of this example.")
    ] = None,
    catalogue: Annotated[
        str | None, Option(metavar="FILE", help="Your earthquake catalogue.")
    ] = None,
    zones: Annotated[
        str | None, Option(metavar="FILE", help="Your polygons of source zones.")
    ] = None,
    faults: Annotated[str | None, Option(metavar="FILE", help="Your fault traces.")] = None,
    layer: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="The layer to read in your files. To name it for one file only, write "
            "faults=NAME, zones=NAME or catalogue=NAME.",
        ),
    ] = None,
    crs: Annotated[
        list[str] | None,
        Option(
            "--crs",
            metavar="CRS",
            help="The coordinate reference system of your zones and faults. To give it for one "
            "file only, write faults=EPSG:32634 or zones=EPSG:32634.",
        ),
    ] = None,
) -> None:
    """Start a study of your own.

    This writes a study.toml with comments, and a layers.gpkg to edit in QGIS.
    """
    from zonation.pipeline.scaffold import run
    from zonation.study.template import sections_of

    paths = {"catalogue": catalogue, "zones": zones, "faults": faults}
    sections = sections_of(paths, layer=_by_section(layer), crs=_by_section(crs))
    with TerminalLog() as log:
        study = run(folder, example, sections, log, place)
    print(study)


def _by_section(given: list[str] | None) -> str | dict[str, str] | None:
    if not given:
        return None
    named = [text.partition("=") for text in given]
    if all(section in ("catalogue", "zones", "faults") and value for section, _, value in named):
        return {section: value for section, _, value in named}
    if len(given) > 1:
        raise BadParameter(
            "to give --layer or --crs more than once, write zones=... and faults=..."
        )
    return given[0]


@app.command()
def serve(
    folder: Annotated[
        Path,
        Argument(metavar="DIR", help="The folder of one product, or a folder of products."),
    ],
    host: Annotated[
        str,
        Option(help="The address to listen on. With the default, only this computer can connect."),
    ] = "127.0.0.1",
    port: Annotated[
        int,
        Option(min=0, max=65535, help="The port to listen on. With 0, a free port is chosen."),
    ] = 8000,
    workers: Annotated[int, Option(min=1, max=64, help="The number of server processes.")] = 1,
    allow_origin: Annotated[
        list[str] | None,
        Option(
            metavar="URL",
            help="Let the pages of this site, such as http://localhost:5173, read the tiles and "
            "values. Give it once for each site, or give '*' for all.",
        ),
    ] = None,
) -> None:
    """Serve the maps to browsers and GIS programs."""
    from zonation.server import run

    run.serve(folder, host=host, port=port, workers=workers, allow_origin=allow_origin)


@app.command()
def catalogue(
    file: Annotated[
        Path,
        Argument(metavar="FILE", help="An earthquake catalogue, in any supported format."),
    ],
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
    to: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write every record to this .csv or .gpkg file."),
    ] = None,
    column: Annotated[
        list[str] | None,
        Option(
            metavar="QUANTITY=HEADING",
            help="Say which column holds a quantity, by its heading or its number, as in "
            "magnitude=Mw. You can give this option several times.",
        ),
    ] = None,
    layer: Annotated[
        str | None, Option(metavar="NAME", help="The layer, sheet or archive member to read.")
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The text encoding, such as cp1252.")
    ] = None,
    date_order: Annotated[
        str | None,
        Option(
            metavar="dmy|mdy|ymd",
            help="The order of day, month and year in a date such as 01/02/2003.",
        ),
    ] = None,
    time_zone: Annotated[
        str | None,
        Option(
            metavar="ZONE",
            help="The time zone of times that do not state one, such as +09:00 or Europe/Rome.",
        ),
    ] = None,
    depth_unit: Annotated[
        str | None, Option(metavar="km|m", help="The unit of the depths.")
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
    report = reading_report(reading)
    text = json.dumps(report, indent=2) if as_json else "\n".join(reading_lines(report, reading))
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


@app.command()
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
    from zonation.catalogue import relocation
    from zonation.io.arrivals import read_phase_bulletin, read_stations
    from zonation.io.catalogues.write import catalogue_csv
    from zonation.io.layers.features import read_layer
    from zonation.pipeline.relocation import relocated_catalogue, summary_notes

    with TerminalLog() as log:
        listed = read_stations(expanded(stations)) if stations else None
        layer = read_layer(expanded(zones), "zones") if zones else None
        read = read_phase_bulletin(expanded(bulletin), listed)
        log.add(*(listed.notes if listed else ()), *read.notes)
        log.warn(*(layer.warnings if layer else ()))
        solved = relocation.relocate(read.events)
        log.add(*summary_notes(solved))
        text = catalogue_csv(relocated_catalogue(read, solved, layer))
    sys.stdout.buffer.write(text.encode())


@app.command()
def seismicity(
    source: StudyArgument,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The folder to write. The default is reports/NAME-seismicity."),
    ] = None,
    as_json: ReportAsJson = False,
    force: ForceReport = False,
    verbose: Verbose = False,
) -> None:
    """Report on the earthquakes of a catalogue.

    The report covers their rates, b-values and depths, and how the rates changed.
    """
    from zonation.pipeline.seismicity import run

    with TerminalLog(verbose, writes_page=True) as log:
        results, page = run(source, out, force, log)
    print(json.dumps(results, allow_nan=False) if as_json else page)


@app.command()
def site(
    source: StudyArgument,
    at: Annotated[
        str,
        Option(
            metavar="PLACE",
            help="The name of a town, as in --at Oshawa, or a longitude and a latitude in "
            "degrees, as in --at=-78.7,43.9",
        ),
    ],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The folder to write. The default is reports/NAME-site."),
    ] = None,
    as_json: ReportAsJson = False,
    force: ForceReport = False,
    verbose: Verbose = False,
) -> None:
    """Report on the hazard at one place.

    The report covers past shaking, hazard curves, design earthquakes, site response and time
    histories.
    """
    place = _place(at)
    from zonation.pipeline.site import run
    from zonation.store.text import plain_data

    with TerminalLog(verbose, writes_page=True) as log:
        results, folder = run(source, place, out, force, log)
    print(json.dumps(plain_data(results), allow_nan=False) if as_json else folder / "index.html")


def _place(text: str, flag: str = "--at") -> tuple[float, float] | str:
    """Read a longitude and a latitude. Any other text may be the name of a town."""
    try:
        lon, lat = map(float, text.replace("−", "-").split(","))
    except ValueError:
        if sum(map(str.isalpha, text)) > sum(map(str.isdigit, text)):
            return text
        raise ZonationError(
            f"{flag} is '{text}'. Give longitude and latitude in decimal degrees, as"
            f" {flag}=-78.72,43.87, or a town's name"
        ) from None
    return lon, lat


@app.command()
def curves(
    source: StudyArgument,
    sites: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A table with longitude and latitude columns. For an OpenQuake job, the default "
            "is the job's own sites.",
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    verbose: Verbose = False,
) -> None:
    """Print the mean hazard curves at exact places, as CSV."""
    from zonation.hazard.runner import Runner
    from zonation.io.openquake.sites import read_site_model
    from zonation.library.curves import curves_of

    with TerminalLog(verbose) as log:
        places = read_site_model(expanded(sites)) if sites else None
        found = curves_of(source, places, Runner(workers, scheduler), log)
    sys.stdout.buffer.writelines(line.encode() for line in found.csv_lines())


@app.command()
def sample(
    product: Annotated[Path, Argument(metavar="PRODUCT", help="A product folder.")],
    sites: Annotated[
        Path,
        Argument(
            metavar="SITES",
            help="A table with longitude and latitude columns, a point layer, or a town's name.",
        ),
    ],
) -> None:
    """Print the maps' values at some sites, as CSV."""
    from zonation.geo.towns import find_town
    from zonation.io.places import Sites, sites_csv
    from zonation.io.vectors import read_points
    from zonation.store.product import Product
    from zonation.store.sample import sample as values_at

    opened = Product.open(product)
    notes: tuple[Note, ...] = ()
    if _is_a_name(sites):
        with blamed(f"{sites} (no such file)"):
            places = Sites.of_town(find_town(str(sites), opened.grid))
    else:
        table = read_points(sites)
        places = Sites.from_table(table, blanks=True)
        notes = (*table.notes, *places.notes)
    text = sites_csv(opened, places, values_at(opened, places.lon, places.lat))
    for note in notes:
        print(f"zonation: {sites}: {note.text}", file=sys.stderr)
    if unplaced := [table.place(row) for row in places.unplaced.nonzero()[0].tolist()]:
        said = f"the values are left blank where there is no position: {listed(unplaced)}."
        print(f"zonation: {sites}: {said}", file=sys.stderr)
    if outside := int((~opened.grid.locate(places.lon, places.lat)[2]).sum()) - len(unplaced):
        west, south, east, north = opened.grid.bounds
        print(
            f"zonation: the values are left blank for {outside} of {places.lon.size} sites, "
            f"outside the grid. The grid spans longitudes {west:g} to {east:g} and latitudes "
            f"{south:g} to {north:g}.",
            file=sys.stderr,
        )
    sys.stdout.buffer.write(text.encode())


def _is_a_name(sites: Path) -> bool:
    """Whether the argument is the name of a town, such as St.John, and not that of a file.

    A name with an ending such as .csv is taken for a file, even if the file is missing.
    """
    has_ending = sites.suffix[1:].islower() and sites.suffix[1:].isalnum() and len(sites.suffix) < 6
    return not (os.path.lexists(sites) or has_ending or sites.is_absolute())


@app.command()
def compare(
    product: Annotated[Path, Argument(help="The folder of a product.")],
    other: Annotated[
        Path,
        Argument(help="The folder of another product, or a table of published values by place."),
    ],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The folder to write. The default is reports/PRODUCT-vs-OTHER."),
    ] = None,
    column: Annotated[
        list[str] | None,
        Option(
            metavar="THEIRS=OURS",
            help="Compare a column or a map of OTHER with a map of PRODUCT. You can give this "
            "option several times.",
        ),
    ] = None,
    force: ForceReport = False,
) -> None:
    """Compare two products, or one with published values."""
    from zonation.pipeline.compare import run

    pairs = {}
    for each in column or ():
        theirs, _, ours = each.rpartition("=")
        if not (theirs and ours):
            raise ZonationError(
                f"--column takes THEIRS=OURS, as in pga_g=psha_pga_475yr, not '{each}'."
            )
        if theirs.strip() in pairs:
            raise ZonationError(
                f"--column names '{theirs.strip()}' twice. Compare it with one map at a time."
            )
        pairs[theirs.strip()] = ours.strip()
    with TerminalLog() as log:
        page = run(product, other, out, pairs, force, log)
    print(page)


@app.command()
def qgis_plugin(
    out: Annotated[
        Path,
        Option(
            metavar="FILE", help="The zip file to write, or a folder for it.", show_default=False
        ),
    ] = Path(),
) -> None:
    """Write the QGIS plugin as a zip file.

    In QGIS, install it with Plugins > Manage and Install Plugins > Install from ZIP.
    """
    from zonation.publish.qgis.plugin_zip import write_plugin

    print(write_plugin(expanded(out)))


@app.command()
def install_openquake(
    folder: Annotated[
        Path | None,
        Argument(
            metavar="[DIR]",
            help="The folder to install into. The default is one that zonation finds by itself.",
        ),
    ] = None,
) -> None:
    """Install OpenQuake, to use its ground-motion models.

    OpenQuake gets its own Python environment. You need it only for models that are not built in.
    """
    from zonation.gmm.openquake.installation import (
        RELEASE,
        VARIABLE,
        installation_steps,
        python_in,
        usual_folder,
    )

    target = (expanded(folder) if folder else usual_folder()).absolute()
    steps = installation_steps(target)
    with TerminalLog() as log:
        log.note(
            f"Installing OpenQuake {RELEASE} in {target}. It takes a few minutes, and needs 1 GB "
            "of disk space."
        )
        for step in log.progress("OpenQuake", steps, len(steps)):
            step()
        if folder:
            log.note(
                f"To use this OpenQuake, set the environment variable {VARIABLE} to this path:"
            )
    print(python_in(target))
