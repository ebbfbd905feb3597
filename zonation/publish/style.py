"""The colour scales, the inks and the words that all maps share."""

import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from zonation.arrays import Floats32
from zonation.gmm.imt import IMT
from zonation.gmm.intensity import NUMERALS, numeral
from zonation.store.manifest import Manifest, RasterInfo, RasterKind, Scale
from zonation.store.sample import (
    DESIGN_LIFE_YEARS,
    WELL_SUPPORTED,
    as_float32,
    chance_percent,
    usual_breaks_g,
)

# Colour scales: round class breaks fitted to a raster, and the class of each value.
# Labels carry no units; a legend puts them in its heading.

# Each ramp darkens steadily, so its order survives colour blindness and a grey printer.
_DANGER = (
    *("#fffbdc", "#feeba5", "#fdd274", "#fbae54", "#f48445"),
    *("#e15944", "#bf3753", "#8f2760", "#5a1e5c"),
)
_NEUTRAL = ("#f4f9e4", "#cfeabb", "#93d1b7", "#56b0bd", "#3786b4", "#30589e", "#2a3270")
# For maps on which blue faults and seas must show.
_GREENS = ("#ffffe5", "#eef7b0", "#c2e699", "#8ccd80", "#52b266", "#2c8a4b", "#12633a")

# Each degree of intensity from I up: its effects, and its colour, as in the USGS's ShakeMap.
# II and III are paler than there, where they would pass for the sea.
DEGREES = (
    ("Not felt", "#ffffff"),
    ("Very weak", "#dfe4ff"),
    ("Weak", "#d3f4fb"),
    ("Light; no damage", "#80ffff"),
    ("Moderate; very light damage", "#7aff93"),
    ("Strong; light damage", "#ffff00"),
    ("Very strong; moderate damage", "#ffc800"),
    ("Severe; moderate to heavy damage", "#ff9100"),
    ("Violent; heavy damage", "#ff0000"),
    ("Extreme; very heavy damage", "#c80000"),
)

_MAX_BREAKS = 10
# The round numbers of a decade, from fine to coarse.
_LADDERS = ((1, 1.5, 2, 3, 4, 5, 7), (1, 1.5, 2, 3, 5, 7), (1, 2, 3, 5), (1, 2, 5), (1, 3), (1,))
# The range of the breaks, by units. Values beyond it fall in the open class at that end.
_CREDIBLE = {"g": (0.001, 2.0), "cm/s": (0.05, 300.0), "years": (1.0, 100_000.0)}
# A moderate hazard, by units. A map wholly above or below it uses only part of the ramp.
_MODERATE = {"g": 0.1, "cm/s": 10.0, "years": 500.0}
# The most that the highest break may exceed the lowest by.
_MAX_RATIO = {"motion": 500, "return_period": 10_000}
_SAMPLE_CELLS = 200_000


def scale_for(kind: RasterKind, units: str, values: ArrayLike) -> Scale:
    """Choose the classes of a raster. Strong shaking and short return periods are both dark."""
    finite = _finite(values)
    if kind == "count":
        return _scale(_count_breaks(finite), _NEUTRAL)
    if kind == "constant":
        return _scale(_constant_breaks(finite), _NEUTRAL)
    if kind == "controlling":
        return _scale(_controlling_breaks(finite, units), _GREENS, dark_first=units == "km")
    if units == "MMI":
        return _intensity_scale(finite)
    breaks = _hazard_breaks(kind, units, finite)
    severity = np.log10(np.array(breaks) / _MODERATE.get(units, 1.0))
    if kind == "return_period":
        severity = -severity
    # A map that is hazardous everywhere must not look pale, nor a calm one dark.
    start = 0.4 * np.clip(severity.min() + 0.3, 0, 1)
    end = 1 - 0.3 * np.clip(0.3 - severity.max(), 0, 1)
    return _scale(breaks, _DANGER, (start, end), dark_first=kind == "return_period")


def category_scale(categories: Sequence[str]) -> Scale:
    """Return a class for each of the values 1, 2, 3 ... Lettered ones rise in danger."""
    ramp = _GREENS[1:] if categories[0].isdigit() else _DANGER
    colours = _colours(ramp, len(categories), 0, 1) if categories[2:] else (ramp[3], ramp[0])
    breaks = tuple(np.arange(1.5, len(categories)).tolist())
    return Scale(breaks=breaks, colours=colours, labels=tuple(categories))


