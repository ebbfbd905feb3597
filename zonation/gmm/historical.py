"""The short relations of the early zonation studies. None has a sigma or a site term.

The history method calls these on very large arrays of distances, so each works in place on one
array of its own.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from zonation.gmm.base import GMM, Distributions
from zonation.gmm.context import Context, Distance
from zonation.gmm.imt import (
    G_CM_S2,
    IMT,
    LN_G_AT_INTENSITY_0,
    LN_G_PER_INTENSITY,
    PGA,
    PGD,
    PGV,
    missing_imt_error,
)

# A power of distance has no value at 0 km, so nearer sites count as this far away.
NEAREST_KM = 1.0


class MilneDavenport1969West(GMM):
    """A [%g] = 0.69 e^(1.64 M) / (1.1 e^(1.10 M) + D²), from strong earthquakes in California."""

    name = "MilneDavenport1969West"
    citation = "Milne & Davenport (1969)"
    distance = Distance.EPICENTRAL

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        for imt in imts:
            if imt != PGA:
                raise missing_imt_error(self.name, imt, [PGA])
            magnitude = ctx.magnitude
            work = np.empty(ctx.shape)
            np.square(ctx.distance_km, out=work)
            work += 1.1 * np.exp(1.10 * magnitude)
            np.log(work, out=work)
            np.subtract(math.log(0.69 / 100) + 1.64 * magnitude, work, out=work)
            yield work, None


@dataclass(frozen=True)
class PowerLaw:
    """Y = scale e^(growth M) R^-decay, in the IMT's units."""

    scale: float
    growth: float
    decay: float


@dataclass(frozen=True, eq=False)
class PowerLawModel(GMM):
    """A power law for each IMT, with R² = (hypocentral distance)² + added_km²."""

    name: str
    citation: str
    laws: Mapping[IMT, PowerLaw]
    added_km: float = 0.0
    distance = Distance.HYPOCENTRAL

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        for imt in imts:
            if imt not in self.laws:
                raise missing_imt_error(self.name, imt, self.laws)
            law = self.laws[imt]
            work = np.empty(ctx.shape)
            if self.added_km:
                np.square(ctx.distance_km, out=work)
                work += self.added_km**2
                exponent = -law.decay / 2
            else:
                np.maximum(ctx.distance_km, NEAREST_KM, out=work)
                exponent = -law.decay
            np.log(work, out=work)
            work *= exponent
            work += math.log(law.scale) + law.growth * ctx.magnitude
            yield work, None


def _intensity_law(constant: float, growth: float, decay: float) -> PowerLaw:
    """The peak acceleration that goes with I = constant + growth M - decay ln R."""
    return PowerLaw(
        math.exp(LN_G_AT_INTENSITY_0 + LN_G_PER_INTENSITY * constant),
        LN_G_PER_INTENSITY * growth,
        LN_G_PER_INTENSITY * decay,
    )


# Lilwall (1982), equation 11: R² = D² + 400.
_LILWALL_ADDED_KM = 20.0

HISTORICAL_MODELS = (
    MilneDavenport1969West(),
    PowerLawModel(
        "HasegawaEtAl1981East",
        "Hasegawa et al. (1981) for eastern Canada",
        {PGA: PowerLaw(3.4 / G_CM_S2, 1.3, 1.1), PGV: PowerLaw(0.00018, 2.3, 1.0)},
    ),
    PowerLawModel(
        "HasegawaEtAl1981West",
        "Hasegawa et al. (1981) for western Canada",
        {PGA: PowerLaw(10 / G_CM_S2, 1.3, 1.5), PGV: PowerLaw(0.00040, 2.3, 1.3)},
    ),
    # Basham (1975), equations 12-14.
    PowerLawModel(
        "Milne1975",
        "Milne (1975)",
        {
            PGA: PowerLaw(0.06, 0.92, 1.38),
            PGV: PowerLaw(0.43, 1.31, 1.36),
            PGD: PowerLaw(0.18, 1.11, 1.0),
        },
    ),
    # Lilwall (1982), equations 10 and 11.
    PowerLawModel(
        "EstevaRosenblueth1964",
        "Esteva & Rosenblueth (1964)",
        {PGA: PowerLaw(2000 / G_CM_S2, 0.8, 2.0)},
        _LILWALL_ADDED_KM,
    ),
    # The scan of Lilwall's equation 12 has a constant of 6.0, which gives 79,000 years for
    # intensity 7 where he finds about 9,000. A constant of 8.0 gives 8,100.
    PowerLawModel(
        "EstevaRosenblueth1964Intensity",
        "Esteva & Rosenblueth (1964)",
        {PGA: _intensity_law(8.0, 1.5, 2.5)},
        _LILWALL_ADDED_KM,
    ),
    # Lilwall (1982), equation 13.
    PowerLawModel(
        "Lilwall1976Intensity",
        "Lilwall (1976)",
        {PGA: _intensity_law(6.0, 1.5, 1.9)},
        _LILWALL_ADDED_KM,
    ),
)
