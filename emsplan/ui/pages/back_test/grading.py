"""The blocks of the Back-test page."""

import numpy as np
import streamlit as st

from emsplan._util.wording import counted, date
from emsplan.model import Study
from emsplan.model.backtest import BAND_CUTS_SECONDS, LEAST_CALLS_IN_A_GROUP, BackTest
from emsplan.model.resolution import resolved
from emsplan.present.maps.shading import miss_shading, share_shading, suspect_shading
from emsplan.present.sections.addition_sections import additions_table
from emsplan.present.sections.standards_section import tested_table
from emsplan.present.words.back_test_text import (
    FREE_AXIS,
    WHY_THE_CURVE_MATTERS,
    check_rows,
    doubts_on,
    free_curve,
    free_curve_in_words,
    history_table,
    remarks_on,
    rival_errors,
)
from emsplan.present.words.relative_timing_text import relative_timing_in_words
from emsplan.present.words.rules_text import waiting_in_words
from emsplan.present.words.standards_text import tested_in_words
from emsplan.present.words.study_text import assumptions_of, verdict_of
from emsplan.present.words.timing_text import fitted_in_words
from emsplan.ui.widgets.assessment_view import MAP_SHARE, map_columns
from emsplan.ui.widgets.maps import show_legend, show_map
from emsplan.ui.widgets.markdown import bullets, plain
from emsplan.ui.widgets.record_charts import check_chart, free_chart
from emsplan.ui.widgets.section_view import show_rows
from emsplan.ui.widgets.state import all_choices

_ANSWERS = {"good": "Yes.", "fair": "With care.", "poor": "No.", "unknown": "Too soon to tell."}
_COLOURS = {"good": "green", "fair": "gray", "poor": "red", "unknown": "orange"}


def show_verdict(study: Study, test: BackTest) -> None:
    """Can I trust this?"""
    st.header(f"Can I trust this? {_ANSWERS[test.grade]}", anchor=False)
    if test.grade != "poor":
        st.markdown(plain(verdict_of(study)))
    if scope := tested_in_words(study):
        st.markdown(f"{plain(scope)} All but the table of standards describes those calls.")
    st.markdown(plain(waiting_in_words(study, "page")))
    checks = check_rows(study, test)
    checks["Result"] = [f":{_COLOURS[grade]}-badge[{grade}]" for grade in checks["Result"]]
    if len(checks):
        st.table(checks, border="horizontal", hide_index=True)
    st.caption(
        f"The plan in force was simulated on {test.tested:,} calls from {date(test.first)} to "
        f"{date(test.last)}, which the tested model was not fitted to. A check is called good or "
        "poor only if chance cannot explain its result. "
        "Have newer calls, or made a change? [Test on them](#test-again)."
    )
    _show_rivals(test)
    if remarks := remarks_on(study, test):
        st.markdown(bullets(tuple(remarks)))
    if test.standards and tested_in_words(study):
        st.subheader("Does it know each standard?", anchor=False)
        show_rows(tested_table(study, test).frame("page"))
        st.caption("The grade is of the model's error, and not of whether the standard is met.")


def _show_rivals(test: BackTest) -> None:
    if not (rivals := rival_errors(test)):
        return
    st.markdown(
        "These figures set the model beside simpler guesses. Each is the typical error in the "
        f"{counted(len(test.by_square.large_enough), 'square')} with {LEAST_CALLS_IN_A_GROUP} or "
        "more calls. Lower is better, but only the model can predict a change."
    )
    with st.grid(len(rivals), min_column_width=170):
        for label, error in rivals.values():
            st.metric(label, f"{100 * error:.1f} points")


def show_suspects(study: Study, test: BackTest) -> None:
    """The stations that the records contradict, by name and on a map."""
    if not test.named_suspects:
        return
    st.subheader("Stations to check", anchor=False)
    left, right = map_columns()
    with left:
        shading, plan = suspect_shading(study, test), resolved(study, test.plan or study.today)
        named = [each.site for each in test.named_suspects]
        show_map(study, shading, plan, name="Stations to check", share=MAP_SHARE, only=named)
        show_legend(study, shading, plan)
    right.markdown(bullets(tuple(doubts_on(study, test))))
    right.caption("If the list is wrong, correct it and import again. If not, plan with care here.")


def show_history(study: Study) -> None:
    """All tests so far, if there is more than one."""
    if len(study.back_tests) > 1:
        st.subheader("All tests", anchor=False)
        st.table(history_table(study), border="horizontal", hide_index=True)
        st.caption(
            "A failure stands until the model passes on those calls. Otherwise the largest test "
            "that has a grade decides."
        )


