"""Chooses the column of each quantity: as the user says, or else by heading and content."""

import re
from collections import Counter

import numpy as np

from zonation.arrays import Bools
from zonation.catalogue.events import Catalogue
from zonation.errors import input_error, listed, plural, quoted, suggestion
from zonation.io.catalogues.dates import CLOCK_PARTS, split_stamps
from zonation.io.catalogues.magnitudes import holds_scales, magnitude_columns, rivalry
from zonation.io.catalogues.options import QUANTITIES, Chosen, Column, Opened, ReadingLog, sample_of
from zonation.io.catalogues.vocabulary import (
    EARTHQUAKE_TYPE,
    OTHER_IN_REMARK,
    OTHER_TYPE,
    OTHER_TYPES,
    SCALES,
    Meaning,
    meanings,
    resembles,
    scale_in,
    zone_in,
)
from zonation.io.coordinates import AXES, HEMISPHERES, parts_per_degree
from zonation.io.headings import Fit, folded, is_about_a_quantity, length_unit_in, named
from zonation.io.tables.table import Table, UnsettledError
from zonation.notes import Kind
from zonation.numerals import is_blank, number

# Chooses one source of the date and one of the time of day, where a file may offer several.

DATE_PARTS = ("year", "month", "day")
# A date with its parts set off, or with its digits run together as in 19910314.
DATES = r".*\d\D+\d+\D+\d.*|.*[^\W\d]{3}.*|(1\d|20)\d\d(0[1-9]|1[0-2])[0-3]\d((\d\d){2,3}(\.\d*)?)?"
_CLOCKS = r"([01]?\d|2[0-4]):[0-5]\d(:[0-6]\d([.,]\d*)?)?( ?[^\W\d]+)?"
_PACKED_CLOCKS = r"([01]\d|2[0-3])[0-5]\d[0-5]\d([.,]\d*)?"
_SPREADSHEET_DAY_ZERO = ("1899-12-3", "1900-01-0", "30/12/1899", "12/30/1899", "30.12.1899")


def _time_columns(found: ReadingLog, meant: dict[int, Meaning], given: Chosen) -> Chosen:
    """Picks the date and time columns: the user's first, then the most exact, then those in UTC."""
    table, names = found.table, ("date", "time", *DATE_PARTS, *CLOCK_PARTS)
    offered = {name: given.get(name, _ranked(meant, name)) for name in names}
    unknown = [at for at in _ranked(meant, "")[:100] if table.headings[at]]
    unknown = [at for at in unknown if not is_about_a_quantity(table.headings[at])]
    has_days = any(_holds(table, at)[0] for at in offered["date"] + offered["time"])
    if not (has_days or (offered["year"] and offered["day"]) or "date" in given):
        offered["date"] = _by_values(found, unknown, "date", DATES, Kind.CHOICE) or offered["date"]
    holds = {at: _holds(table, at) for at in offered["date"] + offered["time"]}

    def parts(of: tuple[str, ...]) -> list[Chosen]:
        present = {name: offered[name][:1] for name in of if offered[name]}
        return [present] if of[0] in present else []

    dates = parts(DATE_PARTS) + [{"date": [at]} for at in offered["date"]]
    clocks = parts(CLOCK_PARTS) + [{"time": [at]} for at in offered["time"] if not holds[at][0]]
    pairings = [date | clock for date in dates for clock in [*clocks, {}]]
    pairings += [{"time": [at]} for at in offered["time"]]

    def has_clock(pairing: Chosen) -> bool:
        return (
            "hour" in pairing
            or "time" in pairing
            or any(holds[at][1] for at in pairing.get("date", []))
        )

    def merit(pairing: Chosen) -> tuple[int, ...]:
        text = [*pairing.get("date", []), *pairing.get("time", [])]
        zones = {zone_in(table.headings[at]) for columns in pairing.values() for at in columns}
        is_lone_clock = list(pairing) == ["time"] and not holds[text[0]][0]
        has_day = "day" in pairing if "year" in pairing else holds[text[0]][0]
        return (
            sum(name in pairing for name in names if given.get(name)),
            has_day,
            has_clock(pairing) and not is_lone_clock,
            zones == {"UTC"},
            "local" not in zones,
            "UTC" in zones,
            "hour" in pairing and "year" in pairing,
            not is_lone_clock,
            -len(pairing) if any(all(holds[at]) for at in text) else len(pairing),
            *(-part for at in text if at in meant for part in meant[at].rank),
        )

    best, *others = sorted(pairings, key=merit, reverse=True) or [{}]
    for other in (each for each in others if merit(each) == merit(best)):
        for name in best.keys() & other.keys():
            _refuse_unlike(found, name, best[name][0], other[name][0])
    if best and not has_clock(best) and not {"time", "hour"} & given.keys():
        is_packed = all(map(str.isdigit, sample_of(table, best.get("date", [0])[0])))
        unknown = [at for at in unknown if [at] not in best.values()]
        form = f"{_CLOCKS}|{_PACKED_CLOCKS}" if is_packed and "date" in best else _CLOCKS
        # Unlike a date, a time of day may be lacking, so that the column may be something else.
        best["time"] = _by_values(found, unknown, "time", form, Kind.WARNING)
    return {name: [] for name in names} | best


