"""Sources in physical terms: how often they make earthquakes, and what of that is implausible."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import shapely

from zonation.errors import joined, listed
from zonation.geo.shapes import area_km2, length_km, repeats
from zonation.gmm.base import Regime
from zonation.notes import Kind, Note
from zonation.sources.logic_tree import LogicTree
from zonation.sources.mfd import MFD, moment_nm, moment_rate_nm
from zonation.sources.model import Distributed, Fault, Gridded, Source, SurfaceSource, Zone
from zonation.sources.regimes import lies_in

# Slip rates in mm a year. The fastest faults on land, such as the Queen Charlotte and the Alpine,
# slip at 30 to 55; the Tonga trench takes up 240; few faults of stable crust reach 1.
_FASTEST_CRUSTAL = 60.0
_FASTEST_INTERFACE = 250.0
_FASTEST_STABLE = 10.0
# The whole earth has some 1,500 earthquakes of M 5 or more a year, and 15 of M 7 or more.
_WORLD_RATES = {5.0: 1500.0, 7.0: 15.0}
# Of M 5 or more, a year and km². The Tonga and Japan trenches have a tenth of this.
_BUSIEST = 5e-3
# Of M 5 or more, a year. A craton has ten times this in a square of 200 km.
_QUIETEST_ZONE = 1e-4
_QUIETEST_FAULT = 1e-7
# Models for shallow crust rest on earthquakes above about this depth, in km.
_CRUST_KM = 35.0
# No rupture that starts in the crust reaches below this.
_DEEPEST_KM = 100.0

_SLIP_UNITS = "If the slip rates are in other units, say so, as in <slip units>."
_PER_AREA = "If a rate is per km², say so, as in <rate per area>."


def summary(sources: Sequence[Source], source_models: Mapping[str, float]) -> str:
    """Say in whole sentences how often the sources produce magnitudes of 5, 6 and 7 or more."""
    mixture = MFD.mixture(
        (source_models.get(each.source_model, 1.0), each.total_mfd()) for each in sources
    )
    if not mixture.total_per_year:
        return "Its sources produce no earthquakes."
    smallest = mixture.magnitude[mixture.rate_per_year > 0][0]
    rates = {m: float(mixture.rate_from(m)) for m in (5, 6, 7) if m == 7 or smallest < m + 1}
    sentences = []
    if often := [f"M {m} or more about {_how_often(rate)}" for m, rate in rates.items() if rate]:
        sentences.append(f"Its sources produce an earthquake of {joined(often)}.")
    if never := [m for m, rate in rates.items() if not rate]:
        sentences.append(f"No source reaches M {never[0]}.")
    if smallest > 5.25:
        sentences.append(f"The smallest earthquakes are M {round(smallest, 2):g}.")
    return " ".join(sentences)


def implausible(sources: Sequence[Source], has_units: bool = True) -> list[Note]:
    """Warn of implausible sources in one file.

    `has_units` says whether their units can be declared.
    """
    found: dict[tuple[str, str, Kind], list[str]] = {}
    # Of a name's most active source and branch, since a low weight is no slip.
    most: dict[str, float] = defaultdict(float)
    for source, branch in ((x, branch) for x in sources for branch in x.branches):
        most[source.name] = max(most[source.name], source.total_mfd(branch.rates).total_per_year)
    for source in sources:
        for what, figure, remedy, kind in _doubts(source, most[source.name]):
            advice = remedy if has_units else "Check that this is meant."
            found.setdefault((what, advice, kind), []).append(f"{source.name} ({figure})")
    return [
        Note(f"these sources {what}: {listed(dict.fromkeys(names))}. {remedy}", kind)
        for (what, remedy, kind), names in found.items()
    ]


def repeated(sources: Sequence[Source]) -> list[str]:
    """Name the sources that have the place, depths and rates of another, and so count twice."""
    sources = [each for each in sources if not each.group]
    counts = Counter(map(_character, sources))
    sources = [each for each in sources if counts[_character(each)] > 1]
    places, keys = list(map(_place, sources)), list(map(_character, sources))
    shares = {i: _activity(each) for i, each in enumerate(sources)}
    found = repeats(places, keys)
    for copy, first in found.items():
        shares[first] += shares[copy]
    # Alternatives whose weights add up to 1 are not repeats.
    return [sources[copy].name for copy, first in found.items() if shares[first] > 1.01]


def unsuited(tree: LogicTree) -> Iterator[str]:
    """Warn of sources below the shallow crust that have a ground-motion model for shallow crust."""
    names: dict[tuple[str, ...], list[str]] = {}
    for source in tree.sources:
        models = [gmm.model for gmm, _ in tree.gmms[tree.region_of(source)]]
        crustal = [each.name for each in models if each.regime in (Regime.ACTIVE, Regime.STABLE)]
        if crustal and source.mean_mfd.total_per_year and (why := _why_not_crustal(source)):
            names.setdefault(tuple(dict.fromkeys(crustal)), []).append(f"{source.name} ({why})")
    for models_named, sources in names.items():
        yield (
            f"{listed(models_named)} {'are' if models_named[1:] else 'is'} for shallow crust, and "
            f"cannot predict the shaking from these sources: {listed(dict.fromkeys(sources))}. "
            "Give the sources a region, and give that region a subduction model under "
            "<gmms by region>."
        )


def _how_often(rate: float) -> str:
    if rate > 0.7:
        return f"{_rounded(rate)} times a year"
    return f"every {_rounded(1 / rate)} years"


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.12g}"


def _doubts(source: Source, most: float) -> Iterator[tuple[str, str, str, Kind]]:
    """What is odd, the figure that shows it, and what to do."""
    rates = source.total_mfd()
    if not rates.total_per_year:
        return
    fives = float(rates.rate_from(5.0))
    is_busy = any(rates.rate_from(magnitude) > rate for magnitude, rate in _WORLD_RATES.items())
    if isinstance(source, Zone) and fives > 1:
        is_busy |= fives > _BUSIEST * area_km2(source.outline)
    if is_busy:
        figure = f"M 5 {_how_often(fives)}"
        yield (
            "are more active than any place on earth",
            figure,
            "Check the rate and b.",
            Kind.SERIOUS,
        )
    elif isinstance(source, Fault):
        yield from _doubts_of_slip(source)
    if isinstance(source, SurfaceSource):
        is_quiet, remedy = most < _QUIETEST_FAULT, "Check the rate and its units."
    else:
        is_whole = isinstance(source, Zone) and rates.magnitude[0] < 5.5
        is_quiet, remedy = is_whole and most < _QUIETEST_ZONE, _PER_AREA
    if is_quiet:
        figure = f"an earthquake {_how_often(rates.total_per_year)}"
        yield "are too quiet to matter", figure, remedy, Kind.WARNING
    if isinstance(source, SurfaceSource):
        top, bottom = source.depth_range_km
    else:
        top, bottom = source.shape.top_km, source.shape.bottom_km
    is_crustal = not isinstance(source, Distributed) or source.depth_range_km[1] <= _CRUST_KM
    if is_crustal and top < _CRUST_KM and bottom > _DEEPEST_KM and source.shape.scaling != "point":
        remedy = "Check bottom, which is in km."
        yield "reach far below the brittle crust", f"{bottom:.4g} km", remedy, Kind.WARNING


def _doubts_of_slip(fault: Fault) -> Iterator[tuple[str, str, str, Kind]]:
    rates, (top, bottom) = fault.mean_mfd, fault.depth_range_km
    moment = float(np.array([*map(moment_nm, rates.magnitude)]) @ rates.rate_per_year)
    slip = moment / moment_rate_nm(fault.area_km2, 1.0)
    if slip <= _FASTEST_STABLE:
        return
    figure = f"its earthquakes need {_rounded(slip)} mm a year"
    # An interface is large, and much wider than it is deep.
    trace_km, (lon, lat) = length_km(fault.trace), shapely.get_coordinates(fault.trace).T
    is_interface = fault.area_km2 > 3000 and fault.area_km2 > 1.7 * (bottom - top) * trace_km
    if slip > (_FASTEST_INTERFACE if is_interface else _FASTEST_CRUSTAL):
        yield "slip faster than a plate boundary", figure, _SLIP_UNITS, Kind.SERIOUS
    elif not lies_in("active", lon, lat, margin_degrees=1.0).any():
        yield (
            "slip like a plate boundary, but lie in stable crust",
            figure,
            _SLIP_UNITS,
            Kind.WARNING,
        )


def _why_not_crustal(source: Source) -> str:
    if source.mean_depth_km > _CRUST_KM:
        return f"{source.mean_depth_km:.0f} km deep"
    return source.region if "subduction" in source.region.casefold() else ""


def _place(source: Source) -> shapely.Geometry:
    return source.drawn.centroid if isinstance(source, Gridded) else source.drawn


def _character(source: Source) -> tuple[object, ...]:
    rates = source.total_mfd()
    points = source.longitude.size if isinstance(source, Gridded) else 0
    activity = f"{rates.total_per_year:.2e}", *rates.magnitude[-1:].round(2)
    shape = source.depth_range_km, source.shape.rake
    return type(source), points, source.source_model, shape, activity


def _activity(source: Source) -> float:
    return sum(branch.weight for branch in source.branches if branch.rates.total_per_year)
