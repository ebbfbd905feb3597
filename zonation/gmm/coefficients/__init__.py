"""The published coefficients of the models: a CSV each, with its source on the first lines."""

import csv
from functools import cache
from importlib.resources import files

from zonation.gmm.imt import IMT, missing_measure_error, period_weights

Coefficients = dict[str, float]


@cache
def coefficients(model_name: str, table: str, measure: IMT) -> Coefficients:
    """A measure's row of a table. Between two periods, each is linear in log period."""
    rows = _rows(table)
    weights = period_weights(measure, rows)
    if not weights:
        raise missing_measure_error(model_name, measure, rows)
    return {
        name: sum(weight * rows[row][name] for row, weight in weights.items())
        for name in rows[next(iter(weights))]
    }


@cache
def _rows(table: str) -> dict[IMT, Coefficients]:
    lines = (files(__name__) / f"{table}.csv").read_text("utf-8").splitlines()
    headings, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    return {
        IMT.parse(measure): dict(zip(headings[1:], map(float, values), strict=True))
        for measure, *values in rows
    }
