"""How fast the built-in ground-motion models are, beside the same models through OpenQuake.

    python -m scripts.benchmark_motion

It needs OpenQuake: see `zonation install-openquake`.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np

from scripts.checks.motion import as_scenario
from scripts.checks.scenarios import OPENQUAKE_NAMES, measures, scenarios
from zonation.gmm.imt import IMT
from zonation.gmm.registry import BUILT_IN
from zonation.io.gmms import GmmName, openquake_models

SITES = 20_000
# An engine asks for one rupture on one kind of ground, at many distances.
DISTANCES = ("rrup", "rjb", "rhypo", "rx", "ry0")


def nanoseconds(model, wanted, values):
    """For one median with its sigma: the best of three, each at another magnitude."""
    times = []
    for magnitude in (6.1, 6.6, 7.1):
        scenario = as_scenario(model, values | {"magnitude": np.array(magnitude)})
        start = time.perf_counter()
        model.evaluate(wanted, scenario)
        times.append(time.perf_counter() - start)
    return 1e9 * min(times) / (SITES * len(wanted))


def main():
    print(f"{'Model':<26}{'built in':>10}{'through OpenQuake':>20}{'ratio':>7}")
    for name, their_name in OPENQUAKE_NAMES.items():
        values = scenarios(name, SITES)
        values = {key: each if key in DISTANCES else each[0] for key, each in values.items()}
        values |= {"vs30": 450.0, "dip": 45.0}
        wanted = list(map(IMT.parse, measures(name, 5)))
        [(model, _)] = openquake_models(GmmName(their_name), Path(), False)
        ours, theirs = (nanoseconds(each, wanted, values) for each in (BUILT_IN[name], model))
        print(f"{name:<26}{ours:>7.0f} ns{theirs:>17.0f} ns{theirs / ours:>7.1f}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty:
        os.environ["ZONATION_CACHE"] = empty
        main()
