"""The commands that compute hazard: build, init, site and curves."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from zonation.errors import ZonationError

Source = Annotated[
    str,
    Argument(
        metavar="SOURCE",
        help="What to work from: a study.toml or its folder, the name of an example, an "
        "earthquake catalogue, or an OpenQuake job.ini.",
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
ReportAsJson = Annotated[
    bool, Option("--json", help="Print the results as JSON, in place of the report's path.")
]
ForceReport = Annotated[
    bool, Option("--force", help="Replace the old report even if you added or edited files in it.")
]


def build(
    source: Source,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder to write. The default is maps/NAME.")
    ] = None,
    only: Annotated[
        str | None,
        Option(
            metavar="rasters",
            help="Write only the rasters, without the figures, web map and QGIS project.",
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Annotated[
        bool,
        Option("--force", help="Replace the old product even if you added or edited files in it."),
    ] = False,
) -> None:
    """Compute hazard maps, and write them to a folder."""
    from zonation.cli.terminal import TerminalLog
    from zonation.hazard.runner import Runner
    from zonation.pipeline.build import run

    with TerminalLog() as log:
        product = run(source, out, only, Runner(workers, scheduler), force, log)
    print(product.folder / (only or "index.html"))


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder for the new study.")],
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
    from zonation.cli.terminal import TerminalLog
    from zonation.pipeline.scaffold import run
    from zonation.study.template import sections_of

    paths = {"catalogue": catalogue, "zones": zones, "faults": faults}
    sections = sections_of(paths, layer=_by_section(layer), crs=_by_section(crs))
    with TerminalLog() as log:
        study = run(folder, example, sections, log)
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


def site(
    source: Source,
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
) -> None:
    """Report on the hazard at one place.

    The report covers past shaking, hazard curves, design earthquakes, site response and time
    histories.
    """
    place = _place(at)
    from zonation.cli.terminal import TerminalLog
    from zonation.pipeline.site import run
    from zonation.store.text import plain_data

    with TerminalLog() as log:
        results, folder = run(source, place, out, force, log)
    print(json.dumps(plain_data(results), allow_nan=False) if as_json else folder / "index.html")


def _place(text: str) -> tuple[float, float] | str:
    """Read a longitude and a latitude. Any other text may be the name of a town."""
    try:
        lon, lat = map(float, text.replace("−", "-").split(","))
    except ValueError:
        if sum(map(str.isalpha, text)) > sum(map(str.isdigit, text)):
            return text
        raise ZonationError(
            f"--at is '{text}'. Give longitude and latitude in decimal degrees, as"
            " --at=-78.72,43.87, or a town's name"
        ) from None
    return lon, lat


def curves(
    source: Source,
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
) -> None:
    """Print the mean hazard curves at exact places, as CSV."""
    from zonation.cli.terminal import TerminalLog
    from zonation.hazard.runner import Runner
    from zonation.io.openquake.sites import read_site_model
    from zonation.library.curves import curves_of
    from zonation.paths import expanded

    with TerminalLog() as log:
        places = read_site_model(expanded(sites)) if sites else None
        found = curves_of(source, places, Runner(workers, scheduler), log)
    sys.stdout.buffer.writelines(line.encode() for line in found.csv_lines())
