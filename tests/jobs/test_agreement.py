"""Jobs against OpenQuake's curves. The verification script runs the slower ones too."""

import pytest

from scripts.checks import national
from scripts.checks.jobs import compared, own_jobs, score
from tests.needs import openquake, shared

# Those that need no OpenQuake.
AGREEING = """
    required/classical-03 required/classical-04 required/classical-18 required/classical-26
    required/demo-area required/demo-characteristic-1 required/demo-characteristic-2
    required/demo-characteristic-3 required/demo-complex-fault required/demo-latin
    required/demo-point required/demo-simple-fault required/logictree-84
    beyond/classical-29 beyond/classical-35 beyond/classical-62 beyond/classical-65
    beyond/logictree-20 beyond/logictree-21 beyond/logictree-58
"""


@pytest.mark.parametrize("reference", own_jobs(), ids=lambda path: path.parent.name)
def test_our_own_jobs_agree(reference):
    figures, agrees = score(compared(reference.parent))
    assert agrees, figures


@pytest.mark.parametrize("name", AGREEING.split())
def test_openquakes_jobs_agree(name):
    figures, agrees = score(compared(shared(f"real/jobs/{name}")))
    assert agrees, figures


@pytest.mark.parametrize("number", ["06", "27", "61", "75", "80"])
def test_rarer_jobs_agree_with_models_from_openquake(number):
    openquake()
    figures, agrees = score(compared(shared(f"real/jobs/beyond/classical-{number}")))
    assert agrees, figures


@pytest.mark.parametrize("region", ["southeast", "eastarctic"])
def test_canada_meets_its_building_code_without_openquake(region, monkeypatch, tmp_path):
    shared(f"real/national/canada2015-{region}")
    monkeypatch.setenv("ZONATION_OPENQUAKE", str(tmp_path / "absent"))
    median, most, _ = national.spread(national.ratios(f"canada2015-{region}")["PGA", 2475])
    assert median < 0.04
    assert most < 0.12
