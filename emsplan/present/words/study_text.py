"""What a study rests on and how far it can be trusted, in sentences."""

from emsplan._util.wording import date, listed
from emsplan.errors import Interface
from emsplan.model import Replacement, Study
from emsplan.model.period import PERIOD_NOTES
from emsplan.model.plan import Plan, has_posts
from emsplan.model.replacement import Part
from emsplan.present.words.back_test_text import verdict_on
from emsplan.present.words.move_up_text import move_up_assumptions
from emsplan.present.words.note_text import note_text
from emsplan.present.words.timing_text import assumed_in_words
from emsplan.present.words.vehicles_text import vehicle_assumptions

_PARTS: dict[Part, str] = {
    "stations": "stations",
    "shifts": "shifts",
    "move_up": "a move-up table",
    "hospitals": "hospitals",
    "districts": "districts",
    "standards": "a list of standards",
    "vehicles": "vehicle types",
}


def notes_of(study: Study) -> tuple[str, ...]:
    """What was noticed in the data."""
    return tuple(map(note_text, study.notes))


def assumptions_of(
    study: Study, *plans: Plan, interface: Interface | None = None
) -> tuple[str, ...]:
    """All that the figures of today's plan take for granted, and those of any `plans`.

    With an `interface`, a note also says how to change the assumption there.
    """
    return (
        *(note_text(each, interface) for each in study.assumed),
        *assumed_in_words(
            study.timing, study.as_recorded.calls_per_day, table=bool(study.today.table)
        ),
        *vehicle_assumptions(study),
        *move_up_assumptions(study, interface) * any(map(has_posts, (study.today, *plans))),
    )


def period_in_words(study: Study) -> str:
    """The calls on which plans rest, and how many earlier ones the study keeps."""
    time = study.calls.time
    own = (note_text(each, None) for each in study.notes if each.code in PERIOD_NOTES)
    whole = f"Plans rest on all the study's calls, from {date(time[0])} to {date(time[-1])}."
    return next(own, whole)


def verdict_of(study: Study) -> str:
    """The back-test's grade with what it means for plans, or why there is no back-test."""
    if not (test := study.back_test):
        lack = "too few arrival times" if study.today.fleet else "no stations"
        return f"The model has not been tested against records, since the study has {lack}."
    return verdict_on(study, test)


def replacement_in_words(done: Replacement) -> list[str]:
    """What became of the file that a study was saved over."""
    kept, dropped = done.plans_kept, done.plans_dropped
    parts = [_PARTS[each] for each in done.parts_dropped]
    lines = (
        done.backup and f"The earlier file is kept as {done.backup}.",
        parts and f"It had {listed(parts)}, which the new study lacks.",
        done.prices_kept and "Its prices were kept, except where new ones were given.",
        kept and f"Saved plans that were kept: {listed(kept)}.",
        done.scenarios_kept and f"Demand scenarios that were kept: {listed(done.scenarios_kept)}.",
        dropped and f"Saved plans that no longer fit, now only in that file: {listed(dropped)}.",
    )
    return [str(line) for line in lines if line]


def failure_of(study: Study) -> str:
    """The verdict if it is poor, which every exported table then carries; else ""."""
    return verdict_of(study) if study.grade == "poor" else ""
