"""The seismicity baseline against Ryall & Vetter (1982), and its rate test on synthetic catalogues.

"The file" is the report's Appendix B as transcribed. Its figures were worked out apart from this
code, from every row that has the values needed, whether or not it has a place.
"""

import numpy as np

from scripts.checks.common import ROOT, Row, pin, records
from zonation.catalogue.declustering import decluster_by_local_rate
from zonation.catalogue.events import Catalogue
from zonation.catalogue.magnitudes import Rounding
from zonation.io.catalogues.read import read_catalogue
from zonation.io.layers.values import azimuth
from zonation.io.seismicity import read_mechanisms
from zonation.seismicity.change import SIGNIFICANCE, rate_change
from zonation.seismicity.depths import DepthStatistics, Quality
from zonation.seismicity.network import Lineations
from zonation.seismicity.recurrence import b_value_of, rerupture_years, running_b
from zonation.seismicity.selection import Period

EXAMPLE = ROOT / "layers/dixie-valley"
TENTHS = Rounding(0.1)
END = 1981.496  # of June
TRIALS = 200


def rows() -> list[Row]:
    catalogue = read_catalogue(EXAMPLE / "catalogue.csv").catalogue
    return [*depths(catalogue), *slopes(catalogue), *reruptures(), *axes(), *rate_tests()]


def since(catalogue, year):
    years = catalogue.decimal_years()
    return catalogue.select((years >= year) & (years < END))


def depths(catalogue):
    events = since(catalogue, 1974)
    good = events.depth_km[Quality.of(events).is_good]
    found = DepthStatistics.of(good[(good >= 3) & (good <= 22)])
    what = "Dixie Valley: depths of quality C or better, 3-22 km"
    figures = f"{found.events}, {found.mean:.1f}, {found.deviation:.2f}"
    yield (
        f"{what}, mean",
        pin("11.3 ± 0.2 km"),
        f"{found.mean:.2f} km",
        abs(found.mean - 11.3) <= 0.2,
    )
    yield f"{what}, as the file", "161, 11.4, 3.25", figures, figures == "161, 11.4, 3.25"


def slopes(catalogue):
    lon, lat = catalogue.longitude, catalogue.latitude
    zone = catalogue.select((lon >= -118.3) & (lon <= -117.9) & (lat >= 39))
    cases = {
        "area": (catalogue, 1.16, 1.03, (0.82, 1.22, 0.79)),
        "zone": (zone, 1.32, 1.15, (0.91, 1.27, 0.69)),
    }
    for name, (events, uncorrected, utsu, running) in cases.items():
        slope = b_value_of(since(events, 1974).magnitude, 2.5, TENTHS)
        what = f"Dixie Valley {name}: b from ML 2.5, 1974-1981"
        yield near(f"{what}, uncorrected", uncorrected, slope.uncorrected)
        # The file's figure is Utsu's, without our factor (n - 1)/n for a small sample.
        yield near(f"{what}, corrected", utsu, slope.b * slope.events / (slope.events - 1))
        recent = since(events, 1970)
        windows = running_b(recent.days(), recent.magnitude, 2.0, TENTHS, 100)
        b = np.array([each.slope.uncorrected for each in windows])
        middles = np.array([(each.first_day + each.last_day) / 2 for each in windows])
        found = b[0], b[Period.of_years(1972, 1973).holds(middles)].max(), b[-1]
        for when, *pair in zip(("first", "highest in 1972", "last"), running, found, strict=True):
            yield near(f"Dixie Valley {name}: running b, {when}", *pair)


def near(what, expected, found):
    return what, f"{expected:.2f} ± 0.01", f"{found:.3f}", bool(abs(found - expected) <= 0.01)


