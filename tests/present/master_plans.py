"""Master plans for a small synthetic service, and their files read back as text."""

import io
import re
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser

import docx

import emsplan
from emsplan.model.demand import DemandScenario, DemandSource
from emsplan.present.master_plan import master_plan
from emsplan.questions.findings import master_plan_findings
from emsplan.questions.intervention_search import find
from tests.packages import priced
from tests.town import hamlet

QUAY = DemandSource(
    lat=53.02, lon=9.99, radius_km=1, from_year=2026, calls_per_year=3000, name="Quay"
)


def growing(study=None, development=QUAY):
    """The hamlet with prices, and the scenario "east": 10 % a year and a development."""
    scenario = DemandScenario("east", (DemandSource(growth_per_year=0.1), development))
    return replace(study or priced(hamlet()), scenarios=(scenario,))


def planned(study, demand="east", **asked):
    """The outlook's result and the master plan's findings, with only one option tried."""
    asked = {"until": 2027, "lead_years": 1} | (asked or {"keep": "today"})
    result = emsplan.outlook(study, demand, **asked)
    study = result._study
    found = {"add_station": find(study, "add_station")}
    return result, master_plan_findings(study, result._outlook, found=found)


@cache
def usual():
    return planned(growing())


def first_page(findings, title=""):
    """The sections before the first page break."""
    sections = [each for each in master_plan(findings, title).sections if each.shown("report")]
    return sections[: next(at for at, each in enumerate(sections) if each.new_page)]


class _Texts(HTMLParser):
    _BLOCKS = ("h1", "h2", "h3", "p", "td", "th", "caption", "figcaption", "dd", "pre")

    def __init__(self):
        super().__init__()
        self.blocks, self.current = [], ""

    def handle_starttag(self, tag, _):
        self.current += " " * (tag == "br") + ": " * (tag == "dd")

    def handle_data(self, data):
        self.current += data.strip("\n") if not data.strip() else data

    def handle_endtag(self, tag):
        if tag in self._BLOCKS:
            self.blocks.append(self.current)
            self.current = ""


def html_texts(content):
    """Each heading, paragraph and cell of an HTML report, without drawings and legends."""
    body = content.decode().partition("<body>")[2]
    body = re.sub(r'(?s)<svg.*?</figure>|(?m:^<div class="legend">.*?</div>$)', "", body)
    parser = _Texts()
    parser.feed(body)
    return _tidy(parser.blocks)


def word_texts(content):
    """The same of a Word file. A legend is a paragraph with coloured runs."""
    body = docx.Document(io.BytesIO(content)).element.body
    return _tidy(each.text for each in body.xpath(".//w:p[not(w:r/w:rPr/w:shd)]"))


def _tidy(texts):
    return [text for each in texts if (text := " ".join(each.split()))]
