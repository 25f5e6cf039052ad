"""The models' plans for one scenario, side by side."""

import pandas as pd
import streamlit as st

from emsplan.planning.changes import change_in_words
from emsplan.planning.comparison import difference_table
from emsplan.planning.proposals import judge
from emsplan.planning.verdicts import comparison_in_a_sentence
from emsplan.simulate import Outcome
from emsplan.study import Study
from emsplan.ui.maps import show_legend, show_map
from emsplan.ui.pickers import MODEL_IN_WORDS
from emsplan.ui.proposing import Answers
from emsplan.ui.shading import coverage_shading
from emsplan.ui.text import plain
from emsplan.wording import percent, points


def show_verdict(answers: Answers) -> None:
    """Which model does best, once all have answered."""
    with st.container():
        if answers.complete and len(answers.comparison.outcomes) > 1:
            st.header(plain(comparison_in_a_sentence(answers.comparison)), anchor=False)


def show_maps(study: Study, answers: Answers) -> None:
    """A coverage map for each model, on one scale (Fig. 4)."""
    outcomes = answers.comparison.outcomes
    today = judge(study, study.today) if study.today.fleet else None
    columns = st.columns(len(answers.jobs), gap="medium")
    for column, (model, job) in zip(columns, answers.jobs.items(), strict=True):
        with column:
            label = f"**{MODEL_IN_WORDS[model]}** ({model.upper()})"
            if not job.result:
                st.markdown(label)
                if job.refusal:
                    st.warning(plain(job.refusal), title="No plan")
                else:
                    st.caption("Not worked out yet.")
                continue
            outcome, q_ub = outcomes[model], job.result.solution.q_ub
            _show_coverage(label, outcome, today)
            shading = coverage_shading(study, outcome)
            name = f"Coverage with {model.upper()}"
            show_map(study, shading, outcome.plan, name=name, share=1 / len(columns))
            limit = f" Busy limit {percent(q_ub)}." if q_ub else ""
            st.caption(plain(f"{change_in_words(study, outcome.plan)}.{limit}"))
    with st.container():
        if outcomes:
            scale = coverage_shading(study, next(iter(outcomes.values())))
            show_legend(study, scale, *(outcome.plan for outcome in outcomes.values()))


def show_differences(answers: Answers) -> None:
    """The paired difference between each two models."""
    table = difference_table([answers.comparison])
    with st.container():
        if table.empty:
            return
        st.subheader("Are the differences real?", anchor=False)
        st.caption("All plans meet the same calls and the same luck. ± gives the 95 % interval.")
        reading = table["clear"].map({True: "Beyond chance", False: "Could be chance"})
        shown = describe_differences(table).assign(
            Reading=reading.mask(table["same"], "No difference")
        )
        st.table(shown, hide_index=True, border="horizontal")


def describe_differences(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of `difference_table` in words, as the columns Models and Coverage."""
    rows = [
        (
            f"{row['model'].upper()} against {row['against'].upper()}",
            "Same plan" if row["same"] else points(row["gain"], row["margin"]),
        )
        for row in table.to_dict("records")
    ]
    return pd.DataFrame(rows, columns=["Models", "Coverage"])


def _show_coverage(label: str, outcome: Outcome, today: Outcome | None) -> None:
    coverage = percent(outcome.coverage.mean)
    if today is None:
        st.metric(label, coverage)
        return
    gain = outcome.gain_over(today)
    colour = "gray" if not gain.is_clear else "blue" if gain.mean > 0 else "orange"
    st.metric(
        label,
        coverage,
        points(gain.mean, gain.margin),
        delta_color=colour,  # type: ignore[arg-type]
        delta_arrow="off",
        delta_description="against today",
    )