def reruptures():
    """The report names no magnitude; 7.2 is that of its typical large earthquake's 1,000 km²."""
    laws = {"Nevada, 1970-1974": (4.85, 0.784, 5, 7000), "1932-1969": (6.48, 0.91, 38, 10_000)}
    for name, (a, b, years, expected) in laws.items():
        found = float(rerupture_years(10 ** (a - b * 7.2) / years, 225_000, 1000))
        what = f"Re-rupture time at M 7.2 from the rates of {name}"
        yield (
            what,
            pin(f"{expected:,} years ± 5%"),
            f"{found:,.0f}",
            abs(found / expected - 1) < 0.05,
        )


def axes():
    """Table 3's X axis of event G lies 8 degrees out of its own plane."""
    mechanisms = read_mechanisms(EXAMPLE / "mechanisms.csv", azimuth, print)
    printed = {row["event"]: row for row in records("reports/tables/ryall1982-mechanisms.csv")}
    errors = []
    for letter, found in zip("pt", mechanisms.axes(), strict=False):
        cells = [
            [printed[name][f"{letter}_{x}"] for name in mechanisms.names]
            for x in ("trend", "plunge")
        ]
        trend, plunge = np.radians([[float(cell or "nan") for cell in each] for each in cells])
        vectors = [np.cos(plunge) * np.cos(trend), np.cos(plunge) * np.sin(trend), np.sin(plunge)]
        errors.append(found.angles_to(Lineations(np.array(vectors))))
    worst = np.nanmax(errors)
    yield (
        "P and T axes of six events of Table 3",
        pin("within 10°"),
        f"{worst:.1f}°",
        bool(worst <= 10),
    )


def clustered(random, before, after):
    """Ten years in a 100 km square, from magnitude 2; each event triggers 0.6 more (Ogata 1988)."""
    # It starts 30 years early, so that both periods inherit late aftershocks.
    spans = ((-6 * 1826, 1826, 7 * before), (1826, 3652, after))
    days = np.concatenate([random.uniform(*span, random.poisson(count)) for *span, count in spans])
    place, found = random.uniform(0, 0.9, (2, days.size)), []
    while days.size:
        magnitude = np.minimum(2 + random.exponential(1 / np.log(10), days.size), 6)
        found.append(np.vstack([days, place, magnitude]))
        parent = np.repeat(
            np.arange(days.size), random.poisson(0.137 * 10 ** (0.8 * (magnitude - 2)))
        )
        days = days[parent] + 0.01 * (random.uniform(size=parent.size) ** -5 - 1)
        place = (place[:, parent] + random.normal(0, 0.02, (2, parent.size)))[:, days < 3652]
        days = days[days < 3652]
    every = np.hstack(found)
    days, lon, lat, magnitude = every[:, every[0] >= 0]
    dates = days.astype("M8[D]")
    months = dates.astype("M8[M]")
    return Catalogue.from_columns(
        1970 + months.astype(int) // 12,
        month=months.astype(int) % 12 + 1,
        day=(dates - months).astype(int) + 1,
        second_of_day=days % 1 * 86_400,
        longitude=lon,
        latitude=lat,
        magnitude=magnitude,
    )


def rate_tests():
    random, periods = np.random.default_rng(1982), Period(0, 3652).split(2)

    def shares(before, after):
        verdicts = []
        for _ in range(TRIALS):
            events = clustered(random, before, after)
            kept = events.days()[decluster_by_local_rate(events).kept]
            raw = rate_change(events.days(), *periods).p < SIGNIFICANCE
            verdicts.append((rate_change(kept, *periods).is_significant, raw))
        return np.mean(verdicts, axis=0)

    for background in (150, 1000):
        false, raw = shares(background, background)
        what = f"Rate test: false alarms at 5%, {background} main shocks a period and aftershocks"
        yield what, pin("under 10%"), f"{false:.1%} ({raw:.0%} of all events)", bool(false < 0.1)
    power = shares(150, 300)[0]
    yield (
        "Rate test: a doubling found among aftershocks",
        pin("over 80%"),
        f"{power:.0%}",
        bool(power > 0.8),
    )
