"""No output replaces a study, an input or another output, on any command or from Python."""

import errno
import json
import os
import shutil
from pathlib import Path
from typing import Annotated, get_type_hints

import pytest
from typer import Option
from typer.main import get_command

from emsplan import EmsplanError, Scenario, api, write_lp
from emsplan._util.files import write_file
from emsplan.cli import app
from emsplan.model import load_study, save_study
from emsplan.model.store import save_plan
from emsplan.search.instances import instance_of
from tests.town import moving_up, town_calls, town_stations

COMMANDS = get_command(app).commands
OUTPUTS = {
    "import": ["--output", "--left-out"],
    "performance": ["--output"],
    "budget": ["--output"],
    "options": ["--output"],
    "outlook": ["--output"],
    "solve": ["--output", "--lp"],
    "simulate": ["--output"],
    "shifts": ["--output"],
    "move-up": ["--output", "--card"],
    "fleet": ["--output"],
    "stress": ["--output"],
    "report": ["--output"],
}
FLAGS = [(command, flag) for command, flags in OUTPUTS.items() for flag in flags]
PLAIN_FLAGS = [each for each in FLAGS if each != ("import", "--output")]
# Every other path, so that a new command or flag is tried without being listed.
INPUTS = [
    (command, flag, parameter.opts[0])
    for command, flag in FLAGS
    for parameter in COMMANDS[command].params
    if "Path" in str(get_type_hints(COMMANDS[command].callback)[parameter.name])
    or parameter.metavar in ("PATH", "STUDY")
    if parameter.opts[0] not in OUTPUTS[command]
]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch, town):
    monkeypatch.chdir(tmp_path)
    save_study(town, "town.emsplan")
    town_calls(300).to_csv("calls.csv", index=False)
    town_stations().to_csv("stations.csv", index=False)


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture
def refused(emsplan, monkeypatch):
    """Gives the refusal of a command, which has to come before any work and change no file."""

    def work(*_, **__):
        pytest.fail("the work has started")

    monkeypatch.setattr(api, "open_study", work)
    monkeypatch.setattr(api, "import_study", work)

    def run(command, *arguments, study="demo"):
        start = ["--calls", "calls.csv", "-o", "new.emsplan"] if command == "import" else [study]
        before = contents()
        status, out, err = emsplan(command, *start, *arguments)
        assert (status, out, err.count("\n"), contents()) == (2, "", 1, before)
        return err

    return run


def test_every_command_with_an_output_is_tried_here():
    writing = {name for name, each in COMMANDS.items() if "output" in [p.name for p in each.params]}
    assert writing == {*OUTPUTS, "experiment"}
    assert {("import", "--left-out", "--shifts"), ("report", "--output", "plan_file")} < {*INPUTS}


@pytest.mark.parametrize(("command", "flag"), PLAIN_FLAGS)
def test_no_output_replaces_a_study_under_any_name(refused, command, flag):
    for name in ("copy.html", "town.emsplan.bak", "town.emsplan.2.bak"):
        shutil.copy("town.emsplan", name)
    Path("link.html").symlink_to("town.emsplan")
    Path("hard.html").hardlink_to("town.emsplan")
    Path("damaged.EMSPLAN").write_bytes(bytes(100))
    Path("town.emsplan-journal").write_bytes(bytes(100))
    for name in {path.name for path in Path().iterdir()} - {"calls.csv", "stations.csv"}:
        refusal = refused(command, flag, name)
        assert f"{name} is a study" in refusal
        assert flag.replace("--output", "-o") in refusal
    assert "named like a study" in refused(command, flag, "absent.emsplan")


@pytest.mark.parametrize(("command", "flag", "source"), INPUTS)
def test_no_output_replaces_an_input(refused, command, flag, source):
    Path("own.html").write_text("mine")
    given = {"study_name": [], "plan_file": ["own.html"]}.get(source, [source, "own.html"])
    study = "own.html" if source == "study_name" else "demo"
    assert "one of the inputs" in refused(command, *given, flag, "own.html", study=study)


def test_an_input_is_known_by_any_spelling(refused, tmp_path):
    Path("sub").mkdir()
    Path("here").symlink_to(".")
    Path("link.csv").symlink_to("stations.csv")
    Path("hard.csv").hardlink_to("stations.csv")
    for name in ("sub/../stations.csv", "here/link.csv", "hard.csv", tmp_path / "stations.csv"):
        assert "one of the inputs" in refused("simulate", "stations.csv", "-o", name)
        assert "one of the inputs" in refused("simulate", name, "-o", "stations.csv")
    assert "one of the inputs" in refused("import", "--boundary", "a.shp", "--left-out", "a.dbf")


