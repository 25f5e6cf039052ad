"""The outlook in sentences: what happens if nothing changes, what to do, and how sure that is."""

import math
from dataclasses import replace

from emsplan._util.wording import counted, listed, percent, upper_first
from emsplan.model import Study
from emsplan.model.plan import all_stations
from emsplan.monitor.performance import Performance
from emsplan.monitor.simulation_gap import steps_to_simulated
from emsplan.present.units import Units, roughly, units_of
from emsplan.present.words.cost_text import (
    unpriced_types_in_words,
)
from emsplan.present.words.growth_text import development_name
from emsplan.present.words.package_text import kept_types_in_words
from emsplan.present.words.plan_text import recommendation_in_words
from emsplan.questions.outlook import STATION_IN_AMBULANCES, Aim, Outlook, Phase
from emsplan.questions.phasing import CATCH_UP_STATIONS, IN_HAND
from emsplan.score.assessment import Assessment
from emsplan.score.cost import all_weekly_hours, is_priced, prices_of
from emsplan.score.plan_warnings import StandardFailedBackTest, study_warnings
from emsplan.simulate.crews import WEEK_HOURS

_NOTICEABLE_SAVING = 0.05
_NEARLY_A_YEAR, _MONTH = 330, 30.4  # days
_NEARLY_MET = 0.01  # of the objective's scale: a point, for a share
_TRUST = {
    "good": "The model passed every check against the service's own records.",
    "fair": "The model was tested against the service's own records. It failed no check, but it "
    "is not exact.",
}
_DEMO = "This is a demo. The model made its records itself, so its test proves nothing."
_DISTRUST = {
    "poor": "The model failed its test against the service's records",
    "unknown": "Too few recorded calls have tested the model",
    None: "The model has not been tested against the service's records",
}


def aim_units(study: Study, aim: Aim) -> Units:
    """The words for the figure that an aim follows."""
    standard = study.all_standards[aim.standard]
    return units_of(study, replace(standard, vehicle=aim.vehicle or standard.vehicle))


def distrust_in_words(study: Study) -> str:
    """Why the model cannot carry a recommendation. It is empty if it can."""
    reason = _DISTRUST.get(study.grade, "")
    if not reason and (failed := _failed_standards(study)):
        reason = f"The model does not reproduce the records under {counted(failed, 'standard')}"
    return reason and f"{reason}, so no plan is recommended. Do not act on its figures."


def _failed_standards(study: Study) -> int:
    return sum(isinstance(each, StandardFailedBackTest) for each in study_warnings(study))


def next_steps(study: Study) -> list[str]:
    """What a reader can do with a report whose model is not trusted."""
    way_out = "Find out why the model and the records differ. The annex shows where they do."
    if study.grade in ("unknown", None):
        way_out = "Test the model first. That takes more calls with recorded arrival times."
    return [
        f"{way_out} Then make this report again.",
        "The figures from the records do not depend on the model. The steps, costs and gains on "
        "the later pages do, and only show what the model would suggest.",
    ]


def objection_in_words(outlook: Outlook, last_year: Assessment) -> str:
    """Why the steps cannot be recommended though the model is trusted. It is empty if they can."""
    if not outlook.phases or last_year.recommended or distrust_in_words(last_year.study):
        return ""
    if last_year.recommendation == "cut_relies_on_backup":
        return (
            "This plan is not recommended as it stands. At some hours it has fewer ambulances on "
            "duty than today, and the model may understate the harm of that."
        )
    return f"{recommendation_in_words(last_year)}."


def recorded_gap_in_words(study: Study, outlook: Outlook) -> str:
    """That the records meet, or nearly meet, a target which the simulation misses today."""
    study, first = study.as_recorded, outlook.years[0]
    for at, aim in enumerate(outlook.aims):
        if aim.vehicle or aim.first_missed["middle"] != first.year:
            continue
        units, simulated = aim_units(study, aim), first.unchanged["middle"][at]
        standard = study.all_standards[aim.standard]
        found = Performance(study, standard=standard).leading.overall
        slack, near = standard.slack(found.figure), _NEARLY_MET * units.objective.scale
        if not (found.calls and slack >= -near and slack > standard.slack(simulated) + near / 5):
            continue
        lines = [
            f"The records look better. They show {units.figure(found.figure)} for {units.calls}, "
            f"which {'meets' if slack >= 0 else 'nearly meets'} the target, against "
            f"{units.figure(simulated)} in simulation."
        ]
        if exact := steps_to_simulated(study.for_standard(standard), simulated).get("stamps"):
            lines.append(
                "Their times are cut to the minute, and on an exact clock they would show about "
                f"{units.figure(exact)}."
            )
        if outlook.request.goal == "standards" and outlook.phases and not aim.as_today:
            lines.append(
                "Part of this plan closes that gap. The other choice is a plan that only keeps "
                "today's level."
            )
        return " ".join(lines)
    return ""


