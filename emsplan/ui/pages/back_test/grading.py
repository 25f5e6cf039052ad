"""The blocks of the Back-test page."""

import numpy as np
import streamlit as st

from emsplan._util.wording import counted, date, percent
from emsplan.report.shading import miss_shading, share_shading
from emsplan.report.study_text import assumptions_of, remarks_on, verdict_of
from emsplan.report.timing_text import fitted_in_words
from emsplan.study import Study
from emsplan.study.backtest import BAND_CUTS_SECONDS, LEAST_CALLS_IN_A_GROUP, BackTest
from emsplan.ui.widgets.maps import show_legend, show_map
from emsplan.ui.widgets.markdown import bullets, plain
from emsplan.ui.widgets.record_charts import check_chart
from emsplan.ui.widgets.state import all_choices

_ANSWERS = {"good": "Yes.", "fair": "With care.", "poor": "No."}


def show_verdict(study: Study, test: BackTest) -> None:
    """Can I trust this?"""
    st.header(f"Can I trust this? {_ANSWERS[test.grade]}", anchor=False)
    if test.grade != "poor":
        st.markdown(plain(verdict_of(study)))
    with st.grid(3, min_column_width=130):
        st.metric("Recorded in time", percent(test.observed))
        st.metric("Simulated in time", percent(test.simulated))
        st.metric("Calls tested", f"{test.overall.calls[0]:,}")
    st.caption(
        f"Today's stations were simulated on the calls from {date(test.first)} to "
        f"{date(test.last)}, which the tested model was not fitted to."
    )
    if remarks_on(test):
        st.markdown(bullets(tuple(remarks_on(test))))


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


def show_squares(study: Study, test: BackTest) -> None:
    """Recorded, simulated and their difference, and how large the error is."""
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
            show_map(study, shading, study.today, name=title, share=1 / 3)
    both, difference = st.columns([2, 1], gap="medium")
    with both:
        show_legend(study, shadings["Recorded"], study.today)
    with difference:
        show_legend(study, shadings["Difference"])
    if not len(check.large_enough):
        st.markdown(f"No square has {LEAST_CALLS_IN_A_GROUP} tested calls, so none can be judged.")
        return
    st.markdown(
        f"Typical error in the {counted(len(check.large_enough), 'square')} with "
        f"{LEAST_CALLS_IN_A_GROUP} or more calls. Lower is better:"
    )
    with st.grid(3, min_column_width=150):
        for label, error in (
            ("This model", test.square_error),
            ("A perfect model, by chance alone", test.chance_error),
            ("Guessing one figure for all squares", test.flat_error),
        ):
            st.metric(label, f"{100 * error:.1f} points")
    st.caption(
        "Squares that differ by more than chance, coloured on the third map unless a station hides "
        f"them: {np.count_nonzero(shadings['Difference'].values[check.large_enough])}. Even a "
        "perfect model has up to 1 in 20, and with luck a model scores below chance alone."
    )


def show_groups(test: BackTest) -> None:
    """By road time, by calls under way and by hour."""
    cuts = [f"{seconds / 60:g}" for seconds in BAND_CUTS_SECONDS]
    bands = [f"{a}–{b}" for a, b in zip(["0", *cuts], cuts, strict=False)] + [f"over {cuts[-1]}"]
    loads = [str(number) for number in range(len(test.by_load.calls))]
    hours = [str(hour) for hour in range(24)]
    left, right = st.columns(2, gap="medium")
    charts = (
        (left, "Far from a station", test.by_band, bands, "Road minutes from the nearest station"),
        (right, "When it is busy", test.by_load, loads, "Other calls under way"),
        (st.container(), "Through the day", test.by_hour, hours, "Hour of the day"),
    )
    for place, title, check, labels, axis in charts:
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
        ("Fitted to the records", tuple(fitted_in_words(study.timing))),
        ("Assumed", assumptions_of(study)),
    )
    for column, (title, lines) in zip(st.columns(2, gap="medium"), parts, strict=True):
        column.subheader(title, anchor=False)
        column.markdown(bullets(lines) or "Nothing.")
