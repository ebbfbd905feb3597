"""Site reports on dipping planes, slabs and jobs, with models of several distances."""

import numpy as np
import pytest
import shapely

from scripts.checks.sites import source
from tests.jobs.files import PLANES, area, exponential, model, write_job
from tests.studies import FAULT, ZONE, write_layer, write_study
from zonation.geo.sphere import unit_vectors
from zonation.gmm.imt import PGA
from zonation.gmm.registry import BUILT_IN
from zonation.hazard.disaggregation import Surroundings
from zonation.hazard.engine import Engine
from zonation.hazard.settings import Levels, Settings
from zonation.hazard.sites import site_values
from zonation.log import Log
from zonation.pipeline.model import prepare
from zonation.pipeline.site import design_problem, rock_at
from zonation.site.hazard import nearby_sources
from zonation.sources.logic_tree import LogicTree, shifted_models
from zonation.study.file import find_study
from zonation.study.schema import SiteSection

LEVELS = np.array([0.05, 0.2, 0.6])
BOX = shapely.box(-0.3, -0.3, 0.1, 0.4)
RATES = "5.5:0.02; 6.5:0.004; 7.3:0.001"
SLAB = {"depth": "60:0.5; 80:0.5", "top": 50, "bottom": 90, "region": "slab"}
MODELS = {
    "": ["AbrahamsonEtAl2014", "CampbellBozorgnia2014", "BooreEtAl2014"],
    "slab": ["ParkerEtAl2020SSlab", "AbrahamsonEtAl2015SSlab"],
}


@pytest.fixture(scope="module")
def disaggregated():
    sources = (
        source(BOX, rates=RATES, planes="20/35/90:0.6; any/90/0:0.4", depth="6:0.5; 14:0.5"),
        source(
            shapely.LineString([(-0.1, -0.3), (-0.05, 0.3)]), rates="6.9:0.002", dip=40, rake=90
        ),
        source(BOX, rates="7:0.02", strike=100, dip=60, **SLAB),
    )
    motions = {
        region: shifted_models([(BUILT_IN[name], 1 / len(names)) for name in names])
        for region, names in MODELS.items()
    }
    ground = site_values(350, z1_m=600, z2p5_km=4, backarc=True)
    engine = Engine(LogicTree(sources, motions), Levels({PGA: LEVELS}), Settings(3), ground)
    around = Surroundings.of(engine, range(3), unit_vectors([0], [0]), ground)
    return engine.mean_by_source(0, 0, ground), around.disaggregate(PGA, LEVELS)


def test_each_source_sums_to_the_rate_of_the_maps(disaggregated):
    expected, found = disaggregated
    for k, each in enumerate(found):
        assert list(each.by_source.values()) == pytest.approx(expected[:, k], rel=0.01)
        assert each.rate_per_year == pytest.approx(expected[:, k].sum(), rel=0.01)


def test_each_region_has_a_mean_earthquake_of_its_own(disaggregated):
    by_region = disaggregated[1][0].by_region
    crust, slab = by_region[""], by_region["slab"]
    assert (slab.source, slab.magnitude) == (2, pytest.approx(7))
    assert 60 < slab.fields["depth_km"] < 80
    assert crust.distance_km < SLAB["top"] < slab.distance_km


def with_rakes(rakes):
    planes = "".join(
        f'<nodalPlane probability="{1 / len(rakes)}" strike="30" dip="60" rake="{rake}"/>'
        for rake in rakes
    )
    zone = area("10.5 45 11 45 11 45.5 10.5 45.5", exponential(3.5, 1, 5, 7.5))
    return zone.replace(PLANES[PLANES.index("<nodalPlane ") : PLANES.index("/>") + 2], planes)


def at_the_site(study):
    analysis, place = prepare(find_study(study), Log()), (10.0, 45.0)
    rock = rock_at(analysis.hazard, place, Log())
    basis = design_problem(analysis, SiteSection(), rock, place).solve()
    return rock, [each.magnitude for each in basis.earthquakes if each.basis == "rate"]


@pytest.mark.parametrize("rakes", [[90], [90, 0], [90, 0, -90, 180]])
def test_a_zones_design_magnitude_does_not_depend_on_its_rakes(tmp_path, rakes):
    study = {
        "grid": {"bounds": [9, 44, 11, 46], "spacing": 1},
        "nrml": {"path": model(tmp_path / "zone.xml", with_rakes(rakes))},
        "hazard": {"models": "Milne1975", "sigma": 0.6},
    }
    rock, magnitudes = at_the_site(study)
    assert magnitudes == [6.5]
    (listed,) = nearby_sources(rock)
    assert listed.planes.count("30/60/") == len(rakes)
    assert listed.nearest_km == pytest.approx(np.hypot(39.3, 10), rel=0.03)


def test_nor_on_the_weight_of_its_source_model(tmp_path):
    model(tmp_path / "b.xml", area("20 45 21 45 21 46"))
    job = write_job(tmp_path, with_rakes([90]), models=(("a.xml", 0.1), ("b.xml", 0.9)))
    assert at_the_site(job)[1] == [6.5]


@pytest.mark.parametrize(("by_region", "count"), [({}, 1), ({"far": 500}, 2)])
def test_a_regions_own_max_distance_reaches_its_design_earthquakes(tmp_path, by_region, count):
    # The fault lies 400 km north of the site.
    fault = FAULT | {"geometry": shapely.LineString([(10, 48.6), (10, 49)]), "region": "far"}
    study = write_study(tmp_path, zone=ZONE, fault=fault, hazard={"max_distances": by_region})
    assert len(at_the_site(study)[1]) == count


def test_sources_of_one_name_are_told_apart_by_their_places(tmp_path):
    west, east = shapely.box(9, 45, 9.5, 45.5), shapely.box(10.5, 45, 11, 45.5)
    zones = write_layer(
        tmp_path / "z.json", (west, ZONE), (east, ZONE), (east.buffer(0.1), ZONE | {"name": "Y"})
    )
    rock, _ = at_the_site(write_study(tmp_path, zones={"path": zones}))
    names = {each.source for each in nearby_sources(rock)}
    assert names == {"Z (near 9.25, 45.25)", "Z (near 10.75, 45.25)", "Y"}
