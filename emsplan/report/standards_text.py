"""The standards, how a plan fares under them and how the model did on them, in words and rows."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from emsplan._util.wording import listed, percent, upper_first
from emsplan.planning.standards import Attainment, attainments
from emsplan.simulate import Outcome
from emsplan.study import Standard, Study
from emsplan.study.backtest import BackTest

_OF_A_SHARE = {"above": "above {}", "below": "short of {}", "too_close": "too close to {} to call"}
_OF_A_MEAN = _OF_A_SHARE | {"above": "within {}", "below": "over {}"}
_STATUS = {"above": "Met", "below": "Missed", "too_close": "Too close to call"}


def limit_in_words(standard: Standard) -> str:
    """For example "8 minutes", "7.5 minutes" or "8:59 minutes"."""
    whole, seconds = divmod(round(standard.threshold_seconds), 60)
    exact = seconds % 6 == 0
    return (
        f"{standard.threshold_seconds / 60:g} minutes" if exact else f"{whole}:{seconds:02} minutes"
    )


def calls_in_words(standard: Standard) -> str:
    """For example "calls" or "priority 1 calls in Old Town"."""
    priorities = f"priority {listed(standard.priorities)} " if standard.priorities else ""
    return f"{priorities}calls{standard.district and ' in '}{standard.district}"


def target_in_words(standard: Standard) -> str:
    """For example "90 % within 8 minutes" or "a mean of 7 minutes"."""
    if standard.target is None:
        return f"a mean of {limit_in_words(standard)}"
    return f"{_share(standard.target)} within {limit_in_words(standard)}"


def standard_in_words(standard: Standard) -> str:
    """For example "priority 1 calls in Old Town: 90 % within 8 minutes"."""
    calls = calls_in_words(standard)
    return f"{'all calls' if calls == 'calls' else calls}: {target_in_words(standard)}"


def figure_in_words(standard: Standard, figure: float) -> str:
    """A coverage in per cent, or a mean in minutes."""
    if not math.isfinite(figure):
        return "none"
    return f"{figure / 60:.2f}\N{NO-BREAK SPACE}min" if standard.is_mean else percent(figure)


def against_target(attained: Attainment) -> str:
    """For example "above the 90 % target", or "within the target with a mean of 6.52 min"."""
    standard, status = attained.standard, attained.status
    if standard.target is not None:
        return _OF_A_SHARE[status].format(f"the {_share(standard.target)} target")
    mean = figure_in_words(standard, attained.figure.mean)
    return f"{_OF_A_MEAN[status].format('the target')}, with a mean of {mean}"


def attainment_in_words(attained: Attainment) -> str:
    """For example "Priority 2 calls: 90 % within 15 minutes. Met, with 96.4 %."."""
    standard = attained.standard
    figure = figure_in_words(standard, attained.figure.mean)
    return f"{upper_first(standard_in_words(standard))}. {_STATUS[attained.status]}, with {figure}."


def standards_table(
    study: Study, outcome: Outcome, baseline: Outcome | None = None
) -> pd.DataFrame:
    """A row of text for each standard."""
    before = attainments(study, baseline) if baseline else None
    name = "Today" if baseline and baseline.plan == study.today else "Other plan"
    rows = []
    for at, each in enumerate(attainments(study, outcome)):
        standard = each.standard
        row = _named(standard)
        row |= {name: figure_in_words(standard, before[at].figure.mean)} if before else {}
        row["This plan" if before else "Simulated"] = figure_in_words(standard, each.figure.mean)
        rows.append(row | {"Result": _STATUS[each.status]})
    return pd.DataFrame(rows)


def standards_facts(study: Study, found: Sequence[Attainment]) -> list[dict[str, Any]]:
    """For `--json`. A standard on the mean has `mean_seconds` in place of target and coverage."""
    return [
        {
            **standard_facts(study, each.standard),
            "coverage": None if each.standard.is_mean else each.figure.mean,
            "mean_seconds": each.figure.mean if each.standard.is_mean else None,
            "margin": each.figure.margin,
            "met": each.is_met,
        }
        for each in found
    ]


def standard_facts(study: Study, standard: Standard) -> dict[str, Any]:
    """Its row of the file. The only standard of a study is for the priorities that are scored."""
    priorities = standard.priorities if study.standards else study.selection.priorities
    return {
        "priority": ",".join(priorities) or None,
        "district": standard.district or None,
        "minutes": standard.threshold_seconds / 60,
        "target": standard.target,
    }


def tested_table(study: Study, test: BackTest) -> pd.DataFrame:
    """Each standard as recorded and as simulated in a back-test; empty with no list."""
    return pd.DataFrame(
        _named(standard)
        | {
            "Calls tested": f"{own.calls:,}",
            "Recorded": figure_in_words(standard, own.check.reference if own.check else math.nan),
            "Simulated": figure_in_words(standard, own.check.model if own.check else math.nan),
            "Grade": test.grade_of_standard(at),
        }
        for at, (standard, own) in enumerate(zip(study.standards, test.standards, strict=False))
    )


def tested_facts(study: Study, test: BackTest) -> list[dict[str, Any]]:
    """The same for `--json`."""
    return [
        standard_facts(study, standard)
        | {
            "calls": own.calls,
            "observed": own.check and own.check.reference,
            "simulated": own.check and own.check.model,
            "grade": test.grade_of_standard(at),
        }
        for at, (standard, own) in enumerate(zip(study.standards, test.standards, strict=False))
    ]


def _named(standard: Standard) -> dict[str, str]:
    calls, target = standard_in_words(standard).rsplit(": ", 1)
    return {"For": upper_first(calls), "Standard": upper_first(target)}


def _share(target: float) -> str:
    return percent(target, 0 if round(target * 100, 6) % 1 == 0 else 1)
