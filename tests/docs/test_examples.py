"""The manual's commands, Python, notebook and study files, run as they are written."""

import re
import shutil
import tomllib
from importlib.util import find_spec
from pathlib import Path

import geopandas
import nbformat
import pytest
from nbclient import NotebookClient

import zonation
from tests.docs.pages import PAGES, blocks, prose, with_blocks
from tests.docs.reader import SHELL, follow, run
from tests.jobs.files import point, write_job
from tests.needs import ROOT
from tests.usgs.files import FAULT, write_model
from tests.world.himalaya import himalaya
from zonation.study.schema import Study

TUTORIAL = "docs/tutorial.md"
NOT_COMMANDS = ("python", "toml", "csv", "ini", "js", "json", "nginx", "powershell", "url")
QUAKEML = """\
<quakeml xmlns="http://quakeml.org/xmlns/bed/1.2"><eventParameters><event publicID="smi:a/1">
<origin><time><value>1988-11-25T23:46:04Z</value></time><depth><value>28000</value></depth>
<latitude><value>48.12</value></latitude><longitude><value>-71.18</value></longitude></origin>
<magnitude><mag><value>5.9</value></mag><type>Mw</type></magnitude>
</event></eventParameters></quakeml>
"""
STAND_INS = {
    "events.xml": QUAKEML,
    "sheef.gmtdat": "198811252346 5.9 -71.18 48.12 Mw 28\n199010190701 4.5 -75.59 46.47 Mw 11\n",
    "published.csv": "name,longitude,latitude,PGA 2475\nMontreal,-73.57,45.5,0.378\n",
    "stations.csv": "station,latitude,longitude\nTIF,41.72,44.8\n",
    "sites.csv": "name,longitude,latitude\nMontreal,-73.57,45.5\n",
}


def in_california():
    """A stand-in for the USGS's model: one long fault that passes Los Angeles."""
    text = FAULT["Fault/geologic.xml"].replace("Long Valley 50", "San Andreas")
    text = text.replace("-117.0,39.0", "-116.5,33.8").replace("-117.0,39.5", "-119.5,35.0")
    return FAULT | {"Fault/geologic.xml": text}


@pytest.fixture(scope="module", autouse=True)
def downloads(tmp_path_factory):
    """Whatever the manual downloads comes from an invented world."""
    with himalaya(tmp_path_factory.mktemp("downloads")):
        yield


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The tutorial starts in an empty folder, and needs no stand-in."""
    folder = tmp_path_factory.mktemp("reader")
    follow(TUTORIAL, folder)
    return folder


@pytest.fixture(scope="module")
def folder(tutorial):
    """What a reader has after `make maps` and the tutorial, with the files that pages suppose."""
    folder = tutorial
    for name in ("downloaded.csv", "events.csv"):
        shutil.copy(ROOT / "layers/darlington/catalogue.csv", folder / name)
    for name, content in STAND_INS.items():
        (folder / name).write_text(content)
    faults = geopandas.read_file(ROOT / "layers/darlington/faults.geojson")
    faults.rename(columns={"dip": "DipDeg"}).assign(PrefRate=0.3).to_file(folder / "my-faults.gpkg")
    geopandas.read_file(ROOT / "layers/darlington/zones.geojson").to_file(folder / "zones.gpkg")
    obspy = Path(find_spec("obspy").origin).parent
    shutil.copy(obspy / "io/iaspei/tests/data/19670130012028.isf", folder / "bulletin.isf")
    write_job(folder, point(place="-73.6 45.6"), sites="-73.57 45.5")
    write_model(folder / "nshm-cous-2018", in_california())
    run(folder, "zonation", "build", "darlington")
    return folder


def test_the_tutorial_quotes_what_its_reader_sees(tutorial):
    said = " ".join(prose(TUTORIAL).split())
    assert len(zonation.Product.open(tutorial / "maps/earthquakes").manifest.warnings) == 2
    assert "two warnings" in said
    named = re.findall(r"`((?:maps|example)/[^`]+)`", said)
    assert named
    assert not [path for path in named if not (tutorial / path).exists()]


@pytest.mark.parametrize("page", with_blocks(*SHELL))
def test_commands(page, folder):
    follow(page, folder)


def test_the_notebook_runs_from_top_to_bottom(tmp_path, monkeypatch):
    notebook = nbformat.read(ROOT / "docs/guides/hazard.ipynb", as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in code)
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "TMPDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    for cell in code:
        is_drawn = any("image/png" in output.get("data", {}) for output in cell.outputs)
        assert is_drawn == ("plt.subplots" in cell.source), cell.source


@pytest.mark.parametrize("page", with_blocks("python"))
def test_python(page, folder):
    for number, (_, code) in enumerate(blocks(page, "python")):
        script = folder / f"example_{Path(page).stem}_{number}.py"
        script.write_text(code, encoding="utf-8")
        run(folder, "python", script.name)


@pytest.mark.parametrize("page", with_blocks("toml"))
def test_study_files(page):
    for _, code in blocks(page, "toml"):
        sections = tomllib.loads(code)
        study = Study.model_validate({"catalogue": {"path": "catalogue.csv"}} | sections)
        assert study.model_fields_set >= sections.keys()


def test_no_other_block_can_hide_a_command():
    others = [
        (page, code)
        for page in PAGES
        for language, code in blocks(page)
        if language not in (*SHELL, *NOT_COMMANDS)
    ]
    assert not others
