"""What WMTS 1.0.0, OGC API - Features and RFC 9110 ask for, and what is kept from visitors."""

import hashlib
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest
import tomli_w

from tests.products import PGA, raster_product
from tests.server.serving import changed
from zonation.server.library import file_within

FILE, PAGE = f"/lakes/files/rasters/{PGA}.tif", "/lakes/wmts"
PAST, FUTURE = "Sun, 06 Nov 1994 08:49:37 GMT", "Fri, 01 Jan 2100 00:00:00 GMT"
TILE = {"SERVICE": "WMTS", "REQUEST": "GetTile", "VERSION": "1.0.0", "LAYER": PGA}
TILE |= {"STYLE": "default", "TILEMATRIX": "1", "TILEROW": "0", "TILECOL": "0"}


@pytest.mark.parametrize(
    ("change", "code", "locator"),
    [
        ({"TILEMATRIX": "23"}, "InvalidParameterValue", "TILEMATRIX"),
        ({"TILEMATRIX": "abc"}, "InvalidParameterValue", "TILEMATRIX"),
        ({"TILEROW": "1.5"}, "InvalidParameterValue", "TILEROW"),
        ({"TILECOL": "-1"}, "TileOutOfRange", "TILECOL"),
        ({"TILECOL": ""}, "MissingParameterValue", "TILECOL"),
        ({"STYLE": "dark"}, "InvalidParameterValue", "STYLE"),
        ({"VERSION": "2.0.0"}, "InvalidParameterValue", "VERSION"),
        ({"REQUEST": "GetMap"}, "OperationNotSupported", "GetMap"),
        ({"REQUEST": "GetCapabilities", "AcceptVersions": "2"}, "VersionNegotiationFailed", None),
    ],
)
def test_wmts_exceptions(client, change, code, locator):
    """OGC 07-057r7, tables 20 to 24."""
    response = client.get(PAGE, params=TILE | change)
    (exception,) = ElementTree.fromstring(response.content)
    assert response.status_code == 400
    assert (exception.get("exceptionCode"), exception.get("locator")) == (code, locator)


def test_wmts_takes_a_blank_style_and_has_a_restful_address(client):
    assert client.get(PAGE, params=TILE | {"STYLE": "", "TIME": "now"}).status_code == 200
    restful = client.get(f"{PAGE}/1.0.0/WMTSCapabilities.xml")
    assert restful.content == client.get(PAGE).content
    assert str(restful.url) in restful.text


@pytest.mark.parametrize(
    "route",
    ["", "/conformance", "/collections", "/collections/events", "/collections/events/items/1"],
)
def test_features_refuse_an_unknown_parameter(client, route):
    assert client.get(f"/lakes/features{route}?f=json").status_code == 200
    assert client.get(f"/lakes/features{route}?colour=red").status_code == 400


@pytest.mark.parametrize("name", ["abc", "-1", "1.0", "9" * 30])
def test_any_unknown_feature_is_not_found(client, name):
    assert client.get(f"/lakes/features/collections/events/items/{name}").status_code == 404


def test_bbox_is_declared_as_an_array(client):
    route = client.get("/openapi.json").json()["paths"][
        "/{study}/features/collections/{layer}/items"
    ]
    (box,) = (each for each in route["get"]["parameters"] if each["name"] == "bbox")
    assert (box["style"], box["explode"], box["schema"]["type"]) == ("form", False, "array")


@pytest.mark.parametrize("path", [FILE, PAGE])
def test_conditions_on_the_tag(client, path):
    tag = client.get(path).headers["etag"]
    for header, value, status in [
        ("If-Match", f'"other", {tag}', 200),
        ("If-Match", "*", 200),
        ("If-Match", '"other"', 412),
        ("If-Match", f"W/{tag}", 412),
        ("If-None-Match", f'"other", W/{tag}', 304),
        ("If-None-Match", '"other"', 200),
    ]:
        assert client.get(path, headers={header: value}).status_code == status, (header, value)


def test_conditions_on_the_date(client):
    date = client.get(FILE).headers["last-modified"]
    for headers, status in [
        ({"If-Modified-Since": date}, 304),
        ({"If-Modified-Since": PAST}, 200),
        ({"If-Modified-Since": "yesterday"}, 200),
        ({"If-Modified-Since": FUTURE, "If-None-Match": '"other"'}, 200),
        ({"If-Unmodified-Since": date}, 200),
        ({"If-Unmodified-Since": PAST}, 412),
        ({"If-Unmodified-Since": PAST, "If-Match": "*"}, 200),
    ]:
        assert client.get(FILE, headers=headers).status_code == status, headers


@pytest.mark.parametrize(
    ("accepted", "coding"),
    [
        *(("gzip;q=0", None), ("br, GZIP ; q=0.000", None), ("*, gzip;q=0", None), ("br", None)),
        *(("gzip;q=0.1, identity", None), ("gzip;q=0.5", "gzip"), ("*", "gzip")),
    ],
)
def test_the_weight_of_gzip(client, accepted, coding):
    headers = client.get(PAGE, headers={"Accept-Encoding": accepted}).headers
    assert headers.get("content-encoding") == coding


def test_an_absolute_path_is_not_found_even_within_the_product(client, products):
    assert client.get(f"/lakes/files/{products['lakes'].folder}/manifest.json").status_code == 404


@pytest.mark.parametrize(
    "path", ["/a", "C:/a", "C:a", "a\\b", "\\\\host\\share", "//host/share", "../a", "a::$DATA", ""]
)
def test_a_path_that_could_lead_elsewhere_never_reaches_the_disk(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "resolve", lambda *_, **__: pytest.fail("the disk was touched"))
        assert file_within(Path("product"), path) is None


@pytest.mark.parametrize("folder", ["/home/an na/Łódź/", 'C:\\Users\\an na\\"Łódź"\\'])
def test_the_builders_folders_are_not_served(folder, tmp_path, client_for):
    product = raster_product(tmp_path / "p")
    study = tomli_w.dumps({"title": "a/b", "zones": [{"path": f"{folder}zones.gpkg"}]}).encode()
    (product.folder / "study.toml").write_bytes(study)
    checksums = {"study.toml": hashlib.sha256(study).hexdigest()}
    changed(product, warnings=(f"No maps ({folder}zones.gpkg: empty).",), files=checksums)
    client = client_for(tmp_path)
    served, manifest = (client.get(f"/p/files/{name}") for name in ("study.toml", "manifest.json"))
    assert tomllib.loads(served.text) == {"title": "a/b", "zones": [{"path": "zones.gpkg"}]}
    assert manifest.json()["warnings"] == ["No maps (zones.gpkg: empty)."]
    assert manifest.json()["files"] == {"study.toml": hashlib.sha256(served.content).hexdigest()}
    part = client.get("/p/files/study.toml", headers={"Range": "bytes=-9"})
    assert part.content == served.content[-9:]
    assert "an na" not in client.get("/p/").text
    assert (product.folder / "study.toml").read_bytes() == study
