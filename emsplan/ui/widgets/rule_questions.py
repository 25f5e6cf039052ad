"""The questions on a service's rules."""

from dataclasses import asdict

import streamlit as st

from emsplan.calibrate.calibration import planners_rules
from emsplan.model import Study
from emsplan.model.movement import ServiceRules
from emsplan.present.words.rules_text import QUESTIONS, TABLE_ANSWER, left_to_records, remark_on
from emsplan.questions.service_rules import rules_in_force
from emsplan.ui.widgets.draft import Draft

_ANSWERS = {"records": None, "yes": True, "no": False}
_CHOICES = {answer: choice for choice, answer in _ANSWERS.items()}


def rules_picker(draft: Draft, fitted: Study | None = None, *, table: bool = False) -> ServiceRules:
    """The planner's answers. With a `fitted` study they start as its own, beside the records'.

    Today's move-up `table` settles the question on moving up, and a posted fleet is not asked it.
    """
    earlier = asdict(planners_rules(fitted) if fitted else ServiceRules())
    in_force = rules_in_force(fitted) if fitted else {}
    answers, choices = dict(earlier), list(_ANSWERS)
    recorded_posted = fitted and fitted.timing.recorded_posted
    for name, question in QUESTIONS.items():
        posted = recorded_posted if answers["posted"] is None else answers["posted"]
        if name == "moves_up" and (posted or table):
            if not posted:
                st.markdown(f"{question} {TABLE_ANSWER}")
            continue
        rule = in_force.get(name)
        words = {"records": left_to_records(rule), "yes": "Yes", "no": "No"}
        choice, tie = draft.held(name, _CHOICES[earlier[name]])
        with st.container(gap=None):
            at = choices.index(choice)
            st.radio(question, choices, at, words.__getitem__, horizontal=True, **tie)
            if remark := rule and remark_on(name, rule):
                st.caption(remark)
            if name == "posted" and fitted and fitted.timing.posting and choice == "no":
                st.caption(
                    "The ambulances then answer from their depot. To give them home stations, "
                    "build the study again under Your data."
                )
        answers[name] = _ANSWERS[choice]
    return ServiceRules(**answers)