def _holds(table: Table, column: int) -> tuple[bool, bool]:
    """Whether a column holds dates, and whether it holds times of day."""
    sample = sample_of(table, column)
    values = np.abs([number(cell) for cell in sample])
    if sample and np.isfinite(values).all():
        is_count = bool(values.max() > 240_000)  # beyond hhmmss
        return is_count, bool(values.max() > 1e8)
    if all(cell.startswith(_SPREADSHEET_DAY_ZERO) for cell in sample):
        return False, bool(sample)
    stamps = split_stamps(sample)
    is_clock = np.nan_to_num(stamps.hour) + np.nan_to_num(stamps.minute) > 0
    # 12.30.45 under a heading for the time is more likely a time of day than a date.
    is_date = stamps.has_date & (np.isnan(stamps.third) | stamps.has_clock)
    return bool(2 * is_date.sum() > len(sample)), bool(is_clock.any())


def _by_values(
    found: ReadingLog, columns: list[int], quantity: str, form: str, kind: Kind
) -> list[int]:
    """The column, if there is one, whose cells all have the form of dates or of times of day."""

    def fits(sample: list[str]) -> bool:
        stamps = split_stamps(sample)
        has_day = ~(np.isnan(stamps.day) & np.isnan(stamps.first))
        is_read = quantity == "time" or has_day.all()
        return bool(sample and is_read and all(re.fullmatch(form, cell) for cell in sample))

    table = found.table
    first, *others = [at for at in columns if fits(sample_of(table, at))] or [-1]
    if first < 0:
        return []
    for other in others:
        _refuse_unlike(found, quantity, first, other)
    found.note(
        f"The {quantity}s are taken from {table.name(first)}, by its values. To confirm that, give "
        f"{found.option(quantity, first)}.",
        kind,
    )
    return [first]


def _refuse_unlike(found: ReadingLog, quantity: str, one: int, other: int) -> None:
    """Refuses two columns that are equally likely to hold a quantity, unless they are the same."""
    if found.table.texts(one) != found.table.texts(other):
        raise found.unsettled(rivalry(found.table, one, other, quantity), quantity, other)


# Marks the records that are not earthquakes, and those that repeat another.


def exclude_marked(found: ReadingLog, column: int) -> None:
    """Leaves out the records that a column of reasons marks, as in an exported catalogue."""
    cells = found.table.texts(column)
    reasons = {cell: cell for cell in set(cells)}
    for cell in reasons:
        if is_blank(cell) or cell.casefold() in ("0", "0.0", "false", "no", "n"):
            reasons[cell] = ""
        elif cell.casefold() in ("1", "1.0", "true", "yes", "y", "x"):
            reasons[cell] = "marked as excluded"
    _exclude(found, cells, reasons)


