"""The USGS's versions of the ground-motion models against the check values of nshmp-haz.

python -m scripts.checks.usgs_gmms
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from scripts.checks.common import SHARED
from scripts.checks.motion import as_scenario
from zonation.gmm.imt import IMT
from zonation.gmm.usgs import USGS_IDS, usgs_branches, usgs_weight

CHECKS = "real/usgs/gmm/checks"
KEYWORDS = {
    "Mw": "magnitude",
    "rjB": "rjb",
    "rRup": "rrup",
    "rX": "rx",
    "zTop": "ztor",
    "zHyp": "hypo_depth",
    "z2p5": "z2pt5",
}


class Errors(NamedTuple):
    """The number of pairs of a median and a sigma, and the largest relative error of each."""

    values: int
    median: float
    sigma: float


def usgs_imt(text: str) -> IMT:
    """Read a measure as nshmp-haz writes it: "PGA", "SA0P2" or "0.2"."""
    if text.startswith("PG"):
        return IMT.parse(text)
    return IMT("SA", float(text.removeprefix("SA").replace("P", ".")))


def check_values() -> pd.DataFrame:
    """One row for each check value, with its inputs under the keywords of `ground_motion`."""
    tables = []
    for name in ("basin-amp", "interface", "slab", "nga-east"):
        inputs = pd.read_csv(SHARED / CHECKS / f"{name}-inputs.csv").rename(columns=KEYWORDS)
        inputs["z1pt0"], inputs["vs30measured"] = 1000 * inputs["z1p0"], 1 - inputs["vsInf"]
        results = pd.read_csv(
            SHARED / CHECKS / f"{name}-results.csv", names=["key", "median", "sigma"]
        )
        results[["row", "model", "measure"]] = results["key"].str.split("-", expand=True)
        tables.append(results.astype({"row": int}).join(inputs.astype(float), on="row"))
    table = pd.concat(tables, ignore_index=True)
    return table[table["model"].isin(USGS_IDS)]


def ratios(identifier: str, table: pd.DataFrame) -> Iterator[np.ndarray]:
    """Ours over theirs. Of a tree, nshmp-haz reports the means of the medians and sigmas."""
    for measure, rows in table.groupby("measure"):
        imt, values = usgs_imt(str(measure)), {key: rows[key].to_numpy() for key in rows}
        means = np.zeros((2, len(rows)))
        for gmm, weights in usgs_branches(identifier):
            [ln_median], [sigma] = gmm.evaluate([imt], as_scenario(gmm, values))
            means += usgs_weight(weights, imt) * np.array([np.exp(ln_median), sigma])
        yield means / [values["median"], values["sigma"]]


def errors() -> dict[str, Errors]:
    """The errors of each of nshmp-haz's identifiers."""
    found = {}
    for identifier, table in check_values().groupby("model"):
        worst = abs(np.hstack(list(ratios(str(identifier), table))) - 1).max(axis=1)
        found[str(identifier)] = Errors(len(table), *worst.tolist())
    return found


if __name__ == "__main__":
    for identifier, (count, median, sigma) in errors().items():
        print(f"{identifier:28}{count:5} values: median {median:.4%}, sigma {sigma:.4%}")
