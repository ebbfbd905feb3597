"""Assembles the page: folium's map, Leaflet, and the scripts and styles in assets/."""

import base64
import re
from collections.abc import Collection, Mapping
from dataclasses import asdict
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from zonation.geo import towns
from zonation.gmm.imt import IMT
from zonation.publish import basemap
from zonation.publish.content import Content
from zonation.publish.style import WATER, full_caption, meaning_of_dashes
from zonation.publish.webmap.packing import (
    LEAST_RATE,
    MOST_EVENTS,
    RATE_STEP,
    SOURCES,
    UNITS_PER_DEGREE,
    area_settings,
    curves_that_fit,
    overlays_of,
    packed_cells,
    packed_classes,
    packed_curves,
    significant_digits,
    stride_for,
    vector_packers,
)
from zonation.store.manifest import RasterInfo
from zonation.store.product import CHECK_PAGE, Product
from zonation.store.sample import CAUTIONS, FIT_LEVELS_G

PAGE = "index.html"
_SCRIPTS = (
    "text",
    "sources",
    "labels",
    "towns",
    "areas",
    "layers",
    "charts",
    "place",
    "search",
    "controls",
)
# More epicentres than this would hide the map, so they start switched off.
_MOST_EVENTS_AT_FIRST = 2000
_TEMPLATES = Environment(
    loader=PackageLoader(__package__, "assets"), autoescape=True, undefined=StrictUndefined
)


def asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def write_page(content: Content) -> None:
    """Write index.html, which holds all that it needs and opens from disk with no network."""
    product = content.product
    embedded = {name: pack() for name, pack in vector_packers(content).items()}
    for info in product.manifest.rasters:
        embedded[f"cells/{info.name}"] = packed_cells(product, info)
        if info.is_map:
            embedded[f"classes/{info.name}"] = packed_classes(content, info)
    for curve in curves_that_fit(product.manifest):
        embedded[f"curves/{curve.name}"] = packed_curves(product, curve)
    page = _page(content, embedded, stride=stride_for(product.manifest), build=None)
    (product.folder / PAGE).write_text(page, encoding="utf-8")


def served_page(product: Product, build: str) -> str:
    """The page that asks the server for its data. It reloads when an answer names another build."""
    return _page(Content(product), {}, stride=1, build=build)


def _page(content: Content, embedded: Mapping[str, bytes], stride: int, build: str | None) -> str:
    manifest = content.product.manifest
    overlays, events = ["towns", "water", *overlays_of(content)], content.count("events")
    hidden = ["classes", *["events"] * (events > _MOST_EVENTS_AT_FIRST)]
    notes = []
    if stride > 1:
        notes.append(
            f"The grid is too large for one page, so this page holds one cell in {stride} along "
            "each row and column. To see every cell, serve this folder with “zonation serve”."
        )
    if events > MOST_EVENTS:
        notes.append(f"Only the {MOST_EVENTS:,} largest earthquakes are drawn.")
    settings = {
        "served": build is not None,
        "build": build,
        "grid": asdict(manifest.grid),
        "bounds": manifest.grid.bounds,
        "stride": stride,
        "rasters": [_raster_settings(info, overlays) for info in manifest.rasters],
        "overlays": [*overlays, "online"],
        "shown": [name for name in overlays if name not in hidden],
        "areas": area_settings(content),
        "sourceTitles": {name: content.source_title(name) for name in SOURCES if name in overlays},
        "years": manifest.history and manifest.history.years,
        "cautions": CAUTIONS,
        "unitsPerDegree": UNITS_PER_DEGREE,
        "basemapCredit": basemap.CREDIT,
        "townsCredit": towns.CREDIT,
        "plainLetters": towns.PLAIN_LETTERS,
        "water": WATER,
        "curves": [each.model_dump() for each in manifest.curves],
        "rateStep": RATE_STEP,
        "leastRate": LEAST_RATE,
        "fitLevels": FIT_LEVELS_G.tolist(),
    }
    return _TEMPLATES.get_template("page.html").render(
        title=manifest.title,
        notes=notes,
        check=CHECK_PAGE if content.has_file(CHECK_PAGE) else None,
        warnings=manifest.warnings,
        settings=settings,
        embedded={name: base64.b64encode(data).decode() for name, data in embedded.items()},
        style=_leaflet("leaflet.css") + asset("base.css") + asset("map.css"),
        leaflet=_leaflet("leaflet.js"),
        script="\n".join(asset(f"{name}.js") for name in _SCRIPTS),
        **_folium_map(),
    )


def _raster_settings(info: RasterInfo, overlays: Collection[str]) -> dict[str, Any]:
    in_spectrum = (info.method, info.kind, info.units, info.fractile) == (
        "psha",
        "motion",
        "g",
        None,
    )
    return {
        **info.model_dump(exclude={"scale"}),
        "caption": full_caption(info),
        "dashed": info.support and meaning_of_dashes(info),
        "colours": info.scale.colours,
        "labels": info.scale.labels,
        "digits": significant_digits(info),
        "isMap": info.is_map,
        "contours": info.is_map and "contours" in overlays,
        "period": IMT.parse(info.measure).period_s if in_spectrum and info.measure else None,
    }


def _folium_map() -> dict[str, str]:
    """The map's element and script. folium's own head is left out: it links to other hosts.

    No text of the user's passes through folium, which would run it as a template.
    """
    import folium  # slow to load, so not before the figures have been set going

    map_ = folium.Map(tiles=None, fade_animation=False)
    map_.options.update(min_zoom=1, max_zoom=15)
    map_._id = "zonation"  # instead of a random one: the same product gives the same page
    figure: Any = map_.get_root()
    figure.render()
    return {
        "map_name": map_.get_name(),
        "map_html": figure.html.render(),
        "map_script": figure.script.render(),
    }


def _leaflet(name: str) -> str:
    """Read a Leaflet file, without its references to a source map and to unused icons."""
    text = (files("js_lib_leaflet") / "static/js_lib_leaflet" / name).read_text(encoding="utf-8")
    return re.sub(r"//# sourceMappingURL=.*|background-image: url\(images/.*", "", text)
