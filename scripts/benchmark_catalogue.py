"""Time the catalogue methods on a million events, beside the first release and OpenQuake's toolkit.

    python -m scripts.benchmark_catalogue [OPENQUAKE_ENVIRONMENT]

This takes about three minutes, and needs the project's git history. Without an environment, the
comparison with OpenQuake is left out. Times are taken after the kernels have been compiled. The
exit status is 1 if a target is missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from scripts.checks.common import ROOT, SHARED
from scripts.measuring import Verdicts, command_cost, unpacked
from zonation.catalogue.completeness_search import estimate_completeness
from zonation.catalogue.declustering import decluster_by_local_rate, decluster_by_windows
from zonation.fitting.smoothing import smooth
from zonation.fitting.zoneless import fit_zoneless
from zonation.geo.grid import Grid
from zonation.io.catalogues.read import read_catalogue

SHEEF = SHARED / "real/catalogues/sheef2010_canada_full.csv"
EVENTS = 1_000_000
BOUNDS = (-130.0, 30.0, -90.0, 50.0)
RELEASE = "a2e8123"
PAIRS = 5
# Where the release and this checkout have the reader and the declustering.
MODULES = (
    ("zonation.catalogue.readers.read", "zonation.catalogue.declustering.gardner_knopoff"),
    (read_catalogue.__module__, decluster_by_windows.__module__),
)
READ_AND_DECLUSTER = """
import importlib, pathlib, sys, time
reader, declustering = map(importlib.import_module, sys.argv[1:3])
catalogue, report = map(pathlib.Path, sys.argv[3:])
start, cpu = time.perf_counter(), time.process_time()
kept = declustering.decluster_by_windows(reader.read_catalogue(catalogue).catalogue).kept
report.write_text(f"{time.perf_counter() - start} {time.process_time() - cpu} {kept.sum()}")
"""
OPENQUAKE = """
import sys, time, numpy as np
from openquake.hmtk.seismicity.catalogue import Catalogue
from openquake.hmtk.seismicity.declusterer.dec_gardner_knopoff import GardnerKnopoffType1
from openquake.hmtk.seismicity.declusterer.distance_time_windows import GardnerKnopoffWindow
catalogue = Catalogue()
catalogue.data.update(np.load(sys.argv[1]))
config = {"time_distance_window": GardnerKnopoffWindow(), "fs_time_prop": 1.0}
start = time.perf_counter()
flags = GardnerKnopoffType1().decluster(catalogue, config)[1]
print(time.perf_counter() - start, (flags == 0).sum())
"""

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def write_million(path: Path) -> None:
    """Fifty years in ComCat's first columns. Half of the events follow larger ones closely."""
    rng = np.random.default_rng(0)
    west, south, east, north = BOUNDS
    lon, lat = rng.uniform(west, east, EVENTS), rng.uniform(south, north, EVENTS)
    days, magnitude = rng.uniform(0, 50 * 365, EVENTS), 2 + rng.exponential(0.43, EVENTS)
    half = EVENTS // 2
    productivity = 10 ** (0.8 * magnitude[:half])
    parent = rng.choice(half, half, p=productivity / productivity.sum())
    lon[half:], lat[half:] = (x[parent] + rng.normal(0, 0.05, half) for x in (lon, lat))
    days[half:] = (days[parent] + 10 ** rng.uniform(-3, 2.5, half)) % (50 * 365)
    times = np.datetime_as_string((days * 86_400_000).astype("datetime64[ms]"))
    with path.open("w", encoding="utf-8") as file:
        file.write("time,latitude,longitude,depth,mag,magType,id,type\n")
        for i in np.argsort(days):
            place = f"{lat[i]:.4f},{lon[i]:.4f},10"
            file.write(f"{times[i]}Z,{place},{magnitude[i]:.2f},ml,ev{i},earthquake\n")


