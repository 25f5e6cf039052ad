"""Results as facts for a program: the keys of `--json`. `coverage` and `gain` are always shares."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from emsplan.calibrate.travel_fit import parameters_at_a_bound
from emsplan.model import Standard, Study
from emsplan.model.backtest import BAND_CUTS_SECONDS, BackTest
from emsplan.model.objective import objective_of
from emsplan.model.plan import roster_of
from emsplan.model.resolution import resolved
from emsplan.present.files.move_up_export import move_up_rows
from emsplan.present.words import back_test_text, intervention_text, plan_text
from emsplan.present.words.study_text import assumptions_of
from emsplan.present.words.warning_text import messages
from emsplan.questions.interventions import Intervention, Ranking
from emsplan.questions.realised_change import RealisedChange
from emsplan.score.assessment import Assessment
from emsplan.score.changes import plan_rows, vehicle_rows, with_workload
from emsplan.score.cost import cost_of_outcome, is_priced
from emsplan.score.crew_time import hours_by_activity
from emsplan.score.gain_range import Gain
from emsplan.score.staff_needs import Staffing, shift_rows, staffing
from emsplan.score.standards import Attainment, ambulance_arrival, attainments
from emsplan.simulate import Outcome


def plan_facts(assessment: Assessment) -> dict[str, Any]:
    """A plan's figures and stations, and its gain over any baseline."""
    study, outcome, plan = assessment.study, assessment.outcome, assessment.plan
    coverage, rows = outcome.coverage, plan_rows(study, plan, assessment.baseline_plan)
    rows["busy"] = outcome.station_utilisation[rows.index]
    facts = {
        "coverage": coverage.mean,
        "coverage_low": coverage.low,
        "coverage_high": coverage.high,
        "mean_response_seconds": outcome.mean_seconds,
        "p90_response_seconds": outcome.p90_seconds,
        "handed_over": outcome.mutual_aid,
        "queued": outcome.queued,
        "ambulance_hours": plan.weekly_hours,
        "overtime_hours": outcome.overtime_weekly_hours,
        "hours_by_activity": hours_by_activity(outcome),
        "stations": rows.to_dict("records"),
        "assumptions": assumptions_of(study, plan, assessment.baseline_plan),
        "standards": standards_facts(study, attainments(study, outcome)),
    }
    if assessment.baseline and (gain := assessment.in_shares.gain):
        key = "today" if assessment.baseline_plan == study.today else "baseline"
        facts |= {key: assessment.baseline.coverage.mean, "gain_margin": gain.margin}
        facts |= _with_ends("gain", gain)
        if not (objective := study.objective).is_coverage:
            facts[f"{key}_{objective.key}"] = assessment.baseline.figure.mean
            facts |= _with_ends(objective.gain_key, assessment.gain)
    facts |= cost_facts(assessment)
    facts |= _ambulance_facts(assessment)
    if plan.vehicles:
        every = with_workload(study, outcome, vehicle_rows(study, plan, assessment.baseline_plan))
        if len(others := every[len(rows) :]):
            facts["vehicles"] = others.rename(columns={"utilisation": "busy"}).to_dict("records")
    facts |= staffing_facts(study, staffing(study, outcome))
    if plan.table:
        facts["moves_per_ambulance_day"] = outcome.moves_per_ambulance_day
        ranks = move_up_rows(study, plan).to_dict("records")
        facts["move_up"] = [each | {"optimism": each.get("optimism")} for each in ranks]
    return facts if assessment.conditions.stress else facts | advice_facts(assessment)


def staffing_facts(study: Study, types: list[Staffing]) -> dict[str, Any]:
    """The workload of each shift, and the staff of all types together. Empty without shifts."""
    if not types:
        return {}
    rows = shift_rows(study, types)
    rows["shift"] = rows["shift"].map(str)
    rows["busiest_station"] = [study.sites.codes[site] for site in rows.pop("site")]
    return {
        "shifts": rows.to_dict("records"),
        "full_time_staff": sum(each.full_time_staff for each in types),
        "today_full_time_staff": sum(each.today_full_time_staff for each in types),
    }


def cost_facts(assessment: Assessment) -> dict[str, Any]:
    """The yearly costs of the plan, of today's and of another baseline. Empty without prices."""
    if not (cost := assessment.cost):
        return {}
    today, extra = assessment.today_cost, assessment.extra_cost
    facts = {"cost": cost.total, "today_cost": today and today.total, "cost_parts": asdict(cost)}
    if assessment.baseline_plan != assessment.study.today and (other := assessment.baseline_cost):
        facts["baseline_cost"] = other.total
    return facts | {"unpriced": [asdict(each) for each in (extra.unpriced if extra else ())]}


def today_cost_facts(study: Study, today: Outcome | None) -> dict[str, Any]:
    """The key `today_cost` of an answer with many plans. Empty without prices."""
    return {"today_cost": today and cost_of_outcome(study, today).total} if is_priced(study) else {}


def _ambulance_facts(assessment: Assessment) -> dict[str, float]:
    """The chosen figure by the ambulance's own arrival, where others can stop the clock."""
    study, start = assessment.study, assessment.baseline
    before = "today_" if assessment.baseline_plan == study.today else "baseline_"
    return {
        f"{prefix}ambulance_{study.objective.key}": own.figure.mean
        for prefix, outcome in (("", assessment.outcome), (before, start))
        if outcome and (own := ambulance_arrival(study, outcome))
    }


