"""USGS models as people keep them, and the ways in which they are refused."""

import json
import shutil

import pytest

import zonation
from tests.usgs.files import CONFIG, CRUSTAL, FAULT, GRID, WHOLE, gmms, write_model
from zonation.io.usgs.model import read_model
from zonation.study.file import find_study

FAULTS, NODES = "Fault/geologic.xml", "Grid/sources/background.csv"
RUPTURES, SECTIONS = "System/one/fault_ruptures.xml", "System/one/fault_sections.xml"
EVERY = {"config.json": json.dumps(CONFIG)} | WHOLE


def totals(path):
    sources = read_model(path).sources.sources
    return [(x.name, x.region, round(x.total_mfd().total_per_year, 12)) for x in sources]


def refusal(path):
    with pytest.raises(zonation.ZonationError) as caught:
        zonation.hazard_curves(path, -117, 39)
    assert "\n" not in str(caught.value)
    return str(caught.value).replace("\\", "/")


def test_a_zip_with_a_folder_around_the_model_is_the_same_model(tmp_path):
    folder = write_model(tmp_path / "download/model-main")
    write_model(tmp_path / "download/__MACOSX/model-main", {"Fault/._geologic.xml": "junk"})
    archive = shutil.make_archive(tmp_path / "model", "zip", tmp_path / "download")
    assert find_study(archive).study.usgs
    assert totals(tmp_path / "model.zip") == totals(folder) == totals(tmp_path / "download")


def test_files_saved_on_windows_are_the_same_model(tmp_path):
    saved = {name: "\ufeff" + text.replace("\n", "\r\n") for name, text in EVERY.items()}
    assert totals(write_model(tmp_path / "b", saved)) == totals(write_model(tmp_path / "a"))


def test_ruptures_are_the_same_however_they_are_written(tmp_path):
    one = WHOLE[RUPTURES].split("<Source>")[5]
    changes = {
        "plain": one,
        "quoted": one.replace('"', "'"),
        "commented": f"{one}<!-- <Source>{one} -->",
        "explicit": one.replace("type=", 'floats="false" type='),
    }
    found = []
    for name, new in changes.items():
        folder = write_model(tmp_path / name, WHOLE | {RUPTURES: WHOLE[RUPTURES].replace(one, new)})
        listed = read_model(folder).sources.sources[0].ruptures
        columns = listed.starts, listed.sections, listed.mean_count, listed.planes, listed.rake
        found.append([each.tolist() for each in columns])
    assert found == [found[0]] * 4
    assert found[0][1][:5] == [1, 0, 2, 1, 0]


def test_the_halves_of_the_country_are_added_and_one_alone_is_warned_of(tmp_path):
    west = write_model(tmp_path / "Western US", FAULT)
    (warning,) = read_model(west).sources.warnings
    assert "lacks the folder Central & Eastern US" in warning
    write_model(tmp_path / "Central & Eastern US", FAULT)
    assert not read_model(tmp_path).sources.warnings
    assert [2 * x[2] for x in totals(west)] == pytest.approx([x[2] for x in totals(tmp_path)])


