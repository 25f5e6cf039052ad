"""The ranking of the options, in words."""

import math

from emsplan._util.wording import UNKNOWN, lower_first, upper_first
from emsplan.model import Study
from emsplan.present.document import TENTHS, Style
from emsplan.present.units import roughly, units_of
from emsplan.present.words.cost_text import left_out_in_words
from emsplan.present.words.move_up_text import move_up_assumptions
from emsplan.present.words.plan_text import change_in_words, range_in_words
from emsplan.present.words.standards_text import view_in_words
from emsplan.present.words.stress_text import place_in_words, stress_in_words
from emsplan.present.words.trade_off_text import NO_TABLE_HELPS, price_in_words
from emsplan.questions.intervention_search import CUTS, Code, Reason
from emsplan.questions.interventions import Intervention, Ranking
from emsplan.score.assessment import Recommendation
from emsplan.score.gain_range import Gain
from emsplan.score.pre_travel import Stage, timed_stages, usual_seconds
from emsplan.score.stresses import records_turnout

_NAMES: dict[Code, str] = {
    "call_handling": "Shorten call handling",
    "turnout": "Shorten turnout",
    "handover": "Shorten handover",
    "add_ambulance": "Add an ambulance",
    "add_vehicle": "Add one {}",
    "reassign": "Reassign ambulances",
    "reassign_vehicle": "Reassign {} vehicles",
    "move_station": "Move a station",
    "add_station": "Add a station",
    "shifts": "Roster new shifts",
    "move_up": "Follow a new move-up table",
}
_TURNOUT_UNTIMED = " The records do not time turnout, so it may not have that much to spare."
_REASONS: dict[Reason, str] = {
    "no_stations": "The study has no stations today",
    "no_candidates": "The study has no candidate site besides today's stations",
    "nothing_to_reassign": "No station has an ambulance to spare for another",
    "does_not_stop_the_clock": "This type neither stops the clock nor transports",
    "waits_at_posts": "The ambulances wait at posts, not at stations",
    "table_is_assumed": "Today's table is only assumed, so a gain over it would be a guess. Import "
    "the service's own table to try this",
    "one_ambulance": "There is only one ambulance",
    "no_handovers": "The records do not tell which patients were taken to hospital, or the model "
    "takes none there",
    "clock_starts_at_departure": "The clock starts at departure, so call handling and turnout do "
    "not count",
    "clock_starts_at_dispatch": "The clock starts at dispatch, so call handling does not count",
    "call_handling_not_timed": "The records do not time call handling on its own",
    "nothing_to_cut": "It usually takes ten seconds or less, which leaves nothing to cut",
}
_UNCHANGED: dict[Code, str] = {
    "reassign": "The search found no better way to share out the ambulances",
    "move_station": "The search found no better place for any station",
    "add_station": "No station has an ambulance to spare, and a further one does about as much at "
    "one of today's",
    "shifts": "The search found no better way to share out the hours over the day",
    "move_up": NO_TABLE_HELPS,
}
_ADVICE: dict[Recommendation, str] = {
    "adopt": "Recommended",
    "adopt_at_a_cost": "Recommended, if worth the cost",
    "adopt_with_unpriced_needs": "Recommended, if worth what has no price",
    "failed_back_test": "No recommendation: the model failed its test",
    "no_significant_gain": "May bring no change",
    "standard_missed": "No recommendation: another standard would miss its target",
    "ambulance_arrives_later": "No recommendation: the ambulance itself would arrive later",
    "responders_counted_twice": "No recommendation: the model counts these responders twice",
    "table_is_assumed": "No recommendation: today's table is only assumed",
    "worse": "Worse than today",
    "cut_relies_on_backup": "No recommendation: its cut relies on unexplained back-up",
    "no_back_test": "No recommendation: the model is untested",
    "inconclusive_back_test": "No recommendation: too few calls have tested the model",
}
_NO_FIGURE = {"no_change": "No change", "not_applicable": "Does not apply", "pending": "Not ready"}
_MOST_NAMED = 3
_LEAST_WHOLE = 10


def name_of(option: Intervention) -> str:
    """For example "Move a station", or "Add one Responder"."""
    if not (cut := option.stress):
        return _NAMES[option.code].format(option.vehicle)
    if cut.handover_seconds:
        return f"Take {-cut.handover_seconds / 60:g} minutes off handover"
    seconds = -cut.call_handling_seconds - cut.turnout_seconds
    return f"Take {seconds:g} seconds off {_stage_of(option)}"


def _stage_of(option: Intervention) -> str:
    return "call handling and turnout" if option.of_both_stages else option.code.replace("_", " ")


