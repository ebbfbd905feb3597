"""Maps from synthetic catalogues, beside the map of the model that each was drawn from."""

import csv
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

import zonation
from scripts.checks.common import Row

YEARS = (1920, 2020)
LEAST_MAGNITUDE = 4.0
_SLAB = {"scaling": "StrasserIntraslab", "rake": -90, "dip": 60}


@dataclass(frozen=True)
class TrueZone:
    bounds: tuple[float, float, float, float]
    a: float
    b: float
    max_mag: float
    depths_km: tuple[float, float]

    def drawn(self, random: np.random.Generator, least=LEAST_MAGNITUDE, years=YEARS) -> dict:
        """The columns of a catalogue of Poisson earthquakes, spread evenly over the zone."""
        count = random.poisson(10 ** (self.a - self.b * least) * (years[1] - years[0]))
        west, south, east, north = self.bounds
        share = random.uniform(10 ** (-self.b * (self.max_mag - least)), 1, count)
        return {
            "year": random.integers(*years, count),
            "month": random.integers(1, 13, count),
            "day": random.integers(1, 29, count),
            "hour": random.integers(0, 24, count),
            "minute": random.integers(0, 60, count),
            "longitude": random.uniform(west, east, count).round(4),
            "latitude": random.uniform(south, north, count).round(4),
            "depth": random.uniform(*self.depths_km, count).round(1),
            "magnitude": (least - np.log10(share) / self.b).round(2),
        }

    def feature(self) -> dict:
        """It names no region, so it takes the models of its regime."""
        depth = float(np.mean(self.depths_km))
        given = {"a": self.a, "b": self.b, "min_mag": 4.5, "max_mag": self.max_mag, "depth": depth}
        given |= _SLAB | {"top": depth - 15, "bottom": depth + 15} if depth > 45 else {}
        outline = shapely.box(*self.bounds).__geo_interface__
        return {"type": "Feature", "properties": given, "geometry": outline}


MODELS = {
    "crust beside a slab at 90 km, in Anatolia": (
        TrueZone((38, 38, 41, 40), 5.0, 1.0, 7.5, (5, 15)),
        TrueZone((40, 38, 43, 40), 5.2, 1.0, 7.5, (85, 95)),
    ),
    "small, quiet sources in the Andes, with b of 0.8 and 1.1": (
        TrueZone((-70.5, -34, -69.5, -33), 3.4, 0.8, 7.2, (5, 15)),
        TrueZone((-69, -34, -67.5, -32.5), 5.3, 1.1, 7.8, (110, 130)),
    ),
    "crust above a slab at 60 km, in a forearc across 180 degrees": (
        TrueZone((178, 51, 182, 52.5), 4.4, 1.0, 7.0, (10, 10)),
        TrueZone((178, 51, 182, 52.5), 4.4, 0.9, 8.0, (60, 60)),
    ),
}


def write_catalogue(path: Path, *parts: dict) -> Path:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(parts[0])
        for part in parts:
            writer.writerows(zip(*part.values(), strict=True))
    return path


def ratios(zones: tuple[TrueZone, ...], seeds: range, folder: Path, **keys: dict) -> np.ndarray:
    """The automatic map over the true one, by seed and by cell over the sources.

    `keys` are further sections of the automatic map's study.
    """
    outline = shapely.union_all([shapely.box(*zone.bounds) for zone in zones])
    layer = {"type": "FeatureCollection", "features": [zone.feature() for zone in zones]}
    (folder / "zones.json").write_text(json.dumps(layer))
    common = {
        "grid": {"bounds": outline.bounds, "spacing": 0.25},
        "hazard": {"return_periods": [475], "truncation": 3},
    }

    def pga(**inputs: dict) -> np.ndarray:
        product = zonation.build(common | inputs, folder / "map", only="rasters")
        over = shapely.contains_xy(outline, *product.grid.centres())
        return product.raster("psha_pga_475yr").ravel()[over]

    truth, maps = pga(zones={"path": folder / "zones.json"}), []
    for seed in seeds:
        random = np.random.default_rng(seed)
        path = write_catalogue(folder / "drawn.csv", *(zone.drawn(random) for zone in zones))
        maps.append(pga(catalogue={"path": path}, **keys))
    return np.array(maps) / truth


def share_within(zones: tuple[TrueZone, ...], seeds: range, folder: Path) -> list[float]:
    """For each seed, the share of the cells over the sources that are within 25% of the truth."""
    return [float(np.mean(np.abs(each - 1) <= 0.25)) for each in ratios(zones, seeds, folder)]


def rows() -> list[Row]:
    found = []
    for name, zones in MODELS.items():
        with tempfile.TemporaryDirectory() as scratch:
            shares = share_within(zones, range(5), Path(scratch))
        measured = f"{np.mean(shares):.0%} in the mean of 5 catalogues, {min(shares):.0%} at worst"
        limit = "80% of the cells within 25%"
        found.append((f"Synthetic: {name}", limit, measured, bool(np.mean(shares) >= 0.8)))
    return found
