"""Silva, Gregor & Darragh (2002): hard rock in central and eastern North America.

"Development of regional hard rock attenuation relations for central and eastern North America",
Pacific Engineering and Analysis. Of its variants this is the single-corner source with constant
stress drop and saturation, which the USGS national maps use. Average horizontal component.
"""

import math

import numpy as np

from zonation.arrays import Floats
from zonation.gmm.base import GMM, HARD_ROCK_VS30, Regime, Validity
from zonation.gmm.coefficients import coefficients
from zonation.gmm.context import Context, Distance
from zonation.gmm.imt import IMT


class Silva2002(GMM):
    name = "Silva2002"
    citation = "Silva et al. (2002)"
    regime = Regime.STABLE
    distance = Distance.JOYNER_BOORE
    validity = Validity((4.5, 8.5), (0.0, 400.0), (HARD_ROCK_VS30, math.inf))

    def ln_median(self, measure: IMT, context: Context) -> Floats:
        c = coefficients(self.name, "silva2002", measure)
        magnitude = context.magnitude
        source = c["c1"] + c["c2"] * magnitude + c["c10"] * (magnitude - 6) ** 2
        path = (c["c6"] + c["c7"] * magnitude) * np.log(context.distance_km + math.exp(c["c4"]))
        return np.asarray(source + path)

    def sigma(self, measure: IMT, context: Context) -> Floats:
        return np.asarray(coefficients(self.name, "silva2002", measure)["sigma"])
