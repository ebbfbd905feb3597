from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from zonation.publish.style import scale_for, zonation_scale
from zonation.store.sample import NO_CLASS, classify

KINDS = [("motion", "g"), ("motion", "cm/s"), ("return_period", "years")]
KINDS += [("constant", ""), ("count", "")]

# On linear RGB, at full severity: Machado, Oliveira & Fernandes (2009), to three places.
VISION = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def lightness(colours, vision):
    """CIE L*."""
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return 116 * np.cbrt(linear @ np.transpose(VISION[vision]) @ [0.2126, 0.7152, 0.0722]) - 16


@pytest.mark.parametrize("vision", VISION)
def test_danger_is_dark_to_every_eye(vision):
    motion = scale_for("motion", "g", np.geomspace(0.003, 1.5, 999))
    years = scale_for("return_period", "years", np.geomspace(5, 1e6, 999))
    assert len(motion.colours) >= 9
    assert (np.diff(lightness(motion.colours, vision)) < -3).all()
    assert (np.diff(lightness(years.colours, vision)) > 3).all()


def test_breaks_are_round_and_fit_the_data():
    scale = scale_for("motion", "g", np.geomspace(0.008, 0.6, 999))
    assert scale.breaks == (0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5)
    assert (scale.labels[0], scale.labels[1], scale.labels[-1]) == (
        "< 0.01",
        "0.01 – 0.02",
        "≥ 0.5",
    )


def test_a_narrow_range_gets_even_steps():
    assert scale_for("motion", "g", np.linspace(0.101, 0.155, 99)).breaks == (
        *(0.11, 0.12, 0.13, 0.14, 0.15),
    )


def test_a_map_that_is_hazardous_everywhere_is_nowhere_pale_and_a_calm_one_nowhere_dark():
    strong = scale_for("motion", "g", np.linspace(0.35, 0.47, 99))
    frequent = scale_for("return_period", "years", np.linspace(20, 60, 99))
    weak = scale_for("motion", "g", np.linspace(0.035, 0.047, 99))
    assert lightness(strong.colours + frequent.colours, "normal").max() < 82
    assert lightness(weak.colours, "normal").max() > 95
    assert lightness(weak.colours, "normal").min() > 38


def test_strong_shaking_does_not_share_a_class_with_zero():
    assert scale_for("motion", "g", [0, 0.35, 0.47]).breaks[0] <= 0.02


def test_absurd_values_fall_in_the_open_class():
    years = scale_for("return_period", "years", np.geomspace(20, 1e17, 999))
    motion = scale_for("motion", "g", np.geomspace(0.01, 50, 999))
    assert (years.breaks[0], years.labels[-1]) == (30, "≥ 100,000")
    assert motion.labels[-1] == "≥ 2"


@pytest.mark.parametrize(("kind", "units"), KINDS)
@given(values=st.lists(st.floats() | st.floats(0, 3), max_size=12))
def test_any_raster_has_a_scale(kind, units, values):
    scale = scale_for(kind, units, values)
    assert 1 <= len(scale.breaks) <= 10
    assert all(a < b for a, b in pairwise(np.float32(scale.breaks)))
    assert len(set(scale.colours)) == len(set(scale.labels)) == len(scale.breaks) + 1


def test_a_value_on_a_break_is_above_it_and_zero_is_not_blank():
    scale = zonation_scale([0.05], None)
    stored = np.float32([0, 0.01, 0.03, 0.06, np.nextafter(np.float32(0.03), 0), np.inf, np.nan])
    assert classify(scale, stored).tolist() == [0, 1, 2, 3, 1, 3, NO_CLASS]
    assert classify(scale, float(stored[2])) == 2


def test_default_zonation_grows_with_the_data():
    assert zonation_scale([np.nan], None).breaks == (0.01, 0.03, 0.06)
    assert zonation_scale([0.25], None).breaks == (0.01, 0.03, 0.06, 0.1, 0.2)
    assert zonation_scale([50], None).breaks[-1] == 0.8
    assert zonation_scale([50], [0.05, 0.15]).breaks == (0.05, 0.15)


def test_a_long_calm_tail_does_not_take_the_classes_of_strong_shaking():
    values = np.r_[np.geomspace(1e-4, 0.04, 250), np.geomspace(0.04, 1.6, 750)]
    breaks = scale_for("motion", "g", values).breaks
    assert breaks == (0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1, 1.5)
