"""The list of commands."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from zonation.cli import catalogues, maps, products
from zonation.version import __version__

# The commands that set up other programs: qgis-plugin and install-openquake.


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
    from zonation.paths import expanded
    from zonation.publish.qgis.plugin_zip import write_plugin

    print(write_plugin(expanded(out)))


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
    from zonation.gmm.openquake.installation import (
        RELEASE,
        VARIABLE,
        installation_steps,
        python_in,
        usual_folder,
    )
    from zonation.paths import expanded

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
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """From an earthquake catalogue to published, served seismic-zonation maps."""


# Commands, in the order of the help text.
app.command()(maps.build)
app.command()(maps.init)
app.command()(products.serve)
app.command()(catalogues.catalogue)
app.command()(catalogues.relocate)
app.command()(catalogues.seismicity)
app.command()(maps.site)
app.command()(maps.curves)
app.command()(products.sample)
app.command()(products.compare)
app.command()(qgis_plugin)
app.command()(install_openquake)
