"""Reads magnitudes, from one column or from several."""

import math
import re
from itertools import combinations, pairwise

import numpy as np

from zonation.arrays import Bools, Floats, Texts
from zonation.catalogue.magnitudes import scale_name
from zonation.errors import plural, quoted
from zonation.io.catalogues.options import ReadingLog, sample_of
from zonation.io.catalogues.vocabulary import SCALES, Meaning, has_fractions, resembles, scale_in
from zonation.io.headings import Fit, words_of
from zonation.io.tables.table import Table
from zonation.numerals import number, tidy

# Ranks a file's columns of magnitudes, and pairs them with the columns of their types.

LARGEST_MAGNITUDE = 10.0
_SCALE = re.compile(r"m[\w()]{0,7}|[lwbsd]|unk\w*", re.IGNORECASE)
# Two estimates of the same earthquakes' sizes typically differ by less than this.
_AGREEMENT = 1.0


def magnitude_columns(found: ReadingLog, meant: dict[int, Meaning], is_standard: bool) -> list[int]:
    """Ranks the columns: Mw, the general one, then other scales.

    In a standard format, the general column is the agency's preferred magnitude, and comes first.
    """
    table = found.table
    named = [at for at, m in meant.items() if m.quantity in ("magnitude", "scale")]
    general = [at for at in named if meant[at].quantity == "magnitude"]
    general.sort(key=lambda at: meant[at].rank)
    # "M" beside "MAG" is something else, such as the type.
    named = [at for at in named if at not in general[1:] or len(table.headings[at]) > 1]
    first = [at for at in general if at in named and sample_of(table, at)][:1]
    known = first + [at for at in named if at not in first and _is_plausible(table, at)]
    alike = [at for at, m in meant.items() if not m.quantity and resembles(table, at, "magnitude")]
    ranks = {at: _rank(table.headings[at], meant[at], is_standard) for at in known + alike}
    known.sort(key=ranks.__getitem__)
    for at in [at for at in alike if known and not _agree(found, at, known[0])]:
        if ranks.pop(at) < ranks[known[0]]:
            found.warn(
                f"The {table.name(at)} is not used, because it is far from {table.name(known[0])}. "
                f"If it holds the best magnitudes, give {found.option('magnitude', at)}."
            )
    columns = sorted(ranks, key=ranks.__getitem__)
    _refuse_rivals(found, columns, ranks)
    # "ms" may be milliseconds, and "mc" a code.
    for at, other in pairwise(columns):
        is_like = has_fractions(table, at) and _agree(found, at, other)
        if (
            table.headings[at] in ("ms", "mc")
            and not is_like
            and _differences(found, at, other).any()
        ):
            found.warn(
                f"The {table.name(at)} comes before {table.name(other)}, but is unlike it. If it "
                f"holds no magnitudes, give {found.option('magnitude', other)}."
            )
    return columns or sorted(named, key=lambda at: meant[at].rank)[:1]


def _rank(heading: str, meaning: Meaning, is_standard: bool) -> tuple[float, ...]:
    """Lower is better. Columns of one rank are equally good, wherever they stand in the row."""
    scale = scale_in(heading)
    kind = 1 if scale_name(scale) == "Mw" else 3 if scale else 0 if is_standard else 2
    fit = meaning.rank if meaning.quantity else (Fit.ALIKE, 0)
    order = SCALES.index(scale.lower()) if scale.lower() in SCALES else 0
    is_marked = bool({"def", "pref", "preferred", "final", "best"} & set(words_of(heading)))
    position = int("".join(re.findall(r"\d+$", heading)) or 0)
    # Only an Mw under an unknown heading comes before the columns that are known.
    is_last = kind > 1 and not meaning.quantity
    return is_last, kind, not is_marked, *fit, order, len(words_of(heading)) > 1, position


def _refuse_rivals(
    found: ReadingLog, columns: list[int], ranks: dict[int, tuple[float, ...]]
) -> None:
    """Refuses two columns of one rank, if it matters which of them comes first."""
    table = found.table
    for one, other in (
        pair for pair in combinations(columns, 2) if len({*map(ranks.get, pair)}) == 1
    ):
        if table.headings[one] == table.headings[other]:
            # Headings that repeat with their types are a list, as in TYPE, MAG, TYPE, MAG.
            beside = {other - 1, other + 1} & set(range(len(table.headings)))
            is_listed = any(holds_scales(table, at) for at in beside)
            matters = not is_listed and table.texts(one) != table.texts(other)
        else:
            *better, a, b = (
                np.nan_to_num(found.numbers(at)[0]).clip(0)
                for at in (*columns[: columns.index(one)], one, other)
            )
            matters = bool(((a != b) & (a * b > 0) & (sum(better) == 0)).any())
        if matters:
            lead = "List the columns to use, with the best first, as in"
            cause = rivalry(table, one, other, "magnitude")
            raise found.unsettled(cause, "magnitude", *columns, lead=lead)


def rivalry(table: Table, one: int, other: int, quantity: str) -> str:
    """The cause of a refusal of two columns that are equally likely."""
    if table.headings[one] == table.headings[other]:
        return (
            f"two columns have the heading {quoted(table.headings[one])}, and their values differ: "
            f"columns {one + 1} and {other + 1}."
        )
    return (
        f"both {table.name(one)} and {table.name(other)} may hold the {quantity}, and they differ."
    )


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
    first, *others = [at for at in columns if not scale_in(table.headings[at])] or columns[:1]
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
    scales = np.full(len(cells), scale_in(found.table.headings[column]), dtype=object)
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
