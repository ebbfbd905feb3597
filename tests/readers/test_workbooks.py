"""Workbooks other than xlsx, and files under awkward names."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import zonation
from tests.readers.samples import CLEAN, EVENTS, events_of, write_layer, zipped
from tests.readers.test_cases import CASES
from zonation.errors import ZonationError
from zonation.io.catalogues.read import read_catalogue
from zonation.io.tables import delimited, table
from zonation.io.tables.read import read_table


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_dates_and_numbers_of_a_workbook(kind, read):
    """Both were written by other libraries, with a title, a sheet of notes, and typed cells."""
    content = (CASES / f"workbook.{kind}").read_bytes()
    reading = read(content, "download")
    events = reading.catalogue
    assert (reading.format, reading.options.layer, list(events.record)) == (kind, "Events", [4, 5])
    assert events.times_utc() == ["1991-03-14T05:46:24Z", "1993-07-22T17:08:51Z"]
    assert (list(events.latitude), list(events.identifier)) == ([30.125, 30], ["1", "2"])
    with pytest.raises(ZonationError, match="damaged or cut short"):
        read(content[: len(content) // 2])


def test_excel_xml_keeps_cells_in_their_columns(tmp_path):
    cell = '<Cell{}><Data ss:Type="String">{}</Data></Cell>'.format
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    (tmp_path / "a.xls").write_text(
        f'<Workbook xmlns="{space}" xmlns:ss="{space}"><Worksheet ss:Name="A"><Table>'
        f"<Row>{''.join(cell('', name) for name in 'abc')}</Row>"
        + '<Row ss:Index="4">' + cell("", 1) + cell(' ss:Index="3"', 3) + "</Row>"
        + "<Row>" + cell(' ss:MergeAcross="1"', 4) + cell("", 6) + "</Row>"
        + "</Table></Worksheet></Workbook>"
    )  # fmt: skip
    table = read_table(tmp_path / "a.xls")
    assert (table.cells, list(table.lines)) == ([["1", "4"], ["", ""], ["3", "6"]], [4, 5])


def test_a_zipped_kml_feed_with_lines_beside_its_points(read):
    line = "<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
    text = (CASES / "kml_folders_by_magnitude.kml").read_text("utf-8")
    text = text.replace("</Document>", f"<Folder><name>Plates</name>{line}</Folder></Document>")
    events = read(zipped({"doc.kml": text, "files/icon.gif": "GIF"}), "feed.kmz").catalogue
    assert sorted(events.usable().depth_km) == [6, 12, 15, 18, 33, 95, 140, 210]


@pytest.mark.parametrize("encoding", ["utf-16", "cp1251"])
def test_kml_in_another_encoding(encoding, read):
    text = (CASES / "kml_folders_by_magnitude.kml").read_text("utf-8").replace("Place 0", "Баку")
    events = read(text.replace("UTF-8", encoding).encode(encoding), "feed.kml").catalogue
    assert (len(events.usable()), events.extra["Name"][0]) == (8, "M 5.4 - Баку")


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.gml", "a.kml"])
def test_a_name_is_no_address(name, tmp_path):
    (plain := tmp_path / "plain").mkdir()
    write_layer(plain / name)
    for part in list(plain.iterdir()):
        part.rename(plain / f"Łódź!#;[1] {part.name}")
    folder = plain.rename(tmp_path / "final!")
    assert sorted(events_of(read_catalogue(folder / f"Łódź!#;[1] {name}").catalogue)) == EVENTS


def test_only_the_file_named_is_written(tmp_path):
    (tmp_path / "c.csv").write_text(CLEAN)
    before = write_layer(tmp_path / "events.gpkg", layer="events").read_bytes()
    command = [sys.executable, "-m", "zonation", "catalogue", "c.csv", "--to", "new!events.gpkg"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "events.gpkg").read_bytes() == before
    assert {each.name for each in tmp_path.iterdir()} == {"c.csv", "events.gpkg", "new!events.gpkg"}
    with closing(sqlite3.connect(tmp_path / "new!events.gpkg")) as database:
        assert database.execute("SELECT count(*) FROM events").fetchone() == (3,)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    (tmp_path / "c.csv").write_text(CLEAN)
    assert len(zonation.read_catalogue("~/c.csv")) == 3


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_too_many_rows_are_refused_before_any_is_parsed(end, read, monkeypatch):
    for module in (delimited, table):
        monkeypatch.setattr(module, "MAX_EVENTS", 1000)
    assert len(read(CLEAN + end * 9000).catalogue) == 3
    monkeypatch.delattr(delimited, "gather")
    with pytest.raises(ZonationError, match="more than the limit of 1,000 rows"):
        read(f"a,b{end}" + f"1,2{end}" * 7000)
