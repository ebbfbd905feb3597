"""The manual's links lead somewhere, and it leaves out nothing that is public."""

import re
from typing import get_args
from urllib.parse import unquote

import pytest
from pydantic import BaseModel
from typer.main import get_command

import zonation
from tests.docs.pages import PAGES, blocks, prose, text
from tests.needs import ROOT
from zonation.cli.app import app
from zonation.io.layers.vocabulary import ATTRIBUTES
from zonation.study.schema import Study

PAGES_OF_SECTION = {
    "catalogue": ["study-file", "catalogues"],
    "openquake": ["openquake"],
    "usgs": ["usgs"],
    "scenario": ["scenarios"],
    "site": ["site-reports"],
    "seismicity": ["seismicity"],
} | dict.fromkeys(("zones", "faults", "interfaces", "gridded", "nrml"), ("sources",))


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


def words_in_code(*pages):
    code = [span for page in pages for span in re.findall(r"`([^`]+)`", prose(page))]
    code += [block for page in pages for _, block in blocks(page)]
    words = set(re.findall(r"[\w-]+", " ".join(code)))
    return words | {word.removeprefix("--") for word in words}


def keys_within(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        return set(fields).union(*(keys_within(each.annotation) for each in fields.values()))
    return set().union(*map(keys_within, get_args(annotation)))


@pytest.mark.parametrize("page", PAGES)
def test_links_and_anchors_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        name, _, anchor = unquote(link).partition("#")
        target = (ROOT / page).parent / name if name else ROOT / page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_readme_leads_to_every_page():
    assert not [page for page in PAGES[1:] if f"]({page})" not in text("README.md")]


def test_every_picture_is_shown():
    links = (
        (ROOT / page).parent / link
        for page in PAGES
        for link in re.findall(r"!\[[^]]+\]\(([^)]+)\)", prose(page))
    )
    pictures = {*ROOT.glob("docs/pictures/*"), *ROOT.glob("maps/gallery/*.png")}
    assert {link.resolve() for link in links} == {picture.resolve() for picture in pictures}


@pytest.mark.parametrize("section", Study.model_fields)
def test_every_study_key_is_documented(section):
    pages = [f"docs/reference/{name}.md" for name in PAGES_OF_SECTION.get(section, ["study-file"])]
    assert not keys_within(Study.model_fields[section].annotation) - words_in_code(*pages)


def test_every_source_attribute_is_documented():
    assert not set().union(*ATTRIBUTES.values()) - words_in_code("docs/reference/sources.md")


def test_every_public_name_is_documented():
    assert not set(zonation.__all__) - words_in_code("docs/reference/python.md")


def test_every_command_and_flag_is_documented():
    commands = get_command(app).commands
    options = [option for each in commands.values() for p in each.params for option in p.opts]
    flags = {option for option in options if option.startswith("--")}
    assert not {*commands, *flags} - words_in_code(*PAGES)
