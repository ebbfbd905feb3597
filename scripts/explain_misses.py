"""The figures with which docs/verification.md explains its misses.

python -m scripts.explain_misses OPENQUAKE_ENVIRONMENT [PART ...]

This takes about eight minutes, most of it OpenQuake's run of the Australian model.
"""

import argparse
import configparser
import logging
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import zonation
from scripts.checks import national, peer, synthetic
from scripts.checks.common import SHARED
from zonation.hazard.settings import Settings

DENALI_AND_DUKE_RIVER = "EDF00 EDF08 DRF00 DRF08"


def beside_openquake(environment, scratch, model, place, **keys):
    """Both programs' 2,475-year PGA at a place, from a copy of the job with these keys."""
    folder = shutil.copytree(
        national.NATIONAL / model, scratch / model, copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    site = pd.read_csv(folder / "published.csv").query("name == @place")[["longitude", "latitude"]]
    site.to_csv(folder / "place.csv", index=False)
    job = configparser.ConfigParser()
    job.read(folder / "job.ini")
    levels = [round(level, 5) for level in np.geomspace(0.005, 2.5, 40).tolist()]
    job["calculation"].update(keys, intensity_measure_types_and_levels=str({"PGA": levels}))
    with (folder / "job.ini").open("w") as file:
        job.write(file)
    command = [environment / "bin/python", SHARED / "tools/openquake_job.py", folder / "job.ini"]
    command += [folder / "theirs.csv", "--sites", folder / "place.csv", "pointsource_distance=2000"]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    curves = zonation.hazard_curves(folder / "job.ini", site.longitude, site.latitude)
    ours, theirs = (
        national.motions(each, "PGA", 2475)[0]
        for each in (curves, pd.read_csv(folder / "theirs.csv"))
    )
    return f"{ours:.4f} g, and OpenQuake {theirs:.4f} g: {ours / theirs - 1:+.1%}"


def meshes(*_):
    for case in ("Set1-Case3", "Set1-Case11"):
        ours, fine, compared = peer.curves(case)
        coarse = peer.curves(case, "expected_coarse.csv")[1]
        for site, level in np.argwhere(compared & (np.abs(ours - fine) > 0.05 * fine)):
            miss, move = (each[site, level] / fine[site, level] - 1 for each in (ours, coarse))
            print(f"PEER {case}, site {site + 1}, level {level + 1}: ", end="")
            print(f"we differ by {miss:+.1%}, and the coarser reference by {move:+.1%}")


def distance(*_):
    for region, title in national.CANADA.items():
        found = national.ratios(f"canada2015-{region}", max_distance=800)["SA(2.0)", 2475]
        print(f"Canada, {title}, 2,475-year SA(2.0) to 800 km: {national.spread(found)[2]}")


def yukon(environment, scratch):
    model, place = "canada2015-westarctic", "Destruction Bay YT"
    print(f"{place}, PGA over the code's: {national.ratios(model)['PGA', 2475][place]:.2f}")
    faults = beside_openquake(environment, scratch, model, place, source_id=DENALI_AND_DUKE_RIVER)
    print(f"  from the Denali and Duke River faults: {faults}")


def india(*_):
    for refinement in (1.0, 4.0):
        with mock.patch.object(Settings, "refinement", refinement):
            error = (national.ratios("india2012") - 1).abs().unstack()
        print(f"India, meshes {refinement:g} times as fine: {error.max():.2%} at {error.idxmax()}")


def australia(environment, scratch):
    lowest = national.ratios("australia2018")["PGA", 2475].nsmallest(3)
    print("Australia, the lowest ratios of the 2,475-year PGA:", lowest.round(3).to_dict())
    near = beside_openquake(
        environment, scratch, "australia2018", lowest.index[0], maximum_distance="150"
    )
    print(f"  {lowest.index[0]}, from the sources within 150 km: {near}")


def slab(_, scratch):
    zones = list(synthetic.MODELS.values())[-1]
    seed = int(np.argmin(synthetic.share_within(zones, range(5), scratch)))
    random = np.random.default_rng(seed)
    drawn, true = [zone.drawn(random)["magnitude"] for zone in zones][-1], zones[-1]
    expected = np.ptp(synthetic.YEARS) * 10 ** (true.a - true.b * 5)
    print(f"The worst synthetic slab has {np.sum(drawn >= 5)} of M 5 or more, ", end="")
    print(f"against {expected:.0f} in the model. Its largest is M {drawn.max()}.")
    for automatic in ({}, {"slab": {"max_mag": true.max_mag}}):
        found = synthetic.ratios(zones, range(seed, seed + 1), scratch, automatic=automatic)
        within = np.mean(np.abs(found - 1) <= 0.25)
        print(f"  with {automatic}: median {np.median(found):.2f}, {within:.0%} within 25%")


def main():
    parts = {part.__name__: part for part in (meshes, distance, yukon, india, australia, slab)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("openquake", type=Path, help="a virtual environment that has it")
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    args = parser.parse_args()
    os.environ["ZONATION_OPENQUAKE"] = str(args.openquake / "bin/python")
    logging.getLogger("zonation").setLevel(logging.ERROR)
    for name in args.parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](args.openquake, Path(scratch))


if __name__ == "__main__":
    main()
