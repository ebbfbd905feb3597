"""Areas and published values, as spreadsheets and GIS programs save them."""

from types import SimpleNamespace

import pytest
import shapely

from tests.studies import write_layer
from zonation.errors import ZonationError
from zonation.io.areas import read_areas
from zonation.io.places import read_published

PGA = SimpleNamespace(
    name="pga", measure="PGA", return_period=475, fractile=None, method="psha", units="g"
)


def published(folder, text):
    (folder / "t.csv").write_text(text)
    return read_published(folder / "t.csv", [PGA], {})


def test_codes_stored_as_floats_name_areas_without_a_decimal_point(tmp_path):
    path = tmp_path / "a.gpkg"
    write_layer(path, *((shapely.box(0, 0, 1, 1), {"code": c}) for c in (1001.0, 10.05, 20.0)))
    assert read_areas(path, None, None, "code").names == ["1001", "10.05", "20"]


@pytest.mark.parametrize(("unit", "g"), [("gal", 0.05), ("(cm/s2)", 0.05), ("%", 0.4903325)])
def test_a_row_of_units_gives_the_unit(tmp_path, unit, g):
    table = published(tmp_path, f"lon,lat,PGA 475\ndeg,deg,{unit}\n1,2,49.03325\n3,4,0\n")
    assert table.columns[0].values[0] == pytest.approx(g)
    assert "is converted from" in table.notes[-1].text


def test_a_place_without_a_name_is_named_by_its_line(tmp_path):
    table = published(tmp_path, "name,lon,lat,PGA 475\nA,1,2,0.1\n,3,4,0.2\n")
    assert table.names == ["A", "line 3"]


@pytest.mark.parametrize(
    ("rows", "cause"), [("", "no rows"), ("1,2,0.1\n,4,0.2\n", "line 3: column 'lon' is empty")]
)
def test_a_table_without_places_is_refused(tmp_path, rows, cause):
    with pytest.raises(ZonationError, match=cause):
        published(tmp_path, f"lon,lat,PGA 475\n{rows}")
