"""The pages on a machine where CBC does not start."""

from functools import partial
from types import SimpleNamespace

import pulp
import pytest

from emsplan.jobs.pool import Job
from emsplan.jobs.tasks import Task
from emsplan.planning.proposals import propose
from tests.ui.visiting import visit, words


@pytest.mark.usefixtures("in_town")
@pytest.mark.parametrize(
    ("page", "choices", "times"),
    [
        ("plan", {}, 1),
        ("plan", {"model": "mexclp", "solver": "highs"}, 0),
        ("what_if", {}, 1),
        ("how_many", {}, 1),
        ("how_many", {"question": "shifts"}, 1),
        ("compare", {}, 1),
        ("compare", {"compare": "experiment"}, 1),
    ],
)
def test_every_page_that_solves_says_so(page, choices, times, tmp_path, monkeypatch):
    idle = SimpleNamespace(request=lambda _, tasks: [Job(task, 0) for task in tasks])
    monkeypatch.setattr("emsplan.ui.server.server_pool._start_pool", lambda: idle)
    monkeypatch.setattr("emsplan.ui.widgets.waiting._QUICK_SECONDS", 0)
    monkeypatch.setattr(pulp.PULP_CBC_CMD, "pulp_cbc_path", str(tmp_path / "missing"))
    assert words(visit(f"pages/{page}.py", **choices).warning).count("HiGHS solves") == times


def test_a_result_stored_with_one_solver_is_not_shown_for_the_other(town, tmp_path, monkeypatch):
    with_cbc = Task(partial(propose, town), None).key
    monkeypatch.setattr(pulp.PULP_CBC_CMD, "pulp_cbc_path", str(tmp_path / "missing"))
    assert Task(partial(propose, town), None).key != with_cbc