def headline(ranking: Ranking) -> str:
    """The answer, without a full stop. It is no advice unless the model has passed its test."""
    study, leaders = ranking.study, ranking.leaders
    if not study.today.fleet:
        return "There is nothing to improve on: the study has no stations today"
    if ranking.model_failed:
        return "No advice on what helps most: the model failed its test against the records"
    if not leaders:
        return "No option clearly helps" if ranking.complete else "What would help most?"
    opening = ["so far"] * (not ranking.complete)
    opening += ["in a model that the records have not confirmed"] * (
        study.grade in (None, "unknown")
    )
    names = [lower_first(name_of(each)) for each in leaders]
    if len(leaders) == 1:
        text = f"what helps most is to {names[0]}"
    elif leaders[0].code == "reassign":
        text = f"no option clearly helps more than to {names[0]}"
    elif len(leaders) <= _MOST_NAMED:
        text = f"what helps most is to {', to '.join(names[:-1])} or to {names[-1]}"
    else:
        text = f"{len(leaders)} options help about as much as each other"
    return upper_first(", ".join([*opening, text]))


def answer_in_words(ranking: Ranking) -> list[str]:
    """The figures behind the headline."""
    if not (today := ranking.today):
        return ["Find a first plan, which places the stations and their ambulances."]
    units = units_of(ranking.study)
    start = units.starting_point(today.figure.mean, ranking.calls_a_year)
    lines = [f"In simulation, today's plan {start}."]
    if units.benefit.yearly and ranking.study.back_test and ranking.study.calls.stamp_seconds > 1:
        lines.append("The records' own count is too low, as their times are cut to the minute.")
    if ranking.model_failed:
        return [*lines, "The figures below only show how this model behaves. Do not act on them."]
    if leaders := ranking.leaders:
        first = leaders[0]
        assert first.gain
        amount = benefit_of(ranking, first.gain)
        lines.append(
            f"To {lower_first(name_of(first))} {units.benefit.verb}s about "
            f"{_amount(ranking, amount.mean)} {units.benefit.noun} "
            f"(likely {_range(ranking, amount)})."
        )
        if len(leaders) > 1:
            lines.append(
                f"The ranges of {len(leaders)} options overlap at the top, so their order is open."
            )
        if ranking.is_in_doubt:
            lines.append(
                f"An option whose range is too wide to tell might {units.benefit.verb} more."
            )
    clear = [each for each in ranking.options if each.helps]
    if free := next((each for each in clear if each.cost is not None and each.cost <= 0), None):
        lines.append(f"At no further cost, the largest gain is to {lower_first(name_of(free))}.")
    return lines


def alternative_in_words(ranking: Ranking, option: Intervention) -> str:
    """What an option would bring that a phased plan leaves out."""
    assert option.gain
    benefit, amount = units_of(ranking.study).benefit, benefit_of(ranking, option.gain)
    noun = "late calls a year" if benefit.yearly else benefit.noun
    doubt = " That cut is only an example, and may not be possible." * (option.code in CUTS)
    if option.code == "turnout" and not records_turnout(ranking.study):
        doubt = _TURNOUT_UNTIMED
    return (
        f"One more thing could help, and the plan does not count on it: to "
        f"{lower_first(name_of(option))}. Today that would {benefit.verb} about "
        f"{_amount(ranking, amount.mean)} {noun}.{doubt}"
    )


def cautions_on(ranking: Ranking) -> list[str]:
    """How to read the ranking."""
    study = ranking.study
    lines = [
        "Each option is tried alone, against today's plan. The gains do not add up: two options "
        "often save the same calls.",
        "Where ranges overlap, the order is open, and the place is given as a span.",
        range_in_words(study),
    ]
    if view_in_words(study):
        lines.append(
            f"The ranking is for {units_of(study).standard_name}."
            + " Another standard may rank the options otherwise." * (len(study.standards) > 1)
        )
    shown = {each.code for each in ranking.options if each.gain}
    if shown & {"move_station", "add_station", "shifts"}:
        lines.append(
            "The gain from a moved or added station, or from shifts, includes reassigning."
        )
    if shown & set(CUTS):
        lines.append(
            "The cuts in call handling, turnout and handover are examples. Whether they can be "
            "had, and at what price, is not known here."
        )
    if "move_up" in shown:
        lines += move_up_assumptions(study)
    if study.today.table:
        lines.append("Today's move-up table is followed under every option but a new table.")
    if ranking.has_costs:
        lines.append(
            "Costs are a year's beyond today's, for all that has a price. A dash means that the "
            "cost is not known, not that there is none."
        )
    return lines


def option_in_words(study: Study, option: Intervention) -> str:
    """What the option changes, or why it has no figure. It has no full stop."""
    today = study.today
    if option.status == "pending":
        return "Not worked out yet"
    if option.reason:
        return option.refusal.rstrip(".") or _REASONS[option.reason]
    if not (plan := option.plan):
        return _UNCHANGED.get(option.code, "The search found nothing better than today's plan")
    if option.of_both_stages:
        return "Today's plan, with crews under way that much sooner after the call"
    if option.stress:
        return f"Today's plan, with {stress_in_words(study, option.stress)}"
    if option.code == "add_vehicle":
        plan, today = (each.vehicles[option.vehicle] for each in (plan, today))
    if option.code in ("add_vehicle", "add_ambulance"):
        more = plan.roster[1] - today.roster[1]
        shift, site = divmod(int(more.argmax()), more.shape[1])
        when = plan.shifts[shift].label if plan.shifts else "round the clock"
        return f"At {study.site_label(site)}, {when}"
    return change_in_words(study, plan)


