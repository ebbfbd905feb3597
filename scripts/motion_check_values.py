"""Write the check values of the built-in ground-motion models, to tests/gmm/check_values.

Run it with the Python of an OpenQuake installation. It does not use zonation:

    python -m scripts.motion_check_values

The historical models are not in OpenQuake, so their values come from the printed equations.
"""

import csv
from pathlib import Path

from numpy import exp, hypot, log
from openquake.baselib import __version__
from openquake.hazardlib import valid
from openquake.hazardlib.contexts import simple_cmaker

from scripts.checks.scenarios import OPENQUAKE_NAMES, SCOPES, correction, measures, scenarios

FOLDER = Path(__file__).parents[1] / "tests/gmm/check_values"
PERIODS = 100
G_CM_S2 = 980.665


def from_intensity(intensity):
    return 10 ** (intensity / 3 - 1.5) / 100


# Each takes the magnitude and the hypocentral distance; the first, the epicentral distance.
EQUATIONS = {
    "MilneDavenport1969West": {
        "PGA": lambda m, r: 0.69 * exp(1.64 * m) / (1.1 * exp(1.10 * m) + r**2) / 100
    },
    "HasegawaEtAl1981East": {
        "PGA": lambda m, r: 3.4 * exp(1.3 * m) * r**-1.1 / G_CM_S2,
        "PGV": lambda m, r: 0.00018 * exp(2.3 * m) * r**-1.0,
    },
    "HasegawaEtAl1981West": {
        "PGA": lambda m, r: 10 * exp(1.3 * m) * r**-1.5 / G_CM_S2,
        "PGV": lambda m, r: 0.00040 * exp(2.3 * m) * r**-1.3,
    },
    "Milne1975": {
        "PGA": lambda m, r: 0.06 * exp(0.92 * m) * r**-1.38,
        "PGV": lambda m, r: 0.43 * exp(1.31 * m) * r**-1.36,
        "PGD": lambda m, r: 0.18 * exp(1.11 * m) * r**-1.0,
    },
    "EstevaRosenblueth1964": {"PGA": lambda m, r: 2000 * exp(0.8 * m) / (r**2 + 400) / G_CM_S2},
    "EstevaRosenblueth1964Intensity": {
        "PGA": lambda m, r: from_intensity(8.0 + 1.5 * m - 2.5 * log(hypot(r, 20)))
    },
    "Lilwall1976Intensity": {
        "PGA": lambda m, r: from_intensity(6.0 + 1.5 * m - 1.9 * log(hypot(r, 20)))
    },
}


def openquake_rows(name):
    model = valid.gsim(OPENQUAKE_NAMES[name])
    needs = {
        "magnitude",
        *model.REQUIRES_DISTANCES,
        *model.REQUIRES_RUPTURE_PARAMETERS,
        *model.REQUIRES_SITES_PARAMETERS,
    }
    wanted = SCOPES[name].peaks.split() * 20 + measures(name, PERIODS)
    values = scenarios(name, len(wanted))
    for i, measure in enumerate(wanted):
        given = {key: value[i].item() for key, value in values.items() if key in needs}
        maker = simple_cmaker([model], [measure])
        context = maker.new_ctx(1)
        for key, value in given.items():
            context["mag" if key == "magnitude" else key] = value
        ln_median, sigma = maker.get_mean_stds([context])[:2].ravel()
        median = exp(ln_median) * correction(name, measure, values["rjb"][i])
        yield {"measure": measure, **given, "median": f"{median:.6g}", "sigma": f"{sigma:.6g}"}


def equation_rows(name):
    distance = "repi" if name == "MilneDavenport1969West" else "rhypo"
    for measure, equation in EQUATIONS[name].items():
        for magnitude, km in ((4, 5), (5.5, 300), (6, 40), (8, 12)):
            row = {"measure": measure, "magnitude": magnitude, distance: km}
            yield row | {"median": f"{equation(magnitude, km):.6g}", "sigma": ""}


def write(name, origin, rows):
    with (FOLDER / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
        file.write(f"# From {origin}, by scripts/motion_check_values.py.\n")
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main():
    FOLDER.mkdir(exist_ok=True)
    for name, their_name in OPENQUAKE_NAMES.items():
        origin = f"{their_name} of the OpenQuake engine {__version__} (GEM Foundation)"
        if name == "Atkinson2008":
            origin += ", with the distance slopes of PGA and PGV exchanged"
        write(name, origin, list(openquake_rows(name)))
    for name in EQUATIONS:
        write(name, "the printed equations", list(equation_rows(name)))


if __name__ == "__main__":
    main()