def _intensity_scale(finite: Floats32) -> Scale:
    """Return the degrees that a map has, and at least two."""
    ends = (finite.min(), finite.max()) if finite.size else (1, 10)
    first, last = (NUMERALS.index(numeral(float(each))) for each in ends)
    shown = range(min(first, len(NUMERALS) - 2), max(last, min(first + 1, len(NUMERALS) - 1)) + 1)
    return Scale(
        breaks=tuple(each + 1.5 for each in shown[:-1]),
        colours=tuple(DEGREES[each][1] for each in shown),
        labels=tuple(f"{NUMERALS[each]}. {DEGREES[each][0]}" for each in shown),
    )


def _controlling_breaks(finite: Floats32, units: str) -> list[float]:
    low, high = _quantiles(finite, 0.01, 0.99) if finite.size else (1, 1)
    if units == "km" and high > 4 * low:
        return _ladder_breaks(max(low, 1), max(high, 4), most=8)
    return _even_breaks(max(low, 0.01), max(high, 0.01))


def zonation_scale(
    values: ArrayLike, breaks: Sequence[float] | None, names: Sequence[str] = ()
) -> Scale:
    """Return the classes of a zonation, in g. Each label starts with the class's name, if any.

    Without `breaks`, they are the usual ones, or else round ones that give each name a class.
    """
    if not breaks:
        finite = _finite(values)
        breaks = _counted_breaks(finite, len(names) - 1) if names else usual_breaks_g(finite)
    scale = _scale(sorted(set(breaks)), _DANGER)
    if not names:
        return scale
    labels = tuple(f"{name}: {label}" for name, label in zip(names, scale.labels, strict=True))
    return scale.model_copy(update={"labels": labels})


def labelled_scale(
    breaks: Sequence[float], printed: Sequence[float], colours: Sequence[str]
) -> Scale:
    """Make a scale whose labels show the numbers `printed`, which may be the breaks rounded."""
    texts = [number_text(level) for level in printed]
    dash = " to " if breaks[0] < 0 else " – "
    between = [f"{lower}{dash}{upper}" for lower, upper in pairwise(texts)]
    labels = f"< {texts[0]}", *between, f"≥ {texts[-1]}"
    return Scale(breaks=tuple(breaks), colours=tuple(colours), labels=labels)


def number_text(value: float) -> str:
    """Write a break as legends and contour labels print it: 0.005, 2,500, −1.5."""
    text = f"{value:,.10g}" if 1e-5 <= abs(value) < 1e7 else f"{value:.6g}"
    return text.replace("-", "−")


def _finite(values: ArrayLike) -> Floats32:
    stored = as_float32(values)
    return np.asarray(stored[np.isfinite(stored)])


