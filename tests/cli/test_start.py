"""Help comes without the library, and yet its flags, choices and defaults are the library's."""

import inspect
import pkgutil
import subprocess
import sys
from typing import Literal, get_args, get_origin, get_type_hints

import pytest
from typer.main import get_command

import emsplan as ems
from emsplan import api
from emsplan.cli import app
from emsplan.questions.proposals import METHODS

COMMANDS = get_command(app).commands
HEAVY = {"numpy", "pandas", "numba", "scipy", "geopandas", "streamlit"}
OWN_FUNCTION = ("budget", "shifts", "fleet", "stress", "move-up", "options", "validate")
FUNCTIONS = {name: name.replace("-", "_") for name in OWN_FUNCTION} | {
    "import": "import_study",
    "solve": "propose",
    "simulate": "evaluate",
    "report": "evaluate",
}


def heavy_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    return HEAVY & set(out.decode().splitlines()[-1].split())


def test_version_and_help_load_no_numerical_library():
    calls = [["--version"], ["--help"], *([name, "--help"] for name in COMMANDS)]
    code = f"""
from emsplan.cli import main
for arguments in {calls}:
    try:
        main(arguments)
    except SystemExit as stop:
        assert not stop.code
"""
    assert heavy_after(code) == set()


def test_a_name_loads_only_the_libraries_that_it_needs():
    assert heavy_after("import emsplan") == set()
    assert heavy_after("from emsplan import Shift") & {"numpy", "streamlit"} == {"numpy"}


def test_no_module_hides_a_public_name():
    modules = {each.name for each in pkgutil.iter_modules([*ems.__path__, *api.__path__])}
    assert modules & set(ems.__all__) == set()
    assert all(getattr(ems, name).__name__ == name for name in ems.__all__)


def choices_in(kind):
    parts = (kind, *get_args(kind))
    return {value for each in parts if get_origin(each) is Literal for value in get_args(each)}


@pytest.mark.parametrize("command", FUNCTIONS)
def test_flags_have_the_choices_and_defaults_of_their_keywords(command):
    keywords = inspect.signature(getattr(ems, FUNCTIONS[command])).parameters
    flags = {each.name: each for each in COMMANDS[command].params}
    if command in OWN_FUNCTION:
        assert set(flags) - set(keywords) <= {
            "study_name",
            "plan_file",
            "output",
            "details",
            "as_json",
        }
        assert set(keywords) - set(flags) <= {"study", "plan", "progress"}
    for name in set(flags) & set(keywords) - {"calls", "q_ub"}:
        assert (flags[name].default or None) == (keywords[name].default or None), name
        offered = choices_in(get_type_hints(COMMANDS[command].callback)[name])
        assert offered == choices_in(keywords[name].annotation), name


def test_the_help_names_every_method():
    (model,) = (each for each in COMMANDS["solve"].params if each.name == "model")
    assert set(METHODS) <= set(model.help.replace(",", "").split())
