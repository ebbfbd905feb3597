"""What a name means, and what is said where OpenQuake is not installed."""

import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from zonation import ZonationError, ground_motion
from zonation.cli.app import app
from zonation.gmm.openquake import installation
from zonation.gmm.registry import BUILT_IN
from zonation.io.gmms import GmmName, checked_name, is_table, job_models, load_model


@pytest.fixture
def no_openquake(monkeypatch):
    monkeypatch.setattr(installation, "find_openquake", lambda: None)


@pytest.mark.parametrize(
    ("text", "ours"),
    [
        ("SadighEtAl1997", "Sadigh1997"),
        ("\n [ChiouYoungs2014]\n", "ChiouYoungs2014"),
        ("ZhaoEtAl2006SSlab", "ZhaoEtAl2006SSlab"),
    ],
)
def test_built_in_models_serve_a_job(no_openquake, text, ours):
    assert job_models(text, Path()) == ((BUILT_IN[ours], 1),)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("Atkinson2008prime", {}, "not a built-in"),
        ("Atkinson2008", {}, "means OpenQuake's model of that name"),
        ("[BooreEtAl2014]\nregion = 'JPN'", {}, "with arguments"),
        ("BooreEtAl2014", {"attributes": {"sof": "False"}}, "with arguments"),
        ("BooreEtAl2014", {"geometric_mean": True}, "with horiz_comp_to_geom_mean"),
    ],
)
def test_no_built_in_model_stands_for_one_that_differs(no_openquake, text, options, cause):
    with pytest.raises(ZonationError, match=f"{cause}.*zonation install-openquake"):
        job_models(text, Path(), **options)


def test_a_slip_is_answered_with_the_nearest_name(no_openquake):
    with pytest.raises(ZonationError, match="Did you mean 'ChiouYoungs2014'"):
        ground_motion("ChiouYoung2014", "PGA", magnitude=6, rrup=10)


def test_arguments_keep_their_types_and_files_their_folder(tmp_path):
    text = "Model(region='AK', scale=0.5, on=true, inner={'a_file': 'a/b.csv'})"
    named = GmmName.parse(text, tmp_path, {"submodel": "01", "ordinal": "2"})
    inner = {"a_file": str(tmp_path / "a/b.csv")}
    expected = {"region": "AK", "scale": 0.5, "on": True, "inner": inner}
    assert named.arguments == expected | {"submodel": "01", "ordinal": 2}
    assert GmmName.parse(str(named), Path()) == named
    assert not is_table(str(named))
    assert checked_name("SadighEtAl1997", tmp_path) == "SadighEtAl1997"
    with pytest.raises(ZonationError, match="not understood"):
        load_model("Model('AK')", tmp_path)


@pytest.mark.parametrize(("given", "cause"), [("nowhere", "cannot be run"), ("", "has OpenQuake")])
def test_a_variable_that_names_no_openquake_is_refused(monkeypatch, given, cause):
    monkeypatch.setenv("ZONATION_OPENQUAKE", given or sys.executable)
    with pytest.raises(ZonationError, match=f"ZONATION_OPENQUAKE is .*{cause}"):
        load_model("ToroEtAl2002", Path())


def test_installing_leaves_out_gdal_and_says_why_a_step_failed(tmp_path, monkeypatch):
    commands = []

    def run(*command):
        commands.append(" ".join(map(str, command)))
        if command[-1] == "import openquake.hazardlib":
            raise subprocess.CalledProcessError(1, command, "", "No module named 'numba'")
        return "GDAL>=3\nnumba\npytest; extra == 'dev'"

    monkeypatch.setattr(installation, "_run", run)
    result = CliRunner().invoke(app, ["install-openquake", str(tmp_path / "new")])
    assert str(result.exception).endswith("could not be installed:\nNo module named 'numba'")
    assert commands[0].endswith(f"-m venv {tmp_path / 'new'}")
    assert commands[-2].endswith("--no-warn-conflicts numba pandas<3")


def test_nothing_is_installed_among_a_users_files(tmp_path):
    (tmp_path / "mine.txt").touch()
    with pytest.raises(ZonationError, match="exists already"):
        installation.installation_steps(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]


def test_damaged_answers_are_misses(tmp_path):
    path = tmp_path / "answers.sqlite"
    path.write_bytes(b"not a database" * 100)
    kept = installation.Answers(path)
    assert kept.get(b"key") is None
    kept.put(b"key", b"answer")
    assert installation.Answers(path).get(b"key") == b"answer"
    with sqlite3.connect(path) as store:
        store.execute("UPDATE answers SET answer = ?", (b"anther",))
    assert kept.get(b"key") is None


def test_the_oldest_answers_make_room(tmp_path, monkeypatch):
    monkeypatch.setattr(installation, "_MOST_BYTES", 200_000)
    kept = installation.Answers(tmp_path / "answers.sqlite")
    for i in range(100):
        kept.put(bytes([i]), bytes(10_000))
    assert (kept.get(bytes([0])), kept.get(bytes([99]))) == (None, bytes(10_000))
    assert (tmp_path / "answers.sqlite").stat().st_size < 250_000
