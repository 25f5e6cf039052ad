"""The sentence for each warning."""

from dataclasses import dataclass
from typing import assert_never

from emsplan._util.wording import counted, listed, percent
from emsplan.model import Standard, Study
from emsplan.optimize import fallback_warning
from emsplan.present.units import units_for, units_of
from emsplan.present.words.standards_text import standard_in_words
from emsplan.present.words.study_text import verdict_of
from emsplan.present.words.timing_text import fade_in_words
from emsplan.score import plan_warnings

_MOST_NAMED = 3
_OPTIONS = {"q_ub": "busy limit", "solver": "choice of solver", "levels": "levels of back-up"}


@dataclass(frozen=True)
class Message:
    """A warning as it is shown: its `code` for programs and its `text` for people."""

    code: str
    text: str

    def __str__(self) -> str:
        return self.text


def messages(study: Study, warnings: plan_warnings.Warnings) -> tuple[Message, ...]:
    """Each warning once, with its sentence."""
    return tuple(Message(each.code, _text(study, each)) for each in dict.fromkeys(warnings))


def _text(study: Study, warning: plan_warnings.PlanWarning) -> str:
    backup = (
        f"In the records, {percent(study.timing.unexplained_backup, 0)} of a busy station's calls "
        "are still reached as fast, perhaps by first responders or crews that moved up."
    )
    match warning:
        case plan_warnings.FailedBackTest() | plan_warnings.InconclusiveBackTest():
            return verdict_of(study)
        case plan_warnings.NoBackTest():
            return f"{verdict_of(study)} Its figures can differ widely from what really happens."
        case plan_warnings.StandardFailedBackTest(standard):
            return (
                f"The model does not reproduce the records for {standard_in_words(standard)}. Do "
                "not rely on its figures for that standard."
            )
        case plan_warnings.QueueCountedTwice():
            return (
                "The records show that calls wait when every ambulance is busy, but this study "
                "was fitted as if they did not. It counts such calls as late twice, so its figures "
                "are too low. Import the calls again, or fit the study again on the Back-test page."
            )
        case plan_warnings.StandardMissed(standard, _, new) if standard.slack(new) >= 0:
            return (
                f"This plan misses the standard for {standard_in_words(standard)}. Its mean stays "
                "within the limit only by leaving out more calls."
            )
        case plan_warnings.StandardMissed(standard, old, new, newly):
            figure = units_for(standard).figure
            return (
                f"This plan {'misses' if newly else 'falls further short of'} the standard for "
                f"{standard_in_words(standard)}. It goes from {figure(old)} to {figure(new)}."
            )
        case plan_warnings.AmbulanceArrivesLater(standard, old, new, allowed):
            return (
                "Patients wait longer for the ambulance itself under this plan: "
                f"{units_of(study, standard).change(old, new)}."
                + " The standard for its arrival is still met."
                * allowed
            )
        case plan_warnings.OtherUnitsCountAsAmbulances(share):
            return (
                "The simulated figures for the ambulance's own arrival are too good. At "
                f"{percent(share, 0)} of these calls, a unit of a type that is not simulated was "
                "there first, and the model takes that for the ambulance. Import again with those "
                "unit types left out, or listed as vehicle types with their stations."
            )
        case plan_warnings.MeanLeavesOutCalls(standard, share):
            return (
                f"The standard for {standard_in_words(standard)} does not count as met. Its mean "
                f"leaves out the {percent(share)} of calls that {_unreached(study, standard)}"
            )
        case plan_warnings.RespondersCountedTwice(vehicle):
            return (
                f"This plan counts the type {vehicle} twice. Their recorded arrivals are in the "
                "fit already, as the study does not know where they stand today. Add them to the "
                "list of stations, and import again."
            )
        case plan_warnings.ClosesSuspectStation(site):
            return (
                f"The records cast doubt on {study.site_label(site)}, which this plan closes or "
                "moves. Part of the gain may only correct the list of stations, so check it first."
            )
        case plan_warnings.LocalLoss(squares, calls, before, after):
            names = listed([study.grid.names[square] for square in squares[:_MOST_NAMED]])
            units = units_of(study)
            heavy = plan_warnings.HEAVY_LOSS * study.objective.scale * units.gain_factor
            return (
                f"Some lose {heavy:.0f} {units.gain_unit} or more: "
                f"{counted(len(squares), 'square')} with {calls:,.0f} calls a year, "
                f"{'most of all' if len(squares) > _MOST_NAMED else 'namely'} {names}. "
                f"There the plan gives {units.change(before, after)}."
                + " Which squares lose depends on today's table, which is only assumed."
                * study.timing.table_is_assumed
            )
        case plan_warnings.CutReliesOnBackup(before, after):
            return (
                f"This plan has up to {before - after} fewer on duty than today ({after} in place "
                f"of {before}), and its figure relies on unexplained back-up. {backup} That may "
                "not hold with fewer ambulances, and patients still wait for an ambulance."
            )
        case plan_warnings.LoadReliesOnBackup() if fade := fade_in_words(study.timing):
            return f"Unexplained back-up makes the effect of workload less sure. {backup} {fade}"
        case plan_warnings.LoadReliesOnBackup():
            return (
                "Unexplained back-up hides part of the effect of fleet size and workload. "
                f"{backup} These figures assume that this goes on however busy the service is."
            )
        case plan_warnings.MoveUpReliesOnBackup():
            return (
                f"The gain from move-up is hard to tell here. {backup} The figure assumes that "
                "this goes on beside the table, which leaves it less to gain."
            )
        case plan_warnings.TableIsAssumed():
            return (
                "Today's table of posts is assumed, so other posts are compared with a guess. Your "
                "dispatchers may already do as well. To find out, give the service's own table as "
                "today's move-up table: on the Back-test page, or when the calls are imported."
            )
        case plan_warnings.FallbackSolver():
            elsewhere = "The solver CBC did not start where this was worked out, so HiGHS did it."
            return fallback_warning() or elsewhere
        case plan_warnings.FloorNotInEveryShift():
            return (
                "The fairness floor is worked out for ambulances that are on duty round the clock. "
                "This plan keeps today's shifts, so squares may fall below the floor in the hours "
                "with fewer crews."
            )
        case plan_warnings.OptionIgnored(option, model):
            method = "The recommended plan" if model == "recommended" else model.upper()
            return f"{method} takes no {_OPTIONS[option]}, so the one given was ignored."
        case _:
            assert_never(warning)


def _unreached(study: Study, standard: Standard) -> str:
    """Why calls have no response time, to end a sentence with."""
    if standard.vehicle not in ("", study.any_ambulance):
        return f"the type {standard.vehicle} does not reach."
    counted_in = study.counted_types(standard)
    names = [each.name for each in study.vehicles if each.transports and each not in counted_in]
    if not names:
        return "go to mutual aid. To see it with them, let calls wait in a queue."
    return f"go to mutual aid or to the type {listed(names)}, which does not stop the clock."
