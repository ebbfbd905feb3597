"""Zone, fault and gridded layers as users have them."""

import subprocess
import sys

import geopandas
import numpy as np
import pytest
import shapely

from tests.needs import shared
from tests.studies import BOX, FAULT, TRACE, ZONE, built, rates, write_layer, write_study
from zonation import ZonationError
from zonation.geo.shapes import area_km2
from zonation.io.layers.features import read_layer
from zonation.log import Log
from zonation.pipeline.model import prepare
from zonation.study.file import find_study


def sources_of(folder, **sections):
    return prepare(find_study(write_study(folder, **sections)), Log()).sources


def saved(path, shape=BOX, crs=4326, **options):
    frame = geopandas.GeoDataFrame([ZONE], geometry=[shapely.segmentize(shape, 0.02)], crs=4326)
    frame.to_crs(crs).to_file(path, **options)
    return path


@pytest.mark.parametrize(
    ("name", "crs"),
    [("z.gpkg", 32632), ("z.shp", 3035), ("z.fgb", 3857), ("z.geojson", 32632), ("z.gml", 4258)],
)
def test_any_format_and_crs_gives_the_same_map(tmp_path, name, crs):
    theirs = rates(tmp_path, zones={"path": saved(tmp_path / name, crs=crs).name})
    np.testing.assert_allclose(theirs, rates(tmp_path / "plain", zone=ZONE), rtol=1e-3)


def test_edges_are_straight_in_the_layers_own_coordinates(tmp_path):
    square = shapely.box(-1e6, -1e6, 1e6, 1e6)
    for crs in ("+proj=laea +lat_0=60 +lon_0=180 +R=6371000", "+proj=laea +lat_0=90 +R=6371000"):
        geopandas.GeoDataFrame(geometry=[square], crs=crs).to_file(tmp_path / "z.gpkg")
        (zone,) = read_layer(tmp_path / "z.gpkg", "zones").features
        assert area_km2(zone.geometry) == pytest.approx(4e6, rel=1e-4)


def test_ring_direction_and_parts_change_nothing(tmp_path):
    halves = shapely.MultiPolygon(
        [shapely.box(10.2, 45.2, 10.5, 45.8), shapely.box(10.5, 45.2, 10.8, 45.8, ccw=False)]
    )
    whole = rates(tmp_path / "whole", zone=ZONE)
    for name, shape in (("reversed", BOX.reverse()), ("halves", halves)):
        np.testing.assert_allclose(
            rates(tmp_path / name, zone=ZONE | {"geometry": shape}), whole, rtol=1e-3
        )


@pytest.mark.parametrize(
    "shape",
    [
        shapely.box(179, 0, 181, 1),
        shapely.box(-181, 0, -179, 1),
        shapely.Polygon([(179, 0), (-179, 0), (-179, 1), (179, 1)]),
        shapely.MultiPolygon([shapely.box(179, 0, 180, 1), shapely.box(-180, 0, -179, 1)]),
    ],
)
def test_ways_to_draw_over_180(tmp_path, shape):
    write_layer(tmp_path / "z.geojson", (shape, {}))
    (zone,) = read_layer(tmp_path / "z.geojson", "zones").features
    assert area_km2(zone.geometry) == pytest.approx(6371**2 * np.radians(2) * np.sin(np.radians(1)))


