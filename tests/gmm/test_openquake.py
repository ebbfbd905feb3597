"""Models through an installation of OpenQuake. One process of it serves the whole file."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from scripts.checks import motion
from tests.needs import openquake, shared
from zonation import ZonationError, ground_motion
from zonation.gmm.base import Regime
from zonation.gmm.context import Context, Distance
from zonation.gmm.imt import IMT, PGA
from zonation.gmm.openquake import installation
from zonation.gmm.registry import BUILT_IN
from zonation.io.gmms import job_models, load_model

NEAR = Context(np.array([[7.5], [5.5]]), np.array([5.0, 50.0]), 400.0, 90.0)


@pytest.fixture(scope="module", autouse=True)
def empty_cache(tmp_path_factory):
    openquake()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ZONATION_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


def named(text):
    return load_model(text, Path())


@pytest.mark.parametrize(
    "name", ["AbrahamsonEtAl2014", "CampbellBozorgnia2014", "AbrahamsonEtAl2015SSlab"]
)
def test_every_input_reaches_openquake_as_it_reaches_our_own_model(name):
    assert motion.live_differences(name, count=40, periods=3).max() < 1e-5


def test_hdf5_tables_agree_with_openquake():
    shared("real/national/canada2015-southwest")
    assert motion.table_row(magnitudes=2)[3]


def test_a_model_declares_what_openquake_says_of_it():
    model = named("GarciaEtAl2005SSlab")
    assert model.distance is Distance.RUPTURE
    assert model.needs == {"rhypo_km", "depth_km", "vs30"}
    assert (model.regime, model.citation) == (Regime.SLAB, "Garcia et al. (2005)")
    assert named("ZhaoEtAl2006SSlabCascadia").vs30_steps == (200, 300, 600, 1100)


def test_arguments_reach_the_model():
    ours, _ = BUILT_IN["AkkarEtAlRjb2014"].evaluate([PGA], NEAR)
    for text in (
        "AkkarEtAlRjb2014(adjustment_factor=2)",
        "[AkkarEtAlRjb2014]\nadjustment_factor=2",
    ):
        np.testing.assert_allclose(
            named(text).evaluate([PGA], NEAR)[0], ours + math.log(2), 0, 1e-6
        )


def test_a_distance_that_a_model_reads_without_declaring_it_is_given():
    model = named("BooreEtAl2014(sigma_mu_epsilon=1)")
    assert (model.distance, model.needs) == (Distance.RUPTURE, {"rjb_km", "rake", "vs30"})
    named("CanadaSHM6_InSlab_AtkinsonBoore2003SSlabCascadia30").check([IMT("SA", 10.0)])


def test_a_job_has_openquakes_sigma_at_225_m_s():
    [(ours, _)], theirs = job_models("BooreEtAl2014", Path()), named("BooreEtAl2014(sof=true)")
    scenario = Context(np.array(7.0), np.array(9.0), np.array([224.0, 225, 226]), 0.0)
    np.testing.assert_allclose(ours.sigma(PGA, scenario), theirs.sigma(PGA, scenario), 1e-6)


def test_a_mixture_comes_as_its_parts():
    ln_median, sigma = BUILT_IN["BooreEtAl2014"].evaluate([PGA], NEAR)
    parts = job_models("BooreEtAl2014NSHMPMean", Path())
    assert [weight for _, weight in parts] == [0.185, 0.63, 0.185]
    # The USGS's additional uncertainty of 2014, by magnitude and distance.
    shifts = parts[2][0].ln_median(PGA, NEAR) - parts[1][0].ln_median(PGA, NEAR)
    np.testing.assert_allclose(shifts, [[0.40, 0.33], [0.37, 0.22]], atol=1e-6)
    text = "[BooreEtAl2014]\nmixture_model = {factors = [1.2, 0.8], weights = [0.5, 0.5]}"
    wide = job_models(text, Path())[0][0].evaluate([PGA], NEAR)
    np.testing.assert_allclose(wide, [ln_median, 1.2 * sigma], atol=1e-6)
    with pytest.raises(ZonationError, match="mixture of 2"):
        named(text)


def test_further_site_values_go_by_their_names():
    given = {"magnitude": 7, "rrup": 20, "rake": 0, "hypo_depth": 10}
    rock, soil = (ground_motion("McVerry2006AscSC", "SA(1)", siteclass=c, **given) for c in "BD")
    assert soil["median"][0] > 1.5 * rock["median"][0]
    with pytest.raises(ZonationError, match="needs the value siteclass"):
        ground_motion("McVerry2006AscSC", "PGA", **given)


@pytest.mark.parametrize(
    ("text", "measure", "cause"),
    [
        ("ToroEtAl202", "PGA", "Did you mean 'ToroEtAl2002'"),
        ("ToroEtAl2002(depth=3)", "PGA", "refuses ToroEtAl2002.*TypeError"),
        ("ToroEtAl2002", "PGV", "does not give PGV"),
        ("ToroEtAl2002", "SA(9)", r"does not give SA\(9\.0\)"),
        ("ChiouYoungs2014NearFaultEffect", "PGA", "needs rcdpp"),
    ],
)
def test_what_cannot_be_given_is_refused_by_name(text, measure, cause):
    with pytest.raises(ZonationError, match=cause):
        named(text).check([IMT.parse(measure)])


def test_threads_get_their_own_answers():
    model, ours = named("Campbell2003(weight=1)"), BUILT_IN["Campbell2003"]
    scenarios = [Context(np.array(5 + i / 10), np.arange(1.0, 20 + i)) for i in range(16)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda each: model.ln_median(PGA, each), scenarios))
    for scenario, values in zip(scenarios, found, strict=True):
        np.testing.assert_allclose(values, ours.ln_median(PGA, scenario), atol=1e-6)


def test_a_copy_on_a_worker_is_answered_from_the_disk(monkeypatch):
    model = named("ToroEtAl2002")
    first = model.evaluate([PGA], NEAR)
    monkeypatch.delenv("ZONATION_OPENQUAKE", raising=False)
    monkeypatch.setattr(installation, "_RUNNING", {})
    monkeypatch.setattr(installation, "WORKER", "a-file-that-is-not-there.py")
    copy = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(copy.evaluate([PGA], NEAR), first)
    with pytest.raises(ZonationError, match=r"stopped without an answer: .*not-there"):
        copy.evaluate([IMT("SA", 1.0)], NEAR)
