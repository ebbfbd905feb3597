"""What the offline page and the served page both do."""

import re

import numpy as np
import pytest
import shapely
from PIL import ImageChops
from playwright.sync_api import expect

from tests.products import PGA, RETURN_PERIOD
from tests.server.serving import AWKWARD, cell_value, legend_colour

PLAIN = "#show=&opacity=100"
PLACES = {
    "lakes": [(-76.125, 45.125), (-79.375, 43.625), (-73.125, 49.125), (-83.875, 44.875)],
    "fiji": [(179.875, -17.125), (180.125, -20.125), (182.375, -17.375), (187.625, -12.625)],
}


@pytest.mark.parametrize("study", PLACES)
def test_colours_legend_and_read_out_follow_the_layer(viewer, address_of, pages, study):
    page, product = viewer.open(address_of(study) + PLAIN), pages[study]
    for name in PGA, RETURN_PERIOD:
        page.select_option("#layer", name)
        info, values = product.info(name), [cell_value(product, *p, name) for p in PLACES[study]]
        assert viewer.colours(PLACES[study]) == [legend_colour(product, v, name) for v in values]
        expect(page.locator("#legend li")).to_have_text(["No estimate", *info.scale.labels])
        expect(page.locator("#legend p")).to_contain_text(f"({info.units})")
        colour = f"rgb{tuple(bytes.fromhex(info.scale.colours[-1][1:]))}"
        expect(page.locator("#legend .swatch").last).to_have_css("background-color", colour)
        for place, value in zip(PLACES[study], values, strict=True):
            page.mouse.move(*viewer.position(*place))
            expect(page.locator("#readout strong")).to_have_text(
                f"{float(f'{value:.3g}'):,g} {info.units}"
            )


def test_the_read_out_tells_nothing_from_zero_and_gives_cautions(viewer, address_of):
    page = viewer.open(address_of("lakes"))
    for name, place, text in [
        (PGA, (-83.9, 49.9), "no estimate"),
        (PGA, (-83.9, 40.1), "N0 g"),
        (PGA, (-85, 45), "Outside the mapped area"),
        (RETURN_PERIOD, (-83.9, 45), "far beyond the data; rests on fewer than 10 entries"),
    ]:
        page.select_option("#layer", name)
        page.mouse.move(*viewer.position(*place))
        expect(page.locator("#readout")).to_contain_text(text)


def test_each_overlay_is_drawn_where_it_lies_and_can_be_hidden(viewer, address_of, pages):
    page = viewer.open(address_of("fiji") + PLAIN)
    bare = viewer.screenshot().crop((320, 0, 1280, 800))
    for name in "zones", "faults", "events", "contours":
        layer = pages["fiji"].layer(name)
        west, south, east, north = (
            layer[layer.raster == PGA] if name == "contours" else layer
        ).total_bounds
        page.check(f"#show-{name}")
        for _ in range(50):
            picture = viewer.screenshot().crop((320, 0, 1280, 800))
            if box := ImageChops.difference(bare, picture).getbbox():
                break
        corners = np.array([viewer.position(west, north), viewer.position(east, south)])
        expected = (corners - (320, 0)).ravel()
        # Symbols and labels reach beyond their places.
        assert box == pytest.approx(expected, abs=3 if name in ("zones", "faults") else 12)
        page.uncheck(f"#show-{name}")
    assert viewer.screenshot().crop((320, 0, 1280, 800)) == bare


