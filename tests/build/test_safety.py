"""A product appears whole or not at all, and nothing of the user's is lost."""

import os
import random
import resource
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

import zonation
from tests.studies import FAULT, ZONE, command, write_study
from zonation import ZonationError
from zonation.store import staging
from zonation.store.staging import fingerprints


@pytest.fixture
def study(tmp_path):
    grid = {"bounds": [10, 45, 11, 46], "spacing": 0.01}
    return write_study(tmp_path / "study", zone=ZONE, fault=FAULT, grid=grid)


@pytest.fixture
def out(study, tmp_path):
    return zonation.build(study, tmp_path / "maps/product", only="rasters").folder


def is_whole(folder):
    found = fingerprints(folder)
    del found["manifest.json"]
    return found == zonation.Product.open(folder).manifest.files


def started(study, out):
    """A build of the whole product, once it has begun to write."""
    staged = out.with_name(f".{out.name}.building")
    left = staged / "left-by-the-last"
    if staged.exists():
        left.touch()
    process = subprocess.Popen(
        [sys.executable, "-m", "zonation", "build", study, "--out", out],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    while process.poll() is None and (left.exists() or not staged.exists()):
        time.sleep(0.01)
    return process


def test_builds_killed_at_random_moments_leave_a_whole_product(study, out):
    moments = random.Random(1)
    for _ in range(4):
        process = started(study, out)
        time.sleep(moments.uniform(0, 2.5))
        process.kill()
        process.communicate()
        assert is_whole(out)
    zonation.build(study, out, only="rasters")
    assert [path.name for path in out.parent.iterdir()] == ["product"]


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_build_says_so_and_clears_up(study, out, sent):
    before = fingerprints(out)
    process = started(study, out)
    process.send_signal(sent)
    _, said = process.communicate()
    assert process.returncode == 128 + sent
    assert "interrupted" in said
    assert "Traceback" not in said
    assert fingerprints(out) == before
    assert [path.name for path in out.parent.iterdir()] == ["product"]


def test_a_second_build_into_one_folder_is_turned_away(study, out):
    process = started(study, out)
    with pytest.raises(ZonationError, match="another build is writing it"):
        zonation.build(study, out, only="rasters")
    process.communicate()
    assert process.returncode == 0
    assert is_whole(out)


@pytest.mark.parametrize("kilobytes", [1, 200, 1500])
def test_running_out_of_room_leaves_the_last_product(study, out, kilobytes):
    """A limit on the size of files fails writes as a full disk does, and needs no privilege."""
    before = fingerprints(out)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (kilobytes * 1024,) * 2)

    done = command("build", study, "--out", out, preexec_fn=limit)
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    assert "written" in done.stderr.splitlines()[-1]
    assert fingerprints(out) == before
    assert [path.name for path in out.parent.iterdir()] == ["product"]


def test_without_an_atomic_exchange_a_product_set_aside_comes_back(study, out, monkeypatch):
    monkeypatch.setattr(staging, "_exchange_at_once", lambda *_: False)
    (out / "mine.txt").write_text("notes")
    out.rename(out.with_name(".product.replaced"))
    with pytest.raises(ZonationError, match=r"mine.txt \(added\)"):
        zonation.build(study, out, only="rasters")
    zonation.build(study, out, only="rasters", force=True)
    assert is_whole(out)


@pytest.mark.parametrize(
    ("name", "verb"), [("rasters/mine.tif", "added"), ("study.toml", "edited")]
)
def test_a_users_work_is_kept_without_force(study, out, name, verb):
    (out / name).write_text("mine")
    with pytest.raises(ZonationError, match=rf"{name} \({verb}\).*--force"):
        zonation.build(study, out, only="rasters")
    assert (out / name).read_text() == "mine"
    zonation.build(study, out, only="rasters", force=True)
    assert is_whole(out)


def test_what_viewers_leave_behind_is_no_obstacle(study, out):
    (out / "rasters/psha_pga_475yr.tif.aux.xml").write_text("<PAMDataset/>")
    zonation.build(study, out, only="rasters")
    assert is_whole(out)


@pytest.mark.parametrize("force", [False, True])
def test_a_folder_that_holds_something_else_is_refused(study, tmp_path, force):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/manifest.json").write_text('{"name": "a web app"}')
    with pytest.raises(ZonationError, match="something other than a product"):
        zonation.build(study, tmp_path / "site", force=force)
    with pytest.raises(ZonationError, match="never writes to its inputs"):
        zonation.build(study, study.parent, force=force)
    with pytest.raises(ZonationError, match="it is a file"):
        zonation.build(study, tmp_path / "site/manifest.json", force=force)
    assert (tmp_path / "site/manifest.json").read_text() == '{"name": "a web app"}'


def test_the_folder_of_products_is_not_taken_for_one(study, out):
    with pytest.raises(ZonationError, match=r"other products. Give --out .*maps/study$"):
        zonation.build(study, out.parent, force=True)
    assert is_whole(out)


@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_a_geopackage_is_read_from_a_read_only_folder(study, tmp_path, journal):
    folder = zonation.init(tmp_path / "archive", zones=study.with_name("zones.geojson")).parent
    with closing(sqlite3.connect(folder / "layers.gpkg")) as database:
        database.execute(f"PRAGMA journal_mode = {journal}")
    before = fingerprints(folder)
    (folder / "layers.gpkg").chmod(0o444)
    folder.chmod(0o555)
    # Root ignores modes until it gives up the right to.
    bound = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    assert subprocess.run([*bound, "touch", folder / "probe"], check=False).returncode
    build = ["-m", "zonation", "build", folder, "--only", "rasters", "--out", tmp_path / "out"]
    subprocess.run([*bound, sys.executable, *build], check=True)
    assert zonation.Product.open(tmp_path / "out").raster("psha_pga_475yr").max() > 0.05
    assert fingerprints(folder) == before


def test_a_link_to_a_folder_stays_a_link(study, out, tmp_path):
    (tmp_path / "link").symlink_to(out)
    zonation.build(study, tmp_path / "link", only="rasters")
    assert (tmp_path / "link").is_symlink()
    assert is_whole(out)
