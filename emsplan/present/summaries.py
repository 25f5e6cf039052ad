"""A study or an assessment as lines for a reader and as facts for a program (`--json`)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Self

import pandas as pd

from emsplan._util.wording import counted, date, minutes, percent
from emsplan.model import Study
from emsplan.model.backtest import BackTest
from emsplan.model.note import Note
from emsplan.model.plan import Plan
from emsplan.model.resolution import has_own_table
from emsplan.model.shift import Shift
from emsplan.present.document import Section
from emsplan.present.facts import (
    advice_facts,
    back_test_facts,
    option_facts,
    plan_facts,
    standard_facts,
    standards_facts,
    today_cost_facts,
)
from emsplan.present.renderers.plain_text import as_text
from emsplan.present.report_outline import answer_sections
from emsplan.present.sections import workload_sections
from emsplan.present.sections.addition_sections import addition_sections
from emsplan.present.sections.back_test_section import back_test_section
from emsplan.present.sections.cost_section import cost_section
from emsplan.present.sections.crew_time_section import crew_time_section
from emsplan.present.sections.drift_section import drift_facts
from emsplan.present.sections.options_section import options_section
from emsplan.present.sections.result_sections import key_figures, request_section
from emsplan.present.sections.roster_section import roster_section
from emsplan.present.sections.standards_section import standards_section
from emsplan.present.units import units_of
from emsplan.present.words import plan_text
from emsplan.present.words.account_text import account_table
from emsplan.present.words.back_test_text import doubts_on, remarks_on
from emsplan.present.words.cost_text import prices_in_words
from emsplan.present.words.fleet_text import counted_type_in_words, fleet_in_words
from emsplan.present.words.forecast_text import forecast_facts, forecast_in_words
from emsplan.present.words.intervention_text import cautions_on, headline
from emsplan.present.words.move_up_text import base_of, table_in_words
from emsplan.present.words.note_text import note_text
from emsplan.present.words.plan_text import named_outcomes
from emsplan.present.words.relative_timing_text import relative_timing_in_words
from emsplan.present.words.rules_text import rules_in_words, waiting_in_words
from emsplan.present.words.standards_text import standard_in_words, tested_in_words
from emsplan.present.words.study_text import assumptions_of, notes_of, verdict_of
from emsplan.present.words.timing_text import fitted_in_words
from emsplan.present.words.vehicles_text import (
    vehicle_facts,
    vehicle_in_words,
)
from emsplan.present.words.warning_text import messages
from emsplan.questions.adding import Added
from emsplan.questions.fleet_choice import FleetChoice
from emsplan.questions.fleet_size import FleetOption
from emsplan.questions.interventions import Ranking
from emsplan.questions.realised_change import RealisedChange
from emsplan.questions.service_rules import rules_in_force
from emsplan.readers import LEFT_OUT, MERGED
from emsplan.score.assessment import Assessment
from emsplan.score.plan_warnings import Warnings, study_warnings


@dataclass(frozen=True)
class Summary:
    """`lines` give the answer. The warnings follow, then `details`, the verdict and `closing`.

    The sections `on_request` are printed only `with_details`.
    """

    study: Study
    lines: Sequence[Section | str]
    facts: dict[str, Any]
    warnings: Warnings
    details: Sequence[Section | str] = ()
    closing: Sequence[Section | str] = ()
    on_request: Sequence[Section] = ()

    def with_details(self) -> Self:
        """With the sections that are printed on request."""
        return replace(self, details=[*self.on_request, *self.details], on_request=())

    def extended(self, *lines: str, **facts: Any) -> Self:
        """With further lines and facts."""
        return replace(self, lines=[*self.lines, *lines], facts=self.facts | facts)

    def with_notes(self, notes: Sequence[Note]) -> Self:
        """With the notes on the files that were read: as the first lines, and as `notes`."""
        texts = list(dict.fromkeys(map(note_text, notes)))
        lines = [*(f"Note: {text}" for text in texts), *self.lines]
        every = [*texts, *self.facts.get("notes", ())]
        return replace(self, lines=lines, facts=self.facts | {"notes": every})

    def __str__(self) -> str:
        study = self.study
        label = " (synthetic)" * (study.synthetic and "synthetic" not in study.name.lower())
        warnings = [f"WARNING: {each}" for each in messages(study, self.warnings)]
        tested = f"Back-test: {verdict_of(study)} {tested_in_words(study)}".rstrip()
        verdict = [] if study_warnings(study) else [tested]
        head = filter(None, [f"Study: {study.name}{label}", forecast_in_words(study)])
        lines = [*head, *self.lines, *warnings, *self.details, *verdict]
        return as_text([*lines, *self.closing])

    def to_dict(self) -> dict[str, Any]:
        """The facts with the warnings, and None for NaN and infinity, which JSON lacks."""
        warnings = [asdict(each) for each in messages(self.study, self.warnings)]
        shared = {"study": self.study.name, "verdict": verdict_of(self.study), "warnings": warnings}
        facts = forecast_facts(self.study) | self.facts | shared
        return {key: _finite(value) for key, value in facts.items()}


def plan_summary(assessment: Assessment) -> Summary:
    """The answer, with any new roster or move-up table. The stations are printed on request."""
    study, outcomes = assessment.study, (assessment.outcome, assessment.baseline)
    plan, before = assessment.plan, assessment.baseline_plan
    answer = answer_sections(assessment)
    answer.insert(1, key_figures(study, named_outcomes(assessment)))
    shown = [standards_section(assessment), cost_section(assessment), request_section(assessment)]
    on_request = [
        workload_sections.stations_section(study, *outcomes),
        workload_sections.vehicles_section(study, *outcomes),
    ]
    (shown if _crews(plan) != _crews(before) else on_request).append(roster_section(assessment))
    table = workload_sections.move_up_section(study, plan)
    (shown if has_own_table(study, plan) else on_request).append(table)
    shown.append(replace(crew_time_section(study, *outcomes), title=""))
    details: list[Section | str] = [*shown, *assumed_lines(study, plan, before)]
    facts = plan_facts(assessment)
    return Summary(study, answer, facts, assessment.warnings, details, on_request=on_request)


def _crews(plan: Plan) -> list[dict[Shift, int]]:
    """How many of each vehicle type work each shift, wherever they stand."""
    rosters = (each.roster for each in (plan, *plan.vehicles.values()))
    return [dict(zip(shifts, rows.sum(axis=1).tolist(), strict=True)) for shifts, rows in rosters]


def ranking_summary(ranking: Ranking) -> Summary:
    """The answer, the table, and each option's detail."""
    study, options = ranking.study, ranking.options
    assumed = assumptions_of(study, *(each.plan for each in options if each.plan))
    facts = {
        "answer": headline(ranking),
        "late_calls": ranking.late_today,
        "options": [option_facts(ranking, each) for each in options],
        "assumptions": assumed,
        **today_cost_facts(study, ranking.today),
    }
    details = [f"Assumed: {each}" for each in assumed if each not in cautions_on(ranking)]
    answer = replace(options_section(ranking), title="")
    return Summary(study, [answer], facts, ranking.warnings, details)


