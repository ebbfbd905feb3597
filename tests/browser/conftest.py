import pytest
from playwright.sync_api import sync_playwright

from tests.browser.viewer import Viewer
from tests.needs import chromium_path
from tests.products import ACROSS_180, GREAT_LAKES
from tests.server.serving import AWKWARD, changed, full_product, served
from zonation.publish.content import Content
from zonation.publish.webmap.page import write_page


@pytest.fixture(scope="module")
def chromium():
    path = chromium_path()
    with sync_playwright() as playwright:
        # No name resolves, so nothing can leave this machine, whatever a page asks for.
        rules = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=path, args=[rules])


@pytest.fixture
def viewer(chromium):
    """Fails the test on any outside request or console error."""
    context = chromium.new_context(viewport={"width": 1280, "height": 800})
    viewer = Viewer(context.new_page())
    yield viewer
    context.close()
    assert (viewer.outside, viewer.errors) == ([], [])


@pytest.fixture(scope="session")
def pages(tmp_path_factory):
    """Products with their index.html, by name."""
    maps = tmp_path_factory.mktemp("pages")
    lakes, fiji = full_product(maps / "lakes", GREAT_LAKES), full_product(maps / "fiji", ACROSS_180)
    zones = fiji.layer("zones").assign(name=AWKWARD)
    fiji = full_product(maps / "fiji", ACROSS_180, title=AWKWARD, zones=zones)
    first = fiji.manifest.rasters[0].model_copy(update={"title": AWKWARD, "caption": AWKWARD})
    fiji = changed(fiji, warnings=(AWKWARD,), rasters=(first, *fiji.manifest.rasters[1:]))
    for product in lakes, fiji:
        write_page(Content(product))
    return {"lakes": lakes, "fiji": fiji}


@pytest.fixture(scope="session")
def site(pages):
    with served(pages["lakes"].folder.parent) as address:
        yield address


@pytest.fixture(params=["offline", "served"])
def address_of(request, pages):
    if request.param == "offline":
        return lambda name: (pages[name].folder / "index.html").as_uri()
    site = request.getfixturevalue("site")
    return lambda name: f"{site}/{name}/"
