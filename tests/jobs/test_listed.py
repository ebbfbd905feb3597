"""Kite, non-parametric and multi-fault sources, groups, and site labels.

Every rupture is a vertical plane whose top is 10 km under the site, so its rates have closed forms.
"""

import h5py
import numpy as np
import pytest
from scipy.stats import norm

import zonation
from tests.jobs.files import LEVELS, beneath, branch_set, model, nrml, point, rates, write_job
from tests.needs import ROOT
from tests.studies import command
from zonation import ZonationError

YEARS = 50
MUTEX = 'src_interdep="mutex" srcs_weights="0.25 0.75"'
CLUSTER = 'cluster="true" tom="PoissonTOM" occurrence_rate="0.002"'


def profile(lat, east=0):
    line = f"<gml:posList>10 {lat} 10 {10 + east} {lat} 20</gml:posList>"
    return f"<profile><gml:LineString>{line}</gml:LineString></profile>"


def kite(*profiles):
    return f"<kiteSurface>{''.join(profiles or map(profile, (44.95, 45.05)))}</kiteSurface>"


def rupture(magnitude, probabilities, surface=None, kind="multiPlanes"):
    return f"""<{kind}Rupture probs_occur="{probabilities}"><magnitude>{magnitude}</magnitude>
    <rake>0</rake><hypocenter lon="10" lat="45" depth="15"/>{surface or kite()}</{kind}Rupture>"""


def listed(label, *ruptures, more="", tag="nonParametricSeismicSource"):
    return f'<{tag} id="{label}" name="List {label}" {more}>{"".join(ruptures)}</{tag}>'


def system(indexes):
    ruptures = rupture(6, "0.9 0.1", f'<sectionIndexes indexes="{indexes}"/>')
    return listed("m", ruptures, tag="multiFaultSource")


def kite_fault(surface):
    return f"""<kiteFaultSource id="k" name="Kite">{surface}<magScaleRel>WC1994</magScaleRel>
    <ruptAspectRatio>1</ruptAspectRatio><rake>0</rake><arbitraryMFD><magnitudes>5 7</magnitudes>
    <occurRates>0.01 0.001</occurRates></arbitraryMFD></kiteFaultSource>"""


def job(folder, sources, group="", *sets, **keys):
    sections = f'<section id="1" name="Only">{kite()}</section>'
    nrml(folder / "sections.xml", f"<geometryModel>{sections}</geometryModel>")
    keys.setdefault("models", [("a.xml sections.xml", 1)])
    path = write_job(folder, None, *sets, **keys)
    model(folder / "a.xml", sources, group)
    return path


def poes(magnitude, shift=0.0):
    """Of LEVELS, by Sadigh et al. (1997) for rock, to M 6.5."""
    ln_median = -0.624 + magnitude - 2.1 * np.log(10 + np.exp(1.29649 + 0.25 * magnitude))
    return norm.sf(np.log(LEVELS), ln_median + shift, 1.39 - 0.14 * magnitude)


def rate_of(probability):
    return -np.log1p(-probability) / YEARS


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0.003)


ONE, OTHER = listed("a", rupture(6, "0.4 0.6")), listed("b", rupture(5.5, "0.2 0.8"))
CASES = {
    "several occurrences": (
        listed("a", rupture(6, "0.5 0.3 0.2"), rupture(5.5, "0.9999 0.0001")),
        "",
        lambda p, q: rate_of(1 - (0.5 + 0.3 * (1 - p) + 0.2 * (1 - p) ** 2) * (1 - 1e-4 * q)),
    ),
    "exclusive sources": (
        ONE + OTHER,
        f'{MUTEX} grp_probability="0.5"',
        lambda p, q: rate_of(0.5 * (0.25 * 0.6 * p + 0.75 * 0.8 * q)),
    ),
    "exclusive ruptures": (
        listed("a", rupture(6, "0.4 0.6"), rupture(5.5, "0 1"), more='rup_weights="0.3 0.7"'),
        'rup_interdep="mutex"',
        lambda p, q: rate_of(0.3 * 0.6 * p + 0.7 * q),
    ),
    "a cluster": (
        listed("a", rupture(6, "0 1")) + listed("b", rupture(5.5, "0 1")),
        CLUSTER,
        lambda p, q: 0.002 * (1 - (1 - p) * (1 - q)),
    ),
    "a cluster of one or the other": (
        listed("a", rupture(6, "0 1")) + listed("b", rupture(5.5, "0 1")),
        f"{CLUSTER} {MUTEX}",
        lambda p, q: 0.002 * (0.25 * p + 0.75 * q),
    ),
}


