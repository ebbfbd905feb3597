import numpy as np
import pytest
from playwright.sync_api import expect

from tests.products import COUNT, GREAT_LAKES, PGA, events, layered_product, raster_product
from tests.server.serving import cell_value, full_product, legend_colour
from zonation.geo.grid import Grid
from zonation.publish.content import Content
from zonation.publish.webmap import page as webmap
from zonation.publish.webmap.page import write_page


def opened(viewer, product, state=""):
    write_page(Content(product))
    return viewer.open(f"{(product.folder / 'index.html').as_uri()}#{state}")


@pytest.mark.parametrize("west", [0, 170])
def test_a_hot_cell_at_70_north_lands_within_a_pixel(viewer, tmp_path, west):
    grid = Grid.from_bounds((west, 40, west + 30, 80), 0.5)
    values = np.full(grid.shape, np.nan)
    values[19, 30] = 1
    product = raster_product(tmp_path, grid, values)
    opened(viewer, product, f"opacity=100&show=&cells=1&view={west + 12},68,5")
    hot = tuple(bytes.fromhex(legend_colour(product, 1)[1:]))
    y, x = np.nonzero((np.array(viewer.screenshot())[:, 320:] == hot).all(axis=2))
    corners = *viewer.position(west + 15, 70.5), *viewer.position(west + 15.5, 70)
    assert (x.min() + 320, y.min(), x.max() + 321, y.max() + 1) == pytest.approx(corners, abs=1)


def test_values_of_every_size_are_read_out_to_their_digits(viewer, tmp_path):
    shown = {0: "0", 9.996e-3: "0.01", 1.2349e-7: "1.23e-7", 54.35001: "54.4", 1.237e17: "1.24e+17"}
    values, counts = np.zeros((2, *GREAT_LAKES.shape))
    values[0, : len(shown)], counts[0] = list(shown), 44_139
    page = opened(viewer, raster_product(tmp_path, pga=values, count=counts))
    for lon, text in zip(GREAT_LAKES.longitudes, shown.values(), strict=False):
        page.mouse.move(*viewer.position(lon, 49.875))
        expect(page.locator("#readout strong")).to_have_text(f"{text} g")
    page.select_option("#layer", COUNT)
    page.mouse.move(*viewer.position(-80, 49.875))
    expect(page.locator("#readout strong")).to_have_text("44,139")


def test_fifty_thousand_events_can_be_shown_and_pointed_at(viewer, tmp_path):
    many = events(GREAT_LAKES, 50_000)
    page = opened(viewer, layered_product(tmp_path, events=many))
    assert (tmp_path / "index.html").stat().st_size < 2e6
    page.check("#show-events")
    page.wait_for_selector(".leaflet-events-pane .leaflet-tile-loaded")
    largest = many.loc[many.magnitude.idxmax()]
    page.mouse.move(*viewer.position(largest.geometry.x, largest.geometry.y))
    expect(page.locator("#readout")).to_contain_text(f"M {largest.magnitude}, {largest.time_utc}")


def test_a_grid_too_large_for_a_page_is_thinned_and_says_so(viewer, tmp_path, monkeypatch):
    monkeypatch.setattr(webmap, "_MOST_CELL_VALUES", 1000)
    product = raster_product(tmp_path)
    page = opened(viewer, product, "at=-76.1,45.1")
    expect(page.locator("#options")).to_contain_text("one cell in 3")
    expect(page.locator("#place")).to_contain_text("centred on 76.375° W, 45.375° N")
    expect(page.locator("#methods")).to_contain_text(
        f"{cell_value(product, -76.375, 45.375, PGA):.3g} g"
    )


def test_empty_layers_get_no_toggle(viewer, tmp_path):
    none = events(GREAT_LAKES)[:0]
    page = opened(viewer, layered_product(tmp_path, events=none, zones=none, faults=none))
    expect(page.locator("#toggles label")).to_have_text(
        ["Towns and capitals", "Seas and lakes", "Contours", "OpenStreetMap (online)"]
    )


def test_curves_too_large_for_a_page_are_left_out_and_it_says_so(viewer, tmp_path, monkeypatch):
    monkeypatch.setattr(webmap, "_MOST_CURVE_VALUES", 1000)
    page = opened(viewer, full_product(tmp_path, GREAT_LAKES), "at=-76.1,45.1")
    expect(page.locator("#place")).to_contain_text(
        "too large for this page to hold the hazard curves of PGA"
    )
    expect(page.locator("#curve + .key li")).to_have_text(["Amplitudes, PGA", "Extremes, PGA"])