@pytest.mark.parametrize("command", [name for name, flags in OUTPUTS.items() if len(flags) > 1])
def test_two_outputs_cannot_share_a_file(refused, command):
    Path("here").symlink_to(".")
    first, second = OUTPUTS[command]
    assert "both name" in refused(command, first, "both.html", second, "here/both.html")


def test_the_files_beside_an_output_are_checked_too(refused):
    for name in ("a-move-up.csv", "a-plan.csv"):
        shutil.copy("town.emsplan", name)
    assert "is a study" in refused("simulate", "--move-up", "calls.csv", "-o", "a.csv")
    assert "is a study" in refused("move-up", "--together", "-o", "a.csv")
    assert "inputs" in refused("simulate", "--move-up", "b-move-up.csv", "-o", "b.csv")
    assert "inputs" in refused("move-up", "b-plan.csv", "--together", "-o", "b.csv")


@pytest.mark.parametrize("folder", ["results", "town.emsplan"])
def test_an_experiment_replaces_no_study(emsplan, folder):
    Path("results").mkdir()
    shutil.copy("town.emsplan", "results/recommended.csv")
    before, size = contents(), ["--stations", 2, "--ambulances", 3, "--models", "mexclp"]
    assert emsplan("experiment", "town.emsplan", *size, "-o", folder)[0] == 2
    assert contents() == before


def test_what_cannot_be_written_is_refused_at_once(refused, monkeypatch):
    for name in (".", "nowhere/plan.csv", "calls.csv/plan.csv", "x" * 300):
        assert "Cannot write" in refused("solve", "-o", name)

    def denied(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "touch", denied)
    assert "Permission denied" in refused("solve", "-o", "plan.csv")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such pipes")
def test_a_pipe_is_not_replaced_by_a_file(refused):
    os.mkfifo("pipe")
    assert "Cannot write" in refused("simulate", "-o", "pipe")


def test_a_new_command_cannot_write_to_a_path_that_it_has_not_marked():
    from emsplan.cli.outputs import Writes, guarded

    def forgetful(target: Annotated[Path, Option()]):
        write_file(target, b"new")

    def careful(target: Annotated[Path, Option(), Writes.FILE]):
        write_file(target, b"new")

    with pytest.raises(EmsplanError, match="one of the inputs"):
        guarded(forgetful)(target=Path("out.csv"))
    guarded(careful)(target=Path("out.csv"))
    assert Path("out.csv").read_bytes() == b"new"


def test_earlier_outputs_are_replaced_and_an_import_keeps_a_back_up(emsplan, town):
    for name in ("plan.csv", "town.emsplan.csv", "plan.bak"):
        Path(name).write_text("EMSP" * 30)
        assert emsplan("simulate", "town.emsplan", "-o", name)[0] == 0
        assert "ambulances" in Path(name).read_text()
    save_plan(Path("town.emsplan"), "Mine", town.today)
    before = Path("town.emsplan").read_bytes()
    command = "import --calls calls.csv -o town.emsplan --left-out plan.csv --name plan.csv --json"
    found = json.loads(emsplan(*command.split())[1])
    assert Path(found["backup"]).read_bytes() == before
    assert (found["plans_dropped"], found["parts_dropped"]) == (["Mine"], ["stations"])
    assert len(load_study("town.emsplan").calls.time) == 300


def test_python_replaces_neither_a_study_nor_an_input(town):
    shutil.copy("town.emsplan", "a-move-up.csv")
    api.evaluate(town).save("plan.csv")
    read, tabled = api.evaluate(town, "plan.csv"), api.evaluate(town, moving_up(town))
    against = api.evaluate(town, against="plan.csv")
    before = contents()

    def work(*_):
        pytest.fail("the work has started")

    for cause, write in [
        (
            "is a study",
            lambda: api.import_study("calls.csv", left_out="town.emsplan", progress=work),
        ),
        ("inputs", lambda: api.import_study(Path().glob("calls*"), left_out="calls.csv")),
        ("inputs", lambda: api.import_study(town_calls(), "stations.csv", left_out="stations.csv")),
        ("is a study", lambda: api.propose(town, lp="town.emsplan", progress=work)),
        ("is a study", lambda: read.save("town.emsplan")),
        ("is a study", lambda: tabled.save("a.csv")),
        ("inputs", lambda: read.save("plan.csv")),
        ("inputs", lambda: against.save("plan.csv")),
        (
            "is a study",
            lambda: write_lp(instance_of(town), Scenario(3), "town.emsplan", model="mexclp"),
        ),
    ]:
        with pytest.raises(EmsplanError, match=cause):
            write()
        assert contents() == before
    assert read.save("a.csv") == [Path("a.csv")]
