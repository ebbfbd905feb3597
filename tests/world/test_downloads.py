"""Pinned files reach the cache whole or not at all, and each failure gets a retry or a message."""

import csv
import errno
import logging
import os
import re
import signal
import stat
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate

import pytest

from tests.needs import shared
from tests.world.serving import DEAD_ADDRESS, HOST, cached_files, in_use
from zonation.errors import ZonationError
from zonation.log import Log
from zonation.paths import cache_folder
from zonation.world import transfer
from zonation.world.downloads import DATASETS, fetch, files_of, pinned_files

FILES = {
    "china_faults": {"faults.csv": b"name,rate\nLong,5\nShort,1\n"},
    "slab2": {"depth.grd": bytes(range(256)) * 40, "dip.grd": bytes(range(255, 0, -1)) * 40},
}
DEPTH = FILES["slab2"]["depth.grd"]
FETCH = "import zonation.log as l, zonation.world.downloads as d; d.fetch(['depth.grd'], l.Log())"


@pytest.fixture
def service(tmp_path, monkeypatch):
    with in_use(FILES, None, tmp_path, monkeypatch) as service:
        yield service


def depth():
    return fetch(["depth.grd"], Log())["depth.grd"]


def refusal():
    with pytest.raises(ZonationError) as caught:
        depth()
    assert not cached_files()
    assert "\n" not in str(caught.value)
    return str(caught.value)


def test_tests_cannot_ask_a_real_host():
    assert transfer.located("https://example.org/a") == f"{DEAD_ADDRESS}/example.org/a"
    assert cache_folder().name.startswith("zonation-tests-")


def test_without_a_mirror_an_address_is_unchanged(monkeypatch):
    monkeypatch.delenv("ZONATION_MIRROR")
    assert transfer.located("https://example.org/a") == "https://example.org/a"


def test_every_file_is_pinned_to_a_commit_and_credited():
    files = pinned_files()
    assert sorted(files_of(*DATASETS)) == sorted(files)
    for dataset in DATASETS.values():
        assert all(vars(dataset).values())
        repository = dataset.address.removeprefix("https://github.com/")
        commit = dataset.version.rpartition("commit ")[2]
        pinned = rf"https://raw\.githubusercontent\.com/{repository}/{commit}[0-9a-f]{{33}}/.+"
        assert files_of(dataset.key)
        assert all(re.fullmatch(pinned, files[name].address) for name in files_of(dataset.key))


def test_the_pinned_files_are_the_reference_copies(world):
    with shared("real/world/files.csv").open() as table:
        known = {row["url"]: (int(row["bytes"]), row["sha256"]) for row in csv.DictReader(table)}
    paths = fetch(files_of(*DATASETS), Log())
    for name, file in pinned_files().items():
        assert (paths[name].stat().st_size, file.sha256) == known[file.address]


def test_a_second_fetch_needs_no_network_and_says_nothing(service, monkeypatch, caplog, capfd):
    caplog.set_level(logging.INFO, "zonation.waiting")
    paths = fetch(files_of("slab2"), Log())
    assert {name: path.read_bytes() for name, path in paths.items()} == FILES["slab2"]
    assert cached_files() == set(paths.values())
    monkeypatch.setenv("ZONATION_MIRROR", DEAD_ADDRESS)
    assert fetch(files_of("slab2"), Log()) == paths
    assert caplog.messages == [f"Fetching Slab2 (2 files, 0.1 MB) from {service.address}/{HOST}"]
    assert capfd.readouterr() == ("", "")


def test_cached_files_are_as_readable_as_any_other(service, tmp_path):
    (tmp_path / "other").touch()
    assert stat.S_IMODE(depth().stat().st_mode) == stat.S_IMODE((tmp_path / "other").stat().st_mode)


def test_a_warm_fetch_loads_no_heavy_library(service):
    depth()
    code = f"{FETCH}; import sys, zonation.world.comcat; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert not {b"pooch", b"requests", b"pandas"} & set(loaded.split())


def test_another_list_of_files_is_noted(service, tmp_path):
    fetch([], log := Log())
    assert "invented.csv" in log.notes[0]
    (tmp_path / "invented.csv").write_text("dataset,bytes\nslab2\n")
    assert "Unset ZONATION_WORLD_FILES" in refusal()


@pytest.mark.parametrize(
    "fault", [429, 500, 503, 504, "cut", "cut unmarked", "reset", "page", "changed", "empty"]
)
def test_a_passing_failure_is_retried(service, fault):
    service.misbehave(fault, times=1)
    assert depth().read_bytes() == DEPTH
    assert len(service.waits_s) == 1


@pytest.mark.parametrize(
    ("fault", "cause", "remedy", "waits_s"),
    [
        (429, "429 Too Many Requests", "Try again later", [2, 4, 8, 16, 32]),
        (503, "503 Service Unavailable", "Try again later", [2, 4, 8, 16, 32]),
        (404, "404 Not Found", "Set ZONATION_MIRROR", []),
        (407, "407 Proxy Authentication Required", "sign in", []),
        ("cut", "cut short", "Try again later", [1, 2, 4]),
        ("reset", "cut short", "Try again later", [1, 2, 4]),
        ("page", "a web page came", "sign in", [1]),
        ("changed", "checksum", "a true copy", [1, 2, 4]),
        ("stall", "stalled", "Try again later", [1, 2]),
        ("silence", "stalled", "Try again later", [1, 2]),
    ],
)
def test_a_lasting_failure_gets_one_message(service, monkeypatch, fault, cause, remedy, waits_s):
    service.misbehave(fault)
    with monkeypatch.context() as patch:
        if cause == "stalled":
            patch.setattr(transfer, "TIMEOUTS_S", (5, 0.02))
        message = refusal()
    assert message.startswith(f"cannot fetch {service.address}/{HOST}/slab2/depth.grd: ")
    assert cause in message and remedy in message
    assert service.waits_s == waits_s
    service.behave()
    assert depth().read_bytes() == DEPTH


