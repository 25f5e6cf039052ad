"""The pages and the report for a study with four standards and three kinds of vehicle."""

import io
import json
from dataclasses import replace
from html import escape
from types import SimpleNamespace

import pandas as pd
import pytest

from emsplan._util.progress import silent
from emsplan.api.result_files import plan_file
from emsplan.build.study_builder import build_study
from emsplan.calibrate import Calibration
from emsplan.calibrate.todays_table import under_table
from emsplan.jobs.pool import Job
from emsplan.model import load_study, save_study
from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.plan import Plan
from emsplan.model.resolution import resolved, with_roster
from emsplan.model.shift import Shift
from emsplan.model.store import saved_plans
from emsplan.present.files.csv_export import to_csv
from emsplan.present.maps.vehicle_marks import vehicle_signs, vehicle_tags
from emsplan.present.units import units_of
from emsplan.questions.fleet_size import StationScenario
from emsplan.questions.recommended import optimise_around
from emsplan.readers import Source
from emsplan.readers.plan_file import read_plan
from emsplan.score.assessment import assess
from emsplan.ui.widgets.address import read_spelled, spell_plan
from tests.calibrate.mixed_truth import export, mixed_request
from tests.present.reports import report_tables
from tests.ui.visiting import run, visit, words

CAR = "*North* <car>"
DISTRICT, MEAN = "3", "4"
CALLS = 700
TABLE = MoveUpTable(((2, 0, 3),))


@pytest.fixture(scope="module")
def mixed():
    """The cars and the eastern district have names that look like markup."""
    study = build_study(mixed_request(CALLS, calibration=Calibration("assumed")))[0]
    ambulance, basic, car = study.vehicles
    east = {"East": "*North*"}
    return replace(
        study,
        vehicles=(ambulance, basic, replace(car, name=CAR)),
        calls=replace(study.calls, responder_names=(CAR,)),
        districts=replace(
            study.districts, names=tuple(east.get(each, each) for each in study.districts.names)
        ),
        standards=tuple(replace(s, district=east.get(s.district, "")) for s in study.standards),
    )


@pytest.fixture(autouse=True)
def path(mixed, studies, monkeypatch):
    save_study(mixed, file := studies / "mixed.emsplan")
    monkeypatch.setenv("EMSPLAN_STUDY", str(file))
    return file


@pytest.fixture
def _short_searches(monkeypatch):
    """Jobs run in this process, and search as little as gives a plan."""

    def finished(task):
        job = done.setdefault(task.key, Job(task, 0))
        if not job.done.is_set():
            job.result = task.work()
            job.done.set()
        return job

    done, pool = {}, SimpleNamespace(request=lambda _, tasks: [*map(finished, tasks)])
    monkeypatch.setattr("emsplan.ui.widgets.waiting.shared_pool", lambda: pool)
    for name, value in {
        "rostering._CALLS_A_VALUE": 1,
        "rostering.recommend": lambda study, *_, **__: (study.today, ()),
        "fleet_size.usual_layouts": lambda _: [StationScenario(4)],
        "fleet_size._smoothed": lambda sizes, _: [0.0] * len(sizes),
        "fleet_size.usual_fleets": lambda _: range(4, 8),
        "marginal_analysis._REPLICATIONS": 1,
    }.items():
        monkeypatch.setattr(f"emsplan.questions.{name}", value)


def site(study, code):
    return study.sites.codes.index(code)


def placed(study):
    """No basic ambulance, and a third car at E by day."""
    basic, cars = (study.today.vehicles[name] for name in ("Basic", CAR))
    shifts = [Shift.parse("7-19"), Shift.parse("19-7")]
    cars = Plan.in_shifts(shifts, [cars.ambulances] * 2).changed(site(study, "E"), 1, shift=0)
    return replace(study.today, vehicles={"Basic": Plan(0 * basic.ambulances), CAR: cars})


def table_with(app, column):
    [table] = (each.value for each in app.table if column in each.value.columns)
    return table.map(lambda cell: cell.replace("\\", "").replace("\N{WORD JOINER}", ""))


