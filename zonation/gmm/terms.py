"""Terms that several models share."""

import math
from collections.abc import Callable

import numpy as np

from zonation.arrays import Bools, Floats
from zonation.gmm.context import Values
from zonation.gmm.imt import G_CM_S2, IMT

LN_10 = math.log(10)


def ln_unit(measure: IMT) -> float:
    """What to take from the log of a motion in cm/s² or cm/s, to have it in the measure's units."""
    return math.log(G_CM_S2) if measure.units == "g" else 0.0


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