@pytest.mark.parametrize(("sources", "group", "law"), CASES.values(), ids=CASES)
def test_each_gmm_branch_is_combined_before_the_mean_is_taken(tmp_path, sources, group, law):
    path = job(tmp_path, sources, group)
    close(rates(path), law(poes(6), poes(5.5)))
    study = {"openquake": {"job": path}, "hazard": {"median_sigma": 0.6}}
    shifts = {-1.645 * 0.6: 0.185, 0: 0.63, 1.645 * 0.6: 0.185}
    close(rates(study), sum(w * law(poes(6, x), poes(5.5, x)) for x, w in shifts.items()))


def test_a_group_follows_the_logic_tree_as_a_whole(tmp_path):
    """The tree changes one member, and holds the group on only some of its paths."""
    model(tmp_path / "b.xml", point("far", place="20 45"))
    change = branch_set("ab", "abGRAbsolute", ("3 1", 0.5), ("4 1", 0.5), applyToSources="p")
    models = [("a.xml", 0.8), ("b.xml", 0.2)]
    path = job(tmp_path, point() + ONE, MUTEX, change, models=models)
    by_a = [rate_of(0.25 * -np.expm1(-YEARS * beneath(a)) + 0.75 * 0.6 * poes(6)) for a in (3, 4)]
    close(rates(path), 0.4 * sum(by_a))
    study = tmp_path / "study.toml"
    study.write_text('[openquake]\njob = "job.ini"\n[hazard]\nfractiles = [0.1, 0.4, 0.9]')
    curve = zonation.site_report(study, 10, 45, out=tmp_path / "site")["hazard"]["curves"]["PGA"]
    at = curve["levels"].index(0.1)
    found = [curve["fractiles"][key][at] for key in ("0.1", "0.4", "0.9")]
    close(found, [0, by_a[0][1], by_a[1][1]])


def test_a_site_report_accounts_for_every_member_of_a_group(tmp_path):
    sources, group, _ = CASES["exclusive sources"]
    path = job(tmp_path, sources, f'{group} name="Either"', poes=0.1)
    report = zonation.site_report(path, 10, 45, out=tmp_path / "site")
    causes = report["hazard"]["disaggregation"][0]
    assert causes["annual_rate"] == pytest.approx(1 / causes["return_period"], rel=0.005)
    assert sum(causes["bins"][k]["annual_rate"] for k in range(len(causes["bins"]))) == (
        pytest.approx(causes["annual_rate"])
    )
    assert {each["source"] for each in causes["sources"]} == {"List a", "List b"}
    assert 5.5 < causes["mean_magnitude"] < 6
    assert causes["mean_distance_km"] == pytest.approx(10, rel=0.003)
    kinds = {each["kind"] for each in report["hazard"]["sources"]}
    assert kinds == {"listed ruptures of the mutually exclusive group Either"}
    design = {each["name"]: each["magnitude"] for each in report["design_basis"]["earthquakes"]}
    assert design.keys() == {"List a", "List b"}


def test_a_fault_systems_sections_are_in_the_product_with_their_participation_rates(tmp_path):
    study = {
        "openquake": {"job": ROOT / "tests/jobs/fault-system/job.ini"},
        "grid": {"spacing": 0.2},
    }
    product = zonation.build(study, tmp_path / "out")
    names = ["West thrust (section a)", "West thrust (section b)", "Link", "Back thrust"]
    faults, surfaces = product.layer("faults"), product.layer("fault_surfaces")
    assert faults.name.tolist() == surfaces.name.tolist() == names
    expected = [0.11 + 0.03 + 0.0008 + 0.005, 0.05 + 0.03 + 0.0008 + 0.005, 0.0168, 0.055]
    close(faults.participation_rate * YEARS, expected)
    assert {"sources.xml", "sections.xml"} <= product.manifest.inputs.keys()


