"""What every kind of source offers, to maps and to site reports."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from zonation.arrays import Bools, Floats, Floats32
from zonation.geo.sphere import Cap
from zonation.gmm.base import GMM
from zonation.hazard.sites import SiteGroup
from zonation.hazard.tables import Tables
from zonation.sources.logic_tree import GmmBranches
from zonation.sources.mfd import MFD

# Annual rates of exceedance by distribution of magnitude, site and level. None: the mean alone.
ExceedanceRates = Callable[[GmmBranches, Sequence[MFD] | None], Floats32]


class SiteRuptures(NamedTuple):
    """Ruptures of one magnitude, as seen from one site."""

    row: int  # of the magnitude, among the source's mean rates
    share: Floats  # of that magnitude's earthquakes
    rupture_km: Floats
    # Keywords of `Context`: distance_km, and what else the model needs of a rupture.
    fields: Mapping[str, float | Floats]


class PreparedSource(ABC):
    """A source, made ready for a calculation."""

    cap: Cap  # outside this circle the source adds nothing
    reach_km: float  # bounds any distance from a site to a rupture in range
    poolable = False  # whether `distribution` takes others

    @abstractmethod
    def distribution(
        self, tables: Tables, sites: SiteGroup, others: Sequence[Self]
    ) -> ExceedanceRates:
        """Find the distances from the sites once, for any branch of the logic tree.

        `others` shake the ground as this source does, and are summed with it.
        """

    @abstractmethod
    def ruptures(self, tables: Tables, vector: Floats, model: GMM) -> Iterator[SiteRuptures]:
        """The very ruptures that the maps sum. `vector` is the site's, 3 by 1."""

    def share_within(self, vector: Floats, radii_km: Floats) -> Floats:
        """The share of its earthquakes that are distributed seismicity inside each radius."""
        return np.zeros(radii_km.size)


def occupied(flags: Bools) -> slice | None:
    """The stretch from the first true flag to the last."""
    at = np.flatnonzero(flags)
    return slice(at[0], at[-1] + 1) if at.size else None
