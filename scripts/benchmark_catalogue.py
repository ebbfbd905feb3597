"""Time the catalogue methods: a million events, and declustering beside OpenQuake's toolkit.

    python -m scripts.benchmark_catalogue OPENQUAKE_ENVIRONMENT

Times are taken after the kernels have been compiled. The exit status is 1 if a target is missed.
"""

import argparse
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

import numpy as np

from scripts.checks.common import SHARED
from scripts.measuring import Cost, Verdicts
from zonation.catalogue.completeness_search import estimate_completeness
from zonation.catalogue.declustering import decluster_by_local_rate, decluster_by_windows
from zonation.catalogue.events import Catalogue
from zonation.fitting.smoothing import smooth
from zonation.fitting.zoneless import fit_zoneless
from zonation.geo.grid import Grid
from zonation.io.catalogues.read import read_catalogue

SHEEF = SHARED / "real/catalogues/sheef2010_canada_full.csv"
EVENTS = 1_000_000
BOUNDS = (-130.0, 30.0, -90.0, 50.0)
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


def million(path: Path) -> tuple[Cost, int, dict[str, float]]:
    """The cost of reading and declustering, the events kept, and the seconds of further work.

    Runs in a process of its own, so that the peak memory is that of this work.
    """
    result, seconds = timed(lambda: decluster_by_windows(read_catalogue(path).catalogue))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    cost = Cost(seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
    catalogue = read_catalogue(path).catalogue
    estimate, seconds = timed(lambda: estimate_completeness(result.catalogue))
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
    further = {"completeness": seconds} | {name: timed(work)[1] for name, work in others.items()}
    return cost, int(result.kept.sum()), further


def beside_openquake(sheef: Catalogue, environment: Path, folder: Path, verdicts: Verdicts) -> None:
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
    parser.add_argument("openquake", type=Path, help="a virtual environment with the engine in it")
    environment = parser.parse_args().openquake
    sheef = read_catalogue(SHEEF).catalogue.usable()
    few = sheef.select(np.arange(100))
    decluster_by_windows(few)
    decluster_by_local_rate(few)
    smooth(Grid.from_bounds(BOUNDS, 1), few.longitude, few.latitude, np.ones(100), 25)
    spawn, verdicts = multiprocessing.get_context("spawn"), Verdicts()
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1, spawn) as fresh:
        beside_openquake(sheef, environment, Path(name), verdicts)
        write_million(Path(name) / "million.csv")
        cost, kept, further = fresh.submit(million, Path(name) / "million.csv").result()
    verdicts.add(
        f"{EVENTS:,} events read and declustered ({kept:,} kept): {cost}",
        "30 s and 2 GB",
        cost.seconds < 30 and cost.megabytes < 2000,
    )
    for work, seconds in further.items():
        print(f"  {work}: {seconds:.1f} s")
    verdicts.finish()


if __name__ == "__main__":
    main()
