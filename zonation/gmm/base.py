"""The interface of every ground-motion model (GMM)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np

from zonation.arrays import Floats
from zonation.errors import ZonationError
from zonation.gmm.context import (
    Context,
    Distance,
    Values,
    by_mechanism,
    signed_rake,
)
from zonation.gmm.imt import IMT

# Sites at least this stiff (m/s) are the hard rock of the eastern North American models.
HARD_ROCK_VS30 = 2000.0
# No published model comes near this; a larger sigma is a slip of units.
LARGEST_SIGMA = 3.0


class Regime(Enum):
    """The kind of earthquake that a model is for."""

    ACTIVE = "active crust"
    STABLE = "stable crust"
    INTERFACE = "subduction interface"
    SLAB = "subduction slab"


@dataclass(frozen=True)
class Validity:
    """The ranges that a model's authors give for it."""

    magnitude: tuple[float, float] = (-math.inf, math.inf)
    distance_km: tuple[float, float] = (0.0, math.inf)
    vs30: tuple[float, float] = (0.0, math.inf)


class GMM(ABC):
    """A log-normal distribution of ground motion. Instances are immutable and can be pickled."""

    name: str
    citation: str  # short enough for a caption
    regime: Regime | None = None
    distance: Distance
    # The fields of a scenario that it reads, besides magnitude and distance_km. Engines share work
    # among ruptures and sites that agree in these. A name that is no field is a key of `others`.
    needs: frozenset[str] = frozenset()
    validity: Validity = Validity()
    # Values of Vs30 at which the median jumps (site classes). A site exactly there takes the
    # model's own choice of side; engines never interpolate across one.
    vs30_steps: tuple[float, ...] = ()
    # Whether there is no motion (a log of -inf) beyond the farthest distance of `validity`.
    ends_at_range: bool = False
    # Whether an earthquake above the magnitudes of `validity` has the motion of the last of them.
    holds_last_magnitude: bool = False
    # What a user should be told whenever it is used.
    cautions: tuple[str, ...] = ()

    @property
    def uses_vs30(self) -> bool:
        return "vs30" in self.needs

    @property
    def uses_rake(self) -> bool:
        return "rake" in self.needs

    @property
    def uses_depth(self) -> bool:
        return self.distance.uses_depth or bool(self.needs & {"depth_km", "top_km"})

    @abstractmethod
    def ln_median(self, measure: IMT, context: Context) -> Floats:
        """Natural log of the median, in `measure.units`, in the scenario's broadcast shape.

        Raises ZonationError, naming what the model does give, for a measure that it does not.
        """

    def sigma(self, measure: IMT, context: Context) -> Floats:
        """Total standard deviation of the natural log; it broadcasts against the median."""
        raise NoSigmaError(
            f"{self.name} gives no scatter for {measure}. Give the model a sigma (natural log; "
            "0.6 to 0.7 is usual), or set truncation = 0 to use its median alone."
        )

    def evaluate(
        self, measures: Sequence[IMT], context: Context, scatter: bool = True
    ) -> tuple[Floats, Floats]:
        """The log medians and the sigmas, by measure and scenario. Without scatter, sigma is 0."""
        ln_medians, sigmas = np.zeros((2, len(measures), *context.shape))
        for i, measure in enumerate(measures):
            ln_medians[i] = self.ln_median(measure, context)
            if scatter:
                sigmas[i] = self.sigma(measure, context)
        return ln_medians, sigmas

    def check(self, measures: Sequence[IMT], scatter: bool = True) -> None:
        """Refuse a measure or a scatter that the model lacks, before any work is done."""
        magnitude = np.clip([6.0], *self.validity.magnitude)
        self.evaluate(measures, Context(magnitude, np.array([20.0])), scatter)


class NoSigmaError(ZonationError):
    """The model has no scatter of its own."""


# Says where a study uses a model outside the ranges it was made for.

# Magnitudes reach here as sums of bin widths, and Vs30 from single-precision rasters.
_ROUNDING = 1e-3
# Models and tables commonly start at 1 km, and nothing of note is lost inside that.
_NEGLIGIBLE_KM = 1.0


def outside_range(
    model: GMM, magnitudes: tuple[float, float], max_distance_km: float, vs30: tuple[float, float]
) -> list[str]:
    """A sentence for each range that is passed. The pairs are the study's least and greatest."""
    valid = model.validity
    nearest_km, farthest_km = valid.distance_km
    sentences = list(model.cautions)
    if model.holds_last_magnitude:
        if magnitudes[1] > valid.magnitude[1] + _ROUNDING:
            sentences.append(
                f"{model.name} ends at magnitude {valid.magnitude[1]:g}. Larger earthquakes are "
                "given the motion of that magnitude."
            )
    elif _passes(magnitudes, valid.magnitude):
        sentences.append(
            f"{model.name} is for magnitudes {_span(valid.magnitude)}, "
            f"and is extrapolated to cover {_span(magnitudes)}."
        )
    if nearest_km > _NEGLIGIBLE_KM:
        sentences.append(
            f"{model.name} starts at {nearest_km:g} km: nearer earthquakes count as that far away."
        )
    if max_distance_km > farthest_km + _ROUNDING:
        if model.ends_at_range:
            beyond = "farther earthquakes give no motion"
        elif math.isinf(max_distance_km):
            beyond = "it is extrapolated beyond that"
        else:
            beyond = f"it is extrapolated to {max_distance_km:.0f} km"
        sentences.append(f"{model.name} is for distances up to {farthest_km:g} km: {beyond}.")
    if _passes(vs30, valid.vs30):
        effect = (
            "its site term is extrapolated"
            if model.uses_vs30
            else "it has no site term, so its values are not adjusted to that ground"
        )
        sentences.append(
            f"{model.name} is for a Vs30 of {_span(valid.vs30, ' m/s')}, "
            f"and is used at {_span(vs30, ' m/s')}: {effect}."
        )
    return sentences


