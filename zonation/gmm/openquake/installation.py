"""Finds an installation of OpenQuake, or makes one."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from platformdirs import user_data_path

from zonation.errors import ZonationError, input_error
from zonation.log import Log

VARIABLE = "ZONATION_OPENQUAKE"
WORKER = Path(__file__).with_name("worker.py")
HOW_TO_INSTALL = (
    f"Run `zonation install-openquake`, or set {VARIABLE} to the Python of your own installation."
)
# The release that the verification compares with.
_RELEASE = "3.26.2"
# Marks a folder as ours to install into again.
_MARK = "installed-by-zonation"
_REQUIREMENTS = (
    "from importlib.metadata import requires; print(*requires('openquake.engine'), sep='\\n')"
)


@dataclass(frozen=True)
class Installation:
    python: str
    version: str
    stamp: str  # changes with the files of its models


def usual_folder() -> Path:
    return user_data_path("zonation", appauthor=False) / "openquake"


def find_openquake() -> Installation | None:
    """The installation that ZONATION_OPENQUAKE names, or else ours, or else one on the PATH."""
    if given := os.environ.get(VARIABLE, "").strip().strip('"'):
        path = Path(given).expanduser()
        python = shutil.which(_python_in(path) if path.is_dir() else path)
        try:
            return identify(python or given)
        except ZonationError as error:
            raise ZonationError(f"{VARIABLE} is {given}, but {error} {HOW_TO_INSTALL}") from None
    for python in dict.fromkeys(_candidates()):
        with suppress(ZonationError):
            return identify(python)
    return None


@cache
def identify(python: str) -> Installation:
    try:
        printed = _run(python, WORKER, "identify")
        return Installation(str(Path(python).absolute()), **json.loads(printed.splitlines()[-1]))
    except OSError as error:
        raise ZonationError(f"that cannot be run ({error.strerror}).") from None
    except (subprocess.CalledProcessError, ValueError, IndexError, TypeError):
        raise ZonationError("that is not a Python that has OpenQuake.") from None


def install(folder: Path, log: Log) -> Path:
    """Install OpenQuake in an environment of its own, with pip. Returns its Python."""
    folder = folder.absolute()
    if folder.exists() and not (folder / _MARK).exists() and not _is_empty(folder):
        raise input_error(folder, "it exists already. Give a new or an empty folder.")
    python = _python_in(folder)
    pip = (python, "-m", "pip", "install", "--prefer-binary", "--no-warn-conflicts")

    def requirements() -> list[str]:
        # GDAL needs a compiler and headers, and no model uses it. pandas 3 is newer than this
        # release.
        lines = _run(python, "-c", _REQUIREMENTS).splitlines()
        return [
            *(each for each in lines if not re.match(r"(?i)gdal\b|.*extra ==", each)),
            "pandas<3",
        ]

    steps: tuple[Callable[[], str], ...] = (
        lambda: _run(sys.executable, "-m", "venv", folder),
        lambda: _run(*pip, "--no-deps", f"openquake.engine=={_RELEASE}"),
        lambda: _run(*pip, *requirements()),
        # Its first import compiles code, and shows that nothing is missing.
        lambda: _run(python, "-c", "import openquake.hazardlib"),
    )
    log.note(
        f"Installing OpenQuake {_RELEASE} in {folder}. It takes a few minutes, and needs 1 GB of "
        "disk space."
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _MARK).touch()
        for step in log.progress("OpenQuake", steps, len(steps)):
            step()
    except OSError as error:
        raise input_error(folder, f"OpenQuake could not be installed: {error}") from None
    except subprocess.CalledProcessError as error:
        cause = "\n".join((error.stderr or error.stdout).strip().splitlines()[-5:])
        raise input_error(folder, f"OpenQuake could not be installed:\n{cause}") from None
    return python


def _candidates() -> Iterator[str]:
    found = [shutil.which(_python_in(usual_folder()))]
    if command := shutil.which("oq"):
        # The command lies beside the Python of its environment, and may be a link to there.
        found.append(shutil.which("python", path=Path(command).resolve().parent))
    found += [sys.executable, shutil.which("python3"), shutil.which("python")]
    return filter(None, found)


def _python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def _is_empty(folder: Path) -> bool:
    return folder.is_dir() and not any(folder.iterdir())


def _run(*command: str | Path) -> str:
    return subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        check=True,
    ).stdout