def test_a_reversed_trace_with_the_same_dip_dir_gives_the_same_map(tmp_path):
    product = built(tmp_path / "right", fault=FAULT)
    assert any("dip to the right" in note for note in product.manifest.notes)
    right = 1 / product.raster("psha_return_period_0.1g")
    parts = shapely.MultiLineString([TRACE.coords[:0:-1], TRACE.coords[:2]])
    for i, (shape, dip_dir) in enumerate(
        [(TRACE.reverse(), "SE"), (TRACE, 120), (parts, "south-east")]
    ):
        same = rates(tmp_path / str(i), fault=FAULT | {"geometry": shape, "dip_dir": dip_dir})
        np.testing.assert_allclose(same, right, rtol=1e-3)
    left = rates(tmp_path / "left", fault=FAULT | {"dip_dir": "NW"})
    assert left[2, 3] > 1.1 * right[2, 3]
    assert left[7, 7] < 0.9 * right[7, 7]


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (
            shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)]),
            r"not valid: self-intersection at \(1, 1\)",
        ),
        (TRACE, "it is a LineString, and zones must be Polygons"),
        (None, "it has no geometry"),
        (shapely.box(500_000, 5e6, 600_000, 5.1e6), "not a place on the globe"),
    ],
)
def test_a_bad_feature_is_named(tmp_path, shape, cause):
    write_layer(tmp_path / "z.geojson", (BOX, {"name": "Good"}), (shape, {"name": "Bow"}))
    with pytest.raises(ZonationError, match=rf"z.geojson, layer 'z', feature 2 \(Bow\): .*{cause}"):
        read_layer(tmp_path / "z.geojson", "zones")


@pytest.mark.parametrize("name", ["z.gpkg", "z.shp", "z.dbf", "z.geojson", "z.fgb"])
@pytest.mark.parametrize("kept", [0, 0.3, 0.9])
def test_a_file_cut_short_is_refused(tmp_path, name, kept):
    path = saved(tmp_path / name.replace("dbf", "shp"))
    content = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[: int(len(content) * kept)])
    with pytest.raises(ZonationError, match=r"z\.\w+"):
        sources_of(tmp_path, zones={"path": path.name})


