"""What the sections share: tables from their results, names and shades."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib import colormaps

from zonation.arrays import Floats
from zonation.publish.report.page import Column, ReportTable
from zonation.store.text import plain_data

RETURN_PERIOD = Column("return_period", "Return period, years", ",.10g")
PERIOD = Column("period_s", "Period, s", "g")
SA = Column("sa_g", "Spectral acceleration, g", ".3g")


def table(
    name: str,
    caption: str,
    parts: Iterable[Mapping[str, object]],
    columns: Sequence[Column],
    shown: int = 40,
) -> ReportTable:
    """Make a table from results. Each column takes the key that has the column's name.

    An array fills several rows, and a single value is repeated beside it.
    """
    cells = (np.broadcast(*(np.array(part[c.name], object) for c in columns)) for part in parts)
    return ReportTable(
        name, caption, columns, plain_data([row for each in cells for row in each]), shown
    )


def linked(
    name: str, caption: str, parts: Iterable[Mapping[str, object]], keys: str
) -> ReportTable:
    """Make a table that the page only links to, so that its columns need no labels."""
    return table(name, caption, parts, [Column(key, key) for key in keys.split()], 0)


def positive(values: Floats) -> Floats:
    """Replace with NaN the values that a logarithmic axis cannot show."""
    return np.where(values > 0, values, np.nan)


def shortened(name: str, most: int) -> str:
    """Cut a long name in the middle, since similar sources differ at the ends of their names."""
    return name if len(name) <= most else f"{name[: most - 16]}…{name[-15:]}"


def years_label(years: float) -> str:
    return f"{years:,.10g} years"


def place_name(depth_m: float | None) -> str:
    return "rock" if depth_m is None else f"{depth_m:g} m deep" if depth_m else "surface"


def shades(count: int) -> Floats:
    """Return colours for an ordered series, from light to dark."""
    return np.asarray(colormaps["viridis"](np.linspace(0.85, 0, count) if count > 1 else [0.3]))
