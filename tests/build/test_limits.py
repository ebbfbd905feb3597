"""Input past each limit that the manual states is refused, and memory does not follow the grid."""

import tracemalloc

import pytest
import shapely

import zonation
from tests.needs import ROOT
from tests.studies import ZONE, built, write_study
from zonation import ZonationError, limits
from zonation.io import gmm_tables as table_file
from zonation.io.layers import features

CATALOGUE = {"path": str(ROOT / "layers/darlington/catalogue.csv")}
MANY = {
    "measures": [f"SA({0.1 + i / 100:.2f})" for i in range(41)],
    "return_periods": list(range(100, 141)),
    "accelerations": [i / 100 for i in range(1, 42)],
    "fractiles": [i / 100 for i in range(1, 42)],
}


def alternatives(first):
    return "; ".join(f"{first + i / 100:.2f}:0.025" for i in range(40))


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"zone": ZONE, "grid": {"spacing": 1e-4}}, "over the limit of 20,000,000"),
        ({"zone": ZONE, "title": "x" * 2**20}, "larger than 1 MiB"),
        ({"zone": ZONE | {"a": alternatives(3), "max_mag": alternatives(7)}}, "1,000 branches"),
        (
            {
                "catalogue": CATALOGUE,
                "hazard": {},
                "grid": {"bounds": [-80, 43, -72, 49], "spacing": 1},
                "smoothing": {"method": "zoneless", "spacing": 0.005},
            },
            "500,000 cells",
        ),
        *(({"zone": ZONE, "hazard": {key: many}}, "at most 40") for key, many in MANY.items()),
    ],
)
def test_a_study_past_a_limit(tmp_path, study, message):
    with pytest.raises(ZonationError, match=message):
        built(tmp_path, **study)


@pytest.mark.parametrize(
    ("section", "name"), [("catalogue", "a.csv"), ("zones", "a.gpkg"), ("nrml", "a.xml")]
)
def test_a_file_past_the_limit(tmp_path, section, name):
    with (tmp_path / name).open("wb") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(ZonationError, match=f"{name}.*limit"):
        built(tmp_path, **{section: {"path": name}})


def test_a_table_past_the_limit(tmp_path):
    columns, rows = 2_001, 2
    heading = "year,latitude,longitude,magnitude" + "".join(f",x{i}" for i in range(columns - 4))
    (tmp_path / "a.csv").write_text(f"{heading}\n" + (",".join("5" * columns) + "\n") * rows)
    with pytest.raises(ZonationError, match=r"a.csv.*limit of 5,000,000 rows, 2,000 columns"):
        zonation.read_catalogue(tmp_path / "a.csv")


def test_too_many_vertices(tmp_path, monkeypatch):
    monkeypatch.setattr(features, "MAX_VERTICES", 50)
    with pytest.raises(ZonationError, match="over 50 vertices"):
        built(tmp_path, zone=ZONE | {"geometry": shapely.Point(10.5, 45.5).buffer(0.2)})


def test_a_ground_motion_table_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(table_file, "MAX_MOTION_TABLE_ROWS", 3)
    (tmp_path / "a.csv").write_text("magnitude,rjb,PGA\n5,10,0.1\n5,99,0.01\n7,10,0.4\n7,99,0.05\n")
    with pytest.raises(ZonationError, match="up to 3 rows"):
        built(tmp_path, zone=ZONE, hazard={"models": "a.csv"})


def test_a_source_model_may_not_declare_entities(tmp_path):
    (tmp_path / "a.xml").write_text('<!DOCTYPE nrml [<!ENTITY b "c">]><nrml>&b;</nrml>')
    with pytest.raises(ZonationError, match=r"a.xml.*entities"):
        built(tmp_path, nrml={"path": "a.xml"})


def test_a_finer_grid_takes_memory_for_its_maps_alone(tmp_path):
    """A cell's curve is over 160 bytes; its two maps, and the copies that class them, far less."""

    def peak_bytes(side):
        grid = {"bounds": [10, 45, 11, 46], "spacing": 1 / side}
        study = write_study(tmp_path / str(side), zone=ZONE, grid=grid)
        tracemalloc.start()
        try:
            zonation.build(study, tmp_path / "out", only="rasters", workers=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    built(tmp_path, zone=ZONE)  # loads the kernels
    assert (peak_bytes(512) - peak_bytes(256)) / (512**2 - 256**2) < 60
