"""The example `cascadia` beside Canada's building code of 2015."""

import numpy as np
import pandas as pd

import zonation
from scripts.checks.common import Row
from scripts.checks.national import NATIONAL, motions
from zonation.study.file import find_study

CODE = NATIONAL / "canada2015-southwest"
COLUMNS = {"PGA": "psha_pga_2475yr", "SA(1.0)": "psha_sa1.0_2475yr"}


def tables(pattern, weights=(0.2, 0.5, 0.3)):
    """One of the code's suites of ground-motion tables, with its weights."""
    paths = (CODE / "gm_tables" / pattern.format(level) for level in ("low", "med", "high"))
    return dict(zip(map(str, paths), weights, strict=True))


def with_the_codes_models():
    study = find_study("cascadia").study.model_dump(exclude_unset=True)
    study["hazard"]["models"] = tables("Wcrust_{}_clC.hdf5")
    study["hazard"]["regions"] = {
        "subduction interface": tables("WinterfaceCombo_{}clC.hdf5"),
        "subduction slab": tables("WinslabD50_{}_clC.hdf5"),
        "stable crust": tables("ENA_{}_clC.hdf5"),
    }
    return study


def rows() -> list[Row]:
    code, found = pd.read_csv(CODE / "published.csv"), []
    studies = {
        f"The example `cascadia`, over the building code at {len(code)} localities": "cascadia",
        "Its sources with the code's ground-motion tables": with_the_codes_models(),
    }
    for title, study in studies.items():
        curves = zonation.hazard_curves(study, code.longitude, code.latitude)
        for measure, column in COLUMNS.items():
            ratio = motions(curves, measure, 2475) / code[column].to_numpy()
            low, median, high = np.percentile(ratio, [5, 50, 95])
            within = np.mean(np.abs(np.log(ratio)) < np.log(1.5))
            measured = (
                f"median {median:.2f}, 90% from {low:.2f} to {high:.2f}; "
                f"{within:.0%} within a factor of 1.5"
            )
            found.append((f"{title}: 2,475-year {measure}", "", measured, True))
    return found
