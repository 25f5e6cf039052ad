"""What the records show under a standard, and why plans are compared from another figure."""

from emsplan._util.wording import counted, date, percent
from emsplan.model import Study
from emsplan.present.units import units_of
from emsplan.present.words.standards_text import against_target
from emsplan.score.recorded_standing import Standing, steps_to_simulated
from emsplan.score.standards import attainment
from emsplan.simulate import Outcome

_NOTICEABLE = 0.002  # of the objective's scale: 0.2 points, or some seconds of a mean
_NOTICEABLE_MUTUAL_AID = 0.005


def standing_in_words(study: Study, found: Standing) -> str:
    """The recorded figure against the target. It has no full stop, as it serves as a heading."""
    units = units_of(study, found.standard)
    just = "just " * (units.figure(found.figure) == units.figure(units.target))
    stands = units.standing["above" if found.is_met else "below"]
    return f"The records show {units.change(found.figure)}, {just}{stands} {units.target_name}"


def rule_in_words(study: Study, found: Standing) -> str:
    """Which calls a recorded figure rests on, and the rule for those without an arrival time."""
    first, last = map(date, study.all_calls.time[[0, -1]])
    text = f"That is over {counted(found.calls, 'call')} from {first} to {last}."
    if found.unanswered:
        text += (
            " A call that got no ambulance while most were out counts as late "
            f"({counted(found.unanswered, 'call')})."
        )
    if found.left_out:
        text += (
            f" {'Any other' if found.unanswered else 'A'} call without an arrival time is left out "
            f"({counted(found.left_out, 'call')})."
        )
    return text


def why_simulated_in_words(study: Study, found: Standing, today: Outcome) -> str:
    """The simulated figure of today's plan, and the reasons why it is not the recorded one."""
    units, simulated = units_of(study), today.figure.mean
    lines = [
        "Plans are compared in simulation, where today's plan reaches "
        f"{units.figure(simulated)}, {against_target(attainment(study, today))}."
    ]
    before, reasons = found.figure, 0
    for step, figure in steps_to_simulated(study, simulated).items():
        if abs(figure - before) < _NOTICEABLE * study.objective.scale:
            continue
        if step == "period":
            lines.append(
                f"Plans rest on the calls since {date(study.calls.time[0])}, for which the records "
                f"show {units.figure(figure)}."
            )
        elif step == "stamps":
            lines.append(
                "The records' times are cut to the minute, so a call near the limit can count on "
                "the wrong side of it. On an exact clock they would show about "
                f"{units.figure(figure)}."
            )
        else:
            size = units.size(figure - before)
            gap = f"The remaining {size} are" if reasons else f"The difference of {size} is"
            lines += [f"{gap} the model's error.", *_overflow_in_words(study, found, today)]
        before, reasons = figure, reasons + 1
    return " ".join([*lines, *["The model agrees closely with the records."] * (not reasons)])


def _overflow_in_words(study: Study, found: Standing, today: Outcome) -> list[str]:
    recorded = found.unanswered / found.calls
    if not study.objective.is_coverage or abs(today.mutual_aid - recorded) < _NOTICEABLE_MUTUAL_AID:
        return []
    if today.inputs.queue:
        return [f"It keeps a queue, while {percent(recorded)} of recorded calls got no ambulance."]
    return [f"It leaves {percent(today.mutual_aid)} of all calls to mutual aid, and so late."]
