"""The USGS's 2018 model against the curves of its own program."""

import numpy as np
import pytest

from scripts.checks import usgs
from scripts.checks.jobs import score
from tests.needs import shared
from zonation.geo.sphere import unit_vectors
from zonation.gmm.imt import PGA
from zonation.hazard.disaggregation import Surroundings


@pytest.fixture(scope="module", autouse=True)
def model():
    shared("real/usgs")
    yield usgs.model()
    usgs.model.cache_clear()
    usgs.engine.cache_clear()


def test_each_of_the_nine_cities_has_the_published_curves():
    cities = usgs.published()
    assert cities.groupby(["site", "measure"]).ngroups == 36
    for site, own in cities.groupby("site"):
        assert score(own)[1], (site, score(own)[0])


def test_each_type_of_source_has_the_curves_of_nshmp_haz():
    scores = {key: score(table) for key, table in usgs.by_type()}
    assert ("SEATTLE_WA", 260, "Western US without System", "ALL") in scores
    assert not {key: figures for key, (figures, agrees) in scores.items() if not agrees}


def test_the_faults_under_los_angeles_lead_its_hazard(model):
    place = -118.25, 34.05
    systems = [i for i, x in enumerate(model.tree.sources) if x.kind == "fault system"]
    around = Surroundings.of(
        usgs.engine(), systems, unit_vectors(*np.transpose([place])), usgs.ground(*place, 760.0)
    )
    for index in systems:
        names = model.tree.sources[index].ruptures.section_names
        first = np.argsort(-around.section_shares(index, PGA, 0.85))[:3]
        assert all(names[i].startswith(("Elysian Park", "Puente Hills", "Compton")) for i in first)
