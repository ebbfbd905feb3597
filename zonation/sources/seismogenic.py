"""Whether a tectonic feature makes earthquakes (AMEC Geomatrix 2011, sections 3.3.1 and 3.4.4)."""

import csv
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from zonation.arrays import Floats
from zonation.errors import ZonationError
from zonation.sources.mfd import NO_EARTHQUAKES
from zonation.sources.model import Branch

NEAR_KM = 25.0


@dataclass(frozen=True)
class Criteria:
    """The probability, from 0 to 1, that the feature meets each criterion."""

    large_earthquakes: float  # it is associated with events of MN 5 or more
    small_earthquakes: float  # it is associated with events of MN 2 to 5
    reactivation: float  # it has been reactivated several times
    brittle_slip: float  # it has slipped in the present stress field
    crustal_extent: float  # it reaches seismogenic depths

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not 0 <= value <= 1:
                raise ZonationError(f"{name} is a probability, from 0 to 1, and cannot be {value}")


def probability_seismogenic(criteria: Criteria) -> float:
    """The sum over the 32 states of the criteria, taken as independent, of Table 3.1's values."""
    chances = asdict(criteria).items()
    return sum(
        float(state["probability"])
        * math.prod(chance if state[name] == "yes" else 1 - chance for name, chance in chances)
        for state in _matrix()
    )


def updated_probability(probability: float, relative_likelihood: float) -> float:
    """After evidence so many times likelier if the feature is seismogenic (equation 3.2)."""
    if not (0 <= probability <= 1 and 0 < relative_likelihood < math.inf):
        raise ZonationError("give a probability from 0 to 1, and a relative likelihood above 0")
    return relative_likelihood * probability / (relative_likelihood * probability + 1 - probability)


def with_activity(active: Sequence[Branch], chance: float) -> tuple[Branch, ...]:
    """The branches, and one without earthquakes if the source may be inactive."""
    if chance == 1:
        return tuple(active)
    return (
        *(
            Branch(chance * each.weight, each.rates, {**each.choices, "active": 0})
            for each in active
        ),
        Branch(1 - chance, NO_EARTHQUAKES, {"active": 1}),
    )


def share_events(distances_km: Floats, probabilities: Floats) -> tuple[Floats, Floats]:
    """The features' shares of events and their zone's, given a row of distances per feature.

    A feature takes of each event within 25 km its probability of being seismogenic. Near several,
    the zone keeps the chance that none is, and they divide the rest by their probabilities. The
    shares are the `weights` of `count_events`. A rate fitted to them is already the mean over the
    feature's being seismogenic or not: do not weight it by the probability again.
    """
    claims = np.where(distances_km <= NEAR_KM, probabilities[:, None], 0.0)
    zone, claimed = (1 - claims).prod(axis=0), claims.sum(axis=0)
    return claims * (1 - zone) / np.where(claimed > 0, claimed, 1), zone


@cache
def _matrix() -> list[dict[str, str]]:
    lines = files("zonation.sources").joinpath("seismogenic.csv").read_text("utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))
