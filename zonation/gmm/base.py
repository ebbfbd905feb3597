"""The interface of every ground-motion model (GMM)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum
from typing import Any

import numpy as np

from zonation.arrays import Floats
from zonation.errors import ZonationError
from zonation.gmm.context import FIELD_OF, Context, Distance, Values, by_mechanism
from zonation.gmm.imt import IMT
from zonation.gmm.terms import mean_top_km

# Sites at least this stiff (m/s) are the hard rock of the eastern North American models.
HARD_ROCK_VS30 = 2000.0
# No published model comes near this; a larger sigma is a slip of units.
LARGEST_SIGMA = 3.0
# The fields of a context that get usual values where they are not known.
_WITH_DEFAULTS = frozenset(
    {"dip", "width_km", "top_km", "depth_km", "rjb_km", "repi_km", "rhypo_km", "rx_km", "ry0_km"}
)

# For each IMT: the natural log of the median in `imt.units`, and the total sigma of that log. Both
# broadcast to the context's shape. Sigma is None if the model has none. Where it is costly, it may
# be a function, which is called only if sigma is wanted.
Distributions = Iterator[tuple[Values, Values | Callable[[], Values] | None]]


class Regime(Enum):
    """The kind of earthquake that a model is for."""

    ACTIVE = "active crust"
    STABLE = "stable crust"
    INTERFACE = "subduction interface"
    SLAB = "subduction slab"


# The usual depths of hypocentres.
_DEPTHS_KM: dict[Regime | None, float] = {Regime.INTERFACE: 25.0, Regime.SLAB: 60.0}
_CRUSTAL_DEPTH_KM = 10.0
# The depths that the USGS's nshmp-haz allows, for the models that have no limits of their own.
CRUST_KM, INTERFACE_KM, SHALLOWEST_SLAB_KM = (0.0, 40.0), (0.0, 60.0), 20.0


@dataclass(frozen=True)
class Validity:
    """The ranges that a model was made for. Most are named for fields of a `Context`."""

    magnitude: tuple[float, float] = (-math.inf, math.inf)
    distance_km: tuple[float, float] = (0.0, math.inf)
    vs30: tuple[float, float] = (0.0, math.inf)
    _: KW_ONLY
    max_normal_magnitude: float = math.inf
    max_reverse_magnitude: float = math.inf
    depth_km: tuple[float, float] = (-math.inf, math.inf)
    top_km: tuple[float, float] = (-math.inf, math.inf)
    dip: tuple[float, float] = (-math.inf, math.inf)
    z1_m: tuple[float, float] = (-math.inf, math.inf)
    z2p5_km: tuple[float, float] = (-math.inf, math.inf)


class GMM(ABC):
    """A log-normal distribution of ground motion. Instances are immutable and can be pickled."""

    name: str
    citation: str  # short enough for a caption
    family: str = ""  # the name of the logic tree that it is only a branch of, if any
    regime: Regime | None = None
    distance: Distance
    # The fields of a context that it reads, besides magnitude and distance_km. Engines share work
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

    @property
    def central(self) -> "GMM":
        """The model that gives its sigma, and its log median less `ln_offset`."""
        return self

    def ln_offset(self, ctx: Context) -> Floats:
        return np.zeros(ctx.shape)

    @abstractmethod
    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        """Yield the log median and sigma of each IMT. This is all that a model implements.

        The distances and the rupture in `needs` are all known. An IMT that the model lacks raises
        ZonationError, which names those that it gives.
        """

    def evaluate(
        self, imts: Sequence[IMT], ctx: Context, with_sigma: bool = True
    ) -> tuple[Floats, Floats]:
        """Return the log medians and the sigmas, each of shape (IMTs, *ctx.shape).

        Without `with_sigma`, the sigmas are 0.
        """
        ln_medians, sigmas = np.zeros((2, len(imts), *ctx.shape))
        for i, (ln_median, sigma) in enumerate(self.distributions(imts, _completed(ctx, self))):
            ln_medians[i] = ln_median
            if not with_sigma:
                continue
            if sigma is None:
                raise NoSigmaError(
                    f"{self.name} gives no scatter for {imts[i]}. Give the model a sigma (natural "
                    "log; 0.6 to 0.7 is usual), or set truncation = 0 to use its median alone."
                )
            sigmas[i] = sigma() if callable(sigma) else sigma
        return ln_medians, sigmas

    def ln_median(self, imt: IMT, ctx: Context) -> Floats:
        """Return one IMT's log median in the context's shape, with no copy where none is needed."""
        [(values, _)] = self.distributions([imt], _completed(ctx, self))
        if np.shape(values) != ctx.shape:
            values = np.broadcast_to(values, ctx.shape)
        return np.require(values, float, ("C", "W"))

    def sigma(self, imt: IMT, ctx: Context) -> Floats:
        """Return one IMT's sigma in the context's shape."""
        return self.evaluate([imt], ctx)[1][0, ...]

    def check(self, imts: Sequence[IMT], with_sigma: bool = True) -> None:
        """Refuse an IMT that the model lacks, or a sigma if it is wanted, before any work."""
        magnitude = np.clip([6.0], *self.validity.magnitude)
        self.evaluate(imts, Context(magnitude, np.array([20.0])), with_sigma)

    def gives(self, imt: IMT, with_sigma: bool = False) -> bool:
        try:
            self.check([imt], with_sigma)
        except ZonationError:
            return False
        return True


class EpistemicBranch(GMM):
    """A model with the uncertainty that the USGS adds to its median.

    `ln_offsets` are by Rjb (under 10 km, under 30 km, or more) and then by magnitude (under 6,
    under 7, or more).
    """

    def __init__(self, central: GMM, ln_offsets: Floats) -> None:
        self._central, self._ln_offsets = central, ln_offsets
        self.name, self.citation, self.regime = central.name, central.citation, central.regime
        self.distance, self.validity = central.distance, central.validity
        self.vs30_steps = central.vs30_steps
        self.needs = central.needs | ({"rjb_km"} - {FIELD_OF[central.distance]})

    @property
    def central(self) -> GMM:
        return self._central

    def ln_offset(self, ctx: Context) -> Floats:
        rjb_km = _completed(ctx, self).rjb_km if "rjb_km" in self.needs else ctx.distance_km
        far = np.add(rjb_km >= 10, rjb_km >= 30, dtype=np.int64)
        large = np.add(ctx.magnitude >= 6, ctx.magnitude >= 7, dtype=np.int64)
        return np.broadcast_to(self._ln_offsets[far, large], ctx.shape)

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        ln_offset = self.ln_offset(ctx)
        for ln_median, sigma in self._central.distributions(imts, ctx):
            yield ln_median + ln_offset, sigma


class NoSigmaError(ZonationError):
    """The model has no sigma of its own."""


def _completed(ctx: Context, gmm: GMM) -> Context:
    """Return the context with usual values in place of NaN, in the fields that the model needs."""
    lacking = [name for name in gmm.needs & _WITH_DEFAULTS if np.isnan(getattr(ctx, name)).any()]
    if not lacking:
        return ctx
    # Kaklamanos, Baise & Boore (2011).
    dip = _known(ctx.dip, by_mechanism(ctx.rake, unknown=90, strike_slip=90, normal=50, reverse=40))
    # Wells & Coppersmith (1994), all mechanisms.
    width_km = _known(ctx.width_km, 10 ** (-1.01 + 0.32 * ctx.magnitude))
    above_hypocentre_km = 0.6 * width_km * np.sin(np.radians(dip))
    usual_depth_km = _DEPTHS_KM.get(gmm.regime, _CRUSTAL_DEPTH_KM)
    depth_km = _known(ctx.depth_km, _known(ctx.top_km + above_hypocentre_km, usual_depth_km))
    if gmm.regime in _DEPTHS_KM:
        usual_top_km = np.maximum(depth_km - above_hypocentre_km, 0)
    else:
        usual_top_km = np.minimum(mean_top_km(ctx.magnitude, ctx.rake), depth_km)
    top_km = _known(ctx.top_km, usual_top_km)
    below_km = {Distance.RUPTURE: top_km, Distance.HYPOCENTRAL: depth_km}.get(gmm.distance, 0)
    rjb_km = _known(ctx.rjb_km, np.sqrt(np.maximum(ctx.distance_km**2 - below_km**2, 0)))
    repi_km = _known(ctx.repi_km, rjb_km)
    values: dict[str, Any] = {
        "dip": dip,
        "width_km": width_km,
        "top_km": top_km,
        "depth_km": depth_km,
        "rjb_km": rjb_km,
        "repi_km": repi_km,
        "rhypo_km": _known(ctx.rhypo_km, np.hypot(repi_km, depth_km)),
        # On the footwall, since some models count 0 as the hanging wall.
        "rx_km": _known(ctx.rx_km, -np.maximum(rjb_km, 1e-3)),
        "ry0_km": _known(ctx.ry0_km, 0.0),
    }
    return replace(ctx, **{name: values[name] for name in lacking})


def _known(given: Values, default: Values) -> Floats:
    return np.where(np.isnan(given), default, given)
