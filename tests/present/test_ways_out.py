"""A page names a control and a command a flag, in every note, question and refusal."""

import ast
import pickle
import re
from pathlib import Path

import pytest

import emsplan
from emsplan.errors import EmsplanError
from emsplan.model.note import note
from emsplan.present.words.note_text import FIELD, TEXTS, note_text, page_notes
from tests.present.test_note_text import notes_in_the_source

PACKAGE = Path(emsplan.__file__).parent
ADVICE = re.compile(
    r"(?<![\w-])--[a-z]| --$|\bemsplan (import|options|solve|simulate|validate|shifts|move-up|fleet"
    r"|budget|stress|report|experiment|compile)\b"
)
HOW_TO_MEND = "Put the flag in [way_out] or in command=; see 'A way out' in docs/architecture.md."
NEVER_ON_A_PAGE = (
    "cli/",
    "api/",
    "ui/server/launch.py",
    "ui/server/guards.py",  # for whoever starts the server
    "jobs/parallel.py",  # pages use the server's pool
    "questions/move_up_choice.py:_found",  # Move-up offers a number only with candidate sites
    "present/summaries.py",
    "present/words/rules_text.py:_opposite",
    "present/words/rules_text.py:_flag",
    # A report's annex gives the command that repeats it.
    "present/sections/annex_sections.py",
    "present/sections/options_section.py:command_of",
    "present/words/cost_text.py:price_flags",
    "present/words/stress_text.py:stress_flags",
)


def advice_in(tree):
    """The strings that name a flag or a command, but for docstrings and `command=` arguments."""
    if isinstance(tree, ast.Constant):
        return [tree.value] if isinstance(tree.value, str) and ADVICE.search(tree.value) else []
    is_docstring = isinstance(tree, ast.Expr) and isinstance(tree.value, ast.Constant)
    if is_docstring or (isinstance(tree, ast.keyword) and tree.arg == "command"):
        return []
    return [text for child in ast.iter_child_nodes(tree) for text in advice_in(child)]


def sources(folder):
    for path in sorted(folder.rglob("*.py")):
        yield path.relative_to(folder).as_posix(), ast.parse(path.read_text("utf-8"))


def test_no_text_that_can_reach_a_page_names_a_flag():
    found = [
        (name, text)
        for name, module in sources(PACKAGE)
        for part in module.body
        if not f"{name}:{getattr(part, 'name', '')}".startswith(NEVER_ON_A_PAGE)
        for text in advice_in(part)
    ]
    for name, table in TEXTS.items():
        texts = {code: each["page"] if name == "way_out" else each for code, each in table.items()}
        found += [(code, text) for code, text in texts.items() if ADVICE.search(text)]
    assert found == [], HOW_TO_MEND


@pytest.mark.parametrize(
    ("source", "count"),
    [
        ('raise EmsplanError(f"{file} is far. Give --crs.")', 1),
        ('Question("Which? Run emsplan import again.", "crs")', 1),
        ('EmsplanError("Far.", page=f"Give --{name}.")', 1),
        ('EmsplanError("Far.", command="Give --crs.")', 0),
        ('EmsplanError("A move-up table that emsplan reports on -- or not.")', 0),
    ],
)
def test_the_search_finds_flags_and_commands(source, count):
    assert len(advice_in(ast.parse(source))) == count


def test_pages_ask_for_notes_in_their_own_words():
    for name, module in sources(PACKAGE / "ui"):
        text = ast.unparse(module)
        uses = re.findall(r"(?<![.\w])(?<!import )(?:note_text|notes_of)\b(?!\(.*'page'\))", text)
        assert not uses, f"{name}: use page_notes(notes) or note_text(note, 'page')"


def test_each_way_out_has_both_wordings_and_only_its_notes_facts():
    made = list(notes_in_the_source())
    for code, ways in TEXTS["way_out"].items():
        assert code in TEXTS["note"]
        assert ways.keys() == {"page", "command"}, code
        used = {fact for text in ways.values() for fact, _ in FIELD.findall(text)}
        assert all(used <= facts for each, facts in made if each == code), code


def test_a_note_names_a_control_or_a_flag_or_neither():
    offer = note("roster_on_offer")
    (on_page,), bare = page_notes([offer]), note_text(offer, None)
    assert "--shifts records" in note_text(offer)
    assert on_page.startswith(bare)
    assert "step 4" in on_page.removeprefix(bare)
    assert not ADVICE.search(on_page)


@pytest.mark.parametrize(
    ("code", "answer"), [("unit_not_needed", "keep"), ("without_unit_kept", "drop")]
)
def test_the_notes_on_calls_without_a_unit_name_the_flag_or_the_control(code, answer):
    made = note(code, count=80)
    assert f"--calls-without-unit {answer}" in note_text(made)
    assert f"“{answer.title()} them all” in step 2" in page_notes([made])[0]


def test_a_refusal_keeps_its_ways_out_on_the_way_from_a_worker():
    refusal = pickle.loads(pickle.dumps(EmsplanError("No.", page="Tick it.", command="Give --it.")))
    texts = str(refusal), refusal.text_for("page"), refusal.text_for("command")
    assert texts == ("No.", "No. Tick it.", "No. Give --it.")
