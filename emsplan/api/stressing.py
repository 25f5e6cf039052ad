"""A plan under more demand, other handover or turnout times, slower traffic or a closure."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from emsplan._util.progress import Progress, part, silent
from emsplan.api.arguments import File, checked, paths_of, texts, under_rule, with_prices
from emsplan.api.demand_arguments import in_asked_year
from emsplan.api.plans import AnyPlan, plan_of
from emsplan.api.results import Evaluation, figures_of
from emsplan.model import Study
from emsplan.model.standard import Overflow
from emsplan.present.words.stress_text import headroom_in_words
from emsplan.questions.headroom import calls_added, headroom
from emsplan.questions.scenarios import squares_named
from emsplan.score.assessment import assess
from emsplan.score.evaluation import Conditions
from emsplan.score.hospital_names import hospital_named, hospitals_in_use
from emsplan.score.stresses import Stress


@checked
def stress(
    study: Study,
    plan: AnyPlan | None = None,
    *,
    move_up: File | None = None,
    growth: float = 0,
    square: Iterable[str] = (),
    handover_minutes: float = 0,
    turnout_seconds: float = 0,
    call_handling_seconds: float = 0,
    hospital: str | None = None,
    close_hospital: Iterable[str] = (),
    slower: float = 0,
    hour_cost: float | None = None,
    station_cost: float | None = None,
    move_cost: float | None = None,
    demand: File | None = None,
    year: int | None = None,
    standard: int | None = None,
    overflow: Overflow | None = None,
    progress: Progress = silent,
) -> Evaluation:
    """Simulate a plan under stress, and find how much growth it takes to miss the target.

    Parameters
    ----------
    study
        From `open_study` or `import_study`.
    plan, move_up
        The plan and its move-up table, in any form that `evaluate` takes. Today's if left out.
    growth, square
        The share of further calls, where 0.2 is a fifth more, and the names of the squares in
        which they arise (all).
    handover_minutes, hospital
        The minutes added to each handover, or taken off if negative, and the name of the one
        hospital at which that happens (all).
    turnout_seconds, call_handling_seconds
        The seconds added to each turnout and to each call's handling, or taken off if negative.
    close_hospital
        The names of hospitals whose patients go to the others.
    slower
        The share by which drives take longer, where 0.1 is a tenth.
    hour_cost, station_cost, move_cost, demand, year, standard, overflow, progress
        As in `propose`.

    Returns
    -------
    result
        All that `evaluate` returns, with the plan and today's both under the stress.
        `print(result)` gives what `emsplan stress` prints, and `to_dict()` its JSON, with the
        figures without the stress and the growth at which the target is missed.

    Examples
    --------
    >>> result = emsplan.stress(emsplan.open_study("demo"), growth=0.2)
    >>> result.coverage < result.to_dict()["unstressed_coverage"]
    True
    """
    study = under_rule(with_prices(study, hour_cost, station_cost, move_cost), overflow, standard)
    study, demand_file = in_asked_year(study, demand, year)
    inputs = paths_of(plan, move_up)
    plan, notes = plan_of(study, plan, move_up)
    asked = Stress(
        growth,
        squares_named(study, square),
        60 * handover_minutes,
        slower,
        closed_hospitals=tuple(sorted({hospital_named(study, n) for n in texts(close_hospital)})),
        handover_hospital=None if hospital is None else hospital_named(study, hospital),
        turnout_seconds=turnout_seconds,
        call_handling_seconds=call_handling_seconds,
    )
    curve = headroom(study, plan, asked, progress=part(progress, 0, 3))
    assessment = assess(study, plan, conditions=Conditions(stress=asked))
    assessment = assessment.finished(part(progress, 1, 3))
    gains = {"stress_gain": assessment.in_shares.finished(part(progress, 2, 3)).stress_gain}
    if not study.objective.is_coverage:
        gains[f"stress_{study.objective.gain_key}"] = assessment.stress_gain
    facts: dict[str, Any] = {key: each and asdict(each) for key, each in gains.items()}
    result = Evaluation(
        assessment,
        headroom_in_words(study, asked, curve),
        notes=notes,
        inputs=inputs,
        growth_to_miss_target=curve.limit,
        calls_added=calls_added(study, asked),
        stress=_with_names(study, asked),
        **figures_of(study, plan, "unstressed_"),
        **facts,
    )
    return demand_file.noted_in(result)


def _with_names(study: Study, asked: Stress) -> dict[str, Any]:
    names, only = hospitals_in_use(study), asked.handover_hospital
    return asdict(asked) | {
        "squares": [study.grid.names[each] for each in asked.squares],
        "closed_hospitals": [names[each] for each in asked.closed_hospitals],
        "handover_hospital": None if only is None else names[only],
    }
