import csv
import gzip
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from zonation.errors import ZonationError
from zonation.io.tables import content
from zonation.io.tables.content import elements_of
from zonation.io.tables.read import read_table
from zonation.numerals import plain_numbers
from zonation.store.text import csv_text, unguarded

SITES = "name,lon,vs30\nMontréal,-73.57,1200.5\nOttawa,-75.7,\n"


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "t").write_bytes(data if isinstance(data, bytes) else data.encode())
        return read_table(tmp_path / "t")

    return read


@pytest.mark.parametrize(
    "data",
    [
        SITES,
        SITES.encode("utf-8-sig"),
        SITES.encode("utf-16"),
        SITES.encode("utf-16-le"),
        SITES.encode("cp1252"),
        gzip.compress(SITES.encode(), mtime=0),
        SITES.replace("\n", "\r"),
        SITES.replace("\n", "\r\r\n") + "\x1a",
        SITES.replace(",", "\t"),
        SITES.replace(",", " | "),
        SITES.replace(",", ";").replace(".", ","),
        "sep=;\n" + SITES.replace(",", ";"),
        "Sites of 2020,,\n,,\n" + SITES + ",,\n\nSource: made up.\n",
        "# a, b, c\n" + SITES.replace("Ottawa", "# gone,1,2\nOttawa"),
        "#" + SITES,
        SITES.replace("\n", "\n-,(deg),(m/s)\n", 1),
        SITES.replace("\nOttawa", "\nname,lon,vs30\nOttawa"),
        SITES.replace("1200.5", '"1,200.5"').replace("-", "−"),
        "name;lon;vs30\nMontréal;-73,57;1.200,5\nOttawa;-75,7;\n",
        '"name", "lon", "vs30"\n"Montréal", "-73.57", "1.2005E+03"\n"Ottawa", "-75.7", ""\n',
        "name         lon    vs30\nMontréal  -73.57  1200.5\nOttawa    -75.7\n",
    ],
    ids=range(21),
)
def test_one_table_however_it_is_saved(data, read):
    table = read(data)
    assert table.headings == ["name", "lon", "vs30"]
    assert table.texts(0) == ["Montréal", "Ottawa"]
    assert_array_equal(table.numbers(table.find("x", " LON")), [-73.57, -75.7])
    assert_array_equal(table.numbers(2), [1200.5, np.nan])


@pytest.mark.parametrize("separator", "\t;|")
def test_unquoted_wkt_stays_one_cell(separator, read):
    line = "LINESTRING (10.5 45.5, 11.5 46.5, 12.5 47.5, 13.5 48.5)"
    assert read(f"name{separator}wkt\nA{separator}{line}\n").texts(1) == [line]


def test_a_workbook(read):
    book = openpyxl.Workbook()
    for row in (["Title"], [], ["a", 10, 20], [5, 1.234, "0,5"], [6, None, "0,25"]):
        book.active.append(row)
    book.save(saved := io.BytesIO())
    table = read(saved.getvalue())
    assert (table.headings, list(table.lines)) == (["a", "10", "20"], [4, 5])
    assert_array_equal([table.numbers(1), table.numbers(2)], [[1.234, np.nan], [0.5, 0.25]])


@pytest.mark.parametrize("corner", ["M", "", "0"])
@pytest.mark.parametrize("title", ["", "PGA in g\n", "# PGA, in g\n", "Table 2, PGA\n\n"])
def test_headings_may_be_numbers(corner, title, read):
    table = read(f"{title}{corner},10,20,50\n5,0.3,0.2,0.1\n6,0.5,0.4,0.3\n")
    assert table.headings == [corner, "10", "20", "50"]
    assert list(table.numbers(0)) == [5, 6]


def test_lines_count_blank_lines_and_line_breaks_in_cells(read):
    assert list(read('a,b\n\n"x\ny",1\nz,2\n').lines) == [3, 5]


@pytest.mark.parametrize("cell", ["abc", "inf", "nan", "1_0", "1e999", "1.2.3", "#N/A"])
def test_a_cell_that_is_no_number_is_named(cell, read):
    with pytest.raises(ZonationError, match=f"t, line 3: '{cell}' in column 'b' is not a number"):
        read(f"a,b\n1,2\n3,{cell}\n").numbers(1)


