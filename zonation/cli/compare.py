"""zonation compare"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from zonation.cli.build import ForceReport
from zonation.errors import ZonationError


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
