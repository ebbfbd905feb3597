"""What a terminal shows: notes and progress on standard error, and how a catalogue was read."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Self, TypeVar

from zonation.errors import listed, plural, printable
from zonation.log import WAITING, Log
from zonation.notes import Kind, Note, texts

if TYPE_CHECKING:
    from zonation.io.catalogues.read import Reading
    from zonation.store.product import Product

T = TypeVar("T")

_MOST_LISTED = 8
# Where standard error is a file or a pipe, a long step reports this often.
_SECONDS_BETWEEN_LINES = 15.0
# The QGIS plugin sets this variable, since a person watches what comes through its pipe.
_WATCHED, _SECONDS_IF_WATCHED = "ZONATION_WATCHED", 0.3


class TerminalLog(Log):
    """Shows notes and progress on standard error.

    A terminal gets each line at once. A file or a pipe gets nothing until the job has its first
    result or has worked for some time, so that bad input leaves only the error message there.

    A job that writes a page has its choices there. It shows its progress, and then its warnings.
    """

    def __init__(self, verbose: bool = False, writes_page: bool = False) -> None:
        super().__init__()
        self._least = Kind.DETAIL if verbose else Kind.WARNING if writes_page else Kind.CHOICE
        self._warns_last = writes_page
        is_watched = sys.stderr.isatty() or _WATCHED in os.environ
        self._held: list[str] | None = None if is_watched else []
        self._pause = _SECONDS_IF_WATCHED if is_watched else _SECONDS_BETWEEN_LINES

    def __enter__(self) -> Self:
        WAITING.setLevel(logging.INFO)
        WAITING.addFilter(self._show_waiting)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        WAITING.removeFilter(self._show_waiting)
        if kind is None:
            self._release()
        for warning in self.warnings if self._warns_last else ():
            self._say(f"Warning: {warning}")

    def progress(self, label: str, steps: Iterable[T], total: int) -> Iterator[T]:
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import track

            yield from track(steps, f"{label:<10}", total, console=Console(stderr=True))
            return
        self._say(f"{label} ...")
        done, last, ended = 0, time.monotonic(), threading.Event()

        def report(pause: float) -> None:
            nonlocal last
            if time.monotonic() - last >= pause:
                last = time.monotonic()
                self._release()
                self._say(f"{label}: {done / max(total, 1):.0%}")

        def report_slow_steps() -> None:
            while not ended.wait(_SECONDS_BETWEEN_LINES / 10):
                report(_SECONDS_BETWEEN_LINES)

        threading.Thread(target=report_slow_steps, daemon=True).start()
        try:
            for step in steps:
                self._release()
                yield step
                done += 1
                report(self._pause)
        finally:
            ended.set()

    def _show(self, note: Note) -> None:
        if self._least <= note.kind < Kind.WARNING:
            self._say(note.text)
        elif note.kind >= Kind.WARNING and not self._warns_last:
            self._say(f"Warning: {note.text}")

    def _show_waiting(self, record: logging.LogRecord) -> bool:
        """Show the record, and return False so that no handler shows it again."""
        self._say(record.getMessage())
        return False

    def _say(self, line: str) -> None:
        if self._held is None:
            sys.stderr.write(f"{line}\n")  # in one piece, since two threads may write
        else:
            self._held.append(line)

    def _release(self) -> None:
        held, self._held = self._held, None
        for line in held or ():
            self._say(line)


def print_result(product: "Product") -> None:
    from zonation.store.product import CHECK_PAGE
    from zonation.store.sample import result_of

    page = product.folder / CHECK_PAGE
    more = page if page.exists() else product.folder / "manifest.json"
    lines = (
        result_of(product),
        product.manifest.verdict_line(next(iter(product.manifest.maps), None)),
        f"The verdict and the choices: {more}",
    )
    print(*map(printable, lines), sep="\n", file=sys.stderr, flush=True)


def reading_report(reading: "Reading") -> dict[str, Any]:
    from zonation.io.catalogues.write import summary

    left_out = reading.catalogue.excluded != ""
    records = reading.catalogue.record[left_out].tolist()
    by_reason: dict[str, list[int]] = {}
    for reason, record in zip(reading.catalogue.excluded[left_out], records, strict=True):
        by_reason.setdefault(reason, []).append(record)
    return {
        "format": reading.format,
        **summary(reading.catalogue),
        "excluded_records": by_reason,
        "options": reading.options.model_dump(exclude_none=True),
        "notes": texts(reading.notes, Kind.DETAIL, Kind.CHOICE),
        "warnings": reading.warnings,
    }


def reading_lines(report: dict[str, Any], reading: "Reading") -> Iterator[str]:
    def span(name: str) -> str:
        low, high = report[f"min_{name}"], report[f"max_{name}"]
        return "unknown" if low is None else f"{low:g} to {high:g}"

    types = listed((f"{name} {n:,}" for name, n in report["magnitude_types"].items()), _MOST_LISTED)
    yield f"Format      {report['format']}"
    usable = "is a usable earthquake" if report["usable"] == 1 else "are usable earthquakes"
    yield f"Records     {report['records']:,}, of which {report['usable']:,} {usable}"
    yield f"Time (UTC)  {report['first_time_utc'] or '?'} to {report['last_time_utc'] or '?'}"
    yield f"Magnitude   {span('magnitude')}" + (f" ({types})" if types else "")
    yield f"Latitude    {span('latitude')}"
    yield f"Longitude   {span('longitude')}"
    yield f"Depth (km)  {span('depth_km')}"
    if report["excluded"]:
        yield "\nRecords that are left out of the hazard"
    for reason, count in report["excluded"].items():
        records = listed(map(str, report["excluded_records"][reason]), _MOST_LISTED)
        yield f"  {reason}: {plural(count, reading.record_word)} ({records})"
    yield "\nColumns"
    for quantity, columns in reading.options.columns.items():
        names = columns if isinstance(columns, list) else [columns]
        shown = (f"column {name}" if isinstance(name, int) else name or "none" for name in names)
        yield f"  {quantity:<16}{', '.join(shown)}"
    if report["notes"]:
        yield "\nHow it was read"
    yield from (f"  {note}" for note in report["notes"])
