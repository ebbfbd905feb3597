"""Declustering: telling main shocks from their foreshocks and aftershocks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from zonation.arrays import Bools, Floats, Ints
from zonation.catalogue.events import DAYS_PER_YEAR, Catalogue, date_slack_days
from zonation.catalogue.neighbours import EventIndex, find_neighbours, index_events
from zonation.compiled import kernel
from zonation.errors import ZonationError, suggestion

# The test of the local rate. AMEC gives the idea and no constants: these are ours.
_SIGNIFICANCE = 0.02
# Parts of the Gardner-Knopoff duration that are tested, so that a brief burst is seen too.
_LOCAL_PARTS = (1.0, 0.1, 0.01)
# The background is measured over this many durations either side; in quiet places, for longer.
_BACKGROUND_DURATIONS = 10
_QUIET_EVENTS = 30
_QUIET_DAYS = 10 * DAYS_PER_YEAR
# Fewer earthquakes than this may be without clusters by chance.
_FEWEST_EVENTS = 50
# From agencies' declustered catalogues, the windows remove up to an eighth and the local rate
# nearly nothing. From raw ones, either removes a twelfth or more beyond chance.
_MOST_IN_WINDOWS, _MOST_BEYOND_CHANCE = 0.2, 0.05

# From moment magnitudes to the kilometres and days within which they have dependent events. The
# formulas are those of van Stiphout, Zhuang & Marsan (2012), as OpenQuake's toolkit has them.
Window = Callable[[Floats], tuple[Floats, Floats]]


def _gardner_knopoff(m: Floats) -> tuple[Floats, Floats]:
    days = 10 ** np.where(m < 6.5, 0.5409 * m - 0.547, 0.032 * m + 2.7389)
    return 10 ** (0.1238 * m + 0.983), days


def _uhrhammer(m: Floats) -> tuple[Floats, Floats]:
    return np.exp(-1.024 + 0.804 * m), np.exp(-2.87 + 1.235 * m)


def _gruenthal(m: Floats) -> tuple[Floats, Floats]:
    m = np.maximum(m, 0)  # the roots have no value just below it
    days = np.where(m < 6.5, np.exp(-3.95 + np.sqrt(0.62 + 17.32 * m)), 10 ** (2.8 + 0.024 * m))
    return np.exp(1.77 + np.sqrt(0.037 + 1.02 * m)), days


WINDOWS: dict[str, Window] = {
    "gardner-knopoff": _gardner_knopoff,
    "uhrhammer": _uhrhammer,
    "gruenthal": _gruenthal,
}
_METHODS = (*WINDOWS, "local-rate", "none")


@dataclass(frozen=True)
class Declustering:
    """The result of declustering, for every record. Those that were excluded before are `kept`."""

    catalogue: Catalogue  # the removed events are excluded as "foreshock" or "aftershock"
    cluster: Ints  # from 1, shared by a main shock and its dependants; 0 for a lone event
    removed: Bools

    @property
    def kept(self) -> Bools:
        return ~self.removed


class _Candidates(NamedTuple):
    """The usable events, numbered as their index by place and day sorts them."""

    rows: Ints  # in the catalogue
    largest_first: Ints  # the earlier of equals first
    radius_km: Floats
    window_days: Floats
    slack_days: Floats


def _candidates(catalogue: Catalogue, window: str) -> tuple[EventIndex, _Candidates]:
    """The events to decluster, with the named window round each."""
    usable = np.flatnonzero(catalogue.is_usable)
    index = index_events(
        catalogue.longitude[usable], catalogue.latitude[usable], catalogue.days()[usable]
    )
    rows = usable[index.order]
    magnitudes = catalogue.magnitude[rows].round(5)
    radius_km, days = WINDOWS[window](magnitudes)
    order = np.lexsort((index.key, -magnitudes))
    return index, _Candidates(rows, order, radius_km, days, date_slack_days(catalogue)[rows])


def _clusters(catalogue: Catalogue, events: _Candidates, main_shock: Ints) -> Declustering:
    """The result, from each candidate's main shock: itself, if it is independent."""
    own = np.arange(len(catalogue))
    main = own.copy()
    main[events.rows] = events.rows[main_shock]
    removed = main != own
    is_head = np.bincount(main[removed], minlength=own.size) > 0
    numbers = is_head.cumsum() * is_head
    days = catalogue.days()
    excluded = catalogue.excluded.copy()
    excluded[removed] = "aftershock"
    excluded[days < days[main]] = "foreshock"
    return Declustering(replace(catalogue, excluded=excluded), numbers[main], removed)


def decluster_by_windows(catalogue: Catalogue, window: str = "gardner-knopoff") -> Declustering:
    """From the largest event down, remove the smaller ones in its window, before it and after.

    This is Gardner & Knopoff's (1974) method. A removed event removes no others. Where a month or
    day is unknown, two events cluster only if they would on every date that each might have.
    """
    index, events = _candidates(catalogue, window)
    return _clusters(catalogue, events, _main_shocks_by_windows(index, events))