def test_a_held_lock_gives_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setenv("SQLITE_BUSY_TIMEOUT", "50")
    hold = "import sqlite3, sys; db = sqlite3.connect(sys.argv[1]); "
    hold += "db.execute('BEGIN EXCLUSIVE'); print(); sys.stdin.read()"
    command = [sys.executable, "-uc", hold, saved(tmp_path / "z.gpkg")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(ZonationError, match="locked by another program"):
            read_layer(tmp_path / "z.gpkg", "zones")


def test_a_fault_without_a_rate_is_refused_or_left_out_by_name(tmp_path):
    fault = {"name": "Quiet"}
    with pytest.raises(ZonationError, match=r"\(Quiet\): it has no rate"):
        built(tmp_path, zone=ZONE, fault=fault)
    product = built(tmp_path, zone=ZONE, fault=fault, faults={"unrated": "skip"})
    assert any("Quiet" in warning for warning in product.manifest.warnings)


@pytest.mark.parametrize("slopes", [1, 100])
def test_gridded_points_keep_their_rate_and_centroid(tmp_path, slopes):
    random = np.random.default_rng(0)
    lon, lat, a = (
        random.uniform(10, 11, 100),
        random.uniform(45, 46, 100),
        random.uniform(0, 2, 100),
    )
    b = np.resize(np.linspace(0.8, 1.2, slopes), 100)
    rows = [";".join(map(str, row)).replace(".", ",") for row in zip(lon, lat, a, b, strict=True)]
    (tmp_path / "g.csv").write_text("\n".join(["Lon;Lat;A;B", *rows]))
    grids = sources_of(tmp_path, gridded={"path": "g.csv", "defaults": {"max_mag": 7.5}})
    each = np.concatenate([grid.share * grid.mean_mfd.total_per_year for grid in grids])
    expected = 10 ** (a - 5 * b) - 10 ** (a - 7.5 * b)
    assert each.sum() == pytest.approx(expected.sum())
    assert each @ np.concatenate([grid.longitude for grid in grids]) == pytest.approx(
        expected @ lon
    )
    large = sum(grid.share.sum() * grid.mean_mfd.rate_per_year[-5:].sum() for grid in grids)
    assert large == pytest.approx((10 ** (a - 7 * b) - 10 ** (a - 7.5 * b)).sum(), rel=0.003)


def test_gridded_cells_give_the_map_of_the_zone_that_they_tile(tmp_path):
    cells = [
        shapely.box(x, y, x + 0.2, y + 0.2) for x in (10.2, 10.4, 10.6) for y in (45.2, 45.4, 45.6)
    ]
    shares = [ZONE | {"a": 3 + np.log10(area_km2(cell) / area_km2(BOX))} for cell in cells]
    name = write_layer(tmp_path / "g.geojson", *zip(cells, shares, strict=True))
    np.testing.assert_allclose(
        rates(tmp_path, gridded={"path": name}), rates(tmp_path / "z", zone=ZONE), rtol=0.005
    )


def test_the_western_us_faults(tmp_path):
    fields = {
        "dip": "DipDeg",
        "dip_dir": "DipDir",
        "top": "UpDepth",
        "bottom": "LowDepth",
        "slip_rate": "PrefRate",
    }
    path = shared("real/faults/usgs_nshm23_western_us_faults.geojson")
    faults = sources_of(tmp_path, faults={"path": str(path), "fields": fields})
    assert len(faults) == 1016
    abert = faults[0]
    assert (abert.name, abert.shape.rake, abert.surface.dip) == ("Abert Rim", -90, 50)
    assert abert.surface.dip_direction[0] < 0 < abert.surface.dip_direction[1]


def test_canadas_zones(tmp_path):
    path = shared("real/faults/canada2015_zones/2015_H_merged_clean.shp")
    fields = {"n0": "N0_BEST", "beta": "BETA_BEST", "max_mag": "MMAX_BEST", "depth": "DEP_BEST"}
    zones = sources_of(tmp_path, zones={"path": str(path), "fields": fields})
    assert len(zones) == 103
    expected = 628.69 * (np.exp(-1.9177 * 4.8) - np.exp(-1.9177 * 7.3))
    assert zones[0].mean_mfd.total_per_year == pytest.approx(expected)


def test_gems_text_triples(tmp_path):
    path = shared("real/faults/gem_central_america_faults.gpkg")
    fields = {
        "dip": "average_dip",
        "rake": ["average_rake", "slip_type"],
        "slip_rate": ["net_slip_rate", "strike_slip_rate", "shortening_rate"],
    }
    faults = sources_of(tmp_path, faults={"path": str(path), "fields": fields, "unrated": "skip"})
    tuxtla = faults[0]
    assert (tuxtla.name, tuxtla.surface.dip, tuxtla.shape.rake) == ("Tuxtla Fault", 75, 0)
    assert tuxtla.surface.dip_direction[1] < 0
    assert len(faults) > 100


def test_a_mapped_field_that_is_not_there_gets_a_suggestion(tmp_path):
    with pytest.raises(ZonationError, match=r"no field 'maxmag'\. Did you mean 'max_mag'"):
        built(tmp_path, zone=ZONE, zones={"fields": {"max_mag": "maxmag"}})


def test_geojson_may_mix_numbers_with_text_and_no_feature_is_passed_over(tmp_path):
    path = tmp_path / write_layer(
        tmp_path / "z.geojson", (BOX, ZONE), (BOX, ZONE | {"max_mag": "6:0.5; 7:0.5"})
    )
    path.write_text(path.read_text().replace('"Feature"', '"feature"', 1))
    assert [len(zone.branches) for zone in sources_of(tmp_path, zones={"path": path.name})] == [
        1,
        2,
    ]


@pytest.mark.parametrize("name", ["z.geojson", "z.gpkg", "z.shp"])
def test_a_corrupt_file_is_read_or_refused_and_never_crashes(tmp_path, name):
    path, random = saved(tmp_path / name, crs=32632), np.random.default_rng(0)
    content, refused = np.fromfile(path, np.uint8), 0
    for _ in range(25):
        damaged = content.copy()
        damaged[random.integers(0, content.size, 1 + content.size // 1000)] = random.integers(
            32, 127
        )
        damaged.tofile(path)
        try:
            read_layer(path, "zones")
        except ZonationError as error:
            refused += name in str(error)
    assert refused > 5
