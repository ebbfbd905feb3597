"""Reads magnitudes, from one column or from several."""

import math
import re

import numpy as np

from zonation.arrays import Bools, Floats, Texts
from zonation.catalogue.magnitudes import scale_name
from zonation.errors import plural, quoted
from zonation.io.catalogues.headings import loose_scale_in, resembling
from zonation.io.catalogues.options import Chosen, ReadingLog, sample_of
from zonation.io.catalogues.vocabulary import PREFERRED
from zonation.io.tables.table import Table, UnsettledError
from zonation.numerals import is_blank, number, tidy

# Ranks a file's columns of magnitudes, and pairs them with the columns of their types.

LARGEST_MAGNITUDE = 10.0
_SCALE = re.compile(r"m[\w()]{0,7}|[lwbsd]|unk\w*", re.IGNORECASE)
# Two estimates of the same earthquakes' sizes typically differ by less than this.
_AGREEMENT = 1.0


def magnitude_columns(
    found: ReadingLog, ranked: Chosen, unknown: list[int], has_preference: bool
) -> list[int]:
    """Ranks the columns: the file's preferred one, Mw, the general one, then other scales.

    `unknown` lists the columns whose headings are not in the vocabulary.
    """
    table = found.table
    general, scales = ranked.get("magnitude", []), ranked.get("scale", [])
    # "M" beside "MAG" is something else, such as the type.
    general = [at for at in general if at == general[0] or len(table.headings[at]) > 1]
    first = [at for at in general if sample_of(table, at)][:1]
    known = first + [at for at in general + scales if at not in first and _is_plausible(table, at)]
    alike = resembling(table, unknown, "magnitude")
    columns = known + [at for at in alike if not known or _agree(found, at, known[0])]
    moment = [at for at in columns if scale_name(loose_scale_in(table.headings[at])) == "Mw"]
    preferred = [at for at in first if has_preference or PREFERRED.search(table.headings[at])]
    if preferred and moment and (_differences(found, first[0], moment[0]) > 0.05).any():
        found.note(
            f"The file's own choice of magnitude, {table.name(first[0])}, comes before "
            f"{table.name(moment[0])}. To change the order, list the magnitude columns yourself, "
            "with the best one first."
        )
    columns = list(dict.fromkeys(preferred + moment + columns)) or (general + scales)[:1]
    if columns and (twins := rivals(table, columns[0], or_as_full=False)):
        raise twins_error(table, columns[0], twins[0], "magnitude")
    return columns


def rivals(table: Table, column: int, or_as_full: bool) -> list[int]:
    """The other columns that have the same heading, different values and more filled cells.

    With `or_as_full`, a column with equally many filled cells counts too.
    """

    def filled(at: int) -> int:
        return sum(not is_blank(cell) for cell in table.cells[at])

    return [
        at
        for at, heading in enumerate(table.headings)
        if at != column
        and heading == table.headings[column]
        and table.texts(at) != table.texts(column)
        and filled(at) + or_as_full > filled(column)
    ]


def twins_error(table: Table, first: int, second: int, quantity: str) -> UnsettledError:
    cause = (
        f"two columns have the heading {quoted(table.headings[first])}, and their values differ: "
        f"columns {first + 1} and {second + 1}."
    )
    lead = "Give the number of the column to use, with an option such as"
    return UnsettledError(table.path, cause, "columns", f"{quantity}={second + 1}", lead=lead)


def holds_scales(table: Table, column: int) -> bool:
    """Whether a column holds types of magnitude. Under "M", networks have letters of their own."""
    sample = sample_of(table, column)
    is_m = table.headings[column].lower() == "m"
    return 2 * sum(
        bool(_SCALE.fullmatch(cell)) or (is_m and cell.isalpha() and len(cell) <= 3)
        for cell in sample
    ) > len(sample)


def type_columns(table: Table, columns: list[int], type_column: int | None) -> dict[int, int]:
    """The column of types of each column of magnitudes that has one.

    `type_column` is that of the first magnitude whose heading names no scale. Any further ones
    stand as far from their magnitudes, as in TYPE, MAG, TYPE, MAG.
    """
    if type_column is None or not columns:
        return {}
    first, *others = [at for at in columns if not loose_scale_in(table.headings[at])] or columns[:1]
    beside = {at: at + type_column - first for at in others}
    return {first: type_column} | {
        at: types
        for at, types in beside.items()
        if 0 <= types < len(table.headings) and holds_scales(table, types)
    }


def _is_plausible(table: Table, column: int) -> bool:
    """Whether a column's values could be magnitudes. Those of "ms" may be milliseconds."""
    sample = [cell for cell in sample_of(table, column) if re.search(r"\d", cell)]
    return 2 * sum(LARGEST_MAGNITUDE < number(cell) < 999 for cell in sample) < len(sample)


def _agree(found: ReadingLog, one: int, other: int) -> bool:
    """Whether two columns measure the same thing, as far as any record has both."""
    differences = _differences(found, one, other)
    return not differences.size or bool(np.median(differences) < _AGREEMENT)


