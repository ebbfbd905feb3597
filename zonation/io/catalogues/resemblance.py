"""Columns under headings that are not in the vocabulary, known by their name and values together.

Neither is enough alone: "DepthErr" holds small numbers too, and "MdpN" begins like Md.
"""

import difflib
import re

import numpy as np

from zonation.arrays import Floats
from zonation.io.catalogues.findings import sample_of
from zonation.io.catalogues.headings import IMPERIAL, loose_scale_in, words_of
from zonation.io.catalogues.vocabulary import ABOUT_A_QUANTITY, HEADINGS, STEMS
from zonation.io.tables.table import Table
from zonation.numerals import number

# The range that nine in ten of a quantity's values lie in. Depths may be metres, or heights.
_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "depth": (-800_000, 800_000),
    "magnitude": (-3, 10),
}
_MISSPELLED = 0.8  # difflib's ratio for one slip in five letters
_DEPTH_HINT = re.compile(r"[hzd]?km|[hz]|elev(ation)?|alt(itude)?|height|focus")
_LEADING_NUMBER = re.compile(r"[-+−]?[\d.,]*\d(?= ?[^\d]{0,6}$)")


def resembling(table: Table, columns: list[int], quantity: str) -> list[int]:
    """Those of the columns whose heading and values both suggest the quantity."""
    return [
        at
        for at in columns
        if _is_named_like(table.headings[at], quantity) and has_values_like(table, at, quantity)
    ]


def may_be(table: Table, column: int, quantity: str) -> bool:
    """Whether a column is worth a warning: it has the values, and its heading is a hint."""
    heading = table.headings[column]
    words = words_of(heading)
    if not words or _is_about_it(heading):
        return False
    if quantity == "depth":
        is_hint = words[0] == "d" or any(
            _DEPTH_HINT.fullmatch(word) or STEMS["depth"].search(word) for word in words
        )
    else:
        is_hint = any(word.startswith(("m", "м")) and len(word) <= 6 for word in words)
    # Under a name that fits, even whole numbers may be magnitudes.
    is_named = _is_named_like(heading, quantity)
    return (is_hint or is_named) and has_values_like(table, column, quantity, may_be_whole=is_named)


def could_hold_depths(table: Table, column: int) -> bool:
    """Whether a column has the values of depths, and its heading does not say otherwise."""
    values = _sample(table, column)
    if values.size >= 10 and (np.diff(values) > 0).all():  # It numbers the records.
        return False
    return not _is_about_it(table.headings[column]) and has_values_like(table, column, "depth")


def has_values_like(table: Table, column: int, quantity: str, may_be_whole: bool = False) -> bool:
    values = _sample(table, column)
    if quantity == "magnitude":
        values = values[(values != 0) & ~(values <= -9) & ~np.isin(values, (99, 99.9, 999))]
        # Counts and codes are whole numbers; errors are small.
        if not (may_be_whole or (values % 1 > 0).any()) or 2 * (values >= 1).sum() < values.size:
            return False
    low, high = _RANGES[quantity]
    # Flags and codes are 0 or 1.
    is_varied = (np.abs(values) > 1).any()
    return bool(is_varied and ((values >= low) & (values <= high)).mean() >= 0.9)


def _sample(table: Table, column: int) -> Floats:
    cells = sample_of(table, column)
    found = [_LEADING_NUMBER.match(cell) for cell in cells]
    return np.array([number(each[0]) if each else np.nan for each in found])


def _is_about_it(heading: str) -> bool:
    words = words_of(heading)
    # "source_depth" is a depth, and "depth_source" is who measured it.
    return any(map(ABOUT_A_QUANTITY.search, words)) or "±" in heading or words[-1:] == ["source"]


def _is_named_like(heading: str, quantity: str) -> bool:
    # Brackets hold remarks, as in "Depth of hypocentre (km, relative to the ground)".
    name = re.split(r"[(\[]", heading)[0] or heading
    if len(heading) > 80 or _is_about_it(name) or IMPERIAL & set(words_of(heading)):
        return False
    if re.search(r"[(\[].*(err|unc|sigma|std|±)", heading, re.IGNORECASE):
        return False
    if quantity == "magnitude" and loose_scale_in(heading):
        return True
    spellings = [word for word in HEADINGS[quantity] if len(word) >= 5]
    return any(
        STEMS[quantity].search(word)
        or (len(word) >= 5 and difflib.get_close_matches(word, spellings, 1, _MISSPELLED))
        for word in words_of(name)
    )
