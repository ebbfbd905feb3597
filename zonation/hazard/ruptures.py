"""Ruptures as columns: what every kind of source yields, and every calculation takes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from zonation.arrays import Floats, Floats32, Ints
from zonation.geo.sphere import Cap
from zonation.gmm.base import GMM
from zonation.gmm.context import DISTANCE_FIELDS, FIELD_OF, RUPTURE_FIELDS, Distance
from zonation.hazard.sites import SiteGroup
from zonation.hazard.tables import Tables
from zonation.sources.logic_tree import GmmBranches
from zonation.sources.mfd import MFD

# Annual rates of exceedance by MFD, site and level. For None, the one MFD is the source's mean.
ExceedanceRates = Callable[[GmmBranches, Sequence[MFD] | None], Floats32]
# Ruptures come in pieces of about this many entries.
MOST_ENTRIES = 400_000


class Ruptures(NamedTuple):
    """An entry for each rupture that is within the maximum distance of each site."""

    site: Ints
    row: Ints  # of the magnitude, in the source's mean MFD
    share: Floats32  # of that magnitude's earthquakes
    # rrup_km, and the distances and rupture parameters that were asked for, as `Context` names them
    columns: dict[str, NDArray[Any]]

    @classmethod
    def joined(cls, parts: Sequence["Ruptures"]) -> Self:
        site, row, share, columns = zip(*parts, strict=True)
        whole = {name: np.concatenate([each[name] for each in columns]) for name in columns[0]}
        return cls(np.concatenate(site), np.concatenate(row), np.concatenate(share), whole)


class Requirements(NamedTuple):
    """What a GMM reads of a rupture besides its magnitude. GMMs that agree can share ruptures."""

    distance: Distance
    others: frozenset[str]  # without the rake

    @classmethod
    def of(cls, gmm: GMM) -> Self:
        return cls(gmm.distance, gmm.needs & (DISTANCE_FIELDS | RUPTURE_FIELDS) - {"rake"})

    @property
    def leading(self) -> str:
        """The column that the GMM takes as its `distance_km`."""
        return FIELD_OF[self.distance]

    @property
    def columns(self) -> set[str]:
        """The columns to ask a source for. The extent of a hanging wall may take two more."""
        wall = {"rx_km", "width_km", "dip"} if "ry0_km" in self.others else ()
        return {self.leading, *self.others, *wall}


def by_requirements(gmms: GmmBranches) -> dict[Requirements, GmmBranches]:
    groups: dict[Requirements, GmmBranches] = {}
    for each in gmms:
        key = Requirements.of(each[0].model)
        groups[key] = (*groups.get(key, ()), each)
    return groups


class PreparedSource(ABC):
    """A source, made ready for a calculation."""

    cap: Cap  # outside this circle the source adds nothing
    farthest_km: float  # bounds any distance from a site to a rupture in range
    poolable = False  # whether `exceedance` takes others
    is_poisson = True  # whether its hazard is the sum over its ruptures of rate times probability

    @abstractmethod
    def ruptures(self, tables: Tables, vectors: Floats, names: set[str]) -> Iterator[Ruptures]:
        """For sites at these unit vectors (3 by n), with the columns of these names."""

    @abstractmethod
    def exceedance(
        self, tables: Tables, sites: SiteGroup, others: Sequence[Self]
    ) -> ExceedanceRates:
        """Return the sum over those ruptures, as a function of the branch of the logic tree.

        `others` have the same GMMs as this source, and are summed with it.
        """

    def share_within(self, vector: Floats, radii_km: Floats) -> Floats:
        """The share of its earthquakes that are distributed seismicity inside each radius."""
        return np.zeros(radii_km.size)
