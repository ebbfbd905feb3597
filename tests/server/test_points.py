import csv
import io
import math
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import shapely
from geopandas import GeoDataFrame
from pyproj import Geod

from tests.products import COUNT, GREAT_LAKES, PGA, RETURN_PERIOD, layered_product, raster_product
from tests.server.serving import CONSTANTS, LEVELS_G, cell_value, changed
from zonation import sample
from zonation.errors import ZonationError
from zonation.geo.grid import Grid


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def run_sample(*arguments):
    command = [sys.executable, "-m", "zonation", "sample", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def test_sample_reads_the_cell_that_gdal_does(tmp_path):
    grid, random = Grid.from_bounds((160, -30, 200, 0), 0.1), np.random.default_rng(0)
    raster_product(tmp_path, grid, random.random(grid.shape))
    lon, lat = random.uniform(155, 205, 300), random.uniform(-33, 3, 300)
    with rasterio.open(tmp_path / f"rasters/{PGA}.tif") as raster:
        expected = np.concatenate(list(raster.sample(zip(lon, lat, strict=True))))
    assert 0 < np.isnan(expected).sum() < 200
    np.testing.assert_array_equal(sample(tmp_path, lon, lat)[PGA], expected)
    np.testing.assert_array_equal(sample(tmp_path, lon - 360, lat)[PGA], expected)


def test_sample_broadcasts_and_refuses_what_is_not_degrees(products):
    assert sample(products["lakes"], [[-80], [-75], [np.nan]], [44, 45])[PGA].shape == (3, 2)
    assert sample(products["lakes"], -76.1, 45.1)[PGA] == cell_value(products["lakes"], -76.1, 45.1)
    with pytest.raises(ZonationError, match="longitude first"):
        sample(products["lakes"], 48.4, -123.4)


@pytest.mark.parametrize("lon", [178.1, -177.9, 182.1])
def test_a_point_has_its_cells_values_on_both_sides_of_180(client, products, lon):
    found = client.get("/fiji/point", params={"lon": lon, "lat": -17.1}).json()
    names = [info.name for info in products["fiji"].manifest.rasters]
    assert found["values"] == {n: cell_value(products["fiji"], lon, -17.1, n) for n in names}
    assert found["cell"] == {"lon": 178.125 if lon == 178.1 else -177.875, "lat": -17.125}


def test_a_point_says_what_is_missing_or_doubtful(client):
    def point(lon, lat):
        return client.get("/bare é/point", params={"lon": lon, "lat": lat}).json()

    assert point(-83.9, 49.9)["values"] == {PGA: None, RETURN_PERIOD: None, COUNT: 0}
    assert point(-83.9, 49.9)["cautions"] == point(-76, 45)["cautions"] == {}
    assert point(-83.9, 40.1)["values"][PGA] == 0
    assert point(-83.9, 45)["cautions"] == {
        PGA: "rests on fewer than 10 entries",
        RETURN_PERIOD: "far beyond the data; rests on fewer than 10 entries",
    }
    outside = point(0, 0)
    assert not outside["inside"]
    assert set(outside["values"].values()) == {None}


def test_a_fit_that_overflowed_is_still_json(tmp_path, client_for):
    raster_product(tmp_path / "p", pga=np.full(GREAT_LAKES.shape, 1e-30))
    found = client_for(tmp_path).get("/p/place?lon=-80&lat=45").json()
    assert found["values"][RETURN_PERIOD] > 1e38
    assert "far beyond" in found["cautions"][RETURN_PERIOD]


@pytest.mark.parametrize("query", ["", "lon=1", "lon=nan&lat=0", "lon=0&lat=91", "lon=1e999&lat=0"])
def test_bad_coordinates_are_refused(client, query):
    assert client.get(f"/lakes/point?{query}").status_code == 400


def test_a_places_curves_are_the_stored_one_and_the_two_fitted_lines(client, products):
    psha, amplitudes, extremes = client.get("/lakes/place?lon=-76.1&lat=45.1").json()["curves"]
    pga = cell_value(products["lakes"], -76.1, 45.1)
    assert psha["rates_per_year"] == pytest.approx([(pga / g) ** 2 / 475 for g in LEVELS_G])
    # The lines as the paper writes them, from rate to acceleration.
    ln_c, alpha, u, a = CONSTANTS.values()
    rate = np.array(amplitudes["rates_per_year"])
    assert np.log(amplitudes["levels"]) == pytest.approx(ln_c + np.log(rate) / alpha, abs=1e-9)
    p = 1 - np.array(extremes["rates_per_year"])
    assert np.log(extremes["levels"]) == pytest.approx(u - np.log(-np.log(p)) / a, abs=1e-9)
    assert client.get("/lakes/place?lon=-83.9&lat=49.9").json()["curves"] == []


def test_the_earthquakes_are_those_that_history_used_strongest_first(tmp_path, client_for):
    records = [
        ("1925-03", 1925, 5.0, "", -76.0),
        ("1944", 1944, 6.5, "", -75.0),
        ("1663", 1663, 7.5, "", -76.0),  # before the years
        ("1950", 1950, 7.0, "explosion", -76.0),
        ("1951", 1951, 4.0, "", -60.0),  # not felt
        ("1952", 1952, 3.9, "", -76.0),  # below the least magnitude
    ]
    *columns, lons = zip(*records, strict=True)
    table = dict(zip(("time_utc", "year", "magnitude", "excluded"), columns, strict=True))
    events = GeoDataFrame(table | {"depth_km": 5.0}, geometry=shapely.points(lons, 45), crs=4326)
    product = layered_product(tmp_path / "p", events=events)
    changed(product, history=product.manifest.history.model_copy(update={"min_magnitude": 4}))
    found = client_for(tmp_path).get("/p/place?lon=-76.1&lat=45.1").json()["earthquakes"]
    assert [quake["time_utc"] for quake in found] == ["1944", "1925-03"]
    km = Geod(a=6371, b=6371).inv(-76.125, 45.125, -75, 45)[2]
    hasegawa_g = 3.4 * math.exp(1.3 * 6.5) * math.hypot(km, 18) ** -1.1 / 980.665
    assert (found[0]["distance_km"], found[0]["pga_g"]) == pytest.approx((km, hasegawa_g))


def test_a_model_that_needs_openquake_costs_only_the_earthquakes(tmp_path, client_for, monkeypatch):
    monkeypatch.setenv("ZONATION_OPENQUAKE", str(tmp_path / "none"))
    product = layered_product(tmp_path / "p")
    changed(product, history=product.manifest.history.model_copy(update={"model": "ToroEtAl2002"}))
    client = client_for(tmp_path)
    found = client.get("/p/place?lon=-76.1&lat=45.1").json()
    assert found["values"] and "earthquakes" not in found
    assert "needs OpenQuake" in found["warning"]
    assert "needs OpenQuake" in client.get("/p/place.csv?lon=-76.1&lat=45.1").text
    assert client.get("/health").json()["status"] == "ok"


def test_a_places_csv_holds_values_curves_and_earthquakes(client, products):
    response = client.get("/lakes/place.csv?lon=-76.1&lat=45.1")
    assert "attachment" in response.headers["content-disposition"]
    table = rows(response.text)
    assert {row["table"] for row in table} == {"value", "curve", "earthquake"}
    assert (table[0]["name"], table[0]["units"]) == (PGA, "g")
    assert np.float32(table[0]["value"]) == cell_value(products["lakes"], -76.1, 45.1)


def test_a_json_list_of_sites(client, products):
    sites = [{"name": "Suva", "lon": 178.44, "lat": -18.14}, {"lon": 0, "lat": 0}]
    suva, nowhere = client.post("/fiji/points", json={"sites": sites}).json()["sites"]
    assert suva["name"] == "Suva"
    assert suva["values"][PGA] == cell_value(products["fiji"], 178.44, -18.14)
    assert (nowhere["inside"], nowhere["values"][PGA]) == (False, None)
    assert client.post("/fiji/points", json={"sites": []}).json()["sites"] == []


def test_a_site_without_a_position_gets_blanks_and_a_caution(client):
    sites = [{"lon": None, "lat": None}]
    (lost,) = client.post("/fiji/points", json={"sites": sites}).json()["sites"]
    assert (lost["lon"], lost["values"][PGA], lost["cautions"][PGA]) == (None, None, "no position")
    text = "name,lon,lat\nLost,NA,NA\nSuva,178.44,-18.14\n"
    lost, suva = rows(client.post("/fiji/points", content=text).text)
    assert (lost[PGA], lost["cautions"], bool(suva[PGA])) == ("", "no position", True)


def test_the_command_and_the_route_give_the_same_csv(client, products, tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("Name;Latitude;Longitude\n=Québec();46,81;-76,21\nFar;0;0\n", "utf-8-sig")
    done = run_sample(products["lakes"].folder, sites)
    assert done.stdout == client.post("/lakes/points", content=sites.read_bytes()).text
    near, far = rows(done.stdout)
    assert near["Name"] == "'=Québec()"
    assert (near["Longitude"], near["Latitude"]) == ("-76.21", "46.81")
    assert np.float32(near[PGA]) == cell_value(products["lakes"], -76.21, 46.81)
    assert (far[PGA], far["cautions"]) == ("", "outside the grid")
    assert "1 of 2 sites" in done.stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,east,north\na,1,2\n", "has no column 'longitude'"),
        ("lon,lat\n1,2\n45,-123\n", "line 3"),
        ("name,lon,lat\na,1,2\nb,x1,2\nc,1,2\n", "line 3"),
        ("x,y\n500000,4500000\n", "not a longitude in degrees"),
    ],
)
def test_a_bad_list_of_sites_is_explained(client, products, tmp_path, text, cause):
    (tmp_path / "sites.csv").write_text(text)
    done = run_sample(products["lakes"].folder, tmp_path / "sites.csv")
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    response = client.post("/lakes/points", content=text)
    assert response.status_code == 400
    assert cause in response.json()["detail"]


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"", 400),
        (b"name,lon,lat\nQu\xe9bec,0,0\n", 400),
        (b'{"sites": [{"lon": NaN, "lat": 0}]}', 400),
        (b"[" * 100_000, 400),
        (b'{"sites": [' + b",".join([b'{"lon":0,"lat":0}'] * 10_001) + b"]}", 400),
        (b"lon,lat\n" + b"0,0\n" * 10_001, 413),
        (b" " * 3_000_000, 413),
    ],
    ids=["empty", "code page", "nan", "deep", "many json", "many csv", "large"],
)
def test_bad_and_oversized_lists_are_refused(client, body, status):
    assert client.post("/lakes/points", content=body).status_code == status


def test_a_body_of_no_declared_length_is_limited_too(client):
    assert client.post("/lakes/points", content=iter([b" " * 100_000] * 30)).status_code == 413