def _quantiles(values: Floats32, low: float, high: float) -> tuple[float, float]:
    sample = np.sort(values[:: 1 + values.size // _SAMPLE_CELLS])
    last = sample.size - 1
    return float(sample[math.floor(low * last)]), float(sample[math.ceil(high * last)])


def _hazard_breaks(kind: RasterKind, units: str, finite: Floats32) -> list[float]:
    positive = finite[finite > 0]
    floor, ceiling = _CREDIBLE.get(units, (1e-30, 1e30))
    if positive.size == 0:
        return [{"g": 0.01, "years": 1000.0}.get(units, 1.0)]
    # The breaks resolve small spots of high hazard, but not the long tail of low hazard.
    shares = (0.03, 0.9998) if kind == "motion" else (0.0002, 0.97)
    low, high = np.clip(_quantiles(positive, *shares), floor, ceiling)
    if kind == "motion" and high > 100 * low:
        # The calmest quarter or so shares a class, which leaves more for the strong shaking.
        low = max(low, min(_quantiles(positive, 0.25, 1)[0], high / 40))
    if positive.size < finite.size:
        low = min(low, high / 30)  # so that no strong shaking shares a class with 0
    low = max(low, high / _MAX_RATIO[kind], floor)
    return _ladder_breaks(low, high) if high > 4 * low else _even_breaks(low, high)


def _counted_breaks(finite: Floats32, count: int) -> list[float]:
    """Return this many round accelerations, which divide a map's range in about equal ratios."""
    positive, (floor, ceiling) = finite[finite > 0], _CREDIBLE["g"]
    low, high = _quantiles(positive, 0.02, 0.99) if positive.size else (0, _MODERATE["g"])
    high = float(np.clip(high, 10 * floor, ceiling))
    low = float(np.clip(low, high / 20, high / 1.2))
    exact = np.geomspace(low, high, count + 2)[1:-1]
    rungs = np.array(_ladder_breaks(floor / 10, ceiling, most=100))
    nearest = rungs[np.abs(np.log(exact[:, None] / rungs)).argmin(axis=1)].tolist()
    roundings = [nearest, *([float(f"{x:.{digits}g}") for x in exact] for digits in (1, 2, 3, 4))]
    return next(each for each in roundings if all(np.diff([low, *each, high]) > 0))


def _constant_breaks(finite: Floats32) -> list[float]:
    if finite.size == 0:
        return [0.0]
    low, high = _quantiles(finite, 0.02, 0.98)
    if low > 0 and high > 10 * low:
        return _ladder_breaks(max(low, high / 1e8), high)
    return _even_breaks(low, high)


def _count_breaks(finite: Floats32) -> list[float]:
    """Start with 3 and 10: a fit needs 3 points, and its contours are solid from 10 points."""
    largest = min(float(finite.max(initial=0)), 1e7)
    higher = _ladder_breaks(20, largest, _LADDERS[3:], _MAX_BREAKS - 2) if largest >= 20 else []
    return [3, 10, *higher]


def _ladder_breaks(
    low: float,
    high: float,
    ladders: Sequence[Sequence[float]] = _LADDERS,
    most: int = _MAX_BREAKS,
) -> list[float]:
    """Return the finest series of round numbers that spans low..high in few enough steps."""
    decades = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    for ladder in ladders:
        rungs = (float(f"{rung}e{decade}") for decade in decades for rung in ladder)
        breaks = [rung for rung in rungs if low <= rung <= high]
        if len(breaks) <= most:
            break
    return breaks


def _even_breaks(low: float, high: float) -> list[float]:
    """Return the multiples of a round step in low..high, or one number if the ends are equal."""
    if high - low <= 1e-3 * max(abs(low), abs(high)):
        return [float(f"{low:.2g}")]
    decade = 10.0 ** math.floor(math.log10((high - low) / _MAX_BREAKS))
    step = next(k * decade for k in (1, 2, 5, 10) if (high - low) / (k * decade) < _MAX_BREAKS)
    multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
    return [float(f"{multiple * step:.6g}") for multiple in multiples]


def _scale(
    breaks: Sequence[float],
    ramp: Sequence[str],
    part: tuple[float, float] = (0, 1),
    dark_first: bool = False,
) -> Scale:
    colours = _colours(ramp, len(breaks) + 1, *part)
    return labelled_scale(breaks, breaks, colours[::-1] if dark_first else colours)


def _colours(ramp: Sequence[str], count: int, start: float, end: float) -> tuple[str, ...]:
    """Spread colours evenly over a part of the ramp, whose ends are 0 and 1.

    With few classes, the colours stop before `end`.
    """
    anchors = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp])
    places = np.linspace(start, min(end, start + (count - 1) / 5), count) * (len(ramp) - 1)
    channels = [np.interp(places, np.arange(len(ramp)), channel) for channel in anchors.T]
    return tuple(f"#{rgb.tobytes().hex()}" for rgb in np.rint(channels).T.astype(np.uint8))


# The inks and the words that all maps share.

# The colours of everything on a map but the data, the same on paper and in QGIS.

