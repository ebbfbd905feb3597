"""The design-basis section: Basham's tables and the tripartite spectrum."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from zonation.gmm.imt import G_CM_S2, PGA
from zonation.publish.figures.plots import FINE, log_axes
from zonation.publish.report.page import (
    SERIES,
    Caution,
    Column,
    Plot,
    ReportBlock,
    Worded,
    new_plot,
    table,
)
from zonation.publish.report.site_hazard import years_label
from zonation.publish.style import MUTED_TEXT
from zonation.site.design_basis import (
    DESIGN_FACTOR,
    LONG_PERIOD_FACTOR,
    DesignBasis,
    DesignSpectrum,
)
from zonation.site.hazard import SiteHazard

_WHICH = [
    Column("name", "Source"),
    Column("magnitude", "Magnitude", ".1f"),
    Column("distance_km", "Distance, km", ".0f"),
]
BY_BASHAM = ", by Basham's method of 1975"
_METHOD = Column("method", "")
_BASHAM = {"method": "Basham (1975), deterministic; not a building code's design values"}
_BASES = {"rate": "Design rate", "ambient": "Ambient", "observed": "Largest observed"}
_DEPTH = Column("depth_km", "Depth, km", ".0f")
_PEAKS = [
    Column(f"{kind.lower()}_{name}", f"{kind} {label}", style, (kind, name) == ("Design", "pga_g"))
    for name, label, style in (
        ("pga_g", "PGA, g", ".3f"),
        ("pgv_cm_s", "PGV, cm/s", ".1f"),
        ("pgd_cm", "PGD, cm", ".1f"),
    )
    for kind in ("Mean", "Design")
]
_DURATIONS = [
    Column("bolt_s", "Bolt, s", ".0f"),
    Column("donovan_s", "Donovan, s", ".0f"),
    Column("trifunac_brady_s", "Trifunac and Brady, s", ".0f"),
]
_AMBIENT = [
    Column("magnitude", "Magnitude at least", ".1f"),
    Column("annual_rate_per_km2", "Annual rate per km²", ".2e"),
    Column("radius_km", "Radius, km", ".0f"),
]
_LEVELS = [
    Column("acceleration_g", "Acceleration, g", "#.2g", is_answer=True),
    Column("velocity_cm_s", "Velocity, cm/s", ".1f"),
    Column("displacement_cm", "Displacement, cm", ".1f"),
]
_FREQUENCIES_HZ = (0.02, 50.0)
# Basham draws the peak relations up to this magnitude.
_LARGEST_DRAWN = 7.0


def design_blocks(basis: DesignBasis, hazard: SiteHazard | None) -> list[ReportBlock]:
    earthquakes, rate = basis.earthquakes, basis.annual_rate
    beside = ""
    if hazard and PGA in hazard.curves:
        years = hazard.return_periods[-1]
        if (level := hazard.curves[PGA].level(years)) > 0:
            beside = f" The probabilistic PGA at {years_label(years)} is {level:#.2g} g."
    blocks: list[ReportBlock] = [
        Caution(
            f"Basham's method of 1975 gives {basis.spectrum.acceleration_g:#.2g} g.{beside} "
            "“Design” is Basham's word. His spectrum is not the shaking of any return period, "
            "and is not the design spectrum of any building code."
        ),
        "This section follows the deterministic method of Basham (1975), for a design rate "
        f"of {rate:g} a year. Each zone and fault gives the magnitude that it reaches at "
        "that rate, placed at its nearest point to the site. Each fault also gives a "
        "magnitude one unit above the largest observed near it, up to the fault's maximum "
        "magnitude. Ambient earthquakes stand for the seismicity around the site. Each one "
        "is placed a little under halfway to the edge of the circle in which its magnitude "
        "occurs at the design rate. All these earthquakes lie at the design depth, except "
        "those of deeper sources.",
        "The mean peak motions come from Milne's relations of 1975, which were fitted to records "
        "of the western United States. They do not come from the study's ground-motion models. "
        f"The design peaks are {DESIGN_FACTOR:g} times the mean peaks.",
    ]
    if basis.host_zones:
        blocks.append(
            "A zone that contains the site counts only through the ambient earthquakes. That "
            f"applies to {', '.join(basis.host_zones)}."
        )
    if max(each.magnitude for each in earthquakes) > _LARGEST_DRAWN:
        blocks.append(
            Caution(
                f"Above magnitude {_LARGEST_DRAWN:g} the peak relations are extrapolated. They do "
                "not saturate, and overstate the motion of large, near earthquakes."
            )
        )
    spectrum = basis.spectrum
    rows = [vars(x) | _BASHAM | {"basis": Worded(x.basis, _BASES[x.basis])} for x in earthquakes]
    peaks = [_WHICH[0], Column("basis", "Basis"), *_WHICH[1:], _DEPTH, *_PEAKS, _METHOD]
    caption = (
        "The design spectrum by Basham's method of 1975. Its velocity and displacement are the "
        f"largest design peaks times {LONG_PERIOD_FACTOR:g}. Its acceleration is the largest "
        "design acceleration, leaving out the nearby ambient M 5 earthquake, whose shaking is "
        "brief."
    )
    tables = [
        table(
            "design_earthquakes",
            "Basham's design earthquakes and their peak motions.",
            rows,
            peaks,
            15,
        ),
        table(
            "design_ambient",
            f"The circles around the site in which each magnitude occurs {rate:g} times a year.",
            [vars(basis.ambient) | _BASHAM],
            [*_AMBIENT, _METHOD],
        ),
        table(
            "design_durations",
            "The duration of strong shaking, by three relations. Bolt's duration is an upper "
            "bound, for sites within 25 km of the earthquake.",
            rows,
            [*_WHICH, *_DURATIONS, _METHOD],
            15,
        ),
    ]
    return [
        *blocks,
        *(each for each in tables if each.rows),
        Plot.of(_tripartite(spectrum), caption),
        table(
            "design_spectrum",
            "The three levels of the design spectrum by Basham's method of 1975.",
            [vars(spectrum) | _BASHAM],
            [*_LEVELS, _METHOD],
        ),
    ]


def _tripartite(spectrum: DesignSpectrum) -> Figure:
    figure, axes = new_plot(4.6)
    frequency_hz = np.unique([*_FREQUENCIES_HZ, *spectrum.corners_hz])
    velocity = spectrum.velocity_at(frequency_hz)
    top = 10 ** math.ceil(math.log10(velocity.max() * 2))
    axes.plot(frequency_hz, velocity, color=SERIES[1], lw=2.2)
    axes.set(xlim=_FREQUENCIES_HZ, ylim=(top / 1000, top))
    log_axes(axes, "Frequency, Hz", "Velocity, cm/s")
    axes.set_title("Basham's method (1975)")
    for power in range(-7, 5):
        _diagonal(axes, 10.0**power, "cm", math.tau, 1)
        _diagonal(axes, 10.0**power, "g", G_CM_S2 / math.tau, -1)
    low, high = spectrum.corners_hz
    for at_hz, text, side in (
        (math.sqrt(low * _FREQUENCIES_HZ[0]), f"{spectrum.displacement_cm:.1f} cm", "left"),
        (math.sqrt(low * high), f"{velocity.max():.1f} cm/s", "center"),
        (math.sqrt(high * _FREQUENCIES_HZ[1]), f"{spectrum.acceleration_g:#.2g} g", "right"),
    ):
        at = at_hz, float(spectrum.velocity_at(np.array(at_hz)))
        offset = {"left": (6, -14), "center": (0, 5), "right": (-6, -14)}[side]
        axes.annotate(
            text, at, offset, textcoords="offset points", ha=side, color=SERIES[1], weight="bold"
        )
    return figure


def _diagonal(axes: Axes, level: float, units: str, factor: float, slope: int) -> None:
    """Draw a line of constant displacement or acceleration, and label it near the top."""
    ends_hz, (bottom, top) = np.array(_FREQUENCIES_HZ), axes.get_ylim()
    axes.plot(ends_hz, level * factor * ends_hz**slope, color="#aab0b8", lw=0.5, zorder=1)
    at_hz = float(
        np.clip((0.75 * top / (level * factor)) ** slope, 1.35 * ends_hz[0], ends_hz[1] / 1.35)
    )
    velocity = level * factor * at_hz**slope
    if 1.3 * bottom < velocity < 0.8 * top:
        axes.text(
            at_hz,
            velocity,
            f"{np.format_float_positional(level, trim='-')} {units}",
            fontsize=FINE,
            color=MUTED_TEXT,
            ha="center",
            va="center",
            rotation=40 * slope,
            zorder=1.5,
            bbox={"facecolor": "white", "linewidth": 0, "pad": 0.5},
        )