def test_a_study_takes_the_sections_from_another_of_its_files(tmp_path):
    job(tmp_path, system("1"))
    text = (tmp_path / "a.xml").read_text()
    (tmp_path / "a.xml").write_text(
        text.replace("<sourceModel", '<sourceModel investigation_time="50"')
    )
    files = [{"path": tmp_path / name} for name in ("a.xml", "sections.xml")]
    study = {
        "nrml": files,
        "hazard": {"models": {"SadighEtAl1997": 1}, "vs30": 800, "truncation": 9},
    }
    curve = zonation.hazard_curves(study, 10, 45).set_index("level").annual_rate
    close(curve[0.1], rate_of(0.1 * poes(6))[1])
    with pytest.raises(ZonationError, match="Name the file of its <geometryModel> too"):
        zonation.hazard_curves(study | {"nrml": files[:1]}, 10, 45)


def test_the_least_magnitude_leaves_out_listed_ruptures(tmp_path):
    sources = listed("a", rupture(6, "0.4 0.6"), rupture(5.5, "0.2 0.8"))
    close(rates(job(tmp_path, sources, minimum_magnitude=5.8)), rate_of(0.6 * poes(6)))


def test_each_site_takes_the_gmms_of_its_label(tmp_path):
    (tmp_path / "ground.csv").write_text("lon,lat,vs30,ilabel\n10,45.001,800,0\n10,44.999,800,3\n")
    keys = {"sites": None, "site_model_file": "ground.csv", "gsim_logic_tree_file": "gmms.xml"}
    path = write_job(tmp_path, **keys, site_labels={"Basin": 3}, quantiles=0.5, poes=0.1)
    trees = {"Default": "SadighEtAl1997", "Basin": "BooreEtAl2014"}
    sets = {name: branch_set("g", "gmpeModel", (gmm, 1)) for name, gmm in trees.items()}
    nrml(
        tmp_path / "gmms.xml",
        "".join(f'<logicTree logicTreeID="{k}">{x}</logicTree>' for k, x in sets.items()),
    )
    (tmp_path / "plain").mkdir()
    boore = rates(write_job(tmp_path / "plain", gsim="BooreEtAl2014", sites="10 44.999"))
    close(rates(path), [*beneath(), *boore])
    values = zonation.site_report(path, 10, 44.999, out=tmp_path / "site")
    assert values["hazard"]["models"] == ["BooreEtAl2014"]
    mean, median = values["values"].values()
    assert median == pytest.approx(mean, rel=1e-4)


@pytest.mark.parametrize(
    ("sources", "group", "said"),
    [
        (kite_fault(kite()), "", "no earthquakes of M 7 or more"),
        (ONE, 'grp_probability="0.5"', "grp_probability is not used"),
        (ONE, 'occurrence_rate="0.5"', "occurrence_rate is not used"),
        (ONE, CLUSTER, "the own rate of these sources is not used: List a"),
        (listed("a", rupture(6, "0 1"), more='rup_weights="1"'), "", "rup_weights of these"),
    ],
    ids=lambda each: each[-12:],
)
def test_what_is_not_used_is_named(tmp_path, caplog, sources, group, said):
    assert rates(job(tmp_path, sources, group)).all()
    assert said in caplog.text


