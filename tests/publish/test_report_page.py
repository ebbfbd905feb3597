import pytest

from zonation.publish.report.page import Column, Items, Report, ReportTable, Section, write_report


@pytest.mark.parametrize(
    ("sentence", "shown"),
    [
        ("Start `years` later.", "Start <code>years</code> later."),
        (
            "Set `<b>` in Hawai`i, near Al `Aqabah.",
            "Set <code>&lt;b&gt;</code> in Hawai`i, near Al `Aqabah.",
        ),
        ("{}/my client/vs30.tif is in m/s and/or ft/s.", "vs30.tif is in m/s and/or ft/s."),
        ("Read “/gone/away/a.csv” and {}/b.csv.", "Read “a.csv” and b.csv."),
        (r"Read C:\Users\ann\a.csv and ../../acme/b.csv.", "Read a.csv and b.csv."),
        ("Read ~/quakes/a.csv.", "Read a.csv."),
        (
            "See https://example.org/a/b, 1 / 475 or V/H/x.",
            "See https://example.org/a/b, 1 / 475 or V/H/x.",
        ),
    ],
)
def test_sentences_lose_their_folders_and_backticks_but_cells_are_kept(tmp_path, sentence, shown):
    (tmp_path / "my client").mkdir()
    said = sentence.format(tmp_path)
    table = ReportTable("names", said, [Column("name", "Name")], [["`/a/b/c`"]])
    section = Section("One", [said, Items([said]), table])
    write_report(Report("Title", "", [section], warnings=[said], notes=[said]), tmp_path / "out")
    page = (tmp_path / "out/index.html").read_text(encoding="utf-8")
    assert page.count(f">{shown}<") == 4
    assert f"</b> {shown}\n" in page
    assert ">`/a/b/c`<" in page