def back_test_summary(study: Study, test: BackTest, change: RealisedChange | None) -> Summary:
    """A `test` that the study's history holds, with the `change` of plan that it measures."""
    study = study.for_fit
    section = replace(back_test_section(study, test, change), title="")
    facts, remarks = back_test_facts(study, test, change), remarks_on(study, test)
    return Summary(study, [section], facts, study_warnings(study), closing=remarks)


def fleet_summary(choice: FleetChoice, assessed: Mapping[FleetOption, Assessment]) -> Summary:
    """The answer, what each `assessed` option changes, and the figure of every option."""
    study, table = choice.study, choice.table
    rows = dict(zip(choice.options, table.to_dict("records"), strict=True))
    picks = {"least_for_target": choice.least}
    if choice.budget is not None:
        picks["best_for_budget"] = choice.for_budget
    named = assessed.values()
    lines = fleet_in_words(choice) + [
        f"{plan_text.plan_in_a_sentence(each)}. {plan_text.recommendation_in_words(each)}."
        for each in named
    ]
    if study.vehicles:
        lines.append(counted_type_in_words(study))
    facts = {
        name: pick
        and rows[pick]
        | advice_facts(assessed[pick])
        | {"standards": standards_facts(study, pick.standards)}
        for name, pick in picks.items()
    }
    figures = [each.standards[study.standard_index].figure.mean for each in choice.options]
    wide = table.assign(figure=figures).pivot_table("figure", "ambulances", ["stations", "moves"])
    units = units_of(study)
    wide = wide.set_axis([units.name], axis=1) if study.timing.posting else wide
    return Summary(
        study,
        lines,
        {**facts, "options": list(rows.values()), **today_cost_facts(study, choice.today)},
        tuple(warning for each in named for warning in each.warnings),
        ["", units.caption, wide.to_string(float_format=units.figure, na_rep=""), ""],
    )