TEXT = "#1f2328"
MUTED_TEXT = "#59616b"
LAND = "#e8e6e1"
WATER = "#aee0fd"
SHORE = "#1d4f7c"
BORDER = "#555a63"
CONTOUR = "#4a2511"
ZONE = "#06664f"
FAULT = "#06142e"
WORLD_FAULT = "#0a32a8"  # among hundreds of faults, a dark line would pass for a contour
RUPTURE = "#000000"
EPICENTRE = "#1f2328"
TOWN = "#111418"
FOREIGN_TOWN = "#656d77"
HATCHING = "#7d848d"
FOREIGN_CAPITAL = "Foreign capital"
# The band behind the verdict, and the bar beside it.
VERDICT_BAND, VERDICT_BAR = "#fdf3dc", "#b45309"


def ink_on(colour: str) -> str:
    """Return white or the colour of text, whichever shows better on a colour."""
    is_dark = np.dot(list(bytes.fromhex(colour[1:])), (0.299, 0.587, 0.114)) < 118
    return "#ffffff" if is_dark else TEXT


# What a map shows, in words for a reader who has nothing but the map.

_SHAKING = {
    "PGA": "peak ground acceleration (PGA)",
    "PGV": "peak ground velocity (PGV)",
    "PGD": "peak ground displacement (PGD)",
    "SA": "spectral acceleration (SA) at {:g} s and 5% damping",
    "MMI": "Modified Mercalli intensity (MMI)",
}


def shaking_name(measure: IMT) -> str:
    return _SHAKING[measure.kind].format(measure.period_s)


def intensity_text(intensity: float) -> str:
    """Write a whole degree as "VII", and any other intensity as a number."""
    return numeral(intensity) if intensity.is_integer() else number_text(intensity)


def full_caption(info: RasterInfo) -> str:
    """Say what the values are, and add the raster's own caption with its method and models."""
    if info.kind == "return_period" and info.acceleration:
        level = number_text(info.acceleration)
        return (
            "The map shows the average number of years between peak ground accelerations "
            f"above {level} g. {info.caption}"
        )
    if info.kind == "return_period" and info.intensity:
        return (
            "The map shows the average number of years between Modified Mercalli intensities "
            f"above {info.intensity:.1f}. {info.caption}"
        )
    if info.kind == "motion" and info.measure and info.return_period:
        shaking, often = shaking_name(IMT.of_map(info.measure)), _how_often(info.return_period)
        return f"The map shows the {shaking} that is exceeded {often}. {info.caption}"
    return info.caption


def legend_heading(info: RasterInfo) -> str:
    quantity = "Intensity" if info.units == "MMI" else info.quantity or info.measure or "Shaking"
    quantity = "Return period" if info.kind == "return_period" else quantity
    return f"{quantity} ({info.units})" if info.units else quantity


def others_title(manifest: Manifest) -> str:
    """What a list of a product's rasters calls those that are no maps."""
    others = (info for info in manifest.rasters if not info.is_map)
    return "Fit constants and counts" if all(x.is_history for x in others) else "Other values"


def meaning_of_blank(info: RasterInfo) -> str:
    if info.blank:
        return f"No estimate: {info.blank}"
    if info.is_history:
        return "Too few felt earthquakes, or too few years"
    return (
        "Never reached, or no estimate" if info.kind == "return_period" else "Cannot be estimated"
    )


def meaning_of_dashes(info: RasterInfo) -> str:
    entries = "felt earthquakes" if info.method == "amplitudes" else "years with felt shaking"
    return f"Contour based on fewer than {WELL_SUPPORTED} {entries}"


def scatter_sentence(truncation: float | None) -> str:
    if truncation is None:
        return "The ground-motion scatter is not truncated."
    if truncation == 0:
        return "The ground-motion scatter is left out."
    return f"The ground-motion scatter is truncated at {truncation:g} sigma."


def ground_sentence(vs30: float | str, is_used: bool) -> str:
    """`vs30` is in m/s, or is the path of a raster. `is_used` if any model has a site term."""
    if not is_used:
        return "The site conditions are those that each model assumes."
    if isinstance(vs30, str):
        return f"Each cell takes its Vs30 from {Path(vs30).name}."
    return f"The ground has a Vs30 of {vs30:g} m/s."


def _how_often(years: float) -> str:
    often = f"on average once in {number_text(years)} years"
    percent = chance_percent(years)
    if percent > 95:
        return often
    return f"{often} (a chance of {percent:.2g}% in {DESIGN_LIFE_YEARS} years)"
