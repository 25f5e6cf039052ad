"""A back-test in sentences and rows: its verdict, its checks, its rivals and its history."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd

from emsplan._util.wording import counted, date, listed, percent
from emsplan.calibrate.free_units import curve_limit
from emsplan.calibrate.predictions import LEAST_SQUARE_ERROR
from emsplan.calibrate.travel_fit import parameters_at_a_bound
from emsplan.model import Study
from emsplan.model.backtest import BackTest, Suspect, standing_tests
from emsplan.model.check import Check, CheckName
from emsplan.present.units import shares_of

# Each check's question, and what the model is off in if it does not pass.
_CHECKS: dict[CheckName, tuple[str, str]] = {
    "stations": ("Do the listed stations explain the drives?", "where ambulances start"),
    "rival_lists": ("Do they explain them better than made-up stations?", "where ambulances start"),
    "total": ("Is the total right?", "the total"),
    "today": ("Is today's figure right, over the whole period?", "today's figure"),
    "areas": ("Are areas that it has not seen right?", "areas that it has not seen"),
    "distance": ("Are calls far from a station right?", "calls far from a station"),
    "backup": ("Are back-up calls right?", "calls whose nearest station is out"),
    "busy": ("Is it right when few ambulances are free?", "calls that find few ambulances free"),
    "posts": ("Do the posts explain where drives are long?", "where free ambulances wait"),
    "roaming": ("Does each ambulance answer all over the area?", "the fleet being posted"),
    "roster": ("Are as many on duty as the records show?", "the number of ambulances on duty"),
    "change": ("Are the areas of the change right?", "the areas of the change"),
}
_BY_LOAD = ("Are busy hours right?", "busy hours")
_FROM_POSTS = ("Are calls far from a post right?", "calls far from a post")
_PARAMETERS = {
    "fixed": "the fixed travel time",
    "stochastic": "the varying part of the speed",
    "deterministic": "the constant part of the speed",
    "factor_cv": "the spread of travel times",
    "shape": "the skew of travel times",
    "backup": "the share of unexplained back-up",
    "off_station": "the share of off-station responses",
    "off_station_mean": "the length of off-station responses",
    "off_station_cv": "the spread of off-station responses",
    "outlier": "the share of outlier delays",
    "load_dependence": "the growth of delays with load",
    "offset": "the spread of short drives",
    "outlier_mean": "the length of long delays",
}
# By the model's error as a share of the average's.
_BETTER = {0.4: "far better", 0.85: "better", 1: "hardly better"}
_MUCH_MUTUAL_AID = 0.02
_Z_95 = 1.96

FREE_AXIS = "Ambulances free when the call came in"
WHY_THE_CURVE_MATTERS = (
    "This is the records' own experiment on a smaller fleet. A model that misses it would "
    "misjudge what a cut costs, and what more ambulances bring."
)


def weak_topics(study: Study, test: BackTest) -> str:
    """What the checks that keep a test at poor or at fair are about."""
    weak = {"poor": ("poor",), "fair": ("fair", "unknown")}.get(test.grade, ())
    words = (_words_for(study, test, c) for c in test.checks if test.grade_of(c) in weak)
    return listed([*dict.fromkeys(topic for _, topic in words)])


def verdict_on(study: Study, test: BackTest) -> str:
    """The grade with its reason, and what it means for plans. It is of the fitted standard."""
    off = [c for c in test.checks if c.name == "today" and test.grade_of(c) in ("fair", "poor")]
    model, recorded = (off[0].model, off[0].reference) if off else (test.simulated, test.observed)
    fitted = shares_of(study.for_fit)
    figures = f"{fitted.calls} within {fitted.limit}: "
    figures += f"{percent(model)} simulated, {percent(recorded)} recorded"
    figures += ", both on calls with an arrival time"
    if test.stamp_seconds > 1:
        figures += " and on stamps cut to the minute"
    topics = weak_topics(study, test)
    match test.grade:
        case "good":
            return f"The model passes every check on calls that it was not fitted to ({figures})."
        case "fair":
            return (
                f"The model fails no check ({figures}), but is less sure of {topics}. "
                "Treat small gains with care."
            )
        case "poor":
            return (
                f"The model fails its test on the calls from {period_of(test)} ({figures}): it is "
                f"wrong about {topics}. Do not base a decision on its figures."
            )
    days = math.ceil(test.calls_needed * max(test.days, 1) / test.tested)
    period = f" (some {days:,} days)" if test.days else ""
    held_back = not test.later and test.from_history is not None
    again = ", or an import of three times as many, since it tests its last third" * held_back
    return (
        f"The {counted(test.tested, 'call')} tested cannot show whether the model is right "
        f"({figures}). It would take about {test.calls_needed:,} later calls{period}{again}."
    )


def _words_for(study: Study, test: BackTest, check: Check) -> tuple[str, str]:
    """In a stored test without the curve, `busy` compared hours by the calls in progress."""
    if check.name == "busy" and not test.by_free:
        return _BY_LOAD
    return _FROM_POSTS if check.name == "distance" and study.timing.posting else _CHECKS[check.name]


def check_rows(study: Study, test: BackTest) -> pd.DataFrame:
    """A row for each check: Check, Finding and Result."""
    rows = [
        (_words_for(study, test, each)[0], _finding(test, each), test.grade_of(each))
        for each in test.checks
    ]
    return pd.DataFrame(rows, columns=["Check", "Finding", "Result"])


def _finding(test: BackTest, check: Check) -> str:
    model, reference = check.model, check.reference
    if not math.isfinite(model + reference):
        return "There are hardly any such calls."
    match check.name:
        case "stations" | "posts":
            return f"Distance from them explains {percent(model, 0)} of how squares differ."
        case "roaming":
            return (
                f"One ambulance's calls lie {percent(reference, 0)} as far apart as any two calls."
            )
        case "roster":
            return (
                f"At the average call, {model:.1f} in the plan and {reference:.1f} in the records."
            )
        case "rival_lists":
            return (
                f"They match the drives by {model:z.2f}, where 1 is perfect. The best made-up "
                f"ones match by {reference:z.2f}."
            )
        case "total" | "today":
            return f"{percent(model)} simulated, {percent(reference)} recorded."
        case "areas":
            if reference < LEAST_SQUARE_ERROR:
                return f"Areas differ little. The model is off by {100 * model:.1f} points there."
            error = model / reference
            how = next((words for most, words in _BETTER.items() if error < most), "no better")
            return f"The model is {how} there than simply taking the average of all areas."
    drops = f"by {100 * model:z.0f} in 100 in the model, and {100 * reference:z.0f} in the records"
    others = "calls that find many free" if check.name == "busy" and test.by_free else "other calls"
    return f"Such calls are late more often than {others}: {drops.replace('-', '−')}."


def free_curve(test: BackTest) -> pd.DataFrame:
    """A row for each group with enough calls, the fewest free first. Empty without the curve.

    The columns are free (a label), calls, recorded, its 95 % interval from low to high (Wilson's),
    and simulated.
    """
    if not (curve := test.by_free):
        return pd.DataFrame()
    ends = [(least, beyond - 1) for least, beyond in pairwise(test.free_from)]
    labels = [str(least) if least == most else f"{least}–{most}" for least, most in ends]
    calls, share = np.maximum(curve.calls, 1), curve.observed
    prior = _Z_95**2 / calls
    centre = (share + prior / 2) / (1 + prior)
    margin = np.sqrt(prior * share * (1 - share) + prior**2 / 4) / (1 + prior)
    columns = {"free": [*labels, f"{test.free_from[-1]}+"], "calls": curve.calls, "recorded": share}
    columns |= {"low": centre - margin, "high": centre + margin, "simulated": curve.simulated}
    return pd.DataFrame(columns).iloc[curve.large_enough].dropna()


def reached_in_words(study: Study) -> str:
    """What `free_curve` counts. Unlike the rest of a test, it goes by the ambulance alone."""
    by = " by ambulance" * any(not each.transports for each in study.vehicles)
    return f"reached{by} within {round(curve_limit(study) / 60, 2):g} minutes"


def free_curve_in_words(study: Study, test: BackTest) -> str:
    """The two ends of `free_curve`, recorded and simulated. Empty unless it has two."""
    if len(curve := free_curve(test)) < 2:
        return ""
    few, many = curve.iloc[0], curve.iloc[-1]
    fewest, most = (
        each["free"].replace("0–", "up to ", each["free"].startswith("0–")).replace("–", " to ")
        for each in (few, many)
    )
    return (
        f"With {most.replace('+', ' or more')} ambulances free, {percent(many['recorded'], 0)} of "
        f"the recorded calls were {reached_in_words(study)}, against "
        f"{percent(few['recorded'], 0)} with {fewest} free. The model gives "
        f"{percent(many['simulated'], 0)} and {percent(few['simulated'], 0)}."
    )


def rival_errors(test: BackTest) -> dict[str, tuple[str, float]]:
    """By key, each way to predict the squares and its mean error. Empty if none is large enough."""
    errors = {
        "model": ("This model", test.square_error),
        "held_out": (
            "This model, fitted to other areas",
            test.square_error_of(test.from_other_areas),
        ),
        "own_history": ("Each square's own history", test.square_error_of(test.from_history)),
        "one_figure": ("One figure for all", test.flat_error),
        "chance": ("A perfect model, by chance", test.chance_error),
    }
    return {key: each for key, each in errors.items() if math.isfinite(each[1])}


def history_table(study: Study) -> pd.DataFrame:
    """A row for each test, the oldest first."""
    standing = standing_tests(study.back_tests)

    def status(test: BackTest) -> str:
        if test is study.back_test:
            return "decides the grade"
        return "" if any(test is each for each in standing) else "replaced"

    rows = [
        {
            "Calls from": period_of(test),
            "Tested": f"{test.tested:,}",
            "Plan": "as recorded"
            if test.plan_from_records
            else "changed"
            if test.plan
            else "today's",
            "Fit": "present" if test.model == study.back_tests[-1].model else "earlier",
            "Simulated": percent(test.simulated),
            "Recorded": percent(test.observed),
            "Grade": test.grade if test.checks else "not graded",
            "Status": status(test),
        }
        for test in study.back_tests
    ]
    return pd.DataFrame(rows)


def suspect_in_words(study: Study, suspect: Suspect) -> str:
    """What the records say of one station."""
    sites, name = study.sites, study.site_label(suspect.site)
    if suspect.likelier is not None:
        ends = study.grid.frame.to_metres(sites.lonlat[[suspect.site, suspect.likelier]])
        square = study.grid.names[sites.square[suspect.likelier]]
        return (
            f"{name} may be misplaced, or often unstaffed: the drives around it fit a station "
            f"{math.dist(*ends) / 1000:.1f} km away better, near square {square}."
        )
    if suspect.finding == "silent":
        return f"{name} seems unstaffed: the records hardly ever name it, even for calls beside it."
    return f"{name} may be unstaffed: the drives around it fit better without it."


def remarks_on(study: Study, test: BackTest) -> list[str]:
    """What a planner should know besides the verdict and the suspects, and what to try."""
    remarks, posted = [], bool(study.timing.posting)
    if not test.later and study.is_demo:
        remarks.append(
            "The demo's records are synthetic and come from this very model, so it passes."
        )
    if posted and not any(each.name == "areas" for each in test.checks):
        remarks.append("As the posts are assumed, the grade does not vouch for single areas.")
    if test.stamp_seconds > 1:
        remarks.append(
            "Your stamps are cut to the minute, so a response up to a minute over the limit can be "
            "recorded as in time. The test cuts simulated times in the same way. On an exact "
            f"clock, which all plans use, these calls score {percent(test.on_exact_clock)}."
        )
    if test.mutual_aid > _MUCH_MUTUAL_AID:
        remarks.append(
            f"In simulation {percent(test.mutual_aid)} of the calls find no ambulance free. "
            "If that is not so in reality, "
            f"{'the roster' if posted else 'the station list'} has too few ambulances."
        )
    if bounded := parameters_at_a_bound(study.timing, len(study.grid)):
        remarks.append(
            f"A technical note: the fit reached its limit for "
            f"{listed([_PARAMETERS[name] for name in bounded])}, "
            "so the model may describe that part badly."
        )
    if any(each.name == "roaming" and test.grade_of(each) == "poor" for each in test.checks):
        remarks.append(
            "Each ambulance keeps to an area of its own, which those of a posted fleet do not. If "
            "they have home stations, import again with those, and do not call the fleet posted."
        )
    elif test.grade == "poor":
        what = "the shifts and the posts" if posted else "the stations' places and ambulances"
        if study.timing.table_is_assumed:
            what = "the shifts"
        remarks.append(
            f"Check {what}, where the clock starts and which priorities count. "
            + "The service's own table would help. " * study.timing.table_is_assumed
            + "A road file helps, if there is none yet."
        )
        if test.plan_from_records:
            remarks.append("Check too that the roster found is the one that was worked.")
        elif test.plan:
            remarks.append("Check too that this plan was really in force during these calls.")
        elif test.later:
            remarks.append(
                f"If the {'shifts or posts' if posted else 'stations'} changed, test these calls "
                "again with the plan in force, or with the units that their records show on duty."
            )
    return remarks


def doubts_on(study: Study, test: BackTest) -> list[str]:
    """The suspects, unless the whole list is in doubt."""
    return [suspect_in_words(study, each) for each in test.named_suspects]


def period_of(test: BackTest) -> str:
    """For example "1 May 2024 to 31 Aug 2024"."""
    return f"{date(test.first)} to {date(test.last)}"
