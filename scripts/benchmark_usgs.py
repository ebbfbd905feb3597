"""The USGS's 2018 model: loading, the time of a site in three regions, the whole map, and Dask.

    python -m scripts.benchmark_usgs

This needs the reference data, and takes about ten minutes. The times of nshmp-haz are those that
the reference data records for one core of the same kind of machine.
"""

import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
import tomli_w
from distributed import LocalCluster

import zonation
from scripts.checks.usgs import unpacked
from scripts.measuring import Verdicts, build_cost, command_cost

SPACING = 0.2
# The bounds of a map, and the seconds of CPU time that nshmp-haz takes for a site.
REGIONS = {
    "California": ([-122.6, 32.6, -116.2, 39.0], 25.0),
    "the rest of the west": ([-118.0, 37.0, -108.4, 43.4], 25.0),
    "the east": ([-94.0, 33.0, -81.2, 39.4], 5.7),
}
LOAD = """
import sys
from zonation.log import Log
from zonation.pipeline.model import prepare
from zonation.study.file import find_study
prepare(find_study(sys.argv[1]), Log())
"""


def study(model, bounds):
    path = model.with_name("study.toml")
    grid = {"bounds": bounds, "spacing": SPACING}
    path.write_text(tomli_w.dumps({"usgs": {"model": str(model)}, "grid": grid}))
    return path


def with_cpu_seconds(work):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    result, after = work(), resource.getrusage(resource.RUSAGE_CHILDREN)
    return result, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main():
    verdicts = Verdicts()
    with tempfile.TemporaryDirectory() as scratch:
        model, out = unpacked(scratch), Path(scratch) / "out"
        rasters = "--only", "rasters", "--force"
        build_cost(study(model, [-124, 39, -123.6, 39.4]), out, *rasters)  # compiles the kernels
        build_cost(study(model, [-90, 36, -89.6, 36.4]), out, *rasters)
        load, load_s = with_cpu_seconds(lambda: command_cost([sys.executable, "-c", LOAD, model]))
        verdicts.add(f"Loading: {load}", "20 s", load.seconds < 20)
        for name, (bounds, theirs_s) in REGIONS.items():
            path = study(model, bounds)
            _, cpu_s = with_cpu_seconds(
                lambda x=path: build_cost(x, out, *rasters, "--workers", "1")
            )
            sites = zonation.Product.open(out).grid.size
            each_s = (cpu_s - load_s) / sites
            figure = (
                f"{sites:,} sites in {name}, less loading: {1e3 * each_s:.1f} ms of CPU time each"
            )
            ratio = theirs_s / each_s
            verdicts.add(f"{figure}, or {ratio:,.0f} times nshmp-haz's speed", "300", ratio >= 300)
        path = study(model, [-124.0, 36.0, -88.0, 38.0])
        local = zonation.build(path, out, only="rasters", force=True)
        where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=2, threads_per_worker=1, **where) as cluster:
            address = cluster.scheduler_address
            remote = zonation.build(path, out.with_name("dask"), only="rasters", scheduler=address)
        pairs = ((local.raster(x.name), remote.raster(x.name)) for x in local.manifest.rasters)
        is_same = all(np.array_equal(*each, equal_nan=True) for each in pairs)
        verdicts.add(
            f"Dask's values are {'the same' if is_same else 'others'}", "the same", is_same
        )
        whole = build_cost(model, out, "--force")
        cells = np.isfinite(zonation.Product.open(out).raster("psha_pga_475yr")).sum()
        verdicts.add(f"The whole product, {cells:,} cells: {whole}", "4 GB", whole.megabytes < 4000)
    verdicts.finish()


if __name__ == "__main__":
    main()