def leading_aim(study: Study, outlook: Outlook) -> int:
    """The standard that is missed first, which the finding is about, or else the chosen one."""
    year, chosen = outlook.first_missed_year(), study.standard_index
    missed = [
        at
        for at, each in enumerate(outlook.aims)
        if year and not each.vehicle and each.first_missed["middle"] == year
    ]
    return missed[0] if missed and chosen not in missed else chosen


def headline(study: Study, outlook: Outlook) -> str:
    """When a standard is first missed if nothing changes. It has no full stop."""
    first, last = outlook.years[0].year, outlook.years[-1].year
    standards = [each for each in outlook.aims if not each.vehicle]
    if (year := outlook.first_missed_year()) is None:
        subject = "every standard is" if len(standards) > 1 else "the standard is"
        return f"If nothing changes, {subject} still met in {last}"
    units = aim_units(study, outlook.aims[leading_aim(study, outlook)])
    whose = f" for {units.calls}" * (units.calls != "calls")
    standard = f"the standard{whose} ({units.goal})"
    if year == first:
        return f"In simulation, {standard} is already missed today"
    return f"If nothing changes, {standard} is first missed in {year}"


def growth_in_words(calls: dict[int, float]) -> str:
    """How the calls a year change from the first of two years to the second."""
    (first, before), (last, after) = calls.items()
    if abs(growth := after / before - 1) < 0.005:
        return f"Calls are expected to stay at about {_calls(before)} a year."
    return (
        f"Calls are expected to {'grow' if growth > 0 else 'fall'} by {percent(abs(growth), 0)}, "
        f"from {_calls(before)} in {first} to {_calls(after)} in {last}."
    )


def unchanged_in_words(study: Study, outlook: Outlook) -> str:
    """The growth in calls, what it does to the leading standard, and the other paces."""
    first, last, at = outlook.years[0], outlook.years[-1], leading_aim(study, outlook)
    units = aim_units(study, outlook.aims[at])
    before, after = (each.unchanged["middle"][at] for each in (first, last))
    calls = growth_in_words({each.year: each.calls["middle"] for each in (first, last)})
    figure = f"In simulation, today's service reaches {units.result(units.figure(before))}"
    figure += "." + f" Left as it is, it would reach {units.figure(after)} in {last.year}." * (
        before != after
    )
    low, middle, high = (outlook.first_missed_year(p) for p in ("low", "middle", "high"))
    paces = [
        f"With {pace} growth the first miss comes "
        + (f"in {year}." if year else f"after {last.year}, if at all.")
        for pace, year in (("low", low), ("high", high))
        if year != middle
    ]
    return " ".join([calls, figure, *_doubt_about_the_year(outlook), *paces])


def _doubt_about_the_year(outlook: Outlook) -> list[str]:
    """Where the figure falls slowly, a small error in it moves the first miss by years."""
    year, (earliest, latest) = outlook.first_missed_year(), outlook.first_miss_range
    soon = f"as early as {'today' if earliest == outlook.years[0].year else earliest}"
    late = f"as late as {latest}" if latest else f"after {outlook.years[-1].year}"
    ends = " or ".join([soon] * (earliest != year) + [late] * (latest != year))
    return [f"The model can be slightly off, so the first miss could come {ends}."] * bool(ends)


