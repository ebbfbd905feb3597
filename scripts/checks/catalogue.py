"""The catalogue statistics against the reports, a reference catalogue and known truths."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import fields, replace

import numpy as np

from scripts.checks.common import SHARED, Row, pin, records
from zonation.catalogue.completeness import Completeness
from zonation.catalogue.declustering import decluster_by_windows
from zonation.catalogue.events import Catalogue
from zonation.catalogue.recurrence import (
    LN10,
    Z90,
    Recurrence,
    corrected_rate,
    count_events,
    fit_aki_utsu,
    fit_fixed_b,
    fit_weichert,
)
from zonation.fitting.mmax import PRIORS, bayesian_mmax, fit_extremes
from zonation.io.catalogues.read import read_catalogue
from zonation.sources.seismogenic import Criteria, probability_seismogenic, updated_probability

TRIALS = 500


def rows() -> list[Row]:
    """What is checked against what, the requirement, what was measured, and whether it is met."""
    return [row for check in (*AGAINST_SHARED, synthetic_recovery) for row in check()]


def _table(name: str) -> list[dict[str, str]]:
    return records(f"reports/tables/{name}.csv")


def sheef_declustering() -> Iterator[Row]:
    folder = SHARED / "real" / "catalogues"
    full = read_catalogue(folder / "sheef2010_canada_full.csv").catalogue
    reference = read_catalogue(folder / "sheef2010_canada_declustered_hmtk.csv").catalogue
    # The reference declustered every record, repeats included.
    full = replace(full, excluded=np.full(len(full), "", dtype=object))

    def keys(events: Catalogue) -> Counter[tuple[float, ...]]:
        date = (events.year, np.maximum(events.month, 1), np.maximum(events.day, 1))
        columns = (*date, events.longitude, events.latitude, events.magnitude)
        return Counter(map(tuple, np.column_stack(columns).round(3).tolist()))

    ours, theirs = keys(full.select(decluster_by_windows(full).kept)), keys(reference)
    agreement = 1 - ((ours - theirs).total() + (theirs - ours).total()) / len(full)
    yield (
        "Gardner-Knopoff declustering against the declustered SHEEF2010",
        "the same verdict on 99% of events",
        f"{agreement:.2%} of {len(full):,}; keeps {ours.total():,} against {theirs.total():,}",
        agreement >= 0.99,
    )


def lilwall_rates() -> Iterator[Row]:
    rate_errors, limit_errors, departures = [], [], []
    for row in _table("lilwall1982-regional-rates"):
        count = int(row["observed_count"])
        detection = np.full(count, count / float(row["corrected_count"]))
        ours = corrected_rate(detection, 16, float(row["area_million_km2"]) * 1e6)
        rate_errors.append(abs(ours.rate - float(row["rate_per_year_km2"])) * 1e8)
        printed = np.array([float(row["rate_lower_90"]), float(row["rate_upper_90"])]) * 1e8
        limits = np.array([ours.lower, ours.upper]) * 1e8
        if row["region"] in ("D", "A+B+C+E"):
            departures.append(
                f"{row['region']} {limits[0]:.3g}-{limits[1]:.3g}"
                f" (printed {printed[0]:g}-{printed[1]:g})"
            )
        else:
            digits = abs(limits - printed) / np.where(printed < 10, 0.1, 1)
            limit_errors.extend(zip(digits, limits, printed, strict=True))
    yield (
        "Detection-corrected rates against Lilwall's Table 1",
        "all 7 to the printed 0.1e-8",
        f"largest difference {max(rate_errors):.3f}e-8",
        bool(max(rate_errors) <= 0.05),
    )
    digits, limit, his = max(limit_errors)
    yield (
        "Their 90% limits, in the 5 rows where he prints exact Poisson limits",
        pin("within one unit of the last printed digit"),
        f"at worst {limit:.3g} against {his:g}; the other rows: {', '.join(departures)}",
        bool(digits < 1),
    )


def lilwall_extremes() -> Iterator[Row]:
    maxima, printed = (
        _table("lilwall1982-annual-extremes"),
        _table("lilwall1982-extreme-value-fits"),
    )
    for name in ("atlantic", "world"):
        fit = fit_extremes(np.array([float(r[f"{name}_ms"]) for r in maxima if r[f"{name}_ms"]]))
        theirs = [row for row in printed if row["dataset"] == name]
        worst = max(
            abs(getattr(ours, constant) - float(row[constant] or 0))
            for ours, row in zip((fit.type_one, fit.type_three), theirs, strict=True)
            for constant in ("u", "alpha", "k")
        )
        statistic = float(theirs[0]["likelihood_ratio_statistic"])
        yield (
            f"Gumbel I and III against Lilwall's Table 4, {name.title()}",
            f"u, alpha, k and the statistic {statistic} within 0.01",
            f"constants within {worst:.3f}; statistic {fit.statistic:.3f}",
            worst <= 0.01 and abs(fit.statistic - statistic) <= 0.01,
        )
    bound = fit.type_three.upper_bound
    yield ("Lilwall's upper bound, World", "7.3", f"{bound:.2f}", round(bound, 1) == 7.3)


def basham_equations() -> Iterator[Row]:
    # Equation: the magnitude and annual rate of his class, the area in km², and his constant.
    equations = {
        6: (4.5, 0.18, 1, 4.8e3),
        7: (4.5, 0.18, 1.6e5, 3.0e-2),
        8: (4.75, 0.075, 5e5, 7.2e-3),
        9: (4.5, 0.03, 1, 8.2e2),
        10: (4.5, 0.03, 1.2e4, 6.0e-2),
        11: (4.5, 0.03, np.pi * 150**2, 1.2e-2),
    }
    ratios = []
    for magnitude, rate, area_km2, constant in equations.values():
        fit = fit_fixed_b(*np.array([[magnitude], [rate], [75]]), b=2.3 / LN10)
        ratios.append(10 ** fit.a_per_km2(area_km2) / constant)
    yield (
        "Fixed-slope fits to Basham's rates against his equations 6-11",
        pin("within 10%, as he rounds at each step, once from 2.2 to 2"),
        "ours over his: " + ", ".join(f"{ratio:.2f}" for ratio in ratios),
        all(abs(ratio - 1) <= 0.1 for ratio in ratios),
    )


def amec_equivalent_periods() -> Iterator[Row]:
    table = _table("amec2011-detection-probability")
    periods = [name for name in table[0] if name.startswith("p_")]
    years = sorted({int(year) for name in periods for year in name.split("_")[1:]})
    errors = []
    for key in {(row["model"], row["region"]) for row in table}:
        bands = [row for row in table if (row["model"], row["region"]) == key]
        magnitudes = [float(row["magnitude_min"]) for row in bands]
        detection = [[float(row[name] or 0) for name in periods] for row in bands]
        model = Completeness.from_detection(
            magnitudes, years, detection, Catalogue.from_columns([])
        )
        printed = [float(row["equivalent_years"]) for row in bands]
        errors.extend(abs(model.equivalent_years(magnitudes) - printed))
    yield (
        "Equivalent periods against AMEC's Tables 2.2 and 2.3",
        "to the printed 0.1 year",
        f"{len(errors)} periods, largest difference {max(errors):.3f}",
        bool(max(errors) <= 0.05 + 1e-9),
    )


def amec_seismogenic() -> Iterator[Row]:
    example = probability_seismogenic(Criteria(0.1, 0.4, 0.3, 0.6, 0.7))
    updated = updated_probability(example, 2)
    yield (
        "Probability of being seismogenic against AMEC's example",
        "0.29, and 0.45 when updated",
        f"{example:.4f} and {updated:.4f}",
        (round(example, 2), round(updated, 2)) == (0.29, 0.45),
    )
    sources, errors = _table("amec2011-local-sources"), []
    for row in sources:
        ours = probability_seismogenic(Criteria(*(float(row[f.name]) for f in fields(Criteria))))
        errors.append(abs(ours - float(row["probability"])))
        if row["relative_likelihood"]:
            # The report updates its rounded figure.
            ours = updated_probability(round(ours, 2), float(row["relative_likelihood"]))
            errors.append(abs(ours - float(row["updated_probability"])))
    yield (
        "The same against AMEC's local sources and their two updates",
        "all ten to the printed 0.01",
        f"{len(sources)} sources, largest difference {max(errors):.4f}",
        max(errors) <= 0.005,
    )


def amec_mmax() -> Iterator[Row]:
    """The report prints no counts, so this is its source whose few events leave the prior alone."""
    errors = []
    for label, floor_weight in (("NE-U", 0), ("NE-T", 1)):
        prior = replace(PRIORS["non-extended"], floor_weight=floor_weight)
        found = bayesian_mmax(np.empty(0), 0.9, prior)
        ours = dict(zip(found.magnitudes.tolist(), found.weights.tolist(), strict=True))
        printed = {
            float(row["magnitude"]): float(row["weight"])
            for row in _table("amec2011-mmax-weights")
            if (row["source"], row["prior"]) == ("OBGHI", label)
        }
        errors += [abs(ours.get(m, 0) - printed.get(m, 0)) for m in ours | printed]
    yield (
        "Mmax weights with no events against AMEC's Table 3.5, source OBGHI",
        "each within 0.01",
        f"largest difference {max(errors):.4f}",
        max(errors) <= 0.01,
    )


def synthetic_catalogue(
    rng: np.random.Generator, a: float, b: float, table: list[tuple[float, float]], step: float
) -> Catalogue:
    """Poisson events up to magnitude 8 and the year 2020, recorded as the table says."""
    magnitudes, starts = np.array(table).T
    low, years = magnitudes[0] - step / 2, 2020 - starts.min()
    above_low, above_top = 10 ** (a - b * low), 10 ** (a - b * 8)
    count = rng.poisson((above_low - above_top) * years)
    size = (a - np.log10(rng.uniform(above_top, above_low, count))) / b
    size = np.round(size / step) * step if step else size
    time = rng.uniform(starts.min(), 2020, count)
    seen = time >= starts[np.searchsorted(magnitudes, size + 1e-9) - 1]
    year, part = np.divmod(time[seen], 1)
    month, part = np.divmod(part * 12, 1)
    return Catalogue.from_columns(
        year, month=month + 1, day=part * 28 + 1, magnitude=size[seen], longitude=0, latitude=0
    )


def _weichert_trial(rng: np.random.Generator, events: int) -> tuple[Recurrence, float]:
    table = [(3.0, 1990.0), (4.0, 1960.0), (5.0, 1900.0)]
    a = np.log10(events / (30 * 10**-2.95 + 30 * 10**-3.95 + 60 * 10**-4.95))
    catalogue = synthetic_catalogue(rng, a, 1.0, table, 0.1)
    return fit_weichert(
        count_events(catalogue, Completeness.from_table(table, catalogue, 2020), 8)
    ), a


def _aki_trial(rng: np.random.Generator, events: int) -> tuple[Recurrence, float]:
    a = np.log10(events / 30) + 2.95
    return fit_aki_utsu(synthetic_catalogue(rng, a, 1.0, [(3.0, 1990.0)], 0.1).magnitude, 3, 30), a


def synthetic_recovery() -> Iterator[Row]:
    """Limits are 3 standard errors of the trials, so a sound estimator meets them."""
    margin = 3 * np.sqrt(0.9 * 0.1 / TRIALS)
    for name, trial in (("Weichert", _weichert_trial), ("Aki-Utsu", _aki_trial)):
        for events in (50, 5000):
            rng = np.random.default_rng(events)
            ratios, covered = np.empty((2, TRIALS, 2))
            for i in range(TRIALS):
                fit, a = trial(rng, events)
                rate = 10 ** (a - 3) - 10 ** (a - 8)
                ratios[i] = fit.b, fit.rate_above(3) / rate
                intervals = (
                    (fit.b + np.array([-Z90, Z90]) * fit.b_sigma, 1),
                    (fit.rate_limits(3), rate),
                )
                covered[i] = [low <= truth <= high for (low, high), truth in intervals]
            bias, coverage = ratios.mean(axis=0) - 1, covered.mean(axis=0)
            unbiased = abs(bias) <= 3 * ratios.std(axis=0) / np.sqrt(TRIALS)
            yield (
                f"{name} on {TRIALS} synthetic catalogues of {events:,} events",
                f"no bias beyond 3 standard errors; 90% intervals cover 90 ± {margin * 100:.0f}%",
                f"b {bias[0]:+.2%}, covered {coverage[0]:.1%};"
                f" rate {bias[1]:+.2%}, covered {coverage[1]:.1%}",
                bool(unbiased.all() and (abs(coverage - 0.9) <= margin).all()),
            )


AGAINST_SHARED: tuple[Callable[[], Iterator[Row]], ...] = (
    sheef_declustering,
    lilwall_rates,
    lilwall_extremes,
    basham_equations,
    amec_equivalent_periods,
    amec_seismogenic,
    amec_mmax,
)
