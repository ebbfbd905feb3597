"""Listed ruptures against a brute-force sum, and under symmetries."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import zonation
from scripts.checks import inversion
from zonation.gmm.imt import PGA
from zonation.hazard.engine import Engine
from zonation.hazard.settings import Levels
from zonation.hazard.sites import site_values
from zonation.log import Log
from zonation.pipeline.model import prepare
from zonation.study.file import find_study

MODEL = inversion.invented(3, 12)
# On a hanging wall, on a footwall, beyond the ends, and where only some ruptures are in range.
PLACES = np.array([(-121.88, 35.0), (-122.2, 34.9), (-121.6, 33.8), (-121.7, 36.9)])


def rates(folder, model=MODEL, places=PLACES, **how):
    job = inversion.write_job(model, folder, **how)
    return zonation.hazard_curves(job, *places.T).annual_rate.to_numpy().reshape(len(places), -1)


@pytest.mark.parametrize("in_hdf5", [False, True])
def test_an_inversion_gives_the_sum_over_its_ruptures(tmp_path, in_hdf5):
    assert MODEL.probability.min() < 1e-3 < 0.05 < MODEL.probability.max()
    expected = [inversion.brute_force(MODEL, *place) for place in PLACES]
    np.testing.assert_allclose(rates(tmp_path, in_hdf5=in_hdf5), expected, rtol=0.01, atol=1e-7)


def test_it_gives_the_same_across_180_and_with_its_sections_drawn_backward(tmp_path):
    corners, places = MODEL.corners[:, ::-1].copy(), PLACES.copy()
    for longitudes in (corners[..., 0], places[:, 0]):
        longitudes[:] = (longitudes + 301.8 + 180) % 360 - 180
    assert corners[..., 0].min() < -179 and corners[..., 0].max() > 179
    moved = rates(tmp_path, replace(MODEL, corners=corners), places)
    np.testing.assert_allclose(moved, rates(tmp_path), rtol=1e-3)


def test_a_site_does_not_depend_on_the_others_or_on_the_process(tmp_path, monkeypatch):
    model = prepare(find_study(inversion.write_job(MODEL, tmp_path)), Log()).hazard
    ground = site_values(np.resize([300.0, 900.0], 40))
    engine = Engine(model.tree, Levels({PGA: inversion.LEVELS_G}), model.settings, ground[:2])
    lon, lat = np.random.default_rng(0).normal((-121.8, 35), 0.4, (40, 2)).T
    alone = [engine.mean(lon[[i]], lat[[i]], ground[[i]])[0] for i in range(0, 40, 7)]
    # With so little room, the cells are given out many times over.
    monkeypatch.setattr("zonation.hazard.pooling._FIRST_CELLS", 16)
    monkeypatch.setattr("zonation.hazard.pooling._MOST_CELLS", 256)
    together = pickle.loads(pickle.dumps(engine)).mean(lon, lat, ground)
    np.testing.assert_allclose(together[::7], alone, rtol=1e-4)
