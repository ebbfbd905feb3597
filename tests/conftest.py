import gc
import os

import pytest
from hypothesis import settings

from tests.needs import NO_REFERENCE_DATA

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def _refuse_skip(report):
    """Under CI=true nothing may skip, except for the reference data on a checkout alone."""
    if report.skipped and os.environ.get("CI") == "true":
        reason = str(report.longrepr[-1] if isinstance(report.longrepr, tuple) else report.longrepr)
        if NO_REFERENCE_DATA not in reason:
            report.outcome, report.longrepr = "failed", f"CI lets no test skip. {reason}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))


def pytest_collection_finish():
    """The libraries and the tests last to the end, so the garbage collector need not visit them."""
    gc.freeze()
    gc.set_threshold(100_000)