GRID = "<griddedSurface><gml:posList>10 45 10 10.1 45 10 10 45.1 12</gml:posList></griddedSurface>"
BAD = [
    (listed("a", rupture(6, "0.5 0.4")), "", r"'a' \(List a\): .*rupture 1 add up to 0.9"),
    (listed("a", rupture(6, "1.5 -0.5")), "", r"'a' .*rupture 1: probs_occur: -0.5 is negative"),
    (listed("a", rupture(6, "0 1"), rupture("six", "0 1")), "", "'a' .*rupture 2: magnitude"),
    (listed("a", rupture(60, "0 1")), "", "'a' .*magnitude: 60 is outside"),
    (listed("a"), "", "'a' .*there is no a.hdf5"),
    (system("1,7"), "", r"'m' \(List m\): rupture 1 names the section '7', which no file has"),
    (system(""), "", "'m' .*names no section"),
    (kite_fault(kite(*map(profile, (44.9, 45.2, 45.0, 45.1)))), "", "'k' .*folds over between"),
    (kite_fault(kite(profile(45))), "", "'k' .*at least two profiles"),
    (
        ONE + OTHER,
        MUTEX.replace("0.75", "0.5"),
        "sourceGroup 'a, b': .*srcs_weights add up to 0.75",
    ),
    (ONE, MUTEX, "2 srcs_weights, for 1 sources"),
    (ONE + OTHER, f'{MUTEX} grp_probability="2"', "cannot be above 1"),
    (ONE, 'rup_interdep="mutex"', r"'a' \(List a\): .*has rup_weights"),
    (listed("a", rupture(6, "0 1"), more='rup_weights="0.5"'), 'rup_interdep="mutex"', "add up"),
    (point(), CLUSTER, "'p' .*must be characteristic"),
    (ONE, 'cluster="true"', "has no occurrence_rate"),
    (listed("a", rupture(6, "0 1", GRID, "gridded")), "", "'a' .*no top edge, and ChiouYoungs"),
]


@pytest.mark.parametrize(("sources", "group", "cause"), BAD, ids=[each[2][-20:] for each in BAD])
def test_bad_input_is_refused_with_the_file_and_the_source(tmp_path, sources, group, cause):
    with pytest.raises(ZonationError, match=rf"a\.xml.*{cause}"):
        rates(job(tmp_path, sources, group, gsim="ChiouYoungs2014"))


def test_profiles_that_cross_are_a_folded_kite(tmp_path):
    crossed = kite().replace("10 44.95 20", "10.1 45.05 20").replace("10 45.05 20", "10.1 44.95 20")
    done = command("curves", job(tmp_path, kite_fault(crossed)))
    assert done.returncode == 2
    (message,) = done.stderr.splitlines()
    assert "a.xml, kiteFaultSource 'k' (Kite): its kite folds over" in message


def test_a_logic_tree_cannot_change_listed_ruptures(tmp_path):
    change = branch_set("b", "bGRRelative", (0.1, 0.5), (-0.1, 0.5))
    with pytest.raises(ZonationError, match=r"'a' .*bGRRelative cannot change listed ruptures"):
        rates(job(tmp_path, point() + ONE, "", change))


def test_a_model_and_its_job_must_agree_on_the_time(tmp_path):
    path = job(tmp_path, ONE)
    text = (tmp_path / "a.xml").read_text()
    (tmp_path / "a.xml").write_text(
        text.replace("<sourceModel", '<sourceModel investigation_time="1"')
    )
    with pytest.raises(ZonationError, match=r"a\.xml: its investigation_time is 1, and the job's"):
        rates(path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({}, ""),
        ({"slice": [[0, 9]]}, "its slice lies outside mesh3d"),
        ({"rake": [0, 0]}, "rake in a.hdf5 does not have one entry per rupture"),
        ({"magnitude": [np.nan]}, "magnitude in a.hdf5 has values that are not numbers"),
        ({"mesh3d": None}, "a.hdf5 has no mesh3d"),
    ],
)
def test_gridded_ruptures_in_an_hdf5_file(tmp_path, change, cause):
    columns = {"magnitude": [6.0], "rake": [0.0], "probs_occur": [[0.4, 0.6]], "slice": [[0, 2]]}
    columns |= {"hypocenter": [[10, 45, 12]], "mesh3d": [[10, 45, 10], [10.1, 45, 14]]}
    with h5py.File(tmp_path / "a.hdf5", "w") as file:
        file.update({f"a/{k}": x for k, x in (columns | change).items() if x is not None})
    path = job(tmp_path, listed("a"))
    if cause:
        with pytest.raises(ZonationError, match=cause):
            rates(path)
    else:
        close(rates(path), rate_of(0.6 * poes(6)))
        product = zonation.build({"openquake": {"job": path}}, tmp_path / "out")
        assert "a.hdf5" in product.manifest.inputs
        assert product.layer("fault_surfaces").name.tolist() == ["List a"]