@pytest.mark.parametrize(("asked", "wait_s"), [(45, 45), (0, 2), ("soon", 2), (formatdate(0), 2)])
def test_the_wait_that_a_server_asks_for_is_kept(service, asked, wait_s):
    service.misbehave(429, times=1, retry_after=asked)
    depth()
    assert service.waits_s == [wait_s]


def test_a_long_wait_is_left_to_the_user(service):
    service.misbehave(503, retry_after=3600)
    assert "asks for a wait of 60 minutes" in refusal()
    service.behave()
    service.misbehave(503, retry_after=formatdate(time.time() + 86_400))
    assert "asks for a wait" in refusal()
    assert not service.waits_s


def test_no_network_is_reported_at_once(service, monkeypatch):
    monkeypatch.setenv("ZONATION_MIRROR", DEAD_ADDRESS)
    message = refusal()
    assert f"{DEAD_ADDRESS}/{HOST}/slab2/depth.grd: the server cannot be reached" in message
    assert "zonation fetch" in message
    assert service.waits_s == [1]


def test_files_before_a_failure_are_kept(service):
    service.misbehave(404, times=1, on="dip.grd")
    with pytest.raises(ZonationError):
        fetch(files_of("slab2"), Log())
    assert len(fetch(files_of("slab2"), Log())) == 2
    assert sum("depth.grd" in each for each in service.requests) == 1


@pytest.mark.parametrize("mirror", ["127.0.0.1:9", "ftp://127.0.0.1:9", "http://127.0.0.1:port"])
def test_a_mirror_that_is_no_address_is_named(service, monkeypatch, mirror):
    monkeypatch.setenv("ZONATION_MIRROR", mirror)
    assert "ZONATION_MIRROR" in refusal()


def test_a_failed_secure_connection_names_the_certificates(service, monkeypatch):
    monkeypatch.setenv("ZONATION_MIRROR", service.address.replace("http", "https"))
    assert "REQUESTS_CA_BUNDLE" in refusal()


def test_the_proxy_of_the_environment_is_used_unless_the_host_is_exempt(service, monkeypatch):
    monkeypatch.setenv("ZONATION_MIRROR", f"{DEAD_ADDRESS}/")
    monkeypatch.setenv("http_proxy", service.address)
    assert "cannot be reached" in refusal()
    monkeypatch.setenv("no_proxy", "elsewhere.invalid")
    assert depth().read_bytes() == DEPTH
    assert service.requests == [f"{DEAD_ADDRESS}/{HOST}/slab2/depth.grd"]


def test_a_dead_proxy_is_named_without_passwords(service, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "zonation.waiting")
    monkeypatch.setenv("ZONATION_MIRROR", service.address.replace("//", "//ann:hid'den@"))
    monkeypatch.setenv("http_proxy", DEAD_ADDRESS.replace("//", "//ann:hid@den@"))
    monkeypatch.setenv("no_proxy", "elsewhere.invalid")
    message = refusal()
    assert f"the proxy {DEAD_ADDRESS} cannot be reached" in message and "HTTP_PROXY" in message
    assert "hid" not in message + caplog.text


@pytest.mark.parametrize("content", [b"", DEPTH[:100], DEPTH[::-1]], ids=len)
def test_a_damaged_file_is_fetched_again(service, content):
    path = depth()
    before = path.stat()
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert depth().read_bytes() == DEPTH


def test_a_read_only_cache_serves_what_it_has(service, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    path = depth()
    monkeypatch.setattr(os, "mkdir", refuse)  # Permissions would not stop an administrator.
    assert depth() == path
    with pytest.raises(ZonationError, match=r"dip\.grd: Read-only file system. Set ZONATION_CACHE"):
        fetch(["dip.grd"], Log())
    assert len(service.requests) == 1


def test_a_file_in_the_place_of_the_cache_is_named(service):
    cache_folder().write_text("notes")
    assert str(cache_folder()) in refusal()
    assert cache_folder().read_text() == "notes"


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_download_leaves_no_bad_file(service, sent):
    service.misbehave("stall", times=1)
    # A shell makes its background jobs ignore Ctrl-C.
    code = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler); {FETCH}"
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL) as process:
        assert service.stalled.wait(60)
        process.send_signal(sent)
    assert process.returncode == -sent
    assert not pinned_files()["depth.grd"].path.exists()
    assert sent == signal.SIGKILL or not cached_files()
    assert depth().read_bytes() == DEPTH


def test_two_builds_can_fetch_one_file_at_once(service):
    service.misbehave(threading.Barrier(2, timeout=60).wait, times=2)
    with ThreadPoolExecutor() as pool:
        both = [pool.submit(lambda: depth().read_bytes()) for _ in range(2)]
    assert [each.result() for each in both] == [DEPTH, DEPTH]
    assert cached_files() == {depth()}
