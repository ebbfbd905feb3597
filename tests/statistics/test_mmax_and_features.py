import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from zonation.errors import ZonationError
from zonation.fitting.mmax import MmaxPrior, bayesian_mmax
from zonation.sources.seismogenic import Criteria, share_events


def test_the_posterior_matches_direct_integration():
    magnitudes = np.array([3.0] * 99 + [4.6] * 29 + [6.0])

    def density(m):
        return stats.norm.pdf(m, 6.4, 0.84) * (1 - 10 ** (-0.9 * (m - 4.5))) ** -30

    found = bayesian_mmax(magnitudes, 0.9, MmaxPrior(6.4, 0.84, floor_weight=0))
    edges = [6.0, *(found.magnitudes[1:] - 0.125), found.magnitudes[-1] + 0.125]
    masses = np.array(
        [integrate.quad(density, *edges[i : i + 2])[0] for i in range(len(edges) - 1)]
    )
    assert found.weights == approx(masses / masses.sum(), abs=1e-4)


@pytest.mark.parametrize("prior", ["extended", "non-extended"])
@pytest.mark.parametrize("largest", [2, 5.3, 7.0, 7.124, 9.5])
def test_no_branch_lies_below_the_largest_event(prior, largest):
    found = bayesian_mmax(np.append(np.full(5000, min(largest, 4.6)), largest), 1.0, prior)
    few = found.reduced(3)
    assert min(found.magnitudes[0], few.magnitudes[0]) > largest
    assert few.weights.size <= 3
    for power in range(3):
        moment = found.weights @ found.magnitudes**power
        assert few.weights @ few.magnitudes**power == approx(moment)
    assert few.weights.sum() == approx(1)


def test_bad_input_is_named():
    with pytest.raises(ZonationError, match="brittle_slip is a probability"):
        Criteria(0, 0, 0, 10, 0)


def test_events_within_25_km_are_shared_and_none_is_lost():
    of_features, of_zone = share_events(
        np.array([[25, 25.1, 3], [80, 80, 3]]), np.array([0.4, 0.8])
    )
    assert of_zone == approx([0.6, 1, 0.12])
    assert of_features == approx(np.array([[0.4, 0, 0.88 / 3], [0, 0, 0.88 * 2 / 3]]))