def study_summary(study: Study) -> Summary:
    """What was read from which column, what became of the rows, and what was fitted."""
    calls, today, account = study.all_calls.incidents, study.today, account_table(study)
    first, last = (datetime(1970, 1, 1) + timedelta(seconds=int(t)) for t in calls.time[[0, -1]])
    scored = int((calls.scored if calls.scorable is None else calls.scorable).sum())
    median = study.over_all_calls.median_response_seconds
    hospitals = int((study.hospitals.square >= 0).sum()) if study.hospitals else 0
    facts = {
        "calls_read": sum(count.rows for count in study.account),
        "calls_used": scored,
        "calls_load_only": len(calls) - scored,
        "rows_merged": sum(count.rows for count in study.account if count.fate == MERGED),
        "rows_left_out": sum(count.rows for count in study.account if count.fate == LEFT_OUT),
        "account": account.to_dict("records"),
        "columns": study.columns,
        "first_call": first.isoformat(),
        "last_call": last.isoformat(),
        "median_response_seconds": median,
        "days": calls.days,
        "squares": len(study.grid),
        "stations": len(today.stations),
        "ambulances": today.fleet,
        "hospitals": hospitals,
        "standards": [standard_facts(study, each) for each in study.all_standards],
        "vehicles": vehicle_facts(study),
        "grade": study.grade,
        "rules": {name: asdict(rule) for name, rule in rules_in_force(study).items()},
        "notes": notes_of(study),
        "assumptions": assumptions_of(study),
    }
    lines = [
        *reading_lines(study.columns, account),
        f"{counted(len(calls), 'call')} from {first} to {last}, {percent(scored / len(calls), 0)} "
        f"of them scored. Median response: {minutes(median)}.",
        *(f"No records from {date(start)} to {date(end)}." for start, end in calls.holes),
        f"{counted(len(study.grid), 'square')}, {counted(len(today.stations), base_of(study))}, "
        f"{counted(today.fleet, 'ambulance')}, "
        f"{counted(int(study.sites.candidate.sum()), 'candidate site')}, "
        f"{counted(hospitals, 'hospital')}.",
        *[waiting_in_words(study, "command")] * bool(today.fleet),
        *filter(None, [table_in_words(study, today)]),
        *(f"Standard {n}, for {standard_in_words(s)}." for n, s in enumerate(study.standards, 1)),
        *(vehicle_in_words(study, each) for each in study.vehicles),
        *prices_in_words(study),
        *(f"Demand scenario: {each.name}." for each in study.scenarios),
        *(f"Note: {text}" for text in notes_of(study)),
    ]
    parts = (*fitted_in_words(study.timing), *relative_timing_in_words(study))
    fitted = (f"Fitted: {text}" for text in parts)
    test = study.back_test
    remarks = [*doubts_on(study, test), *remarks_on(study, test)] if test else []
    rules = (f"Rule: {text}" for text in rules_in_words(study))
    details = [*rules, *fitted, *assumed_lines(study), *remarks]
    return Summary(study, lines, facts, study_warnings(study), details)


def addition_summary(added: Added) -> Summary:
    """What was added, how the old model did on it, what has changed, and the new period."""
    study, table, test = added.study, added.merged.table, added.test
    first, last = study.calls.time[[0, -1]].astype("M8[s]")
    facts = {
        "calls_added": int(added.merged.new.sum()),
        "calls_held": len(study.all_calls.incidents),
        "account": account_table(table.account).to_dict("records"),
        "drift": drift_facts(added.drift) if added.drift else [],
        "grade": test and test.grade,
        "observed": test and test.observed,
        "simulated": test and test.simulated,
        "period": {"months": study.months or "all", "first": str(first), "last": str(last)},
        "notes": list(dict.fromkeys(map(note_text, [*added.merged.remarks, *table.notes]))),
    }
    return Summary(study, addition_sections(added, "command"), facts, study_warnings(study))


def reading_lines(columns: dict[str, str], account: pd.DataFrame) -> list[str]:
    """Which column was taken for each role, and what became of the rows."""
    if account.empty:
        return []
    return [
        "Columns:",
        *(f"{role:>12}  {heading}" for role, heading in columns.items()),
        f"Read {counted(int(account['rows'].sum()), 'row')}:",
        *(f"{n:>12,}  {fate}{why and ': '}{why}" for fate, why, n in account.to_numpy()),
    ]


def assumed_lines(study: Study, *plans: Plan) -> list[str]:
    """What the figures of these plans take for granted, in a command's words."""
    return [
        f"Assumed: {assumption}"
        for assumption in assumptions_of(study, *plans, interface="command")
    ]


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