def test_halves_with_other_settings_are_refused(tmp_path):
    write_model(tmp_path / "Western US", FAULT)
    other = EVERY["config.json"].replace("TRUNCATION_3SIGMA_UPPER", "TRUNCATION_OFF")
    write_model(tmp_path / "Central & Eastern US", FAULT | {"config.json": other})
    assert "config.json: its hazard.exceedanceModel differs" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("config.json", '"NSHM"', '"TRIANGULAR"', 'ruptureFloating "TRIANGULAR" is not supported'),
        ("config.json", '"FINITE"', '"POINT"', 'pointSourceType "POINT" is not supported'),
        ("config.json", 'ity": false', 'ity": true', "ruptureVariability true is not supported"),
        ("config.json", "TRUNCATION_3SIGMA_UPPER", "NSHM_CEUS_MAX_INTENSITY", "MAX_INTENSITY"),
        ("config.json", "gmmUncertainty", "gmmUncertainy", "Did you mean 'hazard.gmmUncertainty'"),
        ("config.json", '"SA3P0"', '"AI"', "hazard.imts, AI"),
        ("Fault/gmm.xml", "CB_14_BASIN", "IDRISS_14", "id 'IDRISS_14' is not supported"),
        ("Fault/gmm.xml", "</ModelSet>", '</ModelSet><ModelSet maxDistance="500"/>', "<ModelSet>"),
        ("Fault/gmm.xml", '"CB_14_BASIN" weight="0.25"', '"CB_14_BASIN" weight="0.5"', "1.25"),
        (FAULTS, "<Trace>", "<Hypocenter/><Trace>", "<Hypocenter> within <Geometry> is not"),
        (FAULTS, 'dip="50.0"', 'dip="50.0" slip="2"', "attribute slip of <Geometry> is not"),
        (FAULTS, 'dip="50.0"', 'dip="95"', "source 'Long Valley 50': dip: 95 is outside"),
        (FAULTS, 'm="7.05"', 'm="7.05" b="1"', "b in a SINGLE MFD is not supported"),
        (FAULTS, 'type="GR" weight="0.4"', 'type="YC"', "type 'YC' is not supported"),
        (FAULTS, "NSHM_FAULT_WC94_LENGTH", "PEER", "ruptureScaling 'PEER' is not supported"),
        (FAULTS, "-117.0,39.5,0.0", "39.5,-117.0,0.0", "lat: -117 is outside"),
        (FAULTS, "-117.0,39.5,0.0", "", "needs two places"),
        ("Cluster/twins.xml", 'weight="0.4"', 'weight="0.2"', "add up to 0.8"),
        ("Cluster/twins.xml", '"false"', '"true"', 'floats="true" is not supported'),
        ("Interface/trench.xml", 'rake="90.0"', 'rake="90" dip="20"', "attribute dip of <Geo"),
        ("Grid/background.xml", "NORMAL", "OBLIQUE", "mechanism 'OBLIQUE' is not supported"),
        ("Grid/background.xml", "10.0::", "7.0::", "no depth for M 7.05"),
        ("Slab/deep.xml", 'a="10"', 'a="ten"', "node 1: a: 'ten' is not a number"),
        (NODES, "mMax", "depth", "line 1: the column 'depth' is not supported"),
        (NODES, "6.45,30", "6.45,-30", "line 3: a: -30 is negative"),
        (NODES, "6.45,30", "6.45,nan", "line 3: a: 'nan' is not a number"),
        (NODES, "-116.8", "#VALUE!", "line 3: lon: '#VALUE!' is not a number"),
        (NODES, ",6.45,30", "", "line 3: it has 3 values for 5 columns"),
        (SECTIONS, 'index="3"', 'index="4"', "its index must be 3"),
        (RUPTURES, '"1:2"', '"1:12"', "source 12: its indices '1:12' go beyond the 12 sections"),
        (RUPTURES, '"1:2"', '"1-2"', "source 12: its indices '1-2' must be"),
        (RUPTURES, '"1:2"', '"0:11,0:11"', "repeat a section"),
        (RUPTURES, '"1:2"', '"1:2" strike="3"', "source 12: the attribute strike of <Geometry>"),
        (RUPTURES, 'm="7.35"', 'm="73.5"', "source 11: m: 73.5 is outside"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(tmp_path, name, old, new, said):
    assert old in EVERY[name]
    message = refusal(write_model(tmp_path, EVERY | {name: EVERY[name].replace(old, new)}))
    assert name in message
    assert said in message


@pytest.mark.parametrize("name", [x for x in EVERY if x.endswith((".xml", ".json"))])
def test_a_file_that_is_cut_short_is_named(tmp_path, name):
    message = refusal(write_model(tmp_path, EVERY | {name: EVERY[name][: len(EVERY[name]) // 2]}))
    assert name in message
    assert "damaged or cut short" in message


@pytest.mark.parametrize("name", ["config.json", "Fault/gmm.xml", NODES, RUPTURES, SECTIONS])
def test_a_missing_file_is_named(tmp_path, name):
    message = refusal(write_model(tmp_path, EVERY | {name: None}))
    assert f"{name}: the model needs this file, but it is missing" in message


def test_a_folder_that_has_lost_its_sources_is_named(tmp_path):
    message = refusal(write_model(tmp_path, WHOLE | {FAULTS: None}))
    assert "Fault: it has a gmm.xml, but no files of sources" in message


def test_a_damaged_zip_is_named(tmp_path):
    archive = tmp_path / "model.zip"
    shutil.make_archive(tmp_path / "model", "zip", write_model(tmp_path / "model"))
    archive.write_bytes(archive.read_bytes()[:2000])
    for source in (archive, {"usgs": {"model": archive}}):
        assert "model.zip: this zip" in refusal(source)


def test_area_sources_are_refused(tmp_path):
    message = refusal(write_model(tmp_path, WHOLE | {"Area/zone.xml": "<AreaSourceSet/>"}))
    assert "Area/zone.xml: area sources are not supported" in message


def test_a_json_model_is_recognised(tmp_path):
    json_model = {"config.json": None, "model-info.json": "{}", "active-crust/gmm-tree.json": "[]"}
    message = refusal(write_model(tmp_path, json_model))
    assert "newer JSON form" in message
    assert "reads the XML form" in message


def test_two_models_in_one_folder_are_not_added(tmp_path):
    write_model(tmp_path / "2014/Western US", FAULT)
    write_model(tmp_path / "2018/Western US", FAULT)
    assert "it holds several models: 2014/Western US, 2018/Western US" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"Fault/~old.xml": WHOLE[FAULTS]}, "Fault/~old.xml"),
        ({"Grid/sources/lost.csv": WHOLE[NODES]}, "Grid/sources/lost.csv"),
        ({NODES: WHOLE[NODES][:-2]}, "background.csv ends within a line"),
        ({"config.json": json.dumps(CONFIG | {"output": {"directory": "a"}})}, "output.directory"),
        ({"Cluster/gmm.xml": gmms(CRUSTAL, uncertain=True)}, "<Uncertainty> is not used"),
    ],
)
def test_what_is_not_used_is_named_in_a_warning(tmp_path, change, said):
    (warning,) = read_model(write_model(tmp_path, WHOLE | change)).sources.warnings
    assert said in warning


@pytest.mark.parametrize(
    ("is_binned", "expected"),
    [
        (False, {(0, 5): 0.0075, (0, 1): 0.0015, (-90, 5): 0.0225, (-90, 1): 0.0005}),
        (True, {(0, 5): 0.0225, (0, 1): 0.0015, (-90, 5): 0.0075, (-90, 1): 0.0005}),
    ],
)
def test_nodes_keep_their_own_mechanisms_unless_they_are_binned(tmp_path, is_binned, expected):
    mechanisms = "[STRIKE_SLIP:{},NORMAL:{},REVERSE:0]".format
    nodes = "".join(
        f'<Node type="INCR" mags="[6.05,6.55]" weight="1" rates="{rates}" '
        f'focalMechMap="{mechanisms(1 - normal, normal)}">{lon},39,0</Node>'
        for lon, rates, normal in ((-117, [0.01, 0.002], 0.25), (-116, [0.02, 0.0], 1.0))
    )
    text = GRID["Grid/background.xml"].replace(' path="background.csv"/>', f">{nodes}</Nodes>")
    config = json.dumps(CONFIG | {"performance": {"optimizeGrids": is_binned}})
    changes = {"Grid/background.xml": text, NODES: None, "config.json": config}
    model = read_model(write_model(tmp_path, GRID | changes)).sources
    found = {
        (plane.rake, x.depths[0][0]): plane.weight * x.total_mfd().total_per_year / 0.8
        for x in model.sources
        for plane in x.planes
    }
    assert found == pytest.approx(expected)
    assert any("focalMechMap of the first" in each for each in model.warnings) == is_binned
