"""What a report's figures rest on, and what it takes to get them again."""

import shlex
from importlib.metadata import version

from emsplan._util.wording import counted, date, lower_first
from emsplan.errors import Interface
from emsplan.model import Study
from emsplan.model.plan import Plan
from emsplan.model.resolution import has_own_table
from emsplan.present.document import WHOLE, Column, Facts, Section, Table, Text, column, columns_of
from emsplan.present.files.move_up_export import move_up_rows
from emsplan.present.words.plan_text import range_in_words
from emsplan.present.words.relative_timing_text import relative_timing_in_words
from emsplan.present.words.rules_text import waiting_in_words
from emsplan.present.words.stress_text import stress_flags
from emsplan.present.words.study_text import assumptions_of
from emsplan.present.words.timing_text import fitted_in_words
from emsplan.present.words.vehicles_text import vehicle_in_words
from emsplan.score.assessment import Assessment
from emsplan.score.changes import file_rows
from emsplan.score.cost import is_priced, prices_of
from emsplan.score.evaluation import USUAL

_CLOCK_STARTS = {
    "call": "the call comes in",
    "dispatch": "an ambulance is dispatched",
    "departure": "the ambulance departs",
}
_OVERFLOWS = {
    "neighbour": "goes to mutual aid from a neighbouring service and counts as late",
    "queue": "waits in a queue, by priority",
}


def assumptions_section(
    assessment: Assessment, *, grows: bool = False, interface: Interface | None = "command"
) -> Section:
    """What the figures rest on. If demand `grows`, another section says how.

    With an `interface`, an assumption also says how to change it there.
    """
    study = assessment.study
    calls, grows = study.as_recorded.calls.incidents, grows or bool(study.forecast)
    covered = "all" if calls.scored.all() else f"{calls.scored.sum():,}"
    lines = [
        f"Demand {'grows from what' if grows else 'stays as'} it was from "
        f"{date(calls.time[0])} to {date(calls.time[-1])}: "
        f"{counted(len(calls), 'call')}. The standard covers {covered} of them.",
        f"The clock starts when {_CLOCK_STARTS[study.standard.clock]}.",
        f"A call that finds every ambulance busy {_OVERFLOWS[study.standard.overflow]}.",
        *[waiting_in_words(study, interface)] * bool(study.today.fleet),
        *(vehicle_in_words(study, each, when=" today") for each in study.vehicles),
        *assumptions_of(study, assessment.plan, assessment.baseline_plan, interface=interface),
        *(f"From the records: {lower_first(t)}" for t in fitted_in_words(study.timing)),
        *(f"From the records: {text}" for text in relative_timing_in_words(study.as_recorded)),
        f"{range_in_words(study)} The interval of a single figure allows for chance alone.",
    ]
    return Section("Assumptions", [Text(each, "item") for each in lines], "Assumption")


def provenance_sections(assessment: Assessment) -> list[Section]:
    """The command that gives the same figures, and then the files that it reads."""
    study, plan, other = assessment.study, assessment.plan, assessment.baseline_plan
    files = {"plan.csv": _plan_rows(study, plan)}
    flags = " plan.csv" * (plan != study.today)
    if has_own_table(study, plan):
        files["move-up.csv"] = _rank_rows(study, plan)
        flags += " --move-up move-up.csv"
    if other != study.today:
        files["other.csv"] = _plan_rows(study, other)
        flags += " --against other.csv"
    if has_own_table(study, other):
        files["other-move-up.csv"] = _rank_rows(study, other)
        flags += " --against-move-up other-move-up.csv"
    flags += f" --overflow {study.standard.overflow}"
    if study.standards:
        flags += f" --standard {study.standard_index + 1}"
    flags += price_flags(study) * is_priced(study)
    flags += f" --demand DEMAND --year {study.forecast.year}" if study.forecast else ""
    conditions, runs = assessment.conditions, assessment.outcome.inputs.replications
    if conditions.stress:
        flags += f" {shlex.join(stress_flags(study, conditions.stress))}".rstrip()
    elif conditions != USUAL:
        flags += f" --seed {conditions.seed} --replications {runs}"
    command = "stress" if conditions.stress else "report"
    facts = {
        "Study": study.name,
        "Study fingerprint": study.fingerprint,
        "Seed": str(conditions.seed),
        "Replications": str(runs),
        "emsplan version": version("emsplan"),
        "Command": f"emsplan {command} STUDY{flags} -o report.html",
    }
    note = (
        "STUDY is the study's file. The fingerprint changes with anything that a figure depends on."
    )
    if study.forecast:
        note += f" DEMAND is the file, name or rate of the scenario “{study.forecast.scenario}”."
    return [
        Section("To reproduce this report", [Facts(facts), Text(note, "note")]),
        Section("", [Table(name, columns, name, listing=True) for name, columns in files.items()]),
    ]


def price_flags(study: Study, *, free: bool = True) -> str:
    """The flags that repeat a run's prices, each after a space. Those of 0 need `free`."""
    prices = prices_of(study)
    given = {"hour": prices.of().hour, "station": prices.station, "move": prices.move}
    return "".join(
        f" --{name}-cost {price:.15g}"
        for name, price in given.items()
        if price or (free and price is not None)
    )


def _plan_rows(study: Study, plan: Plan) -> list[Column]:
    """What `read_plan` needs. A further type keeps its empty stations, or it stands as today."""
    rows = file_rows(study, plan).drop(columns=["lat", "lon", "change"])
    used = rows.index.isin(plan.stations)
    if study.vehicles:
        used |= (rows["vehicle"] != study.vehicles[0].name).to_numpy()
    return [column(n, rows[used][n], WHOLE if n == "ambulances" else None) for n in rows.columns]


def _rank_rows(study: Study, plan: Plan) -> list[Column]:
    """What `load_move_up` needs. A rule is given once, in the first row."""
    rows = move_up_rows(study, plan).drop(columns=["name", "square", "lat", "lon"])
    rows = rows.astype("str").fillna("")
    rules = rows.columns.difference(["rank", "station", "shift", "never_empty", "facilities"])
    rows.loc[1:, rules] = ""
    return columns_of(rows)
