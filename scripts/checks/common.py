"""What the checks share."""

import csv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# The reference data lies beside the checkout, and is not part of it.
SHARED = ROOT.parent / "shared"

# What is checked against what; the limit; what was measured; whether it is met, or None if
# zonation refused the input.
Row = tuple[str, str, str, bool | None]


def pin(limit: str) -> str:
    """Labels a limit that was set after the result was seen: it only guards against change."""
    return f"regression pin: {limit}"


def records(relative: str) -> list[dict[str, str]]:
    """The rows of a CSV file in the reference data."""
    with (SHARED / relative).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