@kernel
def _main_shocks_by_windows(index: EventIndex, events: _Candidates) -> Ints:
    main = np.full(events.rows.size, -1)
    found = np.empty_like(main)
    for i in events.largest_first:
        if main[i] >= 0:
            continue
        main[i] = i
        days = events.window_days[i] - events.slack_days[i]
        for j in found[: find_neighbours(index, i, events.radius_km[i], days, found)]:
            if main[j] < 0 and abs(index.key[j] - index.key[i]) + events.slack_days[j] <= days:
                main[j] = i
    return main


def decluster_by_local_rate(catalogue: Catalogue) -> Declustering:
    """From the largest event down, thin the events near it to the rate of its neighbourhood.

    Of n events within the Gardner-Knopoff radius over a long time, the number in a short time round
    the event is binomial if the rate is steady. Where it is significantly high, smaller events are
    removed until the background rate is left. Unlike windows, this keeps the background. The
    method is after EPRI (AMEC Geomatrix 2011, section 2.5.3).
    """
    index, events = _candidates(catalogue, "gardner-knopoff")
    first_day, last_day = index.key.min(initial=np.inf), index.key.max(initial=-np.inf)
    return _clusters(catalogue, events, _main_shocks_by_rate(index, events, first_day, last_day))


@kernel
def _main_shocks_by_rate(
    index: EventIndex, events: _Candidates, first_day: float, last_day: float
) -> Ints:
    main = np.full(events.rows.size, -1)
    found = np.empty_like(main)
    for i in events.largest_first:
        if main[i] >= 0:
            continue
        main[i] = i
        day, half_span = index.key[i], _BACKGROUND_DURATIONS * events.window_days[i]
        count = find_neighbours(index, i, events.radius_km[i], half_span, found)
        if count == 0:
            continue
        if count < _QUIET_EVENTS and half_span < _QUIET_DAYS:
            half_span = _QUIET_DAYS
            count = find_neighbours(index, i, events.radius_km[i], half_span, found)
        near = found[:count]
        near = near[(main[near] < 0) | (main[near] == near)]
        apart = np.abs(index.key[near] - day) + events.slack_days[near] + events.slack_days[i]
        long_days = min(day + half_span, last_day) - max(day - half_span, first_day)
        for part in _LOCAL_PARTS:
            half = part * events.window_days[i]
            start, end = max(day - half, first_day), min(day + half, last_day)
            local = near[apart <= half]
            if not 0 < end - start < long_days:
                continue
            if _is_excess(local.size, near.size, (end - start) / long_days):
                background_per_day = (near.size - local.size) / (long_days - (end - start))
                _thin(index.key, local, start, background_per_day, i, main)
                break
    return main


@kernel
def _is_excess(count: int, trials: int, chance: float) -> bool:
    """Whether a binomial count this high is significant, allowing for the several tests made."""
    if count <= trials * chance:
        return False
    ways = math.lgamma(trials + 1) - math.lgamma(count + 1) - math.lgamma(trials - count + 1)
    term = math.exp(ways + count * math.log(chance) + (trials - count) * math.log1p(-chance))
    tail = 0.0
    for k in range(count, trials + 1):
        tail += term
        term *= (trials - k) / (k + 1) * chance / (1 - chance)
    return tail < _SIGNIFICANCE / len(_LOCAL_PARTS)


@kernel
def _thin(days: Floats, local: Ints, start: float, per_day: float, shock: int, main: Ints) -> None:
    """Keep events in step with the background rate, whatever their size, and remove the rest."""
    kept = 0
    for j in local[np.argsort(days[local])]:
        if main[j] >= 0 or kept + 0.5 <= (days[j] - start) * per_day:
            kept += 1
        else:
            main[j] = shock


def is_declustered(events: Catalogue) -> bool:
    """Whether the catalogue has no more clusters than chance gives, by three tests.

    Windows must remove a small share of it, and hardly more than once its places are shuffled.
    Shuffling hides nothing in a small area, so the local rate must show hardly any bursts too.
    """
    if len(events) < _FEWEST_EVENTS:
        return False
    kept = decluster_by_windows(events).kept.mean()
    if kept < 1 - _MOST_IN_WINDOWS:
        return False
    order = np.random.default_rng(0).permutation(len(events))
    shuffled = replace(events, longitude=events.longitude[order], latitude=events.latitude[order])
    return bool(
        kept > (1 - _MOST_BEYOND_CHANCE) * decluster_by_windows(shuffled).kept.mean()
        and decluster_by_local_rate(events).removed.mean() < _MOST_BEYOND_CHANCE
    )


def decluster(catalogue: Catalogue, method: str) -> Declustering:
    if method in WINDOWS:
        return decluster_by_windows(catalogue, method)
    if method == "local-rate":
        return decluster_by_local_rate(catalogue)
    if method == "none":
        lone = np.zeros(len(catalogue), np.int64)
        return Declustering(catalogue, lone, lone > 0)
    raise ZonationError(f"'{method}' is not a declustering method. {suggestion(method, _METHODS)}")
