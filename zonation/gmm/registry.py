"""The built-in models by name."""

from collections.abc import Sequence

from zonation.errors import ZonationError
from zonation.gmm.abrahamson2014 import AbrahamsonEtAl2014
from zonation.gmm.abrahamson2015 import AbrahamsonEtAl2015SInter, AbrahamsonEtAl2015SSlab
from zonation.gmm.akkar2014 import AkkarEtAlRjb2014
from zonation.gmm.atkinson2008 import Atkinson2008
from zonation.gmm.atkinson_boore2006 import AtkinsonBoore2006
from zonation.gmm.base import GMM, LARGEST_SIGMA, Distributions
from zonation.gmm.bindi2014 import BindiEtAl2014Rjb
from zonation.gmm.boore2014 import BooreEtAl2014, OpenQuakeBooreEtAl2014
from zonation.gmm.boore_atkinson2008 import BooreAtkinson2008
from zonation.gmm.campbell2003 import Campbell2003
from zonation.gmm.campbell_bozorgnia2014 import CampbellBozorgnia2014
from zonation.gmm.cauzzi2014 import CauzziEtAl2014
from zonation.gmm.chiou_youngs2014 import ChiouYoungs2014
from zonation.gmm.context import Context
from zonation.gmm.historical import HISTORICAL_MODELS
from zonation.gmm.imt import IMT
from zonation.gmm.parker2020 import ParkerEtAl2020SInter, ParkerEtAl2020SSlab
from zonation.gmm.sadigh1997 import Sadigh1997
from zonation.gmm.silva2002 import Silva2002
from zonation.gmm.usgs import USGS_MODELS
from zonation.gmm.zhao2006 import ZhaoEtAl2006Asc, ZhaoEtAl2006SInter, ZhaoEtAl2006SSlab

BUILT_IN: dict[str, GMM] = {
    gmm.name: gmm
    for gmm in (
        *HISTORICAL_MODELS,
        Sadigh1997(),
        BooreAtkinson2008(),
        BooreEtAl2014(),
        AbrahamsonEtAl2014(),
        CampbellBozorgnia2014(),
        ChiouYoungs2014(),
        AkkarEtAlRjb2014(),
        BindiEtAl2014Rjb(),
        CauzziEtAl2014(),
        ZhaoEtAl2006Asc(),
        AtkinsonBoore2006(),
        Campbell2003(),
        Silva2002(),
        Atkinson2008(),
        AbrahamsonEtAl2015SInter(),
        ParkerEtAl2020SInter(),
        ZhaoEtAl2006SInter(),
        AbrahamsonEtAl2015SSlab(),
        ParkerEtAl2020SSlab(),
        ZhaoEtAl2006SSlab(),
        *USGS_MODELS,
    )
}

# The models that give what OpenQuake gives, under its names. Its Atkinson2008prime differs.
_NOT_OPENQUAKES = {"Sadigh1997", "Silva2002", "Atkinson2008"} | {
    gmm.name for gmm in (*HISTORICAL_MODELS, *USGS_MODELS)
}
AS_IN_OPENQUAKE: dict[str, GMM] = {
    **{name: gmm for name, gmm in BUILT_IN.items() if name not in _NOT_OPENQUAKES},
    "BooreEtAl2014": OpenQuakeBooreEtAl2014(),
    "SadighEtAl1997": BUILT_IN["Sadigh1997"],
    "SilvaEtAl2002SingleCornerSaturation": BUILT_IN["Silva2002"],
}


class Adjusted(GMM):
    """Another model, with its median moved, or with one sigma for every IMT and context."""

    def __init__(self, gmm: GMM, sigma: float | None = None, ln_shift: float = 0.0) -> None:
        if sigma is not None and not 0 <= sigma <= LARGEST_SIGMA:
            raise ZonationError(
                f"The sigma of {gmm.name} is {sigma:g}. Give the standard deviation of the "
                f"natural log, from 0 to {LARGEST_SIGMA:g}; 0.6 to 0.7 is usual."
            )
        if isinstance(gmm, Adjusted):
            sigma = gmm.fixed_sigma if sigma is None else sigma
            ln_shift, gmm = ln_shift + gmm.ln_shift, gmm.original
        self.original: GMM = gmm
        self.fixed_sigma: float | None = None if sigma is None else float(sigma)
        self.ln_shift: float = ln_shift
        self.name = gmm.name
        self.citation = gmm.citation
        self.regime = gmm.regime
        self.distance = gmm.distance
        self.needs = gmm.needs
        self.validity = gmm.validity
        self.vs30_steps = gmm.vs30_steps
        self.ends_at_range = gmm.ends_at_range
        self.holds_last_magnitude = gmm.holds_last_magnitude
        self.cautions = gmm.cautions

    def distributions(self, imts: Sequence[IMT], ctx: Context) -> Distributions:
        for ln_median, sigma in self.original.distributions(imts, ctx):
            yield ln_median + self.ln_shift, sigma if self.fixed_sigma is None else self.fixed_sigma

    def check(self, imts: Sequence[IMT], with_sigma: bool = True) -> None:
        self.original.check(imts, with_sigma and self.fixed_sigma is None)
