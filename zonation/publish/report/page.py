"""Writes a report as index.html and tables/NAME.csv."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from zonation.publish.report.parts import Report
from zonation.store.csv_text import csv_text
from zonation.store.ownership import REPORT, check_replaceable, record_report
from zonation.store.staging import staged
from zonation.version import __version__

REPORTS = Path("reports")


@contextmanager
def report_folder(out: Path, inputs: Iterable[Path], force: bool) -> Iterator[Path]:
    """Yield an empty folder, which replaces `out` if the block ends without an error.

    Only an earlier report is replaced, and only with `force` if the user has changed it.
    """
    read = list(inputs)
    with staged(out, lambda: check_replaceable(out, read, force, REPORT)) as folder:
        yield folder
        record_report(folder)


def write_report(report: Report, folder: Path) -> None:
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    for table in report.tables:
        rows = (map(_kept, row) for row in table.rows)
        text = csv_text((column.name for column in table.columns), rows)
        # "x": two tables of one name are a fault of the caller.
        with (folder / "tables" / f"{table.name}.csv").open("xb") as file:
            file.write(text.encode())
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html").render(
        report=report, version=__version__, shown=_shown, kind=lambda block: type(block).__name__
    )
    (folder / "index.html").write_bytes(page.encode(errors="replace"))


def _kept(value: object) -> object:
    """Drop the last digits of a float, which are only rounding noise."""
    return float(f"{value:.10g}") if isinstance(value, float | np.floating) else value


def _shown(value: object, style: str) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, float | np.floating) and not math.isfinite(value):
        return "" if math.isnan(value) else "∞" if value > 0 else "−∞"
    text = format(_kept(value), style)
    if style.endswith("g") and "e+" in text and abs(float(text)) < 1e7:
        text = f"{float(text):,.0f}"
    return text.removesuffix(".").replace("-", "−")
