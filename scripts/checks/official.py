"""Maps from a catalogue alone, beside ten official maps.

    python -m scripts.checks.official [--built] [--leave-one-out] [REGION ...]

The hazard is computed at the official places themselves. With --built it is read from a built map
at 0.25 degrees, which takes longer and differs by a few per cent.
"""

import logging
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import zonation
from scripts.checks.common import SHARED, Row, records
from zonation.gmm.imt import PGA
from zonation.hazard.engine import Engine
from zonation.hazard.settings import Levels, motion_at
from zonation.log import Log
from zonation.pipeline.model import prepare
from zonation.study.file import find_study

FOLDER = SHARED / "real/official"
_STABLE = "stable crust"
_AS_PICKED = {"stable crust of North America": {"AtkinsonBoore2006": 0.5, "Atkinson2008": 0.5}}
# The constants that were chosen with these regions in view, each changed in turn.
VARIANTS: dict[str, dict[str, Any]] = {
    "the recipe": {},
    "wide_share 0.1": {"automatic": {"wide_share": 0.1}},
    "wide_share 0.3": {"automatic": {"wide_share": 0.3}},
    "floor 0.004": {"automatic": {"floor": 0.004}},
    "min_mag 5": {"automatic": {"min_mag": 5}},
    "keep_large false": {"automatic": {"keep_large": False}},
    "b 1.0": {"recurrence": {"b": 1.0}},
    "eastern models in all stable crust": {
        "hazard": {"regions": {_STABLE: {"AtkinsonBoore2006": 0.5, "Atkinson2008": 0.5}}}
    },
    "active models in other stable crust": {
        "hazard": {"regions": _AS_PICKED | {_STABLE: {"BooreEtAl2014": 1.0}}}
    },
}


@dataclass(frozen=True)
class Score:
    median: float  # of ours over the official value
    within_1_5: float
    within_2: float

    @classmethod
    def of(cls, ratios: np.ndarray) -> "Score":
        """A blank or 0 is a miss."""
        ratios = np.nan_to_num(ratios)
        within = [np.mean((ratios >= 1 / factor) & (ratios <= factor)) for factor in (1.5, 2)]
        return cls(float(np.median(ratios)), *map(float, within))


def regions() -> list[str]:
    return sorted(path.parent.name for path in FOLDER.glob("*/about.toml"))


def study_of(region: str, **sections: Any) -> dict[str, Any]:
    about = tomllib.loads((FOLDER / region / "about.toml").read_text(encoding="utf-8"))
    hazard = {"return_periods": [about["return_period"]], "vs30": about["vs30"], "truncation": 3}
    return {
        "catalogue": {"path": FOLDER / region / "catalogue.csv"},
        "grid": {"bounds": about["bounds"], "spacing": 0.25},
        **sections,
        "hazard": hazard | sections.get("hazard", {}),
    }


def places(region: str) -> np.ndarray:
    """Rows of longitude, latitude and the official PGA."""
    rows = records(f"real/official/{region}/official.csv")
    columns = ("longitude", "latitude", "pga_g")
    return np.array([[row[key] for row in rows] for key in columns], float)


def pga_at(study: dict[str, Any], lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """At the study's first return period."""
    model = prepare(find_study(study), Log()).hazard
    levels, vs30 = Levels.for_maps([PGA], [], True), np.full(lon.size, model.section.vs30)
    rates = Engine(model.tree, levels, model.settings, vs30[:1]).mean(lon, lat, vs30)
    return motion_at(levels.by_imt[PGA], rates, model.section.return_periods[0])


def pga_from_map(study: dict[str, Any], lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    with tempfile.TemporaryDirectory() as scratch:
        product = zonation.build(study, f"{scratch}/map", only="rasters")
        return zonation.sample(product, lon, lat)[product.manifest.rasters[0].name]


@cache
def score(region: str, variant: str = "the recipe", built: bool = False, every: int = 1) -> Score:
    lon, lat, official = places(region)[:, ::every]
    study = study_of(region, **VARIANTS[variant])
    return Score.of((pga_from_map if built else pga_at)(study, lon, lat) / official)


def _shares(scores: list[Score]) -> tuple[float, float]:
    return np.mean([s.within_1_5 for s in scores]), np.mean([s.within_2 for s in scores])


def _text(near: float, far: float) -> str:
    return f"{near:.0%} within a factor of 1.5, {far:.0%} within 2"


def scored_rows(names: list[str], built: bool = False) -> list[Row]:
    scores = [score(name, "the recipe", built) for name in names]
    found = [
        (
            name,
            "median ratio from 0.6 to 1.5",
            f"median ratio {each.median:.2f}; {_text(each.within_1_5, each.within_2)}",
            0.6 <= each.median <= 1.5,
        )
        for name, each in zip(names, scores, strict=True)
    ]
    near, far = _shares(scores)
    met = bool(near >= 0.6 and far >= 0.85)
    return [*found, ("Mean of the regions", _text(0.6, 0.85), _text(near, far), met)]


def leave_one_out_rows(names: list[str]) -> list[Row]:
    """Each region is scored by the variant that does best on the others, at every third place."""

    def shares(variant: str, among: list[str]) -> tuple[float, float]:
        return _shares([score(name, variant, False, 3) for name in among])

    found = [(f"Variant: {v}", "", _text(*shares(v, names)), True) for v in VARIANTS]
    held_out = []
    for name in names:
        others = [each for each in names if each != name]
        best = max(VARIANTS, key=lambda variant: sum(shares(variant, others)))
        held_out.append(score(name, best, False, 3))
    return [*found, ("Leave one out, among those variants", "", _text(*_shares(held_out)), True)]


def rows() -> list[Row]:
    return scored_rows(regions(), built=True) + leave_one_out_rows(regions())


if __name__ == "__main__":
    logging.getLogger("zonation").setLevel(logging.ERROR)
    chosen = [word for word in sys.argv[1:] if not word.startswith("--")] or regions()
    table = scored_rows(chosen, "--built" in sys.argv)
    table += leave_one_out_rows(chosen) if "--leave-one-out" in sys.argv else []
    for what, _, measured, met in table:
        print(f"{what}: {measured}{'' if met else '  MISSED'}")
