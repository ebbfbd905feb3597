import random

import pytest

from zonation import ZonationError
from zonation.study.file import examples, find_study, read_study, study_as_toml

START = '[catalogue]\npath = "c.csv"\n'


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    return read_study(tmp_path / "study.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[grid]\nspacng = 0.1",
            r"line 4 \(grid.spacng\): unknown key 'spacng'. Did you mean 'spacing'",
        ),
        ("[histroy]", "line 3 .*Did you mean 'history'"),
        ("[history]\nvs30 = 400", r"It belongs under \[hazard\]"),
        ('[[zones]]\npath = "a"\n[[zones]]\npth = "b"', "line 6 .*Did you mean 'path'"),
        ('[zones]\npath = "a"\ndefaults = { dpeth = 5 }', "line 5 .*Did you mean 'depth'"),
        ("[zones]", r"\(zones.path\): it is missing"),
        ('[history]\nmodel = "HasegawaEast"', "line 4 .*Did you mean 'HasegawaEtAl1981East'"),
        ("[history]\nyears = [1960, 1900]", "the first year is after the last"),
        ("[history]\nreturn_periods = [1]", "greater than 1; found 1"),
        ("[hazard]\nmodels = { Campbell2003 = 0.5, Sadigh1997 = 0.4 }", "add up to 0.9"),
        ("[hazard]\nmodels = { Cambell2003 = 1 }", "Did you mean 'Campbell2003'"),
        ('[hazard]\nmeasures = ["SA"]', "not a measure"),
        ("[hazard]\nvs30 = 0.76", "greater than or equal to 100; found 0.76"),
        ("[hazard]\ntruncation = nan", "finite"),
        ("[hazard]\nmax_distance = true", "valid number"),
        ("[hazard]\nsamples = 1000000", "less than or equal to 10000"),
        ("[grid]\nbounds = [-72, 40, -84, 50]", "lies east of east"),
        ("[grid]\nbounds = [40, -124, 50, -110]", "south < north"),
        ("[grid]\nbounds = [0, 0, 1]", "too few numbers"),
        ("[grid]\nbounds = [-180, -90, 180, 90]\nspacing = 0.001", "over the limit of 20,000,000"),
        ("[zonation]\nbreaks = [0.1, 0.05]", "larger than the one before"),
        ("[zones]\npath = “z.shp”", "line 4.*straight quotes"),
        ("[zones]\npath = z.shp", 'line 4.*in "quotes"'),
        ("[grid]\nspacing = 0,1", "line 4.*as 0.5"),
        ("[grid]\nspacing: 0.1", "line 4.*key = value"),
        ("[grid]\nbounds = [−84, 40, −72, 50]", "line 4.*minus sign"),
        ("[smoothing]\noutside = True", "line 4.*lower case"),
        ('[zones]\npath = "a"\n[zones]\npath = "b"', r"line 5.*\[\[zones\]\]"),
        ('[hazard]\nmax_distance = "300 km"', "without quotes or units"),
        ('[hazard]\nmodels = ["Campbell2003", "Silva2002"]', "name = value"),
        ("[hazard]\nsigma = { Cambell2003 = 0.6 }", "line 4 .*Did you mean 'Campbell2003'"),
        ("[history]\n[smoothing]", r"\[smoothing\] applies only to .* no \[hazard\]"),
        ('[zones]\npath = "C:\\Users\\z.shp"', "not valid TOML.*line 4.*single quotes"),
    ],
)
def test_a_mistake_is_placed_and_explained(tmp_path, text, message):
    with pytest.raises(ZonationError, match=f"study.toml.*{message}"):
        read(tmp_path, START + text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_as_windows_saves_it(tmp_path, encoding):
    study = read(tmp_path, f'title = "Séismes du Québec"\n{START}'.replace("\n", "\r\n"), encoding)
    assert (study.title, study.catalogue.path) == ("Séismes du Québec", str(tmp_path / "c.csv"))


@pytest.mark.parametrize("name", examples())
def test_a_written_study_reads_back_the_same(tmp_path, name):
    study = find_study(name).study.model_copy(update={"title": 'A "quoted"\\ <title>\n'})
    assert read(tmp_path, study_as_toml(study)) == study


def test_a_mistyped_example_gets_a_suggestion():
    with pytest.raises(ZonationError, match="Did you mean 'darlington'"):
        find_study("darlingtn")


def test_a_damaged_study_is_read_or_refused_and_never_crashes(tmp_path):
    whole, chance, refused = examples()["bruce"].read_bytes(), random.Random(0), 0
    for _ in range(400):
        at = chance.randrange(len(whole))
        stray = bytes([chance.choice(b"\0\xff\r\n\"'[]{}=.,-9e\\")])
        rest = chance.choice([b"", whole[at:], whole[at + 1 :], whole[at + 40 :]])
        (tmp_path / "study.toml").write_bytes(whole[:at] + stray + rest)
        try:
            read_study(tmp_path / "study.toml")
        except ZonationError as error:
            assert "study.toml" in str(error)
            refused += 1
    assert 100 < refused < 400
