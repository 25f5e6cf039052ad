"""Why plans are compared from another figure than the recorded one, in words."""

from emsplan._util.wording import date, percent
from emsplan.model import Study
from emsplan.monitor.achievement import Achieved
from emsplan.monitor.performance import Performance
from emsplan.monitor.simulation_gap import month_on_exact_clock, steps_to_simulated
from emsplan.present.units import units_of
from emsplan.present.words.standards_text import against_target
from emsplan.score.standards import attainment
from emsplan.simulate import Outcome

_NOTICEABLE = 0.002  # of the objective's scale: 0.2 points, or some seconds of a mean
_NOTICEABLE_MUTUAL_AID = 0.005


def why_simulated_in_words(performance: Performance, today: Outcome) -> str:
    """The simulated figure of today's plan, and the reasons why it is not the recorded one."""
    study, found = performance.study, performance.leading.overall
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
    return " ".join([*lines, *["That is close to the recorded figure."] * (not reasons)])


def exact_clock_in_words(study: Study, month: str) -> str:
    """A month's figure as it would be with stamps to the second, unless it has those."""
    if (figure := month_on_exact_clock(study, month)) is None:
        return ""
    return (
        "The records' times are cut to the minute. On an exact clock, the month's figure would be "
        f"about {percent(figure)}."
    )


def _overflow_in_words(study: Study, found: Achieved, today: Outcome) -> list[str]:
    """Under a standard for one type, a call is also not reached if only other types came."""
    if not study.objective.is_coverage or study.standard.vehicle not in ("", study.any_ambulance):
        return []
    recorded = found.unreached / found.calls
    if abs(today.mutual_aid - recorded) < _NOTICEABLE_MUTUAL_AID:
        return []
    if today.inputs.queue:
        return [f"It keeps a queue, while {percent(recorded)} of recorded calls got no ambulance."]
    return [f"It leaves {percent(today.mutual_aid)} of all calls to mutual aid, and so late."]
