"""`emsplan outlook`: its files, its JSON and its refusals."""

import io
import json
from pathlib import Path

import docx
import pytest

import emsplan as ems
from emsplan.readers import Source
from emsplan.readers.plan_file import read_plan
from tests.present.master_plans import growing, html_texts, usual, word_texts
from tests.present.test_workbook import sheets

ASKED = "outlook s.emsplan --demand east --until 2027 --keep today --lead-years 1"


@pytest.fixture(autouse=True)
def rankings(tmp_path, monkeypatch):
    """The study is s.emsplan. No option is searched, and each attempt is listed."""
    monkeypatch.chdir(tmp_path)
    ems.save_study(growing(), "s.emsplan")
    attempts = []

    def options(_, study, keys):
        attempts.append(study.name)
        return [(key, "Not tried.") for key in keys]

    monkeypatch.setattr("emsplan.questions.intervention_search.run_all", options)
    return attempts


def test_one_run_writes_every_file_and_prints_the_promised_keys(emsplan, rankings):
    names = ["a.html", "a.docx", "a.xlsx", "a.csv"]
    flags = [word for name in names for word in ("-o", name)]
    status, out, err = emsplan(
        *ASKED.split(), *flags, "--title", "Plan B", "--paper", "letter", "--json"
    )
    assert (status, err, len(rankings)) == (0, "", 1)
    facts, (page, word, book, plan) = json.loads(out), (Path(e).read_bytes() for e in names)
    keys = {"year", "calls", "coverage_unchanged", "coverage", "cost", "changes"}
    assert all(keys <= set(each) for each in facts["years"])
    assert [each["year"] for each in facts["years"]] == [2024, 2025, 2026, 2027]
    assert facts["first_missed_year"] == 2024
    assert [e["year"] for e in facts["years"] if e["changes"]] == [
        e["year"] for e in facts["steps"]
    ]
    assert html_texts(page)[0] == word_texts(word)[0] == "Plan B"
    assert b"size: letter" in page
    assert docx.Document(io.BytesIO(word)).sections[0].page_width.inches == pytest.approx(8.5)
    heading, *rows = sheets(book)["Years"][-5:]
    planned = [row[heading.index("With the plan")] for row in rows]
    assert planned == pytest.approx([each["coverage"] for each in facts["years"]])
    last = usual()[0].years["plan"].iloc[-1]
    assert (read_plan(growing(), Source("a.csv", plan)).ambulances == last.ambulances).all()


def test_without_a_master_plan_no_option_is_searched(emsplan, rankings):
    status, out, _ = emsplan(*ASKED.split(), "-o", "last.csv")
    assert (status, rankings) == (0, [])
    assert "What to do in which year" in out
    assert "last.csv" in out


@pytest.mark.parametrize(
    ("flags", "way_out"),
    [
        ("--demand 2% -o plan.pdf", ".html"),
        ("--demand 2% -o a.html -o plan.doc", ".docx"),
        ("--demand 2% -o a.html -o a.html", "a.html"),
        ("--demand 2% -o absent/a.html", "absent"),
        ("--demand 2% --until 2024", "between 2025"),
        ("--demand 2% --keep today --rise 1%", "either --keep"),
        ("--demand 2% --change -5%", "below today's"),
        ("--demand 2% --lead-years -1", "Building a station"),
    ],
)
def test_a_refusal_comes_before_the_search(emsplan, monkeypatch, flags, way_out):
    monkeypatch.delattr("emsplan.questions.outlook_search.Phasing")
    status, out, err = emsplan("outlook", "s.emsplan", *flags.split())
    assert (status, out) == (2, "")
    assert way_out in err
    assert [each.name for each in Path().iterdir()] == ["s.emsplan"]


def test_python_refuses_an_unknown_paper_and_reports_progress():
    result, steps = ems.outlook(growing(), "0%", 2025, keep="today"), []
    with pytest.raises(ems.EmsplanError, match="letter"):
        result.save("a.docx", paper="legal")
    assert result.save("a.docx", progress=lambda done, _: steps.append(done)) == [Path("a.docx")]
    assert steps == sorted(steps)
    assert len(set(steps)) > 4


@pytest.mark.parametrize("command", ["report", "simulate", "performance"])
def test_other_reports_are_word_files_too(emsplan, command):
    assert [emsplan(command, "s.emsplan", "-o", name)[0] for name in ("a.html", "a.docx")] == [0, 0]
    assert word_texts(Path("a.docx").read_bytes()) == html_texts(Path("a.html").read_bytes())
