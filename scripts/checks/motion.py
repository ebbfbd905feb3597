"""The ground-motion models against values that others computed."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import zonation
from scripts.checks.common import ROOT, SHARED, Row, pin, records
from scripts.checks.scenarios import OPENQUAKE_NAMES, correction, measures, scenarios
from zonation.gmm.base import GMM
from zonation.gmm.context import DISTANCE_KEYWORDS, KEYWORDS, Context
from zonation.gmm.imt import IMT, PGA, PGD, PGV
from zonation.gmm.openquake.installation import find_openquake
from zonation.gmm.registry import BUILT_IN
from zonation.io.gmms import GmmName, load_model, openquake_models

CHECK_VALUES = ROOT / "tests/gmm/check_values"
# The USGS caps the medians of its eastern models at these, in g.
USGS_CAPS = (1.4993, 3.0012)

Record = dict[str, str]


@dataclass(frozen=True)
class Case:
    measure: IMT
    scenario: Context
    expected: float
    is_sigma: bool = False


def scenario(magnitude: str, distance_km: str | float, vs30: str, rake: str) -> Context:
    known_rake = None if math.isnan(float(rake)) else float(rake)
    return Context(
        np.array(float(magnitude)), np.array(float(distance_km)), float(vs30), known_rake
    )


def gem_cases(*names: str) -> Iterator[Case]:
    for name in names:
        for record in records(f"real/gmm/gem_checks/{name}.csv"):
            vs30, rake = record.get("site_vs30", "2800"), record.get("rup_rake", "nan")
            place = scenario(record["rup_mag"], record["dist_rrup"], vs30, rake)
            headings = list(record)
            for heading in headings[headings.index("damping") + 1 :]:
                measure = IMT.parse(heading if heading.isalpha() else f"SA({heading})")
                yield Case(measure, place, float(record[heading]), record["result_type"] != "MEAN")


def usgs_cases(name: str, distance: str, keep: Callable[[Record], bool]) -> Iterator[Case]:
    for record in filter(keep, records(f"real/gmm/usgs_checks/{name}.csv")):
        text = record["imt"]
        measure = PGA if text == "PGA" else IMT("SA", float(text[2:].replace("P", ".")))
        place = scenario(record["mag"], record[distance], record["vs30"], record["rake"])
        if round(float(record["median_g"]), 4) not in USGS_CAPS:
            yield Case(measure, place, float(record["median_g"]))
        yield Case(measure, place, float(record["sigma_ln"]), is_sigma=True)


def atkinson_cases() -> Iterator[Case]:
    """The USGS has this model as a table with one mechanism and a sigma of its own.

    The table starts at magnitude 4 and ends at 500 km, and it departs from the equations close in.
    """

    def keep(record: Record) -> bool:
        inside = float(record["mag"]) >= 4 and 20 <= float(record["rjb"]) <= 500
        return inside and record["vs30"] == "760"

    for case in usgs_cases("ATKINSON_08_PRIME", "rjb", keep):
        if not case.is_sigma:
            place = Context(case.scenario.magnitude, case.scenario.distance_km, 760.0, None)
            yield Case(case.measure, place, case.expected)


def basham_cases() -> Iterator[Case]:
    columns = {PGA: "mean_pga_g", PGV: "mean_pgv_cm_s", PGD: "mean_pgd_cm"}
    for record in records("reports/tables/basham1975-design-earthquakes.csv"):
        distance_km = math.hypot(float(record["distance_km"]), float(record["depth_km"]))
        place = scenario(record["magnitude"], distance_km, "760", "nan")
        for measure, column in columns.items():
            # These two accelerations come from a relation that the report does not print.
            if not (measure == PGA and record["event"] in ("DE1", "DE2")):
                yield Case(measure, place, float(record[column]))


def stored_differences(name: str) -> np.ndarray:
    """How far each median and sigma is from the check values in the repository, as a share."""
    differences = []
    for measure, table in pd.read_csv(CHECK_VALUES / f"{name}.csv", comment="#").groupby("measure"):
        expected = table[["median", "sigma"]]
        given = table.drop(columns=["measure", *expected])
        ratios = zonation.ground_motion(name, measure, **given) / expected
        differences.extend(np.abs(ratios.to_numpy()[expected.notna()] - 1))
    return np.array(differences)


def as_scenario(model: GMM, values: dict[str, np.ndarray]) -> Context:
    fields = {name: values[keyword] for name, keyword in KEYWORDS.items() if keyword in values}
    return Context(values["magnitude"], values[DISTANCE_KEYWORDS[model.distance]], **fields)


def live_differences(name: str, count: int, periods: int) -> np.ndarray:
    """The same against OpenQuake itself."""
    [(theirs, _)] = openquake_models(GmmName(OPENQUAKE_NAMES[name]), Path(), False)
    values, names = scenarios(name, count), measures(name, periods)
    (ln_ours, our_sigma), (ln_theirs, their_sigma) = (
        model.evaluate(list(map(IMT.parse, names)), as_scenario(model, values))
        for model in (BUILT_IN[name], theirs)
    )
    meant = np.array([correction(name, measure, values["rjb"]) for measure in names])
    return np.abs(np.array([np.exp(ln_ours - ln_theirs) / meant, our_sigma / their_sigma]) - 1)


def table_row(magnitudes: int = 12) -> Row:
    """Canada's tables of 2015, at magnitudes, distances and periods between their own."""
    random, differences = np.random.default_rng(2015), []
    wanted = [PGA, PGV, *(IMT("SA", period) for period in (0.05, 0.15, 0.3, 1.0, 7.0, 10.0))]
    paths = sorted(SHARED.glob("real/national/canada2015-southwest/gm_tables/*.hdf5"))
    for path in paths:
        ours = load_model(path.name, path.parent)
        named = GmmName("GMPETable", {"gmpe_table": str(path)})
        [(theirs, _)] = openquake_models(named, Path(), False)
        magnitude = random.uniform(ours.validity.magnitude[0], 9.5, (magnitudes, 1))
        scenario = Context(magnitude, np.geomspace(0.01, ours.validity.distance_km[1], 200))
        (ln_ours, sigma), (ln_theirs, their_sigma) = (
            model.evaluate(wanted, scenario) for model in (ours, theirs)
        )
        differences += [np.exp(ln_ours - ln_theirs) - 1, sigma / their_sigma - 1]
    return difference_row(f"{len(paths)} HDF5 tables against OpenQuake", np.abs(differences))


