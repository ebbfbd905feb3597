"""This checkout beside release 0.2.0, on faults and on whole products.

    python -m scripts.benchmark_release

This takes about ten minutes. It needs the project's git history.
"""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import rasterio

from scripts.checks.common import ROOT, SHARED
from scripts.measuring import Verdicts, build_cost, unpacked

RELEASE = "9ee43b1"
RASTERS = ("--only", "rasters")
# A map's lowest class ends near here. Below it, one rupture more or less can decide a cell.
LEAST_G = 0.01
# Times that differ by less than this share are level, as one run differs as much from the next.
NOISE = 0.05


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
    """The median run of each tree. They take turns, since the machine's speed drifts."""
    places = [{"cwd": at, "env": os.environ | {"PYTHONPATH": str(at)}} for at in folders]
    turns = [
        [build_cost(study, each["cwd"] / "out", *options, **each) for each in places]
        for _ in range(runs)
    ]
    return [sorted(each, key=lambda x: x.seconds)[runs // 2] for each in zip(*turns, strict=True)]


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
        folders, basin = trees(Path(scratch)), ROOT / "scripts/continents/great-basin.toml"
        old, new = costs("darlington", folders)
        figure = f"A first build of darlington, which compiles: release {old}; now {new}"
        verdicts.add(figure, "30 s", new.seconds < 30)
        for study in (
            "cascadia",
            SHARED / "studies/basin",
            ROOT / "tests/jobs/hanging-wall/job.ini",
        ):
            costs(study, folders, *RASTERS)  # compiles what faults need
        # Each with its options, its number of runs, and how many times faster it should be.
        studies = {
            "Great Basin": (basin, RASTERS, 1, 3),
            "darlington, whole": ("darlington", (), 5, 1),
            "cascadia, whole": ("cascadia", (), 3, 1),
            "regional": (SHARED / "studies/regional", RASTERS, 7, 1),
            "basin": (SHARED / "studies/basin", RASTERS, 7, 1),
        }
        studies |= {k: (x, RASTERS, 1, 1) for k, x in western_us(Path(scratch)).items()}
        for title, (study, options, runs, times) in studies.items():
            old, new = costs(study, folders, *options, runs=runs)
            ratio = old.seconds / new.seconds
            figure = f"{title}: release {old}; now {new}: {ratio:.2f} times"
            verdicts.add(figure, f"{times} or more", ratio >= (times if times > 1 else 1 - NOISE))
            error, value = differences(folders)
            error = error[value > LEAST_G]
            figure = f"  of {error.size:,} values above {LEAST_G} g, {(error <= 0.02).mean():.3%}"
            figure += f" are within 2%, and the worst differs by {error.max():.2%}"
            verdicts.add(figure, "99% within 2%", (error <= 0.02).mean() >= 0.99)
    verdicts.finish()


if __name__ == "__main__":
    main()
