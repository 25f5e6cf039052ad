from dataclasses import replace

import numpy as np
import pytest

from emsplan import evaluate
from emsplan._util.wording import percent
from emsplan.monitor.performance import Performance, months_of
from emsplan.monitor.simulation_gap import month_on_exact_clock, steps_to_simulated
from emsplan.present.report_outline import monthly_report
from emsplan.present.words.simulation_gap_text import why_simulated_in_words
from emsplan.questions.lateness import late_by_cause
from emsplan.score.assessment import assess
from emsplan.score.evaluation import evaluate_today
from tests.present.reports import report_html
from tests.questions.one_cause import LIMIT_SECONDS, SERVICES, SLOW_START
from tests.questions.test_lateness import timed_like

PERIOD, STAMPS, ERROR = "Plans rest on the calls since", "cut to the minute", "the model's error"


def recorded(study):
    return Performance(study).leading.overall


def reasons(study):
    text = why_simulated_in_words(Performance(study), evaluate_today(study))
    return [each for each in (PERIOD, STAMPS, ERROR) if each in text]


def test_a_call_that_found_no_ambulance_is_late_in_every_recorded_figure():
    service = SERVICES["ambulances_out"]
    study, arrival = service.study(), service.run()[2][:, 2]
    found = recorded(study)
    assert found.unreached == np.isnan(arrival).sum() > 100
    assert found.figure == pytest.approx(np.mean(arrival <= LIMIT_SECONDS), abs=0.002)
    assert late_by_cause(study).late_share == pytest.approx(1 - found.figure)


def test_stamps_cut_to_the_minute_are_named_with_what_an_exact_clock_shows():
    study = timed_like("slow_turnout", stamp="min")
    truth = np.mean(SERVICES["slow_turnout"].run()[2][:, 2] <= LIMIT_SECONDS)
    assert recorded(study).figure > truth + 0.1
    assert steps_to_simulated(study, 0.5)["stamps"] == pytest.approx(truth, abs=0.02)
    assert reasons(study)[0] == STAMPS
    assert STAMPS not in reasons(SERVICES["slow_turnout"].study())


def test_a_month_s_report_gives_its_own_figure_on_an_exact_clock():
    cut, exact = timed_like("slow_turnout", stamp="min"), SERVICES["slow_turnout"].study()
    month = months_of(cut)[0]
    truth, figure = (
        Performance(exact, month).leading.overall.figure,
        month_on_exact_clock(cut, month),
    )
    assert Performance(cut, month).leading.overall.figure > truth + 0.1
    assert figure == pytest.approx(truth, abs=0.02)
    said, unsaid = (monthly_report(each, month).sections[0].blocks[1].text for each in (cut, exact))
    assert f"would be about {percent(figure)}" in said
    assert STAMPS not in unsaid


def test_another_period_and_a_wrong_model_are_named_as_what_they_are():
    study = SLOW_START.study()
    calls, recent = study.calls, np.arange(len(study.calls)) >= 1000
    once_quicker = replace(calls, arrival_seconds=calls.arrival_seconds - 200 * ~recent)
    assert reasons(replace(study, calls=calls.among(recent), archive=once_quicker))[0] == PERIOD
    assert reasons(replace(study, timing=study.timing.scaled(len(study.grid), 1.3))) == [ERROR]


def test_the_records_come_first_and_without_arrival_times_the_simulation(town):
    study = timed_like("slow_turnout", stamp="min")
    other = study.today.changed(int(study.today.stations[0]), 1)
    texts = [report_html(assess(study, plan)).decode() for plan in (study.today, other)]
    for text in (str(evaluate(study)), *texts):
        assert text.count("Plans are compared in simulation") == 1
        assert text.count("the service reached") == text.count("were out counts as late") == 1
        assert text.index("the service reached") < text.index("Plans are compared in simulation")
    assert str(evaluate(study)).splitlines()[1].startswith("From ")
    assert "the service reached" not in str(evaluate(town))
    assert "In simulation, today's plan reaches" in str(evaluate(town))
