"""Run the checks of docs/verification.md, and print each with its outcome.

    python -m scripts.verify [--write] [SECTION ...]

A SECTION is a part of a title, such as "jobs" or "ground motion". Without one, every section runs.
With --write, the rows of these sections replace theirs in docs/verification.csv, the other rows
stay, and the page's tables are made again from that file.
"""

import argparse
import csv
import logging
import re
import sys
import time
from collections import Counter
from importlib import import_module

from scripts.checks.common import ROOT, SHARED, pin

PAGE = ROOT / "docs/verification.md"
# Each section's modules in scripts/checks.
SECTIONS = {
    "History": ["history"],
    "Probabilistic hazard": ["lilwall", "peer", "faults", "studies"],
    "OpenQuake jobs": ["jobs"],
    "National models": ["national", "cascadia"],
    "The USGS's model": ["usgs"],
    "Ground motion": ["motion"],
    "Catalogue statistics": ["catalogue"],
    "A catalogue alone, beside official maps": ["official", "synthetic"],
    "The world model": ["world"],
    "Codes, intensity and scenarios": ["design"],
    "Site reports": ["site"],
    "Seismicity reports": ["seismicity"],
}
COLUMNS = ("section", "check", "limit", "measured", "outcome")
OUTCOMES = ("met", "missed", "refused", "no limit")
# The page shows the checks that begin with these words, if they have a limit.
MAIN_RESULTS = (
    "The study",
    "Canada 2015",
    "India 2012",
    "Papua New Guinea",
    "Mean of the",
    "USGS 2018",
)


def record(section, check, limit, measured, met):
    """Return a check's `Row` as a row of the CSV file."""
    outcome = "refused" if met is None else "no limit" if not limit else "met" if met else "missed"
    return dict(zip(COLUMNS, (section, check, limit, measured, outcome), strict=True))


def stored(page):
    with page.with_suffix(".csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def renew(page, fresh):
    """Replace the stored sections that `fresh` has rows of, in the CSV file and in the page."""
    renewed = {row["section"] for row in fresh}
    rows = [row for row in stored(page) if row["section"] not in renewed] + fresh
    rows.sort(key=lambda row: list(SECTIONS).index(row["section"]))
    with page.with_suffix(".csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    page.write_text(with_tables(page.read_text(encoding="utf-8"), rows), encoding="utf-8")


def with_tables(text, rows):
    """Return the page with the tables that sum up the rows. Each is known by its first heading."""
    counts = []
    for section in (*SECTIONS, "All"):
        own = [row for row in rows if section in (row["section"], "All")]
        outcomes = Counter(row["outcome"] for row in own)
        pins = sum(row["outcome"] == "met" and row["limit"].startswith(pin("")) for row in own)
        counts.append([section, outcomes["met"], pins, *(outcomes[each] for each in OUTCOMES[1:])])
    main = [row for row in rows if row["check"].startswith(MAIN_RESULTS) and row["limit"]]
    missed = [row for row in rows if row["outcome"] == "missed"]
    for headings, body in (
        (["Section", "Met", "Of those, pins", "Missed", "Refused", "No limit"], counts),
        (["Main result", "Limit", "Measured"], [[r[c] for c in COLUMNS[1:4]] for r in main]),
        (["Missed check", "Limit", "Measured"], [[r[c] for c in COLUMNS[1:4]] for r in missed]),
    ):
        lines = [f"| {' | '.join(map(str, cells))} |\n" for cells in (headings, *body)]
        lines.insert(1, "|---" * len(headings) + "|\n")
        old = re.search(rf"(?m)^\| {headings[0]} \|.*\n(?:\|.*\n)+", text)
        text = text[: old.start()] + "".join(lines) + text[old.end() :]
    return text


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=[""], metavar="SECTION")
    parser.add_argument("--write", action="store_true", help="renew the CSV file and the page")
    args = parser.parse_args()
    chosen = []
    for word in args.words:
        if not (found := [title for title in SECTIONS if word.casefold() in title.casefold()]):
            parser.error(f"there is no section '{word}'. Choose from: {'; '.join(SECTIONS)}.")
        chosen += found
    if not SHARED.is_dir():
        sys.exit(f"The reference data is not at {SHARED}.")
    logging.getLogger("zonation").setLevel(logging.ERROR)
    for section in dict.fromkeys(chosen):
        start = time.perf_counter()
        checks = [import_module(f"scripts.checks.{name}") for name in SECTIONS[section]]
        rows = [record(section, *row) for each in checks for row in each.rows()]
        print(f"{section}, in {time.perf_counter() - start:.0f} s")
        for row in rows:
            limit = f"  [{row['limit']}]" if row["limit"] else ""
            print(f"  {row['outcome']:9}{row['check']}: {row['measured']}{limit}", flush=True)
        if args.write:
            renew(PAGE, rows)


if __name__ == "__main__":
    main()
