"""The whole Darlington product, beside the same command in an earlier release.

    python -m scripts.benchmark_product [--release a2e8123] [--runs 5]

The release is taken from this repository's history, and runs with the same Python and libraries.
The two take turns, so that a change in the machine's load falls on both. The exit status is 1 if
the target is missed.
"""

import argparse
import os
import statistics
import tempfile
from contextlib import chdir
from pathlib import Path

from scripts.checks.common import ROOT
from scripts.measuring import Verdicts, build_cost, unpacked

TARGET = 1.5


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--release", default="a2e8123")
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        release = unpacked(options.release, Path(scratch, "release"))
        # Both keep their compiled Python, as an installed package does.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(Path(scratch, "bytecode"))
        cases = {
            options.release: (release, ()),
            "now": (ROOT, ()),
            "now, with --workers 1": (ROOT, ("--workers", "1")),
        }
        seconds = {name: [] for name in cases}
        # The first round compiles the kernels, and is not counted.
        for run in range(options.runs + 1):
            for number, (name, (tree, flags)) in enumerate(cases.items()):
                os.environ["PYTHONPATH"] = str(tree)
                with chdir(tree):
                    cost = build_cost("darlington", Path(scratch, f"{number}-{run}"), *flags)
                seconds[name] += [cost.seconds] * (run > 0)
    medians = {name: statistics.median(each) for name, each in seconds.items()}
    for name, each in seconds.items():
        print(f"{name}: {medians[name]:.2f} s ({min(each):.2f} to {max(each):.2f})")
    ratio, verdicts = medians[options.release] / medians["now"], Verdicts()
    verdicts.add(
        f"{ratio:.2f} times as fast as {options.release}", f"{TARGET} times", ratio >= TARGET
    )
    verdicts.finish()


if __name__ == "__main__":
    main()
