"""Every built-in model against values that scripts/motion_check_values.py made without it."""

import pytest

from scripts.checks.motion import CHECK_VALUES, stored_differences
from zonation.gmm.registry import BUILT_IN


def test_every_built_in_model_has_check_values():
    assert {path.stem for path in CHECK_VALUES.iterdir()} == set(BUILT_IN)


@pytest.mark.parametrize("name", BUILT_IN)
def test_median_and_sigma_are_within_a_thousandth(name):
    differences = stored_differences(name)
    assert differences.size >= 4
    assert differences.max() < 1e-3