def one_run(tree: Path, modules: tuple[str, str], path: Path) -> list[float]:
    """Read and decluster in a new process: seconds, CPU seconds, events kept and peak MB."""
    report = path.with_name("report.txt")
    command = [sys.executable, "-c", READ_AND_DECLUSTER, *modules, str(path), str(report)]
    cost = command_cost(command, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)})
    return [*map(float, report.read_text().split()), cost.megabytes]


def beside_release(path: Path, verdicts: Verdicts) -> None:
    """The two take turns, so that both meet the same load. The first pair compiles."""
    trees = unpacked(RELEASE, path.with_name("release")), ROOT
    runs = [
        [one_run(*each, path) for each in zip(trees, MODULES, strict=True)]
        for _ in range(1 + PAIRS)
    ]
    old, new = np.median(runs[1:], axis=0)
    print(f"{EVENTS:,} events read and declustered, in the median of {PAIRS} runs")
    old_text, new_text = (
        f"{seconds:.2f} s ({cpu:.2f} s of CPU), {megabytes:,.0f} MB, {kept:,.0f} kept"
        for seconds, cpu, kept, megabytes in (old, new)
    )
    print(f"  release {RELEASE}: {old_text}")
    verdicts.add(f"  this checkout: {new_text}", "30 s and 2 GB", new[0] < 30 and new[3] < 2000)
    verdicts.add(
        f"  {new[1] / old[1]:.2f} of the release's CPU time", "1 or less", new[1] <= old[1]
    )


def further_work(path: Path) -> None:
    catalogue = read_catalogue(path).catalogue
    few = catalogue.select(np.arange(100))
    decluster_by_local_rate(few)
    smooth(Grid.from_bounds(BOUNDS, 1), few.longitude, few.latitude, np.ones(100), 25)
    result = decluster_by_windows(catalogue)
    estimate, seconds = timed(lambda: estimate_completeness(result.catalogue))
    print(f"  completeness: {seconds:.1f} s")
    fine, coarse = Grid.from_bounds(BOUNDS, 0.04), Grid.from_bounds(BOUNDS, 0.16)
    lon, lat, top = catalogue.longitude, catalogue.latitude, catalogue.magnitude.max() + 0.5
    others: dict[str, Callable[[], object]] = {
        "declustering by the local rate": lambda: decluster_by_local_rate(catalogue),
        f"smoothing at 25 km onto {fine.size:,} cells": lambda: smooth(
            fine, lon, lat, np.ones(lon.size), 25
        ),
        f"zoneless a and b of {coarse.size:,} cells": lambda: fit_zoneless(
            coarse, result.catalogue, estimate.completeness, top
        ),
    }
    for name, work in others.items():
        print(f"  {name}: {timed(work)[1]:.1f} s", flush=True)


def beside_openquake(environment: Path, folder: Path, verdicts: Verdicts) -> None:
    sheef = read_catalogue(SHEEF).catalogue.usable()
    result, ours = timed(lambda: decluster_by_windows(sheef))
    columns = {
        name: getattr(sheef, name) for name in ("year", "longitude", "latitude", "magnitude")
    }
    dates = {"month": np.maximum(sheef.month, 1), "day": np.maximum(sheef.day, 1)}
    np.savez(folder / "sheef.npz", **columns, **dates)
    command = [str(environment / "bin" / "python"), "-c", OPENQUAKE, str(folder / "sheef.npz")]
    seconds, kept = subprocess.check_output(command, text=True).split()[-2:]
    ratio = float(seconds) / ours
    verdicts.add(
        f"SHEEF2010, {len(sheef):,} events: {ours:.3f} s ({result.kept.sum():,} kept); OpenQuake"
        f" {float(seconds):.1f} s ({int(kept):,} kept): {ratio:.0f} times faster",
        "10 times",
        ratio >= 10,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("openquake", type=Path, nargs="?", help="a virtual environment with it")
    environment, verdicts = parser.parse_args().openquake, Verdicts()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "million.csv")
        write_million(path)
        beside_release(path, verdicts)
        further_work(path)
        if environment:
            beside_openquake(environment, Path(folder), verdicts)
    verdicts.finish()


if __name__ == "__main__":
    main()
