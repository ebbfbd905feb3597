"""zonation install-openquake"""

from pathlib import Path
from typing import Annotated

from typer import Argument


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
    from zonation.cli.terminal import TerminalLog
    from zonation.io.motion.openquake.installation import VARIABLE, install, usual_folder
    from zonation.paths import expanded

    with TerminalLog() as log:
        python = install(expanded(folder) if folder else usual_folder(), log)
        if folder:
            log.note(
                f"To use this OpenQuake, set the environment variable {VARIABLE} to this path:"
            )
    print(python)
