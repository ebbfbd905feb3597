"""Renew the pictures in docs/pictures and maps/gallery.

    python -m scripts.pictures [NAME ...]

The tutorial's pictures come from running its commands. They need Chromium and QGIS, as the tests
do. They and the maps of places and continents need the reference data, and take some minutes.
"""

import io
import shutil
import sys
import tempfile
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright
from scipy.spatial import KDTree

import zonation
from scripts.benchmark_continents import STUDIES
from scripts.checks.common import ROOT
from scripts.checks.usgs import unpacked
from scripts.world_serving import served
from tests.docs.reader import follow
from tests.qgis.run import run_in_qgis

WIDTH = 1000  # pixels
COLOURS = 96
TUTORIAL_MAP = "psha_pga_475yr"

# QGIS's own layer panel and map canvas, side by side as in its window.
QGIS_WINDOW = """
    from qgis.gui import QgsLayerTreeMapCanvasBridge, QgsLayerTreeView, QgsMapCanvas
    from qgis.PyQt.QtCore import QThread
    from qgis.PyQt.QtGui import QFont
    from qgis.PyQt.QtWidgets import QSplitter

    project, canvas, panel = QgsProject.instance(), QgsMapCanvas(), QgsLayerTreeView()
    assert project.read(given["project"])
    root = project.layerTreeRoot()
    for node in root.children():
        node.setExpanded(node.name() == "Maps")
    for node in root.findGroup("Maps").children():
        node.setExpanded(node.name() == given["title"])
    shown = root.findGroup("Maps").findGroup(given["title"])
    shown.setItemVisibilityChecked(True)
    for node in shown.children():
        node.setExpanded(node is shown.children()[-1])
    model = QgsLayerTreeModel(root)
    model.setFlag(QgsLayerTreeModel.AllowNodeChangeVisibility)
    for kind in QgsLayerTreeNode.NodeGroup, QgsLayerTreeNode.NodeLayer:
        model.setLayerTreeNodeFont(kind, QFont("DejaVu Sans", 10))
    panel.setFont(QFont("DejaVu Sans", 10))
    panel.setModel(model)

    window = QSplitter()
    window.addWidget(panel)
    window.addWidget(canvas)
    window.resize(1000, 680)
    window.setSizes([345, 655])
    window.show()
    bridge = QgsLayerTreeMapCanvasBridge(root, canvas)
    bridge.setAutoSetupOnFirstLayer(False)
    bridge.setCanvasLayers()
    canvas.enableAntiAliasing(True)
    canvas.setCanvasColor(project.backgroundColor())
    canvas.setLabelingEngineSettings(project.labelingEngineSettings())
    canvas.setDestinationCrs(project.crs())
    canvas.setExtent(project.viewSettings().defaultViewExtent())
    canvas.refresh()
    for _ in range(50):
        QThread.msleep(20)
        application.processEvents()
        canvas.waitWhileRendering()
    result = window.grab().save(given["picture"])
"""


@cache
def tutorial(scratch):
    follow("docs/tutorial.md", scratch)
    return scratch / "maps"


@cache
def built(scratch, study):
    return zonation.build(study, scratch / Path(study).stem).folder


@contextmanager
def browsing(path, width, height):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": width, "height": height})
        page.goto(path.as_uri())
        yield page


def figure(study, name, scratch):
    return Image.open(built(scratch, study) / f"figures/{name}.png")


def usgs_figure(scratch):
    return figure(unpacked(scratch), "psha_pga_2475yr", scratch / "maps")


def tutorial_figure(product, name, scratch):
    return Image.open(tutorial(scratch) / product / f"figures/{name}.png")


def check_page(scratch):
    """The third section, down to the end of its first table."""
    with browsing(tutorial(scratch) / "nepal/check/index.html", WIDTH, 800) as page:
        top = page.locator("#section-3 h2").bounding_box()
        table = page.locator("#section-3 table").first.bounding_box()
        clip = {
            "x": top["x"] - 16,
            "y": top["y"] + 4,
            "width": top["width"] + 32,
            "height": table["y"] + table["height"] - top["y"] + 12,
        }
        return Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True)))


