"""An invented inversion of 250,000 ruptures over 2,500 sections: loading, speed and agreement.

    python -m scripts.benchmark_inversion

This takes about two minutes.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from scripts.checks import inversion
from scripts.measuring import Verdicts, command_cost

PLACES = np.array([(-121.4, 35.5), (-119.0, 37.0), (-117.33, 39.2), (-114.0, 36.0)])


def curves_cost(job, places):
    """The whole `zonation curves` process, and the rates by site and level."""
    sites, out = job.with_name("sites.csv"), job.with_name("curves.csv")
    pd.DataFrame(places, columns=["longitude", "latitude"]).to_csv(sites, index=False)
    command = [sys.executable, "-m", "zonation", "curves", str(job), "--sites", str(sites)]
    with out.open("w") as table:
        cost = command_cost(command, stdout=table)
    return cost, pd.read_csv(out).annual_rate.to_numpy().reshape(len(places), -1)


def main():
    verdicts, model = Verdicts(), inversion.invented(25, 100)
    print(f"{model.first.size:,} ruptures over {len(model.corners):,} sections")
    expected = np.array([inversion.brute_force(model, *place) for place in PLACES])
    with tempfile.TemporaryDirectory() as scratch:
        small = inversion.write_job(inversion.invented(2, 5), Path(scratch))
        curves_cost(small, [(-121.9, 34.5)])  # compiles the kernels
        for form in ("XML", "HDF5"):
            job = inversion.write_job(model, Path(scratch), in_hdf5=form == "HDF5")
            cost, rates = curves_cost(job, PLACES)
            figure = f"From {form}, with the curves of {len(PLACES)} sites: {cost}"
            verdicts.add(figure, "20 s and 2 GB", cost.seconds < 20 and cost.megabytes < 2000)
            error = np.abs(rates / np.maximum(expected, 1e-30) - 1)[expected > 1e-6].max()
            figure = f"  its rates differ from a brute-force sum by at most {error:.2%}"
            verdicts.add(figure, "1%", error < 0.01)
        grid = np.stack(np.meshgrid(np.arange(32) / 10 - 120, np.arange(32) / 10 + 36), axis=-1)
        many = curves_cost(job, grid.reshape(-1, 2))[0]
        each_ms = (many.seconds - cost.seconds) * 1e3 / (grid.size / 2 - len(PLACES))
        print(f"1,024 sites in its middle: {many}, or {each_ms:.1f} ms more for each site")
    verdicts.finish()


if __name__ == "__main__":
    main()
