"""A product's folium map, its rasters with coordinates, and its values by town."""

import base64
import io

import folium
import numpy as np
import pytest
import rasterio
import shapely
from geopandas import GeoDataFrame
from PIL import Image
from playwright.sync_api import sync_playwright

import zonation
from tests.browser.viewer import Viewer
from tests.needs import ROOT, chromium_path
from tests.products import ACROSS_180, COUNT, PGA, layered_product, raster_product
from tests.server.serving import AWKWARD, changed, world_pixel
from zonation.geo.grid import Grid
from zonation.io.places import Sites, sites_csv
from zonation.store.manifest import NOT_FOR_DESIGN


@pytest.fixture(scope="module")
def lakes(tmp_path_factory):
    return zonation.Product.open(raster_product(tmp_path_factory.mktemp("lakes")).folder)


def layer_names(map_):
    return {getattr(each, "layer_name", None) for each in map_._children.values()}


def test_a_hot_cell_at_70_north_and_past_180_is_drawn_in_its_place(tmp_path):
    grid = Grid.from_bounds((170, 50, 190, 80), 0.5)
    pga = np.full(grid.shape, 0.01)
    pga[19, 30], pga[50:, :10] = 0.5, np.nan  # 185.25 E, 70.25 N; and the south-west corner
    product = zonation.Product.open(raster_product(tmp_path, grid, pga).folder)
    map_ = product.map()
    assert type(map_) is folium.Map and "Contours" in layer_names(map_)
    (overlay,) = (each for each in map_._children.values() if each._name == "ImageOverlay")
    assert overlay.bounds == [[50, 170], [80, 190]]
    image = Image.open(io.BytesIO(base64.b64decode(overlay.url.partition(",")[2]))).convert("RGBA")
    pixels = np.asarray(image)
    corner, far, hot = (
        np.array(world_pixel(*at, 0)) for at in ((170, 80), (190, 50), (185.25, 70.25))
    )
    is_hot = (pixels != pixels[0, 0]).any(axis=2) & (pixels[..., 3] > 0)
    centre = np.argwhere(is_hot).mean(axis=0)[::-1] + 0.5
    np.testing.assert_allclose(centre, (hot - corner) / (far - corner) * image.size, atol=1)
    assert (pixels[-1, 0, 3], pixels[0, 0, 3]) == (0, 255)


@pytest.mark.parametrize(
    ("version", "sources"),
    [
        ("format_1", {"Source zone", "Fault"}),
        ("format_2", {"Subduction interface, seen from above"}),
    ],
)
def test_released_products_have_maps(version, sources):
    product = zonation.Product.open(ROOT / "tests" / version / "product")
    assert {"Contours", *sources} <= layer_names(product.map("psha_pga_475yr"))
    assert "Contours" not in layer_names(product.map("extremes_count"))
    with pytest.raises(zonation.ZonationError, match="Did you mean 'psha_pga_475yr'"):
        product.map("psha_pga_475")


def test_a_saved_map_shows_a_users_layers_without_a_network(tmp_path):
    zones = GeoDataFrame({"name": [AWKWARD]}, geometry=[shapely.box(176, -20, 182, -16)], crs=4326)
    made = layered_product(tmp_path, ACROSS_180, zones=zones)
    first = made.manifest.rasters[0].model_copy(update={"title": AWKWARD, "caption": AWKWARD})
    changed(made, rasters=(first, *made.manifest.rasters[1:]))
    map_ = zonation.Product.open(tmp_path).map()
    folium.Marker([-21.1, -175.2], popup="Our <b>office</b>").add_to(map_)
    mine = GeoDataFrame({"n": [1]}, geometry=[shapely.box(-179, -15, -178, -14)], crs=4326)
    folium.GeoJson(mine, name="Mine", color="#123456").add_to(map_)
    folium.LayerControl(collapsed=False).add_to(map_)
    assert "<iframe" in map_._repr_html_()
    map_.save(tmp_path / "map.html")
    with sync_playwright() as playwright:
        rules = "--host-resolver-rules=MAP * ~NOTFOUND"
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=[rules])
        viewer = Viewer(page := browser.new_page())
        page.goto((tmp_path / "map.html").as_uri())
        text = AWKWARD.removesuffix("\x07")
        assert text in page.inner_text(".zonation-legend summary")
        assert "(g)" in page.inner_text(".zonation-legend summary")
        assert text in page.inner_text(".leaflet-control-layers-overlays")
        assert page.inner_text(".zonation-verdict") == NOT_FOR_DESIGN
        page.locator(".leaflet-sources-pane path").first.dispatch_event("mouseover")
        assert text in page.inner_text(".leaflet-tooltip")
        image = page.locator(".leaflet-image-layer").bounding_box()
        for selector, lon in (("img.leaflet-marker-icon", 184.8), ('[fill="#123456"]', 181.5)):
            box = page.locator(selector).bounding_box()
            across = (box["x"] + box["width"] / 2 - image["x"]) / image["width"]
            assert 172 + 16 * across == pytest.approx(lon, abs=0.05)
        page.click("img.leaflet-marker-icon")
        assert page.inner_text(".leaflet-popup b") == "office"
    assert (viewer.outside, viewer.errors) == ([], [])


def test_foliums_own_icons_bring_their_libraries(lakes):
    map_ = lakes.map(COUNT)
    assert "awesome-markers.js" not in map_.get_root().render()
    folium.Marker([45, -75], icon=folium.Icon(color="red")).add_to(map_)
    assert "awesome-markers.js" in map_.get_root().render()


def test_a_raster_comes_with_the_centres_of_its_cells(lakes):
    lon, lat, values = lakes.raster(PGA, coordinates=True)
    np.testing.assert_array_equal(values, lakes.raster(PGA))
    with rasterio.open(lakes.folder / f"rasters/{PGA}.tif") as file:
        assert (lon[7], lat[3]) == pytest.approx(file.xy(3, 7))
        assert (lat.size, lon.size) == file.shape


def test_towns_are_sampled_by_name(lakes):
    expected = zonation.sample(lakes, [-75.70, -81.23], [45.41, 42.98])[PGA]
    found = zonation.sample(lakes.folder, ["ottawa", "London, Ontario"])[PGA]
    np.testing.assert_array_equal(found, expected)
    one = zonation.sample(lakes, "Ottawa")[PGA]
    assert one.shape == () and one == expected[0]


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("Ottawwa", "Did you mean 'Ottawa, Ontario, Canada'"),
        ("Kingston", "(?s)towns on the grid are called 'Kingston'.*Kingston, New York"),
        (-75.7, "give both lon and lat"),
    ],
)
def test_an_unclear_place_is_refused(lakes, place, message):
    with pytest.raises(zonation.ZonationError, match=message):
        zonation.sample(lakes, place)


def test_a_table_of_sites_keeps_the_columns_of_release_0_2_in_their_order():
    product = zonation.Product.open(ROOT / "tests/format_2/product")
    sites = Sites(np.zeros(1), np.zeros(1), [], [])
    values = zonation.sample(product, sites.lon, sites.lat)
    maps = ["psha_pga_475yr", "extremes_pga_100yr", "amplitudes_pga_100yr"]
    assert list(values)[:3] == maps
    released = (product.folder / "towns.csv").read_text(encoding="utf-8-sig").splitlines()[0]
    headings, row = sites_csv(product, sites, values).splitlines()
    assert headings == released.partition("latitude,")[2]
    assert row.endswith(",outside the grid")
