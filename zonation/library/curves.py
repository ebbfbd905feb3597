"""Mean hazard curves at exact places."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from zonation.arrays import Floats, Floats32
from zonation.errors import ZonationError, input_error, listed
from zonation.geo.sphere import compact_groups, places, unit_vectors
from zonation.gmm.context import DISTANCE_FIELDS, KEYWORDS, RUPTURE_FIELDS
from zonation.hazard.engine import Engine
from zonation.hazard.runner import Runner
from zonation.hazard.settings import Levels, kept_levels
from zonation.hazard.sites import SiteValues
from zonation.io.openquake.sites import SiteModel
from zonation.library.frames import taking_frames
from zonation.log import Log
from zonation.pipeline.model import HazardModel, prepare
from zonation.pipeline.psha import site_values_at
from zonation.study.file import StudySource, find_study

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from pandas import DataFrame

COLUMNS = ("longitude", "latitude", "measure", "level", "annual_rate")
# A worker takes places that lie together: up to this many, within this radius.
_TASK_PLACES, _TASK_RADIUS_KM = 256, 1000.0


@taking_frames
def hazard_curves(
    source: StudySource,
    lon: ArrayLike | None = None,
    lat: ArrayLike | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> DataFrame:
    """The mean hazard curves of a study at exact places. Nothing is written.

    `source`, `workers` and `scheduler` are as in `build`. `lon` and `lat` are in degrees: two
    numbers, or two lists. The table has a row for each place, measure and level, with the
    annual rate at which the level is exceeded. Levels are in g, cm/s for PGV, and cm for PGD.
    An OpenQuake job or a USGS model gives the measures and the levels. A job gives the places
    too, if none are given.

    >>> import zonation
    >>> curves = zonation.hazard_curves("darlington", lon=-73.57, lat=45.5)
    >>> list(curves.columns)
    ['longitude', 'latitude', 'measure', 'level', 'annual_rate']
    >>> pga = curves[curves.measure == "PGA"].set_index("level").annual_rate
    >>> bool(pga[0.01] > pga[0.1] > 0)
    True
    """
    import pandas as pd

    if (lon is None) != (lat is None):
        raise ZonationError("give both lon and lat")
    sites = None
    if lon is not None and lat is not None:
        x, y = (each.ravel() for each in places(lon, lat))
        if not x.size or np.isnan(x + y).any():
            raise ZonationError("give at least one place, and a longitude and a latitude for each")
        sites = SiteModel(x, y)
    curves = curves_of(source, sites, Runner(workers, scheduler), Log())
    return pd.DataFrame(curves.rows(), columns=COLUMNS)


@dataclass(frozen=True)
class Curves:
    lon: Floats
    lat: Floats
    levels: Levels
    rates_per_year: Floats32  # by place and column of the levels

    def rows(self) -> Iterator[tuple[float, float, str, float, float]]:
        """Yield a row for each place, measure and level, in the order of `COLUMNS`."""
        columns = [
            (str(measure), level)
            for measure, levels in self.levels.by_imt.items()
            for level in levels.tolist()
        ]
        for x, y, rates in zip(
            self.lon.tolist(), self.lat.tolist(), self.rates_per_year, strict=True
        ):
            for (measure, level), rate in zip(columns, rates.tolist(), strict=True):
                yield x, y, measure, level, rate

    def csv_lines(self) -> Iterator[str]:
        yield ",".join(COLUMNS) + "\n"
        for x, y, measure, level, rate in self.rows():
            yield f"{x!r},{y!r},{measure},{level:.7g},{rate:.7g}\n"


def curves_of(source: StudySource, sites: SiteModel | None, runner: Runner, log: Log) -> Curves:
    """Compute the mean hazard curves at the sites, or else at the sites of the OpenQuake job."""
    named = find_study(source)
    no_sites = "it has no sites of its own. Give --sites FILE, or lon and lat in Python."
    if not (sites or named.study.openquake):
        raise input_error(named.origin, no_sites)
    analysis = prepare(named, log)
    if analysis.blank:
        raise input_error(named.origin, analysis.blank.reason)
    if (model := analysis.hazard) is None:
        raise input_error(named.origin, "it has no [hazard] section, so it has no hazard curves")
    if not (sites := sites or (model.job.sites() if model.job else None)):
        raise input_error(named.origin, no_sites)
    if analysis.study.world:
        from zonation.study.world import check_sites

        check_sites(analysis.study, analysis.grid, sites.lon, sites.lat)
    lon, lat, site_params = sites.lon, sites.lat, _site_params(model, sites, log)
    model.check_ranges(site_params["vs30"], log)
    imts = model.section.imts
    levels = Levels(
        model.job.curve_levels(imts) if model.job else {x: kept_levels(x) for x in imts}
    )
    job = _Mean(Engine(model.tree, levels, model.settings, np.unique(site_params)))
    groups = list(compact_groups(unit_vectors(lon, lat), _TASK_PLACES, _TASK_RADIUS_KM))
    results = runner.map(job, [(lon[which], lat[which], site_params[which]) for which in groups])
    rates = np.empty((lon.size, levels.size), np.float32)
    for each, which in zip(log.progress("Hazard", results, len(groups)), groups, strict=True):
        rates[which] = each
    return Curves(lon, lat, levels, rates)


def _site_params(model: HazardModel, sites: SiteModel, log: Log) -> SiteValues:
    """Return the site values.

    A column of the site list, such as vs30, replaces the study's value.
    """
    log.add(*sites.notes)
    if sites.depth_km:
        log.warn("The depths of the sites are not used. Every site is at a depth of 0.")
    own = sites.values(model.tree.needs - DISTANCE_FIELDS - RUPTURE_FIELDS)
    if own:
        columns = listed(KEYWORDS.get(name, name) for name in sorted(own))
        log.note(f"{sites.tables[0].path.name}: each site has its own {columns}.")
    site_params = site_values_at(model, sites.lon, sites.lat, log, own)
    for i in np.flatnonzero(np.isnan(site_params["vs30"])):
        place = f"({sites.lon[i]:g}, {sites.lat[i]:g})"
        raise input_error(str(model.section.vs30), f"it has no Vs30 at {place}")
    return site_params


@dataclass(frozen=True)
class _Mean:
    engine: Engine

    def __call__(self, task: tuple[Floats, Floats, SiteValues]) -> Floats32:
        return self.engine.mean(*task)