def difference_row(what: str, differences: np.ndarray) -> Row:
    measured = f"largest difference {differences.max():.4%} in {differences.size:,} values"
    return what, "within 0.1%", measured, bool(differences.max() <= 1e-3)


def openquake_rows() -> Iterator[Row]:
    """Against the installed OpenQuake, or else against the values that were stored from it."""
    installed = find_openquake()
    reference = f"OpenQuake {installed.version}" if installed else "OpenQuake's stored values"
    for name in OPENQUAKE_NAMES:
        differences = live_differences(name, 3000, 40) if installed else stored_differences(name)
        but = ", with its two slopes exchanged" * (name == "Atkinson2008")
        yield difference_row(f"{name} against {reference}{but}", differences)
    if installed:
        yield table_row()


def compare(
    model_name: str, reference: str, percent: float, cases: Iterable[Case], label: Callable = str
) -> Row:
    model = BUILT_IN[model_name]
    ratios = [
        model.sigma(case.measure, case.scenario) / case.expected
        if case.is_sigma
        else np.exp(model.ln_median(case.measure, case.scenario)) / case.expected
        for case in cases
    ]
    worst = 100 * float(np.max(np.abs(np.array(ratios) - 1)))
    return (
        f"{model_name} against {reference}",
        label(f"within {percent:g}%"),
        f"largest difference {worst:.2f}% in {len(ratios):,} values",
        worst <= percent,
    )


def published_rows() -> list[Row]:
    def hard_rock(record: Record) -> bool:
        return record["vs30"] == "2000"

    def no_basin(record: Record) -> bool:
        return record["z1p0"] == "NaN"

    sadigh = [f"SADIGH1997_{s}_{v}" for s in ("ROCK", "SOIL") for v in ("MEAN", "STD_TOTAL")]
    gem, usgs = "GEM's medians and sigmas", "the USGS's medians and sigmas"
    return [
        compare("Milne1975", "Basham's Tables 5-7 (two digits)", 4, basham_cases(), pin),
        compare("Sadigh1997", f"{gem} (three digits or more)", 0.5, gem_cases(*sadigh)),
        compare("BooreAtkinson2008", usgs, 0.1, usgs_cases("BA_08", "rjb", lambda _: True)),
        compare("BooreEtAl2014", f"{usgs}, no basin", 0.1, usgs_cases("BSSA_14", "rjb", no_basin)),
        compare(
            "AtkinsonBoore2006", "the medians of Boore's program", 1, gem_cases("AB06_MEAN"), pin
        ),
        compare("Campbell2003", gem, 0.1, gem_cases("C03_MEAN", "C03_STD_TOTAL")),
        compare("Campbell2003", usgs, 0.1, usgs_cases("CAMPBELL_03", "rrup", hard_rock)),
        compare("Silva2002", usgs, 0.1, usgs_cases("SILVA_02", "rjb", hard_rock)),
        compare("Atkinson2008", "the USGS's look-up table, 20-500 km", 10, atkinson_cases(), pin),
    ]


def rows() -> list[Row]:
    return [*published_rows(), *openquake_rows()]
