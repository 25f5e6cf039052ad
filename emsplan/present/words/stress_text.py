"""Stress tests and marginal analysis, in sentences."""

from dataclasses import replace

from emsplan._util.wording import counted, listed, percent
from emsplan.model import Study
from emsplan.model.plan import Plan
from emsplan.present.units import units_of
from emsplan.questions.headroom import Headroom, adds_next_to_nothing, calls_added
from emsplan.questions.marginal_analysis import MarginalAnalysis, MarginalChange
from emsplan.score.hospital_names import hospitals_in_use
from emsplan.score.standards import attainment
from emsplan.score.stresses import MOST_GROWTH, Stress
from emsplan.simulate import Outcome

_MOST_NAMED = 3
_DEVELOPMENT = (
    "Growth only multiplies the calls that a place already has. To test new homes or beds, put a "
    "development with its calls a year in a demand scenario."
)
TURNOUT = (
    "Turnout runs from dispatch to departure. A shorter one takes off no more than a call has, and "
    "leaves call handling as it is."
)
CALL_HANDLING = (
    "Call handling runs from the call to dispatch. A shorter one takes off no more than a call "
    "has, and leaves the crews' workload as it is."
)


def stress_in_words(study: Study, stress: Stress) -> str:
    """For example "50 % more calls and drives 20 % longer"; empty if there is no stress."""
    names, only = hospitals_in_use(study), stress.handover_hospital
    at = "" if only is None else f" at {names[only]}"
    closed = [names[each] for each in stress.closed_hospitals]
    parts = (
        (stress.growth, f"{percent(stress.growth, 0)} more calls{_where(study, stress)}"),
        (stress.handover_seconds, f"handovers{at} {_by(stress.handover_seconds / 60, 'min')}"),
        (stress.call_handling_seconds, f"call handling {_by(stress.call_handling_seconds, 's')}"),
        (stress.turnout_seconds, f"turnout {_by(stress.turnout_seconds, 's')}"),
        (stress.slower, f"drives {percent(stress.slower, 0)} longer"),
        (len(closed), f"{listed(closed)} closed"),
    )
    return listed([text for amount, text in parts if amount])


def handovers_in_words(study: Study, *, shorter: bool = False) -> str:
    """Which calls a longer or `shorter` handover acts on in this study."""
    if shorter and hospitals_in_use(study):
        return "Shorter handovers apply only to patients who are taken to hospital, down to 0."
    if shorter:
        return "No transport to hospital is simulated, so the minutes are taken off every call."
    if hospitals_in_use(study):
        return "Longer handovers apply only to patients who are taken to hospital."
    return "No transport to hospital is simulated, so longer handovers are added to every call."


def slowing_in_words(study: Study, *plans: Plan) -> str:
    """Which drives slower traffic slows in this study, under today's plan or one of `plans`."""
    table = any(plan.table for plan in (study.today, *plans))
    if not (movement := study.timing.movement):
        if table:
            return "Slower traffic slows the drive to the scene and move-ups."
        return "Only the drive to the scene is slowed, as this study simulates no other."
    legs = ["the drive to the scene", *["transport"] * bool(movement.transport_share)]
    legs += ["the drive back", *["move-ups"] * (movement.moves_up or table)]
    return f"Slower traffic slows {listed(legs)}."


def scope_in_words(study: Study, stress: Stress, *plans: Plan) -> list[str]:
    """What each part of the stress acts on, where that depends on the study."""
    parts = (
        (stress.handover_seconds, handovers_in_words(study, shorter=stress.handover_seconds < 0)),
        (stress.call_handling_seconds, CALL_HANDLING),
        (stress.turnout_seconds, TURNOUT),
        (stress.slower, slowing_in_words(study, *plans)),
        (
            len(stress.closed_hospitals),
            "A closed hospital's patients go to those that stay open, whose handovers are taken "
            "not to lengthen. To test that too, add longer handovers.",
        ),
    )
    return [text for amount, text in parts if amount]


def stress_flags(study: Study, stress: Stress) -> list[str]:
    """The arguments of `emsplan stress` that ask for this stress."""
    names, only = hospitals_in_use(study), stress.handover_hospital
    amounts = {
        "--growth": stress.growth,
        "--handover-minutes": stress.handover_seconds / 60,
        "--call-handling-seconds": stress.call_handling_seconds,
        "--turnout-seconds": stress.turnout_seconds,
        "--slower": stress.slower,
    }
    pairs = [
        *((flag, f"{amount:g}") for flag, amount in amounts.items() if amount),
        *(("--square", study.grid.names[square]) for square in stress.squares),
        *([] if only is None else [("--hospital", names[only])]),
        *(("--close-hospital", names[each]) for each in stress.closed_hospitals),
    ]
    return [word for pair in pairs for word in pair]