def advice_facts(assessment: Assessment) -> dict[str, Any]:
    """Whether the plan is recommended, and the sentence that says so."""
    advice = plan_text.recommendation_in_words(assessment)
    return {"recommended": assessment.recommended, "recommendation": advice}


def standards_facts(study: Study, found: Sequence[Attainment]) -> list[dict[str, Any]]:
    """A standard on the mean has `mean_seconds` in place of target and coverage."""
    return [
        {
            **standard_facts(study, each.standard),
            **dict.fromkeys(("coverage", "mean_seconds")),
            objective_of(each.standard).key: each.figure.mean,
            "margin": each.figure.margin,
            "met": each.is_met,
        }
        for each in found
    ]


def standard_facts(study: Study, standard: Standard) -> dict[str, Any]:
    """Its row of the file. The only standard of a study is for the priorities that are scored."""
    priorities = standard.priorities if study.standards else study.selection.priorities
    return {
        "priority": ",".join(priorities) or None,
        "district": standard.district or None,
        "minutes": standard.threshold_seconds / 60,
        "target": standard.target,
        "vehicle": standard.vehicle or None,
    }


def _tested_facts(study: Study, test: BackTest) -> list[dict[str, Any]]:
    return [
        standard_facts(study, standard)
        | {
            "calls": own.calls,
            "observed": own.check and own.check.reference,
            "simulated": own.check and own.check.model,
            "grade": test.grade_of_standard(at),
        }
        for at, (standard, own) in enumerate(zip(study.standards, test.standards, strict=False))
    ]


def back_test_facts(study: Study, test: BackTest, change: RealisedChange | None) -> dict[str, Any]:
    """A back-test, with the change of plan that it measures."""
    bands = pd.DataFrame({"from_seconds": (0, *BAND_CUTS_SECONDS), **asdict(test.by_band)})
    curve = {"from_free": test.free_from, **asdict(test.by_free)} if test.by_free else {}
    return {
        "observed": test.observed,
        "simulated": test.simulated,
        "square_error": test.square_error,
        "calls": test.tested,
        "squares": len(test.by_square.large_enough),
        "on_exact_clock": test.on_exact_clock,
        "grade": test.grade,
        "study_grade": study.grade,
        "calls_needed": test.calls_needed if test.grade == "unknown" else None,
        "checks": {each.name: test.grade_of(each) for each in test.checks},
        "square_errors": {key: each[1] for key, each in back_test_text.rival_errors(test).items()},
        "suspects": [
            {"station": study.sites.codes[each.site], "finding": each.finding}
            for each in test.named_suspects
        ],
        "at_a_bound": parameters_at_a_bound(study.timing, len(study.grid)),
        "standards": _tested_facts(study, test),
        "bands": [] if study.timing.posting else bands.to_dict("records"),
        "by_free": pd.DataFrame(curve).to_dict("records"),
        "change": change and _change_facts(study, change),
        "roster": _recorded_roster_facts(study, test) if test.plan_from_records else None,
    }


def _recorded_roster_facts(study: Study, test: BackTest) -> dict[str, Any]:
    plan, crews = resolved(study, test.plan or study.today), []
    for name in ("", *plan.vehicles):
        shifts, counts = roster_of(plan, name).roster
        crews += [
            {
                "vehicle": name or None,
                "station": study.sites.codes[site],
                "shift": str(shifts[row]),
                "ambulances": int(counts[row, site]),
            }
            for row, site in zip(*counts.nonzero(), strict=True)
        ]
    return {"on_duty": plan.mean_fleet, "today_on_duty": study.today.mean_fleet, "crews": crews}


def _change_facts(study: Study, change: RealisedChange) -> dict[str, Any]:
    areas = change.areas.assign(station=[study.sites.codes[site] for site in change.areas.index])
    return {
        "predicted": change.predicted.mean,
        "predicted_low": change.predicted.low,
        "predicted_high": change.predicted.high,
        "observed": change.observed.mean,
        "margin": change.observed.margin,
        "areas": areas[["station", "calls", "predicted", "observed", "margin"]].to_dict("records"),
    }


def option_facts(ranking: Ranking, option: Intervention) -> dict[str, Any]:
    """One option of a ranking that has been through `with_shares`."""
    study, plan = ranking.study, option.plan
    shares = option if study.objective.is_coverage or not option.gain else option.in_shares
    assert shares
    best, worst = ranking.places(option) or (None, None)
    seconds = (
        {} if study.objective.is_coverage else _with_ends(study.objective.gain_key, option.gain)
    )
    return {
        "option": option.code,
        "vehicle": option.vehicle or None,
        "name": intervention_text.name_of(option),
        "status": option.status,
        "reason": option.reason,
        "description": intervention_text.option_in_words(study, option),
        "best_place": best,
        "worst_place": worst,
        **_with_ends("gain", shares.gain),
        **seconds,
        **_with_ends("late_calls_avoided", shares.gain and ranking.a_year(shares.gain)),
        "cost": option.cost,
        **_with_ends("cost_per_late_call", ranking.cost_per_call(shares)),
        "recommended": option.recommended,
        "recommendation": intervention_text.advice_in_words(option),
        "notes": intervention_text.notes_on(ranking, option),
        "warnings": [asdict(each) for each in messages(study, option.warnings)],
        "stations": vehicle_rows(study, plan).to_dict("records") if plan else None,
    }


def _with_ends(key: str, amount: Gain | None) -> dict[str, float | None]:
    values = (amount.mean, amount.low, amount.high) if amount else (None, None, None)
    return dict(zip((key, f"{key}_low", f"{key}_high"), values, strict=True))
