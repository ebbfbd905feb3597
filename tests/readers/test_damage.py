"""Cut and corrupted files: refused or read, but never a traceback or a silent partial read."""

import gzip
import random

import pytest

from tests.readers import samples
from tests.readers.samples import CLEAN, EVENTS, events_of, write_layer, zipped
from tests.readers.test_formats import ZMAP
from tests.readers.test_layouts import LAYOUTS
from zonation.errors import ZonationError
from zonation.io.catalogues.read import read_catalogue
from zonation.io.catalogues.write import catalogue_csv, summary

pytestmark = pytest.mark.filterwarnings("error")

WHOLE_OR_NOTHING = {
    "GeoJSON": samples.geojson().encode(),
    "QuakeML": samples.quakeml().encode(),
    "xlsx": samples.workbook("Events"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"a.csv": CLEAN}),
}
TEXTS = [CLEAN, ZMAP, samples.ndk(), samples.geojson(), samples.quakeml(), *LAYOUTS.values()]
INSERTS = [
    *(bytes([byte]) for byte in b'\0\xff\n\r\t ,;|"#-.:/09eE[]{}<>&'),
    *(b"1e999", b"1e308", b"nan", b"-inf", b"9" * 30, b"null", b"\n\n", "°−٣²".encode()),
]


def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice((0, 1, 1, 3, 12, 200))] = rng.choice([b"", *INSERTS])
    return bytes(data)


def attempt(path, content):
    path.write_bytes(content)
    try:
        reading = read_catalogue(path)
    except ZonationError as error:
        assert str(error).startswith(str(path.parent))
        return None
    events, usable = reading.catalogue, reading.catalogue.usable()
    assert summary(events)["records"] == len(events)
    assert catalogue_csv(events).encode()
    assert (abs(usable.latitude) <= 90).all()
    assert (abs(usable.longitude) <= 180).all()
    assert (abs(usable.magnitude) <= 10).all()
    return reading


@pytest.mark.parametrize("name", WHOLE_OR_NOTHING)
def test_a_cut_file_is_refused(name, tmp_path):
    content = WHOLE_OR_NOTHING[name]
    for end in range(0, len(content), 1 + len(content) // 60):
        assert attempt(tmp_path / "cut", content[:end]) is None, end


@pytest.mark.parametrize("text", [CLEAN, ZMAP, samples.ndk()], ids=["CSV", "ZMAP", "NDK"])
def test_text_cut_within_a_record_is_refused(text, tmp_path):
    start = text.rindex("\n", 0, -1) + 1
    last_cell = max(text.rindex(","), 0) if "," in text else text.rindex(" ")
    for end in range(start + 1, last_cell):
        assert attempt(tmp_path / "cut", text[:end].encode()) is None, text[start:end]


@pytest.mark.parametrize("name", ["a.shp", "a.dbf", "a.shx", "a.gpkg", "a.fgb", "a.gml", "a.kml"])
def test_a_cut_layer_is_refused_or_still_whole(name, tmp_path):
    part = tmp_path / name
    path = write_layer(part.with_suffix(".shp") if name in ("a.dbf", "a.shx") else part)
    content = part.read_bytes()
    for end in [*range(0, len(content), 1 + len(content) // 25), len(content) - 9]:
        part.write_bytes(content[:end])
        if reading := attempt(path, path.read_bytes()):
            assert sorted(events_of(reading.catalogue)) == EVENTS, end


@pytest.mark.parametrize("seed", range(4))
def test_corrupted_files_raise_nothing_else(seed, tmp_path):
    rng = random.Random(seed)
    originals = [*(text.encode() for text in TEXTS), *WHOLE_OR_NOTHING.values()]
    outcomes = [attempt(tmp_path / "a", mutated(rng.choice(originals), rng)) for _ in range(250)]
    assert any(outcomes)
    assert not all(outcomes)
