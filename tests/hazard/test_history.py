import numpy as np
import pytest

from scripts.checks import history as sites
from tests.hazard import reference
from tests.needs import shared
from tests.studies import built, write_catalogue
from zonation.catalogue.events import Catalogue
from zonation.gmm.registry import BUILT_IN
from zonation.hazard.history import History

# The papers' equations, in g, from magnitude and epicentral distance, at 18 km depth.
EQUATIONS = {
    "MilneDavenport1969West": lambda m, d: (
        0.0069 * np.exp(1.64 * m) / (1.1 * np.exp(1.1 * m) + d**2)
    ),
    "HasegawaEtAl1981East": lambda m, d: 3.4 * np.exp(1.3 * m) * np.hypot(d, 18) ** -1.1 / 980.665,
    "HasegawaEtAl1981West": lambda m, d: 10 * np.exp(1.3 * m) * np.hypot(d, 18) ** -1.5 / 980.665,
    "Milne1975": lambda m, d: 0.06 * np.exp(0.92 * m) * np.hypot(d, 18) ** -1.38,
    "EstevaRosenblueth1964": lambda m, d: 2000 * np.exp(0.8 * m) / (d**2 + 724) / 980.665,
    "table.csv": lambda m, d: 1e-3 * np.exp(1.2 * m) / np.maximum(d, 1),
}


def test_the_seven_sites_come_out_to_their_digits():
    shared("real/catalogues")
    rows = sites.rows()
    assert [row[2] for row in rows] == [row[1] for row in rows]
    assert len(rows) == 7


@pytest.mark.parametrize(
    ("model", "west", "south"),
    list(zip(EQUATIONS, [-123, 176, 20, -70, 100, 0], [45, -25, 72, -4, 81, 30], strict=True)),
)
def test_every_raster_matches_the_slow_reference(tmp_path, model, west, south):
    random = np.random.default_rng(abs(west))
    lon = (random.uniform(west - 1, west + 7, 400).round(3) + 180) % 360 - 180
    lat = random.uniform(south - 1, south + 5, 400).round(3)
    magnitude = (2.5 + random.exponential(0.7, 400)).clip(max=8).round(3)
    year = random.integers(1890, 1970, 400)
    knots = [(m, d) for m in (2, 5, 9) for d in (1, 30, 20_000)]
    rows = [f"{m},{d},{EQUATIONS['table.csv'](m, d):.12g}" for m, d in knots]
    (tmp_path / "table.csv").write_text("\n".join(["magnitude,distance,pga", *rows]))
    path = write_catalogue(
        tmp_path / "c.csv", year=year, latitude=lat, longitude=lon, magnitude=magnitude
    )
    product = built(
        tmp_path,
        grid={"bounds": [west, south, west + 10, south + 8], "spacing": 0.5},
        catalogue={"path": path},
        history={"years": [1899, 1963], "model": model, "depth": 18},
    )
    cells = [
        reference.history(
            EQUATIONS[model](magnitude, reference.haversine(x, y, lon, lat)), year, (1899, 1963)
        )
        for y in south + 7.75 - 0.5 * np.arange(16)
        for x in west + 0.25 + 0.5 * np.arange(20)
    ]
    assert {info.name for info in product.manifest.rasters} == set(cells[0])
    assert np.isfinite([cell["extremes_u"] for cell in cells]).sum() > 50
    for name in cells[0]:
        expected = np.minimum([cell[name] for cell in cells], np.finfo(np.float32).max)
        np.testing.assert_allclose(product.raster(name).ravel(), expected, rtol=1e-3, err_msg=name)


@pytest.mark.parametrize("kind", ["world", "swarm", "repeats"])
def test_thousands_of_felt_earthquakes_are_ranked_as_if_sorted(kind):
    """A swarm of near-equal shocks is the worst case for ranking in bins."""
    random = np.random.default_rng(3)
    lon, lat = random.uniform(-180, 180, 3000), random.uniform(-80, 80, 3000)
    magnitude, year = 7.5 + random.exponential(0.3, 3000), random.integers(1900, 1960, 3000)
    if kind == "swarm":
        lon, lat, magnitude = 10 + lon / 2e4, lat / 2e4, np.append(np.full(2999, 6.0), 6.4)
    if kind == "repeats":
        lon, lat, magnitude = lon.round(-2) / 50, lat.round(-2) / 50, magnitude.round(1) - 3
    events = Catalogue.from_columns(year, magnitude=magnitude, longitude=lon, latitude=lat)
    x, y = random.uniform(-1, 1, (2, 20))
    fit, _ = History.of(events, (1900, 1959), BUILT_IN["HasegawaEtAl1981East"], 18).fit(x, y)
    for i in range(20):
        a = EQUATIONS["HasegawaEtAl1981East"](magnitude, reference.haversine(x[i], y[i], lon, lat))
        expected = reference.history(a, year, (1900, 1959))
        assert fit.count[i] == expected["amplitudes_count"] > 1000
        assert fit.alpha[i] == pytest.approx(expected["amplitudes_alpha"], rel=4e-5)
        assert fit.ln_c[i] == pytest.approx(expected["amplitudes_ln_c"], abs=2e-4)


@pytest.mark.parametrize(
    ("magnitude", "year", "fitted"),
    [
        ([5, 6], [1901, 1902], (False, False)),
        ([5, 5, 5], [1901, 1902, 1903], (False, False)),
        ([5, 5.5, 6], [1901, 1901, 1903], (True, False)),
        ([5, 5.5, 6], [1900, 1901, 1950], (True, True)),
        ([5, 5.5, 6], [1899, 1901, 1951], (False, False)),
    ],
)
def test_a_line_needs_three_entries_that_differ(magnitude, year, fitted):
    events = Catalogue.from_columns(year, magnitude=magnitude, longitude=0, latitude=0)
    history = History.of(events, (1900, 1950), BUILT_IN["MilneDavenport1969West"], None)
    fits = history.fit(np.array([0.1, 90]), np.array([0.1, 0]))
    assert tuple(np.isfinite(fit.acceleration_g(100)[0]) for fit in fits) == fitted
    assert [fit.count[1] for fit in fits] == [0, 0]