def _passes(used: tuple[float, float], valid: tuple[float, float]) -> bool:
    return used[0] < valid[0] - _ROUNDING or used[1] > valid[1] + _ROUNDING


def _span(ends: tuple[float, float], units: str = "") -> str:
    low, high = (f"{round(end, 2):g}" for end in ends)
    if math.isinf(ends[1]):
        return f"{low}{units} or more"
    return f"{low}{units}" if low == high else f"{low} to {high}{units}"


# Usual values for what a caller does not know of a rupture and its distances.

_WITH_DEFAULTS = frozenset(
    {"dip", "width_km", "top_km", "depth_km", "rjb_km", "repi_km", "rhypo_km", "rx_km", "ry0_km"}
)
_DEPTHS_KM: dict[Regime | None, float] = {Regime.INTERFACE: 25.0, Regime.SLAB: 60.0}
_CRUSTAL_DEPTH_KM = 10.0


def completed(context: Context, model: GMM) -> Context:
    """The scenario with defaults in place of NaN, in the fields that the model needs."""
    lacking = [
        name for name in model.needs & _WITH_DEFAULTS if np.isnan(getattr(context, name)).any()
    ]
    if not lacking:
        return context
    s = context
    # Kaklamanos, Baise & Boore (2011).
    dip = _known(s.dip, by_mechanism(s.rake, unknown=90, strike_slip=90, normal=50, reverse=40))
    # Wells & Coppersmith (1994), all mechanisms.
    width_km = _known(s.width_km, 10 ** (-1.01 + 0.32 * s.magnitude))
    above_hypocentre_km = 0.6 * width_km * np.sin(np.radians(dip))
    usual_depth_km = _DEPTHS_KM.get(model.regime, _CRUSTAL_DEPTH_KM)
    depth_km = _known(s.depth_km, _known(s.top_km + above_hypocentre_km, usual_depth_km))
    if model.regime in _DEPTHS_KM:
        usual_top_km = np.maximum(depth_km - above_hypocentre_km, 0)
    else:
        usual_top_km = np.minimum(mean_top_km(s.magnitude, s.rake), depth_km)
    top_km = _known(s.top_km, usual_top_km)
    below_km = {Distance.RUPTURE: top_km, Distance.HYPOCENTRAL: depth_km}.get(model.distance, 0)
    rjb_km = _known(s.rjb_km, np.sqrt(np.maximum(s.distance_km**2 - below_km**2, 0)))
    repi_km = _known(s.repi_km, rjb_km)
    values: dict[str, Any] = {
        "dip": dip,
        "width_km": width_km,
        "top_km": top_km,
        "depth_km": depth_km,
        "rjb_km": rjb_km,
        "repi_km": repi_km,
        "rhypo_km": _known(s.rhypo_km, np.hypot(repi_km, depth_km)),
        # On the footwall, since some models count 0 as the hanging wall.
        "rx_km": _known(s.rx_km, -np.maximum(rjb_km, 1e-3)),
        "ry0_km": _known(s.ry0_km, 0.0),
    }
    return replace(s, **{name: values[name] for name in lacking})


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


def _known(given: Values, default: Values) -> Floats:
    return np.where(np.isnan(given), default, given)


# Models that work out median and sigma together, and share terms among measures.

Distributions = Iterator[tuple[Values, Values]]


class JointModel(GMM):
    @abstractmethod
    def distributions(self, measures: Sequence[IMT], s: Context) -> Distributions:
        """Each measure's log median and sigma. The distances and the rupture are all known."""

    def evaluate(
        self, measures: Sequence[IMT], context: Context, scatter: bool = True
    ) -> tuple[Floats, Floats]:
        ln_medians, sigmas = np.zeros((2, len(measures), *context.shape))
        results = self.distributions(measures, completed(context, self))
        for i, (ln_median, sigma) in enumerate(results):
            ln_medians[i] = ln_median
            if scatter:
                sigmas[i] = sigma
        return ln_medians, sigmas

    def ln_median(self, measure: IMT, context: Context) -> Floats:
        return self.evaluate([measure], context, scatter=False)[0][0, ...]

    def sigma(self, measure: IMT, context: Context) -> Floats:
        return self.evaluate([measure], context)[1][0, ...]
