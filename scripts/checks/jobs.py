"""OpenQuake jobs, run from their own files, against that engine's curves."""

import re

import numpy as np
import pandas as pd

import zonation
from scripts.checks.common import ROOT, SHARED, Row

JOBS = SHARED / "real/jobs"
OWN_JOBS = ROOT / "tests/jobs"
LIMIT = "median under 2%, and 95% within 6%"
LEAST_RATE = 1e-5
# The reference rates come from probabilities that were capped at 1 - 1e-7. A point at that cap is
# only a lower bound, and is left out. This rule was added after `demo-latin` met such a point.
_CAPPED = 16.11


def compared(folder, reference="openquake.csv"):
    """The reference's rows with a rate above 1e-5, with our rate and the misfit in ground motion.

    The misfit is ln(ours / theirs) of the rates, over the reference curve's log-log slope, or
    over 1 if that is less.
    """
    job, table = folder / "job.ini", pd.read_csv(folder / reference)
    sites = table[["longitude", "latitude"]].drop_duplicates()
    found = with_misfits(table, zonation.hazard_curves(job, sites.longitude, sites.latitude))
    years = float(re.search(r"(?m)^investigation_time *= *(\S+)", job.read_text("utf-8"))[1])
    return found[found.annual_rate * years < _CAPPED]


def with_misfits(table, ours):
    """As `compared`, for two tables of curves."""
    keys = ["longitude", "latitude", "measure"]
    curves, parts = dict(list(ours.groupby(keys))), []
    for key, theirs in table[table.annual_rate > 0].groupby(keys):
        x, y = np.log(theirs.level.to_numpy()), np.log(theirs.annual_rate.to_numpy())
        nearest = np.abs(np.log(curves[key].level.to_numpy()) - x[:, None]).argmin(axis=1)
        rates = curves[key].annual_rate.to_numpy()[nearest]
        slope = np.maximum(np.abs(np.gradient(y, x)), 1) if x.size > 1 else 1
        misfit = (np.log(np.maximum(rates, 1e-30)) - y) / slope
        parts.append(theirs.assign(ours=rates, misfit=misfit))
    found = pd.concat(parts)
    return found[found.annual_rate > LEAST_RATE]


def score(table):
    """The figures in words, and whether the job agrees."""
    median, most = np.percentile(table.misfit.abs(), [50, 95]) if len(table) else (0, 0)
    return f"{median:.2%} and {most:.2%} of {len(table)} values", bool(
        median < 0.02 and most < 0.06
    )


def row(folder, what) -> Row:
    try:
        return what, LIMIT, *score(compared(folder))
    except zonation.ZonationError as error:
        cause = str(error).replace(f"{folder}/", "").split(". ")[0]
        return what, LIMIT, cause, None


def rows() -> list[Row]:
    return [
        *(row(each, f"`{each.name}`") for each in sorted(JOBS.glob("required/*"))),
        *(row(each.parent, f"`{each.parent.name}` (ours)") for each in own_jobs()),
        *(row(each, f"`{each.name}` (rarer)") for each in sorted(JOBS.glob("beyond/*"))),
    ]


def own_jobs():
    return sorted(OWN_JOBS.glob("*/openquake.csv"))