@pytest.mark.parametrize(
    ("script", "choices"),
    [
        ("app.py", {"today": "simulated"}),
        ("pages/plan.py", {"vehicle": CAR, "model": "mexclp"}),
        ("pages/what_if.py", {}),
        ("pages/will_it_hold.py", {}),
        ("pages/move_up.py", {"plan": "work"}),
        ("pages/budget.py", {"question": "fleet"}),
        ("pages/budget.py", {"question": "shifts", "shifts": "7-19;19-7"}),
    ],
)
@pytest.mark.usefixtures("_short_searches")
@pytest.mark.parametrize("standard", [DISTRICT, MEAN])
def test_pages_list_all_standards_under_a_district_and_a_mean(mixed, script, choices, standard):
    work = spell_plan(mixed, replace(placed(mixed), policy=TABLE))
    app = visit(script, standard=standard, work=work, **choices)
    rows = table_with(app, "Standard")
    assert [each.startswith("**") for each in rows["For"]] == [at == standard for at in "1234"]
    assert units_of(mixed, mixed.standards[int(standard) - 1]).meaning in words(app.caption)
    if script == "pages/what_if.py":
        assert ("other districts may lose" in words(app.markdown)) == (standard == DISTRICT)
    assert "nan" not in words([*app.header, *app.markdown]).split()


@pytest.mark.usefixtures("_short_searches")
def test_how_many_names_the_standard_that_sets_the_size(mixed, path):
    urgent, other, *rest = mixed.standards
    easy = [replace(each, threshold_seconds=3600, target=0.5) for each in (urgent, *rest[:1])]
    standards = (*easy, replace(other, target=0.87))
    save_study(replace(mixed, standards=standards).for_standard(easy[0]), path)
    app = visit("pages/budget.py", question="fleet")
    assert "one standard is missed, and so sets the size (priority 2 calls" in words(app.markdown)
    assert table_with(app, "Ambulances")["Result"].str.contains("Meets all").tolist() == [
        0,
        1,
        1,
        1,
    ]
    assert app.number_input[0].value == 150


@pytest.mark.usefixtures("_short_searches")
def test_shifts_of_a_further_kind_state_its_hours_and_hold_the_others(mixed):
    work = with_roster(mixed, mixed.today, placed(mixed).vehicles["Basic"], "Basic")
    choices = {"question": "shifts", "shifts": "7-19;19-7", "plan": "work", "vehicle": CAR}
    app = visit("pages/budget.py", work=spell_plan(mixed, work), **choices)
    assert "336 vehicle-hours a week, against 2 vehicles" in words(app.markdown)
    [kinds] = (each.value for each in app.dataframe if "Vehicle type" in each.value)
    assert kinds.groupby("Vehicle type")["Number"].sum()["Basic"] == 0


@pytest.mark.usefixtures("_short_searches")
@pytest.mark.parametrize("standard", [DISTRICT, MEAN])
def test_compare_says_which_calls_it_counts(mixed, standard, monkeypatch):
    monkeypatch.setattr("emsplan.ui.widgets.proposing.COMPARED", ("mexclp", "cmexclp"))
    app = visit("pages/compare.py", standard=standard, scenario="S_base", limit="hand", q_ub="0.5")
    assert units_of(mixed, mixed.standards[int(standard) - 1]).calls in words(app.header)
    assert ("calls in *North* reached" in words(app.caption)) == (standard == DISTRICT)


def test_today_sets_the_records_beside_each_standard():
    rows = export(count=CALLS).astype({"Priority": int})
    rows["seconds"] = (rows["On scene"] - rows["Received"]).dt.total_seconds()
    calls = rows.groupby("Incident")[["seconds", "Priority"]].min()  # none if nobody was free
    urgent, other = (calls["seconds"][calls["Priority"] == each] for each in (1, 2))
    overview, simulated = (
        table_with(visit("app.py", today=view), "Standard")["Recorded"].str.extract(r"([\d.]+)")[0]
        for view in ("overview", "simulated")
    )
    assert overview.tolist() == simulated.tolist()
    expected = [100 * (urgent <= 480).mean(), 100 * (other <= 720).mean(), urgent.mean() / 60]
    assert overview.astype(float)[[0, 1, 3]].tolist() == pytest.approx(expected, abs=0.051)


def test_the_back_test_is_the_same_whichever_standard_is_chosen(mixed, path):
    save_study(mixed.for_standard(mixed.standards[2]), path)
    app = visit("pages/back_test.py", standard=MEAN)
    assert "graded on priority 1 calls, with a limit of 8 minutes" in words(app.markdown)
    assert len(table_with(app, "Calls tested")) == 4
    assert any("(target 80)" in each.proto.body for each in app.get("html"))