def test_a_link_restores_layer_view_opacity_overlays_and_place(viewer, address_of):
    page = viewer.open(address_of("fiji"))
    page.select_option("#layer", RETURN_PERIOD)
    page.uncheck("#show-events")
    page.fill("#opacity", "40")
    page.fill("#coordinates", "17.1 S, 177.9 W")
    page.press("#coordinates", "Enter")
    expect(page.locator("#methods")).to_be_visible()
    before, table = viewer.state(), page.inner_text("#methods")
    assert before["at"] == "-177.9,-17.1"
    box = page.locator(".folium-map").bounding_box()
    middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    assert viewer.position(182.1, -17.1) == pytest.approx(middle, abs=1)
    viewer.open(page.url)
    assert viewer.state() == before
    expect(page.locator("#layer")).to_have_value(RETURN_PERIOD)
    expect(page.locator("#show-events")).not_to_be_checked()
    expect(page.locator(".leaflet-values-pane")).to_have_css("opacity", "0.4")
    expect(page.locator("#methods")).to_have_text(table, use_inner_text=True)
    pin = page.locator(".pin").bounding_box()
    assert (pin["x"] + 9, pin["y"] + 9) == pytest.approx(viewer.position(182.1, -17.1), abs=1.5)


def test_a_mangled_link_or_place_does_no_harm(viewer, address_of):
    page = viewer.open(address_of("lakes") + "#layer=x&view=1,NaN&opacity=-4&at=<b>&show=x")
    expect(page.locator("#layer")).to_have_value(PGA)
    page.fill("#coordinates", "45, -123")
    page.press("#coordinates", "Enter")
    expect(page.locator("#coordinates:invalid")).to_be_visible()  # once the towns have loaded
    assert "longitude and then" in page.eval_on_selector("#coordinates", "e => e.validationMessage")
    expect(page.locator("#place")).to_be_hidden()


def test_the_keyboard_alone_will_do(viewer, address_of):
    page = viewer.open(address_of("lakes"))
    reached = []
    while "map_zonation" not in reached and len(reached) < 20:
        page.keyboard.press("Tab")
        reached.append(page.evaluate("document.activeElement.id"))
    assert {"layer", "show-contours", "opacity", "coordinates", "map_zonation"} <= set(reached)
    page.keyboard.press("ArrowRight")
    expect(page.locator("#readout strong")).to_contain_text(" g")
    expect(page.locator("#crosshair")).to_be_visible()
    page.keyboard.press("Enter")
    expect(page.locator("#methods")).to_be_visible()
    assert -77 < float(viewer.state()["at"].split(",")[0]) < -75
    page.keyboard.press("Escape")
    expect(page.locator("#place")).to_be_hidden()


def test_after_a_click_the_read_out_is_of_the_pointer_and_not_the_centre(viewer, address_of):
    page = viewer.open(address_of("lakes"))
    page.mouse.click(*viewer.position(-80.25, 44.25))
    expect(page.locator("#methods")).to_be_visible()
    page.wait_for_timeout(500)  # The map settles beside the panel.
    expect(page.locator("#readout")).to_contain_text(re.compile(r"80\.2\d+° W"))
    expect(page.locator("#crosshair")).to_be_hidden()


def test_it_fits_a_phone(viewer, address_of):
    viewer.page.set_viewport_size({"width": 360, "height": 700})
    page = viewer.open(address_of("lakes"))
    assert page.locator(".folium-map").bounding_box()["height"] > 480
    expect(page.locator("#legend li").last).to_be_in_viewport()
    page.click("#fold")
    page.fill("#coordinates", "-76.1 45.1")
    page.click("#goto button")
    expect(page.locator("#methods")).to_be_in_viewport()
    expect(page.locator(".pin")).to_be_in_viewport()
    assert page.evaluate("[document.body, place].every(e => e.scrollWidth <= 360)")


def test_users_text_stays_text(viewer, address_of):
    page, text = viewer.open(address_of("fiji")), AWKWARD[:-2]
    for selector in "h1", "#caption", "#legend p", "#controls details li":
        expect(page.locator(selector)).to_contain_text(text)
    page.wait_for_selector(".leaflet-sources-pane canvas")
    page.mouse.move(*viewer.position(178.4, -18), steps=3)
    page.wait_for_timeout(100)  # Leaflet looks for a line under the pointer once in 32 ms.
    page.mouse.move(*viewer.position(178.4, -18.1))
    expect(page.locator(".leaflet-tooltip")).to_contain_text(text)


