"""This checkout beside the first release: the western US, `regional`, and a first build.

    python -m scripts.benchmark_release

This takes about five minutes. It needs the project's git history.
"""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import rasterio

from scripts.checks.common import ROOT, SHARED
from scripts.measuring import Verdicts, build_cost, unpacked

RELEASE = "a2e8123"
RASTERS = ("--only", "rasters")
# A map's lowest class ends near here. Below it, one rupture more or less can decide a cell.
LEAST_G = 0.01


def trees(scratch):
    """The release and this checkout, each in a folder that has no compiled code yet."""
    old, new = unpacked(RELEASE, scratch / "release"), scratch / "now"
    for name in ("zonation", "layers"):
        shutil.copytree(ROOT / name, new / name, ignore=shutil.ignore_patterns("__pycache__"))
    return old, new


def western_us(scratch):
    """The study without subduction, and the same with its faults alone."""
    text = (ROOT / "scripts/continents/western-us-crust.toml").read_text()
    text = text.replace("../../../shared", SHARED.as_posix())
    whole, faults = scratch / "whole.toml", scratch / "faults.toml"
    whole.write_text(text)
    faults.write_text(text[: text.index("[catalogue]")] + text[text.index("[faults]") :])
    return {"Western US, faults": faults, "Western US, faults and smoothed seismicity": whole}


def costs(study, folders, *options, runs=1):
    return [
        build_cost(
            study, at / "out", *options, runs=runs, cwd=at, env=os.environ | {"PYTHONPATH": str(at)}
        )
        for at in folders
    ]


def differences(folders):
    """The relative differences in all rasters, and the release's values."""
    names = sorted(path.name for path in (folders[0] / "out/rasters").glob("psha_*.tif"))
    old, new = (np.array([read(at / "out/rasters" / name) for name in names]) for at in folders)
    return np.abs(new - old) / np.maximum(np.maximum(old, new), 1e-30), old


def read(path):
    with rasterio.open(path) as raster:
        return raster.read(1)


def main():
    verdicts = Verdicts()
    with tempfile.TemporaryDirectory() as scratch:
        folders = trees(Path(scratch))
        old, new = costs("darlington", folders)
        figure = f"A first build of darlington, which compiles: release {old}; now {new}"
        verdicts.add(figure, "30 s", new.seconds < 30)
        costs(SHARED / "studies/basin", folders, *RASTERS)  # compiles what faults need
        old, new = costs(SHARED / "studies/regional", folders, *RASTERS, runs=7)
        verdicts.add(f"regional: release {old}; now {new}", "no slower", new.seconds <= old.seconds)
        for title, study in western_us(Path(scratch)).items():
            old, new = costs(study, folders, *RASTERS)
            ratio = old.seconds / new.seconds
            verdicts.add(
                f"{title}: release {old}; now {new}: {ratio:.1f} times", "3 times", ratio >= 3
            )
            error, value = differences(folders)
            over, mapped = error > 0.01, value > LEAST_G
            figure = (
                f"  values: {1 - over.mean():.3%} within 1%; "
                f"of {mapped.sum():,} above {LEAST_G} g, "
                f"{(over & mapped).sum()} differ by more, at most {error[mapped].max():.1%}"
            )
            verdicts.add(figure, "all within 1%", not over.any())
    verdicts.finish()


if __name__ == "__main__":
    main()