def notes_on(ranking: Ranking, option: Intervention) -> list[str]:
    """What else there is to know of an option, besides its warnings."""
    if option.trade_off and option.plan:
        return [price_in_words(ranking.study, option.trade_off)]
    if option.code in ("call_handling", "turnout") and option.gain:
        return _size_of_cut(ranking.study, option)
    costs = [left_out_in_words(option.unpriced)] * (ranking.has_costs or option.code == "shifts")
    costs = list(filter(None, costs))
    if not (other := option.elsewhere):
        return costs
    study, amount = ranking.study, benefit_of(ranking, other.gain)
    benefit = units_of(study).benefit
    return [
        f"With a new station at {place_in_words(study, study.today, other)}, it would "
        f"{benefit.verb} about {_amount(ranking, amount.mean)}"
        f"{'' if benefit.yearly else f' {benefit.noun}'} (likely {_range(ranking, amount)}).",
        *costs,
    ]


def _size_of_cut(study: Study, option: Intervention) -> list[str]:
    stage: Stage = "turnout" if option.code == "turnout" else "call_handling"
    usual = f"{usual_seconds(study, stage):.0f} seconds"
    if option.of_both_stages or stage in timed_stages(study):
        return [
            f"In the records, the median time for {_stage_of(option)} is {usual}. The cut is about "
            "a quarter of that."
        ]
    doubt = _TURNOUT_UNTIMED * (not records_turnout(study))
    return [f"The cut is about a quarter of the {usual} assumed.{doubt}"]


def advice_in_words(option: Intervention) -> str:
    """The recommendation in a few words, or the status where there is none."""
    return _ADVICE[option.recommendation] if option.recommendation else _NO_FIGURE[option.status]


def place_of(ranking: Ranking, option: Intervention) -> str:
    """For example "1" or "2–4"; a dash for an option without a place."""
    return "–".join(map(str, dict.fromkeys(ranking.places(option) or ()))) or UNKNOWN


def span(amount: Gain) -> str:
    """For example "210 to 260". The ends are rounded outwards, to two significant digits."""
    if not math.isfinite(amount.margin):
        return "any number, as the calls are too few"
    step = 10 ** max(math.floor(math.log10(max(abs(amount.low), abs(amount.high), 1))) - 1, 0)
    low, high = math.floor(amount.low / step) * step, math.ceil(amount.high / step) * step
    if 0 < amount.low < step:  # a clear gain must not read as none
        return (
            f"{amount.low:.1g} to {high:,}"
            if amount.low < 1
            else f"{int(amount.low):,} to {high:,}"
        )
    return f"{Style().text(low)} to {Style().text(high)}"


def benefit_of(ranking: Ranking, gain: Gain) -> Gain:
    """A gain in what the options are ranked by: late calls avoided a year, or seconds saved."""
    return ranking.a_year(gain) if units_of(ranking.study).benefit.yearly else gain


def cost_of_benefit(ranking: Ranking, option: Intervention) -> Gain | None:
    """The yearly cost of one unit of the benefit, for a clear gain that saves no money."""
    cost, yearly = ranking.cost_per_call(option), units_of(ranking.study).benefit.yearly
    return cost if yearly else cost and ranking.a_year(cost)


def figures_of(ranking: Ranking, option: Intervention) -> dict[str, str]:
    """The option's figures for a reader, by heading. Costs are there if any were given."""
    benefit, gain = units_of(ranking.study).benefit, option.gain
    amount = gain and benefit_of(ranking, gain)
    known = amount and math.isfinite(amount.margin)
    figures = {
        benefit.title: _amount(ranking, amount.mean) if amount else UNKNOWN,
        "Likely range": _range(ranking, amount) if amount and known else UNKNOWN,
    }
    if ranking.has_costs:
        each = cost_of_benefit(ranking, option)
        figures["Cost a year"] = UNKNOWN if option.cost is None else Style().text(option.cost)
        figures[f"Cost per {benefit.unit}"] = _per_call(each) if each else UNKNOWN
    return figures


def _amount(ranking: Ranking, amount: float) -> str:
    return roughly(amount) if units_of(ranking.study).benefit.yearly else TENTHS.text(amount)


def _range(ranking: Ranking, amount: Gain) -> str:
    if units_of(ranking.study).benefit.yearly or not math.isfinite(amount.margin):
        return span(amount)
    return f"{TENTHS.text(amount.low)} to {TENTHS.text(amount.high)}"


def _per_call(cost: Gain) -> str:
    """Prices may be given in thousands, so a small cost keeps its decimals."""
    if not cost.mean:
        return "0"
    if cost.mean >= _LEAST_WHOLE:
        return f"{roughly(cost.mean)} ({span(cost)})"
    mean, low, high = (f"{float(f'{each:.2g}'):,g}" for each in (cost.mean, cost.low, cost.high))
    return f"{mean} ({low} to {high})"