def test_the_online_basemap_is_fetched_only_when_asked_for(viewer, address_of):
    page = viewer.open(address_of("lakes"))
    assert viewer.outside == []
    tiles = re.compile(r"^https://tile\.openstreetmap\.org/\d+/\d+/\d+\.png$")
    page.route(tiles, lambda route: route.fulfill(status=204))
    with page.expect_response(tiles):
        page.check("#show-online")
    expect(page.locator(".leaflet-control-attribution")).to_contain_text("OpenStreetMap")


def test_colours_follow_the_contours_unless_asked_for_cell_by_cell(viewer, address_of, pages):
    """At a place on the other side of a contour from the centre of its cell."""
    product = pages["lakes"]
    contours = product.layer("contours")
    (line,) = contours[(contours.raster == PGA) & (contours.level == 0.1)].geometry
    lon, lat = shapely.get_coordinates(line.convex_hull.buffer(-0.045).segmentize(0.02)).T
    place = next(p for p in zip(lon, lat, strict=True) if cell_value(product, *p) < 0.1)
    view = f"#view={place[0]},{place[1]},11&opacity=100&show="
    page = viewer.open(address_of("lakes") + view)
    assert viewer.colours([place]) == [legend_colour(product, 0.1)]
    page.check("#cells")
    assert viewer.colours([place]) == [legend_colour(product, 0.099)]


def test_a_town_is_found_with_or_without_its_accents(viewer, address_of, pages):
    page = viewer.open(address_of("lakes"))
    for typed, name, place in [
        ("montreal", "Montréal", (-73.59, 45.51)),
        ("TROIS-RIVIÈRES", "Trois-Rivières", (-72.55, 46.35)),
        ("saint jerome", "Saint-Jérôme", (-74.0, 45.78)),
        ("Торонто", "Toronto", (-79.4, 43.7)),
        ("kingston, ontario", "Kingston", (-76.48, 44.23)),
    ]:
        page.fill("#coordinates", typed)
        page.press("#coordinates", "Enter")
        expect(page.locator("#place-name")).to_have_text(name)
        at = [float(part) for part in viewer.state()["at"].split(",")]
        assert at == pytest.approx(place, abs=0.03)
        expect(page.locator("#methods")).to_contain_text(f"{cell_value(pages['lakes'], *at):.3g} g")
    page.fill("#coordinates", "Kingston")
    page.press("#coordinates", "Enter")
    expect(page.locator("#matches button")).to_contain_text(["Ontario", "New York", "Pennsylvania"])
    page.locator("#matches button").nth(1).click()
    expect(page.locator("#place")).to_contain_text("41.875° N")


@pytest.mark.parametrize(("study", "capital"), [("lakes", "Ottawa"), ("fiji", "Nuku‘alofa")])
def test_the_capital_is_marked_and_no_labels_collide(viewer, address_of, study, capital):
    page = viewer.open(address_of(study))
    expect(page.locator(".capital", has_text=capital)).to_have_count(1)
    expect(page.locator(".contour-label").first).to_be_attached()
    corners = page.eval_on_selector_all(
        ".town span, .contour-label span",
        "all => all.map(e => e.getBoundingClientRect())"
        ".map(box => [box.left, box.top, box.right, box.bottom])",
    )
    boxes = shapely.box(*np.array(corners).T)
    assert len(boxes) > 12
    assert shapely.union_all(boxes).area == pytest.approx(shapely.area(boxes).sum())
    page.uncheck("#show-towns")
    expect(page.locator(".town")).to_have_count(0)


def test_lakes_are_blue_under_any_class(viewer, address_of):
    viewer.open(address_of("lakes") + "#show=water").wait_for_selector(".leaflet-water-pane canvas")
    colours = viewer.colours([(-77.6, 43.5), (-81.5, 42.1), (-77, 45)])
    assert [colour[5:] > colour[1:3] for colour in colours] == [True, True, False]
