"""What some tests need from outside the project. Each test that lacks it skips, saying why."""

import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
NO_REFERENCE_DATA = f"there is no reference data at {SHARED}"


def require(present, reason):
    if not present:
        pytest.skip(reason)


def shared(relative):
    """A path in the reference data, which lies beside the checkout and is not part of it."""
    require(SHARED.is_dir(), NO_REFERENCE_DATA)
    path = SHARED / relative
    require(path.exists(), f"the reference data has no {relative} (looked in {SHARED})")
    return path


def chromium_path():
    """The headless shell draws the same pages as the whole browser, with less work."""
    path = shutil.which("chromium-headless-shell") or shutil.which("chromium")
    require(path, "Chromium is not installed")
    return path


def openquake():
    """For a test of models that are not built in."""
    from zonation.gmm.openquake.installation import find_openquake

    require(find_openquake(), "OpenQuake is not installed: run zonation install-openquake")