def exclude_other_types(found: ReadingLog, column: int, is_remark: bool) -> None:
    cells = found.table.texts(column)
    counts = Counter(cells)
    kinds = {cell: (_other_in_remark if is_remark else _other_type)(cell) for cell in counts}
    _exclude(found, cells, {cell: kind and f"event type: {kind}" for cell, kind in kinds.items()})
    if is_remark:
        return
    unknown = [
        cell for cell in counts if not (kinds[cell] or is_blank(cell) or _is_earthquake_type(cell))
    ]
    if unknown:
        records = plural(sum(counts[cell] for cell in unknown), "record")
        names = listed(map(quoted, unknown))
        found.warn(
            f"These event types are not known, and are kept as earthquakes: {names}. This applies "
            f"to {records}."
        )


def _is_earthquake_type(cell: str) -> bool:
    return bool(EARTHQUAKE_TYPE.search(folded(cell).replace("_", " ")))


def _other_type(cell: str) -> str:
    """What an event of this type is, if it is known not to be an earthquake."""
    text = folded(cell).replace("_", " ")
    return OTHER_TYPES.get(text, cell.lower().replace("_", " ") if OTHER_TYPE.search(text) else "")


def _other_in_remark(cell: str) -> str:
    said = OTHER_IN_REMARK.match(cell.strip().lower())
    return said[1] or said[2] if said else ""


def _exclude(found: ReadingLog, cells: list[str], reasons: dict[str, str]) -> None:
    if any(reasons.values()):
        by_row = np.array([reasons[cell] for cell in cells], dtype=object)
        found.exclude(by_row != "", by_row)


def repeats(catalogue: Catalogue, is_timed: Bools) -> Bools:
    """Marks the records that repeat an earlier one.

    A repeat has the same time, and either the same place and magnitude or the same identifier. Only
    `is_timed` records count, because two shocks that are known only to the day may well be alike.
    """
    rows = np.flatnonzero(is_timed)
    day = (catalogue.year * 400 + catalogue.month * 32 + catalogue.day)[rows]
    time_ms = day * 100_000_000 + np.rint(catalogue.second_of_day[rows] * 1000).astype(np.int64)
    _, which, counts = np.unique(time_ms, return_inverse=True, return_counts=True)
    is_shared = counts[which] > 1
    shared, times = rows[is_shared].tolist(), time_ms[is_shared].tolist()
    has_twins = len(set(zip(times, catalogue.identifier[shared], strict=True))) < len(shared)
    # A column with far fewer values than there are times names something other than events.
    names_events = has_twins and len(set(catalogue.identifier[rows])) > counts.size / 2
    is_repeat = np.zeros(len(catalogue), dtype=bool)
    seen: set[tuple[object, ...]] = set()
    for row, time in zip(shared, times, strict=True):
        alike = (catalogue.longitude[row], catalogue.latitude[row], catalogue.magnitude[row])
        keys: list[tuple[object, ...]] = [(time, *np.nan_to_num(alike, nan=-999).round(6).tolist())]
        if names_events and _is_true_identifier(catalogue, row):
            keys.append((time, catalogue.identifier[row]))
        is_repeat[row] = not seen.isdisjoint(keys)
        seen.update(keys)
    return is_repeat


def _is_true_identifier(catalogue: Catalogue, row: int) -> bool:
    """False if the identifier is blank, is rounded by a spreadsheet, or only repeats the time."""
    identifier: str = catalogue.identifier[row]
    if is_blank(identifier) or re.fullmatch(r"0|\d[.,]\d+E\+\d+", identifier):
        return False
    digits = re.sub(r"\D", "", identifier)
    minutes, second = divmod(int(catalogue.second_of_day[row]), 60)
    parts = (catalogue.month[row], catalogue.day[row], *divmod(minutes, 60), second)
    stamp = str(catalogue.year[row]) + "".join(f"{part:02d}" for part in parts)
    return len(digits) < 6 or not (stamp.startswith(digits) or stamp[2:].startswith(digits))


# The choice of every column.

# How an exported catalogue begins.
STANDARD_HEADINGS = (
    *DATE_PARTS,
    *CLOCK_PARTS,
    *("latitude", "longitude", "depth", "magnitude", "magnitude_type", "identifier", "excluded"),
)
_TYPE = re.compile(r"typ|tipo|scale", re.IGNORECASE)


