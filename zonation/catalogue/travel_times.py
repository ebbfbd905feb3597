"""Jeffreys-Bullen travel times from ObsPy's TauP, as tables against distance."""

import re
from functools import cache, lru_cache
from typing import Any

import numpy as np

from zonation.arrays import Floats

# Even steps in the square root of distance put the nodes close together near the source.
NODES_DEG = np.linspace(0, np.sqrt(180), 1500) ** 2
P_PHASES = ("P", "Pn", "Pg")  # every other phase is a later phase
_MOHO_KM = 33
_CROSSOVER_DEG = 2.0  # beyond this distance, Pn and Sn arrive before the crustal waves

# A phase's time is that of the earliest of these TauP phases. For PKPab it is the latest.
_RAYS = {
    "P": ("p", "P", "Pn", "Pdiff"),
    "S": ("s", "S", "Sn", "Sdiff"),
    "Pg": ("p", "Pg"),
    "Sg": ("s", "Sg"),
    "PKP": ("PKIKP", "PKiKP", "PKP"),
    "PKPdf": ("PKIKP", "PKiKP"),
    "PKPbc": ("PKP",),
    "PKPab": ("PKP",),
    "SKS": ("SKS", "SKIKS"),
    **{name: (name,) for name in ("Pn", "Sn", "PP", "PPP", "SS", "SSS", "pP", "sP", "sS")},
    **{name: (name,) for name in ("PcP", "ScS", "PcS", "ScP", "PKiKP")},
}
_OTHER_NAMES = {
    "P": ("p", "Pdiff", "Pdif", "P DIFF", "DIFF"),
    "S": ("s", "Sdiff", "Sdif"),
    "Pg": ("Pb", "P*"),
    "Sg": ("Sb", "S*"),
    "PKPdf": ("PKIKP",),
    "PKPbc": ("PKP1",),
    "PKPab": ("PKP2",),
    "SKS": ("SKSac",),
    "PP": ("PnPn",),
    "SS": ("SnSn",),
    "pP": ("AP", "*PP"),
    "sP": ("XP", "*SP"),
    "sS": ("XS", "*SS"),
}
_SPELLED = {name: phase for phase in _RAYS for name in (phase, *_OTHER_NAMES.get(phase, ()))}
# Old bulletins are in capitals. There, PP and SP are not the depth phases pP and sP.
_PHASES = {name.upper(): phase for name, phase in _SPELLED.items() if name[0].isupper()} | _SPELLED


def phase_named(name: str) -> str | None:
    """The phase that a bulletin's name stands for. An onset letter, as in eP, is ignored."""
    return _PHASES.get(re.sub(r"^[eiEI](?=[PSps])", "", name))


@lru_cache(maxsize=4096)
def travel_times_s(phase: str, depth_km: int) -> Floats:
    """The time at each of `NODES_DEG`; NaN where the phase does not arrive."""
    is_crustal = phase in ("Pg", "Sg", "Pn", "Sn")
    if is_crustal and depth_km >= _MOHO_KM:
        return travel_times_s(phase[0], depth_km)
    times = np.full(NODES_DEG.size, np.nan)
    for name in _RAYS[phase]:
        (np.fmax if phase == "PKPab" else np.fmin).at(times, *_arrivals(name, depth_km))
    if phase in ("Pn", "Sn"):
        is_head_wave = (NODES_DEG < _CROSSOVER_DEG) & ~np.isnan(times)
        return np.where(is_head_wave, times, travel_times_s(phase[0], depth_km))
    return times


def _arrivals(name: str, depth_km: int) -> tuple[Any, Floats]:
    """The node and the time of each arrival, by a cubic between each two of TauP's rays."""
    from obspy.taup.seismic_phase import SeismicPhase

    rays = SeismicPhase(name, _model_for(depth_km))
    ends = np.degrees([rays.dist[:-1], rays.dist[1:]])
    first, last = np.searchsorted(NODES_DEG, np.sort(ends, axis=0))
    # Two rays with one slowness bound a shadow zone, unless they are a head or diffracted wave.
    is_lit = (np.diff(rays.ray_param) != 0) | (len(rays.dist) == 2)
    counts = (last - first) * is_lit
    ray = np.repeat(np.arange(counts.size), counts)
    node = first[ray] + np.arange(ray.size) - (np.cumsum(counts) - counts)[ray]
    width = np.diff(rays.dist)[ray]
    share = (np.radians(NODES_DEG[node]) - rays.dist[ray]) / width
    rise = np.diff(rays.time)[ray]
    before, after = (rays.ray_param[at] * width - rise for at in (ray, ray + 1))
    bend = share * (1 - share) * (before * (1 - share) - after * share)
    return node, rays.time[ray] + share * rise + bend


@lru_cache(maxsize=8)
def _model_for(depth_km: int) -> Any:
    # A source on the surface has no upgoing rays, so the source is put 1 m down.
    return _model().depth_correct(max(depth_km, 0.001))


@cache
def _model() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("jb", cache=False).model
