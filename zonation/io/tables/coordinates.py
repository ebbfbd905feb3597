"""Which columns of a table of places hold its coordinates."""

from typing import Literal

import numpy as np

from zonation.arrays import Floats
from zonation.io.catalogues.headings import meanings, words_of
from zonation.io.catalogues.hemispheres import is_south_or_west, sides_of
from zonation.io.tables.table import Table

Axis = Literal["longitude", "latitude"]

# What GIS tools call the coordinates that they add to a table.
_ADDED = {"longitude": ("point_x", "xcoord"), "latitude": ("point_y", "ycoord")}
# Beside a source, lambda is a rate and phi an angle. Metres are not degrees.
_OTHER = {"lambda", "λ", "phi", "φ", "m", "km", "metres", "meters"}


def coordinate_column(table: Table, axis: Axis) -> int | None:
    """Finds a coordinate under any heading that a catalogue may use. X and Y come last."""
    ranked = [
        (meaning.rank, at)
        for at, meaning in enumerate(meanings(table.headings))
        if meaning.quantity == axis and not _OTHER & set(words_of(table.headings[at]))
    ]
    return min(ranked)[1] if ranked else table.find(*_ADDED[axis])


def coordinates(table: Table, column: int, axis: Axis) -> Floats:
    """A column's degrees, positive to the east and north even under "Longitude (°W)"."""
    values, heading = table.numbers(column), table.headings[column]
    is_reversed = is_south_or_west(heading, sides_of(axis, heading)) and not np.any(values < 0)
    return 0 - values if is_reversed else values
