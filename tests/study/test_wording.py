"""The numerical parts name no key of a study, and every setting that they do name has a key."""

import ast
import re

from tests.needs import ROOT
from zonation.study.schema import Study
from zonation.study.wording import KEYS

PARTS = ("catalogue", "fitting", "geo", "gmm", "hazard", "seismicity", "site", "sources", "zoning")


def texts():
    for path in (path for part in PARTS for path in (ROOT / "zonation" / part).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield path.name, node.value


def test_no_numerical_part_names_a_section():
    section = re.compile(rf"(?<!\w)\[({'|'.join(Study.model_fields)})[].]")
    assert [each for each in texts() if section.search(each[1])] == []


def test_every_setting_that_they_name_has_a_key():
    assert {name for _, text in texts() for name in re.findall("<[a-z ]+>", text)} == KEYS.keys()
