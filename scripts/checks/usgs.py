"""The USGS's 2018 model, run from its own files, against the curves of its program nshmp-haz."""

import tarfile
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from scripts.checks import usgs_gmms
from scripts.checks.common import SHARED, Row
from scripts.checks.jobs import LIMIT, score, with_misfits
from zonation.hazard.engine import Engine
from zonation.hazard.settings import Levels
from zonation.log import Log
from zonation.pipeline.model import prepare
from zonation.pipeline.psha import site_values_at
from zonation.study.file import find_study

FOLDER = SHARED / "real/usgs"
MEASURES = ["PGA", "SA(0.2)", "SA(1.0)", "SA(5.0)"]
CURVE = ["longitude", "latitude", "measure", "level"]


def unpacked(scratch):
    with tarfile.open(FOLDER / "nshm-cous-2018.tar.xz") as archive:
        archive.extractall(scratch, filter="data")
    return (Path(scratch) / "model").rename(Path(scratch) / "nshm-cous-2018")


@cache
def model():
    with tempfile.TemporaryDirectory() as scratch:
        study = {"usgs": {"model": unpacked(scratch)}, "hazard": {"measures": MEASURES}}
        return prepare(find_study(study), Log()).hazard


def ground(lon, lat, vs30):
    lon, lat = np.atleast_1d(lon, lat)
    return site_values_at(model(), lon, lat, Log(), {"vs30": np.broadcast_to(vs30, lon.shape)})


@cache
def engine():
    levels = Levels(model().job.curve_levels(model().section.imts))
    return Engine(model().tree, levels, model().settings, ground([0, 0], [0, 0], [260.0, 760.0]))


def curve(lon, lat, rates):
    levels = [(str(imt), x) for imt, own in engine().levels.by_imt.items() for x in own]
    return pd.DataFrame([(lon, lat, *x) for x in levels], columns=CURVE).assign(annual_rate=rates)


def published():
    """The nine cities, with the misfit of each point."""
    table = pd.read_csv(FOLDER / "published.csv")
    lon, lat = table[CURVE[:2]].drop_duplicates().to_numpy().T
    rates = engine().mean(lon, lat, ground(lon, lat, 760.0))
    return with_misfits(table, pd.concat(map(curve, lon, lat, rates)))


def _is_of(source, part, source_type):
    """Whether nshmp-haz counts a source under this part of the model, and this type."""
    origin = source.origin.replace("\\", "/")
    in_system = "/System/" in origin
    if part.split()[0] not in origin.split("nshm-cous-2018")[1].split("/")[1]:
        return False
    if "System" in part and in_system != part.endswith("only"):
        return False
    own = "GRID" if "grid_sources" in origin else origin.split(" US/")[1].split("/")[0].upper()
    return source_type in ("ALL", own)


def by_type():
    """Yield the site, the Vs30, the part of the model and the type of source; and the misfits."""
    table, keys = pd.read_csv(FOLDER / "by_source_set.csv"), ["part", "source_type"]
    for (site, lon, lat, vs30), here in table.groupby(["site", *CURVE[:2], "vs30"]):
        rates = engine().mean_by_source(lon, lat, ground(lon, lat, float(vs30)))
        for key, own in here.groupby(keys):
            theirs = own.groupby(CURVE, as_index=False).annual_rate.sum()
            ours = rates[[_is_of(each, *key) for each in model().tree.sources]].sum(axis=0)
            yield (site, vs30, *key), with_misfits(theirs, curve(lon, lat, ours))


def _city(site):
    return site[:-3].replace("_", " ").title()


def rows() -> list[Row]:
    cities = published()
    found = [("USGS 2018, published curves at nine cities", LIMIT, *score(cities))]
    found += [(_city(site), LIMIT, *score(own)) for site, own in cities.groupby("site")]
    for (site, vs30, part, source_type), table in by_type():
        what = "all sources" if source_type == "ALL" else f"{source_type.lower()} sources"
        lead = "USGS 2018, " * (source_type == "ALL" and vs30 != 760)
        found.append(
            (f"{lead}{_city(site)} at Vs30 {vs30}, {what} of {part}", LIMIT, *score(table))
        )
    for name, (count, *errors) in usgs_gmms.errors().items():
        measured = f"{max(errors):.3%} over {count:,} values"
        found.append((f"`{name}`, medians and sigmas", "0.1%", measured, max(errors) < 1e-3))
    return found
