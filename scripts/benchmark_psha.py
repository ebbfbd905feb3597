"""Probabilistic maps beside the OpenQuake engine, and their cost on ten times the cells.

    python -m scripts.benchmark_psha [OPENQUAKE_ENVIRONMENT]

With the environment this takes about half an hour, nearly all of it OpenQuake's.
"""

import argparse
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from scripts.checks.common import SHARED
from scripts.measuring import Verdicts, build_cost

# Study, OpenQuake's shortcuts, and how many times faster we must be.
RACES = (("basin", "default", 30), ("regional", "fast", 30), ("regional", "default", 150))
RASTERS = ("--only", "rasters")


def openquake_seconds(environment, study, scratch, *options):
    command = [environment / "bin/python", SHARED / "tools/openquake_peer.py"]
    command += [SHARED / f"studies/{study}/study.toml", Path(scratch, "peer.csv"), *options]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(output.split()[-1])


def finer(study, scratch, times):
    """A copy of a study with this many times the cells."""
    folder = Path(scratch, f"{study}-{times}")
    shutil.copytree(SHARED / "studies" / study, folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    text = (folder / "study.toml").read_text()
    spacing = float(re.search(r"spacing = (\S+)", text)[1]) / times**0.5
    (folder / "study.toml").write_text(re.sub(r"spacing = \S+", f"spacing = {spacing}", text))
    return folder


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("openquake", nargs="?", type=Path, help="a virtual environment that has it")
    environment, verdicts = parser.parse_args().openquake, Verdicts()
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "out")
        for study in ("regional", "basin"):
            build_cost(SHARED / "studies" / study, out, *RASTERS)  # compiles the kernels
            before = build_cost(SHARED / "studies" / study, out, *RASTERS, runs=3)
            print(f"{study}: {before}")
            for times in (10, 100):
                folder = finer(study, scratch, times)
                cost = build_cost(folder, out, *RASTERS)
                ratio, before = cost.seconds / before.seconds, cost
                figure = f"  {times} times the cells: {cost}: {ratio:.1f} times the last"
                verdicts.add(figure, "12 times, under 1 GB", ratio <= 12 and cost.megabytes < 1000)
            print(f"  the same, as a whole product: {build_cost(folder, out)}")
        if environment:
            openquake_seconds(environment, "basin", scratch, "--every", "12")  # compiles it
        for study, shortcuts, target in RACES if environment else ():
            theirs = openquake_seconds(environment, study, scratch, "--shortcuts", shortcuts)
            ours = build_cost(SHARED / "studies" / study, out, *RASTERS, runs=5)
            ratio = theirs / ours.seconds
            figure = (
                f"{study}: OpenQuake ({shortcuts}) {theirs:.0f} s; ours {ours}: {ratio:.0f} times"
            )
            verdicts.add(figure, f"{target} times", ratio >= target)
    verdicts.finish()


if __name__ == "__main__":
    main()
