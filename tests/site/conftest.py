import pytest

from tests.studies import write_study
from zonation.log import Log
from zonation.pipeline.model import prepare
from zonation.pipeline.site import assess
from zonation.store.text import plain_data
from zonation.study.file import find_study


@pytest.fixture
def assessed(tmp_path):
    """The results at a place, for a small study written to disk; no report is drawn."""

    def run(lon=10.55, lat=45.45, **study):
        analysis = prepare(find_study(write_study(tmp_path, **study)), log := Log())
        return plain_data(assess(analysis, (lon, lat), log))

    return run
