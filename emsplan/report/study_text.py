"""What a study rests on and how far it can be trusted, in sentences."""

from emsplan._util.wording import percent
from emsplan.report.note_text import note_text
from emsplan.report.timing_text import assumed_in_words
from emsplan.study import Study
from emsplan.study.backtest import BackTest, Fault

_FAULTS: dict[Fault, str] = {
    "overall": "the total",
    "distance": "how coverage falls with distance from a station",
    "load": "how it falls when many calls are under way",
    "squares": "which squares are late",
}
_MUCH_MUTUAL_AID = 0.02


def notes_of(study: Study) -> tuple[str, ...]:
    """What was noticed in the data."""
    return tuple(map(note_text, study.notes))


def assumptions_of(study: Study) -> tuple[str, ...]:
    """All that the figures take for granted."""
    return (*map(note_text, study.assumed), *assumed_in_words(study.timing, study.calls_per_day))


def verdict_of(study: Study) -> str:
    """The back-test's grade with what it means for plans, or why there is no back-test."""
    if not (test := study.back_test):
        lack = "too few arrival times" if study.today.fleet else "no stations"
        return f"The model has not been tested against records, since the study has {lack}."
    figures = f"{percent(test.simulated)} simulated, {percent(test.observed)} recorded"
    if test.stamp_seconds > 1:
        figures += ", both on stamps cut to the minute, which score higher than plans' exact clock"
    faults = " and ".join(_FAULTS[fault] for fault in test.faults)
    return {
        "good": f"The model reproduces calls that it was not fitted to: {figures}.",
        "fair": f"The model roughly reproduces the records ({figures}) but is somewhat off in "
        f"{faults}. Treat small gains with care.",
        "poor": f"The model does not reproduce the records ({figures}): it is wrong in {faults}. "
        "Do not base a decision on its figures.",
    }[test.grade]


def failure_of(study: Study) -> str:
    """The verdict if it is poor, which every exported table then carries; else ""."""
    return verdict_of(study) if study.grade == "poor" else ""


def remarks_on(test: BackTest) -> list[str]:
    """What a planner should know besides the verdict, and what to try."""
    remarks = []
    if test.stamp_seconds > 1:
        remarks.append(
            "Your stamps are cut to the minute, so a response up to a minute over the limit can be "
            "recorded as in time. The test cuts simulated times in the same way. On an exact "
            f"clock, which all plans use, these calls score {percent(test.on_exact_clock)}."
        )
    if test.mutual_aid > _MUCH_MUTUAL_AID:
        remarks.append(
            f"In simulation {percent(test.mutual_aid)} of the calls find no ambulance free. "
            "If that is not so in reality, the station list has too few ambulances."
        )
    if test.grade != "good":
        remarks.append(
            "Check the stations' places and ambulances, where the clock starts and which "
            "priorities count. A road file helps, if there is none yet."
        )
    return remarks