def choose_columns(found: ReadingLog, opened: Opened) -> Chosen:
    """Chooses the columns. The user's mapping comes first, then the format, then the headings."""
    table, fixed = found.table, opened.fixed
    if tuple(table.headings[: len(STANDARD_HEADINGS)]) == STANDARD_HEADINGS:
        standard = {name: [at] for at, name in enumerate(STANDARD_HEADINGS)}
        fixed = {name: standard.get(name, []) for name in QUANTITIES} | fixed
    # A format that fixes the coordinates gives them their signs too.
    found.sides = {HEMISPHERES[axis][0]: "" for axis in AXES if fixed.get(axis)}
    sides = {option: ("", *names) for option, *names in HEMISPHERES.values()}
    mapped: Chosen = {}
    for name, said in found.options.columns.items():
        columns = said if isinstance(said, list) else [said]
        if (
            columns
            and str(columns[0]) in sides.get(name, ())
            and not named(table.headings, str(columns[0]) or "?")
        ):
            found.sides[name] = str(columns[0])
        else:
            mapped[name] = [_position(found, name, each) for each in columns if each != ""]
    taken = {at for columns in mapped.values() for at in columns}
    given = {name: at for name, at in fixed.items() if taken.isdisjoint(at)} | mapped
    if mapped.get("height"):
        given["depth"] = []
    taken |= {at for columns in given.values() for at in columns}
    meant = {at: m for at, m in enumerate(meanings(table.headings)) if at not in taken}

    chosen = dict(given)
    if "magnitude" not in given:
        chosen["magnitude"] = magnitude_columns(found, meant, opened.is_standard)
    for name in (name for name in ("latitude", "longitude", "depth") if name not in given):
        chosen[name] = _surest(found, meant, name)
    for name in (name for name in ("identifier", "excluded") if name not in given):
        chosen[name] = sorted(_ranked(meant, name), key=lambda at: not sample_of(table, at))[:1]
    chosen = _types(table, meant, chosen["magnitude"]) | chosen
    chosen |= _time_columns(found, meant, given)
    _require(found, chosen, has_intensity=bool(_ranked(meant, "intensity")))
    return {name: chosen[name] for name in QUANTITIES if chosen.get(name)}


def _ranked(meant: dict[int, Meaning], quantity: str) -> list[int]:
    return sorted(
        (at for at in meant if meant[at].quantity == quantity), key=lambda at: meant[at].rank
    )


