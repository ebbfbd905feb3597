"""A small study's sources, and what was said of them."""

from tests.studies import write_study
from zonation.log import Log
from zonation.pipeline.model import prepare
from zonation.study.file import find_study

SLIPPING = {"name": "F", "dip": 50, "dip_dir": "SE", "bottom": 15, "max_mag": 7.0, "slip_rate": 2}


def read(folder, **study):
    log = Log()
    return prepare(find_study(write_study(folder, **study)), log).sources, log