def test_a_comma_before_three_digits_goes_by_the_rest_of_the_table(read):
    assert read("a\tb\n1,200\t0.5\n").numbers(0) == 1200
    assert read("a\tb\n1,200\t0,5\n").numbers(0) == 1.2
    assert read("a\tb\n1.200\t0,5\n").numbers(0) == 1200
    with pytest.raises(ZonationError, match="decimal or a thousands comma"):
        read("a\tb\n1,200\t5\n").numbers(0)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (" \n\n", "empty"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3: the row has 3 cells"),
        ("a,b,c\n1,2,3\n4,5", "line 3: .*cut short"),
        ('a,b\n1,2\n3,"x', "line 3: a quote"),
        ('a,b,c\n1,2,"x\n3,4,y\n5,6,z"\n', "line 2: a quote"),
        ("a,b\n1,é\n2,é".encode()[:-1], "cut short"),
        (b"a,b\n1,2\n\0\0\0\0", "NUL .zero. bytes"),
    ],
)
def test_damage_is_refused(data, cause, read):
    with pytest.raises(ZonationError, match=cause):
        read(data)


@pytest.mark.parametrize("last", ["Ottawa,,", "Quebec City,,", "Ottawa,x,y"])
def test_a_last_row_without_values_is_still_a_row(last, read):
    assert len(read(f"name,lon,lat\nMontréal,-73.5,45.5\n{last}\n")) == 2


def test_limits(read, monkeypatch):
    monkeypatch.setattr("zonation.io.tables.table.MAX_EVENTS", 5)
    with pytest.raises(ZonationError, match="limit of 5 rows"):
        read("a,b\n" + "1,2\n" * 6)
    monkeypatch.setattr(content, "MAX_FILE_BYTES", 1000)
    with pytest.raises(ZonationError, match="more than the limit"):
        read(gzip.compress(b"1,2\n" * 1000))


def test_formulas_are_disarmed_and_numbers_are_not():
    text = csv_text(["=h"], [["=1+1"], ["+a"], ["-2+3"], ["@x"], ["-1.5"], [-2.5], [np.float32(1)]])
    assert text.split() == ["'=h", "'=1+1", "'+a", "'-2+3", "'@x", "-1.5", "-2.5", "1.0"]
    assert csv_text("ab", [[None, np.nan]]) == "a,b\n,\n"


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text("a1'=+-@\t\n,\" "))
def test_written_text_comes_back(text):
    _, (cell, _) = csv.reader(io.StringIO(csv_text("ab", [[text, 1]])))
    assert unguarded(cell) == text


def test_xml_in_a_declared_encoding(tmp_path):
    path = tmp_path / "a.xml"
    path.write_bytes('\n<?xml version="1.0" encoding="Shift_JIS"?><a>地震</a>'.encode("cp932"))
    assert next(elements_of(path)).text == "地震"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n<a>\n<b></a>", "line 3: .*mismatched tag"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ('<?xml version="1.0" encoding="nonsense"?><a/>', "not a known encoding"),
    ],
)
def test_bad_xml(text, cause, tmp_path):
    (tmp_path / "a.xml").write_text(text)
    with pytest.raises(ZonationError, match=cause):
        list(elements_of(tmp_path / "a.xml"))


@pytest.mark.parametrize("at", [0, 498, 499, 500, 501, 1198])
@pytest.mark.parametrize("odd", ["", ",", "# note,1", "a,b", '"x\ny",-1', '"x,y",-1'])
def test_an_odd_row_anywhere_in_a_long_file(at, odd, read):
    body = [f"r,{n}" for n in range(1200)]
    lines = "\n".join(["a,b", *body[:at], odd, *body[at:]]).split("\n")
    table = read("\n".join(lines))
    kept = table.numbers(1) >= 0
    assert (~kept).sum() == odd.endswith("-1")
    assert [lines[line - 1] for line in table.lines[kept]] == body
    assert list(table.numbers(1)[kept]) == list(range(1200))


@settings(derandomize=True, max_examples=400, deadline=None)
@given(st.lists(st.from_regex(r"-?[0-9]{0,9}[.-]?[0-9.]{0,8}", fullmatch=True), max_size=3))
def test_quick_numbers_are_exactly_pythons(cells):
    try:
        expected = [float(cell or "nan") for cell in cells]
    except ValueError:
        assert plain_numbers(cells) is None
    else:
        assert_array_equal(plain_numbers(cells), expected)


@pytest.mark.parametrize(
    ("rows", "second"),
    [(",1\n2,3\n4,5\n6,7\n", [1, 3, 5, 7]), ("6,590\n7,600\n,2\u202f830\n", [590, 600, 2830])],
)
def test_an_end_row_without_its_first_cell_is_kept(tmp_path, rows, second):
    path = tmp_path / "table.csv"
    path.write_text(f"a,b\n{rows}", encoding="utf-8")
    table = read_table(path)
    assert (table.headings, table.numbers(1).tolist()) == (["a", "b"], second)
