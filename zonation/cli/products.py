"""The commands that read a finished product: serve, sample and compare."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from zonation.cli.maps import ForceReport
from zonation.errors import ZonationError, blamed
from zonation.notes import Note


def serve(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="The folder of one product, or a folder of products."),
    ],
    host: Annotated[
        str,
        typer.Option(
            help="The address to listen on. With the default, only this computer can connect."
        ),
    ] = "127.0.0.1",
    port: Annotated[
        int,
        typer.Option(
            min=0, max=65535, help="The port to listen on. With 0, a free port is chosen."
        ),
    ] = 8000,
    workers: Annotated[
        int, typer.Option(min=1, max=64, help="The number of server processes.")
    ] = 1,
) -> None:
    """Serve the maps to browsers and GIS programs."""
    from zonation.server import run

    run.serve(folder, host=host, port=port, workers=workers)


def sample(
    product: Annotated[Path, typer.Argument(metavar="PRODUCT", help="A product folder.")],
    sites: Annotated[
        Path,
        typer.Argument(
            metavar="SITES", help="A table with longitude and latitude columns, or a town's name."
        ),
    ],
) -> None:
    """Print the maps' values at some sites, as CSV."""
    from zonation.geo.towns import find_town
    from zonation.io.places import Sites, sites_csv
    from zonation.io.tables.read import read_table
    from zonation.store.product import Product
    from zonation.store.sample import sample as values_at

    opened = Product.open(product)
    notes: tuple[Note, ...] = ()
    if _is_a_name(sites):
        with blamed(f"{sites} (no such file)"):
            places = Sites.of_town(find_town(str(sites), opened.grid))
    else:
        table = read_table(sites)
        places, notes = Sites.from_table(table), table.notes
    text = sites_csv(opened, places, values_at(opened, places.lon, places.lat))
    for note in notes:
        print(f"zonation: {sites}: {note.text}", file=sys.stderr)
    if outside := int((~opened.grid.locate(places.lon, places.lat)[2]).sum()):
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
    from zonation.cli.terminal import TerminalLog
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
