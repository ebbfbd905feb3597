"""The shocks felt at a site, and the two lines of Milne & Davenport (1969) through them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from zonation.arrays import Columns, Floats, Ints
from zonation.catalogue.events import Catalogue
from zonation.hazard.history import FELT_G, History, felt_at
from zonation.hazard.history_fits import AmplitudeFit, ExtremeFit
from zonation.site.results import LeftOutError, Noted


@dataclass(frozen=True)
class Shocks(Columns):
    time_utc: Sequence[str]
    longitude: Floats
    latitude: Floats
    magnitude: Floats
    distance_km: Floats
    pga_g: Floats
    annual_rate: Floats


@dataclass(frozen=True)
class AnnualMaxima(Columns):
    year: Ints
    pga_g: Floats
    reduced_variate: Floats


@dataclass(frozen=True)
class Felt:
    """The shocks of some years, and each year's worst, both ranked as the fits rank them."""

    years: tuple[int, int]
    events: Shocks
    annual_maxima: AnnualMaxima


@dataclass(frozen=True)
class FittedAccelerations(Columns):
    return_period: Sequence[float]
    amplitudes_g: Sequence[Floats]
    extremes_g: Sequence[Floats]


@dataclass(frozen=True)
class FittedReturnPeriods(Columns):
    pga_g: Sequence[float]
    amplitudes_years: Sequence[Floats]
    extremes_years: Sequence[Floats]


@dataclass(frozen=True)
class SiteHistory(Felt, Noted):
    model: str
    citation: str = field(repr=False)
    amplitudes: AmplitudeFit
    extremes: ExtremeFit
    accelerations: FittedAccelerations
    return_periods: FittedReturnPeriods
    earlier: Felt | None  # a check on the lines, and not fitted

    @property
    def spans(self) -> list[Felt]:
        return [each for each in (self, self.earlier) if each and each.events.pga_g.size]

    def lines(self) -> list[tuple[Floats, Floats]]:
        """The accelerations of the two fits, over the rates and the variates of the points."""
        rate = np.unique(np.concatenate([each.events.annual_rate for each in self.spans]))
        x = np.unique(np.concatenate([each.annual_maxima.reduced_variate for each in self.spans]))
        return [
            (rate, np.exp(self.amplitudes.ln_c + np.log(rate) / self.amplitudes.alpha)),
            (x, np.exp(self.extremes.u + x / self.extremes.a)),
        ]


def site_history(
    history: History,
    events: Catalogue,
    years: tuple[int, int],
    place: tuple[float, float],
    return_periods: Sequence[float],
    levels_g: Sequence[float],
) -> SiteHistory:
    felt, (first, last), start = _felt(history, events, years, place), years, int(events.year.min())
    if not felt.events.pga_g.size:
        raise LeftOutError(
            f"No earthquake of {first} to {last} was felt here: none reached {FELT_G:g} g."
        )
    ranked, annual = history.fit(*np.array(place)[:, None])
    amplitudes = AmplitudeFit(ranked.ln_c[0], ranked.alpha[0], ranked.count[0].astype(int))
    extremes = ExtremeFit(annual.u[0], annual.a[0], annual.count[0].astype(int))
    by_years = [list(map(fit.acceleration_g, return_periods)) for fit in (amplitudes, extremes)]
    by_level = [list(map(fit.return_period, levels_g)) for fit in (amplitudes, extremes)]
    return SiteHistory(
        **vars(felt),
        model=history.model_names,
        citation=history.citations,
        amplitudes=amplitudes,
        extremes=extremes,
        accelerations=FittedAccelerations(return_periods, *by_years),
        return_periods=FittedReturnPeriods(levels_g, *by_level),
        earlier=_felt(history, events, (start, first - 1), place) if start < first else None,
    )


def _felt(
    history: History, events: Catalogue, years: tuple[int, int], place: tuple[float, float]
) -> Felt:
    first, last = years
    events = events.select((events.year >= first) & (events.year <= last))
    order, km, pga_g = felt_at(history.models, events, *place, history.depth_km)
    events, span = events.select(order), last - first + 1
    worst = np.sort(np.unique(events.year, return_index=True)[1])
    lon, lat, rate = events.longitude, events.latitude, AmplitudeFit.abscissae(order.size, span)
    shocks = Shocks(events.times_utc(), lon, lat, events.magnitude, km, pga_g, np.exp(rate))
    variate = ExtremeFit.abscissae(worst.size, span)
    return Felt(years, shocks, AnnualMaxima(events.year[worst], pga_g[worst], variate))
