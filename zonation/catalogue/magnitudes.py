"""Magnitude scales, and their conversion to moment magnitude."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from zonation.arrays import Bools, Floats, Ints, Texts
from zonation.catalogue.events import Catalogue
from zonation.errors import ZonationError
from zonation.numerals import is_blank, number, tidy

# Magnitudes closer than this are equal: 4.3 - 1e-12 is 4.3, and so is 4.3 stored in 32 bits.
EQUAL_MAGNITUDES = 1e-5
# Each step, and the share of the events that must fall on it.
_STEPS = ((0.5, 0.8), (0.25, 0.8), (0.2, 0.9), (0.1, 0.5), (0.01, 0.5))
_FINEST_BIN = 0.1
# Fewer events than this fall on a coarser step than 0.1 by chance.
_EVENTS_FOR_COARSE = 10
_ANY = (-math.inf, math.inf)
_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")

# Tried in order on the lower-case spelling without its punctuation. Some leave out the M.
_SPELLINGS = {
    "I0": r"i0|io|imax|mmi|msk\d*|ems\d*|mcs|intensity",
    "Mw": r"mw(?!a$).*|w",
    "mbLg": r"(mb|m)?lg.*",
    "MN": r"m?n|nuttli",
    "mb": r"mb.*|b",
    "Ms": r"ms.*|s",
    "ML": r"ml.*|l|mwa",  # Wood-Anderson
    "Md": r"md.*|d",
    "Mc": r"m?c|mcoda",
}


def scale_name(spelling: str) -> str:
    """Mw, mb, mB, mbLg, MN, Ms, ML, Md, Mc or I0 (intensity); any other in lower case.

    >>> [scale_name(each) for each in ("Mww", "mb_lg", "Ms_20", "MLv", "Mjma")]
    ['Mw', 'mbLg', 'Ms', 'ML', 'mjma']
    """
    bare = re.sub(r"[\W_]", "", tidy(spelling))
    # The broadband body-wave scale differs from the short-period one by its capital alone.
    if bare in ("mB", "mBBB"):
        return "mB"
    folded = bare.casefold()
    return next((name for name, form in _SPELLINGS.items() if re.fullmatch(form, folded)), folded)


def at_least(magnitudes: Floats, least: float) -> Bools:
    return magnitudes >= least - EQUAL_MAGNITUDES


@dataclass(frozen=True)
class Rounding:
    """Magnitudes are reported as `offset` plus a multiple of `step`; a step of 0 is no rounding."""

    step: float = 0.0
    offset: float = 0.0  # not 0 after a conversion such as M = MN - 0.41

    @classmethod
    def detect(cls, magnitudes: Floats) -> Self:
        """The coarsest rounding that most of these magnitudes show."""
        for step, share in _STEPS:
            if magnitudes.size < (_EVENTS_FOR_COARSE if step > _FINEST_BIN else 1):
                continue
            remainders = np.rint(magnitudes * 1e4).astype(np.int64) % round(step * 1e4)
            counts = np.bincount(remainders)
            if counts.max() > share * magnitudes.size:
                return cls(step, int(counts.argmax()) / 1e4)
        return cls()

    @property
    def bin_width(self) -> float:
        """The width of the bins in which such magnitudes are counted."""
        return max(self.step, _FINEST_BIN)

    def lower_edge(self, threshold: ArrayLike) -> Floats:
        """The true magnitude from which events are reported at or above `threshold`."""
        threshold = np.asarray(threshold, dtype=float)
        if not self.step:
            return threshold
        steps = np.ceil((threshold - self.offset - EQUAL_MAGNITUDES) / self.step)
        return np.asarray(np.round(self.offset + (steps - 0.5) * self.step, 6))


@dataclass(frozen=True)
class Rule:
    """Mw = c0 + c1 x + c2 x² + ..., for x on one scale. Ranges hold their start, not their end."""

    name: str
    scale: str  # in any agency's spelling; "" for magnitudes of no stated type
    coefficients: tuple[float, ...]
    sigma: float
    years: tuple[float, float] = _ANY
    values: tuple[float, float] = _ANY

    def __post_init__(self) -> None:
        if not (self.years[0] < self.years[1] and self.values[0] < self.values[1]):
            raise ZonationError(f"magnitude rule '{self.name}' has a range that runs backwards")


# AMEC Geomatrix (2011), section 2.5.2.3.
MEASURED = Rule("measured Mw", "Mw", (0.0, 1.0), 0.1)

_AMEC_MN = (
    Rule("AMEC2011 MN before 1998", "MN", (-0.41, 1.0), 0.18, years=(-math.inf, 1998)),
    Rule("AMEC2011 MN from 1998", "MN", (-0.57, 1.0), 0.18, years=(1998, math.inf)),
)
_SCORDILIS_MS = (
    Rule("Scordilis2006 Ms below 6.2", "Ms", (2.07, 0.67), 0.17, values=(3.0, 6.2)),
    Rule("Scordilis2006 Ms from 6.2", "Ms", (0.08, 0.99), 0.20, values=(6.2, 8.25)),
)


def _from_oceanic_mb(rule: Rule) -> Rule:
    """A linear rule for Ms, applied after Ms = 2.27 mb - 7.18 (Lilwall 1982, equation 6)."""
    ms_at_zero, ms_per_mb, ms_sigma = -7.18, 2.27, 0.5
    intercept, slope = rule.coefficients
    low, high = ((ms - ms_at_zero) / ms_per_mb for ms in rule.values)
    return replace(
        rule,
        name=f"Lilwall1982 mb, then {rule.name}",
        scale="mb",
        coefficients=(intercept + slope * ms_at_zero, slope * ms_per_mb),
        sigma=math.hypot(rule.sigma, slope * ms_sigma),
        values=(low, high),
    )


# The sigmas of Johnston1996, GutenbergRichter and Lilwall's Ms are ours: the reports print none.
RELATIONS: dict[str, tuple[Rule, ...]] = {
    # Section 2.5.2.2. Eastern North America.
    "AMEC2011": (
        *_AMEC_MN,
        Rule("AMEC2011 Mc", "Mc", (-0.41, 1.0), 0.18),
        Rule("AMEC2011 Md", "Md", (-0.41, 1.0), 0.18),
    ),
    # Only the rules for MN, a scale that no other region uses.
    "AMEC2011MN": _AMEC_MN,
    # Stable continents; AMEC's choice for this scale.
    "Johnston1996": (Rule("Johnston1996 mbLg", "mbLg", (1.14, 0.24, 0.0933), 0.25),),
    # M = 2/3 I0 + 1, as AMEC quotes it. It gives ML, which is taken for Mw.
    "GutenbergRichter": (Rule("GutenbergRichter I0", "I0", (1.0, 2 / 3), 0.5),),
    "Lilwall1982": (*map(_from_oceanic_mb, _SCORDILIS_MS), *_SCORDILIS_MS),
    # Worldwide.
    "Scordilis2006": (
        Rule("Scordilis2006 mb", "mb", (1.03, 0.85), 0.29, values=(3.5, 6.25)),
        *_SCORDILIS_MS,
    ),
}


@dataclass(frozen=True)
class Conversion:
    """A catalogue in moment magnitude. Counts are of usable events."""

    catalogue: Catalogue  # events that no rule fits keep their magnitude and its type
    converted: Mapping[str, int]  # by rule; an event with two measures counts under two rules
    without_rule: Mapping[str, int]  # by scale; "" is no stated type


def to_moment_magnitude(
    catalogue: Catalogue,
    rules: Sequence[Rule],
    columns: Mapping[str, str] | None = None,
    *,
    for_rates: bool = True,
) -> Conversion:
    """Convert each measure by the first rule that fits its scale, year and value, and combine them.

    `columns` maps the headings of further measures in `catalogue.extra` to their scales. A measured
    Mw stands alone. Otherwise the r estimates m_i of an event give, with beta = ln 10 (b = 1) and
    the equations of AMEC Geomatrix (2011),

        s² = 1 / sum(1 / s_i²)                              (2.3)
        M = s² sum(m_i / s_i²) + (r - 1) beta s²            (2.2)

    With `for_rates` the result is M*, which takes the bias of uncertain magnitudes out of rates:
    M - beta s²/2 if measured (2.4), and M + beta s²/2 if converted (2.5).
    """
    usable = catalogue.is_usable
    names = {spelling: scale_name(spelling) for spelling in set(catalogue.magnitude_type)}
    scales = np.array([names[each] for each in catalogue.magnitude_type], dtype=object)
    measures = _measures(catalogue, scales, columns or {})
    estimates, precision, weighted = np.zeros((3, len(catalogue)))
    measured = np.zeros(len(catalogue), dtype=bool)
    converted: Counter[str] = Counter()
    for rule in sorted([*rules, MEASURED], key=lambda rule: scale_name(rule.scale) != "Mw"):
        scale = scale_name(rule.scale)
        if scale not in measures:
            continue
        values = measures[scale]
        fits = usable & ~measured & _within(catalogue.year, rule.years)
        fits &= _within(values + EQUAL_MAGNITUDES, rule.values)
        estimates[fits] += 1
        precision[fits] += rule.sigma**-2
        weighted[fits] += polyval(values[fits], rule.coefficients) * rule.sigma**-2
        values[fits] = np.nan
        measured |= fits & (scale == "Mw")
        converted[rule.name] += int(fits.sum())

    done, beta = estimates > 0, np.log(10)
    variance = 1 / np.where(done, precision, np.nan)
    moment = variance * weighted + (estimates - 1) * beta * variance
    if for_rates:
        moment += np.where(measured, -1, 1) * beta * variance / 2
    result = replace(
        catalogue,
        magnitude=np.where(done, moment.round(6), catalogue.magnitude),
        magnitude_type=np.where(done, "M*" if for_rates else "Mw", catalogue.magnitude_type),
    )
    left = Counter(scales[usable & ~done].tolist())
    return Conversion(result, dict(+converted), dict(left.most_common()))


def _within(values: Floats | Ints, limits: tuple[float, float]) -> Bools:
    return np.asarray((values >= limits[0]) & (values < limits[1]))


def _measures(catalogue: Catalogue, scales: Texts, columns: Mapping[str, str]) -> dict[str, Floats]:
    """Each scale's values, NaN where absent. An event has one per scale, its preferred first."""
    measures = {name: np.where(scales == name, catalogue.magnitude, np.nan) for name in set(scales)}
    for heading, spelling in columns.items():
        values, scale = _column(catalogue, heading), scale_name(spelling)
        known = measures.get(scale, values)
        measures[scale] = np.where(np.isnan(known), values, known)
    return measures


def _column(catalogue: Catalogue, heading: str) -> Floats:
    cells = np.where(catalogue.is_usable, catalogue.further(heading), "").tolist()
    sizes = {cell: size_in(cell) for cell in dict.fromkeys(cells)}
    for cell, size in sizes.items():
        if np.isnan(size) and not is_blank(cell):
            raise ZonationError(
                f"record {catalogue.record[cells.index(cell)]}, column '{heading}': '{cell}' is"
                " not a magnitude or an intensity. Correct it or leave it empty."
            )
    values = np.array([sizes[cell] for cell in cells])
    # Agencies fill columns of magnitudes with 0, -9 or 99 for those that they did not measure.
    return np.where((values != 0) & (values > -5) & (values <= len(_NUMERALS)), values, np.nan)


def size_in(text: str) -> float:
    """A number, a Roman numeral, or the middle of a range such as VI-VII; otherwise NaN."""
    ends = [end.strip() for end in re.split(r"(?<=\w)\s*[-/]", tidy(text).upper(), maxsplit=1)]
    sizes = [_NUMERALS.index(end) + 1 if end in _NUMERALS else number(end) for end in ends]
    return sum(sizes) / len(sizes)