def test_what_if_edits_a_further_kind_through_the_address(mixed, path):
    b, e = site(mixed, "B"), site(mixed, "E")
    app = visit("pages/what_if.py", vehicle=CAR, site=str(b))
    app.button("add one").click()
    run(app).button("move it").click()
    run(app).selectbox("target").set_value(e)
    work = read_spelled(mixed, run(app).query_params["work"])
    assert work.ambulances.tolist() == mixed.today.ambulances.tolist()
    assert work.vehicles[CAR].ambulances[[b, e]].tolist() == [0, 2]

    app = visit("pages/what_if.py", work=spell_plan(mixed, work), site=str(b))
    app.button("add one").click()
    run(app).text_input("name of what-if").set_value("Both")
    app.button("save what-if").click()
    run(app)
    assert resolved(mixed, saved_plans(path)["Both"]) == work.changed(b, 1)


def test_an_address_holds_kinds_with_shifts_and_no_kind_that_the_study_lacks(mixed):
    text = spell_plan(mixed, plan := placed(mixed))
    assert read_spelled(mixed, text) == plan
    assert read_spelled(replace(mixed, vehicles=mixed.vehicles[:2]), text) is None
    assert {read_spelled(mixed, text[:end]) for end in range(len(text))} == {None}


@pytest.mark.usefixtures("_short_searches")
def test_todays_table_is_saved_without_the_visitors_view(mixed, path, monkeypatch):
    def at_once(job, work):
        job._study, job.details = work(progress=silent)
        job.save()

    module = "emsplan.ui.widgets.table_upload"
    monkeypatch.setattr("emsplan.ui.server.saving_jobs.SavingJob.start", at_once)
    monkeypatch.setattr(f"{module}.with_todays_table", lambda *given, **_: under_table(*given))
    work = spell_plan(mixed, replace(mixed.today, policy=TABLE))
    app = visit("pages/move_up.py", standard=MEAN, busy="queue", work=work, plan="work")
    [zone] = (each for each in app.file_uploader if each.label.startswith("A move-up table"))
    zone.set_value(("table.csv", b"rank,station\n1,C\n2,A\n", "text/csv"))
    run(app).button("use table").click()
    run(app)
    assert (saved := load_study(path)).today.table
    assert saved.standard == mixed.standard


def test_optimising_the_ambulances_holds_the_other_kinds(mixed):
    edited = placed(mixed).changed(site(mixed, "A"), 3)
    found = optimise_around(mixed, edited, edited)
    assert found != edited
    assert found.vehicles == edited.vehicles


def test_tags_tell_kinds_apart_and_mark_changes(mixed):
    tags = vehicle_tags(mixed, placed(mixed))
    assert {mixed.sites.codes[at]: (tag.text, tag.changed) for at, tag in tags.items()} == {
        "A": ("0B", True),
        "B": ("1N", False),
        "C": ("1N", False),
        "D": ("0B", True),
        "E": ("1N", True),
    }
    first, basic, car = mixed.vehicles
    alike = replace(mixed, vehicles=(first, replace(basic, name="救急"), replace(car, name="ALS")))
    assert list(vehicle_signs(alike).values()) == ["A", "L"]


def test_the_report_and_its_files_hold_every_standard_and_kind(mixed):
    study, plan = mixed.for_standard(mixed.standards[3]), placed(mixed)
    assessment = assess(study, plan)
    page = plan_file(assessment, "report.html").decode()
    assert CAR not in page
    for text in (escape(CAR), "Basic", "calls in *North*", "A mean of 6.5 minutes", "1N"):
        assert text in page
    assert f"Today&#39;s plan: {units_of(study).figure(assessment.baseline.figure.mean)}" in page

    sheets = pd.read_excel(
        io.BytesIO(plan_file(assessment, "a.xlsx")), None, header=None, engine="calamine"
    )
    assert sheets["Standards"].iloc[-1, 3] == pytest.approx(
        assessment.outcome.measured[3].mean / 60
    )
    assert sheets["Changes, other types"].iloc[-1, 2:5].tolist() == [CAR, 0, 84]

    rows = report_tables(assessment)["plan.csv"].frame("report")
    assert read_plan(study, Source("plan.csv", to_csv(rows))) == plan

    layer = json.loads(plan_file(assessment, "map.geojson"))
    cars = [f["properties"] for f in layer["features"] if f["properties"].get("vehicle") == CAR]
    assert {each["station"] for each in cars if each["calls_per_day"]} == {"B", "C", "E"}
    assert (len(layer["standards"]), layer["standard"]["target"]) == (4, None)