def show_additions(study: Study) -> None:
    """How the model did on each set of added calls, before it learnt from them."""
    if study.additions:
        st.subheader("Tests on added calls", anchor=False)
        show_rows(additions_table(study).frame("page"))
        st.caption(
            "Each test was made before the model learnt from those calls. It has been fitted "
            "again since, so these tests do not decide its grade."
        )


def show_no_test(study: Study) -> None:
    """Why there is no back-test, and what to bring."""
    st.header("Can I trust this? It has not been tested.", anchor=False)
    st.markdown(
        f"{plain(verdict_of(study))} A test needs:\n"
        "- today's stations;\n"
        f"- several hundred calls with the time of {study.standard.clock} and the time on scene."
    )
    st.page_link(
        "pages/your_data.py",
        label="Build a study with these",
        icon=":material/arrow_forward:",
        query_params=all_choices(),
    )
    if study.today.fleet:
        st.markdown(plain(waiting_in_words(study, "page")))


def show_squares(study: Study, test: BackTest) -> None:
    """Recorded, simulated and their difference."""
    st.subheader("Does it know where calls are late?", anchor=False)
    check = test.by_square
    shadings = {
        "Recorded": share_shading(study, check.observed, check.calls),
        "Simulated": share_shading(study, check.simulated, check.calls),
        "Difference": miss_shading(check),
    }
    for column, (title, shading) in zip(st.columns(3, gap="medium"), shadings.items(), strict=True):
        with column:
            st.markdown(f"**{title}**")
            show_map(
                study,
                shading,
                study.today,
                name=title,
                share=1 / 3,
                only=(),
                beside=[*shadings.values()],
            )
    both, difference = st.columns([2, 1], gap="medium")
    with both:
        show_legend(study, shadings["Recorded"])
    with difference:
        show_legend(study, shadings["Difference"])
    if not len(check.large_enough):
        st.markdown(f"No square has {LEAST_CALLS_IN_A_GROUP} tested calls, so none can be judged.")
        return
    st.caption(
        "The third map colours the squares in which the model is out by more than chance: "
        f"{np.count_nonzero(shadings['Difference'].values[check.large_enough]):,} of "
        f"{len(check.large_enough):,}. Even a perfect model would have up to 1 in 20."
    )


def show_curve(study: Study, test: BackTest) -> None:
    """How coverage falls with the number of free ambulances, where the test has that curve."""
    if not test.by_free:
        return
    title = "Does it know what fewer ambulances cost?"
    st.subheader(title, anchor=False)
    if not (finding := free_curve_in_words(study, test)):
        st.markdown("Too few calls to tell.")
        return
    left, right = map_columns()
    left.altair_chart(free_chart(free_curve(test), FREE_AXIS), alt=title)
    right.markdown(f"**{plain(finding)}**\n\n{WHY_THE_CURVE_MATTERS}")
    right.caption(
        "Each recorded point has its 95 % interval. If the model is right, its line passes "
        "through about 19 in 20 of them."
    )


def show_groups(study: Study, test: BackTest) -> None:
    """By road time unless the fleet is posted, by hour, and in an older test by calls under way."""
    cuts = [f"{seconds / 60:g}" for seconds in BAND_CUTS_SECONDS]
    bands = [f"{a}–{b}" for a, b in zip(["0", *cuts], cuts, strict=False)] + [f"over {cuts[-1]}"]
    loads = [str(number) for number in range(len(test.by_load.calls))]
    hours = [str(hour) for hour in range(24)]
    by_band = "Far from a station", test.by_band, bands, "Road minutes from the nearest station"
    by_load = "When it is busy", test.by_load, loads, "Other calls under way"
    charts = [
        *[by_band] * (not study.timing.posting),
        *[by_load] * (not test.by_free),
        ("Through the day", test.by_hour, hours, "Hour of the day"),
    ]
    places = [*st.columns(min(len(charts), 2), gap="medium"), st.container()]
    for place, (title, check, labels, axis) in zip(places, charts, strict=False):
        place.subheader(title, anchor=False)
        if len(check.large_enough):
            place.altair_chart(check_chart(check, labels, axis), alt=title)
        else:
            place.markdown("Too few calls to tell.")
    st.caption(
        "If the model is right, about 19 in 20 recorded points lie in the band. Groups with fewer "
        f"than {LEAST_CALLS_IN_A_GROUP} calls are left out."
    )


def show_model(study: Study) -> None:
    """What was fitted, beside what is assumed."""
    parts = (
        (
            "Fitted to the records",
            (*fitted_in_words(study.timing), *relative_timing_in_words(study)),
        ),
        ("Assumed", assumptions_of(study, interface="page")),
    )
    for column, (title, lines) in zip(st.columns(2, gap="medium"), parts, strict=True):
        column.subheader(title, anchor=False)
        column.markdown(bullets(lines) or "Nothing.")
