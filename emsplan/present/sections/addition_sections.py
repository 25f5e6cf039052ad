"""What adding calls to a study did, and the record of all additions."""

from emsplan._util.wording import UNKNOWN, counted, date, percent
from emsplan.calibrate.backtesting import LEAST_CALLS
from emsplan.errors import Interface
from emsplan.model import Study
from emsplan.present.document import SHARE, WHOLE, Section, Table, Text, column
from emsplan.present.sections.drift_section import drift_section
from emsplan.present.units import shares_of
from emsplan.present.words.account_text import account_table
from emsplan.present.words.back_test_text import weak_topics
from emsplan.present.words.note_text import note_text
from emsplan.present.words.study_text import period_in_words
from emsplan.questions.adding import Added


def addition_sections(added: Added, interface: Interface) -> list[Section]:
    """What was added, how the old model did on it, what has changed, and the new period."""
    sections = [Section("", [Text(_headline(added), "lead"), *_remarks(added, interface)])]
    if added.addition:
        sections.append(
            Section("How the model did on the new calls", [Text(_test_in_words(added))])
        )
    if added.drift:
        sections.append(drift_section(added.merged.study, added.drift))
    if added.refitted:
        words = f"{period_in_words(added.study)} The model has been fitted to that period."
        sections.append(Section("What plans rest on now", [Text(words)]))
    return sections


def additions_table(study: Study) -> Table:
    """A row for each addition, with the test that was made before the model learnt from it."""
    added = study.additions
    return Table(
        "Added calls",
        [
            column("Calls from", (f"{date(each.first)} to {date(each.last)}" for each in added)),
            column("Added", (each.calls for each in added), WHOLE),
            column("Tested", (each.tested for each in added), WHOLE),
            column("Simulated", (each.simulated for each in added), SHARE),
            column("Recorded", (each.observed for each in added), SHARE),
            column("Grade", (each.grade or UNKNOWN for each in added)),
        ],
    )


def _headline(added: Added) -> str:
    if not (new := added.addition):
        unchanged = "" if added.refitted else " It is unchanged."
        return f"Nothing was added, as the study holds all these calls already.{unchanged}"
    verb = "was" if new.calls == 1 else "were"
    return f"{counted(new.calls, 'call')} {verb} added, from {date(new.first)} to {date(new.last)}."


def _remarks(added: Added, interface: Interface) -> list[Text]:
    rows = account_table(added.merged.table.account).to_numpy()
    fates = "; ".join(f"{count:,} {fate}{why and f' ({why})'}" for fate, why, count in rows)
    return [
        Text(f"Of {counted(added.merged.table.account.rows_read, 'row')} read: {fates}.", "note"),
        *(Text(note_text(each, interface)) for each in added.merged.remarks),
    ]


def _test_in_words(added: Added) -> str:
    study, test = added.merged.before, added.test
    if not study.today.fleet:
        return "The calls could not test the model, since the study has no stations."
    if not test:
        return (
            f"The calls were too few to test the model. That takes {LEAST_CALLS} scored calls with "
            "a time of arrival."
        )
    fitted, topics = shares_of(study.for_fit), weak_topics(study, test)
    outcome = {
        "good": "It passed every check.",
        "fair": f"It failed no check, but was less sure of {topics}.",
        "poor": f"It failed this test, as it was wrong about {topics}.",
        "unknown": "These calls are too few to grade it.",
    }
    return (
        f"The model was tested before it learnt from them. It put {percent(test.simulated)} of "
        f"{fitted.calls} within {fitted.limit}, and the records show {percent(test.observed)}. "
        + outcome[test.grade]
    )
