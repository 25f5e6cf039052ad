"""Reports on paper and as Word files."""

import io
import re
import shutil
import subprocess
import zipfile
from dataclasses import replace

import docx
import pytest

from emsplan.present.document import Section, Text
from emsplan.present.master_plan import master_plan
from emsplan.present.renderers.by_ending import rendered
from emsplan.present.report_outline import monthly_report, report_on
from emsplan.questions.findings import findings_on
from emsplan.score.assessment import assess
from tests.monitor.invented import export, study_of
from tests.packages import priced
from tests.present.master_plans import (
    QUAY,
    first_page,
    growing,
    html_texts,
    planned,
    usual,
    word_texts,
)
from tests.present.test_card_and_replay import ODD, tab  # noqa: F401
from tests.present.test_workbook import sheets
from tests.town import hamlet, moving_up, validated

LONG = "Western Waterfront Volunteer Rescue Squad " * 4
PAPERS = ("a4", "letter")


def named(name):
    """The findings for a hamlet that shares a name with its stations and its development."""
    study = priced(hamlet())
    sites = replace(study.sites, names=tuple(each and name for each in study.sites.names))
    study = replace(study, name=name, sites=sites, synthetic=True)
    return planned(growing(study, replace(QUAY, name=name)))[1]


@pytest.fixture(scope="module")
def first_pages():
    """The first page and a second, from the emptiest to one with 40 steps and long names."""
    long = named(LONG)
    many = replace(long, outlook=replace(long.outlook, phases=(long.outlook.phases * 40)[:40]))
    cases = [(planned(growing(), "0%")[1], ""), (usual()[1], ""), (long, ""), (many, "")]
    cases += [(many, LONG.upper()), (many, "救急" * 60)]
    second = Section("Next", [Text("The rest.")], new_page=True)
    return [replace(master_plan(*each), sections=[*first_page(*each), second]) for each in cases]


def pages_of(pdf):
    return len(re.findall(rb"/Type ?/Page\b", pdf))


@pytest.mark.slow
@pytest.mark.parametrize(("paper", "points"), [("a4", (595, 842)), ("letter", (612, 792))])
def test_the_decision_prints_on_one_page(tab, first_pages, paper, points):  # noqa: F811
    def printed(document):
        tab.set_content(rendered(document, "plan.html", paper).decode())
        return tab.pdf(prefer_css_page_size=True)

    for document in first_pages:
        assert pages_of(printed(document)) == 2
        assert "How sure it is" in tab.inner_text("body")
    shown = tab.locator("tbody tr").count()
    assert f"The plan has {40 - shown} more steps" in tab.inner_text("body")
    whole = printed(master_plan(usual()[1]))
    assert 5 <= pages_of(whole) <= 9
    size = re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)", whole).groups()
    assert [*map(float, size)] == pytest.approx(points, abs=1)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_the_decision_is_one_page_of_the_word_file(first_pages, tmp_path):
    for at, document in enumerate(first_pages):
        for paper in PAPERS:
            (tmp_path / f"{at}{paper}.docx").write_bytes(rendered(document, "plan.docx", paper))
    command = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    command += ["--convert-to", "pdf", "--outdir", tmp_path, *tmp_path.glob("*.docx")]
    subprocess.run(command, check=True, capture_output=True)
    counts = [pages_of(each.read_bytes()) for each in tmp_path.glob("*.pdf")]
    assert counts == [2] * len(first_pages) * len(PAPERS)


@pytest.mark.parametrize(
    "make",
    [
        lambda _: master_plan(usual()[1]),
        lambda town: report_on(findings_on(assess(validated(town), moving_up(town)))),
        lambda _: monthly_report(study_of(export(1500, 100))),
    ],
    ids=["master plan", "report", "month"],
)
def test_the_word_file_has_the_text_and_the_figures_of_the_html(make, town):
    document = make(town)
    page, word = (rendered(document, name) for name in ("a.html", "a.DOCX"))
    assert len(html_texts(page)) > 40
    assert word_texts(word) == html_texts(page)
    assert len(docx.Document(io.BytesIO(word)).inline_shapes) == page.count(b"<figure>") > 0


@pytest.mark.parametrize(("paper", "mm"), [("a4", (210, 297)), ("letter", (216, 279))])
def test_a_word_file_has_its_paper_and_headings_to_edit_by(paper, mm):
    document = master_plan(usual()[1])
    file = docx.Document(io.BytesIO(rendered(document, "a.docx", paper)))
    [page] = file.sections
    assert (round(page.page_width.mm), round(page.page_height.mm)) == mm
    headings = [each for each in file.paragraphs if each.style.name == "Heading 1"]
    shown = [each for each in document.sections if each.title and each.shown("report")]
    assert [(each.text, bool(each.paragraph_format.page_break_before)) for each in headings] == [
        (each.title, each.new_page) for each in shown
    ]


def test_users_text_stays_text():
    name = f"=1+1{ODD}\x01"
    document = master_plan(named(name), f"{{{{7*7}}}} {name}")
    page, word, book = (rendered(document, f"a.{each}") for each in ("html", "docx", "xlsx"))
    assert not re.search(rb"<img|<script|<!--", page)
    visible = name.replace("\x01", "\N{SYMBOL FOR START OF HEADING}")
    for texts, own in ((html_texts(page), name), (word_texts(word), visible)):
        assert f"{{{{7*7}}}} {own}" in texts
        assert any(f"Needed when {own} opens" in each for each in texts)
    assert any(ODD in str(cell) for row in sheets(book)["Phased plan"] for cell in row)
    archive = zipfile.ZipFile(io.BytesIO(book))
    assert not any(re.search(rb"<f[ >]", archive.read(each)) for each in archive.namelist())
