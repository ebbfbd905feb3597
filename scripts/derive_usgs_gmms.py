"""Write the tables of the USGS's ground-motion models from the files of nshmp-haz.

    python -m scripts.derive_usgs_gmms

It also writes a sample of the check values for the tests. It reads the reference data.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scripts.checks.common import ROOT, SHARED
from scripts.checks.motion import CHECK_VALUES
from scripts.checks.usgs_gmms import check_values, usgs_imt
from zonation.gmm.context import DISTANCE_KEYWORDS, KEYWORDS
from zonation.gmm.nga_east import LN_STEP, MEASURES
from zonation.gmm.usgs import USGS_MODELS

TARGET = ROOT / "zonation/gmm/coefficients"
CREDIT = "# Read from the USGS's nshmp-haz by scripts/derive_usgs_gmms.py.\n"
# Each of our tables: nshmp-haz's file, its columns (theirs:ours where they differ), and its source.
COEFFICIENTS = {
    "atkinson_macias2009": (
        "AM09",
        "c0 c1 c2 c3 c4 sig:sigma_log10",
        "Atkinson & Macias (2009), Bull. Seismol. Soc. Am. 99, 1552-1578. The USGS added 0.75 s.",
    ),
    "abrahamson2015_usgs": (
        "BCHydro12",
        "dC1mid:delta_c1",
        "Abrahamson, Gregor & Addo (2016): the magnitude break, as the USGS rounds it.",
    ),
    "zhao2006_usgs": (
        "Zhao06",
        "Si:si tau:tau_i",
        "Zhao et al. (2006): the USGS's interface term, and the generic tau that it takes.",
    ),
    "nga_east_site": (
        "nga-east-usgs-siteamp",
        "f760i f760g f760is:sigma_760i f760gs:sigma_760g c V1:v1 V2:v2 Vf:vf sig_vc:sigma_vc "
        "sig_l:sigma_l sig_u:sigma_u f3 f4 f5 Vc:vc sig_c:sigma_c",
        "Stewart et al. (2017) and Hashash et al. (2017), with the USGS's revisions.",
    ),
    "nga_east_sigma_epri": (
        "nga-east-usgs-sigma-epri",
        "tau_M5:tau5 tau_M6:tau6 tau_M7:tau7 phi_M5:phi5 phi_M6:phi6 phi_M7:phi7",
        "Goulet et al. (2017), PEER Report 2017/03: the updated sigma of EPRI (2013).",
    ),
    "nga_east_sigma_panel": (
        "nga-east-usgs-sigma-panel",
        "t1:tau1 t2:tau2 t3:tau3 t4:tau4 ss_a:phi_a ss_b:phi_b s2s1 s2s2",
        "Goulet et al. (2017), PEER Report 2017/03, with the site panel's site-to-site sigma.",
    ),
}


def read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, comment="#", skipinitialspace=True, index_col=0)


def write_coefficients(folder: Path) -> None:
    for ours, (theirs, columns, source) in COEFFICIENTS.items():
        names = {each.split(":")[0]: each.split(":")[-1] for each in columns.split()}
        table = read(folder / f"{theirs}.csv").rename(index=usgs_imt)
        # A row of zeros is a period that nshmp-haz interpolates.
        table = table.loc[[imt for imt in MEASURES if table.loc[imt].any()], list(names)]
        text = table.rename(columns=names).to_csv(index_label="measure", float_format="%g")
        (TARGET / f"{ours}.csv").write_text(f"# {source}\n{CREDIT}{text}")


def differenced(path: Path) -> np.ndarray:
    """A model's log medians in steps of LN_STEP, differenced along each axis to compress well."""
    lines = path.read_text().split()
    starts = {usgs_imt(line): i + 2 for i, line in enumerate(lines) if "," not in line}
    medians = [np.loadtxt(lines[starts[imt] :][:34], delimiter=",")[:, 1:].T for imt in MEASURES]
    steps = np.rint(np.log(medians) / LN_STEP).astype(np.int32)
    for axis in range(steps.ndim):
        steps = np.diff(steps, axis=axis, prepend=np.int32(0))
    return steps


def write_nga_east(folder: Path) -> None:
    models = read(folder / "nga-east-usgs-weights.dat").rename(columns=usgs_imt)
    seeds = read(folder / "nga-east-seed-weights.dat")["weight"]
    paths = {str(name): folder / f"nga-east-usgs-{name}.dat" for name in models.index}
    paths |= {name: folder / f"nga-east-{name}.dat" for name in seeds.index.drop("SP16")}
    arrays: dict[str, Any] = {name: differenced(path) for name, path in paths.items()}
    np.savez_compressed(
        TARGET / "nga_east.npz",
        weights=models[list(MEASURES)].to_numpy(),
        seeds=seeds.index.to_numpy(str),
        seed_weights=seeds.to_numpy(),
        **arrays,
    )


def write_check_values() -> None:
    """Two scenarios at each measure."""
    table = check_values()
    for gmm in USGS_MODELS:
        rows = table[table["model"] == gmm.name].groupby("measure").sample(2, random_state=2018)
        inputs = {DISTANCE_KEYWORDS[gmm.distance], *(KEYWORDS[name] for name in gmm.needs)}
        rows = rows.set_index("measure").rename(index=usgs_imt)
        rows = rows[["magnitude", *sorted(inputs), "median", "sigma"]]
        (CHECK_VALUES / f"{gmm.name}.csv").write_text(CREDIT + rows.to_csv(float_format="%g"))


if __name__ == "__main__":
    write_coefficients(SHARED / "real/usgs/gmm/coefficients")
    write_nga_east(SHARED / "real/usgs/gmm/tables")
    write_check_values()