def advice(outlook: Outlook) -> str:
    """What the phased plan does, and to what end."""
    first, last, request = outlook.years[0], outlook.years[-1], outlook.request
    kept = "today's level" if request.goal == "today" else "every standard"
    if request.goal == "standards" and len(outlook.aims) == 1:
        kept = "today's level" if outlook.aims[0].as_today else "the standard"
    elif request.goal == "standards" and any(each.out_of_reach for each in outlook.aims):
        kept = "each standard, or today's level where that is out of reach,"
    if not outlook.phases:
        if request.goal == "budget":
            return "Within this budget, no step was found that is worth taking."
        if last.falls_short:
            return f"No step was found that would keep {kept.rstrip(',')}."
        return f"Nothing has to be added to keep {kept} until {last.year}."
    opened = len(all_stations(last.plan)) - len(all_stations(first.plan))
    hours = all_weekly_hours(last.plan) - all_weekly_hours(first.plan)
    parts = [f"opens {counted(opened, 'station')}"] * bool(opened)
    crews = f"{hours / WEEK_HOURS:.1f}".removesuffix(".0")
    like = f", as much as {crews} vehicle{'s' * (crews != '1')} round the clock"
    parts += [f"adds {hours:,.0f} crewed hours a week{like * (crews != '0')}"] * (hours >= 0.5)
    does = listed(parts) or "moves crews to other hours and stations, and adds no hours"
    steps = f"In {len(outlook.phases)} steps from" if outlook.phases[1:] else "In one step in"
    steps += f" {outlook.phases[0].year}"
    if request.goal == "budget":
        return f"{steps}, the best plan found within the budget {does}."
    if last.falls_short:
        return f"{steps}, the plan {does}. Even so it does not keep {kept} in {last.year}."
    since = next(y.year for y in outlook.years if not y.falls_short)
    span = f"from {since} to {last.year}" if since > first.year else f"until {last.year}"
    return f"{steps}, the plan {does}. That keeps {kept} {span}."


def gain_in_words(outlook: Outlook, assessment: Assessment) -> str:
    """What the whole plan gains in the last year, with its range."""
    study, gain, year = assessment.study, assessment.gain, outlook.years[-1].year
    if not (gain and (unchanged := assessment.baseline)):
        return ""
    units = units_of(study)
    figures = units.result(units.figure(assessment.outcome.figure.mean))
    text = f"In {year} the service reaches {figures}"
    text += f", instead of {units.figure(unchanged.figure.mean)}."
    if units.benefit.yearly and gain.low > 0 and math.isfinite(gain.margin):
        mean, low, high = (
            roughly(study.calls.scored_a_year * each) for each in (gain.mean, gain.low, gain.high)
        )
        text += f" About {mean} fewer calls a year are then late (likely {low} to {high})."
    else:
        text += f" That is {units.ranged(gain)}."
    if (at := leading_aim(study, outlook)) != study.standard_index:
        own, last = aim_units(study, outlook.aims[at]), outlook.years[-1]
        text += f" It also reaches {own.result(own.figure(last.figures[at]))}"
        text += f", instead of {own.figure(last.unchanged['middle'][at])}."
    return text


def certainty_in_words(study: Study, outlook: Outlook) -> str:
    """How far the model can be trusted, and how the plan fares under other growth."""
    sure = sum(each.is_always_needed for each in outlook.phases)
    count, lines = len(outlook.phases), []
    if not distrust_in_words(study):
        lines.append(_DEMO if study.is_demo else _TRUST[study.grade or ""])
    if (days := round(study.as_recorded.calls.days)) < _NEARLY_A_YEAR:
        span = counted(days, "day") if days < 3 * _MONTH else f"{days / _MONTH:.0f} months"
        lines.append(f"The figures rest on {span} of calls, so a whole year may differ.")
    if count and outlook.request.goal != "budget":
        if sure == count:
            lines.append(f"{'Every' if count > 1 else 'The'} step is needed even if growth is low.")
        elif sure:
            first = "The first step is" if sure == 1 else f"The first {sure} steps are"
            lines.append(
                f"{first} needed even if growth is low. The rest can wait until calls have grown."
            )
        else:
            lines.append(
                "If growth is low, no step is needed. So the plan can wait until calls near "
                f"{_calls(outlook.phases[0].calls)} a year."
            )
    return " ".join([*lines, *_under_high_growth(outlook)])


def _under_high_growth(outlook: Outlook) -> list[str]:
    """How much sooner the steps are then needed, and until when they are enough."""
    end, year = outlook.years[-1], outlook.outgrown["high"]
    if end.falls_short or end.calls["high"] <= end.calls["middle"]:
        return []
    overdue = {each.year + 1 for each in outlook.years if each.falls_short}  # at any growth
    on_time = (each for each in outlook.phases if each.year not in overdue)
    sooner = [each for each in on_time if (each.needed["high"] or each.year) < each.year]
    if not sooner or outlook.request.goal == "budget":
        enough = "the plan" if outlook.phases else "today's service"
        holds = f"more is needed from {year}" if year else f"{enough} is still enough in {end.year}"
        return [f"If growth is high, {holds}."]
    later = "Later steps come sooner too. " * (len(sooner) > 1)
    return [
        f"If growth is high, the step of {sooner[0].year} is needed in {sooner[0].needed['high']}.",
        later
        + (f"More is then needed from {year}." if year else "No further step is then needed."),
    ]


