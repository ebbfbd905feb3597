"""The GeoPackage's layers as OGC API - Features, part 1: core and GeoJSON."""

import copy
import json
import math
import re
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

import numpy as np
import pyogrio
import shapely
from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi import Path as PathPart
from pydantic import BaseModel, Field

from zonation.arrays import Ints
from zonation.errors import quoted, suggestion
from zonation.geo.shapes import within_180
from zonation.geo.sphere import Bounds
from zonation.server.http import (
    ProductName,
    Reply,
    documented,
    product_address,
    root_address,
    segment,
)
from zonation.server.library import Products, ServedBuild


@dataclass(frozen=True)
class Filter:
    box: Bounds | None = None  # W, S, E, N; west is greater than east over the antimeridian
    # UTC to the second, as in 1925-03-01T02:19:20. Only events have a time.
    start: str | None = None
    end: str | None = None


def _matching(build: ServedBuild, layer: str, wanted: Filter) -> Ints:
    """Return the matching features' numbers in order. They are cached, so later pages are quick."""

    def search() -> Ints:
        where = _during(wanted) if layer == "events" else None
        with _reading(build, layer) as path:
            found = [
                pyogrio.raw.read(
                    path,
                    layer=layer,
                    columns=[],
                    read_geometry=box is not None,
                    where=where,
                    bbox=box,
                    return_fids=True,
                )[1]
                for box in _boxes(wanted.box)
            ]
        return np.unique(np.concatenate(found))

    return build.kept(("matching", layer, wanted), search)


def _extent(build: ServedBuild, layer: str) -> Bounds:
    """Return a layer's bounds.

    A layer across the antimeridian gets every longitude, since QGIS takes no box that wraps.
    """
    with _reading(build, layer) as path:
        bounds = pyogrio.read_info(path, layer=layer)["total_bounds"]
    west, south, east, north = bounds or build.product.grid.bounds
    return (west, south, east, north) if west >= -180 and east <= 180 else (-180, south, 180, north)


def _features(build: ServedBuild, layer: str, numbers: Ints) -> list[dict[str, Any]]:
    if numbers.size == 0:
        return []
    with _reading(build, layer) as path:
        about, _, shapes, columns = pyogrio.raw.read(
            path, layer=layer, fids=numbers, datetime_as_string=True
        )
    # pyogrio widens whole numbers and truth values to floats where some are null.
    plain = [_plain(*each) for each in zip(columns, about["dtypes"], strict=True)]
    geometries = shapely.to_geojson(within_180(shapely.from_wkb(shapes)))
    return [
        {
            "type": "Feature",
            "id": number,
            "geometry": json.loads(geometry or "null"),
            "properties": dict(zip(about["fields"], values, strict=True)),
        }
        for number, geometry, *values in zip(numbers.tolist(), geometries, *plain, strict=True)
    ]


def _reading(build: ServedBuild, layer: str) -> AbstractContextManager[Path]:
    build.check_geopackage()
    return build.product.reading(layer)


def _boxes(box: Bounds | None) -> list[Bounds | None]:
    """Repeat the box at every shift of 360 degrees that a product's longitudes can reach."""
    if box is None:
        return [None]
    west, south, east, north = box
    east += 360 if east < west else 0
    return [(west + turn, south, east + turn, north) for turn in (-720, -360, 0, 360)]


def _during(wanted: Filter) -> str | None:
    """An event known only to the year or month matches if any part of that time does."""
    time = "substr(time_utc, 1, 19)"
    terms = []
    if wanted.start:
        terms.append(f"{time} >= substr('{wanted.start}', 1, length(time_utc))")
    if wanted.end:
        terms.append(f"{time} <= '{wanted.end}'")
    return " AND ".join([*terms, "time_utc != ''"]) if terms else None


def _plain(column: Any, stored_as: str) -> list[Any]:
    kind = {"int": int, "boo": bool}.get(stored_as[:3])

    def value(cell: Any) -> Any:
        if isinstance(cell, float) and not math.isfinite(cell):
            return None
        if isinstance(cell, bytes):
            return cell.hex()
        return kind(cell) if kind else cell

    return list(map(value, column.tolist()))


DEFAULT_PAGE, LARGEST_PAGE = 1000, 10_000
_JSON, _GEOJSON = "application/json", "application/geo+json"
_CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
_CONFORMANCE = "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf"

