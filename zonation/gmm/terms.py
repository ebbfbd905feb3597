"""What the models share: the reading of their coefficients, and common terms.

Each table of coefficients is a CSV file in coefficients/, with its source on the first lines.
"""

import csv
import math
from collections.abc import Callable
from functools import cache
from importlib.resources import files

import numpy as np

from zonation.arrays import Bools, Floats
from zonation.gmm.context import Values, signed_rake
from zonation.gmm.imt import G_CM_S2, IMT, missing_imt_error, period_weights

LN_10 = math.log(10)

Coefficients = dict[str, float]


@cache
def coefficients(gmm_name: str, table: str, imt: IMT) -> Coefficients:
    """Return an IMT's row of a table. Between two periods, each is linear in log period."""
    rows = coefficient_rows(table)
    weights = period_weights(imt, rows)
    if not weights:
        raise missing_imt_error(gmm_name, imt, rows)
    return {
        name: sum(weight * rows[row][name] for row, weight in weights.items())
        for name in rows[next(iter(weights))]
    }


@cache
def coefficient_rows(table: str) -> dict[IMT, Coefficients]:
    lines = (files(__package__) / f"coefficients/{table}.csv").read_text("utf-8").splitlines()
    headings, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    return {
        IMT.parse(imt): dict(zip(headings[1:], map(float, values), strict=True))
        for imt, *values in rows
    }


def ln_unit(imt: IMT) -> float:
    """What to take from the log of a motion in cm/s² or cm/s, to have it in the IMT's units."""
    return math.log(G_CM_S2) if imt.units == "g" else 0.0


def ramp(value: Values, low: Values, high: Values) -> Floats:
    """0 up to `low`, 1 from `high`, and linear between them."""
    return np.asarray(np.minimum(np.maximum((value - low) / (high - low), 0), 1))


def log_ramp(value: Values, low: float, high: float) -> Floats:
    """0 up to `low`, 1 from `high`, and linear in the logarithm between them."""
    return np.asarray(np.log(np.clip(value, low, high) / low) / math.log(high / low))


def either(
    condition: bool | Bools, where_true: Callable[[], Values], otherwise: Callable[[], Values]
) -> Floats:
    """Choose as np.where does, but do not compute a side that no element takes."""
    if np.all(condition):
        return np.asarray(where_true())
    if not np.any(condition):
        return np.asarray(otherwise())
    return np.where(condition, where_true(), otherwise())


def walling_site(
    ln_rock: Values, ratio: Values, is_soft: bool | Bools, b: float, c: float, n: float
) -> tuple[Values, Values]:
    """The part of a log amplification that goes with b, and its derivative by `ln_rock`.

    Walling, Silva & Abrahamson (2008). `ratio` is Vs30 over the velocity from which the ground
    is linear, and `ln_rock` is the log of the motion on rock.
    """
    linear = b * n * np.log(ratio)
    if not np.any(is_soft):
        return linear, 0.0
    rock = np.exp(ln_rock)
    on_soil, on_rock = rock + c * ratio**n, rock + c
    return (
        np.where(is_soft, b * np.log(on_soil / on_rock), linear),
        is_soft * b * rock * (1 / on_soil - 1 / on_rock),
    )


def mean_top_km(magnitude: Floats, rake: Values | None) -> Floats:
    """The mean depth to the top of a crustal rupture (Chiou & Youngs 2014)."""
    reverse = np.maximum(2.704 - 1.226 * np.maximum(magnitude - 5.849, 0), 0)
    other = np.maximum(2.673 - 1.136 * np.maximum(magnitude - 4.970, 0), 0)
    return np.where(abs(signed_rake(rake) - 90) <= 60, reverse, other) ** 2


def mean_z1_m(vs30: Values) -> Floats:
    """The mean Z1.0 in California (Chiou & Youngs 2014)."""
    return np.asarray(((vs30**4 + 570.94**4) / (1360**4 + 570.94**4)) ** (-7.15 / 4))


def mean_z2p5_km(vs30: Values) -> Floats:
    """The mean Z2.5 in California (Campbell & Bozorgnia 2014)."""
    return np.asarray(np.exp(7.089 - 1.144 * np.log(vs30)))


def basin_depth(given: Values, mean: Values) -> Floats:
    """The depth where it is known. Site files mark an unknown one by a negative number."""
    return np.where(np.asarray(given) >= 0, given, mean)