def cautions(study: Study, outlook: Outlook) -> list[str]:
    """What the plan does not achieve, and why."""
    first, request, lines = outlook.years[0], outlook.request, []
    within = "within the budget" if request.goal == "budget" else "for up to twice today's cost"
    for at, aim in enumerate(outlook.aims):
        units = aim_units(study, aim)
        if aim.out_of_reach:
            lines.append(
                f"No plan {within} was found that reaches {units.target_name} for {units.calls}"
                f"{units.by}. The plan keeps today's {units.figure(first.figures[at])} instead."
            )
    if (begun := request.scenario.begun_by(first.year)) is not None:
        lines.append(
            f"{upper_first(development_name(request.scenario, begun))} began by {first.year}, so "
            "the records may hold its calls already. If they do, take it out of the scenario."
        )
    short = [each.year for each in outlook.years[1:] if each.falls_short]
    if short and request.goal != "budget" and not outlook.years[-1].falls_short:
        years = listed([str(each) for each in short])
        lines.append(f"The plan falls short in {years}, as the stations that it needs open later.")
    return lines


def trigger_in_words(outlook: Outlook, phase: Phase) -> str:
    """When a step is needed, and by when a new station has to be decided on."""
    request, first = outlook.request, outlook.years[0]
    if request.goal == "budget":
        when = "As the budget allows."
    elif first.falls_short and phase.before == first.plan:
        when = "Needed at any growth, since the standard is missed today."
    elif phase.development is not None:
        when = f"Needed when {development_name(request.scenario, phase.development)} opens."
    elif phase.is_always_needed:
        years = sorted(filter(None, phase.needed.values()))
        span = f"between {years[0]} and {years[-1]}" if years[0] < years[-1] else f"in {years[0]}"
        when = f"Needed at any growth, {span}."
    else:
        when = f"Can wait until calls near {_calls(phase.calls)} a year."
    decide, soonest = f" Decide to build by {phase.year - request.lead_years}", phase.needed["high"]
    if soonest and soonest < phase.year and request.goal != "budget":
        decide += f", or by {soonest - request.lead_years} if growth is high"
    return when + f"{decide}." * bool(phase.opened and request.lead_years)


def rules_in_words(study: Study, outlook: Outlook) -> list[str]:
    """What the plan was allowed to do, and what it assumes."""
    request, first = outlook.request, outlook.years[0].year
    lines = [
        "No station closes, and none is left empty at an hour at which it has a crew today.",
        f"The first new station can open in {first + max(request.lead_years, 1)}.",
    ]
    if (most := request.max_new_stations) is not None:
        lines.append(f"At most {counted(most, 'station')} may open in one year.")
    elif request.goal == "standards" and all(each.falls_short for each in outlook.years[:2]):
        lines.append(
            f"A target that is missed today is reached with {CATCH_UP_STATIONS} new stations a "
            "year, unless that is too slow for the last year. Building faster can cost less."
        )
    if request.goal == "standards":
        hand = units_of(study).size(IN_HAND * study.objective.scale)
        lines.append(f"The plan acts when a figure comes within {hand} of its target.")
    for aim in (each for each in outlook.aims if each.vehicle):
        units = aim_units(study, aim)
        lines.append(f"The ambulance's own arrival is kept at {units.figure(aim.limit)} or better.")
    if not is_priced(study) or prices_of(study).station is None:
        share = percent(STATION_IN_AMBULANCES, 0)
        lines.append(f"A station has no price, and counts as {share} of a full-time ambulance.")
    if outlook.spending < (1 - _NOTICEABLE_SAVING) * (other := outlook.piecemeal_spending or 0):
        lines.append(
            "One could instead buy the best single vehicle whenever a standard is at risk. This "
            f"plan's added cost is {percent(1 - outlook.spending / other, 0)} lower than that."
        )
    lines += [kept_types_in_words(study), unpriced_types_in_words(study, study.today)]
    lines.append("Traffic, time on scene, handover and prices stay as they are today.")
    return [each for each in lines if each]


def _calls(calls: float) -> str:
    return f"{float(f'{calls:.3g}'):,.0f}"