def headroom_in_words(study: Study, stress: Stress, headroom: Headroom) -> str:
    """How much growth the plan can take under the stress's other parts."""
    others = stress_in_words(study, replace(stress, growth=0))
    calls, where = units_of(study).calls, _where(study, stress)
    start = f"With {others}, the target" if others else "The target"
    start += f" for {calls}" * (calls != "calls")
    now = f"the calls of {study.forecast.year}" if study.forecast else "today's number of calls"
    most = replace(stress, growth=MOST_GROWTH)
    if headroom.at_present.status == "too_close":
        return f"{start} is already too close to call at {now}."
    if headroom.limit == 0:
        return f"{start} is already missed at {now}."
    if headroom.limit is None and adds_next_to_nothing(study, most):
        return (
            f"There are too few calls{where} to test growth there. Even {percent(MOST_GROWTH, 0)} "
            f"more would add {_a_year(study, most)}. {_DEVELOPMENT * (not stress.growth)}"
        ).rstrip()
    if headroom.limit is None:
        adds = f" That would add {_a_year(study, most)}." * bool(where)
        return f"{start} holds even with {percent(MOST_GROWTH, 0)} more calls{where}.{adds}"
    return f"{start} is missed at about {percent(headroom.limit, 0)} more calls{where}."


def empty_growth_in_words(study: Study, stress: Stress) -> str:
    """A warning if the stress's growth adds next to no calls, and else nothing."""
    if not adds_next_to_nothing(study, stress):
        return ""
    return (
        f"This growth adds {_a_year(study, stress)}, so it says nothing about new building "
        f"there. {_DEVELOPMENT}"
    )


def _a_year(study: Study, stress: Stress) -> str:
    added = round(calls_added(study, stress))
    return f"about {counted(added, 'call')} a year" if added else "no calls"


def place_in_words(study: Study, plan: Plan, change: MarginalChange) -> str:
    """The station of a marginal change, with the shift if it is one shift's."""
    shift = "" if change.shift is None else f", {plan.shifts[change.shift].label}"
    return study.site_label(change.site) + shift


def loss_in_words(
    study: Study, outcome: Outcome, analysis: MarginalAnalysis, noun: str
) -> tuple[str, str]:
    """Whether the target survives the loss of any one station or ambulance, and the worst case."""
    if not (losses := analysis.worst_by_site):
        return f"Without its only {noun}, the plan reaches no call.", ""
    plan, intact = outcome.plan, attainment(study, outcome)
    missed = sum(not each.attainment.is_met for each in losses)
    lead = f"Losing one {noun} misses the target in {missed} of {counted(len(losses), 'case')}."
    if intact.status == "below":
        lead = f"Losing one {noun} widens the gap to the target, which is missed already."
    elif not missed:
        lead = f"The target holds after the loss of any one {noun}."
    units, (first, *others) = units_of(study), losses
    left = units.change(first.attainment.figure.mean)
    worst = f"{'' if noun == 'station' else 'at '}{place_in_words(study, plan, first)}"
    detail = f"The worst is {worst}, which leaves {left}."
    if study.timing.posting and not others:
        if missed and intact.status != "below":
            lead = f"Losing one {noun} misses the target."
        when = (
            "" if first.shift is None else f" in the worst shift, {plan.shifts[first.shift].label},"
        )
        return lead, f"The change{when} is {units.ranged(first.gain)}, which leaves {left}."
    statuses = [each.attainment.status for each in losses]
    if near := statuses.count("too_close"):
        detail += f" {counted(near, 'case')} {'is' if near == 1 else 'are'} too close to call."
    return lead, detail


def _by(amount: float, unit: str) -> str:
    return f"{abs(amount):g} {unit} {'longer' if amount > 0 else 'shorter'}"


def _where(study: Study, stress: Stress) -> str:
    names = [study.grid.names[square] for square in stress.squares]
    if len(names) > _MOST_NAMED:
        return f" in {counted(len(names), 'square')}"
    return f" in {listed(names)}" if names else ""