def _differences(found: ReadingLog, one: int, other: int) -> Floats:
    a, b = found.numbers(one)[0], found.numbers(other)[0]
    return np.asarray(np.abs(a - b)[(a > 0) & (b > 0) & (np.fmax(a, b) <= LARGEST_MAGNITUDE)])


# The magnitudes in the chosen columns.

_LARGEST_MEASURED = 9.6
_FILLERS = (9.99, 99, 99.9, 99.99, 999, 999.9, 9999)
# Where no magnitude lies between 0 and this, a 0 is a filler.
_GAP_ABOVE_ZERO = 1.5
_SCALE_IN_CELL = r"m(?!a[iyrg]|ei)[a-z_]{0,5}(?:\(\w+\))?"
_WITH_SCALE = re.compile(
    rf"(?P<before>{_SCALE_IN_CELL})?[ =:]*(?P<value>-?\d+(?:[.,]\d+)?) *"
    rf"[(\[]?(?P<after>{_SCALE_IN_CELL})?[)\]]?(?: \w+)?",
    re.IGNORECASE,
)


def read_magnitudes(
    found: ReadingLog, columns: list[int], type_column: int | None
) -> tuple[Floats, Texts, list[int]]:
    """Each record's first magnitude among `columns`, its type, and the columns that gave any.

    Among columns that each have a column of types, Mw comes first wherever it stands.
    """
    table = found.table
    magnitude = np.full(len(table), np.nan)
    types = np.full(len(table), "", dtype=object)
    unread, zero, may_yield = np.zeros((3, len(table)), dtype=bool)
    origin = np.full(len(table), -1)
    typed = type_columns(table, columns, type_column)
    for column in columns:
        if not np.isnan(magnitude).any() and not (column in typed and may_yield.any()):
            continue
        values, scales, bad = _one_column(found, column, is_first=column == columns[0])
        if column in typed:
            stated = np.array(table.texts(typed[column]), dtype=object)
            scales = np.where(stated == "", scales, stated)
        if _zeros_are_fillers(values, alone=len(columns) == 1):
            zero |= values == 0
            values[values == 0] = np.nan
        takes = np.isnan(magnitude) & ~np.isnan(values)
        if column in typed and len(typed) > 1:
            is_moment = np.isin(scales, [each for each in set(scales) if scale_name(each) == "Mw"])
            takes |= may_yield & is_moment & ~np.isnan(values)
            may_yield[takes] = ~is_moment[takes]
        found.warn_of_cells(column, bad & np.isnan(magnitude), "has values that are not magnitudes")
        found.warn_of_cells(
            column,
            takes & (values > _LARGEST_MEASURED),
            "has values that exceed any magnitude ever measured",
        )
        magnitude[takes], types[takes], origin[takes] = values[takes], scales[takes], column
        unread |= bad
    # The column that the types stand beside is kept, so that the choice reads the same again.
    kept = [*columns[:1], *list(typed)[: int(np.isin(origin, list(typed)).any())]]
    used = {at: n for at in columns if (n := int((origin == at).sum())) or at in kept}
    if len(columns) > 1:
        counts = ", then ".join(
            f"{table.name(at)} ({plural(count, 'record')})" for at, count in used.items()
        )
        found.note(
            "There are several magnitude columns. Each record takes the first that has a value, "
            f"in this order: {counts}."
        )
    unknown = np.isnan(magnitude)
    if (zero & unknown).any():
        records = plural(int((zero & unknown).sum()), "record")
        found.note(
            "A magnitude of 0 is far below the others, so it is taken to mean that the magnitude "
            f"is not known. This applies to {records}."
        )
    found.exclude(unread & unknown, "unreadable magnitude")
    return magnitude, types, list(used)


def _one_column(found: ReadingLog, column: int, is_first: bool) -> tuple[Floats, Texts, Bools]:
    cells = found.table.cells[column]
    values, unread = found.numbers(column)
    scales = np.full(len(cells), loose_scale_in(found.table.headings[column]), dtype=object)
    if rows := np.flatnonzero(unread).tolist():
        spelled = {cell: _with_scale(cell) for cell in {cells[row] for row in rows}}
        values[rows] = [spelled[cells[row]][0] for row in rows]
        scales[rows] = [spelled[cells[row]][1] or scales[row] for row in rows]
    is_filler = (values <= -9) | np.isin(values, _FILLERS)
    is_good = ~is_filler & (values <= LARGEST_MAGNITUDE)
    bad = found.unread(column, ~is_good & ~is_filler)
    if is_first:
        found.refuse_unreadable(column, bad, is_good, "magnitude")
    return np.where(is_good, values, np.nan), scales, bad


def _with_scale(cell: str) -> tuple[float, str]:
    """Parses a magnitude with its scale, such as "4.5 Ml", "3.1[ML]", "Mw 6.1" or "M5"."""
    form = _WITH_SCALE.fullmatch(tidy(cell))
    scale = form and (form["before"] or form["after"])
    return (number(form["value"]), scale) if form and scale else (math.nan, "")


def _zeros_are_fillers(values: Floats, alone: bool) -> bool:
    others = values[np.abs(values) > 0]
    if not alone and (values == 0).sum() > others.size / 4:
        return True
    return bool(others.size and others.min() >= _GAP_ABOVE_ZERO)
