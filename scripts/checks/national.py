"""Published national models, run from their own files, beside their published values."""

import os
import re
from unittest import mock

import numpy as np
import pandas as pd

import zonation
from scripts.checks.common import SHARED, Row
from zonation.hazard.settings import motion_at

NATIONAL = SHARED / "real/national"
CANADA = {
    "southwest": "south-west",
    "southeast": "south-east",
    "westarctic": "western Arctic",
    "eastarctic": "eastern Arctic",
}
# The published 475 and 2,475 years are 10% and 2% in 50 years.
YEARS = {475: -50 / np.log(0.9), 2475: -50 / np.log(0.98)}


def motions(curves, measure, years):
    """The motion at each site of a table of curves, in the order of the sites."""
    rows = curves[curves.measure == measure]
    levels = rows.level.unique()
    return motion_at(levels, rows.annual_rate.to_numpy().reshape(-1, levels.size), YEARS[years])


def ratios(model, file="published.csv", **hazard):
    """Ours over the published value at each place, by measure and return period.

    `hazard` holds keys of the study's [hazard], which replace the job's values.
    """
    table = pd.read_csv(NATIONAL / model / file)
    maps = {}
    for column in table.columns[3:]:
        period, years = re.fullmatch(r"psha_(?:pga|sa(.+))_(\d+)yr", column).groups()
        maps[column] = f"SA({period})" if period else "PGA", int(years)
    study = {
        "openquake": {"job": NATIONAL / model / "job.ini"},
        "hazard": {"measures": [measure for measure, _ in maps.values()], **hazard},
    }
    curves = zonation.hazard_curves(study, table.longitude, table.latitude)
    found = {key: motions(curves, *key) / table[column].to_numpy() for column, key in maps.items()}
    return pd.DataFrame(found, index=table.name)


def spread(ratio):
    """The median and the 90th percentile of the differences, and those figures in words."""
    beyond = np.count_nonzero(np.isnan(ratio))
    median, most = np.nanpercentile(np.abs(ratio - 1), [50, 90])
    rest = f" ({beyond} above the job's highest level)" if beyond else ""
    return median, most, f"median {median:.1%}, 90% within {most:.1%}{rest}"


def canada():
    for region, title in CANADA.items():
        # The model is all tables, so it must run where no OpenQuake can be found.
        with mock.patch.dict(os.environ, ZONATION_OPENQUAKE=str(NATIONAL / "absent")):
            found = ratios(f"canada2015-{region}")
        what = f"Canada 2015, {title}, against the building code at {len(found)} localities"
        median, most, words = spread(found["PGA", 2475])
        limit = "median under 4%, and 90% within 12%" if region.startswith("south") else ""
        yield f"{what}: 2,475-year PGA", limit, words, bool(median < 0.04 and most < 0.12)
        others = [f"{m}: {spread(found[m, y])[2]}" for m, y in found if y == 2475 and m != "PGA"]
        yield "The same, other measures", "", "; ".join(others), True
        shorter = found.xs(475, axis=1, level=1).to_numpy()
        yield "The same, all measures at 475 years", "", spread(shorter)[2], True


def india():
    error = np.abs(ratios("india2012").to_numpy() - 1)
    what = "India 2012, against its OpenQuake results: six nodes, three measures, two periods"
    measured = f"median {np.median(error):.1%}, at most {error.max():.1%}"
    yield what, "within 3%", measured, bool(error.max() < 0.03)


def papua_new_guinea():
    error = np.abs(ratios("png2016", "openquake.csv").to_numpy() - 1)
    what = f"Papua New Guinea 2016, against OpenQuake 3.26 at {len(error)} places"
    measured = f"median {np.median(error):.1%}, at most {error.max():.1%}"
    yield what, "within 6%", measured, bool(error.max() < 0.06)


def australia():
    found = ratios("australia2018")
    for measure in found.columns.unique(0):
        low, median, high = np.percentile(found[measure], [5, 50, 95])
        what = f"Australia 2018 (12 of its 20 source models), {measure}, at {len(found)} places"
        measured = f"ours over published: median {median:.2f}, 90% from {low:.2f} to {high:.2f}"
        yield what, "", measured, True


def rows() -> list[Row]:
    return [*canada(), *india(), *papua_new_guinea(), *australia()]
