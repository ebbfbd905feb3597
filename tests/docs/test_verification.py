"""The verification page sums up its CSV file, and a refusal is never taken for a pass."""

import shutil

from scripts import verify
from scripts.checks import jobs


def test_the_pages_tables_are_those_of_the_csv_file():
    text = verify.PAGE.read_text(encoding="utf-8")
    assert verify.with_tables(text, verify.stored(verify.PAGE)) == text


def test_a_refused_job_is_neither_met_nor_missed(tmp_path):
    (tmp_path / "job.ini").write_text("[general]\ncalculation_mode = event_based\n")
    (tmp_path / "openquake.csv").write_text("longitude,latitude\n10,45\n")
    assert verify.record("OpenQuake jobs", *jobs.row(tmp_path, "job"))["outcome"] == "refused"


def test_renewing_a_section_keeps_the_others(tmp_path):
    page = tmp_path / verify.PAGE.name
    for suffix in (".md", ".csv"):
        shutil.copy(verify.PAGE.with_suffix(suffix), tmp_path)
    before = verify.stored(page)
    checks = [
        ("A", "1%", "0.5%", True),
        ("B", "regression pin: 1%", "0.5%", True),
        ("C", "1%", "2%", False),
        ("D", "1%", "not supported", None),
        ("E", "", "3", True),
    ]
    verify.renew(page, [verify.record("History", *each) for each in checks])
    after, text = verify.stored(page), page.read_text(encoding="utf-8")
    assert [row["outcome"] for row in after[:5]] == ["met", "met", "missed", "refused", "no limit"]
    assert after[5:] == [row for row in before if row["section"] != "History"]
    assert "| History | 2 | 1 | 1 | 1 | 1 |\n" in text
    assert "| C | 1% | 2% |\n" in text