LayerName = Annotated[
    str, PathPart(description="A layer of zonation.gpkg, such as events or contours.")
]

router = APIRouter(prefix="/{study}/features", tags=["Features"])


class Format(BaseModel, extra="forbid"):
    """The parameters of every route. The standard requires that any other parameter is refused."""

    f: Literal["json", "geojson"] = Field("json", description="Both values give JSON.")


Plain = Annotated[Format, Query()]
_BOX = {"type": "array", "minItems": 4, "maxItems": 6, "items": {"type": "number"}}


class PageQuery(Format):
    limit: int = Field(
        DEFAULT_PAGE,
        ge=1,
        description=f"The size of a page. A size above {LARGEST_PAGE} gives {LARGEST_PAGE}.",
    )
    offset: int = Field(0, ge=0, description="How many features to skip.")
    bbox: str = Field(
        "", description="W,S,E,N in degrees. Across the antimeridian, W is greater than E."
    )
    datetime: str = Field("", description="A time, or START/END with .. for an open end.")


@router.get("", responses=documented(_JSON))
@router.get("/", include_in_schema=False)
def landing_page(request: Request, products: Products, study: ProductName, _: Plain) -> Response:
    """The address to give to a client of OGC API - Features."""
    root, base = root_address(request), _base(request, study)
    links = [
        _link("self", base),
        _link("conformance", f"{base}/conformance"),
        _link("data", f"{base}/collections"),
        _link(
            "service-desc", f"{root}/openapi.json", "application/vnd.oai.openapi+json;version=3.1"
        ),
        _link("service-doc", f"{root}/docs", "text/html"),
    ]
    title = products.answer(study, lambda build: build.manifest.title)
    return Reply.json({"title": title, "links": links}).to(request)


@router.get("/conformance", responses=documented(_JSON))
def conformance(request: Request, products: Products, study: ProductName, _: Plain) -> Response:
    """The conformance classes of the standard that this server meets."""
    classes = {"conformsTo": [f"{_CONFORMANCE}/core", f"{_CONFORMANCE}/geojson"]}
    return products.answer(study, lambda build: Reply.json(classes)).to(request)


@router.get("/collections", responses=documented(_JSON))
def collections(request: Request, products: Products, study: ProductName, _: Plain) -> Response:
    """The vector layers."""
    base = _base(request, study)
    found = products.answer(
        study, lambda build: [_collection(build, base, layer) for layer in build.manifest.layers]
    )
    links = [_link("self", f"{base}/collections")]
    return Reply.json({"links": links, "collections": found}).to(request)


@router.get("/collections/{layer}", responses=documented(_JSON))
def collection(
    request: Request, products: Products, study: ProductName, layer: LayerName, _: Plain
) -> Response:
    """One layer's extent and links."""
    base = _base(request, study)
    return Reply.json(products.answer(study, lambda b: _collection(b, base, layer))).to(request)


@router.get("/collections/{layer}/items", responses=documented(_GEOJSON))
def items(
    request: Request,
    products: Products,
    study: ProductName,
    layer: LayerName,
    page: Annotated[PageQuery, Query()],
) -> Response:
    """A page of features, with a link to the next. Only events have a time to filter by."""
    wanted = Filter(_box(page.bbox), *_interval(page.datetime))
    limit = min(page.limit, LARGEST_PAGE)
    address = f"{_base(request, study)}/collections/{segment(layer)}/items"

    def link(relation: str, offset: int) -> dict[str, str]:
        query = {**page.model_dump(exclude_defaults=True), "limit": limit, "offset": offset}
        return _link(relation, f"{address}?{urlencode(query)}", _GEOJSON)

    def answer(build: ServedBuild) -> dict[str, Any]:
        numbers = _matching(build, _known(build, layer), wanted)
        found = _features(build, layer, numbers[page.offset : page.offset + limit])
        links = [link("self", page.offset)]
        if page.offset + limit < numbers.size:
            links.append(link("next", page.offset + limit))
        if page.offset:
            links.append(link("prev", max(page.offset - limit, 0)))
        return {
            "type": "FeatureCollection",
            "numberMatched": numbers.size,
            "numberReturned": len(found),
            "links": links,
            "features": found,
        }

    return Reply.json(products.answer(study, answer), _GEOJSON).to(request)


