"""The two straight lines of Milne & Davenport (1969). A is in g; n is the number of years."""

from dataclasses import dataclass

import numpy as np

from zonation.arrays import Floats

# A line through fewer entries than this is not drawn at all.
FEWEST_ENTRIES = 3


@dataclass(frozen=True)
class AmplitudeFit:
    """ln A = ln C + (1 / alpha) ln N, where N shocks a year exceed A."""

    ln_c: Floats
    alpha: Floats
    count: Floats  # earthquakes felt

    @staticmethod
    def abscissae(entries: int, years: int) -> Floats:
        """ln N of the largest shock, the second largest, and so on: N = i / n."""
        return np.log(np.arange(1, entries + 1) / years)

    def acceleration_g(self, return_period: float) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(self.ln_c - np.log(return_period) / self.alpha))

    def return_period(self, acceleration_g: float) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(-self.alpha * (np.log(acceleration_g) - self.ln_c)))


@dataclass(frozen=True)
class ExtremeFit:
    """ln A = U - (1 / a) ln(-ln P), where P is the chance that a year stays below A."""

    u: Floats
    a: Floats
    count: Floats  # years in which something was felt

    @staticmethod
    def abscissae(entries: int, years: int) -> Floats:
        """-ln(-ln P) of the worst year, the second worst, and so on: P = 1 - i / (n + 1)."""
        return np.asarray(-np.log(-np.log1p(-np.arange(1, entries + 1) / (years + 1))))

    def acceleration_g(self, return_period: float) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(self.u - np.log(-np.log1p(-1 / return_period)) / self.a))

    def return_period(self, acceleration_g: float) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            minus_ln_p = np.exp(-self.a * (np.log(acceleration_g) - self.u))
            return np.asarray(-1 / np.expm1(-minus_ln_p))
