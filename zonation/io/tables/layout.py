"""Finds the headings and the first row of values among a table's opening rows."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from statistics import median_high

# A row's line number and cells.
Row = tuple[int, list[str]]
# How many of these cells are headings that the caller looks for; 0 if too few to be its table.
HeadingScore = Callable[[list[str]], int]

OPENING_ROWS = 200
COMMENT_SIGNS = ("#", "%", "//")
_VALUE = re.compile(r"\s*[-+−]?[.,]?\d[-+\d.,:/TZeE \u00a0\u202f°′'\"]*[NSEW]?\s*")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")
_GEOMETRY = re.compile(r"\s*(MULTI)?(POINT|LINESTRING|POLYGON)[ ZM]*\([( ]*-?\d", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|-[- ]*|°.?|%|g|k?m|k?m/s|cm/s.*|s|sec|yr|years?|deg.*|utc|gmt|[ymdhs:/.-]{2,}",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    headings: list[str]  # all blank if the table has none
    first_line: int  # of the rows below the headings
    skipped: int  # rows of title above them


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, a date or a time."""
    return bool(_VALUE.fullmatch(cell))


def count_values(cells: list[str]) -> int:
    return sum(map(is_value, cells))


def count_filled(cells: list[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def middle(counts: Iterable[int]) -> int:
    return median_high(list(counts) or [0])


def is_comment(first_cell: str) -> bool:
    text = first_cell.strip()
    return text.startswith(COMMENT_SIGNS) and not _SPREADSHEET_ERROR.fullmatch(text)


def is_units(cells: list[str]) -> bool:
    """Whether a row holds units, or a rule of dashes."""
    units = [cell for cell in cells if cell.strip() and _UNIT.fullmatch(cell.strip())]
    return not count_values(cells) and 2 * len(units) > count_filled(cells)


def as_headings(cells: list[str]) -> list[str]:
    first = re.sub(r"^\s*(#+|%+|//)(?=.)", "", cells[0])
    return [" ".join(cell.split()) for cell in (first, *cells[1:])]


def find_layout(opening: list[Row], score: HeadingScore | None) -> Layout:
    """Finds the headings among `opening`, the first rows that are not blank (at least one).

    With a `score`, the table may lack headings. Without a `score`, the table must have headings,
    and they may be numbers.
    """
    plain = [row for row in opening if not is_comment(row[1][0])] or opening
    with_values = [cells for _, cells in plain if count_values(cells)][:50]
    typical = with_values or [cells for _, cells in plain]
    width = middle(map(len, typical))
    filled = middle(map(count_filled, typical))
    values = middle(map(count_values, typical))

    def is_data(cells: list[str]) -> bool:
        if any(map(_GEOMETRY.match, cells)):
            return True
        return 2 * count_values(cells) >= values and count_filled(cells) >= 0.6 * filled

    first = next((row for row in plain if is_data(row[1])), plain[0])
    above = [row for row in opening if row[0] < first[0]]
    heading = _recognised(opening, score, is_data) if score else None
    heading = heading or _last_full_row(above, first, width, filled, exact=bool(score))
    if not heading and score:
        return Layout([""] * width, first[0], len(above))
    line, cells = heading or first
    return Layout(as_headings(cells), line + 1, sum(row[0] < line for row in opening))


def _recognised(
    opening: list[Row], score: HeadingScore, is_data: Callable[[list[str]], bool]
) -> Row | None:
    best, best_score = None, 1
    for row in opening:
        cells = row[1]
        if 2 * count_values(cells) < count_filled(cells) and (
            (rating := score(as_headings(cells))) >= best_score
        ):
            best, best_score = row, rating
        elif best and not is_comment(cells[0]) and is_data(cells):
            break
    return best


def _last_full_row(
    above: list[Row], first: Row, width: int, filled: int, exact: bool
) -> Row | None:
    """The row that heads every column, if any does. `first` may be a row of numeric headings."""
    full = [
        row
        for row in above
        if count_filled(row[1]) + (not row[1][0].strip()) >= filled
        and (len(row[1]) == width or not (exact or is_comment(row[1][0])))
    ]
    plain = [row for row in full if not is_comment(row[1][0])]
    if not plain and not exact and not is_value(first[1][0]) and count_values(first[1]) > 2:
        return None
    # A row of values that lacks its first is no heading, if there is another.
    named = [
        (line, cells)
        for line, cells in plain or full
        if not is_units(cells) and (cells[0].strip() or not count_values(cells))
    ]
    return (named or plain or full)[-1] if full else None