@router.get("/collections/{layer}/items/{number}", responses=documented(_GEOJSON))
def item(
    request: Request,
    products: Products,
    study: ProductName,
    layer: LayerName,
    number: Annotated[str, PathPart(description="The feature's id.")],
    _: Plain,
) -> Response:
    """One feature."""
    parent = f"{_base(request, study)}/collections/{segment(layer)}"

    def find(build: ServedBuild) -> list[dict[str, Any]]:
        numbers = _matching(build, _known(build, layer), Filter())
        wanted = int(number) if re.fullmatch(r"[0-9]{1,18}", number) else -1
        return _features(build, layer, numbers[numbers == wanted])

    if not (found := products.answer(study, find)):
        raise HTTPException(404, f"No feature {quoted(number)} in '{layer}'.")
    links = [_link("self", f"{parent}/items/{number}", _GEOJSON), _link("collection", parent)]
    return Reply.json({**found[0], "links": links}, _GEOJSON).to(request)


def with_standard_parameters(api: dict[str, Any]) -> dict[str, Any]:
    """Return the OpenAPI description, with `bbox` and `limit` declared as the standard requires."""
    api = copy.deepcopy(api)
    route = api["paths"][f"{router.prefix}/collections/{{layer}}/items"]["get"]
    for parameter in route["parameters"]:
        if parameter["name"] in ("bbox", "datetime", "limit"):
            parameter |= {"style": "form", "explode": False}
        if parameter["name"] == "bbox":
            parameter["schema"] = _BOX
    # QGIS and GDAL look here for the size of a page of features.
    sizes = {"type": "integer", "minimum": 1, "default": DEFAULT_PAGE, "maximum": LARGEST_PAGE}
    api["components"]["parameters"] = {"limit": {"name": "limit", "in": "query", "schema": sizes}}
    return api


def _base(request: Request, study: str) -> str:
    return f"{product_address(request, study)}/features"


def _link(relation: str, address: str, media_type: str = _JSON) -> dict[str, str]:
    return {"rel": relation, "href": address, "type": media_type}


def _known(build: ServedBuild, layer: str) -> str:
    if layer not in (layers := build.manifest.layers):
        advice = suggestion(layer, layers) if layers else "This product has only rasters."
        raise HTTPException(404, f"No layer '{layer}'. {advice}")
    return layer


def _collection(build: ServedBuild, base: str, layer: str) -> dict[str, Any]:
    address = f"{base}/collections/{segment(_known(build, layer))}"
    return {
        "id": layer,
        "title": layer.replace("_", " ").capitalize(),
        "itemType": "feature",
        "crs": [_CRS84],
        "extent": {"spatial": {"bbox": [_extent(build, layer)], "crs": _CRS84}},
        "links": [_link("self", address), _link("items", f"{address}/items", _GEOJSON)],
    }


def _box(text: str) -> Bounds | None:
    if not text:
        return None
    try:
        numbers = [float(part) for part in text.split(",")]
        # Of six numbers, the third and sixth are heights.
        west, south, east, north = numbers[:2] + numbers[3:5] if len(numbers) == 6 else numbers
        if (
            all(map(math.isfinite, numbers))
            and -90 <= south <= north <= 90
            and max(abs(west), abs(east)) <= 360
        ):
            return west, south, east, north
    except ValueError:
        pass
    raise HTTPException(400, "bbox must be W,S,E,N in degrees, with S no greater than N.")


def _interval(text: str) -> tuple[str | None, str | None]:
    first, slash, last = text.partition("/")
    try:
        start, end = _utc(first, "00:00:00"), _utc(last if slash else first, "23:59:59")
        if not (start and end and start > end):
            return start, end
    except (ValueError, OverflowError):
        pass
    raise HTTPException(400, "datetime must be a time such as 1925-03-01T02:19:20Z, or START/END.")


def _utc(text: str, time_of_a_date: str) -> str | None:
    if text in ("", ".."):
        return None
    time = datetime.fromisoformat(text.upper() if len(text) > 10 else f"{text}T{time_of_a_date}")
    return (time.astimezone(UTC) if time.tzinfo else time).isoformat()[:19]