def hazard_curve(scratch):
    with browsing(tutorial(scratch) / "nepal/index.html", 1200, 680) as page:
        page.select_option("#layer", TUTORIAL_MAP)
        page.get_by_label("Epicentres").uncheck()
        page.fill("#coordinates", "Kathmandu")
        page.press("#coordinates", "Enter")
        page.wait_for_selector("#place svg")
        page.click(".leaflet-control-zoom-in")
        page.locator("#controls h1").click()  # Scrolls the controls back to their top.
        page.wait_for_timeout(2000)  # The map settles beside the panel.
        return Image.open(io.BytesIO(page.screenshot(style="#readout {display: none}")))


def qgis_window(scratch):
    product = zonation.Product.open(tutorial(scratch) / "nepal")
    assert run_in_qgis(
        QGIS_WINDOW,
        project=product.folder / "zonation.qgz",
        title=product.info(TUTORIAL_MAP).title,
        picture=scratch / "qgis.png",
    )
    return Image.open(scratch / "qgis.png")


PICTURES = {
    "docs/pictures/map": partial(tutorial_figure, "nepal", TUTORIAL_MAP),
    "docs/pictures/check": check_page,
    "docs/pictures/curve": hazard_curve,
    "docs/pictures/areas": partial(tutorial_figure, "zones", "zonation_by_area"),
    "docs/pictures/faults": partial(figure, "dixie-valley", "psha_pga_2475yr"),
    "docs/pictures/qgis": qgis_window,
    "maps/gallery/turkey": partial(figure, "Turkey", TUTORIAL_MAP),
    "maps/gallery/world": partial(figure, "World", TUTORIAL_MAP),
    "maps/gallery/united-states": usgs_figure,
    "maps/gallery/darlington": partial(figure, "darlington", "extremes_pga_100yr"),
    "maps/gallery/return-period": partial(figure, "darlington", "extremes_return_period_0.1g"),
    "maps/gallery/cascadia": partial(figure, "cascadia", "psha_pga_2475yr"),
    "maps/gallery/western-us": partial(figure, STUDIES / "western-us.toml", "psha_pga_2475yr"),
    "maps/gallery/canada": partial(figure, STUDIES / "canada.toml", "psha_pga_2475yr"),
}


def with_palette(picture):
    """The commonest colours stay exact, so that a map's classes match its legend."""
    pixels = np.asarray(picture)
    counted = sorted(picture.getcolors(picture.width * picture.height), reverse=True)
    others = picture.quantize(COLOURS // 2, Image.Quantize.FASTOCTREE).getpalette()
    palette = np.r_[[rgb for _, rgb in counted[: COLOURS // 2]], np.reshape(others, (-1, 3))]
    nearest = KDTree(palette).query(pixels)[1]
    picture = Image.fromarray(nearest.astype(np.uint8))
    picture.putpalette(palette.astype(np.uint8).tobytes())
    return picture


def keep(picture, path):
    picture = picture.convert("RGB")
    if picture.width > 1.25 * WIDTH:  # Screenshots stay sharp at their own size.
        picture.thumbnail((WIDTH, WIDTH), Image.Resampling.HAMMING)
    with_palette(picture).save(path, optimize=True)
    print(f"{path.relative_to(ROOT)}: {path.stat().st_size / 1000:.0f} kB")


def main(names):
    places = {Path(place).name: place for place in PICTURES}
    with tempfile.TemporaryDirectory() as scratch, served():
        for place in [places[name] for name in names] or PICTURES:
            keep(PICTURES[place](Path(scratch)), ROOT / f"{place}.png")


if __name__ == "__main__":
    main(sys.argv[1:])