def _surest(found: ReadingLog, meant: dict[int, Meaning], quantity: str) -> list[int]:
    """The column of the latitudes, the longitudes or the depths. Its rivals are named."""
    table = found.table
    headed = _ranked(meant, quantity)
    ranks = {at: meant[at].rank for at in headed if re.search(r"\d", "".join(sample_of(table, at)))}
    ranks |= {at: (Fit.ALIKE, 0) for at in _ranked(meant, "") if resembles(table, at, quantity)}
    if quantity in AXES:
        ranks = {
            at: r for at, r in ranks.items() if not parts_per_degree(table.headings[at], quantity)
        }
    # Where a file has its depths in miles too, they are only a convenience.
    metric = {
        at: r for at, r in ranks.items() if length_unit_in(table.headings[at]) not in ("mi", "ft")
    }
    ranks = metric or ranks
    if not ranks:
        return headed[:1]
    first, *others = sorted(ranks, key=ranks.__getitem__)
    others = [at for at in others if table.texts(at) != table.texts(first)]
    for other in (at for at in others if ranks[at] == ranks[first]):
        _refuse_unlike(found, quantity, first, other)
    if not others and ranks[first][0] < Fit.ALIKE:
        return [first]

    def filled(at: int) -> int:
        return sum(not is_blank(cell) for cell in table.cells[at][:: 1 + len(table) // 1000])

    is_doubtful = any(
        ranks[at][0] == ranks[first][0] or filled(at) > 2 * filled(first) for at in others
    )
    rest = f", and not from {listed(map(table.name, others))}" if others else ""
    advice = f" To confirm that, give {found.option(quantity, first)}." * is_doubtful
    text = f"The {quantity}s are taken from {table.name(first)}{rest}.{advice}"
    found.note(text, Kind.WARNING if is_doubtful else Kind.CHOICE)
    return [first]


def spelled_out(found: ReadingLog, chosen: Chosen) -> dict[str, Column | list[Column]]:
    """The choice as a `columns` option."""
    table = found.table

    def name(at: int) -> Column:
        heading = table.headings[at]
        return heading if heading and table.headings.count(heading) == 1 else at + 1

    unmapped: dict[str, Column | list[Column]] = {
        quantity: found.sides.get(quantity, "")
        for quantity in found.options.columns
        if quantity not in chosen
    }
    return unmapped | {
        quantity: name(columns[0]) if len(columns) == 1 else [name(at) for at in columns]
        for quantity, columns in chosen.items()
    }


def _position(found: ReadingLog, quantity: str, column: Column) -> int:
    table = found.table
    if isinstance(column, str) and (alike := named(table.headings, column)):
        for twin in (at for at in alike[1:] if table.headings[at] == table.headings[alike[0]]):
            _refuse_unlike(found, quantity, alike[0], twin)
        return alike[0]
    if not re.fullmatch(r"-?\d{1,9}", str(column)):
        advice = suggestion(str(column), table.headings) if any(table.headings) else _listing(table)
        raise input_error(table.path, f"there is no column '{column}'. {advice}")
    if not 1 <= int(column) <= len(table.headings):
        raise input_error(table.path, f"there is no column {column}. {_listing(table)}")
    return int(column) - 1


def _listing(table: Table) -> str:
    names = [
        f"{at + 1} {quoted(heading or table.cells[at][0].strip())}"
        for at, heading in enumerate(table.headings[:30])
    ]
    return f"The columns are: {', '.join(names)}."


def _types(table: Table, meant: dict[int, Meaning], magnitudes: list[int]) -> Chosen:
    """Finds the columns of magnitude type and event type. A column headed "type" may be either."""
    of_magnitude, of_event = _ranked(meant, "magnitude_type"), _ranked(meant, "event_type")
    letters = [at for at in _ranked(meant, "magnitude") if table.headings[at].lower() == "m"]
    for at in _ranked(meant, "type") + [at for at in letters if at not in magnitudes]:
        sample = sample_of(table, at)
        if any(_is_earthquake_type(cell) or _other_type(cell) for cell in sample):
            of_event = [*of_event, at]
        elif holds_scales(table, at):
            of_magnitude = [*of_magnitude, at]
    general = [at for at in magnitudes if not scale_in(table.headings[at])]
    if general:
        of_magnitude = of_magnitude or [
            at
            for at in _ranked(meant, "")
            if _TYPE.search(table.headings[at])
            and holds_scales(table, at)
            and (abs(at - general[0]) == 1 or sample_of(table, at)[0].lower() in SCALES)
        ]
        of_magnitude = sorted(of_magnitude, key=lambda at: abs(at - general[0]))
    elif magnitudes:
        of_magnitude = []  # beside a column headed "Mw", it tells of some other magnitude
    remarks = [at for at in _ranked(meant, "remark") if _tells_of_others(table.cells[at])]
    return {"magnitude_type": of_magnitude[:1], "event_type": of_event + remarks}


def _tells_of_others(cells: list[str]) -> bool:
    text = " ".join(cells).lower()
    has_word = any(w in text for w in ("blast", "explosion", "deleted", "rejected", "duplicate"))
    return has_word and any(map(_other_in_remark, set(cells)))


def _require(found: ReadingLog, chosen: Chosen, has_intensity: bool) -> None:
    missing = [name for name in ("latitude", "longitude") if not chosen[name]]
    if not any(chosen.get(name) for name in ("date", "time", "year")):
        missing.insert(0, "date")
    if not chosen["magnitude"] and not has_intensity and "magnitude" not in found.options.columns:
        missing.append("magnitude")
    if missing:
        table = found.table
        cause = f"no column was found to hold the {', '.join(missing)}. {_listing(table)}"
        example = "HEADING" if any(table.headings) else "NUMBER"
        raise UnsettledError(
            table.path, cause, "columns", " ".join(f"{name}={example}" for name in missing)
        )
